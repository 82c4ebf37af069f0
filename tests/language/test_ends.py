"""A bare limit takes the end that accepts every chip inside its band."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpverify.core.diagnostics import InputError
from mpverify.language.constants import constant
from mpverify.language.tree import Band, Held, LimitRef, walk
from tests.language.loading import DECLARATIONS, load, only_error, rule


def ends(node):
    return " ".join(f"{part.id}.{part.end}" for part in walk(node) if isinstance(part, LimitRef))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("always VIN < V_OV", "V_OV.max"),
        ("always V_OV < VIN", "V_OV.min"),
        ("never VIN > V_OV", "V_OV.max"),
        ("never not VIN > V_OV", "V_OV.min"),
        ("while VIN > V_OV, always A", "V_OV.max"),
        ("when VIN > V_OV for T_OV then A", "V_OV.max T_OV.max"),
        ("when VIN < V_OV then A", "V_OV.min"),
        ("when A then VIN > V_OV within T_OV for T_OV", "V_OV.min T_OV.max T_OV.min"),
        ("when A then B until VIN > V_OV", "V_OV.min"),
        ("VIN > V_OV only when EN > V_OV for T_OV within T_OV", "V_OV.max V_OV.min T_OV.min T_OV.max"),
        ("when A for 4096 / F_SW then B", "F_SW.min"),
        ("B only when A for 4096 / F_SW", "F_SW.max"),
        ("always VIN < 10V - V_OV", "V_OV.min"),
        ("always VIN < -V_OV", "V_OV.min"),
        ("always VIN < -2 * V_OV", "V_OV.min"),
        ("always VIN + V_OV < 10V", "V_OV.min"),
        ("always VIN < abs(1V - V_OV)", "V_OV.max"),
        ("always VIN < V_OV * VIN.duty", "V_OV.max"),
        ("always VIN < V_OV * duty of A over 1ms", "V_OV.max"),
        ("when any LEDx > V_OV or not (A and every LEDx > V_OV) then A", "V_OV.max V_OV.min"),
        ("always highest (LEDx - V_OV) < 0", "V_OV.max"),
        ("always duty of VIN > V_OV over 1ms < 50%", "V_OV.max"),
        ("always peak of VIN over T_OV < 5V", "T_OV.min"),
        ("always trough of VIN over T_OV < 5V", "T_OV.max"),
        ("define high = VIN > V_OV\nwhen high then high", "V_OV.max V_OV.min"),
        ("when VIN in V_OV then VIN in V_OV", "V_OV.min V_OV.max V_OV.min V_OV.max"),
        ("when VIN in 1V..V_OV then VIN in 1V..V_OV", "V_OV.min V_OV.max"),
        ("when VIN > V_OV.typ then A", "V_OV.typ"),
        ("always TJ < T_ST - 20K", "T_ST.max"),
    ],
)
def test_each_position_leans_its_own_way(text, expected):
    resolved = rule(text)
    assert ends(resolved) == expected
    assert not any(isinstance(node, Band) for node in walk(resolved))


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("always VIN in -10V ± 10%", -11, -9),
        ("always VIN in 5V +/- 50mV", 4.95, 5.05),
        ("always VIN in V_OV ± 10%", 4.59, 6.49),
        ("never VIN in V_OV ± 10%", 5.31, 5.61),
        ("always VIN in -V_OV ± 10%", -6.49, -4.59),
        ("always VIN in V_OV - 5.5V ± 10%", -0.44, 0.44),
        ("limit E min 1% max 2%\nalways VIN in -10V ± E", -10.2, -9.8),
        ("always TJ in 25degC ± 5degC", 20, 30),
        ("always VIN / 1V in 2 ± 0.5", 1.5, 2.5),
        ("always VIN in 0...5V", 0, 5),
    ],
)
def test_the_ends_of_a_range(text, low, high):
    condition = rule(text).condition
    condition = getattr(condition, "operand", condition)
    assert (constant(condition.low, {}), constant(condition.high, {})) == (low, high)


def test_a_row_with_one_end_bounds_one_side():
    condition = rule("limit X typ 1V max 2V\nalways VIN in X").condition
    assert (condition.low, condition.high.value) == (None, 2)


@pytest.mark.parametrize(
    "text",
    [
        "always VIN * V_OV < 1V * 1V",
        "always abs(VIN - V_OV) < 1V",
        "always mean of VIN over T_OV < 1V",
        "always frequency of VIN > V_OV over 1ms < 1kHz",
        "always VIN - V_OV in 0..1V",
        "always 1V / (V_OV - 5.5V) < 1",
    ],
)
def test_an_end_is_asked_for_where_neither_is_safe(text):
    assert only_error(text).code == "unclear-end"


def test_an_assumption_supplies_a_missing_end_and_is_listed():
    spec = load(f'{DECLARATIONS}assume V_REG max 0.7V because "typical only"\nalways VIN < V_REG')
    (requirement,) = spec.requirements
    assert (requirement.rule.condition.right.value, requirement.rule.condition.right.assumed) == (0.7, True)
    assert requirement.assuming == ("V_REG",)
    assert next(row for row in spec.limits if row.id == "V_REG").max is None


def test_methods_and_history_lean_like_a_trigger():
    row = load(f"limit T max 1ms after VIN > V_OV for T_OV measure delay from EN > V_OV to VIN < V_OV\n{DECLARATIONS}")
    assert ends(row.limits[0].method) == "V_OV.max V_OV.min"
    assert ends(row.limits[0].conditions.history[0]) == "V_OV.max T_OV.max"


def test_phrases_and_design_rules_keep_their_bands():
    spec = load(f"{DECLARATIONS}define level = V_OV\ndesign D: level < 7V")
    assert spec.phrases["level"].body == Band("V_OV", span=None)
    assert spec.design_rules[0].condition.left == spec.phrases["level"]


BANDS = {"P": (1, 2), "N": (-3, -0.5), "Z": (-1, 4)}
FORMULAS = st.recursive(
    st.sampled_from([*BANDS, "2", "-3"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("{}({})".format, st.sampled_from(["-", "abs"]), inner)
    ),
    max_leaves=5,
)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(FORMULAS)
def test_no_chip_inside_the_bands_is_beyond_the_end_that_was_taken(formula):
    rows = "".join(f"limit {name} min {low} max {high}\n" for name, (low, high) in BANDS.items())
    try:
        spec = load(f"{rows}signal X: %\ndefine it = {formula}\nalways X < it")
    except InputError as problem:
        assert {diagnostic.code for diagnostic in problem.diagnostics} <= {"unclear-end", "no-value"}
        return
    taken = constant(spec.requirements[0].rule.condition.right, {})
    for values in itertools.product(*((low, low * 0.7 + high * 0.3, high) for low, high in BANDS.values())):
        try:
            value = constant(spec.phrases["it"], dict(zip(BANDS, values, strict=True)))
        except InputError:
            continue  # this chip divides by zero
        assert value <= taken + 1e-9


@pytest.mark.parametrize(
    ("text", "level", "length"),
    [
        ("while (VOUT > V_OV for T_OV), always A", "max", "max"),
        ("while not (VOUT > V_OV for T_OV), always A", "min", "min"),
        ("A only when (VOUT > V_OV for T_OV)", "min", "min"),
        ("never (VOUT > V_OV for T_OV)", "max", "max"),
    ],
)
def test_a_held_condition_is_fair_to_every_chip(text, level, length):
    (held,) = (node for node in walk(rule(text)) if isinstance(node, Held))
    assert (held.operand.right.end, held.length.end) == (level, length)


@pytest.mark.parametrize(
    ("extent", "low", "high"),
    [
        ("5V ± ERROR", 4.8, 5.2),  # a tolerance with no min
        ("V_OV ± ERROR", 4.896, 6.136),
        ("V_OV ± 100mV", 5.0, 6.0),  # no level is this near to every chip's
        ("V_OV * GAIN ± 100mV", 10.1, 11.9),
        ("V_OV ± 1V", 4.9, 6.1),  # these are, so the trigger keeps to them
    ],
)
def test_a_tolerance_in_a_trigger_is_its_whole_band_unless_all_chips_share_a_narrower_one(extent, low, high):
    trigger = rule(f'when VOUT in {extent} then A\nassume ERROR max 4% because "x"\nboard GAIN = 2').trigger
    assert [constant(end, {"GAIN": 2}) for end in (trigger.low, trigger.high)] == pytest.approx([low, high])
