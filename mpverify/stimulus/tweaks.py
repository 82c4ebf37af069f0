"""A run that has been made, changed a little: one wait, one level, or the order of one step's changes."""

from collections.abc import Sequence
from typing import Final

from attrs import evolve

from mpverify.core.steps import Change, Hold
from mpverify.stimulus.cases import Case
from mpverify.stimulus.controls import ANY_LEVEL
from mpverify.stimulus.edges import by_pin
from mpverify.stimulus.landmarks import DRIFT_EFFORT, Choose, Palette

_MOST_EFFORT: Final = 4 * DRIFT_EFFORT
"""A tweak may leave a square wave running through a long wait."""


def tweaked(case: Case, palette: Palette, choose: Choose) -> Case:
    """`case`, which is a walk, with one step changed. Its first step fills the rule's windows, and stays as it is."""
    steps = [step for step in case.stimulus.steps if isinstance(step, Hold)]
    place = choose([*range(1, len(steps)), *range(max(len(steps) - 3, 1), len(steps))])
    last = place == len(steps) - 1
    tweak = choose((_relevelled, _relevelled, _split, _detoured) + (_retimed, _retimed, _skipped) * (not last))
    steps[place : place + 1] = tweak(steps[place], palette, choose)
    if sum(step.duration for step in steps) > palette.freedom.bench.longest_run * 3 // 4:
        return case
    return evolve(case.with_steps(steps), effort=_MOST_EFFORT)


def _retimed(step: Hold, palette: Palette, choose: Choose) -> Sequence[Hold]:
    scaled = int(step.duration * choose((0.5, 0.8, 1.25, 2)))
    wait = choose((scaled, scaled, palette.any_wait(choose), palette.whole, *palette.drifts[:1]))
    return [evolve(step, duration=min(max(wait, palette.timing.blink), max([palette.whole, *palette.drifts])))]


def _skipped(step: Hold, palette: Palette, _choose: Choose) -> Sequence[Hold]:
    return [evolve(step, duration=palette.timing.blink)]


def _relevelled(step: Hold, palette: Palette, choose: Choose) -> Sequence[Hold]:
    """One of the step's controls, or else any that moves, goes to another landmark."""
    name, level = _somewhere(choose(_free_in(step, palette) or choose(palette.freedom.movers).members), palette, choose)
    return [evolve(step, changes=(*(change for change in step.changes if change[0] != name), (name, level)))]


def _split(step: Hold, palette: Palette, choose: Choose) -> Sequence[Hold]:
    """Some of the step's controls go first."""
    if len(pins := by_pin(step.changes)) < 2:
        return _relevelled(step, palette, choose)
    early = palette.some_of(pins, choose)
    first, rest = ([each for pin in pins if (pin in early) is side for each in pin] for side in (True, False))
    return [Hold(tuple(first), palette.any_wait(choose), step.purpose), evolve(step, changes=tuple(rest))]


def _detoured(step: Hold, palette: Palette, choose: Choose) -> Sequence[Hold]:
    """A control that the step sets is somewhere else first."""
    if not (names := _free_in(step, palette)):
        return _relevelled(step, palette, choose)
    wait = choose((palette.any_wait(choose), palette.whole))
    return [Hold((_somewhere(choose(names), palette, choose),), wait, "move"), step]


def _free_in(step: Hold, palette: Palette) -> list[str]:
    """The controls that `step` sets and that are free to move."""
    return [name for name, _ in step.changes if any(name in mover.members for mover in palette.freedom.movers)]


def _somewhere(name: str, palette: Palette, choose: Choose) -> Change:
    return name, palette.level(name, ANY_LEVEL, choose)


def racing(case: Case, place: int, event: int, palette: Palette) -> list[Case]:
    """`case`, with the step at `place` ending around an `event` that comes so long into it: before it, and after."""
    steps, blink = case.stimulus.steps, palette.timing.blink
    waits = (event - 2 * blink, event - blink, event - blink // 4, event * 3 // 4, event + blink // 4, event + blink)
    early = steps[place]
    assert isinstance(early, Hold)
    cut = (evolve(early, duration=wait) for wait in waits if wait >= blink)
    return [case.with_steps((*steps[:place], step, *steps[place + 1 :])) for step in cut]
