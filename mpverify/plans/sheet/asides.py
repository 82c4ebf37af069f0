"""What a lab wrote outside the columns of readings. It is passed on as a note, or refused if it may hide a failure."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Final

from mpverify.core.diagnostics import Diagnostic, InputError
from mpverify.core.results import Verdict
from mpverify.language.tree import DesignRule, Limit, Requirement, Spec
from mpverify.monitor import Reading, accept
from mpverify.plans.matrix import is_observed
from mpverify.plans.sheet import values
from mpverify.plans.sheet.grid import Cell
from mpverify.plans.sheet.reading import Aside, Entry, Sheet
from mpverify.plans.sheet.rows import MOST_ERRORS, folded
from mpverify.plans.sheet.values import DecimalMark

MOST_NOTES: Final = 50
"""Different ones, of one test."""
UNATTACHED: Final = ""
"""In place of a test's id, for the notes that belong to none."""

_AS_A_NOTE: Final = "if it is a remark, put a word before it, or begin its heading or its tab's name with `Info`"


def notes_of(spec: Spec, sheets: Sequence[Sheet]) -> dict[str, tuple[str, ...]]:
    """Each test's notes, each with the cell that it stands in."""
    items = {folded(item.id): item for item in spec.tested if not isinstance(item, DesignRule)}
    settings = {folded(name) for name in (*spec.settings, *spec.signals)}
    found: defaultdict[str, dict[str, list[Cell]]] = defaultdict(dict)
    problems: list[Diagnostic] = []
    for sheet in sheets:
        for entry in (entry for entry in sheet.entries if entry.asides):
            item = items.get(folded(entry.test.text))
            for aside in entry.asides:
                is_setting = folded(re.split(r"[(\[]", aside.heading)[0]) in settings
                if item and not is_setting and _hides_a_failure(item, entry, aside, sheet.decimal_mark):
                    help = f"if it is a reading, give it a row of its own, or head its column `Retest`; {_AS_A_NOTE}"
                    problems += _refusal(aside.cell, f"would not pass as a reading of {item.id}", help)
                found[item.id if item else UNATTACHED].setdefault(aside.text, []).append(aside.cell)
        for cell, item in _stray_readings(items, sheet):
            help = f"put it in a table with the headings Test and Reading; {_AS_A_NOTE}"
            problems += _refusal(cell, f"may be a reading of {item.id}", help)
    if problems:
        raise InputError(*problems[:MOST_ERRORS])
    return {id: _listed(notes) for id, notes in found.items()}


def _refusal(cell: Cell, why: str, help: str) -> tuple[Diagnostic, ...]:
    return cell.error("sheet-unread", f"{cell.quoted} {why}, and stands where none is judged", help).diagnostics


def _hides_a_failure(item: Requirement | Limit, entry: Entry, aside: Aside, mark: DecimalMark) -> bool:
    if _is_for_information(aside.heading) or _fails(item, entry.reading, entry.measured_in, mark):
        return False
    return _fails(item, aside.cell, aside.unit or entry.measured_in, mark)


def _is_for_information(name: str) -> bool:
    return name.casefold().startswith("info")


def _fails(item: Requirement | Limit, cell: Cell, unit: Cell, mark: DecimalMark) -> bool:
    """Whether the cell, taken for a reading of `item`, would not pass."""
    with suppress(InputError):
        return not values.observation(cell)
    if not isinstance(item, Limit) or is_observed(item):
        return False
    try:
        amount = values.amount(cell, unit, item.dimension, mark)
    except InputError as problem:
        return problem.diagnostics[0].code == "sheet-ambiguous" or (not unit.text and values.may_be_reading(cell))
    return accept(item, [Reading(amount.low, amount.low, amount.high)])[0] in (Verdict.FAIL, Verdict.INCONCLUSIVE)


def _stray_readings(
    items: Mapping[str, Requirement | Limit], sheet: Sheet
) -> Iterator[tuple[Cell, Requirement | Limit]]:
    """The first figure or verdict of each row outside the table that is beside a test's name, or under one."""
    above: dict[int, Requirement | Limit] = {}
    for row in sheet.outside:
        if _is_for_information(row[0].sheet):
            return
        named = {cell.column: item for cell in row if (item := _named(items, cell.text))}
        beside = next(iter(named.values()), None) or _named(items, row[0].sheet)
        figures = (cell for cell in row if cell.column not in named and values.may_be_reading(cell))
        if stray := next(((cell, item) for cell in figures if (item := beside or above.get(cell.column))), None):
            yield stray
        above |= named


def _named(items: Mapping[str, Requirement | Limit], text: str) -> Requirement | Limit | None:
    """The test that a label such as `V_OVP (mV)` or `V_OVP retest` names."""
    return items.get(folded(text)) or items.get(folded(re.split(r" |\(|:$", text)[0])) if len(text) < 40 else None


def _listed(notes: Mapping[str, Sequence[Cell]]) -> tuple[str, ...]:
    lines = [
        f"{text} (cell {cells[0].name}{f' and {len(cells) - 1} more' if cells[1:] else ''})"
        for text, cells in notes.items()
    ]
    more = [f"and {len(lines) - MOST_NOTES} more notes, which the sheet has"] if lines[MOST_NOTES:] else []
    return (*lines[:MOST_NOTES], *more)
