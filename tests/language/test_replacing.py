"""An `assume` that a user gives again after `use` takes the place of the part's."""

from pathlib import Path

import pytest

import mpverify
from mpverify.language.borrowing import with_own_assumptions
from mpverify.language.syntax.lexer import split_statements
from mpverify.language.syntax.parser import parse
from mpverify.language.syntax.vocabulary import skim
from mpverify.reports import render_table

PART = 'limit T_HOT typ 150degC\nassume T_HOT min 140degC max 160degC because "Typical only."'


def merged(mine):
    texts = [split_statements(text, str(Path(name))) for text, name in ((PART, "part.req"), (mine, "mine.req"))]
    vocabulary = skim([*texts[0], *texts[1]])
    return with_own_assumptions(*([parse(statement, vocabulary) for statement in text] for text in texts))


def test_it_keeps_the_ends_that_it_leaves_out_and_says_what_it_replaces():
    (_, assumption), own = merged('assume T_HOT max 155degC because "Measured on 30 units."')
    assert ([end.text for end in assumption.all("end")], own) == (["max 155degC", "min 140degC"], [])
    assert assumption.quoted() == (
        "Measured on 30 units. From mine.req, in place of the part's assumption (max 160degC): Typical only."
    )


@pytest.mark.parametrize(
    "mine",
    [
        'assume T_HOT max 5ms because "a"',
        'assume T_HOT max MINE because "a"\ndefine MINE = 155degC',
        'assume T_HOT max 155degC because "a"\nlimit T_HOT typ 145degC',
        'assume OTHER max 155degC because "a"',
    ],
)
def test_another_thing_stays_the_users_own(mine):
    (_, assumption), own = merged(mine)
    assert (assumption.quoted(), own[0].quoted()) == ("Typical only.", "a")


def test_it_decides_the_parts_own_rule_and_the_report_says_so(folder):
    (folder / "lab.req").write_text('use MP3388 with requirements\nassume T_VCC_OFF max 1ns because "Measured."')
    before, after = (mpverify.check(spec, only=["SUPPLY-1"], examples=0) for spec in ("MP3388", "lab.req"))
    assert "for 1 ms" in before.results[0].meaning
    assert ("for 1 ns" in after.results[0].meaning, after.results[0].basis) == (True, "assumed")
    assert "lab.req replaces what MP3388 assumes for T_VCC_OFF." in render_table(after, 200)
    assert (before.provenance[0].replaced, after.provenance[0].replaced) == ((), ("T_VCC_OFF",))


@pytest.mark.parametrize(
    ("measured", "verdict"), [("", "FAIL"), ('assume T_RESPONSE max 40us because "Seen."', "PASS")]
)
def test_a_chip_that_is_slower_than_was_guessed(folder, measured, verdict):
    (folder / "lab.req").write_text(f"use MP3388 with requirements\n{measured}")
    rows = (f"{n}e-6,{5 * (n < 500)},{0.02 * (n < 530)}" for n in range(1000))
    (folder / "dim.csv").write_text("\n".join(["time,PWMI,I_LED1", *rows]))
    (result,) = mpverify.judge("lab.req", "dim.csv", only=["DIM-1"]).results
    assert (result.verdict, result.basis) == (verdict, "assumed")
