"""Results as JSON, and `mpverify report`."""

import json
from pathlib import Path

import pytest
from attrs import evolve
from click.testing import CliRunner

from mpverify import Run, write_report
from mpverify.cli import cli
from mpverify.core.results import Quantity
from mpverify.language.records import digests
from mpverify.reports import REPORT_FORMATS, read_results, to_json
from tests.reports.samples import full, result, run

LEAST = {"part": "P", "id": "A", "verdict": "PASS", "evidence": "bench"}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(*arguments):
    return CliRunner().invoke(cli, ["report", *arguments], catch_exceptions=False)


def document(**fields):
    return json.dumps({"schema": 1, "results": [LEAST | fields]})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])  # as PowerShell's > saves it
def test_a_run_is_read_back_whole(encoding):
    Path("a.json").write_text(to_json(full("5 µs <Ω>")), encoding=encoding)
    assert read_results("a.json") == full("5 µs <Ω>")


def test_the_fixed_keys():
    saved = json.loads(to_json(run(result(margin=Quantity(float("inf"), "V")))), parse_constant=pytest.fail)
    assert saved["schema"] == 1 and saved["conclusions"][0]["complies"] is True
    assert saved["results"][0].items() >= (LEAST | {"at": None}).items()


def test_a_saved_conclusion_is_not_believed():
    saved = json.loads(to_json(run(result(evidence="model"))))
    saved["conclusions"][0] |= {"complies": True, "headline": "Complies"}
    Path("a.json").write_text(json.dumps(saved), encoding="utf-8")
    assert "the chip is not yet tested" in report("a.json").stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "a.json:1:1: error: this is not JSON"),
        ('{"schema": 1,\n "results": [}', "a.json:2:14: error: this is not JSON"),
        ("[" * 100_000, "nested too deeply"),
        ("[1]", "not a file of results"),
        ('{"schema": 1, "diagnostics": []}', "not a file of results"),
        ('{"schema": 2, "results": []}', "upgrade mpverify"),
        ('{"schema": true, "results": []}', "`schema` must be 1, not true"),
        ('{"schema": 1, "results": {}}', "results: expected a list"),
        ('{"schema": 1, "results": [{"part": "P"}]}', "results[0].verdict: this key is missing"),
        ('{"schema": 1, "results": [], "results": []}', '"results" is given twice'),
        (document(verdict="OK"), "results[0].verdict: expected one of FAIL"),
        (document(evidence=None), "results[0].evidence: expected one of model, bench, not null"),
        (document(at="soon"), "results[0].at: expected a number"),
        (document(at=10**400), "results[0].at: "),
        (document(triggers=True), "results[0].triggers: expected a whole number"),
        (document(unconfirmed="VIN"), "results[0].unconfirmed: expected a list"),
        (document(margin={"value": 1}), "results[0].margin.unit: this key is missing"),
    ],
    ids=lambda value: value[:40],
)
def test_bad_json_gets_a_located_error(text, words):
    Path("a.json").write_text(text, encoding="utf-8")
    done = report("a.json", "-o", "a.html")
    assert done.exit_code == 2 and done.stderr.startswith("a.json") and words in done.stderr
    assert not Path("a.html").exists()


@pytest.mark.parametrize("extension", REPORT_FORMATS)
def test_null_for_a_number_is_never_shown_as_one(extension):
    readings = dict.fromkeys(("mean", "lowest", "highest")) | {"count": 2, "cpk": 1, "cpk_interval": [None, None]}
    series = {"name": "A", "unit": "V", "times": [None, 1], "values": [1], "thresholds": [None]}
    odd = {"readings": readings, "margin": {"value": None, "unit": "V"}, "waveform": {"series": [series]}}
    Path("a.json").write_text(document(verdict="FAIL", **odd), encoding="utf-8")
    assert report("a.json", "-o", f"out{extension}").exit_code == 1
    assert extension == ".xlsx" or b" nan" not in Path(f"out{extension}").read_bytes()


def test_model_and_bench_merge():
    model, bench = run(result(evidence="model")), run(result(verdict="FAIL"), fingerprint="f2")
    write_report(model, "model.json")
    write_report(bench, "bench.json")
    done = report("model.json", "bench.json", "-o", "both.json")
    assert done.exit_code == 1 and "P: Does not comply" in done.stdout and "2 different specs" in done.stdout
    assert read_results("both.json") == Run.merged([model, bench])
    assert json.loads(report("both.json", "--format", "json").stdout)["summary"]["FAIL"] == 1


def test_an_input_is_not_overwritten():
    write_report(full(), "a.json")
    write_report(evolve(full(), results=()), "b.json")
    assert report("a.json", "b.json", "-o", "b.json").exit_code == 2
    assert read_results("b.json").results == ()
    assert report("b.json").exit_code == 3


def test_a_report_names_its_inputs_without_the_folders_that_they_share(tmp_path):
    names = ["a/one.csv", "b/one.csv", "b/two.csv", "a/x/three.csv", "b/x/three.csv"]
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    assert list(digests([tmp_path / name for name in names])) == [*names[:2], "two.csv", *names[3:]]
