"""A printed row's figures as numbers in one of our units, where they have exactly one meaning."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Final, NamedTuple

from mpverify.core.units import CURRENT, parse_scale
from mpverify.importing.table import UNREADABLE, PrintedRow, TableKind, is_blank, marked, plain

_FIGURE: Final = re.compile(
    r"(?P<sign>[-+±]|\+/-)? ?(?P<digits>\d[\d,]*\.?\d*(?:[eE][-+]?\d{1,2})?|\.\d+) ?(?P<unit>\D*)"
)
_SPELLINGS: Final = (
    (r"\s+|\(typ\)|\(max\)|\(min\)|[\[\]]", ""),
    (r"µ", "u"),
    (r"Ω|[oO]hms?", "ohm"),
    (r"^K(?=Hz|ohm|V$)", "k"),
    (r"(?<=[VA])_?\(?(dc|DC|rms|RMS|p-?p|P-?P|pk|PK)\)?", ""),
    (r"(?<=[kMG])HZ|hz", "Hz"),
    (r"sec$", "s"),
    (r"mhos?$|℧$", "A/V"),
    (r"[°o]C", "degC"),
    (r"/degC$", "/K"),
    (r"^%_?(of)?[A-Z]\w*$", "%"),
)
_IS_CONDUCTANCE: Final = re.compile(r"conduct|\bg_?m\b|amp\w* gain", re.IGNORECASE)
_IS_TIME: Final = re.compile(r"time|delay|period|width|duration|soft.?start|glitch|blank", re.IGNORECASE)
_IS_NUMBER: Final = re.compile(r"gain|ratio|factor|multipl", re.IGNORECASE)
_IS_RESISTANCE: Final = re.compile(r"resist|impedance|\br_?\(?(ds|on)", re.IGNORECASE)
_IS_DIFFERENCE: Final = re.compile(r"hyst", re.IGNORECASE)


class Unsure(Exception):
    """A row may mean more than one thing. The argument says why."""


class RowFigures(NamedTuple):
    """A row's ends, as they are written in a .req file."""

    ends: dict[str, Decimal]
    """Those of `min`, `typ` and `max` that it has."""
    unit: str
    remark: str = ""
    """Where they differ from what is printed, how and why."""


def decimal_mark(rows: Iterable[PrintedRow]) -> str:
    """`.` or `,` if the table's figures show which of them it uses, and otherwise nothing."""
    cells = " ".join(plain(cell) for row in rows for cell in (row.min, row.typ, row.max))
    has_comma, has_point = re.search(r"\d,\d{1,2}(?!\d)|\b0,\d", cells), re.search(r"\d\.(?!\d{3}\b)\d|\b0\.\d", cells)
    return "," if has_comma and not has_point else "." if has_point and not has_comma else ""


def read_figures(row: PrintedRow, mark: str) -> RowFigures:
    """The figures of `row`, whose table has the decimal `mark`. It raises `Unsure` rather than guess."""
    if row.doubt:
        raise Unsure(row.doubt)
    if not plain(row.parameter + row.symbol + row.conditions):
        raise Unsure("it has no name")
    cells = {"min": row.min, "typ": row.typ, "max": row.max}
    read = {end: _figure(cell, mark) for end, cell in cells.items() if not is_blank(cell)}
    units = {_unit(suffix, row) for _, _, suffix in read.values()}
    if len(units) != 1:
        raise Unsure("its figures have different units" if units else "it has no figure")
    unit = units.pop()
    ends = {end: -size if sign == "-" else size for end, (sign, size, _) in read.items()}
    either_way = {end for end, (sign, _, _) in read.items() if sign in ("±", "+/-")}
    figures = _either_way(ends, either_way, unit) if either_way else _in_order(ends, unit, row)
    if (values := list(figures.ends.values())) != sorted(values):
        raise Unsure("its min, typ and max are not in order")
    return figures


def _figure(cell: str, mark: str) -> tuple[str, Decimal, str]:
    """The sign, the size, and any unit that follows them."""
    cell = re.sub(r"(?<=\d) ?[×x] ?10\^\{([-+]?\d\d?)\}", r"e\1", marked(cell))
    if re.search(r"\b10\^\{[-+]?\d+\}", marked(cell)):
        raise Unsure(f"`{marked(cell)}` may be a power of ten or a footnote")
    text = re.sub(r"(?<=\d) ?(\((Note \d+|\d)\)|[*†‡]+|\*\d)$", "", plain(cell))
    if UNREADABLE in text:
        raise Unsure("a figure is covered, struck out, printed over another, or in an unknown font")
    if not (found := _FIGURE.fullmatch(text)):
        raise Unsure(f"`{text}` is not one plain number")
    digits = found["digits"]
    if mark == "," and "." in digits:
        raise Unsure(f"the table has decimal commas, so the point in `{text}` may mark thousands")
    if "," in digits:
        is_grouped = bool(re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", digits))
        if is_grouped and (mark == "." or "." in digits):
            digits = digits.replace(",", "")
        elif re.fullmatch(r"\d+,\d+", digits) and (mark == "," or not (mark or is_grouped)):
            digits = digits.replace(",", ".")
        else:
            raise Unsure(f"the comma in `{text}` may or may not be a decimal mark")
    return found["sign"] or "", Decimal(digits), found["unit"]


def _unit(suffix: str, row: PrintedRow) -> str:
    """Our spelling of the unit of one figure, from what follows the figure and from the row's own."""
    printed, name = "" if is_blank(row.unit) else plain(row.unit), plain(f"{row.parameter} {row.symbol}")
    if suffix in ("k", "M", "m", "µ", "u", "n", "p"):
        printed = suffix + printed
    elif suffix and printed and _spelled(suffix) != _spelled(printed):
        raise Unsure(f"`{suffix}` follows a figure, and the unit is `{printed}`")
    unit = _spelled(printed or suffix)
    if UNREADABLE in unit:
        raise Unsure("the file does not say what a letter of its unit is")
    if re.fullmatch(r"[munp]?S", unit):  # siemens, and in some datasheets seconds
        if bool(_IS_CONDUCTANCE.search(name)) == bool(_IS_TIME.search(name)):
            raise Unsure(f"`{printed}` may be siemens or seconds")
        return unit[:-1] + ("s" if _IS_TIME.search(name) else "A/V")
    if unit.endswith("W") and "/" not in unit and _IS_RESISTANCE.search(name):
        raise Unsure("a resistance is in W, so Ω has been lost; µ may have become m in other rows too")
    if not unit and not _IS_NUMBER.search(name):
        raise Unsure("it has no unit")
    if unit and (not parse_scale(unit) or unit in ("C", "h") or (unit == "F" and "apacit" not in name)):
        raise Unsure(f"the unit `{printed or suffix}` is not one of ours")
    return "K" if unit == "degC" and _IS_DIFFERENCE.search(name) else unit


def _spelled(unit: str) -> str:
    for pattern, spelling in _SPELLINGS:
        unit = re.sub(pattern, spelling, unit)
    above, _, below = unit.partition("/")
    return "V/V" if below == above != "" and above.endswith("V") else unit


def _either_way(ends: dict[str, Decimal], either_way: set[str], unit: str) -> RowFigures:
    """A row with ±. On its max that gives both ends. On its typical value it gives no one figure."""
    if "min" in either_way or ("max" in either_way and "min" in ends):
        raise Unsure("it has ± where that gives no one range")
    if "max" in either_way:
        ends = {"min": -ends["max"], **ends}
    remark = f"The typical value is ±{ends['typ']}." if "typ" in either_way else ""
    if not (kept := {end: value for end, value in ends.items() if not (end == "typ" and remark)}):
        raise Unsure("it has only a typical value, with ±")
    return RowFigures(kept, unit, remark)


def _in_order(ends: dict[str, Decimal], unit: str, row: PrintedRow) -> RowFigures:
    """Some datasheets order negative figures by their size, so that `max -400 nA` is the lowest that is allowed."""
    values, scale = list(ends.values()), parse_scale(unit)
    is_negative = all(value <= 0 for value in values) and any(values)
    if is_negative and len(set(values)) > 1 and values == sorted(values, reverse=True):
        swapped = {{"min": "max", "max": "min"}.get(end, end): value for end, value in reversed(ends.items())}
        return RowFigures(
            swapped, unit, "The datasheet orders these by their size, so min and max have changed places."
        )
    is_lone_end = len(values) == 1 and "typ" not in ends and row.kind is TableKind.LIMITS
    if is_negative and is_lone_end and scale and scale[1] == CURRENT:
        raise Unsure("its one negative limit may be a size or a signed value")
    return RowFigures(ends, unit)
