"""The one record of what a bench saw, whether in a capture, on a results sheet or in a run.

Each source turns its evidence into observations. From those, `result_of` makes the result that every report shows.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Final

from attrs import evolve, frozen

from mpverify.core.results import LoggedReading, Quantity, Result, Shortfall, Verdict, Waveform
from mpverify.core.units import format_quantity, seconds
from mpverify.language.readback import unit_of
from mpverify.language.records import select_among, select_weaknesses
from mpverify.language.tree import DesignRule, Limit, Requirement, Spec
from mpverify.monitor.limits import ROUNDING, Reading, accept, acceptance, difference_unit
from mpverify.monitor.outcome import Outcome
from mpverify.monitor.spread import summarise

_WORST_FIRST: Final = (Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS, Verdict.UNTESTED, Verdict.VACUOUS)
"""A run that never triggered says nothing against one that passed, or that read a typical value."""


@frozen(kw_only=True)
class BenchFinding:
    """What one look at one unit came to. A run's journal stores these, so a new field needs a default."""

    verdict: Verdict
    message: str = ""
    low: float | None = None
    high: float | None = None
    """A number is both. One alone is a bound."""
    uncertainty: float | None = None
    margin: Quantity | None = None
    at: float | None = None
    triggers: int = 0
    strings: tuple[int, ...] = ()
    unconfirmed: tuple[str, ...] = ()
    waveform: Waveform | None = None
    shortfall: Shortfall | None = None
    objection: str = ""
    """Why a number that is within its limits does not pass, as the end of a sentence."""

    @classmethod
    def of_rule(cls, outcome: Outcome, shortfall: Shortfall | None = None) -> "BenchFinding":
        """What the monitor made of a rule."""
        return cls(
            verdict=outcome.verdict,
            message=outcome.message,
            margin=outcome.margin,
            at=None if outcome.at is None else seconds(outcome.at),
            triggers=outcome.triggers,
            strings=outcome.strings,
            shortfall=shortfall,
        )

    @classmethod
    def of_number(
        cls, row: Limit, low: float, high: float, uncertainty: float | None, guard_band: float
    ) -> "BenchFinding":
        """The verdict on a number that somebody read. It is a bound if `low` or `high` is infinite.

        A number that is within `guard_band` times its `uncertainty` of a limit is undecided.
        """
        value, band = low if math.isfinite(low) else high, guard_band * (uncertainty or 0.0)
        verdict, margin = accept(row, [Reading(value, low - band, high + band)])
        objection = _objection(row, low, high, uncertainty, guard_band) if verdict is Verdict.PASS else ""
        finding = cls(
            verdict=Verdict.INCONCLUSIVE if objection else verdict,
            low=low if math.isfinite(low) else None,
            high=high if math.isfinite(high) else None,
            uncertainty=uncertainty,
            margin=_rounded(row, margin, value),
            triggers=1,
            objection=objection,
        )
        spread = f" ± {format_quantity(uncertainty, difference_unit(row), 2)}" if uncertainty else ""
        return evolve(finding, message=f"reads {finding.amount(row, 5)}{spread}")

    @property
    def value(self) -> float | None:
        return self.low if self.low == self.high else None

    @property
    def is_number(self) -> bool:
        """Whether it is a number or a bound."""
        return self.low is not None or self.high is not None

    @property
    def badness(self) -> tuple[int, float]:
        """The order in which findings decide a result: the worst comes first."""
        return _WORST_FIRST.index(self.verdict), self.margin.value if self.margin and self.is_number else 0.0

    def amount(self, row: Limit, digits: int) -> str:
        """The number in words, such as `5.5 V` or `over 6.1 V`."""
        if (end := self.high if self.low is None else self.low) is None:
            return "an overload"
        side = "" if self.low == self.high else "under " if self.low is None else "over "
        return side + format_quantity(end, unit_of(row), digits)


@frozen(kw_only=True)
class Observation:
    """A finding, with the unit and the conditions that it is of, and where it can be looked up."""

    finding: BenchFinding
    serial: str = ""
    lot: str = ""
    corner: str = ""
    string: int | None = None
    source: str = ""
    """The file that holds it."""
    cell: str = ""
    """Its place in that file, if that is a results sheet."""
    taken: str = ""
    operator: str = ""
    note: str = ""
    superseded: bool = False
    """A newer observation has taken its place. It stays on record, and decides nothing."""
    counts: bool = True
    """False for a run whose row of the plan has a worse run, which speaks for both."""

    @property
    def decides(self) -> bool:
        return self.counts and not self.superseded

    @property
    def place(self) -> str:
        """Such as `unit U1, lot L1, VIN=12V, string 3`."""
        named = (("unit ", self.serial), ("lot ", self.lot), ("", self.corner), ("string ", self.string))
        return ", ".join(f"{noun}{name}" for noun, name in named if name)

    @property
    def described(self) -> str:
        """Such as `in cell G12 (unit U1, lot L1)`."""
        return " ".join(filter(None, (self.cell and f"in cell {self.cell}", self.place and f"({self.place})")))

    def logged(self) -> LoggedReading:
        return LoggedReading(
            verdict=self.finding.verdict,
            value=self.finding.value,
            unit=self.serial,
            lot=self.lot,
            corner=self.corner,
            string=self.string,
            uncertainty=self.finding.uncertainty,
            taken=self.taken,
            operator=self.operator,
            source=f"{self.source}, cell {self.cell}" if self.cell else self.source,
            note=self.note,
            shortfall=self.finding.shortfall,
            superseded=self.superseded,
        )


def bench_tests(spec: Spec, only: Collection[str]) -> tuple[list[Requirement | Limit], tuple[Requirement, ...]]:
    """What a bench can observe, among what `only` names: the requirements and rows, and then the weaknesses."""
    (items,) = select_among([spec], only, weaknesses=True)
    return [item for item in items if not isinstance(item, DesignRule)], select_weaknesses(spec, only)


def worst_of(observations: Iterable[Observation]) -> Observation:
    """The observation that decides a result. Among equals it is the first."""
    return min(observations, key=lambda each: each.finding.badness)


def result_of(blank: Result, item: Requirement | Limit, observations: Sequence[Observation]) -> Result:
    """`blank`, with the verdict, the figures and the log of `observations`. Its message is that of the worst one."""
    blank = evolve(blank, log=tuple(each.logged() for each in observations))
    if not (deciding := [each for each in observations if each.decides]):
        return blank
    worst, findings = worst_of(deciding).finding, [each.finding for each in observations if not each.superseded]
    values = [(each, each.finding.value) for each in deciding if each.finding.value is not None]
    if values and isinstance(item, Limit):
        units = len({("".join(each.lot.lower().split()), "".join(each.serial.lower().split())) for each, _ in values})
        blank = evolve(blank, readings=summarise([value for _, value in values], *acceptance(item), units=units))
    return evolve(
        blank,
        verdict=worst.verdict,
        message=worst.message,
        at=worst.at,
        margin=worst.margin,
        runs=len(findings),
        triggers=sum(each.triggers for each in findings),
        strings=tuple(sorted({string for each in findings for string in each.strings})),
        unconfirmed=tuple(dict.fromkeys((*blank.unconfirmed, *(u for each in findings for u in each.unconfirmed)))),
        waveform=next((each.waveform for each in (worst, *findings) if each.waveform), None),
    )


def _objection(row: Limit, low: float, high: float, uncertainty: float | None, guard_band: float) -> str:
    floor, ceiling = acceptance(row)
    if guard_band and uncertainty is None:
        return "has no uncertainty, which the guard band needs"
    is_reversed = (floor is None and ceiling and -high > ceiling > 0) or (
        ceiling is None and floor and -low < floor < 0
    )
    if is_reversed and not row.dimension.celsius:
        return "passes by its sign alone: write its size, or give the row a limit on that side"
    return ""


def _rounded(row: Limit, margin: float | None, value: float) -> Quantity | None:
    """A margin without the digits that only floating point gave it."""
    if margin is None or not math.isfinite(margin):
        return None
    return Quantity(float(f"{margin:.9g}") if abs(margin) > ROUNDING * abs(value) else 0.0, difference_unit(row))
