"""Rules and methods of measurement. This is where each clause says which way its limits lean."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Final

from attrs import evolve

from mpverify.core.diagnostics import Span, error
from mpverify.core.units import NUMBER, POWER, PS_PER_SECOND, SHARES, TIME, Dimension
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.resolve.binder import Binder
from mpverify.language.resolve.dimensions import Operand, empty_range, fit, noun, step
from mpverify.language.resolve.ends import Lean
from mpverify.language.resolve.expressions import OF_A_CONDITION, lasting, require_steady
from mpverify.language.resolve.problems import gather
from mpverify.language.resolve.scope import Definition
from mpverify.language.resolve.settings import MAX_SECONDS, is_dashed_range, values_of
from mpverify.language.resolve.transients import in_units_of, input_step, transient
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
            "deadline": lambda: _deadline(binder, body, ranged=True),
            "hold": lambda: _duration_in(binder, body, "hold", _SHORTEST),
            "until": lambda: _condition_in(binder, body, "until", Lean.EASY),
        }
        resolved = _with_earliest(binder, tree.When(**_each(clauses), span=span), body, first, second)
    else:
        clauses |= {
            "effect": lambda: condition(binder, first, Lean.HARD),
            "cause": lambda: condition(binder, second, Lean.EASY),
            "duration": lambda: _duration_in(binder, body, "duration", _SHORTEST) or nothing,
            "window": lambda: _deadline(binder, body),
        }
        resolved = tree.OnlyWhen(**_each(clauses), span=span)
    _require_one_family_size(binder, resolved)
    return _with_edges(resolved, is_timed=bool(body.find("duration")))


def _with_earliest(binder: Binder, rule: tree.When, body: Syntax, trigger: Syntax, response: Syntax) -> tree.When:
    """`rule` with the A of `within A..B`, and the quickest chip's reading of the clauses that it is timed by."""
    deadline = body.find("deadline")
    if not deadline or len(deadline.parts[0].parts) == 1:
        return rule
    earliest = _end_of(binder, deadline, _SHORTEST)
    known = values_of(binder.settings.values())
    if (least := constant(earliest, known)) == 0:
        return rule
    if least is not None and (most := constant(rule.deadline, known)) is not None and least > most:
        raise empty_range(deadline.parts[0].span)
    soonest = condition(binder, trigger, Lean.EASY)
    quickest = tree.Quickest(
        soonest if soonest == rule.trigger else _state_after(soonest),
        _duration_in(binder, body, "duration", _SHORTEST) or rule.duration,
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
    elif is_timed:
        lasting(rule.trigger if isinstance(rule, tree.When) else rule.cause, "`for`")
    if not isinstance(rule, tree.When) or not tree.momentary(rule.response):
        return rule
    if rule.until or (rule.hold and constant(rule.hold, {}) != 0):
        lasting(rule.response, "`until`" if rule.until else "`for`")
    return evolve(rule, hold=Number(0.0, TIME, span=rule.span))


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


def _end_of(binder: Binder, deadline: Syntax, way: Lean) -> Expr:
    """The shortest or the longest time of `within A..B` or `within T ± D`."""
    extent, keyword = deadline.parts[0], evolve(deadline, lexemes=deadline.lexemes[:1])
    ends = binder.range(extent, Operand(Number(0.0, TIME, span=extent.span), TIME, keyword))
    expr = binder.narrow(ends[0] if way is _SHORTEST else ends[1], way)
    require_steady(expr, "a duration", extent.span)
    _check_duration(binder, expr, extent.span)
    return expr


def _deadline(binder: Binder, syntax: Syntax, *, ranged: bool = False) -> Expr:
    if clause := syntax.find("deadline"):
        extent = clause.parts[0]
        if is_dashed_range(extent):
            help = f"write `{'..'.join(part.text for part in extent.parts[0].parts)}`"
            raise error("not-a-range", "`-` subtracts; a range is written with `..`", extent.span, help)
        if len(extent.parts) == 1:
            return duration(binder, extent.parts[0], _LONGEST)
        if not ranged:
            help = "only a response has an earliest time: `when C then R within A..B`"
            raise error("syntax", "this `within` takes one time, not a range", extent.span, help)
        return _end_of(binder, clause, _LONGEST)
    seconds, assumed = binder.work.once(binder.scope.response, response_time) if binder.scope.response else (0.0, ())
    binder.assumed.update(dict.fromkeys(assumed))
    return Number(seconds, TIME, span=syntax.span)


def _checked(binder: Binder, expr: Expr) -> Expr:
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
    state = lasting(condition(binder, event, Lean.HARD), "`after`")
    return tree.History(state, duration(binder, time.parts[0], _LONGEST), span=syntax.span)


def with_method(binder: Binder, syntax: Syntax, row: tree.Limit, figures: Syntax) -> tree.Limit:
    """`row` with its method, whose reading must have the row's dimension. Figures in °C may be a difference."""
    resolved, reads = _method(binder, syntax)
    if isinstance(resolved, tree.Transient) and reads and not resolved.is_timed:
        resolved, reads = in_units_of(row, resolved, reads, figures), step(row.dimension)
        reads = next((share for share in SHARES.values() if share == reads), reads)
    if reads is not None and reads not in (row.dimension, step(row.dimension)):
        message = f"this method reads {noun(reads)}, but `{row.id}` is {noun(row.dimension)}"
        raise error("dimension", message, syntax.span, "a temperature is in `degC`" * reads.celsius)
    _require_one_family_size(binder, resolved)
    return evolve(row, method=resolved, dimension=reads or row.dimension)


def _method(binder: Binder, syntax: Syntax) -> tuple[tree.Method, Dimension | None]:
    span = syntax.span
    match syntax.kind:
        case "threshold":
            return _threshold(binder, syntax)
        case "delay":
            return _delay(binder, syntax), TIME
        case "transient":
            value = binder.value(syntax.parts[1])
            value = value._replace(expr=_checked(binder, binder.narrow(value.expr, Lean.UNCLEAR)))
            stepped = input_step(binder, syntax, partial(_event, binder))
            return transient(binder, syntax, value, stepped, _duration_in(binder, syntax, "length", _LONGEST))
        case "efficiency":
            return _efficiency(binder, syntax), NUMBER
        case "steady":
            return _steady(binder, syntax)
        case "by_rule":
            return tree.ByRule(rule(binder, syntax.parts[0]), span=span), None
    return tree.InLab(syntax.quoted(), span=span), None


def _event(binder: Binder, syntax: Syntax) -> Expr:
    """What a method waits for. It takes the moment at which that comes about, so an edge is its state."""

    def state(expr: Expr) -> Expr:
        if isinstance(expr, tree.Phrase):
            return evolve(expr, body=state(expr.body))
        return expr.operand if isinstance(expr, tree.Onset) else expr

    return lasting(state(condition(binder, syntax, Lean.HARD)), "a method that joins several conditions")


def _delay(binder: Binder, syntax: Syntax) -> tree.Delay:
    """The bench applies the cause, unless a `when` says what it does instead, or both ends are of the same output."""
    cause, effect = gather(partial(_event, binder), syntax.parts[:2])
    stepped, scope = input_step(binder, syntax, partial(_event, binder)), binder.scope
    names = [{ref.name for ref in tree.walk(end) if isinstance(ref, tree.SignalRef)} for end in (cause, effect)]
    declared = (scope.signals.get(name) or (scope.family(name) or (None,))[0] for name in names[0])
    roles = {signal.role for signal in declared if signal}
    watched = roles <= ({"observed", "forced"} if names[0] == names[1] else {"observed"})
    return tree.Delay(cause, effect, stepped, watched or bool(stepped), span=syntax.span)


def _efficiency(binder: Binder, syntax: Syntax) -> tree.Steady:
    def power(side: Syntax) -> Expr:
        return _checked(
            binder, binder.narrow(fit(binder.value(side), POWER, "each side of an efficiency"), Lean.UNCLEAR)
        )

    taken, given = gather(power, syntax.parts[:2])
    if scope := _condition_in(binder, syntax, "during", Lean.HARD):
        lasting(scope, "`while`")
    return tree.Steady("mean", given, _duration_in(binder, syntax, "length", _LONGEST), scope, taken, span=syntax.span)


def _steady(binder: Binder, syntax: Syntax) -> tuple[tree.Steady, Dimension]:
    statistic, operand, dimension = binder.statistic(syntax)
    operand = _checked(binder, binder.narrow(operand, Lean.HARD if statistic in OF_A_CONDITION else Lean.UNCLEAR))
    length, span = _duration_in(binder, syntax, "length", _LONGEST), syntax.span
    if scope := _condition_in(binder, syntax, "during", Lean.HARD):
        lasting(scope, "`while`")
    match statistic:
        case "ripple" if length:  # the worst of every window that lies wholly in the `while`
            window = _checked(binder, tree.Window(statistic, operand, length, span=span))
            return tree.Steady(
                "peak", window, None, scope and tree.Held(scope, length, span=span), span=span
            ), dimension
        case "ripple":
            raise error("syntax", "a ripple needs a time to be taken over", span, "add `over TIME`")
        case "count" | "slope":
            over = clause.text if (clause := syntax.find("length")) else "over TIME"
            help = f"write `peak of ({statistic} of {syntax.parts[1].text} {over})`, or `trough` or `mean` of it"
            raise error("syntax", f"a {statistic} changes as its window moves: say which one to read", span, help)
        case _:
            return tree.Steady(statistic, operand, length, scope, span=span), dimension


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
        _event(binder, event),
        _deadline(binder, syntax),
        sweep,
        span=syntax.span,
    )
    return resolved, step(dimension) if kind == "hysteresis" else dimension
