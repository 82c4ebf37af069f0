"""A test's expected waveform, small enough to stand beside its steps: as SVG, or as a line of characters a signal."""

from collections.abc import Iterator, Sequence
from html import escape
from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np

from mpverify.core.results import Series, Waveform
from mpverify.core.units import format_quantity
from mpverify.render.text import one_line

_BARS: Final = "▁▂▃▄▅▆▇█"
_CHOPPED: Final = "▒"
"""More happens in this column than one bar can show."""
_CHARACTERS: Final = 40
_WIDTH: Final = 180
_LABEL: Final = 9
_TRACE: Final = 10
_MOST_LANES: Final = 4


class _Lane(NamedTuple):
    """One signal in equal columns of time, scaled from 0 to 1."""

    levels: tuple[float, ...]
    chopped: tuple[bool, ...]
    extent: str


def moves(waveform: Waveform) -> bool:
    """Whether a picture would show more than the typical values in the table of steps do."""
    return any(map(_moves, waveform.series))


def _moves(series: Series) -> bool:
    values = [value for value in series.values if value is not None] or [0.0]
    return max(values) - min(values) > max(map(abs, values)) / 50


def sketch_svg(waveform: Waveform) -> str:
    """A lane for each signal, with the steps' numbers under them."""
    lanes, (start, end) = _lanes(waveform, _WIDTH, _TRACE)[:_MOST_LANES], _span(waveform)
    bottom = len(lanes) * (_LABEL + _TRACE + 2)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" viewBox="-3 0 {_WIDTH + 6} {bottom + _LABEL}" '
        'font-family="sans-serif" font-size="8" fill="#586474">'
    ]
    for column, name in _marks(waveform, _WIDTH, 10):
        parts.append(f'<path d="M{column} {_LABEL}V{bottom}" stroke="#d5dae1"/>')
        parts.append(f'<text x="{column - 2}" y="{bottom + 8}" fill="#855400">{escape(name)}</text>')
    for number, (name, lane) in enumerate(lanes):
        top = number * (_LABEL + _TRACE + 2) + _LABEL
        parts.append(f'<text y="{top - 2}" fill="#1f5fa8">{escape(one_line(name))}</text>')
        parts.append(f'<text x="{_WIDTH}" y="{top - 2}" text-anchor="end">{escape(lane.extent)}</text>')
        parts.append(f'<path transform="translate(0 {top})" d="{_path(lane)}" fill="none" stroke="#1f5fa8"/>')
    parts.append(f'<text x="{_WIDTH}" y="{bottom + 8}" text-anchor="end">{format_quantity(end - start, "s", 3)}</text>')
    return "".join([*parts, "</svg>"])


def sketch_text(waveform: Waveform) -> Iterator[str]:
    """The same in block characters."""
    lines = []
    for name, lane in _lanes(waveform, _CHARACTERS, len(_BARS) - 1):
        columns = zip(lane.levels, lane.chopped, strict=True)
        bars = (_CHOPPED if chopped else _BARS[round(level * (len(_BARS) - 1))] for level, chopped in columns)
        lines.append((name, f"{''.join(bars)}  {lane.extent}"))
    ruler, (start, end) = "", _span(waveform)
    for column, name in _marks(waveform, _CHARACTERS, 3):
        ruler += " " * (column - len(ruler)) + name
    lines.append(("step" if ruler else "", f"{ruler:<{_CHARACTERS}}  {format_quantity(end - start, 's', 3)} in all"))
    width = max(len(name) for name, _ in lines)
    return (f"{name:<{width}}  {lane}" for name, lane in lines)


def _span(waveform: Waveform) -> tuple[float, float]:
    drawn = [series for series in waveform.series if series.times]
    return min(series.times[0] for series in drawn), max(series.times[-1] for series in drawn)


def _marks(waveform: Waveform, columns: int, room: int) -> Iterator[tuple[int, str]]:
    """The column of each step and its number, where there is `room` for that and for the picture's length."""
    (start, end), free = _span(waveform), 0
    for name, instant in waveform.marks:
        column = max(0, int((instant - start) / (end - start) * columns))
        if free <= column < columns - 4 * room * (columns > _CHARACTERS):
            yield column, name.strip("step :")
            free = column + room


def _lanes(waveform: Waveform, columns: int, heights: int) -> list[tuple[str, _Lane]]:
    """Strings that look alike share a lane. Of the signals that do not move, only the last is shown, as an output."""
    alike: dict[tuple[str, _Lane], list[str]] = {}
    for series in (each for each in waveform.series if each.times and (_moves(each) or each is waveform.series[-1])):
        lane = _lane(series, np.linspace(*_span(waveform), columns + 1), heights)
        alike.setdefault((series.name.rstrip("0123456789"), lane), []).append(series.name)
    return [(_named(stem, names), lane) for (stem, lane), names in alike.items()]


def _named(stem: str, names: Sequence[str]) -> str:
    numbers = [int(name[len(stem) :] or 0) for name in names]
    if len(names) > 2 and all(after == before + 1 for before, after in pairwise(numbers)):
        return f"{names[0]}..{numbers[-1]}"
    return ",".join([names[0], *map(str, numbers[1:])])


def _lane(series: Series, edges: np.ndarray[tuple[int, ...], np.dtype[np.float64]], heights: int) -> _Lane:
    """Scaled to its own range, or from zero if it hardly moves. The first column shows where it begins."""
    times, values = np.array(series.times), np.array([value or 0.0 for value in series.values])
    peak = np.abs(values).max()
    low, high = (float(value) if abs(value) > peak / 1000 else 0.0 for value in (values.min(), values.max()))
    floor, ceiling = (low, high) if high - low > peak / 10 else (min(low, 0), max(high, 0))
    size, walked = ceiling - floor or 1, np.r_[0.0, np.abs(np.diff(values)).cumsum()]
    before, after = (np.minimum(times.searchsorted(edge), len(times) - 1) for edge in (edges[:-1], edges[1:]))
    sampled = np.r_[values[0], np.interp((edges[1:-1] + edges[2:]) / 2, times, values)]
    levels = np.rint(((sampled - floor) / size).clip(0, 1) * heights) / heights
    unit = "" if series.unit == "logic" else series.unit
    extent = " to ".join(dict.fromkeys(format_quantity(value, unit, 3) for value in (low, high)))
    return _Lane(tuple(levels.tolist()), tuple((walked[after] - walked[before] > 2.5 * size).tolist()), extent)


def _path(lane: _Lane) -> str:
    """Without the points inside a level stretch. A chopped column is drawn from top to bottom."""
    heights = [round((1 - level) * _TRACE) for level in lane.levels]
    corners = (
        x for x, y in enumerate(heights) if x in (0, len(heights) - 1) or not heights[x - 1] == y == heights[x + 1]
    )
    bands = (f"M{x} 0V{_TRACE}" for x, chopped in enumerate(lane.chopped) if chopped)
    return "M" + " ".join(f"{x},{heights[x]}" for x in corners) + "".join(bands)
