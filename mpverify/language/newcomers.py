"""Names that the shipped specs have gained since the first release give way to a user's own.

A user's file could not have avoided a name that did not yet exist. So where it declares one, the shipped files' is
spelt differently throughout: `SOFT-1` becomes `shipped.SOFT-1`, and `I_LIT` becomes `shipped_I_LIT`. A board value
of an included file is one component whoever names it, so the user's simply takes the place of the shipped one.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Final, TypeAlias

from mpverify.core.files import read_text, shipped
from mpverify.language.sources import identity
from mpverify.language.syntax.lexer import Lexeme, Statement, split_statements

SHIPPED_PREFIX: Final = "shipped_"

_IDS: Final = ("req", "design", "weakness")
_PHRASES: Final = ("define", "setup", "sequence")
_LISTS: Final = ("signal", "fault", "board")
_WORDS: Final = ("assume", "limit", *_LISTS)
_ALL: Final = (*_IDS, *_PHRASES, *_WORDS)

_Name: TypeAlias = tuple[str, ...]
"""The text of each of its lexemes."""


def included_with_room(statements: Sequence[Statement]) -> list[Statement]:
    """A spec's statements, with each new name of an included shipped file changed if the user's files declare it."""
    users, theirs = _by_author(statements)
    clashes = _unreleased(set(_declared(users, _ALL)) & set(_declared(theirs, _ALL)))
    fitted = clashes & set(_declared(users, ["board"]))
    kept = (
        each for each in statements if not is_shipped(each[0].file) or fitted.isdisjoint(_declared([each], ["board"]))
    )
    return _renamed(kept, clashes - fitted)


def borrowed_with_room(part: Sequence[Statement], own: Sequence[Statement]) -> list[Statement]:
    """The statements of a used `part`, with each new name changed that is in the way of the user's `own`.

    After `use` a file may define a phrase, a row or an assumption again, so only ids, signals and board values can be.
    """
    users, theirs = _by_author(own)[0], _by_author(part)[1]
    ids = set(_declared(users, _IDS)) & set(_declared(theirs, _IDS))
    names = {*_declared(users, (*_PHRASES, "assume", "limit")), *_components(users)}
    names |= {name for name, _ in _signals(users) - _signals(theirs)}  # in the same unit, it is the same signal
    return _renamed(part, _unreleased(ids | (names & set(_declared(theirs, _LISTS)))))


def _components(statements: Sequence[Statement]) -> set[_Name]:
    """Those that are declared by `board NAME: UNIT`. After `use`, `board NAME = VALUE` only gives one its value."""
    boards = (each for each in statements if each[0].text.lower() == "board")
    return {(word.text,) for each in boards for word, after in pairwise(each) if after.text == ":"}


def _signals(statements: Sequence[Statement]) -> set[tuple[_Name, str]]:
    """Each signal and fault that is declared, with the last word of its statement, which is a signal's unit."""
    return {(name, each[-1].text) for each in statements for name in _declared([each], ["signal", "fault"])}


def _by_author(statements: Sequence[Statement]) -> tuple[list[Statement], list[Statement]]:
    """The statements of the user's files, and those of the shipped ones."""
    return [s for s in statements if not is_shipped(s[0].file)], [s for s in statements if is_shipped(s[0].file)]


def _unreleased(names: set[_Name]) -> set[_Name]:
    return names - _released() if names else names


def _declared(statements: Iterable[Statement], keywords: Sequence[str]) -> Iterator[_Name]:
    """The names that are declared by those of `statements` which begin with one of `keywords`."""
    for keyword, *rest in (each for each in statements if len(each) > 1 and each[0].text.lower() in keywords):
        if keyword.text.lower() in _IDS:
            heading = takewhile(lambda lexeme: lexeme.text != ":", rest)
            if all(lexeme.text.lower() != "instead" for lexeme in heading):  # a replacement declares no id
                yield _id_at(rest)
        elif keyword.text.lower() in _PHRASES:
            yield tuple(lexeme.text for lexeme in takewhile(lambda lexeme: lexeme.kind == "word", rest))
        else:
            listed = (word for before, word in pairwise(rest) if before.text == "," and keyword.text.lower() in _LISTS)
            yield from ((word.text,) for word in (rest[0], *listed))


def _id_at(lexemes: Sequence[Lexeme]) -> _Name:
    """The id that `lexemes` begin with."""
    joined = takewhile(lambda lexeme: not lexeme.spaced and lexeme.text != ":", lexemes[1:])
    return lexemes[0].text, *(lexeme.text for lexeme in joined)


def _renamed(statements: Iterable[Statement], names: set[_Name]) -> list[Statement]:
    """`statements`, with `names` spelt as the shipped files' wherever those use them."""
    return [_respelt(each, names) if names and is_shipped(each[0].file) else each for each in statements]


def _respelt(statement: Statement, names: set[_Name]) -> Statement:
    texts, lexemes = tuple(lexeme.text for lexeme in statement), list(statement)
    is_item = texts[0] in _IDS
    for place, lexeme in enumerate(statement):
        if is_item and place == 1:
            if _id_at(statement[1:]) in names:
                lexemes[place] = lexeme._replace(text=f"shipped.{lexeme.text}")
        elif place and any(name and texts[place : place + len(name)] == name for name in names):
            lexemes[place] = lexeme._replace(text=SHIPPED_PREFIX + lexeme.text)
    return tuple(lexemes)


@cache
def is_shipped(file: str) -> bool:
    return identity(Path(file)).is_relative_to(identity(shipped("spec")))


@cache
def _released() -> frozenset[_Name]:
    """Every name that the first release's specs declare."""
    files = sorted((Path(__file__).parent / "releases" / "1").rglob("*.req"))
    statements = (statement for file in files for statement in split_statements(read_text(file), str(file)))
    return frozenset(_declared(statements, _ALL))
