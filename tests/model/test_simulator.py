import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from attrs import evolve
from pytest import approx

from mpverify.diagnostics import InputError
from mpverify.model import Simulator, compile_model, kernel
from mpverify.model.tree import Apply, Name, Number
from mpverify.units import NUMBER
from tests.model.bench import PARTS, Scope, hold, run, simulator, stimulus


@pytest.mark.parametrize(("vin", "r_set"), [(6, 60.4e3), (12, 60.4e3), (24, 60.4e3), (12, 400e3)])
def test_energy_in_is_energy_out_plus_losses(vin, r_set):
    scope = run("MP3388", hold(1), drive={"VIN": vin}, board={"R_SET": r_set})
    vout, current, duty = scope.last("VOUT"), scope.last("I_L"), scope.last("SW_DUTY")
    load = sum(scope.each("I_LED")) + vout / 342e3
    losses = load * 0.35 + current**2 * (0.05 + 0.18 * duty)
    assert vin * current == approx(vout * load + losses, rel=2e-3)


def test_peak_current_follows_the_formula_for_continuous_conduction():
    scope = run("MP3388", hold(1), board={"R_L": 0, "V_DIODE": 0}, die={"on_resistance": 0})
    vout = scope.last("VOUT")
    mean = vout * (8 * 19.9e-3 + vout / 342e3) / 12
    assert scope.last("I_SW") == approx(mean + 12 * (vout - 12) / (2 * 10e-6 * 1.25e6 * vout), rel=1e-4)


def test_a_run_does_not_depend_on_the_cache_or_on_what_is_recorded():
    steps = stimulus("MP3388", hold(40, PWMI__frequency=5e3, PWMI__duty=0.9), hold(3, OPEN1=1))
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
    elsewhere = Apply("not", (Apply("==", (Name("x"), Number(3, NUMBER))),))
    defective = evolve(marks, guard=Apply("and", (marks.guard, elsewhere)))
    edges = tuple(defective if edge is marks else edge for edge in string.edges)
    automata = tuple(evolve(string, edges=edges) if automaton is string else automaton for automaton in tree.automata)
    mutant = Simulator(compile_model(evolve(tree, automata=automata)))
    mutant.run(stimulus("MP3388", hold(2, SHORT3=1)), {}, [])
    assert ("string", defective) not in mutant.edges_taken()
    scope = Scope(mutant.run(stimulus("MP3388", hold(2, SHORT2=1, SHORT3=1)), {}, ["I_LED2", "I_LED3"]))
    assert scope.each("I_LED") == approx([0, 19.9e-3])
    assert ("string", defective) in mutant.edges_taken()


@pytest.mark.parametrize(
    ("part", "step", "options", "message"),
    [
        ("MP3388", hold(1e6), {}, "more than the limit of 2 s"),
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


def test_a_missing_component_is_named():
    with pytest.raises(InputError, match="needs `L`"):
        simulator("MP3388").run(evolve(stimulus("MP3388"), board=()), {}, [])


def test_loading_a_model_does_not_import_numba():
    path = simulator("MP3388").model.files[0]
    code = f"import sys, pathlib, mpverify.model as m; m.load_model(pathlib.Path({str(path)!r}))"
    assert subprocess.run([sys.executable, "-c", f"{code}; sys.exit('numba' in sys.modules)"]).returncode == 0


def test_an_unwritable_cache_gives_one_warning(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setattr(kernel, "_cache_folder", lambda: tmp_path / "file" / "cache")
    assert kernel._kernel.__wrapped__().stats.cache_path is None
    assert capsys.readouterr().err.count("warning: cannot write to") == 1
