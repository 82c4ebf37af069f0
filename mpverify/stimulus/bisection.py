"""A threshold found by halving, for a bench that cannot sweep it: each trial powers up, sets one level, and looks."""

import math
from collections.abc import Callable
from functools import cache
from typing import Literal

from attrs import evolve, field, frozen

from mpverify.core.steps import Hold, Staircase, Stimulus
from mpverify.core.trace import Trace
from mpverify.core.units import picoseconds, seconds
from mpverify.language.readback import describe
from mpverify.language.tree import Expr, Limit, Threshold
from mpverify.monitor import Context, Reading, surely
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.controls import hair, tidy
from mpverify.stimulus.fixture import SUPPLY_RAMP, with_supply_ramps
from mpverify.stimulus.lab import LabCase


@frozen
class Approach:
    """One direction in which a threshold is looked for."""

    stimulus: Stimulus
    """What each trial begins with. It leaves the control at the first of `levels`."""
    levels: tuple[float, ...]
    """All that a trial may go to, in the direction of the approach."""
    event: bool
    """Whether the event is seen past the threshold. On a hysteresis's way back, it is not."""


@frozen(kw_only=True)
class Bisection:
    """How to find a threshold in a few trials. `find` conducts them, whoever carries them out."""

    kind: Literal["bisection"] = "bisection"
    control: str
    approaches: tuple[Approach, ...]
    """One; or for a hysteresis two, whose thresholds are the reading apart."""
    limits: tuple[float, ...]
    """The levels to try first. The threshold is then known to be on one side of each, whatever the resolution."""
    hold: float
    """The seconds for which a trial holds its level, at least."""
    look: float
    """The seconds at the end of that hold in which to look for the event."""
    event: str
    condition: Expr = field(repr=False)
    """The event, as `monitor.surely` takes it."""

    @property
    def trials(self) -> int:
        """About how many it takes."""
        return len(self.limits) + sum(math.ceil(math.log2(len(each.levels))) for each in self.approaches)

    def trial(self, approach: Approach, level: float) -> Stimulus:
        """The steps that try `level`, from an unpowered board."""
        last = Hold(((self.control, level),), picoseconds(self.hold), "try one level")
        return evolve(approach.stimulus, steps=(*approach.stimulus.steps, last))

    def shows(self, trace: Trace, context: Context, string: int | None) -> bool:
        """Whether the event holds for most of the look, in a record that ends as a trial does."""
        start = max(trace.start, trace.end - picoseconds(self.look))
        seen = surely(self.condition, trace, context, string).clipped(start, trace.end)
        return 2 * int(seen.lengths.sum()) > trace.end - start

    def find(self, sees: Callable[[Stimulus], bool | None]) -> Reading:
        """The reading: the middle of the last bracket. `sees` makes one trial, and says if it shows the event.

        The bracket takes in each level of which `sees` could not tell, and gave None. An end of it is infinite if the
        threshold lies outside the levels.
        """
        (low, high), *back = (self._bracket(approach, sees) for approach in self.approaches)
        for under, over in back:
            rising = self.approaches[0].levels[0] < self.approaches[0].levels[-1]
            low, high = (low - over, high - under) if rising else (under - high, over - low)
        if math.isnan(low) or math.isnan(high):
            low, high = -math.inf, math.inf
        ends = [end for end in (low, high) if math.isfinite(end)]
        return Reading(tidy(sum(ends) / len(ends)) if ends else math.nan, tidy(low), tidy(high))

    def _bracket(self, approach: Approach, sees: Callable[[Stimulus], bool | None]) -> tuple[float, float]:
        """The nearest levels that are surely on either side of the threshold. No level is tried twice."""
        levels, waiting = approach.levels, [approach.levels.index(limit) for limit in self.limits]
        seen = cache(lambda number: sees(self.trial(approach, levels[number])))

        def halved(*, doubt_is_past: bool) -> tuple[int, int]:
            short, past = -1, len(levels)
            while past - short > 1:
                tried = next((each for each in waiting if short < each < past), (short + past) // 2)
                is_past = doubt_is_past if seen(tried) is None else seen(tried) == approach.event
                short, past = (short, tried) if is_past else (tried, past)
            return short, past

        short, past = halved(doubt_is_past=True)[0], halved(doubt_is_past=False)[1]
        beyond = math.copysign(math.inf, levels[-1] - levels[0])
        ends = (levels[short] if short >= 0 else -beyond, levels[past] if past < len(levels) else beyond)
        return min(ends), max(ends)


def bisection_of(row: Limit, bench: Bench, swept: LabCase) -> Bisection:
    """The bisection over the levels of the staircase in `swept`. It needs none that is a hair past a limit."""
    method, stimulus = row.method, swept.case.stimulus
    assert isinstance(method, Threshold)
    first, stairs = next((n, step) for n, step in enumerate(stimulus.steps) if isinstance(step, Staircase))
    limits = () if method.kind == "hysteresis" else tuple(end for end in (row.min, row.max) if end in stairs.levels)
    ends = [end for end in limits if end is not None]
    hairs = {tidy(end + hair(end) * (1 if method.rising else -1)) for end in ends}
    levels = tuple(level for level in stairs.levels if level not in hairs or level in ends)

    def approach(through: tuple[float, ...], onwards: tuple[float, ...], *, event: bool) -> Approach:
        steps = [*stimulus.steps[:first]]
        for level, purpose in zip(through, ("go to the first level", "go past the threshold"), strict=False):
            if not (steps and isinstance(steps[-1], Hold) and steps[-1].changes == ((stairs.control, level),)):
                steps.append(Hold(((stairs.control, level),), max(bench.settle, stairs.dwell), purpose))
        whole = with_supply_ramps(bench, evolve(stimulus, steps=tuple(steps)), swept.case.powering)
        return Approach(whole, onwards, event)

    approaches = [approach(levels[:1], levels, event=True)]
    if method.kind == "hysteresis":
        approaches.append(approach((levels[0], levels[-1]), levels[::-1], event=False))
    return Bisection(
        control=stairs.control,
        approaches=tuple(approaches),
        limits=tuple(ends),
        hold=seconds(stairs.dwell + bench.watch + SUPPLY_RAMP * (stairs.control in bench.spec.power.supplies)),
        look=seconds(bench.watch),
        event=describe(method.event, bench.string, bench.settings, bench.spec),
        condition=method.event,
    )
