"""What an auditor asks of a results sheet: who took the readings, when, and with which instruments.

None of it bears on a verdict, so nothing here is refused. What cannot be read is named in the report.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Final

from attrs import evolve, frozen

from mpverify.core.results import InstrumentUsed
from mpverify.plans.sheet.grid import Cell
from mpverify.plans.sheet.headings import HEADINGS, INSTRUMENT_HEADINGS, is_header, word_of
from mpverify.plans.sheet.values import is_blank

_ON_ITS_OWN_TAB: Final = {"model": ("model",), "serial": ("serial", "serialnumber", "sn"), "due": ("due",)}
"""Headings that would mean the unit under test, or too little, in a table of readings."""
_DAYS: Final = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y")
_MORE_DAYS: Final = ("%d-%b-%y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%Y%m%d")
_DAY_FIRST: Final = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y")
_MONTH_FIRST: Final = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y")
_TIME: Final = re.compile(r"(.+?)[ T](\d{1,2}:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?)(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)?")
_SERIAL: Final = re.compile(r"([3-7][0-9]{4})(?:[.,][0-9]+)?")
"""A spreadsheet's date that has lost its format: the days since `_EPOCH`."""
_EPOCH: Final = date(1899, 12, 30)
_CLOCKS: Final = ("%H:%M:%S", "%H:%M", "%I:%M:%S%p", "%I:%M%p")


@frozen
class SignOff:
    """The cells of one worksheet or text file that say so, apart from those in its rows of readings."""

    operators: tuple[Cell, ...] = ()
    dates: tuple[Cell, ...] = ()
    instruments: tuple[Mapping[str, Cell], ...] = ()
    """The filled cells of each, by the fields of `InstrumentUsed`."""
    has_table: bool = False
    """There is a table of instruments, filled in or not."""


def sign_off(rows: Sequence[Sequence[Cell]], outside: Iterable[Sequence[Cell]]) -> SignOff:
    """From the `rows` of a grid. Those `outside` its readings may have `Operator` or `Date`, and then a value."""
    labelled: dict[str, list[Cell]] = {"operator": [], "date": []}
    for row in (row for row in outside if not _instrument_columns(row)):
        filled = [cell for cell in row if cell.text]
        for cell, following in zip(filled, [*filled[1:], None], strict=False):
            label, _, rest = cell.text.partition(":")
            value = evolve(cell, text=rest.strip()) if rest.strip() else following
            for name in (name for name in labelled if word_of(label) in HEADINGS[name]):
                if value and not any(word_of(value.text.partition(":")[0]) in HEADINGS[each] for each in labelled):
                    labelled[name].append(value)
    instruments, columns = [], dict[str, int]()
    for row in rows:
        if found := _instrument_columns(row):
            columns = found
        elif len(cells := {n: row[at] for n, at in columns.items() if at < len(row) and not is_blank(row[at])}) > (
            "name" in cells
        ):
            instruments.append(cells)
    return SignOff(tuple(labelled["operator"]), tuple(labelled["date"]), tuple(instruments), bool(columns))


class SheetDates:
    """Reads the dates of some sheets. Whether 01/02 is in January is taken from the others, and never guessed."""

    def __init__(self, cells: Iterable[Cell]) -> None:
        self._cells = {cell.text: cell for cell in reversed(list(cells)) if not is_blank(cell)}
        days = [_day_and_time(text)[0] for text in self._cells]
        orders = [order for order in (_DAY_FIRST, _MONTH_FIRST) if all(_suits(day, order) for day in days)]
        self._read = {text: _iso(text, orders or (_DAY_FIRST, _MONTH_FIRST)) for text in self._cells}

    def iso(self, cell: Cell) -> str:
        """Empty for a blank, and for what is no date or could be two."""
        return self._read.get(cell.text, "")

    def remarks(self) -> Iterator[str]:
        if unread := [cell for text, cell in self._cells.items() if not self._read[text]]:
            first, more = min(unread, key=lambda cell: cell.row), len(unread) - 1
            others = f", and so {'is 1 other' if more == 1 else f'are {more} others'}" if more else ""
            yield (
                f"{first.quoted} in cell {first.name} is no date, or could be two, so it is left out{others}. "
                "Write dates as 2026-01-31."
            )

    def in_the_future(self, cells: Iterable[Cell]) -> Iterator[str]:
        """A remark on those of `cells` whose day has not yet begun anywhere on Earth."""
        tomorrow = (date.today() + timedelta(1)).isoformat()
        if late := [cell for cell in cells if self.iso(cell)[:10] > tomorrow]:
            others = f", and so {'is 1 other' if len(late) == 2 else f'are {len(late) - 1} others'}" if late[1:] else ""
            yield f"Check the date in cell {late[0].name}: {self.iso(late[0])[:10]} is in the future{others}."


def instruments_of(sign_offs: Iterable[SignOff], dates: SheetDates) -> list[InstrumentUsed]:
    """Each once, although several sheets list it."""

    def used(cells: Mapping[str, Cell]) -> InstrumentUsed:
        texts = {name: dates.iso(cell) if name in ("calibrated", "due") else cell.text for name, cell in cells.items()}
        return InstrumentUsed(**{"name": "instrument", **texts})

    return list(dict.fromkeys(used(cells) for each in sign_offs for cells in each.instruments))


def dates_in(signed: SignOff) -> list[Cell]:
    return [*signed.dates, *(cells[n] for cells in signed.instruments for n in ("calibrated", "due") if n in cells)]


def _instrument_columns(row: Sequence[Cell]) -> dict[str, int]:
    """Where each field of an instrument stands, if `row` heads a table that has them."""
    if not any(cell.text[:9].casefold() in ("instrumen", "equipment") for cell in row):
        return {}
    words = [word_of(cell.text) for cell in row]
    loose = {} if is_header([cell.text for cell in row]) else _ON_ITS_OWN_TAB
    spellings = {name: (*own, *loose.get(name, ())) for name, own in INSTRUMENT_HEADINGS.items()}
    found = {name: at for name, own in spellings.items() for at, word in enumerate(words) if word in own}
    return found if "name" in found and len(found) > 1 else {}


def _day_and_time(text: str) -> tuple[str, str]:
    match = _TIME.fullmatch(text[:60])
    return (match[1].rstrip(","), match[2].replace(" ", "")) if match else (text[:60], "")


def _parsed(text: str, formats: Iterable[str]) -> datetime | None:
    for each in formats:
        with suppress(ValueError):
            return datetime.strptime(text, each)
    return None


def _suits(day: str, order: Sequence[str]) -> bool:
    return _parsed(day, order) is not None or _parsed(day, (*_DAY_FIRST, *_MONTH_FIRST)) is None


def _iso(text: str, orders: Iterable[Sequence[str]]) -> str:
    if serial := _SERIAL.fullmatch(text):
        return (_EPOCH + timedelta(int(serial[1]))).isoformat()
    day, time = _day_and_time(text)
    found = {_parsed(day, (*_DAYS, *_MORE_DAYS, *order)) for order in orders}
    dates = [each.date() for each in found if each and 1990 < each.year < 2200]
    clock = _parsed(time, _CLOCKS)
    return "" if len(dates) != 1 else (datetime.combine(dates[0], clock.time()) if clock else dates[0]).isoformat()
