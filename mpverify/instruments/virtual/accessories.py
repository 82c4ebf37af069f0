"""The virtual relays, meter and thermal stream."""

import math
from collections.abc import Mapping
from typing import ClassVar, Final

import numpy as np

from mpverify.core.trace import Signal
from mpverify.core.units import picoseconds
from mpverify.instruments.virtual.board import VirtualBoard, volts_at
from mpverify.instruments.virtual.scpi import Message, Refused, VirtualInstrument, command
from mpverify.instruments.wiring import Terminal
from mpverify.plans.building.steps import ROOM

METER_NOISE: Final = 2e-6
THERMAL_LAG: Final = 4.0
POLL_SECONDS: Final = 20.0
"""How much of the stream's own time passes for each enquiry after its state."""


class VirtualRelays(VirtualInstrument):
    """A 34980A. Its relays move late, and bounce as they close."""

    maker_and_model = "Agilent Technologies,34980A"

    @command("*RST")
    def reset(self, _: Message) -> None:
        self._thrown: dict[bool, set[Terminal]] = {False: set(), True: set()}

    @command("ROUTe:CLOSe")
    def close(self, message: Message) -> None:
        self._thrown[True].add(self.terminal(message.channel))

    @command("ROUTe:OPEN")
    def open(self, message: Message) -> None:
        self._thrown[False].add(self.terminal(message.channel))

    @command("ROUTe:OPEN:ALL")
    def open_all(self, _: Message) -> None:
        self._thrown[False] |= {relay for relay in self.board.closed if relay.instrument == self.listed.name}

    @command("ROUTe:CLOSe?")
    def is_closed(self, message: Message) -> int:
        return int(self.terminal(message.channel) in self.board.closed)

    def update(self) -> None:
        for closed, relays in self._thrown.items():
            if relays:
                self.board.throw(relays, closed)
            relays.clear()


class VirtualMeter(VirtualInstrument):
    """A DAQ6510, which gives the mean over its aperture."""

    maker_and_model = "KEITHLEY INSTRUMENTS,MODEL DAQ6510"
    settings: ClassVar[Mapping[str, str]] = {"SENSe:FUNCtion": "VOLT", "SENSe:VOLTage:APERture": "0.02"}

    @command("*RST")
    def reset(self, _: Message) -> None:
        super().reset(_)
        self._channel, self._random = 0, np.random.default_rng(2)

    @command("ROUTe:CLOSe")
    def close(self, message: Message) -> None:
        self._channel = message.channel

    @command("ROUTe:OPEN")
    def open(self, _: Message) -> None:
        self._channel = 0

    @command("READ?")
    def read(self, _: Message) -> str:
        found = self.board.probed(self.board.bench.meters, self.terminal(self._channel))
        aperture = self.number("SENS:VOLT:APER", self._channel or 1)
        volts = float(volts_at(found[1], np.array(steady_level(self.board, found[0], aperture)))) if found else 0.0
        return f"{volts + self._random.normal(0, METER_NOISE):.6E}"


def steady_level(board: VirtualBoard, name: str, aperture: float) -> float:
    """A signal's mean from now on."""
    signals = board.record([], [name], 0, picoseconds(aperture))
    return _mean(signals[name]) if signals else 0.0


def _mean(signal: Signal) -> float:
    values = signal.values[:-1] if signal.held else (signal.values[:-1] + signal.values[1:]) / 2
    return float(np.average(values, weights=np.diff(signal.times)))


class VirtualStream(VirtualInstrument):
    """A ThermoStream. The unit lags the air, and each of the three set points has a range of its own."""

    maker_and_model = "TEMPTRONIC,ATS-545"
    settings: ClassVar[Mapping[str, str]] = {
        "SETN": "1",
        "SETP": "25",
        "ULIM": "225",
        "WNDW": "1",
        "SOAK": "30",
        "DSNS": "0",
        "DUTM": "0",
        "FLOW": "0",
        "%RM": "",
    }
    _temperature, _soaked = ROOM, 0.0

    def vet(self, name: str, message: Message) -> str:
        if name == "SETP":
            low, high = ((25, self.number("ULIM")), (20, 30), (-99, 25))[int(self.number("SETN"))]
            if not low <= message.numbers[0] <= high:
                raise Refused(-222, "Data out of range")
            self._soaked = 0.0
        return message.text

    @command("CLER")
    def clear_errors(self, _: Message) -> None:
        self.queue.clear()

    @command("EROR?")
    def error_flags(self, _: Message) -> int:
        return 128 * bool(self.queue)

    @command("TEMP?")
    def temperature(self, _: Message) -> str:
        return f"{self._temperature:.1f}"

    @command("TECR?")
    def condition(self, _: Message) -> int:
        target = self.number("SETP") if self.get("FLOW") == "1" else ROOM
        while self._soaked < self.number("SOAK") or round(self._temperature - target, 3):
            inside = abs(self._temperature - target) <= self.number("WNDW")
            self._temperature += (self._temperature - target) * math.expm1(-POLL_SECONDS / THERMAL_LAG)
            self._soaked += POLL_SECONDS * inside
            self.update()
            if not inside:
                return 2
        return 1

    def update(self) -> None:
        blowing, at_unit = self.get("FLOW") == "1", self.get("DUTM") == "1"
        self.board.junction = round(self._temperature, 2) if blowing and at_unit else None
        self.board.air = round(self._temperature, 2) if blowing and not at_unit else None
        self.board.settle()
