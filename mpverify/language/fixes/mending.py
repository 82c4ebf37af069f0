"""Rewriting the statements of a spec that are in error, one reading after another, until nothing more is gained."""

from collections.abc import Iterator, Sequence
from typing import Final

from attrs import Factory, define

from mpverify.core.diagnostics import Diagnostic, InputError
from mpverify.language.fixes.edits import Fix, fix_of
from mpverify.language.fixes.lexicon import Lexicon
from mpverify.language.newcomers import is_shipped
from mpverify.language.syntax.lexer import Statement, spell
from mpverify.language.tree import Spec

_OF_WORDS: Final = ("syntax", "unknown-name")
_MOST_READINGS: Final = 6
"""A mended declaration can bring out mistakes that it hid, and each reading stops at the limit of errors."""


@define
class Mending:
    """The rewrites of one spec so far. `rule_file` is the name that sentences given with --rule stand under."""

    rule_file: str
    _fixes: dict[Statement, Fix] = Factory(dict)
    _refusals: dict[Statement, Sequence[Diagnostic]] = Factory(dict)
    """The errors that stand for a statement if it cannot be mended: that it could mean two things, or what is wrong
    with one whose words were all in the language."""
    _readings: int = 0

    @property
    def statements(self) -> dict[Statement, Statement]:
        """What to read in place of each statement that has been rewritten."""
        return {old: fix.statement for old, fix in self._fixes.items()}

    def revise(self, written: Sequence[Statement], spec: Spec | None, errors: Sequence[Diagnostic]) -> bool:
        """Rewrite each statement that one of `errors` lies in. Return whether the spec should be read again."""
        if (before := self.statements) and self._readings == _MOST_READINGS:
            return False
        self._readings += 1
        errors = [each for each in errors if each.code != "pasted-table"]
        lexicon = Lexicon.of([before.get(each, each) for each in written], spec)
        for statement in written:
            is_a_sentence = statement[0].file == self.rule_file
            wrong = [each for each in errors if _lies_in(each, statement) and not is_shipped(statement[0].file)]
            if wrong and statement not in before and not any(each.code in _OF_WORDS for each in wrong):
                self._refusals[statement] = wrong
            if wrong or (is_a_sentence and statement not in before and _has_a_row(statement, lexicon)):
                try:
                    if fix := fix_of(statement, lexicon):
                        self._fixes[statement] = fix
                except InputError as problem:
                    self._refusals[statement] = problem.diagnostics
        return self.statements != before

    def errors(self, found: Sequence[Diagnostic]) -> Iterator[Diagnostic]:
        """The mistakes of the spec as it is written, given those that were `found` in its last reading."""
        refusals = {old: why for old, why in self._refusals.items() if any(_lies_in(each, old) for each in found)}
        yield from (each for each in found if not any(_lies_in(each, old) for old in refusals))
        yield from (each for why in refusals.values() for each in why)
        for old, fix in self._fixes.items():
            if old[0].file != self.rule_file and not any(_lies_in(each, old) for each in found):
                yield fix.diagnostic

    def sentences(self) -> tuple[tuple[str, str], ...]:
        """Each rewritten sentence of --rule, as it was typed and as it was read."""
        return tuple((spell(old), spell(new)) for old, new in self.statements.items() if old[0].file == self.rule_file)


def _lies_in(diagnostic: Diagnostic, statement: Statement) -> bool:
    span = diagnostic.span
    return span is not None and span.file == statement[0].file and statement[0].line <= span.line <= statement[-1].line


def _has_a_row(statement: Statement, lexicon: Lexicon) -> bool:
    return any(lexicon.is_of_a_row(spell(statement[start : start + 4])) for start in range(len(statement)))
