"""`mpverify bench`: write a bench file for a plan."""

from pathlib import Path
from typing import Any

import click

from mpverify.cli.common import FILE
from mpverify.cli.run import planned, sampling_options
from mpverify.core.diagnostics import Span, error
from mpverify.core.files import write_text


@click.command("bench", params=sampling_options())
@click.argument("spec", metavar="PART|PATH")
@click.option("-o", "--output", type=FILE, default="bench.toml", show_default=True, help="The file to write.")
def command(spec: str, output: Path, **scope: Any) -> None:
    """Write a commented bench file for `run`, with the instruments and the wiring that the plan needs."""
    from mpverify.instruments.template import bench_text
    from mpverify.language import load_spec

    if output.exists():
        raise error(
            "exists", "this file is there already, so it is left alone", Span(str(output)), "name another with -o"
        )
    write_text(output, bench_text(load_spec(spec), planned(spec, scope)))
    click.echo(f"wrote {output}: fill in its addresses and serial numbers, and make its wiring yours")
