"""A workbook or a delimited text file as rows of cells that know their own names."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, Final, Literal

from attrs import frozen

from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.files import read_text, unreadable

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


def text_grid(path: Path, is_header: Callable[[Sequence[str]], bool]) -> Grid:
    text = read_text(path, MOST_BYTES)
    separator = find_separator(text, is_header) or ","
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=False)
    rows = []
    try:
        for number, texts in enumerate(reader, 1):
            _within_limits(path, number)
            if any(map(str.strip, texts)):
                cells = enumerate(texts[:MOST_COLUMNS], 1)
                rows.append([Cell(_tidy(text), number, column, str(path)) for column, text in cells])
    except csv.Error as problem:
        message = f"this is not a well-formed table: {problem}"
        raise error("sheet-syntax", message, Span(str(path), reader.line_num), "look for an unclosed quote") from None
    return Grid(rows, separator)


def find_separator(text: str, is_header: Callable[[Sequence[str]], bool]) -> str | None:
    """The separator under which one of the first lines is a header."""
    for line in islice(io.StringIO(text, newline=None), TITLE_ROWS):
        for separator in SEPARATORS:
            if is_header(line[:10_000].split(separator)):
                return separator
    return None


def workbook_grids(path: Path, is_header: Callable[[Sequence[str]], bool]) -> list[Grid]:
    """Each worksheet that has a header."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                message = f"the workbook unpacks to more than the limit of {MOST_UNPACKED_BYTES:,} bytes"
                raise error("too-large", message, Span(str(path)))
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which bear on no reading
            return list(_worksheets(path, is_header))
    except InputError:
        raise
    except OSError as problem:
        raise unreadable(path, problem) from None
    except Exception as problem:  # openpyxl lets through whatever its zip and XML readers raise
        help = "open it in a spreadsheet program and save it as .xlsx or .csv, without a password"
        raise error("bad-workbook", f"this is no readable .xlsx workbook: {problem}", Span(str(path)), help) from None


def _worksheets(path: Path, is_header: Callable[[Sequence[str]], bool]) -> Iterator[Grid]:
    from openpyxl import load_workbook

    data = path.read_bytes()
    values, formulas = (load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False))
    has_formulas = _has_formulas(data)
    for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
        top = sheet.iter_rows(max_row=TITLE_ROWS, max_col=MOST_COLUMNS, values_only=True)
        if not any(is_header([str(value) for value in row if value is not None]) for row in top):
            continue
        calculated = _formula_places(path, written) if has_formulas else set()
        rows = []
        for number, row in _rows(path, sheet):
            cells = [
                _cell(found, Cell("", number, column, str(path), sheet.title), (number, column) in calculated)
                for column, found in enumerate(row[:MOST_COLUMNS], 1)
            ]
            rows += [cells] if any(cell.text for cell in cells) else []
        yield Grid(rows)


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
        _within_limits(path, filled)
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


def _within_limits(path: Path, rows: int) -> None:
    if rows > MOST_ROWS:
        raise error("too-large", f"the sheet has more than the limit of {MOST_ROWS:,} rows", Span(str(path)))
