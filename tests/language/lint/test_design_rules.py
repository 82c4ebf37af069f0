"""Design rules at worst case: the search itself, and each kind of rule on a board that breaks it."""

import pytest

from mpverify.language.worst_case import worst_case
from tests.language.loading import load

BASE = """\
signal VIN: V
drive VIN "supply"
conditions VIN = 9V..16V
board D = 10%..90%
board C: F
limit V_REF min 1.1V typ 1.2V max 1.3V
limit V_FLOOR min 2V
limit V_TYP typ 1V
"""


def judged(condition):
    spec = load(f"{BASE}design X: {condition}")
    return worst_case(spec.design_rules[0], spec)


@pytest.mark.parametrize(
    ("condition", "holds", "margin"),
    [
        ("VIN > 7 * V_REF", False, -0.1),
        ("VIN > 6 * V_REF", True, 1.2),
        ("VIN >= 9V", True, 0),
        ("VIN > 9V", False, 0),
        ("VIN in 9V..15V", False, -1),
        ("not VIN in 11V..12V", False, -0.5),
        ("VIN < 12V or VIN > 11V", True, 0.5),
        ("VIN > 5V and V_REF < 1.25V", False, -0.05),
        ("V_REF - V_REF < 1mV", True, 1e-3),  # one chip has one value
        ("D * (1 - D) * (1 - D) < 0.148", False, 0.148 - 4 / 27),  # inside the range, at D = 1/3
        ("V_FLOOR > 1V", True, 1),
        ("V_TYP.typ < 2V", True, 1),
        ("V_TYP > 2V", False, -1),
    ],
)
def test_the_worst_case_is_found(condition, holds, margin):
    worst = judged(condition)
    assert (worst.holds, worst.margin.value) == (holds, pytest.approx(margin, rel=0.01))


def test_it_names_the_corner():
    worst = judged("VIN > 7 * V_REF")
    assert (worst.corner, worst.message) == ("VIN = 9 V, V_REF = 1.3 V", "VIN (9 V) must be above 7 × V_REF (9.1 V)")


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("C > 1uF", "state C on the board"),
        ("C > 1uF and VIN > 1V", "state C on the board"),
        ("V_FLOOR < 5V", "needs V_FLOOR max"),
        ("V_TYP < 2V", "V_TYP has a typical value alone"),
        ("1V / (VIN - 9V) > 0", "divides by zero"),
    ],
)
def test_what_cannot_be_judged_does_not_pass(condition, words):
    worst = judged(condition)
    assert worst.holds is None and words in worst.message


def test_a_pole_inside_a_range_does_not_pass():
    assert not judged("1V / (VIN - 12.345V) < 50").holds


@pytest.mark.parametrize(
    ("part", "id", "bad", "good"),
    [
        ("MP3388", "BOARD-CURRENT", "board R_SET = 30kohm", "board R_SET = 45kohm"),
        ("MP3394S", "BOARD-CURRENT", "board R_SET = 4.5kohm", "board R_SET = 5kohm"),
        ("MPQ3387L", "BOARD-FREQUENCY", "board R_OSC = 20kohm", "board R_OSC = 100kohm"),
        ("MP3394S", "BOARD-FREQUENCY", "board R_OSC = 115kohm", "board R_OSC = 200kohm"),
        ("MP3388", "BOARD-OVP", "board R_OVP_TOP = 265kohm", "board R_OVP_TOP = 280kohm"),  # typically enough
        ("MP3388", "BOARD-LED-PIN", "board R_OVP_TOP = 383kohm", "board R_OVP_TOP = 365kohm"),  # likewise
        ("MP3388", "BOARD-SW-PIN", "board R_OVP_TOP = 374kohm", "board R_OVP_TOP = 365kohm"),
        ("MP3388", "BOARD-VIN", "conditions VIN = 9V..26V", "conditions VIN = 9V..25V"),
        ("MP3388", "BOARD-STEP-UP", "board LEDS = 3", "board LEDS = 5"),
        ("MP3388", "BOARD-DUTY", "board LEDS = 14\nconditions VIN = 4.5V..12V", "board LEDS = 14"),
        ("MP3388", "BOARD-L", "board L = 8uH..12uH", "board L = 12uH..18uH"),
        ("MP3388S", "BOARD-L", "board L = 2.2uH", "board L = 22uH"),
        ("MP3388", "BOARD-PEAK", "board L = 2.2uH", "board L = 6.8uH"),
        ("MP3388", "BOARD-L-RATING", "board I_L_RATED = 0.6A", "board I_L_RATED = 1A"),
        ("MP3394S", "BOARD-SENSE", "board R_SENSE = 100mohm", "board R_SENSE = 30mohm"),
        ("MP3394S", "BOARD-FET-VOLTAGE", "board V_FET_RATED = 40V", "board V_FET_RATED = 100V"),
        ("MP3394S", "BOARD-FET-CURRENT", "board I_FET_RATED = 0.5A", "board I_FET_RATED = 5A"),
        ("MP3388", "BOARD-RIPPLE", "board V_RIPPLE_MAX = 40mV", "board V_RIPPLE_MAX = 50mV"),  # typically 37 mV
        ("MP3388", "BOARD-HEAT", "board TA = -40degC..120degC", "board TA = -40degC..85degC"),
    ],
)
@pytest.mark.slow
def test_a_bad_board_breaks_its_rule(part, id, bad, good):
    def holds(board):
        spec = load(f"use {part} with requirements\n{board}")
        return worst_case(next(rule for rule in spec.design_rules if rule.id == id), spec).holds

    assert (holds(bad), holds(good)) == (False, True)
