import math
import pickle

import numpy as np
import pytest
from attrs import evolve
from pytest import approx

from mpverify.core.diagnostics import InputError
from mpverify.core.units import NUMBER, seconds
from mpverify.model import Journal, Simulator, compile_model
from mpverify.model.tree import Apply, Constant, Name
from tests.model.bench import PARTS, Scope, hold, pace, run, simulator, stimulus


@pytest.mark.parametrize("part", ["MP3388", "MP3394S"])
@pytest.mark.parametrize("change", [{"VIN": 6}, {"VIN": 20}, {"OPEN1": 1}, {"SHORT1": 1}, {"EN": 0}], ids=str)
def test_passing_over_cycles_moves_vout_by_under_a_millivolt(part, change):
    steps = hold(7 * pace(part)), hold(5 * pace(part), **change)
    quick = run(part, *steps, settle=0).signals["VOUT"]
    # A ramp disturbs the plant in every cycle, so that each is worked out.
    full = run(part, hold(0, VCC=5), hold(0, VCC__rise=1, VCC=5.01), *steps, settle=0).signals["VOUT"]
    assert len(quick.times) < len(full.times) * 0.75
    gaps = abs(np.interp(full.times, quick.times, quick.values) - full.values)
    assert np.quantile(gaps, 0.99) < 1e-3 and gaps.max() < 0.1  # a skipped pulse may come one cycle sooner


def test_a_ramp_of_the_junction_leaves_the_converter_at_rest_and_trips_on_time():
    scope = run("MP3388", hold(2, TJ__rise=1e-3, TJ=175))
    assert scope.falls("I_LED1", 1e-3)[0] == approx(1e-3 * 125 / 150, abs=1e-9)
    assert np.count_nonzero(scope.signals["VOUT"].times < 0.8e9) < 20


def test_the_converter_does_not_sleep_through_a_soft_start_that_it_has_run_ahead_of():
    scope = run("MPQ3386", hold(1000, TJ=160), hold(1, TJ=140), hold(3, TJ__rise=1e-3, TJ=-65))
    stops, starts = scope.falls("SW_ACTIVE", 0.5)[1:], scope.rises("SW_ACTIVE", 0.5)[1:]
    assert len(stops) and max(np.subtract(starts, stops)) < 0.1e-3


@pytest.mark.parametrize("threshold", [0.5, 0.58, 0.595, 0.599])
def test_a_comparator_flips_within_a_cycle_while_the_loop_settles(threshold):
    scope = run("MP3388", hold(7), settle=0, die={"short_threshold": threshold, "short_time": 0})
    last_below = scope.signals["LED1"].times[np.argmax(scope.values("LED1") > threshold) - 1]
    assert 0 < scope.falls("I_LED1", 1e-3)[0] - seconds(last_below) < 0.81e-6


def test_a_run_does_not_depend_on_the_cache_or_on_what_is_recorded():
    steps = stimulus("MP3388", hold(60, PWMI__frequency=5e3, PWMI__duty=0.9), hold(3, OPEN1=1))
    cached = simulator("MP3388")
    cached.run(stimulus("MP3388", hold(5, SHORT1=1)), {}, ["VOUT"])
    one = cached.run(steps, {}, ["VOUT", "LED2", "SW"]).signals["VOUT"]
    other = Simulator(pickle.loads(pickle.dumps(cached.model))).run(steps, {}, ["VOUT"]).signals["VOUT"]
    assert len(one.times) > 35_000
    assert np.array_equal(one.times, other.times) and np.array_equal(one.values, other.values)


@pytest.mark.parametrize("part", PARTS)
def test_every_signal_spans_the_run(part):
    model = simulator(part).model
    steps = hold(0.3, LED1=2), hold(0.5, EN=0), hold(1, EN=5)
    scope = run(part, *steps, board={"CHIPS": model.tree.chips, "R_SET": 60.4e3}, record=model.signals)
    assert scope.signals.keys() == model.signals
    for signal in scope.signals.values():
        assert (signal.times[0], signal.times[-1]) == (0, 1_800_000_000)
        assert np.all(np.diff(signal.times) >= 0) and np.all(np.isfinite(signal.values)) and signal.unit is not None


def test_an_edge_inside_a_cycle_is_vertical_and_a_steady_signal_takes_no_samples():
    signal = run("MP3388", hold(1.000000123), hold(99, PWMI=0)).signals["I_LED1"]
    assert signal.times.tolist() == [0, 1_000_000_123, 1_000_000_123, 100_000_000_123]
    assert signal.values == approx([19.9e-3, 19.9e-3, 0, 0])


def test_a_generator_setting_is_a_signal():
    scope = run("MP3388", hold(1), hold(1, PWMI__duty=0.25), record=["PWMI.duty"])
    assert [scope.at("PWMI.duty", ms) for ms in (0.5, 1.5)] == [1, 0.25]


def test_the_switch_node_is_chopped_through_a_steady_stretch():
    scope = run("MP3388", hold(1), hold(0.1, EN=0), record=["SW", "SW_DUTY", "VOUT"])
    on, off = scope.falls("SW", 1), scope.rises("SW", 20)
    assert np.diff(on[on < 1e-3]) == approx(800e-9, abs=2e-12)
    assert len(on[on < 1e-3]) in (1249, 1250)
    assert (off[off > on[0]][0] - on[0]) * 1.25e6 == approx(scope.at("SW_DUTY", 0.5), abs=1e-5)
    assert scope.values("SW").max() == approx(scope.at("VOUT", 0.5) + 0.35, abs=0.1)
    assert off.max() < 1.001e-3


def test_a_defect_on_one_string_and_the_edges_taken():
    tree = simulator("MP3388").model.tree
    string = next(automaton for automaton in tree.automata if automaton.name == "string")
    marks = next(edge for edge in string.edges if edge.target.name == "shorted")
    elsewhere = Apply("not", (Apply("==", (Name("x"), Constant(3, NUMBER))),))
    defective = evolve(marks, guard=Apply("and", (marks.guard, elsewhere)))
    edges = tuple(defective if edge is marks else edge for edge in string.edges)
    automata = tuple(evolve(string, edges=edges) if automaton is string else automaton for automaton in tree.automata)
    mutant = Simulator(compile_model(evolve(tree, automata=automata)))
    journal, bit = Journal(), 1 << [edge for each in automata for edge in each.edges].index(defective)
    mutant.run(stimulus("MP3388", hold(2, SHORT3=1)), {}, [], journal)
    assert journal.taken and not journal.taken & bit
    scope = Scope(mutant.run(stimulus("MP3388", hold(2, SHORT2=1, SHORT3=1)), {}, ["I_LED2", "I_LED3"], journal))
    assert scope.each("I_LED") == approx([0, 19.9e-3])
    assert journal.taken & bit


@pytest.mark.parametrize(
    ("part", "step", "options", "message"),
    [
        ("MP3388", hold(1e6), {}, "more than the limit of 100 s"),
        ("MP3388", hold(19e3), {"record": ["SW"]}, "limit of 10,000,000 samples"),
        ("MP3388", hold(19e3, PWMI__frequency=5e3, PWMI__duty=0.9), {}, "limit of 10,000,000 samples"),
        ("MP3388", hold(1), {"board": {"L": 0}}, "`L` cannot be 0 H"),
        ("MP3388", hold(1), {"board": {"C_OUT": math.nan}}, "`C_OUT` cannot be nan"),
        ("MP3388", hold(1), {"board": {"R_SET": -1}}, "`R_SET` cannot be -1 Ω"),
        ("MP3388", hold(1), {"board": {"R_SET": 0}}, "R_SET must be more than 0"),
        ("MP3388", hold(1), {"board": {"R_DIM": 0, "C_DIM": 0}}, "C_DIM must be"),
        ("MP3388", hold(1), {"board": {"L": 1e-7, "C_OUT": 1e-8}}, "too small to simulate"),
        ("MP3388", hold(1), {"board": {"CHIPS": 2}}, "`CHIPS` cannot be 2"),
        ("MPQ3387L", hold(1), {"board": {"R_OSC": 1e12}}, "the oscillator would run at"),
        ("MP3388", hold(1), {"die": {"fast_frequency": 0}}, "the oscillator would run at 0 Hz"),
        ("MP3388", hold(1), {"die": {"short_tim": 1}}, "did you mean `short_time`"),
        ("MP3388", hold(1), {"die": {"enable_falling": 6}}, "still changing after 100 rounds"),
        ("MP3388", hold(1, PWMI__frequency=-1), {}, "`PWMI.frequency` cannot be -1 Hz"),
        ("MP3388", hold(1, VIN=math.inf), {}, "`VIN` cannot be inf"),
        ("MP3388", hold(1, DBRT=1), {}, "no control `DBRT`"),
        ("MP3394S", hold(1), {"record": ["LED5"]}, "no signal `LED5`"),
    ],
)
def test_what_cannot_be_simulated_is_refused(part, step, options, message):
    with pytest.raises(InputError, match=message):
        run(part, step, **options)


def test_every_missing_component_is_named():
    with pytest.raises(InputError, match=r"needs `L`, `C_OUT`, .*`R_SET`"):
        simulator("MP3388").run(evolve(stimulus("MP3388"), board=()), {}, [])
