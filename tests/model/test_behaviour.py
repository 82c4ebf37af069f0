"""Each behaviour of the shipped models, seen at the pins."""

import numpy as np
import pytest
from pytest import approx

from tests.model.bench import LATCHING, PARTS, STRAPPED, corners, hold, pace, run, simulator

each_part = pytest.mark.parametrize("part", PARTS)


def strings(part):
    return list(range(1, simulator(part).model.strings + 1))


def wait(part, **changes):
    """Long enough for any fault to be marked, and for the loop to recover."""
    return hold(8 * pace(part), **changes)


def restart(part):
    return hold(0.01, EN=0), wait(part, EN=5)


def test_the_lowest_pin_settles_at_600_mv():
    scope = run("MP3388", hold(1), board={"V_MISMATCH": 1.4})
    assert scope.each("LED") == approx([0.6 + 0.2 * k for k in range(8)])
    assert scope.each("I_LED") == approx([19.9e-3] * 8)
    assert scope.last("VOUT") == approx(10 * (3 + 10 * 19.9e-3) + 0.6)


@each_part
@pytest.mark.parametrize("vin", [9, 25])
def test_start_up_is_quick_and_does_not_overshoot(part, vin):
    for die in corners(part):
        scope = run(part, wait(part, EN=5), drive={"EN": 0, "VIN": vin}, settle=1, die=die)
        assert scope.at("I_LED1", 10 if part == "MP3394S" else 3.5) == scope.last("I_LED1") > 0.018
        assert scope.values("VOUT").max() < scope.last("VOUT") + 0.2


@each_part
@pytest.mark.parametrize("all_but_one", [False, True])
def test_open_strings_drive_vout_to_ovp_and_only_they_are_marked(part, all_but_one):
    opened = strings(part)[:-1] if all_but_one else [1]
    for die in corners(part):
        before = run(part, hold(0), die=die)
        scope = run(part, wait(part, **{f"OPEN{k}": 1 for k in opened}), die=die)
        assert scope.values("OVP").max() == approx(die.get("ovp_threshold", 1.21), abs=0.04)
        assert scope.lit() == [k for k in strings(part) if k not in opened]
        assert scope.each("LED")[-1] == approx(min(before.each("LED")), abs=1e-3)


@each_part
def test_an_open_string_stays_marked_only_on_the_latching_parts(part):
    reconnected = wait(part, OPEN2=1), wait(part, OPEN2=0)
    assert (2 not in run(part, *reconnected).lit()) == (part in LATCHING)
    assert run(part, *reconnected, *restart(part)).lit() == strings(part)


@each_part
def test_a_shorted_string_stays_marked_only_on_the_latching_parts(part):
    shorted = run(part, wait(part, SHORT2=1))
    assert shorted.lit() == [k for k in strings(part) if k != 2]
    assert len(shorted.falls("I_LED2", 1e-3)) == 1
    assert (2 not in run(part, wait(part, SHORT2=1), wait(part, SHORT2=0)).lit()) == (part in LATCHING)


@each_part
def test_losing_every_string_stops_the_boost_until_a_restart(part):
    steps = [wait(part, **{f"OPEN{k}": state for k in strings(part)}) for state in (1, 0)]
    scope = run(part, *steps)
    assert (scope.lit(), scope.last("SW_ACTIVE")) == ([], 0)
    assert run(part, *steps, hold(0.01, VIN=2), wait(part, VIN=12)).lit() == strings(part)


@pytest.mark.parametrize(
    ("volts", "ms", "marked"), [(5.91, 1.6, True), (5.91, 1.6 - 1e-9, False), (5.5, 5, False), (5.500001, 1.6, True)]
)
def test_the_short_timer_and_threshold_are_exact(volts, ms, marked):
    scope = run("MP3388", hold(0.000123), hold(ms, LED3=volts), hold(1, LED3=None))
    assert list(scope.falls("I_LED3", 1e-3)) == ([approx(1.600123e-3, abs=1e-15)] if marked else [])


def test_the_short_timer_starts_again_when_the_pin_falls_back():
    scope = run("MP3388", hold(1.5, LED3=6), hold(0.001, LED3=2), hold(2, LED3=6))
    assert scope.falls("I_LED3", 1e-3) == approx([3.101e-3])


def test_the_short_timer_keeps_its_count_while_dimmed_off():
    scope = run("MPQ3386", hold(10, LED3=6, PWMI__frequency=1e3, PWMI__duty=0.5))
    assert scope.falls("I_LED3", 1e-3) == approx([0.5e-3, 1.5e-3, 2.5e-3, 3.1e-3])


@pytest.mark.parametrize(
    ("part", "circuit", "seconds"),
    [
        ("MP3388", {"drive": {"OSC": 0}}, 1.6e-3),
        ("MP3388S", {"drive": {"OSC": 0}}, 3.2e-3),
        ("MPQ3387L", {"board": {"R_OSC": 99.8e3}}, 3.2e-3),
        ("MP3394S", {}, 4096 / 175e3),
    ],
)
def test_the_short_timer_follows_the_clock_on_some_parts(part, circuit, seconds):
    assert run(part, wait(part, LED1=7), **circuit).falls("I_LED1", 1e-3) == approx([seconds])


@each_part
def test_a_forced_ovp_pin_pauses_switching_and_marks_nothing(part):
    scope = run(part, hold(3, OVP=1.35), wait(part, OVP=None))
    assert (scope.at("SW_ACTIVE", 0.05), scope.last("SW_ACTIVE"), scope.lit()) == (0, 1, strings(part))


@each_part
@pytest.mark.parametrize("fault", ["NO_DIODE", "OUT_SHORT"])
def test_a_failed_output_check_latches_on_the_latching_parts(part, fault):
    scope = run(part, hold(1), wait(part, **{fault: 0}), drive={fault: 1}, settle=0)
    assert not any(scope.rises("SW_ACTIVE", 0.5) < 1e-3)
    assert scope.last("SW_ACTIVE") == (part not in LATCHING)


@pytest.mark.parametrize("part", STRAPPED)
def test_the_pmos_ramps_on_before_switching_and_opens_on_a_short(part):
    scope = run(part, hold(3, EN=5), hold(1, OUT_SHORT=1), drive={"EN": 0})
    assert [scope.at("VFAULT", ms) for ms in (0, 0.1, 1, 3.01)] == approx([12, 12 - 5.5, 6, 12])
    assert [scope.at("I_VFAULT", ms) for ms in (0.1, 1)] == approx([55e-6, 0])
    assert scope.rises("SW_ACTIVE", 0.5)[0] == approx(400e-6, abs=1e-6)


@each_part
def test_uvlo_has_hysteresis_and_a_ramp_crosses_it_on_time(part):
    die = {"uvlo_threshold": 4, "uvlo_hysteresis": 0.25}
    scope = run(part, hold(5, VIN=0, VIN__rise=5e-3), hold(5, VIN=5), drive={"VIN": 5}, die=die)
    assert scope.falls("ISET", 1) == approx([1.25e-3], abs=1e-11)
    assert scope.rises("ISET", 1) == approx([9e-3], abs=1e-11)


@each_part
def test_thermal_shutdown_recovers_with_hysteresis_or_latches(part):
    hot = hold(1, TJ=150), hold(1, TJ=151), wait(part, TJ=131)
    scope = run(part, *hot)
    assert (scope.falls("I_LED1", 1e-3).tolist(), scope.lit()) == ([1e-3], [])
    assert bool(run(part, *hot, wait(part, TJ=129)).lit()) == (part != "MP3394S")
    assert run(part, *hot, hold(1, TJ=25), *restart(part)).lit() == strings(part)


def test_a_released_die_heats_itself():
    scope = run("MP3388", hold(200, TJ=None), board={"TA": 50})
    switch = scope.last("I_L") ** 2 * scope.last("SW_DUTY") * 0.18
    switch += scope.last("I_L") * (scope.last("VOUT") + 0.35) * 12e-9 * 1.25e6
    assert scope.last("TJ") == approx(50 + 42 * (8 * 0.6 * 19.9e-3 + 12 * 1.8e-3 + switch), abs=0.01)


@pytest.mark.parametrize(
    ("part", "board", "drive", "duty", "frequency"),
    [
        ("MP3388", {}, {"PWMI__frequency": 2e3, "PWMI__duty": 0.3}, 0.3, 2e3),
        ("MP3388", {}, {"PWMO": 1.5, "PWMO__frequency": 2e3, "PWMO__duty": 0.3}, 0.7, 2e3),
        ("MP3388", {"R_DIM": 0}, {"PWMI": None, "PWMO": 0.95}, 0.25, 1.6e3),
        ("MP3388", {"R_DIM": 0, "C_PWMO": 4.7e-9}, {"PWMI__frequency": 50e3, "PWMI__duty": 0.4}, 0.4, 1.6e3),
        ("MP3388S", {}, {"PWMI__frequency": 1e3, "PWMI__duty": 0.008}, 0.008, 1e3),
        ("MP3394S", {}, {"DBRT__frequency": 1e3, "DBRT__duty": 0.015}, 0.015, 1e3),
        ("MP3394S", {"R_DIM": 0}, {"DBRT": 0.95}, 0.75, 1.5e3),
        ("MPQ3387L", {}, {"PWMI__frequency": 20e3, "PWMI__duty": 0.3}, 0.3, 20e3),
        ("MPQ3387L", {}, {"MIX": None, "PWMI__frequency": 100, "PWMI__duty": 0.1}, 0.1, 25.75e3),
    ],
)
def test_dimming(part, board, drive, duty, frequency):
    full = run(part, hold(0)).last("I_LED1")
    scope = run(part, hold(40), board=board, drive=drive, settle=500, record=["I_LED1"])
    assert scope.mean("I_LED1") == approx(full * duty, rel=0.02)
    assert 1 / np.diff(scope.rises("I_LED1", 1e-3)) == approx(frequency, rel=1e-6)


def test_mixed_dimming_changes_over_with_hysteresis():
    def chopped_after(*duties):
        steps = [hold(2, PWMI__duty=duty) for duty in duties]
        scope = run("MPQ3387L", *steps, drive={"MIX": 5, "PWMI__frequency": 10e3, "PWMI__duty": 0.5})
        return bool(np.any(scope.falls("I_LED1", 1e-3) > 2e-3 * len(duties) - 1e-3))

    assert [chopped_after(0.249), chopped_after(0.247)] == [False, True]
    assert [chopped_after(0.2, 0.249), chopped_after(0.2, 0.25)] == [True, False]


def test_mixed_dimming_follows_the_duty_and_then_a_steady_pin():
    steps = hold(30, PWMI__frequency=100, PWMI__duty=0.6), hold(20, PWMI__frequency=0), hold(1, PWMI=0)
    scope = run("MPQ3387L", *steps, drive={"MIX": 5})
    assert [scope.at("I_LED1", ms) for ms in (22, 28, 49, 50.5)] == approx([12e-3, 12e-3, 20e-3, 0])


@pytest.mark.parametrize("fitted", [0, 1])
def test_the_fault_flag(fitted):
    scope = run("MPQ3387L", hold(2, SHORT1=1), hold(1, SHORT1=0), board={"FLAG_FITTED": fitted})
    assert [scope.at("FLAG", ms) for ms in (1, 1.7, 2.5)] == [1, 1 - fitted, 1]


@pytest.mark.parametrize(("ms", "tied", "lights"), [(19, 0, True), (21, 0, False), (30, 1, True)])
def test_a_slow_supply_with_unused_pins_open_stalls_until_a_restart(ms, tied, lights):
    circuit = {"board": {"STRINGS": 6, "UNUSED_TIED": tied}, "drive": {"VIN": 0}}
    ramp = hold(50, VIN=6, VIN__rise=ms * 1e-3 * 6 / 4.5)
    assert run("MP3388S", ramp, **circuit).lit() == [1, 2, 3, 4, 5, 6] * lights
    assert run("MP3388S", ramp, *restart("MP3388S"), **circuit).lit() == [1, 2, 3, 4, 5, 6]


def test_light_load_skips_pulses_of_the_minimum_on_time():
    scope = run("MP3388", hold(2), board={"LEDS": 8, "R_SET": 121e3}, drive={"VIN": 24.5})
    assert 0 < scope.mean("SW_FREQ") < 0.5 * 1.25e6
    assert scope.values("SW_ON")[scope.values("SW_ON") > 0] == approx(100e-9)


def test_cascaded_chips_share_one_loop():
    scope = run("MP3394S", wait("MP3394S", OPEN11=1), board={"CHIPS": 3, "R_SET": 30e3}, record=["I_LED11", "LED12"])
    assert (scope.last("I_LED11"), scope.last("LED12")) == (0, approx(0.3, abs=1e-3))


@pytest.mark.parametrize("vin", [5, 12, 25])
def test_a_shorted_output_draws_the_supply_limit_and_the_part_recovers(vin):
    scope = run("MPQ3387L", hold(1, OUT_SHORT=1), hold(5, OUT_SHORT=0), drive={"VIN": vin}, board={"I_SUPPLY": 3})
    assert scope.at("I_L", 0.9) == 3
    assert scope.values("VOUT").max() < 33 and scope.lit() == [1, 2, 3, 4, 5, 6]
