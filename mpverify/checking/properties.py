"""One requirement or row as a property of the model: fixed boundary runs, then a Hypothesis search."""

import statistics
import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property

import hypothesis
from attrs import evolve, frozen
from hypothesis.strategies import SearchStrategy

from mpverify.checking import DEFAULT_EXAMPLES
from mpverify.checking.counterexamples import counterexample, describe_conditions_of, shrink
from mpverify.checking.findings import Finding, context, run_trial, subject
from mpverify.checking.guarantees import rewordings
from mpverify.checking.rig import Rig
from mpverify.core.results import Readings, Result, Verdict
from mpverify.core.units import format_quantity, seconds
from mpverify.language.records import blank_result
from mpverify.language.tree import Limit, LimitRef, Requirement, walk
from mpverify.monitor import waveform
from mpverify.stimulus import Procedure
from mpverify.stimulus.dies import corner_dies, describe_die
from mpverify.stimulus.trials import Trial, Trials

Search = Callable[..., None]
"""A function under `hypothesis.given` that attempts each trial drawn."""


@frozen
class Campaign:
    seed: int = 0
    examples: int = DEFAULT_EXAMPLES


class Broken(AssertionError):
    """A run that breaks the requirement."""


class Property:
    def __init__(self, rig: Rig, item: Requirement | Limit, campaign: Campaign, selection: Sequence[str] = ()) -> None:
        self.rig = rig
        self.item = item
        self._campaign = campaign
        self._selection = selection
        self._findings: list[Finding] = []
        self._tried: set[object] = set()
        self._failure: Finding | None = None
        self._outlier: Finding | None = None
        """A run in which a die within tolerance broke a rule that quotes typical values."""

    @cached_property
    def procedure(self) -> Procedure:
        return self.rig.procedure(self.item)

    @cached_property
    def trials(self) -> Trials:
        return Trials(self.procedure, self.rig.model)

    def strategy(self) -> SearchStrategy[Trial]:
        return hypothesis.strategies.deferred(lambda: self.trials.strategy())

    def attempt(self, trial: Trial) -> None:
        """Run `trial`, and raise `Broken` if the requirement fails in it."""
        if self._quotes_typicals and trial.die and self._outlier:
            trial = evolve(trial, die={})
        string = trial.bench.string if self.procedure.per_string else None
        key = (tuple(trial.die.items()), trial.case.stimulus, string)
        if key in self._tried:
            return
        finding = run_trial(self.rig, self.procedure, trial)
        if finding.off_scale:
            finding = run_trial(self.rig, self.procedure, evolve(trial, case=self.procedure.wider(trial.bench)))
        if finding.verdict is not Verdict.FAIL:
            self._tried.add(key)
            self._findings.append(evolve(finding, trace=None))
        elif self._quotes_typicals and trial.die:
            self._outlier = finding
            self.attempt(trial)
        else:
            self._failure = finding  # Hypothesis ends on the simplest
            raise Broken(finding.message)

    def breaks(self, trials: Iterable[Trial]) -> bool:
        """Whether any of `trials` breaks it. They stop at the first that does."""
        with suppress(Broken):
            for trial in trials:
                self.attempt(trial)
        return self._failure is not None

    def result(self, search: Search | None = None) -> Result:
        blank = blank_result(self.rig.spec, self.item, "model")
        if obstacle := self.rig.obstacle(self.item):
            return evolve(blank, message=obstacle)
        if isinstance(self.item, Limit) and self.procedure.method and self.item.min is self.item.max is None:
            return self._typical_reading(blank)
        if not self.breaks(self.trials.boundary()) and not self.breaks(self._follow_ups()):
            self._search(search)
        if broken := self._failure or self._outlier:
            return self._broken(self._summary(blank), shrink(self.rig, self.procedure, broken))
        return self._unbroken(self._summary(blank))

    @cached_property
    def _quotes_typicals(self) -> bool:
        named = (node for node in walk(subject(self.procedure)) if isinstance(node, LimitRef))
        return isinstance(self.item, Requirement) and not any(named)

    def _follow_ups(self) -> Iterable[Trial]:
        """Where only some of the cases trigger, those cases on the strings and dies that they have not yet reached."""
        triggered = [finding.trial for finding in self._findings if finding.triggers]
        for trial in triggered[:1]:
            settings, done = trial.bench.settings, {other.bench.string for other in triggered}
            for string in self.procedure.strings(settings) if self.procedure.per_string else ():
                yield from () if string in done else self.trials.at(settings, string, trial.die)
            if not any(other.case.lab for other in triggered):
                yield from (evolve(trial, die=die) for die in corner_dies(self.rig.model))

    def _search(self, search: Search | None) -> None:
        if not self._campaign.examples:
            return

        def attempt(trial: Trial) -> None:
            self.attempt(trial)

        settings = hypothesis.settings(  # all of them, since Hypothesis changes its defaults under CI
            max_examples=self._campaign.examples,
            phases=(hypothesis.Phase.generate, hypothesis.Phase.shrink),
            derandomize=False,
            database=None,
            deadline=None,
            print_blob=False,
            report_multiple_bugs=False,
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
        )
        seed = hypothesis.seed(zlib.crc32(f"{self._campaign.seed} {self.item.id}".encode()))
        with suppress(Broken):
            seed(settings(search or hypothesis.given(self.strategy())(attempt)))()

    def _typical_reading(self, blank: Result) -> Result:
        nominal = self.procedure.nominal
        trial = self.trials.at(nominal, self.procedure.strings(nominal)[0], {})[0]
        self.attempt(trial)
        message = f"{self._findings[0].message} on the typical die; a typical value is no limit"
        return evolve(self._summary(blank), message=message)

    def _summary(self, blank: Result) -> Result:
        findings = self._findings
        strings = {f.trial.bench.string for f in findings if f.triggers and self.procedure.per_string}
        result = evolve(
            blank,
            runs=len(findings),
            triggers=sum(finding.triggers for finding in findings),
            cut_off=sum(finding.cut_off for finding in findings),
            strings=tuple(sorted(string for string in strings if string is not None)),
            readings=self._readings([*findings, *([self._failure] if self._failure else [])]),
        )
        measured = [(finding.margin.value, n) for n, finding in enumerate(findings) if finding.margin]
        return self._worst(result, findings[min(measured)[1]]) if measured else result

    def _readings(self, findings: list[Finding]) -> Readings | None:
        values = [finding.reading for finding in findings if finding.reading is not None]
        if not values:
            return None
        resolution = self.procedure.resolution(findings[0].trial.bench)
        return Readings(len(values), statistics.fmean(values), min(values), max(values), resolution=resolution)

    def _worst(self, result: Result, finding: Finding) -> Result:
        place = (describe_die(self.rig.model, finding.trial.die), describe_conditions_of(self.procedure, finding.trial))
        return evolve(result, margin=finding.margin, corner=", ".join(filter(None, place)))

    def _broken(self, result: Result, finding: Finding) -> Result:
        trial, message = finding.trial, finding.message
        assert finding.trace is not None
        if self._failure is None:
            message = f"holds on the typical die, but not on {describe_die(self.rig.model, trial.die)}"
            if guaranteed := self._guaranteed():
                message += f". Guaranteed: {guaranteed.text}"
        return evolve(
            self._worst(result, finding),
            verdict=Verdict.FAIL if self._failure else Verdict.TYPICAL,
            at=None if finding.at is None else seconds(finding.at),
            message=message,
            runs=result.runs + 1,
            triggers=result.triggers + finding.triggers,
            counterexample=counterexample(self.rig, self.procedure, finding, self._selection),
            waveform=waveform(
                self.procedure.rule or self.item, finding.trace, context(trial), trial.bench.string, finding.marks
            ),
        )

    def _guaranteed(self) -> Requirement | None:
        """The same rule in terms of the datasheet's limits, if that passes."""
        assert isinstance(self.item, Requirement)
        for reworded in rewordings(self.item, self.rig.spec):
            if Property(self.rig, reworded, Campaign(examples=0)).result().verdict is Verdict.PASS:
                return reworded
        return None

    def _unbroken(self, result: Result) -> Result:
        findings = self._findings
        unknown = [f for f in findings if f.verdict is Verdict.INCONCLUSIVE and not f.cut_off]
        if unknown:
            return evolve(self._worst(result, unknown[0]), verdict=Verdict.INCONCLUSIVE, message=unknown[0].message)
        if not any(finding.verdict is Verdict.PASS for finding in findings):
            nearest = max(findings, key=lambda finding: (finding.verdict is Verdict.INCONCLUSIVE, finding.nearness))
            return evolve(result, verdict=nearest.verdict, message=nearest.message)
        message = self.procedure.caveat(findings[0].trial.bench) if result.triggers else findings[0].message
        if result.readings:
            low, high = (format_quantity(v, result.unit) for v in (result.readings.lowest, result.readings.highest))
            message = f"reads {low}" if low == high else f"reads {low} to {high}"
        return evolve(result, verdict=Verdict.PASS, message=message)
