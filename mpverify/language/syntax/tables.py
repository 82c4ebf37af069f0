"""Telling that a datasheet's table was pasted into a .req file, which would otherwise give an error for each row."""

import re
from collections.abc import Iterable
from typing import Final

from mpverify.core.diagnostics import Diagnostic
from mpverify.language.syntax.grammar import grammar
from mpverify.language.syntax.lexer import Statement, span_of

_HEADING: Final = re.compile(r"(?i)\bmin(?:imum)?\W+(?:(?:typ(?:ical)?|nom)\W+)?max(?:imum)?\W+units?\b")
_ROW: Final = re.compile(
    r"[\s|,;][-−–±+]?[0-9]*\.?[0-9]+[\s|,;–—-]+\$?\\?(?:mu|[pnuµμmkKMG])? ?"
    r"(?:V|A|s|Hz|W|F|H|Ω|Ω|\\?Omega|[oO]hms?|%|[°º] ?C|dB)(?:/\S+)?\$?[\s|,;]*$"
)
_LEAST_ROWS: Final = 3
_LINE_END: Final = 200


def pasted_table(statements: Iterable[Statement]) -> Diagnostic | None:
    """The one error for a table among `statements`, which are those of one file that do not parse."""
    starts = (lexeme for statement in statements for lexeme in statement if lexeme.starts_line)
    lines = [start for start in starts if start.text not in grammar().keywords or start.text == "min"]
    headings = [start for start in lines if _HEADING.search(start.source[-_LINE_END:])]
    rows = [start for start in lines if _ROW.search(start.source[-_LINE_END:]) and "<" not in start.source[-12:]]
    if not headings and len(rows) < _LEAST_ROWS:
        return None
    first = min((*headings, *rows), key=lambda start: start.line)
    help = "give the datasheet, or this text, to `mpverify import FILE -o PART.req`; it writes a `limit` for each row"
    return Diagnostic("pasted-table", "this is a datasheet's table, not the language", span_of([first]), help)
