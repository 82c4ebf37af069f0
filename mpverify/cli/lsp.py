"""`mpverify lsp`: start the language server."""

from importlib.util import find_spec

import click

from mpverify.core.diagnostics import error


@click.command("lsp")
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False)  # some clients always pass it
def command() -> None:
    """Serve an editor over standard input and output."""
    if find_spec("pygls") is None:
        help = 'from the project\'s folder, run `pip install ".[lsp]"`'
        raise error("missing-extra", "the language server needs the `lsp` extra", help=help)
    from mpverify.editor import serve

    serve()
