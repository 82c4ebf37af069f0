"""The rows of results sheets, each read as its test requires: a number in the row's dimension, or pass or fail."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Final

from attrs import evolve, field, frozen

from mpverify.core.diagnostics import Diagnostic, InputError, did_you_mean
from mpverify.core.results import Shortfall
from mpverify.language.tree import DesignRule, Limit, Requirement, Spec
from mpverify.plans.sheet import values
from mpverify.plans.sheet.grid import Cell
from mpverify.plans.sheet.reading import Entry, Sheet
from mpverify.plans.sheet.stamp import Stamp
from mpverify.plans.sheet.values import Amount, DecimalMark

MOST_ERRORS: Final = 20


@frozen
class SheetRow:
    """One reading or observation, and the unit, corner and string that it belongs to."""

    lot: str
    serial: str
    corner: str
    string: str
    cell: Cell = field(eq=False)
    """Where the reading stands."""
    held: bool | None = None
    shortfall: Shortfall | None = None
    amount: Amount | None = None
    uncertainty: float | None = None
    stamps: tuple[Stamp, ...] = field(default=(), eq=False)
    """Its own stamp; or, for a row that was added without one, all that its sheet has."""
    operator: str = field(default="", eq=False)
    date: Cell | None = field(default=None, eq=False)

    @property
    def filled(self) -> bool:
        return self.held is not None or self.amount is not None

    @property
    def slot(self) -> tuple[str, ...]:
        """Rows of one test with the same slot are readings of the same thing."""
        return tuple(map(folded, (self.lot, self.serial, self.corner, self.string)))


def folded(name: str) -> str:
    return "".join(name.split()).casefold()


def rows_of(spec: Spec, sheets: Iterable[Sheet]) -> defaultdict[str, list[SheetRow]]:
    """Each test's rows. A row that is copied from the same plan counts once."""
    items = {item.id: item for item in (*spec.tested, *spec.weaknesses) if not isinstance(item, DesignRule)}
    found: defaultdict[str, dict[object, SheetRow]] = defaultdict(dict)
    problems: list[Diagnostic] = []
    for sheet, entry in ((each, entry) for each in sheets for entry in each.entries):
        try:
            if item := _item(spec, items, entry):
                stamps = (entry.stamp,) if entry.stamp else tuple(sheet.stamps)
                operator = "" if values.is_blank(entry.operator) else entry.operator.text
                row = evolve(_row(item, entry, sheet.decimal_mark), stamps=stamps, operator=operator, date=entry.date)
                plans = frozenset((each.fingerprint, each.scope.retest) for each in stamps)
                key = row, plans or frozenset({(spec.fingerprint, False)})
                found[item.id].setdefault(key if row.serial else row.cell, row)
        except InputError as problem:
            problems += problem.diagnostics
            if len(problems) >= MOST_ERRORS:
                break
    if problems:
        raise InputError(*problems)
    return defaultdict(list, {id: list(rows.values()) for id, rows in found.items()})


def _item(spec: Spec, items: Mapping[str, Requirement | Limit], entry: Entry) -> Requirement | Limit | None:
    """None for a line that is no reading, such as a sub-heading or a signature."""
    name = entry.test.text
    alike = [items[name]] if name in items else [item for id, item in items.items() if folded(id) == folded(name)]
    if len(alike) == 1:
        return alike[0]
    if values.is_blank(entry.reading) and not (name and entry.measured_in.text):
        return None
    if not name:
        help = "give every row its test, without merging cells; keep totals and remarks out of the Reading column"
        raise entry.reading.error("sheet-test", f"the reading {entry.reading.quoted} has no test", help)
    complaint = f"{spec.part} has no requirement or row {entry.test.quoted}"
    raise entry.test.error("sheet-test", complaint, did_you_mean(name[:60], items))


def _row(item: Requirement | Limit, entry: Entry, mark: DecimalMark) -> SheetRow:
    string = re.sub(r"^0*([0-9]{1,4})([.,]0+)?$", r"\1", folded(entry.string.text))[:9]
    row = SheetRow(entry.lot.text, entry.serial.text, entry.corner.text, string, entry.reading)
    if values.is_blank(entry.reading):
        return row
    if not isinstance(item, Limit) or item.test.rule:
        held, shortfall = values.behaviour(entry.reading)
        return evolve(row, held=held, shortfall=shortfall)
    amount = values.amount(entry.reading, entry.measured_in, item.dimension, mark)
    if values.is_blank(entry.uncertainty):
        return evolve(row, amount=amount)
    uncertainty = values.uncertainty(entry.uncertainty, entry.measured_in, item.dimension, mark, amount)
    return evolve(row, amount=amount, uncertainty=uncertainty)
