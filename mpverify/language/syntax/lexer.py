"""Text to statements, each a row of words, numbers, strings and symbols. What a PDF does to text is undone here."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Final, NamedTuple, TypeAlias

from mpverify.core.diagnostics import Span

MAX_LEXEMES: Final = 2000

_LEXEME: Final = re.compile(
    r"""
    (?P<space>   (?:[^\S\n]|[\u200b-\u200f\u2060\ufeff\xad\x1a])+ | \#.* )
  | (?P<newline> \n )
  | (?P<number>  (?:[0-9]+(?:\.(?!\.)[0-9]*)? | \.[0-9]+) (?:[eE][-+−]?[0-9]{1,3}(?![0-9]))? )
  | (?P<word>    [°º˚][ ]?C\b | [%℃] | [^\W0-9]\w* )
  | (?P<string>  "(?:\\"|[^"\n]|\n(?=[ \t]))*" | [“„](?:[^"“”\n]|\n(?=[ \t]))*["“”] | "[^"”\n]*” )
  | (?P<unclosed> ["“”„].* )
  | (?P<symbol>  \.\.\.? | \+/?[-−–] | [<>=!]= | && | \|\| | [-=]> | =< | . )
    """,
    re.VERBOSE,
)
_SYMBOLS: Final = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·∙⋅", "*"),
    **dict.fromkeys("÷∕", "/"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys(["+/-", "+/−", "+/–", "+-", "+−", "+–"], "±"),
    **dict.fromkeys(["…", "..."], ".."),
}


class Lexeme(NamedTuple):
    """One word, number, string or symbol, with its place in the file."""

    kind: str
    """`word`, `number`, `string`, `symbol`, or `unclosed` for a string without its end."""
    text: str
    """In its plain spelling: `>=` for `≥`."""
    written: str
    spaced: bool
    """Whether a space or a line's start comes before it."""
    starts_line: bool
    file: str
    line: int
    column: int
    source: str
    """The whole line."""

    @property
    def span(self) -> Span:
        return span_of([self])


Statement: TypeAlias = tuple[Lexeme, ...]


@lru_cache(maxsize=64)
def split_statements(text: str, file: str) -> tuple[Statement, ...]:
    """The statements of `text`. A line continues a statement if it is indented further than that began."""
    statements: list[list[Lexeme]] = []
    margin = 0
    for lexeme in _lexemes(text, file):
        if lexeme.starts_line:
            indent = sum(map(str.isspace, lexeme.source[: lexeme.column - 1]))
            if not statements or indent <= margin:
                statements.append([])
                margin = indent
        statements[-1].append(lexeme)
        if len(statements[-1]) > MAX_LEXEMES:
            break  # the parser refuses the file here
    return tuple(map(tuple, statements))


def _lexemes(text: str, file: str) -> Iterator[Lexeme]:
    lines = text.split("\n")
    row, line_start, spaced, first = 0, 0, True, True
    for match in _LEXEME.finditer(text):
        kind, written = match.lastgroup or "", match[0]
        if kind in ("space", "newline"):
            spaced, first = True, first or kind == "newline"
        else:
            column = match.start() - line_start + 1
            yield Lexeme(kind, _plain(kind, written), written, spaced, first, file, row + 1, column, lines[row])
            spaced = first = False
        if "\n" in written:
            row += written.count("\n")
            line_start = match.start() + written.rindex("\n") + 1


def _plain(kind: str, written: str) -> str:
    if kind == "string":
        return '"' + " ".join(unicodedata.normalize("NFC", written[1:-1]).replace('\\"', '"').split()) + '"'
    if written.isascii() or written in _SYMBOLS:
        return _SYMBOLS.get(written, written)
    if written[0] in "°º˚" and written.endswith("C"):
        return "°C"
    return unicodedata.normalize("NFKC", written.replace("−", "-"))  # ligatures: a PDF's "oﬀ" is "off"


def span_of(lexemes: Sequence[Lexeme]) -> Span:
    """Where `lexemes` stand, as far as the end of their first line."""
    first, last = lexemes[0], lexemes[-1]
    if last.line != first.line:
        last = next(lexeme for lexeme in reversed(lexemes) if lexeme.line == first.line)
    end = min(last.column + len(last.written), len(first.source) + 1)
    return Span(first.file, first.line, first.column, end - first.column, first.source)


def spell(lexemes: Sequence[Lexeme]) -> str:
    """`lexemes` on one line, spaced as they were written."""
    if len(lexemes) == 1:
        return lexemes[0].text
    return "".join([" " * lexeme.spaced + lexeme.text for lexeme in lexemes]).lstrip()


def fold(lexemes: Sequence[Lexeme]) -> str:
    """`lexemes` in lower case and singly spaced, which is the same for every way of writing one phrase."""
    return " ".join([lexeme.text for lexeme in lexemes]).casefold()
