"""A journal, made into a results sheet and judged as any sheet is.

So a run is complete, and a number passes, by the same rules as for readings that were typed. And `judge` can take the
sheet together with another, on which a lab has written what the bench could not run.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, zip_longest
from typing import Final

from attrs import evolve

from mpverify.core.results import LoggedReading, Result, Run, Verdict
from mpverify.instruments.journal import Attempt, RunJournal, RunPlace, digest_of
from mpverify.instruments.runner import tasks_of
from mpverify.instruments.survey import Standing
from mpverify.language.basis import with_basis
from mpverify.language.tree import Spec
from mpverify.plans.plan import Plan, Slot
from mpverify.plans.sheet.judging import judge_sheets
from mpverify.render.workbooks import Value, write_csv
from mpverify.stimulus.controls import tidy

SHEET: Final = "results.csv"
_HEADINGS: Final = (
    *("Stage", "Lot", "Unit", "Test", "Corner", "String", "Reading", "Measured in", "Uncertainty"),
    *("Date", "Operator", "Plan"),
    *("Instrument", "Instrument model", "Instrument serial", "Calibrated", "Calibration due"),
)
_WORST_FIRST: Final = (Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS, Verdict.UNTESTED, Verdict.VACUOUS)
_OMITTED: Final = Standing.LEFT_OUT, "the plan leaves it out"
_ASCII: Final = str.maketrans({"Ω": "ohm", "°": "deg"})


def conclude(spec: Spec, plan: Plan, journal: RunJournal, standings: Mapping[str, tuple[Standing, str]]) -> Run:
    """Write the folder's results sheet, and give its verdicts with all that the journal adds to them."""
    rows = list(_rows(plan, journal))
    readings = [_cells(plan, journal, *row) for row in rows]
    used = [[each.name, each.model, each.serial, each.calibrated, each.due] for each in journal.instruments]
    beside = (
        list[Value]([*(row or [""] * len(readings[0])), *(also or ())]) for row, also in zip_longest(readings, used)
    )
    write_csv(journal.folder / SHEET, [_HEADINGS, *beside])
    judged = judge_sheets(spec, [journal.folder / SHEET], only=plan.stamp.scope.only)

    counted: defaultdict[str, list[Attempt]] = defaultdict(list)
    for slot, attempt in rows:
        counted[slot.test.id] += [attempt] if attempt else []
    tried: defaultdict[str, list[Attempt]] = defaultdict(list)
    for place, attempts in journal.attempts.items():
        tried[place.test] += attempts
    results = (
        _completed(each, counted[each.id], tried[each.id], journal, standings.get(each.id, _OMITTED))
        for each in judged.results
    )

    every = [attempt for attempts in tried.values() for attempt in attempts]
    captures = {name: digest for attempt in every for name, digest in attempt.captures.items()}
    origin = judged.provenance[0]
    origin = evolve(
        origin,
        simulated=journal.simulated,
        inputs={**origin.inputs, **({journal.path.name: digest_of(journal.path)} if every else {}), **captures},
        remarks=(*(each for each in origin.remarks if "SIMULATED" not in each), *_remarks(journal, captures)),
    )
    dates = sorted(attempt.taken for attempt in every) or [""]
    operators = ", ".join(dict.fromkeys(attempt.operator for attempt in every))
    run = evolve(judged, results=tuple(results), provenance=(origin,))
    return with_basis(run.on_bench(operators, dates[0], dates[-1], journal.instruments), spec)


def _rows(plan: Plan, journal: RunJournal) -> Iterator[tuple[Slot, Attempt | None]]:
    """For each row of the plan, the worst of its runs as last made; and before that, any failure since retried."""
    for _, listed in groupby(tasks_of(plan), lambda task: id(task.slot)):
        tasks = list(listed)
        attempts = [journal.attempts.get(task.place, []) for task in tasks]
        yield from (
            (tasks[0].slot, each) for one in attempts for each in one[:-1] if each.finding.verdict is Verdict.FAIL
        )
        worst = min((one[-1] for one in attempts if one), key=_badness, default=None)
        is_settled = worst and (all(attempts) or worst.finding.verdict is Verdict.FAIL)
        yield tasks[0].slot, worst if is_settled else None


def _badness(attempt: Attempt) -> tuple[int, float]:
    finding = attempt.finding
    is_number = finding.margin and finding.uncertainty is not None
    return _WORST_FIRST.index(finding.verdict), finding.margin.value if finding.margin and is_number else 0.0


def _cells(plan: Plan, journal: RunJournal, slot: Slot, attempt: Attempt | None) -> list[Value]:
    reading: Value = ""
    unit, uncertainty = slot.test.reading.unit, ""
    scale = 100 if unit.startswith("%") else 1
    if attempt and not unit:
        reading = {Verdict.PASS: "pass", Verdict.FAIL: "fail"}.get(attempt.finding.verdict, "")
    elif attempt and (ends := [end for end in (attempt.finding.low, attempt.finding.high) if end is not None]):
        value, side = tidy(ends[0] * scale), ">" if attempt.finding.high is None else "<"
        reading = value if len(ends) == 2 else f"{side}{value:.6e}"
        uncertainty = "" if attempt.finding.uncertainty is None else f"{attempt.finding.uncertainty * scale:.2e}"
    return [
        slot.stage,
        _lot(journal, slot.lot),
        _serial(journal, slot.lot, slot.unit),
        slot.test.id,
        slot.corner,
        slot.string,
        reading,
        unit.translate(_ASCII) or "pass/fail",
        uncertainty,
        attempt.taken if attempt else "",
        attempt.operator if attempt else "",
        str(evolve(plan.stamp, test=slot.test.fingerprint)),
    ]


def _lot(journal: RunJournal, lot: int) -> str:
    return f"L{lot} simulated" if journal.simulated else f"L{lot}"


def _serial(journal: RunJournal, lot: int, unit: int) -> str:
    return journal.serials.get((lot, unit), f"U{unit}")


def _where(journal: RunJournal, place: RunPlace) -> str:
    string = f"string {place.string}" if place.string.isdecimal() else ""
    named = (f"unit {_serial(journal, place.lot, place.unit)}", f"lot L{place.lot}", place.corner, string)
    return ", ".join(filter(None, named))


def _completed(
    result: Result,
    counted: Sequence[Attempt],
    tried: Sequence[Attempt],
    journal: RunJournal,
    standing: tuple[Standing, str],
) -> Result:
    """A sheet has a blank for a run that was undecided, never triggered, or not made. The journal says which."""
    lost = [
        what for place, what in journal.faults if place and place.test == result.id and place not in journal.attempts
    ]
    why = [standing[1]] if standing[0] is Standing.LEFT_OUT else [f"a run was lost: {what}" for what in lost[-1:]]
    result = evolve(result, log=tuple(_logged(journal, tried)))
    if not counted:
        verdict = Verdict.INCONCLUSIVE if tried or lost else Verdict.UNTESTED
        return evolve(result, verdict=verdict, message=f"not run: {why[0]}" if why else result.message)
    worst = min(counted, key=_badness)
    finding, verdict, message = worst.finding, result.verdict, result.message
    never = all(each.finding.verdict is Verdict.VACUOUS for each in counted)
    if never or (finding.verdict is Verdict.INCONCLUSIVE and verdict is not Verdict.FAIL):
        verdict = Verdict.VACUOUS if never else Verdict.INCONCLUSIVE
    if finding.low is None and finding.high is None and finding.verdict is not Verdict.PASS:
        alike = sum(each.finding.verdict is finding.verdict for each in counted)
        message = f"{finding.message} ({_where(journal, worst.place)}; {alike} of {len(counted)} observations)"
    elif verdict is Verdict.INCONCLUSIVE:
        why += [
            f"never exercised at {_where(journal, each.place)}"
            for each in counted
            if each.finding.verdict is Verdict.VACUOUS
        ][:1]
    pictures = (each.finding.waveform for each in (worst, *counted, *tried))
    return evolve(
        result,
        verdict=verdict,
        message="; ".join((message, *why)),
        at=finding.at,
        margin=result.margin or finding.margin,
        corner=result.corner or _where(journal, worst.place),
        triggers=sum(each.finding.triggers for each in tried),
        runs=len(tried),
        strings=tuple(sorted({string for each in tried for string in each.finding.strings})),
        unconfirmed=tuple(
            dict.fromkeys((*result.unconfirmed, *(u for each in tried for u in each.finding.unconfirmed)))
        ),
        waveform=next(filter(None, pictures), None),
    )


def _logged(journal: RunJournal, tried: Iterable[Attempt]) -> Iterator[LoggedReading]:
    for attempt in tried:
        place, finding = attempt.place, attempt.finding
        number = next(n for n, each in enumerate(journal.attempts[place], 1) if each is attempt)
        said = finding.value is None and (
            attempt.by_hand or finding.verdict is not Verdict.PASS or finding.uncertainty is not None
        )
        notes = (f"attempt {number}" * (number > 1), "typed by the operator" * attempt.by_hand, finding.message * said)
        yield LoggedReading(
            verdict=finding.verdict,
            value=finding.value,
            unit=_serial(journal, place.lot, place.unit),
            lot=_lot(journal, place.lot),
            corner=place.corner,
            string=int(place.string) if place.string.isdecimal() else None,
            uncertainty=finding.uncertainty,
            taken=attempt.taken,
            operator=attempt.operator,
            source=next(reversed(attempt.captures), ""),
            note="; ".join(filter(None, notes)),
        )


def _remarks(journal: RunJournal, captures: Mapping[str, str]) -> Iterator[str]:
    if journal.simulated:
        yield "These readings are SIMULATED, by virtual instruments on a model. They are no evidence about silicon."
    for each in journal.instruments:
        last = max((attempt.taken for attempts in journal.attempts.values() for attempt in attempts), default="")
        if each.due and each.due < last[:10]:
            yield f"The calibration of {each.name} ran out on {each.due}."
        elif not each.calibrated and not journal.simulated:
            yield f"The bench file gives no calibration date for {each.name}."
    for place, what in journal.faults:
        yield f"A fault in {place.test} ({_where(journal, place)}): {what}" if place else f"A fault: {what}"
    for name, digest in captures.items():
        if not (path := journal.folder / name).is_file() or digest_of(path) != digest:
            yield f"{name} has been changed or removed since it was judged."
