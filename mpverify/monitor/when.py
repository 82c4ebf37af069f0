"""`while S, when C for D then R within T`, with its three endings.

Unknown data leaves a range in which a stretch of C may have begun. The rule has failed if it is broken on the most
lenient reading of a certain trigger, and it is safe if it is unbroken on the harshest reading of every possible one.
`slack`, the uncertainty of a measured time, widens the distance between the two readings.
"""

import numpy as np
from attrs import evolve, frozen

from mpverify.core.results import Verdict
from mpverify.core.trace import Times
from mpverify.core.units import format_time
from mpverify.language.tree import When
from mpverify.monitor import evidence
from mpverify.monitor.early import Bar
from mpverify.monitor.outcome import Outcome, least_lead, time_margin
from mpverify.monitor.record import RuleView
from mpverify.monitor.stretches import NEVER, Cells, Mask, Stretches, Truth, later
from mpverify.monitor.unsettled import out_of_scope, undecided


@frozen(eq=False)
class _Triggers:
    """One reading of some stretches of C, in cells."""

    origins: Cells
    triggers: Cells
    deadlines: Cells
    ends: Cells


@frozen(eq=False)
class _Obligation:
    """One reading of what must follow a trigger."""

    response: Stretches
    scope: Stretches | None
    until: Stretches | None
    hold: int | None
    stop: int

    @classmethod
    def of(cls, rule: When, record: RuleView, slack: int, *, lenient: bool) -> "_Obligation":
        def excusing(truth: Truth) -> Stretches:
            return truth.maybe if lenient else truth.sure

        scope = record.holds(rule.scope) if rule.scope else None
        hold = record.duration(rule.hold) if rule.hold else None
        return cls(
            excusing(record.holds(rule.response)),
            (scope.sure if lenient else scope.maybe) if scope else None,
            excusing(record.holds(rule.until)) if rule.until else None,
            hold and max(0, hold - slack if lenient else hold + slack),
            record.stop,
        )

    def releases(self, of: _Triggers) -> Cells:
        """Where the end of S, or U, lifts each obligation."""
        cells = np.full(len(of.origins), NEVER)
        if self.scope is not None:
            ends = self.scope.following(of.origins)[1]
            cells = np.where(ends < self.stop, ends, NEVER)
        if self.until is not None:
            cells = np.minimum(cells, self.until.first_inside(of.triggers) & ~1)
        return cells

    def breaches(self, of: _Triggers) -> tuple[Mask, Mask, Cells]:
        """Which triggers are not dropped, which of those would be broken, and where."""
        releases = self.releases(of)
        kept = releases > of.deadlines
        lapses = self.response.first_outside(of.deadlines)
        if self.hold is not None:
            broken = ~self._held(of, self.hold) & (lapses < np.minimum(releases, self.stop))
        elif self.until is not None:
            broken = lapses < np.minimum(releases, self.stop)
        else:
            broken = (lapses < of.ends) | (self.response.following(of.triggers)[0] > of.deadlines)
        return kept, kept & broken, lapses

    def answered(self, of: _Triggers) -> Mask:
        """Which triggers, if unbroken, the record lasts long enough to settle."""
        if self.hold is not None:
            releases = self.releases(of)
            return self._held(of, self.hold) | (releases < self.stop)
        return (of.deadlines < self.stop) | (self.response.following(of.triggers)[0] < self.stop)

    def spare(self, of: _Triggers) -> Times:
        """How long before each deadline R came: the stretch of it at the deadline, or else the first one."""
        at_deadline = self.response.following(of.deadlines)[0]
        came = np.where(at_deadline <= of.deadlines, at_deadline, self.response.following(of.triggers)[0])
        return np.maximum((of.deadlines >> 1) - (np.maximum(came, of.origins) >> 1), 0)

    def _held(self, of: _Triggers, hold: int) -> Mask:
        """Whether R holds for `hold` from some instant between each trigger and its deadline."""
        long = self.response.lasting(hold)
        starts, ends = long.following(of.triggers)
        too_little_left = (starts < NEVER) & ((ends >> 1) - (of.triggers >> 1) < hold)
        return np.where(too_little_left, long.following(ends)[0], starts) <= of.deadlines


def judge(rule: When, record: RuleView, slack: int) -> Outcome:
    cause = record.holds(rule.trigger)
    if rule.scope:
        if not len(record.holds(rule.scope).sure):
            return out_of_scope(rule.scope, record)
        cause = Truth.joined((cause, record.holds(rule.scope)), every=True)
    duration, deadline = record.duration(rule.duration), record.duration(rule.deadline)
    if not len(cause.maybe.lasting(duration - slack)):
        return _never_triggered(rule, record, cause.maybe, duration)

    sure = cause.sure.lasting(duration and duration + slack)
    certain = nominal = _Triggers(
        sure.starts, later(sure.starts, duration), later(sure.starts, duration + deadline), sure.ends
    )
    lenient = harsh = _Obligation.of(rule, record, slack, lenient=True)
    if doubtful := bool(slack) or not all(truth.exact for truth in record.truths.values()):
        certain = _certain(cause, sure, record, duration, deadline, slack)
        harsh = _Obligation.of(rule, record, 0, lenient=False)
    kept, broken, lapses = lenient.breaches(certain)
    broken &= certain.deadlines < record.stop
    exercised = kept & (broken | harsh.answered(nominal))
    if bar := Bar.of(rule, rule.earliest, record) if rule.earliest else None:
        early = bar.certain(sure.starts, lenient.releases(certain), slack)
        kept |= early < NEVER
        exercised = (exercised & (broken | ~bar.untimed(sure.starts))) | (early < NEVER)
    count, triggered = int(np.count_nonzero(exercised)), int(np.count_nonzero(kept))
    if bar and early.min(initial=NEVER) < lapses.min(where=broken, initial=NEVER):
        return evolve(bar.failure(sure.starts, early), triggers=count, cut_off=triggered - count)
    if broken.any():
        failure = _failure(rule, record, nominal, np.where(broken, lapses, NEVER))
        return evolve(failure, triggers=count, cut_off=triggered - count)

    if doubtful:
        standing = int(np.count_nonzero(harsh.releases(nominal) > nominal.deadlines))
        if gap := _telling_gap(rule, record, cause, bar, slack, triggered=bool(triggered)):
            return undecided(record, *gap, standing)

    if count:
        spare = np.minimum(harsh.spare(nominal), bar.spare(sure.starts)) if bar else harsh.spare(nominal)
        margin, marks = time_margin(spare[exercised].min()), _marks(nominal, int(exercised.argmax()))
        lead = least_lead(harsh.response, nominal.deadlines[exercised])
        return Outcome(Verdict.PASS, "answered in time", None, count, triggered - count, margin, marks=marks, lead=lead)
    return _unexercised(rule, record, nominal, kept, bar)


def _telling_gap(
    rule: When, record: RuleView, cause: Truth, bar: Bar | None, slack: int, *, triggered: bool
) -> tuple[int, str] | None:
    """The first cell in which unknown data matters, on the harshest reading of it, and what it could hide."""
    possible, due = _possible(cause, record, record.duration(rule.duration), record.duration(rule.deadline), slack)
    harshest = _Obligation.of(rule, record, slack, lenient=False)
    open_, hidden, lapses = harshest.breaches(possible)
    if (hidden := hidden & due).any():
        return int(lapses[hidden].min()), "could hide a failure"
    if bar:
        early = bar.possible(possible.origins, possible.triggers, harshest.releases(possible), slack)
        if (early < NEVER).any():
            return int(early.min()), "could hide an early response"
    if not triggered and open_.any():
        return int(possible.origins[open_].min()), "leaves it open whether the rule triggered"
    return None


def _unexercised(rule: When, record: RuleView, nominal: _Triggers, kept: Mask, bar: Bar | None) -> Outcome:
    """Why no trigger was settled. Those that are `kept` were not dropped."""
    triggered = int(np.count_nonzero(kept))
    if bar and (kept & bar.untimed(nominal.origins)).any():
        message = "the trigger may have come before the record, so its response cannot be timed: start it earlier"
        return Outcome(Verdict.INCONCLUSIVE, message, cut_off=triggered)
    if triggered:
        return evolve(_cut_off(rule, record, nominal, int(kept.argmax())), cut_off=triggered)
    reasons = ["the `while` condition ended"] * bool(rule.scope) + ["the `until` condition held"] * bool(rule.until)
    return Outcome(Verdict.VACUOUS, f"every trigger was dropped: {' or '.join(reasons)} by the deadline", nearness=2.0)


def _certain(cause: Truth, sure: Stretches, record: RuleView, duration: int, deadline: int, slack: int) -> _Triggers:
    """The triggers of the `sure` stretches, read leniently."""
    earliest = cause.maybe.following(sure.starts)[0]
    ends = np.where(sure.ends < record.stop, sure.ends - 2 * slack, sure.ends)
    return _Triggers(sure.starts, later(earliest, duration), later(sure.starts, duration + deadline + slack), ends)


def _possible(cause: Truth, record: RuleView, duration: int, deadline: int, slack: int) -> tuple[_Triggers, Mask]:
    """Every trigger that there may have been, read harshly, and whether its deadline may lie in the record."""
    earliest, latest, ends = cause.possible_starts()
    long = (ends >> 1) - (earliest >> 1) >= duration - slack
    earliest, latest, ends = earliest[long], latest[long], ends[long]
    triggers = np.minimum(later(latest, duration), ends & ~1 if duration else ends)
    deadlines = np.maximum(later(earliest, duration + deadline - slack), record.first)
    return _Triggers(earliest, triggers, deadlines, ends), later(earliest, duration + deadline) < record.stop


def _marks(of: _Triggers, index: int) -> tuple[tuple[str, int], ...]:
    return ("trigger", int(of.triggers[index]) >> 1), ("deadline", int(of.deadlines[index]) >> 1)


def _cut_off(rule: When, record: RuleView, of: _Triggers, index: int) -> Outcome:
    waiting = (
        "the hold is over"
        if rule.hold and record.duration(rule.hold)
        else f"the deadline at {evidence.when(of.deadlines[index])}"
    )
    ending = f"the record ends at {evidence.when(record.stop)}, before {waiting}"
    message = f"triggered at {evidence.when(of.triggers[index])}, but {ending}"
    return Outcome(Verdict.INCONCLUSIVE, message, marks=_marks(of, index))


def _failure(rule: When, record: RuleView, of: _Triggers, lapses: Cells) -> Outcome:
    """The first of `lapses`, which are NEVER for unbroken triggers. The margin is that of the latest response."""
    returns = record.holds(rule.response).maybe.first_inside(lapses)
    late = (lapses == of.deadlines) & (returns < NEVER)
    margin = time_margin(((lapses >> 1) - (returns >> 1))[late].min()) if late.any() else None
    index = int(lapses.argmin())
    lapse, back, marks = int(lapses[index]), int(returns[index]), _marks(of, index)
    if lapse == of.deadlines[index]:
        seen = evidence.shortfall(record, rule.response, lapse, lapse + 1, best=False)
        story = f"at the deadline, {evidence.when(lapse)}, {seen}"
        if late[index]:
            story += f"; the response came {format_time((back >> 1) - (lapse >> 1))} late"
    else:
        seen = evidence.shortfall(record, rule.response, lapse, min(back, record.stop), best=False)
        story = f"the response did not last: from {evidence.when(lapse)}, {seen}"
        marks += (("failure", lapse >> 1),)
    message = f"triggered at {evidence.when(of.triggers[index])}; {story}"
    return Outcome(Verdict.FAIL, message, lapse >> 1, margin=margin, marks=marks)


def _never_triggered(rule: When, record: RuleView, cause: Stretches, duration: int) -> Outcome:
    if not len(cause):
        approach, nearness = evidence.nearest_approach(record, rule.trigger, record.holds(rule.scope).maybe)
        return Outcome(Verdict.VACUOUS, f"never triggered: {approach}", nearness=nearness)
    index = cause.lengths.argmax()
    start, length = int(cause.starts[index]), int(cause.lengths[index])
    lasted = f"{format_time(length, 7)} at most (from {evidence.when(start)})"
    message = f"never triggered: the condition held for {lasted}, and needs {format_time(duration, 7)}"
    return Outcome(Verdict.VACUOUS, message, marks=(("longest", start >> 1),), nearness=1 + length / duration)
