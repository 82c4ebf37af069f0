"""Making one run on the bench: from an unpowered board, through its steps, to the signals that were seen."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import Final

from attrs import evolve, frozen

from mpverify.core.units import seconds
from mpverify.instruments import records
from mpverify.instruments.arrangement import Arrangement
from mpverify.instruments.gathering import HAND_ACCURACY, Gatherer, Taken
from mpverify.instruments.probing import ScopePass
from mpverify.instruments.records import Sensed
from mpverify.instruments.roles import Acquired, InstrumentFault, Oscilloscope, Voltmeter
from mpverify.instruments.routing import LEAD, Routing, spelled_out
from mpverify.instruments.sequencer import Sequencer
from mpverify.instruments.station import Station
from mpverify.instruments.wiring import HAND, Route, Terminal
from mpverify.language.tree import Spec
from mpverify.plans.building.steps import ROOM
from mpverify.plans.runs import MeterReading
from mpverify.stimulus.controls import AMBIENT
from mpverify.stimulus.wording import unit_of_control

MOST_WIDENINGS: Final = 4
_POLL: Final = 0.02
_SHORTEST_APERTURE: Final = 1e-3
_LONGEST_WATCHED: Final = 20
"""In a run of more seconds than this, the computer may be silent for long enough to trip a supply's watchdog."""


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
        closer, temperatures = earlier is not None, dict[int, float]()
        gatherer = Gatherer(self.spec, self.station.bench, arrangement, closer=closer)
        for one in arrangement.passes:
            inputs = tuple(each.zoomed(earlier.signals.get(each.pin)) if earlier else each for each in one.inputs)
            for tries in range(MOST_WIDENINGS + 1):
                temperatures, acquired = self._scope_pass(arrangement, evolve(one, inputs=inputs))
                wider = tuple(
                    each.widened([found[each.channel] for found in acquired.values()], closer=closer) for each in inputs
                )
                if wider == inputs or tries == MOST_WIDENINGS:
                    break
                inputs = wider
            for step, found in acquired.items():
                for each in inputs:
                    gatherer.add_acquisition(step, each, found[each.channel])
        if arrangement.steady:
            temperatures = self._meter_pass(arrangement, arrangement.steady, gatherer)
        return gatherer.finish(temperatures)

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
                station.soak(AMBIENT, self.air, at_unit=False, room=self.air == ROOM)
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
        slow = seconds(routing.instants[-1]) > _LONGEST_WATCHED or arrangement.by_hand(self.station.bench)
        return Sequencer(self.spec, self.station, routing, watchdog=not slow)

    def _scope_pass(
        self, arrangement: Arrangement, one: ScopePass
    ) -> tuple[dict[int, float], dict[int, dict[int, Acquired]]]:
        """The temperature in each step, and for each span the record of each channel."""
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

    def _acquire(self, one: ScopePass, delay: int, length: int, fire: Callable[[], None] | None) -> dict[int, Acquired]:
        """Each channel's record, with its times counted from the start of what was asked for."""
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
            fetched = {each.channel: driver.fetch(each.channel) for each in one.inputs}
        return {channel: evolve(each, start=each.start - seconds(delay)) for channel, each in fetched.items()}

    def _meter_pass(self, arrangement: Arrangement, routing: Routing, gatherer: Gatherer) -> dict[int, float]:
        """Read the meter as each step ends that needs it. Gives the temperature in each step."""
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
                    gatherer.add_reading(step, name, Sensed.level(span, value, HAND_ACCURACY * abs(value)))
                    continue
                sequencer.watch([(name, route)])
                with station.using(route.terminal.instrument, Voltmeter) as meter:
                    volts = meter.read(route.terminal.channel, wanted[step][name])
                accuracy = station.bench.instruments[route.terminal.instrument].accuracy
                gatherer.add_reading(step, name, records.metered(route, volts, accuracy, span))

        sequencer = self._sequencer(arrangement, routing)
        return self._take_steps(sequencer, [], look, lambda: None)
