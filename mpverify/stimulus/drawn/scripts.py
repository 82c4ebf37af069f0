"""A script or a row's method, drawn: by any levels that satisfy it, and with the varied controls moving beside it."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from mpverify.core.steps import Role, Staircase
from mpverify.core.units import picoseconds
from mpverify.language.tree import Kind, Limit
from mpverify.stimulus.bench import MOST_CYCLES
from mpverify.stimulus.cases import Case, StepList
from mpverify.stimulus.controls import Depth, Levels, on_pins, without
from mpverify.stimulus.drawn.draws import Draw
from mpverify.stimulus.drawn.walks import fastest_wave, must_be_reached
from mpverify.stimulus.fixed.rows import take_reading, time_to_read
from mpverify.stimulus.fixed.scripts import cause_once, first_goal
from mpverify.stimulus.goals import Goal
from mpverify.stimulus.moving import MovingControls
from mpverify.stimulus.patterns import Pattern, Stay, Step


class _BesideVaried(StepList):
    """A script's steps, during each of which the varied controls may take some patterns."""

    def __init__(self, draw: Draw, via: Levels) -> None:
        super().__init__(draw.bench)
        self._draw, self._via = draw, via
        self._varied: Levels = {}
        self._scripted: Levels = {}

    def hold(self, levels: Levels, duration: int, purpose: str, role: Role = Role.OTHER) -> None:
        draw = self._draw
        self._scripted = levels = self._scripted if levels is self.levels and self._varied else levels
        if self._via:
            if _is_the_cause(draw.moving, role):
                super().hold({**levels, **self._via}, draw.choices.whole, "move")
        else:
            if (role is Role.CAUSE or self.bench.conditions.cold) and draw.one_in(2):
                # A control that is both scripted and varied may move on from where the script puts it.
                both = [member for mover in draw.moving.varied for member in mover.members]
                self._varied, levels = {**self._varied, **on_pins(levels, both)}, without(levels, both)
            for varied, wait in self._stays():
                if wait >= duration:
                    break
                if wait:
                    super().hold({**varied, **levels}, wait, purpose, role)
                duration -= wait
        super().hold({**self._varied, **levels}, duration, purpose, role)

    def sweep(self, staircase: Staircase) -> None:
        """Half of the time, the varied controls move on one of the staircase's levels."""
        if self._draw.one_in(2):
            at = self._draw.choose(range(len(staircase.levels)))
            super().sweep(evolve(staircase, levels=staircase.levels[: at + 1]))
            self.levels = {**self.levels, staircase.control: staircase.levels[at]}
            self.hold({**self._scripted, staircase.control: staircase.levels[at]}, staircase.dwell, "move")
            staircase = evolve(staircase, levels=staircase.levels[at:])
        super().sweep(staircase)

    def _stays(self) -> Iterator[Stay]:
        draw = self._draw
        for _ in range(draw.choose((0, 1, 1, 2, 3))):
            before = self._varied
            times = draw.choices.times
            after_a_timer = draw.choose(times) + draw.choose(times[:3]) // 2  # in the midst of what that timer starts
            yield Stay(before, draw.choose((0, draw.brief_wait(), *[after_a_timer] * 2 * draw.moving.test.watches)))
            to = draw.move_one(before, draw.moving.varied)
            pattern: Pattern = Step(to, 0)
            if draw.one_in(5):
                pattern = draw.stagger(before, to, 0) if draw.one_in(2) else draw.burst(to, before, to, 0)
            yield from pattern.way(before)
            chopped = draw.now_and_then_chopped(to, odds=20)
            self._varied = to if self.bench.timers else chopped
            if chopped is not to and self.bench.timers:  # each edge is an event there, so the wave must end
                yield Stay(chopped, picoseconds(MOST_CYCLES / fastest_wave(chopped)))


class _PatternInTheCause(StepList):
    """A script's steps. Once the circuit has settled to its cause, the varied controls take one pattern."""

    def __init__(self, draw: Draw, pattern: Pattern) -> None:
        super().__init__(draw.bench)
        self._moving, self._pattern = draw.moving, pattern

    def hold(self, levels: Levels, duration: int, purpose: str, role: Role = Role.OTHER) -> None:
        if not _is_the_cause(self._moving, role):
            super().hold(levels, duration, purpose, role)
            return
        varied, pattern = [member for mover in self._moving.varied for member in mover.members], self._pattern
        super().hold(levels, self.bench.settle, purpose, role)
        for stay in (*pattern.way({}), Stay(pattern.to, duration)):
            super().hold({**on_pins(stay.levels, varied), **levels}, stay.wait, "move")


def _is_the_cause(moving: MovingControls, role: Role) -> bool:
    """Whether a step of a script is its cause. An `always` at start-up has only the one in which it is watched."""
    return role is Role.CAUSE or (moving.bench.conditions.cold and moving.test.kind is Kind.ALWAYS)


def script_with(draw: Draw, pattern: Pattern) -> Case:
    """A rule's plain script, with `pattern` taken by the varied controls while its cause lasts."""
    steps = _PatternInTheCause(draw, pattern)
    cause_once(steps, draw.moving, first_goal(draw.bench), draw.moving.causes)
    return steps.case("search")


def scripted_case(draw: Draw, row: Limit | None, via: Levels, *, plain: bool = False) -> Case:
    """The script of a rule, or the method of a `row`, by some of the levels and alternatives that satisfy it.

    The varied controls stay put if it is `plain`. Given `via`, they only stop there on the way to the cause.
    """
    moving, choose, drifts = draw.moving, draw.choose, draw.choices.drifts
    varies, cold = bool(moving.varied) and not plain, draw.bench.conditions.cold
    steps = _BesideVaried(draw, via) if varies else StepList(draw.bench)

    def aim(goals: Sequence[Goal], _depth: Depth) -> Levels:
        return draw.meet({}, goals)

    if row:
        take_reading(steps, row, moving, aim, wide=moving.test.kind is Kind.DELAY and not moving.test.watches)
        if moving.test.is_settled and drifts and not cold and draw.one_in(4):
            StepList.hold(steps, steps.levels, drifts[-1], "wait until nothing moves", Role.DRIFT)
            steps.start_recording()
            StepList.hold(steps, steps.levels, time_to_read(draw.bench, row), "take the reading")
        return evolve(steps.case("measure"), unjudged=must_be_reached(row) if varies else None)
    missing = moving.test.kind is Kind.ONLY_WHEN and moving.aftermaths and draw.one_in(2)
    part = draw.bench.settle * choose(range(1, 17)) // 32
    lead = choose((0, part, part, choose(draw.choices.marked))) if cold else 0
    cause_once(steps, moving, aim, moving.aftermaths if missing else moving.causes, lead)
    if drifts and not draw.choices.records_cycles and draw.one_in(8):
        StepList.hold(steps, steps.levels, choose(drifts), "watch until nothing moves", Role.DRIFT)
    return steps.case("search")
