"""What the editor is told about the place under the cursor. Nothing here knows the protocol."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Final, Literal, NamedTuple

from mpverify.core.diagnostics import Span
from mpverify.core.steps import Control
from mpverify.editor.document import Document
from mpverify.language import shipped_parts, tree
from mpverify.language.readback import (
    describe,
    describe_conditions,
    describe_ends,
    describe_setting,
    ends_of,
    read_back,
)
from mpverify.language.resolve.binder import RATED
from mpverify.language.resolve.dimensions import noun
from mpverify.language.resolve.ends import ENDS
from mpverify.language.resolve.settings import SOURCE_SETTINGS
from mpverify.language.sources import beside, included
from mpverify.language.syntax.grammar import grammar
from mpverify.language.syntax.lexer import fold

_UNITS: Final = (
    *("V", "mV", "A", "mA", "uA", "s", "ms", "us", "ns", "min", "Hz", "kHz", "MHz", "ohm", "mohm", "kohm", "Mohm"),
    *("W", "mW", "uF", "nF", "pF", "uH", "degC", "K", "%", "V/ms", "V/us", "A/ms", "%/V", "mV/V", "ppm", "dB"),
)
_SIGNAL_UNITS: Final = ("V", "A", "degC", "Hz", "s", "W", "ohm", "%", "logic")

Kind = Literal["signal", "setting", "limit", "phrase", "setup", "unit", "attribute", "part", "keyword"]


class Symbol(NamedTuple):
    """A name that a spec declares, as an editor lists it."""

    text: str
    kind: Kind
    about: str = ""
    """Plain text."""
    declared: Span | None = None


class Completion(NamedTuple):
    """A word that an editor may offer at the cursor."""

    name: Symbol
    replaces: int
    """How many characters before the cursor are the start of it."""


def completions(document: Document, before: str) -> list[Completion]:
    """What may follow `before`, the line as far as the cursor."""
    if typed := re.fullmatch(r'\s*use\s+"([^"/\\]*)', before, re.IGNORECASE):
        files = sorted(file.name for file in document.path.parent.glob("*.req") if file.name != document.path.name)
        return [Completion(Symbol(file, "part"), len(typed[1])) for file in files]
    code = re.sub(r'"[^"]*"', "", before)
    if "#" in code or '"' in code:
        return []
    word = re.split(r"\W", before)[-1]
    names = _names(document)
    if re.fullmatch(r"\s*use\s+\w*", code, re.IGNORECASE):
        return [Completion(Symbol(part, "part"), len(word)) for part in shipped_parts()]
    if re.fullmatch(r"\s*signal\s.*:\s*\w*", code, re.IGNORECASE):
        return [Completion(Symbol(unit, "unit"), len(word)) for unit in _SIGNAL_UNITS]
    if owner := re.search(r"\b([^\W0-9]\w*(?:\[[^\]]*\])?)\.\w*$", code):
        is_limit = any(name.kind == "limit" and owner[1] in (name.text, name.text.split("[")[0]) for name in names)
        return [
            Completion(Symbol(end, "attribute"), len(word))
            for end in (ENDS if is_limit else (*SOURCE_SETTINGS, *RATED))
        ]
    offered = [*names, *(Symbol(keyword, "keyword") for keyword in sorted(grammar().keywords) if keyword.isalpha())]
    if number := re.search(r"(?<!\w)[0-9]+( ?)([^\W0-9]*)$", code):
        units = [Symbol(unit, "unit") for unit in _UNITS]
        offered, word = [*units, *(offered if number[1] else ())], number[2]
    return [Completion(name, max(len(word), _begun(name.text, before))) for name in offered]


def _begun(phrase: str, before: str) -> int:
    """How much of `phrase` is typed already, so that `string o` completes to `string off` and no more."""
    for length in range(min(len(phrase), len(before)), 0, -1):
        if before[-length:].lower() == phrase[:length].lower() and not before[:-length][-1:].isalnum():
            return length
    return 0


def hover(document: Document, line: int, column: int) -> str:
    """What the name under the cursor stands for; elsewhere in a rule or a row, that read back in plain English."""
    spec, references = document.analysis.spec, document.analysis.references
    if not spec:
        return ""
    names = _names(document)
    if used := document.span_at(references, line, column):
        found = [name for name in names if name.declared == references[used]]
        if name := next((name for name in found if name.text == used.written), found[0] if found else None):
            return f"{name.text}: {name.about}"
    lines = {lexeme.line for lexeme in document.statement_at(line) or ()}
    items: tuple[tree.Requirement | tree.Limit | tree.DesignRule, ...] = (
        *spec.requirements,
        *spec.weaknesses,
        *spec.limits,
        *spec.design_rules,
    )
    for item in items:
        if item.span.file == document.name and item.span.line in lines:
            heading = f"{item.id}: {_row(item, spec)}" if isinstance(item, tree.Limit) else ""
            return "\n\n".join(filter(None, [heading, read_back(item, spec), *_premises(item, spec)]))
    declared = document.span_at((name.declared for name in names if name.declared), line, column)
    return next((f"{name.text}: {name.about}" for name in names if declared and name.declared == declared), "")


def definition(document: Document, line: int, column: int) -> Span | None:
    """Where the name under the cursor is declared, or the file that this line includes or uses."""
    references = document.analysis.references
    if used := document.span_at(references, line, column):
        return references[used]
    statement = document.statement_at(line) or ()
    keyword = fold(statement[:1])
    if keyword in ("include", "model", "circuit", "use") and statement[1:] and statement[1].kind == "string":
        path: Path | None = (included if keyword == "include" else beside)(str(document.path), statement[1].text[1:-1])
    elif keyword == "use":
        path = next((path for part, path in shipped_parts().items() if part.lower() == fold(statement[1:2])), None)
    else:
        path = None
    return Span(str(path), 1, 1, 0) if path and path.is_file() else None


def _premises(item: tree.Item, spec: tree.Spec) -> Iterator[str]:
    """The test conditions and the assumptions of `item`, as lines of a hover."""
    if not isinstance(item, tree.Limit) and (conditions := describe_conditions(item.conditions, spec)):
        yield f"Test conditions: {conditions}."
    yield from (f"Assumes {id}: {spec.assumptions[id].reason}" for id in item.assuming if id in spec.assumptions)


def _names(document: Document) -> list[Symbol]:
    """Everything that the document's spec declares or borrows."""
    spec = document.analysis.spec
    if not spec:
        return []
    rows = {row.id for row in spec.limits}
    boards = (setting for setting in spec.settings.values() if Control(setting.name).pin not in spec.signals)
    return [
        *(Symbol(signal.name, "signal", _signal(signal, spec), signal.span) for signal in spec.signals.values()),
        *(
            Symbol(phrase.name, "phrase", describe(phrase.body, spec=spec), phrase.span)
            for phrase in spec.phrases.values()
        ),
        *(Symbol(row.id, "limit", _row(row, spec), row.span) for row in spec.limits if "." not in row.symbol),
        *(Symbol(it.id, "limit", _assumed(it), it.span) for it in spec.assumptions.values() if it.id not in rows),
        *(
            Symbol(board.name, "setting", _sentences(board.title, describe_setting(board)), board.span)
            for board in boards
        ),
        *(Symbol(setup.name, "setup", _setup(setup), setup.span) for setup in document.analysis.setups),
    ]


def _signal(signal: tree.SignalDecl, spec: tree.Spec) -> str:
    what = noun(signal.dimension) if signal.dimension else "a logic signal"
    if signal.strings:
        what += f", one for each of strings {signal.strings[0]} to {signal.strings[-1]}"
    default = spec.settings.get(signal.name)
    return _sentences(what, signal.how, f"By default {describe_setting(default)}" if default else "")


def _row(row: tree.Limit, spec: tree.Spec) -> str:
    conditions, assumption = describe_conditions(row.conditions, spec), spec.assumptions.get(row.id)
    figures = describe_ends(ends_of(row), row.dimension) + (f", at {conditions}" if conditions else "")
    return _sentences(figures, row.title, _assumed(assumption) if assumption else "")


def _assumed(assumption: tree.Assumption) -> str:
    figures = f" {describe_ends(ends_of(assumption), assumption.dimension)}" if assumption.dimension else ""
    return _sentences(f"Assumed{figures}", assumption.reason)


def _setup(setup: tree.Setup) -> str:
    return _sentences(", ".join(map(describe_setting, setup.settings)), setup.wiring)


def _sentences(*texts: str) -> str:
    return " ".join(text.removesuffix(".") + "." for text in texts if text)
