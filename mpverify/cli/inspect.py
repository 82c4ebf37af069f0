import json
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click

from mpverify.cli.common import FILE, format_option, progress

Function = TypeVar("Function", bound=Callable[..., None])


def reading_options(function: Function) -> Function:
    """The options that settle a file which does not speak for itself."""
    for option in (
        click.option("--run", type=click.IntRange(1), metavar="N", help="Which of several runs or segments to take."),
        click.option("--interval", metavar="TIME", help="The time between rows, if the file has no time column."),
        click.option("--time-unit", metavar="UNIT", help="The unit of the time column, such as ms."),
        click.option("--time", metavar="COLUMN", help="The heading or number of the time column."),
    ):
        function = option(function)
    return function


@click.command("inspect")
@click.argument("file", type=FILE)
@reading_options
@format_option
def command(
    file: Path, time: str | None, time_unit: str | None, interval: str | None, run: int | None, output_format: str
) -> None:
    """Say what a capture holds: dialect, channels, units, time base and gaps."""
    from mpverify.captures.capture import ReadOptions
    from mpverify.captures.reading import read_captures
    from mpverify.captures.summary import as_document, as_text

    options = ReadOptions(time=time, time_unit=time_unit, interval=interval, run=run)
    with progress("reading") as report:
        (capture,) = read_captures([file], options, report)
    if output_format != "json":
        click.echo(as_text(capture))
        return
    for warning in capture.warnings:
        click.echo(f"{file}: warning: {warning}", err=True)
    click.echo(json.dumps(as_document(capture), indent=2))
