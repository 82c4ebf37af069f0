"""The .bin of Keysight and Agilent, which Rigol took over.

Each waveform is a header and its buffers: one of floats, two in peak-detect mode, or one of logic bits. A segmented
record repeats the channels. Version 3 has 64-bit sizes, and Rigol gives the time before the trigger as positive.
"""

import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Final

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from mpverify.captures.capture import Capture, Channel
from mpverify.captures.formats import records
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.timebase import choose_run
from mpverify.core.trace import Times

_WAVEFORM: Final = struct.Struct("<4I16x2d2I56x16s")
_UNITS: Final = {1: "V", 2: "s", 4: "A", 5: "dB", 6: "Hz"}
_LOGIC_WAVEFORM: Final = 6
_SAMPLE_BUFFERS: Final = (1, 2, 3)
_LOGIC_BUFFERS: Final = (5, 6)


@frozen(eq=False)
class _Waveform:
    label: str
    start: float
    interval: float
    time_unit: str
    unit: str
    stated: int
    buffers: list[NDArray[Any]]
    logic: bool


def recognises(file: LabFile) -> bool:
    return bool(re.match(rb"(AG|RG)(01|03|10)", file.head)) and b"\0" in file.head[4:16]


def read(file: LabFile) -> Capture:
    data = file.path.read_bytes()
    dialect = "Rigol .bin" if data.startswith(b"RG") else "Keysight .bin"
    notes: list[str] = []
    with file.decoding(f"{dialect} file"):
        segments = defaultdict(list)
        for number, waveform in enumerate(_waveforms(file, data, notes), 1):
            name = f"CH{waveform.label}" if waveform.label.isdecimal() else waveform.label or f"CH{number}"
            segments[name].append(waveform)
        run = choose_run(file.path, max(map(len, segments.values()), default=1), file.options.run)
        chosen = {name: each[run] for name, each in segments.items() if run < len(each)}
        if len(chosen) < 4 and not all(waveform.label for waveform in chosen.values()):
            notes.append("the file does not name its channels, so they are numbered in its order")
        channels: list[Channel] = []
        axes: dict[tuple[float, float, int, str], Times] = {}
        for name, waveform in chosen.items():
            count = min(map(len, waveform.buffers))
            notes += records.cut_short(count, waveform.stated)
            if (axis := (waveform.start, waveform.interval, count, waveform.time_unit)) not in axes:
                axes[axis] = records.even_times(file, *axis)
            channels += _channels(name, waveform, axes[axis])
        return records.capture_of(file, dialect, channels, max(map(len, axes.values()), default=0), notes)


def _waveforms(file: LabFile, data: bytes, notes: list[str]) -> Iterator[_Waveform]:
    size, sign = "Q" if data[2:4] == b"03" else "I", -1 if data.startswith(b"RG") else 1
    _, count = struct.unpack_from(f"<{size}I", data, 4)
    position = 8 + struct.calcsize(size)
    for done in range(count):
        if done and position + _WAVEFORM.size > len(data):
            notes.append(f"the file is cut short: it holds {done} of {count} waveforms")
            return
        length, kind, buffers, points, interval, start, x_unit, y_unit, label = _WAVEFORM.unpack_from(data, position)
        if sign < 0 and length == 144 and interval < 2e-12:
            raise file.unsupported("a Rigol .bin file of a firmware that writes no scales")
        if length < _WAVEFORM.size or buffers not in (1, 2):
            raise ValueError(f"a waveform has a header of {length} bytes, and {buffers} buffers")
        position += length
        arrays, logic = [], kind == _LOGIC_WAVEFORM
        for _ in range(buffers):
            length, content, point_bytes, buffer_bytes = struct.unpack_from(f"<IHH{size}", data, position)
            logic |= content in _LOGIC_BUFFERS and point_bytes == 1
            if length < 12 or point_bytes not in (1, 4) or not (logic or content in _SAMPLE_BUFFERS):
                raise file.unsupported("a .bin file of a histogram, or of data of an unknown kind")
            coding = "<f4" if point_bytes == 4 else "u1"
            if coding == "u1" and not logic:
                raise file.unsupported("a .bin file of codes with no scale")
            arrays.append(records.codes_at(data, position + length, buffer_bytes // point_bytes, coding))
            position += length + buffer_bytes
        units = _UNITS.get(x_unit, ""), _UNITS.get(y_unit, "")
        yield _Waveform(records.text_field(label), sign * start, interval, *units, points, arrays, logic)
    if position < len(data):
        notes.append(f"{len(data) - position:,} bytes after the last waveform were left out")


def _channels(name: str, waveform: _Waveform, times: Times) -> Iterator[Channel]:
    buffers = [buffer[: len(times)] for buffer in waveform.buffers]
    if not waveform.logic:
        peaks = len(buffers) > 1
        codes, times = (np.column_stack(buffers).ravel(), times.repeat(2)) if peaks else (buffers[0], times)
        yield records.analogue(name, times, waveform.interval, codes, waveform.unit)
        return
    first = 8 if name.endswith("2") else 0  # the second pod
    for pod, words in enumerate(buffers):
        single = name.upper().startswith("EXT")
        names = [name] if single else [f"D{first + 8 * pod + bit}" for bit in range(8 if words.itemsize == 1 else 16)]
        yield from records.logic(names, times, waveform.interval, words != 0 if single else words.astype(np.uint16))
