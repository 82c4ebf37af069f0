"""The validation board: its builds, its parts list and its schematic."""

from xml.etree import ElementTree

import pytest

from mpverify.plans.fixture import PartKind, Position
from mpverify.plans.printing import FORMATS
from mpverify.plans.printing.schematic import schematic_svg
from tests.conftest import ROOT
from tests.plans.lab import own_spec, plan_of, planned

SUPERVISOR, SINGLE_STRING = (str(ROOT / "docs" / "examples" / name) for name in ("WD100.req", "LD200.req"))


def labels(fixture):
    return " ".join(ElementTree.fromstring(schematic_svg(fixture)).itertext()).split()


def test_only_the_power_stage_needs_other_builds():
    builds = {tuple(sorted(stage.build)) for stage in plan_of("MP3388").stages}
    assert builds == {(), ("L",), ("L", "R_L")}
    assert planned("OPEN-6").corners[0].selectors == {"LEDS": 5, "R_OVP_TOP": 150e3}
    (resistor,) = (part for part in plan_of("MP3388").fixture.parts if part.name == "R_SET")
    assert resistor.values[0] == "60.4 kΩ"
    assert {"40.2 kΩ", "121 kΩ"} <= set(resistor.values)


@pytest.mark.parametrize("part", ["MP3388", "MP3394S", SUPERVISOR, SINGLE_STRING])
def test_every_control_has_a_part_and_every_part_is_drawn(part):
    plan = plan_of(part)
    names = {each.name for each in plan.fixture.parts}
    runs = (run for test in plan.tests for corner in test.corners for run in corner.runs)
    controls = {each.control for run in runs for each in run.hookups}
    assert [name for name in controls if names.isdisjoint((name, name.rstrip("0123456789") + "x"))] == []
    drawn = {word.strip(":") for word in labels(plan.fixture)}
    assert [each.reference for each in plan.fixture.parts if each.reference not in drawn] == []


def test_each_kind_of_chip_has_only_its_own_parts():
    internal, external, single = (plan_of(part).fixture for part in ("MP3388", "MP3394S", SINGLE_STRING))
    assert [bool(each.at(Position.INPUT_SWITCH)) for each in (internal, external)] == [True, False]
    assert [bool(each.at(Position.POWER_SWITCH)) for each in (internal, external)] == [False, True]
    assert (single.at(Position.FEEDBACK).name, single.at(Position.STRING).count) == ("R_FB", 1)
    assert not any(map(single.at, (Position.DIVIDER_TOP, Position.STRING_SHUNT, Position.OUTPUT_SHORT)))
    assert {each.kind for each in plan_of(SUPERVISOR).fixture.parts} <= {
        PartKind.UNIT,
        PartKind.SOURCE,
        PartKind.SWITCH,
        PartKind.PROBE,
    }


@pytest.mark.parametrize("part", [SUPERVISOR, SINGLE_STRING])
def test_other_kinds_of_chip_have_sound_plans(part, tmp_path):
    plan = plan_of(part)
    assert [(test.id, note) for test in plan.tests for note in test.notes if "model" in note] == []
    FORMATS[".md"](plan, tmp_path / "p.md")
    page = (tmp_path / "p.md").read_text("utf-8")
    foreign = ["TJ", "LEDx", "junction"] + (["VIN", "string", "capacitor", "SW_"] if part == SUPERVISOR else [])
    assert [word for word in foreign if word in page] == []


def test_a_parts_name_is_text_in_the_schematic(tmp_path):
    path = own_spec(tmp_path, 'signal A, B: V\ndrive A "x"\nwhen A > 1V then B > 1V within 1ms')
    assert "abc" in labels(plan_of(str(path.rename(tmp_path / "a&$b$c.req"))).fixture)
