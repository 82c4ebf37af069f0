"""The stimulus for a rule, derived from the rule alone.

Each clause is attacked in turn: just past and just short of each threshold and time, interrupted
pulses, the cause removed during `until`, then the release. The fixed cases do so in set patterns;
an improvised case does so as a few small numbers dictate, which is what Hypothesis searches over.

The part is settled at its default conditions unless the rule says otherwise. So inputs named in
`while` are applied before the record starts, and after any excursion that may have restarted the
part, it is given time to settle again.
"""

from collections.abc import Sequence as Items
from typing import Final, TypeVar

from attrs import evolve, frozen

from mpverify.core.units import picoseconds
from mpverify.language.tree import Expr, Rule, SignalRef, walk
from mpverify.stimulus.bench import Bench, Case, Levels, StepList
from mpverify.stimulus.controls import HAIRLINE
from mpverify.stimulus.goals import Goal
from mpverify.stimulus.provocations import disturbances, square_waves

T = TypeVar("T")

DIAL: Final = 99
"""Each number of an improvisation runs from 0, the plainest choice, to this."""
EVENLY: Final = 36
"""From here on, a dial is in proportion to the depth that it stands for."""
_DEPTHS: Final = (0.0, 1.0, HAIRLINE, None)
BLINK: Final = picoseconds(10e-6)


@frozen
class Move:
    """One pulse of the cause and the gap after it, as four dials."""

    level: int
    length: int
    gap: int
    gap_length: int


def pick(options: Items[T], dial: int) -> T:
    return options[dial % len(options)]


def depth_of(dial: int) -> float | None:
    """First the named depths, then some that are near the threshold, then the whole way evenly."""
    if dial < EVENLY // 3:
        return pick(_DEPTHS, dial)
    return (dial / EVENLY) ** 4 / 10 if dial < EVENLY else (dial - EVENLY + 1) / (DIAL - EVENLY + 2)


class RuleTest:
    """All that the three forms of rule share: a scope, and the way from power-up to the start of the record."""

    def __init__(self, bench: Bench, rule: Rule) -> None:
        self.bench = bench
        self.scopes = self._bringing_about(rule.scope)
        self.look_back = bench.look_back(rule)
        self.scripted = bench.conditions.cold or bool(bench.conditions.history)
        """The conditions spell out one sequence, so the cause is applied once."""
        self.caveat = ""
        """What these cases leave untried although the rule covers it."""

    def cases(self) -> list[Case]:
        raise NotImplementedError

    def improvise(self, scope: int, moves: Items[Move]) -> Case:
        raise NotImplementedError

    def _reachable(self, ways: Items[Goal]) -> list[Goal]:
        """`ways`, less those beyond the ratings. If that leaves none, the bench goes as near as it may."""
        controls = self.bench.controls
        found = [way for way in ways if all(controls[name].reaches(interval) for name, interval in way.levels)]
        return found or list(ways[:1]) or [Goal(waits=True)]

    def _bringing_about(self, condition: Expr | None, truth: bool = True) -> list[Goal]:
        """The reachable ways to `condition`. One that only the circuit can take is provoked."""
        ways = self._reachable(self.bench.solver.ways(condition, truth))
        chopped = list(square_waves(self.bench, condition))
        unaided = not chopped and any(way.waits and not way.levels for way in ways)
        return [*ways, *chopped, *self.bench.kept_within_conditions(disturbances(self.bench) if unaided else ())]

    def _inputs_of(self, condition: Expr, *, also_forced: bool = False) -> list[Goal]:
        """The ways in which the bench's own doing bears on `condition`: against it, then for it.

        A pin that the circuit sets is forced only to see what else then happens: forcing it
        merely to contradict a statement about that same pin would prove nothing.
        """
        ways, solver = [], evolve(self.bench.solver, relative=False)
        named = {node.on(self.bench.string or 1) for node in walk(condition) if isinstance(node, SignalRef)}
        for truth in (False, True) if named & self.bench.controls.keys() else ():
            for way in solver.ways(condition, truth):
                force = also_forced and way.observes and not truth
                levels = [level for level in way.levels if force or self.bench.controls[level[0]].role != "forced"]
                ways += [Goal(tuple(levels))] if levels else []
        return list(dict.fromkeys(self.bench.kept_within_conditions(ways)))

    def _begin(self, way: Goal, posture: Levels, cold: Levels | None = None) -> StepList:
        """Power up and start the record, with the inputs of `posture` in place. With `cold`, power up at that."""
        bench, sequence = self.bench, self.bench.sequence()
        if bench.conditions.cold:
            sequence.power_up({**posture, **(cold or {})})
            return sequence
        sequence.power_up(cold or {})
        inputs = {name: level for name, level in posture.items() if bench.controls[name].role == "driven"}
        moved = [
            bench.controls[name].keeps_working(interval, level)
            for name, interval in way.levels
            if (level := inputs.get(name)) is not None and level != bench.controls[name].idle
        ]
        if moved and cold is None:
            wait = bench.settle if all(moved) or any("." in name for name in inputs) else bench.spec.response
            sequence.hold(inputs, wait, "apply the rule's conditions")
        sequence.relive_history(sequence.posture)
        sequence.start_recording()
        return sequence
