"""`at rest`, `weakness`, `in the last`, and dropping or replacing a rule of another file."""

import pytest

from mpverify.core.diagnostics import InputError
from mpverify.language import load_spec
from mpverify.language.fingerprints import fingerprint_of
from mpverify.language.readback import describe_conditions, read_back
from mpverify.language.records import select_among, select_weaknesses
from tests.language.loading import DECLARATIONS, PATH, errors, load, only_error, rule

FAMILY = f'{DECLARATIONS}req R-1 "First" from "Pins": always A\nreq R-2: always B\nweakness W-1: always FLAG\n'


def spec_of(text):
    return load(f"{text}\n{DECLARATIONS}")


def including(text):
    return load_spec(PATH, overlay={PATH: f'include "family.req"\n{text}', PATH.with_name("family.req"): FAMILY})


def test_at_rest_is_part_of_a_rules_meaning():
    plain, resting = spec_of("req X at VIN = 5V: when A then B\nreq Y at rest, VIN = 5V: when A then B").requirements
    assert resting.conditions.at_rest and not plain.conditions.at_rest
    assert fingerprint_of(plain) != fingerprint_of(resting)
    assert describe_conditions(resting.conditions) == "VIN = 5 V, from rest"


def test_a_setup_called_rest_keeps_its_meaning():
    (requirement,) = spec_of("setup rest: VIN = 5V\nreq X at rest: always A").requirements
    assert not requirement.conditions.at_rest and requirement.conditions.settings[0].low == 5


@pytest.mark.parametrize("clauses", ["at rest after A for 1ms", "at rest, start-up"])
def test_at_rest_has_no_history(clauses):
    assert "no history" in only_error(f"req X {clauses}: when A then B").message


def test_a_weakness_is_apart_from_what_is_tested():
    spec = including("")
    assert [each.id for each in spec.requirements] == ["R-1", "R-2"] and "W-1" not in [each.id for each in spec.tested]
    assert select_weaknesses(spec, []) == select_weaknesses(spec, ["W-1"]) == spec.weaknesses != ()
    assert select_among([spec], ["W-1"], weaknesses=True) == [()] and not select_weaknesses(spec, ["R-1"])
    with pytest.raises(InputError):
        select_among([spec], ["W-1"])


def test_a_weakness_is_left_out_with_the_requirements():
    assert not load(FAMILY, rules=["always A"]).weaknesses
    assert only_error("req X: always A\nweakness X: always B").code == "duplicate"


@pytest.mark.parametrize(
    ("lately", "spelt_out"),
    [
        ("A in the last 1ms", "not (not A for 1ms)"),
        ("VIN > V_OV in the last T_OV", "not (VIN <= V_OV for T_OV)"),
        ("VIN in 1V..2V in the last 2 * T_OV", "not (not VIN in 1V..2V for 2 * T_OV)"),
        ("B and A rises in the last 1ms", "B and not (not A rises for 1ms)"),
        ("not A in the last 1ms", "not not (not A for 1ms)"),
        ("(A for 1ms) in the last 2ms", "not (not (A for 1ms) for 2ms)"),
    ],
)
def test_in_the_last_is_true_unless_the_opposite_has_lasted(lately, spelt_out):
    assert rule(f"when {lately} then FLAG") == rule(f"when {spelt_out} then FLAG")


def test_in_the_last_reads_back_plainly():
    spec = spec_of("always VIN > 5V in the last 1ms")
    assert read_back(spec.requirements[0], spec) == "At all times VIN is above 5 V at some time in the last 1 ms."


def test_an_included_rule_is_replaced_and_keeps_its_heading():
    first, second = including("req R-1 instead at VIN = 5V: never A").requirements
    assert (first.id, first.title, first.source, first.text, second.id) == ("R-1", "First", "Pins", "never A", "R-2")
    assert [each.id for each in including("weakness R-2 instead: always B").weaknesses] == ["R-2", "W-1"]


def test_a_dropped_rule_is_listed_with_its_reason():
    spec = including('drop R-1, W-1 because "No such pin."')
    assert [each.id for each in spec.requirements] == ["R-2"] and not spec.weaknesses
    assert (spec.exclusions[0].source, spec.exclusions[0].reason) == ("Rule R-1", "No such pin.")


@pytest.mark.parametrize("name", ["EN-2", "SOFT-1", "OPEN-3"])
def test_a_shipped_rule_of_either_release_is_replaced(name):
    spec = load(f'use MP3388 with requirements\nreq {name} instead: always VIN > 1V\ndrop EN-1 because "No."')
    texts = {each.id: each.text for each in spec.requirements}
    assert texts[name] == "always VIN > 1V" and not {"EN-1", f"shipped.{name}"} & texts.keys()


@pytest.mark.parametrize(
    ("text", "help"),
    [
        ('drop R-11 because "No."', "did you mean `R-1`?"),
        ("req R-1: never A", "write `req R-1 instead`"),
        ("req X: always A\nreq X instead: never A", "edit it there"),
    ],
)
def test_a_replacement_that_misses_is_an_error(text, help):
    with pytest.raises(InputError) as caught:
        including(text)
    assert help in caught.value.diagnostics[0].help


@pytest.mark.parametrize(
    "text",
    [
        "while A, when VIN > 5V for 1ms then B within 1ms..2ms until FLAG",
        "when A then B for 1ms",
        "B only when A or FLAG for 1ms within 2ms",
        "while A, never B",
    ],
)
def test_a_rule_keeps_its_own_words(text):
    written = spec_of(f'req X "Title" at rest varying EN: {text}').requirements[0].written
    assert (written.clauses, written.rule_text()) == ("at rest varying EN", text)


def test_a_later_varying_clause_has_the_last_word():
    (varied,) = spec_of("req X varying EN varying EN = 1V..2V: always A").requirements[0].conditions.varying
    assert (varied.low, varied.high) == (1, 2)
    assert errors(f"req X varying EN, EN: always A\n{DECLARATIONS}")[0].code == "duplicate"


def test_a_sequence_stands_for_its_steps():
    text = "sequence a pulse = A for 1ms, not A for T_OV\nreq X after B for 1ms, a pulse, a pulse: always A\n"
    named, spelt = spec_of(f"{text}req Y after B for 1ms{', A for 1ms, not A for T_OV' * 2}: always A").requirements
    assert named.conditions == spelt.conditions and len(named.conditions.history) == 5


def test_a_parts_sequence_keeps_the_parts_phrases():
    spec = load("use MP3388\ndefine disabled = EN < 0.1V\nreq X after draining the output: always VIN > 1V")
    assert "EN is at most 600 mV" in describe_conditions(spec.requirements[-1].conditions)


@pytest.mark.parametrize(
    ("text", "help"),
    [
        ("req X after string off: always A", "write `string off for TIME`"),
        ("sequence a pulse = A for 1ms\nreq X after a plse: always A", "did you mean `a pulse`?"),
        ("sequence unused = A for 1", "write `1ms` or `1us`"),
    ],
)
def test_a_mistake_in_a_sequence_or_its_use_is_one_error(text, help):
    assert only_error(text).help == help
