"""A model's automata as Mermaid and as Graphviz DOT, drawn from the same declaration that the simulator runs."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Final, NamedTuple

from mpverify.model import Model, tree
from mpverify.model.writing import written
from mpverify.render.text import markdown_block, markdown_page, markdown_table, markdown_text

_ANY: Final = "any location"
_LABEL_WIDTH: Final = 34
_INTRODUCTION: Final = """\
Each automaton of the models, drawn from its declaration by `mpverify show PART --automata`. The dot marks the
location in which it starts. An edge from *any location* overrides the others, and `otherwise` gives way to the edges
declared before it. A location marked *again* is the one that the edge left. A name with `[x]` has one copy for each
string. This page is generated: do not edit it."""


class _Arrow(NamedTuple):
    source: str
    target: str
    label: tuple[str, ...]


class _Drawing(NamedTuple):
    title: str
    notes: tuple[str, ...]
    """Its clocks and variables."""
    locations: tuple[str, ...]
    """The first is the initial one."""
    arrows: tuple[_Arrow, ...]


def automata_mermaid(model: Model) -> str:
    """One state diagram, with a box for each automaton."""
    lines = ["stateDiagram-v2", "    direction LR"]  # which stacks the boxes, since no edge joins them
    for number, drawing in enumerate(map(_drawing, model.tree.automata)):
        lines += [f'    state "{_mermaid_text(", ".join([drawing.title, *drawing.notes]))}" as a{number}']
        lines += [f"    state a{number} {{", *(f"        {line}" for line in _mermaid(drawing, f"a{number}_")), "    }"]
    return "\n".join(lines) + "\n"


def automata_dot(model: Model) -> str:
    lines = [
        f"digraph {_dot_text([model.name])} {{",
        '    graph [rankdir=LR, nodesep=0.7, fontname="Helvetica", labeljust=l, color="#9aa5b4", style=rounded]',
        '    node [fontname="Helvetica", shape=box, style="rounded,filled", fillcolor="#e8eef7", color="#1f3450"]',
        '    edge [fontname="Helvetica", fontsize=10, color="#586474"]',
    ]
    for number, drawing in reversed(list(enumerate(map(_drawing, model.tree.automata)))):  # dot stacks them upwards
        lines += [f"    subgraph cluster_{number} {{", *(f"        {line}" for line in _dot(drawing, number)), "    }"]
    return "\n".join([*lines, "}"]) + "\n"


def automata_page(models: Sequence[Model]) -> str:
    """A Markdown page in which an automaton that several parts share stands once."""
    variants: dict[str, dict[_Drawing, list[str]]] = {}
    for model in models:
        for drawing in map(_drawing, model.tree.automata):
            variants.setdefault(drawing.title, {}).setdefault(drawing, []).append(model.name)
    blocks = ["# The automata", _INTRODUCTION]
    if len(models) > 1:
        titles = ([drawing.title for drawing in map(_drawing, model.tree.automata)] for model in models)
        rows = ((model.name, ", ".join(own)) for model, own in zip(models, titles, strict=True))
        blocks.append(markdown_table(("Part", "Its automata"), rows))
    for title, drawings in variants.items():
        blocks.append(f"## {markdown_text(title)}")
        for drawing, parts in drawings.items():
            diagram = "\n    ".join(["stateDiagram-v2", *_mermaid(drawing, "s_")])
            notes = "".join(f" `{note}`." for note in drawing.notes)
            blocks += [f"In {markdown_text(', '.join(parts))}.{notes}", markdown_block(diagram, "mermaid")]
    return markdown_page(blocks)


def _drawing(automaton: tree.Automaton) -> _Drawing:
    clocks = [f"clock {c.name}{f' while {written(c.runs)}' if c.runs else ''}" for c in automaton.clocks]
    keeps = [f"keep {keep.name} = {written(keep.initial)}" for keep in automaton.keeps]
    arrows = [
        _Arrow(source, edge.target.name, tuple(_label(edge)))
        for edge in automaton.edges
        for source in [name.name for name in edge.sources] or [_ANY]
    ]
    locations = (*automaton.locations, *[_ANY] * any(arrow.source == _ANY for arrow in arrows))
    return _Drawing(automaton.name + "[x]" * automaton.per_string, (*clocks, *keeps), locations, tuple(arrows))


def _label(edge: tree.Edge) -> Iterator[str]:
    guard = " ".join(filter(None, ["otherwise" * edge.otherwise, f"when {written(edge.guard)}" if edge.guard else ""]))
    resets = f"reset {', '.join(clock.name for clock in edge.resets)}" if edge.resets else ""
    yield from filter(None, [guard or "at once", resets])
    yield from (f"set {one.name} = {written(one.expression)}" for one in edge.sets)


def _mermaid(drawing: _Drawing, prefix: str) -> Iterator[str]:
    def node(location: str) -> str:
        return prefix + location.replace(" ", "__")

    yield "direction LR"
    yield from (f'state "{location}" as {node(location)}' for location in drawing.locations)
    yield f"[*] --> {node(drawing.locations[0])}"
    for source, target, label in drawing.arrows:
        if source == target:  # Mermaid draws a loop's label over its neighbours, and only one loop for a state
            target = f"{source} again"
            yield f'state "{target}" as {node(target)}'
        yield f"{node(source)} --> {node(target)}: {'<br>'.join(map(_mermaid_text, label))}"


def _mermaid_text(text: str) -> str:
    """Mermaid reads its labels as HTML and Markdown, and has its own spelling for entities."""
    text = text.replace("*", "×").replace("<=", "≤").replace(">=", "≥")
    return re.sub(r"[<>\[\]]", lambda match: f"#{ord(match[0])};", text)


def _dot(drawing: _Drawing, number: int) -> Iterator[str]:
    def node(location: str) -> str:
        return f'"{number} {location}"'

    yield f"label={_dot_text([', '.join([drawing.title, *drawing.notes])])}"
    yield f'{node("(start)")} [shape=point, width=0.12, fillcolor="#1f3450"]'
    for location in drawing.locations:
        yield f"{node(location)} [label={_dot_text([location])}{', style=dashed' * (location == _ANY)}]"
    yield f"{node('(start)')} -> {node(drawing.locations[0])}"
    for source, target, label in drawing.arrows:
        lines = [line for clause in label for line in textwrap.wrap(clause, _LABEL_WIDTH, break_long_words=False)]
        yield f"{node(source)} -> {node(target)} [label={_dot_text(lines)}]"


def _dot_text(lines: Sequence[str]) -> str:
    return '"' + "\\n".join(re.sub(r'["\\]', r"\\\g<0>", line) for line in lines) + '"'
