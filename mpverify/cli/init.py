"""`mpverify init`: start a project from a shipped part or from a template."""

import re
from pathlib import Path

import click

from mpverify.cli.common import FILE
from mpverify.core.diagnostics import Span, error
from mpverify.core.files import read_text, shipped, write_text
from mpverify.core.shell import command_line

STARTER = """\
# Your requirements for the {part}. Save this file, then run `mpverify check`.
# `mpverify show {part}` lists the limits, phrases and board values that you can use.

use {part}

# A rule is one sentence. A limit such as V_LEDX_OV stands for the datasheet's whole band,
# so the rule must hold for every chip inside it. LEDx means each string in turn.
req MY-1 "A shorted string turns off":
    when LEDx > V_LEDX_OV for short time then string off

# The other direction: nothing lower or briefer turns it off. `check` also pulls the pin down,
# which reads as an open string, so the `while` leaves that case out.
req MY-2 "A healthy string stays on":
    while LEDx > V_LEDX_UV, string off only when LEDx > V_LEDX_OV for short time

# `at` states test conditions. A range is searched from end to end.
req MY-3 "The output stays under 36 V" at VIN = 10V..16V:
    always VOUT < 36V

# To see a failure and its counterexample, take the # off the next line.
# when LEDx > 4V for 1ms then string off

# To test the datasheet's own rules on your board, change the `use` line to
# `use {part} with requirements`, and say how your board differs:
# board STRINGS = 4
# conditions VIN = 11V..14V
"""

KINDS = {"supervisor": "WD100", "single-string": "LD200", "regulator": "LR300", "buck": "BK400"}
"""The example in docs/examples/ that a new chip of each kind starts from."""
NEW_CHIP = "# Put your own chip's pins and figures in place of these, a few at a time, and run `mpverify {command}`.\n"


@click.command("init")
@click.argument("part")
@click.argument("folder", type=FILE, default=".")
@click.option("--copy-as", "name", metavar="NAME", help="Copy the part's spec and model, to start a new chip from.")
@click.option("--kind", type=click.Choice(list(KINDS)), help="PART is a new chip of this kind: start from a template.")
def command(part: str, folder: Path, name: str | None, kind: str | None) -> None:
    """Start a project in FOLDER/spec, for a shipped part or for a chip of your own. Nothing is overwritten."""
    if kind and name:
        raise error("bad-option", "--kind and --copy-as are two ways to start a new chip", help="give one of them")
    files = _template(KINDS[kind], part) if kind else _from_shipped(part, name)
    texts = {folder / "spec" / path: text for path, text in files.items()}
    for path, text in texts.items():
        if path.exists() and (name is None or read_text(path) != text):  # two copies may share their family files
            raise error("exists", "this file is already there, so nothing was written", Span(str(path)))
    for path, text in texts.items():
        if not path.exists():
            write_text(path, text)
            click.echo(f"wrote {path}")
    if len(texts) == 1 and kind:
        words = ["plan", str(*texts), "--samples", "1", "-o", "plan.xlsx"]
    else:
        words = ["check", *([] if folder == Path() else [str(folder / "spec")])]
    click.echo("next: " + command_line(["mpverify", *words]))


def _from_shipped(part: str, name: str | None) -> dict[Path, str]:
    """The files of a project on a shipped part: a starter that uses it, or a copy of it called `name`."""
    from mpverify.language import load_spec, shipped_parts

    if part.casefold() not in map(str.casefold, shipped_parts()) or Path(part).is_file():
        help = f"choose from {', '.join(shipped_parts())}; or for a chip of your own, add --kind {'|'.join(KINDS)}"
        raise error("not-shipped", f"`{part}` is not a shipped part", help=help)
    spec = load_spec(part)
    if name is None:
        return {Path(f"my_{spec.part.lower()}.req"): STARTER.format(part=spec.part)}
    return _copies(spec.part, (*spec.files, *_model_files(spec.model)), name)


def _template(example: str, name: str) -> dict[Path, str]:
    """The spec of an example chip, and its model if it has one, renamed."""
    _require_name(name)
    paths = {".req": Path(f"{name}.req"), ".model": Path("models", f"{name}.model")}
    originals = {path: shipped("docs") / "examples" / f"{example}{suffix}" for suffix, path in paths.items()}
    texts = {path: read_text(original) for path, original in originals.items() if original.exists()}
    opening = NEW_CHIP.format(command="check" if len(texts) > 1 else "lint")
    return {path: opening + text.replace(example, name) for path, text in texts.items()}


def _require_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise error("bad-name", f"`{name}` cannot name a part", help="use letters and digits, starting with a letter")


def _model_files(model: str | None) -> tuple[str | Path, ...]:
    from mpverify.model import load_model

    return tuple(load_model(Path(model)).files) if model else ()


def _copies(part: str, originals: tuple[str | Path, ...], name: str) -> dict[Path, str]:
    """A shipped part's files, with the part renamed, by their paths under `spec`."""
    _require_name(name)
    copies = {}
    for original in originals:
        path = Path(original).resolve().relative_to(shipped("spec").resolve())
        text = re.sub(rf"(?m)^part {part}\b", f"part {name}", read_text(Path(original)))
        copies[path.with_stem(name) if path.stem == part else path] = text
    return copies
