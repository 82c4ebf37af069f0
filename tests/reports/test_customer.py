"""The pages that a customer reads, and what the model found."""

import shutil
import subprocess

import pytest
from attrs import evolve

from mpverify.core.results import Cause, Counterexample, Note, Readings, Run
from mpverify.reports import read_results, render_table, write_report
from mpverify.reports.compliance import assess
from mpverify.reports.customer import CustomerReport
from tests.conftest import run as cli
from tests.reports.lab import filled_sheet, write_part
from tests.reports.samples import WAVEFORM, result, run
from tests.reports.test_grounds import text_of


def judged(*options, **readings):
    done = cli("judge", write_part(), filled_sheet("sheet.csv", *options, **readings), "-o", "saved.json")
    return done.stdout, read_results("saved.json")


def table_of(results):
    return {line.stated.id: line for line in CustomerReport(*assess(results)).table}


def test_the_first_page_has_two_sentences_and_the_datasheets_table(folder):
    _, results = judged("--samples", 5, V_REF=lambda row: f"{597 + int(row['Unit'][1:])} mV")
    assert assess(results)[0].summary == (
        "We tested 3 of 3 limits and 2 of 2 behaviours on the bench, with 5 units. "
        "Nothing failed, and the part meets the 3 datasheet guarantees of this spec."
    )
    line = table_of(results)["V_REF"]
    assert (line.limits, line.unit) == (["588", "600", "612"], "mV")
    assert line.measured == ["598", "600", "602", "5", "2.53"]
    page = text_of(results, folder / "report.html").partition("<body>")[2]
    order = ["Electrical characteristics<", "Disable turns", "V_REF: Reference, n = 5", "No delay is given"]
    assert sorted(order, key=page.index) == order
    assert page.index("n = 5<") < page.index('id="appendix-1"') < page.index("No delay is given")


@pytest.mark.parametrize("extension", ["html", "md", "xlsx"])
def test_level_rows_and_typical_rows_read_right(folder, extension):
    printed, results = judged()
    for text in (printed, text_of(results, folder / f"report.{extension}")):
        assert "switches at 400 mV or higher" in text
        assert "MEASURED" in text and "+5 %" in text
    assert {each.id: each.verdict for each in results.results}["I_Q"] == "UNTESTED"


def test_the_table_keeps_to_the_datasheets_conditions_and_the_curves_show_the_rest(folder):
    _, results = judged(
        *("--temperatures", "25,125", "--supplies", "12V,20V"),
        V_REF=lambda row: "620 mV" if "125" in row["Corner"] else "601 mV",
    )
    line = table_of(results)["V_REF"]
    assert (line.label, line.measured[2:4]) == ("PASS", ["601", "2"])
    assert line.notes == ["fails at other conditions"]
    plots = dict(CustomerReport(*assess(results)).plots)
    assert [name for name, _ in plots["V_REF: Reference, against supply"].curves] == ["25 °C", "125 °C"]
    assert [name for name, _ in plots["V_REF: Reference, against temperature"].curves] == ["12 V", "20 V"]


def test_a_reading_just_outside_does_not_print_as_its_limit():
    row = result(verdict="FAIL", kind="limit", max=5.9, unit="V", readings=Readings(1, 5.90002, 5.90002, 5.90002))
    assert table_of(run(row))["A"].measured[2] == "5.90002"


def weak():
    example = Counterexample(
        "the typical die", 1, ("open string 1", "close it"), "light", "darkness", "mpverify simulate"
    )
    found = result(
        "W-1", "FAIL", "model", title="Bounce", assumptions=("RESET",), counterexample=example, waveform=WAVEFORM
    )
    return evolve(run(result(evidence="model")), weaknesses=(found,), assumptions=(Note("P", "RESET", "It latches."),))


@pytest.mark.parametrize("extension", ["html", "md", "xlsx"])
def test_a_weakness_is_shown_with_its_run_and_its_assumption(tmp_path, extension):
    for text in (render_table(weak(), 100), text_of(weak(), tmp_path / f"report.{extension}")):
        assert [each for each in ("Bounce", "RESET: It latches.", "close it", "darkness") if each not in text] == []
    assert {"html": "deadline 2.92 ms", "md": "data:image/svg", "xlsx": "Weakness"}[extension] in text
    assert weak().exit_status() == 0 and not assess(weak())[0].failed


def test_a_weakness_that_silicon_has_too_needs_review_and_changes_no_exit_status():
    passed = run(result())
    assert assess(evolve(passed, weaknesses=weak().weaknesses))[0].complies
    confirmed = evolve(passed, weaknesses=(result("W-1", "FAIL"),))
    assert assess(confirmed)[0].headline.startswith("Needs review") and confirmed.exit_status() == 0


def test_a_failure_says_what_kind_it_is_and_how_to_mend_it():
    facts = {"plain_test": True, "cause": Cause.EARLIER_FAULT, "rewrite": "at rest: never A", "gives_up": "Histories."}
    text = render_table(run(result(verdict="FAIL", evidence="model", message="A was true", **facts)), 100)
    order = ["from rest passes", "An earlier fault had latched", "at rest: never A", "Histories.", "A was true"]
    assert sorted(order, key=text.index) == order


def test_a_proof_shows_as_one_with_what_it_rests_on(tmp_path):
    proved = run(result(evidence="model", proved=True, proof=("A sink never exceeds its setting.",)))
    for text in (
        render_table(proved, 100),
        *(text_of(proved, tmp_path / f"r.{each}") for each in ("html", "md", "xlsx")),
    ):
        assert "PASS, proved" in text and "A sink never exceeds its setting" in text


def test_a_whole_part_fits_one_screen_and_still_shows_what_is_wrong():
    passes = [result(f"R-{number}", evidence="model") for number in range(150)]
    whole = Run.merged([weak(), run(*passes)])
    assert len(render_table(whole, 79).splitlines()) <= 24
    assert "PASS      151 rules" in render_table(whole) and 'W-1 breaks on the model: "Bounce"' in render_table(whole)
    assert "R-149" in render_table(whole, every=True)
    assert "R-29" in render_table(run(*passes[:30], not_selected=("B",)))
    assert "it never came" in render_table(run(*passes, result("V", "VACUOUS", "model", message="it never came")))


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("chromium") and shutil.which("pdftotext")), reason="needs Chromium and Poppler")
def test_one_unit_of_a_large_part_prints_on_fifteen_pages(tmp_path):
    three = evolve(WAVEFORM, series=tuple(evolve(WAVEFORM.series[0], name=name) for name in "ABCDEFG"))
    words = {"title": "An open string is marked, and stays off", "statement": "when A for B then C until D " * 3}
    rules = (result(f"R-{n}", source=f"Section {n % 14}", waveform=three, **words) for n in range(110))
    rows = (
        result(f"V_{n}", kind="limit", max=2.0, unit="V", readings=Readings(1, 1, 1, 1), **words) for n in range(45)
    )
    write_report(run(*rules, *rows), tmp_path / "report.html")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--print-to-pdf=r.pdf"]
    subprocess.run(["chromium", *flags, "report.html"], cwd=tmp_path, check=True, capture_output=True, timeout=120)
    pages = subprocess.run(["pdftotext", "r.pdf", "-"], cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert 3 < pages.partition("\fAppendix")[0].count("\f") < 15
