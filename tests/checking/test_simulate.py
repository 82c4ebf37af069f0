import csv

import pytest

from tests.conftest import run


def last_row(path):
    with path.open(newline="") as file:
        return {name: float(value) for name, value in list(csv.DictReader(file))[-1].items()}


@pytest.mark.parametrize(("scenario", "current"), [("start-up", 19.9e-3), ("open-string", 0), ("short-string", 0)])
def test_a_scenario_ends_as_the_datasheet_says(folder, scenario, current):
    assert run("simulate", "MP3388", scenario, "--string", 3, "-o", "run.csv").exit_code == 0
    assert last_row(folder / "run.csv")["I_LED3"] == pytest.approx(current, abs=1e-4)


@pytest.mark.parametrize(("name", "start"), [("a.vcd", b"$"), ("a.png", b"\x89PNG"), ("a.svg", b"<")])
def test_the_extension_picks_the_format(folder, name, start):
    run("simulate", "MP3394S", "dimming", "-o", name)
    assert (folder / name).read_bytes().startswith(start)


def test_steps_board_and_die(folder):
    arguments = ["--step", "VIN=9V for 3ms", "--at", "LEDS=9", "--die", "regulation=550mV"]
    run("simulate", "MP3388", *arguments, "--signal", "VIN", "--signal", "LED1", "--signal", "VOUT", "-o", "run.csv")
    expected = {"time": 3e-3, "simulated": 1, "VIN": 9, "LED1": 0.55, "VOUT": 9 * 3.199 + 0.55}
    assert last_row(folder / "run.csv") == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "nothing to simulate"),
        (["--step", "LED1=6V"], "does not end with its length"),
        (["--step", "LED1=6A for 1ms"], "`6A` is no value for LED1, which takes V"),
        (["--step", "VINN=6V for 1ms"], "did you mean `VIN`?"),
        (["--step", "for 1000s"], "the limit of"),
        (["start-up", "--die", "short_tim=1ms"], "did you mean `short_time`?"),
        (["start-up", "--string", 9], "there is no string 9"),
        (["start-up", "-o", "run.txt"], "`.txt` is not one"),
        (["--only", "I_SW_LK"], "lab only"),
    ],
)
def test_a_bad_request(folder, arguments, message):
    done = run("simulate", "MP3388", *arguments)
    assert (done.exit_code, list(folder.iterdir())) == (2, [])
    assert message in done.stderr
