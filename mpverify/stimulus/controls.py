"""What the bench can set, and how far it may go."""

import math
from collections.abc import Collection, Mapping
from enum import Enum
from typing import Final, Literal, NamedTuple, TypeAlias

from attrs import frozen

from mpverify.core.steps import Control
from mpverify.core.units import TEMPERATURE
from mpverify.language.tree import Spec
from mpverify.stimulus.ratings import rated_range

Settings: TypeAlias = Mapping[str, float | None]
Bounds: TypeAlias = tuple[float, float]
Levels: TypeAlias = Mapping[str, float | None]
"""Where some controls stand; every other is idle."""

AMBIENT: Final = "TA"

HOTTEST: Final = 200.0
"""A test of thermal shutdown may pass the junction's rating, up to this many °C."""
COLDEST: Final = -65.0
UNRATED: Final = 100.0
"""The most that is put on a pin which has no rating."""
FASTEST_CHOP: Final = 200e3


@frozen
class Interval:
    """A range of levels, with or without each of its ends."""

    low: float = -math.inf
    high: float = math.inf
    low_open: bool = False
    high_open: bool = False

    def __contains__(self, level: float) -> bool:
        above = level > self.low if self.low_open else level >= self.low
        return above and (level < self.high if self.high_open else level <= self.high)

    def __and__(self, other: "Interval") -> "Interval":
        low, low_open = max((self.low, self.low_open), (other.low, other.low_open))
        high, high_closed = min((self.high, not self.high_open), (other.high, not other.high_open))
        return Interval(low, high, low_open, not high_closed)

    def __bool__(self) -> bool:
        return self.low < self.high or self.low in self


ANY_LEVEL: Final = Interval()


def hair(level: float) -> float:
    """The smallest change of `level` that a good bench source makes: its fourth digit."""
    return 10.0 ** (math.floor(math.log10(abs(level))) - 3) if level else 1e-3


def tidy(level: float, digits: int = 12) -> float:
    return float(f"{level:.{digits}g}")


def without(levels: Levels, pins: Collection[str]) -> dict[str, float | None]:
    """`levels`, with `pins` back at idle and no longer chopped."""
    return {name: level for name, level in levels.items() if name not in pins and Control(name).pin not in pins}


def on_pins(levels: Levels, pins: Collection[str]) -> dict[str, float | None]:
    """Those of `levels` that belong to `pins`."""
    return {name: level for name, level in levels.items() if Control(name).pin in pins}


class Depth(Enum):
    """How far into a range of levels a printed step goes, as a part of the way from its threshold to its far end."""

    JUST = 0.0
    SLIGHT = 0.02
    IDLE = 0.05
    """The control is left alone if that will do."""
    WELL = 0.25
    CLEAR = 0.75
    FAR = 1.0


class ControlRange(NamedTuple):
    """One pin, fault or temperature that the bench can set: where it rests, and how far it may go."""

    name: str
    role: Literal["driven", "forced", "fault"]
    idle: float | None
    """What the bench sets when the test wants nothing of it; None is no source."""
    rest: float
    """The level that it then has."""
    rated: Bounds
    allowed: Bounds
    """The ratings; for the junction, as far past them as thermal shutdown needs."""
    usual: Bounds
    """The range in which the part is expected to work."""
    logic: bool = False
    """It has the levels 0 and 1 alone, as a fault has."""

    def reaches(self, interval: Interval) -> bool:
        """Whether the bench may take the control into `interval`."""
        return bool(interval & Interval(*self.allowed))

    def level(self, interval: Interval, depth: Depth) -> float | None:
        """A level in `interval`. If the ratings keep the control out of it, the nearest level that they allow."""
        if self.logic:
            return self.idle if self.rest in interval else 1 - self.rest
        if self.rest in interval and (depth is Depth.IDLE or (depth is Depth.FAR and self.role == "forced")):
            return self.idle
        if not self.reaches(interval):
            return self.rated[1] if interval.low >= self.allowed[1] else self.rated[0]
        near, far = self._span(interval)
        if depth is Depth.JUST:
            return near
        between = tidy(near + depth.value * (far - near), 4)
        return between if depth is not Depth.FAR and between in interval else far

    def plainly(self, interval: Interval) -> float | None:
        """A level well inside `interval` that keeps clear of the upper rating, or that shuts the junction down."""
        if self.rest in interval or interval.low < self.rest:
            return self.level(interval, Depth.IDLE if self.rest in interval else Depth.FAR)
        return self._replace(rated=(self.rated[0], self.allowed[1])).level(interval, Depth.CLEAR)

    def nearest(self, interval: Interval, level: float | None) -> float | None:
        """The end of `interval` that is nearer to `level`."""
        if self.logic or level is None or not self.reaches(interval):
            return self.level(interval, Depth.JUST)
        return min(self._span(interval), key=lambda end: abs(end - level))

    def _span(self, interval: Interval) -> Bounds:
        """The levels in `interval` that are nearest to its threshold and furthest from it."""
        if self.rest in interval:
            floor, ceiling = self.usual if self.role == "driven" else (self.rest, self.rest)
        else:
            floor, ceiling = self.rated[0], self.allowed[1] if interval.low >= self.rated[1] else self.rated[1]
        margin = min(1.0, (interval.high - interval.low) / 3 / hair(self.rest))
        low, high = interval.low, interval.high
        low = tidy(low + margin * hair(low)) if interval.low_open else low
        high = tidy(high - margin * hair(high)) if interval.high_open else high
        bounded_below, bounded_above = low >= self.allowed[0], high <= self.allowed[1]
        if not bounded_below:
            low = min(floor, self.rest, high)
        if not bounded_above:
            high = max(ceiling, self.rest, low)
        from_below = bounded_below and (self.rest < high or not bounded_above)
        return (low, high) if from_below else (high, low)


def controls(
    spec: Spec, settings: Settings, rest: Mapping[str, float], fastest: float = FASTEST_CHOP
) -> dict[str, ControlRange]:
    """Everything that the bench can set on a board with `settings`, where signals sit at `rest`.

    No pin is chopped at more than `fastest` hertz unless a rule asks for it.
    """
    found, strings = {}, spec.strings(settings)
    for signal in spec.signals.values():
        if signal.role == "observed":
            continue
        hot = signal.dimension == TEMPERATURE
        unrated = (COLDEST, HOTTEST) if hot else (-UNRATED, UNRATED) if signal.dimension else (0.0, 1.0)
        rated = _or_else(rated_range(spec, signal.name, settings), unrated)
        allowed = (rated[0], HOTTEST) if hot else rated
        rated = rated if hot else (max(rated[0], 0.0), rated[1])  # nothing is reversed unless a rule asks for it
        usual = _or_else(rated_range(spec, signal.name, settings, "recommended"), rated)
        if signal.name in spec.overridden and (own := spec.settings[signal.name]).low is not None:
            usual = (own.low, own.low if own.high is None else own.high)
        for name in signal.names(strings):
            idle = settings.get(name, 0.0 if signal.role == "fault" else None)
            level = idle if idle is not None else rest.get(name, 0.0)
            role = "forced" if signal.role == "driven" and idle is None else signal.role  # an input left open
            found[name] = ControlRange(name, role, idle, level, rated, allowed, usual, signal.dimension is None)
        square_wave = (("frequency", fastest, FASTEST_CHOP), ("duty", 1.0, 1.0))
        for aspect, top, most in square_wave if signal.role == "driven" else ():
            idle = settings.get(name := f"{signal.name}.{aspect}")
            found[name] = ControlRange(name, "driven", idle, idle or 0.0, (0.0, top), (0.0, most), (0.0, top))
    return found


def _or_else(ends: tuple[float | None, float | None], default: Bounds) -> Bounds:
    low, high = ends
    return default[0] if low is None else low, default[1] if high is None else high
