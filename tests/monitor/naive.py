"""A slow evaluator that follows docs/semantics.md sentence by sentence, in exact fractions, with no unknown data.

A *place* is (t, 0) for the instant t, or (t, 1) for just after it. A rule with a count, a ripple or a slope is judged
from when its window is full.
"""

import operator
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise, product

from attrs import evolve

from mpverify.language import tree
from mpverify.language.constants import constant

JUST = Fraction(1, 10**6)
STRINGS = (1, 2, 3)
OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
}


def duration(expr):
    return round(constant(expr, {}) * 10**12)


class BeforeRecord(Exception):
    """The verdict may need what came before the first sample."""


class Naive:
    def __init__(self, rule, trace):
        self.rule, self.start, self.end = rule, trace.start, trace.end
        self.samples = {
            name: [(int(t), Fraction(v)) for t, v in zip(signal.times, signal.values, strict=True)]
            for name, signal in trace.signals.items()
        }
        self.held = {name for name, signal in trace.signals.items() if signal.held}
        knots = sorted({t for samples in self.samples.values() for t, _ in samples})
        self.knots = knots
        windows = [node for node in tree.walk(rule) if isinstance(node, tree.Window)]
        self.start += max((duration(window.length) for window in windows), default=0)
        self.rises = {window: list(self.rises_in(window, trace)) for window in windows if window.statistic == "count"}
        knots = sorted(t for t in {*knots, *(t for w in windows for t in self.bends(w))} if self.start <= t <= self.end)
        instants = set(knots)
        for left, right in self.comparisons():
            for a, b in pairwise(knots):
                t1, t2 = a + Fraction(b - a, 3), a + Fraction(b - a, 2)
                y1, y2 = (self.value(left, t) - self.value(right, t) for t in (t1, t2))
                if y1 != y2 and a < (root := t1 - y1 * (t2 - t1) / (y2 - y1)) < b:
                    instants.add(root)
        self.places = sorted((t, side) for t in instants for side in (0, 1))[:-1]
        self.beyond = (self.end, 1)
        self.holds = cache(self._holds)
        for node in reversed(list(tree.walk(rule))):
            if isinstance(node, tree.Held):
                self.add_places(node)
            elif isinstance(node, tree.Onset):  # one that comes just after an instant is over a picosecond later
                ends = {
                    (start[0] + 1, side) for start, _ in self.stretches(node.operand) if start[1] for side in (0, 1)
                }
                self.places = sorted({*self.places, *ends} - {self.beyond})

    @staticmethod
    def rises_in(window, trace):
        """The instants at which the condition of a count turns true."""
        inner = Naive(tree.Always(window.operand, span=window.span), trace)
        return (start[0] for start, _ in inner.stretches(window.operand) if start > (inner.start, 0))

    def bends(self, window):
        """Every instant at which a count, a slope or a ripple may jump or change its course."""
        length, value = duration(window.length), partial(self.value, window.operand)
        entering = self.rises.get(window, self.knots)
        knots = sorted({*self.knots, *entering, *(t + length for t in (*self.knots, *entering))})
        yield from knots
        if window.statistic != "ripple":
            return
        samples = {v for _, v in self.samples[window.operand.name]}
        for a, b in pairwise(t for t in knots if self.start <= t <= self.end):
            t1, t2 = a + Fraction(b - a, 3), a + Fraction(b - a, 2)
            rims = [(value(t1 - back), value(t2 - back)) for back in (0, length)]
            for (p1, p2), (q1, q2) in product(rims, [*rims, *((v, v) for v in samples)]):
                if (y1 := p1 - q1) != (y2 := p2 - q2) and a < (root := t1 - y1 * (t2 - t1) / (y2 - y1)) < b:
                    yield root

    def over_window(self, window, t):
        length, value = duration(window.length), partial(self.value, window.operand)
        if window.statistic == "count":
            return sum(t - length < rise <= t for rise in self.rises[window])
        if window.statistic == "slope":
            return (value(t) - value(t - length)) / length * 10**12
        inside = [v for time, v in self.samples[window.operand.name] if t - length < time <= t]
        return max(values := [value(t - length), value(t), *inside]) - min(values)

    def add_places(self, held):
        """Where `held` may turn true. A stretch that lasts just long enough keeps its last picosecond."""
        if duration(held.length) and self.holds(held.operand, (self.start, 0)):
            raise BeforeRecord
        due = [
            start[0] + duration(held.length) - early for start, _ in self.stretches(held.operand) for early in (0, 1)
        ]
        places = {(t, side) for t in due for side in (0, 1) if self.start <= t <= self.end}
        self.places = sorted({*self.places, *places} - {self.beyond})

    def has_held(self, held, place):
        for start, end in self.stretches(held.operand):
            due = max(start, (start[0] + duration(held.length), 0))
            if start <= place < end and due <= end:
                return place >= (due if due < end else (end[0] - 1, 1))
        return False

    def turns_true(self, expr, place):
        return place > (self.start, 0) and any(start == place for start, _ in self.stretches(expr))

    def comparisons(self):
        for node in tree.walk(self.rule):
            if isinstance(node, tree.Compare):
                yield node.left, node.right
            elif isinstance(node, tree.InRange):
                yield from ((node.value, node.low), (node.value, node.high))

    def value(self, expr, t):
        match expr:
            case tree.Number(value):
                return Fraction(str(value))
            case tree.Arithmetic(symbol, left, right):
                return OPERATORS[symbol](self.value(left, t), self.value(right, t))
            case tree.Function("negative", operand):
                return -self.value(operand, t)
            case tree.Window():
                return self.over_window(expr, t)
        samples = self.samples[expr.name]
        index = max(i for i, (time, _) in enumerate(samples) if time <= t)
        t0, v0 = samples[index]
        if expr.name in self.held or expr.dimension is None or t0 == t:
            return v0
        t1, v1 = samples[index + 1]
        return v0 + (v1 - v0) * (t - t0) / (t1 - t0)

    def _holds(self, expr, place):
        t = place[0] + JUST * place[1]
        match expr:
            case None:
                return True
            case tree.Not(operand):
                return not self.holds(operand, place)
            case tree.Junction(word, operands):
                return (all if word == "and" else any)(self.holds(each, place) for each in operands)
            case tree.Held():
                return self.has_held(expr, place)
            case tree.Onset(operand):
                return self.turns_true(operand, place)
            case tree.Quantified(word, _, operand, least):
                true = sum(self.value(evolve(operand, name=operand.on(x)), t) == 1 for x in STRINGS)
                return true >= (least if word == "any" else len(STRINGS))
            case tree.Compare(symbol, left, right):
                return OPERATORS[symbol](self.value(left, t), self.value(right, t))
            case tree.InRange(value, low, high):
                return self.value(low, t) <= self.value(value, t) <= self.value(high, t)
        return self.value(expr, t) == 1

    def first(self, test, since):
        """The first place in the record, at or after `since`, that passes `test`."""
        places = [since, *(place for place in self.places if place > since)] if since < self.beyond else []
        return next((place for place in places if test(place)), self.beyond)

    def first_true(self, expr, since):
        return self.first(lambda place: self.holds(expr, place), since)

    def first_false(self, expr, since):
        return self.first(lambda place: not self.holds(expr, place), since)

    def stretches(self, *conditions):
        def inside(place):
            return all(self.holds(condition, place) for condition in conditions)

        end = (self.start, 0)
        while (start := self.first(inside, end)) < self.beyond:
            end = self.first(lambda place: not inside(place), start)
            yield start, end

    def judge(self):
        """The verdict, the first instant of failure, and how many triggers were cut off."""
        form = {tree.Always: self.always, tree.When: self.when, tree.OnlyWhen: self.only_when}[type(self.rule)]
        events = list(form(self.rule))
        if failures := [event for event in events if not isinstance(event, str)]:
            return "FAIL", min(failures), None
        if "met" in events:
            return "PASS", None, events.count("cut off")
        if events:
            return "INCONCLUSIVE", None, len(events)
        no_onset = isinstance(self.rule, tree.OnlyWhen) and any(self.stretches(self.rule.scope))
        return "PASS" if no_onset else "VACUOUS", None, 0

    def always(self, rule):
        for start, end in self.stretches(rule.scope):
            lapse = self.first_false(rule.condition, start)
            yield lapse[0] if lapse < end else "met"

    def when(self, rule):
        d, t = duration(rule.duration), duration(rule.deadline)
        for start, end in self.stretches(rule.trigger, rule.scope):
            if end[0] - start[0] < d:
                continue
            trigger, deadline = max(start, (start[0] + d, 0)), max(start, (start[0] + d + t, 0))
            release = self.first_false(rule.scope, start)
            if rule.until and (place := self.first_true(rule.until, trigger)) < self.beyond:
                release = min(release, (place[0], 0))
            seen = self.first_true(rule.response, trigger)
            early = rule.earliest and seen < min(self.beyond, (start[0] + d + duration(rule.earliest), 0))
            if early and start > (self.start, 0) and seen < release:
                yield seen[0]
            elif release > deadline or release >= self.beyond:
                event = self.answer(rule, trigger, deadline, release, end)
                yield "cut off" if early and event == "met" else event

    def answer(self, rule, trigger, deadline, release, end):
        seen, lapse = self.first_true(rule.response, trigger), self.first_false(rule.response, deadline)
        if rule.hold:
            return self.hold(rule, trigger, deadline, release)
        if deadline >= self.beyond:
            return "met" if seen < self.beyond else "cut off"
        if rule.until:
            return lapse[0] if lapse < release else "met"
        if deadline < end:
            return lapse[0] if lapse < end else "met"
        return "met" if seen <= deadline else deadline[0]

    def hold(self, rule, trigger, deadline, release):
        runs = [(max(start, trigger), end) for start, end in self.stretches(rule.response)]
        runs = [(start, end) for start, end in runs if start < end and start <= deadline]
        if any(
            end[0] - start[0] >= duration(rule.hold) or (release <= end and release < self.beyond)
            for start, end in runs
        ):
            return "met"
        if deadline >= self.beyond or any(end == self.beyond for _, end in runs):
            return "cut off"
        return max([deadline[0], *(end[0] for _, end in runs)])

    def only_when(self, rule):
        d, t = duration(rule.duration), duration(rule.window)
        causes = list(self.stretches(rule.cause))
        for onset, _ in self.stretches(rule.effect):
            if onset == (self.start, 0) or not self.holds(rule.scope, onset):
                continue
            now = onset[0]
            if any(max(start[0] + d, now - t) <= min(end[0], now) for start, end in causes):
                yield "met"
            elif now - t < self.start or any(start == (self.start, 0) and end[0] >= now - t for start, end in causes):
                yield "cut off"
            else:
                yield now
