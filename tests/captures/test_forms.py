"""Edges, windows of time, counts, `varying` and transients, judged on records as an instrument takes them."""

import numpy as np
import pytest

from mpverify.judging import judge
from mpverify.language import load_spec
from tests.captures.test_judging import T, noisy, scope, steps
from tests.conftest import ROOT

EXAMPLES = ROOT / "docs" / "examples"
SLOW = np.arange(6000) * 1e-3


@pytest.fixture
def run(save):
    def judged(text, spec, **options):
        spec = load_spec(save(spec, "mine.req") if "\n" in spec else EXAMPLES / f"{spec}.req")
        return {result.id: result for result in judge(spec, [save(text, "shot.csv")], **options).results}

    return judged


@pytest.fixture
def own_rule(run):
    """The verdict on a rule of a part's own, to which the part's default conditions apply."""

    def verdict(rule, clauses="", **channels):
        head = 'part P\nsignal VIN, EN, OUT, SENSE: V\ndrive VIN, EN\nforce SENSE\nfault CUT ""\nresponse 10us\n'
        head += "conditions VIN = 12V, EN = 5V\nboard T_SETTLE = 2ms\n"
        head += "when EN < 1V then OUT < 1V\nwhen VIN < 4V then OUT < 1V\n"
        protection = "OUT < 1V only when SENSE rises above 2V within 1ms\n"
        return run(scope(**{"SENSE": 0} | channels), f"{head}{protection}req R {clauses}: {rule}")["R"].verdict

    return verdict


def logic(t, **channels):
    """A plain table, as a logic analyser with a few analogue inputs saves it."""
    rows = np.column_stack([t, *(np.broadcast_to(each, t.shape) for each in channels.values())])
    return f"time,{','.join(channels)}\n" + "".join(",".join(f"{cell:.9g}" for cell in row) + "\n" for row in rows)


def kicks(until=6, frequency=5):
    return np.where(until > SLOW, np.floor(SLOW * 2 * frequency + 0.5) % 2, 0)


def having(results, verdict):
    return {id for id, result in results.items() if result.verdict == verdict}


@pytest.mark.parametrize("trigger", ["EN > 2V", "EN rises above 2V"])
@pytest.mark.parametrize(("at", "verdict"), [(1.2, "FAIL"), (2, "PASS"), (3.5, "FAIL"), (1.5, "INCONCLUSIVE")])
def test_a_window_of_time(own_rule, trigger, at, verdict):
    rule = f"when {trigger} then OUT > 4V within 500us..2ms"
    assert own_rule(rule, EN=steps(0, 1, 5), OUT=steps(0, at, 5)) == verdict


@pytest.mark.parametrize("trigger", ["EN > 2V", "EN rises above 2V"])
def test_an_early_response_is_not_lost_in_the_wait_for_another_input_to_settle(own_rule, trigger):
    rule, inputs = f"when {trigger} then OUT > 4V within 500us..2ms", {"VIN": steps(0, 0.5, 12), "EN": steps(0, 1, 5)}
    assert own_rule(rule, **inputs, OUT=steps(0, 1.2, 5)) == "FAIL"
    assert own_rule(rule, **inputs, OUT=steps(0, 2, 5)) == "PASS"


def test_a_level_at_the_first_sample_is_no_edge(own_rule):
    assert own_rule("when EN rises above 2V then OUT > 4V within 1ms", EN=5, OUT=0) == "VACUOUS"


def test_a_protection_that_is_written_with_an_edge_is_no_part_of_another_test(own_rule):
    tripped = {"SENSE": steps(0, 3, 3), "OUT": steps(5, 3.1, 0)}
    assert own_rule("always OUT > 4V", **tripped) == "UNTESTED"
    assert own_rule("always OUT > 4V", "varying SENSE", **tripped) == "FAIL"


def test_what_is_varied_does_not_cut_the_record(own_rule):
    dip = {"VIN": steps(12, 2, 3, 3, 12), "OUT": steps(5, 2, 0, 3, 5)}
    assert own_rule("always OUT > 4V", **dip) == "PASS"
    assert own_rule("always OUT > 4V", "varying VIN", **dip) == "FAIL"
    assert own_rule("always OUT > 4V", "varying VIN = 2V..16V", **dip) == "FAIL"
    assert own_rule("always OUT > 4V", "varying VIN = 6V..16V", **dip) == "PASS"


def test_a_varied_fault_is_part_of_the_test(own_rule):
    cut = {"CUT": steps(0, 3, 1), "OUT": steps(5, 3, 0)}
    assert [own_rule("always OUT > 4V", clause, **cut) for clause in ("", "varying CUT")] == ["UNTESTED", "FAIL"]


def test_noise_does_not_decide_a_count_a_ripple_or_a_slope(own_rule):
    slow = np.interp(T, (2e-3, 3e-3), (2, 5)) + noisy(0, 0.02)
    assert own_rule("always count of (OUT > 3V) over 2ms <= 1", OUT=slow) == "INCONCLUSIVE"
    assert own_rule("always count of (OUT > 3V) over 2ms <= 1", OUT=steps(2, 2, 5, 2.5, 2, 3, 5)) == "FAIL"
    assert own_rule("always ripple of OUT over 1ms < 50mV", OUT=noisy(5, 0.02)) == "INCONCLUSIVE"
    assert own_rule("always ripple of OUT over 1ms < 50mV", OUT=5 + 0.1 * np.sin(T * 2e4)) == "FAIL"
    assert own_rule("always slope of OUT over 500us < 4V/ms", OUT=slow) == "PASS"
    assert own_rule("always slope of OUT over 500us < 2V/ms", OUT=slow) == "FAIL"


@pytest.mark.parametrize(("timeout", "failed"), [(1600, set()), (900, {"T_WD", "WD-2"}), (2500, {"T_WD", "WD-1"})])
def test_a_watchdog_that_is_starved(run, timeout, failed):
    alarm = steps(1, 2950 + timeout, 0, 3000 + timeout, 1, t=SLOW)
    results = run(logic(SLOW, VDD=3.3, MR_N=3.3, WDI=kicks(until=3), RESET_N=1, WDO_N=alarm), "WD100")
    assert having(results, "FAIL") == failed
    assert {"T_WD", "T_ALARM"} - failed <= having(results, "PASS")


def test_a_default_square_wave_is_no_dimming_and_must_go_on(run):
    spec = f'include "{(EXAMPLES / "WD100.req").as_posix()}"\nreq QUIET: never alarm\n'
    alarm = steps(1, 4500, 0, 4550, 1, t=SLOW)
    assert run(logic(SLOW, WDI=kicks(until=3), WDO_N=alarm), spec)["QUIET"].verdict == "PASS"
    assert run(logic(SLOW, WDI=kicks(), WDO_N=alarm), spec)["QUIET"].verdict == "FAIL"


def test_hasty_kicks_are_no_test_of_the_timeout(run):
    hasty = np.where(SLOW < 3, kicks(), kicks(frequency=125))
    alarm = np.where(SLOW < 3.01, 1, np.floor(SLOW * 1000 - 3010) % 60 >= 50)
    assert run(logic(SLOW, WDI=hasty, WDO_N=alarm), "WD100")["T_WD"].verdict == "UNTESTED"


def test_a_logic_input_that_leaves_its_default_ends_the_test(run):
    spec = "part P\nsignal MR, OK: logic\ndrive MR\nconditions MR = 0\nreq R: always OK\n"
    assert run(logic(T, MR=steps(0, 3, 1), OK=steps(1, 3.01, 0)), spec)["R"].verdict == "PASS"


def start_up(overshoot):
    return np.interp(T, (1e-3, 1.5e-3, 2e-3), (0, 0.02 * (1 + overshoot), 0.02)) + noisy(0)


def test_a_start_up_gives_the_rows_of_its_transient(run):
    good, bad = (run(scope(VIN=3.6, CTRL=steps(0, 0.8, 3.3), I_LED=start_up(each)), "LD200") for each in (0.03, 0.2))
    assert having(good, "PASS") == {"T_RISE", "T_SETTLED", "OVERSHOOT"}
    assert having(bad, "FAIL") == {"OVERSHOOT"}
    assert good["T_RISE"].readings.mean == pytest.approx(0.4e-3 / 1.03, rel=0.01)


@pytest.mark.parametrize(
    ("low", "current", "verdict"), [(2.7, 20.05, "PASS"), (2.7, 19.8, "FAIL"), (4, 20, "UNTESTED")]
)
def test_line_regulation_needs_the_stated_step(run, low, current, verdict):
    record = scope(VIN=steps(low, 2, 5.5), CTRL=3.3, I_LED=noisy(steps(20, 2, current) / 1000))
    assert run(record, "LD200")["LINE_REG"].verdict == verdict


def test_neither_a_disturbance_nor_a_start_up_is_taken_for_another_test(run):
    bump = np.interp(T, (2e-3, 2.1e-3, 2.5e-3), (0.02, 0.028, 0.0201))
    assert not having(run(scope(VIN=steps(3, 2, 5), CTRL=3.3, I_LED=bump), "LD200"), "FAIL")
    assert run(scope(CTRL=steps(0, 0.8, 3.3), FB=10 * start_up(0)), "LD200")["V_FB"].verdict == "UNTESTED"
