"""From the signals of a run to its reading, by the monitor that judges the model and any capture.

A rule is judged on the best estimate of each signal, and again at the ends of their uncertainty. If that changes the
verdict, the bench cannot tell, and the run is INCONCLUSIVE. A number gets its uncertainty the same way.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Final, Literal

from attrs import evolve, frozen

from mpverify.captures.conditioning import with_hysteresis
from mpverify.core.results import Verdict
from mpverify.core.trace import Trace
from mpverify.core.units import TIME, format_quantity, picoseconds, seconds
from mpverify.instruments.gathering import RunRecord
from mpverify.instruments.records import BEST, HIGHEST, LOWEST, variants
from mpverify.instruments.routing import spelled_out
from mpverify.language.tree import (
    Compare,
    Description,
    Expr,
    InRange,
    Kind,
    Limit,
    Measured,
    Number,
    OnlyWhen,
    Rule,
    SignalRef,
    Threshold,
    Window,
    children,
    walk,
)
from mpverify.monitor import (
    Context,
    Disturbance,
    Outcome,
    Reading,
    acceptance,
    combine,
    first_doubt,
    measure,
    monitor,
    needs,
    other_than,
    surely,
    waveform,
)
from mpverify.monitor.limits import threshold_value
from mpverify.monitor.observations import BenchFinding
from mpverify.monitor.shortfall import shortfall_of
from mpverify.plans.building.rehearsal import shows_effect
from mpverify.plans.matrix import tolerance
from mpverify.plans.runs import SignOfLife
from mpverify.stimulus import Procedure
from mpverify.stimulus.bisection import Bisection
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.wording import declaration, unit_of_control

_DIGITS: Final = 6
_SHARES: Final = (0.1, 0.25, 0.5, 0.75)
_UNCERTAINTY: Final = "the instruments' uncertainty"
_DWELL_SEEN: Final = 0.5
"""A level of a staircase counts as held after this part of its dwell, since its edges and the filter take some."""


ALIVE: Final = BenchFinding(verdict=Verdict.VACUOUS, message="the unit is alive")
"""What a sign of life comes to. It exercises nothing, so its row's verdict is that of the other runs."""
NO_LIFE: Final = "the unit shows no sign of life"


@frozen
class RunReader:
    """Judges the runs of one test at one corner."""

    procedure: Procedure
    context: Context
    guard_band: float
    hysteresis: Mapping[str, float]

    def read(self, record: RunRecord, *, draw: bool) -> BenchFinding:
        """What a run came to. Unless asked to `draw`, it keeps a picture only of what did not pass."""
        if isinstance(record.arrangement.run.method, SignOfLife):
            return self.vouched(ALIVE, record)
        procedure, trace = self.procedure, self.trace(record)
        string, marks = record.arrangement.run.strings[0], tuple[tuple[str, int], ...]()
        if procedure.rule:
            outcome = self._standing(procedure.rule, record, trace)
            string, marks = outcome.string, outcome.marks
            shortfall = shortfall_of(
                procedure.spec, procedure.item, procedure.rule, outcome, trace, self.context, string
            )
            finding = BenchFinding.of_rule(outcome, shortfall)
        else:
            assert procedure.method
            finding = self._measured(procedure.method, record, trace)
        if finding.verdict is Verdict.PASS and (missing := self._missing_onset(record, trace)):
            finding = BenchFinding(verdict=Verdict.INCONCLUSIVE, message=missing)
        finding = self.vouched(finding, record)
        if draw or finding.verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE):
            subject = procedure.rule or procedure.item
            finding = evolve(finding, waveform=waveform(subject, trace, self.context, string, marks))
        return finding

    def trace(self, record: RunRecord, rows: Mapping[str, int] = {}, share: float = 1.0) -> Trace:
        """The record, with each signal at its best estimate or at the end that `rows` names."""
        spec, signals = self.procedure.spec, {}
        for name, bounded in record.signals.items():
            declared = declaration(spec, name)
            unit = "logic" if declared and not declared.dimension else unit_of_control(spec, name)
            signals[name] = bounded.signal(rows.get(name, BEST), record.origin, unit, share)
            if (band := self.hysteresis.get(name) or self.hysteresis.get(declared.name if declared else "")) and not (
                bounded.held or bounded.is_exact
            ):
                signals[name] = with_hysteresis(signals[name], band)
        return Trace(signals, 0, record.arrangement.routing.instants[-1] - record.origin)

    def vouched(self, finding: BenchFinding, record: RunRecord) -> BenchFinding:
        """`finding`, unless the run did not begin as it should: nothing but a failure counts then."""
        finding = evolve(finding, unconfirmed=tuple(dict.fromkeys((*finding.unconfirmed, *record.unconfirmed))))
        if finding.verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE) and record.troubles:
            message = "; ".join(dict.fromkeys((finding.message, *record.troubles)))
            finding = BenchFinding(verdict=Verdict.INCONCLUSIVE, message=message, unconfirmed=finding.unconfirmed)
        if not (wrong := next(self.misstarts(record), "")):
            return finding
        if finding.verdict is Verdict.FAIL:
            return evolve(finding, message=f"{finding.message}; {wrong}")
        message = "; ".join(dict.fromkeys((f"{wrong}, so the run does not count", *record.troubles)))
        return BenchFinding(verdict=Verdict.INCONCLUSIVE, message=message)

    def misstarts(self, record: RunRecord) -> Iterator[str]:
        """In words, each of the run's confirmations that was not met."""
        arrangement, instants = record.arrangement, record.arrangement.routing.instants
        is_life = isinstance(arrangement.run.method, SignOfLife)
        fault = NO_LIFE if is_life else "the starting state was wrong"
        for each in arrangement.run.confirmations:
            step = spelled_out(arrangement.stimulus, each.step)
            start = max(instants[step], instants[step + 1] - picoseconds(each.aperture))
            mean, least, most = (
                record.signals[each.signal].mean(start, instants[step + 1], row) for row in (BEST, LOWEST, HIGHEST)
            )
            low, high = -math.inf if each.low is None else each.low, math.inf if each.high is None else each.high
            if not (low <= mean <= high or (record.is_closer and low <= most and least <= high)):  # which may clip
                side, bound = ("at most", high) if mean > high or each.low is None else ("at least", low)
                was, wanted = format_quantity(mean, each.unit, 3), f"{side} {format_quantity(bound, each.unit)}"
                if (declared := declaration(self.procedure.spec, each.signal)) and not declared.dimension:
                    was, wanted = ("true", "false") if mean > high else ("false", "true")
                yield f"{fault}: {each.signal} was {'unknown' if math.isnan(mean) else was}, not {wanted}"

    def shows(self, search: Bisection, record: RunRecord) -> bool | None:
        """Whether a trial shows its event; None if that is in doubt. A level that was not reached is a trouble."""
        string = record.arrangement.run.strings[0]
        traces = [self.trace(record, rows) for rows in ({}, *self._ends(record))]
        wanted = dict(record.arrangement.routing.steps[-1].changes)[search.control]
        if (
            search.control in record.signals
            and wanted is not None
            and search.control != self.procedure.spec.power.junction
        ):
            reached = record.signals[search.control].values[BEST, -1]
            if not math.isclose(reached, wanted, rel_tol=1e-6, abs_tol=1e-9):
                unit = unit_of_control(self.procedure.spec, search.control)
                was, meant = (format_quantity(level, unit) for level in (reached, wanted))
                record.troubles.append(f"{search.control} was at {was}, not {meant}")
        seen = {search.shows(trace, self.context, string) for trace in traces}
        return None if record.troubles or len(seen) > 1 else seen.pop()

    def number(self, low: float, high: float, uncertainty: float | None, string: int | None) -> BenchFinding:
        """The verdict on a value, or on a bound if an end is infinite."""
        row = self.procedure.item
        assert isinstance(row, Limit)
        uncertainty = uncertainty and tidy(uncertainty, 2)
        finding = BenchFinding.of_number(row, tidy(low, _DIGITS), tidy(high, _DIGITS), uncertainty, self.guard_band)
        if not finding.is_number or not math.isfinite(uncertainty or 0.0):
            return BenchFinding(verdict=Verdict.INCONCLUSIVE, message="the reading could be anything")
        if finding.verdict is Verdict.INCONCLUSIVE and (uncertainty or 0.0) > tolerance(row):
            return BenchFinding(verdict=finding.verdict, message=f"{finding.message}, which is too uncertain to count")
        return evolve(finding, strings=(string,) if string else ())

    def is_beside_a_limit(self, reading: Reading) -> float | None:
        """The limit that a bracket lies just outside of, if it does."""
        assert isinstance(self.procedure.item, Limit)
        least, most = acceptance(self.procedure.item)
        return most if reading.low == most else least if reading.high == least else None

    @property
    def reads_a_swing(self) -> bool:
        """Whether the test looks at an extreme or a change of a signal, which noise adds to."""
        test = self.procedure.item.test
        return test.kind is Kind.TRANSIENT or test.is_extreme or any(map(_is_a_swing, _windows(test)))

    @property
    def reads_levels_only(self) -> bool:
        """Whether no shape of a signal matters: any peak or trough is itself what is compared with a level."""
        test = self.procedure.item.test
        compared = {id(part) for node in test.nodes if isinstance(node, Compare | InRange) for part in children(node)}
        return not test.statistic and not any(
            each.statistic.is_shape if id(each) in compared else _is_a_swing(each) for each in _windows(test)
        )

    def _ends(self, record: RunRecord) -> list[dict[str, int]]:
        """The ends of the uncertainty to judge at. A signal that only confirms the starting state has no part in it."""
        judged = {each.signal: record.signals[each.signal] for each in record.arrangement.run.probes}
        return list(variants(judged, swings=self.reads_a_swing))

    def _missing_onset(self, record: RunRecord, trace: Trace) -> str:
        """A unit that never shows the effect of an `only when` rule keeps to it by doing nothing."""
        arrangement, rule = record.arrangement, self.procedure.rule
        if not (onset := arrangement.run.onset) or not isinstance(rule, OnlyWhen):
            return ""
        start = arrangement.routing.instants[spelled_out(arrangement.stimulus, onset.step)] - record.origin
        if all(shows_effect(rule, trace, self.context, string, start) for string in arrangement.run.strings):
            return ""
        return f"the cause did not bring about `{onset.effect}`, as it does on the model, so the run does not count"

    def _standing(self, rule: Rule, record: RunRecord, trace: Trace) -> Outcome:
        """The outcome on all of the run's strings, unless the instruments' uncertainty decides it."""
        ends = [self.trace(record, rows) for rows in self._ends(record)]
        return combine(self._on_string(rule, record, trace, ends, string) for string in record.arrangement.run.strings)

    def _on_string(
        self, rule: Rule, record: RunRecord, trace: Trace, ends: Sequence[Trace], string: int | None
    ) -> Outcome:
        judged = partial(monitor, rule, context=self.context, string=string, noisy=False)
        outcome = judged(trace)
        if outcome.verdict is Verdict.INCONCLUSIVE:
            return outcome
        if outcome.verdict is Verdict.VACUOUS and (met := first_doubt(judged, _each(ends, {Verdict.PASS}))):
            outcome = met.again  # its cause is on the threshold, as far as the bench can tell
        message = f"{_UNCERTAINTY} decides it; it would be {outcome.verdict} ({outcome.message})"
        if outcome.verdict is Verdict.FAIL:
            # A band may be failed at the best estimate and at both ends, and yet be met somewhere between.
            between = (self.trace(record, rows, share) for share in _SHARES for rows in self._ends(record))
            is_straddled = bool(ends) and _is_straddled(rule, outcome.at or 0, ends[0], ends[1], self.context)
            if not (is_straddled or first_doubt(judged, _each(chain(ends, between), other_than(Verdict.FAIL)))):
                return outcome
        elif doubt := first_doubt(judged, _each(ends, other_than(Verdict.PASS, Verdict.VACUOUS))):
            message += f", but at one end of it, {doubt.again.message}"
        else:
            return outcome
        return evolve(outcome, verdict=Verdict.INCONCLUSIVE, message=message, at=None, strings=())

    def _measured(self, method: Measured, record: RunRecord, trace: Trace) -> BenchFinding:
        string = record.arrangement.run.strings[0]
        if isinstance(method, Threshold):
            method = evolve(method, dwell=_part_of(method, self.procedure, self.context, string))
        best = measure(method, trace, self.context, string)
        if not best.readings:
            return BenchFinding(verdict=Verdict.INCONCLUSIVE, message=f"no reading: {best.message}")
        reading = best.readings[0]
        ends = self._ends(record)
        others = [measure(method, self.trace(record, rows), self.context, string).readings[:1] for rows in ends]
        if not math.isfinite(reading.high - reading.low):
            bound = self.number(reading.low, reading.high, 0.0, string)
            if any(math.isfinite(each.high - each.low) for found in others for each in found):
                message = f"{_UNCERTAINTY} decides whether it {bound.message}"
                return BenchFinding(verdict=Verdict.INCONCLUSIVE, message=message)
            return bound
        value, spread = _value(method, reading), 0.0 if isinstance(method, Threshold) else reading.high - reading.low
        values = [_value(method, other[0]) if other else 0.0 for other in others]
        if method.test.statistic and any(each.statistic.is_shape for each in _windows(method.test)):
            value = (min([value, *values]) + max([value, *values])) / 2  # noise only ever adds to a ripple
        spread = max([spread, *(abs(each - value) for each in values)])
        if isinstance(method, Threshold) and isinstance(method.control, SignalRef):
            spread += abs(value) * record.accuracies.get(method.control.on(string), 0.0)
        return self.number(value, value, spread + record.edge / 4 * (method.test.kind is Kind.DELAY), string)


def _each(traces: Iterable[Trace], overturning: Collection[Verdict]) -> Iterator[Disturbance[Trace]]:
    return (Disturbance(_UNCERTAINTY, [trace], overturning) for trace in traces)


def _windows(test: Description) -> Iterator[Window]:
    return (node for node in test.nodes if isinstance(node, Window))


def _is_a_swing(window: Window) -> bool:
    return window.statistic.is_extreme or window.statistic.is_shape


def _is_straddled(rule: Rule, instant: int, lowest: Trace, highest: Trace, context: Context) -> bool:
    """Whether the uncertainty at `instant` spans the whole of some band of `rule`, so that it may have been met."""

    def is_so(operator: Literal["<", ">"], band: InRange, end: Expr, trace: Trace, string: int | None) -> bool:
        condition = Compare(operator, band.value, end, span=band.span)
        if not needs(condition, context, string) <= trace.signals.keys():
            return False
        return bool(len(surely(condition, trace, context, string).clipped(instant, instant + 1)))

    return any(
        is_so("<", band, band.low, under, string) and is_so(">", band, band.high, over, string)
        for band in walk(rule)
        if isinstance(band, InRange) and band.low and band.high
        for string in context.strings or (None,)
        for under, over in ((lowest, highest), (highest, lowest))
    )


def _part_of(method: Threshold, procedure: Procedure, context: Context, string: int | None) -> Number:
    dwell = seconds(procedure.bench(context.settings, string).time(method.dwell))
    return Number(_DWELL_SEEN * dwell, TIME, span=method.span)


def _value(method: Measured, reading: Reading) -> float:
    return threshold_value(method, reading) if isinstance(method, Threshold) else reading.value
