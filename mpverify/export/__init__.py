"""Renderings of results and specs. Each format's library is imported only when that format is asked for."""

from importlib import import_module
from pathlib import Path
from typing import Final

from mpverify.diagnostics import Span, error
from mpverify.export.saved import read_results, to_json
from mpverify.export.table import render_table
from mpverify.results import Run

__all__ = ["REPORT_FORMATS", "read_results", "render_table", "to_json", "write_report"]

REPORT_FORMATS: Final = {
    ".md": "report_markdown",
    ".html": "report_html",
    ".xlsx": "report_workbook",
    ".csv": "report_csv",
    ".json": "saved",
    ".xml": "junit",
}
"""Each extension, and the module whose `write` writes it."""


def write_report(run: Run, path: str | Path) -> None:
    """Write the compliance report in the format that the extension names."""
    path = Path(path)
    if (module := REPORT_FORMATS.get(path.suffix.lower())) is None:
        message = f"the extension picks the format, and `{path.suffix}` is not one"
        raise error("unknown-format", message, Span(str(path)), f"use {', '.join(REPORT_FORMATS)}")
    import_module(f"{__name__}.{module}").write(run, path)
