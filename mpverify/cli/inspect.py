"""`mpverify inspect`: say what a capture holds."""

import json
from pathlib import Path

import click

from mpverify.cli.common import FILE, OutputFormat, format_option, reading_options
from mpverify.cli.output import progress


@click.command("inspect")
@click.argument("file", type=FILE)
@reading_options
@format_option
def command(
    file: Path,
    time: str | None,
    time_unit: str | None,
    interval: str | None,
    run: int | None,
    output_format: OutputFormat,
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
