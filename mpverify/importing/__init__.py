"""A datasheet's tables, made into a .req file.

A wrong figure is far worse than a missing one. So a reader only says what is printed (`table.PrintedRow`), `figures`
decides whether that has exactly one meaning, and `writing` keeps every other row as a comment.
"""

from collections.abc import Collection
from pathlib import Path

from mpverify.core.diagnostics import Span, error
from mpverify.core.files import read_bytes
from mpverify.importing.table import Datasheet
from mpverify.importing.writing import ImportedSpec, write_spec

MOST_BYTES = 100_000_000


def import_datasheet(path: Path, part: str, pages: Collection[int] = ()) -> ImportedSpec:
    """The spec of `part` from a PDF, a workbook, a CSV file or pasted text. Only a PDF has `pages`."""
    datasheet = _read(path, pages)
    if not datasheet.rows:
        help = "it needs a row of headings with Min, Typ or Max, and Unit; a scan has no text to read"
        where = f" on page {', '.join(map(str, sorted(pages)))}" * bool(pages)
        raise error("no-table", f"found no table of limits{where}", Span(str(path)), help)
    return write_spec(datasheet, part, path.name)


def _read(path: Path, pages: Collection[int]) -> Datasheet:
    from mpverify.importing import cells, pdf

    data = read_bytes(path, MOST_BYTES)
    if b"%PDF-" in data[:1024] or path.suffix.lower() == ".pdf":
        return pdf.read_pdf(path, data, pages)
    if pages:
        raise error("bad-option", "--pages is for a PDF, and this file is not one", Span(str(path)))
    return (
        cells.read_workbook(path) if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")) else cells.read_text(path, data)
    )
