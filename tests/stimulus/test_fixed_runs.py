"""What may move in a test, the goals that bring its cause about, and the runs that a plan gets from them."""

from functools import cache

import pytest

from mpverify.checking.findings import run_trial
from mpverify.checking.targets import Target
from mpverify.core.steps import Role
from mpverify.stimulus.controls import Interval
from mpverify.stimulus.fixture import shared_pins
from mpverify.stimulus.lab import lab_cases, provocations
from mpverify.stimulus.trials import Trial

US = 10**6


@cache
def on_the_model(statement, part="MP3388"):
    rig = Target.load(part, [statement]).rig
    return rig, rig.procedure(rig.spec.tested[0])


def moving_in(statement):
    procedure = on_the_model(statement)[1]
    return procedure.moving(procedure.first_bench)


def runs_of(statement, part="MP3388", **options):
    rig, procedure = on_the_model(statement, part)
    return lab_cases(procedure, procedure.first_bench, shared_pins(rig.model), thorough=False, **options)


def test_a_condition_becomes_an_interval_for_each_control():
    moving = moving_in("when LEDx - 1V > 5V and (EN < 1V or string open) then string off")
    assert [dict(goal.levels) for goal in moving.causes] == [
        {"LED1": Interval(6, low_open=True), "EN": Interval(high=1, high_open=True)},
        {"LED1": Interval(6, low_open=True), "OPEN1": Interval(0.5, low_open=True)},
    ]
    assert [(goal.levels, goal.waits) for goal in moving_in("when VOUT > 40V then switching").causes] == [((), True)]


@pytest.mark.parametrize(
    ("statement", "names", "scripted"),
    [
        ("when LEDx > 6V for 2ms then string off until EN < 1V", ["LEDx", "EN"], False),
        ("req R at rest: when LEDx > 6V for 2ms then string off until EN < 1V", ["LEDx"], True),
        ("req R at rest: never string open and VOUT > 40V", ["OPENx"], True),
        ("req R at EN = 5V varying OSC: when EN < 1V then string off", ["OSC"], False),
        ("always LEDx < 1V", [], False),
    ],
)
def test_what_moves(statement, names, scripted):
    assert (moving_in(statement).names, moving_in(statement).scripted) == (names, scripted)


def test_the_plan_and_the_model_get_the_same_plain_runs():
    statement = "while LEDx > 0.4V, string off only when LEDx > 5V for 1ms"
    procedure, (threshold, time) = on_the_model(statement)[1], runs_of(statement)
    ideal = [case.purpose for case in procedure.cases(procedure.first_bench)]
    assert ideal == [threshold.case.purpose, time.case.purpose]
    steps = time.case.stimulus.all_steps
    assert [steps[index].duration for index in sorted(time.timed)] == [997 * US, 100 * US] * 3
    assert time.cause == min(time.timed) and dict(threshold.case.stimulus.all_steps[threshold.cause].changes) == {
        "LED1": 5
    }


def test_a_latch_is_released_by_a_step_that_says_so():
    (run,) = runs_of("when LEDx > 6V for 2ms then string off until EN < 1V")
    assert dict(run.case.stimulus.timeline.first(Role.RELEASE).step.changes) == {"EN": 0}


def test_an_edge_at_rest_is_approached_from_its_other_side():
    run = runs_of("req R at rest: when EN rises above 2V then switching within 5ms")[0]
    cause = run.case.stimulus.timeline[run.cause]
    assert cause.before["EN"] < 2 < cause.after["EN"]


@pytest.mark.parametrize(
    ("part", "statement"),
    [
        ("MP3388", "when VOUT rises above 20V then switching"),
        ("MP3388", "when VOUT rises above 38V then OVP > 1V"),
        ("MP3388", "when VOUT falls below 20V then not switching"),
        ("MP3388", "when EN > 2V and VOUT rises above 20V then switching"),
        ("MP3388", "when switching falls then VOUT > 20V"),
        ("MP3394S", "when VOUT rises above 20V then string on within 50ms"),
    ],
)
def test_an_edge_that_only_the_circuit_can_make_gets_a_run_that_makes_it(part, statement):
    rig, procedure = on_the_model(statement, part)
    bench = procedure.first_bench
    runs = (runs_of(statement, part, provocation=each)[0] for each in [*provocations(procedure, bench), {}])
    assert any(run_trial(rig, procedure, Trial({}, bench, run.case)).triggers for run in runs)
