"""The compliance report as one HTML file, for the screen and for paper."""

from pathlib import Path

from mpverify.export import wording
from mpverify.export.compliance import EVIDENCE, TONES, assess
from mpverify.export.pages import render_page
from mpverify.files import write_text
from mpverify.results import Run


def write(run: Run, path: Path) -> None:
    page = render_page("report.html", parts=assess(run), words=wording, evidence=EVIDENCE, tones=TONES)
    write_text(path, page)
