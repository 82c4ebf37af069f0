"""The runs of a plan, as a bench would make them: the fixture, the waits, the starting state, and what can fail."""

import json
from itertools import pairwise

import pytest
from attrs import evolve
from pytest import approx

import mpverify
from mpverify.checking.findings import run_trial
from mpverify.checking.rig import Rig
from mpverify.core.results import Verdict
from mpverify.core.steps import Hold, Staircase, holds
from mpverify.language import load_spec
from mpverify.model import load_model
from mpverify.plans.printing import write_plan
from mpverify.plans.runs import Chore, Danger, Equipment, EquipmentTier, Pace, Sensor
from mpverify.stimulus import Case
from mpverify.stimulus.dies import corner_dies
from mpverify.stimulus.fixture import Coupling
from mpverify.stimulus.trials import Trial
from mpverify.stimulus.wording import read_step, write_step
from tests.conftest import ROOT, run
from tests.plans.lab import (
    actions,
    carry_out,
    first_runs,
    judged,
    own_spec,
    parts,
    plan_of,
    planned,
    read_rows,
    rig_of,
    write_rows,
)

EXAMPLES = ROOT / "docs" / "examples"


def every_run(plan):
    return [(test, run) for test in plan.tests for corner in test.corners for run in corner.runs]


def own_test(tmp_path, text):
    (test,) = write_plan(own_spec(tmp_path, text)).tests
    return test


def confirmed(rig, stimulus, die, confirmation):
    """Whether a meter, read as the confirmation's step ends, would find it so."""
    look = Hold((), round(confirmation.aperture * 1e12))
    paused = evolve(stimulus, setup=stimulus.all_steps[: confirmation.step + 1], steps=(look,))
    signal = rig.run(paused, die, [confirmation.signal]).signals[confirmation.signal]
    lengths = signal.times[1:] - signal.times[:-1]
    mean = (signal.values[:-1] * lengths).sum() / lengths.sum()
    return (confirmation.low or -1e9) < mean < (confirmation.high or 1e9)


def test_a_source_that_lifts_a_pin_is_there_from_before_power_up_and_leaves_the_string_lit():
    (short,) = first_runs(planned("SHORT-1"))
    assert dict(short.stimulus.setup[0].changes) == {"LED1.shared": 0, "LED1": 0}
    assert [each.coupling for each in short.hookups if each.control == "LED1"] == [Coupling.DIODE]
    (lit,) = short.confirmations
    assert (lit.signal, lit.low, lit.step < short.cause) == ("I_LED1", 0.01, True)
    assert confirmed(rig_of("MP3388"), short.stimulus, {}, lit)
    assert "Unplug" not in " ".join([*actions(planned("SHORT-1")), *planned("SHORT-1").fixture])


def test_the_starting_state_shows_up_a_string_that_was_unplugged_instead():
    (short,) = first_runs(planned("SHORT-1"))
    unplugged = evolve(short.stimulus, setup=(Hold((("OPEN1", 1),), 0), *short.stimulus.setup[1:]))
    assert not confirmed(rig_of("MP3388"), unplugged, {}, short.confirmations[0])


def test_the_diode_is_lifted_only_once_the_amplifier_runs():
    steps = actions(planned("I_COMP"))
    assert steps.index(next(s for s in steps if "NO_DIODE" in s)) > steps.index(
        next(s for s in steps if "Power up" in s)
    )
    assert not planned("I_COMP").wiring
    assert carry_out("MP3388", planned("I_COMP"), {})[0].reading == approx(60e-6)


def test_a_supply_that_collapses_into_the_short_is_no_pass():
    shorted, control = first_runs(planned("START-3", "MP3394S"))
    assert Chore.FEED in [action.chore for action in shorted.actions]
    assert ("SW_ACTIVE", 0.5) in [(each.signal, each.low) for each in control.confirmations]
    (supplied,) = shorted.confirmations
    one_supply = evolve(shorted.stimulus, setup=(Hold((("VIN.limit", 2.0),), 0),))
    rig = rig_of("MP3394S")
    assert confirmed(rig, shorted.stimulus, {}, supplied)
    assert not confirmed(rig, one_supply, {}, evolve(supplied, step=supplied.step + 1))


@pytest.mark.parametrize("part", ["MP3388", pytest.param("MP3394S", marks=pytest.mark.slow)])
def test_the_extreme_good_dies_are_found_in_their_starting_state(part):
    rig, runs = rig_of(part), [(t.id, run) for t in plan_of(part).tests for run in first_runs(t)[:1]]
    looks = [
        (id, run, each, die) for id, run in runs for each in run.confirmations for die in corner_dies(rig.model)[:2]
    ]
    assert len(looks) > 150
    assert [(id, each) for id, run, each, die in looks if not confirmed(rig, run.stimulus, die, each)] == []


@parts
def test_nothing_asks_for_more_than_a_bench_can_do(part):
    for test, each in every_run(plan_of(part)):
        steps, volts = each.stimulus.all_steps, {h.control for h in each.hookups if h.unit == "V"}
        assert len(each.waits) == len(steps)
        for name, level in (change for hold in holds(steps) for change in hold.changes):
            assert name not in volts or level is None or level * 1000 == approx(round(level * 1000)), test.id
        for step, wait in zip(steps, each.waits, strict=True):
            heated = isinstance(step, Hold) and dict(step.changes).get("TJ") not in (None, 25)
            assert not heated or (wait.pace, wait.seconds) == (Pace.SOAK, 30), test.id
            assert not isinstance(step, Staircase) or step.control not in ("VIN", "TJ"), test.id
        if each.method.kind == "capture" and not each.method.stepwise and each.stimulus.steps[1:]:
            assert (each.method.before + each.method.after) / each.method.interval <= 10e6, test.id
        assert Equipment.FAST_SUPPLY not in each.equipment or "VIN.rise" in test.corners[0].settings, test.id
        assert not [c for c in each.confirmations if each.waits[c.step].pace is Pace.TIMED], test.id
    assert "sequencer" not in " ".join(run.oscilloscope for test in plan_of(part).tests for run in test.sequences)


@pytest.mark.slow
def test_each_probes_range_holds_its_corner():
    ranges = [
        (probe.high, hookup.high)
        for _, each in every_run(plan_of("MP3394S"))
        for probe in each.probes
        for hookup in each.hookups
        if probe.signal == hookup.control == "VIN" and hookup.moves is False
    ]
    assert max(level for _, level in ranges) == 28
    assert all(top >= level for top, level in ranges)


def test_each_reading_is_taken_by_an_instrument_that_can_resolve_it():
    kinds = {
        id: first_runs(planned(id))[0].method.kind
        for id in ("MATCHING", "I_FAULT", "DIM-3", "V_OVP_UV", "V_LEDX_OV", "I_SW_LK")
    }
    assert list(kinds.values()) == ["meter", "meter", "capture", "bisection", "capture", "by hand"]
    assert [each.amplified for each in first_runs(planned("SUPPLY-1"))[0].probes if each.signal == "I_VIN"] == [5e-6]
    assert {each.filter for each in first_runs(planned("D_TRANSFER", "MPQ3387L"))[0].probes} == {0}
    assert Sensor.AMPLIFIER in [probe.sensor for probe in first_runs(planned("G_COMP"))[0].probes]
    assert not first_runs(planned("STABLE-1"))[0].method.by_eye


def test_only_a_pulse_is_timed_and_that_decides_the_tier():
    _, pulses = first_runs(planned("SHORT-2"))
    assert [wait.seconds for wait in pulses.waits if wait.pace is Pace.TIMED] == approx([1.297e-3, 1e-4] * 3)
    tiers = [planned(id).tier for id in ("SHORT-1", "SHORT-2", "OPEN-8", "T_ST", "R_DS_ON")]
    assert tiers == ["basic", "fast", "fast", "full", "bespoke"]


def test_the_hazards(tmp_path):
    assert (Danger.GENERATOR_LOAD, "EN") in [(each.danger, each.subject) for each in planned("EN-2").hazards]
    sinking = own_test(tmp_path, "use MP3394S\nreq A at VCC = 5V: when disabled then shut down")
    assert "under the 5.8 V" in next(each.text for each in sinking.hazards if each.danger is Danger.SINKING)
    assert Danger.SHORT_CIRCUIT in [each.danger for each in planned("PMOS-6").hazards]
    assert {each.danger for each in planned("I_COMP").hazards} == {Danger.GENERATOR_LOAD}


def test_a_pin_that_a_test_holds_low_gets_no_source_behind_a_diode():
    (sourcing,) = first_runs(planned("I_COMP_SOLI", "MP3394S"))
    couplings = {each.control: each.coupling for each in sourcing.hookups}
    assert [couplings[pin] for pin in ("LED1", "LED2", "OVP")] == [Coupling.INSTEAD, Coupling.DIODE, Coupling.BESIDE]


def test_a_response_that_must_outlast_its_cause_gets_a_brief_one(tmp_path):
    model = (EXAMPLES / "WD100.model").read_text(encoding="utf-8")
    spec = own_spec(
        tmp_path,
        f'use "{(EXAMPLES / "WD100.req").as_posix()}"\nreq A: when MR_N < 0.8V for 1us then in reset for T_RESET\n',
    )
    (test,) = write_plan(spec).tests
    assert "a response that ends with its cause" in test.catches
    (tmp_path / "hasty.model").write_text(model.replace("t >= reset_time", "t >= 1ms"), encoding="utf-8")
    good = Rig.of(load_spec(spec))
    procedure, hasty = good.procedure(good.spec.requirements[-1]), Rig(good.spec, load_model(tmp_path / "hasty.model"))
    bench = procedure.bench(test.corners[0].settings, None)
    verdicts = [
        run_trial(hasty, procedure, Trial({}, bench, Case("", each))).verdict for each in test.corners[0].stimuli
    ]
    assert verdicts == [Verdict.PASS, Verdict.FAIL]


def test_a_test_that_cannot_fail_says_so(tmp_path):
    assert "no defect" in own_test(tmp_path, "use MP3388\nalways VOUT > -1V").notes[0]


def test_the_cause_alone_moves():
    (latch, *_) = first_runs(planned("LATCH-4"))
    assert [name for name, _ in latch.stimulus.all_steps[latch.cause].changes] == ["OVP"]


def test_a_trigger_that_only_the_circuit_makes_is_provoked(tmp_path):
    test = own_test(tmp_path, "use MP3388\nwhen VOUT > 40V then not switching within 3ms for 0s")
    assert not [note for note in test.notes if "not exercise" in note]
    assert any("fault OPEN" in action for action in actions(test))


def test_each_varied_control_moves_before_the_cause_and_during_the_latch(tmp_path):
    rule = "when protections armed and LEDx > V_LEDX_OV for short time then string off until restart"
    test = own_test(tmp_path, f"use MP3388\nreq A varying OSC = 0V..5V, OPENx: {rule}")
    before, during = set(), set()
    for each in first_runs(test):
        steps = each.stimulus.all_steps
        before |= {change for step in steps[len(each.stimulus.setup) : each.cause] for change in step.changes}
        during |= {change for step in steps[each.cause + 1 :] for change in step.changes}
    assert {("OSC", 0), ("OPEN2", 1)} <= before
    assert {("OSC", 0), ("OPEN2", 1), ("OPEN1", 1), ("EN", 0), ("VIN", 0)} <= during
    assert [len(test.corners[0].runs_for(string)) for string in "12"] == [8, 1]
    assert "while these move: OSC" in test.criterion
    assert not [text for corner in test.corners for text in corner.differences if "replace" in text]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("when LEDx > V_LEDX_OV then string off within T_LEDX_OV.min..T_LEDX_OV.max", "a response that comes too soon"),
        ("when EN falls below 0.6V then not switching within 100us", "no response"),
        ("when (LEDx > 6V for 2ms) then string off", "no response"),
        ("when at least 2 string shorted for 3ms then at least 2 string off", "no response"),
        ("at PWMI.frequency = 1kHz, PWMI.duty = 50%: always count of string on over 4ms >= 3", "stuck low"),
        ("always ripple of VOUT over 10us < 50mV", "stuck high"),
        ("at start-up: always slope of VOUT over 1ms < 40V/ms", "stuck high"),
    ],
)
def test_every_form_of_rule_has_steps_that_can_fail(tmp_path, rule, words):
    test = own_test(tmp_path, f"use MP3388\nreq A{' ' if rule.startswith('at ') else ': '}{rule}")
    assert words in ", ".join(test.catches)
    assert not [note for note in test.notes if "FAILS" in note or "not exercise" in note]


def test_a_step_with_its_fixture_can_be_replayed():
    spec, (short,) = rig_of("MP3388").spec, first_runs(planned("SHORT-1"))
    texts = [write_step(spec, step) for step in short.stimulus.all_steps]
    assert texts[0].startswith("LED1.shared=0A LED1=0V")
    assert read_step(spec, "VIN.limit=2A for 1ms", ["VIN"]).changes == (("VIN.limit", 2),)
    done = run("simulate", "MP3388", *(word for text in texts for word in ("--step", text)))
    assert done.exit_code == 0, done.output


def test_the_json_has_each_run_as_data(tmp_path):
    mpverify.write_plan("MP3388", tmp_path / "p.json", only=["SHORT-1", "V_OVP_UV"])
    short, low = (test["corners"][0]["runs"] for test in json.loads((tmp_path / "p.json").read_text())["tests"])
    assert [each["entry"] for each in short] == list("12345678")
    assert short[2]["method"]["trigger"] == {
        "step": 5,
        "signal": "LED3",
        "level": 3.25,
        "rising": True,
        "from_unknown": False,
    }
    assert short[2]["stimulus"]["setup"][0]["set"] == {"LED3.shared": 0, "LED3": 0}
    assert {each["signal"]: each["filter"] for each in short[2]["probes"]} == {"I_LED3": 4.8e-6, "LED3": 0}
    assert [each["rated_high"] for each in short[2]["hookups"] if each["control"] == "EN"] == [6]
    assert [each["chore"] for each in short[2]["actions"]] == ["connect"]
    assert low[0]["method"]["limits"] == [0.048, 0.102]
    assert min(abs(b - a) for a, b in pairwise(low[0]["method"]["approaches"][0]["levels"])) == approx(2e-3)


def test_a_first_day_plan_is_a_part_of_the_full_one(tmp_path):
    only = [word for id in ("EN-2", "SHORT-1", "T_ST", "I_SW_LK", "D_MAX") for word in ("--only", id)]
    done = run("plan", "MP3388", "--first-day", "-o", tmp_path / "p.csv", "-o", tmp_path / "p.md", *only)
    assert "2 tests in 1 set-up on 1 unit; 2 readings" in done.output
    page = (tmp_path / "p.md").read_text("utf-8")
    for words in (
        "thermal stream. | T_ST",
        "rewired. | Guarantees: I_SW_LK",
        "other values on the board. | Guarantees: D_MAX",
    ):
        assert words in page
    write_rows(
        tmp_path / "p.csv", [{**row, "Reading": row["Test"] and "pass"} for row in read_rows(tmp_path / "p.csv")]
    )
    verdicts = {result.id: result.verdict for result in mpverify.judge("MP3388", tmp_path / "p.csv").results}
    assert [verdicts[id] for id in ("EN-2", "SHORT-1", "T_ST")] == ["PASS", "PASS", "UNTESTED"]
    done = run("plan", "MP3388", "--first-day", "--only", "T_ST", "-o", tmp_path / "q.md")
    assert (done.exit_code, "needs a thermal stream" in done.output) == (2, True)


def test_a_basic_run_needs_nothing_else():
    basic = {Equipment.SUPPLY, Equipment.GENERATOR, Equipment.OSCILLOSCOPE, Equipment.METER, Equipment.SWITCH}
    runs = [each for _, each in every_run(plan_of("MP3388")) if each.tier is EquipmentTier.BASIC]
    assert {kind for each in runs for kind in each.equipment} == basic


def test_a_corner_at_which_the_rule_cannot_apply_asks_for_no_reading(tmp_path):
    test = own_test(tmp_path, "use MP3388\nreq A at VIN = 6V..25V: when VIN > 9V and EN < 0.6V then not switching")
    assert [corner.settings["VIN"] for corner in test.corners] == [12, 25]


@pytest.mark.parametrize("id", ["OPEN-5", "OSC-5", "DIM-2", "MODE-6"])
def test_every_corner_of_a_rule_that_looks_back_can_be_passed(id):
    test = planned(id)
    assert {carry_out("MP3388", test, {}, n)[-1].verdict for n in range(len(test.corners))} == {Verdict.PASS}


def test_a_latch_is_watched_once_for_long_and_the_plan_says_how_long(tmp_path):
    test = own_test(tmp_path, "use MP3388\nreq OWN: when LED1 > 6V for 2ms then I_LED1 < 1mA until EN < 0.4V")
    (long,) = [run for run in first_runs(test) if run.stimulus.duration > 0.2e12]
    assert "long hold" in long.purpose and "It is watched for 210 ms from its cause" in test.latch


def test_a_rule_takes_one_entry_for_its_strings_and_a_row_for_each_will_do_too(tmp_path):
    write_plan("MP3388", tmp_path / "p.csv", only=["OPEN-1"])
    (row,) = ({**row, "Reading": "pass"} for row in read_rows(tmp_path / "p.csv") if row["Test"])
    assert row["String"] == "all"
    sheets = [[row], *([{**row, "String": string} for string in strings] for strings in ("12345678", "1234567"))]
    verdicts = [judged("MP3388", write_rows(tmp_path / "p.csv", rows))["OPEN-1"].verdict for rows in sheets]
    assert verdicts == ["PASS", "PASS", "INCONCLUSIVE"]


def test_a_test_that_a_dead_unit_would_pass_asks_for_a_sign_of_life(tmp_path):
    test = own_test(tmp_path, "use MP3388\nreq A at VIN = 2V: never switching")
    assert [each.method.kind for each in first_runs(test)] == ["capture", "sign of life"]
    assert "Confirm that I_LED1 is above 1 mA" in test.sign_of_life and not planned("EN-2").sign_of_life


def test_a_bisection_widens_its_bracket_over_the_levels_that_it_cannot_tell():
    search, tried = first_runs(planned("V_IN_UVLO"))[0].method, []

    def sees(trial):
        tried.append(level := trial.steps[-1].changes[0][1])
        return None if 3.8 <= level <= 4 else level > 4

    found = search.find(sees)
    assert 3.7 < found.low < 3.8 < 4 < found.high < 4.1 and len(tried) == len(set(tried))


def changes_in(run):
    return [change for step in run.stimulus.all_steps for change in step.changes]


def test_each_alternative_of_a_history_is_run_once_unless_it_passes_the_junctions_rating(tmp_path):
    history = "after string open or string shorted or TJ > T_ST for 3ms, disabled or supply lost for 1ms"
    test = own_test(tmp_path, f"use MP3388\nreq A at VIN = 12V {history}: when enabled for T_START then string on")
    plain, shorted, browned_out = (dict(reversed(changes_in(run)[4:])) for run in first_runs(test))
    assert "OPEN1" in plain and "SHORT1" in shorted and "OPEN1" not in shorted
    assert browned_out["VIN"] < 3 and "OPEN1" in browned_out
    assert not test.warning


def test_a_cause_that_is_there_at_rest_is_taken_away_twice_by_each_way(tmp_path):
    rule = "when not string open and not string shorted for T_START then string on"
    runs = first_runs(own_test(tmp_path, f"use MPQ3387L\nreq A: {rule}"))
    assert max(changes_in(run).count(("SHORT1", 1)) for run in runs) == 2


def test_a_latch_of_several_faults_loses_one_of_them_first(tmp_path):
    rule = "when boost running and every string open for T_OPEN then shut down until restart"
    runs = first_runs(own_test(tmp_path, f"use MPQ3387L\nreq A varying MIX = 0V..5V: {rule}"))
    assert any(step.changes == (("OPEN6", 0),) for run in runs for step in run.stimulus.all_steps)


def test_a_threshold_that_a_slow_search_would_trip_at_once_keeps_a_timed_staircase():
    (test,) = write_plan(ROOT / "tests" / "cases" / "synced" / "LD400.req", only=["V_OVP"]).tests
    (swept,) = first_runs(test)
    assert (swept.method.kind, swept.waits[-1].pace) == ("capture", Pace.TIMED)
