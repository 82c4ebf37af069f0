"""The record of a scope's binary file: evenly spaced codes, and the scales that make times and volts of them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from mpverify.captures.capture import Capture, Channel, sampled
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.tables.headings import in_base_units, read_unit
from mpverify.captures.timebase import not_time, to_picoseconds
from mpverify.core.diagnostics import Span
from mpverify.core.trace import Signal, Times
from mpverify.core.units import picoseconds

UNNAMED: Final = "CH"
"""The name of a file's only channel, where the file does not say which input it was."""


def text_field(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("latin-1").strip()


def codes_at(data: bytes, start: int, count: int, kind: str) -> NDArray[Any]:
    """`count` numbers from byte `start` on, or as many as the file still holds."""
    held = min(count, (len(data) - start) // np.dtype(kind).itemsize)
    if start < 0 or held <= 0:
        raise ValueError("it holds no samples")
    return np.frombuffer(data, kind, held, start)


def cut_short(held: int, stated: int) -> list[str]:
    return [f"the file is cut short: it holds {held:,} of {stated:,} samples"] if held < stated else []


def even_times(file: LabFile, start: float, interval: float, count: int, unit: str = "s") -> Times:
    """The time axis. A `unit` other than seconds makes the record a spectrum or an XY plot."""
    if unit.casefold() not in ("s", ""):
        raise not_time(Span(str(file.path)), unit)
    if not (0 < interval < math.inf and math.isfinite(start)):
        raise ValueError(f"its samples are said to be {interval:g} s apart, from {start:g} s")
    return to_picoseconds(file.path, np.arange(count) * interval + start)


def analogue(
    name: str, times: Times, interval: float, codes: NDArray[Any], unit: str, gain: float = 1.0, offset: float = 0.0
) -> Channel:
    """The channel whose samples are `codes * gain + offset`, in `unit`."""
    stated = read_unit(unit)
    gain, offset = (each * (stated.scale if stated else 1.0) for each in (gain, offset))
    if not (gain and math.isfinite(gain) and math.isfinite(offset)):
        raise ValueError(f"its vertical scale is {gain:g}, with an offset of {offset:g}")
    symbol = stated.symbol if stated else None
    values = in_base_units(codes.astype(np.float64), None)
    values *= gain
    values += offset
    signal = sampled(times, values, symbol, held=False, interval=max(1, picoseconds(interval)))
    if codes.dtype.kind == "f" or codes.itemsize > 2:
        return Channel(name, signal)
    ends, step = np.iinfo(codes.dtype), 1 << 8 * (codes.itemsize - 1)  # an 8-bit converter fills only the high byte
    low, high = sorted(code * gain + offset for code in (ends.min + step * (ends.min < 0), ends.max - step + 1))
    return Channel(name, signal, rails=(low, high))


def logic(names: Iterable[str], times: Times, interval: float, words: NDArray[Any]) -> Iterator[Channel]:
    """A channel for each bit of `words`, from the lowest."""
    for bit, name in enumerate(names):
        levels = (words >> bit) & 1
        rows = np.flatnonzero(np.concatenate(([True], levels[1:-1] != levels[:-2], [True]))[: len(levels)])
        signal = Signal(times[rows], levels[rows].astype(np.float64), True, "logic", interval=picoseconds(interval))
        yield Channel(name, signal)


def capture_of(file: LabFile, dialect: str, channels: Sequence[Channel], count: int, notes: Iterable[str]) -> Capture:
    if not channels:
        raise ValueError("it holds no samples")
    return Capture(file.path, dialect, tuple(channels), count, tuple(dict.fromkeys(notes)))
