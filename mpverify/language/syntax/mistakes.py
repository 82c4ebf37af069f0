"""Why a statement does not parse, and what to write instead."""

import re
from collections.abc import Callable, Iterable
from itertools import accumulate
from typing import Final, NamedTuple

from mpverify.core.diagnostics import Diagnostic, did_you_mean
from mpverify.language.syntax.grammar import END, START, grammar
from mpverify.language.syntax.habits import HABITS, METHODS, SYNONYMS, TERM, unit_spelling
from mpverify.language.syntax.lexer import Statement, fold, span_of, spell
from mpverify.language.syntax.rewordings import REWORDINGS
from mpverify.language.syntax.vocabulary import Vocabulary


class Mistake(NamedTuple):
    """The place at which a statement stopped parsing, and what could have come there."""

    statement: Statement
    place: int
    """The index of the first lexeme that no reading got past."""
    expected: frozenset[str]
    vocabulary: Vocabulary

    def word(self, offset: int = 0) -> str:
        """The text at the place of the mistake, or `offset` lexemes on; empty outside the statement."""
        index = self.place + offset
        return self.statement[index].text if 0 <= index < len(self.statement) else ""

    def says(self, message: str, help: str = "", start: int | None = None, end: int | None = None) -> Diagnostic:
        """A syntax error over the lexemes from `start` to `end`; by default, at the place of the mistake."""
        start = min(self.place if start is None else start, len(self.statement) - 1)
        return Diagnostic("syntax", message, span_of(self.statement[start : max(start + 1, end or 0)]), help)


_KINDS: Final = {
    "ID": "a name",
    "WORD": "a name",
    "WORDS": "a name",
    "LABEL": "a label",
    "NAME": "a name",
    "UNIT": "a unit or `logic`",
    "STRING": "text in double quotes",
    END: "the end of the statement",
}
_OPERATORS: Final = frozenset(
    {"+", "-", "*", "/", "<", "<=", ">", ">=", "in", "and", "or", "..", "±", ".", "[", "rises", "falls"}
)
_RULE_FORMS: Final = "a rule is `always C`, `never C`, `when C then R` or `R only when C`"
_METHOD_NAMES: Final = (
    "the methods are `threshold`, `level`, `hysteresis`, `delay`, `width`, `mean`, `peak`, `trough`, `ripple`, `duty`, "
    "`frequency`, `efficiency`, `rise time`, `fall time`, `settling time`, `overshoot`, `undershoot`, `deviation`, "
    "`change`, `by RULE` and `in lab`"
)
_CLAUSE_WORDS: Final = frozenset(
    {"then", "within", "until", "for", "at", "from", "and", "or", "min", "typ", "max", "assuming", "varying"}
)
_NEAR: Final = 40
"""How many words and symbols either side of a mistake a pattern may take in."""


def explain(mistake: Mistake) -> Diagnostic:
    """The first explanation that fits `mistake`, or else a list of what was expected."""
    explanations: Iterable[Callable[[Mistake], Diagnostic | None]] = (
        _quotes,
        _opening,
        _indentation,
        _method,
        _habit,
        _unit,
        _synonym,
        _brackets,
        _unfinished,
    )
    return next(filter(None, (explanation(mistake) for explanation in explanations)), None) or _unexpected(mistake)


def _quotes(mistake: Mistake) -> Diagnostic | None:
    """Explain text with no quotes or the wrong ones."""
    statement, place = mistake.statement, mistake.place
    for index, lexeme in enumerate(statement):
        if lexeme.kind == "unclosed":
            return mistake.says("this text has no closing quote", 'end it with `"`', index)
    if mistake.word() in ("'", "‘", "`") or (mistake.expected == {"STRING"} and mistake.word()):
        text = re.split("['‘’`]", spell(statement[place:]).lstrip("'‘`"))[0]
        return mistake.says("text goes in double quotes", f'write `"{text}"`', end=len(statement))
    if mistake.word().startswith('"') and "ID" in mistake.expected and statement[0].text.lower() == "part":
        return mistake.says("a part's name has no quotes", f"write `{statement[0].text} {mistake.word()[1:-1]}`")
    return None


def _opening(mistake: Mistake) -> Diagnostic | None:
    """Explain a first word that is neither a keyword nor a name."""
    statement, openers = mistake.statement, _openers(mistake.statement)
    word = statement[0].text.lower()
    if word in openers or statement[0].kind != "word" or any(mistake.vocabulary.matches(statement, 0)):
        return None
    if word in _CLAUSE_WORDS:
        help = "indent this line, so that it continues the one above"
    elif " only " in fold(statement) or any(lexeme.text in _OPERATORS for lexeme in statement[1:2]):
        return None
    else:
        keywords = openers - grammar().expected(grammar().advance(START, "always") or START)
        help = did_you_mean(word, keywords) or f"{_RULE_FORMS}; a comment starts with `#`"
    return mistake.says(f"a statement cannot start with `{statement[0].text}`", help, 0)


def _openers(statement: Statement) -> frozenset[str]:
    """The words that can begin a statement. `at` does so only in `at least` and `at most`."""
    openers = grammar().expected(START)
    return openers if fold(statement[1:2]) in ("least", "most") else openers - {"at"}


def _indentation(mistake: Mistake) -> Diagnostic | None:
    """Explain a new statement, or a rule after its heading, that begins on an indented line."""
    if not (mistake.word() and mistake.place and mistake.statement[mistake.place].starts_line):
        return None
    starts = _openers(mistake.statement[mistake.place :])
    if mistake.word().lower() not in starts and not any(mistake.vocabulary.matches(mistake.statement, mistake.place)):
        return None
    if ":" in mistake.expected:
        return mistake.says("a colon must come before the rule", "end this line with `:`", mistake.place - 1)
    if END in mistake.expected:
        is_named = mistake.statement[0].text.lower() == "req"
        help = "remove the indent" + "; each rule needs a `req` of its own" * is_named
        return mistake.says("this line is indented, so it continues the one above", help)
    return None


def _method(mistake: Mistake) -> Diagnostic | None:
    """Explain a word after `measure` that is not the name of a method."""
    if "threshold" not in mistake.expected or not mistake.word():
        return None
    statement, place = mistake.statement, mistake.place
    if any(mistake.vocabulary.matches(statement, place)):
        return mistake.says("a method must say what is read of it", f"write such as `mean of {mistake.word()}`")
    written = fold(statement[place : place + 4])
    hints = (help for pattern, help in METHODS if re.match(rf"(?:{pattern})\b", written))
    methods = sorted(mistake.expected - {"in", "line", "load", "pulse"})
    help = next(hints, "") or did_you_mean(mistake.word(), methods) or _METHOD_NAMES
    return mistake.says(f"`{mistake.word()[:40]}` is not a method of measurement", help)


def _habit(mistake: Mistake) -> Diagnostic | None:
    """Explain a turn of phrase from `REWORDINGS` or `HABITS`."""
    is_whole = len(mistake.statement) <= _NEAR  # a rewording quotes whole clauses, so it must see all of them
    for pattern, message, help in (*(REWORDINGS if is_whole else ()), *HABITS):
        if found := _covering(mistake, pattern):
            match, start, end = found
            return mistake.says(match.expand(message), match.expand(help).replace(".ohm", "ohm"), start, end)
    return None


def _covering(mistake: Mistake, pattern: str) -> tuple[re.Match[str], int, int] | None:
    """A match near the place where parsing stopped that takes that place in, and the lexemes that it spans."""
    first = max(0, mistake.place - _NEAR)
    near = mistake.statement[first : mistake.place + _NEAR]
    texts = [" " * lexeme.spaced + ('"' if lexeme.kind == "string" else lexeme.text[:40]) for lexeme in near]
    texts[0] = texts[0].lstrip()
    ends = list(accumulate(map(len, texts)))
    for match in re.finditer(pattern, "".join(texts)):
        start = first + sum(end <= match.start() for end in ends)
        end = first + sum(end < match.end() for end in ends) + 1
        if start <= min(mistake.place, len(mistake.statement) - 1) < end:
            return match, start, end
    return None


def _unit(mistake: Mistake) -> Diagnostic | None:
    """Explain a word that stands where a unit would, and is none."""
    statement, place = mistake.statement, mistake.place
    if "UNIT" in mistake.expected and mistake.word():
        spelling = unit_spelling(mistake.word())
        help = f"write `{spelling}`" if spelling else "write a unit such as `V`, `A` or `degC`, or `logic`"
        return mistake.says(f"`{mistake.word()}` is not a unit", help)
    at = place + ("QUANTITY" in mistake.expected)
    if not (0 < at < len(statement) and statement[at - 1].kind == "number"):
        return None
    number, word = statement[at - 1].text, statement[at]
    if qualified := re.fullmatch(r"([pnuμm]?[VA])_?(?i:pp|p|pk|rms)", word.text):
        help = f"write `{number}{qualified[1]}`: the method says what is read, as in `ripple of` or `peak of`"
    elif spelling := unit_spelling(word.text):
        is_doubtful = word.text[0] in "mM" and (word.text[0] != spelling[0] or spelling == "MHz")
        help = f"write `{number}{spelling}`" + "; `m` is milli and `M` is mega" * is_doubtful
    elif word.text in (*"pnuμmkKMG",):
        prefix = word.text.replace("K", "k")
        likely = ("ohm", "Hz") if prefix in "kMG" else ("s", "V", "A") if prefix == "m" else ("s", "A", "F")
        help = "write " + " or ".join(f"`{number}{prefix}{unit}`" for unit in likely)
        return mistake.says(f"`{number}{word.text}` has a prefix but no unit", help, at - 1, at + 1)
    elif word.text.lower() in ("cycles", "clocks", "periods"):
        help = f"divide by the frequency: `{number} / F_SW`"
    elif word.text in mistake.vocabulary.names:
        return mistake.says("a product needs its sign", f"write `{number} * {word.text}`", at - 1, at + 1)
    elif word.spaced or word.kind != "word":
        return None
    else:
        help = "the units are V A s Hz ohm W F H C, after any of p n u m k M G; and min, h, degC, K, %, ppm and dB"
    return mistake.says(f"`{word.text}` is not a unit", help, at)


def _synonym(mistake: Mistake) -> Diagnostic | None:
    """Explain another word for an expected keyword, such as `exceeds` for `>`."""
    statement, place = mistake.statement, mistake.place
    if mistake.word() in ("=", "==", "!=", "≠") and "<" in mistake.expected:
        if (count := mistake.word(1)).isdigit() and mistake.word()[0] == "=" and "count of" in fold(statement[:place]):
            return mistake.says("there is no `=` between values", f"write `in {count}..{count}`")
        example = f"{spell(statement[place - 1 : place])} in {_next_term(statement, place + 1)} ± 1%"
        if re.match(r"0(?![.0-9])", mistake.word(1)):
            example = f"{spell(statement[place - 1 : place])} < LIMIT"
        help = f"write `{example}`" if mistake.word()[0] == "=" else f"write `not {example}`"
        return mistake.says("a measured value is never exactly equal to another", help)
    rest = fold(statement[place : place + 5]) + " "
    filler = re.match(r"((?:is|stays|remains|shall|must|should|does|be) )*", rest)
    skipped = filler[0] if filler else ""
    for keyword, synonyms in SYNONYMS.items():
        for synonym in (*synonyms, keyword) if keyword in mistake.expected else ():
            if rest.removeprefix(skipped if keyword != "=" else "").startswith(synonym + " "):
                end = place + len((skipped * (keyword != "=") + synonym).split())
                written = spell(statement[place:end])
                return mistake.says(f"expected `{keyword}`, found `{written}`", f"write `{keyword}`", end=end)
    if skipped and not rest.removeprefix(skipped).startswith(("not ", "never ")):
        return mistake.says(f"unexpected `{mistake.word()}`", f"leave out `{skipped.strip()}`")
    return None


def _next_term(statement: Statement, start: int) -> str:
    match = re.match(TERM, spell(statement[start : start + 4]))
    return match[0] if match else "..."


def _brackets(mistake: Mistake) -> Diagnostic | None:
    """Explain a parenthesis without its partner."""
    opened = []
    for index, lexeme in enumerate(mistake.statement):
        if lexeme.text == "(":
            opened.append(index)
        elif lexeme.text == ")" and opened:
            opened.pop()
        elif lexeme.text == ")" and index == mistake.place:
            return mistake.says("this `)` closes nothing", "remove it, or add its `(`")
    if opened and ")" in mistake.expected:
        where = f"before `{mistake.word()}`" if mistake.word() else "at the end"
        return mistake.says("this `(` is never closed", f"add `)` {where}", opened[-1])
    return None


def _unfinished(mistake: Mistake) -> Diagnostic | None:
    """Explain a clause that is missing, or that this kind of statement does not take."""
    statement, word, expected = mistake.statement, mistake.word().lower(), mistake.expected
    keywords = {lexeme.text.lower() for lexeme in statement[: mistake.place]}
    if not word and mistake.word(-1) == ":" and "when" in expected:
        return mistake.says("nothing follows the colon", "write the rule after it, or indented on the next line")
    if not word and "only" in expected:
        return mistake.says("a condition alone is not a rule", _RULE_FORMS, 0, len(statement))
    if word == "then" and "only" in expected:
        return mistake.says("`then` has no `when`", "write `when` before the condition")
    if word in ("when", "always", "never") and "," in expected and "while" in keywords:
        return mistake.says("a comma must end the `while` clause", f"write `{mistake.word(-1)}, {mistake.word()}`")
    if word in ("for", "within", "until") and END in expected and keywords & {"always", "never"}:
        help = "a state that has lasted is `(C for D)`; a deadline or a release belongs to `when C then R`"
        return mistake.says(f"`always` and `never` take no `{word}`", help)
    if word in ("for", "until") and END in expected and "then" in keywords:
        return mistake.says("a response has one `for` or one `until`", "write two rules")
    if word == "when" and "only" in expected:
        return mistake.says("this could be meant either way", "write `when C then R`, or `R only when C`")
    if word in ("when", "always", "never", "while") and ":" in expected:
        return mistake.says("a colon must come before the rule", f"write `{mistake.word(-1)}: {mistake.word()}`")
    if mistake.place == 1 and statement[0].text.lower() in ("req", "design"):
        return mistake.says(f"`{statement[0].text}` needs an id", f"write `{statement[0].text} MY-1 {mistake.word()}`")
    if "min" in expected and word[:1].isdigit():
        return mistake.says("a figure must say which end it is", "write `min`, `typ` or `max` before it")
    if statement[0].text.lower() == "signal" and not word and ":" in expected:
        return mistake.says("a signal needs a unit", f"write `{spell(statement)}: V`, or `: A`, or `: logic`")
    return None


def _unexpected(mistake: Mistake) -> Diagnostic:
    expected, word = mistake.expected, mistake.word()
    if "QUANTITY" in expected:
        wanted = ["a rule" if "always" in expected else "a condition" if "not" in expected else "a value"]
        wanted = ["a statement"] if "use" in expected else wanted
    else:
        shown = expected - _OPERATORS or expected
        wanted = sorted({_KINDS.get(name, f"`{name}`") for name in shown}, key=lambda text: (text[0] != "`", text))
    listed = " or ".join(filter(None, [", ".join(wanted[:-1]), wanted[-1]]))
    if not word:
        return mistake.says(f"expected {listed} after `{mistake.word(-1)}`")
    help = did_you_mean(word, filter(str.islower, expected)) if len(word) < 20 else ""
    if not help and "then" in expected and "then" not in fold(mistake.statement).split():
        help = "write `then` between the trigger and the response"
    shown_word = word if word.isprintable() else f"U+{ord(word[0]):04X}"
    return mistake.says(f"expected {listed}, found `{shown_word[:40]}`", help)
