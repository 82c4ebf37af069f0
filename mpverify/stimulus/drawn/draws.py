"""The values that are drawn: levels, waits, and the free parameters of each pattern."""

from collections.abc import Sequence
from typing import Final, Protocol, TypeVar

from mpverify.core.steps import Aspect, Control
from mpverify.stimulus.bench import PAUSE
from mpverify.stimulus.controls import ANY_LEVEL, Interval, Levels, tidy, without
from mpverify.stimulus.drawn.choices import Choices
from mpverify.stimulus.edges import edge_of
from mpverify.stimulus.goals import Goal
from mpverify.stimulus.moving import Mover
from mpverify.stimulus.patterns import Burst, Stagger, Step
from mpverify.stimulus.timing import MOST_PULSES

T = TypeVar("T")

_FRACTIONS: Final = tuple(n / 97 for n in range(1, 97))
_RATIOS: Final = (1, 1.1, 1.2, 1.35, 1.5, 1.8, 2.5, 9)
"""Of the longer side of a chatter's period to the shorter."""


class Choose(Protocol):
    """Picks one of some options, of which the first is the plainest. Hypothesis and the search each have one."""

    def __call__(self, options: Sequence[T], /) -> T: ...


def square_wave(pin: str, high: float, frequency: float, duty: float) -> Levels:
    aspect = Control(pin).with_aspect
    return {pin: high, aspect(Aspect.FREQUENCY): frequency, aspect(Aspect.DUTY): duty}


class Draw:
    """Draws from the `choices` of one die on one bench."""

    def __init__(self, choices: Choices, choose: Choose) -> None:
        self.choices, self.choose = choices, choose
        self.moving, self.bench, self.timing = choices.moving, choices.bench, choices.timing

    def one_in(self, times: int) -> bool:
        """True once in so many `times`. False is the plainer choice."""
        return self.choose(range(times)) == times - 1

    def some_of(self, options: Sequence[T]) -> list[T]:
        """Of two or more `options`: all but one, just one, or about half."""
        one = self.choose(options)
        others = [each for each in options if each is not one]
        return self.choose((others, others, [one], others[::2]))

    # Levels

    def level(self, name: str, interval: Interval = ANY_LEVEL) -> float:
        """A level of one control in `interval`, or as near to it as the control may go."""
        choose, levels, mover = self.choose, self.choices.levels(name, interval), self.moving.members.get(name)
        if len(levels) == 1:
            return levels[0]
        match choose(("end",) * (1 if interval is ANY_LEVEL else 3) + ("figure", "figure", "any")):
            case "end":
                return choose((levels[0], levels[-1]))
            case "any" if not self.bench.controls[name].logic and not (mover and mover.barred):
                anywhere = tidy(levels[0] + choose(_FRACTIONS) * (levels[-1] - levels[0]), 4)
                return min(max(anywhere, levels[0]), levels[-1])
        return choose(levels)

    def move_one(self, levels: Levels, movers: Sequence[Mover]) -> Levels:
        """`levels`, with one of `movers` taken to another level or back to idle. Of a family, any strings may go."""
        members = self._members(self.choose(movers))
        away = [name for name in members if name in levels]
        if not members or (away and not self.one_in(3)):
            return without(levels, away)
        level = 1.0 if self.bench.controls[members[0]].role == "fault" else self.level(members[0])
        steady: Levels = {
            Control(name).with_aspect(Aspect.FREQUENCY): 0.0 for name in members if name in self.bench.pulsed
        }
        return {**without(levels, members), **dict.fromkeys(members, level), **steady}

    def meet(self, levels: Levels, goals: Sequence[Goal], *, anew: bool = True) -> Levels:
        """`levels`, changed to satisfy one of `goals`. Unless `anew`, a control that already does so stays put."""
        alike: dict[tuple[str, Aspect, Interval], float | None] = {}  # the strings of a family go together
        changes = {}
        for name, span in self.choose(goals).levels:
            control, level = self.bench.controls[name], levels.get(name)
            if (control.rest if level is None else level) in span and not (anew and self.one_in(2)):
                continue
            if (key := (Control(name).family, Control(name).aspect, span)) not in alike:
                rests = control.rest in span and (control.role == "fault" or not self.one_in(2))
                alike[key] = None if rests else self.level(name, span)
            changes[name] = alike[key]
        return {**without(levels, changes), **{name: level for name, level in changes.items() if level is not None}}

    def now_and_then_chopped(self, levels: Levels, odds: int) -> Levels:
        """`levels`, sometimes with a square wave on one pin: once in `odds` for each pin that may have one."""
        choose, choices = self.choose, self.choices
        if not choices.choppable or choose(range(odds)) < odds - min(len(choices.choppable), odds // 2):
            return levels
        pin = choose(choices.choppable)
        high = levels.get(pin) or self.bench.idle(pin) or self.level(pin, Interval(0, low_open=True))
        return {**levels, **square_wave(pin, high, choose(choices.frequencies), choose(choices.duties))}

    def _members(self, mover: Mover) -> Sequence[str]:
        choose, members = self.choose, mover.members
        if len(members) == 1:
            return members
        if self.one_in(5):
            return [name for name in members if self.one_in(2)]
        own = next((name for name in members if Control(name).string == self.bench.string), members[0])
        others = tuple(name for name in members if name != own)
        first = choose(others)
        return choose([(own,), (own,), (first,), (first,), (first, choose(others)), members, members, others])

    # Waits

    def any_wait(self) -> int:
        """A wait between the briefest and the longest, evenly by ratio: the circuit's own times are no landmarks."""
        blink = self.timing.blink
        return max(int(tidy(blink * (self.choices.whole / blink) ** self.choose(_FRACTIONS), 2)), blink)

    def brief_wait(self) -> int:
        """A wait that is not long enough for everything: a landmark, a part of the cause's time, or any other."""
        choose, timing = self.choose, self.timing
        part, marked = timing.duration * choose((1, 2, 3)) // 4 or PAUSE, choose(self.choices.marked)
        return max(
            choose((PAUSE, timing.blink, part, 0, marked, marked, self.bench.settle)) or self.any_wait(), timing.blink
        )

    def edge(self, *places: Levels) -> int:
        """How long the slowest control in `places` takes to change."""
        return max((edge_of(self.bench, name, self.timing.pin_edge) for each in places for name in each), default=0)

    def short_of(self, time: int, *places: Levels) -> int:
        """A wait between two changes of the controls in `places`, which is under `time` even with their edges."""
        return max(self.timing.just_short(time) - 2 * self.edge(*places), time // 2)

    def period_to_fit(self, count: int, window: int, *places: Levels) -> int:
        """The longest two waits in a period, if `count` changes of the controls in `places` must fit in `window`."""
        return max(self.short_of(window // max(count - 1, 1), *places), 2 * self.timing.blink)

    # Patterns

    def stagger(self, before: Levels, to: Levels, wait: int) -> Stagger | Step:
        """The pins that change, in two lots or one by one, each while the circuit is still answering the last."""
        pins = sorted({Control(name).pin for name in {*before, *to} if before.get(name) != to.get(name)})
        if len(pins) < 2:
            return Step(to, wait)
        lots: tuple[tuple[str, ...], ...]
        if len(pins) > 2 and self.one_in(2):
            first = self.choose(range(len(pins)))
            lots = tuple((pin,) for pin in (pins[first:] + pins[:first])[:-1])
        else:
            lots = (tuple(self.some_of(pins)),)
        return Stagger(
            to, wait, lots, self.choose((PAUSE, 0, 0, 0, self.choose(self.choices.marked))) or self.any_wait()
        )

    def burst(self, on: Levels, off: Levels, to: Levels, wait: int) -> Burst:
        """Pulses at a pace that may defeat a timer, a count or the circuit's own answer."""
        choose, timing, blink = self.choose, self.timing, self.timing.blink
        match choose(("timer", "timer", "chatter", "any", "any") + ("count",) * 5 * bool(timing.bursts)):
            case "chatter":
                return self.chatter(on, off, to, wait)
            case "timer":  # it is restarted again and again
                time = choose(self.choices.times)
                longer = choose((self.short_of(time, on, off),) * 2 + (time // 2,))
                width, gap = (longer, choose((blink, blink, self.any_wait())))[:: choose((1, 1, -1))]
            case "count":
                count, window = choose(timing.bursts)
                slowest = self.period_to_fit(count, window, on, off)
                period = choose((slowest, slowest * 3 // 4, min(slowest, 2 * self.bench.settle)))
                width = max(choose((blink, period // 20, period // 2, period * 9 // 10, period - blink)), blink)
                return Burst(to, wait, on, off, width, max(period - width, blink), count + 1)
            case _:
                width, gap = (choose((0, 0, 2 * blink, self.choices.whole)) or self.any_wait() for _ in range(2))
        return self.repeated(on, off, to, wait, max(width, blink), max(gap, blink))

    def chatter(self, on: Levels, off: Levels, to: Levels, wait: int, hold: int | None = None) -> Burst:
        """Pulses so quick that the circuit answers their average, for longer than one of the timers."""
        choose = self.choose
        short = int(self.timing.blink * choose((1, 1, 1, 1.5, 2, 4)))
        width, gap = (int(short * choose(_RATIOS)), short)[:: choose((1, 1, -1))]
        times = [time for time in self.choices.times if time < MOST_PULSES * (width + gap)][-2:] or [0]
        count = int(choose(times) * choose((1.4, 1.8))) // (width + gap) + 3
        hold = choose((0, 0, width, 3 * width, self.brief_wait())) if hold is None else hold
        return Burst(to, wait, on, off, width, gap, min(count, MOST_PULSES), hold)

    def repeated(self, on: Levels, off: Levels, to: Levels, wait: int, width: int, gap: int) -> Burst:
        """Pulses of `width`: a few, or enough for a count, or as many as the circuit needs to settle to them."""
        enough = min(self.choices.whole // (width + gap) + 1, MOST_PULSES)
        counted = [count for count, _ in self.timing.bursts]
        count = self.choose(counted or (2, min(4, enough + 1), enough + 1, enough + 1))
        return Burst(to, wait, on, off, width, gap, count, self.choose((0, 0, 0, self.brief_wait())))
