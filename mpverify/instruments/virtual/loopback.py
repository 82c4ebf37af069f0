"""A virtual board with no chip on it: only leads from the instruments' outputs to their inputs."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Final

import numpy as np
from attrs import define, evolve, field

from mpverify.captures.probes import Probe
from mpverify.core.steps import Hold
from mpverify.core.trace import Signal
from mpverify.core.units import PS_PER_SECOND, picoseconds
from mpverify.instruments.roles import Sweep
from mpverify.instruments.virtual.board import Output
from mpverify.instruments.wiring import BenchFile, Route, Terminal

_COMMAND_TIME: Final = picoseconds(500e-6)


@define
class Loopback:
    """A `WiredBoard` whose signals are the outputs themselves. Every edge is sharp."""

    bench: BenchFile
    leads: dict[Terminal, tuple[Terminal, float]] = field(factory=dict)
    """For each input, the output that it is on and the attenuation on the way."""
    outputs: defaultdict[Terminal, Output] = field(factory=lambda: defaultdict(Output))
    closed: set[Terminal] = field(factory=set)
    junction: float | None = None
    air: float | None = None
    now: int = 0
    history: defaultdict[str, list[tuple[int, Output]]] = field(factory=lambda: defaultdict(lambda: [(0, Output())]))
    """Each state that each output has had, with the instant at which it began."""

    def settle(self, duration: int = _COMMAND_TIME) -> None:
        for terminal, output in self.outputs.items():
            if self.history[str(terminal)][-1][1] != output:
                self.history[str(terminal)].append((self.now, evolve(output)))
        self.now += duration

    def throw(self, relays: Collection[Terminal], closed: bool) -> None:
        self.closed = self.closed | set(relays) if closed else self.closed - set(relays)

    def probed(self, routes: Mapping[str, tuple[Route, ...]], terminal: Terminal) -> tuple[str, Route] | None:
        if terminal not in self.leads:
            return None
        output, attenuation = self.leads[terminal]
        return str(output), Route(terminal, scale=Probe(times=attenuation))

    def play(self, sweeps: Mapping[Terminal, Sweep]) -> list[Hold]:
        for terminal, sweep in sweeps.items():
            for instant, level in zip(sweep.instants, sweep.levels, strict=True):
                self.outputs[terminal].volts = level
                self.history[str(terminal)].append((self.now + instant, evolve(self.outputs[terminal])))
        return [Hold((), max((sweep.end for sweep in sweeps.values()), default=0))]

    def record(self, steps: list[Hold], names: Collection[str]) -> Mapping[str, Signal]:
        start = self.now
        return self.replay(names, start, start + sum(step.duration for step in steps))

    def replay(self, names: Collection[str], start: int, end: int, interval: float = 0.0) -> Mapping[str, Signal]:
        self.now, signals = max(self.now, end), {}
        for name in names:
            levels = {max(instant - start, 0): volts for instant, volts in self._levels(name, start, end)}
            levels[end - start] = next(reversed(levels.values()))
            signals[name] = Signal(np.array(list(levels)), np.array(list(levels.values())), held=True)
        return signals

    def _levels(self, name: str, start: int, end: int) -> Iterator[tuple[int, float]]:
        """Each level of an output up to `end`, with its instant. A square wave is spelled out from `start` on."""
        states = [state for state in self.history[name] if state[0] <= end]
        for (begin, output), (until, _) in zip(states, [*states[1:], (end, None)], strict=True):
            yield begin, output.volts * output.on
            if output.on and output.square:
                period, duty = round(PS_PER_SECOND / output.square[0]), output.square[1]
                for rise in range(begin + max(start - begin, 0) // period * period, until, period):
                    yield rise, output.volts
                    if (fall := rise + round(duty * period)) < until:
                        yield fall, 0.0
