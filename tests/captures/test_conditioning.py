import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpverify.captures import conditioning
from mpverify.captures.conditioning import filtered, scaled, thresholded, with_hysteresis
from mpverify.core.trace import Signal


def signal(values, **more):
    return Signal(np.arange(len(values), dtype=np.int64) * 1000, np.array(values, dtype=float), **more)


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.integers(-9, 9), min_size=1, max_size=60), st.integers(-5, 5))
def test_hysteresis_is_a_schmitt_trigger_at_every_threshold(values, level):
    state, expected = values[0] > level + 0.25, []
    for value in values:
        state = value > level + 2.25 or (state and value > level - 1.75)
        expected.append(state)
    assert (with_hysteresis(signal(values), 4).values > level + 0.25).tolist() == expected


def test_hysteresis_is_the_same_in_blocks(monkeypatch):
    noisy = signal(np.random.default_rng(0).normal(size=300))
    noisy.values[30:50] = np.nan
    whole = with_hysteresis(noisy, 2).values
    monkeypatch.setattr(conditioning, "_HYSTERESIS_BLOCK", 16)
    np.testing.assert_array_equal(with_hysteresis(noisy, 2).values, whole)


def test_a_filter_removes_ripple_and_leaves_an_edge_in_its_place():
    np.testing.assert_allclose(filtered(signal([1, 3] * 10), 4000).values, 2)
    assert filtered(signal([0] * 5 + [1] + [2] * 5), 4000).values[[0, 5, 10]].tolist() == [0, 1, 2]


def test_a_filter_does_not_fill_a_gap():
    known = np.isfinite(filtered(signal([1, 1, 1, np.nan, 1, 1, 1]), 2000).values)
    assert known.tolist() == [True, True, False, False, False, True, True]


@pytest.mark.parametrize("width", [500, 7000, 90_000])
def test_a_filter_is_the_same_in_blocks(monkeypatch, width):
    noisy = signal(np.random.default_rng(0).normal(size=300))
    noisy.values[200:220] = np.inf
    whole = filtered(noisy, width).values
    monkeypatch.setattr(conditioning, "_FILTER_BLOCK", 16)
    np.testing.assert_allclose(filtered(noisy, width).values, whole, atol=1e-9)
    assert np.isinf(whole[210]) == (width < 20_000)


def test_a_threshold_is_crossed_between_samples_and_keeps_gaps():
    logic = thresholded(signal([0, 4, 4, np.nan, 0]), 1, active_low=False)
    assert logic.times.tolist() == [0, 250, 2000, 4000, 4000]
    np.testing.assert_array_equal(logic.values, [0, 1, np.nan, 0, 0])


def test_inverting_a_channel_swaps_the_ends_of_its_range():
    inverted = scaled(signal([np.inf, 1, 2], floor=1, ceiling=2), -1, 10, 0)
    assert (inverted.values[0], inverted.floor, inverted.ceiling) == (-np.inf, -0.2, -0.1)
