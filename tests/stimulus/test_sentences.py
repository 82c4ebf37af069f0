"""The stimulus comes from the rule alone, and the search reaches each verdict at its usual depth."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from mpverify.checking.properties import Campaign, Property
from mpverify.checking.targets import Target
from tests.conftest import ROOT

QUICK = 8
"""A statement that holds gets the whole search. One in so many of those is in the quick suite."""
ONLY_ON_OTHER_DIES = {("MP3388", "when every string open for 8ms then not switching for 2ms")}


def sentences():
    for line in Path(__file__).with_name("sentences.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            part = line.strip("[]")
        elif line and not line.startswith("#"):
            yield part, *line.split(maxsplit=1)
    for name in ("verdicts.tsv", "histories.tsv"):
        lines = (ROOT / "tests" / "cases" / name).read_text(encoding="utf-8").splitlines()
        yield from (tuple(line.split("\t")[:3]) for line in lines if not line.startswith(("#", "part")))


CASES = list(dict.fromkeys(sentences()))


@cache
def loaded(part):
    """All of a part's statements at once, since loading costs more than checking one."""
    statements = [statement for owner, _, statement in CASES if owner == part]
    with TemporaryDirectory() as folder:
        used = f'"{(ROOT / part).as_posix()}"' if "/" in part else part
        Path(folder, "own.req").write_text("\n".join([f"use {used}", *statements]), encoding="utf-8")
        rig = Target.load(Path(folder, "own.req")).rig
    return rig, dict(zip(statements, sorted(rig.spec.tested, key=lambda item: item.span.line), strict=True))


def marks_of(number, part, verdict, statement):
    if (part, statement) in ONLY_ON_OTHER_DIES:
        return [pytest.mark.xfail(strict=True, reason="the search misses the typical die's failure, and says TYPICAL")]
    return [pytest.mark.slow] * (verdict not in ("FAIL", "BROKEN") and number % QUICK > 0)


def verdict_of(tested):
    """Without the counterexample and the rewrites, which cost more than the search."""
    tested.test()
    return "FAIL" if tested.failure else "TYPICAL" if tested.outlier else "PASS" if tested.holds else "VACUOUS"


@pytest.mark.parametrize(
    ("part", "verdict", "statement"),
    [pytest.param(*case, marks=marks_of(number, *case)) for number, case in enumerate(CASES)],
)
def test_statement(part, verdict, statement):
    rig, items = loaded(part)
    tested = Property(rig, items[statement], Campaign())
    expected = ("FAIL", "TYPICAL") if verdict == "BROKEN" else (verdict,)
    assert verdict_of(tested) in expected, (tested.failure or tested.outlier or tested.findings[0]).message
