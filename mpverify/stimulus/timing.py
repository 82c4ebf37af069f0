"""The times that one rule speaks of, at one corner of its conditions."""

from itertools import product
from typing import Final

from mpverify.core.units import NUMBER, picoseconds
from mpverify.language.tree import LimitRef, Number, OnlyWhen, When, walk
from mpverify.stimulus.bench import PAUSE, Bench, windows_in
from mpverify.stimulus.edges import PIN_EDGE
from mpverify.stimulus.freedom import Subject

_QUICKEST_EDGE: Final = picoseconds(1e-9)
_MOST_IN_A_BURST: Final = 64


class Timing:
    """How long a test of `subject` must wait for each thing, in picoseconds."""

    def __init__(self, bench: Bench, subject: Subject) -> None:
        time = bench.time
        self.look_back = bench.look_back(subject)
        self.duration = self.deadline = self.hold = self.window = filling = 0
        others = [time(node.length) for node in windows_in(subject)]
        if isinstance(subject, When):
            self.duration, filling = time(subject.duration), bench.look_back(subject.trigger)
            self.deadline, self.hold = time(subject.deadline), time(subject.hold)
            others.append(time(subject.earliest))
        elif isinstance(subject, OnlyWhen):
            self.duration, filling = time(subject.duration), bench.look_back(subject.cause)
            self.window = time(subject.window)
        self.counts = sorted({self.duration or filling, self.duration + filling})
        """How long the cause takes to count: as it is written, and if its windows must first fill."""
        self.duration = self.counts[0]
        self.quoted = sorted({*self.counts, self.deadline, self.hold, self.window, *others} - {0})
        counted = {time(node.length) for node in windows_in(subject) if getattr(node, "statistic", "") == "count"}
        figures = (
            node.value for node in walk(subject) if isinstance(node, Number | LimitRef) and node.dimension == NUMBER
        )
        enough = {int(figure) + 1 for figure in figures if 1 <= figure < _MOST_IN_A_BURST} or {2}
        self.bursts = sorted(product(enough, counted))
        """How many times something must happen to pass a count, and within what time."""
        self.lead_in = PAUSE + self.look_back + self.window
        """From the start of the record until the rule can be judged."""
        self.outcome = self.look_back + self.deadline + self.hold + self.window
        """How long after the cause has counted its outcome may take."""
        self.whole = self.counts[-1] + self.outcome + bench.settle
        """Time for the cause to count, for its outcome, and for the circuit to settle."""
        briefest = min(self.quoted, default=PAUSE)
        self.pin_edge = max(min(PIN_EDGE, briefest // 20), _QUICKEST_EDGE)
        self.blink = min(max(bench.spec.response, PIN_EDGE), self.duration // 2 or PAUSE)
        """The briefest pulse: the part's response time, unless the rule speaks of one that is briefer."""

    def just_short(self, time: int) -> int:
        """A wait that is under `time`, even with the edges at both its ends."""
        return max(time - max(3 * self.pin_edge, time // 1000), time // 2)

    def just_past(self, time: int) -> int:
        return time + self.pin_edge
