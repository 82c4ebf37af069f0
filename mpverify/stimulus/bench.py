"""A bench wired for one requirement, at one corner of its conditions, on one string."""

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Final

from attrs import field, frozen

from mpverify.core.diagnostics import error
from mpverify.core.steps import Aspect, Control, Hold, Role, Step, Stimulus
from mpverify.core.units import format_time, picoseconds, seconds
from mpverify.language.constants import constant
from mpverify.language.resolve.settings import usual_settling
from mpverify.language.tree import Conditions, Expr, Held, Node, Spec, Window, walk
from mpverify.monitor.inputs import REMEMBERED, Itself
from mpverify.stimulus.controls import FASTEST_CHOP, ControlRange, Levels, Settings, controls
from mpverify.stimulus.corners import heats_itself
from mpverify.stimulus.goals import Goal, Solved, Solver
from mpverify.stimulus.ratings import excesses_in, follows_a_pin

LONGEST_WAIT: Final = picoseconds(1)
"""On a model with a converter, which is worked out cycle by cycle."""
PAUSE: Final = picoseconds(100e-6)
"""Between two things that must merely happen in order."""
_ENDLESS: Final = picoseconds(1e7)
MOST_CYCLES: Final = 500
"""Of a square wave that the search makes up for a chip with no converter, in one step."""


def waiting_time(duration: Expr | None, settings: Settings, longest: int = _ENDLESS) -> int:
    if duration is None:
        return 0
    value = constant(duration, settings)
    if value is None or value < 0:
        raise error("no-duration", "this duration has no value under the test's conditions", duration.span)
    if picoseconds(value) > longest:
        message = f"{value:g} s is longer than a test on the model may wait: the limit is {format_time(longest)}"
        raise error("too-long", message, duration.span, "`mpverify judge` takes such a rule on a capture")
    return picoseconds(value)


def windows_in(node: Node) -> tuple[Window | Held, ...]:
    """The parts of `node` that look back in time."""
    return _windows_in(Itself(node))


@lru_cache(REMEMBERED)
def _windows_in(of: Itself) -> tuple[Window | Held, ...]:
    return tuple(node for node in walk(of.node) if isinstance(node, Window | Held))


@frozen
class Settled:
    """What is known of the default board once it has settled. Without a model, that is very little."""

    levels: Mapping[str, float] = field(factory=dict)
    warm_up: int = picoseconds(0.1)
    """How long a die that heats itself takes to get there."""
    ripple: bool = False
    """The test looks at its ripple, so the records must show each switching cycle."""
    timers: int = 0
    """On a chip with no converter, how long the slowest die's timers take one after another. It has settled by then."""
    longest_wait: int = _ENDLESS
    longest_run: int = _ENDLESS
    """What the model allows. A lab has no such limits."""


class Bench:
    """The board and the sources for one requirement, at one corner of its conditions, on one string."""

    def __init__(
        self,
        spec: Spec,
        conditions: Conditions,
        settings: Settings,
        string: int | None,
        settled: Settled,
        solved: Solved | None = None,
    ) -> None:
        self.spec = spec
        self.conditions = conditions
        self.settings = settings
        self.string = string
        self.ripple = settled.ripple
        self.strings = spec.strings(settings)
        self.neighbour = next((other for other in self.strings if other != (string or 1)), None)
        self.timers, self.longest_wait, self.longest_run = settled.timers, settled.longest_wait, settled.longest_run
        self.fastest = min(FASTEST_CHOP, MOST_CYCLES / seconds(self.timers)) if self.timers else FASTEST_CHOP
        self.controls: Mapping[str, ControlRange] = controls(spec, settings, settled.levels, self.fastest)
        stated = {setting.name for setting in conditions.settings}
        sources = [(Control(name), level) for name, level in settings.items() if level and not Control(name).is_level]
        chopped = {control: level for control, level in sources if control.aspect is Aspect.FREQUENCY}
        self.pulsed = frozenset(control.pin for control in chopped if control not in stated)
        """The inputs that carry a square wave by default, as a watchdog's does. To hold one at a level stops that."""
        self.solver = Solver(
            self.controls,
            settings,
            settled.levels,
            self.strings,
            string,
            {} if solved is None else solved,
            pulsed=self.pulsed,
            slow=(*spec.power.supplies, spec.power.junction),
        )
        self.settle = picoseconds(settings.get("T_SETTLE") or 0) or max(picoseconds(usual_settling(spec)), self.timers)
        self.settle += settled.warm_up * heats_itself(spec, conditions)
        self.period = picoseconds(1 / min(chopped.values())) if chopped else 0
        self.watch = max(picoseconds(settings.get("T_WATCH") or 2e-3), self.period)
        self.rises: dict[str, int] = {c.pin: picoseconds(time) for c, time in sources if c.aspect is Aspect.RISE}
        """The edges that the requirement itself states."""
        self._inputs = {n: level for n, level in settings.items() if n in self.controls or not Control(n).is_level}
        self._board = tuple((n, v) for n, v in settings.items() if n not in self._inputs and v is not None)
        self.idle = {**settings, **{name: control.idle for name, control in self.controls.items()}}.get
        """What the bench sets on a control of which the test wants nothing."""

    def time(self, duration: Expr | None) -> int:
        """One of the rule's durations at this corner, in picoseconds; 0 for none."""
        return waiting_time(duration, self.settings, self.longest_wait)

    def look_back(self, node: Node | None) -> int:
        """How long the windows in `node` take to fill."""
        windows = windows_in(node) if node else ()
        return max((self.time(window.length) + self.look_back(window.operand) for window in windows), default=0)

    def time_to_drain(self, levels: Levels) -> int:
        """How long the outputs take to settle at `levels`. A converter that is turned off takes far longer."""
        is_off = self.spec.switch and any(levels.get(name) == 0 for name in self.spec.power.order)
        return max(self.settle, LONGEST_WAIT) if is_off else self.settle

    @property
    def on_switch(self) -> str | None:
        """The input that turns the part on and off: its last enable, or else its supply."""
        return next((name for name in reversed(self.spec.power.order) if self.idle(name)), None)

    @cached_property
    def ramped(self) -> frozenset[str]:
        """The controls that need an edge of ours to change: not logic, nor those whose edge the requirement states."""
        analogue = (name for name, control in self.controls.items() if not control.logic and Control(name).is_level)
        return frozenset(analogue).difference(self.rises)

    def is_idle(self, levels: Levels) -> bool:
        return all(level == self.idle(name) for name, level in levels.items())

    def plainly(self, goal: Goal) -> Levels:
        """Levels that are well inside `goal`."""
        return {name: self.controls[name].plainly(span) for name, span in goal.levels}

    def satisfies_any(self, goals: Iterable[Goal], levels: Levels) -> bool:
        return any(self.satisfies(goal, levels) for goal in goals)

    def satisfies(self, goal: Goal, levels: Levels) -> bool:
        """Whether every control of `goal` is in its interval, with those in `levels` set and the others at rest."""
        for name, interval in goal.levels:
            level = levels.get(name)
            if (self.controls[name].rest if level is None else level) not in interval:
                return False
        return True

    def stimulus(self, setup: Iterable[Step], steps: Iterable[Step]) -> Stimulus:
        return Stimulus(self._board, tuple(setup), tuple(steps), self.ripple)

    def power_up(self, levels: Levels) -> list[Hold]:
        """From an unpowered board to the test's conditions, in the order that datasheets advise.

        The part settles undimmed first, since its loop hardly runs at a low duty. Only a test
        `at start-up` has everything applied at once. `levels` overrides the conditions throughout.
        """
        wanted = {**self._inputs, **levels}
        later = {} if self.conditions.cold else self._after_settling(levels)
        early = {name: self._default(name) if name in later else level for name, level in wanted.items()}
        supplies, enables = self.spec.power.supplies, self.spec.power.enables
        followers = (name for name in self._rated_by_a_signal if early.get(name) is not None and name not in enables)
        order = dict.fromkeys((*supplies, *followers, *enables))
        power = {name: early.pop(name) for name in order if name in early}
        changes = tuple((name, level) for name, level in early.items() if level is not None)
        steps = [Hold(changes, PAUSE, "set the inputs", Role.POWER_UP)] if changes else []
        for name, level in power.items():
            purpose = "power up" if name in supplies else "enable" if name in enables else "set the inputs"
            steps.append(Hold(((name, level),), PAUSE + self.rise([name]), purpose, Role.POWER_UP))
        if steps and not self.conditions.cold:
            purpose = f"{steps[-1].purpose}, and let it settle"
            steps[-1] = Hold(steps[-1].changes, self.settle + self.rise(power), purpose, Role.POWER_UP)
        if later:
            wait = self.settle + 3 * self.period
            steps.append(Hold(tuple(later.items()), wait, "apply the test's conditions", Role.POWER_UP))
        return steps

    @cached_property
    def usual_power_up(self) -> list[Hold]:
        return self.power_up({})

    def rise(self, names: Iterable[str]) -> int:
        """How long the slowest of these controls takes to change."""
        return max((self.rises.get(name, 0) for name in names), default=0) if self.rises else 0

    def passes_a_rating(self, stimulus: Stimulus) -> bool:
        """Whether `stimulus` leaves a forced pin outside a rating that follows another pin, as `max VIN` does."""
        steps, forced = stimulus.all_steps, self._forced_followers
        moved = {name for step in steps for name, _ in step.changes if name in forced} if forced else ()
        return bool(moved) and any(excesses_in(self.spec, stimulus, moved, on_edges=True))

    @cached_property
    def _rated_by_a_signal(self) -> list[str]:
        """The pins that must not be driven before the supply is up."""
        return [each.symbol for each in self.spec.ratings if each.kind == "absolute" and follows_a_pin(each)]

    @cached_property
    def _forced_followers(self) -> set[str]:
        forced = (Control(name) for name, control in self.controls.items() if control.role == "forced")
        return {name for name in forced if name in self._rated_by_a_signal or name.family in self._rated_by_a_signal}

    def _default(self, name: str) -> float | None:
        default = self.spec.settings.get(name)
        return default.low if default and Control(name).is_level else None

    def _after_settling(self, levels: Levels) -> dict[str, float | None]:
        first = (*self.spec.power.supplies, self.spec.power.junction, *self._rated_by_a_signal, *levels)
        return {
            name: level
            for name, level in self._inputs.items()
            if name not in first and Control(name).aspect is not Aspect.RISE and level != self._default(name)
        }
