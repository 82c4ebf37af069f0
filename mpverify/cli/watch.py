"""`check --watch`: one warm process that checks again after each saved edit."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Final, NoReturn

import click

from mpverify.checking.targets import Target
from mpverify.core.diagnostics import InputError

POLL_SECONDS: Final = 0.1


def keep_checking(
    specs: Sequence[str], load: Callable[[], list[Target]], check: Callable[[list[Target]], str]
) -> NoReturn:
    """Load and check the specs, then again after each change to one of their files, until Ctrl-C.

    `check` prints the results, and returns a few words on how much it had to do.
    """
    read: set[Path] = set()

    def stamps() -> dict[Path, int | None]:
        named = [Path(argument) for argument in specs or ["spec"]]
        files = {*read, *named, *(file for folder in named for file in folder.rglob("*.req"))}
        return {file: _stamp(file) for file in files}

    while True:
        before, started = stamps(), time.perf_counter()
        click.clear()
        try:
            targets = load()
            read |= {file for target in targets for file in target.files}
            before = stamps() | before
            status = f"{check(targets)} in {time.perf_counter() - started:.2f} s. "
        except InputError as problem:
            read |= {Path(diagnostic.span.file) for diagnostic in problem.diagnostics if diagnostic.span}
            click.echo(str(problem), err=True)
            status = ""
        click.echo(f"{status}Watching for edits; Ctrl-C stops.", err=True)
        seen = stamps() | before  # an edit during the run counts
        while all(seen.get(file) == stamp for file, stamp in stamps().items()):
            time.sleep(POLL_SECONDS)


def _stamp(file: Path) -> int | None:
    try:
        return file.stat().st_mtime_ns if file.is_file() else None
    except OSError:  # an editor is replacing it just now
        return None
