"""Hantek's CSV: three settings, then a time and a value in each row.

Some firmware writes volts and some millivolts, and neither says which. The volts a division do: whatever its label,
that setting is in microvolts, and one step of the converter in millivolts would be 40 divisions if it were volts.
"""

import re
from typing import Final

from attrs import evolve

from mpverify.captures.capture import Capture
from mpverify.captures.conditioning import scaled
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.records import UNNAMED
from mpverify.captures.formats.tables.headings import Heading, Unit
from mpverify.captures.formats.tables.layout import Layout, head_lines, punctuation_of
from mpverify.captures.formats.tables.table import read_laid_out

_MOST_DIVISIONS: Final = 20


def recognises(file: LabFile) -> bool:
    return bool(re.search(r"(?m)^\W*#timebase=\d", file.text[:200]))


def read(file: LabFile) -> Capture:
    if not (division := re.search(r"#voltbase=([1-9]\d{0,11})", file.text[:200])):
        raise file.unsupported("a Hantek file of packed logic channels", "export a column for each channel")
    lines = head_lines(file)
    start = max((at + 1 for at, line in enumerate(lines[:9]) if re.search(r"#\w+=", line)), default=0)
    size = re.search(r"#size=(\d+)", file.text[:200])
    headings = {0: Heading("Time", "Time"), 1: Heading(UNNAMED, UNNAMED, Unit(1.0, "V"))}
    notes = [["Record Length", size[1]]] if size else []
    capture = read_laid_out(file, Layout.stated("Hantek", lines, start, punctuation_of(lines[start:]), headings, notes))
    channel = capture.channels[0]
    if max(map(abs, channel.extremes or (0,))) <= _MOST_DIVISIONS * int(division[1]) / 1e6:
        return capture
    note = "the values are far off the screen as volts, and were taken as millivolts"
    channel = evolve(channel, signal=scaled(channel.signal, 1, 1000, 0))
    return evolve(capture, channels=(channel,), warnings=(*capture.warnings, note))
