"""From a condition to the goals that a bench can set itself in order to bring it about.

A condition is put in disjunctive normal form. Each of its terms is a `Goal`: the interval that
each control must be in, and whether it also waits on something that only the circuit can do.
"""

import math
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from itertools import islice, permutations, product
from typing import Final, Literal, NamedTuple, TypeAlias

from attrs import evolve, field, frozen

from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Control
from mpverify.core.units import NUMBER
from mpverify.language.constants import constant
from mpverify.language.tree import (
    Across,
    Arithmetic,
    Compare,
    Expr,
    Function,
    Held,
    InRange,
    Junction,
    Not,
    Number,
    Onset,
    Phrase,
    Quantified,
    SettingRef,
    SignalRef,
    Statistic,
    Window,
    momentary,
    walk,
)
from mpverify.stimulus.controls import ControlRange, Depth, Interval, Settings, tidy

MOST_GOALS: Final = 64
MOST_PAIRS: Final = 2

_PERIODS_IN_A_WINDOW: Final = 4
_CHOPPED: Final = Interval(0, 1, low_open=True, high_open=True)
_OPPOSITE: Final = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


@frozen
class Goal:
    """One way to make a condition true: the interval that each of some controls must be in."""

    levels: tuple[tuple[str, Interval], ...] = ()
    observes: bool = False
    """It also needs something of a signal that the bench does not set."""
    waits: bool = False
    """... and that is not so in the settled circuit."""

    def __and__(self, other: "Goal") -> "Goal":
        levels = dict(self.levels)
        for name, interval in other.levels:
            levels[name] = levels.get(name, Interval()) & interval
        return Goal(tuple(levels.items()), self.observes or other.observes, self.waits or other.waits)

    def part(self, names: Collection[str]) -> "Goal":
        """What this goal asks of the controls in `names`."""
        return Goal(tuple(level for level in self.levels if level[0] in names))

    @property
    def possible(self) -> bool:
        return all(interval for _, interval in self.levels)


ANYHOW: Final[tuple[Goal, ...]] = (Goal(),)


def _thinned(goals: tuple[Goal, ...]) -> tuple[Goal, ...]:
    """At most `MOST_GOALS`, taken from all through `goals`. A search reaches the others one control at a time."""
    return goals[:: -(-len(goals) // MOST_GOALS) or 1]


def jointly(*alternatives: Iterable[Goal]) -> tuple[Goal, ...]:
    """The goals to take one from each of `alternatives` at once."""
    goals = ANYHOW
    for others in alternatives:
        joined = (goal & other for goal, other in product(goals, tuple(others)))
        goals = _thinned(tuple(dict.fromkeys(goal for goal in joined if goal.possible)))
    return goals


class _Known(NamedTuple):
    condition: Expr
    """Kept, so that no other takes its `id`."""
    settings: list[str]
    """Those on which its goals depend."""
    goals: dict[Hashable, tuple[Goal, ...]]


Solved: TypeAlias = dict[int, _Known]
"""The goals that have been worked out, by their condition's `id`. To hash a condition would walk all of it."""


@frozen
class Solver:
    """Works out a condition's goals on one board, with x standing for one string."""

    controls: Mapping[str, ControlRange]
    settings: Settings
    rest: Mapping[str, float]
    """The level of each signal in the settled circuit, as far as it is known."""
    strings: tuple[int, ...]
    string: int | None
    known: Solved = field(factory=dict)
    """Solvers for the corners and strings of one test share this."""
    relative: bool = True
    """Solve a comparison of several signals for its controls. Otherwise, only for inputs with no working range."""
    pulsed: frozenset[str] = frozenset()
    """The inputs that carry a square wave until a goal stops it."""
    slow: tuple[str, ...] = ()
    """The controls that cannot be chopped."""
    fleeting: bool = False
    """The condition stands beside an edge, so it need be true only for that instant."""

    def goals(self, condition: Expr | None, truth: bool = True) -> tuple[Goal, ...]:
        """The goals to make `condition` come out as `truth`. No condition is always true."""
        goals = self._remembered(condition, truth)
        return tuple(map(self._steadied, goals)) if self.pulsed else goals

    def _steadied(self, goal: Goal) -> Goal:
        """`goal`, with the square wave stopped on each input that it wants at a level."""
        wanted = dict(goal.levels)
        running = (f"{name}.frequency" for name in wanted if name in self.pulsed)
        return goal & Goal(tuple((name, Interval(0, 0)) for name in running if name not in wanted))

    def _remembered(self, condition: Expr | None, truth: bool) -> tuple[Goal, ...]:
        if condition is None:
            return ANYHOW if truth else ()
        if id(condition) not in self.known:
            named = {node.name for node in walk(condition) if isinstance(node, SignalRef | SettingRef)}
            bearing = [
                name
                for name in self.settings
                if name in named or (Control(name).string and Control(name).family in named)
            ]
            self.known[id(condition)] = _Known(condition, bearing, {})
        _, bearing, found = self.known[id(condition)]
        key = (truth, self.string, self.strings, self.relative, self.fleeting, *map(self.settings.get, bearing))
        if key not in found:
            found[key] = _thinned(self._goals(condition, truth))
        return found[key]

    def _goals(self, condition: Expr, truth: bool) -> tuple[Goal, ...]:
        match condition:
            case Onset(body) if not truth:  # there is no edge while it stays on either side
                return _combined([self._remembered(body, side) for side in (False, True)], together=False)
            case Phrase(body=body) | Held(body) | Onset(body):
                return self._remembered(body, truth)
            case Not(operand):
                return self._remembered(operand, not truth)
            case Junction(operator, operands):
                together = (operator == "and") == truth
                states = [each for each in operands if not momentary(each, truth)]
                solver = evolve(self, fleeting=True) if together and len(states) < len(operands) else self
                if found := _combined([solver._remembered(each, truth) for each in operands], together):
                    return found
                # An edge that contradicts the rest may still come on the way there, or from a square wave.
                return _combined([solver._remembered(each, truth) for each in states], together) if states else ()
            case Quantified(operator, others, operand, least):
                strings = len(self.strings) - others
                needed = strings if operator == "every" else least
                return self._over_strings(operand, truth, needed if truth else strings - needed + 1, others=others)
            case InRange(value, low, high):
                sides: list[tuple[Literal[">=", "<="], Expr | None]] = [(">=", low), ("<=", high)]
                bounds = [Compare(side, value, end, span=condition.span) for side, end in sides if end is not None]
                return _combined([self._remembered(bound, truth) for bound in bounds], truth)
            case Compare():
                return self._compared(condition, truth)
            case SignalRef():
                return self._compared(
                    Compare(">", condition, Number(0.5, NUMBER, span=condition.span), span=condition.span), truth
                )
        raise AssertionError(f"not a condition: {condition}")

    def _over_strings(self, operand: Expr, truth: bool, needed: int, *, others: bool = False) -> tuple[Goal, ...]:
        """On as many strings as are `needed`: from this one on, from the next one on, and then on all."""
        first = self.strings.index(self.string) if self.string in self.strings else 0
        strings = (self.strings[first:] + self.strings[:first])[others:]
        if not 0 < needed <= len(strings):
            return ANYHOW if needed <= 0 else ()
        each = [evolve(self, string=string)._remembered(operand, truth) for string in strings]
        subsets = [each] if needed == len(each) else [each[:needed], each[1 : needed + 1], each]
        # Every string is taken the same way, which keeps the alternatives from multiplying.
        alike = (goals for subset in subsets for goals in zip(*subset, strict=False))
        return tuple(dict.fromkeys(goal for goals in alike for goal in jointly(*([one] for one in goals))))

    def _square_waves(self, window: Window, wanted: Interval) -> Iterator[Goal]:
        """An input chopped so that its duty, its frequency or its count of edges in `window` is as `wanted`."""
        length = _value(window.length, self.settings)
        for truth in (True, False) if length else ():
            goals = self._remembered(window.operand, truth)
            for name, span in (goal.levels[0] for goal in goals if len(goal.levels) == 1):
                if 0 in span or f"{name}.duty" not in self.controls or name in self.slow or not length:
                    continue
                usual = tidy(_PERIODS_IN_A_WINDOW / length, 3)
                frequency, duty = Interval(usual, usual), Interval(0.5, 0.5)
                if window.statistic is Statistic.DUTY:
                    duty = (
                        wanted
                        if truth
                        else Interval(1 - wanted.high, 1 - wanted.low, wanted.high_open, wanted.low_open)
                    )
                elif window.statistic is Statistic.FREQUENCY:
                    frequency = wanted
                elif self.fleeting and wanted.low >= 1:  # the fewest edges that count must just fit in the window
                    fewest = math.floor(wanted.low) + 1 if wanted.low_open else math.ceil(wanted.low)
                    frequency = Interval(tidy((fewest - 1) / length), low_open=True)
                elif math.isfinite(wanted.high):  # one edge too many must just fail to fit
                    most = math.ceil(wanted.high) - 1 if wanted.high_open else math.floor(wanted.high)
                    frequency = Interval(high=tidy(most / length), high_open=True)
                else:  # a window may hold one edge fewer than its share
                    frequency = Interval((wanted.low + 1) / length)
                chop = ((f"{name}.frequency", frequency & Interval(0.5 / length)), (f"{name}.duty", duty & _CHOPPED))
                yield from filter(lambda goal: goal.possible, [Goal(((name, span), *chop))])

    def _compared(self, comparison: Compare, truth: bool) -> tuple[Goal, ...]:
        operator = comparison.operator if truth else _OPPOSITE[comparison.operator]
        greater = operator.startswith(">")
        left, right = bare(comparison.left), bare(comparison.right)
        if isinstance(left, Across) and left.operator != "total":
            needed = 1 if left.operator == ("highest" if greater else "lowest") else len(self.strings)
            return self._over_strings(evolve(comparison, left=left.operand), truth, needed)
        if isinstance(right, Across) and right.operator != "total":
            needed = 1 if right.operator == ("lowest" if greater else "highest") else len(self.strings)
            return self._over_strings(evolve(comparison, right=right.operand), truth, needed)
        if isinstance(left, Window) and left.statistic.of_a_condition and (bound := _value(right, self.settings)):
            side = (
                Interval(bound, low_open=operator == ">")
                if greater
                else Interval(high=bound, high_open=operator == "<")
            )
            if chopped := tuple(self._square_waves(left, side)):
                return chopped

        difference = self._folded(Arithmetic("-", comparison.left, comparison.right, span=comparison.span))
        signals = {node.name: node.on(self.string) for node in walk(difference) if isinstance(node, SignalRef)}
        levels = {written: self._level(name) for written, name in signals.items()}
        known = {**self.settings, **levels}
        wanted = Interval(0, low_open=operator == ">") if greater else Interval(high=0, high_open=operator == "<")
        movable = self._movable(signals)
        solved = {written: self._solved(difference, known, written, wanted, name) for written, name in movable.items()}
        goals = [
            Goal(((movable[w], span),), observes=len(signals) > 1) for w, spans in solved.items() for span in spans
        ]
        for written, other in islice(permutations(movable, 2), MOST_PAIRS):  # and with a second one part of the way
            level = self._part_way(movable[other], solved[other])
            for span in self._solved(difference, {**known, other: level}, written, wanted, movable[written]):
                goals.append(Goal(((movable[written], span), (movable[other], Interval(level, level))), observes=True))
        if goals:
            return tuple(goals)
        value = _value(difference, known)
        if not signals and value is not None:
            return ANYHOW if value in wanted else ()
        return (Goal(observes=True, waits=value is None or value not in wanted),)

    def _movable(self, signals: Mapping[str, str]) -> dict[str, str]:
        """Those of a comparison's signals to solve for. A forced pin of another kind than the first is a reference."""
        found = {written: self.controls[name] for written, name in signals.items() if name in self.controls}
        kinds = [Control(name).family for name in signals.values() if name in self.controls]

        def movable(control: ControlRange) -> bool:
            if self.relative or len(signals) == 1:
                return control.role != "forced" or Control(control.name).family == kinds[0]
            return control.role == "driven" and control.usual == control.rated

        return {written: control.name for written, control in found.items() if movable(control)}

    def _part_way(self, name: str, enough: list[Interval]) -> float:
        """Half way to where this control would do alone, or else to 0."""
        control = self.controls[name]
        goals = (control.level(interval, Depth.JUST) for interval in enough if control.reaches(interval))
        return tidy((control.rest + (next(goals, None) or 0.0)) / 2, 4)

    def _folded(self, expr: Expr) -> Expr:
        """`expr` as it stands when nothing moves and all strings are alike, with its constant parts worked out."""
        match expr:
            case Window(statistic, inner) if statistic.is_level:
                return self._folded(inner)
            case Phrase(body=inner) | Across("highest" | "lowest", inner):
                return self._folded(inner)
            case SignalRef() | Window() | Across():
                return expr
            case Arithmetic(operator, left, right):
                expr = Arithmetic(operator, self._folded(left), self._folded(right), span=expr.span)
                fixed = isinstance(expr.left, Number) and isinstance(expr.right, Number)
            case Function(name, operand):
                expr = Function(name, self._folded(operand), span=expr.span)
                fixed = isinstance(expr.operand, Number)
            case _:
                fixed = True
        value = _value(expr, self.settings) if fixed else None
        return expr if value is None else Number(value, NUMBER, span=expr.span)

    def _level(self, name: str) -> float | None:
        return self.controls[name].rest if name in self.controls else self.rest.get(name)

    def _solved(self, difference: Expr, known: Settings, written: str, wanted: Interval, name: str) -> list[Interval]:
        """The stretches of one control's range over which `difference` is as wanted, found by bisection."""

        def holds(level: float) -> bool | None:
            value = _value(difference, {**known, written: level})
            return None if value is None else value in wanted

        low, high = self.controls[name].allowed
        at = [_value(difference, {**known, written: level}) for level in (0.0, 1.0, -7.0)]
        if at[0] is not None and at[1] is not None and at[2] is not None:
            slope = at[1] - at[0]
            if slope and abs(at[0] - 7 * slope - at[2]) <= 1e-9 * abs(slope):
                root, strict = tidy(-at[0] / slope), wanted.low_open or wanted.high_open
                rising = (slope > 0) == (wanted.low == 0)
                return [Interval(root, low_open=strict) if rising else Interval(high=root, high_open=strict)]
        found, start = [], Interval()
        grid = [low + (high - low) * step / 200 for step in range(201)]
        states = [holds(level) for level in grid]
        for a, b, before, after in zip(grid, grid[1:], states, states[1:], strict=False):
            if None in (before, after) or before == after:
                continue
            for _ in range(45):
                a, b = ((a + b) / 2, b) if holds((a + b) / 2) == before else (a, (a + b) / 2)
            if after:
                start = Interval(tidy(b, 9), low_open=True)
            else:
                found.append(start & Interval(high=tidy(a, 9), high_open=True))
        return [*found, start] if states[-1] and start != Interval() else found


def _combined(parts: list[tuple[Goal, ...]], together: bool) -> tuple[Goal, ...]:
    return jointly(*parts) if together else tuple(dict.fromkeys(goal for part in parts for goal in part))


def _value(expr: Expr, known: Settings) -> float | None:
    try:
        return constant(expr, known)
    except InputError:  # a division by a signal that happens to be zero here
        return None


def bare(expr: Expr) -> Expr:
    """`expr` without the phrases that name it."""
    return bare(expr.body) if isinstance(expr, Phrase) else expr
