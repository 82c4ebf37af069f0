"""Results as JUnit XML, for a CI server: a suite for each part and kind of evidence."""

from pathlib import Path
from typing import Final
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mpverify.core.files import write_text
from mpverify.core.results import Evidence, Result, Run, Verdict
from mpverify.render.text import printable
from mpverify.reports import wording
from mpverify.reports.compliance import EVIDENCE, Assessment, assess
from mpverify.reports.readings import RowReadings

_OUTCOMES: Final = {
    Verdict.FAIL: "failure",
    Verdict.INCONCLUSIVE: "error",
    Verdict.VACUOUS: "error",
    Verdict.TYPICAL: "skipped",
    Verdict.UNTESTED: "skipped",
}
"""As the exit status has it: only a PASS is green, and what is unsettled breaks the build."""


def write(run: Run, path: Path) -> None:
    suites = Element("testsuites", name="mpverify")
    suites.extend(_suite(part, evidence) for part in assess(run) for evidence in EVIDENCE if part.worst(evidence))
    _count(suites)
    indent(suites)
    write_text(path, f'<?xml version="1.0" encoding="utf-8"?>\n{printable(tostring(suites, "unicode"))}\n')


def _suite(part: Assessment, evidence: Evidence) -> Element:
    name, results = f"{part.part}.{evidence}", part.worst(evidence)
    origins = [origin for origin in part.provenance if origin.evidence == evidence]
    facts = [("Conclusion", f"{part.headline}. {part.explanation}"), *(("Warning", text) for text in part.warnings)]
    facts += [("Evidence", wording.NOT_SILICON)] * (evidence == "model")
    for title, notes in part.notes.items():
        if evidence == "model" or "model" not in title:
            facts += ((title, ": ".join(filter(None, note))) for note in notes)
    weak = (each for each in part.run.weaknesses if each.evidence == evidence)
    facts += (("Weakness", f"{each.id} {wording.weakness_state(each)}: {each.title}") for each in weak)
    suite = Element("testsuite", name=name)
    properties = SubElement(suite, "properties")
    for label, text in (*facts, *(fact for origin in origins for fact in wording.origin_facts(origin))):
        SubElement(properties, "property", name=label, value=text)

    strict = any(origin.strict for origin in origins)
    outcomes = _OUTCOMES | ({Verdict.TYPICAL: "failure"} if strict else {})
    tables = {row.stated.id: RowReadings(row).by_temperature for row in part.rows if evidence == "bench"}
    for result in results:
        case = SubElement(suite, "testcase", classname=name, name=result.id, time="0")
        if tag := outcomes.get(result.verdict):
            outcome = SubElement(case, tag, message=f"{result.verdict}: {result.message}".removesuffix(": "))
            outcome.text = "\n".join(f"{label:<12}{text}" for label, text in wording.failure_lines(result))
        if lines := [*_output(result), *("; ".join(filter(None, row)) for row in tables.get(result.id, ()))]:
            SubElement(case, "system-out").text = "\n".join(lines)
    judged = {result.id for result in results}
    for id in dict.fromkeys(id for origin in origins for id in origin.not_selected if id not in judged):
        case = SubElement(suite, "testcase", classname=name, name=id, time="0")
        SubElement(case, "skipped", message="left out of the run")
    _count(suite)
    return suite


def _output(result: Result) -> list[str]:
    """How far a verdict reaches, and what the lab wrote beside it."""
    facts = [("basis", result.basis or ""), ("varied", wording.varied(result)), ("proved", "yes" * result.proved)]
    facts += wording.breaches(result)
    said = (f"{label.lower()}: {text}" for label, text in facts if text)
    return [*said, *wording.explained(result), *wording.lab_notes(result)]


def _count(element: Element) -> None:
    for total, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        element.set(total, str(len(element.findall(f".//{tag}"))))
