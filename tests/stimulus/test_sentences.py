"""The stimulus comes from the rule alone, and the search reaches each verdict at its usual depth."""

from functools import cache
from pathlib import Path

import pytest

from mpverify.checking.properties import Campaign, Property
from mpverify.checking.targets import Target


def sentences():
    for line in Path(__file__).with_name("sentences.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            part = line.strip("[]")
        elif line and not line.startswith("#"):
            yield part, *line.split(maxsplit=1)


@cache
def loaded(part):
    """All of a part's sentences at once, since loading costs more than checking one."""
    rules = [sentence for owner, _, sentence in sentences() if owner == part]
    target = Target.load(part, rules)
    return target, dict(zip(rules, target.rig.spec.tested, strict=True))


def verdict_of(tested):
    """Without the counterexample and the offers, which cost more than the search."""
    tested.test()
    return "FAIL" if tested.failure else "TYPICAL" if tested.outlier else "PASS" if tested.holds else "VACUOUS"


@pytest.mark.parametrize(("part", "verdict", "sentence"), list(sentences()))
def test_sentence(part, verdict, sentence):
    target, items = loaded(part)
    tested = Property(target.rig, items[sentence], Campaign())
    assert verdict_of(tested) == verdict, (tested.failure or tested.outlier or tested.findings[0]).message
