"""Formulas of linear arithmetic, in exact fractions. What is constant in them is worked out as they are built."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, Final, TypeAlias

from attrs import evolve, frozen

Ends: TypeAlias = tuple[float, float]
_CLEARLY: Final = 1e-3
OPERATORS: Final[Mapping[str, Callable[[Any, Any], Any]]] = {
    "+": operator.add,
    "*": operator.mul,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
}


@frozen(cache_hash=True, order=False)
class Term:
    """A number or a truth: a constant, a variable, or an operator on other terms."""

    operator: str = ""
    operands: tuple["Term", ...] = ()
    value: Fraction | None = None
    name: str = ""
    logic: bool = False
    ends: Ends = (-math.inf, math.inf)
    """The least and the most that a variable can be."""
    fixed: bool = False
    """The variable keeps one value throughout a run, as a die's threshold does."""

    @cached_property
    def next(self) -> "Term":
        """The same term, one step later."""
        if self.name:
            return self if self.fixed else evolve(self, name=f"{self.name}'")
        return Term(self.operator, tuple(each.next for each in self.operands), self.value, logic=self.logic)

    @property
    def now(self) -> "Term":
        """The variable of which this one may be the `next`."""
        return evolve(self, name=self.name.removesuffix("'"))

    def __and__(self, other: "Term") -> "Term":
        return every((self, other))

    def __or__(self, other: "Term") -> "Term":
        return some((self, other))

    def __invert__(self) -> "Term":
        if self.value is not None:
            return truth(not self.value)
        return self.operands[0] if self.operator == "not" else Term("not", (self,), logic=True)

    def __add__(self, other: "Term") -> "Term":
        return self if other == ZERO else other if self == ZERO else _apply("+", self, other)

    def __sub__(self, other: "Term") -> "Term":
        return self + other.scaled(Fraction(-1))

    def __lt__(self, other: "Term") -> "Term":
        return _apply("<", self, other)

    def __le__(self, other: "Term") -> "Term":
        return _apply("<=", self, other)

    def __gt__(self, other: "Term") -> "Term":
        return other < self

    def __ge__(self, other: "Term") -> "Term":
        return other <= self

    def scaled(self, factor: Fraction) -> "Term":
        return self if factor == 1 else _apply("*", Term(value=factor), self) if factor else ZERO

    def equals(self, other: "Term") -> "Term":
        if self.logic and other.value is not None:
            return self if other.value else ~self
        return TRUE if self == other else _apply("=", self, other)

    def implies(self, other: "Term") -> "Term":
        return ~self | other


def exact(value: float) -> Fraction:
    """A figure, to the twelve digits at which the monitor takes two values to be equal."""
    return Fraction(f"{value:.12g}")


def number(value: float) -> Term:
    return Term(value=exact(value))


def truth(value: bool) -> Term:
    return Term(value=Fraction(value), logic=True)


ZERO, TRUE, FALSE = number(0), truth(True), truth(False)


def every(terms: Iterable[Term]) -> Term:
    return _joined("and", terms, TRUE)


def some(terms: Iterable[Term]) -> Term:
    return _joined("or", terms, FALSE)


def choice(condition: Term, then: Term, otherwise: Term) -> Term:
    if condition.value is not None or then == otherwise:
        return then if condition.value else otherwise
    if then.logic:
        return (condition & then) | (~condition & otherwise)
    return Term("if", (condition, then, otherwise))


def least(a: Term, b: Term) -> Term:
    return choice(a <= b, a, b)


def most(a: Term, b: Term) -> Term:
    return choice(a <= b, b, a)


def compare(left: Term, symbol: str, right: Term) -> Term:
    """`symbol` is one of `<`, `<=`, `>` and `>=`."""
    return _apply(symbol, left, right) if symbol in OPERATORS else _apply(symbol.replace(">", "<"), right, left)


def decided(left: Term, symbol: str, right: Term) -> Term:
    """A comparison, or its answer if the ends of the two sides are clearly apart."""
    low, high = ends_of(left - right)
    if low > _CLEARLY or high < -_CLEARLY:
        return truth((low > 0) == symbol.startswith(">"))
    return compare(left, symbol, right)


def within(term: Term, ends: Ends) -> Term:
    low, high = ends
    return (number(low) <= term if low > -math.inf else TRUE) & (term <= number(high) if high < math.inf else TRUE)


def ends_of(term: Term, narrowed: Mapping[Term, Ends] = {}) -> Ends:
    """Bounds on a number, from those of its variables. They need not be tight."""
    if term.value is not None:
        return float(term.value), float(term.value)
    if term.name:
        return narrowed.get(term, term.ends)
    a, b = (ends_of(each, narrowed) for each in term.operands[-2:])
    if term.operator != "if":
        return (a[0] + b[0], a[1] + b[1]) if term.operator == "+" else product_ends(a, b)
    condition, then, otherwise = term.operands
    if condition.operator == "<=" and condition.operands in ((then, otherwise), (otherwise, then)):
        pick = min if condition.operands[0] == then else max
        return pick(a[0], b[0]), pick(a[1], b[1])
    return min(a[0], b[0]), max(a[1], b[1])


def product_ends(a: Ends, b: Ends) -> Ends:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def is_fixed(term: Term) -> bool:
    return all(each.fixed for each in variables([term]))


def variables(terms: Iterable[Term]) -> list[Term]:
    """The variables in `terms`, each once and always in the same order."""
    seen: dict[Term, None] = {}
    pending = list(terms)
    while pending:
        if (term := pending.pop()) not in seen:
            seen[term] = None
            pending += term.operands
    return [term for term in seen if term.name]


def _apply(symbol: str, left: Term, right: Term) -> Term:
    logic = symbol not in "+*"
    if left.value is None or right.value is None:
        return Term(symbol, (left, right), logic=logic)
    return Term(value=Fraction(OPERATORS[symbol](left.value, right.value)), logic=logic)


def _joined(symbol: str, terms: Iterable[Term], neutral: Term) -> Term:
    flat = (part for term in terms for part in (term.operands if term.operator == symbol else (term,)))
    kept = tuple(part for part in dict.fromkeys(flat) if part.value is None or part != neutral)
    if any(part.value is not None for part in kept):
        return ~neutral
    return Term(symbol, kept, logic=True) if len(kept) > 1 else kept[0] if kept else neutral
