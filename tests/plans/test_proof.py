"""A plan's own steps, run on dies whose values are known."""

import re

import pytest
from pytest import approx

from mpverify.core.results import Verdict
from mpverify.core.steps import holds
from mpverify.language.constants import constant
from mpverify.plans.building.steps import family
from mpverify.plans.sheet.judging import judge_sheets
from tests.plans.lab import bisected, carry_out, first_runs, item_of, parts, plan_of, planned, rig_of, write_rows

VALUES = {
    "quiescent_current": "I_Q",
    "shutdown_current": "I_ST",
    "vcc": "V_CC",
    "uvlo_threshold": "V_IN_UVLO",
    "uvlo_hysteresis": "V_UVLO_HYS",
    "enable_rising": "V_EN_ON V_EN_HIGH",
    "enable_falling": "V_EN_OFF V_EN_LOW",
    "fast_frequency": "F_SW F_SW[49.9k] F_SW[115k]",
    "slow_frequency": "F_SW[low] F_SW[100k] F_SW[374k]",
    "osc_rising": "V_OSC_H",
    "osc_falling": "V_OSC_L",
    "osc_voltage": "V_OSC",
    "min_on_time": "T_ON_MIN",
    "max_duty": "D_MAX",
    "current_limit": "I_SW_LIMIT",
    "sense_limit": "V_SENSE",
    "pwm_rising": "V_PWMI_H V_PWMI_HI",
    "pwm_falling": "V_PWMI_L V_PWMI_LO",
    "pwm_leakage": "I_PWMI_LK[0V]",
    "mix_rising": "V_MIX_HI",
    "mix_falling": "V_MIX_LO",
    "chop_frequency": "F_PWMO",
    "transfer_point": "D_TRANSFER",
    "transfer_hysteresis": "D_TRANSFER_HYS",
    "dimming_frequency": "F_DPWM F_BOSC",
    "led_current": "I_LED I_LEDMAX",
    "high_current": "I_LEDMAX",
    "matching": "MATCHING",
    "iset_voltage": "V_ISET",
    "regulation": "V_LEDX",
    "ovp_threshold": "V_OVP_OV",
    "ovp_low_threshold": "V_OVP_UV",
    "short_threshold": "V_LEDX_OV",
    "open_threshold": "V_LEDX_UV",
    "short_time": "T_LEDX_OV",
    "thermal_threshold": "T_ST",
    "thermal_hysteresis": "T_ST_HYS",
    "gate_clamp": "V_FAULT",
    "gate_current": "I_FAULT",
    "pwmo_resistance": "R_PWMO",
    "comp_current": "I_COMP",
    "transconductance": "G_COMP",
    "comp_source": "I_COMP_SOLI",
    "comp_sink": "I_COMP_SILI",
}
"""The rows that read each value of a die. Of several values, the last that the model has is meant."""
PROPORTIONAL = ("I_LED", "I_LEDMAX")
"""A string's current is the die's value scaled by its resistor."""
THROUGH_A_RESISTOR = "I_PWMI_LK[5V]"
"""It falls as the die's value rises, and so has a test of its own."""
PLAIN = {"matching": 0}
"""Every string then carries the die's own current."""


def measured(part):
    """Each modelled test that reads a number, the die's value behind it, and the reading for one unit of that."""
    rig = rig_of(part)
    values = {value.name: value for value in rig.model.values}
    for test in plan_of(part).tests:
        row = item_of(part, test)
        if test.reading.unit and not rig.obstacle(row) and test.id != THROUGH_A_RESISTOR:
            named = (
                [n for n, rows in VALUES.items() if key in rows.split() and n in values] for key in (row.id, row.symbol)
            )
            names = next(filter(None, named), None)
            assert names, f"say in VALUES what {row.id} reads"
            value = values[names[-1]]
            scale = carry_out(part, test, PLAIN)[0].reading / value.typical if row.symbol in PROPORTIONAL else 1
            yield test, value, scale


@parts
def test_every_modelled_reading_recovers_the_dies_value(part):
    missed, tried = {}, 0
    for test, value, scale in measured(part):
        for share in (0.137, 0.871):
            known = value.low + share * (value.high - value.low)
            (finding,) = carry_out(part, test, {**PLAIN, value.name: known})
            known -= 0.002 * (test.id == "D_TRANSFER")  # it is read on the way down, past the hysteresis
            tried += 1
            if finding.reading != approx(known * scale, abs=test.reading.resolution or known * scale * 2e-3):
                missed[test.id, known * scale] = finding.message
    assert tried > 20
    assert missed == {}


@pytest.mark.parametrize(("resistance", "verdict"), [(340e3, Verdict.PASS), (330e3, Verdict.FAIL)])
def test_an_inputs_current_is_that_of_its_pull_down(resistance, verdict):
    test = planned(THROUGH_A_RESISTOR, "MPQ3387L")
    (finding,) = carry_out("MPQ3387L", test, {"pwm_pull_down": resistance})
    assert (finding.reading, finding.verdict) == (approx(5 / resistance, rel=2e-3), verdict)


@parts
def test_a_die_just_outside_a_limit_is_rejected_and_one_just_inside_is_not(part, tmp_path):
    wrong, tried = {}, 0
    for test, value, scale in measured(part):
        for side, limit in ((-1, test.reading.low), (1, test.reading.high)):
            for outwards in (1, -1) if limit else ():
                known = limit + outwards * side * abs(limit) * 0.002
                (finding,) = carry_out(part, test, {**PLAIN, value.name: known / scale})
                unit, number = test.reading.unit, finding.reading
                entry = f"{number * 100} %" if unit == "%" else f"{number} {unit}"
                sheet = write_rows(tmp_path / "sheet.csv", [{"Test": test.id, "Reading": entry}])
                results = judge_sheets(rig_of(part).spec, [sheet], only=[test.id]).results
                result = next(each for each in results if each.id == test.id)
                tried += 1
                if (result.verdict is Verdict.FAIL) != (outwards > 0):
                    wrong[test.id, known] = result.message
    assert tried > 20
    assert wrong == {}


@parts
def test_a_bisection_recovers_the_dies_value_and_is_on_the_right_side_of_each_limit(part):
    searched = [each for each in measured(part) if first_runs(each[0])[0].method.kind == "bisection"]
    assert {"V_OVP_UV", "V_UVLO_HYS", "T_ST"} <= {test.id for test, *_ in searched}
    for test, value, _ in searched:
        asked, known = test.reading, value.low + 0.871 * (value.high - value.low)
        reading, trials = bisected(part, test, {**PLAIN, value.name: known})
        assert reading.value == approx(known - 0.002 * (test.id == "D_TRANSFER"), abs=asked.resolution), test.id
        assert trials <= first_runs(test)[0].method.trials + 1, test.id
        for limit in filter(None, (asked.low, asked.high)) if value.name != "uvlo_hysteresis" else ():
            for known in (limit * 0.998, limit * 1.002):
                reading, _ = bisected(part, test, {**PLAIN, value.name: known})
                assert (reading.value > limit) == (known > limit), (test.id, known)


@parts
def test_the_plans_steps_exercise_every_rule_and_can_fail(part):
    notes = [(test.id, note) for test in plan_of(part).tests for note in test.notes]
    assert [(id, note) for id, note in notes if re.search("not exercise|No steps|no defect|FAILS", note)] == []


@pytest.mark.parametrize(
    ("id", "die"),
    [
        ("SHORT-1", {"short_threshold": 5.91}),
        ("SHORT-1", {"short_time": 1.93e-3}),
        ("SHORT-2", {"short_threshold": 5.09}),
        ("SHORT-2", {"short_time": 1.27e-3}),
        ("LATCH-1", {"enable_falling": 1.9, "enable_rising": 2.0}),
    ],
)
def test_the_short_string_tests_reject_a_die_just_outside(id, die):
    test = next(test for test in plan_of("MP3388").tests if test.id == id)
    assert Verdict.FAIL in [finding.verdict for finding in carry_out("MP3388", test, die)]


@parts
def test_no_step_passes_a_rating_but_the_thermal_ones_which_warn_and_come_last(part):
    spec, plan = rig_of(part).spec, plan_of(part)
    rated = {rating.symbol: rating for rating in spec.ratings if rating.kind == "absolute"}
    for test in plan.tests:
        beyond = set()
        for stimulus in (stimulus for corner in test.corners for stimulus in corner.stimuli):
            state = {}
            for hold in holds([*stimulus.setup, *stimulus.steps]):
                state.update(hold.changes)
                for name, level in hold.changes:
                    if level is not None and (rating := rated.get(family(spec, name))):
                        low = constant(rating.min, state) if rating.min else level
                        beyond |= set() if low <= level <= constant(rating.max, state) else {name}
        assert beyond == ({"TJ"} if test.warning else set()), test.id
    overstress = [stage.overstress for stage in plan.stages]
    assert overstress[-1]
    assert overstress == sorted(overstress)
