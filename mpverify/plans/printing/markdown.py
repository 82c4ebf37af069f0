"""A plan as one Markdown file. Waveforms are drawn in characters, so that it is small and its changes read well."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Final

import numpy as np

from mpverify.core.files import write_text
from mpverify.core.results import Series, Waveform
from mpverify.core.units import format_quantity
from mpverify.plans.plan import Instruction, Plan
from mpverify.plans.printing.blocks import (
    Block,
    Caution,
    Facts,
    Paragraph,
    Picture,
    Schematic,
    Section,
    Steps,
    Table,
)
from mpverify.plans.printing.outline import outline
from mpverify.render.text import (
    markdown_block,
    markdown_bold,
    markdown_lines,
    markdown_page,
    markdown_table,
    markdown_text,
)

_COLUMNS: Final = 56
_BARS: Final = "▁▂▃▄▅▆▇█"
_CHOPPED: Final = "▒"
"""More happens in this column than one bar can show."""


def write(plan: Plan, path: Path) -> None:
    contents = outline(plan)
    blocks = [f"# {markdown_text(contents.title)}"]
    blocks += [text for section in contents.front for text in _section(section, "##")]
    for heading, tests in contents.groups:
        blocks += [f"## {markdown_text(heading)}", *(text for test in tests for text in _section(test, "###"))]
    blocks += [text for section in contents.back for text in _section(section, "##")]
    write_text(path, markdown_page(blocks))


def _section(section: Section, level: str) -> list[str]:
    return [f"{level} {markdown_text(section.heading)}", *map(_block, section.blocks)]


def _block(block: Block) -> str:
    match block:
        case Paragraph(text, strong):
            return markdown_bold(text) if strong else markdown_text(text)
        case Caution(text):
            return f"> **Warning.** {markdown_text(text)}"
        case Facts(rows):
            return "\n".join(f"- {markdown_bold(name)}: {markdown_lines(*text.splitlines())}" for name, text in rows)
        case Table(headers, rows):
            return markdown_table(headers, ([markdown_lines(*cell.splitlines()) for cell in row] for row in rows))
        case Steps(steps):
            return "\n".join(map(_step, steps))
        case Picture(waveform, caption):
            return markdown_block("\n".join([caption, *_chart(waveform)]), "text")
        case Schematic():
            return "The schematic is in this plan's .html and .xlsx forms, and by itself in its .svg form."


def _step(step: Instruction) -> str:
    remarks = "; ".join(filter(None, (step.purpose, step.expected and f"typical: {step.expected}")))
    return f"{step.number}. {markdown_text(step.action)}" + (f" *({markdown_text(remarks)})*" if remarks else "")


def _chart(waveform: Waveform) -> Iterator[str]:
    """A line for each signal, with the steps' numbers under them. Strings that look alike share a line."""
    drawn = [series for series in waveform.series if series.times]
    start, end = min(series.times[0] for series in drawn), max(series.times[-1] for series in drawn)
    alike: dict[tuple[str, str], list[str]] = {}
    for series in drawn:
        alike.setdefault((series.name.rstrip("0123456789"), _lane(series, start, end)), []).append(series.name)
    lanes = [(_named(stem, names), lane) for (stem, lane), names in alike.items()]
    ruler = ""
    for name, instant in waveform.marks:
        column = max(0, int((instant - start) / (end - start) * _COLUMNS))
        ruler += " " * (column - len(ruler)) + name.strip("step :") if column > len(ruler) or not ruler else ""
    lanes.append(("step" if ruler else "", f"{ruler:<{_COLUMNS}}  {format_quantity(end - start, 's', 3)} in all"))
    width = max(len(name) for name, _ in lanes)
    return (f"{name:<{width}}  {lane}" for name, lane in lanes)


def _named(stem: str, names: list[str]) -> str:
    numbers = [int(name[len(stem) :] or 0) for name in names]
    if len(names) > 2 and all(after == before + 1 for before, after in pairwise(numbers)):
        return f"{names[0]}..{numbers[-1]}"
    return ",".join([names[0], *map(str, numbers[1:])])


def _lane(series: Series, start: float, end: float) -> str:
    """Scaled to its own range, or from zero if it hardly moves."""
    times, values = np.array(series.times), np.array([value or 0.0 for value in series.values])
    peak = np.abs(values).max()
    low, high = (float(value) if abs(value) > peak / 1000 else 0.0 for value in (values.min(), values.max()))
    floor, ceiling = (low, high) if high - low > peak / 10 else (min(low, 0), max(high, 0))
    size = ceiling - floor or 1
    edges, walked = np.linspace(start, end, _COLUMNS + 1), np.r_[0.0, np.abs(np.diff(values)).cumsum()]
    before, after = (np.minimum(times.searchsorted(edge), len(times) - 1) for edge in (edges[:-1], edges[1:]))
    levels = (np.interp((edges[:-1] + edges[1:]) / 2, times, values) - floor) / size
    heights = np.rint(levels.clip(0, 1) * (len(_BARS) - 1)).astype(int).tolist()
    chopped = (walked[after] - walked[before] > 2.5 * size).tolist()
    bars = (_CHOPPED if is_chopped else _BARS[height] for height, is_chopped in zip(heights, chopped, strict=True))
    unit = "" if series.unit == "logic" else series.unit
    return f"{''.join(bars)}  {' to '.join(dict.fromkeys(format_quantity(value, unit, 3) for value in (low, high)))}"
