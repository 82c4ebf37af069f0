"""Rules and methods of measurement. This is where each clause says which way its limits lean."""

from collections.abc import Callable, Mapping
from typing import Any, Final

from mpverify.core.diagnostics import Span, error
from mpverify.core.units import NUMBER, PS_PER_SECOND, TIME, Dimension
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.resolve.binder import Binder
from mpverify.language.resolve.dimensions import Operand, noun, step
from mpverify.language.resolve.ends import Lean
from mpverify.language.resolve.expressions import OF_A_CONDITION
from mpverify.language.resolve.problems import gather
from mpverify.language.resolve.scope import Definition
from mpverify.language.resolve.settings import MAX_SECONDS, values_of
from mpverify.language.syntax.statements import Syntax
from mpverify.language.tree import Expr, Number

_LONGEST: Final = Lean.HIGH
_SHORTEST: Final = Lean.LOW


def rule(binder: Binder, syntax: Syntax) -> tree.Rule:
    body, span = syntax.parts[-1], syntax.span
    first, *_ = body.parts
    second = next((part for part in body.parts[1:] if part.kind != "duration"), first)
    nothing = Number(0.0, TIME, span=span)
    clauses: dict[str, Callable[[], Expr | None]] = {"scope": lambda: _condition_in(binder, syntax, "scope", Lean.HARD)}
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
            "duration": lambda: _duration_in(binder, body, "duration", _LONGEST) or nothing,
            "response": lambda: condition(binder, second, Lean.EASY),
            "deadline": lambda: _deadline(binder, body),
            "hold": lambda: _duration_in(binder, body, "hold", _SHORTEST),
            "until": lambda: _condition_in(binder, body, "until", Lean.EASY),
        }
        resolved = tree.When(**_each(clauses), span=span)
    else:
        clauses |= {
            "effect": lambda: condition(binder, first, Lean.HARD),
            "cause": lambda: condition(binder, second, Lean.EASY),
            "duration": lambda: _duration_in(binder, body, "duration", _SHORTEST) or nothing,
            "window": lambda: _deadline(binder, body),
        }
        resolved = tree.OnlyWhen(**_each(clauses), span=span)
    _require_one_family_size(binder, resolved)
    return resolved


def _each(clauses: Mapping[str, Callable[[], Expr | None]]) -> dict[str, Any]:
    return dict(zip(clauses, gather(lambda clause: clause(), list(clauses.values())), strict=True))


def condition(binder: Binder, syntax: Syntax, way: Lean) -> Expr:
    return _checked(binder, binder.narrow(binder.condition(syntax), way))


def duration(binder: Binder, syntax: Syntax, way: Lean) -> Expr:
    expr = binder.narrow(binder.time(syntax), way)
    _check_duration(binder, expr, syntax.span)
    return expr


def response_time(definition: Definition) -> tuple[float, tuple[str, ...]]:
    """The `response` statement's time, and the assumptions that it rests on."""
    binder, syntax = Binder(definition.scope), definition.syntax.parts[0]
    seconds = binder.fixed(binder.time(syntax), _LONGEST, syntax.span)
    _check_duration(binder, Number(seconds, TIME, span=syntax.span), syntax.span)
    return seconds, tuple(binder.assumed)


def _condition_in(binder: Binder, syntax: Syntax, clause: str, way: Lean) -> Expr | None:
    found = syntax.find(clause)
    return condition(binder, found.parts[0], way) if found else None


def _duration_in(binder: Binder, syntax: Syntax, clause: str, way: Lean) -> Expr | None:
    found = syntax.find(clause)
    return duration(binder, found.parts[0], way) if found else None


def _deadline(binder: Binder, syntax: Syntax) -> Expr:
    if stated := _duration_in(binder, syntax, "deadline", _LONGEST):
        return stated
    seconds, assumed = binder.work.once(binder.scope.response, response_time) if binder.scope.response else (0.0, ())
    binder.assumed.update(dict.fromkeys(assumed))
    return Number(seconds, TIME, span=syntax.span)


def _checked(binder: Binder, expr: Expr) -> Expr:
    for node in tree.walk(expr):
        if isinstance(node, tree.Window | tree.Held):
            _check_duration(binder, node.length, node.length.span, may_be_zero=isinstance(node, tree.Held))
    return expr


def _check_duration(binder: Binder, expr: Expr, span: Span, *, may_be_zero: bool = True) -> None:
    """Try `expr` with the settings at their low ends, and at their high ends."""
    known = values_of(binder.settings.values()) if any(isinstance(n, tree.SettingRef) for n in tree.walk(expr)) else {}
    for end in ("min", "max"):
        seconds = constant(expr, known | {name: known.get(f"{name}.{end}") for name in binder.settings})
        if seconds is None:
            continue
        if seconds < 0:
            raise error("bad-duration", "a duration cannot be negative", span)
        if seconds > MAX_SECONDS:
            raise error("too-long", f"this duration is longer than the limit of {MAX_SECONDS:,} s", span)
        if seconds * PS_PER_SECOND < 0.5 and (seconds or not may_be_zero):
            raise error("bad-duration", "this duration is shorter than the limit of 1 ps", span)


def _require_one_family_size(binder: Binder, node: tree.Node) -> None:
    """One x runs through a whole rule."""
    indexed = [ref for ref in tree.walk(node) if isinstance(ref, tree.SignalRef) and ref.indexed]
    strings = {ref.name: binder.scope.signals[ref.name].strings for ref in indexed}
    for name, numbers in strings.items():
        first = indexed[0].name
        if numbers != strings[first]:
            extents = (f"`{family}` runs {strings[family][0]}..{strings[family][-1]}" for family in (first, name))
            help = (
                "x must mean the same strings throughout a rule; name a single one, such as "
                + f"`{name[:-1]}{numbers[0]}`"
            )
            raise error("family-size", " but ".join(extents), node.span, help)


def history(binder: Binder, syntax: Syntax) -> tree.History:
    event, time = syntax.parts
    return tree.History(
        condition(binder, event, Lean.HARD), duration(binder, time.parts[0], _LONGEST), span=syntax.span
    )


def method(binder: Binder, syntax: Syntax, row: tree.Limit) -> tree.Method:
    """How `row` is measured. The reading must have the row's dimension."""
    resolved, reads = _method(binder, syntax)
    if reads is not None and reads != row.dimension:
        message = f"this method reads {noun(reads)}, but `{row.id}` is {noun(row.dimension)}"
        raise error("dimension", message, syntax.span, "a difference of temperatures is in K" * bool(reads.kelvin))
    _require_one_family_size(binder, resolved)
    return resolved


def _method(binder: Binder, syntax: Syntax) -> tuple[tree.Method, Dimension | None]:
    span = syntax.span
    match syntax.kind:
        case "threshold":
            return _threshold(binder, syntax)
        case "delay":
            cause, effect = gather(lambda event: condition(binder, event, Lean.HARD), syntax.parts)
            return tree.Delay(cause, effect, span=span), TIME
        case "steady":
            statistic, operand, dimension = binder.statistic(syntax)
            operand = _checked(
                binder, binder.narrow(operand, Lean.HARD if statistic in OF_A_CONDITION else Lean.UNCLEAR)
            )
            length = _duration_in(binder, syntax, "length", _LONGEST)
            scope = _condition_in(binder, syntax, "during", Lean.HARD)
            return tree.Steady(statistic, operand, length, scope, span=span), dimension
        case "by_rule":
            return tree.ByRule(rule(binder, syntax.parts[0]), span=span), None
    return tree.InLab(syntax.quoted(), span=span), None


def _threshold(binder: Binder, syntax: Syntax) -> tuple[tree.Threshold, Dimension]:
    search, reference, event = syntax.parts[:3]
    kind: Any = search.keywords[0]
    control = binder.control(reference)
    dimension = control.dimension or NUMBER
    sweep = None
    if over := syntax.find("sweep"):
        low, high, _ = binder.range(over.parts[0], Operand(control, dimension, reference))
        sweep = binder.fixed(low, Lean.LOW, over.span), binder.fixed(high, Lean.HIGH, over.span)
        if sweep[0] >= sweep[1]:
            raise error("empty-range", "a sweep needs a range", over.span, "write `over LOW..HIGH`")
    elif kind == "hysteresis":
        raise error("syntax", "a hysteresis needs a range to sweep", syntax.span, "add `over LOW..HIGH`")
    resolved = tree.Threshold(
        kind,
        control,
        "rising" in syntax.keywords,
        condition(binder, event, Lean.HARD),
        _deadline(binder, syntax),
        sweep,
        span=syntax.span,
    )
    return resolved, step(dimension) if kind == "hysteresis" else dimension
