"""What several commands print and write: a progress bar, a run's table and its reports."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import click

from mpverify.cli.common import OutputFormat
from mpverify.core.diagnostics import Span, error
from mpverify.core.results import Run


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


def show(run: Run, output_format: OutputFormat, outputs: Sequence[Path], *, every: bool = False) -> None:
    """Print `run`, and write its reports. A long list of passes on the model is only counted, unless `every`."""
    from mpverify.reports import render_table, to_json, write_report

    click.echo(to_json(run) if output_format == "json" else render_table(run, every=every))
    for path in outputs:
        write_report(run, path)


def emit(run: Run, output_format: OutputFormat, outputs: Sequence[Path], *, every: bool = False) -> NoReturn:
    """Show `run`, and exit with its status."""
    show(run, output_format, outputs, every=every)
    sys.exit(run.exit_status())


def refuse_to_overwrite(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse an output that is the same file as one of the inputs."""
    for path in outputs:
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise error("overwrites-input", "the report would replace one of its inputs", Span(str(path)))
