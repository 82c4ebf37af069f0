"""The ways in which a chip's logic can be wrong. Each operator knows the model language, and nothing of any part."""

from collections.abc import Iterator
from functools import reduce
from typing import Final, Literal, TypeAlias

from attrs import evolve, frozen

from mpverify.core.units import NUMBER, parse_unit
from mpverify.model import layout
from mpverify.model.chip import Model
from mpverify.model.tree import (
    Apply,
    Automaton,
    Clock,
    Constant,
    Edge,
    Expression,
    Formula,
    Keep,
    ModelTree,
    Name,
    Pin,
    parts,
)
from mpverify.model.writing import written

Member: TypeAlias = Edge | Clock | Formula | Pin
Section: TypeAlias = Literal["edges", "clocks", "lets", "drives", "pins", "outputs"]

_AMMETERS: Final = ("pin_current", "input_current")


@frozen
class Defect:
    """One member of a section, in an automaton or in the model itself, replaced, removed or added."""

    description: str
    operator: str
    section: Section
    old: Member | None
    new: Member | None
    automaton: str = ""
    per_string: bool = False
    after: Edge | None = None
    """Nothing goes wrong until the good chip would take this edge."""
    memory: Keep | Clock | None = None
    """What the automaton is given besides, for a defect that depends on its past."""


def defects(tree: ModelTree, model: Model) -> Iterator[Defect]:
    """Every single defect of `tree`, a model that has one source to an edge."""
    for automaton in tree.automata:
        found = (defect for operator in (_edges, _clocks, _latches) for defect in operator(automaton))
        for defect in found:
            description = f"{automaton.name}: {defect.description}"
            yield evolve(defect, description=description, automaton=automaton.name, per_string=automaton.per_string)
    for let in tree.lets:
        yield from _definition("let", "lets", let, let.per_string, [])
    for drive in tree.drives:
        setting = layout.SETTINGS[drive.name]
        stuck: list[Expression] = _stuck("logic") if setting.kind == "logic" else [Constant(0, "zero")]
        yield from _definition("drive", "drives", drive, setting.per_string, stuck)
    for output in tree.outputs:
        probe = model.program.probes.get(output.name)
        renames = isinstance(output.expression, Name) and model.plant_name(output.expression.name)
        if renames or model.plant_name(output.name) in _AMMETERS:
            continue  # it is the circuit's, and no output of the chip
        yield from _definition("output", "outputs", output, False, _stuck(probe.unit if probe else "V"))
    for pin in tree.pins:
        yield from _pin(pin, model.program.probes[pin.name].unit)


def route(edge: Edge) -> str:
    return f"{', '.join(source.name for source in edge.sources) or 'any'} -> {edge.target.name}"


def both(guard: Expression | None, condition: Expression) -> Expression:
    """`guard and condition`, where there may be no guard."""
    return Apply("and", (guard, condition)) if guard else condition


def _edges(automaton: Automaton) -> Iterator[Defect]:
    for edge in automaton.edges:
        after = edge if edge.sources else None  # an `any` edge also holds its target, without being taken
        for operator, what, new in _once_taken(automaton, edge):
            yield Defect(f"{route(edge)} {what}", operator, "edges", edge, new, after=after)
        for what, guard in _guards(edge.guard):
            yield Defect(f"{route(edge)} {what}", "guard", "edges", edge, evolve(edge, guard=guard))


def _once_taken(automaton: Automaton, edge: Edge) -> Iterator[tuple[str, str, Edge | None]]:
    yield "edge", "removed", None
    for location in map(Name, automaton.locations):
        if location not in (*edge.sources, edge.target):
            yield "edge", f"goes to {location.name} instead", evolve(edge, target=location)
    for clock in edge.resets:
        yield "clock", f"does not reset {clock.name}", evolve(edge, resets=tuple(c for c in edge.resets if c != clock))
    for change in edge.sets:
        yield "edge", f"does not set {change.name}", evolve(edge, sets=tuple(s for s in edge.sets if s != change))


def _guards(guard: Expression | None) -> Iterator[tuple[str, Expression | None]]:
    if guard is not None:
        yield "with its guard negated", Apply("not", (guard,))
        yield "with no guard", None
        yield from _altered(guard)


def _clocks(automaton: Automaton) -> Iterator[Defect]:
    for clock in automaton.clocks:
        for what, runs in (("never holds", None), *_altered(clock.runs)) if clock.runs else ():
            yield Defect(f"clock {clock.name} {what}", "clock", "clocks", clock, evolve(clock, runs=runs))


def _latches(automaton: Automaton) -> Iterator[Defect]:
    for entry, cause, back in ways_back(automaton):
        description = f"{entry.target.name} lets go when `{written(cause)}` ends"
        yield Defect(description, "latch", "edges", None, back, after=entry)


def ways_back(automaton: Automaton) -> Iterator[tuple[Edge, Expression, Edge]]:
    """For each location that only an `any` edge leaves: an edge into it, a cause, and a way back once that has gone."""
    clocks = {Name(clock.name) for clock in automaton.clocks}
    ordinary = [edge for edge in automaton.edges if edge.sources]

    def causes(edge: Edge) -> list[Expression]:
        return [term for term in _chain(edge.guard, "and") if clocks.isdisjoint(parts(term))] if edge.guard else []

    for edge in ordinary:
        if any(edge.target in other.sources for other in ordinary):
            continue
        # An edge that only waits for a clock has its cause one step earlier.
        for start in [edge] if causes(edge) else [before for before in ordinary if before.target in edge.sources]:
            for cause in causes(start):
                yield edge, cause, Edge((edge.target,), start.sources[0], Apply("not", (cause,)))


def _definition(
    keyword: str, section: Section, old: Formula, per_string: bool, stuck: list[Expression]
) -> Iterator[Defect]:
    changes = [("output", f"stuck at {written(level)}", level) for level in stuck]
    changes += [("guard", what, expression) for what, expression in _altered(old.expression)]
    for operator, what, expression in changes:
        new = evolve(old, expression=expression)
        yield Defect(f"{keyword} {old.name}: {what}", operator, section, old, new, per_string=per_string)


def _stuck(unit: str) -> list[Expression]:
    if unit == "logic":
        return [Name("false"), Name("true")]
    _, dimension = parse_unit(unit) or (0, NUMBER)
    return [Constant(0, dimension)]


def _pin(pin: Pin, unit: str) -> Iterator[Defect]:
    changes = [("output", f"floats to {written(level)}", evolve(pin, level=level)) for level in _stuck(unit)]
    changes += [("output", "has no lag", evolve(pin, lag=None))]
    changes += [("guard", what, evolve(pin, level=level)) for what, level in _altered(pin.level)]
    yield from (Defect(f"pin {pin.name}: {what}", operator, "pins", pin, new) for operator, what, new in changes)


def _altered(expression: Expression) -> Iterator[tuple[str, Expression]]:
    """`expression` with one term of an `and` or an `or` left out, one choice stuck, or `any` and `all` exchanged."""
    if not isinstance(expression, Apply):
        return
    operator, operands = expression.operator, list(expression.operands)
    if operator in ("and", "or"):
        operands = _chain(expression, operator)
        for place, term in enumerate(operands):
            yield f"without `{written(term)}`", _rebuilt(operator, operands[:place] + operands[place + 1 :])
    elif operator == "if":
        condition, then, otherwise = operands
        yield f"as if `{written(condition)}` always held", then
        yield f"as if `{written(condition)}` never held", otherwise
    elif operator in ("any", "all"):
        other = evolve(expression, operator="all" if operator == "any" else "any")
        yield f"with `{written(other)}`", other
    for place, operand in enumerate(operands):
        for what, altered in _altered(operand):
            yield what, _rebuilt(operator, [*operands[:place], altered, *operands[place + 1 :]])


def _chain(expression: Expression, operator: str) -> list[Expression]:
    if isinstance(expression, Apply) and expression.operator == operator:
        return [term for operand in expression.operands for term in _chain(operand, operator)]
    return [expression]


def _rebuilt(operator: str, operands: list[Expression]) -> Expression:
    if operator in ("and", "or"):
        return reduce(lambda left, right: Apply(operator, (left, right)), operands)
    return Apply(operator, tuple(operands))
