"""Readings that were more likely mistyped than measured. Each gets a remark, and is judged as it was written."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto
from typing import Final

from attrs import frozen

from mpverify.core.results import Verdict
from mpverify.core.units import format_quantity
from mpverify.language.readback import unit_of
from mpverify.language.tree import Limit
from mpverify.monitor import Reading, accept
from mpverify.monitor.observations import Observation
from mpverify.plans.sheet.rows import SheetRow
from mpverify.render.text import some

_NEAR: Final = 20
"""A mended reading is believable if it is within this factor of the row's largest figure."""
_FRACTION: Final = 25
"""A percentage this many times smaller than the row's largest figure may have been written as a fraction."""
_MANY: Final = 5
_MOST: Final = 0.8
"""Identical readings are suspect if there are that many of them, and they are this share of all."""
_NAMED: Final = 5


class SlipKind(Enum):
    PREFIX = auto()
    PERCENTAGE = auto()
    COPIED = auto()


@frozen
class Slip:
    """The first reading of one test that looks like a slip of some kind."""

    kind: SlipKind
    test: str
    words: str


def slips_in(row: Limit, observed: Sequence[tuple[SheetRow, Observation]]) -> Iterator[Slip]:
    """The first likely slip of each kind among the readings of `row`."""
    numbers = [(typed, seen, seen.finding.value) for typed, seen in observed if seen.finding.value]
    found: dict[SlipKind, str] = {}
    for typed, seen, value in numbers:
        if mended := _mended(row, value, seen.finding.verdict, bare=bool(typed.amount and typed.amount.bare)):
            written, meant = (format_quantity(each, unit_of(row)) for each in (value, mended[1]))
            found.setdefault(mended[0], f"cell {seen.cell} reads as {written}: was {meant} meant?")
    for value, count in Counter(value for _, _, value in numbers).most_common(1):
        if count >= max(_MANY, _MOST * len(observed)):
            same = f"{count} of its {len(observed)} readings are exactly {format_quantity(value, unit_of(row), 6)}"
            found[SlipKind.COPIED] = f"{same}: was one of them copied?"
    return (Slip(kind, row.id, words) for kind, words in found.items())


def slip_remarks(slips: Iterable[Slip]) -> Iterator[str]:
    """One remark for each kind of slip, which names the tests that have it."""
    by_kind: defaultdict[SlipKind, list[Slip]] = defaultdict(list)
    for slip in slips:
        by_kind[slip.kind].append(slip)
    for first, *others in by_kind.values():
        also = f" Check {some([slip.test for slip in others], _NAMED)} too." if others else ""
        yield f"Check {first.test}: {first.words}{also}"


def _mended(row: Limit, value: float, verdict: Verdict, *, bare: bool) -> tuple[SlipKind, float] | None:
    """What may have been meant by `value`, if it is in doubt."""
    size = max(abs(end or 0.0) for end in (row.min, row.typ, row.max))
    if not size or row.dimension.celsius:
        return None
    is_percentage = unit_of(row) == "%"
    if is_percentage and bare and abs(value) <= 0.01 and size / _NEAR <= 100 * abs(value) < 100 * size / _FRACTION:
        return SlipKind.PERCENTAGE, 100 * value
    for factor in ((0.01,) if is_percentage else (1e-3, 1e3, 1e-6, 1e6)) if verdict is Verdict.FAIL else ():
        meant = factor * value
        if 1 / _NEAR <= abs(meant) / size <= _NEAR and accept(row, [Reading(meant, meant, meant)])[0] is Verdict.PASS:
            return SlipKind.PERCENTAGE if is_percentage else SlipKind.PREFIX, meant
    return None
