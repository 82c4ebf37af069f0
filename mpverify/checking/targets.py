"""Whole specs on their models."""

from collections.abc import Collection, Sequence
from pathlib import Path

from attrs import evolve, frozen

from mpverify.checking.properties import Campaign, Property
from mpverify.checking.rig import Rig, untestable
from mpverify.checking.verdicts import conclude
from mpverify.checking.workers import Progress, run_tasks
from mpverify.core.diagnostics import Diagnostic, InputError
from mpverify.core.results import Result, Run, Verdict
from mpverify.language import load_spec
from mpverify.language.records import Tested, assemble, blank_result, digests, select_among
from mpverify.language.tree import DesignRule, Spec
from mpverify.language.worst_case import worst_case

ITEMS_FOR_A_PROCESS = 10
"""Fewer are done sooner than another process can start."""


@frozen
class Target:
    """A spec on a model, as the user named them."""

    rig: Rig
    source: str
    model: str | None = None
    rules: tuple[str, ...] = ()

    @classmethod
    def load(cls, source: str | Path, rules: Sequence[str] = (), model: str | Path | None = None) -> "Target":
        rig = Rig.of(load_spec(source, rules=rules), model)
        rig.vet()
        return cls(rig, str(source), None if model is None else str(model), tuple(rules))

    @property
    def files(self) -> list[Path]:
        return [*map(Path, self.rig.spec.files), *self.rig.model.files]

    def selection(self, item: Tested) -> list[str]:
        """The words of a command line that pick `item`."""
        words = [self.source, *(["--model", self.model] if self.model else [])]
        words += [word for rule in self.rules for word in ("--rule", rule)]
        return words if len(self.rules) == 1 else [*words, "--only", item.id]

    def result(self, item: Tested, campaign: Campaign) -> Result:
        if isinstance(item, DesignRule):
            return design_result(self.rig.spec, item)
        try:
            return conclude(Property(self.rig, item, campaign), self.selection(item))
        except InputError as problem:
            first, reason = problem.diagnostics[0], untestable(problem)
            if first.code == "bad-board" and self.model:
                reason = f"{self.rig.model.name} cannot run on this test's board: {first.message}"
            if reason is None:
                raise
            return evolve(blank_result(self.rig.spec, item, "model"), message=reason)

    def run(self, results: Sequence[Result], campaign: Campaign) -> Run:
        spec, model = self.rig.spec, self.rig.model
        remarks = [f"The requirements of {spec.part} were run on the model of {model.name}."] if self.model else []
        channels = max((len(signal.strings) for signal in spec.signals.values()), default=0)
        if channels > model.strings:
            remarks.append(
                f"That model has {model.strings} strings, so strings {model.strings + 1} and up are untested."
            )
        if spec.overridden and all(item.borrowed for item in spec.design_rules):
            remarks.append(
                f"To check {spec.part}'s own rules on this board, write `use {spec.part} with requirements`."
            )
        return assemble(
            spec, results, "model", inputs=digests(self.files), remarks=remarks, model=model.name, seed=campaign.seed
        )


def load_targets(sources: Sequence[str | Path], rules: Sequence[str], model: str | Path | None) -> list[Target]:
    """All of `sources`, or one error that has the mistakes of them all."""
    targets = []
    mistakes: list[Diagnostic] = []
    for source in sources:
        try:
            targets.append(Target.load(source, rules, model))
        except InputError as problem:
            mistakes += problem.diagnostics
    if mistakes:
        raise InputError(*dict.fromkeys(mistakes))
    return targets


def check(
    targets: Sequence[Target], only: Collection[str], campaign: Campaign, jobs: int, progress: Progress | None = None
) -> Run:
    chosen = select_among([target.rig.spec for target in targets], only)
    tasks = [(number, item) for number, items in enumerate(chosen) for item in items]
    jobs = min(jobs, -(-len(tasks) // ITEMS_FOR_A_PROCESS))
    results = iter(run_tasks(_check_item, (targets, campaign), tasks, jobs, progress))
    return Run.merged(
        target.run([next(results) for _ in items], campaign)
        for target, items in zip(targets, chosen, strict=True)
        if items or not only
    )


def design_result(spec: Spec, rule: DesignRule) -> Result:
    worst = worst_case(rule, spec)
    verdict = {True: Verdict.PASS, False: Verdict.FAIL, None: Verdict.UNTESTED}[worst.holds]
    blank = blank_result(spec, rule, "model")
    return evolve(blank, verdict=verdict, message=worst.message, margin=worst.margin, corner=worst.corner, varied=())


def _check_item(shared: tuple[Sequence[Target], Campaign], task: tuple[int, Tested]) -> Result:
    (targets, campaign), (number, item) = shared, task
    return targets[number].result(item, campaign)
