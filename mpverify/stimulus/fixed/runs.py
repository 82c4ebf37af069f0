"""Which fixed runs a requirement or a row gets, with ideal sources. Each run is there for a kind of defect.

The plain ones are made at every corner and on every string. The further ones, for what `varying` lists and for the
other ways to a cause or a release, are made once.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from string import digits
from typing import Final, NamedTuple, TypeAlias

from attrs import evolve

from mpverify.core.steps import Change, Control, Hold, Role, Staircase
from mpverify.core.units import picoseconds
from mpverify.language.tree import Kind, Limit, Requirement, momentary
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.cases import Case, StepList
from mpverify.stimulus.controls import ANY_LEVEL, Depth, Interval, Levels, tidy
from mpverify.stimulus.fixed.rows import take_reading
from mpverify.stimulus.fixed.rules import Boundary, is_the_circuits_edge
from mpverify.stimulus.fixed.scripts import Aim, cause_once, first_goal
from mpverify.stimulus.goals import Goal
from mpverify.stimulus.moving import Mover, MovingControls
from mpverify.stimulus.wording import declaration, describe_change

MOST_ALTERNATIVES: Final = 3
MOST_SCRIPTS: Final = 5
"""Further runs of a script, each by another of its alternatives."""
LONG_HOLD: Final = picoseconds(0.2)
"""For which a latch is watched in one run, since it may be a timer that lets go."""
_LEAD_INS_A_RECORD: Final = 500
_BRIEFEST: Final = picoseconds(1e-6)

_Runs: TypeAlias = Iterator[tuple[str, StepList]]


class _Move(NamedTuple):
    """What a goal does to a control, or to those of a family. Goals that make the same moves are one way to a cause."""

    control: str
    down: bool
    several: bool

    def __str__(self) -> str:
        return self.control + " low" * self.down + " on several strings" * self.several


def excursions(bench: Bench, mover: Mover) -> list[Levels]:
    """A fault on a string other than the one under test, or each end of a range. Neither is at a rating."""
    signal = declaration(bench.spec, mover.name)
    other = signal.names([bench.neighbour])[0] if signal and bench.neighbour else None
    control = bench.controls[other if other in mover.members else mover.members[-1]]
    span = mover.span if mover.span != ANY_LEVEL else Interval(*control.usual)
    ends = [1 - control.rest] if control.logic else [span.low, span.high]
    if not control.logic and mover.span == ANY_LEVEL and span.high == control.rated[1]:
        high = control.idle or control.level(Interval(control.rest, low_open=True), Depth.WELL)
        ends[1] = tidy(high or span.high, 3)
    return [{control.name: end} for end in ends if end != control.idle]


class FixedRuns:
    """The fixed runs of `item` on one bench. `provocation` is applied in all of them."""

    def __init__(self, item: Requirement | Limit, moving: MovingControls, provocation: Levels | None = None) -> None:
        self._item, self._moving, self._provocation = item, moving, provocation or {}
        self._bench, self._test = moving.bench, moving.test

    def plain(self) -> list[Case]:
        return [steps.case(purpose, lab=True) for purpose, steps in self._plain()]

    def finer(self) -> list[Case]:
        """A run that is too fine for a lab: a trigger that lasts a nanosecond longer than it must."""
        if self._test.kind is not Kind.WHEN or self._moving.scripted or not self._moving.timing.duration:
            return []
        return [self._boundary().pulsed(self._moving.timing.duration + 1000).case("just long enough")]

    def further(self, ranges: Collection[str]) -> list[Case]:
        """`ranges` are the settings that the corners cover already."""
        return [steps.case(purpose, lab=True) for purpose, steps in self._further(ranges)]

    def _plain(self) -> _Runs:
        test, bench, moving = self._test, self._bench, self._moving
        if test.rule is None:
            yield "measure", self._measured({})
        elif moving.scripted:
            yield "just past the threshold" if test.cause else "watch the circuit as it settles", self._scripted({})
            if bench.conditions.cold and test.kind is Kind.ALWAYS and moving.scopes[0].levels:
                steps = StepList(bench)
                steps.power_up({})
                steps.hold({}, moving.timing.whole, "watch")
                yield "the same without the condition, to show that the unit can start", steps
        elif test.kind is Kind.ALWAYS:
            yield "watch the circuit as it settles", self._boundary().watched()
        elif test.kind is Kind.ONLY_WHEN:
            yield "just short of the threshold", self._boundary().short_of_the_threshold()
            if moving.timing.duration:
                yield "just short of the time", self._boundary().short_of_the_time()
        else:
            yield from self._plain_causes()

    def _plain_causes(self) -> _Runs:
        boundary, timing, cause = self._boundary(), self._moving.timing, self._test.cause
        memory, count = self._bench.look_back(cause), timing.counts[-1]
        yield "held just past the threshold", boundary.held()
        if boundary.resting and boundary.causes[0].observes and 0 < memory < 2 * self._bench.settle:
            yield "a brief interruption, which the cause looks back past", boundary.interrupted(memory // 2)
        # A response that merely follows the cause would pass if the cause were held.
        outlasts = timing.hold or (cause and momentary(cause) and timing.deadline > timing.blink)
        if outlasts and not is_the_circuits_edge(self._moving):
            width = count + max(count // 50, _BRIEFEST) if count else timing.blink
            yield "a brief cause, which the response must outlast", boundary.pulsed(width)

    def _further(self, ranges: Collection[str]) -> _Runs:
        test, moving = self._test, self._moving
        every = [each for mover in moving.varied for each in excursions(self._bench, mover)]
        beforehand = [each for each in every if each.keys().isdisjoint(ranges)]
        if test.rule is None:
            yield from ((self._purpose(each), self._measured(each)) for each in every if test.statistic)
        elif moving.scripted:
            yield from ((self._purpose(each), self._scripted(each)) for each in beforehand)
            modes = self._together(self._modes(beforehand, moving.causes[0]))
            yield from ((f"the same, by way of {move}", self._scripted(modes, move)) for move in self._other_moves())
        elif test.kind is Kind.WHEN:
            yield from self._further_causes(every, beforehand)
        else:
            boundary = self._boundary()
            made = boundary.watched if test.kind is Kind.ALWAYS else boundary.short_of_the_threshold
            for mover in moving.varied:  # each by itself, since a latch that one sets would hide the rest
                if own := excursions(self._bench, mover):
                    yield f"vary {mover.name}", made(own)

    def _further_causes(self, every: Sequence[Levels], beforehand: Sequence[Levels]) -> _Runs:
        bench, moving, boundary = self._bench, self._moving, self._boundary()
        cause, own = boundary.causes[0], [{name: 1.0} for name in map(self._own_fault, moving.varied) if name]
        during = [*every, *(each for each in own if each not in every)]
        during = [each for each in during if not any(self._meets(each, goal) for goal in moving.releases)]
        leaving = [each for each in during if not bench.satisfies(cause, {**boundary.caused, **each})]
        yield from self._other_ways(boundary, beforehand, leaving)
        if moving.releases or moving.varied:
            yield "twice over, with no power-down between", boundary.twice()
        if moving.releases and (everything := self._together(beforehand)):
            yield "twice over, with the other modes and faults together", self._boundary(everything).twice()
            beforehand = [each for each in beforehand if each not in leaving]  # the cause would undo them at once
        for each in beforehand:
            if cause.waits or not self._meets(each, cause) or bench.satisfies(cause, {}):  # it is not the cause itself
                yield self._purpose(each), self._boundary(each).disturbed()
        if leaving and (modes := self._together(each for each in beforehand if each not in leaving)):
            steps = self._boundary(modes).disturbed(leaving)
            yield "the other modes and faults together, as the cause comes and goes", steps
        if during:
            during.sort(key=lambda each: bench.spec.power.junction in each)
            yield "each varied control moved while the response must last", boundary.disturbed(during)
        if self._test.release and bench.settle + 2 * len(during) * moving.timing.whole < LONG_HOLD:
            steps = boundary.disturbed()
            steps.hold(steps.levels, LONG_HOLD, "keep watching: the response must still stay")
            yield "a long hold, which the response must outlast", steps

    def _other_ways(self, boundary: Boundary, beforehand: Sequence[Levels], leaving: Sequence[Levels]) -> _Runs:
        """To the cause, in each mode too; to the release; and out of a cause that is there at rest."""
        for number in self._alternatives(boundary.causes):
            other = self._boundary(alternative=number)
            yield "the cause by another way", other.held() if self._test.release else other.disturbed(leaving)
            for each in self._modes(beforehand, boundary.causes[number]):
                yield f"that way, and {self._purpose(each)}", self._boundary(each, number).disturbed()
        for number in self._alternatives(self._moving.releases):
            yield "the release by another way", boundary.held(number)
        for number in self._alternatives(boundary.absences) if boundary.resting and not self._moving.releases else ():
            yield "the cause twice taken away by another way", boundary.twice(boundary.absences[number])

    def _scripted(self, base: Levels, move: _Move | None = None) -> StepList:
        steps, conditions = StepList(self._bench), self._bench.conditions
        cause_once(steps, self._moving, self._aim(base, move), self._moving.causes)
        if self._test.earliest and conditions.history and not conditions.cold:
            # An early response counts only if its cause is seen to begin, so the history's end is recorded.
            history, lead_in = steps.steps[(both := slice(steps.recorded - 1, steps.recorded + 1))]
            assert isinstance(history, Hold) and isinstance(lead_in, Hold)
            moved = min(self._moving.timing.whole // _LEAD_INS_A_RECORD, history.duration // 2)
            lead_in = evolve(lead_in, duration=lead_in.duration + moved, timed=True)
            steps.steps[both] = evolve(history, duration=history.duration - moved), lead_in
        return steps

    def _measured(self, base: Levels) -> StepList:
        assert isinstance(self._item, Limit)
        steps = StepList(self._bench)
        take_reading(steps, self._item, self._moving, self._aim(base))
        stepped = len(steps.steps) - steps.recorded > 1 and (self._test.step or not self._bench.conditions.cold)
        if stepped and not isinstance(steps.steps[-1], Staircase):
            steps.steps[-1] = evolve(steps.steps[-1], role=Role.CAUSE)
        return steps

    def _boundary(self, base: Levels | None = None, alternative: int = 0) -> Boundary:
        return Boundary(self._moving, {**self._provocation, **(base or {})}, alternative)

    def _aim(self, base: Levels, move: _Move | None = None) -> Aim:
        """At the first goal that makes `move`, or else at the first of all."""

        def aim(goals: Sequence[Goal], depth: Depth) -> Levels:
            preferred = sorted(goals, key=lambda goal: move not in self._moves(goal)) if move else goals
            return {**self._provocation, **base, **first_goal(self._bench)(preferred, depth)}

        return aim

    def _together(self, excursions: Iterable[Levels]) -> Levels:
        """The first of `excursions` for each pin, and the last for each string, since one fault there hides another."""
        found: dict[int | str, Change] = {}
        for name, level in (change for each in excursions for change in each.items()):
            string = Control(name).string if Control(name).is_level else None
            if (string or name not in found) and name != self._bench.spec.power.junction:
                found[string or name] = name, level
        return dict(found.values())

    def _own_fault(self, mover: Mover) -> str | None:
        signal = declaration(self._bench.spec, mover.name)
        own = signal.names([self._bench.string or 1])[0] if signal and signal.role == "fault" else None
        return own if own in mover.members else None

    def _alternatives(self, goals: Sequence[Goal]) -> list[int]:
        """Those after the first that make other moves, within the ratings."""
        ways: dict[frozenset[_Move], int] = {}
        for number, goal in enumerate(goals):
            if not number or self._is_rated(goal):
                ways.setdefault(frozenset(self._moves(goal)), number)
        return list(ways.values())[1:MOST_ALTERNATIVES]

    def _other_moves(self) -> list[_Move]:
        """What a script's alternatives do that its plain run does not, within the ratings."""
        history = (self._bench.solver.goals(event.condition) for event in self._bench.conditions.history)
        found: dict[_Move, None] = {}
        for plain, *others in filter(None, (*history, self._moving.causes)):
            made = (move for goal in others if self._is_rated(goal) for move in self._moves(goal))
            found |= dict.fromkeys(move for move in made if move not in self._moves(plain))
        return list(found)[:MOST_SCRIPTS]

    def _moves(self, goal: Goal) -> list[_Move]:
        rests = {name: self._bench.controls[name].rest for name, _ in goal.levels}
        moved = Counter((n.rstrip(digits), span.high <= rests[n]) for n, span in goal.levels if rests[n] not in span)
        return [_Move(control, down, count > 1) for (control, down), count in moved.items()]

    def _is_rated(self, goal: Goal) -> bool:
        """One further run past the junction's rating would make the whole test one that may harm the unit."""
        controls, hot = self._bench.controls, self._bench.spec.power.junction
        return all(
            span & Interval(*controls[name].rated) if name == hot else controls[name].reaches(span)
            for name, span in goal.levels
        )

    def _modes(self, excursions: Iterable[Levels], cause: Goal) -> list[Levels]:
        """Of `excursions`, the first for each pin that `cause` leaves alone. A fault is no mode, nor is being off."""
        needed = {*dict(cause.levels), *self._bench.spec.power.order}
        changes = self._together(excursions).items()
        return [{n: level} for n, level in changes if n not in needed and self._bench.controls[n].role != "fault"]

    def _meets(self, levels: Levels, goal: Goal) -> bool:
        return any(name in levels for name, _ in goal.levels) and self._bench.satisfies(goal, levels)

    def _purpose(self, levels: Levels) -> str:
        return "first " + ", ".join(describe_change(self._bench.spec, *change) for change in levels.items())
