"""Virtual supplies and source-measure units, each with its real counterpart's traps."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from itertools import accumulate
from typing import ClassVar, Final

from mpverify.core.units import picoseconds
from mpverify.instruments.roles import Sweep
from mpverify.instruments.virtual.backplane import Backplane
from mpverify.instruments.virtual.board import Output
from mpverify.instruments.virtual.scpi import CONFLICT, OUT_OF_RANGE, Message, Refused, VirtualInstrument, command
from mpverify.instruments.wiring import ListedInstrument, Terminal

_OVER_VOLTAGE, _WATCHDOG = 1, 2048
_UNDEFINED: Final = (-113, "Undefined header")


class VirtualSource(VirtualInstrument):
    """A virtual instrument with outputs, which it keeps in step with the board's."""

    wakes_slowly: ClassVar[bool] = False
    """An output takes tens of milliseconds to come on. Here it stays off until a client waits for it with `*OPC?`."""

    def __init__(self, backplane: Backplane, listed: ListedInstrument) -> None:
        self._awake: set[int] = set()
        super().__init__(backplane, listed)
        backplane.sources.append(self)

    @abstractmethod
    def output(self, channel: int) -> Output: ...

    @property
    def outputs(self) -> dict[int, Output]:
        return {channel: self.output(channel) for channel in range(1, 5) if self.has_channel(channel)}

    @command("*OPC?")
    def complete(self, _: Message) -> str:
        self._awake = set(self.outputs)
        self.update()
        return "1"

    def update(self) -> None:
        outputs = self.outputs
        self._awake &= {channel for channel, output in outputs.items() if output.on}
        for channel, output in outputs.items():
            output.on &= channel in self._awake or not self.wakes_slowly
        if any(self.board.outputs[self.terminal(channel)] != output for channel, output in outputs.items()):
            self.board.outputs.update({self.terminal(channel): output for channel, output in outputs.items()})
            self.board.settle()

    def triggered(self, *, by_line: bool) -> list[Terminal]:
        return []


class VirtualSupply(VirtualSource):
    """A supply. It refuses what an output cannot give, trips on over-voltage, and holds 0 V while it is off."""

    most: ClassVar[Mapping[int, tuple[float, float]]]
    """The volts and the amperes of each output."""
    limit: ClassVar[str] = "CURR"
    trip: ClassVar[str] = "VOLT:PROT"

    @command("*RST")
    def reset(self, _: Message) -> None:
        super().reset(_)
        self.trips: dict[int, int] = {}

    def has_channel(self, channel: int) -> bool:
        return channel in self.most

    def vet(self, name: str, message: Message) -> str:
        volts, amperes = self.most[message.channel]
        most = {"VOLT": volts, "LIST:VOLT": volts, self.trip: 1.101 * volts, self.limit: amperes}.get(name)
        if most and not all(0 <= value <= most for value in message.numbers):
            raise Refused(*OUT_OF_RANGE)
        return message.text

    def trip_level(self, channel: int) -> float:
        return self.number(self.trip, channel)

    def output(self, channel: int) -> Output:
        on, volts = self.get("OUTP", channel) == "1", self.number("VOLT", channel)
        if on and volts > self.trip_level(channel):
            self.trips[channel] = _OVER_VOLTAGE
        amperes = self.number(self.limit, channel)
        return Output(on and channel not in self.trips, volts, amperes, self.listed.edge, grounds=True)


class VirtualE36312A(VirtualSupply):
    """Over-voltage shuts an output down and leaves it programmed on."""

    maker_and_model = "Keysight Technologies,E36312A"
    most: ClassVar[Mapping[int, tuple[float, float]]] = {1: (6, 5), 2: (25, 1), 3: (25, 1)}
    settings: ClassVar[Mapping[str, str]] = {
        "[SOURce]:VOLTage": "0",
        "[SOURce]:CURRent": "0.08",
        "[SOURce]:VOLTage:PROTection": "66",
        "OUTPut[:STATe]": "0",
    }

    @command("OUTPut:PROTection:CLEar")
    def clear_trip(self, message: Message) -> None:
        self.trips.pop(message.channel, None)

    @command("[SOURce]:VOLTage:PROTection:TRIPped?")
    def has_tripped(self, message: Message) -> int:
        return int(message.channel in self.trips)


class VirtualN6700(VirtualE36312A):
    """An N6705. A list has at most 512 steps, and a long dwell is rounded more coarsely than a short one."""

    maker_and_model = "Keysight Technologies,N6705C"
    module: ClassVar[str] = "N6754A"
    most: ClassVar[Mapping[int, tuple[float, float]]] = dict.fromkeys(range(1, 5), (60, 20))
    tick: ClassVar[float] = 1e-6
    wakes_slowly = True
    settings: ClassVar[Mapping[str, str]] = {
        **VirtualE36312A.settings,
        "[SOURce]:VOLTage:PROTection:REMote": "22",
        "[SOURce]:CURRent:LIMit": "0.08",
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

    @command("SYSTem:CHANnel[:COUNt]?")
    def count(self, _: Message) -> int:
        return len(self.most)

    @command("SYSTem:CHANnel:MODel?")
    def fitted(self, _: Message) -> str:
        return self.module

    def vet(self, name: str, message: Message) -> str:
        if name in {"VOLT:PROT", "VOLT:PROT:REM", "CURR", "CURR:LIM"} - {self.trip, self.limit}:
            raise Refused(310, "The command is not supported by this model")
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
        *instants, end = accumulate(map(self._timed, dwells), initial=0)
        self._armed[message.channel] = Sweep(tuple(instants), tuple(levels), end)

    def _timed(self, dwell: float) -> int:
        """A dwell is a count of 18 bits, of a tick that grows tenfold until the count fits."""
        tick: float = next(self.tick * 10**power for power in range(9) if dwell <= self.tick * 10**power * 2**18)
        return round(dwell / tick) * picoseconds(tick)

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

    def triggered(self, *, by_line: bool) -> list[Terminal]:
        wired = by_line and self.get("DIG:PIN3:FUNC") == "TINP"
        started = [n for n in self._armed if wired and self.get("TRIG:TRAN:SOUR", n) == "PIN3"]
        for channel in started:
            sweep = self._armed.pop(channel)
            if max(sweep.levels) > self.trip_level(channel):
                self.trips[channel] = _OVER_VOLTAGE
                self.board.outputs[self.terminal(channel)].on = False
            elif self.get("LIST:TERM:LAST", channel) == "1":
                self.put("VOLT", channel, sweep.levels[-1])
        return [self.terminal(channel) for channel in started]

    def abandoned(self) -> None:
        """With nobody left to speak to it, the watchdog's delay passes."""
        if self.get("OUTP:PROT:WDOG") == "1":
            self.trips |= dict.fromkeys(self.most, _WATCHDOG)
            self.update()


class VirtualN678x(VirtualN6700):
    module = "N6781A"
    most: ClassVar[Mapping[int, tuple[float, float]]] = dict.fromkeys(range(1, 5), (20, 1))
    tick = 1.024e-6
    limit, trip = "CURR:LIM", "VOLT:PROT:REM"


class VirtualPlainSupply(VirtualSupply):
    """A supply that is switched with `OUTP CH1,ON`, and is set in steps of 10 mV."""

    def vet(self, name: str, message: Message) -> str:
        text = super().vet(name, message)
        return f"{float(text):.2f}" if name == "VOLT" else text

    @command("OUTPut[:STATe]")
    def switch(self, message: Message) -> None:
        channel, state = self.addressed(message)
        self.put("OUTP", channel, int(state == "ON"))

    def addressed(self, message: Message) -> tuple[int, str]:
        """The channel that an argument such as `CH1,ON` names, and the rest of it."""
        name, _, rest = message.text.upper().partition(",")
        if name not in (f"CH{channel}" for channel in self.most):
            raise Refused(-224, "Illegal parameter value")
        return int(name[-1]), rest.strip()


class VirtualDp832(VirtualPlainSupply):
    """Its over-voltage trip works only once it is enabled, and switches the output off."""

    maker_and_model = "RIGOL TECHNOLOGIES,DP832"
    most: ClassVar[Mapping[int, tuple[float, float]]] = {1: (30, 3), 2: (30, 3), 3: (5, 3)}
    settings: ClassVar[Mapping[str, str]] = {
        "[SOURce#]:VOLTage[:LEVel][:IMMediate][:AMPLitude]": "0",
        "[SOURce#]:CURRent[:LEVel][:IMMediate][:AMPLitude]": "3",
        "[SOURce#]:VOLTage:PROTection[:LEVel]": "33",
        "[SOURce#]:VOLTage:PROTection:STATe": "0",
        "OUTPut[:STATe]": "0",
    }

    def trip_level(self, channel: int) -> float:
        return super().trip_level(channel) if self.get("VOLT:PROT:STAT", channel) == "1" else math.inf

    def output(self, channel: int) -> Output:
        output = super().output(channel)
        if self.trips.pop(channel, None):
            self.put("OUTP", channel, 0)
        return output

    @command("OUTPut[:STATe]?")
    def is_on(self, message: Message) -> str:
        return "ON" if self.get("OUTP", self.addressed(message)[0]) == "1" else "OFF"


class VirtualSpd3303(VirtualPlainSupply):
    """It has no trip, no `*RST` and no `OUTP?`. Its last user left output 2 tracking output 1."""

    maker_and_model = "Siglent Technologies,SPD3303X-E"
    most: ClassVar[Mapping[int, tuple[float, float]]] = {1: (32, 3.2), 2: (32, 3.2)}
    settings: ClassVar[Mapping[str, str]] = {
        "[CH#]:VOLTage": "0",
        "[CH#]:CURRent": "3.2",
        "OUTPut[:STATe]": "0",
        "OUTPut:TRACK": "2",
        "TIMEr": "CH1,OFF",
    }

    @command("*RST")
    def refuse_reset(self, _: Message) -> None:
        raise Refused(*_UNDEFINED)

    @command("OUTPut[:STATe]?")
    def refuse_query(self, _: Message) -> None:
        raise Refused(*_UNDEFINED)

    def reset(self, _: Message) -> None:
        """Its state when it is switched on. No command leads here."""
        super().reset(_)

    @command("SYSTem:STATus?")
    def status(self, _: Message) -> str:
        return hex(4 + 0x10 * int(self.get("OUTP", 1)) + 0x20 * int(self.get("OUTP", 2)))

    def trip_level(self, channel: int) -> float:
        return math.inf

    def output(self, channel: int) -> Output:
        return super().output(channel if self.get("OUTP:TRACK") == "0" else 1)


class Virtual2450(VirtualSource):
    """`*RST` selects its front terminals, and has an output that is off hold its pin at 0 V."""

    maker_and_model = "KEITHLEY INSTRUMENTS,MODEL 2450"
    wakes_slowly = True
    limit: ClassVar[str] = "SOUR:VOLT:ILIM"
    off_state: ClassVar[str] = "OUTP:VOLT:SMOD"
    wired = "FRON"
    """The terminals that the leads are in."""
    settings: ClassVar[Mapping[str, str]] = {
        "SOURce:FUNCtion": "VOLT",
        "SOURce:VOLTage[:LEVel]": "0",
        "SOURce:VOLTage:RANGe": "20",
        "SOURce:VOLTage:RANGe:AUTO": "1",
        "SOURce:VOLTage:ILIMit": "0.000105",
        "SOURce:VOLTage:ILIMit:TRIPped": "0",
        "OUTPut:VOLTage:SMODe": "NORM",
        "OUTPut[:STATe]": "0",
        "ROUTe:TERMinals": "FRON",
    }

    def vet(self, name: str, message: Message) -> str:
        if name == "SOUR:VOLT" and abs(message.numbers[0]) > 1.05 * self.number("SOUR:VOLT:RANG"):
            raise Refused(*OUT_OF_RANGE)
        if name == self.limit and message.numbers[0] > 0.105 and self.number("SOUR:VOLT:RANG") > 21:
            raise Refused(*CONFLICT)
        return message.text

    def output(self, channel: int) -> Output:
        reaches = self.get("ROUT:TERM") == self.wired
        on, grounds = reaches and self.get("OUTP") == "1", reaches and self.get(self.off_state) != "HIMP"
        return Output(on, self.number("SOUR:VOLT"), self.number(self.limit), self.listed.edge, grounds=grounds)


class Virtual2400(Virtual2450):
    maker_and_model = "KEITHLEY INSTRUMENTS INC.,MODEL 2400"
    limit, off_state = "SENS:CURR:PROT", "OUTP:SMOD"
    settings: ClassVar[Mapping[str, str]] = {
        **{header: value for header, value in Virtual2450.settings.items() if not header.count("ILIM")},
        "SENSe:CURRent:PROTection": "0.000105",
        "SENSe:CURRent:PROTection:TRIPped": "0",
        "OUTPut:SMODe": "NORM",
        "FORMat:ELEMents": "VOLT,CURR,RES,TIME,STAT",
    }
