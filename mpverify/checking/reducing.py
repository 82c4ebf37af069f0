"""A failing run made fair, and then as plain as it can be.

A failure counts only if a bench could show it: with finite edges, without two events falling on one instant, and
without a level balanced exactly on a threshold.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Final

from attrs import evolve

from mpverify.checking.findings import Finding, context, run_trial
from mpverify.checking.rig import Rig
from mpverify.core.results import Verdict
from mpverify.core.steps import Change, Hold, Step, pin_of
from mpverify.monitor import breaks_clearly
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.bench import LONGEST_WAIT, PAUSE
from mpverify.stimulus.edges import SUPPLY_EDGE, staggered
from mpverify.stimulus.trials import Trial
from mpverify.stimulus.wording import declaration

TIE: Final = 100
"""Two events that are fewer picoseconds apart than this may have come in either order."""
_SHADE: Final = 1e-6
"""No source is set more exactly than to this part of its level."""


def fair_failure(rig: Rig, procedure: Procedure, trial: Trial) -> Finding | None:
    """The failure of `trial` as a bench would apply it, or None if it then has none."""
    rule = procedure.rule
    if trial.bench.passes_a_rating(trial.case.stimulus):
        return None
    if rule:
        trial = evolve(trial, pin_edge=procedure.timing(trial.bench).pin_edge)
    finding = run_trial(rig, procedure, trial)
    if finding.verdict is not Verdict.FAIL or not rule:
        return finding if finding.verdict is Verdict.FAIL and not finding.straddles else None

    def clear(run: Finding, slack: int) -> bool:
        assert run.trace is not None
        return breaks_clearly(rule, run.trace, context(trial), trial.bench.string, slack)

    # The model has few samples on an edge, so a failure that is no longer than one must show without them too.
    if not clear(finding, SUPPLY_EDGE) and not (
        clear(finding, TIE) and clear(run_trial(rig, procedure, evolve(trial, pin_edge=0)), TIE)
    ):
        return None
    if (nudged := list(_off_the_thresholds(rig, trial))) and not any(
        run_trial(rig, procedure, each).verdict is Verdict.FAIL for each in nudged
    ):
        return None
    skewed = (Trial(trial.die, trial.bench, evolve(trial.case, stimulus=each)) for each in staggered(trial.stimulus))
    return finding if all(run_trial(rig, procedure, each).verdict is Verdict.FAIL for each in skewed) else None


def _off_the_thresholds(rig: Rig, trial: Trial) -> Iterator[Trial]:
    """`trial` with each level that is exactly on a threshold of its die a shade under, and then a shade over."""
    thresholds, steps = rig.landmarks(trial.stimulus, trial.die).thresholds, _holds(trial)
    exact = {(name, level) for name, level in _changes(steps) if level and level in thresholds.get(name, ())}
    for shade in (1 - _SHADE, 1 + _SHADE) if exact else ():
        nudged: dict[Change, Change] = {(name, level): (name, level * shade) for name, level in exact}
        yield _with_steps(trial, [evolve(s, changes=tuple(nudged.get(c, c) for c in s.changes)) for s in steps])


class Reduction:
    """Takes from a failing run whatever it does not need, until no one step, change or die value can go."""

    def __init__(self, rig: Rig, procedure: Procedure, failure: Finding) -> None:
        self._rig, self._procedure = rig, procedure
        self.failure = failure

    def thorough(self) -> Finding:
        """The plainest failure: without the steps, string, corner, die values and time that it can do without."""
        self.quick()
        for _ in range(2):  # a plainer die or corner may need fewer steps, and the other way round
            self._until_none_fails(self._plainer_places)
            self._until_none_fails(self._plainer_dies)
            if not self._procedure.freedom(self.failure.trial.bench).scripted:
                self._until_none_fails(_shorter_ways_there)
            self._until_none_fails(self._fewer_changes)
        self._until_none_fails(self._rounder_waits)
        return self.failure

    def quick(self) -> Finding:
        """The failure on the typical die if it can be, without the steps that it can do without."""
        if self.failure.trial.die:
            self._fails(evolve(self.failure.trial, die={}))
        any(map(self._fails, self._cut_short(self.failure)))
        self._until_none_fails(self._fewer_changes)
        return self.failure

    def _fails(self, trial: Trial) -> bool:
        failure = fair_failure(self._rig, self._procedure, trial)
        self.failure = failure or self.failure
        return failure is not None

    def _until_none_fails(self, plainer: Callable[[Trial], Iterator[Trial]]) -> None:
        while any(map(self._fails, plainer(self.failure.trial))):
            pass

    def _cut_short(self, failure: Finding) -> Iterator[Trial]:
        """The run up to the step in which it failed, and no longer than it takes to show that."""
        trial = failure.trial
        if failure.at is None:
            return
        ends = list(accumulate(step.duration for step in trial.stimulus.steps))
        whole, steps = self._procedure.timing(trial.bench).whole, trial.case.stimulus.steps
        for last in (n for n, end in enumerate(ends) if end >= failure.at):
            step = steps[last]
            assert isinstance(step, Hold)
            enough = int(float(f"{1.05 * (max(step.duration - ends[last] + failure.at, 0) + whole):.2g}"))
            cut = _with_steps(trial, (*steps[:last], evolve(step, duration=min(step.duration, enough))))
            yield evolve(cut, case=evolve(cut.case, effort=math.inf))

    def _plainer_dies(self, trial: Trial) -> Iterator[Trial]:
        names = list(trial.die)
        size = len(names)
        while size:
            for start in range(0, len(names), size):
                kept = names[:start] + names[start + size :]
                yield evolve(trial, die={name: trial.die[name] for name in kept})
            size //= 2

    def _plainer_places(self, trial: Trial) -> Iterator[Trial]:
        """The same steps on the first string, and with each range at its nominal value."""
        procedure, settings, string = self._procedure, trial.bench.settings, trial.bench.string
        if string != (first := procedure.strings(settings)[0]):
            yield _moved(trial, procedure.bench(settings, first))
        for name in (name for name in procedure.ranges if settings[name] != procedure.nominal[name]):
            nearer = {**settings, name: procedure.nominal[name]}
            if len(procedure.strings(nearer)) >= len(procedure.strings(settings)):
                yield _moved(trial, procedure.bench(nearer, string))

    def _fewer_changes(self, trial: Trial) -> Iterator[Trial]:
        """Without some steps, or without one of their changes. A script keeps all but what was varied beside it."""
        freedom, steps = self._procedure.freedom(trial.bench), _holds(trial)
        scripted = {name for name, _ in _changes(self._procedure.cases(trial.bench)[0].stimulus.steps)}
        scripted |= {member for mover in freedom.movers if mover not in freedom.varied for member in mover.members}
        if not freedom.scripted:
            for size in (len(steps) // 2, 2, 1):
                for n in range(1, len(steps) - size + 1) if 0 < size < len(steps) - 1 else ():
                    yield _with_steps(trial, _tidied(trial, [*steps[:n], *steps[n + size :]]))
            for n, (step, following) in enumerate(pairwise(steps[1:]), 1):
                both = Hold(tuple(dict((*step.changes, *following.changes)).items()), following.duration)
                yield _with_steps(trial, _tidied(trial, [*steps[:n], both, *steps[n + 2 :]]))
        pins = dict.fromkeys(pin_of(name) for name, _ in _changes(steps))
        for pin in (pin for pin in pins if not (freedom.scripted and pin in scripted) and pin not in _history(trial)):
            places = [n for n, step in enumerate(steps) if any(pin_of(name) == pin for name, _ in step.changes)]
            for dropped in [places, *([n] for n in places if len(places) > 1)]:
                fewer = [_without(step, pin) if n in dropped else step for n, step in enumerate(steps)]
                yield _with_steps(trial, _tidied(trial, fewer))

    def _rounder_waits(self, trial: Trial) -> Iterator[Trial]:
        """With one wait given to fewer digits, a very long one cut to a tenth, or any but the last to a pause."""
        steps = _holds(trial)
        for n, step in enumerate(steps) if not self._procedure.freedom(trial.bench).scripted else ():
            digits = len(str(step.duration).rstrip("0"))
            rounded = (int(float(f"{step.duration:.{fewer}g}")) for fewer in range(1, min(digits, 4)))
            briefer = [PAUSE] if step.duration > PAUSE and step is not steps[-1] else []
            briefer += [step.duration // 10] * (step.duration > LONGEST_WAIT)
            for wait in (*briefer, *rounded):
                yield _with_steps(trial, (*steps[:n], evolve(step, duration=wait), *steps[n + 1 :]))


def _shorter_ways_there(trial: Trial) -> Iterator[Trial]:
    """Without one step of a set-up that the search drew, or one of its changes. The last step lets it settle."""
    case, setup = trial.case, trial.case.stimulus.setup
    for n, step in list(enumerate(setup))[case.powering :]:
        assert isinstance(step, Hold)
        fewer = [(_without(step, pin),) for pin in dict.fromkeys(pin_of(name) for name, _ in step.changes)]
        for instead in ([()] if n < len(setup) - 1 else []) + fewer:
            stimulus = evolve(case.stimulus, setup=(*setup[:n], *instead, *setup[n + 1 :]))
            yield evolve(trial, case=evolve(case, stimulus=stimulus))


def moved_in(trial: Trial) -> set[str]:
    """The pins and faults that `trial` changes after its power-up."""
    return {pin_of(name) for name, _ in _changes(trial.case.stimulus.steps)} | _history(trial)


def _history(trial: Trial) -> set[str]:
    return {pin_of(name) for name, _ in _changes(trial.case.stimulus.setup[trial.case.powering :])}


def _holds(trial: Trial) -> list[Hold]:
    """The recorded steps; none if there is a staircase among them, which is a measurement and stays whole."""
    steps = trial.case.stimulus.steps
    return [step for step in steps if isinstance(step, Hold)] if all(isinstance(s, Hold) for s in steps) else []


def _changes(steps: Sequence[Step]) -> Iterator[Change]:
    return (change for step in steps if isinstance(step, Hold) for change in step.changes)


def _without(step: Hold, pin: str) -> Hold:
    return evolve(step, changes=tuple(change for change in step.changes if pin_of(change[0]) != pin))


def _with_steps(trial: Trial, steps: Sequence[Step]) -> Trial:
    return evolve(trial, case=trial.case.with_steps(steps))


def _tidied(trial: Trial, steps: Sequence[Hold]) -> list[Hold]:
    """`steps`, less each change that sets what is already set. A step that is left with none joins the one before."""
    levels: dict[str, float | None] = dict(_changes(trial.case.stimulus.setup))
    idle = (lambda _name: math.nan) if trial.bench.conditions.cold else trial.bench.idle
    tidy: list[Hold] = []
    for step in steps:
        changes = tuple((name, level) for name, level in step.changes if level != levels.get(name, idle(name)))
        levels.update(changes)
        if changes or not tidy:
            tidy.append(evolve(step, changes=changes))
        else:
            tidy[-1] = evolve(tidy[-1], duration=tidy[-1].duration + step.duration)
    return tidy


def _moved(trial: Trial, bench: Bench) -> Trial:
    """`trial` on another bench: the two benches' strings change places, and so do their idle levels."""
    before, case = trial.bench, trial.case
    swapped: Mapping[int | None, int | None] = {before.string: bench.string, bench.string: before.string}

    def renamed(name: str) -> str:
        family = declaration(bench.spec, pin_of(name))
        if family is None or not family.strings:
            return name
        number = int(pin_of(name)[len(family.name) - 1 :])
        return name.replace(pin_of(name), f"{family.name[:-1]}{swapped.get(number, number)}")

    def carried(step: Step) -> Step:
        if not isinstance(step, Hold):
            return evolve(step, control=renamed(step.control))
        changes = ((renamed(n), bench.idle(renamed(n)) if v == before.idle(n) else v) for n, v in step.changes)
        return evolve(step, changes=tuple(changes))

    power_up = bench.usual_power_up if case.powering else []
    setup = (*power_up, *map(carried, case.stimulus.setup[case.powering :]))
    stimulus = bench.stimulus(setup, map(carried, case.stimulus.steps))
    return evolve(trial, bench=bench, case=evolve(case, stimulus=stimulus, powering=len(power_up)))
