"""How a virtual oscilloscope triggers and records: eight bits, with noise and errors of gain and offset."""

import math
from collections.abc import Callable, Mapping
from typing import Final

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from mpverify.core.trace import Signal
from mpverify.core.units import PS_PER_SECOND, picoseconds
from mpverify.instruments.roles import ChannelTrigger
from mpverify.instruments.virtual.backplane import Backplane
from mpverify.instruments.virtual.board import volts_at
from mpverify.instruments.wiring import Route, Terminal

NOISE: Final = 0.6
"""In codes, rms."""
NOISE_FLOOR: Final = 100e-6
"""In volts, rms."""
GAIN_ERROR: Final = 0.003
OFFSET_ERROR: Final = 0.25
"""In codes. Each channel has its own errors, up to these."""
_SMOOTH: Final = picoseconds(200e-9)
_NOISE_KEPT: Final = 1 << 18
_JUST_BEFORE: Final = picoseconds(1e-9)


@frozen(kw_only=True)
class ScopeSettings:
    """What an oscilloscope is set to record."""

    screens: Mapping[int, tuple[float, float]]
    """For each channel that is on, the volts at the middle of the screen and the volts of one code."""
    start: float
    """The first sample's time after the trigger."""
    interval: float
    count: int
    edge: ChannelTrigger | None
    hears_line: bool


class Digitizer:
    """The part of an oscilloscope that is the same in every make. It finds a trigger only when it is asked."""

    def __init__(self, backplane: Backplane, name: str, settings: Callable[[], ScopeSettings]) -> None:
        self._board, self._name, self._settings = backplane.board, name, settings
        self._random = np.random.default_rng(1)
        self._noise = self._random.standard_normal(_NOISE_KEPT, np.float32)
        self._errors = self._random.uniform(-1, 1, (9, 2)) * (GAIN_ERROR, OFFSET_ERROR)
        self._inputs: dict[int, tuple[Signal | None, Route | None, int]] = {}
        self._codes: dict[int, NDArray[np.int8]] = {}
        self.armed = self.triggered = False
        backplane.listeners.append(self._line_rose)

    def arm(self) -> None:
        """It begins to wait for a trigger once the part of the record that comes before that is full."""
        if (start := self._settings().start) < 0:
            self._board.settle(picoseconds(-start))
        self.armed, self._since, self._polls = True, self._board.now, 0

    def force(self) -> None:
        if self.armed:
            self._acquire(self._board.now)

    def is_waiting(self) -> bool:
        """Look for an edge in what has happened since the last look, and in the length of one record after that."""
        settings, now = self._settings(), self._board.now
        if self.armed and settings.edge:
            self._polls += 1
            if now != self._since or self._polls == 2:  # a second enquiry gives a running signal time to come
                since = min(self._since, now)
                instant = self._crossing(settings.edge, since, now) if since < now else None
                if instant is None:
                    ahead = now + picoseconds(settings.count * settings.interval)
                    instant = self._crossing(settings.edge, now, ahead)
                self._since = self._board.now
                if instant is not None:
                    self._acquire(instant)
        return self.armed

    def codes(self, channel: int) -> NDArray[np.int8] | None:
        """One channel's record, if it has one."""
        if channel in self._inputs and channel not in self._codes:
            (signal, route, shift), (gain, offset) = self._inputs[channel], self._errors[channel]
            (centre, step), count = self._taken.screens[channel], self._taken.count
            noise = np.roll(self._noise, shift)[:count]
            codes = np.resize(noise * math.hypot(NOISE, NOISE_FLOOR / step) + float(offset - centre / step), count)
            if signal and route:
                interval = self._taken.interval * PS_PER_SECOND
                skipped = min(max(math.ceil(-self._first / interval), 0), count)  # before power-up, all is at 0 V
                grid = self._first + skipped * interval, interval, count - skipped
                codes[skipped:] += _sampled(signal, route, (1 + gain) / step, *grid)
            self._codes[channel] = np.clip(np.rint(codes, out=codes), -127, 127, out=codes).astype(np.int8)
        return self._codes.get(channel)

    def _line_rose(self, instant: int) -> None:
        if self.armed and self._settings().hears_line:
            self._acquire(instant)

    def _probed(self, channel: int) -> tuple[str, Route] | None:
        return self._board.probed(self._board.bench.probes, Terminal(self._name, channel))

    def _crossing(self, edge: ChannelTrigger, start: int, end: int) -> int | None:
        """The first instant from `start` to `end` at which the edge comes."""
        found, begin = self._probed(edge.channel), max(start - _JUST_BEFORE, 0)
        if not found or not (signal := self._board.replay([found[0]], begin, end).get(found[0])):
            return None
        times, volts = signal.times + begin, volts_at(found[1], signal.values)
        if not start:
            times, volts = np.append(0, times), np.append(0.0, volts)
        past = volts > edge.volts if edge.rising else volts < edge.volts
        if not len(places := np.flatnonzero(past[1:] & ~past[:-1])):
            return None
        before, after = places[0], places[0] + 1
        part = 1 if signal.held else (edge.volts - volts[before]) / (volts[after] - volts[before])
        return int(times[before] + round(part * (times[after] - times[before])))

    def _acquire(self, trigger: int) -> None:
        self._taken = settings = self._settings()
        self.armed, self.triggered, self._inputs, self._codes = False, True, {}, {}
        probed = {channel: self._probed(channel) for channel in settings.screens}
        first = trigger + picoseconds(settings.start)
        end = trigger + picoseconds(settings.start + settings.count * settings.interval)
        names = {found[0] for found in probed.values() if found}
        signals = self._board.replay(names, max(first, 0), end, settings.interval) if end > 0 else {}
        self._first = min(first, 0)
        for channel, found in probed.items():
            shift = int(self._random.integers(_NOISE_KEPT))
            self._inputs[channel] = (signals.get(found[0]), found[1], shift) if found else (None, None, shift)


def _sampled(
    signal: Signal, route: Route, gain: float, first: float, interval: float, count: int
) -> NDArray[np.float32]:
    """The volts that a signal makes at the input, times `gain`. Times are in picoseconds."""
    volts, places = gain * volts_at(route, signal.values), (signal.times - first) / interval
    if signal.held:
        changes = np.clip(np.ceil(places[1:]), 0, count).astype(np.intp)
        return np.repeat(volts.astype(np.float32), np.diff(changes, prepend=0, append=count))
    stride = max(1, min(int(_SMOOTH / interval), count // len(places) // 4))  # which saves time on a slow signal
    return np.repeat(np.interp(np.arange(0, count, stride), places, volts).astype(np.float32), stride)[:count]
