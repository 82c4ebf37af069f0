"""The text of an imported spec. Whatever would not load or lint is kept as a comment, with the reason."""

import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final, NamedTuple

from attrs import define

from mpverify.core.diagnostics import Severity
from mpverify.importing.conditions import DefaultLevels, pins_rated, suggested_method
from mpverify.importing.figures import RowFigures, Unsure, decimal_mark, read_figures
from mpverify.importing.table import Datasheet, PrintedRow, TableKind, marked, plain
from mpverify.language.lint import lint
from mpverify.language.loader import analyse

_KEYWORDS: Final = {TableKind.LIMITS: "limit", TableKind.RATINGS: "rating", TableKind.RECOMMENDED: "recommended"}
_SOURCES: Final = {
    TableKind.LIMITS: "Electrical Characteristics",
    TableKind.RATINGS: "Absolute Maximum Ratings",
    TableKind.RECOMMENDED: "Recommended Operating Conditions",
}
_SMALL_WORDS: Final = {"OF", "THE", "TO", "AT", "FOR", "AND", "IN", "PER", "WITH", "PIN"}
_WIDTH: Final = 120


class ImportedSpec(NamedTuple):
    text: str
    counts: Counter[TableKind]
    """How many statements of each kind it has."""
    left_out: list[tuple[PrintedRow, str]]
    """The rows that are only comments, and why."""
    remarks: list[str]


@define
class _Entry:
    """One printed row on its way into the file."""

    row: PrintedRow
    figures: RowFigures | None = None
    doubt: str = ""
    name: str = ""
    parses_conditions: bool = True


def write_spec(datasheet: Datasheet, part: str, source: str) -> ImportedSpec:
    mark = decimal_mark(datasheet.rows)
    entries = [_entry(row, mark) for row in datasheet.rows]
    levels = DefaultLevels.of(datasheet.defaults)
    _name([entry for entry in entries if entry.figures], levels)
    while True:
        lines = list(_lines(entries, datasheet, levels, part, source))
        text = "\n".join(line for line, _ in lines) + "\n"
        if not _set_aside(text, [entry for _, entry in lines]):
            break
    counts = Counter(entry.row.kind for entry in entries if not entry.doubt)
    return ImportedSpec(text, counts, [(each.row, each.doubt) for each in entries if each.doubt], datasheet.remarks)


def _entry(row: PrintedRow, mark: str) -> _Entry:
    try:
        return _Entry(row, read_figures(row, mark))
    except Unsure as reason:
        return _Entry(row, doubt=str(reason))


def _set_aside(text: str, owners: Sequence[_Entry | None]) -> bool:
    """Give up the conditions, or else the whole, of each statement that has an error. Say whether there was one."""
    path = Path("imported.req").resolve()
    analysis = analyse(path, overlay={path: text})
    found = analysis.diagnostics or (lint(analysis.spec) if analysis.spec else ())
    errors = (each for each in found if each.severity is Severity.ERROR and each.span and each.span.line)
    blamed = {id(entry): (entry, each) for each in errors if each.span and (entry := owners[each.span.line - 1])}
    for entry, diagnostic in blamed.values():
        entry.doubt, entry.parses_conditions = "" if entry.parses_conditions else diagnostic.message, False
    return bool(blamed)


def _name(entries: Sequence[_Entry], levels: DefaultLevels) -> None:
    """Name each row by its symbol, or else by its first words. Rows of one name are numbered in brackets."""
    for entry in entries:
        name = _identifier(entry.row.symbol) or _words_of(entry.row.parameter)
        is_on_pins = entry.row.kind is not TableKind.LIMITS and entry.figures and entry.figures.unit.endswith("V")
        entry.name = ", ".join(pins_rated(entry.row) if is_on_pins else ()) or name
    rated = (pin for entry in entries if entry.row.kind is not TableKind.LIMITS for pin in entry.name.split(", "))
    taken = {*rated, *levels.pins, "TJ", "TA"}
    for entry in (each for each in entries if each.row.kind is TableKind.LIMITS and each.name in taken):
        entry.name += "_LIMIT"
    totals, seen = Counter((entry.row.kind, entry.name) for entry in entries), Counter[tuple[TableKind, str]]()
    for entry in entries:
        seen[key := (entry.row.kind, entry.name)] += 1
        if totals[key] > 1 and "," not in entry.name and (entry.row.kind is TableKind.LIMITS or seen[key] > 1):
            entry.name += f"[{seen[key]}]"


def _identifier(symbol: str) -> str:
    """`V_IN(min)` as `V_IN_MIN`."""
    spelled = plain(symbol).replace("Δ", "D").replace("θ", "THETA_").replace("η", "ETA").replace("τ", "TAU")
    letters = unicodedata.normalize("NFKD", spelled).encode("ascii", "ignore").decode()
    name = "_".join(re.findall(r"[A-Za-z0-9]+", letters)).upper()
    return {"T_J": "TJ", "T_A": "TA"}.get(name, name[:32].rstrip("_")) if name[:1].isalpha() else ""


def _words_of(parameter: str) -> str:
    """The first few words of a row's name, and its last, which says what kind of figure it is."""
    if re.search(r"(?i)^(max\w* |operating )*junction temp", plain(parameter)):
        return "TJ"
    words = [name for word in re.sub(r"\(T_?[JA]\)", "", plain(parameter)).split() if (name := _identifier(word))]
    words = [word for place, word in enumerate(words) if not place or word not in _SMALL_WORDS]
    return "_".join([*words[:3], *words[3:][-1:]]) or "ROW"


def _lines(
    entries: Sequence[_Entry], datasheet: Datasheet, levels: DefaultLevels, part: str, source: str
) -> Iterator[tuple[str, _Entry | None]]:
    """Each line of the file, and the entry whose statement it is part of."""
    opening = [
        *_comment(f"Imported from {plain(source)}. Compare each row with the datasheet before you rely on it."),
        "# A row with no `measure` is a reading by hand. To give it a method, complete the comment under it.",
        f"part {part}",
        "",
        *(line for text in dict.fromkeys(map(plain, datasheet.defaults)) for line in _comment(text[:400])),
        *levels.statements(),
    ]
    yield from ((line, None) for line in opening)
    for kind, title in _SOURCES.items():
        section = None
        for entry in (entry for entry in entries if entry.row.kind is kind):
            if entry.row.section != section:
                section = entry.row.section
                yield from ((line, None) for line in ("", *_comment(": ".join(filter(None, (title, section))))))
            if entry.doubt or not entry.figures:
                lines = _comment(f"NOT IMPORTED, because {entry.doubt}: {describe_row(entry.row)}")
                yield from ((line, None) for line in lines)
            else:
                yield from ((line, entry) for line in _statement(entry, entry.figures, levels))


def _statement(entry: _Entry, figures: RowFigures, levels: DefaultLevels) -> Iterator[str]:
    row = entry.row
    is_limit = row.kind is TableKind.LIMITS
    settings, rest = (
        levels.parsed(row.conditions) if entry.parses_conditions and is_limit else ("", plain(row.conditions))
    )
    title = "; ".join(filter(None, (plain(row.parameter), rest)))
    unit = "" if figures.unit == "V/V" else figures.unit
    ends = " ".join(f"{end} {value:f}{unit}" for end, value in figures.ends.items())
    yield from _comment(figures.remark)
    opening = f'{_KEYWORDS[row.kind]} {entry.name} "{title}"'
    closing = " ".join(
        filter(None, (settings and f"at {settings}", f'from "{_SOURCES[row.kind]}, {plain(row.place)}"'))
    )
    if len(whole := f"{opening} {ends} {closing}") <= _WIDTH:
        yield whole
    else:
        yield from (opening, f"    {ends} {closing}")
    if is_limit and (method := suggested_method(row, figures.unit)):
        yield f"    # measure {method}"


def describe_row(row: PrintedRow) -> str:
    """A row as it is printed, on one line."""
    ends = (f"{end} {marked(cell)}" for end, cell in (("min", row.min), ("typ", row.typ), ("max", row.max)) if cell)
    words = "; ".join(filter(None, map(plain, (row.parameter, row.symbol, row.conditions))))
    return " ".join(
        filter(None, (words + ":" * bool(row.min or row.typ or row.max), *ends, plain(row.unit), f"({row.place})"))
    )


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="#   ")
