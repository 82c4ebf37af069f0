"""What the compiler and the kernel agree on.

The whole state of a run is one array of floats, the *registers*. The plant's come first, and the kernel reads them by
name through the record type `PLANT`; the compiler allots the rest. Truths are 0 and 1. Instants and clocks are whole
picoseconds, which a float holds exactly for two hours.
"""

import math
from enum import IntEnum, auto
from typing import Final, NamedTuple

import numpy as np

from mpverify.model.tree import Kind
from mpverify.units import (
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

MAX_STRINGS: Final = 32
MIN_FREQUENCY: Final = 10e3
MAX_FREQUENCY: Final = 10e6
MAX_ROUNDS: Final = 100
MAX_EVENTS: Final = 1_000_000


class Part(NamedTuple):
    """A component of the board, with the range over which the plant can stand for it."""

    dimension: Dimension
    low: float
    high: float
    default: float | None = None
    whole: bool = False


PARTS: Final = {
    "L": Part(RESISTANCE * TIME, 1e-7, 1e-2),
    "R_L": Part(RESISTANCE, 0, 10, 0),
    "C_OUT": Part(CHARGE / VOLTAGE, 1e-8, 1e-1),
    "R_COMP": Part(RESISTANCE, 0, 1e7, 0),
    "C_COMP": Part(CHARGE / VOLTAGE, 1e-11, 1e-3),
    "R_OVP_TOP": Part(RESISTANCE, 0, 1e9),
    "R_OVP_BOTTOM": Part(RESISTANCE, 1, 1e9),
    "V_DIODE": Part(VOLTAGE, 0, 5),
    "CHIPS": Part(NUMBER, 1, MAX_STRINGS, 1, whole=True),
    "STRINGS": Part(NUMBER, 0, 1000, MAX_STRINGS, whole=True),
    "UNUSED_TIED": Part(NUMBER, 0, 1, 0, whole=True),
    "LEDS": Part(NUMBER, 1, 1000, whole=True),
    "SHORTED_LEDS": Part(NUMBER, 0, 1000, 1000, whole=True),
    "V_KNEE": Part(VOLTAGE, 0, 100),
    "R_LED": Part(RESISTANCE, 0, 1e5),
    "V_MISMATCH": Part(VOLTAGE, 0, 100, 0),
    "TA": Part(TEMPERATURE, -273, 1000, 25),
    "THETA_JA": Part(TEMPERATURE_DIFFERENCE / POWER, 0, 1e4),
}


class Setting(NamedTuple):
    """An input of the plant, which a model sets with `drive`."""

    kind: Kind
    default: float | None = None
    per_string: bool = False


SETTINGS: Final = {
    "regulator": Setting(VOLTAGE),
    "regulator_drop": Setting(VOLTAGE, 0),
    "supply_current": Setting(CURRENT, 0),
    "thermal_time": Setting(TIME),
    "pmos_drive": Setting(VOLTAGE, 0),
    "pmos_pull": Setting(CURRENT, 0),
    "pmos_capacitance": Setting(CHARGE / VOLTAGE, 1e-9),
    "pmos_threshold": Setting(VOLTAGE, 0),
    "boost": Setting("logic"),
    "frequency": Setting(FREQUENCY),
    "max_duty": Setting(NUMBER),
    "min_on": Setting(TIME),
    "current_limit": Setting(CURRENT),
    "sense_gain": Setting(RESISTANCE),
    "slope": Setting(VOLTAGE),
    "switch_resistance": Setting(RESISTANCE, 0),
    "fet_resistance": Setting(RESISTANCE, 0),
    "sense_resistance": Setting(RESISTANCE, 0),
    "skip_level": Setting(VOLTAGE),
    "overshoot": Setting(VOLTAGE, math.inf),
    "amplifier": Setting("logic"),
    "reference": Setting(VOLTAGE),
    "transconductance": Setting(CURRENT / VOLTAGE),
    "source_limit": Setting(CURRENT),
    "sink_limit": Setting(CURRENT),
    "soft_start": Setting(VOLTAGE / TIME),
    "dropout": Setting(VOLTAGE),
    "sink": Setting(CURRENT, per_string=True),
    "in_loop": Setting("logic", per_string=True),
}


class Node(NamedTuple):
    """Something in the plant that a model can sense and a run can record."""

    field: str
    kind: Kind
    held: bool = False
    bench: str | None = None
    """The field in which the bench forces it: a level, or NaN for no source."""


NODES: Final = {
    "VIN": Node("vin", VOLTAGE, bench="forced_vin"),
    "VCC": Node("vcc", VOLTAGE, bench="forced_vcc"),
    "OVP": Node("ovp", VOLTAGE, bench="forced_ovp"),
    "TJ": Node("tj", TEMPERATURE, bench="forced_tj"),
    "VOUT": Node("vout", VOLTAGE),
    "COMP": Node("comp", VOLTAGE, bench="forced_comp"),
    "I_COMP_PIN": Node("comp_current", CURRENT),
    "I_L": Node("mean_current", CURRENT, held=True),
    "I_SW": Node("switch_current", CURRENT, held=True),
    "SW_ACTIVE": Node("switching", "logic", held=True),
    "SW_FREQ": Node("pulse_rate", FREQUENCY, held=True),
    "SW_DUTY": Node("pulse_duty", NUMBER, held=True),
    "SW_ON": Node("pulse_width", TIME, held=True),
    "OUT_SHORT": Node("out_short", "logic", held=True, bench="out_short"),
    "NO_DIODE": Node("no_diode", "logic", held=True, bench="no_diode"),
}
STRING_NODES: Final = {
    "LED": Node("led", VOLTAGE, bench="forced_led"),
    "I_LED": Node("led_current", CURRENT),
    "OPEN": Node("open", "logic", held=True, bench="open"),
    "SHORT": Node("short", "logic", held=True, bench="short"),
}
INNER_NODES: Final = {
    "pmos_gate": Node("pmos_gate", VOLTAGE, bench="forced_gate"),
    "pmos_current": Node("pmos_current", CURRENT),
    "sense_voltage": Node("sense_voltage", VOLTAGE, held=True),
}
"""Recordable only where a model names them in an `output`."""
WAVEFORMS: Final = ("switch_node", "gate_drive")
"""Likewise, and drawn from the cycles after the run."""

_WORKING: Final = (
    # the run
    "now wake counted next_change ramping events sampled changes_done culprit rest disturbed channels "
    # the switching cycle
    "period cycle_start cycle_begun cycle_end skipped supply current duty conduction delivered "
    "vout_before current_before capacitor_before "
    # the rest of the circuit
    "capacitor ceiling amplifier_current error soft gate load stiffness sink_heat divider leak looped"
)
_STRING_WORKING: Final = "plugged offset floor resistance conductance excluded"


def _fields(nodes: dict[str, Node]) -> list[str]:
    return [name for node in nodes.values() for name in (node.field, node.bench) if name]


_SINGLE: Final = [*PARTS, *_fields(NODES | INNER_NODES), *_WORKING.split()]
_EACH: Final = [*_fields(STRING_NODES), *_STRING_WORKING.split()]
PLANT: Final = np.dtype(
    [(name, "f8") for name in dict.fromkeys(_SINGLE)]
    + [(name, "f8", (MAX_STRINGS,) if setting.per_string else ()) for name, setting in SETTINGS.items()]
    + [(name, "f8", (MAX_STRINGS,)) for name in dict.fromkeys(_EACH)],
    align=True,
)
PLANT_SIZE: Final = PLANT.itemsize // 8


def register(field: str, string: int = 0) -> int:
    """Where one of the plant's fields is; strings count from 0."""
    assert PLANT.fields
    return int(PLANT.fields[field][1]) // 8 + string


SOURCE: Final = np.dtype(
    [(name, "i8") for name in ("node", "follower", "bench", "fault")]
    + [(name, "f8") for name in ("level", "frequency", "duty", "rise")]
    + [(name, "f8") for name in ("ramp_from", "ramp_start", "ramp_end", "chop_start", "periods", "low", "next_edge")]
    + [("falls_next", "f8")],
    align=True,
)
"""The bench's generator on one control. `follower` is a second node that moves with the first."""


class Knob(IntEnum):
    """What a step sets on a generator, in the order that simultaneous settings take effect."""

    RISE = auto()
    DUTY = auto()
    FREQUENCY = auto()
    LEVEL = auto()


class Op(IntEnum):
    """An instruction is (op, result, a, b, c), all but the first being registers."""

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
    """A comparator on the node `a`: the automata wake when it flips."""
    BELOW = auto()
    READ = auto()
    """The node `a` as a number: the automata wake when it has moved a little."""
    REACHED = auto()
    """The clock `a`, which runs while `c`, has reached `b` seconds: the automata wake when it does."""
    PASSED = auto()
    SECONDS = auto()


class Status(IntEnum):
    """Why the kernel returned."""

    DONE = auto()
    BUFFER_FULL = auto()
    UNMET_REQUIREMENT = auto()
    BAD_FREQUENCY = auto()
    SMALL_FILTER = auto()
    ZERO_TIME_LOOP = auto()
    TOO_BUSY = auto()
