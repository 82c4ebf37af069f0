"""Steps as a bench would really apply them: no level changes in no time, and no two things happen at once."""

from collections.abc import Iterable, Iterator
from typing import Final

from attrs import evolve

from mpverify.core.steps import Aspect, Change, Control, Hold, Step, Stimulus
from mpverify.core.units import picoseconds, seconds
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.cases import Case

PIN_EDGE: Final = picoseconds(1e-6)
SUPPLY_EDGE: Final = picoseconds(10e-6)
_JUNCTION_EDGE: Final = picoseconds(1e-3)
_SKEW: Final = picoseconds(10e-9)


def edge_of(bench: Bench, name: str, pin_edge: int) -> int:
    """How long a control takes to change, unless the requirement says. Logic and a source's settings take no time."""
    if name not in bench.ramped:
        return 0
    power = bench.spec.power
    return SUPPLY_EDGE if name in power.supplies else _JUNCTION_EDGE if name == power.junction else pin_edge


def with_edges(bench: Bench, case: Case, pin_edge: int) -> Stimulus:
    """The steps of `case` after its power-up, with a finite edge on each change. Each lasts longer by its edge."""
    steps, ramping, ramped = list(case.stimulus.all_steps), set[str](), bench.ramped
    for index, step in enumerate(steps[case.powering :], case.powering):
        names = [name for name, level in step.changes if name in ramped and level is not None]
        if names and isinstance(step, Hold):
            edges = {name: edge_of(bench, name, pin_edge) for name in names}
            rises = [(Control(n).with_aspect(Aspect.RISE), seconds(edges[n])) for n in names if n not in ramping]
            ramping.update(names)
            steps[index] = Hold((*rises, *step.changes), step.duration + max(edges.values()), step.purpose, step.role)
    return case.stimulus.with_all_steps(steps) if ramping else case.stimulus


def one_by_one(stimulus: Stimulus, gap: int = _SKEW) -> Iterator[Stimulus]:
    """`stimulus` with the pins of each recorded step changed `gap` apart, in one order and then in the other."""
    for order in (1, -1):
        steps = tuple(part for step in stimulus.steps for part in _parts(step, order, gap))
        if len(steps) > len(stimulus.steps):
            yield evolve(stimulus, steps=steps)


def _parts(step: Step, order: int, gap: int) -> Iterable[Step]:
    if not isinstance(step, Hold):
        return [step]
    pins: dict[str, list[Change]] = {}
    for change in step.changes:
        pins.setdefault(Control(change[0]).pin, []).append(change)
    *first, last = list(pins.values())[::order] or [[]]
    return [*(Hold(tuple(changes), gap) for changes in first), evolve(step, changes=tuple(last))]
