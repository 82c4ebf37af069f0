"""A failure says what kind it is, and its rewrite has passed the search."""

import csv

import pytest
from attrs import evolve

import mpverify
from mpverify.checking.properties import Campaign, Property
from mpverify.checking.rewriting.figures import joined, rounded_outward
from mpverify.checking.rewriting.rewording import KeptWithin, NewFigure, Rewording
from mpverify.checking.rewriting.search import _RewriteSearch
from mpverify.checking.targets import Target
from mpverify.core.results import Cause
from mpverify.language.tree import WrittenRule
from tests.conftest import ROOT

LINES = (ROOT / "tests" / "cases" / "sentences.tsv").read_text(encoding="utf-8").splitlines()
CASES = csv.DictReader((line for line in LINES if not line.startswith("#")), delimiter="\t", quoting=csv.QUOTE_NONE)


def checked(rule, part="MP3388", examples=2):
    return mpverify.check(part, rules=[rule], examples=examples).results[0]


@pytest.mark.parametrize(
    ("rule", "rewrite"),
    [
        ("always SW_FREQ in 1.25MHz ± 5%", "always SW_FREQ in F_SW"),
        ("always VCC in 4.9V..5.1V", "always VCC in V_CC"),
        ("when OSC < 0.4V for 2ms then SW_FREQ < 700kHz", "when OSC < 0.4V for 2ms then SW_FREQ <= F_SW[low]"),
        ("when VIN < 3.6V then not switching", "when VIN < 3.1V then not switching"),  # its row lacks the hysteresis
    ],
)
def test_a_figure_inside_a_band_gives_way_to_its_row_or_to_the_end_of_the_band(rule, rewrite):
    result = checked(rule, examples=0)
    assert (result.cause, result.rewrite) == (Cause.THRESHOLD_BAND, rewrite)


@pytest.mark.parametrize(
    ("rule", "plain_test", "cause", "words"),
    [
        ("when string shorted then string off within 2ms", True, Cause.TRIGGER_WITHDRAWN, "string shorted for 2ms"),
        ("when OVP > 1.3V then not switching within 2us", False, Cause.NO_TIME, "then not switching"),
        ("while EN > 2V, always switching", True, Cause.NO_TIME, "while (EN > 2V for "),
        ("not switching only when OVP > 1.1V", True, Cause.ANOTHER_PROTECTION, "varying OVP = 105mV..6V:"),
        ("while LEDx in 1V..5V, always string on", True, Cause.EARLIER_FAULT, "while LEDx in 1V..5V"),
        ("when string open then VOUT > 39V within 5ms", False, Cause.DOES_NOT_STAY, "within 5ms for 0s"),
    ],
)
def test_each_kind_of_failure_is_named_and_mended(rule, plain_test, cause, words):
    result = checked(rule, examples=4)
    assert (result.plain_test, result.cause, bool(result.gives_up)) == (plain_test, cause, True)
    assert words in result.rewrite
    assert checked(result.rewrite, examples=4).verdict == "PASS"


def test_a_brief_pause_is_not_offered_as_a_shutdown():
    result = checked("when every string shorted then not switching within 30ms", "MP3394S", examples=0)
    assert "for 0s" not in (result.rewrite or "")


def test_a_row_does_not_shrink_a_range_to_a_sliver():
    assert "V_IN_UVLO" not in (checked("when VIN in 3.5V..4.4V for 5ms then switching", examples=0).rewrite or "")


@pytest.mark.parametrize("rule", ["always VOUT < 20V", "when EN < 0.4V then switching within 1ms"])
def test_a_rule_that_is_simply_false_gets_no_rewrite(rule):
    result = checked(rule)
    assert (result.verdict, result.plain_test, result.rewrite) == ("FAIL", False, None)


@pytest.mark.parametrize(
    ("other", "is_offered"),
    [
        ("when EN > 2V for 6ms then VOUT > 20V", True),
        ("when EN > 2V for 6ms then VOUT < 50V", False),  # a dead chip would pass
        ("when EN > 7V for 6ms then VOUT > 20V", False),  # it never triggers
    ],
)
def test_a_rewording_that_holds_is_not_offered_if_it_tests_nothing(other, is_offered):
    rig = Target.load("MP3388", ["when EN > 2V then VOUT > 20V within 1ms", other]).rig
    first, second = (Property(rig, item, Campaign(examples=0)) for item in rig.spec.tested)
    second.test()
    assert _RewriteSearch(first, first.item)._is_worth_offering(second) is is_offered


EDGE = Rewording(WrittenRule(keyword="when", condition="EN rises above 2V", response="PG>2V", deadline="1ms"))
RANGE = (KeptWithin("EN", 0.5, 6, "V"),)


@pytest.mark.parametrize(
    ("repairs", "statement"),
    [
        ({"lasting": True}, "when EN > 2V for 1ms then PG>2V"),
        ({"lasting": True, "reaching": True}, "while EN > 2V, when EN > 2V then PG>2V within 1ms for 0s"),
        ({"rows": (NewFigure("response", "2V", "V_PG"),)}, "when EN rises above 2V then PG >= V_PG within 1ms"),
        ({"ranges": RANGE}, "req R varying EN = 500mV..6V: when EN rises above 2V then PG>2V within 1ms"),
        (
            {"ranges": RANGE, "at_rest": True},
            "req R at rest: while EN in 500mV..6V, when EN rises above 2V then PG>2V within 1ms",
        ),
    ],
)
def test_how_a_rewording_is_written(repairs, statement):
    assert evolve(EDGE, **repairs).statement("R") == statement


def test_bands_are_joined_and_rounded_outward():
    assert joined([(1, 2), (1.5, 3), (4, 5)]) == [(1, 3), (4, 5)]
    assert [rounded_outward(*each) for each in ((0.10404, 1), (0.10404, -1), (3.1, 1))] == [0.105, 0.104, 3.1]


@pytest.mark.slow
@pytest.mark.parametrize(("part", "rule"), [(case["part"], case["sentence"]) for case in CASES if not case["means"]])
def test_first_try_sentences_are_mended(part, rule):
    result = checked(rule, part, examples=20)
    assert checked(result.rewrite, part, examples=20).verdict == "PASS"
