"""The compliance report as a workbook: sheets to read, print and sign, and one of data to calculate with."""

import io
import math
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Final

from openpyxl import Workbook
from openpyxl.cell import Cell, MergedCell
from openpyxl.drawing.image import Image
from openpyxl.styles import Font, PatternFill
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.worksheet import Worksheet

from mpverify.core.results import Result, Run
from mpverify.render.pictures import Plot
from mpverify.render.plots import waveform_png
from mpverify.render.text import some
from mpverify.render.workbooks import Value, add_sheet, add_table, new_workbook, put_cell, put_row, save_workbook
from mpverify.reports import readings, wording
from mpverify.reports.compliance import EVIDENCE, NOTE_HEADERS, TONES, Assessment, assess
from mpverify.reports.customer import MEASURED_HEADERS, CustomerLine, CustomerReport
from mpverify.reports.formats import csv
from mpverify.reports.formats import readings as readings_csv
from mpverify.reports.rows import ReportRow

_FILLS: Final = {"good": "CDEBD8", "caution": "FFECB8", "bad": "F8CFCB"}
_TONES: Final = {wording.PROVED: "good", **{verdict.value: tone for verdict, tone in TONES.items()}}
_SUMMARY: Final = (46, 9, 80)
_OUTCOME: Final = {"Result": 14, "Note": 28}
_TABLE: Final = {
    "Part": 10,
    "Symbol": 14,
    "Parameter": 32,
    "Conditions": 24,
    "Min": 8,
    "Typ": 13,
    "Max": 8,
    "Unit": 7,
    "Evidence": 11,
    **dict.fromkeys(MEASURED_HEADERS, 11),
    **_OUTCOME,
}
_RULES: Final = {"Part": 10, "Section": 26, "Requirement": 14, "Title": 40, "Rule": 64, "Evidence": 11, **_OUTCOME}
_RESULTS: Final = {
    "Part": 11,
    "Requirement": 17,
    "Title and source": 24,
    "Specified": 50,
    "Basis": 11,
    "Model": 14,
    "Model evidence": 29,
    "Bench": 14,
    "Bench evidence": 29,
}
_NOTES: Final = {
    "Assumptions": ("Assumptions", (22, 80, 50)),
    "Contradictions in the datasheet": ("Contradictions", (22, 120)),
    "Not covered": ("Not covered", (40, 102)),
    "Test circuit": ("Test circuit", (22, 30, 90)),
    "The model's assumptions": ("Model assumptions", (26, 116)),
}
"""The sheet for each list of notes, and the widths of its columns."""
_ROW_POINTS: Final = 15
_ROW_PIXELS: Final = 20
_PAGE_ROWS: Final = 36


def write(run: Run, path: Path) -> None:
    parts, workbook = assess(run), new_workbook()
    reports, rows = list(map(CustomerReport, parts)), [row for part in parts for row in part.rows]
    _summary(add_sheet(workbook, "Summary", _SUMMARY), parts)
    _customers_sheets(workbook, reports)
    results = add_sheet(workbook, "Results", list(_RESULTS.values()))
    add_table(results, list(_RESULTS), map(_cells, rows))
    _mark_verdicts(results, ("Model", "Bench"))
    if tables := [table for report in reports for table in report.by_temperature]:
        _temperatures(add_sheet(workbook, "Temperatures", (16, 26, 26, 62, 22)), tables)
    _notes(workbook, parts)
    if logged := [row for part in parts for row in readings_csv.values(part)]:
        _readings(add_sheet(workbook, "Readings", list(readings_csv.COLUMNS.values())), logged)

    data = add_sheet(workbook, "Data", [*csv.WIDTHS, *csv.GROUNDS.values()])
    add_table(data, [*csv.HEADERS, *csv.GROUNDS], ([*csv.values(row), *csv.grounds(row)] for row in rows))
    _mark_verdicts(data, ("Model verdict", "Bench verdict"))
    data.print_area = f"A1:E{data.max_row}"  # the verdicts: forty columns are not for paper
    for number in range(2, data.max_row + 1):
        data.row_dimensions[number].height = _ROW_POINTS
    for sheet in workbook.worksheets:
        assert sheet.oddFooter is not None
        sheet.oddFooter.left.text, sheet.oddFooter.right.text = "Compliance report: &A", "&P / &N"
    save_workbook(workbook, path)


def _customers_sheets(workbook: Workbook, reports: Sequence[CustomerReport]) -> None:
    """The datasheet's table, the failures, the behaviours, the plots and the weaknesses."""
    if table := [line for report in reports for line in report.table]:
        _lines(add_sheet(workbook, "Datasheet table", list(_TABLE.values())), list(_TABLE), table, _table_cells)
    if failures := [result for report in reports for result in report.part.failures]:
        stories = [
            (each.verdict.value, f"on the {each.evidence}", each, wording.failure_lines(each)) for each in failures
        ]
        _stories(add_sheet(workbook, "Failures", (14, 104)), stories)
    if rules := [line for report in reports for lines in report.behaviours.values() for line in lines]:
        _lines(add_sheet(workbook, "Behaviours", list(_RULES.values())), list(_RULES), rules, _rule_cells)
    if plots := [(f"{report.part.part} {caption}", plot) for report in reports for caption, plot in report.plots]:
        _plots(add_sheet(workbook, "Plots", (70, 70)), plots)
    runs = [report.part.run for report in reports]
    if weak := [(each, wording.weakness_lines(each, run.assumptions)) for run in runs for each in run.weaknesses]:
        stories = [("Weakness", wording.weakness_state(each), each, facts) for each, facts in weak]
        _stories(add_sheet(workbook, "Weaknesses", (14, 104)), stories)


def _lines(
    sheet: Worksheet, headers: list[str], lines: Sequence[CustomerLine], cells: Callable[[CustomerLine], list[Value]]
) -> None:
    add_table(sheet, headers, ([*cells(line), line.label, "\n".join(line.notes)] for line in lines))
    for number, line in enumerate(lines, 2):
        _tint(sheet.cell(number, len(headers) - 1), line.tone)


def _table_cells(line: CustomerLine) -> list[Value]:
    def numbers(cells: Sequence[str]) -> list[Value]:
        return [float(cell) if cell[:1].isdigit() or cell[:1] == "-" else cell for cell in cells]

    stated = line.stated
    limits: list[Value] = [None, wording.limits(stated), None] if stated.drive_level else numbers(line.limits)
    named = [stated.part, stated.id, stated.title, line.conditions]
    return [*named, *limits, line.unit, line.evidence, *numbers(line.measured)]


def _rule_cells(line: CustomerLine) -> list[Value]:
    stated = line.stated
    return [stated.part, stated.source, stated.id, stated.title, stated.statement, line.evidence]


def _plots(sheet: Worksheet, plots: Sequence[tuple[str, Plot]]) -> None:
    """Put the plots under their captions, two across and three down on each page."""
    for index, (caption, plot) in enumerate(plots):
        line, column = divmod(index, 2)
        number = 1 + line * _PAGE_ROWS // 3
        put_cell(sheet, number, column + 1, caption).font = Font(name="Calibri", size=11, bold=True)
        _draw(sheet, plot, number + 1, "AB"[column], 470)
        if line and not line % 3 and not column:
            sheet.row_breaks.append(Break(number - 1))


def _summary(sheet: Worksheet, parts: Sequence[Assessment]) -> None:
    _banner(sheet, 1, "Compliance report", size=16)
    sheet.page_setup.fitToHeight = max(1, len(parts))
    number = 3
    for part in parts:
        _tint(_banner(sheet, number, f"{part.part}: {part.headline}", size=14), part.tone)
        lines = [(part.summary, ""), (part.caveat, ""), *((f"Warning. {text}", "bad") for text in part.warnings)]
        lines += [(line, "caution") for line in CustomerReport(part).slips]
        said = (*part.remarks, part.explanation, *part.tallies, part.specs and f"Spec: {part.specs}")
        lines += [(line, "") for line in said]
        for line, tone in (line for line in lines if line[0]):
            number += 1
            _tint(_banner(sheet, number, line), tone)
        number += 2
        for heading, gaps in part.gaps.items():
            rows = ((gap.reason, str(len(gap.ids)), some(gap.ids, 20)) for gap in gaps)
            number = add_table(sheet, (heading, "Count", "Which"), rows, number) + 1
    signatures = ((role, None, None) for role in wording.SIGNATURES)
    number = add_table(sheet, ("Sign-off", "Date", "Name and signature"), signatures, number)
    for row in range(number - len(wording.SIGNATURES), number):
        sheet.row_dimensions[row].height = 2 * _ROW_POINTS
    legend = ((verdict.value, None, meaning) for verdict, meaning in wording.VERDICTS.items())
    number = add_table(sheet, ("Verdict", "", "Meaning"), legend, number + 1)
    bases = ((basis.value, None, meaning) for basis, meaning in wording.BASES.items())
    add_table(sheet, ("Basis", "", "Meaning"), bases, number + 1)


def _banner(sheet: Worksheet, number: int, text: str, size: int = 11) -> Cell:
    """A line across the summary's columns."""
    (cell,) = put_row(sheet, number, [text])
    cell.font = Font(name="Calibri", size=size, bold=size > 11)
    sheet.merge_cells(start_row=number, end_row=number, start_column=1, end_column=len(_SUMMARY))
    sheet.row_dimensions[number].height = 1.5 * size * len(textwrap.wrap(text, sum(_SUMMARY) * 11 // size))
    return cell


def _cells(row: ReportRow) -> list[Value]:
    stated = row.stated
    cells: list[Value] = [stated.part, stated.id, f"{stated.title}\n{stated.source}".strip()]
    cells += ["\n".join(row.specified), row.deciding.basis and row.deciding.basis.value]
    for evidence in EVIDENCE:
        result = row.worst(evidence)
        cells += [wording.label(result) if result else None, "\n".join(row.lines(evidence))]
    return cells


def _mark_verdicts(sheet: Worksheet, headers: Sequence[str]) -> None:
    sheet.freeze_panes = "C2"
    for header, *cells in sheet.columns:
        for cell in (cell for cell in cells if header.value in headers and cell.value):
            _tint(cell, _TONES.get(str(cell.value), ""))


def _stories(sheet: Worksheet, stories: Sequence[tuple[str, str, Result, list[tuple[str, str]]]]) -> None:
    """Write each failure or weakness on a page of its own: a word for it, its state, its facts and its waveform."""
    number = 2
    for word, state, result, facts in stories:
        if number > 2:
            sheet.row_breaks.append(Break(number - 1))
        title = f"{result.part} {result.id} {state}{': ' * bool(result.title)}{result.title}"
        number = add_table(sheet, (word, title), facts, number) + 1
        if result.waveform:
            number = _draw(sheet, result.waveform, number)
    sheet.page_setup.orientation = "portrait"


def _draw(sheet: Worksheet, plot: Plot, number: int, column: str = "B", width: int = 720) -> int:
    """Put a picture at row `number`, and return the first row that is clear of it."""
    picture = Image(io.BytesIO(waveform_png(plot, width, scale=2)))
    picture.width, picture.height = picture.width // 2, picture.height // 2
    sheet.add_image(picture, f"{column}{number}")
    return number + int(picture.height) // _ROW_PIXELS + 2


def _temperatures(sheet: Worksheet, tables: Sequence[readings.RowReadings]) -> None:
    number = page = 1
    for table in tables:
        stated, first = table.stated, number
        title = f"{stated.part} {stated.id}{': ' * bool(stated.title)}{stated.title}"
        put_cell(sheet, number, 1, title).font = Font(name="Calibri", size=12, bold=True)
        number = add_table(sheet, readings.HEADERS, table.by_temperature, number + 1) + 1
        if plot := table.curves(readings.TEMPERATURE):
            number = _draw(sheet, plot, number)
        if number - page > _PAGE_ROWS and first > page:
            sheet.row_breaks.append(Break(first - 1))
            page = first


def _readings(sheet: Worksheet, rows: Sequence[Sequence[Value]]) -> None:
    """Write every reading. There may be tens of thousands, so the cells are bare."""
    add_table(sheet, list(readings_csv.COLUMNS), ())
    for number, row in enumerate(rows, 2):
        for column, value in enumerate(row, 1):
            if value != "" and value is not None and (isinstance(value, str) or math.isfinite(value)):
                put_cell(sheet, number, column, value)
    sheet.auto_filter.ref, sheet.print_area = sheet.dimensions, f"A1:N{sheet.max_row}"
    _mark_verdicts(sheet, ("Verdict",))


def _notes(workbook: Workbook, parts: Sequence[Assessment]) -> None:
    lists = [(part.part, part.notes) for part in parts]
    for title, (name, widths) in _NOTES.items():
        rows = [(part, *row) for part, notes in lists if title in notes for row in notes[title]]
        if rows or name in ("Assumptions", "Contradictions"):
            add_table(add_sheet(workbook, name, (11, *widths)), ("Part", *NOTE_HEADERS[title]), rows)
    origins = (origin for part in parts for origin in part.provenance)
    add_table(
        add_sheet(workbook, "Provenance", (11, 12, 18, 110)),
        ("Part", "Evidence", "Item", "Value"),
        ((origin.part, origin.evidence, *fact) for origin in origins for fact in wording.origin_facts(origin)),
    )


def _tint(cell: Cell | MergedCell, tone: str) -> None:
    if tone:
        cell.fill = PatternFill("solid", fgColor=_FILLS[tone])
