"""Whether a run can fail: defects are put into the model's waveforms, and the monitor judges the result.

These are the ways in which any chip can be wrong at its pins, so they need no knowledge of its insides, and cost no
simulation. `mpverify mutate` is the thorough measure of the same thing.
"""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import accumulate
from typing import Final

import numpy as np
from attrs import evolve

from mpverify.checking.findings import Finding, judge_trial
from mpverify.core.results import Verdict
from mpverify.core.trace import Signal
from mpverify.language.tree import Kind
from mpverify.plans.building.rehearsal import responses_among
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.lab import LabCase
from mpverify.stimulus.trials import Trial

_FAR: Final = 4


def defects_caught(
    procedure: Procedure, trial: Trial, lab: LabCase, passed: Finding, known: Collection[str]
) -> Iterator[str]:
    """The defects that turn `passed` into a failure, in words. Those that are `known` are not tried again."""
    trace = passed.trace
    assert trace
    outputs = responses_among(trace.signals, procedure.item.test, trial.bench, lab)
    caught = set(known)
    for words, defect in (each for each in _defects(procedure, trial.bench, lab, trace.end) if each[0] not in caught):
        signals = {**trace.signals, **{name: defect(trace.signals[name]) for name in outputs}}
        if judge_trial(procedure, trial, evolve(trace, signals=signals)).verdict is Verdict.FAIL:
            caught.add(words)
            yield words


def _defects(
    procedure: Procedure, bench: Bench, lab: LabCase, end: int
) -> Iterator[tuple[str, Callable[[Signal], Signal]]]:
    test, stimulus = procedure.item.test, lab.case.stimulus
    starts = list(accumulate((step.duration for step in stimulus.steps), initial=0))
    number = 0 if lab.cause is None else lab.cause - len(stimulus.setup)
    begins, ends = starts[number], starts[number + 1]
    if test.kind is Kind.WHEN:
        yield "no response", lambda signal: _stuck(signal, begins, _at(signal, begins - 1), end)
        if (test.hold or test.release) and ends < end:
            yield "a response that ends with its cause", lambda s: _stuck(s, ends, _at(s, begins - 1), end)
        if hold := procedure.timing(bench).hold:
            yield "a response that is too brief", lambda signal: _cut_short(signal, hold // 2, end)
        if test.earliest:
            yield "a response that comes too soon", lambda signal: _stuck(signal, begins, _at(signal, ends - 1), end)
    if test.kind is Kind.ONLY_WHEN:
        yield "a response without its cause", lambda s: _stuck(s, (begins + ends) // 2, _other_state(s, begins), end)
    if test.kind in (Kind.ALWAYS, Kind.WHEN):
        for time in (begins, (begins + end) // 2):  # a rule on a slope sees only the jump, so that must come later too
            yield "an output stuck high", partial(_stuck_high, time=time, end=end)
            yield "an output stuck low", partial(_stuck, time=time, level=0.0, end=end)
    if test.kind is Kind.ALWAYS:
        yield "a weak output", lambda signal: evolve(signal, values=signal.values / _FAR)


def _at(signal: Signal, time: int) -> float:
    return float(signal.values[max(int(signal.times.searchsorted(time, "right")) - 1, 0)])


def _other_state(signal: Signal, time: int) -> float:
    """The level furthest from that at `time`, or 0 if the signal never moves."""
    distances = np.abs(signal.values - _at(signal, time - 1))
    return float(signal.values[distances.argmax()]) if distances.max() > abs(_at(signal, time - 1)) / 4 else 0.0


def _stuck_high(signal: Signal, time: int, end: int) -> Signal:
    return _stuck(signal, time, _FAR * float(signal.values.max()) or 1.0, end)


def _cut_short(signal: Signal, length: int, end: int) -> Signal:
    """`signal`, back where it began once `length` has gone by since its first large change from there."""
    away = np.abs(signal.values - signal.values[0]) > np.ptp(signal.values) / 2
    departures = signal.times[1:][away[1:] & ~away[:-1]]
    return _stuck(signal, min(int(departures[0]) + length, end), signal.values[0], end) if len(departures) else signal


def _stuck(signal: Signal, time: int, level: float, end: int) -> Signal:
    """`signal` until `time`, and `level` from then on."""
    kept = max(int(signal.times.searchsorted(time)), 1)
    times = np.append(signal.times[:kept], [time, time, end])
    return evolve(signal, times=times, values=np.append(signal.values[:kept], [signal.values[kept - 1], level, level]))
