"""Conditions and values: names looked up, phrases written out, dimensions checked. Bare limits are left as bands."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Final, TypeAlias

from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.units import NUMBER, TIME, Dimension
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.resolve import dimensions
from mpverify.language.resolve.dimensions import Operand, agree, empty_range, fit, noun
from mpverify.language.resolve.ends import Figures
from mpverify.language.resolve.problems import gather
from mpverify.language.resolve.scope import Shared
from mpverify.language.syntax.statements import Syntax
from mpverify.language.tree import Arithmetic, Expr, Function, Number, SignalRef, Statistic

Bound: TypeAlias = tuple[Expr, Dimension | None]
"""An expression and its dimension. A condition has none."""

_MAX_DIGITS: Final = 6


class Expressions(ABC):
    """Resolves the operators of an expression. What a name means is left to `Binder`."""

    def __init__(self, shared: Shared) -> None:
        self.shared = shared
        self.figures: dict[str, Figures] = {}
        """The limits met so far, by the id of their bands."""
        self._terms = 0
        self._outermost: Syntax | None = None

    @abstractmethod
    def reference(self, syntax: Syntax) -> Bound: ...

    def bind(self, syntax: Syntax) -> Bound:
        """The condition or value in `syntax`, with its dimension."""
        outermost = self._outermost = self._outermost or syntax
        self._terms += 1
        self.shared.depth += 1
        try:
            self.shared.count_term(self._terms, lambda: outermost.span)
            return self.reference(syntax) if syntax.kind == "reference" else _OPERATORS[syntax.kind](self, syntax)
        finally:
            self.shared.depth -= 1
            if outermost is syntax:
                self._outermost, self._terms = None, 0

    def condition(self, syntax: Syntax) -> Expr:
        """The expression in `syntax`, which must be true or false."""
        expr, dimension = self.bind(syntax)
        if dimension is not None:
            help = f"compare it with something: `{syntax.text} > 1{dimensions.typed_unit(dimension)}`"
            raise error("not-a-condition", f"`{syntax.text}` is {noun(dimension)}, not a condition", syntax.span, help)
        return expr

    def value(self, syntax: Syntax) -> Operand:
        """The expression in `syntax`, which must be a quantity."""
        expr, dimension = self.bind(syntax)
        if dimension is None:
            help = f"it is true or false by itself: write `{syntax.text}` or `not {syntax.text}`"
            message = f"`{syntax.text}` is a condition, not a value"
            raise error("not-a-value", message, syntax.span, help if syntax.kind == "reference" else "")
        return Operand(expr, dimension, syntax)

    def time(self, syntax: Syntax) -> Expr:
        """The expression in `syntax`, which must be a time that depends on no signal."""
        expr = fit(self.value(syntax), TIME, "a duration")
        require_steady(expr, "a duration", syntax.span)
        return expr

    def range(self, syntax: Syntax, subject: Operand | None = None) -> tuple[Expr, Expr, Dimension]:
        """The ends of `A`, `A..B` or `Y ± D`, in the dimension of `subject` if there is one."""
        before = self._terms
        values = gather(self.value, syntax.parts)
        if subject:
            for index, value in enumerate(values[: 1 if "±" in syntax.keywords else 2]):
                expr = fit(value, subject.dimension, f"`{subject.syntax.text}`")
                values[index] = Operand(expr, subject.dimension, value.syntax)
        if "±" in syntax.keywords:
            self._terms += 3 * (self._terms - before)  # the centre stands twice in each end
            return self._tolerance(values[0], values[1], syntax.span)
        low, high, dimension = agree(values[0], values[-1])
        lowest, highest = constant(low, {}), constant(high, {})
        if lowest is not None and highest is not None and lowest > highest:
            raise empty_range(syntax.span, f"write `{syntax.parts[1].text}..{syntax.parts[0].text}`")
        return low, high, dimension

    def _tolerance(self, centre: Operand, tolerance: Operand, span: Span) -> tuple[Expr, Expr, Dimension]:
        if (constant(tolerance.expr, {}) or 0) < 0:
            raise error("empty-range", "a tolerance cannot be negative", tolerance.syntax.span)
        margin: Expr
        if tolerance.dimension == NUMBER and not tolerance.is_bare_number:
            dimensions.require_scalable(centre)
            margin = Arithmetic("*", Function("abs", centre.expr, span=span), tolerance.expr, span=span)
        else:
            margin = fit(tolerance, centre.dimension.difference, f"a tolerance on `{centre.syntax.text}`")
        low, high = Arithmetic("-", centre.expr, margin, span=span), Arithmetic("+", centre.expr, margin, span=span)
        return low, high, centre.dimension

    def _in_range(self, syntax: Syntax) -> Bound:
        subject, extent = syntax.parts
        try:
            value = self.value(subject)
        except InputError as problem:
            if any(found.code == "not-a-value" and found.span == subject.span for found in problem.diagnostics):
                message = f"`in` tests a value against a range, and `{subject.text}` is a condition"
                raise error(
                    "not-a-value", message, syntax.span, f"for a deadline, write `within {extent.text}`"
                ) from None
            raise
        low, high, _ = self.range(extent, value)
        if len(extent.parts) == 2:
            return tree.InRange(value.expr, low, high, span=syntax.span), None
        while isinstance(low, tree.Phrase):
            low = low.body
        if not isinstance(low, tree.Band):
            help = f"write `in {extent.text} ± 3%` or `in LOW..HIGH`"
            if (only := extent.parts[0]).kind == "arithmetic" and "-" in only.keywords:
                help = f"`-` subtracts: write `in {only.parts[0].text}..{only.parts[1].text}`"
            raise error("not-a-range", f"`{extent.text}` is one value, not a range", extent.span, help)
        figures = self.figures[low.id]
        lowest, highest = (figures.end(end, extent.span) if end in figures.ends else None for end in ("min", "max"))
        if not (lowest or highest):
            raise figures.lacks(("min", "max"), extent.span)
        return tree.InRange(value.expr, lowest, highest, span=syntax.span), None

    def _compare(self, syntax: Syntax) -> Bound:
        left, right, _ = agree(*gather(self.value, syntax.parts))
        return tree.Compare(_keyword(syntax), left, right, span=syntax.span), None

    def _junction(self, syntax: Syntax) -> Bound:
        return tree.Junction(_keyword(syntax), tuple(gather(self.condition, syntax.parts)), span=syntax.span), None

    def _not(self, syntax: Syntax) -> Bound:
        return tree.Not(self.condition(syntax.parts[0]), span=syntax.span), None

    def _quantified(self, syntax: Syntax) -> Bound:
        operand = _over_strings(self.condition(syntax.parts[0]), syntax)
        operator: Any = "any" if "any" in syntax.keywords else "every"
        return tree.Quantified(operator, "other" in syntax.keywords, operand, span=syntax.span), None

    def _held(self, syntax: Syntax) -> Bound:
        operand = lasting(self.condition(syntax.parts[0]), "`for`")
        return tree.Held(operand, self.time(syntax.parts[1]), span=syntax.span), None

    def _lately(self, syntax: Syntax) -> Bound:
        absent = tree.Held(_opposite(self.condition(syntax.parts[0])), self.time(syntax.parts[1]), span=syntax.span)
        return tree.Not(absent, span=syntax.span), None

    def _counted(self, syntax: Syntax) -> Bound:
        number, at_most = syntax.parts[0], "most" in syntax.keywords
        if not number.text.isdigit() or len(number.text) > _MAX_DIGITS:
            raise error("not-a-count", f"`{number.text}` is not a whole number of strings", number.span)
        if not (least := int(number.text) + at_most):
            raise error("not-a-count", "`at least 0` is always so", number.span, "for none, write `at most 0`")
        operand = _over_strings(self.condition(syntax.parts[1]), syntax)
        enough = tree.Quantified("any", "other" in syntax.keywords, operand, least, span=syntax.span)
        return tree.Not(enough, span=syntax.span) if at_most else enough, None

    def _edge(self, syntax: Syntax) -> Bound:
        subject, span, rises = syntax.parts[0], syntax.span, "rises" in syntax.keywords
        if len(syntax.parts) == 2:
            left, right, _ = agree(*gather(self.value, syntax.parts))
            return tree.Onset(tree.Compare(">" if rises else "<", left, right, span=span), span=span), None
        expr, dimension = self.bind(subject)
        if dimension is not None:
            help = f"write `{syntax.text} {'above' if rises else 'below'} ...{dimensions.typed_unit(dimension)}`"
            raise error("not-a-condition", f"`{subject.text}` is {noun(dimension)}: its edge needs a level", span, help)
        return tree.Onset(expr if rises else tree.Not(expr, span=span), span=span), None

    def _across(self, syntax: Syntax) -> Bound:
        value = self.value(syntax.parts[0])
        if "total" in syntax.keywords:
            dimensions.require_scalable(value)
        return tree.Across(_keyword(syntax), _over_strings(value.expr, syntax), span=syntax.span), value.dimension

    def statistic(self, syntax: Syntax) -> tuple[Statistic, Expr, Dimension]:
        """The start of `mean of X ...`: which statistic, of what, and the dimension of the result."""
        statistic = Statistic.named(_keyword(syntax.parts[0]))
        if statistic.of_a_condition:
            condition = self.condition(syntax.parts[1])
            operand = lasting(condition, "`duty`") if statistic is Statistic.DUTY else condition
            return statistic, operand, dimensions.of_statistic(statistic, NUMBER)
        value = self.value(syntax.parts[1])
        return statistic, value.expr, dimensions.of_statistic(statistic, value.dimension)

    def _window(self, syntax: Syntax) -> Bound:
        statistic, operand, dimension = self.statistic(syntax)
        return tree.Window(statistic, operand, self.time(syntax.parts[2]), span=syntax.span), dimension

    def _arithmetic(self, syntax: Syntax) -> Bound:
        left, right, dimension = dimensions.combine(_keyword(syntax), *gather(self.value, syntax.parts))
        if "/" in syntax.keywords and constant(right, {}) == 0:
            raise error("no-value", "this divides by zero", syntax.parts[1].span)
        expr = Arithmetic(_keyword(syntax), left, right, span=syntax.span)
        constant(expr, {})  # it may overflow
        return expr, dimension

    def _signed(self, syntax: Syntax) -> Bound:
        value = self.value(syntax.parts[0])
        if "+" in syntax.keywords:
            return value.expr, value.dimension
        if isinstance(value.expr, Number):
            return Number(-value.expr.value + 0.0, value.dimension, span=syntax.span), value.dimension
        dimensions.require_scalable(value)
        return Function("negative", value.expr, span=syntax.span), value.dimension

    def _function(self, syntax: Syntax) -> Bound:
        value = self.value(syntax.parts[0])
        dimensions.require_scalable(value)
        expr = Function(_keyword(syntax), value.expr, span=syntax.span)
        constant(expr, {})  # a negative number has no root
        return expr, dimensions.square_root(value) if "sqrt" in syntax.keywords else value.dimension

    def _group(self, syntax: Syntax) -> Bound:
        return self.bind(syntax.parts[0])

    def _quantity(self, syntax: Syntax) -> Bound:
        number = dimensions.quantity(syntax)
        return number, number.dimension


_OPERATORS: Final[Mapping[str, Callable[[Expressions, Syntax], Bound]]] = {
    "expression": Expressions._junction,
    "both": Expressions._junction,
    "not": Expressions._not,
    "quantified": Expressions._quantified,
    "counted": Expressions._counted,
    "edge": Expressions._edge,
    "held": Expressions._held,
    "lately": Expressions._lately,
    "compare": Expressions._compare,
    "in_range": Expressions._in_range,
    "arithmetic": Expressions._arithmetic,
    "group": Expressions._group,
    "signed": Expressions._signed,
    "function": Expressions._function,
    "across": Expressions._across,
    "window": Expressions._window,
    "QUANTITY": Expressions._quantity,
}


def require_steady(expr: Expr, what: str, span: Span, help: str = "") -> None:
    """Refuse an expression that could change during a test. In `help`, `{0}` stands for the signal's name."""
    for node in tree.walk(expr):
        if isinstance(node, SignalRef):
            message = f"{what} cannot depend on the signal `{node.name}`"
            raise error("not-constant", message, span, help.format(node.name))


def lasting(condition: Expr, clause: str) -> Expr:
    """`condition`, unless an edge makes it true for a mere instant, which is refused for `clause`."""
    if tree.momentary(condition):
        help = (
            "for the state after it, write `X > L` for `X rises above L`, `A` for `A rises`, or `not A` for `A falls`"
        )
        raise error("momentary", f"an edge lasts one instant, but {clause} needs a state", condition.span, help)
    return condition


def _opposite(condition: Expr) -> Expr:
    """The plainest condition that is true wherever `condition` is false."""
    body = condition
    while isinstance(body, tree.Phrase):
        body = body.body
    if isinstance(body, tree.Compare):
        return tree.Compare(tree.OPPOSITES[body.operator], body.left, body.right, span=condition.span)
    return tree.Not(condition, span=condition.span)


def _over_strings(operand: Expr, syntax: Syntax) -> Expr:
    if not tree.per_string(operand):
        word = " ".join(syntax.keywords[: 1 + (syntax.kind == "counted")])
        message = f"`{word}` goes over the strings, but `{syntax.parts[-1].text}` is the same for them all"
        raise error("no-string", message, syntax.span, "use a signal that has one for each string, such as `LEDx`")
    return operand


def _keyword(syntax: Syntax) -> Any:
    """The operator, which the grammar has already held to the few that its node allows."""
    return syntax.keywords[0]
