"""The board of a plan: its builds, its parts list and its schematic."""

from functools import cache
from xml.etree import ElementTree

import pytest

from mpverify.core.diagnostics import InputError
from mpverify.language import load_spec, shipped_parts
from mpverify.plans.board.stress import Stress, rated
from mpverify.plans.building.planner import draw_up
from mpverify.plans.fixture import DeviceType, FixturePart, PartKind, Position
from mpverify.plans.printing import FORMATS
from mpverify.plans.printing.schematic import board_sections, schematic_png, schematic_svg
from mpverify.plans.sheet.stamp import Sampling
from tests.conftest import ROOT
from tests.plans.lab import own_spec, plan_of

SUPERVISOR, SINGLE_STRING = (str(ROOT / "docs" / "examples" / name) for name in ("WD100.req", "LD200.req"))
BUCK = """part BK1
circuit "own.circuit"
signal VIN, EN, VOUT, FB, PG: V
supply VIN "Bench supply"
enable EN "Generator"
board L = 4.7uH, R_TOP = 100kohm
conditions VIN = 12V, EN = 3V
limit V_FB min 590mV max 610mV measure mean of FB
limit V_HIGH min 5V max 6V at R_TOP = 200kohm measure mean of VOUT
"""
BUCK_CIRCUIT = """package SOT23-6 pins 6
pin 1 GND
pin 2 SW
pin 3 VIN
pin 4 FB
pin 5 EN
pin 6 BST
capacitor C1 VIN GND = 10uF rated 16V
capacitor C2 BST SW = 100nF
inductor L1 SW VOUT = L fixed
capacitor C3 VOUT GND = 22uF
resistor R1 VOUT FB = R_TOP
resistor R2 FB GND = 22.1kohm
resistor R3 VOUT PG = 10kohm
capacitor C4 PG GND = 1nF
"""


@cache
def plan_for(part, *tests):
    return draw_up(part, Sampling(only=tests))


def labels(fixture):
    return " ".join(ElementTree.fromstring(schematic_svg(fixture)).itertext()).split()


def by_reference(fixture):
    return {part.reference: part for part in fixture.parts}


def named(fixture, name, *symbols):
    return [part for part in fixture.parts if part.name == name and part.device in symbols]


def buck(folder, circuit=BUCK_CIRCUIT):
    (folder / "own.circuit").write_text(circuit, encoding="utf-8")
    return draw_up(own_spec(folder, BUCK), Sampling())


def require_a_whole_drawing(fixture):
    """Every part is drawn, and every net leads somewhere."""
    drawn = labels(fixture)
    assert [each.reference for each in fixture.parts if each.reference not in drawn] == []
    assert [pin for pin in fixture.pinout if pin.name not in drawn or (pin.number and pin.number not in drawn)] == []
    ends = [net for part in fixture.parts for net in part.nets]
    pins = {name for pin in fixture.pinout for name in (pin.net, pin.net.rstrip("0123456789") + "x")}
    assert [net for net in ends if ends.count(net) < 2 and net not in pins] == []
    assert len(by_reference(fixture)) == len(fixture.parts)


def test_only_the_power_stage_needs_other_builds():
    plan = plan_for("MP3388", "OPEN-6", "OSC-4", "D_MAX", "REG-3", "REG-4", "I_SW_LIMIT")
    assert {tuple(sorted(stage.build)) for stage in plan.stages} == {(), ("L",), ("L", "R_L")}
    assert next(test for test in plan.tests if test.id == "OPEN-6").corners[0].selectors == {
        "LEDS": 5,
        "R_OVP_TOP": 150e3,
    }
    (resistor,) = named(plan.fixture, "R_SET", DeviceType.RESISTOR)
    assert resistor.values == ("60.4 kΩ", "40.2 kΩ", "121 kΩ")
    assert [each.count for each in named(plan.fixture, "R_SET", DeviceType.LINK)] == [3]
    assert [each.values for each in named(plan.fixture, "C_OUT", DeviceType.CAPACITOR)] == [("2.2 µF",), ("470 µF",)]


@pytest.mark.parametrize("part", shipped_parts())
def test_each_shipped_part_is_drawn_whole_with_its_pins_and_bypassing(part):
    fixture = plan_for(part, "V_CC").fixture
    require_a_whole_drawing(fixture)
    assert [pin.number for pin in fixture.pinout][:16] == [str(number) for number in range(1, 17)]
    capacitors = {each.nets for each in fixture.parts if each.device is DeviceType.CAPACITOR}
    assert {("VIN", "GND"), ("VCC", "GND"), ("VOUT", "GND")} <= capacitors
    assert "GND" in {pin.net for pin in fixture.pinout}


@pytest.mark.slow
@pytest.mark.parametrize("part", ["MP3388", "MP3394S"])
def test_every_control_of_a_whole_plan_has_a_part(part):
    plan = plan_of(part)
    require_a_whole_drawing(plan.fixture)
    names = {each.name for each in plan.fixture.parts}
    runs = (run for test in plan.tests for corner in test.corners for run in corner.runs)
    controls = {each.control for run in runs for each in run.hookups}
    assert [name for name in controls if names.isdisjoint((name, name.rstrip("0123456789") + "x"))] == []


def test_a_plan_adds_only_what_it_needs():
    fixture = plan_for("MP3388", "V_OVP_OV").fixture
    worked = [part for part in fixture.parts if part.kind in (PartKind.SWITCH, PartKind.JUMPER)]
    assert {part.name for part in worked} == {"", "OVP"}
    assert [part.device for part in worked if not part.name] == [DeviceType.BUTTON]
    assert by_reference(fixture)["D1"].nets == ("SW", "VOUT")
    assert not named(fixture, "C_DIM", DeviceType.CAPACITOR)  # it is fitted only in the place of R_DIM


def test_no_switch_is_in_the_switching_loop():
    fixture = plan_for("MP3388", "PMOS-4").fixture
    parts, (switch,) = by_reference(fixture), named(fixture, "NO_DIODE", DeviceType.CLOSED_SWITCH)
    rectified = parts["D1"].nets[1]
    assert (parts["D1"].nets[0], parts["C6"].nets, switch.nets) == ("SW", (rectified, "GND"), (rectified, "VOUT"))
    assert parts["D2"].nets == ("GND", rectified)
    drawn = labels(fixture)
    assert drawn.index(switch.reference) < drawn.index("C2") < drawn.index("strings") < drawn.index("LD1")


def test_ratings_follow_the_worst_run():
    calm, tripped = (by_reference(plan_for("MP3388", test).fixture) for test in ("V_CC", "OPEN-1"))
    assert (calm["C2"].rating, tripped["C2"].rating) == ("50 V", "60 V")
    assert 42 < float(tripped["C2"].stress.split()[0]) < 48  # the OVP level of a die with a high threshold
    assert all(tripped[each].rating.count("A") == 1 for each in ("L1", "D1", "Q1"))
    assert "gate ±20 V" in tripped["Q1"].rating


@pytest.mark.parametrize(
    ("device", "stress", "rating"),
    [
        (DeviceType.CAPACITOR, Stress(40.0), "50 V"),
        (DeviceType.CAPACITOR, Stress(40.1), "60 V"),
        (DeviceType.DIODE, Stress(12.0, 2.5), "16 V, 4 A"),
        (DeviceType.INDUCTOR, Stress(12.0, 0.7), "1 A"),
        (DeviceType.RESISTOR, Stress(45.0, None, 1e3), "3 W"),
        (DeviceType.RESISTOR, Stress(0.2, 4.0, 0.05), "1 W"),
        (DeviceType.CAPACITOR, Stress(None), ""),
    ],
)
def test_a_rating_leaves_a_margin(device, stress, rating):
    assert rated(FixturePart(device=device, position=Position.CIRCUIT, purpose=""), stress).rating == rating


def test_the_clamp_stays_above_a_users_higher_output(tmp_path):
    text = "use MP3388S\nboard R_OVP_TOP = 402kohm\nreq A varying NO_DIODE: when string open then VOUT < 55V for 5ms"
    assert by_reference(plan_for("MP3388", "PMOS-4").fixture)["D2"].values == ("47 V",)
    assert by_reference(draw_up(own_spec(tmp_path, text), Sampling()).fixture)["D2"].values[0].startswith("over 5")


def test_strings_that_a_users_board_lacks_are_tied_off(tmp_path):
    path = own_spec(tmp_path, "use MP3388\nboard STRINGS = 5\nreq A: always VOUT < 40V")
    fixture = draw_up(path, Sampling()).fixture
    (jumper,) = named(fixture, "UNUSED_TIED", DeviceType.LINK)
    assert (jumper.nets, jumper.count, by_reference(fixture)["LD1"].count) == (("LEDx", "VOUT"), 3, 5)


def test_a_users_circuit_is_drawn_with_no_model(tmp_path):
    fixture = buck(tmp_path).fixture
    require_a_whole_drawing(fixture)
    parts = by_reference(fixture)
    assert (parts["R1"].values, parts["C1"].rating) == (("100 kΩ", "200 kΩ"), "16 V")
    assert parts["C3"].rating == ""  # nothing tells how high the output goes
    assert schematic_png(fixture, 400).startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("capacitor C2 BST SW = 100nF", "", "pin 6, BST, is not connected"),
        ("rated 16V", "rated 10V", "12 V on C1|12 V across C1"),
    ],
)
def test_a_circuit_that_cannot_be_built_gets_no_plan(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        buck(tmp_path, BUCK_CIRCUIT.replace(old, new))


@pytest.mark.parametrize("part", [SUPERVISOR, SINGLE_STRING])
def test_a_spec_with_no_circuit_has_a_sound_plan(part, tmp_path):
    plan = plan_of(part)
    assert load_spec(part).circuit is None
    require_a_whole_drawing(plan.fixture)
    assert "states no pins" in next(board_sections(plan)).text
    assert [(test.id, note) for test in plan.tests for note in test.notes if "model" in note] == []
    FORMATS[".md"](plan, tmp_path / "p.md")
    page = (tmp_path / "p.md").read_text("utf-8")
    foreign = ["TJ", "LEDx", "junction"] + (["VIN", "string", "capacitor", "SW_"] if part == SUPERVISOR else [])
    assert [word for word in foreign if word in page] == []


def test_a_spec_with_no_circuit_gets_its_models_converter():
    fixture = plan_of(SINGLE_STRING).fixture
    parts = by_reference(fixture)
    assert (parts["L1"].nets[1], parts["D1"].nets, parts["LD1"].count) == ("SW", ("SW", "VOUT"), 1)
    assert [each.nets[1] for each in named(fixture, "R_FB", DeviceType.RESISTOR)] == ["GND"]
    assert PartKind.TRANSISTOR not in {each.kind for each in fixture.parts}
    kinds = {each.kind for each in plan_of(SUPERVISOR).fixture.parts}
    assert kinds == {PartKind.UNIT, PartKind.SOURCE, PartKind.PROBE}


def test_a_parts_name_is_text_in_the_schematic(tmp_path):
    path = own_spec(tmp_path, 'signal A, B: V\ndrive A "x"\nwhen A > 1V then B > 1V within 1ms')
    assert "abc" in labels(plan_of(str(path.rename(tmp_path / "a&$b$c.req"))).fixture)
