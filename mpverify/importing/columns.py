"""The columns of a printed table. They come from its headings, since many tables have no rule between their figures."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from mpverify.importing.lines import PrintedPage, TextLine, Word
from mpverify.importing.table import ENDS, Column

FIGURES = (*ENDS, Column.VALUE)


class ColumnHeading(NamedTuple):
    column: Column
    word: Word


class Lane(NamedTuple):
    """The strip of the page that one column takes."""

    column: Column
    left: float
    right: float
    middle: float
    """That of its heading."""


def headings_at(page: PrintedPage, line: TextLine) -> list[ColumnHeading]:
    """The headings of a table whose Min, Typ and Max are on `line`, from left to right; or nothing."""
    own = _headings_in(page, line)
    columns = [each.column for each in own]
    if len(set(columns) & set(ENDS)) < 2 and not (Column.UNIT in columns and set(columns) & set(FIGURES)):
        return []
    if 2 * sum(len(each.word.text.split()) for each in own) < len(line.words):  # a sentence
        return []
    for other in (each for each in page.lines if 0 < abs(each.baseline - line.baseline) < 2.1 * line.size):
        near = (each for each in _headings_in(page, other, whole=True) if each.column not in (*columns, *FIGURES))
        own += (new for new in near if not any(_overlap(new.word, old.word) for old in own))
    own = [each for each in own if each.column is not Column.VALUE or not set(columns) & set(ENDS)]
    return sorted(own, key=lambda each: each.word.left)


def lanes_under(
    page: PrintedPage, header: TextLine, headings: Sequence[ColumnHeading], body: Sequence[TextLine]
) -> list[Lane]:
    """The strip of each column. The first reaches to the left edge, as the last does to the right."""
    rules = page.rules_beside(header)
    starts = Counter(round(phrase.left) for line in body for phrase in page.phrases(line))
    figures = [each.word for each in headings if each.column in FIGURES]
    pitch = min((b.middle - a.middle for a, b in pairwise(figures)), default=3 * (figures[0].right - figures[0].left))
    edges = [-math.inf, *(_edge(a, b, rules, starts, pitch) for a, b in pairwise(headings)), math.inf]
    lanes = [Lane(h.column, *ends, h.word.middle) for h, ends in zip(headings, pairwise(edges), strict=True)]
    if lanes[0].column in FIGURES:  # the names have no heading
        edge = lanes[0].middle - 0.7 * pitch
        lanes[:1] = [Lane(Column.PARAMETER, -math.inf, edge, edge - pitch), lanes[0]._replace(left=edge)]
    return lanes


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


def _overlap(a: Word, b: Word) -> bool:
    return a.left < b.right and b.left < a.right
