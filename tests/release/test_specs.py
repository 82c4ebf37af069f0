"""Specs, models and projects that were written for the release."""

import pytest

from .surface import only

QUICK = "--examples 0 --jobs 1 --format json"


def test_a_board_is_held_to_the_parts_requirements_and_its_own(cli):
    expected = {
        "SHORT-1": "PASS",
        "BOARD-VIN": "PASS",
        "BOARD-RIPPLE": "PASS",
        "BOARD-L-RATING": "FAIL",
        "MY-OUT": "PASS",
        "MY-CAP": "FAIL",
    }
    done = cli(f"check user/board.req {QUICK}", *only(*expected))
    assert (done.status, done.verdicts) == (1, expected)
    assert done.results["SHORT-1"]["strings"] == [1, 2, 3, 4, 5, 6]
    assert done.results["MY-CAP"]["margin"] == {"value": pytest.approx(-2.5e-6), "unit": "F"}


def test_a_plain_use_tests_only_the_users_own(cli):
    done = cli(f"check user/rules.req {QUICK}")
    assert (done.status, done.verdicts) == (
        0,
        dict.fromkeys(["MY-1", "MY-2", "MY_CURRENT", "MY_CLOCK", "MY-L"], "PASS"),
    )
    clock = done.results["MY_CLOCK"]["readings"]
    assert (clock["lowest"], clock["highest"]) == pytest.approx((1e6, 1.5e6))


def test_mistaken_rules_are_still_caught(cli):
    done = cli(f"check user/mistaken.req {QUICK}")
    assert (done.status, done.verdicts) == (1, {"mistaken:2": "TYPICAL", "TOO-LOW": "FAIL"})


def test_a_contradiction_keeps_its_code_and_place(cli):
    done = cli("lint user/claims.req --format json")
    assert done.status == 1
    assert ("error", "claim-outside", 3) in [
        (d["severity"], d["code"], d["line"]) for d in done.document["diagnostics"]
    ]


def test_the_starter_project_passes(cli, monkeypatch):
    monkeypatch.chdir("starter")
    done = cli(f"check {QUICK}")
    assert (done.status, done.verdicts) == (0, {"MY-1": "PASS", "MY-2": "PASS", "MY-3": "PASS"})


def test_a_copied_part_passes_on_its_copied_model(cli, monkeypatch):
    monkeypatch.chdir("copy_as")
    assert cli("lint").status == 0
    done = cli(f"check {QUICK}", *only("SHORT-1", "T_LEDX_OV", "BOARD-L"))
    assert (done.status, done.verdicts) == (0, {"SHORT-1": "PASS", "T_LEDX_OV": "PASS", "BOARD-L": "PASS"})
    timer = done.results["T_LEDX_OV"]
    assert timer["part"] == "XY100"
    assert (timer["readings"]["lowest"], timer["readings"]["highest"]) == pytest.approx((1.3e-3, 1.9e-3))


@pytest.mark.parametrize(("part", "ovp"), [("XY201", (1.17, 1.3)), ("XY202", (1.16, 1.24)), ("XY203", (1.18, 1.28))])
def test_a_part_of_ones_own_is_built_on_the_shipped_family_files(cli, part, ovp):
    done = cli(f"check own_parts/{part}.req {QUICK}", *only("EN-2", "V_OVP_OV"))
    assert (done.status, done.verdicts["EN-2"], done.verdicts["V_OVP_OV"]) == (0, "PASS", "PASS")
    readings = done.results["V_OVP_OV"]["readings"]
    assert (readings["lowest"], readings["highest"]) == pytest.approx(ovp, abs=0.005)


def test_a_model_of_ones_own_runs_under_a_shipped_spec(cli):
    done = cli(f"check MP3388 --model own_parts/models/XY201.model --only SHORT-1 {QUICK}")
    assert (done.status, done.verdicts) == (0, {"SHORT-1": "PASS"})


@pytest.mark.parametrize("part", ["MP3388", "MP3394S"])
def test_the_design_formulas_have_a_value_in_a_rule(cli, part):
    rules = ["never VOUT > 1.15 * V_OUT", "always VOUT > 0.9 * V_OUT"]
    done = cli(f"check {part} {QUICK} --no-explore", *(word for rule in rules for word in ("--rule", rule)))
    assert (done.status, set(done.verdicts.values())) == (0, {"PASS"})
