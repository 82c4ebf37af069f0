"""What the signals did, in bench words and in numbers, where a condition did or did not hold."""

import re
from collections.abc import Iterator
from typing import Final

import numpy as np
from attrs import frozen

from mpverify.core.results import Quantity
from mpverify.core.units import format_quantity, format_time
from mpverify.language import tree
from mpverify.language.readback import RELATIONS, describe, dimension_of
from mpverify.language.tree import OPPOSITES, Expr
from mpverify.monitor import waves
from mpverify.monitor.inputs import strings_of
from mpverify.monitor.record import RuleView
from mpverify.monitor.stretches import NEVER, Stretches, Truth, intersection
from mpverify.monitor.waves import Wave

MOST_QUOTED: Final = 3
_MIRRORED: Final = str.maketrans("<>", "><")
_PAST: Final = {" rises": " rose", " falls": " fell", " turns": " turned", " does not": " did not"}
_PRESENT: Final = re.compile("|".join(_PAST))


@frozen
class Clause:
    """One comparison inside a condition, turned the way that makes the condition true."""

    subject: Expr
    operator: str
    bound: Expr | None
    """None if the subject is a condition, such as a logic signal, which should be true for `>`."""
    string: int | None
    essential: bool
    """The condition cannot hold without it."""

    @property
    def unit(self) -> str:
        if _is_count(self.subject):
            return ""
        dimension = dimension_of(self.subject)
        return (dimension.unit or "%") if dimension else "logic"

    def truth(self, record: RuleView) -> Truth:
        if self.bound is not None:
            return record.compare(self.subject, self.operator, self.bound, self.string)
        high = record.truth(self.subject, self.string)
        return high if self.operator == ">" else high.negated(record.first, record.stop)

    def extreme(self, value: Wave | float, where: Stretches, *, best: bool) -> float:
        """The value that certainly comes furthest to the right side of the bound, or to the wrong side."""
        if not isinstance(value, Wave):
            return value
        if not len(where := where.clipped(2 * value.start, NEVER)):  # all of it is before a window is full
            return np.nan
        return value.low.greatest(where) if (self.operator[0] == ">") == best else -(-value.high).greatest(where)


def _is_count(expr: Expr) -> bool:
    match expr:
        case tree.Phrase(body=inner) | tree.Across(operand=inner) | tree.Arithmetic("+" | "-", inner):
            return _is_count(inner)
    return isinstance(expr, tree.Window) and expr.statistic is tree.Statistic.COUNT


def clauses(
    record: RuleView, expr: Expr, string: int | None, wanted: bool = True, essential: bool = True
) -> Iterator[Clause]:
    match expr:
        case tree.Phrase(body=body):
            yield from clauses(record, body, string, wanted, essential)
        case tree.Not(operand):
            yield from clauses(record, operand, string, not wanted, essential)
        case tree.Junction(operator, operands):
            for operand in operands:
                yield from clauses(record, operand, string, wanted, essential and (operator == "and") == wanted)
        case tree.Quantified(operator, _, operand):
            for each in strings_of(expr, record.context.strings, string):
                needed = (operator == "every") == wanted and expr.least == 1
                yield from clauses(record, operand, each, wanted, essential and needed)
        case tree.InRange(value, low, high):
            essential &= wanted or low is None or high is None
            for relation, end in ((">=", low), ("<=", high)):
                if end is not None:
                    yield Clause(value, relation if wanted else OPPOSITES[relation], end, string, essential)
        case tree.Compare(operator, left, right):
            relation = operator if wanted else OPPOSITES[operator]
            if not isinstance(record.value(left, string), Wave):
                left, relation, right = right, relation.translate(_MIRRORED), left
            yield Clause(left, relation, right, string, essential)
        case tree.Held(operand) | tree.Onset(operand):
            if wanted:
                yield from clauses(record, operand, string, wanted, essential)
            yield Clause(expr, ">" if wanted else "<", None, string, essential)
        case tree.SignalRef():
            yield Clause(expr, ">" if wanted else "<", None, string, essential)


def words(record: RuleView, expr: Expr, string: int | None = None) -> str:
    string = record.string if string is None else string
    if isinstance(expr, tree.SignalRef) and expr.dimension:
        return expr.on(string)
    return describe(expr, string, record.context.settings)


def when(cell: int) -> str:
    return format_time(int(cell) >> 1, 7)


def shortfall(record: RuleView, condition: Expr, start: int, end: int, *, best: bool) -> str:
    """What kept `condition` false from the cell `start` towards `end`: the values at their best, or at their worst."""
    quoted = []
    for clause in clauses(record, condition, record.string):
        until = min(end, int(clause.truth(record).maybe.first_inside(np.array([start]))[0]))
        if until > start:
            quoted.append(_quote(record, clause, Stretches.between(start, until), best=best))
        if len(quoted) == MOST_QUOTED:
            break
    return "; ".join(quoted) or f"it was not so that {words(record, condition)}"


def _quote(record: RuleView, clause: Clause, where: Stretches, *, best: bool) -> str:
    if isinstance(held := clause.subject, tree.Held):
        lasted = f"had {'not ' * (clause.operator == '>')}held for {format_time(record.duration(held.length), 7)}"
        return f"“{words(record, held.operand, clause.string)}” {lasted}"
    if isinstance(edge := clause.subject, tree.Onset):
        said = words(record, tree.Not(edge, span=edge.span) if clause.operator == ">" else edge, clause.string)
        return _PRESENT.sub(lambda verb: _PAST[verb[0]], said)
    if clause.bound is None:
        return describe(
            tree.Not(clause.subject, span=clause.subject.span) if clause.operator == ">" else clause.subject,
            clause.string,
        ).replace(" is ", " was ", 1)
    value, bound = record.value(clause.subject, clause.string), record.value(clause.bound, clause.string)
    if isinstance(bound, Wave):  # two moving values are quoted at one instant
        middle = int(where.starts[0] + where.ends[0] - 1) // 2
        where = Stretches.between(middle, middle + 1)
    seen = clause.extreme(value, where, best=best)
    level = clause.extreme(bound, where, best=best)
    unit = clause.unit
    digits = next((n for n in (4, 6, 9) if f"{seen:.{n}g}" != f"{level:.{n}g}"), 4)
    shown, wanted = (format_quantity(x, unit, digits) if np.isfinite(x) else "out of range" for x in (seen, level))
    if isinstance(bound, Wave):
        wanted = f"{words(record, clause.bound, clause.string)} ({wanted})"
    return f"{words(record, clause.subject, clause.string)} was {shown}, not {RELATIONS[clause.operator]} {wanted}"


def nearest_approach(record: RuleView, condition: Expr, where: Stretches) -> tuple[str, float]:
    """How near a condition that never held in `where` came, and that as a number from 0 to 1."""
    missed = []
    for clause in clauses(record, condition, record.string):
        if len(intersection((clause.truth(record).maybe, where))):
            continue
        nearness = 0.0
        if clause.bound is not None and not isinstance(level := record.value(clause.bound, clause.string), Wave):
            seen = clause.extreme(record.value(clause.subject, clause.string), where, best=True)
            nearness = 1 - abs(seen - level) / (abs(seen) + abs(level) or 1) if np.isfinite(seen) else 0.0
        missed.append((nearness, clause))
    if not missed:
        return "its parts never held at the same time", 1.0
    missed.sort(key=lambda pair: -pair[0])
    nearness, nearest = missed[0]
    level_missed = nearest.bound is not None and not _moving(record, nearest)
    quoted = [
        _quote(record, clause, where[:1] if _moving(record, clause) else where, best=True)
        for _, clause in missed[:MOST_QUOTED]
    ]
    return ("at its nearest " if level_missed else "") + "; ".join(quoted), nearness


def _moving(record: RuleView, clause: Clause) -> bool:
    return clause.bound is not None and isinstance(record.value(clause.bound, clause.string), Wave)


def headroom(record: RuleView, condition: Expr, where: Stretches) -> Quantity | None:
    """The least distance, in `where`, to a bound that `condition` cannot do without. Negative is past it."""
    margins = []
    for clause in clauses(record, condition, record.string):
        if clause.bound is None or not clause.essential:
            continue
        value, bound = record.value(clause.subject, clause.string), record.value(clause.bound, clause.string)
        if isinstance(bound, Wave):
            value, bound = waves.total((record.wave(value), -bound)), 0.0
        distance = clause.extreme(value, where, best=False) - bound
        if np.isfinite(distance):
            unit = "K" if clause.unit == "°C" else clause.unit
            margins.append(Quantity((distance if clause.operator[0] == ">" else -distance) + 0.0, unit))
    return min((each for each in margins if each.unit == margins[0].unit), key=lambda each: each.value, default=None)


def _lack(record: RuleView, name: str, start: int, end: int) -> str:
    if signal := record.signals.get(name):
        samples = signal.values[signal.times.searchsorted(start) : signal.times.searchsorted(end, "right")]
        if np.isinf(samples).any():
            return "out of range"
    return "unknown"


def unknown_data(record: RuleView, near: int) -> str:
    """Which signal is not known around the cell `near`, and why."""
    found = []
    for name, wave in record.waves.items():
        if wave.exact:
            continue
        bounded = intersection((wave.low.bounding(), (-wave.high).bounding(), record.whole))
        gaps = bounded.gaps(record.first, record.stop)
        if len(gaps):
            gap = gaps[np.maximum(gaps.starts - near, near - gaps.ends).argmin(axis=0, keepdims=True)]
            start, end = int(gap.starts[0]), int(gap.ends[0])
            text = f"{name} is {_lack(record, name, start >> 1, end >> 1)} from {when(start)} to {when(end)}"
            found.append((max(start - near, near - end), text))
    for end, expr in record.before_record:
        text = f"up to {when(end)}, whether {words(record, expr)} depends on the time before the record"
        found.append((max(0, near - end), text))
    return min(found)[1] if found else f"a value is undefined (a division by 0, or a negative's root) near {when(near)}"
