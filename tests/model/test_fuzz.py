"""Any text gives a model or a diagnostic, and any model or die gives a whole record or a diagnostic."""

import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mpverify.core.diagnostics import InputError
from mpverify.model import Simulator
from tests.model.bench import PARTS, hold, simulator, stimulus
from tests.model.test_language import BASE, MODELS, load

EXAMPLES = 30
fuzzed = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=EXAMPLES,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

WORDS = re.findall(r'"[^"]*"|\n *|\S+', re.sub("#.*", "", (MODELS / "MPQ3387L.model").read_text("utf-8")))
STEPS = hold(0.2, OPEN1=1, VIN__rise=1e-4, VIN=9), hold(0.2, EN=0), hold(0.2, EN=5)


def one_of(words):
    return st.sampled_from(words.split(", "))


def filled(template, *parts):
    return st.builds(template.format, *parts)


def grown(leaves, *templates):
    return st.recursive(
        leaves, lambda inner: st.builds(str.format, st.sampled_from(templates), inner, inner), max_leaves=5
    )


volts = grown(
    one_of("0, 1V, -2V, 1e300V, VOUT, OVP, P, k, vcc, vcc.max"),
    *("{} + {}", "({} - {})", "-{}", "min({}, {})", "({}) * ({}) / 1V", "1V * ({}) / ({})"),
)
times = one_of("0, -1s, 10us, 1e300s, short_time") | filled("1us * ({}) / 1V", volts)
truths = grown(
    one_of("true, powered, a is q, ovp is paused, any(LEDx > 1V), SW_ACTIVE")
    | filled("{} {} {}", volts, one_of("<, <=, >, >="), volts),
    *("({} and {})", "({} or {})", "not {}", "all({})", "({} if powered else {})"),
)
edges = filled(
    "    otherwise {} -> {} when {} {}\n",
    one_of("p, q, any"),
    one_of("p, q"),
    truths | filled("t >= {}", times),
    one_of(", reset t") | filled("set k = {}", volts),
)
additions = filled(
    "pin P = {} lag {}\noutput Z = {}\nautomaton a\n    locations p, q\n    keep k = 0V\n    clock t while {}\n{}",
    volts,
    times,
    volts | truths,
    truths,
    st.lists(edges, max_size=3).map("".join),
)


def exercise(part, simulate, die=None):
    trace = simulate.run(stimulus(part, *STEPS, settle=1), die or {}, simulate.model.signals)
    for signal in trace.signals.values():
        assert (signal.times[0], signal.times[-1]) == (0, trace.end) and np.all(np.diff(signal.times) >= 0)


@fuzzed
@given(st.text(max_size=60) | st.lists(st.sampled_from(WORDS), max_size=20).map(" ".join))
def test_any_text(tmp_path, text):
    with suppress(InputError):
        load(tmp_path, text)


@fuzzed
@given(st.dictionaries(st.integers(0, len(WORDS) - 1), st.sampled_from(WORDS) | st.text(max_size=3), max_size=2))
def test_any_edit_of_a_shipped_model(tmp_path, edits):
    text = " ".join(edits.get(place, word) for place, word in enumerate(WORDS)).replace("\n ", "\n")
    with suppress(InputError):
        exercise("MPQ3387L", Simulator(load(tmp_path, text)))
        return
    assert edits


@pytest.mark.slow
@fuzzed
@given(additions)
def test_any_well_formed_addition(tmp_path, text):
    try:
        exercise("MP3388", Simulator(load(tmp_path, BASE + text)))
    except InputError as problem:
        assert problem.diagnostics[0].code != "syntax"


@settings(fuzzed, max_examples=5 * EXAMPLES)
@given(st.sampled_from(PARTS), st.data())
def test_any_die(part, data):
    typical = {value.name: value.typical for value in simulator(part).model.values}
    factors = st.sampled_from([0, -1, 1e-300, 1e-3, 1e3, 1e290])
    scaled = data.draw(st.dictionaries(st.sampled_from(sorted(typical)), factors, max_size=3))
    with suppress(InputError):
        exercise(part, simulator(part), {name: typical[name] * factor for name, factor in scaled.items()})
