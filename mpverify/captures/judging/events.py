"""What happened on the bench, as far as a record shows it.

A part's requirements each assume that nothing else is going on. The specification itself says what else could be:
each `EFFECT only when PIN > LEVEL` on a pin that the bench can force names a protection, and how to see it trip.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np
from attrs import define, evolve, frozen

from mpverify.captures.capture import finite_range
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import PS_PER_SECOND, picoseconds
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.readback import describe
from mpverify.language.tree import Compare, Expr, Node, SignalRef, Spec
from mpverify.monitor import Context, needs, possibly, surely
from mpverify.monitor.stretches import NO_SPANS, Spans, intersection, union

Side: TypeAlias = tuple[str, bool]
"""A signal as the spec names it, and whether it is high or low."""


@frozen(eq=False)
class Event:
    """Something that a record shows to have been done to the part."""

    words: str
    where: Spans
    signal: Signal
    """The one that shows it."""
    string: int | None = None
    side: Side | None = None
    """Of a pin that is past a protection threshold."""
    reaction: Spans = NO_SPANS
    """Where that protection's effect is seen."""
    fault: str | None = None
    """The name of a fault that the bench applied."""
    effect: frozenset[str] = frozenset()
    """The signals of an effect whose cause was not captured, or was unknown at the time."""


@frozen(eq=False)
class Chopping:
    """A square wave on an input."""

    frequency: float
    duty: float
    where: Spans
    """Where it keeps to those figures."""


@define(slots=False)
class BenchActivity:
    """What one record shows of the supply, the inputs and the faults."""

    spec: Spec
    trace: Trace
    context: Context

    def has(self, node: Node, string: int | None) -> bool:
        return needs(node, self.context, string) <= self.trace.signals.keys()

    def strings(self, node: Node) -> list[int | None]:
        """The strings on which all that `node` reads was captured; None stands for a node with no x."""
        return [x for x in (self.context.strings if tree.per_string(node) else (None,)) if self.has(node, x)]

    def surely(self, condition: Expr, string: int | None = None) -> Spans:
        return surely(condition, self.trace, self.context, string)

    def possibly(self, condition: Expr, string: int | None = None) -> Spans:
        return possibly(condition, self.trace, self.context, string)

    def clearly(self, condition: Expr, string: int | None = None) -> Spans:
        """When `condition` holds, less the chatter of a sample or two."""
        chatter = 5 * (self._first_signal(condition, string).interval or 0) // 2
        return self.surely(condition, string).bridged(chatter).lasting(chatter)

    def outside(self, spans: Spans) -> Spans:
        """The rest of the record."""
        return spans.gaps(self.trace.start, self.stop)

    @property
    def stop(self) -> int:
        """The end of a span that lasts as long as the record."""
        return self.trace.end + 1

    @property
    def whole(self) -> Spans:
        return Spans.throughout(self.trace)

    @cached_property
    def choppings(self) -> dict[str, Chopping]:
        """Each captured input that is chopped between its level and 0 V."""
        driven = (pin for pin, each in self.spec.signals.items() if each.role == "driven" and pin in self.trace.signals)
        return {pin: chopping for pin in driven if (chopping := self._chopping(pin))}

    @cached_property
    def events(self) -> list[Event]:
        return [*self._faults(), *self._trips()]

    @cached_property
    def chopped(self) -> str:
        """An effect that comes and goes by the clock, as under dimming; one that only began to at a trip is a retry."""
        trips = union([NO_SPANS, *(event.where for event in self.events if event.side)])
        longest = trips[trips.lengths == trips.lengths.max(initial=0)]
        for effect in {rule.effect: None for rule, _ in self._protections if tree.per_string(rule.effect)}:
            for string in self.strings(effect):
                pulses = self.clearly(effect, string)
                before = pulses[pulses.ends < longest.starts[0]] if len(longest) else NO_SPANS
                if self._period(pulses) > longest.lengths.max(initial=0) or self._period(before):
                    return describe(effect, string)
        return ""

    @cached_property
    def _protections(self) -> list[tuple[tree.OnlyWhen, Side]]:
        """Each cause of a protective effect. An input that is normally left open counts if it has such an effect."""
        rules = [requirement.rule for requirement in self.spec.requirements]
        pairs = [(rule, pin_sides(self.spec, rule.cause)) for rule in rules if isinstance(rule, tree.OnlyWhen)]
        effects = [rule.effect for rule, sides in pairs if sides]
        left_open = {name for name, setting in self.spec.settings.items() if setting.low is None}
        for rule in rules:
            if isinstance(rule, tree.When) and rule.response in effects:
                as_cause = tree.OnlyWhen(rule.response, rule.trigger, rule.duration, rule.deadline, span=rule.span)
                pairs.append((as_cause, {side for side in _sides(rule.trigger) if side[0] in left_open}))
        found: dict[Side, tree.OnlyWhen] = {}
        for protection, sides in pairs:
            cause = unphrased(begun(protection.cause))
            if isinstance(cause, Compare) and constant(cause.right, self.context.settings) is not None:
                found = dict.fromkeys(sides, evolve(protection, cause=begun(protection.cause))) | found
        return [(protection, side) for side, protection in found.items()]

    def _first_signal(self, node: Node, string: int | None) -> Signal:
        return self.trace.signals[min(needs(node, self.context, string), default=min(self.trace.signals))]

    def pulsing(self, pin: str, frequency: float, *, may_stop: bool) -> Spans:
        """Where each period of `pin` is from half to twice that of `frequency`. A long one counts for one period."""
        first, stop, period = self.trace.start, self.stop, picoseconds(1 / frequency)
        pulses, odd = self._pulses(pin), []
        for edges in (pulses.starts[pulses.starts > first], pulses.ends[pulses.ends < stop]):
            cycles = Spans(np.append(first, edges), np.append(edges, stop))
            long, whole = NO_SPANS if may_stop else cycles[cycles.lengths > 2 * period], cycles[1:-1]
            odd += [Spans(np.where(long.starts > first, long.starts + period, first), long.ends)]
            odd += [whole[whole.lengths < period // 2]]
        return union(odd).gaps(first, stop) if any(map(len, odd)) else self.whole

    def _pulses(self, pin: str) -> Spans:
        """Where `pin` is above half of its highest level."""
        declared, signal = self.spec.signals[pin], self.trace.signals[pin]
        span, dimension = declared.span, declared.dimension
        _, top = finite_range(signal.values) or (0.0, 0.0)
        high: Expr = SignalRef(pin, dimension, span=span)
        if dimension is not None:
            high = Compare(">", high, tree.Number(top / 2, dimension, span=span), span=span)
        return self.clearly(high)

    def _chopping(self, pin: str) -> Chopping | None:
        """The figures of the middling cycle and those like it: a record may begin undimmed, or change its duty."""
        pulses, signal = self._pulses(pin), self.trace.signals[pin]
        if not (period := self._period(pulses)):
            return None
        first, stop = self.trace.start, self.stop
        widths = pulses.lengths[(pulses.starts > first) & (pulses.ends < stop)]
        width, slack = np.quantile(widths, 0.5, method="lower"), period / 50 + 2 * (signal.interval or 0)
        odd = []
        for phases, usual in ((pulses, width), (pulses.gaps(first, stop), period - width)):
            uncut = (phases.starts > first) & (phases.ends < stop)
            odd.append(phases[(phases.lengths > usual + slack) | (uncut & (phases.lengths < usual - slack))])
        duty = float(widths[np.abs(widths - width) <= slack].mean()) / period
        return Chopping(PS_PER_SECOND / period, duty, union(odd).gaps(first, stop))

    def _period(self, pulses: Spans) -> float:
        """The period of pulses that come evenly, in picoseconds; else 0."""
        rises, falls = (
            pulses.starts[pulses.starts > self.trace.start],
            pulses.ends[pulses.ends < self.trace.end],
        )
        periods = np.concatenate((np.diff(rises), np.diff(falls)))
        if len(periods) < 2:
            return 0.0
        alike = periods[np.abs(periods / np.median(periods) - 1) < 0.1]
        return float(alike.mean()) if len(alike) >= 0.8 * len(periods) else 0.0

    def _faults(self) -> Iterator[Event]:
        for declared in self.spec.signals.values():
            fault = SignalRef(declared.name, None, bool(declared.strings), span=declared.span)
            for string in self.strings(fault) if declared.role == "fault" else ():
                if len(applied := self.surely(fault, string)):
                    name = fault.on(string)
                    yield Event(name, applied, self.trace.signals[name], string, fault=declared.name)

    def _trips(self) -> Iterator[Event]:
        for rule, side in self._protections:
            per_string = tree.per_string(rule.cause) or tree.per_string(rule.effect)
            for string in self.context.strings if per_string else (None,):
                effect = self.clearly(rule.effect, string) if self.has(rule.effect, string) else None
                if past := self._past_threshold(rule.cause, string, effect):
                    words = describe(rule.cause, string, self.context.settings)
                    yield Event(words, past, self._first_signal(rule.cause, string), string, side, effect or NO_SPANS)
                forced = self.spec.signals[side[0]].role == "forced"
                if forced and effect and (unexplained := self._cause_unseen(rule.cause, string, effect)):
                    shown = frozenset(needs(rule.effect, self.context, string))
                    signal = self._first_signal(rule.effect, string)
                    yield Event(describe(rule.effect, string), unexplained, signal, string, effect=shown)

    def _past_threshold(self, cause: Expr, string: int | None, effect: Spans | None) -> Spans:
        """A pin past a threshold counts if the part reacted, so that noise on a healthy pin does not."""
        if not self.has(cause, string):
            return NO_SPANS
        past = self.clearly(cause, string)
        if effect is None:
            return past.lasting(self.spec.response)
        return past[effect.first_inside(past.starts) <= past.ends + self.spec.response]

    def _cause_unseen(self, cause: Expr, string: int | None, effect: Spans) -> Spans:
        """The stretches of `effect` that begin while the pin which could explain them is not probed, or is clipped."""
        unseen = self.whole
        if self.has(cause, string):
            unseen = intersection((self.possibly(cause, string), self.outside(self.surely(cause, string))))
        throughout = effect.lengths >= self.trace.end - self.trace.start
        return effect[(unseen.first_inside(effect.starts - self.spec.response) <= effect.starts) & ~throughout]


def unphrased(expr: Expr) -> Expr:
    return unphrased(expr.body) if isinstance(expr, tree.Phrase) else expr


def begun(condition: Expr) -> Expr:
    """`condition` as a state that begins with what the bench does: after each edge, and before each wait."""
    match condition:
        case tree.Onset(inner) | tree.Held(inner):
            return begun(inner)
        case tree.Phrase(body=body):
            return evolve(condition, body=begun(body))
        case tree.Quantified(operand=operand):
            return evolve(condition, operand=begun(operand))
        case tree.Junction(operands=operands):
            return evolve(condition, operands=tuple(map(begun, operands)))
    return condition


def _sides(node: Node) -> set[Side]:
    return {
        (pin.name, each.operator[0] == ">")
        for each in tree.walk(node)
        if isinstance(each, Compare) and isinstance(pin := unphrased(each.left), SignalRef)
    }


def pin_sides(spec: Spec, node: Node) -> set[Side]:
    """The pins that the bench can force, and the side of a level on which `node` wants each."""
    return {side for side in _sides(node) if side[0] in spec.signals and spec.signals[side[0]].role == "forced"}
