"""Noise across a threshold: what the conditions of a rule would be without it."""

from copy import copy
from typing import Final

import numpy as np

from mpverify.monitor.record import RuleView
from mpverify.monitor.stretches import Stretches, Truth, intersection, union

BRIEF_SAMPLES: Final = 8
BRIEF_SHARE: Final = 200
"""A crossing is very short if it spans fewer samples than the first figure, and less than this part of the record."""
CROSSINGS: Final = 4
"""It takes this many of them to be noise."""
SPIKE_SAMPLES: Final = 3
"""On an instrument's record one is enough, if it spans fewer samples than this."""


def without_chatter(record: RuleView) -> RuleView | None:
    """The record with each burst of very short crossings smoothed away; None if it has none."""
    busy = {key: truth for key, truth in record.truths.items() if record.interval or 2 * len(truth.sure) > CROSSINGS}
    if not busy:
        return None
    length = record.trace.end - record.trace.start
    samples = max((len(signal.times) for signal in record.signals.values()), default=1)
    brief = min(BRIEF_SAMPLES * length // samples, length // BRIEF_SHARE)
    smoothed = {key: calm for key, truth in busy.items() if (calm := _smoothed(truth, brief, record)) is not None}
    if not smoothed:
        return None
    quiet = copy(record)
    quiet.truths = record.truths | smoothed
    return quiet


def _smoothed(truth: Truth, brief: int, record: RuleView) -> Truth | None:
    """`truth` with each burst given to the side that has most of it, and each lone blip to its surroundings."""
    edges = np.concatenate(((record.first,), np.column_stack((truth.sure.starts, truth.sure.ends)).ravel()))
    edges = np.append(edges, record.stop)
    lengths = np.diff(edges)  # of runs that are false and true by turns
    short = lengths < 2 * brief
    short[0] = short[-1] = False
    if np.count_nonzero(short) < CROSSINGS and not (lengths[short] < 2 * SPIKE_SAMPLES * record.interval).any():
        return None
    rims = (short[1:] != short[:-1]).nonzero()[0] + 1
    first, stop = rims[::2], rims[1::2]
    lengths[::2] *= -1
    high = (np.add.reduceat(lengths, rims)[::2] > 0) != (stop - first == 1)
    bursts = Stretches(edges[first], edges[stop])
    outside = bursts[~high].gaps(record.first, record.stop)

    def smooth(stretches: Stretches) -> Stretches:
        return union((intersection((stretches, outside)), bursts[high]))

    sure = smooth(truth.sure)
    return Truth(sure, sure if truth.exact else smooth(truth.maybe))
