"""The bench's readings of one row: their statistics, their histogram, and their curves over supply and temperature."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean
from typing import Final, NamedTuple

from attrs import evolve, frozen

from mpverify.core.results import Basis, LoggedReading, Readings, Result, Verdict
from mpverify.core.units import format_quantity
from mpverify.monitor.spread import summarise
from mpverify.render.pictures import Histogram, Plot, Scatter
from mpverify.reports import wording
from mpverify.reports.rows import ReportRow

HEADERS: Final = ("Temperature", "Verdicts", "Readings", "Statistics", "Basis")
_FEWEST_FOR_A_HISTOGRAM: Final = 5
_MOST_CURVES: Final = 4


class Condition(NamedTuple):
    """Something that readings are plotted against."""

    name: str
    unit: str
    read: Callable[[LoggedReading], float | None]
    slack: Callable[[float], float]
    """Readings within this of the lowest of them were taken at one set-point."""

    def groups(self, log: Iterable[LoggedReading]) -> dict[float, list[LoggedReading]]:
        """The readings at each set-point, the lowest first. Those that do not state the condition are left out."""
        known = [(level, each) for each in log if (level := self.read(each)) is not None and _is_number(level)]
        groups: list[list[tuple[float, LoggedReading]]] = []
        for level, reading in sorted(known, key=lambda pair: pair[0]):
            if not groups or level - groups[-1][0][0] > self.slack(level):
                groups.append([])
            groups[-1].append((level, reading))
        return {fmean(level for level, _ in group): [reading for _, reading in group] for group in groups}

    def shown(self, level: float) -> str:
        return format_quantity(round(level) if self is TEMPERATURE else level, self.unit, 3)


TEMPERATURE: Final = Condition("temperature", "°C", lambda reading: reading.temperature, lambda _level: 3.0)
SUPPLY: Final = Condition("supply", "V", lambda reading: reading.supply, lambda level: 0.02 * abs(level))


@frozen
class RowReadings:
    """The readings of one requirement or row, from every bench run that counts."""

    row: ReportRow

    @property
    def stated(self) -> Result:
        return self.row.stated

    @property
    def guaranteed(self) -> list[LoggedReading]:
        """The numbers that were read within the datasheet's conditions; or all, if none was."""
        numbers = _numbers(self.row.log)
        return [each for each in numbers if each.basis is not Basis.OUTSIDE] or numbers

    @property
    def statistics(self) -> Readings | None:
        """What the `guaranteed` readings of all runs come to."""
        summaries = [result.readings for result in self.row.results if result.evidence == "bench" and result.readings]
        if len(summaries) == 1 and len(self.guaranteed) == len(_numbers(self.row.log)):
            return summaries[0]
        return self._summary(self.guaranteed) or (self.row.bench.readings if self.row.bench else None)

    @property
    def histogram(self) -> Histogram | None:
        if len(values := [each.value or 0.0 for each in self.guaranteed]) < _FEWEST_FOR_A_HISTOGRAM:
            return None
        return Histogram(self.stated.id, self.stated.unit, values, self._levels)

    @property
    def plots(self) -> dict[str, Plot]:
        """The histogram and the curves that there are readings for, each under its caption."""
        plots: dict[str, Plot | None] = {f"n = {len(self.guaranteed)}": self.histogram}
        plots |= {f"against {condition.name}": self.curves(condition) for condition in (SUPPLY, TEMPERATURE)}
        return {caption: plot for caption, plot in plots.items() if plot}

    @property
    def by_temperature(self) -> list[tuple[str, ...]]:
        """The cells under `HEADERS` for each temperature. There are none if they would only repeat the row itself."""
        groups = {TEMPERATURE.shown(level): group for level, group in TEMPERATURE.groups(self.row.log).items()}
        if unknown := [each for each in self.row.log if not _is_number(each.temperature)]:
            groups["not recorded"] = unknown
        rows: list[tuple[str, ...]] = [
            (name, wording.tally(group), *self._figures(group), _bases(group)) for name, group in groups.items()
        ]
        return rows if len(rows) > 1 else []

    def curves(self, condition: Condition) -> Scatter | None:
        """Each reading against `condition`, with the limits; if the readings were taken at two values of it or more."""
        groups = condition.groups(_numbers(self.row.log))
        if len(groups) < 2:
            return None
        other, log = SUPPLY if condition is TEMPERATURE else TEMPERATURE, [e for g in groups.values() for e in g]
        apart = {other.shown(level): group for level, group in other.groups(log).items()}
        curves = [
            (name, [(level, fmean(e.value or 0.0 for e in same)) for level, same in condition.groups(group).items()])
            for name, group in (apart if 1 < len(apart) <= _MOST_CURVES else {"": log}).items()
        ]
        points = [(condition.read(each) or 0.0, each.value or 0.0, each.verdict is Verdict.FAIL) for each in log]
        return Scatter(self.stated.id, condition.unit, self.stated.unit, points, curves, self._levels)

    @property
    def _levels(self) -> list[tuple[str, float]]:
        low, high = wording.accepted(self.stated)
        ends = {"min": low, "typ": self.stated.typ, "max": high}
        return [("limit" if self.stated.drive_level else end, at) for end, at in ends.items() if at is not None]

    def _summary(self, log: Sequence[LoggedReading]) -> Readings | None:
        if not (values := [each.value or 0.0 for each in _numbers(log)]):
            return None
        units = len({(each.lot, each.unit) for each in log})
        return summarise(values, *wording.accepted(self.stated), units=units, missing=0)

    def _figures(self, group: Sequence[LoggedReading]) -> tuple[str, str]:
        alone = evolve(self.stated, evidence="bench", readings=self._summary(group))
        return wording.reading(alone), wording.statistics(alone)


def _is_number(value: float | None) -> bool:
    return value is not None and math.isfinite(value) and abs(value) < 1e100


def _numbers(log: Iterable[LoggedReading]) -> list[LoggedReading]:
    return [each for each in log if _is_number(each.value)]


def _bases(group: Sequence[LoggedReading]) -> str:
    counts = Counter(each.basis for each in group)
    found = (basis for basis in Basis if counts[basis])
    return ", ".join(basis if counts[basis] == len(group) else f"{counts[basis]} {basis}" for basis in found)
