"""`mpverify show`: print a spec, or draw its model."""

from pathlib import Path
from typing import Final

import click

from mpverify.cli.common import FILE, OutputFormat, format_option
from mpverify.core.diagnostics import Span, error
from mpverify.core.files import format_of, write_text

_DIAGRAMS: Final = (".dot", ".mmd")


@click.command("show")
@click.argument("source", metavar="PART|PATH")
@click.option("--automata", is_flag=True, help="Draw the model's automata instead, in Mermaid.")
@click.option(
    "-o",
    "--output",
    type=FILE,
    help="Write a file instead of printing: .md or .json, or the automata as .dot or .mmd.",
)
@format_option
def command(source: str, automata: bool, output: Path | None, output_format: OutputFormat) -> None:
    """Print a spec: its rows, its rules in plain English, its ratings, board and assumptions."""
    extension = output.suffix.lower() if output else ""
    automata = automata or extension in _DIAGRAMS or Path(source).suffix.lower() == ".model"
    if output:
        format_of(output, (".md", *_DIAGRAMS) if automata else (".md", ".json", *_DIAGRAMS))
    if automata and output_format == "json":
        raise click.UsageError("the automata have no JSON form: write them with `-o FILE.dot` or `-o FILE.mmd`")
    if automata:
        text = _draw(source, extension)
        if output:
            write_text(output, text)
        else:
            click.echo(text, nl=False)
        return

    from mpverify.language import load_spec
    from mpverify.reports.spec.datasheet import spec_json, spec_markdown, spec_text

    spec = load_spec(source)
    if output:
        write_text(output, spec_markdown(spec) if extension == ".md" else spec_json(spec) + "\n")
    if output_format == "json" or not output:
        click.echo(spec_json(spec) if output_format == "json" else spec_text(spec))


def _draw(source: str, extension: str) -> str:
    from mpverify.language import load_spec
    from mpverify.model import load_model
    from mpverify.reports.spec.diagrams import automata_dot, automata_mermaid, automata_page

    path = source if Path(source).suffix.lower() == ".model" else load_spec(source).model
    if path is None:
        raise error("no-model", "this spec has no model to draw", Span(source), 'name one with `model "path"`')
    model = load_model(Path(path))
    if extension == ".md":
        return automata_page([model])
    return automata_dot(model) if extension == ".dot" else automata_mermaid(model)
