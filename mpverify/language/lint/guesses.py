"""What a part's rules take for granted without saying so: bare numbers, and ranges narrowed for no stated reason."""

from collections.abc import Iterator

from attrs import evolve

from mpverify.core.diagnostics import Diagnostic, Severity, Span
from mpverify.language import tree
from mpverify.language.figures import Figure, bare_figures
from mpverify.language.lint.findings import Contradiction, ratings_of
from mpverify.language.readback import describe_quantity, describe_range, settings_at
from mpverify.language.tree import Item, Origin, Spec
from mpverify.language.worst_case import spread


def check_guesses(spec: Spec) -> Iterator[Contradiction | Diagnostic]:
    """Each bare number and narrowed range in a part's rules, once, where it is written.

    At an item with `known`, it is a `Contradiction`, which that acknowledges.
    """
    found: dict[Span | None, tuple[Diagnostic, list[str]]] = {}
    for item in (item for item in (*spec.requirements, *spec.weaknesses, *spec.limits) if item.origin is Origin.PART):
        bare = [
            (None if each.is_response else each.number.span, _bare(each, item)) for each in bare_figures(spec, item)
        ]
        for place, diagnostic in (*bare, *((each.span, each) for each in _narrowings(spec, item))):
            if item.known:
                yield Contradiction(item, item.id, diagnostic.code, diagnostic.severity, diagnostic.message)
            else:
                found.setdefault(place, (diagnostic, []))[1].append(item.id)
    for diagnostic, ids in found.values():
        others = f" and {len(ids) - 3} more" * (len(ids) > 3)
        yield evolve(diagnostic, message=f"{diagnostic.message} ({', '.join(ids[:3])}{others})")


def _bare(figure: Figure, item: Item) -> Diagnostic:
    message = f"{figure} decides a verdict, and is neither the datasheet's nor declared"
    if figure.is_response:
        help = 'write `assume T_RESPONSE max ... because "why"`, and `response T_RESPONSE`'
        return Diagnostic("bare-number", message, item.span, help, Severity.WARNING)
    help = (
        f'name a row; or quote it, with `claim from "{item.source or "section"}": NAME is {figure.written}`; '
        f'or declare it, with `assume NAME max {figure.written} because "why"`'
    )
    return Diagnostic("bare-number", message, figure.number.span, help, Severity.WARNING)


def _narrowings(spec: Spec, item: Item) -> Iterator[Diagnostic]:
    """A rule's ranges that stop short of a recommended one. A row's are the table's own."""
    if not isinstance(item, tree.Requirement):
        return
    conditions, settings = item.conditions, settings_at(spec, item.conditions)
    if any(setup.wiring for setup in conditions.setups):
        return
    stated: tuple[tree.Setting | tree.Varied, ...] = (*conditions.settings, *conditions.varying)
    for each in stated:
        if each.low is None or each.high is None or each.low == each.high:
            continue
        for rating in (rating for rating in ratings_of(each.name, spec, settings) if rating.kind == "recommended"):
            floor, ceiling = (end and spread(end, spec, settings) for end in (rating.min, rating.max))
            short = [floor[1]] if floor and each.low > floor[1] else []
            short += [ceiling[0]] if ceiling and each.high < ceiling[0] else []
            if short:
                ends = " and ".join(describe_quantity(end, rating.dimension) for end in short)
                extent = describe_range(each.low, each.high, rating.dimension)
                message = f"{each.name} is tested from {extent}, short of the recommended {ends}, with no reason given"
                help = f'say why in a set-up, and test at that: `setup NAME "why": {each.name} = ...`'
                yield Diagnostic("narrowed", message, each.span, help, Severity.WARNING)
