"""Narrowing each bare limit to the one end that accepts every chip inside its band.

The caller says which way it wants the whole: a value as high as it can be, a condition as easy to be true as it can
be, or the opposite. That wish is handed down through each operator, and turned over by `not`, by the lesser side of
a comparison, by a subtraction, by a divisor and by a negative factor, until it reaches a limit and picks its end.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from enum import IntEnum
from itertools import pairwise
from typing import Final, Literal, TypeAlias

from attrs import evolve, frozen

from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.units import FREQUENCY, Dimension, format_quantity
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.resolve.dimensions import empty_range, typed_unit
from mpverify.language.resolve.settings import values_of
from mpverify.language.syntax.statements import Syntax
from mpverify.language.tree import Arithmetic, Band, Expr, Function, LimitRef, Setting, Statistic

End: TypeAlias = Literal["min", "typ", "max"]
Interval: TypeAlias = tuple[float, float]

ENDS: Final[tuple[End, ...]] = ("min", "typ", "max")
_ANY: Final = (-math.inf, math.inf)
_NOT_NEGATIVE: Final = (0.0, math.inf)


class Lean(IntEnum):
    """The direction in which a place in a rule pushes a bare limit."""

    HIGH = EASY = 1
    LOW = HARD = -1
    UNCLEAR = 0

    def times(self, sign: int) -> "Lean":
        return Lean(self * sign)


@frozen
class Figures:
    """The ends of a row or of an assumed value."""

    id: str
    dimension: Dimension
    stated: Mapping[End, float]
    assumed: Mapping[End, float] = {}
    assumption: str = ""

    @property
    def ends(self) -> dict[End, float]:
        return {**self.assumed, **self.stated}

    def end(self, end: End, span: Span) -> LimitRef:
        """One end, from the datasheet if it states it, and otherwise from the assumption."""
        if end in self.stated:
            return LimitRef(self.id, end, self.stated[end], self.dimension, span=span)
        if end in self.assumed:
            return LimitRef(self.assumption, end, self.assumed[end], self.dimension, True, span=span)
        raise self.lacks((end,), span)

    def lacks(self, ends: Sequence[End], span: Span) -> InputError:
        """The error for a use of `ends` that these figures do not have."""
        remark = ": a typical value alone is not a limit" * (list(self.ends) == ["typ"])
        figures = " ".join(f"{end} ...{typed_unit(self.dimension)}" for end in ends)
        other = f"{self.id}.{'typ' if 'typ' in self.ends else next(iter(self.ends))}" + " ± 5%" * (len(ends) > 1)
        help = f'state it with `assume {self.id} {figures} because "..."`, or write `{other}`'
        return error("missing-end", f"`{self.id}` has no {' or '.join(ends)}{remark}", span, help)


@frozen
class Narrower:
    """Replaces each bare limit in an expression by one of its ends."""

    figures: Mapping[str, Figures]
    settings: Mapping[str, Setting]

    def narrow(self, expr: Expr, way: Lean) -> Expr:
        match expr:
            case Band(id):
                if way is Lean.UNCLEAR:
                    message = f"it is not clear which end of `{id}` applies here"
                    ends = " or ".join(f"`{id}.{end}`" for end in ENDS if end in self.figures[id].ends)
                    raise error("unclear-end", message, expr.span, f"name the end: {ends}")
                end = self.figures[id].end("max" if way is Lean.HIGH else "min", expr.span)
                return evolve(end, dimension=expr.dimension or end.dimension)
            case tree.SettingRef(name) if name.endswith((".min", ".max")):
                return evolve(expr, figure=values_of(self.settings.values()).get(name))
            case tree.Phrase(body=body):
                return evolve(expr, body=self.narrow(body, way))
            case Arithmetic():
                return self._arithmetic(expr, way)
            case Function(name, operand):
                sign = {"negative": -1, "sqrt": 1}.get(name) or self._sign(operand)
                return evolve(expr, operand=self.narrow(operand, way.times(sign)))
            case tree.Across(operand=operand) | tree.Quantified(operand=operand) | tree.Onset(operand):
                return evolve(expr, operand=self.narrow(operand, way))
            case tree.Window(statistic, operand, length):
                operand = self.narrow(operand, way.times(statistic.is_level or statistic is Statistic.DUTY))
                length = self.narrow(length, way.times(statistic.direction))
                return evolve(expr, operand=operand, length=length)
            case tree.Held(operand, length):
                return evolve(expr, operand=self.narrow(operand, way), length=self.narrow(length, way.times(-1)))
            case tree.Compare(operator, left, right):
                way = way.times(1 if ">" in operator else -1)
                return evolve(expr, left=self.narrow(left, way), right=self.narrow(right, way.times(-1)))
            case tree.InRange():
                return self._range(expr, way)
            case tree.Not(operand):
                return evolve(expr, operand=self.narrow(operand, way.times(-1)))
            case tree.Junction(operands=operands):
                return evolve(expr, operands=tuple(self.narrow(operand, way) for operand in operands))
        return expr

    def _range(self, expr: tree.InRange, way: Lean) -> Expr:
        """Narrow `X in ...`. `Y ± D` is its whole band where there is no narrower one that every chip shares."""
        match expr.low, expr.high:
            case Arithmetic("-", centre, margin), Arithmetic("+", same, other) if same is centre and other is margin:
                with suppress(InputError):
                    if way is not Lean.EASY and not self._is_empty(shared := self._ends(expr, way)):
                        return shared
                way = Lean.EASY
        return self._ends(expr, way)

    def _is_empty(self, expr: tree.InRange) -> bool:
        """Whether a range has no width, with the settings at their low ends or at their high ends."""
        known = values_of(self.settings.values())
        for end in ("min", "max"):
            corner = known | {name: known[f"{name}.{end}"] for name in self.settings}
            low, high = (None if side is None else constant(side, corner) for side in (expr.low, expr.high))
            if low is not None and high is not None and low > high:
                return True
        return False

    def _ends(self, expr: tree.InRange, way: Lean) -> tree.InRange:
        low = expr.low and self.narrow(expr.low, way.times(-1))
        high = expr.high and self.narrow(expr.high, way)
        lowest, highest = low and constant(low, {}), high and constant(high, {})
        if isinstance(lowest, float) and isinstance(highest, float) and lowest > highest:
            raise empty_range(expr.span, "each limit takes its hardest end here: name others with `.min` or `.max`")
        return evolve(expr, value=self.narrow(expr.value, Lean.UNCLEAR), low=low, high=high)

    def _arithmetic(self, expr: Arithmetic, way: Lean) -> Expr:
        match expr:
            case Arithmetic("+" | "-", centre, Arithmetic("*", Function("abs", same) as size, ratio) as margin) if (
                same is centre and self._interval(ratio)[1] <= 1
            ):  # an end of `Y ± p%`, whose two Ys are one value
                centre = self.narrow(centre, way)
                ratio = self.narrow(ratio, way.times(1 if expr.operator == "+" else -1))
                return evolve(expr, left=centre, right=evolve(margin, left=evolve(size, operand=centre), right=ratio))
            case Arithmetic("*", left, right):
                signs = self._sign(right), self._sign(left)
            case Arithmetic("/", left, right):
                signs = self._sign(right), -self._sign(left) * abs(self._sign(right))
            case _:
                signs = 1, (1 if expr.operator == "+" else -1)
        left, right = self.narrow(expr.left, way.times(signs[0])), self.narrow(expr.right, way.times(signs[1]))
        narrowed = evolve(expr, left=left, right=right)
        constant(narrowed, {})  # an end may be a zero to divide by
        return narrowed

    def _sign(self, expr: Expr) -> int:
        """1 if `expr` is never negative, -1 if it is never positive, and otherwise 0."""
        low, high = self._interval(expr)
        return 1 if low >= 0 else -1 if high <= 0 else 0

    def _interval(self, expr: Expr) -> Interval:
        """The least and the greatest that `expr` could be, as far as can be told without a run."""
        match expr:
            case tree.Number(value) | LimitRef(value=value):
                return value, value
            case Band(id):
                ends = self.figures[id].ends  # a row with an open end is taken not to pass through zero
                low, high = min(ends.values()), max(ends.values())
                return ends.get("min", 0 if low > 0 else -math.inf), ends.get("max", 0 if high < 0 else math.inf)
            case tree.SettingRef(name, dimension):
                setting = self.settings.get(name.removesuffix(".min").removesuffix(".max"))
                if dimension.celsius or (setting and (setting.low or 0) < 0):
                    return _ANY
                return (0, 1) if name.endswith(".duty") else _NOT_NEGATIVE
            case tree.SignalRef("SW_DUTY") | tree.Window(Statistic.DUTY):
                return 0, 1
            case tree.SignalRef(name, dimension) if dimension == FREQUENCY or name == "SW_ON":
                return _NOT_NEGATIVE
            case tree.Window(statistic) if not statistic.is_level:
                return _ANY if statistic is Statistic.SLOPE else _NOT_NEGATIVE
            case Function("abs" | "sqrt"):
                return _NOT_NEGATIVE
            case Function(operand=operand):
                low, high = self._interval(operand)
                return -high, -low
            case tree.Phrase(body=operand) | tree.Window(operand=operand):
                return self._interval(operand)
            case Arithmetic(operator, left, right):
                return _combine(operator, self._interval(left), self._interval(right))
        return _ANY


def _combine(operator: str, left: Interval, right: Interval) -> Interval:
    low, high = right
    if operator in "+-":
        return (left[0] + low, left[1] + high) if operator == "+" else (left[0] - high, left[1] - low)
    if operator == "/":
        if low < 0 < high:
            return _ANY
        right = (1 / high if high else -math.inf, 1 / low if low else math.inf)
    products = [a * b if a and b else 0 for a in left for b in right]
    return min(products), max(products)


def stated_ends(syntax: Syntax) -> dict[End, Syntax]:
    """The expression after each `min`, `typ` and `max` of a statement."""
    ends: dict[End, Syntax] = {}
    for end in ENDS:
        for clause in (clause for clause in syntax.all("end") if end in clause.keywords):
            if ends.setdefault(end, clause.parts[0]) is not clause.parts[0]:
                raise error("duplicate", f"`{end}` is given twice", clause.span)
    return ends


def require_order(figures: Mapping[End, float], dimension: Dimension, span: Span) -> None:
    """Refuse figures that do not rise from `min` through `typ` to `max`."""
    for lower, upper in pairwise(end for end in ENDS if end in figures):
        if figures[lower] > figures[upper]:
            low, high = (format_quantity(figures[end], dimension.unit, 6) for end in (lower, upper))
            raise error("out-of-order", f"{lower} {low} is above {upper} {high}", span, "a row runs min, typ, max")
