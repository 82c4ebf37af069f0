"""The stimulus for a rule, derived from the rule alone.

Each clause is attacked in turn: just past and just short of each threshold and time, interrupted
pulses, the cause removed during `until`, then the release. The fixed cases do so in set patterns;
an improvised case does so as a few small numbers dictate, which is what Hypothesis searches over.

The part is settled at its default conditions unless the rule says otherwise. So inputs named in
`while` are applied before the record starts, and after any excursion that may have restarted the
part, it is given time to settle again.
"""

import math
from collections.abc import Iterator
from collections.abc import Sequence as Items
from typing import Final, TypeVar

from attrs import evolve, frozen

from mpverify.language.tree import Always, Expr, OnlyWhen, Rule, When
from mpverify.procedure.controls import HAIRLINE, Interval
from mpverify.procedure.goals import Way, jointly
from mpverify.procedure.station import ENABLE, PAUSE, SUPPLY, Case, Posture, Sequence, Station
from mpverify.units import picoseconds

T = TypeVar("T")

DIAL: Final = 99
"""Each number of an improvisation runs from 0, the plainest choice, to this."""
_DEPTHS: Final = (0.0, 1.0, HAIRLINE, None)
_BLINK: Final = picoseconds(10e-6)


@frozen
class Move:
    """One pulse of the cause and the gap after it, as four dials."""

    level: int
    length: int
    gap: int
    gap_length: int


def _pick(options: Items[T], dial: int) -> T:
    return options[dial % len(options)]


def _depth(dial: int) -> float | None:
    """The named depths for half of the dial, the rest spread out but denser near the threshold."""
    return _pick(_DEPTHS, dial) if dial < 48 else ((dial - 47) / (DIAL - 47)) ** 2


def _distance(one: Posture, other: Posture) -> float:
    pairs = ((level, other.get(name)) for name, level in one.items())
    return sum(0 if a == b else math.inf if a is None or b is None else abs(a - b) for a, b in pairs)


class RuleTest:
    """All that the three forms of rule share: a scope, and the way from power-up to the start of the record."""

    def __init__(self, station: Station, rule: Rule) -> None:
        self.station = station
        self.scopes = self._reachable(station.solver.ways(rule.scope), provoke=True)
        self.look_back = station.look_back(rule)
        self.scripted = station.conditions.cold or bool(station.conditions.history)
        """The conditions spell out one sequence, so the cause is applied once."""

    def cases(self) -> list[Case]:
        raise NotImplementedError

    def improvise(self, scope: int, moves: Items[Move]) -> Case:
        raise NotImplementedError

    def _reachable(self, ways: Items[Way], *, provoke: bool) -> list[Way]:
        """`ways`, less those beyond the ratings; one that only the circuit can bring about is provoked."""
        controls = self.station.controls
        found = [way for way in ways if all(controls[name].reaches(interval) for name, interval in way.levels)]
        if provoke and any(way.waits and not way.levels for way in found):
            found += self._provocations()
        return found or list(ways[:1]) or [Way(waits=True)]

    def _provocations(self) -> Iterator[Way]:
        """Each fault by itself, and each input taken down and up from where it rests."""
        station = self.station
        string = station.string or 1
        for signal in station.spec.signals.values():
            control = station.controls.get(signal.names([string])[0])
            if control and control.role != "forced":
                moved = [Interval(control.rest, low_open=True), Interval(high=control.rest, high_open=True)]
                yield from (Way(((control.name, side),)) for side in moved[: 1 if control.role == "fault" else 2])

    def _inputs_only(self, condition: Expr, *, also_forced: bool) -> list[Way]:
        """The ways in which the bench's own doing bears on `condition` coming out false.

        A pin that the circuit sets is forced only to see what else then happens: forcing it
        merely to contradict a statement about that same pin would prove nothing.
        """
        ways = []
        for way in evolve(self.station.solver, relative=False).ways(condition, False):
            force = also_forced and way.observes
            levels = tuple(level for level in way.levels if force or self.station.controls[level[0]].role != "forced")
            ways += [Way(levels)] if levels else []
        return list(dict.fromkeys(ways))

    def _begin(self, way: Way, posture: Posture, cold: Posture | None = None) -> Sequence:
        """Power up and start the record, with the inputs of `posture` in place. With `cold`, power up at that."""
        station, sequence = self.station, self.station.sequence()
        if station.conditions.cold:
            sequence.power_up({**posture, **(cold or {})})
            return sequence
        sequence.power_up(cold or {})
        inputs = {name: level for name, level in posture.items() if station.controls[name].role == "driven"}
        moved = [
            station.controls[name].keeps_working(interval, level)
            for name, interval in way.levels
            if (level := inputs.get(name)) is not None and level != station.controls[name].idle
        ]
        if moved and cold is None:
            wait = station.settle if all(moved) else station.spec.response
            sequence.hold(inputs, wait, "apply the rule's conditions")
        sequence.relive_history(sequence.posture)
        sequence.start_recording()
        return sequence


class AlwaysTest(RuleTest):
    def __init__(self, station: Station, rule: Always) -> None:
        super().__init__(station, rule)
        breaches = self._inputs_only(rule.condition, also_forced=True)
        self.ways = [
            *self.scopes,
            *(self._reachable(jointly(self.scopes, breaches), provoke=False) if breaches else []),
        ]

    def cases(self) -> list[Case]:
        depths = [(None, "as it settles"), (0.0, "at the threshold"), (1.0, "far past it"), (HAIRLINE, "by a hair")]
        return [
            self._case(way, depth, self.station.settle, f"watch the circuit {name}", lab=way is self.ways[0] and not n)
            for way in self.ways
            for n, (depth, name) in enumerate(depths)
        ]

    def improvise(self, scope: int, moves: Items[Move]) -> Case:
        return self._case(_pick(self.ways, scope), _depth(moves[0].level), self.station.watch, "search")

    def _case(self, way: Way, depth: float | None, length: int, purpose: str, *, lab: bool = False) -> Case:
        station, posture = self.station, self.station.posture(way, depth)
        sequence = self._begin(way, posture)
        eventful = self.scripted or any(
            level != sequence.posture.get(name, station.idle(name)) for name, level in posture.items()
        )
        if eventful and not station.conditions.cold:
            sequence.hold(sequence.posture, PAUSE + self.look_back, "start the record")
        length = max(length, station.settle) if eventful else station.watch
        sequence.hold(posture, length + self.look_back, "watch")
        return sequence.case(purpose, lab=lab)


@frozen
class _Scene:
    """The postures of one case: its scope held at one depth, and the cause and its absence within that."""

    test: "CauseTest"
    scope: Way
    base: Posture

    def within(self, ways: Items[Way]) -> list[Way]:
        """`ways`, narrowed where the scope names the same control."""
        scope = dict(self.scope.levels)
        narrowed = (way & Way(tuple((n, scope[n]) for n, _ in way.levels if n in scope)) for way in ways)
        return [way for way in narrowed if way.possible]

    def at(self, way: Way, depth: float | None, over: Posture | None = None) -> Posture:
        return {**self.base, **(over or {}), **self.test.station.posture(way, depth)}

    @property
    def causes(self) -> list[Way]:
        return self.within(self.test.causes) or [Way(waits=True)]

    @property
    def resting(self) -> bool:
        """The cause is true with nothing done, as `EN > 2V` is."""
        return any(self.test.station.meets(way, self.base) for way in self.causes)

    @property
    def unpowered(self) -> list[int]:
        """The choices of `idle` that keep the part from starting, so that the cause can be its first start."""
        ways = self.within(self.test.absences) if self.resting else []
        return [n for n, way in enumerate(ways) if all(name in (SUPPLY, ENABLE) for name, _ in way.levels)]

    def idle(self, choice: int = 0) -> Posture:
        """Plainly without the cause."""
        ways = self.within(self.test.absences) if self.resting else []
        return self.at(_pick(ways, choice), 1.0) if ways else self.base

    def near_misses(self, cause: Posture, depth: float | None = 0.0) -> list[Posture]:
        """`cause` with one of its parts withdrawn. An input at its default is never taken further than needed."""
        controls = self.test.station.controls
        misses = []
        for way in self.within(self.test.absences):
            leaves_default = not self.resting and any(controls[name].rest not in span for name, span in way.levels)
            miss = self.at(way, 0.0 if leaves_default else depth, cause)
            other_end = self.at(way, 1.0, cause)  # within a scope, the threshold may be at either end
            misses.append(min(miss, other_end, key=lambda posture: _distance(posture, cause)) if depth == 0 else miss)
        return misses or [self.base]


class CauseTest(RuleTest):
    """A rule with a cause to apply: the trigger of `when`, or the cause of `only when`."""

    def __init__(self, station: Station, rule: When | OnlyWhen) -> None:
        super().__init__(station, rule)
        solver = station.solver
        cause = rule.trigger if isinstance(rule, When) else rule.cause
        self.causes = self._reachable(solver.ways(cause), provoke=True)
        absences = self._reachable(solver.ways(cause, False), provoke=isinstance(rule, OnlyWhen))
        self.absences = [way for way in absences if way.levels]
        self.exits = [way for way in self._reachable(solver.ways(rule.scope, False), provoke=False) if way.levels]
        self.duration = station.time(rule.duration) + station.look_back(cause)
        self.shortest = max(self.duration + picoseconds(1e-9), station.spec.response, picoseconds(1e-6))
        self.just_short = max(self.duration - max(picoseconds(1e-6), self.duration // 1000), self.duration // 2)
        self.aftermath = self.look_back
        """How long after the cause has counted the outcome may take."""

    def cases(self) -> list[Case]:
        cases = []
        for scope in self.scopes:
            for depth in (None, 0.0, 1.0):
                scene = _Scene(self, scope, self.station.posture(scope, depth))
                for cause in scene.causes:
                    found = self._once(scene, cause) if self.scripted else self._attacks(scene, cause)
                    first = (scope, depth, cause) == (self.scopes[0], None, scene.causes[0])
                    cases += [evolve(case, lab=case.lab and first) for case in found]
        return cases

    def improvise(self, scope: int, moves: Items[Move]) -> Case:
        way = _pick(self.scopes, scope)
        scene = _Scene(self, way, self.station.posture(way, _pick((None, 0.0, 1.0, 0.5, 0.1), scope // 4)))
        if self.scripted:
            cause = scene.at(_pick(scene.causes, moves[0].length), _depth(moves[0].level))
            lead = self.station.settle * moves[0].gap_length // (2 * DIAL) if self.station.conditions.cold else 0
            return self._single(scene, cause, lead, "search")
        sequence = self._open(scene, scope)
        for move in moves:
            cause = scene.at(_pick(scene.causes, move.level // 4), _depth(move.level))
            lengths = (self._held(self.station.watch), self.shortest, self.just_short, self.duration // 2)
            length = _pick(lengths, move.length) if move.length < 60 else lengths[0] * (move.length - 59) // 40
            self._pulse(sequence, scene, cause, length, "apply the cause")
            self._gap(sequence, scene, cause, move)
        return self._close(sequence, scene, "search")

    def _attacks(self, scene: _Scene, way: Way) -> Iterator[Case]:
        raise NotImplementedError

    def _gap(self, sequence: Sequence, scene: _Scene, cause: Posture, move: Move) -> None:
        lengths = (self.aftermath + self.station.watch, _BLINK, PAUSE, self.station.settle)
        length = _pick(lengths, move.gap_length)
        if self.exits and move.gap % 5 == 4:
            self._excursion(sequence, scene, scene.at(_pick(self.exits, move.gap), 0.0, cause))
        elif move.gap % 2:
            misses = scene.near_misses(cause, _depth(move.gap // 2))
            sequence.hold(_pick(misses, move.gap // 2), length, "withdraw part of the cause")
        else:
            sequence.hold(scene.idle(move.gap // 2), length, "remove the cause")

    def _held(self, watch: int) -> int:
        return self.duration + self.aftermath + watch

    def _pulse(self, sequence: Sequence, scene: _Scene, cause: Posture, length: int, purpose: str) -> None:
        sequence.hold(cause, max(length, self.shortest if length >= self.duration else min(_BLINK, self.just_short)), purpose)

    def _open(self, scene: _Scene, choice: int = 0, *, cold: bool = False) -> Sequence:
        """Start the record, and make sure that the cause is absent."""
        sequence = self._begin(scene.scope, scene.base, scene.idle(choice) if cold else None)
        sequence.hold(scene.idle(choice) if cold else scene.base, PAUSE + self.look_back, "start the record")
        if scene.resting and not cold:
            sequence.hold(scene.idle(choice), self.station.settle, "remove the cause")
        return sequence

    def _close(self, sequence: Sequence, scene: _Scene, purpose: str, *, lab: bool = False) -> Case:
        posture = sequence.posture if scene.resting else scene.base
        sequence.hold(posture, self.aftermath + self.station.watch, "watch" if scene.resting else "remove the cause")
        return sequence.case(purpose, lab=lab)

    def _excursion(self, sequence: Sequence, scene: _Scene, posture: Posture, purpose: str = "leave the scope") -> None:
        sequence.hold(posture, self.aftermath + self.station.watch, purpose)
        sequence.hold(scene.idle(), self.station.settle, "return, and let it settle")

    def _once(self, scene: _Scene, way: Way) -> Iterator[Case]:
        settle = self.station.settle
        leads = (0, settle // 16, settle // 8, settle // 4, settle // 2) if self.station.conditions.cold else (0,)
        for lead in leads:
            yield evolve(self._single(scene, scene.at(way, 0.0), lead, "just past the threshold"), lab=lead == 0)
        yield self._single(scene, scene.at(way, 1.0), 0, "far past the threshold")

    def _single(self, scene: _Scene, cause: Posture, lead: int, purpose: str) -> Case:
        """The cause once, `lead` after the scripted beginning."""
        waiting = {name: 0.0 for name in (SUPPLY, ENABLE) if name in cause}
        cold = self.station.conditions.cold
        sequence = self._begin(scene.scope, scene.base, (waiting or (None if lead else cause)) if cold else None)
        if lead or not cold:
            sequence.hold(sequence.posture, lead + (0 if cold else self.look_back + _BLINK // 10), "wait")
        sequence.hold(cause, self._held(self.station.settle), "apply the cause")
        return sequence.case(purpose)


class WhenTest(CauseTest):
    def __init__(self, station: Station, rule: When) -> None:
        super().__init__(station, rule)
        solver = station.solver
        self.aftermath += station.time(rule.deadline) + station.time(rule.hold)
        self.breaches = self._inputs_only(rule.response, also_forced=False)
        self.releases: list[Way] = []
        self.holdouts: list[Way] = []
        """Without the cause, and still short of the release."""
        if rule.until is not None:
            self.releases = [way for way in self._reachable(solver.ways(rule.until), provoke=False) if way.levels]
            self.holdouts = self._reachable(solver.ways(rule.until, False), provoke=False)

    def _attacks(self, scene: _Scene, way: Way) -> Iterator[Case]:
        station, past, far = self.station, scene.at(way, 0.0), scene.at(way, 1.0)
        for cause, purpose in ((past, "held just past the threshold"), (far, "held far past it")):
            sequence = self._open(scene)
            sequence.hold(cause, self._held(station.settle), "apply the cause")
            if self.holdouts:
                self._latch(sequence, scene, 0 if cause is past else 1)
            yield sequence.case(purpose, lab=cause is past)

        for cause in (scene.at(way, HAIRLINE), far):
            sequence = self._open(scene)
            self._pulse(sequence, scene, cause, self.shortest, "apply the cause for just long enough")
            sequence.hold(self._removed(scene), self.aftermath + station.watch, "remove the cause")
            yield sequence.case("just long enough")

        sequence = self._open(scene)
        for gap in (*scene.near_misses(past)[:2], scene.idle()):
            self._pulse(sequence, scene, past, self.just_short, "apply the cause, too briefly")
            sequence.hold(gap, _BLINK, "interrupt it")
        for _ in range(2):
            sequence.hold(past, self._held(station.watch), "apply the cause")
            sequence.hold(scene.idle(), self.aftermath + station.settle, "remove the cause")
        yield sequence.case("interrupted, then repeated")

        for choice in scene.unpowered:
            sequence = self._open(scene, choice, cold=True)
            sequence.hold(past, self._held(station.settle), "apply the cause")
            yield sequence.case("for the first time since power-up")
        for breach in scene.within(self.breaches):
            sequence = self._open(scene)
            sequence.hold(scene.at(breach, 0.0, past), self._held(station.watch), "apply the cause")
            yield sequence.case("against the response")

    def _pulse(self, sequence: Sequence, scene: _Scene, cause: Posture, length: int, purpose: str) -> None:
        if scene.resting and not self.duration:  # a return to the default conditions is left to take effect
            length = max(length, self._held(0))
        super()._pulse(sequence, scene, cause, length, purpose)

    def _holdouts(self, scene: _Scene) -> list[Way]:
        return scene.within(jointly(self.absences or [Way()], self.holdouts))

    def _removed(self, scene: _Scene) -> Posture:
        ways = self._holdouts(scene)
        return scene.at(ways[0], None) if ways else scene.idle()

    def _latch(self, sequence: Sequence, scene: _Scene, choice: int) -> None:
        """Remove the cause, come as near to the release as can be, then release."""
        station, removed = self.station, self._removed(scene)
        sequence.hold(removed, self.aftermath + station.settle, "remove the cause: the response must stay")
        for way in self._holdouts(scene)[:1]:
            until = {name for holdout in self.holdouts for name, _ in holdout.levels}
            nearly = Way(tuple(level for level in way.levels if level[0] in until))
            sequence.hold(scene.at(nearly, 0.0, removed), station.settle, "stop just short of the release")
        if self.releases:
            self._excursion(sequence, scene, scene.at(_pick(self.releases, choice), 1.0), "release")

    def _gap(self, sequence: Sequence, scene: _Scene, cause: Posture, move: Move) -> None:
        if self.holdouts and move.gap % 3 == 2:
            self._latch(sequence, scene, move.gap // 3)
            sequence.hold(scene.idle(), self.station.watch, "wait")
        else:
            super()._gap(sequence, scene, cause, move)


class OnlyWhenTest(CauseTest):
    def __init__(self, station: Station, rule: OnlyWhen) -> None:
        super().__init__(station, rule)
        self.aftermath += station.time(rule.window)
        solver = evolve(station.solver, relative=False)
        self.effects = [
            way
            for truth in (True, False)
            for way in solver.ways(rule.effect, truth)
            if way.levels and all(station.controls[name].role != "forced" for name, _ in way.levels)
        ]
        """An effect that names inputs can be brought about directly."""

    def _attacks(self, scene: _Scene, way: Way) -> Iterator[Case]:
        station, past, far = self.station, scene.at(way, 0.0), scene.at(way, 1.0)
        for depth in (0.0, HAIRLINE):
            for number, miss in enumerate(scene.near_misses(past, depth)):
                sequence = self._open(scene)
                sequence.hold(miss, self._held(station.settle), "stay just short of the threshold")
                sequence.hold(scene.at(way, 0.25), self._held(station.settle), "then apply the cause")
                yield sequence.case("just short of the threshold", lab=depth == 0 and number == 0)

        for cause in (past, far):
            sequence = self._open(scene)
            sequence.hold(cause, self._held(station.settle), "apply the cause")
            yield self._close(sequence, scene, "the cause held")

        for repeats in (1, 3) if self.duration else ():
            for gap in (scene.idle(), scene.near_misses(past)[0]):
                sequence = self._open(scene)
                for _ in range(repeats):
                    sequence.hold(scene.at(way, 0.25), self.just_short, "apply the cause, too briefly")
                    sequence.hold(gap, PAUSE, "interrupt it")
                sequence.hold(scene.idle(), self.aftermath + station.watch, "remove the cause")
                yield sequence.case("just short of the time", lab=repeats == 3 and gap == scene.idle())

        for choice in scene.unpowered:
            sequence = self._open(scene, choice, cold=True)
            sequence.hold(scene.near_misses(past)[0], self._held(station.settle), "stay just short of the threshold")
            sequence.hold(past, self._held(station.settle), "apply the cause")
            yield sequence.case("for the first time since power-up")
        for effect in scene.within(self.effects):
            sequence = self._open(scene)
            sequence.hold(scene.at(effect, 0.0, scene.idle()), self._held(station.watch), "bring the effect about")
            yield self._close(sequence, scene, "the effect without the cause")


def rule_test(station: Station, rule: Rule) -> RuleTest:
    if isinstance(rule, Always):
        return AlwaysTest(station, rule)
    return WhenTest(station, rule) if isinstance(rule, When) else OnlyWhenTest(station, rule)
