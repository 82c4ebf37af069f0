"""Samples in an .xlsx workbook. A tab is written out as text, so that a row keeps its number and reads as in a CSV."""

import csv
import warnings
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, Final

from mpverify.captures.formats import archives
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.tables.layout import MAX_COLUMNS

MOST_UNPACKED_BYTES: Final = 500_000_000
_MOST_ROWS: Final = 1 << 20
_TOP_ROWS: Final = 200


def recognises(file: LabFile) -> bool:
    return "xl/workbook.xml" in archives.members(file)


def unpack(file: LabFile, folder: Path) -> Path:
    from openpyxl import load_workbook

    target = folder / "tab.csv"
    with (
        archives.opened(file, "workbook", min(MOST_UNPACKED_BYTES, archives.allowance(file))),
        file.decoding("workbook", Exception),  # openpyxl lets through whatever its XML reader raises
        warnings.catch_warnings(action="ignore"),  # of styles and extensions
        file.path.open("rb") as source,
        target.open("w", encoding="utf-8-sig", newline="") as text,
    ):
        tab = _tab_of_samples(file, load_workbook(source, read_only=True, data_only=True).worksheets)
        writer, width = csv.writer(text, delimiter="\t", lineterminator="\n"), 0
        for number, row in enumerate(tab.iter_rows(values_only=True)):
            if number > _MOST_ROWS or len(row) > MAX_COLUMNS:
                raise file.refusal("too-large", f"the tab is past {_MOST_ROWS:,} rows or {MAX_COLUMNS:,} columns")
            width = max(width, len(row))
            writer.writerow([*map(_text, row), *[""] * (width - len(row))] if any(v is not None for v in row) else [])
    return target


def _tab_of_samples(file: LabFile, tabs: list[Any]) -> Any:
    """The one tab with a column of numbers. With several, there is no default."""
    for tab in tabs:
        tab.reset_dimensions()  # the size that a workbook declares may fall short of its rows
    found = [tab for tab in tabs if _numeric_rows(tab) > 1] or tabs[:1]
    if len(found) != 1:
        message = f"the workbook has {len(found)} tabs of numbers: {', '.join(f'`{tab.title}`' for tab in found[:5])}"
        raise file.refusal("several-files", message, "save each tab of samples as a file of its own")
    return found[0]


def _numeric_rows(tab: Any) -> int:
    rows = tab.iter_rows(max_row=_TOP_ROWS, values_only=True)
    kinds = ([isinstance(value, str) for value in row[:MAX_COLUMNS] if value is not None] for row in rows)
    return sum(not row[0] or row.count(False) > 1 for row in kinds if row)


def _text(value: object) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return "" if value is None else " ".join(str(value).split())
