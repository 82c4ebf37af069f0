"""A rule's fixed cases: those that the plan prints, and those that pin its level and its time exactly."""

from collections.abc import Iterator

from mpverify.language.tree import Always, OnlyWhen
from mpverify.stimulus.bench import PAUSE
from mpverify.stimulus.cases import Case, StepList
from mpverify.stimulus.controls import ANY_LEVEL, Depth, Interval, Levels
from mpverify.stimulus.freedom import Freedom
from mpverify.stimulus.goals import Goal, jointly
from mpverify.stimulus.scripts import cause_once, first_goal
from mpverify.stimulus.timing import Timing


def boundary_cases(freedom: Freedom, timing: Timing) -> list[Case]:
    """The fixed cases of a rule, those of the lab plan first."""
    if freedom.scripted:
        steps = StepList(freedom.bench)
        cause_once(steps, freedom, timing, first_goal(freedom.bench), freedom.causes, 0)
        purpose = "watch the circuit as it settles" if freedom.cause is None else "just past the threshold"
        return [steps.case(purpose, lab=True)]
    boundary = _Boundary(freedom, timing)
    if isinstance(freedom.subject, Always):
        return [boundary.watched()]
    return list(boundary.just_missed() if isinstance(freedom.subject, OnlyWhen) else boundary.just_met())


class _Boundary:
    def __init__(self, freedom: Freedom, timing: Timing) -> None:
        self._freedom, self._bench, self._timing = freedom, freedom.bench, timing
        self._aim = first_goal(freedom.bench)
        scope = freedom.goals(freedom.scope)[:1]
        self._scope = self._aim(scope, Depth.IDLE)
        absences = [goal for goal in freedom.goals(freedom.cause, False) if goal.levels] if freedom.cause else []
        self._absences = jointly(scope, absences)
        causes = jointly(scope, freedom.goals(freedom.cause)) or freedom.causes
        self._causes = [Goal(tuple(level for level in causes[0].levels if level[0] in self._named(freedom)))]
        self._resting = any(not goal.waits and self._bench.satisfies(goal, self._scope) for goal in causes)
        """The cause is true with nothing done, as `EN > 2V` is."""
        self._absent = self._plainly(self._absences[0]) if self._resting and self._absences else self._scope

    def watched(self) -> Case:
        """The scope entered, and each varied control taken to its ends and back."""
        bench, timing = self._bench, self._timing
        excursions = list(self._excursions())
        if not excursions and all(level == bench.idle(name) for name, level in self._scope.items()):
            steps = StepList(bench)
            steps.power_up({})
            steps.hold({}, bench.watch + timing.look_back, "watch")
        else:
            steps = self._begin(enter=False)
            steps.hold(self._scope, timing.whole, "watch")
        for excursion in excursions:
            steps.hold({**self._scope, **excursion}, timing.whole, "vary it")
            steps.hold(self._scope, timing.whole, "bring it back")
        return steps.case("watch the circuit as it settles", lab=True)

    def just_met(self) -> Iterator[Case]:
        """A trigger just past its threshold: held, and then for just long enough."""
        timing, cause = self._timing, self._cause(Depth.JUST)
        steps = self._begin()
        steps.hold(cause, timing.whole, "apply the cause")
        if self._freedom.until:
            self._latch(steps)
        yield steps.case("held just past the threshold", lab=True)
        if timing.duration:
            steps = self._begin()
            steps.hold(cause, timing.duration + 1000, "apply the cause for just long enough")
            steps.hold(self._removed(), timing.outcome + self._bench.watch, "remove the cause")
            yield steps.case("just long enough")

    def just_missed(self) -> Iterator[Case]:
        """A cause just short of its threshold, and then just short of its time."""
        timing, cause = self._timing, self._cause(Depth.WELL)
        steps = self._begin()
        steps.hold(self._short_of(self._cause(Depth.JUST)), timing.whole, "stay just short of the threshold")
        steps.hold(cause, timing.whole, "then apply the cause")
        yield steps.case("just short of the threshold", lab=True)
        if timing.duration:
            steps = self._begin()
            for _ in range(3):
                steps.hold(cause, timing.just_short(timing.duration), "apply the cause, too briefly")
                steps.hold(self._absent, PAUSE, "interrupt it")
            steps.hold(self._absent, timing.outcome + self._bench.watch, "remove the cause")
            yield steps.case("just short of the time", lab=True)

    def _begin(self, *, enter: bool = True) -> StepList:
        """Power up and start the record; then enter the scope, and make sure that the cause is absent."""
        bench, steps = self._bench, StepList(self._bench)
        steps.power_up({})
        steps.hold({}, self._timing.lead_in, "start the record")
        if enter and any(level != bench.idle(name) for name, level in self._scope.items()):
            steps.hold(self._scope, bench.settle + self._timing.look_back, "apply the rule's conditions")
        if enter and self._absent != self._scope:
            steps.hold(self._absent, bench.settle, "remove the cause")
        return steps

    def _latch(self, steps: StepList) -> None:
        """Remove the cause, come as near to the release as can be and back, then release."""
        bench, freedom, removed = self._bench, self._freedom, self._removed()
        steps.hold(removed, self._timing.outcome + bench.settle, "remove the cause: the response must stay")
        for goal in freedom.aftermaths[:1]:
            guarded = {name for each in freedom.goals(freedom.until, False) for name, _ in each.levels}
            nearly = self._aim([Goal(tuple(level for level in goal.levels if level[0] in guarded))], Depth.JUST)
            steps.hold({**removed, **nearly}, bench.watch, "stop just short of the release")
            steps.hold(removed, bench.settle, "come back: the response must still stay")
        for release in [goal for goal in freedom.goals(freedom.until) if goal.levels][:1]:
            steps.hold(self._plainly(release), self._timing.outcome + bench.watch, "release")
            steps.hold(self._absent, bench.settle, "return, and let it settle")

    def _cause(self, depth: Depth) -> Levels:
        return {**self._scope, **self._aim(self._causes, depth)}

    def _removed(self) -> Levels:
        aftermaths = self._freedom.aftermaths
        return {**self._scope, **self._aim(aftermaths, Depth.IDLE)} if aftermaths else self._absent

    def _short_of(self, cause: Levels) -> Levels:
        """`cause` with one of its parts withdrawn, by as little as can be."""
        levels = self._absences[0].levels if self._absences else ()
        controls = self._bench.controls
        unmet = [(name, span) for name, span in levels if not self._bench.satisfies(Goal(((name, span),)), cause)]
        return {**cause, **{name: controls[name].nearest(span, cause.get(name)) for name, span in unmet}}

    def _plainly(self, goal: Goal) -> Levels:
        return {**self._scope, **{name: self._bench.controls[name].plainly(span) for name, span in goal.levels}}

    def _excursions(self) -> Iterator[Levels]:
        for mover in self._freedom.varied:
            name = mover.members[-1]
            control = self._bench.controls[name]
            span = mover.span if mover.span != ANY_LEVEL else Interval(*control.usual)
            ends = [1.0] if control.role == "fault" else [span.low, span.high]
            yield from ({name: end} for end in ends if end != control.idle)

    @staticmethod
    def _named(freedom: Freedom) -> set[str]:
        return {name for goal in freedom.goals(freedom.cause) for name, _ in goal.levels}
