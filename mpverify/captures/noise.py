"""How much random noise a channel has, and what it would have shown without it.

Nothing here changes what is judged. It only tells whether noise decided a verdict.
"""

import math
from typing import Final

import numpy as np
from attrs import evolve

from mpverify.captures.timebase import sample_interval
from mpverify.core.trace import Signal, Values

FEWEST_SAMPLES: Final = 50
_BLOCK: Final = 25
_STRIDES: Final = (4, 16)
_MOST_BLOCKS: Final = 1000
_PATTERN_SAMPLES: Final = 4096
_JITTER_SAMPLES: Final = 1_000_000
_SWING_SAMPLES: Final = 100_000
_CYCLE_SAMPLES: Final = 1 << 18
_CHUNK: Final = 1 << 15


def is_noisy(values: Values) -> bool:
    """Whether the samples keep turning back, over more than the two codes between which a quiet level can flicker."""
    blocks = _blocks(values)
    codes = 1 + (np.diff(np.sort(blocks)) > 0).sum(axis=1)
    return bool(len(blocks) and np.mean((_turns(blocks) >= 3) & (codes >= 3)) > 0.5)


def flickers(values: Values) -> bool:
    """Whether the samples keep turning back, if only between two codes."""
    blocks = _blocks(values)
    return bool(len(blocks) and np.mean(_turns(blocks) >= 3) > 0.5)


def is_jittery(values: Values) -> bool:
    """Whether the samples keep turning back; or at least often do when they change, however seldom that is."""
    steps = np.diff(values[:_JITTER_SAMPLES])
    rises = steps[np.abs(steps) > 0] > 0
    return flickers(values) or bool(len(rises) > 1 and np.mean(rises[1:] != rises[:-1]) > 0.2)


def rms_noise(signal: Signal) -> float:
    """The usual scatter of a few samples about their own trend. It is 0 for a clean signal, or one that repeats.

    Behind a bandwidth limit, neighbouring samples share their noise and hide some of it. So it is then also measured
    on samples further apart.
    """
    if signal.held or not sample_interval(signal):  # no instrument sampled it
        return 0.0
    rms, shared = _scatter(signal.values)
    for stride in _STRIDES:
        if shared:
            wider, shared = _scatter(signal.values[::stride])
            rms = wider if rms < wider < 3 * rms else rms
    return rms


def _scatter(values: Values) -> tuple[float, bool]:
    """The rms of the random part of `values`, and whether neighbours share it."""
    blocks = _blocks(values)
    if blocks.size < FEWEST_SAMPLES or np.median(_turns(blocks)) < 3:
        return 0.0, False
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, _BLOCK), 3))[0]
    rest = blocks - blocks @ trend @ trend.T
    power, in_common = np.median((rest**2).sum(axis=1)), np.median((rest[:, 1:] * rest[:, :-1]).sum(axis=1))
    rms = math.sqrt(power / (_BLOCK - 3))
    return (0.0, False) if _repeats(values, rms) else (rms, bool(in_common > 0.2 * power))


def cycle_length(values: Values, window: int) -> int | None:
    """After how many samples `values` repeat, if they plainly do so at least twice within `window` samples."""
    window = min(window, len(values), _CYCLE_SAMPLES)
    if window < 4:
        return None
    blocks = values[: len(values) // window * window].reshape(-1, window)
    blocks = blocks[:: blocks.size // _CYCLE_SAMPLES + 1]
    blocks = blocks[(np.abs(blocks) < 1e30).all(axis=1)]
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, window), 2))[0]
    rest = blocks - blocks @ trend @ trend.T
    if not len(rest) or np.ptp(rest) <= max(1e-6 * np.abs(blocks).max(), np.median(np.ptp(blocks - rest, axis=1))):
        return None  # all that is left is rounding, or the steps of a slow ramp
    lags = np.arange(window // 2 + 1)
    likeness = np.fft.irfft((np.abs(np.fft.rfft(rest, 2 * window)) ** 2).sum(axis=0))[lags] / (window - lags)
    is_back = np.maximum.accumulate(likeness < 0) & (likeness > 0.5 * likeness[0])
    peaks = np.flatnonzero(is_back & (likeness >= np.append(likeness[1:], 0)))
    return int(peaks[0]) if len(peaks) else None


def swing(signal: Signal) -> float:
    """The distance between a signal's low and high levels, brief excursions aside."""
    values = signal.values[:: len(signal.values) // _SWING_SAMPLES + 1]
    known = values[np.isfinite(values)]
    return float(np.ptp(np.quantile(known, (0.02, 0.98)))) if len(known) else 0.0


def reach(rms: float, count: int) -> float:
    """How far Gaussian noise all but never strays in `count` samples."""
    return rms * (math.sqrt(2 * math.log(count)) + 1)


def without_noise(signal: Signal, rms: float, width: int) -> Signal:
    """Each sample replaced by the mean of `width` around it, unless it stands clear of the noise, as a glitch does.

    Next to an edge the mean is of the samples on the sample's own side, so that edges stay sharp.
    """
    values, calm = signal.values, np.empty_like(signal.values)
    for first in range(0, len(values), _CHUNK):
        before, stop = max(first - width, 0), first + _CHUNK
        near = values[before : stop + width]
        means = _local_means(near, rms, width)
        explained = np.abs(means - near) <= reach(rms, len(values))
        calm[first:stop] = np.where(explained, means, near)[first - before : stop - before]
    return evolve(signal, values=calm)


def _local_means(values: Values, rms: float, width: int) -> Values:
    """NaN where no window that holds the sample is free of edges and of unknown samples."""
    finite = np.isfinite(values)
    base = values[finite.argmax()] if finite.any() else 0.0
    scaled = np.clip(np.where(finite, values - base, 0.0) / rms, -1e5, 1e5)

    def windowed(terms: Values) -> Values:
        sums = np.concatenate(([0.0], np.cumsum(terms)))
        return np.asarray((sums[width:] - sums[:-width]) / width)

    means = windowed(scaled)
    spread = windowed(scaled * scaled) - means * means
    if not finite.all():
        spread[windowed(1.0 - finite) > 0] = np.inf
    means, spread = np.pad(means, width - 1, constant_values=np.nan), np.pad(spread, width - 1, constant_values=np.inf)
    ending, centred, starting = (slice(shift, shift + len(values)) for shift in (0, width // 2, width - 1))
    one_sided = np.where(spread[ending] < spread[starting], means[ending], means[starting])
    level = np.minimum(spread[ending], spread[starting])
    sloping = (spread[centred] <= 2 * level + 2) & (spread[centred] <= width)
    chosen = np.where(sloping, means[centred], np.where(level <= 4, one_sided, np.nan))
    return np.asarray(chosen * rms + base)


def _blocks(values: Values) -> Values:
    """Short runs of known samples, from all over the record."""
    blocks = values[: len(values) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    blocks = blocks[:: len(blocks) // _MOST_BLOCKS + 1]
    return blocks[(np.abs(blocks) < 1e30).all(axis=1)]


def _turns(blocks: Values) -> np.ndarray:
    """How often each block changes direction, a level stretch between two steps aside."""
    directions = np.sign(np.diff(blocks))
    latest = np.maximum.accumulate(np.where(directions != 0, np.arange(_BLOCK - 1), 0), axis=1)
    directions = np.take_along_axis(directions, latest, axis=1)
    return np.asarray((directions[:, 1:] * directions[:, :-1] < 0).sum(axis=1))


def _repeats(values: Values, rms: float) -> bool:
    """Whether the scatter is a pattern, such as ripple or fast pulses, which is the part's and not the scope's."""
    first = max(len(values) - _PATTERN_SAMPLES, 0) // 2
    with np.errstate(all="ignore"):
        steps = np.diff(values[first : first + _PATTERN_SAMPLES])
    steps = np.where(np.abs(steps) < 6 * rms, steps, 0.0)
    steps -= steps.mean()
    likeness = np.fft.irfft(np.abs(np.fft.rfft(steps, 2 * len(steps))) ** 2)
    return bool(likeness[2 : min(4 * _BLOCK, len(steps) // 2)].max() > 0.6 * likeness[0])
