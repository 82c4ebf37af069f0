"""What differs between two versions of a spec, or between two sets of results."""

import math
from collections.abc import Iterator, Mapping
from enum import StrEnum

from attrs import frozen

from mpverify.core.diagnostics import error
from mpverify.core.results import Evidence, Readings, Result, Run, Verdict
from mpverify.language.fingerprints import Revision, circuit, revision
from mpverify.language.readback import describe
from mpverify.language.records import assemble, blank_result
from mpverify.language.tree import Spec
from mpverify.reports import wording
from mpverify.reports.compliance import EVIDENCE, Assessment, assess
from mpverify.reports.readings import RowReadings
from mpverify.reports.rows import ReportRow
from mpverify.reports.versions import changed_values


class Changed(StrEnum):
    """What has changed in one statement of a spec."""

    ADDED = "added"
    REMOVED = "removed"
    MEANING = "meaning"
    LIMITS = "limits"
    """A row is read as before, so its old readings can be judged again."""
    WORDING = "wording"
    VALUE = "value"
    """Of a statement that gets no verdict, such as a board value or an assumption."""


@frozen
class Change:
    """One statement that differs between two specs."""

    kind: str
    """`rule`, `limit` or `design`; or the keyword of another statement, such as `board` or `assume`."""
    id: str
    change: Changed
    old: str
    new: str


@frozen
class SpecDifference:
    """What has changed between two specs, and what that means for tests that were made to the old one."""

    changes: tuple[Change, ...]
    retake: tuple[str, ...]
    """The tests to make on the bench again, or for the first time."""
    judge_again: tuple[str, ...]
    """The rows whose old readings only need to be held against new limits."""

    @property
    def differs(self) -> bool:
        return bool(self.changes)


@frozen
class Comparison:
    """One requirement or row in two sets of results. A side that did not test it has no verdict."""

    part: str
    id: str
    evidence: Evidence
    unit: str
    old_verdict: Verdict | None
    new_verdict: Verdict | None
    old: Readings | None
    new: Readings | None
    redefined: bool
    """The two were tested to different versions of the requirement."""

    @property
    def shift(self) -> float | None:
        """The new mean, less the old."""
        return self.new.mean - self.old.mean if self.old and self.new else None

    @property
    def spread(self) -> float | None:
        """The standard deviation of the readings, pooled over the two sides. Corners of a model have none."""
        sides = [(each.count - 1, each.sigma) for each in (self.old, self.new) if each and each.sigma is not None]
        weight = sum(count for count, _ in sides) * (self.evidence == "bench")
        return math.sqrt(sum(count * sigma * sigma for count, sigma in sides) / weight) if weight > 0 else None

    @property
    def differs(self) -> bool:
        if self.old_verdict != self.new_verdict or self.redefined or bool(self.old) != bool(self.new):
            return True
        return not all(map(math.isclose, _figures(self.old), _figures(self.new)))


def compare_specs(old: Spec, new: Spec) -> SpecDifference:
    """What `new` changes. Comments, layout, order, and the spelling of a figure or a phrase are no change."""
    before, after = _tests(old), _tests(new)
    tests = [change for id in {**before, **after} if (change := _changed_test(before.get(id), after.get(id)))]
    then, now = _statements(old), _statements(new)
    others = (
        Change(*key, _presence(key in then, key in now) or Changed.VALUE, then.get(key, ""), now.get(key, ""))
        for key in {**then, **now}
        if then.get(key) != now.get(key)
    )
    rewired = [Change("circuit", new.part, Changed.VALUE, "", "")] * (old.circuit != new.circuit)
    changes = {each.id: each.change for each in tests}
    is_refitted = bool(changed_values(circuit(old), circuit(new)))
    on_bench = [id for id, result in after.items() if ReportRow((result,)).is_for_the_bench]
    retake = tuple(id for id in on_bench if is_refitted or changes.get(id) in (Changed.ADDED, Changed.MEANING))
    again = tuple(id for id in on_bench if changes.get(id) is Changed.LIMITS and id not in retake)
    return SpecDifference((*tests, *others, *rewired), retake, again)


def compare_results(old: Run, new: Run) -> list[Comparison]:
    """Each requirement and row that either side has tested.

    Two single parts are compared whatever their names, as two revisions of a chip may differ in name. So are the model
    and the bench, if the two sides have no kind of evidence in common.
    """
    before, after = assess(old), assess(new)
    pairs = [(a, b) for a in before for b in after if a.part == b.part or len(before) == len(after) == 1]
    if len(pairs) < max(len(before), len(after)):
        names = [", ".join(each.part for each in side) or "no part" for side in (before, after)]
        raise error("other-spec", f"the old results are of {names[0]}, and the new ones of {names[1]}")
    return [comparison for pair in pairs for comparison in _compared(*pair)]


def _compared(old: Assessment, new: Assessment) -> Iterator[Comparison]:
    shared = [(kind, kind) for kind in EVIDENCE if old.worst(kind) and new.worst(kind)]
    before, after = ({row.stated.id: row for row in part.rows} for part in (old, new))
    for old_kind, new_kind in shared or [(old.evidence, new.evidence)]:
        for id, row in (before | after).items():
            (a, then), (b, now) = _found(before.get(id), old_kind), _found(after.get(id), new_kind)
            redefined = a and b and revision(a.fingerprint, b.fingerprint) in (Revision.LIMITS, Revision.TEST)
            if a or b:
                verdicts = a.verdict if a else None, b.verdict if b else None
                yield Comparison(new.part, id, new_kind, row.stated.unit, *verdicts, then, now, bool(redefined))


def _found(row: ReportRow | None, evidence: Evidence) -> tuple[Result | None, Readings | None]:
    """The result that counts and its readings, if the row was tested."""
    if not row or not (result := row.worst(evidence)) or (result.verdict is Verdict.UNTESTED and not result.readings):
        return None, None
    readings = RowReadings(row).statistics if evidence == "bench" else result.readings
    return result, readings if readings and readings.count and all(map(math.isfinite, _figures(readings))) else None


def _figures(readings: Readings | None) -> tuple[float, ...]:
    return (readings.count, readings.mean, readings.lowest, readings.highest) if readings else ()


def _tests(spec: Spec) -> dict[str, Result]:
    return {item.id: blank_result(spec, item, "bench") for item in spec.tested}


def _presence(was_there: bool, is_there: bool) -> Changed | None:
    return Changed.ADDED if not was_there else Changed.REMOVED if not is_there else None


def _changed_test(old: Result | None, new: Result | None) -> Change | None:
    if not old or not new:
        only = old or new
        assert only
        said = _meaning(only)
        return Change(only.kind, only.id, Changed.ADDED if new else Changed.REMOVED, said * bool(old), said * bool(new))
    if revision(old.fingerprint, new.fingerprint) is Revision.TEST:
        return Change(new.kind, new.id, Changed.MEANING, _meaning(old), _meaning(new))
    if _limits(old) != _limits(new):
        return Change(new.kind, new.id, Changed.LIMITS, _limits(old), _limits(new))
    if _wording(old) != _wording(new):
        return Change(new.kind, new.id, Changed.WORDING, _wording(old), _wording(new))
    return None


def _limits(result: Result) -> str:
    return wording.datasheet_limits(result, digits=10)


def _meaning(result: Result) -> str:
    conditions = result.conditions and f"at {result.conditions}"
    return "; ".join(filter(None, (_limits(result), (result.meaning or result.statement).rstrip("."), conditions)))


def _wording(result: Result) -> str:
    assuming = f"assuming {', '.join(sorted(result.assumptions))}" * bool(result.assumptions)
    return "; ".join(filter(None, (result.title, result.source and f"from {result.source}", assuming)))


def _statements(spec: Spec) -> Mapping[tuple[str, str], str]:
    """What `spec` says besides its tests, in words, by each statement's keyword and name."""
    said = {("part", ""): f"{spec.part} {spec.title}".strip()} if spec.title else {}
    said |= {("condition" if name in spec.signals else "board", name): text for name, text in circuit(spec).items()}
    said |= {("assume", note.id): note.text for note in assemble(spec, (), "bench").assumptions}
    said |= {("weakness", each.id): _meaning(blank_result(spec, each, "model")) for each in spec.weaknesses}
    said |= {("uncovered", each.source): each.reason for each in spec.exclusions}
    for name, signal in spec.signals.items():
        strings = wording.strings(signal.strings)
        said["signal", name] = ", ".join(
            filter(None, (signal.dimension.unit if signal.dimension else "logic", signal.role, strings))
        )
    for rating in spec.ratings:
        ends = {"min": rating.min, "typ": rating.typ, "max": rating.max}
        keyword = "rating" if rating.kind == "absolute" else rating.kind
        said[keyword, rating.id] = ", ".join(f"{end} {describe(at)}" for end, at in ends.items() if at)
    for claim in spec.claims:
        said["claim", claim.title or claim.id] = f"{claim.subject} is " + " to ".join(
            dict.fromkeys(describe(each) for each in (claim.low, claim.high))
        )
    return said
