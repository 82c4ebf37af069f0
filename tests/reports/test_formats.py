"""Every format says the same, and keeps a user's text as text."""

import csv
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from openpyxl import load_workbook

from mpverify import InputError, Run, Verdict, write_report
from mpverify.reports import REPORT_FORMATS
from mpverify.reports.wording import NOT_SILICON
from tests.reports.samples import full, result, run

AWKWARD = ["=1+1", "<b>", "a|b", "*a* _b_ `c` [d](e) &amp;", "# 1. \\", '"</style>{{ 1 }}]]>', "@SUM(A1)"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.attributes = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        if self.tags[-1:] != ["style"]:
            self.texts.append(data.replace("\N{NO-BREAK SPACE}", " "))


@pytest.fixture
def report(tmp_path):
    def write(results, extension):
        write_report(results, tmp_path / f"report{extension}")
        return tmp_path / f"report{extension}"

    return write


def page(path):
    text = path.read_text(encoding="utf-8")
    return Page(text if path.suffix == ".html" else MarkdownIt("commonmark").enable("table").render(text))


def cells(path):
    return [cell for sheet in load_workbook(path) for row in sheet.iter_rows() for cell in row if cell.value]


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def words(path):
    if path.suffix == ".xlsx":
        return " ".join(str(cell.value) for cell in cells(path))
    return " ".join(page(path).texts) if path.suffix in (".md", ".html") else path.read_text(encoding="utf-8")


@pytest.mark.parametrize("text", AWKWARD)
@pytest.mark.parametrize("extension", [".md", ".html"])
def test_text_adds_no_markup(report, extension, text):
    plain, awkward = (page(report(full(each), extension)) for each in ("zzz", text))
    assert awkward.tags == plain.tags
    assert "".join(awkward.texts).count(text) >= "".join(plain.texts).count("zzz") > 20


@pytest.mark.parametrize("text", ["=1+1", "<b>", "a|b", "@SUM(A1)"])
def test_text_is_no_formula(report, text):
    workbook = cells(report(full(text), ".xlsx"))
    assert text in [cell.value for cell in workbook] and "f" not in {cell.data_type for cell in workbook}
    assert rows(report(full(text), ".csv"))[0]["Title"] == "'" * (text[0] in "=@") + text
    assert ElementTree.parse(report(full(text), ".xml")).find(".//testcase").get("name") == text


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_opens_the_workbook(report, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "csv", "--outdir", tmp_path]
    subprocess.run([*command, report(full("=1+1"), ".xlsx")], check=True, capture_output=True, timeout=120)
    assert b"=1+1: Fails on the model" in (tmp_path / "report.csv").read_bytes()


@pytest.mark.parametrize("extension", REPORT_FORMATS)
def test_every_format_concludes_and_takes_anything(report, extension):
    text = words(report(run(result(evidence="model")), extension))
    assert "the chip is not yet tested" in text and NOT_SILICON in text
    assert report(Run(()), extension).exists()
    assert "\x1b" not in words(report(full("a\x1b\x00\ud800\nb"), extension))


@pytest.mark.parametrize("extension", [".md", ".html", ".xlsx"])
def test_a_report_has_what_a_lab_needs(report, extension):
    text = words(report(full(), extension))
    wanted = ["min 5.1 V, typ 5.5 V, max 5.9 V", "5.4 V to 5.6 V", "Cpk 3.33 (2.80 to 3.80)", "margin -280 µs at words"]
    wanted += [
        "12 triggers (1 cut off)",
        "Still unproven",
        "What is assumed",
        "Finding",
        "Seed",
        "ab12",
        "never triggered",
    ]
    assert [each for each in wanted if each not in text] == []


def test_html_is_one_file_whose_links_work(report):
    attributes = page(report(Run.merged([full(), full("other")]), ".html")).attributes
    links = {value for name, value in attributes if name in ("href", "src")}
    assert links and links <= {f"#{value}" for name, value in attributes if name == "id"}


def test_each_failure_has_its_picture(report):
    assert "deadline 2.92 ms" in page(report(full(), ".html")).texts
    assert "](data:image/svg+xml;base64," in report(full(), ".md").read_text(encoding="utf-8")
    assert len(load_workbook(report(full(), ".xlsx"))["Failures"]._images) == 1


def test_model_and_bench_stand_apart_as_numbers(report):
    both = run(result(evidence="model", kind="limit", max=0.03, unit="%"), result(verdict="FAIL", at=0.002))
    (row,) = rows(report(both, ".csv"))
    names = ("Model verdict", "Bench verdict", "Max", "Unit", "Bench first failure (s)", "Model first failure (s)")
    assert [row[name] for name in names] == ["PASS", "FAIL", "0.03", "ratio", "0.002", ""]


def test_junit_is_green_only_for_a_pass(report):
    results = run(*(result(verdict.value, verdict) for verdict in Verdict), not_selected=("other",))
    root = ElementTree.parse(report(results, ".xml")).getroot()
    assert [case.get("name") for case in root.iter("testcase") if not len(case)] == ["PASS"]
    assert [root.get(total) for total in ("tests", "failures", "errors", "skipped")] == ["7", "1", "2", "3"]


def test_an_unknown_extension_is_refused(report):
    with pytest.raises(InputError, match=r"`\.doc` is not one"):
        report(full(), ".doc")
