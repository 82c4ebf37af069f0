"""The runs that a lab makes of one requirement or row. A plan prints them, and `check` and `mutate` run them too.

Each run is there for a kind of defect. The plain ones are made at every corner and on every string. The further
ones, for what `varying` lists and for the other ways to a cause or a release, are made once.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from string import digits
from typing import Final, NamedTuple

from attrs import evolve, frozen

from mpverify.core.steps import Change, Hold, Role, Staircase, Step
from mpverify.core.units import picoseconds
from mpverify.language.tree import Always, Delay, Limit, OnlyWhen, Steady, Transient, When, momentary
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.boundary import Boundary, GentleBoundary, MarkedSteps
from mpverify.stimulus.cases import Case
from mpverify.stimulus.controls import ANY_LEVEL, Depth, Interval, Levels, tidy
from mpverify.stimulus.fixture import Coupling, connected, settable, with_supply_ramps
from mpverify.stimulus.freedom import Freedom, Mover
from mpverify.stimulus.goals import Goal
from mpverify.stimulus.procedure import Procedure
from mpverify.stimulus.rows import take_reading
from mpverify.stimulus.scripts import Aim, cause_once, first_goal
from mpverify.stimulus.timing import Timing
from mpverify.stimulus.wording import declaration, describe_change

MOST_ALTERNATIVES: Final = 3
MOST_SCRIPTS: Final = 5
"""Further runs of a script, each by another of its alternatives."""
LONG_HOLD: Final = picoseconds(0.2)
"""For which a latch is watched in one run, since it may be a timer that lets go."""
_LEAD_INS_A_RECORD: Final = 500
_BRIEFEST: Final = picoseconds(1e-6)


@frozen
class LabCase:
    """A run as a bench can make it. Its steps are counted from 0, through the set-up and on into the record."""

    case: Case
    cause: int | None
    """The step that the test is about; None where the circuit is only watched."""
    timed: frozenset[int]
    """The steps whose length matters. Any other may last longer."""
    couplings: Mapping[str, Coupling]
    """For each forced pin."""
    further: bool = False
    """It is made only once: at the first corner, on the first string."""


def lab_cases(
    procedure: Procedure,
    bench: Bench,
    shared: Mapping[str, float],
    *,
    thorough: bool,
    provocation: Levels | None = None,
) -> list[LabCase]:
    """The plain runs on `bench`, and if `thorough` the further ones.

    `shared` is from `fixture.shared_pins`. `provocation` is one of `provocations`, to apply in every run.
    """
    designer = _Designer(procedure, bench, provocation or {})
    runs = [(run, False) for run in designer.plain()]
    runs += [(run, True) for run in designer.further()] if thorough else []
    found: dict[object, LabCase] = {}
    for (purpose, steps), further in runs:
        each = _on_a_bench(procedure, steps, purpose, shared)
        found.setdefault(each.case.stimulus, evolve(each, further=further))
    return list(found.values())


def provocations(procedure: Procedure, bench: Bench) -> Iterator[Levels]:
    """For a trigger that only the circuit can bring about: nothing, and then each varied or held control by itself."""
    if not isinstance(procedure.rule, When) or not all(goal.waits for goal in procedure.freedom(bench).causes):
        return
    yield {}
    for mover in procedure.freedom(bench, tuple(procedure.freedom(bench).held)).varied:
        yield from _Designer(procedure, bench, {}).excursions(mover)


def times_a_step(procedure: Procedure) -> bool:
    """Whether the reading depends on how sharp the step that causes it is."""
    match procedure.method:
        case Delay(watched=watched):
            return not watched
        case Transient(statistic=statistic):
            return statistic != "change"
    return False


def _on_a_bench(procedure: Procedure, steps: MarkedSteps, purpose: str, shared: Mapping[str, float]) -> LabCase:
    if steps.cause is not None:
        steps.steps = tuple(evolve(s, role=Role.CAUSE) if n == steps.cause else s for n, s in enumerate(steps.steps))
    bench, case = steps.bench, steps.case(purpose, lab=True)
    figures = procedure.freedom(bench).figures if procedure.tested else {}
    stimulus, couplings = connected(bench, settable(bench, case.stimulus, figures), shared, figures)
    start, power = len(stimulus.setup), bench.spec.power
    powering = case.powering + start - len(case.stimulus.setup)
    relived = 0 if bench.conditions.cold else len(bench.conditions.history)
    history = range(start - relived, start) if procedure.rule else range(powering, powering + relived)

    edges = {number + side for number in steps.timed for side in (0, 1)}
    edges |= {steps.cause} if times_a_step(procedure) and steps.cause is not None else set()
    sharp = any(
        isinstance(step, Staircase) or (number in edges and _changes(step, power.supplies))
        for number, step in enumerate(stimulus.steps)
    )
    if not sharp:
        stimulus = with_supply_ramps(bench, stimulus, powering + len(bench.usual_power_up) * bench.conditions.cold)
    every = (*stimulus.setup, *stimulus.steps)
    slow = {n for n in history if _changes(every[n], (*power.supplies, power.junction))}
    timed = {*history, *(start + number for number in steps.timed)} - slow
    cause = None if steps.cause is None else start + steps.cause
    return LabCase(evolve(case, stimulus=stimulus, powering=powering), cause, frozenset(timed), couplings)


def _changes(step: Step, names: Sequence[str]) -> bool:
    return isinstance(step, Hold) and any(name in names for name, _ in step.changes)


class _Move(NamedTuple):
    """What a goal does to a control, or to those of a family. Goals that make the same moves are one way to a cause."""

    control: str
    down: bool
    several: bool

    def __str__(self) -> str:
        return self.control + " low" * self.down + " on several strings" * self.several


_Runs = Iterator[tuple[str, MarkedSteps]]


class _Designer:
    """Each run's purpose, and its steps with ideal sources."""

    def __init__(self, procedure: Procedure, bench: Bench, provocation: Levels) -> None:
        self._procedure, self._bench, self._rule = procedure, bench, procedure.rule
        self._provocation = provocation

    @property
    def _freedom(self) -> Freedom:
        return self._procedure.freedom(self._bench)

    @property
    def _timing(self) -> Timing:
        return self._procedure.timing(self._bench)

    def plain(self) -> _Runs:
        rule = self._rule
        if rule is None:
            yield "measure", self._measured({})
        elif self._freedom.scripted:
            yield from self._plainly_scripted()
        elif isinstance(rule, Always):
            yield "watch the circuit as it settles", self._boundary().watched()
        elif isinstance(rule, OnlyWhen):
            yield "just short of the threshold", self._boundary().short_of_the_threshold()
            if self._timing.duration:
                yield "just short of the time", self._boundary().short_of_the_time()
        else:
            boundary, memory = self._boundary(), self._bench.look_back(rule.trigger)
            yield "held just past the threshold", boundary.held()
            if boundary.resting and boundary.causes[0].observes and 0 < memory < 2 * self._bench.settle:
                yield "a brief interruption, which the cause looks back past", boundary.interrupted(memory // 2)
            if self._outlasts_its_cause(rule):
                duration = self._timing.counts[-1]
                pulse = duration + max(duration // 50, _BRIEFEST) if duration else self._timing.blink
                yield "a brief cause, which the response must outlast", boundary.pulsed(pulse)

    def further(self) -> _Runs:
        if self._procedure.tested is None:
            return
        rule, freedom = self._rule, self._freedom
        excursions = [each for mover in freedom.varied for each in self.excursions(mover)]
        beforehand = [each for each in excursions if each.keys().isdisjoint(self._procedure.ranges)]
        if rule is None:
            steady = excursions if isinstance(self._procedure.method, Steady) else ()
            yield from ((self._purpose(each), self._measured(each)) for each in steady)
        elif freedom.scripted:
            yield from ((self._purpose(each), self._scripted(each)) for each in beforehand)
            modes = self._together(self._modes(beforehand, freedom.causes[0]))
            yield from ((f"the same, by way of {move}", self._scripted(modes, move)) for move in self._other_moves())
        elif isinstance(rule, Always | OnlyWhen):
            boundary = self._boundary()
            made = boundary.watched if isinstance(rule, Always) else boundary.short_of_the_threshold
            for mover in freedom.varied:  # each by itself, since a latch that one sets would hide the rest
                if own := list(self.excursions(mover)):
                    yield f"vary {mover.name}", made(own)
        else:
            yield from self._further_causes(excursions, beforehand)

    def _further_causes(self, excursions: Sequence[Levels], beforehand: Sequence[Levels]) -> _Runs:
        boundary, freedom = self._boundary(), self._freedom
        own = [{name: 1.0} for mover in freedom.varied if (name := self._own_fault(mover))]
        during = [*excursions, *(each for each in own if each not in excursions)]
        during = [each for each in during if not any(self._meets(each, goal) for goal in boundary.releases)]
        leaving = [
            each for each in during if not self._bench.satisfies(boundary.causes[0], {**boundary.caused, **each})
        ]
        yield from self._other_ways(boundary, beforehand, leaving)
        if boundary.releases or freedom.varied:
            yield "twice over, with no power-down between", boundary.twice()
        if boundary.releases and (everything := self._together(beforehand)):
            yield "twice over, with the other modes and faults together", self._boundary(everything).twice()
            beforehand = [each for each in beforehand if each not in leaving]  # the cause would undo them at once
        for each in (each for each in beforehand if not self._is_the_cause(each, boundary.causes[0])):
            yield self._purpose(each), self._boundary(each).disturbed([])
        if leaving and (modes := self._together(each for each in beforehand if each not in leaving)):
            yield (
                "the other modes and faults together, as the cause comes and goes",
                self._boundary(modes).disturbed(leaving),
            )
        if during:
            during.sort(key=lambda each: self._bench.spec.power.junction in each)
            yield "each varied control moved while the response must last", boundary.disturbed(during)
        if freedom.until and self._bench.settle + 2 * len(during) * self._timing.whole < LONG_HOLD:
            yield "a long hold, which the response must outlast", boundary.left_latched(LONG_HOLD)

    def _other_ways(self, boundary: Boundary, beforehand: Sequence[Levels], leaving: Sequence[Levels]) -> _Runs:
        """To the cause, in each mode too; to the release; and out of a cause that is there at rest."""
        for number in self._alternatives(boundary.causes):
            other = self._boundary(alternative=number)
            yield "the cause by another way", other.held() if self._freedom.until else other.disturbed(leaving)
            for each in self._modes(beforehand, boundary.causes[number]):
                yield f"that way, and {self._purpose(each)}", self._boundary(each, number).disturbed([])
        for number in self._alternatives(boundary.releases):
            yield "the release by another way", boundary.held(number)
        for number in self._alternatives(boundary.absences) if boundary.resting and not boundary.releases else ():
            yield "the cause twice taken away by another way", boundary.twice(boundary.absences[number])

    def _together(self, excursions: Iterable[Levels]) -> Levels:
        """The first of `excursions` for each pin, and the last for each string, since one fault there hides another."""
        found: dict[str, Change] = {}
        for name, level in (change for each in excursions for change in each.items()):
            string = name[len(name.rstrip(digits)) :]
            if (string or name not in found) and name != self._bench.spec.power.junction:
                found[string or name] = name, level
        return dict(found.values())

    def _plainly_scripted(self) -> _Runs:
        bench, freedom = self._bench, self._freedom
        yield (
            "watch the circuit as it settles" if freedom.cause is None else "just past the threshold",
            self._scripted({}),
        )
        if bench.conditions.cold and isinstance(self._rule, Always) and freedom.goals(freedom.scope)[0].levels:
            steps = MarkedSteps(bench)
            steps.power_up({})
            steps.hold({}, self._timing.whole, "watch")
            yield "the same without the condition, to show that the unit can start", steps

    def _scripted(self, base: Levels, move: _Move | None = None) -> MarkedSteps:
        freedom, steps = self._freedom, MarkedSteps(self._bench)
        cause_once(steps, freedom, self._timing, self._aim(base, move), freedom.causes, 0)
        if (
            isinstance(self._rule, When)
            and self._rule.earliest
            and self._bench.conditions.history
            and not self._bench.conditions.cold
        ):
            self._record_sooner(steps)
        last = len(steps.steps) - 1 - bool(freedom.until and freedom.aftermaths)
        steps.cause = last if freedom.cause or (last and not self._bench.conditions.cold) else None
        return steps

    def _record_sooner(self, steps: MarkedSteps) -> None:
        """Move the end of the history into the record. An early response counts only if its cause is seen to begin."""
        (*setup, history), (lead_in, *rest) = steps.setup, steps.steps
        assert isinstance(history, Hold)
        assert isinstance(lead_in, Hold)
        moved = min(self._timing.whole // _LEAD_INS_A_RECORD, history.duration // 2)
        steps.setup = (*setup, evolve(history, duration=history.duration - moved))
        steps.steps = (evolve(lead_in, duration=lead_in.duration + moved), *rest)
        steps.timed |= {0}

    def _measured(self, base: Levels) -> MarkedSteps:
        procedure, steps = self._procedure, MarkedSteps(self._bench)
        assert isinstance(procedure.item, Limit)
        take_reading(steps, procedure.item, self._freedom if procedure.tested else None, self._aim(base))
        stairs = (number for number, step in enumerate(steps.steps) if isinstance(step, Staircase))
        stated = isinstance(procedure.method, Delay | Transient) and procedure.method.step
        stepped = len(steps.steps) > 1 and (stated or not self._bench.conditions.cold)
        steps.cause = next(stairs, len(steps.steps) - 1 if stepped else None)
        return steps

    def _boundary(self, base: Levels | None = None, alternative: int = 0) -> Boundary:
        return GentleBoundary(self._freedom, self._timing, {**self._provocation, **(base or {})}, alternative)

    def _aim(self, base: Levels, move: _Move | None = None) -> Aim:
        """At the first goal that makes `move`, or else at the first of all."""
        first = first_goal(self._bench)

        def aim(goals: Sequence[Goal], depth: Depth) -> Levels:
            preferred = sorted(goals, key=lambda goal: move not in self._moves(goal))
            return {**self._provocation, **base, **first(preferred, depth)}

        return aim

    def _outlasts_its_cause(self, rule: When) -> bool:
        """A response that merely follows the cause would pass if the cause were held."""
        return bool(self._timing.hold or (momentary(rule.trigger) and self._timing.deadline > self._timing.blink))

    def excursions(self, mover: Mover) -> Iterator[Levels]:
        """A fault on a string other than the one under test, or each end of a range. Neither is at a rating."""
        bench = self._bench
        signal = declaration(bench.spec, mover.name)
        other = signal.names([bench.neighbour])[0] if signal and bench.neighbour else None
        control = bench.controls[other if other in mover.members else mover.members[-1]]
        span = mover.span if mover.span != ANY_LEVEL else Interval(*control.usual)
        if control.logic:
            ends = [1 - control.rest]
        elif mover.span == ANY_LEVEL and span.high == control.rated[1]:
            high = control.idle or control.level(Interval(control.rest, low_open=True), Depth.WELL)
            ends = [span.low, tidy(high or span.high, 3)]
        else:
            ends = [span.low, span.high]
        yield from ({control.name: end} for end in ends if end != control.idle)

    def _own_fault(self, mover: Mover) -> str | None:
        bench, signal = self._bench, declaration(self._bench.spec, mover.name)
        own = signal.names([bench.string or 1])[0] if signal and signal.role == "fault" else None
        return own if own in mover.members else None

    def _alternatives(self, goals: Sequence[Goal]) -> list[int]:
        """Those after the first that make other moves, within the ratings."""
        ways: dict[frozenset[_Move], int] = {}
        for number, goal in enumerate(goals):
            if not number or self._is_rated(goal):
                ways.setdefault(frozenset(self._moves(goal)), number)
        return list(ways.values())[1:MOST_ALTERNATIVES]

    def _other_moves(self) -> list[_Move]:
        """What a script's alternatives do that its plain run does not, within the ratings."""
        bench = self._bench
        history = (bench.solver.goals(event.condition) for event in bench.conditions.history)
        found: dict[_Move, None] = {}
        for plain, *others in filter(None, (*history, self._freedom.causes)):
            made = (move for goal in others if self._is_rated(goal) for move in self._moves(goal))
            found |= dict.fromkeys(move for move in made if move not in self._moves(plain))
        return list(found)[:MOST_SCRIPTS]

    def _moves(self, goal: Goal) -> list[_Move]:
        rests = {name: self._bench.controls[name].rest for name, _ in goal.levels}
        moved = Counter((n.rstrip(digits), span.high <= rests[n]) for n, span in goal.levels if rests[n] not in span)
        return [_Move(control, down, count > 1) for (control, down), count in moved.items()]

    def _is_rated(self, goal: Goal) -> bool:
        """One further run past the junction's rating would make the whole test one that may harm the unit."""
        controls, hot = self._bench.controls, self._bench.spec.power.junction
        return all(
            span & Interval(*controls[name].rated) if name == hot else controls[name].reaches(span)
            for name, span in goal.levels
        )

    def _modes(self, excursions: Iterable[Levels], cause: Goal) -> list[Levels]:
        """Of `excursions`, the first for each pin that `cause` leaves alone. A fault is no mode, nor is being off."""
        needed = {*dict(cause.levels), *self._bench.spec.power.order}
        changes = self._together(excursions).items()
        return [{n: level} for n, level in changes if n not in needed and self._bench.controls[n].role != "fault"]

    def _meets(self, levels: Levels, goal: Goal) -> bool:
        return any(name in levels for name, _ in goal.levels) and self._bench.satisfies(goal, levels)

    def _is_the_cause(self, levels: Levels, cause: Goal) -> bool:
        return not cause.waits and self._meets(levels, cause) and not self._bench.satisfies(cause, {})

    def _purpose(self, levels: Levels) -> str:
        return "first " + ", ".join(describe_change(self._bench.spec, *change) for change in levels.items())
