"""A short plan: what it takes for the time and the bench, in what order, and what it says of the rest."""

import json
from itertools import groupby

import pytest

import mpverify
from mpverify.core.diagnostics import InputError
from mpverify.language import load_spec
from mpverify.plans.budget import BenchFit, Budget
from mpverify.plans.building.agenda import agree
from mpverify.plans.building.planner import draw_up
from mpverify.plans.matrix import assignments
from mpverify.plans.plan import Priority
from mpverify.plans.printing import FORMATS, write_plan
from mpverify.plans.runs import Equipment
from mpverify.plans.sheet.stamp import Sampling
from tests.conftest import run
from tests.plans.lab import own_spec, read_rows, write_rows

FEW = ("I_Q", "V_CC", "V_OSC_H", "V_EN_ON", "V_IN", "T_ST", "EN-2", "OVP-1", "SHORT-1", "LATCH-1", "THERMAL-1")
HAND = """part H "A chip with no model"
signal VIN: V
conditions VIN = 12V
limit V_FB "Feedback voltage" min 588mV typ 596mV max 604mV
limit I_Q "Quiescent current" max 40uA at VIN = 24V
limit R_ON "On-resistance" typ 90mohm
"""


def short(hours, bench=None, only=FEW):
    return draw_up("MP3388", Sampling(only=only, samples=1), Budget(hours=hours, bench=bench, name="b" * bool(bench)))


def one_source(run):
    """A bench with no thermal stream, and one source to share among the forced pins."""
    if Equipment.THERMAL_STREAM in run.equipment:
        return BenchFit(lacks="a thermal stream")
    forced = [each.control for each in run.hookups if each.coupling]
    return BenchFit(leads=({"source": forced[0]} if forced else {},))


def ids(plan, priority=None):
    return {test.id for test in plan.tests if priority in (None, test.priority)}


def test_guarantees_come_first_then_each_behaviour_and_then_the_rest():
    brief, middling, long = (short(hours, one_source) for hours in (0.5, 1, 2))
    assert ids(brief) - {"OVP-1"} == {"V_CC", "V_EN_ON", "V_OSC_H"}  # V_IN no longer fits, and the briefest rule does
    assert ids(middling, Priority.GUARANTEE) == {"V_CC", "V_OSC_H", "V_EN_ON"}
    assert ids(middling, Priority.LIMIT) == {"V_IN"}
    assert ids(middling, Priority.BEHAVIOUR)
    assert ids(long) == set(FEW) - {"T_ST", "THERMAL-1"}
    assert len(next(test for test in long.tests if test.id == "LATCH-1").sequences) > 1
    assert [plan.minutes <= 60 * plan.selection.hours for plan in (brief, middling, long)] == [True] * 3


def test_an_operating_range_is_tested_at_both_its_ends_or_not_at_all():
    (test,) = short(0.6, only=("V_IN",)).tests
    assert {4.5, 25} <= {corner.settings["VIN"] for corner in test.corners}

    def low(run):
        return BenchFit(lacks="a higher supply" * any(each.high > 20 for each in run.hookups if each.control == "VIN"))

    assert [each.lacks for each in short(1, low, ("V_IN", "V_OSC_H")).omissions] == ["a higher supply"]


def test_each_run_finds_its_leads_in_place_and_each_set_up_is_made_once():
    plan = short(2, one_source)
    for slot in plan.slots():
        assert all(agree(slot.setup.leads, one_source(run).leads[0]) for run in slot.runs[:1]), slot.test.id
    assert len([stage for stage, _ in groupby(slot.stage for slot in plan.slots())]) == len(plan.stages)
    assert {"OVP", "LED1"} <= {stage.setup.leads.get("source") for stage in plan.stages}
    assert len(plan.stages) < plan.selection.prompts <= 10


def test_a_bench_that_calls_the_operator_often_gets_fewer_tests():
    plan = short(2, lambda run: BenchFit(prompts=3), only=FEW[:4])
    assert (len(plan.tests), plan.selection.prompts) == (2, 8)


def test_the_first_page_says_what_is_left_out_and_what_would_add_most(tmp_path):
    plan = short(0.6, one_source)
    FORMATS[".md"](plan, tmp_path / "p.md")
    first, _ = (tmp_path / "p.md").read_text("utf-8").split("## Safety")
    assert ids(plan) | {each.test for each in plan.omissions} == set(FEW)
    assert all(each.test in first for each in plan.omissions)
    assert "| A thermal stream | 1 stated behaviour, 1 typical value |" in first
    assert "| One more hour |" in first


def test_a_rule_on_every_string_watches_one_and_says_so():
    (test,) = short(0.4, only=("EN-2",)).tests
    run = test.corners[0].runs[0]
    assert (run.watched, [each.signal for each in run.probes]) == ((1,), ["EN", "I_LED1", "SW_ACTIVE"])
    assert "Watch only string 1" in test.repeat
    assert "no response" in test.catches


def test_a_spread_among_the_strings_is_still_read_on_them_all():
    (test,) = short(1, only=("MATCHING",)).tests
    assert len(test.corners[0].runs[0].probes) == 8


def test_the_stamp_gives_back_the_rows_and_a_full_sheet_concludes(tmp_path):
    plan = write_plan("MP3388", tmp_path / "p.csv", only=["V_OSC_H", "SHORT-1", "EN-2", "T_ST"], hours=0.55)
    asked = assignments(load_spec("MP3388"), plan.stamp.scope)
    assert {(each.item.id, c.label, x) for each in asked for c in each.corners for x in c.entries} == {
        (slot.test.id, slot.corner, slot.string) for slot in plan.slots(by_hand=True)
    }
    assert {each.item.id: each.shortened for each in asked} == {"V_OSC_H": False, "SHORT-1": True, "EN-2": True}
    rows = [{**row, "Reading": "1.5" if row["Test"] == "V_OSC_H" else "pass"} for row in read_rows(tmp_path / "p.csv")]
    results = mpverify.judge("MP3388", write_rows(tmp_path / "p.csv", rows)).results
    assert {each.verdict for each in results if each.id in ids(plan)} == {"PASS"}
    assert "INCONCLUSIVE" not in {each.verdict for each in results}


@pytest.mark.parametrize(("hours", "complaint"), [("0", "above 0"), ("nan", "above 0"), ("0.1", "no test fits")])
def test_bad_hours(tmp_path, hours, complaint):
    done = run("plan", "MP3388", "--only", "V_OSC_H", "--hours", hours, "-o", tmp_path / "p.md")
    assert (done.exit_code, complaint in done.output, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize("hours", [None, 1])
def test_rows_with_no_method_are_one_table_of_readings_by_hand(tmp_path, hours):
    write_plan(own_spec(tmp_path, HAND), *(tmp_path / f"p{extension}" for extension in FORMATS), hours=hours)
    page = (tmp_path / "p.md").read_text("utf-8")
    assert "| V_FB | Feedback voltage | VIN = 12 V | min 588 mV, typical 596 mV, max 604 mV | ±2 mV |" in page
    assert "| I_Q | Quiescent current | VIN = 24 V |" in page
    assert "###" not in page
    assert {row["Test"] for row in read_rows(tmp_path / "p.csv")} == {"V_FB", "I_Q", "R_ON"}


def test_a_retest_has_only_what_is_open(tmp_path):
    spec, sheet, results = own_spec(tmp_path, HAND), tmp_path / "p.csv", tmp_path / "r.json"
    write_plan(spec, sheet, samples=1)
    for readings, left in (
        ({"V_FB": "610", "R_ON": "90"}, {"V_FB", "I_Q"}),
        ({"V_FB": "600", "R_ON": "90", "I_Q": "30"}, None),
    ):
        write_rows(sheet, [{**row, "Reading": readings.get(row["Test"], "")} for row in read_rows(sheet)])
        run("judge", spec, sheet, "-o", results)
        (again := tmp_path / "again.json").unlink(missing_ok=True)
        done = run("plan", spec, "--retest", results, "-o", again)
        assert done.exit_code == 0
        if left:
            assert {test["id"] for test in json.loads(again.read_text())["tests"]} == left
        else:
            assert ("nothing open" in done.output, again.exists()) == (True, False)


def test_a_weakness_gets_an_experiment_that_repeats_the_models_failure(tmp_path):
    plan = write_plan("MP3388", tmp_path / "p.md", only=["V_OSC_H", "DIM-2W"])
    (experiment,) = plan.experiments
    dark = [step for step in experiment.test.corners[0].stimuli[0].steps if ("PWMI", 0) in step.changes]
    assert max(step.duration for step in dark) > 0.05e12
    assert "I_LED1 was" in experiment.seen
    assert "drains the output" in experiment.rests_on[0]
    assert [slot.test.id for slot in plan.slots()] == ["V_OSC_H"] * 5
    assert "### DIM-2W" in (tmp_path / "p.md").read_text("utf-8")
    with pytest.raises(InputError, match="is a weakness"):
        write_plan("MP3388", only=["DIM-2W"])


def test_a_plan_for_the_ordinary_bench_is_scored_on_its_own_runs_alone(tmp_path):
    bench, only = tmp_path / "b.toml", ["--only", "V_OVP_OV", "--only", "T_ST"]
    assert run("bench", "MP3388", "--ordinary", "-o", bench).exit_code == 0
    done = run("plan", "MP3388", "--bench", bench, "--hours", "1", "-o", tmp_path / "p.md", *only)
    assert "With a thermal stream, it could add 1 typical value." in done.output
    assert "scope CH1: OVP" in (tmp_path / "p.md").read_text("utf-8")
    mutants = ["--mutant", "ovp_threshold", "--mutant", "thermal_threshold", "--only", "THERMAL-1", "--format", "json"]
    done = run("mutate", "MP3388", "--bench", bench, "--hours", "1", "--jobs", "1", *only, *mutants)
    assert {each["caught_by"] for each in json.loads(done.stdout)["mutants"]} == {"V_OVP_OV", None}


def test_the_set_ups_take_the_strings_in_turn():
    plan = short(0.75, one_source, ("SHORT-1", "OVP-1", "EN-2"))
    first = {test.id: test.corners[0] for test in plan.tests}
    assert "8" in first["SHORT-1"].strings
    assert "LED8" in {stage.setup.leads.get("source") for stage in plan.stages}
