"""Each fact that a proof may rest on, held against seeded random runs of the simulator."""

import random
from functools import cache

import numpy as np
import pytest
from attrs import evolve

from mpverify.checking.rig import Rig
from mpverify.core.steps import Hold
from mpverify.language import load_spec
from mpverify.model import compile_model
from mpverify.model.kernel.plant import ACTIVE_CYCLES
from mpverify.model.tree import Apply, Formula, Name
from mpverify.stimulus.dies import random_die

MOVES = {
    "EN": (0.0, 5.0, 5.0),
    "VIN": (0.0, 3.0, 4.4, 12.0, 12.0, 24.0),
    "TJ": (25.0, 25.0, 170.0),
    "PWMI": (0.0, 5.0, 5.0),
    "OSC": (0.0, 5.0),
    "OVP": (None, None, 1.4),
    "LED1": (None, 0.1, 7.0),
    "OPEN2": (0.0, 1.0),
    "OUT_SHORT": (0.0, 0.0, 0.0, 1.0),
    "NO_DIODE": (0.0, 0.0, 1.0),
}
DRIVES = ("boost", "frequency", "regulator", "regulator_drop", "pmos_drive", "supply_current", "extra_current")


@cache
def probed(part):
    """The part, with each input of its plant as an output too.

    Those of the sinks say whether any is set, whether all are, and whether a current is over a setting. An output is
    worked out before the plant answers, so a sink that is off is held against the recorded currents instead.
    """
    rig = Rig.of(load_spec(part))
    tree = rig.model.tree
    drives = {drive.name: drive.expression for drive in tree.drives}
    sink = drives["sink"]
    is_set = Apply(">", (sink, Apply("-", (sink, sink))))
    drives["passed"] = Apply("any", (Apply("and", (is_set, Apply(">", (Name("I_LEDx"), sink)))),))
    drives |= {"any_sink": Apply("any", (is_set,)), "every_sink": Apply("all", (is_set,))}
    names = (*DRIVES, "passed", "any_sink", "every_sink", "gate_charge")
    shown = [Formula(f"drive_{name}", drives[name]) for name in names if name in drives]
    return Rig(rig.spec, compile_model(evolve(tree, outputs=(*tree.outputs, *shown))))


@cache
def record(part, seed):
    """Each signal as it stands after each instant at which any was sampled, the times, and the steps' timeline."""
    rig, draw = probed(part), random.Random(seed)
    moves = [name for name in MOVES if name in rig.model.controls]
    steps = [
        Hold(((name, draw.choice(MOVES[name])),), draw.choice((1, 20, 300, 2500)) * 1_000_000)
        for name in draw.choices(moves, k=25)
    ]
    stimulus = evolve(rig.resting, steps=(*rig.resting.steps, *steps))
    trace = rig.run(stimulus, random_die(rig.model, seed), rig.model.program.probes)
    times = np.unique(np.concatenate([signal.times for signal in trace.signals.values()]))
    values = {name: s.values[s.times.searchsorted(times, "right") - 1] for name, s in trace.signals.items()}
    return values, times, stimulus.timeline


@pytest.fixture(params=[(part, seed) for part in ("MP3388", "MP3394S") for seed in range(4)], ids=str)
def seen(request):
    return record(*request.param)


def test_a_string_carries_no_more_than_its_setting(seen):
    currents = np.array([values for name, values in seen[0].items() if name.startswith("I_LED")])
    assert 0 <= currents.min() < currents.max()
    assert not seen[0]["drive_passed"].any()
    assert not currents[:, seen[0]["drive_any_sink"] == 0].any()
    assert not currents[:, seen[0]["drive_every_sink"] == 0].min(axis=0).any()


def test_switching_ends_soon_after_the_boost(seen):
    values, times, _ = seen
    was_boosting = np.concatenate([[True], values["drive_boost"][:-1] > 0])
    stopped = np.maximum.accumulate(np.where(was_boosting, times, 0))
    switched_until_now = np.concatenate([[False], values["SW_ACTIVE"][:-1] > 0])
    assert (times - stopped)[switched_until_now].max() <= ACTIVE_CYCLES * 1e12 / values["drive_frequency"].min() + 1000


def test_the_meters_read_zero_without_switching(seen):
    for name in {"SW_FREQ", "SW_DUTY", "SW_ON", "I_SW", "ISENSE"} & seen[0].keys():
        assert not seen[0][name][seen[0]["SW_ACTIVE"] == 0].any()


def test_the_regulator(seen):
    values = seen[0]
    expected = np.minimum(np.maximum(values["VIN"] - values["drive_regulator_drop"], 0), values["drive_regulator"])
    assert np.allclose(values["VCC"], expected)


@pytest.mark.parametrize("seed", range(4))
def test_the_gate(seed):
    values = record("MP3388", seed)[0]
    assert (values["VIN"] - values["VFAULT"] <= np.minimum(values["VIN"], values["drive_pmos_drive"]) + 1e-9).all()


def test_the_supply_current(seen):
    values = seen[0]
    chip = (values["drive_supply_current"] + values["drive_extra_current"]) * (values["VIN"] > 0)
    gate = values.get("drive_gate_charge", 0) * values["SW_FREQ"]
    steady = gate == np.roll(gate, 1)  # the pin follows a new pulse rate at the end of that cycle
    assert np.allclose(values["I_VIN"][steady], (chip + gate)[steady], atol=1e-12)


def test_a_shorted_output(seen):
    values, times, timeline = seen
    shorted = values["OUT_SHORT"] > 0
    unforced = np.array([timeline.at(time).get("OVP") is None for time in times[shorted][:200]], bool)
    assert not values["VOUT"][shorted].any()
    assert not values["OVP"][shorted][:200][unforced].any()
