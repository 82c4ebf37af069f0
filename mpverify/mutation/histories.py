"""Defects that a test at the default conditions cannot see: they show only in some mode, or after some history.

A *mode* is a location in which an automaton can stay, other than the one in which it rests on the default board: a
strap set the other way, a string that is marked, a die that is hot. Each is tried against each edge, each switched
output and each latch. That is too many to run, so `scoring` takes a sample.
"""

from collections.abc import Iterator, Mapping
from typing import Final

from attrs import evolve, frozen

from mpverify.core.units import NUMBER, TIME, format_quantity
from mpverify.model import layout
from mpverify.model.tree import (
    Apply,
    At,
    Automaton,
    Clock,
    Constant,
    Expression,
    Formula,
    Keep,
    ModelTree,
    Name,
    parts,
)
from mpverify.model.writing import written
from mpverify.mutation.operators import Defect, Section, both, route, ways_back

SAMPLED: Final = ("mode", "gate", "escape", "once")
"""The operators whose mutants are sampled."""
LEAK: Final = 0.02
"""The part of its level that a leaking output keeps when it is off."""
TIME_OUT: Final = 50e-3
"""The seconds after which a forgetful latch lets go."""

_SPENT, _HELD = Name("(spent)"), Name("(held)")


@frozen
class Mode:
    """A location in which an automaton can stay; of one that each string has, on any string."""

    automaton: Automaton
    location: str

    @property
    def condition(self) -> Expression:
        here = At(self.automaton.name, self.location)
        return Apply("any", (here,)) if self.automaton.per_string else here

    def __str__(self) -> str:
        return f"while `{written(self.condition)}`"


def modes(tree: ModelTree, resting: Mapping[str, str]) -> list[Mode]:
    """`resting` is each automaton's location on the default board. One that resets others, as power does, has none."""
    lets = {let.name: let.expression for let in tree.lets}

    def automata_in(expression: Expression) -> Iterator[str]:
        for part in parts(expression):
            if isinstance(part, At):
                yield part.automaton
            elif isinstance(part, Name) and part.name in lets:
                yield from automata_in(lets[part.name])

    overrides = (edge.guard for each in tree.automata for edge in each.edges if not edge.sources and edge.guard)
    resetting = {name for guard in overrides for name in automata_in(guard)}
    return [
        Mode(automaton, location)
        for automaton in tree.automata
        for location in automaton.locations
        if automaton.name not in resetting and location != resting.get(automaton.name) and _lasts(automaton, location)
    ]


def defects_of_history(tree: ModelTree, resting: Mapping[str, str]) -> Iterator[tuple[Defect, Mode | None]]:
    """Each defect, with the mode outside which it cannot show."""
    every_mode = modes(tree, resting)
    for automaton in tree.automata:
        for defect, mode in (*_edges(automaton, every_mode), *_latches(automaton, every_mode)):
            yield evolve(defect, description=f"{automaton.name}: {defect.description}", automaton=automaton.name), mode
    for drive in tree.drives:
        yield from _switched("drive", "drives", drive, every_mode, logic=layout.SETTINGS[drive.name].kind == "logic")
    for output in tree.outputs:
        yield from _switched("output", "outputs", output, every_mode, logic=_is_logic(output.expression))


def _lasts(automaton: Automaton, location: str) -> bool:
    """No edge leaves it at once, or when a clock of its own runs out."""
    clocks = {Name(clock.name) for clock in automaton.clocks}
    leaving = (edge for edge in automaton.edges if Name(location) in edge.sources)
    return all(edge.guard and clocks.isdisjoint(parts(edge.guard)) for edge in leaving)


def _edges(automaton: Automaton, every_mode: list[Mode]) -> Iterator[tuple[Defect, Mode | None]]:
    for edge in automaton.edges:
        after = edge if edge.sources else None
        for mode in every_mode:
            other_string = automaton.per_string and edge.sources and Name(mode.location) not in edge.sources
            if mode.automaton.name != automaton.name or other_string:
                new = evolve(edge, guard=both(edge.guard, Apply("not", (mode.condition,))))
                yield Defect(f"{route(edge)} fails {mode}", "mode", "edges", edge, new, after=after), mode
        if after:
            unspent = Apply("==", (_SPENT, Constant(0, NUMBER)))
            spend = Formula(_SPENT.name, Constant(1, NUMBER))
            new = evolve(edge, guard=both(edge.guard, unspent), sets=(*edge.sets, spend))
            once = Defect(f"{route(edge)} works only once", "once", "edges", edge, new, after=after)
            yield evolve(once, memory=Keep(_SPENT.name, Constant(0, NUMBER))), None


def _latches(automaton: Automaton, every_mode: list[Mode]) -> Iterator[tuple[Defect, Mode | None]]:
    """A latch whose cause has gone lets go in some mode, or in time."""
    for entry, back in {back.sources: (entry, back) for entry, _, back in ways_back(automaton)}.values():
        latch = entry.target.name
        for mode in (mode for mode in every_mode if mode != Mode(automaton, latch)):
            new = evolve(back, guard=both(back.guard, mode.condition))
            yield Defect(f"{latch} lets go {mode}", "escape", "edges", None, new, after=entry), mode
        late = evolve(back, guard=both(back.guard, Apply(">=", (_HELD, Constant(TIME_OUT, TIME)))))
        forgets = Defect(f"{latch} lets go after {format_quantity(TIME_OUT, 's')}", "escape", "edges", None, late)
        yield evolve(forgets, after=entry, memory=Clock(_HELD.name, At(automaton.name, latch))), None


def _switched(
    keyword: str, section: Section, old: Formula, every_mode: list[Mode], *, logic: bool
) -> Iterator[tuple[Defect, Mode | None]]:
    """Of something that is either on or off: stuck either way in a mode, and leaking when it is off."""

    def defect(what: str, operator: str, expression: Expression) -> Defect:
        return Defect(f"{keyword} {old.name}: {what}", operator, section, old, evolve(old, expression=expression))

    match old.expression:
        case _ if logic:
            on, off = Name("true"), Name("false")
        case Apply("if", (condition, level, Constant(0) as zero)):
            leaking = Apply("if", (condition, level, Apply("*", (Constant(LEAK, NUMBER), level))))
            yield defect(f"leaks {LEAK:.0%} when it is off", "leak", leaking), None
            on, off = level, zero  # type: ignore[assignment]
            for mode in every_mode:
                sometimes = Apply("if", (mode.condition, leaking, old.expression))
                yield defect(f"leaks {LEAK:.0%} {mode}", "gate", sometimes), mode
        case _:
            return
    for mode in every_mode:
        for word, stuck in (("on", on), ("off", off)):
            yield defect(f"stuck {word} {mode}", "gate", Apply("if", (mode.condition, stuck, old.expression))), mode


def _is_logic(expression: Expression) -> bool:
    logic = ("and", "or", "not", "any", "all", "<", "<=", ">", ">=", "==")
    return isinstance(expression, At) or (isinstance(expression, Apply) and expression.operator in logic)
