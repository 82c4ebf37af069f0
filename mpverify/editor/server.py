"""The Language Server Protocol, over `Document` and its answers."""

import asyncio
from importlib.metadata import version
from pathlib import Path
from typing import Final

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from mpverify.core.diagnostics import Diagnostic, Severity, Span
from mpverify.editor import answers
from mpverify.editor.document import Document

_PAUSE_SECONDS: Final = 0.15
_SEVERITIES: Final = {
    Severity.ERROR: types.DiagnosticSeverity.Error,
    Severity.WARNING: types.DiagnosticSeverity.Warning,
    Severity.NOTE: types.DiagnosticSeverity.Information,
}
_KINDS: Final = {
    "signal": types.CompletionItemKind.Variable,
    "setting": types.CompletionItemKind.Field,
    "limit": types.CompletionItemKind.Constant,
    "phrase": types.CompletionItemKind.Function,
    "setup": types.CompletionItemKind.Struct,
    "unit": types.CompletionItemKind.Unit,
    "attribute": types.CompletionItemKind.Property,
    "part": types.CompletionItemKind.Module,
    "keyword": types.CompletionItemKind.Keyword,
}


class Server(LanguageServer):
    """The language server for .req files."""

    def __init__(self) -> None:
        super().__init__("mpverify", version("mpverify"), types.TextDocumentSyncKind.Full)
        self._documents: dict[str, Document] = {}
        self._pending: asyncio.TimerHandle | None = None

    def document(self, uri: str) -> Document:
        if uri not in self._documents:
            texts = {_path(other): text.source for other, text in self.workspace.text_documents.items()}
            texts.setdefault(_path(uri), self.workspace.get_text_document(uri).source)
            self._documents[uri] = Document.open(_path(uri), texts)
        return self._documents[uri]

    def changed(self) -> None:
        """After a pause in the typing, check every open file, since any may include the one that changed."""
        self._documents.clear()
        if self._pending:
            self._pending.cancel()
        self._pending = asyncio.get_running_loop().call_later(_PAUSE_SECONDS, self._publish)

    def cursor(self, uri: str, position: types.Position) -> tuple[int, str]:
        """The cursor's line, counted from 1, and the text before it there."""
        lines = self.workspace.get_text_document(uri).source.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        line = lines[position.line] if position.line < len(lines) else ""
        before = line[: position.character]
        while self._units(before) > position.character:
            before = before[:-1]
        return position.line + 1, before

    def range(self, span: Span) -> types.Range:
        line, start = max(0, span.line - 1), span.column - 1
        first, last = (self._units(span.text[:column]) for column in (start, start + span.length))
        return types.Range(types.Position(line, first), types.Position(line, last))

    def _units(self, text: str) -> int:
        """The length of `text` as the editor counts columns: most often in UTF-16 units."""
        return int(self.workspace.position_codec.client_num_units(text))

    def _publish(self) -> None:
        for text in self.workspace.text_documents.values():
            found = [self.diagnostic(diagnostic) for diagnostic in self.document(text.uri).diagnostics()]
            self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(text.uri, found, text.version))

    def diagnostic(self, diagnostic: Diagnostic) -> types.Diagnostic:
        return types.Diagnostic(
            range=self.range(diagnostic.span or Span("")),
            message=diagnostic.message + (f"\nhelp: {diagnostic.help}" if diagnostic.help else ""),
            severity=_SEVERITIES[diagnostic.severity],
            code=diagnostic.code,
            source="mpverify",
        )


def _path(uri: str) -> Path:
    """The file of `uri`. A buffer that was never saved is given one in the working folder."""
    return Path(to_fs_path(uri) or uri.rpartition(":")[2])


server: Final = Server()


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
@server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def _changed(ls: Server, _: object) -> None:
    ls.changed()


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def _closed(params: types.DidCloseTextDocumentParams) -> None:
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(params.text_document.uri, []))
    server.changed()


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["."]))
def _complete(params: types.CompletionParams) -> list[types.CompletionItem]:
    uri = params.text_document.uri
    line, before = server.cursor(uri, params.position)
    return [
        types.CompletionItem(
            label=name.text,
            kind=_KINDS[name.kind],
            detail=name.about or None,
            text_edit=types.TextEdit(server.range(Span("", line, len(before) - typed + 1, typed, before)), name.text),
        )
        for name, typed in answers.completions(server.document(uri), before)
    ]


@server.feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix]))
def _quick_fixes(params: types.CodeActionParams) -> list[types.CodeAction]:
    uri, lines = params.text_document.uri, range(params.range.start.line + 1, params.range.end.line + 2)
    return [
        types.CodeAction(
            title=mistake.help[0].upper() + mistake.help[1:],
            kind=types.CodeActionKind.QuickFix,
            diagnostics=[server.diagnostic(mistake)],
            is_preferred=True,
            edit=types.WorkspaceEdit(
                {uri: [types.TextEdit(server.range(each.span), each.text) for each in mistake.edits]}
            ),
        )
        for mistake in server.document(uri).fixable(lines)
    ]


@server.feature(types.TEXT_DOCUMENT_HOVER)
def _hover(params: types.HoverParams) -> types.Hover | None:
    line, before = server.cursor(params.text_document.uri, params.position)
    text = answers.hover(server.document(params.text_document.uri), line, len(before) + 1)
    return types.Hover(types.MarkupContent(types.MarkupKind.PlainText, text)) if text else None


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def _definition(params: types.DefinitionParams) -> types.Location | None:
    uri = params.text_document.uri
    line, before = server.cursor(uri, params.position)
    document = server.document(uri)
    if not (span := answers.definition(document, line, len(before) + 1)):
        return None
    return types.Location(uri if span.file == document.name else Path(span.file).resolve().as_uri(), server.range(span))
