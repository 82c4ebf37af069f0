"""How an oscilloscope is set: its sample rate, its filter and its screen. A plan and `mpverify run` both ask here."""

import math
from collections.abc import Iterable, Iterator
from typing import Final, NamedTuple

from mpverify.captures.switching import UNITS as FROM_THE_SWITCH_PIN
from mpverify.core.steps import Control
from mpverify.language.readback import ends_of
from mpverify.language.tree import Kind, Limit, SignalRef, Spec
from mpverify.plans.building.steps import round_down, round_up
from mpverify.plans.runs import LabRun, ProbePoint, ScopeCapture, Sensor
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.wording import unit_of_control

CHANNELS: Final = 4
MOST_POINTS: Final = 10e6
"""These two are of an ordinary oscilloscope."""
SAMPLES_A_MEAN: Final = 24
"""Eight bits are too few and too noisy for a level, so a record is judged in means of about this many samples."""
SAMPLES_A_RIPPLE: Final = 100
CLOSER: Final = 8
"""A closer look at a run that was left undecided is this many times as fine."""
SWITCH_FREQUENCY: Final = "SW_FREQ"

_SAMPLES_A_CYCLE: Final = {"SW_ACTIVE": 40, "SW_FREQ": 40, "SW_DUTY": 400, "SW_ON": 400, "I_SW": 200, "ISENSE": 200}
"""For the signals that need single switching cycles resolved."""
_SAMPLES_A_FREE_CYCLE: Final = 32
"""Where a run has no capture of its own, and only looks whether the converter runs."""
_SAMPLES_AN_EVENT: Final = 20
_FILTERED_CYCLES: Final = 10
_MEANS_A_RECORD: Final = 10_000
_MOST_MEANS: Final = 400_000
_HEADROOM: Final = 1.2
_SLOWEST_CONVERTER: Final = 20e3


class StatedFrequency(NamedTuple):
    """The highest switching frequency that a spec gives, and the row or the board value that gives it."""

    hertz: float
    source: str


def stated_frequency(spec: Spec) -> StatedFrequency | None:
    """From the rows that measure the switch pin; or else from any other frequency that could be a converter's."""
    pins = {SWITCH_FREQUENCY, spec.switch and spec.switch.pin}
    rows = [row for row in spec.limits if row.dimension.unit == "Hz"]
    measured = [row for row in rows if any(isinstance(n, SignalRef) and n.name in pins for n in row.test.nodes)]
    others = [*_figures(row for row in rows if row.test.kind in (Kind.NO_METHOD, Kind.IN_LAB))]
    others += [
        StatedFrequency(each.high, name)
        for name, each in spec.settings.items()
        if each.high and each.dimension and each.dimension.unit == "Hz" and Control(name).is_level
    ]
    return max([*_figures(measured)] or [each for each in others if each.hertz >= _SLOWEST_CONVERTER], default=None)


def _figures(rows: Iterable[Limit]) -> Iterator[StatedFrequency]:
    return (StatedFrequency(end, row.id) for row in rows for end in ends_of(row).values() if end > 0)


# What a plan states


def probe_pin(spec: Spec, signal: str) -> str:
    """The pin that shows a signal."""
    return spec.switch.pin if spec.switch and signal in FROM_THE_SWITCH_PIN else str(Control(signal).pin)


def shows_cycles(spec: Spec, signal: str) -> bool:
    """Whether a signal is read from single switching cycles."""
    return signal in _SAMPLES_A_CYCLE or bool(spec.switch and signal == spec.switch.pin)


def samples_a_cycle(spec: Spec, signals: Iterable[str], *, ripple: bool) -> int:
    """How many samples of each switching cycle a record of `signals` needs, with or without their `ripple`."""
    own = (_SAMPLES_A_CYCLE.get(name, _SAMPLES_A_CYCLE["I_SW"]) for name in signals if shows_cycles(spec, name))
    return max([SAMPLES_A_RIPPLE if ripple else 4, *own])


def sample_interval(cycle: float | None, events: Iterable[float], watch: float) -> float:
    """One that a switching `cycle` allows, and that shows the briefest of `events` and a steady `watch` well."""
    return round_down(min([cycle or math.inf, *(time / _SAMPLES_AN_EVENT for time in events), watch / 1000]))


def filter_length(switching: float, briefest: float) -> float:
    """A moving mean of whole switching cycles that is well under the `briefest` thing to be seen; 0 for none."""
    cycles = min(math.floor(briefest / 4 * switching), _FILTERED_CYCLES)
    return tidy(cycles / switching, 2) if cycles else 0.0


def screen(low: float, high: float) -> tuple[float, float]:
    """A range that shows a signal from `low` to `high`, with room to spare."""
    bottom = -round_up(-_HEADROOM * low) if low < min(-high / 100, 0) else 0.0
    return bottom, round_up(_HEADROOM * high) if high > 0 else 0.0


def on_the_scope(run: LabRun) -> list[ProbePoint]:
    """The probes that need a channel. A source or a switch that does not move in the record needs none."""
    moving: set[str] = {control.pin for step in run.stimulus.steps for control in step.controls}
    moving |= {each.control for each in run.hookups if each.edge}
    known = (Sensor.SOURCE, Sensor.DRIVE)
    probes = (each for each in run.probes if each.sensor not in (Sensor.THERMOCOUPLE, Sensor.METER))
    return [each for each in probes if each.sensor not in known or each.pin in moving]


# What an instrument is told


def probe_points(spec: Spec, run: LabRun) -> dict[str, ProbePoint]:
    """The run's own probes on pins, and one for each signal that only its starting state needs."""
    points = {each.signal: each for each in (*run.probes, *run.confirming_probes)}
    for name in (each.signal for each in run.confirmations if each.signal not in points):
        pin = probe_pin(spec, name)
        points[name] = ProbePoint(
            signal=name,
            pin=pin,
            sensor=Sensor.VOLTAGE if pin == name else Sensor.SWITCH_PIN,
            unit=unit_of_control(spec, name),
            low=0.0,
            high=max((1.3 * each.high for each in run.hookups if each.control == name), default=None),
            filter=max((each.filter for each in run.probes), default=0.0),
        )
    unprobed = (Sensor.DRIVE, Sensor.THERMOCOUPLE)
    return {name: each for name, each in points.items() if each.sensor not in unprobed and Control(name).is_level}


def range_of(point: ProbePoint) -> tuple[float, float]:
    """The range to show. It is (0, 0) if nothing is known of the signal."""
    return (point.low or 0.0, point.high) if point.high is not None else (0.0, 2 * max(point.levels, default=0))


def cycle_interval(spec: Spec, run: LabRun) -> float | None:
    """The sample interval for a channel that must show single switching cycles; None if nothing says."""
    if isinstance(run.method, ScopeCapture):
        return run.method.interval
    return 1 / stated.hertz / _SAMPLES_A_FREE_CYCLE if (stated := stated_frequency(spec)) else None


def mean_length(spec: Spec, run: LabRun, point: ProbePoint, length: float, *, closer: bool) -> float:
    """The seconds over which a channel's samples are averaged, in a record of `length`; 0 for as few as can be."""
    is_analog = point.unit and point.sensor in (Sensor.VOLTAGE, Sensor.SHUNT)
    if (spec.switch or run.stimulus.ripple) and is_analog and not point.filter:
        return 0.0  # the plan wants each cycle seen
    mean = point.filter or max((each.filter for each in run.probes), default=0.0)
    if not closer or point.sensor is Sensor.SOURCE:
        return mean or length / _MEANS_A_RECORD
    finest = length / _MOST_MEANS if point.unit else 0.0  # a logic signal needs no means, only samples
    asked = run.method.interval * SAMPLES_A_MEAN if isinstance(run.method, ScopeCapture) else length / _MOST_MEANS
    return max(mean / CLOSER or min(asked, length / _MEANS_A_RECORD / CLOSER), finest)
