"""An expression, back in the words of a .model file."""

from typing import Final

from mpverify.core.units import Dimension, format_quantity
from mpverify.model import tree

_LEVELS: Final = ("if", "or", "and", "not", "< <= > >= ==", "+ -", "* /")
_PRECEDENCE: Final = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators.split()}


def written(expr: tree.Expression, binding: int = 0) -> str:
    """`expr` as a .model file has it, in parentheses if its operator is looser than `binding`."""
    match expr:
        case tree.Constant(value, kind):
            return format_quantity(value, kind.unit if isinstance(kind, Dimension) else "", 6).replace(" ", "")
        case tree.Name(name):
            return name
        case tree.Bound(name, end):
            return f"{name}.{end}"
        case tree.At(automaton, location):
            return f"{automaton} is {location}"
        case tree.Apply(function, operands) if function not in _PRECEDENCE:
            return f"{function}({', '.join(map(written, operands))})"
    level = _PRECEDENCE[expr.operator]
    match expr.operator, expr.operands:
        case "if", (condition, then, otherwise):
            text = f"{written(then, 1)} if {written(condition, 1)} else {written(otherwise)}"
        case "not", (operand,):
            text = f"not {written(operand, level)}"
        case operator, (first, *others):
            text = f" {operator} ".join([written(first, level), *(written(other, level + 1) for other in others)])
    return f"({text})" if level < binding else text
