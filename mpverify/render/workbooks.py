"""Workbooks and CSV files in which text stays text: a spreadsheet never takes `=1+1` for a formula."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, TypeAlias

from mpverify.core.files import replacing, write_text
from mpverify.render.text import printable

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

Value: TypeAlias = str | float | None

_MAX_CELL: Final = 32_767
_LINE_POINTS: Final = 14
_MAX_ROW_POINTS: Final = 409


def write_csv(path: Path, rows: Iterable[Sequence[Value]]) -> None:
    """Write CSV with the byte-order mark that Excel needs for µ. Text that looks like a formula follows a `'`."""
    text = io.StringIO()
    csv.writer(text).writerows([_quoted(_clean(value)) for value in row] for row in rows)
    write_text(path, text.getvalue(), "utf-8-sig")


def new_workbook() -> "Workbook":
    """A workbook with no sheet yet."""
    from openpyxl import Workbook

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    workbook.properties.creator = "mpverify"
    return workbook


def add_sheet(workbook: "Workbook", title: str, widths: Sequence[float]) -> "Worksheet":
    """A sheet that prints one landscape page wide. `widths` are in characters."""
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.page import PageMargins
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet: Worksheet = workbook.create_sheet(title)
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.page_margins = PageMargins(left=0.4, right=0.4, top=0.5, bottom=0.7, footer=0.3)
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.sheet_view.showGridLines = False
    return sheet


def add_table(sheet: "Worksheet", headers: Sequence[str], rows: Iterable[Sequence[Value]], first_row: int = 1) -> int:
    """Write a ruled table, and return the number of the row after it. At row 1 its header stays in view and filters."""
    from openpyxl.styles import Border, Font, PatternFill, Side

    rule = Border(bottom=Side("thin", color="D5DAE1"))
    font, fill = Font("Calibri", 11, bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F3450")
    for cell in put_row(sheet, first_row, headers):
        cell.font, cell.fill = font, fill
    number = first_row
    for number, row in enumerate(rows, first_row + 1):
        for cell in put_row(sheet, number, row):
            cell.border = rule
    if first_row == 1:
        sheet.freeze_panes, sheet.auto_filter.ref, sheet.print_title_rows = "A2", sheet.dimensions, "1:1"
    return number + 1


def put_row(sheet: "Worksheet", number: int, values: Sequence[Value]) -> list["Cell"]:
    """Write one row of wrapped cells, tall enough for its longest text."""
    from openpyxl.cell import Cell
    from openpyxl.styles import Alignment

    cells, lines, wrapped = [], 1, Alignment(wrap_text=True, vertical="top")
    for column, value in enumerate(map(_clean, values), 1):
        cell = sheet.cell(number, column)
        assert isinstance(cell, Cell)
        cell.value, cell.alignment = value, wrapped
        if isinstance(value, str):
            cell.data_type = "s"
            if _looks_like_formula(value):
                cell.quotePrefix = True  # so that it is still text after somebody edits it
            width = sheet.column_dimensions[cell.column_letter].width
            lines = max(lines, sum(math.ceil(1.1 * len(line) / width) or 1 for line in value.split("\n")))
        cells.append(cell)
    sheet.row_dimensions[number].height = min(_MAX_ROW_POINTS, _LINE_POINTS * lines + 3)
    return cells


def put_cell(sheet: "Worksheet", row: int, column: int, value: Value) -> Any:
    """A bare cell, many times quicker than `put_row` makes one. Text stays text."""
    cell = sheet.cell(row, column, printable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type = "s"
    return cell


def save_workbook(workbook: "Workbook", path: Path) -> None:
    with replacing(path) as scratch:
        workbook.save(scratch)


def _clean(value: Value) -> Value:
    if isinstance(value, str):
        return printable(value)[:_MAX_CELL] or None
    return value if value is None or math.isfinite(value) else None


def _looks_like_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))


def _quoted(value: Value) -> Value:
    return f"'{value}" if isinstance(value, str) and _looks_like_formula(value) else value
