"""Close calls: the runs that came nearest to a failure are tried on every corner die, and then tweaked.

A rule that holds by little usually breaks only where the worst history meets the worst die, and to draw the two
together takes luck. Each by itself eats into the margin, though, and that can be followed downhill.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Final, NamedTuple, TypeAlias

from attrs import evolve

from mpverify.checking.findings import Finding
from mpverify.language.tree import Always, When
from mpverify.model import Die
from mpverify.stimulus.freedom import is_average
from mpverify.stimulus.landmarks import Choose
from mpverify.stimulus.trials import Trial, Trials, walks
from mpverify.stimulus.tweaks import tweaked

Gauge: TypeAlias = Callable[[Finding], float]
"""What a run had to spare; infinite if it does not say."""

_FOLLOWED: Final = 3
"""How many runs are followed."""
_TELLING: Final = 0.9
"""A history matters if it leaves less than this part of what the fixed cases leave."""


class _Call(NamedTuple):
    """A run, with what it had to spare."""

    spare: float
    trial: Trial


class CloseCalls:
    """Follows the closest calls of one search. `run` makes a run, and gives its finding unless something has failed."""

    def __init__(self, trials: Trials, run: Callable[[Trial], Finding | None], choose: Choose) -> None:
        self._trials, self._run, self._choose = trials, run, choose

    def follow(self, fixed: Sequence[Finding], drawn: Sequence[Finding], tweaks: int) -> None:
        """By each gauge on which some of the `drawn` runs did worse than the `fixed` cases on the same die."""
        palette = self._trials.palette(self._trials.first_bench, {})
        subject, timing = palette.freedom.subject, palette.timing
        if not walks(palette) or is_average(subject) or self._trials.procedure.must_be_reached:
            return
        if isinstance(subject, When | Always):
            allowed = max(timing.counts[-1] + timing.deadline, timing.look_back)
            self._downhill(_lead, _closest(_lead, fixed, drawn, (timing.blink // 2, allowed)), tweaks)
        if isinstance(subject, Always) or self._trials.procedure.method:
            self._downhill(_margin, _closest(_margin, fixed, drawn, (0, math.inf)), tweaks)

    def _downhill(self, gauge: Gauge, batches: Sequence[Finding], tweaks: int) -> None:
        def call(trial: Trial) -> _Call:
            finding = self._run(trial)
            return _Call(gauge(finding) if finding else math.inf, trial)

        def on_its_worst_die(start: _Call) -> _Call:
            return _least([start, *(call(evolve(start.trial, die=die)) for die in self._trials.corner_dies)])

        alone = {each.spare: each for batch in batches for each in map(call, (batch.trial, *batch.batch))}
        closest = [on_its_worst_die(alone[spare]) for spare in sorted(alone)[:_FOLLOWED] if math.isfinite(spare)]
        for turn in range(tweaks if closest else 0):
            place = turn % len(closest)
            closest[place] = _least([call(self._tweaked(closest[place].trial)), closest[place]])

    def _tweaked(self, trial: Trial) -> Trial:
        """With another history, or with some of another corner die's values."""
        choose = self._choose
        if choose((False, False, False, False, True)):
            other = choose(self._trials.corner_dies)
            return evolve(trial, die={**trial.die, **{name: other[name] for name in other if choose((False, True))}})
        return evolve(trial, case=tweaked(trial.case, self._trials.palette(trial.bench, trial.die), choose))


def _closest(
    gauge: Gauge, fixed: Sequence[Finding], drawn: Sequence[Finding], span: tuple[float, float]
) -> list[Finding]:
    """The `drawn` findings that fall furthest short of the `fixed` ones on their die.

    To leave less than the low end of `span` is always a close call, and to leave more than its high end never is.
    """
    usual: dict[object, float] = {}
    hair, allowed = span
    for finding in fixed:
        usual[_key(finding.trial.die)] = min(usual.get(_key(finding.trial.die), allowed), gauge(finding))
    least = min(usual.values(), default=allowed)

    def share(finding: Finding) -> float:
        plain = max(usual.get(_key(finding.trial.die), least), hair)
        return gauge(finding) / plain if 0 < plain < math.inf else math.inf

    telling = [finding for finding in drawn if share(finding) < _TELLING]
    nearest = sorted(telling, key=gauge)[:1]
    return nearest + [finding for finding in sorted(telling, key=share) if finding is not nearest[0]][: _FOLLOWED - 1]


def _least(calls: Iterable[_Call]) -> _Call:
    """The first of those with the least to spare."""
    return min(calls, key=lambda call: call.spare)


def _lead(finding: Finding) -> float:
    return math.inf if finding.lead is None else finding.lead


def _margin(finding: Finding) -> float:
    return finding.margin.value if finding.margin else math.inf


def _key(die: Die) -> object:
    return tuple(die.items())
