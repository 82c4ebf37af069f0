"""LeCroy .trc: a WAVEDESC block, some optional blocks whose lengths it gives, and then the codes.

A sequence has its segments one after another, and a block with each one's time from its trigger.
"""

import re
import struct
from typing import Any, Final

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from mpverify.captures.capture import Capture, Channel
from mpverify.captures.formats import records
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.timebase import choose_run

_MAGIC: Final = re.compile(rb"WAVEDESC\0+LECROY_(\d)_\d")
_FIELDS: Final = {
    "word_sized": ("h", 32, 32),
    "descriptor_bytes": ("i", 36, 36),
    "text_bytes": ("i", 40, 40),
    "spare_descriptor_bytes": ("i", 0, 44),
    "trigger_bytes": ("i", 44, 48),
    "interleave_bytes": ("i", 0, 52),
    "spare_array_bytes": ("i", 0, 56),
    "second_array_bytes": ("i", 52, 64),
    "label": ("16s", 76, 96),
    "points": ("i", 92, 116),
    "first_valid": ("i", 100, 124),
    "last_valid": ("i", 104, 128),
    "sparsing": ("i", 0, 136),
    "segment_sent": ("i", 0, 140),
    "segments": ("i", 108, 144),
    "gain": ("f", 120, 156),
    "offset": ("f", 290, 160),
    "display_offset": ("f", 124, 160),
    "interval": ("f", 134, 176),
    "start": ("d", 138, 180),
    "unit": ("48s", 154, 196),
    "time_unit": ("48s", 202, 244),
    "kind": ("h", 270, 316),
    "coupling": ("h", 276, 326),
    "source": ("h", 296, 344),
}
"""Each field's type, and its place in the templates of generation 1 and 2. A place of 0 means that it has none."""
_INPUTS: Final = 8
_NOT_OF_TIME: Final = {2: "a histogram", 4: "a filter's coefficients", 5: "a complex spectrum"}
_AC_COUPLING: Final = 4


def recognises(file: LabFile) -> bool:
    return bool(_MAGIC.search(file.head[:100]))


def read(file: LabFile) -> Capture:
    data, mark = file.path.read_bytes(), _MAGIC.search(file.head[:100])
    assert mark
    with file.decoding("LeCroy .trc file"):
        order = "<" if data[mark.start() + 34 : mark.start() + 35] == b"\1" else ">"
        header = _header(data, mark.start(), order, old=mark[1] == b"1")
        _refuse_other_kinds(file, header)
        segments = 1 if header["segment_sent"] and header["trigger_bytes"] <= 16 else max(header["segments"], 1)
        segment, stated = choose_run(file.path, segments, file.options.run), header["points"] // segments
        triggers = mark.start() + header["descriptor_bytes"] + header["text_bytes"] + header["spare_descriptor_bytes"]
        if header["segments"] > 1 and header["trigger_bytes"] >= 16 * segments:
            (header["start"],) = struct.unpack_from(f"{order}8xd", data, triggers + 16 * segment)
        size = 2 if header["word_sized"] else 1
        begin = triggers + header["trigger_bytes"] + header["interleave_bytes"] + header["spare_array_bytes"]
        codes = records.codes_at(data, begin + segment * stated * size, stated, f"{order}i{size}")
        channel, notes = _channel(file, header, codes), records.cut_short(len(codes), stated)
        if 0 <= header["first_valid"] < header["last_valid"] and (segments == 1 or header["last_valid"] >= stated):
            first, stop = (max(at - segment * stated, 0) for at in (header["first_valid"], header["last_valid"] + 1))
            channel.signal.values[:first] = channel.signal.values[stop:] = np.nan  # padding, in a roll or an abort
        if abs(header["display_offset"] - header["offset"]) > abs(header["gain"]):
            notes.append("the file has two vertical offsets, and that of the acquisition was taken")
        return records.capture_of(file, "LeCroy .trc", [channel], len(codes), notes)


def _refuse_other_kinds(file: LabFile, header: dict[str, Any]) -> None:
    if header["kind"] in _NOT_OF_TIME:
        raise file.unsupported(f"a LeCroy .trc file of {_NOT_OF_TIME[header['kind']]}")
    if header["second_array_bytes"]:
        raise file.unsupported("a LeCroy .trc file with two arrays, as of extrema or detected peaks")
    if header["sparsing"] > 1:
        help = "save or transfer every point: the file does not say whether its interval allows for the rest"
        raise file.unsupported(f"a LeCroy .trc file with one point in {header['sparsing']}", help)


def _channel(file: LabFile, header: dict[str, Any], codes: NDArray[Any]) -> Channel:
    interval, time_unit = header["interval"], records.text_field(header["time_unit"])
    times = records.even_times(file, header["start"], interval, len(codes), time_unit)
    label, unit = records.text_field(header["label"]), records.text_field(header["unit"])
    name = f"C{header['source'] + 1}" if 0 <= header["source"] < _INPUTS else label or records.UNNAMED
    channel = records.analogue(name, times, interval, codes, unit, header["gain"], -header["offset"])
    return evolve(channel, aliases=(name, label) if label else (), ac_coupled=header["coupling"] == _AC_COUPLING)


def _header(data: bytes, base: int, order: str, *, old: bool) -> dict[str, Any]:
    places = {name: (kind, first if old else second) for name, (kind, first, second) in _FIELDS.items()}
    header = {name: at and struct.unpack_from(order + kind, data, base + at)[0] for name, (kind, at) in places.items()}
    return header | {"source": header["source"] - old}  # generation 1 counts its inputs from 1
