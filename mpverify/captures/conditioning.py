"""What is done to a channel before it is judged: scaling, a filter, hysteresis, a logic threshold."""

import math
from typing import Final

import numpy as np
from attrs import evolve, frozen
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mpverify.core.trace import Signal, Values
from mpverify.monitor.lines import Line

_FILTER_BLOCK: Final = 1 << 14
_HYSTERESIS_BLOCK: Final = 1 << 20
_MEDIAN_BLOCK: Final = 1 << 20
_FILTER_STEPS: Final = 16
"""A gap between uneven samples is long if it is more than this part of a filter's width."""


def scaled(signal: Signal, times: float, over: float, offset: float) -> Signal:
    if (times, over, offset) == (1, 1, 0):
        return signal
    with np.errstate(over="ignore"):
        values = signal.values * times
        values /= over
        values += offset
    floor, ceiling = (end * times / over + offset for end in (signal.floor, signal.ceiling))
    if times / over < 0:
        floor, ceiling = ceiling, floor
    return evolve(signal, values=values, floor=floor, ceiling=ceiling)


def filtered(signal: Signal, width: int) -> Signal:
    """The mean over `width` picoseconds, centred on each sample so that edges keep their place.

    The window is cut short at the record's ends. One that touches an unknown or over-range sample is unknown, unless
    it is all over range.
    """
    if signal.times[0] == signal.times[-1]:
        return signal
    signal = _with_bends(signal, width)
    times = signal.times
    means, first = np.empty_like(signal.values), 0
    while first < len(times):  # a block at a time, with the samples that its windows reach on either side
        stop = max(first + _FILTER_BLOCK, int(times.searchsorted(times[first] + 2 * width)))
        before = max(int(times.searchsorted(times[first] - width)) - 1, 0)
        after = int(times.searchsorted(times[:stop][-1] + width, "right")) + 1
        near = evolve(signal, times=times[before:after], values=signal.values[before:after])
        means[first:stop] = _centred_means(near, width, slice(first - before, stop - before))
        first = stop
    return evolve(signal, values=means, held=False)


def _with_bends(signal: Signal, width: int) -> Signal:
    """The same signal with more samples in its long gaps, where its mean bends: half a `width` from each sample.

    Without them an edge would be drawn out to the next sample, however far off that is.
    """
    times, values = signal.times, signal.values
    steps = np.diff(times)
    if steps.max() * _FILTER_STEPS <= width or (not signal.held and steps.max() <= 1.5 * steps.min()):
        return signal
    bends = np.unique(np.concatenate((times - width // 2, times + width // 2)))
    bends = bends[(times[0] < bends) & (bends < times[-1])]
    before = times.searchsorted(bends, "right") - 1
    wanted = (steps[before] * _FILTER_STEPS > width) & (times[before] < bends)
    bends, before = bends[wanted], before[wanted]
    left, right = values[before], values[before + (not signal.held)]
    with np.errstate(all="ignore"):
        between = np.where(left == right, left, left + (right - left) * ((bends - times[before]) / steps[before]))
    between[np.isinf(between) & (left != right)] = np.nan
    return evolve(signal, times=np.insert(times, before + 1, bends), values=np.insert(values, before + 1, between))


def _centred_means(signal: Signal, width: int, rows: slice) -> Values:
    times, finite = signal.times, np.isfinite(signal.values)
    base = signal.values[finite.argmax()] if finite.any() else 0.0  # keeps the sums small, and a constant exact
    line = (Line.stepped if signal.held else Line)(times, np.where(finite, signal.values - base, 0.0))
    half = (width + 1) // 2
    starts, ends = np.maximum(times[rows] - half, times[0]), np.minimum(times[rows] + half, times[-1])
    means: Values = line.area()(starts, ends) / (ends - starts) + base
    if not finite.all():
        first = times.searchsorted(starts, "right") - 1
        stop = np.maximum(times.searchsorted(ends) + 1, times.searchsorted(ends, "right"))

        def touches(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
            counts = np.concatenate(([0], np.cumsum(mask)))
            return np.asarray(counts[stop] != counts[first])

        means[touches(~finite)] = np.nan
        for beyond in (np.inf, -np.inf):
            means[~touches(signal.values != beyond)] = beyond
    return means


def medians(values: Values, width: int, rows: NDArray[np.intp] | None = None) -> Values:
    """The median of the odd number `width` of samples around each of `rows`, or around every sample.

    An over-range sample counts like any other. An unknown one stays unknown.
    """
    rows, half = np.arange(len(values)) if rows is None else rows, width // 2
    windows, found = sliding_window_view(np.pad(values, half, "edge"), width), np.empty(len(rows))
    for first in range(0, len(rows), block := _MEDIAN_BLOCK // width + 1):
        found[first : first + block] = np.partition(windows[rows[first : first + block]], half)[:, half]
    return np.where(np.isnan(values[rows]), np.nan, found)


def with_hysteresis(signal: Signal, band: float) -> Signal:
    """The signal as a Schmitt trigger sees it, whatever the threshold: it must pass it by half of `band`.

    The output stays put until the input drags it, as a gear with backlash does.
    """
    finite = np.isfinite(signal.values)
    if not finite.any():
        return signal
    output, state = signal.values.copy(), float(signal.values[finite.argmax()])
    for first in range(0, len(output), _HYSTERESIS_BLOCK):
        rows = slice(first, first + _HYSTERESIS_BLOCK)
        values, known = output[rows], finite[rows]
        low, high = np.where(known, values - band / 2, -np.inf), np.where(known, values + band / 2, np.inf)
        dragged = _clamped_in_turn(state, low, high)
        values[known], state = dragged[known], float(dragged[-1])
    return evolve(signal, values=output)


def _clamped_in_turn(start: float, low: Values, high: Values) -> Values:
    """`start` after each clamp in turn. Two clamps make one, so blocks of them can be worked side by side."""
    count, side = len(low), math.isqrt(len(low)) + 1
    low, high = (np.pad(bound, (0, side * side - count), "edge").reshape(side, side).T.copy() for bound in (low, high))
    for row in range(1, side):
        low[row], high[row] = np.clip(low[row - 1], low[row], high[row]), np.clip(high[row - 1], low[row], high[row])
    entering = np.empty(side)
    for block in range(side):
        entering[block], start = start, min(max(start, low[-1, block]), high[-1, block])
    return np.clip(entering, low, high).T.ravel()[:count]


@frozen(eq=False)
class Sliced:
    """An analogue channel that was mapped to a logic signal by a threshold."""

    analogue: Signal
    level: float
    active_low: bool

    @property
    def logic(self) -> Signal:
        return thresholded(self.analogue, self.level, active_low=self.active_low)


def thresholded(signal: Signal, level: float, *, active_low: bool) -> Signal:
    """A logic signal that changes where the analogue one crosses `level`."""
    times, values = signal.times, signal.values
    state = (values < level if active_low else values > level).astype(np.int8)
    unsure = np.isnan(values) | (np.isposinf(values) & (level > signal.ceiling))
    state[unsure | (np.isneginf(values) & (level < signal.floor))] = -1
    before = np.flatnonzero(np.diff(state))
    after = before + 1
    with np.errstate(all="ignore"):
        part = (level - values[before]) / (values[after] - values[before])
    part = np.where(np.isfinite(values[before]) & np.isfinite(values[after]), part, state[after] >= 0)
    delay = (times[after] - times[before]) * (1.0 if signal.held else np.nan_to_num(part))
    changes = np.minimum(times[before] + np.rint(delay).astype(np.int64), times[after])
    levels = state[[0, *after.tolist(), -1]]
    return Signal(
        np.concatenate((times[:1], changes, times[-1:])),
        np.where(levels < 0, np.nan, levels),
        held=True,
        unit="logic",
        interval=signal.interval,
    )
