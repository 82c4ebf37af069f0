"""Arithmetic on signals that are known only to lie between two bounds."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import Final

import numpy as np
from attrs import frozen

from mpverify.core.trace import Signal, Times, Values
from mpverify.monitor import lines
from mpverify.monitor.lines import Line
from mpverify.monitor.stretches import Truth, intersection, union

ROUNDING: Final = 1e-12
"""Values this close, as a share of their size, differ only by floating point: on paper they are equal."""


@frozen(eq=False)
class Wave:
    """A value that lies between `low` and `high`. They are one object if nothing is unknown."""

    low: Line
    high: Line
    rounding: float = ROUNDING

    @classmethod
    def flat(cls, value: float, start: int, end: int) -> "Wave":
        line = Line.flat(value, start, end)
        return cls(line, line)

    @classmethod
    def unknown(cls, start: int, end: int) -> "Wave":
        return cls(Line.flat(-np.inf, start, end), Line.flat(np.inf, start, end))

    @classmethod
    def of(cls, signal: Signal | None, start: int, end: int, *, held: bool = False) -> "Wave":
        """`signal` from `start` to `end` at least, and unknown where it has no samples."""
        if signal is None or not len(signal.times):
            return cls.unknown(start, end)
        draw = Line.stepped if held or signal.held else Line
        finite = np.isfinite(signal.values).all()
        late, short = start < int(signal.times[0]), end > int(signal.times[-1])
        if finite and not late and not short:
            line = draw(signal.times, signal.values)
            return cls(line, line)

        def bound(unknown: float, range_end: float) -> Line:
            values = signal.values
            if not finite:
                values = np.nan_to_num(values, nan=unknown, posinf=np.inf, neginf=-np.inf)
                values[values == -unknown] = range_end
            line = draw(signal.times, values)
            if not late and not short:
                return line
            times = np.pad(line.times, (int(late), int(short)), constant_values=(start, end))
            return Line(times, np.pad(line.values, (int(late), int(short)), constant_values=unknown))

        return cls(bound(-np.inf, signal.ceiling), bound(np.inf, signal.floor))

    @property
    def exact(self) -> bool:
        return self.low is self.high

    @property
    def start(self) -> int:
        return int(self.low.times[0])

    def since(self, start: int) -> "Wave":
        return self if self.start >= start else self.through(lambda line: line.between(start, line.times[-1]))

    @property
    def bounds(self) -> tuple[Line, ...]:
        return (self.low,) if self.exact else (self.low, self.high)

    def through(self, function: Callable[[Line], Line]) -> "Wave":
        """The result of a `function` that never gives less for more."""
        low = function(self.low)
        return Wave(low, low if self.exact else function(self.high), self.rounding)

    def __neg__(self) -> "Wave":
        return Wave(self.high, self.low, self.rounding).through(Line.__neg__)

    def __abs__(self) -> "Wave":
        if self.exact:
            line = self.low.pinned_to_zero()
            line = Line(line.times, np.abs(line.values))
            return Wave(line, line, self.rounding)
        low, high = self.low.pinned_to_zero(), self.high.pinned_to_zero()
        zero = Line.flat(0.0, low.times[0], low.times[-1])
        return Wave(lines.highest((low, -high, zero)), lines.highest((-low, high)), self.rounding)

    def scaled(self, factor: float) -> "Wave":
        if factor == 0:
            return Wave.flat(0.0, self.low.times[0], self.low.times[-1])
        ordered = self if factor > 0 else Wave(self.high, self.low, self.rounding)
        return ordered.through(lambda line: Line(line.times, line.values * factor))

    def shifted(self, offset: float) -> "Wave":
        return self.through(lambda line: Line(line.times, _sum(line.values, offset, self.rounding)))

    def above(self, level: float, *, strict: bool) -> Truth:
        tolerance = self.rounding * abs(level)
        if self.exact:
            return Truth.exactly(self.low.above(level, strict=strict, tolerance=tolerance))
        readings = [
            line.above(level, strict=strict, tolerance=tolerance) for bound in self.bounds for line in _readings(bound)
        ]
        return Truth(intersection(readings), union(readings))


def _readings(bound: Line) -> Iterator[Line]:
    """`bound`, and the same without the values that arrive at a step out of unknown data: they may be no spike."""
    yield bound
    index = (bound.times[2:] == bound.times[1:-1]).nonzero()[0]
    index = index[np.isinf(bound.values[index]) & np.isfinite(bound.values[index + 1])]
    if len(index):
        values = bound.values.copy()
        values[index + 1] = values[index]
        yield Line(bound.times, values)


def _sum(left: Values, right: Values | float, rounding: float) -> Values:
    values = left + right
    values[np.abs(values) < rounding * np.abs(right)] = 0.0
    return values


def _bound_by_bound(function: Callable[[Sequence[Line]], Line], waves: Sequence[Wave]) -> Wave:
    low = function([wave.low for wave in waves])
    high = low if all(wave.exact for wave in waves) else function([wave.high for wave in waves])
    return Wave(low, high, max(wave.rounding for wave in waves))


def total(waves: Sequence[Wave]) -> Wave:
    rounding = max(wave.rounding for wave in waves)

    def add(terms: Sequence[Line]) -> Line:
        first, *others = lines.aligned(terms)
        values = first.values
        for other in others:
            values = _sum(values, other.values, rounding)
        return Line(first.times, values)

    return _bound_by_bound(add, waves)


def highest(waves: Sequence[Wave]) -> Wave:
    return _bound_by_bound(lines.highest, waves)


def multiplied(left: Wave, right: Wave) -> Wave:
    """A product of two ramps is a parabola, which may turn between samples."""
    bounds = lines.aligned((*left.bounds, *right.bounds))
    count = len(left.bounds)
    turns = []
    for x, y in product(bounds[:count], bounds[count:]):
        dx, dy = np.diff(x.values), np.diff(y.values)
        slope = x.values[:-1] * dy + y.values[:-1] * dx
        turns.append(lines.turning_points(x.times, slope, slope + 2 * dx * dy))
    bounds = _following_curve(np.multiply, product(bounds[:count], bounds[count:]), bounds, *turns)
    corners = [x.values * y.values for x, y in product(bounds[:count], bounds[count:])]
    return _enclosing(bounds[0].times, corners, max(left.rounding, right.rounding))


def divided(left: Wave, right: Wave) -> Wave:
    """A quotient is unknown wherever the divisor may be 0."""
    bounds = lines.aligned((*left.bounds, *(line.pinned_to_zero() for line in right.bounds)))
    count = len(left.bounds)
    poles = [lines.fences(y.times, y.values == 0) for y in bounds[count:]]
    bounds = _following_curve(np.divide, product(bounds[:count], bounds[count:]), bounds, *poles)
    corners = [x.values / y.values for x, y in product(bounds[:count], bounds[count:])]
    corners[0][(bounds[count].values <= 0) & (bounds[-1].values >= 0)] = np.nan
    return _enclosing(bounds[0].times, corners, max(left.rounding, right.rounding))


def root(wave: Wave) -> Wave:
    """A square root is unknown wherever its operand may be negative."""
    bounds = lines.aligned([line.pinned_to_zero() for line in wave.bounds])
    bounds = _following_curve(np.sqrt, product(bounds), bounds, lines.fences(bounds[0].times, bounds[0].values < 0))
    return _enclosing(bounds[0].times, [np.sqrt(line.values) for line in bounds], wave.rounding)


def _following_curve(
    function: Callable[..., Values], corners: Iterable[Sequence[Line]], bounds: Sequence[Line], *extra: Times
) -> Sequence[Line]:
    """`bounds`, with the `extra` points and enough others for chords to follow `function` of each of `corners`."""
    times = bounds[0].times
    added = [lines.fences(times, np.isinf(line.values)) for line in bounds]
    for operands in corners:
        ends = function(*(line.values for line in operands))
        sag = function(*((line.values[1:] + line.values[:-1]) / 2 for line in operands))
        size = max(lines.size_of(ends), lines.size_of(sag))
        beside_pole = np.isfinite(sag) & ~np.isfinite(ends[1:] + ends[:-1])
        sag -= (ends[1:] + ends[:-1]) / 2
        sag[beside_pole] = size
        sag[times[1:] == times[:-1]] = 0.0
        added.append(lines.subdivisions(times, sag, size))
    return lines.split(bounds, *added, *extra)


def _enclosing(times: Times, corners: Sequence[Values], rounding: float) -> Wave:
    """The wave between the least and the greatest of `corners`, and unknown where any is NaN."""
    if len(corners) == 1 and np.isfinite(corners[0]).all():
        line = Line(times, corners[0])
        return Wave(line, line, rounding)
    low, high = np.minimum.reduce(corners), np.maximum.reduce(corners)
    low[~np.isfinite(low)] = -np.inf
    high[~np.isfinite(high)] = np.inf
    return Wave(Line(times, low), Line(times, high), rounding)
