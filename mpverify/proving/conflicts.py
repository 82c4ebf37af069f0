"""Requirements that no chip can meet together, and conditions that can never be true. No model is needed.

Two rules are tried on one plain test: the inputs take some levels at time 0, and keep them. Those levels must be within
the scope of each rule, so an input that a rule does not move stays at that rule's default.
"""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import combinations, product
from typing import Final, NamedTuple

from attrs import evolve

from mpverify.core.diagnostics import Diagnostic, Severity
from mpverify.core.steps import Control
from mpverify.core.units import TIME
from mpverify.language import tree
from mpverify.language.lint import lint
from mpverify.language.lint.findings import conflicts as disjoint_settings
from mpverify.language.lint.findings import names_in
from mpverify.language.readback import describe_ends, describe_quantity, ends_of, settings_at
from mpverify.language.tree import Kind, Limit, Requirement, Spec
from mpverify.proving.conditions import Translation
from mpverify.proving.machine import Machine
from mpverify.proving.solver import Questions
from mpverify.proving.terms import FALSE, TRUE, ZERO, Ends, Term, every, most, variables, within

_ANYWHERE: Final = (-math.inf, math.inf)
_HELP: Final = "correct one of them, or narrow one with `while` or `at`"


def lint_with_conflicts(spec: Spec) -> list[Diagnostic]:
    """All that `lint` finds. A `known` that acknowledges a conflict is not idle."""
    found = conflicts(spec)
    places = {each.span for each in found}
    return [*(each for each in lint(spec) if each.code != "idle-known" or each.span not in places), *found]


def conflict_warnings(spec: Spec) -> list[str]:
    """The conflicts that no `known` acknowledges, as the warnings of a command that goes on in spite of them."""
    errors = (each for each in conflicts(spec) if each.severity is Severity.ERROR)
    return [f"warning: {each.span}: conflict: {each.message}" for each in errors]


def conflicts(spec: Spec) -> list[Diagnostic]:
    """Each conflict is reported at the later of its two statements. Those between borrowed ones are left out."""
    world, found = _World(spec), []
    items: list[Requirement | Limit] = [*spec.requirements, *spec.limits]
    items.sort(key=lambda item: not item.borrowed)
    rules = [_Rule(item, world) for item in items if item.test.rule]
    for rule in (rule for rule in rules if not rule.item.borrowed):
        found += [_finding(rule.item, message, "correct the condition") for message in rule.impossibilities()]
    for first, second in combinations(rules, 2):
        if not second.item.borrowed and (message := _opposed(first, second, world)):
            found.append(_finding(second.item, message, _HELP))
    for earlier, row in combinations((item for item in items if isinstance(item, Limit) and item.test.method), 2):
        if not row.borrowed and _apart(earlier, row) and _measure_one_thing(earlier, row, spec):
            ours, theirs = (describe_ends(ends_of(each), each.dimension) for each in (row, earlier))
            message = f"{_both(row, earlier)}: they measure one thing, and one needs {ours} but the other {theirs}"
            found.append(_finding(row, message, "correct one of them, or give each its own `at` conditions"))
    return found


class _Timeless(Translation):
    """Expressions at one instant. All that is known of `(C for D)`, or of an edge of C, is that C is then true."""

    def _over_time(self, expr: tree.Held | tree.Onset | tree.Window) -> Term:
        if isinstance(expr, tree.Window):
            return self._unknown(expr)
        return self(expr.operand) & self._unknown(expr, logic=True)


class _Steady(Translation):
    """Conditions whose inputs have stood still for as long as they look back."""

    def _over_time(self, expr: tree.Held | tree.Onset | tree.Window) -> Term:
        return self._unknown(expr) if isinstance(expr, tree.Window) else self(expr.operand)


class _World:
    """One variable for each signal and setting of a spec."""

    def __init__(self, spec: Spec) -> None:
        self.spec, self.machine = spec, Machine()
        stated = (s for item in (*spec.requirements, *spec.limits) for s in item.conditions.settings)
        self.dimensions = {each.name: each.dimension for each in (*spec.settings.values(), *stated)}
        self.levels = {name: self.machine.variable(name) for name in self.dimensions}
        self.timeless, self.steady = (kind(self.machine, self._signal, self.levels) for kind in (_Timeless, _Steady))

    @cached_property
    def ask(self) -> Questions:
        return Questions()

    def is_input(self, name: str) -> bool:
        return name in self.spec.settings or getattr(self._declared(name), "role", "") in ("driven", "fault")

    def words(self, values: Mapping[Term, Fraction], names: list[str]) -> str:
        def described(name: str) -> str:
            value, dimension = float(values[self.levels[name]]), self.dimensions[name]
            return f"{name} = {describe_quantity(value, dimension) if dimension else int(value > 0)}"

        return ", ".join(map(described, names))

    def _declared(self, name: str) -> tree.SignalDecl | None:
        return self.spec.signals.get(name) or self.spec.signals.get(Control(name).family)

    def _signal(self, signal: tree.SignalRef) -> Term:
        if signal.name not in self.levels:
            self.levels[signal.name] = self.machine.variable(signal.name)
        self.dimensions[signal.name] = signal.dimension
        return self.levels[signal.name] if signal.dimension else self.levels[signal.name] > ZERO


class _Duty(NamedTuple):
    """What a rule needs of the outputs in the plain test, from `start` to `end`."""

    demand: Term
    start: Term
    end: Term | None = None
    once: bool = False
    """One instant of that time will do."""


class _Rule:
    """A rule in the plain test."""

    def __init__(self, item: Requirement | Limit, world: _World) -> None:
        self.item, self.test, self._world = item, item.test, world
        assert self.test.response is not None
        self.response, conditions = self.test.response, item.conditions
        self.causes = [each for each in (self.test.scope, self.test.cause, self.test.release) if each]
        self.settings = settings_at(world.spec, conditions)
        answering = names_in(self.response)
        self.given = names_in(*self.causes) | {name for name in answering if world.is_input(name)}
        self.outputs = answering - self.given
        attacked = self.given if self.test.kind is Kind.ALWAYS else names_in(*self.causes)
        signals = {node.name for node in self.test.nodes if isinstance(node, tree.SignalRef)}
        self.varied = {each.name: each for each in conditions.varying}
        self.moving = (attacked & signals) - {Control(each.name).pin for each in conditions.settings} | set(self.varied)
        self.chopped: set[str] = {Control(name).pin for name in self.settings if Control(name).aspect.chops}
        self._inner = [node for cause in self.causes for node in tree.walk(cause)]
        self.opaque = {node for node in self._inner if isinstance(node, tree.Window | tree.Quantified | tree.Across)}
        """The parts of its conditions that the levels of single inputs do not decide."""
        self.edges = names_in(*(node for node in self._inner if isinstance(node, tree.Onset)))

    def impossibilities(self) -> Iterator[str]:
        world, test, conditions = self._world, self.test, self.item.conditions
        of_setups = {each.name for setup in conditions.setups for each in setup.settings}
        stated = () if conditions.cold or conditions.history else (each.name for each in conditions.settings)
        pinned = sorted(set(stated) - of_setups - self.chopped - self.varied.keys())
        so_far = every(within(world.levels[name], self.ranges.get(name, _ANYWHERE)) for name in pinned)
        parts = {"`while` condition": test.scope, "cause" if test.window else "trigger": test.cause}
        for words, part in (*parts.items(), ("`until` condition", test.release), ("response", self.response)):
            if part and world.ask.is_impossible(world.timeless(part)):
                yield f"the {words} of {self.item.id} can never be true"
                return
        for words, part in parts.items():
            if part and so_far != TRUE and world.ask.is_impossible(so_far & world.timeless(part)):
                yield f"the {words} of {self.item.id} can never be true under its own `while` and `at` conditions"
                return
            so_far &= world.timeless(part)

    @cached_property
    def ranges(self) -> dict[str, Ends]:
        """Where each input and board value may be in this rule's scope. One that it leaves unset is not here."""
        faults = (each for each in self._world.spec.signals.values() if each.role == "fault")
        ranges: dict[str, Ends] = {name: (0, 0) for each in faults for name in (each.name, *each.names(each.strings))}
        ranges |= {n: (s.low, s.high) for n, s in self.settings.items() if s.low is not None and s.high is not None}
        ranges |= {name: _ANYWHERE for name in (*ranges, *self.moving) if {name, Control(name).family} & self.moving}
        return ranges | {n: (v.low, v.high) for n, v in self.varied.items() if v.low is not None and v.high is not None}

    @cached_property
    def applies(self) -> Term:
        steady, test = self._world.steady, self.test
        return steady(test.scope) & steady(test.cause) & ~(steady(test.release) if test.release else FALSE)

    @cached_property
    def duties(self) -> list[_Duty]:
        term, rule = self._world.timeless, self.test.rule
        demand, filled = term(self.response), ZERO
        for node in (node for node in self._inner if isinstance(node, tree.Held | tree.Window)):
            filled += term(node.length)
        momentary = bool(self.edges)
        if isinstance(rule, tree.Always) and not momentary:
            return [_Duty(demand, filled)]
        if not isinstance(rule, tree.When) or (momentary and (not tree.momentary(rule.trigger) or filled != ZERO)):
            return []
        trigger = term(rule.duration)
        deadline = filled + trigger + term(rule.deadline)
        lasts = rule.until or not (rule.hold or momentary)
        duties = [_Duty(demand, deadline) if lasts else _Duty(demand, trigger, deadline, once=True)]
        if rule.hold:
            duties.append(_Duty(demand, deadline, trigger + term(rule.hold)))
        if rule.earliest and filled == ZERO:
            quickest = rule.quickest or rule
            duties.append(_Duty(~term(quickest.response), trigger, term(quickest.duration) + term(rule.earliest)))
        return duties


def _opposed(first: _Rule, second: _Rule, world: _World) -> str | None:
    """How two rules conflict, if they do."""
    if not (first.outputs & second.outputs and _comparable(first, second)):
        return None
    given = first.given | second.given
    for name in first.ranges.keys() ^ second.ranges.keys():  # one rule sets it, and the other leaves it open
        if name in given or (first.ranges.get(name) or second.ranges[name]) != _ANYWHERE:
            return None
    ranges = {name: [r.ranges[name] for r in (first, second) if name in r.ranges] for name in {*given, *first.ranges}}
    stated = {each.name for rule in (first, second) for each in rule.item.conditions.settings}
    for a, b in product(first.duties, second.duties):
        together, instant = _meeting(a, b)
        case = first.applies & second.applies & together
        if case == FALSE or a.demand == b.demand:
            continue
        named = variables([case, a.demand, b.demand])
        inputs = {n: world.levels[n] for n in sorted(ranges) if n in stated or world.levels.get(n) in named}
        case &= every(within(level, ends) for name, level in inputs.items() for ends in ranges[name])
        known = {*variables([case]), *inputs.values()}
        outputs = [each for each in named if each not in known]
        if values := world.ask.clash(case, (a.demand, b.demand), outputs, [instant, *inputs.values()]):
            where = f"with {world.words(values, list(inputs))} from time 0" if inputs else "at the default conditions"
            time = describe_quantity(float(values[instant]), TIME)
            return f"{_both(second.item, first.item)}: {where}, their responses exclude each other at {time}"
    return None


def _comparable(first: _Rule, second: _Rule) -> bool:
    """Whether one run can be within the scope of both, as far as their scripts and their fixed settings go."""
    ours, theirs = first.item.conditions, second.item.conditions
    moving = first.moving & second.moving
    return (
        (ours.cold, ours.history, first.opaque) == (theirs.cold, theirs.history, second.opaque)
        and first.edges | second.edges <= moving
        and not (first.chopped | second.chopped) & (first.given | second.given) - moving
        and all(
            low <= second.ranges[name][1] and second.ranges[name][0] <= high
            for name, (low, high) in first.ranges.items()
            if name in second.ranges
        )
    )


def _meeting(a: _Duty, b: _Duty) -> tuple[Term, Term]:
    """Whether two duties must be met at one instant, and the first at which that is certain."""
    if a.once and b.once:
        return FALSE, ZERO
    if a.once or b.once:
        once, steady = (a, b) if a.once else (b, a)
        assert once.end is not None
        return (steady.start <= once.start) & (once.end < steady.end if steady.end else TRUE), once.end
    instant = most(a.start, b.start)
    return every(instant < end for end in (a.end, b.end) if end), instant


def _apart(a: Limit, b: Limit) -> bool:
    return any(low is not None and high is not None and high < low for low, high in ((a.min, b.max), (b.min, a.max)))


def _measure_one_thing(a: Limit, b: Limit, spec: Spec) -> bool:
    def reading(method: tree.Measured | None) -> object:
        if isinstance(method, tree.Threshold):  # the limit of a `level` is no bound on its reading
            return object() if method.kind == "level" else (method.kind, method.control, method.rising, method.event)
        return evolve(method, length=None) if isinstance(method, tree.Steady) else method

    ours, theirs = ({n: s for n, s in settings_at(spec, row.conditions).items() if s.low is not None} for row in (a, b))
    scripts = {(row.conditions.cold, row.conditions.history) for row in (a, b)}
    alike = reading(a.test.method) == reading(b.test.method) and len(scripts) == 1 and ours.keys() == theirs.keys()
    return alike and not disjoint_settings(ours.values(), theirs)


def _both(here: tree.Item, there: tree.Item) -> str:
    return f"no chip can meet both {here.id} and {there.id} ({there.span.file}:{there.span.line})"


def _finding(item: tree.Item, message: str, help: str) -> Diagnostic:
    if item.known:
        return Diagnostic("conflict", f'{message}; known: "{item.known}"', item.span, severity=Severity.NOTE)
    return Diagnostic("conflict", message, item.span, help)
