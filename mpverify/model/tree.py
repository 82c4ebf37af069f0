"""What a .model file declares, frozen. A defective chip is this tree with one node replaced."""

from collections.abc import Iterator
from pathlib import Path
from typing import Final, Literal, TypeAlias

from attrs import field, frozen

from mpverify.core.diagnostics import Span
from mpverify.core.units import Dimension

Kind: TypeAlias = Dimension | Literal["logic", "zero"]
"""What an expression yields: a quantity, a truth, or the bare 0 that fits any dimension."""

NOWHERE: Final = Span("<model>")


@frozen
class Constant:
    value: float
    kind: Kind
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class Name:
    name: str
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class Bound:
    """`value.min`, `.typ` or `.max`: the declared figure, whatever the die."""

    name: str
    end: str
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class At:
    """`automaton is location`."""

    automaton: str
    location: str
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class Apply:
    """One of `+ - * / < <= > >= == and or not min max any all`, or `if` with (condition, then, else)."""

    operator: str
    operands: tuple["Expression", ...]
    span: Span = field(default=NOWHERE, eq=False, repr=False)


Expression: TypeAlias = Constant | Name | Bound | At | Apply


def parts(expression: Expression) -> Iterator[Expression]:
    """`expression`, and every expression inside it."""
    yield expression
    for operand in expression.operands if isinstance(expression, Apply) else ():
        yield from parts(operand)


@frozen
class Value:
    """A figure of the silicon. Each die has its own, from `low` to `high`."""

    name: str
    typical: float
    low: float
    high: float
    dimension: Dimension
    low_assumed: bool = False
    """`low` is our guess, not a limit that the datasheet guarantees."""
    high_assumed: bool = False
    reason: str = ""
    """Why an end had to be assumed."""
    per_string: bool = False
    span: Span = field(default=NOWHERE, eq=False, repr=False)

    @property
    def unit(self) -> str:
        return self.dimension.unit


@frozen
class Component:
    """Something on the board that the chip senses."""

    name: str
    dimension: Dimension
    default: float | None
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class BoardRequirement:
    """A condition on the board, without which the model means nothing."""

    condition: Expression
    message: str


@frozen
class Formula:
    """A named expression: a `let`, a `drive`, an `output`, or what an edge sets."""

    name: str
    expression: Expression
    per_string: bool = False
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class Pin:
    """A pin or fault that the bench may drive. Left alone it goes to `level`, with the time constant `lag`."""

    name: str
    level: Expression
    lag: Expression | None
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class Clock:
    """An automaton's timer."""

    name: str
    runs: Expression | None
    """The clock holds its count while this is false."""
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class Keep:
    """A variable that only its automaton's edges set."""

    name: str
    initial: Constant
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class Edge:
    """An automaton's move from one location to another, when its guard holds."""

    sources: tuple[Name, ...]
    """Empty for `any`, which overrides the other edges and holds the automaton at `target`."""
    target: Name
    guard: Expression | None
    resets: tuple[Name, ...] = ()
    sets: tuple[Formula, ...] = ()
    otherwise: bool = False
    """The edge gives way to those written before it."""
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class Automaton:
    """One state machine of the chip, or one for each string."""

    name: str
    per_string: bool
    locations: tuple[str, ...] = ()
    """It starts in the first."""
    clocks: tuple[Clock, ...] = ()
    keeps: tuple[Keep, ...] = ()
    edges: tuple[Edge, ...] = ()
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class Equivalent:
    """A mutant that is no defect. It means nothing to the simulator."""

    mutant: str
    """Its description."""
    reason: str
    span: Span = field(default=NOWHERE, eq=False, repr=False)


@frozen
class ModelTree:
    """A .model file with all that it includes."""

    name: str
    files: tuple[Path, ...]
    channels: int
    """0 for a chip with no converter."""
    chips: int
    """How many chips may share one boost."""
    values: tuple[Value, ...]
    components: tuple[Component, ...]
    requirements: tuple[BoardRequirement, ...]
    lets: tuple[Formula, ...]
    drives: tuple[Formula, ...]
    pins: tuple[Pin, ...]
    outputs: tuple[Formula, ...]
    automata: tuple[Automaton, ...]
    equivalents: tuple[Equivalent, ...]
