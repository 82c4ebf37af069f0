"""Waveforms as pictures."""

from xml.etree import ElementTree

import pytest

from mpverify.core.results import Series, Waveform
from mpverify.render.plots import waveform_png, waveform_svg, write_plot
from tests.reports.samples import WAVEFORM


def test_a_plot_has_its_thresholds_marks_and_gaps():
    root = ElementTree.fromstring(waveform_svg(WAVEFORM))
    assert {"LED1", "5.9 V", "trigger 2.9 ms", "deadline 2.92 ms"} <= set(root.itertext())
    (trace,) = (path for path in root.iterfind(".//{*}path") if path.get("stroke-width") == "1.5")
    assert trace.get("d").count("M") == 2


@pytest.mark.parametrize(
    "points", [((), ()), ((0,), (1,)), ((0, 1), (None, None)), ((0, 1), (1e-30, 1e300)), ((1e6, 1e6), (5, 5))]
)
def test_odd_waveforms_are_drawn(points):
    waveform = Waveform((Series("A", "V", *points, (float("nan"),)),))
    assert ElementTree.fromstring(waveform_svg(waveform)) is not None and waveform_png(waveform)


@pytest.mark.parametrize(("extension", "start"), [(".png", b"\x89PNG"), (".svg", b"<svg"), (".pdf", b"%PDF")])
def test_a_plot_is_saved(tmp_path, extension, start):
    write_plot(WAVEFORM, tmp_path / f"a{extension}")
    assert (tmp_path / f"a{extension}").read_bytes().startswith(start)
