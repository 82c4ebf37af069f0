"""`while S, always C`."""

import numpy as np

from mpverify.core.results import Quantity, Verdict
from mpverify.language.tree import Always, momentary
from mpverify.monitor import evidence
from mpverify.monitor.outcome import Outcome, least_lead
from mpverify.monitor.record import RuleView
from mpverify.monitor.stretches import Stretches, Truth
from mpverify.monitor.unsettled import out_of_scope, undecided


def judge(rule: Always, record: RuleView, slack: int) -> Outcome:
    scope = record.holds(rule.scope)
    broken = record.holds(rule.condition).negated(record.first, record.stop)
    if rule.scope:
        broken = Truth.joined((broken, scope), every=True)
    certain = broken.sure
    if slack and momentary(rule.condition, holds=False):
        certain = _well_inside(record, certain, scope.sure, slack)
    elif slack and not (record.interval and _sampled(record, certain)):
        certain = certain.lasting(slack)
    if len(certain):
        start, end = int(certain.starts[0]), int(certain.ends[0])
        seen = evidence.shortfall(record, rule.condition, start, end, best=False)
        during = f"from {evidence.when(start)} to {evidence.when(end)}"
        message = f"{during if end - start > 1 else f'at {evidence.when(start)}'}, {seen}"
        margin = evidence.headroom(record, rule.condition, scope.sure)
        margin = margin if margin and margin.value <= 0 else None  # or it is of a clause that did not fail
        return Outcome(Verdict.FAIL, message, start >> 1, len(scope.sure), 0, margin, marks=(("failure", start >> 1),))
    if len(broken.maybe):
        return undecided(record, int(broken.maybe.starts[0]), "could hide a failure", len(scope.sure))
    if rule.scope and not len(scope.sure):
        return out_of_scope(rule.scope, record)
    if margin := evidence.headroom(record, rule.condition, scope.sure):
        margin = Quantity(max(0.0, margin.value), margin.unit)  # anything less is rounding
    lead = least_lead(record.holds(rule.condition).sure, scope.sure.starts)
    return Outcome(Verdict.PASS, "held throughout", triggers=len(scope.sure), margin=margin, lead=lead)


def _well_inside(record: RuleView, edges: Stretches, scope: Stretches, slack: int) -> Stretches:
    """The `edges` that lie in `scope` even if its own edges are wrong by `slack`."""
    starts, ends = scope.following(edges.starts)
    after_start = (starts == record.first) | (edges.ends - starts > 2 * slack)
    return edges[after_start & ((ends == record.stop) | (ends - edges.starts > 2 * slack))]


def _sampled(record: RuleView, stretches: Stretches) -> bool:
    """Whether one of `stretches` holds a sample of every instrument, and so rests on more than interpolation."""
    seen = np.ones(len(stretches), bool)
    for signal in record.signals.values():
        if signal.interval:
            first, stop = (signal.times.searchsorted((cells + 1) >> 1) for cells in (stretches.starts, stretches.ends))
            seen &= first < stop
    return bool(seen.any())
