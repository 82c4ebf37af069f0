"""Which input reads each signal of a run, and how the oscilloscope is set for it.

With more signals than channels the run is made again for each set of them, which is called a *pass*.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Final

from attrs import evolve, frozen

from mpverify.captures.probes import EVERY_SIGNAL, Probe
from mpverify.core.steps import Control
from mpverify.core.units import format_quantity
from mpverify.instruments.records import BoundedSignal, clipped_ends
from mpverify.instruments.roles import Acquired, ChannelTrigger, Oscilloscope
from mpverify.instruments.triggering import TriggerEdge
from mpverify.instruments.wiring import BenchFile, CannotRun, Lack, Route, Terminal
from mpverify.language.tree import Spec
from mpverify.plans.runs import LabRun, ProbePoint, ScopeCapture, Sensor
from mpverify.plans.scope import (
    CLOSER,
    SAMPLES_A_MEAN,
    cycle_interval,
    mean_length,
    range_of,
    screen,
    stated_frequency,
)
from mpverify.stimulus.wording import declaration, unit_of_control

_SAMPLES_A_FAST_MEAN: Final = 4
_CLOSEST: Final = 20e-9
"""A closer look samples faster, down to this interval."""
_COARSEST: Final = 4
_FEWEST_A_CYCLE: Final = 12
"""To fit its memory, a record may be that many times as coarse as the plan asks, or have this many samples a cycle."""
_UNKNOWN_SCREEN: Final = (0.0, 10.0)
_MARGIN: Final = 0.06
_MOST_VOLTS: Final = 10.0
"""That a current's amplifier can give."""
_LEAST_VOLTS: Final = 0.1
"""A screen of microamperes that is lower than this is no amplifier's: the oscilloscope's own input is overdriven."""


@frozen(kw_only=True)
class ScopeInput:
    """One pin on one channel."""

    pin: str
    route: Route
    screen: tuple[float, float]
    """In the input's volts."""
    mean: float
    """The seconds that its samples are averaged over; 0 for as few as can be."""
    derives: tuple[str, ...] = ()
    """The signals, such as SW_FREQ, that are worked out from its pulses."""
    enough: float = math.inf
    """A level well above all that the signal is compared with. A closer look lets it clip there."""
    keeps_glitches: bool = True
    """What the means hide still casts doubt, unless the filter is the bench file's own."""
    is_amplified: bool = False
    """It shows the microamperes of a current that another input shows whole, and is meant to clip at the rest."""
    is_small: bool = False
    """Its screen is of microamperes."""
    triggers: bool = False

    @property
    def channel(self) -> int:
        assert self.route.terminal
        return self.route.terminal.channel

    def widened(self, acquired: Sequence[Acquired], *, closer: bool) -> "ScopeInput":
        """With a wider screen, if any of `acquired` was clipped where that matters. A switch pin may ring below it."""
        under, over = map(any, zip(*map(clipped_ends, acquired), strict=True))
        low, high = acquired[0].screen
        over = over and not (closer and self.route.scaled(high) > self.enough)
        if self.is_amplified or not (over or (under and not self.derives)):
            return self
        return evolve(self, screen=(low - (high - low) * (under + 0.2 * over), high + 3 * (high - low) * over))

    def zoomed(self, seen: BoundedSignal | None) -> "ScopeInput":
        """With its screen fitted to what an earlier making of the run has `seen` on it."""
        if seen is None or seen.held or seen.is_exact or self.derives or self.is_amplified or self.triggers:
            return self
        low, high = float(seen.values.min()), float(seen.values.max())
        if not max(-low, high) < 1e3:  # it was clipped, or is unknown
            return self
        return evolve(self, screen=_screen(self.route, low, self.enough if low < self.enough < high / 2 else high))


@frozen
class ScopePass:
    """What is on the oscilloscope for one making of a run."""

    inputs: tuple[ScopeInput, ...]
    interval: float

    @property
    def probes(self) -> list[tuple[str, Route]]:
        return [(each.pin, each.route) for each in self.inputs]

    def trigger(self, edge: TriggerEdge) -> ChannelTrigger:
        """`edge`, on its channel and in that channel's volts."""
        shown = next(each for each in self.inputs if each.pin == edge.pin and each.triggers)
        scale = shown.route.scale
        is_inverted = scale.active_low != (scale.times / scale.over < 0)
        level = scale.threshold[0] if scale.threshold else edge.level
        return ChannelTrigger(shown.channel, shown.route.unscaled(level), edge.rising != is_inverted)


@frozen
class Prober:
    """Puts the signals of one run on the oscilloscope."""

    spec: Spec
    bench: BenchFile
    run: LabRun
    length: float
    """The seconds of the longest record."""
    closer: bool = False
    """The run has been made once, and was left undecided."""

    def passes(self, points: Collection[ProbePoint], edges: Collection[TriggerEdge]) -> list[ScopePass]:
        """The passes that show `points`. Each has the pins of `edges` too, to trigger on. Raises `CannotRun`."""
        shown = {
            point.signal: point for point in points if point.sensor is not Sensor.SOURCE or self._is_checked(point)
        }
        if not shown:
            return []
        if (scope := self.bench.having(Oscilloscope)) is None:
            raise CannotRun("there is no oscilloscope", Lack.OSCILLOSCOPE)
        for edge in edges:
            shown[edge.pin] = self._trigger_point(edge, next((p for p in points if p.signal == edge.pin), None))
        inputs = list(self._inputs(shown.values(), {edge.pin for edge in edges}))
        return [self._sampled(together, scope.points) for together in self._shared_out(inputs)]

    def _is_checked(self, point: ProbePoint) -> bool:
        """Whether a pin that a source sets is probed too. It is worth a person's time only where it may not follow."""
        if is_wired(self.bench, point.pin):
            return True
        forced = [each.control for each in self.run.hookups if each.coupling]
        is_first = point.pin == next((p for p in forced if Control(p).family == Control(point.pin).family), None)
        return is_first and point.pin in self.bench.probes

    def _trigger_point(self, edge: TriggerEdge, point: ProbePoint | None) -> ProbePoint:
        """The point for the pin of `edge`, with a screen that has all of its source's levels."""
        unit = unit_of_control(self.spec, edge.pin)
        point = point or ProbePoint(signal=edge.pin, pin=edge.pin, sensor=Sensor.SOURCE, unit=unit)
        driven = [level for e in self.run.hookups if e.control == edge.pin for level in screen(e.low, e.high)]
        levels = [*range_of(point), *driven, *screen(edge.level, edge.level)]
        return evolve(point, low=min(levels), high=max(levels))

    def _inputs(self, points: Collection[ProbePoint], triggers: Collection[str]) -> Iterator[ScopeInput]:
        """One for each pin, and a second for each current that needs an amplifier too."""
        inputs: dict[str, ScopeInput] = {}
        for point in sorted(points, key=lambda each: each.signal != each.pin):
            pin = point.signal if point.signal in self.bench.probes else point.pin
            stated, earlier = self._stated_filter(point), inputs.get(pin)
            inputs[pin] = ScopeInput(
                pin=pin,
                route=Route(None),
                screen=range_of(point),
                mean=earlier.mean if earlier else self._mean(point),
                derives=(*(earlier.derives if earlier else ()), point.signal) if pin != point.signal else (),
                enough=self._enough(point) if pin == point.signal else math.inf,
                keeps_glitches=not stated,
                is_small=point.sensor is Sensor.AMPLIFIER,
                triggers=pin in triggers,
            )
        yield from inputs.values()
        for point in points:
            if top := point.amplified:
                yield evolve(inputs[point.signal], screen=(-top / 4, top), is_amplified=True, is_small=True)

    def _enough(self, point: ProbePoint) -> float:
        """Where a closer look may clip `point`. A signal whose mean is judged must be seen whole."""
        method, steps = self.run.method, self.run.stimulus.all_steps
        is_chopped = any(control.aspect.chops for step in steps for control in step.controls)
        is_averaged = (point.filter or is_chopped) and not (isinstance(method, ScopeCapture) and method.by_eye)
        highest = max(point.levels, default=0)
        return 1.5 * highest if highest > 0 and not is_averaged and not point.amplified else math.inf

    def _stated_filter(self, point: ProbePoint) -> float | None:
        signal, filters = declaration(self.spec, point.signal), self.bench.filters
        names = (point.signal, signal.name if signal else "", EVERY_SIGNAL)
        return next((filters[name] for name in names if name in filters), None)

    def _mean(self, point: ProbePoint) -> float:
        if point.sensor is Sensor.SWITCH_PIN and point.signal not in self.bench.probes:
            return 0.0
        return self._stated_filter(point) or mean_length(self.spec, self.run, point, self.length, closer=self.closer)

    def _sampled(self, inputs: Sequence[ScopeInput], points: int) -> ScopePass:
        """`inputs` at the sample interval that the most demanding needs, as far as a memory of `points` allows."""
        cycle, stated = cycle_interval(self.spec, self.run) or self.length / points, stated_frequency(self.spec)
        finest, fast = 1.01 * self.length / points, any(each.derives or not each.mean for each in inputs)
        interval = max(finest, min([cycle] * fast + [each.mean / SAMPLES_A_MEAN for each in inputs if each.mean]))
        if fast and stated and interval > _COARSEST * cycle and interval * stated.hertz > 1 / _FEWEST_A_CYCLE:
            held = format_quantity(points * _COARSEST * cycle, "s", 2)
            words = f"the oscilloscope's memory holds {held} of switching cycles, and the run lasts longer"
            raise CannotRun(words, Lack.MEMORY)
        if self.closer and fast:
            interval = min(interval, max(interval / CLOSER, _CLOSEST, finest))
        return ScopePass(tuple(evolve(e, mean=e.mean or _SAMPLES_A_FAST_MEAN * interval) for e in inputs), interval)

    def _routes(self, probed: ScopeInput) -> tuple[Route, ...]:
        """The ways to an input's pin. A voltage that the bench file does not list is probed by hand."""
        bench, pin, unit = self.bench, probed.pin, unit_of_control(self.spec, probed.pin)
        if unit == "A" and pin in bench.probes:
            return _best_gain(bench.probes[pin], probed)
        if not (routes := bench.probes.get(pin) or (bench.on_any_channel(Probe()) if unit == "V" else ())):
            raise CannotRun(f"[signals] has no channel for {pin}", Lack.AMPLIFIER if probed.is_small else Lack.CHANNEL)
        return routes

    def _shared_out(self, inputs: Iterable[ScopeInput]) -> list[list[ScopeInput]]:
        """The inputs in as few passes as a first fit finds. Those that trigger are in every pass."""
        routes = {each: self._routes(each) for each in inputs}
        triggers: dict[Terminal | None, ScopeInput] = {}
        passes: list[dict[Terminal | None, ScopeInput]] = []
        for each in sorted(routes, key=lambda each: (not each.triggers, not each.derives, len(routes[each]))):
            free = [route for route in routes[each] if route.terminal not in triggers]
            if not free:
                raise CannotRun(f"{each.pin} has no channel beside that of the trigger", Lack.CHANNEL)
            places = [(taken, route) for taken in passes for route in free if route.terminal not in taken]
            if not places:
                passes += [] if each.triggers else [{}]
                places = [(triggers if each.triggers else passes[-1], free[0])]
            taken, route = min(places, key=lambda place: (place[1].by_hand, len(place[0])))
            low, high = each.screen if each.screen != (0, 0) else map(route.scaled, _UNKNOWN_SCREEN)
            taken[route.terminal] = evolve(each, route=route, screen=_screen(route, low, high))
        return [[*triggers.values(), *taken.values()] for taken in passes or [{}]]


def is_wired(bench: BenchFile, pin: str) -> bool:
    """Whether the oscilloscope reaches `pin` with nobody's help."""
    return any(not route.by_hand for route in bench.probes.get(pin, ()))


def is_visible(bench: BenchFile, point: ProbePoint) -> bool:
    """Whether the bench file gives the oscilloscope a way to `point`, on which a current is large enough to see."""
    routes = bench.probes.get(point.pin, ())
    return any(point.unit != "A" or _height(route, range_of(point)) >= _LEAST_VOLTS for route in routes)


def _screen(route: Route, low: float, high: float) -> tuple[float, float]:
    """The volts that show a signal from `low` to `high`, clear of the ends."""
    if route.scale.threshold:
        low, high = 0.0, 4 * route.scale.threshold[0]
    bottom, top = sorted((route.unscaled(low), route.unscaled(high)))
    top = top if top > bottom else bottom + 1
    return bottom - _MARGIN * (top - bottom), top + _MARGIN * (top - bottom)


def _height(route: Route, levels: Iterable[float]) -> float:
    """The volts that the largest of `levels` makes at the input."""
    return abs(route.unscaled(max(map(abs, levels))) - route.unscaled(0.0))


def _best_gain(routes: Sequence[Route], probed: ScopeInput) -> tuple[Route, ...]:
    """Of the ways to a current, those with the most gain that its range allows."""
    volts = [_height(route, probed.screen) for route in routes]
    best = max((each for each in volts if each <= _MOST_VOLTS), default=min(volts))
    if probed.is_small and (best < _LEAST_VOLTS or (probed.is_amplified and best > _MOST_VOLTS)):
        top = format_quantity(probed.screen[1], "A")
        raise CannotRun(
            f"[signals] has no amplifier for {probed.pin} that makes 0.1 V to 10 V of {top}", Lack.AMPLIFIER
        )
    return tuple(route for route, each in zip(routes, volts, strict=True) if each == best)
