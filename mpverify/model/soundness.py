"""Refuses automata that could go two ways at once, or round and round while no time passes.

Both come down to whether some guards can hold together. Each comparison is brought to the form
`unknown < constant`, with values at their typicals, so that `VCC > uvlo` is seen to exclude `VCC < uvlo - hysteresis`.
Claims about the strings are settled last, a string at a time, so that `all(A)` is seen to exclude `any(not A)`.
What cannot be proved exclusive is taken to overlap. Loops that run through several automata are caught as they happen.
"""

import math
from collections.abc import Hashable, Iterator, Mapping
from itertools import combinations, count
from typing import Final, NamedTuple, TypeAlias

from mpverify.core.diagnostics import Diagnostic, InputError, error
from mpverify.model.tree import Apply, At, Automaton, Constant, Edge, Expression, ModelTree, Name

MAX_STEPS: Final = 30_000
"""For all of a model's automata together."""

_OPPOSITE: Final = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


class _Range(NamedTuple):
    """Each end is (number, nudge), where a nudge of 1 means just above the number."""

    low: tuple[float, int] = (-math.inf, 0)
    high: tuple[float, int] = (math.inf, 0)


class _Across(NamedTuple):
    """That `operand` has this truth on all the strings, or on some string."""

    operand: Expression
    truth: bool
    of_all: bool


_Claims: TypeAlias = tuple[tuple[Expression | _Across, bool], ...]
_Sum: TypeAlias = dict[Expression | None, float]
"""The coefficient of each unknown; that of None is the constant."""


def check_soundness(tree: ModelTree) -> None:
    steps = count()
    problems = [problem for automaton in tree.automata for problem in _Prover(tree, automaton, steps).problems()]
    if problems:
        raise InputError(*dict.fromkeys(problems))


def _claims(edge: Edge, truth: bool = True) -> _Claims:
    return ((edge.guard or Constant(1, "logic"), truth),)


class _Prover:
    def __init__(self, tree: ModelTree, automaton: Automaton, steps: Iterator[int]) -> None:
        self._automaton = automaton
        self._typicals = {value.name: value.typical for value in tree.values}
        self._lets = {let.name: let.expression for let in tree.lets}
        self._steps = steps

    def problems(self) -> Iterator[Diagnostic]:
        automaton = self._automaton
        try:
            for edges in (self._overrides(), *map(self._leaving, automaton.locations)):
                for first, second in combinations(edges, 2):
                    self._count()
                    if not second.otherwise and self._possible(_claims(first) + _claims(second), {}):
                        message = f"this edge and the one on line {first.span.line} can be enabled together"
                        help = "make the guards exclusive, or start this edge with `otherwise`"
                        yield Diagnostic("non-deterministic", message, second.span, help)
            loops = (loop for location in automaton.locations for loop in self._loops((location,), ()))
            if loop := next(loops, None):
                route = " -> ".join(edge.target.name for edge in (loop[-1], *loop))
                yield Diagnostic("zero-time-loop", f"`{automaton.name}` can go {route} in no time", loop[-1].span)
        except RecursionError:
            raise self._too_hard() from None

    def _overrides(self) -> list[Edge]:
        return [edge for edge in self._automaton.edges if not edge.sources]

    def _leaving(self, location: str) -> list[Edge]:
        return [edge for edge in self._automaton.edges if any(source.name == location for source in edge.sources)]

    def _loops(self, visited: tuple[str, ...], route: tuple[Edge, ...]) -> Iterator[tuple[Edge, ...]]:
        """The ways back to `visited[0]` whose guards can all hold at one instant."""
        for edge in self._leaving(visited[-1]):
            longer, target = (*route, edge), edge.target.name
            claims = sum(map(_claims, longer), ())
            if target == visited[0]:
                zeroed = {reset for step in longer for reset in step.resets}
                if self._possible(claims + self._still_zero(claims, zeroed), {}):
                    yield longer
            elif target not in visited and self._possible(claims, {}):
                yield from self._loops((*visited, target), longer)

    def _still_zero(self, claims: _Claims, clocks: set[Name]) -> _Claims:
        """That each of `clocks`, having just been reset, is short of every time that it is compared with."""
        pending = [expression for expression, _ in claims]
        found = []
        while pending:
            if isinstance(part := pending.pop(), Apply):
                pending += part.operands
                for clock, time in (part.operands, part.operands[::-1]) if part.operator in _OPPOSITE else ():
                    if clock in clocks and not (isinstance(time, Constant) and time.value <= 0):
                        found.append((Apply("<", (clock, time)), True))
        return tuple(found)

    def _possible(self, claims: _Claims, known: Mapping[Hashable, _Range]) -> bool:
        """Whether each expression can have its claimed truth, with every unknown inside its known range."""
        self._count()
        if not claims:
            return True
        (expression, truth), rest = claims[0], claims[1:]
        unknown: Hashable = expression
        allowed = _Range((truth, 0), (truth, 0))
        match expression:
            case Constant(value):
                return bool(value) == truth and self._possible(rest, known)
            case Name(name) if name in self._lets:
                return self._possible(((self._lets[name], truth), *rest), known)
            case Apply("not", (operand,)):
                return self._possible(((operand, not truth), *rest), known)
            case Apply("and" | "or" as operator, (left, right)):
                if truth == (operator == "and"):
                    return self._possible(((left, truth), (right, truth), *rest), known)
                return any(self._possible(((side, truth), *rest), known) for side in (left, right))
            case Apply("any" | "all" as operator, (operand,)):
                return self._possible((*rest, (_Across(operand, truth, truth == (operator == "all")), True)), known)
            case _Across():
                return self._across(claims, known)
            case At(automaton, location) if truth:
                elsewhere = (at for at in known if isinstance(at, At) and at.automaton == automaton)
                if any(at.location != location and known[at].low[0] for at in elsewhere):
                    return False
            case Apply(operator, (left, right)) if operator in _OPPOSITE:
                unknown, allowed = self._compared(operator if truth else _OPPOSITE[operator], left, right)
        before = known.get(unknown, _Range())
        after = _Range(max(before.low, allowed.low), min(before.high, allowed.high))
        return after.low <= after.high and self._possible(rest, {**known, unknown: after})

    def _across(self, claims: _Claims, known: Mapping[Hashable, _Range]) -> bool:
        """Each string that something is claimed of must also be able to meet what is claimed of them all.

        Inside an automaton of each string, what is `known` of its own string does not bind the others.
        """
        across = [claim for claim, _ in claims if isinstance(claim, _Across)]
        if len(across) < len(claims):
            return self._possible((*claims[1:], claims[0]), known)
        of_all: _Claims = tuple((claim.operand, claim.truth) for claim in across if claim.of_all)
        of_some: list[_Claims] = [((claim.operand, claim.truth),) for claim in across if not claim.of_all]
        common = {} if self._automaton.per_string else known
        return self._possible(of_all, known) and all(self._possible(of_all + some, common) for some in of_some)

    def _compared(self, operator: str, left: Expression, right: Expression) -> tuple[Hashable, _Range]:
        terms = self._sum(Apply("-", (left, right)))
        constant = terms.pop(None, 0.0)
        ordered = sorted(((term, factor) for term, factor in terms.items() if factor), key=repr)
        scale = ordered[0][1] if ordered else 1.0
        unknown = tuple((term, factor / scale) for term, factor in ordered)
        limit, strict = -constant / scale, "=" not in operator
        if operator.startswith(">") == (scale > 0):
            return unknown, _Range(low=(limit, strict))
        return unknown, _Range(high=(limit, -strict))

    def _sum(self, expression: Expression) -> _Sum:
        self._count()
        match expression:
            case Constant(value):
                return {None: value}
            case Name(name) if name in self._typicals:
                return {None: self._typicals[name]}
            case Name(name) if name in self._lets:
                return self._sum(self._lets[name])
            case Apply("+" | "-" as operator, (left, right)):
                total = self._sum(left)
                for term, factor in self._sum(right).items():
                    total[term] = total.get(term, 0.0) + (factor if operator == "+" else -factor)
                return total
            case Apply("*", (left, right)):
                sums = self._sum(left), self._sum(right)
                for scale, other in (sums, sums[::-1]):
                    if scale.keys() == {None}:
                        return {term: factor * scale[None] for term, factor in other.items()}
        return {expression: 1.0}

    def _count(self) -> None:
        if next(self._steps) > MAX_STEPS:
            raise self._too_hard()

    def _too_hard(self) -> InputError:
        message = f"the guards of `{self._automaton.name}` cannot be checked within the limit of {MAX_STEPS:,} steps"
        return error("too-large", message, self._automaton.span)
