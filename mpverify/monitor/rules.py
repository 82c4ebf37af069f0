"""A rule's verdict on a trace, and whether the sample rate or noise decided it."""

from bisect import bisect_left
from collections.abc import Hashable, Mapping
from copy import copy
from functools import partial
from typing import Final

import numpy as np
from attrs import evolve

from mpverify.core.results import Verdict
from mpverify.core.trace import Trace
from mpverify.core.units import PS_PER_SECOND, format_quantity, format_time
from mpverify.language.tree import Always, Expr, OnlyWhen, Rule, When
from mpverify.monitor import always, only_when, when
from mpverify.monitor.chatter import without_chatter
from mpverify.monitor.doubt import Disturbance, first_doubt, other_than
from mpverify.monitor.inputs import Context, has_operands
from mpverify.monitor.outcome import Outcome
from mpverify.monitor.record import RuleView, WindowNotFull
from mpverify.monitor.stretches import NEVER, Truth
from mpverify.monitor.unsettled import undecided

TIME_BASES: Final = tuple(step * 10**power for power in range(17, -1, -1) for step in (5, 2, 1))
"""Sample intervals that an instrument offers, in picoseconds, from the longest."""


@np.errstate(all="ignore")  # infinities stand for unknown data, and are meant to spread
def monitor(rule: Rule, trace: Trace, context: Context, string: int | None, *, noisy: bool = True) -> Outcome:
    """Judge `rule` on `trace`, with x standing for `string`. Unless it may be `noisy`, no chatter is looked for."""
    record = whole = RuleView(trace, context, string, *_conditions(rule))
    outcome = _judge(rule, record)
    if outcome.verdict in (Verdict.INCONCLUSIVE, Verdict.VACUOUS) and record.full > record.start:
        record, outcome = _once_full(rule, record, outcome)
    calm = None
    if noisy:
        calm = _without_chatter_inside(rule, whole, record) if whole.operands else without_chatter(record)
    chatter = calm is not None and not _stands(rule, outcome, "chatter", calm)
    if outcome.verdict is not Verdict.INCONCLUSIVE and record.interval:
        outcome = _at_sample_rate(rule, record, outcome)
    exercised = outcome.triggers and outcome.verdict is not Verdict.INCONCLUSIVE
    strings = (string,) if string is not None and exercised else ()
    return evolve(outcome, string=string, strings=strings, chatter=chatter)


def _conditions(rule: Rule) -> tuple[Expr | None, ...]:
    match rule:
        case Always():
            return rule.condition, rule.scope
        case When():
            quickest = (rule.quickest.trigger, rule.quickest.response) if rule.quickest else ()
            return rule.trigger, rule.response, rule.until, rule.scope, *quickest
        case OnlyWhen():
            return rule.cause, rule.effect, rule.scope


def _judge(rule: Rule, record: RuleView, slack: int = 0) -> Outcome:
    """The outcome that stands even if each time between two edges is wrong by as much as `slack`."""
    match rule:
        case Always():
            return always.judge(rule, record, slack)
        case When():
            return when.judge(rule, record, slack)
        case OnlyWhen():
            return only_when.judge(rule, record, slack)


def _stands(rule: Rule, outcome: Outcome, cause: str, disturbed: RuleView, slack: int = 0) -> bool:
    """Whether `rule` has the verdict of `outcome` on the `disturbed` record too."""
    disturbance = Disturbance(cause, [disturbed], other_than(outcome.verdict))
    return not first_doubt(partial(_judge, rule, slack=slack), [disturbance])


def _again(rule: Rule, record: RuleView, slack: int = 0, given: Mapping[Hashable, Truth] = {}) -> RuleView:
    """`record` with its conditions worked out afresh."""
    view = RuleView(record.trace, record.context, record.string, *_conditions(rule), slack=slack, given=given)
    return view.once_full() if record.start > view.start else view


def _without_chatter_inside(rule: Rule, whole: RuleView, judged: RuleView) -> RuleView | None:
    """An edge is brief by nature, so what is smoothed is the condition whose edges are taken, timed or counted."""
    parts = copy(whole)
    parts.truths = whole.operands | {id(c): whole.holds(c) for c in _conditions(rule) if c and not has_operands(c)}
    if (calm := without_chatter(parts)) is None:
        return None
    smoothed = {key: truth for key, truth in calm.truths.items() if truth is not parts.truths[key]}
    return _again(rule, judged, given=smoothed)


def _once_full(rule: Rule, record: RuleView, outcome: Outcome) -> tuple[RuleView, Outcome]:
    """Judge again from when the windows are full, so that their filling alone does not leave a verdict open."""
    open_ = outcome.verdict is Verdict.INCONCLUSIVE
    try:
        rest = record.once_full()
    except WindowNotFull as short:
        return record, Outcome(Verdict.INCONCLUSIVE, str(short)) if open_ else outcome
    later = _judge(rule, rest)
    if later.verdict is outcome.verdict:  # and its message does not speak of the time before
        return rest, later
    if not open_:
        return record, outcome
    early = max(0, outcome.triggers - later.triggers - later.cut_off)
    if record.first_unknown < (NEVER if early or later.verdict is Verdict.FAIL else rest.first):
        return record, undecided(record, record.first_unknown, "could hide a failure", outcome.triggers)
    full = f"{format_time(rest.start, 7)}, when the window is full"
    if later.verdict is Verdict.FAIL or (early and not later.triggers):
        message = f"the verdict depends on the time before {full}: start the record earlier"
        return record, Outcome(Verdict.INCONCLUSIVE, message, cut_off=max(early, 1))
    return rest, evolve(later, message=f"{later.message} (judged from {full})", cut_off=later.cut_off + early)


def _at_sample_rate(rule: Rule, record: RuleView, outcome: Outcome) -> Outcome:
    """`outcome`, unless it rests on a time shorter than the sample interval."""

    def stands(interval: int) -> bool:
        view = _again(rule, record, interval) if record.times_edges else record
        return _stands(rule, outcome, "the time between samples", view, interval)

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


@np.errstate(all="ignore")
def breaks_clearly(rule: Rule, trace: Trace, context: Context, string: int | None, slack: int) -> bool:
    """Whether `rule` fails on an exact `trace` even if each time between two edges is wrong by `slack`."""
    record = RuleView(trace, context, string, *_conditions(rule), slack=slack)
    return _judge(rule, record, slack).verdict is Verdict.FAIL
