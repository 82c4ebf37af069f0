"""A trace that ran off the screen is told from one that levels off by itself."""

import numpy as np
import pytest

from mpverify.captures.capture import Channel
from mpverify.captures.clipping import marked
from mpverify.core.trace import Signal
from tests.captures.test_judging import T, noisy, run, scope, steps  # noqa: F401
from tests.captures.test_steps import GOOD, RINGING

# ruff: noqa: F811

BUMP = 30 + 15 * np.exp(-(((T - 2e-3) / 1e-4) ** 2))
PULSE = np.clip((T - 1e-3) / 5e-5, 0, 1) * np.clip((2e-3 - T) / 5e-5, 0, 1)
WHOLE = {
    "settling": GOOD,
    "ringing": RINGING,
    "a square pulse": 30 * steps(0, 1, 1, 1.5, 0),
    "a bump": BUMP,
    "a sine": 20 + 10 * np.sin(T * 3e3),
    "a pulse with round edges": 15 - 15 * np.cos(np.pi * PULSE),
    "a discharge": 30 * np.exp(-np.maximum(T - 3e-3, 0) / 2e-4) + 1,
    "a staircase": 1 + np.floor(T * 2e3),
}
CUT = {
    "a bump": (np.minimum(BUMP, 38), 38),
    "a dip": (np.maximum(60 - BUMP, 22), 22),
    "ringing": (np.minimum(RINGING, 31), 31),
    "a runaway": (np.minimum(10 * np.exp(T * 1e3), 38), 38),
    "an inrush": (np.minimum(1 + (T > 1e-3) * 60 * np.exp((1e-3 - T) / 1e-4), 38), 38),
    "a triangle": (np.minimum(np.interp(T, (1e-3, 1.02e-3, 1.04e-3), (30, 45, 30)), 38), 38),
}


def clipped_at(values, interval=1):
    return marked(Channel("X", Signal(np.arange(len(values)), np.array(values, float), interval=interval)))[1]


@pytest.mark.parametrize("rms", [None, 0, 0.3, 0.6, 1, 3])
@pytest.mark.parametrize("shape", WHOLE)
def test_a_whole_trace_is_not_taken_for_a_clipped_one(shape, rms):
    assert not clipped_at(WHOLE[shape].round(6) if rms is None else np.rint(noisy(WHOLE[shape] * 5, rms)))


@pytest.mark.parametrize("codes", [5, 10**6])
@pytest.mark.parametrize("shape", CUT)
def test_a_slope_that_stops_dead_is_clipped(shape, codes):
    values, level = CUT[shape]
    assert level * codes in clipped_at(np.rint(values * codes))


@pytest.mark.parametrize("ceiling", [150, 250])
def test_spikes_that_all_end_on_one_code_are_clipped(ceiling):
    spikes = np.rint(noisy(100 + 80 * (np.arange(len(T)) % 200 == 7), 1))
    assert clipped_at(np.minimum(spikes, ceiling)) == [150] * (ceiling == 150)


def test_a_drawn_trapezoid_is_exact():
    assert not clipped_at(5 * PULSE, interval=None)
    assert not clipped_at(np.interp(T, (1e-3, 1.7e-3), (12, 30)).round(3))


def test_a_finely_sampled_curve_is_not_taken_for_a_ruled_line():
    assert clipped_at(np.minimum(30 * np.sin(np.linspace(0, 3, 200_000)), 20), interval=None) == [20]


@pytest.mark.parametrize(("codes", "level", "clips"), [(4, 9, True), (4, -9, True), (2, 9, False), (4, 0, False)])
def test_a_flat_extreme_on_a_noisy_channel_is_clipped(codes, level, clips):
    noise = 1 + np.random.default_rng(0).integers(codes, size=400) / 10
    assert clipped_at([*noise, *[level] * 100]) == [level] * clips


def test_a_flicker_between_two_codes_shows_that_a_flat_channel_is_off_the_screen(run):
    flicker = 1 + np.random.default_rng(0).integers(2, size=len(T)) / 10
    assert run(scope(X=5, Y=flicker), spec="signal X: V\nreq R: always X < 6V\n")["R"].verdict == "INCONCLUSIVE"


def test_a_flat_input_is_a_condition_but_passes_no_limit_of_its_own(run):
    spec = "part P\nsignal VIN, X: V\ndrive VIN\nreq OWN: always VIN < 13V\nreq R: while VIN < 13V, always X < 6V\n"
    results = run(scope(VIN=12, X=noisy(5, 0.01)), spec=spec)
    assert [results[id].verdict for id in ("OWN", "R")] == ["INCONCLUSIVE", "PASS"]
