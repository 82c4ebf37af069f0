"""A chip with no converter, and a single-string boost with a feedback resistor."""

import numpy as np
import pytest
from attrs import evolve
from pytest import approx

from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Stimulus
from mpverify.core.units import picoseconds
from mpverify.model import Simulator, compile_model
from mpverify.mutation.mutants import mutants
from tests.model.bench import Scope, hold
from tests.model.test_language import load, problems

SUPERVISOR = """
model WD1
value threshold = 2.93V spread 2.85V..3V
value reset_time = 200ms spread 140ms..280ms
value timeout = 102s ± 20%
component C_DELAY: F = 0

pin VDD = 0V
pin MR = VDD lag 50kohm * C_DELAY
pin WDI = false
pin STUCK = false

automaton monitor
    locations held, timing, released
    clock t
    any -> held         when VDD < threshold or MR < 0.8V or watchdog is barking
    held -> timing      reset t
    timing -> released  when t >= reset_time

automaton watchdog
    locations asleep, low, high, barking
    clock t
    any -> asleep                   when not monitor is released
    asleep -> low                   reset t
    low, high -> barking            when t >= timeout
    otherwise low -> high           when WDI      reset t
    otherwise high -> low           when not WDI  reset t

output RESET_N = monitor is released and not STUCK
"""

SINGLE_STRING = """
model LD1
channels 1
value reference = 200mV spread 196mV..204mV
value ovp_level = 38V spread 37V..39V
value retry_time = 5ms ± 20%
component R_FB: ohm
component C_COMP: F = 22nF

pin CTRL = 0V
output FB = LED1
output I_STRING = I_LED1
output LED_OPEN = OPEN1

automaton guard
    locations running, resting
    clock t
    running -> resting  when VOUT > ovp_level and FB < reference / 2  reset t
    resting -> running  when t >= retry_time

let on = CTRL > 1.2V and guard is running
drive feedback_resistance = R_FB
drive reference = reference
drive boost = on
drive amplifier = on
drive frequency = 1.2MHz
drive max_duty = 93%
drive min_on = 40ns
drive current_limit = 1.2A
drive sense_gain = 0.25ohm
drive slope = 0.5V
drive transconductance = 320uA/V
drive source_limit = 100uA
drive sink_limit = 100uA
drive soft_start = 40V / 2ms
"""
STRING_BOARD = {"L": 22e-6, "C_OUT": 1e-6, "V_DIODE": 0.35, "LEDS": 6, "LED_VF": 3.2, "R_LED": 10, "R_FB": 10}


def run(model, setup, *steps, board=None, die=None):
    stimulus = Stimulus(tuple((board or {}).items()), (setup,), steps)
    return Scope(Simulator(model).run(stimulus, die or {}, model.program.probes))


@pytest.fixture
def supervisor(tmp_path):
    return load(tmp_path, SUPERVISOR)


@pytest.fixture
def driver(tmp_path):
    return load(tmp_path, SINGLE_STRING)


def test_a_chip_with_no_converter_has_only_what_it_declares(supervisor):
    assert not supervisor.has_converter and supervisor.strings == 0
    assert supervisor.controls == {"VDD", "MR", "WDI", "STUCK"}
    assert {name for name in supervisor.signals if "." not in name} == supervisor.controls | {"RESET_N"}
    assert supervisor.components == {"C_DELAY"}


def test_timers_of_minutes_expire_on_the_picosecond_and_take_a_few_samples(supervisor):
    signal = run(supervisor, hold(1), hold(3_600_000, VDD=3.3)).signals["RESET_N"]
    assert signal.times[:5].tolist() == [picoseconds(s) for s in (0, 0.2, 102.2, 102.4, 204.4)]
    assert signal.unit == "logic" and len(signal.times) < 80


def test_a_square_wave_on_a_logic_pin_keeps_the_watchdog_quiet(supervisor):
    kicked = hold(600_000, WDI=1, WDI__frequency=0.1, WDI__duty=0.5)
    scope = run(supervisor, hold(300, VDD=3.3), kicked, hold(200_000, WDI=None, WDI__frequency=None))
    assert scope.falls("RESET_N", 0.5) == approx([595 + 102, 595 + 204.2])
    assert set(scope.values("WDI")) == {0, 1}


def test_a_fault_is_a_logic_pin_that_rests_false(supervisor):
    scope = run(supervisor, hold(300, VDD=3.3), hold(1), hold(1, STUCK=1), hold(1, STUCK=None))
    assert [scope.at("RESET_N", ms) for ms in (0.5, 1.5, 2.5)] == [1, 0, 1]


def test_a_slow_ramp_crosses_its_threshold_on_time(supervisor):
    scope = run(supervisor, hold(1, VDD=0), hold(100_000, VDD=5, VDD__rise=100))
    assert scope.rises("RESET_N", 0.5) == approx([58.6 + 0.2], abs=1e-9)


def test_a_pin_that_is_let_go_lags(supervisor):
    scope = run(supervisor, hold(300, VDD=3.3, MR=0), hold(900, MR=None), board={"C_DELAY": 10e-6})
    assert scope.rises("RESET_N", 0.5) == approx([0.5 * np.log(3.3 / 2.5) + 0.2], abs=3e-4)


def test_the_longest_run_is_the_models_own(supervisor, driver):
    assert (supervisor.longest_run, driver.longest_run) == (picoseconds(7200), picoseconds(100))
    with pytest.raises(InputError, match="more than the limit of"):
        run(supervisor, hold(1), hold(7_200_000))


def test_the_usual_pins_exist_once_they_are_used(tmp_path):
    model = load(tmp_path, "model A\npin I_LOAD = 0A\noutput HOT = TJ > 150degC and VIN > 1V and I_LOAD > 1mA")
    assert model.controls == {"TJ", "VIN", "I_LOAD"}
    scope = run(model, hold(1, VIN=5, I_LOAD=0.1), hold(1), hold(1, TJ=160))
    assert [scope.at(name, ms) for name in ("TJ", "HOT") for ms in (0.5, 1.5)] == [25, 160, 0, 1]
    assert [scope.signals[name].unit for name in ("TJ", "I_LOAD")] == ["°C", "A"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("drive boost = true\ndrive slope = 1V", "no `channels` statement"),
        ("let a[x] = true", "no `channels` statement"),
        ("chips 2", "no `channels` statement"),
        ("let a = any(WDI)", "no `channels`"),
        ("let a = VOUT > 1V", "nothing is named `VOUT`"),
        ("output SW = switch_node", "nothing is named `switch_node`"),
        ("pin P = true lag 1ms", "a logic pin cannot lag"),
        ("pin P = nothing", "nothing is named `nothing`"),
        ("pin WDI = true", "already means"),
        ("output A = B\noutput B = A", "in terms of itself"),
    ],
)
def test_mistakes_in_a_chip_with_no_converter(tmp_path, text, words):
    assert words in problems(tmp_path, SUPERVISOR + text)[0].message


@pytest.mark.parametrize("text", [SUPERVISOR, SINGLE_STRING], ids=["supervisor", "single string"])
def test_every_mutant_compiles(tmp_path, text):
    model = load(tmp_path, text)
    assert {compile_model(mutant.tree).controls for mutant in mutants(model)} == {model.controls}


def test_a_feedback_resistor_sets_the_current_with_no_dummy_value(driver):
    assert driver.signals.isdisjoint({"OVP", "VCC", "TJ"}) and {"FB", "LED_OPEN"} < driver.controls
    scope = run(driver, hold(30, VIN=5, CTRL=5), hold(1), board=STRING_BOARD, die={"reference": 0.196})
    assert (scope.last("FB"), scope.last("I_STRING")) == approx((0.196, 0.0196), rel=1e-12)
    assert scope.last("VOUT") == approx(6 * (3 + 10 * 0.0196) + 0.196, abs=1e-3)


def test_an_open_string_trips_and_retries(driver):
    scope = run(driver, hold(30, VIN=5, CTRL=5), hold(4, LED_OPEN=1), hold(30, LED_OPEN=0), board=STRING_BOARD)
    assert 38 < scope.values("VOUT").max() < 38.6  # the inductor still empties into the output
    assert (scope.at("SW_ACTIVE", 3.9), scope.at("FB", 3.9), scope.last("FB")) == (0, 0, 0.2)


def test_a_pin_can_be_forced_by_either_of_its_names(driver):
    scope = run(driver, hold(30, VIN=5, CTRL=5), hold(1, FB=0.3), hold(1, LED1=0.4), board=STRING_BOARD)
    assert [scope.at("FB", ms) for ms in (0.5, 1.5)] == approx([0.3, 0.4])


def test_the_ripple_reaches_the_current_through_a_feedback_resistor(driver):
    stimulus = Stimulus(tuple(STRING_BOARD.items()), (hold(30, VIN=5, CTRL=5),), (hold(0.02),))
    scope = Scope(Simulator(driver).run(evolve(stimulus, ripple=True), {}, ["VOUT", "FB", "I_STRING"]))
    volts = np.ptp(scope.values("VOUT"))
    assert [np.ptp(scope.values(name)) for name in ("I_STRING", "FB")] == approx([volts / 70, volts / 7])


def test_what_a_model_senses_it_must_provide_for(tmp_path):
    assert (
        "`regulator`, `thermal_time`"
        in problems(tmp_path, SINGLE_STRING + "let a = VCC > 1V and TJ > 9degC")[0].message
    )
    with pytest.raises(InputError, match="needs `R_OVP_TOP`, `R_OVP_BOTTOM`"):
        run(load(tmp_path, SINGLE_STRING + "let a = OVP > 1V"), hold(1), hold(1), board=STRING_BOARD)
