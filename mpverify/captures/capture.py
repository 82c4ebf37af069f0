"""What a lab file holds, once read: channels on a time base, and what the reader had to say about them."""

from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import TypeAlias

import numpy as np
from attrs import field, frozen

from mpverify.core.diagnostics import error
from mpverify.core.trace import Signal, Times, Values
from mpverify.core.units import TIME, parse_quantity

Advance: TypeAlias = Callable[[int], None]
"""Told how many more bytes have been read."""


def _in_seconds(interval: str | float | None) -> float | None:
    if interval is None:
        return None
    value, dimension = (parse_quantity(interval) if isinstance(interval, str) else (interval, TIME)) or (0.0, TIME)
    if dimension != TIME or not value > 0:
        raise error("bad-option", f"--interval needs a positive time such as 1us, not `{interval}`")
    return value


@frozen(kw_only=True)
class ReadOptions:
    """What settles a file that does not speak for itself."""

    time: str | None = None
    """The heading or the number of the time column."""
    time_unit: str | None = None
    interval: float | None = field(default=None, converter=_in_seconds)
    """Seconds between rows, for a file with no time column."""
    run: int | None = None
    """Which run or segment to take, counting from 1."""


@frozen(eq=False)
class Channel:
    """One column or variable of a lab file, under the file's own name for it."""

    name: str
    """As the file gives it."""
    signal: Signal
    aliases: tuple[str, ...] = ()
    """Its other names: the heading without its unit, a label, the node of `V(node)`."""
    path: str = ""
    """Its place in a design's hierarchy."""
    rails: tuple[float, float] | None = None
    """The ends of the converter's range, where the file gives them. A sample there may be clipped."""
    simulated: bool = False
    """Its file comes from a simulator, which has no screen to run off."""
    ac_coupled: bool = False
    """Its file says that the instrument took out its mean level."""

    @property
    def extremes(self) -> tuple[float, float] | None:
        """Over the samples that are known and in range."""
        return finite_range(self.signal.values)

    @property
    def gaps(self) -> list[tuple[int, int]]:
        """The first and last instant of each run of unknown samples."""
        edges = np.flatnonzero(np.diff(np.isnan(self.signal.values), prepend=False, append=False))
        times = self.signal.times
        return list(zip(times[edges[::2]].tolist(), times[edges[1::2] - 1].tolist(), strict=True))


@frozen(eq=False)
class Capture:
    """Everything that was read from one lab file."""

    path: Path
    dialect: str
    channels: tuple[Channel, ...]
    samples: int
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    """The file is known to come from a simulator."""
    origin: Decimal | None = None
    """For a file of clock times, the one that its time is counted from, in seconds."""

    @property
    def start(self) -> int:
        return min(int(channel.signal.times[0]) for channel in self.channels)

    @property
    def end(self) -> int:
        return max(int(channel.signal.times[-1]) for channel in self.channels)

    @property
    def interval(self) -> int | None:
        """The longest fixed sample interval of any channel; None where the samples are taken as exact."""
        return max((channel.signal.interval or 0 for channel in self.channels), default=0) or None


def finite_range(values: Values) -> tuple[float, float] | None:
    finite = np.isfinite(values)
    if not finite.any():
        return None
    known = values if finite.all() else values[finite]
    return float(known.min()), float(known.max())


def is_binary(values: Values) -> bool:
    """Whether every known sample is 0 or 1."""
    return all(((part == 0) | (part == 1) | np.isnan(part)).all() for part in (values[:1000], values))


def sampled(times: Times, values: Values, unit: str | None, *, held: bool, interval: int | None = None) -> Signal:
    """A signal whose over-range samples are known only to lie beyond those in range."""
    if np.isinf(values).any() and (extremes := finite_range(values)):
        return Signal(times, values, held, unit, floor=extremes[0], ceiling=extremes[1], interval=interval)
    return Signal(times, values, held, unit, interval=interval)
