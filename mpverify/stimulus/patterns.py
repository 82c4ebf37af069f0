"""The catalogue of the ways in which a bench moves its controls: step, pulse, burst, stagger and race.

Each pattern takes the controls from where they are `to` some levels, and then waits there. They differ in the way:

    step      ____/‾‾‾‾‾‾‾‾‾‾‾‾‾‾       at once
    pulse     ____/‾‾‾‾\\_________       by way of other levels, for a time that matters
    burst     ____/‾‾‾\\_/‾\\_/‾\\__       to and fro, as a bouncing contact goes
    stagger   ____/‾‾‾‾‾‾‾‾‾‾‾‾‾‾       some controls after the others
              ________/‾‾‾‾‾‾‾‾‾‾

A race is any of them, ended just as the chip does something by itself. All times are in picoseconds.
"""

from typing import NamedTuple, TypeAlias, TypeVar

from attrs import evolve, field, frozen

from mpverify.stimulus.controls import Levels, on_pins, without


class Stay(NamedTuple):
    """Where the controls stand for a time."""

    levels: Levels
    wait: int


@frozen
class _Arrival:
    to: Levels
    wait: int
    drift: int = field(default=0, kw_only=True)
    """After `wait`, stay for this much longer, so that the output drains and the die warms up."""


@frozen
class Step(_Arrival):
    """Change every control at once."""

    def way(self, _before: Levels) -> list[Stay]:
        return []


@frozen
class Pulse(_Arrival):
    """Go to the levels `on` for `width` first."""

    on: Levels
    width: int

    def way(self, _before: Levels) -> list[Stay]:
        return [Stay(self.on, self.width)]


@frozen
class Burst(_Arrival):
    """First go to `on` for `width` and to `off` for `gap`, `count` times."""

    on: Levels
    off: Levels
    width: int
    gap: int
    count: int
    hold: int = 0
    """The first pulse is longer by this."""
    overlap: int = 0
    """Make before break: for this long at each change, `on` and `off` are both applied."""

    def way(self, _before: Levels) -> list[Stay]:
        both = [Stay({**self.off, **self.on}, self.overlap)] if self.overlap else []
        cycle = [Stay(self.on, self.width), *both, Stay(self.off, self.gap), *both]
        return [Stay(self.on, self.hold + self.width), *(cycle * self.count)[1:]]


@frozen
class Stagger(_Arrival):
    """First change the pins of each of `lots`, one lot after another and `interval` apart."""

    lots: tuple[tuple[str, ...], ...]
    interval: int

    def way(self, before: Levels) -> list[Stay]:
        stays = []
        for lot in self.lots:
            before = {**without(before, lot), **on_pins(self.to, lot)}
            stays.append(Stay(before, self.interval))
        return stays


Pattern: TypeAlias = Step | Pulse | Burst | Stagger
_Ended = TypeVar("_Ended", bound=_Arrival)


def race(pattern: _Ended, event: int, blink: int) -> list[_Ended]:
    """`pattern`, with its wait ending around an `event` that comes so long into it. `blink` is the briefest wait."""
    waits = (event - blink, event - blink // 4, event * 3 // 4, event - 2 * blink, event + blink // 4, event + blink)
    return [evolve(pattern, wait=wait, drift=0) for wait in waits if wait >= blink]
