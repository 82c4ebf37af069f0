import numpy as np
import pytest

from mpverify.captures.switching import switch_signals
from mpverify.core.trace import Signal

PERIOD, ON = 800e-9, 200e-9


def switch_node(step, vin=12.0, vout=32.0, ringing=True, stop=1.0, span=80e-6):
    """An 8-bit capture of a boost converter's switch node, whose ringing is clamped by the body diode."""
    t = np.arange(0, span, step)
    phase = (t + 330e-9) % PERIOD
    idle = phase - ON - 120e-9
    angle, swing = 2 * np.pi * 6e6 * idle, vout - vin
    clamped = np.arccos(-min(1, vin / swing))
    freed = clamped + np.sqrt(max(0, swing**2 - vin**2)) / vin
    wave = np.where(angle < clamped, swing * np.cos(angle), -min(vin, swing) * np.cos(np.maximum(0, angle - freed)))
    ring = vin + wave * np.exp(-np.maximum(0, angle - freed) / 60)
    volts = np.where(phase < ON, 0.2, np.where(ringing & (idle > 0), ring, vout))
    volts = np.where(t > stop, vin, volts) + np.random.default_rng(1).normal(0, 0.2, len(t))
    return Signal(np.rint(t * 1e12).astype(np.int64), np.rint(volts / 0.3) * 0.3, interval=round(step * 1e12))


def derive(pin, on_when_high=False):
    return switch_signals(pin, on_when_high=on_when_high, fastest=1.5e6)


def at(signal, seconds):
    return signal.values[np.searchsorted(signal.times, seconds * 1e12, side="right") - 1]


@pytest.mark.parametrize("step", [1.1e-9, 7e-9, 13e-9])
@pytest.mark.parametrize("vin", [5, 12, 15, 24])
def test_ringing_is_not_a_pulse(step, vin):
    signals, trouble = derive(switch_node(step, vin))
    assert not trouble
    assert signals["SW_ACTIVE"].values.all()
    np.testing.assert_allclose(signals["SW_FREQ"].values, 1 / PERIOD, rtol=0.01)


def test_ringing_that_is_sampled_too_coarsely_gives_no_number():
    signals, trouble = derive(switch_node(43e-9, vin=16))
    assert trouble
    assert np.isnan(signals["SW_FREQ"].values).all()


@pytest.mark.parametrize(("on", "top", "rms"), [(2.4, 32, 0), (2.4, 32, 0.2), (6, 184, 1.5), (-1, 184, 1.5)])
def test_the_on_level_is_found(on, top, rms):
    t = np.arange(4000) * 20_000
    volts = np.where(t % 800_000 < 200_000, on, top) + np.random.default_rng(0).normal(0, rms, len(t))
    volts[t % 800_000 == 0] -= top / 8  # undershoot
    signals, trouble = derive(Signal(t, volts, interval=20_000))
    assert not trouble
    np.testing.assert_allclose([signals["SW_FREQ"].values / 1.25e6, signals["SW_DUTY"].values * 4], 1, rtol=0.01)


def test_a_swing_that_is_not_a_switchs_does_not_read_as_zero():
    t = np.arange(4000) * 20_000
    assert "swings" in derive(Signal(t, np.where(t % 800_000 < 200_000, 14.0, 32.0), interval=20_000))[1]


def test_duty_and_on_time():
    signals, _ = derive(switch_node(37e-9, ringing=False))
    np.testing.assert_allclose(signals["SW_DUTY"].values, 0.25, atol=0.01)
    np.testing.assert_allclose(signals["SW_ON"].values, ON, rtol=0.04)


def test_a_gate_is_on_when_high():
    node = switch_node(7e-9, ringing=False)
    signals, _ = derive(Signal(node.times, (32 - node.values) / 6, interval=node.interval), on_when_high=True)
    np.testing.assert_allclose(signals["SW_DUTY"].values, 0.25, atol=0.01)


def test_switching_ends_four_periods_after_the_last_pulse_began():
    signals, _ = derive(switch_node(7e-9, stop=40e-6))
    last = 50 * PERIOD - 330e-9
    assert [at(signals["SW_ACTIVE"], last + n * PERIOD) for n in (3.9, 4.1)] == [1, 0]
    assert at(signals["SW_FREQ"], 60e-6) == 0


@pytest.mark.parametrize("vin", [0.01, 12])
def test_a_quiet_pin_is_not_switching(vin):
    assert not derive(switch_node(7e-9, vin, stop=-1))[0]["SW_ACTIVE"].values.any()


@pytest.mark.parametrize("step", [150e-9, 790e-9, 800e-9])
def test_slow_sampling_gives_no_number(step):
    signals, trouble = derive(switch_node(step, ringing=False, span=4e-3))
    assert "12 MS/s" in trouble
    assert all(np.isnan(signal.values).all() for signal in signals.values())


def test_a_gap_in_the_pin_is_not_a_pause_in_switching():
    pin = switch_node(7e-9)
    pin.values[4000:6000] = np.nan
    active = derive(pin)[0]["SW_ACTIVE"]
    assert np.isnan(at(active, 35e-6))
    assert not (active.values == 0).any()
    assert at(active, 60e-6) == 1


def test_the_last_pulse_keeps_its_width_while_the_converter_counts_as_switching():
    signals, _ = derive(switch_node(7e-9, stop=40e-6))
    widths = signals["SW_ON"].values[signals["SW_ACTIVE"].values == 1]
    assert (widths.min() > 0.9 * ON, signals["SW_ON"].values[-1]) == (True, 0)
