"""Close calls: the runs that came nearest to a failure are tried on every corner die, and then changed a little.

A rule that holds by little usually breaks only where the worst history meets the worst die, and to draw the two
together takes luck. Each by itself eats into the margin, though, and that can be followed downhill. So can one of the
chip's own timers, if some run has started it and hardly any has made it run out.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Final, NamedTuple, TypeAlias

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from mpverify.checking.findings import Finding
from mpverify.language.tree import Kind
from mpverify.model import Journal
from mpverify.stimulus.drawn.draws import Choose
from mpverify.stimulus.drawn.variants import changed_a_little, each_alone, reshaped
from mpverify.stimulus.drawn.walks import Walk, Walker
from mpverify.stimulus.trials import Trial, Trials

Gauge: TypeAlias = Callable[[Finding], float]
"""What a run had to spare; infinite if it does not say."""

_ROUNDS_FOR_A_CALL: Final = 12
"""For so many rounds of the search, one more run is followed by each gauge."""
_TELLING: Final = 0.9
"""A history matters if it leaves less than this part of what the fixed cases leave."""
_GAIN: Final = 0.97
"""A change has gained something if it leaves less than this part of what was left."""
_PATIENCE: Final = 2
"""For each round of the search, so many changes in a row may bring a timer no nearer to its end."""
_MOST_PATIENCES: Final = 4
_OFTEN: Final = 4
"""A timer that has run out in so many runs needs no help."""
_FEW_STEPS: Final = 6


class _Call(NamedTuple):
    """A run, with what it had to spare."""

    spare: float
    trial: Trial


def timers_of(trial: Trial, journal: Journal, strings: int) -> NDArray[np.float64]:
    """How near each edge came to being taken on each of so many `strings`, from the one under test onwards."""
    rows, first = journal.progress, (trial.bench.string or 1) - 1
    return np.concatenate((rows[first:], rows[:first]))[: strings or 1].ravel()


class CloseCalls:
    """Follows the closest calls of one search. `run` makes a run, and gives its finding unless something has failed."""

    def __init__(self, trials: Trials, run: Callable[[Trial], Finding | None], choose: Choose, rounds: int) -> None:
        self._trials, self._run, self._choose, self._rounds = trials, run, choose, rounds
        self._dies = trials.corner_dies
        self._followed = max(rounds // _ROUNDS_FOR_A_CALL, 1)
        self._timers: NDArray[np.float64] = np.zeros(1)
        self._expired: NDArray[np.float64] = np.zeros(1)
        self._nearest: dict[int, Trial] = {}
        """For each timer that has been started, the walk in which it ran longest."""

    def note(self, trial: Trial, timers: NDArray[np.float64]) -> None:
        """Take in how far the timers ran in one walk."""
        self._expired = self._expired + (timers == 1)
        if (further := (timers > self._timers) & (timers < 1)).any():
            self._timers = np.where(further, timers, self._timers)
            self._nearest |= dict.fromkeys(np.flatnonzero(further).tolist(), trial)

    def keep_to_the_typical_die(self) -> None:
        """Forget how far the timers ran on other dies, and try no more of those."""
        if self._dies:
            self._dies, self._timers, self._expired = [], np.zeros(1), np.zeros(1)

    def follow(self, fixed: Sequence[Finding], drawn: Sequence[Finding]) -> None:
        """By each gauge on which some of the `drawn` runs did worse than the `fixed` cases."""
        test, timing = self._trials.procedure.test, self._trials.procedure.timing(self._trials.first_bench)
        drawn = [finding for finding in drawn if finding.trial.case.stops]
        if test.kind in (Kind.WHEN, Kind.ALWAYS):
            allowed = max(timing.counts[-1] + timing.deadline, timing.look_back)
            self._follow_batches(_lead, _closest(_lead, fixed, drawn, (timing.blink // 2, allowed)))
        if test.kind is Kind.ALWAYS or test.method:
            self._follow_batches(_margin, _closest(_margin, fixed, drawn, (0, math.inf)))
        if timing.bursts:  # a burst is made to come near the count, and would hide a die that does so by itself
            self._follow_batches(_margin, _closest(_margin, fixed, list(filter(_is_plain, drawn)), (0, math.inf)))

    def follow_a_timer(self) -> None:
        """Try to make the nearest timer run out, by other shapes of the pattern that kept it running longest."""
        running = np.where(self._expired < _OFTEN, self._timers, 0)
        if not running.any():
            return
        gauge, trial = partial(_left_of, int(running.argmax())), self._nearest[int(running.argmax())]
        walker = self._trials.walker(trial.bench, trial.die, self._choose)
        walks = each_alone(walker, trial.walk or Walk())
        calls = [self._call(gauge, self._trials.walked(walker, trial.die, walk)) for walk in walks]
        if calls and 0 < _least(calls).spare < 1:
            self._downhill(gauge, _least(calls), reshaped, _PATIENCE * self._rounds)

    def _follow_batches(self, gauge: Gauge, batches: Sequence[Finding]) -> None:
        calls = (
            self._call(gauge, trial) for batch in batches[: self._followed] for trial in (batch.trial, *batch.batch)
        )
        alone = {call.spare: call for call in calls if math.isfinite(call.spare)}
        for spare in sorted(alone)[: self._followed]:
            self._downhill(gauge, alone[spare], changed_a_little, self._rounds * 2 // 3)

    def _downhill(self, gauge: Gauge, best: _Call, change: Callable[[Walker, Walk], Walk], patience: int) -> None:
        """Find the worst corner die for a run. Then keep each change that brings it nearer, while some still do.

        It is given up after `patience` changes in a row that gain little.
        """
        best = _least([best, *(self._call(gauge, evolve(best.trial, die=die)) for die in self._dies)])
        tries, last_gain = 0, 0
        while tries < min(last_gain + patience, _MOST_PATIENCES * patience) and math.isfinite(best.spare):
            call, tries = self._call(gauge, self._changed(best.trial, change)), tries + 1
            last_gain = tries if call.spare < _GAIN * best.spare else last_gain
            best = _least([call, best])

    def _call(self, gauge: Gauge, trial: Trial) -> _Call:
        finding = self._run(trial)
        return _Call(gauge(finding) if finding else math.inf, trial)

    def _changed(self, trial: Trial, change: Callable[[Walker, Walk], Walk]) -> Trial:
        """With another history, or with some of another corner die's values."""
        walker = self._trials.walker(trial.bench, trial.die, self._choose)
        if self._dies and walker.one_in(4 if change is reshaped else 2):
            other = self._choose(self._dies)
            return evolve(trial, die={**trial.die, **{name: other[name] for name in other if walker.one_in(2)}})
        return self._trials.walked(walker, trial.die, change(walker, trial.walk or Walk()))


def _closest(
    gauge: Gauge, fixed: Sequence[Finding], drawn: Sequence[Finding], span: tuple[float, float]
) -> list[Finding]:
    """The `drawn` findings that fall furthest short of the `fixed` ones on their die.

    To leave less than the low end of `span` is always a close call, and to leave more than its high end never is.
    """
    usual: dict[object, float] = {}
    hair, allowed = span
    for finding in fixed:
        die = tuple(finding.trial.die.items())
        usual[die] = min(usual.get(die, allowed), gauge(finding))
    least = min(usual.values(), default=allowed)

    def share(finding: Finding) -> float:
        plain = max(usual.get(tuple(finding.trial.die.items()), least), hair)
        return gauge(finding) / plain if 0 < plain < math.inf else math.inf

    telling = [finding for finding in drawn if share(finding) < _TELLING]
    nearest = sorted(telling, key=gauge)[:1]
    return nearest + [finding for finding in sorted(telling, key=share) if finding is not nearest[0]]


def _is_plain(finding: Finding) -> bool:
    """Whether the controls make only a few changes in each of its runs, and carry no square wave."""
    steps = [trial.case.stimulus.steps for trial in (finding.trial, *finding.batch)]
    chopped = any(control.aspect.chops for each in steps for step in each for control in step.controls)
    return max(map(len, steps)) <= _FEW_STEPS and not chopped


def _least(calls: Iterable[_Call]) -> _Call:
    """The first of those with the least to spare."""
    return min(calls, key=lambda call: call.spare)


def _lead(finding: Finding) -> float:
    return math.inf if finding.lead is None else finding.lead


def _margin(finding: Finding) -> float:
    return finding.margin.value if finding.margin else math.inf


def _left_of(timer: int, finding: Finding) -> float:
    """The part of a timer that was left. Once it has run out, there is nothing more to follow."""
    return math.inf if finding.timers is None else 1 - float(finding.timers[timer]) or -math.inf
