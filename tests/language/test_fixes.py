"""Sentences that are not in the language: read if they have one meaning, and refused with both if they have two."""

import json
from functools import cache
from pathlib import Path

import pytest
from click.testing import CliRunner

from mpverify.cli.lint import command as lint_command
from mpverify.core.diagnostics import InputError
from mpverify.core.files import shipped
from mpverify.language import load_spec, shipped_parts
from mpverify.language.fingerprints import fingerprint_of
from mpverify.language.fixes.edits import fix_of
from mpverify.language.fixes.files import edited
from mpverify.language.fixes.lexicon import Lexicon
from mpverify.language.lint import lint
from mpverify.language.resolve.problems import Problems
from mpverify.language.sources import Reader, locate
from mpverify.language.syntax.lexer import spell, split_statements
from mpverify.language.syntax.parser import parse
from tests.language.loading import DECLARATIONS, errors, load, only_error


def rows_of(path):
    return [line.split("\t") for line in path.read_text("utf-8").splitlines() if not line.startswith(("#", "part\t"))]


FIRST_TRIES = rows_of(Path(__file__).with_name("first_tries.tsv"))
READ = [row for row in FIRST_TRIES if not row[2].startswith("!")]
WORKED = [row for row in rows_of(Path(__file__).parents[1] / "cases/sentences.tsv") if row[2]]
EXAMPLES = [str(path) for path in sorted((shipped("docs") / "examples").glob("*.req"))]


@cache
def statements_of(part):
    return Reader({}, Problems()).statements(locate(part))


@cache
def lexicon_of(part):
    return Lexicon.of(statements_of(part), load_spec(part))


@pytest.mark.parametrize(("part", "sentence", "meaning"), READ, ids=[row[1] for row in READ])
def test_a_first_try_is_read_and_its_edits_say_the_same(part, sentence, meaning):
    fix = fix_of(split_statements(sentence, "<rule>")[0], lexicon_of(part))
    assert spell(fix.statement) == meaning
    assert spell(split_statements(edited(sentence, fix.diagnostic.edits), "")[0]) == meaning
    assert parse(fix.statement, lexicon_of(part).vocabulary).kind == "requirement"


@pytest.mark.slow
@pytest.mark.parametrize("part", sorted({row[0] for row in FIRST_TRIES}))
def test_every_first_try_loads_or_is_told_what_to_write(part):
    rows = [row for row in FIRST_TRIES if row[0] == part]
    with pytest.raises(InputError) as caught:
        load_spec(part, rules=["always VIN", *(sentence for _, sentence, _ in rows)])
    helps = {each.span.line: each.help for each in caught.value.diagnostics[1:] if each.span.file == "<rule>"}
    wanted = {line: meaning[1:] for line, (_, _, meaning) in enumerate(rows, 2) if meaning.startswith("!")}
    assert len(caught.value.diagnostics) == len(wanted) + 1
    assert all(help in helps[line] for line, help in wanted.items())


@pytest.mark.parametrize("part", sorted({row[0] for row in WORKED}))
def test_a_rule_means_what_it_is_read_as_and_says_so(part):
    typed, meant = ([row[column] for row in WORKED if row[0] == part] for column in (1, 2))
    ours, theirs = load_spec(part, rules=typed), load_spec(part, rules=meant)
    assert [fingerprint_of(each) for each in ours.tested] == [fingerprint_of(each) for each in theirs.tested]
    assert ours.reworded == tuple(zip(typed, (each.text for each in ours.tested), strict=True))
    assert not theirs.reworded


@pytest.mark.parametrize("part", [*shipped_parts(), *EXAMPLES], ids=lambda part: Path(part).stem)
def test_what_is_in_the_language_is_not_rewritten(part):
    own = [each for each in statements_of(part) if part == "MP3388" or "family" not in each[0].file]
    fixes = (fix_of(statement, lexicon_of(part)) for statement in own)
    assert [spell(fix.statement) for fix in fixes if fix] == []


def test_a_declared_word_is_never_taken_for_prose():
    text = "signal above, but: logic\ndefine is high = A\n" + DECLARATIONS
    (rule,) = load(text, rules=["if above and is high then but"]).tested
    assert rule.text == "when above and is high then but"


@pytest.mark.parametrize(
    ("sentence", "absent"),
    [("when A then string is dimmed", "did you mean"), ("when string removed then A", "did you")],
)
def test_a_phrase_with_another_word_is_not_offered_as_a_slip(sentence, absent):
    found = errors(f"{sentence}\ndefine string time = 1ms\n{DECLARATIONS}")[0]
    assert absent not in found.help


@pytest.mark.parametrize("sentence", ["always abs(VOUT - V_OUT) < 1V", "when dim duty > 50% then string on"])
def test_a_mistake_inside_a_shipped_phrase_is_shown_where_the_phrase_is_used(sentence):
    with pytest.raises(InputError) as caught:
        load_spec("MP3388", rules=[sentence])
    (found,) = caught.value.diagnostics
    assert (found.span.file, found.span.written) in (("<rule>", "V_OUT"), ("<rule>", "dim duty"))


BEFORE = """\
# Mine
signal VIN, VOUT: volts
signal PG: logic
req A-1 "It's  between 1 and 2"   # stays
    at VIN = 12V:
    if VIN is above 5V for at least 1,5 ms   # so does this
    then PG is high.
while PG, VOUT between 4V and 6V
when VIN drops below 3V then not PG
"""
AFTER = """\
# Mine
signal VIN, VOUT: V
signal PG: logic
req A-1 "It's  between 1 and 2"   # stays
    at VIN = 12V:
    when VIN > 5V for 1.5 ms   # so does this
    then PG
while PG, always VOUT in 4V..6V
when VIN drops below 3V then not PG
"""


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_lint_fix_changes_only_the_words_that_have_one_meaning(tmp_path, encoding, ending):
    path = tmp_path / "my.req"
    path.write_bytes(BEFORE.replace("\n", ending).encode(encoding))
    unfixed = CliRunner().invoke(lint_command, [str(path)])
    assert unfixed.exit_code == 2 and "can mend 3 errors" in unfixed.stdout
    fixed = CliRunner().invoke(lint_command, [str(path), "--fix", "--format", "json"])
    assert path.read_bytes() == AFTER.replace("\n", ending).encode(encoding)
    codes = [each["code"] for each in json.loads(fixed.stdout)["diagnostics"]]
    assert fixed.exit_code == 2 and codes == ["ambiguous", "fixed", "fixed", "fixed"]


def test_lint_fix_mends_more_errors_than_one_reading_reports(tmp_path):
    path = tmp_path / "my.req"
    path.write_text("signal A, B: logic\n" + "if A then B\n" * 150)
    assert CliRunner().invoke(lint_command, [str(path), "--fix"]).exit_code == 0
    assert path.read_text() == "signal A, B: logic\n" + "when A then B\n" * 150


@pytest.mark.parametrize(
    "table",
    [
        "Parameter\tSymbol\tMin\tTyp\tMax\tUnits\nSupply Current\tI_Q\t\t1.8\t\tmA",
        "Input Voltage VIN 4.5 25 V\nSupply Current IQ no load 1.8 mA\nSwitch Leakage VSW=45V 1 μA",
        "| Parameter | Min | Max | Unit |\n|---|---|---|---|\n| Reference | 0.59 | 0.61 | V |",
        "  Enable threshold, 1.1, 1.2, 1.3, V\n  Delay, 1, 2, 3, ms\n  Duty, 90, 93, 96, %",
        "Leakage $I_{LK}$\t\t1\t$\\mu A$\n" * 300,
    ],
)
def test_a_pasted_table_gets_one_error_that_names_the_importer(table):
    found = only_error(f"part X\n{table}")
    assert found.code == "pasted-table" and "mpverify import" in found.help and found.span.line == 2


def test_rows_in_the_language_are_no_table():
    rows = "".join(f'limit X{n} "Min Typ Max Units"\n    min 1 V max 2 V\n' for n in range(4))
    assert only_error(f"always (\n{rows}").code == "syntax"


def test_a_row_in_place_of_a_signal_is_warned_of_in_a_file():
    found = lint(load(f"always V_OV > 4V\nalways VIN < V_OV\n{DECLARATIONS}"))
    assert [each.span.line for each in found if each.code == "row-for-signal"] == [1]
