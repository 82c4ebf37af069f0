"""The bench's readings one by one, and what they come to at each temperature."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import Final

from attrs import evolve, frozen

from mpverify.core.results import Basis, LoggedReading, Result, Verdict
from mpverify.core.units import format_quantity
from mpverify.plans.sheet.statistics import summarise
from mpverify.render.pictures import Scatter
from mpverify.reports import wording

HEADERS: Final = ("Temperature", "Verdicts", "Readings", "Statistics", "Basis")
_SAME_TEMPERATURE: Final = 3.0
"""Readings within this many kelvins of the coldest of them were taken at one set-point."""


@frozen
class TemperatureTable:
    """The readings of one requirement or row from every bench run, grouped by temperature."""

    stated: Result
    log: tuple[LoggedReading, ...]

    @property
    def groups(self) -> list[list[LoggedReading]]:
        """The readings at each temperature, the coldest first; then those at no stated one."""
        groups: list[list[LoggedReading]] = []
        for reading in sorted((each for each in self.log if _is_number(each.temperature)), key=_temperature):
            if not groups or _temperature(reading) - _temperature(groups[-1][0]) > _SAME_TEMPERATURE:
                groups.append([])
            groups[-1].append(reading)
        return [*groups, *filter(None, [[each for each in self.log if not _is_number(each.temperature)]])]

    @property
    def is_worth_a_table(self) -> bool:
        """Whether a table by temperature adds to the requirement's own row."""
        dated = any(_is_number(each.temperature) for each in self.log)
        return len(self.groups) > 1 or (dated and sum(_is_number(each.value) for each in self.log) > 1)

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """The cells under `HEADERS`, a row for each temperature."""
        return [(_label(group), wording.tally(group), *self._statistics(group), _bases(group)) for group in self.groups]

    @property
    def plot(self) -> Scatter | None:
        """Each reading against its temperature, with the limits; if there is more than one temperature."""
        groups = [[e for e in group if _is_number(e.value) and _is_number(e.temperature)] for group in self.groups]
        if len(groups := [group for group in groups if group]) < 2:
            return None
        return Scatter(
            self.stated.id,
            "°C",
            self.stated.unit,
            tuple((_temperature(e), e.value or 0.0, e.verdict is Verdict.FAIL) for group in groups for e in group),
            tuple((fmean(map(_temperature, group)), fmean(each.value or 0.0 for each in group)) for group in groups),
            tuple(wording.stated_ends(self.stated).items()),
        )

    def _statistics(self, group: Sequence[LoggedReading]) -> tuple[str, str]:
        if not (values := [each.value for each in group if each.value is not None and abs(each.value) < 1e100]):
            return "", ""
        low, high = self.stated.min, self.stated.max
        if self.stated.statement.lower().startswith("level"):  # a drive level that works: the threshold is short of it
            bound, rises = high if low is None else low, " rising" in self.stated.statement.lower()
            low, high = (None, bound) if rises else (bound, None)
        units = len({(each.lot, each.unit) for each in group})
        alone = evolve(self.stated, evidence="bench", readings=summarise(values, low, high, units=units, missing=0))
        return wording.reading(alone), wording.statistics(alone)


def _is_number(value: float | None) -> bool:
    return value is not None and math.isfinite(value) and abs(value) < 1e100


def _temperature(reading: LoggedReading) -> float:
    return reading.temperature or 0.0


def _label(group: Sequence[LoggedReading]) -> str:
    known = _is_number(group[0].temperature)
    return format_quantity(round(fmean(map(_temperature, group))), "°C") if known else "not recorded"


def _bases(group: Sequence[LoggedReading]) -> str:
    counts = Counter(each.basis for each in group)
    found = (basis for basis in Basis if counts[basis])
    return ", ".join(basis if counts[basis] == len(group) else f"{counts[basis]} {basis}" for basis in found)
