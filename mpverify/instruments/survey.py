"""What a bench can run of a plan, and why not the rest. It is worked out from the bench file alone."""

import math
from collections.abc import Callable, Mapping
from enum import Enum, auto

from attrs import define, field, frozen

from mpverify.instruments.arrangement import arrange
from mpverify.instruments.routing import CannotRun
from mpverify.instruments.wiring import HAND, BenchFile, Terminal
from mpverify.language.tree import Spec
from mpverify.plans.plan import Plan, PlannedTest, Slot
from mpverify.plans.runs import ByHand, LabRun
from mpverify.render.text import some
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
    _found: dict[int, tuple[LabRun, Obstacle | None, list[str]]] = field(factory=dict)

    def obstacle(self, slot: Slot, run: LabRun) -> Obstacle | None:
        return self._look_at(slot.test, run)[0]

    def standings(self, plan: Plan) -> dict[str, tuple[Standing, str]]:
        """Each test by the worst of its runs, with the reason."""
        return {test.id: self._standing(test) for test in plan.tests}

    def _standing(self, test: PlannedTest) -> tuple[Standing, str]:
        found = [self._look_at(test, run) for corner in test.corners for run in corner.runs]
        obstacles = [obstacle for obstacle, _ in found if obstacle]
        if obstacles:
            worst = min(obstacles, key=lambda each: each.can_be_done_by_hand)
            share = f"in {len(obstacles)} of its {len(found)} runs, " if len(obstacles) < len(found) else ""
            by_hand = worst.can_be_done_by_hand and self.attended
            return Standing.BY_HAND if by_hand else Standing.LEFT_OUT, share + worst.words
        if names := dict.fromkeys(name for _, names in found for name in names):
            return Standing.PROMPTED, f"the operator works {some(list(names), 4)}"
        return Standing.UNATTENDED, ""

    def _look_at(self, test: PlannedTest, run: LabRun) -> tuple[Obstacle | None, list[str]]:
        if id(run) not in self._found:
            self._found[id(run)] = run, *self._try(test, run)
        return self._found[id(run)][1:]

    def _try(self, test: PlannedTest, run: LabRun) -> tuple[Obstacle | None, list[str]]:
        if test.warning and not self.overstress:
            return Obstacle("it takes the junction past its rating, which needs --overstress", False), []
        if isinstance(run.method, ByHand):
            return Obstacle("only a person can take this reading"), []
        if reason := self.beyond(test.id):
            return Obstacle(reason, False), []
        try:
            names = arrange(self.spec, self.bench, run).by_hand(self.bench)
        except CannotRun as refusal:
            return Obstacle(str(refusal)), []
        return Obstacle(f"someone must work {some(names, 4)}") if names and not self.prompts else None, names
