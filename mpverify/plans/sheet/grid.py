"""A workbook or a delimited text file as rows of cells that know their own names."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, Final, Literal

from attrs import field, frozen

from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.files import decoded, encoding_remark, read_bytes, unreadable

MOST_BYTES: Final = 100_000_000
MOST_UNPACKED_BYTES: Final = 500_000_000
MOST_ROWS: Final = 250_000
MOST_COLUMNS: Final = 200
TITLE_ROWS: Final = 100
"""The header is looked for this far down."""
SEPARATORS: Final = ",;\t|"


@frozen
class Cell:
    """One cell of a sheet, which knows its own place."""

    text: str
    row: int
    column: int
    file: str
    sheet: str = ""
    kind: Literal["text", "number", "date", "uncalculated"] = "text"
    """A workbook's cell has a type; in a text file everything is text."""
    format: str = ""

    @property
    def name(self) -> str:
        """Such as `Results!K12`."""
        letters, column = "", self.column
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{self.sheet}{'!' if self.sheet else ''}{letters}{self.row}"

    @property
    def span(self) -> Span:
        return Span(self.file, self.row, self.column)

    def error(self, code: str, complaint: str, help: str = "") -> InputError:
        return error(code, f"cell {self.name}: {complaint}", self.span, help)

    @property
    def quoted(self) -> str:
        return f"`{self.text[:60]}`"


@frozen
class Grid:
    """One worksheet, or one delimited file, as rows of cells."""

    rows: Sequence[Sequence[Cell]]
    """Those that are not blank."""
    separator: str = ""
    comments: Mapping[int, Sequence[Cell]] = field(factory=dict)
    """Those that a spreadsheet pins to cells, by row."""
    encoding_remark: str = ""


def text_grid(path: Path, is_header: Callable[[Sequence[str]], bool]) -> Grid:
    data = read_bytes(path, MOST_BYTES)
    text = decoded(data)
    separator = find_separator(text, is_header) or ","
    lines = text.split("\n")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=False)
    rows, first = [], 0
    try:
        for number, texts in enumerate(reader, 1):
            _within_limits(path, number, texts)
            spanned, first = lines[first : reader.line_num], reader.line_num
            if spanned[1:] and _swallows_rows(spanned, separator):
                span = Span(str(path), first - len(spanned) + 1, text=spanned[0])
                raise error("sheet-syntax", "a quote on this line is not closed, and hides the rows under it", span)
            if any(map(str.strip, texts)):
                cells = enumerate(texts[:MOST_COLUMNS], 1)
                rows.append([Cell(_tidy(text), number, column, str(path)) for column, text in cells])
    except csv.Error as problem:
        message = f"this is not a well-formed table: {problem}"
        raise error("sheet-syntax", message, Span(str(path), reader.line_num), "look for an unclosed quote") from None
    return Grid(rows, separator, encoding_remark=encoding_remark(path.name, data))


def _swallows_rows(lines: Sequence[str], separator: str) -> bool:
    """Whether one row's several `lines` are rows themselves, and not a note with line breaks in it."""
    before = lines[0].partition('"')[0].count(separator)
    return "".join(lines).count('"') % 2 == 1 or any(
        0 < before <= line.partition('"')[0].count(separator) for line in lines[1:]
    )


def find_separator(text: str, is_header: Callable[[Sequence[str]], bool]) -> str | None:
    """The separator under which one of the first lines is a header."""
    for line in islice(io.StringIO(text, newline=None), TITLE_ROWS):
        for separator in SEPARATORS:
            if is_header(line[:10_000].split(separator)):
                return separator
    return None


def workbook_grids(path: Path) -> list[Grid]:
    with _opening(path):
        return list(_worksheets(path))


def workbook_tops(path: Path) -> Sequence[Sequence[object]]:
    """The values in the first rows of every worksheet."""
    from openpyxl import load_workbook

    with _opening(path), path.open("rb") as file:
        sheets = load_workbook(file, read_only=True, data_only=True).worksheets
        tops = (sheet.iter_rows(max_row=TITLE_ROWS, max_col=MOST_COLUMNS, values_only=True) for sheet in sheets)
        return [filled for top in tops for row in top if (filled := [value for value in row if value is not None])]


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                message = f"the workbook unpacks to more than the limit of {MOST_UNPACKED_BYTES:,} bytes"
                raise error("too-large", message, Span(str(path)))
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which bear on no reading
            yield
    except InputError:
        raise
    except OSError as problem:
        raise unreadable(path, problem) from None
    except Exception as problem:  # openpyxl lets through whatever its zip and XML readers raise
        help = "open it in a spreadsheet program and save it as .xlsx or .csv, without a password"
        raise error("bad-workbook", f"this is no readable .xlsx workbook: {problem}", Span(str(path)), help) from None


def _worksheets(path: Path) -> Iterator[Grid]:
    from openpyxl import load_workbook

    data = path.read_bytes()
    values, formulas = (load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False))
    has_formulas, comments = _has_formulas(data), _comments(path, data)
    for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
        calculated = _formula_places(path, written) if has_formulas else set()
        rows = []
        for number, row in _rows(path, sheet):
            cells = [
                _cell(found, Cell("", number, column, str(path), sheet.title), (number, column) in calculated)
                for column, found in enumerate(row[:MOST_COLUMNS], 1)
            ]
            rows += [cells] if any(cell.text for cell in cells) else []
        yield Grid(rows, comments=comments.get(sheet.title, {}))


def _comments(path: Path, data: bytes) -> dict[str, dict[int, list[Cell]]]:
    """By worksheet and row. Only a full load has them, so a workbook with none is spared it."""
    from openpyxl import load_workbook

    found: dict[str, dict[int, list[Cell]]] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any("comments" in name for name in archive.namelist()):
            return found
    for sheet in load_workbook(io.BytesIO(data)).worksheets:
        for (row, column), cell in sheet._cells.items():  # iter_rows would fill in every gap
            if cell.comment:
                comment = Cell(_tidy(cell.comment.text), row, column, str(path), sheet.title)
                found.setdefault(sheet.title, {}).setdefault(row, []).append(comment)
    return found


def _has_formulas(data: bytes) -> bool:
    """Most sheets have none, and are spared a second pass."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (name for name in archive.namelist() if name.endswith(".xml"))
        return any(re.search(rb"[<:]f[ >/]", archive.read(name)) for name in sheets)


def _rows(path: Path, sheet: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    sheet.reset_dimensions()  # the size that a workbook declares may fall short of its rows
    filled = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        filled += any(cell.value is not None for cell in row)
        _within_limits(path, filled, [cell.value for cell in row])
        yield number, row


def _formula_places(path: Path, sheet: Any) -> set[tuple[int, int]]:
    return {(cell.row, cell.column) for _, row in _rows(path, sheet) for cell in row if cell.data_type == "f"}


def _cell(found: Any, place: Cell, formula: bool) -> Cell:
    value = found.value
    where = place.row, place.column, place.file, place.sheet
    # A formula gives 0 when it was saved uncalculated by some programs, and when it points at a blank.
    if formula and (value == 0 or (value is None and found.data_type != "str")):
        return Cell("a formula", *where, "uncalculated")
    if isinstance(value, date | time | timedelta):
        return Cell(str(value).removesuffix(" 00:00:00"), *where, "date")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Cell(f"{value:.15g}", *where, "number", found.number_format or "")
    return place if value is None else Cell(_tidy(str(value)), *where)


def _tidy(text: str) -> str:
    """Without odd spaces, invisible marks, or the apostrophe that keeps a spreadsheet from calculating."""
    if not text.isascii():
        with suppress(UnicodeError):  # UTF-8 that was opened as Windows-1252, which turns µ into Âµ
            text = text.encode("cp1252").decode()
    return " ".join(text.replace("\ufeff", "").replace("\u200b", "").split()).removeprefix("'")


def _within_limits(path: Path, rows: int, row: Sequence[object]) -> None:
    if any(value not in (None, "") for value in row[MOST_COLUMNS:]):
        raise error("too-large", f"the sheet is wider than the limit of {MOST_COLUMNS} columns", Span(str(path)))
    if rows > MOST_ROWS:
        raise error("too-large", f"the sheet has more than the limit of {MOST_ROWS:,} rows", Span(str(path)))
