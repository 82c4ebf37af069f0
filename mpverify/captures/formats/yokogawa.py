"""Yokogawa's ASCII export. Each setting is a row with a cell for every trace. The first column is time, or empty."""

import re

from mpverify.captures.capture import Capture
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.tables.headings import Heading, read_unit
from mpverify.captures.formats.tables.layout import Layout, RowClock, head_lines, punctuation_of
from mpverify.captures.formats.tables.table import read_laid_out


def recognises(file: LabFile) -> bool:
    return all(re.search(rf'(?m)^"?{key}\b', file.text[:8000]) for key in ("TraceName", "HResolution"))


def read(file: LabFile) -> Capture:
    lines = head_lines(file)
    punctuation = punctuation_of(lines)
    rows = list(map(punctuation.split, lines[:200]))
    header = next((at for at, row in enumerate(rows) if row[:1] == ["HResolution"]), len(rows))
    start = next((at for at, row in enumerate(rows) if at > header and any(row) and not row[0][:1].isalpha()), None)
    if start is None:
        raise file.refusal("no-table", "found no rows of numbers in the file")
    settings = {row[0]: row for row in rows[:start] if row}

    def setting(key: str, column: int) -> str:
        return "".join(settings.get(key, [])[column : column + 1])

    traces = {at: name for at, name in enumerate(settings.get("TraceName", [])) if at and name}
    first_row = rows[start]
    shift = int(bool(first_row[0]) and not any(first_row[len(traces) :]))  # some leave out the first column
    headings = {at - shift: Heading(name, name, read_unit(setting("VUnit", at))) for at, name in traces.items()}
    notes = [["Horizontal Units", setting("HUnit", 1)], ["Record Length", setting("BlockSize", 1)]]
    notes += [["Segments", setting("BlockNumber", 1)]]
    clocks = {}
    if timed := not shift and punctuation.is_value(first_row[0]):
        headings = {0: Heading("Time", "Time")} | headings
    unit = read_unit(setting("HUnit", 1) or "s")
    for at in () if timed else traces:
        first, interval = (punctuation.number(setting(key, at) or "0") for key in ("HOffset", "HResolution"))
        if unit and first is not None and interval and interval > 0:
            clocks[at - shift] = RowClock(first * unit.scale, interval * unit.scale)
    layout = Layout.stated("Yokogawa", lines, start, punctuation, headings, notes, clocks)
    return read_laid_out(file, layout)
