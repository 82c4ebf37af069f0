"""What a PASS claims: which controls move, how a failure is told, and what else is offered."""

import json
import random
import shlex
import shutil
from pathlib import Path

import pytest
from attrs import evolve

import mpverify
from mpverify.checking.batches import judge_together
from mpverify.checking.close_calls import CloseCalls
from mpverify.checking.findings import judge_trial, located, record_trial, run_trial
from mpverify.checking.properties import Campaign, Property
from mpverify.checking.reducing import fair_failure
from mpverify.checking.targets import Target
from mpverify.core.steps import Hold
from mpverify.stimulus import Case
from mpverify.stimulus.drawn.walks import Region, Walk
from mpverify.stimulus.patterns import Step
from mpverify.stimulus.trials import Trial
from tests.conftest import ROOT, edit, run
from tests.stimulus.test_sentences import verdict_of

US, MS = 10**6, 10**9


def checked(rule, **options):
    (result,) = mpverify.check("MP3388", rules=[rule], **options).results
    return result


def property_of(rule):
    target = Target.load("MP3388", [rule])
    return Property(target.rig, target.rig.spec.tested[0], Campaign())


def trial_of(tested, *steps):
    """On the typical die, from the settled board. Each step is its changes and its wait."""
    bench, holds = tested.trials.first_bench, [Hold(tuple(changes.items()), wait) for changes, wait in steps]
    return Trial({}, bench, Case("", bench.stimulus(bench.usual_power_up, holds), powering=3))


@pytest.mark.parametrize(
    ("rule", "varied"),
    [
        ("never VOUT > 36V", ()),
        ("always LEDx < 1V", ()),
        ("when EN < 0.4V then PMOS off", ("EN",)),
        ("req R at VIN = 9V..16V: when LEDx > 6V for 3ms then string off until restart", ("LEDx", "EN")),
        ("req R varying OPENx, VIN = 9V..16V: never VOUT > 48V", ("OPENx", "VIN")),
        ("req R after string shorted for 3ms: when EN < 0.4V then string off", ("SHORTx", "EN")),
        ("req R at TA = 25degC: always TJ < 125degC", ()),
        ("when VOUT > 38V then OVP > 1.1V", ("OPENx",)),
    ],
)
def test_a_result_says_what_was_varied(rule, varied):
    result = checked(rule, examples=0)
    assert (result.verdict, result.varied, result.broken_by) == ("PASS", varied, None)


def test_at_pins_a_control_and_a_setup_gives_way_only_where_it_must():
    pinned = checked("req R at EN = 5V: when EN < 0.4V then string off", examples=0)
    assert pinned.verdict == "VACUOUS" and "`at` keeps EN from moving" in pinned.message
    assert checked("req R at five LEDs: when VIN < 3V then string off", examples=0).varied == ("VIN",)
    assert checked("req R at five LEDs: when VIN > 6V for 5ms then string on", examples=0).varied == ()


def test_exploring_lists_what_a_pass_does_not_survive():
    done = run("check", "MP3388", "--rule", "never VOUT > 36V", "--format", "json")
    (result,) = json.loads(done.stdout)["results"]
    assert (done.exit_code, result["varied"]) == (0, [])
    breach = next(breach for breach in result["broken_by"] if breach["controls"] == ["OPENx"])
    replayed = run(*shlex.split(breach["replay"])[1:])
    assert replayed.exit_code == 1 and breach["seen"] in replayed.stdout


def test_exploring_finds_controls_that_break_it_only_together():
    result = checked("never VOUT > 40V and SW_FREQ in 490kHz..760kHz and SW_ON > 1us", explore=True)
    assert {"OPENx", "OSC"} in [set(breach.controls) for breach in result.broken_by]


@pytest.mark.parametrize(
    ("rule", "steps"),
    [
        ("while not string shorted, always string on", ["wait", "apply fault SHORT1", "remove fault SHORT1"]),
        ("req R varying OPENx, PWMI, VIN = 9V..16V: never VOUT > 40V", ["wait", "apply fault OPEN"]),
    ],
)
def test_a_counterexample_has_only_the_steps_that_it_needs(rule, steps):
    example = checked(rule).counterexample
    told = [step.partition(": ")[2] for step in example.steps if step.startswith("at ")]
    assert example.die == "the typical die" and len(told) == len(steps) and all(map(str.startswith, told, steps))


def test_a_counterexample_has_finite_edges():
    example = checked("while TJ < 135degC, always switching").counterexample
    assert example.steps[-1] == "edges: 1 ms on TJ" and "TJ.rise=1ms" in example.replay


@pytest.mark.parametrize(("overlap", "fair"), [(1, False), (US, True)])
def test_a_failure_that_hangs_on_one_instant_is_none(overlap, fair):
    tested = property_of("never OPEN1 and OPEN2")
    trial = trial_of(tested, ({"OPEN1": 1.0}, US), ({"OPEN2": 1.0}, overlap), ({"OPEN1": 0.0}, US))
    assert run_trial(tested.rig, tested.procedure, trial).verdict == "FAIL"
    assert bool(fair_failure(tested.rig, tested.procedure, trial)) == fair


@pytest.mark.parametrize(("level", "fair"), [(5.5, False), (5.499, True)])
def test_a_failure_that_hangs_on_one_level_is_none(level, fair):
    tested = property_of(f"when LED1 >= {level}V for 2ms then I_LED1 < 1mA")
    trial = trial_of(tested, ({}, MS), ({"LED1": level}, 3 * MS))
    assert run_trial(tested.rig, tested.procedure, trial).verdict == "FAIL"
    assert bool(fair_failure(tested.rig, tested.procedure, trial)) == fair


@pytest.mark.parametrize(("supply", "fair"), [(9.0, False), (12.0, True)])
def test_a_failure_that_forces_a_pin_past_a_moving_rating_is_none(supply, fair):
    tested = property_of("never VFAULT > 10V")
    trial = trial_of(tested, ({"VIN": supply}, MS), ({"VFAULT": 11.0}, MS))
    assert bool(fair_failure(tested.rig, tested.procedure, trial)) == fair


def test_a_run_past_a_moving_rating_is_no_evidence():
    assert checked("when VFAULT > VIN + 1V then VIN < 4V").verdict in ("FAIL", "VACUOUS")


def test_a_forced_junction_may_pass_its_rating(folder):
    (folder / "own.req").write_text("use MP3388\nconditions TJ = open\nwhen TJ > 165degC then switching\n")
    assert [result.verdict for result in mpverify.check("own.req", examples=0).results] == ["FAIL"]


def test_a_failure_that_needs_one_order_of_two_changes_is_made_in_that_order():
    tested = property_of("never SHORT1 and EN < 4V")
    steps = ({}, MS), ({"SHORT1": 1.0}, MS), ({"EN": 0.0, "SHORT1": 0.0}, MS)
    assert not fair_failure(tested.rig, tested.procedure, trial_of(tested, *steps))
    apart = tested._fairly(trial_of(tested, *steps))
    assert [step.changes for step in apart.trial.case.stimulus.steps[-2:]] == [(("EN", 0.0),), (("SHORT1", 0.0),)]


def test_an_itinerary_says_when_the_automata_move():
    tested = property_of("when LED1 > 6V for 2ms then I_LED1 < 1mA")
    itinerary = tested.rig.itinerary(trial_of(tested, ({}, MS), ({"LED1": 7.0}, 3 * MS)))
    first_string = [(instant, located(tested.rig.model.tree, visit)["string"][0]) for instant, visit in itinerary]
    assert first_string == [(0, "lit"), (MS, "suspect"), (2600 * US, "shorted")]


@pytest.mark.parametrize(("lead", "followed"), [(19 * MS, False), (5 * MS, True)])
def test_a_history_that_delays_the_response_is_tried_on_every_corner_die_and_tweaked(lead, followed):
    tested, tried = property_of("when EN > 2V for 20ms then string on"), []
    choose = random.Random(1).choice
    walker = tested.trials.walker(tested.trials.first_bench, {}, choose)
    trial = tested.trials.walked(
        walker, {}, walker.then(Walk(), Region.CAUSE, Step({"EN": 0.0}, MS), Step({}, 30 * MS))
    )
    fixed = run_trial(tested.rig, tested.procedure, trial)
    assert 19 * MS < fixed.lead < 20 * MS
    CloseCalls(tested.trials, lambda each: tried.append(each) or fixed, choose, 9).follow(
        [fixed], [evolve(fixed, lead=lead)]
    )
    assert all(evolve(trial, die=die) in tried for die in tested.trials.corner_dies) == followed
    assert any(each.case != trial.case for each in tried) == followed


@pytest.mark.parametrize(
    "rule",
    [
        "when LEDx > 6V for 2ms then string off until EN < 1.8V",
        "when PWMI < 0.4V then string off for 1ms",
        "while (EN > 2V for 1ms), always mean of I_LEDx over 200us > 15mA",
        "not switching only when EN < 1.8V or OVP > 1.17V within 1ms",
        "when EN rises above 2V then switching within 350us..5ms",
    ],
)
def test_a_batch_passes_only_if_none_of_its_runs_fails(rule):
    tested, choose, seen = property_of(rule), random.Random(1).choice, set()
    walker = tested.trials.walker(tested.trials.first_bench, {}, choose)
    for _ in range(60):
        trials = [tested.trials.walked(walker, {}, walker.extend(walker.extend(Walk()))) for _ in range(2)]
        traces = [record_trial(tested.rig, tested.procedure, trial) for trial in trials]
        fails = any(judge_trial(tested.procedure, *each).verdict == "FAIL" for each in zip(trials, traces, strict=True))
        seen.add((fails, judge_together(tested.procedure, trials, traces) is None))
    assert (True, False) not in seen and seen >= {(True, True), (False, False)}


@pytest.mark.parametrize(
    ("part", "verdict", "statement"),
    [
        ("MP3388", "FAIL", "limit R max 36V measure peak of VOUT while at most 1 string open"),
        ("MP3388", "FAIL", "limit R min 19mA measure mean of I_LED1 while not OPEN2 or not OPEN1"),
        ("MP3388", "FAIL", "limit R min 19mA measure trough of I_LED1 while not SHORT1"),
        ("MP3388", "FAIL", "limit R min 1MHz measure mean of SW_FREQ while OSC > 1.9V"),
        ("MP3388", "PASS", "limit R min 1MHz measure mean of SW_FREQ while OSC >= 2.1V"),
        ("MP3388", "FAIL", "limit R min 19mA measure mean of I_LEDx while VIN in 9V..20V"),  # a brown-out latches it
        ("MP3388", "PASS", "limit R min 19mA measure mean of I_LEDx while EN > 2V"),
        ("MP3388", "FAIL", "limit R max 1ms measure delay from EN > 1.8V to string on"),
        ("MP3394S", "FAIL", "limit R min 25V measure mean of VOUT while DBRT < 0.4V"),
        ("MP3388", "FAIL", "limit R min 20V at PWMI = 0V measure mean of VOUT"),
        ("MP3388", "PASS", "limit R min 1.3ms varying OSC measure delay from LEDx > V_LEDX_OV to string off"),
        ("MP3388", "FAIL", "limit R min 10us varying PWMI measure width of string on"),  # 2 % of 5 kHz is 4 µs
        ("MP3388", "FAIL", "limit R max 5ms varying OPEN1 measure delay from EN > 2V to I_LED1 > 1mA"),
        ("MP3388S", "FAIL", "limit R max 600us measure delay from VIN > 4.5V to switching"),
        ("MP3388S", "PASS", "limit R max 600us at rest measure delay from VIN > 9V to switching"),
        ("MP3388", "PASS", "limit R min 39V measure peak of VOUT while OPEN1"),
        ("MP3388", "FAIL", "req R varying EN: always count of string on over 20ms <= 5"),
        ("MP3388", "FAIL", "req R varying OPENx: always count of OVP > 1.15V over 100ms <= 4"),
        ("MPQ3387L", "TYPICAL", "req R: when TJ < 115degC for 10ms then switching"),
    ],
)
def test_rows_counts_and_hysteresis_are_searched_like_any_rule(folder, part, verdict, statement):
    (folder / "own.req").write_text(f"use {part}\n{statement}\n")
    rig = Target.load("own.req").rig
    assert verdict_of(Property(rig, rig.spec.tested[-1], Campaign())) == verdict


def test_a_timer_that_a_second_dip_does_not_restart_fails_its_row(folder):
    for name in ("WD100.req", "WD100.model"):
        shutil.copy(ROOT / "docs" / "examples" / name, name)
    assert mpverify.check("WD100.req", only=["T_RESET"]).results[0].verdict == "PASS"
    edit(Path("WD100.model"), "when monitor is low or MR_N", "when MR_N")
    edit(
        Path("WD100.model"),
        "held -> timing ",
        "released -> held  when monitor is low\n    held -> timing  when not monitor is low ",
    )
    assert mpverify.check("WD100.req", only=["T_RESET"]).results[0].verdict == "FAIL"
