"""Whether a rule failed because its behaviour is absent, or only because a figure of ours was too tight.

The record is judged again with each assumed figure made looser. An assumed deadline may be as late as the record is
long. Any other figure may be up to ten times larger or smaller: past that, a lit string would count as off.
"""

from collections.abc import Iterator
from typing import Any, Final, TypeVar

import attrs
from attrs import evolve

from mpverify.core.results import Shortfall, Verdict
from mpverify.core.trace import Trace
from mpverify.core.units import TIME, seconds
from mpverify.language import tree
from mpverify.language.figures import assumed_figures, interpretations
from mpverify.language.tree import Item, Node, Number, Rule, Spec
from mpverify.monitor.inputs import Context
from mpverify.monitor.outcome import Outcome
from mpverify.monitor.rules import monitor

_Tree = TypeVar("_Tree", bound=Node)

_NEAR: Final = (2.0, 0.5)
"""A trigger's level may be this much out, so that the test never reached it."""
_FAR: Final = (10.0, 0.1)
_LATER: Final = (0.98, 0.5, 0.1, 0.01)
"""Later deadlines to try, as parts of the record that follows the one which was missed."""
_AN_INSTANT: Final = 1e-9


def shortfall_of(
    spec: Spec, item: Item, rule: Rule, failure: Outcome, trace: Trace, context: Context, string: int | None
) -> Shortfall | None:
    """How far `trace` falls short of `rule`, which is `item`'s. None unless it failed, and rests on a guess."""
    if failure.verdict is not Verdict.FAIL:
        return None
    figures, is_interpreted = assumed_figures(spec, item), bool(interpretations(spec, item))
    if not (figures or is_interpreted):
        return None

    def judged(looser: Rule) -> Outcome:
        return monitor(looser, trace, context, string, noisy=False)

    def passes(outcome: Outcome) -> bool:
        return outcome.verdict is Verdict.PASS and outcome.triggers >= failure.triggers

    if is_interpreted and isinstance(rule, tree.When) and rule.until:  # what ends the response may be our own reading
        rule = evolve(rule, until=None, hold=Number(_AN_INSTANT, TIME, span=rule.until.span))
        if (failure := judged(rule)).verdict is not Verdict.FAIL:
            return Shortfall.MARGINAL
    waits = [*tree.walk(rule.duration), *tree.walk(rule.deadline)] if isinstance(rule, tree.When) else []
    spare = seconds(trace.end - dict(failure.marks).get("deadline", trace.end)) * any(n in figures for n in waits)
    if any(passes(judged(later)) for later in _with_later_deadlines(rule, spare, _LATER)):
        return Shortfall.MARGINAL
    if isinstance(rule, tree.Always) and any(node in figures for node in _outside_phrases(rule.condition)):
        return Shortfall.MARGINAL  # it is a limit of our own, and no behaviour
    for figure, defines_a_word in figures.items():
        if sum(node == figure for node in tree.walk(rule)) == waits.count(figure):
            continue
        for factor in (*_NEAR, *_FAR):
            outcome = judged(looser := _replaced(rule, figure, evolve(figure, value=figure.value * factor)))
            may_be_unreached = factor in _NEAR and figure.dimension != TIME and not defines_a_word
            if passes(outcome) or (may_be_unreached and outcome.verdict is not Verdict.FAIL):
                return Shortfall.MARGINAL
            if any(passes(judged(later)) for later in _with_later_deadlines(looser, spare, _LATER[:1])):
                return Shortfall.MARGINAL
    return Shortfall.ABSENT


def _with_later_deadlines(rule: Rule, spare: float, parts: tuple[float, ...]) -> Iterator[Rule]:
    if isinstance(rule, tree.When) and spare > 0:
        for part in parts:
            extra = Number(part * spare, TIME, span=rule.deadline.span)
            yield evolve(rule, deadline=tree.Arithmetic("+", rule.deadline, extra, span=extra.span))


def _outside_phrases(node: Node) -> Iterator[Node]:
    if not isinstance(node, tree.Phrase):
        yield node
        for child in tree.children(node):
            yield from _outside_phrases(child)


def _replaced(node: _Tree, old: Node, new: Node) -> _Tree:
    """`node`, with `new` wherever it has `old`."""

    def replaced(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(replaced, value))
        return value if not isinstance(value, Node) else new if value == old else _replaced(value, old, new)

    return evolve(
        node,
        **{
            field.name: replaced(getattr(node, field.name))
            for field in attrs.fields(type(node))
            if field.name != "span"
        },
    )
