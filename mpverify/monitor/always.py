"""`while S, always C`."""

import numpy as np

from mpverify.language.tree import Always, Expr
from mpverify.monitor import evidence
from mpverify.monitor.outcome import Outcome
from mpverify.monitor.record import Record
from mpverify.monitor.stretches import Stretches, Truth
from mpverify.results import Verdict


def judge(rule: Always, record: Record, slack: int) -> Outcome:
    scope = record.holds(rule.scope)
    broken = record.holds(rule.condition).negated(record.first, record.stop)
    if rule.scope:
        broken = Truth.joined((broken, scope), every=True)
    certain = broken.sure if not slack or _sampled(record, broken.sure) else broken.sure.lasting(slack)
    margin = evidence.headroom(record, rule.condition, scope.sure) if len(scope.sure) else None
    if len(certain):
        start, end = int(certain.starts[0]), int(certain.ends[0])
        seen = evidence.shortfall(record, rule.condition, start, end, best=False)
        during = f"from {evidence.when(start)} to {evidence.when(end)}"
        message = f"{during if end >> 1 > start >> 1 else f'at {evidence.when(start)}'}, {seen}"
        return Outcome(Verdict.FAIL, message, start >> 1, len(scope.sure), 0, margin, marks=(("failure", start >> 1),))
    if len(broken.maybe):
        cell = int(broken.maybe.starts[0])
        message = f"{evidence.unknown_data(record, cell)}, which could hide a failure"
        return Outcome(Verdict.INCONCLUSIVE, message, marks=(("unknown", cell >> 1),))
    if rule.scope and not len(scope.sure):
        return out_of_scope(rule.scope, record)
    return Outcome(Verdict.PASS, "held throughout", triggers=len(scope.sure), margin=margin)


def out_of_scope(scope: Expr, record: Record) -> Outcome:
    """The outcome of any rule whose `while` is not known to have held."""
    if len(maybe := record.holds(scope).maybe):
        reason = evidence.unknown_data(record, int(maybe.starts[0]))
        return Outcome(Verdict.INCONCLUSIVE, f"the `while` condition may never have held: {reason}")
    approach, nearness = evidence.nearest_approach(record, scope, record.whole)
    return Outcome(Verdict.VACUOUS, f"the `while` condition never held: {approach}", nearness=nearness - 1)


def _sampled(record: Record, stretches: Stretches) -> bool:
    """Whether one of `stretches` holds a sample of every instrument, and so rests on more than interpolation."""
    seen = np.ones(len(stretches), bool)
    for signal in record.signals.values():
        if signal.interval:
            first, stop = (signal.times.searchsorted((cells + 1) >> 1) for cells in (stretches.starts, stretches.ends))
            seen &= first < stop
    return bool(seen.any())
