"""Where a trace ran off the instrument's screen. Most instruments write the end of the range as if it were a reading.

It shows as a code on the converter's rail; a run at the channel's extreme with none of the noise that the rest has;
spikes that all end on that extreme; a slope that stops dead there; or a channel that never changes. A clamp in the
circuit can look the same, so the user may vouch for a channel. A run at zero is taken for a signal that is off.
"""

from enum import Enum, auto
from typing import Final

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from mpverify.captures.capture import Capture, Channel, finite_range
from mpverify.captures.formats.tables.instruments import PLAIN
from mpverify.captures.noise import FEWEST_SAMPLES, flickers, is_jittery, is_noisy, rms_noise
from mpverify.captures.timebase import sample_interval
from mpverify.core.trace import Signal, Values

_FEWEST_FLAT: Final = 4
_FEWEST_SPIKES: Final = 10
_FLATTER: Final = 3
"""A clipped run lasts at least this many times as long as the signal holds another value."""
_FLANK_CODES: Final = 6
_FLANK_LEVELS: Final = 9
_FLANK_SAMPLES: Final = 20_000
_RULED: Final = 0.002
"""A ruled flank keeps this near to its chord, as a part of its height."""
_SLOWING: Final = 0.75
"""A flank whose nearer half has less than this part of the slope of its farther half is rounding off by itself."""
_MOST_RUNS: Final = 20


class _Flank(Enum):
    """How a signal comes up to a flat run."""

    ABRUPT = auto()
    """In a jump, or not within the record."""
    ROUNDED = auto()
    """Ever more slowly, as a peak or a settling level does."""
    STRAIGHT = auto()
    """At full speed, on a ruled line."""
    CUT = auto()
    """At full speed, on a curve or on a converter's codes."""


def marked(channel: Channel) -> tuple[Signal, list[float]]:
    """The channel's signal with its clipped samples marked as over range, and the levels at which it clips."""
    signal = channel.signal
    if channel.rails and (found := _on_the_rails(signal, *channel.rails)):
        return found
    sampled = not (signal.held or channel.simulated) and sample_interval(signal)
    extremes = finite_range(signal.values) if sampled else None
    if not extremes or np.isinf(signal.values).any():
        return signal, []
    values = signal.values
    inside, levels = (values > extremes[0]) & (values < extremes[1]), []
    for level, beyond in zip(extremes, (-np.inf, np.inf), strict=True):
        at = signal.values == level
        if not level or np.count_nonzero(at) < _FEWEST_FLAT:
            continue
        runs = _runs(at)
        if len(long := runs[np.ptp(runs, axis=1) >= _FEWEST_FLAT]) and _is_clipped(channel, long, inside):
            at = np.pad(at[:-2] & at[1:-1] & at[2:], 1)  # a run's ends stay, to time the edges by
        elif len(runs) - len(long) < _FEWEST_SPIKES or not _piles_up(signal, level, inside):
            continue
        values = np.where(at, beyond, values)
        levels.append(level)
    return (evolve(signal, values=values, floor=extremes[0], ceiling=extremes[1]) if levels else signal), levels


def _is_clipped(channel: Channel, runs: NDArray[np.intp], inside: NDArray[np.bool_]) -> bool:
    """Whether the signal, as its samples `inside` its extremes show it, would not have made these flat `runs` itself.

    Where it has noise, a run must be too long for that; where it has little or none, a run must cut off a slope.
    """
    signal, values = channel.signal, channel.signal.values
    rest, usual = values[inside], 1 + np.ptp(_runs(inside[1:] & (values[1:] == values[:-1])), axis=1).max(initial=0)
    if is_jittery(rest) and (usual < len(rest) / 4 or flickers(rest)):  # ringing turns back too, but comes to rest
        longest, odd = np.ptp(runs, axis=1).max(), _FLATTER * usual
        if longest < min(odd, FEWEST_SAMPLES):
            return False
        stuck = longest >= max(odd, FEWEST_SAMPLES) and len(np.unique(rest[:: len(rest) // _FLANK_SAMPLES + 1])) > 2
        if (stuck or is_noisy(rest)) and (signal.interval or rms_noise(signal)):
            return True
    return not channel.rails and _stops_dead(signal, runs)


def _piles_up(signal: Signal, level: float, inside: NDArray[np.bool_]) -> bool:
    """Whether spikes end on `level` far more often than just short of it. Noise would have spread them."""
    if not (is_noisy(signal.values[inside]) and (rms := rms_noise(signal))):
        return False
    near = np.count_nonzero(inside & (np.abs(signal.values - level) <= _FLATTER * rms))
    return bool(np.count_nonzero(signal.values == level) > _FLATTER * near)


def _on_the_rails(signal: Signal, floor: float, ceiling: float) -> tuple[Signal, list[float]] | None:
    slack = (ceiling - floor) * 1e-9
    low, high = signal.values <= floor + slack, signal.values >= ceiling - slack
    if not (levels := [rail for rail, at in ((floor, low), (ceiling, high)) if at.any()]):
        return None
    values = np.where(low, -np.inf, np.where(high, np.inf, signal.values))
    return evolve(signal, values=values, floor=floor, ceiling=ceiling), levels


def _runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A row for each run of true samples: its first, and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _stops_dead(signal: Signal, runs: NDArray[np.intp]) -> bool:
    """Whether one of the flat `runs` of a quiet signal cuts off a slope that was going further.

    A ruled ramp or a jump up to a level is how people draw waveforms. It counts only as an instrument's brief peak.
    """
    values, lengths = signal.values, np.ptp(runs, axis=1)
    brief = signal.interval and lengths.sum() < len(values) / 4
    steps = np.abs(np.diff(values))
    least = _FLANK_CODES * steps.min(where=steps > 0, initial=np.inf)
    for first, stop in runs[np.argsort(-lengths)[:_MOST_RUNS]].tolist():
        level = float(values[first])
        way_in, way_out = (_flank(side, level, stop - first, least) for side in (values[:first][::-1], values[stop:]))
        if way_in is _Flank.CUT and len(values) >= FEWEST_SAMPLES:
            return True
        if brief and first and way_in is not _Flank.ROUNDED and way_out in (_Flank.STRAIGHT, _Flank.CUT):
            return True
    return False


def _flank(samples: Values, level: float, flat: int, least: float) -> _Flank:
    """The shape of `samples`, which lead away from a run of `flat` samples at `level`, by `least` or more."""
    away = np.abs(samples[: max(_FLANK_SAMPLES, 2 * flat)] - level)
    changes = np.flatnonzero(np.diff(away, prepend=0.0))
    changes = changes[np.logical_and.accumulate(np.diff(away[changes], prepend=0.0) > 0)]
    if len(changes) < 3 or away[changes[-1]] < least:
        return _Flank.ABRUPT
    nearer = away[: changes[max(len(changes) // 2, 2)] + 1]
    if np.abs(np.linspace(nearer[0], nearer[-1], len(nearer)) - nearer).max() <= _RULED * (nearer[-1] - nearer[0]):
        return _Flank.STRAIGHT
    changes = changes[:_FLANK_LEVELS]
    dwells, steps = np.diff(changes), np.diff(away[changes])
    if dwells.min() > 1 and flat < _FLATTER * dwells[0]:  # the top step of a staircase
        return _Flank.ABRUPT
    half = len(steps) // 2
    near, far = (steps[part].sum() / dwells[part].sum() for part in (slice(half), slice(half, None)))
    onward = away[changes[0]] <= 2 * steps[0] and away[changes[-1]] > 2 * away[changes[0]]
    return _Flank.ROUNDED if near < _SLOWING * far else _Flank.CUT if onward else _Flank.ABRUPT


def flat_level(channel: Channel) -> float | None:
    """The one level of an instrument's channel that never changes, unless its file shows that it was in range."""
    signal, values = channel.signal, channel.signal.values
    if channel.rails or signal.held or not signal.interval or len(values) < FEWEST_SAMPLES:
        return None
    return float(values[0]) if values[0] and np.isfinite(values[0]) and (values == values[0]).all() else None


def would_show_noise(capture: Capture) -> bool:
    """Whether a channel of this file that was on the screen would change at all. A noiseless one shows otherwise."""
    changing = [each for each in capture.channels if not each.signal.held and len(set(each.extremes or ())) > 1]
    noiseless = changing and not any(flickers(each.signal.values) for each in changing)
    return not (noiseless or capture.simulated or capture.dialect == PLAIN)


def off_the_screen(signal: Signal, level: float) -> Signal:
    """A signal that is flat at `level` as one that is over range throughout, away from zero."""
    beyond = np.full_like(signal.values, np.copysign(np.inf, level))
    return evolve(signal, values=beyond, floor=level, ceiling=level)
