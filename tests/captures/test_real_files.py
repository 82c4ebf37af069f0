"""Real exports, against their model-labelled values. They are kept outside the project."""

import json
from pathlib import Path

import numpy as np
import pytest

from mpverify.captures.clipping import marked
from mpverify.captures.formats.tables import columns
from mpverify.captures.naming import ChannelNames
from mpverify.captures.reading import read_capture
from mpverify.core.diagnostics import InputError
from mpverify.core.units import seconds
from mpverify.judging import judge
from mpverify.language import load_spec

FOLDER = Path(__file__).parents[3] / "shared" / "captures"
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8")) if FOLDER.is_dir() else []
MORE = json.loads((FOLDER / "more" / "expected.json").read_text("utf-8")) if (FOLDER / "more").is_dir() else []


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
        assert not marked(channel)[1] and not channel.ac_coupled
        assert bool(channel.gaps) == ("missing" in labelled)
    exact = any(word in expected["dialect"] for word in ("spice", "vcd", "digital"))
    assert (capture.interval is None) == exact


@pytest.mark.parametrize("expected", MORE, ids=lambda expected: expected["file"])
def test_a_further_file_reads_as_labelled(expected):
    if expected.get("refuse"):
        with pytest.raises(InputError, match="not of time"):
            read_capture(FOLDER / "more" / expected["file"])
        return
    capture = read_capture(FOLDER / "more" / expected["file"])
    assert capture.samples == expected["samples"]
    ends = seconds(capture.start), seconds(capture.end)
    assert ends == pytest.approx((expected["t_first"], expected["t_last"]), abs=1e-12)
    for labelled in expected["channels"]:
        (channel,) = ChannelNames(capture).candidates(labelled["name"]) or capture.channels
        assert channel.extremes == pytest.approx((labelled["min"], labelled["max"]))


@pytest.mark.skipif(not MORE, reason="needs the shared captures")
@pytest.mark.parametrize(
    ("name", "signals", "verdict"),
    [
        ("coarse-logger", {"X": "current"}, "INCONCLUSIVE"),
        ("logic-pulse", {}, "PASS"),
        ("noisy-crossing", {"X": "CH1"}, "INCONCLUSIVE"),
        ("sw-on-level", {"SW": "CH1"}, "PASS"),
    ],
)
def test_a_good_part_does_not_fail(name, signals, verdict):
    stem = FOLDER / "more" / "judged" / name
    (result,) = judge(load_spec(stem.with_suffix(".req")), [stem.with_suffix(".csv")], signals=signals).results
    assert result.verdict == verdict
