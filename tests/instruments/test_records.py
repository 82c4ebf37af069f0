"""From samples to signals with their uncertainty."""

from itertools import permutations

import numpy as np
import pytest

from mpverify.instruments import records
from mpverify.instruments.records import BEST, CALMEST, HIGHEST, LOWEST, Programmed
from mpverify.instruments.roles import Acquired, InstrumentFault
from mpverify.instruments.wiring import Route
from mpverify.language.tree import Switch

US = 1_000_000
SPAN = (0, 1000 * US)
DIRECT = Route(None)


def acquired(volts, screen=(-1.0, 9.0), interval=1e-7):
    step = (screen[1] - screen[0]) / 250
    noisy = np.rint(volts / step + np.random.default_rng(0).normal(0, 0.6, len(volts))) * step
    return Acquired(0.0, interval, np.clip(noisy, *screen).astype(np.float32), screen)


def stepping(before, after):
    return np.where(np.arange(10_000) < 5030, before, after)


def test_the_true_level_lies_between_the_lowest_and_the_highest():
    seen = records.averaged(acquired(np.full(10_000, 3.013)), DIRECT, SPAN, 5e-6, 0.005, ())
    assert (seen.values[LOWEST] < 3.013).all() and (seen.values[HIGHEST] > 3.013).all()
    assert np.ptp(seen.values) < 0.15


def test_no_response_is_smeared_to_before_the_edge_that_caused_it():
    def lowest_before(edges):
        seen = records.averaged(acquired(stepping(5, 0)), DIRECT, SPAN, 5e-6, 0.005, edges)
        return np.interp(502 * US, seen.times, seen.values[LOWEST])

    assert lowest_before([503 * US]) > 4.8 > lowest_before([])


def test_a_clipped_level_is_known_on_one_side_only():
    seen = records.averaged(acquired(stepping(5, 20)), DIRECT, SPAN, 5e-6, 0.005, ())
    assert seen.values[LOWEST, -1] < 9 < 1000 < seen.values[HIGHEST, -1] and seen.values[HIGHEST, 0] < 5.1


@pytest.mark.parametrize(("actual", "judged", "within"), [(1.8, 1.8, 0), (2.4, 2.4, 0.05)])
def test_a_programmed_level_counts_only_while_the_capture_agrees(actual, judged, within):
    seen = records.averaged(acquired(stepping(5, actual)), DIRECT, SPAN, 5e-6, 0.005, [503 * US])
    pin = records.as_programmed(Programmed([0, 503 * US], [5.0, 1.8]), SPAN, seen)
    assert pin.values[BEST, 0] == 5 and abs(pin.values[BEST, -1] - judged) <= within


def test_a_record_that_was_cut_short_is_a_fault():
    with pytest.raises(InstrumentFault, match="does not cover"):
        records.averaged(acquired(np.zeros(2500)), DIRECT, SPAN, 5e-6, 0.005, ())


def test_a_switch_node_that_loses_its_supply_for_a_while_has_made_no_pulse():
    volts = np.where((np.arange(50_000) // 10_000) % 2, 0.0, 12.0)
    found, trouble = records.cycles(
        acquired(volts, (-3, 53), 2e-8), DIRECT, SPAN, Switch("SW", False, span=None), 1.5e6
    )
    assert not trouble and not found["SW_ACTIVE"].values.any()


def test_noise_on_a_switch_node_that_idles_at_a_low_supply_is_no_pulse():
    volts = np.where(np.arange(50_000) < 5000, 12.0, 2.5)
    seen, switch = acquired(volts, (-3, 53), 2e-8), Switch("SW", False, span=None)
    found, trouble = records.cycles(seen, DIRECT, SPAN, switch, 1.5e6)
    assert not trouble and not found["SW_ACTIVE"].values.any()


def test_an_amplifier_resolves_the_microamperes_of_a_current_and_leaves_it_the_rest():
    amperes = stepping(20e-3, 30e-6)
    coarse = records.averaged(acquired(amperes, (-3e-3, 53e-3)), DIRECT, SPAN, 5e-6, 0.005, [503 * US])
    fine = records.averaged(acquired(amperes, (-12e-6, 53e-6)), DIRECT, SPAN, 5e-6, 0.005, [503 * US])
    both, times = records.refined(coarse, fine), np.array([100, 502, 900]) * US
    assert coarse.at(times, LOWEST)[2] < 0
    for row in (BEST, LOWEST, HIGHEST):
        assert both.at(times, row) == pytest.approx([20e-3, 20e-3, 30e-6], rel=0.03)


def test_two_channels_that_contradict_each_other_leave_a_current_in_doubt():
    both = records.refined(records.BoundedSignal.level(SPAN, 20e-3, 1e-4), records.BoundedSignal.level(SPAN, 0.0, 1e-6))
    assert both.values[LOWEST].max() < 0 and both.values[HIGHEST].min() > 20e-3


def test_thinning_drops_the_noise_and_keeps_every_event_and_bound():
    volts = stepping(5.0, 1.0)
    volts[2000:2008] = 4
    seen = records.averaged(acquired(volts), DIRECT, SPAN, 4e-7, 0.005, ())
    thin = records.thinned(seen)
    assert len(thin.times) < len(seen.times) / 5 and thin.at(np.array([200_400_000])) == pytest.approx(4, abs=0.1)
    assert (thin.at(seen.times, LOWEST) <= seen.values[LOWEST]).all()
    assert (thin.at(seen.times, HIGHEST) >= seen.values[HIGHEST]).all()


def test_noise_alone_makes_no_ripple_in_the_calmest_signal():
    level, rippled = (3 + size * np.sin(np.arange(10_000) / 50) for size in (0.0, 0.3))
    flat, wavy = (records.averaged(acquired(each), DIRECT, SPAN, 4e-7, 0.005, ()).values for each in (level, rippled))
    assert np.ptp(flat[CALMEST]) < 0.01 < 0.05 < np.ptp(flat[BEST])
    assert 0.3 < np.ptp(wavy[CALMEST]) < 0.6 < np.ptp(wavy[BEST])


def test_each_of_a_few_signals_is_set_against_every_other():
    ends = list(records.variants(dict.fromkeys("ABCD", records.BoundedSignal.level(SPAN, 1.0, 0.1))))
    for one, other in permutations("ABCD", 2):
        assert any((rows[one], rows[other]) == (LOWEST, HIGHEST) for rows in ends)


def test_an_edge_takes_its_time_even_where_the_record_opens_on_it():
    ramp = np.minimum(np.arange(10_000) / 200, 1) * 5
    seen = records.averaged(acquired(ramp), DIRECT, SPAN, 1e-6, 0.005, ())
    pin = records.as_programmed(Programmed([-1, 0], [0.0, 5.0], edge=20 * US), SPAN, seen)
    assert pin.at(np.array([10, 21]) * US) == pytest.approx([2.5, 5], abs=0.2)
