"""Switching spikes: brief, abrupt excursions that a probe picks up from a converter.

They are told from what the part itself does by where they are. Overshoot and ringing follow a sharp edge of the signal,
and spikes come anywhere. Nothing here changes a verdict; it only shows what the record would be without them.
"""

from typing import Final

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from mpverify.captures import noise
from mpverify.captures.conditioning import medians
from mpverify.core.trace import Signal, Values

WIDTH: Final = 25
"""Of the running median, in samples. It takes out whatever lasts less than half of that."""
_NARROW: Final = 7
"""The same for the narrowest spikes."""
_LEAST_HEIGHT: Final = 0.02
_SHARP_EDGE: Final = 0.5
"""These are parts of the signal's swing: the least spike, and the least that a sharp edge moves."""
_ABRUPT: Final = 4
"""A spike gains its height within about this many samples. The tip of a triangle does not."""
_BESIDE: Final = 8
"""A burst belongs to an edge that is within this many samples of it."""
_APART: Final = 6
"""Spikes with fewer samples than this between them are one burst."""


@frozen(eq=False)
class Spikes:
    """The bursts of spikes on one channel."""

    signal: Signal
    bursts: int
    narrow_bursts: int
    """Those with a spike of no more than three samples."""
    _own: NDArray[np.intp]
    """The samples that stand out beside a sharp edge, and so are the part's own."""

    @classmethod
    def on(cls, signal: Signal) -> "Spikes":
        """Find the spikes of an evenly sampled signal."""
        values, swing = signal.values, noise.swing(signal)
        least = max(noise.reach(noise.rms_noise(signal), len(values)), _LEAST_HEIGHT * swing, 3 * _finest_step(values))
        rows = _restless(values, least)
        heights = np.abs(values[rows] - medians(values, WIDTH, rows))
        rows, heights = rows[heights > least], heights[heights > least]
        if not len(rows):
            return cls(signal, 0, 0, rows)
        begins = np.diff(rows, prepend=-WIDTH) > _APART
        firsts, burst = np.flatnonzero(begins), np.cumsum(begins) - 1
        jumps = np.maximum(*(np.abs(values[rows] - values.take(rows + side, mode="clip")) for side in (-1, 1)))
        is_abrupt = ~(_ABRUPT * np.fmax.reduceat(jumps, firsts) < np.fmax.reduceat(heights, firsts))
        before, after = (medians(values, WIDTH, np.clip(rows + by, 0, len(values) - 1)) for by in (-_BESIDE, _BESIDE))
        is_own = np.logical_or.reduceat(np.abs(after - before) > max(_SHARP_EDGE * swing, least), firsts)
        is_narrow = np.logical_or.reduceat(np.abs(values[rows] - medians(values, _NARROW, rows)) > least, firsts)
        is_spike = is_abrupt & ~is_own
        return cls(signal, int(is_spike.sum()), int((is_spike & is_narrow).sum()), rows[is_own[burst]])

    def removed(self) -> Signal:
        """The running median of the signal, except around its own sharp edges."""
        values = self.signal.values
        calm = medians(values, WIDTH)
        for shift in range(-WIDTH // 2, WIDTH // 2 + 1):
            kept = np.clip(self._own + shift, 0, len(values) - 1)
            calm[kept] = values[kept]
        return evolve(self.signal, values=calm)


def _finest_step(values: Values) -> float:
    """One code of the converter; or 0, if the samples do not flicker between neighbouring codes."""
    steps = np.abs(np.diff(values[:100_000]))
    steps = steps[(steps > 0) & np.isfinite(steps)]
    return float(np.quantile(steps, 0.1)) if len(steps) >= noise.FEWEST_SAMPLES and noise.flickers(values) else 0.0


def _restless(values: Values, least: float) -> NDArray[np.intp]:
    """The samples of each block that spans more than `least`. Most of a record is spared the median."""
    starts = np.arange(0, len(values), WIDTH)
    spans = np.fmax.reduceat(values, starts) - np.fmin.reduceat(values, starts)
    return np.flatnonzero(np.repeat(spans > least, WIDTH)[: len(values)])
