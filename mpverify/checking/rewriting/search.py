"""The search among rewordings of a failed rule."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Final, NamedTuple

import numpy as np
from attrs import evolve

from mpverify.checking.findings import Finding, context, run_trial
from mpverify.checking.properties import Property
from mpverify.checking.reducing import Reduction
from mpverify.checking.rewriting.repairs import Diagnosis
from mpverify.checking.rewriting.rewording import Rewording
from mpverify.core.diagnostics import InputError
from mpverify.core.results import Cause, Result, Verdict
from mpverify.core.steps import Control
from mpverify.core.trace import Signal
from mpverify.language.constants import constant
from mpverify.language.loader import analyse
from mpverify.language.tree import InRange, Requirement
from mpverify.monitor import monitor, needs

_COSTS: Final = {
    "rows": 0.9,
    "figures": 1.5,
    "lasting": 1.0,
    "guarded": 1.0,
    "allowance": 1.2,
    "scope_time": 1.3,
    "reaching": 1.1,
    "ranges": 2.6,
    "at_rest": 9.0,
}
"""How much each kind of repair gives up. The rewording with the least in all is tried first."""
_COST_OF_A_STEP: Final = 0.3
_SEARCHES: Final = 18
_SEARCHES_WITH_HISTORY: Final = 11
"""After so many, only rewordings that are `at rest` are tried."""
_PLAIN_RUNS: Final = 3
_BARE_ID: Final = "rule:1"
"""The id, and so the seed, that `--rule` gives a sentence without one."""


class _Candidate(NamedTuple):
    wording: Rewording
    item: Requirement
    causes: tuple[Cause, ...]
    """What each repair answered, in the order in which they were made."""

    @property
    def cost(self) -> float:
        return sum(_COSTS[name] for name in self.wording.repairs) + _COST_OF_A_STEP * len(self.causes)


def with_diagnosis(result: Result, tested: Property, failure: Finding) -> Result:
    """The `result` of a broken rule, with its plain test, the cause of `failure`, and a rewrite if one holds."""
    if not isinstance(item := tested.item, Requirement):
        return result
    result = evolve(result, plain_test=_passes_plainly(tested, item))
    if item in tested.rig.spec.weaknesses:
        return result
    search = _RewriteSearch(tested, item)
    first = search.suggested_by(_Candidate(Rewording(item.written), item, ()), failure)
    cause = min(first, key=lambda each: each.cost).causes[0] if first else Cause.OTHER
    if not (found := search.cheapest_that_holds(first)):
        is_no_band = cause is Cause.THRESHOLD_BAND and not failure.trial.die
        return evolve(result, cause=Cause.OTHER if is_no_band else cause)
    cause = cause if found.wording.at_rest else found.causes[0]
    return evolve(result, cause=cause, rewrite=found.wording.statement(search.id), gives_up=found.wording.gives_up())


def _passes_plainly(tested: Property, item: Requirement) -> bool | None:
    """Whether the typical die passes one clean step from rest, or the rule's own script. None if it cannot tell."""
    if not (item.conditions.cold or item.conditions.history):
        item = evolve(item, conditions=evolve(item.conditions, at_rest=True, varying=()))
    plain = Property(tested.rig, item, tested.campaign)
    for trial in islice(plain.trials.lab(), _PLAIN_RUNS):
        verdict = run_trial(plain.rig, plain.procedure, trial).verdict
        if verdict in (Verdict.PASS, Verdict.FAIL):
            return verdict is Verdict.PASS
    return None


class _RewriteSearch:
    """The rewordings of one rule that have been tried."""

    def __init__(self, tested: Property, original: Requirement) -> None:
        self._tested, self._rig, self._original = tested, tested.rig, original
        self.id = "R1" if ":" in original.id else original.id
        self._tried: set[Rewording] = {Rewording(original.written)}

    def cheapest_that_holds(self, waiting: list[_Candidate]) -> _Candidate | None:
        for number in range(_SEARCHES):
            waiting = [each for each in waiting if each.wording not in self._tried]
            pool = [each for each in waiting if each.wording.at_rest] if number >= _SEARCHES_WITH_HISTORY else []
            if not waiting:
                break
            candidate = min(pool or waiting, key=lambda each: each.cost)
            if (search := self._searched(candidate)) and self._is_worth_offering(search):
                return self._trimmed(candidate)
            if search and search.failure:
                waiting += self.suggested_by(
                    candidate, Reduction(self._rig, search.procedure, search.failure).thorough()
                )
        return None

    def suggested_by(self, candidate: _Candidate, failure: Finding) -> list[_Candidate]:
        """For each repair that answers `failure`, the least change that does."""
        diagnosis = Diagnosis(self._rig, self._original, candidate.wording, candidate.item, failure)
        repairs = list(diagnosis.repairs())
        items = self._read([wording for repair in repairs for wording in repair.choices])
        found = []
        for repair in repairs:
            choices = [wording for wording in repair.choices if wording in items]
            cures = (n for n, each in enumerate(choices) if repair.by_scope or diagnosis.survives(items[each].rule))
            if (first := next(cures, None)) is not None:
                wording = choices[min(first + repair.spare, len(choices) - 1)]
                found.append(_Candidate(wording, items[wording], (*candidate.causes, repair.cause)))
        return found

    def _trimmed(self, found: _Candidate) -> _Candidate:
        """`found`, less a repair that the later ones have made needless."""
        lighter = [each for each in map(found.wording.without, found.wording.repairs) if each not in self._tried]
        for wording, item in self._read(lighter).items():
            candidate = _Candidate(wording, item, found.causes)
            if (search := self._searched(candidate)) and self._is_worth_offering(search):
                return self._trimmed(candidate)
        return found

    def _read(self, wordings: Sequence[Rewording]) -> dict[Rewording, Requirement]:
        """Each of `wordings` that the language accepts, just as `--rule` would read it alone."""
        wordings = list(dict.fromkeys(wordings))
        texts = [wording.statement(f"REWORDING-{number}", named=True) for number, wording in enumerate(wordings)]
        spec = analyse(self._rig.spec.files[0], rules=texts).spec if texts else None
        read = {item.id: item for item in spec.requirements} if spec else {}
        return {
            wording: evolve(item, id=self.id if wording.statement(self.id).startswith("req ") else _BARE_ID)
            for number, wording in enumerate(wordings)
            if (item := read.get(f"REWORDING-{number}")) and _keeps_its_ranges(self._original, item)
        }

    def _searched(self, candidate: _Candidate) -> Property | None:
        """The search of `candidate`, unless the model cannot test it."""
        self._tried.add(candidate.wording)
        search = Property(self._rig, candidate.item, self._tested.campaign)
        search.quotes_typicals = False  # a rewrite must hold on every die
        try:
            if self._rig.obstacle(candidate.item):
                return None
            search.test()
        except InputError:
            return None
        return search

    def _is_worth_offering(self, search: Property) -> bool:
        """Whether a rewording holds, and still catches each kind of broken chip that the rule caught."""
        return search.holds and _broken_chips_caught(search) >= _broken_chips_caught(self._tested)


def _broken_chips_caught(tested: Property) -> set[bool]:
    """Which of two chips fail the rule's plain runs: one whose outputs are zero (True), and one that stays at rest."""
    caught = set()
    rule = tested.item.test.rule
    assert rule is not None
    for trial in islice(tested.trials.lab(), _PLAIN_RUNS):
        bench, setting = trial.bench, context(trial)
        trace = tested.rig.run(trial.stimulus, {}, needs(rule, setting, bench.string))
        outputs = trace.signals.keys() - {Control(name).pin for name in trial.stimulus.timeline.levels}
        for is_dead in (True, False):
            levels = {} if is_dead else tested.rig.settled.levels
            signals = {name: _stuck(trace.signals[name], levels.get(name, 0.0)) for name in outputs}
            stuck = evolve(trace, signals={**trace.signals, **signals})
            if monitor(rule, stuck, setting, bench.string, noisy=False).verdict is Verdict.FAIL:
                caught.add(is_dead)
    return caught


def _stuck(signal: Signal, level: float) -> Signal:
    return evolve(signal, values=np.full_like(signal.values, level))


def _keeps_its_ranges(before: Requirement, after: Requirement) -> bool:
    """A row at each end of a range takes the end of its band that is hardest to reach, which can leave a sliver."""
    return all(new >= old / 2 for old, new in zip(_widths(before), _widths(after), strict=False))


def _widths(item: Requirement) -> Iterator[float]:
    for node in item.test.nodes:
        if isinstance(node, InRange) and node.low and node.high:
            low, high = constant(node.low, {}), constant(node.high, {})
            yield 0.0 if low is None or high is None else high - low
