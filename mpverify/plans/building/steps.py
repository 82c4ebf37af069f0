"""A station's steps in a technician's words, put so that one list serves every string and most corners."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Final, TypeVar

from attrs import frozen

from mpverify.core.steps import Change, Hold, Staircase, Step, Stimulus
from mpverify.core.units import format_quantity, format_time
from mpverify.language.tree import Spec
from mpverify.stimulus import Bench
from mpverify.stimulus.controls import JUNCTION, SUPPLY, tidy
from mpverify.stimulus.wording import declaration, describe_change, unit_of_control

T = TypeVar("T")

SOAK: Final = 30
"""The seconds allowed for the junction to follow a step of temperature, which the model takes at once."""


@frozen
class StepText:
    """One step of a plan in words, before it is numbered."""

    action: str
    purpose: str = ""


POWER_UP: Final = StepText("Power up, at the corner's supply and temperature.", "the shared steps")
POWER_DOWN: Final = StepText("Power down.", "clears any latch")


def family(spec: Spec, name: str) -> str:
    """`LEDx` for `LED3`; any other name as it is."""
    declared = declaration(spec, name)
    return declared.name if declared else name


def changes_of(step: Step) -> tuple[Change, ...]:
    if isinstance(step, Hold):
        return step.changes
    return tuple((step.control, level) for level in step.levels)


def all_steps(stimuli: Iterable[Stimulus]) -> Iterator[Step]:
    return (step for stimulus in stimuli for step in (*stimulus.setup, *stimulus.steps))


def soaks(stimulus: Stimulus) -> int:
    """How often the junction must settle at a new temperature, the first aside."""
    levels = [level for step in all_steps([stimulus]) for name, level in changes_of(step) if name == JUNCTION]
    return max(len(levels) - 1, 0)


def spacing(staircase: Staircase) -> float:
    """The usual step between two levels."""
    gaps = Counter(tidy(abs(after - before), 6) for before, after in pairwise(staircase.levels))
    return max(gaps, key=lambda gap: (gaps[gap], gap), default=0.0)


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}{'' if text.endswith('.') else '.'}"


@frozen
class Wording:
    """Puts one bench's steps into a technician's words."""

    bench: Bench
    varying: Collection[str] = ()
    """The settings that differ from corner to corner."""
    repeated: bool = False
    """The station's string stands for each in turn, and is called x."""

    def lines(self, stimulus: Stimulus, power_up: Collection[str]) -> list[StepText]:
        """A line for each step. Where they begin with the usual `power_up`, one line stands for those."""
        opening = [self.powering(step) for step in stimulus.setup[: len(power_up)]]
        shared = len(opening) if opening and opening == list(power_up) else 0
        lines = [StepText(self.action(step, first=not n), step.purpose) for n, step in enumerate(all_steps([stimulus]))]
        return [POWER_UP, *lines[shared:]] if shared else lines

    def powering(self, step: Step) -> str:
        """A step of the usual power-up, which every test takes at its own supply and temperature."""
        return Wording(self.bench, (SUPPLY, JUNCTION)).action(step, first=True)

    def action(self, step: Step, *, first: bool = False) -> str:
        already = self.bench.settings.get(JUNCTION) if first else None
        soak = any(name == JUNCTION and level != already for name, level in changes_of(step))
        settled = f"until the junction has settled (allow {SOAK} s)"
        if isinstance(step, Staircase):
            return f"{self._staircase(step)} Hold each level {settled if soak else f'for {format_time(step.dwell)}'}."
        if not step.changes:
            return f"Wait {format_time(step.duration)}."
        changes = ", ".join(self._change(*group) for group in self.grouped(dict(step.changes)))
        return f"{sentence(changes)} Hold {settled if soak else f'for {format_time(step.duration)}'}."

    def grouped(self, values: Mapping[str, T]) -> Iterator[tuple[str, T, str]]:
        """Each name, its value, and the words for which strings are meant where several share that value."""
        spec, strings, own = self.bench.spec, self.bench.strings, self.bench.string
        groups: defaultdict[tuple[str, T], list[str]] = defaultdict(list)
        for name, value in values.items():
            groups[family(spec, name), value].append(name)
        for (name, value), members in groups.items():
            numbers = {int(member[len(name) - 1 :]) for member in members if member != name}
            if self.repeated and numbers == {own}:
                yield name, value, ""
            elif self.repeated and numbers and numbers == set(strings) - {own}:
                yield name, value, " on all the other strings"
            elif len(numbers) > 1 and numbers == set(strings):
                yield name, value, " on all strings"
            else:
                yield from ((member, value, "") for member in members)

    def name(self, control: str) -> str:
        return next(self.grouped({control: None}))[0]

    def _change(self, name: str, level: float | None, where: str) -> str:
        if name in self.varying and level is not None and level == self.bench.settings.get(name):
            return f"set {name} to the corner's value"
        return describe_change(self.bench.spec, name, level) + where

    def _staircase(self, staircase: Staircase) -> str:
        unit, step, levels = unit_of_control(self.bench.spec, staircase.control), spacing(staircase), staircase.levels

        def listed(values: Iterable[float]) -> str:
            return ", ".join(format_quantity(value, unit, 10) for value in values)

        regular = [level for level in levels if step and abs(level / step - round(level / step)) < 1e-6]
        if len(regular) < 3 or len(regular) != round(abs(regular[-1] - regular[0]) / step) + 1:
            return f"Step {self.name(staircase.control)} through {listed(levels)}."
        extra = [level for level in levels if level not in regular]
        return (
            f"Step {self.name(staircase.control)} from {listed(regular[:1])} to {listed(regular[-1:])} "
            f"in steps of {listed([step])}{f', stopping also at {listed(extra)}' if extra else ''}."
        )
