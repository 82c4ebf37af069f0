"""The plant against ngspice, the conservation of energy, and the datasheets' design formulas."""

import math
import shutil

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from benchmarks.plant import Case, compare
from tests.model.bench import Scope, hold, run, simulator, stimulus

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=30)

boards = st.fixed_dictionaries(
    {
        "L": st.floats(22e-6, 47e-6),  # the datasheet asks for 22 µH at 625 kHz
        "C_OUT": st.floats(2.2e-6, 4.7e-6),
        "R_SET": st.floats(50e3, 120e3),
        "STRINGS": st.integers(3, 8),
        "LEDS": st.integers(8, 11),
    }
)
drives = st.fixed_dictionaries({"VIN": st.floats(8, 16), "OSC": st.sampled_from([0, 5])})
LOSSLESS = {"R_L": 0, "V_DIODE": 0}
IDEAL_SWITCH = {"on_resistance": 0, "switch_edge": 0}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
@pytest.mark.parametrize(
    "case",
    [
        Case("discontinuous", "MP3388", 1.2e-3, {"OSC": 0, "LEDS": 6, "L": 6.8e-6, "C_COMP": 47e-9}),
        Case("continuous", "MP3394S", 4e-3, {"VIN": 9, "LEDS": 5, "C_OUT": 10e-6, "C_COMP": 47e-9}),
    ],
    ids=lambda case: case.name,
)
def test_start_up_agrees_with_ngspice(case):
    for spice, model in compare(case):
        assert model.value == approx(spice.value, rel=spice.limit), spice.quantity


def integral(scope, *names):
    """Of the product of the signals, over the run."""
    ms = (np.arange(20_000) + 0.5) / 20_000 * scope.end / 1e9
    return np.prod([scope.at(name, ms) for name in names], axis=0).mean() * scope.end / 1e12


@seeded
@given(boards, drives, st.sampled_from([{}, {"OPEN1": 1}, {"SHORT2": 1}, {"PWMI__frequency": 2e3, "PWMI__duty": 0.5}]))
def test_energy_in_is_energy_out_and_stored_and_lost(board, drive, event):
    """From the beginning of soft start, through the event."""
    scope = run("MP3388", hold(2), hold(2, **event), board=board, drive=drive, die={"switch_edge": 0}, settle=0.4)
    strings = [f"I_LED{k}" for k in range(1, 9)]  # unused pins draw current until they are marked
    first, last = scope.at("VOUT", 0), scope.last("VOUT")
    out = sum(integral(scope, "VOUT", string) for string in strings) + integral(scope, "VOUT", "VOUT") / 342e3
    stored = board["C_OUT"] * (last**2 - first**2) / 2
    diode = 0.35 * (sum(integral(scope, string) for string in strings) + board["C_OUT"] * (last - first))
    copper = 0.05 * integral(scope, "I_L", "I_L") + 0.18 * integral(scope, "I_L", "I_L", "SW_DUTY")
    assert integral(scope, "VIN", "I_L") == approx(out + stored + diode + copper, rel=3e-3)


@seeded
@given(boards, drives)
def test_duty_and_peak_current_follow_the_formulas_on_each_side_of_the_least_inductance(board, drive):
    scope = run("MP3388", hold(0.1), board=board | LOSSLESS, drive=drive, die=IDEAL_SWITCH, settle=15)
    vin, vout, frequency = drive["VIN"], scope.last("VOUT"), scope.last("SW_FREQ")
    load, duty = sum(scope.each("I_LED")[: board["STRINGS"]]) + vout / 342e3, 1 - vin / vout
    if board["L"] >= vout * duty * (1 - duty) ** 2 / (2 * frequency * load):
        peak = vout * load / vin + vin * (vout - vin) / (2 * board["L"] * frequency * vout)
    else:
        peak = math.sqrt(2 * load * (vout - vin) / (board["L"] * frequency))
        duty = peak * board["L"] * frequency / vin
    assert (scope.last("SW_DUTY"), scope.last("I_SW")) == approx((duty, peak), rel=1e-3)


def test_switching_loss_is_drawn_from_the_supply_and_heats_the_die():
    real, ideal = (run("MP3388", hold(1), drive={"TJ": None}, die={"switch_edge": t}, settle=150) for t in (12e-9, 0))
    loss = (real.last("VOUT") + 0.35) * real.last("I_L") * 12e-9 * 1.25e6
    assert 12 * (real.last("I_INPUT") - ideal.last("I_INPUT")) == approx(loss, rel=0.03)
    assert real.last("TJ") - ideal.last("TJ") == approx(42 * loss, rel=0.03)
    assert real.last("I_INPUT") - real.last("I_L") == approx(1.8e-3) == real.last("I_VIN")


@pytest.mark.parametrize("board", [{"L": 47e-6}, {"L": 47e-6, "C_OUT": 4.7e-6, "STRINGS": 4}])
def test_the_ripple_follows_the_formula_and_is_centred_on_the_mean(board):
    steps = stimulus("MP3388", hold(0.08), board=board, settle=15)
    smooth, rippled = (
        Scope(simulator("MP3388").run(evolve(steps, ripple=ripple), IDEAL_SWITCH, ["VOUT", "I_L", "SW_DUTY"]))
        for ripple in (False, True)
    )
    load, duty = board.get("STRINGS", 8) * 19.9e-3, smooth.last("SW_DUTY")
    assert np.ptp(rippled.values("VOUT")) == approx(duty * load / (board.get("C_OUT", 2.2e-6) * 1.25e6), rel=0.01)
    assert np.ptp(rippled.values("I_L")) == approx(12 * duty / (47e-6 * 1.25e6), rel=0.01)
    for name in ("VOUT", "I_L"):
        assert rippled.mean(name) == approx(smooth.last(name), abs=1e-5) and len(smooth.values(name)) == 2


@pytest.mark.parametrize("part", ["MP3388", "MP3394S"])
def test_the_ripple_stays_small_through_start_up_faults_and_skipped_pulses(part):
    steps = stimulus(part, hold(12), hold(3, VIN=31), hold(3, OPEN1=1), hold(1, OUT_SHORT=1), hold(1, EN=0), settle=0)
    names = ["VOUT", "OVP", "LED1", "LED2", "I_LED2", "I_L"]
    smooth, rippled = (Scope(simulator(part).run(evolve(steps, ripple=r), {}, names)) for r in (False, True))
    for name, signal in rippled.signals.items():
        assert (signal.times[0], signal.times[-1]) == (0, smooth.end) and np.all(np.diff(signal.times) >= 0)
        ms = np.linspace(0.0007, 19.9, 9973)
        assert abs(rippled.at(name, ms) - smooth.at(name, ms)).max() < (1.5 if name == "I_L" else 0.1)


@seeded
@given(st.floats(50e3, 120e3))
@pytest.mark.parametrize(
    ("part", "scale", "formula", "error"),
    [
        ("MP3388", 1, lambda r: 1000 * 1.22 / (r + 1e3), 0.002),
        ("MPQ3387L", 1, lambda r: 1000 * 1.21 / r, 0.002),
        ("MP3394S", 0.2, lambda r: 800 * 1.22 / (r + 500), 1e-9),
    ],
)
def test_the_string_current_follows_the_formula(part, scale, formula, error, r_set):
    assert run(part, hold(0.1), board={"R_SET": r_set * scale}).last("I_LED1") == approx(formula(r_set * scale), error)


@seeded
@given(st.floats(285e3, 400e3))
@pytest.mark.parametrize(("part", "reference"), [("MP3388", 1.23), ("MPQ3387L", 1.2), ("MP3394S", 1.23)])
def test_an_open_string_takes_vout_to_the_ovp_formula(part, reference, r_top):
    scope = run(part, hold(10, OPEN1=1), board={"R_OVP_TOP": r_top}, record=["VOUT"])
    assert scope.values("VOUT").max() == approx(reference * (1 + r_top / 10e3), rel=0.005)
