"""The rows of one table on a printed page.

Each line with a figure under Min, Typ or Max is a row. Its name, conditions and unit are the text of the ruled cells
that it lies in. A cell may be merged over several rows, or have a line for each row that is stacked in it.
"""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Final, NamedTuple

from attrs import evolve

from mpverify.importing.columns import FIGURES, ColumnHeading, has_a_figure, lanes_under
from mpverify.importing.lines import PrintedPage, TextLine, Word
from mpverify.importing.ratings import rating_of
from mpverify.importing.table import ENDS, UNREADABLE, Column, PrintedRow, TableKind, is_blank, is_number, plain

_BULLETS: Final = tuple("●•♦■◆▲")
_NOTE: Final = re.compile(r"(?i)notes?\b|\(?\d{1,2}[.)] |\[\d\] ")
_LONGEST_GAP: Final = 6
"""In lines. What comes after a longer one is not part of the table."""


class _SplitLine(NamedTuple):
    """One line of a table, with its words in their columns."""

    line: TextLine
    cells: Sequence[Sequence[Word]]
    doubt: str

    def text(self, lane: int) -> str:
        return " ".join(word.text for word in self.cells[lane])


class PrintedTable:
    """One table: its columns, and the lines under its headings."""

    def __init__(
        self, page: PrintedPage, header: TextLine, headings: Sequence[ColumnHeading], below: Sequence[TextLine]
    ) -> None:
        self._page, self._header, self.headings = page, header, headings
        ends = [each.word for each in headings if each.column in FIGURES]
        self.body = list(self._until_the_end(below, ends[0].left, ends[-1].right))
        self.lanes = lanes_under(page, header, headings, self.body)
        self._figures = [number for number, lane in enumerate(self.lanes) if lane.column in FIGURES]
        self.has_ends = self.lanes[self._figures[0]].column in ENDS
        self.has_conditions = any(lane.column is Column.CONDITIONS for lane in self.lanes)
        named = {each.word for each in headings}
        lines = [self._split(line) for line in self.body if named.isdisjoint(page.phrases(line))]
        self._lines = self._joined(lines)
        self._rows = [each for each in self._lines if self._has_figures(each)]
        self._is_ruled = 3 * len({self._cell(self._figures[0], row) for row in self._rows}) > len(self._rows)
        """Whether there are rules between the rows, and not only around the table or its sections."""

    def _until_the_end(self, lines: Sequence[TextLine], left: float, right: float) -> Iterator[TextLine]:
        """A ruled table ends with its vertical rules. Any other ends at a footnote, a title or a long gap."""
        page, header = self._page, self._header
        rules = page.rules_beside(header)
        for before, line in pairwise([header, *lines]):
            if not (rules and set(map(round, rules)) & set(map(round, page.rules_beside(line)))):
                first = page.phrases(line)[0]
                is_prose = first.left < left and first.right > right and not first.is_bold
                is_far = line.baseline - before.baseline > _LONGEST_GAP * line.size
                is_title = line.size > 1.15 * header.size or (len(line.words) < 7 and _is_table_title(first.text))
                if is_prose or is_far or is_title or _NOTE.match(plain(first.text) + " "):
                    return
            yield line

    def _split(self, line: TextLine) -> _SplitLine:
        cells: list[list[Word]] = [[] for _ in self.lanes]
        doubt, zone = "", self.lanes[self._figures[0]].left
        for phrase in self._page.phrases(line):
            words = [word for word in line.words if phrase.left <= word.left < phrase.right]
            if phrase.text in _BULLETS:
                continue
            if phrase.left < zone - 2 * line.size or (phrase.middle < zone and len(words) == 1):
                cells[self._lane_at(phrase.left + 1)].append(phrase)
                is_mixed = phrase.right > zone + 2 * line.size and re.search(r" [-+]?[\d.]+$", plain(phrase.text))
                doubt = doubt or "its text runs into its figures" * bool(is_mixed)
                continue
            for word in _with_signs(words, line.size):
                cells[number := self._lane_at(word.middle)].append(word)
                if number in self._figures and self._is_astride(word, number):
                    doubt = f"`{plain(word.text)}` stands between two columns"
        return _SplitLine(line, cells, doubt)

    def _lane_at(self, x: float) -> int:
        return next(number for number, lane in enumerate(self.lanes) if x < lane.right)

    def _is_astride(self, word: Word, number: int) -> bool:
        lane, margin = self.lanes[number], 0.2 * (word.right - word.left)
        is_under = word.overlaps(lane.heading.left - 3, lane.heading.right + 3)
        if is_number(word.text) and not (is_under or lane.is_bounded):
            return number + (1 if word.left > lane.middle else -1) in self._figures
        crosses_left = number - 1 in self._figures and word.left + margin < lane.left
        return crosses_left or (number + 1 in self._figures and word.right - margin > lane.right)

    def _has_figures(self, line: _SplitLine) -> bool:
        return any(
            re.search(rf"[\dVI{UNREADABLE}]", plain(text)) and not is_blank(text)
            for text in map(line.text, self._figures)
        )

    def _joined(self, lines: Sequence[_SplitLine]) -> list[_SplitLine]:
        """`lines`, with those made one that are less than half a line apart and share no column."""
        joined: list[_SplitLine] = []
        for each in lines:
            last = joined[-1] if joined else None
            is_close = last and each.line.baseline - last.line.baseline < 0.45 * each.line.size
            if last and is_close and not any(a and b for a, b in zip(last.cells, each.cells, strict=True)):
                cells = [a or b for a, b in zip(last.cells, each.cells, strict=True)]
                joined[-1] = _SplitLine(last.line, cells, last.doubt or each.doubt)
            else:
                joined.append(each)
        return joined

    def rows(self, kind: TableKind, legend: str) -> Iterator[PrintedRow]:
        """`legend` is the text above the table, which may say what bold figures mean."""
        section = ""
        for line in self._lines:
            if self._has_figures(line):
                yield from self._read_row(line, kind, section, marks_bold="bold" in legend.lower())
            elif self._is_section(line):
                section = plain(line.line.text)
            elif has_a_figure(self._page.phrases(line.line)) and all(is_blank(line.text(n)) for n in self._figures):
                place, doubt = self._page.place(line.line), "its figure is under no heading"
                yield PrintedRow(kind=kind, place=place, parameter=line.line.text, section=section, doubt=doubt)

    def _is_section(self, line: _SplitLine) -> bool:
        first = line.line.words[0]
        stands_out = first.is_bold or (len(first.text) > 3 and first.text.isalpha() and line.line.text[:12].isupper())
        shares_a_cell = any(self._cell(0, line) == self._cell(0, row) for row in self._rows) and self._is_ruled
        return stands_out and bool(line.cells[0]) and not self._has_figures(line) and not shares_a_cell

    def _read_row(self, line: _SplitLine, kind: TableKind, section: str, *, marks_bold: bool) -> Iterator[PrintedRow]:
        texts: dict[Column, list[str]] = {column: [] for column in Column}
        for number, lane in enumerate(self.lanes):
            if lane.column not in FIGURES:
                texts[lane.column].append(
                    self._unit(number, line) if lane.column is Column.UNIT else self._words(number, line)
                )
        name, symbol, conditions = (" ".join(texts[c]) for c in (Column.PARAMETER, Column.SYMBOL, Column.CONDITIONS))
        if not texts[Column.SYMBOL]:
            symbol, name = _leading_symbol(name)
        name, conditions = (
            text.translate(dict.fromkeys(map(ord, (*_BULLETS, "\t")), " ")) for text in (name, conditions)
        )
        unit, place = next(iter(texts[Column.UNIT]), ""), self._page.place(line.line)
        if not self.has_ends:
            yield rating_of(name, plain(line.text(self._figures[0])), kind, place, symbol, unit)
            return
        is_bold = marks_bold and any(word.is_bold for number in self._figures for word in line.cells[number])
        has_bullet = any(word.text in _BULLETS for word in line.line.words)
        grade = "over the full temperature range" * (is_bold or has_bullet)
        row = PrintedRow(kind=kind, place=place, parameter=name, symbol=symbol, unit=unit, section=section)
        doubt = line.doubt or self._doubt(line) or "it has several units" * (len(set(texts[Column.UNIT])) > 1)
        for label, lanes in self._groups():
            cells = {self.lanes[number].column: self._figure(number, line) for number in lanes}
            if not all(map(is_blank, cells.values())):
                stated = ", ".join(filter(None, (plain(conditions), label, grade)))
                low, typical, high = (cells.get(end, "") for end in ENDS)
                yield evolve(row, conditions=stated, min=low, typ=typical, max=high, doubt=doubt)

    def _doubt(self, row: _SplitLine) -> str:
        """What the cells around a line of figures show to be wrong with reading it alone."""
        if has_a_figure(row.cells[0]):
            return "a row of another table seems to stand beside it"
        for lane in (lane for lane in self._figures if not is_blank(row.text(lane))):
            lines, rows = self._cellmates(lane, row)
            if self._spans_columns(lane, row):
                return "one cell lies under several headings"
            if not self._is_ruled:
                above = (each for each in lines if 0 < row.line.baseline - each.line.baseline < 1.4 * row.line.size)
                if any(re.search(r"\w ?[-+×x*/]$", plain(each.text(lane))) for each in above):
                    return "a formula runs over several lines"
            elif len(lines) > 1 and any(self._is_fragment(lane, each, lines) for each in lines):
                return "a figure or a formula runs over several lines"
            elif self._are_staggered(rows):
                return "its figures are not level, so it is not clear which belong together"
        return ""

    def _spans_columns(self, lane: int, row: _SplitLine) -> bool:
        """Whether a rule that parts this column from the next in most rows is missing in this one."""

        def has_rule(x: float, each: _SplitLine) -> bool:
            return any(abs(rule - x) < 2 for rule in self._page.rules_beside(each.line))

        sides = ((lane - 1, self.lanes[lane].left), (lane + 1, self.lanes[lane].right))
        missing = (x for other, x in sides if other in self._figures and not has_rule(x, row))
        return any(2 * sum(has_rule(x, each) for each in self._rows) >= len(self._rows) for x in missing)

    def _is_fragment(self, lane: int, line: _SplitLine, cellmates: Sequence[_SplitLine]) -> bool:
        """Whether one of a cell's lines is no figure. A dash may be a sign, unless no line stands alone."""
        if not is_blank(line.text(lane)):
            return not is_number(line.text(lane).replace(UNREADABLE, "0"))
        return not all(any(cell for n, cell in enumerate(each.cells) if n != lane) for each in cellmates)

    def _are_staggered(self, rows: Sequence[_SplitLine]) -> bool:
        """Whether stacks of unequal height are centred in their cells, so that their lines fall between each other."""
        is_parted = any(len({self._cell(lane, row) for row in rows}) == len(rows) for lane in self._figures)
        return not is_parted and any(b.line.baseline - a.line.baseline < 0.75 * a.line.size for a, b in pairwise(rows))

    def _groups(self) -> list[tuple[str, list[int]]]:
        """The columns of figures, in sets. A table with several sets has a grade or a temperature above each."""
        groups: list[list[int]] = []
        for number in self._figures:
            if not groups or self.lanes[number].column in (self.lanes[each].column for each in groups[-1]):
                groups.append([])
            groups[-1].append(number)
        if len(groups) == 1:
            return [("", groups[0])]
        header = self._header
        above = [line for line in self._page.lines if 0 < header.baseline - line.baseline < 3 * header.size]
        phrases = [phrase for line in above for phrase in self._page.phrases(line)]
        labels = ([p.text for p in phrases if self._lane_at(p.middle) in group] for group in groups)
        return [
            (plain(" ".join(words)) or f"columns {n}", g)
            for n, (words, g) in enumerate(zip(labels, groups, strict=True), 1)
        ]

    def _cell(self, lane: int, line: _SplitLine) -> tuple[float, float]:
        return self._page.cell_at(self.lanes[lane].middle, line.line)

    def _cellmates(self, lane: int, row: _SplitLine) -> tuple[list[_SplitLine], list[_SplitLine]]:
        """The lines with text in the same ruled cell as `row`, and the rows that lie in that cell."""
        top, bottom = self._cell(lane, row)
        inside = [each for each in self._lines if top < each.line.middle < bottom]
        return [each for each in inside if each.cells[lane]], [each for each in inside if self._has_figures(each)]

    def _is_merged(self, lane: int, rows: Sequence[_SplitLine]) -> bool:
        """Whether rules part `rows` in another column of figures, and not in this one."""
        return any(
            len({self._cell(other, row) for row in rows}) == len(rows) > 1 for other in self._figures if other != lane
        )

    def _figure(self, lane: int, row: _SplitLine) -> str:
        lines, rows = self._cellmates(lane, row)
        return lines[0].text(lane) if len(lines) == 1 and self._is_merged(lane, rows) else row.text(lane)

    def _unit(self, lane: int, row: _SplitLine) -> str:
        """The unit on the row's own line, or else the only one in its cell."""
        lines, rows = self._cellmates(lane, row)
        if len(rows) == 1 and len(lines) == 2 and self._is_ruled:  # it is too long for one line
            return "".join(each.text(lane) for each in lines)
        if row.cells[lane] or not self._is_ruled:
            return row.text(lane)
        return lines[0].text(lane) if len(lines) == 1 and not math.isinf(self._cell(lane, row)[1]) else ""

    def _words(self, lane: int, row: _SplitLine) -> str:
        """The text of a cell that belongs to `row`. A tab follows a symbol, and any other phrase that stands apart."""
        lines, rows = self._cellmates(lane, row)
        lines = [each for each in lines if not self._is_section(each)]
        if len(rows) > 1 and not self._is_merged(lane, rows):
            lines = self._stacked(lines, rows, row, inherits=self._is_ruled or not row.cells[0] or lane == 0)
        names = [word.left for each in self._rows for word in each.cells[lane][1:2]]
        indent = min(names) if lane == 0 and 2 * len(names) > len(self._rows) else -math.inf
        texts = ("\t".join(word.text for word in each.cells[lane]) for each in lines)
        alone = (len(each.cells[lane]) == 1 and each.cells[lane][0].right < indent for each in lines)
        return " ".join(text + "\t" * is_symbol for text, is_symbol in zip(texts, alone, strict=True))

    def _stacked(
        self, lines: Sequence[_SplitLine], rows: Sequence[_SplitLine], row: _SplitLine, *, inherits: bool
    ) -> list[_SplitLine]:
        """Of the `lines` of a cell with several `rows`: those above them all, and then those that begin at `row`."""
        tops = [each.line.baseline - 0.5 * each.line.size for each in rows]
        owned = [
            [each for each in lines if a <= each.line.baseline < b] for a, b in pairwise([-math.inf, *tops, math.inf])
        ]
        place = rows.index(row) + 1
        if not self._is_ruled:  # a line with no figures names the indented rows under it
            named = [each for each in lines if each.line.baseline < tops[place - 1] and each not in rows]
            is_parent = named and owned[place] and named[-1].line.words[0].left < row.line.words[0].left - 2
            owned[0] = named[-1:] if is_parent else []
        own = next(filter(None, reversed(owned[1 : place + 1])), []) if inherits else owned[place]
        return [*owned[0], *own]


def _is_table_title(text: str) -> bool:
    kind = TableKind.titled(text)
    return kind is not None and (kind is not TableKind.LIMITS or bool(re.match(r"\d", text)))


def _with_signs(words: Sequence[Word], size: float) -> Iterator[Word]:
    """`words`, with a sign joined to a figure that follows closely. A dash that stands further off means nothing."""
    waiting = None
    for word in words:
        if waiting and word.left - waiting.right < 0.45 * size and word.text[0].isdigit():
            word, waiting = word._replace(text=waiting.text + word.text, left=waiting.left), None
        if waiting:
            yield waiting
        if waiting := word if plain(word.text) in ("-", "+", "±") else None:
            continue
        yield word
    if waiting:
        yield waiting


def _leading_symbol(name: str) -> tuple[str, str]:
    """A symbol that stands apart in the column of names, and the name without it."""
    for found in re.finditer(r"(?:^| )([^ \t]+(?: ?[_^]\{[^}]*\})*)\t", name):
        if "_{" in found[1] or found[1].isupper():
            return found[1], f"{name[: found.start()]} {name[found.end() :]}"
    return "", name
