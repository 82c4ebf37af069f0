"""Whether a verdict is the part's, or was decided by the way in which the part was observed.

The record is judged again, disturbed in each way that the observation leaves open: without its noise, at the ends of
an instrument's uncertainty, with its edges a sample later. A verdict stands if no disturbance overturns it.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Generic, Protocol, TypeVar

from attrs import frozen

from mpverify.core.results import Verdict


class Judgement(Protocol):
    """Whatever a judge gives back."""

    @property
    def verdict(self) -> Verdict: ...


_Record = TypeVar("_Record")
_Judgement = TypeVar("_Judgement", bound=Judgement)


@frozen
class Disturbance(Generic[_Record]):
    """One way in which a record may differ from what really happened."""

    cause: str
    """What it stands for, in words: `noise of 20 mV rms on VOUT`."""
    records: Sequence[_Record]
    """The record, so disturbed. If there are several, each of them must overturn the verdict."""
    overturning: Collection[Verdict]
    """The verdicts on those records that put the first verdict in doubt."""
    remedy: str = ""
    """What the user can do to settle the doubt."""


@frozen
class Doubt(Generic[_Judgement]):
    """A disturbance that overturned a verdict, and what was found under it."""

    cause: str
    remedy: str
    again: _Judgement


def other_than(*verdicts: Verdict) -> frozenset[Verdict]:
    return frozenset(Verdict).difference(verdicts)


def first_doubt(
    judge: Callable[[_Record], _Judgement], disturbances: Iterable[Disturbance[_Record]]
) -> Doubt[_Judgement] | None:
    """The first of `disturbances` that overturns a verdict. Those after it are not made, if they come lazily."""
    for disturbance in disturbances:
        again = None
        for record in disturbance.records:
            if (again := judge(record)).verdict not in disturbance.overturning:
                break
        else:
            if again is not None:
                return Doubt(disturbance.cause, disturbance.remedy, again)
    return None
