"""What the modules that `mpverify generate` writes are built on.

`RequirementTest.runs` is an ordinary Hypothesis strategy, so profiles, seeds, `@settings` and the example database all
apply to a test that draws from it. `Part.check` makes exactly the runs of `mpverify check`, and heeds MPVERIFY_SEED and
MPVERIFY_EXAMPLES. Both count a TYPICAL as a failure under MPVERIFY_STRICT=1.
"""

import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

import hypothesis
import pytest
from attrs import evolve
from hypothesis import strategies as st

from mpverify.checking import DEFAULT_EXAMPLES
from mpverify.checking.counterexamples import counterexample, describe_trial
from mpverify.checking.findings import run_trial
from mpverify.checking.properties import Campaign, Property
from mpverify.checking.reducing import fair_failure
from mpverify.checking.targets import Target
from mpverify.core.diagnostics import error
from mpverify.core.results import Run, Verdict
from mpverify.language.records import Tested, select
from mpverify.language.tree import DesignRule
from mpverify.reports import render_table
from mpverify.stimulus.trials import Trial

__all__ = ["BenchRun", "Part", "Requirement", "RequirementTest", "untimed"]

_Test = TypeVar("_Test", bound=Callable[..., None])


class BenchRun:
    """A die, a point in each range, a string and a list of steps. It prints as those steps, in bench words."""

    def __init__(self, tested: Property, trial: Trial) -> None:
        self._tested, self._trial = tested, trial

    def __repr__(self) -> str:
        return f"<{describe_trial(self._tested.rig, self._tested.procedure, self._trial)}>"

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(repr(self))


class RequirementTest:
    """A rule or a limit row of a `Part`."""

    def __init__(self, part: "Part", tested: Property) -> None:
        self._part, self._property = part, tested

    @property
    def runs(self) -> st.SearchStrategy[BenchRun]:
        """Every run that a PASS speaks of. It shrinks towards the typical die, nominal conditions and few steps."""
        tested = self._property

        @st.composite
        def runs(draw: st.DrawFn) -> BenchRun:
            trial = tested.trials.draw(lambda options: draw(st.sampled_from(options)))
            return BenchRun(tested, trial)

        return runs()

    def failure(self, run: BenchRun) -> str | None:
        """How `run` breaks the requirement on the model, with the command that replays it; or None if it does not."""
        tested, trial = self._property, run._trial
        if tested.quotes_typicals and not _strict():
            trial = evolve(trial, die={})
        finding = run_trial(tested.rig, tested.procedure, trial)
        hypothesis.event("verdict of the run", finding.verdict.value)
        if finding.margin and finding.verdict is Verdict.PASS:
            hypothesis.target(-finding.margin.value, label="nearness to the limit")
        if finding.verdict is not Verdict.FAIL or not (failure := fair_failure(tested.rig, tested.procedure, trial)):
            return None
        told = counterexample(tested.rig, tested.procedure, failure, self._part._target.selection(tested.item))
        return f"{told.seen}. Replay: {told.replay}"

    # The names that modules of format 1 use

    trials = runs

    def attempt(self, trial: BenchRun) -> None:
        """Raise AssertionError if `trial` breaks the requirement."""
        if failure := self.failure(trial):
            raise AssertionError(failure)

    def verified(self, search: Callable[..., None]) -> Callable[[], None]:
        """A test that needs `check`'s verdict to be a pass, and then runs the Hypothesis test `search`."""

        @wraps(untimed(search))
        def test() -> None:
            self._part.check(self._property.item.id)
            search()

        return test


Requirement = RequirementTest
"""The name by which programs written for format 1 know it."""


class Part:
    """A spec on its model: a shipped part's name, or a .req file."""

    def __init__(self, source: str | Path) -> None:
        self._target = Target.load(source)
        seed, examples = os.environ.get("MPVERIFY_SEED", 0), os.environ.get("MPVERIFY_EXAMPLES", DEFAULT_EXAMPLES)
        self._campaign = Campaign(int(seed), int(examples))
        self._target.rig.settled  # noqa: B018 - the simulator is loaded now, and not within a test's first draw

    @property
    def ids(self) -> list[str]:
        """Those of every requirement, row and design rule."""
        return [item.id for item in self._target.rig.spec.tested]

    def __getitem__(self, id: str) -> RequirementTest:
        item = self._item(id)
        if isinstance(item, DesignRule):
            raise error("design-rule", f"{id} is a design rule, which has no trials", help="use `check`")
        return RequirementTest(self, Property(self._target.rig, item, self._campaign))

    def check(self, id: str) -> None:
        """Require the verdict of `mpverify check` to be PASS. UNTESTED is a skip, and TYPICAL an expected failure."""
        result = self._target.result(self._item(id), self._campaign)
        if result.verdict is Verdict.UNTESTED:
            pytest.skip(result.message)
        run = Run((result,))
        if run.exit_status(strict=_strict()):
            pytest.fail(render_table(run), pytrace=False)
        if result.verdict is Verdict.TYPICAL:
            pytest.xfail(result.message)

    def check_design(self, id: str) -> None:
        """Require a design rule to hold at worst case."""
        self.check(id)

    def _item(self, id: str) -> Tested:
        return next(item for item in select(self._target.rig.spec, [id]) if item.id == id)


def untimed(test: _Test) -> _Test:
    """Lift Hypothesis's deadline from a test, since a run may be of a second of chip time.

    `@settings(deadline=None)` would do the same, but a test can have only one `@settings`, and that is the user's.
    """
    name = "_hypothesis_internal_use_settings"
    setattr(test, name, hypothesis.settings(getattr(test, name, None), deadline=None))
    return test


def _strict() -> bool:
    return os.environ.get("MPVERIFY_STRICT") == "1"
