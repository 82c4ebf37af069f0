"""One requirement or limit row, judged on every record, string and stretch of time that is its test."""

import math
import statistics
from collections.abc import Callable, Sequence
from functools import partial
from typing import Final

import numpy as np
from attrs import define, evolve, field, frozen

from mpverify.captures.judging.conditions import (
    Judged,
    RecordConditions,
    Stated,
    context_of,
    moved,
    stands_apart,
    subject,
)
from mpverify.captures.judging.doubts import Doubter
from mpverify.captures.judging.events import BenchActivity
from mpverify.captures.judging.windows import Cutter
from mpverify.captures.mapping import Record
from mpverify.captures.timebase import rate_for
from mpverify.core.results import LoggedReading, Quantity, Readings, Result, Verdict
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import NUMBER, format_quantity, format_time, seconds
from mpverify.language import tree
from mpverify.language.readback import describe_conditions
from mpverify.language.records import blank_result
from mpverify.language.tree import Limit, Node, Spec
from mpverify.monitor import (
    Context,
    Measurement,
    Outcome,
    Reading,
    accept,
    acceptance,
    combine,
    measure,
    monitor,
    needs,
    waveform,
)
from mpverify.monitor.readings import UNREAD

_CHATTER: Final = "very short crossings decide this verdict: if they are pick-up, try --filter or --hysteresis"
_NEAR: Final = 0.02
_ENOUGH: Final = 1000
"""Samples, to tell the level of a supply."""
_PERIODIC: Final = ("duty", "frequency")


@frozen
class TakenRecord:
    """A record, with what is known of how it was taken."""

    record: Record
    cutter: Cutter

    @classmethod
    def of(cls, spec: Spec, record: Record, stated: Stated) -> "TakenRecord":
        scene = BenchActivity(spec, Trace.of(record.signals), context_of(spec, {**spec.settings, **stated.settings}))
        return cls(record, Cutter(RecordConditions.of(scene, stated, record.settings)))


@frozen
class _Trial:
    """One string over one stretch of one record."""

    record: Record
    trace: Trace
    context: Context
    string: int | None
    cut_by: str
    """Why the rest of the record was left out, if it was."""
    edge_time: int
    """How much sooner than its nominal start a delay may have begun."""
    corner: str
    """What is known of the conditions: `VIN=12.1V TJ=125°C`."""

    def logged(self, verdict: Verdict, value: float | None = None) -> LoggedReading:
        return LoggedReading(
            verdict=verdict, value=value, corner=self.corner, string=self.string, source=self.record.name
        )

    def doubter(self, node: Node, judge: Callable[[Trace], Verdict]) -> Doubter:
        return Doubter(node, self.record, self.trace, self.context, self.string, judge)


@define
class _Trials:
    found: list[_Trial] = field(factory=list)
    refusals: list[str] = field(factory=list)
    unconfirmed: list[str] = field(factory=list)
    lacking: set[str] = field(factory=set)
    several_records: bool = False

    def explained(self, trial: _Trial, message: str) -> str:
        """`message`, with where it was seen."""
        parts = [f"{trial.record.name}: {message}" if self.several_records else message]
        parts += {trial.record.unknown[name]: None for name in trial.trace.signals if name in trial.record.unknown}
        if trial.cut_by:
            span = f"{format_time(trial.trace.start)} to {format_time(trial.trace.end)}"
            parts.append(f"judged from {span}, since {trial.cut_by}")
        return "; ".join(filter(None, parts))


def verdict(spec: Spec, item: Judged, benches: Sequence[TakenRecord], *, asked: bool) -> Result:
    """`asked` means that the user named the item."""
    blank, node = blank_result(spec, item, "bench"), subject(item)
    if node is None or isinstance(node, tree.InLab):
        return evolve(blank, message="no capture can show it: read it on a results sheet")
    trials = _Trials(several_records=len(benches) > 1)
    for bench in benches:
        _gather(trials, item, node, bench, asked)
    blank = evolve(blank, unconfirmed=tuple(dict.fromkeys(trials.unconfirmed)))
    if not trials.found:
        named = trials.lacking and (asked or stands_apart(spec, item))
        lacking = f"no channel for {', '.join(sorted(trials.lacking))}" if named else "no channel for a signal it reads"
        return evolve(blank, message=next(iter(trials.refusals), lacking))
    if isinstance(node, tree.Always | tree.When | tree.OnlyWhen):
        result = _rule_result(blank, node, trials)
        result = _over_its_range(item, result, trials) if isinstance(item, Limit) else result
    else:
        assert isinstance(item, Limit) and isinstance(node, tree.Threshold | tree.Delay | tree.Steady)
        result = _row_result(blank, item, node, trials, asked)
    return evolve(result, message=result.message + _other_board(spec, item, result))


def _gather(trials: _Trials, item: Judged, node: Node, bench: TakenRecord, asked: bool) -> None:
    fit = bench.cutter.conditions.fit(item, asked=asked)
    reads_a_level = isinstance(node, tree.Steady) and not _is_timed(node)
    signals = bench.record.signals | (bench.record.plain if reads_a_level else {})
    read = {x: needs(node, fit.context, x) for x in (fit.context.strings if tree.per_string(node) else (None,))}
    present = {x: names for x, names in read.items() if names <= signals.keys()}
    if not present:
        trials.lacking |= min((names - signals.keys() for names in read.values()), key=len, default=set())
        return
    windows = None if fit.refusal else bench.cutter.windows(item, fit, asked=asked)
    if windows is None or not windows.spans:
        trials.refusals.append(windows.why if windows else fit.refusal)
        return
    trials.unconfirmed += [*fit.unconfirmed, *windows.unconfirmed]
    for string, names in present.items():
        whole = Trace.of({name: signals[name] for name in sorted(names)} or signals)
        edge_time = bench.cutter.edge_time(item, string)
        for start, end in windows.spans:
            if (start := max(start, whole.start)) <= (end := min(end, whole.end)):
                trace = Trace({name: _between(each, start, end) for name, each in whole.signals.items()}, start, end)
                corner = _corner(item, bench, start, end)
                trials.found.append(_Trial(bench.record, trace, fit.context, string, windows.why, edge_time, corner))


def _corner(item: Judged, bench: TakenRecord, start: int, end: int) -> str:
    """The settings that were stated, and the level of each captured supply and temperature that the test leaves be."""
    conditions = bench.cutter.conditions
    spec = conditions.scene.spec
    levels = {name: (each.low, each.dimension) for name, each in conditions.known.items() if each.low is not None}
    rated = {rating.symbol for rating in spec.ratings if rating.kind == "recommended"}
    for name in sorted((bench.record.signals.keys() & spec.signals.keys() & spec.settings.keys()) - moved(item)):
        dimension = spec.signals[name].dimension
        if name in rated or (dimension and dimension.celsius):
            values = _between(bench.record.signals[name], start, end).values
            if len(known := (sample := values[:: len(values) // _ENOUGH + 1])[np.isfinite(sample)]):
                levels[name] = float(np.median(known)), dimension
    written = (f"{name}={format_quantity(level, (kind or NUMBER).unit)}" for name, (level, kind) in levels.items())
    return " ".join(text.replace(" ", "") for text in written)


def _is_timed(method: Node | None) -> bool:
    """Whether the reading comes from the times of edges."""
    return isinstance(method, tree.Delay) or (isinstance(method, tree.Steady) and method.statistic in _PERIODIC)


def _between(signal: Signal, start: int, end: int) -> Signal:
    """The samples that bear on a stretch of time, without copying them."""
    rows = slice(max(int(signal.times.searchsorted(start)) - 1, 0), int(signal.times.searchsorted(end, "right")) + 1)
    whole = rows.start == 0 and rows.stop >= len(signal.times)
    return signal if whole else evolve(signal, times=signal.times[rows], values=signal.values[rows])


def _outcome(rule: tree.Rule, trial: _Trial) -> Outcome:
    """What the monitor makes of a trial, unless noise or ringing decided that."""
    outcome = monitor(rule, trial.trace, trial.context, trial.string)
    doubter = trial.doubter(rule, lambda trace: monitor(rule, trace, trial.context, trial.string).verdict)
    if doubt := doubter.doubt(outcome.verdict, chatter=outcome.chatter):
        message = f"{doubt} ({outcome.message})"
        return evolve(outcome, verdict=Verdict.INCONCLUSIVE, message=message, at=None, chatter=False, strings=())
    return outcome


def _rule_result(blank: Result, rule: tree.Rule, trials: _Trials) -> Result:
    seen = [(trial, _outcome(rule, trial)) for trial in trials.found]
    outcome = combine(each for _, each in seen)
    trial = next(t for t, each in seen if (each.message, each.string) == (outcome.message, outcome.string))
    if trial.cut_by and not outcome.triggers and outcome.verdict in (Verdict.PASS, Verdict.VACUOUS):
        return evolve(blank, message=trial.cut_by)
    message = trials.explained(trial, outcome.message)
    return evolve(
        blank,
        verdict=outcome.verdict,
        at=None if outcome.at is None else seconds(outcome.at),
        message=f"{message}; {_CHATTER}" if outcome.chatter else message,
        margin=outcome.margin,
        triggers=outcome.triggers,
        cut_off=outcome.cut_off,
        strings=outcome.strings,
        runs=len({id(each.record) for each in trials.found}),
        waveform=waveform(rule, trial.trace, trial.context, trial.string, outcome.marks),
        log=tuple(
            each.logged(found.verdict) for each, found in seen if found.triggers or found.verdict is outcome.verdict
        ),
    )


def _over_its_range(row: Limit, result: Result, trials: _Trials) -> Result:
    """A row that is itself a range of an input, such as the operating supply, is met only at both of its ends."""
    for setting in row.conditions.settings:
        if result.verdict is Verdict.PASS and row.min and row.max and (setting.low, setting.high) == (row.min, row.max):
            seen = [level for trial in trials.found for level in _levels(trial, setting.name)]
            if not seen or min(seen) > row.min + _NEAR * abs(row.min) or max(seen) < row.max - _NEAR * abs(row.max):
                message = f"it holds, but the captures do not take {setting.name} to both ends of its range"
                return evolve(result, verdict=Verdict.UNTESTED, message=message, margin=None, waveform=None)
    return result


def _levels(trial: _Trial, name: str) -> list[float]:
    """The lowest and the highest that a captured input stays at during a trial, noise aside."""
    if name not in trial.record.signals:
        return []
    values = _between(trial.record.signals[name], trial.trace.start, trial.trace.end).values
    known = values[np.isfinite(values)]
    return list(np.quantile(known, (0.02, 0.98))) if len(known) else []


def _row_result(
    blank: Result, row: Limit, method: tree.Threshold | tree.Delay | tree.Steady, trials: _Trials, asked: bool
) -> Result:
    measured = [(trial, measure(method, trial.trace, trial.context, trial.string)) for trial in trials.found]
    taken, doubts = [], {}
    for trial, measurement in measured:
        readings = _readings(row, trial, measurement, asked)
        judge = partial(_verdict_on, row, method, trial, asked)
        if doubt := trial.doubter(method, judge).doubt(accept(row, readings)[0]):
            doubts[id(trial)] = doubt
        taken += [(trial, reading, measurement.message) for reading in readings]
    if not taken:
        trial, measurement = max(measured, key=lambda pair: len(pair[1].readings))
        why = measurement.message or "the record has no steps fine enough to find it"
        unreadable = trial.record.unknown.keys() & trial.trace.signals.keys()
        verdict = Verdict.INCONCLUSIVE if unreadable else Verdict.UNTESTED
        return evolve(blank, verdict=verdict, message=f"no reading: {trials.explained(trial, why)}")
    if not isinstance(method, tree.Threshold):
        taken += _unanswered(measured, [reading for _, reading, _ in taken])
    verdict, margin = accept(row, [reading for trial, reading, _ in taken if id(trial) not in doubts])
    in_doubt = bool(doubts) and verdict is not Verdict.FAIL
    deciding = [each for each in taken if (id(each[0]) in doubts) == in_doubt]
    trial, worst, note = min(deciding, key=lambda each: _badness(row, each[1]))
    remark = _remark(verdict, row, worst, trial)
    if in_doubt:
        verdict, margin, remark = Verdict.INCONCLUSIVE, None, doubts[id(trial)]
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
        message=trials.explained(trial, message),
        readings=Readings(
            len(values), statistics.fmean(values), min(values), max(values), resolution=max(widths, default=0) or None
        )
        if values
        else None,
        margin=None if margin is None else Quantity(margin, "K" if row.dimension.celsius else blank.unit),
        triggers=len(values),
        strings=tuple(sorted({each.string for each, _, _ in taken if each.string is not None})),
        runs=len({id(each.record) for each, _, _ in taken}),
        waveform=waveform(row, trial.trace, trial.context, trial.string),
        log=tuple(
            each.logged(
                Verdict.INCONCLUSIVE if id(each) in doubts else accept(row, [reading])[0],
                None if reading.is_blank else reading.value,
            )
            for each, reading, _ in taken
        ),
    )


def _unanswered(
    measured: Sequence[tuple[_Trial, Measurement]], taken: Sequence[Reading]
) -> list[tuple[_Trial, Reading, str]]:
    """What would be no attempt at a reading on its own, but rules out a PASS beside the readings `taken`.

    That is a step that gave none, and a cause that went unanswered for longer than every delay seen.
    """
    found, longest = [], max(reading.high for reading in taken)
    for trial, measurement in measured:
        left_open = [UNREAD] if measurement.step_unread else []
        left_open += [
            each for each in measurement.readings if each.is_blank or longest < each.low < each.high == math.inf
        ]
        found += [(trial, each, measurement.message) for each in left_open if each not in taken]
    return found


def _readings(row: Limit, trial: _Trial, measurement: Measurement, asked: bool) -> list[Reading]:
    telling = (reading for reading in measurement.readings if asked or _is_telling(row, reading))
    return [evolve(reading, high=reading.high + seconds(trial.edge_time)) for reading in telling]


def _verdict_on(
    row: Limit, method: tree.Threshold | tree.Delay | tree.Steady, trial: _Trial, asked: bool, trace: Trace
) -> Verdict:
    return accept(row, _readings(row, trial, measure(method, trace, trial.context, trial.string), asked))[0]


def _is_telling(row: Limit, reading: Reading) -> bool:
    """Whether the record was an attempt at the reading. One jump over a threshold's whole band was none."""
    if isinstance(row.method, tree.Steady) or accept(row, [reading])[0] in (Verdict.PASS, Verdict.FAIL):
        return True
    if isinstance(row.method, tree.Delay):
        return math.isfinite(reading.high)
    least, greatest = acceptance(row)
    size = max(abs(end or 0) for end in (row.min, row.typ, row.max))
    return reading.high - reading.low <= (size / 4 if least is None or greatest is None else greatest - least)


def _other_board(spec: Spec, item: Judged, result: Result) -> str:
    """A hint, if a failure may only mean that the bench was not set up as the item takes it to be."""
    if result.verdict is not Verdict.FAIL or not result.unconfirmed:
        return ""
    if isinstance(item, Limit) and result.readings:
        reading = Reading(result.readings.mean, result.readings.lowest, result.readings.highest)
        for other in spec.limits:
            if other.symbol == item.symbol and accept(other, [reading])[0] is Verdict.PASS:
                return f"; it would meet {other.id}, at {describe_conditions(other.conditions)}: state that with --at"
    board = tuple(f"{name} = " for name in spec.settings.keys() - spec.signals.keys())
    taken = ", ".join(text for text in result.unconfirmed if text.startswith(board))
    return f"; this takes {taken}: state another board with --at" if taken else ""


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


def _remark(verdict: Verdict, row: Limit, reading: Reading, trial: _Trial) -> str:
    if verdict is not Verdict.INCONCLUSIVE:
        return "a typical value is no limit" if verdict is Verdict.UNTESTED else ""
    interval = max(signal.interval or 0 for signal in trial.trace.signals.values())
    width = reading.high - reading.low
    if seconds(trial.edge_time) > width / 2:
        return f"its cause takes {format_time(trial.edge_time)} to cross the threshold's band: use a quicker edge"
    if not interval or not math.isfinite(width) or not _is_timed(row.method):
        return "that straddles a limit"
    margin = max(abs(accept(row, [reading])[1] or 0), width / 20)  # the bracket narrows in step with the interval
    rate = rate_for(interval * margin / width)
    return f"that straddles a limit, with samples {format_time(interval)} apart: sample at {rate} or faster"
