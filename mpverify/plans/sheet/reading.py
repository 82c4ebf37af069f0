"""Results sheets as labs hand them back: the rows under a header, wherever it stands and in whatever order."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Final

from attrs import evolve, frozen

from mpverify.core.diagnostics import Span, error
from mpverify.core.files import detect_encoding
from mpverify.core.units import parse_unit
from mpverify.plans.sheet.grid import Cell, Grid, find_separator, text_grid, workbook_grids
from mpverify.plans.sheet.stamp import MARK, Stamp
from mpverify.plans.sheet.values import DecimalMark, decimal_marks

_WORKBOOKS: Final = (".xlsx", ".xlsm")
_OTHER_WORKBOOKS: Final = (".xls", ".xlsb", ".ods", ".numbers")
_HEADINGS: Final = {
    "test": ("test", "testid", "id", "requirement", "symbol"),
    "unit": ("unit", "dut", "sample", "serial", "serialnumber"),
    "lot": ("lot", "batch"),
    "corner": ("corner",),
    "string": ("string",),
    "reading": ("reading", "readings", "measured", "measurement"),
    "measured_in": ("measuredin", "units", "uom"),
    "uncertainty": ("uncertainty",),
    "min": ("min",),
    "max": ("max",),
    "plan": ("plan",),
}
"""Each column's names. Where a sheet has several of them, the earliest is meant."""


@frozen
class Entry:
    """One row. A column that the sheet lacks gives an empty cell."""

    test: Cell
    unit: Cell
    """The part under test."""
    lot: Cell
    corner: Cell
    string: Cell
    reading: Cell
    measured_in: Cell
    uncertainty: Cell
    stamp: Stamp | None = None


@frozen
class Sheet:
    """One table of results, as it was typed."""

    path: Path
    entries: tuple[Entry, ...]
    stamps: Mapping[Stamp, Cell]
    """Each distinct stamp, and where it first stands."""
    decimal_mark: DecimalMark


def is_results_sheet(path: Path) -> bool:
    """Whether `path` is for `read_sheets` and is no capture: any workbook, or text with a results header."""
    if path.suffix.lower() in (*_WORKBOOKS, *_OTHER_WORKBOOKS):
        return True
    try:
        with path.open("rb") as file:
            head = file.read(65_536)
    except OSError:
        return False
    text = head.decode(detect_encoding(head), errors="replace")
    return MARK in text or find_separator(text, _is_header) is not None


def read_sheets(path: Path) -> list[Sheet]:
    """The table of a text file, or each worksheet that has a results header."""
    if path.suffix.lower() in _OTHER_WORKBOOKS:
        raise error(
            "sheet-format", f"{path.suffix} workbooks are not read", Span(str(path)), "save it as .xlsx or .csv"
        )
    grids = workbook_grids(path, _is_header) if path.suffix.lower() in _WORKBOOKS else [text_grid(path, _is_header)]
    sheets = [sheet for grid in grids if (sheet := _sheet(path, grid))]
    if not sheets:
        help = "`mpverify plan SPEC -o plan.xlsx` writes a sheet to fill in"
        raise error("no-results", "no row here has the headings Test and Reading", Span(str(path)), help)
    return sheets


def _sheet(path: Path, grid: Grid) -> Sheet | None:
    rows = iter(grid.rows)
    header = next((row for row in rows if _is_header([cell.text for cell in row])), None)
    if header is None:
        return None
    table = list(_table(header, rows, delimited=bool(grid.separator)))
    stamps: dict[str, Cell] = {}
    for cell in (cell for row in grid.rows for cell in row if cell.text.startswith(MARK)):
        stamps.setdefault(cell.text, cell)
    written = decimal_marks(row[name] for row in table for name in ("reading", "uncertainty"))
    printed = decimal_marks(row[name] for row in table for name in ("min", "max"))
    marks = written if written and grid.separator == ";" else written | printed
    read = {text: Stamp.read(text, cell.span) for text, cell in stamps.items()}
    entries = (
        Entry(**{name: row[name] for name in row.keys() - {"min", "max", "plan"}}, stamp=read.get(row["plan"].text))
        for row in table
    )
    return Sheet(
        path,
        tuple(entries),
        {read[text]: cell for text, cell in stamps.items()},
        "," if marks == {","} else "." if marks == {"."} else "",
    )


def _table(header: Sequence[Cell], rows: Iterator[Sequence[Cell]], *, delimited: bool) -> Iterator[dict[str, Cell]]:
    columns = _columns(header)
    for row in rows:
        if _is_header([cell.text for cell in row]):  # sheets pasted one under another
            header, columns = row, _columns(row)
            continue
        named = {name: evolve(row[0], text="", kind="text") for name in _HEADINGS.keys() - columns.keys()}
        for name, index in columns.items():
            named[name] = row[index] if index < len(row) else evolve(row[0], text="", kind="text", column=index + 1)
        if delimited and any(cell.text for cell in row[len(header) :]):
            help = "a decimal comma or a remark with the separator in it needs quotes around its cell"
            raise named["reading"].error("sheet-row", "this row has more cells than the header", help)
        if "measured_in" not in columns and named["unit"].text and parse_unit(named["unit"].text):
            named["measured_in"], named["unit"] = named["unit"], named["measured_in"]  # `Unit` in its other sense
        yield named


def _columns(header: Sequence[Cell]) -> dict[str, int]:
    words = [_word(cell.text) for cell in header]
    columns = {}
    for name, spellings in _HEADINGS.items():
        if word := next((word for word in spellings if word in words), None):
            columns[name], *others = (index for index, found in enumerate(words) if found == word)
            if others and name not in ("min", "max", "plan"):
                help = "give a repeated reading a row of its own, and any other column another heading"
                raise header[others[0]].error("sheet-header", f"a second column is headed `{word}`", help)
    further = (cell for cell, word in zip(header, words, strict=True) if re.fullmatch(r"reading\d+", word))
    if extra := next(further, None):
        raise extra.error("sheet-header", f"{extra.quoted} would go unread", "give each reading a row of its own")
    return columns


def _is_header(texts: Sequence[str]) -> bool:
    words = set(map(_word, texts))
    return not words.isdisjoint(_HEADINGS["test"]) and not words.isdisjoint(_HEADINGS["reading"])


def _word(heading: str) -> str:
    return _letters(heading) if len(heading) < 30 else ""


@lru_cache(maxsize=4096)
def _letters(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", heading.casefold())
