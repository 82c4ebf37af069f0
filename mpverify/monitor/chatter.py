"""Noise across a threshold: what the conditions of a rule would be without it."""

from copy import copy
from enum import IntEnum
from typing import Final

import numpy as np

from mpverify.core.trace import Trace
from mpverify.language.tree import Expr
from mpverify.monitor.inputs import Context
from mpverify.monitor.record import RuleView
from mpverify.monitor.stretches import Cells, Stretches, Truth, intersection, union

BRIEF_SAMPLES: Final = 8
BRIEF_SHARE: Final = 200
"""A crossing is very short if it spans fewer samples than the first figure, and less than this part of the record."""
CROSSINGS: Final = 4
"""It takes this many of them to be noise."""
SPIKE_SAMPLES: Final = 3
"""On an instrument's record one is enough, if it spans fewer samples than this."""
BRIEF_PART: Final = 8
"""Beside a condition's usual stretches, a crossing is brief if it is this many times shorter."""


class Crossings(IntEnum):
    """How a condition changes, from the least troubled way to the most."""

    CLEAN = 0
    RINGING = 1
    """It goes back and forth briefly, but only on its way from one state to the other."""
    SCATTERED = 2
    """It also leaves a state briefly and comes back to it, as it does for noise or for a glitch."""


def crossings(condition: Expr, trace: Trace, context: Context, string: int | None) -> Crossings:
    """How `condition` changes in `trace`."""
    record = RuleView(trace, context, string, condition)
    lengths = np.diff(_edges(record.holds(condition), record.first, record.stop))
    if len(lengths) < 4:
        return Crossings.CLEAN
    usual = (np.sort(side) for side in (lengths[::2], lengths[1::2]))  # each side's median, by time and not by count
    brief = lengths * float(BRIEF_PART) < min(side[side.cumsum().searchsorted(side.sum() / 2)] for side in usual)
    brief[0] = brief[-1] = False
    bursts = np.diff(np.flatnonzero(brief[1:] != brief[:-1]))[::2]
    return Crossings.CLEAN if not len(bursts) else Crossings.SCATTERED if (bursts % 2).any() else Crossings.RINGING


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


def _edges(truth: Truth, first: int, stop: int) -> Cells:
    return np.concatenate(((first,), np.column_stack((truth.sure.starts, truth.sure.ends)).ravel(), (stop,)))


def _smoothed(truth: Truth, brief: int, record: RuleView) -> Truth | None:
    """`truth` with each burst given to the side that has most of it, and each lone blip to its surroundings."""
    edges = _edges(truth, record.first, record.stop)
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
