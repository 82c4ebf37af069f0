"""Text tables of samples, whoever wrote them: find the time base, then put each channel on it."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Final

import numpy as np
from attrs import define, evolve, field
from numpy.typing import NDArray

from mpverify.captures.capture import Advance, Capture, Channel, ReadOptions, is_binary, sampled
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.tables import clocks, instruments
from mpverify.captures.formats.tables.cells import is_stamp
from mpverify.captures.formats.tables.columns import Columns
from mpverify.captures.formats.tables.headings import in_base_units, read_heading, time_scale
from mpverify.captures.formats.tables.layout import Layout, RowClock, find_layout, head_lines
from mpverify.captures.timebase import (
    MAX_SECONDS,
    Axis,
    choose_run,
    instrument_axis,
    not_time,
    one_run,
    plain_axis,
    to_picoseconds,
)
from mpverify.core.diagnostics import InputError, Span, did_you_mean, error
from mpverify.core.trace import Signal, Times, Values

_LEAST_TURNS: Final = 10
_SIMULATED: Final = "simulated"
"""A table that has this word above its numbers, or for a heading, was not measured."""
_SWEEP: Final = re.compile(r"\b[AD]C[ _](sweep|analysis|transfer)", re.IGNORECASE)


def recognises(file: LabFile) -> bool:
    return bool(file.text.strip())


def read(file: LabFile) -> Capture:
    layout = find_layout(file.path, head_lines(file))
    if re.search(r"Data ?\[(Hex|Bin|ASCII)\]", layout.preamble.rpartition("\n")[2]):
        help, span = "export again with a column for each channel", Span(str(file.path), layout.start)
        raise error("unknown-format", "the channels are packed into one number", span, help)
    return read_laid_out(file, layout)


def read_laid_out(file: LabFile, layout: Layout) -> Capture:
    if not layout.headings:
        raise file.refusal("no-table", "found no columns of numbers in the file")
    settings = instruments.with_companion(file.path, layout)
    return _Table(file.path, file.encoding, layout, settings, file.options).read(file.advance)


@define
class _Table:
    """One text table while it is being read."""

    path: Path
    encoding: str
    layout: Layout
    settings: Layout
    """The layout again, with any settings that are kept in another file."""
    options: ReadOptions
    warnings: list[str] = field(factory=list)

    def read(self, advance: Advance) -> Capture:
        if axis := instruments.stated_axis(self.settings):
            raise not_time(Span(str(self.path)), axis)
        if grouped := self.layout.grouped:
            self._question_commas(grouped)
        axes = self._time_columns()
        columns = Columns(self.path, self.encoding, self.layout, self._origins(axes))
        numbers = columns.read(advance)
        self.warnings += columns.warnings
        used = {*self.layout.unit_columns.values(), *(each.column for each in columns.calendars.values())}
        if unread := [f"`{name or at + 1}`" for at, name in self.layout.worded.items() if at not in used]:
            verb = "hold text and were" if unread[1:] else "holds text and was"
            self.warnings.append(f"{', '.join(unread)} {verb} left out")
        own_units = {at: evolve(self.layout.headings[at], unit=unit) for at, unit in columns.units.items()}
        self.layout.headings.update(own_units)
        numbers = self._whole_rows(numbers, columns.unfinished)
        if not axes and not self.layout.headings[min(numbers)].text:
            axes = self._unlabelled_axes(numbers)
        clocks.complete_clock_times(self.layout, axes, numbers)
        dialect = instruments.dialect(self.settings)
        channels: list[Channel] = []
        samples = 0
        for time_column, members in self._groups(axes, numbers).items():
            values = [numbers.pop(at) for at in members]
            times, rows = self._axis(time_column, numbers, values, columns)
            samples = max(samples, len(times))
            values = [column[rows] for column in values]
            logged = isinstance(time_column, int) and is_stamp(self.layout.first_cell(time_column))
            by_column = dict(zip(members, values, strict=True))
            channels += self._channels(dialect, times, by_column, len(channels), logged=logged)
        if not channels:
            raise error("no-channels", "the table has a time column and nothing else", self._heading_span())
        if dialect == instruments.SALEAE:
            channels = _held_to_the_end(channels)
        simulated = dialect in instruments.SIMULATORS or _SIMULATED in self.layout.preamble.lower()
        origins = (columns.origins[at] * Decimal(str(self._time_unit(at))) for at in axes if at in columns.origins)
        warnings = tuple(dict.fromkeys(self.warnings))
        return Capture(self.path, dialect, tuple(channels), samples, warnings, simulated, next(origins, None))

    def _question_commas(self, cell: str) -> None:
        """A spreadsheet quotes `"45,000"` whether the comma groups thousands or marks decimals."""
        small, large = cell.strip('"').replace(",", "."), cell.strip('"').replace(",", "")
        if cell.startswith('"'):
            help = "save the numbers with no mark between thousands, or with semicolons between the cells"
            message = f"{cell} is ambiguous: it could be {small} or {large}"
            raise error("ambiguous-number", message, Span(str(self.path)), help)
        self.warnings.append(f"a comma was taken as the decimal mark, so {cell} is {small} and not {large}")

    def _heading_span(self) -> Span:
        line = max(1, self.layout.start)
        return Span(str(self.path), line, text=self.layout.preamble.rpartition("\n")[2])

    def _time_columns(self) -> list[int]:
        """The columns that hold time. An export of channels side by side repeats the heading."""
        headings = self.layout.headings
        if wanted := self.options.time:
            named = [
                at for at, h in headings.items() if wanted.lower() in (h.text.lower(), h.name.lower(), str(at + 1))
            ]
            if not named:
                help = did_you_mean(wanted, (heading.text for heading in headings.values()))
                raise error("no-such-column", f"no column is named `{wanted}`", self._heading_span(), help)
            return named if not self.layout.dialect else [at for at, h in headings.items() if h.is_time or at in named]
        if self.options.interval:
            return []
        first = min(headings)
        timed = [at for at, h in headings.items() if h.is_time and (h.in_seconds or not h.unit)]
        timed = timed or [at for at in (first,) if headings[at].in_seconds or is_stamp(self.layout.first_cell(at))]
        timed = timed or [at - 1 for at, h in headings.items() if clocks.is_fraction(h) and at - 1 in headings]
        if not timed and headings[first].text == "X" and instruments.dialect(self.settings) == instruments.RIGOL:
            timed = [] if headings[first].is_counter or self.layout.first_cell(first).isdecimal() else [first]
        if not timed:
            return []
        best = min(timed, key=lambda at: (is_stamp(self.layout.first_cell(at)), len(headings[at].text) == 1))
        return [at for at in timed if headings[at].name == headings[best].name or "Tags" in headings[at].name]

    def _origins(self, axes: list[int]) -> dict[int, Decimal]:
        """Dates, and times as large as dates, are counted from the first row."""
        origins = {}
        for at in self.layout.headings:
            cell = self.layout.first_cell(at)
            first = self.layout.punctuation.instant(cell) if at in axes or is_stamp(cell) else None
            if first is not None and (is_stamp(cell) or abs(float(first)) * self._time_unit(at) > MAX_SECONDS / 2):
                origins[at] = first
        if counted := [at for at in axes if at in origins]:
            self.warnings.append(f"time is counted from the first row, {self.layout.first_cell(counted[0])}")
            origins |= dict.fromkeys(counted, origins[counted[0]])
        return origins

    def _time_unit(self, column: int) -> float:
        return time_scale(self.layout.headings[column], self.options, self._heading_span())

    def _whole_rows(self, numbers: dict[int, Values], unfinished: bool) -> dict[int, Values]:
        """The rows that can be trusted, in the segment that was asked for."""
        count = len(next(iter(numbers.values())))
        while count and all(np.isnan(column[count - 1]) for column in numbers.values()):
            count -= 1
        stated = instruments.stated_rows(self.settings)
        segments = instruments.stated_segments(self.settings)
        if count < stated * segments:
            self.warnings.append(f"the file is cut short: it holds {count:,} of {stated * segments:,} samples")
            if unfinished and count > 1:
                self.warnings.append("the last row has no line ending, so it may be cut too, and was left out")
                count -= 1
        if not count:
            raise error("no-table", "the table has no samples", Span(str(self.path)))
        return {at: column[:count] for at, column in numbers.items()}

    def _unlabelled_axes(self, numbers: dict[int, Values]) -> list[int]:
        """With no heading, time is a first column that rises in fractions, at any stated pace; and copies of it."""
        first, stated = numbers[min(numbers)], instruments.stated_interval(self.settings)
        with np.errstate(all="ignore"):
            rises = len(first) > 1 and np.mean(first[1:] >= first[:-1]) > 0.9 and first[-1] > first[0]
            if stated and not self.layout.beside:
                rises = rises and 0.4 < (first[-1] - first[0]) / (len(first) - 1) / stated < 2.5
        if self.options.interval or len(numbers) < 2 or not rises or (first == np.rint(first)).all():
            return []
        if sweep := _SWEEP.search(self.layout.preamble):
            raise not_time(Span(str(self.path)), f"the source of a {sweep[0]}")
        if not (self.layout.beside or stated or self.options.time_unit):
            self.warnings.append("the first column has no heading, and was taken as time in seconds")
        if self.layout.beside:
            return [at for at in numbers if at - 1 in self.layout.beside]
        return [at for at, column in numbers.items() if np.array_equal(column, first)]

    def _groups(self, axes: list[int], numbers: dict[int, Values]) -> dict[int | RowClock | None, list[int]]:
        """Each time column or clock, or None for the file's stated interval, with the channels that it serves."""
        groups: dict[int | RowClock | None, list[int]] = {}
        labelled = any(heading.text for heading in self.layout.headings.values())
        for at, heading in self.layout.headings.items():
            if at in axes or heading.is_counter or is_stamp(self.layout.first_cell(at)):
                continue
            if heading.text == _SIMULATED or (clocks.is_fraction(heading) and axes):
                continue
            if labelled and not heading.text and np.isfinite(numbers[at]).any():
                if axes and at < axes[0]:  # a data frame's row numbers
                    continue
                if at > max(column for column, named in self.layout.headings.items() if named.text):
                    message = "the rows have more cells than there are headings"
                    help = "name every column; with decimal commas, separate the cells with semicolons"
                    raise error("bad-row", message, self._heading_span(), help)
            if not axes and heading.is_time and self.options.interval:
                self.warnings.append(f"`{heading.text}` was ignored in favour of --interval")
                continue
            axis = max((column for column in axes if column < at), default=axes[0] if axes else None)
            groups.setdefault(axis if axes or self.options.interval else self.layout.clocks.get(at), []).append(at)
        return groups

    def _axis(
        self, column: int | RowClock | None, numbers: dict[int, Values], values: list[Values], columns: Columns
    ) -> tuple[Times, slice | NDArray[np.intp]]:
        """The times of the rows to keep, and which rows those are."""
        if isinstance(column, int):
            times, unit = numbers.pop(column), self._time_unit(column)
        else:
            times, unit = self._counted_times(column, numbers, len(values[0])), 1.0
        kept = None
        if np.isnan(times).any():  # an empty row is dropped, and a sample with no time is refused below
            kept = np.flatnonzero(~np.logical_and.reduce([np.isnan(cells) for cells in (times, *values)]))
            times = times[kept]
        if not len(times):
            raise error("no-table", "a time column is empty", self._heading_span())
        size = instruments.stated_rows(self.settings)
        if size and instruments.stated_segments(self.settings) > 1:
            first = size * choose_run(self.path, -(-len(times) // size), self.options.run)
            times, run = times[first : first + size], None
        else:
            first, run = 0, self.options.run

        def locate(row: int) -> Span:
            return columns.locate(first + row if kept is None else int(kept[first + row]))

        chosen = one_run(self.path, times, run, locate)
        rows = slice(first + chosen.start, first + chosen.stop)
        times = times[chosen]
        if isinstance(column, int) and not (self.options.time or self.options.time_unit):
            heading = self.layout.headings[column]
            clocks.refuse_day_numbers(heading, times, self._heading_span())
            unit, note = clocks.reconciled(self.settings, heading, times, unit, self._heading_span())
            self.warnings += filter(None, [note])
        return to_picoseconds(self.path, times, unit), rows if kept is None else kept[rows]

    def _counted_times(self, clock: RowClock | None, numbers: dict[int, Values], count: int) -> Values:
        """Times from a stated interval, by the file's own count of its rows if it keeps one."""
        interval = self.options.interval or (clock.interval if clock else instruments.stated_interval(self.settings))
        if not interval:
            raise self._no_time_base()
        counters = [at for at, heading in self.layout.headings.items() if heading.is_counter]
        index = numbers[counters[0]] if counters else np.arange(count, dtype=np.float64)
        with np.errstate(over="ignore"):
            return (clock.start if clock else instruments.stated_start(self.settings)) + index * interval

    def _no_time_base(self) -> InputError:
        for at, name in self.layout.worded.items():
            if read_heading(name).is_time:
                span = Span(str(self.path), self.layout.start + 1)
                help = "write plain numbers, with the unit in the heading, as in `time (ms)`"
                return error(
                    "bad-cell", f"{self.layout.first_cell(at)[:40]!r} under `{name}` is not a time", span, help
                )
        first = self.layout.headings[min(self.layout.headings)]
        if re.match(r"(?i)freq", first.name) or (first.unit and first.unit.symbol == "Hz"):
            return not_time(self._heading_span(), "frequency")
        help = "name the time column with --time, or give the time between rows with --interval, such as 1us"
        seen = f": `{first.text}` is not a heading for time" if first.text else ""
        return error("no-time-base", f"the file has no time base{seen}", self._heading_span(), help)

    def _channels(
        self, dialect: str, times: Times, values: dict[int, Values], before: int, *, logged: bool
    ) -> Iterator[Channel]:
        """The channels on one time axis, after `before` others. A `logged` table has the clock times of its rows."""
        changes = dialect == instruments.SALEAE and all(map(is_binary, values.values()))
        plain = dialect == instruments.PLAIN and not self.options.interval
        exact = changes or plain or (dialect in instruments.SIMULATORS and not self.options.interval)
        stated = self.options.interval or instruments.stated_interval(self.settings)
        if plain and _SIMULATED not in self.layout.preamble:
            shared = plain_axis(times, logged=logged)
        else:
            shared = Axis(times) if exact else instrument_axis(times, stated)
        for ordinal, (at, column) in enumerate(values.items(), before):
            axis = shared
            if not exact and (rows := _own_rows(column)) is not None:
                axis, column = instrument_axis(times[rows], None), column[rows]
            self.warnings += axis.warnings
            heading, label = instruments.describe(self.settings, at, ordinal)
            column = in_base_units(axis.padded(column), heading.unit)
            unit = heading.unit.symbol if heading.unit else None
            if changes or (instruments.is_logic_input(dialect, heading.name) and is_binary(column)):
                unit = "logic"
            signal = sampled(axis.times, column, unit, held=unit == "logic", interval=axis.interval)
            own = self.layout.headings[at].text  # a unit, if the settings have named the channel
            aliases = (heading.name, label, instruments.channel_number(heading.name), own * (own != heading.text))
            ac_coupled = instruments.is_ac_coupled(self.settings, at, heading.name)
            yield Channel(heading.text, signal, tuple(filter(None, aliases)), ac_coupled=ac_coupled)


def _own_rows(values: Values) -> NDArray[np.intp] | None:
    """The rows of a channel that takes turns with others, as those with different time bases do in one table."""
    known = ~np.isnan(values)
    return None if (known[1:] & known[:-1]).any() or known.sum() < _LEAST_TURNS else np.flatnonzero(known)


def _held_to_the_end(channels: list[Channel]) -> list[Channel]:
    """Where each input has a list of changes to itself, the list stops at its last change, but the record goes on."""
    end = max(channel.signal.times[-1] for channel in channels)

    def extended(signal: Signal) -> Signal:
        if not signal.held or signal.times[-1] == end:
            return signal
        return evolve(signal, times=np.append(signal.times, end), values=np.append(signal.values, signal.values[-1]))

    return [evolve(channel, signal=extended(channel.signal)) for channel in channels]
