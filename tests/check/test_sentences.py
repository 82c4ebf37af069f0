"""The stimulus comes from the rule alone, and the fixed cases reach each verdict without any search."""

from pathlib import Path

import pytest

import mpverify


def sentences():
    for line in Path(__file__).with_name("sentences.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            part = line.strip("[]")
        elif line and not line.startswith("#"):
            yield part, *line.split(maxsplit=1)


@pytest.mark.parametrize(("part", "verdict", "sentence"), list(sentences()))
def test_sentence(part, verdict, sentence):
    (result,) = mpverify.check(part, rules=[sentence], examples=0).results
    assert result.verdict == verdict, result.message
