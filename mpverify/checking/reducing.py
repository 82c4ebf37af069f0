"""A failing run made fair, and then as plain as it can be.

A failure counts only if a bench could show it: with finite edges, without two events falling on one instant, and
without a level balanced exactly on a threshold.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Final

from attrs import evolve

from mpverify.checking.findings import Finding, context, run_trial
from mpverify.checking.rig import Rig
from mpverify.core.results import Verdict
from mpverify.core.steps import Control, Hold, Role, Step, Timeline
from mpverify.monitor import breaks_clearly
from mpverify.monitor.doubt import Disturbance, first_doubt, other_than
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.bench import LONGEST_WAIT, PAUSE
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.edges import SUPPLY_EDGE, one_by_one
from mpverify.stimulus.trials import Trial
from mpverify.stimulus.wording import declaration

TIE: Final = 100
"""Two events that are fewer picoseconds apart than this may have come in either order."""
_SHADE: Final = 1e-6
"""No source is set more exactly than to this part of its level."""


def fair_failure(rig: Rig, procedure: Procedure, trial: Trial) -> Finding | None:
    """The failure of `trial` as a bench would apply it, or None if it then has none."""
    rule, run = procedure.rule, partial(run_trial, rig, procedure)
    if trial.bench.passes_a_rating(trial.case.stimulus):
        return None
    finding = run(trial := evolve(trial, pin_edge=procedure.timing(trial.bench).pin_edge) if rule else trial)
    if finding.verdict is not Verdict.FAIL or not rule:
        return finding if finding.verdict is Verdict.FAIL and not finding.straddles else None

    def clear(seen: Finding, slack: int) -> bool:
        return seen.trace is not None and breaks_clearly(rule, seen.trace, context(trial), trial.bench.string, slack)

    # The model has few samples on an edge, so a failure that is no longer than one must show without them too.
    if not clear(finding, SUPPLY_EDGE) and not (clear(finding, TIE) and clear(run(evolve(trial, pin_edge=0)), TIE)):
        return None
    return None if first_doubt(run, _disturbances(rig, trial)) else finding


def _thresholds(rig: Rig, trial: Trial) -> Mapping[str, Collection[float]]:
    return rig.landmarks(trial.bench.stimulus(trial.bench.usual_power_up, ()), trial.die).thresholds


def _disturbances(rig: Rig, trial: Trial) -> Iterator[Disturbance[Trial]]:
    """What no bench controls: which side of a threshold a level on it is, and which of two changes comes first."""
    thresholds, passing = _thresholds(rig, trial), other_than(Verdict.FAIL)

    def shaded(step: Step, shade: float) -> Step:
        changes = ((n, v * shade if v and v in thresholds.get(n, ()) else v) for n, v in step.changes)
        return evolve(step, changes=tuple(changes)) if isinstance(step, Hold) else step

    cases = (
        trial.case.with_steps(shaded(s, 1 + side) for s in trial.case.stimulus.steps) for side in (-_SHADE, _SHADE)
    )
    nudged = [evolve(trial, case=case) for case in cases if case.stimulus != trial.case.stimulus]
    yield Disturbance("a level exactly on a threshold", nudged, passing)
    for skewed in one_by_one(trial.stimulus):
        run = Trial(trial.die, trial.bench, evolve(trial.case, stimulus=skewed, stops=()))
        yield Disturbance("two changes at one instant", [run], passing)


class Reduction:
    """Takes from a failing run whatever it does not need, until no one step, change or die value can go.

    Like steps are treated together, so that a burst stays one and costs no more than a few steps do.
    """

    def __init__(self, rig: Rig, procedure: Procedure, failure: Finding) -> None:
        self._rig, self._procedure, self.failure = rig, procedure, failure
        scripted = procedure.moving(failure.trial.bench).scripted
        self._free = not scripted and bool(procedure.rule or failure.trial.walk)
        """Any step may go. A script or a method keeps all but what was varied beside it."""
        self._passed: set[object] = set()

    def thorough(self) -> Finding:
        """The plainest failure: without the steps, string, corner, die values and time that it can do without."""
        self.quick()
        for _ in range(2):  # a plainer die or corner may need fewer steps, and the other way round
            self._until_none_fails(self._plainer_places)
            self._make_typical(list(self.failure.trial.die))
            self._until_none_fails(self._fewer_steps, self._fewer_changes)
        self._until_none_fails(self._rounder_waits, self._fewer_steps)
        any(map(self._fails, self._cut_short()))
        return self.failure

    def quick(self) -> Finding:
        """The failure on the typical die if it can be, without the steps that it can do without."""
        if self.failure.trial.die:
            self._fails(evolve(self.failure.trial, die={}))
        any(map(self._fails, self._cut_short()))
        self._until_none_fails(self._fewer_steps, self._fewer_changes, self._fewer_steps)
        return self.failure

    def _fails(self, trial: Trial) -> bool:
        key = (tuple(trial.die.items()), trial.bench, trial.case.stimulus)
        if key in self._passed or trial == self.failure.trial:
            return False
        if failure := fair_failure(self._rig, self._procedure, trial):
            self.failure = failure
        self._passed.add(key)
        return failure is not None

    def _until_none_fails(self, *ways: Callable[[Trial], Iterator[Trial]]) -> None:
        for plainer in ways:
            while any(map(self._fails, plainer(self.failure.trial))):
                pass

    def _make_typical(self, names: Sequence[str]) -> None:
        """Give the die the typical values of `names`: all of them, or else as many of each half as can be."""
        trial = self.failure.trial
        if (
            not self._fails(evolve(trial, die={n: v for n, v in trial.die.items() if n not in names}))
            and len(names) > 1
        ):
            self._make_typical(names[: len(names) // 2])
            self._make_typical(names[len(names) // 2 :])

    def _cut_short(self) -> Iterator[Trial]:
        """The run up to the step in which it failed, and no longer than it takes to show that."""
        trial, at = self.failure.trial, self.failure.at
        whole, steps = self._procedure.timing(trial.bench).whole, trial.case.stimulus.all_steps
        for moment in trial.stimulus.timeline.record if at is not None else ():
            if moment.end >= (at or 0) and isinstance(step := steps[moment.number], Hold):
                enough = int(tidy(1.05 * (max(step.duration - moment.end + (at or 0), 0) + whole), 2))
                yield _with(trial, [*steps[: moment.number], evolve(step, duration=min(step.duration, enough))])

    def _plainer_places(self, trial: Trial) -> Iterator[Trial]:
        """The same steps on the first string, and with each range at its nominal value."""
        procedure, settings, string = self._procedure, trial.bench.settings, trial.bench.string
        if string != (first := procedure.strings(settings)[0]):
            yield _on_another_bench(trial, procedure.bench(settings, first))
        for name in (name for name in procedure.ranges if settings[name] != procedure.nominal[name]):
            nearer = {**settings, name: procedure.nominal[name]}
            if len(procedure.strings(nearer)) >= len(procedure.strings(settings)):
                yield _on_another_bench(trial, procedure.bench(nearer, string))

    def _movable(self, trial: Trial) -> list[int]:
        """The indices of the steps that may go or change their length: the first and the last of each kind.

        The record's first step fills the windows. A row's reading, and the step that prepares it, stay too.
        """
        stimulus, places = trial.case.stimulus, dict[Step, list[int]]()
        steps, recorded, test = stimulus.all_steps, len(stimulus.setup), self._procedure.test
        kept = {recorded, *(() if test.rule or test.is_extreme else range(recorded - 1, len(steps)))}
        for index in (index for index in range(trial.case.powering, len(steps)) if index not in kept and self._free):
            places.setdefault(steps[index], []).append(index)
        return sorted({index for alike in places.values() for index in (alike[0], alike[-1])})

    def _fewer_steps(self, trial: Trial) -> Iterator[Trial]:
        """Without some steps in a row, or with one step's changes put off until the next."""
        steps, recorded, movable = trial.case.stimulus.all_steps, len(trial.case.stimulus.setup), self._movable(trial)
        last = max(movable, default=0)
        for size in (size for size in (32, 8, 2, 1) if size < len(steps)):
            for start in (n for n in movable if n + size - 1 <= last and not n < recorded < n + size):
                yield _with(trial, [None if start <= n < start + size else step for n, step in enumerate(steps)])
        for index in (index for index in movable if index + 1 < len(steps) and index + 1 != recorded):
            both = dict((*steps[index].changes, *steps[index + 1].changes))
            merged = Hold(tuple(both.items()), steps[index + 1].duration, role=steps[index + 1].role)
            yield _with(trial, [*steps[:index], None, merged, *steps[index + 2 :]])

    def _fewer_changes(self, trial: Trial) -> Iterator[Trial]:
        """Without what is done to one pin: in all steps, or in those that are alike."""
        moving, steps, first = self._procedure.moving(trial.bench), trial.case.stimulus.all_steps, trial.case.powering
        pins = moved_in(trial)
        if not self._free:
            scripted = _pins(self._procedure.cases(trial.bench)[0].stimulus.all_steps[first:])
            pins -= scripted | {name for name, mover in moving.members.items() if mover not in moving.varied}
            pins -= _pins(steps[first : len(trial.case.stimulus.setup)])
        for pin in sorted(pins):
            setting = dict.fromkeys(s for s in steps[first:] if isinstance(s, Hold) and pin in _pins([s]))
            for some in (setting, *([step] for step in setting if len(setting) > 1)):
                yield _with(trial, [_without(s, pin) if n >= first and s in some else s for n, s in enumerate(steps)])

    def _rounder_waits(self, trial: Trial) -> Iterator[Trial]:
        """With one wait given to fewer digits, a very long one cut to a tenth, or any but the last to a pause."""
        steps = trial.case.stimulus.all_steps
        for step in dict.fromkeys(each for index in self._movable(trial) if isinstance(each := steps[index], Hold)):
            digits = len(str(step.duration).rstrip("0"))
            briefer = [PAUSE] * (step.duration > PAUSE and step is not steps[-1])
            briefer += [step.duration // 10] * (step.duration > LONGEST_WAIT)
            for wait in (*briefer, *(int(tidy(step.duration, fewer)) for fewer in range(1, min(digits, 4)))):
                yield _with(trial, [evolve(step, duration=wait) if each == step else each for each in steps])


def moved_in(trial: Trial) -> set[str]:
    """The pins and faults that `trial` changes after its power-up."""
    return _pins(trial.case.stimulus.all_steps[trial.case.powering :])


def _pins(steps: Iterable[Step]) -> set[str]:
    return {control.pin for step in steps for control in step.controls}


def _without(step: Step, pin: str) -> Hold:
    assert isinstance(step, Hold)
    return evolve(step, changes=tuple(change for change in step.changes if Control(change[0]).pin != pin))


def _with(trial: Trial, steps: Sequence[Step | None]) -> Trial:
    """`trial` with other steps, each at the index of the one that it replaces; None for one that goes.

    A change that sets what is already set goes too, and a step that is left with none joins the one before it.
    """
    case, recorded = trial.case, len(trial.case.stimulus.setup)
    unset = (lambda _name: math.nan) if trial.bench.conditions.cold else trial.bench.idle
    kept = [(index, step) for index, step in enumerate(steps) if step]
    parts: tuple[list[Step], list[Step]] = ([], [])
    for (index, step), moment in zip(kept, Timeline(step for _, step in kept), strict=True):
        part, state = parts[index >= recorded], moment.before
        if isinstance(step, Hold) and index >= case.powering:
            changes = (change for change in step.changes if change[1] != state.get(change[0], unset(change[0])))
            step = Hold(tuple(changes), step.duration, step.purpose, step.role)
            last = part[-1] if len(part) > (0 if index >= recorded else case.powering) else None
            if isinstance(last, Hold) and not step.changes and (last.role is Role.DRIFT) == (step.role is Role.DRIFT):
                part[-1] = evolve(last, duration=last.duration + step.duration)
                continue
        part.append(step)
    return evolve(trial, case=evolve(case, stimulus=trial.bench.stimulus(*parts), stops=()))


def _on_another_bench(trial: Trial, bench: Bench) -> Trial:
    """`trial` on another bench: the two benches' strings change places, and so do their idle levels."""
    before, case = trial.bench, trial.case
    swapped = {before.string: bench.string, bench.string: before.string}

    def renamed(name: str) -> str:
        family, string = declaration(bench.spec, Control(name).pin), swapped.get(Control(name).string)
        return Control(name).on_string(string) if family and family.strings and string else name

    def carried(step: Step) -> Step:
        if not isinstance(step, Hold):
            return evolve(step, control=renamed(step.control))
        changes = ((renamed(n), bench.idle(renamed(n)) if v == before.idle(n) else v) for n, v in step.changes)
        return evolve(step, changes=tuple(changes))

    power_up = bench.usual_power_up if case.powering else []
    setup = (*power_up, *map(carried, case.stimulus.setup[case.powering :]))
    stimulus = bench.stimulus(setup, map(carried, case.stimulus.steps))
    return evolve(trial, bench=bench, case=evolve(case, stimulus=stimulus, powering=len(power_up), stops=()))
