"""What one run of the model shows about one requirement or row."""

import math

from attrs import evolve, frozen

from mpverify.checking.rig import Rig
from mpverify.core.results import Quantity, Verdict
from mpverify.core.trace import Trace
from mpverify.core.units import format_quantity
from mpverify.language.readback import unit_of
from mpverify.language.tree import Limit, Node, Threshold
from mpverify.monitor import Context, Reading, accept, measure, monitor, needs
from mpverify.stimulus import Procedure
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.trials import Trial

METER_DIGITS = 5
"""A reading is rounded as a bench meter's is, so that a die exactly on a limit reads as on it."""


@frozen
class Finding:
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
    nearness: float = 0.0
    """How near a rule came to being triggered."""


def context(trial: Trial) -> Context:
    return Context(trial.bench.strings, trial.bench.settings)


def subject(procedure: Procedure) -> Node:
    assert procedure.tested is not None, "a row that only a lab can read is never run"
    return procedure.tested


def run_trial(rig: Rig, procedure: Procedure, trial: Trial) -> Finding:
    string, setting = trial.bench.string, context(trial)
    trace = rig.run(trial.case.stimulus, trial.die, needs(subject(procedure), setting, string))
    if procedure.rule:
        seen = monitor(procedure.rule, trace, setting, string)
        found = Finding(trial, trace, seen.verdict, seen.message, seen.margin, seen.at, seen.marks)
        return evolve(found, triggers=seen.triggers, cut_off=seen.cut_off, nearness=seen.nearness)
    assert isinstance(procedure.item, Limit) and procedure.method is not None
    measured = measure(procedure.method, trace, setting, string)
    if not measured.readings:
        return Finding(trial, trace, Verdict.INCONCLUSIVE, f"no reading: {measured.message}", off_scale=True)
    reading, step = measured.readings[0], procedure.resolution(trial.bench)
    off_scale = not reading.high - reading.low < (2.5 * step if step else math.inf)
    return evolve(_judged(procedure.item, reading, trial, trace), off_scale=off_scale)


def _judged(row: Limit, reading: Reading, trial: Trial, trace: Trace) -> Finding:
    """A staircase has a step on each limit, so the level that it reads decides, and not the gap to the next."""
    unit, value = unit_of(row), reading.value
    if not math.isfinite(reading.high - reading.low):
        verdict, _ = accept(row, [reading])
        side, bound = ("over", reading.low) if math.isfinite(reading.low) else ("under", reading.high)
        message = f"the event never came, so the reading is {side} {format_quantity(bound, unit, METER_DIGITS)}"
        return Finding(trial, trace, Verdict.FAIL if verdict is Verdict.FAIL else Verdict.INCONCLUSIVE, message)
    if isinstance(row.method, Threshold) and row.method.kind == "level":  # the first level that worked
        value = reading.high if row.method.rising else reading.low
    value = tidy(value, METER_DIGITS)
    verdict, margin = accept(row, [Reading(value, value, value)])
    spare = None if margin is None else Quantity(margin, "K" if row.dimension.celsius else unit)
    message = f"reads {format_quantity(value, unit, METER_DIGITS)}"
    return Finding(trial, trace, verdict, message, spare, triggers=1, reading=value)
