"""The one sequence that `after`, `at start-up` or `at rest` spells out, by any levels that satisfy it."""

from collections.abc import Callable, Sequence
from typing import Final, TypeAlias

from mpverify.core.diagnostics import error
from mpverify.core.steps import Role
from mpverify.core.units import picoseconds
from mpverify.language.tree import Kind, momentary
from mpverify.stimulus.bench import PAUSE, Bench
from mpverify.stimulus.cases import StepList
from mpverify.stimulus.controls import Depth, Levels
from mpverify.stimulus.goals import Goal
from mpverify.stimulus.moving import MovingControls, signal_names

Aim: TypeAlias = Callable[[Sequence[Goal], Depth], Levels]
"""Chooses one of some goals, and a level for each of its controls. The depth is the one that a plan would print."""

_MOMENT: Final = picoseconds(1e-6)


def first_goal(bench: Bench) -> Aim:
    """The aim of a printed test: the first goal, at the depth that is asked for."""
    return lambda goals, depth: {name: bench.controls[name].level(span, depth) for name, span in goals[0].levels}


def relive_history(steps: StepList, aim: Aim, base: Levels) -> None:
    """Go through the `after` clause before the record starts, and leave its last condition in force."""
    bench = steps.bench
    for event in bench.conditions.history:
        goals = [goal for goal in bench.solver.goals(event.condition) if goal.levels]
        if not goals:
            message = "the bench cannot bring this about: it names no driven signal, forced signal or fault"
            raise error("no-history", message, event.condition.span)
        rated = [goal for goal in goals if all(bench.controls[name].reaches(span) for name, span in goal.levels)]
        if not rated:
            raise error("beyond-rating", "the bench cannot bring this about within the ratings", event.condition.span)
        steps.hold({**base, **aim(rated, Depth.WELL)}, bench.time(event.duration), "beforehand", Role.HISTORY)
    steps.start_recording()


def cause_once(steps: StepList, moving: MovingControls, aim: Aim, goals: Sequence[Goal], lead: int = 0) -> None:
    """The scripted beginning, then one of `goals`, held. At start-up it comes `lead` after the power."""
    bench, test, timing = steps.bench, moving.test, moving.timing
    watching, scope = test.kind is Kind.ALWAYS, aim(moving.scopes, Depth.IDLE)
    cause = scope if watching and not moving.attacks else {**scope, **aim(goals, Depth.JUST)}
    if bench.conditions.cold:
        last: Levels = {name: 0.0 for name in bench.spec.power.order if name in signal_names(test.cause)}
        steps.power_up({**scope, **(last or ({} if lead else cause))})
        if lead and not watching:
            steps.hold(steps.levels, lead, "wait")
    else:
        _prepare(steps, moving, aim, scope)
        if watching and not moving.movers and not bench.conditions.history:
            steps.hold({}, bench.watch + timing.look_back, "watch")
            return
        steps.hold(steps.levels, timing.lead_in - (0 if watching else PAUSE - _MOMENT), "start the record")
    role = Role.OTHER if watching and bench.conditions.cold else Role.CAUSE
    steps.hold(cause, timing.whole, "watch" if watching else "apply the cause", role)
    if test.release and moving.aftermaths:
        removed = {**scope, **aim(moving.aftermaths, Depth.IDLE)}
        steps.hold(removed, timing.outcome + bench.settle, "remove the cause: the response must stay")


def _prepare(steps: StepList, moving: MovingControls, aim: Aim, scope: Levels) -> None:
    """Power up, set the inputs of the `scope`, and go through the history. An edge needs its near side first."""
    bench, cause = steps.bench, moving.test.cause
    steps.power_up({})
    inputs = {n: level for n, level in scope.items() if bench.controls[n].role == "driven" and level != bench.idle(n)}
    if inputs:
        steps.hold(inputs, bench.settle, "apply the rule's conditions")
    if bench.conditions.at_rest and cause and momentary(cause) and bench.satisfies_any(moving.causes, inputs):
        for absence in [goal for goal in moving.moves(cause, False) if not bench.satisfies(goal, inputs)][:1]:
            steps.hold({**inputs, **bench.plainly(absence)}, bench.settle, "remove the cause")
    relive_history(steps, aim, inputs)
