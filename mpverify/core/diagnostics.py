"""Located messages about the user's input, and the one exception that carries them."""

import difflib
from collections.abc import Iterable
from enum import StrEnum

from attrs import field, frozen


class Severity(StrEnum):
    """How much a diagnostic matters. Only an error stops a command."""

    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


@frozen
class Span:
    """A stretch of one line of a file. Lines and columns count from 1; line 0 means the file as a whole."""

    file: str
    line: int = 0
    column: int = 1
    length: int = 1
    text: str = field(default="", eq=False, repr=False)
    """The whole line, to quote."""

    @property
    def written(self) -> str:
        """The characters that the span covers."""
        return self.text[self.column - 1 :][: self.length]

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}" if self.line else self.file


@frozen
class Edit:
    """Text to put in place of a stretch of one line."""

    span: Span
    text: str


@frozen
class Diagnostic:
    """One message about the user's input, with its place and a way to mend it."""

    code: str
    """A stable name for this kind of problem, such as `unknown-name`."""
    message: str
    span: Span | None = None
    help: str = ""
    severity: Severity = Severity.ERROR
    edits: tuple[Edit, ...] = ()
    """What the help says, as changes to the file. It has them only if the user's words have one meaning."""

    def __str__(self) -> str:
        place = f"{self.span}: " if self.span else ""
        lines = [f"{place}{self.severity}: {self.message}"]
        if self.span and self.span.text:
            lines += _excerpt(self.span)
        if self.help:
            lines.append(f"  help: {self.help}")
        return "\n".join(lines)


class InputError(Exception):
    """Something that the user gave cannot be used. The command line prints it and exits with status 2."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


def error(code: str, message: str, span: Span | None = None, help: str = "") -> InputError:
    """An `InputError` with one diagnostic, ready to raise."""
    return InputError(Diagnostic(code, message, span, help))


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A help line that offers the closest of `known`, or nothing if none is close."""
    by_folded = {name.casefold(): name for name in known}
    closest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f"did you mean `{by_folded[closest[0]]}`?" if closest else ""


def _excerpt(span: Span, width: int = 120) -> list[str]:
    """The span's line, cut to `width` around it, over a row of carets."""
    skipped = max(0, span.column - 1 - width // 2) if len(span.text) > width else 0
    shown = "".join(c if c.isprintable() else " " for c in span.text[skipped : skipped + width])
    indent = span.column - 1 - skipped
    carets = "^" * max(1, min(span.length, len(shown) - indent))
    gutter = f"  {span.line} | "
    return [gutter + shown.rstrip(), "| ".rjust(len(gutter)) + " " * indent + carets]
