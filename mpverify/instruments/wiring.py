"""A bench as data: its instruments, and every way that one of them can reach the board."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Final, NamedTuple

from attrs import field, frozen

from mpverify.captures.probes import Probe
from mpverify.instruments.roles import Driver, Oscilloscope


class Terminal(NamedTuple):
    """An output, an input or a relay of an instrument."""

    instrument: str
    channel: int

    def __str__(self) -> str:
        return self.instrument if self == HAND else f"{self.instrument}.{self.channel}"


HAND: Final = Terminal("hand", 0)
"""The operator, in the place of a source, a meter or a relay."""


SHARED: Final = ".shared"
DIODE: Final = ".diode"
FEED: Final = ".feed"
TIE: Final = ".tie"
JOINTS: Final = ("", SHARED, DIODE)
"""After a pin's name, they name the switches that join its source: in place of the pin's circuit, beside that circuit,
or beside it through a diode. `FEED`, after a short circuit's name, gives the power stage a supply of its own.
`TIE`, after a pin's name, joins that pin to the supply."""


class Lack(StrEnum):
    """What a bench would need in order to make a run. A short plan counts the tests that each keeps out."""

    OSCILLOSCOPE = "an oscilloscope"
    MEMORY = "an oscilloscope with more memory"
    CHANNEL = "another probe or oscilloscope channel"
    AMPLIFIER = "a current amplifier"
    OUTPUT = "one more source"
    RANGE = "a source with more voltage or current"
    FAST_SOURCE = "a supply with a list mode"
    TRIGGER_LINE = "generators that start together"
    SWITCH = "a solid-state switch"
    HEAT = "a thermal stream"


class CannotRun(Exception):
    """This bench lacks what a run needs."""

    def __init__(self, words: str, lack: Lack) -> None:
        super().__init__(words)
        self.lack = lack


@frozen
class Route:
    """One way from a terminal to a pin, or to the drive of a switch."""

    terminal: Terminal | None
    """None for a switch that its relays work alone."""
    relays: tuple[Terminal, ...] = ()
    scale: Probe = field(factory=Probe)
    """From the terminal's volts to a probed signal; or from a driven signal to the terminal's volts."""
    in_series: bool = False
    """The terminal is a meter's current input."""

    @property
    def by_hand(self) -> bool:
        return HAND in (self.terminal, *self.relays)

    def scaled(self, value: float) -> float:
        return value * self.scale.times / self.scale.over + (self.scale.offset[0] if self.scale.offset else 0.0)

    def unscaled(self, value: float) -> float:
        return (value - self.scaled(0.0)) * self.scale.over / self.scale.times


@frozen(kw_only=True)
class ListedInstrument:
    """One instrument of a bench file."""

    name: str
    driver: type[Driver]
    address: str
    serial: str
    calibrated: str = ""
    due: str = ""
    accuracy: float
    """As a part of the level."""
    channels: int | None
    edge: float = 0.0
    """The seconds that a source takes over a step."""
    points: int = 0
    """An oscilloscope's longest record."""


@frozen(kw_only=True)
class BenchFile:
    """Everything that a bench file says. Signals have the names that a channel would: `LED3`, and not `LEDx`."""

    path: Path
    instruments: Mapping[str, ListedInstrument]
    sources: Mapping[str, tuple[Route, ...]] = field(factory=dict)
    switches: Mapping[str, tuple[Route, ...]] = field(factory=dict)
    """For each fault, and for each pin whose source is joined to it by a switch."""
    probes: Mapping[str, tuple[Route, ...]] = field(factory=dict)
    meters: Mapping[str, tuple[Route, ...]] = field(factory=dict)
    board: Mapping[tuple[str, float], tuple[Terminal, ...]] = field(factory=dict)
    """The relays that give a board value."""
    filters: Mapping[str, float] = field(factory=dict)
    hysteresis: Mapping[str, float] = field(factory=dict)
    trigger: Terminal | None = None
    operator: str = ""
    timeout: float = 10.0
    discharge: float = 1.0
    """The seconds that the unpowered board needs to drain."""
    library: str = "@py"

    def joints(self, pin: str) -> set[str]:
        """The switches between a pin and its source. With none, the source is wired straight to it."""
        return {pin + joint for joint in JOINTS} & self.switches.keys()

    def on_any_channel(self, scale: Probe) -> tuple[Route, ...]:
        """The ways for a probe that a person moves: each channel that is not wired straight to a signal."""
        scope = self.having(Oscilloscope)
        fixed = {route.terminal for routes in self.probes.values() for route in routes if not route.relays}
        channels = [Terminal(scope.name, n) for n in range(1, (scope.channels or 0) + 1)] if scope else []
        return tuple(Route(terminal, (HAND,), scale) for terminal in channels if terminal not in fixed)

    def edge_of(self, route: Route) -> float | None:
        """The seconds that the source on `route` takes over a step; None if no instrument drives it."""
        return self.instruments[route.terminal.instrument].edge if route.terminal and route.terminal != HAND else None

    def overdue(self, today: str) -> list[str]:
        """A sentence for each instrument whose calibration has run out."""
        late = (each for each in self.instruments.values() if each.due and each.due < today)
        return [f"The calibration of {each.name} ran out on {each.due}. The report will say so." for each in late]

    def having(self, role: type[Driver]) -> ListedInstrument | None:
        """The instrument in a role of which a bench has at most one."""
        return next((each for each in self.instruments.values() if issubclass(each.driver, role)), None)
