"""The runs that `check` makes on the good model, kept so that each mutant can be put through the same ones."""

import zlib
from collections.abc import Collection
from enum import IntEnum

from attrs import frozen

from mpverify.checking.findings import Visits, context, subject
from mpverify.checking.properties import Campaign, Property
from mpverify.checking.rig import Rig
from mpverify.checking.verdicts import conclude
from mpverify.core.diagnostics import InputError
from mpverify.core.results import Verdict
from mpverify.core.trace import Trace
from mpverify.language.tree import Limit, Requirement
from mpverify.model import Journal, Model, Simulator
from mpverify.model.tree import Edge
from mpverify.monitor import needs
from mpverify.stimulus import Procedure
from mpverify.stimulus.trials import Trial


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


@frozen
class Baseline:
    """One requirement or row on the good model. It has no runs if it can catch nothing."""

    item: Requirement | Limit
    fails: bool = False
    procedure: Procedure | None = None
    runs: tuple[Passed, ...] = ()
    edges: frozenset[tuple[str, Edge]] = frozenset()


class _Witnessed(Property):
    def __init__(self, rig: Rig, item: Requirement | Limit, campaign: Campaign) -> None:
        super().__init__(rig, item, campaign)
        self.attempted: list[Trial] = []

    def record(self, trial: Trial, visits: Visits | None) -> Trace:
        self.attempted.append(trial)
        return super().record(trial, visits)


def baseline(shared: tuple[Rig, Model, Campaign], item: Requirement | Limit) -> Baseline:
    """The model in `shared` is the rig's own, with its edges as the mutants have them."""
    rig, model, campaign = shared
    tested = _Witnessed(rig, item, campaign)
    try:
        verdict = conclude(tested).verdict
    except InputError as problem:
        if problem.diagnostics[0].code != "too-long":
            raise
        verdict = Verdict.UNTESTED
    if verdict in (Verdict.FAIL, Verdict.UNTESTED):
        return Baseline(item, fails=verdict is Verdict.FAIL)
    simulator, runs = Simulator(model), {}
    for tier, trials in zip(Tier, (tested.trials.lab(), tested.trials.boundary(), tested.attempted), strict=True):
        for trial in trials:
            string = trial.bench.string
            key = tuple(trial.die.items()), trial.stimulus, tested.procedure.per_string and string
            if key not in runs:
                signals = sorted(needs(subject(tested.procedure), context(trial), string))
                trace = simulator.run(rig.fitted(trial.stimulus), trial.die, signals, Journal(trial.case.effort))
                runs[key] = Passed(trial, tier, signals, digest(trace))
    return Baseline(item, False, tested.procedure, tuple(runs.values()), simulator.edges_taken())


def digest(trace: Trace) -> int:
    total = 0
    for _, signal in sorted(trace.signals.items()):
        total = zlib.crc32(signal.values.tobytes(), zlib.crc32(signal.times.tobytes(), total))
    return total
