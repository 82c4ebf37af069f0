"""What a spec would have caught: each mutant of its model, put through `check`'s runs until one fails."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import or_
from typing import Final

from attrs import frozen

from mpverify.checking.findings import located
from mpverify.checking.properties import Campaign
from mpverify.checking.rig import Rig
from mpverify.checking.workers import Progress, run_tasks
from mpverify.core.diagnostics import Diagnostic, Severity, did_you_mean, error
from mpverify.language.records import Tested
from mpverify.language.tree import DesignRule
from mpverify.model import Journal, Model, compile_model
from mpverify.mutation.baseline import baseline, planned_baseline
from mpverify.mutation.histories import SAMPLED
from mpverify.mutation.mutants import AtRest, Mutant, mutants, names_it, with_single_sources
from mpverify.mutation.operators import route
from mpverify.mutation.trying import MutantResult, Status, edge_bits, put_to_the_test
from mpverify.stimulus.trials import Trial

SAMPLE: Final = 20
"""How many mutants of each sampled operator are tried."""
MUTANTS_FOR_A_PROCESS: Final = 10
"""Fewer are done sooner than another process can start."""


@frozen
class Score:
    """How one part's requirements fared against its mutants."""

    part: str
    outcomes: tuple[MutantResult, ...]
    runs: int
    """How many a mutant must come through."""
    unsampled: int
    """How many mutants the sample left out."""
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
    *,
    exhaustive: bool = False,
    planned: Mapping[str, Sequence[Trial]] | None = None,
) -> Score:
    """Try `items` on a sample of the mutants, or on those whose description has one of the texts in `matching`.

    With `exhaustive` there is no sampling, of mutants or of runs. If the runs of a short plan are `planned`, by the
    id of their test, then only those are made.
    """
    every = mutants(rig.model, at_rest(rig))
    chosen = [mutant for mutant in every if any(text in mutant.description for text in matching or [""])]
    chosen = chosen if matching or exhaustive else sample(every)
    if matching and not chosen:
        message = f"no mutant of {rig.model.name} has `{'` or `'.join(matching)}` in its description"
        raise error("unknown-mutant", message, help=did_you_mean(matching[0], (m.description for m in every)))
    good = compile_model(with_single_sources(rig.model.tree))
    model, rig = rig.model, Rig(rig.spec, good, rig.settled)
    tested = [item for item in items if not isinstance(item, DesignRule)]
    if planned is None:
        baselines = run_tasks(baseline, (rig, campaign, exhaustive), tested, _processes(jobs, tested))
    else:
        baselines = [planned_baseline(rig, item, planned[item.id]) for item in tested if item.id in planned]
    tried = run_tasks(put_to_the_test, (rig, baselines, exhaustive), chosen, _processes(jobs, chosen), progress)
    outcomes = tuple(filter(None, tried))
    taken, edges = reduce(or_, (base.taken for base in baselines), 0), edge_bits(good.tree)
    return Score(
        rig.spec.part,
        outcomes,
        runs=sum(len(base.runs) for base in baselines),
        unsampled=0 if matching else len(every) - len(chosen),
        edges=len(edges),
        untaken=tuple(f"{name}: {route(edge)}" for (name, edge), bit in edges.items() if not taken & bit),
        discarded=tuple(mutant.description for mutant, outcome in zip(chosen, tried, strict=True) if not outcome),
        failing=tuple(base.item.id for base in baselines if base.fails),
        warnings=tuple(doubtful_equivalents(model, every, outcomes)),
    )


def doubtful_equivalents(
    model: Model, every: Sequence[Mutant], outcomes: Sequence[MutantResult]
) -> Iterator[Diagnostic]:
    """The `equivalent` statements that name no mutant, or one that is caught."""
    known = [mutant.description for mutant in every]
    for declared in model.tree.equivalents:
        if not any(names_it(declared, description) for description in known):
            message, help = f"{model.name} has no such mutant", did_you_mean(declared.mutant, known)
            yield Diagnostic("unknown-mutant", message, declared.span, help, Severity.WARNING)
        for caught in (each for each in outcomes if each.caught_by and names_it(declared, each.description)):
            message = (
                f"`{caught.description}` of {model.name} is declared equivalent, but {caught.caught_by} catches it"
            )
            help = "remove the declaration, or check that the requirement asks no more than the datasheet"
            yield Diagnostic("not-equivalent", message, declared.span, help, Severity.WARNING)


def _processes(jobs: int, tasks: Sequence[object]) -> int:
    return min(jobs, -(-len(tasks) // MUTANTS_FOR_A_PROCESS))


def at_rest(rig: Rig) -> AtRest:
    """Where the model's automata are on the default board, and that board."""
    rig.run(rig.resting, {}, (), journal := Journal(stops=[len(rig.resting.setup)]))
    locations = {name: first for name, (first, *_) in located(rig.model.tree, journal.visits[-1]).items()}
    return AtRest(locations, dict(rig.resting.board))


def sample(every: Sequence[Mutant]) -> list[Mutant]:
    """All of the plain mutants, and some of each sampled operator's, which their descriptions alone pick."""
    left_out: set[str] = set()
    for operator in SAMPLED:
        names = (mutant.description for mutant in every if mutant.operator == operator)
        left_out.update(sorted(names, key=lambda name: zlib.crc32(name.encode()))[SAMPLE:])
    return [mutant for mutant in every if mutant.description not in left_out]
