"""`mpverify lint`: find mistakes and contradictions."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click
from attrs import evolve

from mpverify.cli.common import OutputFormat, format_option, sources
from mpverify.core.diagnostics import Diagnostic, InputError, Severity, Span


@click.command("lint")
@click.argument("specs", nargs=-1, metavar="[PART|PATH]...")
@click.option("--fix", is_flag=True, help="Rewrite each statement in error whose words have exactly one meaning.")
@format_option
def command(specs: Sequence[str], fix: bool, output_format: OutputFormat) -> None:
    """Find mistakes and contradictions in .req and .model files.

    With no argument: the specs in ./spec if there is one, else the shipped parts.

    Exit status: 0 no error; 1 a contradiction that no `known` acknowledges; 2 a file cannot be read or parsed.
    """
    from mpverify.render.documents import json_document

    found: list[Diagnostic] = []
    mistakes: list[Diagnostic] = []
    try:
        files = sources(specs)
    except InputError as problem:
        files, mistakes = [], list(problem.diagnostics)
    for source in files:
        try:
            found += _fix(source) if fix else []
            found += _lint(source)
        except InputError as problem:
            mistakes += problem.diagnostics

    diagnostics = list(dict.fromkeys([*mistakes, *found]))  # parts share files
    if output_format == "json":
        click.echo(json_document({"diagnostics": [_record(diagnostic) for diagnostic in diagnostics]}))
        if mistakes:
            click.echo(str(InputError(*dict.fromkeys(mistakes))), err=True)
    else:
        _print(diagnostics)
    sys.exit(2 if mistakes else int(any(diagnostic.severity is Severity.ERROR for diagnostic in found)))


def _lint(source: str | Path) -> list[Diagnostic]:
    from mpverify.language import load_spec
    from mpverify.proving.conflicts import lint_with_conflicts

    if Path(source).suffix.lower() != ".model":
        return lint_with_conflicts(load_spec(source))
    from mpverify.model import load_model

    load_model(Path(source))
    return []


def _fix(source: str | Path) -> list[Diagnostic]:
    from mpverify.language.fixes.files import fix_files

    return [] if Path(source).suffix.lower() == ".model" else fix_files(source)


def _record(diagnostic: Diagnostic) -> dict[str, object]:
    span = diagnostic.span or Span("")
    return {
        "severity": diagnostic.severity,
        "code": diagnostic.code,
        "message": diagnostic.message,
        "file": span.file,
        "line": span.line,
        "column": span.column,
        "help": diagnostic.help,
        "fixable": bool(diagnostic.edits),
    }


def _print(diagnostics: Sequence[Diagnostic]) -> None:
    """Errors come last, where the eye lands, and on stderr. A note needs no excerpt."""
    from mpverify.render.text import counted, printable

    for severity in reversed(Severity):
        for diagnostic in (diagnostic for diagnostic in diagnostics if diagnostic.severity is severity):
            brief = severity is Severity.NOTE and diagnostic.span and evolve(diagnostic.span, text="")
            shown = evolve(diagnostic, span=brief) if brief else diagnostic
            click.echo(printable(str(shown)), err=severity is Severity.ERROR)
    counts = (sum(diagnostic.severity is severity for diagnostic in diagnostics) for severity in Severity)
    click.echo(", ".join(map(counted, counts, Severity)))
    if fixable := sum(bool(diagnostic.edits) for diagnostic in diagnostics):
        click.echo(f"`mpverify lint --fix` can mend {counted(fixable, 'error')}.")
