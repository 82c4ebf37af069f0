"""A spec laid out like the datasheet that it came from, for a terminal, as Markdown and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Final, NamedTuple

from mpverify.core.units import NUMBER, format_quantity
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.lint import contradictions
from mpverify.language.readback import (
    describe,
    describe_conditions,
    describe_ends,
    describe_setting,
    ends_of,
    read_back,
    unit_of,
)
from mpverify.language.resolve.ends import ENDS
from mpverify.language.tree import Spec
from mpverify.render.documents import json_document
from mpverify.render.terminal import terminal_width, wrap
from mpverify.render.text import markdown_page, markdown_table, markdown_text, one_line

_RATINGS: Final = {
    "absolute": "Absolute maximum ratings",
    "recommended": "Recommended ranges",
    "thermal": "Thermal data",
}


class _Section(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: int = 0
    """How many of the last columns are too long for a terminal's table, and stand under their row."""


def spec_text(spec: Spec) -> str:
    """What `mpverify show` prints."""
    width = terminal_width()
    blocks = [wrap(f"{_name(spec)} (spec {spec.fingerprint})", width)]
    for section in _sections(spec):
        blocks.append("\n".join([section.title, "=" * len(section.title), *_lines(section, width)]))
    return "\n\n".join(blocks)


def spec_markdown(spec: Spec) -> str:
    blocks = [f"# {markdown_text(_name(spec))}", f"Spec fingerprint: {spec.fingerprint}"]
    for section in _sections(spec):
        blocks += [f"## {section.title}", markdown_table(section.headers, section.rows)]
    return markdown_page(blocks)


def spec_json(spec: Spec) -> str:
    def common(item: tree.Item) -> dict[str, object]:
        conditions = describe_conditions(item.conditions, spec)
        return {"id": item.id, "title": item.title, "source": item.source, "conditions": conditions}

    def tested(item: tree.Requirement | tree.Limit | tree.DesignRule) -> dict[str, object]:
        return common(item) | {
            "method" if isinstance(item, tree.Limit) else "text": item.text,
            "meaning": read_back(item, spec),
            "assumptions": item.assuming,
            "borrowed": item.borrowed,
        }

    def figures(stated: tree.Limit | tree.Assumption) -> dict[str, object]:
        unit = unit_of(stated) if isinstance(stated, tree.Limit) else (stated.dimension or NUMBER).unit
        return {end: getattr(stated, end) for end in ENDS} | {"unit": unit}

    def rating(rated: tree.Rating) -> dict[str, object]:
        ends: dict[str, object] = {end: (expr := getattr(rated, end)) and constant(expr, {}) for end in ENDS}
        return {"kind": rated.kind, "symbol": rated.symbol, **ends, "unit": unit_of(rated), "text": rated.text}

    def setting(value: tree.Setting) -> dict[str, object]:
        unit = (value.dimension or NUMBER).unit
        return {"name": value.name, "title": value.title, "low": value.low, "high": value.high, "unit": unit}

    return json_document(
        {
            "part": spec.part,
            "title": spec.title,
            "fingerprint": spec.fingerprint,
            "limits": [{"symbol": row.symbol, **figures(row), **tested(row)} for row in spec.limits],
            "ratings": [rating(rated) | common(rated) for rated in spec.ratings],
            "rules": [tested(rule) for rule in spec.requirements if not rule.borrowed],
            "weaknesses": [tested(rule) for rule in spec.weaknesses],
            "design_rules": [tested(rule) for rule in spec.design_rules if not rule.borrowed],
            "assumptions": [{"id": one.id, "reason": one.reason, **figures(one)} for one in spec.assumptions.values()],
            "signals": [{"name": name, "unit": _unit(one), "role": one.role} for name, one in spec.signals.items()],
            "phrases": [{"name": name, "meaning": meaning} for name, meaning in _phrases(spec)],
            "board": [setting(value) for value in spec.settings.values()],
            "contradictions": [{"id": note.id, "text": note.text} for note in contradictions(spec)],
            "uncovered": [{"source": gap.source, "reason": gap.reason} for gap in spec.exclusions],
        }
    )


def _name(spec: Spec) -> str:
    return f"{spec.part}: {spec.title}" if spec.title else spec.part


def _unit(signal: tree.SignalDecl) -> str:
    return (signal.dimension.unit or "%") if signal.dimension else "logic"


def _phrases(spec: Spec) -> list[tuple[str, str]]:
    return [(phrase.name, describe(phrase.body, spec=spec)) for phrase in spec.phrases.values()]


def _sections(spec: Spec) -> list[_Section]:
    def conditions(item: tree.Item) -> str:
        stated, assumed = describe_conditions(item.conditions, spec), ", ".join(item.assuming)
        return " ".join(filter(None, [stated and f"Conditions: {stated}.", assumed and f"Assumes {assumed}."]))

    def rules(title: str, items: Sequence[tree.Requirement | tree.DesignRule]) -> _Section:
        own = (rule for rule in items if not rule.borrowed)
        rows = [(r.id, r.title, r.source, r.text, read_back(r, spec), conditions(r)) for r in own]
        return _Section(title, ("Requirement", "Title", "Source", "Rule", "Meaning", "Conditions"), rows, prose=3)

    def ratings(kind: str) -> _Section:
        rows = [
            (
                rated.id,
                rated.title,
                *(describe(end) if end else "" for end in (rated.min, rated.typ, rated.max)),
                conditions(rated),
            )
            for rated in spec.ratings
            if rated.kind == kind
        ]
        return _Section(_RATINGS[kind], ("Symbol", "Title", "Min", "Typ", "Max", "Conditions"), rows, prose=1)

    limits = [(row.id, row.title, *_figures(row), read_back(row, spec), conditions(row)) for row in spec.limits]
    board = [
        (f"{name} not stated" if one.low is None and name not in spec.signals else describe_setting(one), one.title)
        for name, one in spec.settings.items()
    ]
    signals = [(name, _unit(one), one.role, one.how) for name, one in spec.signals.items()]
    assumed = [
        (one.id, describe_ends(ends_of(one), one.dimension or NUMBER), one.reason) for one in spec.assumptions.values()
    ]
    sections = [
        _Section("Limits", ("Symbol", "Title", "Min", "Typ", "Max", "Method", "Conditions"), limits, prose=2),
        *map(ratings, _RATINGS),
        _Section("Signals", ("Name", "Unit", "Role", "On the bench"), signals, prose=1),
        _Section("Phrases and formulas", ("Name", "Meaning"), _phrases(spec)),
        _Section("Board and default conditions", ("Setting", "Title"), board),
        rules("Requirements", spec.requirements),
        rules("Weaknesses: rules that the model breaks", spec.weaknesses),
        rules("Design rules", spec.design_rules),
        _Section("Assumptions", ("Name", "Value", "Reason"), assumed, prose=1),
        _Section("Contradictions", ("About", "Finding"), [(note.id, note.text) for note in contradictions(spec)], 1),
        _Section("Not covered", ("Section", "Reason"), [(gap.source, gap.reason) for gap in spec.exclusions], 1),
    ]
    return [section for section in sections if section.rows]


def _figures(row: tree.Limit) -> list[str]:
    return ["" if end is None else format_quantity(end, unit_of(row), 6) for end in (row.min, row.typ, row.max)]


def _lines(section: _Section, width: int) -> Iterator[str]:
    from tabulate import tabulate

    split = len(section.headers) - section.prose
    cells = [[one_line(cell) for cell in row[:split]] for row in section.rows]
    head, rule, *lines = tabulate(cells, section.headers[:split], disable_numparse=True).split("\n")
    if len(rule) <= width:
        yield from (head, rule) if split > 1 else ()
    else:
        lines = [wrap(" · ".join(filter(None, row)), width, rest="  ") for row in _labelled(section.headers, cells)]
    for line, row in zip(lines, section.rows, strict=True):
        yield line
        yield from (wrap(text, width, "    ", "      ") for text in row[split:] if text)


def _labelled(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[list[str]]:
    """`rows` with `min`, `typ` or `max` before each figure, for a terminal too narrow for columns."""
    for row in rows:
        yield [
            f"{head.lower()} {cell}" if cell and head.lower() in ENDS else cell
            for head, cell in zip(headers, row, strict=False)
        ]
