"""What each source and each switch does during a run, whichever instrument it is given to."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import Final, NamedTuple

from attrs import evolve, field, frozen

from mpverify.core.steps import Aspect, Control, State, Timeline
from mpverify.instruments.roles import OutputLimits, Sweep
from mpverify.instruments.wiring import DIODE, FEED, HAND, SHARED, TIE, BenchFile, CannotRun, Lack, Route, Terminal
from mpverify.language.tree import Spec
from mpverify.plans.runs import Hookup, LabRun
from mpverify.stimulus.wording import declaration

GATE_VOLTS: Final = 3.3
"""The level that closes a solid-state switch."""
_SMALL_CURRENT: Final = 10e-3


class Drive(NamedTuple):
    """What one source gives during one step. A switch has the levels 0 and 1."""

    level: float | None = None
    frequency: float = 0.0
    duty: float = 1.0
    rise: float = 0.0

    @classmethod
    def of(cls, state: State, pin: Control) -> "Drive":
        frequency, duty, rise = (state.get(pin.with_aspect(e)) for e in (Aspect.FREQUENCY, Aspect.DUTY, Aspect.RISE))
        return cls(state.get(pin), frequency or 0.0, 1.0 if duty is None else duty, rise or 0.0)

    @property
    def chops(self) -> bool:
        return bool(self.level and self.frequency and 0 < self.duty < 1)

    @property
    def steady(self) -> float | None:
        """Its level if it does not chop."""
        return 0.0 if self.level and self.frequency and not self.duty else self.level


class LineKind(Enum):
    SOURCE = auto()
    FAULT = auto()
    JOINT = auto()
    """A switch that joins a pin to its source or to the supply, or that parts the power stage from the supply."""


@frozen(eq=False)
class DriveLine:
    """One source or switch through a run."""

    pin: str
    kind: LineKind
    drives: tuple[Drive, ...]
    """Before the first step, and then during each."""
    hookup: Hookup | None = None
    joint: str = ""
    """What follows the pin in the name of a joint."""
    route: Route = field(factory=lambda: Route(None))
    sweep: Sweep | None = None
    """The part that is in the shot, in the terminal's volts."""

    @property
    def name(self) -> str:
        """What a bench file calls it."""
        return self.pin + self.joint

    @property
    def is_switch(self) -> bool:
        return self.kind is not LineKind.SOURCE

    @property
    def output(self) -> Terminal | None:
        """The instrument's output that drives it, if one does."""
        return None if self.route.terminal == HAND else self.route.terminal

    @property
    def is_set_up(self) -> bool:
        """Whether it is a switch that a person closes with the power off, and leaves closed for the whole run."""
        return self.route.terminal is None and self.route.by_hand and not self.moves(0)

    @property
    def amperes(self) -> float:
        """The current limit of its source."""
        return (self.hookup and self.hookup.current_limit) or _SMALL_CURRENT

    def moves(self, first: int, stop: int | None = None) -> bool:
        """Whether any of these steps changes it."""
        return len(set(self.drives[first : None if stop is None else stop + 1])) > 1

    def volts(self, level: float) -> float:
        return GATE_VOLTS * level if self.is_switch else self.route.scaled(level) + 0.0

    def level(self, volts: float) -> float:
        """The level that the terminal's `volts` put on the pin."""
        return round(volts / GATE_VOLTS if self.is_switch else self.route.unscaled(volts), 9)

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
        return OutputLimits(low, high, self.amperes, watchdog=True)


def temperatures_of(spec: Spec, timeline: Timeline) -> tuple[float | None, ...]:
    """The junction's, before the first step and then during each. None leaves it to heat itself."""
    return tuple(drive.level for drive in _drives(timeline, Control(spec.power.junction), _powering(spec, timeline)))


def lines_of(spec: Spec, bench: BenchFile, run: LabRun, timeline: Timeline) -> list[DriveLine]:
    """Every source and switch that `timeline`, which has no staircase, needs on this bench. Raises `CannotRun`."""
    hookups, powering = {each.control: each for each in run.hookups}, _powering(spec, timeline)
    lines, closed = list[DriveLine](), (Drive(1.0),) * (len(timeline) + 1)
    for pin in dict.fromkeys(Control(name).pin for name in timeline.levels):
        signal, drives = declaration(spec, pin), _drives(timeline, pin, powering)
        if signal and signal.role == "fault":
            applied = tuple(drive._replace(level=drive.level or 0.0) for drive in drives)
            lines += [DriveLine(str(pin), LineKind.FAULT, applied, hookups.get(pin))] * any(e.level for e in applied)
        elif pin != spec.power.junction and pin in timeline.levels:
            source = DriveLine(
                str(pin), LineKind.SOURCE, _waiting_at_zero(spec, pin, drives, powering), hookups.get(pin)
            )
            lines += _joined(bench, source, timeline.levels.get(pin.with_aspect(Aspect.SHARED), ()))
    if feed := run.powering.feed:
        supply = next(line for line in lines if line.name == feed.follows and not line.is_switch)
        hookup = supply.hookup and evolve(supply.hookup, current_limit=feed.current_limit)
        lines += [
            evolve(supply, pin=feed.name, hookup=hookup),
            DriveLine(feed.fault, LineKind.JOINT, closed, None, FEED),
        ]
    return lines + [DriveLine(tie.pin, LineKind.JOINT, closed, None, TIE) for tie in run.powering.ties]


def _powering(spec: Spec, timeline: Timeline) -> int:
    """The step in which the power comes on."""
    return next((each.number for each in timeline if any(map(each.after.get, spec.power.supplies))), 1)


def _drives(timeline: Timeline, pin: Control, powering: int) -> list[Drive]:
    """What is set before the power comes on is set before anything else, unless it is a ramp."""
    drives = [Drive(), *(Drive.of(moment.after, pin) for moment in timeline)]
    return drives if drives[powering].rise else [drives[powering]] * powering + drives[powering:]


def _waiting_at_zero(spec: Spec, pin: str, drives: list[Drive], powering: int) -> tuple[Drive, ...]:
    """`drives`, with an input held at 0 V until its first level. A pin that is open by default stays open."""
    first = next((number for number, drive in enumerate(drives) if drive.level is not None), 0)
    waits = first <= powering or (pin in spec.settings and spec.settings[pin].low is not None)
    return (*[Drive(0.0)] * first, *drives[first:]) if waits else tuple(drives)


def _joined(bench: BenchFile, source: DriveLine, sinking: Sequence[float]) -> Iterator[DriveLine]:
    """`source`, after its joint if it has one. `sinking` has the current that it takes in, if it shares the pin."""
    joint = (SHARED if sinking[0] else DIODE) if sinking else ""
    if joints := bench.joints(source.pin):
        if source.pin + joint not in joints:
            raise CannotRun(f"[switches] has no `{source.pin + joint}` to join its source", Lack.SWITCH)
        closed = tuple(Drive(float(each.level is not None)) for each in source.drives)
        yield DriveLine(source.pin, LineKind.JOINT, closed, source.hookup, joint)
        waiting = Drive(next((each.level for each in source.drives if each.level is not None), 0.0))
        source = evolve(source, drives=tuple(waiting := waiting if e.level is None else e for e in source.drives))
    elif joint:
        yield DriveLine(source.pin, LineKind.JOINT, (Drive(1.0),) * len(source.drives), None, joint)
    yield source
