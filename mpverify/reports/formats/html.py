"""The compliance report as one HTML file, for the screen and for paper."""

from pathlib import Path

from mpverify.core.files import write_text
from mpverify.core.results import Run
from mpverify.render.pages import render_page
from mpverify.reports import wording
from mpverify.reports.compliance import EVIDENCE, TONES, assess


def write(run: Run, path: Path) -> None:
    page = render_page(
        "mpverify.reports.formats", "report.html", parts=assess(run), words=wording, evidence=EVIDENCE, tones=TONES
    )
    write_text(path, page)
