"""The commands of the virtual Rigol and Siglent oscilloscopes."""

import re
import struct
from collections.abc import Mapping
from typing import ClassVar, Final

import numpy as np

from mpverify.instruments.virtual.scopes import FINEST_SCALE, VirtualTreeScope
from mpverify.instruments.virtual.scpi import CONFLICT, OUT_OF_RANGE, Message, Refused, as_block, command

_TIME_SCALES: Final = tuple(step * 10.0**power for power in range(-9, 2) for step in (1, 2, 5))


class VirtualBudgetScope(VirtualTreeScope):
    """What the Rigols and the Siglents share. Each clamps a setting in silence, and has no trigger input.

    The time scale goes in steps of 1, 2 and 5, a fine scale has little offset, and the memory is one of a few sizes.
    """

    depths: ClassVar[Mapping[str, int]]
    """By the word that chooses it, with four channels on."""
    _running = False

    def vet(self, name: str, message: Message) -> str:
        match name:
            case "TIM:SCAL":
                return repr(min(_TIME_SCALES, key=lambda scale: abs(scale - message.numbers[0])))
            case "CHAN:SCAL":
                return repr(min(max(message.numbers[0], FINEST_SCALE), 10 * self.ratio(message.channel)))
            case "CHAN:OFFS":
                ratio = self.ratio(message.channel)
                reach = ratio * (2 if self.number("CHAN:SCAL", message.channel) / ratio < 0.5 else 100)
                return repr(min(max(message.numbers[0], -reach), reach))
            case "ACQ:MDEP" if message.text not in self.depths or not self._running:
                raise Refused(*CONFLICT)
            case "TRIG:SOUR" if message.text.startswith("EX"):
                raise Refused(*OUT_OF_RANGE)
        return message.text

    def count(self, length: float) -> int:
        return min(self.depths[self.get("ACQ:MDEP")], round(250e6 * length))

    @command("[TRIGger]:RUN")
    def run(self, _: Message) -> None:
        self._running = True

    @command("SINGle")
    def single(self, _: Message) -> None:
        super().single(_)
        self._running = False


class VirtualDs1000z(VirtualBudgetScope):
    """It begins with every probe taken as 10:1, and sends its memory only in RAW mode and in pieces."""

    maker_and_model = "RIGOL TECHNOLOGIES,DS1054Z"
    divisions_wide, delay = 12, "TIM:OFFS"
    depths: ClassVar[Mapping[str, int]] = {str(3 * 10**power): 3 * 10**power for power in range(3, 7)}
    longest_piece: ClassVar[int] = 250_000
    settings: ClassVar[Mapping[str, str]] = {
        **VirtualTreeScope.settings,
        "CHANnel#:PROBe": "10",
        "CHANnel#:DISPlay": "0",
        "CHANnel#:VERNier": "0",
        "TIMebase[:MAIN]:OFFSet": "0",
        "TRIGger:MODE": "EDGE",
        "TRIGger:SWEep": "AUTO",
        "ACQuire:MDEPth": "30000",
        "WAVeform:MODE": "NORM",
        "WAVeform:FORMat": "BYTE",
        "WAVeform:STARt": "1",
        "WAVeform:STOP": "1200",
    }

    @command("TRIGger:STATus?")
    def status(self, _: Message) -> str:
        return "WAIT" if self.is_waiting() else "STOP"

    @command("TFORce")
    def force_trigger(self, _: Message) -> None:
        self.digitizer.force()

    @command("WAVeform:PREamble?")
    def preamble(self, _: Message) -> str:
        taken, step = self.acquisition(), self.step(self.source) / self._padding
        levels = step, self.number("CHAN:OFFS", self.source) / step, 128 * self._padding
        return ",".join(map(str, (0, 2, taken.count, 1, taken.interval, taken.start, 0, *levels)))

    @command("WAVeform:DATA?")
    def data(self, _: Message) -> bytes:
        codes = self.stored(self.get("WAV:SOUR"))[int(self.number("WAV:STAR")) - 1 : int(self.number("WAV:STOP"))]
        if len(codes) > (self.longest_piece if self.get("WAV:MODE") == "RAW" else 1200):
            self.queue.append(OUT_OF_RANGE)
            return as_block(b"")
        words = (codes.astype(np.int32) + 128) * self._padding
        return as_block(words.astype("<u2" if self._padding > 1 else "u1").tobytes())

    @property
    def _padding(self) -> int:
        return 256 if self.get("WAV:FORM") == "WORD" else 1


class VirtualDho(VirtualDs1000z):
    maker_and_model = "RIGOL TECHNOLOGIES,DHO814"
    codes_a_division, divisions_wide, longest_piece = 30, 10, 5_000_000
    depths: ClassVar[Mapping[str, int]] = {str(n): n for n in (1000, 10_000, 100_000, 1_000_000, 5_000_000)}
    settings: ClassVar[Mapping[str, str]] = {**VirtualDs1000z.settings, "ACQuire:MDEPth": "10000", "TIMebase:ROLL": "1"}


class VirtualSds(VirtualBudgetScope):
    """An SDS814X HD. It describes a record in a binary block, and ends the record itself with a spare line."""

    maker_and_model = "Siglent Technologies,SDS814X HD"
    codes_a_division, shown, delay = 30, "CHAN:SWIT", "TIM:DEL"
    depths: ClassVar[Mapping[str, int]] = {"10K": 10**4, "100K": 10**5, "1M": 10**6, "10M": 10**7}
    settings: ClassVar[Mapping[str, str]] = {
        **VirtualTreeScope.settings,
        "CHANnel#:SWITch": "0",
        "TIMebase:DELay": "0",
        "ACQuire:MODE": "YT",
        "ACQuire:MDEPth": "10K",
        "WAVeform:WIDTh": "BYTE",
        "WAVeform:STARt": "0",
        "WAVeform:POINt": "0",
        "WAVeform:MAXPoint": "5000000",
    }

    @command("TRIGger:MODE")
    def mode(self, message: Message) -> None:
        if message.text.upper().startswith("SING"):
            self.single(message)
        elif message.text.upper() == "FTRIG":
            self.digitizer.force()

    @command("TRIGger:STATus?")
    def status(self, _: Message) -> str:
        return "Ready" if self.is_waiting() else "Stop"

    @command("ACQuire:POINts?")
    def points(self, _: Message) -> str:
        return f"{self.acquisition().count:.6E}"

    @command("WAVeform:PREamble?")
    def preamble(self, _: Message) -> bytes:
        described, channel = bytearray(346), self.source
        for place, kind, value in (
            (156, "<f", self.number("CHAN:SCAL", channel)),
            (160, "<f", self.number("CHAN:OFFS", channel)),
            (164, "<f", self.codes_a_division * 256),
            (176, "<f", self.acquisition().interval),
            (180, "<d", self.number("TIM:DEL")),
            (328, "<f", 1.0),
        ):
            struct.pack_into(kind, described, place, value)
        return b"DESC," + as_block(bytes(described))

    @command("WAVeform:DATA?")
    def data(self, _: Message) -> bytes:
        count = int(min(self.number("WAV:POIN") or np.inf, self.number("WAV:MAXP")))
        codes = self.stored(self.get("WAV:SOUR"))[int(self.number("WAV:STAR")) :][:count]
        return as_block((codes.astype("<i2") * 256 if self.get("WAV:WIDT") == "WORD" else codes).tobytes()) + b"\n"


class VirtualSds1000xe(VirtualSds):
    """An SDS1104X-E. Each of its older commands is taken as the newer one that means the same."""

    maker_and_model = "Siglent Technologies,SDS1104X-E"
    codes_a_division, divisions_wide = 25, 14
    depths: ClassVar[Mapping[str, int]] = {"7K": 7_000, "70K": 70_000, "700K": 700_000, "7M": 7_000_000}
    settings: ClassVar[Mapping[str, str]] = {**VirtualSds.settings, "ACQuire:MDEPth": "7K", "CHDR": "SHORT", "WFSU": ""}
    meanings: ClassVar[Mapping[str, str]] = {
        r"C(\d):TRA": r"CHAN\1:SWIT",
        r"C(\d):VDIV": r"CHAN\1:SCAL",
        r"C(\d):OFST": r"CHAN\1:OFFS",
        r"C\d:TRSL": "TRIG:SLOP",
        r"C\d:TRLV": "TRIG:LEV",
        r"(C\d):WF\? DAT2": r"WAV:SOUR \1;WAV:DATA?",
        r"TRSE EDGE,SR,(\w+).*": r"TRIG:SOUR \1",
        "TDIV": "TIM:SCAL",
        "TRDL": "TIM:DEL",
        "MSIZ": "ACQ:MDEP",
        "TRMD NORM": "RUN",
        "TRMD": "TRIG:MODE",
        "FRTR": "TRIG:MODE FTRIG",
        "SAST": "TRIG:STAT",
    }

    def take(self, line: str, block: bytes = b"") -> bytes:
        for older, newer in self.meanings.items():
            line = re.sub(f"^{older}", newer, line)
        return super().take(line, block)

    @command("SARA?")
    def rate(self, _: Message) -> float:
        return 1 / self.acquisition().interval
