"""The runs that `check` makes on the good model, kept so that each mutant can be put through the same ones."""

import zlib
from collections.abc import Collection, Iterable, Sequence
from enum import IntEnum
from functools import reduce
from operator import or_
from typing import Final

from attrs import evolve, frozen

from mpverify.checking.findings import record_trial
from mpverify.checking.properties import Campaign, Property
from mpverify.checking.rig import Rig, untestable
from mpverify.checking.verdicts import conclude
from mpverify.core.diagnostics import InputError
from mpverify.core.results import Verdict
from mpverify.core.trace import Trace
from mpverify.language.tree import Limit, Requirement
from mpverify.model import Journal
from mpverify.stimulus import Procedure
from mpverify.stimulus.trials import Trial

SEARCH_RUNS_KEPT: Final = 150
"""Of each requirement's search, unless every run is asked for."""


class Tier(IntEnum):
    """Which kind of run would have shown a defect."""

    LAB = 0
    """The lab plan's fixed steps."""
    BOUNDARY = 1
    """The other fixed runs: finer cases, and corner dies."""
    SEARCH = 2


@frozen
class Passed:
    """A run that the good model came through."""

    trial: Trial
    tier: Tier
    signals: Collection[str]
    digest: int
    """Of its trace. A mutant that leaves the same trace needs no judging."""
    taken: int
    """A bit for each edge that it took."""


@frozen
class Baseline:
    """One requirement or row on the good model. It has no runs if it can catch nothing."""

    item: Requirement | Limit
    fails: bool = False
    procedure: Procedure | None = None
    runs: tuple[Passed, ...] = ()
    taken: int = 0
    """A bit for each edge that any run took, kept or not."""


class _Witnessed(Property):
    """Keeps each run that it makes."""

    def __init__(self, rig: Rig, item: Requirement | Limit, campaign: Campaign) -> None:
        super().__init__(rig, item, campaign)
        self.tiers: dict[object, Tier] = {}
        self.passed: dict[object, Passed] = {}

    def key(self, trial: Trial) -> object:
        return tuple(trial.die.items()), trial.stimulus, self.item.test.per_string and trial.bench.string

    def record(self, trial: Trial, journal: Journal) -> Trace:
        trace = record_trial(self.rig, self.procedure, trial, journal)
        key = self.key(trial)
        tier = self.tiers.get(key, Tier.SEARCH)
        self.passed[key] = Passed(evolve(trial, walk=None), tier, tuple(trace.signals), digest(trace), journal.taken)
        return trace


def baseline(shared: tuple[Rig, Campaign, bool], item: Requirement | Limit) -> Baseline:
    """`shared` is the good model with its edges as the mutants have them, the search, and whether to keep all of it."""
    rig, campaign, exhaustive = shared
    if rig.obstacle(item):
        return Baseline(item)
    tested = _Witnessed(rig, item, campaign)
    try:
        for tier, trials in ((Tier.BOUNDARY, tested.trials.boundary()), (Tier.LAB, tested.trials.lab())):
            tested.tiers |= dict.fromkeys(map(tested.key, trials), tier)
        verdict = conclude(tested).verdict
    except InputError as problem:
        if not untestable(problem):
            raise
        verdict = Verdict.UNTESTED
    if verdict in (Verdict.FAIL, Verdict.UNTESTED):
        return Baseline(item, fails=verdict is Verdict.FAIL)
    taken = 0
    for run in tested.passed.values():
        taken |= run.taken
    fixed = [run for run in tested.passed.values() if run.tier is not Tier.SEARCH]
    drawn = _most_telling_first(run for run in tested.passed.values() if run.tier is Tier.SEARCH)
    return Baseline(item, False, tested.procedure, (*fixed, *drawn[: None if exhaustive else SEARCH_RUNS_KEPT]), taken)


def planned_baseline(rig: Rig, item: Requirement | Limit, trials: Sequence[Trial]) -> Baseline:
    """`item` on the good model, with only the runs that a short plan makes of it."""
    if rig.obstacle(item):
        return Baseline(item)
    tested = _Witnessed(rig, item, Campaign())
    tested.tiers = dict.fromkeys(map(tested.key, trials), Tier.LAB)
    if tested.breaks(trials):
        return Baseline(item, fails=True)
    runs = tuple(run for run in tested.passed.values() if run.tier is Tier.LAB)
    return Baseline(item, False, tested.procedure, runs, reduce(or_, (run.taken for run in runs), 0))


def _most_telling_first(runs: Iterable[Passed]) -> list[Passed]:
    """First those that take some two edges together for the first time; and of either kind, those that take most."""
    met: dict[int, int] = {}
    telling: list[Passed] = []
    others: list[Passed] = []
    for run in sorted(runs, key=lambda run: -run.taken.bit_count()):
        edges = [edge for edge in range(run.taken.bit_length()) if run.taken >> edge & 1]
        (telling if any(run.taken & ~met.get(edge, 0) for edge in edges) else others).append(run)
        met |= {edge: met.get(edge, 0) | run.taken for edge in edges}
    return telling + others


def digest(trace: Trace) -> int:
    total = 0
    for _, signal in sorted(trace.signals.items()):
        total = zlib.crc32(signal.values.tobytes(), zlib.crc32(signal.times.tobytes(), total))
    return total
