"""The results as data: one row for each requirement, its numbers as numbers in base units."""

from collections.abc import Callable
from pathlib import Path
from typing import Final, NamedTuple

from mpverify.core.results import Result, Run
from mpverify.render.workbooks import Value, write_csv
from mpverify.reports import wording
from mpverify.reports.compliance import assess
from mpverify.reports.rows import ReportRow


class _Column(NamedTuple):
    name: str
    width: int
    read: Callable[[Result], Value]


def plain_unit(unit: str) -> str:
    """The unit of a number as the file holds it. A ratio is written as a ratio, so it is not labelled %."""
    return "ratio" + unit[1:] if unit.startswith("%") else unit


_NAMING: Final = (
    _Column("Part", 11, lambda result: result.part),
    _Column("Requirement", 19, lambda result: result.id),
    _Column("Title", 36, lambda result: result.title),
)
_STATED: Final = (
    _Column("Source", 26, lambda result: result.source),
    _Column("Rule or method", 52, lambda result: result.statement),
    _Column("Meaning", 60, lambda result: result.meaning),
    _Column("Conditions", 34, lambda result: result.conditions),
    _Column("Assumptions", 22, lambda result: ", ".join(result.assumptions)),
    _Column("Min", 11, lambda result: result.min),
    _Column("Typ", 11, lambda result: result.typ),
    _Column("Max", 11, lambda result: result.max),
    _Column("Unit", 7, lambda result: plain_unit(result.unit)),
)
_SEEN: Final = (
    _Column("lowest", 12, lambda result: result.readings.lowest if result.readings else None),
    _Column("highest", 12, lambda result: result.readings.highest if result.readings else None),
    _Column("margin", 12, lambda result: result.margin.value if result.margin else None),
    _Column("margin unit", 9, lambda result: plain_unit(result.margin.unit) if result.margin else None),
    _Column("corner", 36, lambda result: result.corner),
    _Column("triggers", 10, lambda result: result.triggers or None),
    _Column("cut off", 8, lambda result: result.cut_off or None),
    _Column("strings", 12, lambda result: wording.strings(result.strings)),
    _Column("first failure (s)", 12, lambda result: result.at),
    _Column("finding", 48, lambda result: result.message),
)
_SEARCH: Final = (
    _Column("varied", 20, wording.varied),
    _Column("broken by", 20, lambda result: "; ".join(" with ".join(each.controls) for each in result.broken_by or ())),
)
_STATISTICS: Final = (
    _Column("n", 8, lambda result: result.readings.count if result.readings else None),
    _Column("missing", 9, lambda result: result.readings.missing if result.readings else None),
    _Column("mean", 12, lambda result: result.readings.mean if result.readings else None),
    _Column("sigma", 12, lambda result: result.readings.sigma if result.readings else None),
    _Column("Cpk", 9, lambda result: result.readings.cpk if result.readings else None),
    _Column("Cpk 95 % low", 10, lambda result: _cpk_interval(result)[0]),
    _Column("Cpk 95 % high", 10, lambda result: _cpk_interval(result)[1]),
    _Column("not confirmed", 30, lambda result: ", ".join(result.unconfirmed)),
    _Column("notes", 40, lambda result: "; ".join(result.notes)),
)
_VERDICT: Final = (_Column("verdict", 15, lambda result: result.verdict.value),)
_LAYOUT: Final = (
    (None, _NAMING),
    ("model", _VERDICT),
    ("bench", _VERDICT),
    (None, _STATED),
    ("model", (*_SEEN, *_SEARCH)),
    ("bench", (*_SEEN, *_STATISTICS)),
)
_COLUMNS: Final = tuple((evidence, column) for evidence, columns in _LAYOUT for column in columns)
HEADERS: Final = tuple(
    f"{evidence.title()} {column.name}" if evidence else column.name for evidence, column in _COLUMNS
)
WIDTHS: Final = tuple(column.width for _, column in _COLUMNS)


GROUNDS: Final = {
    "Basis": 11,
    "Undeclared figures": 30,
    "Outside the datasheet": 30,
    "Reasons": 40,
    "Inherited": 30,
    "Proved": 8,
    "Rewrite": 52,
    "Open": 12,
}
"""Further headings and their widths. They come last, so that the others keep their places."""


def write(run: Run, path: Path) -> None:
    """Write the results. A CSV file has no first page, so each row carries its part's conclusion."""
    rows: list[list[Value]] = [[*HEADERS, "Conclusion for the part", *GROUNDS]]
    for part in assess(run):
        conclusion = " ".join(filter(None, [f"{part.headline}.", part.explanation, *part.warnings, part.caveat]))
        rows += ([*values(row), conclusion, *grounds(row)] for row in part.rows)
    write_csv(path, rows)


def values(row: ReportRow) -> list[Value]:
    """The cells of `row` under `HEADERS`."""
    results = {None: row.stated, "model": row.model, "bench": row.bench}
    return [column.read(result) if (result := results[evidence]) else None for evidence, column in _COLUMNS]


def grounds(row: ReportRow) -> list[Value]:
    """The cells of `row` under `GROUNDS`."""
    told = row.deciding
    lists = told.undeclared, told.beyond, told.reasons, told.inherited
    model = row.model or told
    latest: list[Value] = ["yes" * model.proved, model.rewrite, row.open.value if row.bench and row.open else None]
    return [told.basis and told.basis.value, *("; ".join(texts) for texts in lists), *latest]


def _cpk_interval(result: Result) -> tuple[float | None, float | None]:
    return (result.readings.cpk_interval if result.readings else None) or (None, None)
