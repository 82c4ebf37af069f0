"""The cases that are peculiar to each form of rule."""

from collections.abc import Iterator
from collections.abc import Sequence as Items
from itertools import cycle, islice
from typing import Final

from attrs import evolve

from mpverify.language.tree import Always, OnlyWhen, Rule, SignalRef, When, per_string, walk
from mpverify.stimulus.attack import BLINK, Move, RuleTest, depth_of, pick
from mpverify.stimulus.bench import PAUSE, Bench, Case, Levels, StepList
from mpverify.stimulus.causes import CauseTest, Scene
from mpverify.stimulus.controls import HAIRLINE, UTMOST, Interval
from mpverify.stimulus.goals import Goal, jointly
from mpverify.stimulus.provocations import square_waves

MOST_TURNS: Final = 200
MOST_HOLDOUTS: Final = 4


class AlwaysTest(RuleTest):
    def __init__(self, bench: Bench, rule: Always) -> None:
        super().__init__(bench, rule)
        breaches = self._inputs_of(rule.condition, also_forced=True)
        self.ways = [
            *self.scopes,
            *(self._reachable(jointly(self.scopes, breaches)) if breaches else []),
            *jointly(self.scopes, square_waves(bench, rule.condition)),
        ]

    def cases(self) -> list[Case]:
        depths = [(None, "as it settles"), (0.0, "at the threshold"), (1.0, "far past it"), (HAIRLINE, "by a hair")]
        tries = [(way, depth, name) for way in self.ways for depth, name in depths]
        tries += [(scope, UTMOST, "at the rating") for scope in self.scopes]
        return [
            self._case(way, depth, self.bench.settle, f"watch the circuit {name}", lab=not n)
            for n, (way, depth, name) in enumerate(tries)
        ]

    def improvise(self, scope: int, moves: Items[Move]) -> Case:
        return self._case(pick(self.ways, scope), depth_of(moves[0].level), self.bench.watch, "search")

    def _case(self, way: Goal, depth: float | None, length: int, purpose: str, *, lab: bool = False) -> Case:
        bench, posture = self.bench, self.bench.posture(way, depth)
        sequence = self._begin(way, posture)
        eventful = self.scripted or any(
            level != sequence.posture.get(name, bench.idle(name)) for name, level in posture.items()
        )
        if eventful and not bench.conditions.cold:
            sequence.hold(sequence.posture, PAUSE + self.look_back, "start the record")
        length = max(length, bench.settle) if eventful else bench.watch
        sequence.hold(posture, length + self.look_back, "watch")
        return sequence.case(purpose, lab=lab)


class WhenTest(CauseTest):
    def __init__(self, bench: Bench, rule: When) -> None:
        super().__init__(bench, rule)
        solver = bench.solver
        self.hold = bench.time(rule.hold)
        self.aftermath += bench.time(rule.deadline) + self.hold
        named = {node.on(bench.string or 1) for node in walk(rule) if isinstance(node, SignalRef)}
        self.inputs = [c for c in bench.controls.values() if c.role == "driven" and (c.name in named or c.stated)]
        self.breaches = self._inputs_of(rule.response)
        self.window = bench.look_back(rule.trigger)
        elsewhere = () if per_string(rule.trigger) else evolve(solver, string=bench.neighbour).ways(rule.trigger)
        self.alternatives = [way for way in dict.fromkeys([*solver.ways(rule.trigger), *elsewhere]) if way.levels]
        """The ways to the trigger that can take over from each other: those of an `or`, or of `any` string."""
        if not self.duration and bench.time(rule.deadline) > self.shortest and Scene(self, Goal(), {}).resting:
            self.caveat = "the cause was held until the deadline; a briefer pulse was not tried"
        self.releases: list[Goal] = []
        self.holdouts: list[Goal] = []
        """Without the cause, and still short of the release."""
        if rule.until is not None:
            self.releases = [way for way in self._reachable(solver.ways(rule.until)) if way.levels]
            self.holdouts = self._reachable(solver.ways(rule.until, False))

    def _attacks(self, scene: Scene, way: Goal) -> Iterator[Case]:
        bench, past, far = self.bench, scene.at(way, 0.0), scene.at(way, 1.0)
        for cause, purpose in (
            (past, "held just past the threshold"),
            (far, "held far past it"),
            (scene.at(way, UTMOST), "held at the rating"),
        ):
            sequence = self._open(scene)
            sequence.hold(cause, self._held(bench.settle), "apply the cause")
            if self.holdouts:
                self._latch(sequence, scene, 0 if cause is past else 1)
            yield sequence.case(purpose, lab=cause is past)

        for cause in (scene.at(way, HAIRLINE), far):
            sequence = self._open(scene)
            self._pulse(sequence, scene, cause, self.shortest, "apply the cause for just long enough")
            sequence.hold(self._removed(scene), self.aftermath + bench.watch, "remove the cause")
            yield sequence.case("just long enough")

        sequence = self._open(scene)
        for gap in (*scene.near_misses(past)[:2], scene.idle()):
            self._pulse(sequence, scene, past, self.just_short, "apply the cause, too briefly")
            sequence.hold(gap, BLINK, "interrupt it")
        for _ in range(2):
            sequence.hold(past, self._held(bench.watch), "apply the cause")
            sequence.hold(scene.idle(), self.aftermath + bench.settle, "remove the cause")
        yield sequence.case("interrupted, then repeated")

        if self.holdouts or self.hold:
            yield from self._wandering(scene, past)
        if self.window:
            yield self._in_turn(scene, [far, scene.idle()], self.window // 2, "in bursts shorter than the window")
        if self.duration and way in (ways := scene.within(self.alternatives)[:4])[:1] and len(ways) > 1:
            postures = [scene.at(other, 0.25) for other in ways]
            yield self._in_turn(scene, postures, self.duration // 4, "handed from one alternative to the next")
        for choice in scene.unpowered:
            sequence = self._open(scene, choice, cold=True)
            sequence.hold(past, self._held(bench.settle), "apply the cause")
            yield sequence.case("for the first time since power-up")
        for breach in scene.within(self.breaches):
            sequence = self._open(scene)
            sequence.hold(scene.at(breach, 0.0, past), self._held(bench.watch), "apply the cause")
            yield sequence.case("against the response")

    def _wandering(self, scene: Scene, cause: Levels) -> Iterator[Case]:
        """While the response must last, take each input that the rule names to both ends of what it leaves open."""
        for holdout in (scene.within(self.holdouts) if self.holdouts else [Goal()])[:MOST_HOLDOUTS]:
            open_to = dict((holdout & scene.scope).levels)
            absent = next(iter(scene.within(jointly(self.absences, [holdout]))), holdout)
            home = scene.at(absent, None)
            turns = [{c.name: end} for c in self.inputs for end in sorted(c.ends(open_to.get(c.name, Interval())))]
            dwell = min(self.bench.watch, self.hold // (4 * len(turns) + 1) or self.bench.watch)
            sequence = self._open(scene)
            sequence.hold(cause, self._held(PAUSE) - self.hold, "apply the cause")
            for turn in turns:
                sequence.hold({**home, **turn}, dwell, "move an input: the response must stay")
                sequence.hold(home, dwell, "bring it back")
            for posture in (home,) if home == scene.idle() else (home, scene.idle()):
                sequence.hold(posture, self.hold + self.bench.settle, "watch")
            yield sequence.case("with the inputs moved while the response must last")

    def _in_turn(self, scene: Scene, postures: list[Levels], length: int, purpose: str) -> Case:
        """Keep the trigger true although no one control stays put."""
        sequence = self._open(scene)
        for posture in islice(cycle(postures), min(self._held(0) // max(length, 1) + 2, MOST_TURNS)):
            sequence.hold(posture, length, "take the next turn")
        return self._close(sequence, scene, purpose)

    def _pulse(self, sequence: StepList, scene: Scene, cause: Levels, length: int, purpose: str) -> None:
        if scene.resting and not self.duration:  # a return to the default conditions is left to take effect
            length = max(length, self._held(0))
        super()._pulse(sequence, scene, cause, length, purpose)

    def _holdouts(self, scene: Scene) -> list[Goal]:
        return scene.within(jointly(self.absences or [Goal()], self.holdouts))

    def _removed(self, scene: Scene) -> Levels:
        ways = self._holdouts(scene)
        return scene.at(ways[0], None) if ways else scene.idle()

    def _latch(self, sequence: StepList, scene: Scene, choice: int) -> None:
        """Remove the cause, come as near to the release as can be and back, then release."""
        bench, removed = self.bench, self._removed(scene)
        sequence.hold(removed, self.aftermath + bench.settle, "remove the cause: the response must stay")
        for way in self._holdouts(scene)[:1]:
            until = {name for holdout in self.holdouts for name, _ in holdout.levels}
            nearly = Goal(tuple(level for level in way.levels if level[0] in until))
            sequence.hold(scene.at(nearly, 0.0, removed), bench.watch, "stop just short of the release")
            sequence.hold(removed, bench.settle, "come back: the response must still stay")
        if self.releases:
            self._excursion(sequence, scene, scene.plainly(pick(self.releases, choice)), "release")

    def _gap(self, sequence: StepList, scene: Scene, cause: Levels, move: Move) -> None:
        if self.holdouts and move.gap % 3 == 2:
            self._latch(sequence, scene, move.gap // 3)
            sequence.hold(scene.idle(), self.bench.watch, "wait")
        else:
            super()._gap(sequence, scene, cause, move)


class OnlyWhenTest(CauseTest):
    def __init__(self, bench: Bench, rule: OnlyWhen) -> None:
        super().__init__(bench, rule)
        self.aftermath += bench.time(rule.window)
        self.effects = self._inputs_of(rule.effect)
        """An effect that names inputs can be brought about directly."""

    def _attacks(self, scene: Scene, way: Goal) -> Iterator[Case]:
        bench, past, far = self.bench, scene.at(way, 0.0), scene.at(way, 1.0)
        for depth in (0.0, HAIRLINE):
            for number, miss in enumerate(scene.near_misses(past, depth)):
                sequence = self._open(scene)
                sequence.hold(miss, self._held(bench.settle), "stay just short of the threshold")
                sequence.hold(scene.at(way, 0.25), self._held(bench.settle), "then apply the cause")
                yield sequence.case("just short of the threshold", lab=depth == 0 and number == 0)

        for cause in (past, far):
            sequence = self._open(scene)
            sequence.hold(cause, self._held(bench.settle), "apply the cause")
            yield self._close(sequence, scene, "the cause held")

        if (utmost := bench.posture(scene.scope, UTMOST)) != bench.posture(scene.scope, 1.0):
            sequence = self._open(scene)
            sequence.hold({**scene.idle(), **utmost}, self._held(bench.watch), "go to the far end of the scope")
            yield sequence.case("at the rating")
        for absence in scene.within(self.absences) if not scene.resting else ():
            if grounded := bench.grounded(absence):
                sequence = self._open(scene)
                sequence.hold({**scene.base, **grounded}, self._held(bench.watch), "go the other way")
                yield sequence.case("far from the cause")

        for repeats in (1, 3) if self.duration else ():
            for gap in (scene.idle(), scene.near_misses(past)[0]):
                sequence = self._open(scene)
                for _ in range(repeats):
                    sequence.hold(scene.at(way, 0.25), self.just_short, "apply the cause, too briefly")
                    sequence.hold(gap, PAUSE, "interrupt it")
                sequence.hold(scene.idle(), self.aftermath + bench.watch, "remove the cause")
                yield sequence.case("just short of the time", lab=repeats == 3 and gap == scene.idle())

        for choice in scene.unpowered:
            sequence = self._open(scene, choice, cold=True)
            sequence.hold(scene.near_misses(past)[0], self._held(bench.settle), "stay just short of the threshold")
            sequence.hold(past, self._held(bench.settle), "apply the cause")
            yield sequence.case("for the first time since power-up")
        for effect in scene.within(self.effects):
            sequence = self._open(scene)
            sequence.hold(scene.at(effect, 0.0, scene.idle()), self._held(bench.watch), "bring the effect about")
            yield self._close(sequence, scene, "the effect without the cause")


def rule_test(bench: Bench, rule: Rule) -> RuleTest:
    if isinstance(rule, Always):
        return AlwaysTest(bench, rule)
    return WhenTest(bench, rule) if isinstance(rule, When) else OnlyWhenTest(bench, rule)
