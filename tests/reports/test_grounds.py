"""A guarantee told from a guess, and what an auditor asks for, in the conclusion and in every format."""

import csv
import json

import pytest
from openpyxl import load_workbook

import mpverify
from mpverify.core.results import Basis, Breach, InstrumentUsed, LoggedReading, Run, Shortfall, Verdict
from mpverify.reports import render_table, to_json, write_report
from mpverify.reports.compliance import assess, exit_status
from tests.conftest import run as cli
from tests.reports.samples import result, run

GUARANTEE = result("G", basis=Basis.DATASHEET)
FORMATS = ["html", "md", "xlsx", "xml", "json"]


def reading(verdict="PASS", temperature=25.0, value=1.5, **fields):
    basis = Basis.DATASHEET if temperature < 30 else Basis.OUTSIDE
    return LoggedReading(verdict=Verdict(verdict), temperature=temperature, value=value, basis=basis, **fields)


def hot(*log, **fields):
    return result("H", "FAIL", basis=Basis.OUTSIDE, log=(*log, reading("FAIL", 125.0, 2.5)), **fields)


def text_of(results, path):
    write_report(results, path)
    if path.suffix == ".xlsx":
        return "\n".join(str(cell) for sheet in load_workbook(path) for row in sheet.values for cell in row)
    return path.read_text(encoding="utf-8").replace("\N{NO-BREAK SPACE}", " ")


@pytest.mark.parametrize(
    ("other", "headline", "status"),
    [
        (result("E", basis=Basis.ASSUMED), "Complies with this spec's 1 datasheet guarantee", 0),
        (result("E", "FAIL", basis=Basis.ASSUMED), "Needs review: 1 failure against an assumed figure", 1),
        (result("E", "FAIL", basis=Basis.ASSUMED, shortfall=Shortfall.MARGINAL), "Needs review...", 1),
        (result("E", "FAIL", basis=Basis.ASSUMED, shortfall=Shortfall.ABSENT), "Does not comply", 1),
        (
            result("E", "FAIL", basis=Basis.ASSUMED, beyond=("TJ",)),
            "Complies ... outside the datasheet's conditions",
            1,
        ),
        (result("O", "UNTESTED", basis=Basis.DATASHEET, omitted=True), "Passes its plan, which tests 1 of 2 ...", 0),
        (result("E", "UNTESTED", basis=Basis.ASSUMED), "Complies ... guarantee; 1 expectation unproven", 0),
        (hot(reading()), "Complies ... 2 datasheet guarantees; 1 failure outside the datasheet's conditions", 1),
        (hot(), "Compliance is not shown; 1 failure outside the datasheet's conditions", 1),
        (hot(reading(), missing=2), "Compliance is not shown; 1 failure ...", 1),
        (result("H", basis=Basis.OUTSIDE), "Compliance is not shown", 0),
        (result("D", "FAIL", basis=Basis.DATASHEET), "Does not comply", 1),
        (result("U", "FAIL", basis=Basis.USER), "Does not comply", 1),
        (result("OLD", "FAIL"), "Does not comply", 1),
    ],
)
def test_the_conclusion_counts_guarantees(other, headline, status):
    (part,) = assess(both := run(GUARANTEE, other))
    start, dots, end = headline.partition("...")
    assert part.headline.startswith(start)
    assert part.headline.endswith(end) if dots else part.headline == headline
    assert (part.complies, exit_status(both)) == (headline.startswith("Complies"), status)


def test_expectations_alone_show_no_compliance():
    assert not assess(run(result(basis=Basis.ASSUMED)))[0].complies


def test_a_failure_outside_does_not_hide_one_within():
    (part,) = assess(Run.merged([run(hot(reading())), run(result("H", "FAIL", basis=Basis.DATASHEET))]))
    assert part.headline == "Does not comply"


def test_each_kind_of_failure_stands_apart():
    failed = run(result("D", "FAIL", basis=Basis.DATASHEET), result("E", "FAIL", basis=Basis.ASSUMED), hot(reading()))
    gaps = {title: gaps[0].ids for title, gaps in assess(failed)[0].gaps.items()}
    assert gaps == {"Failed": ("D",), "Needs review": ("E",), "Outside the datasheet's conditions": ("H",)}
    (conclusion,) = json.loads(to_json(failed))["conclusions"]
    assert (len(conclusion["failed"]), conclusion["missed"], conclusion["outside"]) == (3, ["E"], ["H"])
    last = "P: 3 FAIL. Failed: D. Needs review: E. Outside the datasheet's conditions: H"
    assert render_table(failed, 120).endswith(last)


@pytest.mark.parametrize(("due", "complies"), [("2026-03-01", True), ("2026-02-28", False), ("March", True)])
def test_a_lapsed_calibration_rules_out_compliance(due, complies):
    signed = run(GUARANTEE).on_bench("AB", "2026-02-27", "2026-03-01T09:00", [InstrumentUsed(name="scope", due=due)])
    assert assess(signed)[0].complies is complies


def audited():
    log = [reading(value=1.5 + n / 100, temperature=25 + n / 2, unit=f"U{n}", source="a.csv") for n in range(5)]
    scope = InstrumentUsed(name="scope", model="XY-4", serial="SN123", calibrated="2026-01-15")
    results = run(hot(*log, kind="limit", min=1.0, max=2.0, unit="V"), inputs={"a.csv": "ab12", "a.csv2": "cd34"})
    return results.on_bench("A. Operator", "2026-03-01", "2026-03-02", [scope])


@pytest.mark.parametrize("extension", FORMATS)
def test_every_format_has_the_auditors_fields(tmp_path, extension):
    text = text_of(audited(), tmp_path / f"report.{extension}")
    wanted = ["A. Operator", "2026-03-01", "2026-03-02", "SN123", "2026-01-15", "ab12"]
    wanted += ["26 °C", "n = 5, mean 1.52 V, σ 15.8 mV, Cpk 10.12", "125 °C"] * (extension != "json")
    assert [words for words in wanted if words not in text] == []


def test_readings_are_plotted_against_temperature(tmp_path):
    assert "min 1 V</text>" in text_of(audited(), tmp_path / "report.html")
    write_report(audited(), tmp_path / "report.xlsx")
    assert len(load_workbook(tmp_path / "report.xlsx")["Temperatures"]._images) == 1


def test_a_csv_has_a_row_for_each_reading(tmp_path):
    rows = list(csv.DictReader(text_of(audited(), tmp_path / "lot.readings.csv").splitlines()))
    keys = ("Device", "Temperature (°C)", "Value", "Verdict", "Basis", "Operator", "SHA-256")
    assert len(rows) == 6
    assert [rows[1][key] for key in keys] == ["U1", "25.5", "1.51", "PASS", "datasheet", "A. Operator", "ab12"]
    assert [rows[5][key] for key in keys] == ["", "125.0", "2.5", "FAIL", "outside", "A. Operator", ""]
    (row,) = csv.DictReader(text_of(audited(), tmp_path / "readings.csv").splitlines())
    assert row["Basis"] == "outside"


@pytest.mark.parametrize("extension", [*FORMATS, "csv"])
def test_every_format_says_what_was_varied_and_what_breaks_it(tmp_path, extension):
    explored = result(evidence="model", runs=3, varied=("DIMMER",), broken_by=(Breach(("HEATER",), "seen", "again"),))
    text = text_of(run(explored), tmp_path / f"report.{extension}")
    assert "DIMMER" in text
    assert "HEATER" in text


@pytest.fixture(scope="module")
def checked():
    return mpverify.check("MP3388", only=["V_CC", "BOARD-VIN"], examples=0)


@pytest.mark.parametrize("extension", FORMATS)
def test_every_format_lists_what_is_not_covered_the_circuit_and_the_models_guesses(tmp_path, checked, extension):
    text = text_of(checked, tmp_path / f"report.{extension}")
    assert {result.basis for result in checked.results} == {"datasheet"}
    assert [
        words for words in ("Layout Considerations", "R_OVP_BOTTOM", "dropout_resistance") if words not in text
    ] == []


@pytest.mark.parametrize(
    ("heat", "options", "basis"),
    [(25, [], "datasheet"), (125, [], "outside"), (None, ["--at", "TJ=125degC"], "outside")],
)
def test_a_capture_is_placed_by_its_own_temperature(folder, heat, options, basis):
    lines = (f"{n}e-4,5.7{f',{heat}' if heat else ''}" for n in range(100))
    (folder / "vcc.csv").write_text("\n".join([f"time,VCC{',TJ' * bool(heat)}", *lines]), encoding="utf-8")
    done = cli("judge", "MP3388", "vcc.csv", "--only", "V_CC", "--format", "json", "-o", "a.readings.csv", *options)
    document = json.loads(done.stdout)
    (found,) = document["results"]
    assert (done.exit_code, found["verdict"], found["basis"]) == (1, "FAIL", basis)
    assert (document["conclusions"][0]["headline"] == "Does not comply") == (basis == "datasheet")
    (row,) = csv.DictReader((folder / "a.readings.csv").read_text(encoding="utf-8").splitlines())
    assert (float(row["Temperature (°C)"]), row["SHA-256"]) == (
        heat or 125,
        document["provenance"][0]["inputs"]["vcc.csv"],
    )


def test_a_report_does_not_replace_what_was_judged(folder):
    (folder / "vcc.csv").write_text(text := "time,VCC\n0,5\n1,5\n", encoding="utf-8")
    assert cli("judge", "MP3388", "vcc.csv", "-o", "vcc.csv").exit_code == 2
    assert (folder / "vcc.csv").read_text(encoding="utf-8") == text
