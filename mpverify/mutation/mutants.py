"""Defective chips: a model's declaration with one thing wrong. See docs/mutation.md."""

import re
import zlib
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any, Final, TypeVar, cast

from attrs import evolve, field, fields, frozen

from mpverify.core.diagnostics import InputError
from mpverify.core.units import NUMBER, format_quantity
from mpverify.model.chip import Model, compile_model
from mpverify.model.soundness import check_soundness
from mpverify.model.tree import (
    Apply,
    Automaton,
    Clock,
    Constant,
    Edge,
    Equivalent,
    Expression,
    Formula,
    Keep,
    ModelTree,
    Name,
    Pin,
    Value,
    parts,
)
from mpverify.mutation.histories import Mode, defects_of_history
from mpverify.mutation.operators import Defect, both, defects

OVERSTEP: Final = 0.01
"""How far a value is moved past a limit, as a part of that limit; past a limit of zero, as a part of the spread."""
CLAMP: Final = 0.05
"""How far from the default board's value a clamped component is still sensed, as a part of that value."""

_T = TypeVar("_T")


@frozen
class Mutant:
    """A copy of a model with one defect."""

    description: str
    """Unique within its model. It names no line, so that an `equivalent` statement can quote it."""
    operator: str
    tree: ModelTree = field(repr=False)
    string: int | None = None
    """The one channel that has the defect."""
    edge: tuple[str, Edge] | None = None
    """The mutant is the good chip until this edge of that automaton is taken."""
    mode: Mode | None = None
    """It is the good chip outside this mode."""
    excuse: str = ""
    """Why it is no defect, if the model says so."""
    guessed: bool = False
    """It passes the assumed end of a spread, which is no limit of the datasheet's."""


@frozen
class AtRest:
    """The default board, once it has settled: what the defects of a mode or a clamp depart from."""

    locations: Mapping[str, str] = field(factory=dict, hash=False)
    """By the name of the automaton."""
    board: Mapping[str, float] = field(factory=dict, hash=False)


def mutants(model: Model, rest: AtRest | None = None) -> list[Mutant]:
    """Every defect on the whole chip, and each plain one again on a single string where it can be.

    The description picks that string, so that an edit elsewhere in the model does not move it.
    """
    tree = with_single_sources(model.tree)
    rest = rest or AtRest()
    found: dict[str, Mutant] = {}
    trees = {tree}

    def admit(mutant: Mutant) -> Mutant:
        names = (mutant.description + f" ({n})" * (n > 1) for n in count(1))
        name = next(name for name in names if name not in found)
        excuse = next((declared.reason for declared in tree.equivalents if names_it(declared, name)), "")
        found[name] = evolve(mutant, description=name, excuse=mutant.excuse or excuse)
        trees.add(mutant.tree)
        return found[name]

    changes: list[Defect | _Moved] = [*_moved_values(tree), *defects(tree, model)]
    for change in changes:
        whole = _mutant(tree, change, None)
        if whole.tree in trees or _loops(whole.tree, tree):
            continue
        whole = admit(whole)
        if change.per_string and tree.channels > 1 and not whole.excuse:
            string = zlib.crc32(whole.description.encode()) % tree.channels + 1
            lone = _mutant(tree, change, string)
            if isinstance(change, Defect) or _compiles(lone.tree):
                admit(evolve(lone, description=f"{whole.description}, on string {string} only"))
    histories = (
        evolve(_mutant(tree, each, None), mode=mode) for each, mode in defects_of_history(tree, rest.locations)
    )
    for mutant in (*_clamps(tree, rest.board), *histories):
        if mutant.tree not in trees:
            admit(mutant)
    return list(found.values())


def names_it(declared: Equivalent, description: str) -> bool:
    """Whether an `equivalent` statement is of the mutant with this description. A `*` in it stands for any text."""
    if "*" not in declared.mutant:
        return declared.mutant == description
    return bool(re.fullmatch(".*".join(map(re.escape, declared.mutant.split("*"))), description))


def with_single_sources(tree: ModelTree) -> ModelTree:
    """A model with each `A, B -> C` written as two edges, so that either can be broken by itself."""

    def split(edge: Edge) -> list[Edge]:
        return [evolve(edge, sources=(source,)) for source in edge.sources] or [edge]

    automata = (evolve(a, edges=tuple(one for edge in a.edges for one in split(edge))) for a in tree.automata)
    return evolve(tree, automata=tuple(automata))


def _loops(tree: ModelTree, good: ModelTree) -> bool:
    """Edges may overlap, since the first is taken; but what goes round and round in no time is no chip at all."""
    try:
        check_soundness(evolve(tree, automata=tuple(a for a in tree.automata if a not in good.automata)))
    except InputError as problem:
        return any(diagnostic.code == "zero-time-loop" for diagnostic in problem.diagnostics)
    return False


def _compiles(tree: ModelTree) -> bool:
    try:
        compile_model(tree)
    except InputError:
        return False
    return True


@frozen
class _Moved:
    value: Value
    side: str
    figure: float
    guessed: bool
    per_string: bool = True
    """Worth trying: where the whole chip shares the value, the result does not compile."""


def _moved_values(tree: ModelTree) -> Iterator[_Moved]:
    """An assumed value with no spread has no limits to pass."""
    for value in tree.values:
        ends = ("under", value.low, -1, value.low_assumed), ("over", value.high, 1, value.high_assumed)
        for side, limit, direction, guessed in ends:
            step = OVERSTEP * (abs(limit) or value.high - value.low)
            if step and not (guessed and value.low == value.high):
                yield _Moved(value, side, limit + direction * step, guessed)


def _clamps(tree: ModelTree, board: Mapping[str, float]) -> Iterator[Mutant]:
    """The chip follows a component only a little way from the value that it has on the default board."""
    for component in (each for each in tree.components if each.dimension != NUMBER and board.get(each.name)):
        name = Name(component.name)
        for side, function, factor in (("below", "max", 1 - CLAMP), ("above", "min", 1 + CLAMP)):
            end = Constant(board[component.name] * factor, component.dimension)
            figure = format_quantity(end.value, component.dimension.unit, 3)
            clamped = _substituted(tree, name, Apply(function, (name, end)))
            yield Mutant(f"component {component.name}: not followed {side} {figure}", "clamp", clamped)


def _mutant(tree: ModelTree, change: Defect | _Moved, string: int | None) -> Mutant:
    here = None if string is None else Apply("==", (Name("x"), Constant(string, NUMBER)))
    if isinstance(change, Defect):
        edge = (change.automaton, change.after) if change.after else None
        return Mutant(change.description, change.operator, _with_defect(tree, change, here), string, edge)
    value = change.value
    figure = format_quantity(change.figure, value.unit, 5)
    description = f"value {value.name}: {figure}, just {change.side} its spread"
    excuse = value.reason if change.guessed else ""
    moved = _with_value(tree, value, Constant(change.figure, value.dimension), here)
    return Mutant(description, "value", moved, string, excuse=excuse, guessed=change.guessed)


def _with_defect(tree: ModelTree, defect: Defect, here: Expression | None) -> ModelTree:
    """`here` is true on the string that has the defect; None is the whole chip."""
    old, new = defect.old, defect.new
    replacement = [new] if new else []
    if here is not None:
        if isinstance(old, Formula) and isinstance(new, Formula):
            replacement = [evolve(old, expression=Apply("if", (here, new.expression, old.expression)))]
        elif isinstance(old, Clock) and isinstance(new, Clock):
            replacement = [evolve(old, runs=Apply("if", (here, new.runs or Name("true"), old.runs or Name("true"))))]
        else:
            halves = (new, here), (old, Apply("not", (here,)))
            replacement = [
                evolve(edge, guard=both(edge.guard, where)) for edge, where in halves if isinstance(edge, Edge)
            ]

    def patched(owner: ModelTree | Automaton) -> dict[str, Any]:
        members = getattr(owner, defect.section)
        place = next((n for n, member in enumerate(members) if member is old), len(members))
        changes: dict[str, Any] = {defect.section: (*members[:place], *replacement, *members[place + 1 :])}
        if defect.memory:
            section = "keeps" if isinstance(defect.memory, Keep) else "clocks"
            changes[section] = (*getattr(owner, section), defect.memory)
        return changes

    if not defect.automaton:
        return evolve(tree, **patched(tree))
    return evolve(
        tree, automata=tuple(evolve(a, **patched(a)) if a.name == defect.automaton else a for a in tree.automata)
    )


def _with_value(tree: ModelTree, value: Value, figure: Constant, here: Expression | None) -> ModelTree:
    """Each use of the value is replaced, so that no die can set it back, and `VALUE.max` stays as declared."""
    name = Name(value.name)
    moved = _substituted(tree, name, figure if here is None else Apply("if", (here, figure, name)))
    dependent = set() if here is None else {name}
    while lets := {Name(let.name) for let in tree.lets if dependent & set(parts(let.expression))} - dependent:
        dependent |= lets
    return evolve(
        moved, lets=tuple(evolve(d, per_string=d.per_string or Name(d.name) in dependent) for d in moved.lets)
    )


def _substituted(node: _T, name: Name, expression: Expression) -> _T:
    if isinstance(node, Name) and node == name:
        return cast(_T, expression)
    if isinstance(node, tuple):
        return cast(_T, tuple(_substituted(member, name, expression) for member in node))
    if isinstance(node, ModelTree | Automaton | Edge | Clock | Pin | Formula | Apply):
        inner = (field.name for field in fields(type(node)) if field.name not in ("sources", "target"))
        return evolve(node, **{field: _substituted(getattr(node, field), name, expression) for field in inner})
    return node
