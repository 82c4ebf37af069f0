"""The virtual fixture: the model in its socket, wired to the instruments as a bench file says.

Each command that changes what reaches a pin becomes a step of the model, and the steps since power-up are the set-up
of whatever is recorded next. So time costs nothing until an instrument looks, and a wait is only a longer step.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import Future, wait
from typing import Final, NamedTuple

from attrs import define, field

from mpverify.checking.rig import Rig
from mpverify.core.steps import Aspect, Change, Control, Hold, Stimulus
from mpverify.core.trace import Signal, Values
from mpverify.core.units import picoseconds
from mpverify.instruments.roles import Sweep
from mpverify.instruments.wiring import DIODE, FEED, HAND, SHARED, BenchFile, Route, Terminal
from mpverify.model import Die
from mpverify.stimulus.controls import AMBIENT
from mpverify.stimulus.corners import nominal
from mpverify.stimulus.wording import declaration

LOGIC_HIGH: Final = 3.3
LOGIC_THRESHOLD: Final = 1.4
COMMAND_TIME: Final = picoseconds(500e-6)
RELAY_DELAY: Final = picoseconds(4e-3)
BOUNCES: Final = tuple(map(picoseconds, (120e-6, 60e-6, 40e-6, 20e-6)))
"""A closing contact makes and breaks for each of these in turn."""
SWITCH_DELAY: Final = picoseconds(300e-9)
"""Of a solid-state switch."""
_JOINTS: Final = (DIODE, SHARED)
"""One that is part of a lead counts only for the source on that lead."""
_STRONGEST: Final = 1.0
"""The amperes that a source with no limit of its own can take in."""
_SAMPLES_FOR_RIPPLE: Final = 90
_HEEDING: Final = 0.1
"""How often, in seconds, a long simulation looks whether it has been abandoned."""


@define
class Output:
    """What a source has on its terminals."""

    on: bool = False
    volts: float = 0.0
    amperes: float = math.inf
    edge: float = 0.0
    square: tuple[float, float] | None = None
    """A frequency and a duty."""
    sweep: Sweep | None = None
    """What it will play on a trigger."""
    grounds: bool = False
    """It holds its terminals at 0 V while it is off."""


class _Made(NamedTuple):
    """The routes whose relays are all closed, and whose leads are in place."""

    sources: Mapping[str, list[Route]]
    switches: Mapping[str, list[Route]]


@define
class VirtualBoard:
    """The fixture's state, and the steps that it has lived through since power-up. Callers hold the rack's lock."""

    rig: Rig
    bench: BenchFile
    die: Die = field(factory=dict)
    fitted: dict[str, float] = field(factory=dict)
    """The values that the operator has soldered in."""
    outputs: defaultdict[Terminal, Output] = field(factory=lambda: defaultdict(Output))
    closed: set[Terminal] = field(factory=set)
    leads: set[tuple[str, Terminal]] = field(factory=set)
    """Connections made by hand."""
    by_hand: dict[str, float | None] = field(factory=dict)
    junction: float | None = None
    air: float | None = None
    peaks: defaultdict[str, float] = field(factory=lambda: defaultdict(float))
    """The highest level that each pin has ever been given."""
    abandoned: bool = False
    """The run has been told to stop, so nobody waits for a simulation any more."""
    _switching: float = field(init=False)
    _history: list[Hold] = field(factory=list)
    _applied: dict[str, float | None] = field(factory=dict)

    def __attrs_post_init__(self) -> None:
        self._switching = self.rig.settled.levels.get("SW_FREQ", 0.0)

    @property
    def is_live(self) -> bool:
        pins = self.by_hand.keys() & self.rig.model.controls - {self.rig.spec.power.junction}
        return any(output.on for output in self.outputs.values()) or any(self.by_hand[name] for name in pins)

    @property
    def now(self) -> int:
        """Picoseconds since power-up."""
        return sum(step.duration for step in self._history)

    def settle(self, duration: int = COMMAND_TIME) -> None:
        """Take in whatever has changed, and let `duration` pass. A board with no source on it drains at once."""
        if not self.is_live:
            self._history.clear()
            self._applied.clear()
        elif changes := self._changes(self._made()):
            self._history.append(Hold(changes, duration))
        elif duration > COMMAND_TIME:
            self._history.append(Hold((), duration))

    def throw(self, relays: Collection[Terminal], closed: bool) -> None:
        moving = {relay for relay in relays if (relay in self.closed) != closed}
        self.settle(RELAY_DELAY if moving else 0)
        for duration in (*(BOUNCES if closed and self.is_live else ()), COMMAND_TIME):
            self.closed ^= moving
            self.settle(duration)

    def probed(self, routes: Mapping[str, tuple[Route, ...]], terminal: Terminal) -> tuple[str, Route] | None:
        """The signal that reaches an input."""
        reaching = ((name, route) for name, listed in routes.items() for route in listed if route.terminal == terminal)
        by_hand = next(((name, Route(terminal)) for name, end in self.leads if end == terminal), None)
        return next(((name, route) for name, route in reaching if self._is_made(name, route)), by_hand)

    def play(self, sweeps: Mapping[Terminal, Sweep]) -> list[Hold]:
        """The steps that `sweeps` make on the pins. Each output is left at its sweep's last level."""
        gates = {route.terminal for listed in self.bench.switches.values() for route in listed}
        events: defaultdict[int, dict[Terminal, float]] = defaultdict(dict)
        for terminal, sweep in sweeps.items():
            for instant, level in zip(sweep.instants, sweep.levels, strict=True):
                events[instant + SWITCH_DELAY * (terminal in gates)][terminal] = level
        instants, steps = sorted({0, *events}), []
        end = max([instants[-1] + 1, *(sweep.end for sweep in sweeps.values())])
        made = self._made()
        for instant, until in zip(instants, [*instants[1:], end], strict=True):
            for terminal, level in events[instant].items():
                self.outputs[terminal].volts = level
            steps.append(Hold(self._changes(made), until - instant))
        return steps

    def record(self, steps: list[Hold], names: Collection[str]) -> Mapping[str, Signal]:
        """Live through `steps`, and show `names` during them."""
        start = self.now
        self._history += steps
        return self.replay(names, start, self.now)

    def replay(self, names: Collection[str], start: int, end: int, interval: float = math.inf) -> Mapping[str, Signal]:
        """Show `names` from `start` to `end` after power-up, which it waits for. Their time begins at `start`.

        The ripple inside the switching cycles is drawn only if samples `interval` seconds apart would resolve it.
        """
        if end > (now := self.now):
            self._history.append(Hold((), end - now))
        if not (known := set(names) & self.rig.model.signals):
            return {}
        ripple = 0 < interval * self._switching < 1 / _SAMPLES_FOR_RIPPLE
        before, rest = _cut(list(self._history), start)
        stimulus = Stimulus(tuple(self._board()), tuple(before), tuple(_cut(rest, end - start)[0]), ripple)
        return self._simulated(stimulus, known)

    def _simulated(self, stimulus: Stimulus, names: Collection[str]) -> Mapping[str, Signal]:
        """The model runs in a thread of its own, so that the instruments can still be switched off if it takes long."""
        answer: Future[Mapping[str, Signal]] = Future()

        def simulate() -> None:
            try:
                answer.set_result(self.rig.run(stimulus, self.die, names).signals)
            except Exception as problem:
                answer.set_exception(problem)

        threading.Thread(target=simulate, daemon=True).start()
        while not self.abandoned:
            if wait([answer], _HEEDING).done:
                return answer.result()
        return {}

    def _board(self) -> Iterator[tuple[str, float]]:
        spec = self.rig.spec
        switched = {name: value for (name, value), relays in self.bench.board.items() if not relays}
        for (name, value), relays in sorted(self.bench.board.items(), key=lambda option: len(option[1])):
            if relays and self.closed.issuperset(relays):
                switched[name] = value
        if (air := self.by_hand.get(AMBIENT, self.air)) is not None:
            switched[AMBIENT] = air
        for name, level in {**nominal(spec.settings, spec), **switched, **self.fitted}.items():
            if level is not None and Control(name).pin not in self.rig.model.controls:
                yield name, level

    def _is_made(self, name: str, route: Route) -> bool:
        return all(
            (name, route.terminal or HAND) in self.leads if relay == HAND else relay in self.closed
            for relay in route.relays
        )

    def _made(self) -> _Made:
        sources, switches = (
            {name: made for name, listed in table.items() if (made := [r for r in listed if self._is_made(name, r)])}
            for table in (self.bench.sources, self.bench.switches)
        )
        return _Made(sources, switches)

    def _changes(self, made: _Made) -> tuple[Change, ...]:
        levels, applied = self._levels(made), self._applied
        for name in levels.keys() & self.bench.sources.keys():
            if applied.get(name) is None:  # a source that is switched in has had time to get to its level
                levels.pop(f"{name}.rise", None)
            self.peaks[name] = max(self.peaks[name], levels[name] or 0.0)
        known = self.rig.model.program.controls.keys() | self.rig.model.controls | self.rig.model.signals
        changes = {name: levels.get(name) for name in levels.keys() | applied if levels.get(name) != applied.get(name)}
        # The edge is set with the step that uses it, which keeps the set-ups of different runs alike for longer.
        idle = [each for each in map(Control, changes) if each.aspect is Aspect.RISE and each.pin not in changes]
        changes = {name: level for name, level in changes.items() if name not in idle}
        applied.update(changes)
        return tuple(sorted((name, level) for name, level in changes.items() if name in known or name.endswith(SHARED)))

    def _levels(self, made: _Made) -> dict[str, float | None]:
        """Every control of the model that is not left alone."""
        spec, closed = self.rig.spec, self._closed_switches(made)
        faults = (name for name in closed if (signal := declaration(spec, name)) and signal.role == "fault")
        levels: dict[str, float | None] = {**dict.fromkeys(faults, 1.0), spec.power.junction: self.junction}
        levels |= {name: level for name, level in self.by_hand.items() if name != AMBIENT}
        amperes, is_fed = dict.fromkeys(self.by_hand, _STRONGEST), any(each.endswith(FEED) for each in closed)
        for name, routes in made.sources.items():
            reaching = ((route, self.outputs[route.terminal]) for route in routes if route.terminal)
            for route, output in ((route, output) for route, output in reaching if output.on or output.grounds):
                levels |= self._given(Control(name), route, output, is_limited=not is_fed)
                amperes[name] = min(output.amperes, _STRONGEST)
        for name, most in amperes.items():
            if (joints := self.bench.joints(name)) and not joints & closed:
                levels.pop(name, None)
            elif name + SHARED in closed or name + DIODE in closed:
                levels[name + SHARED] = most * (name + SHARED in closed)
        return levels

    def _closed_switches(self, made: _Made) -> set[str]:
        listed = {name for name, routes in made.switches.items() if any(map(self._drives, routes))}
        unlisted = ((name, terminal) for name, terminal in self.leads if name not in self.bench.switches)
        return listed | {n for n, end in unlisted if end == HAND or (n.endswith(_JOINTS) and self.outputs[end].on)}

    def _given(self, pin: Control, route: Route, output: Output, *, is_limited: bool) -> dict[str, float]:
        """The controls that one output sets on a pin."""
        volts, signal = output.volts * output.on, declaration(self.rig.spec, pin)
        if signal and signal.dimension is None:
            given = {Aspect.LEVEL: float(volts > route.scaled(0.5))}
        else:
            given = {Aspect.LEVEL: route.unscaled(volts)} | ({Aspect.RISE: output.edge} if output.edge else {})
        if output.square:
            given[Aspect.FREQUENCY], given[Aspect.DUTY] = output.square
        if is_limited and math.isfinite(output.amperes):
            given[Aspect.LIMIT] = output.amperes
        return {str(pin.with_aspect(aspect)): level for aspect, level in given.items()}

    def _drives(self, route: Route) -> bool:
        output = self.outputs[route.terminal] if route.terminal else None
        return output is None or (output.on and output.volts > LOGIC_THRESHOLD)


def volts_at(route: Route, levels: Values) -> Values:
    """What a signal's `levels` make at the input that `route` leads to."""
    if route.scale.threshold:
        levels = LOGIC_HIGH * (1 - levels if route.scale.active_low else levels)
    return (levels - route.scaled(0.0)) * (route.scale.over / route.scale.times)


def _cut(steps: list[Hold], instant: int) -> tuple[list[Hold], list[Hold]]:
    """The steps before `instant`, and those from it on."""
    for number, step in enumerate(steps):
        if instant < step.duration:
            head = [Hold(step.changes, instant)] if instant else []
            tail = Hold(() if instant else step.changes, step.duration - instant)
            return [*steps[:number], *head], [tail, *steps[number + 1 :]]
        instant -= step.duration
    return steps, []
