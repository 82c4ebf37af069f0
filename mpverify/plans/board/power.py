"""How one run is powered, beyond what its steps set: a second supply, ties, and the order of its power-down.

A shorted output would pull the chip's own supply down. So for such a run the power stage is parted from the chip, and
has a supply of its own. That makes a new danger. An input PMOS has its source on the second supply, but the chip
drives its gate from the first. If the second supply is the higher, the PMOS turns on into the short. If it is far
lower, the gate breaks down. So the two move together, in stages, and the second is never the higher.
"""

import math
from enum import StrEnum

from attrs import frozen

from mpverify.core.steps import Change


@frozen(kw_only=True)
class Feed:
    """The power stage's own supply. After each step it is at the level of the supply that it `follows`."""

    name: str
    follows: str
    fault: str
    """The fault that makes it necessary."""
    current_limit: float | None
    """None if the spec does not tell what the board draws."""
    gap: float | None = None
    """How many volts it may be under the other supply; None if that does not matter."""

    def moves(self, before: float | None, after: float | None) -> tuple[tuple[str, float], ...]:
        """The settings, in order, that take both supplies from one level to another. One that is off is at 0 V."""
        start, end = before or 0.0, after or 0.0
        stages = math.ceil(abs(end - start) / self.gap) if self.gap else int(start != end)
        levels = [round(start + (end - start) * stage / stages, 1) for stage in range(1, stages)] + [end] * bool(stages)
        order = (self.follows, self.name) if end > start else (self.name, self.follows)
        return tuple((name, level) for level in levels for name in order)


@frozen
class Tie:
    """A jumper from a pin to the supply, for a run at a low supply. It must be off again for any other run."""

    pin: str
    supply: str
    below: float
    """The supply stays under this many volts."""

    @property
    def name(self) -> str:
        """What a bench file calls its switch."""
        return f"{self.pin}.tie"


class PowerRole(StrEnum):
    """What one step of a power-down does."""

    DISABLE = "disable"
    RELEASE = "release"
    """Take the source off an input or a forced pin. If the pin has a switch, open that first."""
    SUPPLY = "supply"
    CLEAR = "clear"
    """Remove a fault."""


@frozen
class PowerStep:
    """One step of a power-down. It must be over before the next begins."""

    role: PowerRole
    control: str
    level: float | None = None
    """None switches the source off, or removes the fault."""


@frozen(kw_only=True)
class Powering:
    """All that powers one run, other than the sources of its hookups."""

    feed: Feed | None = None
    ties: tuple[Tie, ...] = ()
    untied: tuple[Tie, ...] = ()
    """The run begins at a supply that calls for these, but goes too high for them."""
    down: tuple[PowerStep, ...] = ()
    by_hand: tuple[Change, ...] = ()
    """The levels that a person applies to nets of the board, in a test by hand."""
