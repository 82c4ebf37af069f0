"""A plan as a workbook or a CSV file, with the results sheet that `judge` reads back."""

import io
import math
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Final

from mpverify.plans.plan import Plan
from mpverify.plans.printing.blocks import (
    STEP_HEADERS,
    Block,
    Caution,
    Facts,
    Paragraph,
    Picture,
    Schematic,
    Section,
    Steps,
    Table,
)
from mpverify.plans.printing.outline import outline
from mpverify.plans.printing.schematic import schematic_png
from mpverify.plans.sheet.writing import (
    COLUMNS,
    INSTRUMENT_COLUMNS,
    fill_instruments,
    fill_results,
    instrument_rows,
    result_rows,
)
from mpverify.render.plots import waveform_png
from mpverify.render.workbooks import Value, add_sheet, new_workbook, put_cell, save_workbook, write_csv

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet

_GRID: Final = (14, 26, 24, 24, 18, 34)
"""The widths of the columns that prose and tables share."""
_PICTURE_WIDTH: Final = 720
_SCHEMATIC_WIDTH: Final = 900
_POINTS_A_PIXEL: Final = 0.75
_TALLEST_ROW: Final = 409
_STYLES: Final = {
    "Plan title": (15, "1F3450", None),
    "Plan section": (12, "FFFFFF", "1F3450"),
    "Plan label": (11, "586474", None),
    "Plan warning": (11, "B3261E", "FDEAE8"),
    "Plan text": (11, None, None),
}
"""Each style's size, colour and background. Those with a colour are bold."""


def write_rows(plan: Plan, path: Path) -> None:
    """One table. A test's text stands beside its first row; the instruments and the front matter, at the top."""
    contents = outline(plan)
    texts = {test.id: _flattened(test) for group in contents.groups for test in group.tests}
    around = [Section(each.heading, blocks) for each in contents.groups if (blocks := [*each.opening, *each.closing])]
    test_column = list(COLUMNS).index("Test")
    rows = [[*row, texts.pop(str(row[test_column]), "")] for row in result_rows(plan)]
    front, last = [*map(_flattened, [*contents.front, *around, *contents.back])], len(rows) - 1
    front[last:] = [" ".join(front[last:])] if front[last:] else []  # so that every row is one to fill in
    lines: list[Sequence[Value]] = [[*COLUMNS, "Procedure", *INSTRUMENT_COLUMNS, "Front matter"]]
    for row, instrument, text in zip_longest(rows, instrument_rows(plan)[: len(rows)], front):
        lines.append([*row, *(instrument or [""] * len(INSTRUMENT_COLUMNS)), text])
    write_csv(path, lines)


def write_workbook(plan: Plan, path: Path) -> None:
    contents, workbook = outline(plan), new_workbook()
    _add_styles(workbook)
    front, tests = (_Page(add_sheet(workbook, title, _GRID)) for title in ("Plan", "Tests"))
    front.heading(contents.title, "Plan title")
    for section in (*contents.front, *contents.back):
        front.section(section)
    places = {}
    for group in contents.groups:
        tests.heading(group.heading, "Plan title")
        tests.blocks(group.opening)
        for section in group.tests:
            places[section.id] = tests.row
            tests.section(section)
        tests.blocks(group.closing)
    fill_results(add_sheet(workbook, "Results", list(COLUMNS.values())), plan, places)
    fill_instruments(add_sheet(workbook, "Instruments", list(INSTRUMENT_COLUMNS.values())), plan)
    save_workbook(workbook, path)


def _add_styles(workbook: "Workbook") -> None:
    from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side

    rule, wrapped = Border(bottom=Side("hair", color="D5DAE1")), Alignment(wrap_text=True, vertical="top")
    for name, (size, colour, background) in _STYLES.items():
        font = Font("Calibri", size, bool(colour), color=colour)
        fill = PatternFill("solid", background) if background else PatternFill()
        workbook.add_named_style(NamedStyle(name, font, fill, rule, wrapped))


def _cells(block: Block) -> tuple[Sequence[str], Sequence[Sequence[str]]]:
    """Any block but a picture, as a header and rows."""
    match block:
        case Table(headers, rows):
            return headers, rows
        case Facts(rows):
            return (), rows
        case Steps(steps):
            return STEP_HEADERS, [(each.label, each.text, each.hold, each.typical) for each in steps]
        case Caution(text):
            return (), [("WARNING", text)]
        case Paragraph(text):
            return (), [(text,)]
    return (), ()


def _flattened(section: Section) -> str:
    """On one line, which any program that reads CSV can take."""
    parts = [f"{section.heading}."]
    for block in section.blocks:
        headers, rows = _cells(block)
        if isinstance(block, Steps):
            parts += [f"({label}) {text} {hold and f'Hold: {hold}.'}" for label, text, hold, _ in rows]
        elif headers:
            parts += [
                f"[{' / '.join(f'{h}: {cell}' for h, cell in zip(headers, row, strict=True) if cell)}]" for row in rows
            ]
        else:
            parts += [": ".join(row).removesuffix(".") + "." for row in rows]
    return " ".join(" ".join(parts).split())


class _Page:
    """A worksheet written from the top down, like a document."""

    def __init__(self, sheet: "Worksheet") -> None:
        self._sheet = sheet
        self.row = 1

    def heading(self, text: str, style: str) -> None:
        self._line([text], [len(_GRID)], style)

    def section(self, section: Section) -> None:
        self.heading(section.heading, "Plan section")
        self.blocks([Facts([("Datasheet", section.source)] * bool(section.source)), *section.blocks])

    def blocks(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            if isinstance(block, Picture):
                self._line(["Waveform", block.caption], [1, len(_GRID) - 1], "Plan text", labelled=True)
                self._picture(waveform_png(block.waveform, _PICTURE_WIDTH, scale=1), "B", _PICTURE_WIDTH)
                continue
            if isinstance(block, Schematic):
                self._picture(schematic_png(block.fixture, 2 * _SCHEMATIC_WIDTH), "A", _SCHEMATIC_WIDTH)
                continue
            headers, rows = _cells(block)
            spans = _spans(block, headers, rows)
            if headers:
                self._line(headers, spans, "Plan label")
            strong = isinstance(block, Paragraph) and block.strong
            for row in rows:
                style = "Plan warning" if isinstance(block, Caution) else "Plan label" if strong else "Plan text"
                self._line(row, spans, style, labelled=isinstance(block, Facts))
        self.row += 1

    def _line(self, texts: Sequence[str], spans: Sequence[int], style: str, *, labelled: bool = False) -> None:
        """Each text over so many columns."""
        from openpyxl.worksheet.cell_range import CellRange

        column, lines = 0, 1
        for text, span in zip(texts, spans, strict=True):
            put_cell(self._sheet, self.row, column + 1, text).style = "Plan label" if labelled and not column else style
            if span > 1:  # `merge_cells` would compare each new range with all the earlier ones
                self._sheet.merged_cells.ranges.add(CellRange(None, column + 1, self.row, column + span, self.row))
            width = sum(_GRID[column : column + span])
            lines = max(lines, sum(math.ceil(1.05 * len(line) / width) or 1 for line in text.split("\n")))
            column += span
        self._sheet.row_dimensions[self.row].height = min(_TALLEST_ROW, 1.3 * _STYLES[style][0] * lines + 4)
        self.row += 1

    def _picture(self, png: bytes, column: str, width: int) -> None:
        from openpyxl.drawing.image import Image

        image = Image(io.BytesIO(png))
        image.width, image.height = width, round(image.height * width / image.width)
        self._sheet.add_image(image, f"{column}{self.row}")
        rows = math.ceil(image.height * _POINTS_A_PIXEL / (_TALLEST_ROW - 4))
        for _ in range(rows):
            self._sheet.row_dimensions[self.row].height = image.height * _POINTS_A_PIXEL / rows + 4
            self.row += 1


def _spans(block: Block, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> list[int]:
    """How many of the grid's columns each column of a block takes: the spare ones go to the wordiest."""
    if isinstance(block, Steps):
        return [1, 3, 1, 1]
    if not rows:
        return []
    lengths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    spans = [1] * len(lengths)
    for _ in range(len(_GRID) - len(lengths)):
        spans[max(range(len(spans)), key=lambda n: lengths[n] / spans[n]) if headers else -1] += 1
    return spans
