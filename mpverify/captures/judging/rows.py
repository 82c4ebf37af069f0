"""A limit row's result, from the readings that its method takes in each excerpt."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Final

import numpy as np
from attrs import evolve, frozen

from mpverify.captures import noise
from mpverify.captures.judging.conditions import stands_apart
from mpverify.captures.judging.doubts import CaptureFlaws, doubt_words
from mpverify.captures.judging.excerpts import Excerpt, Excerpts
from mpverify.captures.mapping import ripple_frequency
from mpverify.captures.timebase import rate_for, sample_interval
from mpverify.core.results import Quantity, Result, Verdict
from mpverify.core.trace import Trace
from mpverify.core.units import format_quantity, format_time, picoseconds, seconds
from mpverify.language.readback import describe, unit_of
from mpverify.language.tree import Kind, Limit, Spec, StepStatistic
from mpverify.monitor import Measurement, Reading, accept, acceptance, first_doubt, measure, needs, waveform
from mpverify.monitor.limits import UNREAD, difference_unit
from mpverify.monitor.observations import BenchFinding, result_of

_OF_AN_ANSWER: Final = (StepStatistic.SETTLING_TIME, StepStatistic.OVERSHOOT)
_ALIKE: Final = 0.05
"""Two readings of one time that differ by less than this part are the same to a reader."""
_JUMP: Final = 0.85
"""An edge that reads as less than this part of the sample interval lies wholly between two samples."""


@frozen
class _Look:
    """What a row's method reads in one excerpt."""

    excerpt: Excerpt
    measurement: Measurement
    readings: Sequence[Reading]
    """Those of the measurement that were an attempt at the row."""
    verdict: Verdict
    doubt: str = ""
    """Why the verdict cannot be trusted."""
    both: str = ""
    """What it reads as captured and without its spikes or noise, if those differ."""


def row_result(spec: Spec, blank: Result, row: Limit, excerpts: Excerpts, asked: bool) -> Result:
    """`blank`, filled in from the row's readings. `asked` means that the user named the row."""
    is_meant = asked or stands_apart(spec, row)
    looks = [_examined(spec, row, _as_sampled(excerpt), asked, is_meant) for excerpt in excerpts.found]
    taken = [(look, reading) for look in looks for reading in look.readings]
    if not taken:
        look = max(looks, key=lambda each: (each.measurement.step_unread, len(each.measurement.readings)))
        why = look.measurement.message or "the record has no steps fine enough to find it"
        verdict = Verdict.INCONCLUSIVE if _was_attempted(look, is_meant) else Verdict.UNTESTED
        return evolve(blank, verdict=verdict, message=f"no reading: {excerpts.explained(look.excerpt, why)}")
    if row.test.kind is not Kind.THRESHOLD:
        taken += _unanswered(looks, [reading for _, reading in taken])

    result = result_of(blank, row, [look.excerpt.observed(_finding(row, look, each)) for look, each in taken])
    look, worst = min(taken, key=lambda pair: _badness(row, *pair))
    widths = [reading.high - reading.low for _, reading in taken]
    is_open = result.verdict is Verdict.INCONCLUSIVE and (look.doubt or not all(map(math.isfinite, widths)))
    resolution = max(filter(math.isfinite, widths), default=0) or None
    return evolve(
        result,
        message=excerpts.explained(look.excerpt, _message(row, result.verdict, look, worst)),
        readings=result.readings and evolve(result.readings, resolution=resolution),
        margin=None if is_open else result.margin,
        runs=len({id(each.excerpt.record) for each, _ in taken}),
        waveform=waveform(row, look.excerpt.trace, look.excerpt.context, look.excerpt.string),
    )


def _as_sampled(excerpt: Excerpt) -> Excerpt:
    """A plain table is taken as exact. But if its even samples are noisy, an instrument took them."""
    signals = {
        name: evolve(signal, interval=sample_interval(signal)) if noise.rms_noise(signal) else signal
        for name, signal in excerpt.trace.signals.items()
        if not signal.interval
    }
    return evolve(excerpt, trace=evolve(excerpt.trace, signals={**excerpt.trace.signals, **signals}))


@np.errstate(all="ignore")
def _examined(spec: Spec, row: Limit, excerpt: Excerpt, asked: bool, is_meant: bool) -> _Look:
    """What an excerpt reads, and whether its flaws decide that. A time is given as it is without spikes and noise."""
    flaws = CaptureFlaws(row.test, excerpt, ripple_frequency(spec))
    judge = cache(partial(_look, spec, row, flaws, asked))
    look = judge(excerpt.trace)
    if look.verdict is Verdict.PASS and (unseen := flaws.unseen()):
        return evolve(look, doubt=unseen)
    if not (look.readings or is_meant or row.test.is_settled):
        return look
    if doubt := first_doubt(judge, flaws.disturbances(look.verdict)):
        readings = doubt.again.readings if row.test.reads_a_time or not look.readings else look.readings
        words, both = (
            doubt_words(doubt.cause, doubt.remedy, look.verdict),
            _both(row, look, doubt.again, "with that option"),
        )
        return evolve(look, readings=readings or look.readings, doubt=words, both=both)
    if not (look.readings and row.test.reads_a_time and (calmed := flaws.calmed())):
        return look
    calm = judge(calmed.records[0])
    if calm.verdict is not look.verdict or not calm.readings:
        return look
    if math.isclose(_worst(row, look).value, _worst(row, calm).value, rel_tol=_ALIKE, abs_tol=2 * _interval(excerpt)):
        return look
    return evolve(calm, both=_both(row, look, calm, f"without the {calmed.cause} ({calmed.remedy})"))


def _look(spec: Spec, row: Limit, flaws: CaptureFlaws, asked: bool, trace: Trace) -> _Look:
    """The readings of the excerpt that has `flaws`, if its signals are those of `trace`."""
    test, excerpt = row.test, flaws.excerpt
    assert test.method
    found = measure(test.method, trace, excerpt.context, excerpt.string)
    if found.unmoved and test.step and test.operand and test.statistic in _OF_AN_ANSWER:
        # An output that ignores the part's enable has not settled at once: it is dead.
        for pin in sorted(needs(test.step.cause, excerpt.context, excerpt.string) & set(spec.power.enables))[:1]:
            dead = f"{describe(test.operand, excerpt.string)} does not answer {pin}, as if the part were dead"
            found = Measurement((*found.readings, UNREAD), dead)
    readings = [_widened(row, flaws, each) for each in found.readings if asked or _is_telling(row, each)]
    return _Look(excerpt, found, readings, accept(row, readings)[0])


def _widened(row: Limit, flaws: CaptureFlaws, reading: Reading) -> Reading:
    """`reading`, with room for what may have happened between the samples."""
    test, step = row.test, _interval(flaws.excerpt)
    is_an_edge = test.statistic.is_edge if test.statistic else test.kind is Kind.DELAY and test.watches
    if is_an_edge and not reading.is_blank and reading.value < 2 * step:  # no two samples lie on it
        reading = Reading(reading.value, 0.0, max(reading.high, step if reading.value <= _JUMP * step else 2 * step))
    return evolve(reading, high=reading.high / flaws.ripple_shown + seconds(flaws.excerpt.edge_time))


def _interval(excerpt: Excerpt) -> float:
    """The longest time between even samples, in seconds. A few rows of a table are a drawing, and have none."""
    sampled = (
        each for each in excerpt.trace.signals.values() if each.interval or len(each.times) >= noise.FEWEST_SAMPLES
    )
    return seconds(max((sample_interval(each) or 0 for each in sampled), default=0))


def _was_attempted(look: _Look, is_meant: bool) -> bool:
    """Whether an excerpt that gave no reading was a try at one, which the instrument or the part has spoilt."""
    record, signals = look.excerpt.record, look.excerpt.trace.signals
    is_clipped = any(np.isinf(each.values).any() for each in signals.values())
    return bool(record.unknown.keys() & signals.keys()) or (is_meant and (look.measurement.step_unread or is_clipped))


def _unanswered(looks: Sequence[_Look], taken: Sequence[Reading]) -> list[tuple[_Look, Reading]]:
    """What would be no attempt at a reading on its own, but rules out a PASS beside the readings `taken`.

    That is a step that gave none, and a cause that went unanswered for longer than every delay seen.
    """
    found, longest = [], max(reading.high for reading in taken)
    for look in (look for look in looks if not look.doubt):
        left_open = [UNREAD] if look.measurement.step_unread else []
        left_open += [
            each for each in look.measurement.readings if each.is_blank or longest < each.low < each.high == math.inf
        ]
        found += [(look, each) for each in left_open if each not in taken]
    return found


def _is_telling(row: Limit, reading: Reading) -> bool:
    """Whether the record was an attempt at the reading. One jump over a threshold's whole band was none."""
    if row.test.statistic or accept(row, [reading])[0] in (Verdict.PASS, Verdict.FAIL):
        return True
    if row.test.kind is Kind.DELAY:
        return math.isfinite(reading.high)
    least, greatest = acceptance(row)
    size = max(abs(end or 0) for end in (row.min, row.typ, row.max))
    return reading.high - reading.low <= (size / 4 if least is None or greatest is None else greatest - least)


def _finding(row: Limit, look: _Look, reading: Reading) -> BenchFinding:
    verdict, margin = accept(row, [reading])
    value, string = None if reading.is_blank else reading.value, look.excerpt.string
    return BenchFinding(
        verdict=Verdict.INCONCLUSIVE if look.doubt else verdict,
        low=value,
        high=value,
        margin=None if margin is None or look.doubt else Quantity(margin, difference_unit(row)),
        triggers=int(value is not None),
        strings=() if string is None else (string,),
    )


def _badness(row: Limit, look: _Look, reading: Reading) -> tuple[int, bool, bool, float]:
    """The order in which readings are worth telling of. Among undecided ones, a doubt says most, and then a gap."""
    margin = accept(row, [reading])[1] or 0.0
    return _finding(row, look, reading).badness[0], not look.doubt, not reading.is_blank, margin


def _worst(row: Limit, look: _Look) -> Reading:
    return min(look.readings, key=lambda each: _badness(row, look, each))


def _both(row: Limit, captured: _Look, calm: _Look, how: str) -> str:
    def shown(look: _Look) -> str:
        reading = _worst(row, look) if look.readings else UNREAD
        if reading.is_blank:
            return "nothing"
        is_closed = math.isfinite(reading.high - reading.low)
        return format_quantity(reading.value, unit_of(row)) if is_closed else _bracket(reading, unit_of(row))

    return f"reads {shown(captured)} as captured, and {shown(calm)} {how}"


def _message(row: Limit, verdict: Verdict, look: _Look, reading: Reading) -> str:
    note = look.measurement.message
    if look.doubt:
        return (
            f"{look.doubt}; it {look.both}" if look.both else f"reads {_bracket(reading, unit_of(row))}; {look.doubt}"
        )
    if reading.is_blank:
        return f"no reading: {note}"
    reads = look.both or f"reads {_bracket(reading, unit_of(row))}"
    return "; ".join(filter(None, (reads, note, _remark(verdict, row, reading, look.excerpt))))


def _bracket(reading: Reading, unit: str) -> str:
    value, low, high = (format_quantity(each, unit) for each in (reading.value, reading.low, reading.high))
    if low == high or not (math.isfinite(reading.low) or math.isfinite(reading.high)):
        return value
    if math.isinf(reading.high) or math.isinf(reading.low):
        return f"over {low}" if math.isinf(reading.high) else f"under {high}"
    return f"between {low} and {high}"


def _remark(verdict: Verdict, row: Limit, reading: Reading, excerpt: Excerpt) -> str:
    if verdict is not Verdict.INCONCLUSIVE:
        return "a typical value is no limit" if verdict is Verdict.UNTESTED else ""
    interval, width = _interval(excerpt), reading.high - reading.low
    if seconds(excerpt.edge_time) > width / 2:
        return f"its cause takes {format_time(excerpt.edge_time)} to cross the threshold's band: use a quicker edge"
    is_timed = row.test.kind is Kind.DELAY or row.test.is_periodic or (row.test.reads_a_time and width <= 4 * interval)
    if not (interval and math.isfinite(width) and is_timed):
        return "that straddles a limit"
    margin = max(abs(accept(row, [reading])[1] or 0), width / 20)  # the bracket narrows in step with the interval
    rate, apart = rate_for(picoseconds(interval) * margin / width), format_quantity(interval, "s")
    return f"that straddles a limit, with samples {apart} apart: sample at {rate} or faster"
