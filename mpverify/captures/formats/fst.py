"""GTKWave's FST, the packed form of a value change dump, read by pywellen."""

import math
import struct
from typing import Any, Final

import numpy as np

from mpverify.captures.capture import Capture, Channel, sampled
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.vcd import SIGNED_TYPES, signed
from mpverify.captures.timebase import choose_run, to_picoseconds

_HEADER_BLOCK: Final = b"\0" + (329).to_bytes(8, "big")
_LEVELS: Final = {"l": 0.0, "h": 1.0}


def recognises(file: LabFile) -> bool:
    return file.head.startswith(_HEADER_BLOCK) or (file.head[:2] == b"\xfe\0" and file.head[17:19] == b"\x1f\x8b")


def read(file: LabFile) -> Capture:
    try:
        import pywellen
    except ImportError:
        help = 'run `pip install ".[fst]"` in mpverify\'s folder, or convert the file with fst2vcd'
        raise file.refusal("missing-extra", "reading an FST file needs the library pywellen", help) from None

    choose_run(file.path, 1, file.options.run)
    with file.decoding("FST file", Exception):
        try:
            dump = pywellen.Waveform(str(file.path), multi_threaded=False)
            tick = dump.timescale.factor * 10.0 ** dump.timescale.unit.to_exponent()
            changes = [(each, found) for each in dump.all_vars() if not each.is_string and (found := list(each.signal))]
        except BaseException as problem:
            if type(problem).__name__ != "PanicException":  # which is no Exception, and cannot be imported
                raise
            raise ValueError(problem) from None
        instants = {time for _, found in changes for time, _ in found}
        if not instants:
            raise ValueError("it records no values")
        if file.head.startswith(_HEADER_BLOCK):
            instants.add(max(*instants, *struct.unpack_from(">Q", file.head, 17)))
        first, last = min(instants), max(instants)
        channels = (_channel(file, variable, found, first, last, tick) for variable, found in changes)
        return Capture(file.path, "FST", tuple(channels), len(instants), simulated=True)


def _channel(
    file: LabFile, variable: Any, changes: list[tuple[int, Any]], first: int, last: int, tick: float
) -> Channel:
    """Unknown until the first change; the last one holds to the end."""
    changes = [(first, "x")] * (changes[0][0] > first) + changes + [(last, changes[-1][1])] * (changes[-1][0] < last)
    width = variable.bitwidth if str(variable.var_type).lower() in SIGNED_TYPES else 0
    values = np.array([_number(value, width) for _, value in changes])
    times = to_picoseconds(file.path, np.array([time for time, _ in changes], np.float64), tick)
    unit = "logic" if variable.is_1bit and not variable.is_real else None
    return Channel(variable.name, sampled(times, values, unit, held=True), path=variable.full_name)


def _number(value: Any, signed_width: int) -> float:
    if isinstance(value, int):
        return float(signed(value, signed_width)) if value.bit_length() <= 1000 else math.nan
    return value if isinstance(value, float) else _LEVELS.get(str(value).lower(), math.nan)
