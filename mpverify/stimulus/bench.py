"""A bench wired for one requirement, at one corner of its conditions, on one string."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Final, TypeAlias

from attrs import frozen

from mpverify.core.diagnostics import error
from mpverify.core.steps import Hold, Step, Stimulus
from mpverify.core.units import format_time, picoseconds
from mpverify.language.constants import constant
from mpverify.language.tree import Conditions, Expr, Node, Spec, Window, walk
from mpverify.stimulus.controls import Control, Interval, Settings, controls
from mpverify.stimulus.goals import Goal, Solver

Levels: TypeAlias = Mapping[str, float | None]
"""Where some controls stand; every other is idle."""

LONGEST_WAIT: Final = picoseconds(1)
PAUSE: Final = picoseconds(100e-6)
"""Between two things that must merely happen in order."""

SUPPLY: Final = "VIN"
ENABLE: Final = "EN"
JUNCTION: Final = "TJ"


@frozen
class Case:
    """One run of the bench."""

    purpose: str
    stimulus: Stimulus
    lab: bool = False
    """The lab plan has it too. The other cases are too many, or too fine, for a bench."""


def waiting_time(duration: Expr | None, settings: Settings) -> int:
    if duration is None:
        return 0
    value = constant(duration, settings)
    if value is None or value < 0:
        raise error("no-duration", "this duration has no value under the test's conditions", duration.span)
    if picoseconds(value) > LONGEST_WAIT:
        message = f"{value:g} s is longer than a test on the model may wait: the limit is {format_time(LONGEST_WAIT)}"
        raise error("too-long", message, duration.span, "`mpverify judge` takes such a rule on a capture")
    return picoseconds(value)


class Bench:
    def __init__(
        self, spec: Spec, conditions: Conditions, settings: Settings, string: int | None, rest: Mapping[str, float]
    ) -> None:
        self.spec = spec
        self.conditions = conditions
        self.settings = settings
        self.string = string
        self.strings = spec.strings(settings)
        self.neighbour = next((other for other in self.strings if other != (string or 1)), None)
        self.controls: Mapping[str, Control] = controls(spec, conditions, settings, rest)
        self.solver = Solver(self.controls, settings, rest, self.strings, string)
        self.settle = picoseconds(settings.get("T_SETTLE") or 10e-3)
        slowest = min((f for name, f in settings.items() if name.endswith(".frequency") and f), default=None)
        self.period = picoseconds(1 / slowest) if slowest else 0
        self.watch = max(picoseconds(settings.get("T_WATCH") or 2e-3), self.period)
        self._inputs = {name: value for name, value in settings.items() if "." in name or name in self.controls}
        rises = ((name, value) for name, value in self._inputs.items() if name.endswith(".rise"))
        self._rises = {name.removesuffix(".rise"): picoseconds(value) for name, value in rises if value}
        self._board = tuple((n, v) for n, v in settings.items() if n not in self._inputs and v is not None)

    def time(self, duration: Expr | None) -> int:
        return waiting_time(duration, self.settings)

    def look_back(self, node: Node) -> int:
        """How long the windows in `node` take to fill."""
        windows = (window for window in walk(node) if isinstance(window, Window))
        return max((self.time(window.length) + self.look_back(window.operand) for window in windows), default=0)

    def posture(self, way: Goal, depth: float | None) -> dict[str, float | None]:
        return {name: self.controls[name].level(interval, depth) for name, interval in way.levels}

    def kept_within_conditions(self, ways: Iterable[Goal]) -> list[Goal]:
        """`ways`, narrowed to what the requirement or the user's own board states of each control."""
        stated = {name: self.spec.settings[name] for name in self.spec.overridden & self.spec.settings.keys()}
        stated |= {setting.name: setting for setting in self.conditions.settings}
        spans = {n: Interval(s.low, s.high) for n, s in stated.items() if s.low is not None and s.high is not None}
        return [narrowed for way in ways if (narrowed := way.narrowed(spans)).possible]

    def grounded(self, way: Goal) -> dict[str, float | None]:
        """0 V on each input pin that `way` allows it for, although that is below its working range."""
        inputs = (name for name, interval in way.levels if 0 in interval and self.controls[name].role == "driven")
        return {name: 0.0 for name in inputs if name != JUNCTION and "." not in name}

    def meets(self, way: Goal, posture: Levels) -> bool:
        levels = {name: posture.get(name) for name, _ in way.levels}
        return not way.waits and all(
            (self.controls[name].rest if (level := levels[name]) is None else level) in interval
            for name, interval in way.levels
        )

    def sequence(self) -> "StepList":
        return StepList(self)

    def stimulus(self, setup: Iterable[Step], steps: Iterable[Step]) -> Stimulus:
        return Stimulus(self._board, tuple(setup), tuple(steps))

    def power_up(self, posture: Levels) -> list[Hold]:
        """From an unpowered board to the test's conditions, in the order that datasheets advise.

        The part settles undimmed first, since its loop hardly runs at a low duty. Only a test
        `at start-up` has everything applied at once. `posture` overrides the conditions throughout.
        """
        wanted = {**self._inputs, **posture}
        later = {} if self.conditions.cold else self._after_settling(posture)
        early = {name: self._default(name) if name in later else level for name, level in wanted.items()}
        power = {name: early.pop(name) for name in (SUPPLY, ENABLE) if name in early}
        changes = tuple((name, level) for name, level in early.items() if level is not None)
        steps = [Hold(changes, PAUSE, "set the inputs")] if changes else []
        for name, level in power.items():
            purpose = "power up" if name == SUPPLY else "enable"
            steps.append(Hold(((name, level),), PAUSE + self.rise([name]), purpose))
        if steps and not self.conditions.cold:
            steps[-1] = Hold(steps[-1].changes, self.settle + self.rise(power), "enable, and let it settle")
        if later:
            steps.append(Hold(tuple(later.items()), self.settle + 3 * self.period, "apply the test's conditions"))
        return steps

    @cached_property
    def usual_power_up(self) -> list[Hold]:
        return self.power_up({})

    def idle(self, name: str) -> float | None:
        return self.controls[name].idle if name in self.controls else self.settings.get(name)

    def rise(self, names: Iterable[str]) -> int:
        """How long the slowest of these controls takes to change."""
        return max((self._rises.get(name, 0) for name in names), default=0) if self._rises else 0

    def _default(self, name: str) -> float | None:
        default = self.spec.settings.get(name)
        return default.low if default and "." not in name else None

    def _after_settling(self, posture: Levels) -> dict[str, float | None]:
        return {
            name: level
            for name, level in self._inputs.items()
            if name not in (SUPPLY, JUNCTION, *posture) and not name.endswith(".rise") and level != self._default(name)
        }


class StepList:
    """Steps in the making. It keeps track of the controls, so that each step names only what changes."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._setup: list[Step] = []
        self._steps: list[Step] = []
        self.posture: Levels = {}

    def power_up(self, posture: Levels) -> None:
        self._steps += self._bench.power_up(posture) if posture else self._bench.usual_power_up
        self.posture = posture

    def hold(self, posture: Levels, duration: int, purpose: str) -> None:
        before, after = self._levels(self.posture, posture), self._levels(posture, self.posture)
        changes = tuple((name, after[name]) for name in sorted(after) if after[name] != before[name])
        self._steps.append(Hold(changes, duration + self._bench.rise(name for name, _ in changes), purpose))
        self.posture = posture

    def add(self, step: Step) -> None:
        self._steps.append(step)

    def relive_history(self, base: Levels) -> None:
        """Go through the `after` clause, leaving its last condition in force."""
        for event in self._bench.conditions.history:
            ways = self._bench.solver.ways(event.condition)
            if not ways or not ways[0].levels:
                message = "the bench cannot bring this about: it names no driven signal, forced signal or fault"
                raise error("no-history", message, event.condition.span)
            posture = {**base, **self._bench.posture(ways[0], 0.25)}
            self.hold(posture, self._bench.time(event.duration), "beforehand")

    def start_recording(self) -> None:
        self._setup, self._steps = [*self._setup, *self._steps], []

    def case(self, purpose: str, *, lab: bool = False) -> Case:
        return Case(purpose, self._bench.stimulus(self._setup, self._steps), lab)

    def _levels(self, posture: Levels, others: Levels) -> dict[str, float | None]:
        return {name: self._bench.idle(name) for name in others} | dict(posture)
