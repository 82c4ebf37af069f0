"""The numbers of a text table, read a block at a time.

Arrow's compiled reader takes each regular block of a large file. Any other block is read line by line, which copes
with ragged rows and stray text, and can say where a bad cell is. A small file is all read that way, to start sooner.
"""

import math
import re
from array import array
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Final, TextIO

import numpy as np
from attrs import define, field

from mpverify.captures.capture import Advance, finite_range
from mpverify.captures.formats.tables import compiled
from mpverify.captures.formats.tables.clocks import Calendar
from mpverify.captures.formats.tables.headings import Unit, read_unit
from mpverify.captures.formats.tables.layout import COMMENT_MARKS, MAX_LINE_CHARS, Layout, too_long
from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.trace import Values
from mpverify.core.units import parse_quantity

BLOCK_CHARS: Final = 4_000_000
COMPILED_FROM_CHARS: Final = 200_000

_EXPECTED_TEXT: Final = re.compile(r"Step Information|End of Xyce|FRAME-|[-=]{3}|\x1a")


@define
class Columns:
    """Reads the columns of numbers that `layout` found."""

    path: Path
    encoding: str
    layout: Layout
    origins: Mapping[int, Decimal]
    """For each column of dates or very large times, the instant that it is counted from."""
    warnings: list[str] = field(factory=list)
    unfinished: bool = False
    """The last row has no line ending."""
    units: dict[int, Unit] = field(factory=dict)
    """Of the columns whose rows state their own unit. Their numbers are in that base unit."""
    calendars: dict[int, Calendar] = field(factory=dict)
    _numbers: dict[int, "array[float]"] = field(factory=dict)
    _skipped: dict[int, str] = field(factory=dict)
    _exponents: bool = False
    """The column in which the last row is cut has numbers such as 1.5E-03."""

    def read(self, advance: Advance) -> dict[int, Values]:
        self._numbers = {at: array("d") for at in self.layout.headings}
        line = self.layout.start + 1
        self.calendars = {at: found for at in self.origins if (found := Calendar.of(self.layout, at))}
        by_line = self.origins or self.layout.punctuation.units or self.layout.unit_columns
        cut = ""
        for block in self._blocks(advance):
            if not block.endswith("\n"):
                block, cut = self._without_cut_row(block)
            if by_line or len(block) < COMPILED_FROM_CHARS or not self._take_compiled(block):
                self._take_lines(block, line)
            line += _line_ends(block)
        if cut:
            self._take_cut_row(cut, line)
        if any(calendar.guessed for calendar in self.calendars.values()):
            self.warnings.append("the dates could have the day or the month first, so the shorter record was taken")
        headings = self.layout.preamble.split("\n")
        stray = [(n, text) for n, text in self._skipped.items() if not (_EXPECTED_TEXT.match(text) or text in headings)]
        if stray:
            more = f", and {len(stray) - 1} more like it" if len(stray) > 1 else ""
            self.warnings.append(f"line {stray[0][0]} holds no samples and was skipped{more}: {stray[0][1][:60]!r}")
        return {at: np.frombuffer(numbers) for at, numbers in self._numbers.items()}

    def locate(self, row: int) -> Span:
        """The line of a row of samples. It reads the file again, so it is for errors only."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            lines = islice(enumerate(file, 1), self.layout.start, None)
            rows = ((n, line) for n, line in lines if n not in self._skipped and self._is_row(line))
            number, line = next(islice(rows, row, None), (0, ""))
        return Span(str(self.path), number, text=line.rstrip("\n"))

    def _is_row(self, line: str) -> bool:
        """An empty line is no row, except in a single column, where it is a missing sample."""
        return self.layout.width == 1 or bool(line.strip())

    def _blocks(self, advance: Advance) -> Iterator[str]:
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            for _ in range(self.layout.start):
                file.readline()
            yield from blocks(file, self.path, advance)

    def _without_cut_row(self, block: str) -> tuple[str, str]:
        """The last block, and apart from it its last row if that is visibly shorter than the rows before."""
        whole, _, last = block.rpartition("\n")
        punctuation = self.layout.punctuation
        before = [punctuation.split(row) for row in whole.rsplit("\n", 9)[1:]]
        cells = punctuation.split(last)
        if not before or not any(map(punctuation.is_value, cells)):
            return block, ""
        shapes = {_shape(row[-1]) for row in before if row}
        shape = _shape(cells[-1])
        padded = any(row and re.search(r"[.,]\d*0$|\d[eE]", row[-1]) for row in before)
        narrower = (
            padded and len(before) > 4 and len(shapes) == 1 and shape not in shapes and min(shapes).startswith(shape)
        )
        if narrower or len(cells) < min(map(len, before)):
            self._exponents = any(re.search(r"\d[eE]", cell) for row in before for cell in row[len(cells) - 1 :][:1])
            return whole + "\n", last
        self.unfinished = True
        return block, ""

    def _take_cut_row(self, line: str, number: int) -> None:
        """A cut row is left out, unless it holds a sample that goes further than any before it, and so may fail.

        Its last cell may have lost digits, which only makes it smaller; or an exponent, and is then of no use.
        """
        punctuation = self.layout.punctuation
        *whole, last = punctuation.split(line)
        cells = dict(enumerate(whole if self._exponents else [*whole, last]))
        axes = {min(self._numbers), *self.origins, *(at for at, each in self.layout.headings.items() if each.is_time)}
        for at in cells.keys() & self._numbers.keys() - axes:
            value, ends = punctuation.number(cells[at]) or 0.0, finite_range(np.frombuffer(self._numbers[at])) or (0, 0)
            if abs(value) > max(map(abs, ends)) or (at < len(whole) and cells[at] and not ends[0] <= value <= ends[1]):
                self.warnings.append(f"the file may be cut in the middle of line {number}, which was read as it stands")
                self._take_lines(line.rpartition(last)[0] if self._exponents and last else line, number)
                return
        self.warnings.append(f"the file is cut in the middle of line {number}, which was left out")

    def _take_compiled(self, block: str) -> bool:
        """Take the block whole, or nothing of it if it has anything irregular."""
        columns = compiled.read_block(block, self.layout.punctuation, self.layout.width, list(self._numbers))
        for numbers, column in zip(self._numbers.values(), columns or (), strict=False):
            numbers.frombytes(column.data.cast("B"))
        return columns is not None

    def _take_lines(self, block: str, first: int) -> None:
        punctuation = self.layout.punctuation
        width = max(self.layout.width, max(self._numbers) + 1, max(self.layout.worded, default=0) + 1)
        unit_columns = self.layout.unit_columns
        for number, line in enumerate(block.removesuffix("\n").split("\n"), first):
            if not self._is_row(line):
                continue
            cells = punctuation.split(line)
            count = len(cells)
            cells += [""] * (width - count)
            row = [
                self._since(cells, at) if at in self.origins else punctuation.number(cells[at]) for at in self._numbers
            ]
            if None in row and self._is_text(line, cells):
                self._skipped[number] = line
                continue
            shifted = punctuation.separator == " " and 1 < count <= max(self._numbers) and count < self.layout.width
            if any(cells[width:]) or (shifted and block.endswith("\n")):  # spaces do not show which cell is missing
                message = f"this row has {count} cells, and the others have {width}"
                raise error("bad-row", message, Span(str(self.path), number, text=line))
            for (at, numbers), value in zip(self._numbers.items(), row, strict=True):
                if value is None:
                    raise self._bad_cell(number, line, cells[at], at)
                has_unit = punctuation.units and (at in self.units or not cells[at][-1:].isdigit())
                if (has_unit or at in unit_columns) and math.isfinite(value):
                    value *= self._scale(Span(str(self.path), number, text=line), cells, at, unit_columns.get(at))
                numbers.append(value)

    def _scale(self, span: Span, cells: list[str], column: int, unit_column: int | None) -> float:
        """What a number is still to be multiplied by, for the unit that its row states. A column keeps to one kind."""
        punctuation, heading = self.layout.punctuation, self.layout.headings[column]
        quantity = punctuation.quantity(cells[column])
        if quantity and not quantity[1]:  # a bare prefix, which multiplies the heading's unit
            return 1.0
        unit = Unit(1.0, quantity[1]) if quantity else None if unit_column is None else read_unit(cells[unit_column])
        if unit is None and (
            (column not in self.units and unit_column is None) or not punctuation.number(cells[column])
        ):
            return 1.0
        if unit and column not in self.units and not any(map(abs, np.nan_to_num(self._numbers[column]))):
            self.units[column] = Unit(1.0, heading.unit.symbol if heading.unit else unit.symbol)
        if unit is None or column not in self.units or unit.symbol != self.units[column].symbol:
            message = f"{cells[column][:40]!r} under `{heading.text or column + 1}` lacks the unit of the rows above"
            raise error("bad-cell", message, span, "give every number its unit, or put the unit in the heading alone")
        return unit.scale

    def _since(self, cells: list[str], column: int) -> float | None:
        instant = self.layout.punctuation.instant(cells[column])
        if instant is None:
            return None if cells[column] else math.nan
        days = self.calendars[column].seconds(cells) if column in self.calendars else 0
        return float(instant + days - self.origins[column])

    def _is_text(self, line: str, cells: list[str]) -> bool:
        """Whether the line is a comment, a footer or the headings again, as opposed to a damaged row."""
        if line.startswith(COMMENT_MARKS) and not line.startswith(
            (self.layout.punctuation.separator, "#VALUE", "#REF")
        ):
            return True
        if _EXPECTED_TEXT.match(line) or line in self.layout.preamble.split("\n"):
            return True
        return not any(re.match(r"[-+−]?[.,]?\d", cells[at]) for at in self._numbers)

    def _bad_cell(self, number: int, line: str, cell: str, column: int) -> InputError:
        help = "leave a missing sample empty, or write NaN"
        if parse_quantity(cell):
            help = "put the unit in the heading, as in `LED1 (mV)`"
        if re.fullmatch(r"[-+\d., ']+", cell):
            help = f"this file's decimal mark is `{self.layout.punctuation.decimal}`; write no other mark in a number"
        heading = self.layout.headings[column].text or f"column {column + 1}"
        span = Span(str(self.path), number, line.find(cell) + 1 or 1, len(cell), line)
        return error("bad-cell", f"{cell[:40]!r} under `{heading}` is not a number", span, help)


def blocks(text: TextIO, path: Path, advance: Advance) -> Iterator[str]:
    """The rest of the open file at `path`, some megabytes of whole lines at a time."""
    while block := text.read(BLOCK_CHARS):
        rest = text.readline(MAX_LINE_CHARS)
        if len(rest) == MAX_LINE_CHARS:
            raise too_long(path)
        yield (block + rest).rstrip("\0")
        advance(len(block) + len(rest))


def _line_ends(block: str) -> int:
    """Several times as fast as `str.count`."""
    return int(np.count_nonzero(np.frombuffer(block.encode(), np.uint8) == ord("\n")))


def _shape(cell: str) -> str:
    """How a number is printed, from its decimal mark on."""
    return re.sub(r"\d", "0", re.sub(r"^[-+]?\d*", "", cell)).replace("+", "-")
