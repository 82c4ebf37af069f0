"""What `when` and `only when` share: a cause to apply, to withdraw, and to just miss."""

import math
from collections.abc import Iterator
from collections.abc import Sequence as Items

from attrs import evolve, frozen

from mpverify.core.units import picoseconds
from mpverify.language.tree import OnlyWhen, When
from mpverify.stimulus.attack import BLINK, DIAL, Move, RuleTest, depth_of, pick
from mpverify.stimulus.bench import ENABLE, PAUSE, SUPPLY, Bench, Case, Levels, StepList
from mpverify.stimulus.controls import UTMOST
from mpverify.stimulus.goals import Goal


def _distance(one: Levels, other: Levels) -> float:
    pairs = ((level, other.get(name)) for name, level in one.items())
    return sum(0 if a == b else math.inf if a is None or b is None else abs(a - b) for a, b in pairs)


@frozen
class Scene:
    """The postures of one case: its scope held at one depth, and the cause and its absence within that."""

    test: "CauseTest"
    scope: Goal
    base: Levels

    def within(self, ways: Items[Goal]) -> list[Goal]:
        """`ways`, narrowed where the scope names the same control."""
        return [narrowed for way in ways if (narrowed := way.narrowed(dict(self.scope.levels))).possible]

    def at(self, way: Goal, depth: float | None, over: Levels | None = None) -> Levels:
        return {**self.base, **(over or {}), **self.test.bench.posture(way, depth)}

    def plainly(self, way: Goal) -> Levels:
        return {**self.base, **{name: self.test.bench.controls[name].plainly(span) for name, span in way.levels}}

    @property
    def causes(self) -> list[Goal]:
        return self.within(self.test.causes) or [Goal(waits=True)]

    @property
    def resting(self) -> bool:
        """The cause is true with nothing done, as `EN > 2V` is."""
        return any(self.test.bench.meets(way, self.base) for way in self.causes)

    @property
    def unpowered(self) -> list[int]:
        """The choices of `idle` that keep the part from starting, so that the cause can be its first start."""
        ways = self.within(self.test.absences) if self.resting else []
        return [n for n, way in enumerate(ways) if all(name in (SUPPLY, ENABLE) for name, _ in way.levels)]

    def idle(self, choice: int = 0) -> Levels:
        """Plainly without the cause."""
        ways = self.within(self.test.absences) if self.resting else []
        return self.plainly(pick(ways, choice)) if ways else self.base

    def near_misses(self, cause: Levels, depth: float | None = 0.0) -> list[Levels]:
        """`cause` with one of its parts withdrawn. An input at its default is never taken further than needed."""
        controls = self.test.bench.controls
        misses = []
        for way in self.within(self.test.absences):
            leaves_default = not self.resting and any(controls[name].rest not in span for name, span in way.levels)
            miss = self.at(way, 0.0 if leaves_default else depth, cause)
            other_end = self.at(way, 1.0, cause)  # within a scope, the threshold may be at either end
            misses.append(min(miss, other_end, key=lambda posture: _distance(posture, cause)) if depth == 0 else miss)
        return misses or [self.base]


class CauseTest(RuleTest):
    """A rule with a cause to apply: the trigger of `when`, or the cause of `only when`."""

    def __init__(self, bench: Bench, rule: When | OnlyWhen) -> None:
        super().__init__(bench, rule)
        solver = bench.solver
        cause = rule.trigger if isinstance(rule, When) else rule.cause
        self.causes = self._bringing_about(cause)
        idly = isinstance(rule, When)  # nothing need be provoked merely to show that a trigger is absent
        absences = self._reachable(solver.ways(cause, False)) if idly else self._bringing_about(cause, False)
        self.absences = [way for way in absences if way.levels]
        self.exits = [way for way in self._reachable(solver.ways(rule.scope, False)) if way.levels]
        self.duration = bench.time(rule.duration) + bench.look_back(cause)
        self.shortest = max(self.duration + picoseconds(1e-9), bench.spec.response, picoseconds(1e-6))
        self.just_short = max(self.duration - max(picoseconds(1e-6), self.duration // 1000), self.duration // 2)
        self.aftermath = self.look_back
        """How long after the cause has counted the outcome may take."""

    def cases(self) -> list[Case]:
        cases = []
        for scope in self.scopes:
            bases = [self.bench.posture(scope, depth) for depth in (None, 0.0, 1.0, UTMOST)]
            for number, base in enumerate(bases):
                scene = Scene(self, scope, base)
                for cause in scene.causes if base not in bases[:number] else ():
                    found = self._once(scene, cause) if self.scripted else self._attacks(scene, cause)
                    first = (scope, number, cause) == (self.scopes[0], 0, scene.causes[0])
                    cases += [evolve(case, lab=case.lab and first) for case in found]
        return cases

    def improvise(self, scope: int, moves: Items[Move]) -> Case:
        way = pick(self.scopes, scope)
        scene = Scene(self, way, self.bench.posture(way, depth_of(scope) if scope else None))
        if self.scripted:
            cause = scene.at(pick(scene.causes, moves[0].length), depth_of(moves[0].level))
            lead = self.bench.settle * moves[0].gap_length // (2 * DIAL) if self.bench.conditions.cold else 0
            return self._single(scene, cause, lead, "search")
        sequence = self._open(scene, scope)
        for move in moves:
            cause = scene.at(pick(scene.causes, move.level // 4), depth_of(move.level))
            lengths = (self._held(self.bench.watch), self.shortest, self.just_short, self.duration // 2)
            length = pick(lengths, move.length) if move.length < 60 else lengths[0] * (move.length - 59) // 40
            self._pulse(sequence, scene, cause, length, "apply the cause")
            self._gap(sequence, scene, cause, move)
        return self._close(sequence, scene, "search")

    def _attacks(self, scene: Scene, way: Goal) -> Iterator[Case]:
        raise NotImplementedError

    def _gap(self, sequence: StepList, scene: Scene, cause: Levels, move: Move) -> None:
        lengths = (self.aftermath + self.bench.watch, BLINK, PAUSE, self.bench.settle)
        length = pick(lengths, move.gap_length)
        if self.exits and move.gap % 5 == 4:
            self._excursion(sequence, scene, scene.at(pick(self.exits, move.gap), 0.0, cause))
        elif move.gap % 2:
            misses = scene.near_misses(cause, depth_of(move.gap // 2))
            sequence.hold(pick(misses, move.gap // 2), length, "withdraw part of the cause")
        else:
            sequence.hold(scene.idle(move.gap // 2), length, "remove the cause")

    def _held(self, watch: int) -> int:
        return self.duration + self.aftermath + watch

    def _pulse(self, sequence: StepList, scene: Scene, cause: Levels, length: int, purpose: str) -> None:
        sequence.hold(
            cause, max(length, self.shortest if length >= self.duration else min(BLINK, self.just_short)), purpose
        )

    def _open(self, scene: Scene, choice: int = 0, *, cold: bool = False) -> StepList:
        """Start the record, and make sure that the cause is absent."""
        sequence = self._begin(scene.scope, scene.base, scene.idle(choice) if cold else None)
        sequence.hold(scene.idle(choice) if cold else scene.base, PAUSE + self.look_back, "start the record")
        if scene.resting and not cold:
            sequence.hold(scene.idle(choice), self.bench.settle, "remove the cause")
        return sequence

    def _close(self, sequence: StepList, scene: Scene, purpose: str, *, lab: bool = False) -> Case:
        posture = sequence.posture if scene.resting else scene.base
        sequence.hold(posture, self.aftermath + self.bench.watch, "watch" if scene.resting else "remove the cause")
        return sequence.case(purpose, lab=lab)

    def _excursion(self, sequence: StepList, scene: Scene, posture: Levels, purpose: str = "leave the scope") -> None:
        sequence.hold(posture, self.aftermath + self.bench.watch, purpose)
        sequence.hold(scene.idle(), self.bench.settle, "return, and let it settle")

    def _once(self, scene: Scene, way: Goal) -> Iterator[Case]:
        settle = self.bench.settle
        leads = (0, settle // 16, settle // 8, settle // 4, settle // 2) if self.bench.conditions.cold else (0,)
        for lead in leads:
            yield evolve(self._single(scene, scene.at(way, 0.0), lead, "just past the threshold"), lab=lead == 0)
        for depth in (1.0, UTMOST):
            yield self._single(scene, scene.at(way, depth), 0, "far past the threshold")

    def _single(self, scene: Scene, cause: Levels, lead: int, purpose: str) -> Case:
        """The cause once, `lead` after the scripted beginning."""
        waiting = {name: 0.0 for name in (SUPPLY, ENABLE) if name in cause}
        cold = self.bench.conditions.cold
        sequence = self._begin(scene.scope, scene.base, (waiting or (None if lead else cause)) if cold else None)
        if lead or not cold:
            sequence.hold(sequence.posture, lead + (0 if cold else self.look_back + BLINK // 10), "wait")
        sequence.hold(cause, self._held(self.bench.settle), "apply the cause")
        return sequence.case(purpose)
