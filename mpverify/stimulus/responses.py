"""The steps that make an output move, for a row that watches it: a transient, or a delay between two of its states."""

from collections.abc import Mapping

from mpverify.core.diagnostics import error
from mpverify.language.tree import Compare, Delay, Expr, InputStep, Phrase, Transient
from mpverify.stimulus.bench import LONGEST_WAIT, Bench
from mpverify.stimulus.cases import StepList
from mpverify.stimulus.controls import Depth, Interval, Levels
from mpverify.stimulus.freedom import Freedom
from mpverify.stimulus.scripts import Aim, first_goal, relive_history

_FALLING = ("fall time", "undershoot")


def watch_response(steps: StepList, method: Transient | Delay, freedom: Freedom, aim: Aim, wait: int) -> None:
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
    before, after = _sides(method, freedom, aim, steps.levels)
    if bench.conditions.cold:
        steps.power_up(before)
        steps.hold(before, bench.settle + lead, "let it settle")
    else:
        if before != steps.levels:
            drains = bench.spec.switch and any(before.get(name) == 0 for name in bench.spec.power.order)
            purpose = "turn it off, and let the output drain" if drains else "go to where the step starts"
            steps.hold(before, max(bench.settle, LONGEST_WAIT) if drains else bench.settle, purpose)
            steps.start_recording()
        steps.hold(before, lead, "start the record")
    steps.hold(after, wait + bench.look_back(method), "take the step" if after != before else "watch")


def _sides(method: Transient | Delay, freedom: Freedom, aim: Aim, present: Levels) -> tuple[Levels, Levels]:
    """Where the controls stand before the step and after it. A history has left them at `present`."""
    bench, step = freedom.bench, method.step
    if step is None:
        name = freedom.toggled
        if name:
            off = {name: 0.0}
            return ({}, off) if _falls(method) else (off, {})
        if not (bench.conditions.history or freedom.varied or (bench.period and not bench.pulsed)):
            help = "say what does with `when CONDITION`, or measure it `at start-up`"
            raise error("no-cause", "nothing makes this happen on the bench", method.span, help)
        return present, {}
    if step.levels:
        before, after = _jump(bench, step, step.levels)
        return {**present, **before}, after
    causes = [goal for goal in freedom.goals(step.cause) if goal.levels]
    if not causes:
        if not (freedom.varied or bench.period or bench.conditions.cold or bench.conditions.history):
            raise error("no-cause", "the bench cannot apply this: it names no driven signal or fault", step.span)
        return present, {}
    absences = [goal for goal in freedom.goals(step.cause, False) if goal.levels]
    if absences and any(bench.satisfies(goal, present) for goal in causes):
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
    if isinstance(method, Transient):
        return method.statistic in _FALLING
    cause: Expr = method.cause
    while isinstance(cause, Phrase):
        cause = cause.body
    return isinstance(cause, Compare) and cause.operator.startswith("<")
