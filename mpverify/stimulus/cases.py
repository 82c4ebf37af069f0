"""One run of the bench, and the list in which its steps are put together."""

from collections.abc import Iterable
from itertools import cycle
from typing import Literal, Self, TypeAlias

from attrs import evolve, frozen

from mpverify.core.steps import Change, Hold, Role, Staircase, Step, Stimulus
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.controls import Levels
from mpverify.stimulus.patterns import Pattern

End: TypeAlias = Literal["min", "max"]


@frozen
class Case:
    """One run of the bench."""

    purpose: str
    stimulus: Stimulus
    lab: bool = False
    """The lab plan has it too, as a bench can run it. The other cases are too many, or too fine, for that."""
    powering: int = 0
    """How many steps of the set-up merely power the board up."""
    stops: tuple[int, ...] = ()
    """In a walk, the index of the last step of each pattern. The search looks at the automata there."""
    unjudged: End | None = None
    """The limit of a row that this run says nothing of: a peak need not be reached in every run, for example."""

    def with_steps(self, steps: Iterable[Step]) -> Self:
        """The same set-up, and other recorded steps."""
        return evolve(self, stimulus=evolve(self.stimulus, steps=tuple(steps)), stops=())


class StepList:
    """A case in the making. It keeps track of the controls, so that each step names only what changes."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.levels: Levels = {}
        self.steps: list[Step] = []
        """All of them, each at its index."""
        self.recorded = 0
        """The index of the first step of the record."""
        self._powering = 0

    def power_up(self, levels: Levels) -> None:
        """Start the part, with `levels` in place of the usual ones. Only a test `at start-up` records that."""
        self.steps += self.bench.power_up(levels) if levels else self.bench.usual_power_up
        self.levels = levels
        if not self.bench.conditions.cold:
            self._powering = self.recorded = len(self.steps)

    def hold(self, levels: Levels, duration: int, purpose: str, role: Role = Role.OTHER) -> None:
        """Go to `levels`, with every other control back at idle, and wait."""
        self.steps.append(self._step(levels, duration, purpose, role, timed=False))
        self.levels = levels

    def take(self, pattern: Pattern, on_the_way: Iterable[str], purpose: str, role: Role = Role.OTHER) -> None:
        """Take the steps of `pattern`. Those on the way are timed, and have `role` and the purposes given, in turn."""
        made: dict[tuple[int, int, int], Hold] = {}  # a burst takes the same few steps again and again
        for (levels, wait), why in zip(pattern.way(self.levels), cycle(on_the_way)):
            if (key := (id(self.levels), id(levels), wait)) not in made:
                made[key] = self._step(levels, wait, why, role, timed=True)
            self.steps.append(made[key])
            self.levels = levels
        self.hold(pattern.to, pattern.wait, purpose)

    def sweep(self, staircase: Staircase) -> None:
        self.steps.append(staircase)

    def start_recording(self) -> None:
        """Everything so far becomes the set-up."""
        self.recorded = len(self.steps)

    def case(self, purpose: str, *, lab: bool = False) -> Case:
        stimulus = self.bench.stimulus(self.steps[: self.recorded], self.steps[self.recorded :])
        return Case(purpose, stimulus, lab, self._powering)

    def _step(self, levels: Levels, duration: int, purpose: str, role: Role, *, timed: bool) -> Hold:
        bench, before = self.bench, self.levels
        changes: list[Change] = []
        for name in sorted({*before, *levels}) if levels is not before else ():
            idle = bench.idle(name)
            if (level := levels.get(name, idle)) != before.get(name, idle):
                changes.append((name, level))
        rise = bench.rise(name for name, _ in changes) if bench.rises else 0
        return Hold(tuple(changes), duration + rise, purpose, role, timed)
