"""A workbook's rows as a person sees them. Fonts, superscripts, strokes and merged cells all change what a row says."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from mpverify.core.diagnostics import Span, error
from mpverify.importing.table import GREEK, CellRow
from mpverify.plans.sheet.grid import Cell, workbook_grids


def worksheets(path: Path) -> Iterator[list[CellRow]]:
    from openpyxl import load_workbook

    grids = workbook_grids(path)  # which refuses a file that is too large
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            sheets = load_workbook(file, data_only=True, rich_text=True).worksheets
    except Exception as problem:  # openpyxl lets through whatever its XML reader raises
        raise error("bad-workbook", f"cannot read the workbook's formatting: {problem}", Span(str(path))) from None
    for grid, sheet in zip(grids, sheets, strict=True):
        yield list(_rows(grid.rows, sheet))


def _rows(rows: Sequence[Sequence[Cell]], sheet: Any) -> Iterator[CellRow]:
    """A cell that is merged downwards belongs to each of its rows."""
    shown: dict[tuple[int, int], str] = {}
    for row in rows:
        number = row[0].row
        styled = [(cell, sheet.cell(number, cell.column)) for cell in row if cell.text]
        shown |= {(number, cell.column): _shown(cell, style) for cell, style in styled}
        merged = [each for each in sheet.merged_cells.ranges if each.min_row <= number <= each.max_row]
        tops = {each.min_col: each.min_row for each in merged}
        cells = [shown.get((tops.get(column, number), column), "") for column in range(1, max([len(row), *tops]) + 1)]
        is_withdrawn = sheet.row_dimensions[number].hidden or any(style.font.strike for _, style in styled)
        spans = [slice(each.min_col - 1, each.max_col) for each in merged]
        yield CellRow(f"{sheet.title} row {number}", cells, "it is hidden or struck out" * is_withdrawn, spans)


def _shown(cell: Cell, styled: Any) -> str:
    if cell.kind == "number" and "%" in cell.format:
        return f"{float(cell.text) * 100:.12g}%"
    if isinstance(styled.value, list):  # pieces of text, each with its own font
        return "".join(_piece(each, styled.font.name) for each in styled.value)
    return _in_font(styled.value if "\n" in str(styled.value) else cell.text, styled.font.name)


def _piece(piece: Any, cell_font: str | None) -> str:
    if isinstance(piece, str):
        return _in_font(piece, cell_font)
    text = "" if piece.font.strike else _in_font(piece.text, piece.font.rFont or cell_font)
    mark = {"superscript": "^", "subscript": "_"}.get(piece.font.vertAlign)
    return f"{mark}{{{text}}}" if mark and text else text


def _in_font(text: str, font: str | None) -> str:
    return text.translate(str.maketrans(GREEK)) if font == "Symbol" else text
