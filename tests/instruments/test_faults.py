"""Whatever goes wrong, the bench ends safe or is made safe on resuming, and no reading is lost."""

import _thread
import subprocess
import sys
import threading
from itertools import count
from pathlib import Path

import pytest

from mpverify.instruments.drivers.oscilloscopes import TektronixMso
from mpverify.instruments.virtual.scpi import Mishap

ENTER = "\n" * 20


def on_the(nth, words, act, *, and_after=False):
    """A mishap that `act` gives on the `nth` message which has `words` in it."""
    seen = count(1)

    def mishap(line):
        number = next(seen) if words in line else 0
        return act() if number == nth or (and_after and number > nth) else None

    return mishap


def drop_the_supply(bench, monkeypatch):
    bench.rack.instruments["supply"].mishap = on_the(2, "INIT:TRAN", lambda: Mishap.DROP)


def stall_the_scope(bench, monkeypatch):
    """Only the query that is never answered gets a short time-out, so a slow machine loses no other."""
    block, calls = TektronixMso.block, count(1)

    def impatient(driver, *arguments):
        if next(calls) == 2:
            driver.session.timeout = 50
        return block(driver, *arguments)

    monkeypatch.setattr(TektronixMso, "block", impatient)
    bench.rack.instruments["scope"].mishap = on_the(2, "CURVe?", lambda: Mishap.STALL)


@pytest.mark.parametrize(
    ("upset", "said"), [(drop_the_supply, "supply: "), (stall_the_scope, "scope: it did not answer in time")]
)
def test_a_run_that_an_instrument_cuts_short_is_made_again(mpverify, lab, monkeypatch, upset, said):
    upset(bench := lab("START-1"), monkeypatch)
    done = mpverify(*bench.arguments, typed=ENTER)
    assert (done.exit_code, done.verdicts, bench.is_safe) == (0, {"START-1": "PASS"}, True)
    assert any(said in fault["what"] for fault in bench.events("fault"))
    assert any(said in remark for remark in done.document["provenance"][0]["remarks"])


def test_with_one_instrument_gone_the_others_are_still_made_safe(mpverify, lab):
    bench = lab("START-1")
    generator, fired = bench.rack.instruments["generator1"], []
    bench.rack.instruments["timing"].mishap = on_the(2, "*TRG", lambda: fired.append(True))
    generator.mishap = lambda _line: Mishap.DROP if fired else None
    stopped = mpverify(*bench.arguments, typed=ENTER)
    assert stopped.exit_code == 2 and "MAY NOT BE SAFE" in stopped.stderr and "--journal kept" in stopped.stderr
    assert {terminal.instrument for terminal, output in bench.rack.board.outputs.items() if output.on} == {"generator1"}
    assert not bench.rack.board.closed and len(bench.events("reading")) == 1

    fired.clear()
    done = mpverify(*bench.arguments, typed=ENTER)
    assert (done.verdicts, bench.is_safe) == ({"START-1": "PASS"}, True)
    assert len({tuple(event["attempt"]["place"]) for event in bench.events("reading")}) == len(bench.events("reading"))


def test_an_error_in_the_queue_keeps_the_output_off(mpverify, lab):
    bench = lab("V_FAULT")
    supply = bench.rack.instruments["supply"]
    supply.mishap = on_the(1, "VOLT:PROT ", lambda: supply.queue.append((-222, "Data out of range")), and_after=True)
    done = mpverify(*bench.arguments, typed=ENTER)
    assert (done.exit_code, done.verdicts, bench.is_safe) == (3, {"V_FAULT": "INCONCLUSIVE"}, True)
    assert "Data out of range" in done.results["V_FAULT"]["message"] and not bench.rack.board.peaks["VIN"]


def test_a_limit_that_does_not_read_back_keeps_the_output_off(mpverify, lab):
    bench = lab("V_FAULT")
    supply = bench.rack.instruments["supply"]
    supply.mishap = on_the(1, "CURR?", lambda: supply.put("CURR", 1, 20), and_after=True)
    done = mpverify(*bench.arguments, typed=ENTER)
    assert "reads back as 20" in done.results["V_FAULT"]["message"] and not bench.rack.board.peaks["VIN"]


def test_another_instrument_at_the_address_is_left_alone(mpverify, lab):
    bench, path, heard = lab("V_FAULT"), Path("bench.toml"), []
    path.write_text(path.read_text("utf-8").replace('"VIRTUAL-1"', '"MY12345"'), encoding="utf-8")
    bench.rack.instruments["supply"].mishap = heard.append
    done = mpverify(*bench.arguments, typed=ENTER)
    assert done.exit_code == 2 and "MY12345" in done.stderr and set(heard) == {"*IDN?"}


def test_ctrl_c_leaves_the_bench_safe(mpverify, lab):
    bench = lab("START-1")
    bench.rack.instruments["timing"].mishap = on_the(2, "*TRG", _thread.interrupt_main)
    assert (mpverify(*bench.arguments, typed=ENTER).exit_code, bench.is_safe) == (130, True)
    assert len(bench.events("reading")) == 1 and bench.events("safe")


def test_a_prompt_that_nobody_answers_stops_the_run(mpverify, lab):
    bench = lab("V_FAULT")
    done = mpverify(*bench.arguments)
    assert done.exit_code == 2 and "nobody answered" in done.stderr and bench.is_safe


@pytest.mark.slow
def test_a_killed_run_is_made_safe_and_finished_on_resuming(mpverify, lab):
    bench, live = lab("START-1"), threading.Event()
    bench.rack.instruments["scope"].mishap = on_the(2, "ACQuire:STATE?", lambda: live.set() or Mishap.STALL)
    with subprocess.Popen([sys.executable, "-m", "mpverify", *bench.arguments], stdin=subprocess.PIPE) as process:
        process.stdin.write(ENTER.encode())
        process.stdin.flush()
        reached = live.wait(120)
        process.kill()
    assert reached and not bench.is_safe
    (first,) = bench.events("reading")
    with Path("kept/journal.jsonl").open("ab") as journal:
        journal.write(b'{"event": "rea')  # as a power cut would leave it

    states = []
    bench.rack.instruments["supply"].mishap = on_the(1, "*RST", lambda: states.append(bench.is_safe))
    done = mpverify(*bench.arguments, typed=ENTER)
    assert (states, done.verdicts, bench.is_safe) == ([True], {"START-1": "PASS"}, True)
    assert bench.events("reading")[0] == first and "cut off" in bench.events("fault")[0]["what"]


@pytest.mark.slow
def test_a_retry_never_erases_a_failure(mpverify, lab):
    bench = lab("V_OVP_OV")
    threshold = next(value.name for value in bench.rack.board.rig.model.values if value.high == 1.3)
    bench.rack.board.die = {threshold: 1.32}
    assert mpverify(*bench.arguments, typed=ENTER).exit_code == 1
    bench.rack.board.die = {}
    assert len(mpverify(*bench.arguments).results["V_OVP_OV"]["log"]) == 1  # a plain resume has nothing to do
    done = mpverify(*bench.arguments, "--retry", typed=ENTER)
    assert (done.exit_code, [each["verdict"] for each in done.results["V_OVP_OV"]["log"]]) == (1, ["FAIL", "PASS"])
    assert mpverify("judge", "MP3388", "kept/results.csv").exit_code == 1


def test_a_journal_goes_on_only_with_its_own_plan_and_its_own_captures(mpverify):
    command = ["run", "MP3388", "--virtual", "--only", "V_FAULT", "--journal", "kept", "--format", "json"]
    mpverify(*command, "--samples", 1)
    other = mpverify(*command, "--samples", 2)
    assert other.exit_code == 2 and "differ in samples" in other.stderr

    next(Path("kept/captures").iterdir()).write_bytes(b"other")
    remarks = mpverify(*command, "--samples", 1).document["provenance"][0]["remarks"]
    assert any("changed or removed" in remark for remark in remarks)

    journal = Path("kept/journal.jsonl")
    journal.write_text(journal.read_text("utf-8").replace('"attempt"', '"other"'), encoding="utf-8")
    damaged = mpverify(*command, "--samples", 1)
    assert damaged.exit_code == 2 and "journal.jsonl:" in damaged.stderr
