"""LabVIEW measurement files, .lvm.

Tagged lines give the file's punctuation, then each segment's channels. A segment has no time column, one, or one
before each channel; with none, its header gives each channel's first time and interval. Segments whose times run on
are one record. In a long file, each regular run of samples goes to the compiled reader.
"""

import io
import re
from array import array
from collections.abc import Iterator
from typing import Final

import numpy as np
from attrs import define, field
from numpy.typing import NDArray

from mpverify.captures.capture import Capture, Channel, sampled
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.tables import compiled
from mpverify.captures.formats.tables.cells import Punctuation
from mpverify.captures.formats.tables.columns import COMPILED_FROM_CHARS, blocks
from mpverify.captures.formats.tables.headings import in_base_units, read_heading, read_unit
from mpverify.captures.timebase import instrument_axis, not_time, one_run, to_picoseconds
from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.trace import Values

_TIME: Final = "X_Value"
_TAGGED_LINE: Final = re.compile(r"\n[A-Za-z*]")
_FEWEST_COMPILED: Final = 1000
"""Characters, in a run of samples."""


def recognises(file: LabFile) -> bool:
    return file.text.lstrip().startswith("LabVIEW Measurement")


def read(file: LabFile) -> Capture:
    separator = "," if re.search(r"(?m)^Separator\WComma", file.text) else "\t"
    comma = separator != "," and re.search(r"(?m)^Decimal_Separator\t,|^Delta_X\t\d+,\d", file.text)
    reader = _Reader(file, Punctuation(separator, "," if comma else "."))
    with file.path.open(encoding=file.encoding, errors="replace") as text:
        for block in blocks(text, file.path, file.advance):
            reader.take_block(block)
    if not (channels := tuple(reader.channels())):
        raise file.refusal("no-table", "found no rows of numbers in the file")
    count = max(len(channel.signal.times) for channel in channels)
    return Capture(file.path, "LabVIEW .lvm", channels, count, tuple(dict.fromkeys(reader.warnings)))


@define
class _Samples:
    """One channel, over all its segments."""

    unit: str
    times: "array[float]" = field(factory=lambda: array("d"))
    values: "array[float]" = field(factory=lambda: array("d"))


@define
class _Column:
    """Where a segment has a channel's values, and where its times."""

    at: int
    time_at: int
    samples: _Samples


@define
class _Reader:
    """A file's channels so far, and the header of the segment that is being read."""

    file: LabFile
    punctuation: Punctuation
    number: int = 0
    line: str = ""
    tags: dict[str, list[str]] = field(factory=dict)
    found: dict[tuple[str, int], _Samples] = field(factory=dict)
    columns: list[_Column] = field(factory=list)
    row: int = 0
    """Of the segment."""
    special: bool = False
    """The line is in a block that is for another program."""
    warnings: list[str] = field(factory=list)

    def take_block(self, block: str) -> None:
        position, is_long = 0, len(block) >= COMPILED_FROM_CHARS
        for tagged in _TAGGED_LINE.finditer(block) if is_long else ():
            self._take_run(block[position : tagged.start() + 1])
            position = tagged.start() + 1
        (self._take_run if is_long else self._take_lines)(block[position:])

    def _take_run(self, lines: str) -> None:
        """A tagged line and the samples after it. Their first row may have a comment, and blank lines may follow."""
        start = lines.find("\n", lines.find("\n") + 1) + 1
        stop = lines.rfind("\n", 0, len(lines.rstrip("\n\t,"))) + 1
        self._take_lines(lines[:start])
        if stop - start < _FEWEST_COMPILED or not self._take_compiled(lines[start:stop]):
            stop = start
        self._take_lines(lines[stop:])

    def _take_compiled(self, lines: str) -> bool:
        """Take the lines whole, or nothing of them if they have anything irregular."""
        if self.special or not self.columns:
            return False
        wanted = sorted({at for column in self.columns for at in (column.time_at, column.at)})
        width = len(self.punctuation.split(lines[: lines.find("\n")]))
        if not (found := compiled.read_block(lines, self.punctuation, width, wanted)):
            return False
        numbers, count = dict(zip(wanted, found, strict=True)), len(found[0])
        blank = {at: int(np.isnan(numbers[at]).sum()) for at in wanted}
        untimed = len(re.findall(f"\n{self.punctuation.separator}", f"\n{lines}")) == count if blank.get(0) else False
        if any(blank[at] for at in wanted if at or not untimed) or count != lines.count("\n"):
            return False
        for column in self.columns:
            counted = untimed and not column.time_at
            times = self._counted_time(column, self.row + np.arange(count)) if counted else numbers[column.time_at]
            column.samples.times.frombytes(np.asarray(times).tobytes())
            column.samples.values.frombytes(numbers[column.at].tobytes())
        self.row, self.number = self.row + count, self.number + count
        return True

    def _take_lines(self, lines: str) -> None:
        for self.line in io.StringIO(lines):
            self.number += 1
            if self.line.startswith(("***Start_Special", "***End_Special")):
                self.special = "Start" in self.line
            elif not self.special:
                self._take(self.punctuation.split(self.line))

    def _take(self, cells: list[str]) -> None:
        if cells[0] == _TIME:
            self._begin_segment(cells)
        elif re.match(r"[A-Za-z*]", cells[0]) and self.punctuation.number(cells[0]) is None:
            self.tags[cells[0]], self.columns = cells, []
        elif any(cells):
            self._take_row(cells)

    def channels(self) -> Iterator[Channel]:
        path, options = self.file.path, self.file.options
        for (name, _), samples in ((key, each) for key, each in self.found.items() if each.times):
            times, heading = np.frombuffer(samples.times), read_heading(name)
            rows = one_run(path, times, options.run, lambda _: Span(str(path)))
            axis = instrument_axis(to_picoseconds(path, times[rows]), None)
            self.warnings += axis.warnings
            unit = read_unit(samples.unit) or heading.unit
            values = in_base_units(axis.padded(np.frombuffer(samples.values)[rows]), unit)
            signal = sampled(axis.times, values, unit.symbol if unit else None, held=False, interval=axis.interval)
            yield Channel(name, signal, (heading.name,))

    def _tag(self, name: str, column: int) -> str:
        """A tag's value for a channel stands over that channel, or over the time column before it."""
        cells = self.tags.get(name, [])[1:]
        over = [*cells[column - 1 : column], *cells[max(column - 2, 0) : column - 1]]
        return next(filter(None, over), "")

    def _begin_segment(self, headings: list[str]) -> None:
        self.columns, self.row, time_at = [], 0, 0
        for at, name in enumerate(headings):
            if name == _TIME:
                time_at = at
            elif name and name != "Comment":
                if (dimension := self._tag("X_Dimension", at)) not in ("", "Time"):
                    raise not_time(Span(str(self.file.path), self.number), dimension)
                samples = self.found.setdefault(
                    (name, headings[:at].count(name)), _Samples(self._tag("Y_Unit_Label", at))
                )
                if samples.unit != self._tag("Y_Unit_Label", at):
                    raise self._bad("bad-row", f"`{name}` changes its unit from one segment to the next")
                self.columns.append(_Column(at, time_at, samples))

    def _take_row(self, cells: list[str]) -> None:
        if not self.columns:
            if any(map(self.punctuation.is_value, cells)):
                raise self._bad("bad-row", f"these samples are under no line of headings that begins with {_TIME}")
            return
        if not self.line.endswith("\n") and len(cells) <= self.columns[-1].at:
            self.warnings.append(f"the file is cut in the middle of line {self.number}, which was left out")
            return
        cells += [""] * (self.columns[-1].at + 1 - len(cells))
        for column in self.columns:
            if cells[column.time_at] or not column.time_at:
                time = cells[column.time_at]
                column.samples.times.append(self._number(time) if time else float(self._counted_time(column, self.row)))
                column.samples.values.append(self._number(cells[column.at]))
            elif cells[column.at]:
                raise self._bad("bad-time", "this sample has no time")
        self.row += 1

    def _counted_time(self, column: _Column, rows: int | NDArray[np.intp]) -> Values:
        """The time of each of a segment's `rows`, by its header."""
        interval = self.file.options.interval or self._number(self._tag("Delta_X", column.at))
        if not interval > 0:
            raise self._bad("no-time-base", "the row has no time, and its header no Delta_X", "give --interval")
        return np.asarray(self._number(self._tag("X0", column.at) or "0") + rows * interval)

    def _number(self, cell: str) -> float:
        if (number := self.punctuation.number(cell)) is None:
            raise self._bad("bad-cell", f"{cell[:40]!r} is not a number")
        return number

    def _bad(self, code: str, message: str, help: str = "") -> InputError:
        return error(code, message, Span(str(self.file.path), self.number, text=self.line.rstrip("\n")), help)
