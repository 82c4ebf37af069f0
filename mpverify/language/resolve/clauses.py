"""The conditions and times that rules and methods are made of, each with its bare limits narrowed to one end."""

from typing import Final

from attrs import evolve

from mpverify.core.diagnostics import Span, error
from mpverify.core.units import PS_PER_SECOND, TIME
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.resolve.binder import Binder
from mpverify.language.resolve.dimensions import Operand
from mpverify.language.resolve.ends import Lean
from mpverify.language.resolve.expressions import lasting, require_steady
from mpverify.language.resolve.scope import Definition
from mpverify.language.resolve.settings import MAX_SECONDS, refuse_dashed_range, values_of
from mpverify.language.syntax.statements import Syntax
from mpverify.language.tree import Expr, Number

LONGEST: Final = Lean.HIGH
SHORTEST: Final = Lean.LOW


def condition(binder: Binder, syntax: Syntax, way: Lean) -> Expr:
    """The condition in `syntax`, with its bare limits leaning `way`."""
    return checked(binder, binder.narrow(binder.condition(syntax), way))


def duration(binder: Binder, syntax: Syntax, way: Lean) -> Expr:
    """The time in `syntax`, with its bare limits leaning `way`."""
    expr = binder.narrow(binder.time(syntax), way)
    _check_duration(binder, expr, syntax.span)
    return expr


def response_time(definition: Definition) -> tuple[float, tuple[str, ...]]:
    """The `response` statement's time, and the assumptions that it rests on."""
    binder, syntax = Binder(definition.scope), definition.syntax.parts[0]
    seconds = binder.fixed(binder.time(syntax), LONGEST, syntax.span)
    _check_duration(binder, Number(seconds, TIME, span=syntax.span), syntax.span)
    return seconds, tuple(binder.assumed)


def condition_in(binder: Binder, syntax: Syntax, clause: str, way: Lean) -> Expr | None:
    """The condition of the part of `syntax` that is called `clause`, if there is one."""
    found = syntax.find(clause)
    return condition(binder, found.parts[0], way) if found else None


def duration_in(binder: Binder, syntax: Syntax, clause: str, way: Lean) -> Expr | None:
    """The time of the part of `syntax` that is called `clause`, if there is one."""
    found = syntax.find(clause)
    return duration(binder, found.parts[0], way) if found else None


def end_of_window(binder: Binder, deadline: Syntax, way: Lean) -> Expr:
    """The shortest or the longest time of `within A..B` or `within T ± D`."""
    extent, keyword = deadline.parts[0], evolve(deadline, lexemes=deadline.lexemes[:1])
    ends = binder.range(extent, Operand(Number(0.0, TIME, span=extent.span), TIME, keyword))
    expr = binder.narrow(ends[0] if way is SHORTEST else ends[1], way)
    require_steady(expr, "a duration", extent.span)
    _check_duration(binder, expr, extent.span)
    return expr


def deadline_in(binder: Binder, syntax: Syntax) -> Expr:
    """The latest time of the `within` in `syntax`; with none, the spec's `response` time."""
    if clause := syntax.find("deadline"):
        extent = clause.parts[0]
        refuse_dashed_range(extent)
        if len(extent.parts) == 1:
            return duration(binder, extent.parts[0], LONGEST)
        if syntax.kind != "when":
            help = "only a response has an earliest time: `when C then R within A..B`"
            raise error("syntax", "this `within` takes one time, not a range", extent.span, help)
        return end_of_window(binder, clause, LONGEST)
    seconds, assumed = binder.shared.once(binder.scope.response, response_time) if binder.scope.response else (0.0, ())
    binder.assumed.update(dict.fromkeys(assumed))
    return Number(seconds, TIME, span=syntax.span)


def checked(binder: Binder, expr: Expr) -> Expr:
    """`expr`, once its windows are known to have a length, and its `at least` to have enough strings."""
    for node in tree.walk(expr):
        if isinstance(node, tree.Window | tree.Held):
            _check_duration(binder, node.length, node.length.span, may_be_zero=isinstance(node, tree.Held))
        elif isinstance(node, tree.Quantified) and node.least > 1:
            _require_enough_strings(binder, node)
    return expr


def _require_enough_strings(binder: Binder, node: tree.Quantified) -> None:
    family = next(ref.name for ref in tree.walk(node) if isinstance(ref, tree.SignalRef) and ref.indexed)
    chips = binder.settings.get("CHIPS")
    strings = len(binder.scope.signals[family].strings) * int(chips.high or 1 if chips else 1) - node.others
    if node.least > strings:
        message = f"there are only {strings}{' other' * node.others} strings, so nothing could change this condition"
        raise error("out-of-range", message, node.span)


def _check_duration(binder: Binder, expr: Expr, span: Span, *, may_be_zero: bool = True) -> None:
    """Refuse a time that is negative, too long or too short, with the settings at either of their ends."""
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


def require_one_family_size(binder: Binder, node: tree.Node) -> None:
    """Refuse a rule whose families have different strings, since one x runs through it all."""
    indexed = [ref for ref in tree.walk(node) if isinstance(ref, tree.SignalRef) and ref.indexed]
    strings = {ref.name: binder.scope.signals[ref.name].strings for ref in indexed}
    for name, numbers in strings.items():
        first = indexed[0].name
        if numbers != strings[first]:
            extents = (f"`{family}` runs {strings[family][0]}..{strings[family][-1]}" for family in (first, name))
            single = f"{name[:-1]}{numbers[0]}"
            help = f"x must mean the same strings throughout a rule; name a single one, such as `{single}`"
            raise error("family-size", " but ".join(extents), node.span, help)


def awaited(binder: Binder, syntax: Syntax) -> Expr:
    """The state that a method waits for. It takes the moment at which that comes, so an edge is its state."""

    def state(expr: Expr) -> Expr:
        if isinstance(expr, tree.Phrase):
            return evolve(expr, body=state(expr.body))
        return expr.operand if isinstance(expr, tree.Onset) else expr

    return lasting(state(condition(binder, syntax, Lean.HARD)), "a method that joins several conditions")
