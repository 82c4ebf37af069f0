"""Readings of a limit row from a trace. A record that does not show the quantity gives none."""

import math
from typing import assert_never

import numpy as np
from attrs import evolve

from mpverify.core.trace import Trace
from mpverify.core.units import PS_PER_SECOND, format_time, seconds
from mpverify.language.tree import Delay, Expr, Measured, Statistic, Steady, Threshold, Transient
from mpverify.monitor import evidence, thresholds, transients
from mpverify.monitor.inputs import Context, needs
from mpverify.monitor.limits import UNREAD, Measurement, Reading
from mpverify.monitor.record import RuleView, WindowNotFull
from mpverify.monitor.stretches import NEVER, NOWHERE, Spans, Stretches, Truth, intersection, union
from mpverify.monitor.waves import Wave
from mpverify.monitor.windows import time_inside


@np.errstate(all="ignore")  # infinities stand for unknown data, and are meant to spread
def measure(method: Measured, trace: Trace, context: Context, string: int | None) -> Measurement:
    """Every reading that `trace` gives by `method`, with x standing for `string`."""

    def record(*conditions: Expr | None, value: Expr | None = None) -> RuleView:
        return RuleView(trace, context, string, *conditions, value=value).once_full()

    try:
        match method:
            case Threshold():
                return thresholds.measure(method, record(method.event))
            case Delay():
                return _delay(method, record(method.cause, method.effect, method.step.cause if method.step else None))
            case Transient():
                cause = method.step.cause if method.step else None
                return transients.measure(method, record(cause, value=method.operand))
            case Steady() if method.power_in:
                sides = (evolve(method, operand=side, power_in=None) for side in (method.operand, method.power_in))
                return _efficiency(*(measure(side, trace, context, string) for side in sides))
            case Steady() if method.statistic.is_periodic:
                return _steady(method, record(method.scope, method.operand))
            case Steady():
                return _steady(method, record(method.scope, value=method.operand))
    except WindowNotFull as short:
        return Measurement((), str(short))


def _delay(method: Delay, record: RuleView) -> Measurement:
    cause, effect = record.holds(method.cause), record.holds(method.effect)
    earliest, latest = cause.certain_onsets(record.first)
    if method.step:
        applied = transients.applied(method.step, record).first_inside(latest) == latest
        earliest, latest = earliest[applied], latest[applied]
    if not len(latest):
        after = f", after {transients.step_words(method.step, record)}" if method.step else ""
        message = f"the record does not show the moment when {evidence.words(record, method.cause)}{after}"
        idle = transients.unanswered(method.step, record, latest, latest) if method.step else None
        return Measurement((), message, step_unread=idle is not None)
    hidden = NOWHERE  # the causes at whose onset the data does not say whether the effect already holds
    forestalled = NOWHERE  # those at whose onset it is known to
    if _is_pulse(method, record):
        ends = np.append(earliest[1:], record.stop) >> 1
    else:
        fresh = effect.maybe.first_inside(earliest - 1) >= latest
        known = effect.sure.first_inside(earliest - 1) < latest
        causes = Stretches(latest, cause.sure.following(latest)[1])
        hidden, forestalled = causes[~fresh & ~known], causes[known]
        earliest, latest = earliest[fresh], latest[fresh]
        if not len(latest):
            return _too_soon(method, record, (), int(causes.starts[0]))
        ends = cause.sure.following(latest)[1] >> 1

    soonest, certain = effect.maybe.first_inside(latest) >> 1, effect.sure.first_inside(latest) >> 1
    came, error = certain <= ends, record.interval
    values = np.where(came, certain, np.minimum(soonest, ends)) - (latest >> 1)
    lows = np.maximum(np.minimum(soonest, ends) - (latest >> 1) - error, 0)
    highs = certain - (earliest >> 1) + error
    rows = np.column_stack((values, lows, highs))[came] / PS_PER_SECOND
    readings = tuple(Reading(*row) for row in rows.tolist())
    if not came.all():  # a cause that ended unanswered says something only if it outlasted every delay seen
        lasted = ends - (latest >> 1) - error
        telling = ~came & (lasted > highs[came].max()) if readings else ~came
        if telling.any():
            index = np.where(telling, lows, -1).argmax()
            waited = int(values[index])
            message = f"after {format_time(waited)} it was still not so that {evidence.words(record, method.effect)}"
            if soonest[index] < ends[index]:
                message = evidence.unknown_data(record, 2 * int(soonest[index]))
            return Measurement((*readings, Reading(seconds(waited), seconds(int(lows[index])), math.inf)), message)
    if len(hidden := hidden.lasting(int(highs[came].max()) + 1)):
        return Measurement((*readings, UNREAD), evidence.unknown_data(record, int(hidden.starts[0])))
    answers = np.minimum(certain, ends)
    if method.step and (idle := transients.unanswered(method.step, record, latest >> 1, answers)) is not None:
        moment = f"the moment when {evidence.words(record, method.cause)}"
        return Measurement((*readings, UNREAD), f"the step at {format_time(idle)} gives no delay from {moment}")
    rests = cause.maybe.gaps(record.first, record.stop).lasting(int(lows[came].min()))  # a shorter one is chatter
    forestalled = forestalled[rests.first_inside(forestalled.starts - 2) < forestalled.starts]
    if len(forestalled := forestalled.lasting(int(highs[came].max()) + 1)):
        return _too_soon(method, record, readings, int(forestalled.starts[0]))
    return Measurement(readings)


def _too_soon(method: Delay, record: RuleView, readings: tuple[Reading, ...], cell: int) -> Measurement:
    """A measurement in which the cause that begins at `cell` finds its effect there before it."""
    message = f"when the cause begins at {format_time(cell >> 1)}, already {evidence.words(record, method.effect)}"
    return Measurement(readings, message, step_unread=True)


def _efficiency(given: Measurement, taken: Measurement) -> Measurement:
    if not (given.readings and taken.readings):
        return Measurement((), given.message or taken.message)
    (out,), (into,) = given.readings, taken.readings
    if into.low <= 0:
        return Measurement((), taken.message or "no power goes in")
    ends = [side / other for side in (out.low, out.high) for other in (into.low, into.high)]
    low, high = (-math.inf, math.inf) if any(map(math.isnan, ends)) else (min(ends), max(ends))
    return Measurement((Reading(out.value / into.value, low, high),), given.message or taken.message)


def _is_pulse(method: Delay, record: RuleView) -> bool:
    """Whether the effect is the cause's own end, as in `from EN to not EN`, so that the delay is a pulse's width."""
    ours, theirs = (needs(end, record.context, record.string) for end in (method.cause, method.effect))
    if not (ours <= theirs or theirs <= ours):  # one end may also name a supply, to take a part of it
        return False
    cause, effect = record.holds(method.cause).sure, record.holds(method.effect).sure
    return bool(len(effect)) and not intersection((cause, effect)).lengths.any()


def _steady(method: Steady, record: RuleView) -> Measurement:
    scope = record.holds(method.scope)
    if method.scope and not len(scope.sure):
        return Measurement((), f"the record does not show a time when {evidence.words(record, method.scope)}")
    if method.statistic.is_periodic:
        operand: Truth | Wave = record.holds(method.operand)
    else:
        operand = record.wave(record.value(method.operand, record.string))
    known = _known(operand, record)
    seen = intersection((scope.sure, known))
    if not len(seen):
        return Measurement((), evidence.unknown_data(record, int(scope.sure.starts[0])))
    has, wanted = int(seen.lengths.sum()), record.duration(method.length) if method.length else 0
    if has < wanted:
        return Measurement((), f"the record shows {format_time(has)} of the {format_time(wanted)} that a reading needs")

    # A peak could hide anywhere. An average is of the record from the first known value to the last.
    first, stop = int(known.starts[0]), int(known.ends[-1])
    sure, maybe = scope.sure.clipped(first, stop), scope.maybe.clipped(first, stop)
    if isinstance(operand, Truth):
        reading = _periodic(operand, sure, maybe, record.interval, duty=method.statistic is Statistic.DUTY)
    else:
        match method.statistic:
            case Statistic.MEAN:
                reading = _mean(operand, seen, sure, maybe)
            case Statistic.PEAK | Statistic.TROUGH:
                reading = _extreme(method, operand, scope)
            case Statistic.DUTY | Statistic.FREQUENCY | Statistic.COUNT | Statistic.RIPPLE | Statistic.SLOPE:
                raise AssertionError("these are read from a condition, or through a window")
            case _:
                assert_never(method.statistic)
    if reading is None:
        return Measurement((), f"the record has no whole period in which {evidence.words(record, method.operand)}")
    if not math.isfinite(reading.value):
        return Measurement((), evidence.unknown_data(record, first))
    return Measurement(
        (reading,), "" if math.isfinite(reading.high - reading.low) else evidence.unknown_data(record, first)
    )


def _known(operand: Truth | Wave, record: RuleView) -> Stretches:
    """Where anything at all is known of `operand`."""
    if operand.exact:
        return record.whole
    if isinstance(operand, Truth):
        return operand.unknown.gaps(record.first, record.stop)
    return union((operand.low.bounding(), (-operand.high).bounding())).clipped(record.first, record.stop)


def _extreme(method: Steady, wave: Wave, scope: Truth) -> Reading:
    """A peak or a trough. The resolver makes a ripple, a slope or a count into the peak of a window."""
    statistic = method.statistic
    assert statistic.is_extreme, statistic
    upright = wave if statistic.direction > 0 else -wave
    low, high = upright.low.greatest(scope.sure), upright.high.greatest(scope.maybe)
    value = low if math.isfinite(low) else high
    return Reading(value, low, high) if statistic.direction > 0 else Reading(-value, -high, -low)


def _mean(wave: Wave, seen: Stretches, sure: Stretches, maybe: Stretches) -> Reading:
    def bounds(where: Stretches) -> tuple[float, float]:
        if not where.lengths.any():
            return -(-wave.low).greatest(where), wave.high.greatest(where)
        means = [line.mean(Spans(where.starts >> 1, where.ends >> 1)) for line in wave.bounds]
        return means[0], means[-1]

    low, high = bounds(sure)
    value = next((end for end in ((low, high) if wave.exact else bounds(seen)) if math.isfinite(end)), math.nan)
    doubtful = intersection((maybe, sure.gaps(-NEVER, NEVER)))
    if length := int(doubtful.lengths.sum()):  # time that may be in scope could pull the mean either way
        share = length / int(maybe.lengths.sum())
        low = min(low, (1 - share) * low - share * (-wave.low).greatest(doubtful))
        high = max(high, (1 - share) * high + share * wave.high.greatest(doubtful))
    return Reading(min(max(value, low), high), low, high)


def _periodic(truth: Truth, sure: Stretches, maybe: Stretches, error: int, *, duty: bool) -> Reading | None:
    """The duty or frequency from the first rising edge to the last in each stretch of the scope."""
    rises = truth.certain_onsets(int(sure.starts[0]))[1]
    oldest, newest = rises.searchsorted(sure.starts, "right"), rises.searchsorted(sure.ends) - 1
    whole = newest > oldest
    if not whole.any():
        return None
    spans = Stretches(rises[oldest[whole]], rises[newest[whole]])
    periods, length = int((newest - oldest)[whole].sum()), int(spans.lengths.sum())
    if not length:
        return None
    doubtful = len(intersection((truth.unknown, maybe))) or maybe.lengths.sum() > sure.lengths.sum()
    if duty:
        value = (
            int((time_inside(truth.sure, spans.ends >> 1) - time_inside(truth.sure, spans.starts >> 1)).sum()) / length
        )
        spread = 1.0 if doubtful else periods * error / length
        return Reading(value, max(0.0, value - spread), min(1.0, value + spread))
    cycles, spread = periods * PS_PER_SECOND, len(spans) * error
    if doubtful or spread >= length:
        return Reading(cycles / length, 0.0, math.inf)
    return Reading(cycles / length, cycles / (length + spread), cycles / (length - spread))
