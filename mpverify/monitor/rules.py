"""A rule's verdict on a trace, and whether the sample rate or noise decided it."""

from bisect import bisect_left
from copy import copy
from typing import Final

import numpy as np
from attrs import evolve

from mpverify.language.tree import Always, Expr, OnlyWhen, Rule, When
from mpverify.monitor import always, only_when, when
from mpverify.monitor.outcome import Outcome
from mpverify.monitor.record import Context, Record, WindowNotFull
from mpverify.monitor.stretches import Stretches, Truth, intersection, union
from mpverify.results import Verdict
from mpverify.trace import Trace
from mpverify.units import PS_PER_SECOND, format_quantity, format_time

TIME_BASES: Final = tuple(step * 10**power for power in range(17, -1, -1) for step in (5, 2, 1))
"""Sample intervals that an instrument offers, in picoseconds, from the longest."""
CHATTER_SAMPLES: Final = 8
CHATTER_SHARE: Final = 200
"""A crossing is very short if it spans fewer samples than the first figure, and less than this part of the record."""
CHATTER_CROSSINGS: Final = 4


@np.errstate(all="ignore")  # infinities stand for unknown data, and are meant to spread
def monitor(rule: Rule, trace: Trace, context: Context, string: int | None) -> Outcome:
    """Judge `rule` on `trace`, with x standing for `string`."""
    try:
        record = Record(trace, context, string, *conditions(rule))
    except WindowNotFull as short:
        return Outcome(Verdict.INCONCLUSIVE, str(short), string=string)
    outcome = _judge(rule, record)
    chatter = (calm := _without_chatter(record)) is not None and _judge(rule, calm).verdict is not outcome.verdict
    if outcome.verdict is not Verdict.INCONCLUSIVE and record.interval:
        outcome = _at_sample_rate(rule, record, outcome)
    strings = (string,) if string is not None and outcome.triggers else ()
    return evolve(outcome, string=string, strings=strings, chatter=chatter)


def conditions(rule: Rule) -> tuple[Expr | None, ...]:
    match rule:
        case Always():
            return rule.condition, rule.scope
        case When():
            return rule.trigger, rule.response, rule.until, rule.scope
        case OnlyWhen():
            return rule.cause, rule.effect, rule.scope


def _judge(rule: Rule, record: Record, slack: int = 0) -> Outcome:
    """The outcome that stands even if each time between two edges is wrong by as much as `slack`."""
    match rule:
        case Always():
            return always.judge(rule, record, slack)
        case When():
            return when.judge(rule, record, slack)
        case OnlyWhen():
            return only_when.judge(rule, record, slack)


def _at_sample_rate(rule: Rule, record: Record, outcome: Outcome) -> Outcome:
    """`outcome`, unless it rests on a time shorter than the sample interval."""

    def stands(interval: int) -> bool:
        return _judge(rule, record, interval).verdict is outcome.verdict

    if stands(record.interval):
        return outcome
    shorter = [interval for interval in TIME_BASES if interval < record.interval]
    index = bisect_left(shorter, True, key=stands)
    if index < len(shorter):
        advice = f"sample at {_rate(shorter[index])} or faster"
    else:
        advice = f"this record shows no margin at all, so sample at {_rate(record.interval / 10)} or faster"
    seeming = f"it would be {outcome.verdict} ({outcome.message})"
    message = f"samples {format_time(record.interval)} apart are too coarse to tell: {advice}; {seeming}"
    return Outcome(Verdict.INCONCLUSIVE, message, cut_off=outcome.cut_off, margin=outcome.margin, marks=outcome.marks)


def _rate(interval: float) -> str:
    return format_quantity(PS_PER_SECOND / interval, "Hz").replace("Hz", "S/s")


def _without_chatter(record: Record) -> Record | None:
    """The record with each burst of very short crossings smoothed away; None if it has none."""
    busy = {key: truth for key, truth in record.truths.items() if 2 * len(truth.sure) > CHATTER_CROSSINGS}
    if not busy:
        return None
    length = record.trace.end - record.trace.start
    samples = max((len(signal.times) for signal in record.signals.values()), default=1)
    brief = min(CHATTER_SAMPLES * length // samples, length // CHATTER_SHARE)
    smoothed = {key: calm for key, truth in busy.items() if (calm := _smoothed(truth, brief, record)) is not None}
    if not smoothed:
        return None
    quiet = copy(record)
    quiet.truths = record.truths | smoothed
    return quiet


def _smoothed(truth: Truth, brief: int, record: Record) -> Truth | None:
    """`truth` with each burst given to the side that has most of it, and each lone blip to its surroundings."""
    edges = np.concatenate(((record.first,), np.column_stack((truth.sure.starts, truth.sure.ends)).ravel()))
    edges = np.append(edges, record.stop)
    lengths = np.diff(edges)  # of runs that are false and true by turns
    short = lengths < 2 * brief
    short[0] = short[-1] = False
    if np.count_nonzero(short) < CHATTER_CROSSINGS:
        return None
    rims = (short[1:] != short[:-1]).nonzero()[0] + 1
    first, stop = rims[::2], rims[1::2]
    lengths[::2] *= -1
    high = (np.add.reduceat(lengths, rims)[::2] > 0) != (stop - first == 1)
    bursts = Stretches(edges[first], edges[stop])
    outside = bursts[~high].gaps(record.first, record.stop)

    def smooth(stretches: Stretches) -> Stretches:
        return union((intersection((stretches, outside)), bursts[high]))

    sure = smooth(truth.sure)
    return Truth(sure, sure if truth.exact else smooth(truth.maybe))
