"""The stimulus comes from the rule alone, and the fixed cases reach each verdict without any search."""

from functools import cache
from pathlib import Path

import pytest

from mpverify.checking.properties import Campaign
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


@pytest.mark.parametrize(("part", "verdict", "sentence"), list(sentences()))
def test_sentence(part, verdict, sentence):
    target, items = loaded(part)
    result = target.result(items[sentence], Campaign(examples=0))
    assert result.verdict == verdict, result.message
