"""The converter's pulses, from a capture of the pin that shows its switch.

A gate pin is a clean square wave. A switch node is near ground during a pulse, and flies up to the output when it
ends. In discontinuous conduction it then rings about the input voltage, and the valleys can reach ground too. A valley
differs from a pulse in what follows it: a slow swing that stops short of the output.
"""

from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mpverify.captures.capture import finite_range, is_binary
from mpverify.captures.timebase import fixed_interval, rate_for
from mpverify.core.trace import Signal, Times, Values
from mpverify.core.units import PS_PER_SECOND

UNITS: Final = {"SW_ACTIVE": "logic", "SW_FREQ": "Hz", "SW_DUTY": "", "SW_ON": "s"}

_ACTIVE_PERIODS: Final = 4
_SAMPLES_A_PERIOD: Final = 8
_SAMPLES_A_PHASE: Final = 2
"""The least that the on-time and the off-time must each span, or pulses could slip between samples."""
_LEAST_SWING: Final = 1.5
_ON_MARGIN: Final = 2.0
"""Volts above a conducting switch's lowest. It is less than any input voltage at which the converter runs."""
_ON_SHARE: Final = 0.05
"""The same as a part of the output, which decides on a high-voltage node with its coarser steps."""
_LONGEST_PULSE: Final = 50
"""In the shortest periods that the part may have."""
_FEWEST_DIPS: Final = 4
_NEIGHBOURS: Final = 8

Indices = NDArray[np.intp]


def switch_signals(pin: Signal, *, on_when_high: bool, fastest: float | None) -> tuple[dict[str, Signal], str]:
    """SW_ACTIVE, SW_FREQ, SW_DUTY and SW_ON, and why they are unknown if they are.

    `fastest` is the highest frequency that the part may switch at: aliasing cannot be seen in the samples themselves.
    """
    even = None if pin.held or (np.diff(pin.times[:1000]) == 0).any() else fixed_interval(pin.times)
    step = pin.interval or even or 0
    shortest = PS_PER_SECOND / fastest if fastest else 0.0
    if step * _SAMPLES_A_PERIOD > shortest > 0:
        return _unknown(pin), _too_slow(shortest / _SAMPLES_A_PERIOD)
    starts, ends = _pulses(pin, on_when_high)
    if shortest and not on_when_high:  # a switch node also falls to ground when the supply or an input switch goes off
        brief = ends - starts < _LONGEST_PULSE * shortest
        starts, ends = starts[brief], ends[brief]
    if len(starts) < 2 and not pin.held and len(_dips(pin)[0]) >= _FEWEST_DIPS:
        return _unknown(pin), "the switch pin swings, but not as a switch does: check its scale and offset"
    if len(starts) < 2:
        return _idle(pin, starts, ends, round(shortest) or step)
    periods, widths = np.diff(starts), (ends - starts)[:-1]
    clock = float(np.quantile(periods, 0.25))
    phase = min(float(np.median(widths)), float(np.median(periods - widths)))
    needed = min(clock / _SAMPLES_A_PERIOD, phase / _SAMPLES_A_PHASE)
    if pin.interval and step > needed:
        return _unknown(pin), _too_slow(needed / 2)
    brief = periods < 0.75 * shortest
    if brief.mean() > 0.02 and np.quantile(periods, 0.9) > 1.4 * np.quantile(periods, 0.02):  # no clock is that uneven
        return _unknown(pin), "the switch pin's pulses cannot be told from its ringing: capture it at a higher rate"
    return _cycles(pin, starts, ends, round(clock), step), ""


def _too_slow(needed: float) -> str:
    return f"the switch pin is sampled too slowly to show its pulses: capture it at {rate_for(needed)} or faster"


def _held(pin: Signal, times: Times, columns: list[Values]) -> dict[str, Signal]:
    return {
        name: Signal(times, values, held=True, unit=unit, interval=pin.interval)
        for (name, unit), values in zip(UNITS.items(), columns, strict=True)
    }


def _unknown(pin: Signal) -> dict[str, Signal]:
    return _held(pin, pin.times[[0, -1]], [np.full(2, np.nan)] * len(UNITS))


def _idle(pin: Signal, starts: Times, ends: Times, clock: int) -> tuple[dict[str, Signal], str]:
    """With fewer than two pulses there is no period to measure, so the part's own stands in."""
    if pin.times[-1] - pin.times[0] <= _ACTIVE_PERIODS * clock or (len(starts) and not clock):
        return _unknown(pin), "the capture of the switch pin is too short to show a period"
    return _cycles(pin, starts, ends, clock, 0), ""


def _pulses(pin: Signal, on_when_high: bool) -> tuple[Times, Times]:
    """When each whole pulse begins and ends."""
    low, top = finite_range(pin.values) or (0.0, 0.0)
    digital = is_binary(pin.values)
    if top <= low or (top < _LEAST_SWING and not digital):
        return pin.times[:0], pin.times[:0]
    if on_when_high or digital:
        falls, rises = _schmitt(pin.values, 0.3 * top, 0.5 * top)
        begin, end = (rises, falls) if on_when_high else (falls, rises)
    else:
        on, margin = _on_level(pin, top), min(0.2 * top, max(_ON_MARGIN, _ON_SHARE * top))
        begin, end = _schmitt(pin.values, on + margin, on + 1.5 * margin)
    end = end[end > begin[0]] if len(begin) else end[:0]
    begin = begin[: len(end)]
    if len(begin) and not (on_when_high or digital):
        real = _flies_back(pin, begin, end, top)
        begin, end = begin[real], end[real]
    return _edge_times(pin, begin), _edge_times(pin, end)


def _dips(pin: Signal) -> tuple[Indices, Indices]:
    """The first sample of each whole excursion into the lower half of the pin's swing, and the first after it."""
    low, top = finite_range(pin.values) or (0.0, 0.0)
    low = max(low, 0.0)
    if top - low < max(_LEAST_SWING, top / 2):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    falls, rises = _schmitt(pin.values, low + 0.4 * (top - low), low + 0.6 * (top - low))
    rises = rises[rises > falls[0]] if len(falls) else rises[:0]
    return falls[: len(rises)], rises


def _on_level(pin: Signal, top: float) -> float:
    """The drop across the conducting switch: the usual low late in a dip, when the undershoot has died away."""
    falls, rises = _dips(pin)
    if len(falls) < 2:
        return 0.0
    lows = np.fmin.reduceat(pin.values, np.column_stack(((falls + rises) // 2, rises)).ravel())[::2]
    lows = lows[lows < top / 3]
    return float(np.quantile(np.maximum(lows, 0), 0.25)) if len(lows) else 0.0


def _schmitt(values: Values, lower: float, upper: float) -> tuple[Indices, Indices]:
    """The first sample of each fall below `lower`, and of each rise above `upper`, in turn."""
    side = (values > upper).astype(np.int8) - (values < lower)
    entries = np.flatnonzero(np.diff(side, prepend=np.int8(0)))
    entries = entries[side[entries] != 0]
    flips = entries[1:][np.diff(side[entries]) != 0]
    return flips[side[flips] < 0], flips[side[flips] > 0]


def _flies_back(pin: Signal, begin: Indices, end: Indices, top: float) -> NDArray[np.bool_]:
    """Which dips end in a quick rise to the output, as the dips around them show it."""
    peaks = np.minimum(np.fmax.reduceat(pin.values, end), top)
    output = sliding_window_view(np.pad(peaks, _NEIGHBOURS, "edge"), 2 * _NEIGHBOURS + 1).max(axis=1)
    times = pin.times
    soon = np.searchsorted(times, times[end - 1] + (times[end] - times[begin]) // 3, side="right")
    soon = np.minimum(np.maximum(soon, end + 1), len(times) - 1)
    reached = np.fmax.reduceat(pin.values, np.column_stack((end, soon)).ravel())[::2]
    real: NDArray[np.bool_] = reached >= 0.6 * output
    return real


def _edge_times(pin: Signal, first_past: Indices) -> Times:
    """Midway between two samples, which is unbiased where an edge is quicker than the sampling."""
    after = pin.times[first_past]
    return after if pin.held else after - (after - pin.times[first_past - 1]) // 2


def _cycles(pin: Signal, starts: Times, ends: Times, clock: int, step: int) -> dict[str, Signal]:
    """Each cycle's figures hold from its start. One with no successor in four periods lasts one, then all is 0."""
    first, last = int(pin.times[0]), int(pin.times[-1])
    active = _ACTIVE_PERIODS * clock
    gaps = np.diff(starts, append=max(last, int(starts[-1]) if len(starts) else last)).astype(np.float64)
    stops = gaps > active
    periods = np.where(stops, clock, gaps)
    if len(starts) and not stops[-1]:  # the record ends in this cycle
        periods[-1] = periods[-2] if len(starts) > 1 else clock
    periods, widths = _dequantised(periods, step), _dequantised((ends - starts).astype(np.float64), step)
    figures = [np.ones(len(starts)), PS_PER_SECOND / periods, np.minimum(widths / periods, 1), widths / PS_PER_SECOND]
    rows = np.column_stack(figures)
    lead = int(starts[0]) - first if len(starts) else active + 1
    opening = np.zeros(4) if lead > active else rows[0] if lead <= 1.5 * periods[0] else np.full(4, np.nan)
    stopped = starts[stops]
    times = np.concatenate(([first], starts, stopped + clock, stopped + active))
    coasting = rows[stops] * [1, 0, 0, 1]  # SW_ON is the last pulse's width for as long as SW_ACTIVE holds
    rows = np.vstack((opening, rows, coasting, np.zeros_like(coasting)))
    order = np.argsort(times, kind="stable")
    times, rows = _without_gaps(pin, np.append(times[order], last), rows[np.append(order, order[-1])], active)
    return _held(pin, times, [np.ascontiguousarray(column) for column in rows.T])


def _dequantised(lengths: Values, step: int) -> Values:
    """Edges are placed to one sample. Where a length is that close to the mean of those around, that is better."""
    if not step or len(lengths) < 2:
        return lengths
    window = min(len(lengths), 2 * _NEIGHBOURS + 1)
    means = sliding_window_view(lengths, window).mean(axis=1)
    means = np.pad(means, (window // 2, (window - 1) // 2), "edge")
    return np.where(np.abs(means - lengths) <= step, means, lengths)


def _without_gaps(pin: Signal, times: Times, rows: Values, reach: int) -> tuple[Times, Values]:
    """A pulse may hide among unknown samples, so nothing is known for `reach` on either side of them."""
    missing = np.isnan(pin.values)
    if not missing.any():
        return times, rows
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    opens = np.maximum(pin.times[np.maximum(edges[::2] - 1, 0)] - reach, times[0])
    closes = pin.times[np.minimum(edges[1::2], len(missing) - 1)] + reach
    merged = np.union1d(times, np.concatenate((opens, closes[closes < times[-1]])))
    rows = rows[np.searchsorted(times, merged, side="right") - 1]
    rows[np.searchsorted(opens, merged, side="right") > np.searchsorted(closes, merged, side="right")] = np.nan
    return merged, rows
