"""The time and the bench that a lab has, for which a short plan is chosen.

The planner knows nothing of instruments. It asks the bench about each run, and gets a `BenchFit` in reply.
"""

from collections.abc import Callable, Mapping
from typing import Final, TypeAlias

from attrs import field, frozen

from mpverify.core.diagnostics import error
from mpverify.plans.runs import LabRun

_MOST_HOURS: Final = 10_000

Leads: TypeAlias = Mapping[str, str]
"""Where a person must have put things before a run: `{"oscilloscope 1": "VOUT", "generator 2": "LED1, by a diode"}`.

Both sides are printed as they are. A key that is absent may be anywhere. Runs whose leads do not disagree share one
set-up, and the operator is called once for it.
"""


@frozen(kw_only=True)
class BenchFit:
    """How one bench makes one run."""

    lacks: str = ""
    """What the bench would need in order to make it at all, such as `a thermal stream`. Empty if it can."""
    leads: tuple[Leads, ...] = ()
    """One for each time that the run is made, as it is again when the oscilloscope has too few channels."""
    prompts: int = 0
    """How often a person is called in its course, to work a switch or to read a meter. Set-ups are not counted."""


@frozen(kw_only=True)
class Budget:
    """What a short plan must fit."""

    hours: float | None = field(default=None)
    """For one unit, by hand. None for no limit."""
    bench: Callable[[LabRun], BenchFit] | None = None
    """None for a lab that has whatever the plan asks for."""
    name: str = ""
    """What the plan calls the bench, such as the name of its file."""
    first_day: bool = False
    """One row of each test, with all its runs, on the default board at room temperature, with basic equipment."""

    @hours.validator
    def _require_a_time(self, _field: object, hours: float | None) -> None:
        if hours is not None and not 0 < hours <= _MOST_HOURS:
            raise error("bad-option", f"--hours takes a number above 0 and up to {_MOST_HOURS:,}, such as 8 or 0.5")
