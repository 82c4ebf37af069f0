"""The text of one .model file to its statements."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, Final, TypeAlias

from attrs import evolve, frozen
from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args
from lark.exceptions import VisitError

from mpverify.core import files
from mpverify.core.diagnostics import Diagnostic, InputError, Span, error
from mpverify.core.units import NUMBER, Dimension, parse_quantity, parse_unit
from mpverify.model import tree
from mpverify.model.layout import MAX_STRINGS
from mpverify.model.tree import Apply, Automaton, Constant, Expression, Formula, Name

MAX_STATEMENT: Final = 2_000
MAX_STATEMENT_TERMS: Final = 100

_HEADER: Final = re.compile(r"(automaton|extend)\b")
_WORDS: Final = {
    "NAME": "a name",
    "QUANTITY": "a quantity",
    "STRING": "text in quotes",
    "COMPARE": "a comparison",
    "UNIT_SIGN": "a unit",
    "_PLUS_MINUS": "`±`",
    "$END": "the end of the line",
}


@frozen
class Statement:
    keyword: str
    content: Any
    span: Span


_Ends: TypeAlias = tuple[Constant, Constant] | Constant
"""Both ends of a spread, or how far it reaches either way."""


def parse(text: str, file: str) -> Iterator[Statement | Diagnostic]:
    """Each statement, or why it cannot be read."""
    lines = text.split("\n")
    for first, last, start in _split(lines):
        try:
            yield _Builder(file, first, lines[first : last + 1]).build(start)
        except InputError as problem:
            yield from problem.diagnostics


def _split(lines: list[str]) -> list[tuple[int, int, str]]:
    """Each statement's first and last line, and its grammar rule. A line indented further continues a statement."""
    found: list[tuple[int, int, str]] = []
    depth, header, inside = 0, False, False
    for number, line in enumerate(lines):
        code = line.lstrip()
        if not code or code.startswith("#"):
            continue
        indent = len(line[: -len(code)].expandtabs(4))
        if found and indent > depth and not header:
            found[-1] = (found[-1][0], number, found[-1][2])
            continue
        depth, header = indent, not indent and bool(_HEADER.match(code))
        inside = header or (inside and indent > 0)
        found.append((number, number, "member" if inside and not header else "statement"))
    return found


@cache
def _parser() -> Lark:
    grammar = files.read_text(files.shipped("grammars") / "model.lark")
    return Lark(grammar, parser="lalr", lexer="basic", start=["statement", "member"])


def _spell(terminal: str) -> str:
    return _WORDS.get(terminal) or f"`{_parser().get_terminal(terminal).pattern.value}`"


@v_args(inline=True)
class _Builder(Transformer[Token, Statement]):
    """Builds one statement. Each public method below `build` is a rule of the grammar."""

    def __init__(self, file: str, offset: int, lines: list[str]) -> None:
        super().__init__()
        self._file, self._offset, self._lines = file, offset, lines

    def build(self, start: str) -> Statement:
        text = "\n".join(self._lines)
        if len(text) > MAX_STATEMENT:
            message = f"the statement is longer than the limit of {MAX_STATEMENT:,} characters"
            raise error("too-large", message, self._whole())
        try:
            parsed = _parser().parse(text, start=start)
        except UnexpectedCharacters as problem:
            raise error("syntax", f"unexpected {problem.char!r}", self._span(problem.line, problem.column)) from None
        except UnexpectedToken as problem:
            raise self._unexpected(problem) from None
        if sum(1 for _ in parsed.iter_subtrees()) > MAX_STATEMENT_TERMS:
            message = f"the statement has more than the limit of {MAX_STATEMENT_TERMS} terms"
            raise error("too-deep", message, self._whole(), "name a part of it with `let`")
        try:
            return self.transform(parsed)
        except VisitError as problem:
            raise problem.orig_exc from None

    def _unexpected(self, problem: UnexpectedToken) -> InputError:
        token = problem.token
        expected = f"expected {', '.join(sorted(map(_spell, problem.accepts or ())))}"
        if token.type == "$END":
            end = self._span(token.end_line or 1, token.end_column or 1)
            return error("syntax", "the statement ends too soon", end, expected)
        return error("syntax", f"unexpected `{token}`", self._at(token), expected)

    def _span(self, line: int, column: int, length: int = 1) -> Span:
        return Span(self._file, self._offset + line, column, length, self._lines[line - 1])

    def _at(self, token: Token) -> Span:
        return self._span(token.line or 1, token.column or 1, len(token))

    def _whole(self) -> Span:
        line = self._lines[0]
        return self._span(1, len(line) - len(line.lstrip()) + 1, len(line.strip()))

    def _statement(self, keyword: str, content: object) -> Statement:
        return Statement(keyword, content, self._whole())

    def _count(self, keyword: str, token: Token) -> Statement:
        if not token.isdigit() or not int(token):
            raise error("bad-count", f"`{keyword}` takes a whole number from 1 up", self._at(token))
        if int(token) > MAX_STRINGS:
            raise error("too-large", f"this is more than the limit of {MAX_STRINGS} strings", self._at(token))
        return self._statement(keyword, int(token))

    def _definition(self, name: Token, each: Token | None, expression: Expression) -> Formula:
        return Formula(str(name), expression, bool(each), self._at(name))

    def model(self, name: Token) -> Statement:
        return self._statement("model", str(name))

    def include(self, path: Token) -> Statement:
        return Statement("include", path[1:-1], self._at(path))

    def channels(self, count: Token) -> Statement:
        return self._count("channels", count)

    def chips(self, count: Token) -> Statement:
        return self._count("chips", count)

    def value(
        self, name: Token, each: Token | None, typical: Constant, ends: _Ends | None, assumed: tuple[str, str] | None
    ) -> Statement:
        if isinstance(ends, Constant):
            reach = abs(ends.value * typical.value) if ends.kind == NUMBER else ends.value
            stated = typical if ends.kind == NUMBER else ends
            ends = evolve(stated, value=typical.value - reach), evolve(stated, value=typical.value + reach)
        low, high = ends or (typical, typical)
        dimension, *others = [n.kind for n in (typical, low, high) if isinstance(n.kind, Dimension)] or [NUMBER]
        if any(evolve(other, celsius=dimension.celsius) != dimension for other in others):
            raise error("dimension", f"the figures of `{name}` are not all of one dimension", self._at(name))
        if not low.value <= typical.value <= high.value:
            raise error("bad-spread", f"the spread of `{name}` does not contain its typical value", self._at(name))
        end, reason = assumed or ("", "")
        guessed = end in ("low", "both"), end in ("high", "both")
        figures = typical.value, low.value, high.value
        value = tree.Value(str(name), *figures, dimension, *guessed, reason, bool(each), self._at(name))
        return self._statement("value", value)

    def between(self, low: Constant, high: Constant) -> _Ends:
        return low, high

    def around(self, reach: Constant) -> _Ends:
        return reach

    def assumption(self, end: Token | None, reason: Token) -> tuple[str, str]:
        if end and end not in ("low", "high"):
            raise error("syntax", f"unexpected `{end}`", self._at(end), "expected `low`, `high` or text in quotes")
        return str(end or "both"), reason[1:-1]

    def component(self, name: Token, unit: Token, default: Constant | None) -> Statement:
        parsed = parse_unit("" if unit == "number" else unit)
        if not parsed:
            raise error("unknown-unit", f"`{unit}` is not a unit", self._at(unit), "a plain number is `number`")
        if default and default.kind not in (parsed[1], "zero"):
            raise error("dimension", f"the default of `{name}` is not in {unit}", default.span)
        component = tree.Component(str(name), parsed[1], default.value if default else None, self._at(name))
        return self._statement("component", component)

    def require(self, condition: Expression, message: Token) -> Statement:
        return self._statement("require", tree.BoardRequirement(condition, message[1:-1]))

    def let(self, name: Token, each: Token | None, expression: Expression) -> Statement:
        return self._statement("let", self._definition(name, each, expression))

    def drive(self, name: Token, each: Token | None, expression: Expression) -> Statement:
        return self._statement("drive", self._definition(name, each, expression))

    def pin(self, name: Token, level: Expression, lag: Expression | None) -> Statement:
        return self._statement("pin", tree.Pin(str(name), level, lag, self._at(name)))

    def output(self, name: Token, expression: Expression) -> Statement:
        return self._statement("output", self._definition(name, None, expression))

    def automaton(self, name: Token, each: Token | None) -> Statement:
        return self._statement("automaton", Automaton(str(name), bool(each), span=self._at(name)))

    def extend(self, name: Token, _each: Token | None) -> Statement:
        return Statement("extend", str(name), self._at(name))

    def equivalent(self, *texts: Token) -> Statement:
        *mutants, reason = texts
        if not reason[1:-1].strip():
            raise error("no-reason", "say why no test could tell these mutants from a good chip", self._at(reason))
        declared = (tree.Equivalent(mutant[1:-1], reason[1:-1], self._at(mutant)) for mutant in mutants)
        return self._statement("equivalent", tuple(declared))

    def locations(self, names: tuple[Name, ...]) -> Statement:
        return self._statement("locations", tuple(name.name for name in names))

    def clock(self, name: Token, runs: Expression | None) -> Statement:
        return self._statement("clocks", (tree.Clock(str(name), runs, self._at(name)),))

    def keep(self, name: Token, initial: Constant) -> Statement:
        return self._statement("keeps", (tree.Keep(str(name), initial, self._at(name)),))

    def edge(
        self,
        otherwise: Token | None,
        sources: tuple[Name, ...],
        target: Token,
        guard: Expression | None,
        resets: tuple[Name, ...] | None,
        sets: tuple[Formula, ...] | None,
    ) -> Statement:
        edge = tree.Edge(sources, self.name(target), guard, resets or (), sets or (), bool(otherwise), self._whole())
        return self._statement("edges", (edge,))

    def anywhere(self) -> tuple[Name, ...]:
        return ()

    def names(self, *names: Token) -> tuple[Name, ...]:
        return tuple(map(self.name, names))

    def assignments(self, *assignments: Formula) -> tuple[Formula, ...]:
        return assignments

    def assignment(self, name: Token, expression: Expression) -> Formula:
        return self._definition(name, None, expression)

    def signed(self, minus: Token | None, quantity: Token) -> Constant:
        number = self.number(quantity)
        return evolve(number, value=-number.value) if minus else number

    def number(self, token: Token) -> Constant:
        quantity = parse_quantity(token)
        if not quantity:
            raise error("unknown-unit", f"`{token}` is not a quantity", self._at(token), "write it like `1.6ms`")
        return Constant(quantity[0], "zero" if token == "0" else quantity[1], self._at(token))

    def name(self, name: Token, _each: Token | None = None) -> Name:
        return Name(str(name), self._at(name))

    def bound(self, name: Token, end: Token) -> Expression:
        if end not in ("min", "typ", "max"):
            raise error("syntax", f"unexpected `{end}`", self._at(end), "expected `min`, `typ` or `max`")
        return tree.Bound(str(name), str(end), self._at(name))

    def at(self, automaton: Token, _each: Token | None, location: Token) -> Expression:
        return tree.At(str(automaton), str(location), self._at(automaton))

    def binary(self, left: Expression, operator: Token, right: Expression) -> Expression:
        return Apply({"≤": "<=", "≥": ">="}.get(operator, str(operator)), (left, right), self._at(operator))

    def negation(self, operator: Token, operand: Expression) -> Expression:
        return Apply("not", (operand,), self._at(operator))

    def negative(self, operator: Token, operand: Expression) -> Expression:
        if isinstance(operand, Constant):
            return evolve(operand, value=-operand.value)
        return Apply("-", (Constant(0, "zero"), operand), self._at(operator))

    def choice(self, then: Expression, operator: Token, condition: Expression, otherwise: Expression) -> Expression:
        return Apply("if", (condition, then, otherwise), self._at(operator))

    def call(self, function: Token, *operands: Expression) -> Expression:
        count = {"min": 2, "max": 2, "any": 1, "all": 1}.get(function)
        if count != len(operands):
            known = "the functions are min(a, b), max(a, b), any(condition) and all(condition)"
            raise error("unknown-name", f"no function `{function}` takes these arguments", self._at(function), known)
        return Apply(str(function), operands, self._at(function))
