"""What a record says of a quantity, and whether a limit row accepts it."""

import math
from collections.abc import Iterable
from typing import Final

from attrs import frozen

from mpverify.core.results import Verdict
from mpverify.language.readback import unit_of
from mpverify.language.tree import Limit, Threshold

ROUNDING: Final = 1e-9
"""A reading this near a limit, as a share of it, is on the limit: the rest is floating point."""


@frozen
class Reading:
    """The record shows that the quantity lies from `low` to `high`, either of which may be infinite."""

    value: float
    low: float
    high: float

    @property
    def is_blank(self) -> bool:
        """It stands for a step that could not be read: it rules out a PASS, and is no figure to show."""
        return self == UNREAD


UNREAD: Final = Reading(0.0, 0.0, math.inf)


@frozen
class Measurement:
    """The readings that a row's method takes from one record."""

    readings: tuple[Reading, ...] = ()
    message: str = ""
    """Why there is no reading, or why a bracket is open."""
    step_unread: bool = False
    """The record shows the method's step or cause, and that gave no reading. No other reading can then pass the row."""
    unmoved: bool = False
    """In one of the steps that were read, the value never leaves its level."""


def acceptance(limit: Limit) -> tuple[float | None, float | None]:
    """The least and the greatest reading that `limit` accepts.

    A `level` row names a drive level that must work, so the threshold has to lie on the near side of it.
    """
    method = limit.method
    if isinstance(method, Threshold) and method.kind == "level":
        if method.rising:
            return None, limit.max if limit.min is None else limit.min
        return limit.min if limit.max is None else limit.max, None
    return limit.min, limit.max


def difference_unit(limit: Limit) -> str:
    """The unit of a margin or an uncertainty of `limit`."""
    return "K" if limit.dimension.celsius else unit_of(limit)


def threshold_value(method: Threshold, reading: Reading) -> float:
    """A `level` row reads the first level that worked, and any other threshold the last that did not."""
    return reading.value if method.kind != "level" else reading.high if method.rising else reading.low


def accept(limit: Limit, readings: Iterable[Reading]) -> tuple[Verdict, float | None]:
    """The verdict on `readings`, and the least distance from a value to a limit, which is negative outside."""
    readings = tuple(readings)
    least, greatest = acceptance(limit)
    if not readings or (least is None and greatest is None):
        return Verdict.UNTESTED, None
    low, high = -math.inf if least is None else least, math.inf if greatest is None else greatest
    floor, ceiling = low - ROUNDING * abs(low), high + ROUNDING * abs(high)

    def margin(among: Iterable[Reading]) -> float:
        return min(min(reading.value - low, high - reading.value) for reading in among)

    read = [reading for reading in readings if not reading.is_blank]
    if outside := [reading for reading in read if reading.high < floor or reading.low > ceiling]:
        return Verdict.FAIL, margin(outside)
    if len(read) == len(readings) and all(floor <= reading.low and reading.high <= ceiling for reading in read):
        return Verdict.PASS, max(0.0, margin(readings))
    return Verdict.INCONCLUSIVE, margin(readings)
