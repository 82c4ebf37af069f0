"""A plan with no model takes the oscilloscope's settings from the spec's rows, or asks for them."""

import pytest
from pytest import approx

from mpverify.language import load_spec
from mpverify.plans.printing import write_plan
from mpverify.plans.scope import filter_length, samples_a_cycle, screen, stated_frequency
from tests.plans.lab import first_runs, own_spec

BUCK = """part B "A buck"
signal VIN, EN, VOUT, FB: V
switch SW on high
supply VIN "Supply"
enable EN "Generator"
force FB "Hold it with a source"
conditions VIN = 12V, EN = 3.3V
response 20us
limit RIPPLE max 30mV measure ripple of VOUT over 10us
req OVP: when FB > 660mV then not SW_ACTIVE
req UVP: when FB < 400mV then not SW_ACTIVE
"""
FREQUENCY = "limit F_SW min 1.8MHz typ 2MHz max 2.2MHz measure mean of SW_FREQ\n"
FEEDBACK = "limit V_FB min 588mV typ 596mV max 604mV measure mean of FB\n"


def planned_in(tmp_path, text):
    return {test.id: test for test in write_plan(own_spec(tmp_path, text)).tests}


@pytest.mark.parametrize("row", [FREQUENCY, 'limit F_OSC "Oscillator" max 2.2MHz\n', "board F_SET = 2.2MHz\n"])
def test_ripple_is_sampled_for_the_stated_frequency_and_is_not_filtered(tmp_path, row):
    test = planned_in(tmp_path, BUCK + row)["RIPPLE"]
    (run,) = first_runs(test)
    assert run.method.interval <= 1 / 2.2e6 / 100
    assert [each.filter for each in run.probes] == [0]
    assert "switching at 2.2 MHz" in " ".join(test.notes)


def test_with_no_frequency_the_plan_gives_no_rate_and_asks(tmp_path):
    test = planned_in(tmp_path, BUCK + "limit F_DIM max 2kHz\n")["RIPPLE"]
    assert "S/s" not in test.sequences[0].oscilloscope
    assert "100 samples or more in each switching cycle" in test.sequences[0].oscilloscope
    assert "sample rate is unknown" in " ".join(test.notes)
    assert first_runs(test)[0].method.interval <= 1e-9


def test_the_trigger_lies_between_the_stated_rest_and_the_step(tmp_path):
    tests = planned_in(tmp_path, BUCK + FREQUENCY + FEEDBACK)
    over, under = (first_runs(tests[id])[0].method.trigger for id in ("OVP", "UVP"))
    assert (over.signal, over.rising, over.level) == ("FB", True, approx(0.628, abs=2e-3))
    assert (under.signal, under.rising, under.level) == ("FB", False, approx(0.498, abs=2e-3))


def test_with_no_stated_rest_the_plan_gives_no_level_and_asks(tmp_path):
    test = planned_in(tmp_path, BUCK + FREQUENCY)["OVP"]
    assert "measure that first" in test.sequences[0].oscilloscope
    assert "does not say where FB rests" in " ".join(test.notes)
    assert 0.65 < first_runs(test)[0].method.trigger.level < 0.66


def test_a_row_that_measures_the_switch_goes_before_any_other_frequency(tmp_path):
    spec = load_spec(own_spec(tmp_path, BUCK + FREQUENCY + "limit F_SYNC max 3MHz\n"))
    assert stated_frequency(spec) == (2.2e6, "F_SW")
    assert [samples_a_cycle(spec, [name], ripple=False) for name in ("VOUT", "SW_FREQ", "SW_DUTY")] == [4, 40, 400]


def test_a_filter_is_whole_cycles_and_shorter_than_what_must_be_seen():
    assert [filter_length(1e6, briefest) for briefest in (1e-3, 13e-6, 3e-6)] == [10e-6, 3e-6, 0]


def test_a_screen_has_room_to_spare():
    assert [screen(*ends) for ends in ((0, 4.5), (-1.8, 0), (0, 0))] == [(0, 10), (-5, 0), (0, 0)]
