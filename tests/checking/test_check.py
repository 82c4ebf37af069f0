import json
import shlex

import pytest

import mpverify
from tests.conftest import edit, run

HEADLINE = "when LEDx>5.5V for 1.6ms then string off"
TRIP = "suspect -> shorted"


def checked(rule, spec="MP3388", **options):
    (result,) = mpverify.check(spec, rules=[rule], **options).results
    return result


def verdicts(*specs, **options):
    return {result.id: result.verdict for result in mpverify.check(*specs, examples=0, **options).results}


def test_the_headline_names_its_die_and_the_guaranteed_wording():
    result = checked(HEADLINE)
    assert result.verdict == "TYPICAL"
    assert result.counterexample.die == "a die with short_time = 1.9 ms (typical 1.6 ms)"
    assert result.counterexample.string == 1
    assert result.rewrite == "when LEDx > V_LEDX_OV for T_LEDX_OV then string off"


def test_a_die_says_when_its_spread_is_not_the_datasheets():
    assert "(typical 150 °C; that spread is assumed)" in checked("when TJ > 150degC then not switching").message


def test_a_pass_has_exercised_every_string():
    result = checked("when LEDx > V_LEDX_OV for T_LEDX_OV then string off")
    assert (result.verdict, result.strings) == ("PASS", tuple(range(1, 9)))
    assert result.margin.value == pytest.approx(20e-6)  # the slowest die leaves just the response time


def test_a_vacuous_rule_says_how_near_it_came():
    assert "50 V" in checked("when LEDx > 60V for 2ms then string off").message


@pytest.mark.parametrize(
    ("rule", "flags", "status"),
    [
        ("always VOUT < 40V", [], 0),
        (HEADLINE, [], 0),
        (HEADLINE, ["--strict"], 1),
        ("always VOUT < 30V", [], 1),
        ("always VOUT < 30", [], 2),
        ("when VOUT > 60V then string off", [], 3),
    ],
)
def test_exit_status(rule, flags, status):
    assert run("check", "MP3388", "--examples", 0, "--rule", rule, *flags).exit_code == status


def test_nothing_tested_is_no_success():
    assert run("check", "MP3388", "--only", "I_SW_LK").exit_code == 3


def test_json_is_all_of_stdout(folder):
    done = run("check", "MP3388", "--rule", "when LEDx > 6V for 1ms then string off", "--format", "json", "-o", "r.md")
    document = json.loads(done.stdout)
    fixed = {key: document["results"][0][key] for key in ("part", "id", "verdict", "evidence", "at")}
    assert document["schema"] == 1
    assert fixed == {
        "part": "MP3388",
        "id": "rule:1",
        "verdict": "FAIL",
        "evidence": "model",
        "at": pytest.approx(0.001121),
    }
    assert [path.name for path in folder.iterdir()] == ["r.md"]


@pytest.mark.parametrize(
    ("file", "old", "new", "id"),
    [
        ("MP3388.req", "typ 1.6ms max 1.9ms", "typ 1.6ms max 1.85ms", "T_LEDX_OV"),
        ("MP3388.req", "typ 1.6ms max 1.9ms", "typ 1.6ms max 1.85ms", "SHORT-1"),
        ("MP3388.req", "min 5.1V typ 5.5V", "min 5.11V typ 5.5V", "V_LEDX_OV"),
        ("MP3388.req", "min 5.1V typ 5.5V", "min 5.11V typ 5.5V", "SHORT-2"),
        ("MP3388.req", "typ 19.9mA max 20.6mA", "typ 19.9mA max 20.5mA", "I_LED"),
        ("models/family/internal-switch.model", "1.6ms spread 1.3ms..1.9ms", "2ms spread 1.7ms..2.3ms", "SHORT-1"),
        ("models/family/driver.model", TRIP, f"shorted -> lit when LEDx < 5V\n    {TRIP}", "LATCH-1"),
    ],
)  # fmt: skip
def test_spec_and_model_are_independent(own_spec, file, old, new, id):
    assert verdicts("spec/MP3388.req", only=[id]) == {id: "PASS"}
    edit(own_spec / file, old, new)
    assert verdicts("spec/MP3388.req", only=[id]) == {id: "FAIL"}


@pytest.mark.parametrize(
    "arguments",
    [
        ["--rule", HEADLINE],
        ["--rule", "while VIN in 8V..20V, always SW_DUTY < 70%"],
        ["--rule", "when duty of (PWMI > 2V) over 5ms > 50% then string on"],
        ["--rule", "when EN > 2V for 100us then switching"],
        ["--model", "MPQ3387L", "--only", "LATCH-1"],
        ["--model", "MP3388S", "--only", "V_LEDX_UV"],
    ],
)
def test_the_replay_command_fails_in_the_same_way(arguments):
    (result,) = json.loads(run("check", "MP3388", *arguments, "--format", "json").stdout)["results"]
    replayed = run(*shlex.split(result["counterexample"]["replay"])[1:])
    assert replayed.exit_code == 1
    assert result["counterexample"]["seen"] in replayed.stdout


@pytest.mark.slow
def test_the_seed_decides_the_results_and_the_jobs_do_not():
    rules = [f"when LEDx > {volts}V for 2ms then string off" for volts in (5.4, 5.7, *range(6, 16))]
    one, two, other = (
        mpverify.check("MP3388", rules=rules, seed=seed, jobs=jobs, examples=8).results
        for seed, jobs in ((7, 1), (7, 2), (8, 1))
    )
    assert one == two
    assert one != other


def test_the_search_finds_what_the_fixed_cases_miss():
    rule = "while VIN in 6V..24V, never VOUT - VIN in 21.8V..22.2V"
    assert checked(rule, examples=0).verdict == "PASS"
    assert checked(rule, examples=300).verdict == "FAIL"


def test_a_long_wait_leaves_that_requirement_alone_untested(folder):
    (folder / "slow.req").write_text("use MP3388\nalways VOUT < 40V\nwhen EN < 0.4V for 1000s then string off\n")
    quick, slow = mpverify.check("slow.req", examples=0).results
    assert (quick.verdict, slow.id, slow.verdict) == ("PASS", "slow:3", "UNTESTED")
    assert slow.message == "it waits 1000 s, and a test on this model may wait 1 s: judge it on a capture"
    assert run("check", "slow.req", "--only", "slow:2").exit_code == 0


def test_another_parts_model():
    found = verdicts("MP3388", model="MPQ3387L", only=["LATCH-1", "LATCH-2", "OSC-1", "EN-1"])
    assert found == {"LATCH-1": "FAIL", "LATCH-2": "FAIL", "OSC-1": "UNTESTED", "EN-1": "PASS"}


def test_a_board_that_the_other_model_cannot_have(folder):
    (folder / "two.req").write_text("use MP3394S\nreq TWO at CHIPS = 2: always VOUT < 50V\n")
    assert verdicts("two.req", model="MP3388") == {"TWO": "UNTESTED"}


def test_the_users_own_board(folder):
    (folder / "board.req").write_text("use MP3388 with requirements\nboard STRINGS = 6\nconditions VIN = 9V..16V\n")
    only = ["REG-2", "BOARD-OVP"]
    results = mpverify.check("board.req", only=only, examples=0).results
    assert [(result.verdict, result.strings) for result in results] == [("PASS", (1, 2, 3, 4, 5, 6)), ("PASS", ())]
    edit(folder / "board.req", "STRINGS = 6", "STRINGS = 6, LEDS = 13")
    assert verdicts("board.req", only=only) == {"REG-2": "FAIL", "BOARD-OVP": "FAIL"}


def test_a_rule_on_a_string_that_is_not_fitted_does_not_pass(folder):
    (folder / "four.req").write_text("use MP3388\nboard STRINGS = 4\nreq R: when LED7 > 6V for 2ms then I_LED7 < 1mA\n")
    assert verdicts("four.req") == {"R": "UNTESTED"}


def test_a_reading_under_a_forced_pin_is_taken_on_a_powered_board(folder):
    (folder / "row.req").write_text("use MP3388\nlimit X min 4.5V measure mean of VCC while every LEDx in 3V..3.1V\n")
    assert verdicts("row.req") == {"X": "PASS"}


@pytest.mark.parametrize(
    ("row", "verdict", "about"),
    [
        ("V_LEDX_OV min 6.2V typ 6.4V max 6.6V", "FAIL", 5.5),
        ("V_LEDX_OV min 2V max 3V", "FAIL", 5.5),
        ("V_LEDX_OV min 4V", "PASS", 5.5),
        ("V_LEDX_OV min 1V max 10V", "PASS", 5.5),
        ("V_IN_UVLO min 6V max 7V", "FAIL", 3.9),
        ("V_OVP_OV min 1.27V max 1.3V", "FAIL", 1.23),
        ("T_ST min 170degC max 180degC", "FAIL", 150),
        ("T_LEDX_OV min 1ms", "PASS", 1.6e-3),
    ],
)
def test_a_chip_that_is_far_from_a_rows_figures_is_still_read(folder, row, verdict, about):
    (folder / "row.req").write_text(f"use MP3388\nlimit {row}\n")
    (result,) = mpverify.check("row.req", examples=0).results
    assert (result.verdict, result.readings.mean) == (verdict, pytest.approx(about, rel=0.07))


def test_a_vacuous_rule_reports_its_nearest_run():
    assert "VOUT was 44." in checked("when VOUT > 45V then not switching").message
    assert checked("when VOUT > 44V then not switching").varied == ("OPENx",)


def test_at_refuses_a_family():
    with pytest.raises(mpverify.InputError, match="`LEDx` stands for several"):
        checked("req R at LEDx = 3V: always string on")
