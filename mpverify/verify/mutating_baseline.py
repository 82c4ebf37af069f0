"""The runs that `check` makes on the good model, kept so that each mutant can be put through the same ones."""

import zlib
from collections.abc import Collection, Hashable

from attrs import frozen

from mpverify.language.tree import Limit, Requirement
from mpverify.model import Model, Simulator
from mpverify.model.tree import Edge
from mpverify.monitor import needs
from mpverify.procedure import Procedure
from mpverify.results import Verdict
from mpverify.trace import Trace
from mpverify.verify.checking import conclude
from mpverify.verify.findings import context, subject
from mpverify.verify.properties import Campaign, Property
from mpverify.verify.rig import Rig
from mpverify.verify.trials import Trial


@frozen
class Passed:
    """A run that the good model came through."""

    trial: Trial
    signals: Collection[str]
    digest: int
    """Of its trace. A mutant that leaves the same trace needs no judging."""


@frozen
class Baseline:
    """One requirement or row on the good model. It has no runs if it can catch nothing."""

    item: Requirement | Limit
    fails: bool = False
    procedure: Procedure | None = None
    lab: tuple[Passed, ...] = ()
    """The lab plan's fixed steps."""
    others: tuple[Passed, ...] = ()
    edges: frozenset[tuple[str, Edge]] = frozenset()


class _Witnessed(Property):
    def __init__(self, rig: Rig, item: Requirement | Limit, campaign: Campaign) -> None:
        super().__init__(rig, item, campaign)
        self.attempted: dict[Hashable, Trial] = {}

    def attempt(self, trial: Trial) -> None:
        self.attempted.setdefault(self.key(trial), trial)
        super().attempt(trial)

    def key(self, trial: Trial) -> Hashable:
        return tuple(trial.die.items()), trial.case.stimulus, self.procedure.per_string and trial.station.string


def baseline(shared: tuple[Rig, Model, Campaign], item: Requirement | Limit) -> Baseline:
    """The model in `shared` is the rig's own, with its edges as the mutants have them."""
    rig, model, campaign = shared
    tested = _Witnessed(rig, item, campaign)
    verdict = conclude(tested).verdict
    if verdict in (Verdict.FAIL, Verdict.UNTESTED):
        return Baseline(item, fails=verdict is Verdict.FAIL)
    simulator = Simulator(model)

    def passed(trial: Trial) -> Passed:
        signals = sorted(needs(subject(tested.procedure), context(trial), trial.station.string))
        return Passed(trial, signals, digest(simulator.run(trial.case.stimulus, trial.die, signals)))

    planned = {tested.key(trial): trial for trial in tested.trials.lab()}
    lab = tuple(map(passed, planned.values()))
    others = tuple(passed(trial) for key, trial in tested.attempted.items() if key not in planned)
    return Baseline(item, False, tested.procedure, lab, others, simulator.edges_taken())


def digest(trace: Trace) -> int:
    total = 0
    for _, signal in sorted(trace.signals.items()):
        total = zlib.crc32(signal.values.tobytes(), zlib.crc32(signal.times.tobytes(), total))
    return total
