"""Making one run on the bench: from an unpowered board, through its steps, to the signals that were seen."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Final

import numpy as np
from attrs import define, evolve, field, frozen

from mpverify.captures.mapping import fastest_switching
from mpverify.core.steps import Stimulus
from mpverify.core.units import format_time, picoseconds, seconds
from mpverify.instruments import records
from mpverify.instruments.probing import ScopeInput, ScopePass, meter_route, probe_points, scope_passes, screen_for
from mpverify.instruments.records import Programmed, Sensed
from mpverify.instruments.roles import Acquired, InstrumentFault, Oscilloscope, ThermalStream, Voltmeter
from mpverify.instruments.routing import LEAD, ROOM, DriveLine, Routing, route_run, spelled_out
from mpverify.instruments.sequencer import Sequencer
from mpverify.instruments.station import Station
from mpverify.instruments.wiring import HAND, BenchFile, Route, Terminal
from mpverify.language.tree import Spec
from mpverify.plans.runs import LabRun, MeterReading, Sensor
from mpverify.stimulus.bisection import Bisection
from mpverify.stimulus.wording import declaration, unit_of_control

MOST_WIDENINGS: Final = 4
HAND_ACCURACY: Final = 0.005
"""Of a meter or a source that the bench file does not list."""
_POLL: Final = 0.02
_SHORTEST_APERTURE: Final = 1e-3


@frozen(kw_only=True)
class Arrangement:
    """All that is settled about a run before any instrument is spoken to."""

    run: LabRun
    stimulus: Stimulus
    routing: Routing
    spans: Mapping[int, tuple[int, int]]
    """What is looked at: a stretch of the run for a commanded step, and one for the shot, each by its first step."""
    passes: Sequence[ScopePass]
    meters: Mapping[str, Route]
    steady: Routing | None
    """For the pass in which the meter reads."""

    def by_hand(self, bench: BenchFile) -> list[str]:
        probes = [each.pin for one in self.passes for each in one.inputs if each.route.by_hand]
        return [*self.routing.by_hand(bench), *probes, *(name for name, route in self.meters.items() if route.by_hand)]


def arrange(
    spec: Spec, bench: BenchFile, run: LabRun, stimulus: Stimulus | None = None, *, closer: bool = False
) -> Arrangement:
    """For `run`, or for another `stimulus` of its bisection. Raises `CannotRun`."""
    stimulus, method, points = stimulus or run.stimulus, run.method, probe_points(spec, run)
    if isinstance(method, Bisection):  # only the last step of a trial is looked at
        stimulus = evolve(stimulus, setup=(*stimulus.setup, *stimulus.steps[:-1]), steps=stimulus.steps[-1:])
    is_steady = isinstance(method, MeterReading)
    routing = route_run(spec, bench, run, stimulus, steady=is_steady)
    unwired = {each.signal for each in run.confirming_probes} - bench.probes.keys()  # a meter will do for those
    meters = {
        name: route
        for name, point in points.items()
        if (is_steady or point.metered or name in unwired) and point.pin == name and (route := meter_route(bench, name))
        if point.sensor is not Sensor.SOURCE or not route.by_hand
    }
    steady = (routing if is_steady else route_run(spec, bench, run, stimulus, steady=True)) if meters else None
    if steady and steady.shot < len(steady.steps):  # a generator does not keep its last level for a meter
        meters, steady = {}, None
    instants, looks = routing.instants, {}
    for each in run.confirmations:
        end = instants[(step := spelled_out(stimulus, each.step)) + 1]
        looks[step] = max(end - picoseconds(each.aperture), instants[step]), end
    looks |= {step: (instants[step], instants[step + 1]) for step in range(routing.recorded, len(routing.steps))}
    spans = {step: span for step, span in sorted(looks.items()) if step < routing.shot and span[0] < span[1]}
    if in_shot := [span for step, span in looks.items() if step >= routing.shot]:
        spans[routing.shot] = min(start for start, _ in in_shot), instants[-1]
    scoped = [each for name, each in points.items() if not (name in meters and (is_steady or name in unwired))]
    longest = seconds(max((end - start for start, end in spans.values()), default=0))
    passes = scope_passes(spec, bench, run, scoped, longest, closer=closer) if spans else []
    return Arrangement(
        run=run, stimulus=stimulus, routing=routing, spans=spans, passes=passes, meters=meters, steady=steady
    )


@define
class Taken:
    """What one run showed."""

    arrangement: Arrangement
    is_closer: bool = False
    """It is a closer look at a run that began as it should."""
    signals: dict[str, Sensed] = field(factory=dict)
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


@frozen
class Maker:
    """Makes runs on one build of the board."""

    spec: Spec
    station: Station
    selectors: Collection[Terminal]
    """The relays that give the board its values."""
    air: float | None
    """The ambient temperature, for a run that leaves the junction to heat itself."""

    def make(self, arrangement: Arrangement, earlier: Taken | None = None) -> Taken:
        """`earlier` is the same run, which was too coarse to decide: each screen is now fitted to what that showed."""
        taken, seen = Taken(arrangement, earlier is not None), defaultdict[str, list[Sensed]](list)
        temperatures: dict[int, float] = {}
        for one in arrangement.passes:
            inputs = [_zoomed(each, earlier) for each in one.inputs]
            for tries in range(MOST_WIDENINGS + 1):
                temperatures, acquired = self._scope_pass(arrangement, evolve(one, inputs=tuple(inputs)))
                wider = [
                    _widened(each, [found[each.pin] for found in acquired.values()], closer=bool(earlier))
                    for each in inputs
                ]
                if wider == inputs or tries == MOST_WIDENINGS:
                    break
                inputs = wider
            for step, found in acquired.items():
                for each in inputs:
                    for name, sensed in self._sensed(taken, step, each, found[each.pin]):
                        seen[name].append(sensed)
        read: dict[str, dict[int, Sensed]] = defaultdict(dict)
        if arrangement.steady:
            temperatures = self._meter_pass(arrangement, arrangement.steady, read)
        self._gather(taken, seen, read, temperatures)
        return taken

    def _take_steps(
        self,
        sequencer: Sequencer,
        probes: Sequence[tuple[str, Route]],
        look: Callable[[int], None],
        shoot: Callable[[], None],
    ) -> dict[int, float]:
        """One making of a run. Gives the temperature in each step."""
        routing, station, junction = sequencer.routing, self.station, self.spec.power.junction

        def soak(celsius: float | None) -> float:
            if celsius is not None:
                return station.soak(junction, celsius, at_unit=True, room=celsius == ROOM)
            if self.air is not None:
                station.soak("TA", self.air, at_unit=False, room=self.air == ROOM)
            return math.nan

        temperatures = dict.fromkeys(range(len(routing.steps)), soak(routing.temperatures[0]))
        sequencer.begin(self.selectors, probes)
        for step in range(routing.shot):
            sequencer.command(step)
            temperatures |= dict.fromkeys(range(step, len(routing.steps)), soak(routing.temperatures[step + 1]))
            look(step)
        if routing.shot < len(routing.steps):
            sequencer.load()
            shoot()
        station.check_outputs()
        station.power_down()
        return temperatures

    def _sequencer(self, arrangement: Arrangement, routing: Routing) -> Sequencer:
        slow = seconds(routing.instants[-1]) > 20 or arrangement.by_hand(self.station.bench)
        return Sequencer(self.spec, self.station, routing, watchdog=not slow)

    def _scope_pass(
        self, arrangement: Arrangement, one: ScopePass
    ) -> tuple[dict[int, float], dict[int, dict[str, Acquired]]]:
        routing, acquired = arrangement.routing, {}
        sequencer, instants = self._sequencer(arrangement, routing), routing.instants

        def look(step: int) -> None:
            start, end = arrangement.spans.get(step, (instants[step + 1],) * 2)
            self.station.operator.wait(seconds(start - instants[step]))
            if start < end:
                acquired[step] = self._acquire(one, 0, end - start, None)

        def shoot() -> None:
            start, end = arrangement.spans[routing.shot]
            if sequencer.is_timed:
                acquired[routing.shot] = self._acquire(
                    one, start - instants[routing.shot] + LEAD, end - start, sequencer.fire
                )
            else:
                self.station.operator.wait(seconds(start - instants[routing.shot]))
                acquired[routing.shot] = self._acquire(one, 0, end - start, None)

        return self._take_steps(sequencer, [(each.pin, each.route) for each in one.inputs], look, shoot), acquired

    def _acquire(self, one: ScopePass, delay: int, length: int, fire: Callable[[], None] | None) -> dict[str, Acquired]:
        """Each record's times are counted from the start of what was asked for."""
        station, scope = self.station, self.station.bench.having(Oscilloscope)
        assert scope

        def wait_until(state: Callable[[Oscilloscope], bool], allowed: float, failure: str) -> None:
            with station.using(scope.name, Oscilloscope, check=False) as driver:
                for _ in range(math.ceil(allowed / _POLL)):
                    if state(driver):
                        return
                    station.operator.pause(_POLL)
                raise InstrumentFault(failure)

        with station.using(scope.name, Oscilloscope) as driver:
            screens = {each.channel: each.screen for each in one.inputs}
            driver.prepare(screens, seconds(delay), seconds(length) + 4 * one.interval, one.interval)
            driver.arm()
        wait_until(lambda driver: driver.is_armed(), station.bench.timeout, "it does not arm")
        if fire:
            fire()
        else:
            with station.using(scope.name, Oscilloscope, check=False) as driver:
                driver.force()
        allowed = station.bench.timeout + seconds(delay + length)
        wait_until(lambda driver: driver.is_done(), allowed, "it did not trigger: is the trigger line connected?")
        with station.using(scope.name, Oscilloscope) as driver:
            fetched = {each.pin: driver.fetch(each.channel) for each in one.inputs}
        return {pin: evolve(each, start=each.start - seconds(delay)) for pin, each in fetched.items()}

    def _meter_pass(
        self, arrangement: Arrangement, routing: Routing, read: Mapping[str, dict[int, Sensed]]
    ) -> dict[int, float]:
        run, instants, station = arrangement.run, routing.instants, self.station
        wanted: defaultdict[int, dict[str, float]] = defaultdict(dict)
        for each in run.confirmations:
            wanted[spelled_out(arrangement.stimulus, each.step)][each.signal] = each.aperture
        aperture = run.method.aperture if isinstance(run.method, MeterReading) else _SHORTEST_APERTURE
        judged = [name for name in arrangement.meters if all(each.signal != name for each in run.confirming_probes)]
        for step in range(routing.recorded, len(routing.steps)):
            wanted[step] |= dict.fromkeys(judged, aperture)

        def look(step: int) -> None:
            station.operator.wait(seconds(routing.steps[step].duration))
            for name in (name for name in wanted[step] if name in arrangement.meters):
                route, span = arrangement.meters[name], (instants[step], instants[step + 1])
                assert route.terminal
                if route.terminal == HAND:
                    unit = unit_of_control(self.spec, name)
                    value = station.operator.read(name, unit, wanted[step][name], f"Read {name} with a meter.")
                    read[name][step] = Sensed.level(span, value, HAND_ACCURACY * abs(value))
                    continue
                sequencer.watch([(name, route)])
                with station.using(route.terminal.instrument, Voltmeter) as meter:
                    volts = meter.read(route.terminal.channel, wanted[step][name])
                accuracy = station.bench.instruments[route.terminal.instrument].accuracy
                read[name][step] = records.metered(route, volts, accuracy, span)

        sequencer = self._sequencer(arrangement, routing)
        return self._take_steps(sequencer, [], look, lambda: None)

    def _sensed(self, taken: Taken, step: int, each: ScopeInput, acquired: Acquired) -> Iterator[tuple[str, Sensed]]:
        span, scope = taken.arrangement.spans[step], self.station.bench.having(Oscilloscope)
        assert scope
        if each.derives and self.spec.switch:
            found, trouble = records.cycles(acquired, each.route, span, self.spec.switch, fastest_switching(self.spec))
            taken.troubles += [trouble] * bool(trouble)
            yield from ((name, found[name]) for name in each.derives)
        if each.route.scale.threshold:
            yield each.pin, records.sliced(acquired, each.route, span)
        elif not each.derives or any(point.signal == each.pin for point in taken.arrangement.run.probes):
            if _widened(each, [acquired], closer=taken.is_closer) != each:
                taken.troubles.append(f"{each.pin} is off the screen")
            yield (
                each.pin,
                records.averaged(
                    acquired,
                    each.route,
                    span,
                    each.mean,
                    scope.accuracy,
                    taken.arrangement.routing.edges,
                    glitches=each.keeps_glitches,
                ),
            )

    def _gather(
        self,
        taken: Taken,
        seen: Mapping[str, list[Sensed]],
        read: Mapping[str, dict[int, Sensed]],
        temperatures: Mapping[int, float],
    ) -> None:
        """One signal for each name, from the oscilloscope, the meter, and what the sources were told."""
        routing, run = taken.arrangement.routing, taken.arrangement.run
        instants, spans = routing.instants, list(taken.arrangement.spans.values())
        whole, signals = (0, instants[-1]), taken.signals
        for name, steps in read.items():
            if name in seen:  # the capture shows when it changed, and the meter what it came to
                levels = [steps[n].values[records.BEST, 0] if n in steps else None for n in range(len(routing.steps))]
                error = float(np.ptp(steps[max(steps)].values)) / 2
                told = Programmed(instants[:-1], levels)
                taken.unconfirmed += [self._before_the_meter(taken.arrangement, name)] * self._is_metered(run, name)
                delay = 2 * seen[name][0].step + max(self._programmed(routing, line).edge for line in routing.lines)
                parts = [records.as_programmed(told, *pair, error) for pair in zip(spans, seen[name], strict=True)]
                seen[name][:] = [records.late_to_rise(each, instants, delay) for each in parts]
            else:
                signals[name] = Sensed.joined(list(steps.values()))
        signals |= {name: Sensed.joined(parts) for name, parts in seen.items()}

        wanted = {each.signal for each in run.probes} | {each.signal for each in run.confirmations}
        for line in routing.lines:
            is_joint = line.is_switch and any(
                other.name == line.name and not other.is_switch for other in routing.lines
            )
            if is_joint or line.name not in {name.partition(".")[0] for name in wanted}:
                continue
            told = self._programmed(routing, line)
            taken.accuracies[line.name] = told.accuracy
            taken.edge = max(taken.edge, seconds(told.edge) * bool(line.sweep))
            if line.name in seen and not unit_of_control(self.spec, line.name):
                parts = [records.logic_as_programmed(told, *pair) for pair in zip(spans, seen[line.name], strict=True)]
                signals[line.name] = Sensed.joined(parts)
            elif line.name in seen:
                parts = [records.as_programmed(told, *pair) for pair in zip(spans, seen[line.name], strict=True)]
                signals[line.name] = Sensed.joined(parts)
            elif line.name in read:
                parts = [
                    _level_or(line.drives[n + 1].steady, told.accuracy, each) for n, each in read[line.name].items()
                ]
                signals[line.name] = Sensed.joined(parts)
            else:
                signals[line.name] = evolve(records.as_programmed(told, whole, None), held=not told.edge)
                taken.unconfirmed += [f"that {line.name} followed its source"] * (not line.is_switch)
            for name in (name for name in wanted if name.startswith(f"{line.name}.")):
                knob = [getattr(drive, name.partition(".")[2]) for drive in line.drives[1:]]
                signals[name] = evolve(records.as_programmed(Programmed(instants[:-1], knob), whole, None), held=True)
        if (junction := self.spec.power.junction) in wanted:
            told = Programmed(instants[:-1], [temperatures.get(step) for step in range(len(routing.steps))])
            signals[junction] = evolve(records.as_programmed(told, whole, None), held=True)
            stream = self.station.bench.having(ThermalStream)
            taken.accuracies[junction] = stream.accuracy if stream else HAND_ACCURACY
        for name in wanted - signals.keys():
            unset = any(each.signal == name and each.sensor is Sensor.DRIVE for each in run.probes) or "." in name
            signals[name] = Sensed.level(whole, float(name.endswith(".duty")) if unset else math.nan)
            taken.troubles += [f"nothing reads {name}"] * (not unset)
        if set(routing.temperatures) != {None} and not self.station.bench.having(ThermalStream):
            taken.unconfirmed.append(f"{junction}, which no instrument held")
        if len(set(routing.temperatures)) > 1:
            taken.unconfirmed.append("the time of each response up to the last change of temperature")

    @staticmethod
    def _is_metered(run: LabRun, name: str) -> bool:
        """Whether the verdict compares `name` with a level that only the meter resolves."""
        return any(each.signal == name and each.metered and each.levels for each in run.probes)

    def _before_the_meter(self, arrangement: Arrangement, name: str) -> str:
        signal, cause = declaration(self.spec, name), arrangement.run.cause
        words = f"{signal.name if signal else name} more finely than the oscilloscope resolves"
        words += ", until a meter read it as each step ended"
        if cause is None:
            return words
        length = arrangement.routing.steps[spelled_out(arrangement.stimulus, cause)].duration
        return f"{words} (first {format_time(length, 2)} or more after the cause)"

    def _programmed(self, routing: Routing, line: DriveLine) -> Programmed:
        """What `line` put on its pin, from the first step to the last."""
        assert line.route
        terminal, instants = line.route.terminal, routing.instants
        listed = self.station.bench.instruments.get(terminal.instrument) if terminal else None
        steps = range(routing.shot if line.sweep else len(routing.steps))
        levels = {instants[n]: None if line.drives[n + 1].chops else line.drives[n + 1].steady for n in steps}
        if line.sweep:
            start = instants[routing.shot]
            volts = line.volts(1.0) - line.volts(0.0)
            played = zip(line.sweep.instants, line.sweep.levels, strict=True)
            levels |= {start + max(at - LEAD, -1): round((level - line.volts(0.0)) / volts, 9) for at, level in played}
        joint = next(
            (each for each in routing.lines if each.is_switch and each.name.partition(".")[0] == line.name), line
        )
        if joint is not line and not line.is_switch:
            joined = self._programmed(routing, joint)
            source = Programmed(sorted(levels), [levels[at] for at in sorted(levels)])
            levels = {
                at: _level_at(source, at) if _level_at(joined, at) else None
                for at in {*source.instants, *joined.instants}
            }
        times = sorted(levels)
        times = [at for n, at in enumerate(times) if not n or levels[at] != levels[times[n - 1]]]
        is_logic = line.is_switch or not unit_of_control(self.spec, line.name)
        edge = picoseconds(listed.edge) if listed and line.sweep and not is_logic and listed.edge > 1e-7 else 0
        return Programmed(times, [levels[at] for at in times], edge, listed.accuracy if listed else HAND_ACCURACY)


def _level_at(told: Programmed, instant: int) -> float | None:
    return told.levels[max(bisect_right(told.instants, instant) - 1, 0)]


def _level_or(level: float | None, accuracy: float, read: Sensed) -> Sensed:
    """A source's level, if the meter agrees with it."""
    low, high = read.values[records.LOWEST : records.CALMEST, 0]
    agrees = level is not None and low - accuracy * abs(level) <= level <= high + accuracy * abs(level)
    return Sensed.level((read.times[0], read.times[-1]), level) if agrees and level is not None else read


def _widened(each: ScopeInput, acquired: Sequence[Acquired], *, closer: bool) -> ScopeInput:
    """A switch pin may ring below its screen, and lose nothing by it."""
    under, over = map(any, zip(*map(records.clipped_ends, acquired), strict=True))
    low, high = acquired[0].screen
    over = over and not (closer and each.route.scaled(high) > each.enough)
    if over or (under and not each.derives):
        return evolve(each, screen=(low - (high - low) * (under + 0.2 * over), high + 3 * (high - low) * over))
    return each


def _zoomed(each: ScopeInput, earlier: Taken | None) -> ScopeInput:
    seen = earlier.signals.get(each.pin) if earlier else None
    if seen is None or seen.held or seen.is_exact or each.derives or not np.abs(seen.values).max() < 1e3:
        return each
    low, high = float(seen.values.min()), float(seen.values.max())
    return evolve(each, screen=screen_for(each.route, low, each.enough if low < each.enough < high / 2 else high))
