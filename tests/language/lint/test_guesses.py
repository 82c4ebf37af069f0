"""Bare numbers and narrowed ranges: what lint finds, and each way of settling it."""

import pytest

from mpverify.language.lint import lint
from tests.language.loading import basis_of, load

BASE = """\
part DEMO
signal VIN, DIM, OUT: V
signal FLAG: logic
board R = 47kohm
limit V_REF min 0.98V max 1.02V at R = 47kohm measure mean of OUT
limit T_PD max 7us measure delay from DIM > 1V to FLAG
rating OUT max 40V
recommended VIN min 5V max 25V
"""
CLAIM = 'claim from "Dimming": DIM is 200mV..1.2V\n'
PROMPT = "req A: when DIM > V_REF then FLAG"


def found(text):
    return [(one.code, one.severity, one.message) for one in lint(load(BASE + text))]


def basis(text):
    spec = load(BASE + text)
    return basis_of(spec, next(item for item in spec.tested if item.id == "A"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('req A from "Dimming": always OUT < 3V', "3 V decides"),
        ("define low = OUT < 3V\nreq A: always low", "3 V in `low`"),
        ("req A: always OUT < 0.75 * V_REF", "0.75 decides"),
        ("req A: always OUT in V_REF ± 2%", "2% decides"),
        ("req A: always OUT > -2V", "-2 V decides"),
        ("req A: when FLAG for 2 ms then OUT > 0V", "2 ms decides"),
        ("req A after FLAG for 2ms: always OUT > 0V", "2 ms decides"),
        ("req A: always count of FLAG over 3ms <= 1", "3 ms decides"),
        ("limit A max 9V measure by always OUT < 3V", "3 V decides"),
        (f"response 20us\n{PROMPT}", "the response time of 20 µs"),
        ("response 20us\nreq A: 0V < OUT only when FLAG", "the response time of 20 µs"),
        (f"response 7us\n{PROMPT} within 7us", "7 µs decides"),
        (f'{CLAIM}req B from "Dimming": always DIM < 1.2V\nreq A from "Enable": always OUT < 1.2V', "1.2 V decides"),
        ("define TOP = 3V\nclaim: TOP is 3V\nreq A: always OUT < TOP", "3 V in `TOP`"),
    ],
)
def test_a_bare_number_is_found_and_makes_the_rule_assumed(text, words):
    ((code, severity, message),) = found(text)
    assert (code, severity) == ("bare-number", "warning")
    assert message.startswith(words)
    assert basis(text) == "assumed"


@pytest.mark.parametrize(
    "text",
    [
        "req A: always OUT < OUT.rated_max and OUT >= 0V",
        "req A: always mean of OUT over 1ms < V_REF * 47kohm / R",
        f'{CLAIM}req A from "Dimming": when DIM > 1.2V then DIM > 200mV',
        'define TOP = 3V\nclaim from "Output": TOP is 3V\nreq A from "Enable": always OUT < TOP',
        f"response T_PD\n{PROMPT}",
        f"response 20us\n{PROMPT} within T_PD",
        "limit A max 2V measure threshold of DIM rising at OUT > 3V within 100us",
        'assume T max 1ms because "a"\nlimit A max 2V measure threshold of DIM rising at FLAG within T',
        'assume T max 1ms because "a"\nresponse T\nlimit A max 2V measure threshold of DIM rising at FLAG',
        'assume LIT min 1V because "a"\nlimit A max 2kHz measure frequency of OUT > LIT.min',
    ],
)
def test_the_datasheets_own_figures_are_left_alone(text):
    assert (found(text), basis(text)) == ([], "datasheet")


@pytest.mark.parametrize(
    "text",
    [
        'assume TOP max 3V because "a"\nreq A: always OUT < TOP.max',
        f'assume T max 20us because "a"\nresponse T\n{PROMPT}',
        'assume GAIN typ 3 because "a"\nlimit A max 2V measure mean of OUT / GAIN.typ',
        'assume FLAT because "a"\nlimit A max 2V assuming FLAT measure mean of OUT',
    ],
)
def test_a_declared_figure_is_no_finding_and_still_an_assumption(text):
    assert (found(text), basis(text)) == ([], "assumed")


def test_known_acknowledges_a_number_without_making_it_the_datasheets():
    text = 'req A known "Ours.": always OUT < 3V'
    assert ([severity for _, severity, _ in found(text)], basis(text)) == (["note"], "assumed")


def test_a_number_in_a_phrase_is_reported_once_with_the_rules_that_use_it():
    ((*_, message),) = found("define low = OUT < 3V\nreq A: always low\nreq B: when FLAG then low")
    assert message.endswith("(A, B)")


@pytest.mark.parametrize("heading", ["use MP3388", "signal VOUT: V"])
def test_a_users_own_numbers_are_their_own_affair(heading):
    assert lint(load(f"{heading}\nalways VOUT < 36V")) == []


@pytest.mark.parametrize(
    ("clauses", "codes"),
    [
        ("req A at VIN = 6V..25V", ["narrowed"]),
        ("req A varying VIN = 5V..20V", ["narrowed"]),
        ('setup s "": VIN = 6V..25V\nreq A at s', ["narrowed"]),
        ('setup s "The load is too heavy under 6 V": VIN = 6V..25V\nreq A at s', []),
        ("req A at VIN = 5V..25V", []),
    ],
)
def test_a_narrowed_range_needs_a_reason(clauses, codes):
    assert [code for code, *_ in found(f"{clauses}: always OUT > 0V")] == codes
