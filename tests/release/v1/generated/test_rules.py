# Written by `mpverify generate`, format 1. Edit the spec, not this file.
"""MP3388: its requirements, as properties of its model."""

from pathlib import Path

from hypothesis import given

from mpverify.testing import Part

PART = Part(Path(__file__).parent / "../user/rules.req")


MY_1 = PART["MY-1"]


@MY_1.verified
@given(MY_1.trials)
def test_my_1(trial):
    """A shorted string turns off (Backlight requirements).

    when LEDx > V_LEDX_OV for short time then dark
    """
    MY_1.attempt(trial)


MY_2 = PART["MY-2"]


@MY_2.verified
@given(MY_2.trials)
def test_my_2(trial):
    """The output stays under 36 V.

    always VOUT < 36V
    """
    MY_2.attempt(trial)


MY_CURRENT = PART["MY_CURRENT"]


@MY_CURRENT.verified
@given(MY_CURRENT.trials)
def test_my_current(trial):
    """String current.

    mean of I_LED1
    """
    MY_CURRENT.attempt(trial)


MY_CLOCK = PART["MY_CLOCK"]


@MY_CLOCK.verified
@given(MY_CLOCK.trials)
def test_my_clock(trial):
    """Switching frequency.

    mean of SW_FREQ
    """
    MY_CLOCK.attempt(trial)


def test_my_l():
    """The inductor is large enough.

    L >= 8.2uH
    """
    PART.check_design("MY-L")


IDS = [
    "MY-1",
    "MY-2",
    "MY_CURRENT",
    "MY_CLOCK",
    "MY-L",
]


def test_this_module_is_current():
    assert PART.ids == IDS, "the spec has changed: run `mpverify generate` again"
