"""One requirement or row as a property of the model: its fixed cases, then a search, and the runs' findings."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby, islice, takewhile
from typing import Final

from attrs import evolve, frozen

from mpverify.checking import DEFAULT_EXAMPLES
from mpverify.checking.batches import judge_alone, judge_together
from mpverify.checking.close_calls import CloseCalls, timers_of
from mpverify.checking.findings import Finding, record_trial, run_trial, signals_for
from mpverify.checking.reducing import fair_failure
from mpverify.checking.rig import Rig
from mpverify.checking.search import BATCH, Search
from mpverify.checking.staircases import refined
from mpverify.core.results import Verdict
from mpverify.core.trace import Trace
from mpverify.language.figures import names_a_limit
from mpverify.language.tree import Kind, Limit, Origin, Requirement
from mpverify.model import Journal
from mpverify.stimulus import Procedure
from mpverify.stimulus.edges import one_by_one
from mpverify.stimulus.moving import MovingControls
from mpverify.stimulus.trials import Trial, Trials

RUNS_FOR_A_MOVER: Final = 6
"""In each round of a search, for each control that moves, at the most."""
_MOST_MOVERS: Final = 6
_SURE_PART: Final = {True: 2 / 3, False: 1 / 8}
"""The part of those runs that is drawn in any case; by whether the rule is new."""
_RUNS_FOR_A_STATE: Final = {True: 6, False: 1.5}
"""So many more are drawn for each drawn run that finds a new state; by whether it was drawn alone, as a script is."""
_ROUNDS_FOR_AN_APPROACH: Final = {True: 8, False: 20}
"""For so many rounds, each corner die gets one more approach of each rarer kind; by whether the rule is new."""
_MORE_TIMERS: Final = 5
"""How often a timer is followed again for a weakness that has not yet broken. For another new rule, that is once."""
_VARIANTS: Final = 3
"""For each round, of a run that broke a rule only on a die other than the typical one."""
_RANDOM_DIES: Final = 2
"""For each round. The requirements of a run share them, and so the work of powering each one up."""


@frozen
class Campaign:
    """How far to search."""

    seed: int = 0
    examples: int = DEFAULT_EXAMPLES
    """The rounds of the search. Each has more runs where more can move."""
    explore: bool = False
    """After a pass, move the held controls too, and say which of them break it."""
    prove: bool = False
    """After a pass, try to prove the rule."""


class Property:
    """The runs of one requirement or row on one model, and what they found."""

    def __init__(self, rig: Rig, item: Requirement | Limit, campaign: Campaign) -> None:
        self.rig = rig
        self.item = item
        self.campaign = campaign
        self.findings: list[Finding] = []
        """Of the runs that did not fail."""
        self.failure: Finding | None = None
        self.outlier: Finding | None = None
        """A run in which a die within tolerance broke a rule that quotes typical values."""
        self.provoked: list[str] = []
        """The held controls that were moved because nothing else brought the trigger about."""
        self._tried: set[object] = set()

    @cached_property
    def procedure(self) -> Procedure:
        return self.rig.procedure(self.item)

    @cached_property
    def trials(self) -> Trials:
        dies, bench, model = max(_RANDOM_DIES * self.campaign.examples, 1), self.procedure.first_bench, self.rig.model
        first = 1 + self.campaign.seed % 1_000_000 * dies
        cycles = bench.ripple or not signals_for(self.procedure, bench).isdisjoint(model.program.waveforms)
        numbers = range(first, first + dies)
        return Trials(self.procedure, model, self.rig.landmarks, records_cycles=cycles, random_dies=numbers)

    @property
    def moving(self) -> MovingControls:
        """What moves at the nominal conditions."""
        return self.procedure.moving(self.procedure.first_bench)

    @property
    def varied(self) -> tuple[str, ...]:
        """The names of the controls that have moved."""
        return tuple(dict.fromkeys([*self.moving.names, *self.provoked]))

    @cached_property
    def quotes_typicals(self) -> bool:
        """The rule names no limit, so a die within tolerance that breaks it is no defect."""
        return isinstance(self.item, Requirement) and not names_a_limit(self.item.rule)

    @property
    def holds(self) -> bool:
        """The runs so far have exercised it, and none has broken it or left it open."""
        open_ = any(finding.verdict is Verdict.INCONCLUSIVE and not finding.cut_off for finding in self.findings)
        return self._exercised() and not (self.failure or self.outlier or open_)

    @cached_property
    def is_new(self) -> bool:
        """A user has added it, or it is expected to break. So it is searched longer, unless its runs are slow."""
        new = self.item.origin is Origin.ADDED or self.item in self.rig.spec.weaknesses
        return new and not self.trials.records_cycles

    @property
    def rounds(self) -> int:
        return self.campaign.examples * (2 if self.is_new else 1)

    def test(self) -> None:
        """Make every run, or as many as it takes to break the requirement."""
        if not self.breaks(self.trials.boundary()):
            self.search(self.depth())
        if not self._exercised() and not any(finding.off_scale for finding in self.findings):
            self._provoke()  # which is for a cause that never came, and not for one that gave no reading

    def breaks(self, trials: Iterable[Trial]) -> bool:
        """Whether any of `trials` breaks the requirement. They stop after the first that does."""
        for _, batch in groupby(trials, lambda trial: (trial.bench, trial.die)):
            if self.failure:
                break
            self.attempt(list(batch))
        return self.failure is not None

    def depth(self, extra: Sequence[str] = ()) -> int:
        """How many runs a search draws, at the most."""
        moving = self.procedure.moving(self.procedure.first_bench, tuple(extra))
        free = moving.varied if moving.scripted else moving.movers
        has_levels = moving.scripted and (moving.movers or moving.bench.conditions.history)
        movers = sum(min(len(mover.members), 2) for mover in free)  # a family's strings may go together or apart
        choices = bool(self.procedure.ranges) + bool(has_levels)
        return self.rounds * (1 + choices + RUNS_FOR_A_MOVER * min(movers, _MOST_MOVERS))

    def search(self, runs: int, extra: Sequence[str] = ()) -> None:
        """Draw up to `runs` more, with the controls in `extra` moving too. They stop at the first failure."""
        search = Search(self.trials, self.rig, f"{self.campaign.seed} {self.item.id} {extra} {runs}", tuple(extra))
        calls = CloseCalls(self.trials, self._run_alone, search.choose, self.rounds)
        drawn = iter(lambda: search.next_batch(typical=bool(self.outlier)), None)
        if not extra:
            self._search_in_full(search, calls, drawn, runs)
            return
        batches = chain(search.opening(), drawn)  # a brief look, with no set pieces and no close calls
        while runs > 0 and not self.failure:
            self._new_states(search, calls, batch := next(batches))
            runs -= len(batch)

    def _search_in_full(self, search: Search, calls: CloseCalls, drawn: Iterator[list[Trial]], runs: int) -> None:
        fixed = len(self.findings)
        pieces = chain(search.opening(), search.set_pieces(self.rounds // _ROUNDS_FOR_AN_APPROACH[self.is_new]))
        for batch in takewhile(lambda _: runs and not self.failure, pieces):
            self._new_states(search, calls, batch)
        calls.follow_a_timer()
        made, earned = 0, runs * _SURE_PART[self.is_new]
        while made < min(earned, runs) and not self.failure:
            made += len(batch := next(drawn))
            earned += _RUNS_FOR_A_STATE[len(batch) == 1] * self._new_states(search, calls, batch)
        calls.follow(self.findings[:fixed], self.findings[fixed:])
        for _ in range(_MORE_TIMERS if self.item in self.rig.spec.weaknesses else self.is_new):
            calls.follow_a_timer()
        if self.outlier:  # what broke another die may, a little changed, break the typical one
            variants = search.typical_variants(self.outlier.trial, _VARIANTS * self.rounds)
            while not self.failure and (batch := list(islice(variants, BATCH))):
                self.attempt(batch)

    def _new_states(self, search: Search, calls: CloseCalls, batch: Sequence[Trial]) -> int:
        """Make the runs of `batch`, learn from them, and say how many found a new state."""
        made = self.attempt(batch) if batch and not (self.outlier and batch[0].die) else []
        for trial, journal in (each for each in made if each[0].walk):
            calls.note(trial, timers_of(trial, journal, self.rig.model.strings))
        if self.outlier:
            calls.keep_to_the_typical_die()
        return sum(search.learn(trial, journal) for trial, journal in made)

    def attempt(self, batch: Sequence[Trial]) -> list[tuple[Trial, Journal]]:
        """Run and judge some trials of one die on one bench, and give the journals of those that were made.

        One that forces a pin past its rating is not made: it could be no counterexample, and so is no evidence either.
        Nor is one whose set-up never came to rest, and which has no record.
        """
        new = (trial for trial in batch if self._is_new(trial) and not trial.bench.passes_a_rating(trial.case.stimulus))
        made = [(trial, trial.journal()) for trial in new]
        runs = [(trial, trace) for trial, journal in made if (trace := self.record(trial, journal)).end]
        if len(runs) > 1 and (together := judge_together(self.procedure, *zip(*runs, strict=True))):
            self.findings.append(together)
            return made
        for trial, trace in runs:
            if not self.failure:
                self._take(judge_alone(self.procedure, trial, trace))
        return made

    def record(self, trial: Trial, journal: Journal) -> Trace:
        """Run one trial that has not been run before."""
        return record_trial(self.rig, self.procedure, trial, journal)

    def _run_alone(self, trial: Trial) -> Finding | None:
        """The finding of one run, new or not; None once anything has failed. After an outlier, on the typical die."""
        if self.failure or (self.outlier and trial.die) or trial.bench.passes_a_rating(trial.case.stimulus):
            return None
        if not (trace := self.record(trial, journal := trial.journal())).end:
            return None
        self._take(finding := judge_alone(self.procedure, trial, trace))
        return (
            None
            if finding.verdict is Verdict.FAIL
            else evolve(finding, timers=timers_of(trial, journal, self.rig.model.strings))
        )

    def _is_new(self, trial: Trial) -> bool:
        string = trial.bench.string if self.item.test.per_string else None
        known = len(self._tried)
        self._tried.add((tuple(trial.die.items()), trial.case.stimulus, trial.pin_edge, string))
        return len(self._tried) > known

    def _take(self, finding: Finding) -> None:
        trial = finding.trial
        if finding.off_scale and (trial.case.lab or self.procedure.resolution(trial.bench)):
            trial = evolve(trial, case=self.procedure.measuring_widely(trial.bench))
            finding = run_trial(self.rig, self.procedure, trial)
        finding = refined(self.rig, self.procedure, finding)
        trial = finding.trial
        if finding.verdict is Verdict.INCONCLUSIVE and self._may_show_nothing(trial):
            finding = evolve(finding, cut_off=1, off_scale=False)
        if finding.verdict is not Verdict.FAIL:
            self.findings.append(evolve(finding, trace=None))
        elif self.quotes_typicals and trial.die:
            self.outlier = self.outlier or self._fairly(trial)
            self.attempt([evolve(trial, die={})])
        else:
            self.failure = self._fairly(trial)

    def _may_show_nothing(self, trial: Trial) -> bool:
        """Whether a history, or a varied control, may rightly have kept a row's event from coming in `trial`."""
        reads_an_event = self.item.test.kind in (Kind.DELAY, Kind.TRANSIENT)
        return reads_an_event and bool(trial.walk or self.item.conditions.varying)

    def _fairly(self, trial: Trial) -> Finding | None:
        """The failure of `trial` on a bench. If it hangs on the order of two changes, a walk may take them in turn."""
        moving = self.procedure.moving(trial.bench)
        in_turn = () if moving.scripted or self.trials.row else one_by_one(trial.case.stimulus, moving.timing.blink)
        ways = chain([trial], (evolve(trial, case=trial.case.with_steps(each.steps)) for each in in_turn))
        return next(filter(None, (fair_failure(self.rig, self.procedure, way) for way in ways)), None)

    def _exercised(self) -> bool:
        return bool(self.failure or self.outlier) or any(finding.triggers for finding in self.findings)

    def _provoke(self) -> None:
        """Try each held input and fault by itself, and failing that all of them, to bring the trigger about."""
        held, brief = self.moving.held, 2 * max(self.campaign.examples, DEFAULT_EXAMPLES // 2)
        for name in (name for name in held if not self.failure):
            known = len(self.findings)
            self.search(brief, [name])
            self._try_the_nearest_on_extreme_dies(self.findings[known:])
            if self.failure or any(finding.triggers for finding in self.findings[known:]):
                self.provoked.append(name)
                self.search(self.depth([name]) // 2, [name])
        if len(held) > 1 and not self._exercised():
            self.search(4 * brief, held)
            self.provoked = held if self._exercised() else []

    def _try_the_nearest_on_extreme_dies(self, findings: Sequence[Finding]) -> None:
        """A trigger that no run brought about may be within reach of a die at its limits."""
        if findings and not self.failure and not any(finding.triggers for finding in findings):
            nearest = max(findings, key=lambda finding: finding.nearness)
            for die in self.trials.corner_dies[:2]:
                self.attempt([evolve(trial, die=die) for trial in (nearest.trial, *nearest.batch)])
