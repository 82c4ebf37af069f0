"""The numbers that a user wrote in a rule, and the rows and the bands of thresholds that lie near them."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Final, NamedTuple

from mpverify.checking.rewriting.rewording import NewFigure
from mpverify.checking.rig import Rig
from mpverify.core.steps import Control
from mpverify.core.units import TIME, Dimension, parse_quantity
from mpverify.language.tree import (
    Compare,
    InRange,
    Kind,
    Limit,
    LimitRef,
    Node,
    Number,
    Phrase,
    Requirement,
    SignalRef,
    Spec,
    children,
    walk,
)
from mpverify.stimulus.dies import corner_dies

_QUANTITY: Final = re.compile(r"(?<!\w)(?<!\d\.)\d+(?:\.\d+)?\s?[^\s\d<>=(),*/+.±-]*")
_RANGE: Final = re.compile(rf"({_QUANTITY.pattern})\s*(?:\.\.|±|\+/-)\s*({_QUANTITY.pattern})")


class WrittenFigure(NamedTuple):
    """A number as it stands in a rule."""

    part: str
    """The field of `WrittenRule` that it stands in."""
    text: str
    value: float
    dimension: Dimension
    pins: frozenset[str]
    """The signals that it bears on, with `LEDx` for any one of a family."""


def written_figures(item: Requirement) -> list[WrittenFigure]:
    """Each number in the text of `item`, and each end of a row in its `until`."""
    test, found = item.test, []
    parts = {"scope": test.scope, "condition": test.cause or test.response, "duration": test.duration}
    for part, node in (parts | {"response": test.response, "until": test.release}).items():
        numbers = list(_numbers(node, _pins(item.rule))) if node else []
        for text in dict.fromkeys(match[0].strip() for match in _QUANTITY.finditer(getattr(item.written, part))):
            quantity = parse_quantity(text)
            same = (pins for number, pins in numbers if quantity == (number.value, number.dimension))
            if quantity and (pins := next(same, None)):
                found.append(WrittenFigure(part, text, *quantity, pins))
    for end in (node for node in (walk(test.release) if test.release else ()) if isinstance(node, LimitRef)):
        if test.release and (text := f"{end.id}.{end.end}") in item.written.until:
            found.append(WrittenFigure("until", text, end.value, end.dimension, _pins(test.release)))
    return found


def covering_rows(item: Requirement, spec: Spec) -> tuple[NewFigure, ...]:
    """For each number of `item` that lies within the tolerance of a row, that row. A row brings its own range."""
    rows = {(each.part, each.text): row.id for each in written_figures(item) if (row := _covering(each, spec))}
    replaced = []
    for part in dict.fromkeys(part for part, _ in rows):
        for whole in _RANGE.finditer(getattr(item.written, part)):
            first, second = (rows.get((part, end.strip())) for end in whole.groups())
            if first and (first == second or ".." not in whole[0]):
                replaced.append(NewFigure(part, whole[0].strip(), first))
    return (*replaced, *(NewFigure(part, text, row) for (part, text), row in rows.items()))


def levels_compared_with(item: Requirement, pin: str) -> list[float]:
    """The numbers and limits that `item` compares `pin` with, inside its phrases too."""
    comparisons = (node for node in item.test.nodes if isinstance(node, Compare | InRange) and pin in _pins(node))
    return [each.value for node in comparisons for each in walk(node) if isinstance(each, Number | LimitRef)]


def threshold_bands(rig: Rig, pin: str) -> list[tuple[float, float]]:
    """The lowest and the highest that each threshold of `pin` is on any corner die, from the lowest threshold up."""
    name = f"{pin[:-1]}1" if pin in rig.spec.signals and rig.spec.signals[pin].strings else pin
    dies = [rig.landmarks(rig.resting, die).thresholds.get(name, ()) for die in ({}, *corner_dies(rig.model))]
    ((count, _),) = Counter(map(len, dies)).most_common(1)  # on some dies, two thresholds fall together
    return [(min(each), max(each)) for each in zip(*(die for die in dies if len(die) == count), strict=True)]


def joined(bands: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """`bands`, with those that overlap made one, as the two thresholds of a comparator with hysteresis are."""
    whole: list[tuple[float, float]] = []
    for low, high in bands:
        overlaps = bool(whole) and low <= whole[-1][1]
        whole.append((whole.pop()[0] if overlaps else low, high))
    return whole


def rounded_outward(level: float, direction: int) -> float:
    """The nearest figure of three digits that is at `level` or beyond it, upward for 1 and downward for -1."""
    if not level:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(abs(level))) - 2)
    return float(f"{direction * math.ceil(direction * level / step - 1e-6) * step:.3g}")


def _pins(node: Node) -> frozenset[str]:
    return frozenset(Control(found.name).family for found in walk(node) if isinstance(found, SignalRef))


def _numbers(node: Node, pins: frozenset[str]) -> Iterator[tuple[Number, frozenset[str]]]:
    if isinstance(node, Number):
        yield node, pins
    elif not isinstance(node, Phrase):
        for child in children(node):
            yield from _numbers(child, _pins(node) if isinstance(node, Compare | InRange) else pins)


def _covering(figure: WrittenFigure, spec: Spec) -> Limit | None:
    """The row whose tolerance covers `figure`. The row with no label comes first, since it holds at every corner."""
    for row in sorted(spec.limits, key=lambda row: row.id != row.symbol):
        assumed, test = spec.assumptions.get(row.id), row.test
        low = row.min if row.min is not None or not assumed else assumed.min
        high = row.max if row.max is not None or not assumed else assumed.max
        if row.dimension != figure.dimension or low is None or high is None or not low <= figure.value <= high:
            continue
        about = test.swept or test.method  # a row that is tested by a rule states a working range, and no tolerance
        if about and _pins(about) & figure.pins and (figure.dimension == TIME) == (test.kind is Kind.DELAY):
            return row
    return None
