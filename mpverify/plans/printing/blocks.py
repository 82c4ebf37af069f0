"""Blocks of plain text, which each format of a plan only has to lay out."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from attrs import frozen

from mpverify.core.results import Waveform
from mpverify.plans.fixture import Fixture
from mpverify.plans.plan import Instruction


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


@frozen
class Table:
    """A cell may have several lines."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


@frozen
class Steps:
    steps: Sequence[Instruction]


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
    """A test's."""


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """Without the columns that are empty throughout."""
    rows = list(rows)
    used = [column for column in range(len(headers)) if any(row[column] for row in rows)]
    return Table([headers[column] for column in used], [[row[column] for column in used] for row in rows])


def facts(*rows: tuple[str, str]) -> Facts:
    return Facts([row for row in rows if row[1]])
