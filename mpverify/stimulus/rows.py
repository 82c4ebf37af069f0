"""The steps that measure a limit row at the pins."""

import math
from collections.abc import Iterator, Sequence
from typing import Final

from attrs import evolve

from mpverify.core.diagnostics import error
from mpverify.core.steps import Staircase, Step, Stimulus
from mpverify.core.units import picoseconds
from mpverify.language.tree import Delay, InLab, Limit, SignalRef, Steady, Threshold, Transient
from mpverify.stimulus.bench import PAUSE, Bench
from mpverify.stimulus.cases import StepList
from mpverify.stimulus.controls import Bounds, Depth, hair, tidy
from mpverify.stimulus.freedom import Freedom, watches
from mpverify.stimulus.responses import watch_response
from mpverify.stimulus.scripts import Aim, first_goal, relive_history

STEPS: Final = 20
"""At least this many steps span a staircase."""
MOST_STEPS: Final = 100
_SUBDIVISIONS: Final = 16
_PERIODS: Final = 3
"""A record this long holds a whole period, wherever in one it starts."""


def take_reading(
    steps: StepList,
    row: Limit,
    freedom: Freedom | None,
    aim: Aim,
    *,
    wide: bool = False,
    false_start: bool = False,
    rest: int = 0,
) -> None:
    """The steps of `row`'s method. With `wide` they look further and more coarsely, for a chip far from its figures.

    With `false_start`, the cause of a delay that has a minimum comes once before, for half of that. A cause that
    must first be removed stays away for `rest` longer than the circuit takes to settle.
    """
    bench, method = steps.bench, row.method
    if freedom and isinstance(method, Transient | Delay) and watches(method):
        watch_response(steps, method, freedom, aim, _time_to_answer(bench, row, method, wide=wide))
        return
    steps.power_up({})
    if not bench.conditions.cold:
        relive_history(steps, aim, {})
    match method:
        case Threshold():
            _staircase(steps, row, method, wide=wide)
        case Delay() if freedom:
            _time_a_delay(steps, row, method, freedom, aim, wide=wide, false_start=false_start, rest=rest)
        case Steady() if freedom:
            _read_steadily(steps, method, freedom, aim, _time_to_read(bench, row, method))
        case InLab(instructions):
            steps.hold({}, bench.watch, instructions)


def _time_a_delay(
    steps: StepList, row: Limit, method: Delay, freedom: Freedom, aim: Aim, *, wide: bool, false_start: bool, rest: int
) -> None:
    """Start without the cause, apply it in one step, and wait for longer than the row allows."""
    bench, cause = steps.bench, method.cause
    causes = [goal for goal in freedom.goals(cause) if goal.levels]
    if not causes and not freedom.varied and not bench.conditions.cold:
        raise error("no-cause", "the bench cannot apply this: it names no driven signal or fault", cause.span)
    absences = bench.solver.goals(cause, False)
    pulsed = any(name in bench.pulsed for goal in causes for name, _ in goal.levels)
    if absences and any(not goal.waits and bench.satisfies(goal, {}) for goal in causes):
        steps.hold(first_goal(bench)(absences, Depth.FAR), bench.settle + rest, "remove the cause")
    else:
        lead = bench.period if pulsed else PAUSE  # the last edge of a square wave may be the cause
        steps.hold({}, lead + bench.look_back(method), "start the record")
    if false_start and causes and row.min and not (bench.conditions.cold or pulsed):
        absent, least = steps.levels, picoseconds(row.min)
        steps.hold(aim(causes, Depth.SLIGHT), least // 2, "apply the cause, too briefly")
        steps.hold(absent, max(least // 10, PAUSE, bench.spec.response), "remove the cause")
        steps.start_recording()
        steps.hold(absent, PAUSE + bench.look_back(method), "start the record")
    longest = picoseconds(_band(bench, row)[1])
    wait = longest + longest // 2
    wait = max(wait, min(10 * max(longest, bench.settle), bench.longest_wait)) if wide else wait
    applied = aim(causes, Depth.SLIGHT) if causes else {}
    steps.hold(applied, wait + bench.look_back(method), "apply the cause in one step")


def _read_steadily(steps: StepList, method: Steady, freedom: Freedom, aim: Aim, watch: int) -> None:
    """Enter the method's `while`, and record for `watch`."""
    bench, levels = steps.bench, aim(freedom.goals(method.scope), Depth.IDLE)
    if freedom.varied or any(level != bench.idle(name) for name, level in levels.items()):
        if method.statistic in ("peak", "trough"):  # the way into the `while` counts, as it does on a capture
            steps.hold({}, PAUSE + bench.look_back(method), "start the record")
            watch += bench.settle
        else:
            steps.hold(levels, bench.settle, "apply the method's conditions")
            steps.start_recording()
    steps.hold(levels, watch + bench.look_back(method), "take the reading")


def _time_to_read(bench: Bench, row: Limit, method: Steady) -> int:
    """How long a steady reading is watched. A duty or a frequency needs whole periods, which may be slow."""
    watch = max(bench.settle if bench.conditions.cold else bench.watch, bench.time(method.length))
    if method.statistic == "frequency" and (slowest := _band(bench, row)[0]) > 0:
        watch = max(watch, min(picoseconds(float(f"{_PERIODS / slowest:.2g}")), bench.longest_wait))
    elif method.statistic in ("duty", "frequency") and not method.length:
        watch = max(watch, min(_PERIODS * bench.timers, bench.longest_wait))
    return watch


def _time_to_answer(bench: Bench, row: Limit, method: Transient | Delay, *, wide: bool) -> int:
    """Time for the output to begin, for what the row times to be over, and for the circuit to be seen at rest."""
    is_timed = isinstance(method, Delay) or method.is_timed
    wait = max(bench.settle, bench.timers) + 3 * bench.period + 2 * picoseconds(_band(bench, row)[1]) * is_timed
    wait = max(wait, bench.time(method.length if isinstance(method, Transient) else None) * 21 // 20)
    return max(wait, min(10 * wait, bench.longest_wait)) if wide else wait


def step_size(bench: Bench, row: Limit, method: Threshold) -> float:
    """The staircase's step, which is the reading's resolution: 1, 2 or 5 times a power of ten."""
    low, high = _sweep(bench, row, method)
    wanted = (high - low) / STEPS
    if method.kind == "hysteresis":
        wanted = max(min(wanted, _band(bench, row)[0] / 8), (high - low) / MOST_STEPS * 2)
    decade = 10.0 ** math.floor(math.log10(wanted))
    return tidy(max(multiple * decade for multiple in (1, 2, 5) if multiple * decade <= wanted * 1.001))


def with_finer_steps(stimulus: Stimulus, gaps: Sequence[Bounds]) -> Stimulus:
    """`stimulus`, with more levels wherever one of its staircases crosses one of `gaps`."""
    finer = {tidy(low + (high - low) * n / _SUBDIVISIONS) for low, high in gaps for n in range(1, _SUBDIVISIONS)}

    def subdivided(step: Step) -> Step:
        if not isinstance(step, Staircase):
            return step
        levels = {*step.levels, *filter(math.isfinite, finer)}
        return evolve(step, levels=tuple(sorted(levels, reverse=step.levels[0] > step.levels[-1])))

    return evolve(stimulus, steps=tuple(map(subdivided, stimulus.steps)))


def _staircase(steps: StepList, row: Limit, method: Threshold, *, wide: bool) -> None:
    """Step the control across the row's band; and for a hysteresis, back again."""
    bench = steps.bench
    name = method.control.on(bench.string) if isinstance(method.control, SignalRef) else method.control.name
    if name not in bench.controls and "." not in name:
        message = f"the bench cannot set `{name}`"
        raise error("not-driven", message, method.control.span, "declare it with `drive` or `force`")
    low, high = _sweep(bench, row, method)
    step = step_size(bench, row, method)
    levels = {tidy(n * step) for n in range(math.floor(tidy(low / step)), math.ceil(tidy(high / step)) + 1)}
    if method.kind != "hysteresis":  # a step on each limit and one a hair past it: no limit falls between two steps
        for end in (row.min, row.max):
            levels |= set() if end is None else {end, tidy(end + hair(end) * (1 if method.rising else -1))}
    control = None if "." in name else bench.controls[name]
    floor, ceiling = control.allowed if control else (0.0, math.inf)
    if control and wide and not method.sweep:
        levels |= {tidy(level, 4) for level in _outwards(low, -step, control.rated[0])}
        levels |= {tidy(level, 4) for level in _outwards(high, step, ceiling)}
    from_rest = method.rising and not method.sweep
    if control and control.role == "forced" and from_rest and control.rest < _band(bench, row)[0]:
        floor = control.rest  # a pin that is pulled below it may show another fault
    ordered = tuple(sorted((level for level in levels if floor <= level <= ceiling), reverse=not method.rising))
    if not ordered:
        raise error("beyond-rating", f"this sweep of `{name}` lies wholly outside its ratings", method.span)

    dwell = (bench.time(method.dwell) or PAUSE) + bench.look_back(method.event)
    if control and control.role == "driven" and method.rising and control.rest > ordered[0]:
        steps.hold({name: control.rated[0]}, bench.watch, "start from zero")
    else:
        steps.hold({}, PAUSE, "start the record")
    if not control or control.role == "driven":
        steps.hold({name: ordered[0]}, bench.settle, "go to the first level")
    steps.add(Staircase(name, ordered, dwell, "find the threshold"))
    if method.kind == "hysteresis":
        steps.add(Staircase(name, ordered[-2::-1], dwell, "and the way back"))


def _outwards(start: float, step: float, end: float) -> Iterator[float]:
    """Levels from `start` to `end`, in steps that grow by a tenth each."""
    while (end - (start := start + step)) * step > 0:
        yield start
        step *= 1.1
    yield end


def _sweep(bench: Bench, row: Limit, method: Threshold) -> Bounds:
    """The range that a staircase covers: the method's `over`, or else the row's band and a little more."""
    if method.sweep:
        return method.sweep
    low, high = _band(bench, row)
    if method.kind == "level":  # the threshold lies on the far side of the level that must work
        return (0.0, 1.25 * high) if method.rising else (0.5 * low, 4 * high)
    margin = (high - low) / 4 or abs(high) * 0.3 or 1.0
    return tidy(low - margin), tidy(high + margin)


def _band(bench: Bench, row: Limit) -> Bounds:
    """The range in which a reading is expected."""
    assumed = bench.spec.assumptions.get(row.id)
    values = (row.min, row.typ, row.max, *((assumed.min, assumed.max) if assumed else ()))
    known = [value for value in values if value is not None]
    return min(known), max(known)
