"""The times that one test speaks of, at one corner of its conditions."""

from itertools import product
from typing import Final

from mpverify.core.units import NUMBER, picoseconds
from mpverify.language.tree import Description, LimitRef, Number, Statistic, Window
from mpverify.stimulus.bench import PAUSE, Bench, windows_in
from mpverify.stimulus.edges import PIN_EDGE

MOST_PULSES: Final = 80
"""In a burst."""
_QUICKEST_EDGE: Final = picoseconds(1e-9)


class Timing:
    """How long a test must wait for each thing, in picoseconds."""

    def __init__(self, bench: Bench, test: Description) -> None:
        time, windows = bench.time, windows_in(test.subject) if test.subject else ()
        self.look_back = bench.look_back(test.subject)
        self.deadline, self.hold, self.window = time(test.deadline), time(test.hold), time(test.window)
        duration, filling = time(test.duration), bench.look_back(test.cause if test.rule else None)
        self.counts = sorted({duration or filling, duration + filling})
        """How long the cause takes to count: as it is written, and if its windows must first fill."""
        self.duration = self.counts[0]
        others = [time(test.earliest), *(time(node.length) for node in windows)]
        self.quoted = sorted({*self.counts, self.deadline, self.hold, self.window, *others} - {0})
        counted = {time(w.length) for w in windows if isinstance(w, Window) and w.statistic is Statistic.COUNT}
        numbers = (node for node in test.nodes if isinstance(node, Number | LimitRef)) if counted else ()
        figures = {int(node.value) for node in numbers if node.dimension == NUMBER and 1 <= node.value < MOST_PULSES}
        enough = {figure + more for figure in figures for more in (0, 1)} - {1} or {2}
        self.bursts = sorted(product(enough, counted))
        """How many times something must happen to reach a count or to pass it, and within what time."""
        self.lead_in = PAUSE + self.look_back + self.window
        """From the start of the record until the rule can be judged."""
        self.outcome = self.look_back + self.deadline + self.hold + self.window
        """How long after the cause has counted its outcome may take."""
        self.whole = self.counts[-1] + self.outcome + bench.settle
        """Time for the cause to count, for its outcome, and for the circuit to settle."""
        self.pin_edge = max(min(PIN_EDGE, min(self.quoted, default=PAUSE) // 20), _QUICKEST_EDGE)
        self.blink = min(max(bench.spec.response, PIN_EDGE), self.duration // 2 or PAUSE)
        """The briefest pulse: the part's response time, unless the rule speaks of one that is briefer."""

    def just_short(self, time: int) -> int:
        """A wait that is under `time`, even with the edges at both its ends."""
        return max(time - max(3 * self.pin_edge, time // 1000), time // 2)

    def just_past(self, time: int) -> int:
        return time + self.pin_edge
