"""`mpverify import`: a datasheet's table, as a .req file."""

import re
from pathlib import Path
from typing import Final

import click

from mpverify.cli.common import FILE
from mpverify.core.diagnostics import Span, error
from mpverify.core.files import format_of, write_text
from mpverify.core.shell import command_line

_MOST_LISTED: Final = 20


def _page_list(_context: click.Context, _option: click.Parameter, text: str | None) -> list[int]:
    pages: set[int] = set()
    for piece in [] if text is None else text.replace(" ", "").split(","):
        ends = re.fullmatch(r"([1-9]\d{0,3})(?:[-–]([1-9]\d{0,3}))?", piece, re.ASCII)
        if not ends or int(ends[2] or ends[1]) < int(ends[1]):
            raise click.BadParameter(f"`{piece}` is not a page or a range of pages. Write them as 3,5-7.")
        pages.update(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    return sorted(pages)


@click.command("import")
@click.argument("file", type=FILE)
@click.option(
    "--pages",
    metavar="LIST",
    callback=_page_list,
    help="The pages of a PDF, such as 3,5-7, counted from its first.  [default: all that have a table]",
)
@click.option("-o", "--output", type=FILE, required=True, metavar="PART.req", help="The spec to write.")
def command(file: Path, pages: list[int], output: Path) -> None:
    """Read a datasheet's table of limits from a PDF, a workbook, a CSV file or pasted text.

    A row that may mean more than one thing is kept as a comment, and listed. Nothing is overwritten.
    """
    from mpverify.importing import import_datasheet
    from mpverify.importing.table import TableKind, plain
    from mpverify.render.terminal import terminal_width, wrap
    from mpverify.render.text import counted

    format_of(output, [".req"])
    if output.exists():
        raise error("exists", "this file is already there, so nothing was written", Span(str(output)))
    part = re.sub(r"[^A-Za-z0-9]+", "-", output.stem).strip("-") or "PART"
    spec = import_datasheet(file, part, pages)
    write_text(output, spec.text)

    limits = spec.counts[TableKind.LIMITS]
    click.echo(f"wrote {output}: {counted(limits, 'row')} and {counted(spec.counts.total() - limits, 'rating')}")
    if left_out := sorted(spec.left_out, key=lambda each: each[0].kind is not TableKind.LIMITS):
        click.echo(f"\nLeft as comments: {counted(len(left_out), 'row')}. Search the file for NOT IMPORTED:")
        for row, reason in left_out[:_MOST_LISTED]:
            name = plain(row.parameter or row.symbol)[:60]
            click.echo(wrap(f"{row.place}, {name}: {reason}", terminal_width(), "  ", "    "))
        if more := left_out[_MOST_LISTED:]:
            click.echo(f"  and {len(more)} more")
    for remark in spec.remarks:
        click.echo(f"warning: {remark}", err=True)
    plan = command_line(["mpverify", "plan", str(output), "--samples", "1", "-o", "plan.xlsx"])
    click.echo(f"\nnext: compare the rows with the datasheet, then run {plan}")
    if not limits:
        raise SystemExit(3)
