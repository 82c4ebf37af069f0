"""Reading one condition as prose has it: `VIN is above 6V`, `EN low`, `all strings turn off`."""

import re
from enum import Enum, auto
from typing import Final

from attrs import define

from mpverify.core.diagnostics import error
from mpverify.core.units import TEMPERATURE, VOLTAGE, parse_scale
from mpverify.language import tree
from mpverify.language.fixes.lexicon import Lexicon, State, sense
from mpverify.language.resolve.dimensions import typed_unit
from mpverify.language.syntax.rewordings import TIME


class PlaceInRule(Enum):
    """Where a condition stands in its rule."""

    TRIGGER = auto()
    """A trigger with no `for`, which may be an instant or a state."""
    CAUSE = auto()
    """A state that the bench brings about."""
    RESPONSE = auto()
    EFFECT = auto()
    """What a `never` or an `only when` forbids the part to do."""


_OF_THE_PART: Final = (PlaceInRule.RESPONSE, PlaceInRule.EFFECT)
_TIMES: Final = re.compile(rf"{TIME}(?:\.\.{TIME})?")
_SURELY_VOLTS: Final = 10
"""A larger whole number with no unit could be millivolts."""
_RELATIONS: Final = {
    ">=": ">=|at least|no (?:less|lower) than",
    "<=": "<=|at most|no (?:more|greater|higher) than|up to",
    ">": ">|above|over|beyond|exceed(?:s|ing)?|(?:greater|higher|more|larger|longer) than",
    "<": "<|below|under|(?:less|lower|smaller|shorter) than",
    "in": "in",
    "=": "==?|equals?(?: to)?|(?:set|tied|regulated) (?:to|at)",
    "to": "to",
    "reaches": "reach(?:es)?|hits",
}
_BE: Final = r"(?:is|are|be|been|has|shall|must|should|will|does|do|stays?|remains?|keeps?|held|kept|still)"
_UP: Final = "rises?|climbs?|increases?"
_DOWN: Final = "falls?|drops?|dips?|sags?|decreases?"
_CHANGE: Final = (
    "goes|go|gets|returns?|comes|becomes|turns|crosses|(?:pulled|driven|forced|taken|set|tied)(?: up| down)?"
)
_VERB: Final = (
    rf"(?:{_BE} )*(?P<negated>not |cannot )?(?:{_BE} )*"
    rf"(?:(?:(?P<up>{_UP})|(?P<down>{_DOWN})|(?P<change>{_CHANGE})) (?:back )?)?"
)
_COMPARISON: Final = re.compile(
    rf"(?P<subject>.*?) ?(?:\b|(?=[<>=])){_VERB}"
    + "(?P<relation>{})".format("|".join(_RELATIONS.values()))
    + r"(?:(?<=\w) |(?<=[<>=]) ?)(?P<value>.*)",
    re.IGNORECASE,
)
_VALUE_ALONE: Final = re.compile(r"(.+?) (?:is|are|be|stays at|remains at|at) (-?[0-9].*)", re.IGNORECASE)
_LEVEL: Final = re.compile(
    rf"(?P<subject>.+?) ?(?:==? ?| ){_VERB}(?:to |at |left )?(?:logic )?"
    r"(?:(?P<high>high|true|1|on|enabled)|(?P<low>low|false|0|off|disabled)"
    r"|(?P<open>open|floating|floats)|(?P<ground>gnd|ground|grounded))",
    re.IGNORECASE,
)
_QUANTIFIER: Final = re.compile(
    r"(?i)(?:(?P<none>no|none of) |(?P<all>all|every|each) |(?P<any>any) |(?P<count>at (?:least|most) [0-9]+) )?"
    r"(?:of )?(?:the )?(?P<other>(?:other|remaining|rest of the) |others\b)?(?P<rest>.*)"
)
_NEGATION: Final = re.compile(r"(?i)\b(?:not|cannot|no longer|nothing|no|fails to)\b")
_OPPOSITES: Final = {"on": ("off",), "off": ("on",), "connected": ("open", "missing")}


@define
class ConditionReader:
    """Reads the conditions of one statement, in order. Each method gives every meaning that the words could have."""

    lexicon: Lexicon
    member: str | None
    """The one string that the statement names, as `LED2 open` does. `The string` is then that one."""
    subject: str = ""
    """Of the last comparison, for one such as `and below 5V`."""
    momentary: bool = False
    """The response need only come, as in `reaches 30V`."""

    def read(self, text: str, place: PlaceInRule) -> list[str]:
        return self._level(text, place) or self._state(text, place) or self._comparison(text, place)

    def _level(self, text: str, place: PlaceInRule) -> list[str]:
        """`EN is low`, `FLAG goes high`, `OSC floating`."""
        found = _LEVEL.fullmatch(text)
        pin = found and self.lexicon.quantity(found["subject"])
        if not found or not pin or not (signal := self.lexicon.signal(pin)):
            return []
        if found["open"] or (found["ground"] and signal.role == "driven"):
            return [f"{pin} = {'open' if found['open'] else '0V'}"] * self.lexicon.is_settable(pin)
        high, word = bool(found["high"]), (found["high"] or found["low"] or "").lower()
        if word in ("on", "off", "enabled", "disabled") and not self.lexicon.is_an_enable(pin):
            return []
        if signal.dimension is None:
            state, edge = ("not " * (not high)) + pin, f"{pin} {'rises' if high else 'falls'}"
        elif word.isalpha() and (level := self.lexicon.level(pin, high)):
            state = f"{pin} {'>=' if high else '<='} {level}"
            edge = f"{pin} {'rises above' if high else 'falls below'} {level}"
        elif word in ("high", "low"):
            message = f"the spec has no row that says which level of {pin} is {word}"
            raise error("no-level", message, None, f"compare it with a level: `{pin} {'>' if high else '<'} ...`")
        else:
            return []
        if found["negated"]:
            return [f"not {state}".replace("not not ", "")]
        is_a_change = found["up"] or found["down"] or (found["change"] or "").lower() in ("goes", "turns", "becomes")
        return [state, edge] if is_a_change and place is PlaceInRule.TRIGGER else [state]

    def _comparison(self, text: str, place: PlaceInRule) -> list[str]:
        """`the output voltage exceeds 30V`."""
        window = re.match(r".*\bof .+? over (?:\S+|$)|over \S+(?= .)", text)
        start = window.end() if window else 0
        found = _COMPARISON.fullmatch(text[start:])
        if not found and (plain := _VALUE_ALONE.fullmatch(text)):
            found = _COMPARISON.fullmatch(f"{plain[1]} = {plain[2]}")
        if not found:
            return []
        relation = next(sign for sign, words in _RELATIONS.items() if re.fullmatch(words, found["relation"], re.I))
        written = (text[:start] + found["subject"]).strip()
        if relation == "in" and _TIMES.fullmatch(found["value"]) and not self._is_a_value(written):
            return [f"{each} within {found['value']}" for each in self.read(written, place) or [written]]
        quantifier, subject = self._subject(written)
        if subject is None:
            return []
        if subject.endswith(".duty") and place in _OF_THE_PART and re.match("(?i)(?:the )?duty", written):
            subject = "SW_DUTY"
        self.subject = subject
        return [
            f"{quantifier}{'not ' * bool(found['negated'])}{subject} {sign} {value}".strip()
            for value in self._values(found["value"], subject)
            for sign in self._signs(relation, found, value, place)
        ]

    def _is_a_value(self, text: str) -> bool:
        name = self.lexicon.quantity(text)
        return bool(name and self.lexicon.dimension(name)) or bool(re.search(r"^[0-9]|\bof\b|[-+*/]", text))

    def _signs(self, relation: str, found: re.Match[str], value: str, place: PlaceInRule) -> list[str]:
        """The operators that a relation could stand for, given the verb before it."""
        moves = found["up"] or found["down"] or found["change"]
        if relation == "=":
            is_a_range = "±" in value or ".." in value or any(row.symbol == value for row in self.lexicon.rows)
            return ["in" if is_a_range and not self.subject.endswith((".duty", ".frequency")) else "="]
        if relation == "reaches":
            self.momentary |= place is PlaceInRule.RESPONSE
            return [] if re.match(r"0(?![.0-9])", value) else [">="]
        if relation == "to":
            if "±" in value and moves:
                return ["in"]
            relation = ">=" if found["up"] else "<=" if found["down"] else ""
        if relation and moves and relation != "in" and place is PlaceInRule.TRIGGER and not found["negated"]:
            edge = "rises above" if relation[0] == ">" else "falls below"
            return [edge] if found[0].lower().count(edge) else [relation, edge]
        return [relation] * bool(relation)

    def _subject(self, text: str) -> tuple[str, str | None]:
        """The quantifier and the name on the left of a comparison. With no words, it is that of the last one."""
        if not text:
            return "", self.subject
        found = _QUANTIFIER.fullmatch(text)
        assert found
        is_a_row = any(row.symbol == found["rest"] for row in self.lexicon.rows)
        name = (
            found["rest"]
            if self.lexicon.declares(found["rest"]) and not is_a_row
            else self.lexicon.quantity(found["rest"])
        )
        if name is None:
            return "", self._term(text)
        if self.lexicon.member(name) != "x":
            return ("", name) if not any(found.group("none", "any", "count", "other")) else ("", None)
        if self.member and found["other"]:
            return "", None
        return _quantifier(found), name

    def _values(self, text: str, subject: str) -> list[str]:
        """The right of a comparison: figures and names, or a row by its title."""
        dimension = self.lexicon.dimension(subject)
        if dimension and (bare := re.fullmatch(r"(-?[0-9]*\.?[0-9]+) ?([pnuμmkM]?)", text)) and float(bare[1]):
            unit = bare[2] + typed_unit(dimension)
            is_volts = dimension == VOLTAGE and ("." in bare[1] or abs(float(bare[1])) < _SURELY_VOLTS)
            return [bare[1] + unit if (bare[2] or is_volts or dimension == TEMPERATURE) and parse_scale(unit) else text]
        if (term := self._term(text)) is not None:
            return [term]
        return self.lexicon.rows_called(text) or [*filter(None, [self.lexicon.quantity(text)])]

    def _term(self, text: str) -> str | None:
        """`text` with its names as they are declared; None if a word in it is still unknown."""
        spelt = re.sub(r"(?<![\w.\[])[^\W\d]\w*", self._name, re.sub(r"(?i)\bthe (?!last\b)", "", text))
        return spelt if self.lexicon.knows(spelt) else None

    def _name(self, word: re.Match[str]) -> str:
        follows_a_figure = re.search(r"[0-9] $", word.string[: word.start()]) and parse_scale(word[0])
        return word[0] if follows_a_figure else self.lexicon.spelling(word[0])

    def _state(self, text: str, place: PlaceInRule) -> list[str]:
        """`all strings turn off`, `the converter stops`, `LED1 is open`."""
        found = _QUANTIFIER.fullmatch(text)
        assert found
        rest = "strings " * (found["other"] or "").lower().startswith("others") + found["rest"]
        negated = len(_NEGATION.findall(rest)) % 2 == 1
        rest, members = self._without_names(_NEGATION.sub("", rest))
        is_plural = bool(re.search(r"(?i)\b(?:strings|leds|channels|sinks|sources)\b", rest))
        if self.member and not members and not _quantifier(found) and not is_plural:
            members = [self.member]
        meanings = []
        for state, holds in self._states(rest, place):
            if not tree.per_string(state.body):
                if not any(found.group("all", "any", "count", "other")):
                    meanings.append("not " * (holds == (negated != bool(found["none"]))) + state.name)
            elif members and _quantifier(found):
                continue
            elif members or (self.member and found["other"]):
                chosen = members or self._others()
                if (spelt := self.lexicon.on_strings(state, chosen)) and (holds != negated or not chosen[1:]):
                    meanings.append("not " * (holds == negated) + spelt)
            else:
                each = "not " * (holds == negated) + state.name
                unsaid = (["every "] if place is PlaceInRule.RESPONSE else ["any ", "every "]) if is_plural else [""]
                meanings += [which + each for which in ([_quantifier(found)] if _quantifier(found) else unsaid)]
                meanings += [f"not every {state.name}"] * bool(found["all"] and negated and holds)
        return meanings

    def _others(self) -> list[str]:
        spec = self.lexicon.spec
        strings = spec.strings({name: each.low for name, each in spec.settings.items()}) if spec else ()
        return [str(string) for string in strings if str(string) != self.member]

    def _without_names(self, text: str) -> tuple[str, list[str]]:
        """`text` with `string` in place of `LED1` or `string 1` and without the part's name; and those numbers."""
        members, spec = [], self.lexicon.spec

        def plain(word: re.Match[str]) -> str:
            signal = self.lexicon.signal(name := self.lexicon.spelling(word[0]))
            if spec and spec.switch and name == spec.switch.pin:
                return "switching"
            if self.lexicon.is_an_enable(name) and re.search(r"(?i)restart|reset|toggled|cycled", text):
                return "restart"
            if word[1] or (signal and signal.strings and signal.dimension):
                members.append(word[1] or self.lexicon.member(name) or "x")
                return "string" if word[0].lower() != "leds" else word[0]
            return "" if spec and word[0].upper() == spec.part.upper() else word[0]

        text = re.sub(r"(?i)\b(?:(?:led )?string|channel|led) ?([0-9]+)\b|\w+", plain, text)
        return text, [member for member in members if member != "x"]

    def _states(self, text: str, place: PlaceInRule) -> list[tuple[State, bool]]:
        """The phrases that `text` could mean, each with whether it holds or its opposite does.

        A phrase whose own words are in `text` comes first. Then the one that is defined first is taken, because a
        spec names the plain states before those that it builds from them.
        """
        words, stems = sense(text), {word[:4] for word in text.lower().split()}
        if any(state.sense - words == {"missing"} and state.sense > words for state in self.lexicon.states):
            words |= {"connected"}  # as in `no diode`
        if "restart" in text.lower() and place in _OF_THE_PART:
            words = words - {"restart"} | {"on"}
        if not words or {"on", "off"} <= words:
            return []
        is_an_output = place in _OF_THE_PART or bool(stems & {"runs", "runn", "oper"})
        states = [each for each in self.lexicon.states if not (each.is_input and is_an_output)]
        same = [state for state in states if state.sense == words]
        if literal := [state for state in same if stems >= {word[:4] for word in state.name.lower().split()}]:
            return [(literal[0], True)]
        bare, holds = words - {"on", "off"}, "off" not in words
        faults = [(state, holds) for state in states if state.is_fault and bare == sense(state.name.split()[-1])]
        if words <= {"on", "off"}:  # of the whole chip: as a cause, that is its input
            same.sort(key=lambda state: not state.is_input)
        plain = [(state, holds) for state in states if bare and state.sense == bare]
        opposites = [
            (state, False)
            for word in words & _OPPOSITES.keys()
            for state in states
            if state.sense in (words - {word} | {other} for other in _OPPOSITES[word])
        ]
        missing = [
            (state, True) for state in states if "open" in words and state.sense == words - {"open"} | {"missing"}
        ]
        return plain[:1] or faults or [*((state, True) for state in same), *missing, *opposites][:1]


def _quantifier(found: re.Match[str]) -> str:
    """The language's words for the quantifier that `_QUANTIFIER` has found."""
    other = "other " * bool(found["other"])
    if found["none"]:
        return f"not any {other}"
    if found["any"] or found["count"]:
        return f"{(found['any'] or found['count']).lower()} {other}"
    return f"every {other}" if found["all"] or other else ""
