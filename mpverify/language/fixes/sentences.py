"""Rewriting a whole statement: its spelling, the order of its clauses, and then each of its conditions."""

import re
from collections.abc import Callable, Iterable
from typing import Final

from attrs import Factory, define, evolve

from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.units import parse_scale
from mpverify.language.fixes.conditions import ConditionReader, PlaceInRule
from mpverify.language.fixes.lexicon import Lexicon
from mpverify.language.fixes.wordings import CLAUSES, DECLARATIONS, SPELLINGS, START_UP, TERMS, Rephrasing
from mpverify.language.syntax.grammar import grammar
from mpverify.language.syntax.habits import unit_spelling
from mpverify.language.syntax.lexer import Statement, span_of
from mpverify.language.waves import square_wave_help

MAX_LENGTH: Final = 500
"""In characters, less its strings. A longer statement is not rewritten, because some patterns are slow on it."""

_JOINER: Final = "ǁ"
"""Stands for each space in a declared phrase. It counts as a letter, so no pattern sees the phrase's words."""
_HEADINGS: Final = re.compile(r"(?i)(?:req|weakness) [^:]*: ?|limit .*? measure by |measure [^:]*: ?by ")
_EXPRESSIONS: Final = re.compile(r"(?i)define [^=]*= ?|design [^:]*: ?|limit .*? measure |measure [^:]*: ?")
_DECLARATIONS: Final = frozenset({
    "part", "model", "circuit", "include", "use", "signal", "fault", "switch", "drive", "force", "supply", "enable",
    "junction", "define", "response", "board", "conditions", "setup", "sequence", "req", "weakness", "drop", "limit",
    "measure", "rating", "recommended", "thermal", "assume", "claim", "design", "uncovered",
})  # fmt: skip
_SURELY_A_RULE: Final = re.compile(r"(?i)^[^:=\"]*(?:[<>]|\b(?:always|never|when|while)\b)")
"""For a sentence that starts like a declaration, such as `supply current < 2uA while EN is low`."""
_LIKE_A_RULE: Final = re.compile(
    r"(?i)[<>±]|\b(?:then|always|never|when(?:ever)?|while|if|in|within|between|above|below|than|exceeds?|at)\b|.,."
)
_CLAUSE: Final = r"(?:only when|when|then|while|until|always|never|for|within|and|or)"
_IN_A_RULE: Final = re.compile(rf"(?i)( ?(?:\b{_CLAUSE}\b|[(),]) ?)")
_IN_A_METHOD: Final = re.compile(rf"(?i)( ?(?:\b(?:{_CLAUSE}|at|from|to|of|over)\b|[(),]) ?)")
_SUBSCRIPT: Final = r"\$?\b([^\W_]+?)_?(?:\{(\w+)\}|\((\w+)\)|<sub>(\w+)</sub>|\[([0-9]+)\])\$?"
_LATCHES: Final = re.compile(r"(?i)\bthen .*\blatch(?:es|ed)? off\b(?!.*\b(?:until|for)\b)")
_TOKEN: Final = re.compile(r"\w+|\S")
_CYCLES: Final = r"(?i)\b([0-9]+) (?:(?:switching|clock|oscillator) )?(?:cycles?|clocks?|periods?)\b"
_SETTING: Final = r"([\w.]+) (?:= ([^ ,]+(?: ?(?:[pnuμmkM]?(?:V|A|Hz|ohm|Ω)|%|degC|°C))?)|in (\S+\.\.[^ ,]+))"


def rewritten(statement: Statement, lexicon: Lexicon) -> tuple[str, list[str]]:
    """The statement in the language's words, with each string as its number, and what was changed in it.

    Words that could mean two things raise an `InputError` that gives both.
    """
    sentence = _Sentence(statement, lexicon)
    return sentence.rewrite().replace(_JOINER, " "), list(sentence.messages)


def as_text(statement: Statement) -> list[str]:
    """Each lexeme with the space before it. A string is its place in the statement, so no pattern sees its words."""
    return [
        " " * (each.spaced and place > 0) + (f'"{place}"' if each.kind == "string" else each.text)
        for place, each in enumerate(statement)
    ]


@define
class _Sentence:
    statement: Statement
    lexicon: Lexicon
    messages: dict[str, None] = Factory(dict)

    def rewrite(self) -> str:
        text = self._applied(DECLARATIONS, self._applied(SPELLINGS, self._spelt(self._joined())))
        text = self._sub(_CYCLES, self._cycles, "cycles are a number divided by their frequency", text)
        if heading := _HEADINGS.match(text):
            return self._rule(heading[0], text[heading.end() :])
        if heading := _EXPRESSIONS.match(text):
            separators = _IN_A_METHOD if "measure" in heading[0].lower() else _IN_A_RULE
            return heading[0] + self._conditions(self._applied(TERMS, text[heading.end() :]), separators)
        is_declaration = self.statement[0].text.lower() in _DECLARATIONS and not _SURELY_A_RULE.search(text)
        return text if is_declaration or not _LIKE_A_RULE.search(text) else self._rule("", text)

    def _joined(self) -> str:
        """The statement's text, in which each declared phrase is one word."""
        texts, place = as_text(self.statement), 0
        while place < len(texts):
            end = next(self.lexicon.vocabulary.matches(self.statement, place), place + 1)
            texts[place + 1 : end] = [text.replace(" ", _JOINER) for text in texts[place + 1 : end]]
            place = end
        return "".join(texts)

    def _spelt(self, text: str) -> str:
        text = self._sub(_SUBSCRIPT, self._subscripted, "a name is plain letters, digits and underscores", text)
        message = "a unit is written with its symbol"
        text = self._sub(r"(?i)(^signal .*: ?)(\w+)$", lambda found: found[1] + _symbol(found[2]), message, text)
        return self._sub(r"(?<![\w.\[-])(-?[0-9.]+) ?([^\W\d]+|°(?!C))(?!\w)", self._unit, message, text)

    def _subscripted(self, found: re.Match[str]) -> str:
        stem, subscript = found[1], "".join(filter(None, found.groups()[1:]))
        if stem.lower() in grammar().keywords or (found[5] and self.statement[0].text.lower() in ("signal", "fault")):
            return found[0]
        spellings = [stem + subscript, *[subscript] * (stem == "V")]
        row = f"{stem}_{subscript}" if self.lexicon.declares(f"{stem}_{subscript}") and not found[5] else found[0]
        return next(filter(None, map(self.lexicon.signal_spelt, spellings)), row)

    def _unit(self, found: re.Match[str]) -> str:
        word = found[2]
        is_known = parse_scale(word) or word.lower() in grammar().keywords or self.lexicon.declares(word)
        is_the_start = word.lower() in ("deg", "degrees") and re.match(" [Cc]", found.string[found.end() :])
        spelling = "" if is_known or is_the_start or word in ("voltage", "current") else unit_spelling(word)
        return found[1] + spelling if spelling else found[0]

    def _cycles(self, found: re.Match[str]) -> str:
        return f"{found[1]} / {self.lexicon.clock}" if self.lexicon.clock else found[0]

    def _applied(self, wordings: Iterable[Rephrasing], text: str) -> str:
        for pattern, rewrite, message in wordings:
            text = self._sub(pattern, lambda found: self._expanded(found, rewrite), message, text)  # noqa: B023
        return text

    def _expanded(self, found: re.Match[str], rewrite: str) -> str:
        """No word is reserved, so a rewrite is passed over if it would take out one of the spec's own names."""
        new = found.expand(rewrite)
        lost = set(re.findall(r"\w+", found[0])) - set(re.findall(r"\w+", new))
        return found[0] if any(map(self.lexicon.declares, lost)) else new

    def _sub(self, pattern: str, rewrite: Callable[[re.Match[str]], str], message: str, text: str) -> str:
        if (new := re.sub(pattern, rewrite, text)) != text:
            self.messages[message] = None
        return new

    def _rule(self, heading: str, text: str) -> str:
        text = re.sub(
            rf"(?i)\b{_CLAUSE}\b", lambda word: word[0] if self.lexicon.declares(word[0]) else word[0].lower(), text
        )
        settings = []
        if found := START_UP.search(text):
            settings.append("rest" if (found[1] or found[2]).lower() == "rest" else "start-up")
            text = START_UP.sub("", text, count=1)
        text = self._applied(CLAUSES, self._applied(TERMS, text))
        if _LATCHES.search(text) and self.lexicon.declares("restart"):
            text += " until restart"
        text = self._without_settings(self._conditions(text, _IN_A_RULE), settings)
        if not settings:
            return heading + text
        self.messages["a test condition goes before the colon, after `at`"] = None
        if heading and not heading.rstrip().endswith(":"):
            return "".join(as_text(self.statement))  # a row has its own `at`
        heading = heading.rstrip(": ") or f"req RULE-{self.statement[0].line}"
        return f"{heading} at {', '.join(settings)}: {text}"

    def _without_settings(self, text: str, settings: list[str]) -> str:
        """`text`, less each `PIN = VALUE` of its scope and trigger. Those are added to `settings`."""

        def kept(clause: str) -> str:
            if re.search(r"\bor\b|[()]", clause):
                return clause
            others = []
            for condition in clause.split(" and "):
                found = re.fullmatch(_SETTING, condition)
                is_a_range = found and found[3] and found[1] in self.lexicon.signals
                if found and self.lexicon.is_settable(found[1]) and not is_a_range:
                    settings.append(f"{found[1]} = {found[2] or found[3]}")
                else:
                    others.append(condition)
            return " and ".join(others)

        if found := re.fullmatch(r"while ([^,]+), (.+)", text):
            text = f"while {scope}, {found[2]}" if (scope := kept(found[1])) else found[2]
        if found := re.fullmatch(r"(.*)when (.+?) then (.+?)( within \S+)?", text):
            is_timed = re.search(r"\b(?:for|until|within)\b", f"{found[2]} {found[3]}")
            if not is_timed and (trigger := kept(found[2])) != found[2]:
                rule = f"when {trigger} then {found[3]}{found[4] or ''}" if trigger else f"always {found[3]}"
                return found[1] + rule
        cause, then, response = text.partition(" then ")
        return re.sub(_SETTING, self._held_at, cause) + then + response if then else text

    def _held_at(self, found: re.Match[str]) -> str:
        """`PIN = VALUE` in a trigger, where the bench can apply exactly that."""
        is_a_level = found[1] in self.lexicon.signals and self.lexicon.is_settable(found[1]) and found[2] != "open"
        return f"{found[1]} in {found[2]}..{found[2]}" if is_a_level and found[2] else found[0]

    def _conditions(self, text: str, separators: re.Pattern[str]) -> str:
        """`text`, with each condition that is not in the language read as prose."""
        pieces = separators.split(text)
        numbers = re.findall(r"(?i)\b(?:string|channel|led) ?([0-9]+)\b", text)
        members = {*numbers, *filter(None, map(self.lexicon.member, re.findall(r"\w+", text.partition(" then ")[0])))}
        reader = ConditionReader(self.lexicon, members.pop() if len(members) == 1 and members != {"x"} else None)
        clause = ""
        for index in range(0, len(pieces), 2):
            before = pieces[index - 1].strip().lower() if index else ""
            clause = before if before not in ("and", "or", "(", ")") else clause
            if before == ")":
                reader.subject = ""
            if pieces[index] and clause not in ("for", "within"):
                later = [piece.strip().lower() for piece in pieces[index + 1 :: 2]]
                spaced = " " * (before == ")" and not pieces[index - 1].endswith(" "))
                pieces[index] = self._condition(reader, pieces[index], _place(clause, later, separators), spaced)
        text = "".join(pieces)
        return f"{text} for 0s" if reader.momentary and re.search(r"\bthen (?!.*\b(?:for|until|and)\b)", text) else text

    def _condition(self, reader: ConditionReader, text: str, place: PlaceInRule, spaced: str) -> str:
        prefix = re.match(r"(?i)(?:not )*", text)
        assert prefix
        words = text[prefix.end() :].replace(_JOINER, " ")
        is_misplaced_edge = place is PlaceInRule.CAUSE and re.search(r"\b(?:rises above|falls below)\b", words)
        if self.lexicon.is_a_condition(words) and not is_misplaced_edge and not self.lexicon.is_of_a_row(words):
            reader.subject = re.split(r" ?[<>]", words)[0]
            return text
        try:
            meanings = [prefix[0] + meaning for meaning in dict.fromkeys(reader.read(words, place))]
        except InputError as problem:
            raise InputError(evolve(problem.diagnostics[0], span=self._span(words))) from None
        wave = re.match(r"(\w+)\.(?:duty|frequency) [<>]", meanings[0]) if meanings else None
        if wave and self.statement[0].text.lower() not in ("limit", "measure", "design"):
            message = f"`{words}` is a setting of the bench, which stays the same throughout a test"
            raise error("no-square-wave", message, self._span(words), square_wave_help(wave[1]))
        if len(meanings) > 1:
            raise error("ambiguous", f"`{words}` could mean more than one thing", self._span(words), _choice(meanings))
        if not meanings or _TOKEN.findall(meanings[0]) == _TOKEN.findall(prefix[0] + words):
            return text
        self.messages[f"`{words}` is not in the language"] = None
        return spaced + meanings[0]

    def _span(self, words: str) -> Span:
        """Where `words` stand in the statement, or else the whole of it."""
        texts = [each.text for each in self.statement]
        first, last = re.findall(r"\w+", words)[0], words.split()[-1]
        start = texts.index(first) if first in texts else 0
        ends = (end for end in range(start, len(texts)) if last.endswith(texts[end]))
        return span_of(self.statement[start : next(ends, len(texts)) + 1])


def _choice(meanings: list[str]) -> str:
    """The help that offers each of `meanings`."""
    if len(meanings) == 2 and re.search(r"\b(?:rises|falls)\b", meanings[1]):
        return f"write `{meanings[0]}` for the state, or `{meanings[1]}` for the instant"
    return "write " + " or ".join(f"`{meaning}`" for meaning in meanings)


def _symbol(unit: str) -> str:
    return unit if parse_scale(unit) else unit_spelling(unit) or unit


def _place(clause: str, later: list[str], separators: re.Pattern[str]) -> PlaceInRule:
    """Where a condition stands, given the keyword of its clause and the keywords that follow it."""
    following = next((word for word in later if word not in ("and", "or", "(", ")")), "")
    if separators is _IN_A_METHOD:
        return PlaceInRule.RESPONSE if clause in ("at", "to") else PlaceInRule.CAUSE
    if clause == "when":
        return PlaceInRule.TRIGGER if following == "then" else PlaceInRule.CAUSE
    if clause == "never" or following == "only when" or (not clause and following == "when"):
        return PlaceInRule.EFFECT
    return PlaceInRule.RESPONSE if clause in ("then", "always") else PlaceInRule.CAUSE
