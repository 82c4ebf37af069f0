"""Which values may be compared, added and multiplied, and what to say when they may not."""

import math
import re
from decimal import Decimal
from typing import Final, NamedTuple, assert_never

import attrs

from mpverify.core import units
from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.units import FREQUENCY, NUMBER, TEMPERATURE, TEMPERATURE_DIFFERENCE, TIME, Dimension, parse_scale
from mpverify.language.syntax.statements import Syntax
from mpverify.language.tree import Arithmetic, Band, Expr, LimitRef, Number, Phrase, Statistic

_NOUNS: Final = {
    NUMBER: "a plain number",
    units.VOLTAGE / units.TIME: "a slope of voltage",
    units.CURRENT / units.TIME: "a slope of current",
    TEMPERATURE_DIFFERENCE / units.TIME: "a slope of temperature",
    units.VOLTAGE: "a voltage",
    units.CURRENT: "a current",
    units.TIME: "a time",
    units.FREQUENCY: "a frequency",
    units.RESISTANCE: "a resistance",
    units.POWER: "a power",
    units.CHARGE: "a charge",
    units.CHARGE / units.VOLTAGE: "a capacitance",
    units.RESISTANCE * units.TIME: "an inductance",
    TEMPERATURE: "a temperature",
    TEMPERATURE_DIFFERENCE: "a difference of temperatures",
}
_TYPED_UNITS: Final = {"Ω": "ohm", "°C": "degC", **{unit: f"{above}/ms" for unit, above in units.SLOPES.items()}}
_FIGURES_THEN_UNIT: Final = re.compile(r"(?:\s*(?:\.\.|to|typ|max)\s*-?\d+(?:\.\d+)?)+\s*([^\s\d,:.)]+)")


class Operand(NamedTuple):
    """An expression with its dimension and the text that it came from."""

    expr: Expr
    dimension: Dimension
    syntax: Syntax

    @property
    def is_bare_zero(self) -> bool:
        return self.is_bare_number and isinstance(self.expr, Number) and self.expr.value == 0

    @property
    def is_bare_number(self) -> bool:
        return isinstance(self.expr, Number) and all(lexeme.kind != "word" for lexeme in self.syntax.lexemes)


def noun(dimension: Dimension) -> str:
    """What a value of this dimension is called in a message: `a voltage`."""
    return _NOUNS.get(dimension, f"a value in {dimension.unit}")


def typed_unit(dimension: Dimension) -> str:
    """The dimension's unit, as any keyboard can type it."""
    return _TYPED_UNITS.get(dimension.unit, dimension.unit)


def unit_dimension(unit: Syntax) -> Dimension | None:
    """The dimension that a declaration names; None for `logic`."""
    read = parse_scale(unit.text.replace(" ", ""))
    if read and read[0] != 1 and unit.text != "%":
        help = f"write `{typed_unit(read[1])}`; a capture gives its own scale, as in a column headed `X ({unit.text})`"
        raise error("dimension", "a declaration takes a unit without a prefix", unit.span, help)
    return read[1] if read else None


def quantity(syntax: Syntax) -> Number:
    """The number and unit in `syntax`, in base units."""
    digits, *unit = (lexeme.text for lexeme in syntax.lexemes)
    scale, dimension = parse_scale("".join(unit)) or (1, NUMBER)
    value = float(Decimal(digits) * scale) if len(digits) < 100 else math.inf
    if not math.isfinite(value):
        raise error("no-value", "this number is too large", syntax.span)
    return Number(value, dimension, span=syntax.span)


def fit(value: Operand, wanted: Dimension, other: str) -> Expr:
    """`value`'s expression, if it has the dimension of the thing that `other` names."""
    if value.dimension == wanted:
        return value.expr
    if value.is_bare_zero:
        return Number(0.0, wanted, span=value.expr.span)
    if reread := _reread(value, wanted):
        return reread
    text, span = value.syntax.text, value.syntax.span
    if value.is_bare_number:
        examples = f"`{text}ms` or `{text}us`" if wanted == units.TIME else f"`{text}{typed_unit(wanted)}`"
        if unit := _unit_that_follows(span, wanted):
            examples = f"`{text}{unit}`"
        raise error("missing-unit", f"`{text}` needs a unit: {other} is {noun(wanted)}", span, f"write {examples}")
    message = f"`{text}` is {noun(value.dimension)}, but {other} is {noun(wanted)}"
    raise error("dimension", message, span, _repair(value, wanted))


def _unit_that_follows(span: Span, wanted: Dimension) -> str:
    """The unit at the end of a run of figures, as in `100..200mV`, which a datasheet means for them all."""
    found = _FIGURES_THEN_UNIT.match(span.text, span.column - 1 + span.length)
    scale = parse_scale(found[1]) if found else None
    return found[1] if found and scale and scale[1] == wanted else ""


def _reread(value: Operand, wanted: Dimension) -> Expr | None:
    """`value` with a figure in °C taken for a difference, as datasheets write one, if that makes it `wanted`."""
    if (value.dimension, wanted) == (TEMPERATURE, TEMPERATURE_DIFFERENCE):
        return _as_difference(value.expr)
    return _as_temperature(value.expr) if (value.dimension, wanted) == (TEMPERATURE_DIFFERENCE, TEMPERATURE) else None


def _as_difference(expr: Expr) -> Expr | None:
    if isinstance(expr, Phrase):
        return (body := _as_difference(expr.body)) and attrs.evolve(expr, body=body)
    if isinstance(expr, Number | LimitRef | Band) and expr.dimension == TEMPERATURE:
        return attrs.evolve(expr, dimension=TEMPERATURE_DIFFERENCE)
    return None


def _as_temperature(expr: Expr) -> Expr | None:
    """`150°C - 25°C` as a temperature less a difference."""
    match expr:
        case Phrase(body=body):
            return (reread := _as_temperature(body)) and attrs.evolve(expr, body=reread)
        case Arithmetic("-", _, right) if difference := _as_difference(right):
            return attrs.evolve(expr, right=difference)
        case Arithmetic("+" | "-", left):
            return (reread := _as_temperature(left)) and attrs.evolve(expr, left=reread)
    return None


def _repair(value: Operand, wanted: Dimension) -> str:
    """The help for a value that does not have the `wanted` dimension."""
    text = value.syntax.text
    if (value.dimension, wanted) == (TEMPERATURE_DIFFERENCE, TEMPERATURE):
        if isinstance(value.expr, Number):
            return "write a temperature in `degC`; `K` is for differences"
        return "a temperature less a difference is a temperature, as in `150degC - 20K`"
    if (value.dimension, wanted) == (TEMPERATURE, TEMPERATURE_DIFFERENCE):
        return f"a difference is a figure, or one temperature less another: `20K`, or `{text} - 25degC`"
    if wanted == TEMPERATURE and text.endswith("C") and isinstance(value.expr, Number):
        return f"`C` is the coulomb: write `{text[:-1]}degC`"
    if value.dimension * wanted == NUMBER:
        return f"did you mean `1 / {text}`?" if len(value.syntax.parts) < 2 else f"did you mean `1 / ({text})`?"
    if isinstance(value.expr, Number) and value.dimension == NUMBER:
        return f"a percentage needs a value to be a part of: `X in 1{typed_unit(wanted)} ± {text}`"
    return ""


def agree(left: Operand, right: Operand) -> tuple[Expr, Expr, Dimension]:
    """Both values in one dimension, and that dimension. If they differ, a number is blamed before a name."""
    if _blame(left) > _blame(right) or (_reread(left, right.dimension) and not _reread(right, left.dimension)):
        return fit(left, right.dimension, f"`{right.syntax.text}`"), right.expr, right.dimension
    return left.expr, fit(right, left.dimension, f"`{left.syntax.text}`"), left.dimension


def _blame(value: Operand) -> int:
    return isinstance(value.expr, Number) + value.is_bare_number + value.is_bare_zero


def combine(operator: str, left: Operand, right: Operand) -> tuple[Expr, Expr, Dimension]:
    """The operands of `+ - * /`, and the dimension of the result."""
    if operator in "*/":
        for side in (left, right):
            require_scalable(side)
        product = left.dimension * right.dimension if operator == "*" else left.dimension / right.dimension
        return left.expr, right.expr, product
    if left.dimension.celsius and right.dimension.celsius and operator == "-":
        return left.expr, right.expr, TEMPERATURE_DIFFERENCE
    if right.dimension.celsius and not _as_difference(right.expr) and operator == "+":
        return fit(left, TEMPERATURE_DIFFERENCE, "a change of temperature"), right.expr, TEMPERATURE
    if left.dimension.celsius:
        return left.expr, fit(right, TEMPERATURE_DIFFERENCE, "a change of temperature"), TEMPERATURE
    if right.dimension.celsius and left.dimension == TEMPERATURE_DIFFERENCE and operator == "+":
        return left.expr, right.expr, TEMPERATURE
    return agree(left, right)


def require_scalable(value: Operand) -> None:
    """Refuse a temperature in °C, which cannot be multiplied, negated or summed."""
    if value.dimension.celsius:
        message = f"`{value.syntax.text}` is a temperature, which can only be compared, or moved by a difference"
        raise error("dimension", message, value.syntax.span, "a difference is in K: `20K`, or `TJ - 25degC`")


def square_root(value: Operand) -> Dimension:
    powers = value.dimension.powers
    if any(power % 2 for power in powers):
        raise error("dimension", f"{noun(value.dimension)} has no square root", value.syntax.span)
    return Dimension.of(power // 2 for power in powers)


def empty_range(span: Span, help: str = "write the lower end first") -> InputError:
    return error("empty-range", "this range is empty: its low end is above its high end", span, help)


def of_statistic(statistic: Statistic, operand: Dimension) -> Dimension:
    """The dimension of a statistic, given that of its operand."""
    match statistic:
        case Statistic.MEAN | Statistic.PEAK | Statistic.TROUGH:
            return operand
        case Statistic.RIPPLE:
            return operand.difference
        case Statistic.SLOPE:
            return operand.difference / TIME
        case Statistic.DUTY | Statistic.COUNT:
            return NUMBER
        case Statistic.FREQUENCY:
            return FREQUENCY
        case _:
            assert_never(statistic)
