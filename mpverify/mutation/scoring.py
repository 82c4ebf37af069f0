"""What a spec would have caught: each mutant of its model, put through `check`'s runs until one fails."""

from collections.abc import Collection, Iterator, Sequence
from enum import StrEnum
from itertools import zip_longest

from attrs import evolve, frozen

from mpverify.checking.properties import Campaign, Property
from mpverify.checking.rig import Rig
from mpverify.checking.workers import Progress, run_tasks
from mpverify.core.diagnostics import Diagnostic, InputError, Severity, did_you_mean, error
from mpverify.core.steps import Stimulus
from mpverify.core.trace import Trace
from mpverify.language.records import Tested
from mpverify.language.tree import DesignRule, Limit
from mpverify.model import Die, Journal, Model, compile_model
from mpverify.mutation.baseline import Baseline, Passed, Tier, baseline, digest
from mpverify.mutation.mutants import Mutant, mutants, with_single_sources
from mpverify.mutation.operators import route

MUTANTS_FOR_A_PROCESS = 10
"""Fewer are done sooner than another process can start."""


class Status(StrEnum):
    """What became of a mutant."""

    CAUGHT = "caught"
    MISSED = "missed"
    EQUIVALENT = "equivalent"


@frozen
class MutantResult:
    """Whether one mutant was caught, and by what."""

    description: str
    operator: str
    status: Status
    caught_by: str | None = None
    lab: bool = False
    """The lab plan's fixed steps catch it."""
    reason: str | None = None
    """Why it is equivalent."""
    noticed_by: tuple[str, ...] = ()
    """Of one that is not caught: the requirements that saw its pins differ from the good chip's, and did not fail."""


@frozen
class Score:
    """How one part's requirements fared against its mutants."""

    part: str
    outcomes: tuple[MutantResult, ...]
    runs: int
    """How many a mutant must come through."""
    edges: int
    untaken: tuple[str, ...]
    """The edges that no run took on the good model."""
    discarded: tuple[str, ...]
    """Mutants that the simulator cannot even power up. They count for nothing."""
    failing: tuple[str, ...]
    """Requirements that fail on the good model, and so are left out."""
    warnings: tuple[Diagnostic, ...]

    def having(self, status: Status) -> list[MutantResult]:
        return [outcome for outcome in self.outcomes if outcome.status is status]

    @property
    def ratio(self) -> float | None:
        """The part of the mutants, other than the equivalent ones, that is caught."""
        caught, missed = len(self.having(Status.CAUGHT)), len(self.having(Status.MISSED))
        return caught / (caught + missed) if caught + missed else None


def mutate(
    rig: Rig,
    items: Sequence[Tested],
    campaign: Campaign,
    jobs: int,
    matching: Sequence[str] = (),
    progress: Progress | None = None,
) -> Score:
    """Try `items` on each mutant, or on those whose description has one of the texts in `matching`."""
    every = mutants(rig.model)
    chosen = [mutant for mutant in every if not matching or any(text in mutant.description for text in matching)]
    if matching and not chosen:
        message = f"no mutant of {rig.model.name} has `{'` or `'.join(matching)}` in its description"
        raise error("unknown-mutant", message, help=did_you_mean(matching[0], (m.description for m in every)))
    good = compile_model(with_single_sources(rig.model.tree))
    rig = Rig(rig.spec, rig.model, rig.settled)
    tested = [item for item in items if not isinstance(item, DesignRule)]
    baselines = run_tasks(baseline, (rig, good, campaign), tested, _processes(jobs, tested))
    tried = run_tasks(_try, (rig, baselines), chosen, _processes(jobs, chosen), progress)
    outcomes = tuple(filter(None, tried))
    taken = frozenset().union(*(base.edges for base in baselines))
    edges = [(automaton.name, edge) for automaton in good.tree.automata for edge in automaton.edges]
    return Score(
        rig.spec.part,
        outcomes,
        runs=sum(len(base.runs) for base in baselines),
        edges=len(edges),
        untaken=tuple(f"{name}: {route(edge)}" for name, edge in edges if (name, edge) not in taken),
        discarded=tuple(mutant.description for mutant, outcome in zip(chosen, tried, strict=True) if not outcome),
        failing=tuple(base.item.id for base in baselines if base.fails),
        warnings=tuple(doubtful_equivalents(rig.model, every, outcomes)),
    )


def doubtful_equivalents(
    model: Model, every: Sequence[Mutant], outcomes: Sequence[MutantResult]
) -> Iterator[Diagnostic]:
    """The `equivalent` statements that name no mutant, or one that is caught."""
    known = {mutant.description for mutant in every}
    catchers = {outcome.description: outcome.caught_by for outcome in outcomes}
    for declared in model.tree.equivalents:
        if declared.mutant not in known:
            message, help = f"{model.name} has no such mutant", did_you_mean(declared.mutant, known)
            yield Diagnostic("unknown-mutant", message, declared.span, help, Severity.WARNING)
        elif catcher := catchers.get(declared.mutant):
            message = f"this mutant of {model.name} is declared equivalent, but {catcher} catches it"
            help = "remove the declaration, or check that the requirement asks no more than the datasheet"
            yield Diagnostic("not-equivalent", message, declared.span, help, Severity.WARNING)


def _processes(jobs: int, tasks: Sequence[object]) -> int:
    return min(jobs, -(-len(tasks) // MUTANTS_FOR_A_PROCESS))


class _Remembering(Rig):
    """A run is looked at twice: for any difference from the good chip's, and then for a failure."""

    _last: tuple[object, Trace] | None = None

    def run(self, stimulus: Stimulus, die: Die, record: Collection[str], journal: Journal | None = None) -> Trace:
        asked = stimulus, die, set(record)
        if self._last is None or self._last[0] != asked:
            self._last = asked, super().run(stimulus, die, record, journal)
        return self._last[1]


def _try(shared: tuple[Rig, Sequence[Baseline]], mutant: Mutant) -> MutantResult | None:
    """None if the simulator refuses the mutant on the default board."""
    good, baselines = shared
    try:
        model = compile_model(mutant.tree)
        Rig(good.spec, model).settled  # noqa: B018 - powers it up
    except InputError:
        return None
    rig = _Remembering(good.spec, model, good.settled)
    outcome = MutantResult(mutant.description, mutant.operator, Status.CAUGHT)
    noticed: dict[str, None] = {}
    for base, run in _likeliest_first(mutant, baselines):
        try:
            if (
                digest(rig.run(run.trial.stimulus, run.trial.die, run.signals, Journal(run.trial.case.effort)))
                == run.digest
            ):
                continue
            if _breaks(rig, base, run):
                return evolve(outcome, caught_by=base.item.id, lab=run.tier is Tier.LAB)
        except InputError:  # a run that the simulator gives up on is no FAIL
            pass
        noticed[base.item.id] = None
    status = Status.EQUIVALENT if mutant.excuse else Status.MISSED
    return evolve(outcome, status=status, reason=mutant.excuse or None, noticed_by=tuple(noticed))


def _breaks(rig: Rig, base: Baseline, run: Passed) -> bool:
    assert base.procedure is not None
    tested = Property(rig, base.item, Campaign())
    tested.procedure = base.procedure
    return tested.breaks([run.trial])


def _likeliest_first(mutant: Mutant, baselines: Sequence[Baseline]) -> Iterator[tuple[Baseline, Passed]]:
    """Tier by tier, with the requirements taking turns, since most show a defect at once or never.

    A mutant that is expected to survive would cost every run there is, so it gets the earlier tiers only.
    """
    deepest = Tier.LAB if mutant.guessed else Tier.BOUNDARY if mutant.excuse else Tier.SEARCH
    reaching = [base for base in baselines if mutant.edge is None or mutant.edge in base.edges]
    reaching.sort(key=lambda base: isinstance(base.item, Limit) != (mutant.operator == "value"))

    def elsewhere(run: Passed) -> bool:
        return mutant.string is not None and run.trial.bench.string != mutant.string

    for tier in list(Tier)[: deepest + 1]:
        queues = (sorted((run for run in base.runs if run.tier is tier), key=elsewhere) for base in reaching)
        for turn in zip_longest(*queues):
            yield from ((base, run) for base, run in zip(reaching, turn, strict=True) if run)
