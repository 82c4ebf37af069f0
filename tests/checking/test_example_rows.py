"""The example chips' rows, where a verdict turns on a sign, a last step, a long period or a rating."""

import shutil

import pytest

import mpverify
from tests.conftest import ROOT, edit

HYSTERESIS = "measure hysteresis of VDD falling at in reset within 300ms over 2.8V..3.1V"
LOAD = "measure change of VOUT when I_OUT steps from"


@pytest.fixture(autouse=True)
def _examples(folder):
    shutil.copytree(ROOT / "docs" / "examples", folder, dirs_exist_ok=True)


def verdict(folder, part, row):
    (folder / "mine.req").write_text(f'use "{part}.req"\nlimit R {row}\n', encoding="utf-8")
    (result,) = mpverify.check("mine.req", examples=0).results
    return result.verdict


@pytest.mark.parametrize(
    ("spread", "expected"),
    [("20mV..60mV", "PASS"), ("20mV..60.2mV", "FAIL"), ("19.8mV..60mV", "FAIL")],
)
def test_a_hysteresis_is_read_more_finely_than_one_step(folder, spread, expected):
    edit(folder / "WD100.model", "20mV..60mV", spread)
    assert verdict(folder, "WD100", f"min 20mV max 60mV {HYSTERESIS}") == expected


@pytest.mark.parametrize(("least", "expected"), [("560mA", "PASS"), ("560.5mA", "FAIL")])
def test_a_comparator_that_trips_on_its_very_limit(folder, least, expected):
    edit(folder / "LR300.model", "I_OUT <= current_limit", "I_OUT < current_limit")
    row = f"min {least} max 860mA measure threshold of I_OUT rising at not PG within 1ms"
    assert verdict(folder, "LR300", row) == expected


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (f"min -0.1% {LOAD} 1mA to 500mA", "FAIL"),
        (f"min -0.1% {LOAD} 500mA to 1mA", "PASS"),
        (f"min -40mV max -5mV {LOAD} 1mA to 500mA", "PASS"),
        (f"min -70uV/mA max 0V/A {LOAD} 500mA to 1mA", "PASS"),
        (f"max 0.1% {LOAD} 1mA to 500mA", "FAIL"),
        ("max 30mV measure undershoot of VOUT when I_OUT steps from 1mA to 500mA in 1ms", "PASS"),
        ("max 30mV measure undershoot of VOUT when I_OUT steps from 1mA to 500mA in 1us", "FAIL"),
    ],
)
def test_a_step_of_the_load(folder, row, expected):
    assert verdict(folder, "LR300", row) == expected


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("min 40ms max 60ms measure pulse width of alarm when not kick", "PASS"),
        ("min 41ms max 60ms measure width of alarm when not kick", "FAIL"),
        ("min 1 / 2.4s max 1 / 1.1s at WDI = 0 measure frequency of alarm", "PASS"),
        ("min 1 / 2s max 1 / 1.1s at WDI = 0 measure frequency of alarm", "FAIL"),
        ("max 6% at WDI = 0 measure duty of alarm", "PASS"),
        ("max 3% at WDI = 0 measure duty of alarm", "FAIL"),
    ],
)
def test_slow_pulses(folder, row, expected):
    assert verdict(folder, "WD100", row) == expected


@pytest.mark.parametrize(("back_on", "expected"), [("136°C", "FAIL"), ("134°C", "PASS")])
def test_a_model_may_give_a_difference_in_celsius(folder, back_on, expected):
    (folder / "T.model").write_text(
        "model T\nvalue hot = 150°C\nvalue gap = 15°C\nautomaton heat\n    locations cool, off\n"
        "    cool -> off when TJ > hot\n    off -> cool when TJ < hot - gap\noutput OK = heat is cool\n",
        encoding="utf-8",
    )
    (folder / "T.req").write_text(
        f"part T\nsignal TJ: °C\nsignal OK: logic\njunction TJ\nconditions TJ = 25°C\n"
        f"req R after TJ > 151°C for 1ms: when TJ < {back_on} then OK\n",
        encoding="utf-8",
    )
    assert mpverify.check("T.req", examples=0).results[0].verdict == expected


def test_an_input_that_is_rated_by_the_supply_is_kept_out_of_its_way(folder):
    edit(folder / "WD100.req", "rating VDD, MR_N min", "rating MR_N max VDD + 0.3V\nrating VDD min")
    rule = "when VDD < 2.8V for 1ms then in reset"
    (folder / "mine.req").write_text(f'use "WD100.req"\nreq R: {rule}')
    with pytest.raises(mpverify.InputError, match="add `at MR_N = open`"):
        mpverify.write_plan("mine.req", "plan.md")
    (folder / "mine.req").write_text(f'use "WD100.req"\nreq R at MR_N = open: {rule}')
    mpverify.write_plan("mine.req", "plan.md")
    assert "MR_N to 3.3 V" not in (folder / "plan.md").read_text(encoding="utf-8").partition("### R")[2]
