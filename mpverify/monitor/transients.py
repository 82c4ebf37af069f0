"""How a value answers a step: its rise, fall and settling times, how far it strays, and where it ends up.

Each step is read between two settled levels, the mean shortly before it and the mean shortly before it ends. A level
that still drifts a little widens the reading's bracket, and one that drifts much gives no reading.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import Final, NamedTuple, assert_never

import numpy as np
from attrs import frozen

from mpverify.core.units import NUMBER, format_time, seconds
from mpverify.language.readback import describe, describe_quantity
from mpverify.language.tree import InputStep, StepStatistic, Transient
from mpverify.monitor import evidence
from mpverify.monitor.inputs import needs
from mpverify.monitor.limits import UNREAD, Measurement, Reading
from mpverify.monitor.lines import Line
from mpverify.monitor.record import RuleView
from mpverify.monitor.stretches import Cells, Stretches
from mpverify.monitor.trains import Train
from mpverify.monitor.waves import Wave

_BEFORE: Final = (0.7, 0.8, 0.9)
_AFTER: Final = (0.78, 0.88, 0.98)
_OPENING: Final = (0.0, 0.01, 0.02)
_AFTER_OPENING: Final = (0.01, 0.02, 0.03)
"""The ends of two windows, as parts of a stretch. They keep clear of its end, where the next edge may have begun."""
_DRIFTS_TO_COME: Final = 3
"""What is left of an exponential after three time constants, in units of its change over the last tenth."""
_MOST_DRIFT: Final = 0.2
"""A level that would move by this part of the whole excursion in the length of its stretch has not settled."""
_LEAST_DRIFT: Final = 1e-5
_LEAST_EDGE: Final = 0.25
"""A value that ends nearer to where it began than this part of its excursion was disturbed, and made no edge."""
_STEP_TOLERANCE: Final = 0.05
"""How near an input must be to the stated levels, as a part of the step."""
_CHATTER: Final = 100
"""A cause that comes or goes for this many times less than its longest stay, and its longest absence, is chattering."""
_MOST_STEPS: Final = 1000
_AT_REST: Final = 0.02
"""A value is at its final level once it stays within this part of its excursion, noise and ripple aside."""
_APART: Final = 0.25
"""Two steps whose final levels differ by this part of the largest level did not have the same answer."""
_STRAY: Final = 1.5
"""A sample this many swings from a level is no part of its noise or ripple."""


class _Span(NamedTuple):
    """One step: the input was at rest from `since` to `left`, and the cause lasted from `start` to `end`."""

    since: int
    left: int
    start: int
    end: int

    def before(self, part: float) -> int:
        """The instant that is `part` of the way through the rest."""
        return self.since + round(part * (self.left - self.since))


@frozen
class _Level:
    """The mean of a window, beside that of the window before it."""

    mean: float
    drift: float
    swing: float
    """Peak to peak in the window. A drift that is small beside this is noise or ripple."""
    samples: int

    @classmethod
    def of(cls, line: Line, start: int, end: int, cuts: tuple[float, float, float]) -> "_Level":
        first, middle, last = (start + round(cut * (end - start)) for cut in cuts)
        earlier, later = line.between(first, middle), line.between(middle, last)
        mean = later.mean()
        return cls(mean, abs(mean - earlier.mean()), float(np.ptp(later.values)), len(later.values))

    def bounds(self, *, noisy: bool) -> tuple[float, float]:
        """Where the settled level may lie. Noise spans some five deviations, and a mean is given three of its own."""
        doubt = _DRIFTS_TO_COME * self.drift + noisy * 0.6 * self.swing / math.sqrt(self.samples)
        return self.mean - doubt, self.mean + doubt

    def moves(self, excursion: float, cuts: tuple[float, float, float]) -> bool:
        most = _MOST_DRIFT * (cuts[1] - cuts[0]) * excursion
        return self.drift > max(most, self.swing / 4, _LEAST_DRIFT * abs(self.mean))


class _Answer(NamedTuple):
    """What one step reads, and the levels that it was read between."""

    reading: Reading
    remark: str
    """What widens the reading, if the value does not stay at its final level."""
    initial: _Level
    final: _Level
    unmoved: bool
    """The value never leaves its level, noise and ripple aside."""


class _Unread(Exception):
    """Why a step gives no more than `reading`."""

    def __init__(self, why: str, reading: Reading = UNREAD) -> None:
        super().__init__(why)
        self.reading = reading


def measure(method: Transient, record: RuleView) -> Measurement:
    """One reading for each step in the record. A step that cannot be read leaves the row open."""
    wave = record.wave(record.value(method.operand, record.string))
    if method.step is None and wave.exact and (of_pulses := _of_a_train(method, wave.low, record)):
        return of_pulses
    start = record.start
    spans = list(_steps(method.step, record)) if method.step else [_Span(start, start, start, record.trace.end)]
    if method.step and not spans:
        return Measurement((), f"the record does not show {step_words(method.step, record)}")
    if len(spans) > _MOST_STEPS:
        return Measurement((), f"the cause comes and goes more than {_MOST_STEPS} times: judge a shorter record")
    readings: list[Reading] = []
    message, read = "", dict[_Span, _Answer]()
    for span in spans:
        try:
            read[span] = _read(method, wave, span, record)
            reading, remark = read[span].reading, read[span].remark
        except _Unread as unread:
            reading, remark = unread.reading, str(unread)
            if span.end == record.trace.end and reading.is_blank and _is_known(wave, span):
                too_short = span.end - span.start < _wanted(method, record)
                if not readings:
                    return Measurement((), remark, step_unread=bool(method.step) and not too_short)
                if read and _is_cut_off(wave.low, span, list(read), too_short=too_short):
                    continue
        readings.append(reading)
        if remark and not message:
            message = f"in the step at {format_time(span.start)}, {remark}" if len(spans) > 1 else remark
    if unlike := _unlike_ends(method, read, record):
        readings.append(UNREAD)
    return Measurement(tuple(readings), unlike or message, unmoved=any(each.unmoved for each in read.values()))


def _unlike_ends(method: Transient, read: dict[_Span, _Answer], record: RuleView) -> str:
    """Words for two steps that end at different levels: one has gone wrong, however quickly it settled."""
    if len(read) < 2:
        return ""
    low, *_, high = sorted(read, key=lambda span: read[span].final.mean)
    size = max(abs(level.mean) for each in read.values() for level in (each.initial, each.final))
    if read[high].final.mean - read[low].final.mean <= max(_APART * size, read[low].final.swing):
        return ""
    first, second = (format_time(span.start) for span in sorted((low, high)))
    name = describe(method.operand, record.string)
    return f"{name} settles at different levels after the steps at {first} and {second}"


def _wanted(method: Transient, record: RuleView) -> int:
    return record.duration(method.length) if method.length else 0


def _is_cut_off(line: Line, last: _Span, read: list[_Span], *, too_short: bool) -> bool:
    """Whether the record ends before the `last` step could be read, and that has gone no further than those `read`."""
    needed, lowest, highest = 0, math.inf, -math.inf
    for span in read:
        answer = line.between(span.before(_BEFORE[-1]), span.start + round(_AFTER[-1] * (span.end - span.start)))
        final = _Level.of(line, span.start, span.end, _AFTER)
        near = _AT_REST * float(np.ptp(answer.values)) + _STRAY * final.swing
        needed = max(needed, _time_to_settle(answer, span.start, final.mean, near))
        lowest, highest = min(lowest, answer.values.min() - near), max(highest, answer.values.max() + near)
    seen = line.between(last.start, last.end).values
    too_short |= _AFTER[0] * (last.end - last.start) <= needed
    return bool(too_short and lowest <= seen.min() and seen.max() <= highest)


def unanswered(step: InputStep, record: RuleView, causes: Cells, effects: Cells) -> int | None:
    """The start of the first step in which none of `causes` comes, though it outlasts the others' wait for `effects`.

    All are instants, and each cause has its effect.
    """
    idle, needed = [], 0
    for span in _steps(step, record):
        first = int(causes.searchsorted(span.before(_BEFORE[-1]) if step.levels else span.start))
        if first < len(causes) and causes[first] <= span.end:
            needed = max(needed, int(effects[first]) - span.start)
        else:
            idle.append(span)
    return next((span.start for span in idle if span.end - span.start > needed), None)


def applied(step: InputStep, record: RuleView) -> Stretches:
    """Where the step is in force. One with stated levels is so from just before it passes half way."""
    if not step.levels:
        return record.holds(step.cause).sure
    spans = list(_steps(step, record))
    starts = [2 * span.before(_BEFORE[-1]) for span in spans]
    return Stretches(np.array(starts, np.int64), np.array([2 * span.end for span in spans], np.int64))


def _steps(step: InputStep, record: RuleView) -> Iterator[_Span]:
    """Each time that the cause comes, chatter aside; and if levels are stated, the input goes from one to the other."""
    held = record.holds(step.cause).sure
    gaps = held.gaps(record.first, record.stop)
    chatter = min(int(each.lengths.max(initial=0)) for each in (held, gaps)) // _CHATTER
    gaps = gaps[(gaps.lengths > chatter) | (gaps.starts == record.first)]
    held, since = gaps.gaps(record.first, record.stop).lasting(chatter + 1), record.start
    for start, end in zip((held.starts >> 1).tolist(), (held.ends >> 1).tolist(), strict=True):
        span, since = _Span(since, start, start, min(end, record.trace.end)), end
        if span.since < span.start:
            yield from _as_stated(step, step.levels, span, record) if step.levels else [span]


def _as_stated(step: InputStep, levels: tuple[float, float], span: _Span, record: RuleView) -> Iterator[_Span]:
    """`span` without the input's own edges, which may be slow; or nothing, unless it goes between the `levels`."""
    line, (before, after) = record.signal(step.control.on(record.string)).low, levels
    if after < before:
        line, before, after = -line, -before, -after
    near = _STEP_TOLERANCE * (after - before)
    resting = (-line).between(span.since, span.start).above(-before - near, strict=False)
    arrived = line.between(span.start, span.end).above(after - near, strict=False)
    if len(resting) and len(arrived):
        span = span._replace(left=int(resting.ends[-1]) >> 1, end=int(arrived.ends[-1]) >> 1)
        seen = _Level.of(line, span.since, span.left, _BEFORE), _Level.of(line, span.start, span.end, _AFTER)
        if abs(seen[0].mean - before) <= near and abs(seen[1].mean - after) <= near:
            yield span


def step_words(step: InputStep, record: RuleView) -> str:
    if not step.levels:
        return f"the moment when {evidence.words(record, step.cause)}"
    before, after = (describe_quantity(level, step.control.dimension or NUMBER) for level in step.levels)
    return f"{step.control.on(record.string)} stepping from {before} to {after}"


def _is_known(wave: Wave, span: _Span) -> bool:
    first = span.before(_BEFORE[0])
    return wave.exact or all(np.isfinite(line.between(first, span.end).values).all() for line in wave.bounds)


def _read(method: Transient, wave: Wave, span: _Span, record: RuleView) -> _Answer:
    name, length = describe(method.operand, record.string), span.end - span.start
    if not _is_known(wave, span):
        raise _Unread(f"{name} is unknown or over range during the step at {format_time(span.start)}")
    if length < max(wanted := _wanted(method, record), 1):
        raise _Unread(f"the record shows {format_time(length)} of the {format_time(wanted)} that a reading needs")
    first, levelled = span.before(_BEFORE[-1]), span.start + round(_AFTER[-1] * length)
    line = wave.low.between(first, max(levelled, _last_instant(method.step, wave.low, span, record)))
    final, excursion = (
        _Level.of(wave.low, span.start, span.end, _AFTER),
        float(np.ptp(line.between(first, levelled).values)),
    )
    if method.step:
        initial = _Level.of(wave.low, span.since, span.left, _BEFORE)
    else:
        initial = _opening(wave.low, span, excursion, name)
    if method.statistic is StepStatistic.SETTLING_TIME and final.swing > 2 * _band(method, final.mean):
        least = seconds(round(_AFTER[1] * length))
        raise _Unread(f"{name} has not settled {format_time(length)} after the step", Reading(least, least, math.inf))
    if final.moves(excursion, _AFTER):
        raise _Unread(f"{name} is still moving {format_time(length)} after the step")
    least_edge = max(final.swing, _LEAST_EDGE * excursion)
    if (method.statistic.is_edge or not method.step) and abs(final.mean - initial.mean) <= least_edge:
        raise _Unread(f"{name} does not go from one level to another")
    unmoved = excursion <= 2 * final.swing + _AT_REST * abs(final.mean)
    if unmoved and abs(final.mean) <= final.swing:
        raise _Unread(f"{name} stays at 0, as if the part were dead")

    value = _figure(method, line, span.start, initial.mean, final.mean)
    if math.isnan(value):
        why = (
            f"does not {method.statistic.removesuffix(' time')}"
            if method.statistic.is_edge
            else "settles at 0, so it has no %"
        )
        raise _Unread(f"{name} {why}")
    bounds = (level.bounds(noisy=bool(record.interval)) for level in (initial, final))
    others = [_figure(method, line, span.start, *levels) for levels in product(*bounds)]
    if any(map(math.isnan, others)):
        raise _Unread(f"{name} drifts too much before or after the step")
    error = seconds(record.interval) * method.statistic.is_timed
    floor = -math.inf if method.signed else 0.0
    low, high, remark = max(min(value, *others) - error, floor), max(value, *others) + error, ""
    away = float(line.values[-1]) - final.mean
    if (beyond := abs(away) - _STRAY * final.swing) > _LEAST_DRIFT * max(abs(final.mean), excursion):
        other = _figure(method, line, span.start, initial.mean, final.mean + math.copysign(beyond, away))
        high = math.inf if math.isnan(other) else max(high, other + error)  # where it ends may be its true level
        low = min(low, other) if method.signed else low
        remark = f"{name} leaves its final level just before the step ends"
    return _Answer(Reading(value, low, high), remark, initial, final, unmoved)


def _opening(line: Line, span: _Span, excursion: float, name: str) -> _Level:
    """The level at the start of a record. A small move that does not go on is a converter's code changing."""
    level, following = (_Level.of(line, span.start, span.end, cuts) for cuts in (_OPENING, _AFTER_OPENING))
    onward = (following.mean - level.mean) * math.copysign(1, level.mean - line.values[0])
    if level.moves(excursion, _OPENING) and (level.drift > _AT_REST * excursion or onward > level.drift / 2):
        raise _Unread(f"{name} is already moving as the record starts")
    return level


def _last_instant(step: InputStep | None, line: Line, span: _Span, record: RuleView) -> int:
    """The end of the record, or else the last sample of `line` before the input begins the edge that ends the step."""
    if step is None or span.end == record.trace.end:
        return span.end
    inputs = (record.signal(name).low for name in sorted(needs(step.cause, record.context, record.string)))
    _, edge = max((_closing_edge(each, span) for each in inputs), default=(0.0, 0))
    return int(line.times[max(int(line.times.searchsorted(span.end - edge)) - 1, 0)])


def _closing_edge(line: Line, span: _Span) -> tuple[float, int]:
    """How far an input has left its level by the end of a step, as a part of its size, and how long that took it."""
    middle = (span.start + span.end) // 2
    line = line.between(middle, span.end)
    level = float(np.median(line.at(np.linspace(middle, span.end, 101).astype(np.int64))))
    last = float(line.values[-1])
    if level == last or not math.isfinite(level - last):
        return 0.0, 0
    remaining = Line(line.times, (line.values - last) / (level - last))
    whole, quarter = (
        span.end - (int(remaining.above(part, strict=False).ends.max(initial=2 * span.start)) >> 1)
        for part in (1 - _STEP_TOLERANCE, 0.25)
    )
    return abs(level - last) / (abs(level) + abs(last)), min(whole, 8 * quarter)  # a sag before the edge is not edge


def _figure(method: Transient, line: Line, start: int, initial: float, final: float) -> float:
    """The reading, if the settled levels are these; NaN if there is then none."""
    lower, upper = sorted((initial, final))
    highest, lowest = float(line.values.max()), float(line.values.min())
    assert isinstance(method.statistic, StepStatistic)
    match method.statistic:
        case StepStatistic.RISE_TIME | StepStatistic.FALL_TIME:
            is_its_way = (final > initial) == (method.statistic.direction > 0)
            return next(iter(_edge_times(method, line, lower, upper) if is_its_way else ()), math.nan)
        case StepStatistic.SETTLING_TIME:
            return seconds(_time_to_settle(line, start, final, _band(method, final)))
        case StepStatistic.OVERSHOOT:
            size, level = max(highest - upper, 0.0), upper
        case StepStatistic.UNDERSHOOT:
            size, level = max(lower - lowest, 0.0), lower
        case StepStatistic.DEVIATION:
            size, level = max(highest - initial, initial - lowest), initial
        case StepStatistic.CHANGE:
            size, level = final - initial, initial
        case _:
            assert_never(method.statistic)
    if method.per_step and method.step and method.step.levels:
        size /= method.step.levels[1] - method.step.levels[0]
    size = size if method.signed else abs(size)
    return size if not method.relative else size / abs(level) if level else math.nan


def _time_to_settle(line: Line, start: int, final: float, band: float) -> int:
    outside = line.above(final + band, strict=True), (-line).above(band - final, strict=True)
    return max(int(each.ends.max(initial=2 * start)) >> 1 for each in outside) - start


def _band(method: Transient, final: float) -> float:
    return method.marks[0] * (abs(final) if method.relative else 1)


def _rising(method: Transient, line: Line, lower: float, upper: float) -> tuple[Line, list[float]]:
    """`line` and the levels of the two marks, upside down for a fall."""
    marks = [lower + mark * (upper - lower) for mark in method.marks]
    return (line, marks) if method.statistic.direction > 0 else (-line, [-mark for mark in marks])


def _departures(line: Line, mark: float) -> Stretches:
    left = line.above(mark, strict=True)
    return left[left.starts > 2 * line.times[0]]


def _edge_times(method: Transient, line: Line, lower: float, upper: float) -> list[float]:
    """Of each passage between the marks: from when the first is last left, to when the second is first reached."""
    line, (first, second) = _rising(method, line, lower, upper)
    left = _departures(line, first)
    reached = line.above(second, strict=False).first_inside(left.starts)
    return [seconds(time) for time in ((reached >> 1) - (left.starts >> 1))[reached < left.ends].tolist()]


def _of_a_train(method: Transient, line: Line, record: RuleView) -> Measurement | None:
    """Every edge of a record of pulses, or its worst overshoot. None unless the record is such, and shows that."""
    line, name = line.between(record.start, record.trace.end), describe(method.operand, record.string)
    if not (train := Train.of(line)):
        return None
    if method.statistic.is_edge:
        edges = _pulse_edges(method, line, train.lower, train.upper, record)
        runt = f"{name} stops short of its second mark in one of its pulses"
        return Measurement(edges, runt if edges[-1].is_blank else "") if edges else None
    if not train.is_deep:
        return None
    if not train.has_levels:
        return Measurement((), f"{name} has no flat level to measure its {method.statistic} from")
    if math.isnan(value := _figure(method, line, record.start, train.lower, train.upper)):
        return Measurement((), f"{name} settles at 0, so it has no %")
    return Measurement((Reading(value, value, value),))


def _pulse_edges(method: Transient, line: Line, lower: float, upper: float, record: RuleView) -> tuple[Reading, ...]:
    """The time of every edge between two levels; and a blank reading, if a pulse stops short."""
    error = seconds(record.interval)
    times = _edge_times(method, line, lower, upper)
    readings = tuple(Reading(t, max(t - error, 0.0), t + error) for t in times)
    line, (first, second) = _rising(method, line, lower, upper)
    begun = _departures(line, first)
    halfway, reached = (
        line.above(mark, strict=False).first_inside(begun.starts) for mark in ((first + second) / 2, second)
    )
    runts = begun[(halfway < begun.ends) & (reached >= begun.ends)]
    return (*readings, UNREAD) if times and seconds(int(runts.lengths.max(initial=0))) > max(times) else readings
