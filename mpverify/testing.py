"""What the modules that `mpverify generate` writes are built on.

Each test runs exactly what `mpverify check` runs for its requirement. These environment variables
change the campaign: MPVERIFY_SEED, MPVERIFY_EXAMPLES, and MPVERIFY_STRICT=1 to fail on TYPICAL.
"""

import os
from collections.abc import Callable
from pathlib import Path

import pytest
from hypothesis.strategies import SearchStrategy

from mpverify.checking import DEFAULT_EXAMPLES
from mpverify.checking.properties import Campaign, Property, Search
from mpverify.checking.targets import Target, conclude, design_result
from mpverify.core.diagnostics import error
from mpverify.core.results import Result, Run, Verdict
from mpverify.language.records import select
from mpverify.language.tree import DesignRule
from mpverify.reports import render_table
from mpverify.stimulus.trials import Trial

__all__ = ["Part", "Requirement", "RequirementTest"]


class RequirementTest:
    """A rule or a limit row of a `Part`."""

    def __init__(self, tested: Property) -> None:
        self._property = tested

    @property
    def trials(self) -> SearchStrategy[Trial]:
        """Draws a die, a corner of the conditions, a string and a stimulus."""
        return self._property.strategy()

    def attempt(self, trial: Trial) -> None:
        """Run `trial` on the model, and raise AssertionError if the requirement breaks."""
        self._property.attempt(trial)

    def verified(self, search: Search) -> Callable[[], None]:
        """A test that runs the boundary cases, then `search`, and then needs the verdict to be a pass."""

        def test() -> None:
            _require(conclude(self._property, search))

        test.__name__, test.__doc__, test.__module__ = search.__name__, search.__doc__, search.__module__
        return test


Requirement = RequirementTest
"""The name by which programs written for format 1 know it."""


class Part:
    """A spec on its model: a shipped part's name, or a .req file."""

    def __init__(self, source: str | Path) -> None:
        self._target = Target.load(source)
        seed, examples = os.environ.get("MPVERIFY_SEED", 0), os.environ.get("MPVERIFY_EXAMPLES", DEFAULT_EXAMPLES)
        self._campaign = Campaign(int(seed), int(examples))

    @property
    def ids(self) -> list[str]:
        return [item.id for item in self._target.rig.spec.tested]

    def __getitem__(self, id: str) -> RequirementTest:
        item = next(item for item in select(self._target.rig.spec, [id]) if item.id == id)
        if isinstance(item, DesignRule):
            raise error("design-rule", f"{id} is a design rule, which has no trials", help="use `check_design`")
        return RequirementTest(Property(self._target.rig, item, self._campaign, self._target.selection(item)))

    def check_design(self, id: str) -> None:
        """Require a design rule to hold at worst case."""
        spec = self._target.rig.spec
        _require(design_result(spec, next(rule for rule in spec.design_rules if rule.id == id)))


def _require(result: Result) -> None:
    if result.verdict is Verdict.UNTESTED:
        pytest.skip(result.message)
    run = Run((result,))
    if run.exit_status(strict=os.environ.get("MPVERIFY_STRICT") == "1"):
        pytest.fail(render_table(run), pytrace=False)
    if result.verdict is Verdict.TYPICAL:
        pytest.xfail(result.message)
