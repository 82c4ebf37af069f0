"""Readings that were taken to several plans, or to a plan of an earlier version of the spec.

A failure stands, whatever has changed and whatever came later. A pass stands only if the lab ran today's test. An
outdated pass, and an undecided reading, give way to a newer reading, and stay on record.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from attrs import evolve, frozen

from mpverify.core.results import Result, Verdict
from mpverify.language.fingerprints import Revision, circuit, digest, fingerprint_of, revision
from mpverify.language.releases import as_released
from mpverify.language.tree import Spec
from mpverify.monitor.observations import Observation
from mpverify.plans.sheet.rows import SheetRow
from mpverify.plans.sheet.stamp import Stamp

_SAME_TEST = (Revision.NONE, Revision.LIMITS)


def changed_by_upgrade(spec: Spec, fingerprint: str) -> set[str] | None:
    """The tests of `spec` that differ from those of the release in which it had `fingerprint`.

    None if no release had that, so that the user has edited the spec; or if its circuit has changed since.
    """
    if not (earlier := as_released(spec.files[0], fingerprint)) or not _keeps_circuit(earlier, spec):
        return None
    before = {item.id: fingerprint_of(item) for item in earlier.tested}
    return {item.id for item in spec.tested if before.get(item.id) != fingerprint_of(item)}


def _keeps_circuit(earlier: Spec, spec: Spec) -> bool:
    """A value that was only added since changes nothing."""
    today = circuit(spec)
    return all(today.get(name, value) == value for name, value in circuit(earlier).items())


class _Recency(NamedTuple):
    """How recent a row is. Rows compare from the oldest to the newest."""

    same_test: bool
    same_circuit: bool
    same_spec: bool
    retest: bool

    @property
    def validity(self) -> tuple[bool, bool]:
        return self.same_test, self.same_circuit


@frozen
class RowHistory:
    """Which of one test's rows are its newest, and what becomes of the others."""

    _fingerprint: str
    _recencies: Mapping[tuple[Stamp, ...], _Recency]
    """By the stamps of a row."""
    _newest: _Recency
    """Among the rows that are filled in."""
    _retaken: Collection[tuple[str, ...]]
    """The slots of those newest rows."""

    def supersedes(self, row: SheetRow, seen: Observation) -> bool:
        """Whether a newer reading has taken the place of the one that is `seen` in `row`."""
        recency, verdict = self._recencies[row.stamps], seen.finding.verdict
        if verdict is Verdict.FAIL or recency >= self._newest:
            return False
        is_outdated = recency.validity < self._newest.validity
        return is_outdated or (verdict is Verdict.INCONCLUSIVE and row.slot in self._retaken)

    def counted(self, rows: Iterable[SheetRow]) -> list[SheetRow]:
        """The rows that show how complete the test is. An older plan's blanks and outdated readings do not."""
        recencies = ((row, self._recencies[row.stamps]) for row in rows)
        newest = self._newest
        return [row for row, its in recencies if its >= newest or (row.filled and its.validity == newest.validity)]

    def is_recent(self, stamp: Stamp) -> bool:
        """Whether a plan is as recent as that of the newest reading, so that what it asks for is still wanted."""
        return (stamp.fingerprint == self._fingerprint, stamp.scope.retest) >= self._newest[2:]


class Revisions:
    """What has changed in `spec` since the plans that bear `stamps` were made."""

    def __init__(self, spec: Spec, stamps: Iterable[Stamp]) -> None:
        self._spec = spec
        self._circuit = circuit(spec)
        others = dict.fromkeys(stamp.fingerprint for stamp in stamps if stamp.fingerprint != spec.fingerprint)
        self._earlier = {fingerprint: as_released(spec.files[0], fingerprint) for fingerprint in others}
        self._changed: list[str] = []

    def history(self, result: Result, rows: Sequence[SheetRow]) -> RowHistory:
        """The history of the test that has `result` and `rows`."""
        recencies = {stamps: self._recency(result, stamps) for stamps in {row.stamps for row in rows}}
        filled = [row for row in rows if row.filled]
        newest = max((recencies[row.stamps] for row in filled), default=_Recency(False, False, False, False))
        retaken = {row.slot for row in filled if recencies[row.stamps] == newest}
        return RowHistory(self._spec.fingerprint, recencies, newest, retaken)

    def flagged(self, result: Result, standing: Sequence[tuple[SheetRow, Observation]]) -> Result:
        """`result`, saying so if a reading that still counts was taken for another version of the requirement."""
        recencies = {stamps: self._recency(result, stamps) for stamps in {row.stamps for row, _ in standing}}
        outdated = (seen for row, seen in standing if not all(recencies[row.stamps].validity))
        result = evolve(result, stale=any(seen.finding.verdict is not Verdict.FAIL for seen in outdated))
        if not all(each.same_circuit for each in recencies.values()):
            doubt = "the test circuit, which has changed since the plan was made"
            result = evolve(result, unconfirmed=(*result.unconfirmed, doubt))
        if superseded := sum(each.superseded for each in result.log):
            earlier = "1 earlier reading is" if superseded == 1 else f"{superseded} earlier readings are"
            result = evolve(result, message=f"{result.message}; {earlier} superseded")
        changes = (self._revision(result, stamps) for stamps in recencies)
        if (change := max(changes, key=list(Revision).index, default=Revision.NONE)) is Revision.NONE:
            return result
        self._changed.append(result.id)
        message = f"{result.message}; {change.value} since the plan was made"
        if result.verdict is Verdict.PASS and change not in _SAME_TEST:
            return evolve(result, verdict=Verdict.INCONCLUSIVE, message=f"{message}, so test it again to a new plan")
        return evolve(result, message=message)

    def remarks(self) -> Iterator[str]:
        """What a reader should know of the versions, once every result has been `flagged`."""
        if self._earlier:
            name, changed = (
                Path(self._spec.files[0]).name,
                ", ".join(self._changed) or "none that has a reading in force",
            )
            yield (
                f"The plan was made from another version of the spec: {', '.join(self._earlier)}, where {name} is "
                f"now {self._spec.fingerprint}. Requirements that have changed, or may have: {changed}."
            )

    def _recency(self, result: Result, stamps: Collection[Stamp]) -> _Recency:
        return _Recency(
            self._revision(result, stamps) in _SAME_TEST,
            all(map(self._same_circuit, stamps)),
            all(stamp.fingerprint == self._spec.fingerprint for stamp in stamps),
            bool(stamps) and all(stamp.scope.retest for stamp in stamps),
        )

    def _revision(self, result: Result, stamps: Collection[Stamp]) -> Revision:
        """A row with no stamp of its own has all of its sheet's, and any of a plan's stamps may be that of its test."""
        by_plan: dict[str, list[Revision]] = {}
        for stamp in stamps:
            before = self._fingerprint_then(result, stamp)
            by_plan.setdefault(stamp.fingerprint, []).append(revision(before, result.fingerprint))
        order = list(Revision).index
        return max((min(found, key=order) for found in by_plan.values()), key=order, default=Revision.NONE)

    def _fingerprint_then(self, result: Result, stamp: Stamp) -> str:
        if stamp.fingerprint == self._spec.fingerprint:
            return result.fingerprint
        if earlier := self._earlier[stamp.fingerprint]:
            return next((fingerprint_of(each) for each in earlier.tested if each.id == result.id), "")
        return stamp.test

    def _same_circuit(self, stamp: Stamp) -> bool:
        if earlier := self._earlier.get(stamp.fingerprint):
            return _keeps_circuit(earlier, self._spec)
        return stamp.fingerprint == self._spec.fingerprint or stamp.board in ("", digest(self._circuit))
