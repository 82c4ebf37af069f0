"""`mpverify generate`: write pytest modules, or say whether they are stale."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from mpverify.cli.common import FILE, sources
from mpverify.core.diagnostics import Span, error
from mpverify.core.files import read_text, write_text


@click.command("generate")
@click.argument("specs", nargs=-1, metavar="[PART|PATH]...")
@click.option("-o", "--output", "folder", type=FILE, default="generated", show_default=True, help="The folder.")
@click.option("--check", "check_only", is_flag=True, help="Write nothing; exit with 1 if a module is stale.")
def command(specs: Sequence[str], folder: Path, check_only: bool) -> None:
    """Write pytest + Hypothesis modules that test each requirement."""
    from mpverify.checking.pytests import MARK

    stale = False
    for path, text in _modules(specs, folder).items():
        existing = read_text(path) if path.exists() else None
        if check_only:
            stale |= existing != text
            click.echo(f"{path}: {'current' if existing == text else 'stale; run `mpverify generate`'}")
        elif existing is not None and not existing.startswith(MARK):
            raise error("not-generated", "this file was not generated, so it is left alone", Span(str(path)))
        else:
            write_text(path, text)
            click.echo(f"wrote {path}")
    sys.exit(int(stale))


def _modules(specs: Sequence[str], folder: Path) -> dict[Path, str]:
    """The text of each spec's module, by the path that it is written to."""
    from mpverify.checking.pytests import module_name, pytest_module
    from mpverify.checking.rig import Rig
    from mpverify.language import load_spec

    modules = {}
    for source in sources(specs):
        spec = load_spec(source)
        if spec.model is None:
            raise error("no-model", f"{spec.part} has no model for tests to run on", Span(spec.files[0]))
        if Path(source).is_file():
            name, text = Path(source).stem, pytest_module(Rig.of(spec), relative_path=_relative(Path(source), folder))
        else:
            name, text = spec.part, pytest_module(Rig.of(spec), shipped_name=spec.part)
        path = folder / module_name(name)
        if path in modules:
            raise error("same-module", f"two specs would both be written to {path}", Span(str(source)), "rename one")
        modules[path] = text
    return modules


def _relative(path: Path, folder: Path) -> str:
    """The way from `folder` to `path`, with forward slashes."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()
