"""A small part with no model, and a lab that fills in its sheets."""

import csv
import json
from pathlib import Path

from tests.conftest import run as cli

PART = """\
part XY1 "A buck converter"
signal VIN, EN, VOUT: V
signal TJ: degC
drive VIN, EN, TJ "source"
conditions VIN = 12V, EN = 5V, TJ = 25degC
board L = 10uH
response T_R.max
assume T_R max 20us because "No delay is given."
assume T_START max 2ms because "No start-up time is given."
limit V_EN_F "EN low" max 0.4V measure level of EN falling at VOUT < V_OFF.max within 1ms
limit V_OFF "Output when off" max 0.5V measure in lab "Read it"
limit V_REF "Reference" min 0.588V typ 0.6V max 0.612V measure mean of VOUT
limit I_Q "Quiescent current" typ 2mA measure in lab "Read it"
req OFF "Disable turns the output off" from "Enable": when EN < V_EN_F.max then VOUT < V_OFF.max
req ON "Enable turns it on" from "Enable": when EN > V_EN_F.max for T_START then VOUT > V_REF.min
"""
GOOD = {"OFF": "pass", "ON": "pass", "V_EN_F": "1.15 V", "V_OFF": "10 mV", "V_REF": "601 mV", "I_Q": "2.1 mA"}


def write_part(name="xy.req", *edits):
    text = PART
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    Path(name).write_text(text, encoding="utf-8")
    return name


def filled_sheet(name, *options, **readings):
    """The sheet of a plan for xy.req, with a good part's readings but for `readings`. A function is given the row."""
    options = options if "--samples" in options else ("--samples", 1, *options)
    assert cli("plan", "xy.req", "-o", name, *options).exit_code == 0
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        reading = (GOOD | readings).get(row["Test"], "")
        row["Reading"] = reading(row) if callable(reading) else reading
    with Path(name).open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return name


def conclusion(*arguments):
    (found,) = json.loads(cli(*arguments, "--format", "json").stdout)["conclusions"]
    return found
