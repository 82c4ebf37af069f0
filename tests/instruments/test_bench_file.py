"""Reading bench files, and writing one for a part."""

import codecs
from pathlib import Path

import pytest

from mpverify.captures.probes import read_wiring
from mpverify.core.diagnostics import InputError
from mpverify.instruments.benchfile import read_bench
from mpverify.instruments.wiring import HAND, Terminal
from mpverify.language import load_spec

GOOD = """version = 1
[bench]
trigger = "generator.2"
[instruments.supply]
driver = "N6700"
address = "TCPIP::127.0.0.1::5025::SOCKET"
serial = "A1"
calibrated = 2026-01-31
edge = "50us"
[instruments.generator]
driver = "33500"
[instruments.scope]
driver = "MSO"
channels = 4
[instruments.relays]
driver = "34980A"
[sources]
VIN = "supply.1"
LED1 = ["supply.2 via relays.1001, relays.1002", "hand"]
[switches]
OPEN1 = ["relays.2001", "generator.1 via relays.2002"]
"LED1.diode" = "hand"
[signals]
VOUT = "CH1*10"
I_LED1 = "CH2/10ohm via relays.3001"
[board]
"R_SET = 121kohm" = "relays.4001"
[filters]
I_LEDx = "10us"
"""


@pytest.fixture(scope="module")
def spec():
    return load_spec("MP3388")


def read(spec, text):
    Path("bench.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_bench(Path("bench.toml"), spec)


@pytest.mark.parametrize("saved", [GOOD, codecs.BOM_UTF8 + GOOD.replace("\n", "\r\n").encode(), GOOD.encode("utf-16")])
def test_a_bench_file_says_what_is_wired_where(spec, saved):
    bench = read(spec, saved)
    supply, (first, second) = bench.instruments["supply"], bench.sources["LED1"]
    assert (supply.calibrated, supply.edge, bench.trigger) == ("2026-01-31", 50e-6, Terminal("generator", 2))
    assert (first.terminal, len(first.relays), second.terminal) == (Terminal("supply", 2), 2, HAND)
    assert [route.terminal for route in bench.switches["OPEN1"]] == [None, Terminal("generator", 1)]
    assert bench.probes["I_LED1"][0].scaled(0.2) == pytest.approx(0.02)
    assert bench.board == {("R_SET", 121e3): (Terminal("relays", 4001),)}


def test_it_is_also_a_mapping_file_for_the_signals_that_no_relay_switches(spec):
    read(spec, GOOD)
    wiring = read_wiring(Path("bench.toml"))
    assert (wiring.signals, wiring.filters) == ({"VOUT": "CH1*10"}, {"I_LEDx": "10us"})


@pytest.mark.parametrize(
    ("old", "new", "line", "said"),
    [
        ("version = 1", "version = 2", 0, "version = 1"),
        ("[sources]", "[source]", 17, "did you mean `sources`"),
        ("[filters]", "[at]", 28, "from the plan"),
        ('"N6700"', '"N670"', 5, "did you mean `N6700`"),
        ('"N6700"', '"none.py:Supply"', 5, "cannot be loaded"),
        ("TCPIP::127.0.0.1::5025::SOCKET", "TCPIP?*::INSTR", 6, "nothing is searched for"),
        ("2026-01-31", '"last May"', 8, "no date"),
        ('"50us"', '"50V"', 9, "in s"),
        ("edge =", "edges =", 9, "did you mean `edge`"),
        ('"34980A"', '"MSO"', 16, "one oscilloscope"),
        ('"generator.2"', '"supply.4"', 3, "no generator"),
        ('VIN = "supply.1"', 'VIN = "supply.5"', 18, "1 to 4"),
        ('VIN = "supply.1"', 'VIN = "suply.1"', 18, "did you mean `supply`"),
        ('VIN = "supply.1"', 'VINN = "supply.1"', 18, "did you mean `VIN`"),
        ('VIN = "supply.1"', 'VOUT = "supply.1"', 18, "only observed"),
        ('VIN = "supply.1"', 'VIN = "supply.2"', 19, "wired straight to `VIN`"),
        ('VIN = "supply.1"', "VIN = 1", 18, "in quotes"),
        ("via relays.3001", "via supply.1", 25, "no bank of relays"),
        ("CH2/10ohm", "CH2", 25, "/10ohm"),
        ("CH1*10", "CH1 times ten", 24, "has no meaning"),
        ("R_SET = 121kohm", "R_SET = 121V", 27, "not a value of `R_SET`"),
    ],
)
def test_a_mistake_is_named_with_its_line(spec, old, new, line, said):
    with pytest.raises(InputError) as refused:
        read(spec, GOOD.replace(old, new))
    assert said in str(refused.value) and refused.value.diagnostics[0].span.line == line


def test_the_written_file_can_run_its_plan_but_connects_to_nothing(mpverify):
    selection = ["--only", "SHORT-1", "--only", "I_COMP", "--only", "REG-3"]
    assert mpverify("bench", "MP3388", *selection).exit_code == 0
    listed = mpverify("run", "MP3388", "--bench", "bench.toml", "--dry-run", *selection)
    assert listed.stdout.endswith("MP3388: 3 tests: 3 unattended\n")
    refused = mpverify("run", "MP3388", "--bench", "bench.toml", *selection)
    assert refused.exit_code == 2 and "`supply` has no address" in refused.stderr

    Path("bench.toml").write_text("ours", encoding="utf-8")
    assert mpverify("bench", "MP3388", *selection).exit_code == 2 and Path("bench.toml").read_text("utf-8") == "ours"


@pytest.mark.parametrize(
    "entry",
    [
        'I_LED2 = "CH2/10ohm via relays.3001"',
        'I_LED2 = "CH3/10ohm via relays.3001"',
        'I_LED2 = "CH2/10ohm via relays.3002, relays.3001"',
    ],
)
def test_one_relay_cannot_connect_two_signals(spec, entry):
    with pytest.raises(InputError, match="already connects `I_LED1`") as refused:
        read(spec, GOOD.replace("[board]", f"{entry}\n[board]"))
    assert refused.value.diagnostics[0].span.line == 26


def test_a_dry_run_mentions_a_calibration_that_has_run_out(spec, mpverify):
    read(spec, GOOD.replace("edge =", "due = 2020-01-01\nedge ="))
    listed = mpverify("run", "MP3388", "--bench", "bench.toml", "--dry-run", "--only", "EN-3")
    assert "supply ran out on 2020-01-01" in listed.stderr
