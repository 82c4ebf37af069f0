"""Other wordings of a rule that failed: in terms of the datasheet's limits, or with time for the part to start.

Whether one holds is for the caller to test.
"""

import re
from collections.abc import Iterable, Iterator

from attrs import evolve

from mpverify.core.diagnostics import InputError
from mpverify.core.units import TIME, parse_quantity, seconds
from mpverify.language import load_spec
from mpverify.language.constants import constant
from mpverify.language.tree import (
    ByRule,
    Compare,
    Delay,
    InRange,
    Limit,
    Node,
    Number,
    Phrase,
    Requirement,
    SignalRef,
    Spec,
    Threshold,
    When,
    children,
    walk,
)
from mpverify.stimulus.wording import write_value

_START = "T_START"
_SETTLE = "T_SETTLE"
_QUANTITY = re.compile(r"(?<!\w)(?<!\d\.)\d+(?:\.\d+)?\s?[^\s\d<>=(),*/+.±-]*")


def with_limits(requirement: Requirement, spec: Spec) -> Iterator[Requirement]:
    """The rule with each number replaced by the row whose tolerance covers it."""
    wording = _with_rows(requirement, spec)
    texts = () if wording == requirement.text else (wording, re.sub(r" ([<>]) ", r" \1= ", wording))
    return (each for each in _read(texts, requirement, spec) if _keeps_its_ranges(requirement.rule, each.rule))


def with_time_to_start(requirement: Requirement, spec: Spec) -> Iterator[Requirement]:
    """The rule with its `while`, or its trigger, made to last for the part's response time or start-up time first."""
    start = _START if _START in spec.assumptions or any(row.id == _START for row in spec.limits) else _SETTLE
    scope, rule = _split(requirement.text, ",") if requirement.rule.scope else ("", requirement.text)
    times = [write_value(seconds(spec.response), "s")] * bool(spec.response) + [start]
    texts = [f"while ({scope[len('while') :].strip()} for {time}), {rule}" for time in times if scope]
    if isinstance(requirement.rule, When):
        cause, response = _split(rule, " then ")
        trigger, duration = _split(cause, " for ")
        bare, deadline = _split(response, " within ")
        lead = f"{scope}, {trigger}" if scope else trigger
        if deadline and not duration and not (requirement.rule.until or requirement.rule.hold):
            texts.append(f"{lead} for {deadline} then {bare}")
        texts.append(f"{lead} for {f'{duration} + ' if duration else ''}{start} then {response}")
    return _read(texts, requirement, spec)


def _read(texts: Iterable[str], requirement: Requirement, spec: Spec) -> Iterator[Requirement]:
    for text in dict.fromkeys(texts):
        try:
            rule = load_spec(spec.files[0], rules=[text]).requirements[-1].rule
        except InputError:  # a row may lack the end that its place needs
            continue
        yield evolve(requirement, text=text, rule=rule)


def _split(text: str, word: str) -> tuple[str, str]:
    """What stands before and after the first `word` that is outside all parentheses."""
    for match in re.finditer(word, text, re.IGNORECASE):
        if text.count("(", 0, match.start()) == text.count(")", 0, match.start()):
            return text[: match.start()].strip(), text[match.end() :].strip()
    return text, ""


def _keeps_its_ranges(before: Node, after: Node) -> bool:
    """A row at each end of a range takes the end of its band that is hardest to reach, which can leave a sliver."""
    return all(new >= old / 2 for old, new in zip(_widths(before), _widths(after), strict=False))


def _widths(rule: Node) -> Iterator[float]:
    for node in walk(rule):
        if isinstance(node, InRange) and node.low and node.high:
            low, high = constant(node.low, {}), constant(node.high, {})
            yield 0.0 if low is None or high is None else high - low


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
        if isinstance(row.method, ByRule):  # a working range is no tolerance
            continue
        about = row.method.control if isinstance(row.method, Threshold) else row.method
        if about and _signals(about) & signals and (number.dimension == TIME) == isinstance(row.method, Delay):
            return row
    return None
