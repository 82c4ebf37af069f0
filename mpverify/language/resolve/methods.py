"""The methods by which a limit row is measured, and the dimension that each of them reads."""

from functools import partial
from typing import Any, assert_never

from attrs import evolve

from mpverify.core.diagnostics import error
from mpverify.core.units import NUMBER, POWER, TIME, Dimension, as_share
from mpverify.language import tree
from mpverify.language.resolve.binder import Binder
from mpverify.language.resolve.clauses import (
    LONGEST,
    awaited,
    checked,
    condition,
    condition_in,
    deadline_in,
    duration_in,
    require_one_family_size,
)
from mpverify.language.resolve.dimensions import Operand, fit, noun
from mpverify.language.resolve.ends import Lean
from mpverify.language.resolve.expressions import lasting
from mpverify.language.resolve.problems import gather
from mpverify.language.resolve.rules import rule
from mpverify.language.resolve.transients import in_units_of, input_step, transient, with_sign_of
from mpverify.language.syntax.statements import Syntax
from mpverify.language.tree import Expr, Statistic


def with_method(binder: Binder, syntax: Syntax, row: tree.Limit, figures: Syntax) -> tree.Limit:
    """`row` with its method, whose reading must have the row's dimension. Figures in °C may be a difference."""
    resolved, reads = _method(binder, syntax)
    if isinstance(resolved, tree.Transient) and reads and not resolved.statistic.is_timed:
        resolved = with_sign_of(row, in_units_of(row, resolved, reads, figures))
        reads = as_share(row.dimension.difference)
    if reads is not None and reads not in (row.dimension, row.dimension.difference):
        message = f"this method reads {noun(reads)}, but `{row.id}` is {noun(row.dimension)}"
        raise error("dimension", message, syntax.span, "a temperature is in `degC`" * reads.celsius)
    require_one_family_size(binder, resolved)
    return evolve(row, method=resolved, dimension=reads or row.dimension)


def _method(binder: Binder, syntax: Syntax) -> tuple[tree.Method, Dimension | None]:
    """The method in `syntax`, and the dimension of its reading; None if it takes none from a record."""
    span = syntax.span
    match syntax.kind:
        case "threshold":
            return _threshold(binder, syntax)
        case "delay":
            return _delay(binder, syntax), TIME
        case "width":
            return _width(binder, syntax), TIME
        case "transient":
            return transient(binder, syntax)
        case "efficiency":
            return _efficiency(binder, syntax), NUMBER
        case "steady":
            return _steady(binder, syntax)
        case "by_rule":
            return tree.ByRule(rule(binder, syntax.parts[0]), span=span), None
    return tree.InLab(syntax.quoted(), span=span), None


def _delay(binder: Binder, syntax: Syntax) -> tree.Delay:
    cause, effect = gather(partial(awaited, binder), syntax.parts[:2])
    return _timed(binder, syntax, cause, effect)


def _width(binder: Binder, syntax: Syntax) -> tree.Delay:
    """`width of C`, which is the delay from C to its own end."""
    pulse = syntax.parts[0]
    begun, lasts = (lasting(condition(binder, pulse, way), "a width") for way in (Lean.HARD, Lean.EASY))
    return _timed(binder, syntax, begun, tree.Not(lasts, span=pulse.span))


def _timed(binder: Binder, syntax: Syntax, cause: Expr, effect: Expr) -> tree.Delay:
    """The bench applies the cause, unless a `when` says what it does instead, or both ends are of the same output."""
    stepped = input_step(binder, syntax)
    names = [{ref.name for ref in tree.walk(end) if isinstance(ref, tree.SignalRef)} for end in (cause, effect)]
    roles = {signal.role for name in names[0] if (signal := binder.scope.declaration(name))}
    watched = roles <= ({"observed", "forced"} if names[0] == names[1] else {"observed"})
    return tree.Delay(cause, effect, stepped, watched or bool(stepped), span=syntax.span)


def _efficiency(binder: Binder, syntax: Syntax) -> tree.Steady:
    def power(side: Syntax) -> Expr:
        return checked(
            binder, binder.narrow(fit(binder.value(side), POWER, "each side of an efficiency"), Lean.UNCLEAR)
        )

    taken, given = gather(power, syntax.parts[:2])
    scope = _scope(binder, syntax)
    return tree.Steady(
        Statistic.MEAN, given, duration_in(binder, syntax, "length", LONGEST), scope, taken, span=syntax.span
    )


def _scope(binder: Binder, method: Syntax) -> Expr | None:
    """The `while` of a method, if it has one."""
    scope = condition_in(binder, method, "during", Lean.HARD)
    return scope and lasting(scope, "`while`")


def _steady(binder: Binder, syntax: Syntax) -> tuple[tree.Steady, Dimension]:
    """A statistic such as `mean of X`, and its dimension. A ripple is the peak of a moving window."""
    statistic, operand, dimension = binder.statistic(syntax)
    operand = checked(binder, binder.narrow(operand, Lean.HARD if statistic.of_a_condition else Lean.UNCLEAR))
    length, span = duration_in(binder, syntax, "length", LONGEST), syntax.span
    scope = _scope(binder, syntax)
    match statistic:
        case Statistic.RIPPLE if length:  # the worst of every window that lies wholly in the `while`
            window = checked(binder, tree.Window(statistic, operand, length, span=span))
            throughout = scope and tree.Held(scope, length, span=span)
            return tree.Steady(Statistic.PEAK, window, None, throughout, span=span), dimension
        case Statistic.RIPPLE:
            raise error("syntax", "a ripple needs a time to be taken over", span, "add `over TIME`")
        case Statistic.COUNT | Statistic.SLOPE:
            over = clause.text if (clause := syntax.find("length")) else "over TIME"
            help = f"write `peak of ({statistic} of {syntax.parts[1].text} {over})`, or `trough` or `mean` of it"
            raise error("syntax", f"a {statistic} changes as its window moves: say which one to read", span, help)
        case Statistic.MEAN | Statistic.PEAK | Statistic.TROUGH | Statistic.DUTY | Statistic.FREQUENCY:
            return tree.Steady(statistic, operand, length, scope, span=span), dimension
        case _:
            assert_never(statistic)


def _threshold(binder: Binder, syntax: Syntax) -> tuple[tree.Threshold, Dimension]:
    """A `threshold`, `level` or `hysteresis`, and the dimension of its reading."""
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
        awaited(binder, event),
        deadline_in(binder, syntax),
        sweep,
        span=syntax.span,
    )
    return resolved, dimension.difference if kind == "hysteresis" else dimension
