"""Takes the sources and switches through one run's steps."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Final

from mpverify.core.units import format_quantity, picoseconds
from mpverify.instruments.leads import alteration
from mpverify.instruments.lines import GATE_VOLTS, Drive, DriveLine
from mpverify.instruments.roles import Generator, OutputLimits, Source, Sweep, TimedSource
from mpverify.instruments.routing import Routing
from mpverify.instruments.station import Station, TwoSupplies
from mpverify.instruments.wiring import FEED, HAND, TIE, Route, Terminal
from mpverify.language.tree import Spec
from mpverify.plans.board.power import Powering, PowerRole, PowerStep
from mpverify.stimulus.wording import unit_of_control

TRIGGER_PULSE: Final = Sweep(tuple(map(picoseconds, (0, 0.1e-6, 10e-6))), (0.0, GATE_VOLTS, 0.0), picoseconds(20e-6))


class Sequencer:
    """One making of a run: `begin`, `command` each step before the shot, `load`, `fire`, and `power_down`."""

    def __init__(self, spec: Spec, station: Station, routing: Routing, powering: Powering, *, watchdog: bool) -> None:
        self.routing = routing
        self._spec, self._station, self._powering, self._watchdog = spec, station, powering, watchdog
        self._sources = {line.name: line for line in routing.lines if not line.is_switch}
        self._outputs: defaultdict[Terminal, list[DriveLine]] = defaultdict(list)
        """Lines that share an output do the same."""
        for line in sorted(routing.lines, key=lambda each: each.name in spec.power.supplies):
            if line.output:
                self._outputs[line.output].append(line)
        self._selectors: Collection[Terminal] = ()
        self._probes: Sequence[tuple[str, Route]] = ()
        self._now = {line: line.drives[0] if line.is_switch else Drive() for line in routing.lines}

    @property
    def is_timed(self) -> bool:
        return any(line.sweep for line in self.routing.lines)

    def begin(self, selectors: Collection[Terminal], probes: Sequence[tuple[str, Route]]) -> None:
        """Set and read back every limit, close the relays, and only then switch anything on."""
        for terminal, lines in self._outputs.items():
            limits = [each.limits for each in lines]
            low, high = max(each.low for each in limits), min(each.high for each in limits)
            with self._station.using(terminal.instrument, Source) as source:
                amperes = min(sum(each.amperes for each in limits), source.range_of(terminal.channel).amperes)
                source.protect(terminal.channel, OutputLimits(low, high, amperes, self._watchdog))
                if self._is_loaded_early(lines[0]):
                    assert isinstance(source, TimedSource) and lines[0].sweep
                    source.load(terminal.channel, lines[0].sweep)
        self._selectors = selectors
        self.watch(probes)
        if feed := self._powering.feed:
            outputs = {name: self._sources[name].output for name in (feed.name, feed.follows)}
            self._station.two_supplies = TwoSupplies(feed, outputs)
        starting = {line: line.drives[0] for line in self.routing.lines if line.drives[0].level is not None}
        self._set(starting, resting=[line for line in starting if self._is_loaded_early(line)])

    def watch(self, probes: Sequence[tuple[str, Route]]) -> None:
        """Have the relays of these probes closed, with the switches as the last step left them."""
        self._probes = probes
        closed = [line for line in self.routing.lines if line.route.terminal or self._now[line].level]
        routes = [*(route for _, route in probes), *(line.route for line in closed)]
        relays = {*self._selectors, *(relay for route in routes for relay in route.relays)} - {HAND}
        worked = (e for e in closed if e.route.by_hand and e.route.terminal is None and not e.is_set_up)
        self._station.wire(relays, {line.name: alteration(self._spec, line, self._powering) for line in worked})

    def command(self, step: int, *, but: str = "") -> None:
        """Make one step's changes by messages and prompts, a pin at a time and in the plan's order.

        The pin `but`, and any on the same output, is left for a second call.
        """
        lines, feed = self.routing.lines, self._powering.feed
        later = {line.output for line in lines if line.pin == but and line.output}
        for pin in dict.fromkeys(control.pin for control in self.routing.steps[step].controls):
            own = (line for line in lines if line.pin == pin != but and line.output not in later)
            changes = {line: line.drives[step + 1] for line in own if line.drives[step + 1] != self._now[line]}
            if feed and (supply := self._sources[feed.follows]) in changes:
                for name, level in feed.moves(self._now[supply].level, changes.pop(supply).level):
                    self._set({self._sources[name]: Drive(level)})
            self._set(changes)
            self.watch(self._probes)

    def load(self) -> None:
        """Have every source that moves in the shot wait for the trigger."""
        for terminal, (line, *_) in self._outputs.items():
            if line.sweep:
                with self._station.using(terminal.instrument, TimedSource) as source:
                    if not self._is_loaded_early(line):
                        source.load(terminal.channel, line.sweep)
                    source.arm(terminal.channel)
        if (trigger := self._station.bench.trigger) and self.is_timed:
            with self._station.using(trigger.instrument, Generator) as leader:
                leader.protect(trigger.channel, OutputLimits(-0.1, GATE_VOLTS + 0.1, 0.01, self._watchdog))
                leader.load(trigger.channel, TRIGGER_PULSE)
                self._station.switch_on(trigger, leader)
                leader.arm(trigger.channel)

    def fire(self) -> None:
        """Start the shot. With no trigger line, one generator plays all of it."""
        swept = [line for line in self.routing.lines if line.sweep]
        leading = self._station.bench.trigger or swept[0].output
        assert leading
        with self._station.using(leading.instrument, Generator) as leader:
            leader.fire()
            self._note({line: line.drives[-1] for line in swept})

    def power_down(self) -> None:
        """In the plan's order. Then whatever else is on goes off, and the board has time to drain."""
        for step in self._powering.down:
            self._take(step)
        self._station.power_down()

    def _take(self, step: PowerStep) -> None:
        source = self._sources.get(step.control)
        if step.level is None:
            switches = (e for e in self.routing.lines if e.is_switch and e.pin == step.control)
            self._set({e: Drive(0.0) for e in switches if e.joint not in (FEED, TIE) and self._now[e].level})
            self.watch(self._probes)
        if source and (now := self._now[source].level) is not None:
            is_final = step.level is None or (step.role is PowerRole.DISABLE and not source.output)
            self._set({source: Drive(None if is_final else min(step.level or 0.0, now))})

    def _is_loaded_early(self, line: DriveLine) -> bool:
        """Whether its sweep goes in before the output is on, so that it need not change over while it is live."""
        return line.sweep is not None and not line.moves(0, self.routing.shot)

    def _set(self, drives: Mapping[DriveLine, Drive], resting: Collection[DriveLine] = ()) -> None:
        """Set these lines, and give the slowest source its time. Those that are `resting` have their level already."""
        station, edges = self._station, []
        for terminal, sharing in self._outputs.items():
            if line := next((each for each in sharing if each in drives), None):
                with station.using(terminal.instrument, Source) as source:
                    self._drive(terminal, source, line, drives[line], rests=line in resting)
                    self._note(dict.fromkeys(sharing, drives[line]))
                edges.append(station.bench.instruments[terminal.instrument].edge)
        if edges:
            station.operator.wait(max(edges))
        for line, drive in drives.items():
            if line.route.terminal == HAND:
                self._ask(line, drive)
        self._note(drives)

    def _note(self, drives: Mapping[DriveLine, Drive]) -> None:
        self._now |= drives
        if pair := self._station.two_supplies:
            pair.levels = {name: self._now[self._sources[name]].level or 0.0 for name in pair.outputs}

    def _drive(self, terminal: Terminal, source: Source, line: DriveLine, drive: Drive, *, rests: bool) -> None:
        if drive.level is None:
            self._station.switch_off(terminal, source)
            return
        if drive.chops and not rests:
            assert isinstance(source, Generator)
            source.chop(terminal.channel, line.volts(drive.level), drive.frequency, drive.duty)
        elif not rests:
            source.hold(terminal.channel, line.volts(drive.steady or 0.0))
        self._station.switch_on(terminal, source)

    def _ask(self, line: DriveLine, drive: Drive) -> None:
        """Have the operator set a source that the bench file does not list."""
        name, before = line.name, self._now[line]
        if before.level is None and drive == line.drives[0] and not drive.level:
            return  # it is not on yet
        unit, limit = line.hookup.unit if line.hookup else unit_of_control(self._spec, name), ""
        if drive.level and not before.level and line.hookup and line.hookup.current_limit:
            limit = f", with a current limit of {format_quantity(line.hookup.current_limit, 'A')}"
        level = format_quantity(drive.level or 0.0, unit, 10)
        words = f"Switch off the source on {name}." if drive.level is None else f"Set {name} to {level}{limit}."
        if drive.chops:
            frequency = format_quantity(drive.frequency, "Hz")
            words = f"Give {name} a square wave from 0 V to {level}, at {frequency}, high for {drive.duty:.2%}."
        self._station.by_hand(name, drive, words)
