"""The compliance report for a spreadsheet: one row for each requirement, its numbers as numbers in base units."""

import io
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Final, NamedTuple

from mpverify.export import wording
from mpverify.export.compliance import EVIDENCE, TONES, Assessment, Row, assess
from mpverify.export.plots import waveform_png
from mpverify.export.sheets import Value, add_sheet, add_table, new_workbook, put_row, save_workbook, write_csv
from mpverify.export.text import some
from mpverify.results import Result, Run, Verdict

if TYPE_CHECKING:
    from openpyxl.cell import Cell, MergedCell
    from openpyxl.worksheet.worksheet import Worksheet

_FILLS: Final = {"good": "CDEBD8", "caution": "FFECB8", "bad": "F8CFCB"}
_ROW_PIXELS: Final = 20


class _Column(NamedTuple):
    name: str
    width: int
    read: Callable[[Result], Value]


def _unit(unit: str) -> str:
    """A ratio is written as a ratio, so it must not be labelled %."""
    return "ratio" if unit == "%" else unit


_NAMING: Final = (
    _Column("Part", 11, lambda result: result.part),
    _Column("Requirement", 19, lambda result: result.id),
    _Column("Title", 36, lambda result: result.title),
)
_STATED: Final = (
    _Column("Source", 26, lambda result: result.source),
    _Column("Rule or method", 52, lambda result: result.statement),
    _Column("Conditions", 34, lambda result: result.conditions),
    _Column("Assumptions", 22, lambda result: ", ".join(result.assumptions)),
    _Column("Min", 11, lambda result: result.min),
    _Column("Typ", 11, lambda result: result.typ),
    _Column("Max", 11, lambda result: result.max),
    _Column("Unit", 7, lambda result: _unit(result.unit)),
)
_SEEN: Final = (
    _Column("lowest", 12, lambda result: result.readings.lowest if result.readings else None),
    _Column("highest", 12, lambda result: result.readings.highest if result.readings else None),
    _Column("margin", 12, lambda result: result.margin.value if result.margin else None),
    _Column("margin unit", 9, lambda result: _unit(result.margin.unit) if result.margin else None),
    _Column("corner", 36, lambda result: result.corner),
    _Column("triggers", 10, lambda result: result.triggers or None),
    _Column("cut off", 8, lambda result: result.cut_off or None),
    _Column("strings", 12, wording.strings),
    _Column("first failure (s)", 12, lambda result: result.at),
    _Column("finding", 48, lambda result: result.message),
)
_STATISTICS: Final = (
    _Column("n", 8, lambda result: result.readings.count if result.readings else None),
    _Column("missing", 9, lambda result: result.readings.missing if result.readings else None),
    _Column("mean", 12, lambda result: result.readings.mean if result.readings else None),
    _Column("sigma", 12, lambda result: result.readings.sigma if result.readings else None),
    _Column("Cpk", 9, lambda result: result.readings.cpk if result.readings else None),
    _Column("Cpk 95 % low", 10, lambda result: _cpk_interval(result)[0]),
    _Column("Cpk 95 % high", 10, lambda result: _cpk_interval(result)[1]),
    _Column("not confirmed", 30, lambda result: ", ".join(result.unconfirmed)),
)
_VERDICT: Final = (_Column("verdict", 15, lambda result: result.verdict.value),)
_LAYOUT: Final = (
    (None, _NAMING),
    ("model", _VERDICT),
    ("bench", _VERDICT),
    (None, _STATED),
    ("model", _SEEN),
    ("bench", (*_SEEN, *_STATISTICS)),
)
_COLUMNS: Final = tuple((evidence, column) for evidence, columns in _LAYOUT for column in columns)
_HEADERS: Final = tuple(
    f"{evidence.title()} {column.name}" if evidence else column.name for evidence, column in _COLUMNS
)


def write_rows(run: Run, path: Path) -> None:
    """A CSV file has no first page, so each row carries its part's conclusion."""
    rows = ([*_values(row), " ".join(_conclusion(part))] for part in assess(run) for row in part.rows)
    write_csv(path, [(*_HEADERS, "Conclusion for the part"), *rows])


def write_workbook(run: Run, path: Path) -> None:
    parts, workbook = assess(run), new_workbook()
    _summary(add_sheet(workbook, "Summary", (46, 9, 90)), parts)

    results = add_sheet(workbook, "Results", [column.width for _, column in _COLUMNS])
    add_table(results, _HEADERS, (_values(row) for part in parts for row in part.rows))
    results.freeze_panes, results.print_title_cols, results.page_setup.fitToWidth = "C2", "A:B", 0
    for cells in results.iter_rows(min_row=2, min_col=len(_NAMING) + 1, max_col=len(_NAMING) + len(EVIDENCE)):
        for cell in (cell for cell in cells if cell.value):
            _tint(cell, TONES[Verdict(str(cell.value))])

    if failures := [result for part in parts for result in part.failures]:
        _failures(add_sheet(workbook, "Failures", (14, 110)), failures)
    add_table(
        add_sheet(workbook, "Assumptions", (11, 22, 80, 50)),
        ("Part", "Name", "What is assumed", "Results that rest on it"),
        ((n.part, n.id, n.text, ", ".join(part.resting_on(n))) for part in parts for n in part.assumptions),
    )
    add_table(
        add_sheet(workbook, "Contradictions", (11, 22, 120)),
        ("Part", "About", "Finding"),
        ((note.part, note.id, note.text) for note in run.contradictions),
    )
    add_table(
        add_sheet(workbook, "Provenance", (11, 10, 18, 110)),
        ("Part", "Evidence", "Item", "Value"),
        ((origin.part, origin.evidence, *fact) for origin in run.provenance for fact in wording.origin_facts(origin)),
    )
    save_workbook(workbook, path)


def _cpk_interval(result: Result) -> tuple[float | None, float | None]:
    return (result.readings.cpk_interval if result.readings else None) or (None, None)


def _values(row: Row) -> list[Value]:
    results = {None: row.stated, "model": row.model, "bench": row.bench}
    return [column.read(result) if (result := results[evidence]) else None for evidence, column in _COLUMNS]


def _conclusion(part: Assessment) -> Iterator[str]:
    yield f"{part.headline}. {part.explanation}"
    yield from (f"Warning. {warning}" for warning in part.warnings)
    if part.worst("model"):
        yield wording.NOT_SILICON


def _summary(sheet: "Worksheet", parts: Sequence[Assessment]) -> None:
    _banner(sheet, 1, "Compliance report", size=16)
    number = 3
    for part in parts:
        _tint(_banner(sheet, number, f"{part.part}: {part.headline}", size=14), part.tone)
        tallies = (f"{kind.title()}: {wording.tally(part.worst(kind)) or 'no results'}" for kind in EVIDENCE)
        for line in (part.explanation, *list(_conclusion(part))[1:], *tallies):
            number += 1
            _tint(_banner(sheet, number, line), "bad" if line.startswith("Warning") else "")
        number += 2
        for heading, gaps in (("Failed", part.failed), ("Still unproven", part.unproven)):
            if gaps:
                rows = ((gap.reason, len(gap.ids), some(gap.ids, 30)) for gap in gaps)
                number = add_table(sheet, (heading, "Count", "Which"), rows, number) + 1


def _banner(sheet: "Worksheet", number: int, text: str, size: int = 11) -> "Cell":
    """A line across the summary's three columns."""
    from openpyxl.styles import Font

    (cell,) = put_row(sheet, number, [text])
    cell.font = Font(name="Calibri", size=size, bold=size > 11)
    sheet.merge_cells(start_row=number, end_row=number, start_column=1, end_column=3)
    sheet.row_dimensions[number].height = 1.5 * size * (1 + len(text) // 140)
    return cell


def _failures(sheet: "Worksheet", failures: Sequence[Result]) -> None:
    from openpyxl.drawing.image import Image

    number = 2
    for result in failures:
        title = f"{result.part} {result.id} on the {result.evidence}{': ' * bool(result.title)}{result.title}"
        number = add_table(sheet, (result.verdict.value, title), wording.account(result), number) + 1
        if result.waveform:
            picture = Image(io.BytesIO(waveform_png(result.waveform, scale=2)))
            picture.width, picture.height = picture.width // 2, picture.height // 2
            sheet.add_image(picture, f"B{number}")
            number += picture.height // _ROW_PIXELS + 2


def _tint(cell: "Cell | MergedCell", tone: str) -> None:
    from openpyxl.styles import PatternFill

    if tone:
        cell.fill = PatternFill("solid", fgColor=_FILLS[tone])
