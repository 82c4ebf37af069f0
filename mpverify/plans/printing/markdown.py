"""A plan as one Markdown file. Waveforms are drawn in characters, so that it is small and its changes read well."""

from pathlib import Path

from mpverify.core.files import write_text
from mpverify.plans.plan import Plan
from mpverify.plans.printing.blocks import (
    STEP_HEADERS,
    Block,
    Caution,
    Facts,
    Paragraph,
    Picture,
    Schematic,
    Section,
    StepRow,
    Steps,
    Table,
)
from mpverify.plans.printing.outline import outline
from mpverify.plans.printing.sketches import sketch_text
from mpverify.render.text import (
    markdown_block,
    markdown_bold,
    markdown_lines,
    markdown_page,
    markdown_table,
    markdown_text,
)


def write(plan: Plan, path: Path) -> None:
    contents = outline(plan)
    blocks = [f"# {markdown_text(contents.title)}"]
    blocks += [text for section in contents.front for text in _section(section, "##")]
    for group in contents.groups:
        blocks += _section(Section(group.heading, group.opening), "##")
        blocks += [*(text for test in group.tests for text in _section(test, "###")), *map(_block, group.closing)]
    blocks += [text for section in contents.back for text in _section(section, "##")]
    write_text(path, markdown_page(blocks))


def _section(section: Section, level: str) -> list[str]:
    source = [markdown_text(f"From: {section.source}")] if section.source else []
    return [f"{level} {markdown_text(section.heading)}", *source, *filter(None, map(_block, section.blocks))]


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
            return markdown_table(STEP_HEADERS, map(_step, steps))
        case Picture(waveform, caption):
            return markdown_block("\n".join([caption, *sketch_text(waveform)]), "text")
        case Schematic():
            return "The schematic is in this plan's .html and .xlsx forms, and by itself in its .svg form."


def _step(row: StepRow) -> list[str]:
    text = markdown_bold(row.text) if row.is_heading else markdown_text(row.text)
    return [markdown_text(row.label), text, markdown_text(row.hold), markdown_text(row.typical)]
