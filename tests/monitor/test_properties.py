"""Random rules on random traces. Small whole numbers make ties, touches and coincidences common."""

import random
from collections import Counter

import numpy as np
import pytest
from attrs import evolve

from mpverify.core.trace import Signal, Trace
from mpverify.monitor import monitor
from mpverify.monitor.record import RuleView
from tests.monitor.bench import CONTEXT, INF, MS, NAN, SIGNALS, rule_of, spec_of
from tests.monitor.naive import BeforeRecord, Naive

LENGTH = 12
ROUNDS = 250
CURVED = [
    "X * Y {} 3V * 1V",
    "(X - 2V) * (Y - 1V) {} 1V * 0.7V",
    "X / (Y + 1V) {} 0.7",
    "X / (Y - 1.5V) {} 1.3",
    "abs(X - Y) {} 1.3V",
    "sqrt(X * 1V) {} 1.2V",
    "mean of X over 2ms {} 1.7V",
    "peak of X over 1.5ms {} 2.7V",
    "trough of (X - Y) over 1ms {} 0.3V",
    "duty of A over 4ms {} 45%",
    "frequency of (X > 1.5V) over 5ms {} 300Hz",
    "count of A over 4ms {} 1",
    "count of (X > 1.5V) over 3ms {} 1",
    "ripple of X over 2ms {} 1.3V",
    "slope of X over 1.5ms {} 0.3V/ms",
]
LOGIC = ["A", "B", "C", "D1", "D2", "D3"]
EDGES = [
    "A rises",
    "B falls",
    "C rises",
    "X rises above 2V",
    "Y falls below 2V",
    "(A rises and B)",
    "(A falls or C rises)",
]


def condition(rng, curved, depth=2):
    relation, level = rng.choice(["<", "<=", ">", ">="]), rng.randint(1, 3)
    if depth and rng.random() < 0.3:
        left, right = (condition(rng, curved, depth - 1) for _ in range(2))
        return rng.choice([f"({left} and {right})", f"({left} or {right})", f"not ({left})"])
    if curved and rng.random() < 0.5:
        return rng.choice(CURVED).format(relation)
    analogue = [f"X {relation} {level}V", f"Y {relation} {level}V", f"X in 1V..{level}V", f"X {relation} Y + 0.37V"]
    return rng.choice([*analogue, "A", "B", "C", "not A", f"{level}V {relation} 2 * X - 1V"])


def random_rule(rng, curved=False):
    def time(word):
        return rng.choice(["", f" {word} {rng.choice([0, 0.5, 1, 1, 2, 3, 7])}ms"])

    c, r, s, u = (condition(rng, curved) for _ in range(4))
    when = f"when {c}{time('for')} then {r}{time('within')}"
    forms = [
        f"always {c}",
        when,
        when + time("for"),
        f"{when} until {u}",
        f"{r} only when {c}{time('for')}{time('within')}",
    ]
    return rng.choice(["", "", f"while {s}, "]) + rng.choice(forms)


def random_timed_rule(rng, curved=False):
    """A rule with edges, held conditions, counted strings, or an earliest time."""

    def state():
        plain, length = condition(rng, curved, depth=1), rng.choice([0.5, 1, 2])
        counted = f"at {rng.choice(['least', 'most'])} {rng.randint(1, 2)} Dx"
        return rng.choice([plain, plain, f"({plain} for {length}ms)", f"not ({plain} for {length}ms)", counted])

    def event():
        return rng.choice(EDGES) if rng.random() < 0.5 else state()

    within = rng.choice(["", " within 2ms", " within 1ms..3ms", " within 0.5ms..1ms", " within 2ms..2ms"])
    forms = [
        f"never {event()}",
        f"when {event()} then {event()}{within}",
        f"when {state()} for 1ms then {event()}{within}",
        f"when {event()} then {state()}{within} {rng.choice(['for 1ms', f'until {event()}'])}",
        f"{event()} only when {event()} within 2ms",
    ]
    return rng.choice(["", "", f"while {state()}, "]) + rng.choice(forms)


def random_windowed_rule(rng):
    """A bound on a count, a ripple or a slope."""
    length, relation = rng.choice([0.5, 1, 2, 3.5]), rng.choice(["<", "<=", ">", ">="])
    compared = rng.choice(
        [
            f"count of {rng.choice(['A', '(not B)', '(X >= 2V)'])} over {length}ms {relation} {rng.randint(0, 2)}",
            f"ripple of X over {length}ms {relation} {rng.choice([0.3, 1, 2, 3.7])}V",
            f"slope of X over {length}ms {relation} {rng.choice([-2, -0.3, 0.7, 1])}V/ms",
        ]
    )
    return f"{rng.choice(['always', 'never'])} {compared}"


KINDS = pytest.mark.parametrize(("seed", "draw"), [(0, random_rule), (1, random_rule), (2, random_timed_rule)])


def random_trace(rng):
    def times():
        return [0, *sorted(rng.sample(range(1, LENGTH), rng.randint(0, 8))), LENGTH]

    shared, offset, signals = times(), rng.choice([0, -5]), {}
    for name in [*LOGIC, "X", "Y"]:
        points, held = [], name in LOGIC or rng.random() < 0.2
        for time in shared if rng.random() < 0.5 else times():
            if points and rng.random() < 0.2:  # a vertical edge
                points.append((time, points[-1][1]))
            points.append((time, rng.randint(0, 1 if name in LOGIC else 4)))
        at, values = np.array(points).T
        signals[name] = Signal((at + offset) * MS, values.astype(float), held)
    return Trace.of(signals)


@KINDS
def test_agrees_with_the_naive_evaluator(seed, draw):
    rng, verdicts = random.Random(seed), Counter()
    for _ in range(ROUNDS):
        text, trace = draw(rng), random_trace(rng)
        try:
            verdict, at, cut_off = Naive(rule_of(text), trace).judge()
        except BeforeRecord:
            continue
        outcome = monitor(rule_of(text), trace, CONTEXT, None)
        assert outcome.verdict == verdict, (text, trace, outcome)
        if verdict == "FAIL":
            assert abs(outcome.at - at) <= 1, (text, trace, outcome)
        else:
            assert outcome.cut_off == cut_off, (text, trace, outcome)
        verdicts[verdict] += 1
    assert len(verdicts) == 4


def test_windows_agree_with_the_naive_evaluator():
    rng, verdicts = random.Random(3), Counter()
    for _ in range(ROUNDS):
        text, trace = random_windowed_rule(rng), random_trace(rng)
        verdict, at, _ = Naive(rule_of(text), trace).judge()
        outcome = monitor(rule_of(text), trace, CONTEXT, None)
        assert outcome.verdict == verdict, (text, trace.signals["X"], outcome)
        assert verdict == "PASS" or abs(outcome.at - at) <= 2, (text, trace.signals["X"], outcome)
        verdicts[verdict, text.split()[1]] += 1
    assert len(verdicts) == 6


def obscured(rng, signal, logic):
    """`signal` with some samples lost or over range, and a function that draws a signal which could read so."""
    lost = np.array([rng.random() < 0.1 for _ in signal.times])
    ceiling = 3.0 if not logic and rng.random() < 0.3 else INF
    values = np.where(lost, NAN, np.where(signal.values >= ceiling, INF, signal.values))
    seen = evolve(signal, values=values, ceiling=ceiling if ceiling < INF else -INF)

    def completion():
        points = []
        for index, (time, value) in enumerate(zip(signal.times, values, strict=True)):
            guess = rng.randint(0, 1 if logic else 4)
            since, until = signal.times[max(index - 1, 0)], signal.times[min(index + 1, len(lost) - 1)]
            points.append((time, guess if lost[index] else ceiling + guess if value == INF else value))
            if lost[index] and since < time < until:
                points.append(((time + until) // 2, rng.randint(0, 1 if logic else 4)))
        at, filled = zip(*points, strict=True)
        return Signal(np.array(at), np.array(filled, float), signal.held)

    return seen, completion


@KINDS
def test_a_verdict_on_unknown_data_stands_however_it_is_filled_in(seed, draw):
    rng, verdicts = random.Random(seed), Counter()
    for _ in range(ROUNDS):
        text, whole = draw(rng, curved=True), random_trace(rng)
        pairs = {name: obscured(rng, signal, name in LOGIC) for name, signal in whole.signals.items()}
        trace = Trace.of({name: seen for name, (seen, _) in pairs.items()})
        outcome = monitor(rule_of(text), trace, CONTEXT, None)
        verdicts[outcome.verdict] += 1
        for _ in range(0 if outcome.verdict == "INCONCLUSIVE" else 4):
            filled = Trace.of({name: completion() for name, (_, completion) in pairs.items()})
            actual = monitor(rule_of(text), filled, CONTEXT, None)
            assert actual.verdict == outcome.verdict, (text, trace, filled, outcome, actual)
            assert actual.at is None or actual.at <= outcome.at + MS // 100, (text, trace, filled, outcome, actual)
    assert min(verdicts.values()) > ROUNDS / 25


@pytest.mark.parametrize("draw", [random_rule, random_timed_rule])
def test_a_sample_interval_only_ever_withholds_a_verdict(draw):
    rng, kept = random.Random(0), Counter()
    for _ in range(ROUNDS):
        rule, trace = rule_of(draw(rng)), random_trace(rng)
        coarse = Trace.of({name: evolve(signal, interval=MS // 4) for name, signal in trace.signals.items()})
        exact, outcome = (monitor(rule, each, CONTEXT, None) for each in (trace, coarse))
        assert outcome.message == exact.message or "S/s" in outcome.message
        kept[outcome.verdict == exact.verdict] += 1
    assert kept[True] > 3 * kept[False] > 0


def test_a_window_that_always_holds_excuses_no_failure():
    rng, failures = random.Random(0), 0
    for _ in range(ROUNDS):
        c, r, trace = condition(rng, False), condition(rng, False), random_trace(rng)
        text = rng.choice([f"always {r}{{}}", f"when {c} then {r}{{}} within 1ms", f"{r} only when {c}{{}}"])
        plain, padded = (
            monitor(rule_of(text.format(more)), trace, CONTEXT, None) for more in ("", " and mean of X over 5ms > -1V")
        )
        if plain.verdict == "FAIL":
            failures += 1
            assert (padded.verdict, padded.at) == ("FAIL", plain.at), (text, trace, padded)
    assert failures > ROUNDS / 4


def densely(signal, times):
    if signal.held:
        return signal.values[signal.times.searchsorted(times, "right") - 1]
    return np.interp(times, signal.times, signal.values)


def over_periods(high, duty):
    rises = np.flatnonzero(high[1:] & ~high[:-1]) + 1
    if len(rises) < 2:
        return high.mean() if duty else 0.0
    return high[rises[0] : rises[-1]].mean() if duty else (len(rises) - 1) / (rises[-1] - rises[0]) * 1e6


@pytest.mark.parametrize(
    ("text", "definition"),
    [
        ("X * Y", lambda x, y: x[-1] * y[-1]),
        ("X / (Y + 1V)", lambda x, y: x[-1] / (y[-1] + 1)),
        ("abs(X - Y)", lambda x, y: abs(x[-1] - y[-1])),
        ("sqrt((X + 1V) * 1V)", lambda x, y: np.sqrt(x[-1] + 1)),
        ("mean of X over 4.5ms", lambda x, y: x.mean()),
        ("peak of X over 4.5ms", lambda x, y: x.max()),
        ("trough of (X - Y) over 4.5ms", lambda x, y: (x - y).min()),
        ("ripple of X over 4.5ms", lambda x, y: np.ptp(x)),
        ("slope of X over 4.5ms * 1ms", lambda x, y: (x[-1] - x[0]) / 4.5),
        ("count of (X > 1.5V) over 4.5ms", lambda x, y: np.count_nonzero((x[1:] > 1.5) & (x[:-1] <= 1.5))),
        ("peak of (X * Y) over 4.5ms", lambda x, y: (x * y).max()),
        ("duty of (X > 1.5V) over 4.5ms", lambda x, y: over_periods(x > 1.5, duty=True)),
        ("frequency of (X > 1.5V) over 4.5ms / 1kHz", lambda x, y: over_periods(x > 1.5, duty=False) / 1e3),
    ],
)
def test_values_match_their_definitions_on_a_fine_grid(text, definition):
    rng, expr = random.Random(0), spec_of(f"{SIGNALS}always {text} > 0").requirements[0].rule.condition.left
    for _ in range(40):
        trace = random_trace(rng)
        with np.errstate(all="ignore"):
            line = RuleView(trace, CONTEXT, None).value(expr, None).low
        for _ in range(5):
            now = rng.randint(trace.start + 5 * MS, trace.end)
            window = now - np.arange(4500, -1, -1) * 10**6
            expected = definition(*(densely(trace.signals[name], window) for name in "XY"))
            assert line.at(np.array([now]))[0] == pytest.approx(expected, abs=0.03 if " of " in text else 1e-4)
