"""A statement as it was written, before any name is looked up; and the limits on its size."""

from typing import Final

from attrs import define

from mpverify.core.diagnostics import Diagnostic, InputError, Span
from mpverify.language.syntax.lexer import Statement, span_of, spell

MAX_DEPTH: Final = 64


@define(eq=False)
class Syntax:
    """A node of a statement's parse tree."""

    kind: str
    """The name of a rule or a terminal in requirements.lark."""
    lexemes: Statement
    parts: tuple["Syntax", ...] = ()
    keywords: tuple[str, ...] = ()
    """Its own keywords and symbols, in lower case."""

    @property
    def span(self) -> Span:
        return span_of(self.lexemes)

    @property
    def text(self) -> str:
        return spell(self.lexemes)

    def all(self, kind: str) -> list["Syntax"]:
        """The direct parts that are of `kind`."""
        return [part for part in self.parts if part.kind == kind]

    def find(self, kind: str) -> "Syntax | None":
        """The first direct part that is of `kind`."""
        for part in self.parts:
            if part.kind == kind:
                return part
        return None

    def quoted(self, clause: str = "") -> str:
        """The text between the quotes, here or in the part called `clause`; empty if there is none."""
        holder = self.find(clause) if clause else self
        string = holder and holder.find("STRING")
        return string.text[1:-1] if string else ""


class OverLimit(InputError):
    """Input so large that reading on would only say the same again."""


def too_deep(span: Span) -> OverLimit:
    message = f"this is nested more deeply than the limit of {MAX_DEPTH} levels"
    return OverLimit(Diagnostic("too-deep", message, span, "split it into several simpler rules"))
