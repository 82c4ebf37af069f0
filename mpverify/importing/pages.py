"""The tables and lists on printed pages: where each begins, what its title says, and whether it goes on overleaf."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Final, NamedTuple

from mpverify.importing.columns import ColumnHeading, has_a_figure, headings_at, second_table_at
from mpverify.importing.layout import PrintedTable
from mpverify.importing.lines import PrintedPage, TextLine, Word
from mpverify.importing.ratings import listed_rating
from mpverify.importing.table import Column, Datasheet, TableKind

_FOOTER_LINES: Final = 5


class _OpenTable(NamedTuple):
    """The last table of a page, which may go on without its headings."""

    next_page: int
    headings: Sequence[ColumnHeading]
    margin: float
    """Where its rows begin. Left and right pages may differ in this."""
    is_at_the_foot: bool


class PageReader:
    """Reads pages in turn. A table that goes on from the page before keeps its title and its headings."""

    def __init__(self, datasheet: Datasheet) -> None:
        self._datasheet = datasheet
        self._kind: TableKind | None = None
        self._open: _OpenTable | None = None

    def may_continue_on(self, page: int | None) -> bool:
        return self._open is not None and self._open.next_page == page

    def read(self, page: PrintedPage) -> None:
        headers = _headers(page)
        above: list[str] = []
        titles: list[tuple[float, TableKind]] = []
        number, strays, has_limits, names_limits = 0, 0, False, False
        while number < len(page.lines):
            line = page.lines[number]
            below = page.lines[number : min((other for other in headers if other > number), default=None)]
            headings = headers.get(number)
            if table := PrintedTable(page, line, headings, below[1:]) if headings else self._continued(page, below):
                strays += bool(headings) and has_a_figure(page.phrases(line))  # of a table beside this one
                for each in _side_by_side(page, line, table):
                    has_limits |= self._take(page, each, above)
                number, above, titles = number + bool(headings) + len(table.body), [], []
                continue
            if found := [(each.left, kind) for each in page.phrases(line) if (kind := _title(each, line, page))]:
                titles = [each for each in titles if each[0] < found[0][0] - 100] + found
                self._open = self._open if "cont" in line.text.lower() else None
                self._kind, above = titles[0][1], above * (found[0] != titles[0])
                names_limits |= self._kind is TableKind.LIMITS and "electrical" in line.text.lower()
            above.append(line.text)
            self._read_list(page, line, titles)
            strays += self._kind is not TableKind.OTHER and has_a_figure(page.phrases(line))
            number += 1
        if strays:
            where = f"Page {page.number}" if page.number else "The text"
            self._datasheet.remarks.append(f"{where} has figures under no heading. Lines that were not read: {strays}.")
        elif names_limits and not has_limits:
            self._datasheet.remarks.append(f"Page {page.number} has the title of a table, but none was found there.")

    def _continued(self, page: PrintedPage, lines: Sequence[TextLine]) -> PrintedTable | None:
        """The rest of the table of the page before, if it begins with the first of `lines`."""
        if not (self._open and self._open.is_at_the_foot and self.may_continue_on(page.number)):
            return None
        rows = [line for line in lines if has_a_figure(page.phrases(line))]
        lead = lines[: lines.index(rows[0]) + 1] if rows else ()
        if not lead or any(
            b.baseline - a.baseline > 2.2 * b.size or TableKind.titled(a.text) for a, b in pairwise(lead)
        ):
            return None
        shift = min(line.words[0].left for line in rows) - self._open.margin
        moved = [
            ColumnHeading(column, word._replace(left=word.left + shift, right=word.right + shift))
            for column, word in self._open.headings
        ]
        self._open = None
        table = PrintedTable(page, lines[0], moved, lines)
        has_other_headings = any(len(page.phrases(line)) > 2 and not re.search(r"\d", line.text) for line in lead)
        return table if table.body and not has_other_headings else None

    def _take(self, page: PrintedPage, table: PrintedTable, above: Sequence[str]) -> bool:
        """Add the rows of `table`, and say whether they are limits."""
        has_units = any(lane.column is Column.UNIT for lane in table.lanes)
        kind, self._open = self._kind or TableKind.LIMITS, None
        if kind is TableKind.OTHER and has_units and table.has_conditions and table.has_ends:
            kind = TableKind.LIMITS
        if kind is TableKind.OTHER or (kind is TableKind.LIMITS and not (table.has_ends and (has_units or self._kind))):
            return False
        self._datasheet.rows += table.rows(kind, " ".join(above[-6:]))
        if kind is TableKind.LIMITS and self._kind:
            self._datasheet.defaults.append(" ".join(above[:4]))
        if page.number and (starts := [line.words[0].left for line in table.body if has_a_figure(page.phrases(line))]):
            following = sum(line.baseline > table.body[-1].baseline for line in page.lines)
            self._open = _OpenTable(page.number + 1, table.headings, min(starts), following <= _FOOTER_LINES)
        return kind is TableKind.LIMITS

    def _read_list(self, page: PrintedPage, line: TextLine, titles: Sequence[tuple[float, TableKind]]) -> None:
        """Ratings with dots between the name and the figure, under their title in either column of the page."""
        for phrase in page.phrases(line):
            kinds = [kind for left, kind in titles if abs(left - phrase.left) < 40]
            if kinds and kinds[-1] in (TableKind.RATINGS, TableKind.RECOMMENDED):
                self._datasheet.rows += filter(None, [listed_rating(phrase.text, kinds[-1], page.place(line))])


def _headers(page: PrintedPage) -> dict[int, list[ColumnHeading]]:
    """By the number of their line. Headings that are not quite level belong to the lowest of their lines."""
    found = {number: row for number, line in enumerate(page.lines) if (row := headings_at(page, line))}
    return {number: row for number, row in found.items() if found.get(number + 1) != row}


def _side_by_side(page: PrintedPage, header: TextLine, table: PrintedTable) -> list[PrintedTable]:
    """`table`, or the tables that it is made of."""
    if (edge := second_table_at(table.lanes)) is None:
        return [table]
    tables = []
    for left, right in ((-math.inf, edge), (edge, math.inf)):
        strip = page.between(left, right)
        headings = [each for each in table.headings if left <= each.word.left < right]
        body = [line for line in strip.lines if any(line.baseline == each.baseline for each in table.body)]
        tables += _side_by_side(strip, header, PrintedTable(strip, header, headings, body))
    return tables


def _title(phrase: Word, line: TextLine, page: PrintedPage) -> TableKind | None:
    stands_out = phrase.is_bold or phrase.text.split()[0].isupper() or line.size > 10.5 or len(line.words) < 7
    return TableKind.titled(phrase.text) if stands_out else None
