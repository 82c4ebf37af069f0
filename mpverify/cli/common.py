"""Options and output that several commands share."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import click

from mpverify.core.diagnostics import Span, error
from mpverify.core.files import format_of
from mpverify.core.results import Run

FILE = click.Path(path_type=Path)

format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json"]),
    default="table",
    help="What to print: a table, or one JSON document.",
)
only_option = click.option("--only", multiple=True, metavar="ID", help="Just this requirement or row. Repeatable.")
rule_option = click.option("--rule", "rules", multiple=True, metavar="TEXT", help="Just this sentence. Repeatable.")
model_option = click.option("--model", metavar="PART|PATH", help="Run on another part's model.")
jobs_option = click.option("--jobs", "-j", type=click.IntRange(1, 256), help="Processes to use.  [default: all cores]")


def _known_report_format(_context: click.Context, _option: click.Parameter, paths: Sequence[Path]) -> Sequence[Path]:
    if paths:
        from mpverify.reports import REPORT_FORMATS

        for path in paths:
            format_of(path, REPORT_FORMATS)  # before any work is done for it
    return paths


reports_option = click.option(
    "-o",
    "--output",
    "outputs",
    type=FILE,
    multiple=True,
    callback=_known_report_format,
    help="Also write a report: .md, .html, .xlsx, .csv, .json, or .xml for JUnit. Repeatable.",
)


def sources(arguments: Sequence[str]) -> list[str | Path]:
    """The specs that PART|PATH arguments stand for. With none: `./spec` if there is one, else the shipped parts."""
    from mpverify.language import root_files, shipped_parts

    if not arguments and not Path("spec").is_dir():
        return list(shipped_parts())
    found: list[str | Path] = []
    for argument in arguments or ["spec"]:
        if not Path(argument).is_dir() or argument in shipped_parts():
            found.append(argument)
        elif roots := root_files(Path(argument)):
            found += roots
        else:
            raise error("no-spec", "this folder has no .req file", Span(argument), "`mpverify init PART` makes one")
    return list(dict.fromkeys(found))


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """A function to call with the work done and the work in all. It draws a bar if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda _done, _total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def show(run: Run, output_format: str, outputs: Sequence[Path]) -> None:
    """Print `run`, and write its reports."""
    from mpverify.reports import render_table, to_json, write_report

    click.echo(to_json(run) if output_format == "json" else render_table(run))
    for path in outputs:
        write_report(run, path)


def emit(run: Run, output_format: str, outputs: Sequence[Path]) -> NoReturn:
    """Show `run`, and exit with its status."""
    show(run, output_format, outputs)
    sys.exit(run.exit_status())
