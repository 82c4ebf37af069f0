"""The levels and the waits that a search chooses from: each figure that matters, just short of it and just past.

The figures are the rule's own numbers, the ratings, and the thresholds and timers of the die under test.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Final

from mpverify.core.steps import Aspect, Control
from mpverify.core.units import picoseconds, seconds
from mpverify.language.tree import LimitRef, Number, Window
from mpverify.model import Landmarks
from mpverify.stimulus.bench import LONGEST_WAIT, PAUSE
from mpverify.stimulus.controls import ANY_LEVEL, FASTEST_CHOP, Interval, Levels, hair, tidy
from mpverify.stimulus.moving import Mover, MovingControls, signal_names

LONGEST_DRIFT: Final = picoseconds(30)
"""An output capacitor may take this long to drain through its divider. A circuit at rest costs nothing to watch."""
_PAST_SHUTDOWN: Final = 10.0
"""How many kelvin the junction is taken beyond the last figure that lies above its rating."""


class Choices:
    """The levels, waits and square waves to choose from, for one die on one bench."""

    def __init__(self, moving: MovingControls, die: Landmarks, *, records_cycles: bool) -> None:
        self.moving, self.bench, self.timing = moving, moving.bench, moving.timing
        self.records_cycles = records_cycles
        """The record shows every switching cycle, so a long wait must come before it."""
        self.thresholds = die.thresholds
        bench, timing = self.bench, self.timing
        self.timers = [timer for timer in die.timers if timer <= bench.longest_wait]
        self.times = sorted({*timing.quoted, *self.timers}) or [PAUSE]
        """The die's timers, and the times that the rule speaks of."""
        around = ((timing.just_past(time), timing.just_short(time), time // 2) for time in self.times)
        self.marked = [max(wait, timing.blink) for waits in around for wait in waits]
        self.whole = timing.whole + max((timer for timer in self.timers if timer > bench.settle), default=0)
        """Long enough for the rule, for the circuit, and for the die's longest timer."""
        # A chopped board never comes to rest, and a chip that has only timers does so once they have run out.
        drifts = min(20 * bench.settle, LONGEST_WAIT), LONGEST_WAIT, LONGEST_DRIFT
        self.drifts = () if bench.period or bench.timers else drifts
        self._levels: dict[tuple[str, Interval], Sequence[float]] = {}

    def levels(self, name: str, interval: Interval = ANY_LEVEL) -> Sequence[float]:
        """The levels of one control in `interval`, in order; or else the nearest to it that the control may have."""
        if (found := self._levels.get((name, interval))) is None:
            every = self._all_levels(name) if interval is ANY_LEVEL else self.levels(name)
            inside = [level for level in every if level in interval]
            found = inside or [min(every, key=lambda x: min(abs(x - interval.low), abs(x - interval.high)))]
            self._levels[name, interval] = found
        return found

    def middles(self, name: str) -> list[float]:
        """A level between each two figures of a control."""
        pairs = () if self.bench.controls[name].logic else pairwise(self._figures(name))
        return [level for pair in pairs if (level := _middle(*pair)) in self.levels(name)]

    def ends(self, mover: Mover) -> list[Levels]:
        """The lowest and the highest level that `mover` may go to, on each telling subset of a family."""
        levels = self.levels(mover.members[0])
        ends = {levels[0], levels[-1]} - {self.bench.idle(mover.members[0])}
        return [place for end in sorted(ends) for place in on_subsets(mover, end)]

    @cached_property
    def choppable(self) -> list[str]:
        """The pins that may carry a square wave. One that the test sees through a window is listed several times."""
        bench, test, pins = self.bench, self.moving.test, []
        seen = signal_names(*(node.operand for node in test.nodes if isinstance(node, Window)))
        for name, mover in self.moving.members.items():
            role, pulsed = bench.controls[name].role, name in bench.pulsed
            plain = Control(name).is_level and name not in bench.solver.slow and 0 in mover.span and not mover.barred
            plain = plain and (mover in self.moving.varied or not self.moving.scripted)
            if plain and role != "fault" and (pulsed or not bench.idle(Control(name).with_aspect(Aspect.FREQUENCY))):
                is_input = role == "driven" and name not in bench.spec.power.enables
                pins += [name] * (6 if pulsed or mover.name in seen else is_input)
        return pins

    @cached_property
    def frequencies(self) -> list[float]:
        """Those of a square wave."""
        timing, slowest_edge = self.timing, 10 * self.timing.blink
        fastest = min(self.bench.fastest, 1 / seconds(slowest_edge))
        found = [*(usual for usual in (1e3, 200.0, 5e3) if usual <= fastest), *self._beside_figures("Hz")]
        found += [tidy(4 / seconds(time), 3) for time in timing.quoted if time > slowest_edge]
        found += [tidy(1.05 * times / seconds(window), 3) for times, window in timing.bursts]
        if self.bench.timers:  # such a chip times the edges: try a period on each side of each time, and twice that
            periods = (time * side for time in self.times for side in (0.998, 1.002, 1.996, 2.004))
            found += [tidy(1 / seconds(round(period)), 4) for period in periods if period > slowest_edge]
        return [each for each in found if 0 < each <= FASTEST_CHOP] or [fastest]

    @cached_property
    def duties(self) -> list[float]:
        return [0.5, 0.1, 0.9, 0.02, *(duty for duty in self._beside_figures("") if 0 < duty < 1)]

    def _beside_figures(self, unit: str) -> list[float]:
        quoted = (node for node in self.moving.test.nodes if isinstance(node, Number | LimitRef))
        return [tidy(each.value * side, 4) for each in quoted if each.dimension.unit == unit for side in (0.99, 1.01)]

    def _figures(self, name: str) -> list[float]:
        """The ends of a control's range, and each level between them at which something may happen."""
        control, mover = self.bench.controls[name], self.moving.members.get(name, Mover(name, (name,)))
        quoted = [end for end in self.moving.figures.get(name, ()) if end in Interval(*control.allowed)]
        marks = (*quoted, *self.thresholds.get(name, ()))
        low, high = control.rated
        if min(quoted, default=low) < low:
            low = control.allowed[0]
        if (top := max(marks, default=-math.inf)) + _PAST_SHUTDOWN > high:
            high = min(control.allowed[1], top + _PAST_SHUTDOWN)
        span = Interval(low, high) & mover.span or mover.span
        return sorted({span.low, span.high, *(x for x in (*marks, *control.usual, control.rest) if x in span)})

    def _all_levels(self, name: str) -> list[float]:
        """Each figure but the die's own, and three levels between each figure and the next."""
        control, mover = self.bench.controls[name], self.moving.members.get(name)
        if control.logic:
            return [0.0, 1.0]
        figures = self._figures(name)
        levels = {figures[0], figures[-1], *{*self.moving.figures.get(name, ()), *control.usual}.intersection(figures)}
        for below, above in pairwise(figures):
            third = (above - below) / 3
            levels |= {
                tidy(below + min(hair(below), third)),
                _middle(below, above),
                tidy(above - min(hair(above), third)),
            }
        barred = mover.barred if mover else ()
        return sorted(x for x in levels if not any(x in each for each in barred)) or [control.rest]


def on_subsets(mover: Mover, level: float) -> list[Levels]:
    """`level` on the first of a family, on all but that, and on them all."""
    subsets = dict.fromkeys([mover.members[:1], mover.members[1:], mover.members])
    return [dict.fromkeys(members, level) for members in subsets if members]


def _middle(below: float, above: float) -> float:
    return tidy(below + above, 3 if above - below > 0.06 * abs(above) else 12) / 2
