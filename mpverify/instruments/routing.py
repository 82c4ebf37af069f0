"""From a run's steps to what each instrument must do, or to the reason why this bench cannot make the run.

The steps are taken in two parts. The first are *commanded*: each is a message or a prompt, and lasts longer than the
plan says. The rest are one *shot*: every source and switch that moves in it plays a sweep from the same trigger edge,
so that no time in it is the computer's. The shot begins as early as the bench allows, which is usually before power-up.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Final, NamedTuple

import numpy as np
from attrs import evolve, frozen

from mpverify.core.steps import Hold, Staircase, Stimulus, holds
from mpverify.core.units import PS_PER_SECOND, format_quantity, picoseconds
from mpverify.instruments.roles import Generator, OutputLimits, Source, Sweep, ThermalStream, TimedSource
from mpverify.instruments.wiring import DIODE, FEED, HAND, SHARED, BenchFile, Route, Terminal
from mpverify.language.tree import Spec
from mpverify.plans.building.steps import ROOM
from mpverify.plans.runs import Chore, Hookup, LabRun, Pace
from mpverify.stimulus.wording import declaration

LEAD: Final = picoseconds(100e-6)
"""From the trigger to the shot's first step."""
GATE_VOLTS: Final = 3.3
_TAIL: Final = picoseconds(500e-6)
_RAMP_STEP: Final = picoseconds(5e-6)
_SLIVER: Final = picoseconds(1e-6)
"""An edge of a square wave that is this near to a step's own is taken with it."""
_SLIVERS_A_PULSE: Final = 1000
"""So is one that is within this part of a slow wave's pulse."""
_SMALL_CURRENT: Final = 10e-3


class CannotRun(Exception):
    """This bench lacks what a run needs."""


class Drive(NamedTuple):
    """What one source gives during one step. A switch has the levels 0 and 1."""

    level: float | None = None
    frequency: float = 0.0
    duty: float = 1.0
    rise: float = 0.0

    @property
    def chops(self) -> bool:
        return bool(self.level and self.frequency and 0 < self.duty < 1)

    @property
    def steady(self) -> float | None:
        """Its level if it does not chop."""
        return 0.0 if self.level and self.frequency and not self.duty else self.level


@frozen(eq=False)
class DriveLine:
    """One source or switch through a run."""

    name: str
    is_switch: bool
    drives: tuple[Drive, ...]
    """Before the first step, and then during each."""
    hookup: Hookup | None = None
    route: Route | None = None
    sweep: Sweep | None = None
    """The part that is in the shot, in the terminal's volts."""

    def moves(self, first: int, stop: int | None = None) -> bool:
        """Whether any of these steps changes it."""
        return len(set(self.drives[first : None if stop is None else stop + 1])) > 1

    def volts(self, level: float) -> float:
        assert self.route
        return GATE_VOLTS * level if self.is_switch else self.route.scaled(level) + 0.0

    @property
    def limits(self) -> OutputLimits:
        """A little beyond the levels that the run sets, and no further than the pin's ratings."""
        levels = [0.0, *(drive.level for drive in self.drives if drive.level is not None)]
        low, high = 1.1 * min(levels) - 0.1, 1.1 * max(levels) + 0.2
        if self.hookup and self.hookup.rated_low is not None:
            low = min(max(low, self.hookup.rated_low), *levels)
        if self.hookup and self.hookup.rated_high is not None:
            high = max(min(high, self.hookup.rated_high), *levels)
        low, high = sorted((self.volts(low), self.volts(high)))
        return OutputLimits(low, high, (self.hookup and self.hookup.current_limit) or _SMALL_CURRENT, watchdog=True)


@frozen(kw_only=True)
class Routing:
    """How one bench takes one run's steps. They are counted with each staircase spelled out."""

    steps: tuple[Hold, ...]
    recorded: int
    """The first step of the record."""
    shot: int
    """The first step of the shot; `len(steps)` if there is none. If nothing moves in it, it needs no trigger."""
    temperatures: tuple[float | None, ...]
    """The junction's, before the first step and then during each. None leaves it to heat itself."""
    lines: tuple[DriveLine, ...]

    @property
    def instants(self) -> list[int]:
        """When each step begins, and when the last ends."""
        return list(accumulate((step.duration for step in self.steps), initial=0))

    @property
    def edges(self) -> set[int]:
        """The instants at which any source or switch moves in the shot."""
        start = self.instants[self.shot] - LEAD
        return {start + instant for line in self.lines if line.sweep for instant in line.sweep.instants[1:]}

    def by_hand(self, bench: BenchFile) -> list[str]:
        """What the operator must work."""
        heated = not bench.having(ThermalStream) and set(self.temperatures) - {None, ROOM}
        return [line.name for line in self.lines if line.route and line.route.by_hand] + ["the heat"] * bool(heated)


def route_run(spec: Spec, bench: BenchFile, run: LabRun, stimulus: Stimulus, *, steady: bool) -> Routing:
    """How `bench` takes the steps of `stimulus`, which is that of `run` or another of its trials. Raises `CannotRun`.

    If only `steady` levels are read, no step is in a shot unless it must be timed.
    """
    steps = tuple(holds((*stimulus.setup, *stimulus.steps)))
    recorded, junction = len(list(holds(stimulus.setup))), spec.power.junction
    powered = (n for n, step in enumerate(steps) if any(dict(step.changes).get(s) for s in spec.power.supplies))
    dark = next(powered, 1)
    temperatures = tuple(drive.level for drive in _hoisted(_drives(steps, junction), dark))
    soaks = [number + 1 for number in range(len(steps)) if temperatures[number] != temperatures[number + 1]]
    paces = zip(run.waits, (*stimulus.setup, *stimulus.steps), strict=False)
    spelled = (wait.pace for wait, step in paces for _ in holds([step]))
    timed = [number for number, pace in enumerate(spelled) if pace is Pace.TIMED]
    earliest = max(soaks, default=0)  # no response to a temperature is timed, nor anything that comes before it
    latest = max(earliest, min([len(steps) if steady else recorded, *timed]))
    lines = list(_lines(spec, bench, run, steps, dark))
    choices = range(latest, earliest - 1, -1) if steady else range(earliest, latest + 1)
    problem = CannotRun()
    for shot in choices:
        try:
            routed = _assigned(bench, lines, steps, shot)
        except CannotRun as refusal:
            problem = problem if steady and problem.args else refusal
            continue
        return Routing(steps=steps, recorded=recorded, shot=shot, temperatures=temperatures, lines=routed)
    raise problem


def spelled_out(stimulus: Stimulus, step: int) -> int:
    """The number that a plan's step has once the staircases are spelled out: that of its last level."""
    counts = (len(each.levels) if isinstance(each, Staircase) else 1 for each in (*stimulus.setup, *stimulus.steps))
    return list(accumulate(counts))[step] - 1


def _drives(steps: Sequence[Hold], pin: str) -> list[Drive]:
    drives = [Drive()]
    for step in steps:
        changes, now = dict(step.changes), drives[-1]
        duty = changes.get(f"{pin}.duty", now.duty)
        frequency, rise = (changes.get(f"{pin}.{knob}", getattr(now, knob)) or 0.0 for knob in ("frequency", "rise"))
        drives.append(Drive(changes.get(pin, now.level), frequency, 1.0 if duty is None else duty, rise))
    return drives


def _hoisted(drives: list[Drive], dark: int) -> list[Drive]:
    """What is set before the power comes on is set before anything else, unless it is a ramp."""
    return drives if drives[dark].rise else [drives[dark]] * dark + drives[dark:]


def _lines(spec: Spec, bench: BenchFile, run: LabRun, steps: Sequence[Hold], dark: int) -> Iterator[DriveLine]:
    hookups = {each.control: each for each in run.hookups}
    pins = dict.fromkeys(name.partition(".")[0] for step in steps for name, level in step.changes if level is not None)
    for action in (action for action in run.actions if action.chore is Chore.FEED):
        yield DriveLine(action.subject + FEED, True, (Drive(1.0),) * (len(steps) + 1))
    for pin in (pin for pin in pins if pin != spec.power.junction):
        signal, drives = declaration(spec, pin), _hoisted(_drives(steps, pin), dark)
        if signal and signal.role == "fault":
            if any(drive.level for drive in drives):
                yield DriveLine(
                    pin, True, tuple(drive._replace(level=drive.level or 0.0) for drive in drives), hookups.get(pin)
                )
            continue
        first = next((n for n, drive in enumerate(drives) if drive.level is not None), None)
        if first is None:
            continue
        if first <= dark or (pin in spec.settings and spec.settings[pin].low is not None):  # an input waits at 0 V
            drives[:first] = [Drive(0.0)] * first
        shared = next((level for step in steps for name, level in step.changes if name == pin + SHARED), None)
        joint = pin + ("" if shared is None else SHARED if shared else DIODE)
        if joints := bench.joints(pin):
            if joint not in joints:
                raise CannotRun(f"[switches] has no `{joint}` to join its source")
            yield DriveLine(
                joint, True, tuple(Drive(float(each.level is not None)) for each in drives), hookups.get(pin)
            )
            waiting = Drive(drives[first].level)
            drives = [waiting := waiting if drive.level is None else drive for drive in drives]
        elif joint != pin:
            yield DriveLine(joint, True, (Drive(1.0),) * len(drives))
        yield DriveLine(pin, False, tuple(drives), hookups.get(pin))


def _routes(bench: BenchFile, line: DriveLine) -> tuple[Route, ...]:
    """Whatever the bench file does not list is the operator's to do."""
    listed = (bench.switches if line.is_switch else bench.sources).get(line.name)
    return listed or (Route(None, (HAND,)) if line.is_switch else Route(HAND),)


def _assigned(bench: BenchFile, lines: Sequence[DriveLine], steps: Sequence[Hold], shot: int) -> tuple[DriveLine, ...]:
    """Each line with a route. Lines that do the same can share a terminal, and the most demanding choose first."""
    taken: dict[Terminal, DriveLine] = {}
    routed = []
    for line in sorted(lines, key=lambda each: (not each.moves(shot), len(_routes(bench, each)))):
        reasons = []
        for route in sorted(_routes(bench, line), key=lambda each: (each.by_hand, each.terminal not in taken)):
            sharer = taken.get(route.terminal) if route.terminal else None
            if sharer and sharer.route:
                if (sharer.drives, sharer.is_switch, sharer.route.scale) == (line.drives, line.is_switch, route.scale):
                    routed.append(evolve(line, route=route, sweep=sharer.sweep))
                    break
                reasons.append(f"{route.terminal} is needed for {sharer.name}")
                continue
            try:
                routed.append(_fitted(bench, evolve(line, route=route), steps, shot))
            except CannotRun as refusal:
                reasons.append(str(refusal))
                continue
            if route.terminal and route.terminal != HAND:
                taken[route.terminal] = routed[-1]
            break
        else:
            verb = "switched" if line.is_switch else "driven"
            raise CannotRun(f"{line.name} cannot be {verb}: {'; '.join(dict.fromkeys(reasons))}")
    return tuple(routed)


def _fitted(bench: BenchFile, line: DriveLine, steps: Sequence[Hold], shot: int) -> DriveLine:
    """`line` with its sweep, if its route's instrument can do all that it asks."""
    assert line.route
    terminal, timed = line.route.terminal, line.moves(shot)
    if terminal is None or terminal == HAND:
        if timed or (terminal is None and any(drive.chops for drive in line.drives)):
            raise CannotRun(f"it must be timed, which {'a hand' if line.route.by_hand else 'a relay'} cannot do")
        return line
    listed = bench.instruments[terminal.instrument]
    assert issubclass(listed.driver, Source)
    low, high = listed.driver.span
    for volts in (line.volts(drive.level) for drive in line.drives if drive.level is not None):
        if not low <= volts <= high:
            raise CannotRun(f"{terminal} cannot give {format_quantity(volts, 'V')}")
    if not issubclass(listed.driver, Generator) and any(drive.chops for drive in line.drives[: shot + 1]):
        raise CannotRun(f"{terminal} makes no square wave")
    if not timed:
        return line
    if not issubclass(listed.driver, TimedSource):
        raise CannotRun(f"it must be timed, which {terminal} cannot do")
    if bench.trigger is None:
        raise CannotRun("it must be timed, and [bench] names no trigger")
    if any(drive.level is None for drive in line.drives[shot:]):
        raise CannotRun("its source must be joined or taken off at a set time, and [switches] has nothing for that")
    if line.hookup and line.hookup.edge and listed.edge > line.hookup.edge:
        edges = (format_quantity(each, "s") for each in (listed.edge, line.hookup.edge))
        raise CannotRun("{} takes {} over an edge, and {} is the most allowed".format(terminal, *edges))
    sweep = _sweep(line, steps, shot, picoseconds(listed.edge), listed.driver.most_levels)
    played = listed.driver.played(sweep)
    if np.abs(played.dwells - sweep.dwells)[:-1].max(initial=0) > sweep.dwells.min() / 4:
        raise CannotRun(f"{terminal} cannot time so brief a step in so long a run")
    return evolve(line, sweep=played)


def _sweep(line: DriveLine, steps: Sequence[Hold], shot: int, edge: int, most: int) -> Sweep:
    """What `line` plays in the shot. A ramp becomes a staircase, and a square wave its edges, from a new period."""
    drives, now, origin = line.drives[shot:], LEAD, 0
    ramps = sum(bool(after.rise) and after.level != before.level for before, after in pairwise(drives))
    levels: dict[int, float] = {0: drives[0].steady or 0.0}
    for number, (before, drive, step) in enumerate(zip(drives, drives[1:], steps[shot:], strict=False)):
        end = now + step.duration + _TAIL * (shot + number == len(steps) - 1)
        level, start = drive.steady or 0.0, before.steady or 0.0
        origin = now if drive.frequency != before.frequency else origin
        if drive == before and not drive.chops:
            now = end
            continue
        if next(reversed(levels)) >= now:  # a ramp is cut short
            levels = {instant: each for instant, each in levels.items() if instant < now}
            start = levels[next(reversed(levels))]
        if drive.chops:
            if (end - now) * drive.frequency > most * PS_PER_SECOND:
                raise CannotRun("its square wave has more edges than the instrument can store")
            levels |= _square(drive, origin, now, end)
        elif drive.rise and level != start:
            length = picoseconds(drive.rise)
            count = max(1, min(length // max(edge, _RAMP_STEP), (most - len(drives)) // ramps, 400))
            levels |= {now + length * n // count: start + (level - start) * (n + 1) / count for n in range(count)}
        else:
            levels[now] = level
        now = end
    instants, values = np.array(list(levels)), np.array(list(levels.values()))
    changes = (np.diff(values, prepend=np.inf) != 0) & (instants < now)
    if changes.sum() > most:
        raise CannotRun(f"it has {changes.sum()} levels, and the instrument stores {most}")
    return Sweep(tuple(instants[changes].tolist()), tuple(map(line.volts, values[changes].round(9).tolist())), now)


def _square(drive: Drive, origin: int, start: int, end: int) -> Mapping[int, float]:
    period, edges = PS_PER_SECOND / drive.frequency, {}
    sliver = max(_SLIVER, min(drive.duty, 1 - drive.duty) * period / _SLIVERS_A_PULSE)
    for cycle in range(int((start - origin) // period), int((end - origin) // period) + 1):
        for phase, level in ((0.0, drive.level or 0.0), (drive.duty, 0.0)):
            if (instant := origin + round((cycle + phase) * period)) < end - sliver:
                edges[start if instant < start + sliver else instant] = level
    return edges
