"""An absent behaviour, told from one that a looser assumption would allow."""

import numpy as np
import pytest

from mpverify.core.trace import Signal, Trace
from mpverify.monitor import Context, monitor
from mpverify.monitor.shortfall import shortfall_of
from tests.language.loading import load

PART = """\
part DEMO
signal EN, OUT: V
signal LAMP: A
signal TJ: degC
response T_RESPONSE.max
assume T_RESPONSE max 20us because "Not given."
assume T_START max 1ms because "Not given."
assume I_LIT min 1mA because "Not given."
assume T_HOT max 160degC because "Not given."
assume TOP max 30mV because "Not given."
limit V_LOW max 0.6V
limit V_HIGH min 1.8V
limit V_RESET min 9V
limit T_OFF max 20us
define dark = LAMP < I_LIT.min
req OFF: when EN < V_LOW.max then dark
req LATCH: when EN < V_LOW.max then dark until EN > V_RESET.min
req START: when EN > V_HIGH.min for T_START then not dark
req HOT: when TJ > T_HOT then dark
req QUIET: always OUT < TOP
req EXACT: when EN < V_LOW.max then OUT < V_LOW.max within T_OFF.max
"""
FALLS, RISES = {0: 5, 1: 0}, {0: 0, 1: 5}


def trace_of(levels):
    """Signals that step at whole or fractional milliseconds, over 10 ms."""
    signals = {}
    for name, steps in levels.items():
        times = np.array([round(at * 1e9) for at in (*steps, 10)], dtype=np.int64)
        signals[name] = Signal(times, np.array([*steps.values(), [*steps.values()][-1]], dtype=float), held=True)
    return Trace.of(signals)


@pytest.mark.parametrize(
    ("id", "levels", "shortfall"),
    [
        ("OFF", {"EN": FALLS, "LAMP": {0: 0.02}}, "absent"),
        ("OFF", {"EN": FALLS, "LAMP": {0: 0.02, 1.01: 0}}, None),
        ("OFF", {"EN": FALLS, "LAMP": {0: 0.02, 1.03: 0}}, "marginal"),
        ("OFF", {"EN": FALLS, "LAMP": {0: 0.02, 9: 0}}, "marginal"),
        ("OFF", {"EN": FALLS, "LAMP": {0: 0.02, 1.01: 0.0015}}, "marginal"),
        ("OFF", {"EN": FALLS, "LAMP": {0: 0.02, 3: 0.0015}}, "marginal"),
        ("OFF", {"EN": FALLS, "LAMP": {0: 0.02, 1.01: 0, 2: 0.02}}, "absent"),
        ("OFF", {"EN": {0: 5, 1: 0, 3: 5, 4: 0}, "LAMP": {0: 0.02, 1.01: 0, 3: 0.02}}, "absent"),
        ("LATCH", {"EN": {0: 5, 1: 0, 2: 5}, "LAMP": {0: 0.02, 1.01: 0, 2: 0.02}}, "absent"),
        ("START", {"EN": RISES, "LAMP": {0: 0}}, "absent"),
        ("START", {"EN": RISES, "LAMP": {0: 0, 7: 0.02}}, "marginal"),
        ("HOT", {"TJ": {0: 25, 1: 165}, "LAMP": {0: 0.02}}, "marginal"),
        ("QUIET", {"OUT": {0: 5}}, "marginal"),
        ("EXACT", {"EN": FALLS, "OUT": {0: 5}}, None),
    ],
)
def test_how_far_a_record_falls_short(id, levels, shortfall):
    spec = load(PART)
    item = next(each for each in spec.requirements if each.id == id)
    trace, context = trace_of(levels), Context((), {})
    outcome = monitor(item.rule, trace, context, None)
    assert shortfall_of(spec, item, item.rule, outcome, trace, context, None) == shortfall
