"""Results sheets, as labs hand them back."""

import datetime
import shutil
import subprocess
from pathlib import Path

import pytest
from openpyxl import load_workbook
from pytest import approx

from mpverify.core.diagnostics import InputError
from mpverify.core.results import Verdict
from mpverify.language import load_spec
from mpverify.monitor.spread import cpk_interval, summarise
from mpverify.plans.printing import write_plan
from mpverify.plans.sheet.judging import judge_sheets
from tests.conftest import run
from tests.plans.lab import judged, read_rows, write_rows

SPEC = """part DEMO
signal LED[1..2]: V
signal VIN: V
drive VIN "Supply"
conditions VIN = 12V
limit V_X "Threshold" min 5.1V typ 5.5V max 5.9V
    measure mean of LEDx
limit I_X "Leakage" max 2uA
limit T_X "Typical only" typ 150degC
req R-1: always LEDx < 6V
"""
GOOD = {"V_X": "5.52", "I_X": "0.4", "T_X": "151", "R-1": "pass"}
EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "simulated-results.csv"


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "demo.req"
    path.write_text(SPEC)
    write_plan(path, path.with_name("plan.csv"), path.with_name("plan.xlsx"))
    return path


@pytest.fixture
def rows(spec):
    """The plan's own sheet, filled in with good readings. The first is of V_X."""
    blank = sorted(read_rows(spec.with_name("plan.csv")), key=lambda row: row["Test"] != "V_X")
    return [{**row, "Reading": GOOD.get(row["Test"], "")} for row in blank]


@pytest.fixture
def judge(spec, tmp_path):
    return lambda rows, **options: judged(spec, write_rows(tmp_path / "r.csv", rows), **options)


def filled_workbook(spec, path, **readings):
    workbook = load_workbook(spec.with_name("plan.xlsx"))
    for row in workbook["Results"].iter_rows(min_row=2):
        row[6].value = {**GOOD, **readings}[row[3].value]
    workbook.save(path)
    return path


def assert_as_written(results):
    assert [results[id].verdict for id in GOOD] == ["PASS", "PASS", "UNTESTED", "PASS"]
    assert [(results[id].readings.count, results[id].readings.mean) for id in ("V_X", "I_X")] == [
        (10, approx(5.52)),
        (5, approx(0.4e-6)),
    ]


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_an_empty_sheet_proves_nothing(spec, name):
    results = judged(spec, spec.with_name(name))
    assert {result.verdict for result in results.values()} == {Verdict.UNTESTED}
    assert results["V_X"].message == "no reading: 10 are missing"
    assert run("judge", spec, spec.with_name(name)).exit_code == 3


@pytest.mark.parametrize("text", ["5.52", "5,52", "5520 mV", "5520mV", " +5.52 v", "5.52E+00", "5 520 mV", "5,52\xa0V"])
def test_spellings_of_a_reading(rows, judge, text):
    rows[0]["Reading"] = text
    assert_as_written(judge(rows))


@pytest.mark.parametrize(
    "form",
    [
        {"delimiter": ";"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"title": "Bench 4, March\n\nOperator: A. N. Other\n"},
        {"encoding": "utf-8-sig", "quoting": 1},
    ],
)
def test_forms_of_a_sheet(spec, rows, tmp_path, form):
    rows = [{"Operator": "me", **dict(reversed(row.items()))} for row in reversed(rows)]
    rows.insert(3, {})
    assert_as_written(judged(spec, write_rows(tmp_path / "r.csv", rows, **form)))


@pytest.mark.parametrize("text", ["0.4 µA", "0.4 μA", "0.4 ÂµA", "0.4 UA", "400nA", "4e-7 A"])
def test_spellings_of_a_unit(rows, judge, text):
    next(row for row in rows if row["Test"] == "I_X")["Reading"] = text
    assert_as_written(judge(rows))


@pytest.mark.parametrize("reading", [5.52, "5,52", "5520 mV"])
def test_a_workbook(spec, tmp_path, reading):
    assert_as_written(judged(spec, filled_workbook(spec, tmp_path / "r.xlsx", V_X=reading)))


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_saved_again_by_libreoffice(spec, rows, tmp_path):
    sheets = [filled_workbook(spec, tmp_path / "a.xlsx", V_X="=5+0.52"), write_rows(tmp_path / "b.csv", rows)]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "again", *sheets]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    for name in ("a.xlsx", "b.xlsx"):
        assert_as_written(judged(spec, tmp_path / "again" / name))


@pytest.mark.parametrize("blank", ["", " ", "-", "n/a"])
def test_a_blank_is_neither_zero_nor_a_pass(rows, judge, blank):
    rows[0]["Reading"] = blank
    result = judge(rows)["V_X"]
    assert (result.verdict, result.readings.lowest, result.readings.missing) == ("INCONCLUSIVE", 5.52, 1)
    assert "1 of 10 readings is missing" in result.message


def test_deleted_and_copied_rows_do_not_make_up_the_count(rows, judge):
    assert judge(rows[1:])["V_X"].readings.missing == 1
    assert judge([rows[1], *rows[1:]])["V_X"].readings.missing == 1
    assert judge([{**rows[0], "Corner": "VIN=5V"}, *rows[1:]])["V_X"].readings.missing == 1


def test_serial_numbers_and_a_sheet_in_two_files(spec, rows, tmp_path):
    rows = [{**row, "Unit": f"SN-{row['Unit']}", "Lot": "W42"} for row in rows]
    assert_as_written(judged(spec, write_rows(tmp_path / "a.csv", rows[:4]), write_rows(tmp_path / "b.csv", rows[4:])))


def test_a_failure_stands_although_readings_are_missing_and_is_not_undone_by_a_retest(rows, judge):
    result = judge([{**rows[0], "Reading": "5.91"}, *rows[:3]])["V_X"]
    assert (result.verdict, result.margin.value) == ("FAIL", approx(-0.01))
    assert "in cell G2 (unit U1, lot L1" in result.message


def test_a_rule_fails_on_one_observation(rows, judge):
    next(row for row in rows if row["Test"] == "R-1")["Reading"] = "FAIL"
    assert judge(rows)["R-1"].verdict == "FAIL"


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("5.9", "PASS"),
        ("5.1", "PASS"),
        ("5.0999", "FAIL"),
        ("0", "FAIL"),
        (">6.1", "FAIL"),
        (">5.5", "INCONCLUSIVE"),
        ("OL", "INCONCLUSIVE"),
    ],
)
def test_verdicts(rows, judge, text, verdict):
    rows[0]["Reading"] = text
    assert judge(rows)["V_X"].verdict == verdict


@pytest.mark.parametrize("text", ["0.000003", "-3", "-3.5 uA", "<-3 uA"])
def test_a_leakage_does_not_pass_by_its_unit_or_its_sign(rows, judge, text):
    next(row for row in rows if row["Test"] == "I_X")["Reading"] = text
    assert judge(rows)["I_X"].verdict == "INCONCLUSIVE"


@pytest.mark.parametrize(
    "text", ["5,520", "5.5.2", "5.52 mA", "5.5 or 5.6", "5.4-5.6", "pass", "5.52?", "#REF!", "5520 m"]
)
def test_a_doubtful_cell_is_an_error_that_names_it(rows, judge, text):
    rows[1]["Reading"] = text
    with pytest.raises(InputError, match=r"(?s)r\.csv:3:7.*cell G3"):
        judge(rows)


@pytest.mark.parametrize("reading", [datetime.date(2026, 5, 5), "=Z99"])
def test_a_date_or_an_uncalculated_formula_is_an_error(spec, tmp_path, reading):
    with pytest.raises(InputError, match=r"cell Results!G\d+"):
        judged(spec, filled_workbook(spec, tmp_path / "r.xlsx", V_X=reading))


def test_limits_come_from_the_spec(rows, judge):
    rows[0] |= {"Reading": "6.5", "Max": "7"}
    assert judge(rows)["V_X"].verdict == "FAIL"


def test_a_sheet_of_another_part_is_refused(rows, tmp_path):
    (tmp_path / "other.req").write_text(SPEC.replace("DEMO", "OTHER"))
    with pytest.raises(InputError, match="made from a different spec"):
        judged(tmp_path / "other.req", write_rows(tmp_path / "r.csv", rows))


@pytest.mark.parametrize(
    ("change", "verdicts", "flagged"),
    [
        (('"Threshold"', '"Another title"'), ("PASS", "PASS"), {}),
        (("5.9V", "6V"), ("PASS", "PASS"), {"V_X": "its limits have changed"}),
        (("5.9V", "5.5V"), ("FAIL", "PASS"), {"V_X": "its limits have changed"}),
        (("mean of", "peak of"), ("INCONCLUSIVE", "PASS"), {"V_X": "its meaning has changed"}),
        (("LEDx < 6V", "LEDx < 5V"), ("PASS", "INCONCLUSIVE"), {"R-1": "its meaning has changed"}),
        (("LEDx < 6V", 'LEDx < TOP.max\nassume TOP max 6V because "A guess."'), ("PASS", "PASS"), {}),
    ],
)
def test_a_sheet_outlives_an_edit_of_the_spec(rows, tmp_path, change, verdicts, flagged):
    (tmp_path / "new.req").write_text(SPEC.replace(*change))
    results = judged(tmp_path / "new.req", write_rows(tmp_path / "r.csv", rows))
    assert (results["V_X"].verdict, results["R-1"].verdict) == verdicts
    assert {id for id, result in results.items() if "changed" in result.message} == flagged.keys()
    assert all(words in results[id].message for id, words in flagged.items())


def test_a_failure_stands_although_its_requirement_has_changed(rows, tmp_path):
    (tmp_path / "new.req").write_text(SPEC.replace("LEDx < 6V", "LEDx < 7V"))
    failed = [{**row, "Reading": row["Reading"].replace("pass", "fail")} for row in rows]
    assert judged(tmp_path / "new.req", write_rows(tmp_path / "r.csv", failed))["R-1"].verdict == "FAIL"


def test_readings_from_another_test_circuit_are_unconfirmed(rows, tmp_path):
    (tmp_path / "new.req").write_text(SPEC.replace("VIN = 12V", "VIN = 9V"))
    assert "test circuit" in judged(tmp_path / "new.req", write_rows(tmp_path / "r.csv", rows))["R-1"].unconfirmed[0]


def test_rules_named_by_their_lines_are_not_confused_when_a_comment_moves_them(tmp_path):
    spec, text = tmp_path / "own.req", "signal A: V\nalways A < 1V\nalways A < 2V\n"
    spec.write_text(text)
    write_plan(spec, tmp_path / "p.csv")
    rows = [{**row, "Reading": "pass" * (row["Test"] == "own:3")} for row in read_rows(tmp_path / "p.csv")]
    spec.write_text(f"# a remark\n{text}")
    with pytest.raises(InputError, match=r"own:2|different spec"):
        judged(spec, write_rows(tmp_path / "r.csv", rows))


def test_a_sheet_without_a_stamp_is_remarked_on(spec, rows, tmp_path):
    found = judge_sheets(load_spec(spec), [write_rows(tmp_path / "r.csv", [{**row, "Plan": ""} for row in rows])])
    assert "carries no plan's stamp" in " ".join(found.provenance[0].remarks)


@pytest.mark.parametrize(
    ("reading", "uncertainty", "simple", "guarded"),
    [
        ("5.88", "0.02", "PASS", "PASS"),
        ("5.89", "20 mV", "PASS", "INCONCLUSIVE"),
        ("5.89", "0.5 %", "PASS", "INCONCLUSIVE"),
        ("5.91", "±0.02", "FAIL", "INCONCLUSIVE"),
        ("5.93", "0.02", "FAIL", "FAIL"),
        ("5.5", "", "PASS", "INCONCLUSIVE"),
    ],
)
def test_decision_rules(rows, judge, reading, uncertainty, simple, guarded):
    rows = [{**row, "Uncertainty": "0.01"} for row in rows]
    rows[0] |= {"Reading": reading, "Uncertainty": uncertainty}
    assert [judge(rows, guard_band=k)["V_X"].verdict for k in (0, 1)] == [simple, guarded]


def test_the_plans_guard_band_holds_without_being_asked_for_again(spec, tmp_path, judge):
    write_plan(spec, tmp_path / "p.csv", only=["V_X"], guard_band=1)
    rows = [{**row, "Reading": "5.89", "Uncertainty": "0.02"} for row in read_rows(tmp_path / "p.csv")]
    assert judge(rows)["V_X"].verdict == "INCONCLUSIVE"


def test_statistics_count_units_and_not_strings(rows, judge):
    for row, reading in zip(rows, [5.4, 5.6] * 5, strict=False):
        row["Reading"] = reading
    result = judge(rows)["V_X"]
    found = result.readings
    assert (found.count, found.mean, found.lowest, found.highest) == approx((10, 5.5, 5.4, 5.6))
    assert (found.sigma, found.cpk, result.margin.value) == approx((0.105409, 1.26491, 0.3), rel=1e-5)
    assert found.cpk_interval == approx(cpk_interval(found.cpk, 5))


def test_cpk():
    assert cpk_interval(1.33, 30) == approx((0.9675, 1.6925), abs=1e-3)
    assert summarise([1, 2, 3, 2, 2], None, 5, units=5, missing=0).cpk == approx(2**0.5)
    assert summarise([1, 2, 3], 0, 5, units=3, missing=0).cpk is None
    assert summarise([2] * 5, 0, 5, units=5, missing=0).cpk is None


def test_the_example_is_labelled_simulated():
    found = judge_sheets(load_spec("MP3388"), [EXAMPLE])
    assert found.provenance[0].simulated
    assert {result.verdict for result in found.results} == {"PASS", "FAIL", "INCONCLUSIVE", "UNTESTED"}


def test_a_reading_in_the_table_that_is_meant_for_paper_is_not_lost(spec, tmp_path):
    workbook = load_workbook(spec.with_name("plan.xlsx"))
    next(row for row in workbook["Tests"].iter_rows() if row[0].value == "I_X")[5].value = "7 uA"
    workbook.save(tmp_path / "r.xlsx")
    with pytest.raises(InputError, match="`7 uA` may be a reading"):
        judged(spec, tmp_path / "r.xlsx")
