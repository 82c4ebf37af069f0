"""Every result for one requirement, from whichever runs: which of them counts, and what is still open."""

import math
from collections.abc import Iterator
from enum import Enum, StrEnum

from attrs import evolve, frozen

from mpverify.core.results import Basis, Evidence, LoggedReading, Result, Shortfall, Verdict
from mpverify.reports.wording import evidence_lines, explained, is_typical_only, specified, strings, tally


class Open(StrEnum):
    """Why a requirement must be tested on the bench again, the most pressing reason first."""

    FAILED = "failed"
    OUT_OF_DATE = "out of date"
    UNDECIDED = "undecided"
    MISSING = "missing"


class Failure(Enum):
    """What a failure means for the part, in the report's words."""

    BREACH = "Failed on the bench"
    REVIEW = "Failed on the bench, against an assumed figure"
    OUTSIDE = "Failed on the bench, at conditions for which the datasheet gives no such limit"
    MODEL = "Failed on the model"
    BOARD = "Broken by the board at worst case"

    @classmethod
    def of(cls, result: Result) -> "Failure":
        """The meaning of `result`, if it is a failure. One that does not give its basis is taken for a guarantee."""
        if result.evidence == "model":
            return cls.BOARD if result.kind == "design" else cls.MODEL
        if result.basis is Basis.OUTSIDE or (result.basis is Basis.ASSUMED and result.beyond):
            return cls.OUTSIDE
        return cls.REVIEW if result.basis is Basis.ASSUMED and result.shortfall is not Shortfall.ABSENT else cls.BREACH

    @property
    def heading(self) -> str:
        """The few words under which such failures are listed."""
        return {Failure.REVIEW: "Needs review", Failure.OUTSIDE: "Outside the datasheet's conditions"}.get(
            self, "Failed"
        )


class Unproven(Enum):
    """A reason why a requirement is unproven, in the report's words, and what a retest would call it."""

    CHANGED = "Changed its meaning between the runs", None
    OUT_OF_DATE = "Tested on the bench for an earlier version of the spec", Open.OUT_OF_DATE
    DESIGN = "Design rule that could not be judged", None
    TYPICAL = "Holds on the model's typical die only", None
    OMITTED = "Left out of the plan", None
    ONLY_OUTSIDE = "Tested on the bench only outside the datasheet's conditions", Open.MISSING
    ONLY_MODEL = "Judged on the model, not on the bench", Open.MISSING
    UNSETTLED = "Not settled by the model, and not tested on the bench", Open.MISSING
    UNTESTED = "Not tested on the bench", Open.MISSING
    INCOMPLETE = "Tested on the bench with readings missing", Open.MISSING
    SOME_STRINGS = "Passed on the bench on some of the strings only", Open.MISSING
    VACUOUS = "Never triggered on the bench", Open.UNDECIDED
    UNCONFIRMED = "Passed on the bench at conditions that the record does not confirm", Open.UNDECIDED
    INCONCLUSIVE = "Inconclusive on the bench", Open.UNDECIDED

    def __init__(self, text: str, retest: Open | None) -> None:
        self.text, self.retest = text, retest


@frozen
class ReportRow:
    """Every result for one requirement, limit row or design rule."""

    results: tuple[Result, ...]
    superseded: tuple[Result, ...] = ()
    """Results that stay on record, and no longer count."""

    @property
    def stated(self) -> Result:
        """The record that says what the requirement is now."""
        telling = (result for result in self.results if result.statement or result.unit)
        return min(telling, key=lambda result: result.stale, default=self.results[0])

    @property
    def is_for_the_bench(self) -> bool:
        """Whether a bench could pass it. A design rule is arithmetic, and a typical value is no limit."""
        return self.stated.kind != "design" and not is_typical_only(self.stated)

    @property
    def model(self) -> Result | None:
        return self.worst("model")

    @property
    def bench(self) -> Result | None:
        return self.worst("bench")

    @property
    def deciding(self) -> Result:
        """The result whose basis the row shows: the bench's, if it has tried."""
        return (self.bench if not has_verdict(self.bench, Verdict.UNTESTED) else None) or self.model or self.stated

    @property
    def is_expectation(self) -> bool:
        """Whether it rests on an assumption in every run. A result that does not say is a guarantee."""
        return all(result.basis is Basis.ASSUMED for result in self.results)

    @property
    def within_conditions(self) -> "ReportRow":
        """The same row, without what the bench found outside the datasheet's conditions."""
        return ReportRow(tuple(map(_within_conditions, self.results)))

    @property
    def log(self) -> list[LoggedReading]:
        """The readings that count, from every run."""
        return [each for result in self.results for each in result.log if not each.superseded]

    @property
    def specified(self) -> list[str]:
        return [*specified(self.stated), *explained(self.stated)]

    @property
    def strings_untried(self) -> list[int]:
        """The strings on which the bench has exercised nothing. A result that names none speaks of them all."""
        if not all(result.strings for result in self.of("bench")):
            return []
        in_use = {string for result in self.results for string in result.strings_in_use}
        return sorted(in_use.difference(*(result.strings for result in self.of("bench"))))

    @property
    def is_of_several_versions(self) -> bool:
        """Whether the requirement's meaning differs between the runs that tried it or list it."""
        if all(result.fingerprint for result in self.results):
            return len({result.fingerprint for result in self.results}) > 1
        return len({tuple(said) for result in self.results if (said := specified(result))}) > 1

    @property
    def failures(self) -> list[Failure]:
        """How it has failed on the bench and on the model."""
        return [Failure.of(result) for result in (self.bench, self.model) if result and result.verdict is Verdict.FAIL]

    @property
    def doubts(self) -> list[Unproven]:
        """Each reason why it is still unproven."""
        doubts = [Unproven.CHANGED] * self.is_of_several_versions
        if self.stated.kind == "design":
            return doubts + [Unproven.DESIGN] * (not has_verdict(self.model, Verdict.PASS, Verdict.FAIL))
        doubts += [Unproven.TYPICAL] * has_verdict(self.model, Verdict.TYPICAL)
        return [*doubts, *self._bench_doubts()] if self.is_for_the_bench else doubts

    @property
    def open(self) -> Open | None:
        """Why it must be tested on the bench again, if it must."""
        if has_verdict(self.bench, Verdict.FAIL):
            return Open.FAILED
        return min(filter(None, (doubt.retest for doubt in self.doubts)), key=list(Open).index, default=None)

    def of(self, evidence: Evidence) -> list[Result]:
        """The results of one kind of evidence. One that is UNTESTED or VACUOUS gives way to any that is not."""
        results = [result for result in self.results if result.evidence == evidence]
        for silent in (Verdict.UNTESTED, Verdict.VACUOUS):
            results = [result for result in results if result.verdict is not silent] or results
        return results

    def is_tested_on(self, evidence: Evidence) -> bool:
        return any(result.verdict is not Verdict.UNTESTED for result in self.of(evidence))

    def worst(self, evidence: Evidence) -> Result | None:
        """The result that counts, of one kind of evidence."""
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
        if earlier := [result for result in self.superseded if result.evidence == evidence]:
            lines.append(f"superseded: {tally(earlier)}")
        return lines

    def _bench_doubts(self) -> Iterator[Unproven]:
        inside = self.within_conditions
        bench = inside.bench
        if bench is None or bench.verdict is Verdict.UNTESTED:
            yield self._why_untested()
        elif bench.verdict is Verdict.FAIL:
            return
        elif any(result.stale for result in self.of("bench")):
            yield Unproven.OUT_OF_DATE
        elif bench.verdict is Verdict.VACUOUS:
            yield Unproven.VACUOUS
        elif bench.verdict is Verdict.PASS:
            yield from [Unproven.INCOMPLETE] * bool(_missing(bench))
            yield from [Unproven.UNCONFIRMED] * bool(bench.unconfirmed)
            yield from [Unproven.SOME_STRINGS] * bool(inside.strings_untried)
        else:
            is_only_short = _missing(bench) and all(each.verdict is Verdict.PASS for each in inside.log)
            yield Unproven.INCOMPLETE if is_only_short else Unproven.INCONCLUSIVE

    def _why_untested(self) -> Unproven:
        if any(result.basis is Basis.OUTSIDE for result in self.of("bench")):
            return Unproven.ONLY_OUTSIDE
        if self.bench and all(result.omitted for result in self.of("bench")):
            return Unproven.OMITTED
        if has_verdict(self.model, Verdict.PASS, Verdict.FAIL, Verdict.TYPICAL):
            return Unproven.ONLY_MODEL
        return Unproven.UNSETTLED if self.model else Unproven.UNTESTED


def has_verdict(result: Result | None, *verdicts: Verdict) -> bool:
    return result is not None and result.verdict in verdicts


def _missing(result: Result) -> int:
    return result.missing or (result.readings.missing if result.readings else 0)


def _within_conditions(result: Result) -> Result:
    """`result`, as if its readings outside the datasheet's conditions had not been taken."""
    inside = tuple(reading for reading in result.log if reading.basis is not Basis.OUTSIDE)
    if len(inside) < len(result.log) and None not in (tried := {reading.string for reading in inside}):
        result = evolve(result, strings=tuple(string for string in result.strings if string in tried))
    if result.evidence != "bench" or result.basis is not Basis.OUTSIDE:
        return evolve(result, log=inside)
    verdicts = (each.verdict for each in inside if not each.superseded)
    verdict = min(verdicts, key=lambda verdict: verdict.rank, default=Verdict.UNTESTED)
    if verdict is Verdict.PASS and (_missing(result) or result.stale):
        verdict = Verdict.INCONCLUSIVE
    return evolve(result, verdict=verdict, basis=Basis.DATASHEET, log=inside)


def _badness(result: Result) -> tuple[int, int, bool, bool, bool, float]:
    """A key that sorts the result which counts first."""
    margin = result.margin.value if result.margin else math.inf
    gravity = list(Failure).index(Failure.of(result))
    return result.verdict.rank, gravity, not result.readings, not _missing(result), not result.unconfirmed, margin
