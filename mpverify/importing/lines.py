"""A page as lines of words, and the rules that are drawn between them. Distances are in points, from the top left."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Final, NamedTuple

from attrs import define, evolve, frozen

from mpverify.importing.table import UNREADABLE

_SAME_BASELINE: Final = 0.14
_WORD_GAP: Final = 0.16
_PHRASE_GAP: Final = 0.9
"""These are parts of the font's size."""
_LONGEST_SCRIPT: Final = 16
_TOUCH: Final = 1.5
_TYPED_WIDTH, _TYPED_SIZE = 6.0, 10.0


@define
class Glyph:
    text: str
    left: float
    right: float
    baseline: float
    size: float
    is_bold: bool = False
    rise: int = 0
    """1 in a superscript and -1 in a subscript."""


class Word(NamedTuple):
    """A word with its subscripts and superscripts, or several words that stand close together."""

    text: str
    left: float
    right: float
    is_bold: bool = False

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2

    def overlaps(self, left: float, right: float) -> bool:
        return self.left < right and left < self.right


class TextLine(NamedTuple):
    baseline: float
    size: float
    words: Sequence[Word]

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def middle(self) -> float:
        return self.baseline - 0.35 * self.size


class DrawnRule(NamedTuple):
    """A straight line at `position`, which runs the other way from `start` to `end`."""

    position: float
    start: float
    end: float

    def covers(self, point: float) -> bool:
        return self.start - _TOUCH <= point <= self.end + _TOUCH


@frozen
class PrintedPage:
    number: int | None
    """None for typed text, whose places are its lines."""
    lines: Sequence[TextLine]
    across: Sequence[DrawnRule] = ()
    down: Sequence[DrawnRule] = ()

    def place(self, line: TextLine) -> str:
        return f"page {self.number}" if self.number else f"line {round(line.baseline / _TYPED_SIZE)}"

    def between(self, left: float, right: float) -> "PrintedPage":
        """One upright strip of the page."""
        lines = (line._replace(words=[w for w in line.words if left <= w.left < right]) for line in self.lines)
        return evolve(self, lines=[line for line in lines if line.words])

    def rules_beside(self, line: TextLine) -> list[float]:
        """Where vertical rules cross `line`."""
        return sorted({rule.position for rule in self.down if rule.covers(line.middle)})

    def cell_at(self, x: float, line: TextLine) -> tuple[float, float]:
        """The horizontal rules above and below a point of `line`. Where there is none, the edge is infinitely far."""
        rules = [rule.position for rule in self.across if rule.covers(x)]
        above = max((each for each in rules if each < line.middle), default=-float("inf"))
        return above, min((each for each in rules if each > line.middle), default=float("inf"))

    def phrases(self, line: TextLine) -> list[Word]:
        """The words of `line`, joined where no wide gap and no rule is between them."""
        rules, joined = self.rules_beside(line), list[Word]()
        for word in line.words:
            last = joined[-1] if joined else None
            is_near = last and word.left - last.right < _PHRASE_GAP * line.size
            if last and is_near and not any(last.right - 1 < rule < word.left + 1 for rule in rules):
                joined[-1] = Word(f"{last.text} {word.text}", last.left, word.right, last.is_bold)
            else:
                joined.append(word)
        return joined


def typed_page(lines: Iterable[str]) -> PrintedPage:
    """Text whose columns are lined up with spaces."""
    typed = []
    for number, line in enumerate(lines, 1):
        found = re.finditer(r"\S+", line)
        if words := [Word(each[0], each.start() * _TYPED_WIDTH, each.end() * _TYPED_WIDTH) for each in found]:
            typed.append(TextLine(number * _TYPED_SIZE, _TYPED_SIZE, words))
    return PrintedPage(None, typed)


def text_lines(glyphs: Iterable[Glyph]) -> list[TextLine]:
    """`glyphs` as lines from top to bottom. A subscript joins the letter that it touches, wherever the file has it."""
    runs = [run for row in _rows(glyphs) for run in _runs(row)]
    for run in sorted(runs, key=lambda run: run[0].left):
        if host := next((other for other in runs if _hosts(other, run)), None):
            rise = host[-1].rise or (1 if run[0].baseline < host[-1].baseline else -1)
            for glyph in run:
                glyph.baseline, glyph.size, glyph.rise = host[-1].baseline, host[-1].size, rise
    rows = _rows(glyph for run in runs for glyph in run)
    return [TextLine(row[0].baseline, Counter(g.size for g in row).most_common(1)[0][0], _words(row)) for row in rows]


def _rows(glyphs: Iterable[Glyph]) -> list[list[Glyph]]:
    rows: list[list[Glyph]] = []
    for glyph in sorted(glyphs, key=lambda glyph: glyph.baseline):
        if rows and glyph.baseline - rows[-1][0].baseline <= _SAME_BASELINE * glyph.size:
            rows[-1].append(glyph)
        else:
            rows.append([glyph])
    return [_once(sorted(row, key=lambda glyph: glyph.left)) for row in rows]


def _once(row: Sequence[Glyph]) -> list[Glyph]:
    """Bold may be made by printing twice. But a digit that lies on a different one cannot be read."""
    kept = [row[0]]
    for glyph in row[1:]:
        last = kept[-1]
        is_on_top = glyph.rise == last.rise and glyph.left < (last.left + last.right) / 2
        if is_on_top and glyph.text != last.text and (glyph.text + last.text).isdigit():
            last.text = UNREADABLE
        if not is_on_top or glyph.text != last.text:
            kept.append(glyph)
    return kept


def with_strokes(glyphs: Sequence[Glyph], across: Sequence[DrawnRule]) -> Iterator[Glyph]:
    """`glyphs`, with what lines do to digits: one through a digit strikes it out, and a short one before is a minus."""
    for glyph in glyphs:
        size, reach = glyph.size, glyph.left - 2 * glyph.size
        level = (r for r in across if 0.18 * size < glyph.baseline - r.position < 0.5 * size)
        near = [r for r in level if r.end > reach and r.start < glyph.right] if glyph.text.isdigit() else []
        if any(rule.start < (glyph.left + glyph.right) / 2 < rule.end for rule in near):
            glyph.text = UNREADABLE
        elif len(near) == 1 and near[0].end - near[0].start < size and -1 < glyph.left - near[0].end < 0.45 * size:
            yield evolve(glyph, text="-", left=near[0].start, right=near[0].end)
        yield glyph


def _runs(row: Sequence[Glyph]) -> Iterator[list[Glyph]]:
    """The stretches of `row` that have one size and no wide gap."""
    run = [row[0]]
    for glyph in row[1:]:
        if glyph.left - run[-1].right > 0.45 * glyph.size or abs(glyph.size - run[-1].size) > 0.08 * glyph.size:
            yield run
            run = []
        run.append(glyph)
    yield run


def _hosts(host: Sequence[Glyph], run: Sequence[Glyph]) -> bool:
    """Whether `run` is a subscript or a superscript of `host`."""
    last, first = host[-1], run[0]
    offset = abs(first.baseline - last.baseline)
    if offset > 0.62 * last.size or host is run or not 0.52 < first.size / last.size <= 1 or len(run) > _LONGEST_SCRIPT:
        return False
    is_smaller = first.size < 0.92 * last.size
    gap = (0.6 if is_smaller else 0.12) * last.size
    return host[0].right - 1 <= first.left <= last.right + gap and (is_smaller or offset > _SAME_BASELINE * last.size)


def _words(row: Sequence[Glyph]) -> list[Word]:
    groups = [[row[0]]]
    for glyph in row[1:]:
        last = groups[-1][-1]
        if glyph.left - last.right > _WORD_GAP * glyph.size and not (glyph.rise and glyph.rise != last.rise):
            groups.append([])
        groups[-1].append(glyph)
    return [Word(_spelled(group), group[0].left, group[-1].right, group[-1].is_bold) for group in groups]


def _spelled(word: Sequence[Glyph]) -> str:
    pieces = ((rise, "".join(glyph.text for glyph in same)) for rise, same in groupby(word, lambda glyph: glyph.rise))
    return "".join({0: "{}", 1: "^{{{}}}", -1: "_{{{}}}"}[rise].format(text) for rise, text in pieces)
