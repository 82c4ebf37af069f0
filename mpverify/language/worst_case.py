"""A design rule or a formula at the worst of every limit and range in it.

Each limit and each range is a variable that takes one value throughout the formula. The search tries every corner,
then points inside the ranges, since a formula such as D(1-D)² peaks there, and closes in on the worst that it saw.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Final, NamedTuple, TypeAlias, TypeVar

from attrs import evolve, frozen

from mpverify.core.diagnostics import InputError
from mpverify.core.results import Quantity
from mpverify.core.units import NUMBER, Dimension
from mpverify.language import tree
from mpverify.language.constants import constant
from mpverify.language.readback import (
    RELATIONS,
    band_of,
    describe,
    describe_quantity,
    dimension_of,
    settings_at,
)
from mpverify.language.resolve.settings import values_of
from mpverify.language.tree import Expr, Setting, Spec

MAX_VARIABLES: Final = 14
_GRID_POINTS: Final = 600
_STEPS: Final = 16
_ZOOMS: Final = 5
_FAR: Final = 1000
"""How many times further a missing end is tried."""

Point: TypeAlias = Mapping[str, float]
Score = TypeVar("Score", float, "_Slack")


@frozen
class WorstCase:
    """The outcome of a design rule at the worst of its limits and ranges."""

    holds: bool | None
    """None if it cannot be judged."""
    margin: Quantity | None
    corner: str
    message: str


@frozen
class _Variable:
    """A limit or a range in a formula, which may take any value from `low` to `high`."""

    name: str
    low: float
    high: float
    dimension: Dimension
    lacks: tuple[str, ...] = ()
    """The ends that a row does not state."""
    middle: float | None = None
    """A row's typical value."""

    def levels(self, steps: int, around: float | None = None, reach: float = math.inf) -> list[float]:
        """Values in even steps across the range, or across what lies within `reach` of `around`."""
        low, high = (self.low, self.high) if around is None else (around - reach, around + reach)
        low, high = max(low, self.low), min(high, self.high)
        levels = [low, *(low + (high - low) * step / steps for step in range(1, steps)), high]
        return list(dict.fromkeys(map(round, levels) if self.name in ("STRINGS", "CHIPS") else levels))

    def opened(self) -> "_Variable":
        """The variable with its one missing end far out. A row is taken not to pass through zero."""
        if self.lacks == ("max",):
            return evolve(self, high=self.high / _FAR if self.high < 0 else self.high * _FAR or 1)
        return evolve(self, low=self.low / _FAR if self.low > 0 else self.low * _FAR or -1)


class _Slack(NamedTuple):
    """How well a comparison is met at one point. The worse sorts first."""

    met: bool
    margin: float
    left: float
    right: float
    clause: int


class _Unjudged(Exception):
    """Why a formula has no worst case."""

    pass


def worst_case(rule: tree.DesignRule, spec: Spec) -> WorstCase:
    """Whether `rule` holds for every chip inside its limits, everywhere in the board's ranges."""
    settings = settings_at(spec, rule.conditions)
    cases = [_judge(clause, spec, settings) for clause in _clauses(rule.condition, holds=True)]
    one_unit = len({case.margin.unit for case, _ in cases if case.margin}) == 1

    def badness(case: WorstCase, share: float) -> tuple[int, float]:
        return [False, None, True].index(case.holds), case.margin.value if one_unit and case.margin else share

    return min(cases, key=lambda judged: badness(*judged))[0]


def spread(
    expr: Expr, spec: Spec, settings: Mapping[str, Setting], *, typical: bool = False
) -> tuple[float, float] | None:
    """The lowest and highest that a formula comes to; None if it has no value somewhere.

    Each row in it runs over its stated ends, or with `typical` stays at its typical value, or else midway.
    """
    known = values_of(settings.values())
    try:
        variables = [
            evolve(variable, low=variable.middle, high=variable.middle)
            if typical and variable.middle is not None
            else variable
            for variable in _variables([expr], spec, settings)
        ]
        low, _ = _minimise(lambda point: _value(expr, known, point), variables)
        high, _ = _minimise(lambda point: -_value(expr, known, point), variables)
    except _Unjudged:
        return None
    return low, -high


def _clauses(expr: Expr, holds: bool) -> list[list[tree.Compare]]:
    """`expr`, or its opposite, as clauses that must all be met, each by any one of its comparisons."""
    match expr:
        case tree.Phrase(body=body):
            return _clauses(body, holds)
        case tree.Not(operand):
            return _clauses(operand, not holds)
        case tree.Compare(operator):
            return [[expr if holds else evolve(expr, operator=tree.OPPOSITES[operator])]]
        case tree.InRange(value, low, high):
            above = low and tree.Compare(">=", value, low, span=expr.span)
            below = high and tree.Compare("<=", value, high, span=expr.span)
            return _clauses(tree.Junction("and", tuple(filter(None, (above, below))), span=expr.span), holds)
        case tree.Junction(operator, operands):
            parts = [_clauses(operand, holds) for operand in operands]
            if (operator == "and") == holds:
                return [clause for part in parts for clause in part]
            if math.prod(map(len, parts)) > _GRID_POINTS:
                return [[]]
            return [[compare for clause in choice for compare in clause] for choice in product(*parts)]
        case tree.SignalRef():
            half = tree.Number(0.5, NUMBER, span=expr.span)
            return _clauses(tree.Compare(">", expr, half, span=expr.span), holds)
    return [[]]


def _judge(clause: Sequence[tree.Compare], spec: Spec, settings: Mapping[str, Setting]) -> tuple[WorstCase, float]:
    """One clause's worst case, and its margin as a share of the values compared."""
    known = values_of(settings.values())

    def slack(point: Point) -> _Slack:
        return max(_slacks(clause, known, point))

    try:
        if not clause:
            raise _Unjudged("it has too many alternatives, or is not made of comparisons between values")
        variables = _variables(clause, spec, settings)
        worst, point = _minimise(slack, variables)
        for one_sided in (variable for variable in variables if len(variable.lacks) == 1 and worst.met):
            opened = [variable.opened() if variable is one_sided else variable for variable in variables]
            if _minimise(slack, opened)[0].margin < worst.margin - 1e-9 * abs(worst.margin):
                need = f"{one_sided.name} {one_sided.lacks[0]}"
                raise _Unjudged(f"it needs {need}, which is not stated: add `assume {need} ...`")
        if worst.met and (bare := next((variable.name for variable in variables if len(variable.lacks) == 2), None)):
            raise _Unjudged(f"{bare} has a typical value alone: add `assume {bare} min ... max ...`, or use {bare}.typ")
    except _Unjudged as reason:
        return WorstCase(None, None, "", str(reason)), 0

    compare = clause[worst.clause]
    dimension = dimension_of(compare.left, spec) or NUMBER
    left, right = _side(compare.left, worst.left, dimension), _side(compare.right, worst.right, dimension)
    message = f"{left} must be {RELATIONS[compare.operator]} {right}"
    corner = ", ".join(
        f"{variable.name} = {describe_quantity(point[variable.name], variable.dimension)}" for variable in variables
    )
    size = max(abs(worst.left), abs(worst.right))
    margin = Quantity(float(f"{worst.margin:.12g}"), dimension.difference.unit or ("%" if size < 1 else ""))
    return WorstCase(worst.met, margin, corner, message), worst.margin / (size or 1)


def _side(expr: Expr, value: float, dimension: Dimension) -> str:
    name = expr.name if isinstance(expr, tree.Phrase) else describe(expr)
    quantity = describe_quantity(value, dimension)
    return quantity if name == quantity else f"{name} ({quantity})"


def _slacks(clause: Sequence[tree.Compare], known: Mapping[str, float | None], point: Point) -> Iterator[_Slack]:
    for index, compare in enumerate(clause):
        left, right = _value(compare.left, known, point), _value(compare.right, known, point)
        margin = left - right if ">" in compare.operator else right - left
        yield _Slack(margin > 0 or (margin == 0 and "=" in compare.operator), margin, left, right, index)


def _value(expr: Expr, known: Mapping[str, float | None], point: Point) -> float:
    try:
        value = constant(expr, {**known, **point})
    except InputError:
        raise _Unjudged(f"{describe(expr)} divides by zero or takes a negative's root on this board") from None
    if value is None:
        raise _Unjudged(f"{describe(expr)} has no single value on a board")
    return value


def _variables(exprs: Sequence[Expr], spec: Spec, settings: Mapping[str, Setting]) -> list[_Variable]:
    variables, unstated = {}, {}
    for node in (node for expr in exprs for node in tree.walk(expr)):
        if isinstance(node, tree.Band):
            ends, dimension = band_of(spec, node.id)
            if not ends:
                raise _Unjudged(f"{node.id} has no figures")
            lacks = tuple(end for end in ("min", "max") if end not in ends)
            low, high = min(ends.values()), max(ends.values())
            variables[node.id] = _Variable(node.id, low, high, dimension, lacks, ends.get("typ", (low + high) / 2))
        elif isinstance(node, tree.SettingRef | tree.SignalRef):
            name = node.name.removesuffix(".min").removesuffix(".max")
            setting = settings.get(name)
            if not setting or setting.low is None or setting.high is None:
                unstated[name] = True
            elif setting.low != setting.high and name == node.name:
                variables[name] = _Variable(name, setting.low, setting.high, setting.dimension or NUMBER)
    if unstated:
        raise _Unjudged(f"state {', '.join(unstated)} on the board")
    if len(variables) > MAX_VARIABLES:
        raise _Unjudged(f"it has {len(variables)} ranges and limits, over the limit of {MAX_VARIABLES}")
    return list(variables.values())


def _minimise(score: Callable[[Point], Score], variables: Sequence[_Variable]) -> tuple[Score, Point]:
    """The least of `score` on a grid that holds every corner, then along each variable in ever finer steps."""
    steps = min(_STEPS, max(1, int(_GRID_POINTS ** (1 / (len(variables) or 1))) - 1))
    names = [variable.name for variable in variables]
    grid = product(*(variable.levels(steps) for variable in variables))
    point: dict[str, float] = min((dict(zip(names, levels, strict=True)) for levels in grid), key=score)
    for zoom in range(_ZOOMS):
        for variable in (variable for variable in variables if variable.low < variable.high):
            reach = (variable.high - variable.low) / 4**zoom
            nearby = variable.levels(_STEPS, point[variable.name], reach)
            moves: list[dict[str, float]] = [{**point, variable.name: level} for level in nearby]
            point = min([point, *moves], key=score)
    return score(point), point
