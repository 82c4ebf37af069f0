"""What designers ask of the plant: it answers, or says that it cannot."""

import pytest

import mpverify
from mpverify.core.files import shipped
from tests.model.bench import hold, run

SWING = "always peak of {0} over 20us - trough of {0} over 20us < {1}".format


def results(folder, text, only=(), **options):
    path = folder / "mine.req"
    path.write_text(text, encoding="utf-8")
    return {result.id: result for result in mpverify.check(path, only=only, examples=0, **options).results}


def verdict(folder, statement, part="MP3388"):
    (result,) = results(folder, f"use {part}\nsignal I_L: A\nboard T_WATCH = 100us\n{statement}").values()
    return result.verdict, result.message


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        (SWING("VOUT", "1mV"), "FAIL"),
        (SWING("VOUT", "60mV"), "PASS"),
        (SWING("LEDx", "10mV"), "FAIL"),
        (SWING("OVP", "500uV"), "FAIL"),
        (SWING("I_L", "100mA"), "FAIL"),
        ("always ripple of VOUT over 20us < 1mV", "FAIL"),
        ("always ripple of VOUT over 20us < 60mV", "PASS"),
        ('limit RIPPLE "" min 25mV max 55mV measure mean of (ripple of VOUT over 20us)', "PASS"),
        ("always slope of VOUT over 200ns < 10V/ms", "FAIL"),
        ("always abs(VOUT - mean of VOUT over 20us) < 5mV", "FAIL"),
        ('limit CREST "" max 690mV measure peak of LED1', "FAIL"),
        ('limit EFF "" min 88% max 95% measure mean of LED efficiency', "PASS"),
        ("always trough of SW over 20us < 10mV", "FAIL"),
    ],
)
def test_what_the_plant_has_gets_a_verdict(tmp_path, statement, expected):
    assert verdict(tmp_path, statement)[0] == expected


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        (SWING("VIN", "1mV"), "supply's impedance"),
        (SWING("VCC", "1mV"), "regulator's ripple"),
        (SWING("I_LEDx", "1mA"), "how steady I_LEDx is"),
        (SWING("COMP", "1mV"), "amplifier"),
        (SWING("ISET", "1mV"), "noise"),
        (SWING("SW_FREQ", "1kHz"), "jitter"),
        ("always ripple of VIN over 20us < 1mV", "supply's impedance"),
        ("always slope of SW over 10ns < 5V/ns", "ringing"),
        ("never SW > 45V", "ringing"),
        ("always SW in -0.3V..45V", "ringing"),
        ('limit SPIKE "" max 45V measure peak of SW', "ringing"),
        ('limit INRUSH "" max 3A at start-up measure peak of I_INPUT', "input capacitor"),
        ("when disabled then I_LEDx < 1uA", "leakage"),
        ('limit LEAK "" max 1uA measure mean of I_LEDx while disabled', "leakage"),
        ("when dimmed off then string off within 50ns", "propagation delays"),
        ('limit T_OFF "" max 100ns measure delay from dimmed off to string off', "propagation delays"),
    ],
)
def test_what_it_leaves_out_is_untested(tmp_path, statement, words):
    found, message = verdict(tmp_path, statement)
    assert found == "UNTESTED" and words in message


@pytest.mark.parametrize("conditions", ["TJ = open", "VIN = 6V..25V, TJ = open"])
def test_a_die_that_regulates_exactly_on_its_limit_passes(tmp_path, conditions):
    assert verdict(tmp_path, f"req A at {conditions}: always lowest LEDx in V_LEDX", "MP3388S")[0] == "PASS"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "file", "old", "new", "id"),
    [
        ("MP3388", "family/driver", "40V / soft_start_time", "40V / 1ns", "SOFT-1"),
        ("MP3394S", "family/driver", "40V / soft_start_time", "40V / 1ns", "SOFT-1"),
        ("MP3388", "family/internal-switch", "sense_gain = 0.25ohm", "sense_gain = 0.5ohm", "STABLE-2"),
        ("MP3394S", "MP3394S", "slope = 0.8V", "slope = 0.1V", "STABLE-1"),
        ("MP3388", "family/driver", "iset_voltage if powered else 0V", "iset_voltage", "SUPPLY-1"),
        ("MPQ3386", "family/driver", "= quiescent_current if", "= 2 * quiescent_current if", "I_Q"),
    ],
)
def test_a_defect_in_the_converter_or_its_supply_is_noticed(tmp_path, part, file, old, new, id):
    for source in (shipped("spec") / "models").rglob("*.model"):
        copy = tmp_path / source.relative_to(shipped("spec") / "models")
        copy.parent.mkdir(exist_ok=True)
        text = source.read_text("utf-8")
        copy.write_text(text.replace(old, new) if copy == tmp_path / f"{file}.model" else text, "utf-8")
    models = None, tmp_path / f"{part}.model"
    verdicts = [mpverify.check(part, model=model, only=[id], examples=0).results[0].verdict for model in models]
    assert verdicts == ["PASS", "FAIL"]


@pytest.mark.parametrize(
    ("board", "design", "simulated", "expected"),
    [
        ("C_OUT = 10uF, STRINGS = 2", "BOARD-OPEN-STRING", "OPEN-3", "FAIL"),
        ("C_OUT = 10uF, STRINGS = 2, LEDS = 12", "BOARD-OPEN-STRING", "OPEN-3", "PASS"),
        ("V_KNEE = 2.7V..3.3V", "BOARD-MISMATCH", "EN-1", "FAIL"),
        ("LED_VF = 2.9V..3.5V, LED_IF = 20mA", "BOARD-MISMATCH", "EN-1", "FAIL"),
        ("LED_VF = 3.2V..3.4V, LED_IF = 30mA", "BOARD-MISMATCH", "EN-1", "PASS"),
    ],
)
def test_a_design_rule_predicts_what_the_board_does(tmp_path, board, design, simulated, expected):
    found = results(tmp_path, f"use MP3388 with requirements\nboard {board}\nconditions VIN = 12V", [design, simulated])
    assert [found[id].verdict for id in (design, simulated)] == [expected] * 2


@pytest.mark.parametrize(("name", "low", "high"), [("V_KNEE", 2.7, 3.3), ("LED_VF", 2.9, 3.5)])
def test_the_mismatch_follows_from_the_range_of_the_leds(tmp_path, name, low, high):
    text = f"use MP3388 with requirements\nboard {name} = {low}V..{high}V"
    (result,) = results(tmp_path, text, ["BOARD-MISMATCH"]).values()
    assert (result.verdict, result.margin.value) == ("FAIL", pytest.approx(5.1 - 0.7 - 6))
    assert run("MP3388", hold(1), board={name: high, f"{name}.min": low}).lit() == [1, 2, 3, 4, 5, 6]


def test_the_output_follows_from_a_forward_voltage_at_a_current(tmp_path):
    text = 'use MP3388\nboard LED_VF = 3.4V, LED_IF = 40mA\nlimit V "" typ 1V measure mean of VOUT\n'
    found = results(tmp_path, text + "design D: V_OUT in 32.48V..32.69V")
    assert (found["V"].readings.mean, found["D"].verdict) == (pytest.approx(32.59), "PASS")
