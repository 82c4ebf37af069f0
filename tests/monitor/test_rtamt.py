"""Random rules on random traces, against RTAMT's discrete-time signal temporal logic.

The two agree on a signal that holds each of its even samples. A stretch of n samples then lasts n steps. Each record
starts and ends with every signal at rest, for longer than any rule looks, and no level is ever met exactly.
"""

import random
from collections import Counter

import numpy as np
import pytest

from mpverify.core.trace import Signal, Trace
from mpverify.monitor import monitor
from tests.monitor.bench import CONTEXT, MS, rule_of

rtamt = pytest.importorskip("rtamt")

ROUNDS, BUSY, REST = 200, 30, 12
NAMES = ("X", "Y", "LED1")


def condition(rng, nested=True):
    """In both languages. It is false at rest."""
    if nested and rng.random() < 0.4:
        (a, stl_a), (b, stl_b) = condition(rng, False), condition(rng, False)
        word = rng.choice(["and", "or", "and not"])
        return f"({a} {word} {b})", f"({stl_a} {word.replace('not', '(not')} {stl_b}{')' * ('not' in word)})"
    name, other = (name.lower() for name in rng.sample(NAMES, 2))
    value = rng.choice([name, name, f"{name} + {other}", f"{name} - {other}", f"abs({name} - {other})"])
    level = rng.choice([0.5, 1.5, 2.5])
    return f"{value.upper().replace('ABS', 'abs')} > {level}V", f"({value} > {level})"


def rules(rng):
    """A rule, and a formula that is false at each step where the rule is broken, or where its trigger is."""
    (c, stl_c), (r, stl_r), (u, stl_u), (s, stl_s) = (condition(rng) for _ in range(4))
    d, t, h = rng.randint(1, 3), rng.randint(0, 3), rng.randint(1, 3)

    def ago(steps, formula):
        return f"(once[{steps}:{steps}] {formula})"

    held = ago(1, f"(historically[0:{d - 1}] {stl_c})")
    trigger = f"({held} and (not {ago(d + 1, stl_c)}))"
    missed = f"({ago(t, trigger)} and (historically[0:{t}] (not {stl_r})))"
    lapsed = f"((historically[0:{d + t}] {stl_c}) and (not {stl_r}))"
    bound = f"((not {stl_u}) since ({ago(t, trigger)} and (historically[0:{t}] (not {stl_u}))))"
    onset = f"({stl_r} and (not {ago(1, stl_r)}))"
    when = f"when {c} for {d}ms then {r} within {t}ms"
    return rng.choice(
        [
            (f"while {s}, never {c}", f"{stl_s} implies (not {stl_c})"),
            (when, f"not ({missed} or {lapsed})"),
            (f"{when} for {h}ms", f"{trigger} implies (eventually[0:{t}] (always[0:{h - 1}] {stl_r}))"),
            (f"{when} until {u}", f"{bound} implies {stl_r}"),
            (f"{r} only when {c} for {d}ms within {t}ms", f"{onset} implies (once[0:{t}] {held})"),
        ]
    )


def samples(rng):
    values = []
    while len(values) < BUSY:
        values += [rng.randint(0, 4)] * rng.randint(1, 9)
    return [0] * REST + values[:BUSY] + [0] * REST


def first_broken(formula, columns):
    spec = rtamt.StlDiscreteTimeOfflineSpecification()
    for name in columns:
        spec.declare_var(name.lower(), "float")
    spec.spec = formula
    spec.parse()
    data = {name.lower(): values for name, values in columns.items()}
    robustness = spec.evaluate({"time": list(range(BUSY + 2 * REST)), **data})
    return next((step for step, value in robustness if value < 0), None)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_agrees_with_rtamt():
    rng, seen = random.Random(0), Counter()
    times = np.arange(BUSY + 2 * REST) * MS
    for _ in range(ROUNDS):
        (text, formula), columns = rules(rng), {name: samples(rng) for name in NAMES}
        trace = Trace.of({name: Signal(times, np.array(values, float), held=True) for name, values in columns.items()})
        outcome, step = monitor(rule_of(text), trace, CONTEXT, None), first_broken(formula, columns)
        assert (outcome.verdict == "FAIL") == (step is not None), (text, formula, columns, outcome)
        if step is not None and "eventually" not in formula:
            assert outcome.at == step * MS, (text, formula, columns, outcome)
        seen[outcome.verdict] += 1
    assert min(seen["PASS"], seen["FAIL"]) > ROUNDS / 10
