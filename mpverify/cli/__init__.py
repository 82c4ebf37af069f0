"""The `mpverify` command. Each subcommand is a module here, imported only when it is asked for."""

import os
import sys
import traceback
from importlib import import_module
from typing import Any, Final

import click

from mpverify.cli.console import prepare_streams
from mpverify.core.diagnostics import InputError, did_you_mean

COMMANDS: Final = (
    "init",
    "import",
    "check",
    "simulate",
    "plan",
    "bench",
    "run",
    "judge",
    "inspect",
    "report",
    "diff",
    "show",
    "lint",
    "generate",
    "mutate",
    "lsp",
)
BAD_INPUT: Final = 2
INTERNAL_ERROR: Final = 70
INTERRUPTED: Final = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            ctx.fail(f"no command `{cmd_name}`; {did_you_mean(cmd_name, COMMANDS) or 'see `mpverify --help`'}")
        command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as problem:
            click.echo(str(problem), err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("\ninterrupted: nothing was half written", err=True)
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            raise
        except OSError as problem:
            click.echo(f"error: {problem}", err=True)
            ctx.exit(BAD_INPUT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="mpverify")
def cli() -> None:
    """Test datasheet requirements on a model, plan the lab's work, and judge what it measured.

    Exit status: 0 nothing failed; 1 a FAIL; 2 bad input; 3 no failure, but something is
    VACUOUS or INCONCLUSIVE, or nothing was tested; 70 a fault in mpverify itself.
    """


def main() -> None:
    prepare_streams()
    try:
        cli(prog_name="mpverify")
    except Exception as problem:  # Python's own status, 1, would read as a FAIL
        if os.environ.get("MPVERIFY_TRACEBACK"):
            traceback.print_exc()
        click.echo(f"internal error: {type(problem).__name__}: {problem}", err=True)
        click.echo("  help: this is a fault in mpverify, and no verdict; MPVERIFY_TRACEBACK=1 shows where", err=True)
        sys.exit(INTERNAL_ERROR)
