"""Sets of instants, and conditions that may be unknown.

Whether a stretch includes its ends decides verdicts, so time is cut into *cells*: cell 2t is the instant t, and cell
2t + 1 is the open gap between t and t + 1 ps. Every stretch, open or closed, is then a half-open run of cells, and
`cell >> 1` is the time at which a cell begins. Cells stay inside the monitor: other packages get `Spans`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Final, Self, TypeAlias, TypeVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from mpverify.core.trace import Trace

Cells: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

NEVER: Final = 7 << 60
"""A cell later than any deadline."""
_NEVER: Final = np.array([NEVER])
_NONE: Final = np.empty(0, np.int64)


@frozen(eq=False)
class _Runs(ABC):
    """The whole numbers from each of `starts` up to, and without, its end. The runs are in order and never touch."""

    starts: Cells
    ends: Cells

    @classmethod
    def between(cls, start: int, end: int) -> Self:
        return cls(np.array([start]), np.array([end])) if start < end else cls(_NONE, _NONE)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Mask | Cells | slice) -> Self:
        return type(self)(self.starts[which], self.ends[which])

    @property
    @abstractmethod
    def lengths(self) -> Cells:
        """How long each run lasts, in picoseconds."""

    def lasting(self, duration: int) -> Self:
        return self[self.lengths >= duration] if duration > 0 and len(self) else self

    def following(self, places: Cells) -> tuple[Cells, Cells]:
        """The start and end of the run that holds each place, or else of the next; NEVER if there is none."""
        index = self.ends.searchsorted(places, "right")
        return np.concatenate((self.starts, _NEVER))[index], np.concatenate((self.ends, _NEVER))[index]

    def first_inside(self, places: Cells) -> Cells:
        """The first member of the set at or after each of `places`."""
        return np.maximum(self.following(places)[0], places)

    def first_outside(self, places: Cells) -> Cells:
        starts, ends = self.following(places)
        return np.where(starts <= places, ends, places)

    def gaps(self, first: int, stop: int) -> Self:
        """All else from `first` up to `stop`, between which the set lies."""
        if not len(self):
            return self.between(first, stop)
        starts, ends = np.concatenate(((first,), self.ends)), np.concatenate((self.starts, (stop,)))
        return type(self)(starts, ends)[int(starts[0] >= ends[0]) : len(starts) - int(starts[-1] >= ends[-1])]

    def clipped(self, first: int, stop: int) -> Self:
        if not len(self) or (self.starts[0] >= first and self.ends[-1] <= stop):
            return self
        return intersection((self, self.between(first, stop)))


@frozen(eq=False)
class Spans(_Runs):
    """Stretches of time in picoseconds, as all code outside the monitor sees them. An end is not included."""

    @classmethod
    def throughout(cls, trace: Trace) -> "Spans":
        return cls.between(trace.start, trace.end + 1)

    @property
    def lengths(self) -> Cells:
        return self.ends - self.starts

    def bridged(self, gap: int) -> "Spans":
        """The same spans, joined across each gap of less than `gap`."""
        if len(self) < 2:
            return self
        apart = self.starts[1:] - self.ends[:-1] >= gap
        return Spans(self.starts[np.append(True, apart)], self.ends[np.append(apart, True)])


@frozen(eq=False)
class Stretches(_Runs):
    """Stretches of time in cells."""

    @property
    def lengths(self) -> Cells:
        return (self.ends >> 1) - (self.starts >> 1)

    @property
    def spans(self) -> Spans:
        """The same in picoseconds. A single instant lasts one."""
        return Spans(self.starts >> 1, (self.ends + 1) >> 1).bridged(1)

    def after(self, duration: int) -> "Stretches":
        """What is left of each once it has lasted `duration`. One that lasts just that long keeps its last cell."""
        if duration <= 0 or not len(long := self.lasting(duration)):
            return self if duration <= 0 else NOWHERE
        return Stretches(np.minimum(later(long.starts, duration), long.ends - 1), long.ends)


NOWHERE: Final = Stretches(_NONE, _NONE)
NO_SPANS: Final = Spans(_NONE, _NONE)

_Set = TypeVar("_Set", bound=_Runs)


def intersection(sets: Sequence[_Set]) -> _Set:
    starts, ends = _pooled(sets)
    starts = starts[len(sets) - 1 :]  # all the sets overlap where that many have begun before the next one ends
    ends = ends[: len(starts)]
    return type(sets[0])(starts, ends)[starts < ends]


def overlap(sets: Sequence[Stretches], least: int) -> Stretches:
    """The cells that lie in at least `least` of `sets`."""
    starts, ends = _pooled(sets)
    starts = starts[least - 1 :]
    ends = ends[: len(starts)]
    return union((Stretches(starts, ends)[starts < ends],))


def union(sets: Sequence[_Set]) -> _Set:
    starts, ends = _pooled(sets)
    apart = starts[1:] > ends[:-1]
    return type(sets[0])(np.concatenate((starts[:1], starts[1:][apart])), np.concatenate((ends[:-1][apart], ends[-1:])))


def _pooled(sets: Sequence[_Runs]) -> tuple[Cells, Cells]:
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
