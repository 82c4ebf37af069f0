"""The compliance report in Markdown. The same results give the same text, so it can be kept under version control."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final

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
from mpverify.reports import customer, readings, wording
from mpverify.reports.compliance import EVIDENCE, NOTE_HEADERS, assess
from mpverify.reports.customer import CustomerLine, CustomerReport
from mpverify.reports.rows import ReportRow

_DETAILS: Final = ("Requirement", "Source", "Specified", "Basis", "Model", "Bench")


def write(run: Run, path: Path) -> None:
    write_text(path, report_markdown(run))


def report_markdown(run: Run) -> str:
    reports = list(map(CustomerReport, assess(run)))
    names = ", ".join(report.part.part for report in reports)
    blocks = [f"# Compliance report: {markdown_text(names or 'no results')}"]
    for report in reports:
        blocks += [*_conclusion(report), *_table(report), *_behaviours(report), *_pictures(report)]
    for report in reports:
        blocks += _appendix(report, f": {report.part.part}" * (len(reports) > 1))
    blocks += ["### The words in this report", markdown_table(("Verdict", "Meaning"), wording.VERDICTS.items())]
    return markdown_page([*blocks, markdown_table(("Basis", "Meaning"), wording.BASES.items())])


def _conclusion(report: CustomerReport) -> Iterator[str]:
    part = report.part
    yield f"## {markdown_text(f'{part.part}: {part.headline}')}"
    yield markdown_text(part.summary)
    yield markdown_bold(part.caveat)
    yield from (f"> {markdown_bold('Warning.')} {markdown_text(warning)}" for warning in part.warnings)
    yield from map(markdown_text, (*part.remarks, *report.slips))
    findings = ((heading, some(ids, 12)) for heading, ids in report.findings)
    yield markdown_list(f"{label}: {text}" for label, text in (*report.facts, *findings))


def _table(report: CustomerReport) -> Iterator[str]:
    if not report.table:
        return
    is_measured = report.part.evidence == "bench"
    read = customer.MEASURED_HEADERS if is_measured else ("Model min", "Model max")

    def cells(line: CustomerLine) -> list[str]:
        stated = line.stated
        limits = ["", wording.limits(stated), ""] if stated.drive_level else line.limits
        seen = line.measured if is_measured else line.measured[0:3:2]
        return [stated.id, stated.title, line.conditions, *limits, line.unit, *seen, _outcome(line)]

    yield "### Electrical characteristics"
    headers = ("Symbol", "Parameter", "Conditions", "Min", "Typ", "Max", "Unit", *read, "Result")
    yield markdown_table(headers, map(cells, report.table))
    yield markdown_text(" ".join(report.table_notes))


def _behaviours(report: CustomerReport) -> Iterator[str]:
    if failures := report.part.failures:
        yield "### Failures"
        for result in failures:
            yield from _story(f"{result.verdict} on the {result.evidence}", result, wording.failure_lines(result))
    yield "### Behaviours" * bool(report.behaviours)
    for section, lines in report.behaviours.items():
        yield f"#### {markdown_text(section)}"
        yield _plain_lines(lines)
        for line in lines:
            if waveform := line.waveform:
                yield from (markdown_bold(line.stated.id), f"![The captured waveform]({waveform_uri(waveform)})")
    if report.untested:
        yield markdown_table(customer.UNTESTED_HEADERS, report.untested)


def _pictures(report: CustomerReport) -> Iterator[str]:
    """The histograms and curves, the weaknesses, and the design rules."""
    if plots := report.plots:
        yield "### Histograms and curves"
    for caption, plot in plots:
        yield from (markdown_text(caption), f"![The readings and their limits]({waveform_uri(plot, 480)})")
    run = report.part.run
    yield from ("### Weaknesses", wording.WEAKNESS) * bool(run.weaknesses)
    for result in run.weaknesses:
        yield from _story(
            f"it {wording.weakness_state(result)}", result, wording.weakness_lines(result, run.assumptions)
        )
    if report.design_rules:
        yield from ("### Design rules of the board", _plain_lines(report.design_rules))


def _plain_lines(lines: Sequence[CustomerLine]) -> str:
    rows = ((line.stated.id, line.stated.title, line.stated.statement, _outcome(line)) for line in lines)
    return markdown_table(("Requirement", "Title", "Rule", "Result"), rows)


def _outcome(line: CustomerLine) -> str:
    return markdown_lines(markdown_bold(line.label) if line.tone else line.label, *line.notes)


def _appendix(report: CustomerReport, suffix: str) -> Iterator[str]:
    part = report.part
    yield f"## {markdown_text(f'Appendix{suffix}')}"
    yield markdown_text(part.explanation)
    yield markdown_list(part.tallies)
    for heading, gaps in part.gaps.items():
        yield markdown_table((heading, "Count", "Which"), ((g.reason, str(len(g.ids)), some(g.ids, 12)) for g in gaps))
    by_temperature = [(each.stated.id, *cells) for each in report.by_temperature for cells in each.by_temperature]
    lists: list[tuple[str, Sequence[str], Sequence[Sequence[str]]]] = [
        ("What the proofs rest on", customer.PROOF_HEADERS, report.proofs),
        ("Superseded results", customer.SUPERSEDED_HEADERS, report.superseded),
        ("Readings by temperature", ("Requirement", *readings.HEADERS), by_temperature),
        *((title, NOTE_HEADERS[title], notes) for title, notes in part.notes.items()),
        *((f"Provenance of the {o.evidence} run", ("Item", "Value"), wording.origin_facts(o)) for o in part.provenance),
        ("Every result in detail", _DETAILS, list(map(_cells, part.rows))),
    ]
    for title, headers, rows in lists:
        if rows:
            yield from (f"### {title}", markdown_table(headers, rows))


def _cells(row: ReportRow) -> Sequence[str]:
    stated = row.stated
    name = markdown_lines(markdown_bold(stated.id), stated.title)
    verdicts = (_verdict(row, kind) for kind in EVIDENCE)
    return name, stated.source, markdown_lines(*row.specified), row.deciding.basis or "–", *verdicts


def _verdict(row: ReportRow, evidence: Evidence) -> str:
    if not (result := row.worst(evidence)):
        return "–"
    label = wording.label(result)
    return markdown_lines(label if result.verdict is Verdict.UNTESTED else markdown_bold(label), *row.lines(evidence))


def _story(state: str, result: Result, facts: Sequence[tuple[str, str]]) -> Iterator[str]:
    """A failure or a weakness: its facts, the command that replays it, and its waveform."""
    yield f"#### {markdown_text(f'{result.id}: {state}')}"
    yield markdown_table((result.id, result.title), (fact for fact in facts if fact[0] != "Replay"))
    if result.counterexample:
        yield markdown_block(result.counterexample.replay)
    if result.waveform:
        yield f"![The waveform at the failure]({waveform_uri(result.waveform)})"
