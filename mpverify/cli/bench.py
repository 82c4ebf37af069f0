"""`mpverify bench`: write a bench file for a plan."""

from pathlib import Path
from typing import Any

import click

from mpverify.cli.common import FILE
from mpverify.cli.plan import sampling_options
from mpverify.cli.run import planned
from mpverify.core.diagnostics import Span, error
from mpverify.core.files import write_text


@click.command("bench", params=sampling_options())
@click.argument("spec", metavar="PART|PATH", required=False)
@click.option("-o", "--output", type=FILE, default="bench.toml", show_default=True, help="The file to write.")
@click.option("--ordinary", is_flag=True, help="Describe a supply, a generator, an oscilloscope, a meter and a person.")
@click.option("--test", "tried", type=FILE, help="Try the instruments of this bench file against one another.")
@click.option("--virtual", is_flag=True, help="With --test: try virtual instruments in their place.")
def command(spec: str | None, output: Path, ordinary: bool, tried: Path | None, virtual: bool, **scope: Any) -> None:
    """Write a commented bench file for `run`, with the instruments and the wiring that the plan needs.

    With --ordinary it describes four instruments whose leads you move. That file suits any plan of the part.
    """
    from mpverify.instruments.ordinary import ordinary_bench_text
    from mpverify.instruments.template import bench_text
    from mpverify.language import load_spec

    if tried and not (spec or ordinary):
        from mpverify.cli.selftest import try_bench

        raise click.exceptions.Exit(try_bench(tried, virtual=virtual))
    if tried or virtual or not spec:
        raise error("bad-option", "give either a part, to write a bench file, or --test FILE, which may have --virtual")
    if output.exists():
        raise error(
            "exists", "this file is there already, so it is left alone", Span(str(output)), "name another with -o"
        )
    loaded = load_spec(spec)
    write_text(output, ordinary_bench_text(loaded) if ordinary else bench_text(loaded, planned(spec, loaded, scope)))
    click.echo(f"wrote {output}: fill in its addresses and serial numbers, and make its wiring yours")
