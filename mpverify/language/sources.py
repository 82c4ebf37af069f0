"""Finding a spec's files, and reading them into one row of statements with the includes in place."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Final

from mpverify.core.diagnostics import Diagnostic, InputError, Span, did_you_mean, error
from mpverify.core.files import MAX_SOURCE_BYTES, read_text, shipped
from mpverify.language.resolve.problems import Problems
from mpverify.language.syntax.lexer import Statement, split_statements
from mpverify.language.syntax.statements import OverLimit

MAX_INCLUDE_DEPTH: Final = 16
MAX_FILES: Final = 256


def shipped_parts() -> dict[str, Path]:
    """The parts that come with the package, by name."""
    paths = sorted(shipped("spec").glob("*.req"), key=lambda path: path.stem)
    return {path.stem: path for path in paths if any(line.startswith("part ") for line in read_text(path).split("\n"))}


def find_part(name: str, span: Span | None = None) -> Path:
    """The file of the shipped part `name`, in any case."""
    parts = shipped_parts()
    for part, path in parts.items():
        if part.casefold() == name.casefold():
            return path
    help = f"{did_you_mean(name, parts)} The shipped parts are {', '.join(parts)}".lstrip()
    raise error("unknown-part", f"there is no {'shipped part' if span else 'part or file'} `{name}`", span, help)


def locate(source: str | Path) -> Path:
    """The file that `source` stands for. A file of that name comes before a shipped part."""
    path = Path(source)
    is_bare_name = len(path.parts) == 1 and not path.suffix
    return find_part(path.name) if is_bare_name and not os.path.isfile(path) else path  # noqa: PTH113 (never raises)


def root_files(folder: Path) -> list[Path]:
    """The .req files in and under `folder` that no other file there includes. Hidden files and folders are skipped."""
    paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() == ".req" and not path.is_dir())
    shown = (path for path in paths if not any(name.startswith(".") for name in path.relative_to(folder).parts))
    reach = {path: Reader({}, Problems()).reach(path) for path in shown}
    roots: list[Path] = []
    covered: set[Path] = set()
    for path in sorted(reach, key=lambda path: -len(reach[path])):  # so that a cycle still leaves one root
        if identity(path) not in covered:
            roots.append(path)
            covered |= reach[path]
    return sorted(roots)


def identity(path: Path) -> Path:
    """What every path to one file has in common."""
    return Path(os.path.realpath(path))


def beside(file: str, written: str) -> Path:
    """The path that `file` means by `written`, with either kind of slash."""
    return Path(file).parent / written.replace("\\", "/").replace("\0", "?")


def included(file: str, written: str, overlay: Collection[Path] = ()) -> Path:
    """The file that an `include` in `file` means: the one beside it, or else one among the shipped specs."""
    places = beside(file, written), shipped("spec") / beside("", written)
    return next((path for path in places if identity(path) in overlay or os.path.isfile(path)), places[0])  # noqa: PTH113


class Reader:
    """Reads a spec's files into statements, with each included file in its place and read once."""

    def __init__(self, overlay: Mapping[Path, str], problems: Problems) -> None:
        self.files: dict[Path, str] = {}
        """Each file's identity, and its path as messages give it."""
        self.incomplete = False
        """A file could not be read, so a name that seems unknown may be declared there."""
        self._overlay = {identity(path): text for path, text in overlay.items()}
        self._problems = problems

    def statements(self, path: Path) -> list[Statement]:
        """The statements of `path` and of all that it includes."""
        return list(self._expand(path, self._text(path), (identity(path),)))

    def part(self, path: Path) -> list[Statement]:
        """The statements of a used part: all of them, even where the user's files have included some."""
        reader = Reader(self._overlay, self._problems)
        statements = reader.statements(path)
        self.files = self.files | reader.files | self.files
        self.incomplete |= reader.incomplete
        return statements

    def exists(self, path: Path) -> bool:
        return identity(path) in self._overlay or os.path.isfile(path)  # noqa: PTH113 (never raises)

    def reach(self, path: Path) -> set[Path]:
        """`path`, and whatever it includes that can be read."""
        with suppress(InputError):
            self.statements(path)
        return {identity(path), *self.files}

    def _text(self, path: Path) -> str:
        text = self._overlay.get(identity(path))
        if text is None:
            text = read_text(path)
        elif len(text) > MAX_SOURCE_BYTES:
            raise error(
                "too-large", f"the file is larger than the limit of {MAX_SOURCE_BYTES:,} bytes", Span(str(path))
            )
        if "\0" in text.rstrip("\0") or text.startswith(("%PDF-", "{\\rtf")):
            raise error("not-text", "this is not a plain text file", Span(str(path), 1), "save it as text, in UTF-8")
        self.files[identity(path)] = str(path)
        return text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")

    def _expand(self, path: Path, text: str, chain: tuple[Path, ...]) -> Iterator[Statement]:
        for statement in split_statements(text, str(path)):
            if [lexeme.kind for lexeme in statement] == ["word", "string"] and statement[0].text.lower() == "include":
                with self._problems.caught():
                    file = included(str(path), statement[1].text[1:-1], self._overlay)
                    yield from self._include(file, statement[1].span, chain)
            else:
                yield statement

    def _include(self, path: Path, span: Span, chain: tuple[Path, ...]) -> Iterator[Statement]:
        if (file := identity(path)) in chain:
            cycle = " -> ".join(link.name for link in (*chain[chain.index(file) :], file))
            raise error(
                "include-cycle", f"include cycle: {cycle}", span, "a file cannot include itself: remove this line"
            )
        if file in self.files:
            return
        if len(chain) > MAX_INCLUDE_DEPTH or len(self.files) >= MAX_FILES:
            message = f"includes go past the limit of {MAX_INCLUDE_DEPTH} levels or {MAX_FILES} files"
            raise OverLimit(Diagnostic("too-many-includes", message, span))
        try:
            if not self.exists(path):
                raise error("unreadable", "there is no such file")
            text = self._text(path)
        except InputError as problem:
            self.incomplete = True
            cause = problem.diagnostics[0]
            raise error(cause.code, f"cannot include {path}: {cause.message}", span, neighbour(path)) from None
        yield from self._expand(path, text, (*chain, file))


def neighbour(path: Path) -> str:
    """A hint at the .req file that a missing `path` may be a slip for."""
    try:
        return did_you_mean(path.name, {sibling.name for sibling in path.parent.glob("*.req")} - {path.name})
    except OSError:
        return ""
