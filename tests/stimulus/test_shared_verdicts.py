"""The sentences of ../shared/cases/verdicts.tsv, if it is there."""

from functools import cache
from pathlib import Path

import pytest

from mpverify.checking.properties import Campaign, Property
from mpverify.checking.targets import Target
from tests.stimulus.test_sentences import verdict_of

PATH = Path(__file__).parents[3] / "shared" / "cases" / "verdicts.tsv"
LINES = PATH.read_text(encoding="utf-8").splitlines() if PATH.exists() else []
CASES = [line.split("\t")[:3] for line in LINES if not line.startswith(("#", "part"))]


@cache
def loaded(part, folder):
    statements = [statement for owner, _, statement in CASES if owner == part]
    (folder / f"{part}.req").write_text("\n".join([f"use {part}", *statements]), encoding="utf-8")
    rig = Target.load(folder / f"{part}.req").rig
    return rig, dict(zip(statements, sorted(rig.spec.tested, key=lambda item: item.span.line), strict=True))


@pytest.mark.parametrize(("part", "expected", "statement"), CASES)
def test_verdict(part, expected, statement, tmp_path_factory):
    rig, items = loaded(part, tmp_path_factory.getbasetemp())
    verdict = verdict_of(Property(rig, items[statement], Campaign()))
    assert verdict in (("FAIL", "TYPICAL") if expected == "BROKEN" else (expected,))
