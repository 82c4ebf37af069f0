"""`assume ... instead` takes the place of the used part's assumption. A plain `assume` does not."""

import pytest

import mpverify
from mpverify.language import load_spec
from mpverify.language.fingerprints import fingerprint_of
from mpverify.language.lint import lint
from mpverify.reports import render_table

PART = """part P
signal TJ: degC
limit T_HOT typ 150degC
assume T_HOT min 140degC max 160degC because "Typical only."
assume COOL because "No figures."
req R assuming COOL: always TJ < T_HOT
"""


def loaded(folder, mine):
    (folder / "part.req").write_text(PART)
    (folder / "mine.req").write_text(f'use "part.req" with requirements\n{mine}')
    return load_spec("mine.req")


def test_it_keeps_the_ends_that_it_leaves_out_and_says_what_it_replaces(folder):
    assumption = loaded(folder, 'assume T_HOT max 155degC instead because "Measured."').assumptions["T_HOT"]
    assert (assumption.min, assumption.max, assumption.replaced) == (140, 155, True)
    assert (
        assumption.reason == "Measured. From mine.req, in place of the part's assumption (max 160degC): Typical only."
    )


def test_without_instead_the_parts_rules_keep_their_meaning_and_lint_says_so(folder):
    (before,) = loaded(folder, "").requirements
    spec = loaded(folder, 'assume T_HOT max 155degC because "Mine."')
    assert fingerprint_of(spec.requirements[0]) == fingerprint_of(before)
    assert any("write `instead`" in found.help for found in lint(spec))


@pytest.mark.parametrize(
    ("mine", "message"),
    [
        ('assume T_HOT max 5ms instead because "a"', "the part's `T_HOT` is a temperature"),
        ('assume T_HOT max MINE instead because "a"\ndefine MINE = 155degC', "cannot refer to other names"),
        ('assume OTHER max 155degC instead because "a"', "has an assumption `OTHER` to replace"),
        ('assume COOL max 1V instead because "a"', "has no figures to replace"),
        ('assume T_HOT max 145degC instead because "a"', "typ 150 °C is above max 145 °C"),
        ('assume COOL instead because "a"\nassume COOL instead because "b"', "already declared"),
    ],
)
def test_what_cannot_replace_it_is_refused(folder, mine, message):
    with pytest.raises(mpverify.InputError, match=message):
        loaded(folder, mine)


def test_it_decides_the_parts_own_rule_and_the_report_says_so(folder):
    (folder / "lab.req").write_text(
        'use MP3388 with requirements\nassume T_VCC_OFF max 1ns instead because "Measured."'
    )
    before, after = (mpverify.check(spec, only=["SUPPLY-1"], examples=0) for spec in ("MP3388", "lab.req"))
    assert "for 1 ms" in before.results[0].meaning
    assert ("for 1 ns" in after.results[0].meaning, after.results[0].basis) == (True, "assumed")
    assert "lab.req replaces what MP3388 assumes for T_VCC_OFF." in render_table(after, 200)
    assert (before.provenance[0].replaced, after.provenance[0].replaced) == ((), ("T_VCC_OFF",))


@pytest.mark.parametrize(
    ("measured", "verdict"), [("", "FAIL"), ('assume T_RESPONSE max 40us instead because "Seen."', "PASS")]
)
def test_a_chip_that_is_slower_than_was_guessed(folder, measured, verdict):
    (folder / "lab.req").write_text(f"use MP3388 with requirements\n{measured}")
    rows = (f"{n}e-6,{5 * (n < 500)},{0.02 * (n < 530)}" for n in range(1000))
    (folder / "dim.csv").write_text("\n".join(["time,PWMI,I_LED1", *rows]))
    (result,) = mpverify.judge("lab.req", "dim.csv", only=["DIM-1"]).results
    assert (result.verdict, result.basis) == (verdict, "assumed")
