"""Waveforms as an oscilloscope shows them: a lane for each signal, with its thresholds and the marked instants.

A plan holds a hundred of these, and a plotting library takes a tenth of a second for each. So the picture is laid
out here once, as lines and labels, and each format only has to draw those.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle
from typing import Final, Literal, NamedTuple, TypeAlias, assert_never

from mpverify.core.results import Series, Waveform
from mpverify.core.units import format_quantity
from mpverify.render.text import one_line

FONT_SIZE: Final = 11
_CHARACTER: Final = 6.6
_LEFT: Final = 62
_RIGHT: Final = 64
_HEADING: Final = 16
_LANE: Final = 62
_SMALL: Final = 400
"""A picture narrower than this is one of many on a page, and has lanes of half the height."""
_PLOT: Final = 116
_BAR: Final = "#8fb3dc"
_GRID: Final = "#dfe3e9"
_AXIS: Final = "#586474"
_THRESHOLD: Final = "#b3261e"
_MARK: Final = "#855400"
_TRACES: Final = ("#1f5fa8", "#c25e00", "#17663a", "#7b3fa0", "#00808a", "#a8326e", "#5f6b00", "#444444")

Points: TypeAlias = Sequence[tuple[float, float]]


class _Line(NamedTuple):
    points: Points
    colour: str
    width: float = 1
    dashed: bool = False


class _Label(NamedTuple):
    x: float
    y: float
    """Of the baseline."""
    text: str
    colour: str = _AXIS
    anchor: Literal["start", "middle", "end"] = "start"


class _Scale(NamedTuple):
    """Maps values from `low` to `high` onto pixels from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        return self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)

    def ticks(self, most: float, unit: str) -> list[tuple[float, str]]:
        """Round values, each with its place and as many digits as tell it from the next."""
        rough = (self.high - self.low) / most
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
        values = [n * step for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]
        digits = max(3, math.ceil(math.log10(max(abs(self.low), abs(self.high)) / decade)) + 1)
        return [(self(value), format_quantity(value, unit, digits)) for value in values]


class _Picture(NamedTuple):
    """A plot as lines and labels in pixels, ready for any format to draw."""

    width: int
    height: int
    lines: list[_Line]
    labels: list[_Label]


class Scatter(NamedTuple):
    """Readings against a test condition."""

    name: str
    x_unit: str
    y_unit: str
    points: Sequence[tuple[float, float, bool]]
    """Each with whether it failed."""
    curves: Sequence[tuple[str, Points]]
    """The mean at each value of the condition. There is a named curve for each value of another condition."""
    levels: Sequence[tuple[str, float]]


class Histogram(NamedTuple):
    """How readings are spread between their limits."""

    name: str
    unit: str
    values: Sequence[float]
    levels: Sequence[tuple[str, float]]


Plot: TypeAlias = Waveform | Scatter | Histogram


def lay_out(plot: Plot, width: int) -> _Picture:
    """The lines and labels of a picture that is `width` pixels wide."""
    match plot:
        case Waveform():
            return _lay_out_waveform(plot, width)
        case Scatter():
            return _lay_out_scatter(plot, width)
        case Histogram():
            return _lay_out_histogram(plot, width)
        case _:
            assert_never(plot)


def lane_of(series: Series) -> tuple[str, str]:
    """What the signals that share a lane have in common: their family, such as LED1 to LED8, and their unit."""
    return series.name.rstrip("0123456789"), series.unit


def _lay_out_scatter(scatter: Scatter, width: int) -> _Picture:
    """A dash for each reading, and a line through the means."""
    top, bottom, unit = _HEADING, _HEADING + _PLOT, one_line(scatter.y_unit)
    levels = sorted((level, name) for name, level in scatter.levels if math.isfinite(level))
    x = _Scale(*_extent((at for at, _, _ in scatter.points), 0.08, 1e-3), _LEFT, width - _RIGHT - 24)
    y = _Scale(*_extent([*(v for _, v, _ in scatter.points), *(v for v, _ in levels)], 0.1, 1e-3), bottom, top)
    lines, labels = [_frame(x, top, bottom)], []
    for at, text in x.ticks(max(2, width // 70), scatter.x_unit):
        lines.append(_line([(at, top), (at, bottom)], _GRID))
        labels.append(_Label(at, bottom + 15, text, anchor="middle"))
    for at, text in y.ticks(5, unit):
        lines.append(_line([(x.start, at), (x.end, at)], _GRID))
        labels.append(_Label(x.start - 5, at + 4, text, anchor="end"))
    free = math.inf
    for level, name in levels:
        colour, free = _AXIS if name == "typ" else _THRESHOLD, min(free - FONT_SIZE, y(level) + 4)
        lines.append(_line([(x.start, y(level)), (x.end, y(level))], colour, dashed=True))
        labels.append(_Label(x.end + 4, free, f"{name} {format_quantity(level, unit)}", colour))
    for failed, left, height in sorted({(bad, round(x(at)), round(y(value))) for at, value, bad in scatter.points}):
        lines.append(_line([(left - 5, height), (left + 5, height)], _THRESHOLD if failed else _BAR, 2))
    for (_, points), colour in zip(scatter.curves, cycle(_TRACES)):
        lines.append(_line([(x(at), y(value)) for at, value in points], colour, 1.5))
    labels += _legend([name for name, _ in scatter.curves if name], x.start, top)
    return _Picture(width, bottom + 22, lines, labels)


def _lay_out_histogram(histogram: Histogram, width: int) -> _Picture:
    """A bar for each interval that holds readings, on an axis that reaches the limits."""
    levels = sorted((level, name) for name, level in histogram.levels if math.isfinite(level))
    unit = one_line(histogram.unit)
    x = _Scale(*_extent([*histogram.values, *(level for level, _ in levels)], 0.06, 1e-3), 34, width - 24)
    labels = _labels_above([(level, f"{name} {format_quantity(level, unit)}") for level, name in levels], x, width)
    top = int(max((label.y for label in labels), default=2)) + 4
    bottom, bar = top + _PLOT - _HEADING, (x.end - x.start) / min(40, 16 + len(histogram.values) // 3)
    counts = Counter(int((x(value) - x.start) // bar) for value in histogram.values)
    y = _Scale(0, max(counts.values(), default=1) * 1.1, bottom, top)
    lines = [_frame(x, top, bottom)]
    for at, text in (tick for tick in y.ticks(4, "") if "." not in tick[1]):
        lines.append(_line([(x.start, at), (x.end, at)], _GRID))
        labels.append(_Label(x.start - 5, at + 4, text, anchor="end"))
    for number, count in sorted(counts.items()):
        middle = x.start + (number + 0.5) * bar
        lines.append(_line([(middle, bottom), (middle, y(count))], _TRACES[0], round(bar - 1, 1)))
    for number, (level, name) in enumerate(levels):
        labels[number] = labels[number]._replace(colour=_AXIS if name == "typ" else _THRESHOLD)
        lines.append(_line([(x(level), top), (x(level), bottom)], labels[number].colour, dashed=True))
    labels += (_Label(at, bottom + 15, text, anchor="middle") for at, text in x.ticks(max(2, width // 70), unit))
    return _Picture(width, bottom + 22, lines, labels)


def _lay_out_waveform(waveform: Waveform, width: int) -> _Picture:
    height = _LANE // 2 if width < _SMALL else _LANE
    marks = sorted((instant, one_line(name)) for name, instant in waveform.marks if math.isfinite(instant))
    instants = [*(time for series in waveform.series for time in series.times), *(instant for instant, _ in marks)]
    x = _Scale(*_extent(instants, padding=0, least=1e-9), _LEFT, width - _RIGHT)
    named = [(at, f"{name} {format_quantity(at, 's', 5)}") for at, name in marks]
    if width < _SMALL and marks:
        named = [(marks[len(marks) // 2][0], ", ".join(dict.fromkeys(name for _, name in marks)))]
    labels = _labels_above(named, x, width)
    top = int(max((label.y for label in labels), default=0)) + 2
    lanes: dict[tuple[str, str], list[Series]] = {}
    for series in waveform.series:
        lanes.setdefault(lane_of(series), []).append(series)
    bottom = top + len(lanes) * (_HEADING + height)

    times = x.ticks(max(2, width // 90), "s")
    lines: list[_Line] = []
    for number, family in enumerate(lanes.values()):
        lane_top = top + number * (_HEADING + height) + _HEADING
        lines += [_line([(at, lane_top), (at, lane_top + height)], _GRID) for at, _ in times]
        for shape in _lane(family, x, lane_top, height):
            if isinstance(shape, _Line):
                lines.append(shape)
            else:
                labels.append(shape)
    lines += [_line([(x(instant), top), (x(instant), bottom)], _MARK, dashed=True) for instant, _ in marks]
    labels += [_Label(at, bottom + 15, text, anchor="middle") for at, text in times]
    return _Picture(width, bottom + 22, lines, labels)


def _labels_above(marks: Iterable[tuple[float, str]], x: _Scale, width: int) -> list[_Label]:
    """A label above each marked place on the axis, in the first row that has room."""
    labels, row_ends = [], list[float]()
    for place, text in marks:
        half = len(text) * _CHARACTER / 2
        centre = max(half, min(x(place), width - half))
        row = next((row for row, end in enumerate(row_ends) if end < centre - half), len(row_ends))
        row_ends[row : row + 1] = [centre + half]
        labels.append(_Label(centre, 13 * (row + 1), text, _MARK, "middle"))
    return labels


def _lane(family: Sequence[Series], x: _Scale, top: int, height: int) -> Iterator[_Line | _Label]:
    """The signals of one family, such as LED1 to LED8, on one scale."""
    unit, bottom = family[0].unit, top + height
    thresholds = sorted({level for series in family for level in series.thresholds if math.isfinite(level)})
    values = [value for series in family for value in series.values if value is not None]
    is_logic = unit in ("", "logic") and set(values) <= {0, 1}
    y = _Scale(*_extent([*values, *thresholds, *([0, 1] * is_logic)], padding=0.12, least=1e-3), bottom, top)

    yield _frame(x, top, bottom)
    for at, text in [(y(0), "0"), (y(1), "1")] if is_logic else y.ticks(4 if height == _LANE else 2.6, one_line(unit)):
        yield _line([(x.start, at), (x.end, at)], _GRID)
        yield _Label(x.start - 5, at + 4, text, anchor="end")
    free = math.inf
    for level in thresholds:
        yield _line([(x.start, y(level)), (x.end, y(level))], _THRESHOLD, dashed=True)
        free = min(free - FONT_SIZE, y(level) + 4)
        yield _Label(x.end + 4, free, format_quantity(level, one_line(unit)), _THRESHOLD)
    names = [series.name for series in family]
    is_crowded = sum(len(name) + 2 for name in names) * _CHARACTER > x.end - x.start + _RIGHT
    yield from _legend([f"{names[0]} to {names[-1]}"] if is_crowded and names[1:] else names, x.start, top)
    for series, colour in zip(family, cycle(_TRACES)):
        for stretch in _stretches(series):
            yield _line([(x(time), y(value)) for time, value in stretch], colour, 1.5)


def _legend(names: Iterable[str], left: float, top: int) -> Iterator[_Label]:
    """The name of each trace in its colour, in a row above `top`."""
    for name, colour in zip(names, cycle(_TRACES)):
        yield _Label(left, top - 4, one_line(name), colour)
        left += (len(name) + 2) * _CHARACTER


def _frame(x: _Scale, top: int, bottom: int) -> _Line:
    return _line([(x.start, top), (x.end, top), (x.end, bottom), (x.start, bottom), (x.start, top)], _GRID)


def _stretches(series: Series) -> Iterator[Points]:
    """The runs of samples between gaps."""
    stretch: list[tuple[float, float]] = []
    for time, value in [*zip(series.times, series.values, strict=False), (0, None)]:
        if value is not None and math.isfinite(value) and math.isfinite(time):
            stretch.append((time, value))
        elif stretch:
            yield stretch
            stretch = []


def _line(points: Points, colour: str, width: float = 1, *, dashed: bool = False) -> _Line:
    """A line on a half-pixel grid, without the points that a level stretch passes through anyway."""
    kept: list[tuple[float, float]] = []
    for point in ((round(x * 2) / 2, round(y * 2) / 2) for x, y in points):
        if len(kept) > 1 and kept[-2][1] == kept[-1][1] == point[1]:
            kept[-1] = point
        elif not kept or point != kept[-1]:
            kept.append(point)
    return _Line(kept if len(kept) > 1 else [*kept, (kept[0][0] + 1, kept[0][1])], colour, width, dashed)


def _extent(values: Iterable[float], padding: float, least: float) -> tuple[float, float]:
    """The range to show: at least `least` of the values' size, so that rounding noise is not blown up."""
    usable = [value for value in values if abs(value) < 1e100] or [0.0]
    low, high = min(usable), max(usable)
    size = max(abs(low), abs(high))
    span = max(high - low, size * least) if size > 1e-18 else 1
    return (low + high) / 2 - span * (0.5 + padding), (low + high) / 2 + span * (0.5 + padding)
