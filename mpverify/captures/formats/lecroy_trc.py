"""LeCroy .trc: a WAVEDESC block, some optional blocks whose lengths it gives, and then the codes.

A sequence has its segments one after another, and a block with each one's time from its trigger.
"""

import re
import struct
from typing import Any, Final

import numpy as np
from attrs import evolve

from mpverify.captures.capture import Capture
from mpverify.captures.formats import records
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.timebase import choose_run

_MAGIC: Final = re.compile(rb"WAVEDESC\0+LECROY_(\d)_\d")
_FIELDS: Final = {
    "word_sized": ("h", 32, 32),
    "descriptor_bytes": ("i", 36, 36),
    "text_bytes": ("i", 40, 40),
    "trigger_bytes": ("i", 44, 48),
    "interleave_bytes": ("i", None, 52),
    "second_array_bytes": ("i", 52, 64),
    "label": ("16s", 76, 96),
    "points": ("i", 92, 116),
    "first_valid": ("i", 100, 124),
    "last_valid": ("i", 104, 128),
    "sparsing": ("i", None, 136),
    "segments": ("i", 108, 144),
    "gain": ("f", 120, 156),
    "offset": ("f", 274, 160),
    "interval": ("f", 134, 176),
    "start": ("d", 138, 180),
    "unit": ("48s", 154, 196),
    "time_unit": ("48s", 202, 244),
    "source": ("h", None, 344),
}
"""Each field's type, and its place in the templates of generation 1 and 2."""
_INPUTS: Final = 8


def recognises(file: LabFile) -> bool:
    return bool(_MAGIC.search(file.head[:100]))


def read(file: LabFile) -> Capture:
    data, mark = file.path.read_bytes(), _MAGIC.search(file.head[:100])
    assert mark
    with file.decoding("LeCroy .trc file"):
        order = "<" if data[mark.start() + 34 : mark.start() + 35] == b"\1" else ">"
        header = _header(data, mark.start(), order, old=mark[1] == b"1")
        if header["second_array_bytes"]:
            raise file.unsupported("a LeCroy .trc file with two arrays, as of extrema or a complex spectrum")
        segments = max(header["segments"], 1)
        segment, stated = choose_run(file.path, segments, file.options.run), header["points"] // segments
        triggers = mark.start() + header["descriptor_bytes"] + header["text_bytes"]
        if segments > 1 and header["trigger_bytes"] >= 16 * segments:
            (header["start"],) = struct.unpack_from(f"{order}8xd", data, triggers + 16 * segment)
        size = 2 if header["word_sized"] else 1
        begin = triggers + header["trigger_bytes"] + header.get("interleave_bytes", 0) + segment * stated * size
        codes = records.codes_at(data, begin, stated, f"{order}i{size}")
        interval = header["interval"] * max(header.get("sparsing", 1), 1)
        times = records.even_times(file, header["start"], interval, len(codes), records.text_field(header["time_unit"]))
        label, source = records.text_field(header["label"]), header.get("source", -1)
        name = f"C{source + 1}" if 0 <= source < _INPUTS else label or records.UNNAMED
        unit = records.text_field(header["unit"])
        channel = records.analogue(name, times, interval, codes, unit, header["gain"], -header["offset"])
        if segments == 1 and 0 <= header["first_valid"] < header["last_valid"]:  # the rest is padding
            channel.signal.values[: header["first_valid"]] = channel.signal.values[header["last_valid"] + 1 :] = np.nan
        channel = evolve(channel, aliases=(name, label) if label else ())
        return records.capture_of(file, "LeCroy .trc", [channel], len(codes), records.cut_short(len(codes), stated))


def _header(data: bytes, base: int, order: str, *, old: bool) -> dict[str, Any]:
    places = {name: (kind, first if old else second) for name, (kind, first, second) in _FIELDS.items()}
    return {name: struct.unpack_from(order + kind, data, base + at)[0] for name, (kind, at) in places.items() if at}
