"""Resolving statements in the order of their files, into what a `Spec` holds."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from attrs import Factory, define, evolve

from mpverify.core.diagnostics import Span
from mpverify.core.units import picoseconds
from mpverify.language import tree
from mpverify.language.resolve.binder import Binder, assumed_figures, default, named_setup
from mpverify.language.resolve.clauses import response_time
from mpverify.language.resolve.declarations import duplicate
from mpverify.language.resolve.items import Items, item_id, require_strings
from mpverify.language.resolve.problems import Problems
from mpverify.language.resolve.rules import steps_of
from mpverify.language.resolve.scope import Definition, Scope, labelled
from mpverify.language.resolve.settings import MAX_CHIPS
from mpverify.language.syntax.lexer import fold
from mpverify.language.syntax.statements import Syntax


@define
class Contents:
    """A spec's items, gathered as its statements are resolved."""

    _problems: Problems
    defaults: dict[str, tree.Setting] = Factory(dict)
    requirements: list[tree.Requirement] = Factory(list)
    weaknesses: list[tree.Requirement] = Factory(list)
    limits: list[tree.Limit] = Factory(list)
    design_rules: list[tree.DesignRule] = Factory(list)
    claims: list[tree.Claim] = Factory(list)
    ratings: list[tree.Rating] = Factory(list)
    assumptions: dict[str, tree.Assumption] = Factory(dict)
    exclusions: list[tree.Exclusion] = Factory(list)
    setups: list[tree.Setup] = Factory(list)
    _part: Scope | None = None
    _ids: dict[str, tuple[Span, bool]] = Factory(dict)
    """Where each id that could get a verdict was given, and whether it is borrowed."""

    def add_defaults(self, scope: Scope) -> None:
        """Resolve the board and the default conditions, at which all else is then read."""
        for name in scope.shared.defaults:
            with self._problems.caught():
                self.defaults[name] = default(scope, name)
        with self._problems.caught():
            require_strings(scope, self.defaults)

    def add_borrowed(self, statements: Sequence[Syntax], scope: Scope, *, tested: bool) -> None:
        """Add a used part's items. One that is not tested is left out if the user's board leaves it no meaning."""
        for statement in statements:
            is_tested = tested and statement.kind in ("requirement", "design")
            is_the_users = statement.kind == "assume" and "instead" in statement.keywords
            with self._problems.caught(silently=not (is_tested or is_the_users)):
                self._add(statement, Items(scope, self.defaults, not is_tested, tree.Origin.USED))
        self._part = scope

    def add_own(
        self, statements: Sequence[Syntax], scope: Scope, file: str, origin: tree.Origin, *, tested: bool
    ) -> None:
        """Add the items of the spec's own files. `file` is the outermost of those."""
        for statement in statements:
            with self._problems.caught():
                self._add(statement, Items(scope, self.defaults, not tested, origin))
                if statement.kind == "shared_method" and statement.span.file == file:
                    _require_row(statement.parts[0], scope)

    def phrases(self, scope: Scope) -> dict[str, tree.Phrase]:
        settings = dict(self.defaults)
        if chips := settings.get("CHIPS"):  # a phrase may be meant for a rule that has more chips
            settings["CHIPS"] = evolve(chips, low=MAX_CHIPS, high=MAX_CHIPS)
        phrases = {}
        for definition in scope.phrases.values():
            with self._problems.caught(silently=definition.scope is not scope):
                binder = Binder(definition.scope, settings)
                phrases[definition.id] = binder.phrase(definition, definition.syntax.parts[1], definition.span)[0]
        return phrases

    def response(self, scope: Scope) -> int:
        """The `response` time in picoseconds; 0 if none is stated."""
        with self._problems.caught():
            if scope.response:
                return picoseconds(scope.shared.once(scope.response, response_time)[0])
        return 0

    def _add(self, syntax: Syntax, items: Items) -> None:
        if syntax.kind in ("requirement", "design", "limit"):
            self._add_tested(syntax, items)
        elif syntax.kind in ("claim", "rating", "uncovered", "drop"):
            self._add_stated(syntax, items)
        else:
            self._add_named(syntax, items.scope)

    def _add_tested(self, syntax: Syntax, items: Items) -> None:
        """Add something that has an id, and gets a result."""
        if syntax.kind == "limit":
            symbol = syntax.parts[0]
            if row := _entered(items.scope.rows.get(symbol.parts[0].text, {}).get(labelled(symbol)), syntax):
                with self._named(row.id, syntax, items):
                    self._add_row(row, items)
            return
        with self._named(item_id(syntax), syntax, items):
            if syntax.kind == "design":
                self.design_rules.append(items.design_rule(syntax))
            elif "weakness" not in syntax.keywords:
                self.requirements.append(items.requirement(syntax))
            elif not items.borrowed:
                self.weaknesses.append(items.requirement(syntax))

    def _add_stated(self, syntax: Syntax, items: Items) -> None:
        """Add something else that the datasheet says, or that is not tested."""
        if syntax.kind == "claim":
            self.claims.append(items.claim(syntax))
        elif syntax.kind == "rating":
            for reference in syntax.all("reference"):
                if rating := _entered(items.scope.ratings.get((syntax.keywords[0], labelled(reference))), syntax):
                    self.ratings.append(items.rating(rating, reference))
        elif syntax.kind == "uncovered":
            source, reason = (string.text[1:-1] for string in syntax.parts)
            self.exclusions.append(tree.Exclusion(source, reason, span=syntax.span))
        else:
            self.exclusions += (
                tree.Exclusion(f"Rule {id.text}", syntax.quoted(), span=id.span) for id in syntax.all("ID")
            )

    def _add_named(self, syntax: Syntax, scope: Scope) -> None:
        """Resolve an assumption, a setup or a sequence, so that its mistakes are found even if nothing uses it."""
        name = syntax.parts[0]
        if syntax.kind == "assume" and (assumption := _entered(scope.assumptions.get(labelled(name)), syntax)):
            self.assumptions[assumption.id] = _assumption(assumption)
        elif syntax.kind == "setup" and (setup := _entered(scope.setups.get(fold(name.lexemes)), syntax)):
            self.setups.append(scope.shared.once(setup, named_setup).setup)
        elif syntax.kind == "sequence" and (sequence := _entered(scope.sequences.get(fold(name.lexemes)), syntax)):
            steps_of(Binder(scope, self.defaults), sequence)

    def _add_row(self, row: Definition, items: Items) -> None:
        symbol = row.syntax.parts[0]
        replaced = self._part.rows.get(symbol.parts[0].text, {}).get(labelled(symbol)) if self._part else None
        self.limits.append(items.row(row))  # its figures stand even if its method is in error
        self.limits[-1] = items.measured(row, replaced)

    @contextmanager
    def _named(self, id: str, syntax: Syntax, items: Items) -> Iterator[None]:
        """Results are told apart by their ids. An item that is tested displaces a borrowed one of the same id."""
        span = (syntax.find("ID") or syntax.find("symbol") or syntax).span
        earlier, is_borrowed = self._ids.get(id, (None, False))
        self._ids[id] = span, items.borrowed
        with self._problems.caught():
            if earlier and is_borrowed and earlier.file != span.file and (self._part or not items.borrowed):
                self.requirements = [item for item in self.requirements if item.id != id]
                self.design_rules = [item for item in self.design_rules if item.id != id]
            elif earlier:
                help = "give each requirement and row an id of its own"
                if earlier.file != span.file and syntax.find("ID"):
                    help += f"; to replace the other file's rule, write `{syntax.keywords[0]} {id} instead`"
                raise duplicate(f"the id `{id}`", span, earlier, help)
        yield


def _entered(definition: Definition | None, syntax: Syntax) -> Definition | None:
    """`definition`, unless `syntax` was a duplicate of it."""
    return definition if definition and definition.syntax is syntax else None


def _require_row(symbol: Syntax, scope: Scope) -> None:
    rows = scope.rows.get(symbol.parts[0].text, {})
    if not rows or (symbol.find("LABEL") and labelled(symbol) not in rows):
        raise scope.unknown(symbol, "row", [name for rows in scope.rows.values() for name in rows])


def _assumption(definition: Definition) -> tree.Assumption:
    figures = definition.scope.shared.once(definition, assumed_figures)
    ends = figures.assumed if figures else {}
    return tree.Assumption(
        definition.id,
        definition.syntax.quoted(),
        *(ends.get("min"), ends.get("typ"), ends.get("max")),
        figures.dimension if figures else None,
        replaced="instead" in definition.syntax.keywords,
        span=definition.span,
    )
