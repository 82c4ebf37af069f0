"""Whatever a lab adds to a results sheet is judged, passed on or refused."""

import pytest
from openpyxl import load_workbook
from openpyxl.comments import Comment

from mpverify.core.diagnostics import InputError
from tests.conftest import run
from tests.plans.lab import judged, write_rows
from tests.plans.test_results import assert_as_written, filled_workbook, judge, rows, spec  # noqa: F401

# ruff: noqa: F811


def with_column(rows, heading, text):
    return [{**row, heading: text if row is rows[0] else ""} for row in rows]


def with_tab(spec, path, title, cells):
    workbook = load_workbook(filled_workbook(spec, path))
    tab = workbook.create_sheet(title)
    for row in cells:
        tab.append(row)
    workbook.save(path)
    return path


@pytest.mark.parametrize(
    ("heading", "text"), [("Retest", "6.3"), ("Reading 2", "6.3 V"), ("Re-test (mV)", "6300"), ("2nd reading", "6.3")]
)
def test_a_repeat_in_another_column_is_judged(rows, judge, heading, text):
    result = judge(with_column(rows, heading, text))["V_X"]
    assert (result.verdict, result.readings.count, result.readings.highest) == ("FAIL", 11, 6.3)


@pytest.mark.parametrize(
    ("heading", "text"),
    [
        ("Soaked", "6.3"),
        ("", "6.3"),
        ("Hot (mV)", "5.5"),
        ("Result", "FAIL"),
        ("Retest", "fail"),
        ("Notes", "6.3V"),
    ],
)
def test_a_possible_failure_in_any_other_column_is_refused_by_its_cell(rows, judge, heading, text):
    with pytest.raises(InputError, match=r"cell [LW]2: .* would not pass as a reading of V_X"):
        judge(with_column(rows, heading, text))


@pytest.mark.parametrize(
    ("heading", "text"), [("Socket", "2"), ("VIN (V)", "12"), ("Result", "PASS"), ("Info: soak", "48"), ("Hot", "5.6")]
)
def test_a_harmless_column_changes_no_verdict(rows, judge, heading, text):
    assert_as_written(judge(with_column(rows, heading, text)))


def test_another_tab_is_judged(spec, tmp_path):
    path = with_tab(spec, tmp_path / "r.xlsx", "More", [("Unit", "Test", "Value"), ("U6", "V_X", "6.3 V")])
    assert "More!C2" in judged(spec, path)["V_X"].message
    assert judged(spec, path)["V_X"].verdict == "FAIL"


@pytest.mark.parametrize(
    ("title", "cells"),
    [("More", [("again",), ("V_X", 6.3)]), ("More", [("DUT", "V_X (V)"), ("U1", 6.3)]), ("V_X", [(), ("U1", 6.3)])],
)
def test_a_figure_by_a_tests_name_on_another_tab_is_refused(spec, tmp_path, title, cells):
    with pytest.raises(InputError, match=rf"cell {title}!B2: `6.3` may be a reading of V_X"):
        judged(spec, with_tab(spec, tmp_path / "r.xlsx", title, cells))
    assert_as_written(judged(spec, with_tab(spec, tmp_path / "r.xlsx", "Info", cells)))


def test_a_reading_above_the_header_is_refused(spec, rows, tmp_path):
    with pytest.raises(InputError, match="cell B1"):
        judged(spec, write_rows(tmp_path / "r.csv", rows, title="R-1,fail\n"))


@pytest.mark.parametrize("second", ["", 'a 2" lead'])
def test_an_unclosed_quote_hides_no_row(spec, tmp_path, second):
    (tmp_path / "r.csv").write_text(f'Test,Reading,Notes\nV_X,5.5 V,"warm\nV_X,6.3 V,{second}\nV_X,5.5 V,\n')
    with pytest.raises(InputError, match=r"r\.csv:2:1.*not closed"):
        judged(spec, tmp_path / "r.csv")


@pytest.mark.parametrize("extension", ["md", "html", "csv", "json", "xml"])
def test_notes_reach_the_report(spec, rows, tmp_path, extension):
    sheet = write_rows(tmp_path / "r.csv", with_column(rows, "Notes", "smelt of\nsmoke, twice"))
    assert "smelt of smoke, twice (cell L2)" in run("judge", spec, sheet, "-o", tmp_path / f"o.{extension}").stdout
    assert "smelt of smoke" in (tmp_path / f"o.{extension}").read_text("utf-8")


def test_notes_stay_where_a_capture_gives_the_verdict(spec, rows, tmp_path):
    (tmp_path / "c.csv").write_text("time,LED1\n0,7\n1,7\n")
    sheet = write_rows(tmp_path / "r.csv", with_column(rows, "Notes", "smelt of smoke"))
    assert "smelt of smoke" in run("judge", spec, sheet, tmp_path / "c.csv", "--only", "V_X").stdout


def test_a_comment_on_a_cell_is_a_note(spec, tmp_path):
    workbook = load_workbook(filled_workbook(spec, tmp_path / "r.xlsx"))
    workbook["Results"]["G2"].comment = Comment("drifting", "lab")
    workbook.save(tmp_path / "r.xlsx")
    notes = [note for result in judged(spec, tmp_path / "r.xlsx").values() for note in result.notes]
    assert notes == ["drifting (cell Results!G2)"]


@pytest.mark.parametrize(("reading", "verdict"), [("6.3", "FAIL"), ("5.5", "INCONCLUSIVE")])
def test_an_uncertainty_far_over_the_plans_excuses_nothing(rows, judge, reading, verdict):
    rows = [{**row, "Uncertainty": "0.01"} for row in rows]
    rows[0] |= {"Reading": reading, "Uncertainty": "10"}
    result = judge(rows, guard_band=1)["V_X"]
    assert result.verdict == verdict
    assert "uncertainty of 10 V in cell G2" in result.message


@pytest.mark.parametrize(
    ("heading", "text"),
    [
        *(("Notes", text) for text in ("FAIL on retest", "no smoke, but it failed hot", "out of spec when cold")),
        *(("Notes", text) for text in ("reads 6.3 V hot", "6300mV at 85C", "retest 6.3", "crept up to 6,3 V.")),
        *(("Notes", text) for text in ("at VIN = 12 V it reads 6.3", "didn't trip", "measured 0.1 V once")),
        *[("Pass?", "no"), ("Failed", "x"), ("Hot", "5.5 / 6.3")],
    ],
)
def test_a_failure_in_words_keeps_its_test_from_passing(rows, judge, heading, text):
    results = judge(with_column(rows, heading, text))
    assert (results["V_X"].verdict, results["R-1"].verdict) == ("INCONCLUSIVE", "PASS")
    assert f"2 says `{text}`" in results["V_X"].message


@pytest.mark.parametrize(
    "text",
    [
        *("no failures seen", "did not fail", "fail-safe relay fitted", "pass/fail by eye", "failures: 0"),
        *("5.6 V on retest", "VIN was 12.02 V", "12 V supply", "measured at 12 V", "10 V range", "2 V/div"),
        *("10 mV steps", "ripple 20 mV", "drew 7 mA", "retested 3 times", "retest 2026-01-05", "socket 7"),
        *("limit is 5.9 V max", "Info: failed to find the probe", "Info: 6.3"),
    ],
)
def test_a_harmless_note_changes_no_verdict(rows, judge, text):
    assert_as_written(judge(with_column(rows, "Notes", text)))


@pytest.mark.parametrize(
    ("line", "verdicts"),
    [
        ("U2 failed V_X", ["INCONCLUSIVE", "PASS"]),
        ("U2 failed hot", ["INCONCLUSIVE"] * 2),
        ("Pass or fail", ["PASS"] * 2),
    ],
)
def test_a_failure_in_a_title_or_a_footnote(spec, rows, tmp_path, line, verdicts):
    footnoted = write_rows(tmp_path / "f.csv", [*rows, dict.fromkeys(rows[0], "") | {"Stage": line}])
    for sheet in (write_rows(tmp_path / "t.csv", rows, title=f"{line}\n"), footnoted):
        assert [judged(spec, sheet)[id].verdict for id in ("V_X", "R-1")] == verdicts
