"""One mutant, put through the good model's runs until a requirement fails."""

from collections.abc import Callable, Collection, Iterator, Sequence
from enum import StrEnum
from itertools import islice, zip_longest
from typing import Final

from attrs import evolve, frozen

from mpverify.checking.properties import Campaign, Property
from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Stimulus
from mpverify.core.trace import Trace
from mpverify.language.tree import Limit
from mpverify.model import Die, Journal, compile_model
from mpverify.model.tree import Edge, ModelTree
from mpverify.mutation.baseline import Baseline, Passed, Tier, digest
from mpverify.mutation.mutants import Mutant

RUNS_IN_A_TIER: Final = 1200
"""The most that a mutant gets of each tier beyond the lab plan's, unless every run is asked for."""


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


def edge_bits(tree: ModelTree) -> dict[tuple[str, Edge], int]:
    """The bit that stands for each edge in a run's journal."""
    edges = ((automaton.name, edge) for automaton in tree.automata for edge in automaton.edges)
    return {edge: 1 << number for number, edge in enumerate(edges)}


def put_to_the_test(shared: tuple[Rig, Sequence[Baseline], bool], mutant: Mutant) -> MutantResult | None:
    """None if the simulator refuses the mutant on the default board."""
    good, baselines, exhaustive = shared
    try:
        model = compile_model(mutant.tree)
        Rig(good.spec, model).settled  # noqa: B018 - powers it up
    except InputError:
        return None
    rig = _Remembering(good.spec, model, good.settled)
    outcome = MutantResult(mutant.description, mutant.operator, Status.CAUGHT)
    noticed: dict[str, None] = {}
    can_differ = _can_differ(mutant, good.model.tree)
    for tier in _tiers(mutant, exhaustive=exhaustive):
        runs = _taking_turns(mutant, baselines, tier, can_differ)
        for base, run in islice(runs, None if exhaustive or tier is Tier.LAB else RUNS_IN_A_TIER):
            trial = run.trial
            try:
                if digest(rig.run(trial.stimulus, trial.die, run.signals, trial.journal())) == run.digest:
                    continue
                if _breaks(rig, base, run):
                    return evolve(outcome, caught_by=base.item.id, lab=tier is Tier.LAB)
            except InputError:  # a run that the simulator gives up on is no FAIL
                pass
            noticed[base.item.id] = None
    status = Status.EQUIVALENT if mutant.excuse else Status.MISSED
    return evolve(outcome, status=status, reason=mutant.excuse or None, noticed_by=tuple(noticed))


class _Remembering(Rig):
    """A run is looked at twice: for any difference from the good chip's, and then for a failure."""

    _last: tuple[object, Trace] | None = None

    def run(self, stimulus: Stimulus, die: Die, record: Collection[str], journal: Journal | None = None) -> Trace:
        asked = stimulus, die, set(record)
        if self._last is None or self._last[0] != asked:
            self._last = asked, super().run(stimulus, die, record, journal)
        return self._last[1]


def _breaks(rig: Rig, base: Baseline, run: Passed) -> bool:
    assert base.procedure is not None
    tested = Property(rig, base.item, Campaign())
    tested.procedure = base.procedure
    return tested.breaks([run.trial])


def _tiers(mutant: Mutant, *, exhaustive: bool) -> Sequence[Tier]:
    """Likeliest first. A mutant that is expected to survive would cost every run there is, so it gets the plan's."""
    if mutant.guessed or (mutant.excuse and not exhaustive):
        return [Tier.LAB]
    return list(Tier) if mutant.operator == "value" else [Tier.LAB, Tier.SEARCH, Tier.BOUNDARY]


def _can_differ(mutant: Mutant, good: ModelTree) -> Callable[[int], bool]:
    """Whether a run that took these edges on the good model has met the mutant's edge and its mode."""
    bits = edge_bits(good)
    edge = bits[mutant.edge] if mutant.edge else 0
    if (mode := mutant.mode) is None:
        return lambda taken: taken & edge == edge
    own = [(each, bits[mode.automaton.name, each]) for each in mode.automaton.edges]
    entries = sum(bit for each, bit in own if each.target.name == mode.location)
    exits = sum(bit for each, bit in own if each.target.name != mode.location)
    starts_there = mode.location == mode.automaton.locations[0]
    return lambda taken: taken & edge == edge and bool(taken & entries or (starts_there and not taken & exits))


def _taking_turns(
    mutant: Mutant, baselines: Sequence[Baseline], tier: Tier, can_differ: Callable[[int], bool]
) -> Iterator[tuple[Baseline, Passed]]:
    """The runs of one tier, with the requirements taking turns, since most show a defect at once or never."""
    bases = sorted(baselines, key=lambda base: isinstance(base.item, Limit) != (mutant.operator == "value"))

    def elsewhere(run: Passed) -> bool:
        return mutant.string is not None and run.trial.bench.string != mutant.string

    queues = (sorted((r for r in base.runs if r.tier is tier and can_differ(r.taken)), key=elsewhere) for base in bases)
    for turn in zip_longest(*queues):
        yield from ((base, run) for base, run in zip(bases, turn, strict=True) if run)
