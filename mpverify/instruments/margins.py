"""A run's steps again, with each level clear of the figure that it was meant to be just beside.

A plan sets a pin on a limit of the datasheet, or a millivolt past it. A real source may be out by more than that, and
so put the pin on the wrong side. Then a good unit near that limit seems to break a rule. So such a failure stands only
if it comes again at levels that the source's error cannot carry across.
"""

import math
from collections.abc import Mapping
from typing import Final

from attrs import evolve

from mpverify.core.steps import Hold, Step, Stimulus
from mpverify.plans.runs import LabRun, Sensor
from mpverify.stimulus.controls import tidy

_CLEAR: Final = 1.1
"""Times a source's error."""


def with_margins(run: LabRun, accuracies: Mapping[str, float]) -> list[Stimulus]:
    """The steps with each doubtful level moved up, and with each moved down; or none if no level is doubtful.

    `accuracies` has that of each pin's source, as a part of the level.
    """
    figures = {each.signal: each.levels for each in run.probes if each.sensor is Sensor.SOURCE}
    hookups = {each.control: each for each in run.hookups if each.unit}

    def cleared(name: str, level: float | None, side: int) -> float | None:
        if level is None or name not in hookups or not (accuracy := accuracies.get(name)):
            return level
        near = (each for each in figures.get(name, ()) if each and abs(level - each) <= accuracy * abs(each))
        if (figure := next(near, None)) is None:
            return level
        moved, rated = tidy(figure + side * _CLEAR * accuracy * abs(figure), 6), hookups[name]
        low, high = (end if end is not None else math.nan for end in (rated.rated_low, rated.rated_high))
        return level if moved < low or moved > high else moved

    def shifted(step: Step, side: int) -> Step:
        if not isinstance(step, Hold):
            return step
        return evolve(step, changes=tuple((name, cleared(name, level, side)) for name, level in step.changes))

    both = (run.stimulus.with_all_steps(shifted(step, side) for step in run.stimulus.all_steps) for side in (1, -1))
    return [each for each in both if each != run.stimulus]
