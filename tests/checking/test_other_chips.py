"""A supervisor and a single-string driver, through the same commands as a shipped part."""

import shlex
import shutil
from pathlib import Path

import pytest

import mpverify
from mpverify.checking.properties import Campaign, Property
from mpverify.checking.targets import Target
from mpverify.core.diagnostics import InputError
from mpverify.language import load_spec
from mpverify.language.fingerprints import fingerprint_of
from mpverify.stimulus import Procedure
from tests.conftest import ROOT, edit, run
from tests.stimulus.test_sentences import verdict_of

EXAMPLES = ROOT / "docs" / "examples"


@pytest.fixture(autouse=True)
def _examples(folder):
    shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)


def results(spec, **options):
    return {result.id: result for result in mpverify.check(spec, **{"examples": 0} | options).results}


def added(folder, part, text, **options):
    """The result of one row or rule, in a file that borrows `part`."""
    (folder / "mine.req").write_text(f'use "{part}.req"\n{text}\n', encoding="utf-8")
    (result,) = results("mine.req", **options).values()
    return result


@pytest.mark.parametrize("kind", ["supervisor", "single-string", "regulator"])
def test_a_template_passes_at_once(kind):
    assert run("init", "XY1", "--kind", kind).exit_code == 0
    assert "0 errors, 0 warnings" in run("lint", "spec").output
    assert {result.verdict for result in results("spec/XY1.req").values() if result.id != "PSRR"} == {"PASS"}


def test_init_names_both_ways_to_start():
    assert "add --kind supervisor|single-string|regulator" in run("init", "XY1").stderr
    assert run("init", "MP3388", "--kind", "supervisor", "--copy-as", "XY1").exit_code == 2
    assert run("init", "../XY1", "--kind", "supervisor").exit_code == 2


@pytest.mark.parametrize(
    ("verdict", "rule"),
    [
        ("PASS", "never (not (kick or alarm) for T_WD + 5us)"),
        ("TYPICAL", "never (not (kick or alarm) for 2.2s)"),
        ("FAIL", "alarm only when not kick for T_WD"),  # two kicks in the closed window
        ("FAIL", "alarm only when (not WDI for 1s) or kick"),
        ("FAIL", "when kick and count of kick over 10ms > 1 then alarm"),  # the first kick after an alarm
        ("FAIL", "when kick and count of kick over 25ms > 1 then lately alarmed"),
        ("FAIL", "when kick then not alarm for 1s"),
        ("PASS", "req R varying WDI: always count of alarm over 1s <= 25"),
        ("FAIL", "req R varying WDI: always count of alarm over 1s <= 3"),
        ("FAIL", "when VDD rises above 3.1V then not in reset within 140ms..280ms"),  # a dip that resets nothing
        ("PASS", "req R at start-up: when VDD > 3.1V then not in reset within 140ms..280ms"),
        ("TYPICAL", "req R at start-up: when VDD > 3.1V then not in reset within 150ms..280ms"),
        ("FAIL", "req R at start-up: when VDD > 3.1V then not in reset within 210ms..280ms"),
    ],
)
def test_rules_of_a_window_watchdog(verdict, rule):
    (result,) = results("WD100.req", rules=[rule], examples=10).values()
    assert result.verdict == verdict, result.message


@pytest.mark.parametrize(
    ("part", "old", "new", "caught_by"),
    [
        ("WD100", "spread 10ms..20ms", "spread 9.9ms..20ms", "T_CLOSED"),
        ("WD100", "spread 10ms..20ms", "spread 10ms..20.2ms", "WD-2"),
        (
            "WD100",
            "when input is fell    reset t\n    otherwise closed",
            "when input is fell\n    otherwise closed",
            "T_ALARM[hasty]",
        ),
        ("WD100", "asleep -> open               reset t", "asleep -> open", "WD-2"),
        ("WD100", "spread 40ms..60ms", "spread 40ms..61ms", "T_ALARM"),
        ("LD200", "spread 6ms..10ms", "spread 5ms..10ms", "T_RETRY"),
        ("LD200", "20V / 3ms", "20V / 6ms", "T_SETTLED"),
        ("LD200", "ohm = 3kohm", "ohm = 0ohm", "OVERSHOOT"),
        ("LD200", "..0.386mV/V", "..0.5mV/V", "LINE_REG"),
        ("LD200", "switch_resistance = 0.3ohm", "switch_resistance = 3ohm", "EFFICIENCY"),
    ],
)
def test_a_wrong_model_is_caught(folder, part, old, new, caught_by):
    edit(folder / f"{part}.model", old, new)
    assert results(f"{part}.req", only=[caught_by], examples=10)[caught_by].verdict == "FAIL"


def test_timers_of_minutes(folder):
    edit(folder / "WD100.model", "1.6s spread 1.12s..2.24s", "160s spread 112s..224s")
    edit(folder / "WD100.req", "min 1.12s typ 1.6s max 2.24s", "min 112s typ 160s max 220s")
    found = results("WD100.req", only=["T_WD", "RESET-2"], examples=2)
    assert (found["T_WD"].verdict, found["T_WD"].message, found["RESET-2"].verdict) == ("FAIL", "reads 224 s", "PASS")
    too_long = added(folder, "WD100", "when not kick for 1000s then alarm")
    assert too_long.verdict == "UNTESTED" and "may wait 600 s" in too_long.message


def test_a_run_that_turns_out_too_long_leaves_its_row_untested(folder):
    row = added(
        folder,
        "LD200",
        "limit R min 20mV max 300mV measure hysteresis of VIN rising at switching within 1s over 1V..3V",
    )
    assert row.verdict == "UNTESTED" and "too long for the model" in row.message


def power_up(folder, text):
    (folder / "p.req").write_text(f"signal A, B, ON, IN: V\nsignal DIE: degC\nalways A > 0V\n{text}")
    spec = load_spec("p.req")
    procedure = Procedure(spec, spec.requirements[0])
    return [[name for name, _ in step.changes] for step in procedure.bench(procedure.nominal, None).usual_power_up]


def test_the_spec_says_how_the_part_powers_up(folder):
    pins = "enable ON\nsupply B, A\ndrive IN\njunction DIE\nconditions A = 1V, B = 2V, ON = 3V, IN = 1V, DIE = 25degC\n"
    assert power_up(folder, pins) == [["IN", "DIE"], ["B"], ["A"], ["ON"]]
    assert power_up(folder, pins + "rating IN max A + 0.3V") == [["DIE"], ["B"], ["A"], ["IN"], ["ON"]]


@pytest.mark.parametrize(
    ("text", "words"),
    [("supply A\nenable A", "the supply `A` is already"), ("junction A", "a temperature"), ("supply DIE", "a pin")],
)
def test_mistakes_in_the_power_up(folder, text, words):
    with pytest.raises(InputError, match=words):
        power_up(folder, text)


def test_a_delay_between_two_levels_watches_the_output(folder):
    row = added(folder, "LD200", "force FB\nlimit R max 2ms measure delay from FB > 20mV to FB > 180mV")
    assert (row.verdict, row.varied) == ("PASS", ("CTRL",)) and row.readings.lowest > 300e-6


@pytest.mark.parametrize(
    ("part", "row", "words"),
    [
        ("WD100", "max 1s measure delay from alarm to not alarm", "say what does with `when"),
        ("WD100", "max 100ns measure delay from MR_N < 0.8V to in reset", "propagation delays"),
        ("WD100", "max 1ms measure rise time of MR_N", "the shape of an edge"),
        ("LD200", "max 1A measure overshoot of I_IN", "the supply's impedance"),
    ],
)
def test_what_the_model_cannot_show_is_untested(folder, part, row, words):
    result = added(folder, part, f"limit R {row}")
    assert result.verdict == "UNTESTED" and words in result.message


def test_an_ideal_loop_is_not_passed_for_its_regulation(folder):
    edit(folder / "LD200.model", " + line_gain * (VIN - 3.6V)", "")
    assert results("LD200.req", only=["LINE_REG"])["LINE_REG"].verdict == "UNTESTED"


def test_on_a_part_with_sinks_the_output_drains_first_and_its_line_regulation_is_left_out(folder):
    rows = "limit UP max 5ms measure delay from VOUT > 15V to VOUT > 30V\n"
    rows += "limit LINE max 5mV/V measure change of VOUT when VIN steps from 9V to 16V\n"
    (folder / "mine.req").write_text(f"use MP3388\n{rows}")
    assert [result.verdict for result in results("mine.req").values()] == ["PASS", "UNTESTED"]


def test_a_failed_transient_replays(folder):
    row = added(folder, "LD200", "limit R max 50mV measure undershoot of VOUT when VIN steps from 5V to 3V")
    assert row.verdict == "FAIL"
    assert row.message in run(*shlex.split(row.counterexample.replay)[1:]).output


def test_where_a_file_lies_changes_no_meaning(own_spec):
    def meanings(source):
        spec = load_spec(source)
        return spec.fingerprint, spec.overridden, [(each.id, each.origin, fingerprint_of(each)) for each in spec.tested]

    assert meanings(own_spec / "MP3388.req") == meanings("MP3388")
    for name, use in (("a", "MP3388"), ("b", '"spec/MP3388.req"')):
        (own_spec.parent / f"{name}.req").write_text(f"use {use} with requirements\nreq R: always VOUT < 40V\n")
    assert meanings("a.req")[1:] == meanings("b.req")[1:]


def test_a_model_without_channels_may_number_its_pins():
    edit(Path("WD100.model"), "output RESET_N", "output I_LED1 = 1mA\noutput I_LED2 = 2mA\noutput RESET_N")
    rules = "signal I_LED[1..2]: A\nreq A: always I_LEDx < 3mA\nreq B: always I_LEDx < 1.5mA\n"
    edit(Path("WD100.req"), "req RESET-1", rules + "req RESET-1")
    passed, failed = mpverify.check("WD100.req", only=["A", "B"]).results
    assert (passed.verdict, passed.strings, failed.verdict, failed.counterexample.string) == ("PASS", (1, 2), "FAIL", 2)
    assert run("plan", "WD100.req", "--only", "A", "-o", "plan.md").exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("broken", "statement"),
    [
        (True, "limit R min 50us varying MR_N measure delay from VDD < 2.8V to in reset"),
        (False, "limit R min 50us varying WDI measure delay from VDD < 2.8V to in reset"),
        (True, "limit R min 2.84V max 3.02V varying MR_N measure threshold of VDD falling at in reset within 200us"),
        (False, "limit R min 2.85V max 3.01V varying WDI measure threshold of VDD falling at in reset within 200us"),
        (
            False,
            "limit R min 20mV max 60mV varying WDI "
            "measure hysteresis of VDD falling at in reset within 300ms over 2.8V..3.1V",
        ),
        (True, "req R varying MR_N: never count of in reset over 425ms >= 4"),
        (True, "req R varying VDD: never count of in reset over 425ms >= 4"),
    ],
)
def test_a_varied_control_moves_during_a_reading_and_just_fits_a_count(broken, statement):
    Path("own.req").write_text(f'use "WD100.req"\n{statement}\n')
    rig = Target.load("own.req").rig
    assert verdict_of(Property(rig, rig.spec.tested[-1], Campaign())) in (("FAIL", "TYPICAL") if broken else ("PASS",))
