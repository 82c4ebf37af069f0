"""The fixed runs of one requirement or row, as a real bench can make them. A plan prints these."""

from collections.abc import Iterator, Mapping, Sequence

from attrs import evolve, frozen

from mpverify.core.steps import Hold, Role, Staircase, Step
from mpverify.language.tree import Kind
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.cases import Case
from mpverify.stimulus.controls import Levels
from mpverify.stimulus.fixed.rules import is_the_circuits_edge
from mpverify.stimulus.fixed.runs import FixedRuns, excursions
from mpverify.stimulus.fixture import Coupling, connected, settable, with_supply_ramps
from mpverify.stimulus.moving import MovingControls
from mpverify.stimulus.procedure import Procedure


@frozen
class LabCase:
    """A run as a bench can make it."""

    case: Case
    cause: int | None
    """The index of the step that the test is about; None where the circuit is only watched."""
    timed: frozenset[int]
    """The indices of the steps whose length matters. Any other may last longer."""
    couplings: Mapping[str, Coupling]
    """For each forced pin."""
    further: bool = False
    """It is made only once: at the first corner, on the first string."""


def lab_cases(
    procedure: Procedure,
    bench: Bench,
    shared: Mapping[str, float],
    *,
    thorough: bool,
    provocation: Levels | None = None,
) -> list[LabCase]:
    """The plain runs on `bench`, and if `thorough` the further ones.

    `shared` is from `fixture.shared_pins`. `provocation` is one of `provocations`, to apply in every run.
    """
    moving = procedure.moving(bench)
    runs = FixedRuns(procedure.item, moving, provocation)
    found: dict[object, LabCase] = {}
    for cases, further in ((runs.plain(), False), (runs.further(procedure.ranges) if thorough else (), True)):
        for each in (_on_a_bench(case, moving, shared, further=further) for case in cases):
            found.setdefault(each.case.stimulus, each)
    return list(found.values())


def provocations(procedure: Procedure, bench: Bench) -> Iterator[Levels]:
    """For a trigger that only the circuit can bring about: nothing, and then each varied or held control by itself."""
    moving = procedure.moving(bench)
    if procedure.test.kind is Kind.WHEN and (all(goal.waits for goal in moving.causes) or is_the_circuits_edge(moving)):
        yield {}
        for mover in procedure.moving(bench, tuple(moving.held)).varied:
            yield from excursions(bench, mover)


def _on_a_bench(case: Case, moving: MovingControls, shared: Mapping[str, float], *, further: bool) -> LabCase:
    bench, power = moving.bench, moving.bench.spec.power
    stimulus, couplings = connected(bench, settable(bench, case.stimulus, moving.figures), shared, moving.figures)
    steps, powering = stimulus.all_steps, case.powering + len(stimulus.setup) - len(case.stimulus.setup)
    cause = next((index for index, step in enumerate(steps) if step.role is Role.CAUSE), None)
    timed = {index for index, step in enumerate(steps) if isinstance(step, Hold) and step.timed}

    edges = {index + side for index in timed for side in (0, 1)} | (
        {cause} if moving.test.needs_a_sharp_step else set()
    )
    if not any(isinstance(s, Staircase) or (n in edges and _sets(s, power.supplies)) for n, s in enumerate(steps)):
        stimulus = with_supply_ramps(bench, stimulus, powering + len(bench.usual_power_up) * bench.conditions.cold)
    slow = (*power.supplies, power.junction)
    timed |= {index for index, step in enumerate(steps) if step.role is Role.HISTORY and not _sets(step, slow)}
    return LabCase(evolve(case, stimulus=stimulus, powering=powering), cause, frozenset(timed), couplings, further)


def _sets(step: Step, names: Sequence[str]) -> bool:
    return any(name in names for name, _ in step.changes)
