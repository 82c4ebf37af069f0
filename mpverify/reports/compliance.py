"""What a set of results amounts to: does each part comply, and what is still unproven?

Only the bench can show that a part complies, by passing every guarantee in its spec and failing nothing within the
datasheet's conditions. A stated behaviour that is absent is non-compliance. A failure that a looser assumption would
cure needs review. A reading outside the datasheet's conditions neither condemns a part nor clears it.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Final, Literal, NamedTuple, TypeAlias

from attrs import evolve, frozen

from mpverify.core.results import Basis, Evidence, Note, Provenance, Result, Run, Verdict
from mpverify.render.text import counted, some
from mpverify.reports.rows import Failure, Open, ReportRow, Unproven, has_verdict
from mpverify.reports.versions import changed_values, counting
from mpverify.reports.wording import INHERITED, NOT_SILICON, replaced, tally

Tone: TypeAlias = Literal["good", "caution", "bad"]

EVIDENCE: Final[tuple[Evidence, ...]] = ("model", "bench")
TONES: Final = dict.fromkeys(Verdict, "caution") | {Verdict.PASS: "good", Verdict.FAIL: "bad", Verdict.UNTESTED: ""}
NOTE_HEADERS: Final = {
    "Assumptions": ("Name", "What is assumed", "Results that rest on it"),
    "Contradictions in the datasheet": ("About", "Finding"),
    "Not covered": ("Section of the datasheet", "Why"),
    "Test circuit": ("Name", "Value", "Origin"),
    "The model's assumptions": ("Name", "What is assumed"),
}
_NARROWED: Final = {Unproven.SOME_STRINGS, Unproven.UNCONFIRMED}


@frozen
class Gap:
    """One reason why compliance is not shown, and what it applies to."""

    reason: str
    ids: tuple[str, ...]


class _Conclusion(NamedTuple):
    headline: str
    tone: Tone
    consequence: str
    """One plain sentence on what the results mean."""
    complies: bool = False


@frozen
class Assessment:
    """What one part's results amount to."""

    part: str
    rows: tuple[ReportRow, ...]
    run: Run
    """The results, notes and provenance of this part alone."""

    @property
    def headline(self) -> str:
        return self._conclusion().headline

    @property
    def tone(self) -> Tone:
        return self._conclusion().tone

    @property
    def complies(self) -> bool:
        """Whether every guarantee has passed on the bench, and nothing has failed within the datasheet's conditions."""
        return self._conclusion().complies

    @property
    def summary(self) -> str:
        """The conclusion in two plain sentences: what was tested, and what follows from it."""
        evidence = self.evidence
        rows = [row for row in self.rows if row.is_for_the_bench]
        counts = (
            f"{sum(row.is_tested_on(evidence) for row in kept)} of {counted(len(kept), noun)}"
            for kind, noun in (("limit", "limit"), ("rule", "behaviour"))
            if (kept := [row for row in rows if row.stated.kind == kind])
        )
        units = len({(each.lot, each.unit) for row in self.rows for each in row.log if each.unit})
        place = f"on the {evidence}" + f", with {counted(units, 'unit')}" * bool(units)
        tested = f"We tested {' and '.join(counts) or 'no limit or behaviour'} {place}"
        left_out = f", and left out the other {len(self.left_out)} of the spec" * bool(self.left_out)
        return f"{tested}{left_out}. {self._conclusion().consequence}"

    @property
    def explanation(self) -> str:
        """The counts behind the headline, with guarantees apart from expectations."""
        return " ".join(_explanation(self))

    @property
    def evidence(self) -> Evidence:
        """The kind of evidence that a report leads with: the bench's, if there is any."""
        return "bench" if self.worst("bench") else "model"

    @property
    def provenance(self) -> tuple[Provenance, ...]:
        return self.run.provenance

    @property
    def caveat(self) -> str:
        """The warning that a model is no evidence about silicon, if any result is of one."""
        return NOT_SILICON if self.worst("model") else ""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader must know before trusting any row: mixed specs, simulated readings, lapsed calibration."""
        return tuple(_warnings(self.rows, self.provenance))

    @property
    def remarks(self) -> list[str]:
        """What the first page says of assumptions that the user has replaced, and of results that are superseded."""
        remarks = list(dict.fromkeys(filter(None, map(replaced, self.provenance))))
        if ids := [row.stated.id for row in self.rows if row.superseded]:
            remarks.append(f"Newer results supersede earlier ones for {some(ids, 8)}. The earlier ones stay on record.")
        if len({origin.fingerprint for origin in self.provenance}) > 1:
            remarks.append(f"The current version of the spec is taken to be {self.provenance[-1].fingerprint}.")
        return remarks

    @property
    def left_out(self) -> tuple[str, ...]:
        """The requirements that no run selected."""
        judged = {row.stated.id for row in self.rows}
        return tuple(dict.fromkeys(id for origin in self.provenance for id in origin.not_selected if id not in judged))

    @property
    def failed(self) -> tuple[Gap, ...]:
        return tuple(Gap(kind.value, ids) for kind in Failure if (ids := self.failed_as(kind)))

    @property
    def unproven(self) -> tuple[Gap, ...]:
        doubts = [(row.stated.id, row.doubts) for row in self.rows]
        gaps = [Gap(doubt.text, tuple(id for id, found in doubts if doubt in found)) for doubt in Unproven]
        return tuple(gap for gap in (*gaps, Gap("Left out of every run", self.left_out)) if gap.ids)

    @property
    def gaps(self) -> dict[str, list[Gap]]:
        """What failed and what is unproven, under the heading of each."""
        gaps: dict[str, list[Gap]] = {}
        for kind in Failure:
            if ids := self.failed_as(kind):
                gaps.setdefault(kind.heading, []).append(Gap(kind.value, ids))
        return gaps | ({"Still unproven": list(self.unproven)} if self.unproven else {})

    @property
    def open(self) -> dict[str, Open]:
        """What must be tested on the bench again, and why. What was left out on purpose is not among it."""
        rows = [row for row in self.rows if row.open]
        if self.omitted:  # a short plan takes fewer strings and corners on purpose too
            rows = [row for row in rows if not set(row.doubts) <= _NARROWED or row.failures]
        return {row.stated.id: row.open for row in rows if row.open}

    @property
    def omitted(self) -> list[str]:
        """The requirements that the bench's plan left out."""
        return [row.stated.id for row in self.rows if Unproven.OMITTED in row.doubts]

    @property
    def unproven_ids(self) -> list[str]:
        """The requirements that have not failed, and that the bench has not settled either."""
        unsettled = (row for row in self.rows if row.is_for_the_bench and row.doubts and not row.failures)
        return [*(row.stated.id for row in unsettled), *self.left_out]

    @property
    def specs(self) -> str:
        """The file and the fingerprint of each spec that the results came from."""
        return ", ".join(dict.fromkeys(f"{origin.spec} {origin.fingerprint}".strip() for origin in self.provenance))

    @property
    def tallies(self) -> list[str]:
        return [f"{evidence.title()}: {tally(self.worst(evidence)) or 'no results'}" for evidence in EVIDENCE]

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
    def notes(self) -> dict[str, Sequence[Sequence[str]]]:
        """The lists of the appendix: each title of `NOTE_HEADERS` that has rows, with those."""
        assumed = [(note.id, note.text, some(self._resting_on(note), 8)) for note in self.run.assumptions]
        lists: tuple[Sequence[Sequence[str]], ...] = (
            assumed,
            _pairs(self.run.contradictions),
            _pairs(self.run.uncovered),
            self.circuit,
            _pairs(self.run.model_assumptions),
        )
        return {title: rows for title, rows in zip(NOTE_HEADERS, lists, strict=True) if rows}

    @property
    def failures(self) -> list[Result]:
        """Every failing result, from whichever run; the bench's first."""
        failing = [r for row in self.rows for r in row.results if r.verdict in (Verdict.FAIL, Verdict.TYPICAL)]
        return sorted(failing, key=lambda result: (result.verdict.rank, list(Failure).index(Failure.of(result))))

    def of_kind(self, kind: str) -> list[ReportRow]:
        """The rows of the rules, of the limits or of the design rules."""
        return [row for row in self.rows if row.stated.kind == kind]

    def worst(self, evidence: Evidence) -> list[Result]:
        """For each requirement that has this kind of evidence, the result that counts."""
        return [result for row in self.rows if (result := row.worst(evidence))]

    def failed_as(self, kind: Failure) -> tuple[str, ...]:
        """The ids of the requirements that have failed in that way."""
        return tuple(row.stated.id for row in self.rows if kind in row.failures)

    @property
    def _is_simulated(self) -> bool:
        return {origin.simulated for origin in self.provenance if origin.evidence == "bench"} == {True}

    def _resting_on(self, assumption: Note) -> list[str]:
        results = (*self.run.results, *self.run.weaknesses)
        return list(dict.fromkeys(result.id for result in results if assumption.id in result.assumptions))

    def _conclusion(self) -> _Conclusion:
        review, outside = self.failed_as(Failure.REVIEW), self.failed_as(Failure.OUTSIDE)
        confirmed = (each for each in self.run.weaknesses if each.verdict is Verdict.FAIL)
        review += tuple(dict.fromkeys(e.id for e in confirmed if Failure.of(e) in (Failure.BREACH, Failure.REVIEW)))
        apart = f"; {counted(len(outside), 'failure')} outside the datasheet's conditions" * bool(outside)
        if breached := self.failed_as(Failure.BREACH):
            if self._is_simulated:
                return _Conclusion(
                    "Fails on simulated readings", "bad", f"The simulated part fails {some(breached, 4)}."
                )
            return _Conclusion("Does not comply", "bad", f"The part does not comply: it fails {some(breached, 4)}.")
        if review:
            headline = f"Needs review: {counted(len(review), 'failure')} against an assumed figure{apart}"
            why = f"Someone must review {some(review, 4)}, where the part missed a figure that we had to assume."
            return _Conclusion(headline, "caution", why)
        if on_model := self.failed_as(Failure.MODEL):
            return _Conclusion(f"Fails on the model{apart}", "bad", f"The model fails {some(on_model, 4)}.")
        if on_board := self.failed_as(Failure.BOARD):
            return _Conclusion(
                f"The board breaks a design rule{apart}", "bad", f"The board breaks {some(on_board, 4)}."
            )
        return self._without_failures(apart)

    def _without_failures(self, apart: str) -> _Conclusion:
        """The conclusion when nothing has failed within the datasheet's conditions."""
        required = [row for row in self.rows if row.is_for_the_bench]
        binding = [row for row in required if not row.is_expectation]
        in_doubt = sum(bool(row.doubts) for row in self.rows if row.stated.kind != "design" and not row.is_expectation)
        guarantees = counted(len(binding), _noun(binding))
        none_failed = "Nothing failed" + " within the datasheet's conditions" * bool(apart)
        if binding and not (in_doubt or self.left_out or self.warnings):
            unproven = sum(bool(row.doubts) for row in required if row.is_expectation)
            apart += f"; {counted(unproven, 'expectation')} unproven" * bool(unproven)
            meaning = f"{none_failed}, and the part meets the {guarantees} of this spec."
            return _Conclusion(
                f"Complies with this spec's {guarantees}{apart}", "caution" if apart else "good", meaning, True
            )
        on_model = [row.model.verdict for row in required if row.model and row.is_tested_on("model")]
        if on_model and self.evidence == "model" and not self.warnings:
            return self._of_the_model(on_model)
        planned = [row.within_conditions for row in required if Unproven.OMITTED not in row.doubts]
        is_done = all(has_verdict(row.bench, Verdict.PASS) for row in planned)
        if is_done and planned and self.omitted and len(self.warnings) == self._is_simulated:
            tested = sum(not row.is_expectation for row in planned)
            passes = "Simulated readings pass the plan" if self._is_simulated else "Passes its plan"
            meaning = f"The part passed every test of this plan, which leaves out {len(self.omitted)} more."
            tone: Tone = "caution" if apart or self._is_simulated else "good"
            return _Conclusion(f"{passes}, which tests {tested} of {guarantees}{apart}", tone, meaning)
        return _Conclusion(f"Compliance is not shown{apart}", "caution", f"{none_failed}, but {self._obstacle()}.")

    def _of_the_model(self, verdicts: Sequence[Verdict]) -> _Conclusion:
        """The conclusion when the model has failed nothing, and the bench has tested nothing."""
        passed, tests = verdicts.count(Verdict.PASS), counted(len(verdicts), "test")
        found = f"The model passes {tests}" if passed == len(verdicts) else f"The model passes {passed} of {tests}"
        if shown := sum(each.verdict is Verdict.FAIL for each in self.run.weaknesses):
            found += f", and shows {shown} {'weakness' if shown == 1 else 'weaknesses'}"
        return _Conclusion(
            f"{found}; the chip is not yet tested", "caution", f"Nothing failed, but {self._obstacle()}."
        )

    def _obstacle(self) -> str:
        """The chief reason why results with no failure do not show compliance."""
        if self.evidence == "model":
            return "only a test on the bench can show that the part complies"
        if self.warnings:
            return "the warning below rules out compliance"
        if count := len(self.unproven_ids):
            return f"{counted(count, 'requirement')} must still be tested or decided"
        return "these results do not cover the datasheet's guarantees"


def assess(run: Run) -> list[Assessment]:
    """What the results of `run` amount to, for each part in it."""
    parts = dict.fromkeys(each.part for listed in (run.results, run.weaknesses, run.provenance) for each in listed)
    return [_assess(part, run.of_part(part)) for part in parts]


def exit_status(run: Run) -> int:
    """The exit status of the verdicts that a report of `run` shows."""
    shown = [result for part in assess(run) for evidence in EVIDENCE for result in part.worst(evidence)]
    return evolve(run, results=tuple(shown)).exit_status()


def _assess(part: str, run: Run) -> Assessment:
    by_id: dict[str, list[Result]] = {}
    for result in run.results:
        if result not in (same := by_id.setdefault(result.id, [])):
            same.append(result)
    rows = (ReportRow(*map(tuple, counting(results, run.provenance))) for results in by_id.values())
    return Assessment(part, tuple(rows), run)


def _pairs(notes: Iterable[Note]) -> list[tuple[str, ...]]:
    return [(note.id, note.text) for note in notes]


def _warnings(rows: Sequence[ReportRow], origins: Sequence[Provenance]) -> Iterator[str]:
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
    versions = {result.version for row in rows for result in row.results} | {origins[-1].fingerprint}
    circuits = [origin.circuit for origin in origins if origin.fingerprint in versions or "" in versions]
    if refitted := sorted({name for pair in combinations(circuits, 2) for name in changed_values(*pair)}):
        return f"Their test circuits differ in {some(refitted, 8)}."
    if changed := [row.stated.id for row in rows if row.is_of_several_versions]:
        return f"They differ in the meaning of {some(changed, 8)}."
    if not all(result.fingerprint for row in rows for result in row.results):
        return "One name may stand for different limits in each. Run them again from one spec."
    return ""


def _noun(rows: Sequence[ReportRow]) -> str:
    are_the_datasheets = all(row.stated.basis in (Basis.DATASHEET, Basis.OUTSIDE) for row in rows)
    return "datasheet guarantee" if are_the_datasheets else "requirement"


def _outcome(rows: Sequence[ReportRow], evidence: Evidence, noun: str) -> str:
    verdicts = [result.verdict for row in rows if (result := row.within_conditions.worst(evidence))]
    failed, passed = verdicts.count(Verdict.FAIL), verdicts.count(Verdict.PASS)
    return f"{passed} of {counted(len(rows), noun)} passed, and {failed or 'none'} failed."


def _outcomes(required: Sequence[ReportRow], evidence: Evidence, place: str) -> Iterator[str]:
    """A sentence on the guarantees and one on the expectations, if that kind of evidence has tried any."""
    if not any(row.is_tested_on(evidence) for row in required):
        return
    if binding := [row for row in required if not row.is_expectation]:
        yield f"On {place}, {_outcome(binding, evidence, _noun(binding))}"
    if expected := [row for row in required if row.is_expectation]:
        lead = "Resting" if binding else f"On {place}, resting"
        yield f"{lead} on assumptions, {_outcome(expected, evidence, 'expectation')}"


def _explanation(part: Assessment) -> Iterator[str]:
    required, designs = [row for row in part.rows if row.is_for_the_bench], part.of_kind("design")
    yield from list(_outcomes(required, "bench", "the bench")) or ["Nothing has been judged on the bench."]
    if outside := [each.verdict for row in part.rows for each in row.log if each.basis is Basis.OUTSIDE]:
        failed = outside.count(Verdict.FAIL) or "none"
        yield f"Of {counted(len(outside), 'reading')} outside the datasheet's conditions, {failed} failed."
    others = sorted({origin.model for origin in part.provenance if origin.model} - {part.part})
    yield from _outcomes(required, "model", f"the model of {' and '.join(others)}" if others else "the model")
    if designs:
        yield f"On the board, {_outcome(designs, 'model', 'design rule')}"
    if typical := len(part.rows) - len(required) - len(designs):
        yield f"Not counted: {counted(typical, 'row')} with a typical value alone."
    if count := len(part.left_out):
        yield f"This is part of the spec: {count} more {'was' if count == 1 else 'were'} left out."
