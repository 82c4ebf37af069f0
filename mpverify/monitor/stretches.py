"""Sets of instants, and conditions that may be unknown.

Whether a stretch includes its ends decides verdicts, so time is cut into *cells*: cell 2t is the instant t, and cell
2t + 1 is the open gap between t and t + 1 ps. Every stretch, open or closed, is then a half-open run of cells, and
`cell >> 1` is the time at which a cell begins.
"""

from collections.abc import Sequence
from typing import Final, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

Cells: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

NEVER: Final = 7 << 60
"""A cell later than any deadline."""
_NEVER: Final = np.array([NEVER])


@frozen(eq=False)
class Stretches:
    """The cells from each of `starts` up to, and without, its end. They are in order and never touch."""

    starts: Cells
    ends: Cells

    @classmethod
    def between(cls, start: int, end: int) -> "Stretches":
        return cls(np.array([start]), np.array([end])) if start < end else NOWHERE

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Mask | Cells | slice) -> "Stretches":
        return Stretches(self.starts[which], self.ends[which])

    @property
    def lengths(self) -> Cells:
        """How long each lasts, in picoseconds."""
        return (self.ends >> 1) - (self.starts >> 1)

    def lasting(self, duration: int) -> "Stretches":
        return self[self.lengths >= duration] if duration > 0 and len(self) else self

    def after(self, duration: int) -> "Stretches":
        """What is left of each once it has lasted `duration`. One that lasts just that long keeps its last cell."""
        if duration <= 0 or not len(long := self.lasting(duration)):
            return self if duration <= 0 else NOWHERE
        return Stretches(np.minimum(later(long.starts, duration), long.ends - 1), long.ends)

    def following(self, cells: Cells) -> tuple[Cells, Cells]:
        """The start and end of the stretch that holds each cell, or else of the next; NEVER if there is none."""
        index = self.ends.searchsorted(cells, "right")
        return np.concatenate((self.starts, _NEVER))[index], np.concatenate((self.ends, _NEVER))[index]

    def first_inside(self, cells: Cells) -> Cells:
        """The first cell of the set at or after each of `cells`."""
        return np.maximum(self.following(cells)[0], cells)

    def first_outside(self, cells: Cells) -> Cells:
        starts, ends = self.following(cells)
        return np.where(starts <= cells, ends, cells)

    def gaps(self, first: int, stop: int) -> "Stretches":
        """The other cells from `first` up to `stop`, between which the set lies."""
        if not len(self):
            return Stretches.between(first, stop)
        starts, ends = np.concatenate(((first,), self.ends)), np.concatenate((self.starts, (stop,)))
        return Stretches(starts, ends)[int(starts[0] >= ends[0]) : len(starts) - int(starts[-1] >= ends[-1])]

    def clipped(self, first: int, stop: int) -> "Stretches":
        if not len(self) or (self.starts[0] >= first and self.ends[-1] <= stop):
            return self
        return intersection((self, Stretches.between(first, stop)))


NOWHERE: Final = Stretches(np.empty(0, np.int64), np.empty(0, np.int64))


def intersection(sets: Sequence[Stretches]) -> Stretches:
    starts, ends = _pooled(sets)
    starts = starts[len(sets) - 1 :]  # all the sets overlap where that many have begun before the next one ends
    ends = ends[: len(starts)]
    return Stretches(starts, ends)[starts < ends]


def overlap(sets: Sequence[Stretches], least: int) -> Stretches:
    """The cells that lie in at least `least` of `sets`."""
    starts, ends = _pooled(sets)
    starts = starts[least - 1 :]
    ends = ends[: len(starts)]
    return union((Stretches(starts, ends)[starts < ends],))


def union(sets: Sequence[Stretches]) -> Stretches:
    starts, ends = _pooled(sets)
    apart = starts[1:] > ends[:-1]
    return Stretches(np.concatenate((starts[:1], starts[1:][apart])), np.concatenate((ends[:-1][apart], ends[-1:])))


def _pooled(sets: Sequence[Stretches]) -> tuple[Cells, Cells]:
    starts, ends = np.concatenate([each.starts for each in sets]), np.concatenate([each.ends for each in sets])
    starts.sort(kind="stable")  # which merges sorted runs in linear time
    ends.sort(kind="stable")
    return starts, ends


def later(cells: Cells, duration: int) -> Cells:
    """The instant `duration` after each cell begins. No time after an open start is still inside its stretch."""
    return (cells & ~1) + 2 * duration if duration else cells


@frozen(eq=False)
class Truth:
    """Where a condition certainly holds, and where it may. They are one object if nothing is unknown."""

    sure: Stretches
    maybe: Stretches

    @classmethod
    def exactly(cls, stretches: Stretches) -> "Truth":
        return cls(stretches, stretches)

    @classmethod
    def joined(cls, truths: Sequence["Truth"], *, every: bool) -> "Truth":
        if len(truths) == 1:
            return truths[0]
        join = intersection if every else union
        sure = join([truth.sure for truth in truths])
        return cls(sure, sure if all(truth.exact for truth in truths) else join([truth.maybe for truth in truths]))

    @classmethod
    def at_least(cls, truths: Sequence["Truth"], least: int) -> "Truth":
        sure = overlap([truth.sure for truth in truths], least)
        return cls(sure, sure if all(each.exact for each in truths) else overlap([t.maybe for t in truths], least))

    @property
    def exact(self) -> bool:
        return self.sure is self.maybe

    @property
    def unknown(self) -> Stretches:
        return NOWHERE if self.exact else intersection((self.maybe, self.sure.gaps(-NEVER, NEVER)))

    def clipped(self, first: int, stop: int) -> "Truth":
        sure = self.sure.clipped(first, stop)
        return Truth(sure, sure if self.exact else self.maybe.clipped(first, stop))

    def negated(self, first: int, stop: int) -> "Truth":
        sure = self.maybe.gaps(first, stop)
        return Truth(sure, sure if self.exact else self.sure.gaps(first, stop))

    def possible_starts(self) -> tuple[Cells, Cells, Cells]:
        """Each range of cells (the earliest, the latest) in which a stretch could begin, and how far it could run."""
        unknown = self.unknown
        ends = self.maybe.following(unknown.starts)[1]
        return (
            np.concatenate((self.maybe.starts, unknown.starts)),
            np.concatenate((self.maybe.starts, np.minimum(unknown.ends, ends - 1))),
            np.concatenate((self.maybe.ends, ends)),
        )

    def edges(self, first: int) -> "Truth":
        """The single cells after `first` in which the condition turns true."""
        earliest, latest = self.certain_onsets(first)
        cells = latest[earliest == latest]
        sure = Stretches(cells, cells + 1)
        if self.exact:
            return Truth(sure, sure)
        earliest, latest, _ = self.possible_starts()
        return Truth(sure, union((Stretches(earliest, latest + 1),)).clipped(first + 1, NEVER))

    def certain_onsets(self, first: int) -> tuple[Cells, Cells]:
        """Each range of cells (the earliest, the latest) in which the condition certainly turns true after `first`."""
        candidates = self.maybe[self.maybe.starts > first]
        if self.exact:
            return candidates.starts, candidates.starts
        latest = self.sure.first_inside(candidates.starts)
        confirmed = latest < candidates.ends
        return candidates.starts[confirmed], latest[confirmed]
