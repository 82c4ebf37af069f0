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


class LandmarkReader:
    """Knows which registers of one program hold its thresholds and its timers."""

    def __init__(self, program: Program) -> None:
        code = program.tables["each_round"]
        comparators = code[(code["op"] == Op.ABOVE) | (code["op"] == Op.BELOW)][["a", "b"]].tolist()
        nodes = program.sources[["node", "follower"]].tolist()
        self._thresholds = {
            name: [level for node, level in comparators if node in nodes[source]]
            for name, source in program.controls.items()
            if name in program.probes
        }
        self._timers = set(code["b"][(code["op"] == Op.REACHED) | (code["op"] == Op.PASSED)].tolist())

    def read(self, registers: NDArray[np.float64]) -> Landmarks:
        """The landmarks of the die whose state is in `registers`."""
        value = registers.item
        thresholds = {name: tuple(sorted({*map(value, at)})) for name, at in self._thresholds.items() if at}
        timers = {picoseconds(time) for time in map(value, self._timers) if 0 < time < _LONGEST_TIMER}
        return Landmarks(thresholds, tuple(sorted(timers)), picoseconds(value(register("thermal_time"))))
