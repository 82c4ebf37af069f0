"""The empty results sheet: a row for each reading that a plan asks for."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Final

from attrs import evolve

from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.units import format_quantity, parse_unit
from mpverify.plans.plan import AskedReading, Plan
from mpverify.plans.runs import Equipment
from mpverify.plans.sheet.reading import read_sheets
from mpverify.plans.sheet.values import is_blank
from mpverify.render.text import drive_level
from mpverify.render.workbooks import Value, add_table, put_cell
from mpverify.stimulus.controls import tidy

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

COLUMNS: Final = {
    "Stage": 8,
    "Lot": 7,
    "Unit": 7,
    "Test": 18,
    "Corner": 58,
    "String": 9,
    "Reading": 13,
    "Measured in": 14,
    "Uncertainty": 14,
    "Min": 14,
    "Max": 14,
    "Notes": 30,
    "Operator": 14,
    "Date": 12,
    "Plan": 12,
}
"""Each column's heading and width."""
INSTRUMENT_COLUMNS: Final = {
    "Instrument": 24,
    "Instrument model": 30,
    "Instrument serial": 20,
    "Calibrated": 14,
    "Calibration due": 18,
}

_TO_FILL: Final = ("Reading", "Uncertainty", "Notes", "Operator", "Date")
_YELLOW: Final = "FFF9E5"


def spare_readings(path: Path) -> None:
    """Refuse to put an empty sheet in the place of one that a lab has filled in."""
    filled = False
    if path.suffix.lower() in (".xlsx", ".csv") and path.is_file():
        try:
            sheets = read_sheets(path)
            filled = any(not is_blank(entry.reading) for sheet in sheets for entry in sheet.entries)
            filled |= any(sheet.signed.instruments for sheet in sheets)
        except InputError as problem:  # a sheet that is refused for a cell has been written in
            filled = problem.diagnostics[0].code in ("sheet-syntax", "sheet-row", "sheet-header", "sheet-unread")
    if filled:
        raise error("has-readings", "this file holds readings, so it is left alone", Span(str(path)), "name another")


def result_rows(plan: Plan) -> Iterator[list[Value]]:
    """The cells of each row of the results sheet, in the order of `COLUMNS`."""
    scales = {test.id: _scaled(test.reading) for test in plan.tests}
    stamps = {test.id: str(evolve(plan.stamp, test=test.fingerprint)) for test in plan.tests}
    for slot in plan.slots(by_hand=True):
        unit, low, high = scales[slot.test.id]
        place: list[Value] = [slot.stage, f"L{slot.lot}", f"U{slot.unit}", slot.test.id, slot.corner]
        string = int(slot.string) if slot.string.isdecimal() else slot.string
        yield [*place, string, None, unit, None, low, high, None, None, None, stamps[slot.test.id]]


def instrument_rows(plan: Plan) -> list[list[Value]]:
    """A row for each kind of instrument that the plan needs, to be filled in. A switch has no calibration."""
    used = (each for each in Equipment if any(each in test.equipment for test in plan.tests))
    kinds = [each.value for each in used if each not in (Equipment.SWITCH, Equipment.FAST_SWITCH)]
    return [[kind, *[None] * (len(INSTRUMENT_COLUMNS) - 1)] for kind in kinds]


def fill_instruments(sheet: "Worksheet", plan: Plan) -> None:
    from openpyxl.styles import PatternFill

    after = add_table(sheet, list(INSTRUMENT_COLUMNS), instrument_rows(plan))
    for cell in (cell for row in sheet.iter_rows(2, after - 1, 2, len(INSTRUMENT_COLUMNS)) for cell in row):
        cell.fill = PatternFill("solid", _YELLOW)


def _scaled(reading: AskedReading) -> tuple[str, Value, Value]:
    """The unit that the datasheet would use, in ASCII so that no code page alters it, and the limits in that unit.

    A `level` row has words in place of its limits, since its datasheet's `max` is the least that it may read.
    """
    if not reading.unit:
        return "pass/fail", None, None
    unit = format_quantity(reading.size, reading.unit).partition(" ")[2]
    power = parsed[0] if (parsed := parse_unit(unit)) else 0
    low, high = (None if end is None else tidy(end / 10**power) for end in (reading.low, reading.high))
    unit = unit.replace("µ", "u").replace("Ω", "ohm").replace("°", "deg")
    if reading.drive_level and (level := high if low is None else low) is not None:
        return unit, drive_level(f"{level:g} {unit}", rising=low is None), None
    return unit, low, high


def fill_results(sheet: "Worksheet", plan: Plan, places: dict[str, int]) -> None:
    """Write the results sheet, linking each test to its row in `places`. Cells stay bare: there can be 500,000."""
    from openpyxl.styles import PatternFill
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.hyperlink import Hyperlink

    add_table(sheet, list(COLUMNS), [])
    headings = list(COLUMNS)
    for heading in _TO_FILL:
        sheet.column_dimensions[get_column_letter(headings.index(heading) + 1)].fill = PatternFill("solid", _YELLOW)
    for number, row in enumerate(result_rows(plan), 2):
        for column, value in enumerate(row, 1):
            if value not in (None, ""):
                put_cell(sheet, number, column, value)
        test = sheet.cell(number, headings.index("Test") + 1)
        if (place := places.pop(str(test.value), None)) is not None:
            test.hyperlink, test.style = Hyperlink(test.coordinate, location=f"Tests!A{place}"), "Hyperlink"
    sheet.auto_filter.ref = sheet.dimensions
    sheet.print_area = f"A1:{get_column_letter(len(headings) - 1)}{sheet.max_row}"
    sheet.sheet_view.showGridLines = sheet.print_options.gridLines = True
