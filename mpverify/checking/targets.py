"""Whole specs on their models."""

from collections.abc import Callable, Collection, Sequence
from contextlib import closing
from pathlib import Path
from typing import Final, TypeAlias

from attrs import evolve, frozen

from mpverify.checking.cache import ResultCache, ResultKeys
from mpverify.checking.proofs import with_proof
from mpverify.checking.properties import Campaign, Property
from mpverify.checking.rig import Rig, untestable
from mpverify.checking.verdicts import conclude
from mpverify.checking.workers import as_answered
from mpverify.core.diagnostics import Diagnostic, InputError
from mpverify.core.results import Note, Result, Run, Verdict
from mpverify.language import load_spec
from mpverify.language.basis import with_basis
from mpverify.language.readback import describe_quantity, describe_range
from mpverify.language.records import Tested, assemble, blank_result, digests, select_among, select_weaknesses
from mpverify.language.tree import DesignRule, Spec
from mpverify.language.waves import require_square_waves
from mpverify.language.worst_case import worst_case
from mpverify.model.tree import Value

Listener: TypeAlias = Callable[[int, int, Result | None], None]
"""It is told how many tests are done, how many there are to do, and the result that has just come."""

_ITEMS_FOR_A_PROCESS: Final = 10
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
        for item in (item for item in rig.spec.tested if not isinstance(item, DesignRule)):
            require_square_waves(item, rig.spec)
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
        """Test one requirement, row, design rule or weakness."""
        if isinstance(item, DesignRule):
            return design_result(self.rig.spec, item)
        try:
            result = conclude(tested := Property(self.rig, item, campaign), self.selection(item))
            return with_proof(result, tested, self.selection(item)) if campaign.prove else result
        except InputError as problem:
            first, reason = problem.diagnostics[0], untestable(problem)
            if first.code == "bad-board" and self.model:
                reason = f"{self.rig.model.name} cannot run on this test's board: {first.message}"
            if reason is None:
                raise
            return evolve(blank_result(self.rig.spec, item, "model"), message=reason)

    def run(self, results: Sequence[Result], campaign: Campaign) -> Run:
        """`results`, with all that a reader needs beside them: their basis, their origin and the model's guesses."""
        spec, model = self.rig.spec, self.rig.model
        weak = {each.id for each in spec.weaknesses}
        required = [result for result in results if result.id not in weak]
        weaknesses = tuple(result for result in results if result.id in weak)
        inputs, remarks = digests(self.files), self._remarks()
        run = assemble(spec, required, "model", inputs=inputs, remarks=remarks, model=model.name, seed=campaign.seed)
        guesses = tuple(Note(spec.part, value.name, _stated(value)) for value in model.tree.values if value.reason)
        return evolve(with_basis(run, spec), model_assumptions=guesses, weaknesses=weaknesses)

    def _remarks(self) -> list[str]:
        spec, model = self.rig.spec, self.rig.model
        remarks = [f"The requirements of {spec.part} were run on the model of {model.name}."] if self.model else []
        channels = max((len(signal.strings) for signal in spec.signals.values()), default=0)
        if channels > (strings := self.rig.strings) > 0:
            remarks.append(f"That model has {strings} strings, so strings {strings + 1} and up are untested.")
        if spec.overridden and all(item.borrowed for item in spec.design_rules):
            remarks.append(
                f"To check {spec.part}'s own rules on this board, write `use {spec.part} with requirements`."
            )
        return remarks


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
    targets: Sequence[Target],
    only: Collection[str],
    campaign: Campaign,
    jobs: int = 1,
    listener: Listener = lambda _done, _total, _result: None,
    cache: ResultCache | None = None,
) -> Run:
    """Test what `only` names in each of `targets`. A result is kept in `cache` as soon as it comes."""
    specs = [target.rig.spec for target in targets]
    required = select_among(specs, only, weaknesses=True)
    chosen = [(*items, *select_weaknesses(spec, only)) for spec, items in zip(specs, required, strict=True)]
    tasks = [(number, item) for number, items in enumerate(chosen) for item in items]
    makers = [ResultKeys(target.rig, campaign) for target in targets] if cache else []
    keys = [makers[number].of(item, targets[number].selection(item)) for number, item in tasks] if cache else []
    results = {place: found for place, key in enumerate(keys) if cache and (found := cache.find(key))}

    left = [place for place in range(len(tasks)) if place not in results]
    jobs = min(jobs, -(-len(left) // _ITEMS_FOR_A_PROCESS))
    listener(0, len(left), None)
    with closing(as_answered(_test, (targets, campaign), [tasks[place] for place in left], jobs)) as coming:
        for done, (number, result) in enumerate(coming, 1):
            results[left[number]] = result
            if cache:
                cache.keep(keys[left[number]], result)
            listener(done, len(left), result)

    in_order = (results[place] for place in range(len(tasks)))
    return Run.merged(
        target.run([next(in_order) for _ in items], campaign)
        for target, items in zip(targets, chosen, strict=True)
        if items or not only
    )


def design_result(spec: Spec, rule: DesignRule) -> Result:
    """The verdict on a design rule, at the worst case of its limits and ranges."""
    worst = worst_case(rule, spec)
    verdict = {True: Verdict.PASS, False: Verdict.FAIL, None: Verdict.UNTESTED}[worst.holds]
    blank = blank_result(spec, rule, "model")
    return evolve(blank, verdict=verdict, message=worst.message, margin=worst.margin, corner=worst.corner, varied=())


def _test(shared: tuple[Sequence[Target], Campaign], task: tuple[int, Tested]) -> Result:
    (targets, campaign), (number, item) = shared, task
    return targets[number].result(item, campaign)


def _stated(value: Value) -> str:
    spread = f", from {describe_range(value.low, value.high, value.dimension)}" * (value.low != value.high)
    return f"{value.reason} In the model: {describe_quantity(value.typical, value.dimension)}{spread}."
