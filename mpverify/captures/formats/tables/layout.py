"""Where the table is in a text file, worked out from its first lines.

An export is a table of numbers with some text around it. The instrument's settings stand above the table, or in
columns beside it. Just above the numbers come the headings, perhaps with a row of units under them.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Final

from attrs import evolve, field, frozen

from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.tables.cells import Punctuation
from mpverify.captures.formats.tables.headings import Heading, Unit, read_heading, read_unit
from mpverify.core.diagnostics import InputError, Span, error

MAX_COLUMNS: Final = 2000
MAX_LINE_CHARS: Final = 200_000
COMMENT_MARKS: Final = ("#", ";", "%", "*", "//", "!")

_HEAD_CHARS: Final = 400_000
_SAMPLE_ROWS: Final = 60
_REMARKS: Final = re.compile(r"(note|comment|remark|event|annotation|description)s?", re.IGNORECASE)
_SETTING: Final = re.compile(r"([^:=]+?)\s*[:=]\s*(.*)")
_EMPTY_CELLS_FIRST: Final = re.compile(r";+ ?[-+−]?[\d.,][^; ]*;")
"""A row of numbers between semicolons, which only looks like a comment."""
_SIDE_KEYS: Final = {"recordlength", "sampleinterval", "source"}
_COMMA_DECIMAL: Final = re.compile(r"[-+−]?\d*,\d+([eE][-+]?\d+)?")
_THOUSANDS: Final = re.compile(r'"?[-+]?[1-9]\d{0,2},\d{3}"?')
_POINT_DECIMAL: Final = re.compile(r"[-+−]?\d*\.\d+([eE][-+]?\d+)?")


@frozen
class RowClock:
    """The times of a column's rows, where settings give them: in seconds, the first and the step."""

    start: float
    interval: float


@frozen
class Layout:
    """Where a text table's headings and samples are, and how its lines are punctuated."""

    punctuation: Punctuation
    start: int
    """How many lines come before the first row of numbers."""
    first_row: list[str]
    width: int
    """The number of cells in a typical row."""
    headings: dict[int, Heading]
    """Each column of numbers, by position. A column with no heading has an empty one."""
    worded: dict[int, str]
    """The columns that hold text, with their headings."""
    beside: frozenset[int]
    """The columns that hold the instrument's settings."""
    preamble: str
    """The text before the numbers."""
    notes: list[list[str]]
    """The cells of the instrument's settings, row by row."""
    dialect: str = ""
    """Given by a reader that knows the format; otherwise it is guessed from the text."""
    clocks: Mapping[int, RowClock] = field(factory=dict)
    """For channels that each have a time base of their own in the settings."""
    grouped: str = ""
    """A cell such as `45,000`, with any quotes, if nothing in the first lines shows whether its comma is decimal."""

    @classmethod
    def stated(
        cls,
        dialect: str,
        lines: list[str],
        start: int,
        punctuation: Punctuation,
        headings: dict[int, Heading],
        notes: list[list[str]],
        clocks: Mapping[int, RowClock] | None = None,
    ) -> "Layout":
        """The layout of a format whose reader knows where everything is."""
        first = next((punctuation.split(line) for line in lines[start:] if line.strip()), [])
        width = max(max(headings, default=0) + 1, len(first) if not any(first[max(headings, default=0) + 1 :]) else 0)
        preamble = "\n".join(lines[:start])
        return cls(punctuation, start, first, width, headings, {}, frozenset(), preamble, notes, dialect, clocks or {})

    def first_cell(self, column: int) -> str:
        return self.first_row[column] if column < len(self.first_row) else ""

    @property
    def unit_columns(self) -> dict[int, int]:
        """Each column of numbers that is followed by one with their units, and that column."""
        following = (at for at, name in self.worded.items() if name.lower() in ("unit", "units"))
        return {at - 1: at for at in following if at - 1 in self.headings and read_unit(self.first_cell(at))}

    def setting(self, *keys: str) -> str | None:
        """The value of the first of `keys` that the file states. A key is in lower case, without spaces or marks."""
        stated = dict(reversed(list(self._settings())))
        return next((stated[key] for key in keys if key in stated), None)

    def column_setting(self, column: int, *keys: str) -> str:
        """The value of a setting that the file states for each channel."""
        for row in self.notes:
            found = [at for at, cell in enumerate(row[:column]) if _key(cell) in keys]
            place = found[-1] + 1 if found and found[-1] in self.beside else column
            if found and place < len(row) and row[place]:
                return row[place]
        return ""

    def _settings(self) -> Iterator[tuple[str, str]]:
        for row in self.notes:
            for cell, following in zip(row, [*row[1:], ""], strict=False):
                match = _SETTING.fullmatch(cell)
                if value := (match[2].rstrip(":") if match else "") or following:
                    yield _key(match[1] if match else cell), value


def head_lines(file: LabFile) -> list[str]:
    """The first lines of a text file, from which its layout is found."""
    with file.path.open(encoding=file.encoding, errors="replace") as text:
        lines = (text.read(_HEAD_CHARS) + text.readline(MAX_LINE_CHARS)).rstrip("\0").split("\n")
    if max(map(len, lines)) >= MAX_LINE_CHARS:
        raise too_long(file.path)
    return lines


def too_long(path: Path) -> InputError:
    return error("too-large", f"a line is longer than the limit of {MAX_LINE_CHARS:,} characters", Span(str(path)))


def punctuation_of(*parts: Sequence[str]) -> Punctuation:
    """That of the last lines of each of `parts`."""
    return _punctuation([line for part in parts for line in _sample(part)])


def _sample(lines: Sequence[str]) -> list[str]:
    rows = (line for line in lines if not line.startswith(COMMENT_MARKS) or _EMPTY_CELLS_FIRST.match(line))
    return [line for line in rows if re.search(r"\d", line)][-_SAMPLE_ROWS:]


def find_layout(path: Path, lines: list[str]) -> Layout:
    """The layout of the file that starts with `lines`."""
    sample = _sample(lines)
    punctuation = _punctuation(sample)
    rows = [row for row in map(punctuation.split, sample) if any(map(punctuation.is_value, row))]
    if not rows:
        help = "a capture is a table of samples, a SPICE .raw file or a VCD; save the waveform as CSV"
        raise error("no-table", "found no rows of numbers in the file", Span(str(path)), help)
    if max(map(len, rows)) > MAX_COLUMNS:
        raise error("too-large", f"the table is wider than the limit of {MAX_COLUMNS:,} columns", Span(str(path)))
    beside = _beside(lines, rows[-1], punctuation)
    rows = [_blank(row, beside) for row in rows]
    lead = min(
        (leads := Counter(_lead(row, punctuation) for row in rows)),
        key=lambda column: (leads[column] < max(3, len(rows) // 2) and column > 0, column),
    )
    rows = [row for row in rows if _lead(row, punctuation) == lead]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    start = _first_row(lines, punctuation, beside, lead, width)
    above = [_blank(punctuation.split(line), beside) for line in lines[:start]]
    headings, used, stacked = _headings([row for row in above if any(row)], punctuation, lead, width)
    headings = _told_apart(headings, [row for row in above if any(row) and row not in used], lead)
    _refuse_damaged_row(path, lines[:start], used, punctuation, lead, width)
    notes = [punctuation.split(line) for line in lines[: start + (_SAMPLE_ROWS if beside else 0)]]
    notes = [[cell if at in beside else "" for at, cell in enumerate(row)] for row in notes] if beside else notes
    if not beside and used and not any("=" in cell for cell in used[0]):
        notes = [row for row in notes if row not in used or row[:1] == ["Source"]]
    first_row = punctuation.split(lines[start])
    numeric, worded = _sort_columns([_blank(first_row, beside), *rows], headings, punctuation, width)
    preamble, grouped = "\n".join(lines[:start]), _grouped(lines[start:], punctuation)
    return Layout(
        punctuation, start, first_row, width, numeric, worded, beside, preamble, notes + stacked, grouped=grouped
    )


def _grouped(lines: list[str], punctuation: Punctuation) -> str:
    if punctuation.decimal != "," or punctuation.separator == ";":
        return ""
    text = "\n".join(lines)
    cells = re.findall(
        r'"[-+]?\d*,\d[\w+-]*"' if punctuation.separator == "," else r'"?[-+]?\d{0,20},\d[\w+-]*"?', text
    )
    return cells[0] if cells and all(map(_THOUSANDS.fullmatch, cells)) else ""


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text).lower()


def _blank(row: list[str], columns: frozenset[int]) -> list[str]:
    return ["" if at in columns else cell for at, cell in enumerate(row)]


def _lead(row: list[str], punctuation: Punctuation) -> int:
    return next((at for at, cell in enumerate(row) if punctuation.is_value(cell)), len(row))


def _punctuation(sample: list[str]) -> Punctuation:
    """The separator and decimal mark under which most of the text is numbers."""

    def with_decimal(separator: str) -> Punctuation:
        cells = [cell for line in sample for cell in Punctuation(separator).split(line)]
        commas, points = (sum(map(bool, map(mark.fullmatch, cells))) for mark in (_COMMA_DECIMAL, _POINT_DECIMAL))
        plain = Punctuation(separator, "," if commas > points or (separator == ";" and not points) else ".")
        rows = [plain.split(line) for line in sample[len(sample) // 2 :]]
        with_units = Counter(at for row in rows for at, cell in enumerate(row) if plain.quantity(cell))
        return evolve(plain, units=2 * max(with_units.values(), default=0) > len(rows))

    def score(candidate: Punctuation) -> int:
        rows = [row for row in map(candidate.split, sample) if len(row) > 1]
        rows = [row for row in rows if candidate.separator != " " or candidate.is_value(row[0])]
        return sum(len(cell) for row in rows for cell in row if candidate.is_value(cell))

    return max(map(with_decimal, ",\t;| "), key=score)


def _beside(lines: list[str], last_row: list[str], punctuation: Punctuation) -> frozenset[int]:
    """The columns of any settings that stand beside the table: a name, a value and a unit."""
    keys = {at for line in lines[:3] for at, cell in enumerate(punctuation.split(line)) if _key(cell) in _SIDE_KEYS}
    return frozenset(
        column
        for at in keys
        if at + 3 < len(last_row)
        and not punctuation.is_value(last_row[at])
        and not punctuation.is_value(last_row[at + 2])
        for column in range(at, at + 3)
    )


def _first_row(lines: list[str], punctuation: Punctuation, beside: frozenset[int], lead: int, width: int) -> int:
    """The first line that starts with a number where the table's rows do. A number alone on a line is a title."""
    fallback = None
    for index, line in enumerate(lines):
        row = _blank(punctuation.split(line), beside)
        if _lead(row, punctuation) != lead or lead >= len(row):
            continue
        words = [cell for cell in row if punctuation.number(cell) is None and not punctuation.is_value(cell)]
        if len(row) >= min(width, lead + 2) and not any(read_heading(word).is_time for word in words):
            return index
        fallback = index if fallback is None else fallback
    return fallback or 0


def _is_units(row: list[str], punctuation: Punctuation, lead: int) -> bool:
    axis = row[lead] if lead < len(row) else ""
    if axis.lower() == "sequence" or (axis[:1] in ("(", "[") and axis[-1:] in (")", "]")):
        return True
    if axis:
        return read_unit(axis) is not None
    return all(read_unit(cell) or punctuation.number(cell) is not None for cell in row) and any(map(read_unit, row))


def _headings(
    above: list[list[str]], punctuation: Punctuation, lead: int, width: int
) -> tuple[list[Heading], list[list[str]], list[list[str]]]:
    """The headings, the rows that gave them, and any settings that are written as a heading over a value."""
    above = [row for row in above if not re.match(r"[-=]{3}|Step Information", row[0])]
    wide = [row for row in above if len(row) >= min(width, 2) and not (row[0].startswith(";") and width > 1)]
    titled = [row for row in wide[-4:] if any(read_heading(cell.lstrip("#%; ")).is_time for cell in row[: lead + 1])]
    last = above[-1] if above else []
    if _is_units(last, punctuation, lead) and len(above) > 1 and _is_names(above[-2], last, punctuation, lead):
        pairs = list(zip(above[-2], [*last, *[""] * len(above[-2])], strict=False))
        stacked = [[name, under] for name, under in pairs if punctuation.is_value(under)]
        headings = [Heading("", "") if [name, under] in stacked else _over(name, under) for name, under in pairs]
        return headings, above[-2:], stacked
    if titled and (last[0].startswith(COMMENT_MARKS) or not any(last[1:]) or last == titled[-1]):
        last = titled[-1]
    elif not last or (last[0].startswith(COMMENT_MARKS) and last[0] != "#") or _is_setting(last, punctuation, width):
        return [], [], []
    names = [last[0].lstrip("#%; ") or last[0], *last[1:]]
    if punctuation.separator == " ":
        names = re.findall(r"[^\s#%]\S*(?: [(\[]\S*[)\]])?", " ".join(last))
    return [Heading("", "") if "=" in name else read_heading(name) for name in names], [last], []


def _told_apart(headings: list[Heading], above: list[list[str]], lead: int) -> list[Heading]:
    """Where channels share a heading, such as `Voltage (V)`, the row over it may have their names."""
    shared = [at for at, heading in enumerate(headings) if at > lead and heading.text and not heading.is_time]
    if len({headings[at].text for at in shared}) == len(shared):
        return headings
    for row in reversed(above):
        names = {at: row[at] for at in shared if at < len(row) and re.match(r"[^\W\d]", row[at])}
        if len(set(names.values())) == len(shared):
            return [
                Heading(names[at], names[at], each.unit) if at in names else each for at, each in enumerate(headings)
            ]
    return headings


def _is_setting(row: list[str], punctuation: Punctuation, width: int) -> bool:
    """Whether the row just above the numbers is one more setting, in a file with no headings."""
    if row[0].endswith((":", "Waveform Data")) or (len(row) == 1 and (width > 2 or ":" in row[0])):
        return True
    return len(row) > 1 and punctuation.is_value(row[1]) and not row[1].isdecimal() and " " in row[0]


def _is_names(row: list[str], units: list[str], punctuation: Punctuation, lead: int) -> bool:
    """Whether `row` names the columns whose units are under it, and is not just the last of the settings."""
    if len(row) <= lead or sum(map(bool, row)) < min(2, sum(map(bool, units)) - 1):
        return False
    axis = row[lead].lstrip("#% ")
    if read_heading(axis).is_time or axis.lower() in ("", "x", "source"):
        return True
    return not any(map(punctuation.is_value, row)) and " " not in axis


def _over(name: str, under: str) -> Heading:
    """The heading that a name and the unit under it make."""
    heading = read_heading(name.lstrip("#% ") or name)
    if read_heading(under).is_counter:
        return Heading(name, under)
    spelled = under.strip("()[] ")
    unknown = Unit(1.0, spelled) if spelled and spelled.lower() not in ("value", "-", "?", "u") else heading.unit
    return evolve(heading, unit=read_unit(under) or unknown)


def _refuse_damaged_row(
    path: Path, above: list[str], used: list[list[str]], punctuation: Punctuation, lead: int, width: int
) -> None:
    """A first row of samples whose time is mistyped must not pass for the headings, a setting or a comment."""
    over, last = map(punctuation.split, ["", "", *above][-2:])
    values = [cell for cell in last[lead + 1 :] if punctuation.is_value(cell)]
    axis = read_heading(over[lead]) if len(over) == len(last) == width > lead else Heading("", "")
    under_headings = (axis.is_time or axis.in_seconds) and not any(map(punctuation.is_value, over))
    if (values and under_headings) or (len(used) == 1 and last == used[0] and not all(map(str.isdecimal, values))):
        span = Span(str(path), len(above), text=above[-1])
        raise error("bad-cell", "this is neither a row of headings nor a row of samples", span)


def _sort_columns(
    rows: list[list[str]], headings: list[Heading], punctuation: Punctuation, width: int
) -> tuple[dict[int, Heading], dict[int, str]]:
    """The columns of numbers, and those of text. One with neither heading nor content is left out."""
    numeric, worded = {}, {}
    for at in range(max(width, len(headings))):
        heading = headings[at] if at < len(headings) else Heading("", "")
        cells = [row[at] for row in rows if at < len(row)]
        if _REMARKS.fullmatch(heading.text) and not all(map(punctuation.is_value, cells)):
            worded[at] = heading.text
        elif any(map(punctuation.is_value, cells)):
            numeric[at] = heading
        elif any(punctuation.number(cell) is None for cell in cells):
            worded[at] = heading.text
        elif heading.text:
            numeric[at] = heading
    return numeric, worded
