"""The steps that make an output move, for a row that watches it: a transient, or a delay between two of its states."""

from collections.abc import Mapping

from mpverify.core.diagnostics import error
from mpverify.language.tree import Delay, InputStep, Transient
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.cases import StepList
from mpverify.stimulus.controls import Depth, Interval, Levels
from mpverify.stimulus.fixed.rules import falls
from mpverify.stimulus.fixed.scripts import Aim, first_goal, relive_history
from mpverify.stimulus.moving import MovingControls


def watch_response(steps: StepList, method: Transient | Delay, moving: MovingControls, aim: Aim, wait: int) -> None:
    """Settle on the near side of the step, record that, then take the step and record for `wait`."""
    bench = steps.bench
    lead = max(bench.watch, wait // 20) + bench.look_back(method)
    if bench.conditions.cold and not method.step:
        steps.hold({}, lead, "start the record")
        steps.power_up({})
        steps.hold({}, wait, "watch")
        return
    if not bench.conditions.cold:
        steps.power_up({})
        relive_history(steps, aim, {})
    before, after = _sides(method, moving, aim, steps.levels)
    if bench.conditions.cold:
        steps.power_up(before)
        steps.hold(before, bench.settle + lead, "let it settle")
    else:
        if before != steps.levels:
            drain = bench.time_to_drain(before)
            purpose = "turn it off, and let the output drain" if drain > bench.settle else "go to where the step starts"
            steps.hold(before, drain, purpose)
            steps.start_recording()
        steps.hold(before, lead, "start the record")
    steps.hold(after, wait + bench.look_back(method), "take the step" if after != before else "watch")


def _sides(method: Transient | Delay, moving: MovingControls, aim: Aim, present: Levels) -> tuple[Levels, Levels]:
    """Where the controls stand before the step and after it. A history has left them at `present`."""
    bench, step = moving.bench, method.step
    if step is None:
        name = moving.toggled
        if name:
            off = {name: 0.0}
            return ({}, off) if _falls(method) else (off, {})
        if not (bench.conditions.history or moving.varied or (bench.period and not bench.pulsed)):
            help = "say what does with `when CONDITION`, or measure it `at start-up`"
            raise error("no-cause", "nothing makes this happen on the bench", method.span, help)
        return present, {}
    if step.levels:
        before, after = _jump(bench, step, step.levels)
        return {**present, **before}, after
    causes = moving.moves(step.cause)
    if not causes:
        if not (moving.varied or bench.period or bench.conditions.cold or bench.conditions.history):
            raise error("no-cause", "the bench cannot apply this: it names no driven signal or fault", step.span)
        return present, {}
    absences = moving.moves(step.cause, False)
    if absences and bench.satisfies_any(causes, present):
        present = {**present, **first_goal(bench)(absences, Depth.FAR)}
    return present, aim(causes, Depth.IDLE)


def _jump(bench: Bench, step: InputStep, levels: tuple[float, float]) -> tuple[Mapping[str, float], ...]:
    """The levels before and after `PIN steps from A to B`. A default square wave on that pin is stopped."""
    name = step.control.on(bench.string)
    if name not in bench.controls:
        raise error("not-driven", f"the bench cannot set `{name}`", step.span, "declare it with `drive` or `force`")
    if not all(level in Interval(*bench.controls[name].allowed) for level in levels):
        raise error("beyond-rating", f"this step of `{name}` goes past its ratings", step.span)
    steady = {f"{name}.frequency": 0.0} if name in bench.pulsed else {}
    return tuple({name: level, **steady} for level in levels)


def _falls(method: Transient | Delay) -> bool:
    """Whether `method` reads a fall, for which the part is turned off and not on."""
    return method.statistic.direction < 0 if isinstance(method, Transient) else falls(method.cause)
