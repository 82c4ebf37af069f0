"""Records as converters give them: spiked, clipped, pulsed, skewed or aliased. Each has its figure in closed form."""

import numpy as np
import pytest
from pytest import approx

from mpverify.core.diagnostics import InputError
from tests.captures.test_doubts import advice
from tests.captures.test_judging import run, scope  # noqa: F401

# ruff: noqa: F811

T = np.arange(4000) * 1e-5
RISE = 4e-3 * np.log(9)
START_UP = 12 * (1 - np.exp(-np.maximum(T - 4e-3, 0) / 4e-3))


def plain(t=T, **channels):
    rows = np.column_stack([t, *channels.values()]).tolist()
    return f"time,{','.join(channels)}\n" + "".join(",".join(f"{cell:.12g}" for cell in row) + "\n" for row in rows)


def digitised(values, seed=0, rms=0.04, code=0.08):
    return np.rint((values + np.random.default_rng(seed).normal(0, rms, len(values))) / code) * code


def spiked(values, seed=0, count=40, width=1, height=8):
    draw, values = np.random.default_rng(seed), values.copy()
    for at in (480, *draw.integers(len(values) - width, size=count - 1)):
        values[at : at + width] += height * (1 if at == 480 else draw.uniform(-1, 1))
    return values


@pytest.fixture
def row(run):
    return lambda limit, *files, spec="", **options: run(
        *files, spec=f"signal X, EN: V\n{spec}\nlimit R {limit}\n", **options
    )["R"]


@pytest.mark.parametrize(("form", "count", "width"), [(plain, 40, 1), (scope, 1, 1), (scope, 15, 3), (plain, 6, 8)])
def test_spikes_do_not_pass_a_slow_rise(row, form, count, width):
    shot = form(T, X=spiked(digitised(START_UP, count), count, count, width, height=11))
    result = row("max 4ms measure rise time of X", shot)
    assert result.verdict in ("INCONCLUSIVE", "FAIL") and result.readings.mean == approx(RISE, rel=0.1)
    assert "as captured" in result.message
    settled = row("max 4ms measure rise time of X", shot, filters={"X": "median:250us"})
    assert (settled.verdict, settled.readings.mean) == ("FAIL", approx(RISE, rel=0.1))


def test_a_limit_that_both_readings_meet_passes_with_the_true_time(row):
    result = row("max 20ms measure rise time of X", plain(X=spiked(digitised(START_UP), height=11)))
    assert (result.verdict, result.readings.mean) == ("PASS", approx(RISE, rel=0.1))
    assert "as captured" in result.message and "--filter X=median:250us" in result.message


@pytest.mark.parametrize(
    "limit",
    [
        "max 5% measure overshoot of X when EN > 2V",
        "max 20ms measure settling time of X to within 5% when EN > 2V",
        "max 13V measure peak of X",
        "min 6ms measure delay from EN > 2V to X > 10V",
    ],
)
def test_spikes_do_not_fail_a_good_part_and_the_advice_settles_it(row, limit):
    shot = scope(T, EN=digitised(5.0 * (T >= 4e-3), 1), X=spiked(digitised(START_UP), height=11))
    result = row(limit, shot)
    assert result.verdict == "INCONCLUSIVE" and "as captured, and" in result.message
    assert row(limit, shot, **advice(result)).verdict == "PASS"


def test_one_glitch_is_the_parts_own(row):
    assert row("max 13V measure peak of X", scope(T, X=spiked(digitised(12 + 0 * T), count=1))).verdict == "FAIL"


def test_a_dead_output_has_no_rise_time_for_all_its_spikes(row):
    assert row("max 4ms measure rise time of X", scope(T, X=abs(spiked(digitised(0 * T))))).verdict != "PASS"


def test_noise_does_not_pass_a_slow_rise(row):
    result = row("max 7.5ms measure rise time of X", plain(X=digitised(START_UP, rms=0.3)))
    assert result.verdict == "INCONCLUSIVE" and "--filter" in result.message


@pytest.mark.parametrize(("low", "high"), [(9, 15), (0, 15)])
def test_clipped_spikes_leave_a_mean(row, low, high):
    shot = plain(X=np.clip(spiked(digitised(12 + 0 * T), count=120), low, high))
    result = row("min 11.5V max 12.5V measure mean of X", shot)
    assert (result.verdict, result.readings.mean) == ("INCONCLUSIVE", approx(12, abs=0.1))
    assert row("min 11.5V max 12.5V measure mean of X", shot, **advice(result)).verdict == "PASS"


def test_a_median_needs_even_samples_and_a_fair_width(row):
    with pytest.raises(InputError, match="evenly spaced"):
        row("max 1V measure peak of X", "time,X\n0,0\n1,0\n1.1,0\n5,0\n", filters={"X": "median:1s"})
    with pytest.raises(InputError, match="past the limit"):
        row("max 1V measure peak of X", plain(X=T), filters={"*": "median:1s"})


@pytest.mark.parametrize("skew", [1e-9, -1e-9, 7e-6, -1.5e-5])
def test_files_may_end_a_little_apart(run, skew):
    spec = "signal X, EN: V\nlimit R max 10ms measure rise time of X when EN > 2V\nreq A: always X < 13V and EN < 6V\n"
    results = run(plain(X=START_UP), plain(T + skew, EN=3.3 * (T >= 4e-3)), spec=spec)
    assert [each.verdict for each in results.values()] == ["PASS"] * 2
    assert results["R"].readings.mean == approx(RISE, rel=0.01)


def test_a_channel_that_ends_much_sooner_is_still_unknown(run):
    spec = "signal X, EN: V\nreq A: always X < 13V and EN < 6V\n"
    assert run(plain(X=START_UP), plain(T[:-9], EN=T[:-9]), spec=spec)["A"].verdict == "INCONCLUSIVE"


@pytest.mark.parametrize(
    ("heading", "lead", "channel", "peak"),
    [
        ("us,mV", "", "mV", 5.28),
        ("time,µV", "", "µV", 5.28e-3),
        ("time,[mV]", "", "[mV]", 5.28),
        ("Source,CH2,,us,mV", ",,,", "CH2", 5.28),
        ("Source,CH2,,us,mV", ",,,", "mV", 5.28),
        ("time,UV", "", "UV", 5280),
    ],
)
@pytest.mark.parametrize("separator", ",;\t")
def test_a_column_may_be_headed_by_its_unit_alone(row, heading, lead, channel, peak, separator):
    text = heading + "\n" + "".join(f"{lead}{n},{value}\n" for n, value in enumerate((480, 5280, 560, 480)))
    text = text.replace(",", separator)
    assert row("min 6V measure peak of X", text, signals={"X": channel}).readings.mean == approx(peak)


PHASE = (T / 8e-3 + 0.37) % 1
SINCE = (PHASE % 0.5) * 8e-3


def square(overshoot, decay=4e-5):
    return np.where(PHASE < 0.5, 10 + 10 * overshoot * np.exp(-SINCE / decay) * np.cos(SINCE * 6e4), 0)


@pytest.mark.parametrize(("overshoot", "decay"), [(0.1, 4e-5), (0.4, 4e-5), (1.5, 4e-5), (0.4, 2.5e-3)])
def test_the_overshoot_of_a_train_of_pulses(row, overshoot, decay):
    values = digitised(square(overshoot, decay))
    result = row("max 30% measure overshoot of X", scope(T, X=values))
    assert result.readings.mean == approx(values.max() / 10 - 1, abs=0.03)
    assert result.verdict == ("PASS" if overshoot < 0.3 else "FAIL")


@pytest.mark.parametrize(
    ("values", "edge", "time"),
    [
        (10 * abs(2 * PHASE - 1), "rise", 0.8 * 4e-3),
        (10 * abs(2 * PHASE - 1), "fall", 0.8 * 4e-3),
        (10 * PHASE, "rise", 0.8 * 8e-3),
        (5 * np.sin(2 * np.pi * PHASE), "rise", 8e-3 * np.arcsin(0.8) / np.pi),
        (np.clip(15 * abs(2 * PHASE - 1) - 2.5, 0, 10), "rise", 0.8 * 4e-3 / 1.5),
        (10 * abs((PHASE < 0.5) - np.exp(-SINCE / 8e-4)), "rise", 8e-4 * np.log(9)),
    ],
    ids=["triangle", "its fall", "sawtooth", "sine", "trapezoid", "RC"],
)
def test_the_edges_of_a_wave_without_flat_levels(row, values, edge, time):
    result = row(f"max 1ms measure {edge} time of X", plain(X=digitised(values, rms=0.02, code=0.04)))
    assert (result.verdict, result.readings.mean) == ("FAIL", approx(time, rel=0.07))


def test_ripple_and_noise_have_no_edges_and_a_triangle_no_overshoot(row):
    assert row("max 9ms measure rise time of X", plain(X=12 + 0.1 * abs(2 * PHASE - 1))).verdict == "UNTESTED"
    assert row("max 9ms measure rise time of X", plain(X=digitised(0 * T, rms=0.5))).verdict == "UNTESTED"
    assert row("max 9% measure overshoot of X", plain(X=10 * abs(2 * PHASE - 1))).verdict == "UNTESTED"


@pytest.mark.parametrize("rms", [0, 0.01])
@pytest.mark.parametrize(
    ("limit", "verdict"),
    [("min 5us", "INCONCLUSIVE"), ("max 5us", "INCONCLUSIVE"), ("max 30us", "PASS"), ("min 30us", "FAIL")],
)
@pytest.mark.parametrize("method", ["rise time of X", "rise time of X from 1V to 4V"])
def test_an_edge_with_no_sample_on_it_may_be_as_quick_as_you_like(row, method, limit, verdict, rms):
    step = digitised(5.0 * (T > 0.01), rms=rms, code=1e-4)
    assert row(f"{limit} measure {method}", plain(X=step)).verdict == verdict


@pytest.mark.parametrize(
    "frequency",
    ["switch SW on high\nlimit F typ 2MHz measure mean of SW_FREQ", "limit F_OSC min 1.8MHz max 2.2MHz", ""],
)
@pytest.mark.parametrize(
    ("interval", "size", "verdict"),
    [(5.002e-7, 0.06, "INCONCLUSIVE"), (2.0004e-6, 0.06, "INCONCLUSIVE"), (1e-8, 0.06, "FAIL"), (1e-8, 0.02, "PASS")],
)
def test_ripple_passes_only_where_the_samples_can_show_it(run, frequency, interval, size, verdict):
    t = np.arange(1500) * interval
    spec = f"signal X: V\n{frequency}\nlimit R max 30mV measure ripple of X over 10us\n"
    spec += "req A: always ripple of X over 10us < 30mV\n"
    results = run(plain(t, X=5 + size * abs(2 * (t * 2e6 % 1) - 1)), spec=spec)
    assert [results[id].verdict for id in "RA"] == [verdict] * 2
    assert ("sample at" in results["R"].message) == (verdict == "INCONCLUSIVE")


def test_a_ripples_window_must_hold_some_samples(row):
    shot, spec = plain(X=5 + 0.06 * abs(2 * PHASE - 1)), "limit F_SW typ 125Hz"
    verdicts = [row(f"max 30mV measure ripple of X over {w}", shot, spec=spec).verdict for w in ("20us", "1ms")]
    assert verdicts == ["INCONCLUSIVE", "PASS"]


@pytest.mark.parametrize("rms", [0, 1e-3])
@pytest.mark.parametrize(
    ("frequency", "size", "verdict"),
    [(1e5, 0.06, "INCONCLUSIVE"), (2.0001e5, 0.06, "INCONCLUSIVE"), (5e4, 0.06, "INCONCLUSIVE"), (3e3, 0.015, "PASS")],
)
def test_ripple_of_no_stated_frequency_must_show_its_cycle(row, frequency, size, verdict, rms):
    values = digitised(5 + size * abs(2 * ((T * frequency + 0.2) % 1) - 1), rms=rms, code=1e-4)
    assert row("max 30mV measure ripple of X over 1ms", plain(X=values)).verdict == verdict
