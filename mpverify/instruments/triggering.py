"""The edge of a run's own stimulus that the oscilloscope triggers on, where no trigger line starts it."""

from collections.abc import Iterator, Sequence
from typing import Final

from attrs import evolve, frozen

from mpverify.core.units import picoseconds
from mpverify.instruments.lines import DriveLine, LineKind
from mpverify.instruments.outputs import SHARP_EDGE
from mpverify.instruments.roles import Oscilloscope
from mpverify.instruments.wiring import HAND, BenchFile
from mpverify.plans.runs import LabRun, ScopeCapture
from mpverify.stimulus.fixture import Coupling

_LEAST_EDGE: Final = 0.1
"""Of the highest level on the pin. A smaller edge would be lost in the oscilloscope's noise."""


@frozen
class TriggerEdge:
    """A pin, or the drive of a fault, going through a level."""

    pin: str
    level: float
    rising: bool
    instant: int = 0
    """When, in picoseconds from the start of its sweep or of its step."""
    is_slow: bool = False
    """It takes up to `instant` on either side, and only the capture shows its shape."""


@frozen
class EdgeFinder:
    """Finds the edges of one run that this bench's oscilloscope can trigger on."""

    bench: BenchFile
    run: LabRun
    lines: Sequence[DriveLine]

    def of_the_shot(self) -> TriggerEdge | None:
        """The first edge of any sweep, if the pin has not been near its level before."""
        edges = (next(self._of_a_sweep(line), None) for line in self.lines if line.sweep and self._is_shown(line))
        return min(filter(None, edges), key=lambda each: each.instant, default=None)

    def of_a_step(self, line: DriveLine, step: int) -> TriggerEdge | None:
        """The edge that `line` makes when it is commanded to take `step`."""
        before, after = line.drives[step : step + 2]
        is_ramp = after.rise and line.hookup and line.hookup.edge  # the test states its slope, which no command gives
        if before.chops or after.chops or is_ramp or line.route.terminal == HAND or not self._is_shown(line):
            return None
        edge, takes = self._between(line, before.steady, after.steady), self.bench.edge_of(line.route) or 0.0
        return evolve(edge, instant=picoseconds(takes), is_slow=True) if edge and takes > SHARP_EDGE else edge

    def _is_shown(self, line: DriveLine) -> bool:
        """Whether the oscilloscope can reach the line's pin, and the line alone decides when that moves."""
        scope = self.bench.having(Oscilloscope)
        if not (scope and issubclass(scope.driver, Oscilloscope) and scope.driver.triggers_on_channels()):
            return False
        if any(each.kind is LineKind.JOINT and each.pin == line.pin and each.moves(0) for each in self.lines):
            return False
        is_voltage = line.hookup is not None and line.hookup.unit == "V" and line.hookup.control == line.pin
        return line.kind is not LineKind.JOINT and (line.pin in self.bench.probes or is_voltage)

    def _of_a_sweep(self, line: DriveLine) -> Iterator[TriggerEdge]:
        assert line.sweep
        levels, half = list(map(line.level, line.sweep.levels)), picoseconds(self.bench.edge_of(line.route) or 0) // 2
        lowest = highest = levels[0]
        for before, after, instant in zip(levels, levels[1:], line.sweep.instants[1:], strict=False):
            nearest = highest if after > before else lowest
            if (edge := self._between(line, nearest, after)) and edge.rising == (after > before):
                yield evolve(edge, instant=instant + half)
            lowest, highest = min(lowest, after), max(highest, after)

    def _between(self, line: DriveLine, before: float | None, after: float | None) -> TriggerEdge | None:
        """The edge from one level of a source to the next. A pin that is let go makes none that can be relied on."""
        is_behind_a_diode = line.hookup is not None and line.hookup.coupling is Coupling.DIODE
        if after is None or (is_behind_a_diode and not after):
            return None
        if before is None or (is_behind_a_diode and not before):
            return self._from_its_own_level(line, after)
        top = max(abs(drive.level or 0.0) for drive in line.drives)
        return (
            TriggerEdge(line.pin, (before + after) / 2, after > before)
            if abs(after - before) > _LEAST_EDGE * top
            else None
        )

    def _from_its_own_level(self, line: DriveLine, after: float) -> TriggerEdge | None:
        """Only the plan knows where the circuit holds a pin. That holds while no square wave moves the circuit."""
        planned = self.run.method.trigger if isinstance(self.run.method, ScopeCapture) else None
        if not planned or planned.signal != line.pin or planned.rising != (after > planned.level):
            return None
        is_chopped = any(drive.chops for each in self.lines for drive in each.drives)
        return None if is_chopped else TriggerEdge(line.pin, planned.level, planned.rising)
