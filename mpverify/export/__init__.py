"""Renderings of results and specs. Each format's library is imported only when that format is asked for."""

from importlib import import_module
from pathlib import Path
from typing import Final

from mpverify.export.saved import read_results, to_json
from mpverify.export.table import render_table
from mpverify.files import format_of
from mpverify.results import Run

__all__ = ["REPORT_FORMATS", "read_results", "render_table", "to_json", "write_report"]

REPORT_FORMATS: Final = {
    ".md": "report.markdown",
    ".html": "report.html",
    ".xlsx": "report.workbook",
    ".csv": "report.csv",
    ".json": "saved",
    ".xml": "report.junit",
}
"""Each extension, and the module whose `write` writes it."""


def write_report(run: Run, path: str | Path) -> None:
    """Write the compliance report in the format that the extension names."""
    path = Path(path)
    import_module(f"{__name__}.{REPORT_FORMATS[format_of(path, REPORT_FORMATS)]}").write(run, path)
