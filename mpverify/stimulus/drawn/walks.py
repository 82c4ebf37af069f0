"""Walks: sequences of the moving controls, drawn one pattern at a time. They serve every form of rule, and rows.

A rule can be broken only in certain regions: with its cause applied, or after it. What breaks it is mostly the way
there. So a walk goes to and fro between those regions and anywhere else, by any pattern. It ends in such a region, and
the bench then stays to watch. A row's reading is taken after the walk.
"""

from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import Final, NamedTuple, assert_never

from attrs import evolve

from mpverify.core.steps import Aspect, Control, Role
from mpverify.core.units import picoseconds
from mpverify.language.tree import Kind, Limit, Statistic
from mpverify.stimulus.bench import MOST_CYCLES, PAUSE
from mpverify.stimulus.cases import Case, End, StepList
from mpverify.stimulus.controls import Levels, without
from mpverify.stimulus.drawn.draws import Draw
from mpverify.stimulus.fixed.rows import clear_of_the_cause, lead_of_a_delay, time_for_a_delay, time_to_read
from mpverify.stimulus.patterns import Burst, Pattern, Pulse, Stay, Step

_MOST_DRIFTS: Final = 2


class Region(Enum):
    """Where a walk goes next."""

    CAUSE = auto()
    """In scope, with the cause applied."""
    AFTERMATH = auto()
    """In scope and short of the release, with the cause withdrawn."""
    ANYWHERE = auto()


class Way(Enum):
    """The pattern by which it gets there."""

    STEP = auto()
    PULSE = auto()
    BURST = auto()
    STAGGER = auto()


_NEXT: Final = {
    None: [Region.CAUSE] * 11 + [Region.ANYWHERE] * 8,
    Region.ANYWHERE: [Region.CAUSE] * 13 + [Region.ANYWHERE] * 9 + [Region.AFTERMATH] * 3,
    Region.CAUSE: [Region.AFTERMATH] * 9 + [Region.ANYWHERE] * 9 + [Region.CAUSE] * 5,
    Region.AFTERMATH: [Region.AFTERMATH] * 6 + [Region.ANYWHERE] * 8 + [Region.CAUSE] * 5,
}
"""Which region may follow which, each as often as it is likely."""
_WAYS: Final = {
    Region.CAUSE: [Way.STEP] * 12 + [Way.PULSE] * 3 + [Way.STAGGER] * 3 + [Way.BURST] * 2,
    Region.AFTERMATH: [Way.STEP] * 17 + [Way.PULSE, Way.STAGGER, Way.BURST],
    Region.ANYWHERE: [Way.STEP] * 16 + [Way.PULSE, Way.STAGGER, Way.STAGGER, Way.BURST],
}


class Phase(NamedTuple):
    """How far a walk has taken the rule, going by the controls alone."""

    caused: bool = False
    counted: bool = False
    """The cause has lasted long enough."""
    owed: bool = False
    """It has done so since the walk last left the regions in which the rule can be broken."""
    drifts: int = 0
    """How many waits have gone on until nothing moved, which may have drained the output or warmed the die."""


class Walk(NamedTuple):
    """Some patterns, one after another from the settled board. A longer walk shares the shorter one `before` it."""

    before: "Walk | None" = None
    pattern: Pattern = Step({}, 0)
    region: Region | None = None
    phase: Phase = Phase()
    caused_for: int | None = None
    length: int = 0

    @property
    def levels(self) -> Levels:
        """Where the controls stand as it ends."""
        return self.pattern.to

    @property
    def stages(self) -> list["Walk"]:
        """The walk as it stood after each of its patterns."""
        return [*self.before.stages, self] if self.before else []


class Walker(Draw):
    """Draws walks, and makes them into runs."""

    def then(self, walk: Walk, region: Region | None, *patterns: Pattern) -> Walk:
        """`walk`, gone on to `region` by `patterns`."""
        bench, moving = self.bench, self.moving
        counting = moving.triggers if moving.test.cause else moving.causes
        for pattern in patterns:
            levels, caused_for, (caused, counted, owed, drifts) = walk.levels, walk.caused_for, walk.phase
            for stay in (*pattern.way(levels)[-3:], Stay(pattern.to, pattern.wait)):
                changed = {name: level for name, level in stay.levels.items() if level != levels.get(name)}
                if caused := bench.satisfies_any(counting, stay.levels):
                    caused_for = stay.wait + (0 if caused_for is None else caused_for + self.edge(changed))
                    owed = (counted := caused_for >= self.timing.duration) or owed
                else:
                    caused_for, counted = None, False
                    owed = owed and bench.satisfies_any(moving.aftermaths, stay.levels)
                levels = stay.levels
            phase = Phase(caused, counted, owed, drifts + bool(pattern.drift))
            walk = Walk(walk, pattern, region, phase, caused_for, walk.length + 1)
        return walk

    def extend(self, walk: Walk, region: Region | None = None, way: Way | None = None, *, stay: bool = False) -> Walk:
        """`walk`, gone on to one more region. What is not given is drawn. With `stay`, the wait there is a long one."""
        region = region or self.choose(_NEXT[walk.region])
        region = Region.ANYWHERE if region is Region.AFTERMATH and not self.moving.aftermaths else region
        anywhere = region is Region.ANYWHERE
        to = self._anywhere(walk.levels) if anywhere else self._in_region(walk, region)
        briefly = not stay and self.one_in(3) != anywhere
        wait = self._brief_wait(walk, anywhere=anywhere) if briefly else self.choices.whole
        *first, last = self.patterns(walk, region, way or self.choose(_WAYS[region]), to, wait)
        drifts = self.choices.drifts if not briefly and walk.phase.drifts < _MOST_DRIFTS else ()
        if drifts and (anywhere or not self.choices.records_cycles) and self.one_in(5 if anywhere else 12):
            last = evolve(last, drift=self.choose(drifts))
        return self.then(walk, region, *first, last)

    def patterns(self, walk: Walk, region: Region | None, way: Way, to: Levels, wait: int) -> list[Pattern]:
        """How to get from `walk` to the levels `to`, which are in `region`."""
        match way:
            case Way.STEP:
                return [Step(to, wait)]
            case Way.STAGGER:
                return [self.stagger(walk.levels, to, wait)]
            case Way.PULSE:
                return [*self._interruption(to)] if region is Region.CAUSE else self._pulse_of_the_cause(to)
            case Way.BURST:
                return [self._burst(walk, region, to, wait)]
        assert_never(way)

    def finish(self, walk: Walk) -> Walk:
        """`walk`, ending where the rule can be broken and with time to see it."""
        moving, last = self.moving, walk.pattern
        if moving.test.is_settled:  # a square wave would take it in and out of the scope
            chopped = [Control(name).pin for name in last.to if Control(name).aspect.chops]
            steady = without(last.to, [pin for pin in chopped if moving.members.get(pin) not in moving.varied])
            to = self.meet(steady, moving.causes, anew=False)
            settled = to == last.to and last.wait >= self.timing.whole
            return walk if settled else self.then(walk, Region.CAUSE, Step(to, self.choices.whole))
        in_region = walk.region is Region.AFTERMATH or (walk.region is Region.CAUSE and walk.phase.caused)
        watched = in_region and last.wait >= self.timing.whole
        if (watched and not (last.drift and self.choices.records_cycles)) or moving.test.kind is Kind.DELAY:
            return walk
        lingers = moving.aftermaths and (walk.phase.owed or moving.test.kind is Kind.ONLY_WHEN) and not self.one_in(3)
        return self.extend(walk, Region.AFTERMATH if lingers else Region.CAUSE, Way.STEP, stay=True)

    def case(self, walk: Walk, row: Limit | None) -> Case:
        """The steps of a finished walk. For a `row` that is no peak or trough, they come before the record."""
        steps, stops, test = StepList(self.bench), [], self.moving.test
        steps.power_up({})
        steps.hold({}, self.timing.lead_in, "start the record")
        for stage, pattern in zip(stages := walk.stages, self._affordable(stages), strict=True):
            steps.take(pattern, ["move"], "move")
            unrecorded = self.choices.records_cycles
            # A record that began while the cause lasts would mistake a trigger that is long past for a new one.
            drifts = pattern.drift and not (unrecorded and test.kind is Kind.WHEN and stage.phase.caused)
            if drifts:
                steps.hold(steps.levels, pattern.drift, "wait until nothing moves", Role.DRIFT)
            stops.append(len(steps.steps) - 1)
            if drifts and unrecorded:
                steps.start_recording()
                steps.hold(steps.levels, self.timing.lead_in, "start the record")
        clean = row is not None and test.kind is Kind.DELAY and self._time_the_delay(steps, row)
        if row and test.kind is Kind.STEADY:
            if test.is_settled:
                steps.start_recording()
            steps.hold(steps.levels, time_to_read(self.bench, row), "take the reading")
        unjudged = "min" if test.kind is Kind.DELAY and not clean else must_be_reached(row)
        return evolve(steps.case("search"), stops=tuple(stops), unjudged=unjudged)

    def _time_the_delay(self, steps: StepList, row: Limit) -> bool:
        """Take the cause away, and bring it back in one step. Say whether it was away cleanly.

        The die may already be counting at a level short of the cause, and may overlook a brief absence. So only a
        clean absence, far from the cause and for a tenth of the row's minimum, can test that minimum.
        """
        moving, levels, blink = self.moving, steps.levels, self.timing.blink
        causes, clean = moving.moves(moving.test.cause), bool(row.min) and (row.max is None or self.one_in(2))
        if clean:
            own = [name for goal in causes for name, _ in goal.levels]
            released = any(self.bench.controls[name].role == "forced" for name in own)  # it then follows the circuit
            settles = released or not self.bench.satisfies_any(causes, levels)
            wait = max(picoseconds(row.min or 0) // 10, PAUSE, self.choices.whole * settles)
            steps.hold({**without(levels, own), **clear_of_the_cause(moving)}, wait, "remove the cause")
        elif moving.exits and self.bench.satisfies_any(causes, levels):
            steps.hold(self.meet(levels, moving.exits), self.brief_wait(), "remove the cause")
        steps.start_recording()
        steps.hold(steps.levels, lead_of_a_delay(moving, blink), "start the record")
        to = self.meet(steps.levels, causes, anew=False) if causes else self.move_one(steps.levels, moving.movers)
        steps.hold(to, time_for_a_delay(self.bench, row, wide=True), "apply the cause in one step")
        return clean

    def _in_region(self, walk: Walk, region: Region) -> Levels:
        moving, before = self.moving, walk.levels
        goal = self.choose(moving.causes if region is Region.CAUSE else moving.aftermaths)
        varies = moving.varied and (not goal.levels or self.one_in(2))
        levels = self.move_one(before, moving.varied) if varies else before
        levels = self.meet(levels, [goal], anew=region is walk.region or self.one_in(4))
        if before and self.one_in(3):  # this goal takes over from whatever else was applied
            levels = without(
                levels, [name for name in before if Control(name).is_level and name not in dict(goal.levels)]
            )
        return self.now_and_then_chopped(levels, odds=14)

    def _anywhere(self, levels: Levels) -> Levels:
        moving = self.moving
        for _ in range(self.choose((1, 1, 2, 2, 3)) if len(moving.movers) > 1 else 1):
            goals = self.choose(((), (), (), moving.exits, moving.exits, moving.causes))
            levels = self.meet(levels, goals) if goals else self.move_one(levels, moving.movers)
        return self.now_and_then_chopped(levels, odds=20)

    def _brief_wait(self, walk: Walk, *, anywhere: bool) -> int:
        """Often one that ends as the cause has just counted, or has just failed to, however long it has lasted."""
        timing, count = self.timing, self.choose(self.timing.counts)
        ends = (timing.just_past(count), timing.just_past(count + timing.deadline), timing.just_short(count), 0, 0)
        left = self.choose(ends) - (walk.caused_for or 0) if not anywhere or self.one_in(4) else 0
        return max(left, timing.blink) if left > 0 else self.brief_wait()

    def _pulse_of_the_cause(self, absent: Levels) -> list[Pattern]:
        """The cause by itself, for just the time that it takes to count."""
        timing, whole, count = self.timing, self.choices.whole, self.choose(self.timing.counts)
        width = timing.just_short(count) if self.moving.test.kind is Kind.ONLY_WHEN else timing.just_past(count)
        width = max(width, timing.blink) if not self.one_in(4) else self.brief_wait()
        return [Step(absent, whole), Pulse(absent, whole, self.meet(absent, self.moving.causes, anew=False), width)]

    def _interruption(self, cause: Levels) -> Iterator[Pattern]:
        """The cause, with something else moved while its time is being counted."""
        choose, moving, timing, blink = self.choose, self.moving, self.timing, self.timing.blink
        exits = moving.releases if moving.releases and not self.one_in(4) else moving.exits
        other = self.meet(cause, exits) if exits and not self.one_in(4) else self.move_one(cause, moving.movers)
        latest = timing.just_short(timing.duration - blink) if timing.duration else self.brief_wait()
        start = choose((latest // 2,) if moving.test.kind is Kind.ONLY_WHEN else (0, 0, latest // 2))
        end = choose((latest, latest, start + blink, (start + latest) // 2))
        if start:
            yield Step(cause, start)
        unmet = [goal for goal in moving.exits if not self.bench.satisfies(goal, other)]
        twice = not self.one_in(5) if moving.test.kind is Kind.ONLY_WHEN else self.one_in(2 if start else 4)
        if unmet and twice:  # the first interruption may hide a second
            yield Pulse(self.meet(other, unmet), blink, other, blink)
            start += 2 * blink
        due = max(timing.just_past(timing.duration + timing.deadline) - end, blink)
        wait = due if moving.aftermaths and timing.duration and not self.one_in(3) else self.choices.whole
        yield Pulse(cause, wait, other, max(end - start, blink))

    def _burst(self, walk: Walk, region: Region | None, to: Levels, wait: int) -> Burst:
        moving, timing, before = self.moving, self.timing, walk.levels
        if region is Region.CAUSE and moving.relays and timing.duration and self.one_in(2):
            # The cause's alternatives take turns, so that it lasts and none of them does.
            on, off = (self.meet({}, [goal]) for goal in self.choose(moving.relays))
            turn = timing.duration // (2 * (count := self.choose((1, 2))))
            return Burst(on, self.choose((turn, wait)), on, off, turn, turn, count, overlap=timing.blink)
        off = self.choose((before, before, walk.before.levels if walk.before else before))
        on = to if to != off and not self.one_in(3) else self.move_one(off, moving.movers)
        return self.burst(on, off, to, wait)

    def _affordable(self, stages: Iterable[Walk]) -> Iterator[Pattern]:
        """The patterns, cut to what is left of the longest run. A square wave never comes to rest."""
        left, before = self.bench.longest_run * 3 // 4, Walk().levels
        for pattern in (stage.pattern for stage in stages):
            way = pattern.way(before)
            spent = sum(stay.wait for stay in way)
            if any(spent > self._longest(stay.levels, left) for stay in way[:2]):
                pattern, spent = Step(pattern.to, pattern.wait), 0
            longest = self._longest(pattern.to, left - spent)
            if pattern.wait + pattern.drift > longest or (pattern.drift and fastest_wave(pattern.to)):
                pattern = evolve(pattern, wait=max(min(pattern.wait, longest), self.timing.blink), drift=0)
            yield pattern
            left, before = left - spent - pattern.wait - pattern.drift, pattern.to

    def _longest(self, levels: Levels, left: int) -> int:
        """How long the controls may stay at `levels`. On a chip with only timers, each edge of a wave is an event."""
        if not (self.bench.timers and (frequency := fastest_wave(levels))):
            return left
        cycles = picoseconds(MOST_CYCLES / frequency)
        return min(left, max(cycles, min(2 * self.timing.look_back, 10 * cycles)))


def fastest_wave(levels: Levels) -> float:
    """The frequency of the fastest square wave in `levels`; 0 for none."""
    return max([level or 0 for name, level in levels.items() if Control(name).aspect is Aspect.FREQUENCY], default=0)


def must_be_reached(row: Limit | None) -> End | None:
    """The `min` of a peak or the `max` of a trough, if `row` has it. A run with other steps may rightly miss that."""
    if row is None or not row.test.is_extreme:
        return None
    if row.test.statistic is Statistic.PEAK:
        return None if row.min is None else "min"
    return None if row.max is None else "max"
