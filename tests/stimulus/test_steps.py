import copy
import json
import pickle

import pytest

from mpverify.core.steps import Aspect, Control, Hold, Role, Staircase, Stimulus
from mpverify.language import load_spec
from mpverify.stimulus.ratings import excesses, excesses_in, rated_range

RUN = Stimulus(
    (("L", 10e-6),),
    (Hold((("VIN", 12.0), ("EN", 5.0)), 100, role=Role.POWER_UP),),
    (Hold((), 10), Staircase("LED3", (1.0, 2.0, 3.0), 5), Hold((("LED3", None), ("EN.duty", 0.5)), 20)),
)


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("VIN", ("VIN", Aspect.LEVEL, None, "VIN")),
        ("PWMI.duty", ("PWMI", Aspect.DUTY, None, "PWMI")),
        ("LED12.shared", ("LED12", Aspect.SHARED, 12, "LEDx")),
        ("VIN.max", ("VIN", Aspect.OTHER, None, "VIN")),
        ("VIN.", ("VIN", Aspect.OTHER, None, "VIN")),
    ],
)
def test_a_control_is_taken_apart_once_and_is_still_its_name(name, parts):
    control = Control(name)
    assert (control.pin, control.aspect, control.string, control.family) == parts
    assert control is Control(name) is pickle.loads(pickle.dumps(control)) is copy.deepcopy(control)
    assert json.dumps({control: control}) == json.dumps({name: name})


def test_a_control_leads_to_its_relatives():
    assert Control("LED3.rise").on_string(10) == "LED10.rise"
    assert Control("PWMI.duty").with_aspect(Aspect.FREQUENCY) == "PWMI.frequency"
    assert Control("PWMI.duty").with_aspect(Aspect.LEVEL) is Control("PWMI")


def test_the_timeline_gives_the_state_at_each_step():
    timeline = RUN.timeline
    assert [(each.number, each.start) for each in timeline] == [(0, -100), (1, 0), (2, 10), (3, 25)]
    assert (timeline[3].before["LED3"], timeline[3].after["LED3"], timeline[0].before) == (3.0, None, {})
    assert [timeline.at(time).get("LED3") for time in (-200, 9, 10, 15, 24, 25)] == [None, None, 1.0, 2.0, 3.0, None]
    assert timeline.levels["LED3"] == [1.0, 2.0, 3.0]
    assert [each.number for each in timeline.changing("EN")] == [0, 3]
    assert (timeline.first(Role.CAUSE).number, timeline.first(Role.RELEASE)) == (2, None)
    assert (len(timeline.spelled_out), len(timeline.record)) == (6, 3)


def test_both_ends_of_a_rating_follow_the_supply():
    spec = load_spec("MP3388")
    assert rated_range(spec, "VFAULT", {"VIN": 20.0}) == (14.0, 20.0)
    assert [each.end for each in excesses(spec, "LED3", 99.0, {}, "absolute")] == [rated_range(spec, "LEDx", {})[1]]
    forced = Hold((("VIN", 12.0), ("VFAULT", 8.0)), 1)
    for supply, ends in ((12.0, []), (20.0, [14.0]), (7.0, [7.0])):
        run = Stimulus((), (forced,), (Hold((("VIN", supply),), 1),))
        assert [each.end for each in excesses_in(spec, run)] == ends


def test_a_pin_that_falls_with_the_supply_passes_its_rating_on_the_way():
    run = Stimulus((), (Hold((("VIN", 28.0),), 1),), (Hold((("VIN", 6.0), ("VFAULT", 3.0)), 1),))
    assert not any(excesses_in(load_spec("MP3388"), run))
    assert [each.end for each in excesses_in(load_spec("MP3388"), run, on_edges=True)] == [22.0]
