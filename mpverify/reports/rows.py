"""Every result for one requirement, from whichever runs, and which of them counts."""

import math
import re
from typing import Final

from attrs import evolve, frozen

from mpverify.core.results import Basis, Evidence, Result, Verdict
from mpverify.reports.readings import TemperatureTable
from mpverify.reports.wording import (
    evidence_lines,
    explained,
    is_typical_only,
    specified,
    strings,
    tally,
)

_HIDDEN_DOUBT: Final = re.compile(r"\b(missing|changed)\b")
"""What a sheet's message says of its readings as a whole, when a failure among them has taken the verdict."""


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
    def by_temperature(self) -> TemperatureTable:
        return TemperatureTable(self.stated, tuple(reading for result in self.results for reading in result.log))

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

    def of(self, evidence: Evidence) -> list[Result]:
        """The results of one kind of evidence. One that is UNTESTED or VACUOUS gives way to any that is not."""
        results = [result for result in self.results if result.evidence == evidence]
        for silent in (Verdict.UNTESTED, Verdict.VACUOUS):
            results = [result for result in results if result.verdict is not silent] or results
        return results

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
        return lines


def _within_conditions(result: Result) -> Result:
    """`result`, as if its readings outside the datasheet's conditions had not been taken."""
    inside = [reading for reading in result.log if reading.basis is not Basis.OUTSIDE]
    if len(inside) < len(result.log) and None not in (tried := {reading.string for reading in inside}):
        result = evolve(result, strings=tuple(string for string in result.strings if string in tried))
    if result.evidence != "bench" or result.basis is not Basis.OUTSIDE:
        return result
    verdict = min((each.verdict for each in inside), key=lambda verdict: verdict.rank, default=Verdict.UNTESTED)
    if verdict is Verdict.PASS and _HIDDEN_DOUBT.search(result.message):
        verdict = Verdict.INCONCLUSIVE
    return evolve(result, verdict=verdict, basis=Basis.DATASHEET)


def binds(result: Result) -> bool:
    """Whether a failure is non-compliance. A result that does not give its basis is taken for a guarantee."""
    return result.basis is None or result.basis.binds


def _badness(result: Result) -> tuple[int, bool, bool, bool, bool, float]:
    """A key that sorts the result which counts first."""
    readings, margin = result.readings, result.margin.value if result.margin else math.inf
    is_whole = not (readings and readings.missing)
    return result.verdict.rank, not binds(result), not readings, is_whole, not result.unconfirmed, margin


def has_verdict(result: Result | None, *verdicts: Verdict) -> bool:
    return result is not None and result.verdict in verdicts
