"""The `use` statement: which file holds the part that a spec borrows."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from mpverify.core.diagnostics import InputError, error
from mpverify.language.resolve.problems import Problems
from mpverify.language.sources import MAX_INCLUDE_DEPTH, Reader, beside, find_part, identity, neighbour, shipped_parts
from mpverify.language.syntax.lexer import Statement
from mpverify.language.syntax.parser import parse
from mpverify.language.syntax.statements import Syntax
from mpverify.language.syntax.vocabulary import Vocabulary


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


def _use_in(path: Path, overlay: Mapping[Path, str]) -> Syntax | None:
    reader = Reader(overlay, Problems())
    with suppress(InputError):  # it is reported when the part is read
        return find_use(reader.statements(path)) if reader.exists(path) else None
    return None
