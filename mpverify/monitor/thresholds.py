"""The level of a control at which an event comes about, from a staircase, a ramp or a single step.

A falling control is negated, so that everything here rises.
"""

import math
from typing import Final

import numpy as np
from attrs import frozen

from mpverify.core.units import format_time
from mpverify.language.tree import SignalRef, Threshold
from mpverify.monitor import evidence
from mpverify.monitor.limits import Measurement, Reading
from mpverify.monitor.lines import Line
from mpverify.monitor.record import RuleView
from mpverify.monitor.stretches import Stretches, Truth
from mpverify.monitor.waves import Wave
from mpverify.monitor.windows import highest_held

MOST_ONSETS: Final = 1000


@frozen
class _Trip:
    """The control had held `low` without the event, and had got to `high` when it came."""

    cell: int
    low: float
    high: float


def measure(method: Threshold, record: RuleView) -> Measurement:
    ref = method.control
    name = ref.on(record.string) if isinstance(ref, SignalRef) else ref.name
    control = record.signal(name, held=not isinstance(ref, SignalRef))
    control = control if method.rising else -control
    event, dwell = record.holds(method.event), record.duration(method.dwell)
    absent = event.negated(record.first, record.stop)
    if len(absent.sure.lasting(dwell)) > MOST_ONSETS:
        return Measurement((), f"the event comes and goes more than {MOST_ONSETS} times: filter the signals")
    trips = _trips(record, control, event, dwell)
    onset = f"it comes about that {evidence.words(record, method.event)}"
    if method.kind == "hysteresis":
        readings = _hysteresis(trips, _trips(record, -control, absent, dwell))
        wanted = f"{name} going there and back, past the level at which {onset}"
    else:
        readings = tuple(
            Reading(trip.low, trip.low, trip.high) if method.rising else Reading(-trip.low, -trip.high, -trip.low)
            for trip in trips
        )
        steps = f", {format_time(dwell)} a step," if dwell else ""
        wanted = f"{name} {'rising' if method.rising else 'falling'}{steps} until {onset}"
    bounded = readings and all(math.isfinite(reading.high - reading.low) for reading in readings)
    return Measurement(readings, "" if bounded else f"the record does not show {wanted}")


def _trips(record: RuleView, control: Wave, event: Truth, dwell: int) -> list[_Trip]:
    absent = event.negated(record.first, record.stop).sure.lasting(dwell)
    earliest, latest = event.certain_onsets(record.first)
    trips = []
    for index in np.isin(absent.ends, earliest).nonzero()[0]:
        start, end = int(absent.starts[index]), int(absent.ends[index])
        onset = int(latest[earliest.searchsorted(end)])
        if trip := _trip(record, control, start >> 1, end >> 1, onset, dwell):
            trips.append(trip)
    if len(absent) and absent.ends[-1] == record.stop:
        start, end = int(absent.starts[-1]) >> 1, record.trace.end
        held = _furthest_held(control.low, start, end, dwell)
        # An event that has ended may have done so for another reason, unless the control then made a fresh approach.
        approached = start == record.start or held > -_furthest_held(-control.high, start, end, dwell)
        if math.isfinite(held) and approached and all(held > trip.high for trip in trips):
            trips.append(_Trip(record.stop, held, math.inf))
    return trips


def _trip(record: RuleView, control: Wave, start: int, end: int, onset: int, dwell: int) -> _Trip | None:
    """What an onset shows, the event being absent from `start` to `end`; None unless the control led to it."""
    end -= record.interval
    low = _furthest_held(control.low, start, end, dwell)
    if not math.isfinite(low):
        return None
    stop = min(2 * ((onset >> 1) + record.interval) + 1, record.stop)
    lately = control.high.greatest(Stretches.between(2 * (end - dwell), stop))
    before = control.low.greatest(Stretches.between(2 * start, max(2 * (end - dwell), 2 * start + 1)))
    if lately < low:
        return None  # the control had turned back
    high = control.high.greatest(Stretches.between(2 * start, stop))
    if lately - before <= before - low:
        # It had stood at its last level, ripple aside, for longer than a dwell. That level caused the event, late.
        ripple = high - low if math.isfinite(high) else 0.0
        arrival = control.low.above(low - ripple, strict=False).first_inside(np.array([2 * start]))[0]
        low = _furthest_held(control.low, start, min(int(arrival) >> 1, end), dwell)
    return _Trip(onset, low, high) if math.isfinite(low) else None


def _furthest_held(line: Line, start: int, end: int, dwell: int) -> float:
    """The highest level that `line` kept for a whole `dwell` between two times."""
    if end - start < max(dwell, 1):
        return -math.inf
    if not dwell:
        return line.greatest(Stretches.between(2 * start, 2 * end))
    return highest_held(line.between(start, end), dwell)


def _hysteresis(there: list[_Trip], back: list[_Trip]) -> tuple[Reading, ...]:
    """The distance from each trip to the release that follows it. Levels on the way back are negated."""
    readings = []
    for trip, limit in zip(there, [*(trip.cell for trip in there[1:]), math.inf], strict=False):
        if release := next((each for each in back if trip.cell < each.cell <= limit), None):
            low, high = trip.low + release.low, trip.high + release.high
            readings.append(Reading((low + high) / 2 if math.isfinite(high) else low, low, high))
    return tuple(readings)
