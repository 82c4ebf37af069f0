"""What a search chooses from, and the walks that it draws."""

import random
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from mpverify.checking.properties import Campaign, Property
from mpverify.checking.targets import Target
from mpverify.stimulus.drawn.variants import changed_a_little, reshaped
from mpverify.stimulus.drawn.walks import Phase, Region, Walk, Way
from mpverify.stimulus.patterns import Burst, Stagger, Step
from mpverify.stimulus.ratings import excesses_in

MS = 10**9


def drawing(statement):
    with TemporaryDirectory() as folder:
        Path(folder, "own.req").write_text(f"use MP3388\n{statement}\n")
        rig = Target.load(Path(folder, "own.req")).rig
    trials = Property(rig, rig.spec.tested[0], Campaign()).trials
    return trials, trials.walker(trials.first_bench, {}, random.Random(0).choice)


def test_levels_lie_on_each_side_of_the_rules_figure_and_of_the_dies_threshold():
    levels = drawing("when LEDx > 6V for 2ms then string off")[1].choices.levels("LED1")
    assert {5.499, 5.501, 5.999, 6, 6.001} <= set(levels) and 5.5 not in levels


def test_a_walk_knows_how_far_it_has_taken_the_rule():
    walker, high = drawing("when LEDx > 6V for 2ms then string off until EN < 1V")[1], {"LED1": 7.0}
    walk = walker.then(Walk(), None, Step(high, MS), Step(high, MS), Step({}, MS), Step({"EN": 0.0}, MS))
    expected = [Phase(caused=True), Phase(True, True, True), Phase(owed=True), Phase()]
    assert [stage.phase for stage in walk.stages] == expected


@pytest.mark.parametrize("statement", ["req R varying OPEN2: never VOUT > 48V", "when VIN < 3V then string off"])
def test_any_control_can_chatter_with_its_own_period_duty_count_and_hold(statement):
    walker = drawing(statement)[1]
    bursts = [walker.extend(Walk(), Region.CAUSE, Way.BURST).pattern for _ in range(100)]
    assert all(isinstance(each, Burst) and min(each.width, each.gap) >= walker.timing.blink for each in bursts)
    assert min(len({getattr(each, name) for each in bursts}) for name in ("width", "gap", "count", "hold")) > 5
    assert max(each.count for each in bursts) > 30


def test_a_familys_members_follow_one_another_at_a_drawn_interval():
    walker = drawing("when every string open for 3ms then not switching")[1]
    staggers = [walker.extend(Walk(), Region.CAUSE, Way.STAGGER).pattern for _ in range(50)]
    in_turn = [each for each in staggers if isinstance(each, Stagger) and len(each.lots) == 7]
    assert len({each.interval for each in in_turn}) > 5


def test_every_run_and_variant_keeps_to_the_moving_controls_and_their_ranges():
    trials, walker = drawing("req R varying VIN = 9V..16V, OPENx: when LEDx > 6V for 2ms then string off until EN < 1V")
    for _ in range(100):
        walk = walker.extend(walker.extend(Walk()))
        for each in (walk, changed_a_little(walker, walk), reshaped(walker, walk)):
            stimulus = trials.walked(walker, {}, each).case.stimulus
            assert {control.pin for step in stimulus.steps for control in step.controls} <= walker.moving.members.keys()
            assert all(9 <= level <= 16 for level in stimulus.timeline.levels["VIN"])
            assert not any(excesses_in(walker.bench.spec, stimulus))


def test_a_delays_minimum_is_judged_only_after_a_clean_absence():
    trials, walker = drawing("limit R min 1ms max 2ms measure delay from LEDx > 6V to string off")
    cases = [trials.walked(walker, {}, walker.extend(Walk())).case for _ in range(60)]
    before = [(case.unjudged, case.stimulus.timeline[-1].before.get("LED1")) for case in cases]
    assert {level for unjudged, level in before if unjudged is None} == {None}
    assert any(level and 5 < level <= 6 for unjudged, level in before if unjudged == "min")
