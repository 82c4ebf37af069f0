"""The value of an expression that has no signals in it."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Final

from mpverify.core.diagnostics import error
from mpverify.language.tree import Arithmetic, Band, Expr, Function, LimitRef, Number, Phrase, SettingRef, SignalRef

ARITHMETIC: Final[Mapping[str, Callable[[float, float], float]]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
FUNCTIONS: Final[Mapping[str, Callable[[float], float]]] = {"negative": operator.neg, "abs": abs, "sqrt": math.sqrt}


def constant(expr: Expr, known: Mapping[str, float | None]) -> float | None:
    """The value of `expr`, with settings, whole rows and signals looked up in `known`; None if it needs more."""
    match expr:
        case Number(value) | LimitRef(value=value):
            return value
        case SettingRef(name, figure=float(figure)) if known.get(name) is None:
            return figure
        case SettingRef(name) | SignalRef(name) | Band(name):
            return known.get(name)
        case Phrase(body=body):
            return constant(body, known)
        case Arithmetic(symbol, left, right):
            return _apply(expr, ARITHMETIC[symbol], constant(left, known), constant(right, known))
        case Function(name, operand):
            return _apply(expr, FUNCTIONS[name], constant(operand, known))
    return None


def _apply(expr: Expr, function: Callable[..., float], *operands: float | None) -> float | None:
    if None in operands:
        return None
    try:
        value = function(*operands)
    except (ZeroDivisionError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise error("no-value", "this has no value: it divides by zero, overflows, or is a negative's root", expr.span)
    return float(f"{value:.15g}")  # so that 0.1V + 0.2V is 0.3V, as it is on paper
