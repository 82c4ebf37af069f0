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
from mpverify.captures.formats.tables import instruments
from mpverify.captures.formats.tables.cells import is_stamp
from mpverify.captures.formats.tables.columns import MAX_LINE_CHARS, Columns, too_long
from mpverify.captures.formats.tables.headings import Heading, read_heading, read_unit
from mpverify.captures.formats.tables.layout import Layout, find_layout
from mpverify.captures.timebase import MAX_SECONDS, Axis, choose_run, instrument_axis, not_time, one_run, to_picoseconds
from mpverify.core.diagnostics import InputError, Span, did_you_mean, error
from mpverify.core.trace import Signal, Times, Values

_HEAD_CHARS: Final = 400_000
_LEAST_TURNS: Final = 10
_SCPI_OVER_RANGE: Final = 9.9e37
_SCPI_NAN: Final = 9.91e37


def read_table(path: Path, encoding: str, options: ReadOptions, advance: Advance) -> Capture:
    with path.open(encoding=encoding, errors="replace") as file:
        lines = (file.read(_HEAD_CHARS) + file.readline(MAX_LINE_CHARS)).rstrip("\0").split("\n")
    if max(map(len, lines)) >= MAX_LINE_CHARS:
        raise too_long(path)
    layout = find_layout(path, lines)
    if re.search(r"Data ?\[(Hex|Bin|ASCII)\]", layout.preamble.rpartition("\n")[2]):
        help = "export again with a column for each channel"
        raise error("unknown-format", "the channels are packed into one number", Span(str(path), layout.start), help)
    if not layout.headings:
        raise error("no-table", "found no columns of numbers in the file", Span(str(path)))
    return _Table(path, encoding, layout, instruments.with_companion(path, layout), options).read(advance)


@define
class _Table:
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
        axes = self._time_columns()
        columns = Columns(self.path, self.encoding, self.layout, self._origins(axes))
        numbers = columns.read(advance)
        self.warnings += columns.warnings
        self.warnings += [f"`{name or at + 1}` holds text and was left out" for at, name in self.layout.worded.items()]
        numbers = self._whole_rows(numbers, columns.unfinished)
        if not axes and not self.layout.headings[min(numbers)].text:
            axes = self._unlabelled_axes(numbers)
        dialect = instruments.dialect(self.settings)
        channels: list[Channel] = []
        samples = 0
        for time_column, members in self._groups(axes, numbers).items():
            values = [numbers.pop(at) for at in members]
            times, rows = self._axis(time_column, numbers, values, columns)
            samples = max(samples, len(times))
            values = [column[rows] for column in values]
            channels += self._channels(dialect, times, dict(zip(members, values, strict=True)), len(channels))
        if not channels:
            raise error("no-channels", "the table has a time column and nothing else", self._heading_span())
        if dialect == instruments.SALEAE:
            channels = _held_to_the_end(channels)
        simulated = dialect == instruments.SPICE or "simulated" in self.layout.preamble.lower()
        origins = (columns.origins[at] * Decimal(str(self._time_unit(at))) for at in axes if at in columns.origins)
        warnings = tuple(dict.fromkeys(self.warnings))
        return Capture(self.path, dialect, tuple(channels), samples, warnings, simulated, next(origins, None))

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
            return named
        if self.options.interval:
            return []
        first = min(headings)
        timed = [at for at, h in headings.items() if h.is_time and (h.in_seconds or not h.unit)]
        timed = timed or [at for at in (first,) if headings[at].in_seconds or is_stamp(self._first_cell(at))]
        if not timed and headings[first].text == "X" and instruments.dialect(self.settings) == instruments.RIGOL:
            timed = [] if headings[first].is_counter or self._first_cell(first).isdecimal() else [first]
        if not timed:
            return []
        best = min(timed, key=lambda at: (is_stamp(self._first_cell(at)), len(headings[at].text) == 1))
        return [at for at in timed if headings[at].name == headings[best].name or "Tags" in headings[at].name]

    def _first_cell(self, column: int) -> str:
        return self.layout.first_row[column] if column < len(self.layout.first_row) else ""

    def _origins(self, axes: list[int]) -> dict[int, Decimal]:
        """Dates, and times as large as dates, are counted from the first row."""
        origins = {}
        for at in self.layout.headings:
            cell = self._first_cell(at)
            first = self.layout.punctuation.instant(cell) if at in axes or is_stamp(cell) else None
            if first is not None and (is_stamp(cell) or abs(float(first)) * self._time_unit(at) > MAX_SECONDS / 2):
                origins[at] = first
        if counted := [at for at in axes if at in origins]:
            self.warnings.append(f"time is counted from the first row, {self._first_cell(counted[0])}")
            origins |= dict.fromkeys(counted, origins[counted[0]])
        return origins

    def _time_unit(self, column: int) -> float:
        heading = self.layout.headings[column]
        if self.options.time_unit:
            unit = read_unit(self.options.time_unit)
            if not unit or unit.symbol != "s":
                raise error("bad-option", f"`{self.options.time_unit}` is not a unit of time", help="try s, ms or us")
            return unit.scale
        if heading.unit and heading.in_seconds:
            return heading.unit.scale
        if heading.unit or ("(" in heading.name and "Tags" not in heading.name and not self.options.time):
            message = f"cannot tell the unit of time from `{heading.text}`"
            raise error("time-unit", message, self._heading_span(), "give it with --time-unit, such as ms")
        return 1.0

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
        if not (self.layout.beside or stated or self.options.time_unit):
            self.warnings.append("the first column has no heading, and was taken as time in seconds")
        if self.layout.beside:
            return [at for at in numbers if at - 1 in self.layout.beside]
        return [at for at, column in numbers.items() if np.array_equal(column, first)]

    def _groups(self, axes: list[int], numbers: dict[int, Values]) -> dict[int | None, list[int]]:
        """Each time column, or None for a stated interval, with the channels that it serves."""
        groups: dict[int | None, list[int]] = {}
        labelled = any(heading.text for heading in self.layout.headings.values())
        for at, heading in self.layout.headings.items():
            if at in axes or heading.is_counter or is_stamp(self._first_cell(at)):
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
            groups.setdefault(axis, []).append(at)
        return groups

    def _axis(
        self, column: int | None, numbers: dict[int, Values], values: list[Values], columns: Columns
    ) -> tuple[Times, slice | NDArray[np.intp]]:
        """The times of the rows to keep, and which rows those are."""
        times = self._counted_times(numbers, len(values[0])) if column is None else numbers.pop(column)
        unit = 1.0 if column is None else self._time_unit(column)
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
        return to_picoseconds(self.path, times[chosen], unit), rows if kept is None else kept[rows]

    def _counted_times(self, numbers: dict[int, Values], count: int) -> Values:
        """Times from a stated interval, by the file's own count of its rows if it keeps one."""
        interval = self.options.interval or instruments.stated_interval(self.settings)
        if not interval:
            raise self._no_time_base()
        counters = [at for at, heading in self.layout.headings.items() if heading.is_counter]
        index = numbers[counters[0]] if counters else np.arange(count, dtype=np.float64)
        with np.errstate(over="ignore"):
            return instruments.stated_start(self.settings) + index * interval

    def _no_time_base(self) -> InputError:
        for at, name in self.layout.worded.items():
            if read_heading(name).is_time:
                span = Span(str(self.path), self.layout.start + 1)
                help = "write plain numbers, with the unit in the heading, as in `time (ms)`"
                return error("bad-cell", f"{self._first_cell(at)[:40]!r} under `{name}` is not a time", span, help)
        first = self.layout.headings[min(self.layout.headings)]
        if re.match(r"(?i)freq", first.name) or (first.unit and first.unit.symbol == "Hz"):
            return not_time(self._heading_span(), "frequency")
        help = "name the time column with --time, or give the time between rows with --interval, such as 1us"
        seen = f": `{first.text}` is not a heading for time" if first.text else ""
        return error("no-time-base", f"the file has no time base{seen}", self._heading_span(), help)

    def _channels(self, dialect: str, times: Times, values: dict[int, Values], before: int) -> Iterator[Channel]:
        changes = dialect == instruments.SALEAE and all(map(is_binary, values.values()))
        exact = changes or (dialect in (instruments.PLAIN, instruments.SPICE) and not self.options.interval)
        stated = self.options.interval or instruments.stated_interval(self.settings)
        shared = Axis(times) if exact else instrument_axis(times, stated)
        for ordinal, (at, column) in enumerate(values.items(), before):
            axis = shared
            if not exact and (rows := _own_rows(column)) is not None:
                axis, column = instrument_axis(times[rows], None), column[rows]
            self.warnings += axis.warnings
            heading, label = instruments.describe(self.settings, at, ordinal)
            column = _in_base_units(axis.padded(column), heading)
            unit = heading.unit.symbol if heading.unit else None
            if changes or (instruments.is_logic_input(dialect, heading.name) and is_binary(column)):
                unit = "logic"
            signal = sampled(axis.times, column, unit, held=unit == "logic", interval=axis.interval)
            aliases = (heading.name, label, instruments.channel_number(heading.name))
            yield Channel(heading.text, signal, tuple(filter(None, aliases)))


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


def _in_base_units(values: Values, heading: Heading) -> Values:
    """Converted in place. SCPI instruments write 9.9E+37 for an over-range sample and 9.91E+37 for a missing one."""
    if np.fmax.reduce(values) >= _SCPI_OVER_RANGE or np.fmin.reduce(values) <= -_SCPI_OVER_RANGE:
        values[values == _SCPI_NAN] = np.nan
        beyond = np.abs(values) >= _SCPI_OVER_RANGE
        values[beyond] = np.copysign(np.inf, values[beyond])
    scale = heading.unit.scale if heading.unit else 1.0
    if scale < 1:  # dividing keeps 5500 mV equal to 5.5 V
        values /= round(1 / scale)
    elif scale > 1:
        values *= scale
    return values
