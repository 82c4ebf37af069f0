"""Tektronix .wfm, versions 1 to 3, in either byte order.

A fixed header describes an explicit dimension (the codes) and an implicit one (time). The curve buffer holds each
FastFrame frame in turn, with some points before and after it that serve only to interpolate the display.
"""

import re
import struct
from typing import Final

import numpy as np

from mpverify.captures.capture import Capture
from mpverify.captures.formats import records
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.timebase import choose_run

_MAGIC: Final = re.compile(rb"(\x0f\x0f|\xf0\xf0):WFM#00(\d)")
_SECTIONS: Final = {1: (166, 478, 790), 2: (168, 480, 792), 3: (168, 488, 808)}
"""Where each version has its explicit dimension, its implicit dimension and its curve object."""
_CODES: Final = {0: "i2", 1: "i4", 2: "u4", 3: "u8", 4: "f4", 5: "f8", 6: "u1", 7: "i1"}
_VECTOR: Final = 2
_SAMPLES, _MIN_MAX = 0, 1


def recognises(file: LabFile) -> bool:
    return bool(_MAGIC.match(file.head))


def read(file: LabFile) -> Capture:
    data = file.path.read_bytes()
    order, version = "<" if data[0] == 0x0F else ">", int(data[9:10])
    if version not in _SECTIONS:
        raise file.unsupported(f"a Tektronix .wfm file of version {version}")
    vertical, horizontal, curve = _SECTIONS[version]
    with file.decoding("Tektronix .wfm file"):
        point_bytes, buffer, label, more_frames = struct.unpack_from(f"{order}Bi20x32sI", data, 15)
        (content,) = struct.unpack_from(f"{order}i", data, 122)
        gain, offset, unit, coding, storage, null = struct.unpack_from(f"{order}dd4x20s32xii4s", data, vertical)
        interval, start, time_unit = struct.unpack_from(f"{order}dd4x20s", data, horizontal)
        first, stop, frame_bytes = struct.unpack_from(f"{order}14xIII", data, curve)
        if content != _VECTOR or storage not in (_SAMPLES, _MIN_MAX) or b"IQ_centerFrequency" in data[-4096:]:
            raise file.unsupported("a Tektronix .wfm file of digital, IQ or histogram data")
        kind = _kind(coding, point_bytes)
        size = np.dtype(kind).itemsize
        frame = choose_run(file.path, more_frames + 1, file.options.run)
        stated = (stop - first) // size
        codes = records.codes_at(data, buffer + frame * frame_bytes + first, stated, order + kind)
        times = records.even_times(file, start, interval, len(codes), records.text_field(time_unit))
        if storage == _MIN_MAX and point_bytes == 2 * size:
            times = times.repeat(2)[: len(codes)]
        name = records.text_field(label) or records.UNNAMED
        channel = records.analogue(name, times, interval, codes, records.text_field(unit), gain, offset)
        if kind[0] == "i" and (lowest := np.iinfo(kind).min) in _readings_of(null, order, kind):
            channel.signal.values[codes == lowest] = np.nan  # never acquired, and not below the range
        return records.capture_of(file, "Tektronix .wfm", [channel], len(codes), records.cut_short(len(codes), stated))


def _readings_of(field: bytes, order: str, kind: str) -> list[int]:
    """The code in a four-byte field, whether it was widened to fill that or stands at its start."""
    return [int(np.frombuffer(field, order + each)[0]) for each in ("i4", kind)]


def _kind(coding: int, point_bytes: int) -> str:
    """The NumPy type of a code."""
    kind = _CODES.get(coding)
    if not kind or point_bytes not in (int(kind[1]), 2 * int(kind[1])):
        raise ValueError(f"its points have {point_bytes} bytes, in a coding numbered {coding}")
    return kind
