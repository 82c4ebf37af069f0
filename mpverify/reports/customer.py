"""What a customer reads before the appendix: the datasheet's table with what was measured, and the behaviours.

The page, the workbook and the Markdown file all print these lines. They show the bench's evidence if there is any, and
otherwise the model's.
"""

import math
from collections.abc import Iterator
from typing import Final

from attrs import evolve, frozen

from mpverify.core.results import Basis, Evidence, Readings, Result, Series, Verdict, Waveform
from mpverify.core.units import format_quantity
from mpverify.monitor.spread import FEWEST_UNITS
from mpverify.render.pictures import Plot, lane_of
from mpverify.render.text import counted, some
from mpverify.reports import wording
from mpverify.reports.compliance import TONES, Assessment
from mpverify.reports.readings import TEMPERATURE, RowReadings
from mpverify.reports.rows import Failure, ReportRow, Unproven, has_verdict

NOT_TESTED: Final = "NOT TESTED"
NO_LIMIT: Final = "NO LIMIT"
MEASURED_HEADERS: Final = ("Measured min", "Mean", "Measured max", "n", "Cpk")
UNTESTED_HEADERS: Final = ("Section of the datasheet", "Behaviours that were not tested")
PROOF_HEADERS: Final = ("Rules", "Fact about the circuit", "Which")
SUPERSEDED_HEADERS: Final = ("Requirement", "What it was", "Taken")
_MOST_LANES: Final = 3
_PAGE_OF_PLOTS: Final = 18
_NO_SECTION: Final = "Other requirements"
_LEVEL_NOTE: Final = (
    'Where a limit says "switches at", the datasheet gives a drive level that must work. '
    "The reading is the level at which the pin switched."
)
_OUTSIDE_NOTE: Final = "The table counts the readings within the datasheet's conditions. The curves show them all."
_UNSETTLED: Final = (Verdict.UNTESTED, Verdict.VACUOUS, Verdict.INCONCLUSIVE)
_DOUBTS: Final = {
    Unproven.OUT_OF_DATE: "out of date",
    Unproven.ONLY_OUTSIDE: "tested at other conditions",
    Unproven.INCOMPLETE: "readings missing",
    Unproven.SOME_STRINGS: "some strings only",
    Unproven.UNCONFIRMED: "conditions not confirmed",
}
"""The doubts that the word in the result's column does not tell."""


@frozen
class CustomerLine:
    """One requirement, limit row or design rule, as the customer's pages show it."""

    row: ReportRow
    evidence: Evidence

    @property
    def stated(self) -> Result:
        return self.row.stated

    @property
    def result(self) -> Result | None:
        """The result that counts within the datasheet's conditions."""
        return self.row.within_conditions.worst(self.evidence)

    @property
    def label(self) -> str:
        """The word in the result's column."""
        if self.readings and wording.is_typical_only(self.stated):
            return wording.MEASURED if self.evidence == "bench" else NO_LIMIT
        return wording.label(self.result) if self.result and self.result.verdict is not Verdict.UNTESTED else NOT_TESTED

    @property
    def tone(self) -> str:
        if self.evidence == "bench" and Failure.REVIEW in self.row.failures:
            return "caution"
        return TONES[self.result.verdict] if self.result else ""

    @property
    def readings(self) -> Readings | None:
        found = RowReadings(self.row).statistics if self.evidence == "bench" else self.result and self.result.readings
        return found if found and found.count and math.isfinite(found.lowest + found.highest) else None

    @property
    def waveform(self) -> Waveform | None:
        """What the bench captured: of the result that counts, or else of another with the same verdict."""
        alike = (each for each in self.row.of("bench") if self.result and each.verdict is self.result.verdict)
        return next((_telling(each.waveform) for each in alike if each.waveform and each.waveform.series), None)

    @property
    def conditions(self) -> str:
        """The test's conditions, or the first few of a long list."""
        return some(self.stated.conditions.split(", "), 3)

    @property
    def notes(self) -> list[str]:
        """What a reader must know beside the result."""
        notes = list(self._bench_notes()) if self.evidence == "bench" else []
        if distance := wording.from_typical(evolve(self.stated, readings=self.readings)):
            notes.append(f"{distance} from typical")
        elif self.evidence == "model" and self.result and self.result.verdict in _UNSETTLED:
            notes.append(self.result.message)
        return [note for note in notes if note]

    @property
    def unit(self) -> str:
        """The unit of every number in the line, with its prefix."""
        return format_quantity(self._size, self.stated.unit).partition(" ")[2]

    @property
    def limits(self) -> list[str]:
        """The datasheet's min, typ and max."""
        return [self._number(end, 6) for end in (self.stated.min, self.stated.typ, self.stated.max)]

    @property
    def measured(self) -> list[str]:
        """The least reading, the mean, the greatest, their count and Cpk. The model has only the extremes."""
        if not (found := self.readings):
            return [""] * 5
        ends = (found.lowest, found.highest)
        lowest, highest = (self._number(end, wording.digits_for(end, self.stated)) for end in ends)
        if self.evidence == "model":
            return [lowest, "", highest, "", ""]
        cpk = "" if found.cpk is None else ">99" if found.cpk > 99 else f"{found.cpk:.2f}"
        return [lowest, self._number(found.mean, 4), highest, str(found.count), cpk]

    @property
    def _size(self) -> float:
        """The figure that chooses the unit's prefix: the typical value, or else the larger limit."""
        ends = {name: abs(end) for name, end in wording.stated_ends(self.stated).items() if 1e-99 < abs(end) < 1e99}
        return ends.get("typ") or max(ends.values(), default=1.0)

    def _number(self, value: float | None, digits: int) -> str:
        if value is None or not math.isfinite(value):
            return ""
        scale = float(format_quantity(self._size, self.stated.unit).partition(" ")[0]) / self._size
        scaled = float(f"{value * 10.0 ** round(math.log10(scale)):.{digits}g}")
        return f"{round(scaled, digits - 1) + 0.0:.15g}"

    def _bench_notes(self) -> Iterator[str]:
        if Failure.REVIEW in self.row.failures:
            yield "needs review"
        elif Failure.OUTSIDE in self.row.failures:
            yield "fails at other conditions"
        yield from (_DOUBTS[doubt] for doubt in self.row.doubts if doubt in _DOUBTS)


@frozen
class CustomerReport:
    """One part's pages before the appendix."""

    part: Assessment

    @property
    def facts(self) -> list[tuple[str, str]]:
        """Who tested what, when and at which temperatures, as labelled texts."""
        log = [each for row in self.part.rows for each in row.log]
        origins = [origin for origin in self.part.provenance if origin.evidence == "bench"]
        days = sorted({day.partition("T")[0] for origin in origins for day in (origin.started, origin.finished) if day})
        units = list(dict.fromkeys(each.unit for each in log if each.unit))
        lots = list(dict.fromkeys(each.lot for each in log if each.lot))
        facts = [
            ("Units", some(units, 4)),
            ("Lots", some(lots, 3)),
            ("Temperatures", some([TEMPERATURE.shown(level) for level in TEMPERATURE.groups(log)], 5)),
            ("Dates", " to ".join(dict.fromkeys([*days[:1], *days[-1:]]))),
            ("Tested by", ", ".join(dict.fromkeys(origin.operator for origin in origins if origin.operator))),
        ]
        return [(name, text) for name, text in facts if text]

    @property
    def findings(self) -> list[tuple[str, list[str]]]:
        """The ids that failed, that need review, and that the model shows to be weak, each list under its heading."""
        found: dict[str, list[str]] = {}
        for kind in Failure:
            heading = kind.value if kind in (Failure.MODEL, Failure.BOARD) else kind.heading
            found[heading] = list(self.part.failed_as(kind))
        if self.part.evidence == "bench":
            omitted = {*self.part.omitted, *self.part.left_out}
            found["Still unproven"] = [id for id in self.part.unproven_ids if id not in omitted]
        else:
            found["Not settled"] = [each.id for each in self.part.worst("model") if TONES[each.verdict] == "caution"]
        broken = (each for each in self.part.run.weaknesses if each.verdict in (Verdict.FAIL, Verdict.TYPICAL))
        found["Weaknesses"] = list(dict.fromkeys(each.id for each in broken))
        return [(f"{heading} ({len(ids)})", ids) for heading, ids in found.items() if ids]

    @property
    def slips(self) -> list[str]:
        """What looks like a slip of the pen on a results sheet."""
        return list(dict.fromkeys(slip for origin in self.part.provenance for slip in origin.slips))

    @property
    def table(self) -> list[CustomerLine]:
        """The rows of the datasheet's table, in its order."""
        return [CustomerLine(row, self.part.evidence) for row in self.part.of_kind("limit")]

    @property
    def table_notes(self) -> list[str]:
        """How to read the table."""
        rows = self.part.of_kind("limit")
        log = [each for row in rows for each in row.log]
        notes = {
            _LEVEL_NOTE: any(row.stated.drive_level for row in rows),
            f"Cpk needs {FEWEST_UNITS} units or more.": 0 < len({(each.lot, each.unit) for each in log}) < FEWEST_UNITS,
            _OUTSIDE_NOTE: any(each.basis is Basis.OUTSIDE for each in log),
        }
        return [note for note, applies in notes.items() if applies]

    @property
    def behaviours(self) -> dict[str, list[CustomerLine]]:
        """The rules that were tested, under each section of the datasheet."""
        return self._sections(tested=True)

    @property
    def untested(self) -> list[tuple[str, str]]:
        """Each section of the datasheet that has untested rules, with their ids."""
        sections = self._sections(tested=False).items()
        return [(section, ", ".join(line.stated.id for line in lines)) for section, lines in sections]

    @property
    def design_rules(self) -> list[CustomerLine]:
        return [CustomerLine(row, "model") for row in self.part.of_kind("design")]

    @property
    def plots(self) -> list[tuple[str, Plot]]:
        """Each histogram and curve, under its caption."""
        return [
            (f"{row.stated.id}{': ' * bool(row.stated.title)}{row.stated.title}, {caption}", plot)
            for row in self.part.of_kind("limit")
            for caption, plot in RowReadings(row).plots.items()
        ]

    @property
    def most_plots(self) -> int:
        """How many `plots` come before the appendix. A report on one unit has a page of them, and any other has all."""
        units = {(each.lot, each.unit) for row in self.part.rows for each in row.log}
        return _PAGE_OF_PLOTS if len(units) < 2 else len(self.part.rows) * 3

    @property
    def by_temperature(self) -> list[RowReadings]:
        """The rows that were read at several temperatures, and the rules that failed at one of several."""
        telling = (row for row in self.part.rows if row.stated.kind == "limit" or row.failures)
        return [readings for row in telling if (readings := RowReadings(row)).by_temperature]

    @property
    def proofs(self) -> list[tuple[str, str, str]]:
        """Each fact about the plant that a proof rests on, with the rules that need it."""
        facts: dict[str, list[str]] = {}
        for result in self.part.worst("model"):
            for fact in result.proof * result.proved:
                facts.setdefault(fact, []).append(result.id)
        return [(counted(len(ids), "rule"), fact, ", ".join(ids)) for fact, ids in facts.items()]

    @property
    def superseded(self) -> list[tuple[str, str, str]]:
        """The bench results and readings that stay on record, and that no longer count."""
        found = []
        for row in self.part.rows:
            logs = [
                (f"{each.verdict}: {each.message}".rstrip(": "), each.log)
                for each in row.superseded
                if each.evidence == "bench"
            ]
            if earlier := tuple(each for result in row.results for each in result.log if each.superseded):
                logs.append((f"{wording.tally(earlier)}, taken for an earlier version of the spec", earlier))
            found += [
                (row.stated.id, text, max((each.taken.partition("T")[0] for each in log), default=""))
                for text, log in logs
            ]
        return found

    def _sections(self, *, tested: bool) -> dict[str, list[CustomerLine]]:
        sections: dict[str, list[CustomerLine]] = {}
        for row in (row for row in self.part.of_kind("rule") if row.is_tested_on(self.part.evidence) is tested):
            sections.setdefault(row.stated.source or _NO_SECTION, []).append(CustomerLine(row, self.part.evidence))
        return sections


def _telling(waveform: Waveform) -> Waveform:
    """`waveform` with few enough lanes for a small picture. It keeps the signals that move the most."""

    def movement(series: Series) -> float:
        values = [value for value in series.values if value is not None] or [0.0]
        return (max(values) - min(values)) / (max(map(abs, (*values, *series.thresholds))) or 1)

    lanes = list(dict.fromkeys(lane_of(each) for each in sorted(waveform.series, key=movement, reverse=True)))
    return evolve(waveform, series=tuple(each for each in waveform.series if lane_of(each) in lanes[:_MOST_LANES]))


def section_tally(lines: list[CustomerLine]) -> str:
    """Such as `7 of 8 passed`."""
    passed = sum(has_verdict(line.result, Verdict.PASS) for line in lines)
    return f"{passed} of {len(lines)} passed"
