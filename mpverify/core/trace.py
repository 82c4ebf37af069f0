"""Sampled signals, whether from the simulator or from an instrument."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

Times: TypeAlias = NDArray[np.int64]
Values: TypeAlias = NDArray[np.float64]


@frozen(eq=False)
class Signal:
    """One channel. Nothing is known of it before its first sample or after its last."""

    times: Times
    """Picoseconds, never decreasing. Samples that share a time are a vertical edge: the last of them stays."""
    values: Values
    """Base SI units. NaN is unknown; an infinity is known only to lie beyond `floor` or `ceiling`."""
    held: bool = False
    """A sample holds until the next; otherwise the signal is linear between them."""
    unit: str | None = None
    """The base unit's symbol, `logic`, or None where the source does not say."""
    floor: float = math.inf
    """A sample of -inf is at or below this."""
    ceiling: float = -math.inf
    """A sample of +inf is at or above this."""
    interval: int | None = None
    """The instrument's fixed sample interval in picoseconds; None where the samples are taken as exact."""


@frozen(eq=False)
class Trace:
    """A record of named signals from `start` to `end`, both included. Signals may share one array of times."""

    signals: Mapping[str, Signal]
    start: int
    end: int

    @classmethod
    def of(cls, signals: Mapping[str, Signal]) -> "Trace":
        """The record that runs from the earliest sample of `signals` to the latest."""
        sampled = [signal.times for signal in signals.values() if len(signal.times)]
        start = min((int(times[0]) for times in sampled), default=0)
        return cls(signals, start, max((int(times[-1]) for times in sampled), default=start))
