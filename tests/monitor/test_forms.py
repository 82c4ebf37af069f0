"""Edges, held conditions, earliest times, counts, ripple, slope and counted strings."""

import pytest

from mpverify.core.trace import Signal
from mpverify.monitor import waveform
from tests.monitor.bench import CONTEXT, MS, NAN, US, high, judge, read, rule_of, sampled, signal, trace_of

LIMITS = "\nlimit V_TH min 2V max 3V\nlimit T_D min 2ms max 3ms"
RAMP = [(0, 0), (5, 5), (10, 5)]


@pytest.mark.parametrize(
    ("text", "signals", "verdict", "words"),
    [
        ("while (A for 2ms), always B", {"A": high((0, 6)), "B": high((0, 7))}, "PASS", "held"),
        ("while (A for 2ms), always B", {"A": high((0, 6)), "B": high((1, 7))}, "INCONCLUSIVE", "before the record"),
        ("while (A for 2ms), always B", {"A": high((0, 6)), "B": high((3, 7))}, "FAIL", "from 2 ms to 3 ms"),
        ("while (A for 2ms), always B", {"A": high((1, 2), (2.5, 4)), "B": high()}, "VACUOUS", "not held for 2 ms"),
        ("never (A for 2ms)", {"A": high((1, 3))}, "FAIL", "“A is true” had held for 2 ms"),
        ("never (A for 2ms)", {"A": high((1, 2.999))}, "PASS", "held"),
        ("when A rises then B", {"A": high((0, 4)), "B": high()}, "VACUOUS", "A did not rise"),
        ("while C, when A rises then B", {"A": high((1, 9)), "B": high(), "C": high((2, 9))}, "VACUOUS", "never"),
        ("when A then B rises within 1ms", {"A": high((1, 9)), "B": high((1.5, 2))}, "PASS", "in time"),
        ("when A then B rises within 1ms", {"A": high((1, 9)), "B": high((0.5, 9))}, "FAIL", "B did not rise"),
        ("never X falls below 2V", {"X": [(0, 0), (4, 4), (8, 0)]}, "FAIL", "at 6 ms, X fell below 2 V"),
        ("when not A rises for 3ms then B", {"A": high((2, 3), (4, 5)), "B": high((7.5, 11))}, "FAIL", "at 7 ms"),
        ("when mean of X over 1ms rises above 2V then B", {"X": [(0, 3), (10, 3)], "B": high()}, "VACUOUS", "never"),
        ("when A then B within 2ms..3ms", {"A": high((1, 9)), "B": high((3, 9))}, "PASS", "in time"),
        ("when A then B within 2ms..3ms", {"A": high((1, 9)), "B": high((2, 2.1), (3.5, 9))}, "FAIL", "1 ms before"),
        ("when A then B within 2ms..3ms", {"A": high((1, 9)), "B": high((0, 9))}, "FAIL", "seen at 1 ms"),
        ("when A then B within 2ms..3ms", {"A": high((0, 9)), "B": high((0, 9))}, "INCONCLUSIVE", "cannot be timed"),
        ("when A then B within 2ms..30ms", {"A": high((1, 9)), "B": high((2, 9))}, "FAIL", "earliest allowed, 3 ms"),
        ("always count of A over 3ms <= 1", {"A": high((4, 5), (7, 8))}, "PASS", "held"),
        ("always count of A over 3ms <= 1", {"A": high((4, 5), (6.9, 8))}, "FAIL", "was 2, not at most 1"),
        ("always ripple of X over 2ms < 1V", {"X": [(0, 0), (4, 0), (5, 3), (9, 3)]}, "FAIL", "was 3 V, not below 1 V"),
        ("always slope of X over 1ms > -2V/ms", {"X": [(0, 3), (4, 3), (5, 0), (9, 0)]}, "FAIL", "was -3 V/ms"),
        ("always at most 1 Dx", {"D1": high((1, 3)), "D2": high((3, 5)), "D3": high((4, 6))}, "FAIL", "4 ms to 5 ms"),
    ],
)
def test_a_verdict_and_its_reason(text, signals, verdict, words):
    outcome = judge(text, **signals)
    assert outcome.verdict == verdict
    assert words in outcome.message


@pytest.mark.parametrize("trigger", ["X > V_TH", "X rises above V_TH"])
@pytest.mark.parametrize(("at", "verdict"), [(3.9, "FAIL"), (4, "PASS"), (6, "PASS"), (6.1, "FAIL")])
def test_a_window_runs_from_the_quickest_chip_to_the_slowest(trigger, at, verdict):
    assert judge(f"when {trigger} then B within T_D..T_D{LIMITS}", X=RAMP, B=high((at, 11))).verdict == verdict


def test_a_response_is_early_only_once_every_chip_would_call_it_one():
    text = "when A then X > V_TH within {}ms..4ms" + LIMITS
    assert [judge(text.format(least), A=high((1, 9)), X=RAMP).verdict for least in (2, 2.1)] == ["PASS", "FAIL"]


def test_the_margin_is_to_the_nearer_end_of_the_window():
    margins = [judge("when A then B within 2ms..5ms", A=high((1, 9)), B=high((t, 9))).margin for t in (2, 3.5, 5.75)]
    assert [margin.value for margin in margins] == pytest.approx([-1e-3, 0.5e-3, 0.25e-3])


def step(*times, interval=100 * US):
    """A scope's record of a signal that crosses 1 V at each of `times`."""
    points = [(time + side * 0.2, (index + (side > 0)) % 2 * 2) for index, time in enumerate(times) for side in (-1, 1)]
    return sampled([(0, 0), *points, (10, points[-1][1])], interval)


@pytest.mark.parametrize(
    ("text", "x", "y", "verdict"),
    [
        ("never (X > 1V for 2ms)", (1, 2.95), (9,), "INCONCLUSIVE"),
        ("never (X > 1V for 2ms)", (1, 3.05), (9,), "INCONCLUSIVE"),
        ("never (X > 1V for 2ms)", (1, 2.85), (9,), "PASS"),
        ("never (X > 1V for 2ms)", (1, 3.35), (9,), "FAIL"),
        ("never X rises above 1V", (1.05,), (9,), "FAIL"),
        ("while Y < 1V, never X rises above 1V", (1.02,), (1.07,), "INCONCLUSIVE"),
        ("when X rises above 1V then Y > 1V within 2ms..4ms", (1,), (2.95,), "INCONCLUSIVE"),
        ("when X rises above 1V then Y > 1V within 2ms..4ms", (1,), (3.05,), "INCONCLUSIVE"),
        ("when X rises above 1V then Y > 1V within 2ms..4ms", (1,), (2.85,), "FAIL"),
        ("when X rises above 1V then Y > 1V within 2ms..4ms", (1,), (3.15,), "PASS"),
        ("always count of (X > 1V) over 3ms <= 1", (4, 5, 7.05), (9,), "INCONCLUSIVE"),
        ("always count of (X > 1V) over 3ms <= 1", (4, 5, 7.15), (9,), "PASS"),
    ],
)
def test_a_time_between_edges_is_uncertain_by_one_sample(text, x, y, verdict):
    outcome = judge(text, X=step(*x), Y=step(*y))
    assert (outcome.verdict, outcome.chatter) == (verdict, False)
    assert ("too coarse" in outcome.message) == (verdict == "INCONCLUSIVE")


@pytest.mark.parametrize(
    "text", ["never X falls below 1V", "always count of (X > 1V) over 2ms <= 1", "Y > 1V only when (X > 1V for 3ms)"]
)
def test_a_verdict_that_rests_on_a_spike_says_so(text):
    clean = step(4, interval=10 * US)
    values = clean.values.copy()
    values[500] = 0
    outcome = judge(text, X=Signal(clean.times, values, interval=clean.interval), Y=step(7.5))
    assert (outcome.verdict, outcome.chatter) == ("FAIL", True)


def test_edges_inside_a_held_condition_are_not_taken_for_noise():
    outcome = judge("Y > 1V only when (not X rises above 1V for 3ms)", X=step(4), Y=step(5))
    assert (outcome.verdict, outcome.chatter) == ("FAIL", False)


@pytest.mark.parametrize("text", ["never A rises", "always count of A over 2ms < 1", "never (A for 1ms)"])
def test_a_gap_could_hide_an_edge(text):
    outcome = judge(text, A=signal((0, 0), (4, NAN), (6, 0), (10, 0), held=True))
    assert outcome.verdict == "INCONCLUSIVE"
    assert "A is unknown from 4 ms to 6 ms" in outcome.message


def test_a_ripple_is_read_from_windows_that_lie_inside_the_while():
    x = [(0, 0), (2, 5), (3, 5.1), (4, 5), (10, 5)]
    (reading,) = read("max 1V measure ripple of X over 2ms while A", X=x, A=high((2, 9))).readings
    assert reading.value == pytest.approx(0.1)


def test_the_picture_of_a_count_shows_the_count_and_its_bound():
    trace = trace_of(A=high((4, 5), (6, 7)))
    drawn = waveform(rule_of("always count of A over 3ms <= 1"), trace, CONTEXT, None, [("failure", 6 * MS)]).series
    assert [(each.name, max(each.values), each.thresholds) for each in drawn] == [("A", 1, ()), ("count of A", 2, (1,))]
