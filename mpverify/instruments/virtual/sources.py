"""Virtual supplies, generators and source-measure units, each with its real counterpart's traps."""

import math
from collections.abc import Mapping
from itertools import accumulate
from typing import ClassVar, Final

import numpy as np
from numpy.typing import NDArray

from mpverify.core.units import PS_PER_SECOND, picoseconds
from mpverify.instruments.roles import Sweep
from mpverify.instruments.virtual.board import Output
from mpverify.instruments.virtual.scpi import Message, Refused, VirtualInstrument, command

_OUT_OF_RANGE: Final = (-222, "Data out of range")
_CONFLICT: Final = (-221, "Settings conflict")
_OVER_VOLTAGE, _WATCHDOG = 1, 2048
_INFINITE: Final = "9.9E+37"


class VirtualSource(VirtualInstrument):
    """A virtual instrument with outputs, which it keeps in step with the board's."""

    def output(self, channel: int) -> Output:
        raise NotImplementedError

    def update(self) -> None:
        outputs = {self.terminal(n): self.output(n) for n in range(1, (self.listed.channels or 1) + 1)}
        if any(self.board.outputs[terminal] != output for terminal, output in outputs.items()):
            self.board.outputs.update(outputs)
            self.board.settle()

    def triggered(self, *, by_bus: bool) -> list[int]:
        """The channels that start their sweeps on this trigger. Each is then set as its sweep will leave it."""
        return []


class VirtualSupply(VirtualSource):
    """An E36312A. Over-voltage shuts an output down and leaves it programmed on."""

    maker_and_model = "Keysight Technologies,E36312A"
    settings: ClassVar[Mapping[str, str]] = {
        "[SOURce]:VOLTage": "0",
        "[SOURce]:CURRent": "0.08",
        "[SOURce]:VOLTage:PROTection": "66",
        "OUTPut[:STATe]": "0",
    }

    @command("*RST")
    def reset(self, _: Message) -> None:
        super().reset(_)
        self.trips: dict[int, int] = {}

    @command("OUTPut:PROTection:CLEar")
    def clear_trip(self, message: Message) -> None:
        self.trips.pop(message.channel, None)

    @command("[SOURce]:VOLTage:PROTection:TRIPped?")
    def has_tripped(self, message: Message) -> int:
        return int(message.channel in self.trips)

    def vet(self, name: str, message: Message) -> str:
        if name in ("VOLT", "LIST:VOLT") and not all(0 <= level <= 60 for level in message.numbers):
            raise Refused(*_OUT_OF_RANGE)
        return message.text

    def output(self, channel: int) -> Output:
        on, volts = self.get("OUTP", channel) == "1", self.number("VOLT", channel)
        if on and volts > self.number("VOLT:PROT", channel):
            self.trips[channel] = _OVER_VOLTAGE
        return Output(on and channel not in self.trips, volts, self.number("CURR", channel), self.listed.edge)


class VirtualListSupply(VirtualSupply):
    """An N6705. A list has at most 512 steps, each a whole number of microseconds."""

    maker_and_model = "Keysight Technologies,N6705C"
    settings: ClassVar[Mapping[str, str]] = {
        **VirtualSupply.settings,
        "[SOURce]:VOLTage:MODE": "FIX",
        "[SOURce]:LIST:VOLTage": "0",
        "[SOURce]:LIST:DWELl": "0.001",
        "[SOURce]:LIST:COUNt": "1",
        "[SOURce]:LIST:STEP": "AUTO",
        "[SOURce]:LIST:TERMinate:LAST": "0",
        "TRIGger:TRANsient:SOURce": "BUS",
        "DIGital:PIN3:FUNCtion": "DINP",
        "DIGital:PIN3:POLarity": "POS",
        "OUTPut:PROTection:WDOG[:STATe]": "0",
        "OUTPut:PROTection:WDOG:DELay": "60",
    }

    @command("*RST")
    def reset(self, _: Message) -> None:
        super().reset(_)
        self._armed: dict[int, Sweep] = {}

    def vet(self, name: str, message: Message) -> str:
        if name in ("LIST:VOLT", "LIST:DWEL") and len(message.numbers) > 512:
            raise Refused(306, "Too many list points")
        return super().vet(name, message)

    @command("INITiate[:IMMediate]:TRANsient")
    def initiate(self, message: Message) -> None:
        levels, dwells = (Message(1, self.get(name, message.channel)).numbers for name in ("LIST:VOLT", "LIST:DWEL"))
        if self.get("VOLT:MODE", message.channel) != "LIST":
            raise Refused(309, "Cannot initiate, voltage and current in fixed mode")
        if len(levels) != len(dwells):
            raise Refused(307, "List lengths are not equivalent")
        *instants, end = accumulate((picoseconds(round(dwell, 6)) for dwell in dwells), initial=0)
        self._armed[message.channel] = Sweep(tuple(instants), tuple(levels), end)

    @command("ABORt:TRANsient")
    def abort(self, message: Message) -> None:
        self._armed.pop(message.channel, None)

    @command("STATus:OPERation:CONDition?")
    def operation(self, message: Message) -> int:
        return 16 * (message.channel in self._armed)

    @command("STATus:QUEStionable:CONDition?")
    def questionable(self, message: Message) -> int:
        return self.trips.get(message.channel, 0)

    def output(self, channel: int) -> Output:
        output = super().output(channel)
        output.sweep = self._armed.get(channel)
        return output

    def triggered(self, *, by_bus: bool) -> list[int]:
        wired = self.get("DIG:PIN3:FUNC") == "TINP" and not by_bus
        started = [n for n in self._armed if wired and self.get("TRIG:TRAN:SOUR", n) == "PIN3"]
        for channel in started:
            sweep = self._armed.pop(channel)
            if max(sweep.levels) > self.number("VOLT:PROT", channel):
                self.trips[channel] = _OVER_VOLTAGE
                self.board.outputs[self.terminal(channel)].on = False
            elif self.get("LIST:TERM:LAST", channel) == "1":
                self.put("VOLT", channel, sweep.levels[-1])
        return started

    def abandoned(self) -> None:
        """With nobody left to speak to it, the watchdog's delay passes."""
        if self.get("OUTP:PROT:WDOG") == "1":
            self.trips |= dict.fromkeys(range(1, 5), _WATCHDOG)
            self.update()


class VirtualSourceMeter(VirtualSource):
    """A 2450. Unless it is told otherwise, an output that is off holds its pin at 0 V."""

    maker_and_model = "KEITHLEY INSTRUMENTS,MODEL 2450"
    settings: ClassVar[Mapping[str, str]] = {
        "SOURce:FUNCtion": "VOLT",
        "SOURce:VOLTage[:LEVel]": "0",
        "SOURce:VOLTage:RANGe": "200",
        "SOURce:VOLTage:RANGe:AUTO": "1",
        "SOURce:VOLTage:ILIMit": "0.000105",
        "SOURce:VOLTage:ILIMit:TRIPped": "0",
        "OUTPut:VOLTage:SMODe": "NORM",
        "OUTPut[:STATe]": "0",
    }

    def vet(self, name: str, message: Message) -> str:
        if name == "SOUR:VOLT" and abs(message.numbers[0]) > 1.05 * self.number("SOUR:VOLT:RANG"):
            raise Refused(*_OUT_OF_RANGE)
        return message.text

    def output(self, channel: int) -> Output:
        on, grounds = self.get("OUTP") == "1", self.get("OUTP:VOLT:SMOD") != "HIMP"
        return Output(on, self.number("SOUR:VOLT"), self.number("SOUR:VOLT:ILIM"), self.listed.edge, grounds=grounds)


class VirtualGenerator(VirtualSource):
    """A 33500B. It takes its load to be 50 Ω, so that a pin gets twice each level until it is told otherwise."""

    maker_and_model = "Agilent Technologies,33522B"
    settings: ClassVar[Mapping[str, str]] = {
        "[SOURce#]:FUNCtion": "SIN",
        "[SOURce#]:FREQuency": "1000",
        "[SOURce#]:FUNCtion:SQUare:DCYCle": "50",
        "[SOURce#]:FUNCtion:ARBitrary": "",
        "[SOURce#]:FUNCtion:ARBitrary:FILTer": "STEP",
        "[SOURce#]:FUNCtion:ARBitrary:SRATe": "40000",
        "[SOURce#]:VOLTage:HIGH": "0.05",
        "[SOURce#]:VOLTage:LOW": "-0.05",
        "[SOURce#]:VOLTage:OFFSet": "0",
        "[SOURce#]:VOLTage:LIMit:HIGH": "5",
        "[SOURce#]:VOLTage:LIMit:LOW": "-5",
        "[SOURce#]:VOLTage:LIMit:STATe": "0",
        "[SOURce#]:BURSt:STATe": "0",
        "[SOURce#]:BURSt:MODE": "TRIG",
        "[SOURce#]:BURSt:NCYCles": "1",
        "TRIGger#:SOURce": "IMM",
        "OUTPut#": "0",
        "OUTPut#:LOAD": "50",
        "FORMat:BORDer": "NORM",
    }

    @command("*RST")
    def reset(self, _: Message) -> None:
        super().reset(_)
        self._waveforms: dict[tuple[int, str], tuple[NDArray[np.intp], NDArray[np.float64], int]] = {}

    def vet(self, name: str, message: Message) -> str:
        channel, limited = message.channel, self.get("VOLT:LIM:STAT", message.channel) == "1"
        if name == "OUTP:LOAD":
            if limited:
                raise Refused(*_CONFLICT)
            return _INFINITE if message.text == "INF" else message.text
        if name in ("VOLT:HIGH", "VOLT:LOW", "VOLT:OFFS"):
            level = message.numbers[0]
            within = self.number("VOLT:LIM:LOW", channel) <= level <= self.number("VOLT:LIM:HIGH", channel)
            if abs(level) * self._gain(channel) > 10 or (limited and not within):
                raise Refused(*_OUT_OF_RANGE)
            if name != "VOLT:OFFS":
                other = self.number("VOLT:LOW" if name == "VOLT:HIGH" else "VOLT:HIGH", channel)
                self.put("VOLT:OFFS", channel, (level + other) / 2)
        if name == "FUNC:ARB" and (channel, message.text) not in self._waveforms:
            raise Refused(785, "Specified arb waveform does not exist")
        return message.text

    @command("[SOURce#]:DATA:VOLatile:CLEar")
    def forget(self, message: Message) -> None:
        self._waveforms = {key: each for key, each in self._waveforms.items() if key[0] != message.channel}

    @command("[SOURce#]:DATA:ARBitrary")
    def store(self, message: Message) -> None:
        name, _, listed = message.text.partition(",")
        kind = "<f4" if self.get("FORM:BORD") == "SWAP" else ">f4"
        points = np.frombuffer(message.block, kind) if message.block else np.array(Message(1, listed).numbers)
        if (message.channel, name.upper()) in self._waveforms:
            raise Refused(786, "Specified arb waveform already exists")
        if not 8 <= len(points) <= (1_000_000 if message.block else 65_536) or not np.abs(points).max() <= 1:
            raise Refused(*_OUT_OF_RANGE)
        changes = np.flatnonzero(np.diff(points, prepend=np.float32(2)))
        self._waveforms[message.channel, name.upper()] = changes, points[changes].astype(np.float64), len(points)

    @command("*TRG")
    def fire(self, _: Message) -> None:
        self.rack.trigger(self)

    def triggered(self, *, by_bus: bool) -> list[int]:
        source = "BUS" if by_bus else "EXT"
        return [channel for channel in (1, 2) if self.get("TRIG:SOUR", channel) == source and self._sweep(channel)]

    def output(self, channel: int) -> Output:
        on, gain, shape = self.get("OUTP", channel) == "1", self._gain(channel), self.get("FUNC", channel)
        if sweep := self._sweep(channel):
            return Output(on, sweep.levels[0], sweep=sweep)
        if shape == "SQU":
            square = self.number("FREQ", channel), self.number("FUNC:SQU:DCYC", channel) / 100
            return Output(on, gain * self.number("VOLT:HIGH", channel), square=square)
        return Output(on, gain * self.number("VOLT:OFFS", channel))

    def _gain(self, channel: int) -> float:
        """From the level that it shows to that on a pin which draws nothing."""
        load = self.number("OUTP:LOAD", channel)
        return 1.0 if math.isclose(load, float(_INFINITE)) else (load + 50) / load

    def _sweep(self, channel: int) -> Sweep | None:
        stored = self._waveforms.get((channel, self.get("FUNC:ARB", channel)))
        if not stored or self.get("FUNC", channel) != "ARB" or self.get("BURS:STAT", channel) != "1":
            return None
        (changes, points, count), tick = stored, round(PS_PER_SECOND / self.number("FUNC:ARB:SRAT", channel))
        low, high = self.number("VOLT:LOW", channel), self.number("VOLT:HIGH", channel)
        levels = (self._gain(channel) * (low + (points + 1) / 2 * (high - low))).round(5)
        return Sweep(tuple((changes * tick).tolist()), tuple(levels.tolist()), count * tick)
