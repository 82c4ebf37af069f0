"""The levels and the waits that a search tries: each figure that matters, just short of it and just past.

The figures are the rule's own numbers, the ratings, and the thresholds and timers of the die under test.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from itertools import combinations, pairwise, product
from typing import Final, Protocol, TypeVar

from mpverify.core.steps import Stimulus
from mpverify.core.units import picoseconds, seconds
from mpverify.language.tree import LimitRef, Number, Rule, SignalRef, Window, walk
from mpverify.model import Landmarks
from mpverify.stimulus.bench import LONGEST_WAIT, PAUSE, windows_in
from mpverify.stimulus.cases import StepList
from mpverify.stimulus.controls import ANY_LEVEL, FASTEST_CHOP, Interval, Levels, hair, tidy
from mpverify.stimulus.freedom import Freedom, Mover, is_average
from mpverify.stimulus.timing import Timing

T = TypeVar("T")

LONGEST_DRIFT: Final = picoseconds(30)
"""An output capacitor may take this long to drain through its divider. A circuit at rest costs nothing to watch."""
DRIFT_EFFORT: Final = 12
"""The simulator's budget for a run that waits until nothing moves: some 60,000 cycles."""
_PAST_SHUTDOWN: Final = 10.0
"""How many kelvin the junction is taken beyond the last figure that lies above its rating."""
_FRACTIONS: Final = tuple(n / 97 for n in range(1, 97))


class Choose(Protocol):
    """Picks one of some options, of which the first is the plainest. Hypothesis and the search each have one."""

    def __call__(self, options: Sequence[T], /) -> T: ...


class Palette:
    """The levels, waits and square waves to choose from, for one die on one bench."""

    def __init__(
        self, freedom: Freedom, timing: Timing, die: Landmarks, reach: Callable[[Stimulus], int], *, patient: bool
    ) -> None:
        """Unless `patient`, no recorded wait goes on until nothing moves.

        `reach` says how far into some very long steps the simulator can afford to go.
        """
        self.freedom, self.timing = freedom, timing
        self._reach = reach
        self._bench, self._die = freedom.bench, die
        self._movers = {member: mover for mover in freedom.movers for member in mover.members}
        self._levels: dict[tuple[str, Interval], Sequence[float]] = {}
        self._middles: dict[str, list[float]] = {}
        timers = self._timers = [timer for timer in die.timers if timer <= self._bench.longest_wait]
        around: list[Callable[[int], int]] = [timing.just_past, timing.just_short, lambda time: time // 2]
        marks = [max(near(time), timing.blink) for time in (*timing.quoted, *timers) for near in around]
        self.marked = marks or [PAUSE]
        """Each timer and each of the rule's times: just past it, just short of it, and half of it."""
        self.whole = timing.whole + max((t for t in timers if t > self._bench.settle), default=0)
        """Long enough for the rule, for the circuit, and for the die's longest timer."""
        # A chopped board never comes to rest, and a chip that has only timers does so once they have run out.
        self.may_soak = not self._bench.period and not self._bench.timers
        patient = patient and self.may_soak
        patient = patient and not is_average(freedom.subject)  # its way there is set-up, which has no budget
        self.drifts = [min(20 * self._bench.settle, LONGEST_WAIT), LONGEST_WAIT, LONGEST_DRIFT] if patient else []

    def level(self, name: str, interval: Interval, choose: Choose) -> float:
        """A level of one control in `interval`, or as near to it as the control may go."""
        levels = self._levels.get((name, interval)) or self._levels_in(name, interval)
        if len(levels) == 1:
            return levels[0]
        match choose(
            ("end", "mark", "mark", "any") if interval == ANY_LEVEL else ("end",) * 3 + ("mark", "mark", "any")
        ):
            case "end":
                return choose((levels[0], levels[-1]))
            case "any" if not self._is_logic(name) and not (name in self._movers and self._movers[name].barred):
                anywhere = tidy(levels[0] + choose(_FRACTIONS) * (levels[-1] - levels[0]), 4)
                return min(max(anywhere, levels[0]), levels[-1])
        return choose(levels)

    def soak(self, steps: StepList) -> None:
        """Wait where `steps` end until nothing moves, and make all of that the set-up: it is too long to record."""
        steps.start_recording()
        endless = steps.copy()
        endless.hold(steps.levels, LONGEST_DRIFT, "")
        steps.hold(steps.levels, int(tidy(self._reach(endless.case("").stimulus), 2)), "wait until nothing moves")
        steps.start_recording()

    def any_wait(self, choose: Choose) -> int:
        """A wait between the briefest and the longest, evenly by ratio: the circuit's own times are no landmarks."""
        blink = self.timing.blink
        return max(int(tidy(blink * (self.whole / blink) ** choose(_FRACTIONS), 2)), blink)

    @staticmethod
    def some_of(options: Sequence[T], choose: Choose) -> list[T]:
        """Of two or more `options`: all but one, just one, or about half."""
        one = choose(options)
        others = [each for each in options if each is not one]
        return choose((others, others, [one], others[::2]))

    def tour(self, only: Collection[str] = ()) -> Iterator[tuple[Levels, bool]]:
        """Places to visit, each with whether to wait there until nothing moves.

        They are each mover's ends, and a level between each two of its figures. If `only` names several, which have
        each been tried alone, they are the ends of each pair.
        """
        movers = [mover for mover in self.freedom.movers if not only or mover.name in only]
        if len(only) > 1:
            for one, other in combinations(movers, 2):
                yield from (({**a, **b}, False) for a, b in product(self.ends(one), self.ends(other)))
            return
        for mover in movers:
            yield from product(self.ends(mover), (False, True))
            levels = self._levels_in(mover.members[0], ANY_LEVEL)
            middles = (level for level in self._middles.get(mover.members[0], ()) if level in levels)
            yield from ((place, False) for level in middles for place in self._places(mover, level))

    def far_sides(self) -> list[Levels]:
        """The ends of each control that the rule names and that has levels: where hysteresis would be picked up."""
        movers = (mover for mover in self.freedom.movers if mover not in self.freedom.varied)
        return [end for mover in movers if not self._is_logic(mover.members[0]) for end in self.ends(mover)]

    def crossings(self) -> list[tuple[Levels, Levels]]:
        """Each end of each control that has levels, and a level just past one of the die's thresholds from there."""
        found: list[tuple[Levels, Levels]] = []
        for name in (mover.members[0] for mover in self.freedom.movers if not self._is_logic(mover.members[0])):
            levels = self._levels_in(name, ANY_LEVEL)
            for threshold in (each for each in self._die.thresholds.get(name, ()) if levels[0] < each < levels[-1]):
                found.append(({name: levels[0]}, {name: min(x for x in levels if x > threshold)}))
                found.append(({name: levels[-1]}, {name: max(x for x in levels if x < threshold)}))
        return found

    def flaps(self) -> list[tuple[Levels, int]]:
        """Each end of each control, with each of the die's timers that a bench can keep restarting."""
        ends = (end for mover in self.freedom.movers for end in self.ends(mover))
        return list(product(ends, (timer for timer in self._timers if timer > 10 * self.timing.blink)))

    def last_to_arrive(self, cause: Levels) -> list[Levels]:
        """`cause` but for one of its controls, which is at an end of its ratings or of its working range."""
        names = (name for name in cause if len(cause) > 1 and name in self._movers and not self._is_logic(name))
        return [
            {**cause, name: level}
            for name in names
            for levels in [self._levels_in(name, ANY_LEVEL)]
            for level in sorted({levels[0], levels[-1], *self._bench.controls[name].usual}.intersection(levels))
        ]

    def square_wave(self, choose: Choose) -> tuple[float, float]:
        """A frequency and a duty."""
        frequencies, duties = self._square_waves
        return choose(frequencies), choose(duties)

    def every_square_wave(self) -> list[Levels]:
        """Each frequency, on each pin whose pulses the rule times, or may count."""
        timed = (pin for pin in dict.fromkeys(self.choppable) if self.choppable.count(pin) > 1 or self.timing.bursts)
        return [
            {
                pin: self._bench.idle(pin) or self._levels_in(pin, ANY_LEVEL)[-1],
                f"{pin}.frequency": each,
                f"{pin}.duty": 0.5,
            }
            for pin, each in product(timed, self._square_waves[0])
        ]

    @cached_property
    def choppable(self) -> list[str]:
        """The pins that may be chopped. One that the rule sees through a window is listed several times."""
        windows = (node for node in windows_in(self.freedom.subject) if isinstance(node, Window))
        seen = {node.name for window in windows for node in walk(window.operand) if isinstance(node, SignalRef)}
        pins, enables = [], self._bench.spec.power.enables
        for name, mover in self._movers.items() if isinstance(self.freedom.subject, Rule) else ():
            control = self._bench.controls[name]
            plain = "." not in name and name not in self._bench.solver.slow and 0 in mover.span and not mover.barred
            pulsed = name in self._bench.pulsed
            if plain and control.role != "fault" and (pulsed or not self._bench.idle(f"{name}.frequency")):
                pins += [name] * (
                    6 if pulsed or mover.name in seen else control.role == "driven" and name not in enables
                )
        return pins

    @cached_property
    def _square_waves(self) -> tuple[list[float], list[float]]:
        quoted = [node for node in walk(self.freedom.subject) if isinstance(node, Number | LimitRef)]
        frequencies, duties = (
            [tidy(each.value * side, 4) for each in quoted if each.dimension.unit == unit for side in (0.99, 1.01)]
            for unit in ("Hz", "")
        )
        frequencies += [tidy(4 / seconds(time), 3) for time in self.timing.quoted if time > 10 * self.timing.blink]
        frequencies += [tidy(1.05 * times / seconds(window), 3) for times, window in self.timing.bursts]
        fastest = min(self._bench.fastest, 0.1 / seconds(self.timing.blink))
        usual = [frequency for frequency in (1e3, 200.0, 5e3) if frequency <= fastest]
        if self._bench.timers:  # such a chip times the edges: try a period on each side of each time, and twice that
            times = sorted({*self._timers, *self.timing.quoted})
            periods = (seconds(time) * side for time in times for side in (0.998, 1.002, 1.996, 2.004))
            frequencies += [tidy(1 / period, 4) for period in periods if period > 10 * seconds(self.timing.blink)]
        frequencies = [each for each in (*usual, *frequencies) if 0 < each <= FASTEST_CHOP]
        return frequencies or [fastest], [0.5, 0.1, 0.9, 0.02, *(duty for duty in duties if 0 < duty < 1)]

    def ends(self, mover: Mover) -> list[Levels]:
        """The lowest and the highest level that `mover` may go to, on each telling subset of a family."""
        levels = self._levels_in(mover.members[0], ANY_LEVEL)
        ends = {levels[0], levels[-1]} - {self._bench.idle(mover.members[0])}
        return [place for end in sorted(ends) for place in self._places(mover, end)]

    def _places(self, mover: Mover, level: float) -> list[Levels]:
        """`level` on the first of a family, on all but that, and on them all."""
        subsets = dict.fromkeys([mover.members[:1], mover.members[1:], mover.members])
        return [dict.fromkeys(members, level) for members in subsets if members]

    def _levels_in(self, name: str, interval: Interval) -> Sequence[float]:
        every = self._levels.get((name, ANY_LEVEL)) or self._all_levels(name)
        self._levels[name, ANY_LEVEL] = every
        inside = [level for level in every if level in interval]
        if not inside:
            inside = [min(every, key=lambda level: min(abs(level - interval.low), abs(level - interval.high)))]
        self._levels[name, interval] = inside
        return inside

    def _all_levels(self, name: str) -> list[float]:
        """Every figure, and three levels between each and the next."""
        if self._is_logic(name):
            return [0.0, 1.0]
        control, mover = self._bench.controls[name], self._movers.get(name, Mover(name, (name,)))
        quoted = [end for end in self.freedom.figures.get(name, ()) if end in Interval(*control.allowed)]
        thresholds = self._die.thresholds.get(name, ())
        low, high = control.rated
        if min(quoted, default=low) < low:
            low = control.allowed[0]
        if (top := max([*quoted, *thresholds], default=-math.inf)) + _PAST_SHUTDOWN > high:
            high = min(control.allowed[1], top + _PAST_SHUTDOWN)
        span = Interval(low, high) & mover.span or mover.span
        marks = (*quoted, *thresholds, *control.usual)
        figures = sorted({span.low, span.high, *(x for x in (*marks, control.rest) if x in span)})
        levels = {span.low, span.high, *(x for x in (*quoted, *control.usual) if x in span)}
        for below, above in pairwise(figures):
            third = (above - below) / 3
            middle = tidy(below + above, 3 if third > 0.02 * abs(above) else 12) / 2
            self._middles.setdefault(name, []).append(middle)
            levels |= {tidy(below + min(hair(below), third)), middle, tidy(above - min(hair(above), third))}
        allowed = sorted(x for x in levels if x in span and not any(x in barred for barred in mover.barred))
        return allowed or [control.rest]

    def _is_logic(self, name: str) -> bool:
        return self._bench.controls[name].logic
