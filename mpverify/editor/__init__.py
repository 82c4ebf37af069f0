"""A language server for .req files."""

__all__ = ["serve"]


def serve() -> None:
    """Serve one editor over standard input and output, until it says to stop. It needs the `lsp` extra."""
    from mpverify.editor.server import server

    server.start_io()
