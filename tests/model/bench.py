"""The test circuits, and a few instruments."""

from functools import cache

import numpy as np

from mpverify.core.files import shipped
from mpverify.core.steps import Hold, Stimulus
from mpverify.core.units import picoseconds, seconds
from mpverify.model import Simulator, load_model

STRAPPED = ["MP3388", "MP3388S", "MPQ3386"]
LATCHING = [*STRAPPED, "MP3394S"]
PARTS = [*LATCHING, "MPQ3387L"]

BOARD = {
    **{"L": 10e-6, "R_L": 0.05, "C_OUT": 2.2e-6, "V_DIODE": 0.35, "R_COMP": 2e3, "C_COMP": 100e-9, "C_GATE": 1e-9},
    **{"R_OVP_TOP": 332e3, "R_OVP_BOTTOM": 10e3, "R_SET": 60.4e3, "R_OSC": 49.9e3, "C_DIM": 2.2e-9, "THETA_JA": 42},
    **{"LEDS": 10, "V_KNEE": 3, "R_LED": 10, "SHORTED_LEDS": 3, "UNUSED_TIED": 1},
}
OWN_BOARD = {
    "MPQ3387L": {"R_OVP_TOP": 309e3},
    "MP3394S": {
        **{"L": 47e-6, "C_OUT": 26.7e-6, "R_SET": 7.68e3, "R_LED": 2, "R_OSC": 374e3, "R_OVP_TOP": 294e3},
        **{"R_SENSE": 0.05, "R_FET": 0.1},
    },
}
DRIVE = {"VIN": 12, "EN": 5, "TJ": 25, "PWMI": 5, "DBRT": 5, "MIX": 0}


@cache
def simulator(part):
    return Simulator(load_model(shipped("spec") / "models" / f"{part}.model"))


def pace(part):
    """How many times slower than the others the part's circuit is."""
    return 5 if part == "MP3394S" else 1


def hold(ms, **changes):
    """`PWMI__duty` stands for `PWMI.duty`."""
    return Hold(tuple((name.replace("__", "."), value) for name, value in changes.items()), picoseconds(ms / 1e3))


def stimulus(part, *steps, board=None, drive=None, settle=None):
    """The part's test circuit, powered and left for `settle` ms."""
    usual = {name: value for name, value in DRIVE.items() if name in simulator(part).model.controls}
    power = hold(7 * pace(part) if settle is None else settle, **usual | (drive or {}))
    return Stimulus(tuple((BOARD | OWN_BOARD.get(part, {}) | (board or {})).items()), (power,), steps)


def run(part, *steps, die=None, record=None, **circuit):
    model = simulator(part).model
    return Scope(simulator(part).run(stimulus(part, *steps, **circuit), die or {}, record or model.program.probes))


def corners(part):
    """The typical die, and the dies with every value at the same end."""
    values = simulator(part).model.values
    return [{}, {value.name: value.low for value in values}, {value.name: value.high for value in values}]


class Scope:
    def __init__(self, trace):
        self.signals = trace.signals
        self.end = trace.end

    def at(self, name, ms):
        signal, time = self.signals[name], np.rint(ms * 1e9)
        if signal.held:
            return signal.values[np.searchsorted(signal.times, time, side="right") - 1]
        return np.interp(time, signal.times, signal.values)

    def last(self, name):
        return self.signals[name].values[-1]

    def values(self, name):
        return self.signals[name].values

    def each(self, family):
        """The last value of LED1, LED2 and so on."""
        return [self.last(f"{family}{k}") for k in range(1, 13) if f"{family}{k}" in self.signals]

    def lit(self):
        return [k for k, current in enumerate(self.each("I_LED"), 1) if current > 1e-3]

    def mean(self, name):
        signal = self.signals[name]
        heights = signal.values[:-1] if signal.held else (signal.values[:-1] + signal.values[1:]) / 2
        return float(heights @ np.diff(signal.times)) / self.end

    def rises(self, name, level):
        """The seconds at which the signal goes above `level`."""
        signal = self.signals[name]
        return seconds(signal.times[1:][np.diff((signal.values > level).astype(int)) > 0])

    def falls(self, name, level):
        signal = self.signals[name]
        return seconds(signal.times[1:][np.diff((signal.values > level).astype(int)) < 0])
