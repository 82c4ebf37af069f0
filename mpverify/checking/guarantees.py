"""From a sentence that quotes typical values to the one that the datasheet guarantees."""

import re
from collections.abc import Iterator
from contextlib import suppress

from attrs import evolve

from mpverify.core.diagnostics import InputError
from mpverify.core.units import TIME, parse_quantity
from mpverify.language import load_spec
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

_QUANTITY = re.compile(r"(?<!\w)(?<!\d\.)\d+(?:\.\d+)?\s?[^\s\d<>=(),*/+.±-]*")


def rewordings(requirement: Requirement, spec: Spec) -> Iterator[Requirement]:
    """The rule with each number replaced by the row that covers it. Whether one holds is for the caller to test."""
    wording = _with_rows(requirement, spec)
    candidates = () if wording == requirement.text else (wording, re.sub(r" ([<>]) ", r" \1= ", wording))
    for text in dict.fromkeys(candidates):
        with suppress(InputError):  # the row may lack the end that this place needs
            yield evolve(requirement, text=text, rule=load_spec(spec.files[0], rules=[text]).requirements[-1].rule)


def _with_rows(requirement: Requirement, spec: Spec) -> str:
    numbers = _numbers(requirement.rule, _signals(requirement.rule))
    rows = {(n.value, n.dimension): row.id for n, signals in numbers if (row := _covering(n, signals, spec))}
    wording = _QUANTITY.sub(lambda match: rows.get(parse_quantity(match[0]) or (0, TIME), match[0]), requirement.text)
    if wording == requirement.text:
        return wording
    for name in map(re.escape, rows.values()):  # a row brings its own range
        wording = re.sub(rf"({name})\s*(?:\.\.\s*{name}|(?:±|\+/-)\s*{_QUANTITY.pattern})", r"\1", wording)
    return re.sub(r"\s*([<>]=?)\s*", r" \1 ", wording)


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
