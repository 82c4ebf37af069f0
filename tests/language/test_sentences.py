"""What datasheets of supervisors, watchdogs and converters say, and what each sentence is taken to mean."""

import re

import pytest

from mpverify.language.readback import read_back
from tests.language.loading import errors, load

CHIP = """
signal VDD, VOUT, EN: V
signal TJ, TA: degC
signal LED[1..4]: V
signal RESET, WDI, WDO, MR, PG, FAULT, GATE, PMOS: logic
define PMOS on = PMOS
define switching = GATE
define string shorted = LEDx > 6V
limit V_IT min 2.9V max 2.96V
limit T_D min 140ms max 280ms
limit T_WD min 1.1s max 2.3s
limit T_SD min 150°C max 170°C
limit T_HYS min 15°C max 25°C
"""


def meaning(text):
    spec = load(text + CHIP)
    return read_back(next(item for item in spec.tested if item.span.line == 1), spec)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("when VDD falls below V_IT then RESET within 20us", "falls below 2.9 V, then within 20 µs RESET is true, if"),
        ("RESET only when VDD falls below V_IT within 20us", "VDD falls below 2.96 V"),
        ("when MR rises then RESET falls within T_D..T_D", "280 ms RESET falls; but not in the first 140 ms."),
        ("when MR then RESET within 200ms ± 30%", "; but not in the first 140 ms."),
        ("when VDD > V_IT then not RESET within T_D..T_D", "first 140 ms from when VDD is above 2.9 V."),
        ("when not (WDI rises or WDI falls) for T_WD then WDO", "WDI does not rise and WDI does not fall for 2.3 s"),
        ("WDO only when (not WDI rises for T_WD)", "WDI does not rise throughout the last 1.1 s"),
        ("while not (EN > 1V for T_D), never PG", "EN is at most 1 V at some time in the last 140 ms"),
        ("always count of FAULT over T_WD <= 3", "number of times that FAULT rises over the last 1.1 s is at most 3"),
        ("always ripple of TJ over T_WD < 2°C", "the ripple of TJ over the last 1.1 s is below 2 K"),
        ("always slope of VOUT over 1us in -1V/ms..2.5V/us", "between -1 V/ms and 2.5 V/µs"),
        ("when at least 2 LEDx > V_IT then FAULT", "on at least 2 strings, LEDx is above 2.96 V"),
        ("when at most 1 LEDx > V_IT then FAULT", "on at most 1 string, LEDx is above 2.9 V"),
        ("limit T max 3ms measure delay from EN rises above 1V to PG rises", "when EN is above 1 V to when PG is true"),
        ("always TJ < 150°C - 25°C", "TJ is below 125 °C"),
        ("always 150°C - 20°C - 5°C > TJ", "125 °C is above TJ"),
        ("when TJ < T_SD - T_HYS then switching", "TJ is below 125 °C"),
        ("always 40°C + TA > TJ", "40 K + TA is above TJ"),
        ("always TJ - TA < 40°C", "TJ - TA is below 40 K"),
    ],
)
def test_a_sentence_is_read_back(text, words):
    assert words in meaning(text)


def test_a_hysteresis_in_celsius_is_a_difference():
    row = load(f"limit H typ 20°C measure hysteresis of TJ rising at FAULT over 100°C..180°C{CHIP}").limits[0]
    assert (row.typ, row.dimension.unit) == (20, "K")


def test_no_new_word_is_reserved():
    words = ["count", "ripple", "slope", "rises", "falls", "above", "below", "least", "most", "varying"]
    text = f"signal {', '.join(words)}: logic\nsetup least load: most = 1\nreq R at least load: when rises then falls"
    assert len(load(text + "".join(f"\nalways {word}" for word in words)).requirements) == len(words) + 1


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        ("PMOS on before switching", ["switching only when PMOS on"]),
        ("never switching before PMOS on", ["switching only when PMOS on"]),
        ("switching only after PMOS on", ["switching only when PMOS on"]),
        ("PG only while VOUT > 4V", ["while PG, always VOUT > 4V"]),
        ("PG only if VOUT > 4V", ["PG only when VOUT > 4V", "while PG, always VOUT > 4V"]),
        ("RESET within 1ms of MR", ["when MR then RESET within 1ms"]),
        ("never RESET for more than 300ms", ["never (RESET for 300ms)"]),
        ("when MR then RESET for at most 200ms", ["when (RESET) rises then not (RESET) within 200ms"]),
        ("always VOUT < 5V while PG", ["while PG, always VOUT < 5V"]),
        ("never FAULT unless TJ > 150°C", ["while not (TJ > 150°C), never FAULT"]),
        ("when MR then PG unless FAULT", ["when MR then PG until FAULT", "while not (FAULT), when MR then PG"]),
    ],
)
def test_a_hint_gives_a_whole_rule_that_loads(text, offered):
    (diagnostic,) = errors(text + CHIP)
    assert [quoted for quoted in re.findall("`(.+?)`", diagnostic.help) if "TIME" not in quoted] == offered
    assert all(map(meaning, offered))


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        ("when WDI goes high then WDO", ["WDI", "WDI rises"]),
        ("when MR goes low then RESET", ["not MR", "MR falls"]),
        ("when rising edge of WDI then WDO", ["when WDI rises then WDO"]),
        ("when WDI toggles then not WDO", ["(WDI rises or WDI falls)"]),
        ("when WDI does not rise for 1s then WDO", ["when not WDI rises for 1s then WDO"]),
        ("when VDD drops below V_IT then RESET", ["VDD < V_IT", "VDD falls below V_IT"]),
        ("when VDD rises then RESET", ["VDD rises above ...V"]),
        ("when MR then RESET after 200ms", ["within 200ms", "within 200ms..LATEST"]),
        ("when MR then RESET within 1ms-2ms", ["1ms..2ms"]),
        ("when MR then RESET stays low for 200ms", ["when MR then not RESET for 200ms"]),
        ("when MR then RESET for 1ms and PG", []),
        ("while MR for 1ms, always RESET", ["while (MR for 1ms), always RESET"]),
        ("when MR for 1ms or FAULT for 2ms then RESET", ["when (MR for 1ms) or (FAULT for 2ms) then RESET"]),
        ("never FAULT more than 3 times in 1s", ["never count of FAULT over 1s > 3"]),
        ("always FAULT at most 3 times per 1s", ["always count of FAULT over 1s <= 3"]),
        ("when count of FAULT over 1s = 1 then RESET", ["in 1..1"]),
        ("always ripple of VOUT < 30mV", ["ripple of VOUT over TIME"]),
        ("always VOUT within 2% of 5V", ["always VOUT in 5V ± 2%"]),
        ("always VOUT shall not exceed 5V", ["always not VOUT > 5V"]),
    ],
)
def test_a_hint_keeps_the_meaning_or_gives_both(text, offered):
    (diagnostic,) = errors(text + CHIP)
    assert re.findall("`(.+?)`", diagnostic.help) == offered


@pytest.mark.parametrize(
    ("figures", "ends"),
    [
        ("min 1.5min max 2 min", (90, 120)),
        ("min 1 min max 1 hour measure delay from MR to RESET", (60, 3600)),
        ("max 5 min 2", (2, 5)),
        ("max 5 min -2", (-2, 5)),
    ],
)
def test_min_is_minutes_only_where_it_cannot_begin_a_figure(figures, ends):
    row = load(f"limit X {figures}{CHIP}").limits[0]
    assert (row.min, row.max) == ends


@pytest.mark.parametrize(
    ("row", "help"),
    [
        ("min -50mV measure undershoot of VOUT", "give the size as `max`"),
        ("min -80mV max 50mV measure deviation of VOUT when MR", "an `overshoot` and an `undershoot` row"),
        ("min 0.8 * VDD measure mean of VOUT", "`min 80% measure mean of OUT / VDD`"),
        ("max 1V at VDD.rise = 1us measure deviation of VOUT when VDD steps from 1V to 2V in 2us", "out of `at`"),
        ("max 50mVpp measure ripple of VOUT over 1ms", "write `50mV`"),
        ("min 1 max 1.5 MHz", "min 1MHz max"),
        ("max 1V at VDD = 100..200mV", "100mV..200mV"),
        ("max 1ms measure rise time of VOUT from 10 to 90%", "write `10%`"),
        ("max 1ms measure 10% to 90% rise time of VOUT", "`rise time of X from 10% to 90%`"),
        ("min - typ 1V max 2V", "`limit X typ 1V max 2V`"),
        ("max 1V measure by when FAULT then switching stops", "then not switching`"),
        ("max ±1uA", "min -1uA max 1uA`"),
        ("typ 3.3V ± 1%", "min 3.3V * (1 - 1%) typ 3.3V max 3.3V * (1 + 1%)`"),
        ("max 1V measure VOUT", "`mean of VOUT`"),
        ("max 1V measure maximum of VOUT", "`peak of X`"),
        ("max 60V/ms measure slew rate of VOUT", "`peak of (slope of X over TIME)`"),
        ("max 1V measure wobble of VOUT", "the methods are `threshold`"),
        ("max 1% measure change of VOUT over VDD = 3V..5V", "change of VOUT when VDD steps from 3V to 5V`"),
        ("max 1V measure deviation of VOUT when VDD steps between 3V and 5V", "`steps from 5V to 3V`"),
        ("max 1ms measure delay from MR to VOUT > 90% of VDD", "90% * VDD`"),
    ],
)
def test_a_row_that_is_refused_is_told_what_to_write(row, help):
    (found,) = errors(f"limit X {row}{CHIP}")
    assert help in found.help


def test_even_when_adds_a_scope_and_drops_nothing():
    (found,) = errors(f"always PG even when FAULT{CHIP}")
    assert found.help == "keep `always PG`, and add `while FAULT, always PG`"
