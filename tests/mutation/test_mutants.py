"""What the operators make of a model's declaration."""

from functools import cache

import pytest

from mpverify import InputError
from mpverify.checking.properties import Campaign, Property
from mpverify.checking.rig import Rig
from mpverify.core.steps import Hold
from mpverify.core.units import picoseconds
from mpverify.language import load_spec, shipped_parts
from mpverify.model import compile_model, load_model
from mpverify.mutation.scoring import at_rest, doubtful_equivalents, sample
from tests.conftest import edit
from tests.mutation.conftest import remembered


@cache
def rig_of(part):
    return Rig.of(load_spec(part))


@cache
def mutants_of(part):
    return {mutant.description: mutant for mutant in remembered(rig_of(part).model, at_rest(rig_of(part)))}


def lone(part, description):
    (found,) = (mutant for name, mutant in mutants_of(part).items() if name.startswith(f"{description}, on string"))
    return found


def strings_that_stay_lit(tree, volts):
    """With every LED pin held at `volts` for 2 ms."""
    good = rig_of("MP3388")
    settled = next(Property(good, good.spec.requirements[0], Campaign()).trials.lab()).bench
    force = Hold(tuple((f"LED{n}", volts) for n in range(1, 9)), picoseconds(2e-3))
    stimulus = settled.stimulus(settled.power_up({}), [force])
    trace = Rig(good.spec, compile_model(tree)).run(stimulus, {}, [f"I_LED{n}" for n in range(1, 9)])
    return [n for n in range(1, 9) if trace.signals[f"I_LED{n}"].values[-1] > 1e-3]


@pytest.mark.parametrize("part", shipped_parts())
def test_every_operator_and_string_is_used(part):
    found = mutants_of(part).values()
    plain = {"value", "edge", "guard", "clock", "latch", "output", "clamp", "leak"}
    assert {mutant.operator for mutant in found} == {*plain, "mode", "gate", "escape", "once"}
    assert {mutant.string for mutant in found} == {None, *range(1, rig_of(part).model.strings + 1)}
    assert len({mutant.tree for mutant in found}) == len(found)


@pytest.mark.parametrize("part", shipped_parts())
def test_each_shipped_declaration_names_a_mutant(part):
    assert list(doubtful_equivalents(rig_of(part).model, list(mutants_of(part).values()), [])) == []


@pytest.mark.slow
def test_every_mutant_compiles():
    for mutant in sample(list(mutants_of("MP3394S").values())):
        compile_model(mutant.tree)


@pytest.mark.parametrize(
    "description",
    [
        "value short_time: 1.287 ms, just under its spread",
        "value short_time: 1.919 ms, just over its spread",
        "string: suspect -> shorted removed",
        "string: suspect -> shorted goes to lit instead",
        "start: passed -> failed with no guard",
        "start: passed -> failed with its guard negated",
        "string: lit -> open without `ovp is tripping`",
        "string: lit -> suspect does not reset t",
        "string: clock t never holds",
        "string: shorted lets go when `LEDx > short_level` ends",
        "drive boost: with `all(unmarked)`",
        "let oscillator: as if `strap is fast` always held",
        "output VFAULT: stuck at 0V",
        "pin PWMO: has no lag",
        "thermal: cool -> hot fails while `any(string is shorted)`",
        "string: lit -> open fails while `any(string is open)`",
        "string: shorted lets go while `pwm is low`",
        "string: shorted lets go after 50 ms",
        "string: suspect -> shorted works only once",
        "drive sink: leaks 2% while `any(string is shorted)`",
        "component R_SET: not followed below 57.4 kΩ",
    ],
)
def test_descriptions_stay_as_declarations_quote_them(description):
    assert description in mutants_of("MP3388")


def test_a_mutant_that_loops_in_no_time_is_not_made():
    assert "enable: off -> on removed" in mutants_of("MP3388")
    assert "enable: off -> on with its guard negated" not in mutants_of("MP3388")


def test_only_an_assumed_end_is_excused():
    found = mutants_of("MP3388")
    assert found["value on_resistance: 118.8 mΩ, just under its spread"].excuse == "The on-resistance has no minimum."
    assert not found["value on_resistance: 303 mΩ, just over its spread"].excuse


@pytest.mark.parametrize(
    "description", ["string: suspect -> shorted removed", "value short_threshold: 5.959 V, just over its spread"]
)
def test_a_defect_on_one_string_leaves_the_others_alone(description):
    assert strings_that_stay_lit(rig_of("MP3388").model.tree, 5.95) == []
    assert strings_that_stay_lit(mutants_of("MP3388")[description].tree, 5.95) == list(range(1, 9))
    mutant = lone("MP3388", description)
    assert strings_that_stay_lit(mutant.tree, 5.95) == [mutant.string]


def test_a_value_that_the_strings_share_is_not_moved_on_one():
    assert not [name for name in mutants_of("MP3388") if name.startswith("value vcc") and "string" in name]


def test_a_declaration_needs_a_reason(own_spec):
    edit(own_spec / "models/equivalents/driver.model", '"No thermal capacity is given."', '" "')
    with pytest.raises(InputError, match=r"driver\.model:\d+:\d+: error: say why"):
        load_model(own_spec / "models/MP3388.model")


def test_a_mode_lasts_and_is_not_where_the_default_board_rests():
    found = {str(mutant.mode) for mutant in mutants_of("MP3394S").values() if mutant.mode}
    names = ["pwm is low", "thermal is hot", "ovp is paused", "start is failed"]
    assert found == {f"while `{name}`" for name in [*names, "any(string is open)", "any(string is shorted)"]}


def test_the_sample_keeps_every_plain_mutant_and_does_not_depend_on_order():
    every = list(mutants_of("MP3388").values())
    chosen = sample(every)
    assert sum(mutant.operator == "mode" for mutant in chosen) == 20
    assert [m for m in every if m.operator == "edge"] == [m for m in chosen if m.operator == "edge"]
    assert sample(every[::-1]) == chosen[::-1]
