"""A waveform, a curve or a histogram as SVG, PNG or PDF."""

import base64
import io
import math
from collections.abc import Iterator
from functools import cache
from html import escape
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Final

from mpverify.core.files import format_of, replacing
from mpverify.core.results import Waveform
from mpverify.render.pictures import FONT_SIZE, Plot, Points, lay_out
from mpverify.render.text import one_line

if TYPE_CHECKING:
    from PIL.ImageFont import FreeTypeFont

PLOT_FORMATS: Final = (".png", ".svg", ".pdf")

_DASH: Final = 4


def waveform_svg(waveform: Plot, width: int = 720) -> str:
    """A waveform as SVG, which is the same text on any machine."""
    picture = lay_out(waveform, width)
    names = [series.name for series in waveform.series] if isinstance(waveform, Waveform) else [waveform.name]
    title = escape(one_line(", ".join(names)))
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{width}" height="{picture.height}" '
        f'viewBox="0 0 {width} {picture.height}" font-family="sans-serif" font-size="{FONT_SIZE}">'
        f'<title>{title}</title><rect width="100%" height="100%" fill="#fff"/><g fill="none" stroke-linejoin="round">'
    ]
    for (colour, thickness, dashed), lines in groupby(picture.lines, key=lambda line: line[1:]):
        path = "".join("M" + " ".join(f"{x:g},{y:g}" for x, y in line.points) for line in lines)
        dashes = f' stroke-dasharray="{_DASH}"' if dashed else ""
        parts.append(f'<path d="{path}" stroke="{colour}" stroke-width="{thickness}"{dashes}/>')
    parts.append("</g>")
    for x, y, text, colour, anchor in picture.labels:
        parts.append(f'<text x="{x:.0f}" y="{y:.0f}" fill="{colour}" text-anchor="{anchor}">{escape(text)}</text>')
    return "".join([*parts, "</svg>"])


def waveform_uri(waveform: Plot, width: int = 720) -> str:
    """The SVG as a `data:` address, which puts the picture inside a Markdown file."""
    return "data:image/svg+xml;base64," + base64.b64encode(waveform_svg(waveform, width).encode()).decode()


def waveform_png(waveform: Plot, width: int = 720, scale: int = 2) -> bytes:
    """A waveform as PNG, with `scale` pixels for each of the SVG's. Show it at `width` to keep it sharp."""
    from PIL import Image, ImageDraw

    picture = lay_out(waveform, width)
    image = Image.new("RGB", (width * scale, picture.height * scale), "white")
    canvas = ImageDraw.Draw(image)
    for line in picture.lines:
        for points in _dashes(line.points) if line.dashed else [line.points]:
            canvas.line([(x * scale, y * scale) for x, y in points], line.colour, round(line.width * scale))
    for x, y, text, colour, anchor in picture.labels:
        alignment = {"start": "ls", "middle": "ms", "end": "rs"}[anchor]
        canvas.text((x * scale, y * scale), text, colour, _font(FONT_SIZE * scale), alignment)
    data = io.BytesIO()
    image.save(data, "PNG", compress_level=1)
    return data.getvalue()


def write_plot(waveform: Waveform, path: Path, width: int = 960) -> None:
    """Write a waveform in the format that the extension names."""
    extension = format_of(path, PLOT_FORMATS)
    if extension == ".svg":
        picture = waveform_svg(waveform, width).encode()
    else:
        picture = waveform_png(waveform, width) if extension == ".png" else _waveform_pdf(waveform, width)
    with replacing(path) as scratch:
        scratch.write_bytes(picture)


def _waveform_pdf(waveform: Waveform, width: int) -> bytes:
    from matplotlib.figure import Figure

    picture = lay_out(waveform, width)
    figure = Figure(figsize=(width / 72, picture.height / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(picture.height, 0))
    axes.set_axis_off()
    for points, colour, thickness, dashed in picture.lines:
        axes.plot(*zip(*points, strict=True), color=colour, linewidth=thickness, linestyle="--" if dashed else "-")
    for x, y, text, colour, anchor in picture.labels:
        alignment = {"start": "left", "middle": "center", "end": "right"}[anchor]
        axes.text(x, y, text, color=colour, size=FONT_SIZE, ha=alignment, parse_math=False)
    data = io.BytesIO()
    figure.savefig(data, format="pdf", metadata={"CreationDate": None})
    return data.getvalue()


@cache
def _font(size: int) -> "FreeTypeFont":
    """Matplotlib's own font, which has µ and Ω on every system."""
    from matplotlib import get_data_path
    from PIL import ImageFont

    path = Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    return ImageFont.truetype(str(path), size * 0.93, layout_engine=ImageFont.Layout.BASIC)


def _dashes(ends: Points) -> Iterator[Points]:
    (x0, y0), (x1, y1) = ends
    count = max(1, int(math.dist(*ends) / _DASH))
    for n in range(0, count, 2):
        yield [(x0 + (x1 - x0) * k / count, y0 + (y1 - y0) * k / count) for k in (n, n + 1)]
