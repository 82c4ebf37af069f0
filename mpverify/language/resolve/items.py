"""Requirements, rows, design rules, claims and ratings, each resolved at its own test conditions."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, Final

from attrs import evolve, frozen

from mpverify.core.diagnostics import error
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.resolve import methods, rules, varying
from mpverify.language.resolve.binder import Binder, bind_ends, row_figures
from mpverify.language.resolve.dimensions import Operand
from mpverify.language.resolve.ends import require_order
from mpverify.language.resolve.problems import gather
from mpverify.language.resolve.scope import Definition, Scope, labelled
from mpverify.language.resolve.settings import at_entries
from mpverify.language.resolve.transients import stated_ramp
from mpverify.language.syntax.statements import Syntax
from mpverify.language.tree import Setting

_RATING_KINDS: Final[Mapping[str, Any]] = {"rating": "absolute", "recommended": "recommended", "thermal": "thermal"}
_SINGLE_CLAUSES: Final = {"title": "a title", "source": "`from`", "known": "`known`", "measure": "`measure`"}


@frozen
class Items:
    """Builds the items of one scope."""

    scope: Scope
    defaults: Mapping[str, Setting]
    borrowed: bool
    origin: tree.Origin

    def requirement(self, syntax: Syntax) -> tree.Requirement:
        body = syntax.parts[-1]
        binder, conditions = self._begin([syntax])
        rule = rules.rule(binder, body)
        varying.require_constants(rule, conditions)
        common = self._common(binder, conditions, [syntax], body.text)
        return tree.Requirement(item_id(syntax), rule, written=rules.written(syntax), **common)

    def row(self, row: Definition) -> tree.Limit:
        """A row with its figures, and as yet no method or conditions."""
        figures = self.scope.shared.once(row, row_figures)
        low, typical, high = figures.stated.get("min"), figures.stated.get("typ"), figures.stated.get("max")
        symbol = row.id.partition("[")[0]
        limit = tree.Limit(row.id, symbol, low, typical, high, figures.dimension, span=row.span)
        return evolve(limit, borrowed=self.borrowed, origin=self.origin)

    def measured(self, row: Definition, replaced: Definition | None) -> tree.Limit:
        """A row with its method: its own, else a `measure` statement's, else that of the row which it replaces."""
        bare, symbol = self.row(row), row.syntax.parts[0]
        general = self.scope.methods.get(labelled(symbol)) or self.scope.methods.get(symbol.parts[0].text)
        if replaced and self.row(replaced).dimension.difference != bare.dimension.difference:
            # Only their name is the same.
            replaced, general = None, general if general and general.scope is self.scope else None
        statements = [row.syntax]
        if replaced and not row.syntax.find("measure"):
            statements.insert(0, replaced.syntax)
        own = next(filter(None, (statement.find("measure") for statement in statements)), None)
        if general and not own:
            statements.insert(0, general.syntax)
        binder, conditions = self._begin(statements)
        method = own.parts[0] if own else general.syntax.parts[-1] if general else None
        if general and not own:
            binder.scope = general.scope
        resolved = methods.with_method(binder, method, bare, row.syntax) if method else bare
        if method and (ramp := stated_ramp(binder, method)):
            if any(setting.name == ramp.name for setting in conditions.settings):
                raise error("duplicate", f"`{ramp.name}` is set twice", ramp.span, "take it out of `at`")
            conditions = evolve(conditions, settings=(*conditions.settings, ramp))
        varying.require_constants(resolved, conditions)
        common = self._common(binder, conditions, statements, method.text if method else "")
        return evolve(resolved, **common)

    def design_rule(self, syntax: Syntax) -> tree.DesignRule:
        body = syntax.parts[-1]
        binder, conditions = self._begin([syntax])
        condition = binder.condition(body)
        for node in tree.walk(condition):
            if isinstance(node, tree.SignalRef) and node.name not in binder.settings:
                help = f"give it a range with `conditions {node.name} = ...`, or make this a `req`"
                raise error("not-constant", f"a design rule cannot depend on the signal `{node.name}`", body.span, help)
        binder.note_assumptions(condition)
        return tree.DesignRule(item_id(syntax), condition, **self._common(binder, conditions, [syntax], body.text))

    def claim(self, syntax: Syntax) -> tree.Claim:
        reference, extent = syntax.parts[-2:]
        binder, conditions = self._begin([syntax])
        name, subject = self._subject(binder, reference)
        if subject is None:
            raise self.scope.unknown(reference.parts[0])
        low, high, _ = binder.range(extent, subject)
        for node in (*tree.walk(low), *tree.walk(high)):
            if isinstance(node, tree.LimitRef) or (isinstance(node, tree.Band) and not binder.figures[node.id].stated):
                binder.note_assumptions(node)
        common = self._common(binder, conditions, [syntax], f"{reference.text} is {extent.text}")
        return tree.Claim(item_id(syntax), name, low, high, **common)

    def rating(self, definition: Definition, reference: Syntax) -> tree.Rating:
        syntax = definition.syntax
        if not syntax.find("end"):
            raise error(
                "missing-end", f"`{definition.id}` has no figures", definition.span, "give `min`, `typ` or `max`"
            )
        binder, conditions = self._begin([syntax])
        if self.scope.kind(reference.parts[0]) in (None, "limit"):
            symbol, subject = reference.parts[0].text, None
        else:
            symbol, subject = self._subject(binder, evolve(reference, parts=reference.parts[:1]))
        ends, dimension = bind_ends(binder, syntax, subject)
        numbers = {end: value for end, expr in ends.items() if (value := constant(expr, {})) is not None}
        require_order(numbers, dimension, definition.span)
        text = " ".join(end.text for end in syntax.all("end"))
        common = self._common(binder, conditions, [syntax], text)
        common["span"] = definition.span
        kind = _RATING_KINDS[syntax.keywords[0]]
        return tree.Rating(
            definition.id, kind, symbol, ends.get("min"), ends.get("typ"), ends.get("max"), dimension, **common
        )

    def _subject(self, binder: Binder, reference: Syntax) -> tuple[str, Operand | None]:
        """What a claim or a rating is about, under its declared name."""
        word = reference.parts[0]
        kind = self.scope.kind(word)
        if kind is None:
            return word.text, None
        if kind == "limit" and len(reference.parts) == 1 and (rows := self.scope.rows.get(word.text)):
            row = self.row(next(iter(rows.values())))
            self.scope.shared.references[word.span] = row.span
            return row.symbol, Operand(tree.Band(row.id, span=word.span), row.dimension, reference)
        value = binder.value(reference)
        match value.expr:
            case tree.Band(id):
                return id, value
            case tree.Phrase(name) if kind == "phrase":
                return name, value
        return reference.text, value

    def _begin(self, statements: Sequence[Syntax]) -> tuple[Binder, tree.Conditions]:
        """A binder at the item's conditions. A later statement's settings override an earlier one's."""
        binder = Binder(self.scope)
        stated = [(statement, binder.at(at_entries(statement))) for statement in statements]
        binder.settings = self.defaults
        conditions = varying.merged(self.scope, [varying.stated_conditions(binder, *each) for each in stated])
        binder.settings = {**self.defaults, **{setting.name: setting for setting in conditions.settings}}
        require_strings(self.scope, binder.settings)
        past = [each for statement in statements for clause in statement.all("after") for each in clause.parts]
        if conditions.at_rest and (past or conditions.cold):
            other = "`after`" if past else "`at start-up`"
            message = f"`at rest` starts from the settled circuit with no history, so it cannot go with {other}"
            span = next(clause.span for statement in reversed(statements) for clause in statement.all("at"))
            raise error("duplicate", message, span, "keep one of them")
        entries = gather(lambda each: rules.history(binder, each), past)
        return binder, evolve(conditions, history=tuple(step for steps in entries for step in steps))

    def _common(
        self, binder: Binder, conditions: tree.Conditions, statements: Sequence[Syntax], text: str
    ) -> dict[str, Any]:
        """The fields that every `Item` has, as keyword arguments."""
        syntax = statements[-1]
        for kind, what in _SINGLE_CLAUSES.items():
            for again in syntax.all(kind)[1:]:
                raise error("duplicate", f"{what} is given twice", again.span)
        names = [name for statement in statements for clause in statement.all("assuming") for name in clause.parts]
        named = syntax.find("ID") or syntax.find("symbol") or syntax
        return {
            **{
                clause: next(filter(None, (statement.quoted(clause) for statement in reversed(statements))), "")
                for clause in ("title", "source", "known")
            },
            "text": text,
            "conditions": conditions,
            "assuming": tuple(dict.fromkeys([*gather(self._assumption, names), *binder.assumed])),
            "borrowed": self.borrowed,
            "origin": self.origin,
            "span": named.span,
        }

    def _assumption(self, name: Syntax) -> str:
        if not (assumption := self.scope.assumptions.get(labelled(name))):
            raise self.scope.unknown(name, "assumption", self.scope.assumptions)
        self.scope.shared.references[name.span] = assumption.span
        return assumption.id


def item_id(syntax: Syntax) -> str:
    """The id that a statement gives itself, or else `FILESTEM:LINE`."""
    named, span = syntax.find("ID"), syntax.span
    return named.text if named else f"{PurePath(span.file).stem.strip('<>')}:{span.line}"


def require_strings(scope: Scope, settings: Mapping[str, Setting]) -> None:
    """Refuse more strings than the chips have channels."""
    strings, chips = settings.get("STRINGS"), settings.get("CHIPS")
    channels = max((len(signal.strings) for signal in scope.signals.values()), default=0)
    available = channels * int(chips.high or 1 if chips else 1)
    if strings and channels and (strings.high or 0) > available:
        raise error("out-of-range", f"`STRINGS` is more than the {available} that there are channels for", strings.span)
