"""Why a statement does not parse."""

from attrs import frozen

from mpverify.diagnostics import Diagnostic
from mpverify.language.lexer import Statement
from mpverify.language.vocabulary import Vocabulary


@frozen
class Mistake:
    statement: Statement
    index: int
    expected: frozenset[str]
    openers: frozenset[str]
    vocabulary: Vocabulary


def explain(mistake: Mistake) -> Diagnostic:
    at = mistake.statement[min(mistake.index, len(mistake.statement) - 1)]
    return Diagnostic("syntax", "expected one of " + ", ".join(sorted(mistake.expected)), at.span)
