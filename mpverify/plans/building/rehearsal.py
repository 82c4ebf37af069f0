"""A run tried on the model's typical die: how far its signals go, and what shows that it began as it should."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from itertools import accumulate
from typing import Final, NamedTuple

import numpy as np
from attrs import evolve, frozen

from mpverify.checking.findings import judge_trial
from mpverify.checking.rig import Rig
from mpverify.core.results import Verdict
from mpverify.core.steps import Control, Hold, Step, Timeline
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import seconds
from mpverify.language.readback import describe
from mpverify.language.tree import Description, Kind, OnlyWhen
from mpverify.model import Journal
from mpverify.monitor import Context, needs, surely
from mpverify.plans.building.steps import family, round_down
from mpverify.plans.runs import Confirmation, ExpectedEffect
from mpverify.plans.scope import SWITCH_FREQUENCY
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.lab import LabCase
from mpverify.stimulus.trials import Trial
from mpverify.stimulus.wording import declaration, unit_of_control

LEAST_CURRENT: Final = 200e-6
"""A smaller one is lost on an oscilloscope's shunt."""
_CHANGED: Final = 0.45
"""A signal has changed state if it has moved by this part of its size."""
_ALIVE: Final = 0.1
"""The part of its typical level that shows a signal to be there at all."""
_SUPPLIED: Final = 0.9
_LOOKS: Final = 200
SWITCHING: Final = "SW_ACTIVE"

_Bounds = dict[str, tuple[float | None, float | None]]
"""The least and the most that each signal may be."""
_Strings = Sequence[int | None]


@frozen
class Rehearsal:
    """What one run shows on the model."""

    spans: Mapping[str, tuple[float, float]]
    """The lowest and the highest level of each signal, by family."""
    confirmations: tuple[Confirmation, ...]
    onset: ExpectedEffect | None = None
    passes_dead: bool = False
    """A dead unit would pass the run, confirmations and all."""
    edges: int = 0
    """A bit for each edge of the model's automata that the run takes."""

    def swapped(self, bench: Bench, one: int | None, other: int | None) -> "Rehearsal":
        """The same run with two strings in each other's place."""

        def renamed(name: str) -> str:
            signal = declaration(bench.spec, name)
            pair = signal.names([one, other]) if signal and signal.strings and one and other else []
            return pair[1 - pair.index(name)] if name in pair else name

        return evolve(self, confirmations=tuple(evolve(c, signal=renamed(c.signal)) for c in self.confirmations))


def outputs_among(names: Iterable[str], lab: LabCase) -> list[str]:
    """Such of the signals `names` as are the chip's own doing in this run."""
    stimulus = lab.case.stimulus
    changes = [*Timeline(stimulus.setup).final.items(), *(change for step in stimulus.steps for change in step.changes)]
    driven = {name for name, level in changes if level is not None}
    return [name for name in names if name not in driven and Control(name).is_level]


def responses_among(names: Iterable[str], test: Description, bench: Bench, lab: LabCase) -> list[str]:
    """Such of the signals `names` as are outputs that the test expects something of."""
    node = test.response if test.rule or test.kind is Kind.DELAY else test.subject
    expected = needs(node, Context(bench.strings, bench.settings), bench.string) if node else set()
    own = (name for name in outputs_among(names, lab) if name in expected)
    return [name for name in own if name not in bench.controls or bench.controls[name].role != "fault"]


def rehearse(
    rig: Rig, procedure: Procedure, bench: Bench, lab: LabCase, names: Sequence[str], strings: _Strings
) -> Rehearsal:
    """Run `lab` with a pause to look at the signals `names`, at the last moment before its cause that allows one.

    The run is judged on each of `strings`.
    """
    test = procedure.item.test
    currents = string_currents(rig, bench, bench.strings) if test.rule else []
    shown = [*names, *[SWITCH_FREQUENCY] * (SWITCHING in names)]
    run = _paused(rig, bench, lab, list(dict.fromkeys((*shown, *currents))))
    outputs = responses_among(names, test, bench, lab)
    dead = cache(lambda: _verdict_when_dead(procedure, Trial({}, bench, lab.case), run.trace, outputs))
    own, supplied = _starting_state(bench, lab, run, outputs, dead)
    looks = {run.pause - 1: own | supplied} if run.pause else {}
    seen = [(name, run.trace.signals[name]) for name in shown]

    judged = [name for name in currents if name in names or name in string_currents(rig, bench, strings)]
    is_alive = _shows_life(rig, run.trace, own)
    if currents and run.pause and (judged or not is_alive):
        step, running, lit = _when_lit(rig, bench, lab, run, currents)
        _confirm_lit(looks.setdefault(step, {}), lit, judged)
        seen += [(name, each.signals[name]) for name in lit for each in (run.trace, running)]
        is_alive |= bool(lit)
    onset = _onset(test, bench, lab, run.trace, strings)
    passing = (Verdict.PASS, Verdict.VACUOUS, Verdict.INCONCLUSIVE) if test.rule else (Verdict.PASS,)
    passes_dead = not is_alive and not onset and dead() in passing
    return Rehearsal(spans_of(bench, seen), confirmations_of(bench, looks), onset, passes_dead, run.edges)


class _PausedRun(NamedTuple):
    """A run on the model, with a look at its starting state."""

    pause: int
    """How many steps come before the look."""
    trace: Trace
    look: tuple[int, int]
    endings: list[tuple[int, int]]
    """The last stretch of each step after the look."""
    edges: int


def _paused(rig: Rig, bench: Bench, lab: LabCase, names: Sequence[str]) -> _PausedRun:
    stimulus, look, journal = lab.case.stimulus, bench.watch, Journal()
    if bench.conditions.cold:  # nothing is there to confirm until it has started
        trace = rig.run(stimulus, {}, names, journal)
        return _PausedRun(len(stimulus.all_steps), trace, (max(trace.end - look, 0), trace.end), [], journal.taken)
    pause, steps = _pause(bench, lab), stimulus.all_steps
    recorded = (Hold((), look), *steps[pause:])
    trace = rig.run(evolve(stimulus, setup=steps[:pause], steps=recorded), {}, names, journal)
    return _PausedRun(pause, trace, (0, look - 1), _endings(recorded, look)[1:], journal.taken)


def _starting_state(
    bench: Bench, lab: LabCase, run: _PausedRun, outputs: Sequence[str], dead: Callable[[], Verdict]
) -> tuple[_Bounds, _Bounds]:
    """Bounds on the `outputs` before the cause; and on the supplies, where the outputs cannot show that they are up.

    `dead` gives the verdict on a unit that does nothing.
    """
    starts = {name: mean_of(run.trace.signals[name], *run.look) for name in _one_of_each(bench, outputs)}
    bounds = changing(run.trace, starts, run.endings) if lab.cause is not None else {}
    caused = lab.cause is not None and not bench.conditions.cold
    if doubtful := not bounds and (caused or dead() is not Verdict.FAIL):
        bounds = present(bench, run.trace, starts)
    if not (bench.conditions.cold or (doubtful and not bounds)):
        return bounds, {}
    state = Timeline(lab.case.stimulus.all_steps[: run.pause]).final
    return bounds, {n: (tidy(_SUPPLIED * level, 2), None) for n in bench.spec.power.supplies if (level := state.get(n))}


def _shows_life(rig: Rig, trace: Trace, bounds: _Bounds) -> bool:
    """Whether a dead unit would miss `bounds`. A dead converter passes its supply on, so no voltage shows that."""
    raised = [name for name, (low, _) in bounds.items() if low]
    is_analog = any(trace.signals[name].unit != "logic" for name in raised)
    return SWITCHING in raised or (is_analog and not rig.model.has_converter)


def _when_lit(
    rig: Rig, bench: Bench, lab: LabCase, run: _PausedRun, currents: Sequence[str]
) -> tuple[int, Trace, dict[str, float]]:
    """The step at whose end to look for lit strings, the record of that look, and the least current of each."""
    step, stimulus = run.pause - 1, lab.case.stimulus
    if (lit := _lit(bench, run.trace, currents, run.look)) or bench.conditions.cold:
        return step, run.trace, lit
    steps = stimulus.all_steps  # the run itself has put them out, so look as it powers up
    settled = next((n for n in range(min(lab.case.powering, step)) if steps[n].duration >= bench.settle), None)
    if settled is None:
        return step, run.trace, lit
    running = rig.run(evolve(stimulus, setup=steps[: settled + 1], steps=(Hold((), bench.watch),)), {}, currents)
    return settled, running, _lit(bench, running, currents, run.look)


def _confirm_lit(bounds: _Bounds, lit: Mapping[str, float], judged: Iterable[str]) -> None:
    """Add to `bounds` each of the `lit` strings that is judged, or else one. Strings that are alike share a bound."""
    usual = next((bound for name, bound in bounds.items() if name in lit and bound[0]), None)
    for name in [name for name in judged if name in lit] or list(lit)[:1]:
        bounds.setdefault(name, usual if usual and lit[name] >= max(lit.values()) else (lit[name], None))


def string_currents(rig: Rig, bench: Bench, strings: Iterable[int | None]) -> list[str]:
    """The names of the currents in `strings`, if the spec has any for them."""
    signals = (
        each for each in bench.spec.signals.values() if rig.model.plant_name(each.names([1])[0]) == "led_current"
    )
    signal = next(signals, None)
    names = signal.names([string for string in strings if string]) if signal else []
    return [name for name in names if name in rig.model.signals]


def spans_of(bench: Bench, signals: Iterable[tuple[str, Signal]]) -> dict[str, tuple[float, float]]:
    """The lowest and the highest level in each family of `signals`, taking in 0."""
    spans: dict[str, tuple[float, float]] = {}
    for name, signal in signals:
        low, high = spans.get(kind := family(bench.spec, name), (0.0, 0.0))
        spans[kind] = min(low, float(signal.values.min())), max(high, float(signal.values.max()))
    return spans


def confirmations_of(bench: Bench, looks: Mapping[int, _Bounds]) -> tuple[Confirmation, ...]:
    """One for each signal that `looks` bounds as a step ends."""
    spec, aperture = bench.spec, seconds(bench.watch)
    return tuple(
        Confirmation(step=step, signal=name, unit=unit_of_control(spec, name), low=low, high=high, aperture=aperture)
        for step, bounds in sorted(looks.items())
        for name, (low, high) in bounds.items()
    )


def present(bench: Bench, trace: Trace, levels: Mapping[str, float]) -> _Bounds:
    """For each signal that is there at all, at its typical one of `levels`, a bound that shows as much."""
    return {name: (least, None) for name, level in levels.items() if (least := _least(bench, trace, name, level))}


def _pause(bench: Bench, lab: LabCase) -> int:
    """How many steps come before the look at the starting state."""
    steps = lab.case.stimulus.all_steps
    pause = min([len(lab.case.stimulus.setup) if lab.cause is None else lab.cause, *lab.timed])
    pause = min(pause, lab.case.powering) if bench.conditions.history else pause
    while pause > max(lab.case.powering, 1) and not steps[pause - 1].changes:
        pause -= 1
    return pause


def _endings(steps: Sequence[Step], look: int) -> list[tuple[int, int]]:
    """The last `look` of each step, or the second half of a briefer one."""
    lengths = (step.duration if isinstance(step, Hold) else step.dwell for step in steps)
    ends = accumulate(step.duration for step in steps)
    return [(end - min(look, held // 2), end - 1) for end, held in zip(ends, lengths, strict=True)]


def _lit(bench: Bench, trace: Trace, currents: Iterable[str], window: tuple[int, int]) -> dict[str, float]:
    """For each string that is lit in `window`, a current that shows as much."""
    least = {name: _least(bench, trace, name, mean_of(trace.signals[name], *window)) for name in currents}
    return {name: level for name, level in least.items() if level and level >= LEAST_CURRENT}


def _onset(test: Description, bench: Bench, lab: LabCase, trace: Trace, strings: _Strings) -> ExpectedEffect | None:
    """The effect of an `only when` rule, if the run's last step brings it about on the model."""
    rule, steps = test.rule, lab.case.stimulus.all_steps
    if not isinstance(rule, OnlyWhen) or lab.cause is None:
        return None
    context, start = Context(bench.strings, bench.settings), trace.end - steps[-1].duration
    if not all(shows_effect(rule, trace, context, string, start) for string in strings):
        return None
    return ExpectedEffect(len(steps) - 1, describe(rule.effect, None, bench.settings, bench.spec))


def shows_effect(rule: OnlyWhen, trace: Trace, context: Context, string: int | None, start: int) -> bool:
    """Whether the effect of `rule` is there at some time from `start` on."""
    return bool(len(surely(rule.effect, trace, context, string).clipped(start, trace.end)))


def _least(bench: Bench, trace: Trace, name: str, typical: float) -> float | None:
    """What shows that a signal is there at all. A good unit may leak nothing, so microamperes show nothing."""
    signal = trace.signals[name]
    if signal.unit == "logic":
        return 0.5 if typical == 1 else None
    floor = LEAST_CURRENT if unit_of_control(bench.spec, name) == "A" else 0.0
    return round_down(_ALIVE * typical) if typical > max(floor, 1e-3 * np.abs(signal.values).max()) else None


def _one_of_each(bench: Bench, names: Iterable[str]) -> list[str]:
    """For each family, the string under test or else the first."""
    chosen: dict[str, str] = {}
    for name in names:
        kind = family(bench.spec, name)
        if kind not in chosen or name == f"{kind[:-1]}{bench.string}":
            chosen[kind] = name
    return list(chosen.values())


def changing(trace: Trace, starts: Mapping[str, float], later: Sequence[tuple[int, int]]) -> _Bounds:
    """For each signal that is far from its start in one of the `later` windows, a bound half way to where it goes."""
    bounds: _Bounds = {}
    for name, start in starts.items():
        means = [mean_of(trace.signals[name], *window) for window in later]
        _, end = max(((abs(mean - start), mean) for mean in means), default=(0.0, start))
        size = float(np.abs(trace.signals[name].values).max())
        if abs(end - start) > _CHANGED * max(abs(start), abs(end)) > 1e-3 * size:
            middle = (start + end) / 2
            bound = tidy(middle, 1 if abs(tidy(middle, 1) - middle) < abs(end - start) / 8 else 2)
            bounds[name] = (bound, None) if start > end else (None, bound)
    return bounds


def _verdict_when_dead(procedure: Procedure, trial: Trial, trace: Trace, outputs: Iterable[str]) -> Verdict:
    """That of a unit which does nothing: its `outputs` are 0, but for a logic pin, which may be stuck either way."""
    dead = {}
    for name in outputs:
        is_pin = trace.signals[name].unit == "logic" and name != SWITCHING
        levels = np.full(2, trace.signals[name].values[0] if is_pin else 0.0)
        dead[name] = Signal(np.array([trace.start, trace.end]), levels, held=True)
    return judge_trial(procedure, trial, evolve(trace, signals={**trace.signals, **dead})).verdict


def mean_of(signal: Signal, start: int, end: int) -> float:
    """The mean of looks that are spread by the golden ratio, so that they fall in step with no period."""
    times = start + (end - start) * (np.arange(_LOOKS) * (5**0.5 - 1) / 2 % 1)
    if signal.held:
        return float(signal.values[np.maximum(signal.times.searchsorted(times, "right") - 1, 0)].mean())
    return float(np.interp(times, signal.times, signal.values).mean())
