"""A plain stand-in for a lab's own driver, whose commands no virtual instrument knows.

It has the driver's roles and figures, and works straight on the board. None of the driver's own methods is called.
"""

import math
from collections.abc import Collection, Mapping
from typing import ClassVar, Final

import numpy as np
from attrs import evolve

from mpverify.instruments.roles import (
    Acquired,
    ChannelTrigger,
    Driver,
    Generator,
    InstrumentFault,
    Oscilloscope,
    OutputLimits,
    RelayBank,
    Source,
    Sweep,
    ThermalStream,
    Voltmeter,
)
from mpverify.instruments.station import VIRTUAL_FIRMWARE
from mpverify.instruments.virtual.accessories import metered
from mpverify.instruments.virtual.backplane import Backplane
from mpverify.instruments.virtual.board import Output
from mpverify.instruments.virtual.digitizer import Digitizer, ScopeSettings
from mpverify.instruments.wiring import ListedInstrument, Terminal
from mpverify.plans.building.steps import ROOM

_CODES_ON_SCREEN: Final = 250


class _StandIn:
    """There is one object of each such class, which every new connection gets."""

    models = ".*"
    _only: ClassVar["_StandIn"]

    def __new__(cls, *_: object) -> "_StandIn":
        return cls._only

    def __init__(self, *_: object) -> None:
        pass

    def attach(self, backplane: Backplane, listed: ListedInstrument) -> None:
        self._backplane, self._board, self._listed = backplane, backplane.board, listed

    def terminal(self, channel: int) -> Terminal:
        return Terminal(self._listed.name, channel)

    def identity(self) -> str:
        return f"mpverify,stand-in for {self._listed.driver.__name__},{self._listed.serial},{VIRTUAL_FIRMWARE}"

    def errors(self) -> list[str]:
        return []

    def reset(self) -> None:
        pass

    def close(self) -> None:
        pass


class _Source(_StandIn):
    leads = False

    def attach(self, backplane: Backplane, listed: ListedInstrument) -> None:
        super().attach(backplane, listed)
        self._outputs: dict[int, Output] = {}
        self._is_generator = issubclass(listed.driver, Generator)
        backplane.sources.append(self)

    def _set(self, channel: int, output: Output) -> None:
        self._outputs[channel] = output
        self.update()

    def update(self) -> None:
        self._board.outputs.update({self.terminal(n): evolve(output) for n, output in self._outputs.items()})
        self._board.settle()

    def protect(self, channel: int, limits: OutputLimits) -> None:
        grounds = not getattr(self, "floats_when_off", True)
        supply = Output(amperes=limits.amperes, edge=self._listed.edge, grounds=grounds)
        self._set(channel, Output() if self._is_generator else supply)

    def hold(self, channel: int, volts: float) -> None:
        self._set(channel, evolve(self._outputs[channel], volts=volts, square=None, sweep=None))

    def chop(self, channel: int, volts: float, frequency: float, duty: float) -> None:
        self._set(channel, evolve(self._outputs[channel], volts=volts, square=(frequency, duty), sweep=None))

    def output(self, channel: int, on: bool) -> None:
        self._set(channel, evolve(self._outputs.get(channel, Output()), on=on))

    def trouble(self, channel: int) -> str:
        return ""

    def load(self, channel: int, sweep: Sweep) -> None:
        self._set(channel, evolve(self._outputs[channel], volts=sweep.levels[0], square=None, sweep=sweep))

    def arm(self, channel: int) -> None:
        pass

    def fire(self) -> None:
        self._backplane.start(self.triggered(by_line=False))

    def triggered(self, *, by_line: bool) -> list[Terminal]:
        started = {n: each.sweep for n, each in self._outputs.items() if each.sweep and by_line != self.leads}
        if not self._is_generator:  # a generator goes back to its first level, and a supply stays at its last
            for channel, sweep in started.items():
                self._outputs[channel] = evolve(self._outputs[channel], volts=sweep.levels[-1], sweep=None)
        return [self.terminal(channel) for channel in started]


class _Scope(_StandIn):
    _edge: ChannelTrigger | None = None

    def attach(self, backplane: Backplane, listed: ListedInstrument) -> None:
        super().attach(backplane, listed)
        self._digitizer = Digitizer(backplane, listed.name, self._settings)

    def _settings(self) -> ScopeSettings:
        return evolve(self._prepared, edge=self._edge, hears_line=not self._edge)

    def prepare(self, screens: Mapping[int, tuple[float, float]], start: float, length: float, interval: float) -> None:
        count = min(math.ceil(length / interval), self._listed.points or 1_000_000)
        self._screens = screens
        self._prepared: ScopeSettings = ScopeSettings(
            screens={n: ((low + high) / 2, (high - low) / _CODES_ON_SCREEN) for n, (low, high) in screens.items()},
            start=start,
            interval=length / count,
            count=count,
            edge=None,
            hears_line=True,
        )

    def trigger_on(self, edge: ChannelTrigger | None) -> None:
        self._edge = edge

    def arm(self) -> None:
        self._digitizer.arm()

    def is_armed(self) -> bool:
        return self._digitizer.armed

    def force(self) -> None:
        self._digitizer.force()

    def is_done(self) -> bool:
        return not self._digitizer.is_waiting()

    def fetch(self, channel: int) -> Acquired:
        if (codes := self._digitizer.codes(channel)) is None:
            raise InstrumentFault(f"channel {channel} holds no data")
        centre, step = self._prepared.screens[channel]
        volts = codes * np.float32(step) + np.float32(centre)
        return Acquired(self._prepared.start, self._prepared.interval, volts, self._screens[channel])


class _Meter(_StandIn):
    def read(self, channel: int, aperture: float) -> float:
        return metered(self._board, self.terminal(channel), aperture)

    def read_current(self, aperture: float) -> float:
        return self.read(getattr(self, "front", 1), aperture)


class _Relays(_StandIn):
    def switch(self, relays: Collection[int], closed: bool) -> None:
        self._board.throw([self.terminal(relay) for relay in relays], closed)

    def open_all(self) -> None:
        self._board.throw([relay for relay in self._board.closed if relay.instrument == self._listed.name], False)


class _Stream(_StandIn):
    def aim(self, celsius: float, ceiling: float, *, at_unit: bool) -> None:
        self._board.junction, self._board.air = (celsius, None) if at_unit else (None, celsius)
        self._board.settle()

    def has_settled(self) -> bool:
        return True

    def temperature(self) -> float:
        return next((each for each in (self._board.junction, self._board.air) if each is not None), ROOM)

    def stop(self) -> None:
        self._board.junction = self._board.air = None


_PARTS: Final[Mapping[type, type[_StandIn]]] = {
    Source: _Source,
    Oscilloscope: _Scope,
    Voltmeter: _Meter,
    RelayBank: _Relays,
    ThermalStream: _Stream,
}


def plain_stand_in(backplane: Backplane, listed: ListedInstrument) -> type[Driver]:
    """A driver to use in the place of `listed.driver`."""
    own = listed.driver
    parts = [part for role, part in _PARTS.items() if issubclass(own, role)]
    kept = {"triggers_on_channels": own.triggers_on_channels} if issubclass(own, Oscilloscope) else {}
    kind: type = type(own.__name__, (*parts, own), kept)
    only: _StandIn = object.__new__(kind)
    only.attach(backplane, listed)
    kind._only = only  # type: ignore[attr-defined]
    return kind
