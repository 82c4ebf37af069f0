"""`mpverify report`: merge saved results into one report."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from mpverify.cli.common import FILE, OutputFormat, format_option, reports_option
from mpverify.cli.output import refuse_to_overwrite


@click.command("report")
@click.argument("saved", metavar="RESULT.json...", nargs=-1, required=True, type=FILE)
@reports_option
@format_option
def command(saved: Sequence[Path], outputs: Sequence[Path], output_format: OutputFormat) -> None:
    """Merge saved model and bench results into one compliance report.

    Save results with `check -o model.json` and `judge -o bench.json`, and name the oldest first. The exit status
    is that of all the results.
    """
    from mpverify.core.results import Run
    from mpverify.reports import read_results, to_json, write_report
    from mpverify.reports.compliance import exit_status
    from mpverify.reports.table import render_conclusions
    from mpverify.reports.versions import oldest_first

    run = Run.merged(oldest_first([read_results(path) for path in dict.fromkeys(saved)]))
    refuse_to_overwrite(outputs, saved)
    for path in outputs:
        write_report(run, path)
    click.echo(to_json(run) if output_format == "json" else render_conclusions(run))
    sys.exit(exit_status(run))
