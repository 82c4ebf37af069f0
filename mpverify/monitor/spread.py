"""What a set of readings says of the process behind them."""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, stdev
from typing import Final

from mpverify.core.results import Readings

FEWEST_UNITS: Final = 5
"""With fewer, an interval for Cpk is too wide to say anything."""
_Z: Final = NormalDist().inv_cdf(0.975)


def summarise(
    values: Sequence[float], low: float | None, high: float | None, *, units: int, missing: int = 0
) -> Readings:
    """`values` against the limits `low` and `high`.

    The strings and corners of one die are not independent, so Cpk's interval counts `units`, not readings.
    """
    mean, sigma = fmean(values), stdev(values) if len(values) > 1 else None
    room = [side * (end - mean) for side, end in ((-1, low), (1, high)) if end is not None]
    cpk = min(room) / (3 * sigma) if sigma and room and units >= FEWEST_UNITS else None
    interval = None if cpk is None else cpk_interval(cpk, units)
    return Readings(len(values), mean, min(values), max(values), sigma, cpk, interval, missing)


def cpk_interval(cpk: float, count: int) -> tuple[float, float]:
    """Bissell's approximation at 95 % confidence, for a normal population."""
    half = _Z * math.sqrt(1 / (9 * count) + cpk**2 / (2 * (count - 1)))
    return cpk - half, cpk + half
