"""Sequences of the moving controls, drawn one step at a time. One kind of sequence serves every form of rule.

A rule can be broken only in certain places: with its cause applied, or after it. What breaks it is mostly the way
there. So a walk alternates between wandering, where any control may go to any landmark for any wait, and pressing,
where just enough is changed to reach such a place, and the bench then stays to watch.
"""

from copy import copy
from enum import Enum, auto
from typing import Final, NamedTuple, Self

from attrs import evolve

from mpverify.core.steps import Hold, pin_of
from mpverify.core.units import picoseconds
from mpverify.language.tree import OnlyWhen, Steady, When
from mpverify.stimulus.bench import MOST_CYCLES, PAUSE
from mpverify.stimulus.cases import Case, StepList
from mpverify.stimulus.controls import Depth, Interval, Levels
from mpverify.stimulus.edges import edge_of
from mpverify.stimulus.freedom import is_average
from mpverify.stimulus.landmarks import DRIFT_EFFORT, Choose, Palette
from mpverify.stimulus.moves import aimed, brief_wait, moved, one_in, without
from mpverify.stimulus.scripts import first_goal

_MOST_DRIFTS: Final = 2
_MOST_FLAPS: Final = 60


class Move(Enum):
    """The kinds of step in a walk."""

    PRESS = auto()
    """Enter the scope and apply the cause."""
    LINGER = auto()
    """Withdraw the cause, and stay in scope and short of the release."""
    WANDER = auto()
    PULSE = auto()
    """Apply the cause by itself, for just the time that it takes to count."""
    INTERRUPT = auto()
    """Apply the cause, and move something else while its time is being counted."""
    STAGGER = auto()
    """Apply the parts of the cause in two lots or one by one, each while the circuit is still answering the last."""
    PART = auto()
    """Apply some parts of the cause, and stay."""
    RELAY = auto()
    """Keep the cause true while its alternatives take turns, so that none of them lasts."""
    REPEAT = auto()
    """Take the last two steps again and again, as a flapping fault or a burst does."""
    BURST = auto()
    """Move one control often enough to pass a count, within the window of that count."""


_AFTER: Final = {
    None: [Move.PRESS] * 4 + [Move.WANDER] * 8 + [Move.INTERRUPT, Move.STAGGER] * 3 + [Move.RELAY],
    Move.WANDER: [Move.PRESS] * 10
    + [Move.LINGER] * 2
    + [Move.WANDER] * 9
    + [Move.REPEAT, Move.RELAY, Move.INTERRUPT, Move.PULSE, Move.STAGGER],
    Move.PRESS: [Move.LINGER] * 8 + [Move.WANDER] * 9 + [Move.PRESS] * 5 + [Move.REPEAT],
    Move.LINGER: [Move.LINGER] * 6 + [Move.WANDER] * 8 + [Move.PRESS] * 5 + [Move.REPEAT],
    Move.INTERRUPT: [Move.LINGER] * 4 + [Move.PRESS, Move.WANDER],
    Move.RELAY: [Move.LINGER, Move.PRESS, Move.WANDER],
    Move.REPEAT: [Move.PRESS, Move.LINGER, Move.WANDER],
    Move.BURST: [Move.PRESS, Move.LINGER, Move.WANDER],
}
"""What may follow each kind of step, as often as it is likely."""


def openings(palette: Palette) -> list[Move]:
    """The rarer kinds of step that apply to a rule, each as often as there are ways to take it."""
    freedom, counts = palette.freedom, bool(palette.timing.duration)
    interruptions = min(len(freedom.movers) - 1, 3) if counts else 0
    return (
        [Move.PULSE] * bool(freedom.cause)
        + [Move.RELAY] * bool(counts and freedom.relays)
        + [Move.INTERRUPT] * interruptions
        + [Move.STAGGER] * min(max(len(goal.levels) for goal in freedom.causes) - 1, 3)
        + [Move.BURST] * (2 + 2 * len(freedom.movers)) * bool(palette.timing.bursts)
    )


class Phase(NamedTuple):
    """How far a walk has taken the rule, going by the controls alone."""

    caused: bool = False
    counted: bool = False
    """The cause has lasted long enough."""
    owed: bool = False
    """It has done so since the rule last left the places in which it can be broken."""
    drifted: bool = False
    """A wait has gone on until nothing moved, which may have drained the output or warmed the die."""


class Walk:
    """A sequence for a rule that has no script. It starts from the settled board."""

    def __init__(self, palette: Palette) -> None:
        self.palette = palette
        self._steps = StepList(palette.freedom.bench)
        self._steps.power_up({})
        self._visited: tuple[tuple[Levels, int], ...] = ()
        self._last: Move | None = None
        self._watched = False
        self._drifts = 0
        self._caused_for: int | None = None
        self.phases: tuple[Phase, ...] = ()
        """As each recorded step ends."""
        self._hold({}, palette.timing.lead_in, "start the record")

    def branch(self, palette: Palette) -> Self:
        """A copy that goes on by itself, with the landmarks of what may be another die."""
        other = copy(self)
        other.palette, other._steps = palette, self._steps.copy()
        return other

    def step(self, choose: Choose, move: Move | None = None) -> None:
        """Take one more step: of the kind `move`, or of any."""
        move = move or choose(_AFTER[self._last])
        if move in (Move.REPEAT, Move.BURST) and self.palette.timing.bursts:
            self._burst(choose)
        elif move is Move.REPEAT and len(self._visited) > 2:
            self._repeat(choose)
        elif move is Move.INTERRUPT and self.palette.timing.duration:
            self._interrupt(choose)
        elif move is Move.PULSE and (self.palette.freedom.aftermaths or self.palette.freedom.exits):
            self._pulse(choose)
        elif move is Move.RELAY and self.palette.freedom.relays and self.palette.timing.duration:
            self._relay(choose)
        elif move in (Move.STAGGER, Move.PART):
            self._stagger(move, choose)
        elif move is Move.PRESS or (move is Move.LINGER and self.palette.freedom.aftermaths):
            self._press(move, choose, briefly=one_in(3, choose))
        else:
            self._wander(choose)

    def visit(self, levels: Levels, *, drift: bool) -> Self:
        """Wander to `levels`, and stay there: with `drift`, until nothing moves."""
        palette, wait = self.palette, self.palette.whole
        if drift and palette.drifts:
            self._drifts, self._steps.effort, wait = self._drifts + 1, DRIFT_EFFORT, wait + palette.drifts[-1]
        self._hold(levels, wait, "move")
        if drift and not palette.drifts and palette.may_soak and not self._owes_a_response():
            palette.soak(self._steps)
            self.phases, self._drifts = (), self._drifts + 1
            self._hold(levels, palette.timing.lead_in, "start the record")
        self._last, self._watched = Move.WANDER, False
        return self

    def flap(self, levels: Levels, length: int) -> Self:
        """Go to `levels` for `length` and back for an instant, again and again until the circuit has settled to it."""
        for _ in range(min(self.palette.whole // length + 1, _MOST_FLAPS)):
            self._hold(levels, length, "once more")
            self._hold({}, self.palette.timing.blink, "and back")
        self._last, self._watched = Move.REPEAT, False
        return self

    def finish(self, choose: Choose) -> Case:
        """The walk so far, ending where the rule can be broken and with time to see it."""
        if not self._watched:
            freedom = self.palette.freedom
            owed = self.phases[-1].owed or isinstance(freedom.subject, OnlyWhen)
            lingers = freedom.aftermaths and owed and not one_in(3, choose)
            self._press(Move.LINGER if lingers else Move.PRESS, choose, briefly=False)
        if isinstance(method := self.palette.freedom.subject, Steady):
            bench = self.palette.freedom.bench
            if is_average(method):
                self._steps.start_recording()
            watch = max(bench.watch, bench.time(method.length)) + self.palette.timing.look_back
            self._steps.hold(self._steps.levels, watch, "take the reading")
        return self._steps.case("search")

    def edge_in(self) -> Self:
        """Go to where the rule can be broken, each control stopping just past its figure, and stay to watch."""
        freedom = self.palette.freedom
        lacking = isinstance(freedom.subject, OnlyWhen) and freedom.aftermaths
        levels = first_goal(freedom.bench)(lacking or freedom.causes, Depth.JUST)
        self._hold(levels, self.palette.whole, "remove the cause" if lacking else "apply the cause")
        if lacking:  # and the effect may yet begin as they go back to idle
            self._hold({}, self.palette.whole, "move")
        self._last, self._watched = Move.PRESS, True
        return self

    def _owes_a_response(self) -> bool:
        """Whether a record that began now would mistake a trigger that is long past for a new one."""
        return isinstance(self.palette.freedom.subject, When) and self.phases[-1].caused

    def _press(self, move: Move, choose: Choose, *, briefly: bool) -> None:
        palette, before = self.palette, self._steps.levels
        freedom, timing = palette.freedom, palette.timing
        goal = choose(freedom.causes if move is Move.PRESS else freedom.aftermaths)
        levels = before
        if freedom.varied and (not goal.levels or one_in(2, choose)):
            levels = moved(palette, levels, choose(freedom.varied), choose)
        levels = aimed(palette, levels, goal, choose, anew=move is self._last or one_in(4, choose))
        others = [name for name in levels if "." not in name and name not in dict(goal.levels) and name in before]
        if others and one_in(3, choose):  # this goal takes over from whatever else was applied
            if levels != before and one_in(2, choose):
                self._hold(levels, timing.blink, "make before break")
            levels = without(levels, others)
        levels = self._chopped(levels, choose, odds=14)
        wait = self._rest_of_the_count(choose) if briefly else self._long_wait(choose, drift=12)
        self._hold(levels, wait, "apply the cause" if move is Move.PRESS else "remove the cause")
        self._last, self._watched = move, not briefly

    def _wander(self, choose: Choose) -> None:
        palette, levels = self.palette, self._steps.levels
        freedom = palette.freedom
        for _ in range(choose((1, 1, 2, 2, 3) if len(freedom.movers) > 1 else (1,))):
            match choose(("mover", "mover", "mover", "exit", "exit", "cause")):
                case "exit" if freedom.exits:
                    levels = aimed(palette, levels, choose(freedom.exits), choose, anew=True)
                case "cause":
                    levels = aimed(palette, levels, choose(freedom.causes), choose, anew=True)
                case _:
                    levels = moved(palette, levels, choose(freedom.movers), choose)
        levels = self._chopped(levels, choose, odds=20)
        if one_in(3, choose):
            wait = self._long_wait(choose, drift=5)
        else:
            wait = self._rest_of_the_count(choose) if one_in(4, choose) else brief_wait(palette, choose)
        self._hold(levels, wait, "move")
        self._last, self._watched = Move.WANDER, False

    def _pulse(self, choose: Choose) -> None:
        palette, timing, freedom = self.palette, self.palette.timing, self.palette.freedom
        absent = aimed(palette, self._steps.levels, choose(freedom.aftermaths or freedom.exits), choose, anew=True)
        count = choose(timing.counts)
        length = timing.just_short(count) if isinstance(freedom.subject, OnlyWhen) else timing.just_past(count)
        self._hold(absent, palette.whole, "remove the cause")
        cause = aimed(palette, absent, choose(freedom.causes), choose, anew=False)
        self._hold(cause, max(length, timing.blink), "apply the cause")
        self._hold(absent, palette.whole, "remove the cause")
        self._last, self._watched = Move.LINGER, True

    def _interrupt(self, choose: Choose) -> None:
        palette, timing, freedom = self.palette, self.palette.timing, self.palette.freedom
        cause = aimed(palette, self._steps.levels, choose(freedom.causes), choose, anew=False)
        if freedom.exits and not one_in(4, choose):
            exits = freedom.releases if freedom.releases and not one_in(4, choose) else freedom.exits
            other = aimed(palette, cause, choose(exits), choose, anew=True)
        else:
            other = moved(palette, cause, choose(freedom.movers), choose)
        latest = timing.just_short(timing.duration - timing.blink)
        start = choose((latest // 2,) if isinstance(freedom.subject, OnlyWhen) else (0, 0, latest // 2))
        end = choose((latest, latest, start + timing.blink, (start + latest) // 2))
        if start:
            self._hold(cause, start, "apply the cause")
        if len(freedom.exits) > 1 and one_in(2 if start else 4, choose):  # a second, which the first may hide
            self._hold(other, timing.blink, "interrupt")
            self._hold(aimed(palette, other, choose(freedom.exits), choose, anew=True), timing.blink, "interrupt")
            start += 2 * timing.blink
        self._hold(other, max(end - start, timing.blink), "interrupt")
        due = timing.just_past(timing.duration + timing.deadline) - end
        self._watched = one_in(3, choose) or not freedom.aftermaths
        self._hold(cause, palette.whole if self._watched else max(due, timing.blink), "apply the cause")
        self._last = Move.INTERRUPT

    def _stagger(self, move: Move, choose: Choose) -> None:
        palette, freedom, before = self.palette, self.palette.freedom, self._steps.levels
        cause = aimed(palette, before, choose(freedom.causes), choose, anew=False)
        pins = sorted({pin_of(name) for name in {*before, *cause} if before.get(name) != cause.get(name)})
        if len(pins) > 1:
            gap = choose((PAUSE, palette.any_wait(choose), palette.any_wait(choose), choose(palette.marked)))
            in_turn = move is Move.STAGGER and len(pins) > 2 and one_in(2, choose)
            for early in [pins[:n] for n in range(1, len(pins))] if in_turn else [palette.some_of(pins, choose)]:
                part = {name: level for name, level in cause.items() if pin_of(name) in early}
                wait = palette.whole if move is Move.PART else gap
                self._hold({**without(before, early), **part}, wait, "apply a part of the cause")
        elif move is Move.PART:
            self._hold(
                aimed(palette, before, choose(freedom.exits or freedom.causes), choose, anew=True),
                palette.whole,
                "move",
            )
        self._hold(cause, palette.whole, "apply the cause")
        self._last, self._watched = Move.PRESS, True

    def _relay(self, choose: Choose) -> None:
        palette, timing, parts = self.palette, self.palette.timing, choose((2, 4))
        turns = [aimed(palette, {}, goal, choose, anew=True) for goal in choose(palette.freedom.relays)]
        for turn in range(parts + 1):
            levels = turns[turn % 2]
            self._hold({**self._steps.levels, **levels}, timing.blink, "make before break")
            self._hold(levels, timing.duration // parts, "take over the cause")
        self._last, self._watched = Move.RELAY, False

    def _repeat(self, choose: Choose) -> None:
        turns = [(levels, min(wait, self.palette.whole)) for levels, wait in self._visited[-2:]]
        longest = sum(wait for _, wait in turns)
        for levels, wait in turns * min(choose((2, 4, 9)), max(2 * self.palette.whole // longest, 1)):
            self._hold(levels, wait, "repeat")
        self._last, self._watched = Move.REPEAT, False

    def _burst(self, choose: Choose) -> None:
        palette, timing, base = self.palette, self.palette.timing, self._steps.levels
        (times, window), mover = choose(timing.bursts), choose(palette.freedom.movers)
        away = {**moved(palette, {}, evolve(mover, members=mover.members[:1]), choose)}
        edge = max(edge_of(palette.freedom.bench, change, timing.pin_edge) for change in away.items())
        period = max(window // (times + 1) - 2 * edge, 2 * timing.blink)
        period = choose((period, period, min(period, 2 * palette.freedom.bench.settle)))
        length = max(choose((timing.blink, period // 20, period // 2, period // 2, period * 9 // 10)), timing.blink)
        in_turn, stays = (len(mover.members) > 1 and one_in(2, choose) for _ in range(2))
        for turn in range(times):
            member = mover.members[turn % len(mover.members) * in_turn]
            levels = {**base, member: away[mover.members[0]]} if in_turn else {**base, **away}
            self._hold(levels, length, "once more")
            base = levels if in_turn and stays else base
            self._hold(base, period - length, "and back")
        self._last, self._watched = Move.BURST, False

    def _chopped(self, levels: Levels, choose: Choose, *, odds: int) -> Levels:
        """Now and then, `levels` with a square wave on one pin."""
        pins = self.palette.choppable
        if not pins or choose(range(odds)) < odds - min(len(pins), odds // 2):
            return levels
        pin, (frequency, duty) = choose(pins), self.palette.square_wave(choose)
        idle = self.palette.freedom.bench.idle(pin)
        high = levels.get(pin) or idle or self.palette.level(pin, Interval(0, low_open=True), choose)
        return {**levels, pin: high, f"{pin}.frequency": frequency, f"{pin}.duty": duty}

    def _long_wait(self, choose: Choose, *, drift: int) -> int:
        """Time for everything to happen; and once in `drift`, time until nothing moves."""
        palette = self.palette
        if palette.drifts and self._drifts < _MOST_DRIFTS and one_in(drift, choose):
            self._drifts, self._steps.effort = self._drifts + 1, DRIFT_EFFORT
            return palette.whole + choose(palette.drifts)
        return palette.whole

    def _rest_of_the_count(self, choose: Choose) -> int:
        """A wait that ends as the cause has just counted, or has just failed to, however long it has already lasted."""
        timing = self.palette.timing
        count = choose(timing.counts)
        ends = (timing.just_past(count), timing.just_past(count + timing.deadline), timing.just_short(count), 0, 0)
        left = choose(ends) - (self._caused_for or 0)
        return max(left, timing.blink) if left > 0 else brief_wait(self.palette, choose)

    def _affordable(self, levels: Levels) -> int:
        """The longest that the next step may be: in what is left of the run, and for a quick square wave."""
        bench, steps = self.palette.freedom.bench, self._steps
        left = bench.longest_run * 3 // 4 - sum(step.duration for step in (*steps.setup, *steps.steps))
        fastest = max((level or 0 for name, level in levels.items() if name.endswith(".frequency")), default=0)
        if not (fastest and bench.timers):
            return left
        seen = min(2 * self.palette.timing.look_back, picoseconds(10 * MOST_CYCLES / fastest))
        return min(left, max(picoseconds(MOST_CYCLES / fastest), seen))

    def _hold(self, levels: Levels, wait: int, purpose: str) -> None:
        freedom, timing, steps = self.palette.freedom, self.palette.timing, self._steps
        bench = freedom.bench
        steps.hold(levels, min(wait, max(self._affordable(levels), timing.blink)), purpose)
        step = steps.steps[-1]
        assert isinstance(step, Hold)
        if any(bench.satisfies(goal, levels) for goal in (freedom.triggers if freedom.cause else freedom.causes)):
            edge = max((edge_of(bench, change, timing.pin_edge) for change in step.changes), default=0)
            self._caused_for = step.duration + (0 if self._caused_for is None else self._caused_for + edge)
            counted = self._caused_for >= timing.duration
            phase = Phase(True, counted, counted or (bool(self.phases) and self.phases[-1].owed))
        else:
            self._caused_for = None
            owed = bool(self.phases) and self.phases[-1].owed
            phase = Phase(owed=owed and any(bench.satisfies(goal, levels) for goal in freedom.aftermaths))
        self._visited += ((levels, wait),)
        self.phases += (phase._replace(drifted=True) if self._drifts else phase,)
