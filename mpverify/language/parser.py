"""A statement's lexemes to its syntax.

Users choose their own names and phrases, so `fault`, `all off` or `in regulation` may be a name or may begin with a
keyword. Each place therefore has a few readings, best first. A search runs them through the grammar's LALR table and
backs up where one leads nowhere. Lark then builds the tree from the readings that were kept.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import accumulate
from typing import Final, NamedTuple, TypeAlias

from lark import Lark, Token, Tree
from lark.parsers.lalr_analysis import Shift

from mpverify.diagnostics import InputError, error
from mpverify.files import shipped
from mpverify.language.lexer import Statement, read_unit, span_of, spell
from mpverify.language.mistakes import Mistake, explain
from mpverify.language.syntax import MAX_DEPTH, Syntax, too_deep
from mpverify.language.vocabulary import Vocabulary, phrase_end

MAX_LEXEMES: Final = 2000
_MAX_STEPS: Final = 5 * MAX_LEXEMES
_END: Final = "$END"
_RULE_WORDS: Final = frozenset(
    {"always", "never", "when", "then", "for", "within", "until", "only", "while", "and", "or", "not", "in"}
)

Stack: TypeAlias = tuple[int, ...]


class Reading(NamedTuple):
    terminal: str
    start: int
    end: int


class Grammar:
    def __init__(self) -> None:
        text = (shipped("grammars") / "requirements.lark").read_text(encoding="utf-8")
        self.lark = Lark(text, parser="lalr", lexer="basic", keep_all_tokens=True, maybe_placeholders=False)
        self.terminals = {terminal.pattern.value: terminal.name for terminal in self.lark.terminals}
        """By the keyword or symbol that each stands for."""
        self.spellings = {name: spelling for spelling, name in self.terminals.items()}
        self._table = self.lark.parse_interactive("").parser_state.parse_conf
        self.start: Stack = (self._table.start_state,)

    def advance(self, stack: Stack, terminal: str) -> Stack | None:
        """The parser's states once it has taken `terminal`, or None if that cannot come next."""
        states = self._table.states
        while entry := states[stack[-1]].get(terminal):
            action, argument = entry
            if action is Shift:
                return (*stack, argument)
            stack = stack[: len(stack) - len(argument.expansion)]
            stack = (*stack, states[stack[-1]][argument.origin.name][1])
            if terminal == _END and stack[-1] == self._table.end_state:
                return stack
        return None

    def expected(self, stack: Stack) -> frozenset[str]:
        """The keywords, symbols and kinds of thing that can come next."""
        terminals = (name for name in self._table.states[stack[-1]] if name.isupper())
        return frozenset(self.spellings.get(name, name) for name in terminals if self.advance(stack, name))


@cache
def grammar() -> Grammar:
    return Grammar()


@lru_cache(maxsize=4096)
def parse(statement: Statement, vocabulary: Vocabulary) -> Syntax:
    """The statement's syntax, or an `InputError` for its first mistake."""
    _check_size(statement)
    parser = grammar().lark.parse_interactive("")
    for reading in _search(statement, vocabulary):
        parser.feed_token(Token(reading.terminal, "", start_pos=reading.start, end_pos=reading.end))
    return _syntax(parser.feed_token(Token(_END, "")), statement, 0)[0]


def _check_size(statement: Statement) -> None:
    depths = accumulate((lexeme.text == "(") - (lexeme.text == ")") for lexeme in statement)
    for lexeme, depth in zip(statement, depths, strict=True):
        if depth > MAX_DEPTH:
            raise too_deep(lexeme.span)
    if len(statement) > MAX_LEXEMES:
        message = f"this statement is longer than the limit of {MAX_LEXEMES:,} words and symbols"
        raise error("too-long", message, statement[MAX_LEXEMES].span, "split it into several simpler rules")


def _search(statement: Statement, vocabulary: Vocabulary) -> list[Reading]:
    """The best reading of each place under which the whole statement parses."""
    table = grammar()
    trail = [(Reading("", 0, 0), table.start, _readings(statement, 0, table.start, vocabulary))]
    seen: set[tuple[int, Stack]] = set()
    furthest = (0, table.start)
    while trail and len(seen) < _MAX_STEPS:
        _, stack, readings = trail[-1]
        reading = next(readings, None)
        if reading is None:
            trail.pop()
        elif (after := table.advance(stack, reading.terminal)) and (reading.end, after) not in seen:
            if reading.terminal == _END:
                return [taken for taken, _, _ in trail[1:]]
            seen.add((reading.end, after))
            trail.append((reading, after, _readings(statement, reading.end, after, vocabulary)))
            if reading.end > furthest[0]:
                furthest = (reading.end, after)
    index, stack = furthest
    raise InputError(explain(Mistake(statement, index, table.expected(stack), table.expected(table.start), vocabulary)))


def _readings(statement: Statement, start: int, stack: Stack, vocabulary: Vocabulary) -> Iterator[Reading]:
    if start == len(statement):
        yield Reading(_END, start, start)
        return
    table, lexeme = grammar(), statement[start]
    keyword = table.terminals.get(lexeme.text.casefold())
    declared = list(vocabulary.matches(statement, start))
    yield from (Reading("NAME", start, end) for end in declared)
    if keyword:
        yield Reading(keyword, start, start + 1)
    if lexeme.kind == "string":
        yield Reading("STRING", start, start + 1)
    if lexeme.kind == "number":
        yield from (Reading("QUANTITY", start, end) for end in _unit_ends(statement, start + 1, vocabulary))
        if not any(after.kind == "word" and not after.spaced for after in statement[start + 1 : start + 2]):
            yield Reading("QUANTITY", start, start + 1)
    if lexeme.kind == "word":
        yield Reading("WORD", start, start + 1)
        if not declared and not (keyword and table.advance(stack, keyword)):
            yield from (Reading("NAME", start, end) for end in _undeclared_ends(statement, start))
        yield from (Reading("UNIT", start, end) for end in _unit_ends(statement, start, Vocabulary()))
        if lexeme.text.casefold() == "logic":
            yield Reading("UNIT", start, start + 1)
    if lexeme.kind in ("word", "number"):
        for terminal, find_end in (("ID", _id_end), ("WORDS", phrase_end), ("LABEL", _label_end)):
            if table.advance(stack, terminal):
                yield Reading(terminal, start, find_end(statement, start))


def _unit_ends(statement: Statement, start: int, vocabulary: Vocabulary) -> Iterator[int]:
    """Where a unit that begins at `start` ends. `1A/V` is one quantity unless `V` is a declared name."""
    if start < len(statement) and statement[start].kind == "word":
        three = statement[start : start + 3]
        if len(three) == 3 and three[1].text == "/" and three[2].text not in vocabulary.names:
            yield from [start + 3] if read_unit(spell(three)) else []
        if read_unit(statement[start].text):
            yield start + 1


def _undeclared_ends(statement: Statement, start: int) -> Iterator[int]:
    """A run of unknown words is read as one name, so that a misspelt phrase is one error with a suggestion."""
    for end, lexeme in enumerate(statement[start : start + 6], start + 1):
        if lexeme.kind != "word" or lexeme.text.casefold() in _RULE_WORDS or lexeme.line > statement[start].line:
            return
        yield end


def _id_end(statement: Statement, start: int) -> int:
    for end, lexeme in enumerate(statement[start + 1 :], start + 1):
        if lexeme.spaced or not (lexeme.kind in ("word", "number") or lexeme.text in ("-", ".", "/")):
            return end
    return len(statement)


def _label_end(statement: Statement, start: int) -> int:
    return next((end for end in range(start, len(statement)) if statement[end].text == "]"), start + 1)


def _syntax(node: Tree[Token] | Token, statement: Statement, depth: int) -> tuple[Syntax, int, int]:
    """`node` with its lexemes attached, and where they start and end."""
    if isinstance(node, Token):
        start, end = node.start_pos or 0, node.end_pos or 0
        return Syntax(node.type, statement[start:end]), start, end
    if depth > MAX_DEPTH + 8:  # a statement has a few levels of its own, above its expressions
        raise too_deep(span_of(statement))
    children = [_syntax(child, statement, depth + 1) for child in node.children]
    spellings = grammar().spellings
    parts = tuple(child for child, _, _ in children if child.kind not in spellings)
    keywords = tuple(spellings[child.kind] for child, _, _ in children if child.kind in spellings)
    start, end = children[0][1], children[-1][2]
    return Syntax(str(node.data), statement[start:end], parts, keywords), start, end
