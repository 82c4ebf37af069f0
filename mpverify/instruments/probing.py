"""Which input reads each signal of a run, and how the oscilloscope is set for it.

With more signals than channels the run is made again for each set of them, which is called a *pass*.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Final

from attrs import evolve, frozen

from mpverify.captures import switching
from mpverify.captures.mapping import fastest_switching
from mpverify.captures.probes import EVERY_SIGNAL
from mpverify.core.units import format_quantity
from mpverify.instruments.records import Sensed, clipped_ends
from mpverify.instruments.roles import Acquired, Oscilloscope
from mpverify.instruments.routing import CannotRun
from mpverify.instruments.wiring import HAND, BenchFile, Route, Terminal
from mpverify.language.tree import Spec
from mpverify.plans.runs import LabRun, ProbePoint, ScopeCapture, Sensor
from mpverify.stimulus.wording import declaration, unit_of_control

SAMPLES_A_MEAN: Final = 24
"""Eight bits are too few and too noisy for a level, so the record is judged in means of about this many samples."""
_SAMPLES_A_CYCLE: Final = 32
_SAMPLES_A_FAST_MEAN: Final = 4
_MEANS_A_RECORD: Final = 10_000
"""Where the plan asks for no filter. A closer look takes more."""
_MOST_MEANS: Final = 400_000
_CLOSER: Final = 8
_CLOSEST: Final = 20e-9
"""A closer look samples that many times as fast, down to this interval."""
_UNKNOWN_SCREEN: Final = (0.0, 10.0)
_MARGIN: Final = 0.06
_MOST_VOLTS: Final = 10.0
"""That a current's amplifier can give."""
_LEAST_VOLTS: Final = 0.1
"""A screen of microamperes that is lower than this is no amplifier's: the oscilloscope's own input is overdriven."""
_UNPROBED: Final = (Sensor.DRIVE, Sensor.THERMOCOUPLE)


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

    def zoomed(self, seen: Sensed | None) -> "ScopeInput":
        """With its screen fitted to what an earlier making of the run has `seen` on it."""
        if seen is None or seen.held or seen.is_exact or self.derives or self.is_amplified:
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


def probe_points(spec: Spec, run: LabRun) -> dict[str, ProbePoint]:
    """The run's own probes, and one for each signal that only its starting state needs."""
    points = {each.signal: each for each in (*run.probes, *run.confirming_probes)}
    for name in (each.signal for each in run.confirmations if each.signal not in points):
        high = max((1.3 * each.high for each in run.hookups if each.control == name), default=None)
        derived = spec.switch is not None and name in switching.UNITS
        points[name] = ProbePoint(
            signal=name,
            pin=spec.switch.pin if spec.switch and derived else name,
            sensor=Sensor.SWITCH_PIN if derived else Sensor.VOLTAGE,
            unit=unit_of_control(spec, name),
            low=0.0,
            high=high,
            filter=max((each.filter for each in run.probes), default=0.0),
        )
    return {name: each for name, each in points.items() if each.sensor not in _UNPROBED and "." not in name}


def scope_passes(
    spec: Spec, bench: BenchFile, run: LabRun, points: Collection[ProbePoint], length: float, *, closer: bool = False
) -> list[ScopePass]:
    """The passes that show `points`, in records of up to `length` seconds. Raises `CannotRun`.

    A source's pin is watched too, if that needs nobody's hand.
    """
    scope, fastest = bench.having(Oscilloscope), fastest_switching(spec)
    points = [each for each in points if each.sensor is not Sensor.SOURCE or _is_wired(bench, each.pin)]
    if not points:
        return []
    if scope is None:
        raise CannotRun("there is no oscilloscope")
    asked = run.method.interval if isinstance(run.method, ScopeCapture) else None
    cycle = asked or (1 / fastest / _SAMPLES_A_CYCLE if fastest else length / scope.points)
    inputs: dict[str, ScopeInput] = {}
    for point in sorted(points, key=lambda each: each.signal != each.pin):
        pin = point.signal if point.signal in bench.probes else point.pin
        derives = (*(inputs[pin].derives if pin in inputs else ()), point.signal) if pin != point.signal else ()
        mean = inputs[pin].mean if pin in inputs else _mean(spec, bench, run, point, length, closer=closer)
        inputs[pin] = ScopeInput(pin=pin, route=Route(None), screen=_range(point), mean=mean, derives=derives)
        inputs[pin] = evolve(inputs[pin], keeps_glitches=not _stated_filter(spec, bench, point))
        is_averaged = point.filter and not (isinstance(run.method, ScopeCapture) and run.method.by_eye)
        if pin == point.signal and max(point.levels, default=0) > 0 and not is_averaged and not point.amplified:
            inputs[pin] = evolve(inputs[pin], enough=1.5 * max(point.levels))
    amplified = [
        evolve(inputs[each.signal], screen=(-each.amplified / 4, each.amplified), is_amplified=True)
        for each in points
        if each.amplified
    ]

    passes = []
    for together in _shared_out(spec, bench, [*inputs.values(), *amplified]):
        fast = any(each.derives or not each.mean for each in together)
        wanted = min([cycle] * fast + [each.mean / SAMPLES_A_MEAN for each in together if each.mean])
        interval = max(wanted, 1.01 * length / scope.points)
        if fast and fastest and interval > 4 * wanted and interval * fastest > 1 / 12:
            held = format_quantity(scope.points * 4 * wanted, "s", 2)
            raise CannotRun(f"the oscilloscope's memory holds {held} of switching cycles, and the run lasts longer")
        if closer and fast:
            interval = min(interval, max(interval / _CLOSER, _CLOSEST, 1.01 * length / scope.points))
        fine = (evolve(each, mean=each.mean or _SAMPLES_A_FAST_MEAN * interval) for each in together)
        passes.append(ScopePass(tuple(fine), interval))
    return passes


def _screen(route: Route, low: float, high: float) -> tuple[float, float]:
    """The volts that show a signal from `low` to `high`, clear of the ends."""
    if route.scale.threshold:
        low, high = 0.0, 4 * route.scale.threshold[0]
    bottom, top = sorted((route.unscaled(low), route.unscaled(high)))
    top = top if top > bottom else bottom + 1
    return bottom - _MARGIN * (top - bottom), top + _MARGIN * (top - bottom)


def meter_route(bench: BenchFile, name: str) -> Route | None:
    """The meter's own channel; else None if the oscilloscope is wired to the signal; else the operator's meter."""
    return bench.meters[name][0] if name in bench.meters else None if _is_wired(bench, name) else Route(HAND)


def _is_wired(bench: BenchFile, pin: str) -> bool:
    return any(not route.by_hand for route in bench.probes.get(pin, ()))


def _range(point: ProbePoint) -> tuple[float, float]:
    return (point.low or 0.0, point.high or 0.0) if point.high is not None else (0.0, 2 * max(point.levels, default=0))


def _stated_filter(spec: Spec, bench: BenchFile, point: ProbePoint) -> float | None:
    signal = declaration(spec, point.signal)
    names = (point.signal, signal.name if signal else "", EVERY_SIGNAL)
    return next((bench.filters[name] for name in names if name in bench.filters), None)


def _mean(spec: Spec, bench: BenchFile, run: LabRun, point: ProbePoint, length: float, *, closer: bool) -> float:
    if point.sensor is Sensor.SWITCH_PIN and point.signal not in bench.probes:
        return 0.0
    if stated := _stated_filter(spec, bench, point):
        return stated
    if spec.switch and point.unit and not point.filter and point.sensor in (Sensor.VOLTAGE, Sensor.SHUNT):
        return 0.0  # the plan wants each cycle seen
    mean = point.filter or max(each.filter for each in run.probes)
    if not closer or point.sensor is Sensor.SOURCE:
        return mean or length / _MEANS_A_RECORD
    finest = length / _MOST_MEANS if point.unit else 0.0  # a logic signal needs no means, only samples
    asked = run.method.interval * SAMPLES_A_MEAN if isinstance(run.method, ScopeCapture) else length / _MOST_MEANS
    return max(mean / _CLOSER or min(asked, length / _MEANS_A_RECORD / _CLOSER), finest)


def _routes(spec: Spec, bench: BenchFile, probed: ScopeInput) -> tuple[Route, ...]:
    """The ways to an input's pin. A voltage that the bench file does not list is probed by hand, on a free channel."""
    scope, pin = bench.having(Oscilloscope), probed.pin
    if pin in bench.probes or scope is None:
        return _best_gain(bench.probes[pin], probed) if unit_of_control(spec, pin) == "A" else bench.probes[pin]
    fixed = {route.terminal for routes in bench.probes.values() for route in routes if not route.relays}
    free = [Terminal(scope.name, n) for n in range(1, min(scope.channels or 4, 4) + 1)]
    routes = tuple(Route(terminal, (HAND,)) for terminal in free if terminal not in fixed)
    if unit_of_control(spec, pin) != "V" or not routes:
        raise CannotRun(f"[signals] has no channel for {pin}")
    return routes


def _best_gain(routes: Sequence[Route], probed: ScopeInput) -> tuple[Route, ...]:
    """Of the ways to a current, those with the most gain that its range allows."""
    volts = [abs(route.unscaled(max(map(abs, probed.screen))) - route.unscaled(0.0)) for route in routes]
    best = max((each for each in volts if each <= _MOST_VOLTS), default=min(volts))
    if probed.is_amplified and not _LEAST_VOLTS <= best <= _MOST_VOLTS:
        top = format_quantity(probed.screen[1], "A")
        raise CannotRun(f"[signals] has no amplifier for {probed.pin} that makes 0.1 V to 10 V of {top}")
    return tuple(route for route, each in zip(routes, volts, strict=True) if each == best)


def _shared_out(spec: Spec, bench: BenchFile, inputs: Iterable[ScopeInput]) -> list[list[ScopeInput]]:
    """The inputs in as few passes as a first fit finds."""
    routes: Mapping[ScopeInput, tuple[Route, ...]] = {each: _routes(spec, bench, each) for each in inputs}
    passes: list[dict[Terminal | None, ScopeInput]] = []
    for each in sorted(routes, key=lambda each: len(routes[each])):
        places = [(taken, route) for taken in passes for route in routes[each] if route.terminal not in taken]
        taken, route = min(places, key=lambda place: (place[1].by_hand, len(place[0])), default=({}, routes[each][0]))
        passes += [] if taken else [taken]
        low, high = each.screen if each.screen != (0, 0) else map(route.scaled, _UNKNOWN_SCREEN)
        taken[route.terminal] = evolve(each, route=route, screen=_screen(route, low, high))
    return [list(taken.values()) for taken in passes]
