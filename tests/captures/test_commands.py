"""`judge` and `inspect` as they are typed, on captures from a scope, from ngspice and from the model."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from mpverify.cli import cli

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
PROBES = ("--map", "LED3=CH1", "--map", "I_LED3=CH2/10ohm")
SHUNT = ("--map", "I_LED3=V(shunt)/10ohm")


def run(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def judged(*arguments):
    done = run("judge", "MP3388", *arguments, "--format", "json")
    return done.exit_code, {result["id"]: result for result in json.loads(done.stdout)["results"]}


def having(results, verdict):
    return {id for id, result in results.items() if result["verdict"] == verdict}


def shot(timer=1.6e-3, noise=0.7, top=14.0):
    """Time, a pin and its shunt, as an 8-bit scope takes them when it triggers on the short. Noise is in codes."""
    t, random = np.arange(-1000, 3000) * 1e-6, np.random.default_rng(0)

    def digitised(volts, low, high):
        code = (high - low) / 255
        return low + code * np.clip(np.rint((volts - low) / code + random.normal(0, noise, len(t))), 0, 255)

    shorted, off = (1 - np.exp(-np.maximum(t - start, 0) / 1e-6) for start in (0, timer))
    return np.column_stack((t, digitised(0.6 + 8.4 * shorted, -2, top), digitised(0.199 * (1 - off), -0.05, 0.35)))


@pytest.fixture
def export(tmp_path):
    def write(rows, header="x-axis,1,2\nsecond,Volt,Volt", name="scope.csv"):
        np.savetxt(tmp_path / name, rows, "%+.6E", ",", header=header, comments="")
        return tmp_path / name

    return write


TIMERS = [(1.6, set()), (2.1, {"SHORT-1", "T_LEDX_OV"}), (1.1, {"SHORT-2", "SHORT-9", "T_LEDX_OV"})]


@pytest.mark.parametrize("top", [14, 7], ids=["in range", "clipped past the threshold"])
@pytest.mark.parametrize(("timer", "failing"), TIMERS)
def test_a_noisy_scope_shot(export, timer, failing, top):
    status, results = judged(export(shot(timer * 1e-3, top=top)), *PROBES)
    assert (status, having(results, "FAIL")) == (bool(failing), failing)
    assert having(results, "PASS") == {"SHORT-1", "SHORT-2", "SHORT-9", "T_LEDX_OV", "I_LED"} - failing
    assert results["T_LEDX_OV"]["readings"]["mean"] == pytest.approx(timer * 1e-3, abs=5e-6)


def test_a_pin_clipped_short_of_the_threshold_settles_nothing(export):
    status, results = judged(path := export(shot(top=5)), *PROBES)
    assert (status, having(results, "INCONCLUSIVE")) == (3, {"SHORT-1", "SHORT-2", "SHORT-9"})
    assert "clipped at 5 V" in run("judge", "MP3388", path, *PROBES).stdout


def test_a_channel_that_may_have_been_off_the_screen_is_pointed_out(export):
    samples = shot()
    assert "off the screen" not in run("judge", "MP3388", export(samples), *PROBES).stdout
    samples[:, 1] = 5
    assert "is 5 V in every sample" in run("judge", "MP3388", export(samples), *PROBES).stdout


def test_a_filter_is_hinted_at_and_then_printed(export, save):
    path = export(shot(noise=2.5))
    assert "--filter" in judged(path, *PROBES)[1]["SHORT-1"]["message"]
    mapping = save('version = 1\n[signals]\nLED3 = "CH1"\nI_LED3 = "CH2/1ohm"\n[filters]\nI_LEDx = "10us"\n', "m.toml")
    done = run("judge", "MP3388", path, "--map-file", mapping, *PROBES[2:], "-o", report := path.with_suffix(".md"))
    assert done.exit_code == 0
    assert all("its mean over 10us" in text for text in (done.stdout, report.read_text("utf-8")))
    assert done.stdout.count("no channel for") == 1


def test_a_file_for_each_channel_is_known_by_its_name(export):
    header = "LECROYWR,1,Waveform\nTime,Ampl"
    status, results = judged(*(export(shot()[:, [0, n]], header, f"C{n}Trace00000.txt") for n in (1, 2)), *PROBES)
    assert (status, results["SHORT-1"]["verdict"]) == (0, "PASS")


def test_inspect(export):
    path = export(shot())
    assert "Keysight\n4,000 samples from -1 ms to 2.999 ms, one every 1 µs" in run("inspect", path).stdout
    document = json.loads(run("inspect", path, "--format", "json").stdout)
    assert (document["samples"], document["t_first"], document["channels"][1]["name"]) == (4000, -1e-3, "2")


def test_the_example_in_the_docs_passes_and_is_known_to_be_simulated():
    assert judged(EXAMPLES / "short-string.raw", *SHUNT)[0] == 0
    assert "no evidence about silicon" in run("judge", "MP3388", EXAMPLES / "short-string.raw", *SHUNT).stdout


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
@pytest.mark.parametrize(("timer", "failing"), TIMERS)
def test_a_detector_simulated_by_ngspice(save, timer, failing):
    text = (EXAMPLES / "short-string.cir").read_text("utf-8")
    deck = save(text.replace("TIMER=1.6m", f"TIMER={timer}m").replace("filetype=ascii ", ""), "deck.cir")
    subprocess.run(["ngspice", "-b", "-r", "deck.raw", deck.name], cwd=deck.parent, check=True, capture_output=True)
    status, results = judged(deck.with_suffix(".raw"), *SHUNT)
    assert (status, having(results, "FAIL")) == (bool(failing), failing)
    assert {"SHORT-1", "SHORT-2", "T_LEDX_OV"} - failing <= having(results, "PASS")
    assert results["T_LEDX_OV"]["readings"]["mean"] == pytest.approx(timer * 1e-3, rel=0.01)


@pytest.mark.parametrize("suffix", [".csv", ".vcd"])
@pytest.mark.parametrize(
    ("scenario", "id"),
    [
        (["short-string"], "SHORT-1"),
        (["dimming"], "DIM-1"),
        (["--step", "for 1ms", "--step", "PWMI.frequency=1kHz PWMI.duty=30% for 10ms"], "DIM-3"),
    ],
)
def test_the_simulators_own_files_read_back(tmp_path, suffix, scenario, id):
    path = tmp_path / f"run{suffix}"
    assert run("simulate", "MP3388", *scenario, "-o", path).exit_code == 0
    _, results = judged(path)
    assert (results[id]["verdict"], having(results, "FAIL")) == ("PASS", set())
