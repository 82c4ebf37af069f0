"""A script or a row's method, drawn: by any levels that satisfy it, and with the varied controls moving beside it."""

from collections.abc import Sequence
from typing import Final

from mpverify.core.steps import Role
from mpverify.language.tree import Delay, Limit, OnlyWhen
from mpverify.stimulus.cases import Case, StepList
from mpverify.stimulus.controls import Depth, Levels
from mpverify.stimulus.freedom import is_average
from mpverify.stimulus.goals import Goal
from mpverify.stimulus.landmarks import DRIFT_EFFORT, Choose, Palette
from mpverify.stimulus.moves import aimed, brief_wait, moved, one_in, without
from mpverify.stimulus.rows import take_reading
from mpverify.stimulus.scripts import cause_once

_THE_CAUSE: Final = ("apply the cause", "watch")
"""The purposes of a script's step that comes after its history."""


class _VariedSteps(StepList):
    """A script's steps, during each of which the varied controls may move."""

    def __init__(self, palette: Palette, choose: Choose, via: Levels) -> None:
        super().__init__(palette.freedom.bench)
        self._palette, self._choose, self._via = palette, choose, via
        self._varied: Levels = {}
        self._scripted: Levels = {}
        self._both = [member for mover in palette.freedom.varied for member in mover.members]

    def hold(self, levels: Levels, duration: int, purpose: str, role: Role = Role.OTHER) -> None:
        palette, choose = self._palette, self._choose
        levels = self._scripted if levels is self.levels and self._varied else levels
        self._scripted = levels
        if self._via:
            if purpose in _THE_CAUSE:
                super().hold({**levels, **self._via}, palette.whole, "move")
            super().hold(levels, duration, purpose)
            return
        if purpose in ("wait", *_THE_CAUSE) and one_in(2, choose):  # a control that is both scripted and varied
            self._varied = {**self._varied, **{name: levels[name] for name in self._both if name in levels}}
            levels = without(levels, self._both)
        for _ in range(choose((0, 1, 1, 2, 3)) if palette.freedom.varied else 0):
            if (wait := choose((0, brief_wait(palette, choose)))) >= duration:
                break
            if wait:
                super().hold({**self._varied, **levels}, wait, purpose)
            self._varied = moved(palette, self._varied, choose(palette.freedom.varied), choose)
            duration -= wait
        super().hold({**self._varied, **levels}, duration, purpose)


def scripted_case(palette: Palette, row: Limit | None, choose: Choose, via: Levels) -> Case:
    """The script of a rule, or the method of a `row`, by some of the levels and alternatives that satisfy it.

    Given `via`, the varied controls make just one move: they stop there on the way to the cause.
    """
    freedom, steps = palette.freedom, _VariedSteps(palette, choose, via)

    def aim(goals: Sequence[Goal], _depth: Depth) -> Levels:
        return aimed(palette, {}, choose(goals), choose, anew=True)

    if row:
        timed = isinstance(freedom.subject, Delay) and not freedom.subject.watched
        rest = choose((0, *palette.drifts)) if timed else 0
        steps.effort = DRIFT_EFFORT if rest else steps.effort
        take_reading(steps, row, freedom, aim, wide=timed, false_start=timed and one_in(2, choose), rest=rest)
        settles = is_average(freedom.subject) and not freedom.bench.conditions.cold
        if settles and palette.may_soak and one_in(4, choose):
            reading = steps.steps[-1]
            palette.soak(steps)
            steps.hold(steps.levels, reading.duration, reading.purpose)
        return steps.case("measure")
    missing = isinstance(freedom.subject, OnlyWhen) and freedom.aftermaths and one_in(2, choose)
    part = freedom.bench.settle * choose(range(1, 17)) // 32
    lead = choose((0, part, part, choose(palette.marked))) if freedom.bench.conditions.cold else 0
    cause_once(steps, freedom, palette.timing, aim, freedom.aftermaths if missing else freedom.causes, lead)
    if palette.drifts and one_in(8, choose):
        steps.hold(steps.levels, choose(palette.drifts), "watch until nothing moves")
        steps.effort = DRIFT_EFFORT
    return steps.case("search")
