"""What results amount to, and their renderings. A format's library is imported only when it is asked for."""

from importlib import import_module
from pathlib import Path
from typing import Final

from mpverify.core.files import format_of
from mpverify.core.results import Run
from mpverify.reports.saved import read_results, to_json
from mpverify.reports.table import render_table

__all__ = ["REPORT_FORMATS", "read_results", "render_table", "to_json", "write_report"]

REPORT_FORMATS: Final = {
    ".md": "formats.markdown",
    ".html": "formats.html",
    ".xlsx": "formats.workbook",
    ".csv": "formats.csv",
    ".json": "saved",
    ".xml": "formats.junit",
}
"""Each extension, and the module whose `write` writes it."""
_READINGS: Final = ".readings.csv"


def write_report(run: Run, path: str | Path) -> None:
    """Write the compliance report in the format that the extension names."""
    path = Path(path)
    module = (
        "formats.readings" if path.name.lower().endswith(_READINGS) else REPORT_FORMATS[format_of(path, REPORT_FORMATS)]
    )
    import_module(f"{__name__}.{module}").write(run, path)
