"""The most that a plan's runs put on each part of the board, and the rating that the part then needs."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Final

import numpy as np
from attrs import evolve, frozen

from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Control, Stimulus
from mpverify.core.units import format_quantity
from mpverify.model import Die
from mpverify.plans.fixture import DeviceType, FixturePart
from mpverify.plans.runs import LabRun
from mpverify.stimulus.dies import corner_dies

MARGIN: Final = 1.25
"""A part is rated for at least this many times its worst stress."""
_USUAL: Final = {
    "V": (6.3, 10, 16, 25, 35, 50, 60, 80, 100, 160, 200, 250, 400, 630, 1000),
    "A": (0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50),
    "W": (0.125, 0.25, 0.5, 1, 2, 3, 5, 10, 25, 50),
}
"""Ratings in which parts are sold."""
_BY_VOLTS: Final = (
    *(DeviceType.CAPACITOR, DeviceType.DIODE, DeviceType.PMOS, DeviceType.NMOS),
    *(DeviceType.BUTTON, DeviceType.OPEN_SWITCH, DeviceType.CLOSED_SWITCH),
)
_BLOCKING: Final = (
    DeviceType.CAPACITOR,
    DeviceType.LOAD,
    DeviceType.ZENER,
    DeviceType.OPEN_SWITCH,
    DeviceType.NMOS,
    DeviceType.INDUCTOR,
)
"""The highest level at one end of these says nothing of that at the other."""


def simulated_peaks(rig: Rig, runs: Iterable[LabRun], names: Collection[str]) -> dict[str, float]:
    """The highest value of each of the signals `names` that the model has, by family, from power-up on.

    Runs that differ only in their times or their strings are tried once. The run that is worst for a signal is tried
    again on the all-low and the all-high die. The model's supply has no limit on its inrush, so the run's is applied.
    """
    drawn = rig.model.program.waveforms
    recorded = [name for name in rig.model.signals if _is_among(name, names) and name not in drawn]
    alike = {_levels_of(run.stimulus): run for run in sorted(runs, key=lambda run: run.stimulus.duration)}
    worst: dict[str, tuple[float, LabRun]] = {}

    def record(run: LabRun, die: Die) -> None:
        for name, peak in _peaks(rig, run, die, recorded):
            family = name if name in names else Control(name).family
            if family not in worst or peak > worst[family][0]:
                worst[family] = peak, run

    for run in alike.values():
        record(run, {})
    for run in {id(run): run for _, run in worst.values()}.values():
        for die in corner_dies(rig.model)[:2]:
            record(run, die)
    return {name: peak for name, (peak, _) in worst.items()}


def _is_among(name: str, names: Collection[str]) -> bool:
    return Control(name).is_level and (name in names or Control(name).family in names)


def _levels_of(stimulus: Stimulus) -> object:
    changes = (change for step in stimulus.all_steps for change in step.changes)
    return stimulus.board, frozenset((Control(name).family, Control(name).aspect, level) for name, level in changes)


def _peaks(rig: Rig, run: LabRun, die: Die, names: Sequence[str]) -> Iterator[tuple[str, float]]:
    """Nothing for a run that the model cannot make, which the plan has already said of its test."""
    supply = run.powering.feed or next((each for each in run.hookups if each.control == rig.spec.power.supply), None)
    with suppress(InputError):
        fitted = [name for name in names if (Control(name).string or 0) <= rig.model.strings]
        trace = rig.run(Stimulus(run.stimulus.board, (), run.stimulus.all_steps), die, fitted)
        for name, signal in trace.signals.items():
            limit = supply.current_limit if supply and rig.model.plant_name(name) == "mean_current" else None
            yield name, min(float(np.nanmax(signal.values, initial=0.0)), limit or math.inf)


def net_peaks(parts: Iterable[FixturePart], known: Mapping[str, float]) -> dict[str, float]:
    """The highest level of each net. One that is not `known` has that of the highest net that can feed it."""
    neighbours: defaultdict[str, set[str]] = defaultdict(set)
    for part in (part for part in parts if len(part.nets) > 1 and part.device not in _BLOCKING):
        neighbours[part.nets[0]].add(part.nets[1])
        neighbours[part.nets[1]].add(part.nets[0])
    peaks = dict(known)
    for start in sorted(known, key=lambda net: -known[net]):
        reached = [start] if known[start] else []
        while reached:
            fresh = {net for each in reached for net in neighbours[each]} - peaks.keys()
            peaks |= dict.fromkeys(fresh, known[start])
            reached = list(fresh)
    return peaks


@frozen
class Stress:
    """The most that one part is given. A figure that is not known, or does not matter to it, is None."""

    volts: float | None
    amperes: float | None = None
    ohms: float | None = None

    def figures(self, device: DeviceType) -> Iterator[tuple[float, str]]:
        """Those by which a part of this kind is chosen, each with its unit."""
        if self.ohms and (self.amperes or self.volts):
            yield (self.amperes**2 * self.ohms if self.amperes else (self.volts or 0) ** 2 / self.ohms), "W"
            return
        if self.volts and device in _BY_VOLTS:
            yield self.volts, "V"
        if self.amperes:
            yield self.amperes, "A"


def rated(part: FixturePart, stress: Stress) -> FixturePart:
    """`part`, with its worst stress and the next usual rating that leaves the margin."""
    figures = list(stress.figures(part.device))
    needs = ((next((r for r in _USUAL[unit] if r >= MARGIN * worst), MARGIN * worst), unit) for worst, unit in figures)
    return evolve(
        part,
        stress=", ".join(format_quantity(worst, unit, 2) for worst, unit in figures),
        rating=", ".join([*(format_quantity(need, unit, 3) for need, unit in needs), *filter(None, [part.rating])]),
    )
