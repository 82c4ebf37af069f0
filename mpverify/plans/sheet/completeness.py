"""Which of the readings that a plan asks for are missing from its sheets."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

from mpverify.language.tree import Limit, Requirement, Spec
from mpverify.plans.matrix import ALL, Assignment, assignment
from mpverify.plans.sheet.rows import SheetRow, folded
from mpverify.plans.sheet.stamp import Sampling
from mpverify.plans.sheet.tally import Demand


def demand_on(spec: Spec, item: Requirement | Limit, scopes: Collection[Sampling], rows: Sequence[SheetRow]) -> Demand:
    """What plans of these `scopes` ask of `item`, and how much of it `rows` lack.

    A lab may add readings of a test that its plan left out. They are held against the plan's own depth.
    """
    asking = [scope for scope in scopes if asks_for(scope, item)]
    if rows and not asking:
        asking = [scope for scope in scopes if not scope.picks]
    asked = [assignment(spec, item, scope) for scope in asking]
    missing, wanted = max(((_missing(rows, each), each.count) for each in asked), default=(0, 0))
    return Demand(asked, wanted, missing, shortened=all(each.shortened for each in asked))


def asks_for(scope: Sampling, item: Requirement | Limit) -> bool:
    if scope.picks:
        return any(pick.test == item.id for pick in scope.picks)
    names = {item.id, item.symbol} if isinstance(item, Limit) else {item.id}
    return not scope.only or not names.isdisjoint(scope.only)


def strays(rows: Iterable[SheetRow], demand: Demand) -> list[str]:
    """Why a full-looking sheet may still have readings missing."""
    slots = [(each, _slots(each)) for each in demand.assignments if demand.missing]
    odd = [row for row in rows if slots and row.filled and not any(_slot(row, one) in known for one, known in slots)]
    return (
        [f"{len(odd)} more, such as {odd[0].cell.name}, name a corner or string that the plan does not"] if odd else []
    )


def _missing(rows: Sequence[SheetRow], asked: Assignment) -> int:
    """Units and lots are counted and not named, since a lab puts its own serial numbers in their place."""
    done: defaultdict[tuple[str, str], set[tuple[str, str]]] = defaultdict(set)
    left_blank = set()
    for row in rows:
        unit = folded(row.lot), folded(row.serial)
        done[_slot(row, asked)].add(unit) if row.filled else left_blank.add((_slot(row, asked), unit))
    for corner in (corner for corner in asked.corners if corner.entries != corner.strings):
        label = folded(corner.label)  # a row for each string is as good as one for them all
        done[label, ALL] |= set.intersection(*(done[label, string] for string in corner.strings))
    short = 0
    for slot in {(folded(corner.label), entry) for corner in asked.corners for entry in corner.entries}:
        fullest = Counter(lot for lot, _ in done[slot]).most_common(asked.lots)
        short += asked.samples * asked.lots - sum(min(count, asked.samples) for _, count in fullest)
    return max(short, sum(unit not in done[slot] for slot, unit in left_blank))


def _slots(asked: Assignment) -> set[tuple[str, str]]:
    return {(folded(corner.label), string) for corner in asked.corners for string in (*corner.strings, *corner.entries)}


def _slot(row: SheetRow, asked: Assignment) -> tuple[str, str]:
    return folded(row.corner or (asked.corners[0].label if len(asked.corners) == 1 else "")), row.string
