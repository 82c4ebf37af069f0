"""For each `weakness`, an experiment that tells whether real silicon has it too.

Its steps are the model's own counterexample, made as plain as it can be and fitted to a real bench.
"""

from collections.abc import Iterator, Sequence
from typing import Final

from attrs import evolve

from mpverify.checking.findings import Finding, run_trial
from mpverify.checking.properties import Campaign, Property
from mpverify.checking.reducing import Reduction
from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError
from mpverify.core.results import Verdict
from mpverify.core.steps import Hold, Stimulus
from mpverify.core.units import picoseconds
from mpverify.language.tree import Requirement
from mpverify.plans.board.circuits import circuit_of
from mpverify.plans.board.safety import PartGuard
from mpverify.plans.budget import Budget
from mpverify.plans.building.drafts import Draft
from mpverify.plans.building.rows import PlannedPart, Row, RowMaker
from mpverify.plans.building.wording import StepText
from mpverify.plans.matrix import assignment
from mpverify.plans.plan import Experiment, PlannedRun
from mpverify.plans.sheet.stamp import Sampling
from mpverify.stimulus import Procedure
from mpverify.stimulus.dies import describe_die
from mpverify.stimulus.fixture import connected, settable, shared_pins
from mpverify.stimulus.lab import LabCase
from mpverify.stimulus.trials import Trial
from mpverify.stimulus.wording import repeats, write_changes

_LATE: Final = picoseconds(30e-3)
"""A step needs no timing if the weakness still shows when the step is twice as long, and this much more."""


def experiment(
    part: PlannedPart, weakness: Requirement, power_up: Sequence[StepText], budget: Budget | None
) -> Experiment:
    """If no model shows the weakness, the experiment has the plain steps of its rule."""
    spec, maker = part.spec, RowMaker(part, assignment(part.spec, weakness, Sampling(samples=1)))
    failure = _counterexample(maker.rig, weakness) if maker.rig else None
    if maker.rig and failure:
        row, failure = _row(maker, maker.rig, failure)
        seen = f"On {describe_die(maker.rig.model, failure.trial.die)}: {failure.message}."
    else:
        corner = maker.assignment.corners[0]
        row = maker.row(corner, corner.strings[0]).without_further_runs()
        seen = "It does not show this weakness, so these are only the plain steps of the rule." * bool(maker.rig)
    for run in row.lab_runs:
        PartGuard(spec, circuit_of(spec, part.rig)).check(weakness.id, run.stimulus, run.powering)
    fits = map(budget.bench, row.lab_runs) if budget and budget.bench else ()
    test = Draft(maker, [row], power_up, is_short=True).test
    return Experiment(
        test=evolve(test, notes=(), sequences=tuple(map(_with_only_its_outcome, test.sequences))),
        seen=seen,
        rests_on=tuple(spec.assumptions[name].reason for name in _readings(part, weakness)),
        lacks=next((fit.lacks for fit in fits if fit.lacks), ""),
    )


def _with_only_its_outcome(run: PlannedRun) -> PlannedRun:
    """The levels in the middle of a counterexample change too fast for anyone to compare them."""
    return evolve(run, steps=(*(evolve(step, expected="") for step in run.steps[:-1]), *run.steps[-1:]))


def _readings(part: PlannedPart, weakness: Requirement) -> Iterator[str]:
    """The assumptions of `weakness` that read the datasheet's words, and give no figure."""
    assumed = part.spec.assumptions
    return (name for name in weakness.assuming if name in assumed and assumed[name].dimension is None)


def _counterexample(rig: Rig, weakness: Requirement) -> Finding | None:
    tested = Property(rig, weakness, Campaign())
    tested.test()
    broken = tested.failure or tested.outlier
    return broken and Reduction(rig, tested.procedure, broken).thorough()


def _row(maker: RowMaker, rig: Rig, failure: Finding) -> tuple[Row, Finding]:
    """The row that repeats `failure`, and the failure as that row's own steps show it."""
    procedure, trial, bench = maker.procedure, failure.trial, failure.trial.bench
    figures, ideal = procedure.moving(bench).figures, trial.case.stimulus
    stimulus, couplings = connected(bench, settable(bench, ideal, figures), shared_pins(rig.model), figures)
    if real := _failure(rig, procedure, trial, stimulus):
        failure = real
    case = evolve(trial.case, purpose="look for the weakness", stimulus=stimulus)
    case = evolve(case, powering=case.powering + len(stimulus.setup) - len(ideal.setup))
    moving = [each.number for each in stimulus.timeline if each.number >= case.powering and each.step.changes]
    timed = _timed(rig, procedure, trial, stimulus, min(moving, default=len(stimulus.all_steps)))
    cause = next((number for number in moving if number >= len(stimulus.setup)), None)
    first, entry = maker.assignment.corners[0], str(bench.string or "")
    label = write_changes(bench.spec, ((name, bench.settings[name]) for name in first.named))
    corner = evolve(first, settings=bench.settings, label=label, strings=(entry,), entries=(entry,))
    row = maker.assembled(corner, entry, bench, [(1, LabCase(case, cause, frozenset(timed), couplings))])
    return evolve(row, die=trial.die), failure


def _timed(rig: Rig, procedure: Procedure, trial: Trial, stimulus: Stimulus, first: int) -> Iterator[int]:
    """The steps from the `first` on whose length matters: those of a burst, and those that may not last longer."""
    for times, group in repeats(stimulus.all_steps[first:-1]):
        if times == 1 and _failure(rig, procedure, trial, longer := _prolonged(stimulus, first)):
            stimulus = longer
        else:
            yield from range(first, first + times * len(group))
        first += times * len(group)


def _failure(rig: Rig, procedure: Procedure, trial: Trial, stimulus: Stimulus) -> Finding | None:
    """The finding of `trial` with other steps, if it still fails."""
    try:
        finding = run_trial(rig, procedure, evolve(trial, case=evolve(trial.case, stimulus=stimulus)))
    except InputError:  # the run has become too long for the model
        return None
    return finding if finding.verdict is Verdict.FAIL else None


def _prolonged(stimulus: Stimulus, number: int) -> Stimulus:
    return stimulus.with_all_steps(
        evolve(step, duration=2 * step.duration + _LATE) if n == number and isinstance(step, Hold) else step
        for n, step in enumerate(stimulus.all_steps)
    )
