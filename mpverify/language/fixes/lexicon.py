"""What a spec's signals, rows and phrases are called in a datasheet's prose."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Final, NamedTuple

from attrs import define

from mpverify.core.diagnostics import InputError
from mpverify.core.units import CURRENT, FREQUENCY, VOLTAGE, Dimension, parse_scale
from mpverify.language import tree
from mpverify.language.readback import dimension_of
from mpverify.language.syntax.grammar import grammar
from mpverify.language.syntax.lexer import Statement, fold, spell, split_statements
from mpverify.language.syntax.parser import parse
from mpverify.language.syntax.rewordings import TIME
from mpverify.language.syntax.vocabulary import Vocabulary, memberships, phrase_end, skim

_FILLERS: Final = frozenset({
    "the", "a", "an", "its", "their", "that", "this", "these", "is", "are", "be", "been", "being", "was", "has",
    "have", "had", "do", "does", "will", "shall", "must", "should", "gets", "get", "becomes", "become", "goes", "go",
    "turns", "turn", "turned", "stays", "stay", "remains", "remain", "keeps", "keep", "kept", "still", "again",
    "also", "completely", "totally", "fully", "respective", "corresponding", "faulty", "failed", "affected", "same",
    "healthy", "pin", "pins", "s", "of", "at", "from", "one", "to", "into", "back", "state", "condition", "occurs",
    "happens", "applied", "gnd", "ground", "use", "in", "external", "internal", "step", "up", "normally", "chip",
    "part", "device", "ic", "driver", "controller", "voltage", "voltages", "level",
})  # fmt: skip
_SYNONYMS: Final = {
    "off": "shuts? ?(?:down|off)|shutting down|(?:mark|latch|switch|cut|turn)(?:s|e[sd])?(?: as)? off"
    "|marked|disable[sd]?|dark|stop(?:s|ped)?|ends|ceases|halts|pauses|inactive|removed|cleared|clears|gone",
    "on": "(?:switch|turn)(?:s|e[sd])? on|enable[sd]?|lit|lights?(?: up)?|start(?:s|ed)?(?: up)?|begins?|resumes?"
    "|runs?|running|continues|active|recovers?|operates|operating|works|conducts",
    "shorted": "short(?:s|ed)?(?:[- ]circuit(?:s|ed)?)?(?: fault)?",
    "open": "open(?:s|ed)?(?:[- ]circuit(?:s|ed)?)?(?: fault)?|disconnected|broken",
    "connected": "(?:re)?connect(?:s|ed)",
    "regulated": "(?:(?:returns?|comes?) (?:back )?to |in(?:to)? )(?:tight )?regulation|regulat(?:es?|ing)",
    "string": "(?:led )?(?:string|channel)s?(?: currents?)?|leds?(?: currents?)?|current (?:sink|source)s?",
    "switching": "(?:boost |step-up )?converter|boost(?:s|ing)?|(?:power )?(?:switch(?:es)?|mosfet)",
    "restart": "restart(?:s|ed)?|resets?|(?:power[- ])?cycled|toggled",
    "output": "boost output|vout",
    "diode": "(?:schottky |rectifier )?diode|schottky",
}
_ORDER: Final = ("off", "on", "output", *_SYNONYMS)
_SPOKEN: Final = re.compile(
    r"\b(?:" + "|".join(f"(?P<{word}>{_SYNONYMS[word]})" for word in dict.fromkeys(_ORDER)) + r")\b"
)
_IN_EXPRESSIONS: Final = frozenset({
    "not", "any", "every", "all", "other", "at", "least", "most", "in", "last", "rises", "falls", "above",
    "below", "abs", "sqrt", "highest", "lowest", "average", "total", "of", "over",
    *tree.Statistic,
})  # fmt: skip
_LOOKS_RIGHT: Final = re.compile(rf".*[<>=] ?-?(?!0$)[0-9.]+|.* in {TIME}(?:\.\.{TIME})?")
"""Conditions that parse, but may lack a unit or have `in` for `within`."""
_SWITCH: Final = {
    "SW_FREQ": ("frequency", "switching frequency", "oscillator frequency", "fsw"),
    "SW_DUTY": ("switching duty", "switching duty cycle"),
    "SW_ON": ("on time", "switching on time"),
}


def sense(text: str) -> frozenset[str]:
    """The words of `text` that carry its meaning, each in one standard form: `strings turn off` is {string, off}."""
    plain = _SPOKEN.sub(lambda found: found.lastgroup or "", text.lower())
    return frozenset(re.findall(r"\w+", plain)) - _FILLERS


class State(NamedTuple):
    """A phrase or a logic signal that is true or false."""

    name: str
    sense: frozenset[str]
    body: tree.Expr
    is_input: bool
    """It speaks only of what the bench does, so it cannot be the part's response."""
    is_fault: bool


@define(slots=False)
class Lexicon:
    """The names of one spec. `spec` is as much as could be read of it, and `bodies` has the text of each `define`."""

    vocabulary: Vocabulary
    spec: tree.Spec | None
    bodies: Mapping[str, str]

    @classmethod
    def of(cls, statements: Sequence[Statement], spec: tree.Spec | None) -> "Lexicon":
        """The lexicon of the spec that has `statements`."""
        defines = ((each, phrase_end(each, 1)) for each in statements if fold(each[:1]) == "define")
        bodies = {spell(each[1:end]).casefold(): spell(each[end + 1 :]) for each, end in defines}
        return cls(skim(statements), spec, bodies)

    @property
    def signals(self) -> Mapping[str, tree.SignalDecl]:
        return self.spec.signals if self.spec else {}

    @property
    def rows(self) -> tuple[tree.Limit, ...]:
        return tuple(row for row in self.spec.limits if "." not in row.symbol) if self.spec else ()

    def declares(self, word: str) -> bool:
        """Whether `word` is a name or a whole phrase of the spec."""
        names = self.vocabulary.names
        return word in names or word.casefold() in self.vocabulary.phrases or self.member(word) is not None

    def knows(self, text: str) -> bool:
        """Whether every word of `text` is a keyword, a unit, or one of the spec's names and phrases."""
        (lexemes,), place = split_statements(text, "") or ((),), 0
        while place < len(lexemes):
            word, end = lexemes[place], next(self.vocabulary.matches(lexemes, place), None)
            is_part = (place > 0 and lexemes[place - 1].text in (".", "[")) or "]" in fold(
                lexemes[place + 1 : place + 2]
            )
            is_part |= fold(lexemes[place : place + 2]) == "the last"
            is_unit = place > 0 and lexemes[place - 1].text[-1] in "0123456789./" and parse_scale(word.text)
            if word.kind == "word" and not (end or is_part or is_unit or word.text.lower() in _IN_EXPRESSIONS):
                return False
            place = end or place + 1
        return True

    def is_a_condition(self, text: str) -> bool:
        """Whether `text` is already in the language, as far as its words and their order show."""
        if not self.knows(text) or _LOOKS_RIGHT.fullmatch(text):
            return False
        with suppress(InputError):
            return bool(parse(split_statements(f"always {text}", "")[0], self.vocabulary))
        return False

    def is_of_a_row(self, text: str) -> bool:
        """Whether `text` compares a row with figures, where the signal that the row reads must be meant."""
        found = re.fullmatch(r"(\w+) ?(?:[<>]=?|in) ?-?[0-9].*", text)
        return bool(found and any(row.symbol == found[1] for row in self.rows) and self._named_signal(found[1]))

    def signal(self, name: str) -> tree.SignalDecl | None:
        """The signal `name`, or the family that it is a member of."""
        families = (self.signals.get(family) for family, _ in memberships(name))
        return self.signals.get(name) or next((family for family in families if family and family.strings), None)

    def member(self, name: str) -> str | None:
        """The string that `name` is of, such as `3` or `x`; None if it is not one of a family."""
        return next((member for family, member in memberships(name) if family in self.vocabulary.names), None)

    def dimension(self, name: str) -> Dimension | None:
        """That of a signal or a board value."""
        named = self.signal(name) or (self.spec and self.spec.settings.get(name))
        return named.dimension if named else None

    def is_settable(self, name: str) -> bool:
        """Whether `at` can hold `name`: a board value, a pin that the bench sets, or the square wave on one."""
        signal = self.signals.get(name.removesuffix(".duty").removesuffix(".frequency"))
        return (
            signal.role in ("driven", "forced") and not signal.strings
            if signal
            else bool(self.spec and name in self.spec.settings)
        )

    def is_an_enable(self, name: str) -> bool:
        return self.spec is not None and name in self.spec.power.enables and name in self.signals

    def spelling(self, word: str) -> str:
        """The declared name that `word` is but for its case and underscores, or a `V` before a pin's name."""
        if self.declares(word) or word.lower() in grammar().keywords or len(word) < 2:
            return word
        squeezed = word.replace("_", "").casefold()
        pin = self._signal_spellings.get(squeezed.removeprefix("v"), "")
        others = (name for name in sorted(self.vocabulary.names) if name.replace("_", "").casefold() == squeezed)
        known = self._signal_spellings.get(squeezed) or next(others, None)
        return known or (pin if self.dimension(pin) == VOLTAGE else word)

    def signal_spelt(self, word: str) -> str | None:
        """The signal that `word` is but for its case and underscores."""
        return self._signal_spellings.get(word.replace("_", "").casefold())

    @cached_property
    def _signal_spellings(self) -> dict[str, str]:
        names = [*self.signals, *(name for each in self.signals.values() for name in each.names(each.strings))]
        stems = {name[:-1]: name for name, each in self.signals.items() if each.strings and each.dimension}
        spellings = {stem.replace("_", "").casefold(): name for stem, name in stems.items()}
        return spellings | {name.replace("_", "").casefold(): name for name in names}

    def quantity(self, text: str) -> str | None:
        """The signal that prose such as `the die temperature` or `LED1 current` names."""
        if not self.spec:
            return None
        words = [word for word in re.findall(r"\w+", text) if word.lower() not in _FILLERS - {"a"} | {"on", "through"}]
        words = [word for word in words if word not in ("a", "an")]
        named = [name for word in words if (name := self._named_signal(word))]
        rest = " ".join(word.lower() for word in words if not self._named_signal(word)).removesuffix("s")
        if len(named) == 1 and rest in ("", "string", "supply", "input", "output"):
            return named[0]
        if len(named) == 1 and rest in ("current", "string current"):
            return named[0] if self.dimension(named[0]) == CURRENT else self.signal_spelt(f"I_{named[0]}")
        if rest in ("duty", "duty cycle", "dimming duty", "pwm duty", "pwm duty cycle") or (
            named and rest == "frequency"
        ):
            pins = named or [name.removesuffix(".duty") for name in self.bodies.values() if name.endswith(".duty")]
            is_chopped = len(pins) == 1 and self.is_settable(pins[0])
            return f"{pins[0]}.{'frequency' if rest == 'frequency' else 'duty'}" if is_chopped else None
        return None if named else self._described(rest) or self._described(" ".join(text.lower().split()[-2:]))

    def _named_signal(self, word: str) -> str | None:
        """A signal by its name, or by that of the row which reads it: `F_SW` for SW_FREQ."""
        if self.signal(name := self.spelling(word)):
            return name
        return self.signal_spelt(word) or next((_read_by(row) for row in self.rows if row.symbol == name), None)

    def _described(self, words: str) -> str | None:
        assert self.spec
        power, words = self.spec.power, words.replace("-", " ")
        families = {each.dimension: name for name, each in reversed([*self.signals.items()]) if each.strings}
        usual = {
            power.supply: ("input", "supply", "input supply"),
            power.junction: ("temperature", "die temperature", "junction temperature"),
            f"I_{power.supply}": ("supply current", "input current", "quiescent current", "shutdown current"),
            "VOUT": ("output", "boost output"),
            families.get(CURRENT, ""): ("string current", "channel current", "current string"),
            families.get(VOLTAGE, ""): ("string",),
            **_SWITCH,
        }
        return next((name for name, spoken in usual.items() if words in spoken and name in self.signals), None)

    def rows_called(self, text: str) -> list[str]:
        """The symbols of the rows whose titles have the words of `text`, such as `the UVLO threshold`."""
        words = _title_words(text) - {"protection"}
        if not words - {"threshold"} or not re.search(r"threshold|level|limit|\b[A-Z]{3}", text):
            return []
        for wanted in (words | {"threshold"}, words):
            exact = [row.symbol for row in self.rows if _title_words(row.title) == wanted]
            if found := exact or [row.symbol for row in self.rows if _title_words(row.title) > wanted]:
                return list(dict.fromkeys(found))
        return []

    def level(self, pin: str, high: bool) -> str | None:
        """The level from which a driven pin is sure to read as high, or as low: an end of its row, or a phrase."""
        is_driven = pin in self.signals and self.signals[pin].role == "driven"
        if not self.spec or not is_driven or pin in (*self.spec.power.supplies, self.spec.power.junction):
            return None
        for row in self.rows:
            method = row.method
            if isinstance(method, tree.Threshold) and method.control.name == pin and method.kind != "hysteresis":
                end = "min" if (method.kind == "level") == high else "max"
                if method.rising == high and getattr(row, end) is not None:
                    return f"{row.symbol}.{end}"
        return name if self.declares(name := f"V_{pin}_{'HIGH' if high else 'LOW'}") else None

    @cached_property
    def clock(self) -> str | None:
        """The row that gives the switching frequency, or else the only row that gives a frequency."""
        switching = {row.symbol for row in self.rows if _read_by(row) == "SW_FREQ"}
        symbols = switching or {row.symbol for row in self.rows if row.dimension == FREQUENCY}
        return symbols.pop() if len(symbols) == 1 else None

    @cached_property
    def states(self) -> list[State]:
        """Each phrase that is a condition, in the order in which they are defined."""
        found = []
        for phrase in self.spec.phrases.values() if self.spec else ():
            if dimension_of(phrase.body, self.spec) is None:
                roles = {signal.role for signal in self._signals_in(phrase.body)}
                is_fault = roles == {"fault"} and isinstance(phrase.body, tree.SignalRef)
                found.append(
                    State(phrase.name, sense(phrase.name), phrase.body, roles <= {"driven", "fault"}, is_fault)
                )
        return found

    def _signals_in(self, expr: tree.Expr) -> Iterator[tree.SignalDecl]:
        names = (node.name for node in tree.walk(expr) if isinstance(node, tree.SignalRef))
        return filter(None, map(self.signal, names))

    def on_strings(self, state: State, members: Iterable[str]) -> str | None:
        """A phrase about each string, written out for some of them. None if it is too involved for that."""
        with suppress(KeyError):
            inner = (node for node in tree.walk(state.body) if not isinstance(node, tree.Phrase))
            phrases = (node for node in tree.walk(state.body) if isinstance(node, tree.Phrase))
            if any(isinstance(node, tree.Quantified | tree.Across) for node in inner) or any(
                map(tree.per_string, phrases)
            ):
                return None
            body = self.bodies[state.name.casefold()]
            body = f"({body})" if isinstance(state.body, tree.Junction) else body
            each = [
                re.sub(r"\b(\w+)x\b", lambda name: name[1] + member if self.member(name[0]) else name[0], body)  # noqa: B023
                for member in members
            ]
            return f"({' and '.join(each)})" if each[1:] else each[0]
        return None


def _title_words(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", text.lower())) - {"the", "its", "pin", "level", "voltage", "of"}


def _read_by(row: tree.Limit) -> str | None:
    """The signal of a row that is simply its mean."""
    test = row.test
    is_plain = test.statistic is tree.Statistic.MEAN and test.scope is None
    return test.operand.name if is_plain and isinstance(test.operand, tree.SignalRef) else None
