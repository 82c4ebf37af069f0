"""A rule's fixed cases, which pin its level and its time exactly. `lab` makes a plan's runs from the same steps."""

from collections.abc import Iterator, Sequence
from typing import Final

from mpverify.core.steps import Role
from mpverify.language.tree import Always, OnlyWhen
from mpverify.stimulus.bench import PAUSE
from mpverify.stimulus.cases import Case, StepList
from mpverify.stimulus.controls import ANY_LEVEL, Depth, Interval, Levels
from mpverify.stimulus.freedom import Freedom
from mpverify.stimulus.goals import Goal, jointly
from mpverify.stimulus.scripts import cause_once, first_goal
from mpverify.stimulus.timing import Timing

_LENGTHS_A_PAUSE: Final = 100


def boundary_cases(freedom: Freedom, timing: Timing) -> list[Case]:
    """The fixed cases of a rule, with ideal sources. The plainest comes first."""
    if freedom.scripted:
        steps = StepList(freedom.bench)
        cause_once(steps, freedom, timing, first_goal(freedom.bench), freedom.causes, 0)
        purpose = "watch the circuit as it settles" if freedom.cause is None else "just past the threshold"
        return [steps.case(purpose, lab=True)]
    boundary = Boundary(freedom, timing)
    if isinstance(freedom.subject, Always):
        return [boundary.watched(list(_ends(freedom))).case("watch the circuit as it settles", lab=True)]
    if isinstance(freedom.subject, OnlyWhen):
        cases = [boundary.short_of_the_threshold().case("just short of the threshold", lab=True)]
        if timing.duration:
            cases.append(boundary.short_of_the_time().case("just short of the time", lab=True))
        return cases
    cases = [boundary.held().case("held just past the threshold", lab=True)]
    if timing.duration:
        cases.append(boundary.pulsed(timing.duration + 1000).case("just long enough"))
    return cases


def _ends(freedom: Freedom) -> Iterator[Levels]:
    """Each varied control at each end of its range."""
    for mover in freedom.varied:
        name = mover.members[-1]
        control = freedom.bench.controls[name]
        span = mover.span if mover.span != ANY_LEVEL else Interval(*control.usual)
        ends = [1.0] if control.role == "fault" else [span.low, span.high]
        yield from ({name: end} for end in ends if end != control.idle)


class MarkedSteps(StepList):
    """Steps that know which of them applies the cause, and which must be timed. Both count the recorded steps."""

    cause: int | None = None
    timed: frozenset[int] = frozenset()

    def apply(self, levels: Levels, duration: int, purpose: str) -> None:
        """A step that the test is about. A longer one would do as well."""
        self.cause = len(self.steps) if self.cause is None else self.cause
        self.hold(levels, duration, purpose, Role.CAUSE)

    def pulse(self, levels: Levels, duration: int, purpose: str) -> None:
        """A step that the test is about, and whose length matters."""
        self.timed |= {len(self.steps)}
        self.apply(levels, duration, purpose)


class Boundary:
    """Steps at the edge of one rule. `base` is in force throughout; `alternative` picks one way to the cause."""

    def __init__(self, freedom: Freedom, timing: Timing, base: Levels | None = None, alternative: int = 0) -> None:
        self._freedom, self._bench, self._timing = freedom, freedom.bench, timing
        self._aim = first_goal(freedom.bench)
        scope = freedom.goals(freedom.scope)[:1]
        self._scope = {**(base or {}), **self._aim(scope, Depth.IDLE)}
        absences = [goal for goal in freedom.goals(freedom.cause, False) if goal.levels] if freedom.cause else []
        self.absences = jointly(scope, absences)
        self.causes = jointly(scope, freedom.goals(freedom.cause)) or freedom.causes
        named = self._named(freedom)
        self._causes = [Goal(tuple(level for level in self.causes[alternative].levels if level[0] in named))]
        self.resting = any(not goal.waits and self._bench.satisfies(goal, self._scope) for goal in self.causes)
        """The cause is true with nothing done, as `EN > 2V` is."""
        self._absent = self._plainly(self.absences[0]) if self.resting and self.absences else self._scope
        self.releases = [goal for goal in freedom.goals(freedom.until) if goal.levels]

    @property
    def caused(self) -> Levels:
        """Where the controls stand while the cause is applied."""
        return self._cause(Depth.JUST)

    def watched(self, excursions: Sequence[Levels] = ()) -> MarkedSteps:
        """The scope entered, and each of `excursions` made from there and back."""
        bench, timing = self._bench, self._timing
        if not excursions and all(level == bench.idle(name) for name, level in self._scope.items()):
            steps = MarkedSteps(bench)
            steps.power_up({})
            steps.hold({}, bench.watch + timing.look_back, "watch")
        else:
            steps = self._begin(enter=False)
            steps.apply(self._scope, timing.whole, "watch")
        self._vary(steps, excursions)
        return steps

    def held(self, release: int = 0) -> MarkedSteps:
        """A trigger just past its threshold, and held. A latch is then tried, and ended by one of its `releases`."""
        steps = self._begin()
        steps.apply(self.caused, self._timing.whole, "apply the cause")
        if self._freedom.until:
            self._latch(steps, self.releases[release : release + 1])
        return steps

    def pulsed(self, duration: int) -> MarkedSteps:
        """A trigger just past its threshold, for just long enough."""
        steps = self._begin()
        steps.pulse(self.caused, duration, "apply the cause for just long enough")
        steps.hold(self._removed(), self._timing.outcome + self._bench.watch, "remove the cause")
        return steps

    def disturbed(self, excursions: Sequence[Levels]) -> MarkedSteps:
        """The response brought about, and then each of `excursions` while it must last."""
        steps = self._begin()
        steps.apply(self.caused, self._timing.whole, "apply the cause")
        if self._freedom.until:
            waiting = self._timing.outcome + self._bench.settle
            if excursions and len(faults := self._faults(self.caused)) > 1:
                steps.hold({**self.caused, faults[-1]: 0.0}, waiting, "remove one fault: the response must stay")
            steps.hold(self._removed(), waiting, "remove the cause: the response must stay")
        self._vary(steps, excursions)
        return steps

    def short_of_the_threshold(self, excursions: Sequence[Levels] = ()) -> MarkedSteps:
        """A cause just short of its threshold, through each of `excursions`, and then well past it."""
        steps, whole = self._begin(), self._timing.whole
        steps.apply(self._short_of(self.caused), whole, "stay just short of the threshold")
        self._vary(steps, excursions)
        steps.hold(self._cause(Depth.WELL), whole, "then apply the cause")
        return steps

    def short_of_the_time(self) -> MarkedSteps:
        """A cause well past its threshold, three times, and each just short of its time."""
        steps, timing = self._begin(), self._timing
        for _ in range(3):
            steps.pulse(self._cause(Depth.WELL), timing.just_short(timing.duration), "apply the cause, too briefly")
            steps.pulse(self._absent, self._pause, "interrupt it")
        steps.hold(self._absent, timing.outcome + self._bench.watch, "remove the cause")
        return steps

    def left_latched(self, duration: int) -> MarkedSteps:
        """The response brought about, and then watched for `duration` without its cause."""
        steps = self.disturbed([])
        steps.hold(steps.levels, duration, "keep watching: the response must still stay")
        return steps

    def twice(self, absence: Goal | None = None) -> MarkedSteps:
        """The response brought about, and ended, twice over. `absence` is how the cause is then taken away."""
        steps, timing = self._begin(), self._timing
        absent = self._plainly(absence) if absence else self._absent
        for purpose in ("apply the cause", "apply it a second time"):
            steps.apply(self.caused, timing.whole, purpose)
            for release in self.releases[:1]:
                steps.hold(self._plainly(release), timing.outcome + self._bench.watch, "release", Role.RELEASE)
            steps.hold(absent, timing.look_back + self._bench.settle, "return, and let it settle")
        if absence:
            steps.hold(self.caused, timing.whole, "apply it a third time")
        return steps

    def interrupted(self, duration: int) -> MarkedSteps:
        """A cause that is there at rest, taken away for `duration` and brought back."""
        steps = self._begin(absent=False)
        steps.pulse(self._absent, duration, "interrupt the cause")
        steps.hold(self.caused, self._timing.whole, "apply it again")
        return steps

    @property
    def _pause(self) -> int:
        """Between two causes that must not add up."""
        return PAUSE

    def _vary(self, steps: StepList, excursions: Sequence[Levels]) -> None:
        start = steps.levels
        for excursion in excursions:
            steps.hold({**start, **excursion}, self._timing.whole, "vary it")
            steps.hold(start, self._timing.whole, "bring it back")

    def _begin(self, *, enter: bool = True, absent: bool = True) -> MarkedSteps:
        """Power up and start the record; then enter the scope, and make sure that the cause is absent."""
        bench, steps = self._bench, MarkedSteps(self._bench)
        steps.power_up({})
        steps.hold({}, self._timing.lead_in, "start the record")
        if enter and any(level != bench.idle(name) for name, level in self._scope.items()):
            steps.hold(self._scope, bench.settle + self._timing.look_back, "apply the rule's conditions")
        if enter and absent and self._absent != self._scope:
            steps.hold(self._absent, bench.settle, "remove the cause")
        return steps

    def _latch(self, steps: StepList, releases: Sequence[Goal]) -> None:
        """Remove the cause, come as near to the release as can be and back, then release."""
        bench, freedom, removed = self._bench, self._freedom, self._removed()
        steps.hold(removed, self._timing.outcome + bench.settle, "remove the cause: the response must stay")
        for goal in freedom.aftermaths[:1]:
            guarded = {name for each in freedom.goals(freedom.until, False) for name, _ in each.levels}
            nearly = self._aim([Goal(tuple(level for level in goal.levels if level[0] in guarded))], Depth.JUST)
            steps.hold({**removed, **nearly}, bench.watch, "stop just short of the release")
            steps.hold(removed, bench.settle, "come back: the response must still stay")
        for release in releases:
            steps.hold(self._plainly(release), self._timing.outcome + bench.watch, "release", Role.RELEASE)
            steps.hold(self._absent, bench.settle, "return, and let it settle")

    def _cause(self, depth: Depth) -> Levels:
        return {**self._scope, **self._aim(self._causes, depth)}

    def _faults(self, levels: Levels) -> list[str]:
        return [name for name, level in levels.items() if level and self._bench.controls[name].role == "fault"]

    def _removed(self) -> Levels:
        aftermaths = self._freedom.aftermaths
        return {**self._scope, **self._aim(aftermaths, Depth.IDLE)} if aftermaths else self._absent

    def _short_of(self, cause: Levels) -> Levels:
        """`cause` with one of its parts withdrawn, by as little as can be."""
        levels = self.absences[0].levels if self.absences else ()
        controls = self._bench.controls
        unmet = [(name, span) for name, span in levels if not self._bench.satisfies(Goal(((name, span),)), cause)]
        return {**cause, **{name: controls[name].nearest(span, cause.get(name)) for name, span in unmet}}

    def _plainly(self, goal: Goal) -> Levels:
        return {**self._scope, **{name: self._bench.controls[name].plainly(span) for name, span in goal.levels}}

    @staticmethod
    def _named(freedom: Freedom) -> set[str]:
        return {name for goal in freedom.goals(freedom.cause) for name, _ in goal.levels}


class GentleBoundary(Boundary):
    """Moves only what it must: a supply taken to its own edge as well could stop the chip, and pass for the cause."""

    @property
    def _pause(self) -> int:
        """A generator's memory cannot hold microseconds in a run of seconds."""
        return max(PAUSE, self._timing.duration // _LENGTHS_A_PAUSE)

    def _cause(self, depth: Depth) -> Levels:
        wanted, (goal,) = super()._cause(depth), self._causes
        met = {name for name, span in goal.levels if self._bench.satisfies(Goal(((name, span),)), self._absent)}
        if len(met) == len(goal.levels):
            return wanted
        kept = {name: level for name, level in self._absent.items() if name in met}
        return {**{name: level for name, level in wanted.items() if name not in met}, **kept}

    def _removed(self) -> Levels:
        quiet = any(self._bench.satisfies(goal, self._absent) for goal in self._freedom.aftermaths)
        return self._absent if quiet else super()._removed()

    def _begin(self, *, enter: bool = True, absent: bool = True) -> MarkedSteps:
        """Take away a cause that is there at rest before the record starts, and bring the supply to where it must be.

        The record could not tell how long such a cause had lasted. And a fault that came with the supply could latch
        before the rest of the cause had counted.
        """
        bench, steps, cause = self._bench, super()._begin(enter=enter, absent=absent), self._cause(Depth.JUST)
        if not (enter and absent):
            return steps
        if self.resting and steps.steps[1:]:
            steps.steps = steps.steps[1:]
            steps.start_recording()
            steps.hold(steps.levels, self._timing.lead_in, "start the record")
        moved = {name for name in cause if cause[name] != steps.levels.get(name, bench.idle(name))}
        if (supplies := moved & set(bench.spec.power.supplies)) and moved != supplies:
            levels = {**steps.levels, **{name: cause[name] for name in supplies}}
            steps.hold(levels, bench.settle + self._timing.look_back, "bring the supply into the rule's range")
        return steps
