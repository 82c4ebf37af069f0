"""What a bench does, step by step. The simulator runs these steps and the lab plan prints them.

A step sets *controls*, each named like the signal that it drives:

    VIN, EN, LED3 ...    a level on that pin; None takes the source away, so that the pin floats or follows the circuit
    TJ                   the junction temperature; None leaves the die to heat itself
    OPEN3, NO_DIODE ...  a fault: 1 applies it, 0 or None removes it
    PWMI.frequency       chop the pin between its level and 0 V, starting high; 0 or None for a steady level
    PWMI.duty            the part of each period spent at the level
    VIN.rise             the seconds that each later change of that pin's level takes; 0 or None for a sharp edge

A source is ideal, and on an LED pin or on OVP it replaces the string or the divider. A real bench differs:

    LED3.shared, OVP.shared   the string or the divider stays connected beside the source, which can take in this many
                              amperes: 0 for a supply behind a diode, which only lifts the pin; None to replace again
    VIN.limit                 the supply's current limit. On a part with no input switch, VIN collapses while OUT_SHORT
                              draws it. None for a supply that never sags
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from attrs import frozen

Change: TypeAlias = tuple[str, float | None]


@frozen
class Hold:
    """Make `changes` all at once, then wait for `duration` picoseconds."""

    changes: tuple[Change, ...]
    duration: int
    purpose: str = ""


@frozen
class Staircase:
    """Take one control through `levels`, waiting `dwell` picoseconds on each."""

    control: str
    levels: tuple[float, ...]
    dwell: int
    purpose: str = ""

    @property
    def duration(self) -> int:
        return self.dwell * len(self.levels)


Step: TypeAlias = Hold | Staircase


@frozen
class Stimulus:
    """One run of the bench, which starts unpowered and discharged, with no source on any pin."""

    board: tuple[tuple[str, float], ...]
    """The components fitted, by name."""
    setup: tuple[Step, ...]
    """Steps taken before the record starts."""
    steps: tuple[Step, ...]
    """Steps that are recorded; the first begins at time 0."""
    ripple: bool = False
    """The record shows the ripple inside each switching cycle. Otherwise it shows each cycle's mean."""

    @property
    def duration(self) -> int:
        return sum(step.duration for step in self.steps)


def holds(steps: Iterable[Step]) -> Iterator[Hold]:
    """`steps`, with each staircase spelled out."""
    for step in steps:
        if isinstance(step, Hold):
            yield step
        else:
            yield from (Hold(((step.control, level),), step.dwell, step.purpose) for level in step.levels)


def pin_of(control: str) -> str:
    """The pin that a control belongs to: `PWMI` for `PWMI.duty`, and for `PWMI` itself."""
    return control.partition(".")[0]
