"""A rewritten statement as lexemes that keep their places in the user's file, and as edits to that file."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby
from typing import NamedTuple

from mpverify.core.diagnostics import Diagnostic, Edit, Span
from mpverify.language.fixes.lexicon import Lexicon
from mpverify.language.fixes.sentences import MAX_LENGTH, as_text, rewritten
from mpverify.language.syntax.lexer import Lexeme, Statement, span_of, spell, split_statements


class Fix(NamedTuple):
    """A statement in the language's words, and the error that offers it."""

    statement: Statement
    diagnostic: Diagnostic


def fix_of(old: Statement, lexicon: Lexicon) -> Fix | None:
    """What `old` must mean, if any of its words can be rewritten. Two meanings raise an `InputError`."""
    before = as_text(old)
    if sum(map(len, before)) > MAX_LENGTH or any(each.kind == "unclosed" for each in old):
        return None
    text, messages = rewritten(old, lexicon)
    lexed = [each for statement in split_statements(text.strip(), "") for each in statement]
    after = [" " * (each.spaced and place > 0) + each.text for place, each in enumerate(lexed)]
    if not lexed or [each.strip() for each in before] == [each.strip() for each in after]:
        return None
    new: list[Lexeme] = []
    edits: list[Edit] = []
    changed: list[Lexeme] = []
    for tag, start, end, first, last in SequenceMatcher(None, before, after, autojunk=False).get_opcodes():
        if tag == "equal":
            new += old[start:end]
            continue
        new += (_placed(each, old, min(start, len(old) - 1)) for each in lexed[first:last])
        edits += _edits(old, start, end, "".join(" " * each.spaced + _written(each, old) for each in lexed[first:last]))
        changed += old[start:end] or old[max(start - 1, 0) :][:1]
    span = span_of(old[slice(*_whole_words(old, old.index(changed[0]), old.index(changed[-1]) + 1))])
    kept = tuple(edits) if new[0].line == old[0].line else ()  # or the statement would join the one above it
    message = messages[0] if len(messages) == 1 else "the language has other words for this"
    return Fix(tuple(new), Diagnostic("wording", message, span, f"write `{spell(new)}`", edits=kept))


def _written(lexeme: Lexeme, old: Statement) -> str:
    return old[int(lexeme.text[1:-1])].written if lexeme.kind == "string" else lexeme.written


def _placed(lexeme: Lexeme, old: Statement, place: int) -> Lexeme:
    """A new lexeme, at the place of the one that it replaces."""
    text = old[int(lexeme.text[1:-1])].text if lexeme.kind == "string" else lexeme.text
    return old[place]._replace(kind=lexeme.kind, text=text, spaced=lexeme.spaced, starts_line=False)


def _whole_words(lexemes: Sequence[Lexeme], start: int, end: int) -> tuple[int, int]:
    """A stretch of lexemes, widened to the spaces around it."""
    while 0 < start < end and not lexemes[start].spaced:
        start -= 1
    while start < end < len(lexemes) and not lexemes[end].spaced:
        end += 1
    return start, end


def _edits(old: Statement, start: int, end: int, text: str) -> Iterator[Edit]:
    """Put `text` in place of the lexemes from `start` to `end`. Line breaks, indents and comments stay."""
    if start == end:
        beside = old[max(start - 1, 0)]
        column = beside.column + len(beside.written) * (start > 0)
        yield Edit(Span(beside.file, beside.line, column, 0, beside.source), text if start else f"{text.lstrip()} ")
        return
    for line, places in groupby(range(start, end), key=lambda place: old[place].line):
        first, *others = places
        last = max([first, *others])
        begin, finish = old[first].column, old[last].column + len(old[last].written)
        if first and old[first - 1].line == line:
            begin = old[first - 1].column + len(old[first - 1].written)
        else:
            text = text.lstrip()
            if not text and last + 1 < len(old) and old[last + 1].line == line:
                finish = old[last + 1].column
        yield Edit(Span(old[first].file, line, begin, finish - begin, old[first].source), text)
        text = ""
