"""The `use` statement: which file holds the part that a spec borrows."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Final

from attrs import evolve

from mpverify.core.diagnostics import InputError, error
from mpverify.core.units import NUMBER, Dimension
from mpverify.language.resolve.dimensions import quantity
from mpverify.language.resolve.problems import Problems
from mpverify.language.resolve.scope import labelled
from mpverify.language.sources import MAX_INCLUDE_DEPTH, Reader, beside, find_part, identity, neighbour, shipped_parts
from mpverify.language.syntax.lexer import Statement
from mpverify.language.syntax.parser import parse
from mpverify.language.syntax.statements import Syntax
from mpverify.language.syntax.vocabulary import Vocabulary

REPLACES: Final = "in place of the part's assumption"
"""These words in an assumption's reason mark it as the user's."""


def find_use(statements: Sequence[Statement]) -> Syntax | None:
    """The first `use` among `statements`. One that is in error is reported when the whole file is parsed."""
    for statement in (statement for statement in statements if statement[0].text.lower() == "use"):
        with suppress(InputError):
            if (use := parse(statement, Vocabulary())).kind == "use":
                return use
    return None


def named_file(use: Syntax) -> Path:
    """The file that `use` names: a path from the file in which it stands, or a shipped part."""
    name = use.parts[0]
    if name.kind == "STRING":
        return beside(use.span.file, use.quoted())
    if name.text.lower().endswith(".req"):
        raise error("syntax", "a path goes in double quotes", name.span, f'write `use "{name.text}"`')
    return find_part(name.text, name.span)


def part_file(use: Syntax, user: Path, overlay: Mapping[Path, str]) -> Path:
    """The file that the spec `user` borrows with `use`. It must be there, and must not borrow a part itself."""
    path, span, written = named_file(use), use.parts[0].span, use.quoted()
    if not use.find("STRING"):
        return path
    if not Reader(overlay, Problems()).exists(path):
        if written.casefold() in map(str.casefold, shipped_parts()):
            raise error("syntax", "a part's name has no quotes", span, f"write `use {written}`")
        raise error("unreadable", f"cannot use {path}: there is no such file", span, neighbour(path))
    chain = [identity(user), identity(path)]
    inner = further = _use_in(path, overlay)
    while further and further.find("STRING") and chain[-1] not in chain[:-1] and len(chain) <= MAX_INCLUDE_DEPTH:
        chain.append(identity(file := named_file(further)))
        further = _use_in(file, overlay)
    if chain[-1] in chain[:-1]:
        cycle = " -> ".join(link.name for link in chain[chain.index(chain[-1]) :])
        raise error("use-cycle", f"use cycle: {cycle}", span, "a part cannot borrow from itself: remove one `use`")
    if inner:
        message = f"{path.name} is not a part: it says `{inner.text}` itself"
        raise error("not-a-part", message, span, f'to add to what it says, write `include "{written}"`')
    return path


def used_file(user: Path) -> Path | None:
    """The file that the spec `user` borrows, if it says `use`."""
    use = _use_in(user, {})
    return named_file(use) if use else None


def with_own_assumptions(borrowed: Sequence[Syntax], own: Sequence[Syntax]) -> tuple[list[Syntax], list[Syntax]]:
    """The part's statements and the user's, with each `assume` that the user gives again in place of the part's.

    So what a lab has measured reaches the part's own rules. One that refers to other names, that is of another
    dimension, or whose row the user also gives again, is a different thing under the same name, and stays the user's.
    """
    rows = {labelled(statement.parts[0]) for statement in own if statement.kind == "limit"}
    given = {labelled(each.parts[0]): each for each in own if each.kind == "assume"}
    statements, moved = [], []
    for theirs in borrowed:
        name = labelled(theirs.parts[0]) if theirs.kind == "assume" else ""
        if (
            (ours := given.get(name))
            and name not in rows
            and (units := _units(ours)) is not None
            and units == _units(theirs)
        ):
            moved.append(ours)
            statements.append(_in_place_of(ours, theirs))
        else:
            statements.append(theirs)
    return statements, [statement for statement in own if statement not in moved]


def _in_place_of(ours: Syntax, theirs: Syntax) -> Syntax:
    """`ours`, with the ends that it leaves out, and with a reason that says what it replaces."""
    stated = {end.keywords[0] for end in ours.all("end")}
    kept = [end for end in theirs.all("end") if end.keywords[0] not in stated]
    before = " ".join(end.text for end in theirs.all("end") if end not in kept)
    file, reason = Path(ours.span.file).name, ours.parts[-1]
    text = f"{ours.quoted().rstrip('. ')}. From {file}, {REPLACES}{f' ({before})' * bool(before)}: {theirs.quoted()}"
    said = evolve(reason, lexemes=(reason.lexemes[0]._replace(text=f'"{text}"'),))
    return evolve(ours, parts=(*ours.parts[:-1], *kept, said))


def _units(syntax: Syntax) -> frozenset[Dimension] | None:
    """The dimensions of the quantities in a statement, plain numbers aside; None if it refers to a name."""
    if syntax.kind == "QUANTITY":
        with suppress(InputError):
            return frozenset({quantity(syntax).dimension} - {NUMBER})
    inner = [_units(part) for part in syntax.parts]
    return None if syntax.kind == "reference" or None in inner else frozenset().union(*filter(None, inner))


def _use_in(path: Path, overlay: Mapping[Path, str]) -> Syntax | None:
    reader = Reader(overlay, Problems())
    with suppress(InputError):  # it is reported when the part is read
        return find_use(reader.statements(path)) if reader.exists(path) else None
    return None
