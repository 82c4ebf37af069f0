"""Units and benches that could pass by showing nothing."""

import csv
import shutil
from pathlib import Path

import pytest

from mpverify.core.files import shipped
from tests.conftest import ROOT

WATCHDOG = ROOT / "docs" / "examples" / "WD100.req"
SINK = "drive sink[x] = string_current if unmarked and sinking"
DRIVER = "family/driver.model"


def edited(path, old, new):
    text = Path(path).read_text("utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new), "utf-8")


def driver_with(file, old, new):
    shutil.copytree(shipped("spec") / "models", "models")
    edited(f"models/{file}", old, new)
    return "models/MP3388.model"


def watchdog_with(old, new):
    edited(shutil.copy(WATCHDOG.with_suffix(".model"), "other.model"), old, new)
    return "other.model"


def blink(on, off):
    """An automaton that is `on` and `off` in turn, for those times."""
    return (
        "automaton blink\n    locations on, off\n    clock t\n"
        f"    on -> off when t >= {on} reset t\n    off -> on when t >= {off} reset t\n"
    )


@pytest.fixture
def run(mpverify):
    """Runs one test of a spec, or one rule of our own on MP3388, and gives its result."""

    def result(spec, test, *options):
        if test == "OWN":
            Path("own.req").write_text(f"use MP3388\nreq OWN: {spec}", "utf-8")
            spec = "own.req"
        done = mpverify("run", spec, "--virtual", "--samples", 1, "--only", test, "--format", "json", *options)
        return done.results.get(test) or done.stderr

    return result


@pytest.mark.slow
def test_a_converter_that_never_starts_keeps_to_no_ceiling(run):
    dead = driver_with("MP3388.model", "let running = started", "let running = false")
    result = run("always VOUT < 45V", "OWN", "--model", dead)
    assert result["verdict"] == "INCONCLUSIVE" and "I_LED1 was" in result["message"]
    assert run("always VOUT < 45V", "OWN")["verdict"] == "PASS"


def test_a_string_that_never_lit_has_not_been_turned_off(run):
    result = run("MP3388", "DIM-1", "--model", driver_with(DRIVER, SINK, f"{SINK} and not x == 6"))
    assert result["verdict"] == "INCONCLUSIVE" and "I_LED6 was" in result["message"]


def test_only_when_needs_the_effect_to_be_seen(run):
    result = run(WATCHDOG, "RESET-5", "--model", watchdog_with("RESET_N = timer is released", "RESET_N = false"))
    assert result["verdict"] == "INCONCLUSIVE" and "did not bring about" in result["message"]


def test_a_dropout_that_is_briefer_than_the_filter_fails(run):
    model = driver_with(DRIVER, SINK, f"{blink('700us', '4us')}{SINK} and blink is on")
    assert run("always I_LED1 > 1mA", "OWN", "--model", model)["verdict"] == "FAIL"


def pulses(after, lasting):
    """An automaton that is `on` for a while, some time after EN has fallen."""
    return (
        "automaton leak\n    locations idle, waiting, on, done\n    clock t\n"
        "    any -> idle when enable is on\n    idle -> waiting when enable is off reset t\n"
        f"    waiting -> on when t >= {after} reset t\n    on -> done when t >= {lasting}\n"
    )


def test_a_leak_of_microamperes_that_is_over_before_the_step_ends_fails(run):
    rule = "when EN < 0.4V for 1ms then I_LED1 < 20uA"
    leaky = driver_with(DRIVER, f"{SINK} else 0A", f"{pulses('1.5ms', '1ms')}{SINK} else 60uA if leak is on else 0A")
    assert (run(rule, "OWN")["verdict"], run(rule, "OWN", "--model", leaky)["verdict"]) == ("PASS", "FAIL")


def test_microamperes_are_not_run_without_an_amplifier(mpverify):
    mpverify("bench", "MP3388", "--only", "SUPPLY-1")
    edited("bench.toml", "/1Mohm", "/1kohm")
    listed = mpverify("run", "MP3388", "--bench", "bench.toml", "--only", "SUPPLY-1", "--dry-run")
    assert "no amplifier for I_VIN" in listed.stdout


def test_a_mean_over_a_short_window_is_not_averaged_over_the_whole_run(run):
    dipping = driver_with(DRIVER, SINK, f"{blink('700us', '40us')}{SINK} and blink is on")
    assert run("always mean of I_LED1 over 100us > 17mA", "OWN", "--model", dipping)["verdict"] == "FAIL"


def test_a_supervisor_whose_outputs_are_stuck_keeps_to_no_rule(run):
    result = run(WATCHDOG, "RESET-6", "--model", watchdog_with("RESET_N = timer is released", "RESET_N = true"))
    assert result["verdict"] == "INCONCLUSIVE" and "no sign of life: RESET_N was true" in result["message"]
    assert run(WATCHDOG, "RESET-6")["verdict"] == "PASS"


def test_a_dead_driver_with_no_family_of_strings_passes_nothing(run):
    spec = WATCHDOG.with_name("LD200.req")
    edited(shutil.copy(spec.with_suffix(".model"), "dead.model"), "VIN > uvlo_level and", "VIN > 100V and")
    result = run(spec, "OPEN-1", "--model", "dead.model")
    assert result["verdict"] == "INCONCLUSIVE" and "I_LED was" in result["message"]


def test_a_response_that_comes_too_soon_after_a_history_fails(run):
    hasty = watchdog_with("200ms spread 140ms..280ms", "120ms")
    assert run(WATCHDOG, "RESET-4", "--model", hasty)["verdict"] == "FAIL"


def test_a_run_of_seconds_asks_for_no_step_of_microseconds(mpverify):
    listed = mpverify("run", WATCHDOG, "--virtual", "--dry-run", "--only", "WD-2")
    assert listed.stdout.endswith("1 unattended\n")


def test_a_journal_is_resumed_only_with_its_own_model_and_dies(run):
    kept = (WATCHDOG, "RESET-2", "--journal", "kept")
    assert run(*kept)["verdict"] == run(*kept)["verdict"] == "PASS"
    assert "of other dies" in run(*kept, "--die", 3)
    assert "of another model" in run(*kept, "--model", watchdog_with("1.4V spread", "1.5V spread"))


@pytest.mark.parametrize(("gain", "verdict", "reading"), [(1, "PASS", 0.0303), (2.6, "FAIL", 0.0788)])
def test_a_change_is_read_across_the_edge_of_a_slow_supply(mpverify, run, gain, verdict, reading):
    spec = WATCHDOG.with_name("LR300.req")
    model = shutil.copy(spec.with_suffix(".model"), "other.model")
    edited(model, "1mV/V spread 0.5mV/V..2.28mV/V", f"{gain}mV/V")
    mpverify("bench", spec, "--ordinary")
    result = run(spec, "LINE_REG", "--model", model, "--bench", "bench.toml", "--journal", "kept")
    row = next(csv.DictReader(Path("kept/results.csv").read_text("utf-8-sig").splitlines()))
    assert (result["verdict"], float(row["Reading"])) == (verdict, pytest.approx(reading, rel=0.02))


@pytest.mark.parametrize(("signal", "verdict"), [("VOUT", "INCONCLUSIVE"), ("VIN", "PASS")])
def test_a_threshold_on_an_output_is_not_passed_by_a_step_across_it(run, signal, verdict):
    row = f"limit V_LOW min 2.95V max 3.05V measure by when {signal} < V_LOW then not PG"
    Path("own.req").write_text(f'use "{WATCHDOG.with_name("LR300.req").as_posix()}"\n{row}', "utf-8")
    assert run("own.req", "V_LOW")["verdict"] == verdict
