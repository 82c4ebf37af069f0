"""One open .req file, seen as part of the spec that it belongs to."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Final

from attrs import evolve, frozen

from mpverify.core.diagnostics import Diagnostic, Span
from mpverify.language.loader import Analysis, analyse
from mpverify.language.resolve.problems import Problems
from mpverify.language.sources import Reader, identity
from mpverify.language.syntax.lexer import Statement, span_of, split_statements
from mpverify.proving.conflicts import lint_with_conflicts

_FOLDERS_SEARCHED: Final = 3


@frozen
class Document:
    """An open file, with the analysis of its spec. Lines and columns count from 1, as in a `Span`."""

    path: Path
    statements: tuple[Statement, ...]
    analysis: Analysis
    name: str
    """What the analysis calls this file."""
    is_root: bool

    @classmethod
    def open(cls, path: Path, texts: Mapping[Path, str]) -> "Document":
        """Analyse the file at `path`. `texts` holds what the editor has of each open file, this one among them."""
        statements = split_statements(texts[path].replace("\r\n", "\n").replace("\r", "\n"), str(path))
        stands_alone = any(statement[0].text.lower() in ("part", "use") for statement in statements)
        root = path if stands_alone else _includer(path, texts)
        analysis = analyse(root, overlay=texts)
        name = next((file for file in analysis.files if identity(Path(file)) == identity(path)), str(path))
        return cls(path, statements, analysis, name, is_root=root == path)

    def diagnostics(self) -> list[Diagnostic]:
        """This file's errors; or, when the whole spec has none, what lint finds here."""
        spec, errors = self.analysis.spec, self.analysis.diagnostics
        shown = []
        for diagnostic in lint_with_conflicts(spec) if spec and not errors else errors:
            if diagnostic.span is None or diagnostic.span.file == self.name:
                shown.append(diagnostic)
            elif self.is_root and errors:
                shown.append(
                    evolve(
                        diagnostic, message=f"{diagnostic.span}: {diagnostic.message}", span=self._way_out(), edits=()
                    )
                )
        return shown

    def fixable(self, lines: range) -> list[Diagnostic]:
        """The errors that have edits to mend them, in the statements that touch `lines`."""
        touched = [each for each in self.statements if each[0].line < lines.stop and each[-1].line >= lines.start]
        return [
            mistake
            for mistake in self.analysis.diagnostics
            if mistake.edits and mistake.span and mistake.span.file == self.name
            if self.statement_at(mistake.span.line) in touched
        ]

    def statement_at(self, line: int) -> Statement | None:
        return next((found for found in self.statements if found[0].line <= line <= found[-1].line), None)

    def span_at(self, spans: Iterable[Span], line: int, column: int) -> Span | None:
        """The narrowest of `spans` that touches the cursor."""
        here = (span for span in spans if span.file == self.name and span.line == line)
        touching = (span for span in here if span.column <= column <= span.column + span.length)
        return min(touching, key=lambda span: span.length, default=None)

    def _way_out(self) -> Span | None:
        """Where to show an error that lies in another file."""
        leads = (found for found in self.statements if found[0].text.lower() in ("include", "use"))
        return next(map(span_of, leads), None)


def _includer(path: Path, texts: Mapping[Path, str]) -> Path:
    """The outermost file nearby that includes `path`, since it may declare names that `path` uses. Else `path`."""
    nearby = (file for folder in path.absolute().parents[:_FOLDERS_SEARCHED] for file in sorted(folder.glob("*.req")))
    reach = {file: Reader(texts, Problems()).reach(file) for file in (path, *texts, *filter(Path.is_file, nearby))}
    includers = [file for file, files in reach.items() if identity(path) in files]
    outermost = [file for file in includers if not any(reach[file] < reach[other] for other in includers)]
    return outermost[0]
