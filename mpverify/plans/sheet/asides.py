"""What a lab wrote outside the columns of readings. It is passed on as a note, and never hides a failure.

A failing figure or verdict that fills a cell is refused. One among other words keeps its test from passing.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Final

from attrs import define, evolve, field, frozen

from mpverify.core.diagnostics import Diagnostic, InputError
from mpverify.core.results import Result, Verdict
from mpverify.language.tree import DesignRule, Limit, Requirement, SignalRef, Spec, walk
from mpverify.monitor import Reading, accept, acceptance
from mpverify.plans.sheet import prose, values
from mpverify.plans.sheet.grid import Cell
from mpverify.plans.sheet.reading import Aside, Entry, Sheet
from mpverify.plans.sheet.rows import MOST_ERRORS, folded
from mpverify.plans.sheet.values import DecimalMark

MOST_NOTES: Final = 50
"""Different ones, of one test."""
UNATTACHED: Final = ""
"""In place of a test's id, for the notes that belong to none."""

_NEAR: Final = 10
"""A figure within this factor of a row's limits may be its reading; or its square, above a single limit."""
_AS_A_NOTE: Final = "if it is a remark, begin it, its heading or its tab's name with `Info`"


@define
class SheetNotes:
    """The notes of some sheets, by their test's id, each with the cells that it stands in."""

    _cells: defaultdict[str, dict[str, list[Cell]]] = field(factory=lambda: defaultdict(dict))
    _failures: dict[str, Cell] = field(factory=dict)
    """For a test, the first note whose words tell of a failure."""

    def of(self, id: str) -> tuple[str, ...]:
        lines = [
            f"{text} (cell {cells[0].name}{f' and {len(cells) - 1} more' if cells[1:] else ''})"
            for text, cells in self._cells[id].items()
        ]
        more = [f"and {len(lines) - MOST_NOTES} more notes, which the sheet has"] if lines[MOST_NOTES:] else []
        return (*lines[:MOST_NOTES], *more)

    def onto(self, result: Result) -> Result:
        """`result` with its notes. It does not pass while one tells of a failure that its readings do not show."""
        result = evolve(result, notes=self.of(result.id))
        cell = self._failures.get(result.id) or (self._failures.get(UNATTACHED) if result.runs else None)
        if cell is None or result.verdict is Verdict.FAIL:
            return result
        message = (
            f"{result.message}; cell {cell.name} says {cell.quoted}, which may be a failure: "
            "give it a row of its own; or if it is none, begin the note with `Info:`"
        )
        return evolve(result, verdict=Verdict.INCONCLUSIVE, message=message)

    def add(self, id: str, text: str, cell: Cell) -> None:
        self._cells[id].setdefault(text, []).append(cell)

    def add_failure(self, id: str, cell: Cell) -> None:
        self._failures.setdefault(id, cell)


def notes_of(spec: Spec, sheets: Sequence[Sheet]) -> SheetNotes:
    """The notes of `sheets`. A cell that holds just a failing figure or verdict, where none is judged, is an error."""
    names, notes = _Names.of(spec), SheetNotes()
    problems: list[Diagnostic] = []
    for sheet in sheets:
        above: Entry | None = None
        for entry in sheet.entries:
            item = names.tests.get(folded(entry.test.text))
            above = entry if item else above if not entry.test.text else None
            for aside in entry.asides:
                notes.add(item.id if item else UNATTACHED, aside.text, aside.cell)
                if folded(re.split(r"[(\[]", aside.heading)[0]) in names.settings:
                    continue
                if item and _hides_a_failure(item, entry, aside, sheet.decimal_mark):
                    help = f"if it is a reading, give it a row of its own, or head its column `Retest`; {_AS_A_NOTE}"
                    problems += _refusal(aside.cell, f"would not pass as a reading of {item.id}", help)
                for id in _failed_in_words(names, aside, above, sheet.decimal_mark):
                    notes.add_failure(id, aside.cell)
        for cell in (cell for row in sheet.outside for cell in row if not _is_for_information(cell.sheet)):
            for id in _failed_in_words(names, Aside(cell), None, sheet.decimal_mark):
                notes.add_failure(id, cell)
        for cell, item in _stray_readings(names, sheet):
            help = f"put it in a table with the headings Test and Reading; {_AS_A_NOTE}"
            problems += _refusal(cell, f"may be a reading of {item.id}", help)
    if problems:
        raise InputError(*problems[:MOST_ERRORS])
    return notes


@frozen
class _Names:
    """What a lab may call a spec's tests, and its signals and settings."""

    tests: Mapping[str, Requirement | Limit]
    """By folded id."""
    labels: Mapping[str, Requirement | Limit]
    """By the letters and digits of the id, or of the title."""
    signals: Collection[str]
    settings: Collection[str]
    """With the signals, and folded."""

    @classmethod
    def of(cls, spec: Spec) -> "_Names":
        items = [item for item in (*spec.tested, *spec.weaknesses) if not isinstance(item, DesignRule)]
        labels = {_letters(item.title): item for item in items} | {_letters(item.id): item for item in items}
        signals = {*spec.signals, *(name for each in spec.signals.values() for name in each.names(each.strings))}
        settings = {folded(name) for name in (*spec.settings, *signals)}
        labels = {label: item for label, item in labels.items() if label and label not in map(_letters, settings)}
        return cls({folded(item.id): item for item in items}, labels, signals, settings)

    def labelled(self, text: str) -> Requirement | Limit | None:
        """The test that a label such as `V_OVP (mV)`, `V_OVP retest` or `Shutdown supply current` names."""
        first_word = folded(re.split(r" |\(|:$", text)[0]) if len(text) < 40 else ""
        found = self.tests.get(folded(text)) or self.labels.get(_letters(text[:200].partition("(")[0]))
        return found or self.tests.get(first_word)

    def named_in(self, text: str) -> list[Requirement | Limit]:
        words = re.findall(r"\w[\w.-]*\w(?:\[\w+\])?", text[:2000])
        return [item for word in words if (item := self.tests.get(folded(word))) and (word == item.id or "_" in word)]


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()


def _failed_in_words(names: _Names, aside: Aside, row: Entry | None, mark: DecimalMark) -> Iterator[str]:
    """The ids of the tests that a note may tell a failure of: those that it names, and that of its `row`.

    One that has neither, and says that something `failed`, could be of any test.
    """
    text = aside.cell.text
    if _is_for_information(aside.heading) or _is_for_information(text):
        return
    own = names.tests[folded(row.test.text)] if row else None
    named, failure = names.named_in(text), prose.tells_of_failure(text, aside.heading, names.signals)
    for item in (*named, *filter(None, [own])):
        unit = (aside.unit or row.measured_in) if row and item is own else evolve(aside.cell, text="")
        if (failure and (item in named or not named)) or _mentions_a_failure(names, item, aside.cell, unit, mark):
            yield item.id
    if failure and not (named or own) and re.search(r"(?i)\w\W+failed|failed\W+\w", text):
        yield UNATTACHED


def _mentions_a_failure(names: _Names, item: Requirement | Limit, cell: Cell, unit: Cell, mark: DecimalMark) -> bool:
    """Whether a figure among the cell's words fails `item`. One far from its limits must be said to have been read."""
    if not isinstance(item, Limit) or item.test.rule or cell.kind != "text":
        return False
    read = {folded(node.name) for node in walk(item.method) if isinstance(node, SignalRef)} if item.method else set()
    others = {name for name in names.settings if name not in read and re.sub(r"\d+$", "x", name) not in read}
    sizes = [abs(end) for end in acceptance(item) if end]
    for figure, stated in prose.mentions(cell.text, others - {folded(item.id)}):
        with suppress(InputError):
            amount = values.amount(evolve(cell, text=figure), unit, item.dimension, mark)
            size = min(abs(amount.low), abs(amount.high))
            near = not sizes or min(sizes) / _NEAR <= size <= max(sizes) * _NEAR ** (3 - len(sizes))
            if (stated or near) and accept(item, [Reading(size, amount.low, amount.high)])[0] is Verdict.FAIL:
                return True
    return False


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
    if not isinstance(item, Limit) or item.test.rule:
        return False
    try:
        amount = values.amount(cell, unit, item.dimension, mark)
    except InputError as problem:
        return problem.diagnostics[0].code == "sheet-ambiguous" or (not unit.text and values.may_be_reading(cell))
    return accept(item, [Reading(amount.low, amount.low, amount.high)])[0] in (Verdict.FAIL, Verdict.INCONCLUSIVE)


def _stray_readings(names: _Names, sheet: Sheet) -> Iterator[tuple[Cell, Requirement | Limit]]:
    """The first figure or verdict of each row outside the table that is beside a test's name, or under one."""
    above: dict[int, Requirement | Limit] = {}
    for row in sheet.outside:
        if _is_for_information(row[0].sheet):
            return
        named = {cell.column: item for cell in row if (item := names.labelled(cell.text))}
        beside = next(iter(named.values()), None) or names.labelled(row[0].sheet)
        figures = (cell for cell in row if cell.column not in named and values.may_be_reading(cell))
        if stray := next(((cell, item) for cell in figures if (item := beside or above.get(cell.column))), None):
            yield stray
        above |= named
