"""What must be retaken after a spec or a chip has changed, and what a retest supersedes."""

import json
from pathlib import Path

import pytest

from mpverify import InputError
from mpverify.language import load_spec
from mpverify.reports import read_results
from mpverify.reports.retakes import still_open
from tests.conftest import run as cli
from tests.reports.lab import conclusion, filled_sheet, write_part

SLOWER = "T_START max 2ms", "T_START max 3ms"
WIDER = "max 0.612V", "max 0.62V"
REFITTED = "L = 10uH", "L = 22uH"
ADDED = "board L", "req NEW: always VOUT < VIN\nboard L"
EVERYTHING = ["OFF", "ON", "V_EN_F", "V_OFF", "V_REF"]


def compared(*arguments):
    return cli("diff", *arguments)


def saved(name, *options, **readings):
    cli("judge", "xy.req", filled_sheet(f"{name}.csv", *options, **readings), "-o", f"{name}.json")
    return f"{name}.json"


@pytest.mark.parametrize(
    ("edit", "retake"), [(SLOWER, ["ON"]), (WIDER, []), (REFITTED, EVERYTHING), (('"EN low"', '"Low level"'), [])]
)
def test_every_command_agrees_on_what_to_retake(folder, edit, retake):
    old_spec, _, old = write_part("old.req"), write_part(), saved("old")
    spec, wanted = write_part("xy.req", edit), dict.fromkeys(retake, "out of date")
    assert json.loads(compared(old_spec, spec, "--format", "json").stdout)["retake"] == retake
    assert still_open(read_results(old), load_spec(spec)) == wanted
    assert conclusion("judge", spec, "old.csv")["open"] == wanted
    assert conclusion("report", saved("new", "--only", "I_Q"), old)["open"] == wanted


@pytest.mark.parametrize("judged_again", [False, True])
@pytest.mark.parametrize("order", [1, -1])
def test_a_retest_supersedes_a_stale_pass_which_stays_on_record(folder, judged_again, order):
    write_part(), saved("old"), write_part("xy.req", SLOWER)
    if judged_again:
        assert cli("judge", "xy.req", "old.csv", "-o", "old.json").exit_code == 3
    both = ["old.json", saved("new", "--retest", "old.json")][::order]
    done = cli("report", *both, "-o", "report.md", "-o", "all.json")
    assert done.exit_code == 0 and "XY1: Complies" in done.stdout
    assert "Superseded results" in Path("report.md").read_text(encoding="utf-8")
    assert [each.id for each in read_results("all.json").results].count("ON") == 2
    for merged in (conclusion("report", "all.json"), conclusion("judge", "xy.req", "old.csv", "new.csv")):
        assert (merged["headline"], merged["open"]) == ("Complies with this spec's 3 datasheet guarantees", {})


def test_a_failure_stands_after_a_retest(folder):
    write_part(), saved("old", ON="never"), write_part("xy.req", SLOWER)
    merged = conclusion("report", "old.json", saved("new", "--only", "ON"))
    assert (merged["headline"], merged["open"]) == ("Does not comply", {"ON": "failed"})


def test_old_readings_are_held_against_new_limits(folder):
    write_part(), saved("old"), write_part("xy.req", ("max 0.612V", "max 0.6005V"))
    assert still_open(read_results("old.json"), load_spec("xy.req")) == {"V_REF": "failed"}


@pytest.mark.parametrize(("samples", "complies"), [(2, True), (1, False)])
def test_a_whole_retest_supersedes_a_test_with_readings_missing(folder, samples, complies):
    write_part()
    old = saved("old", "--samples", 2, V_REF=lambda row: "601 mV" * (row["Unit"] == "U1"))
    assert conclusion("report", old)["open"] == {"V_REF": "missing"}
    assert conclusion("report", old, saved("new", "--samples", samples, "--only", "V_REF"))["complies"] is complies


def test_what_was_left_out_is_not_open_but_what_is_new_is(folder):
    write_part()
    results = read_results(saved("old", "--only", "ON", "--only", "OFF", "--only", "V_OFF", OFF="", ON="late"))
    found = still_open(results, load_spec(write_part("xy.req", ADDED)))
    assert found == {"NEW": "missing", "OFF": "missing", "ON": "failed"}
    with pytest.raises(InputError, match="these results are of XY1, not of XY2"):
        still_open(results, load_spec(write_part("xy.req", ("part XY1", "part XY2"))))


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("T_START max 2ms", "T_START  max 2000us"), "Nothing differs."),
        (("board L", "# a remark\n\nboard L"), "Nothing differs."),
        (SLOWER, "Retake on the bench (1): ON"),
        (WIDER, "new  min 588 mV, typ 600 mV, max 620 mV"),
        (WIDER, "with no new test (1): V_REF"),
        (("typ 2mA", "typ 2.00001mA"), "limit I_Q has new limits"),
        (ADDED, "rule NEW is new"),
        (("req OFF", "# req OFF"), "rule OFF is gone"),
        (("board L", "rating VIN max 30V\nboard L"), "rating VIN is new"),
        (REFITTED, "board L has changed"),
    ],
)
def test_a_diff_of_two_specs(folder, edit, words):
    done = compared(write_part("old.req"), write_part("new.req", edit))
    assert words in done.stdout and done.exit_code == (words != "Nothing differs.")


def test_a_diff_of_two_results_gives_each_shift_beside_its_spread(folder):
    def spread_about(millivolts):
        return lambda row: f"{millivolts + 2 * (int(row['Unit'][1:]) - 2)} mV"

    write_part()
    old = saved("old", "--samples", 3, V_REF=spread_about(600))
    new = saved("new", "--samples", 3, V_REF=spread_about(611), OFF="")
    done = compared(old, new)
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert lines[2] == "V_REF 3 600 mV 611 mV +11 mV 2 mV 2 mV +5.5"
    assert {"V_REF PASS FAIL", "Tested in the old results only (1): OFF", "1 verdict changed."} <= set(lines)
    (row,) = (row for row in json.loads(compared(old, new, "--format", "json").stdout)["rows"] if row["id"] == "V_REF")
    assert (row["shift"], row["spread"]) == pytest.approx((0.011, 0.002))
    assert (done.exit_code, compared(old, old).exit_code) == (1, 0)


def test_a_spec_is_not_compared_with_results(folder):
    done = compared(write_part(), saved("old"))
    assert done.exit_code == 2 and "results cannot be compared with a spec" in done.stderr


@pytest.mark.parametrize(
    ("edit", "first", "second", "headline"),
    [
        (WIDER, "615 mV", "601 mV", "Complies"),
        (WIDER, "625 mV", "601 mV", "Does not comply"),
        (WIDER, ">650 mV", "601 mV", "Does not comply"),
        (WIDER, "615 mV", "", "Compliance is not shown"),
        (("max 0.612V", "max 0.6005V"), "601 mV", "", "Does not comply"),
    ],
)
def test_judge_and_report_agree_after_a_change_of_limits(folder, edit, first, second, headline):
    write_part()
    old = saved("old", "--samples", 2, V_REF=lambda row: first if row["Unit"] == "U1" else second)
    write_part("xy.req", edit)
    judged, merged = conclusion("judge", "xy.req", "old.csv"), conclusion("report", old, saved("new", "--only", "I_Q"))
    assert judged["headline"].startswith(headline) and merged["headline"] == judged["headline"]


def test_a_failure_of_the_old_limits_stays_on_record(folder):
    write_part(), saved("old", V_REF="615 mV"), write_part("xy.req", WIDER)
    cli("judge", "xy.req", "old.csv", "-o", "again.json")
    assert cli("report", "old.json", "again.json", "-o", "report.md").exit_code == 0
    assert "FAIL" in Path("report.md").read_text(encoding="utf-8").partition("Superseded results")[2]


@pytest.mark.parametrize(("corner", "complies"), [("TJ=25degC", False), ("TJ=85degC", True)])
def test_the_reading_that_fails_new_limits_gives_the_basis(folder, corner, complies):
    write_part()
    Path("more.csv").write_text(f"Test,Unit,Corner,Reading\nV_REF,U1,{corner},611 mV\nV_REF,U1,TJ=125degC,650 mV\n")
    cli("judge", "xy.req", filled_sheet("old.csv"), "more.csv", "-o", "old.json")
    write_part("xy.req", ("max 0.612V", "max 0.61V"))
    assert conclusion("report", "old.json", saved("new", "--only", "I_Q"))["complies"] is complies
