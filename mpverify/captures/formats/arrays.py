"""NumPy's .npz and .npy. Arrays, fields or columns are named as a plain table's columns are. Nothing is unpickled."""

import tokenize
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpverify.captures.capture import Capture, Channel, sampled
from mpverify.captures.formats import archives, records
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.tables.headings import Heading, in_base_units, read_heading, time_scale
from mpverify.captures.formats.tables.layout import MAX_COLUMNS
from mpverify.captures.timebase import Axis, one_run, plain_axis, to_picoseconds
from mpverify.core.diagnostics import Span
from mpverify.core.units import picoseconds


def recognises(file: LabFile) -> bool:
    names = archives.members(file)
    return file.head.startswith(b"\x93NUMPY") or (bool(names) and all(name.endswith(".npy") for name in names))


def read(file: LabFile) -> Capture:
    faults = MemoryError, SyntaxError, TypeError, EOFError, tokenize.TokenError
    with file.decoding("NumPy file", *faults), warnings.catch_warnings(action="ignore"):
        arrays = {name: column for stem, array in _arrays(file) for name, column in _columns(stem, array)}
        columns = {
            read_heading(name): array
            for name, array in arrays.items()
            if array.ndim == 1 and array.size and array.dtype.kind in "biuf"
        }
        if not columns:
            raise ValueError("it holds no array of real numbers")
        axis, rows, count = _axis(file, columns)
        channels = [_channel(heading, axis, array[rows]) for heading, array in columns.items() if len(array) == count]
        if not channels:
            raise file.refusal("no-channels", f"no array has a value for each of the {count:,} times")
    unread = arrays.keys() - {channel.name for channel in channels} - {"simulated"}
    notes = [f"`{name}` is no column of samples: left out" for name in sorted(unread) if not _is_axis(file, name)]
    warned = (*axis.warnings, *notes)
    return Capture(file.path, "NumPy arrays", tuple(channels), len(axis.times), warned, "simulated" in arrays)


def _arrays(file: LabFile) -> Iterator[tuple[str, NDArray[Any]]]:
    if not archives.members(file):
        yield "column", np.load(file.path, allow_pickle=False)
        return
    with archives.opened(file, "NumPy file", archives.allowance(file)) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                yield name.removesuffix(".npy"), np.lib.format.read_array(member, allow_pickle=False)


def _columns(stem: str, array: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    """A record array's fields, a matrix's lines along its longer side, or else the array itself."""
    if array.dtype.names:
        yield from ((name, array[name]) for name in array.dtype.names)
    elif array.ndim == 2 and 0 < min(array.shape) <= MAX_COLUMNS:
        lines = array.T if array.shape[0] >= array.shape[1] else array
        yield from ((f"{stem} {number}" if len(lines) > 1 else stem, line) for number, line in enumerate(lines, 1))
    else:
        yield stem, array


def _is_axis(file: LabFile, name: str) -> bool:
    heading, wanted = read_heading(name), file.options.time
    if wanted:
        return wanted.lower() in (name.lower(), heading.name.lower()) or name.endswith(f" {wanted}")
    return heading.is_time or heading.name.lower() == "times"


def _axis(file: LabFile, columns: dict[Heading, NDArray[Any]]) -> tuple[Axis, slice, int]:
    """Takes the time array out of `columns`. Gives the axis, the rows of its run, and how many there are in all."""
    heading = next((each for each in columns if _is_axis(file, each.text)), None)
    stamps = columns.pop(heading).astype(np.float64) if heading else None
    if interval := file.options.interval:
        count = max(map(len, columns.values()), default=1)
        return Axis(records.even_times(file, 0, interval, count), picoseconds(interval)), slice(None), count
    if heading is None or stamps is None:
        help = "name the time array with --time, or give the time between samples with --interval, such as 1us"
        names = ", ".join(f"`{each.text}`" for each in list(columns)[:8])
        raise file.refusal("no-time-base", f"the file has no time base among {names}", help)
    span = Span(str(file.path))
    rows = one_run(file.path, stamps, file.options.run, lambda _: span)
    return (
        plain_axis(to_picoseconds(file.path, stamps[rows], time_scale(heading, file.options, span))),
        rows,
        len(stamps),
    )


def _channel(heading: Heading, axis: Axis, array: NDArray[Any]) -> Channel:
    unit = "logic" if array.dtype.kind == "b" else heading.unit.symbol if heading.unit else None
    values = in_base_units(array.astype(np.float64), heading.unit)
    return Channel(
        heading.text, sampled(axis.times, values, unit, held=unit == "logic", interval=axis.interval), (heading.name,)
    )
