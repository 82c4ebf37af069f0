"""Virtual oscilloscopes: what all have in common, and the commands of the Tektronix and the Keysight."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Final

import numpy as np
from numpy.typing import NDArray

from mpverify.core.diagnostics import InputError
from mpverify.instruments.roles import ChannelTrigger
from mpverify.instruments.virtual.backplane import Backplane
from mpverify.instruments.virtual.digitizer import Digitizer, ScopeSettings
from mpverify.instruments.virtual.scpi import (
    CONFLICT,
    OUT_OF_RANGE,
    Message,
    Refused,
    VirtualInstrument,
    as_block,
    command,
    model_error,
)
from mpverify.instruments.wiring import ListedInstrument

_CODES_A_DIVISION: Final = 25
FINEST_SCALE: Final = 0.001
_RATES: Final = tuple(step * 10.0**power for power in range(0, 10) for step in (1.25, 2.5, 3.125, 5, 6.25, 10))


class VirtualScope(VirtualInstrument):
    """The commands of an oscilloscope, in front of a `Digitizer`."""

    def __init__(self, backplane: Backplane, listed: ListedInstrument) -> None:
        self.digitizer = Digitizer(backplane, listed.name, self.acquisition)
        super().__init__(backplane, listed)

    @abstractmethod
    def acquisition(self) -> ScopeSettings: ...

    @command("*RST")
    def reset(self, _: Message) -> None:
        super().reset(_)
        self.halt(_)

    @command("SINGle")
    def single(self, _: Message) -> None:
        self.digitizer.arm()

    @command("STOP")
    def halt(self, _: Message) -> None:
        self.digitizer.armed = False

    def is_waiting(self) -> bool:
        """If the model refuses what has been done to it, the enquiry is still answered."""
        try:
            return self.digitizer.is_waiting()
        except InputError as problem:
            self.queue.append(model_error(problem))
            self.digitizer.armed = False
            return False

    def stored(self, source: str) -> NDArray[np.int8]:
        if (codes := self.digitizer.codes(int(source[-1]))) is None:
            raise Refused(-230, "Data corrupt or stale")
        return codes


class VirtualMso(VirtualScope):
    """A 4 Series MSO. It sends only the part of its record between `DATa:STARt` and `DATa:STOP`."""

    maker_and_model = "TEKTRONIX,MSO44"
    settings: ClassVar[Mapping[str, str]] = {
        "HEADer": "1",
        "ACQuire:STOPAfter": "RUNSTOP",
        "ACQuire:MODe": "SAMPLE",
        "HORizontal:MODe": "AUTO",
        "HORizontal:SAMPLERate": "6.25E9",
        "HORizontal:RECOrdlength": "2500",
        "HORizontal:DELay:MODe": "0",
        "HORizontal:DELay:TIMe": "0",
        "TRIGger:A:MODe": "AUTO",
        "TRIGger:A:EDGE:SOUrce": "CH1",
        "TRIGger:A:EDGE:SLOpe": "RISE",
        "TRIGger:A:LEVel:CH#": "0",
        "TRIGger:AUXLevel": "0",
        "DISplay:GLObal:CH#:STATE": "",
        "CH#:SCAle": "0.1",
        "CH#:OFFSet": "0",
        "DATa:SOUrce": "CH1",
        "DATa:ENCdg": "RIBINARY",
        "DATa:WIDth": "1",
        "DATa:STARt": "1",
        "DATa:STOP": "2500",
        "WFMOutpre:YOFf": "0",
    }

    def vet(self, name: str, message: Message) -> str:
        match name:
            case "HOR:SAMPLER":
                return repr(next((rate for rate in _RATES if rate >= 0.999 * message.numbers[0]), _RATES[-1]))
            case "HOR:RECO":
                return str(min(max(int(message.numbers[0]), 1000), self.listed.points))
            case "CH:SCA":
                return repr(max(message.numbers[0], FINEST_SCALE))
        return message.text

    def acquisition(self) -> ScopeSettings:
        shown = (n for n in range(1, 9) if (self.get("DIS:GLO:CH:STATE", n) or str(int(n == 1))) == "1")
        interval, count = 1 / self.number("HOR:SAMPLER"), int(self.number("HOR:RECO"))
        source, is_rising = self.get("TRIG:A:EDGE:SOU"), self.get("TRIG:A:EDGE:SLO") == "RISE"
        channel = int(source[-1]) if source.startswith("CH") else 0
        return ScopeSettings(
            screens={n: (self.number("CH:OFFS", n), self.number("CH:SCA", n) / _CODES_A_DIVISION) for n in shown},
            start=self.number("HOR:DEL:TIM") * self.number("HOR:DEL:MOD") - count * interval / 2,
            interval=interval,
            count=count,
            edge=ChannelTrigger(channel, self.number("TRIG:A:LEV:CH", channel), is_rising) if channel else None,
            hears_line=not channel and is_rising and self.number("TRIG:AUXL") > 0,
        )

    @command("ACQuire:STATE")
    def run(self, message: Message) -> None:
        (self.single if message.text.upper() in ("ON", "RUN", "1") else self.halt)(message)

    @command("ACQuire:STATE?")
    def is_running(self, _: Message) -> int:
        return int(self.is_waiting())

    @command("TRIGger:STATE?")
    def trigger_state(self, _: Message) -> str:
        return "READY" if self.digitizer.armed else "SAVE"

    @command("TRIGger")
    def force_trigger(self, _: Message) -> None:
        self.digitizer.force()

    @command("*ESR?")
    def event_status(self, _: Message) -> int:
        return 32 * bool(self.queue)

    @command("ALLEv?")
    def all_events(self, _: Message) -> str:
        events, self.queue = self.queue or [(0, "No events to report - queue empty")], []
        return ",".join(f'{abs(code)},"{text}"' for code, text in events)

    @command("WFMOutpre:XINcr?")
    def interval(self, _: Message) -> float:
        return self.acquisition().interval

    @command("WFMOutpre:XZEro?")
    def first_time(self, _: Message) -> float:
        return self.acquisition().start

    @command("WFMOutpre:PT_Off?")
    def trigger_point(self, _: Message) -> int:
        return 1 - int(self.number("DAT:STAR"))

    @command("WFMOutpre:YMUlt?")
    def volts_a_code(self, _: Message) -> float:
        return self.number("CH:SCA", int(self.get("DAT:SOU")[-1])) / _CODES_A_DIVISION / self._padding

    @command("WFMOutpre:YZEro?")
    def centre(self, _: Message) -> float:
        return self.number("CH:OFFS", int(self.get("DAT:SOU")[-1]))

    @command("CURVe?")
    def curve(self, _: Message) -> bytes:
        codes = self.stored(self.get("DAT:SOU"))[int(self.number("DAT:STAR")) - 1 : int(self.number("DAT:STOP"))]
        kind = f"{'<' if self.get('DAT:ENC').startswith('S') else '>'}i{self.get('DAT:WID')}"
        return as_block((codes.astype(np.int16) * self._padding).astype(kind, copy=False).tobytes())

    @property
    def _padding(self) -> int:
        return 256 if self.get("DAT:WID") == "2" else 1


class VirtualMso5(VirtualMso):
    """An MSO54, which has no AUX input."""

    maker_and_model = "TEKTRONIX,MSO54"

    def vet(self, name: str, message: Message) -> str:
        if name == "TRIG:A:EDGE:SOU" and message.text.startswith("AUX"):
            raise Refused(-224, "Illegal parameter value")
        return super().vet(name, message)


class VirtualTreeScope(VirtualScope):
    """An oscilloscope with the usual `:CHANnel`, `:TIMebase` and `:TRIGger:EDGE` commands."""

    codes_a_division: ClassVar[float] = _CODES_A_DIVISION
    divisions_wide: ClassVar[int] = 10
    offset_sign: ClassVar[int] = -1
    shown: ClassVar[str] = "CHAN:DISP"
    delay: ClassVar[str]
    settings: ClassVar[Mapping[str, str]] = {
        "CHANnel#:SCALe": "1",
        "CHANnel#:OFFSet": "0",
        "CHANnel#:PROBe": "1",
        "TIMebase[:MAIN]:SCALe": "1e-6",
        "TRIGger[:EDGE]:SOURce": "CHAN1",
        "TRIGger[:EDGE]:SLOPe": "POS",
        "TRIGger[:EDGE]:LEVel": "0",
        "WAVeform:SOURce": "CHAN1",
    }

    @abstractmethod
    def count(self, length: float) -> int:
        """The samples in a record of `length` seconds."""

    def ratio(self, channel: int) -> float:
        """From the volts at its input to those that it shows."""
        return self.number("CHAN:PROB", channel)

    def acquisition(self) -> ScopeSettings:
        length, source = self.divisions_wide * self.number("TIM:SCAL"), self.get("TRIG:SOUR")
        is_rising, level = self.get("TRIG:SLOP") in ("POS", "RIS"), self.number("TRIG:LEV")
        channel, count, screens = int(source[-1]) if source[-1].isdigit() else 0, self.count(length), {}
        for n in (n for n in range(1, 5) if self.get(self.shown, n) == "1"):
            centre, step = self.offset_sign * self.number("CHAN:OFFS", n), self.step(n)
            screens[n] = centre / self.ratio(n), step / self.ratio(n)
        return ScopeSettings(
            screens=screens,
            start=self.number(self.delay) - length / 2,
            interval=length / count,
            count=count,
            edge=ChannelTrigger(channel, level / self.ratio(channel), is_rising) if channel else None,
            hears_line=source == "EXT" and is_rising and level > 0,
        )

    def step(self, channel: int) -> float:
        """The volts that it shows for one code."""
        return self.number("CHAN:SCAL", channel) / self.codes_a_division

    @property
    def source(self) -> int:
        return int(self.get("WAV:SOUR")[-1])


class VirtualInfiniiVision(VirtualTreeScope):
    """A 3000T. Its event registers clear when they are read, and a probe that it senses fixes the attenuation."""

    maker_and_model = "KEYSIGHT TECHNOLOGIES,DSO-X 3034T"
    codes_a_division, offset_sign, delay = 31.25, 1, "TIM:POS"
    settings: ClassVar[Mapping[str, str]] = {
        **VirtualTreeScope.settings,
        "TRIGger:SWEep": "AUTO",
        "TIMebase:REFerence": "CENT",
        "TIMebase:POSition": "0",
        "CHANnel#:DISPlay": "0",
        "WAVeform:FORMat": "BYTE",
        "WAVeform:BYTeorder": "MSBF",
        "WAVeform:UNSigned": "1",
        "WAVeform:POINts": "1000",
        "WAVeform:POINts:MODE": "NORM",
    }
    senses_probes = False
    """Every channel has a 10:1 probe that it recognises. The board then gives it the volts at the tip."""
    _arm_event = False

    def vet(self, name: str, message: Message) -> str:
        if name == "CHAN:PROB" and self.senses_probes:
            raise Refused(*CONFLICT)
        if name == "CHAN:SCAL":
            if message.numbers[0] > 5 * self.attenuation(message):
                raise Refused(*OUT_OF_RANGE)
            return repr(max(message.numbers[0], FINEST_SCALE))
        return message.text

    @command("CHANnel#:PROBe?")
    def attenuation(self, message: Message) -> float:
        return 10.0 if self.senses_probes else self.ratio(message.channel)

    def count(self, length: float) -> int:
        return min(self.listed.points, round(5e9 * length))

    @command("SINGle")
    def single(self, _: Message) -> None:
        super().single(_)
        self._arm_event = True

    @command("AER?")
    def was_armed(self, _: Message) -> int:
        event, self._arm_event = self._arm_event, False
        return int(event)

    @command("TER?")
    def was_triggered(self, _: Message) -> int:
        self.is_waiting()
        event, self.digitizer.triggered = self.digitizer.triggered, False
        return int(event)

    @command("OPERegister:CONDition?")
    def operation(self, _: Message) -> int:
        return 8 * self.digitizer.armed

    @command("TRIGger:FORCe")
    def force_trigger(self, _: Message) -> None:
        self.digitizer.force()

    @command("WAVeform:PREamble?")
    def preamble(self, _: Message) -> str:
        taken, centre = self.acquisition(), self.number("CHAN:OFFS", self.source)
        figures = taken.interval * self._stride, taken.start, 0, self.step(self.source) / 256, centre, 32768
        return ",".join(map(str, (1, 0, taken.count // self._stride, 1, *figures)))

    @command("WAVeform:DATA?")
    def data(self, _: Message) -> bytes:
        words = (self.stored(self.get("WAV:SOUR"))[:: self._stride].astype(np.int32) + 128) * 256
        return as_block(words.astype("<u2" if self.get("WAV:BYT") == "LSBF" else ">u2").tobytes())

    @property
    def _stride(self) -> int:
        return max(1, self.acquisition().count // int(self.number("WAV:POIN")))
