"""What a set of results amounts to: does each part comply, and what is still unproven?

Only the bench can show that a part complies, and only by passing everything that its spec asks of it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Final, Literal, TypeAlias

from attrs import frozen

from mpverify.export.text import counted
from mpverify.export.wording import is_typical_only
from mpverify.results import Evidence, Note, Provenance, Result, Run, Verdict

Tone: TypeAlias = Literal["good", "caution", "bad"]

KINDS: Final = {"rule": "Requirements", "limit": "Limits", "design": "Design rules of the board"}
EVIDENCE: Final[tuple[Evidence, ...]] = ("model", "bench")
TONES: Final = dict.fromkeys(Verdict, "caution") | {Verdict.PASS: "good", Verdict.FAIL: "bad", Verdict.UNTESTED: ""}


@frozen
class Row:
    """Every result for one requirement, limit row or design rule."""

    results: tuple[Result, ...]

    @property
    def stated(self) -> Result:
        """The record that says what the requirement is."""
        return next((result for result in self.results if result.statement or result.unit), self.results[0])

    @property
    def model(self) -> Result | None:
        return self.worst("model")

    @property
    def bench(self) -> Result | None:
        return self.worst("bench")

    def of(self, evidence: Evidence) -> list[Result]:
        """The attempts. A run that did not attempt it says nothing against one that did."""
        results = [result for result in self.results if result.evidence == evidence]
        return [result for result in results if result.verdict is not Verdict.UNTESTED] or results

    def worst(self, evidence: Evidence) -> Result | None:
        return min(self.of(evidence), key=_badness, default=None)

    def others(self, evidence: Evidence) -> str:
        """A word on the attempts that the worst one hides."""
        verdicts = sorted((result.verdict for result in self.of(evidence)), key=lambda verdict: verdict.rank)
        if len(verdicts) < 2 or verdicts[0] is Verdict.UNTESTED:
            return ""
        return f"worst of {len(verdicts)} results: {', '.join(dict.fromkeys(verdicts))}"


@frozen
class Gap:
    """One reason why compliance is not shown, and what it applies to."""

    reason: str
    ids: tuple[str, ...]


@frozen
class Assessment:
    part: str
    headline: str
    tone: Tone
    explanation: str
    warnings: tuple[str, ...]
    """What a reader must know before trusting any row."""
    failed: tuple[Gap, ...]
    unproven: tuple[Gap, ...]
    rows: tuple[Row, ...]
    assumptions: tuple[Note, ...]
    contradictions: tuple[Note, ...]
    provenance: tuple[Provenance, ...]

    def worst(self, evidence: Evidence) -> list[Result]:
        return [result for row in self.rows if (result := row.worst(evidence))]

    @property
    def sections(self) -> dict[str, list[Row]]:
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


def _assess(part: str, run: Run) -> Assessment:
    by_id: dict[str, list[Result]] = {}
    for result in run.results:
        if result.part == part and result not in (same := by_id.setdefault(result.id, [])):
            same.append(result)
    rows = tuple(Row(tuple(results)) for results in by_id.values())
    origins = tuple(origin for origin in run.provenance if origin.part == part)
    left_out = tuple(dict.fromkeys(id for origin in origins for id in origin.not_selected if id not in by_id))

    failed = _gaps([(reason, row) for row in rows for reason in _failures(row)])
    unproven = _gaps([(reason, row) for row in rows for reason in _doubts(row)])
    unproven += (Gap("Left out of every run", left_out),) * bool(left_out)
    warnings = tuple(_warnings(rows, origins))
    return Assessment(
        part,
        *_conclusion(rows, left_out, settled=not (unproven or warnings)),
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


def _gaps(found: Sequence[tuple[str, Row]]) -> tuple[Gap, ...]:
    reasons = dict.fromkeys(reason for reason, _ in found)
    return tuple(Gap(reason, tuple(row.stated.id for why, row in found if why == reason)) for reason in reasons)


def _is(result: Result | None, *verdicts: Verdict) -> bool:
    return result is not None and result.verdict in verdicts


def _failures(row: Row) -> Iterator[str]:
    if _is(row.bench, Verdict.FAIL):
        yield "Failed on the bench"
    if _is(row.model, Verdict.FAIL):
        yield "Broken by the board at worst case" if row.stated.kind == "design" else "Failed on the model"


def _doubts(row: Row) -> Iterator[str]:
    model, bench = row.model, row.bench
    if row.stated.kind == "design":
        if not _is(model, Verdict.PASS, Verdict.FAIL):
            yield "Design rule that could not be judged"
        return
    if _is(model, Verdict.TYPICAL):
        yield "Holds on the model's typical die only"
    if is_typical_only(row.stated):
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
        elif bench.unconfirmed:
            yield "Passed on the bench at conditions that the record does not confirm"
        elif model and bench.strings and set(model.strings).difference(*(result.strings for result in row.of("bench"))):
            yield "Passed on the bench on some of the strings only"
    elif bench.verdict is not Verdict.FAIL:
        yield "Inconclusive on the bench"


def _warnings(rows: Sequence[Row], origins: Sequence[Provenance]) -> Iterator[str]:
    fingerprints = list(dict.fromkeys(origin.fingerprint for origin in origins))
    if len(fingerprints) > 1:
        yield (
            f"These results come from {len(fingerprints)} different specs ({', '.join(fingerprints)}). "
            "One name may stand for different limits in each. Run them again from one spec."
        )
    evidence = {result.evidence for row in rows for result in row.results}
    if not evidence <= {origin.evidence for origin in origins}:
        yield "Some results do not say which spec they came from, so they may not cover all of it."
    if any(
        "simulated" in remark.lower() for origin in origins if origin.evidence == "bench" for remark in origin.remarks
    ):
        yield "The bench readings are marked as simulated. They are no evidence about silicon."


def _conclusion(rows: Sequence[Row], left_out: Sequence[str], *, settled: bool) -> tuple[str, Tone, str]:
    testable = [row for row in rows if row.stated.kind != "design" and not is_typical_only(row.stated)]
    total = counted(len(testable) + len(left_out), "requirement")
    passed = sum(_is(row.bench, Verdict.PASS) for row in testable)
    if on_bench := sum(_is(row.bench, Verdict.FAIL) for row in rows):
        return "Does not comply", "bad", f"Of {total}, {on_bench} failed on the bench and {passed} passed."
    tried = any(row.bench and row.bench.verdict is not Verdict.UNTESTED for row in rows)
    bench = f"Of {total}, {passed} passed on the bench." if tried else "Nothing has been judged on the bench."
    if broken := [row for row in rows if _is(row.model, Verdict.FAIL)]:
        if all(row.stated.kind == "design" for row in broken):
            return "The board breaks a design rule", "bad", f"{counted(len(broken), 'design rule')} failed. {bench}"
        return "Fails on the model", "bad", f"{counted(len(broken), 'requirement')} failed on the model. {bench}"
    if settled and testable:
        return "Complies", "good", f"Every requirement of this spec passed on the bench: {total}, on the units tested."
    if on_model := sum(_is(row.model, Verdict.PASS) for row in testable):
        bench += f" On the model, {on_model} passed{'' if tried else f' of {total}'}."
    return "Compliance is not shown", "caution", f"Nothing failed. {bench}"
