"""True rules are proved, and rules that are false by a hair are not."""

from functools import cache
from pathlib import Path

import pytest
from attrs import evolve

from mpverify.checking.proofs import with_proof
from mpverify.checking.properties import Campaign, Property
from mpverify.checking.targets import Target
from mpverify.core.results import Verdict
from mpverify.language.records import blank_result
from mpverify.proving import plant, solver
from mpverify.proving.machine import Law, System
from mpverify.proving.proofs import prove
from mpverify.proving.terms import TRUE, ZERO, Term, number
from tests.conftest import run

WD100 = str(Path(__file__).parents[2] / "docs" / "examples" / "WD100.req")


@cache
def loaded(part, *rules):
    return Target.load(part, rules)


def attempt(part, wanted):
    """`wanted` is an id, or else a sentence."""
    rig = (loaded(part, wanted) if " " in wanted else loaded(part)).rig
    (item,) = (each for each in rig.spec.tested if " " in wanted or each.id == wanted)
    return prove(rig.model, rig.procedure(item))


@pytest.mark.parametrize(
    "id",
    ["RESET-1", "RESET-2", "RESET-3", pytest.param("RESET-4", marks=pytest.mark.slow), "RESET-5", "RESET-6", "WD-3"],
)
def test_the_supervisors_rules_are_proved(id):
    assert attempt(WD100, id).proved


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ("when VDD < 2.85V for 140us then in reset", "when VDD < 2.85V for 130us then in reset"),
        ("when MR_N < 0.8V then in reset", "when MR_N < 0.81V then in reset"),
        ("when MR_N < 0.8V then in reset for 139ms", "when MR_N < 0.8V then in reset for 141ms"),
        ("when MR_N < 0.8V then in reset until MR_N >= 0.8V", "when MR_N < 0.8V then in reset until MR_N > 2V"),
        ("not in reset only when MR_N >= 0.8V for 140ms", "not in reset only when MR_N >= 0.8V for 141ms"),
        ("while MR_N < 0.8V, always in reset", "while MR_N > 2V, never in reset"),
        ("when MR_N falls below 0.7V then in reset", "when MR_N falls below 1V then in reset"),
    ],
)
def test_a_proof_ends_at_the_bound(true, false):
    assert attempt(WD100, true).proved
    assert not attempt(WD100, false).proved


def test_a_proof_names_the_facts_that_it_needs():
    assert {plant.SINK, plant.STOPS} <= set(attempt("MP3388", "EN-2").lines)
    assert plant.STOPS not in attempt("MP3388", "DIM-1").lines


@pytest.mark.parametrize(
    "rule",
    [
        "when disabled then not switching within 1us",  # the last pulse still counts
        pytest.param("when LEDx > 5.9V for 1.8ms then string off", marks=pytest.mark.slow),
        "when LED1 > 6V for 2ms then every string off",  # one string must not stand for the others here
        "when any LEDx > 6V for 2ms then every string off",
        "when LED1 > 6V for 2ms then I_LED2 < 1mA",
    ],
)
def test_a_false_rule_is_not_proved(rule):
    assert not attempt("MP3388", rule).proved


@pytest.mark.parametrize(("id", "words"), [("EN-1", "needs the circuit"), ("STABLE-1", "window")])
def test_why_there_is_no_proof(id, words):
    assert words in attempt("MP3388", id).lines[0]


def test_a_rule_whose_trigger_cannot_come_is_not_proved():
    target = loaded(WD100, "when VDD > 7V then in reset")
    result = target.result(target.rig.spec.tested[0], Campaign(examples=1, prove=True))
    assert (result.verdict, result.proved) == (Verdict.VACUOUS, False)


def test_a_suggestion_is_replayed_and_can_fail_a_rule():
    rig = loaded(WD100, "when MR_N < 0.8V then in reset until MR_N > 2V").rig
    (item,) = rig.spec.tested
    missed = evolve(blank_result(rig.spec, item, "model"), verdict=Verdict.PASS, triggers=1)
    result = with_proof(missed, Property(rig, item, Campaign(examples=0)))
    assert result.verdict in (Verdict.FAIL, Verdict.TYPICAL)
    assert result.counterexample


def test_an_invariant_that_a_step_breaks_is_refused():
    count, made = Term(name="count"), solver._Context()
    counter = Law(start=count.equals(ZERO), round=count.next.equals(count + number(1)), wait=count.next.equals(count))
    system = System([counter], count < ZERO)
    for invariant, accepted in (
        (count >= ZERO, True),
        (count.equals(ZERO), False),
        (TRUE, False),
        (count > ZERO, False),
    ):
        assert (solver._checked(made, system, made(invariant), made(invariant.next)) is not None) == accepted


def test_the_command_line():
    shown = run("check", WD100, "--only", "RESET-2", "--only", "WD-1", "--examples", 0, "--jobs", 1, "--prove").stdout
    assert "PASS, proved" in shown
    assert "not proved: it has a window" in shown


@pytest.mark.slow
@pytest.mark.parametrize("id", ["SHORT-1", "LATCH-1", "UVLO-2", "THERMAL-1", "MODE-1", "MODE-2", "MODE-3", "MODE-4"])
def test_the_drivers_protections_are_proved(id):
    assert attempt("MP3388", id).proved
