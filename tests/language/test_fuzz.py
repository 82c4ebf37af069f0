"""Any text gives a Spec, or an InputError that says where and why."""

import pickle
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpverify.core.diagnostics import InputError
from mpverify.core.files import shipped
from mpverify.language.syntax.grammar import END, START, grammar
from mpverify.language.syntax.lexer import split_statements
from tests.language.loading import DECLARATIONS, load

FUZZ = settings(derandomize=True, database=None, deadline=None, max_examples=150)
EXTRA = 'board L = 1uH..2uH, CHIPS = 1\ndrive VIN\nsetup low: VIN = 1V\nassume X because ""\nrating EN max 6V\n'
NAMES = ["VIN", "A", "LEDx", "LED9", "TJ", "V_OV", "T_OV", "V_REG", "F_SW", "string off", "L", "low", "X", "open", "EN"]
SAMPLES = {
    "NAME": NAMES,
    "WORD": [*NAMES[:9], "min", "typ", "max", "duty", "rated_max", "CH"],
    "WORDS": ["string on", "low", "VIN", "not"],
    "ID": ["R-1", "X", "V_REG", "1.2"],
    "LABEL": ["low", "3"],
    "QUANTITY": ["0", "1", "8", "5V", "1ms", "25degC", "5K", "3%", "1uH", "1e308V", "1e-320s"],
    "UNIT": ["V", "logic", "degC"],
    "STRING": ['""', '"text"'],
    END: [""],
}
SHIPPED = [
    [lexeme.written for lexeme in statement]
    for path in sorted(shipped("spec").rglob("*.req"))
    for statement in split_statements(path.read_text(encoding="utf-8"), path.name)
]
PROSE = [
    line.split("\t")[1].split()
    for line in Path(__file__).with_name("first_tries.tsv").read_text("utf-8").splitlines()[2:]
]


def survives(text):
    try:
        spec = load(text)
    except InputError as problem:
        assert problem.diagnostics
        assert all(diagnostic.span and diagnostic.message for diagnostic in problem.diagnostics)
    else:
        assert pickle.loads(pickle.dumps(spec)) == spec


def sentence(random):
    """A random walk through the grammar: it parses, but need not mean anything."""
    stack, words = START, []
    while len(words) < 40:
        choices = sorted(grammar().expected(stack))
        likely = [name for name in (END, "NAME", "QUANTITY", ":", ")", "then") if name in choices]
        terminal = random.choice(likely if words and likely and random.random() < 0.6 else choices)
        if terminal == END:
            break
        stack = grammar().advance(stack, terminal)
        words.append(random.choice(SAMPLES.get(terminal, [terminal])))
    return " ".join(words)


@pytest.mark.slow
@FUZZ
@given(st.text(max_size=60) | st.text(' \n\t"“”#()[].,:=<>-+±%°0159eVAx_{}\\', max_size=40))
def test_any_text(text):
    survives(text)
    survives(f"{DECLARATIONS}always VIN > {text}")


@pytest.mark.slow
@FUZZ
@given(st.randoms(use_true_random=True))
def test_any_sentence_of_the_grammar(random):
    survives(DECLARATIONS + EXTRA + "\n".join(sentence(random) for _ in range(3)))


@FUZZ
@given(st.randoms(use_true_random=True))
def test_a_shipped_statement_with_a_slip_in_it(random):
    words = list(random.choice(SHIPPED))
    place = random.randrange(len(words))
    words[place : place + random.randrange(2)] = random.sample(random.choice(SHIPPED), random.randrange(2))
    survives(DECLARATIONS + EXTRA + " ".join(words))


@FUZZ
@given(st.randoms(use_true_random=True))
def test_prose_in_any_order(random):
    words = [word for _ in range(2) for word in random.choice(PROSE)]
    start = random.randrange(len(words))
    survives(DECLARATIONS + EXTRA + " ".join(words[: random.randrange(1, 9)] + words[start : start + 9]))
