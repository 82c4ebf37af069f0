"""Who took a sheet's readings, when and with what, on their way to the report."""

from datetime import datetime

import pytest
from openpyxl import load_workbook

from mpverify.core.diagnostics import InputError
from mpverify.core.results import InstrumentUsed
from mpverify.language import load_spec
from mpverify.plans.printing import write_plan
from mpverify.plans.sheet.judging import judge_sheets
from tests.plans.lab import own_spec, read_rows, write_rows

METER = InstrumentUsed(name="meter", model="DAQ6510", serial="04471234", calibrated="2026-03-01", due="2027-03-01")


@pytest.fixture
def spec(tmp_path):
    return own_spec(tmp_path, "signal A: V\nlimit V_B max 2V measure mean of A\n")


def filled(spec, *dates, title="", **first):
    path = spec.with_suffix(".csv")
    write_plan(spec, path, samples=len(dates))
    rows = read_rows(path)
    for row, date in zip(rows, dates, strict=False):
        row |= {"Reading": "1.5", "Date": date}
    rows[0] |= first
    return judge_sheets(load_spec(spec), [write_rows(path, rows, title=title)])


def test_a_workbooks_fields_reach_the_run(spec):
    write_plan(spec, path := spec.with_suffix(".xlsx"), samples=2)
    workbook = load_workbook(path)
    results = workbook["Results"]
    column = {cell.value: cell.column for cell in results[1]}
    for row, values in ((2, (1.5, "A. Volta", datetime(2026, 5, 4))), (3, (">2.5", "G. Ohm", "2026-05-06 14:30"))):
        for heading, value in zip(("Reading", "Operator", "Date"), values, strict=True):
            results.cell(row, column[heading], value)
    (meter,) = (row for row in workbook["Instruments"] if row[0].value == "meter")
    for cell, value in zip(meter[1:], ("DAQ6510", "04471234", datetime(2026, 3, 1), "1 March 2027"), strict=True):
        cell.value = value
    workbook.save(path)
    run = judge_sheets(load_spec(spec), [path])
    (origin,), (first, second) = run.provenance, run.results[0].log
    assert (origin.operator, origin.started, origin.finished) == (
        "A. Volta, G. Ohm",
        "2026-05-04",
        "2026-05-06T14:30:00",
    )
    assert origin.instruments == (METER,)
    assert not [remark for remark in origin.remarks if "not judged" in remark]
    assert (first.verdict, first.value, first.unit, first.operator, first.taken) == (
        "PASS",
        1.5,
        "U1",
        "A. Volta",
        "2026-05-04",
    )
    assert (second.verdict, second.value, second.note, second.source) == (
        "FAIL",
        None,
        ">2.5",
        "own.xlsx, cell Results!G3",
    )


def test_a_text_files_fields_reach_the_run(spec):
    meter = dict(
        zip(
            ("Instrument", "Instrument model", "Instrument serial", "Calibrated", "Calibration due"),
            ("meter", "DAQ6510", "04471234", "01.03.2026", "2027/03/01"),
            strict=True,
        )
    )
    run = filled(spec, "", title="Operator: A. Volta,,Date,4 May 2026\n", **meter)
    (origin,) = run.provenance
    assert (origin.operator, origin.started, origin.instruments) == ("A. Volta", "2026-05-04", (METER,))
    assert (run.results[0].verdict, run.results[0].notes) == ("PASS", ())


@pytest.mark.parametrize(
    ("dates", "taken"),
    [
        (("04/05/2026", "25/05/2026"), ["2026-05-04", "2026-05-25"]),
        (("04/05/2026 2:05 PM", "4/25/26"), ["2026-04-05T14:05:00", "2026-04-25"]),
        (("04/05/2026", "05/05/2026"), ["", "2026-05-05"]),
        (("46146", "20260525"), ["2026-05-04", "2026-05-25"]),
        (("Tuesday", "2026-02-30"), ["", ""]),
    ],
)
def test_a_date_is_never_guessed(spec, dates, taken):
    run = filled(spec, *dates)
    assert [each.taken for each in run.results[0].log] == taken
    assert any(f"`{dates[0]}` in cell N2 is no date" in remark for remark in run.provenance[0].remarks) == ("" in taken)
    assert run.results[0].verdict == "PASS"


def test_a_sheet_that_lists_its_instruments_is_not_overwritten(spec):
    write_plan(spec, path := spec.with_suffix(".csv"))
    write_rows(path, [{**row, "Instrument serial": row["Instrument"] and "7"} for row in read_rows(path)])
    with pytest.raises(InputError, match="left alone"):
        write_plan(spec, path)
