"""Bench steps to the list of timed settings that the kernel's generators follow."""

import math
from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpverify.core.diagnostics import did_you_mean, error
from mpverify.core.steps import Step, holds
from mpverify.core.units import format_quantity
from mpverify.model.layout import CHANGE, MAX_FREQUENCY, Knob

MAX_LEVEL: Final = 1e4


class Range(NamedTuple):
    """What one of a generator's settings may be."""

    knob: Knob
    unit: str
    low: float
    high: float
    released: float
    """What None stands for."""


PSEUDO_CONTROLS: Final = {
    "rise": Range(Knob.RISE, "s", 0, 1e3, 0),
    "duty": Range(Knob.DUTY, "", 0, 1, 1),
    "frequency": Range(Knob.FREQUENCY, "Hz", 0, MAX_FREQUENCY, 0),
}
_LEVEL: Final = Range(Knob.LEVEL, "", -MAX_LEVEL, MAX_LEVEL, math.nan)
_COMPLIANCE: Final = Range(Knob.COMPLIANCE, "A", 0, MAX_LEVEL, math.nan)
"""`VIN.limit`, `LED3.shared` and the like. Each is listed among the controls, since only some sources have one."""


def schedule(steps: Iterable[Step], controls: Mapping[str, int]) -> NDArray[np.void]:
    """Rows of `layout.CHANGE`, timed from the first step, in the order that they take effect."""
    rows: list[tuple[int, int, int, float]] = []
    now = 0
    for hold in holds(steps):
        if hold.duration < 0:
            raise error("bad-step", "a step cannot last less than no time")
        settings = sorted((_setting(name, value, controls) for name, value in hold.changes), key=itemgetter(0))
        rows += [(knob, source, now, setting) for knob, source, setting in settings]
        now += hold.duration
    return np.array(rows, CHANGE)


def _setting(name: str, value: float | None, controls: Mapping[str, int]) -> tuple[int, int, float]:
    control, dot, suffix = name.partition(".")
    allowed = PSEUDO_CONTROLS.get(suffix, _COMPLIANCE if name in controls else None) if dot else _LEVEL
    if control not in controls or not allowed:
        message = f"the model has no control `{name}` on this board"
        raise error("unknown-control", message, help=did_you_mean(name, controls))
    if value is not None and not allowed.low <= value <= allowed.high:
        low, high, given = (format_quantity(figure, allowed.unit) for figure in (allowed.low, allowed.high, value))
        raise error("bad-step", f"`{name}` cannot be {given}: the limits are {low} and {high}")
    return allowed.knob.value, controls[control], allowed.released if value is None else value
