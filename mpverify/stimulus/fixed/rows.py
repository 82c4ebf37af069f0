"""The steps that measure a limit row at the pins."""

import math
from collections.abc import Iterator, Sequence
from typing import Final

from attrs import evolve

from mpverify.core.diagnostics import error
from mpverify.core.steps import Control, Staircase, Step, Stimulus
from mpverify.core.units import picoseconds
from mpverify.language.tree import Delay, InLab, Limit, SignalRef, Statistic, Threshold, Transient
from mpverify.stimulus.bench import PAUSE, Bench
from mpverify.stimulus.cases import StepList
from mpverify.stimulus.controls import Bounds, ControlRange, Depth, Levels, hair, tidy
from mpverify.stimulus.fixed.responses import watch_response
from mpverify.stimulus.fixed.scripts import Aim, first_goal, relive_history
from mpverify.stimulus.moving import MovingControls

STEPS: Final = 20
"""At least this many steps span a staircase."""
MOST_STEPS: Final = 100
_SUBDIVISIONS: Final = 16
_PERIODS: Final = 3
"""A record this long holds a whole period, wherever in one it starts."""


def take_reading(steps: StepList, row: Limit, moving: MovingControls, aim: Aim, *, wide: bool = False) -> None:
    """The steps of `row`'s method. With `wide` they look further and more coarsely, for a chip far from its figures."""
    bench, method = steps.bench, row.method
    if isinstance(method, Transient | Delay) and row.test.watches:
        watch_response(steps, method, moving, aim, _time_to_answer(bench, row, wide=wide))
        return
    steps.power_up({})
    if not bench.conditions.cold:
        relive_history(steps, aim, {})
    if isinstance(method, Threshold):
        _staircase(steps, row, method, wide=wide)
    elif isinstance(method, Delay):
        _time_a_delay(steps, method, moving, aim, time_for_a_delay(bench, row, wide=wide))
    elif isinstance(method, InLab):
        steps.hold({}, bench.watch, method.instructions)
    elif method:
        _read_steadily(steps, moving, aim, time_to_read(bench, row))


def _time_a_delay(steps: StepList, method: Delay, moving: MovingControls, aim: Aim, wait: int) -> None:
    """Start without the cause, apply it in one step, and wait."""
    bench, causes = steps.bench, moving.moves(method.cause)
    if not causes and not moving.varied and not bench.conditions.cold:
        raise error("no-cause", "the bench cannot apply this: it names no driven signal or fault", method.cause.span)
    if absence := clear_of_the_cause(moving):
        steps.hold(absence, bench.settle, "remove the cause")
    else:
        steps.hold({}, lead_of_a_delay(moving, PAUSE), "start the record")
    steps.hold(aim(causes, Depth.SLIGHT) if causes else {}, wait, "apply the cause in one step")


def clear_of_the_cause(moving: MovingControls) -> Levels:
    """Levels that are far from a delay's cause; none if the settled board is without it."""
    bench, cause = moving.bench, moving.test.cause
    absences = bench.solver.goals(cause, False)
    resting = bench.satisfies_any((goal for goal in moving.moves(cause) if not goal.waits), {})
    return first_goal(bench)(absences, Depth.FAR) if absences and resting else {}


def lead_of_a_delay(moving: MovingControls, least: int) -> int:
    """How long the record runs before a delay's cause. The last edge of a square wave may be that cause."""
    pulsed = any(name in moving.bench.pulsed for goal in moving.moves(moving.test.cause) for name, _ in goal.levels)
    return (moving.bench.period if pulsed else least) + moving.timing.look_back


def time_for_a_delay(bench: Bench, row: Limit, *, wide: bool) -> int:
    """A wait that is longer than the row allows."""
    longest = picoseconds(_band(bench, row)[1])
    widest = min(10 * max(longest, bench.settle), bench.longest_wait) if wide else 0
    return max(longest + longest // 2, widest) + bench.look_back(row.method)


def _read_steadily(steps: StepList, moving: MovingControls, aim: Aim, watch: int) -> None:
    """Enter the method's `while`, and record for `watch`."""
    bench, levels = steps.bench, aim(moving.scopes, Depth.IDLE)
    if moving.varied or not bench.is_idle(levels):
        if moving.test.is_extreme:  # the way into the `while` counts, as it does on a capture
            steps.hold({}, moving.timing.lead_in, "start the record")
            watch += bench.settle
        else:
            steps.hold(levels, bench.settle, "apply the method's conditions")
            steps.start_recording()
    steps.hold(levels, watch, "take the reading")


def time_to_read(bench: Bench, row: Limit) -> int:
    """How long a steady reading is watched. A duty or a frequency needs whole periods, which may be slow."""
    test = row.test
    watch = max(bench.settle if bench.conditions.cold else bench.watch, bench.time(test.length))
    if test.statistic is Statistic.FREQUENCY and (slowest := _band(bench, row)[0]) > 0:
        watch = max(watch, min(picoseconds(float(f"{_PERIODS / slowest:.2g}")), bench.longest_wait))
    elif test.is_periodic and not test.length:
        watch = max(watch, min(_PERIODS * bench.timers, bench.longest_wait))
    return watch + bench.look_back(row.method)


def _time_to_answer(bench: Bench, row: Limit, *, wide: bool) -> int:
    """Time for the output to begin, for what the row times to be over, and for the circuit to be seen at rest."""
    timed = 2 * picoseconds(_band(bench, row)[1]) if row.test.reads_a_time else 0
    wait = max(max(bench.settle, bench.timers) + 3 * bench.period + timed, bench.time(row.test.length) * 21 // 20)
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
        levels = {*step.levels, *(level for level in finer if min(step.levels) < level < max(step.levels))}
        return evolve(step, levels=tuple(sorted(levels, reverse=step.levels[0] > step.levels[-1])))

    return evolve(stimulus, steps=tuple(map(subdivided, stimulus.steps)))


def _staircase(steps: StepList, row: Limit, method: Threshold, *, wide: bool) -> None:
    """Step the control across the row's band; and for a hysteresis, back again."""
    bench = steps.bench
    name = method.control.on(bench.string) if isinstance(method.control, SignalRef) else method.control.name
    if name not in bench.controls and Control(name).is_level:
        message = f"the bench cannot set `{name}`"
        raise error("not-driven", message, method.control.span, "declare it with `drive` or `force`")
    control = bench.controls[name] if Control(name).is_level else None
    if not (levels := _stairs(bench, row, method, control, wide=wide)):
        raise error("beyond-rating", f"this sweep of `{name}` lies wholly outside its ratings", method.span)
    dwell = (bench.time(method.dwell) or PAUSE) + bench.look_back(method.event)
    if control and control.role == "driven" and method.rising and control.rest > levels[0]:
        steps.hold({name: control.rated[0]}, bench.watch, "start from zero")
    else:
        steps.hold({}, PAUSE, "start the record")
    if not control or control.role == "driven":
        steps.hold({name: levels[0]}, bench.settle, "go to the first level")
    steps.sweep(Staircase(name, levels, dwell, "find the threshold"))
    if method.kind == "hysteresis":
        steps.sweep(Staircase(name, levels[-2::-1], dwell, "and the way back"))


def _stairs(bench: Bench, row: Limit, method: Threshold, pin: ControlRange | None, *, wide: bool) -> tuple[float, ...]:
    """The levels of a staircase, in order. `pin` is None for a setting of a source."""
    (low, high), step = _sweep(bench, row, method), step_size(bench, row, method)
    levels = {tidy(n * step) for n in range(math.floor(tidy(low / step)), math.ceil(tidy(high / step)) + 1)}
    if method.kind != "hysteresis":  # a step on each limit and one a hair past it: no limit falls between two steps
        for end in (row.min, row.max):
            levels |= set() if end is None else {end, tidy(end + hair(end) * (1 if method.rising else -1))}
    floor, ceiling = pin.allowed if pin else (0.0, math.inf)
    if pin and wide and not method.sweep:
        levels |= {tidy(level, 4) for level in (*_outwards(low, -step, pin.rated[0]), *_outwards(high, step, ceiling))}
    if pin and pin.role == "forced" and method.rising and not method.sweep and pin.rest < _band(bench, row)[0]:
        floor = pin.rest  # a pin that is pulled below it may show another fault
    return tuple(sorted((level for level in levels if floor <= level <= ceiling), reverse=not method.rising))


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
