"""Bench steps to the list of timed settings that the kernel's generators follow."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from operator import itemgetter
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpverify.core.diagnostics import did_you_mean, error
from mpverify.core.steps import Aspect, Change, Control, Step, holds
from mpverify.core.units import format_quantity
from mpverify.model.layout import CHANGE, MAX_FREQUENCY, Knob

MAX_LEVEL: Final = 1e4
_STEPS_KEPT: Final = 4096


class Range(NamedTuple):
    """What one of a generator's settings may be."""

    knob: Knob
    unit: str
    low: float
    high: float
    released: float
    """What None stands for."""


PSEUDO_CONTROLS: Final = {
    Aspect.RISE: Range(Knob.RISE, "s", 0, 1e3, 0),
    Aspect.DUTY: Range(Knob.DUTY, "", 0, 1, 1),
    Aspect.FREQUENCY: Range(Knob.FREQUENCY, "Hz", 0, MAX_FREQUENCY, 0),
}
_LEVEL: Final = Range(Knob.LEVEL, "", -MAX_LEVEL, MAX_LEVEL, math.nan)
_COMPLIANCE: Final = Range(Knob.COMPLIANCE, "A", 0, MAX_LEVEL, math.nan)
"""`VIN.limit`, `LED3.shared` and the like. Each is listed among the controls, since only some sources have one."""


class Scheduler:
    """Schedules steps for one program. `controls` has each control's place among its sources."""

    def __init__(self, controls: Mapping[str, int]) -> None:
        self._controls = controls
        self._settings = lru_cache(_STEPS_KEPT)(self._in_order)

    def table(self, steps: Iterable[Step]) -> NDArray[np.void]:
        """Rows of `layout.CHANGE`, timed from the first step, in the order that they take effect."""
        rows: list[tuple[int, int, int, float]] = []
        now = 0
        for hold in holds(steps):
            if hold.duration < 0:
                raise error("bad-step", "a step cannot last less than no time")
            for knob, source, setting in self._settings(hold.changes):
                rows.append((knob, source, now, setting))
            now += hold.duration
        return np.array(rows, CHANGE)

    def _in_order(self, changes: tuple[Change, ...]) -> list[tuple[int, int, float]]:
        return sorted((_setting(name, value, self._controls) for name, value in changes), key=itemgetter(0))


def _setting(name: str, value: float | None, controls: Mapping[str, int]) -> tuple[int, int, float]:
    control = Control(name)
    other = _LEVEL if control.is_level else _COMPLIANCE if name in controls else None
    allowed = PSEUDO_CONTROLS.get(control.aspect, other)
    if control.pin not in controls or not allowed:
        message = f"the model has no control `{name}` on this board"
        raise error("unknown-control", message, help=did_you_mean(name, controls))
    if value is not None and not allowed.low <= value <= allowed.high:
        low, high, given = (format_quantity(figure, allowed.unit) for figure in (allowed.low, allowed.high, value))
        raise error("bad-step", f"`{name}` cannot be {given}: the limits are {low} and {high}")
    return allowed.knob.value, controls[control.pin], allowed.released if value is None else value
