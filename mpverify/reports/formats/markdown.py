"""The compliance report in Markdown. The same results give the same text, so it can be kept under version control."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from mpverify.core.files import write_text
from mpverify.core.results import Evidence, Result, Run, Verdict
from mpverify.render.plots import waveform_uri
from mpverify.render.text import (
    markdown_block,
    markdown_bold,
    markdown_lines,
    markdown_list,
    markdown_page,
    markdown_table,
    markdown_text,
    some,
)
from mpverify.reports import wording
from mpverify.reports.compliance import EVIDENCE, Assessment, ReportRow, assess


def write(run: Run, path: Path) -> None:
    write_text(path, report_markdown(run))


def report_markdown(run: Run) -> str:
    parts = assess(run)
    blocks = [f"# Compliance report: {markdown_text(', '.join(part.part for part in parts) or 'no results')}"]
    for part in parts:
        blocks += _summary(part)
    for part in parts:
        blocks += _details(part, f"{part.part}: " * (len(parts) > 1))
    return markdown_page([*blocks, "## Verdicts", markdown_table(("Verdict", "Meaning"), wording.VERDICTS.items())])


def _summary(part: Assessment) -> Iterator[str]:
    yield f"## {markdown_text(f'{part.part}: {part.headline}')}"
    yield markdown_text(part.explanation)
    yield markdown_bold(part.caveat)
    yield from (f"> {markdown_bold('Warning.')} {markdown_text(warning)}" for warning in part.warnings)
    yield markdown_list(part.tallies)
    for heading, gaps in part.gaps.items():
        rows = ((gap.reason, str(len(gap.ids)), some(gap.ids, 12)) for gap in gaps)
        yield markdown_table((heading, "Count", "Which"), rows)


def _details(part: Assessment, prefix: str) -> Iterator[str]:
    def heading(title: str) -> str:
        return f"## {markdown_text(prefix + title)}"

    for title, rows in part.sections.items():
        yield heading(title)
        yield markdown_table(("Requirement", "Source", "Specified", "Model", "Bench"), map(_cells, rows))
    if part.failures:
        yield heading("Failures")
        yield from (block for result in part.failures for block in _failure(result))
    if part.assumptions:
        yield heading("Assumptions")
        notes = ((note.id, note.text, some(part.resting_on(note), 8)) for note in part.assumptions)
        yield markdown_table(("Name", "What is assumed", "Results that rest on it"), notes)
    if part.contradictions:
        yield heading("Contradictions in the datasheet")
        yield markdown_table(("About", "Finding"), ((note.id, note.text) for note in part.contradictions))
    if part.provenance:
        yield heading("Provenance")
    for origin in part.provenance:
        yield markdown_table((f"{origin.evidence.title()} run", ""), wording.origin_facts(origin))


def _cells(row: ReportRow) -> Sequence[str]:
    stated = row.stated
    name = markdown_lines(markdown_bold(stated.id), stated.title)
    return name, stated.source, markdown_lines(*wording.specified(stated)), *(_verdict(row, kind) for kind in EVIDENCE)


def _verdict(row: ReportRow, evidence: Evidence) -> str:
    if not (result := row.worst(evidence)):
        return "–"
    verdict = result.verdict if result.verdict is Verdict.UNTESTED else markdown_bold(result.verdict)
    return markdown_lines(verdict, *row.lines(evidence))


def _failure(result: Result) -> Iterator[str]:
    yield f"### {markdown_text(f'{result.id}: {result.verdict} on the {result.evidence}')}"
    facts = [fact for fact in wording.account(result) if fact[0] != "Replay"]
    yield markdown_table((result.id, result.title), facts)
    if result.counterexample:
        yield markdown_block(result.counterexample.replay)
    if result.waveform:
        yield f"![The waveform at the failure]({waveform_uri(result.waveform)})"
