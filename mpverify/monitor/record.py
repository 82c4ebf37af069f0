"""The conditions and values of a specification, worked out on one trace."""

from collections.abc import Hashable, Mapping
from copy import copy
from typing import Final

import numpy as np

from mpverify.core.diagnostics import error
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import PS_PER_SECOND, format_time, picoseconds, seconds
from mpverify.language import tree
from mpverify.language.tree import Expr, Statistic
from mpverify.monitor import waves, windows
from mpverify.monitor.inputs import Context, folded, has_operands, strings_of
from mpverify.monitor.stretches import NEVER, NOWHERE, Spans, Stretches, Truth, union
from mpverify.monitor.waves import ROUNDING, Wave

DAYS: Final = 10
LONGEST: Final = DAYS * 86_400 * PS_PER_SECOND
"""Cells of a record this long, with a duration and a deadline added, still fit 64 bits."""


@np.errstate(all="ignore")
def holds(condition: Expr, trace: Trace, context: Context, string: int | None) -> Truth:
    """The cells of `trace` in which `condition` holds."""
    return RuleView(trace, context, string, condition).holds(condition)


def surely(condition: Expr, trace: Trace, context: Context, string: int | None) -> Spans:
    """When `condition` certainly holds in `trace`."""
    return holds(condition, trace, context, string).sure.spans


def possibly(condition: Expr, trace: Trace, context: Context, string: int | None) -> Spans:
    """When `condition` holds in `trace`, or unknown data leaves that open."""
    return holds(condition, trace, context, string).maybe.spans


class WindowNotFull(Exception):
    """The record is shorter than a window."""


class RuleView:
    """A trace as one rule sees it: the cells from `first` up to `stop`. A window is unknown until it is full."""

    def __init__(
        self,
        trace: Trace,
        context: Context,
        string: int | None,
        *conditions: Expr | None,
        value: Expr | None = None,
        slack: int = 0,
        given: Mapping[Hashable, Truth] = {},
    ) -> None:
        """Work out the `conditions` and the `value` that will be asked for.

        Where a condition times two edges itself, it is unknown if an error of `slack` in that time could change it.
        What is `given` stands in for the entries of `truths` and `operands` that have its keys.
        """
        if max(-trace.start, trace.end, trace.end - trace.start) > LONGEST:
            message = f"the record reaches further than {DAYS} days"
            raise error("record-too-long", message, help="count time from the record's start, or judge it in parts")
        self.trace, self.context, self.string = trace, context, string
        self.signals: dict[str, Signal] = {}
        """Those that have been read."""
        self.interval = 0
        """The longest fixed sample interval among them; 0 if all are exact."""
        self.waves: dict[str, Wave] = {}
        self._values: dict[tuple[int, int | None], Wave | float] = {}
        self.start = trace.start
        self.first, self.stop = 2 * trace.start, 2 * trace.end + 1
        self.full = trace.start
        """When the last of the windows is full."""
        self.first_unknown = NEVER
        """The first cell in which the data leaves a comparison open. A window that is filling does not count."""
        self.times_edges = False
        """Some condition rests on the time between two edges, so `slack` matters."""
        self.before_record: list[tuple[int, Expr]] = []
        """Each condition that is unknown up to some cell, because it looks back to before the record."""
        self.operands: dict[Hashable, Truth] = {}
        """The innermost conditions whose edges are taken, timed or counted."""
        self._slack, self._given = slack, given
        self._too_short = ""
        self.truths: dict[Hashable, Truth] = {
            id(expr): self.truth(expr, string) for expr in conditions if expr is not None
        }
        if given:
            self.truths = {key: given.get(key, truth) for key, truth in self.truths.items()}
        if value is not None:
            self.value(value, string)

    def once_full(self) -> "RuleView":
        """The part of the record in which every window is full."""
        if self._too_short:
            raise WindowNotFull(self._too_short)
        if self.full == self.start:
            return self
        rest = copy(self)
        rest.start, rest.first = self.full, 2 * self.full
        rest.truths = {key: truth.clipped(rest.first, rest.stop) for key, truth in self.truths.items()}
        return rest

    @property
    def whole(self) -> Stretches:
        return Stretches.between(self.first, self.stop)

    def holds(self, condition: Expr | None) -> Truth:
        """One of the conditions that the record was made with. An absent scope holds throughout."""
        return Truth.exactly(self.whole) if condition is None else self.truths[id(condition)]

    def number(self, expr: Expr) -> float:
        value = folded(expr, self.context)
        if value is None:
            names = (node.name for node in tree.walk(expr) if isinstance(node, tree.SettingRef))
            missing = next((f"`{name}`" for name in names if self.context.settings.get(name) is None), "this")
            raise error("no-value", f"{missing} has no one value in this test", expr.span, "give it one with `at`")
        return value

    def duration(self, expr: Expr) -> int:
        value = self.number(expr)
        if value < 0:
            raise error("negative-time", "this duration is negative", expr.span)
        return picoseconds(min(value, seconds(LONGEST) + 1))

    def signal(self, name: str, *, held: bool = False) -> Wave:
        if name not in self.waves:
            if signal := self.trace.signals.get(name):
                self.signals[name] = signal
                self.interval = max(self.interval, signal.interval or 0)
            self.waves[name] = Wave.of(signal, self.trace.start, self.trace.end, held=held)
        return self.waves[name]

    def wave(self, value: Wave | float) -> Wave:
        return value if isinstance(value, Wave) else Wave.flat(value, self.trace.start, self.trace.end)

    def truth(self, expr: Expr, string: int | None) -> Truth:
        match expr:
            case tree.Phrase(body=body):
                return self.truth(body, string)
            case tree.Compare(operator, left, right):
                return self.compare(left, operator, right, string)
            case tree.SignalRef():
                return self._above(self.signal(expr.on(string), held=True), 0.5, strict=True)
            case tree.Not(operand):
                return self.truth(operand, string).negated(self.first, self.stop)
            case tree.Junction(operator, operands):
                return Truth.joined([self.truth(each, string) for each in operands], every=operator == "and")
            case tree.InRange():
                return self._in_range(expr, string)
            case tree.Quantified(operator, _, operand):
                truths = [self.truth(operand, each) for each in strings_of(expr, self.context.strings, string)]
                if expr.least > 1 and truths:
                    return Truth.at_least(truths, expr.least)
                empty = Truth.exactly(self.whole if operator == "every" else NOWHERE)
                return Truth.joined(truths or [empty], every=operator == "every")
            case tree.Held():
                return self._held(expr, string)
            case tree.Onset(operand):
                others, self.full = self.full, self.trace.start
                edges = self._operand(operand, string).edges(self.first)
                first_value = self.trace.start < self.full < self.trace.end  # of a window, which is no edge
                self.full = max(others, self.full + first_value)
                return edges
        raise error("not-a-condition", "this is a value, where a condition is needed", expr.span)

    def _operand(self, expr: Expr, string: int | None) -> Truth:
        key = id(expr), string
        truth = self._given.get(key, self.truth(expr, string))
        if not has_operands(expr):
            self.operands[key] = truth
        return truth

    def _held(self, expr: tree.Held, string: int | None) -> Truth:
        truth, length = self._operand(expr.operand, string), self.duration(expr.length)
        if not length:
            return truth
        self.times_edges = True
        sure = truth.sure.after(length + self._slack)
        maybe = sure if truth.exact and not self._slack else truth.maybe.after(length - self._slack)
        if len(truth.maybe) and truth.maybe.starts[0] == self.first:  # it may have begun long before the record
            maybe = union((truth.maybe[:1], maybe))
            self.before_record.append((min(int(truth.maybe.ends[0]), self.first + 2 * length), expr))
            if len(truth.sure) and truth.sure.starts[0] == self.first:
                self.first_unknown = self.first
        return Truth(sure, maybe)

    def compare(self, left: Expr, operator: str, right: Expr, string: int | None) -> Truth:
        value, level = self.value(left, string), self.value(right, string)
        greater, strict = operator[0] == ">", len(operator) == 1
        if not isinstance(value, Wave) and isinstance(level, Wave):
            value, level, greater = level, value, not greater
        if isinstance(level, Wave):
            value, level = waves.total((self.wave(value), -level)), 0.0
        truth = self._above(self.wave(value), level, strict=strict == greater)
        return truth if greater else truth.negated(self.first, self.stop)

    def _above(self, wave: Wave, level: float, *, strict: bool) -> Truth:
        truth = wave.above(level, strict=strict).clipped(self.first, self.stop)
        if len(unknown := truth.unknown):
            self.first_unknown = min(self.first_unknown, int(unknown.starts[0]))
        if wave.start <= self.start:
            return truth
        self.full = max(self.full, wave.start)  # again, in case the wave was worked out for another window
        return Truth(truth.sure, union((Stretches.between(self.first, 2 * wave.start), truth.maybe)))

    def _in_range(self, expr: tree.InRange, string: int | None) -> Truth:
        ends = ((">=", expr.low), ("<=", expr.high))
        sides = [self.compare(expr.value, operator, end, string) for operator, end in ends if end is not None]
        inside = Truth.joined(sides, every=True)
        if expr.low is None or expr.high is None:
            return inside
        value, low, high = (self.value(each, string) for each in (expr.value, expr.low, expr.high))
        if not isinstance(value, Wave) or isinstance(low, Wave) or isinstance(high, Wave):
            return inside
        # A vertical edge from one side of the range to the other may have a sample inside it.
        line = value.low
        index = (line.times[2:] == line.times[:-2]).nonzero()[0] + 1
        if not len(index):
            return inside
        before, here, after = (line.values[index + step] for step in (-1, 0, 1))
        across = (np.minimum(before, after) < low) & (np.maximum(before, after) > high) & np.isfinite(before + after)
        within = (low - ROUNDING * abs(low) <= here) & (here <= high + ROUNDING * abs(high))
        cells = 2 * np.unique(line.times[index[across & within]])
        seen = Truth.exactly(Stretches(cells, cells + 1).clipped(self.first, self.stop))
        return Truth.joined((inside, seen), every=False)

    def value(self, expr: Expr, string: int | None) -> Wave | float:
        """The value of a comparison's side, kept for the margin and the message."""
        key = id(expr), string
        if (value := self._values.get(key)) is None:
            value = self._values[key] = self._value(expr, string)
        return value

    def _value(self, expr: Expr, string: int | None) -> Wave | float:
        if isinstance(expr, tree.SignalRef):
            return self.signal(expr.on(string), held=expr.dimension is None)
        if (number := folded(expr, self.context)) is not None:
            return number
        match expr:
            case tree.Phrase(body=body):
                return self._value(body, string)
            case tree.Arithmetic(operator, left, right):
                x, y = self._value(left, string), self._value(right, string)
                if isinstance(x, Wave) or isinstance(y, Wave):
                    return self._arithmetic(operator, x, y)
            case tree.Function(name, operand):
                if isinstance(x := self._value(operand, string), Wave):
                    return -x if name == "negative" else abs(x) if name == "abs" else waves.root(x)
            case tree.Across(operator, operand):
                return self._across(operator, [self.wave(self._value(operand, each)) for each in self.context.strings])
            case tree.Window():
                return self._window(expr, string)
        return self.number(expr)

    def _arithmetic(self, operator: str, x: Wave | float, y: Wave | float) -> Wave:
        if operator == "-":
            operator, y = "+", -y
        if operator == "/":
            if isinstance(y, Wave) or y == 0:
                return waves.divided(self.wave(x), self.wave(y))
            return self.wave(x).scaled(1 / y)
        if not isinstance(x, Wave):
            x, y = self.wave(y), x
        if isinstance(y, Wave):
            return waves.total((x, y)) if operator == "+" else waves.multiplied(x, y)
        return x.shifted(y) if operator == "+" else x.scaled(y)

    def _across(self, operator: str, each: list[Wave]) -> Wave:
        if not each:
            return Wave.unknown(self.trace.start, self.trace.end)
        if operator == "highest":
            return waves.highest(each)
        if operator == "lowest":
            return -waves.highest([-wave for wave in each])
        return waves.total(each).scaled(1 / len(each)) if operator == "average" else waves.total(each)

    def _window(self, window: tree.Window, string: int | None) -> Wave:
        length = self.duration(window.length)
        if not length:
            raise error("empty-window", "a window must be longer than 0", window.length.span)
        operand: Truth | Wave
        others, self.full = self.full, self.trace.start
        if window.statistic is Statistic.COUNT:
            counted = window.operand.operand if isinstance(window.operand, tree.Onset) else window.operand
            operand, self.times_edges = self._operand(counted, string), True
        elif window.statistic.is_periodic:
            operand = self.truth(window.operand, string)
        else:
            operand = self.wave(self._value(window.operand, string)).since(self.trace.start)
        start, end = self.full, self.trace.end  # a window inside this one fills first
        self.full = max(others, start + length)
        if start + length > end:
            has, wanted = format_time(end - self.trace.start), format_time(start + length - self.trace.start)
            self._too_short = f"the record lasts {has}, and the {window.statistic} needs {wanted} of it"
            return Wave.unknown(self.trace.start, end)
        if isinstance(operand, Wave):
            return windows.of_a_value(window.statistic, operand, length)
        if window.statistic is Statistic.COUNT:
            return windows.count(operand, length, start, end, self._slack)
        return windows.periodic(operand, length, start, end, duty=window.statistic is Statistic.DUTY)
