"""Tektronix .isf: the scope's own answer to a query of the preamble and the curve, for one channel after another.

Keywords may be long or short, so each is known by its first letters.
"""

import re
from typing import Any, Final

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from mpverify.captures.capture import Capture, Channel
from mpverify.captures.formats import records
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.timebase import choose_run

_CURVE: Final = re.compile(rb":CURVE? +", re.IGNORECASE)
_FIELD: Final = re.compile(r'(?:^|[;:])([A-Z_]{3,12}) +("[^"]*"|[^;]*)', re.IGNORECASE)
_KINDS: Final = {"RI": "i", "RP": "u", "FP": "f"}
_PREAMBLE_BYTES: Final = 4000


def recognises(file: LabFile) -> bool:
    top = file.head[:_PREAMBLE_BYTES]
    return bool(re.match(rb"(?i)\s*:?(WFM[PO]|BYT_N|NR_P)", top) and _CURVE.search(top))


def read(file: LabFile) -> Capture:
    choose_run(file.path, 1, file.options.run)
    data, position = file.path.read_bytes(), 0
    channels, notes = [], []
    with file.decoding("Tektronix .isf file"):
        while mark := _CURVE.search(data, position, position + _PREAMBLE_BYTES):
            preamble = _Preamble(data[position : mark.start()].decode("latin-1").strip())
            codes, position = _curve(preamble, data, mark.end())
            notes += records.cut_short(len(codes), int(preamble.get("NR_P", "0")))
            channels.append(_channel(file, preamble, codes))
        if data[position:].strip(b"\r\n\0; "):
            notes.append(f"{len(data) - position:,} bytes after the last curve were left out")
        count = max(len(channel.signal.values) for channel in channels)
        return records.capture_of(file, "Tektronix .isf", channels, count, notes)


class _Preamble:
    """The settings that come before one curve."""

    def __init__(self, text: str) -> None:
        fields = [(key.upper(), value.strip('" ')) for key, value in _FIELD.findall(text)]
        self._fields = [(key, value) for key, value in fields if not key.startswith("PT_OR")]  # it is not PT_OFF

    def get(self, key: str, default: str | None = None) -> str:
        """The last value of the keyword that begins with `key`."""
        value = next((value for found, value in reversed(self._fields) if found.startswith(key)), default)
        if value is None:
            raise ValueError(f"its preamble has no {key}")
        return value


def _curve(preamble: _Preamble, data: bytes, start: int) -> tuple[NDArray[Any], int]:
    """The codes, and where they end."""
    if data[start : start + 1] != b"#":
        line = data[start:].partition(b"\n")[0]
        return np.array(line.rstrip(b";\r").split(b","), dtype=np.float64), start + len(line)
    begin = start + 2 + int(data[start + 1 : start + 2], 16)
    length = int(data[start + 2 : begin]) if begin > start + 2 else len(data) - begin
    kind, size = _KINDS.get(preamble.get("BN_F").upper(), "?"), int(preamble.get("BYT_N"))
    if f"{kind}{size}" not in ("i1", "i2", "i4", "u1", "u2", "u4", "f4", "f8"):
        raise ValueError(f"its points have {size} bytes, coded as {preamble.get('BN_F')!r}")
    order = "<" if preamble.get("BYT_O", "MSB").upper() == "LSB" else ">"
    return records.codes_at(data, begin, length // size, f"{order}{kind}{size}"), begin + length


def _channel(file: LabFile, preamble: _Preamble, codes: NDArray[Any]) -> Channel:
    interval, gain = float(preamble.get("XIN")), float(preamble.get("YMU"))
    start = float(preamble.get("XZE", "0")) - float(preamble.get("PT_O", "0")) * interval
    offset = float(preamble.get("YZE", "0")) - float(preamble.get("YOF", "0")) * gain
    times = records.even_times(file, start, interval, len(codes), preamble.get("XUN", "s"))
    if preamble.get("PT_F", "Y").upper() not in ("Y", "ENV"):
        raise file.unsupported("a Tektronix .isf file of X and Y pairs")
    source, _, settings = preamble.get("WFI", "").partition(",")
    name, unit = source.strip() or records.UNNAMED, preamble.get("YUN", "")
    channel = records.analogue(name, times, interval, codes, unit, gain, offset)
    return evolve(channel, ac_coupled="ac coupling" in settings.lower())
