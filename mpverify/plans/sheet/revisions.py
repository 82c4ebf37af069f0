"""Readings that were taken to a plan of an earlier version of the spec.

Every row is judged. A failure stands whatever has changed; a pass stands only if the lab ran today's test.
"""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from attrs import evolve

from mpverify.core.results import Result, Verdict
from mpverify.language.fingerprints import Revision, circuit, digest, fingerprint_of, revision
from mpverify.language.records import Tested
from mpverify.language.releases import as_released
from mpverify.language.tree import InLab, Limit, Spec
from mpverify.plans.sheet.rows import SheetRow
from mpverify.plans.sheet.stamp import Stamp


class Revisions:
    """What has changed in `spec` since the plans that bear `stamps` were made."""

    def __init__(self, spec: Spec, stamps: Iterable[Stamp]) -> None:
        self._spec = spec
        self._circuit = circuit(spec)
        others = dict.fromkeys(stamp.fingerprint for stamp in stamps if stamp.fingerprint != spec.fingerprint)
        self._earlier = {fingerprint: as_released(spec.files[0], fingerprint) for fingerprint in others}
        self._flagged: list[str] = []

    def flagged(self, result: Result, rows: Iterable[SheetRow]) -> Result:
        """`result`, saying so if any of its filled `rows` was taken for another version of the requirement."""
        filled = [row for row in rows if row.filled]
        found = {self._revision(result, stamps) for stamps in {row.stamps for row in filled}}
        if not all(map(self._same_circuit, {stamp for row in filled for stamp in row.stamps})):
            doubt = "the test circuit, which has changed since the plan was made"
            result = evolve(result, unconfirmed=(*result.unconfirmed, doubt))
        change = max(found, key=list(Revision).index, default=Revision.NONE)
        if change is Revision.NONE:
            return result
        self._flagged.append(result.id)
        message = f"{result.message}; {change.value} since the plan was made"
        if result.verdict is Verdict.PASS and change is not Revision.LIMITS:
            return evolve(result, verdict=Verdict.INCONCLUSIVE, message=f"{message}, so test it again to a new plan")
        return evolve(result, message=message)

    def remarks(self) -> Iterator[str]:
        """What a reader should know of the versions, once every result has been `flagged`."""
        if self._earlier:
            name, flagged = Path(self._spec.files[0]).name, ", ".join(self._flagged) or "none that has a reading"
            yield (
                f"The plan was made from another version of the spec: {', '.join(self._earlier)}, where {name} is "
                f"now {self._spec.fingerprint}. Requirements that have changed, or may have: {flagged}."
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
            return next(
                (fingerprint_of(self._with_method(each)) for each in earlier.tested if each.id == result.id), ""
            )
        return stamp.test

    def _with_method(self, item: Tested) -> Tested:
        """A row that only a lab could read, with the method that it has since gained. Its readings still stand."""
        if isinstance(item, Limit) and isinstance(item.method, InLab):
            return next((evolve(item, method=row.method) for row in self._spec.limits if row.id == item.id), item)
        return item

    def _same_circuit(self, stamp: Stamp) -> bool:
        if earlier := self._earlier.get(stamp.fingerprint):  # a value that was only added since changes nothing
            return all(self._circuit.get(name, value) == value for name, value in circuit(earlier).items())
        return stamp.fingerprint == self._spec.fingerprint or stamp.board in ("", digest(self._circuit))
