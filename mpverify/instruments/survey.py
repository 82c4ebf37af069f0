"""What a bench can run of a plan, and why not the rest. It is worked out from the bench file alone."""

import math
from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from functools import partial

from attrs import define, field, frozen

from mpverify.instruments.arrangement import arrange
from mpverify.instruments.leads import BOARD, UNALTERED, Layout
from mpverify.instruments.roles import ThermalStream
from mpverify.instruments.wiring import HAND, BenchFile, CannotRun, Lack, Terminal
from mpverify.language.tree import Spec
from mpverify.plans.budget import BenchFit
from mpverify.plans.building.steps import ROOM
from mpverify.plans.plan import Plan, PlannedTest, Slot
from mpverify.plans.runs import ByHand, LabRun
from mpverify.render.text import some
from mpverify.stimulus.bisection import Bisection
from mpverify.stimulus.controls import AMBIENT
from mpverify.stimulus.corners import nominal


class Standing(Enum):
    """How a test is made, from the best to the worst."""

    UNATTENDED = auto()
    PROMPTED = auto()
    """The bench takes the reading, and the operator stands in for an instrument."""
    BY_HAND = auto()
    """The operator takes the steps, and types the reading."""
    LEFT_OUT = auto()


@frozen
class Obstacle:
    """Why the bench does not make a run."""

    words: str
    can_be_done_by_hand: bool = True


@frozen
class _Prospect:
    """How a run would be made."""

    obstacle: Obstacle | None = None
    worked: Sequence[str] = ()
    """The names of all that the operator must work."""
    layouts: Sequence[Layout] = ({BOARD: UNALTERED},)
    unseen: Sequence[str] = ()


def fit_of(spec: Spec, bench: BenchFile) -> Callable[[LabRun], BenchFit]:
    """What a short plan asks about each run, in order to choose those that this bench can make."""
    return partial(_fit, spec, bench)


def _fit(spec: Spec, bench: BenchFile, run: LabRun) -> BenchFit:
    air, junction = (
        dict(run.stimulus.board).get(AMBIENT, ROOM),
        run.stimulus.timeline.levels.get(spec.power.junction, ()),
    )
    if {air, *junction} != {ROOM} and not bench.having(ThermalStream):
        return BenchFit(lacks=Lack.HEAT.value)
    if isinstance(run.method, ByHand):
        return BenchFit(leads=({BOARD: "as each test says"},), prompts=1)
    try:
        makings = arrange(spec, bench, run).makings
    except CannotRun as refusal:
        return BenchFit(lacks=refusal.lack.value)
    trials = run.method.trials if isinstance(run.method, Bisection) else 1
    leads = tuple({name: lead.place for name, lead in each.layout.items()} for each in makings)
    return BenchFit(leads=leads * (trials if leads[1:] else 1), prompts=trials * sum(each.prompts for each in makings))


def board_relays(
    spec: Spec, bench: BenchFile, selectors: Mapping[str, float]
) -> tuple[set[Terminal], dict[str, float]]:
    """The relays to close for a board with `selectors`, and the values that are left for the operator to set."""
    values, relays, by_hand = {**nominal(spec.settings, spec), **selectors}, set(), dict(selectors)
    for (name, value), closed in bench.board.items():
        if math.isclose(values.get(name) or 0.0, value, rel_tol=1e-6) and HAND not in closed:
            relays |= set(closed)
            by_hand.pop(name, None)
    return relays, by_hand


@define
class Survey:
    """One bench, held against one plan."""

    spec: Spec
    bench: BenchFile
    prompts: bool
    """Someone is there to stand in for an instrument in the course of a run."""
    attended: bool
    """They can also make a whole run by hand."""
    overstress: bool
    beyond: Callable[[str], str | None] = lambda _test: None
    """Why a virtual unit cannot show what a test looks for, if so."""
    _prospects: dict[int, tuple[LabRun, _Prospect]] = field(factory=dict)

    def obstacle(self, slot: Slot, run: LabRun) -> Obstacle | None:
        return self._prospect(slot.test, run).obstacle

    def layouts(self, slot: Slot, run: LabRun) -> Sequence[Layout]:
        """Where the leads must be, each time that the run is made."""
        return self._prospect(slot.test, run).layouts

    def standings(self, plan: Plan) -> dict[str, tuple[Standing, str]]:
        """Each test by the worst of its runs, with the reason."""
        return {test.id: self._standing(test) for test in plan.tests}

    def blind_spots(self, plan: Plan) -> list[str]:
        """A remark for the report, if in some tests a change is made while the oscilloscope is not looking."""
        runs = ((test, run) for test in plan.tests for corner in test.corners for run in corner.runs)
        if not (tests := dict.fromkeys(test.id for test, run in runs if self._prospect(test, run).unseen)):
            return []
        return [
            f"In {', '.join(tests)}, the oscilloscope saw the cause as it came, but some other steps only after they "
            "had been taken. A brief event during such a change would be missed."
        ]

    def _standing(self, test: PlannedTest) -> tuple[Standing, str]:
        found = [self._prospect(test, run) for corner in test.corners for run in corner.runs]
        if obstacles := [each.obstacle for each in found if each.obstacle]:
            worst = min(obstacles, key=lambda each: each.can_be_done_by_hand)
            share = f"in {len(obstacles)} of its {len(found)} runs, " if len(obstacles) < len(found) else ""
            by_hand = worst.can_be_done_by_hand and self.attended
            return Standing.BY_HAND if by_hand else Standing.LEFT_OUT, share + worst.words
        if names := dict.fromkeys(name for each in found for name in each.worked):
            return Standing.PROMPTED, f"the operator works {some(list(names), 4)}"
        return Standing.UNATTENDED, ""

    def _prospect(self, test: PlannedTest, run: LabRun) -> _Prospect:
        if id(run) not in self._prospects:
            self._prospects[id(run)] = run, self._tried(test, run)
        return self._prospects[id(run)][1]

    def _tried(self, test: PlannedTest, run: LabRun) -> _Prospect:
        if test.warning and not self.overstress:
            return _Prospect(Obstacle("it takes the junction past its rating, which needs --overstress", False))
        if isinstance(run.method, ByHand):
            return _Prospect(Obstacle("only a person can take this reading"))
        if reason := self.beyond(test.id):
            return _Prospect(Obstacle(reason, False))
        try:
            arrangement = arrange(self.spec, self.bench, run)
        except CannotRun as refusal:
            return _Prospect(Obstacle(str(refusal)))
        if (worked := arrangement.by_hand(self.bench)) and not self.prompts:
            return _Prospect(Obstacle(f"someone must work {some(worked, 4)}"), worked)
        layouts = [each.layout for each in arrangement.makings] or _Prospect().layouts
        return _Prospect(None, worked, layouts, arrangement.routing.unseen)
