"""Verdicts on filled-in results sheets."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Final

from attrs import evolve, frozen

from mpverify.core.diagnostics import error
from mpverify.core.results import Result, Run, Verdict
from mpverify.core.units import format_quantity
from mpverify.language.records import assemble, blank_result, digests
from mpverify.language.tree import Limit, Requirement, Spec
from mpverify.monitor import acceptance
from mpverify.monitor.limits import difference_unit
from mpverify.monitor.observations import BenchFinding, Observation, bench_tests
from mpverify.plans.matrix import ALL, tolerance
from mpverify.plans.sheet.asides import UNATTACHED, SheetNotes, notes_of
from mpverify.plans.sheet.audit import SheetDates, dates_in, instruments_of
from mpverify.plans.sheet.completeness import asks_for, demand_on, strays
from mpverify.plans.sheet.grid import Cell
from mpverify.plans.sheet.reading import Sheet, read_sheets
from mpverify.plans.sheet.revisions import Revisions
from mpverify.plans.sheet.rows import SheetRow, rows_of
from mpverify.plans.sheet.slips import Slip, slip_remarks, slips_in
from mpverify.plans.sheet.stamp import Sampling, Stamp
from mpverify.plans.sheet.tally import decision_rule, tallied
from mpverify.plans.sheet.values import Amount

_FAR_ABOVE: Final = 200
_FAR_BELOW: Final = 1e-5
"""A bare number this many times its limit was more likely typed in another unit than measured."""


def judge_sheets(spec: Spec, paths: Sequence[Path], *, only: Collection[str] = (), guard_band: float = 0.0) -> Run:
    """Judge the readings of all `paths` together.

    `guard_band` is in multiples of each reading's uncertainty. It may widen the band that the plan stated.
    """
    if flaw := Sampling(guard_band=guard_band).flaw:
        raise error("bad-scope", flaw)
    items, weaknesses = bench_tests(spec, only)
    record = _LabRecord.read(spec, paths, guard_band)
    judged = [record.judged(item) for item in items]
    tried = (record.judged(each)[0] for each in weaknesses if any(row.filled for row in record.rows.get(each.id, ())))
    slips = record.slips(slip for _, found in judged for slip in found)
    results, remarks = [result for result, _ in judged], dict.fromkeys((*record.remarks(), *slips))
    run = assemble(spec, results, "bench", inputs=digests(paths), remarks=remarks, simulated=record.is_simulated)
    return record.signed(evolve(run, provenance=(evolve(run.provenance[0], slips=slips),), weaknesses=tuple(tried)))


@frozen
class _LabRecord:
    """All that some results sheets hold."""

    spec: Spec
    sheets: Sequence[Sheet]
    stamps: Collection[Stamp]
    guard_band: float
    rows: Mapping[str, Sequence[SheetRow]]
    """By the id of their test."""
    notes: SheetNotes
    revisions: Revisions
    dates: SheetDates

    @classmethod
    def read(cls, spec: Spec, paths: Sequence[Path], guard_band: float) -> "_LabRecord":
        sheets = [sheet for path in dict.fromkeys(paths) for sheet in read_sheets(path)]
        stamps = _stamps(spec, sheets)
        guard_band = max([float(guard_band), *(stamp.scope.guard_band for stamp in stamps)])
        rows, notes = rows_of(spec, sheets), notes_of(spec, sheets)
        days = [row.date for listed in rows.values() for row in listed if row.filled and row.date]
        dates = SheetDates([*days, *(cell for sheet in sheets for cell in dates_in(sheet.signed))])
        return cls(spec, sheets, stamps, guard_band, rows, notes, Revisions(spec, stamps), dates)

    @property
    def filled(self) -> list[SheetRow]:
        return [row for listed in self.rows.values() for row in listed if row.filled]

    @property
    def is_simulated(self) -> bool:
        return any("simulated" in row.lot.casefold() for listed in self.rows.values() for row in listed)

    def judged(self, item: Requirement | Limit) -> tuple[Result, list[Slip]]:
        """The result of one test, and the likely slips among its readings."""
        blank, rows = blank_result(self.spec, item, "bench"), self.rows.get(item.id, ())
        history = self.revisions.history(blank, rows)
        observed = [(row, self._observation(item, row, blank.strings_in_use)) for row in rows if row.filled]
        observed = [(row, evolve(seen, superseded=history.supersedes(row, seen))) for row, seen in observed]
        standing = [(row, seen) for row, seen in observed if not seen.superseded]

        scopes = {
            stamp.scope: None for stamp in self.stamps if history.is_recent(stamp) and asks_for(stamp.scope, item)
        }
        counted = history.counted(rows)
        demand = demand_on(self.spec, item, scopes or {s.scope: None for s in self.stamps} or [Sampling()], counted)
        result = tallied(blank, item, [seen for _, seen in observed], demand)

        slips = list(slips_in(item, standing)) if isinstance(item, Limit) and not self.is_simulated else []
        remarks = [*strays(counted, demand), *_vague(item, standing), *(slip.words for slip in slips)]
        result = self.notes.onto(evolve(result, message="; ".join((result.message, *remarks))))
        return self.revisions.flagged(result, standing), slips

    def slips(self, in_readings: Iterable[Slip]) -> tuple[str, ...]:
        """A remark on each kind of likely slip."""
        return (*slip_remarks(in_readings), *self.dates.in_the_future(self._days(calibrations=True)))

    def remarks(self) -> Iterator[str]:
        """What a reader should know of the sheets as a whole."""
        yield f"Decision rule: {decision_rule(self.guard_band)}"
        yield from self.revisions.remarks()
        yield from self.dates.remarks()
        yield from (f"On the sheet: {note}" for note in self.notes.of(UNATTACHED))
        for sheet in self.sheets:
            yield from filter(None, [sheet.encoding_remark])
            if sheet.outside and not sheet.entries and not sheet.signed.has_table:
                yield f"Tab `{sheet.outside[0][0].sheet}` of {sheet.path.name} has no results header: not judged."
            if sheet.entries and not sheet.stamps:
                against = "the other sheets' plan" if self.stamps else "the default plan"
                yield (
                    f"{sheet.name} carries no plan's stamp, so nothing shows that it was made for this spec. "
                    f"It is held against {against}."
                )
        if self.is_simulated:
            yield "These readings are SIMULATED, as their lot's name says. They are no evidence about silicon."

    def signed(self, run: Run) -> Run:
        """`run`, with who took the readings, when and with what."""
        signed = [sheet.signed for sheet in self.sheets]
        operators = [*(cell.text for each in signed for cell in each.operators), *(row.operator for row in self.filled)]
        taken = sorted(filter(None, map(self.dates.iso, self._days(calibrations=False)))) or [""]
        operator = ", ".join(dict.fromkeys(filter(None, operators)))
        return run.on_bench(operator, taken[0], taken[-1], instruments_of(signed, self.dates))

    def _days(self, *, calibrations: bool) -> list[Cell]:
        """The cells that date the readings; and with `calibrations`, those that date the instruments' last ones."""
        signed = [sheet.signed for sheet in self.sheets]
        days = [*(cell for each in signed for cell in each.dates), *(row.date for row in self.filled if row.date)]
        instruments = (cells for each in signed for cells in each.instruments if calibrations)
        return days + [cells["calibrated"] for cells in instruments if "calibrated" in cells]

    def _observation(self, item: Requirement | Limit, row: SheetRow, in_use: tuple[int, ...]) -> Observation:
        """What a filled row says. One for `all` strings speaks for each that is `in_use`."""
        if isinstance(item, Limit) and row.amount:
            finding = _number(item, row.amount, row.uncertainty, self.guard_band)
        else:
            finding = BenchFinding(verdict=Verdict.PASS if row.held else Verdict.FAIL, shortfall=row.shortfall)
        string = int(row.string) if row.string.isdecimal() else None
        strings = in_use if row.string == ALL else () if string is None else (string,)
        return Observation(
            finding=evolve(finding, message="", triggers=1, strings=strings),
            serial=row.serial,
            lot=row.lot,
            corner=row.corner,
            string=string,
            source=Path(row.cell.file).name,
            cell=row.cell.name,
            taken=self.dates.iso(row.date) if row.date else "",
            operator=row.operator,
            note=row.cell.text if row.shortfall or (row.amount and not row.amount.exact) else "",
        )


def _stamps(spec: Spec, sheets: Sequence[Sheet]) -> list[Stamp]:
    for stamp, cell in (stamped for sheet in sheets for stamped in sheet.stamps.items()):
        if stamp.part != spec.part:
            message = f"this sheet was made from a different spec: it is for {stamp.part}, not {spec.part}"
            raise cell.error("other-spec", message, "judge it with the spec that made the plan")
    return list(dict.fromkeys(stamp for sheet in sheets for stamp in sheet.stamps))


def _number(row: Limit, amount: Amount, uncertainty: float | None, guard_band: float) -> BenchFinding:
    """The verdict on a typed number, whose uncertainty or unit may itself be a slip."""
    if _is_vague(row, uncertainty) and amount.exact:
        unexcused = BenchFinding.of_number(row, amount.low, amount.high, uncertainty, 0.0)
        if unexcused.verdict is Verdict.FAIL:
            return unexcused
    finding = BenchFinding.of_number(row, amount.low, amount.high, uncertainty, guard_band)
    if finding.verdict is not Verdict.PASS or not (amount.bare and finding.value) or row.dimension.celsius:
        return finding
    size = max(abs(end) for end in acceptance(row) if end is not None)
    if not size or _FAR_BELOW < abs(finding.value) / size < _FAR_ABOVE:
        return finding
    objection = "looks as if it were in another unit: write its unit after it"
    return evolve(finding, verdict=Verdict.INCONCLUSIVE, objection=objection)


def _is_vague(row: Limit, uncertainty: float | None) -> bool:
    """Whether an uncertainty is over the row's whole tolerance, so that it excuses nothing."""
    return 0 < tolerance(row) < (uncertainty or 0.0)


def _vague(item: Requirement | Limit, observed: Sequence[tuple[SheetRow, Observation]]) -> Iterator[str]:
    """A question about the first uncertainty that is far too large."""
    for row, seen in observed:
        if isinstance(item, Limit) and row.uncertainty and _is_vague(item, row.uncertainty):
            stated = format_quantity(row.uncertainty, difference_unit(item))
            yield f"the uncertainty of {stated} {seen.described} is far over the plan's: is its unit right?"
            return
