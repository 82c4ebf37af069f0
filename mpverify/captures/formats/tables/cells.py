"""One line of a text table as cells, and one cell as a number."""

import csv
import math
import re
from datetime import datetime
from decimal import Decimal
from typing import Final

from attrs import frozen

from mpverify.captures.formats.tables.headings import Unit, read_unit

_INFINITIES: Final = ("∞", "1.#inf", "infini", "infinito", "unendlich", "oneindig")
"""PicoScope writes an over-range sample in the computer's language."""
_WORDS: Final = {
    **dict.fromkeys(["", "x", "z", "u", "-", "--", "---", "?", "na", "n/a", "#n/a", "null", "none"], math.nan),
    **dict.fromkeys(["nan(ind)", "-nan(ind)", "1.#qnan", "-1.#ind"], math.nan),
    **{sign + word: float(f"{sign}inf") for word in _INFINITIES for sign in ("", "+", "-")},
    **dict.fromkeys(["true", "high"], 1.0),
    **dict.fromkeys(["false", "low"], 0.0),
}
_STAMP: Final = re.compile(
    r"(?:(\d{4})[-/](\d\d)[-/](\d\d)[T ]|\d\d?[-/.]\d\d?[-/.]\d{4} )?"
    r"(\d\d?):(\d\d):(\d\d)(?:[.,](\d{1,18}))? ?(Z|[-+]\d\d:?\d\d)?",
    re.ASCII,
)
_WITH_UNIT: Final = re.compile(r"([-+−]?[\d.,]{1,40}(?:[eE][-+]?\d{1,3})?) ?([^\W\d_]{1,7}|°C)")
_PREFIXES: Final = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6}
"""A simulator writes these with no unit after them."""


@frozen
class Punctuation:
    """How a text table separates its cells and writes its decimals."""

    separator: str
    """A space stands for any run of white space."""
    decimal: str = "."
    units: bool = False
    """A number may have its unit after it, in the same cell."""

    def split(self, line: str) -> list[str]:
        if self.separator == " ":
            return [cell.strip('"') for cell in line.split()]
        if line.count('"') % 2:  # a quote that is never closed must not hide the cells after it
            return [cell.strip().strip('"') for cell in line.split(self.separator)]
        if '"' in line:
            try:
                return [
                    cell.strip() for cell in next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
                ]
            except csv.Error:
                pass
        return [cell.strip() for cell in line.split(self.separator)]

    def plain(self, cell: str) -> str:
        """The cell with a point for its decimal mark. The other mark is spoiled, since it may group thousands."""
        cell = cell.replace("\N{MINUS SIGN}", "-").replace("_", "!")
        return cell if self.decimal == "." else cell.replace(".", "!").replace(",", ".")

    def number(self, cell: str) -> float | None:
        """NaN for a cell that says it is missing, an infinity for one that is over range, None for any other text."""
        try:
            return float(self.plain(cell))
        except ValueError:
            if self.units and (quantity := self.quantity(cell)):
                return quantity[0]
            return _WORDS.get(cell.lower().replace("\N{MINUS SIGN}", "-"))

    def quantity(self, cell: str) -> tuple[float, str] | None:
        """The value in base units of a cell such as `-2.5 us`, and the base unit's symbol, which `2.5u` lacks."""
        if not (match := _WITH_UNIT.fullmatch(cell)):
            return None
        unit = Unit(_PREFIXES[match[2]], "") if match[2] in _PREFIXES else read_unit(match[2])
        try:
            number = Decimal(self.plain(match[1]))
            return (float(number * Decimal(f"{unit.scale:.15g}")), unit.symbol) if unit else None
        except ArithmeticError:
            return None

    def instant(self, cell: str) -> Decimal | None:
        """A number or a clock time in seconds, exactly: a float cannot hold a date to the nanosecond.

        A date with its year last is left to a `Calendar`.
        """
        if stamp := _STAMP.fullmatch(cell):
            return _since_epoch(stamp)
        try:
            return Decimal(self.plain(cell)) if math.isfinite(float(self.plain(cell))) else None
        except (ValueError, ArithmeticError):
            return None

    def is_value(self, cell: str) -> bool:
        """Whether the cell holds a number or a clock time, and does not just stand for a missing one."""
        number = self.number(cell)
        return is_stamp(cell) if number is None else not math.isnan(number)


def is_stamp(cell: str) -> bool:
    return bool(_STAMP.fullmatch(cell))


def _since_epoch(stamp: re.Match[str]) -> Decimal | None:
    year, month, day, hour, minute, second, fraction, zone = stamp.groups()
    try:
        midnight = datetime.fromisoformat(f"{year}-{month}-{day}T00:00{zone or 'Z'}") if year else None
    except ValueError:
        return None
    days = int(midnight.timestamp()) if midnight else 0
    return days + int(hour) * 3600 + int(minute) * 60 + Decimal(f"{second}.{fraction or 0}")
