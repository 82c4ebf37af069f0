"""What one run of the model shows about one requirement or row."""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from mpverify.checking.rig import Rig
from mpverify.core.results import Quantity, Verdict
from mpverify.core.trace import Trace
from mpverify.core.units import format_quantity
from mpverify.language.readback import unit_of
from mpverify.language.tree import Limit, Subject, Threshold
from mpverify.model import Journal
from mpverify.model.tree import ModelTree
from mpverify.monitor import Context, Outcome, Reading, accept, measure, monitor, needs, possibly
from mpverify.monitor.limits import difference_unit, threshold_value
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.controls import hair, tidy
from mpverify.stimulus.trials import Trial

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
    timers: NDArray[np.float64] | None = field(default=None, eq=False)
    """Of a close call: how near each of the chip's timers came to running out."""


def context(trial: Trial) -> Context:
    return Context(trial.bench.strings, trial.bench.settings)


def subject(procedure: Procedure) -> Subject:
    assert procedure.test.subject is not None, "a row that only a lab can read is never run"
    return procedure.test.subject


def signals_for(procedure: Procedure, bench: Bench) -> set[str]:
    """The signals that `procedure` is judged by."""
    return needs(subject(procedure), Context(bench.strings, bench.settings), bench.string)


def record_trial(rig: Rig, procedure: Procedure, trial: Trial, journal: Journal | None = None) -> Trace:
    """The record of one run. What the automata did is noted in `journal`."""
    return rig.run(trial.stimulus, trial.die, signals_for(procedure, trial.bench), journal or trial.journal())


def run_trial(rig: Rig, procedure: Procedure, trial: Trial) -> Finding:
    """Run `trial`, and judge it."""
    return judge_trial(procedure, trial, record_trial(rig, procedure, trial))


def judge_trial(procedure: Procedure, trial: Trial, trace: Trace) -> Finding:
    """The verdict on the `trace` of one run."""
    string, setting, row = trial.bench.string, context(trial), procedure.item
    if not trace.end and trial.case.stimulus.duration:
        return Finding(trial, trace, Verdict.INCONCLUSIVE, "the circuit never came to rest", cut_off=1)
    if procedure.rule:
        return found(trial, trace, monitor(procedure.rule, trace, setting, string, noisy=False))
    assert isinstance(row, Limit) and procedure.method is not None
    measured = measure(procedure.method, trace, setting, string)
    if not measured.readings:
        uncaused = any(not len(possibly(cause, trace, setting, string)) for cause in row.test.causes)
        message = f"no reading: {measured.message}"
        return Finding(trial, trace, Verdict.INCONCLUSIVE, message, cut_off=int(uncaused), off_scale=not uncaused)
    step = procedure.resolution(trial.bench)
    findings = (
        evolve(_judged(row, each, trial, trace), off_scale=not each.high - each.low < 2.5 * (step or math.inf))
        for each in measured.readings[: 1 if step else None]
    )
    return min(findings, key=lambda each: (each.verdict.rank, each.margin.value if each.margin else math.inf))


def found(trial: Trial, trace: Trace | None, seen: Outcome) -> Finding:
    """The monitor's outcome, as the finding of `trial`."""
    facts = (seen.verdict, seen.message, seen.margin, seen.at, seen.marks, seen.triggers, seen.cut_off)
    return Finding(trial, trace, *facts, nearness=seen.nearness, lead=seen.lead)


def _judged(row: Limit, reading: Reading, trial: Trial, trace: Trace) -> Finding:
    """The verdict on one reading. A threshold that is within a hair of a limit is taken to be on it."""
    unit, value, straddles, whole = unit_of(row), reading.value, False, row
    if trial.case.unjudged:
        row = evolve(row, min=None) if trial.case.unjudged == "min" else evolve(row, max=None)
    if not math.isfinite(reading.high - reading.low):
        verdict, _ = accept(row, [reading])
        side, bound = ("over", reading.low) if math.isfinite(reading.low) else ("under", reading.high)
        message = f"the event never came, so the reading is {side} {format_quantity(bound, unit, METER_DIGITS)}"
        return Finding(trial, trace, Verdict.FAIL if verdict is Verdict.FAIL else Verdict.INCONCLUSIVE, message)
    if isinstance(row.method, Threshold) and row.method.kind == "level":  # the first level that worked
        value = threshold_value(row.method, reading)
    elif isinstance(row.method, Threshold) and (limit := _limit_within(row, row.method, reading)) is not None:
        straddles = tidy(reading.high - reading.low, METER_DIGITS) > hair(limit)
        value = value if straddles else limit
    value = tidy(value, METER_DIGITS)
    verdict, margin = accept(row, [Reading(value, value, value)])
    spare = None if margin is None else Quantity(margin, difference_unit(row))
    message = f"reads {format_quantity(value, unit, METER_DIGITS)}"
    unjudged = row is not whole and accept(whole, [Reading(value, value, value)])[0] is not verdict
    shown = None if unjudged else value  # past the limit that this run does not test, it would only mislead
    return Finding(trial, trace, verdict, message, spare, triggers=1, reading=shown, straddles=straddles)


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
