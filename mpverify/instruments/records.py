"""What the instruments showed, as signals that carry their own uncertainty.

Beside each signal's best estimate go the lowest and the highest that it may have been, given the instrument's accuracy,
its noise and the time between samples; and the calmest, since noise adds to any swing. A verdict counts only if it is
the same on all of them.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, pairwise
from typing import Final

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from mpverify.captures import noise, switching
from mpverify.captures.conditioning import with_hysteresis
from mpverify.core.trace import Signal, Times, Values
from mpverify.core.units import PS_PER_SECOND, picoseconds
from mpverify.instruments.roles import Acquired, InstrumentFault
from mpverify.instruments.wiring import Route
from mpverify.language.tree import Switch
from mpverify.monitor import mean_between

BEST, LOWEST, HIGHEST, CALMEST = range(4)
OFFSET_SHARE: Final = 0.25
"""An oscilloscope's accuracy is a part of the level. Its offset may be out by this much of that part of the screen."""
METER_OFFSET: Final = 10e-6
_CALMED_OVER: Final = 25
_CALM_BAND: Final = 3
"""Twice the reach of the noise, and half as much again, since few codes give only a rough figure for that."""
_FILTERED: Final = 8
"""Means of fewer samples are of something fast, which is left as it was seen."""
_ON_THE_EDGE: Final = 0.1
"""A sample that is within this part of an interval before an edge may already show what that has caused."""
_THINNED: Final = 32
_QUIET_RUN: Final = 64
_QUIET_SHARE: Final = 0.032
"""Of the screen: eight codes of an 8-bit converter."""
_FAR_OFF: Final = 1e6
"""What stands for a clipped level, in the signal's unit or in volts, whichever is further."""
_SKEW: Final = picoseconds(1e-6)
"""Between two instruments on one trigger."""


@frozen(eq=False)
class BoundedSignal:
    """One signal over some of a run, in picoseconds from the run's first step."""

    times: Times
    values: Values
    """A row each for `BEST`, `LOWEST`, `HIGHEST` and `CALMEST`."""
    held: bool = False
    step: int = 0
    """The time between the samples that it was made from."""

    @classmethod
    def level(cls, span: tuple[int, int], value: float, error: float = 0.0) -> "BoundedSignal":
        return cls(np.array(span), np.repeat(_column(value, error), 2, axis=1))

    @classmethod
    def joined(cls, parts: Sequence["BoundedSignal"]) -> "BoundedSignal":
        times, values = np.concatenate([each.times for each in parts]), np.hstack([each.values for each in parts])
        return cls(times, values, any(each.held for each in parts))

    @property
    def is_exact(self) -> bool:
        return bool(np.array_equal(self.values[LOWEST], self.values[HIGHEST], equal_nan=True))

    def signal(self, row: int, origin: int, unit: str, share: float = 1.0) -> Signal:
        """That `share` of the way from the best estimate to `row`."""
        times, values = self.times - origin, self.values[row]
        if share < 1 and unit != "logic":
            values = self.values[BEST] + share * (values - self.values[BEST])
        if self.held:
            kept = np.diff(values, prepend=np.inf) != 0
            kept[-1] = True
            times, values = times[kept], values[kept]
        return Signal(times, values, self.held, unit)

    def at(self, times: Times, row: int = BEST) -> Values:
        if self.held:
            return np.asarray(self.values[row, np.maximum(self.times.searchsorted(times, "right") - 1, 0)])
        return np.asarray(np.interp(times, self.times, self.values[row]))

    def mean(self, start: int, end: int, row: int = BEST) -> float:
        return mean_between(Signal(self.times, self.values[row], self.held), start, end)


@frozen
class Programmed:
    """What a source was told to put on a pin. None is no source, or a square wave whose phase is not known."""

    instants: Sequence[int]
    levels: Sequence[float | None]
    edge: int = 0
    accuracy: float = 0.0


def clipped_ends(acquired: Acquired) -> tuple[bool, bool]:
    """Whether it reaches the bottom of the screen, and the top."""
    low, high = _usable(acquired)
    return bool(np.nanmin(acquired.volts) <= low), bool(np.nanmax(acquired.volts) >= high)


def averaged(
    acquired: Acquired,
    route: Route,
    span: tuple[int, int],
    mean: float,
    accuracy: float,
    edges: Collection[int],
    *,
    glitches: bool = True,
) -> BoundedSignal:
    """The stretch `span` of a channel, in means over `mean` seconds. One that is clipped is known only on one side.

    No mean reaches across one of the bench's own `edges`, so that a response is never smeared to before its cause.
    With `glitches`, the lowest and the highest take in any sample that stands clear of the noise and the ripple.
    """
    first, volts = _within(acquired, span)
    step, size = acquired.interval * PS_PER_SECOND, max(1, round(mean / acquired.interval))
    instants = np.array(sorted(edges), np.int64)
    after = np.ceil((instants - first) / step - _ON_THE_EDGE).astype(np.intp)
    cuts, which = np.unique(after, return_index=True)
    inside = (cuts > 0) & (cuts < len(volts))
    cuts, instants = cuts[inside], instants[which][inside]
    ends = pairwise([0, *cuts.tolist(), len(volts)])
    starts = np.concatenate([np.arange(start, max(end - size // 2, start + 1), size) for start, end in ends])
    counts = np.diff(starts, append=len(volts))
    means = np.add.reduceat(volts, starts) / counts

    scatter, height = np.abs(np.diff(means)), acquired.screen[1] - acquired.screen[0]
    rms = float(np.median(scatter[np.isfinite(scatter)])) / 0.95 if np.isfinite(scatter).any() else 0.0
    rms = min(rms * math.sqrt(size), height / 100)  # of one sample; more than that is the signal's own doing
    stray = noise.reach(rms, len(means) + 1) / np.sqrt(counts)
    if rms and size >= _FILTERED and len(means) >= noise.FEWEST_SAMPLES:
        # A level stretch is known better than any one of its means.
        calm = noise.without_noise(Signal(starts, means), rms / math.sqrt(size), _CALMED_OVER).values
        means, stray = calm, np.where(calm == means, stray, stray / 3)
    error = accuracy * (np.abs(means) + OFFSET_SHARE * height) + stray
    last_before = starts.searchsorted(cuts) - 1
    near = np.stack([np.r_[means[0], means[:-1]], means, np.r_[means[1:], means[-1]]])
    near[2, last_before] = means[last_before]
    rows = np.stack([means, near.min(axis=0) - error, near.max(axis=0) + error, _calmest(starts, means, stray)])
    least, most = np.minimum.reduceat(volts, starts), np.maximum.reduceat(volts, starts)
    if glitches:
        clear = max(noise.reach(rms, len(volts) + 1), _QUIET_SHARE * height / 2) + float(np.median(most - least))
        rows[LOWEST] = np.where(least < rows[LOWEST] - clear, least, rows[LOWEST])
        rows[HIGHEST] = np.where(most > rows[HIGHEST] + clear, most, rows[HIGHEST])
    low, high = _usable(acquired)
    gain = route.scale.times / route.scale.over
    far = _FAR_OFF / min(abs(gain), 1.0)
    rows[LOWEST, least <= low], rows[HIGHEST, most >= high] = -far, far
    rows = rows * gain + route.scaled(0.0)
    rows[LOWEST:CALMEST] = np.sort(rows[LOWEST:CALMEST], axis=0)

    # At each edge the signal steps from one mean to the next, which keeps both a pulse's width and its area.
    centres = np.clip((first + (starts + (counts - 1) / 2) * step).astype(np.int64), *span)
    places = np.r_[0, last_before + 1, last_before + 1, len(means)]
    times = np.insert(centres, places, np.r_[span[0], instants, instants, span[1]])
    added = np.hstack([rows[:, :1], rows[:, last_before], rows[:, last_before + 1], rows[:, -1:]])
    return BoundedSignal(np.maximum.accumulate(times), np.insert(rows, places, added, axis=1), step=round(size * step))


def _calmest(places: Times, means: Values, stray: Values) -> Values:
    """A signal that noise of up to `stray` could have made into `means`, and that moves only when it must."""
    settled = np.r_[means[:_CALMED_OVER].mean(), means[1:]]
    return with_hysteresis(Signal(places, settled), _CALM_BAND * float(np.median(stray))).values


def sliced(acquired: Acquired, route: Route, span: tuple[int, int]) -> BoundedSignal:
    """A logic signal. Each edge lies between two samples, and is taken to be at the later."""
    assert route.scale.threshold
    first, volts = _within(acquired, span)
    above = (volts > route.unscaled(route.scale.threshold[0])) == (route.scale.times / route.scale.over > 0)
    state, step = above != route.scale.active_low, acquired.interval * PS_PER_SECOND
    flips = np.flatnonzero(state[1:] != state[:-1])
    instants = (first + np.stack([flips, flips + 1], axis=1).ravel() * step).astype(np.int64)
    best = np.r_[state[0], np.stack([state[flips], state[flips + 1]], axis=1).ravel(), state[-1]].astype(np.float64)
    rows = np.tile(best, (4, 1))
    rows[LOWEST, 1:-1:2], rows[HIGHEST, 1:-1:2] = 0, 1
    return BoundedSignal(np.r_[span[0], np.clip(instants, *span), span[1]], rows, held=True, step=round(step))


def cycles(
    acquired: Acquired, route: Route, span: tuple[int, int], switch: Switch, fastest: float | None
) -> tuple[dict[str, BoundedSignal], str]:
    """SW_ACTIVE and its like from the switch pin, and why they are unknown if they are."""
    first, volts = _within(acquired, span)
    step, volts = picoseconds(acquired.interval), _quieted(volts, acquired.screen)
    times = (first + np.arange(len(volts)) * (acquired.interval * PS_PER_SECOND)).astype(np.int64)
    pin = Signal(times, route.scaled(0.0) + volts * np.float64(route.scale.times / route.scale.over), interval=step)
    derived, trouble = switching.switch_signals(pin, on_when_high=switch.on_when_high, fastest=fastest)
    frequency = derived["SW_FREQ"].values
    errors: Mapping[str, Values | float] = {  # one sample's worth, but a period is measured over its neighbours too
        "SW_ACTIVE": 0.0,
        "SW_FREQ": frequency**2 * acquired.interval / 8,
        "SW_DUTY": frequency * acquired.interval,
        "SW_ON": np.sign(frequency) * acquired.interval,
    }
    found = {}  # each edge is put a sample late, so that none comes before its cause
    for name, signal in derived.items():
        rows = np.stack([signal.values, signal.values - errors[name], signal.values + errors[name], signal.values])
        found[name] = BoundedSignal(np.r_[span[0], np.clip(signal.times[1:-1] + step, *span), span[1]], rows, held=True)
    return found, trouble


def _quieted(volts: NDArray[np.float32], screen: tuple[float, float]) -> NDArray[np.float32]:
    """With each run of samples that is only noise at its mean, or a pin that idles at a low supply would chatter."""
    quiet = volts.copy()
    runs = quiet[: len(quiet) // _QUIET_RUN * _QUIET_RUN].reshape(-1, _QUIET_RUN)
    is_noise = np.ptp(runs, axis=1) < _QUIET_SHARE * (screen[1] - screen[0])
    runs[is_noise] = runs[is_noise].mean(axis=1, keepdims=True)
    return quiet


def refined(coarse: BoundedSignal, fine: BoundedSignal) -> BoundedSignal:
    """One current from two channels: `coarse` shows all of it, and `fine` its microamperes, clipping at the rest.

    It lies where both allow it to. Where they contradict each other, it may be anywhere that either puts it.
    """
    twice = np.diff(fine.times) == 0  # at an edge, the first of two samples is of the time before it
    times = fine.times - np.r_[twice, False] + np.r_[False, twice]
    wide, near = np.stack([coarse.at(times, row) for row in range(len(coarse.values))]), fine.values
    low, high = np.maximum(wide[LOWEST], near[LOWEST]), np.minimum(wide[HIGHEST], near[HIGHEST])
    rows = np.where(near[HIGHEST] - near[LOWEST] < (wide[HIGHEST] - wide[LOWEST]) / 2, near, wide).clip(low, high)
    rows[LOWEST], rows[HIGHEST] = low, high
    either = wide.copy()
    either[LOWEST], either[HIGHEST] = np.minimum(wide[LOWEST], near[LOWEST]), np.maximum(wide[HIGHEST], near[HIGHEST])
    return evolve(fine, values=np.where(low <= high, rows, either))


def thinned(bounded: BoundedSignal) -> BoundedSignal:
    """With two samples for each stretch that moves by much less than its uncertainty, and bounds that take it all in.

    That keeps how it compares with any level, but not its ripple or its slope.
    """
    count = len(bounded.times) // _THINNED
    if bounded.held or not count:
        return bounded
    values, kept = bounded.values.copy(), np.ones(len(bounded.times), bool)
    blocks = values[:, : count * _THINNED].reshape(len(values), count, _THINNED)
    least, most = blocks.min(axis=2), blocks.max(axis=2)
    quiet = np.flatnonzero((most - least).max(axis=0) < (least[HIGHEST] - most[LOWEST]) / 1.5)
    levels = blocks[:, quiet].mean(axis=2)
    levels[LOWEST], levels[HIGHEST] = least[LOWEST, quiet], most[HIGHEST, quiet]
    values[:, quiet * _THINNED] = values[:, (quiet + 1) * _THINNED - 1] = levels
    kept[quiet[:, None] * _THINNED + np.arange(1, _THINNED - 1)] = False
    return evolve(bounded, times=bounded.times[kept], values=values[:, kept])


def as_programmed(
    told: Programmed, span: tuple[int, int], seen: BoundedSignal | None, error: float = 0.0
) -> BoundedSignal:
    """A pin at the levels that it was `told`, give or take `error`, except where the capture shows otherwise.

    A source is set more finely than an oscilloscope can see. But it counts only while the capture agrees with it, so a
    lead that is off, a supply that sags and a diode that blocks all show as they were.
    """
    first = max(int(np.searchsorted(told.instants, span[0], "right")) - 1, 0)
    instants = [span[0], *(instant for instant in told.instants[first + 1 :] if instant < span[1]), span[1]]
    blur = 2 * seen.step if seen else 0
    times: list[Sequence[int] | Times] = []
    columns: list[Values] = []
    if seen and told.edge and first and told.instants[first] == span[0]:  # the record opens on an edge
        times, columns = [[span[0]]], [seen.values[:, :1]]
    for number, (start, end) in enumerate(pairwise(instants)):
        level, before = told.levels[first + number], told.levels[max(first + number - 1, 0)]
        inner, rows = _stretch(level, told.accuracy, error, seen, (start + told.edge + blur, end - blur), (start, end))
        arrival = start
        if columns:  # an edge, of which the pin follows only the part between where it was and where it goes
            was, edge, shares = columns[-1][:, -1:], min(told.edge, end - start), (0.0, 0.0)
            if level is not None and before is not None and level != before:
                parts = ((value - before) / (level - before) for value in (was[BEST, 0], rows[BEST, 0]))
                shares = tuple(sorted(np.clip(np.nan_to_num(list(parts)), 0, 1)))
            times.append([start + round(edge * shares[0])])
            columns.append(was)
            arrival = start + round(edge * shares[1])
        times.append([arrival, *np.maximum(inner, arrival)] if len(inner) else [arrival])
        columns.append(np.hstack([rows[:, :1], rows]) if len(inner) else rows)
    times.append([span[1]])
    columns.append(columns[-1][:, -1:])
    return BoundedSignal(np.fromiter(chain(*times), np.int64), np.hstack(columns))


def logic_as_programmed(told: Programmed, span: tuple[int, int], seen: BoundedSignal) -> BoundedSignal:
    """A logic input as it was `told`, if the capture agrees for all but the time that its edges leave in doubt."""
    ideal = evolve(as_programmed(told, span, None), held=True)
    times = np.union1d(ideal.times, seen.times)
    differs = (ideal.at(times) != seen.at(times))[:-1]
    return seen if np.diff(times)[differs].max(initial=0) > 3 * seen.step + _SKEW else ideal


def _stretch(
    level: float | None,
    accuracy: float,
    error: float,
    seen: BoundedSignal | None,
    inner: tuple[int, int],
    whole: tuple[int, int],
) -> tuple[Times, Values]:
    """The samples of one level that are clear of its edges; or no times and one column, if the level speaks for all."""
    exact = _column(math.nan if level is None else level, error)
    if seen is None:
        return np.empty(0, np.int64), exact
    rows = slice(*seen.times.searchsorted(inner))
    if level is None and rows.start >= rows.stop:
        rows = slice(*seen.times.searchsorted(whole))
    times, values = seen.times[rows], seen.values[:, rows]
    slack = accuracy * abs(exact[BEST, 0])
    agrees = (values[LOWEST] - slack <= exact[BEST]) & (exact[BEST] <= values[HIGHEST] + slack)
    return (times[:0], exact) if agrees.all() else (times, np.where(agrees, exact, values))


def variants(signals: Mapping[str, BoundedSignal], *, swings: bool = False) -> Iterator[dict[str, int]]:
    """The row to take of each signal: all low, all high, and then some of each, since a difference needs that.

    Up to four signals are each set against every other. More are strings, for which every second one will do.
    """
    doubtful = [name for name, each in signals.items() if not each.is_exact]
    for bits in {0: (), 1: (0,), 3: (0, 1, 2), 4: (0, 1, 2)}.get(len(doubtful), (0, 1)):
        for rows in ((LOWEST, HIGHEST), (HIGHEST, LOWEST)):
            yield {name: rows[bool(number & bits)] for number, name in enumerate(doubtful)}
    if swings and doubtful:
        yield dict.fromkeys(doubtful, CALMEST)


def metered(route: Route, volts: float, accuracy: float, span: tuple[int, int]) -> BoundedSignal:
    if threshold := route.scale.threshold:
        return evolve(
            BoundedSignal.level(span, (route.scaled(volts) > threshold[0]) != route.scale.active_low), held=True
        )
    error = (accuracy * abs(volts) + METER_OFFSET) * abs(route.scale.times / route.scale.over)
    return BoundedSignal.level(span, route.scaled(volts), error)


def _column(value: float, error: float) -> Values:
    return np.array([[value], [value - error], [value + error], [value]])


def _usable(acquired: Acquired) -> tuple[float, float]:
    low, high = acquired.screen
    return low + (high - low) / 500, high - (high - low) / 500


def _within(acquired: Acquired, span: tuple[int, int]) -> tuple[float, NDArray[np.float32]]:
    """The instant of the first sample in `span`, from whose start `acquired` counts its time, and all those samples."""
    origin, step = span[0] + acquired.start * PS_PER_SECOND, acquired.interval * PS_PER_SECOND
    first, stop = (math.ceil((instant - origin) / step) for instant in span)
    if first < -2 or stop > len(acquired.volts) + 2 or stop - first < 2:
        raise InstrumentFault("the oscilloscope's record does not cover the run: is its `points` too large?")
    return origin + max(first, 0) * step, acquired.volts[max(first, 0) : stop]
