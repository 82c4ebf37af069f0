"""`mpverify run`, from the plan to the report, on virtual instruments."""

import hashlib
import importlib.util
import re
from pathlib import Path

import pytest

from mpverify import check
from mpverify.core.files import shipped

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
ENTER = "\n" * 200


def virtual(mpverify, *only, spec="MP3388", more=()):
    selection = [word for name in only for word in ("--only", name)]
    return mpverify("run", spec, "--virtual", "--samples", 1, "--format", "json", *selection, *more)


def changed_model(old, new):
    """MP3388's model, with one thing wrong in whichever of its files says `old`."""
    for source in (shipped("spec") / "models").rglob("*.model"):
        target = Path("models") / source.relative_to(shipped("spec") / "models")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(re.sub(old, new, source.read_text(encoding="utf-8")), encoding="utf-8")
    return "--model", "models/MP3388.model"


def test_a_run_reads_rules_levels_thresholds_and_times_with_nothing_typed(mpverify):
    done = virtual(
        mpverify, "EN-2", "V_FAULT", "V_OVP_OV", "F_SW", "SUPPLY-1", more=["--journal", "kept", "-o", "r.html"]
    )
    assert (done.exit_code, done.verdicts.pop("V_FAULT"), set(done.verdicts.values())) == (0, "UNTESTED", {"PASS"})
    for name, typical in {"V_FAULT": 6, "V_OVP_OV": 1.23, "F_SW": 1.25e6, "F_SW[low]": 625e3}.items():
        assert done.results[name]["readings"]["mean"] == pytest.approx(typical, rel=0.005)

    (origin,) = done.document["provenance"]
    assert origin["simulated"] and "SIMULATED" in Path("r.html").read_text(encoding="utf-8")
    assert origin["operator"] and origin["started"] <= origin["finished"]
    assert {"supply", "scope", "meter"} <= {each["name"] for each in origin["instruments"]}
    captures = sorted(Path("kept/captures").iterdir())
    for path in captures:
        assert origin["inputs"][f"captures/{path.name}"] == hashlib.sha256(path.read_bytes()).hexdigest()

    sheet = mpverify("judge", "MP3388", "kept/results.csv", "--format", "json")
    assert done.verdicts.items() <= sheet.verdicts.items() and sheet.document["provenance"][0]["simulated"]
    capture = next(path for path in captures if "EN-2" in path.name)
    assert mpverify("judge", "MP3388", capture, "--only", "EN-2", "--format", "json").verdicts == {"EN-2": "PASS"}


@pytest.mark.parametrize(
    ("test", "old", "new"),
    [
        ("V_OVP_OV", r"= 1.23V +spread 1.17V\.\.1.3V", "= 1.313V"),
        ("V_IN_UVLO", r"= 3.9V +spread 3.4V\.\.4.3V", "= 4.33V"),
        ("OVP-1", r"= 1.23V +spread 1.17V\.\.1.3V", "= 1.313V"),
    ],
)
def test_a_chip_just_outside_a_limit_fails(mpverify, test, old, new):
    done = virtual(mpverify, test, more=changed_model(old, new))
    assert (done.exit_code, done.verdicts) == (1, {test: "FAIL"})


def test_a_chip_on_a_limit_is_neither_failed_nor_passed(mpverify):
    done = virtual(mpverify, "V_IN_UVLO", more=changed_model(r"= 3.9V +spread 3.4V\.\.4.3V", "= 4.3001V"))
    assert (done.exit_code, done.verdicts) == (3, {"V_IN_UVLO": "INCONCLUSIVE"})


@pytest.mark.parametrize(("part", "tests"), [("WD100", ["RESET-2", "T_WD"]), ("LD200", ["F_SW", "ON-1"])])
def test_other_kinds_of_chip_run_too(mpverify, part, tests):
    assert virtual(mpverify, *tests, spec=EXAMPLES / f"{part}.req").verdicts == dict.fromkeys(tests, "PASS")


def test_a_reading_in_per_cent_for_each_volt_keeps_its_scale(mpverify):
    spec = EXAMPLES / "LD200.req"
    on_the_model = check(spec, only=["LINE_REG"], examples=0).results[0].readings
    on_the_bench = virtual(mpverify, "LINE_REG", spec=spec).results["LINE_REG"]["readings"]["mean"]
    assert on_the_model.lowest / 2 < on_the_bench < 2 * on_the_model.highest


@pytest.mark.slow
def test_the_junction_passes_its_rating_only_when_that_is_asked_for(mpverify):
    refused = virtual(mpverify, "T_ST")
    assert refused.exit_code == 3 and "--overstress" in refused.results["T_ST"]["message"]
    assert not list(Path().rglob("*.npz"))
    allowed = virtual(mpverify, "T_ST", more=["--overstress"])
    assert allowed.results["T_ST"]["readings"]["mean"] == pytest.approx(150, abs=1)


def test_nothing_passes_on_a_pin_that_its_source_does_not_reach(mpverify, lab):
    bench = lab("OVP-1")
    del bench.rack.board.bench.sources["OVP"]
    done = mpverify(*bench.arguments, typed=ENTER)
    assert (done.exit_code, done.verdicts) == (3, {"OVP-1": "VACUOUS"})


def test_nothing_passes_on_a_unit_that_never_started(mpverify, lab):
    bench = lab("EN-2")
    del bench.rack.board.bench.sources["VIN"]
    done = mpverify(*bench.arguments, typed=ENTER)
    assert done.verdicts == {"EN-2": "INCONCLUSIVE"} and "starting state" in done.results["EN-2"]["message"]


def test_a_generator_left_set_for_50_ohm_never_doubles_a_pin(mpverify, lab):
    bench = lab("EN-3")
    assert mpverify(*bench.arguments, typed=ENTER).verdicts == {"EN-3": "PASS"}
    assert bench.rack.board.peaks["EN"] == pytest.approx(5) and bench.is_safe


SMALL_BENCH = """version = 1
[bench]
trigger = "generator.2"
[instruments.supply]
driver = "E36312A"
[instruments.generator]
driver = "33500"
[instruments.scope]
driver = "InfiniiVision"
accuracy = "0.5%"
[sources]
VIN = "supply.2"
EN = "generator.1"
[signals]
EN = "CH1"
"""


def test_the_operator_stands_in_for_what_a_small_bench_lacks(mpverify):
    Path("small.toml").write_text(SMALL_BENCH, encoding="utf-8")
    tests, more = ["EN-3", "V_CC", "OPEN-1", "I_SW_LK"], ["--bench", "small.toml"]
    listed = {each["id"]: each for each in virtual(mpverify, *tests, more=[*more, "--dry-run"]).document["tests"]}
    assert [listed[name]["how"] for name in tests] == ["prompted", "prompted", "left out", "left out"]
    assert "OPEN1 cannot be switched: it must be timed" in listed["OPEN-1"]["why"]

    done = virtual(mpverify, *tests, more=more)
    assert done.verdicts == {"EN-3": "PASS", "V_CC": "PASS", "OPEN-1": "UNTESTED", "I_SW_LK": "UNTESTED"}
    assert "someone must work" in virtual(mpverify, "V_CC", more=[*more, "--unattended"]).results["V_CC"]["message"]


def test_a_reading_that_only_a_person_can_take_is_asked_for(mpverify, lab):
    done = mpverify(*lab("I_SW_LK").arguments, "--operator", "=A. Tester", typed="\nSN-7\n3\n3 uA\n")
    (reading,) = done.results["I_SW_LK"]["log"]
    assert (done.exit_code, reading["value"], reading["unit"], reading["operator"]) == (1, 3e-6, "SN-7", "=A. Tester")
    assert "lift the inductor" in done.stderr and "'=A. Tester" in Path("kept/results.csv").read_text("utf-8-sig")


def test_readings_by_hand_share_one_prompt_and_each_is_kept_as_it_is_typed(mpverify, lab):
    bench = lab("I_SW_LK", "R_DS_ON")
    mpverify(*bench.arguments, typed="\nSN-7\n0.1 ohm\n")  # the operator leaves after the first
    (asked,) = (each["words"] for each in bench.events("prompt") if "by hand" in each["words"])
    assert "R_DS_ON by hand" in asked and "I_SW_LK by hand" in asked and len(bench.events("reading")) == 1
    assert mpverify(*bench.arguments, typed="\n\n3 uA\n").verdicts == {"R_DS_ON": "PASS", "I_SW_LK": "FAIL"}


OWN_DRIVER = """
from mpverify.instruments.drivers.scpi import ScpiDriver
from mpverify.instruments.roles import Voltmeter

class OurMeter(ScpiDriver, Voltmeter):
    def read(self, channel, aperture):
        self.write(f"SENS:VOLT:APER 0.001,(@{channel})", f"ROUT:CLOS (@{channel})")
        return self.number("READ?")
"""


def test_a_lab_adds_an_instrument_with_one_class(mpverify, lab):
    bench, path = lab("V_FAULT"), Path("bench.toml")
    Path("ours.py").write_text(OWN_DRIVER, encoding="utf-8")
    path.write_text(path.read_text("utf-8").replace('"DAQ6510"', '"ours.py:OurMeter"'), encoding="utf-8")
    done = mpverify(*bench.arguments, typed=ENTER)
    assert done.results["V_FAULT"]["readings"]["mean"] == pytest.approx(6, rel=0.01)
    assert done.document["provenance"][0]["simulated"]  # the instruments say so themselves


def test_without_the_extra_only_running_is_refused(mpverify, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *rest: None if name == "pymeasure" else find(name, *rest)
    )
    done = virtual(mpverify, "V_FAULT")
    assert done.exit_code == 2 and "mpverify[lab]" in done.stderr
    assert virtual(mpverify, "V_FAULT", more=["--dry-run"]).exit_code == 0
    assert mpverify("bench", "MP3388", "--only", "V_FAULT").exit_code == 0


@pytest.mark.parametrize("options", [[], ["--bench", "b.toml", "--model", "MP3388"], ["--virtual", "--retry"]])
def test_options_that_make_no_sense_are_refused(mpverify, options):
    assert mpverify("run", "MP3388", *options).exit_code == 2


def test_a_run_that_is_left_to_the_operator_comes_with_its_starting_state(mpverify, lab):
    bench = lab("SUPPLY-1", edit=lambda text: text.replace("/1Mohm", "/1kohm"))
    done = mpverify(*bench.arguments, typed="\n\npass\n")
    assert done.verdicts == {"SUPPLY-1": "PASS"}
    assert "Confirm that I_VIN is above" in done.stderr and "through a current amplifier" in done.stderr
