"""Verdicts on filled-in results sheets. A requirement passes only once every reading that its plan asks for is in."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Final

from attrs import evolve

from mpverify.core.diagnostics import error
from mpverify.core.results import LoggedReading, Quantity, Result, Run, Verdict
from mpverify.core.units import format_quantity
from mpverify.language.readback import unit_of
from mpverify.language.records import assemble, blank_result, digests, select
from mpverify.language.tree import DesignRule, Limit, Requirement, Spec
from mpverify.monitor import Reading, accept, acceptance
from mpverify.plans.matrix import ALL, Assignment, assignment, is_observed, tolerance
from mpverify.plans.sheet.asides import UNATTACHED, notes_of
from mpverify.plans.sheet.audit import SheetDates, dates_in, instruments_of
from mpverify.plans.sheet.reading import Sheet, read_sheets
from mpverify.plans.sheet.revisions import Revisions
from mpverify.plans.sheet.rows import SheetRow, folded, rows_of
from mpverify.plans.sheet.stamp import Sampling
from mpverify.plans.sheet.statistics import summarise
from mpverify.stimulus.controls import tidy

_FAR_ABOVE: Final = 200
_FAR_BELOW: Final = 1e-5
"""A bare number this many times its limit was more likely typed in another unit than measured."""


def judge_sheets(spec: Spec, paths: Sequence[Path], *, only: Collection[str] = (), guard_band: float = 0.0) -> Run:
    """Judge the readings of all `paths` together.

    `guard_band` is in multiples of each reading's uncertainty. It may widen the band that the plan stated.
    """
    if flaw := Sampling(guard_band=guard_band).flaw:
        raise error("bad-scope", flaw)
    items = [item for item in select(spec, only) if not isinstance(item, DesignRule)]
    sheets = [sheet for path in dict.fromkeys(paths) for sheet in read_sheets(path)]
    stamped = _scopes(spec, sheets)
    scopes = stamped or [Sampling()]
    guard_band = max(float(guard_band), *(scope.guard_band for scope in scopes))
    rows, notes = rows_of(spec, sheets), notes_of(spec, sheets)
    revisions = Revisions(spec, (stamp for sheet in sheets for stamp in sheet.stamps))
    filled = [row for listed in rows.values() for row in listed if row.filled]
    signed = [sheet.signed for sheet in sheets]
    dates = SheetDates(
        [*(row.date for row in filled if row.date), *(cell for each in signed for cell in dates_in(each))]
    )

    results = []
    for item in items:
        names = {item.id, item.symbol} if isinstance(item, Limit) else {item.id}
        asking = [scope for scope in scopes if not scope.only or names & set(scope.only)]
        asked = [assignment(spec, item, scope) for scope in asking or scopes] if rows[item.id] else []
        result = _judge(blank_result(spec, item, "bench"), item, rows[item.id], asked, guard_band)
        if not rows[item.id]:
            count = max((assignment(spec, item, scope).count for scope in asking), default=0)
            result = evolve(result, message=_none_of(count) if count else "the plan leaves it out")
        log = tuple(_logged(item, row, guard_band, dates) for row in rows[item.id] if row.filled)
        results.append(revisions.flagged(notes.onto(evolve(result, log=log)), rows[item.id]))

    remarks = [f"Decision rule: {decision_rule(guard_band)}", *revisions.remarks(), *dates.remarks()]
    remarks += [f"On the sheet: {note}" for note in notes.of(UNATTACHED)]
    for sheet in (sheet for sheet in sheets if sheet.outside and not sheet.entries and not sheet.signed.has_table):
        remarks.append(f"Tab `{sheet.outside[0][0].sheet}` of {sheet.path.name} has no results header: not judged.")
    for sheet in (sheet for sheet in sheets if sheet.entries and not sheet.stamps):
        against = "the other sheets' plan" if stamped else "the default plan"
        remarks.append(
            f"{sheet.name} carries no plan's stamp, so nothing shows that it was made for this spec. "
            f"It is held against {against}."
        )
    if simulated := any("simulated" in row.lot.casefold() for listed in rows.values() for row in listed):
        remarks.append("These readings are SIMULATED, as their lot's name says. They are no evidence about silicon.")
    run = assemble(spec, results, "bench", inputs=digests(paths), remarks=dict.fromkeys(remarks), simulated=simulated)
    operators = [*(cell.text for each in signed for cell in each.operators), *(row.operator for row in filled)]
    days = [*(cell for each in signed for cell in each.dates), *(row.date for row in filled if row.date)]
    taken = sorted(filter(None, map(dates.iso, days))) or [""]
    operator = ", ".join(dict.fromkeys(filter(None, operators)))
    return run.on_bench(operator, taken[0], taken[-1], instruments_of(signed, dates))


def decision_rule(guard_band: float) -> str:
    if not guard_band:
        return "simple acceptance. A reading passes if it is within its limits, ends included."
    width = "its uncertainty" if guard_band == 1 else f"{guard_band:g} times its uncertainty"
    return f"guard band. A reading nearer to a limit than {width}, or with no uncertainty, is INCONCLUSIVE."


def _scopes(spec: Spec, sheets: Iterable[Sheet]) -> list[Sampling]:
    scopes = []
    for stamp, cell in (stamped for sheet in sheets for stamped in sheet.stamps.items()):
        if stamp.part != spec.part:
            message = f"this sheet was made from a different spec: it is for {stamp.part}, not {spec.part}"
            raise cell.error("other-spec", message, "judge it with the spec that made the plan")
        scopes.append(stamp.scope)
    return list(dict.fromkeys(scopes))


def _judge(
    blank: Result, item: Requirement | Limit, rows: Sequence[SheetRow], asked: Sequence[Assignment], guard_band: float
) -> Result:
    filled = [row for row in rows if row.filled]
    missing, wanted = max(((_missing(rows, one), one.count) for one in asked), default=(0, 0))
    if not filled:
        return evolve(blank, message=_none_of(max(missing, wanted)))
    strings = tuple(sorted({int(row.string) for row in filled if row.string.isdecimal()}))
    narrowed = set.intersection(*(set(one.narrowed) for one in asked))
    result = evolve(
        blank,
        runs=len(filled),
        triggers=len(filled),
        strings=strings,
        unconfirmed=tuple(f"the ends of {setting}" for setting in sorted(narrowed)),
    )
    if isinstance(item, Limit) and not is_observed(item):
        result = _measured(result, item, filled, missing, guard_band)
    elif failures := [row for row in filled if not row.held]:
        message = f"{len(failures)} of {len(filled)} observations failed, the first {failures[0].described}"
        result = evolve(result, verdict=Verdict.FAIL, message=message, corner=failures[0].place)
    else:
        result = evolve(result, verdict=Verdict.PASS, message=f"seen to hold in {_counted(len(filled), 'observation')}")

    notes = [result.message]
    if missing:
        notes.append(f"{missing} of {max(wanted, missing)} readings {'is' if missing == 1 else 'are'} missing")
        notes += _strays(filled, asked)
    if exceeded := dict.fromkeys(setting for one in asked for setting in one.exceeded):
        notes.append(f"the plan goes beyond the stated {', '.join(exceeded)}")
    verdict = Verdict.INCONCLUSIVE if missing and result.verdict is Verdict.PASS else result.verdict
    return evolve(result, verdict=verdict, message="; ".join(notes))


def _logged(item: Requirement | Limit, row: SheetRow, guard_band: float, dates: SheetDates) -> LoggedReading:
    if not isinstance(item, Limit) or row.amount is None:
        verdict = Verdict.PASS if row.held else Verdict.FAIL
    else:
        verdict = Verdict.UNTESTED if acceptance(item) == (None, None) else _verdict(item, row, guard_band)[0]
    return LoggedReading(
        verdict=verdict,
        value=row.amount.low if row.amount and row.amount.exact else None,
        unit=row.unit,
        lot=row.lot,
        corner=row.corner,
        string=int(row.string) if row.string.isdecimal() else None,
        uncertainty=row.uncertainty,
        taken=dates.iso(row.date) if row.date else "",
        operator=row.operator,
        source=f"{Path(row.cell.file).name}, cell {row.cell.name}",
        note=row.cell.text if row.amount and not row.amount.exact else "",
    )


def _missing(rows: Sequence[SheetRow], asked: Assignment) -> int:
    """Units and lots are counted and not named, since a lab puts its own serial numbers in their place."""
    done: defaultdict[tuple[str, str], set[tuple[str, str]]] = defaultdict(set)
    left_blank = set()
    for row in rows:
        unit = folded(row.lot), folded(row.unit)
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


def _strays(filled: Iterable[SheetRow], asked: Sequence[Assignment]) -> list[str]:
    """Why a full-looking sheet may still have readings missing."""
    slots = [(one, _slots(one)) for one in asked]
    strays = [row for row in filled if not any(_slot(row, one) in known for one, known in slots)]
    if not strays:
        return []
    return [f"{len(strays)} more, such as {strays[0].cell.name}, name a corner or string that the plan does not"]


def _measured(result: Result, limit: Limit, rows: Sequence[SheetRow], missing: int, guard_band: float) -> Result:
    unit, (low, high) = unit_of(limit), acceptance(limit)
    exact = [(row.amount.low, row) for row in rows if row.amount and row.amount.exact]
    extent = f"{_counted(len(rows), 'reading')}"
    if exact:
        units = len({(folded(row.lot), folded(row.unit)) for _, row in exact})
        readings = summarise([value for value, _ in exact], low, high, units=units, missing=missing)
        result = evolve(result, readings=readings)
        ends = dict.fromkeys(format_quantity(end, unit, 5) for end in (readings.lowest, readings.highest))
        extent += f", {' to '.join(ends)}"
    if bounds := len(rows) - len(exact):
        extent += f" ({bounds} known only as a bound)"
    if low is None and high is None:
        return evolve(result, message=f"{extent}; a typical value alone is no limit")

    margins = {id(row): _margin(row, low, high) for row in rows}
    judged = sorted(
        ((*_verdict(limit, row, guard_band), row) for row in rows),
        key=lambda found: (found[0].rank, margins[id(found[2])]),
    )
    verdict, reason, worst = judged[0]
    margin = margins[id(worst)]
    if verdict is not Verdict.PASS:
        count = sum(found is verdict for found, _, _ in judged)
        shown = format_quantity(worst.amount.low, unit, 6) if worst.amount and worst.amount.exact else worst.cell.quoted
        extent += f"; {count} {'outside' if verdict is Verdict.FAIL else 'undecided'}: {shown} {worst.described}"
        extent += f" {reason}"
    if vague := [row for row in rows if _is_vague(limit, row)]:
        stated = format_quantity(vague[0].uncertainty or 0.0, "K" if limit.dimension.celsius else unit)
        extent += f"; the uncertainty of {stated} {vague[0].described} is far over the plan's: is its unit right?"
    spare = Quantity(margin, "K" if limit.dimension.celsius else unit) if math.isfinite(margin) else None
    return evolve(result, verdict=verdict, message=extent, margin=spare, corner=worst.place)


def _verdict(limit: Limit, row: SheetRow, guard_band: float) -> tuple[Verdict, str]:
    """The verdict on one reading, and the end of a sentence that gives its reason."""
    assert row.amount
    low, high = row.amount.low, row.amount.high
    band = guard_band * (row.uncertainty or 0.0)
    widened = (tidy(low - band), tidy(high + band)) if band else (low, high)
    verdict, _ = accept(limit, [Reading(low if math.isfinite(low) else high, *widened)])
    if verdict is Verdict.FAIL or (_is_vague(limit, row) and _margin(row, *acceptance(limit)) < 0 and low == high):
        return Verdict.FAIL, "is past its limit"
    if verdict is not Verdict.PASS:
        return Verdict.INCONCLUSIVE, "lies in the guard band" if row.amount.exact else "could be on either side"
    if guard_band and row.uncertainty is None:
        return Verdict.INCONCLUSIVE, "has no uncertainty, which the guard band needs"
    floor, ceiling = acceptance(limit)
    size = max(abs(end) for end in (floor, ceiling) if end is not None)
    if limit.dimension.celsius:
        return Verdict.PASS, ""
    if (floor is None and ceiling and -high > ceiling > 0) or (ceiling is None and floor and -low < floor < 0):
        return Verdict.INCONCLUSIVE, "passes by its sign alone: write its size, or give the row a limit on that side"
    if row.amount.exact and row.amount.bare and low and size and not _FAR_BELOW < abs(low) / size < _FAR_ABOVE:
        return Verdict.INCONCLUSIVE, "looks as if it were in another unit: write its unit after it"
    return Verdict.PASS, ""


def _is_vague(limit: Limit, row: SheetRow) -> bool:
    """Whether the uncertainty is over the row's whole tolerance, so that it excuses nothing."""
    return 0 < tolerance(limit) < (row.uncertainty or 0.0)


def _margin(row: SheetRow, low: float | None, high: float | None) -> float:
    """From the reading, or the stated end of a bound, to the nearer limit."""
    ends = [end for end in (row.amount.low, row.amount.high) if math.isfinite(end)] if row.amount else []
    limits = [(side, limit) for side, limit in ((-1, low), (1, high)) if limit is not None]
    return min((tidy(side * (tidy(limit) - tidy(end)), 9) for end in ends for side, limit in limits), default=math.inf)


def _none_of(count: int) -> str:
    return f"no reading: {count} {'is' if count == 1 else 'are'} missing"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
