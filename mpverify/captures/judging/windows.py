"""The stretches of a record that are a requirement's test.

A capture of a short is no test of regulation once the short arrives, and a capture in which EN falls is no test of
the short timer after that. So a record is cut where an input leaves its test conditions, or another fault begins.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Final

import numpy as np
from attrs import define, field, frozen

from mpverify.captures.judging.conditions import (
    NOT_SHOWN,
    Fit,
    Judged,
    RecordConditions,
    at_rest,
    moved,
    stands_apart,
    stimulus,
    switched,
)
from mpverify.captures.judging.events import BenchActivity, Event, begun, pin_sides, unphrased
from mpverify.core.steps import Control
from mpverify.core.trace import Signal
from mpverify.core.units import NUMBER, format_quantity, format_time, picoseconds
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.readback import describe_conditions, describe_quantity, describe_setting, ends_of
from mpverify.language.resolve.settings import usual_settling
from mpverify.language.tree import Kind, Setting, SignalRef, Spec
from mpverify.monitor import needs
from mpverify.monitor.stretches import NEVER, NO_SPANS, Spans, intersection, union

MAX_WINDOWS: Final = 20

_SUPPLY_TOLERANCE: Final = 0.05
_OVERRUN: Final = 20
"""A step of a history that lasts more than this many times its stated time is another history."""
_SPIKE: Final = picoseconds(1e-6)
"""An input that leaves its range for less than this has picked up switching noise."""
_RESPONSES_TO_RUN: Final = 10
"""A pin that trips within this many response times of an input's change is following that change."""


@frozen
class Windows:
    """The stretches of a record that count as one requirement's test."""

    spans: tuple[tuple[int, int], ...]
    why: str = ""
    """What cut the record short, or left nothing of it."""
    unconfirmed: tuple[str, ...] = ()


@frozen(eq=False)
class _Cut:
    why: str
    kept: Spans


@define(slots=False)
class WindowFinder:
    """Finds the stretches of one record that are a requirement's test."""

    conditions: RecordConditions
    _inside: dict[tuple[str, float, float], Spans] = field(factory=dict)

    @property
    def activity(self) -> BenchActivity:
        return self.conditions.activity

    def windows(self, item: Judged, fit: Fit, *, asked: bool) -> Windows:
        """`asked` means that the user named the item, and so vouches for what leaves no trace in the record."""
        own, start = stands_apart(self.activity.spec, item), self.activity.trace.start
        begin, unconfirmed = self._beginning(item)
        if unconfirmed and not (asked or own):
            return Windows((), NOT_SHOWN)
        steady = at_rest(item)
        settle = 0 if own else self._time(item, "T_SETTLE") or picoseconds(usual_settling(self.activity.spec))
        cuts = list(self._input_cuts(item, fit, settle))
        if not own and self.activity.chopped:
            if not (asked or self.conditions.chopped_pins or _has_own_wiring(self.activity.spec, item)):
                return Windows((), f"it applies undimmed, and `{self.activity.chopped}` comes and goes evenly")
        elif not own:
            for event, begins, clear in self._intrusions(item, begin, steady=steady):
                why = f"`{event.words}` at {format_time(begins)} is no part of its test"
                if steady and item.test.kind is Kind.ALWAYS and begins > start and not asked:
                    return Windows((), why)
                cuts.append(_Cut(why, self._trimmed(item, clear, event.signal, settle if steady else 0)))
        spans = intersection([Spans.between(begin, self.activity.stop), *(cut.kept for cut in cuts)])
        why = "what comes before belongs to its history" if begin > start else ""
        if cuts:
            least = max(self._time(item, "T_WATCH") // 10 if steady else 1, self._longest_window(item, fit))
            spans, why = spans.lasting(least), cuts[0].why
        if len(spans) > MAX_WINDOWS:
            return Windows((), f"{why}, {len(spans):,} times")
        for setting in fit.levels.values() if len(spans) else ():
            unconfirmed += self._seen_instead(setting, spans)
        pairs = zip(spans.starts.tolist(), (spans.ends - 1).tolist(), strict=True)
        return Windows(tuple(pairs), why, unconfirmed)

    def edge_time(self, item: Judged, string: int | None) -> int:
        """The longest that the cause of a delay takes to cross its threshold's band, anywhere in which it may count."""
        test = item.test
        if test.kind is not Kind.DELAY or test.watches or not test.cause:
            return 0
        entered = self._own_events(item, string)
        through = self.activity.surely(test.cause, string).first_inside(entered.starts)
        return int((through - entered.starts)[through < entered.ends].max(initial=0))

    def _input_cuts(self, item: Judged, fit: Fit, settle: int) -> Iterator[_Cut]:
        """A cut for each captured input that does not keep to the item's conditions throughout."""
        signals = self.activity.trace.signals
        for name, setting in fit.levels.items():
            inside = self._at_level(setting, stated=setting in item.conditions.settings or name in moved(item))
            if not self._is_whole(inside):
                why = f"{name} {'leaves' if len(inside) else 'is never at'} {_values(setting)}"
                yield _Cut(why, self._trimmed(item, inside, signals[name], settle))
        for name in fit.chopped:
            if (chopping := self.activity.choppings.get(name)) and not self._is_whole(chopping.where):
                why = f"the square wave on {name} starts, stops or changes, and needs {format_time(settle)} to settle"
                yield _Cut(why, self._trimmed(item, chopping.where, signals[name], settle))
        for name, frequency in fit.pulsed.items():
            if not self._is_whole(regular := self.activity.pulsing(name, frequency, may_stop=name in moved(item))):
                why = f"{name} does not keep to a square wave of about {format_quantity(frequency, 'Hz')}"
                yield _Cut(why, self._trimmed(item, regular, signals[name], settle))

    def _is_whole(self, stretches: Spans) -> bool:
        trace = self.activity.trace
        return len(stretches) == 1 and int(stretches.lengths[0]) >= trace.end - trace.start

    def _time(self, item: Judged, name: str) -> int:
        stated = (setting.high for setting in item.conditions.settings if setting.name == name)
        return picoseconds(next(stated, self.activity.context.settings.get(name)) or 0)

    def _longest_window(self, item: Judged, fit: Fit) -> int:
        """What is left of a record shows nothing of the item unless it can fill this."""
        windows = (each for each in item.test.nodes if isinstance(each, tree.Window))
        return picoseconds(max((constant(each.length, fit.context.settings) or 0 for each in windows), default=0))

    def _sides(self, item: Judged) -> set[tuple[str, bool]]:
        """The pins that the item's own test forces."""
        return {side for part in stimulus(item.test) for side in pin_sides(self.activity.spec, part)}

    def _beginning(self, item: Judged) -> tuple[int, tuple[str, ...]]:
        """When the item's history ends; or the record's start, and the history that it does not show."""
        start, history = self.activity.trace.start, item.conditions.history
        if item.conditions.cold and not (self.conditions.stated.cold or self._shows_start_up(item)):
            return start, ("from start-up",)
        for string in (self.activity.context.strings or (None,)) if history else ():
            if (end := self._history_end(history, string)) is not None:
                return end, ()
        return start, (describe_conditions(tree.Conditions(history=history)),) if history else ()

    def _shows_start_up(self, item: Judged) -> bool:
        """Whether an input that restarts the part comes up in the record. One that the item holds off is no sign."""
        spec, first = self.activity.spec, self.activity.trace.start
        if any(each.side and each.side[1] and each.where.starts[0] == first for each in self.activity.events):
            return False  # a pin is still charged
        restart = spec.phrases.get("restart")
        inputs = needs(restart, self.activity.context, None) if restart else self._at_defaults.keys()
        held_off = {each.name for each in item.conditions.settings if each.high == 0}
        rising = {name for name, at in self._at_defaults.items() if len(at) and at.starts[0] > first}
        return bool(rising.intersection(inputs) - held_off)

    def _history_end(self, history: tuple[tree.History, ...], string: int | None) -> int | None:
        now = self.activity.trace.start
        for step in history:
            duration = constant(step.duration, self.activity.context.settings)
            if duration is None or not self.activity.has(step.condition, string):
                return None
            done = self.activity.surely(step.condition, string).clipped(now, self.activity.stop)
            done = done.lasting(picoseconds(duration))
            done = done[(done.starts == self.activity.trace.start) | (done.lengths <= picoseconds(_OVERRUN * duration))]
            if not len(done):
                return None
            now = int(done.starts[0]) + picoseconds(duration)
        return now

    def _at_level(self, setting: Setting, *, stated: bool) -> Spans:
        """Where an input may be at `setting`. Unknown samples contradict nothing."""
        key = (setting.name, *self._band(setting, stated=stated))
        if key not in self._inside:
            span, dimension = setting.span, self.activity.spec.signals[setting.name].dimension
            low, high = (tree.Number(end, NUMBER, span=span) if math.isfinite(end) else None for end in key[1:])
            inside = self.activity.whole
            if low or high:
                within = tree.InRange(SignalRef(setting.name, dimension, span=span), low, high, span=span)
                inside = self.activity.possibly(within)
            interval = self.activity.trace.signals[setting.name].interval or 0
            self._inside[key] = inside.bridged(max(_SPIKE, 3 * interval // 2))
        return self._inside[key]

    def _band(self, setting: Setting, *, stated: bool) -> tuple[float, float]:
        """A logic level, or a mere default, is met on the same side of every threshold: EN = 3.3 V is high."""
        spec, name = self.activity.spec, setting.name
        low, high = setting.low or 0.0, setting.high or 0.0
        if spec.signals[name].dimension is None:
            return 0.5 if low else -math.inf, math.inf if high else 0.5
        strict = stated or name in spec.overridden or setting is self.conditions.known.get(name)
        if strict and not (low == high and name in self._logic_pins):
            celsius = setting.dimension is not None and setting.dimension.celsius
            below, above = (5.0 if celsius else max(abs(end) * _SUPPLY_TOLERANCE, 0.05) for end in (low, high))
            return low - below, high + above
        levels = self._thresholds.get(name, set())
        return (
            max((level for level in levels if level <= low), default=-math.inf),
            min((level for level in levels if level > high), default=math.inf),
        )

    @cached_property
    def _logic_pins(self) -> set[str]:
        methods = (row.method for row in self.activity.spec.limits)
        return {each.control.name for each in methods if isinstance(each, tree.Threshold) and each.kind == "level"}

    @cached_property
    def _thresholds(self) -> dict[str, set[float]]:
        """The levels with which the part's requirements and rows compare each signal."""
        spec, levels = self.activity.spec, dict[str, set[float]]()
        tests = (each.test for each in spec.requirements if not stands_apart(spec, each))
        for node in (node for test in tests for part in test.stimulus for node in tree.walk(part)):
            if isinstance(node, tree.Compare) and isinstance(pin := unphrased(node.left), SignalRef):
                level = constant(node.right, self.activity.context.settings)
                levels.setdefault(pin.name, set()).update(() if level is None else (level,))
        for row in spec.limits:
            if isinstance(row.method, tree.Threshold) and row.method.kind != "hysteresis":
                levels.setdefault(row.method.control.name, set()).update(ends_of(row).values())
        return levels

    def _seen_instead(self, setting: Setting, spans: Spans) -> tuple[str, ...]:
        """A captured input confirms its setting only if it is known throughout, and near the value during the test."""
        signal = self.activity.trace.signals[setting.name]
        if np.isnan(signal.values).any():
            return (f"{describe_setting(setting)} (the capture has gaps)",)
        if setting.dimension is None:
            return ()
        longest = spans.lengths.argmax()
        instants = np.linspace(spans.starts[longest], spans.ends[longest] - 1, 1001).astype(np.int64)
        sample = signal.values[np.maximum(signal.times.searchsorted(instants, "right") - 1, 0)]
        usual, (low, high) = float(np.median(sample)), self._band(setting, stated=True)
        if low <= usual <= high:
            return ()
        return (f"{describe_setting(setting)} (the capture shows {describe_quantity(usual, setting.dimension)})",)

    @cached_property
    def _at_defaults(self) -> dict[str, Spans]:
        """Where each captured input is at its default."""
        return {
            name: self._at_level(setting, stated=False)
            for name, setting in self.activity.spec.settings.items()
            if name in self.activity.trace.signals and name in self.activity.spec.signals and setting.low is not None
            if f"{name}.frequency" not in self.activity.spec.settings
        }

    @cached_property
    def _running(self) -> Spans:
        """Where they all are. A strap that is at its other level throughout stops nothing."""
        return intersection([self.activity.whole, *filter(len, self._at_defaults.values())])

    def _trimmed(self, item: Judged, kept: Spans, signal: Signal, settle: int) -> Spans:
        """`kept`, less the time to settle after each gap, and less the edge and a response time before each.

        The wait to settle is over once the item's own test begins. A test from start-up takes in the first gap.
        """
        if not len(kept):
            return NO_SPANS
        first, response = self.activity.trace.start, self.activity.spec.response
        lead = _RESPONSES_TO_RUN * response
        forced, driven = (np.append(each.starts, NEVER) for each in (self._own_events(item), self._timed_drive(item)))
        onsets = np.minimum(
            forced[forced.searchsorted(kept.starts + lead)], driven[driven.searchsorted(kept.starts - lead)]
        )
        tested = np.maximum(onsets - lead, kept.starts)
        starts = np.where(kept.starts > first, np.minimum(tested, kept.starts + settle), kept.starts)
        ends = kept.ends
        if not signal.held:
            ends = signal.times[np.maximum(np.searchsorted(signal.times, ends, side="right") - 1, 0)]
        ends = np.where(kept.ends < self.activity.stop, ends - response, kept.ends)
        trimmed = Spans(np.array([first]), ends[:1]) if item.conditions.cold else Spans(starts, ends)
        return trimmed[trimmed.starts < trimmed.ends]

    def _timed_drive(self, item: Judged) -> Spans:
        """Where the bench begins a trigger that has a wait of its own, as in `when enabled for T_START`."""
        test = item.test
        if test.kind is not Kind.WHEN or not test.cause or not test.duration:
            return NO_SPANS
        waits = test.earliest or any(isinstance(node, tree.Held | tree.Onset) for node in tree.walk(test.cause))
        if not (waits or constant(test.duration, self.activity.context.settings)):
            return NO_SPANS
        if tree.per_string(test.cause) or not self._moves_an_input(item) or not self.activity.has(test.cause, None):
            return NO_SPANS
        held = self.activity.clearly(begun(test.cause))
        return held[held.starts > self.activity.trace.start]

    def _intrusions(self, item: Judged, begin: int, *, steady: bool) -> list[tuple[Event, int, Spans]]:
        """Each event that is foreign to the item, when it begins, and the stretches that are clear of it."""
        found = []
        for event in self.activity.events:
            if self._is_foreign(item, event, steady=steady) and len(
                spoiled := self._spoiled(item, event, begin, steady)
            ):
                found.append((event, int(spoiled.starts[0]), self.activity.outside(spoiled)))
        return sorted(found, key=lambda each: each[1])

    def _is_foreign(self, item: Judged, event: Event, *, steady: bool) -> bool:
        signals, sides, node = self.activity.spec.signals, self._sides(item), item.test.subject
        faults = {name for name in moved(item) if name in signals and signals[name].role == "fault"}
        varied = {each.name for each in item.conditions.varying}
        if varied & {event.fault, event.fault and event.words, event.side and event.side[0]}:
            return False
        if event.fault in faults:  # its own fault, unless it speaks of one string and several have it
            several = sum(each.fault == event.fault for each in self.activity.events) > 1
            return several and not any(isinstance(n, tree.Quantified) for p in item.test.stimulus for n in tree.walk(p))
        if event.fault:
            return not sides
        if event.side:
            driven = signals[event.side[0]].role == "driven"
            return event.side[0] not in moved(item) if driven else not faults and event.side not in sides
        read = needs(node, self.activity.context, event.string) if node else set()
        switching = all(name.startswith("SW_") for name in event.effect) and any(n.startswith("SW_") for n in read)
        return steady and not _has_own_wiring(self.activity.spec, item) and (switching or bool(read & event.effect))

    def _own_events(self, item: Judged, string: int | None = None) -> Spans:
        """Where a pin that the item forces is past its threshold: any such pin, or those that bear on `string`."""
        own = [event for event in self.activity.events if event.side in self._sides(item)]
        bearing = [event.where for event in own if string is None or event.string in (None, string)]
        return union(bearing) if bearing else NO_SPANS

    def _spoiled(self, item: Judged, event: Event, begin: int, steady: bool) -> Spans:
        """The time that a foreign event takes out of the item's test.

        One that breaks in on a running part may latch, so it takes all until the next restart. One that comes with a
        start-up takes only its own time. One that follows from what the item's test does takes none: a part that
        never starts must fail the requirement to start. One that was there before the start, and trips the part once
        it runs, followed from nothing.
        """
        first, response = self.activity.trace.start, self.activity.spec.response
        starts, ends = event.where.starts, event.where.ends
        began, until = self._running.following(starts)
        settled = (began <= starts) & ((began == first) | (starts - began >= _RESPONSES_TO_RUN * response))
        breaks_in = settled & (starts > begin)
        follows = self._own_events(item, event.string).first_inside(starts - response) <= starts + response
        if not event.fault and (item.conditions.cold or self._moves_an_input(item)):
            reactions = np.append(event.reaction.starts, NEVER)
            waiting = (starts < began) & (reactions[reactions.searchsorted(began)] < ends)
            follows |= ~breaks_in & ~waiting & ~(settled & (starts == first) & (not item.conditions.cold))
        latches = breaks_in | (settled & (not steady) & (not self._sides(item)))
        spoiled = Spans(starts, np.where(latches, np.maximum(until, ends), ends))[~follows & (ends > begin)]
        return union([spoiled]) if len(spoiled) else NO_SPANS

    def _moves_an_input(self, item: Judged) -> bool:
        inputs = switched(self.activity.spec, item)
        return any(not self._is_whole(at) for name, at in self._at_defaults.items() if name in inputs)


def _values(setting: Setting) -> str:
    return describe_setting(setting).partition(" = ")[2]


def _has_own_wiring(spec: Spec, item: Judged) -> bool:
    """Whether the item's set-up may itself chop the strings or skip pulses. One that only picks a supply does not."""

    def rewires(setting: Setting) -> bool:
        usual = spec.settings.get(setting.name)
        changed = usual is None or (usual.low, usual.high) != (setting.low, setting.high)
        return changed and setting.name not in (*spec.power.supplies, spec.power.junction)

    wired = (setting for setup in item.conditions.setups if setup.wiring for setting in setup.settings)
    return any(map(rewires, wired)) or any(not Control(each.name).is_level for each in item.conditions.settings)
