"""What a bench does, step by step. The simulator runs these steps and the lab plan prints them.

A step sets *controls*, each named like the signal that it drives:

    VIN, EN, LED3 ...    a level on that pin; None takes the source away, so that the pin floats or follows the circuit
    TJ                   the junction temperature; None leaves the die to heat itself
    OPEN3, NO_DIODE ...  a fault: 1 applies it, 0 or None removes it
    PWMI.frequency       chop the pin between its level and 0 V, starting high; 0 or None for a steady level
    PWMI.duty            the part of each period spent at the level
    VIN.rise             the seconds that each later change of that pin's level takes; 0 or None for a sharp edge

A source is ideal, and on an LED pin or on OVP it replaces the string or the divider. A real bench differs:

    LED3.shared, OVP.shared   the string or the divider stays connected beside the source, which can take in this many
                              amperes: 0 for a supply behind a diode, which only lifts the pin; None to replace again
    VIN.limit                 the supply's current limit. On a part with no input switch, VIN collapses while OUT_SHORT
                              draws it. None for a supply that never sags

A step's *index* counts from 0, through the set-up and on into the record. A staircase is one step.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum, StrEnum, auto
from functools import cache, cached_property
from string import digits
from typing import NamedTuple, Self, TypeAlias

from attrs import frozen


class Aspect(StrEnum):
    """Which setting of a pin's source a control is. The value is what follows the dot in the control's name."""

    LEVEL = ""
    FREQUENCY = "frequency"
    DUTY = "duty"
    RISE = "rise"
    SHARED = "shared"
    LIMIT = "limit"
    OTHER = "?"
    """The name has a dot but is no setting of a source, as `VIN.max` is not."""

    @property
    def chops(self) -> bool:
        """Whether it is a setting of a square wave."""
        return self in (Aspect.FREQUENCY, Aspect.DUTY)


_ASPECTS = {aspect.value: aspect for aspect in Aspect}
_CONTROLS: dict[str, "Control"] = {}


class Control(str):
    """The name of something that a step sets, taken apart once. It is still that name as a key and in a file."""

    pin: "Control"
    """`LED3` for `LED3.shared`, and for `LED3` itself."""
    aspect: Aspect
    string: int | None
    """The number that ends the pin's name. Only the spec knows whether such a pin belongs to a string."""
    family: str
    """`LEDx` for `LED3`. For a pin with no number, the pin's name."""

    def __new__(cls, name: str) -> "Control":
        if (known := _CONTROLS.get(name)) is not None:
            return known
        control = _CONTROLS[name] = super().__new__(cls, name)
        pin, dot, suffix = name.partition(".")
        stem = pin.rstrip(digits)
        control.pin = Control(pin) if dot else control
        control.aspect = (_ASPECTS.get(suffix) or Aspect.OTHER) if dot else Aspect.LEVEL
        control.string, control.family = (int(pin[len(stem) :]), f"{stem}x") if stem != pin else (None, pin)
        return control

    def __reduce__(self) -> tuple[type["Control"], tuple[str]]:
        return Control, (str(self),)

    @property
    def is_level(self) -> bool:
        """Whether it is the pin's level, and not another setting of its source."""
        return self.aspect is Aspect.LEVEL

    @cache  # noqa: B019 - every control is kept anyway
    def with_aspect(self, aspect: Aspect) -> "Control":
        """Another control of the same pin."""
        return Control(f"{self.pin}.{aspect}") if aspect else self.pin

    def on_string(self, string: int) -> "Control":
        """The same control of a numbered pin, on another string."""
        return Control(f"{self.family[:-1]}{string}").with_aspect(self.aspect)


Change: TypeAlias = tuple[str, float | None]
State: TypeAlias = Mapping[str, float | None]
"""The level of each control that has been set."""


class Role(Enum):
    """What a step is for. Code decides by this; a step's `purpose` is only printed."""

    CONNECT = auto()
    """Wire the fixture, with the power off."""
    POWER_UP = auto()
    """Go from an unpowered board to the test's conditions."""
    HISTORY = auto()
    """One part of an `after` clause."""
    CAUSE = auto()
    """Apply what the test is about. If a run has several such steps, the first is the one to trigger on."""
    RELEASE = auto()
    """End a latched response."""
    DRIFT = auto()
    """Wait until nothing moves. On a circuit that does not come to rest, the simulator ends the run in this step."""
    OTHER = auto()


@frozen(cache_hash=True)
class Hold:
    """Make `changes` all at once, then wait for `duration` picoseconds."""

    changes: tuple[Change, ...]
    duration: int
    purpose: str = ""
    role: Role = Role.OTHER
    timed: bool = False
    """Its length matters, so an instrument must time it. Any other step may last longer."""

    @property
    def controls(self) -> tuple[Control, ...]:
        return tuple(Control(name) for name, _ in self.changes)


@frozen(cache_hash=True)
class Staircase:
    """Take one control through `levels`, waiting `dwell` picoseconds on each."""

    control: str
    levels: tuple[float, ...]
    dwell: int
    purpose: str = ""
    role: Role = Role.CAUSE

    @property
    def duration(self) -> int:
        return self.dwell * len(self.levels)

    @property
    def changes(self) -> tuple[Change, ...]:
        """One for each level, in their order."""
        return tuple((self.control, level) for level in self.levels)

    @property
    def controls(self) -> tuple[Control, ...]:
        return (Control(self.control),)


Step: TypeAlias = Hold | Staircase


@frozen
class Stimulus:
    """One run of the bench, which starts unpowered and discharged, with no source on any pin."""

    board: tuple[tuple[str, float], ...]
    """The components fitted, by name."""
    setup: tuple[Step, ...]
    """Steps taken before the record starts."""
    steps: tuple[Step, ...]
    """Steps that are recorded; the first begins at time 0."""
    ripple: bool = False
    """The record shows the ripple inside each switching cycle. Otherwise it shows each cycle's mean."""

    @property
    def duration(self) -> int:
        return sum(step.duration for step in self.steps)

    @property
    def all_steps(self) -> tuple[Step, ...]:
        """The set-up and then the recorded steps, each at its index."""
        return self.setup + self.steps

    @property
    def timeline(self) -> "Timeline":
        """The steps replayed. Each use replays them again, so keep it in a variable."""
        return Timeline(self.all_steps, recorded=len(self.setup))

    def with_all_steps(self, steps: Iterable[Step]) -> "Stimulus":
        """The same board with other steps, of which as many are set-up as before."""
        every, recorded = tuple(steps), len(self.setup)
        return Stimulus(self.board, every[:recorded], every[recorded:], self.ripple)


def holds(steps: Iterable[Step]) -> Iterator[Hold]:
    """`steps`, with each staircase spelled out."""
    for step in steps:
        if isinstance(step, Hold):
            yield step
        else:
            yield from (Hold((change,), step.dwell, step.purpose, step.role) for change in step.changes)


class Moment(NamedTuple):
    """One step of a timeline, with the state of the controls on each side of it."""

    number: int
    """The step's index."""
    step: Step
    start: int
    """In picoseconds from the start of the record, so negative in the set-up."""
    before: State
    after: State
    """As the step ends: for a staircase, at its last level."""

    @property
    def end(self) -> int:
        return self.start + self.step.duration


class Timeline(Sequence[Moment]):
    """Steps replayed, to give the state of the controls at each. Its items are `Moment`s, by the steps' indices."""

    def __init__(self, steps: Iterable[Step], *, recorded: int = 0, initial: State | None = None) -> None:
        """`recorded` is the index of the first step of the record. `initial` is the state before any step."""
        self.steps, self.recorded, self.initial = tuple(steps), recorded, initial or {}

    @cached_property
    def _moments(self) -> list[Moment]:
        moments, state = [], self.initial
        start = -sum(step.duration for step in self.steps[: self.recorded])
        for number, step in enumerate(self.steps):
            after = {**state, **dict(step.changes)}
            moments.append(Moment(number, step, start, state, after))
            state, start = after, start + step.duration
        return moments

    def __getitem__(self, index: int) -> Moment:  # type: ignore[override]  # it is never sliced
        return self._moments[index]

    def __iter__(self) -> Iterator[Moment]:
        return iter(self._moments)

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def record(self) -> list[Moment]:
        """The steps that are recorded."""
        return self._moments[self.recorded :]

    @property
    def final(self) -> State:
        """The state after the last step."""
        return self._moments[-1].after if self.steps else self.initial

    def at(self, time: int) -> State:
        """The state at an instant, in picoseconds from the start of the record. A step's changes count at its start."""
        return next((each.after for each in reversed(self.spelled_out._moments) if each.start <= time), self.initial)

    @cached_property
    def spelled_out(self) -> Self:
        """The same timeline with a step for each level of each staircase. Its indices are its own."""
        recorded = sum(1 for _ in holds(self.steps[: self.recorded]))
        return type(self)(holds(self.steps), recorded=recorded, initial=self.initial)

    @cached_property
    def levels(self) -> Mapping[str, list[float]]:
        """Every level that the steps give to each control, in order. To take the source away gives no level."""
        found: dict[str, list[float]] = {}
        for control, level in (change for step in self.steps for change in step.changes):
            if level is not None:
                found.setdefault(control, []).append(level)
        return found

    def changing(self, pin: str) -> list[Moment]:
        """The steps that set the level of `pin`, or another setting of its source."""
        return [each for each in self._moments if any(control.pin == pin for control in each.step.controls)]

    def first(self, role: Role) -> Moment | None:
        """The first step that has `role`."""
        return next((each for each in self._moments if each.step.role is role), None)
