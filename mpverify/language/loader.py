"""Files to a `Spec`, in four passes: read, parse, declare, resolve."""

import difflib
import hashlib
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Final

from attrs import evolve, frozen

from mpverify.core.diagnostics import Diagnostic, InputError, Span, error
from mpverify.language.borrowing import find_use, part_file
from mpverify.language.circuit import Circuit
from mpverify.language.circuit_file import read_circuit
from mpverify.language.newcomers import borrowed_with_room, included_with_room
from mpverify.language.replacing import with_replacements, with_rules_replaced
from mpverify.language.resolve.contents import Contents
from mpverify.language.resolve.declarations import Declarations, duplicate, replaced_names
from mpverify.language.resolve.problems import Problems
from mpverify.language.resolve.scope import Scope, Shared
from mpverify.language.sources import Reader, beside, included, locate
from mpverify.language.syntax.lexer import Statement, fold, spell, split_statements
from mpverify.language.syntax.parser import parse
from mpverify.language.syntax.statements import OverLimit, Syntax
from mpverify.language.syntax.vocabulary import SWITCH_SIGNALS, Vocabulary, skim
from mpverify.language.tree import Origin, Power, Requirement, Setup, Spec, compares_a_row
from mpverify.language.waves import require_square_waves

_RULE_FILE: Final = "<rule>"
_MOST_TRIED: Final = 400
"""How many statements are parsed in the search for a pasted table."""
_HEADINGS: Final = {"part": "part", "use": "part", "model": "model", "circuit": "circuit"}


@frozen
class Analysis:
    """As much as could be made of a spec, mistakes or not: what an editor needs."""

    diagnostics: tuple[Diagnostic, ...]
    spec: Spec | None
    """Without the statements that are in error. None if the file is unreadable or past a limit."""
    references: Mapping[Span, Span]
    """Where each name that was used is declared."""
    setups: tuple[Setup, ...]
    files: tuple[str, ...]


def load_spec(source: str | Path, *, rules: Sequence[str] = (), overlay: Mapping[Path, str] = {}) -> Spec:
    """Read a shipped part or a .req file, or raise an `InputError` with every mistake in it.

    With `rules`, only those sentences are tested. `overlay` stands in for the text of files that are not saved yet.
    """
    analysis = analyse(source, rules=rules, overlay=overlay)
    if analysis.diagnostics or not analysis.spec:
        raise InputError(*analysis.diagnostics)
    return analysis.spec


def analyse(source: str | Path, *, rules: Sequence[str] = (), overlay: Mapping[Path, str] = {}) -> Analysis:
    """Read a spec as `load_spec` does, but return its mistakes together with whatever could be resolved.

    A statement in error is tried again in other words, if its own have one meaning. That is still a mistake in a file,
    whose error has the edits that mend it. One of `rules` is simply read so, and listed in `Spec.reworded`.
    """
    loader = _Loader(overlay, {})
    analysis = loader.analyse(source, rules)
    if not analysis.diagnostics and not (rules and analysis.spec and _compares_a_row(analysis.spec)):
        return analysis
    from mpverify.language.fixes.mending import Mending  # only a spec in error pays for its patterns

    mending = Mending(_RULE_FILE)
    while mending.revise(loader.as_written, analysis.spec, analysis.diagnostics):
        loader = _Loader(overlay, mending.statements)
        analysis = loader.analyse(source, rules)
    spec = analysis.spec and evolve(analysis.spec, reworded=mending.sentences())
    return evolve(analysis, spec=spec, diagnostics=_in_order(mending.errors(analysis.diagnostics), analysis.files))


def _compares_a_row(spec: Spec) -> bool:
    return any(compares_a_row(node) for rule in spec.requirements if not rule.borrowed for node in rule.test.nodes)


def _in_order(diagnostics: Iterable[Diagnostic], files: Sequence[str]) -> tuple[Diagnostic, ...]:
    """`diagnostics` in the order of the files. The one that says why reading stopped comes last."""
    order = [*files, _RULE_FILE]

    def place(diagnostic: Diagnostic) -> tuple[bool, int, int, int]:
        span = diagnostic.span or Span("")
        file = order.index(span.file) if span.file in order else -1
        return diagnostic.code == "too-many-errors", file, span.line, span.column

    return tuple(sorted(diagnostics, key=place))


class _Loader:
    """The state of one reading of a spec: its files, its mistakes, and the items resolved so far."""

    def __init__(self, overlay: Mapping[Path, str], reworded: Mapping[Statement, Statement]) -> None:
        self.problems = Problems()
        self.overlay = overlay
        self.reworded = reworded
        self.reader = Reader(overlay, self.problems)
        self.shared = Shared()
        self.contents = Contents(self.problems)
        self.as_written: list[Statement] = []

    def analyse(self, source: str | Path, rules: Sequence[str]) -> Analysis:
        spec, fatal = None, tuple[Diagnostic, ...]()
        try:
            spec = self.load(Path(source) if Path(source) in self.overlay else locate(source), rules)
        except InputError as problem:
            fatal = problem.diagnostics
        files = tuple(self.reader.files.values())
        diagnostics = (*_in_order(self.problems.found, files), *fatal)
        return Analysis(diagnostics, spec, self.shared.references, tuple(self.contents.setups), files)

    def load(self, path: Path, rules: Sequence[str]) -> Spec:
        own_text = self.reader.statements(path)
        use, part_path, part_text = self._used_part(path, own_text)
        part_text = borrowed_with_room(part_text, own_text)
        own_text = included_with_room(own_text)
        rule_text = self._sentences(rules)
        self.shared.incomplete |= self.reader.incomplete
        self.as_written = [*part_text, *own_text, *rule_text]
        if self.reworded:
            own_text, rule_text = ([self.reworded.get(each, each) for each in text] for text in (own_text, rule_text))

        vocabulary = skim([*part_text, *own_text])
        borrowed, own = self._parse(part_text, skim(part_text)), self._parse(own_text, vocabulary)
        borrowed, own = with_rules_replaced(*with_replacements(borrowed, own, self.problems), self.problems)
        sentences = self._parse(rule_text, vocabulary)
        self._check_heading(own)
        self._check_sentences(sentences)
        part, model = (next((s for s in (*own, *borrowed) if s.kind == kind), None) for kind in ("part", "model"))
        name = part.parts[0].text if part else part_path.stem

        first = last = Declarations(Scope(self.shared), name, replaced_names(own) if use else set())
        if use:
            first.enter(borrowed, self.problems)
            last = Declarations(first.scope.child(), name, set())
        last.enter(own, self.problems)

        contents = self.contents
        contents.add_defaults(last.scope)
        if use:
            contents.add_borrowed(borrowed, first.scope, tested="requirements" in use.keywords and not rules)
        origin = Origin.ADDED if use else Origin.PART if part else Origin.STANDALONE
        contents.add_own(own, last.scope, str(path), origin, tested=not rules)
        given = [sentence for sentence in sentences if sentence.kind == "requirement"]
        contents.add_own(given, last.scope, _RULE_FILE, Origin.ADDED, tested=True)
        circuit = self._circuit([*own, *borrowed], {*last.scope.signals, *contents.defaults})
        spec = Spec(
            part=name,
            title=part.quoted() if part else "",
            files=tuple(self.reader.files.values()),
            fingerprint=_fingerprint([*part_text, *own_text, *rule_text], contents.requirements),
            model=self._model(model) if model else _usual_model(part) if part else None,
            signals=last.scope.signals,
            phrases=contents.phrases(last.scope),
            settings=contents.defaults,
            overridden=frozenset(last.overridden),
            response=contents.response(last.scope),
            switch=last.switch or first.switch,
            requirements=tuple(contents.requirements),
            limits=tuple(contents.limits),
            design_rules=tuple(contents.design_rules),
            claims=tuple(contents.claims),
            ratings=tuple(contents.ratings),
            assumptions=contents.assumptions,
            exclusions=tuple(contents.exclusions),
            power=last.power(first.power(Power())),
            weaknesses=tuple(contents.weaknesses),
            circuit=circuit,
        )
        self._check_varied_ranges(spec)
        for sentence in (each for each in spec.requirements if each.span.file == _RULE_FILE):
            with self.problems.caught():
                require_square_waves(sentence, spec)
        return spec

    def _check_varied_ranges(self, spec: Spec) -> None:
        """The ratings are known only once every statement is resolved."""
        for item in (item for item in (*spec.tested, *spec.weaknesses) if item.conditions.varying):
            from mpverify.language.lint.ranges import varied_past_ratings  # which most specs need not load

            with self.problems.caught():
                if found := tuple(varied_past_ratings(item, spec)):
                    raise InputError(*found)

    def _used_part(self, path: Path, statements: Sequence[Statement]) -> tuple[Syntax | None, Path, list[Statement]]:
        """The `use` statement, the part's file and its statements. The rest cannot be parsed without their names."""
        if use := find_use(statements):
            with self.problems.caught():
                file = part_file(use, path, self.overlay)
                if not (text := self.reader.part(file)):
                    raise error("not-a-part", f"cannot use {file}: it says nothing", use.parts[0].span)
                if use.find("STRING") and (mistakes := analyse(file, overlay=self.overlay).diagnostics):
                    raise InputError(*mistakes)  # or a rating that is in error would be left out in silence
                return use, file, text
            self.shared.incomplete = True
        return None, path, []

    def _sentences(self, rules: Sequence[str]) -> list[Statement]:
        """Each of `rules` is one statement, however it is broken into lines, on the line of its own number."""
        sentences = []
        for number, text in enumerate(rules, 1):
            with self.problems.caught():
                statements = split_statements(text.replace("\r", ""), _RULE_FILE)
                if not statements:
                    raise error("syntax", "this rule is empty", Span(_RULE_FILE, number))
                lexemes = [lexeme for statement in statements for lexeme in statement]
                if len({lexeme.line for lexeme in lexemes}) > 1:
                    lexemes = list(split_statements(spell(lexemes), _RULE_FILE)[0])
                sentences.append(tuple(lexeme._replace(line=number) for lexeme in lexemes))
        return sentences

    def _parse(self, statements: Sequence[Statement], vocabulary: Vocabulary) -> list[Syntax]:
        parsed, is_first_mistake = [], True
        for index, statement in enumerate(statements, 1):
            is_cut_short = any(following[0].text.lower() == "then" for following in statements[index : index + 1])
            with self.problems.caught(silently=is_cut_short):  # the missing indent is the one mistake
                try:
                    parsed.append(parse(statement, vocabulary))
                except InputError:
                    self._excuse(statement)
                    if is_first_mistake:
                        is_first_mistake = False
                        _refuse_a_table(statements[index - 1 :], vocabulary)
                    raise
        return parsed

    def _excuse(self, statement: Statement) -> None:
        """Keep quiet about names that a statement in error may have been meant to declare."""
        openers = [lexeme.text.lower()[:20] for lexeme in statement if lexeme.starts_line]
        if all(word in ("req", "weakness", "when", "always", "never", "while") for word in openers):
            return
        self.shared.excused.update(lexeme.text for lexeme in statement)
        self.shared.excused.update(SWITCH_SIGNALS if "switch" in openers else ())
        for word in openers:
            self.shared.incomplete |= bool(difflib.get_close_matches(word, ["use", "using", "include", "import"]))

    def _check_heading(self, statements: Sequence[Syntax]) -> None:
        """Refuse a second `part`, `use` or `model` that says something else than the first."""
        heading: dict[str, Syntax] = {}
        for statement in (statement for statement in statements if statement.kind in _HEADINGS):
            what = f"the {_HEADINGS[statement.kind]}"
            earlier = heading.setdefault(what, statement)
            with self.problems.caught():
                if fold(earlier.lexemes) != fold(statement.lexemes):
                    self.shared.incomplete |= statement.kind == "use"
                    help = "a spec has one `part` or one `use`, one `model` and one `circuit`"
                    raise duplicate(what, statement.span, earlier.span, help)

    def _check_sentences(self, sentences: Sequence[Syntax]) -> None:
        """Refuse a --rule that is a declaration."""
        for sentence in sentences:
            with self.problems.caught():
                if sentence.kind != "requirement":
                    raise error("syntax", "this is not a rule", sentence.span, "put declarations in a .req file")

    def _circuit(self, statements: Sequence[Syntax], declared: Collection[str]) -> Circuit | None:
        """The circuit that the first `circuit` statement names. Its files count among the spec's."""
        if statement := next((each for each in statements if each.kind == "circuit"), None):
            path = included(statement.span.file, statement.quoted())
            with self.problems.caught():
                if not self.reader.exists(path):
                    raise error("unreadable", f"there is no circuit at {path}", statement.parts[0].span)
                if not (text := self.reader.statements(path)):
                    raise error("empty-circuit", f"the circuit at {path} says nothing", statement.parts[0].span)
                return read_circuit(text, declared)
        return None

    def _model(self, statement: Syntax) -> str:
        path = beside(statement.span.file, statement.quoted())
        with self.problems.caught():
            if not os.path.isfile(path):  # noqa: PTH113 (never raises)
                raise error("unreadable", f"there is no model at {path}", statement.parts[0].span)
        return str(path)


def _refuse_a_table(statements: Sequence[Statement], vocabulary: Vocabulary) -> None:
    """Stop reading if a datasheet's table is among `statements`."""
    from mpverify.language.syntax.tables import pasted_table

    def is_in_error(statement: Statement) -> bool:
        with suppress(InputError):
            return not parse(statement, vocabulary)
        return True

    if table := pasted_table(statements) and pasted_table(filter(is_in_error, statements[:_MOST_TRIED])):
        raise OverLimit(table)


def _usual_model(part: Syntax) -> str | None:
    """NAME.model in any case, in `models/` beside the part's file or beside it directly."""
    folder, wanted = Path(part.span.file).parent, f"{part.parts[0].text}.model".casefold()
    for place in (folder / "models", folder):
        with suppress(OSError):
            for path in sorted(place.iterdir()):
                if path.name.casefold() == wanted:
                    return str(path)
    return None


def _fingerprint(statements: Sequence[Statement], requirements: Sequence[Requirement]) -> str:
    """A digest of the statements and the rules' ids.

    The ids count because a rule that is named for its line hands that name to another when it moves.
    """
    tested = (each for each in statements if each[0].text.lower() != "circuit" or each[-1].kind != "string")
    lines = [" ".join(lexeme.text for lexeme in statement) for statement in tested]
    said = "\n".join([*lines, *(requirement.id for requirement in requirements)])
    return hashlib.sha256(said.encode(errors="replace")).hexdigest()[:16]
