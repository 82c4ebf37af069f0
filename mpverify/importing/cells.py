"""Tables that come as cells: a workbook, a CSV file, or pasted text with tabs or bars between its columns."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Final

from attrs import evolve

from mpverify.core.diagnostics import Span, error
from mpverify.core.files import decoded, encoding_remark
from mpverify.importing.lines import typed_page
from mpverify.importing.pages import PageReader
from mpverify.importing.ratings import listed_rating, rating_of
from mpverify.importing.table import ENDS, CellRow, Column, Datasheet, PrintedRow, TableKind, is_blank, is_number, plain
from mpverify.importing.workbook import worksheets

MOST_LINES: Final = 20_000
_FIGURE: Final = r"[-+±]?\d[\d.,]*"
_THREE_FIGURES: Final = re.compile(rf"(.*?[^\s\d=<>≤≥,.+-]) ({_FIGURE}) ({_FIGURE}) ({_FIGURE}) (\D\S*)")
_NUMBERED: Final = re.compile(
    r"(?i)(\b(notes?|mode|channel|ch|pins?|figure|fig|table|step|code|bit|option|grade|class"
    r"|at|to|of|and|x)\.?|[#×*/:]) \S+$| \d$"
)
"""The end of a name, and a number that may be part of it. Any single digit may be a footnote."""


def read_workbook(path: Path) -> Datasheet:
    datasheet = Datasheet()
    for rows in worksheets(path):
        _CellReader(datasheet).read(rows)
    return datasheet


def read_text(path: Path, data: bytes) -> Datasheet:
    text = decoded(data)
    if len(lines := text.split("\n")) > MOST_LINES or max(map(len, lines)) > MOST_LINES:
        message = f"the file has more than {MOST_LINES:,} lines, or a line of more than that many characters"
        raise error("too-large", message, Span(str(path)))
    datasheet = Datasheet(remarks=list(filter(None, [encoding_remark(path.name, data)])))
    separator = next((each for each in "\t|;," if any(_headings(line.split(each)) for line in lines)), None)
    if separator:
        _CellReader(datasheet).read(_split(path, text, separator))
    elif any(_headings(re.split(r" {2,}", line.strip())) for line in lines):
        PageReader(datasheet).read(typed_page(lines))
    else:
        datasheet.rows += _without_columns(lines)
    return datasheet


def _split(path: Path, text: str, separator: str) -> Iterator[CellRow]:
    is_quoted = separator in ";," or path.suffix.lower() in (".csv", ".tsv")
    reader = csv.reader(
        io.StringIO(text),
        delimiter=separator,
        quotechar='"' if is_quoted else None,
        skipinitialspace=True,
        strict=False,
    )
    try:
        for cells in reader:
            if is_quoted and any(cell.count("\n") > 1 and cell.count(separator) > 3 for cell in cells):
                raise csv.Error("a quote is not closed, and hides the rows under it")
            yield CellRow(f"line {reader.line_num}", cells)
    except csv.Error as problem:
        raise error("sheet-syntax", f"cannot read the table: {problem}", Span(str(path), reader.line_num)) from None


def _headings(cells: Sequence[str]) -> list[Column | None]:
    """What each cell is the heading of; nothing unless they are the headings of a table of limits."""
    if not 2 < len(cells) < 40 or not re.search(r"(?i)m(in|ax)|value|limit|最", "".join(cells)):
        return []
    columns = [Column.headed(cell.strip('" ')) for cell in cells]
    is_list = Column.VALUE in columns and Column.UNIT in columns
    return columns if is_list or len(set(columns) & set(ENDS)) > 1 else []


def _without_columns(lines: Sequence[str]) -> Iterator[PrintedRow]:
    """Text that was copied from a PDF viewer has lost its empty cells. Only a row with all three figures is sure."""
    in_table = False
    for number, line in enumerate(map(plain, lines), 1):
        if re.search(r"(?i)\bmin\S* typ\S* max\S* units?$", line):
            in_table = True
        elif re.match(r"(?i)notes?\b", line) or (TableKind.titled(line) and not re.search(r" [\d.]+ \D{1,3}$", line)):
            in_table = False
        elif in_table and re.search(r"\d", line):
            row = PrintedRow(kind=TableKind.LIMITS, place=f"line {number}", parameter=line)
            if (found := _THREE_FIGURES.fullmatch(line)) and not _NUMBERED.search(line[: found.end(2)]):
                yield evolve(row, parameter=found[1], min=found[2], typ=found[3], max=found[4], unit=found[5])
            else:
                yield evolve(row, doubt="the text has no columns, so it does not show which figure is min, typ or max")


class _CellReader:
    """Reads lines of cells in turn, and remembers which table they are in."""

    def __init__(self, datasheet: Datasheet) -> None:
        self._datasheet = datasheet
        self._kind, self._section, self._above = TableKind.LIMITS, "", list[str]()
        self._columns: list[Column | None] = []
        self._last: PrintedRow | None = None

    def read(self, lines: Iterable[CellRow]) -> None:
        for line in lines:
            filled = [cell for cell in line.cells if not re.fullmatch(r"[-:\s]*", cell)]
            if columns := _headings(line.cells):
                self._begin_table(columns)
            elif len(filled) == 1 and len(line.cells) < 3 and (kind := TableKind.titled(filled[0])):
                self._kind, self._columns, self._above = kind, [], [filled[0]]
            elif filled and self._columns and len(line.cells) > 1:
                self._read_row(line, filled)
            elif filled:
                self._read_outside("\t".join(filled), line.place)

    def _begin_table(self, columns: list[Column | None]) -> None:
        if self._kind is TableKind.LIMITS and self._above:
            self._datasheet.defaults.append(" ".join(self._above[-3:]))
        self._columns, self._above, self._section, self._last = columns, [], "", None

    def _read_outside(self, text: str, place: str) -> None:
        if kind := TableKind.titled(text):
            self._kind, self._columns, self._above = kind, [], []
        self._above.append(text)
        if self._kind in (TableKind.RATINGS, TableKind.RECOMMENDED):
            self._datasheet.rows += filter(None, [listed_rating(text, self._kind, place)])
        elif re.match(r"(?i)notes?\b", plain(text)):
            self._columns = []
        elif self._columns:
            self._section = plain(text)

    def _read_row(self, line: CellRow, filled: Sequence[str]) -> None:
        if len(filled) == 1 and filled[0] == next(filter(None, line.cells[:2]), None):
            self._read_outside(filled[0], line.place)
            return
        cells, doubt = self._aligned(list(line.cells))
        doubt = line.doubt or doubt
        if any(len(spanned := set(self._columns[each]) - {None}) > 1 and spanned & set(ENDS) for each in line.merged):
            doubt = "one cell lies under several headings"
        held: dict[Column | None, list[str]] = {}
        for column, cell in zip(self._columns, cells, strict=False):
            held.setdefault(column, []).append(cell.strip())
        if self._kind is TableKind.OTHER or all(is_blank(c) for e in (*ENDS, Column.VALUE) for c in held.get(e, [])):
            return
        text = {column: " ".join(filter(None, each)) for column, each in held.items()}
        name = text.get(Column.PARAMETER) or ("" if Column.PARAMETER in text else text.get(None, ""))
        symbol, unit = text.get(Column.SYMBOL, ""), text.get(Column.UNIT, "")
        if Column.VALUE in text and not text.keys() & set(ENDS):
            if self._kind is not TableKind.LIMITS:
                self._datasheet.rows.append(
                    rating_of(name, plain(text[Column.VALUE]), self._kind, line.place, symbol, unit)
                )
            return
        if any(len(held.get(end, ())) > 1 for end in ENDS):
            doubt = "the table has several columns of one heading"
        conditions = text.get(Column.CONDITIONS, "")
        row = PrintedRow(kind=self._kind, place=line.place, parameter=name, symbol=symbol, unit=unit, doubt=doubt)
        row = evolve(row, conditions=conditions, section=self._section)
        row = evolve(row, min=text.get(Column.MIN, ""), typ=text.get(Column.TYP, ""), max=text.get(Column.MAX, ""))
        self._last = self._continued(row) if not name and not symbol else row
        self._datasheet.rows += _unstacked(self._last)

    def _aligned(self, cells: list[str]) -> tuple[list[str], str]:
        """`cells` under their headings. A second cell of conditions pushes the figures along, and may displace one."""
        first = min((place for place, column in enumerate(self._columns) if column in ENDS), default=0)
        width = max(place for place, column in enumerate(self._columns) if column) + 1
        is_text = first and first < len(cells) and re.search(r"=|\bto\b", plain(cells[first]))
        if not is_text or self._columns[first - 1] is not Column.CONDITIONS:
            return cells, "it has more cells than the table has headings" * any(map(str.strip, cells[width:]))
        cells[first - 1 : first + 1] = [", ".join(filter(None, cells[first - 1 : first + 1]))]
        ends = [cell for cell, column in zip(cells, self._columns, strict=False) if column in (Column.MIN, Column.MAX)]
        is_whole = len(ends) == 2 and all(re.fullmatch(_FIGURE, plain(cell)) for cell in ends)
        return cells, "its cells have moved, so a figure may be in the wrong column" * (not is_whole)

    def _continued(self, row: PrintedRow) -> PrintedRow:
        """A row with no name is the one above it, at other conditions."""
        if not (last := self._last):
            return evolve(row, doubt="it has no name")
        doubt = row.doubt or "it does not say when it applies" * (not row.conditions)
        return evolve(row, parameter=last.parameter, symbol=last.symbol, unit=row.unit or last.unit, doubt=doubt)


def _unstacked(row: PrintedRow) -> list[PrintedRow]:
    """A row for each line of its cells, if all its cells of figures have the same number of lines.

    Each line needs a condition or a unit of its own. Otherwise it may be half of a formula.
    """
    stacks = {name: getattr(row, name).split("\n") for name in ("min", "typ", "max", "unit", "conditions")}
    counts = {len(stacks[end]) for end in ("min", "typ", "max") if stacks[end] != [""]}
    if len(counts) != 1 or (count := counts.pop()) == 1 or len(stacks["unit"]) not in (1, count):
        return [row]
    lines = [line for end in ("min", "typ", "max") for line in stacks[end] if not is_blank(line)]
    if count not in (len(stacks["unit"]), len(stacks["conditions"])) or not all(map(is_number, lines)):
        return [row]
    spread = {name: lines if len(lines) == count else [" ".join(lines)] * count for name, lines in stacks.items()}
    return [evolve(row, **{name: lines[number] for name, lines in spread.items()}) for number in range(count)]  # type: ignore[arg-type]
