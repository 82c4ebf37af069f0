"""A record of pulses or of a repeating wave: its two levels, and every edge between them."""

from typing import Final

import numpy as np
from attrs import frozen

from mpverify.core.trace import Times, Values
from mpverify.monitor.lines import Line

_SAMPLED: Final = 20_001
_FLAT: Final = 0.05
"""A level is flat if half of its samples keep within this part of the swing."""
_PLATEAU: Final = 0.35
"""Or if this share of them lies in one band that is `_FLAT` wide. A sine's crest has less."""
_LEAST_SWING: Final = 0.1
"""A wave that is smaller than this part of its level is ripple on a rail, and has no edges."""
_EVEN: Final = 0.2
_FEWEST_POINTS: Final = 3
"""A wave without flat levels must repeat, to within the first part of its period, with so many points to each."""


@frozen
class Train:
    """The two levels of a record that goes back and forth between them."""

    lower: float
    upper: float
    has_levels: bool
    """It dwells at both, or rings about them. Otherwise one of them is only the tip of a triangle or the like."""

    @classmethod
    def of(cls, line: Line) -> "Train | None":
        """None for a record of one edge, of noise, or of no particular shape."""
        samples = line.at(np.linspace(line.times[0], line.times[-1], _SAMPLED).astype(np.int64))
        if samples.max() == samples.min():
            return None
        halves = _halves(samples)
        lower, upper = (float(np.median(half)) for half in halves)
        passages = _passages(line, lower, upper)
        if all(np.median(np.abs(half - np.median(half))) <= _FLAT * (upper - lower) for half in halves):
            return cls(_commonest(halves[0]), _commonest(halves[1]), True) if len(passages) >= 2 else None
        periods = passages[2:] - passages[:-2]
        if (
            not len(periods)
            or np.ptp(periods) > _EVEN * periods.max()
            or len(line.times) < _FEWEST_POINTS * len(periods)
        ):
            return None
        (low, low_dwells), (high, high_dwells) = _top(-line, -halves[0], passages), _top(line, halves[1], passages)
        train = cls(-low, high, low_dwells and high_dwells)
        return train if train.is_deep else None

    @property
    def is_deep(self) -> bool:
        """Whether the swing is a fair part of the levels, and so no mere ripple or dip."""
        return self.upper - self.lower >= _LEAST_SWING * max(abs(self.lower), abs(self.upper))


def _halves(samples: Values) -> tuple[Values, Values]:
    """The low samples and the high ones, parted midway between their means, which a brief overshoot hardly moves."""
    middle = samples.mean()
    for _ in range(8):
        high = samples >= min(max(middle, np.nextafter(samples.min(), np.inf)), samples.max())
        middle = (samples[high].mean() + samples[~high].mean()) / 2
    return samples[~high], samples[high]


def _commonest(samples: Values) -> float:
    """The middle of the densest quarter of `samples`: the level that a slow approach ends at, which a median misses."""
    ordered = np.sort(samples)
    for _ in range(2):
        half = (len(ordered) + 1) // 2
        first = int((ordered[half - 1 :] - ordered[: len(ordered) - half + 1]).argmin())
        ordered = ordered[first : first + half]
    return float(np.median(ordered))


def _passages(line: Line, lower: float, upper: float) -> Times:
    """Each instant at which `line` comes near to one of two levels, having last been near to the other."""
    margin = (upper - lower) / 4
    high, low = line.above(upper - margin, strict=False).spans, (-line).above(-lower - margin, strict=False).spans
    arrivals: Times = np.concatenate((high.starts, low.starts))
    order = np.argsort(arrivals, kind="stable")
    sides = order < len(high)
    return arrivals[order][1:].compress(sides[1:] != sides[:-1])


def _top(line: Line, high: Values, passages: Times) -> tuple[float, bool]:
    """The upper level of a repeating wave whose `high` samples are given, and whether the wave dwells there."""
    ordered, width = np.sort(high), _FLAT * float(np.ptp(line.values))
    if (ordered.searchsorted(ordered + width, "right") - np.arange(len(high))).max() >= _PLATEAU * len(high):
        return _commonest(high), True
    median = float(np.median(high))
    if len(_passages(line, median - 2 * width, median + 2 * width)) > 1.5 * (len(passages) + 1):
        return median, True  # it rings about that level
    cycles = np.unique(line.times.searchsorted(passages[::2]))
    return float(
        np.median(np.maximum.reduceat(line.values[: cycles[-1] + 1], cycles)[: max(len(cycles) - 1, 1)])
    ), False
