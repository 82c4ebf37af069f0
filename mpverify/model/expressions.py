"""Expressions to straight-line instructions, with their names and dimensions checked on the way."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Final, Literal, NamedTuple, TypeAlias, TypeVar

from attrs import field, frozen

from mpverify.core.diagnostics import Span, did_you_mean, error
from mpverify.core.units import NUMBER, TEMPERATURE, TEMPERATURE_DIFFERENCE, Dimension
from mpverify.model.layout import PLANT_SIZE, Op, check_limit
from mpverify.model.tree import Apply, At, Automaton, Bound, Constant, Expression, Kind, ModelTree, Name

MAX_DEPTH: Final = 100
MAX_TERMS: Final = 50_000
_ROOM_KELVIN: Final = 300.0
"""The scale by which a temperature's moves are judged, since 0 °C is no small one."""

Instruction: TypeAlias = tuple[int, int, int, int, int]
_T = TypeVar("_T")

_ARITHMETIC: Final = {"+": Op.ADD, "-": Op.SUBTRACT, "*": Op.MULTIPLY, "/": Op.DIVIDE, "min": Op.MIN, "max": Op.MAX}
_MIRRORED: Final = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class TypedValue(NamedTuple):
    """Where an expression's result is. A node or a clock moves by itself, so it takes an instruction to look at it."""

    register: int
    kind: Kind
    role: Literal["plain", "node", "clock", "keep"] = "plain"
    runs: int = 0
    """For a clock, the register that says whether it counts."""


@frozen
class Namespace:
    """Where an expression stands, which decides the names that it may use."""

    string: int | None = None
    """Which string `x` stands for, from 0."""
    clocks: Mapping[str, TypedValue] = field(factory=dict)
    """An automaton's clocks are its own."""
    setting: bool = False
    """Inside an edge's `set`, where a clock may be read as a number."""


class Binding(NamedTuple):
    """What a name in a model stands for."""

    per_string: bool
    resolve: Callable[[int], TypedValue]
    """Called with the string's number, or 0."""


def describe(kind: Kind) -> str:
    if isinstance(kind, Dimension):
        return "a plain number" if kind == NUMBER else f"a quantity in {kind.unit}"
    return "a condition" if kind == "logic" else "0"


class Assembler:
    """Allots registers and writes instructions, each distinct one once."""

    def __init__(self) -> None:
        self.registers = [0.0] * PLANT_SIZE
        self.once: list[Instruction] = []
        """Instructions that depend only on the die and the board."""
        self.each_round: list[Instruction] = []
        self.varying: set[int] = set()
        self.windows: dict[tuple[bool, int], tuple[int, int]] = {}
        """For each node that is read as a number (True) or compared, the registers that hold its window's ends."""
        self.timers: dict[int, tuple[int, int]] = {}
        """For each truth that waits for a clock, the registers of that clock and of its limit."""
        self._constants: dict[float, int] = {}
        self._results: dict[tuple[int, ...], int] = {}

    def allot(self, initial: float = 0.0, *, varies: bool = False) -> int:
        self.registers.append(initial)
        if varies:
            self.varying.add(len(self.registers) - 1)
        return len(self.registers) - 1

    def constant(self, value: float) -> int:
        if value not in self._constants:
            self._constants[value] = self.allot(value)
        return self._constants[value]

    def emit(self, op: Op, a: int, b: int = 0, c: int = 0) -> int:
        if op in (Op.ABOVE, Op.BELOW, Op.READ):
            c = self._window(a, read=op is Op.READ)
        if (op, a, b, c) not in self._results:
            varies = not self.varying.isdisjoint((a, b, c))
            self._results[op, a, b, c] = result = self.allot(varies=varies)
            (self.each_round if varies else self.once).append((op, result, a, b, c))
            if op in (Op.REACHED, Op.PASSED):
                self.timers[result] = a, b
            elif op in (Op.MIN, Op.MAX) and (timer := self.timers.get(a) or self.timers.get(b)):
                self.timers[result] = timer
        return self._results[op, a, b, c]

    def drive(self, target: int, source: int) -> None:
        (self.each_round if source in self.varying else self.once).append((Op.DRIVE, target, source, 0, 0))

    def _window(self, node: int, *, read: bool) -> int:
        if (read, node) not in self.windows:
            self.windows[read, node] = self.allot(-math.inf), self.allot(math.inf)
            self.varying.add(node)
        return self.windows[read, node][0]


class Translator:
    """Turns a model's expressions into the kernel's instructions."""

    def __init__(self, tree: ModelTree, strings: int, assembler: Assembler) -> None:
        self.symbols: dict[str, Binding] = {}
        self.locations: dict[str, list[int]] = {}
        """Each automaton's location register, string by string."""
        self._automata = {automaton.name: automaton for automaton in tree.automata}
        self._values = {value.name: value for value in tree.values}
        self._strings = strings
        self._assembler = assembler
        self._emit = assembler.emit
        self._depth = self._terms = 0

    def typed(self, expression: Expression, scope: Namespace, kind: Kind) -> int:
        """The register that holds `expression`, which must be of `kind`."""
        term = self.term(expression, scope)
        if term.kind != kind and (term.kind != "zero" or kind == "logic"):
            raise error(
                "dimension", f"this is {describe(term.kind)}, where {describe(kind)} is needed", expression.span
            )
        return self.read(term, scope, expression.span)

    def read(self, term: TypedValue, scope: Namespace, span: Span) -> int:
        if term.role == "clock" and not scope.setting:
            raise error("clock-use", "outside `set`, a clock can only be compared with a time", span)
        if term.role == "plain":
            return term.register
        if term.role == "node":
            scale = _ROOM_KELVIN if isinstance(term.kind, Dimension) and term.kind.celsius else 1.0
            return self._emit(Op.READ, term.register, self._assembler.constant(scale))
        return self._emit({"clock": Op.SECONDS, "keep": Op.COPY}[term.role], term.register)

    def term(self, expression: Expression, scope: Namespace) -> TypedValue:
        if self._depth > MAX_DEPTH:
            raise error("too-deep", f"definitions nest deeper than the limit of {MAX_DEPTH}", expression.span)
        self._terms += 1
        check_limit(self._terms, MAX_TERMS, "terms, counting those of each string", expression.span)
        self._depth += 1
        try:
            match expression:
                case Constant(value, kind):
                    return TypedValue(self._assembler.constant(value), kind)
                case Name():
                    return self._name(expression, scope)
                case Bound():
                    return self._bound(expression)
                case At():
                    return self._at(expression, scope)
                case Apply():
                    return self._apply(expression, scope)
        finally:
            self._depth -= 1

    def _name(self, name: Name, scope: Namespace) -> TypedValue:
        if name.name in scope.clocks:
            return scope.clocks[name.name]
        symbol = _find(self.symbols, name.name, "nothing", name.span)
        return symbol.resolve(_string(symbol.per_string, name.name, scope, name.span))

    def _bound(self, bound: Bound) -> TypedValue:
        value = _find(self._values, bound.name, "no value", bound.span)
        figure = {"min": value.low, "typ": value.typical, "max": value.high}[bound.end]
        return TypedValue(self._assembler.constant(figure), value.dimension)

    def _at(self, at: At, scope: Namespace) -> TypedValue:
        automaton = _find(self._automata, at.automaton, "no automaton", at.span)
        location = self._assembler.constant(location_number(automaton, Name(at.location, at.span)))
        string = _string(automaton.per_string, at.automaton, scope, at.span)
        return TypedValue(self._emit(Op.EQUAL, self.locations[at.automaton][string], location), "logic")

    def _apply(self, apply: Apply, scope: Namespace) -> TypedValue:
        operator, operands = apply.operator, apply.operands
        if operator == "not":
            return TypedValue(self._emit(Op.NOT, self.typed(operands[0], scope, "logic")), "logic")
        if operator in ("and", "or", "any", "all"):
            over_strings = operator in ("any", "all")
            if over_strings and not self._strings:
                raise error("incomplete", f"{operator}() is over strings, but there are no `channels`", apply.span)
            scopes = [Namespace(string) for string in range(self._strings)] if over_strings else [scope]
            truths = [self.typed(operand, each, "logic") for each in scopes for operand in operands]
            op = Op.MIN if operator in ("and", "all") else Op.MAX
            return TypedValue(reduce(lambda a, b: self._emit(op, a, b), truths), "logic")
        left, right = (self.term(operand, scope) for operand in operands[-2:])
        if {left.kind, right.kind} == {TEMPERATURE, TEMPERATURE_DIFFERENCE} and operator in _MIRRORED:
            worked_out = operands[right.kind == TEMPERATURE_DIFFERENCE]  # `TJ < hot - 15°C`, or `TJ - TA > 40°C`
            if isinstance(worked_out, Apply) and worked_out.operator == "-":
                left, right = left._replace(kind=TEMPERATURE), right._replace(kind=TEMPERATURE)
        kind = _result(apply, left.kind, right.kind)
        if operator in _MIRRORED:
            return TypedValue(self._compare(operator, left, right, scope, apply.span), "logic")
        if operator == "==" and {left.role, right.role} & {"node", "clock"}:
            raise error("equality", "a pin or a clock is only ever equal in passing", apply.span, "use `>=` or `<=`")
        a, b = (self.read(term, scope, apply.span) for term in (left, right))
        if operator == "if":
            return TypedValue(self._emit(Op.SELECT, self.typed(operands[0], scope, "logic"), a, b), kind)
        if operator == "==":
            return TypedValue(self._emit(Op.EQUAL, a, b), "logic")
        return TypedValue(self._emit(_ARITHMETIC[operator], a, b), kind)

    def _compare(self, operator: str, left: TypedValue, right: TypedValue, scope: Namespace, span: Span) -> int:
        if right.role == "clock" or (right.role == "node" and left.role not in ("node", "clock")):
            operator, left, right = _MIRRORED[operator], right, left
        limit = self.read(right, scope, span)
        above = operator in (">", "<=")
        if left.role == "clock":
            result = self._emit(Op.PASSED if above else Op.REACHED, left.register, limit, left.runs)
            return result if operator in (">", ">=") else self._emit(Op.NOT, result)
        if left.role == "node":
            result = self._emit(Op.ABOVE if above else Op.BELOW, left.register, limit)
        else:
            value = self.read(left, scope, span)
            result = self._emit(Op.LESS, limit, value) if above else self._emit(Op.LESS, value, limit)
        return result if operator in (">", "<") else self._emit(Op.NOT, result)


def location_number(automaton: Automaton, location: Name) -> int:
    if location.name not in automaton.locations:
        message = f"`{automaton.name}` has no location `{location.name}`"
        raise error("unknown-name", message, location.span, did_you_mean(location.name, automaton.locations))
    return automaton.locations.index(location.name)


def _find(known: Mapping[str, _T], name: str, nothing: str, span: Span) -> _T:
    if name not in known:
        raise error("unknown-name", f"{nothing} is named `{name}`", span, did_you_mean(name, known))
    return known[name]


def _string(per_string: bool, name: str, scope: Namespace, span: Span) -> int:
    if not per_string:
        return 0
    if scope.string is None:
        help = "use it in a declaration marked `[x]`, or inside any() or all()"
        raise error("which-string", f"each string has its own `{name}`", span, help)
    return scope.string


def _result(apply: Apply, left: Kind, right: Kind) -> Kind:
    """The kind that the operator makes of two operands; for a comparison, the kind that they share."""
    operator = apply.operator
    if "logic" in (left, right):
        if operator == "if" and left == right:
            return left
    elif not isinstance(left, Dimension) or not isinstance(right, Dimension):
        return "zero" if operator in ("*", "/") else right if left == "zero" else left
    elif operator in ("*", "/"):
        if TEMPERATURE not in (left, right):
            return left * right if operator == "*" else left / right
    elif operator in ("+", "-") and left == TEMPERATURE:
        if right == TEMPERATURE_DIFFERENCE:
            return left
        if right == TEMPERATURE:  # datasheets give a difference in °C too
            return TEMPERATURE_DIFFERENCE if operator == "-" else left
    elif left == right:
        return left
    raise error("dimension", f"`{operator}` cannot take {describe(left)} and {describe(right)}", apply.span)
