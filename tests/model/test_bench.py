"""Sources that are less than ideal: one beside a string or a divider, and a supply with a current limit."""

import pytest
from pytest import approx

from mpverify.core.diagnostics import InputError
from tests.model.bench import hold, run


def test_a_supply_behind_a_diode_can_be_on_the_pin_from_before_power_up():
    replaced = run("MP3388", hold(1), drive={"LED3": 0})
    shared = run("MP3388", hold(1), hold(1, LED3=7), hold(1), drive={"LED3": 0, "LED3__shared": 0})
    assert 3 not in replaced.lit()
    assert [shared.at(name, ms) for ms in (0.5, 1.5) for name in ("LED3", "I_LED3")] == approx([0.6, 0.0199, 7, 0.0199])
    assert shared.falls("I_LED3", 1e-3) == approx([2.6e-3])


@pytest.mark.parametrize(("absorbs", "pin"), [(1, 0.1), (0.005, 1.1), (0, 1.6)])
def test_a_shared_source_pulls_the_pin_down_as_far_as_its_current_allows(absorbs, pin):
    """The other strings are 1 V higher, and the loop is held while the pin is read."""
    board = {"STRINGS": 2, "UNUSED_TIED": 1, "V_MISMATCH": 1}
    scope = run("MP3388", hold(1e-6, LED2=0.1, LED2__shared=absorbs), board=board)
    assert scope.last("LED2") == approx(pin, abs=1e-3)


def test_a_string_that_stays_connected_loads_the_output():
    held = [run("MP3388", hold(0.01, LED2=0.3, LED2__shared=shared, OVP=2)).last("VOUT") for shared in (None, 1)]
    assert held[1] < held[0] - 0.01


@pytest.mark.parametrize(
    ("level", "absorbs", "pin"), [(0, 0, 0.953), (1.1, 0, 1.1), (0.5, 1e-3, 0.5), (0, 1e-5, 0.856)]
)
def test_a_source_beside_the_divider(level, absorbs, pin):
    assert run("MP3388", hold(0.1, OVP=level, OVP__shared=absorbs)).last("OVP") == approx(pin, abs=1e-3)


@pytest.mark.parametrize("part", ["MP3394S", "MPQ3387L"])
def test_a_limited_supply_collapses_into_a_short_and_recovers(part):
    scope = run(part, hold(1, OUT_SHORT=1), hold(40, OUT_SHORT=0), drive={"VIN__limit": 2})
    assert [scope.at(name, 0.9) for name in ("VIN", "VCC", "I_L")] == approx([0.45, 0.45, 2])
    assert scope.last("VIN") == 12 and scope.lit()


@pytest.mark.parametrize(("part", "limit"), [("MP3388", 2), ("MP3394S", None)])
def test_an_input_switch_or_an_ideal_supply_keeps_vin_up(part, limit):
    assert run(part, hold(1, OUT_SHORT=1), drive={"VIN__limit": limit}).values("VIN").min() == 12


@pytest.mark.parametrize(
    ("change", "words"),
    [({"EN__shared": 0}, "no control"), ({"LED1__limit": 1}, "no control"), ({"VIN__limit": -1}, "cannot be -1 A")],
)
def test_only_some_sources_have_a_compliance(change, words):
    with pytest.raises(InputError, match=words):
        run("MP3388", hold(1, **change))
