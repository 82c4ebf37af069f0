"""Statistics of the last so much time. Each starts when its window is full, and costs the same at any length."""

import math
from itertools import pairwise
from typing import Final, assert_never

import numpy as np
from attrs import evolve

from mpverify.core.trace import Signal, Times, Values
from mpverify.core.units import PS_PER_SECOND
from mpverify.language.tree import Statistic
from mpverify.monitor import lines
from mpverify.monitor.lines import Line
from mpverify.monitor.stretches import NOWHERE, Stretches, Truth
from mpverify.monitor.waves import Wave, total

SUM_ROUNDING: Final = 1e-9
"""A running sum over millions of samples keeps fewer digits than one operation does."""
EDGE_ROUNDING: Final = 1e-6
"""Edges fall on whole picoseconds, and a period may be as short as a microsecond."""
PIECE: Final = 100_000
"""A line with more points than this is thinned where it can be, and worked on a piece at a time."""


def of_a_value(statistic: Statistic, wave: Wave, length: int) -> Wave:
    match statistic:
        case Statistic.MEAN:
            return mean(wave, length)
        case Statistic.PEAK:
            return peak(wave, length)
        case Statistic.TROUGH:
            return -peak(-wave, length)
        case Statistic.RIPPLE:
            return ripple(wave, length)
        case Statistic.SLOPE:
            return slope(wave, length)
        case Statistic.DUTY | Statistic.FREQUENCY | Statistic.COUNT:
            raise ValueError(f"a {statistic} is of a condition")
        case _:
            assert_never(statistic)


def mean(wave: Wave, length: int) -> Wave:
    return evolve(wave.through(lambda line: _mean(line, length)), rounding=SUM_ROUNDING)


def mean_between(signal: Signal, start: int, end: int) -> float:
    """The mean of `signal` from `start` to `end`. It is NaN if the signal is unknown for over a tenth of that time."""
    line = (Line.stepped if signal.held else Line)(signal.times, signal.values)
    line = line.between(*np.clip((start, end), line.times[0], line.times[-1]).tolist())
    if start < end:  # a step at the very end belongs to the time after it
        line = Line(line.times, np.where(line.times < end, line.values, line.arriving(line.times[-1:])))
    unknown = np.isnan(line.values)
    known = Line(line.times, 1.0 - unknown).mean()
    return Line(line.times, np.where(unknown, 0.0, line.values)).mean() / known if known > 0.9 else math.nan


def peak(wave: Wave, length: int) -> Wave:
    return wave.through(lambda line: _running_peak(line, length))


def ripple(wave: Wave, length: int) -> Wave:
    return evolve(total((peak(wave, length), peak(-wave, length))), rounding=SUM_ROUNDING)


def slope(wave: Wave, length: int) -> Wave:
    before = wave.through(lambda line: Line(line.times + length, line.values))
    change = total((wave, -before)).through(lambda line: line.between(line.times[0], line.times[-1]))
    return evolve(change.scaled(PS_PER_SECOND / length), rounding=SUM_ROUNDING)


def count(truth: Truth, length: int, start: int, end: int, slack: int) -> Wave:
    """How often a condition turned true in the window, which may be `slack` shorter or longer."""

    def inside(entering: Times, leaving: Times, unknown: Stretches) -> Line:
        doubt_from, doubt_to = unknown.starts >> 1, (unknown.ends >> 1) + length + slack
        knots = lines.distinct(np.array([start + length, end]), entering, leaving, doubt_from, doubt_to)
        knots = knots[(start + length <= knots) & (knots <= end)]
        counts = np.maximum(entering.searchsorted(knots, "right") - leaving.searchsorted(knots, "right"), 0)
        spoilt = doubt_from.searchsorted(knots, "right") > doubt_to.searchsorted(knots, "right")
        return Line.stepped(knots, np.where(spoilt, np.inf, counts))

    earliest, latest = (cells >> 1 for cells in truth.certain_onsets(2 * start))
    low = inside(latest, earliest + max(length - slack, 0), NOWHERE)
    return Wave(low, low if truth.exact and not slack else inside(earliest, latest + length + slack, truth.unknown))


def _mean(line: Line, length: int) -> Line:
    area, size = line.area(), lines.size_of(line.values)
    start, end = int(line.times[0]) + length, int(line.times[-1])
    rims = line.times[PIECE::PIECE]
    cuts = sorted({cut for cut in (*rims.tolist(), *(rims + length).tolist()) if start < cut < end})
    times, means = [], []
    for first, last in pairwise([start, *cuts, end]):
        entering, leaving = line, line
        if cuts:
            entering, leaving = line.between(first, last), line.between(first - length, last - length)
        times.append(_bends(entering, Line(leaving.times + length, leaving.values), length, size))
        means.append(area(times[-1] - length, times[-1]) / length)
    return Line(np.concatenate(times), np.concatenate(means))


def _bends(entering: Line, leaving: Line, length: int, size: float) -> Times:
    """The times at which chords must meet, to follow the mean of a window that these values enter and leave."""
    entering, leaving = lines.aligned((entering, leaving))
    times, slope = entering.times, entering.values - leaving.values
    sag = np.diff(slope) * np.diff(times) / (8 * length)
    turns = lines.turning_points(times, np.where(np.abs(sag) < SUM_ROUNDING * size, 0.0, slope[:-1]), slope[1:])
    return lines.distinct(times, turns, lines.subdivisions(times, sag, size))


def _running_peak(line: Line, length: int) -> Line:
    """The highest of the window's two ends and the points between them.

    With time cut into blocks as long as the window, those points are the tail of one block and the head of the next.
    """
    start = line.times[0]
    times = lines.distinct(line.times, line.times + length)
    times = times[times.searchsorted(start + length) : times.searchsorted(line.times[-1], "right")]
    blocks, current = (line.times - start) // length, (times - start) // length
    heads = _running_maximum(blocks, line.values)
    tails = _running_maximum(-blocks[::-1], line.values[::-1])[::-1]
    oldest, newest = line.times.searchsorted(times - length, "right"), line.times.searchsorted(times, "right") - 1
    least = line.values.min()
    inner = np.maximum(
        np.where(blocks[oldest] < current, tails[oldest], least),
        np.where(blocks[newest] == current, heads[newest], least),
    )
    ends = lines.highest((line, Line(line.times + length, line.values)))
    return lines.highest((ends, Line.stepped(times, inner)))


def highest_held(line: Line, length: int) -> float:
    """The highest level that `line`, which lasts `length` or more, keeps for that long.

    On a dense line it may have to be kept a little longer: by 2 parts in 1,000, or by 16 points if that is more.
    """
    start, end = int(line.times[0]), int(line.times[-1])
    block = max(length // 1000, 8 * (end - start) // len(line.times), 1)
    if len(line.times) > PIECE and np.diff(line.times).max() <= block < length // 16:
        line = _floor(line, block)
    firsts = [start, *line.times[PIECE::PIECE].tolist()]
    pieces = (
        line.between(first, min(following + length, end)) if len(firsts) > 1 else line
        for first, following in pairwise([*firsts, end])
        if first + length <= end
    )
    return max(-float(_running_peak(-piece, length).values.min()) for piece in pieces)


def _floor(line: Line, block: int) -> Line:
    """Steps about `block` long that are nowhere above `line`."""
    cuts = np.unique(line.times.searchsorted(np.arange(line.times[0], line.times[-1], block)))
    rims = np.append(cuts, len(line.times) - 1)
    lowest = np.minimum(np.minimum.reduceat(line.values, cuts), line.values[rims[1:]])
    return Line.stepped(line.times[rims], np.append(lowest, lowest[-1]))


def _running_maximum(blocks: Times, values: Values) -> Values:
    """The maximum so far, starting afresh in each block: numpy orders complex numbers by their real part first."""
    pairs = np.empty(len(values), np.complex128)
    pairs.real, pairs.imag = blocks, values
    return np.maximum.accumulate(pairs, out=pairs).imag


def time_inside(stretches: Stretches, times: Times) -> Times:
    """How much of `stretches` has gone by at each of `times`."""
    if not len(stretches):
        return np.zeros_like(times)
    index = np.maximum((stretches.starts >> 1).searchsorted(times, "right") - 1, 0)
    lengths = stretches.lengths
    to_come = np.clip((stretches.ends[index] >> 1) - times, 0, lengths[index])
    elapsed: Times = lengths.cumsum()[index] - to_come
    return elapsed


def periodic(truth: Truth, length: int, start: int, end: int, *, duty: bool) -> Wave:
    """The duty or the frequency of a condition, over the whole periods in the window."""
    on, unknown = truth.sure, truth.unknown
    edges = [cells >> 1 for cells in (on.starts, on.ends, unknown.starts, unknown.ends)]
    knots = lines.distinct(np.array([start + length, end]), *edges, *(times + length for times in edges))
    knots = knots[(start + length <= knots) & (knots <= end)]

    # From one knot to the next, the window holds the same edges. Each knot has a value that arrives and one that stays.
    rises = on.starts[on.starts > 2 * start] >> 1
    oldest, newest = rises.searchsorted(knots - length, "right"), rises.searchsorted(knots, "right") - 1
    whole = newest > oldest
    since, until = rises[oldest[whole]], rises[newest[whole]]
    over_periods = np.zeros(len(knots))
    amount = (
        time_inside(on, until) - time_inside(on, since) if duty else (newest - oldest)[whole] * float(PS_PER_SECOND)
    )
    over_periods[whole] = amount / (until - since)
    times, values = knots.repeat(2)[1:], over_periods.repeat(2)[:-1]
    if duty:
        fraction = (time_inside(on, knots) - time_inside(on, knots - length)) / length
        values = np.where(whole.repeat(2)[:-1], values, fraction.repeat(2)[1:])
    if not len(unknown):
        line = Line(times, values)
        return Wave(line, line, EDGE_ROUNDING)
    spoilt = (unknown.first_inside(2 * (knots - length) + 1) <= 2 * knots + 1).repeat(2)[:-1]
    most = 1.0 if duty else np.inf
    low, high = (Line(times, np.where(spoilt, bound, values)) for bound in (0.0, most))
    return Wave(low, high, EDGE_ROUNDING)
