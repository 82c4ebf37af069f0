"""Conditions and values, and how to walk any node."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Final, Literal, TypeAlias

import attrs
from attrs import field, frozen

from mpverify.core.diagnostics import Span
from mpverify.core.units import Dimension
from mpverify.language.tree.statistics import Statistic


@frozen
class Node:
    """Any part of a spec, with the text that it came from."""

    span: Span = field(eq=False, repr=False, kw_only=True)


# Values


@frozen
class Number(Node):
    """A figure, in base units."""

    value: float
    dimension: Dimension


@frozen
class SignalRef(Node):
    """A signal; one without a dimension is logic, and a condition by itself."""

    name: str
    """As written: `VIN`, `LED3`, or `LEDx` when `indexed`."""
    dimension: Dimension | None
    indexed: bool = False

    def on(self, string: int | None) -> str:
        """The signal's name when x is `string`."""
        return f"{self.name[:-1]}{string}" if self.indexed else self.name


@frozen
class SettingRef(Node):
    """A board value (`R_SET`) or a source's setting (`PWMI.duty`, `VIN.max`): constant throughout one test."""

    name: str
    dimension: Dimension
    figure: float | None = field(default=None, eq=False)
    """In a rule or a method, what an end such as `VIN.max` comes to. It is the same in every run."""


@frozen
class LimitRef(Node):
    """One end of a limit row or of an assumed value."""

    id: str
    end: Literal["min", "typ", "max"]
    value: float
    dimension: Dimension
    assumed: bool = False
    """This end comes from the assumption named `id`, not from the datasheet."""


@frozen
class Band(Node):
    """A whole limit row inside a claim or a design rule, where no one end is chosen for it."""

    id: str
    dimension: Dimension | None = field(default=None, eq=False)


@frozen
class Arithmetic(Node):
    operator: Literal["+", "-", "*", "/"]
    left: "Expr"
    right: "Expr"


@frozen
class Function(Node):
    name: Literal["negative", "abs", "sqrt"]
    operand: "Expr"


@frozen
class Across(Node):
    """One value from all the strings in use. It binds the x of its operand."""

    operator: Literal["highest", "lowest", "average", "total"]
    operand: "Expr"


@frozen
class Window(Node):
    """A statistic of the last `length` of time. `duty`, `frequency` and `count` are of a condition."""

    statistic: Statistic
    operand: "Expr"
    length: "Expr"


# Conditions


@frozen
class Compare(Node):
    """A comparison of two values of one dimension."""

    operator: Literal["<", "<=", ">", ">="]
    left: "Expr"
    right: "Expr"


OPPOSITES: Final[Mapping[str, Literal["<", "<=", ">", ">="]]] = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


@frozen
class InRange(Node):
    """`low <= value <= high`. A row with one end leaves the other None."""

    value: "Expr"
    low: "Expr | None"
    high: "Expr | None"


@frozen
class Not(Node):
    operand: "Expr"


@frozen
class Junction(Node):
    """Conditions joined by `and`, or by `or`."""

    operator: Literal["and", "or"]
    operands: tuple["Expr", ...]


@frozen
class Quantified(Node):
    """A condition over the strings in use. It binds the x of its operand; `others` leaves out the outer x."""

    operator: Literal["any", "every"]
    others: bool
    operand: "Expr"
    least: int = 1
    """How many strings `any` needs. `at most N` is the `Not` of `at least N + 1`."""


@frozen
class Onset(Node):
    """True for the one instant at which `operand` turns true: `A falls` is the edge of `Not(A)`."""

    operand: "Expr"


@frozen
class Held(Node):
    """`(operand for length)`: the condition has been true for the last `length` of time.

    `C in the last D` is the `Not` of the opposite of C, held for D.
    """

    operand: "Expr"
    length: "Expr"


@frozen
class Phrase(Node):
    """A use of a `define`: a condition or a value, with the words that named it."""

    name: str
    body: "Expr"


Expr: TypeAlias = (
    Number
    | SignalRef
    | SettingRef
    | LimitRef
    | Band
    | Arithmetic
    | Function
    | Across
    | Window
    | Compare
    | InRange
    | Not
    | Junction
    | Quantified
    | Onset
    | Held
    | Phrase
)


@cache
def _branches(kind: type[Node]) -> tuple[str, ...]:
    """The fields that may hold nodes."""
    return tuple(f.name for f in attrs.fields(kind) if f.type not in (Span, Dimension, str, float, bool))


def children(node: Node) -> Iterator[Node]:
    """The nodes directly under `node`."""
    for name in _branches(type(node)):  # type: ignore[arg-type]  # mypy does not see that a class is hashable
        value = getattr(node, name)
        if isinstance(value, Node):
            yield value
        elif isinstance(value, tuple):
            yield from (child for child in value if isinstance(child, Node))


def walk(node: Node) -> Iterator[Node]:
    """`node` and everything under it, each parent before its children."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += reversed([*children(node)])


def per_string(node: Node) -> bool:
    """Whether `node` has an x that nothing inside it binds, so that it is judged string by string."""
    if isinstance(node, Quantified):
        return node.others
    if isinstance(node, SignalRef):
        return node.indexed
    return not isinstance(node, Across) and any(map(per_string, children(node)))


def momentary(condition: Expr, holds: bool = True) -> bool:
    """Whether an edge can make `condition` true, or else false, for a single instant."""
    match condition:
        case Phrase(body=inner) | Quantified(operand=inner):
            return momentary(inner, holds)
        case Not(operand):
            return momentary(operand, not holds)
        case Junction(operands=operands):
            return any(momentary(operand, holds) for operand in operands)
    return holds and isinstance(condition, Onset)


def compares_a_row(node: Node) -> bool:
    """Whether `node` has a row where a signal would stand and a figure on its other side, as `V_IN > 6V` has."""
    return isinstance(node, Compare) and isinstance(node.left, LimitRef) and isinstance(node.right, Number)
