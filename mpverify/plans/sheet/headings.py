"""What each column of a results sheet holds, as far as its heading tells."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Final

from attrs import evolve, frozen

from mpverify.captures.formats.tables.headings import read_heading
from mpverify.core.units import parse_unit
from mpverify.plans.sheet.grid import Cell

_READING: Final = ("reading", "readings", "measured", "measurement", "measuredvalue")
_LOOSE_READING: Final = ("value", "actual", "observed", "result")
"""These head a reading only in a table that has no time column, and so is no capture."""
HEADINGS: Final = {
    "test": ("test", "testid", "id", "requirement", "symbol", "testname", "parameter"),
    "serial": ("unit", "dut", "sample", "serial", "serialnumber"),
    "lot": ("lot", "batch"),
    "corner": ("corner",),
    "string": ("string",),
    "reading": (*_READING, *_LOOSE_READING),
    "measured_in": ("measuredin", "units", "uom"),
    "uncertainty": ("uncertainty",),
    "min": ("min",),
    "max": ("max",),
    "plan": ("plan",),
    "operator": ("operator", "tester", "testedby", "technician", "engineer"),
    "date": ("date", "datetime", "timestamp", "testdate", "datetested", "started", "finished"),
}
"""Each column's names. Where a sheet has several of them, the earliest is meant."""
INSTRUMENT_HEADINGS: Final = {
    "name": ("instrument", "equipment"),
    "model": ("instrumentmodel", "makeandmodel"),
    "serial": ("instrumentserial", "instrumentserialnumber"),
    "calibrated": ("calibrated", "calibration", "calibrationdate", "caldate", "lastcalibrated"),
    "due": ("calibrationdue", "caldue"),
}
"""Those of the table of instruments, which may stand beside the readings."""

_REPEAT: Final = re.compile(
    r"(?:\d+(?:st|nd|rd|th)|first|second|third|new|final)?"
    r"(?:(?:re(?:test|peat|measure|run|read|check|try)(?:e?d)?)(?:reading|value|result)?|reading|measured|measurement)\d*"
    r"|(?:value|run|trial|try)\d+"
)
_CIRCUMSTANCE: Final = re.compile(
    r"stage|procedure|frontmatter|typ(?:ical)?|nominal|expected|target|[lu]sl|m(?:in|ax)(?:imum)?|.*limits?"
    r"|margin|delta|error|deviation|cpk|no|nr|row|line|index|step|page|date.*|time(?:stamp)?|(?:room)?temp(?:erature)?"
    r"|ambient|humidity|bench|station|site|socket|board|fixture|meter|wafer|sn|rev"
)


@frozen
class SheetColumns:
    """The columns under one header, by position."""

    header: Sequence[Cell]
    named: Mapping[str, int]
    """Those of `HEADINGS`."""
    repeats: tuple[int, ...]
    """Those that hold a further reading of the row, such as `Retest`."""
    passed_over: frozenset[int]
    """All of the above, and those that tell the circumstances, such as `Date`. Any other column holds remarks."""

    @classmethod
    def under(cls, header: Sequence[Cell]) -> "SheetColumns":
        words = [word_of(cell.text) for cell in header]
        named = {}
        for name, spellings in HEADINGS.items():
            if word := next((word for word in spellings if word in words), None):
                named[name], *others = (index for index, found in enumerate(words) if found == word)
                if others and name not in ("min", "max", "plan", "operator", "date"):
                    help = "head a repeated reading `Retest`, and give any other column another heading"
                    raise header[others[0]].error("sheet-header", f"a second column is headed `{word}`", help)
        repeats = tuple(at for at, word in enumerate(words) if _REPEAT.fullmatch(word) and at not in named.values())
        naming = {word for name, spellings in HEADINGS.items() if name != "reading" for word in spellings}
        naming |= {word for spellings in INSTRUMENT_HEADINGS.values() for word in spellings}
        circumstances = (at for at, word in enumerate(words) if word in naming or _CIRCUMSTANCE.fullmatch(word))
        return cls(header, named, repeats, frozenset((*named.values(), *repeats, *circumstances)))

    def heading(self, index: int) -> str:
        return self.header[index].text if index < len(self.header) else ""

    def unit(self, index: int) -> Cell | None:
        """The unit that a heading such as `Retest (mV)` gives its column."""
        unit = _split(self.heading(index))[1]
        return evolve(self.header[index], text=unit) if unit else None


def is_header(texts: Sequence[str]) -> bool:
    words = set(map(word_of, texts))
    if words.isdisjoint(HEADINGS["test"]):
        return False
    if not words.isdisjoint(_READING):
        return True
    timed = "test" not in words and any(read_heading(text[:100].strip('" ')).is_time for text in texts)
    return not timed and any(word in _LOOSE_READING or _REPEAT.fullmatch(word) for word in words)


def word_of(heading: str) -> str:
    """A heading's letters and digits, in lower case and without its unit."""
    return _split(heading)[0] if len(heading) < 30 else ""


@lru_cache(maxsize=4096)
def _split(heading: str) -> tuple[str, str]:
    """A heading's letters and digits, and the unit that follows them in brackets."""
    bracketed = re.fullmatch(r"(.+?) ?[(\[](.+)[)\]]", heading)
    name, unit = bracketed.groups() if bracketed and parse_unit(bracketed[2]) else (heading, "")
    return re.sub(r"[^a-z0-9]", "", name.casefold()), unit
