"""What may move in one requirement's test, and the goals towards which the bench can move it.

A `PASS` claims that no sequence of these controls breaks the rule. docs/checking.md has the whole claim.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import permutations
from typing import TypeAlias

from attrs import evolve, frozen

from mpverify.core.steps import pin_of
from mpverify.language.tree import (
    Always,
    Compare,
    Delay,
    Expr,
    Measured,
    OnlyWhen,
    Phrase,
    Rule,
    SignalRef,
    Steady,
    Threshold,
    Transient,
    Varied,
    When,
    walk,
)
from mpverify.monitor.inputs import signals_in
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.controls import ANY_LEVEL, Interval
from mpverify.stimulus.corners import causes_of, heats_itself
from mpverify.stimulus.goals import Goal, jointly

Subject: TypeAlias = Rule | Measured
"""What a run is judged by: a rule, or a row's method."""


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


class Freedom:
    """The controls that move on one bench. `extra` names some that would otherwise be held at their defaults."""

    def __init__(self, bench: Bench, subject: Subject, extra: Sequence[str] = ()) -> None:
        self.bench = bench
        self.subject = subject
        self.scope = getattr(subject, "scope", None)
        self.until = subject.until if isinstance(subject, When) else None
        self.cause = _cause(subject)
        free = isinstance(subject, Rule) or (isinstance(subject, Steady) and self.scope and not watches(subject))
        conditions = bench.conditions
        self.scripted = conditions.cold or conditions.at_rest or bool(conditions.history) or not free
        """One sequence is spelt out, in which only the levels, and what is `varied`, are free."""
        self.attacks = not (conditions.cold or conditions.history)
        self.varied = [*map(self._varied, bench.conditions.varying), *(self._whole(name) for name in extra)]
        self.varied = [mover for mover in self.varied if mover.members]
        self._pinned = self._find_pinned()
        self.movers = self._find_movers()
        self._spans = {member: mover.span for mover in self.movers for member in mover.members}
        chopping = (f"{pin}.{aspect}" for pin in self._spans for aspect in ("frequency", "duty"))
        self._spans = dict.fromkeys(chopping, ANY_LEVEL) | self._spans

    def goals(self, condition: Expr | None, truth: bool = True) -> tuple[Goal, ...]:
        """The goals that make `condition` come out as `truth`, in terms of the moving controls alone."""
        goals = self.bench.solver.goals(condition, truth)
        return self._attainable(dict.fromkeys(map(self._own_part, sorted(goals, key=self._needs_the_pinned))))

    @cached_property
    def causes(self) -> tuple[Goal, ...]:
        """Where the rule can be broken: in scope, with its cause applied or its invariant under attack."""
        scopes = self.goals(self.scope)
        if isinstance(self.subject, Always):
            against = self.goals(self.subject.condition, False) if self.attacks else ()
            return self._attainable([*scopes, *jointly(scopes, against)])
        unreleased = self.goals(self.until, False) if self.until else [Goal()]
        return self._attainable(jointly(self.triggers, unreleased) or self.triggers)

    @cached_property
    def triggers(self) -> tuple[Goal, ...]:
        """Where the cause's time is being counted, which it is even while the release holds."""
        return jointly(self.goals(self.scope), self.goals(self.cause))

    @cached_property
    def aftermaths(self) -> tuple[Goal, ...]:
        """Where it can be broken once the cause is gone: in scope, and short of the release."""
        rule, bench = self.subject, self.bench
        lasts = isinstance(rule, When) and (rule.until or rule.hold or bench.time(rule.deadline) > bench.spec.response)
        if not lasts and not isinstance(rule, OnlyWhen):
            return ()
        unreleased = self.goals(self.until, False) if self.until else [Goal()]
        return jointly(self.goals(self.scope), self.goals(self.cause, False), unreleased)

    @cached_property
    def relays(self) -> list[tuple[Goal, Goal]]:
        """Pairs of the cause's alternatives, each of which has a control that the other lacks."""
        goals = [(goal, {name for name, _ in goal.levels}) for goal in self.causes[:8]]
        return [
            (one, other) for (one, ours), (other, theirs) in permutations(goals, 2) if ours - theirs and theirs - ours
        ]

    @cached_property
    def exits(self) -> tuple[Goal, ...]:
        """The goals that end the scope, withdraw the cause or release the response."""
        ends = (goal for end in (self.scope, self.cause) if end for goal in self.goals(end, False) if goal.levels)
        return (*ends, *self.releases)

    @cached_property
    def releases(self) -> tuple[Goal, ...]:
        """The goals that release the response. The cause's time goes on being counted meanwhile."""
        return tuple(goal for goal in self.goals(self.until) if goal.levels) if self.until else ()

    @cached_property
    def figures(self) -> Mapping[str, Collection[float]]:
        """For each control, the levels at which one of the requirement's conditions turns."""
        history = (event.condition for event in self.bench.conditions.history)
        found: dict[str, set[float]] = {}
        for condition in (*causes_of(self.subject), self.until, *history):
            for goal in (*self.bench.solver.goals(condition), *self.bench.solver.goals(condition, False)):
                for name, span in goal.levels:
                    found.setdefault(name, set()).update(filter(math.isfinite, (span.low, span.high)))
        return found

    @cached_property
    def held(self) -> list[str]:
        """The inputs and faults that stay at their defaults, although the requirement does not say that they must."""
        if watches(self.subject):  # a reading is of the stated step, and of no other
            return []
        everywhere = {node.name for node in walk(self.subject) if isinstance(node, SignalRef)}
        causes = (node for condition in (*causes_of(self.subject), self.until) if condition for node in walk(condition))
        watched = everywhere - {node.name for node in causes if isinstance(node, SignalRef)}
        taken = self._pinned | self._spans.keys() | watched
        inputs = (signal for signal in self.bench.spec.signals.values() if signal.role in ("driven", "fault"))
        return [s.name for s in inputs if s.name not in watched and not taken.issuperset(s.names(self.bench.strings))]

    @cached_property
    def toggled(self) -> str | None:
        """The input that turns the part on or off, for a row that reads an edge and does not say what causes it."""
        subject, bench, conditions = self.subject, self.bench, self.bench.conditions
        if not isinstance(subject, Transient | Delay) or not watches(subject) or subject.step:
            return None
        if conditions.cold or conditions.history or conditions.varying or (bench.period and not bench.pulsed):
            return None
        if isinstance(subject, Delay) and not _between_levels(subject):
            return None
        return next((name for name in reversed(bench.spec.power.order) if bench.idle(name)), None)

    @cached_property
    def stilled(self) -> list[str]:
        """The controls that the cause or the scope names, and that `at` keeps from moving."""
        return [name for _, name in self._named(self.scope, self.cause) if name in self._pinned]

    def _find_pinned(self) -> set[str]:
        """What `at` states stays put. But a set-up's level gives way where the rule could not otherwise apply."""
        conditions = self.bench.conditions
        pinned = {pin_of(s.name) for s in conditions.settings if not s.name.endswith(".rise")}
        pinned |= {self.bench.spec.power.junction} if heats_itself(self.bench.spec, conditions) else set()
        pinned -= {member for mover in self.varied for member in mover.members}
        if isinstance(self.subject, Delay | Transient):  # the method itself steps them
            return pinned - {name for _, name in self._named(self.cause)}
        of_setups = {(s.name, s.low, s.high) for setup in conditions.setups for s in setup.settings}
        yielding = {s.name for s in conditions.settings if s.low == s.high and (s.name, s.low, s.high) in of_setups}
        for condition in (self.scope, self.cause) if yielding else ():
            goals = self.bench.solver.goals(condition)
            unmet = [{name for name, span in goal.levels if not self._rests_in(name, span)} for goal in goals]
            if all(names & yielding for names in unmet):
                pinned -= yielding & set().union(*unmet)
        return pinned

    def _find_movers(self) -> list[Mover]:
        named = self._named(self.scope, self.cause, None if self.scripted else self.until)
        barred: dict[str, list[Interval]] = {}
        if isinstance(self.subject, Always) and self.attacks:
            attacked, barred = self._attacked(self.subject.condition)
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

    def _attacked(self, invariant: Expr) -> tuple[list[tuple[str, str]], dict[str, list[Interval]]]:
        """The controls of `invariant` that move, and the levels of its forced pins that would prove nothing.

        A pin that the circuit sets is forced only to see what else then happens.
        """
        controls, telling = self.bench.controls, set()
        barred: dict[str, list[Interval]] = {}
        for goal in evolve(self.bench.solver, relative=False).goals(invariant, False):
            for name, span in goal.levels:
                if goal.observes:
                    telling.add(name)
                elif controls[name].role == "forced":
                    barred.setdefault(name, []).append(span)
        named = self._named(invariant)
        return [
            (written, name) for written, name in named if controls[name].role != "forced" or name in telling
        ], barred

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


def moved(freedom: Freedom) -> Iterator[str]:
    """The names of the controls that a test moves: those that are free, and those of its script."""
    bench, subject = freedom.bench, freedom.subject
    yield from (name for name in bench.spec.power.order if bench.conditions.cold and bench.idle(name))
    for event in bench.conditions.history:
        named = (node for node in walk(event.condition) if isinstance(node, SignalRef))
        yield from (node.name for node in named if node.on(bench.string or 1) in bench.controls)
    if isinstance(subject, Threshold):
        yield subject.control.name
    elif isinstance(subject, Transient | Delay) and subject.step and subject.step.levels:
        yield subject.step.control.name
    yield from filter(None, [freedom.toggled])
    yield from (mover.name for mover in freedom.movers)


def watches(subject: Subject) -> bool:
    """Whether `subject` reads what an output does, and leaves the bench no say in that but its step."""
    return isinstance(subject, Transient) or (isinstance(subject, Delay) and subject.watched)


def is_average(subject: Subject) -> bool:
    """Whether `subject` is a reading of the settled circuit, unlike a peak, which every instant counts towards."""
    return isinstance(subject, Steady) and not watches(subject) and subject.statistic not in ("peak", "trough")


def _between_levels(delay: Delay) -> bool:
    """Whether `delay` times a value's way from one level to a further one."""
    ends = [delay.cause, delay.effect]
    while any(isinstance(end, Phrase) for end in ends):
        ends = [end.body if isinstance(end, Phrase) else end for end in ends]
    first, second = ends
    if not (isinstance(first, Compare) and isinstance(second, Compare)):
        return False
    return (first.left, first.operator[0]) == (second.left, second.operator[0])


def _cause(subject: Subject) -> Expr | None:
    match subject:
        case When(trigger=cause) | OnlyWhen(cause=cause):
            return cause
        case Delay() | Transient():
            return next(iter(causes_of(subject)), None)
    return None
