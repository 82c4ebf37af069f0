"""Names that the shipped specs have gained since the first release give way to a user's own.

A user's file could not have avoided a name that did not yet exist. So where it declares one, the shipped files' is
spelt differently throughout: `SOFT-1` becomes `shipped.SOFT-1`, and `I_LIT` becomes `shipped_I_LIT`. A board value
is one component whoever names it, so the user's simply takes the place of the shipped one.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Final, TypeAlias

from mpverify.core.files import read_text, shipped
from mpverify.language.sources import identity
from mpverify.language.syntax.lexer import Statement, split_statements

_IDS: Final = ("req", "design")
_PHRASES: Final = ("define", "setup")
_LISTS: Final = ("signal", "fault", "board")
_WORDS: Final = ("assume", "limit", *_LISTS)

_Name: TypeAlias = tuple[str, ...]
"""The text of each of its lexemes."""


def with_room_for(own: Sequence[Statement], statements: Sequence[Statement], *, ids_only: bool) -> list[Statement]:
    """`statements`, with each new name of a shipped file changed if one of the user's `own` statements declares it.

    After `use` a file may define any name again, so `ids_only` are in the way.
    """
    keywords = _IDS if ids_only else (*_IDS, *_PHRASES, *_WORDS)
    taken = set(_declared((each for each in own if not _is_shipped(each[0].file)), keywords))
    theirs = set(_declared((each for each in statements if _is_shipped(each[0].file)), keywords)) if taken else set()
    clashes = {name for name in taken & theirs if name not in _released()}
    if not clashes:
        return list(statements)
    fitted = clashes & set(_declared((each for each in own if not _is_shipped(each[0].file)), ["board"]))
    return [
        _renamed(each, clashes - fitted) if _is_shipped(each[0].file) else each
        for each in statements
        if not _is_shipped(each[0].file) or fitted.isdisjoint(_declared([each], ["board"]))
    ]


def _declared(statements: Iterable[Statement], keywords: Sequence[str]) -> Iterator[_Name]:
    for keyword, *rest in (each for each in statements if len(each) > 1 and each[0].text.lower() in keywords):
        if keyword.text.lower() in _IDS:
            joined = takewhile(lambda lexeme: not lexeme.spaced and lexeme.text != ":", rest[1:])
            yield rest[0].text, *(lexeme.text for lexeme in joined)
        elif keyword.text.lower() in _PHRASES:
            yield tuple(lexeme.text for lexeme in takewhile(lambda lexeme: lexeme.kind == "word", rest))
        else:
            listed = (word for before, word in pairwise(rest) if before.text == "," and keyword.text.lower() in _LISTS)
            yield from ((word.text,) for word in (rest[0], *listed))


def _renamed(statement: Statement, names: set[_Name]) -> Statement:
    texts, lexemes = tuple(lexeme.text for lexeme in statement), list(statement)
    is_item = texts[0] in _IDS
    for place, lexeme in enumerate(statement):
        if is_item and place == 1:
            if next(_declared([statement], _IDS)) in names:
                lexemes[place] = lexeme._replace(text=f"shipped.{lexeme.text}")
        elif place and any(name and texts[place : place + len(name)] == name for name in names):
            lexemes[place] = lexeme._replace(text=f"shipped_{lexeme.text}")
    return tuple(lexemes)


@cache
def _is_shipped(file: str) -> bool:
    return identity(Path(file)).is_relative_to(identity(shipped("spec")))


@cache
def _released() -> frozenset[_Name]:
    files = sorted((Path(__file__).parent / "releases" / "1").rglob("*.req"))
    statements = (statement for file in files for statement in split_statements(read_text(file), str(file)))
    return frozenset(_declared(statements, (*_IDS, *_PHRASES, *_WORDS)))
