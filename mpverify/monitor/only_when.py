"""`while S, R only when C for D within T`."""

import numpy as np

from mpverify.core.results import Quantity, Verdict
from mpverify.core.units import format_time
from mpverify.language.tree import OnlyWhen, momentary
from mpverify.monitor import evidence
from mpverify.monitor.outcome import Outcome, time_margin
from mpverify.monitor.record import RuleView
from mpverify.monitor.stretches import NEVER, Cells, Mask, Stretches
from mpverify.monitor.unsettled import out_of_scope, undecided


def judge(rule: OnlyWhen, record: RuleView, slack: int) -> Outcome:
    effect, cause, scope = record.holds(rule.effect), record.holds(rule.cause), record.holds(rule.scope)
    if rule.scope and not len(scope.sure):
        return out_of_scope(rule.scope, record)
    duration, window = record.duration(rule.duration), record.duration(rule.window)

    def caused(stretches: Stretches, held_by: Cells, lasting_to: Cells, spare: int) -> Mask:
        """Whether a stretch has held for D by one cell and reaches the T before another, with time to `spare`."""
        starts = _reaching(stretches.lasting(duration and duration + spare), lasting_to, window - spare)[0]
        return (starts >> 1) + duration + spare <= held_by >> 1

    def before_record(stretches: Stretches, onsets: Cells) -> Mask:
        """Whether the cause of each onset could lie before the record."""
        from_first = len(stretches) and stretches.starts[0] == record.first
        return (onsets >> 1) - window < (int(stretches.ends[0] >> 1) + 1 if from_first else record.start)

    earliest, latest = effect.certain_onsets(record.first)
    in_scope = scope.sure.first_outside(earliest) > latest
    earliest, latest = earliest[in_scope], latest[in_scope]
    met = caused(cause.sure, earliest, latest, slack)
    broken = ~met & ~caused(cause.maybe, latest, earliest, -slack) & ~before_record(cause.maybe, earliest)
    count = int(np.count_nonzero(met | broken))
    cut_off = len(latest) - count
    if broken.any():
        onset = int(latest[broken.argmax()])
        reason = _missing_cause(rule, record, onset, duration, window)
        message = f"from {evidence.when(onset)} {evidence.words(record, rule.effect)}, but {reason}"
        margin = _earliness(cause.maybe, latest[broken], duration, window)
        return Outcome(Verdict.FAIL, message, onset >> 1, count, cut_off, margin, marks=(("onset", onset >> 1),))

    soonest, last, _ = effect.possible_starts()
    soonest = np.maximum(soonest, record.first + 1)
    unexplained = (scope.maybe.first_inside(soonest) <= last) & ~caused(cause.sure, soonest, last, slack)
    hidden = unexplained & ~before_record(cause.sure, last)
    if hidden.any():
        return undecided(record, int(soonest[hidden].min()), "could hide an onset without a cause", len(latest))
    if count:
        onsets = latest[met]
        starts, ends = _reaching(cause.sure.lasting(duration), onsets, window)
        outlasted = (np.minimum(ends, onsets) >> 1) - (starts >> 1) - duration
        marks = ("cause", int(starts[0]) >> 1), ("onset", int(onsets[0]) >> 1)
        margin = None if record.operands and momentary(rule.cause) else time_margin(outlasted.min())
        return Outcome(Verdict.PASS, "every onset had its cause", None, count, cut_off, margin, marks=marks)
    if unexplained.any():
        cell = int(soonest[unexplained].min())
        message = f"the cause of the onset at {evidence.when(cell)} could lie before the record: start it earlier"
        return Outcome(Verdict.INCONCLUSIVE, message, cut_off=cut_off, marks=(("onset", cell >> 1),))
    return Outcome(Verdict.PASS, "no onset in the record")


def _reaching(stretches: Stretches, onsets: Cells, window: int) -> tuple[Cells, Cells]:
    """The first stretch that lasts until `window` before each onset, or longer."""
    return stretches.following((onsets & ~1) - 2 * window - 1)


def _earliness(cause: Stretches, onsets: Cells, duration: int, window: int) -> Quantity | None:
    """The most time that the nearest stretch of the cause still lacked at any of `onsets`."""
    starts, ends = _reaching(cause, onsets, window)
    lacking = (np.minimum(ends, onsets) >> 1) - (starts >> 1) - duration
    return time_margin(lacking[starts < NEVER].min()) if starts[0] < NEVER else None


def _missing_cause(rule: OnlyWhen, record: RuleView, onset: int, duration: int, window: int) -> str:
    cause = record.holds(rule.cause).maybe
    since = (onset & ~1) - 2 * window
    near = cause[(cause.ends >= since) & (cause.starts >> 1 <= onset >> 1)]
    if len(near):
        held = int(((np.minimum(near.ends, onset) >> 1) - (near.starts >> 1)).max())
        return f"its cause had held for only {format_time(held, 7)} of {format_time(duration, 7)}"
    seen = evidence.shortfall(record, rule.cause, since, onset + 1, best=True)
    return f"in the {format_time(window)} before, {seen}" if window else seen
