"""The one table of statistics: each keyword that reads a number from a waveform, and what sort of number that is.

Code asks a statistic for a property, such as `is_extreme`, and never lists keywords. Code that must treat each one in
its own way matches on the members and ends in `assert_never`.
"""

from enum import Enum, StrEnum, auto
from typing import Self


class Sort(Enum):
    """What a statistic tells of a waveform."""

    AVERAGE = auto()
    EXTREME = auto()
    SHAPE = auto()
    PERIODIC = auto()
    COUNT = auto()
    EDGE = auto()
    SETTLING = auto()
    EXCURSION = auto()
    CHANGE = auto()


class _Keyword(StrEnum):
    """A statistic, which prints as its keyword."""

    sort: Sort
    direction: int
    """1 if it looks upwards, as a peak or a rise does; -1 if it looks downwards; and 0 if it looks both ways."""

    def __new__(cls, keyword: str, sort: Sort, direction: int) -> Self:
        member = str.__new__(cls, keyword)
        member._value_, member.sort, member.direction = keyword, sort, direction
        return member

    @classmethod
    def named(cls, keyword: str) -> Self:
        """The statistic that is written `keyword`."""
        return next(member for member in cls if member.value == keyword)

    @property
    def is_level(self) -> bool:
        """Whether it is a level that the value itself has or passes: a mean, a peak or a trough."""
        return self.sort in (Sort.AVERAGE, Sort.EXTREME)

    @property
    def is_extreme(self) -> bool:
        """Whether one instant can decide it: a peak or a trough."""
        return self.sort is Sort.EXTREME

    @property
    def is_shape(self) -> bool:
        """Whether it says how the value moves, and not where it is: a ripple or a slope."""
        return self.sort is Sort.SHAPE

    @property
    def is_periodic(self) -> bool:
        """Whether it is read from whole cycles: a duty or a frequency."""
        return self.sort is Sort.PERIODIC

    @property
    def of_a_condition(self) -> bool:
        """Whether its operand is true or false: a duty, a frequency or a count."""
        return self.sort in (Sort.PERIODIC, Sort.COUNT)

    @property
    def is_edge(self) -> bool:
        """Whether it is a rise time or a fall time."""
        return self.sort is Sort.EDGE

    @property
    def is_timed(self) -> bool:
        """Whether its reading is a time."""
        return self.sort in (Sort.EDGE, Sort.SETTLING)


class Statistic(_Keyword):
    """A statistic of a stretch of time. One with a direction moves that way as the stretch grows."""

    MEAN = "mean", Sort.AVERAGE, 0
    PEAK = "peak", Sort.EXTREME, 1
    TROUGH = "trough", Sort.EXTREME, -1
    RIPPLE = "ripple", Sort.SHAPE, 1
    SLOPE = "slope", Sort.SHAPE, 0
    DUTY = "duty", Sort.PERIODIC, 0
    FREQUENCY = "frequency", Sort.PERIODIC, 0
    COUNT = "count", Sort.COUNT, 1


class StepStatistic(_Keyword):
    """A statistic of how a value answers a step. One with no direction must be told what the step is."""

    RISE_TIME = "rise time", Sort.EDGE, 1
    FALL_TIME = "fall time", Sort.EDGE, -1
    SETTLING_TIME = "settling time", Sort.SETTLING, 0
    OVERSHOOT = "overshoot", Sort.EXCURSION, 1
    UNDERSHOOT = "undershoot", Sort.EXCURSION, -1
    DEVIATION = "deviation", Sort.EXCURSION, 0
    CHANGE = "change", Sort.CHANGE, 0
