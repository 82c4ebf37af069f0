"""What the compiler and the kernel agree on.

The whole state of a run is one array of floats, the *registers*. The plant's come first, and the kernel reads them by
name through the record type `PLANT`; the compiler allots the rest. Truths are 0 and 1. Instants and clocks are whole
picoseconds, which a float holds exactly for two hours.
"""

import math
from enum import IntEnum, auto
from functools import cache
from typing import Final, NamedTuple

import numpy as np

from mpverify.core.diagnostics import Span, error
from mpverify.core.units import (
    CHARGE,
    CURRENT,
    FREQUENCY,
    NUMBER,
    POWER,
    RESISTANCE,
    TEMPERATURE,
    TEMPERATURE_DIFFERENCE,
    TIME,
    VOLTAGE,
    Dimension,
)
from mpverify.model.tree import Kind

MAX_STRINGS: Final = 32
MIN_FREQUENCY: Final = 10e3
MAX_FREQUENCY: Final = 10e6
MAX_ROUNDS: Final = 100
MAX_EVENTS: Final = 1_000_000
MAX_SAMPLES: Final = 10_000_000
BUFFER_SAMPLES: Final = 30_011  # not a power of two, so that the rows do not share cache lines
BUFFER_SPARE: Final = 10_000
STEPS_A_CALL: Final = (BUFFER_SAMPLES - BUFFER_SPARE) // 4 - 1
"""A step of the kernel adds at most four samples to a signal, so these cannot overfill its buffer."""
"""The samples that a buffer may already hold when the kernel is called."""


def check_limit(count: int, limit: int, things: str, span: Span | None = None) -> None:
    if count > limit:
        raise error("too-large", f"the model has more than the limit of {limit:,} {things}", span)


class ComponentRange(NamedTuple):
    """A component of the board, with the range over which the plant can stand for it."""

    dimension: Dimension
    low: float
    high: float
    default: float | None = None
    whole: bool = False
    serves: str = ""
    """The one signal that depends on it. For a model with no such signal, the board need not give this."""


PARTS: Final = {
    "L": ComponentRange(RESISTANCE * TIME, 1e-7, 1e-2),
    "R_L": ComponentRange(RESISTANCE, 0, 10, 0),
    "C_OUT": ComponentRange(CHARGE / VOLTAGE, 1e-8, 1e-1),
    "R_COMP": ComponentRange(RESISTANCE, 0, 1e7, 0),
    "C_COMP": ComponentRange(CHARGE / VOLTAGE, 1e-11, 1e-3),
    "R_OVP_TOP": ComponentRange(RESISTANCE, 0, 1e9, serves="OVP"),
    "R_OVP_BOTTOM": ComponentRange(RESISTANCE, 1, 1e9, serves="OVP"),
    "V_DIODE": ComponentRange(VOLTAGE, 0, 5),
    "I_SUPPLY": ComponentRange(CURRENT, 1e-3, 1e4, 5),
    "CHIPS": ComponentRange(NUMBER, 1, MAX_STRINGS, 1, whole=True),
    "STRINGS": ComponentRange(NUMBER, 0, 1000, MAX_STRINGS, whole=True),
    "UNUSED_TIED": ComponentRange(NUMBER, 0, 1, 0, whole=True),
    "LEDS": ComponentRange(NUMBER, 1, 1000, whole=True),
    "SHORTED_LEDS": ComponentRange(NUMBER, 0, 1000, 1000, whole=True),
    "V_KNEE": ComponentRange(VOLTAGE, 0, 100),
    "R_LED": ComponentRange(RESISTANCE, 0, 1e5),
    "V_MISMATCH": ComponentRange(VOLTAGE, 0, 100, 0),
    "TA": ComponentRange(TEMPERATURE, -273, 1000, 25),
    "THETA_JA": ComponentRange(TEMPERATURE_DIFFERENCE / POWER, 0, 1e4, serves="TJ"),
}


class PlantInput(NamedTuple):
    """An input of the plant, which a model sets with `drive`."""

    kind: Kind
    default: float | None = None
    per_string: bool = False
    serves: str = ""
    """The one signal that depends on it. A model that leaves this input out has no such signal."""


SETTINGS: Final = {
    "regulator": PlantInput(VOLTAGE, 0, serves="VCC"),
    "regulator_drop": PlantInput(VOLTAGE, 0),
    "supply_current": PlantInput(CURRENT, 0),
    "extra_current": PlantInput(CURRENT, 0),
    "gate_charge": PlantInput(CHARGE, 0),
    "thermal_time": PlantInput(TIME, 1, serves="TJ"),
    "pmos_drive": PlantInput(VOLTAGE, 0),
    "pmos_pull": PlantInput(CURRENT, 0),
    "pmos_capacitance": PlantInput(CHARGE / VOLTAGE, 1e-9),
    "pmos_threshold": PlantInput(VOLTAGE, 0),
    "boost": PlantInput("logic"),
    "frequency": PlantInput(FREQUENCY),
    "max_duty": PlantInput(NUMBER),
    "min_on": PlantInput(TIME),
    "current_limit": PlantInput(CURRENT),
    "sense_gain": PlantInput(RESISTANCE),
    "slope": PlantInput(VOLTAGE),
    "switch_resistance": PlantInput(RESISTANCE, 0),
    "fet_resistance": PlantInput(RESISTANCE, 0),
    "sense_resistance": PlantInput(RESISTANCE, 0),
    "switch_edge": PlantInput(TIME, 0),
    "fet_edge": PlantInput(TIME, 0),
    "skip_level": PlantInput(VOLTAGE, 0),
    "overshoot": PlantInput(VOLTAGE, math.inf),
    "amplifier": PlantInput("logic"),
    "reference": PlantInput(VOLTAGE),
    "transconductance": PlantInput(CURRENT / VOLTAGE),
    "source_limit": PlantInput(CURRENT),
    "sink_limit": PlantInput(CURRENT),
    "soft_start": PlantInput(VOLTAGE / TIME),
    "dropout": PlantInput(VOLTAGE),
    "sink": PlantInput(CURRENT, per_string=True),
    "in_loop": PlantInput("logic", per_string=True),
    "feedback_resistance": PlantInput(RESISTANCE, 0),
}
WITHOUT_SINKS: Final = {"dropout": 0.0, "sink": math.inf, "in_loop": 1.0}
"""More defaults, for a model that drives `feedback_resistance`."""


class Net(NamedTuple):
    """Something in the plant that a model can sense and a run can record."""

    field: str
    kind: Kind
    held: bool = False
    bench: str | None = None
    """The field in which the bench forces it: a level, or NaN for no source."""
    compliance: tuple[str, str] | None = None
    """A setting that makes that source less than ideal, and its field: a current, or NaN."""


NODES: Final = {
    "VIN": Net("vin", VOLTAGE, bench="forced_vin", compliance=("limit", "supply_limit")),
    "VCC": Net("vcc", VOLTAGE, bench="forced_vcc"),
    "OVP": Net("ovp", VOLTAGE, bench="forced_ovp", compliance=("shared", "shared_ovp")),
    "TJ": Net("tj", TEMPERATURE, bench="forced_tj"),
    "VOUT": Net("vout", VOLTAGE),
    "COMP": Net("comp", VOLTAGE, bench="forced_comp"),
    "I_COMP_PIN": Net("comp_current", CURRENT),
    "I_L": Net("mean_current", CURRENT, held=True),
    "I_SW": Net("switch_current", CURRENT, held=True),
    "SW_ACTIVE": Net("switching", "logic", held=True),
    "SW_FREQ": Net("pulse_rate", FREQUENCY, held=True),
    "SW_DUTY": Net("pulse_duty", NUMBER, held=True),
    "SW_ON": Net("pulse_width", TIME, held=True),
    "OUT_SHORT": Net("out_short", "logic", held=True, bench="out_short"),
    "NO_DIODE": Net("no_diode", "logic", held=True, bench="no_diode"),
}
STRING_NODES: Final = {
    "LED": Net("led", VOLTAGE, bench="forced_led", compliance=("shared", "shared_led")),
    "I_LED": Net("led_current", CURRENT),
    "OPEN": Net("open", "logic", held=True, bench="open"),
    "SHORT": Net("short", "logic", held=True, bench="short"),
}
INNER_NODES: Final = {
    "pmos_gate": Net("pmos_gate", VOLTAGE, bench="forced_gate"),
    "pmos_current": Net("pmos_current", CURRENT),
    "sense_voltage": Net("sense_voltage", VOLTAGE, held=True),
    "vin_pin_current": Net("pin_current", CURRENT, held=True),
    "input_current": Net("input_current", CURRENT, held=True),
}
"""Recordable only where a model names them in an `output`."""
WAVEFORMS: Final = ("switch_node", "gate_drive")
"""Likewise, and drawn from the cycles after the run."""
USUAL_PINS: Final = {"VIN": (0.0, VOLTAGE), "EN": (0.0, VOLTAGE), "TJ": (25.0, TEMPERATURE)}
"""A model with no converter may use these without declaring them. Left open, each is at this level."""

_WORKING: Final = (
    # the run
    "origin until now wake counted next_change ramping stirring events sampled changes_done culprit rest disturbed "
    # what follows from the settings alone
    "rewired channels looped divider leak ceiling next_period per_volt loop_resistance min_duty top_duty "
    "admittance comp_rate gate_rate gate_target edge_share ovp_share sharing short_current chip_current "
    # the switching cycle
    "period cycle_start cycle_begun cycle_end skipped supply current duty conduction delivered diverted "
    "vout_before current_before mean_before capacitor_before error_before decay "
    # the rest of the circuit
    "capacitor amplifier_current error soft gate load stiffness"
)
_STRING_WORKING: Final = "plugged offset floor resistance conductance excluded"


def _fields(nodes: dict[str, Net]) -> list[str]:
    named = ((node.field, node.bench, node.compliance and node.compliance[1]) for node in nodes.values())
    return [name for names in named for name in names if name]


_SINGLE: Final = [*PARTS, *_fields(NODES | INNER_NODES), *_WORKING.split()]
_EACH: Final = [*_fields(STRING_NODES), *_STRING_WORKING.split()]
PLANT: Final = np.dtype(
    [(name, "f8") for name in dict.fromkeys(_SINGLE)]
    + [(name, "f8", (MAX_STRINGS,) if setting.per_string else ()) for name, setting in SETTINGS.items()]
    + [(name, "f8", (MAX_STRINGS,)) for name in dict.fromkeys(_EACH)],
    align=True,
)
PLANT_SIZE: Final = PLANT.itemsize // 8


@cache
def register(field: str, string: int = 0) -> int:
    """Where one of the plant's fields is; strings count from 0."""
    assert PLANT.fields
    return int(PLANT.fields[field][1]) // 8 + string


def _row(*, codes: str = "", indices: str, numbers: str = "") -> np.dtype[np.void]:
    """A row of a table. Indices are unsigned, which spares numba from checking for those that count from the end."""
    kinds = (codes, "i8"), (indices, "u8"), (numbers, "f8")
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


INSTRUCTION: Final = _row(codes="op", indices="result a b c")
"""An `Op`, and the registers that it works on."""
WATCH: Final = _row(codes="read", indices="node low high")
"""A node that is `read` as a number, or else compared, and the ends of the window in which it wakes no automaton."""
REQUIREMENT: Final = _row(indices="truth")
PIN: Final = _row(indices="node bench level lag")
CLOCK: Final = _row(indices="count runs")
EDGE: Final = _row(indices="location guard first_action end_action number slot clock limit", numbers="source target")
"""One edge on one string, from one location or from ANYWHERE. They are listed by priority. If its guard waits for a
clock, `limit` is the register with the seconds that it waits; otherwise that is 0. `slot` is its place in
`progress`, which has a row of all the edges for each string."""
ANYWHERE: Final = -1
ACTION: Final = _row(indices="target source")
SOURCE: Final = _row(
    indices="node follower bench fault logic compliance",
    numbers="level frequency duty rise ramp_from ramp_start ramp_end chop_start periods low next_edge falls_next",
)
"""The bench's generator on one control. `follower` is a second node that moves with the first. A `fault` is
removed when the generator lets go, and a `logic` pin floats."""
CHANGE: Final = _row(codes="knob", indices="source", numbers="instant setting")
CHANNEL: Final = _row(codes="held count", indices="register", numbers="last")
"""A signal being recorded. Its samples go to its own row of `times` and `values`."""

TABLES: Final = {
    "once": INSTRUCTION,
    "each_round": INSTRUCTION,
    "requirements": REQUIREMENT,
    "watched": WATCH,
    "pins": PIN,
    "clocks": CLOCK,
    "edges": EDGE,
    "actions": ACTION,
}
"""What a model is compiled to."""
ARRAYS: Final = {
    **TABLES,
    "registers": np.dtype(np.float64),
    "progress": np.dtype(np.float64),
    "sources": SOURCE,
    "changes": CHANGE,
    "channels": CHANNEL,
    "times": np.dtype(np.int64),
    "values": np.dtype(np.float64),
}
"""All that the kernel is given."""


class Knob(IntEnum):
    """What a step sets on a generator, in the order that simultaneous settings take effect."""

    COMPLIANCE = auto()
    RISE = auto()
    DUTY = auto()
    FREQUENCY = auto()
    LEVEL = auto()


class Op(IntEnum):
    """What an instruction does."""

    COPY = auto()
    DRIVE = auto()
    """A copy into one of the plant's inputs, which disturbs the plant if it changes it."""
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    MIN = auto()
    MAX = auto()
    NOT = auto()
    EQUAL = auto()
    LESS = auto()
    SELECT = auto()
    """`b` if `a`, else `c`."""
    ABOVE = auto()
    """A comparator on the node `a`, whose window is in `c` and the next register: the automata wake when it flips."""
    BELOW = auto()
    READ = auto()
    """The node `a` as a number: the automata wake when it has moved a little, beside its size or the scale `b`."""
    REACHED = auto()
    """The clock `a`, which runs while `c`, has reached `b` seconds: the automata wake when it does."""
    PASSED = auto()
    SECONDS = auto()


class StopReason(IntEnum):
    """Why the kernel returned."""

    DONE = auto()
    PAUSED = auto()
    """To have its buffers emptied, and to let Python hear Ctrl-C. The same call carries on."""
    UNMET_REQUIREMENT = auto()
    BAD_FREQUENCY = auto()
    SMALL_FILTER = auto()
    ZERO_TIME_LOOP = auto()
    TOO_BUSY = auto()
