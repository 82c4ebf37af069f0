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
from mpverify.reports import readings, wording
from mpverify.reports.compliance import EVIDENCE, NOTE_HEADERS, Assessment, assess
from mpverify.reports.rows import ReportRow


def write(run: Run, path: Path) -> None:
    write_text(path, report_markdown(run))


def report_markdown(run: Run) -> str:
    parts = assess(run)
    blocks = [f"# Compliance report: {markdown_text(', '.join(part.part for part in parts) or 'no results')}"]
    for part in parts:
        blocks += _summary(part)
    for part in parts:
        blocks += _details(part, f"{part.part}: " * (len(parts) > 1))
    blocks += ["## Verdicts", markdown_table(("Verdict", "Meaning"), wording.VERDICTS.items())]
    return markdown_page([*blocks, markdown_table(("Basis", "Meaning"), wording.BASES.items())])


def _summary(part: Assessment) -> Iterator[str]:
    yield f"## {markdown_text(f'{part.part}: {part.headline}')}"
    yield markdown_text(part.explanation)
    yield from map(markdown_text, part.remarks)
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
        yield markdown_table(("Requirement", "Source", "Specified", "Basis", "Model", "Bench"), map(_cells, rows))
    if part.failures:
        yield heading("Failures")
        yield from (block for result in part.failures for block in _failure(result))
    if tables := part.temperature_tables:
        yield heading("Readings by temperature")
    for table in tables:
        yield f"### {markdown_text(': '.join(filter(None, [table.stated.id, table.stated.title])))}"
        yield markdown_table(readings.HEADERS, table.rows)
        if plot := table.plot:
            yield f"![The readings against temperature]({waveform_uri(plot)})"
    for title, notes in part.notes.items():
        yield heading(title)
        yield markdown_table(NOTE_HEADERS[title], notes)
    if part.provenance:
        yield heading("Provenance")
    for origin in part.provenance:
        yield markdown_table((f"{origin.evidence.title()} run", ""), wording.origin_facts(origin))


def _cells(row: ReportRow) -> Sequence[str]:
    stated = row.stated
    name = markdown_lines(markdown_bold(stated.id), stated.title)
    verdicts = (_verdict(row, kind) for kind in EVIDENCE)
    return name, stated.source, markdown_lines(*row.specified), row.deciding.basis or "–", *verdicts


def _verdict(row: ReportRow, evidence: Evidence) -> str:
    if not (result := row.worst(evidence)):
        return "–"
    verdict = result.verdict if result.verdict is Verdict.UNTESTED else markdown_bold(result.verdict)
    return markdown_lines(verdict, *row.lines(evidence))


def _failure(result: Result) -> Iterator[str]:
    yield f"### {markdown_text(f'{result.id}: {result.verdict} on the {result.evidence}')}"
    facts = [fact for fact in wording.failure_lines(result) if fact[0] != "Replay"]
    yield markdown_table((result.id, result.title), facts)
    if result.counterexample:
        yield markdown_block(result.counterexample.replay)
    if result.waveform:
        yield f"![The waveform at the failure]({waveform_uri(result.waveform)})"
