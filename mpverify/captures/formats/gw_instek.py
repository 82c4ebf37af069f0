"""GW Instek's CSV. Channels stand side by side, each under its own pairs of a setting and a value.

In Detail mode a row has a time and volts for each channel. In Fast mode it has only the converter's code, counted from
ground at 25 to a division.
"""

import re
from typing import Final

from mpverify.captures.capture import Capture
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.tables.headings import Heading, Unit, read_unit
from mpverify.captures.formats.tables.instruments import GW_INSTEK
from mpverify.captures.formats.tables.layout import Layout, head_lines, punctuation_of
from mpverify.captures.formats.tables.table import read_laid_out

_CODES_A_DIVISION: Final = 25
_LAST_SETTING: Final = re.compile(r'(?m)^"?Waveform Data\W*(Waveform Data\W*)*$')


def recognises(file: LabFile) -> bool:
    top = file.text[:8000]
    return bool(_LAST_SETTING.search(top) and re.search(r'(?m)^"?Sampling Period', top))


def read(file: LabFile) -> Capture:
    lines = head_lines(file)
    start = next((at + 1 for at, line in enumerate(lines) if line.lstrip('"').startswith("Waveform Data")), len(lines))
    punctuation = punctuation_of(lines[:start], lines[start:])
    settings = list(map(punctuation.split, lines[:start]))
    rows = [row for row in map(punctuation.split, lines[start : start + 200]) if any(row)]
    if not rows:
        raise file.refusal("no-table", "found no rows of numbers in the file")

    def setting(key: str, column: int) -> str:
        return next(
            (row[column + 1] for row in settings if row[column : column + 1] == [key] and row[column + 1 :]), ""
        )

    headings = {}
    groups = [at for row in settings for at, cell in enumerate(row) if cell == "Sampling Period"]
    for group, following in zip(groups, [*groups[1:], len(rows[0])], strict=True):
        filled = [at for at, cell in enumerate(rows[0]) if cell and group <= at < following]
        name, unit = setting("Source", group) or f"column {group + 1}", read_unit(setting("Vertical Units", group))
        if len(filled) > 2:
            raise file.refusal("bad-row", f"`{name}` has {len(filled)} columns, and not a time and a value")
        if len(filled) == 2:
            headings[filled[0]] = Heading("Time", "Time")
        elif filled and not any(re.search(r"\d[.,eE]", "".join(row[filled[0] : filled[0] + 1])) for row in rows):
            division = punctuation.number(setting("Vertical Scale", group)) or 0
            if not 1e-12 < division < 1e12 or setting("Data Bit", group) not in ("", "8"):
                raise file.unsupported("a GW Instek file of codes with no known scale", "save it as Detail CSV")
            unit = Unit(division / _CODES_A_DIVISION * (unit.scale if unit else 1), unit.symbol if unit else "V")
        headings |= dict.fromkeys(filled[-1:], Heading(name, name, unit))
    notes = [row for row in settings if row[:1] != ["Time"]]
    return read_laid_out(file, Layout.stated(GW_INSTEK, lines, start, punctuation, headings, notes))
