"""The answers to a step, on waveforms whose figures are known in closed form."""

import math

import numpy as np
import pytest
from pytest import approx

from mpverify.core.diagnostics import InputError
from mpverify.core.trace import Signal
from mpverify.language.readback import read_back, unit_of
from mpverify.monitor import accept
from tests.monitor.bench import INF, MS, SIGNALS, US, high, read, row_of, spec_of

T = np.arange(10_001) * 1e-3
"""In milliseconds. Each step comes at 1 ms."""
AFTER = np.maximum(T - 1, 0)
STEP = high((1, 11))


def wave(values, **options):
    return Signal(np.arange(len(T)) * US, np.broadcast_to(values, T.shape).astype(float), **options)


def lag(before, after, tau=0.5):
    return after + (before - after) * np.exp(-AFTER / tau)


def ringing(damping=0.3, omega=10):
    turning = omega * math.sqrt(1 - damping**2)
    swing = np.cos(turning * AFTER) + damping * omega / turning * np.sin(turning * AFTER)
    return 5 * (1 - np.exp(-damping * omega * AFTER) * swing)


DIP = 5 - 0.4 * AFTER / 0.2 * np.exp(1 - AFTER / 0.2)
SUPPLY = wave(np.where(T < 1, 9, 16))
OVER = math.exp(-math.pi * 0.3 / math.sqrt(1 - 0.3**2))


@pytest.mark.parametrize(
    ("row", "values", "expected"),
    [
        ("max 2ms measure rise time of X when A", lag(1, 5), 0.5e-3 * math.log(9)),
        ("max 2ms measure rise time of X", lag(1, 5), 0.5e-3 * math.log(9)),
        ("max 2ms measure rise time of X from 20% to 80% when A", lag(-3, 5), 0.5e-3 * math.log(4)),
        ("max 2ms measure rise time of X from 3V to 4V", lag(1, 5), 0.5e-3 * math.log(2)),
        ("max 2ms measure fall time of X when A", lag(5, 0), 0.5e-3 * math.log(9)),
        ("max 2ms measure fall time of X from 4V to 1V when A", lag(5, 0), 0.5e-3 * math.log(4)),
        ("max 2ms measure settling time of X to within 2% when A", lag(0, 5), 0.5e-3 * math.log(50)),
        ("max 2ms measure settling time of X within 100mV when A", lag(4, 5), 0.5e-3 * math.log(10)),
        ("max 2ms measure settling time of X within 100mV when A", 5, 0),
        ("max 50% measure overshoot of X when A", ringing(), OVER),
        ("max 2V measure overshoot of X", ringing(), 5 * OVER),
        ("max 2V measure undershoot of X when A", 6 - ringing(), 5 * OVER),
        ("max 2V measure overshoot of X when A", lag(5, 1), 0),
        ("max 1V measure undershoot of X when A", DIP, 0.4),
        ("max 10% measure deviation of X when Y steps from 9V to 16V", DIP, 0.08),
        ("max 1V measure change of X when Y steps from 9V to 16V", lag(5, 4.93), 0.07),
        ("max 2% measure change of X when Y steps from 9V to 16V", lag(5, 5.07), 0.014),
        ("max 20mV/V measure change of X when Y steps from 9V to 16V", lag(5, 5.07), 0.01),
        ("max 1%/V measure change of X when Y steps from 9V to 16V", lag(5, 5.07), 0.002),
    ],
)
def test_reading(row, values, expected):
    (reading,) = read(row, X=wave(values), A=STEP, Y=SUPPLY).readings
    assert (reading.low, reading.value, reading.high) == approx([expected] * 3, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize(
    ("row", "values", "words"),
    [
        ("max 1V measure overshoot of X when A", AFTER, "still moving"),
        ("max 1V measure change of X when A", lag(5, 6, tau=8), "still moving"),
        ("max 9ms measure rise time of X", np.minimum(T, 6), "already moving"),
        ("max 2ms measure rise time of X when A", lag(5, 1), "X does not rise"),
        ("max 2ms measure rise time of X when A", 5, "does not go from one level to another"),
        ("max 5% measure undershoot of X when A", lag(0, 5), "settles at 0"),
        ("max 1V measure overshoot of X over 20ms when A", ringing(), "9 ms of the 20 ms"),
        ("max 1V measure overshoot of X when B", ringing(), "the moment when B is true"),
        ("max 1V measure change of X when Y steps from 9V to 24V", 5, "Y stepping from 9 V to 24 V"),
        ("max 1V measure change of X when Y steps from 6V to 16V", 5, "Y stepping from 6 V to 16 V"),
    ],
)
def test_a_record_that_does_not_show_it_gives_no_reading(row, values, words):
    measured = read(row, X=wave(values), A=STEP, B=high((0, 11)), Y=SUPPLY)
    assert not measured.readings and words in measured.message


def verdict(row, **signals):
    return accept(row_of(row), read(row, **signals).readings)[0]


def test_an_output_that_rings_for_ever_fails_to_settle():
    row = "max 2ms measure settling time of X within 2% when A"
    assert verdict(row, X=wave(5 + np.sin(40 * AFTER)), A=STEP) == "FAIL"


def test_a_clipped_peak_is_not_passed():
    clipped = wave(np.where(ringing() > 5.2, INF, ringing()), ceiling=5.2)
    assert verdict("max 10% measure overshoot of X when A", X=clipped, A=STEP) == "INCONCLUSIVE"


def test_a_level_that_creeps_leaves_a_near_thing_open():
    row, creeping = "max 990mV measure change of X when A", wave(lag(5, 6, tau=2.2))
    (reading,) = read(row, X=creeping, A=STEP).readings
    assert reading.value < 0.99 and verdict(row, X=creeping, A=STEP) == "INCONCLUSIVE"


def test_every_step_counts_and_one_that_goes_unread_is_not_forgotten():
    row, steps = "max 1V measure overshoot of X when A", high((1, 3), (5, 7), (9.9, 11))
    first = [(0, 0), (1, 0), (1.1, 5.5), (1.2, 5), (3, 5), (3.1, 0), (5, 0)]
    last = [(7.1, 0), (9.9, 0), (10, 3)]  # cut off by the record's end
    twice = read(row, X=[*first, (5.1, 7), (5.2, 5), (7, 5), *last], A=steps)
    assert [reading.value for reading in twice.readings] == approx([0.5, 2])
    assert verdict(row, X=[*first, (7, 5), *last], A=steps) == "INCONCLUSIVE"


def test_each_edge_of_a_pulse_train_is_timed():
    pulse = [(0, 0), (1, 0), (1.1, 6), (1.15, 5), (2, 5), (2.2, 0)]
    train = [*((t + 3 * n, v) for n in range(3) for t, v in pulse), (10, 0)]
    for kind, time in (("rise", 0.1e-3 * 4 / 6), ("fall", 0.16e-3)):
        assert [r.value for r in read(f"max 1ms measure {kind} time of X", X=train).readings] == approx([time] * 3)


def test_noise_on_a_slow_input_makes_one_step_of_it():
    noise = np.random.default_rng(0).normal(0, 0.1, len(T))
    supply = wave(np.interp(T, (0.95, 1.05), (9, 16)) + 3 * noise, interval=US)
    output = wave(lag(5, 5.07, tau=0.2) + noise / 10, interval=US)
    (reading,) = read("max 1V measure change of X when Y steps from 9V to 16V", X=output, Y=supply).readings
    assert reading.low < 0.07 < reading.high < reading.low + 0.02


@pytest.mark.parametrize(("first", "second"), [(9, 16), (16, 9)])
def test_the_slow_edges_of_a_supply_are_no_part_of_either_level(first, second):
    supply = np.interp(T, (1, 3, 7, 9), (first, second, second, first))
    row = f"max 1V measure change of X when Y steps from {first}V to {second}V"
    (reading,) = read(row, X=wave(supply / 100), Y=wave(supply)).readings
    assert reading.value == approx(0.07, rel=0.01)


def test_a_delay_with_a_step_counts_only_what_follows_it():
    pulses = high((0.2, 0.4), (2, 5))
    (reading,) = read("max 9ms measure delay from B to not B when A", B=pulses, A=STEP).readings
    assert reading.value == 3 * MS / 1e12


def test_an_efficiency_is_a_ratio_of_means():
    row = "min 80% measure efficiency from Y * I to X * I_LED1"
    chopped = wave(np.where(np.floor(T * 2) % 2, 0.0, 0.4))
    (reading,) = read(row, Y=wave(5), I=wave(np.where(chopped.values, 1.99, 0.01)), X=wave(20), I_LED1=chopped).readings
    assert reading.value == approx(0.8, rel=1e-3)
    assert read(row, Y=wave(5), I=wave(0), X=wave(20), I_LED1=chopped).message == "no power goes in"


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("max 1ms measure rise time of X", "Time the rise of X from 10 % to 90 % of its edge."),
        ("max 1ms measure fall time of X from 4V to 1V", "Time from when X is below 4 V to when X is below 1 V."),
        (
            "max 1ms measure settling time of X to within 50mV when A rises",
            "Once A is true, time from the step until X stays within 50 mV of its final level.",
        ),
        (
            "max 1%/V measure change of I when Y steps from 9V to 16V",
            "Step Y from 9 V to 16 V, and read how far the settled level of I moves, either way, as a percentage of "
            "the level before the step, for each V of the step.",
        ),
        ("max 1V measure peak of X while A", "Read the peak of X at any instant, while A is true."),
    ],
)
def test_plain_english(row, words):
    assert read_back(row_of(row), spec_of(SIGNALS)) == words


def test_a_regulation_keeps_its_unit():
    assert unit_of(row_of("max 1%/mA measure change of X when I steps from 1mA to 9mA")) == "%/A"


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("max 1V measure change of X", "none is named"),
        ("max 1ms measure rise time of X from 90% to 10%", "on the way up"),
        ("max 1ms measure rise time of X from 0% to 100%", "only approaches"),
        ("max 1ms measure rise time of X from 10% to 4V", "`4V` is a voltage"),
        ("max 1ms measure rise time of A", "is a condition"),
        ("max 1V measure rise time of X", "this method reads a time"),
        ("max 1mA measure overshoot of X", "this method reads a voltage"),
        ("max 1ms measure settling time of X within 0% when A", "nothing settles"),
        ("max 1V measure change of X when Y steps from 9V to 9V", "ends where it starts"),
        ("max 1V measure change of X when A steps from 0 to 1", "is logic"),
        ("max 1V measure change of X when R steps from 1ohm to 2ohm\nboard R = 1ohm", "stays put for a run"),
        ("min 80% measure efficiency from X to Y", "is a power"),
    ],
)
def test_mistakes(row, words):
    with pytest.raises(InputError) as problem:
        row_of(row)
    assert words in problem.value.diagnostics[0].message


GOOD = lag(0, 5, tau=0.1)
SETTLE, PEAK = "max 2ms measure settling time of X within 2% when A", "max 5% measure overshoot of X when A"
RISE = "max 1ms measure rise time of X when A"


@pytest.mark.parametrize(
    ("row", "last", "expected"),
    [
        (SETTLE, 6, "FAIL"),
        (SETTLE, 0, "FAIL"),
        (PEAK, 6, "FAIL"),
        (PEAK, 0, "INCONCLUSIVE"),
        (RISE, 7, "INCONCLUSIVE"),
        ("max 5% measure overshoot of X", 6, "FAIL"),
        ("max 5.5V measure deviation of X when A", 6, "FAIL"),
        ("max 5.5V measure change of X when A", 6, "INCONCLUSIVE"),
        ("max 1V measure undershoot of X when A", -2, "FAIL"),
    ],
)
def test_the_last_moments_of_a_step_count(row, last, expected):
    assert verdict(row, X=wave(GOOD), A=STEP) == "PASS"
    assert verdict(row, X=wave(np.where(T > 9.95, last, GOOD)), A=STEP) == expected


@pytest.mark.parametrize(("sag", "edge"), [(5, 0.001), (5, 0.1), (4, 0.001)])
def test_only_the_edge_that_ends_a_step_is_left_out(sag, edge):
    enable = np.interp(T, (0.999, 1, 7.88, 7.881, 8, 8 + edge), (0, 5, 5, sag, sag, 0))
    row, output = SETTLE.replace("when A", "when Y > 2V"), np.where((T > 8) & (enable < 3.5), 0, GOOD)
    assert verdict(row, X=wave(output), Y=wave(enable)) == "PASS"
    assert verdict(row, X=wave(np.where(abs(T - 7.99) < 0.002, 7, output)), Y=wave(enable)) == "FAIL"


@pytest.mark.parametrize("row", [RISE, PEAK, "max 1ms measure rise time of X from 1V to 4V when A"])
@pytest.mark.parametrize(("again", "expected"), [(5, "INCONCLUSIVE"), (9, "INCONCLUSIVE"), (9.95, "PASS")])
def test_a_last_step_with_no_answer_is_excused_only_if_it_is_too_short(row, again, expected):
    assert verdict(row, X=wave(np.where(T < 4, GOOD, 0)), A=high((1, 4), (again, 11))) == expected


def test_a_step_that_is_cut_short_is_not_excused_once_it_has_gone_too_far():
    output = np.where(T < 4, GOOD, np.maximum(T - 9.9, 0) * 80)
    assert verdict(PEAK, X=wave(output), A=high((1, 4), (9.9, 11))) == "INCONCLUSIVE"


def test_a_pulse_that_stops_short_is_not_forgotten():
    pulses = [((n, 0), (n + 0.1, top), (n + 1, top), (n + 1.1, 0)) for n, top in ((1, 5), (3, 5), (5, 4), (7, 5))]
    train = [(0, 0), *(point for pulse in pulses for point in pulse), (10, 0)]
    assert verdict("max 1ms measure rise time of X", X=train) == "INCONCLUSIVE"


def test_a_delay_whose_effect_is_lost_in_unknown_data_is_not_forgotten():
    output = wave(np.where(T < 4, GOOD, np.where(T < 4.9, 0, np.nan)))
    assert verdict("max 1ms measure delay from A to X > 4V", X=output, A=high((1, 4), (5, 9))) == "INCONCLUSIVE"
