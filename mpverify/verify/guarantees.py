"""From a sentence that quotes typical values to the one that the datasheet guarantees."""

import re
from collections.abc import Iterator

from mpverify.language.tree import (
    Compare,
    Delay,
    Limit,
    Node,
    Number,
    Phrase,
    Requirement,
    SignalRef,
    Spec,
    Threshold,
    children,
    walk,
)
from mpverify.units import TIME, parse_quantity

_QUANTITY = re.compile(r"(?<![\w.])\d[\d.]*\s?[^\s\d<>=(),*/+.-]*")


def guaranteed_wording(requirement: Requirement, spec: Spec) -> str | None:
    """The rule with each number replaced by the row that covers it, or None if no row does."""
    rows = {number: row for number, signals in _numbers(requirement.rule, _signals(requirement.rule))
            if (row := _covering(number, signals, spec))}  # fmt: skip

    def replaced(match: re.Match[str]) -> str:
        for number, row in rows.items():
            if parse_quantity(match[0]) == (number.value, number.dimension):
                return row.id
        return match[0]

    wording = _QUANTITY.sub(replaced, requirement.text)
    return re.sub(r"\s*([<>]=?)\s*", r" \1 ", wording) if wording != requirement.text else None


def _signals(node: Node) -> set[str]:
    return {re.sub(r"\d+$", "x", found.name) for found in walk(node) if isinstance(found, SignalRef)}


def _numbers(node: Node, signals: set[str]) -> Iterator[tuple[Number, set[str]]]:
    """Each number that the user wrote, with the signals that it bears on."""
    if isinstance(node, Number):
        yield node, signals
    elif not isinstance(node, Phrase):
        for child in children(node):
            yield from _numbers(child, _signals(node) if isinstance(node, Compare) else signals)


def _covering(number: Number, signals: set[str], spec: Spec) -> Limit | None:
    for row in spec.limits:
        assumed = spec.assumptions.get(row.id)
        low = row.min if row.min is not None or not assumed else assumed.min
        high = row.max if row.max is not None or not assumed else assumed.max
        if row.dimension != number.dimension or low is None or high is None or not low <= number.value <= high:
            continue
        about = row.method.control if isinstance(row.method, Threshold) else row.method
        if about and _signals(about) & signals and (number.dimension == TIME) == isinstance(row.method, Delay):
            return row
    return None
