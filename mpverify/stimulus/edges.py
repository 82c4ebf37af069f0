"""Steps as a bench would really apply them: no level changes in no time, and no two things happen at once."""

from collections.abc import Iterable, Iterator
from typing import Final

from attrs import evolve

from mpverify.core.steps import Change, Hold, Step, Stimulus, pin_of
from mpverify.core.units import picoseconds, seconds
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.cases import Case

PIN_EDGE: Final = picoseconds(1e-6)
SUPPLY_EDGE: Final = picoseconds(10e-6)
_JUNCTION_EDGE: Final = picoseconds(1e-3)
_SKEW: Final = picoseconds(10e-9)


def edge_of(bench: Bench, change: Change, pin_edge: int) -> int:
    """How long one change takes, unless the requirement says. Logic and a generator's settings take no time."""
    name, level = change
    control = bench.controls.get(name)
    if level is None or control is None or control.logic or "." in name or name in bench.rises:
        return 0
    power = bench.spec.power
    return SUPPLY_EDGE if name in power.supplies else _JUNCTION_EDGE if name == power.junction else pin_edge


def with_edges(bench: Bench, case: Case, pin_edge: int) -> Stimulus:
    """The steps of `case` after its power-up, with a finite edge on each change. Each lasts longer by its edge."""
    ramped: set[str] = set()

    def slowed(step: Step) -> Step:
        if not isinstance(step, Hold) or not step.changes:
            return step
        edges = {change[0]: edge for change in step.changes if (edge := edge_of(bench, change, pin_edge))}
        rises = tuple((f"{name}.rise", seconds(edge)) for name, edge in edges.items() if name not in ramped)
        ramped.update(edges)
        return Hold((*rises, *step.changes), step.duration + max(edges.values(), default=0), step.purpose)

    setup, steps = case.stimulus.setup, case.stimulus.steps
    history = tuple(map(slowed, setup[case.powering :]))
    return evolve(case.stimulus, setup=setup[: case.powering] + history, steps=tuple(map(slowed, steps)))


def staggered(stimulus: Stimulus, gap: int = _SKEW) -> Iterator[Stimulus]:
    """`stimulus` with the controls of each step changed `gap` apart, in one order and then in the other."""
    for order in (1, -1):
        steps = tuple(part for step in stimulus.steps for part in _one_by_one(step, order, gap))
        if len(steps) > len(stimulus.steps):
            yield evolve(stimulus, steps=steps)


def by_pin(changes: Iterable[Change]) -> list[tuple[Change, ...]]:
    """`changes`, with those of one pin together: its level, and its generator's settings."""
    pins: dict[str, list[Change]] = {}
    for change in changes:
        pins.setdefault(pin_of(change[0]), []).append(change)
    return [*map(tuple, pins.values())]


def _one_by_one(step: Step, order: int, gap: int) -> Iterable[Step]:
    if not isinstance(step, Hold):
        return [step]
    *first, last = by_pin(step.changes)[::order] or [()]
    return [*(Hold(changes, gap) for changes in first), Hold(last, step.duration)]
