"""An `assume` that a user gives again after `use` takes the place of the part's."""

from pathlib import Path

import pytest

from mpverify.language.borrowing import with_own_assumptions
from mpverify.language.syntax.lexer import split_statements
from mpverify.language.syntax.parser import parse
from mpverify.language.syntax.vocabulary import skim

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
