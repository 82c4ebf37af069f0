import codecs
import re
from pathlib import Path

import pytest

from mpverify.core.files import shipped
from mpverify.language import load_spec, tree
from mpverify.language.constants import constant
from mpverify.language.syntax import grammar, parser
from mpverify.language.syntax.grammar import TABLE_FILE, table_text
from mpverify.language.syntax.lexer import split_statements
from mpverify.language.syntax.vocabulary import Vocabulary
from tests.language.loading import DECLARATIONS, load, rule

HEADLINE = "when LEDx > 5.5V for 1.6ms then string off"
MANUAL = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")


def test_the_table_is_that_of_the_grammar():
    kept = (shipped("grammars") / TABLE_FILE).read_text(encoding="utf-8")
    assert kept == table_text(), "run `python -m mpverify.language.syntax.grammar`"


@pytest.mark.parametrize("block", re.findall(r"```req\n(.*?)```", MANUAL, re.DOTALL))
def test_the_manuals_examples_load(block):
    assert load(block).signals


def test_the_headline():
    when = rule(f"response 20us\n{HEADLINE}")
    assert (when.trigger.operator, when.trigger.left.on(3), when.trigger.right.value) == (">", "LED3", 5.5)
    assert (when.duration.value, when.deadline.value, when.response.name) == (1.6e-3, 20e-6, "string off")
    assert (when.trigger.span.line, when.trigger.span.column, when.trigger.span.length) == (2, 6, 11)


@pytest.mark.parametrize(
    "text",
    [
        "when LEDx>5.5V for 1.6ms then string off",
        "WHEN LEDx > 5.5 V FOR 1.6 ms THEN STRING OFF",
        "When (LEDx > 5500mV) For 1600us Then String  Off  # a comment",
        "when LEDx > +5.5V for 1600 \N{MICRO SIGN}s then string off",
        "when LEDx > 5.5V for 1600\N{GREEK SMALL LETTER MU}s then string off",
        "when LEDx > 5.5V for 1.6e\N{MINUS SIGN}3s then string off",
        "when\N{NO-BREAK SPACE}LEDx > 5.5\N{NARROW NO-BREAK SPACE}V\N{ZERO WIDTH SPACE} for 1.6ms then string o\ufb00",
        "when LEDx > 5.5V\r\n\tfor 1.6ms\r\n\r\n# why\r\n\tthen string off",
        "req 1.2 \N{LEFT DOUBLE QUOTATION MARK}Short # 1\N{RIGHT DOUBLE QUOTATION MARK}:\n  " + HEADLINE,
        "   " + HEADLINE,
    ],
)
def test_ways_of_typing_one_rule(text):
    assert rule(text) == rule(HEADLINE)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("VIN ≥ \N{MINUS SIGN}1V", "VIN >= -1V"),
        ("VIN ≤ 2 × 1V \N{EN DASH} 1V", "VIN <= 2 * 1V - 1V"),
        ("VIN in 1V±3 %", "VIN in 1V +/- 3%"),
        ("TJ < 150°C", "TJ < 150degC"),
        ("TJ < 150 º C", "TJ < 150 degC"),
        ("VIN / I_LED1 < 1k\N{OHM SIGN}", "VIN / I_LED1 < 1000ohm"),
        ("VIN / I_LED1 < 1 MΩ", "VIN / I_LED1 < 1000kohm"),
        ("VIN / 1s < 1V/ms", "VIN / 1s < 1000V/s"),
        ("VIN > 0", "VIN > 0V"),
        ("not A and B or FLAG", "((not A) and B) or FLAG"),
        ("all LEDx < 1V and A", "(every LEDx < 1V) and A"),
        ("highest LEDx - lowest LEDx < 1V", "(highest LEDx) - (lowest LEDx) < 1V"),
    ],
)
def test_ways_of_typing_one_condition(typed, plain):
    assert rule(f"always {typed}") == rule(f"always {plain}")


def test_subtraction_runs_left_to_right():
    assert constant(rule("always VIN < 25V - 10V + 10V").condition.right, {}) == 25


@pytest.mark.parametrize("id", ["R", "SHORT-1", "1.2", "3.1.4", "A_1b", "when", "5V-rail"])
def test_ids(id):
    assert load(f'req {id} "Title" from "Section": always A\n{DECLARATIONS}').requirements[0].id == id


def test_a_rule_is_named_after_its_line_and_keeps_its_text():
    (requirement,) = load(f"\nwhen A   # why\n    then B\n{DECLARATIONS}").requirements
    assert (requirement.id, requirement.text) == ("my:2", "when A then B")


KEYWORDS = sorted(set(re.findall(r'"([a-z]+)"', (shipped("grammars") / "requirements.lark").read_text("utf-8"))))


@pytest.mark.parametrize("name", [*KEYWORDS, *map(str.upper, KEYWORDS), "V", "A", "s", "ms", "open", "logic"])
def test_any_word_can_name_a_signal(name):
    spec = load(f"signal {name}: V\nwhen {name} > 1 V for 1 ms then {name} in 1V..2V\n{name} > 1V only when 0 > {name}")
    for requirement in spec.requirements:
        assert [node.name for node in tree.walk(requirement.rule) if isinstance(node, tree.SignalRef)] == [name] * 2


@pytest.mark.parametrize(
    "phrase",
    [
        *("fault", "output low", "power on", "all off", "in regulation", "string open", "not ready", "limit reached"),
        *("switch on", "signal lost", "over-voltage", "string 1 off", "at rest", "use", "high", "mean", "ok for now"),
    ],
)
def test_any_words_can_name_a_phrase(phrase):
    text = "signal A: logic\ndefine @ = A\n@ only when A\nwhile @, when @ for 1s then not @".replace("@", phrase)
    first, second = (requirement.rule for requirement in load(text).requirements)
    assert first.effect.name == second.scope.name == second.trigger.name == second.response.operand.name == phrase


def test_the_longest_phrase_wins_and_an_exact_name_beats_a_phrase():
    text = (
        "signal FAULT: logic\ndefine fault = not FAULT\ndefine fault seen = FAULT\nalways fault seen or Fault or FAULT"
    )
    operands = load(text).requirements[0].rule.condition.operands
    assert [(type(operand), operand.name) for operand in operands] == [
        (tree.Phrase, "fault seen"),
        (tree.Phrase, "fault"),
        (tree.SignalRef, "FAULT"),
    ]


def test_a_family_may_start_at_zero():
    spec = load("signal LED[0..3]: V\nalways LED0 > 0 and LEDx > 0")
    assert spec.strings({}) == (0, 1, 2, 3)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.replace("\n", "\r").replace("    ", "\t").encode(),
    ],
)
def test_however_a_file_is_saved_it_says_the_same(tmp_path, save):
    text = f'{DECLARATIONS}req R "At 25 °C":\n    when TJ > 25°C for 5\N{MICRO SIGN}s then VIN in 5V ± 3%\n'
    (tmp_path / "my.req").write_bytes(save(text))
    saved, clean = load_spec(tmp_path / "my.req"), load(text)
    assert (saved.requirements, saved.fingerprint) == (clean.requirements, clean.fingerprint)


def test_the_fingerprint_follows_what_is_said_and_not_the_layout():
    plain = load(f"{DECLARATIONS}req A: always VIN < 5V").fingerprint
    assert load(f"# Note\n\n{DECLARATIONS}req A: always VIN<\n  5 V  # why").fingerprint == plain
    assert load(f"{DECLARATIONS}req A: always VIN < 6V").fingerprint != plain
    assert load(f"\n{DECLARATIONS}always VIN < 5V").fingerprint != load(f"{DECLARATIONS}always VIN < 5V").fingerprint
    assert re.fullmatch("[0-9a-f]{16}", plain)


def test_the_driver_takes_an_empty_production(monkeypatch):
    source = 'start: "always" extra WORD\nextra: | "not"\n%declare WORD\n'
    monkeypatch.setattr(grammar, "_source", lambda: source)
    monkeypatch.setattr(parser, "grammar", grammar.grammar.__wrapped__)
    syntax = parser.parse(split_statements("always this", "a.req")[0], Vocabulary())
    assert [(part.kind, len(part.lexemes)) for part in syntax.parts] == [("extra", 0), ("WORD", 1)]
