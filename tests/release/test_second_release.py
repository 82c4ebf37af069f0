"""What came with the second release: bench files, drivers, journals, and sheets and modules of format 2."""

import io
import json
import pkgutil
import runpy
import socketserver
import threading
from pathlib import Path

import pytest

from .surface import V2, key_paths, only, released

QUICK = "--examples 0 --jobs 1 --format json"
both_formats = pytest.mark.parametrize("extension", ["csv", "xlsx"])


@pytest.fixture
def release():
    return V2


def readings_in(folder):
    lines = Path(folder, "journal.jsonl").read_text(encoding="utf-8").splitlines()
    return [event for event in map(json.loads, lines) if event["event"] == "reading"]


@pytest.mark.parametrize(
    ("folder", "line", "verdicts", "readings"),
    [
        (
            "running/shipped",
            "MP3388 --bench running/bench.toml --model running/models/MP3388.model",
            dict.fromkeys(["V_CC", "V_OVP_OV", "EN-3", "F_SW"], "PASS"),
            17,
        ),
        ("running/own", "supervisor/WD100.req", dict.fromkeys(["V_MR", "RESET-2"], "PASS"), 3),
    ],
)
def test_an_unfinished_journal_is_resumed_and_nothing_is_taken_twice(cli, folder, line, verdicts, readings):
    before = readings_in(folder)
    done = cli(f"run {line} --virtual --samples 2 --journal {folder} --format json", *only(*verdicts))
    after = readings_in(folder)
    assert done.status == 0, done.err
    assert verdicts.items() <= done.verdicts.items()
    assert after[: len(before)] == before
    assert len(before) < len(after) == readings


def test_a_journal_that_was_edited_is_still_refused(cli):
    path = Path("running/own/journal.jsonl")
    path.write_text(path.read_text(encoding="utf-8").replace('"Lab"', '"Bob"', 1), encoding="utf-8")
    line = "run supervisor/WD100.req --virtual --samples 2 --journal running/own"
    assert cli(line, *only("V_MR", "RESET-2")).status == 2


def test_the_captures_of_a_run_can_be_judged(cli):
    done = cli("judge MP3388 running/shipped/captures/00001-L1-U1-EN-3.npz --only EN-3 --format json")
    assert done.verdicts == {"EN-3": "PASS"}


def test_a_rack_still_runs_its_tests_unattended(cli):
    tests = ["V_CC", "V_OVP_OV", "EN-3"]
    done = cli("run MP3388 --bench running/bench.toml --dry-run --format json", *only(*tests))
    assert {test["id"]: test["how"] for test in done.document["tests"]} == dict.fromkeys(tests, "unattended")


@pytest.fixture
def meter():
    """The address of a meter on loopback that always reads 1.25 V."""

    class Meter(socketserver.StreamRequestHandler):
        def handle(self):
            answers = {b"*IDN?": b"Ours,Meter,M1,1", b"SYST:ERR?": b'0,"No error"', b"MEAS:VOLT:DC?": b"1.25"}
            for line in self.rfile:
                if answer := answers.get(line.strip()):
                    self.wfile.write(answer + b"\n")

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Meter) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        server.shutdown()


def test_a_labs_own_drivers_take_a_reading(cli, meter, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 20))
    bench = Path("driver/bench.toml")
    text = bench.read_text(encoding="utf-8")
    text = text.replace("the meter's address", meter).replace("the supply's address", "ASRL1::INSTR")
    bench.write_text(text, encoding="utf-8")
    done = cli("run driver/REF.req --bench driver/bench.toml --samples 1 --operator Lab --journal kept --format json")
    assert done.verdicts == {"V_REF": "PASS"}, done.err
    assert done.results["V_REF"]["readings"]["mean"] == pytest.approx(1.25)
    told = Path("supply.log").read_text(encoding="utf-8").splitlines()
    assert any(line.startswith("protect") for line in told[: told.index("on")])
    assert ("hold 5" in told, told[-1]) == (True, "off")


@pytest.mark.parametrize(("role", "methods"), released("python", V2)["abstract"].items())
def test_a_role_asks_nothing_new_of_a_driver(role, methods):
    assert pkgutil.resolve_name(f"mpverify.instruments.roles:{role}").__abstractmethods__ <= set(methods)


@both_formats
def test_a_filled_sheet_of_a_shipped_part(cli, extension):
    expected = {"V_CC": "PASS", "T_LEDX_OV": "PASS", "EN-2": "PASS", "V_OVP_OV": "FAIL"}
    done = cli(f"judge MP3388 sheets/MP3388.{extension} --format json", *only(*expected, "OPEN-4"))
    assert done.status == 1
    assert expected.items() <= done.verdicts.items()
    assert done.verdicts["OPEN-4"] in ("PASS", "INCONCLUSIVE")
    assert done.results["V_OVP_OV"]["margin"] == {"value": pytest.approx(-0.03), "unit": "V"}
    assert (done.results["T_LEDX_OV"]["readings"]["count"], done.document["provenance"][0]["operator"]) == (16, "Lab")


@both_formats
def test_a_filled_sheet_of_a_users_spec(cli, extension):
    done = cli(f"judge user/rules.req sheets/rules.{extension} --format json")
    assert done.verdicts == {"MY-1": "PASS", "MY-2": "FAIL", "MY_VCC": "PASS", "MY_RIPPLE": "PASS", "MY_CLOCK": "FAIL"}


@pytest.mark.parametrize(("name", "status"), [("check.json", 1), ("judge-sheet.json", 1), ("run.json", 0)])
def test_saved_results_are_read_back_whole(cli, name, status):
    done = cli(f"report results/{name} --format json")
    assert done.status == status
    for old in json.loads(Path("results", name).read_text(encoding="utf-8"))["results"]:
        new = done.results[old["id"]]
        assert key_paths(old) <= key_paths(new)
        for key in ("verdict", "evidence", "at", "statement", "runs", "margin", "readings", "fingerprint"):
            assert new[key] == old[key]
        assert all(each.items() <= same.items() for each, same in zip(old["log"], new["log"], strict=True))


def test_a_program_that_read_the_released_plan_can_read_todays(cli):
    assert cli("plan user/rules.req --samples 2 -o plan.json").status == 0
    old, new = (json.loads(Path(name).read_text(encoding="utf-8")) for name in ("results/plan.json", "plan.json"))
    assert key_paths(old) - key_paths(new) == set()
    assert {test["id"] for test in new["tests"]} == {test["id"] for test in old["tests"]}


def test_a_generated_module_passes_and_can_still_fail(project, monkeypatch):
    monkeypatch.setenv("MPVERIFY_EXAMPLES", "1")
    module = runpy.run_path("generated/test_rules.py")
    module["test_this_module_is_current"]()
    module["test_my_1"]()
    module["test_verdict"]("MY_VCC")
    spec = Path("user/rules.req")
    spec.write_text(spec.read_text(encoding="utf-8").replace("max 5.6V", "max 5.1V"), encoding="utf-8")
    with pytest.raises(pytest.fail.Exception, match="MY_VCC"):
        runpy.run_path("generated/test_rules.py")["test_verdict"]("MY_VCC")


def test_a_model_with_no_converter(cli):
    done = cli(f"check supervisor/WD100.req {QUICK}")
    assert (done.status, len(done.verdicts), set(done.verdicts.values())) == (0, 18, {"PASS"})


def test_a_project_that_uses_a_part_of_its_own(cli):
    expected = {"RESET-2": "PASS", "MY-1": "PASS", "MY-2": "FAIL"}
    assert cli(f"check project/board.req {QUICK}", *only(*expected)).verdicts == expected
