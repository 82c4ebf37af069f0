"""Real exports, against their model-labelled values. They are kept outside the project."""

import json
from pathlib import Path

import numpy as np
import pytest

from mpverify.captures.formats.tables import columns
from mpverify.captures.reading import read_capture
from mpverify.core.units import seconds

FOLDER = Path(__file__).parents[3] / "shared" / "captures"
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8")) if FOLDER.is_dir() else []


@pytest.mark.parametrize("compiled_from", [0, 10**9], ids=["compiled", "by-line"])
@pytest.mark.parametrize("expected", EXPECTED, ids=lambda expected: expected["file"])
def test_a_real_file_reads_as_labelled(expected, compiled_from, monkeypatch):
    monkeypatch.setattr(columns, "COMPILED_FROM_CHARS", compiled_from)
    capture = read_capture(FOLDER / expected["file"])
    assert capture.samples == expected["samples"]
    assert seconds(capture.start) == pytest.approx(expected["t_first"], abs=1e-12)
    assert seconds(capture.end) == pytest.approx(expected["t_last"], abs=1e-12)
    found = {channel.path or channel.name: channel for channel in capture.channels}
    if capture.dialect != "VCD":
        assert list(found) == [channel["name"] for channel in expected["channels"]]
    for labelled in expected["channels"]:
        channel = found[labelled.get("path", labelled["name"])]
        assert channel.name == labelled["name"]
        assert (channel.extremes or (None, None)) == pytest.approx((labelled["min"], labelled["max"]))
        assert np.isposinf(channel.signal.values).sum() == labelled.get("over_range_high", 0)
        assert bool(channel.gaps) == ("missing" in labelled)
    exact = any(word in expected["dialect"] for word in ("spice", "vcd", "digital"))
    assert (capture.interval is None) == exact
