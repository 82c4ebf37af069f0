"""One example for each sentence of docs/semantics.md. Times are in milliseconds."""

import numpy as np
import pytest

from mpverify.core.diagnostics import InputError
from mpverify.core.trace import Signal
from mpverify.monitor import Context, needs
from tests.monitor.bench import CONTEXT, INF, MS, NAN, US, high, judge, over_strings, rule_of, sampled, signal, trace_of

LOW, HIGH = high(), high((0, 11))
JUST = 1e-9
"""One picosecond."""
RAMP = [(0, 0), (10, 10)]


def flat(value):
    return [(0, value), (10, value)]


def brief(outcome):
    """The instant of failure, or else the verdict."""
    return pytest.approx(outcome.at / MS, abs=1e-10) if outcome.verdict == "FAIL" else outcome.verdict


@pytest.mark.parametrize(
    ("ending", "a", "b", "expected"),
    [
        ("", [(1, 8)], [(3, 8)], "PASS"),
        ("", [(1, 8)], [(3 + JUST, 8)], 3),
        ("", [(1, 8)], [(3, 8 - JUST)], 8 - JUST),
        ("", [(1, 8)], [(2, 2.5)], 3),
        ("", [(1, 3)], [(2, 2.5)], "PASS"),
        ("", [(1, 2)], [(0, 2 + JUST)], "PASS"),
        ("", [(1, 2)], [(0, 2)], 3),
        ("", [(1, 2 - JUST), (2, 3 - JUST)], [], "VACUOUS"),
        ("", [(1, 2), (5, 6)], [(3, 4)], 7),
        ("", [(8, 11)], [], 10),
        ("", [(8 + JUST, 11)], [], "INCONCLUSIVE"),
        ("", [(8.5, 11)], [(9.6, 9.7)], "PASS"),
        ("", [(9, 11)], [], "INCONCLUSIVE"),
        ("", [(9 + JUST, 11)], [], "VACUOUS"),
        ("for 2ms", [(1, 9)], [(3, 5)], "PASS"),
        ("for 2ms", [(1, 9)], [(3, 5 - JUST)], 5 - JUST),
        ("for 2ms", [(1, 9)], [(0, 3.5)], 3.5),
        ("for 2ms", [(1, 2)], [(2, 2.5), (2.7, 4.7)], "PASS"),
        ("for 2ms", [(1, 2)], [(2, 2.5), (3.1, 9)], 3),
        ("for 0.5ms", [(1, 9)], [(2, 2.5)], "PASS"),
        ("for 0s", [(1, 9)], [(2.5, 2.6)], "PASS"),
        ("for 9ms", [(1, 2)], [(2, 11)], "INCONCLUSIVE"),
        ("for 9ms", [(1, 2)], [(2, 9)], 9),
        ("for 8ms", [(1, 2)], [(2, 11)], "PASS"),
    ],
)
def test_when(ending, a, b, expected):
    assert brief(judge(f"when A for 1ms then B within 1ms {ending}", A=high(*a), B=high(*b))) == expected


@pytest.mark.parametrize(
    ("b", "u", "expected"),
    [
        ([(3, 6)], [(6, 7)], "PASS"),
        ([(3, 6 - JUST)], [(6, 7)], 6 - JUST),
        ([(3, 11)], [], "PASS"),
        ([(3, 10)], [], 10),
        ([(3, 6)], [(0, 2)], 6),
        ([], [(0, 2 + JUST)], "VACUOUS"),
        ([], [(3, 4)], "VACUOUS"),
        ([], [(3 + JUST, 4)], 3),
    ],
)
def test_until(b, u, expected):
    assert brief(judge("when A for 1ms then B within 1ms until U", A=high((1, 2)), B=high(*b), U=high(*u))) == expected


@pytest.mark.parametrize(
    ("ending", "c", "expected"),
    [
        ("", [], "VACUOUS"),
        ("", [(0, 3)], "VACUOUS"),
        ("", [(0, 5)], "PASS"),
        ("", [(0, 6)], 5),
        ("", [(0, 1.5), (4, 11)], 6),
        ("for 4ms", [(0, 5)], "PASS"),
        ("for 4ms", [(0, 6)], 5),
        ("until U", [(0, 5)], "PASS"),
    ],
)
def test_while(ending, c, expected):
    rule = f"while C, when A for 1ms then B within 1ms {ending}"
    assert brief(judge(rule, A=high((1, 11)), B=high((3, 5)), C=high(*c), U=LOW)) == expected


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ([(3, 5)], [(5, 7)], "PASS"),
        ([(3 + JUST, 9)], [(5, 7)], 5),
        ([(2, 4)], [(5, 7)], "PASS"),
        ([(1, 4 - JUST)], [(5, 7)], 5),
        ([(2, 3.4), (3.5, 5)], [(5, 7)], 5),
        ([(3, 5)], [(5, 7), (8, 9)], 8),
        ([], [(0, 7)], "PASS"),
        ([], [], "PASS"),
        ([], [(1 - JUST, 2)], "INCONCLUSIVE"),
        ([], [(1, 2)], 1),
        ([(0, 0.5)], [(1.5, 2)], "INCONCLUSIVE"),
        ([(0, 0.5)], [(1.5 + JUST, 2)], 1.5 + JUST),
        ([(3, 5)], [(0.5, 2), (5, 7)], "PASS"),
    ],
)
def test_only_when(a, b, expected):
    assert brief(judge("B only when A for 2ms within 1ms", A=high(*a), B=high(*b))) == expected


@pytest.mark.parametrize(
    ("rule", "signals", "expected"),
    [
        ("always X <= 10V", {"X": RAMP}, "PASS"),
        ("always X < 10V", {"X": RAMP}, 10),
        ("never X in 4V..4.000001V", {"X": RAMP}, 4),
        ("always X < 5V", {"X": [(0, 0), (5, 0), (5, 9), (5, 0), (10, 0)]}, 5),
        ("always X < 5V", {"X": signal((0, 0), (10, 10), held=True)}, 10),
        ("always X < 5V", {"X": [(3, 4)]}, "PASS"),
        ("always X + Y <= 0.3V", {"X": flat(0.1), "Y": flat(0.2)}, "PASS"),
        ("while A, always X < 3V", {"X": RAMP, "A": high((1, 3))}, "PASS"),
        ("while A, always X < 3V", {"X": RAMP, "A": LOW}, "VACUOUS"),
        ("while C, B only when A", {"A": LOW, "B": high((5, 11)), "C": high((6, 11))}, "PASS"),
        ("while C, B only when A", {"A": LOW, "B": high((5, 11)), "C": LOW}, "VACUOUS"),
        # Between samples
        ("always X * Y < 25V * 1V", {"X": RAMP, "Y": [(0, 10), (10, 0)]}, 5),
        ("always abs(X - 5V) > 0", {"X": RAMP}, 5),
        ("always 1V / (X - 5V) < 1000000", {"X": RAMP}, pytest.approx(5, abs=1e-6)),
        ("always X / Y < 2", {"X": flat(0), "Y": flat(0)}, "INCONCLUSIVE"),
        ("while Y > 1V, always X / Y < 2", {"X": RAMP, "Y": RAMP}, "PASS"),
        ("always sqrt((X - 1V) * 1V) < 5V", {"X": RAMP}, "INCONCLUSIVE"),
        # Unknown and over-range data
        ("always X < 5V", {"X": [(0, 1), (1, NAN), (2, 1)]}, "INCONCLUSIVE"),
        ("always X < 5V", {"X": [(0, 1), (1, NAN), (2, 9), (3, 9)]}, 2),
        ("always X < 5V or A", {"X": flat(NAN), "A": HIGH}, "PASS"),
        ("always X < 5V and A", {"X": [(1, 1), (10, 1)], "A": HIGH}, "INCONCLUSIVE"),
        ("when X > 5V for 2ms then B", {"X": [(0, 9), (1, 9), (2, NAN), (3, 0), (10, 0)], "B": LOW}, "INCONCLUSIVE"),
        ("when X > 5V for 4ms then B", {"X": [(0, 9), (1, 9), (2, NAN), (3, 0), (10, 0)], "B": LOW}, "VACUOUS"),
        ("when A then X < 5V", {"X": [(0, NAN), (1, 0), (10, 0)], "A": high((2, 4))}, "PASS"),
        ("X > 5V only when A", {"X": [(0, 0), (1, NAN), (2, 0), (10, 0)], "A": LOW}, "INCONCLUSIVE"),
        ("always X > 2V", {"X": signal((0, 3), (1, INF), (2, 3), ceiling=4)}, "PASS"),
        ("always X < 5V", {"X": signal((0, 3), (1, INF), (2, 3), ceiling=4)}, "INCONCLUSIVE"),
        ("always X < 3.5V", {"X": signal((0, 3), (1, INF), (2, 3), ceiling=4)}, 0.5),
        # Windows that are still filling
        ("always mean of X over 4ms >= 2V", {"X": RAMP}, "PASS"),
        ("always mean of X over 4ms > 3V", {"X": RAMP}, 4),
        ("always mean of X over 11ms > 0", {"X": RAMP}, "INCONCLUSIVE"),
        ("always peak of (mean of X over 4ms) over 2ms > 5V", {"X": RAMP}, 6),
        ("always mean of X over 4ms > 1V and not A", {"X": RAMP, "A": high((1, 2))}, 1),
        ("always mean of X over 11ms > 1V and not A", {"X": RAMP, "A": high((1, 2))}, 1),
        ("always mean of X over 4ms > 1V and Y < 1V", {"X": RAMP, "Y": [(0, NAN), (1, 0), (10, 0)]}, "INCONCLUSIVE"),
        ("while A, always mean of X over 4ms > 1V", {"X": RAMP, "A": high((1, 2))}, "INCONCLUSIVE"),
        ("when A then mean of X over 4ms > 3V within 4.5ms", {"X": RAMP, "A": HIGH}, 4.5),
        ("when A then mean of X over 4ms > 3V", {"X": RAMP, "A": high((1, 2))}, "INCONCLUSIVE"),
        ("when A then mean of X over 4ms > 3V", {"X": RAMP, "A": high((1, 2), (7, 8))}, "PASS"),
        ("when A then B until mean of X over 4ms > 9V", {"X": RAMP, "A": high((1, 2)), "B": LOW}, "INCONCLUSIVE"),
        ("when A then B until mean of X over 4ms > 9V", {"X": RAMP, "A": HIGH, "B": LOW}, "INCONCLUSIVE"),
        ("when mean of X over 4ms > 1V for 1ms then B", {"X": RAMP, "B": LOW}, 5),
        ("when mean of X over 4ms > 9V then B", {"X": RAMP, "B": LOW}, "VACUOUS"),
        ("B only when mean of X over 4ms > 9V", {"X": RAMP, "B": high((1, 11))}, "INCONCLUSIVE"),
        ("always duty of A over 4ms in 25% ± 1%", {"A": high(*((t, t + 0.5) for t in (1, 3, 5, 7, 9)))}, "PASS"),
        ("always frequency of A over 4ms > 400Hz", {"A": high(*((t, t + 0.5) for t in (1, 3, 5)))}, 7),
    ],
)
def test_conditions(rule, signals, expected):
    outcome = judge(rule, **signals)
    assert (outcome.at / MS if outcome.verdict == "FAIL" else outcome.verdict) == pytest.approx(expected, abs=1e-8)


def test_a_curve_is_followed_on_a_long_noisy_record():
    x = np.random.default_rng(0).normal(0, 0.1, 200_000)
    x[100_000:] += 10
    x[99_999:100_001] = 0, 10
    times = np.arange(len(x)) * US
    # X * (10V - X) - 4V * X is 0 or less at both ends of the edge and 5 where the product turns, but 9 on the way.
    outcome = judge("always X * Y < X * 4V + 8V * 1V", X=Signal(times, x), Y=Signal(times, 10 - x))
    assert outcome.at / US == pytest.approx(99_999.2, abs=0.01)


def test_a_mean_has_no_seams_on_a_long_record():
    x = Signal(np.arange(250_000) * US, np.arange(250_000) % 2.0)
    x.values[200_001] = 3
    outcome = judge("always mean of X over 1ms in 0.5V ± 0.1%", X=x)
    assert outcome.at / US == pytest.approx(200_000 + 0.5**0.5, abs=0.1)
    assert outcome.margin.value == pytest.approx(-0.0015)


def test_picoseconds_still_count_nine_days_into_a_record():
    origin = 9 * 86_400 * 1000 * MS
    x = Signal(origin + np.array([0, 1000, 3000]), np.array([0.0, 1, 1]))
    b = Signal(origin + np.array([0, 1501, 3000]), np.array([0.0, 1, 1]))
    assert judge("when X >= 0.5V for 1ns then B", X=x, B=b).at == origin + 1500
    assert judge("when X >= 0.5V for 1ns then B within 1ps", X=x, B=b).verdict == "PASS"
    assert judge("when X >= 0.5V then not X > 0 within 1000000s", X=x).verdict == "INCONCLUSIVE"
    with pytest.raises(InputError, match="further than 10 days"):
        judge("always X > 0", X=Signal(x.times + origin, x.values))


def test_a_period_need_not_be_whole_picoseconds():
    a = Signal(np.rint(np.arange(200) * 1e12 / 55e3).astype(np.int64), np.arange(200) % 2.0)
    outcome = judge("always frequency of A over 100us in 27.5kHz..27.5kHz", A=a)
    assert (outcome.verdict, outcome.margin.value) == ("PASS", 0)
    assert judge("always frequency of A over 100us <= 27.4999kHz", A=a).verdict == "FAIL"


def test_triggers_are_counted_and_the_margin_is_the_worst():
    a = high((1, 1.1), (4, 4.1), (9.5, 11))
    met = judge("when A then B within 1ms", A=a, B=high((1.2, 2.5), (4.7, 6)))
    assert (met.triggers, met.cut_off, met.margin.value) == (2, 1, pytest.approx(0.3e-3))
    late = judge("when A then B within 1ms", A=a, B=high((2.1, 2.5), (5.4, 6)))
    assert (late.at, late.margin.value) == (2 * MS, pytest.approx(-0.4e-3))
    early = judge("B only when A for 1ms", A=high((1, 3), (4, 6)), B=high((1.9, 3), (4.3, 6)))
    assert (early.at, early.margin.value) == (1900 * US, pytest.approx(-0.7e-3))
    assert judge("always X in -3V..12V", X=RAMP).margin.value == 2
    assert judge("always mean of X over 4ms > 0.5V", X=RAMP).margin.value == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("when X > 12V then B", "never triggered: at its nearest X was 10 V, not above 12 V"),
        ("when X > 8V for 3ms then B", "the condition held for 2 ms at most (from 8 ms), and needs 3 ms"),
        ("when X > 8V and X < 2V then B", "never triggered: its parts never held at the same time"),
        ("while X < -1V, always B", "the `while` condition never held: at its nearest X was 0 V, not below -1 V"),
        ("when X > 2V then X > 4V within 1ms", "3 ms, X was 3 V, not above 4 V; the response came 1 ms late"),
        ("always X < 8V", "from 8 ms to 10 ms, X was 10 V, not below 8 V"),
        ("always Y < 8V", "Y is unknown from 1 ms to 3 ms, which could hide a failure"),
        ("always mean of X over 20ms > 0", "the record lasts 10 ms, and the mean needs 20 ms of it"),
    ],
)
def test_messages(rule, message):
    assert message in judge(rule, X=RAMP, Y=[(0, 0), (1, 0), (2, NAN), (3, 0), (10, 0)], B=LOW).message


@pytest.mark.parametrize(
    ("pins", "currents", "verdict", "strings"),
    [
        ((0, 9, 0), (1, 0, 1), "PASS", (2,)),
        ((9, 9, 0), (0, 1, 1), "FAIL", (1, 2)),
        ((9, NAN, 0), (0, 1, 1), "INCONCLUSIVE", (1,)),
        ((9, NAN, 0), (1, 1, 1), "FAIL", (1,)),
        ((0, 4, 0), (1, 1, 1), "VACUOUS", ()),
    ],
)
def test_strings_are_judged_one_by_one(pins, currents, verdict, strings):
    signals = {f"LED{x}": flat(pin) for x, pin in enumerate(pins, 1)}
    signals |= {f"I_LED{x}": flat(current) for x, current in enumerate(currents, 1)}
    outcome = judge("when LEDx > 5V for 1ms then string off", **signals)
    assert (outcome.verdict, outcome.strings) == (verdict, strings)
    assert verdict != "VACUOUS" or "LED2 was 4 V" in outcome.message


def test_across_strings():
    pins = {"LED1": RAMP, "LED2": [(0, 10), (10, 0)], "LED3": flat(7)}
    assert brief(judge("always lowest LEDx < 5V", **pins)) == 5
    assert brief(judge("always any LEDx < 4V", **pins)) == 4
    assert brief(judge("always total LEDx in 17V..17V and average LEDx < 6V", **pins)) == "PASS"
    assert judge("when LEDx > 9V then every other LEDx < 8V", **pins).strings == (1, 2)
    assert needs(rule_of("always every other string off"), CONTEXT, 2) == {"I_LED1", "I_LED3"}


def test_one_rule_follows_the_settings_of_each_test():
    rule, trace = rule_of("board R = 1ohm\nalways X < 2A * R"), trace_of(X=RAMP)
    assert [over_strings(rule, trace, Context((), {"R": r})).at for r in (1, 3, 1)] == [2 * MS, 6 * MS, 2 * MS]
    with pytest.raises(InputError, match="`R` has no one value"):
        over_strings(rule, trace, Context((), {"R": None}))


def test_a_verdict_that_rests_on_less_than_a_sample_interval_is_withheld():
    def at(interval):
        x, y = ([(0, 0), (edge, 0), (edge + 0.001, 9), (10, 9)] for edge in (1, 1.95))
        return judge("when X > 5V then Y > 5V within 1ms", X=sampled(x, interval), Y=sampled(y, interval))

    assert at(10 * US).verdict == "PASS"
    assert at(100 * US).verdict == "INCONCLUSIVE"
    assert "samples 100 µs apart are too coarse to tell" in at(100 * US).message


@pytest.mark.parametrize(("spikes", "interval", "chatter"), [(1, US, True), (1, None, False), (5, None, True)])
def test_a_verdict_that_noise_decides_says_so(spikes, interval, chatter):
    values = np.zeros(5000)
    values[1000 : 1000 + 500 * spikes : 500] = 2
    outcome = judge("always X < 1V", X=Signal(np.arange(5000) * US, values, interval=interval))
    assert (outcome.verdict, outcome.chatter) == ("FAIL", chatter)
