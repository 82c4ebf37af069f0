# Written by `mpverify generate`, format 2. Edit the spec, not this file.
"""MP3388: its requirements, as properties of its model.

A run is a die, a point in each range, a string, and steps that move the controls within their ratings.
`failure` makes the run on the model and judges it by the requirement.
"""

from pathlib import Path

import pytest
from hypothesis import given

from mpverify.testing import Part, untimed

PART = Part(Path(__file__).parent / "../user/rules.req")


MY_1 = PART["MY-1"]


@untimed
@given(run=MY_1.runs)
def test_my_1(run):
    """EN turns the converter off.

    Asserted: when EN <= V_EN_OFF.max then not switching

    Drawn: a die; steps of EN.
    """
    assert MY_1.failure(run) is None


MY_2 = PART["MY-2"]


@untimed
@given(run=MY_2.runs)
def test_my_2(run):
    """The output stays under 36 V.

    Asserted: always VOUT < 36V

    Drawn: a die; VIN = 9 V to 16 V; steps of VIN.
    """
    assert MY_2.failure(run) is None


MY_VCC = PART["MY_VCC"]


@untimed
@given(run=MY_VCC.runs)
def test_my_vcc(run):
    """Regulator output.

    Asserted: mean of VCC

    Drawn: a die; no steps.
    """
    assert MY_VCC.failure(run) is None


MY_RIPPLE = PART["MY_RIPPLE"]


@untimed
@given(run=MY_RIPPLE.runs)
def test_my_ripple(run):
    """Output ripple.

    Asserted: ripple of VOUT over 100us

    Drawn: a die; no steps.
    """
    assert MY_RIPPLE.failure(run) is None


MY_CLOCK = PART["MY_CLOCK"]


@untimed
@given(run=MY_CLOCK.runs)
def test_my_clock(run):
    """Switching frequency.

    Asserted: mean of SW_FREQ

    Drawn: a die; no steps.
    """
    assert MY_CLOCK.failure(run) is None


IDS = [
    "MY-1",
    "MY-2",
    "MY_VCC",
    "MY_RIPPLE",
    "MY_CLOCK",
]


@pytest.mark.parametrize("id", IDS)
def test_verdict(id):
    """The boundary cases and the steered search of `mpverify check`, which must also exercise the rule."""
    PART.check(id)


def test_this_module_is_current():
    assert PART.ids == IDS, "the spec has changed: run `mpverify generate` again"
