"""Test conditions and limits against the ratings, and rules against the conditions of the rows that they name."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Final, TypeAlias

from mpverify.core.diagnostics import Diagnostic, Severity
from mpverify.core.units import Dimension
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.lint.findings import (
    Contradiction,
    at_words,
    breaches,
    conflicts,
    family_name,
    names_in,
    ratings_of,
)
from mpverify.language.readback import (
    describe,
    describe_quantity,
    describe_range,
    describe_setting,
    ends_of,
    settings_at,
)
from mpverify.language.resolve.ends import End
from mpverify.language.tree import Arithmetic, Expr, Setting, Spec
from mpverify.language.worst_case import spread

Linear: TypeAlias = dict[str, float]
"""The coefficient of each signal or setting; that of "" is the constant."""

_BREACHES: Final = {"absolute": ("past-rating", Severity.ERROR), "recommended": ("not-recommended", Severity.WARNING)}


def check_conditions(spec: Spec) -> Iterator[Contradiction]:
    """Each default or test condition that is past an absolute maximum or outside a recommended range."""
    for setting in spec.settings.values():
        for subject, rating, words in _breaches([setting], spec, spec.settings):
            yield Contradiction(setting, subject, *_BREACHES[rating.kind], f"the defaults have {words}")
    for item in (*spec.requirements, *spec.weaknesses, *spec.limits, *spec.design_rules, *spec.claims):
        name = f'"{item.title}"' if isinstance(item, tree.Claim) and item.title else item.id
        for subject, rating, words in _breaches(item.conditions.settings, spec, settings_at(spec, item.conditions)):
            about = subject if isinstance(item, tree.Claim) else item.id
            yield Contradiction(item, about, *_BREACHES[rating.kind], f"{name} is stated for {words}")
        named = {node.name for node in tree.walk(item) if isinstance(node, tree.SignalRef)}  # these move further still
        unnamed = [varied for varied in _varied_ranges(item) if varied.name not in named]
        for _, rating, words in _breaches(unnamed, spec, settings_at(spec, item.conditions)):
            yield Contradiction(item, item.id, *_BREACHES[rating.kind], f"{name} varies {words}")


def varied_past_ratings(item: tree.Item, spec: Spec) -> Iterator[Diagnostic]:
    """An error for each range of `varying` that would take the bench past an absolute maximum."""
    for varied in _varied_ranges(item):
        for _, rating, words in _breaches([varied], spec, settings_at(spec, item.conditions)):
            if rating.kind == "absolute":
                help = f"narrow the range, or write `{varied.name}` alone to move it within its ratings"
                yield Diagnostic("past-rating", f"this varies {words}", varied.span, help)


def _varied_ranges(item: tree.Item) -> list[Setting]:
    ranged = (each for each in item.conditions.varying if each.low is not None)
    return [Setting(each.name, each.low, each.high, each.dimension, span=each.span) for each in ranged]


def _breaches(
    stated: Iterable[Setting], spec: Spec, settings: Mapping[str, Setting]
) -> Iterator[tuple[str, tree.Rating, str]]:
    """The ratings that `stated` breaks, by itself or through a formula that it feeds."""
    names = set()
    for setting in stated:
        names.add(setting.name)
        if setting.low is not None and setting.high is not None:
            for rating, how in breaches(setting.name, setting.low, setting.high, spec, settings):
                yield setting.name, rating, f"{describe_setting(setting)}, {how}"
    rated = {rating.symbol for rating in spec.ratings}
    for formula in spec.phrases.values():
        fed = formula.name in rated and names & names_in(formula)
        if fed and (values := spread(formula, spec, settings, typical=True)):
            for rating, how in breaches(formula.name, *values, spec, settings):
                value = describe_range(*values, rating.dimension)
                yield formula.name, rating, f"{formula.name} = {value}{at_words(settings, formula)}, {how}"


def check_recommendations(spec: Spec) -> Iterator[Contradiction]:
    """A recommended range that goes past an absolute maximum."""
    for advised in (rating for rating in spec.ratings if rating.kind == "recommended"):
        settings = settings_at(spec, advised.conditions)
        ends = (end and spread(end, spec, settings) for end in (advised.min, advised.max))
        if not (values := [value for end in ends if end for value in end]):
            continue
        for rating, how in breaches(advised.symbol, min(values), max(values), spec, settings):
            if rating.kind == "absolute" and _same_variant(advised, rating):
                reach = describe_range(min(values), max(values), advised.dimension)
                message = f"the recommended range of {advised.id} reaches {reach}, {how}"
                yield Contradiction(advised, advised.id, *_BREACHES["absolute"], message)


def _same_variant(first: tree.Rating, second: tree.Rating) -> bool:
    """`P_D[QFN24]` says nothing of `P_D[SOIC28]`."""
    return first.id == second.id or first.id == first.symbol or second.id == second.symbol


def check_limits(spec: Spec) -> Iterator[Contradiction]:
    """A row that lets a good part go past an absolute maximum."""
    for row in spec.limits:
        settings, reading = settings_at(spec, row.conditions), _linear(_measured(row), spec) or {}
        for name in (name for name, coefficient in reading.items() if name and coefficient):
            for room, dimension, words in _headroom(name, spec, settings):
                excess, end = _worst_excess(room, reading, name, row, settings)
                if excess > 0:
                    figure = describe_quantity(ends_of(row)[end], row.dimension)
                    by = describe_quantity(excess, dimension.difference)
                    message = f"{row.id} has {end} {figure}, which takes {name} {by} past its {words}"
                    yield Contradiction(row, row.id, "limit-past-rating", Severity.ERROR, message)


def _headroom(name: str, spec: Spec, settings: Mapping[str, Setting]) -> Iterator[tuple[Linear, Dimension, str]]:
    """For each absolute rating of `name`, what must not go below zero."""
    for rating in (rating for rating in ratings_of(name, spec, settings) if rating.kind == "absolute"):
        for side, sign, bound in (("minimum", 1, rating.min), ("maximum", -1, rating.max)):
            if bound and (edge := _linear(bound, spec)):
                yield _sum(({name: 1}, sign), (edge, -sign)), rating.dimension, f"absolute {side} of {describe(bound)}"


def _measured(row: tree.Limit) -> Expr:
    """What the row's figures are values of. A thermal threshold is meant to lie past the rating."""
    match row.method:
        case tree.Steady(statistic, operand) if statistic.is_level:
            return operand
        case tree.Threshold("threshold" | "level", control) if not row.dimension.celsius:
            return control
    return tree.SettingRef(row.symbol, row.dimension, span=row.span)


def _worst_excess(
    room: Linear, reading: Linear, name: str, row: tree.Limit, settings: Mapping[str, Setting]
) -> tuple[float, End]:
    """How far below zero `room` goes when `reading` is at one of the row's figures, and at which."""
    share = room[name] / reading[name]
    rest = _sum((room, 1), (reading, -share))
    least = rest.pop("", 0)
    for other, coefficient in rest.items():
        if abs(coefficient) > 1e-12:
            setting = settings.get(other)
            if not setting or setting.low is None or setting.high is None:
                return 0, "typ"
            least += min(coefficient * setting.low, coefficient * setting.high)
    return max((round(-least - share * value, 14), end) for end, value in ends_of(row).items())


def _sum(*terms: tuple[Linear, float]) -> Linear:
    names = dict.fromkeys(name for form, _ in terms for name in form)
    return {name: sum(form.get(name, 0) * factor for form, factor in terms) for name in names}


def _linear(expr: Expr, spec: Spec) -> Linear | None:
    """`expr` as a sum of signals times constants, if it is one."""
    if (value := constant(expr, {})) is not None:
        return {"": value}
    match expr:
        case tree.SignalRef(name) | tree.SettingRef(name):
            return {family_name(name, spec): 1}
        case tree.Phrase(body=inner) | tree.Across("highest" | "lowest" | "average", inner):
            return _linear(inner, spec)
        case tree.Function("negative", operand) if form := _linear(operand, spec):
            return _sum((form, -1))
        case Arithmetic(operator, left, right) if (first := _linear(left, spec)) and (second := _linear(right, spec)):
            if operator in "+-":
                return _sum((first, 1), (second, 1 if operator == "+" else -1))
            if second.keys() == {""} and second[""]:
                return _sum((first, second[""] if operator == "*" else 1 / second[""]))
            if first.keys() == {""} and operator == "*":
                return _sum((second, first[""]))
    return None


def check_rows_named(spec: Spec) -> Iterator[Contradiction]:
    """A rule that leans on a row where the row does not hold. One that uses the setting has allowed for it."""
    rows = {row.id: row for row in spec.limits}
    bodies: list[tuple[tree.Item, tree.Node]] = [(item, item.rule) for item in (*spec.requirements, *spec.weaknesses)]
    bodies += [(item, item.condition) for item in spec.design_rules]
    for item, body in bodies:
        settings = settings_at(spec, item.conditions)
        for name in names_in(body) | (spec.overridden - {setting.name for setting in item.conditions.settings}):
            settings.pop(name, None)
        for id in dict.fromkeys(_rows_in(body, spec)):
            for theirs, ours in conflicts(_own_settings(rows[id]) if id in rows else (), settings):
                message = (
                    f"{item.id} applies at {describe_setting(ours)}, but names {id}, "
                    f"which holds at {describe_setting(theirs)}"
                )
                yield Contradiction(item, item.id, "row-conditions", Severity.WARNING, message)


def _rows_in(body: tree.Node, spec: Spec) -> Iterator[str]:
    """The rows whose own figures `body` uses. Where an assumption stands in, it says what it is taken to cover."""
    for node in tree.walk(body):
        if isinstance(node, tree.LimitRef | tree.Band) and node.id not in spec.assumptions:
            yield node.id


def _own_settings(row: tree.Limit) -> list[Setting]:
    """The table's conditions, without the fixtures that a setup or a shared `measure` statement brings."""
    fixtures = {setting.span for setup in row.conditions.setups for setting in setup.settings}
    return [
        setting
        for setting in row.conditions.settings
        if setting.span not in fixtures
        and setting.span.file == row.span.file
        and not setting.span.text.lower().startswith("measure")
    ]
