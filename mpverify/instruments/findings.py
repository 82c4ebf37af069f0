"""From the signals of a run to its reading, by the monitor that judges the model and any capture.

A rule is judged on the best estimate of each signal, and again at the ends of their uncertainty. If that changes the
verdict, the bench cannot tell, and the run is INCONCLUSIVE. A number gets its uncertainty the same way.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Final, Literal

from attrs import evolve, frozen

from mpverify.captures.conditioning import with_hysteresis
from mpverify.core.results import Quantity, Verdict, Waveform
from mpverify.core.trace import Trace
from mpverify.core.units import TIME, format_quantity, picoseconds, seconds
from mpverify.instruments.gathering import Taken
from mpverify.instruments.records import BEST, HIGHEST, LOWEST, variants
from mpverify.instruments.routing import spelled_out
from mpverify.language.readback import unit_of
from mpverify.language.tree import (
    Compare,
    Delay,
    Expr,
    InRange,
    Limit,
    Number,
    OnlyWhen,
    Rule,
    SignalRef,
    Steady,
    Threshold,
    Transient,
    Window,
    children,
    walk,
)
from mpverify.monitor import (
    Context,
    Outcome,
    Reading,
    accept,
    acceptance,
    combine,
    holds,
    measure,
    monitor,
    needs,
    waveform,
)
from mpverify.plans.building.rehearsal import shows_effect
from mpverify.plans.matrix import tolerance
from mpverify.plans.runs import SignOfLife
from mpverify.stimulus import Procedure
from mpverify.stimulus.bisection import Bisection
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.wording import declaration, unit_of_control

_DIGITS: Final = 6
_SHARES: Final = (0.1, 0.25, 0.5, 0.75)
_SHAPES: Final = ("ripple", "slope")
_SWINGS: Final = ("peak", "trough", *_SHAPES)
_DWELL_SEEN: Final = 0.5
"""A level of a staircase counts as held after this part of its dwell, since its edges and the filter take some."""


@frozen(kw_only=True)
class RunFinding:
    """What one run came to."""

    verdict: Verdict
    message: str
    low: float | None = None
    high: float | None = None
    """A number is both. One alone is a bound."""
    uncertainty: float | None = None
    margin: Quantity | None = None
    at: float | None = None
    triggers: int = 0
    strings: tuple[int, ...] = ()
    unconfirmed: tuple[str, ...] = ()
    waveform: Waveform | None = None

    @property
    def value(self) -> float | None:
        return self.low if self.low == self.high else None


ALIVE: Final = RunFinding(verdict=Verdict.VACUOUS, message="the unit is alive")
"""What a sign of life comes to. It exercises nothing, so its row's verdict is that of the other runs."""
NO_LIFE: Final = "the unit shows no sign of life"


@frozen
class RunReader:
    """Judges the runs of one test at one corner."""

    procedure: Procedure
    context: Context
    guard_band: float
    hysteresis: Mapping[str, float]

    def read(self, taken: Taken, *, draw: bool) -> RunFinding:
        """What a run came to. Unless asked to `draw`, it keeps a picture only of what did not pass."""
        if isinstance(taken.arrangement.run.method, SignOfLife):
            return self.vouched(ALIVE, taken)
        procedure, trace = self.procedure, self.trace(taken)
        string, marks = taken.arrangement.run.strings[0], tuple[tuple[str, int], ...]()
        if procedure.rule:
            outcome = self._standing(procedure.rule, taken, trace)
            at = None if outcome.at is None else seconds(outcome.at)
            string, marks = outcome.string, outcome.marks
            finding = RunFinding(verdict=outcome.verdict, message=outcome.message, margin=outcome.margin, at=at)
            finding = evolve(finding, triggers=outcome.triggers, strings=outcome.strings)
        else:
            assert procedure.method
            finding = self._measured(procedure.method, taken, trace)
        if finding.verdict is Verdict.PASS and (missing := self._missing_onset(taken, trace)):
            finding = RunFinding(verdict=Verdict.INCONCLUSIVE, message=missing)
        finding = self.vouched(finding, taken)
        if draw or finding.verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE):
            subject = procedure.rule or procedure.item
            finding = evolve(finding, waveform=waveform(subject, trace, self.context, string, marks))
        return finding

    def trace(self, taken: Taken, rows: Mapping[str, int] = {}, share: float = 1.0) -> Trace:
        """The record, with each signal at its best estimate or at the end that `rows` names."""
        spec, signals = self.procedure.spec, {}
        for name, bounded in taken.signals.items():
            declared = declaration(spec, name)
            unit = "logic" if declared and not declared.dimension else unit_of_control(spec, name)
            signals[name] = bounded.signal(rows.get(name, BEST), taken.origin, unit, share)
            if (band := self.hysteresis.get(name) or self.hysteresis.get(declared.name if declared else "")) and not (
                bounded.held or bounded.is_exact
            ):
                signals[name] = with_hysteresis(signals[name], band)
        return Trace(signals, 0, taken.arrangement.routing.instants[-1] - taken.origin)

    def vouched(self, finding: RunFinding, taken: Taken) -> RunFinding:
        """`finding`, unless the run did not begin as it should: nothing but a failure counts then."""
        finding = evolve(finding, unconfirmed=tuple(dict.fromkeys((*finding.unconfirmed, *taken.unconfirmed))))
        if finding.verdict in (Verdict.FAIL, Verdict.INCONCLUSIVE) and taken.troubles:
            message = "; ".join(dict.fromkeys((finding.message, *taken.troubles)))
            finding = RunFinding(verdict=Verdict.INCONCLUSIVE, message=message, unconfirmed=finding.unconfirmed)
        if not (wrong := next(self.misstarts(taken), "")):
            return finding
        if finding.verdict is Verdict.FAIL:
            return evolve(finding, message=f"{finding.message}; {wrong}")
        message = "; ".join(dict.fromkeys((f"{wrong}, so the run does not count", *taken.troubles)))
        return RunFinding(verdict=Verdict.INCONCLUSIVE, message=message)

    def misstarts(self, taken: Taken) -> Iterator[str]:
        """In words, each of the run's confirmations that was not met."""
        arrangement, instants = taken.arrangement, taken.arrangement.routing.instants
        is_life = isinstance(arrangement.run.method, SignOfLife)
        fault = NO_LIFE if is_life else "the starting state was wrong"
        for each in arrangement.run.confirmations:
            step = spelled_out(arrangement.stimulus, each.step)
            start = max(instants[step], instants[step + 1] - picoseconds(each.aperture))
            mean, least, most = (
                taken.signals[each.signal].mean(start, instants[step + 1], row) for row in (BEST, LOWEST, HIGHEST)
            )
            low, high = -math.inf if each.low is None else each.low, math.inf if each.high is None else each.high
            if not (low <= mean <= high or (taken.is_closer and low <= most and least <= high)):  # which may clip
                side, bound = ("at most", high) if mean > high or each.low is None else ("at least", low)
                was, wanted = format_quantity(mean, each.unit, 3), f"{side} {format_quantity(bound, each.unit)}"
                if (declared := declaration(self.procedure.spec, each.signal)) and not declared.dimension:
                    was, wanted = ("true", "false") if mean > high else ("false", "true")
                yield f"{fault}: {each.signal} was {'unknown' if math.isnan(mean) else was}, not {wanted}"

    def shows(self, search: Bisection, taken: Taken) -> bool | None:
        """Whether a trial shows its event; None if that is in doubt. A level that was not reached is a trouble."""
        string = taken.arrangement.run.strings[0]
        traces = [self.trace(taken, rows) for rows in ({}, *self._ends(taken))]
        wanted = dict(taken.arrangement.routing.steps[-1].changes)[search.control]
        if (
            search.control in taken.signals
            and wanted is not None
            and search.control != self.procedure.spec.power.junction
        ):
            reached = taken.signals[search.control].values[BEST, -1]
            if not math.isclose(reached, wanted, rel_tol=1e-6, abs_tol=1e-9):
                unit = unit_of_control(self.procedure.spec, search.control)
                was, meant = (format_quantity(level, unit) for level in (reached, wanted))
                taken.troubles.append(f"{search.control} was at {was}, not {meant}")
        seen = {search.shows(trace, self.context, string) for trace in traces}
        return None if taken.troubles or len(seen) > 1 else seen.pop()

    def number(self, low: float, high: float, uncertainty: float | None, string: int | None) -> RunFinding:
        """The verdict on a value, or on a bound if an end is infinite."""
        row = self.procedure.item
        assert isinstance(row, Limit)
        low, high = tidy(low, _DIGITS), tidy(high, _DIGITS)
        uncertainty = uncertainty and tidy(uncertainty, 2)
        band, unit = self.guard_band * (uncertainty or 0.0), unit_of(row)
        if not (ends := [end for end in (low, high) if math.isfinite(end)]) or not math.isfinite(band):
            return RunFinding(verdict=Verdict.INCONCLUSIVE, message="the reading could be anything")
        verdict, margin = accept(row, [Reading(ends[0], low - band, high + band)])
        side = "" if low == high else "over " if math.isfinite(low) else "under "
        spread = f" ± {format_quantity(uncertainty, 'K' if row.dimension.celsius else unit, 2)}" if uncertainty else ""
        message = f"reads {side}{format_quantity(ends[0], unit, 5)}{spread}"
        if verdict is Verdict.INCONCLUSIVE and (uncertainty or 0.0) > tolerance(row):
            return RunFinding(verdict=verdict, message=f"{message}, which is too uncertain to count")
        return RunFinding(
            verdict=verdict,
            message=message,
            low=low if math.isfinite(low) else None,
            high=high if math.isfinite(high) else None,
            uncertainty=uncertainty,
            margin=None if margin is None else Quantity(margin, "K" if row.dimension.celsius else unit),
            triggers=1,
            strings=(string,) if string else (),
        )

    def is_beside_a_limit(self, reading: Reading) -> float | None:
        """The limit that a bracket lies just outside of, if it does."""
        assert isinstance(self.procedure.item, Limit)
        least, most = acceptance(self.procedure.item)
        return most if reading.low == most else least if reading.high == least else None

    @property
    def reads_a_swing(self) -> bool:
        """Whether the test looks at an extreme or a change of a signal, which noise adds to."""
        nodes = walk(self.procedure.tested) if self.procedure.tested else ()
        statistics = (node for node in nodes if isinstance(node, Window | Steady))
        return any(isinstance(node, Transient) or node.statistic in _SWINGS for node in statistics)

    @property
    def reads_levels_only(self) -> bool:
        """Whether no shape of a signal matters: any peak or trough is itself what is compared with a level."""
        nodes = list(walk(self.procedure.tested)) if self.procedure.tested else []
        compared = {id(part) for node in nodes if isinstance(node, Compare | InRange) for part in children(node)}
        return not any(
            isinstance(node, Steady | Transient)
            or (isinstance(node, Window) and node.statistic in (_SHAPES if id(node) in compared else _SWINGS))
            for node in nodes
        )

    def _ends(self, taken: Taken) -> list[dict[str, int]]:
        """The ends of the uncertainty to judge at. A signal that only confirms the starting state has no part in it."""
        judged = {each.signal: taken.signals[each.signal] for each in taken.arrangement.run.probes}
        return list(variants(judged, swings=self.reads_a_swing))

    def _missing_onset(self, taken: Taken, trace: Trace) -> str:
        """A unit that never shows the effect of an `only when` rule keeps to it by doing nothing."""
        arrangement, rule = taken.arrangement, self.procedure.rule
        if not (onset := arrangement.run.onset) or not isinstance(rule, OnlyWhen):
            return ""
        start = arrangement.routing.instants[spelled_out(arrangement.stimulus, onset.step)] - taken.origin
        if all(shows_effect(rule, trace, self.context, string, start) for string in arrangement.run.strings):
            return ""
        return f"the cause did not bring about `{onset.effect}`, as it does on the model, so the run does not count"

    def _standing(self, rule: Rule, taken: Taken, trace: Trace) -> Outcome:
        def judged(record: Trace, string: int | None) -> Outcome:
            return monitor(rule, record, self.context, string, noisy=False)

        ends = self._ends(taken)
        others = [self.trace(taken, rows) for rows in ends]
        outcomes = []
        for string in taken.arrangement.run.strings:
            outcome = judged(trace, string)
            again = [judged(other, string) for other in others] if outcome.verdict is not Verdict.INCONCLUSIVE else []
            if outcome.verdict is Verdict.VACUOUS:  # a cause that is on its threshold, as far as the bench can tell
                outcome = next((each for each in again if each.verdict is Verdict.PASS), outcome)
            agreeing = {Verdict.FAIL} if outcome.verdict is Verdict.FAIL else {Verdict.PASS, Verdict.VACUOUS}
            dissent = next((each for each in again if each.verdict not in agreeing), None)
            in_doubt = dissent is not None
            if outcome.verdict is Verdict.FAIL and not in_doubt:
                # A band may be failed at the best estimate and at both ends, and yet be met somewhere between.
                between = (judged(self.trace(taken, rows, share), string) for share in _SHARES for rows in ends)
                in_doubt = bool(others) and _is_straddled(rule, outcome.at or 0, others[0], others[1], self.context)
                in_doubt = in_doubt or any(each.verdict is not Verdict.FAIL for each in between)
            if in_doubt:
                message = f"the instruments' uncertainty decides it; it would be {outcome.verdict} ({outcome.message})"
                if dissent and outcome.verdict is not Verdict.FAIL:
                    message += f", but at one end of it, {dissent.message}"
                outcome = evolve(outcome, verdict=Verdict.INCONCLUSIVE, message=message, at=None, strings=())
            outcomes.append(outcome)
        return combine(outcomes)

    def _measured(self, method: Threshold | Delay | Steady, taken: Taken, trace: Trace) -> RunFinding:
        string = taken.arrangement.run.strings[0]
        if isinstance(method, Threshold):
            method = evolve(method, dwell=_part_of(method, self.procedure, self.context, string))
        best = measure(method, trace, self.context, string)
        if not best.readings:
            return RunFinding(verdict=Verdict.INCONCLUSIVE, message=f"no reading: {best.message}")
        reading = best.readings[0]
        ends = self._ends(taken)
        others = [measure(method, self.trace(taken, rows), self.context, string).readings[:1] for rows in ends]
        if not math.isfinite(reading.high - reading.low):
            bound = self.number(reading.low, reading.high, 0.0, string)
            if any(math.isfinite(each.high - each.low) for found in others for each in found):
                message = f"the instruments' uncertainty decides whether it {bound.message}"
                return RunFinding(verdict=Verdict.INCONCLUSIVE, message=message)
            return bound
        value, spread = _value(method, reading), 0.0 if isinstance(method, Threshold) else reading.high - reading.low
        values = [_value(method, other[0]) if other else 0.0 for other in others]
        if isinstance(method, Steady) and any(isinstance(n, Window) and n.statistic in _SHAPES for n in walk(method)):
            value = (min([value, *values]) + max([value, *values])) / 2  # noise only ever adds to a ripple
        spread = max([spread, *(abs(each - value) for each in values)])
        if isinstance(method, Threshold) and isinstance(method.control, SignalRef):
            spread += abs(value) * taken.accuracies.get(method.control.on(string), 0.0)
        return self.number(value, value, spread + taken.edge / 4 * isinstance(method, Delay), string)


def _is_straddled(rule: Rule, instant: int, lowest: Trace, highest: Trace, context: Context) -> bool:
    """Whether the uncertainty at `instant` spans the whole of some band of `rule`, so that it may have been met."""

    def is_so(operator: Literal["<", ">"], band: InRange, end: Expr, trace: Trace, string: int | None) -> bool:
        condition = Compare(operator, band.value, end, span=band.span)
        if not needs(condition, context, string) <= trace.signals.keys():
            return False
        return bool(len(holds(condition, trace, context, string).sure.clipped(2 * instant, 2 * instant + 2)))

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


def _value(method: Threshold | Delay | Steady, reading: Reading) -> float:
    """A `level` row reads the first level that worked, and any other threshold the last that did not."""
    if isinstance(method, Threshold) and method.kind == "level":
        return reading.high if method.rising else reading.low
    return reading.value
