"""A .model file and its includes, gathered into one set of declarations."""

from collections import defaultdict
from pathlib import Path
from typing import Any, Final

from attrs import evolve

from mpverify.core import files
from mpverify.core.diagnostics import Diagnostic, InputError, Span, did_you_mean, error
from mpverify.model.layout import MAX_STRINGS, check_limit
from mpverify.model.syntax import Statement, parse
from mpverify.model.tree import Automaton, ModelTree

MAX_FILES: Final = 64
MAX_STATEMENTS: Final = 1_000
MAX_CHARACTERS: Final = 100_000

_MEMBERS: Final = ("locations", "clocks", "keeps", "edges")


def read_declarations(path: Path) -> ModelTree:
    reader = _Reader()
    reader.read(path, ())
    if reader.problems:
        raise InputError(*reader.problems)
    found: defaultdict[str, list[Statement]] = defaultdict(list)
    for statement in reader.statements:
        found[statement.keyword].append(statement)

    def only(keyword: str, default: object = None) -> Any:
        if len(found[keyword]) > 1:
            raise error("duplicate", f"`{keyword}` is stated twice", found[keyword][1].span)
        if not found[keyword] and default is None:
            raise error("incomplete", f"the model has no `{keyword}` statement", Span(str(path)))
        return found[keyword][0].content if found[keyword] else default

    def every(keyword: str) -> tuple[Any, ...]:
        return tuple(statement.content for statement in found[keyword])

    name, channels, chips = only("model"), only("channels", 0), only("chips", 1)
    if channels:
        check_limit(channels * chips, MAX_STRINGS, "strings", (found["chips"] or found["channels"])[0].span)
    elif needing := [statement for statement in reader.statements if _needs_converter(statement)]:
        message = "this needs a converter and its strings, but the model has no `channels` statement"
        raise error("incomplete", message, needing[0].span, "state the number of strings, as in `channels 1`")
    lists = map(every, ("value", "component", "require", "let", "drive", "pin", "output"))
    values, components, requirements, lets, drives, pins, outputs = lists
    automata = _automata(reader.statements)
    paths = tuple(reader.paths.values())
    wiring = lets, drives, pins, outputs
    equivalents = sum(every("equivalent"), ())
    return ModelTree(name, paths, channels, chips, values, components, requirements, *wiring, automata, equivalents)


def _needs_converter(statement: Statement) -> bool:
    return statement.keyword in ("drive", "chips") or getattr(statement.content, "per_string", False)


class _Reader:
    def __init__(self) -> None:
        self.paths: dict[Path, Path] = {}
        self.statements: list[Statement] = []
        self.problems: list[Diagnostic] = []
        self._characters = 0

    def read(self, path: Path, including: tuple[Path, ...]) -> None:
        text = files.read_text(path)
        self.paths[path.resolve()] = path
        self._characters += len(text)
        check_limit(self._characters, MAX_CHARACTERS, "characters", Span(str(path)))
        for found in parse(text, str(path)):
            if isinstance(found, Diagnostic):
                self.problems.append(found)
            elif found.keyword == "include":
                self._include(path, found, (*including, path.resolve()))
            else:
                self.statements.append(found)
            check_limit(len(self.statements) + len(self.problems), MAX_STATEMENTS, "statements", found.span)

    def _include(self, parent: Path, statement: Statement, including: tuple[Path, ...]) -> None:
        """Look beside the including file, then among the shipped models. A file is read once."""
        places = (parent.parent / statement.content, files.shipped("spec") / "models" / statement.content)
        path = next(filter(_is_file, places), None)
        if path is None:
            self.problems.append(Diagnostic("unreadable", f"there is no file `{statement.content}`", statement.span))
        elif path.resolve() in including:
            self.problems.append(Diagnostic("include-cycle", f"`{path.name}` includes itself", statement.span))
        elif path.resolve() not in self.paths:
            check_limit(len(self.paths) + 1, MAX_FILES, "files", statement.span)
            self.read(path, including)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name too long for the file system
        return False


def _automata(statements: list[Statement]) -> tuple[Automaton, ...]:
    """Each automaton with the lines indented under it, and under each `extend` of it."""
    automata: dict[str, Automaton] = {}
    name = ""
    for statement in statements:
        if statement.keyword == "automaton":
            name = statement.content.name
            if automata.setdefault(name, statement.content) is not statement.content:
                help = f"`extend {name}` adds to it"
                raise error("duplicate", f"`{name}` is declared twice", statement.content.span, help)
        elif statement.keyword == "extend":
            name = statement.content
            if name not in automata:
                message = f"no automaton `{name}` is declared before this"
                raise error("unknown-name", message, statement.span, did_you_mean(name, automata))
        elif statement.keyword in _MEMBERS:
            members = getattr(automata[name], statement.keyword) + statement.content
            automata[name] = evolve(automata[name], **{statement.keyword: members})
    return tuple(automata.values())
