"""The description of a test, the table of statistics, and the digests that must not change with them."""

import pickle
import re

import pytest
from attrs import evolve

from mpverify.core.files import read_text, shipped
from mpverify.language import load_spec
from mpverify.language.fingerprints import digest, fingerprint_of
from mpverify.language.readback import describe
from mpverify.language.releases import as_released
from mpverify.language.tree import Kind, Statistic, StepStatistic
from tests.language.loading import DECLARATIONS, load, rule


def described(method, figure="1ms"):
    return load(f"limit ROW max {figure} {method}\ndrive VIN, EN\n{DECLARATIONS}").limits[0].test


def words(*conditions):
    return [describe(each) for each in conditions]


def test_a_rule_is_taken_apart():
    test = rule("while A, when VIN > 5V for 1ms then B within 2ms until FLAG").test
    assert test.kind is Kind.WHEN and test.subject is test.rule and test.method is None
    assert words(*test.causes) == ["A is true", "VIN is above 5 V"]
    assert words(*test.stimulus) == ["VIN is above 5 V", "A is true", "FLAG is true"]
    assert words(test.response, test.duration, test.allowance) == ["B is true", "1 ms", "2 ms"]


def test_an_invariant_is_attacked_but_is_no_stimulus():
    test = rule("while A, always LEDx < 5V").test
    assert test.per_string and words(*test.causes) == ["A is true", "LEDx is below 5 V"]
    assert words(*test.stimulus) == ["A is true"]


@pytest.mark.parametrize(
    ("method", "figure", "kind", "properties"),
    [
        ("", "1V", Kind.NO_METHOD, ""),
        ('measure in lab "Look."', "1V", Kind.IN_LAB, ""),
        ("measure by B only when A", "1V", Kind.ONLY_WHEN, "rule causes"),
        ("measure threshold of VIN rising at B", "1V", Kind.THRESHOLD, "method swept"),
        ("measure delay from EN > 1V to B", "1ms", Kind.DELAY, "method causes reads_a_time needs_a_sharp_step"),
        ("measure delay from VOUT > 1V to B", "1ms", Kind.DELAY, "method watches reads_a_time"),
        ("measure mean of VOUT while A", "1V", Kind.STEADY, "method causes is_settled"),
        ("measure peak of VOUT", "1V", Kind.STEADY, "method is_extreme"),
        ("measure frequency of A", "1Hz", Kind.STEADY, "method is_settled is_periodic"),
        ("measure rise time of VOUT", "1ms", Kind.TRANSIENT, "method watches reads_a_time needs_a_sharp_step"),
        ("measure change of VOUT when VIN steps from 5V to 6V", "1V", Kind.TRANSIENT, "method watches"),
    ],
)
def test_each_method_has_its_kind_and_only_its_properties(method, figure, kind, properties):
    test = described(method, figure)
    names = "rule method swept causes watches reads_a_time is_settled is_extreme is_periodic needs_a_sharp_step"
    assert test.kind is kind
    assert {name for name in names.split() if getattr(test, name)} == set(properties.split())


def test_it_is_made_once_and_does_not_travel_with_its_rule():
    first = rule("always peak of VIN over 1ms < 5V")
    assert first.test is first.test
    copy = pickle.loads(pickle.dumps(first))
    assert copy == first and copy.test.rule is copy and copy.condition.left.statistic is Statistic.PEAK


def test_the_grammar_and_the_table_have_the_same_statistics():
    grammar = read_text(shipped("grammars") / "requirements.lark")
    assert set(re.findall(r'"(\w+)"', re.search(r"^statistic:.*", grammar, re.M)[0])) == set(Statistic)
    for statistic in StepStatistic:
        band = "to 1%" * (statistic is StepStatistic.SETTLING_TIME)
        test = described(f"measure {statistic} of VOUT {band} when EN > 1V", "1ms" if statistic.is_timed else "1V")
        assert test.statistic is statistic


@pytest.mark.parametrize(
    ("part", "whole", "items"),
    [
        ("MP3388", "b2ca37755114ad02", "9e8cca3b"),
        ("MP3388S", "2c2fb94957c37a29", "93e99bd4"),
        ("MP3394S", "b73576aeb6e6cb6d", "79124a88"),
        ("MPQ3386", "914d0634fb5de1c9", "98e1219a"),
        ("MPQ3387L", "3cfe74b87247be61", "c9ec578c"),
    ],
)
def test_the_second_release_reads_again_with_the_fingerprints_that_it_wrote(part, whole, items):
    then = (evolve(item, conditions=evolve(item.conditions, at_rest=False)) for item in as_released(part, whole).tested)
    assert digest([fingerprint_of(item) for item in then]) == items


def test_an_old_pass_stands_for_a_rule_that_has_only_gained_at_rest():
    specs = as_released("MP3388", "b2ca37755114ad02"), load_spec("MP3388")
    then, now = ({rule.id: fingerprint_of(rule) for rule in spec.requirements} for spec in specs)
    assert [id for id in then | now if then.get(id) != now.get(id)] == ["OSC-5"]  # it has another board
    assert any(rule.conditions.at_rest for rule in specs[1].requirements)
