"""The virtual relays, meters and thermal stream."""

import math
from collections.abc import Mapping
from typing import ClassVar, Final

import numpy as np

from mpverify.core.trace import Signal
from mpverify.core.units import picoseconds
from mpverify.instruments.virtual.backplane import WiredBoard
from mpverify.instruments.virtual.board import volts_at
from mpverify.instruments.virtual.scpi import OUT_OF_RANGE, Message, Refused, VirtualInstrument, command
from mpverify.instruments.wiring import Terminal
from mpverify.plans.building.steps import ROOM

METER_NOISE: Final = {"VOLT": 2e-6, "CURR": 0.5e-9}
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


class VirtualDaq6510(VirtualInstrument):
    """A meter with a multiplexer, which gives the mean over its aperture."""

    maker_and_model = "KEITHLEY INSTRUMENTS,MODEL DAQ6510"
    settings: ClassVar[Mapping[str, str]] = {
        "[SENSe]:FUNCtion": "VOLT",
        "SENSe:VOLTage:APERture": "0.02",
        "SENSe:CURRent:APERture": "0.02",
    }
    front: ClassVar[int] = 0

    @command("*RST")
    def reset(self, _: Message) -> None:
        super().reset(_)
        self._channel, self._random = self.front, np.random.default_rng(2)

    @command("ROUTe:CLOSe")
    def close(self, message: Message) -> None:
        self._channel = message.channel

    @command("ROUTe:OPEN")
    def open(self, _: Message) -> None:
        self._channel = self.front

    def vet(self, name: str, message: Message) -> str:
        if name.endswith("APER") and not 8e-6 <= message.numbers[0] <= 0.24:
            raise Refused(*OUT_OF_RANGE)
        return message.text

    def aperture(self, function: str) -> float:
        return self.number(f"SENS:{function}:APER", self._channel or 1)

    @command("READ?")
    def read(self, _: Message) -> str:
        """The board gives whatever the leads are on: volts, or the amperes of a path that the meter is in."""
        function = self.get("FUNC", self._channel or 1)
        level = metered(self.board, self.terminal(self._channel), self.aperture(function))
        return f"{level + self._random.normal(0, METER_NOISE[function]):.6E}"


class VirtualDmm6500(VirtualDaq6510):
    maker_and_model = "KEITHLEY INSTRUMENTS,MODEL DMM6500"
    settings: ClassVar[Mapping[str, str]] = {**VirtualDaq6510.settings, "*LANG": "SCPI"}
    front = 1


class Virtual34461A(VirtualDaq6510):
    """It has no aperture, only a few counts of mains cycles. The mains are at 50 Hz."""

    maker_and_model = "Keysight Technologies,34461A"
    settings: ClassVar[Mapping[str, str]] = {
        "[SENSe]:FUNCtion": "VOLT",
        "[SENSe]:VOLTage[:DC]:NPLCycles": "10",
        "[SENSe]:CURRent[:DC]:NPLCycles": "10",
    }
    front = 1

    def vet(self, name: str, message: Message) -> str:
        if name.endswith("NPLC") and message.numbers[0] not in (0.02, 0.2, 1, 10, 100):
            raise Refused(*OUT_OF_RANGE)
        return message.text

    def aperture(self, function: str) -> float:
        return self.number(f"{function}:NPLC") / 50


class Virtual34401A(Virtual34461A):
    maker_and_model = "HEWLETT-PACKARD,34401A"


def metered(board: WiredBoard, terminal: Terminal, aperture: float) -> float:
    """The mean volts on a meter's channel from now on."""
    found = board.probed(board.bench.meters, terminal)
    return float(volts_at(found[1], np.array(steady_level(board, found[0], aperture)))) if found else 0.0


def steady_level(board: WiredBoard, name: str, aperture: float) -> float:
    """A signal's mean from now on."""
    signals = board.replay([name], board.now, board.now + picoseconds(aperture))
    return _mean(signals[name]) if signals else 0.0


def _mean(signal: Signal) -> float:
    values = signal.values[:-1] if signal.held else (signal.values[:-1] + signal.values[1:]) / 2
    return float(np.average(values, weights=np.diff(signal.times)))


class VirtualStream(VirtualInstrument):
    """A ThermoStream. The unit lags the air, and gets none while the head is up. Each set point has its own range.

    Its last user left the air limited to 0 °C. The first enquiry after a change still gives the old status.
    """

    maker_and_model = "TEMPTRONIC,ATS-545"
    settings: ClassVar[Mapping[str, str]] = {
        "SETN": "1",
        "SETP": "25",
        "ULIM": "225",
        "LLIM": "0",
        "ADMD": "300",
        "HEAD": "0",
        "WNDW": "1",
        "SOAK": "30",
        "DSNS": "0",
        "DUTM": "0",
        "FLOW": "0",
        "%RM": "",
    }
    _temperature, _soaked = ROOM, 0.0
    _stale = False

    def vet(self, name: str, message: Message) -> str:
        if name == "SETP":
            low, high = ((25, self.number("ULIM")), (20, 30), (self.number("LLIM"), 25))[int(self.number("SETN"))]
            if not low <= message.numbers[0] <= high:
                raise Refused(*OUT_OF_RANGE)
            self._soaked, self._stale = 0.0, True
        if name == "ULIM" and message.numbers[0] < self.number("SETP"):
            raise Refused(*OUT_OF_RANGE)
        return message.text

    @command("CLER")
    def clear_faults(self, _: Message) -> None:
        """The machine itself has none."""

    @command("EROR?")
    def faults(self, _: Message) -> int:
        return 0

    @command("*ESR?")
    def event_status(self, _: Message) -> int:
        refused, self.queue = self.queue, []
        return 16 * bool(refused)

    @command("TEMP?")
    def temperature(self, _: Message) -> str:
        return f"{self._temperature:.1f}"

    @command("TECR?")
    def condition(self, _: Message) -> int:
        if self._stale:
            self._stale = False
            return 1
        target = self.number("SETP") if self._is_blowing else ROOM
        while self._soaked < self.number("SOAK") or round(self._temperature - target, 3):
            inside = abs(self._temperature - target) <= self.number("WNDW")
            self._temperature += (self._temperature - target) * math.expm1(-POLL_SECONDS / THERMAL_LAG)
            self._soaked += POLL_SECONDS * inside
            self.update()
            if not inside:
                return 2
        return 1

    @property
    def _is_blowing(self) -> bool:
        return self.get("FLOW") == self.get("HEAD") == "1"

    def update(self) -> None:
        blowing, at_unit = self._is_blowing, self.get("DUTM") == "1"
        self.board.junction = round(self._temperature, 2) if blowing and at_unit else None
        self.board.air = round(self._temperature, 2) if blowing and not at_unit else None
        self.board.settle()
