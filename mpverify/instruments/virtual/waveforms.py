"""Virtual waveform generators, each with its real counterpart's traps."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Final

import numpy as np
from attrs import define, frozen
from numpy.typing import NDArray

from mpverify.core.units import PS_PER_SECOND
from mpverify.instruments.roles import Sweep
from mpverify.instruments.virtual.board import Output
from mpverify.instruments.virtual.scpi import CONFLICT, OUT_OF_RANGE, Message, Refused, command
from mpverify.instruments.virtual.sources import VirtualSource
from mpverify.instruments.wiring import Terminal

_INFINITE: Final = 9.9e37


@frozen(eq=False)
class StoredWaveform:
    """An arbitrary waveform, kept as the places where it changes."""

    changes: NDArray[np.intp]
    points: NDArray[np.float64]
    """From -1 to 1."""
    count: int

    @classmethod
    def of(cls, points: NDArray[np.floating]) -> "StoredWaveform":
        changes = np.flatnonzero(np.diff(points, prepend=np.float32(2)))
        return cls(changes, points[changes].astype(np.float64), len(points))


@define(kw_only=True)
class GeneratorChannel:
    """The settings of one channel. Its levels are those that it shows, which are true only into its `load`."""

    on: bool = False
    load: float = 50.0
    shape: str = "SIN"
    low: float = -2.0
    high: float = 2.0
    steady: float = 0.0
    frequency: float = 1000.0
    duty: float = 50.0
    waveform: StoredWaveform | None = None
    rate: float = 0.0
    trigger: str = ""
    """BUS or EXT, if it waits to play one burst."""

    def output(self) -> Output:
        gain, stored = (self.load + 50) / self.load, self.waveform
        if self.shape == "ARB" and stored and self.trigger:
            tick = round(PS_PER_SECOND / self.rate)
            levels = (gain * (self.low + (stored.points + 1) / 2 * (self.high - self.low))).round(5)
            sweep = Sweep(tuple((stored.changes * tick).tolist()), tuple(levels.tolist()), stored.count * tick)
            return Output(self.on, sweep.levels[0], sweep=sweep)
        if self.shape == "SQU":
            return Output(self.on, gain * self.high, square=(self.frequency, self.duty / 100))
        if self.shape == "ARB" and stored:  # it runs freely, so a pin sees its highest level again and again
            return Output(self.on, gain * self.high, square=(self.rate / stored.count, 0.5))
        return Output(self.on, gain * self.steady)


class VirtualGenerator(VirtualSource):
    """A generator. It has 50 Ω inside, so a pin gets twice each level while it is set for a load of 50 Ω."""

    @abstractmethod
    def channel(self, number: int) -> GeneratorChannel: ...

    def output(self, channel: int) -> Output:
        return self.channel(channel).output()

    def triggered(self, *, by_line: bool) -> list[Terminal]:
        source = "EXT" if by_line else "BUS"
        return [self.terminal(n) for n in (1, 2) if self.has_channel(n) and self.channel(n).trigger == source]

    def fire_one(self, channel: int) -> None:
        self.backplane.start([each for each in self.triggered(by_line=False) if each.channel == channel])


class Virtual33500(VirtualGenerator):
    """It cannot burst a steady level, nor change its load while its limits are on."""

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
        self._waveforms: dict[tuple[int, str], StoredWaveform] = {}

    def has_channel(self, channel: int) -> bool:
        return super().has_channel(channel) and (channel == 1 or self.maker_and_model[-2] in "02")

    def vet(self, name: str, message: Message) -> str:
        channel, text = message.channel, message.text
        match name:
            case "OUTP:LOAD" if self.get("VOLT:LIM:STAT", channel) == "1":
                raise Refused(*CONFLICT)
            case "OUTP:LOAD" if text == "INF":
                return str(_INFINITE)
            case "FUNC" if (text, self.get("BURS:STAT", channel)) == ("DC", "1"):
                raise Refused(*CONFLICT)
            case "BURS:STAT" if (self.get("FUNC", channel), text) == ("DC", "1"):
                raise Refused(*CONFLICT)
            case "FUNC:ARB" if (channel, text) not in self._waveforms:
                raise Refused(785, "Specified arb waveform does not exist")
            case "FUNC:ARB:SRAT" if message.numbers[0] > 62.5e6:  # the most with the filter off
                raise Refused(*CONFLICT)
            case "VOLT:HIGH" | "VOLT:LOW" | "VOLT:OFFS":
                self._vet_level(name, channel, message.numbers[0])
        return text

    def _vet_level(self, name: str, channel: int, level: float) -> None:
        within = self.number("VOLT:LIM:LOW", channel) <= level <= self.number("VOLT:LIM:HIGH", channel)
        gain = 1 + 50 / self.number("OUTP:LOAD", channel)
        if abs(level) * gain > 10 or (self.get("VOLT:LIM:STAT", channel) == "1" and not within):
            raise Refused(*OUT_OF_RANGE)
        if name != "VOLT:OFFS":
            other = self.number("VOLT:LOW" if name == "VOLT:HIGH" else "VOLT:HIGH", channel)
            self.put("VOLT:OFFS", channel, (level + other) / 2)

    @command("[SOURce#]:DATA:VOLatile:CLEar")
    def forget(self, message: Message) -> None:
        self._waveforms = {key: each for key, each in self._waveforms.items() if key[0] != message.channel}

    @command("[SOURce#]:DATA:ARBitrary")
    def store(self, message: Message) -> None:
        name, _, listed = message.text.partition(",")
        kind = "<f4" if self.get("FORM:BORD") == "SWAP" else ">f4"
        points = np.frombuffer(message.block, kind) if message.block else np.array(Message(1, listed).numbers)
        fewest = 32 if ",336" in self.maker_and_model else 8
        if (message.channel, name.upper()) in self._waveforms:
            raise Refused(786, "Specified arb waveform already exists")
        if not fewest <= len(points) <= (1_000_000 if message.block else 65_536) or not np.abs(points).max() <= 1:
            raise Refused(*OUT_OF_RANGE)
        self._waveforms[message.channel, name.upper()] = StoredWaveform.of(points)

    @command("*TRG")
    def fire(self, _: Message) -> None:
        self.backplane.start(self.triggered(by_line=False))

    def channel(self, number: int) -> GeneratorChannel:
        return GeneratorChannel(
            on=self.get("OUTP", number) == "1",
            load=self.number("OUTP:LOAD", number),
            shape=self.get("FUNC", number),
            low=self.number("VOLT:LOW", number),
            high=self.number("VOLT:HIGH", number),
            steady=self.number("VOLT:OFFS", number),
            frequency=self.number("FREQ", number),
            duty=self.number("FUNC:SQU:DCYC", number),
            waveform=self._waveforms.get((number, self.get("FUNC:ARB", number))),
            rate=self.number("FUNC:ARB:SRAT", number),
            trigger=self.get("TRIG:SOUR", number) if self.get("BURS:STAT", number) == "1" else "",
        )


class VirtualDg1000z(VirtualGenerator):
    """It takes a waveform in packets of 14-bit codes, and its burst repeats by itself unless it has a trigger."""

    maker_and_model = "Rigol Technologies,DG1022Z"
    settings: ClassVar[Mapping[str, str]] = {
        "OUTPut#[:STATe]": "OFF",
        "OUTPut#:LOAD": str(_INFINITE),
        "[SOURce#]:FUNCtion:SQUare:DCYCle": "50",
        "[SOURce#]:FUNCtion:ARBitrary:MODE": "FREQ",
        "[SOURce#]:BURSt[:STATe]": "OFF",
        "[SOURce#]:BURSt:MODE": "TRIG",
        "[SOURce#]:BURSt:NCYCles": "1",
        "[SOURce#]:BURSt:IDLE": "FPT",
        "[SOURce#]:BURSt:TRIGger:SOURce": "INT",
    }

    @command("*RST")
    def reset(self, _: Message) -> None:
        super().reset(_)
        self._channels, self._received = {1: GeneratorChannel(), 2: GeneratorChannel()}, b""

    def vet(self, name: str, message: Message) -> str:
        if name == "BURS" and message.text == "1" and self._channels[message.channel].shape == "DC":
            raise Refused(*CONFLICT)
        words = {"0": "OFF", "1": "ON"} if name in ("OUTP", "BURS") else {"INF": str(_INFINITE)}
        return words.get(message.text, message.text)

    @command("[SOURce#]:APPLy:DC")
    def apply_steady(self, message: Message) -> None:
        self._apply(message, "DC").steady = message.numbers[2]

    @command("[SOURce#]:APPLy:SQUare")
    def apply_square(self, message: Message) -> None:
        self._apply(message, "SQU").frequency = message.numbers[0]

    @command("[SOURce#]:APPLy:ARBitrary")
    def apply_waveform(self, message: Message) -> None:
        self._apply(message, "ARB").rate = min(message.numbers[0], 60e6)

    def _apply(self, message: Message, shape: str) -> GeneratorChannel:
        channel, (swing, centre) = self._channels[message.channel], message.numbers[1:3]
        if abs(centre) + swing / 2 * (shape != "DC") > 10.000001:
            raise Refused(*OUT_OF_RANGE)
        channel.shape, channel.low, channel.high = shape, centre - swing / 2, centre + swing / 2
        return channel

    @command("[SOURce#][:TRACe]:DATA:DAC16")
    def store(self, message: Message) -> None:
        codes = np.frombuffer(message.block, "<u2")
        if not 8 <= len(codes) <= 16_384 or codes.max() > 16_383:
            raise Refused(*OUT_OF_RANGE)
        self._received += message.block
        if message.text.upper().endswith("END"):
            codes, self._received = np.frombuffer(self._received, "<u2"), b""
            self._channels[message.channel].waveform = StoredWaveform.of(codes / 16_383 * 2 - 1)

    @command("[SOURce#]:BURSt:TRIGger[:IMMediate]")
    def fire(self, message: Message) -> None:
        self.fire_one(message.channel)

    def channel(self, number: int) -> GeneratorChannel:
        channel, source = self._channels[number], self.get("BURS:TRIG:SOUR", number)
        channel.on, channel.load = self.get("OUTP", number) == "ON", self.number("OUTP:LOAD", number)
        channel.duty = self.number("FUNC:SQU:DCYC", number)
        channel.trigger = {"MAN": "BUS", "EXT": "EXT"}.get(source, "") if self.get("BURS", number) == "ON" else ""
        return channel


class VirtualSdg(VirtualGenerator):
    """An SDG2042X. Without any error, it clamps a value, and ignores a setting that its present state does not use."""

    maker_and_model = "Siglent Technologies,SDG2042X"

    @command("*RST")
    def reset(self, _: Message) -> None:
        self._channels = {number: GeneratorChannel(load=_INFINITE) for number in (1, 2)}
        self._sources: dict[int, str] = {}
        """The trigger source of each channel whose burst is on."""
        self._chosen: dict[int, str] = {}
        self._waveforms: dict[str, StoredWaveform] = {}

    @command("SYSTem:ERRor[:NEXT]?")
    def next_error(self, _: Message) -> str:
        return "+0, No error"

    @command("C#:OUTPut")
    def set_output(self, message: Message) -> None:
        channel, (word, _, load) = self._channels[message.channel], message.text.partition(",")
        if word == "LOAD":
            channel.load = _INFINITE if load == "HZ" else float(load)
        else:
            channel.on = word == "ON"

    @command("C#:OUTPut?")
    def get_output(self, message: Message) -> str:
        channel = self._channels[message.channel]
        load = "HZ" if channel.load == _INFINITE else f"{channel.load:g}"
        return f"C{message.channel}:OUTP {'ON' if channel.on else 'OFF'},LOAD,{load},PLRT,NOR"

    @command("C#:BSWV")
    def set_wave(self, message: Message) -> None:
        channel, (key, _, text) = self._channels[message.channel], message.text.partition(",")
        match key, channel.shape:
            case "WVTP", _:
                channel.shape = text[:3]
            case "OFST", "DC":
                channel.steady = min(max(float(text), -10), 10)
            case "FRQ", "SQU" | "ARB":
                channel.frequency = min(float(text), 20e6)
            case "HLEV", "SQU" | "ARB":
                channel.high = min(max(float(text), channel.low + 0.002), 10)
            case "LLEV", "SQU" | "ARB":
                channel.low = min(max(float(text), -10), channel.high - 0.002)
            case "DUTY", "SQU":
                least = 100 * 16.3e-9 * channel.frequency
                channel.duty = min(max(float(text), least), 100 - least)

    @command("C#:BSWV?")
    def get_wave(self, message: Message) -> str:
        channel = self._channels[message.channel]
        moving = f"FRQ,{channel.frequency:.10g}HZ,HLEV,{channel.high:g}V,LLEV,{channel.low:g}V,DUTY,{channel.duty:g}"
        settings = f"OFST,{channel.steady:g}V" if channel.shape == "DC" else moving
        return f"C{message.channel}:BSWV WVTP,{channel.shape},{settings}"

    @command("C#:WVDT")
    def store(self, message: Message) -> None:
        self._waveforms[message.text.split(",")[1]] = StoredWaveform.of(np.frombuffer(message.block, "<i2") / 32767)

    @command("C#:ARWV")
    def choose(self, message: Message) -> None:
        if stored := self._waveforms.get(name := message.text.partition(",")[2]):
            channel, self._chosen[message.channel] = self._channels[message.channel], name
            channel.shape, channel.waveform = "ARB", stored

    @command("C#:ARWV?")
    def chosen(self, message: Message) -> str:
        return f"C{message.channel}:ARWV NAME,{self._chosen.get(message.channel, 'StairUp')}.bin"

    @command("C#:BTWV")
    def set_burst(self, message: Message) -> None:
        match message.text.split(","):
            case ["STATE", "ON"]:
                self._sources.setdefault(message.channel, "INT")
            case ["STATE", "OFF"]:
                self._sources.pop(message.channel, None)
            case ["TRSR", source] if message.channel in self._sources:
                self._sources[message.channel] = source
            case ["MTRIG"]:
                self.fire_one(message.channel)

    @command("C#:BTWV?")
    def get_burst(self, message: Message) -> str:
        return f"C{message.channel}:BTWV STATE,{'ON' if message.channel in self._sources else 'OFF'}"

    def channel(self, number: int) -> GeneratorChannel:
        channel = self._channels[number]
        channel.trigger = {"MAN": "BUS", "EXT": "EXT"}.get(self._sources.get(number, ""), "")
        channel.rate = channel.frequency * (channel.waveform.count if channel.waveform else 1)
        return channel
