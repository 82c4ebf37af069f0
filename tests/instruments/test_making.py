"""Runs whose order of steps, or whose uncertainty, could make a good unit fail."""

import signal
import threading
from pathlib import Path

import pytest

from mpverify.checking.rig import Rig
from mpverify.instruments.arrangement import arrange
from mpverify.instruments.session import full_bench, plan_to_run
from mpverify.language import load_spec
from mpverify.plans.sheet.stamp import Sampling
from tests.conftest import ROOT

SYNCED = ROOT / "tests" / "cases" / "synced" / "LD400.req"


def test_the_captures_of_commanded_steps_follow_one_another():
    spec, plan = load_spec("MP3388"), plan_to_run("MP3388", Sampling(only=("MODE-3",), samples=1))
    bench = full_bench(spec, plan)
    spans = [list(arrange(spec, bench, run).spans.values()) for run in next(plan.slots()).runs]
    assert max(map(len, spans)) > 2 and all(each == sorted(each) for each in spans)


def test_a_commanded_step_opens_the_loop_before_it_pulls_a_pin_low(mpverify):
    done = mpverify("run", "MP3394S", "--virtual", "--samples", 1, "--only", "I_COMP_SOLI", "--format", "json")
    assert done.results["I_COMP_SOLI"]["readings"]["mean"] == pytest.approx(65e-6, rel=0.01)


def test_a_band_that_is_narrower_than_the_uncertainty_is_neither_met_nor_failed(mpverify, tmp_path):
    rule = "req R: always I_LED1 in 21mA..21.02mA\nreq FAR: always I_LED1 in 30mA..30.02mA"
    (tmp_path / "own.req").write_text(f"use MP3388\n{rule}", encoding="utf-8")
    options = ["--only", "R", "--only", "FAR", "--samples", 1]
    mpverify("bench", "own.req", *options)
    path = tmp_path / "bench.toml"
    path.write_text(path.read_text("utf-8").replace('"1%"\nchannels', '"10%"\nchannels'), encoding="utf-8")
    done = mpverify("run", "own.req", "--virtual", "--bench", path, *options, "--format", "json")
    assert done.verdicts == {"R": "INCONCLUSIVE", "FAR": "FAIL"}


def test_no_filter_widens_the_pulses_whose_duty_is_judged(mpverify):
    done = mpverify("run", "MP3394S", "--virtual", "--samples", 1, "--only", "DC-1", "--format", "json")
    assert done.verdicts == {"DC-1": "PASS"}


def test_a_long_square_wave_before_the_record_is_left_to_the_generator():
    spec, plan = load_spec(SYNCED), plan_to_run(SYNCED, Sampling(only=("SYNC-1",), samples=1))
    routing = arrange(spec, full_bench(spec, plan), next(plan.slots()).runs[0]).routing
    assert max((len(line.sweep.levels) for line in routing.lines if line.sweep), default=0) < 10_000


def test_a_virtual_run_stops_at_once_on_sigterm_however_long_the_model_takes(mpverify, monkeypatch):
    run, released = Rig.run, threading.Event()

    def endless(rig, *arguments):
        if threading.current_thread() is not threading.main_thread():
            signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
            released.wait(60)
            released.set()
        return run(rig, *arguments)

    monkeypatch.setattr(Rig, "run", endless)
    done = mpverify("run", "MP3388", "--virtual", "--samples", 1, "--only", "F_SW", "--journal", "kept")
    assert (done.exit_code, released.is_set()) == (130, False)
    released.set()
    assert "run 1 of" in done.stderr and '"event": "safe"' in Path("kept/journal.jsonl").read_text("utf-8")
