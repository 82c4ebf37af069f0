"""The three forms of rule. This is where each clause says which way its bare limits lean."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from attrs import evolve

from mpverify.core.diagnostics import error
from mpverify.core.units import TIME
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.resolve.binder import Binder
from mpverify.language.resolve.clauses import (
    LONGEST,
    SHORTEST,
    condition,
    condition_in,
    deadline_in,
    duration,
    duration_in,
    end_of_window,
    require_one_family_size,
)
from mpverify.language.resolve.dimensions import empty_range
from mpverify.language.resolve.ends import Lean
from mpverify.language.resolve.expressions import lasting
from mpverify.language.resolve.problems import gather
from mpverify.language.resolve.scope import Definition
from mpverify.language.resolve.settings import values_of
from mpverify.language.syntax.lexer import fold
from mpverify.language.syntax.statements import Syntax
from mpverify.language.tree import Expr, Number


def rule(binder: Binder, syntax: Syntax) -> tree.Rule:
    """The rule in `syntax`, with each bare limit at the end that accepts every chip inside its band."""
    body, span = syntax.parts[-1], syntax.span
    first, *_ = body.parts
    second = next((part for part in body.parts[1:] if part.kind != "duration"), first)
    nothing = Number(0.0, TIME, span=span)
    clauses: dict[str, Callable[[], Expr | None]] = {"scope": lambda: condition_in(binder, syntax, "scope", Lean.HARD)}
    resolved: tree.Rule
    if body.kind == "always":
        never = "never" in body.keywords
        clauses["condition"] = lambda: condition(binder, first, Lean.HARD if never else Lean.EASY)
        parts = _each(clauses)
        resolved = tree.Always(
            tree.Not(parts["condition"], span=body.span) if never else parts["condition"], parts["scope"], span=span
        )
    elif body.kind == "when":
        clauses |= {
            "trigger": lambda: condition(binder, first, Lean.HARD),
            "duration": lambda: duration_in(binder, body, "duration", LONGEST) or nothing,
            "response": lambda: condition(binder, second, Lean.EASY),
            "deadline": lambda: deadline_in(binder, body),
            "hold": lambda: duration_in(binder, body, "hold", SHORTEST),
            "until": lambda: condition_in(binder, body, "until", Lean.EASY),
        }
        resolved = _with_earliest(binder, tree.When(**_each(clauses), span=span), body, first, second)
    else:
        clauses |= {
            "effect": lambda: condition(binder, first, Lean.HARD),
            "cause": lambda: condition(binder, second, Lean.EASY),
            "duration": lambda: duration_in(binder, body, "duration", SHORTEST) or nothing,
            "window": lambda: deadline_in(binder, body),
        }
        resolved = tree.OnlyWhen(**_each(clauses), span=span)
    require_one_family_size(binder, resolved)
    return _with_edges(resolved, is_timed=bool(body.find("duration")))


def _with_earliest(binder: Binder, rule: tree.When, body: Syntax, trigger: Syntax, response: Syntax) -> tree.When:
    """`rule` with the A of `within A..B`, and the quickest chip's reading of the clauses that it is timed by."""
    deadline = body.find("deadline")
    if not deadline or len(deadline.parts[0].parts) == 1:
        return rule
    earliest = end_of_window(binder, deadline, SHORTEST)
    known = values_of(binder.settings.values())
    if (least := constant(earliest, known)) == 0:
        return rule
    if least is not None and (most := constant(rule.deadline, known)) is not None and least > most:
        raise empty_range(deadline.parts[0].span)
    soonest = condition(binder, trigger, Lean.EASY)
    quickest = tree.Quickest(
        soonest if soonest == rule.trigger else _state_after(soonest),
        duration_in(binder, body, "duration", SHORTEST) or rule.duration,
        condition(binder, response, Lean.HARD),
        span=body.span,
    )
    is_same = quickest == tree.Quickest(rule.trigger, rule.duration, rule.response, span=body.span)
    return evolve(rule, earliest=earliest, quickest=None if is_same else quickest)


def _state_after(condition: Expr) -> Expr:
    """`condition` with the state that follows each edge in place of the edge, so that it lasts up to a later one."""
    match condition:
        case tree.Onset(operand):
            return operand
        case tree.Phrase(body=body):
            return evolve(condition, body=_state_after(body))
        case tree.Quantified(operand=operand):
            return evolve(condition, operand=_state_after(operand))
        case tree.Junction(operands=operands):
            return evolve(condition, operands=tuple(map(_state_after, operands)))
    return condition


def _with_edges(rule: tree.Rule, *, is_timed: bool) -> tree.Rule:
    """Refuse an edge where a state must last. As a response, an edge has only to come."""
    if rule.scope:
        lasting(rule.scope, "`while`")
    if isinstance(rule, tree.Always):
        lasting(rule.condition, "`always`")
    elif is_timed and rule.test.cause:
        lasting(rule.test.cause, "`for`")
    if not isinstance(rule, tree.When) or not tree.momentary(rule.response):
        return rule
    if rule.until or (rule.hold and constant(rule.hold, {}) != 0):
        lasting(rule.response, "`until`" if rule.until else "`for`")
    return evolve(rule, hold=Number(0.0, TIME, span=rule.span))


def _each(clauses: Mapping[str, Callable[[], Expr | None]]) -> dict[str, Any]:
    """Resolve every clause, so that the mistakes in all of them are reported together."""
    return dict(zip(clauses, gather(lambda clause: clause(), list(clauses.values())), strict=True))


def written(statement: Syntax) -> tree.WrittenRule:
    """The words of each clause of a requirement."""

    def words(holder: Syntax, clause: str) -> str:
        return found.parts[0].text if (found := holder.find(clause)) else ""

    body = statement.parts[-1].parts[-1]
    first, *second = (part.text for part in body.parts if part.kind not in ("duration", "deadline", "hold", "until"))
    condition, response = (second[0], first) if body.kind == "only_when" else (first, "".join(second))
    keyword: Any = "only when" if body.kind == "only_when" else body.keywords[0]
    return tree.WrittenRule(
        clauses=" ".join(part.text for part in statement.parts if part.kind in ("at", "after", "varying", "assuming")),
        scope=words(statement.parts[-1], "scope"),
        keyword=keyword,
        condition=condition,
        response=response,
        **{clause: words(body, clause) for clause in ("duration", "deadline", "hold", "until")},
    )


def history(binder: Binder, syntax: Syntax) -> list[tree.History]:
    """One entry of an `after` clause: `C for D`, or the steps of a `sequence`."""
    if syntax.kind == "NAME":
        if sequence := binder.scope.sequences.get(fold(syntax.lexemes)):
            binder.shared.references[syntax.span] = sequence.span
            return steps_of(binder, sequence)
        if binder.scope.kind(syntax):
            raise error("syntax", f"`{syntax.text}` needs a time", syntax.span, f"write `{syntax.text} for TIME`")
        raise binder.scope.unknown(syntax, "sequence", [each.id for each in binder.scope.sequences.values()])
    event, time = syntax.parts
    state = lasting(condition(binder, event, Lean.HARD), "`after`")
    return [tree.History(state, duration(binder, time.parts[0], LONGEST), span=syntax.span)]


def steps_of(binder: Binder, sequence: Definition) -> list[tree.History]:
    """The steps of a `sequence`, read in the scope where it was defined."""
    outer, binder.scope = binder.scope, sequence.scope
    try:
        return [step for steps in gather(partial(history, binder), sequence.syntax.all("history")) for step in steps]
    finally:
        binder.scope = outer
