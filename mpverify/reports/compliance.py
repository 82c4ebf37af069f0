"""What a set of results amounts to: does each part comply, and what is still unproven?

Only the bench can show that a part complies, and only by passing every guarantee in its spec. An expectation that
rests on an assumption, or a reading outside the datasheet's conditions, neither condemns a part nor clears it.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Final, Literal, TypeAlias

from attrs import frozen

from mpverify.core.results import Basis, Evidence, Note, Provenance, Result, Run, Verdict
from mpverify.render.text import counted, some
from mpverify.reports.readings import TemperatureTable
from mpverify.reports.rows import ReportRow, binds, has_verdict
from mpverify.reports.wording import (
    INHERITED,
    NOT_SILICON,
    replaced,
    tally,
)

Tone: TypeAlias = Literal["good", "caution", "bad"]

KINDS: Final = {"rule": "Rules", "limit": "Limits", "design": "Design rules of the board"}
EVIDENCE: Final[tuple[Evidence, ...]] = ("model", "bench")
TONES: Final = dict.fromkeys(Verdict, "caution") | {Verdict.PASS: "good", Verdict.FAIL: "bad", Verdict.UNTESTED: ""}
NOTE_HEADERS: Final = {
    "Assumptions": ("Name", "What is assumed", "Results that rest on it"),
    "Contradictions in the datasheet": ("About", "Finding"),
    "Not covered": ("Section of the datasheet", "Why"),
    "Test circuit": ("Name", "Value", "Origin"),
    "The model's assumptions": ("Name", "What is assumed"),
}
_NO_BENCH: Final = "Nothing has been judged on the bench."
_MISSED: Final = "Failed on the bench, against an assumed figure"
_OUTSIDE: Final = "Failed on the bench, at conditions for which the datasheet gives no such limit"
_NON_BINDING: Final = {_MISSED: "Missed expectations", _OUTSIDE: "Outside the datasheet's conditions"}


@frozen
class Gap:
    """One reason why compliance is not shown, and what it applies to."""

    reason: str
    ids: tuple[str, ...]


@frozen
class Assessment:
    """What one part's results amount to."""

    part: str
    headline: str
    tone: Tone
    complies: bool
    """Every guarantee, and every requirement of the user's own, has passed on the bench."""
    explanation: str
    warnings: tuple[str, ...]
    """What a reader must know before trusting any row."""
    failed: tuple[Gap, ...]
    unproven: tuple[Gap, ...]
    rows: tuple[ReportRow, ...]
    assumptions: tuple[Note, ...]
    contradictions: tuple[Note, ...]
    provenance: tuple[Provenance, ...]
    uncovered: tuple[Note, ...]
    model_assumptions: tuple[Note, ...]

    def worst(self, evidence: Evidence) -> list[Result]:
        """For each requirement that has this kind of evidence, the result that counts."""
        return [result for row in self.rows if (result := row.worst(evidence))]

    @property
    def caveat(self) -> str:
        """The warning that a model is no evidence about silicon, if any result is of one."""
        return NOT_SILICON if self.worst("model") else ""

    @property
    def specs(self) -> str:
        """The file and the fingerprint of each spec that the results came from."""
        return ", ".join(dict.fromkeys(f"{origin.spec} {origin.fingerprint}".strip() for origin in self.provenance))

    @property
    def tallies(self) -> list[str]:
        return [f"{evidence.title()}: {tally(self.worst(evidence)) or 'no results'}" for evidence in EVIDENCE]

    @property
    def gaps(self) -> dict[str, tuple[Gap, ...]]:
        """What failed and what is unproven, under the heading of each table on the first screen."""
        titles = ("Failed", *_NON_BINDING.values())
        found = {
            title: tuple(g for g in self.failed if _NON_BINDING.get(g.reason, "Failed") == title) for title in titles
        }
        return {title: gaps for title, gaps in (found | {"Still unproven": self.unproven}).items() if gaps}

    @property
    def temperature_tables(self) -> list[TemperatureTable]:
        """The readings by temperature of each row that has enough of them."""
        return [table for row in self.rows if (table := row.by_temperature).is_worth_a_table]

    @property
    def circuit(self) -> list[tuple[str, str, str]]:
        """Each board value and default condition, and whether the user left it as the part has it."""
        entries = (
            (name, value if value != "open" else "open, or not stated", INHERITED * (name in origin.inherited))
            for origin in self.provenance
            for name, value in origin.circuit.items()
        )
        return sorted(set(entries))

    @property
    def remarks(self) -> list[str]:
        """What the first screen says of assumptions that the user has replaced."""
        return list(dict.fromkeys(filter(None, map(replaced, self.provenance))))

    @property
    def notes(self) -> dict[str, Sequence[Sequence[str]]]:
        """The lists that follow the results, in full: each title of `NOTE_HEADERS` that has rows, with those."""
        assumed = [(note.id, note.text, ", ".join(self.resting_on(note))) for note in self.assumptions]
        lists: tuple[Sequence[Sequence[str]], ...] = (
            assumed,
            _pairs(self.contradictions),
            _pairs(self.uncovered),
            self.circuit,
            _pairs(self.model_assumptions),
        )
        return {title: rows for title, rows in zip(NOTE_HEADERS, lists, strict=True) if rows}

    @property
    def sections(self) -> dict[str, list[ReportRow]]:
        """The rows under the heading of each kind: rules, limits and design rules."""
        sections = {title: [row for row in self.rows if row.stated.kind == kind] for kind, title in KINDS.items()}
        return {title: rows for title, rows in sections.items() if rows}

    @property
    def failures(self) -> list[Result]:
        """Every failing result, from whichever run; the bench's first."""
        failing = [r for row in self.rows for r in row.results if r.verdict in (Verdict.FAIL, Verdict.TYPICAL)]
        return sorted(failing, key=lambda result: (result.verdict.rank, result.evidence))

    def failing(self, basis: Basis) -> list[str]:
        """The requirements that failed on the bench with that basis."""
        return [each.id for each in self.worst("bench") if each.verdict is Verdict.FAIL and each.basis is basis]

    def resting_on(self, assumption: Note) -> list[str]:
        """The ids of the requirements that rest on `assumption`."""
        return [row.stated.id for row in self.rows if any(assumption.id in r.assumptions for r in row.results)]


def assess(run: Run) -> list[Assessment]:
    """What the results of `run` amount to, for each part in it."""
    parts = dict.fromkeys([*(result.part for result in run.results), *(origin.part for origin in run.provenance)])
    return [_assess(part, run) for part in parts]


def exit_status(run: Run) -> int:
    """The exit status of the verdicts that a report of `run` shows."""
    shown = (result for part in assess(run) for evidence in EVIDENCE for result in part.worst(evidence))
    return Run(tuple(shown), provenance=run.provenance).exit_status()


def _assess(part: str, run: Run) -> Assessment:
    by_id: dict[str, list[Result]] = {}
    for result in run.results:
        if result.part == part and result not in (same := by_id.setdefault(result.id, [])):
            same.append(result)
    rows = tuple(ReportRow(tuple(results)) for results in by_id.values())
    origins = tuple(origin for origin in run.provenance if origin.part == part)
    left_out = tuple(dict.fromkeys(id for origin in origins for id in origin.not_selected if id not in by_id))

    failed = _gaps([(reason, row) for row in rows for reason in _failures(row)])
    unproven = _gaps([(reason, row) for row in rows for reason in _doubts(row)])
    unproven += (Gap("Left out of every run", left_out),) * bool(left_out)
    warnings = tuple(_warnings(rows, origins))
    binding = (row for row in rows if row.stated.kind != "design" and not row.is_expectation)  # a board is no part
    in_doubt = any(any(_doubts(row)) for row in binding)
    return Assessment(
        part,
        *_headline(rows, origins, settled=not (in_doubt or left_out or warnings)),
        " ".join(_explanation(part, rows, origins, left_out)),
        warnings,
        failed,
        unproven,
        rows,
        tuple(note for note in run.assumptions if note.part == part),
        tuple(note for note in run.contradictions if note.part == part),
        origins,
        tuple(note for note in run.uncovered if note.part == part),
        tuple(note for note in run.model_assumptions if note.part == part),
    )


def _pairs(notes: Sequence[Note]) -> list[tuple[str, ...]]:
    return [(note.id, note.text) for note in notes]


def _gaps(found: Sequence[tuple[str, ReportRow]]) -> tuple[Gap, ...]:
    reasons = dict.fromkeys(reason for reason, _ in found)
    return tuple(Gap(reason, tuple(row.stated.id for why, row in found if why == reason)) for reason in reasons)


def _failures(row: ReportRow) -> Iterator[str]:
    """Each way in which `row` has failed, in the report's words."""
    if row.bench and row.bench.verdict is Verdict.FAIL:
        yield "Failed on the bench" if binds(row.bench) else _MISSED if row.bench.basis is Basis.ASSUMED else _OUTSIDE
    if has_verdict(row.model, Verdict.FAIL):
        yield "Broken by the board at worst case" if row.stated.kind == "design" else "Failed on the model"


def _doubts(row: ReportRow) -> Iterator[str]:
    """Each reason why `row` is still unproven, in the report's words."""
    tried_outside = any(result.basis is Basis.OUTSIDE for result in row.of("bench"))
    row = row.within_conditions
    model, bench = row.model, row.bench
    if row.is_of_several_versions:
        yield "Changed its meaning between the runs"
    if row.stated.kind == "design":
        if not has_verdict(model, Verdict.PASS, Verdict.FAIL):
            yield "Design rule that could not be judged"
        return
    if has_verdict(model, Verdict.TYPICAL):
        yield "Holds on the model's typical die only"
    if not row.is_for_the_bench:
        return
    if bench is None or bench.verdict is Verdict.UNTESTED:
        if tried_outside:
            yield "Tested on the bench only outside the datasheet's conditions"
        elif has_verdict(model, Verdict.PASS, Verdict.FAIL, Verdict.TYPICAL):
            yield "Judged on the model, not on the bench"
        else:
            yield "Not settled by the model, and not tested on the bench" if model else "Not tested on the bench"
    elif bench.verdict is Verdict.VACUOUS:
        yield "Never triggered on the bench"
    elif bench.verdict is Verdict.PASS:
        if bench.readings and bench.readings.missing:
            yield "Passed on the bench with readings missing"
        if bench.unconfirmed:
            yield "Passed on the bench at conditions that the record does not confirm"
        if row.strings_untried:
            yield "Passed on the bench on some of the strings only"
    elif bench.verdict is not Verdict.FAIL:
        yield "Inconclusive on the bench"


def _warnings(rows: Sequence[ReportRow], origins: Sequence[Provenance]) -> Iterator[str]:
    """What casts doubt on the results as a whole: mixed specs, simulated readings, lapsed calibration."""
    fingerprints = list(dict.fromkeys(origin.fingerprint for origin in origins))
    if len(fingerprints) > 1 and (difference := _difference(rows, origins)):
        yield f"These results come from {len(fingerprints)} different specs ({', '.join(fingerprints)}). {difference}"
    evidence = {result.evidence for row in rows for result in row.results}
    if not evidence <= {origin.evidence for origin in origins}:
        yield "Some results do not say which spec they came from, so they may not cover all of it."
    if any(simulated := [origin.simulated for origin in origins if origin.evidence == "bench"]):
        yield f"{'The' if all(simulated) else 'Some'} bench readings are simulated. They are no evidence about silicon."
    for origin in origins:
        last = (origin.finished or origin.started)[:10]
        if lapsed := [each.name for each in origin.instruments if _is_date(each.due, last) and each.due[:10] < last]:
            yield f"Calibration had run out by {last}: {', '.join(lapsed)}."


def _is_date(*texts: str) -> bool:
    return all(re.match(r"\d{4}-\d\d-\d\d", text) for text in texts)


def _difference(rows: Sequence[ReportRow], origins: Sequence[Provenance]) -> str:
    """What keeps the results of several versions of a spec from counting together, if anything does."""
    values = Counter(name for name, _ in {pair for origin in origins for pair in origin.circuit.items()})
    if refitted := sorted(name for name, count in values.items() if count > 1):
        return f"Their test circuits differ in {some(refitted, 8)}."
    if changed := [row.stated.id for row in rows if row.is_of_several_versions]:
        return f"They differ in the meaning of {some(changed, 8)}: run {'it' if len(changed) == 1 else 'those'} again."
    if not all(result.fingerprint for row in rows for result in row.results):
        return "One name may stand for different limits in each. Run them again from one spec."
    return ""


def _headline(rows: Sequence[ReportRow], origins: Sequence[Provenance], *, settled: bool) -> tuple[str, Tone, bool]:
    """The conclusion in a few words, their tone, and whether the part complies."""
    failures = [row.bench for row in rows if row.bench and row.bench.verdict is Verdict.FAIL]
    if any(map(binds, failures)):
        simulated = {origin.simulated for origin in origins if origin.evidence == "bench"} == {True}
        return "Fails on simulated readings" if simulated else "Does not comply", "bad", False
    missed, outside = (sum(each.basis is basis for each in failures) for basis in (Basis.ASSUMED, Basis.OUTSIDE))
    apart = f"; {counted(missed, 'expectation')} missed" * bool(missed)
    apart += f"; {counted(outside, 'failure')} outside the datasheet's conditions" * bool(outside)
    if broken := {row.stated.kind for row in rows if has_verdict(row.model, Verdict.FAIL)}:
        return (
            ("The board breaks a design rule" if broken == {"design"} else "Fails on the model") + apart,
            "bad",
            False,
        )
    binding = [row for row in rows if row.is_for_the_bench and not row.is_expectation]
    if not settled or not binding:
        return f"Compliance is not shown{apart}", "caution", False
    unproven = sum(any(_doubts(row)) for row in rows if row.is_for_the_bench and row.is_expectation)
    apart += f"; {counted(unproven, 'expectation')} unproven" * bool(unproven)
    headline = f"Complies with this spec's {counted(len(binding), _noun(binding))}{apart}"  # it may be one rule long
    return headline, "caution" if apart else "good", True


def _noun(rows: Sequence[ReportRow]) -> str:
    are_the_datasheets = all(row.stated.basis in (Basis.DATASHEET, Basis.OUTSIDE) for row in rows)
    return "datasheet guarantee" if are_the_datasheets else "requirement"


def _explanation(
    part: str, rows: Sequence[ReportRow], origins: Sequence[Provenance], left_out: Sequence[str]
) -> Iterator[str]:
    """The sentences under the headline, which count what passed and what failed."""

    def outcome(rows: Sequence[ReportRow], evidence: Evidence, noun: str) -> str:
        verdicts = [result.verdict for row in rows if (result := row.within_conditions.worst(evidence))]
        failed, passed = verdicts.count(Verdict.FAIL), verdicts.count(Verdict.PASS)
        return f"{passed} of {counted(len(rows), noun)} passed, and {failed or 'none'} failed."

    def outcomes(place: str, evidence: Evidence) -> Iterator[str]:
        expected = [row for row in required if row.is_expectation]
        if binding := [row for row in required if not row.is_expectation]:
            yield f"On {place}, {outcome(binding, evidence, _noun(binding))}"
        if expected:
            lead = "Resting" if binding else f"On {place}, resting"
            yield f"{lead} on assumptions, {outcome(expected, evidence, 'expectation')}"

    def tried(evidence: Evidence) -> bool:
        return any(has_verdict(row.worst(evidence), *set(Verdict) - {Verdict.UNTESTED}) for row in required)

    required = [row for row in rows if row.is_for_the_bench]
    designs = [row for row in rows if row.stated.kind == "design"]
    yield from outcomes("the bench", "bench") if tried("bench") else [_NO_BENCH]
    if outside := [each.verdict for row in rows for each in row.by_temperature.log if each.basis is Basis.OUTSIDE]:
        failed = outside.count(Verdict.FAIL) or "none"
        yield f"Of {counted(len(outside), 'reading')} outside the datasheet's conditions, {failed} failed."
    if tried("model"):
        others = sorted({origin.model for origin in origins if origin.model} - {part})
        yield from outcomes(f"the model of {' and '.join(others)}" if others else "the model", "model")
    if designs:
        yield f"On the board, {outcome(designs, 'model', 'design rule')}"
    if typical := len(rows) - len(required) - len(designs):
        yield f"Not counted: {counted(typical, 'row')} with a typical value alone."
    if left_out:
        yield f"This is part of the spec: {len(left_out)} more {'was' if len(left_out) == 1 else 'were'} left out."
