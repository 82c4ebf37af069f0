"""The lower end of `within A..B`: a response that comes too soon.

The response is barred from each trigger until A after the quickest chip's trigger. A stretch that holds from the
first sample may have begun long before it, so no response to that one is known to be early.
"""

import numpy as np
from attrs import frozen

from mpverify.core.results import Verdict
from mpverify.core.trace import Times
from mpverify.core.units import format_time
from mpverify.language.tree import Expr, When
from mpverify.monitor import evidence
from mpverify.monitor.outcome import Outcome, time_margin
from mpverify.monitor.record import RuleView
from mpverify.monitor.stretches import NEVER, Cells, Mask, Truth, later


@frozen(eq=False)
class Bar:
    """The time after each trigger in which the response must not come. `origins` are where the triggers began."""

    record: RuleView
    condition: Expr
    cause: Truth
    """The quickest chip's, with the `while`."""
    duration: int
    """From an origin to its trigger."""
    wait: int
    """From the start of `cause` to the earliest response."""
    earliest: int

    @classmethod
    def of(cls, rule: When, earliest: Expr, record: RuleView) -> "Bar":
        quickest, least = rule.quickest or rule, record.duration(earliest)
        cause = Truth.joined((record.holds(quickest.trigger), record.holds(rule.scope)), every=True)
        wait = record.duration(quickest.duration) + least
        return cls(record, quickest.response, cause, record.duration(rule.duration), wait, least)

    def certain(self, origins: Cells, releases: Cells, slack: int) -> Cells:
        """Where each response is certainly early; NEVER if it is not."""
        starts = self._began(origins)
        seen = self.record.holds(self.condition).sure.first_inside(later(origins, self.duration + slack))
        early = (starts > self.record.first) & (seen < np.minimum(later(starts, self.wait - slack), releases))
        return np.where(early, seen, NEVER)

    def possible(self, origins: Cells, triggers: Cells, releases: Cells, slack: int) -> Cells:
        """Where each response may be early, if the latest that its trigger can have come is in `triggers`."""
        starts = self.cause.sure.following(origins)[0]
        lifted = later(triggers, self.earliest + slack)
        lifted = np.where(starts <= origins, np.minimum(lifted, later(starts, self.wait + slack)), lifted)
        seen = self._seen(origins)
        early = (np.minimum(starts, origins) > self.record.first) & (seen < np.minimum(lifted, releases))
        return np.where(early, seen, NEVER)

    def untimed(self, origins: Cells) -> Mask:
        """Which responses would be early, but that their cause may have begun before the record."""
        from_first: Mask = self._began(origins) == self.record.first
        return from_first & (self._seen(origins) < later(origins, self.wait))

    def spare(self, origins: Cells) -> Times:
        """How long after the bar was lifted each response came."""
        return np.maximum((self._seen(origins) >> 1) - (self._lifted(origins) >> 1), 0)

    def failure(self, origins: Cells, seen: Cells) -> Outcome:
        """The first of the responses that were `seen` early. The margin is that of the earliest."""
        index, lifted = int(seen.argmin()), self._lifted(origins)
        trigger, came, due = (int(cells[index]) for cells in (later(origins, self.duration), seen, lifted))
        early = f"{format_time((due >> 1) - (came >> 1))} before the earliest allowed, {evidence.when(due)}"
        response = f"the response ({evidence.words(self.record, self.condition)}) was seen at {evidence.when(came)}"
        message = f"triggered at {evidence.when(trigger)}; {response}, {early}"
        marks = ("trigger", trigger >> 1), ("earliest", due >> 1), ("failure", came >> 1)
        margin = time_margin(((seen >> 1) - (lifted >> 1))[seen < NEVER].min())
        return Outcome(Verdict.FAIL, message, came >> 1, margin=margin, marks=marks)

    def _seen(self, origins: Cells) -> Cells:
        return self.record.holds(self.condition).maybe.first_inside(later(origins, self.duration))

    def _lifted(self, origins: Cells) -> Cells:
        return later(self._began(origins), self.wait)

    def _began(self, origins: Cells) -> Cells:
        """The soonest that the quickest chip's cause may have begun."""
        return np.minimum(self.cause.maybe.following(origins)[0], origins)
