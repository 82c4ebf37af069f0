"""Any input gives a result or a diagnostic. FUZZ_EXAMPLES in the environment asks for a longer search."""

import json
import os
import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mpverify.captures.formats import labview
from mpverify.captures.formats.tables import columns
from mpverify.captures.summary import as_document, as_text
from mpverify.core.diagnostics import InputError
from mpverify.judging import judge
from mpverify.reports import to_json
from tests.captures.scopes import BINARIES
from tests.captures.test_judging import part
from tests.captures.test_simulators import RAW, dump
from tests.captures.test_tables import EXPORTS, PLAIN

SEEDS = [
    *(text.encode() for text, _ in (EXPORTS | PLAIN).values()),
    *(raw if isinstance(raw, bytes) else raw.encode() for raw in RAW.values()),
    *[dump("#0 r0.6 ! x#\n#1000 1# b1010 %\n$dumpoff $end #2000\n").encode()] * 5,
    b"Time [s],D0\n2026-12-18T23:59:59.9+00:00,0\n2026-12-19T00:00:00.1+00:00,1\n",
]
SHARDS = [*',;\t\n\r"-.0e#$ \0', "", "nan", "inf", "1e308", "-1e999", "9" * 30, "∞", "²", "time", "12:00:00", "\n\n"]


@st.composite
def damaged(draw):
    content = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        shard = draw(st.sampled_from(SHARDS).map(str.encode) | st.binary(max_size=3))
        content = content[:at] + shard + content[at + draw(st.sampled_from([0, 1, 3, 12, 10_000])) :]
    return content


def fuzz(examples):
    checks = list(HealthCheck)
    return settings(derandomize=True, database=None, deadline=None, max_examples=examples, suppress_health_check=checks)


@fuzz(int(os.environ.get("FUZZ_EXAMPLES", 600)))
@given(damaged() | st.lists(st.sampled_from(SHARDS)).map("".join) | st.binary())
def test_any_file_is_read_or_refused(read, content):
    assert_read_or_refused(read, content)


@pytest.mark.parametrize("name", BINARIES)
@fuzz(int(os.environ.get("FUZZ_EXAMPLES", 40)))
@given(data=st.data())
def test_any_damage_to_a_binary_file_is_read_or_refused(read, name, data):
    content = bytearray(BINARIES[name])
    fields = st.sampled_from([b"\0" * 4, b"\xff" * 8, b"\xff\xff\xff\x7f", b"\x7f\xf0", b"-", b"9e99"])
    for at, field in data.draw(
        st.lists(st.tuples(st.integers(0, len(content)), fields | st.binary(max_size=4)), max_size=4)
    ):
        content[at : at + len(field)] = field
    assert_read_or_refused(read, bytes(content[: data.draw(st.none() | st.integers(0, len(content)))]))


ODD_CELLS = ['"', '""', '"1"', '"a', 'a"', '"a,b"', ' "a,', '"1"2', '"2\n3"', "", " ", "x", "nan", "inf", "∞", "1e999"]
ODD_CELLS += [
    "+1",
    " 1 ",
    "1.",
    ".5",
    "1_0",
    "0x1",
    "1,5",
    "#",
    "-",
    "NA",
    "\ufeff1",
    "1\t",
    "\n",
    "\n ",
    "true",
    "1d0",
]


@fuzz(int(os.environ.get("FUZZ_EXAMPLES", 200)))
@given(
    st.sampled_from(",;\t "),
    st.permutations(["time", "A", "Note"]),
    st.lists(st.tuples(st.integers(1, 11), st.integers(0, 2), st.sampled_from(ODD_CELLS)), max_size=3),
)
def test_the_fast_reader_and_the_plain_one_agree(read, separator, headings, oddities):
    rows = [[{"time": str(n), "A": f"{n}.5", "Note": "ok"}[name] for name in headings] for n in range(12)]
    for row, column, cell in oddities:
        rows[row][column] = cell
    assert_both_readers_agree(read, "".join(separator.join(row) + "\n" for row in (headings, *rows)))


@fuzz(int(os.environ.get("FUZZ_EXAMPLES", 150)))
@given(
    st.sampled_from([("", "{n}.5", "1"), ("{n}", "{n}.5", "1"), ("{n}", "{n}.5", "{n}.25", "1")]),
    st.lists(st.tuples(st.integers(0, 15), st.integers(0, 2), st.sampled_from(ODD_CELLS)), max_size=2),
)
def test_the_fast_reader_and_the_plain_one_agree_on_labview_files(read, cells, oddities):
    rows = [[cell.format(n=n) for cell in cells] for n in range(16)]
    for row, column, cell in oddities:
        rows[row][column] = cell
    headings = "X_Value\tA\tX_Value\tB" if len(cells) == 4 else "X_Value\tA\tB"
    first, second = ("".join("\t".join(row) + "\n" for row in half) for half in (rows[:8], rows[8:]))
    text = f"LabVIEW Measurement\nDelta_X\t1\t1\t1\n{headings}\n{first}\t\nX0\t8\t8\t8\n{headings}\n{second}"
    assert_both_readers_agree(read, text)


def assert_both_readers_agree(read, text):
    def outcome(compiled_from):
        with (
            mock.patch.object(columns, "COMPILED_FROM_CHARS", compiled_from),
            mock.patch.multiple(labview, COMPILED_FROM_CHARS=compiled_from, _FEWEST_COMPILED=1),
        ):
            try:
                capture = read(text)
            except InputError as refusal:
                return str(refusal)
        return capture.warnings, [(c.signal.times.tolist(), str(c.signal.values.tolist())) for c in capture.channels]

    assert outcome(0) == outcome(10**9)


def assert_read_or_refused(read, content):
    try:
        with warnings.catch_warnings(action="error"):
            capture = read(content)
    except InputError as refusal:
        assert "capture.csv" in str(refusal)
        return
    for channel in capture.channels:
        assert len(channel.signal.times) == len(channel.signal.values) > 0
        assert (np.diff(channel.signal.times) >= 0).all()
    assert json.dumps(as_document(capture), allow_nan=False)
    assert as_text(capture)


SIGNALS = ["LED3", "I_LED3", "EN", "VIN", "PWMI", "SW", "OVP", "SHORT3", "TJ"]
CELLS = st.sampled_from(["0", "0", "1", "0.02", "0.6", "5", "9", "12", "", "inf", "-inf", "1e30"])
PROBES = st.lists(st.sampled_from([*"*/+-<> 0", "10", "ohm", "mV", "A", "/V", "1e308", "1e-320"]), max_size=5)
AMOUNTS = st.sampled_from(["1us", "1ps", "1e9s", "0s", "1mA", "1V", "1e300V", "50%", "open", "", "3"])


@st.composite
def experiments(draw):
    names = draw(st.lists(st.sampled_from(SIGNALS), min_size=1, max_size=4, unique=True))
    rows = st.tuples(st.sampled_from([1, 2, 30]), st.lists(CELLS, min_size=len(names), max_size=len(names)))
    cells = [",".join(row) for count, row in draw(st.lists(rows, min_size=1, max_size=8)) for _ in range(count)]
    step = draw(st.sampled_from([0, 1e-8, 1e-4, 1e-4, 1e3]))
    lines = [",".join([draw(st.sampled_from(["time", "x-axis"])), *names])]
    lines += [f"{(n - 2) * step:.9g},{row}" for n, row in enumerate(cells)]
    name = st.sampled_from(names)
    option = draw(st.sampled_from(["signals", "filters", "hysteresis", "at", None, None, None]))
    value = st.builds(lambda channel, probe: channel + "".join(probe), name, PROBES) if option == "signals" else AMOUNTS
    return "\n".join(lines) + "\n", {option: {draw(name): draw(value)}} if option else {}


@fuzz(40)
@given(experiments())
@pytest.mark.slow
def test_any_experiment_is_judged_or_refused(save, experiment):
    text, options = experiment
    try:
        with warnings.catch_warnings(action="error"):
            run = judge(part("MP3388"), [save(text)], **options)
    except InputError:
        return
    assert json.loads(to_json(run), parse_constant=pytest.fail)["results"]
