"""What a passing requirement does not survive: the smallest sets of held controls that break it."""

from collections.abc import Iterator, Sequence
from typing import Final

from mpverify.checking.findings import Finding
from mpverify.checking.properties import Property
from mpverify.checking.reducing import Reduction, moved_in

_RUNS_ALONE: Final = 2
_RUNS_TOGETHER: Final = 9
"""In each round of the search."""


def explore(passed: Property) -> Iterator[tuple[tuple[str, ...], Finding]]:
    """Each held input or fault that breaks `passed` by itself; then sets of the others, each with its failure."""
    rounds = max(passed.campaign.examples, 1)
    survived = []
    for name in (name for name in passed.moving.held if name not in passed.provoked):
        if failure := _failure(passed, [name], _RUNS_ALONE * rounds):
            yield (name,), failure
        else:
            survived.append(name)
    while len(survived) > 1 and (failure := _failure(passed, survived, _RUNS_TOGETHER * rounds)):
        needed = _among(survived, passed, failure)
        yield tuple(needed), failure
        survived = [name for name in survived if name not in needed]


def _failure(passed: Property, extra: Sequence[str], runs: int) -> Finding | None:
    """A run that fails with `extra` moving, and that needs some of them to."""
    tested = Property(passed.rig, passed.item, passed.campaign)
    tested.procedure, tested.trials, tested.quotes_typicals = passed.procedure, passed.trials, False
    tested.search(runs, extra)
    if tested.failure is None:
        return None
    failure = Reduction(passed.rig, passed.procedure, tested.failure).quick()
    if not _among(extra, passed, failure):
        passed.failure = failure  # it needs no held control, so the search itself had missed it
    return None if passed.failure else failure


def _among(names: Sequence[str], passed: Property, failure: Finding) -> list[str]:
    """Those of `names` that `failure` moves, leaving out the strings that the requirement moves by itself."""
    bench = failure.trial.bench
    moved = moved_in(failure.trial) - passed.procedure.moving(bench).members.keys()
    return [name for name in names if not moved.isdisjoint(bench.spec.signals[name].names(bench.strings))]
