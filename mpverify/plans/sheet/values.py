"""What a technician wrote in a cell: a number with or without its unit, a bound, pass or fail, or nothing."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Final, Literal

from attrs import frozen

from mpverify.core.results import Shortfall
from mpverify.core.units import NUMBER, TEMPERATURE, TEMPERATURE_DIFFERENCE, Dimension, parse_unit
from mpverify.plans.sheet.grid import Cell

_NOTHING: Final = {
    *("", "-", "--", "---", "–", "—", "?", "n/a", "na", "n.a.", "#n/a", "nan", "null"),
    *("tbd", "skip", "skipped", "untested", "not tested", "not run", "not measured"),
}
_OVER_RANGE: Final = re.compile(r"[-+]?(\.?[o0]\.?l\.?|ovld|overload|over ?range|overflow|inf|∞)", re.IGNORECASE)
_METER_OVERFLOW: Final = Decimal("9e37")
"""What a SCPI instrument returns when it is over range."""
_OBSERVATIONS: Final = {
    **dict.fromkeys(["pass", "passed", "p", "ok", "✓", "✔"], True),
    **dict.fromkeys(["fail", "failed", "f", "nok", "ng", "✗", "✘"], False),
}
_SHORTFALLS: Final = {
    **dict.fromkeys(["late", "too late", "slow", "too slow", "marginal"], Shortfall.MARGINAL),
    **dict.fromkeys(["never", "absent"], Shortfall.ABSENT),
}
_QUANTITY: Final = re.compile(
    r"(?P<bound>[<>]=?|[≤≥])? ?(?P<sign>[-+])? ?(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’](?=[0-9]{3}))*)"
    r"(?P<exponent>[eE][-+]?[0-9]{1,3})? ?(?P<unit>[^0-9]*)"
)
_COULD_BE_THOUSANDS: Final = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED: Final = re.compile(r"([1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]*))?")
_PLAIN: Final = re.compile(r"[0-9]*[.,]?[0-9]*")
_LONGEST: Final = 60

DecimalMark = Literal[".", ",", ""]
"""Empty where a sheet shows neither mark, or both."""


@frozen
class Amount:
    """A reading in base units. A bound such as `<1` has one infinite end, and an overload has two."""

    low: float
    high: float
    bare: bool = False
    """It was written without a unit."""

    @property
    def exact(self) -> bool:
        return self.low == self.high


def is_blank(cell: Cell) -> bool:
    return cell.text.casefold() in _NOTHING


def is_observation(cell: Cell) -> bool:
    return cell.text.casefold().rstrip(".!") in _OBSERVATIONS


def may_be_reading(cell: Cell) -> bool:
    """Whether the cell holds a figure or a verdict, of whatever test."""
    match = _QUANTITY.fullmatch(cell.text.replace("\N{MINUS SIGN}", "-")) if len(cell.text) < _LONGEST else None
    return is_observation(cell) or bool(_OVER_RANGE.fullmatch(cell.text) or (match and len(match["unit"]) <= 4))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks = set()
    for cell in cells:
        match = _QUANTITY.fullmatch(cell.text[:_LONGEST]) if cell.kind == "text" else None
        if match and _PLAIN.fullmatch(match["digits"]) and not _COULD_BE_THOUSANDS.fullmatch(match["digits"]):
            marks |= set(match["digits"]) & {".", ","}
    return marks


def behaviour(cell: Cell) -> tuple[bool, Shortfall | None]:
    """Whether a rule was seen to hold; and if not, how far the chip fell short, where the cell says so."""
    if shortfall := _SHORTFALLS.get(cell.text.casefold().rstrip(".!")):
        return False, shortfall
    return observation(cell), None


def observation(cell: Cell) -> bool:
    """Whether a rule was seen to hold."""
    _require_value(cell)
    if (held := _OBSERVATIONS.get(cell.text.casefold().rstrip(".!"))) is None:
        help = "write pass, fail, late or never, or leave it blank; remarks go under Notes"
        raise cell.error("sheet-observation", f"this test is a rule, and {cell.quoted} is neither pass nor fail", help)
    return held


def amount(cell: Cell, stated: Cell, dimension: Dimension, mark: DecimalMark) -> Amount:
    """A reading. A bare number is in the unit that the cell `stated` names."""
    _require_value(cell)
    if _OVER_RANGE.fullmatch(cell.text):
        return Amount(-math.inf, math.inf)
    bound, number, unit = _parts(cell, cell.text, mark)
    if abs(number) >= _METER_OVERFLOW:
        return Amount(-math.inf, math.inf)
    value = float(number.scaleb(_scale(cell, unit, stated, dimension)))
    if bound in ("<", ">"):
        value = math.nextafter(value, -math.inf if bound == "<" else math.inf)
    below, above = bound in ("<", "<=", "≤"), bound in (">", ">=", "≥")
    return Amount(-math.inf if below else value, math.inf if above else value, bare=not unit)


def uncertainty(cell: Cell, stated: Cell, dimension: Dimension, mark: DecimalMark, reading: Amount) -> float:
    """Half the width of a reading's interval. A percentage is of the reading, unless that is a percentage itself."""
    _require_value(cell)
    bound, number, unit = _parts(cell, re.sub(r"^(±|\+/?-) ?", "", cell.text), mark)
    if bound or not 0 <= number < _METER_OVERFLOW:
        raise cell.error("sheet-uncertainty", f"{cell.quoted} is no uncertainty", "write it as 0.01, ±10 mV or 0.5 %")
    if unit == "%" and dimension != NUMBER:
        size = min(abs(reading.low), abs(reading.high))
        return float(number) / 100 * size if math.isfinite(size) else 0.0
    return float(number.scaleb(_scale(cell, unit, stated, dimension)))


def _require_value(cell: Cell) -> None:
    if cell.kind == "date":
        help = "format the cell as a number or as text, and type the reading again"
        raise cell.error("sheet-date", f"the spreadsheet has made a date or time of this entry ({cell.text})", help)
    if cell.kind == "uncalculated":
        help = "open the workbook in a spreadsheet program and save it again; if the reading is 0, type 0"
        raise cell.error("sheet-formula", "this formula has no stored result, or gives 0 as it would for a blank", help)


def _parts(cell: Cell, text: str, mark: DecimalMark) -> tuple[str, Decimal, str]:
    """The bound, the number and the unit, each as far as the cell gives it."""
    if cell.kind == "number":
        return _formatted(cell)
    match = _QUANTITY.fullmatch(text.replace("\N{MINUS SIGN}", "-").replace("–", "-")) if len(text) < _LONGEST else None
    digits = _digits(cell, match["digits"], mark) if match else None
    if not match or digits is None:
        help = "write one number, such as 5.52 or 5520 mV; for an event that never came, write a bound such as >6.1"
        raise cell.error("sheet-number", f"{cell.quoted} is not a number", help)
    return match["bound"] or "", Decimal(f"{match['sign'] or ''}{digits}{match['exponent'] or ''}"), match["unit"]


def _formatted(cell: Cell) -> tuple[str, Decimal, str]:
    """A workbook's number as its format shows it: 0.012 may stand there as `1.2%`, and 5520 as `5520 mV`."""
    number, layout = Decimal(cell.text), cell.format.partition(";")[0]
    literal = r'"([^"]*)"|\\(.)'
    if "%" in re.sub(literal, "", layout):
        return "", number.scaleb(2), "%"
    words = "".join(map("".join, re.findall(literal, layout))).strip()
    return "", number, words if parse_unit(words) else ""


def _digits(cell: Cell, digits: str, mark: DecimalMark) -> str | None:
    """`digits` with a point for the decimal mark, and no grouping."""
    if _COULD_BE_THOUSANDS.fullmatch(digits) and digits[-4] != (mark or "."):
        small, large = digits.replace(",", "."), digits[:-4] + digits[-3:]
        help = f"write {digits}0 if it is the first, or {large} if it is the second"
        raise cell.error("sheet-ambiguous", f"{cell.quoted} is ambiguous: it could be {small} or {large}", help)
    if _PLAIN.fullmatch(digits):
        return digits.replace(",", ".")
    grouped = _GROUPED.fullmatch(digits)
    return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}" if grouped else None


def _scale(cell: Cell, unit: str, stated: Cell, dimension: Dimension) -> int:
    """The power of ten from the cell's unit, or else the row's, to the base unit."""
    wanted = dimension.unit or "%"
    if not unit and not stated.text:
        raise cell.error("sheet-unit", f"{cell.quoted} has no unit, and its row states none", f"add one: {wanted}")
    source, unit = (cell, unit) if unit else (stated, stated.text)
    power = _power(unit, dimension)
    if power is None:
        help = "remarks go under Notes" if parse_unit(unit) is None else "is it in the right row?"
        raise source.error("sheet-unit", f"this test reads in {wanted}, and `{unit[:20]}` is no such unit", help)
    return power


def _power(unit: str, dimension: Dimension) -> int | None:
    """A unit's own letters may be in any case. Its prefix may not, since m and M differ."""
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace(" ", "")
    if dimension in (TEMPERATURE, TEMPERATURE_DIFFERENCE) and unit.casefold() in ("c", "°c", "degc"):
        return 0
    for symbol in (dimension.unit or "%", "ohms", "ohm"):
        if unit.casefold().endswith(symbol.casefold()):
            parsed = parse_unit(unit[: -len(symbol)].replace("K", "k").replace("U", "u") + symbol)
            return parsed[0] if parsed and parsed[1] == dimension else None
    return None
