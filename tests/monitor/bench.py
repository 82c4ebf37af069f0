"""Rules from text and traces from tables."""

from functools import cache
from pathlib import Path

import numpy as np

from mpverify.core.trace import Signal, Trace
from mpverify.language import load_spec
from mpverify.language.tree import per_string
from mpverify.monitor import Context, combine, measure, monitor

MS = 10**9
US = 10**6
NAN, INF = float("nan"), float("inf")
SIGNALS = """
signal A, B, C, U: logic
signal D[1..3]: logic
signal X, Y: V
signal I: A
signal LED[1..3]: V
signal I_LED[1..3]: A
define string off = I_LEDx < 1mA
"""
CONTEXT = Context((1, 2, 3), {})


@cache
def spec_of(text):
    path = Path("case.req")
    return load_spec(path, overlay={path: text})


def rule_of(text):
    return spec_of(SIGNALS + text).requirements[0].rule


def row_of(text):
    return spec_of(f"{SIGNALS}limit ROW {text}").limits[0]


def signal(*points, **options):
    """From (milliseconds, value) pairs."""
    times, values = zip(*points, strict=True)
    return Signal(np.array([round(time * MS) for time in times]), np.array(values, float), **options)


def high(*pulses):
    """A logic signal from 0 to 10 ms, true from each start up to its end."""
    edges = {0: 0} | {time: level for pulse in pulses for time, level in zip(pulse, (1, 0), strict=True) if time <= 10}
    return signal(*edges.items(), (10, [*edges.values()][-1]), held=True)


def sampled(points, interval, **options):
    """What an instrument records of `points`, every `interval` picoseconds."""
    exact = signal(*points)
    times = np.arange(exact.times[0], exact.times[-1] + 1, interval)
    return Signal(times, np.interp(times, exact.times, exact.values), interval=interval, **options)


def trace_of(**signals):
    return Trace.of({name: each if isinstance(each, Signal) else signal(*each) for name, each in signals.items()})


def over_strings(rule, trace, context=CONTEXT):
    return combine(monitor(rule, trace, context, x) for x in (context.strings if per_string(rule) else [None]))


def judge(text, **signals):
    return over_strings(rule_of(text), trace_of(**signals))


def read(text, **signals):
    return measure(row_of(text).method, trace_of(**signals), CONTEXT, 1)
