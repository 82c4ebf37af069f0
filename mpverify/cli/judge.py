"""`mpverify judge`: judge captures and results sheets."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from mpverify.cli.common import FILE, OutputFormat, format_option, only_option, reading_options, reports_option
from mpverify.cli.output import emit, progress, refuse_to_overwrite
from mpverify.core.diagnostics import error


@click.command("judge")
@click.argument("spec", metavar="PART|PATH")
@click.argument("files", nargs=-1, required=True, type=FILE, metavar="FILE...")
@click.option(
    "--map",
    "maps",
    multiple=True,
    metavar="SIGNAL=CHANNEL",
    help="The channel of a signal: CH1, CH2/10ohm, CH3*10-50mV, or CH4>1.5V for logic. Repeatable.",
)
@click.option("--map-file", type=FILE, help="Mappings, filters and conditions kept in a TOML file.")
@click.option(
    "--at",
    multiple=True,
    metavar="NAME=VALUE",
    help="A test condition that the capture does not show, a set-up's name, or start-up. Repeatable.",
)
@click.option(
    "--filter",
    "filters",
    multiple=True,
    metavar="[SIGNAL=]TIME",
    help="A moving mean; or with median:TIME, a moving median. Repeatable.",
)
@click.option("--hysteresis", multiple=True, metavar="SIGNAL=BAND", help="A band about each threshold. Repeatable.")
@only_option
@click.option(
    "--guard-band",
    type=float,
    default=0.0,
    metavar="K",
    help="On a results sheet, a reading within K uncertainties of a limit is INCONCLUSIVE.",
)
@reading_options
@format_option
@reports_option
def command(
    spec: str,
    files: Sequence[Path],
    maps: Sequence[str],
    map_file: Path | None,
    at: Sequence[str],
    filters: Sequence[str],
    hysteresis: Sequence[str],
    only: Sequence[str],
    guard_band: float,
    time: str | None,
    time_unit: str | None,
    interval: str | None,
    run: int | None,
    output_format: OutputFormat,
    outputs: Sequence[Path],
) -> None:
    """Judge requirements on captures and results sheets.

    Files that hold different signals are one capture. Files that repeat a signal are separate records.
    """
    from mpverify.captures.probes import EVERY_SIGNAL
    from mpverify.judging import judge
    from mpverify.language import load_spec
    from mpverify.proving.conflicts import conflict_warnings

    refuse_to_overwrite(outputs, [*files, *filter(None, [map_file])])
    for warning in conflict_warnings(loaded := load_spec(spec)):
        click.echo(warning, err=True)
    with progress("judging") as report:
        judged = judge(
            loaded,
            files,
            signals=_table("--map", maps),
            filters=_table("--filter", (text if "=" in text else f"{EVERY_SIGNAL}={text}" for text in filters)),
            hysteresis=_table("--hysteresis", hysteresis),
            at=_table("--at", at, bare=True),
            map_file=map_file,
            only=only,
            guard_band=guard_band,
            time=time,
            time_unit=time_unit,
            interval=interval,
            run=run,
            progress=report,
        )
    emit(judged, output_format, outputs)


def _table(option: str, texts: Iterable[str], *, bare: bool = False) -> dict[str, str]:
    """`NAME=VALUE` options as a table. With `bare`, a name may come alone."""
    table: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not (value or bare):
            raise error("bad-option", f"{option} takes NAME=VALUE, not `{text}`")
        if table.setdefault(name, value) != value:
            raise error("bad-option", f"{option} is given twice for `{name}`")
    return table
