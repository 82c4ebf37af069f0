"""What one run of the model shows about one requirement or row."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import TypeAlias

from attrs import evolve, frozen

from mpverify.checking.rig import Rig
from mpverify.core.results import Quantity, Verdict
from mpverify.core.trace import Trace
from mpverify.core.units import format_quantity
from mpverify.language.readback import unit_of
from mpverify.language.tree import Limit, Node, Threshold
from mpverify.model import Journal
from mpverify.model.tree import ModelTree
from mpverify.monitor import Context, Outcome, Reading, accept, holds, measure, monitor, needs
from mpverify.stimulus import Procedure
from mpverify.stimulus.controls import hair, tidy
from mpverify.stimulus.corners import causes_of
from mpverify.stimulus.trials import Trial

Visits: TypeAlias = list[tuple[float, ...]]

METER_DIGITS = 5
"""A reading is rounded as a bench meter's is, so that a die exactly on a limit reads as on it."""


@frozen
class Finding:
    """The verdict on one run, or on a batch of runs of one die on one bench."""

    trial: Trial
    trace: Trace | None
    """Kept for a failure only."""
    verdict: Verdict
    message: str
    margin: Quantity | None = None
    at: int | None = None
    marks: tuple[tuple[str, int], ...] = ()
    triggers: int = 0
    cut_off: int = 0
    reading: float | None = None
    off_scale: bool = False
    """The reading lies somewhere outside what the steps covered."""
    straddles: bool = False
    """A limit lies between the two steps of a staircase that bound the reading, so finer ones must decide."""
    nearness: float = 0.0
    """How near a rule came to being triggered."""
    lead: int | None = None
    """The least time for which the response had held when it fell due."""
    batch: tuple[Trial, ...] = ()
    """The other runs that were judged together with `trial`."""


def context(trial: Trial) -> Context:
    return Context(trial.bench.strings, trial.bench.settings)


def subject(procedure: Procedure) -> Node:
    assert procedure.tested is not None, "a row that only a lab can read is never run"
    return procedure.tested


def record_trial(rig: Rig, procedure: Procedure, trial: Trial, journal: Journal | None = None) -> Trace:
    """The signals that `procedure` is judged by, in one run. What the automata did is noted in `journal`."""
    signals = needs(subject(procedure), context(trial), trial.bench.string)
    return rig.run(trial.stimulus, trial.die, signals, journal or Journal(trial.case.effort))


def run_trial(rig: Rig, procedure: Procedure, trial: Trial) -> Finding:
    """Run `trial`, and judge it."""
    return judge_trial(procedure, trial, record_trial(rig, procedure, trial))


def judge_trial(procedure: Procedure, trial: Trial, trace: Trace) -> Finding:
    """The verdict on the `trace` of one run."""
    string, setting = trial.bench.string, context(trial)
    if procedure.rule:
        return found(trial, trace, monitor(procedure.rule, trace, setting, string, noisy=False))
    assert isinstance(procedure.item, Limit) and procedure.method is not None
    measured = measure(procedure.method, trace, setting, string)
    if not measured.readings:
        message, causes = f"no reading: {measured.message}", causes_of(procedure.method)
        if any(not len(holds(cause, trace, setting, string).maybe) for cause in causes):
            return Finding(trial, trace, Verdict.INCONCLUSIVE, message, cut_off=1)
        return Finding(trial, trace, Verdict.INCONCLUSIVE, message, off_scale=True)
    step = procedure.resolution(trial.bench)
    findings = (
        evolve(
            _judged(procedure.item, each, trial, trace), off_scale=not each.high - each.low < 2.5 * (step or math.inf)
        )
        for each in measured.readings[: 1 if step else None]
    )
    return min(findings, key=lambda finding: finding.verdict.rank)


def found(trial: Trial, trace: Trace | None, seen: Outcome) -> Finding:
    """The monitor's outcome, as the finding of `trial`."""
    facts = (seen.verdict, seen.message, seen.margin, seen.at, seen.marks, seen.triggers, seen.cut_off)
    return Finding(trial, trace, *facts, nearness=seen.nearness, lead=seen.lead)


def _judged(row: Limit, reading: Reading, trial: Trial, trace: Trace) -> Finding:
    """The verdict on one reading. A threshold that is within a hair of a limit is taken to be on it."""
    unit, value, straddles = unit_of(row), reading.value, False
    if not math.isfinite(reading.high - reading.low):
        verdict, _ = accept(row, [reading])
        side, bound = ("over", reading.low) if math.isfinite(reading.low) else ("under", reading.high)
        message = f"the event never came, so the reading is {side} {format_quantity(bound, unit, METER_DIGITS)}"
        return Finding(trial, trace, Verdict.FAIL if verdict is Verdict.FAIL else Verdict.INCONCLUSIVE, message)
    if isinstance(row.method, Threshold) and row.method.kind == "level":  # the first level that worked
        value = reading.high if row.method.rising else reading.low
    elif isinstance(row.method, Threshold) and (limit := _limit_within(row, row.method, reading)) is not None:
        straddles = tidy(reading.high - reading.low, METER_DIGITS) > hair(limit)
        value = value if straddles else limit
    value = tidy(value, METER_DIGITS)
    verdict, margin = accept(row, [Reading(value, value, value)])
    spare = None if margin is None else Quantity(margin, "K" if row.dimension.celsius else unit)
    message = f"reads {format_quantity(value, unit, METER_DIGITS)}"
    return Finding(trial, trace, verdict, message, spare, triggers=1, reading=value, straddles=straddles)


def _limit_within(row: Limit, method: Threshold, reading: Reading) -> float | None:
    """The limit that a staircase's bracket reaches across. For a hysteresis with none, the typical value."""
    if method.kind == "hysteresis" and row.min is None and row.max is None:
        row = evolve(row, min=row.typ, max=row.typ)
    if accept(row, [reading])[0] is not Verdict.INCONCLUSIVE:
        return None
    return min((end for end in (row.min, row.max) if end is not None), key=lambda end: abs(end - reading.value))


def located(tree: ModelTree, visit: Sequence[float]) -> dict[str, list[str]]:
    """One of a run's visits, as each automaton's location: on each string, if each has its own."""
    each = sum(automaton.per_string for automaton in tree.automata)
    strings, places = (len(visit) - len(tree.automata)) // (each or 1) + 1, iter(visit)
    return {
        automaton.name: [automaton.locations[int(at)] for at in islice(places, strings if automaton.per_string else 1)]
        for automaton in tree.automata
    }
