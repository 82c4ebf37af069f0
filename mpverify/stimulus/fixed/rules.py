"""The steps at the edge of a rule that has no script. They pin its level and its time exactly."""

from collections.abc import Sequence
from typing import Final

from mpverify.core.steps import Role
from mpverify.core.units import picoseconds
from mpverify.language.tree import Compare, Expr, Junction, Not, Onset, Quantified, momentary
from mpverify.stimulus.bench import PAUSE
from mpverify.stimulus.cases import StepList
from mpverify.stimulus.controls import Depth, Levels
from mpverify.stimulus.fixed.scripts import first_goal
from mpverify.stimulus.goals import Goal, bare, jointly
from mpverify.stimulus.moving import MovingControls
from mpverify.stimulus.patterns import Burst, Pulse

_LENGTHS_A_PAUSE: Final = 100
"""A generator's memory cannot hold microseconds in a run of seconds."""
_DRAINED: Final = picoseconds(10)
"""An output that drains through its divider has come well down after this."""
_MUST_STAY: Final = "remove the cause: the response must stay"
_RETURN: Final = "return, and let it settle"


def is_the_circuits_edge(moving: MovingControls) -> bool:
    """Whether the cause is an edge that the bench has no hand in, as in `VOUT rises above 20V`."""
    return bool(moving.test.cause and momentary(moving.test.cause) and not moving.moves(moving.test.cause))


def falls(condition: Expr) -> bool:
    """Whether `condition`, or the edge in it, speaks of an output going down."""
    match bare(condition):
        case Onset(operand) | Quantified(operand=operand):
            return falls(operand)
        case Not(operand):
            return not falls(operand)
        case Junction(operands=operands):
            return any(falls(operand) for operand in operands if momentary(operand))
        case Compare(operator):
            return operator.startswith("<")
    return False


class Boundary:
    """Steps at the edge of one rule. `base` is in force throughout; `alternative` picks one way to the cause.

    They move only what they must: a supply taken to its own edge as well could stop the chip, and pass for the cause.
    """

    def __init__(self, moving: MovingControls, base: Levels, alternative: int = 0) -> None:
        self._moving, self._bench, self._timing = moving, moving.bench, moving.timing
        self._aim, cause, scope = first_goal(moving.bench), moving.test.cause, moving.scopes[:1]
        self._scope = {**base, **self._aim(scope, Depth.IDLE)}
        self.absences = jointly(scope, moving.moves(cause, False))
        self.causes = jointly(scope, moving.goals(cause)) or moving.causes
        self._goal = self.causes[alternative].part({name for goal in moving.goals(cause) for name, _ in goal.levels})
        self.resting = any(not goal.waits and self._bench.satisfies(goal, self._scope) for goal in self.causes)
        """The cause is true with nothing done, as `EN > 2V` is."""
        self._absent = self._plainly(self.absences[0]) if self.resting and self.absences else self._scope
        self._off: Levels = {}
        """What makes an output fall, for a cause that is such an edge."""
        if cause and not base and is_the_circuits_edge(moving) and (switch := self._bench.on_switch):
            off = {**self._scope, switch: 0.0}
            self._off, self._absent = (off, self._scope) if falls(cause) else ({}, off)
            self.resting = not self._off
        self.caused = self._cause(Depth.JUST)
        """Where the controls stand while the cause is applied."""

    def watched(self, excursions: Sequence[Levels] = ()) -> StepList:
        """The scope entered, and each of `excursions` made from there and back."""
        bench, steps = self._bench, self._powered()
        if not excursions and bench.is_idle(self._scope):
            steps.hold({}, bench.watch + self._timing.look_back, "watch")
        else:
            steps.hold({}, self._timing.lead_in, "start the record")
            steps.hold(self._scope, self._timing.whole, "watch", Role.CAUSE)
        return self._vary(steps, excursions)

    def held(self, release: int = 0) -> StepList:
        """A trigger just past its threshold, and held. A latch is then tried, and ended by one of its releases."""
        bench, moving, steps, removed = self._bench, self._moving, self._caused(), self._removed()
        if not moving.test.release:
            return steps
        steps.hold(removed, self._timing.outcome + bench.settle, _MUST_STAY)
        for goal in moving.aftermaths[:1]:
            guarded = {name for each in moving.goals(moving.test.release, False) for name, _ in each.levels}
            nearly = self._aim([goal.part(guarded)], Depth.JUST)
            steps.hold({**removed, **nearly}, bench.watch, "stop just short of the release")
            steps.hold(removed, bench.settle, "come back: the response must still stay")
        for goal in moving.releases[release : release + 1]:
            steps.hold(self._plainly(goal), self._timing.outcome + bench.watch, "release", Role.RELEASE)
            steps.hold(self._absent, bench.settle, _RETURN)
        return steps

    def pulsed(self, width: int) -> StepList:
        """A trigger just past its threshold, for just long enough."""
        steps, pulse = (
            self._begin(),
            Pulse(self._removed(), self._timing.outcome + self._bench.watch, self.caused, width),
        )
        steps.take(pulse, ["apply the cause for just long enough"], "remove the cause", Role.CAUSE)
        return steps

    def interrupted(self, width: int) -> StepList:
        """A cause that is there at rest, taken away for `width` and brought back."""
        steps, pulse = self._in_scope(), Pulse(self.caused, self._timing.whole, self._absent, width)
        steps.take(pulse, ["interrupt the cause"], "apply it again", Role.CAUSE)
        return steps

    def disturbed(self, excursions: Sequence[Levels] = ()) -> StepList:
        """The response brought about, and then each of `excursions` while it must last."""
        steps, waiting = self._caused(), self._timing.outcome + self._bench.settle
        if self._moving.test.release:
            faults = [n for n, level in self.caused.items() if level and self._bench.controls[n].role == "fault"]
            if excursions and len(faults) > 1:
                steps.hold({**self.caused, faults[-1]: 0.0}, waiting, "remove one fault: the response must stay")
            steps.hold(self._removed(), waiting, _MUST_STAY)
        return self._vary(steps, excursions)

    def short_of_the_threshold(self, excursions: Sequence[Levels] = ()) -> StepList:
        """A cause with one part withdrawn by as little as can be, through each of `excursions`; then all of it."""
        bench, steps, cause = self._bench, self._begin(), self.caused
        parts = (
            part for goal in self.absences[:1] for part in goal.levels if not bench.satisfies(Goal((part,)), cause)
        )
        nearly = {name: bench.controls[name].nearest(span, cause.get(name)) for name, span in parts}
        steps.hold({**cause, **nearly}, self._timing.whole, "stay just short of the threshold", Role.CAUSE)
        self._vary(steps, excursions).hold(self._cause(Depth.WELL), self._timing.whole, "then apply the cause")
        return steps

    def short_of_the_time(self) -> StepList:
        """A cause well past its threshold, three times, and each just short of its time."""
        steps, timing, absent = self._begin(), self._timing, self._absent
        width, gap = timing.just_short(timing.duration), max(PAUSE, timing.duration // _LENGTHS_A_PAUSE)
        burst = Burst(absent, timing.outcome + self._bench.watch, self._cause(Depth.WELL), absent, width, gap, count=3)
        steps.take(burst, ["apply the cause, too briefly", "interrupt it"], "remove the cause", Role.CAUSE)
        return steps

    def twice(self, absence: Goal | None = None) -> StepList:
        """The response brought about, and ended, twice over. `absence` is how the cause is then taken away."""
        steps, timing = self._begin(), self._timing
        for purpose in ("apply the cause", "apply it a second time"):
            steps.hold(self.caused, timing.whole, purpose, Role.CAUSE)
            for goal in self._moving.releases[:1]:
                steps.hold(self._plainly(goal), timing.outcome + self._bench.watch, "release", Role.RELEASE)
            steps.hold(self._plainly(absence) if absence else self._absent, self._settling, _RETURN)
        if absence:
            steps.hold(self.caused, timing.whole, "apply it a third time")
        return steps

    @property
    def _settling(self) -> int:
        return self._bench.settle + self._timing.look_back

    def _powered(self) -> StepList:
        steps = StepList(self._bench)
        steps.power_up({})
        return steps

    def _in_scope(self, *, recorded: bool = True) -> StepList:
        steps = self._powered()
        if recorded:
            steps.hold({}, self._timing.lead_in, "start the record")
        if not self._bench.is_idle(self._scope):
            steps.hold(self._scope, self._settling, "apply the rule's conditions")
        return steps

    def _begin(self) -> StepList:
        """Enter the scope with the cause absent, and bring the supply to where it must be.

        A cause that is there at rest is taken away before the record, which could not tell how long it had lasted. And
        a fault that came with the supply could latch before the rest of the cause had counted.
        """
        bench, cause, removes = self._bench, self.caused, self._absent != self._scope
        early = self.resting and (removes or not bench.is_idle(self._scope))
        steps = self._in_scope(recorded=not early)
        if removes:
            drains = self._awaits_an_edge and bench.time_to_drain(self._absent) > bench.settle
            steps.hold(self._absent, _DRAINED if drains else bench.settle, "remove the cause")
        if early:
            steps.start_recording()
            steps.hold(steps.levels, self._timing.lead_in, "start the record")
        moved = {name for name in cause if cause[name] != steps.levels.get(name, bench.idle(name))}
        if (supplies := moved & set(bench.spec.power.supplies)) and moved != supplies:
            levels = {**steps.levels, **{name: cause[name] for name in supplies}}
            steps.hold(levels, self._settling, "bring the supply into the rule's range")
        return steps

    @property
    def _awaits_an_edge(self) -> bool:
        """Whether the cause has an edge that an output must make, for which it must first come down."""
        cause = self._moving.test.cause
        return bool(cause and momentary(cause) and self.causes[0].observes)

    def _caused(self) -> StepList:
        steps, falling = self._begin(), self._bench.time_to_drain(self._off) if self._off else 0
        steps.hold(self.caused, self._timing.whole + falling, "apply the cause", Role.CAUSE)
        return steps

    def _vary(self, steps: StepList, excursions: Sequence[Levels]) -> StepList:
        start = steps.levels
        for excursion in excursions:
            steps.hold({**start, **excursion}, self._timing.whole, "vary it")
            steps.hold(start, self._timing.whole, "bring it back")
        return steps

    def _cause(self, depth: Depth) -> Levels:
        """The cause at `depth`. A part of it that is met already stays as it is."""
        wanted = {**self._scope, **self._off, **self._aim([self._goal], depth)}
        met = {name for name, span in self._goal.levels if self._bench.satisfies(Goal(((name, span),)), self._absent)}
        if len(met) == len(self._goal.levels):
            return wanted
        kept = {name: level for name, level in self._absent.items() if name in met}
        return {**{name: level for name, level in wanted.items() if name not in met}, **kept}

    def _removed(self) -> Levels:
        aftermaths = self._moving.aftermaths
        if not aftermaths or self._bench.satisfies_any(aftermaths, self._absent):
            return self._absent
        return {**self._scope, **self._aim(aftermaths, Depth.IDLE)}

    def _plainly(self, goal: Goal) -> Levels:
        return {**self._scope, **self._bench.plainly(goal)}
