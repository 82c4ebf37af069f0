"""Virtual oscilloscopes: eight bits, noise, errors of gain and offset, a finite record, and rates of their own."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, Final

import numpy as np
from numpy.typing import NDArray

from mpverify.core.steps import Hold
from mpverify.core.trace import Signal
from mpverify.core.units import PS_PER_SECOND, picoseconds
from mpverify.instruments.virtual.board import volts_at
from mpverify.instruments.virtual.scpi import Message, Refused, VirtualInstrument, as_block, command
from mpverify.instruments.wiring import ListedInstrument, Route

if TYPE_CHECKING:
    from mpverify.instruments.virtual.rack import VirtualRack

CODES_ON_SCREEN: Final = 250
NOISE: Final = 0.6
"""In codes, rms."""
NOISE_FLOOR: Final = 100e-6
"""In volts, rms."""
GAIN_ERROR: Final = 0.003
OFFSET_ERROR: Final = 0.25
"""In codes. Each channel has its own errors, up to these."""
_SMALLEST_SCREEN: Final = 0.01
_SMOOTH: Final = picoseconds(200e-9)
_NOISE_KEPT: Final = 1 << 18
_RATES: Final = tuple(step * 10.0**power for power in range(0, 10) for step in (1.25, 2.5, 3.125, 5, 6.25, 10))


class VirtualScope(VirtualInstrument):
    """What both makes have in common. A subclass says how its settings place the screen and the record."""

    def __init__(self, rack: "VirtualRack", listed: ListedInstrument) -> None:
        super().__init__(rack, listed)
        self._random = np.random.default_rng(1)
        self._noise = self._random.standard_normal(_NOISE_KEPT, np.float32)
        self._errors = self._random.uniform(-1, 1, (9, 2)) * (GAIN_ERROR, OFFSET_ERROR)

    @command("*RST")
    def reset(self, _: Message) -> None:
        super().reset(_)
        self.armed = False
        self.codes: dict[int, NDArray[np.int8]] = {}

    def screens(self) -> dict[int, tuple[float, float]]:
        """The centre and the height of each channel that is on."""
        raise NotImplementedError

    def timebase(self) -> tuple[float, float, int]:
        """The first sample's time after the trigger, the sample interval, and the count."""
        raise NotImplementedError

    def hears_trigger(self) -> bool:
        raise NotImplementedError

    def acquire(self, steps: list[Hold]) -> None:
        """Record while the board lives through `steps`, which begin at the trigger."""
        start, interval, count = self.timebase()
        probed = {n: self.board.probed(self.board.bench.probes, self.terminal(n)) for n in self.screens()}
        names = {found[0] for found in probed.values() if found}
        begin, self.armed, self.codes = max(picoseconds(start), 0), False, {}
        signals = self.board.record(steps, names, begin, picoseconds(start + count * interval), interval)
        grid = picoseconds(start) - begin, interval * PS_PER_SECOND, count
        for channel, (centre, height) in self.screens().items():
            found, step, (gain, offset) = probed[channel], height / CODES_ON_SCREEN, self._errors[channel]
            noise = np.roll(self._noise, self._random.integers(_NOISE_KEPT))[:count]
            codes = np.resize(noise * math.hypot(NOISE, NOISE_FLOOR / step) + float(offset - centre / step), count)
            if found and found[0] in signals:
                codes += _sampled(signals[found[0]], found[1], (1 + gain) / step, *grid)
            self.codes[channel] = np.clip(np.rint(codes, out=codes), -127, 127, out=codes).astype(np.int8)

    def force(self) -> None:
        if self.armed:
            self.acquire([])

    def stored(self, source: str) -> NDArray[np.int8]:
        if (codes := self.codes.get(int(source[-1]))) is None:
            raise Refused(-230, "Data corrupt or stale")
        return codes


def _sampled(signal: Signal, route: Route, gain: float, first: int, interval: float, count: int) -> NDArray[np.float32]:
    """The volts that a signal makes at the input, times `gain`. Times are in picoseconds."""
    volts, places = gain * volts_at(route, signal.values), (signal.times - first) / interval
    if signal.held:
        changes = np.clip(np.ceil(places[1:]), 0, count).astype(np.intp)
        return np.repeat(volts.astype(np.float32), np.diff(changes, prepend=0, append=count))
    stride = max(1, min(int(_SMOOTH / interval), count // len(places) // 4))  # which saves time on a slow signal
    return np.repeat(np.interp(np.arange(0, count, stride), places, volts).astype(np.float32), stride)[:count]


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
                return repr(max(message.numbers[0], _SMALLEST_SCREEN / 10))
        return message.text

    def screens(self) -> dict[int, tuple[float, float]]:
        shown = (n for n in range(1, 9) if (self.get("DIS:GLO:CH:STATE", n) or str(int(n == 1))) == "1")
        return {n: (self.number("CH:OFFS", n), 10 * self.number("CH:SCA", n)) for n in shown}

    def timebase(self) -> tuple[float, float, int]:
        interval, count = 1 / self.number("HOR:SAMPLER"), int(self.number("HOR:RECO"))
        return self.number("HOR:DEL:TIM") * self.number("HOR:DEL:MOD") - count * interval / 2, interval, count

    def hears_trigger(self) -> bool:
        return self.armed and self.get("TRIG:A:EDGE:SOU").startswith("AUX") and self.number("TRIG:AUXL") > 0

    @command("ACQuire:STATE")
    def run(self, message: Message) -> None:
        self.armed = message.text.upper() in ("ON", "RUN", "1")

    @command("ACQuire:STATE?")
    def is_running(self, _: Message) -> int:
        return int(self.armed)

    @command("TRIGger:STATE?")
    def trigger_state(self, _: Message) -> str:
        return "READY" if self.armed else "SAVE"

    @command("TRIGger")
    def force_trigger(self, _: Message) -> None:
        self.force()

    @command("*ESR?")
    def event_status(self, _: Message) -> int:
        return 32 * bool(self.queue)

    @command("ALLEv?")
    def all_events(self, _: Message) -> str:
        events, self.queue = self.queue or [(0, "No events to report - queue empty")], []
        return ",".join(f'{abs(code)},"{text}"' for code, text in events)

    @command("WFMOutpre:XINcr?")
    def interval(self, _: Message) -> float:
        return self.timebase()[1]

    @command("WFMOutpre:XZEro?")
    def first_time(self, _: Message) -> float:
        return self.timebase()[0]

    @command("WFMOutpre:PT_Off?")
    def trigger_point(self, _: Message) -> int:
        return 1 - int(self.number("DAT:STAR"))

    @command("WFMOutpre:YMUlt?")
    def volts_a_code(self, _: Message) -> float:
        return 10 * self.number("CH:SCA", int(self.get("DAT:SOU")[-1])) / CODES_ON_SCREEN / self._padding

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


class VirtualInfiniiVision(VirtualScope):
    """A 3000T. Its arm and trigger event registers clear when they are read."""

    maker_and_model = "KEYSIGHT TECHNOLOGIES,DSO-X 3034T"
    settings: ClassVar[Mapping[str, str]] = {
        "TRIGger:SWEep": "AUTO",
        "TRIGger[:EDGE]:SOURce": "CHAN1",
        "TRIGger[:EDGE]:LEVel": "0",
        "TIMebase:REFerence": "CENT",
        "TIMebase:RANGe": "0.001",
        "TIMebase:POSition": "0",
        "CHANnel#:DISPlay": "0",
        "CHANnel#:PROBe": "1",
        "CHANnel#:RANGe": "40",
        "CHANnel#:OFFSet": "0",
        "WAVeform:SOURce": "CHAN1",
        "WAVeform:FORMat": "BYTE",
        "WAVeform:BYTeorder": "MSBF",
        "WAVeform:UNSigned": "1",
        "WAVeform:POINts": "1000",
        "WAVeform:POINts:MODE": "NORM",
    }
    _arm_event = _trigger_event = False

    def screens(self) -> dict[int, tuple[float, float]]:
        shown = (n for n in range(1, 5) if self.get("CHAN:DISP", n) == "1")
        return {n: (self.number("CHAN:OFFS", n), max(self.number("CHAN:RANG", n), _SMALLEST_SCREEN)) for n in shown}

    def timebase(self) -> tuple[float, float, int]:
        length = self.number("TIM:RANG")
        count = min(self.listed.points, round(5e9 * length))
        return self.number("TIM:POS") - length / 2, length / count, count

    def hears_trigger(self) -> bool:
        return self.armed and self.get("TRIG:SOUR") == "EXT" and self.number("TRIG:LEV") > 0

    def acquire(self, steps: list[Hold]) -> None:
        self._trigger_event = True
        super().acquire(steps)

    @command("SINGle")
    def single(self, _: Message) -> None:
        self.armed = self._arm_event = True

    @command("STOP")
    def halt(self, _: Message) -> None:
        self.armed = False

    @command("AER?")
    def was_armed(self, _: Message) -> int:
        event, self._arm_event = self._arm_event, False
        return int(event)

    @command("TER?")
    def was_triggered(self, _: Message) -> int:
        event, self._trigger_event = self._trigger_event, False
        return int(event)

    @command("OPERegister:CONDition?")
    def operation(self, _: Message) -> int:
        return 8 * self.armed

    @command("TRIGger:FORCe")
    def force_trigger(self, _: Message) -> None:
        self.force()

    @command("WAVeform:PREamble?")
    def preamble(self, _: Message) -> str:
        (start, interval, count), (centre, height) = self.timebase(), self.screens()[int(self.get("WAV:SOUR")[-1])]
        figures = interval * self._stride, start, 0, height / CODES_ON_SCREEN / 256, centre, 32768
        return ",".join(map(str, (1, 0, count // self._stride, 1, *figures)))

    @command("WAVeform:DATA?")
    def data(self, _: Message) -> bytes:
        words = (self.stored(self.get("WAV:SOUR"))[:: self._stride].astype(np.int32) + 128) * 256
        return as_block(words.astype("<u2" if self.get("WAV:BYT") == "LSBF" else ">u2").tobytes())

    @property
    def _stride(self) -> int:
        return max(1, self.timebase()[2] // int(self.number("WAV:POIN")))
