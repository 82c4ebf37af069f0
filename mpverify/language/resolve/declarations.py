"""Entering each statement's names in a scope. Nothing is evaluated yet, so the order of statements does not matter."""

from collections.abc import Sequence
from typing import Final, TypeVar

from attrs import evolve

from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.units import FREQUENCY, NUMBER, TEMPERATURE, TIME, VOLTAGE
from mpverify.language.resolve.dimensions import quantity, unit_dimension
from mpverify.language.resolve.problems import Problems
from mpverify.language.resolve.scope import Definition, Kind, Scope, labelled
from mpverify.language.syntax.lexer import fold
from mpverify.language.syntax.statements import Syntax
from mpverify.language.syntax.vocabulary import SWITCH_SIGNALS
from mpverify.language.tree import Power, SignalDecl, Switch

MAX_FAMILY: Final = 256
_MAX_INDEX: Final = 9999
_LISTS: Final = {
    "signal": "declared",
    "fault": "declared",
    "control": "reference",
    "rating": "reference",
    "defaults": "default",
}
_STAGES: Final = {"switch": 1, "control": 2, "defaults": 3}
"""These statements speak of signals, so they wait until all of those are declared."""
_PURPOSES: Final = ("supply", "enable", "junction")

K = TypeVar("K")


def duplicate(what: str, span: Span, earlier: Span, help: str = "") -> InputError:
    """The error for `what` being declared at `span`, as it already was at `earlier`."""
    place = f"on line {earlier.line}" if earlier.file == span.file else f"at {earlier.file}:{earlier.line}"
    return error("duplicate", f"{what} is already declared {place}", span, help)


def replaced_names(statements: Sequence[Syntax]) -> set[tuple[str, str]]:
    """The rows, assumptions and ratings that `statements` declare, by keyword."""
    return {
        (statement.keywords[0], labelled(name))
        for statement in statements
        if statement.kind in ("limit", "assume", "rating")
        for name in statement.parts
        if name.kind in ("symbol", "assumption", "reference")
    }


class Declarations:
    """Enters the names that statements declare into a scope."""

    def __init__(self, scope: Scope, part: str, replaced: set[tuple[str, str]]) -> None:
        """A name that the user's file has `replaced` gets `part` before its id, as in `MP3388.F_SW`."""
        self.scope = scope
        self.switch: Switch | None = None
        self.overridden: set[str] = set()
        self._part, self._replaced = part, replaced
        self._own: dict[str, Span] = {}
        self._purposes: dict[str, tuple[str, Span]] = {}
        """Each supply, enable and junction, with its keyword."""

    def power(self, otherwise: Power) -> Power:
        """The supplies, enables and junction that were declared; for a kind that was not, those of `otherwise`."""
        supplies, enables, junctions = (
            tuple(name for name, (purpose, _) in self._purposes.items() if purpose == keyword) for keyword in _PURPOSES
        )
        return Power(
            supplies or otherwise.supplies,
            enables or tuple(name for name in otherwise.enables if name not in supplies),
            next(iter(junctions), otherwise.junction),
        )

    def enter(self, statements: Sequence[Syntax], problems: Problems) -> None:
        """Enter every name that `statements` declare. Mistakes go to `problems`."""
        handlers = {
            "signal": self._signals,
            "fault": self._signals,
            "switch": self._switch,
            "control": self._control,
            "define": self._define,
            "setup": self._setup,
            "sequence": self._sequence,
            "response": self._response,
            "defaults": self._defaults,
            "limit": self._limit,
            "shared_method": self._method,
            "assume": self._assume,
            "rating": self._rating,
        }
        for statement in sorted(statements, key=lambda statement: _STAGES.get(statement.kind, 0)):
            if handler := handlers.get(statement.kind):
                listed = statement.all(_LISTS.get(statement.kind, ""))
                for subject in listed or statement.parts[:1]:
                    with problems.caught():
                        handler(statement, subject)

    def _claim(self, name: str, kind: Kind, span: Span) -> None:
        """Take `name`. A borrowed limit or phrase gives way; a borrowed signal or board value is the hardware's."""
        earlier = self.scope.kinds.get(name)
        if name in self._own and not earlier == kind == "limit":
            raise duplicate(f"`{name}`", span, self._own[name], f"it is a {earlier} there: choose another name")
        if earlier in ("signal", "board value") or self._is_member(name):
            raise error("duplicate", f"`{name}` is already a {earlier or 'signal'}", span, "choose another name")
        self._own.setdefault(name, span)
        self.scope.kinds[name] = kind

    def _is_member(self, name: str) -> bool:
        family = self.scope.family(name)
        return bool(family and family[1] != "x" and int(family[1]) in family[0].strings)

    def _put(self, table: dict[K, Definition], key: K, name: str, subject: Syntax, statement: Syntax) -> None:
        """Enter a definition in `table`, unless this same scope already has one there."""
        if (earlier := table.get(key)) and earlier.scope is self.scope:
            help = (
                f"another row of one symbol takes a label: `{subject.parts[0].text}[LABEL]`"
                if statement.kind == "limit"
                else ""
            )
            raise duplicate(f"`{name}`", subject.span, earlier.span, help)
        id = f"{self._part}.{name}" if (statement.keywords[0], name) in self._replaced else name
        table[key] = Definition(id, subject.span, statement, self.scope)

    def _signals(self, statement: Syntax, declared: Syntax) -> None:
        word, *ends = declared.parts
        try:
            strings = _family(declared, ends) if ends else ()
            dimension = None if statement.kind == "fault" else unit_dimension(statement.parts[-1])
        except InputError:
            self.scope.shared.excused.add(word.text)
            raise
        name = word.text + "x" * bool(strings)
        if statement.kind == "fault":
            self._signal(SignalDecl(name, None, strings, "fault", statement.quoted(), span=word.span))
        else:
            self._signal(SignalDecl(name, dimension, strings, span=word.span))

    def _signal(self, signal: SignalDecl) -> None:
        borrowed = self.scope.signals.get(signal.name) if signal.name not in self._own else None
        if borrowed and borrowed.dimension == signal.dimension and borrowed.strings == signal.strings:
            return
        for member in (f"{signal.name[:-1]}{index}" for index in signal.strings):
            if member in self._own:
                raise duplicate(f"`{member}`", signal.span, self._own[member])
        self._claim(signal.name, "signal", signal.span)
        self.scope.signals[signal.name] = signal

    def _switch(self, statement: Syntax, pin: Syntax) -> None:
        if self.switch:
            raise duplicate("the switch", statement.span, self.switch.span)
        self.switch = Switch(pin.text, "high" in statement.keywords, span=pin.span)
        if pin.text not in self.scope.signals:
            self._signal(SignalDecl(pin.text, VOLTAGE, span=pin.span))
        for name, dimension in zip(SWITCH_SIGNALS, (None, FREQUENCY, NUMBER, TIME), strict=True):
            self._signal(SignalDecl(name, dimension, span=pin.span))

    def _control(self, statement: Syntax, reference: Syntax) -> None:
        signal = self.scope.signals.get(reference.text)
        if not signal:
            raise self.scope.unknown(reference, "signal", self.scope.signals)
        if signal.role == "fault":
            raise duplicate(f"the fault `{signal.name}`", reference.span, signal.span)
        self.scope.shared.references[reference.span] = signal.span
        keyword = statement.keywords[0]
        how = statement.quoted() or (signal.how if keyword in _PURPOSES or signal.name in self._purposes else "")
        self.scope.signals[signal.name] = evolve(signal, role="forced" if keyword == "force" else "driven", how=how)
        if keyword in _PURPOSES:
            self._purpose(keyword, signal, reference.span)

    def _purpose(self, keyword: str, signal: SignalDecl, span: Span) -> None:
        if signal.strings:
            raise error("not-settable", f"`{keyword}` takes single pins, and `{signal.name}` stands for several", span)
        if (keyword == "junction") != (signal.dimension == TEMPERATURE):
            what = "a temperature" if keyword == "junction" else "a pin, not a temperature"
            raise error("dimension", f"`{keyword}` takes {what}", span)
        for name, (purpose, earlier) in self._purposes.items():
            if name == signal.name or purpose == keyword == "junction":
                raise duplicate(f"the {purpose} `{name}`", span, earlier)
        self._purposes[signal.name] = keyword, span

    def _define(self, statement: Syntax, words: Syntax) -> None:
        earlier = self.scope.phrases.get(fold(words.lexemes))
        self._put(self.scope.phrases, fold(words.lexemes), earlier.id if earlier else words.text, words, statement)
        self._claim(words.text, "phrase", words.span)

    def _setup(self, statement: Syntax, words: Syntax) -> None:
        self._put(self.scope.setups, fold(words.lexemes), words.text, words, statement)

    def _sequence(self, statement: Syntax, words: Syntax) -> None:
        self._put(self.scope.sequences, fold(words.lexemes), words.text, words, statement)

    def _response(self, statement: Syntax, _: Syntax) -> None:
        if (earlier := self.scope.response) and earlier.scope is self.scope:
            raise duplicate("the response time", statement.span, earlier.span)
        self.scope.response = Definition("response", statement.span, statement, self.scope)

    def _limit(self, statement: Syntax, symbol: Syntax) -> None:
        self._claim(symbol.parts[0].text, "limit", symbol.span)
        name = labelled(symbol)
        self._put(self.scope.rows.setdefault(symbol.parts[0].text, {}), name, name, symbol, statement)
        if (assumption := self.scope.assumptions.get(name)) and assumption.scope is not self.scope:
            del self.scope.assumptions[name]  # it filled in the part's row, not this one

    def _method(self, statement: Syntax, symbol: Syntax) -> None:
        self._put(self.scope.methods, labelled(symbol), f"measure {labelled(symbol)}", symbol, statement)

    def _assume(self, statement: Syntax, name: Syntax) -> None:
        self._put(self.scope.assumptions, labelled(name), labelled(name), name, statement)
        if statement.find("end"):
            self._claim(name.parts[0].text, "limit", name.span)

    def _rating(self, statement: Syntax, reference: Syntax) -> None:
        name = labelled(reference)
        self._put(self.scope.ratings, (statement.keywords[0], name), name, reference, statement)

    def _defaults(self, statement: Syntax, entry: Syntax) -> None:
        reference, scope = entry.parts[0], self.scope
        word, attribute = reference.parts[0], reference.find("WORD")
        name = word.text + (f".{attribute.text.lower()}" if attribute else "")
        earlier = scope.shared.defaults.get(name, [])
        if earlier and earlier[-1].scope is scope and (entry.find("UNIT") or not earlier[-1].syntax.find("UNIT")):
            raise duplicate(f"`{name}`", reference.span, earlier[-1].span)
        if entry.find("UNIT") or not (earlier or scope.kind(word) == "signal"):
            if not entry.find("UNIT") and (scope.borrows or "conditions" in statement.keywords):
                raise scope.unknown(word, "setting", scope.shared.defaults)
            if len(reference.lexemes) > 1:
                raise error("syntax", "a board value's name is one word", reference.span)
            self._claim(name, "board value", reference.span)
        scope.shared.defaults[name] = [*earlier, Definition(name, reference.span, entry, scope)]
        if scope.borrows:
            self.overridden.add(name)


def _family(declared: Syntax, ends: Sequence[Syntax]) -> tuple[int, ...]:
    if not all(end.text.isdigit() for end in ends):
        raise error("family-size", "strings are numbered with whole numbers", declared.span, "write `LED[1..8]`")
    first, last = (int(quantity(end).value) for end in ends)
    if first > last:
        raise error("empty-range", "this family is empty", declared.span, f"write `[{last}..{first}]`")
    if last - first >= MAX_FAMILY or last > _MAX_INDEX:
        message = f"this family goes past the limit of {MAX_FAMILY} members, numbered up to {_MAX_INDEX}"
        raise error("family-size", message, declared.span)
    return tuple(range(first, last + 1))
