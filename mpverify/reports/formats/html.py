"""The compliance report as one HTML file, for the screen and for paper."""

from pathlib import Path

from mpverify.core.files import write_text
from mpverify.core.results import Run
from mpverify.render.pages import render_page
from mpverify.reports import customer, readings, wording
from mpverify.reports.compliance import EVIDENCE, NOTE_HEADERS, TONES, assess


def write(run: Run, path: Path) -> None:
    fixed = {"words": wording, "customer": customer, "evidence": EVIDENCE, "tones": TONES}
    fixed |= {"by_temperature": readings.HEADERS, "note_headers": NOTE_HEADERS}
    reports = list(map(customer.CustomerReport, assess(run)))
    write_text(path, render_page("mpverify.reports.formats", "report.html", reports=reports, **fixed))
