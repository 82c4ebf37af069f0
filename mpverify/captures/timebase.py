"""Time axes: picoseconds from seconds, one run out of several, and an instrument's fixed interval."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Final

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.trace import Signal, Times, Values
from mpverify.core.units import PS_PER_SECOND, format_quantity, format_time, picoseconds

MAX_SECONDS: Final = 2_000_000
"""Either side of zero: sums of such times still fit in 64 bits of picoseconds."""

_FLOAT_DIGITS: Final = 15
_SAMPLED_ROWS: Final = 1_000_000
_FEWEST_TICKS: Final = 20


def to_picoseconds(path: Path, times: Values, unit: float = 1.0) -> Times:
    """`times`, which are in order and in units of `unit` seconds. A time of up to 15 digits comes out exactly."""
    first, last = float(times[0]) * unit, float(times[-1]) * unit
    reach = max(abs(first), abs(last))
    if not reach <= MAX_SECONDS:
        raise too_late(path, reach)
    if 0 < (last - first) * PS_PER_SECOND < (len(times) - 1) / 2:
        message = "the samples are less than 1 ps apart, which is the finest time that can be held"
        raise error(
            "time-too-fine", message, Span(str(path)), "if the time column is in another unit, give --time-unit"
        )
    grain = 10 ** max(0, math.ceil(math.log10(reach * PS_PER_SECOND or 1)) - _FLOAT_DIGITS)
    scaled = times * (unit * PS_PER_SECOND / grain)
    whole: Times = np.rint(scaled, out=scaled).astype(np.int64)
    whole *= grain
    return whole


def too_late(path: Path, reach: float) -> InputError:
    message = f"the time axis reaches {reach:.3g} s, past the limit of {MAX_SECONDS:,} s"
    return error("time-too-large", message, Span(str(path)), "if the time column is in another unit, give --time-unit")


def not_time(span: Span, axis: str) -> InputError:
    help = "only a transient record can be judged; if a column does hold time, name it with --time"
    return error("not-time", f"this is a sweep of {axis}, not of time", span, help)


def choose_run(path: Path, count: int, run: int | None, where: Span | None = None) -> int:
    """The index of the run that the user asked for. With several, there is no default."""
    if run is None and count > 1:
        message = f"the file holds {count} runs or segments, each with its own time axis"
        raise error("several-runs", message, where or Span(str(path)), f"choose one with --run 1 to --run {count}")
    if run is not None and not 1 <= run <= count:
        raise error("no-such-run", f"there is no run {run}: the file holds {count}", Span(str(path)))
    return (run or 1) - 1


def one_run(path: Path, times: Values, run: int | None, locate: Callable[[int], Span]) -> slice:
    """The rows of one run. Time may go back only to start again from about where the first run did."""
    if (infinite := np.flatnonzero(~np.isfinite(times))).size:
        raise error("bad-time", "this sample has no time", locate(int(infinite[0])))
    starts = np.flatnonzero(times[1:] < times[:-1]) + 1
    for row, previous in zip(starts.tolist(), [0, *starts.tolist()], strict=False):
        before, now = float(times[row - 1]), float(times[row])
        restarts = row - previous > 1 and row + 1 < len(times) and now - times[0] <= (before - times[0]) / 100
        if not restarts:
            message = f"time runs backwards, from {before:.12g} to {now:.12g}"
            raise error("time-backwards", message, locate(row), "sort the rows by time, or remove the stray one")
    bounds = [0, *starts.tolist(), len(times)]
    where = locate(bounds[1]) if starts.size and run is None else None
    index = choose_run(path, len(bounds) - 1, run, where)
    return slice(bounds[index], bounds[index + 1])


def fixed_interval(times: Times) -> int | None:
    """The step between distinct times, if nearly all steps are alike to within the jitter of printing them."""
    steps = np.diff(times[:_SAMPLED_ROWS])
    steps = steps[steps > 0]
    if not steps.size:
        return None
    usual = steps[np.abs(steps / np.median(steps) - 1) <= 0.5]
    return round(float(usual.mean())) if usual.size >= 0.9 * steps.size else None


def sample_interval(signal: Signal) -> int | None:
    """The time between a signal's samples, if its instrument says so or they are evenly spaced."""
    return signal.interval or (None if signal.held else fixed_interval(signal.times))


@frozen(eq=False)
class Axis:
    """The times of a table's rows."""

    times: Times
    interval: int | None = None
    """None where the samples are taken as exact."""
    jumps: NDArray[np.intp] = field(factory=lambda: np.empty(0, np.intp))
    """The rows before which others are missing. `times` has an instant more for each."""
    warnings: tuple[str, ...] = ()

    def padded(self, values: Values) -> Values:
        """A column with an unknown sample in each jump."""
        return np.insert(values, self.jumps, np.nan) if self.jumps.size else values


def plain_axis(times: Times, *, logged: bool = False) -> Axis:
    """The axis of a table that names no instrument. It is exact, unless the times were printed with too few digits.

    That shows in evenly taken rows, which then share a time, or are two lengths of step apart that differ in the last
    digit. Two rows to a time are no sign of it where that is usual: they are the ends of a vertical edge.
    Even rows that were `logged` by the clock are an instrument's samples, too.
    """
    steps = np.diff(times[:_SAMPLED_ROWS])
    ticks = steps[steps > 0]
    if len(ticks) < 2:
        return Axis(times)
    tick, crowd, long = int(ticks.min()), len(steps) / len(ticks), len(ticks) >= _FEWEST_TICKS
    if np.mean(ticks == tick) >= 0.8 and (crowd > 2.5 or (long and _is_digit(tick) and _evenly_crowded(steps))):
        first, stop = times.searchsorted(times), times.searchsorted(times, "right")
        spread = times + ((np.arange(len(times)) - first) / (stop - first) * tick).astype(np.int64)
        note = f"times are printed only to {format_time(tick)}, so rows that share one were spread over it"
        return Axis(spread, tick, warnings=(note,))
    digit = int(ticks.max()) - tick
    if long and crowd == 1 and _is_digit(digit) and tick <= 10 * digit and _is_even(times[:_SAMPLED_ROWS], digit):
        return Axis(times, digit, warnings=(f"times are printed only to {format_time(digit)}",))
    return Axis(times, fixed_interval(times) if logged and crowd == 1 else None)


def _is_digit(picoseconds: int) -> bool:
    return str(picoseconds).rstrip("0") == "1"


def _is_even(times: Times, within: int) -> bool:
    return bool(np.abs(np.linspace(times[0], times[-1], len(times)) - times).max() <= within)


def _evenly_crowded(steps: Times) -> bool:
    """Whether rows share times as those of a steady logger do, and too often for the edges of a table of steps."""
    shared = steps == 0
    two_by_two = (shared[1:] != shared[:-1]).all()
    return bool(shared.mean() > 0.1 and not two_by_two and _is_even(np.cumsum(steps), 2 * int(steps[~shared].min())))


def instrument_axis(times: Times, stated: float | None) -> Axis:
    """The axis of an instrument that samples at a fixed interval, which its settings may have `stated`."""
    steps = np.diff(times)
    if steps.size and steps.min() == 0 and (coarsest := int(steps.max())):
        if stated and stated * len(times) < MAX_SECONDS:
            even = times[0] + np.rint(np.arange(len(times)) * (stated * PS_PER_SECOND)).astype(np.int64)
            if np.abs(even - times).max() <= coarsest:
                note = f"times are printed too coarsely, and were rebuilt at {format_quantity(stated, 's')} a row"
                return Axis(even, max(1, picoseconds(stated)), warnings=(note,))
        return Axis(times, coarsest, warnings=("some rows share a time, as in peak-detect mode; every value was kept",))
    interval = fixed_interval(times)
    if not interval or not (jumps := np.flatnonzero(steps > 2.5 * interval) + 1).size:
        return Axis(times, interval)
    note = f"rows are missing in {jumps.size} place(s); the signals are unknown there"
    return Axis(np.insert(times, jumps, times[jumps - 1] + interval), interval, jumps, (note,))


def rate_for(interval: float) -> str:
    """The sample rate that puts samples `interval` picoseconds apart, such as `12 MS/s`."""
    return format_quantity(PS_PER_SECOND / max(interval, 1), "Hz", 2).replace("Hz", "S/s")
