"""The columns of a printed table. They come from its headings, since many tables have no rule between their figures."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from mpverify.importing.lines import PrintedPage, TextLine, Word
from mpverify.importing.table import ENDS, Column, is_number, plain

FIGURES = (*ENDS, Column.VALUE)
_FIGURE_AND_UNIT = re.compile(r"(?<!=)\t[-+±]?[\d.,]+(\t.*)?\s([pnµumkKM]?([VAsΩFW]|Hz)|°C|%|dB)(\t|$)")


class ColumnHeading(NamedTuple):
    column: Column
    word: Word


class Lane(NamedTuple):
    """The strip of the page that one column takes."""

    column: Column
    left: float
    right: float
    heading: Word
    is_bounded: bool = False
    """Whether rules or other figures show where it ends. If not, only a figure under the heading is surely its own."""

    @property
    def middle(self) -> float:
        return self.heading.middle


def headings_at(page: PrintedPage, line: TextLine) -> list[ColumnHeading]:
    """The headings of a table whose Min, Typ and Max are on `line`, from left to right; or nothing."""
    own = _headings_in(page, line)
    columns = [each.column for each in own]
    if len(set(columns) & set(ENDS)) < 2 and not (Column.UNIT in columns and set(columns) & set(FIGURES)):
        return []
    if 2 * sum(len(each.word.text.split()) for each in own) < len(line.words):  # a sentence
        return []
    for other in (each for each in page.lines if 0 < abs(each.baseline - line.baseline) < 2.1 * line.size):
        is_level = abs(other.baseline - line.baseline) < line.size  # as when only some headings have a second line
        known = (*columns, Column.VALUE) if is_level else (*columns, *FIGURES)
        near = (each for each in _headings_in(page, other, whole=True) if each.column not in known)
        own += (new for new in near if not any(new.word.overlaps(old.word.left, old.word.right) for old in own))
    own = [each for each in own if each.column is not Column.VALUE or not set(columns) & set(ENDS)]
    last = max(own, key=lambda each: each.word.right)
    if last.column is Column.UNIT:
        own += [ColumnHeading(Column.OTHER, each) for each in page.phrases(line) if each.left > last.word.right][:1]
    return sorted(own, key=lambda each: each.word.left)


def has_a_figure(phrases: Sequence[Word]) -> bool:
    """Whether these look like a row of a table: after the first, one is a figure, and a unit follows it."""
    return bool(_FIGURE_AND_UNIT.search("\t".join(plain(phrase.text) for phrase in phrases)))


def lanes_under(
    page: PrintedPage, header: TextLine, headings: Sequence[ColumnHeading], body: Sequence[TextLine]
) -> list[Lane]:
    """The strip of each column. The first reaches to the left edge, as the last does to the right."""
    rules = page.rules_beside(header)
    starts = Counter(round(phrase.left) for line in body for phrase in page.phrases(line))
    figures = [each.word for each in headings if each.column in FIGURES]
    pitch = min((b.middle - a.middle for a, b in pairwise(figures)), default=3 * (figures[0].right - figures[0].left))
    edges = [-math.inf, *(_edge(a, b, rules, starts, pitch) for a, b in pairwise(headings)), math.inf]
    lanes = [
        Lane(h.column, left, right, h.word, is_bounded=left in rules and right in (*rules, math.inf))
        for h, (left, right) in zip(headings, pairwise(edges), strict=True)
    ]
    if lanes[0].column in FIGURES:  # the names have no heading
        edge = lanes[0].middle - 0.7 * pitch
        names = Lane(Column.PARAMETER, -math.inf, edge, Word("", edge - pitch, edge - pitch))
        lanes[:1] = [names, lanes[0]._replace(left=edge)]
    return lanes if rules else _fitted_to_figures(lanes, body)


def second_table_at(lanes: Sequence[Lane]) -> float | None:
    """Where another table begins beside the first: there are names and then figures again."""
    places = [number for number, lane in enumerate(lanes) if lane.column in FIGURES]
    again = (lane for lane in lanes[places[0] : places[-1]] if lane.column is lanes[0].column)
    return next((lane.left for lane in again), None)


def _fitted_to_figures(lanes: list[Lane], body: Sequence[TextLine]) -> list[Lane]:
    """Wider strips, if figures end in line to the right of every heading, as a spreadsheet prints them."""
    fitted = list(lanes)
    numbers = [word for line in body for word in line.words if is_number(word.text)]
    for place in (place for place, lane in enumerate(lanes) if lane.column in FIGURES):
        start = lanes[place].heading
        end = lanes[place + 1].heading.left if lanes[place + 1 :] else math.inf
        ends = [word.right for word in numbers if start.left < word.right <= end]
        if len(ends) < 2 or max(ends) - min(ends) > 1 or min(ends) < start.right + 2:
            return lanes
        fitted[place] = fitted[place]._replace(right=end - 0.5, is_bounded=True)
        fitted[place + 1 : place + 2] = [lane._replace(left=end - 0.5) for lane in fitted[place + 1 : place + 2]]
    return fitted


def _edge(a: ColumnHeading, b: ColumnHeading, rules: Sequence[float], starts: Counter[int], pitch: float) -> float:
    """Where column `a` ends and `b` begins."""
    if between := [rule for rule in rules if a.word.right - 1 < rule < b.word.left + 1]:
        return between[0] if a.column in FIGURES else between[-1]
    if a.column in FIGURES and b.column in (*FIGURES, Column.UNIT):
        return (a.word.right + b.word.left) / 2
    if b.column in FIGURES:
        return max(b.word.middle - 0.65 * pitch, a.word.right)
    usual = (x for x, _ in starts.most_common() if a.word.right < x < b.word.middle)
    return min(next(usual, math.inf), b.word.left) - 2


def _headings_in(page: PrintedPage, line: TextLine, *, whole: bool = False) -> list[ColumnHeading]:
    """The phrases of `line` that are headings. Unless they must be `whole`, so are words that stand close together."""
    found = []
    for phrase in page.phrases(line):
        inside = [] if whole else [word for word in line.words if phrase.left <= word.left < phrase.right]
        words = [phrase] if Column.headed(phrase.text) else inside
        found += [ColumnHeading(column, word) for word in words if (column := Column.headed(word.text))]
    return found
