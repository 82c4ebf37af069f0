"""One line of a text table as cells, and one cell as a number."""

import csv
import math
import re
from datetime import datetime
from decimal import Decimal
from typing import Final

from attrs import frozen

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
    r"(?:(\d{4})[-/](\d\d)[-/](\d\d)[T ])?(\d\d?):(\d\d):(\d\d)(?:[.,](\d{1,18}))? ?(Z|[-+]\d\d:?\d\d)?", re.ASCII
)


@frozen
class Punctuation:
    """How a text table separates its cells and writes its decimals."""

    separator: str
    """A space stands for any run of white space."""
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if self.separator == " ":
            return [cell.strip('"') for cell in line.split()]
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
            return _WORDS.get(cell.lower().replace("\N{MINUS SIGN}", "-"))

    def instant(self, cell: str) -> Decimal | None:
        """A number or a clock time in seconds, exactly: a float cannot hold a date to the nanosecond."""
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
