"""Takes the sources and switches through one run's steps."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Final

from mpverify.core.units import format_quantity, picoseconds
from mpverify.instruments.roles import Generator, OutputLimits, Source, Sweep, TimedSource
from mpverify.instruments.routing import GATE_VOLTS, Drive, DriveLine, Routing
from mpverify.instruments.station import Station
from mpverify.instruments.wiring import DIODE, FEED, HAND, SHARED, Route, Terminal
from mpverify.language.tree import Spec
from mpverify.stimulus.wording import declaration, describe_change

TRIGGER_PULSE: Final = Sweep(tuple(map(picoseconds, (0, 0.1e-6, 10e-6))), (0.0, GATE_VOLTS, 0.0), picoseconds(20e-6))
_JOINING: Final = {
    DIODE: "Join the source to {} through a diode, and leave the pin's circuit connected.",
    SHARED: "Join the source to {}, and leave the pin's circuit connected.",
    FEED: "For {}, feed the power stage from a second supply at the same voltage.",
}


class Sequencer:
    """One making of a run: `begin`, `command` each step before the shot, `load`, and `fire`."""

    def __init__(self, spec: Spec, station: Station, routing: Routing, *, watchdog: bool) -> None:
        self.routing = routing
        self._spec, self._station, self._watchdog = spec, station, watchdog
        self._outputs: defaultdict[Terminal, list[DriveLine]] = defaultdict(list)
        """Lines that share an output do the same."""
        for line in sorted(routing.lines, key=lambda each: each.name in spec.power.supplies):
            if line.route and line.route.terminal and line.route.terminal != HAND:
                self._outputs[line.route.terminal].append(line)
        self._selectors: Collection[Terminal] = ()
        self._probes: Sequence[tuple[str, Route]] = ()
        self._done = 0
        self._waiting: Collection[DriveLine] = ()
        """The lines that the step in hand has yet to change."""

    @property
    def is_timed(self) -> bool:
        return any(line.sweep for line in self.routing.lines)

    def begin(self, selectors: Collection[Terminal], probes: Sequence[tuple[str, Route]]) -> None:
        """Set and read back every limit, close the relays, and only then switch anything on."""
        station = self._station
        for terminal, (line, *others) in self._outputs.items():
            limits = [each.limits for each in (line, *others)]
            together = OutputLimits(
                max(each.low for each in limits),
                min(each.high for each in limits),
                sum(each.amperes for each in limits),
                self._watchdog,
            )
            with station.using(terminal.instrument, Source) as source:
                source.protect(terminal.channel, together)
                if line.sweep and not line.moves(0, self.routing.shot):  # so that it need not change over while live
                    assert isinstance(source, TimedSource)
                    source.load(terminal.channel, line.sweep)
        self._selectors = selectors
        self.watch(probes)
        self._apply([line for line in self.routing.lines if line.drives[0].level is not None])

    def watch(self, probes: Sequence[tuple[str, Route]]) -> None:
        """Have these probes connected, with the switches as the last step left them."""
        self._probes, relays, leads = probes, set(self._selectors), {}
        connections = [(name, route, f"Put {route.terminal} on {name}.") for name, route in probes]
        for line in self.routing.lines:
            assert line.route
            if line.route.terminal or line.drives[self._done - (line in self._waiting)].level:
                connections.append((line.name, line.route, self._joining(line)))
        for name, route, words in connections:
            relays |= set(route.relays) - {HAND}
            if HAND in route.relays:
                leads[name, route.terminal or HAND] = words
        self._station.wire(relays, leads)

    def command(self, step: int) -> None:
        """Make one step's changes by messages and prompts, a pin at a time and in the plan's order."""
        self._done = step + 1
        self._waiting = [line for line in self.routing.lines if line.moves(step, step + 1)]
        for pin in dict.fromkeys(name.partition(".")[0] for name, _ in self.routing.steps[step].changes):
            own = [line for line in self._waiting if line.name.partition(".")[0] == pin]
            self._waiting = [line for line in self._waiting if line not in own]
            self._apply(own)
            self.watch(self._probes)

    def load(self) -> None:
        """Have every source that moves in the shot wait for the trigger."""
        for terminal, (line, *_) in self._outputs.items():
            if line.sweep:
                with self._station.using(terminal.instrument, TimedSource) as source:
                    if line.moves(0, self.routing.shot):
                        source.load(terminal.channel, line.sweep)
                    source.arm(terminal.channel)
        if (trigger := self._station.bench.trigger) and self.is_timed:
            with self._station.using(trigger.instrument, Generator) as leader:
                leader.protect(trigger.channel, OutputLimits(-0.1, GATE_VOLTS + 0.1, 0.01, self._watchdog))
                leader.load(trigger.channel, TRIGGER_PULSE)
                self._station.switch_on(trigger, leader)
                leader.arm(trigger.channel)

    def fire(self) -> None:
        trigger = self._station.bench.trigger
        assert trigger
        with self._station.using(trigger.instrument, Generator) as leader:
            leader.fire()

    def _apply(self, lines: Collection[DriveLine]) -> None:
        """Set these lines, and give the slowest source the time to get there."""
        edges = [0.0]
        for terminal, sharing in self._outputs.items():
            if line := next((each for each in sharing if each in lines), None):
                with self._station.using(terminal.instrument, Source) as source:
                    self._drive(terminal, source, line, line.drives[self._done])
                edges.append(self._station.bench.instruments[terminal.instrument].edge)
        self._station.operator.wait(max(edges))
        for line in (line for line in lines if line.route and line.route.terminal == HAND):
            self._ask(line, line.drives[self._done])

    def _drive(self, terminal: Terminal, source: Source, line: DriveLine, drive: Drive) -> None:
        if drive.level is None:
            self._station.switch_off(terminal, source)
            return
        if line.sweep and not line.moves(0, self.routing.shot):
            pass  # it rests at its sweep's first level
        elif drive.chops:
            assert isinstance(source, Generator)
            source.chop(terminal.channel, line.volts(drive.level), drive.frequency, drive.duty)
        else:
            source.hold(terminal.channel, line.volts(drive.steady or 0.0))
        self._station.switch_on(terminal, source)

    def _ask(self, line: DriveLine, drive: Drive) -> None:
        station = self._station
        if not self._done and not drive.level:
            return
        words = describe_change(self._spec, line.name, drive.level)
        if drive.level and line.hookup and line.hookup.current_limit:
            words += f", with a current limit of {format_quantity(line.hookup.current_limit, 'A')}"
        station.by_hand(line.name, drive.level, f"{words[0].upper()}{words[1:]}.")
        if drive.chops or line.drives[max(self._done - 1, 0)].chops:
            frequency = format_quantity(drive.frequency, "Hz")
            station.by_hand(f"{line.name}.duty", drive.duty, f"Set the duty of {line.name} to {drive.duty:.2%}.")
            station.by_hand(f"{line.name}.frequency", drive.frequency, f"Chop {line.name} from 0 V at {frequency}.")

    def _joining(self, line: DriveLine) -> str:
        assert line.route
        if line.route.terminal:
            return f"Connect {line.route.terminal} to {'the drive of ' * line.is_switch}{line.name}."
        pin, dot, joint = line.name.partition(".")
        if dot:
            return _JOINING[dot + joint].format(pin)
        signal = declaration(self._spec, pin)
        verb = f"Apply the fault {pin}" if signal and signal.role == "fault" else f"Join the source to {pin}"
        return f"{verb}: {signal.how}." if signal and signal.how else f"{verb}."
