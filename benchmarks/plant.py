"""The plant beside ngspice, which switches the same circuit edge by edge (plant.cir).

Both get the part's test circuit and its typical die, and run from the beginning of soft start. Give words to run only
the cases whose names contain one. The exit status is 1 if a difference is over its limit.
"""

import subprocess
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final, Literal, NamedTuple

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray
from tabulate import tabulate

from mpverify.core.steps import Hold, Stimulus
from mpverify.core.units import PS_PER_SECOND, format_quantity, picoseconds
from mpverify.language import load_spec
from mpverify.model import Model, Simulator, load_model

DECK: Final = Path(__file__).with_suffix(".cir")
DIM_FREQUENCY: Final = 2e3
DIM_DUTY: Final = 0.6
BAND: Final = 0.1
"""The loop is in regulation once the lowest LED pin stays within this part of its final level."""
LAST_CYCLES: Final = 100
"""What is taken for the steady state."""

Floats = NDArray[np.float64]


class Waves(NamedTuple):
    """One value for each switching cycle."""

    vout: Floats
    """The mean."""
    peak: Floats
    """The inductor's highest current."""
    ripple: Floats
    """The output's crest, less its trough."""
    drawn: Floats
    """The mean current from the supply."""


@frozen(slots=False, eq=False)
class Case:
    name: str
    part: str
    span: float
    """In seconds."""
    changed: Mapping[str, float] = field(factory=dict)
    """How the board and the bench differ from the part's test circuit."""
    event: Literal["none", "load", "open", "dim"] = "none"
    """What happens halfway: half of the strings are plugged in, one is opened, or PWM dimming begins."""

    @cached_property
    def model(self) -> Model:
        return load_model(Path(str(load_spec(self.part).model)))

    @cached_property
    def settings(self) -> dict[str, float]:
        usual = {name: setting.low for name, setting in load_spec(self.part).settings.items()}
        return {name: value for name, value in usual.items() if value is not None} | dict(self.changed)

    @cached_property
    def figures(self) -> dict[str, float]:
        """The deck's parameters. Those that the model derives are worked out again here."""
        given = {value.name: value.typical for value in self.model.values} | self.settings
        if "R_SENSE" in given:
            stage = {
                "frequency": given["fast_frequency" if given["R_OSC"] == 115e3 else "slow_frequency"],
                "set_current": given["led_current"] * 30.5e3 / (given["R_SET"] + 500),
                "switch_resistance": given["R_FET"] + given["R_SENSE"],
                "sense_gain": given["sense_amplification"] * given["R_SENSE"],
                "current_limit": given["sense_limit"] / given["R_SENSE"],
                "edge_time": given["fet_edge"],
            }
        else:
            stage = {
                "frequency": given["fast_frequency" if given["OSC"] else "slow_frequency"],
                "set_current": given["led_current"] * 61.4e3 / (given["R_SET"] + 1e3),
                "switch_resistance": given["on_resistance"],
                "edge_time": given["switch_edge"],
                "comp_source": given["comp_current"],
                "comp_sink": given["comp_current"],
            }
        stage["chip_current"] = given["quiescent_current"] + given.get("Q_GATE", 0) * stage["frequency"]
        moved = {"load": given["STRINGS"] // 2, "open": 1}.get(self.event, 0)
        bench = {"span": self.span, "event": self.span / 2, "moved": moved, "opens": self.event == "open"}
        dimming = {"dimmed": self.event == "dim", "dim_period": 1 / DIM_FREQUENCY, "dim_duty": DIM_DUTY}
        return given | stage | bench | dimming | {"soft_start": 40 / given["soft_start_time"]}

    @cached_property
    def stimulus(self) -> Stimulus:
        board = tuple((name, value) for name, value in self.settings.items() if name in self.model.components)
        drive = tuple((name, value) for name, value in self.settings.items() if name in self.model.controls)
        moved = [f"LED{string + 1}" for string in range(int(self.figures["moved"]))]
        unplugged = tuple((pin, 2.0) for pin in moved if self.event == "load")
        change = {
            "none": (),
            "load": tuple((pin, None) for pin in moved),
            "open": (("OPEN1", 1.0),),
            "dim": (("PWMI.frequency", DIM_FREQUENCY), ("PWMI.duty", DIM_DUTY)),
        }[self.event]
        half = picoseconds(self.span / 2)
        setup = Hold(drive + unplugged, picoseconds(self.figures["check_delay"]))
        return Stimulus(board, (setup,), (Hold((), half), Hold(change, half)))

    @cached_property
    def ticks(self) -> Floats:
        """The instants that bound the cycles, in seconds."""
        return np.arange(int(self.span * self.figures["frequency"]) + 1) / self.figures["frequency"]


CASES: Final = (
    Case("continuous, 12 V, 1.25 MHz", "MP3388", 3e-3),
    Case("continuous, 6 V", "MP3388", 4e-3, {"VIN": 6}),
    Case("continuous, 24 V", "MP3388", 3e-3, {"VIN": 24}),
    Case("continuous, 625 kHz, 22 µH", "MP3388", 3e-3, {"OSC": 0, "L": 22e-6}),
    Case("discontinuous, 625 kHz", "MP3388", 3e-3, {"OSC": 0}),
    Case("discontinuous, 5 mA strings", "MP3388", 3e-3, {"R_SET": 243e3}),
    Case("load step, 4 to 8 strings", "MP3388", 6e-3, event="load"),
    Case("open string", "MP3388", 6e-3, event="open"),
    Case("PWM dimming", "MP3388", 6e-3, event="dim"),
    Case("external switch, 175 kHz", "MP3394S", 20e-3),
    Case("external switch, 570 kHz, 24 V", "MP3394S", 12e-3, {"R_OSC": 115e3, "VIN": 24}),
    Case("external switch, open string", "MP3394S", 36e-3, event="open"),
)


def run_ngspice(case: Case) -> Floats:
    """A row each for time, VOUT, the inductor's current and the current into the supply."""
    parameters = "".join(f".param {name}={float(value)!r}\n" for name, value in case.figures.items())
    with TemporaryDirectory() as folder:
        Path(folder, "case.cir").write_text(f"{case.part}\n{parameters}{DECK.read_text('utf-8')}", "utf-8")
        subprocess.run(
            ["ngspice", "-n", "-b", "-r", "case.raw", "case.cir"], cwd=folder, check=True, capture_output=True
        )
        _, _, points = Path(folder, "case.raw").read_bytes().partition(b"Binary:\n")
    return np.frombuffer(points).reshape(-1, 4).T


def cycle_means(case: Case, times: Floats, values: Floats) -> Floats:
    area = np.append(0, np.cumsum(np.diff(times) * (values[1:] + values[:-1]) / 2))
    return np.diff(np.interp(case.ticks, times, area)) / np.diff(case.ticks)


def cycle_peaks(case: Case, times: Floats, values: Floats) -> Floats:
    return np.maximum.reduceat(values, np.minimum(times.searchsorted(case.ticks[:-1]), len(times) - 1))


def spice_waves(case: Case) -> Waves:
    times, vout, current, supply = run_ngspice(case)
    ripple = cycle_peaks(case, times, vout) + cycle_peaks(case, times, -vout)
    return Waves(
        cycle_means(case, times, vout), cycle_peaks(case, times, current), ripple, -cycle_means(case, times, supply)
    )


def model_waves(case: Case) -> Waves:
    signals = Simulator(case.model).run(evolve(case.stimulus, ripple=True), {}, ["VOUT", "I_SW", "I_INPUT"]).signals
    times, vout = signals["VOUT"].times / PS_PER_SECOND, signals["VOUT"].values
    middles = (case.ticks[1:] + case.ticks[:-1]) / 2 * PS_PER_SECOND
    peak, drawn = (held.values[held.times.searchsorted(middles) - 1] for held in (signals["I_SW"], signals["I_INPUT"]))
    ripple = cycle_peaks(case, times, vout) + cycle_peaks(case, times, -vout)
    return Waves(cycle_means(case, times, vout), peak, ripple, drawn)


class Reading(NamedTuple):
    quantity: str
    unit: str
    limit: float
    """How far the model may be from ngspice, as a ratio."""
    value: float


def readings(case: Case, waves: Waves) -> Iterator[Reading]:
    """Times and the highest current are taken from the event, or else from the start."""
    figures = case.figures
    vout, peak, ripple, drawn = (wave[0 if case.event == "none" else len(wave) // 2 :] for wave in waves)
    last = round(figures["frequency"] / DIM_FREQUENCY) if case.event == "dim" else LAST_CYCLES
    steady = vout[-last:].mean()
    yield Reading("steady VOUT", "V", 0.005, steady)
    yield Reading("steady peak current", "A", 0.05, peak[-last:].max())
    yield Reading("steady ripple", "V", 0.05, float(np.median(ripple[-last:])))
    yield Reading("steady input current", "A", 0.01, drawn[-last:].mean())
    yield Reading("highest current", "A", 0.05, peak.max())
    if case.event == "open":
        trip = figures["ovp_threshold"] * (1 + figures["R_OVP_TOP"] / figures["R_OVP_BOTTOM"])
        near = trip * (1 - 0.002)  # the ripple's crest trips it, just before the mean gets there
        yield Reading("time to OVP", "s", 0.1, np.flatnonzero(vout > near)[0] / figures["frequency"])
    if case.event != "dim":
        outside = np.flatnonzero(abs(vout - steady) > BAND * figures["regulation"])
        yield Reading("time to regulation", "s", 0.1, (outside[-1] + 1) / figures["frequency"])


def compare(case: Case) -> list[tuple[Reading, Reading]]:
    """Each reading from ngspice, and from the model."""
    return list(zip(readings(case, spice_waves(case)), readings(case, model_waves(case)), strict=True))


def main(words: list[str]) -> int:
    rows = []
    for case in CASES:
        if words and not any(word in case.name for word in words):
            continue
        for number, (spice, model) in enumerate(compare(case)):
            difference = model.value / spice.value - 1
            values = (format_quantity(reading.value, reading.unit, 5) for reading in (spice, model))
            verdict = "" if abs(difference) <= spice.limit else "OVER"
            name = "" if number else f"{case.part}, {case.name}"
            rows.append((name, spice.quantity, *values, f"{difference:+.2%}", f"{spice.limit:.1%}", verdict))
    print(tabulate(rows, ("Case", "Quantity", "ngspice", "Model", "Difference", "Limit", "")))
    return any(row[-1] for row in rows)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
