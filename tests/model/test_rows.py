"""Dies at the ends of their spreads read at the datasheets' limits, and never beyond them."""

import random

import pytest
from pytest import approx

from tests.model.bench import hold, pace, run, simulator


def readings(part, read, **circuit):
    """The lowest and highest reading, over dies with each value at one of its ends or typical."""
    draw = random.Random(0)
    values = simulator(part).model.values
    dies = [{v.name: draw.choice([v.low, v.low, v.typical, v.high, v.high]) for v in values} for _ in range(30)]
    found = [reading for die in dies for reading in read(run(part, hold(0.1), die=die, **circuit))]
    return min(found), max(found)


def last(name):
    return lambda scope: [scope.last(name)]


@pytest.mark.parametrize(
    ("part", "r_set", "tj", "milliamps"),
    [
        ("MP3388", 60.4e3, 25, (19.2, 20.6)),
        ("MP3388S", 60.4e3, 25, (19.4, 20.6)),
        ("MPQ3386", 60.4e3, 25, (19, 21)),
        ("MPQ3386", 60.4e3, -40, (18.6, 21.4)),
        ("MPQ3386", 40.2e3, 25, (27, 33)),
        ("MPQ3386", 40.2e3, 125, (24, 33)),
        ("MPQ3387L", 60.4e3, 125, (19.4, 20.6)),
        ("MP3394S", 30e3, 25, (31, 33)),
    ],
)
def test_every_string_current(part, r_set, tj, milliamps):
    low, high = readings(part, lambda scope: scope.each("I_LED"), board={"R_SET": r_set}, drive={"TJ": tj})
    assert (low * 1e3, high * 1e3) == approx(milliamps, rel=1e-12)


@pytest.mark.parametrize(
    ("part", "over", "limit"),
    [
        ("MP3388", lambda currents: 2 * sum(currents) / 8, 0.03),
        ("MP3388S", lambda currents: 2 * sum(currents) / 8, 0.025),
        ("MPQ3386", lambda currents: max(currents) + min(currents), 0.03),
        ("MPQ3387L", lambda currents: 20e-3, 0.03),
        ("MP3394S", lambda currents: 2 * sum(currents) / 4, 0.025),
    ],
)
def test_matching_by_each_definition(part, over, limit):
    def matching(scope):
        currents = scope.each("I_LED")
        return [(max(currents) - min(currents)) / over(currents)]

    assert readings(part, matching)[1] == approx(limit, rel=1e-9)


@pytest.mark.parametrize(
    ("part", "read", "board", "drive", "limits"),
    [
        ("MP3388", last("SW_FREQ"), {}, {}, (1e6, 1.5e6)),
        ("MP3388", last("SW_FREQ"), {}, {"OSC": 0.8}, (500e3, 750e3)),
        ("MPQ3387L", last("SW_FREQ"), {}, {}, (1e6, 1.5e6)),
        ("MPQ3387L", last("SW_FREQ"), {"R_OSC": 100e3}, {}, (532e3, 718e3)),
        ("MP3394S", last("SW_FREQ"), {"R_OSC": 115e3}, {}, (470e3, 670e3)),
        ("MP3394S", last("SW_FREQ"), {}, {}, (140e3, 210e3)),
        ("MP3388S", lambda scope: [min(scope.each("LED"))], {}, {"VIN": 6}, (0.5, 0.7)),
        ("MP3388", last("VCC"), {"I_VCC": 10e-3}, {"VIN": 6}, (4.5, 5.5)),
        ("MP3388", last("SW_DUTY"), {"L": 100e-6, "R_L": 10}, {"VIN": 6}, (0.9, 0.96)),
        ("MPQ3386", last("I_SW"), {"C_OUT": 470e-6}, {"VIN": 5, "TJ": 125}, (1.5, 3)),
        ("MP3394S", last("ISENSE"), {"R_SENSE": 0.2}, {"VIN": 7}, (0.15, 0.25)),
    ],
)
def test_rows(part, read, board, drive, limits):
    assert readings(part, read, board=board, drive=drive, settle=12 * pace(part)) == approx(limits, rel=1e-12)


def test_pins_held_by_a_source_show_their_currents():
    scope = run("MP3388", hold(0.1, COMP=1, OVP=0.5, LED1=0.5, VFAULT=10, PWMO=0.6))
    assert [scope.last(name) for name in ("I_COMP_PIN", "I_VFAULT", "I_PWMO")] == approx([10e-6, 55e-6, 1e-6])
