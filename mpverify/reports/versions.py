"""Which results still count when one requirement has been tested more than once, or under several versions of a spec.

The last result gives the current version. A pass of another version is out of date, and a newer result supersedes
it. A retest supersedes what an earlier test left undecided. No later test clears a failure. If only a row's limits
have changed, its readings are held against the new ones, as `judge` would hold them.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Final

from attrs import evolve

from mpverify.core.diagnostics import InputError
from mpverify.core.results import Basis, LoggedReading, Provenance, Quantity, Result, Run, Verdict
from mpverify.language.fingerprints import Revision, revision
from mpverify.reports.wording import accepted

_FAILURES: Final = (Verdict.FAIL, Verdict.TYPICAL)
_SILENT: Final = (Verdict.UNTESTED, Verdict.VACUOUS)


def oldest_first(runs: Sequence[Run]) -> list[Run]:
    """`runs` of several versions of a spec, in the order in which they were made, as far as that is known.

    A run of the spec as it is on disk now comes last. Before that, the dates of the readings decide if every run has
    them. Otherwise the order stays as it is.
    """
    origins = [origin for run in runs for origin in run.provenance]
    mixed = {a.part for a in origins for b in origins if a.part == b.part and a.fingerprint != b.fingerprint}
    if not mixed:
        return list(runs)
    today = {_on_disk(name) for name in {*mixed, *(origin.spec for origin in origins if origin.part in mixed)}}
    are_dated = all(origin.finished for origin in origins)

    def age(run: Run) -> tuple[bool, str]:
        last = max((origin.finished[:10] for origin in run.provenance), default="")
        return any(origin.fingerprint in today for origin in run.provenance), last * are_dated

    return sorted(runs, key=age)


def _on_disk(name: str) -> str | None:
    """The fingerprint of the spec in the working folder, or of the shipped part, that has this name."""
    from mpverify.language import load_spec

    with suppress(InputError):
        return load_spec(Path(name).name).fingerprint
    return None


def changed_values(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """The names whose values differ between two test circuits. A value that only one of them has changes nothing."""
    return [name for name, value in old.items() if new.get(name, value) != value]


def counting(results: Sequence[Result], origins: Sequence[Provenance]) -> tuple[list[Result], list[Result]]:
    """The results of one requirement that count, and those that are superseded."""
    refitted = {each.fingerprint for each in origins if changed_values(each.circuit, origins[-1].circuit)}
    saved, results = results, [_as_of(each, results[-1], is_refitted=each.version in refitted) for each in results]
    cleared = (old for old, now in zip(saved, results, strict=True) if now.verdict is not Verdict.FAIL)
    kept, superseded = [], [old for old in cleared if old.verdict is Verdict.FAIL]
    for number, result in enumerate(results):
        others = [(n > number, each) for n, each in enumerate(results) if each.evidence == result.evidence]
        if result.stale and result.verdict is Verdict.UNTESTED and not result.log and not results[-1].stale:
            continue
        if any(_supersedes(other, result, is_later=is_later) for is_later, other in others if other is not result):
            superseded.append(result)
        else:
            kept.append(result)
    return kept, superseded


def _as_of(result: Result, newest: Result, *, is_refitted: bool) -> Result:
    """`result` as it stands under the version of `newest`: out of date, or held against new limits."""
    change = revision(result.fingerprint, newest.fingerprint)
    if change is Revision.LIMITS and not is_refitted and (again := _against_new_limits(result, newest)):
        return again
    if not is_refitted and change in (Revision.NONE, Revision.UNKNOWN):
        return result
    if (result.evidence, result.verdict) != ("bench", Verdict.PASS):
        return evolve(result, stale=True)
    changed = "the test circuit has changed" if is_refitted else change.value
    return evolve(result, stale=True, verdict=Verdict.INCONCLUSIVE, message=f"it passed, but {changed} since")


def _against_new_limits(result: Result, newest: Result) -> Result | None:
    """A row that was read on the bench, judged by the limits of `newest`. None if its readings cannot settle that."""
    if result.evidence != "bench" or not result.readings or any(each.value is None for each in result.log):
        return None
    moved = evolve(result, min=newest.min, typ=newest.typ, max=newest.max, fingerprint=newest.fingerprint)
    low, high = accepted(moved)
    if low is None and high is None:
        return None

    def room(value: float) -> float:
        return min(side * (value - end) for side, end in ((1, low), (-1, high)) if end is not None)

    def judged(reading: LoggedReading) -> LoggedReading:
        margin, doubt = room(reading.value or 0.0), reading.uncertainty or 0.0
        is_open = reading.verdict is Verdict.INCONCLUSIVE or abs(margin) < doubt
        # A capture names no device. Its failing figure may be only the near end of what the record allows.
        is_open |= reading.verdict is Verdict.FAIL and margin >= 0 and bool(result.notes or not reading.unit)
        verdict = Verdict.INCONCLUSIVE if is_open else Verdict.FAIL if margin < 0 else Verdict.PASS
        return reading if reading.superseded else evolve(reading, verdict=verdict)

    log = tuple(map(judged, result.log))
    least = min(room(result.readings.lowest), room(result.readings.highest))
    unlogged = Verdict.FAIL if least < 0 else result.verdict
    current = [each for each in log if not each.superseded]
    verdict = min((each.verdict for each in current), key=lambda each: each.rank, default=unlogged)
    bases = [each.basis for each in current if each.verdict is verdict]
    basis = min(bases, key=lambda each: each is Basis.OUTSIDE, default=result.basis)
    is_incomplete = verdict is Verdict.PASS and (result.missing or result.verdict is Verdict.INCONCLUSIVE)
    return evolve(
        moved,
        verdict=Verdict.INCONCLUSIVE if is_incomplete else verdict,
        message="its readings are held against limits that have changed since",
        margin=result.margin and Quantity(least, result.margin.unit),
        corner="",
        readings=evolve(result.readings, cpk=None, cpk_interval=None),
        log=log,
        stale=result.stale or verdict is Verdict.INCONCLUSIVE,
        basis=basis,
        beyond=result.beyond if basis is Basis.OUTSIDE else (),
    )


def _supersedes(new: Result, old: Result, *, is_later: bool) -> bool:
    if old.verdict in _FAILURES or new.stale or (new.verdict in _SILENT and not new.readings):
        return False
    if old.stale:
        return True
    if new.verdict is not Verdict.PASS or new.unconfirmed or new.missing:
        return False
    doubtful = [each for each in old.log if old.unconfirmed or each.verdict is not Verdict.PASS]
    if old.verdict in _SILENT or not (old.missing or doubtful) or not all(each.unit for each in doubtful):
        return False  # a capture names no device, so nothing shows that the same test was taken again
    is_whole = len(_places(new.log)) >= len(_places(old.log)) + old.missing or not old.missing
    return is_whole and (is_later or not doubtful) and _places(doubtful) <= _places(new.log)


def _places(log: Iterable[LoggedReading]) -> set[tuple[object, ...]]:
    return {(each.lot, each.unit, each.temperature, each.supply, each.corner, each.string) for each in log}
