"""A statement's lexemes to its syntax.

Users choose their own names and phrases, so `fault`, `all off` or `in regulation` may be a name or may begin with a
keyword. Each place therefore has a few readings, best first. A search runs them through the grammar's LALR table and
backs up where one leads nowhere. The tree is then built from the readings that were kept.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Final, NamedTuple

from mpverify.core.diagnostics import Diagnostic, InputError
from mpverify.core.units import parse_scale
from mpverify.language.syntax.grammar import END, START, Production, Stack, grammar
from mpverify.language.syntax.lexer import MAX_LEXEMES, Statement, fold, span_of, spell
from mpverify.language.syntax.statements import MAX_DEPTH, OverLimit, Syntax, too_deep
from mpverify.language.syntax.vocabulary import Vocabulary, phrase_end

_MAX_STEPS: Final = 5 * MAX_LEXEMES
_RULE_WORDS: Final = frozenset(
    {"always", "never", "when", "then", "for", "within", "until", "only", "while", "and", "or", "not", "in", "measure"}
)
_HAVE_ENDS: Final = frozenset({"limit", "rating", "recommended", "thermal", "assume"})
"""The statements in which `min` may begin a figure."""


class Token(NamedTuple):
    """Some neighbouring lexemes, read as one terminal of the grammar."""

    terminal: str
    start: int
    end: int


class _Step(NamedTuple):
    reading: Token
    reduced: list[Production]
    """What the reading brought to an end before it was taken."""


class _Piece(NamedTuple):
    """Lexemes that have been parsed, and wait to become part of a node."""

    start: int
    end: int
    parts: tuple[Syntax, ...]
    keywords: tuple[str, ...]
    height: int


@lru_cache(maxsize=4096)
def parse(statement: Statement, vocabulary: Vocabulary) -> Syntax:
    """The statement's syntax, or an `InputError` for its first mistake."""
    _check_size(statement)
    return _build(statement, _search(statement, vocabulary))


def _check_size(statement: Statement) -> None:
    depth = 0
    for lexeme in statement:
        depth += (lexeme.text == "(") - (lexeme.text == ")")
        if depth > MAX_DEPTH:
            raise too_deep(lexeme.span)
    if len(statement) > MAX_LEXEMES:
        message = f"this statement is longer than the limit of {MAX_LEXEMES:,} words and symbols"
        raise OverLimit(Diagnostic("too-long", message, statement[-1].span, "split it into several simpler rules"))


def _search(statement: Statement, vocabulary: Vocabulary) -> list[_Step]:
    """The best reading of each place under which the whole statement parses."""
    table = grammar()
    trail = [(_Step(Token("", 0, 0), []), START, _readings(statement, 0, START, vocabulary))]
    seen: set[tuple[int, Stack]] = set()
    furthest = (0, START)
    while trail and len(seen) < _MAX_STEPS:
        _, stack, readings = trail[-1]
        if (reading := next(readings, None)) is None:
            trail.pop()
            continue
        step = _Step(reading, [])
        if (after := table.advance(stack, reading.terminal, step.reduced)) and (reading.end, after) not in seen:
            if reading.terminal == END:
                return [*(taken for taken, _, _ in trail[1:]), step]
            seen.add((reading.end, after))
            trail.append((step, after, _readings(statement, reading.end, after, vocabulary)))
            if reading.end > furthest[0]:
                furthest = (reading.end, after)
    from mpverify.language.syntax.mistakes import Mistake, explain  # only a spec in error pays for its patterns

    place, stack = furthest
    raise InputError(explain(Mistake(statement, place, table.expected(stack), vocabulary)))


def _readings(statement: Statement, start: int, stack: Stack, vocabulary: Vocabulary) -> Iterator[Token]:
    """Each terminal that the lexemes from `start` could be, the likeliest first."""
    if start == len(statement):
        yield Token(END, start, start)
        return
    table, lexeme = grammar(), statement[start]
    keyword = lexeme.text.lower() if lexeme.text.lower() in table.keywords else None
    declared = list(vocabulary.matches(statement, start))
    yield from (Token("NAME", start, end) for end in declared)
    if keyword:
        yield Token(keyword, start, start + 1)
    if lexeme.kind == "string":
        yield Token("STRING", start, start + 1)
    if lexeme.kind == "number":
        yield from (Token("QUANTITY", start, end) for end in _unit_ends(statement, start + 1, vocabulary))
        if not any(after.kind == "word" and not after.spaced for after in statement[start + 1 : start + 2]):
            yield Token("QUANTITY", start, start + 1)
    if lexeme.kind == "word":
        yield Token("WORD", start, start + 1)
        if not declared and not (keyword and table.advance(stack, keyword)):
            yield from (Token("NAME", start, end) for end in _undeclared_ends(statement, start))
        yield from (Token("UNIT", start, end) for end in _unit_ends(statement, start, Vocabulary()))
        if lexeme.text.casefold() == "logic":
            yield Token("UNIT", start, start + 1)
    if lexeme.kind in ("word", "number"):
        for terminal, find_end in (("ID", _id_end), ("WORDS", phrase_end), ("LABEL", _label_end)):
            if table.advance(stack, terminal):
                yield Token(terminal, start, find_end(statement, start))


def _unit_ends(statement: Statement, start: int, vocabulary: Vocabulary) -> Iterator[int]:
    """Where a unit that begins at `start` ends. `1A/V` is one quantity unless `V` is a declared name."""
    if start < len(statement) and statement[start].kind == "word":
        three = statement[start : start + 3]
        if len(three) == 3 and three[1].text == "/" and three[2].text not in vocabulary.names:
            yield from [start + 3] if parse_scale(spell(three)) else []
        if parse_scale(statement[start].text) and not _begins_a_minimum(statement, start):
            yield start + 1


def _begins_a_minimum(statement: Statement, start: int) -> bool:
    """Whether the word at `start` is the `min` of a row, as in `max 5 min -2`, and not minutes."""
    word, after = statement[start], fold(statement[start + 1 : start + 2])
    return word.text == "min" and word.spaced and after in ("+", "-") and fold(statement[:1]) in _HAVE_ENDS


def _undeclared_ends(statement: Statement, start: int) -> Iterator[int]:
    """Where a run of unknown words may end. It is one name, so that a misspelt phrase is one error."""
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


def _build(statement: Statement, steps: list[_Step]) -> Syntax:
    """The tree that the steps of a successful search spell out."""
    pieces: list[_Piece] = []
    keywords = grammar().keywords
    for (terminal, start, end), reduced in steps:
        for _, length, kind, collapses in reduced:
            if not length:
                pieces.append(_join(statement, [_Piece(start, start, (), (), 0)], kind))
            elif length > 1 or (kind and not collapses):
                pieces[-length:] = [_join(statement, pieces[-length:], kind)]
        if terminal in keywords:
            pieces.append(_Piece(start, end, (), (terminal,), 0))
        else:
            pieces.append(_Piece(start, end, (Syntax(terminal, statement[start:end]),), (), 0))
    return pieces[0].parts[0]


def _join(statement: Statement, pieces: list[_Piece], kind: str) -> _Piece:
    start, end, parts, keywords, height = pieces[0]
    for piece in pieces[1:]:
        end, height = piece.end, max(height, piece.height)
        parts, keywords = parts + piece.parts, keywords + piece.keywords
    if not kind:
        return _Piece(start, end, parts, keywords, height)
    if height > MAX_DEPTH + 8:  # a statement has a few levels of its own, above its expressions
        raise too_deep(span_of(statement[start:end]))
    return _Piece(start, end, (Syntax(kind, statement[start:end], parts, keywords),), (), height + 1)
