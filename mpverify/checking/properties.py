"""One requirement or row as a property of the model: its fixed cases, then a search, and the runs' findings."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Final

from attrs import evolve, frozen

from mpverify.checking import DEFAULT_EXAMPLES
from mpverify.checking.batches import judge_alone, judge_together
from mpverify.checking.close_calls import CloseCalls
from mpverify.checking.findings import Finding, Visits, record_trial, run_trial, subject
from mpverify.checking.reducing import fair_failure
from mpverify.checking.rig import Rig
from mpverify.checking.search import Search
from mpverify.checking.staircases import refined
from mpverify.core.results import Verdict
from mpverify.core.trace import Trace
from mpverify.language.figures import names_a_limit
from mpverify.language.tree import Limit, Origin, Requirement
from mpverify.model import Journal
from mpverify.monitor import Context, needs
from mpverify.stimulus import Procedure
from mpverify.stimulus.edges import staggered
from mpverify.stimulus.freedom import Freedom, moved
from mpverify.stimulus.trials import Trial, Trials

RUNS_FOR_A_MOVER: Final = 6
"""In each round of a search, for each control that moves."""
_MOST_MOVERS: Final = 6
_TWEAKS: Final = 3
"""In each round, of the runs that came nearest to a failure."""
_ROUNDS_FOR_AN_APPROACH: Final = 8
"""For so many rounds, each corner die gets one more approach of each rarer kind."""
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
        dies = max(_RANDOM_DIES * self.campaign.examples, 1)
        first = 1 + self.campaign.seed % 1_000_000 * dies
        nominal = self.procedure.bench(self.procedure.nominal, self.procedure.strings(self.procedure.nominal)[0])
        signals = needs(subject(self.procedure), Context(nominal.strings, nominal.settings), nominal.string)
        every_cycle = nominal.ripple or not signals.isdisjoint(self.rig.model.program.waveforms)
        rig, numbers = self.rig, range(first, first + dies)
        return Trials(self.procedure, rig.model, rig.landmarks, rig.reach, patient=not every_cycle, random_dies=numbers)

    @property
    def freedom(self) -> Freedom:
        """What moves at the nominal conditions."""
        return self.procedure.freedom(self.trials.first_bench)

    @property
    def varied(self) -> tuple[str, ...]:
        """The names of the controls that have moved."""
        return tuple(dict.fromkeys([*moved(self.freedom), *self.provoked]))

    @cached_property
    def quotes_typicals(self) -> bool:
        """The rule names no limit, so a die within tolerance that breaks it is no defect."""
        return isinstance(self.item, Requirement) and not names_a_limit(self.item.rule)

    @property
    def holds(self) -> bool:
        """The runs so far have exercised it, and none has broken it or left it open."""
        open_ = any(finding.verdict is Verdict.INCONCLUSIVE and not finding.cut_off for finding in self.findings)
        return self._exercised() and not (self.failure or self.outlier or open_)

    @property
    def rounds(self) -> int:
        """What a user adds to a part is new, and is searched twice as long, unless its runs are of the slow kind."""
        return self.campaign.examples * (2 if self.item.origin is Origin.ADDED and self.trials.patient else 1)

    def test(self) -> None:
        """Make every run, or as many as it takes to break the requirement."""
        if not self.breaks(self.trials.boundary()):
            self.search(self.depth())
        if not self._exercised() and not any(finding.off_scale for finding in self.findings):
            self._provoke()  # which is for a cause that never came, and not for one that gave no reading

    def breaks(self, trials: Iterable[Trial]) -> bool:
        """Whether any of `trials` breaks the requirement. They stop at the first that does."""
        for trial in trials:
            if self.failure:
                break
            self.attempt([trial])
        return self.failure is not None

    def depth(self, extra: Sequence[str] = ()) -> int:
        """How many runs a full search makes."""
        freedom = self.procedure.freedom(self.trials.first_bench, tuple(extra))
        free = freedom.varied if freedom.scripted else freedom.movers
        choices = bool(self.procedure.ranges) + bool(
            freedom.scripted and (freedom.movers or freedom.bench.conditions.history)
        )
        movers = sum(min(len(mover.members), 2) for mover in free)  # a family's strings may go together or apart
        return self.rounds * (1 + choices + RUNS_FOR_A_MOVER * min(movers, _MOST_MOVERS))

    def search(self, runs: int, extra: Sequence[str] = ()) -> None:
        """Draw `runs` more, with the controls in `extra` moving too. They stop at the first failure."""
        seed = f"{self.campaign.seed} {self.item.id} {extra} {runs}"
        search, fixed = Search(self.trials, self.rig, seed, tuple(extra)), len(self.findings)
        while runs > 0 and not self.failure:
            batch = search.next_batch(typical=self.outlier is not None)
            visits: list[Visits] = [[] for _ in batch] if search.wants_visits else []
            self.attempt(batch, visits)
            search.learn(batch, visits)
            runs -= len(batch)
        if not self.campaign.examples or extra:
            return
        for batch in search.set_pieces(self.rounds // _ROUNDS_FOR_AN_APPROACH):
            if batch and not (self.failure or (self.outlier and batch[0].die)):
                self.attempt(batch)
        if not self.failure:
            calls = CloseCalls(self.trials, self._run_alone, search.choose)
            calls.follow(self.findings[:fixed], self.findings[fixed:], _TWEAKS * self.rounds)

    def attempt(self, batch: Sequence[Trial], visits: Sequence[Visits] = ()) -> None:
        """Run and judge some trials of one die on one bench. The locations of each are added to its `visits`.

        One that forces a pin past its rating is not made: it could be no counterexample, and so is no evidence either.
        """
        runs = [(trial, visits[n] if visits else None) for n, trial in enumerate(batch) if self._is_new(trial)]
        runs = [run for run in runs if not run[0].bench.passes_a_rating(run[0].case.stimulus)]
        trials = [trial for trial, _ in runs]
        traces = [self.record(trial, visited) for trial, visited in runs]
        if len(trials) > 1 and (together := judge_together(self.procedure, trials, traces)):
            self.findings.append(together)
            return
        for trial, trace in zip(trials, traces, strict=True):
            if not self.failure:
                self._take(judge_alone(self.procedure, trial, trace))

    def record(self, trial: Trial, visits: Visits | None) -> Trace:
        """Run one trial that has not been run before."""
        return record_trial(self.rig, self.procedure, trial, Journal(trial.case.effort, visits))

    def _run_alone(self, trial: Trial) -> Finding | None:
        """The finding of one run, new or not; None once anything has failed. After an outlier, on the typical die."""
        if self.failure or (self.outlier and trial.die) or trial.bench.passes_a_rating(trial.case.stimulus):
            return None
        finding = judge_alone(self.procedure, trial, self.record(trial, None))
        self._take(finding)
        return finding if finding.verdict is Verdict.PASS else None

    def _is_new(self, trial: Trial) -> bool:
        string = trial.bench.string if self.procedure.per_string else None
        known = len(self._tried)
        self._tried.add((tuple(trial.die.items()), trial.case.stimulus, trial.pin_edge, string))
        return len(self._tried) > known

    def _take(self, finding: Finding) -> None:
        trial = finding.trial
        if finding.off_scale and (trial.case.lab or self.procedure.resolution(trial.bench)):
            trial = evolve(trial, case=self.procedure.measuring(trial.bench, wide=True))
            finding = run_trial(self.rig, self.procedure, trial)
        finding = refined(self.rig, self.procedure, finding)
        trial = finding.trial
        if finding.verdict is not Verdict.FAIL:
            self.findings.append(evolve(finding, trace=None))
        elif self.quotes_typicals and trial.die:
            self.outlier = self.outlier or self._fairly(trial)
            self.attempt([evolve(trial, die={})])
        else:
            self.failure = self._fairly(trial)

    def _fairly(self, trial: Trial) -> Finding | None:
        """The failure of `trial` on a bench. If it hangs on the order of two changes, a walk may take them in turn."""
        procedure, bench = self.procedure, trial.bench
        gap = procedure.timing(bench).blink
        spaced = () if procedure.freedom(bench).scripted else staggered(trial.case.stimulus, gap)
        ways = chain([trial], (evolve(trial, case=evolve(trial.case, stimulus=each)) for each in spaced))
        return next(filter(None, (fair_failure(self.rig, procedure, way) for way in ways)), None)

    def _exercised(self) -> bool:
        return bool(self.failure or self.outlier) or any(finding.triggers for finding in self.findings)

    def _provoke(self) -> None:
        """Try each held input and fault by itself, and failing that all of them, to bring the trigger about."""
        held, brief = self.freedom.held, 2 * max(self.campaign.examples, DEFAULT_EXAMPLES // 2)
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
