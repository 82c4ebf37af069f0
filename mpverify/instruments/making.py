"""Making one run on the bench: from an unpowered board, through its steps, to the signals that were seen."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Final

from attrs import evolve, frozen

from mpverify.core.units import seconds
from mpverify.instruments import records
from mpverify.instruments.arrangement import Arrangement, Making
from mpverify.instruments.gathering import HAND_ACCURACY, Gatherer, RunRecord
from mpverify.instruments.leads import Layout
from mpverify.instruments.probing import ScopePass
from mpverify.instruments.records import BoundedSignal
from mpverify.instruments.roles import Acquired, InstrumentFault, Oscilloscope, Voltmeter
from mpverify.instruments.routing import Routing, spelled_out
from mpverify.instruments.sequencer import Sequencer
from mpverify.instruments.station import Station
from mpverify.instruments.sweeps import LEAD
from mpverify.instruments.triggering import TriggerEdge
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

_Acquisitions = dict[int, dict[int, Acquired]]
"""For the first step of each span, the record of each channel."""


@frozen
class Maker:
    """Makes runs on one build of the board."""

    spec: Spec
    station: Station
    selectors: Collection[Terminal]
    """The relays that give the board its values."""
    air: float | None
    """The ambient temperature, for a run that leaves the junction to heat itself."""
    is_in_place: Callable[[Layout], bool]
    put_in_place: Callable[[Sequence[Layout]], None]
    """It sees to the first layout. The others are those that come next."""

    def make(self, arrangement: Arrangement, earlier: RunRecord | None = None) -> RunRecord:
        """`earlier` is the same run, which was too coarse to decide: each screen is now fitted to what that showed."""
        gatherer = Gatherer(self.spec, self.station.bench, arrangement, closer=earlier is not None)
        makings = sorted(arrangement.makings, key=lambda each: not self.is_in_place(each.layout))
        for number, making in enumerate(makings):
            self.put_in_place([each.layout for each in makings[number:]])
            if making.scope:
                self._capture(arrangement, making.scope, gatherer, earlier)
            else:
                self._meter_pass(arrangement, making, gatherer)
        return gatherer.finish()

    def _capture(self, arrangement: Arrangement, one: ScopePass, gatherer: Gatherer, earlier: RunRecord | None) -> None:
        """Make one pass, and again on a wider screen if a channel clips."""
        inputs = tuple(each.zoomed(earlier.signals.get(each.pin)) if earlier else each for each in one.inputs)
        for tries in range(MOST_WIDENINGS + 1):
            acquired = self._scope_pass(arrangement, evolve(one, inputs=inputs), gatherer)
            seen = ([found[each.channel] for found in acquired.values()] for each in inputs)
            wider = tuple(each.widened(own, closer=earlier is not None) for each, own in zip(inputs, seen, strict=True))
            if wider == inputs or tries == MOST_WIDENINGS:
                break
            inputs = wider
        for step, found in acquired.items():
            for each in inputs:
                gatherer.add_acquisition(step, each, found[each.channel])

    def _take_steps(
        self, sequencer: Sequencer, probes: Sequence[tuple[str, Route]], look: Callable[[int], None], gatherer: Gatherer
    ) -> None:
        """One making of a run. `look` is called for each commanded step, and for the shot once that is loaded.

        It must itself make the change that the oscilloscope triggers on, and fire the shot.
        """
        routing, count = sequencer.routing, len(sequencer.routing.steps)
        gatherer.temperatures = dict.fromkeys(range(count), self._soak(routing.temperatures[0]))
        sequencer.begin(self.selectors, probes)
        for step in range(routing.shot):
            sequencer.command(step, but=routing.triggers[step].pin if step in routing.triggers else "")
            gatherer.temperatures |= dict.fromkeys(range(step, count), self._soak(routing.temperatures[step + 1]))
            look(step)
        if routing.shot < count:
            sequencer.load()
            look(routing.shot)
        self.station.check_outputs()
        sequencer.power_down()

    def _soak(self, celsius: float | None) -> float:
        """Wait for the junction's temperature, and give what it is. With None, only the air's is set."""
        if celsius is not None:
            return self.station.soak(self.spec.power.junction, celsius, at_unit=True, room=celsius == ROOM)
        if self.air is not None:
            self.station.soak(AMBIENT, self.air, at_unit=False, room=self.air == ROOM)
        return math.nan

    def _sequencer(self, arrangement: Arrangement, routing: Routing) -> Sequencer:
        slow = seconds(routing.instants[-1]) > _LONGEST_WATCHED or arrangement.by_hand(self.station.bench)
        return Sequencer(self.spec, self.station, routing, arrangement.run.powering, watchdog=not slow)

    def _scope_pass(self, arrangement: Arrangement, one: ScopePass, gatherer: Gatherer) -> _Acquisitions:
        routing, acquired = arrangement.routing, _Acquisitions()
        sequencer, instants = self._sequencer(arrangement, routing), routing.instants

        def look(step: int) -> None:
            (start, end), edge = arrangement.spans.get(step, (instants[step + 1],) * 2), routing.triggers.get(step)
            delay = start - instants[step] - (edge.instant if edge else 0)
            if step == routing.shot and sequencer.is_timed:
                acquired[step] = self._acquire(one, delay + LEAD, end - start, sequencer.fire, edge)
            elif edge:
                acquired[step] = self._acquire(one, delay, end - start, partial(sequencer.command, step), edge)
            else:
                self.station.operator.wait(seconds(delay))
                acquired.update({step: self._acquire(one, 0, end - start)} if start < end else {})

        self._take_steps(sequencer, one.probes, look, gatherer)
        return acquired

    def _acquire(
        self,
        one: ScopePass,
        delay: int,
        length: int,
        fire: Callable[[], None] | None = None,
        edge: TriggerEdge | None = None,
    ) -> dict[int, Acquired]:
        """Each channel's record from `delay` after the trigger, with its times counted from there.

        `fire` brings the trigger about: as `edge`, or else on the trigger line. Without it, the record begins now.
        """
        station, scope = self.station, self.station.bench.having(Oscilloscope)
        assert scope

        def wait_until(state: Callable[[Oscilloscope], bool], allowed: float, failure: str) -> None:
            with station.using(scope.name, Oscilloscope, check=False) as driver:
                for _ in range(math.ceil((station.bench.timeout + allowed) / _POLL)):
                    if state(driver):
                        return
                    station.operator.pause(_POLL)
                raise InstrumentFault(failure)

        trigger = one.trigger(edge) if edge else None
        with station.using(scope.name, Oscilloscope) as driver:
            screens = {each.channel: each.screen for each in one.inputs}
            driver.prepare(screens, seconds(delay), seconds(length) + 4 * one.interval, one.interval)
            driver.trigger_on(trigger)
            driver.arm()
        wait_until(lambda driver: driver.is_armed(), seconds(max(-delay, 0)), "it does not arm")
        if fire:
            fire()
        else:
            with station.using(scope.name, Oscilloscope, check=False) as driver:
                driver.force()
        suspect = f"is CH{trigger.channel} on {edge.pin}" if edge and trigger else "is the trigger line connected"
        wait_until(lambda driver: driver.is_done(), seconds(abs(delay) + length), f"it did not trigger: {suspect}?")
        with station.using(scope.name, Oscilloscope) as driver:
            fetched = {each.channel: driver.fetch(each.channel) for each in one.inputs}
        return {channel: evolve(each, start=each.start - seconds(delay)) for channel, each in fetched.items()}

    def _meter_pass(self, arrangement: Arrangement, making: Making, gatherer: Gatherer) -> None:
        """Read the meters as each step ends that needs them."""
        run, routing, meters = arrangement.run, making.routing, making.meters
        wanted: defaultdict[int, dict[str, float]] = defaultdict(dict)
        for each in run.confirmations:
            wanted[spelled_out(arrangement.stimulus, each.step)][each.signal] = each.aperture
        aperture = run.method.aperture if isinstance(run.method, MeterReading) else _SHORTEST_APERTURE
        judged = [name for name in meters if all(each.signal != name for each in run.confirming_probes)]
        for step in range(routing.recorded, len(routing.steps)):
            wanted[step] |= dict.fromkeys(judged, aperture)

        def look(step: int) -> None:
            self.station.operator.wait(seconds(routing.steps[step].duration))
            span = arrangement.routing.instants[step], arrangement.routing.instants[step + 1]
            for name in (name for name in wanted[step] if name in meters):
                sequencer.watch([(name, meters[name])])
                gatherer.add_reading(step, name, self._read(name, meters[name], wanted[step][name], span))

        sequencer = self._sequencer(arrangement, routing)
        self._take_steps(sequencer, [], look, gatherer)

    def _read(self, name: str, route: Route, aperture: float, span: tuple[int, int]) -> BoundedSignal:
        """The level of a signal now, which stands for all of `span`."""
        assert route.terminal
        if route.terminal == HAND:
            words = f"Read {name} with a meter."
            value = self.station.called(words).read(name, unit_of_control(self.spec, name), aperture, words)
            return BoundedSignal.level(span, value, HAND_ACCURACY * abs(value))
        accuracy = self.station.bench.instruments[route.terminal.instrument].accuracy
        with self.station.using(route.terminal.instrument, Voltmeter) as meter:
            if route.in_series:
                amperes = meter.read_current(aperture)
                return BoundedSignal.level(span, amperes, accuracy * abs(amperes) + (meter.current_offset or 0.0))
            return records.metered(route, meter.read(route.terminal.channel, aperture), accuracy, span)
