"""What each name in an expression means, for one item at its own test conditions."""

from collections.abc import Iterable, Mapping
from typing import Final, Literal, NamedTuple

from attrs import evolve

from mpverify.core.diagnostics import Diagnostic, InputError, Span, did_you_mean, error
from mpverify.core.steps import Control
from mpverify.core.units import NUMBER, Dimension
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.resolve.dimensions import Operand, empty_range, fit, unit_dimension
from mpverify.language.resolve.ends import ENDS, End, Figures, Lean, Narrower, require_order, stated_ends
from mpverify.language.resolve.expressions import Bound, Expressions, require_steady
from mpverify.language.resolve.problems import gather
from mpverify.language.resolve.scope import Definition, Scope, circular, labelled
from mpverify.language.resolve.settings import (
    SOURCE_SETTINGS,
    at_entries,
    contains,
    objection,
    refuse_dashed_range,
    values_of,
)
from mpverify.language.syntax.lexer import fold
from mpverify.language.syntax.statements import Syntax
from mpverify.language.syntax.vocabulary import COLD_START
from mpverify.language.tree import Expr, Setting, SettingRef, SignalRef

RATED: Final[Mapping[str, tuple[str, End]]] = {
    "rated_min": ("rating", "min"),
    "rated_max": ("rating", "max"),
    "recommended_min": ("recommended", "min"),
    "recommended_max": ("recommended", "max"),
}
_AGAINST_A_PIN: Final = (
    "read against it, as in `min 80% measure mean of OUT / {0}` or `max 0.4V measure mean of {0} - OUT`; "
    "or give the figure for one level, with `at {0} = ...`"
)


class Binder(Expressions):
    """Looks up the names in one item, at its own test conditions."""

    def __init__(self, scope: Scope, settings: Mapping[str, Setting] | None = None) -> None:
        """Without `settings`, a bare symbol is always the row that has no label."""
        super().__init__(scope.shared)
        self.scope = self._home = scope
        self.settings = settings or {}
        self.assumed: dict[str, None] = {}
        """The assumptions whose values were used."""
        self._open: list[Definition] = []

    def narrow(self, expr: Expr, way: Lean) -> Expr:
        """`expr` with each bare limit at the end that `way` asks for. The assumptions that it uses are noted."""
        try:
            narrowed = Narrower(self.figures, self.settings).narrow(expr, way)
        except InputError as problem:
            raise InputError(*(_at_its_phrase(each, expr) for each in problem.diagnostics)) from None
        self.note_assumptions(narrowed)
        return narrowed

    def note_assumptions(self, expr: Expr) -> None:
        for node in tree.walk(expr):
            if isinstance(node, tree.LimitRef) and node.assumed:
                self.assumed[node.id] = None
            elif isinstance(node, tree.Band) and self.figures[node.id].assumed:
                self.assumed[self.figures[node.id].assumption] = None

    def fixed(self, expr: Expr, way: Lean, span: Span) -> float:
        """The number that `expr` comes to. It may use limits, and defaults that have a single value."""
        expr = self.narrow(expr, way)
        require_steady(expr, "this value", span)
        known: dict[str, float | None] = {}
        for name in (node.name for node in tree.walk(expr) if isinstance(node, SettingRef)):
            stem = name.removesuffix(".min").removesuffix(".max")
            if stem in self.shared.defaults:
                known |= values_of([default(self.scope, stem)])
        value = constant(expr, known)
        if value is None:
            raise error("not-constant", "this has no single value: it uses a setting that has none", span)
        return value

    # Names

    def reference(self, syntax: Syntax) -> Bound:
        """What a name stands for, with its label or its `.min`, `.duty` and the like."""
        name, attribute = syntax.parts[0], syntax.find("WORD")
        word = attribute.text.lower() if attribute else ""
        if word in RATED:
            return self._rated(syntax, *RATED[word])
        if ("thermal", labelled(syntax)) in self.scope.ratings and not self.scope.kind(name):
            return self._rated(syntax, "thermal", self._end(syntax) if word else "typ")
        kind = self.scope.kind(name)
        if kind is None:
            if (label := syntax.find("LABEL")) and self.scope.family(member := name.text + label.text):
                raise error("unknown-name", "a string's number has no brackets", syntax.span, f"write `{member}`")
            raise self.scope.unknown(name)
        if kind == "limit":
            figures = self._figures(syntax)
            self.figures[figures.id] = figures
            band = tree.Band(figures.id, figures.dimension, span=syntax.span)
            expr = figures.end(self._end(syntax), syntax.span) if word else band
            return expr, figures.dimension
        if label := syntax.find("LABEL"):
            help = f"write `{name.text}`"
            raise error("unknown-name", f"`{name.text}` is a {kind}, and has no labels", label.span, help)
        if attribute:
            return self._setting(syntax, attribute)
        if kind == "phrase":
            definition = self.scope.phrases[fold(name.lexemes)]
            return self.phrase(definition, definition.syntax.parts[1], syntax.span)
        if kind == "signal":
            signal = self.signal(name)
            return signal, signal.dimension
        setting = default(self.scope, name.text)
        self.shared.references[name.span] = setting.span
        return SettingRef(name.text, setting.dimension or NUMBER, span=syntax.span), setting.dimension

    def phrase(
        self, definition: Definition, body: Syntax, span: Span, name: str = ""
    ) -> tuple[tree.Phrase, Dimension | None]:
        """`body`, read in the scope where it was defined."""
        if definition in self._open:
            cycle = self._open[self._open.index(definition) :]
            raise circular(min(cycle, key=lambda member: (member.span.file, member.span.line)))
        self.shared.references[span] = definition.span
        outer, self.scope = self.scope, definition.scope
        self._open.append(definition)
        try:
            expr, dimension = self.bind(body)
        finally:
            self._open.pop()
            self.scope = outer
        return tree.Phrase(name or definition.id, expr, span=span), dimension

    def signal(self, name: Syntax) -> SignalRef:
        """The signal or the member of a family that `name` spells."""
        declared, member = self.scope.signals.get(name.text), "x"
        if not declared and (found := self.scope.family(name.text)):
            declared, member = found
        if not declared:
            raise self.scope.unknown(name, "signal", self.scope.signals)
        if member != "x":
            chips = self.settings.get("CHIPS")
            first, last = declared.strings[0], declared.strings[0] + len(declared.strings) * _count(chips) - 1
            if not first <= int(member) <= last:
                stem = declared.name[:-1]
                help = f"the strings are `{stem}{first}` to `{stem}{last}`" + "; `CHIPS` adds more" * bool(chips)
                raise error("unknown-name", f"there is no `{name.text}`", name.span, help)
        self.shared.references[name.span] = declared.span
        return SignalRef(name.text, declared.dimension, bool(declared.strings) and member == "x", span=name.span)

    def _setting(self, syntax: Syntax, attribute: Syntax) -> Bound:
        """`PWMI.duty`, or an end of the range that a setting takes: `VIN.max`."""
        name, word = syntax.parts[0], attribute.text.lower()
        kind = self.scope.kind(name)
        if word in SOURCE_SETTINGS and kind == "signal":
            self._settable(name, ("driven", "forced") if word == "rise" else ("driven",))
            dimension: Dimension | None = SOURCE_SETTINGS[word]
        elif word in ("min", "max") and name.text in self.shared.defaults:
            dimension = default(self.scope, name.text).dimension
        else:
            known = [*RATED, *(SOURCE_SETTINGS if kind == "signal" else ())]
            help = did_you_mean(word, known) if word not in ENDS else "only a limit has `.min`, `.typ` and `.max`"
            raise error("unknown-name", f"the {kind} `{name.text}` has no `.{attribute.text}`", attribute.span, help)
        return SettingRef(f"{name.text}.{word}", dimension or NUMBER, span=syntax.span), dimension or NUMBER

    def _rated(self, syntax: Syntax, keyword: str, end: End) -> Bound:
        """An end of a rating, as in `VIN.rated_max`."""
        name = labelled(syntax)
        family = self.scope.family(name)
        rating = self.scope.ratings.get((keyword, name)) or (
            family and self.scope.ratings.get((keyword, family[0].name))
        )
        body = rating and stated_ends(rating.syntax).get(end)
        if not rating or not body:
            if not rating and not self.scope.kind(syntax.parts[0]):
                raise self.scope.unknown(syntax.parts[0])
            help = f"state one with `{keyword} {name} {end} ...`"
            raise error("missing-end", f"`{name}` has no {keyword} {end}", syntax.span, help)
        return self.phrase(rating, body, syntax.span, syntax.text)

    def _end(self, syntax: Syntax) -> End:
        attribute = syntax.parts[-1]
        for end in ENDS:
            if attribute.text.lower() == end:
                return end
        meant = {"mi": "min", "lo": "min", "ma": "max", "hi": "max"}.get(attribute.text.lower()[:2], "typ")
        message = f"a limit has `.min`, `.typ` and `.max`, but no `.{attribute.text}`"
        raise error("unknown-name", message, attribute.span, f"did you mean `{labelled(syntax)}.{meant}`?")

    def _figures(self, syntax: Syntax) -> Figures:
        """The figures of the row or assumption that a symbol means at this item's conditions."""
        rows = self.scope.rows.get(syntax.parts[0].text, {})
        name = labelled(syntax) if syntax.find("LABEL") else self._fitting(rows) or labelled(syntax)
        row = rows.get(name)
        assumption = self.scope.assumptions.get(name)
        if not assumption and self._home.rows.get(syntax.parts[0].text, {}).get(name) is row:
            assumption = self._home.assumptions.get(name)  # a user may fill in a row that a borrowed phrase uses
        if not (named := row or assumption):
            help = "write " + " or ".join(f"`{other}`" for other in rows) if rows else ""
            what = "row of that label" if syntax.find("LABEL") else "row for these conditions"
            raise error("unknown-row", f"`{syntax.parts[0].text}` has no {what}", syntax.span, help)
        self.shared.references[syntax.span] = named.span
        stated = self.shared.once(row, row_figures) if row else None
        assumed = self.shared.once(assumption, assumed_figures) if assumption else None
        if stated and assumed:
            return Figures(stated.id, stated.dimension, stated.stated, assumed.assumed, assumed.id)
        if not (figures := stated or assumed):
            help = f"an assumption without figures is named in a clause: `assuming {name}`"
            raise error("missing-end", f"`{name}` has no value", syntax.span, help)
        return figures

    def _fitting(self, rows: Mapping[str, Definition]) -> str | None:
        """The labelled row whose own conditions hold here: the one that states most, and then most exactly."""
        scores = {}
        for name, row in rows.items():
            stated = self.shared.once(row, _own_settings) if self.settings and name.endswith("]") else ()
            if stated and all(contains(setting, self.settings.get(setting.name)) for setting in stated):
                scores[name] = (len(stated), sum(setting.low == setting.high for setting in stated))
        return max(scores, key=scores.__getitem__, default=None)

    # Settings

    def control(self, syntax: Syntax) -> SignalRef | SettingRef:
        """The signal, board value or source's setting that `syntax` names. The bench must be able to set it."""
        name, kind = syntax.parts[0], self.scope.kind(syntax.parts[0])
        if kind is None:
            settable = [signal.name for signal in self.scope.signals.values() if signal.role != "observed"]
            raise self.scope.unknown(name, "setting", [*self.shared.defaults, *(settable or self.scope.signals)])
        expr, _ = self.bind(syntax)
        if isinstance(expr, SignalRef):
            self._settable(name, ("driven", "forced", "fault"))
            return expr
        if isinstance(expr, SettingRef) and not expr.name.endswith((".min", ".max")):
            return expr
        help = "the bench sets board values, and signals that are driven or forced"
        raise error("not-settable", f"`{syntax.text}` is not something that the bench can set", syntax.span, help)

    def _settable(self, name: Syntax, roles: tuple[str, ...]) -> None:
        """Refuse a signal that has none of `roles`. A spec that says nothing of its bench may set any."""
        declared = self.scope.declaration(name.text)
        has_bench = any(signal.role == "driven" for signal in self.scope.signals.values())
        if declared and declared.role not in roles and has_bench:
            help = f'declare how with `{"force" if "forced" in roles else "drive"} {declared.name} "..."`'
            raise error("not-settable", f"the bench does not drive `{name.text}`", name.span, help)

    def setting(self, syntax: Syntax) -> Setting:
        """The setting `NAME = VALUE`, where the name is something that the bench can set."""
        control = self.control(syntax.parts[0])
        if (pin := Control(control.name).pin) in self.scope.signals and self.scope.signals[pin].strings:
            help = f"name a string, as in `{pin[:-1]}1`, or start the rule with `while {pin} ...,`"
            raise error("not-settable", f"`at` sets one pin, and `{pin}` stands for several", syntax.span, help)
        return self.valued(syntax, control.name, Operand(control, control.dimension or NUMBER, syntax.parts[0]))

    def valued(self, syntax: Syntax, name: str, subject: Operand | None) -> Setting:
        """The setting `name`, with the value or range in `syntax`, in the dimension of `subject` if given."""
        extent, span = syntax.parts[1], syntax.parts[0].span
        if subject and isinstance(subject.expr, SignalRef) and fold(extent.lexemes) == "open":
            return Setting(name, None, None, subject.dimension, syntax.quoted(), span=span)
        refuse_dashed_range(extent)
        lowest, highest, dimension = self.range(extent, subject)
        low, high = self.fixed(lowest, Lean.LOW, extent.span), self.fixed(highest, Lean.HIGH, extent.span)
        if low > high:
            raise empty_range(extent.span)
        is_logic = subject and isinstance(subject.expr, SignalRef) and subject.expr.dimension is None
        setting = Setting(name, low, high, None if is_logic else dimension, syntax.quoted(), span=span)
        if reason := objection(setting, low, high):
            raise error("out-of-range", f"`{name}` {reason}", extent.span)
        return setting

    def at(self, entries: Iterable[Syntax]) -> tree.Conditions:
        """The entries of `at` clauses or of a setup. A setting that is spelt out overrides a setup's."""
        stated: dict[str, Setting] = {}
        setups, cold, at_rest = [], False, False
        for entry in gather(self._entry, list(entries)):
            if isinstance(entry, Setting):
                if stated.setdefault(entry.name, entry) is not entry:
                    raise error("duplicate", f"`{entry.name}` is set twice", entry.span, "for a range, write LOW..HIGH")
            elif isinstance(entry, NamedSetup):
                setups.append(entry.setup)
                cold, at_rest = cold or entry.cold, at_rest or entry.at_rest
                self.assumed.update(dict.fromkeys(entry.assumed))
            else:
                cold, at_rest = cold or entry == "start-up", at_rest or entry == "rest"
        settings = {setting.name: setting for setup in setups for setting in setup.settings} | stated
        return tree.Conditions(tuple(settings.values()), tuple(setups), cold, at_rest=at_rest)

    def _entry(self, syntax: Syntax) -> "Setting | NamedSetup | Literal['start-up', 'rest']":
        """One entry of an `at` clause."""
        if len(syntax.parts) == 2:
            return self.setting(syntax)
        if definition := self.scope.setups.get(fold(syntax.lexemes)):
            self.shared.references[syntax.span] = definition.span
            return self.shared.once(definition, named_setup)
        if fold(syntax.lexemes) in COLD_START:
            return "start-up"
        if fold(syntax.lexemes) == "rest":
            return "rest"
        if self.scope.kind(syntax.parts[0].parts[0]) in ("signal", "board value"):
            raise error("syntax", f"`{syntax.text}` needs a value", syntax.span, f"write `{syntax.text} = ...`")
        raise self.scope.unknown(
            syntax, "setup", ["start-up", "rest", *(setup.id for setup in self.scope.setups.values())]
        )


def _at_its_phrase(diagnostic: Diagnostic, expr: Expr) -> Diagnostic:
    """A mistake inside another file's phrase, moved to where `expr` uses that phrase."""
    inside = diagnostic.span
    for phrase in (node for node in tree.walk(expr) if isinstance(node, tree.Phrase)):
        if inside and inside.file != phrase.span.file and any(node.span == inside for node in tree.walk(phrase)):
            help = f"it is defined at {inside.file}:{inside.line}; write it out here, and {diagnostic.help}"
            message = f"in `{phrase.name}`, {diagnostic.message}"
            return evolve(diagnostic, message=message, span=phrase.span, help=help if diagnostic.help else "")
    return diagnostic


class NamedSetup(NamedTuple):
    """A `setup` statement, resolved."""

    setup: tree.Setup
    cold: bool
    at_rest: bool
    assumed: tuple[str, ...]


def named_setup(definition: Definition) -> NamedSetup:
    """Resolve a `setup` statement."""
    binder = Binder(definition.scope)
    conditions = binder.at(definition.syntax.all("setting"))
    setup = tree.Setup(definition.id, definition.syntax.quoted(), conditions.settings, span=definition.span)
    return NamedSetup(setup, conditions.cold, conditions.at_rest, tuple(binder.assumed))


def _own_settings(row: Definition) -> tuple[Setting, ...]:
    return Binder(row.scope).at(at_entries(row.syntax)).settings


def _count(setting: Setting | None) -> int:
    return int(setting.low or 1) if setting else 1


# Defaults


def default(scope: Scope, name: str) -> Setting:
    """A `board` or `conditions` entry, as the last file to speak of it left it."""
    return scope.shared.once(scope.shared.defaults[name][-1], _default)


def _default(definition: Definition) -> Setting:
    syntax, binder = definition.syntax, Binder(definition.scope)
    if definition.scope.kind(syntax.parts[0].parts[0]) != "board value":
        return binder.setting(syntax)
    if unit := syntax.find("UNIT"):
        return Setting(definition.id, None, None, unit_dimension(unit) or NUMBER, syntax.quoted(), span=definition.span)
    first = binder.shared.defaults[definition.id][0]
    if first is definition:
        return binder.valued(syntax, definition.id, None)
    declared = binder.shared.once(first, _default)
    dimension = declared.dimension or NUMBER
    subject = Operand(SettingRef(declared.name, dimension, span=declared.span), dimension, syntax.parts[0])
    setting = binder.valued(syntax, definition.id, subject)
    return Setting(
        setting.name, setting.low, setting.high, dimension, setting.title or declared.title, span=setting.span
    )


# The figures of rows and assumptions


def bind_ends(binder: Binder, syntax: Syntax, wanted: Operand | None = None) -> tuple[dict[End, Expr], Dimension]:
    """`min A typ B max C`, all in one dimension: that of `wanted`, or else of the first that has a unit."""
    ends = stated_ends(syntax)
    values = gather(binder.value, list(ends.values()))
    model = wanted or next((value for value in values if not value.is_bare_number), values[0])
    exprs = gather(lambda value: fit(value, model.dimension, f"`{model.syntax.text}`"), values)
    return dict(zip(ends, exprs, strict=True)), model.dimension


def _numbers(definition: Definition, wanted: Operand | None = None) -> tuple[dict[End, float], Dimension]:
    binder = Binder(definition.scope)
    exprs, dimension = bind_ends(binder, definition.syntax, wanted)
    for expr in exprs.values() if definition.syntax.kind == "limit" else ():
        require_steady(expr, "a row's figure", expr.span, _AGAINST_A_PIN)
    ways = {"min": Lean.LOW, "typ": Lean.UNCLEAR, "max": Lean.HIGH}
    return {end: binder.fixed(expr, ways[end], expr.span) for end, expr in exprs.items()}, dimension


def row_figures(row: Definition) -> Figures:
    """The `min`, `typ` and `max` of a `limit` statement."""
    if not row.syntax.find("end"):
        raise error("missing-end", f"`{row.id}` has no figures", row.span, "give `min`, `typ` or `max`")
    numbers, dimension = _numbers(row)
    require_order(numbers, dimension, row.span)
    return Figures(row.id, dimension, numbers)


def assumed_figures(assumption: Definition) -> Figures | None:
    """The figures of an `assume` statement, if it has any. Under a row's name they are those it lacks."""
    if not assumption.syntax.find("end"):
        return None
    name = assumption.syntax.parts[0]
    row = assumption.scope.rows.get(name.parts[0].text, {}).get(labelled(name))
    stated = assumption.scope.shared.once(row, row_figures) if row else None
    band = Operand(tree.Band(stated.id, span=name.span), stated.dimension, name) if stated else None
    numbers, dimension = _numbers(assumption, band)
    for end, syntax in stated_ends(assumption.syntax).items():
        if stated and end in stated.stated:
            help = f"an assumption supplies only the ends that a row lacks; to change it, write `limit {stated.id} ...`"
            raise error("duplicate", f"`{stated.id}` already has a {end}", syntax.span, help)
    require_order({**numbers, **(stated.stated if stated else {})}, dimension, assumption.span)
    return Figures(assumption.id, dimension, {}, numbers, assumption.id)
