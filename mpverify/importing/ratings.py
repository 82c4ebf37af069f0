"""Ratings that are printed as a list, such as `SW pin ...... -0.3 V to +44 V`."""

import re
from typing import Final

from mpverify.importing.table import PrintedRow, TableKind, is_blank, plain

_LEADER: Final = re.compile(r"\s*(?:(?:\. ?){3,}|\t)[.\s]*")
_LEVEL: Final = r"([-+]? ?\d+(?:\.\d+)?) ?([A-Za-zµ°]{0,3}(?: C)?)"
_RANGE: Final = re.compile(rf"{_LEVEL} ?(?:to|~|,) ?{_LEVEL}")


def listed_rating(line: str, kind: TableKind, place: str) -> PrintedRow | None:
    """The rating on one line of a list, if it has a name, then dots or a tab, then something with a figure."""
    name, *rest = _LEADER.split(line.strip())
    value = plain(rest[-1]) if rest else ""
    return rating_of(name, value, kind, place) if not is_blank(name) and re.search(r"\d", value) else None


def rating_of(name: str, value: str, kind: TableKind, place: str, symbol: str = "", unit: str = "") -> PrintedRow:
    """A rating whose `value` is a range, or one figure. One figure is its max, or its min if it is negative."""
    low, high = (value, "") if value.startswith("-") else ("", value)
    if ends := _RANGE.fullmatch(value):
        low, high = ends[1] + (ends[2] or ends[4]), ends[3] + ends[4]
    is_nominal = kind is TableKind.RECOMMENDED and not ends and not plain(name).lower().startswith("max")
    doubt = "its one figure may be a limit or a usual value" * is_nominal
    return PrintedRow(kind=kind, place=place, parameter=name, symbol=symbol, min=low, max=high, unit=unit, doubt=doubt)
