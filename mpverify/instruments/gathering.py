"""One signal for each name of a run, from the oscilloscope, the meter, and what the sources were told."""

import math
import statistics
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection
from typing import Final

import numpy as np
from attrs import define, evolve, field

from mpverify.core.steps import Aspect, Control
from mpverify.core.units import picoseconds, seconds
from mpverify.instruments import records
from mpverify.instruments.arrangement import Arrangement
from mpverify.instruments.lines import DriveLine, LineKind
from mpverify.instruments.probing import ScopeInput
from mpverify.instruments.records import BoundedSignal, Programmed
from mpverify.instruments.roles import Acquired, Oscilloscope, Source, ThermalStream
from mpverify.instruments.sweeps import LEAD
from mpverify.instruments.wiring import BenchFile, ListedInstrument
from mpverify.language.tree import Spec
from mpverify.plans.runs import Sensor
from mpverify.plans.scope import stated_frequency
from mpverify.stimulus.wording import unit_of_control

HAND_ACCURACY: Final = 0.005
"""Of a meter or a source that the bench file does not list."""
_SHARP_EDGE: Final = 100e-9
"""A source that steps in so few seconds is taken to do it at once."""


@define
class RunRecord:
    """What one run showed."""

    arrangement: Arrangement
    is_closer: bool = False
    """It is a closer look at a run, whose screens may clip the starting state."""
    signals: dict[str, BoundedSignal] = field(factory=dict)
    troubles: list[str] = field(factory=list)
    """Why a signal is unknown."""
    unconfirmed: list[str] = field(factory=list)
    accuracies: dict[str, float] = field(factory=dict)
    """Of each pin's source."""
    edge: float = 0.0
    """The slowest of any source that moved in the shot."""

    @property
    def origin(self) -> int:
        """When the record begins."""
        return self.arrangement.routing.instants[self.arrangement.routing.recorded]


class Gatherer:
    """Is given each acquisition and meter reading of a run as it comes, and makes them a `RunRecord` at the end."""

    def __init__(self, spec: Spec, bench: BenchFile, arrangement: Arrangement, *, closer: bool) -> None:
        self._spec, self._bench, self._arrangement = spec, bench, arrangement
        self._routing, self._record = arrangement.routing, RunRecord(arrangement, closer)
        self._scoped: defaultdict[str, dict[int, BoundedSignal]] = defaultdict(dict)
        self._amplified: defaultdict[str, dict[int, BoundedSignal]] = defaultdict(dict)
        self._metered: defaultdict[str, dict[int, BoundedSignal]] = defaultdict(dict)
        """Each of these three holds, for a signal, what was seen of it from each step."""
        self.temperatures: dict[int, float] = {}
        """The junction's, in each step."""

    def add_acquisition(self, step: int, probed: ScopeInput, acquired: Acquired) -> None:
        """One channel's record of the span that begins with `step`."""
        span, route, troubles = self._arrangement.spans[step], probed.route, self._record.troubles
        if probed.derives and self._spec.switch:
            stated = stated_frequency(self._spec)  # which a board's own resistor may exceed
            fastest = max(stated.hertz, self._arrangement.run.switching) if stated else None
            found, trouble = records.cycles(acquired, route, span, self._spec.switch, fastest)
            troubles += [trouble] if trouble else []
            for name in probed.derives:
                self._scoped[name][step] = found[name]
        if route.scale.threshold:
            self._scoped[probed.pin][step] = records.sliced(acquired, route, span)
        elif not probed.derives or any(point.signal == probed.pin for point in self._arrangement.run.probes):
            if probed.widened([acquired], closer=self._record.is_closer) != probed:
                troubles.append(f"{probed.pin} is off the screen")
            scope = self._bench.having(Oscilloscope)
            assert scope
            (self._amplified if probed.is_amplified else self._scoped)[probed.pin][step] = records.averaged(
                acquired, route, span, probed.mean, scope.accuracy, self._routing.edges, glitches=probed.keeps_glitches
            )

    def add_reading(self, step: int, name: str, level: BoundedSignal) -> None:
        """A meter's reading as `step` ends."""
        self._metered[name][step] = level

    def finish(self) -> RunRecord:
        run, signals = self._arrangement.run, self._record.signals
        wanted = {each.signal for each in run.probes} | {each.signal for each in run.confirmations}
        signals |= {name: self._measured(name) for name in (*self._metered, *self._scoped)}
        for line in self._routing.lines:
            if line.kind is not LineKind.JOINT and any(Control(name).pin == line.pin for name in wanted):
                self._add_driven(line, wanted)
        self._add_junction(wanted)
        for name in wanted - signals.keys():
            control = Control(name)
            if not control.is_level or any(e.signal == name and e.sensor is Sensor.DRIVE for e in run.probes):
                signals[name] = BoundedSignal.level(
                    self._whole, float(control.aspect is Aspect.DUTY)
                )  # no step sets it
            else:
                signals[name] = BoundedSignal.level(self._whole, math.nan)
                self._record.troubles.append(f"nothing reads {name}")
        return self._record

    @property
    def _whole(self) -> tuple[int, int]:
        return 0, self._routing.instants[-1]

    def _measured(self, name: str) -> BoundedSignal:
        """Where both saw a signal, the capture shows when it changed and the meter what it came to."""
        scoped, read = self._scoped.get(name), self._metered.get(name)
        if not scoped:
            return BoundedSignal.joined(list(self._metered[name].values()))
        if amplified := self._amplified.get(name):
            scoped = {step: records.refined(each, amplified[step]) for step, each in scoped.items()}
        if read:
            levels = [read[n].values[records.BEST, 0] if n in read else None for n in range(len(self._routing.steps))]
            told, error = Programmed(self._arrivals(), levels), float(np.ptp(read[max(read)].values)) / 2
            scoped = {n: records.as_programmed(told, self._arrangement.spans[n], s, error) for n, s in scoped.items()}
        return BoundedSignal.joined(list(scoped.values()))

    def _arrivals(self) -> list[int]:
        """When each step reaches the unit. A slow source is long on its way, and until then the last level stands."""
        late = {step: edge.instant for step, edge in self._routing.triggers.items() if edge.is_slow}
        return [instant + late.get(step, 0) for step, instant in enumerate(self._routing.instants[:-1])]

    def _add_driven(self, line: DriveLine, wanted: Collection[str]) -> None:
        """A pin or a fault that the bench sets, and such of its source's settings as are `wanted`."""
        record, told, spans = self._record, self._programmed(line), self._arrangement.spans
        record.accuracies[line.name] = told.accuracy
        if line.sweep:
            record.edge = max(record.edge, seconds(told.edge))
        if scoped := self._scoped.get(line.name):
            checked = records.as_programmed if unit_of_control(self._spec, line.name) else records.logic_as_programmed
            arrived, shot = evolve(told, edge=0), self._routing.shot  # a commanded level is waited for
            signal = BoundedSignal.joined(
                [checked(arrived if n < shot else told, spans[n], s) for n, s in scoped.items()]
            )
        elif read := self._metered.get(line.name):
            signal = BoundedSignal.joined(
                [_level_or(line.drives[n + 1].steady, told.accuracy, r) for n, r in read.items()]
            )
        else:
            signal = evolve(records.as_programmed(told, self._whole, None), held=not told.edge)
            is_an_input = line.output and not (line.hookup and line.hookup.coupling)  # its source reads its level back
            record.unconfirmed += [] if line.is_switch or is_an_input else [f"that {line.name} followed its source"]
        record.signals[line.name] = signal
        for control in map(Control, wanted):
            if control.pin == line.pin and not control.is_level:
                record.signals[str(control)] = self._stepped([getattr(e, control.aspect) for e in line.drives[1:]])

    def _add_junction(self, wanted: Collection[str]) -> None:
        record, junction, stream = self._record, self._spec.power.junction, self._bench.having(ThermalStream)
        if junction in wanted:
            record.signals[junction] = self._stepped(list(self.temperatures.values()))
            record.accuracies[junction] = stream.accuracy if stream else HAND_ACCURACY
        if self._routing.is_heated and not stream:
            record.unconfirmed.append(f"{junction}, which no instrument held")
        if len(set(self._routing.temperatures)) > 1:
            record.unconfirmed.append("the time of each response up to the last change of temperature")

    def _stepped(self, levels: list[float | None]) -> BoundedSignal:
        """A signal that holds one of `levels` in each step."""
        told = Programmed(self._routing.instants[:-1], levels)
        return evolve(records.as_programmed(told, self._whole, None), held=True)

    def _programmed(self, line: DriveLine) -> Programmed:
        """What `line` put on its pin, from the first step to the last."""
        routing, terminal, instants = self._routing, line.route.terminal, self._routing.instants
        listed = self._bench.instruments.get(terminal.instrument) if terminal else None
        steps = range(routing.shot if line.sweep else len(routing.steps))
        levels = {instants[n]: None if line.drives[n + 1].chops else line.drives[n + 1].steady for n in steps}
        for n, trigger in routing.triggers.items():
            if trigger.is_slow and trigger.pin == line.pin:  # only the capture shows the pin until it has arrived
                arrival = min(instants[n] + 2 * trigger.instant, instants[n + 1] - 1)
                levels |= {instants[n]: None, arrival: levels[instants[n]]}
        if line.sweep:
            played = zip(line.sweep.instants, map(line.level, line.sweep.levels), strict=True)
            levels |= {instants[routing.shot] + max(at - LEAD, -1): level for at, level in played}
        joint = next((each for each in routing.lines if each.kind is LineKind.JOINT and each.pin == line.pin), None)
        if joint and not line.is_switch:
            joined = self._programmed(joint)
            source = Programmed(sorted(levels), [levels[at] for at in sorted(levels)])
            changes = {*source.instants, *joined.instants}
            levels = {at: _level_at(source, at) if _level_at(joined, at) else None for at in changes}
        times = sorted(levels)
        times = [at for n, at in enumerate(times) if not n or levels[at] != levels[times[n - 1]]]
        is_logic = line.is_switch or not unit_of_control(self._spec, line.name)
        edge = picoseconds(listed.edge) if listed and line.sweep and not is_logic and listed.edge > _SHARP_EDGE else 0
        return Programmed(times, [levels[at] for at in times], edge, self._accuracy(line, listed))

    def _accuracy(self, line: DriveLine, listed: ListedInstrument | None) -> float:
        """Of a line's source, as a part of its usual level in the record. That takes in the source's offset."""
        if listed is None or not issubclass(listed.driver, Source):
            return HAND_ACCURACY
        volts = [abs(line.volts(each.level)) for each in line.drives[self._routing.recorded + 1 :] if each.level]
        return listed.accuracy + (
            listed.driver.offset / statistics.median_low(filter(None, volts)) if any(volts) else 0.0
        )


def _level_at(told: Programmed, instant: int) -> float | None:
    return told.levels[max(bisect_right(told.instants, instant) - 1, 0)]


def _level_or(level: float | None, accuracy: float, read: BoundedSignal) -> BoundedSignal:
    """A source's `level` if the meter agrees with it, and otherwise what the meter `read`."""
    low, high = read.values[records.LOWEST : records.CALMEST, 0]
    if level is not None and low - accuracy * abs(level) <= level <= high + accuracy * abs(level):
        return BoundedSignal.level((read.times[0], read.times[-1]), level)
    return read
