"""What may move in one requirement's test, and the goals towards which the bench can move it.

A `PASS` claims that no sequence of these controls breaks the rule. docs/checking.md has the whole claim.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import permutations

from attrs import evolve, frozen

from mpverify.core.steps import Aspect, Control
from mpverify.language.tree import Compare, Delay, Description, Expr, Kind, Node, SignalRef, Varied, walk
from mpverify.monitor.inputs import signals_in
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.controls import ANY_LEVEL, Interval
from mpverify.stimulus.corners import heats_itself
from mpverify.stimulus.goals import Goal, bare, jointly
from mpverify.stimulus.timing import Timing


@frozen
class Mover:
    """A control that moves, or those of a family that do."""

    name: str
    """As the spec writes it: `EN`, `LED3` or `OPENx`."""
    members: tuple[str, ...]
    span: Interval = ANY_LEVEL
    """The range that `varying` gives it. The ratings apply as well."""
    barred: tuple[Interval, ...] = ()
    """Levels that would merely contradict what the rule says of this same pin."""


class MovingControls:
    """The controls that move in one test on one bench. `extra` names some that would otherwise be held."""

    def __init__(self, bench: Bench, test: Description, extra: Sequence[str] = ()) -> None:
        self.bench, self.test = bench, test
        conditions = bench.conditions
        has_a_past = conditions.cold or bool(conditions.history)
        self.scripted = has_a_past or conditions.at_rest or test.watches or test.kind is Kind.THRESHOLD
        """One sequence is spelt out, in which only the levels, and what is `varied`, are free."""
        self.attacks = test.kind is Kind.ALWAYS and not has_a_past
        """The bench works against the rule's own condition."""
        varied = (*map(self._varied, conditions.varying), *map(self._whole, extra))
        self.varied = [mover for mover in varied if mover.members]
        self._pinned = self._find_pinned()
        self.movers = self._find_movers()
        self.members = {member: mover for mover in self.movers for member in mover.members}
        chops = (Control(pin).with_aspect(aspect) for pin in self.members for aspect in (Aspect.FREQUENCY, Aspect.DUTY))
        self._spans: dict[str, Interval] = dict.fromkeys(chops, ANY_LEVEL)
        self._spans |= {name: mover.span for name, mover in self.members.items()}
        self._goals: dict[tuple[int, bool], tuple[Goal, ...]] = {}

    def __getstate__(self) -> dict[str, object]:
        """What is kept by `id` means nothing in another process."""
        return self.__dict__ | {"_goals": {}}

    @cached_property
    def timing(self) -> Timing:
        return Timing(self.bench, self.test)

    def goals(self, condition: Expr | None, truth: bool = True) -> tuple[Goal, ...]:
        """The goals that make a condition of the test come out as `truth`, in terms of the moving controls alone."""
        if (key := (id(condition), truth)) not in self._goals:
            goals = sorted(self.bench.solver.goals(condition, truth), key=self._needs_the_pinned)
            self._goals[key] = self._attainable(map(self._own_part, goals))
        return self._goals[key]

    def moves(self, condition: Expr | None, truth: bool = True) -> list[Goal]:
        """Those of a condition's goals that the bench has a hand in."""
        return [goal for goal in self.goals(condition, truth) if goal.levels] if condition else []

    @cached_property
    def causes(self) -> tuple[Goal, ...]:
        """Where the rule can be broken: in scope, with its cause applied or its invariant under attack."""
        if self.test.kind is Kind.ALWAYS:
            against = self.goals(self.test.response, False) if self.attacks else ()
            return self._attainable([*self.scopes, *jointly(self.scopes, against)])
        return self._attainable(jointly(self.triggers, self._unreleased) or self.triggers)

    @property
    def scopes(self) -> tuple[Goal, ...]:
        return self.goals(self.test.scope)

    @cached_property
    def triggers(self) -> tuple[Goal, ...]:
        """Where the cause's time is being counted, which it is even while the release holds."""
        return jointly(self.scopes, self.goals(self.test.cause))

    @cached_property
    def aftermaths(self) -> tuple[Goal, ...]:
        """Where the rule can be broken once the cause is gone: in scope, and short of the release."""
        test = self.test
        lasts = test.release or test.hold or self.timing.deadline > self.bench.spec.response
        if not lasts and test.kind is not Kind.ONLY_WHEN:
            return ()
        return jointly(self.scopes, self.goals(test.cause, False), self._unreleased)

    @cached_property
    def relays(self) -> list[tuple[Goal, Goal]]:
        """Pairs of the cause's alternatives, each of which has a control that the other lacks."""
        goals = [(goal, {name for name, _ in goal.levels}) for goal in self.causes[:8]]
        return [(a, b) for (a, ours), (b, theirs) in permutations(goals, 2) if ours - theirs and theirs - ours]

    @cached_property
    def exits(self) -> list[Goal]:
        """The goals that end the scope, withdraw the cause or release the response."""
        return [*self.moves(self.test.scope, False), *self.moves(self.test.cause, False), *self.releases]

    @cached_property
    def releases(self) -> list[Goal]:
        """The goals that release the response. The cause's time goes on being counted meanwhile."""
        return self.moves(self.test.release)

    @cached_property
    def figures(self) -> Mapping[str, Collection[float]]:
        """For each control, the levels at which one of the requirement's conditions turns."""
        history = (event.condition for event in self.bench.conditions.history)
        found: dict[str, set[float]] = {}
        for condition in (*self.test.causes, self.test.release, *history) if self.test.subject else ():
            for goal in (*self.bench.solver.goals(condition), *self.bench.solver.goals(condition, False)):
                for name, span in goal.levels:
                    found.setdefault(name, set()).update(filter(math.isfinite, (span.low, span.high)))
        return found

    @cached_property
    def held(self) -> list[str]:
        """The inputs and faults that stay at their defaults, although the requirement does not say that they must."""
        if self.test.watches:  # a reading is of the stated step, and of no other
            return []
        watched = signal_names(self.test.subject) - signal_names(*self.test.causes, self.test.release)
        taken = self._pinned | self._spans.keys() | watched
        inputs = (signal for signal in self.bench.spec.signals.values() if signal.role in ("driven", "fault"))
        return [s.name for s in inputs if s.name not in watched and not taken.issuperset(s.names(self.bench.strings))]

    @cached_property
    def toggled(self) -> str | None:
        """The input that turns the part on or off, for a row that reads an edge and does not say what causes it."""
        test, bench, conditions = self.test, self.bench, self.bench.conditions
        if not test.watches or test.step or conditions.cold or conditions.history or conditions.varying:
            return None
        if (bench.period and not bench.pulsed) or (isinstance(test.method, Delay) and not _between_levels(test.method)):
            return None
        return bench.on_switch

    @property
    def stilled(self) -> list[str]:
        """The controls that the cause or the scope names, and that `at` keeps from moving."""
        return [name for _, name in self._named(self.test.scope, self.test.cause) if name in self._pinned]

    @property
    def names(self) -> list[str]:
        """The controls that the test moves, as the spec writes them: those of its script, and those that are free."""
        bench, test = self.bench, self.test
        powered = (name for name in bench.spec.power.order if bench.conditions.cold and bench.idle(name))
        history = (node for event in bench.conditions.history for node in walk(event.condition))
        relived = (n.name for n in history if isinstance(n, SignalRef) and n.on(bench.string or 1) in bench.controls)
        stepped = test.swept or (test.step.control if test.step and test.step.levels else None)
        names = (*powered, *relived, stepped.name if stepped else self.toggled, *(each.name for each in self.movers))
        return list(dict.fromkeys(filter(None, names)))

    @property
    def _unreleased(self) -> Sequence[Goal]:
        return self.goals(self.test.release, False) if self.test.release else [Goal()]

    def _find_pinned(self) -> set[str]:
        """What `at` states stays put. But a set-up's level gives way where the rule could not otherwise apply."""
        conditions, test = self.bench.conditions, self.test
        stated = (Control(setting.name) for setting in conditions.settings)
        pinned: set[str] = {control.pin for control in stated if control.aspect is not Aspect.RISE}
        pinned |= {self.bench.spec.power.junction} if heats_itself(self.bench.spec, conditions) else set()
        pinned -= {member for mover in self.varied for member in mover.members}
        if test.kind in (Kind.DELAY, Kind.TRANSIENT):  # the method itself steps them
            return pinned - {name for _, name in self._named(test.cause)}
        of_setups = {(s.name, s.low, s.high) for setup in conditions.setups for s in setup.settings}
        yielding = {s.name for s in conditions.settings if s.low == s.high and (s.name, s.low, s.high) in of_setups}
        for condition in (test.scope, test.cause) if yielding else ():
            goals = self.bench.solver.goals(condition)
            unmet = [{name for name, span in goal.levels if not self._rests_in(name, span)} for goal in goals]
            if all(names & yielding for names in unmet):
                pinned -= yielding & set().union(*unmet)
        return pinned

    def _find_movers(self) -> list[Mover]:
        named = self._named(self.test.scope, self.test.cause, None if self.scripted else self.test.release)
        barred: dict[str, list[Interval]] = {}
        if self.attacks:
            attacked, barred = self._attacked()
            barred = {name: spans for name, spans in barred.items() if name not in {name for _, name in named}}
            named += attacked
        members: dict[str, dict[str, None]] = {}
        for written, name in named:
            if name not in self._pinned and not any(name in mover.members for mover in self.varied):
                members.setdefault(written, {})[name] = None
        movers = (
            Mover(written, tuple(names), barred=tuple({span: 0 for n in names for span in barred.get(n, ())}))
            for written, names in members.items()
        )
        return [*movers, *self.varied]

    def _attacked(self) -> tuple[list[tuple[str, str]], dict[str, list[Interval]]]:
        """The controls of an invariant that move, and the levels of its forced pins that would prove nothing.

        A pin that the circuit sets is forced only to see what else then happens.
        """
        controls, telling = self.bench.controls, set()
        barred: dict[str, list[Interval]] = {}
        for goal in evolve(self.bench.solver, relative=False).goals(self.test.response, False):
            for name, span in goal.levels:
                if goal.observes:
                    telling.add(name)
                elif controls[name].role == "forced":
                    barred.setdefault(name, []).append(span)
        named = self._named(self.test.response)
        return [each for each in named if controls[each[1]].role != "forced" or each[1] in telling], barred

    def _named(self, *conditions: Expr | None) -> list[tuple[str, str]]:
        """Each control in `conditions`: as it is written, and on each string that it stands for."""
        bench = self.bench
        mentions = (each for node in conditions if node for each in signals_in(node, bench.strings, bench.string))
        return list(dict.fromkeys((ref.name, ref.on(x)) for ref, x in mentions if ref.on(x) in bench.controls))

    def _varied(self, varied: Varied) -> Mover:
        mover = self._whole(varied.name)
        if varied.low is None or varied.high is None:
            return mover
        return evolve(mover, span=Interval(varied.low, varied.high))

    def _whole(self, name: str) -> Mover:
        signal = self.bench.spec.signals.get(name)
        members = signal.names(self.bench.strings) if signal else [name]
        return Mover(name, tuple(member for member in members if member in self.bench.controls))

    def _rests_in(self, name: str, span: Interval) -> bool:
        return self.bench.controls[name].rest in span

    def _needs_the_pinned(self, goal: Goal) -> bool:
        return any(name not in self._spans and not self._rests_in(name, span) for name, span in goal.levels)

    def _own_part(self, goal: Goal) -> Goal:
        levels = tuple((name, span & self._spans[name] or span) for name, span in goal.levels if name in self._spans)
        return Goal(levels, goal.observes, goal.waits or self._needs_the_pinned(goal))

    def _attainable(self, goals: Iterable[Goal]) -> tuple[Goal, ...]:
        """`goals`, less those beyond the ratings. If that leaves none, the bench goes as near as it may."""
        goals = tuple(dict.fromkeys(goals))
        controls = self.bench.controls
        found = tuple(goal for goal in goals if all(controls[name].reaches(span) for name, span in goal.levels))
        return found or goals[:1] or (Goal(waits=True),)


def signal_names(*nodes: Node | None) -> set[str]:
    """The signals that `nodes` mention, as they are written."""
    return {each.name for node in nodes if node for each in walk(node) if isinstance(each, SignalRef)}


def _between_levels(delay: Delay) -> bool:
    """Whether `delay` times a value's way from one level to a further one."""
    first, second = bare(delay.cause), bare(delay.effect)
    if not (isinstance(first, Compare) and isinstance(second, Compare)):
        return False
    return (first.left, first.operator[0]) == (second.left, second.operator[0])
