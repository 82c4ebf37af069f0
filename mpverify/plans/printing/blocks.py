"""Blocks of plain text, which each format of a plan only has to lay out."""

from collections.abc import Iterable, Sequence
from typing import Final, TypeAlias

from attrs import frozen

from mpverify.core.results import Waveform
from mpverify.plans.fixture import Fixture

STEP_HEADERS: Final = ("Step", "Do", "Hold", "Typical")
_BRIEF: Final = 6


@frozen
class Paragraph:
    text: str
    strong: bool = False


@frozen
class Caution:
    text: str


@frozen
class Facts:
    rows: Sequence[tuple[str, str]]
    stressed: str = ""
    """The name of the row that matters most."""


@frozen
class Table:
    """A cell may have several lines."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


@frozen
class StepRow:
    """A step; or, across the whole table, the heading of a run or the settings of its instrument."""

    label: str
    text: str
    hold: str = ""
    typical: str = ""
    is_heading: bool = False
    is_setting: bool = False


@frozen
class Steps:
    rows: Sequence[StepRow]


@frozen
class Picture:
    waveform: Waveform
    caption: str


@frozen
class Schematic:
    fixture: Fixture


Block: TypeAlias = Paragraph | Caution | Facts | Table | Steps | Picture | Schematic


@frozen
class Section:
    heading: str
    blocks: Sequence[Block]
    id: str = ""
    source: str = ""
    result: str = ""
    """These three are a test's: its id, its place in the datasheet, and a blank for its result."""

    @property
    def is_brief(self) -> bool:
        """Whether it should be kept on one page."""
        return sum(len(block.rows) for block in self.blocks if isinstance(block, Steps | Table)) <= _BRIEF


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """Without the columns that are empty throughout."""
    rows = list(rows)
    used = [column for column in range(len(headers)) if any(row[column] for row in rows)]
    return Table([headers[column] for column in used], [[row[column] for column in used] for row in rows])


def facts(*rows: tuple[str, str], stressed: str = "") -> Facts:
    """Without the rows that are empty."""
    return Facts([row for row in rows if row[1]], stressed)
