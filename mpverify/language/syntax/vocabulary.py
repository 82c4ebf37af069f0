"""The names that a spec declares, skimmed from the heads of its statements so that they can be parsed."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise, takewhile
from typing import Final

from attrs import frozen

from mpverify.language.syntax.lexer import Statement, fold

COLD_START: Final = frozenset({"start - up", "start up", "startup"})
SWITCH_SIGNALS: Final = ("SW_ACTIVE", "SW_FREQ", "SW_DUTY", "SW_ON")
MAX_PHRASE_WORDS: Final = 16

_MEMBER: Final = re.compile(r"x|0|[1-9][0-9]{0,5}")


@frozen(cache_hash=True)
class Vocabulary:
    """The names and phrases that a spec declares, which the parser prefers to keywords."""

    names: frozenset[str] = frozenset()
    """A family is here as `LEDx`."""
    phrases: frozenset[str] = frozenset()
    """Folded."""
    openings: frozenset[str] = frozenset()
    """The first word of each phrase."""

    def matches(self, statement: Statement, start: int) -> Iterator[int]:
        """Where each declared name or phrase that begins at `start` ends, the longest first."""
        word = statement[start].text
        if word.casefold() in self.openings:
            ends = range(min(len(statement), start + MAX_PHRASE_WORDS), start, -1)
            yield from (end for end in ends if fold(statement[start:end]) in self.phrases)
        if word in self.names or any(family in self.names for family, _ in memberships(word)):
            yield start + 1


def memberships(name: str) -> Iterator[tuple[str, str]]:
    """Each family that `name` could belong to, and as what: `LED12` gives (`LED1x`, `2`) and (`LEDx`, `12`)."""
    for cut in range(len(name) - 1, max(0, len(name) - 7), -1):
        if _MEMBER.fullmatch(name, cut):
            yield name[:cut] + "x", name[cut:]


def skim(statements: Iterable[Statement]) -> Vocabulary:
    """The names and phrases that `statements` declare, found without parsing them."""
    names: set[str] = set()
    phrases = set(COLD_START)
    for statement in statements:
        keyword = statement[0].text.casefold()
        if keyword in ("define", "setup", "sequence"):
            phrases.add(fold(statement[1 : phrase_end(statement, 1)]))
        elif keyword in ("limit", "assume", "thermal", "switch"):
            names.update(lexeme.text for lexeme in statement[1:2] if lexeme.kind == "word")
            names.update(SWITCH_SIGNALS if keyword == "switch" else ())
        elif keyword in ("signal", "fault", "board"):
            for index, (before, lexeme) in enumerate(pairwise(statement)):
                if lexeme.kind == "word" and (index == 0 or before.text == ","):
                    names.add(lexeme.text + "x" * (fold(statement[index + 2 : index + 3]) == "["))
    return _vocabulary(frozenset(names), frozenset(phrases - {""}))


@lru_cache(maxsize=16)
def _vocabulary(names: frozenset[str], phrases: frozenset[str]) -> Vocabulary:
    """One object for equal vocabularies, which makes it a cheap key for the parser's memory."""
    return Vocabulary(names, phrases, frozenset(phrase.split(" ")[0] for phrase in phrases))


def phrase_end(statement: Statement, start: int) -> int:
    """Where the words, numbers and hyphens that begin at `start` end."""
    rest = statement[start : start + MAX_PHRASE_WORDS]
    return start + len(list(takewhile(lambda lexeme: lexeme.kind in ("word", "number") or lexeme.text == "-", rest)))
