"""One run of the bench, and the list in which its steps are put together."""

import math
from collections.abc import Iterable
from copy import copy
from typing import Self

from attrs import evolve, frozen

from mpverify.core.steps import Hold, Role, Step, Stimulus
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.controls import Levels


@frozen
class Case:
    """One run of the bench."""

    purpose: str
    stimulus: Stimulus
    lab: bool = False
    """The lab plan has it too, as a bench can run it. The other cases are too many, or too fine, for that."""
    powering: int = 0
    """How many steps of the set-up merely power the board up."""
    effort: float = math.inf
    """The simulator's budget, for a run that waits until nothing moves and may wait in vain."""

    def with_steps(self, steps: Iterable[Step]) -> Self:
        """The same set-up, and other recorded steps."""
        return evolve(self, stimulus=evolve(self.stimulus, steps=tuple(steps)))


class StepList:
    """A case in the making. It keeps track of the controls, so that each step names only what changes."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.levels: Levels = {}
        self.effort = math.inf
        self.setup: tuple[Step, ...] = ()
        self.steps: tuple[Step, ...] = ()
        self._powering = 0

    def copy(self) -> Self:
        return copy(self)

    def power_up(self, levels: Levels) -> None:
        """Start the part, with `levels` in place of the usual ones. Only a test `at start-up` records that."""
        self.steps += tuple(self.bench.power_up(levels) if levels else self.bench.usual_power_up)
        self.levels = levels
        if not self.bench.conditions.cold:
            self._powering = len(self.steps)
            self.start_recording()

    def hold(self, levels: Levels, duration: int, purpose: str, role: Role = Role.OTHER) -> None:
        """Go to `levels`, with every other control back at idle, and wait."""
        idle, before = self.bench.idle, self.levels
        wanted = ((name, levels[name] if name in levels else idle(name)) for name in sorted({*before, *levels}))
        changes = tuple((name, level) for name, level in wanted if level != before.get(name, idle(name)))
        self.steps += (Hold(changes, duration + self.bench.rise(name for name, _ in changes), purpose, role),)
        self.levels = levels

    def add(self, step: Step) -> None:
        self.steps += (step,)

    def start_recording(self) -> None:
        """Everything so far becomes the set-up."""
        self.setup, self.steps = (*self.setup, *self.steps), ()

    def case(self, purpose: str, *, lab: bool = False) -> Case:
        return Case(purpose, self.bench.stimulus(self.setup, self.steps), lab, self._powering, self.effort)
