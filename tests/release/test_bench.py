"""Captures, mapping files, results sheets and saved results from the release."""

import json
from pathlib import Path

import pytest

from .surface import key_paths, only

PLANNED = only("LATCH-1", "PMOS-6", "OVP-1", "F_SW", "V_OVP_OV", "T_LEDX_OV", "I_ST")
NOT_FAILED = ("PASS", "INCONCLUSIVE")
"""An observation of a rule whose meaning has changed since the plan was made need not count as a pass."""

both_formats = pytest.mark.parametrize("extension", ["csv", "xlsx"])


def figures(result, *keys):
    return pytest.approx(tuple(result["readings"][key] for key in keys))


def saved(name):
    return json.loads(Path("results", name).read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("name", "status", "verdict", "delay"), [("good", 0, "PASS", 1.6e-3), ("slow", 1, "FAIL", 2.1e-3)]
)
def test_a_mapping_file_wires_a_capture(cli, name, status, verdict, delay):
    done = cli(
        f"judge MP3388 capture/{name}.csv --map-file capture/bench.toml --format json", *only("SHORT-1", "T_LEDX_OV")
    )
    assert (done.status, done.verdicts) == (status, {"SHORT-1": verdict, "T_LEDX_OV": verdict})
    assert done.results["T_LEDX_OV"]["readings"]["mean"] == pytest.approx(delay, abs=10e-6)
    assert done.results["SHORT-1"]["at"] == (pytest.approx(2.92e-3, abs=2e-6) if status else None)


@both_formats
def test_a_filled_sheet_of_a_shipped_part(cli, extension):
    done = cli(f"judge MP3388 sheets/MP3388-filled.{extension} --format json", *PLANNED)
    results, verdicts = done.results, done.verdicts
    assert done.status == 1
    assert [verdicts[id] for id in ("F_SW", "F_SW[low]", "T_LEDX_OV", "I_ST")] == ["PASS"] * 4
    assert [verdicts[id] for id in ("V_OVP_OV", "PMOS-6")] == ["FAIL"] * 2
    assert verdicts["LATCH-1"] in NOT_FAILED
    assert verdicts["OVP-1"] in NOT_FAILED
    assert [results[id]["runs"] for id in ("LATCH-1", "PMOS-6", "OVP-1")] == [10, 3, 1]
    assert "VIN=25V" in results["PMOS-6"]["corner"]
    assert figures(results["F_SW[low]"], "count", "lowest", "highest") == (2, 610e3, 640e3)
    assert figures(results["T_LEDX_OV"], "count", "mean", "missing") == (16, 1.6e-3, 0)
    assert results["V_OVP_OV"]["margin"] == {"value": pytest.approx(-0.03), "unit": "V"}


@both_formats
def test_a_half_filled_sheet_of_a_shipped_part(cli, extension):
    done = cli(f"judge MP3388 sheets/MP3388-half.{extension} --format json", *PLANNED)
    results, verdicts = done.results, done.verdicts
    assert (done.status, verdicts["V_OVP_OV"]) == (1, "FAIL")
    assert [verdicts[id] for id in ("F_SW", "T_LEDX_OV", "LATCH-1")] == ["INCONCLUSIVE"] * 3
    assert [verdicts[id] for id in ("I_ST", "OVP-1")] == ["UNTESTED"] * 2
    assert verdicts["PMOS-6"] in NOT_FAILED
    assert (results["PMOS-6"]["runs"], results["LATCH-1"]["strings"]) == (3, [1, 2, 3, 4])
    assert figures(results["T_LEDX_OV"], "count", "mean", "missing") == (8, 1.5e-3, 8)


@both_formats
def test_a_filled_sheet_of_a_users_spec(cli, extension):
    done = cli(f"judge user/rules.req sheets/rules-filled.{extension} --format json")
    assert done.status == 1
    assert [done.verdicts[id] for id in ("MY-1", "MY-2", "MY_CURRENT", "MY_CLOCK")] == ["PASS", "FAIL", "PASS", "FAIL"]
    assert figures(done.results["MY_CURRENT"], "count", "mean", "missing") == (2, 20.1e-3, 0)
    assert done.results["MY_CLOCK"]["margin"] == {"value": pytest.approx(-50e3), "unit": "Hz"}


@both_formats
def test_a_half_filled_sheet_of_a_users_spec(cli, extension):
    done = cli(f"judge user/rules.req sheets/rules-half.{extension} --format json")
    verdicts = [done.verdicts[id] for id in ("MY-1", "MY-2", "MY_CURRENT", "MY_CLOCK")]
    assert (done.status, verdicts) == (1, ["PASS", "UNTESTED", "INCONCLUSIVE", "FAIL"])
    assert figures(done.results["MY_CURRENT"], "count", "mean", "missing") == (1, 19.8e-3, 1)


@both_formats
def test_a_new_plan_does_not_overwrite_released_readings(cli, extension):
    sheet = Path(f"sheets/rules-half.{extension}")
    before = sheet.read_bytes()
    assert cli("plan user/rules.req --only MY_CLOCK -o", str(sheet)).status == 2
    assert sheet.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "status"),
    [("check.json", 0), ("check-failing.json", 1), ("judge-sheet.json", 1), ("judge-capture.json", 1)],
)
def test_saved_results_are_read_back_whole(cli, name, status):
    done = cli(f"report results/{name} --format json")
    assert done.status == status
    for old in saved(name)["results"]:
        new = done.results[old["id"]]
        assert key_paths(old) <= key_paths(new)
        for key in ("part", "verdict", "evidence", "at", "statement", "min", "max", "runs", "strings", "margin"):
            assert new[key] == old[key]
    assert done.document["provenance"][0]["fingerprint"] == saved(name)["provenance"][0]["fingerprint"]


def test_saved_results_merge_with_new_ones(cli):
    assert cli("check MP3388 --only V_CC --examples 0 --jobs 1 -o new.json").status == 0
    reports = [f"merged.{extension}" for extension in ("html", "md", "xlsx", "csv", "xml")]
    done = cli(
        "report results/check.json results/judge-sheet.json new.json --format json",
        *(word for report in reports for word in ("-o", report)),
    )
    verdicts = {(result["id"], result["evidence"]): result["verdict"] for result in done.document["results"]}
    assert done.status == 1
    assert verdicts["V_CC", "model"] == verdicts["F_SW", "model"] == verdicts["F_SW", "bench"] == "PASS"
    assert verdicts["PMOS-6", "bench"] == verdicts["V_OVP_OV", "bench"] == "FAIL"
    assert verdicts["LATCH-1", "bench"] in NOT_FAILED
    (conclusion,) = done.document["conclusions"]
    assert not conclusion["complies"]
    assert {id for failed in conclusion["failed"] for id in failed["ids"]} == {"PMOS-6", "V_OVP_OV"}
    assert all(Path(report).stat().st_size for report in reports)


def test_a_program_that_read_the_released_plan_can_read_todays(cli):
    assert cli("plan user/rules.req --samples 2 -o plan.json").status == 0
    old, new = saved("plan.json"), json.loads(Path("plan.json").read_text(encoding="utf-8"))
    assert new["schema"] == old["schema"] == 1
    assert key_paths(old) - key_paths(new) == set()
    assert {test["id"] for test in new["tests"]} == {test["id"] for test in old["tests"]}
    (short,) = (test for test in new["tests"] if test["id"] == "MY-1")
    steps = [step for stimulus in short["corners"][0]["stimuli"] for step in stimulus["steps"]]
    assert any((step.get("set", {}).get("LED1") or 0) > 5.9 and step["hold"] > 1.9e-3 for step in steps)
