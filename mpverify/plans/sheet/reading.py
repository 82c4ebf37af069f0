"""Results sheets as labs hand them back: the rows under a header, wherever it stands and in whatever order."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Final

from attrs import evolve, field, frozen

from mpverify.captures.formats.tables.headings import read_heading
from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.files import detect_encoding
from mpverify.core.units import parse_unit
from mpverify.plans.sheet.audit import SignOff, sign_off
from mpverify.plans.sheet.grid import Cell, Grid, find_separator, text_grid, workbook_grids, workbook_tops
from mpverify.plans.sheet.headings import HEADINGS, SheetColumns, is_header
from mpverify.plans.sheet.stamp import MARK, Stamp
from mpverify.plans.sheet.values import DecimalMark, decimal_marks, is_blank, is_observation, may_be_reading

_WORKBOOKS: Final = (".xlsx", ".xlsm")
_OTHER_WORKBOOKS: Final = (".xls", ".xlsb", ".ods", ".numbers")
_PROSE_TABS: Final = ("Plan", "Tests")
"""Those in which a plan's own workbook describes its tests."""
_PROSE_COLUMNS: Final = 6


@frozen
class Aside:
    """A cell of a row that is neither a reading nor what places one: a note, a comment, an added column."""

    cell: Cell
    heading: str = ""
    unit: Cell | None = None
    """The one that its heading states."""

    @property
    def text(self) -> str:
        labelled = self.heading and not self.heading.casefold().startswith(("note", "comment", "remark"))
        return f"{self.heading}: {self.cell.text}" if labelled else self.cell.text


@frozen
class Entry:
    """One reading, and the cells of its row. A column that the sheet lacks gives an empty cell."""

    test: Cell
    serial: Cell
    """Of the unit under test."""
    lot: Cell
    corner: Cell
    string: Cell
    reading: Cell
    measured_in: Cell
    uncertainty: Cell
    operator: Cell
    date: Cell
    stamp: Stamp | None = None
    asides: tuple[Aside, ...] = ()


@frozen
class Sheet:
    """One worksheet or text file, as it was typed. A worksheet with no header has no entries."""

    path: Path
    entries: tuple[Entry, ...]
    stamps: Mapping[Stamp, Cell]
    """Each distinct stamp, and where it first stands."""
    decimal_mark: DecimalMark
    outside: Sequence[Sequence[Cell]] = ()
    """The rows above the header, and those under it with neither a reading nor a unit for one."""
    signed: SignOff = field(factory=SignOff)
    encoding_remark: str = ""
    """What a reader should know of the code page of a text file."""

    @property
    def name(self) -> str:
        tab = self.entries[0].test.sheet if self.entries else ""
        return f"Tab `{tab}` of {self.path.name}" if tab else self.path.name


def is_results_sheet(path: Path) -> bool:
    """Whether `path` is for `read_sheets` and is no capture: a workbook not of samples, or text with its header."""
    if path.suffix.lower() in _OTHER_WORKBOOKS:
        return True
    try:
        if path.suffix.lower() in _WORKBOOKS:
            return not _holds_samples(workbook_tops(path))
        with path.open("rb") as file:
            head = file.read(65_536)
    except (OSError, InputError):
        return path.suffix.lower() in _WORKBOOKS
    text = head.decode(detect_encoding(head), errors="replace")
    return "\0" not in text[:200] and (MARK in text or find_separator(text, is_header) is not None)


def _holds_samples(rows: Sequence[Sequence[object]]) -> bool:
    texts = [[value for value in row if isinstance(value, str)] for row in rows]
    if any(is_header(row) or any(text.startswith(MARK) for text in row) for row in texts):
        return False
    return any(read_heading(text[:100]).is_time for row in texts for text in row) or texts.count([]) > len(texts) / 2


def read_sheets(path: Path) -> list[Sheet]:
    """The table of a text file, or each worksheet that holds anything."""
    if path.suffix.lower() in _OTHER_WORKBOOKS:
        raise error(
            "sheet-format", f"{path.suffix} workbooks are not read", Span(str(path)), "save it as .xlsx or .csv"
        )
    grids = workbook_grids(path) if path.suffix.lower() in _WORKBOOKS else [text_grid(path, is_header)]
    starts = [(grid, _header_row(grid)) for grid in grids if grid.rows]
    if all(start is None for _, start in starts):
        help = "`mpverify plan SPEC -o plan.xlsx` writes a sheet to fill in"
        raise error("no-results", "no row here has the headings Test and Reading", Span(str(path)), help)
    has_prose = {grid.rows[0][0].sheet for grid, _ in starts} >= set(_PROSE_TABS)
    sheets = []
    for grid, start in starts:
        if has_prose and grid.rows[0][0].sheet in _PROSE_TABS and (start is None or _is_for_paper(grid.rows[start])):
            _refuse_readings_in_prose(grid)
        elif start is not None:
            sheets.append(_sheet(path, grid, start))
        else:
            sheets.append(Sheet(path, (), {}, "", grid.rows, sign_off(grid.rows, grid.rows)))
    return sheets


def _is_for_paper(header: Sequence[Cell]) -> bool:
    """Whether `header` is that of a plan's table of readings by hand, whose last column is filled in with a pen."""
    return any(cell.text == "To within" for cell in header)


def _refuse_readings_in_prose(grid: Grid) -> None:
    in_table = False
    for row in grid.rows:
        in_table = _is_for_paper(row) or (in_table and sum(bool(cell.text) for cell in row) > 1)
        for cell in row[_PROSE_COLUMNS - in_table :]:
            if may_be_reading(evolve(cell, text=cell.text.strip("… "))):
                raise cell.error("sheet-unread", f"{cell.quoted} may be a reading", "readings go on the Results tab")


def _header_row(grid: Grid) -> int | None:
    return next((at for at, row in enumerate(grid.rows) if is_header([cell.text for cell in row])), None)


def _sheet(path: Path, grid: Grid, start: int) -> Sheet:
    stamps: dict[str, Cell] = {}
    for cell in (cell for row in grid.rows for cell in row if cell.text.startswith(MARK)):
        stamps.setdefault(cell.text, cell)
    read = {text: Stamp.read(text, cell.span) for text, cell in stamps.items()}
    entries: list[Entry] = []
    limits: list[Cell] = []
    outside = list(grid.rows[:start])
    for columns, row in _under_headers(grid.rows[start:]):
        named = _named_cells(columns, row, delimited=bool(grid.separator))
        limits += named.pop("min"), named.pop("max")
        stamp = read.get(named.pop("plan").text)
        entries += _entries(columns, row, Entry(**named, stamp=stamp, asides=()), grid.comments.get(row[0].row, ()))
        if not (named["reading"].text or named["measured_in"].text):
            outside.append(_remarks(columns, row) or [named["reading"]])
    written = decimal_marks(cell for entry in entries for cell in (entry.reading, entry.uncertainty))
    marks = written if written and grid.separator == ";" else written | decimal_marks(limits)
    return Sheet(
        path,
        tuple(entries),
        {read[text]: cell for text, cell in stamps.items()},
        "," if marks == {","} else "." if marks == {"."} else "",
        outside,
        sign_off(grid.rows, outside),
        grid.encoding_remark,
    )


def _remarks(columns: SheetColumns, row: Sequence[Cell]) -> list[Cell]:
    """The cells of a row with no reading that the lab may have added. A footnote is typed in whichever column."""
    placing = {0, *(at for name, at in columns.named.items() if name != "plan")}
    return [
        cell for at, cell in enumerate(row) if at not in columns.passed_over or (at in placing and " " in cell.text)
    ]


def _under_headers(rows: Sequence[Sequence[Cell]]) -> Iterator[tuple[SheetColumns, Sequence[Cell]]]:
    """Each row with the columns of the last header above it, since sheets are pasted one under another."""
    columns = SheetColumns.under(rows[0])
    for row in rows[1:]:
        if is_header([cell.text for cell in row]):
            columns = SheetColumns.under(row)
        else:
            yield columns, row


def _named_cells(columns: SheetColumns, row: Sequence[Cell], *, delimited: bool) -> dict[str, Cell]:
    named = {name: evolve(row[0], text="", kind="text") for name in HEADINGS.keys() - columns.named.keys()}
    for name, index in columns.named.items():
        named[name] = row[index] if index < len(row) else evolve(row[0], text="", kind="text", column=index + 1)
    if delimited and any(cell.text for cell in row[len(columns.header) :]):
        help = "a decimal comma or a remark with the separator in it needs quotes around its cell"
        raise named["reading"].error("sheet-row", "this row has more cells than the header", help)
    if "measured_in" not in columns.named and named["serial"].text and parse_unit(named["serial"].text):
        named["measured_in"], named["serial"] = named["serial"], named["measured_in"]  # `Unit` in its other sense
    return named


def _entries(columns: SheetColumns, row: Sequence[Cell], entry: Entry, comments: Sequence[Cell]) -> Iterator[Entry]:
    """The row's own reading with all its asides, then each repeat. A verdict beside a figure is no repeat of it."""
    filled = [(at, cell) for at, cell in enumerate(row) if not is_blank(cell) and not cell.text.startswith(MARK)]
    figure = not is_blank(entry.reading) and not is_observation(entry.reading)
    repeats = {at: cell for at, cell in filled if at in columns.repeats and not (figure and is_observation(cell))}
    asides = [
        Aside(cell, columns.heading(at), columns.unit(at))
        for at, cell in filled
        if (at not in columns.passed_over or at in columns.repeats) and at not in repeats
        if cell.kind != "uncalculated"
    ]
    own = columns.unit(columns.named["reading"]) if "reading" in columns.named else None
    unit = entry.measured_in if entry.measured_in.text else own or entry.measured_in
    yield evolve(entry, measured_in=unit, asides=(*asides, *map(Aside, comments)))
    for at, cell in repeats.items():
        yield evolve(entry, reading=cell, measured_in=columns.unit(at) or unit)
