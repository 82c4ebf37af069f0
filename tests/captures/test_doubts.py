"""A good part does not fail on the measurement's account, and a bad one still does."""

import re

import numpy as np
import pytest

from mpverify.captures.noise import rms_noise
from mpverify.core.diagnostics import InputError
from mpverify.core.trace import Signal
from tests.captures.test_judging import T, noisy, run, scope, short, steps  # noqa: F401
from tests.conftest import run as command

# ruff: noqa: F811

FREQUENCY = "signal X: V\nlimit R min 900Hz max 1.1kHz\n    measure frequency of X > 2.5V\n"
DELAY = "signal A: V\nsignal B: V\nlimit R min 1.5ms max 1.7ms\n    measure delay from A > 4.5V to B < 0.5V\n"
CEILING = "signal X: V\nreq R: always X < 6V\n"


def advice(result):
    """The options that a result asks for, as arguments of `judge`."""
    options = {}
    for option, name, amount in re.findall(r"--(filter|hysteresis) (\w+)=([^\s;]+)", result.message):
        options.setdefault({"filter": "filters"}.get(option, option), {})[name] = amount
    return options


def sine(hertz, rms=0.05):
    return noisy(2.5 + 2.5 * np.sin(2 * np.pi * hertz * T + 1), rms)


def ringing(period=1e-3):
    since = T % (period / 2)
    return 2.5 + np.where(T % period < period / 2, 2.5, -2.5) * (
        1 - 1.5 * np.exp(-since / 4e-5) * np.cos(since * 6e5).clip(0)
    )


@pytest.mark.parametrize(
    ("spec", "id", "channels"),
    [
        ("MP3388", "REG-2", {"I_LED3": noisy(19.9e-3, 0.25e-3)}),
        ("MP3388", "SHORT-1", short() | {"I_LED3": noisy(short()["I_LED3"], 0.5e-3)}),
        (FREQUENCY, "R", {"X": sine(1000)}),
        (FREQUENCY, "R", {"X": ringing()}),
        ("signal X: V\nlimit R max 5.1V\n    measure peak of X\n", "R", {"X": noisy(5, 0.05)}),
    ],
    ids=["regulation", "a deadline", "a noisy sine", "ringing", "a peak"],
)
def test_noise_or_ringing_leaves_it_open_and_the_advice_settles_it(run, spec, id, channels):
    result = run(scope(**channels), spec=spec, only=[id])[id]
    assert (result.verdict, result.at) == ("INCONCLUSIVE", None)
    assert run(scope(**channels), spec=spec, only=[id], **advice(result))[id].verdict == "PASS"


@pytest.mark.parametrize(
    ("spec", "id", "channels"),
    [
        ("MP3388", "REG-2", {"I_LED3": noisy(19.9e-3 + 2e-3 * (T[999] == T), 0.25e-3)}),
        ("MP3388", "REG-2", {"I_LED3": noisy(19e-3, 0.25e-3)}),
        ("MP3388", "SHORT-1", short(2.1) | {"I_LED3": noisy(short(2.1)["I_LED3"], 0.5e-3)}),
        (CEILING, "R", {"X": noisy(steps(5.9, 2, 6.1, 2.1, 5.9), 0.05)}),
        (CEILING, "R", {"X": noisy(5.5 + np.sin(T * 9e5), 0.01)}),
        (FREQUENCY, "R", {"X": sine(1300)}),
        (FREQUENCY, "R", {"X": np.where(abs(T % 1e-3 - 7e-4) < 2e-6, 5, 5 * (T % 1e-3 < 5e-4))}),
    ],
    ids=["a glitch", "a low current", "a late timer", "a small step", "ripple", "a fast sine", "extra pulses"],
)
def test_what_stands_clear_of_the_noise_still_fails(run, spec, id, channels):
    assert run(scope(**channels), spec=spec, only=[id])[id].verdict == "FAIL"


@pytest.mark.parametrize("shared", [1, 5, 20])
def test_noise_is_measured_behind_a_bandwidth_limit(shared):
    values = np.convolve(noisy(0, 1), np.ones(shared) / shared**0.5, "same")
    assert rms_noise(Signal(np.arange(len(T)), values, interval=1)) == pytest.approx(1, rel=0.15)


def test_noise_passes_nothing_either(run):
    assert run(scope(X=sine(1000)), spec=FREQUENCY.replace("900Hz max 1.1kHz", "1.5kHz"))["R"].verdict == "INCONCLUSIVE"


def test_a_logic_signal_from_a_noisy_channel(run):
    spec = FREQUENCY.replace(": V", ": logic").replace(" > 2.5V", "")
    result = run(scope(CH1=sine(1000)), spec=spec, signals={"X": "CH1>2.5V"})["R"]
    assert run(scope(CH1=sine(1000)), spec=spec, signals={"X": "CH1>2.5V"}, **advice(result))["R"].verdict == "PASS"


@pytest.mark.parametrize("pulse", ["EN > 2V to not EN > 2V", "EN > 2V to EN < 1V"])
@pytest.mark.parametrize(("end", "verdict"), [(3, "PASS"), (3.5, "FAIL"), (9, "FAIL")])
def test_a_delay_times_a_pulse(run, pulse, end, verdict):
    spec = f"signal EN: V\nlimit R min 1.9ms max 2.1ms\n    measure delay from {pulse}\n"
    assert run(scope(EN=steps(0, 1, 5, end, 0)), spec=spec, only=["R"])["R"].verdict == verdict


def test_a_filter_moves_an_edge_by_half_its_width_at_most_however_far_the_next_sample_is(run):
    rows = [(0, 0, 5), (951, 0, 5), (1000, 0, 5), (1002, 5, 5), (1051, 5, 5), (2600, 5, 5), (2602, 5, 0), (2651, 5, 0)]
    text = "time (us),A,B\n" + "".join(f"{t},{a},{b}\n" for t, a, b in [*rows, (4000, 5, 0)])
    assert run(text, spec=DELAY, filters={"*": "10us"})["R"].readings.mean == pytest.approx(1.6e-3, abs=1e-6)
    early = DELAY.replace("4.5V", "0.5V")
    assert run(text, spec=early, filters={"*": "10us"})["R"].readings.mean == pytest.approx(1.6016e-3, abs=10e-6)


@pytest.mark.parametrize(
    ("level", "rule", "verdict"), [(5, "< 6V", "INCONCLUSIVE"), (5, "> 4V", "INCONCLUSIVE"), (7, "< 6V", "FAIL")]
)
@pytest.mark.parametrize("others", [{}, {"Y": noisy(1, 0.01)}], ids=["alone", "beside noise"])
def test_nothing_passes_on_a_channel_that_is_clipped_throughout(run, others, level, rule, verdict):
    assert run(scope(X=level, **others), spec=CEILING.replace("< 6V", rule))["R"].verdict == verdict


def test_the_user_can_vouch_for_a_flat_channel(run):
    assert run(scope(X=5), spec=CEILING, signals={"X": "X unclipped"})["R"].verdict == "PASS"


def test_a_channel_with_no_unit_far_outside_its_rating_is_questioned(run):
    text = "time,LED3\n0,600\n0.005,600\n"
    with pytest.raises(InputError, match=r"reaches 600, while LED3 is rated to 50 V: what unit"):
        run(text)
    mine = "use MP3388\nreq R: always LEDx < 1V\n"
    assert [run(text, spec=mine, signals={"LED3": f"LED3*1{unit}"})["R"].verdict for unit in ("mV", "V")] == [
        "PASS",
        "FAIL",
    ]


def test_a_simulated_table_stays_marked(tmp_path):
    command("simulate", "MP3388", "--step", "VIN=9V for 1ms", "--signal", "VIN", "-o", tmp_path / "run.csv")
    (tmp_path / "a.req").write_text("signal VIN: V\nalways VIN < 30V\n")
    assert "run.csv is simulated" in command("judge", tmp_path / "a.req", tmp_path / "run.csv").stdout


@pytest.mark.parametrize("twin", ["X Peak Detect", "X max", "X.1", "x"])
@pytest.mark.parametrize(("peak", "verdict"), [(5.5, "PASS"), (7, "INCONCLUSIVE")])
def test_a_failure_in_a_second_column_of_the_signal_is_not_lost(run, twin, peak, verdict):
    shot = scope(**{"X": noisy(5, 0.01), twin: noisy(steps(5.1, 2, peak, 2.1, 5.1), 0.01)})
    assert run(shot, spec=CEILING)["R"].verdict == verdict


def test_an_ac_coupled_channel_needs_its_level(run):
    shot = "Coupling,AC\n" + scope(X=noisy(0, 0.01))
    with pytest.raises(InputError, match="`X` was AC coupled"):
        run(shot, spec=CEILING)
    assert run(shot, spec=CEILING, signals={"X": "X+12V"})["R"].verdict == "FAIL"
    assert run(shot.replace("AC", "DC"), spec=CEILING)["R"].verdict == "PASS"


def test_a_log_by_the_clock_cannot_time_what_is_quicker_than_its_rows(run):
    log = "Time,A,B\n" + "".join(f"09:00:{n:02},{5 * (n > 9)},{5 * (n > 9)}\n" for n in range(30))
    rule = "signal A, B: V\nreq R: when A > 2V then B > 2V within {}\n"
    assert [run(log, spec=rule.format(time))["R"].verdict for time in ("100ms", "5s")] == ["INCONCLUSIVE", "PASS"]
