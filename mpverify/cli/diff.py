"""`mpverify diff`: compare two specs, or two saved results."""

import sys
from pathlib import Path

import click

from mpverify.cli.common import OutputFormat, format_option
from mpverify.core.diagnostics import Span, error


@click.command("diff")
@click.argument("old", metavar="OLD")
@click.argument("new", metavar="NEW")
@format_option
def command(old: str, new: str, output_format: OutputFormat) -> None:
    """Compare two specs, or two saved results.

    Of two specs (parts or .req files), it says what has changed and what must be tested again. Of two results (.json
    files), it gives each row's shift beside its spread, and the verdicts that have changed.

    The exit status is 0 if nothing differs, and otherwise 1.
    """
    from mpverify.language import load_spec
    from mpverify.reports import read_results
    from mpverify.reports.differences import compare_results, compare_specs
    from mpverify.reports.formats import differences as shown

    saved = [name for name in (old, new) if Path(name).suffix.lower() == ".json"]
    if len(saved) == 1:
        hint = "give two specs or two results; `plan --retest` holds results against a spec"
        raise error("bad-option", "results cannot be compared with a spec", Span(saved[0]), hint)
    if saved:
        rows = compare_results(read_results(old), read_results(new))
        click.echo(shown.results_json(rows) if output_format == "json" else shown.results_text(rows))
        sys.exit(int(any(row.differs for row in rows)))
    difference = compare_specs(load_spec(old), load_spec(new))
    click.echo(shown.specs_json(difference) if output_format == "json" else shown.specs_text(difference))
    sys.exit(int(difference.differs))
