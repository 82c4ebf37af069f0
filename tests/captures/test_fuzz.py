"""Any input gives a capture or a diagnostic."""

import json
import warnings

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mpverify.captures.summary import as_document, as_text
from mpverify.diagnostics import InputError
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


@settings(derandomize=True, database=None, deadline=None, max_examples=600, suppress_health_check=list(HealthCheck))
@given(damaged() | st.lists(st.sampled_from(SHARDS)).map("".join) | st.binary())
def test_any_file_is_read_or_refused(read, content):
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
