"""The chip's supply and the power stage's own go up and down together, however a run ends."""

import _thread
import re
from pathlib import Path

import pytest

from mpverify.instruments.virtual.board import VirtualBoard
from mpverify.instruments.virtual.scpi import Mishap

GATE = 20
ENTER = "\n" * 50
AT_25_V = ("--only", "START-3", "--samples", 1, "--supplies", "25V")


@pytest.fixture
def levels(monkeypatch):
    """Each state that VIN and POWER have been in, as the volts and the current limit of each."""
    seen, settle = [], VirtualBoard.settle

    def watched(board, *arguments):
        outputs = [board.outputs[board.bench.sources[name][0].terminal] for name in ("VIN", "POWER")]
        seen.append(tuple((each.volts * each.on, each.amperes) for each in outputs))
        settle(board, *arguments)

    monkeypatch.setattr(VirtualBoard, "settle", watched)
    return seen


def assert_safe(levels):
    volts = [(vin, power) for (vin, _), (power, _) in levels]
    assert max(volts) == (25, 25) and volts[-1] == (0, 0)
    assert all(0 <= vin - power < GATE for vin, power in volts)
    assert all(limit == 0.1 for (_, limit), (power, _) in levels if power)


def test_the_power_stage_is_never_above_the_chip_nor_far_below_it(mpverify, levels):
    mpverify("bench", "MP3388", "--ordinary")
    done = mpverify("run", "MP3388", "--virtual", "--bench", "bench.toml", *AT_25_V, "--format", "json")
    assert done.verdicts == {"START-3": "PASS"}
    assert_safe([each for each in levels if each[0][1] == 0.1])


def test_an_interruption_takes_both_down_in_their_stages(mpverify, lab, levels):
    bench = lab("START-3", ordinary=True)
    once = iter([_thread.interrupt_main])
    bench.rack.instruments["scope"].mishap = lambda _: (
        (levels and levels[-1][1][0] == 25 and next(once, bool)()) or None
    )
    assert mpverify(*bench.arguments, "--supplies", "25V", typed=ENTER).exit_code == 130
    assert_safe(levels)
    assert bench.is_safe


def test_the_chip_stays_on_while_the_power_stage_cannot_be_switched_off(mpverify, lab, levels):
    second = '[instruments.second]\ndriver = "DP832"\nedge = "1ms"\naddress = ""\nserial = ""\n[sources]'
    moved = 'POWER = "second.1"'
    bench = lab("START-3", ordinary=True, edit=lambda t: re.sub("POWER = .*", moved, t.replace("[sources]", second)))
    bench.rack.instruments["second"].mishap = lambda _: Mishap.DROP if levels and levels[-1][1][0] else None
    done = mpverify(*bench.arguments, typed=ENTER)
    assert done.exit_code == 2 and "switch off POWER first" in done.stderr
    assert [volts for volts, _ in levels[-1]] == [12, 12]


@pytest.mark.slow
def test_a_rack_with_no_second_supply_asks_the_operator_for_it(mpverify):
    mpverify("bench", "MP3388", "--only", "START-3")
    path = Path("bench.toml")
    path.write_text(re.sub("POWER = .*", "", path.read_text("utf-8")), "utf-8")
    done = mpverify("run", "MP3388", "--virtual", "--bench", path, *AT_25_V, "--journal", "kept", "--format", "json")
    asked = re.findall(
        r"Set POWER to ([\d.]+) V|Switch off the source on POWER", Path("kept/journal.jsonl").read_text()
    )
    assert done.verdicts == {"START-3": "PASS"} and asked[:4] == ["12.5", "25", "12.5", ""]


def test_the_tie_of_a_low_supply_comes_off_before_a_higher_one(mpverify):
    mpverify("bench", "MP3388", "--ordinary")
    options = ("--only", "F_SW", "--samples", 1, "--supplies", "5V,12V", "--journal", "kept")
    assert mpverify("run", "MP3388", "--virtual", "--bench", "bench.toml", *options).exit_code == 0
    said = re.findall(
        r"Fit the jumper|must be OFF|(?<=\"begin\").*?VIN = (?:5|12) V", Path("kept/journal.jsonl").read_text()
    )
    for number, event in enumerate(said):
        if event.endswith(" V"):
            last = next(each for each in reversed(said[:number]) if not each.endswith(" V"))
            assert (last == "Fit the jumper") == event.endswith("= 5 V")
    assert "Fit the jumper" in said and len(said) > 3
