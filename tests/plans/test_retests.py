"""Sheets of short plans and of retests, weaknesses on a sheet, and the slips that a sheet is remarked on for."""

import datetime

import pytest

from mpverify.core.diagnostics import InputError, Span
from mpverify.judging import judge
from mpverify.language import load_spec
from mpverify.plans.building.planner import draw_up
from mpverify.plans.sheet.stamp import Pick, Sampling, Stamp
from mpverify.plans.sheet.writing import COLUMNS, result_rows
from tests.plans.lab import write_rows

SPEC = """part DEMO
signal LED[1..2], VIN, EN: V
drive VIN "Supply"
drive EN "Enable"
conditions VIN = 12V, EN = 3V
limit V_X min 5.1V typ 5.5V max 5.9V
    measure mean of LEDx
limit MATCH max 3%
limit V_LOW max 0.6V
    measure level of EN falling at LED1 < 1V
req R-1: always LEDx < 6V
weakness W-1 "It may dip": always LED1 > 5V
"""
GOOD = {"V_X": "5.52", "MATCH": "1.2", "V_LOW": "1150", "R-1": "pass"}
SHORT = Sampling(samples=1, picks=(Pick("V_X", 1, "2"), Pick("MATCH", 1, "")))


@pytest.fixture
def spec(tmp_path):
    (path := tmp_path / "demo.req").write_text(SPEC)
    return path


def filled(spec, scope=None, **readings):
    rows = (dict(zip(COLUMNS, row, strict=True)) for row in result_rows(draw_up(spec, scope or Sampling(samples=2))))
    return [row | {"Reading": (GOOD | readings).get(row["Test"], "")} for row in rows]


def short(spec):
    picked = {(pick.test, pick.string) for pick in SHORT.picks}
    return [row for row in filled(spec, SHORT) if (row["Test"], str(row["String"])) in picked]


def run_of(spec, *sheets, **options):
    paths = [write_rows(spec.with_name(f"{n}.csv"), rows, **options) for n, rows in enumerate(sheets)]
    return judge(load_spec(spec), paths)


def result(id, spec, *sheets):
    return next(each for each in run_of(spec, *sheets).results if each.id == id)


def test_a_stamp_keeps_its_picks_and_only_then_needs_format_3():
    short = Stamp("P", "f", Sampling(picks=(Pick("V[a]", 2, "all", (1, 3)), Pick("R-1", 1, "")), retest=True))
    assert Stamp.read(str(short), Span("a")) == short and str(short).startswith("mpverify-sheet/3 ")
    assert str(Stamp("P", "f", Sampling())).startswith("mpverify-sheet/2 ")
    with pytest.raises(InputError, match="has been altered"):
        Stamp.read(str(short)[:-6], Span("a"))


def test_a_short_plan_concludes_on_what_it_set_out_to_test(spec):
    run = run_of(spec, short(spec))
    assert run.exit_status() == 0
    assert {each.id: each.verdict for each in run.results if not each.omitted} == {"V_X": "PASS", "MATCH": "PASS"}
    assert "the short plan tests it only at" in result("V_X", spec, short(spec)).message


def test_a_row_that_is_deleted_from_a_short_plan_is_missing_and_not_omitted(spec):
    deleted = result("V_X", spec, [row for row in short(spec) if row["Test"] != "V_X"])
    assert (deleted.verdict, deleted.missing, deleted.omitted) == ("UNTESTED", 1, False)


@pytest.mark.parametrize(
    ("old", "new", "verdict", "superseded"),
    [("pass", "pass", "PASS", 1), ("fail", "pass", "FAIL", 0), ("pass", "fail", "FAIL", 1), ("", "pass", "PASS", 0)],
)
def test_a_new_result_supersedes_a_stale_pass_and_a_failure_stands(spec, old, new, verdict, superseded):
    earlier = filled(spec, **{"R-1": old})
    spec.write_text(SPEC.replace("< 6V", "< 5.95V"))
    assert result("R-1", spec, earlier).stale == (old == "pass")
    later = filled(spec, Sampling(only=("R-1",)), **{"R-1": new})
    for sheets in ((earlier, later), (later, earlier)):
        found = result("R-1", spec, *sheets)
        assert (found.verdict, found.stale, sum(each.superseded for each in found.log)) == (verdict, False, superseded)


def test_a_stale_pass_fills_no_gap_in_the_new_plan(spec):
    earlier = filled(spec)
    spec.write_text(SPEC.replace("mean of LEDx", "peak of LEDx"))
    found = result("V_X", spec, earlier, filled(spec, Sampling(samples=2, only=("V_X",)))[:1])
    assert (found.verdict, found.missing, found.readings.count) == ("INCONCLUSIVE", 3, 1)


@pytest.mark.parametrize("open_reading", ["", ">5.3"])
def test_a_retest_clears_what_was_blank_or_undecided(spec, open_reading):
    earlier = filled(spec)
    next(row for row in earlier if row["Test"] == "V_X")["Reading"] = open_reading
    assert result("V_X", spec, earlier).verdict == "INCONCLUSIVE"
    retest = filled(spec, Sampling(samples=2, only=("V_X",), retest=True))
    assert result("V_X", spec, earlier, retest).verdict == "PASS"
    assert result("V_X", spec, earlier, [row | {"Reading": ""} for row in retest]).verdict == "INCONCLUSIVE"


def test_an_undecided_unit_is_not_cleared_by_another(spec):
    earlier = filled(spec)
    next(row for row in earlier if row["Test"] == "V_X").update(Reading=">5.3", Unit="SN9")
    assert result("V_X", spec, earlier, filled(spec, Sampling(only=("V_X",), retest=True))).verdict == "INCONCLUSIVE"


def test_a_weakness_changes_no_exit_status(spec):
    rows = [row for row in filled(spec) if row["Test"] != "W-1"]
    run = run_of(spec, [*rows, rows[0] | {"Test": "W-1", "Reading": "fail", "Notes": "it failed", "Plan": ""}])
    assert (run.exit_status(), [(each.id, each.verdict) for each in run.weaknesses]) == (0, [("W-1", "FAIL")])
    assert run.results == run_of(spec, rows).results


@pytest.mark.parametrize(("word", "shortfall"), [("fail", None), ("Late", "marginal"), ("never", "absent")])
def test_a_failure_may_say_how_far_it_fell_short(spec, word, shortfall):
    found = result("R-1", spec, filled(spec, **{"R-1": word}))
    assert (found.verdict, found.log[0].shortfall) == ("FAIL", shortfall)


def test_a_level_row_says_which_way_it_is_meant(spec):
    row = next(row for row in filled(spec) if row["Test"] == "V_LOW")
    assert (row["Min"], row["Max"]) == ("switches at 600 mV or higher", None)
    assert result("V_LOW", spec, filled(spec)).verdict == "PASS"


NEXT_YEAR = f"{datetime.date.today().year + 1}-12-01"


@pytest.mark.parametrize(
    ("test", "change", "verdict", "words"),
    [
        ("V_X", {"Reading": "5520"}, "FAIL", "was 5.52 V meant?"),
        ("V_X", {"Reading": "5.52 mV"}, "FAIL", "was 5.52 V meant?"),
        ("MATCH", {"Reading": "0.035"}, "PASS", "was 3.5 % meant?"),
        ("MATCH", {"Reading": "120"}, "FAIL", "was 1.2 % meant?"),
        ("V_X", {"Date": NEXT_YEAR}, "PASS", "is in the future"),
        ("V_X", {"Reading": "6.3"}, "FAIL", None),
        ("MATCH", {"Reading": "0.4"}, "PASS", None),
        ("MATCH", {"Reading": "0.035 %"}, "PASS", None),
        ("V_X", {"Date": datetime.date.today().isoformat()}, "PASS", None),
    ],
)
def test_a_likely_slip_gets_a_remark_and_is_judged_as_written(spec, test, change, verdict, words):
    rows = filled(spec)
    next(row for row in rows if row["Test"] == test).update(change)
    run = run_of(spec, rows)
    assert next(each.verdict for each in run.results if each.id == test) == verdict
    assert [words in each for each in run.provenance[0].slips] == ([True] if words else [])


def test_many_identical_readings_get_one_remark(spec):
    (slip,) = run_of(spec, filled(spec, Sampling())).provenance[0].slips
    assert "10 of its 10 readings are exactly 5.52 V" in slip and "MATCH" in slip


@pytest.mark.parametrize(("page", "note"), [("cp1251", "без замечаний"), ("gbk", "测试通过"), ("cp932", "能力を確認")])
def test_a_note_in_a_national_code_page(spec, page, note):
    rows = filled(spec)
    run = run_of(spec, [rows[0] | {"Notes": note}, *rows[1:]], encoding=page)
    assert any(note in text for each in run.results for text in each.notes)
    assert any(f"({page})" in remark for remark in run.provenance[0].remarks)
