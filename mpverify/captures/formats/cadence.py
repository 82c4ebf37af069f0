"""Traces exported from Cadence's ViVA, each as a column of X and one of Y.

A .vcsv has comment lines that give the traces' names, and the quantity and unit of each column. A .csv has only the
headings `NAME X` and `NAME Y`, and does not say what X is.
"""

import re
from typing import Final

from attrs import evolve

from mpverify.captures.capture import Capture
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.tables.cells import Punctuation
from mpverify.captures.formats.tables.headings import Heading, read_heading, read_unit
from mpverify.captures.formats.tables.instruments import CADENCE
from mpverify.captures.formats.tables.layout import Layout, head_lines, punctuation_of
from mpverify.captures.formats.tables.table import read_laid_out
from mpverify.captures.timebase import not_time
from mpverify.core.diagnostics import Span

_PAIR: Final = re.compile(r'\s*"?([^\n\r]{1,300}) X"? *[,;\t] *"?\1 Y\b')
_OTHER_ANALYSIS: Final = re.compile(r'\b[VI][SF]\(|[";] ?(dc|ac|noise|stb)\b')
_NET: Final = re.compile(r'(?:\b([vi])t? ?\(?"?)?(/[^\s";)]+)', re.IGNORECASE)


def recognises(file: LabFile) -> bool:
    return file.text.startswith(";Version,") or bool(_PAIR.match(file.text))


def read(file: LabFile) -> Capture:
    lines = head_lines(file)
    if file.text.startswith(";Version,"):
        return read_laid_out(file, _vcsv(file, lines))
    start = next(at + 1 for at, line in enumerate(lines) if line.strip())
    punctuation = punctuation_of(lines[start:])
    cells = (cell for line in lines[start : start + 200] for cell in punctuation.split(line))
    punctuation = evolve(punctuation, units=any(map(punctuation.quantity, cells)))  # as in 500m and 1.2
    names = re.findall(r'[,;\t]? *"?(.{1,300}?) X"? *[,;\t] *"?\1 Y"?', lines[start - 1])
    if any(map(_OTHER_ANALYSIS.search, names)) and not file.options.time:
        raise not_time(Span(str(file.path), start), "the X of a DC or AC analysis")
    headings: dict[int, Heading] = {}
    for pair, name in enumerate(names):
        headings |= {2 * pair: Heading(f"{name} X", "time"), 2 * pair + 1: _trace(name.replace('""', '"'))}
    capture = read_laid_out(file, Layout.stated(CADENCE, lines, start, punctuation, headings, []))
    note = "the file does not say what X is, and it was taken as time in seconds"
    return capture if file.options.time_unit else evolve(capture, warnings=(*capture.warnings, note))


def _vcsv(file: LabFile, lines: list[str]) -> Layout:
    start = next((at for at, line in enumerate(lines) if not line.startswith(";")), len(lines))
    rows = [[cell.strip() for cell in re.split(r",? ?;|,", line[1:])] for line in lines[2:start]]
    if len(rows) < 2 or len(rows[-1]) % 2 or any("Im" in row or "Complex" in row for row in rows):
        raise file.unsupported("a .vcsv file that is not of real X and Y pairs", "export a transient analysis")
    pairs = len(rows[-1]) // 2
    splits = ([name.strip() for name in lines[1][1:].split(mark)] for mark in (",;", ";", ","))
    names = next((each for each in splits if len(each) == pairs), None)
    names = [lines[1][1:].strip()] if pairs == 1 else names or [f"trace {pair + 1}" for pair in range(pairs)]
    headings: dict[int, Heading] = {}
    for pair, name in enumerate(names):
        described = [row[2 * pair : 2 * pair + 2] for row in reversed(rows[-2:]) if len(row) == 2 * pairs]
        x_unit, y_unit = next(((read_unit(x), read_unit(y)) for x, y in described if read_unit(x)), (None, None))
        if not (x_unit.symbol == "s" if x_unit else any(read_heading(x).is_time for x, _ in described)):
            raise not_time(Span(str(file.path), start - 1, text=lines[start - 2]), f"`{described[-1][0]}`")
        trace = _trace(name)
        headings |= {2 * pair: Heading("time", "time", x_unit), 2 * pair + 1: evolve(trace, unit=y_unit or trace.unit)}
    return Layout.stated(CADENCE, lines, start, Punctuation(","), headings, [])


def _trace(name: str) -> Heading:
    """`VT("/out")` and `v /out; tran (V)` are also `/out`, in volts."""
    net, heading = _NET.search(name), read_heading(name)
    if not net:
        return heading
    kind = (net[1] or "").upper()
    unit = heading.unit or (read_unit("V" if kind == "V" else "A") if kind else None)
    return Heading(name, f"I_{net[2][1:]}" if kind == "I" else net[2], unit)
