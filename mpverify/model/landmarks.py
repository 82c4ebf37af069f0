"""The levels and times at which one die does something, so that a search can aim just short of them and just past."""

from collections.abc import Mapping
from typing import Final

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from mpverify.core.units import picoseconds
from mpverify.model.compiler import Program
from mpverify.model.layout import Op, register

_LONGEST_TIMER: Final = 1e6


@frozen(eq=False)
class Landmarks:
    """What a settled die compares its pins and its clocks with."""

    thresholds: Mapping[str, tuple[float, ...]]
    """For each control, the levels of its comparators, and of those on a pin that follows it, as VCC does VIN."""
    timers: tuple[int, ...]
    """In picoseconds."""
    thermal_time: int
    """The time constant with which the die warms up."""


def read_landmarks(program: Program, registers: NDArray[np.float64]) -> Landmarks:
    """The landmarks of the die whose state is in `registers`."""
    code = program.tables["each_round"]
    levels: dict[int, set[float]] = {}
    comparators = code[(code["op"] == Op.ABOVE) | (code["op"] == Op.BELOW)]
    for node, level in zip(comparators["a"].tolist(), registers[comparators["b"]].tolist(), strict=True):
        levels.setdefault(node, set()).add(level)
    nodes = program.sources[["node", "follower"]].tolist()
    thresholds = {
        name: tuple(sorted({level for node in nodes[source] for level in levels.get(node, ())}))
        for name, source in program.controls.items()
        if name in program.probes
    }
    times = registers[code["b"][(code["op"] == Op.REACHED) | (code["op"] == Op.PASSED)]].tolist()
    timers = tuple(sorted({picoseconds(time) for time in times if 0 < time < _LONGEST_TIMER}))
    return Landmarks(thresholds, timers, picoseconds(registers[register("thermal_time")]))
