"""The catalogue of patterns, and the steps that each becomes."""

import pytest

from mpverify.core.diagnostics import InputError
from mpverify.core.steps import Hold, Role
from mpverify.language import load_spec
from mpverify.stimulus import Procedure
from mpverify.stimulus.cases import StepList
from mpverify.stimulus.patterns import Burst, Pulse, Stagger, Step, race
from mpverify.stimulus.wording import read_steps, repeats, write_steps

SPEC = load_spec("MP3388", rules=["when string open then switching"])
OPEN, LOW = {"OPEN1": 1.0}, {"EN": 0.0}


def steps_of(pattern, before=None):
    steps = StepList(Procedure(SPEC, SPEC.tested[0]).first_bench)
    steps.levels = before or {}
    steps.take(pattern, ["there", "back"], "stay", Role.CAUSE)
    return steps.steps


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (Step(OPEN, 9), [(OPEN, 9)]),
        (Pulse({}, 9, OPEN, 2), [(OPEN, 2), ({"OPEN1": 0}, 9)]),
        (
            Burst(OPEN, 9, OPEN, {}, width=2, gap=3, count=2, hold=50),
            [(OPEN, 52), ({"OPEN1": 0}, 3), (OPEN, 2), ({"OPEN1": 0}, 3), (OPEN, 9)],
        ),
        (
            Burst(OPEN, 9, OPEN, LOW, width=4, gap=5, count=1, overlap=1),
            [(OPEN, 4), (LOW, 1), ({"OPEN1": 0}, 5), (OPEN, 1), ({"EN": 5}, 9)],
        ),
        (
            Stagger({"OPEN1": 1.0, "OPEN2": 1.0, **LOW}, 9, (("OPEN2",), ("EN",)), 4),
            [({"OPEN2": 1}, 4), (LOW, 4), (OPEN, 9)],
        ),
    ],
)
def test_each_pattern_becomes_steps_that_name_only_what_changes(pattern, expected):
    assert [(dict(step.changes), step.duration) for step in steps_of(pattern)] == expected


def test_a_stagger_takes_controls_back_to_idle_too_and_keeps_a_square_wave_with_its_pin():
    before = {"OPEN1": 1.0, "PWMI.frequency": 1e3}
    steps = steps_of(Stagger({}, 9, (("PWMI",),), 4), before)
    assert [dict(step.changes) for step in steps] == [{"PWMI.frequency": None}, {"OPEN1": 0}]


def test_the_steps_on_the_way_are_timed_and_have_the_role():
    steps = steps_of(Burst({}, 9, OPEN, {}, 2, 3, count=1))
    assert [(step.purpose, step.timed, step.role) for step in steps] == [
        ("there", True, Role.CAUSE),
        ("back", True, Role.CAUSE),
        ("stay", False, Role.OTHER),
    ]


def test_a_race_ends_on_each_side_of_the_event_and_never_in_less_than_a_blink():
    waits = [each.wait for each in race(Step(OPEN, 10_000, drift=5), event=50, blink=20)]
    assert min(waits) >= 20 and min(waits) < 50 < max(waits)


def test_a_burst_is_written_once_and_read_back_whole():
    steps = [Hold(step.changes, step.duration * 10**6) for step in steps_of(Burst(OPEN, 9, OPEN, {}, 2, 3, 30, 50))]
    texts = [write_steps(SPEC, *group) for group in repeats(steps)]
    assert texts[:2] == ["OPEN1=1 for 52us", "29 times (OPEN1=0 for 3us; OPEN1=1 for 2us)"] and len(texts) == 4
    assert [step for text in texts for step in read_steps(SPEC, text, ["OPEN1"])] == steps


@pytest.mark.parametrize("times", ["0", "1001", "9" * 5000])
def test_too_many_repeats_are_refused(times):
    with pytest.raises(InputError, match="from 1 to 1000 times"):
        read_steps(SPEC, f"{times} times (OPEN1=1 for 1us; OPEN1=0 for 1us)", ["OPEN1"])
