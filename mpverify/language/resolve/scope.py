"""The names that a spec declares, and the statements that they stand for.

A file that says `use` has a scope of its own, which starts as a copy of the part's. What the file defines again
replaces the entry in its own scope alone, so the part's rules and phrases keep their meaning.
"""

import re
from collections.abc import Callable, Iterable
from difflib import SequenceMatcher
from typing import Final, Literal, TypeAlias, TypeVar, cast

import attrs
from attrs import Factory, define, frozen

from mpverify.core.diagnostics import Diagnostic, InputError, Span, did_you_mean, error
from mpverify.core.units import parse_scale
from mpverify.language.syntax.lexer import fold
from mpverify.language.syntax.statements import MAX_DEPTH, OverLimit, Syntax, too_deep
from mpverify.language.syntax.vocabulary import memberships
from mpverify.language.tree import SignalDecl

MAX_TERMS: Final = 2000
MAX_TERMS_IN_ALL: Final = 200_000
_MOST_OFFERED: Final = 6

_TURNS_OF_PHRASE: Final = (
    (
        r"((?:rise|fall|settling) time|overshoot|undershoot|deviation|change) of (\w+)",
        r"a row reads this, and no rule can: write `limit NAME max ... measure \1 of \2`",
    ),
    (r"(more|fewer) (.+)", r"to count strings, write `at least N \2` or `at most N \2`"),
    (r"no (.+)", r"write `not \1`; for none of the strings, `not any \1`"),
)
"""Runs of words that parse as one unknown name, and what they are here."""

Kind: TypeAlias = Literal["signal", "board value", "limit", "phrase"]
T = TypeVar("T")


@frozen(eq=False)
class Definition:
    """A statement that gives something a name. Its value is worked out when it is first needed."""

    id: str
    """The name with its label; after the part's name, if a file that uses the part has defined it again."""
    span: Span
    syntax: Syntax
    scope: "Scope"


@define
class Shared:
    """What all the scopes of one spec share: the board, values already worked out, and the count of terms."""

    excused: set[str] = Factory(set)
    """The words of statements that are in error: any of them may be a name that was meant to be declared."""
    incomplete: bool = False
    """A whole file is missing."""
    defaults: dict[str, list[Definition]] = Factory(dict)
    """Each `board` and `conditions` entry: its declaration, then whatever overrides it."""
    references: dict[Span, Span] = Factory(dict)
    """Where each name that was used is declared."""
    depth: int = 0
    terms: int = 0
    _values: dict[tuple[Definition, object], object] = Factory(dict)

    def once(self, definition: Definition, compute: Callable[[Definition], T]) -> T:
        """`compute(definition)`, or the error that it raised, from memory after the first time."""
        key = (definition, compute)
        if key not in self._values:
            self._values[key] = circular(definition)
            self.depth += 2
            try:
                self._values[key] = compute(definition)
            except InputError as problem:
                self._values[key] = problem
            finally:
                self.depth -= 2
        if isinstance(value := self._values[key], InputError):
            raise value.with_traceback(None)
        return cast("T", value)

    def count_term(self, terms_here: int, span: Callable[[], Span]) -> None:
        """Count one more term, and refuse an expression or a spec that has grown past its limit."""
        self.terms += 1
        if self.depth > MAX_DEPTH:
            raise too_deep(span())
        for count, limit, what in ((terms_here, MAX_TERMS, "this"), (self.terms, MAX_TERMS_IN_ALL, "the spec")):
            if count > limit:
                message = f"with its phrases written out, {what} is larger than the limit of {limit:,} terms"
                raise OverLimit(Diagnostic("too-large", message, span()))


@define(eq=False)
class Scope:
    """The names that one file declares, in front of those that it borrows."""

    shared: Shared
    borrows: bool = False
    """This is the scope of a file that says `use`."""
    kinds: dict[str, Kind] = Factory(dict)
    signals: dict[str, SignalDecl] = Factory(dict)
    phrases: dict[str, Definition] = Factory(dict)
    """By their folded words; so are `setups` and `sequences`."""
    sequences: dict[str, Definition] = Factory(dict)
    setups: dict[str, Definition] = Factory(dict)
    rows: dict[str, dict[str, Definition]] = Factory(dict)
    """By symbol, then by symbol and label."""
    assumptions: dict[str, Definition] = Factory(dict)
    methods: dict[str, Definition] = Factory(dict)
    ratings: dict[tuple[str, str], Definition] = Factory(dict)
    """By keyword and name."""
    response: Definition | None = None

    def child(self) -> "Scope":
        """The scope of a file that uses this part: a copy, in which names may be defined again."""
        tables = {name: dict(table) for name, table in attrs.asdict(self, recurse=False).items() if type(table) is dict}
        tables["rows"] = {symbol: dict(rows) for symbol, rows in self.rows.items()}
        return Scope(self.shared, True, response=self.response, **tables)

    def kind(self, name: Syntax) -> Kind | None:
        """What `name` stands for. An exact name comes before a phrase, whose case does not matter."""
        if (kind := self.kinds.get(name.text)) is not None:
            return kind
        if self.family(name.text):
            return "signal"
        return "phrase" if fold(name.lexemes) in self.phrases else None

    def family(self, name: str) -> tuple[SignalDecl, str] | None:
        """The family that `name` is spelt like a member of, and what follows the family's stem."""
        for family, member in memberships(name):
            if family in self.signals and self.signals[family].strings:
                return self.signals[family], member
        return None

    def declaration(self, name: str) -> SignalDecl | None:
        """The signal `name`, or the family that it is a member of."""
        family = None if name in self.signals else self.family(name)
        return family[0] if family else self.signals.get(name)

    def unknown(self, name: Syntax, what: str = "name", known: Iterable[str] | None = None) -> InputError:
        """The error for a name that is not declared. It is silent if an earlier mistake may be the reason."""
        words = [lexeme.text for lexeme in name.lexemes if lexeme.kind == "word"]
        spellings = ({word, *(family[:-1] for family, _ in memberships(word))} for word in words)
        if self.shared.incomplete or (words and all(spelling & self.shared.excused for spelling in spellings)):
            return InputError()
        help = did_you_mean(name.text, known) if known is not None else self._suggest(name.text)
        noun = "phrase" if what == "name" and len(words) > 1 else what
        return error("unknown-name", f"unknown {noun} `{name.text}`", name.span, help)

    def _suggest(self, name: str) -> str:
        families = [signal for signal in self.signals.values() if signal.strings]
        members = [f"{family.name[:-1]}{index}" for family in families for index in family.strings]
        known = [*self.kinds, *(members if name[-1].isdigit() else ())]
        squeezed = {other.replace("_", "").casefold(): other for other in known}
        if twin := squeezed.get(name.replace("_", "").replace(" ", "").casefold()):
            return f"did you mean `{twin}`?"
        if name + "x" in (family.name for family in families):
            return f"write `{name}x` for each string in turn, or `{name}{self.signals[name + 'x'].strings[0]}` for one"
        for pattern, help in _TURNS_OF_PHRASE:
            if (match := re.fullmatch(pattern, name)) and match.groups()[-1] in known:
                return match.expand(help)
        if parse_scale(name):
            return f"a unit needs a number: `1{name}`"
        if suggestion := did_you_mean(name, (other for other in known if _could_be_a_slip(name, other))):
            return suggestion
        words = {word for word in name.casefold().split() if len(word) > 2 and word != "the"}
        alike = [f"`{each.id}`" for phrase, each in self.phrases.items() if words & set(phrase.split())]
        if alike and " " in name:
            return (
                f"`mpverify show` lists the phrases, such as {', '.join(alike[:_MOST_OFFERED])}; or `define` your own"
            )
        declaration = f"define {name} = ..." if " " in name else f"signal {name}: V"
        return f"declare it with `{declaration}`" + ("" if self.signals else ", or begin the file with `use PART`")


def _could_be_a_slip(typed: str, known: str) -> bool:
    """Whether each word of `typed` is that of `known`, or nearly. A phrase with another word means something else."""
    ours, theirs = typed.casefold().split(), known.casefold().split()
    pairs = zip(ours, theirs, strict=False)
    is_near = all(SequenceMatcher(None, word, other).ratio() >= 0.75 for word, other in pairs)
    return len(ours) == len(theirs) and (len(ours) == 1 or is_near)


def circular(definition: Definition) -> InputError:
    return error("circular", f"`{definition.id}` is defined in terms of itself", definition.span)


def labelled(syntax: Syntax) -> str:
    """A symbol with its label if it has one: `F_SW[low]`."""
    label = syntax.find("LABEL")
    return syntax.parts[0].text + (f"[{label.text}]" if label else "")
