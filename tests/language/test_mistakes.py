import tomllib
from pathlib import Path

import pytest

from tests.language.loading import DECLARATIONS, errors, only_error

MISTAKES = tomllib.loads(Path(__file__).with_name("mistakes.toml").read_text(encoding="utf-8"))["mistake"]


@pytest.mark.parametrize("mistake", MISTAKES, ids=lambda mistake: mistake["text"])
def test_a_newcomers_mistake_gets_one_error_with_its_fix(mistake):
    diagnostic = only_error(mistake["text"])
    assert diagnostic.span.written == mistake["marked"]
    assert (diagnostic.message, diagnostic.help) == (mistake["message"], mistake["help"])


def test_an_error_reads_like_a_compilers():
    assert str(only_error("always VOTU < 40V")) == (
        "my.req:1:8: error: unknown name `VOTU`\n"
        "  1 | always VOTU < 40V\n"
        "    |        ^^^^\n"
        "  help: did you mean `VOUT`?"
    )


def test_every_error_comes_in_one_run_in_the_order_of_the_file():
    text = "when VOTU > 1V and VIN > 1A for 3 then strng off\nwhen A B\nlimit X min 2V max 1V\nalways EM > 1V\n"
    found = [(d.span.line, d.span.column, d.code) for d in errors(text + DECLARATIONS)]
    assert found == [
        (1, 6, "unknown-name"),
        (1, 26, "dimension"),
        (1, 33, "missing-unit"),
        (1, 40, "unknown-name"),
        (2, 8, "syntax"),
        (3, 7, "out-of-order"),
        (4, 8, "unknown-name"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "define bad = VIN > 1A\nalways bad\nnever bad and A",
        "define bad thing = VIN >\nalways bad thing",
        "limit X min 1V max 1A\nalways VIN < X\nalways VIN in X",
        "signal CH[1..9999]: V\nalways CHx > 1V\nalways CH2 > 1V",
        "setup low: VIN = 1A\nreq R at low: always A\nreq S at low: always B",
        "response 1V\nwhen A then B\nwhen B then A",
        "define one = two\ndefine two = one\nalways one",
        'inclde "x.req"\nalways OVP > 1V',
        "use MP3838\nalways OVP > 1V",
        "switch SW on\nalways SW_ACTIVE",
        "limit X min 1V\nlimit X min 2V",
        "board L = 1uH\nboard L = 2uH",
    ],
)
def test_one_mistake_is_one_error(text):
    assert only_error(text).span.line in (1, 2)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("when A for -1ms then B", "bad-duration"),
        ("when A for 1ms - T_OV then B", "bad-duration"),
        ("when A for 0.1ps then B", "bad-duration"),
        ("always mean of VIN over 0s > 1V", "bad-duration"),
        ("when A for 1ms * VIN / 1V then B", "not-constant"),
        ("always VIN / 0 > 1V", "no-value"),
        ("always VIN / (1 - 1) > 1V", "no-value"),
        ("always VIN > 1e999V", "no-value"),
        ("always VIN > sqrt(-4) * 1V", "no-value"),
        ("always sqrt(VIN) > 1V", "dimension"),
        ("always VIN in 5V ± -1V", "empty-range"),
        ("when VIN in V_OV..5.5V then A", "empty-range"),
        ("always TJ + TJ > 0", "dimension"),
        ("always TJ < T_ST * 0.9", "dimension"),
        ("always TJ in 25degC ± 10%", "dimension"),
        ("always TJ - TJ < TJ", "dimension"),
        ("always TJ < T_ST - TJ", "dimension"),
        ("when A rises for 1ms then B", "momentary"),
        ("while A rises and B, always FLAG", "momentary"),
        ("always A falls", "momentary"),
        ("never (A rises for 1ms)", "momentary"),
        ("when A then B rises for 1ms", "momentary"),
        ("when A then B rises until FLAG", "momentary"),
        ("always duty of A rises over 1ms > 1%", "momentary"),
        ("req R after A rises for 1ms: always B", "momentary"),
        ("limit X max 1ms measure delay from A rises and B to FLAG", "momentary"),
        ("when A rises above 1V then B", "not-a-value"),
        ("when A then B within 2ms..1ms", "empty-range"),
        ("when A then B within T_OV..1ms", "empty-range"),
        ("when A then B within 1V..2V", "dimension"),
        ("B only when A within 1ms..2ms", "syntax"),
        ("never at least 0 string off", "not-a-count"),
        ("never at least 1.5 string off", "not-a-count"),
        ("never at least 9 string off", "out-of-range"),
        ("never at least 2 A", "no-string"),
        ("always count of (VIN > V_OV) over 1ms < 3", "unclear-end"),
        ("always slope of VIN over 1ms < 3V", "dimension"),
        ("limit X max 1V measure ripple of VIN", "syntax"),
        ("limit X max 3 measure count of A over 1ms", "syntax"),
        ("limit X min 1V typ 3V max 2V", "out-of-order"),
        ("limit X min 1V min 2V", "duplicate"),
        ("limit X", "missing-end"),
        ("limit X min 1A measure mean of VIN", "dimension"),
        ("measure X: mean of VIN", "unknown-name"),
        ('assume V_OV max 6V because "wider"', "duplicate"),
        ('assume V_REG max 1A because "why"', "dimension"),
        ('assume V_REG max 0.5V because "why"', "out-of-order"),
        ("req R assuming NOTHING: always A", "unknown-name"),
        ("req R: always A\nreq R: always B", "duplicate"),
        ("req V_OV: always A", "duplicate"),
        ("req R at VIN = 1V, VIN = 2V: always A", "duplicate"),
        ("req R at VIN = 1A: always A", "dimension"),
        ("req R at VIN.duty = 120%: always A", "out-of-range"),
        ("req R at VIN = VOUT: always A", "not-constant"),
        ('drive VIN "supply"\nreq R at VOUT = 1V: always A', "not-settable"),
        ("board STRINGS = 9", "out-of-range"),
        ("board STRINGS = 2.5", "out-of-range"),
        ("always any VIN > 1V", "no-string"),
        ("signal CH[1..4]: V\nwhen CHx > 1V then string off", "family-size"),
        ("signal I_IN: mA\nalways I_IN > 0", "dimension"),
        ("signal CH[1..4], CH2: V", "duplicate"),
        ("signal LED3: V", "duplicate"),
        ("design D: VOUT < 5V", "not-constant"),
        ('claim "c": V_OV is 1A', "dimension"),
        ("always VIN < VIN.rated_max", "missing-end"),
        ('model "nowhere.model"', "unreadable"),
        ("part X\npart Y", "duplicate"),
    ],
)
def test_what_has_no_meaning_is_refused(text, code):
    assert only_error(text).code == code
