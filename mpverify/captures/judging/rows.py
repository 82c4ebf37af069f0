"""A limit row's result, from the readings that its method takes in each excerpt."""

import math
import statistics
from collections.abc import Sequence
from functools import partial
from typing import Final

from attrs import evolve

from mpverify.captures.judging.conditions import stands_apart
from mpverify.captures.judging.excerpts import Excerpt, Excerpts, is_timed
from mpverify.captures.timebase import rate_for
from mpverify.core.results import Quantity, Readings, Result, Verdict
from mpverify.core.trace import Trace
from mpverify.core.units import format_quantity, format_time, seconds
from mpverify.language import tree
from mpverify.language.readback import describe
from mpverify.language.tree import Limit, Spec
from mpverify.monitor import Measurement, Reading, accept, acceptance, measure, needs, waveform
from mpverify.monitor.limits import UNREAD

_OF_AN_ANSWER: Final = ("settling time", "overshoot")


def row_result(spec: Spec, blank: Result, row: Limit, excerpts: Excerpts, asked: bool) -> Result:
    """`blank`, filled in from the row's readings. `asked` means that the user named the row."""
    method = row.method
    assert isinstance(method, tree.Threshold | tree.Delay | tree.Steady)
    measured = [(excerpt, _measure(spec, method, excerpt)) for excerpt in excerpts.found]
    taken, doubts = [], {}
    for excerpt, measurement in measured:
        readings = _readings(row, excerpt, measurement, asked)
        judge = partial(_verdict_on, row, method, excerpt, asked)
        if doubt := excerpt.doubter(method, judge).doubt(accept(row, readings)[0]):
            doubts[id(excerpt)] = doubt
        taken += [(excerpt, reading, measurement.message) for reading in readings]
    if not taken:
        excerpt, measurement = max(measured, key=lambda pair: (pair[1].step_unread, len(pair[1].readings)))
        why = measurement.message or "the record has no steps fine enough to find it"
        unreadable = excerpt.record.unknown.keys() & excerpt.trace.signals.keys()
        attempted = measurement.step_unread and (asked or stands_apart(spec, row))
        verdict = Verdict.INCONCLUSIVE if unreadable or attempted else Verdict.UNTESTED
        return evolve(blank, verdict=verdict, message=f"no reading: {excerpts.explained(excerpt, why)}")
    if not isinstance(method, tree.Threshold):
        taken += _unanswered(measured, [reading for _, reading, _ in taken])
    verdict, margin = accept(row, [reading for excerpt, reading, _ in taken if id(excerpt) not in doubts])
    in_doubt = bool(doubts) and verdict is not Verdict.FAIL
    deciding = [each for each in taken if (id(each[0]) in doubts) == in_doubt]
    excerpt, worst, note = min(deciding, key=lambda each: _badness(row, each[1]))
    remark = _remark(verdict, row, worst, excerpt)
    if in_doubt:
        verdict, margin, remark = Verdict.INCONCLUSIVE, None, doubts[id(excerpt)]
    elif verdict is Verdict.INCONCLUSIVE and any(math.isinf(each.high - each.low) for _, each, _ in taken):
        margin = None
    values = [reading.value for _, reading, _ in taken if not reading.is_blank]
    widths = [reading.high - reading.low for _, reading, _ in taken if math.isfinite(reading.high - reading.low)]
    message = "; ".join(filter(None, (_reads(worst, blank.unit), note, remark)))
    if worst.is_blank and not in_doubt:
        message = f"no reading: {note}"
    return evolve(
        blank,
        verdict=verdict,
        message=excerpts.explained(excerpt, message),
        readings=Readings(
            len(values), statistics.fmean(values), min(values), max(values), resolution=max(widths, default=0) or None
        )
        if values
        else None,
        margin=None if margin is None else Quantity(margin, "K" if row.dimension.celsius else blank.unit),
        triggers=len(values),
        strings=tuple(sorted({each.string for each, _, _ in taken if each.string is not None})),
        runs=len({id(each.record) for each, _, _ in taken}),
        waveform=waveform(row, excerpt.trace, excerpt.context, excerpt.string),
        log=tuple(
            each.logged(
                Verdict.INCONCLUSIVE if id(each) in doubts else accept(row, [reading])[0],
                None if reading.is_blank else reading.value,
            )
            for each, reading, _ in taken
        ),
    )


def _measure(spec: Spec, method: tree.Threshold | tree.Delay | tree.Steady, excerpt: Excerpt) -> Measurement:
    """The excerpt's readings. An output that ignores the part's enable has not settled at once: it is dead."""
    found = measure(method, excerpt.trace, excerpt.context, excerpt.string)
    if found.unmoved and isinstance(method, tree.Transient) and method.step and method.statistic in _OF_AN_ANSWER:
        for pin in needs(method.step.cause, excerpt.context, excerpt.string).intersection(spec.power.enables):
            dead = f"{describe(method.operand, excerpt.string)} does not answer {pin}, as if the part were dead"
            return Measurement((*found.readings, UNREAD), dead)
    return found


def _unanswered(
    measured: Sequence[tuple[Excerpt, Measurement]], taken: Sequence[Reading]
) -> list[tuple[Excerpt, Reading, str]]:
    """What would be no attempt at a reading on its own, but rules out a PASS beside the readings `taken`.

    That is a step that gave none, and a cause that went unanswered for longer than every delay seen.
    """
    found, longest = [], max(reading.high for reading in taken)
    for excerpt, measurement in measured:
        left_open = [UNREAD] if measurement.step_unread else []
        left_open += [
            each for each in measurement.readings if each.is_blank or longest < each.low < each.high == math.inf
        ]
        found += [(excerpt, each, measurement.message) for each in left_open if each not in taken]
    return found


def _readings(row: Limit, excerpt: Excerpt, measurement: Measurement, asked: bool) -> list[Reading]:
    telling = (reading for reading in measurement.readings if asked or _is_telling(row, reading))
    return [evolve(reading, high=reading.high + seconds(excerpt.edge_time)) for reading in telling]


def _verdict_on(
    row: Limit, method: tree.Threshold | tree.Delay | tree.Steady, excerpt: Excerpt, asked: bool, trace: Trace
) -> Verdict:
    return accept(row, _readings(row, excerpt, measure(method, trace, excerpt.context, excerpt.string), asked))[0]


def _is_telling(row: Limit, reading: Reading) -> bool:
    """Whether the record was an attempt at the reading. One jump over a threshold's whole band was none."""
    if isinstance(row.method, tree.Steady) or accept(row, [reading])[0] in (Verdict.PASS, Verdict.FAIL):
        return True
    if isinstance(row.method, tree.Delay):
        return math.isfinite(reading.high)
    least, greatest = acceptance(row)
    size = max(abs(end or 0) for end in (row.min, row.typ, row.max))
    return reading.high - reading.low <= (size / 4 if least is None or greatest is None else greatest - least)


def _badness(row: Limit, reading: Reading) -> tuple[int, float]:
    verdict, margin = accept(row, [reading])
    return verdict.rank, -math.inf if reading.is_blank else margin or 0.0


def _reads(reading: Reading, unit: str) -> str:
    value, low, high = (format_quantity(each, unit) for each in (reading.value, reading.low, reading.high))
    if low == high or not (math.isfinite(reading.low) or math.isfinite(reading.high)):
        return f"reads {value}"
    if math.isinf(reading.high) or math.isinf(reading.low):
        return f"reads over {low}" if math.isinf(reading.high) else f"reads under {high}"
    return f"reads between {low} and {high}"


def _remark(verdict: Verdict, row: Limit, reading: Reading, excerpt: Excerpt) -> str:
    if verdict is not Verdict.INCONCLUSIVE:
        return "a typical value is no limit" if verdict is Verdict.UNTESTED else ""
    interval = max(signal.interval or 0 for signal in excerpt.trace.signals.values())
    width = reading.high - reading.low
    if seconds(excerpt.edge_time) > width / 2:
        return f"its cause takes {format_time(excerpt.edge_time)} to cross the threshold's band: use a quicker edge"
    if not interval or not math.isfinite(width) or not is_timed(row.method):
        return "that straddles a limit"
    margin = max(abs(accept(row, [reading])[1] or 0), width / 20)  # the bracket narrows in step with the interval
    rate = rate_for(interval * margin / width)
    return f"that straddles a limit, with samples {format_time(interval)} apart: sample at {rate} or faster"
