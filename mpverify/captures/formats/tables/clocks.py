"""A table's time column, held against the rest of what the file says about time."""

import math
import re
from contextlib import suppress
from datetime import date
from typing import Final

import numpy as np
from attrs import define

from mpverify.captures.formats.tables import instruments
from mpverify.captures.formats.tables.cells import is_stamp
from mpverify.captures.formats.tables.headings import Heading
from mpverify.captures.formats.tables.layout import Layout
from mpverify.core.diagnostics import Span, error
from mpverify.core.trace import Values
from mpverify.core.units import format_quantity

_DAY: Final = 86_400
_DAY_NUMBERS: Final = (36_526, 73_050)
"""Those of this century."""
_LOGGING_PERIODS: Final = (0.1, 0.2, 0.25, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600)
_TOLERANCE: Final = 0.01
_SAMPLED_ROWS: Final = 100_000
_LOOSE: Final = (instruments.SIGLENT, instruments.GW_INSTEK, instruments.RIGOL)
"""Scopes whose stated interval may be that of the acquisition, while the file has the points of the screen."""
_DATE: Final = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})", re.ASCII)


@define
class Calendar:
    """Counts the days of a column of dates that do not say whether the day or the month comes first."""

    column: int
    today: str = ""
    days: int = 0
    guessed: bool = False
    """A change of date could be read both ways, and the shorter was taken."""

    @classmethod
    def of(cls, layout: Layout, column: int) -> "Calendar | None":
        """For a column of clock times, whose dates stand before them or in a column of their own."""
        first = layout.first_cell(column)
        if dated := _DATE.match(first):
            return cls(column) if len(dated[3]) == 4 else None
        beside = (at for at in layout.worded if _DATE.fullmatch(layout.first_cell(at)))
        return next(map(cls, beside), None) if is_stamp(first) else None

    def seconds(self, cells: list[str]) -> int:
        """From the first row's date to that of the next row, `cells`."""
        if (found := _DATE.match(cells[self.column])) and found[0] != self.today:
            before, now = _day_numbers(self.today), _day_numbers(found[0])
            steps = {now[order] - before[order] for order in before.keys() & now.keys()}
            onward = [step for step in steps if step > 0]
            self.days += min(onward or steps, default=0)
            self.today, self.guessed = found[0], self.guessed or len(onward) > 1
        return self.days * _DAY


def _day_numbers(text: str) -> dict[str, int]:
    """The date under each order of year, month and day that makes one of it."""
    fields, numbers = re.findall(r"\d+", text), {}
    for order in () if not fields else ("ymd",) if len(fields[0]) == 4 else ("dmy", "mdy"):
        parts = dict(zip(order, map(int, fields), strict=True))
        with suppress(ValueError):
            numbers[order] = date(parts["y"] + 2000 * (parts["y"] < 100), parts["m"], parts["d"]).toordinal()
    return numbers


def is_fraction(heading: Heading) -> bool:
    return heading.text.lower() == "fractional seconds"


def complete_clock_times(layout: Layout, axes: list[int], numbers: dict[int, Values]) -> None:
    """Carry times of day over midnight, and add to whole seconds the column that has their fractions."""
    fraction = next((numbers[at] for at, heading in layout.headings.items() if is_fraction(heading)), None)
    with np.errstate(all="ignore"):
        for at in axes:
            times = numbers[at]
            if is_stamp(layout.first_cell(at)) and ":" in layout.first_cell(at)[:3]:
                times[1:] += _DAY * np.cumsum(np.diff(times) < -_DAY * 0.9)
            if fraction is not None and fraction is not times and not (times % 1 > 0).any():
                times += fraction


def refuse_day_numbers(heading: Heading, times: Values, span: Span) -> None:
    """A spreadsheet's dates are days since 1900. As seconds they would make every response seem quick."""
    if heading.unit or len(times) < 3 or not _DAY_NUMBERS[0] < times[0] < times[-1] < _DAY_NUMBERS[1]:
        return
    step = float(times[-1] - times[0]) / (len(times) - 1)
    is_round = math.isclose(step, float(f"{step:.1g}"), rel_tol=0.003) or math.isclose(step, float(f"{step:.2g}"))
    if not is_round and any(math.isclose(step * _DAY, period, rel_tol=0.02) for period in _LOGGING_PERIODS):
        message = f"`{heading.text}` starts at {times[0]:.5f}, and looks like a spreadsheet's dates, which count days"
        raise error("time-unit", message, span, "say which with --time-unit days, or --time-unit s")


def reconciled(settings: Layout, heading: Heading, times: Values, unit: float, span: Span) -> tuple[float, str]:
    """The seconds in one unit of `times`, given any rate that the file states; and what to say if they disagree."""
    stated, times = instruments.stated_interval(settings), times[:_SAMPLED_ROWS]
    if not stated or not 1e-15 < stated < 1e9 or not 1e-30 < float(times[-1]) - float(times[0]) < 1e30:
        return unit, ""
    steps, dialect = np.diff(times), instruments.dialect(settings)
    usual = float(np.median(steps))
    step = float(steps[steps < 2.5 * usual].mean() if steps.min() else steps.mean())  # rows may be missing
    slack = _TOLERANCE + (steps.max() / (times[-1] - times[0]) if steps.min() < 0.9 * usual or not usual else 0)
    if abs(step * unit / stated - 1) <= slack and dialect != instruments.SIGROK:
        return unit, ""
    says = f"the file states {format_quantity(stated, 's')} between samples"
    if dialect == instruments.SIGROK and (tick := _sigrok_tick(stated)) and not (times % tick).any():
        agrees = math.isclose(tick * unit, stated)
        return stated / tick, "" if agrees else f"{says}, so its time column was taken as a count of them"
    for scale in (unit,) if heading.unit else (unit, 1e-3, 1e-6, 1e-9, 1e-12):
        if abs(step * scale / stated - 1) <= slack:
            named = format_quantity(scale, "s").removeprefix("1 ")
            return scale, "" if scale == unit else f"{says}, so its time column was taken to be in {named}"
    disagreement = f"{says}, but its rows are {format_quantity(step * unit, 's')} apart"
    thinned = dialect != instruments.INSTRUMENT and not instruments.stated_spacing(settings) and step * unit > stated
    peaks = any(math.isclose(step * unit / stated, ratio, rel_tol=_TOLERANCE) for ratio in (0.5, 2)) and (
        not steps.min() or "peak" in settings.preamble.lower()
    )
    if dialect in _LOOSE or thinned or peaks:
        return unit, f"{disagreement}; the time column was believed"
    help = "go by the column with --time-unit, such as s; or by the stated rate with --interval"
    raise error("time-disagrees", disagreement, span, help)


def _sigrok_tick(interval: float) -> int:
    """What sigrok adds to its time column for each sample: the interval, cut to whole ms, µs, ns or ps."""
    return next((int(tick) for power in range(0, 13, 3) if (tick := interval * 10**power * (1 + 1e-9)) >= 1), 0)
