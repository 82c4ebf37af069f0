"""The verdicts of a run, from its journal; and the results sheet that it leaves in its folder.

The sheet is only an output. With it, `judge` can take the run together with what a lab did by hand.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, zip_longest
from typing import Final

from attrs import evolve, frozen

from mpverify.core.results import Result, Run, Shortfall, Verdict
from mpverify.instruments.journal import Attempt, RunJournal, RunPlace, digest_of
from mpverify.instruments.runner import tasks_of
from mpverify.instruments.survey import Standing
from mpverify.language.basis import with_basis
from mpverify.language.records import assemble, blank_result
from mpverify.language.tree import Limit, Requirement, Spec
from mpverify.monitor.observations import BenchFinding, Observation, bench_tests
from mpverify.plans.matrix import assignment
from mpverify.plans.plan import Plan, Slot
from mpverify.plans.sheet.tally import Demand, decision_rule, tallied
from mpverify.render.workbooks import Value, write_csv
from mpverify.stimulus.controls import tidy

SHEET: Final = "results.csv"
_HEADINGS: Final = (
    *("Stage", "Lot", "Unit", "Test", "Corner", "String", "Reading", "Measured in", "Uncertainty"),
    *("Date", "Operator", "Plan"),
    *("Instrument", "Instrument model", "Instrument serial", "Calibrated", "Calibration due"),
)
_FAILURES: Final = {None: "fail", Shortfall.MARGINAL: "marginal", Shortfall.ABSENT: "never"}
_ASCII: Final = str.maketrans({"Ω": "ohm", "°": "deg"})


@frozen
class _Row:
    """One row of the plan, with every attempt at each of its runs."""

    slot: Slot
    runs: Sequence[Sequence[Attempt]]

    @property
    def deciding(self) -> Attempt | None:
        """The worst of the runs, as each was last made. Until all have been made, only a failure decides."""
        worst = min((run[-1] for run in self.runs if run), key=lambda each: each.finding.badness, default=None)
        return worst if worst and (all(self.runs) or worst.finding.verdict is Verdict.FAIL) else None

    @property
    def retried_failures(self) -> list[Attempt]:
        """A failure stands, whatever a later attempt finds."""
        return [each for run in self.runs for each in run[:-1] if each.finding.verdict is Verdict.FAIL]

    @property
    def is_read(self) -> bool:
        """Whether the row has a number, a pass or a fail."""
        finding = self.deciding.finding if self.deciding else None
        return finding is not None and (finding.is_number or finding.verdict in (Verdict.PASS, Verdict.FAIL))

    def observations(self, journal: RunJournal) -> Iterator[Observation]:
        counted = {id(each) for each in (self.deciding, *self.retried_failures)}
        for run in self.runs:
            for number, attempt in enumerate(run, 1):
                counts = id(attempt) in counted
                seen = _observation(journal, attempt, number)
                yield evolve(seen, counts=counts, superseded=number < len(run) and not counts)


def conclude(spec: Spec, plan: Plan, journal: RunJournal, standings: Mapping[str, tuple[Standing, str]]) -> Run:
    """The verdicts on all that `journal` holds. It also writes the folder's results sheet."""
    rows = _rows(plan, journal)
    _write_sheet(plan, journal, rows)
    by_test: defaultdict[str, list[_Row]] = defaultdict(list)
    for row in rows:
        by_test[row.slot.test.id].append(row)
    results, weaknesses = (
        [_result(spec, plan, item, by_test[item.id], journal, standings.get(item.id)) for item in items]
        for items in bench_tests(spec, plan.stamp.scope.only)
    )

    attempts = [attempt for each in journal.attempts.values() for attempt in each]
    captures = {name: digest for attempt in attempts for name, digest in attempt.captures.items()}
    inputs = {journal.path.name: digest_of(journal.path), **captures} if attempts else {}
    remarks = [f"Decision rule: {decision_rule(plan.stamp.scope.guard_band)}", *_remarks(journal, captures)]
    run = assemble(spec, results, "bench", inputs=inputs, remarks=remarks, simulated=journal.simulated)
    origin = evolve(run.provenance[0], prompts=journal.prompts)
    run = evolve(run, provenance=(origin,), weaknesses=tuple(each for each in weaknesses if each.log))
    dates = sorted(attempt.taken for attempt in attempts) or [""]
    operators = ", ".join(dict.fromkeys(attempt.operator for attempt in attempts))
    return with_basis(run.on_bench(operators, dates[0], dates[-1], journal.instruments), spec)


def _rows(plan: Plan, journal: RunJournal) -> list[_Row]:
    grouped = (list(tasks) for _, tasks in groupby(tasks_of(plan), lambda task: id(task.slot)))
    return [_Row(tasks[0].slot, [journal.attempts.get(task.place, []) for task in tasks]) for tasks in grouped]


def _result(
    spec: Spec,
    plan: Plan,
    item: Requirement | Limit,
    rows: Sequence[_Row],
    journal: RunJournal,
    standing: tuple[Standing, str] | None,
) -> Result:
    """The result of one test, which also says why any of its runs was not made, or exercised nothing."""
    asked = [assignment(spec, item, plan.stamp.scope)] if rows else []
    demand = Demand(asked, len(rows), sum(not row.is_read for row in rows), any(each.shortened for each in asked))
    observations = [seen for row in rows for seen in row.observations(journal)]
    result = tallied(blank_result(spec, item, "bench"), item, observations, demand)

    lost = [what for place, what in journal.faults if place and place.test == item.id and place not in journal.attempts]
    why = (
        [standing[1]] if standing and standing[0] is Standing.LEFT_OUT else [f"a run was lost: {w}" for w in lost[-1:]]
    )
    if not any(seen.decides for seen in observations):
        verdict = Verdict.INCONCLUSIVE if observations or lost else Verdict.UNTESTED
        return evolve(result, verdict=verdict, message=f"not run: {why[0]}" if why else result.message)
    if result.verdict is Verdict.INCONCLUSIVE:
        idle = (seen for seen in observations if seen.decides and seen.finding.verdict is Verdict.VACUOUS)
        why += [f"never exercised at {seen.place}" for seen in idle][:1]
    return evolve(result, message="; ".join((result.message, *why)))


def _observation(journal: RunJournal, attempt: Attempt, number: int) -> Observation:
    """The attempt that is the `number`th at its run."""
    finding = attempt.finding
    is_plain = finding.value is not None or (
        finding.verdict is Verdict.PASS and finding.uncertainty is None and not attempt.by_hand
    )
    notes = (
        f"attempt {number}" * (number > 1),
        "typed by the operator" * attempt.by_hand,
        finding.message * (not is_plain),
    )
    return evolve(
        _at(journal, attempt.place, finding),
        taken=attempt.taken,
        operator=attempt.operator,
        source=next(reversed(attempt.captures), ""),
        note="; ".join(filter(None, notes)),
    )


def _at(journal: RunJournal, place: RunPlace, finding: BenchFinding) -> Observation:
    return Observation(
        finding=finding,
        serial=_serial(journal, place.lot, place.unit),
        lot=_lot(journal, place.lot),
        corner=place.corner,
        string=int(place.string) if place.string.isdecimal() else None,
    )


def _lot(journal: RunJournal, lot: int) -> str:
    return f"L{lot} simulated" if journal.simulated else f"L{lot}"


def _serial(journal: RunJournal, lot: int, unit: int) -> str:
    return journal.serials.get((lot, unit), f"U{unit}")


def _remarks(journal: RunJournal, captures: Mapping[str, str]) -> Iterator[str]:
    if journal.simulated:
        yield "These readings are SIMULATED, by virtual instruments on a model. They are no evidence about silicon."
    last = max((attempt.taken for attempts in journal.attempts.values() for attempt in attempts), default="")
    for each in journal.instruments:
        if each.due and each.due < last[:10]:
            yield f"The calibration of {each.name} ran out on {each.due}."
        elif not each.calibrated and not journal.simulated:
            yield f"The bench file gives no calibration date for {each.name}."
    lost = BenchFinding(verdict=Verdict.UNTESTED)
    for place, what in journal.faults:
        yield f"A fault in {place.test} ({_at(journal, place, lost).place}): {what}" if place else f"A fault: {what}"
    for name, digest in captures.items():
        if not (path := journal.folder / name).is_file() or digest_of(path) != digest:
            yield f"{name} has been changed or removed since it was judged."


def _write_sheet(plan: Plan, journal: RunJournal, rows: Sequence[_Row]) -> None:
    """A line for each row of the plan, after one for each failure that was tried again. Instruments stand beside."""
    readings = [_cells(plan, journal, row.slot, each) for row in rows for each in (*row.retried_failures, row.deciding)]
    used = [[each.name, each.model, each.serial, each.calibrated, each.due] for each in journal.instruments]
    blank = [""] * _HEADINGS.index("Instrument")
    lines = (list[Value]([*(row or blank), *(also or ())]) for row, also in zip_longest(readings, used))
    write_csv(journal.folder / SHEET, [_HEADINGS, *lines])


def _cells(plan: Plan, journal: RunJournal, slot: Slot, attempt: Attempt | None) -> list[Value]:
    unit = slot.test.reading.unit
    reading, uncertainty = _written(attempt.finding, unit) if attempt else ("", "")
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


def _written(finding: BenchFinding, unit: str) -> tuple[Value, str]:
    """The cells under Reading and Uncertainty. A finding that is undecided and has no number leaves them blank."""
    if not unit:
        return {Verdict.PASS: "pass", Verdict.FAIL: _FAILURES[finding.shortfall]}.get(finding.verdict, ""), ""
    if (end := finding.high if finding.low is None else finding.low) is None:
        return "", ""
    scale = 100 if unit.startswith("%") else 1
    value, side = tidy(end * scale), ">" if finding.high is None else "<"
    uncertainty = "" if finding.uncertainty is None else f"{finding.uncertainty * scale:.2e}"
    return f"{side}{value:.6e}" if finding.value is None else value, uncertainty
