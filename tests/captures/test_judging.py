import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from mpverify.captures.probes import Wiring, read_wiring
from mpverify.core.diagnostics import InputError
from mpverify.judging import judge
from mpverify.language import load_spec
from tests.captures.test_switching import switch_node

CASES = Path(__file__).parents[1] / "cases" / "rules.toml"
T = np.arange(5000) * 1e-6
part = cache(load_spec)


def steps(*levels, t=T):
    """A first level, then each time in ms with the level from then on."""
    return np.array(levels[::2])[np.searchsorted(np.array(levels[1::2]) * 1e-3, t + 1e-12)]


def scope(t=T, **channels):
    """An instrument's export, in which channels named I_… are currents."""
    units = ",".join({"I_": "Ampere", "SW_": ""}.get(name[: name.find("_") + 1], "Volt") for name in channels)
    rows = np.column_stack([t, *(np.broadcast_to(each, t.shape) for each in channels.values())])
    lines = (",".join(f"{cell:.9g}" for cell in row) for row in rows.tolist())
    return f"x-axis,{','.join(channels)}\nsecond,{units}\n" + "\n".join(lines) + "\n"


def noisy(level, rms=1e-5, t=T):
    return level + np.random.default_rng(0).normal(0, rms, len(t))


def short(timer=1.6, t=T):
    return {"LED3": steps(0.6, 1, 9, t=t), "I_LED3": steps(0.02, 1 + timer, 0, t=t)}


@pytest.fixture
def run(save):
    def judged(*texts, spec="MP3388", only=(), **wiring):
        spec = load_spec(save(spec, "mine.req")) if "\n" in spec else part(spec)
        files = [save(text, f"shot{n}.csv") for n, text in enumerate(texts)]
        return {result.id: result for result in judge(spec, files, only=only, **wiring).results}

    return judged


def having(results, *verdicts):
    return {id for id, result in results.items() if result.verdict in verdicts}


def alarming(results):
    return having(results, "FAIL", "INCONCLUSIVE")


def test_a_short_is_a_test_of_the_short_rules_and_fails_nothing_else(run):
    results = run(scope(**short()))
    assert having(results, "PASS") == {"SHORT-1", "SHORT-2", "SHORT-9", "T_LEDX_OV", "I_LED"}
    assert having(results, "FAIL", "INCONCLUSIVE", "VACUOUS") == set()
    assert results["T_LEDX_OV"].readings.mean == pytest.approx(1.6e-3, abs=2e-6)
    assert results["I_LED"].readings.mean == pytest.approx(0.02)
    assert results["SHORT-1"].strings == (3,)
    assert {"VIN = 6 V to 25 V", "EN = 5 V"} <= set(results["SHORT-1"].unconfirmed)


@pytest.mark.parametrize(("timer", "rules"), [(2.1, {"SHORT-1"}), (1.1, {"SHORT-2", "SHORT-9"})])
def test_a_wrong_timer_fails_its_own_rules(run, timer, rules):
    assert alarming(run(scope(**short(timer)))) == {*rules, "T_LEDX_OV"}


def test_a_string_that_drops_out_for_no_reason_fails(run):
    assert {"SHORT-2", "REG-2"} <= having(run(scope(LED3=0.6, I_LED3=steps(0.02, 2, 0))), "FAIL")


def test_a_wrong_current_fails(run):
    assert alarming(run(scope(I_LED3=noisy(0.015)))) == {"REG-2", "V_IN", "I_LED"}
    assert "this takes R_SET = 60.4 kΩ" in run(scope(I_LED3=noisy(0.015)))["I_LED"].message


def test_the_supply_range_is_met_only_at_both_ends(run):
    def verdict(*supplies):
        return run(*(scope(I_LED3=noisy(0.02), VIN=volts) for volts in supplies))["V_IN"].verdict

    assert [verdict(12), verdict(4.5), verdict(4.5, 25)] == ["UNTESTED", "UNTESTED", "PASS"]


@pytest.mark.parametrize(("starts_at", "verdict"), [(3.9, "PASS"), (4.6, "FAIL")])
def test_a_supply_staircase_gives_the_lockout_threshold(run, starts_at, verdict):
    t = T * 30
    supply = 3 + t // 8e-3 / 10
    results = run(scope(t, VIN=supply, SW_ACTIVE=supply > starts_at), at={"five LEDs": ""})
    assert results["V_IN_UVLO"].verdict == verdict


@pytest.mark.parametrize(("pin", "verdict"), [("EN", "PASS"), ("PWMI", "UNTESTED")])
def test_only_an_input_that_restarts_the_part_shows_a_start_up(run, pin, verdict):
    results = run(scope(**{pin: steps(0, 1, 5)}, OVP=0.9, VOUT=32))
    assert (results["START-1"].verdict, alarming(results)) == (verdict, set())


def test_a_slow_edge_does_not_time_the_timer(run):
    ramp = np.clip(4.5 + T * 500, 0, 9)  # 5.5 V at 2 ms, and 5.9 V at 2.8 ms
    results = run(scope(LED3=ramp, I_LED3=steps(0.02, 3.6, 0)))
    assert alarming(results) - {"V_LEDX_OV"} == having(results, "INCONCLUSIVE") - {"V_LEDX_OV"} == {"T_LEDX_OV"}
    assert "quicker edge" in results["T_LEDX_OV"].message


@pytest.mark.parametrize(("lit", "verdict"), [(6, "PASS"), (9, "FAIL")])
def test_a_start_is_timed_from_enable_though_the_supply_is_still_settling(run, lit, verdict):
    t = T * 4
    supply, enable, current = steps(0, 1, 12, t=t), steps(0, 2, 5, t=t), steps(0, lit, 0.02, t=t)
    assert run(scope(t, VIN=supply, EN=enable, I_LED3=current))["EN-1"].verdict == verdict


def test_a_part_that_never_starts_fails(run):
    t = T * 2
    assert run(scope(t, EN=steps(0, 1, 5, t=t), LED3=0, I_LED3=0))["EN-1"].verdict == "FAIL"


OTHER_EVENTS = {
    "an open string": {"LED3": steps(0.6, 2, 0), "I_LED3": steps(0.02, 2, 0)},
    "the current alone": {"I_LED3": steps(0.02, 2, 0)},
    "disable": {"EN": steps(3.3, 2, 0), "LED3": steps(0.6, 2, 3), "I_LED3": steps(0.02, 2, 0)},
    "unseen dimming": {"LED3": np.where(T * 1e3 % 1 < 0.5, 0.6, 7), "I_LED3": np.where(T * 1e3 % 1 < 0.5, 0.02, 0)},
    "an open string under unseen dimming": {
        "LED3": np.where(T < 3.6e-3, np.where(T * 1e3 % 1 < 0.5, 0.6, 2.6), 0),
        "I_LED3": np.where((T * 1e3 % 1 < 0.5) & (T < 3.6e-3), 0.02, 0),
    },
    "a short that waits for dimming": {"PWMI": steps(0, 1, 5), "LED3": 9, "I_LED3": steps(0, 1.005, 0.02, 2.6, 0)},
    "a start-up": {"LED3": steps(0, 0.2, 0.6, 1, 9), "I_LED3": steps(0, 0.2, 0.02, 2.6, 0)},
}


@pytest.mark.parametrize("name", OTHER_EVENTS)
def test_another_event_is_no_failure(run, name):
    assert alarming(run(scope(**OTHER_EVENTS[name]))) == set()


def test_a_string_that_keeps_retrying_is_not_taken_for_dimming(run):
    t = T * 3
    retrying = np.where((t < 2.6e-3) | (t * 1e3 % 2 < 0.5), 0.02, 0)
    assert run(scope(t, LED3=steps(0.6, 1, 9, t=t), I_LED3=retrying))["SHORT-1"].verdict == "FAIL"


@pytest.mark.parametrize(("channel", "level"), [("VIN", 28), ("EN", 0), ("OSC", 0)])
def test_a_contradicted_condition_leaves_the_rule_untested(run, channel, level):
    result = run(scope(**short(2.1), **{channel: level}))["SHORT-1"]
    assert result.verdict == "UNTESTED"
    assert f"{channel} is never at" in result.message


def test_a_captured_input_confirms_its_condition_or_says_what_it_was(run):
    results = run(scope(**short(), VIN=15))
    assert not any("VIN" in each for each in results["SHORT-1"].unconfirmed)
    assert "VIN = 12 V (the capture shows 15 V)" in results["T_LEDX_OV"].unconfirmed
    early = run(scope(I_LED3=steps(0.02, 1, 0), EN=steps(5, 1, 0)))["I_LED"]
    assert (early.verdict, [each for each in early.unconfirmed if each.startswith("EN")]) == ("PASS", [])


@pytest.mark.parametrize(("current", "verdict"), [(0.02, "PASS"), (0.015, "FAIL")])
def test_dimming_is_read_from_its_pin_or_stated(run, current, verdict):
    on = (T * 1e3 + 0.25) % 1 < 0.5
    seen = run(scope(PWMI=5.0 * on, I_LED3=current * on))
    assert (seen["DIM-3"].verdict, seen["I_LED"].verdict) == (verdict, "UNTESTED")
    stated = run(scope(I_LED3=current * on), at={"PWMI.frequency": "1kHz", "PWMI.duty": "50%"})
    assert (stated["DIM-3"].verdict, stated["I_LED"].verdict) == (verdict, "UNTESTED")


@pytest.mark.parametrize("before", [1, 0.8])
@pytest.mark.parametrize(("current", "verdict"), [(0.02, "PASS"), (0.015, "FAIL")])
def test_dimming_is_judged_only_where_it_is_steady(run, before, current, verdict):
    t = T * 4
    on = t * 1e3 % 1 < np.where(t < 4e-3, before, 0.3)
    assert run(scope(t, PWMI=5.0 * on, I_LED3=current * on))["DIM-3"].verdict == verdict


def test_another_board_is_judged_when_it_is_stated(run):
    results = run(scope(I_LED3=noisy(0.01)), at={"R_SET": "121kohm"})
    assert [results[id].verdict for id in ("REG-3", "I_LED")] == ["PASS", "UNTESTED"]
    assert run(scope(LED3=0.6, I_LED3=steps(0.02, 2, 0)), only=["OPEN-7"])["OPEN-7"].verdict == "FAIL"


def test_the_switch_pin_gives_the_row_of_the_stated_frequency(run):
    pin = switch_node(13e-9, span=200e-6)
    fast, slow = (scope(pin.times * scale, SW=pin.values) for scale in (1e-12, 2e-12))
    assert run(fast)["F_SW"].readings.mean == pytest.approx(1.25e6, rel=1e-3)
    assert "it would meet F_SW[low]" in run(slow)["F_SW"].message
    stated = run(slow, at={"OSC": "0V"})
    assert [stated[id].verdict for id in ("F_SW[low]", "F_SW")] == ["PASS", "UNTESTED"]
    aliased = run(scope(pin.times[::60] * 1e-12, SW=pin.values[::60]))["F_SW"]
    assert (aliased.verdict, aliased.readings) == ("INCONCLUSIVE", None)
    assert "12 MS/s" in aliased.message


def test_a_users_own_rule_is_judged_on_the_whole_record(run):
    results = run(scope(**short(), EN=0), spec="use MP3388\nreq R: always string on\n")
    assert (list(results), results["R"].verdict) == (["R"], "FAIL")


def test_a_slow_instrument_cannot_settle_a_close_call(run):
    t = np.arange(25) * 200e-6
    results = run(scope(t, **short(1.8, t)))
    assert alarming(results) == having(results, "INCONCLUSIVE") == {"SHORT-1", "T_LEDX_OV"}
    assert all("S/s or faster" in results[id].message for id in alarming(results))


@pytest.mark.parametrize("remedy", [{"filters": {"*": "10us"}}, {"hysteresis": {"I_LEDx": "1.8mA"}}])
def test_chatter_is_pointed_out_and_can_be_removed(run, remedy):
    channels = short()
    channels["I_LED3"] = channels["I_LED3"] + 1.2e-3 * (np.arange(len(T)) % 50 == 0)
    assert "--filter" in run(scope(**channels))["SHORT-1"].message
    assert run(scope(**channels), **remedy)["SHORT-1"].verdict == "PASS"


def test_files_are_one_capture_or_separate_records(run):
    good, late = short(), short(2.1)
    pin = scope(LED3=good["LED3"])
    assert run(pin, scope(I_LED3=good["I_LED3"]))["SHORT-1"].verdict == "PASS"
    result = run(scope(**good), pin, scope(I_LED3=late["I_LED3"]))["SHORT-1"]
    assert (result.verdict, result.runs) == ("FAIL", 2)
    assert result.message.startswith("shot1.csv + shot2.csv")


def test_files_of_clock_times_share_one_clock(run):
    pin = "time,LED3\n10:00:00.000,0.6\n10:00:00.001,0.6\n10:00:00.001,9\n10:00:00.005,9\n"
    current = "time,I_LED3\n10:00:00.0005,0.02\n10:00:00.0031,0.02\n10:00:00.0031,0\n10:00:00.005,0\n"
    assert run(pin, current)["T_LEDX_OV"].readings.mean == pytest.approx(2.1e-3)


SMALL = "signal LED[1..2]: V\nsignal I_A: A\nsignal OK: logic\nsignal TJ: degC\nreq V: always LEDx in 1V..2V\n"
SMALL += "req I: always I_A in 14mA..16mA\nreq L: always OK\nreq T: always TJ in 99degC..101degC\n"


@pytest.mark.parametrize(
    ("heading", "value", "signals", "id"),
    [
        ("V(led1)", 1.5, {}, "V"),
        ("top.dut.LED2", 1.5, {}, "V"),
        ("led1 (mV)", 1500, {}, "V"),
        ("Channel 2 (V)", 0.15, {"I_A": "CH2/10ohm"}, "I"),
        ("CH2V", 0.15, {"I_A": "CH2 * 100mA/V"}, "I"),
        ("CH2V", -1.5, {"I_A": "-CH2/100V/A"}, "I"),
        ("a-b", 0.25, {"LED1": "a-b*10-1V"}, "V"),
        ("CH1V", 1.25, {"TJ": "CH1*100K/V-25degC"}, "T"),
        ("CH4V", 3.3, {"OK": "CH4>1.5V"}, "L"),
        ("CH4V", 0.2, {"OK": "CH4<1.5V"}, "L"),
        ("x1", 1.5, {"LED1": "shot0.csv:x1"}, "V"),
    ],
)
def test_mappings(run, heading, value, signals, id):
    assert having(run(f"time,{heading}\n0,{value}\n1,{value}\n", spec=SMALL, signals=signals), "PASS") == {id}


@pytest.mark.parametrize(
    ("heading", "wiring", "words"),
    [
        ("CH2V", {"signals": {"I_A": "CH2"}}, "/10ohm"),
        ("CH2V", {"signals": {"LED1": "CH2/10ohm"}}, "LED1 is in V"),
        ("LED1 (mA)", {}, "holds A"),
        ("OK", {}, "OK=OK>1.5V"),
        ("CH2V", {"signals": {"LED1": "CH3"}}, "the channels are `CH2V`"),
        ("CH2V", {"signals": {"LED3": "CH2"}}, "no signal `LED3`"),
        ("CH2V", {"signals": {"LED1": "CH2>1V"}}, "takes no threshold"),
        ("CH2V", {"signals": {"I_A": "CH2/10ohm+1V"}}, "must be in A"),
        ("LED1", {"filters": {"LED1": "5V"}}, "positive quantity in s"),
        ("LED1", {"at": {"VIM": "5V"}}, "VIM"),
    ],
)
def test_a_wrong_mapping_is_refused(run, heading, wiring, words):
    with pytest.raises(InputError, match=words):
        run(f"time,{heading}\n0,3.3\n1,3.3\n", spec=SMALL, **wiring)


def test_two_different_channels_of_one_name_are_refused(run):
    with pytest.raises(InputError, match=r"could be `a\.LED1` and `b\.LED1`"):
        run("time,a.LED1,b.LED1\n0,1,2\n1,1,2\n", spec=SMALL)


def test_a_mapping_file_has_a_version(save):
    text = '[signals]\nLED3 = "CH1"\n[at]\nstart-up = true\n'
    assert read_wiring(save("version = 1\n" + text)) == Wiring({"LED3": "CH1"}, at={"start-up": ""})
    with pytest.raises(InputError, match="version = 1"):
        read_wiring(save(text))


@pytest.mark.parametrize("case", tomllib.loads(CASES.read_text("utf-8"))["case"], ids=lambda case: case["name"])
def test_what_rules_mean(run, case):
    if case["verdict"] == "ERROR":
        with pytest.raises(InputError):
            run(case["trace"], spec=case["spec"])
        return
    result = run(case["trace"], spec=case["spec"])["R"]
    assert result.verdict == case["verdict"]
    assert result.at == pytest.approx(case.get("at", result.at), abs=5e-8)
