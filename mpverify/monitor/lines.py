"""Piecewise-linear functions of time, and where they cross a level."""

from collections.abc import Callable, Sequence
from typing import Final

import numpy as np
from attrs import frozen

from mpverify.core.trace import Times, Values
from mpverify.monitor.stretches import NOWHERE, Cells, Mask, Spans, Stretches

CURVE_ERROR: Final = 1e-7
"""How far a chord may lie from a curve, as a share of the curve's size."""
CURVE_POINTS: Final = 8192
"""The most points that are added to one curve to get there, besides one for each that it has."""


@frozen(eq=False)
class Line:
    """Points that share a time are a vertical edge. An infinite point makes the open segments beside it infinite."""

    times: Times
    values: Values

    @classmethod
    def flat(cls, value: float, start: int, end: int) -> "Line":
        return cls(np.array([start, end]), np.array([value, value]))

    @classmethod
    def stepped(cls, times: Times, values: Values) -> "Line":
        """Each value holds until the next."""
        changes = np.concatenate(((0,), (values[1:] != values[:-1]).nonzero()[0] + 1))
        return cls(np.concatenate((times[changes].repeat(2)[1:], times[-1:])), values[changes].repeat(2))

    def __neg__(self) -> "Line":
        return Line(self.times, -self.values)

    def at(self, times: Times) -> Values:
        """The value that stays at each of `times`."""
        return self._along(np.maximum(self.times.searchsorted(times, "right") - 1, 0), times)

    def arriving(self, times: Times) -> Values:
        """The value with which the line reaches each of `times`."""
        index = np.minimum(self.times.searchsorted(times), len(self.times) - 1)
        return np.where(self.times[index] == times, self.values[index], self._along(np.maximum(index - 1, 0), times))

    def _along(self, index: Cells, times: Times) -> Values:
        following = index + 1
        start, left, right = self.times[index], self.values[index], self.values.take(following, mode="clip")
        share = (times - start) / np.maximum(self.times.take(following, mode="clip") - start, 1)
        values: Values = left + share * (right - left)
        if (lost := np.isnan(values)).any():
            values[lost] = np.where(share[lost] == 0, left[lost], left[lost] + right[lost])
        return values

    def between(self, start: int, end: int) -> "Line":
        """From the value that stays at `start` to the one that stays at `end`."""
        inner = slice(*self.times.searchsorted((start, end), "right"))
        ends = self.at(np.array([start, end]))
        return Line(
            np.concatenate(((start,), self.times[inner], (end,))),
            np.concatenate((ends[:1], self.values[inner], ends[1:])),
        )

    def above(self, level: float, *, strict: bool, tolerance: float = 0.0) -> Stretches:
        """Where the line is above `level`, or at it unless `strict`. Within `tolerance` of the level is at it."""
        inside = self.values > level + tolerance if strict else self.values >= level - tolerance
        first, stop = 2 * int(self.times[0]), 2 * int(self.times[-1]) + 1
        index = (inside[1:] != inside[:-1]).nonzero()[0]
        if not len(index):
            return Stretches.between(first, stop) if inside[0] else NOWHERE
        edges = 2 * _crossings(self, index, level)
        edges += inside[index] != strict  # the instant of a crossing is at the level
        np.maximum(edges, 2 * self.times[index] + 1, out=edges)  # but a sample's own instant keeps its value
        np.minimum(edges, 2 * self.times[1:][index], out=edges)
        if edges[0] == first or (edges[1:] == edges[:-1]).any():
            edges = _with_spikes(edges, first)
        if inside[0]:
            edges = np.concatenate(((first,), edges))
        if len(edges) % 2:
            edges = np.concatenate((edges, (stop,)))
        stretches = Stretches(edges[::2], edges[1::2])
        if len(edges) and (edges[0] == edges[1] or edges[-2] == edges[-1]):  # a spike on the first or last instant
            return stretches[stretches.starts < stretches.ends]
        return stretches

    def bounding(self) -> Stretches:
        """Where a lower bound says anything: it is not minus infinity."""
        return self.above(-1e300, strict=True)

    def greatest(self, stretches: Stretches) -> float:
        """The highest value in any of `stretches`, of which there is at least one."""
        if stretches.starts[0] <= 2 * self.times[0] and stretches.ends[0] > 2 * self.times[-1]:
            return float(self.values.max())
        starts, ends = stretches.starts >> 1, stretches.ends >> 1
        closed = stretches.ends & 1 == 1
        rims = np.maximum(self.at(starts), np.where(closed, self.at(ends), self.arriving(ends)))
        # The value that arrives at a closed start belongs to the time before it; a spike there does not.
        lower = self.times.searchsorted(starts, "right")
        lower = np.where(stretches.starts & 1, lower, np.minimum(lower, self.times.searchsorted(starts) + 1))
        upper = np.minimum(self.times.searchsorted(ends + closed), len(self.times) - 1)
        cuts = np.column_stack((lower, upper))[lower < upper].ravel()
        inner = np.maximum.reduceat(self.values[: cuts[-1] + 1], cuts)[::2].max() if len(cuts) else -np.inf
        return float(max(rims.max(), inner))

    def area(self) -> Callable[[Times, Times], Values]:
        """A function that gives the integral from each start to its end, in the line's unit times picoseconds."""
        infinite = np.isinf(self.values)
        if infinite.any():
            spoilt = Line.stepped(self.times, np.append(infinite[1:] | infinite[:-1], False).astype(float)).area()
            finite = Line(self.times, np.where(infinite, 0.0, self.values)).area()
            infinity = self.values[infinite.argmax()]
            return lambda starts, ends: np.where(spoilt(starts, ends) > 0, infinity, finite(starts, ends))
        totals = np.concatenate(((0.0,), np.cumsum((self.values[1:] + self.values[:-1]) * np.diff(self.times))))

        def twice_up_to(times: Times) -> Values:
            index = np.maximum(self.times.searchsorted(times, "right") - 1, 0)
            return totals[index] + (self.values[index] + self._along(index, times)) * (times - self.times[index])

        return lambda starts, ends: (twice_up_to(ends) - twice_up_to(starts)) / 2

    def mean(self, spans: Spans | None = None) -> float:
        """The mean over `spans`, or over the whole line. Over no time at all, it is the last value."""
        starts, ends = (self.times[:1], self.times[-1:]) if spans is None else (spans.starts, spans.ends)
        length = int((ends - starts).sum())
        return float(self.area()(starts, ends).sum()) / length if length else float(self.values[-1])

    def zeros(self) -> Times:
        """Where the line changes sign between two of its points."""
        index = (self.values[1:] * self.values[:-1] < 0).nonzero()[0]
        times = _crossings(self, index, 0.0)
        return times[(self.times[index] < times) & (times < self.times[1:][index])]

    def pinned_to_zero(self) -> "Line":
        """The same line, with a point of exactly 0 where it changes sign."""
        zeros = self.zeros()
        index = self.times.searchsorted(zeros)
        return Line(np.insert(self.times, index, zeros), np.insert(self.values, index, 0.0)) if len(zeros) else self


def _crossings(line: Line, index: Cells, level: float) -> Times:
    """When each of the segments numbered `index` meets `level`. One with an infinite end does so at the other."""
    share = line.values[index]
    rise = line.values[1:][index] - share
    np.subtract(level, share, out=share)
    share /= rise
    del rise  # a noisy record has millions of crossings
    np.maximum(np.fmin(share, 1.0, out=share), 0.0, out=share)
    times: Times = line.times[index]
    share *= line.times[1:][index] - times
    times += np.rint(share, out=share).astype(np.int64)
    return times


def _with_spikes(edges: Cells, first: int) -> Cells:
    """Give a whole instant to each value that a vertical edge shows and that would otherwise last no time."""
    cells, counts = np.unique(edges, return_counts=True)
    spikes = counts % 2 == 0
    cells[0] += cells[0] == first and not spikes[0]
    cells, counts = np.unique(np.concatenate((cells, cells[spikes] + 1)), return_counts=True)
    return cells.compress(counts % 2 == 1)


def aligned(lines: Sequence[Line]) -> Sequence[Line]:
    """`lines` on one array of times, over the time that all cover. Vertical edges at one instant step together."""
    times = lines[0].times
    for line in lines[1:]:
        if line.times is not times and not np.array_equal(line.times, times):
            times = _merged(times, line.times)
    if times is lines[0].times:
        return lines
    start, end = max(line.times[0] for line in lines), min(line.times[-1] for line in lines)
    times = times[times.searchsorted(start) : times.searchsorted(end, "right")]
    passing = (times[1:] == times[:-1]).nonzero()[0]
    instants = times[passing]
    ranks = passing - times.searchsorted(instants)

    def resampled(line: Line) -> Line:
        values = line.at(times)
        index = line.times.searchsorted(instants) + ranks
        own = index < line.times.searchsorted(instants, "right")
        values[passing[own]] = line.values[index[own]]
        return Line(times, values)

    return [resampled(line) for line in lines]


def _merged(ours: Times, theirs: Times) -> Times:
    """Every time of either, as often as the one that has it more often."""
    index = ours.searchsorted(theirs)
    repeats = (theirs[1:] == theirs[:-1]).nonzero()[0] + 1
    index[repeats] += repeats - theirs.searchsorted(theirs[repeats])
    shared = (index < len(ours)) & (ours.take(index, mode="clip") == theirs)
    return np.sort(np.concatenate((ours, theirs[~shared])), kind="stable")


def distinct(*times: Times) -> Times:
    """The times in any of several sorted arrays, each once."""
    pooled = np.sort(np.concatenate(times), kind="stable")
    return np.concatenate((pooled[:1], pooled[1:][pooled[1:] != pooled[:-1]]))


def split(lines: Sequence[Line], *extra: Times) -> Sequence[Line]:
    """Aligned `lines`, with points added at the `extra` times."""
    if not any(map(len, extra)):
        return lines
    old, new = lines[0].times, distinct(*extra)
    new = new[(old[0] < new) & (new < old[-1])]
    new = new[old[old.searchsorted(new)] != new]
    index = old.searchsorted(new)
    times = np.insert(old, index, new)
    return [Line(times, np.insert(line.values, index, line.at(new))) for line in lines]


def fences(times: Times, marked: Mask) -> Times:
    """Times 1 ps inside each segment with one `marked` end, which keep what is odd there from its other end."""
    index = (marked[1:] != marked[:-1]).nonzero()[0]
    return np.concatenate((times[index] + 1, times[1:][index] - 1))


def turning_points(times: Times, before: Values, after: Values) -> Times:
    """Where a parabola on each segment turns, given its slope at the segment's two ends."""
    index = (before * after < 0).nonzero()[0]
    share = np.nan_to_num(before[index] / (before[index] - after[index]))
    return times[index] + np.rint(share * (times[1:][index] - times[index])).astype(np.int64)


def subdivisions(times: Times, sag: Values, size: float) -> Times:
    """Times that cut up each segment whose chord lies `sag` from a curve as large as `size`."""
    pieces = np.sqrt(np.nan_to_num(np.abs(sag) / (CURVE_ERROR * size), posinf=0.0))
    pieces *= min(1.0, (CURVE_POINTS + len(times)) / max(pieces.sum(), 1.0))
    index = (pieces >= 2).nonzero()[0]
    counts = pieces[index].astype(np.int64)
    steps = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    widths = (times[1:][index] - times[index]) / counts
    offsets: Times = (steps * widths.repeat(counts)).astype(np.int64)
    return times[index].repeat(counts) + offsets


def size_of(values: Values) -> float:
    return float(np.abs(values).max(where=np.isfinite(values), initial=0.0))


def highest(lines: Sequence[Line]) -> Line:
    """The upper envelope, with a point wherever the lead changes hands."""
    best = lines[0]
    for line in lines[1:]:
        pair = aligned((best, line))
        lead = Line(pair[0].times, pair[0].values - pair[1].values)
        if not np.isfinite(lead.values).all():
            pair = split(pair, *(fences(each.times, np.isinf(each.values)) for each in pair))
            lead = Line(pair[0].times, pair[0].values - pair[1].values)
        if lead.values.min() >= 0:
            best = pair[0]
        else:
            ours, theirs = split(pair, lead.zeros())
            best = Line(ours.times, np.maximum(ours.values, theirs.values))
    return best
