"""What the runner asks of each kind of instrument. A driver is a subclass of one role.

Levels are volts at the instrument's own terminals. A method may raise anything: the runner names the instrument,
makes the bench safe and journals the attempt.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import ClassVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray


class InstrumentFault(Exception):
    """An instrument refused, tripped, fell silent, or is not the one that the bench file names."""


@frozen
class Sweep:
    """A source's levels from the trigger on. It rests at the first until then."""

    instants: tuple[int, ...]
    """Picoseconds, from 0, at which each level begins."""
    levels: tuple[float, ...]
    end: int

    def on_ticks(self, tick: int) -> "Sweep":
        """With each instant at the nearest multiple of `tick`."""
        *instants, end = ((instant + tick // 2) // tick * tick for instant in (*self.instants, self.end))
        return Sweep(tuple(instants), self.levels, end)

    @property
    def dwells(self) -> NDArray[np.int64]:
        return np.diff(self.instants, append=self.end)


@frozen
class OutputLimits:
    """What an output must never pass, whatever it is told later."""

    low: float
    high: float
    amperes: float
    watchdog: bool
    """Switch off if the computer falls silent, where the instrument can."""


@frozen
class OutputRange:
    """The levels and the current that one output can give."""

    low: float
    high: float
    amperes: float = math.inf


@frozen
class ChannelTrigger:
    """An edge on one of an oscilloscope's own channels, through a level that is on that channel's screen."""

    channel: int
    volts: float
    rising: bool = True


@frozen(eq=False)
class Acquired:
    """One channel of one acquisition."""

    start: float
    """Seconds from the trigger to the first sample."""
    interval: float
    volts: NDArray[np.float32]
    screen: tuple[float, float]
    """A sample at or beyond either end may be clipped."""


class Driver(ABC):
    """One instrument at one address."""

    models: ClassVar[str] = ".*"
    """A regular expression for the model in its answer to `*IDN?`."""
    channels: ClassVar[int | None] = None
    """They are numbered from 1. None if any number may be one."""
    accuracy: ClassVar[float] = 0.01
    """As a part of the level, unless the bench file gives the instrument's own."""

    def __init__(self, address: str, timeout: float, library: str) -> None:
        """Connect. `timeout` is the seconds allowed for an answer, and `library` is PyVISA's name for a VISA."""
        self.address = address

    @abstractmethod
    def identity(self) -> str:
        """Maker, model, serial number and firmware, with commas between."""

    @abstractmethod
    def errors(self) -> list[str]:
        """Empty the error queue. This also waits for every command sent so far."""

    @abstractmethod
    def close(self) -> None: ...

    def reset(self) -> None:  # noqa: B027
        """Forget whatever its last user left set. The bench is safe by then."""


class Source(Driver):
    """Sets levels when it is told to."""

    span: ClassVar[tuple[float, float]]
    """The lowest and the highest level of any channel."""
    edge: ClassVar[float] = 0.1
    """The seconds that a step takes, unless the bench file gives the instrument's own."""
    offset: ClassVar[float] = 0.0
    """The volts by which a level may be out, beside its `accuracy`."""
    ranges: ClassVar[Mapping[int, OutputRange]] = {}
    """What each channel can give. One that is not listed gives all of `span`, at any current."""
    floats_when_off: ClassVar[bool] = True
    """False if an output that is off holds its terminals at 0 V, so that only a switch can release a pin."""

    @classmethod
    def range_of(cls, channel: int) -> OutputRange:
        return cls.ranges.get(channel) or OutputRange(*cls.span)

    @abstractmethod
    def protect(self, channel: int, limits: OutputLimits) -> None:
        """Set the limits and read them back, with the output off."""

    @abstractmethod
    def hold(self, channel: int, volts: float) -> None: ...

    @abstractmethod
    def output(self, channel: int, on: bool) -> None:
        """Switch the output, and read that back."""

    def trouble(self, channel: int) -> str:
        """Why the output has not been doing as it was told, if it has not."""
        return ""


class TimedSource(Source):
    """Also plays a sweep by its own clock, on an edge of the bench's trigger line."""

    most_levels: ClassVar[int]
    loads_while_on: ClassVar[bool] = True
    """False if `load` must switch a live output off for a moment, so that a sweep is best loaded before power-up."""

    @classmethod
    def played(cls, sweep: Sweep) -> Sweep:
        """`sweep` with each edge where the instrument's clock will put it."""
        return sweep

    @abstractmethod
    def load(self, channel: int, sweep: Sweep) -> None:
        """Go to the first level, and take in the rest."""

    @abstractmethod
    def arm(self, channel: int) -> None:
        """Return once it is waiting for the trigger."""


class Generator(TimedSource):
    """Also makes square waves, and can be what drives the trigger line."""

    leads = False
    """It is started by `fire`, and not by the trigger line."""
    starts_together: ClassVar[bool] = True
    """False if `fire` starts its channels one after the other, so that only one of them can be timed."""

    @abstractmethod
    def chop(self, channel: int, volts: float, frequency: float, duty: float) -> None:
        """A square wave between 0 V and `volts`."""

    @abstractmethod
    def fire(self) -> None:
        """Start every armed channel."""


class Oscilloscope(Driver):
    """Takes one acquisition at a time, on an edge of the trigger line or of one of its channels.

    Its volts are those at its input, or at the tip of a probe that it recognises by itself.
    """

    channels = 4
    points: ClassVar[int]
    """Its longest record, unless the bench file gives the instrument's own."""
    tallest_screen: ClassVar[float] = math.inf
    """The most volts from the bottom of its screen to the top, with no probe."""
    has_trigger_input: ClassVar[bool] = True
    """It has an input for the trigger line, apart from its channels."""

    @classmethod
    def triggers_on_channels(cls) -> bool:
        return cls.trigger_on is not Oscilloscope.trigger_on

    def trigger_on(self, edge: ChannelTrigger | None) -> None:
        """Wait for `edge` from now on, or with None for the trigger line. It is called after `prepare`."""
        if edge:
            raise InstrumentFault("its driver cannot trigger on a channel")

    @abstractmethod
    def prepare(self, screens: Mapping[int, tuple[float, float]], start: float, length: float, interval: float) -> None:
        """Show each channel from its low to its high, for `length` seconds from `start` after the trigger."""

    @abstractmethod
    def arm(self) -> None: ...

    @abstractmethod
    def is_armed(self) -> bool: ...

    @abstractmethod
    def force(self) -> None:
        """Trigger now."""

    @abstractmethod
    def is_done(self) -> bool:
        """Whether it has triggered and filled its record."""

    @abstractmethod
    def fetch(self, channel: int) -> Acquired: ...


class RelayBank(Driver):
    """Relays, which take milliseconds. Each method returns once they have settled."""

    @abstractmethod
    def switch(self, relays: Collection[int], closed: bool) -> None: ...

    @abstractmethod
    def open_all(self) -> None: ...


class Voltmeter(Driver):
    """Reads a steady voltage on one of its channels."""

    front: ClassVar[int] = 1
    """The channel that its own sockets are."""
    current_offset: ClassVar[float | None] = None
    """The amperes that it may be out by on its finest range of current. None if it reads no current."""

    def read_current(self, aperture: float) -> float:
        """The mean amperes through its current input over `aperture` seconds. It is left set for volts."""
        raise InstrumentFault("its driver cannot read a current")

    @abstractmethod
    def read(self, channel: int, aperture: float) -> float:
        """The mean over `aperture` seconds."""


class ThermalStream(Driver):
    """Brings the unit to a temperature, in °C."""

    @abstractmethod
    def aim(self, celsius: float, ceiling: float, *, at_unit: bool) -> None:
        """Start towards `celsius`, at the unit's sensor or else in the air, with air no hotter than `ceiling`."""

    @abstractmethod
    def has_settled(self) -> bool: ...

    @abstractmethod
    def temperature(self) -> float: ...

    @abstractmethod
    def stop(self) -> None:
        """Stop heating and cooling."""


def confirm(what: str, wanted: float, found: float, within: float = 0.0) -> None:
    """Raise unless a setting reads back as it was written."""
    if not abs(found - wanted) <= within + 0.01 * abs(wanted):
        raise InstrumentFault(f"{what} was set to {wanted:g}, and reads back as {found:g}")
