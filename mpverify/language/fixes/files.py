"""`lint --fix`: making the edits that a spec's errors offer, in the files themselves."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from attrs import evolve

from mpverify.core.diagnostics import Diagnostic, Edit, Severity, Span, error
from mpverify.core.files import detect_encoding, unreadable, write_text
from mpverify.language.loader import analyse


def fix_files(source: str | Path) -> list[Diagnostic]:
    """Rewrite each statement of a spec whose words have one meaning, and return a note on each."""
    fixable = [each for each in analyse(source).diagnostics if each.edits]
    edits = [edit for each in fixable for edit in each.edits]
    for file in dict.fromkeys(edit.span.file for edit in edits):
        _edit_file(Path(file), [edit for edit in edits if edit.span.file == file])
    return [
        evolve(
            each,
            code="fixed",
            message=each.help.replace("write", "rewritten as", 1),
            help="",
            severity=Severity.NOTE,
            edits=(),
        )
        for each in fixable
    ]


def edited(text: str, edits: Iterable[Edit]) -> str:
    """A file's `text` with `edits` made. Its line endings stay as they are."""
    lines = re.split(r"(\r\n|\r|\n)", text)
    for edit in sorted(edits, key=lambda edit: (edit.span.line, edit.span.column, edit.span.length), reverse=True):
        row, start = 2 * (edit.span.line - 1), edit.span.column - 1
        lines[row] = lines[row][:start] + edit.text + lines[row][start + edit.span.length :]
    return "".join(lines)


def _edit_file(path: Path, edits: Iterable[Edit]) -> None:
    """The file keeps its encoding. One that could not be written back as it was is left alone."""
    try:
        data = path.read_bytes()
    except OSError as problem:
        raise unreadable(path, problem) from None
    encoding, mark = detect_encoding(data + b"\n"), ""
    if data.startswith(codecs.BOM_UTF16_BE):
        data, encoding, mark = data[2:], "utf-16-be", "\ufeff"
    try:
        text = mark + edited(data.decode(encoding), edits)
        text.encode(encoding)
    except UnicodeError:
        message = "cannot rewrite the file without losing some of its characters"
        raise error("unwritable", message, Span(str(path)), "save it in UTF-8") from None
    write_text(path, text, encoding)
