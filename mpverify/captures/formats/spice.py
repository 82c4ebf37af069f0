"""SPICE .raw files, ASCII and binary.

A file is a sequence of plots, each a text header and then its points. ngspice and Xyce write 8-bit text and doubles.
LTspice may write UTF-16, keeps only time as a double unless its flags say otherwise, and uses time's sign as a mark.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Final

import numpy as np
from attrs import evolve, frozen

from mpverify.captures.capture import Capture, Channel, sampled
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.tables.headings import read_heading
from mpverify.captures.timebase import choose_run, not_time, one_run, to_picoseconds
from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.trace import Values

_UNITS: Final = {"voltage": "V", "current": "A", "device_current": "A", "subckt_current": "A"}
_FIELD: Final = re.compile(r"^([A-Za-z][A-Za-z. ]*):[ \t]*(.*?)\s*$", re.MULTILINE)
_VARIABLE: Final = re.compile(r"^[ \t]*\d+[ \t]+(\S+)[ \t]+(\S+)", re.MULTILINE)
_WORDS: Final = re.compile(r"\n(?!nan|inf\b)[A-Za-z]", re.IGNORECASE)
_GAPS: Final = ("", " ", "  ", "\t")
_ENDS: Final = ("\n", "\r\n")
_CHUNK_BYTES: Final = 1 << 22


@frozen
class _Plot:
    fields: dict[str, str]
    variables: list[tuple[str, str]]
    """Each one's name and kind."""
    binary: bool
    ltspice: bool
    body: memoryview

    @property
    def stated(self) -> int:
        """The number of points; 0 if the simulator was stopped before it could say."""
        count = self.fields.get("no. points", "")
        return int(count) if count.isdecimal() and len(count) < 16 else 0

    @property
    def flags(self) -> list[str]:
        return self.fields.get("flags", "").lower().split()

    @property
    def is_transient(self) -> bool:
        return "time" in map(str.lower, self.variables[0]) and "complex" not in self.flags

    @property
    def point(self) -> np.dtype[np.void]:
        rest = "<f4" if self.ltspice and "double" not in self.flags else "<f8"
        kinds = (
            ["<c16"] * len(self.variables) if "complex" in self.flags else ["<f8"] + [rest] * (len(self.variables) - 1)
        )
        return np.dtype([(f"v{index}", kind) for index, kind in enumerate(kinds)])


def recognises(file: LabFile) -> bool:
    head = file.text
    return bool(re.match(r"\s*(Title|Plotname):", head) and re.search(r"^No\. Variables:", head, re.MULTILINE))


def read(file: LabFile) -> Capture:
    path, options = file.path, file.options
    encoding = {"utf-16": "utf-16-le", "utf-8-sig": "utf-8"}.get(file.encoding, file.encoding)
    plots = list(_plots(path, path.read_bytes(), encoding))
    transients = [plot for plot in plots if plot.is_transient]
    if not transients:
        raise not_time(Span(str(path)), f"`{plots[0].variables[0][0]}` ({plots[0].fields.get('plotname', 'no name')})")
    several = len(transients) > 1
    plot = transients[choose_run(path, len(transients), options.run) if several else 0]
    times, *columns = _binary_columns(path, plot) if plot.binary else _text_columns(path, plot, encoding)
    if not len(times) or not columns:
        raise _damaged(path, "it holds no samples")
    warnings = []
    if len(times) < plot.stated:
        warnings.append(f"the file is cut short: it holds {len(times):,} of {plot.stated:,} points")
    if len(plots) > len(transients):
        warnings.append(f"{len(plots) - len(transients)} plot(s) that are not transient were left out")
    if plot.ltspice:
        times = np.abs(times) + _offset(path, plot)
    rows = one_run(path, times, None if several else options.run, lambda _: Span(str(path)))
    axis = to_picoseconds(path, times[rows])
    channels = []
    for (name, kind), values in zip(plot.variables[1:], columns, strict=True):
        heading = read_heading(name)
        probed = heading.unit is not None and name.endswith((")", "#branch"))
        unit = heading.unit.symbol if heading.unit and probed else _UNITS.get(kind.lower())
        signal = sampled(axis, values[rows], unit, held=False)
        channels.append(Channel(name, signal, (heading.name if probed else f"V({name})",)))
    dialect = f"{'LTspice' if plot.ltspice else 'SPICE'} raw, {'binary' if plot.binary else 'ASCII'}"
    return Capture(path, dialect, tuple(channels), len(axis), tuple(warnings), simulated=True)


def _damaged(path: Path, why: str) -> InputError:
    return error("bad-raw", f"cannot read this SPICE raw file: {why}", Span(str(path)))


def _offset(path: Path, plot: _Plot) -> float:
    """LTspice counts time from the instant at which it began to save."""
    try:
        return float(plot.fields.get("offset", 0))
    except ValueError:
        raise _damaged(path, "its offset is not a number") from None


def _plots(path: Path, data: bytes, encoding: str) -> Iterator[_Plot]:
    def either(*texts: str) -> re.Pattern[bytes]:
        return re.compile(b"|".join(re.escape(text.encode(encoding)) for text in texts))

    body_mark = either(*(f"\n{word}:{gap}{end}" for word in ("Binary", "Values") for gap in _GAPS for end in _ENDS))
    header_mark = either("Title:", "Plotname:")
    position = 0
    while mark := body_mark.search(data, position):
        header = data[position : mark.end()].decode(encoding, errors="replace").lstrip("\ufeff")
        fields = {key.lower(): value for key, value in _FIELD.findall(header)}
        variables = _VARIABLE.findall(header.rpartition("Variables:")[2])
        if not variables or fields.get("no. variables") != str(len(variables)):
            raise _damaged(path, "its list of variables is not as long as it says")
        ltspice = "ltspice" in fields.get("command", "").lower() or encoding.startswith("utf-16")
        plot = _Plot(fields, variables, "binary" in fields, ltspice, memoryview(b""))
        least = plot.stated * plot.point.itemsize if plot.binary else 0
        following = header_mark.search(data, min(len(data), mark.end() + least))
        position = following.start() if following else len(data)
        yield evolve(plot, body=memoryview(data)[mark.end() : position])
    if not position:
        raise _damaged(path, "it ends before its first point")


def _binary_columns(path: Path, plot: _Plot) -> list[Values]:
    point = plot.point
    count = len(plot.body) // point.itemsize
    if plot.stated and count > plot.stated:
        if plot.ltspice and len(plot.body) == plot.stated * 8 * len(plot.variables):
            point, count = np.dtype([(name, "<f8") for name in point.names or ()]), plot.stated
        elif _is_text(plot.body[plot.stated * point.itemsize :]):  # Xyce appends its sensitivities
            count = plot.stated
        elif not plot.ltspice:  # LTspice brings its count up to date only now and then
            raise _damaged(path, f"it holds more than the {plot.stated:,} points that it declares")
    names = point.names or ()
    if "fastaccess" in plot.flags:  # variable by variable, not point by point
        if count != plot.stated:
            raise _damaged(path, "it is cut short, and in fast-access order that loses whole variables")
        offsets = np.cumsum([0] + [point[name].itemsize * count for name in names])
        columns = [np.frombuffer(plot.body, point[name], count, at) for name, at in zip(names, offsets, strict=False)]
    else:
        points = np.frombuffer(plot.body, point, count)
        columns = [points[name] for name in names]
    with np.errstate(invalid="ignore"):
        return [column.astype(np.float64) for column in columns]


def _is_text(tail: memoryview) -> bool:
    return bool(re.fullmatch(rb"[\s -~]*", tail[:4096]))


def _text_columns(path: Path, plot: _Plot, encoding: str) -> list[Values]:
    """Each point is its index and then its values. A last value with no line ending may be cut, unless all is there."""
    text = str(plot.body, encoding, "replace")
    width = len(plot.variables) + 1
    if (words := _WORDS.search(text)) and len(text[: words.start()].split()) == plot.stated * width:
        text = text[: words.start() + 1]
    parts, position = [np.empty(0)], 0
    whole = text.rfind("\n") + 1
    try:
        while position < whole:
            end = text.find("\n", min(position + _CHUNK_BYTES, whole - 1)) + 1
            parts.append(np.array(text[position:end].split(), dtype=np.float64))
            position = end
        if sum(map(len, parts)) + 1 == plot.stated * width:
            parts.append(np.array(text[whole:].split(), dtype=np.float64))
    except ValueError as problem:
        raise _damaged(path, str(problem)[:100]) from None
    numbers = np.concatenate(parts)
    points = numbers[: len(numbers) // width * width].reshape(-1, width)
    index = points[:, 0]
    if (astray := np.flatnonzero((index[1:] != index[:-1] + 1) & (index[1:] != 0))).size:
        raise _damaged(path, f"point {astray[0]} does not have one value for each variable")
    return [np.ascontiguousarray(column) for column in points.T[1:]]
