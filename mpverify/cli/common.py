"""The options and arguments that several commands share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, TypeAlias, TypeVar, get_args

import click

from mpverify.core.diagnostics import Span, error
from mpverify.core.files import format_of

OutputFormat: TypeAlias = Literal["table", "json"]
Function = TypeVar("Function", bound=Callable[..., None])

FILE = click.Path(path_type=Path)

format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(get_args(OutputFormat)),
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


def reading_options(function: Function) -> Function:
    """Add the options that say how to read a capture which does not describe its own time base."""
    for option in (
        click.option("--run", type=click.IntRange(1), metavar="N", help="Which of several runs or segments to take."),
        click.option("--interval", metavar="TIME", help="The time between rows, if the file has no time column."),
        click.option("--time-unit", metavar="UNIT", help="The unit of the time column, such as ms."),
        click.option("--time", metavar="COLUMN", help="The heading or number of the time column."),
    ):
        function = option(function)
    return function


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
