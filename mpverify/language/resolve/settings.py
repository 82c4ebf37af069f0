"""What a setting may be, and what can be known from it."""

from collections.abc import Iterable
from typing import Final

from mpverify.core.diagnostics import error
from mpverify.core.units import FREQUENCY, NUMBER, TIME
from mpverify.language.resolve.dimensions import noun, quantity
from mpverify.language.syntax.statements import Syntax
from mpverify.language.tree import Kind, Setting, Spec

MAX_SECONDS: Final = 1_000_000
MAX_CHIPS: Final = 16
_SETTLING: Final = (10e-3, 1.0)
"""The least and the most seconds that a spec alone gives a board with no T_SETTLE."""
SOURCE_SETTINGS: Final = {"frequency": FREQUENCY, "duty": NUMBER, "rise": TIME}


def usual_settling(spec: Spec) -> float:
    """The seconds for a board with no T_SETTLE. A part with no converter is given its delays, such as a reset time."""
    least, most = _SETTLING
    delays = () if spec.switch else (row.max or 0 for row in spec.limits if row.test.kind is Kind.DELAY)
    return max((least, *(delay for delay in delays if delay <= most)))


def at_entries(syntax: Syntax) -> list[Syntax]:
    return [entry for clause in syntax.all("at") for entry in clause.parts]


def refuse_dashed_range(extent: Syntax) -> None:
    """Refuse the like of `6V-25V`, which a datasheet means as a range and arithmetic would make -19 V."""
    only = extent.parts[0]
    ends = [quantity(part).value for part in only.all("QUANTITY")]
    if len(extent.parts) == 1 and only.keywords == ("-",) and len(ends) == 2 and ends[0] < ends[1]:
        help = f"write `{'..'.join(part.text for part in only.parts)}`"
        raise error("not-a-range", "`-` subtracts; a range is written with `..`", extent.span, help)


def contains(outer: Setting, inner: Setting | None) -> bool:
    if inner is None or outer.low is None or outer.high is None or inner.low is None or inner.high is None:
        return inner is not None and outer.low is None and inner.low is None
    return outer.low <= inner.low and inner.high <= outer.high


def values_of(settings: Iterable[Setting]) -> dict[str, float | None]:
    """What `constant` can be told of `settings`: the ends of each, and the value of those that have just one."""
    known: dict[str, float | None] = {}
    for setting in settings:
        known[setting.name] = setting.low if setting.low == setting.high else None
        known[f"{setting.name}.min"], known[f"{setting.name}.max"] = setting.low, setting.high
    return known


def objection(setting: Setting, low: float, high: float) -> str:
    """Why `setting` cannot run from `low` to `high`; empty if it can."""
    name, dimension = setting.name, setting.dimension
    if dimension is None:
        return "" if {low, high} <= {0, 1} else "is logic: it can be 0 or 1"
    if name in ("STRINGS", "CHIPS") and not (low.is_integer() and high.is_integer() and low >= 1):
        return "must be a whole number, 1 or more"
    if name == "CHIPS" and high > MAX_CHIPS:
        return f"is over the limit of {MAX_CHIPS}"
    if name.endswith(".duty") and not 0 <= low <= high <= 1:
        return "must lie between 0% and 100%"
    if name.endswith(".frequency") and low <= 0:
        return "must be above 0Hz"
    if dimension == TIME and high > MAX_SECONDS:
        return f"is longer than the limit of {MAX_SECONDS:,} s"
    if low < 0 and dimension.unit in ("s", "Hz", "Ω", "F", "H"):
        return f"is {noun(dimension)}, and cannot be negative"
    return ""
