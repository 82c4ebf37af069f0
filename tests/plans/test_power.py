"""The order and the limits of a run's supplies, and the guard on the board's own parts."""

from itertools import pairwise, product

import pytest
from attrs import evolve

from mpverify.core.diagnostics import InputError
from mpverify.language import load_spec
from mpverify.plans.board.needs import runs_of
from mpverify.plans.board.power import Feed, Powering, PowerRole, PowerStep, Tie
from mpverify.plans.board.safety import PartGuard, states_of
from mpverify.plans.board.words import powering_down, preparations, usual_power_down
from mpverify.plans.building.planner import draw_up
from mpverify.plans.sheet.stamp import Sampling
from mpverify.stimulus.ratings import excesses
from tests.conftest import ROOT
from tests.plans.lab import own_spec
from tests.plans.test_fixture import plan_for

FEED = Feed(name="POWER", follows="VIN", fault="SHORT", current_limit=1.0, gap=16.0)


def runs(part, *tests):
    return [run for _, run in runs_of(plan_for(part, *tests).tests)]


def supply(run):
    return next(each for each in run.hookups if each.control == "VIN")


def hardest_short():
    return max(runs("MP3388", "PMOS-5", "PMOS-6"), key=lambda run: run.stimulus.timeline.final["VIN"])


def guard(stimulus, powering):
    spec = load_spec("MP3388")
    PartGuard(spec, spec.circuit).check("T", stimulus, powering)


def test_two_supplies_move_in_stages():
    assert FEED.moves(None, 12) == (("VIN", 12), ("POWER", 12))
    assert FEED.moves(25, 4.3) == (("POWER", 14.7), ("VIN", 14.7), ("POWER", 4.3), ("VIN", 4.3))
    assert FEED.moves(12, 12) == ()
    assert evolve(FEED, gap=None).moves(28, None) == (("POWER", 0), ("VIN", 0))


def test_the_second_supply_is_never_above_the_first_nor_far_under_it():
    for before, after in product((0, 4.3, 12, 16, 16.1, 25, 60), repeat=2):
        state = {"VIN": before, "POWER": before}
        for name, level in FEED.moves(before, after):
            state[name] = level
            assert 0 <= state["VIN"] - state["POWER"] <= 16.1
        assert state == {"VIN": after, "POWER": after}


@pytest.mark.parametrize(("part", "tests"), [("MP3388", ("PMOS-5", "PMOS-6")), ("MPQ3387L", ("OVP-6",))])
def test_an_output_short_has_both_supplies_limited_and_in_order(part, tests):
    shorted = [run for run in runs(part, *tests) if any(h.control == "OUT_SHORT" and h.high for h in run.hookups)]
    assert shorted
    for run in shorted:
        assert (run.powering.feed.current_limit, supply(run).current_limit) == (5, 0.1)
        states = [{name: level or 0 for name, level in each.items()} for each in states_of(run.stimulus, run.powering)]
        assert all(state.get("POWER", 0) <= state.get("VIN", 0) for state in states)
        order = [step.control for step in run.powering.down if step.level is None]
        assert order.index("POWER") < order.index("OUT_SHORT") < order.index("VIN")
    assert "POWER" in [each.use for each in plan_for(part, *tests).instruments]


def test_the_guard_refuses_a_second_supply_that_does_not_follow():
    run = hardest_short()
    guard(run.stimulus, run.powering)
    first_off = evolve(run.powering, down=(PowerStep(PowerRole.SUPPLY, "VIN"),))
    in_one_move = evolve(run.powering, feed=evolve(run.powering.feed, gap=None))
    for powering in (first_off, in_one_move):
        with pytest.raises(InputError, match="25 V across the gate of Q1"):
            guard(run.stimulus, powering)


def test_a_weaker_gate_gets_smaller_stages_or_no_plan(tmp_path):
    def plan(rating):
        text = (ROOT / "spec/circuits/family/strapped.circuit").read_text("utf-8").replace("rated 20V", rating)
        text = text.replace('"internal-switch', '"circuits/family/internal-switch')
        own = (ROOT / "spec/circuits/MP3388-QFN24.circuit").read_text("utf-8")
        (tmp_path / "own.circuit").write_text(own.replace('include "family/strapped.circuit"', text), "utf-8")
        path = own_spec(tmp_path, 'use MP3388 with requirements\ncircuit "own.circuit"')
        return draw_up(path, Sampling(only=("PMOS-5",)))

    assert {run.powering.feed.gap for _, run in runs_of(plan("rated 10V").tests) if run.powering.feed} == {8}
    with pytest.raises(InputError, match="6 V across the gate of Q1, which is rated for 5 V"):
        plan("rated 5V")


def test_a_low_supply_is_tied_to_the_regulator_and_a_higher_one_never():
    every = runs("MP3388", "V_IN", "UVLO-1", "PMOS-6")
    assert {bool(run.powering.ties) for run in every} == {True, False}
    assert all(bool(run.powering.ties) == (supply(run).high < 5.5) for run in every)
    tied = next(run for run in every if run.powering.ties)
    assert "jumper from VCC to VIN" in preparations(tied.powering)[0]
    raised = next(run for run in runs("MP3388", "LATCH-2") if run.powering.untied)
    assert (raised.powering.ties, supply(raised).high) == ((), 9)
    assert "Do not tie VCC" in preparations(raised.powering)[0]
    with pytest.raises(InputError, match="would tie VCC to 12 V"):
        guard(runs("MP3388", "I_ST")[0].stimulus, Powering(ties=(Tie("VCC", "VIN", 5.5),)))


def test_a_power_down_keeps_a_forced_pin_within_its_rating():
    (run,), spec = runs("MP3388", "I_FAULT"), load_spec("MP3388")
    forced = [state for state in states_of(run.stimulus, run.powering) if state.get("VFAULT") is not None]
    assert len(forced) > 1
    assert [state for state in forced if any(excesses(spec, "VFAULT", state["VFAULT"], state, "absolute"))] == []
    steps = list(usual_power_down(spec))
    assert [first for first, then in pairwise(steps) if then == "Switch off VIN."] == [
        "Switch off the sources on the other pins."
    ]


def test_a_level_that_a_person_applies_is_a_hazard_and_needs_a_source():
    plan = plan_for("MP3388", "I_SW_LK")
    assert any("45 V on SW" in hazard.text for hazard in plan.tests[0].hazards)
    assert ("SW, in I_SW_LK", "45 V") in [(each.use, each.range) for each in plan.instruments]


def test_a_power_down_in_words():
    words = powering_down(hardest_short().powering)
    assert "set POWER to 12.5 V; set VIN to 12.5 V; switch off POWER; remove OUT_SHORT; switch off VIN" in words
