"""The figures that decide a verdict, and which of them nobody vouches for.

A figure is the datasheet's if it is an end of a row or of a rating, or if a `claim` quotes it from a section. It is
declared if it is an end of an `assume`. Any other number in a rule is bare: somebody's guess, with no name or reason.
"""

import re
from collections.abc import Iterator
from typing import Final

from attrs import frozen

from mpverify.core.units import NUMBER, TIME, format_quantity
from mpverify.language import tree
from mpverify.language.tree import Claim, Item, Node, Number, Spec

_QUANTITY: Final = re.compile(r"\W*\d[\d.eE+-]*\s*\w*")


@frozen
class Figure:
    """A number in a rule."""

    number: Number
    phrase: str = ""
    """The innermost phrase that it stands in, if any."""

    @property
    def written(self) -> str:
        return self.number.span.written

    @property
    def is_response(self) -> bool:
        """Whether this is the `response` time, filled in for a `within` that the rule leaves out."""
        return self.number.dimension == TIME and not _QUANTITY.fullmatch(self.written)

    def __str__(self) -> str:
        if self.is_response:
            return f"the response time of {format_quantity(self.number.value, 's')}"
        value, dimension = self.number.value, self.number.dimension
        text = format_quantity(value, dimension.unit, 6) if dimension.unit else self.written
        return f"{text} in `{self.phrase}`" if self.phrase else text


def bare_figures(spec: Spec, item: Item) -> list[Figure]:
    """The numbers that decide `item`'s verdict, and that are neither the datasheet's nor declared."""
    rated = {number.span for rating in spec.ratings for number in _numbers(rating)}
    rows = {node.id for part in _rule_parts(item) for node in tree.walk(part) if isinstance(node, tree.LimitRef)}
    of_rows = (setting for row in spec.limits if row.id in rows for setting in row.conditions.settings)
    components = {(each.low, each.dimension) for each in of_rows if each.name not in spec.signals}
    return [
        figure
        for figure in _figures(item)
        if figure.number.span not in rated
        and (figure.number.value, figure.number.dimension) not in components  # as in `F_SW * 374kohm / R_OSC`
        and not (figure.is_response and _is_named(figure.number.value, item, spec))
        and not any(_backs(claim, figure, item, spec) for claim in spec.claims)
    ]


def assumed_figures(spec: Spec, item: Item) -> dict[Number | tree.LimitRef, bool]:
    """Each figure of `item`'s rule that is not the datasheet's, and whether it only says what a word means.

    The current under which a string is "off" is of that kind. The `response` time is among the figures.
    """
    guesses = {figure.number.span for figure in bare_figures(spec, item)}
    guesses |= {
        each.number.span for each in _figures(item) if each.is_response and _assumed_as(each.number.value, item, spec)
    }
    found: dict[Number | tree.LimitRef, bool] = {}

    def visit(node: Node, in_phrase: bool) -> None:
        if isinstance(node, tree.LimitRef) and node.assumed:
            found[node] = found.get(node, True) and not names_a_limit(node, in_phrase=in_phrase)
        elif isinstance(node, Number) and node.span in guesses:
            found[node] = found.get(node, True) and (in_phrase or Figure(node).is_response)
        for child in tree.children(node):
            visit(child, in_phrase or isinstance(node, tree.Phrase))

    for part in _rule_parts(item)[:1]:
        visit(part, False)
    return found


def _backs(claim: Claim, figure: Figure, item: Item, spec: Spec) -> bool:
    """Whether `claim` quotes the phrase that holds `figure`, or the same figure from the section of `item`."""
    if not claim.source:
        return False
    if claim.source.casefold() == item.source.casefold() and figure.number in _numbers(claim.low, claim.high):
        return True
    subject = [phrase for phrase in spec.phrases.values() if phrase.name == claim.subject]
    return figure.number.span in {number.span for number in _numbers(claim.low, claim.high, *subject)}


def names_a_limit(node: Node, *, in_phrase: bool = False) -> bool:
    """Whether a rule allows for the spread of the chips, by naming a row or an assumption.

    One stated end of an assumption, inside a phrase, does not count: it only says what a word such as "off" means.
    """
    if isinstance(node, tree.LimitRef):
        return not (in_phrase and node.assumed and node.span.written.endswith(f".{node.end}"))
    inside = in_phrase or isinstance(node, tree.Phrase)
    return any(names_a_limit(child, in_phrase=inside) for child in tree.children(node))


def is_used(claim: Claim, spec: Spec) -> bool:
    """Whether `claim` backs a number in some rule."""
    items: tuple[Item, ...] = (*spec.requirements, *spec.weaknesses, *spec.limits)
    return any(_backs(claim, figure, item, spec) for item in items for figure in _figures(item))


def deciding_assumptions(spec: Spec, item: Item) -> tuple[str, ...]:
    """The assumptions that `item`'s verdict rests on.

    A row's verdict is decided by its limits. A figure that only says when its reading is taken, such as the dwell of
    a staircase, does not make those a guess.
    """
    if not isinstance(item, tree.Limit) or not (test := item.test).method:
        return item.assuming
    timing = _assumed_in(test.method)
    if test.operand and not test.is_periodic:
        timing -= _assumed_in(test.operand)
    if isinstance(test.dwell, Number) and Figure(test.dwell).is_response:
        timing |= _assumed_as(test.dwell.value, item, spec)
    return tuple(name for name in item.assuming if name not in timing)


def interpretations(spec: Spec, item: Item) -> tuple[str, ...]:
    """The assumptions of `item` that have no figure. Each is our reading of the datasheet's text."""
    return tuple(name for name in item.assuming if name in spec.assumptions and not spec.assumptions[name].dimension)


def has_a_stated_response(spec: Spec, item: Item) -> bool:
    """Whether the datasheet itself says that `item`'s response must come, however we have read its text.

    An interpretation that most of several rules with the same `until` share only says what ends their responses.
    """

    def ending(each: Item) -> tree.Expr | None:
        return each.rule.until if isinstance(each, tree.Requirement) and isinstance(each.rule, tree.When) else None

    alike = [each for each in spec.requirements if ending(item) and ending(each) == ending(item)]
    sharing = (sum(name in each.assuming for each in alike) for name in interpretations(spec, item))
    return all(count > max(1, len(alike) / 2) for count in sharing)


def _assumed_in(node: Node) -> set[str]:
    return {each.id for each in tree.walk(node) if isinstance(each, tree.LimitRef) and each.assumed}


def _is_named(response: float, item: Item, spec: Spec) -> bool:
    """Whether the `response` time is the end of an assumption or of a row. The tree holds only its value."""
    tabled = any(row.dimension == TIME and row.max == response for row in spec.limits)
    return tabled or bool(_assumed_as(response, item, spec))


def _assumed_as(time: float, item: Item, spec: Spec) -> set[str]:
    """The assumptions of `item` whose typical or greatest value is `time`."""
    assumed = (spec.assumptions[name] for name in item.assuming if name in spec.assumptions)
    return {each.id for each in assumed if each.dimension == TIME and time in (each.typ, each.max)}


def _rule_parts(item: Item) -> tuple[Node, ...]:
    """The rule that `item` is judged by, and the history before it. Nothing, for a row that is simply read."""
    rule = item.test.rule if isinstance(item, tree.Requirement | tree.Limit) else None
    return (rule, *item.conditions.history) if rule else ()


def _figures(item: Item) -> list[Figure]:
    """Each number that decides `item`, once. Zero and a plain 1 are nobody's guess."""
    found = (figure for part in _rule_parts(item) for figure in _figures_in(part, ""))
    return list({figure.number.span: figure for figure in found}.values())


def _figures_in(node: Node, phrase: str) -> Iterator[Figure]:
    match node:
        case Number(value, dimension):
            if value and (abs(value), dimension) != (1, NUMBER):
                yield Figure(node, phrase)
        case tree.Window(statistic, operand) if statistic.is_level or statistic.is_periodic:
            # Its window only says how the signal is read. That of a count, a ripple or a slope is part of the limit.
            yield from _figures_in(operand, phrase)
        case _:
            for child in tree.children(node):
                yield from _figures_in(child, node.name if isinstance(node, tree.Phrase) else phrase)


def _numbers(*nodes: Node) -> list[Number]:
    return [each for node in nodes for each in tree.walk(node) if isinstance(each, Number)]
