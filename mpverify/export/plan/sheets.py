"""A plan as a workbook or a CSV file, with the results sheet that `judge` reads back."""

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

from mpverify.captures.sheets import read_sheets
from mpverify.captures.sheets.values import is_blank
from mpverify.diagnostics import InputError, Span, error
from mpverify.export.plan.outline import Block, Caution, Facts, Paragraph, Picture, Section, Steps, Table, outline
from mpverify.export.plots import waveform_png
from mpverify.export.sheets import Value, add_sheet, add_table, new_workbook, save_workbook, write_csv
from mpverify.export.text import printable
from mpverify.procedure.controls import tidy
from mpverify.units import format_quantity, parse_unit
from mpverify.verify.planning.plan import Plan, Reading

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet

_RESULTS: Final = {
    "Stage": 8,
    "Lot": 7,
    "Unit": 7,
    "Test": 18,
    "Corner": 58,
    "String": 9,
    "Reading": 13,
    "Measured in": 14,
    "Uncertainty": 14,
    "Min": 8,
    "Max": 8,
    "Notes": 30,
    "Plan": 12,
}
"""Each column's heading and width."""
_TO_FILL: Final = ("Reading", "Uncertainty", "Notes")
_GRID: Final = (16, 30, 24, 24, 30, 16)
"""The widths of the columns that prose and tables share."""
_PICTURE_WIDTH: Final = 720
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


def spare_readings(path: Path) -> None:
    """Refuse to put an empty sheet in the place of one that a lab has filled in."""
    filled = False
    if path.suffix.lower() in (".xlsx", ".csv") and path.is_file():
        with suppress(InputError):
            filled = any(not is_blank(entry.reading) for sheet in read_sheets(path) for entry in sheet.entries)
    if filled:
        raise error("has-readings", "this file holds readings, so it is left alone", Span(str(path)), "name another")


def write_rows(plan: Plan, path: Path) -> None:
    """One table. A test's text stands beside its first row, and the front matter beside the first rows of all."""
    contents = outline(plan)
    texts = {test.id: _flattened(test) for _, tests in contents.groups for test in tests}
    test_column = list(_RESULTS).index("Test")
    rows = [[*row, texts.pop(str(row[test_column]), "")] for row in _result_rows(plan)]
    beside = zip_longest(rows, map(_flattened, [*contents.front, *contents.back]))
    headers = [*_RESULTS, "Procedure", "Front matter"]
    write_csv(path, [headers, *([*(row or [""] * (len(headers) - 1)), text] for row, text in beside)])


def write_workbook(plan: Plan, path: Path) -> None:
    contents, workbook = outline(plan), new_workbook()
    _add_styles(workbook)
    front, tests = (_Page(add_sheet(workbook, title, _GRID)) for title in ("Plan", "Tests"))
    front.heading(contents.title, "Plan title")
    for section in (*contents.front, *contents.back):
        front.section(section)
    places = {}
    for heading, sections in contents.groups:
        tests.heading(heading, "Plan title")
        for section in sections:
            places[section.id] = tests.row
            tests.section(section)
    _fill_results(add_sheet(workbook, "Results", list(_RESULTS.values())), plan, places)
    save_workbook(workbook, path)


def _add_styles(workbook: "Workbook") -> None:
    from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side

    rule, wrapped = Border(bottom=Side("hair", color="D5DAE1")), Alignment(wrap_text=True, vertical="top")
    for name, (size, colour, background) in _STYLES.items():
        font = Font("Calibri", size, bool(colour), color=colour)
        fill = PatternFill("solid", background) if background else PatternFill()
        workbook.add_named_style(NamedStyle(name, font, fill, rule, wrapped))


def _put(sheet: "Worksheet", row: int, column: int, value: Value) -> Any:
    """A bare cell, many times quicker than `put_row` makes one. Text stays text."""
    cell = sheet.cell(row, column, printable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type = "s"
    return cell


def _result_rows(plan: Plan) -> Iterator[list[Value]]:
    stamp, scales = str(plan.stamp), {test.id: _scaled(test.reading) for test in plan.tests}
    for slot in plan.slots():
        unit, low, high = scales[slot.test.id]
        place: list[Value] = [slot.stage, f"L{slot.lot}", f"U{slot.unit}", slot.test.id, slot.corner]
        string = int(slot.string) if slot.string.isdecimal() else slot.string
        yield [*place, string, None, unit, None, low, high, None, stamp]


def _scaled(reading: Reading) -> tuple[str, float | None, float | None]:
    """The unit that the datasheet would use, in ASCII so that no code page alters it, and the limits in that unit."""
    if not reading.unit:
        return "pass/fail", None, None
    unit = format_quantity(reading.size, reading.unit).partition(" ")[2]
    power = parsed[0] if (parsed := parse_unit(unit)) else 0
    low, high = (None if end is None else tidy(end / 10**power) for end in (reading.low, reading.high))
    return unit.replace("µ", "u").replace("Ω", "ohm").replace("°", "deg"), low, high


def _fill_results(sheet: "Worksheet", plan: Plan, places: dict[str, int]) -> None:
    """Cells are left unstyled, and empty ones unwritten, since there can be half a million."""
    from openpyxl.styles import PatternFill
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.hyperlink import Hyperlink

    add_table(sheet, list(_RESULTS), [])
    headings = list(_RESULTS)
    for heading in _TO_FILL:
        sheet.column_dimensions[get_column_letter(headings.index(heading) + 1)].fill = PatternFill("solid", "FFF9E5")
    for number, row in enumerate(_result_rows(plan), 2):
        for column, value in enumerate(row, 1):
            if value not in (None, ""):
                _put(sheet, number, column, value)
        test = sheet.cell(number, headings.index("Test") + 1)
        if (place := places.pop(str(test.value), None)) is not None:
            test.hyperlink, test.style = Hyperlink(test.coordinate, location=f"Tests!A{place}"), "Hyperlink"
    sheet.auto_filter.ref = sheet.dimensions
    sheet.print_area = f"A1:{get_column_letter(len(headings) - 1)}{sheet.max_row}"
    sheet.sheet_view.showGridLines = sheet.print_options.gridLines = True


def _cells(block: Block) -> tuple[Sequence[str], Sequence[Sequence[str]]]:
    """Any block but a picture, as a header and rows."""
    match block:
        case Table(headers, rows):
            return headers, rows
        case Facts(rows):
            return (), rows
        case Steps(steps):
            return ("Step", "Do", "Why", "Typical"), [(f"{s.number}.", s.action, s.purpose, s.expected) for s in steps]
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
            parts += [f"Step {number} {action}" for number, action, *_ in rows]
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
        for block in section.blocks:
            if isinstance(block, Picture):
                self._picture(block)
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
            _put(self._sheet, self.row, column + 1, text).style = "Plan label" if labelled and not column else style
            if span > 1:  # `merge_cells` would compare each new range with all the earlier ones
                self._sheet.merged_cells.ranges.add(CellRange(None, column + 1, self.row, column + span, self.row))
            width = sum(_GRID[column : column + span])
            lines = max(lines, sum(math.ceil(1.05 * len(line) / width) or 1 for line in text.split("\n")))
            column += span
        self._sheet.row_dimensions[self.row].height = min(_TALLEST_ROW, 1.3 * _STYLES[style][0] * lines + 4)
        self.row += 1

    def _picture(self, picture: Picture) -> None:
        from openpyxl.drawing.image import Image

        image = Image(io.BytesIO(waveform_png(picture.waveform, _PICTURE_WIDTH, scale=1)))
        self._line(["Waveform", picture.caption], [1, len(_GRID) - 1], "Plan text", labelled=True)
        self._sheet.add_image(image, f"B{self.row}")
        rows = math.ceil(image.height * _POINTS_A_PIXEL / (_TALLEST_ROW - 4))
        for _ in range(rows):
            self._sheet.row_dimensions[self.row].height = image.height * _POINTS_A_PIXEL / rows + 4
            self.row += 1


def _spans(block: Block, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> list[int]:
    """How many of the grid's columns each column of a block takes: the spare ones go to the wordiest."""
    if isinstance(block, Steps):
        return [1, 2, 1, 2]
    lengths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    spans = [1] * len(lengths)
    for _ in range(len(_GRID) - len(lengths)):
        spans[max(range(len(spans)), key=lambda n: lengths[n] / spans[n]) if headers else -1] += 1
    return spans
