"""From a condition to the ways in which a bench can bring it about.

A condition is put in disjunctive normal form. Each of its terms is a `Way`: the interval that
each control must be in, and whether it also waits on something that only the circuit can do.
"""

from collections.abc import Iterable, Mapping
from itertools import islice, permutations, product
from string import digits
from typing import Final, Literal

from attrs import evolve, frozen

from mpverify.core.diagnostics import InputError, error
from mpverify.core.units import NUMBER
from mpverify.language.constants import constant
from mpverify.language.tree import (
    Across,
    Arithmetic,
    Compare,
    Expr,
    Function,
    InRange,
    Junction,
    Not,
    Number,
    Phrase,
    Quantified,
    SignalRef,
    Window,
    walk,
)
from mpverify.stimulus.controls import Control, Interval, Settings, tidy

MAX_WAYS: Final = 64
MOST_PAIRS: Final = 2

_OPPOSITE: Final = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


@frozen
class Goal:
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

    def narrowed(self, spans: Mapping[str, Interval]) -> "Goal":
        """Each of its own controls is also kept within `spans`."""
        return self & Goal(tuple((name, spans[name]) for name, _ in self.levels if name in spans))

    @property
    def possible(self) -> bool:
        return all(interval for _, interval in self.levels)


ANYHOW: Final[tuple[Goal, ...]] = (Goal(),)


def jointly(*alternatives: Iterable[Goal]) -> tuple[Goal, ...]:
    """The ways to take one from each of `alternatives` at once."""
    ways = ANYHOW
    for others in alternatives:
        joined = (way & other for way, other in product(ways, tuple(others)))
        ways = tuple(islice(dict.fromkeys(way for way in joined if way.possible), MAX_WAYS + 1))
    return ways


@frozen
class Solver:
    controls: Mapping[str, Control]
    settings: Settings
    rest: Mapping[str, float]
    """The level of each signal in the settled circuit, as far as it is known."""
    strings: tuple[int, ...]
    string: int | None
    relative: bool = True
    """Solve a comparison of several signals for its controls. Otherwise, only for inputs with no working range."""

    def ways(self, condition: Expr | None, truth: bool = True) -> tuple[Goal, ...]:
        """The ways to make `condition` come out as `truth`. No condition is always true."""
        if condition is None:
            return ANYHOW if truth else ()
        ways = self._ways(condition, truth)
        if len(ways) > MAX_WAYS:
            message = f"this condition has more than {MAX_WAYS} alternatives, which is the limit for `check`"
            raise error("too-complex", message, condition.span, "split the rule")
        return ways

    def _ways(self, condition: Expr, truth: bool) -> tuple[Goal, ...]:
        match condition:
            case Phrase(body=body):
                return self.ways(body, truth)
            case Not(operand):
                return self.ways(operand, not truth)
            case Junction(operator, operands):
                return _combined([self.ways(operand, truth) for operand in operands], (operator == "and") == truth)
            case Quantified(operator, others, operand):
                return self._over_strings(operand, truth, every=(operator == "every") == truth, others=others)
            case InRange(value, low, high):
                sides: list[tuple[Literal[">=", "<="], Expr | None]] = [(">=", low), ("<=", high)]
                bounds = [Compare(side, value, end, span=condition.span) for side, end in sides if end is not None]
                return _combined([self.ways(bound, truth) for bound in bounds], truth)
            case Compare():
                return self._compared(condition, truth)
            case SignalRef():
                return self._compared(
                    Compare(">", condition, Number(0.5, NUMBER, span=condition.span), span=condition.span), truth
                )
        raise AssertionError(f"not a condition: {condition}")

    def _over_strings(self, operand: Expr, truth: bool, *, every: bool, others: bool) -> tuple[Goal, ...]:
        first = self.strings.index(self.string) if self.string in self.strings else 0
        strings = (self.strings[first:] + self.strings[:first])[others:]
        each = [evolve(self, string=string).ways(operand, truth) for string in strings[: None if every else 1]]
        if not each:
            return ANYHOW if every else ()
        # Every string is taken the same way, which keeps the alternatives from multiplying.
        return tuple(way for alike in zip(*each, strict=False) for way in jointly(*([one] for one in alike)))

    def _compared(self, comparison: Compare, truth: bool) -> tuple[Goal, ...]:
        operator = comparison.operator if truth else _OPPOSITE[comparison.operator]
        greater = operator.startswith(">")
        left, right = _bare(comparison.left), _bare(comparison.right)
        if isinstance(left, Across) and left.operator != "total":
            every = left.operator != ("highest" if greater else "lowest")
            return self._over_strings(evolve(comparison, left=left.operand), truth, every=every, others=False)
        if isinstance(right, Across) and right.operator != "total":
            every = right.operator != ("lowest" if greater else "highest")
            return self._over_strings(evolve(comparison, right=right.operand), truth, every=every, others=False)

        difference = self._folded(Arithmetic("-", comparison.left, comparison.right, span=comparison.span))
        signals = {node.name: node.on(self.string) for node in walk(difference) if isinstance(node, SignalRef)}
        levels = {written: self._level(name) for written, name in signals.items()}
        known = {**self.settings, **levels}
        wanted = Interval(0, low_open=operator == ">") if greater else Interval(high=0, high_open=operator == "<")
        movable = self._movable(signals)
        solved = {written: self._solved(difference, known, written, wanted, name) for written, name in movable.items()}
        ways = [Goal(((movable[w], span),), observes=len(signals) > 1) for w, spans in solved.items() for span in spans]
        for written, other in islice(permutations(movable, 2), MOST_PAIRS):  # and with a second one part of the way
            level = self._part_way(movable[other], solved[other])
            for span in self._solved(difference, {**known, other: level}, written, wanted, movable[written]):
                ways.append(Goal(((movable[written], span), (movable[other], Interval(level, level))), observes=True))
        if ways:
            return tuple(ways)
        value = _value(difference, known)
        if not signals and value is not None:
            return ANYHOW if value in wanted else ()
        return (Goal(observes=True, waits=value is None or value not in wanted),)

    def _movable(self, signals: Mapping[str, str]) -> dict[str, str]:
        """Those of a comparison's signals to solve for. A forced pin of another kind than the first is a reference."""
        found = {written: self.controls[name] for written, name in signals.items() if name in self.controls}
        kinds = [name.rstrip(digits) for name in signals.values() if name in self.controls]

        def movable(control: Control) -> bool:
            if self.relative or len(signals) == 1:
                return control.role != "forced" or control.name.rstrip(digits) == kinds[0]
            return control.role == "driven" and control.usual == control.rated

        return {written: control.name for written, control in found.items() if movable(control)}

    def _part_way(self, name: str, enough: list[Interval]) -> float:
        """Half way to where this control would do alone, or else to 0."""
        control = self.controls[name]
        goals = (control.level(interval, 0.0) for interval in enough if control.reaches(interval))
        return tidy((control.rest + (next(goals, None) or 0.0)) / 2, 4)

    def _folded(self, expr: Expr) -> Expr:
        """`expr` as it stands when nothing moves and all strings are alike, with its constant parts worked out."""
        match expr:
            case Phrase(body=inner) | Window("mean" | "peak" | "trough", inner) | Across("highest" | "lowest", inner):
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
    return jointly(*parts) if together else tuple(dict.fromkeys(way for part in parts for way in part))


def _value(expr: Expr, known: Settings) -> float | None:
    try:
        return constant(expr, known)
    except InputError:  # a division by a signal that happens to be zero here
        return None


def _bare(expr: Expr) -> Expr:
    return _bare(expr.body) if isinstance(expr, Phrase) else expr
