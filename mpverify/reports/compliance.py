"""What a set of results amounts to: does each part comply, and what is still unproven?

Only the bench can show that a part complies, and only by passing everything that its spec asks of it.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Final, Literal, TypeAlias

from attrs import frozen

from mpverify.core.results import Evidence, Note, Provenance, Result, Run, Verdict
from mpverify.render.text import counted, some
from mpverify.reports.wording import NOT_SILICON, evidence_lines, is_typical_only, specified, strings, tally

Tone: TypeAlias = Literal["good", "caution", "bad"]

KINDS: Final = {"rule": "Rules", "limit": "Limits", "design": "Design rules of the board"}
EVIDENCE: Final[tuple[Evidence, ...]] = ("model", "bench")
TONES: Final = dict.fromkeys(Verdict, "caution") | {Verdict.PASS: "good", Verdict.FAIL: "bad", Verdict.UNTESTED: ""}
_NO_BENCH: Final = "Nothing has been judged on the bench."


@frozen
class ReportRow:
    """Every result for one requirement, limit row or design rule."""

    results: tuple[Result, ...]

    @property
    def stated(self) -> Result:
        """The record that says what the requirement is."""
        return next((result for result in self.results if result.statement or result.unit), self.results[0])

    @property
    def is_for_the_bench(self) -> bool:
        """A design rule is arithmetic, and a typical value alone is nothing to pass."""
        return self.stated.kind != "design" and not is_typical_only(self.stated)

    @property
    def model(self) -> Result | None:
        return self.worst("model")

    @property
    def bench(self) -> Result | None:
        return self.worst("bench")

    @property
    def strings_untried(self) -> list[int]:
        """The strings on which the bench has exercised nothing. A result that names none speaks of them all."""
        if not all(result.strings for result in self.of("bench")):
            return []
        in_use = {string for result in self.results for string in result.strings_in_use}
        return sorted(in_use.difference(*(result.strings for result in self.of("bench"))))

    @property
    def is_of_several_versions(self) -> bool:
        """The requirement did not mean the same in every run that tried it or lists it."""
        if all(result.fingerprint for result in self.results):
            return len({result.fingerprint for result in self.results}) > 1
        return len({tuple(said) for result in self.results if (said := specified(result))}) > 1

    def of(self, evidence: Evidence) -> list[Result]:
        """The attempts. A run that did not attempt it, or never triggered it, says nothing against one that did."""
        results = [result for result in self.results if result.evidence == evidence]
        for silent in (Verdict.UNTESTED, Verdict.VACUOUS):
            results = [result for result in results if result.verdict is not silent] or results
        return results

    def worst(self, evidence: Evidence) -> Result | None:
        return min(self.of(evidence), key=_badness, default=None)

    def lines(self, evidence: Evidence) -> list[str]:
        """What stands under the verdict: the worst result, and a word on what it hides."""
        if not (worst := self.worst(evidence)):
            return []
        lines, attempts = evidence_lines(worst), self.of(evidence)
        if evidence == "bench" and worst.verdict is Verdict.PASS and self.strings_untried:
            lines.append(f"not tried on {strings(self.strings_untried)}")
        if len(attempts) > 1 and worst.verdict is not Verdict.UNTESTED:
            lines.append(f"worst of {len(attempts)} results: {tally(attempts)}")
        if self.is_of_several_versions and specified(worst) not in ([], specified(self.stated)):
            lines.append(f"judged against another spec: {'; '.join(specified(worst))}")
        return lines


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
    explanation: str
    warnings: tuple[str, ...]
    """What a reader must know before trusting any row."""
    failed: tuple[Gap, ...]
    unproven: tuple[Gap, ...]
    rows: tuple[ReportRow, ...]
    assumptions: tuple[Note, ...]
    contradictions: tuple[Note, ...]
    provenance: tuple[Provenance, ...]

    def worst(self, evidence: Evidence) -> list[Result]:
        return [result for row in self.rows if (result := row.worst(evidence))]

    @property
    def complies(self) -> bool:
        return self.tone == "good"

    @property
    def caveat(self) -> str:
        return NOT_SILICON if self.worst("model") else ""

    @property
    def specs(self) -> str:
        """Each one's file and fingerprint."""
        return ", ".join(dict.fromkeys(f"{origin.spec} {origin.fingerprint}".strip() for origin in self.provenance))

    @property
    def tallies(self) -> list[str]:
        return [f"{evidence.title()}: {tally(self.worst(evidence)) or 'no results'}" for evidence in EVIDENCE]

    @property
    def gaps(self) -> dict[str, tuple[Gap, ...]]:
        return {title: gaps for title, gaps in (("Failed", self.failed), ("Still unproven", self.unproven)) if gaps}

    @property
    def sections(self) -> dict[str, list[ReportRow]]:
        sections = {title: [row for row in self.rows if row.stated.kind == kind] for kind, title in KINDS.items()}
        return {title: rows for title, rows in sections.items() if rows}

    @property
    def failures(self) -> list[Result]:
        """Every failing result, from whichever run; the bench's first."""
        failing = [r for row in self.rows for r in row.results if r.verdict in (Verdict.FAIL, Verdict.TYPICAL)]
        return sorted(failing, key=lambda result: (result.verdict.rank, result.evidence))

    def resting_on(self, assumption: Note) -> list[str]:
        return [row.stated.id for row in self.rows if any(assumption.id in r.assumptions for r in row.results)]


def assess(run: Run) -> list[Assessment]:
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
    in_doubt = any(any(_doubts(row)) for row in rows if row.stated.kind != "design")  # the board is not the part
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
    )


def _badness(result: Result) -> tuple[int, bool, bool, bool, float]:
    readings, margin = result.readings, result.margin.value if result.margin else math.inf
    return result.verdict.rank, not readings, not (readings and readings.missing), not result.unconfirmed, margin


def _gaps(found: Sequence[tuple[str, ReportRow]]) -> tuple[Gap, ...]:
    reasons = dict.fromkeys(reason for reason, _ in found)
    return tuple(Gap(reason, tuple(row.stated.id for why, row in found if why == reason)) for reason in reasons)


def _is(result: Result | None, *verdicts: Verdict) -> bool:
    return result is not None and result.verdict in verdicts


def _failures(row: ReportRow) -> Iterator[str]:
    if _is(row.bench, Verdict.FAIL):
        yield "Failed on the bench"
    if _is(row.model, Verdict.FAIL):
        yield "Broken by the board at worst case" if row.stated.kind == "design" else "Failed on the model"


def _doubts(row: ReportRow) -> Iterator[str]:
    model, bench = row.model, row.bench
    if row.is_of_several_versions:
        yield "Changed its meaning between the runs"
    if row.stated.kind == "design":
        if not _is(model, Verdict.PASS, Verdict.FAIL):
            yield "Design rule that could not be judged"
        return
    if _is(model, Verdict.TYPICAL):
        yield "Holds on the model's typical die only"
    if not row.is_for_the_bench:
        return
    if bench is None or bench.verdict is Verdict.UNTESTED:
        if _is(model, Verdict.PASS, Verdict.FAIL, Verdict.TYPICAL):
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
    fingerprints = list(dict.fromkeys(origin.fingerprint for origin in origins))
    if len(fingerprints) > 1 and (difference := _difference(rows, origins)):
        yield f"These results come from {len(fingerprints)} different specs ({', '.join(fingerprints)}). {difference}"
    evidence = {result.evidence for row in rows for result in row.results}
    if not evidence <= {origin.evidence for origin in origins}:
        yield "Some results do not say which spec they came from, so they may not cover all of it."
    if any(simulated := [origin.simulated for origin in origins if origin.evidence == "bench"]):
        yield f"{'The' if all(simulated) else 'Some'} bench readings are simulated. They are no evidence about silicon."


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


def _headline(rows: Sequence[ReportRow], origins: Sequence[Provenance], *, settled: bool) -> tuple[str, Tone]:
    if any(_is(row.bench, Verdict.FAIL) for row in rows):
        simulated = {origin.simulated for origin in origins if origin.evidence == "bench"} == {True}
        return "Fails on simulated readings" if simulated else "Does not comply", "bad"
    if broken := {row.stated.kind for row in rows if _is(row.model, Verdict.FAIL)}:
        return "The board breaks a design rule" if broken == {"design"} else "Fails on the model", "bad"
    if settled and (count := sum(row.is_for_the_bench for row in rows)):
        return f"Complies with this spec's {counted(count, 'requirement')}", "good"  # a spec may be one rule long
    return "Compliance is not shown", "caution"


def _explanation(
    part: str, rows: Sequence[ReportRow], origins: Sequence[Provenance], left_out: Sequence[str]
) -> Iterator[str]:
    def outcome(rows: Sequence[ReportRow], evidence: Evidence, noun: str) -> str:
        verdicts = [result.verdict for row in rows if (result := row.worst(evidence))]
        failed, passed = verdicts.count(Verdict.FAIL), verdicts.count(Verdict.PASS)
        return f"{passed} of {counted(len(rows), noun)} passed, and {failed or 'none'} failed."

    def tried(evidence: Evidence) -> bool:
        return any(_is(row.worst(evidence), *set(Verdict) - {Verdict.UNTESTED}) for row in required)

    required = [row for row in rows if row.is_for_the_bench]
    designs = [row for row in rows if row.stated.kind == "design"]
    yield f"On the bench, {outcome(required, 'bench', 'requirement')}" if tried("bench") else _NO_BENCH
    if tried("model"):
        others = sorted({origin.model for origin in origins if origin.model} - {part})
        model = f"the model of {' and '.join(others)}" if others else "the model"
        yield f"On {model}, {outcome(required, 'model', 'requirement')}"
    if designs:
        yield f"On the board, {outcome(designs, 'model', 'design rule')}"
    if typical := len(rows) - len(required) - len(designs):
        yield f"Not counted: {counted(typical, 'row')} with a typical value alone."
    if left_out:
        yield f"This is part of the spec: {len(left_out)} more {'was' if len(left_out) == 1 else 'were'} left out."
