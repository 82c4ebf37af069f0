"""A run tried on the model's typical die: how far its signals go, and what shows that it began as it should."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import accumulate
from typing import Final

import numpy as np
from attrs import evolve, frozen

from mpverify.checking.findings import judge_trial
from mpverify.checking.rig import Rig
from mpverify.core.results import Verdict
from mpverify.core.steps import Hold, Step
from mpverify.core.trace import Signal, Trace
from mpverify.core.units import seconds
from mpverify.language.readback import describe
from mpverify.language.tree import Always, Delay, Node, OnlyWhen, When
from mpverify.monitor import Context, holds, needs
from mpverify.plans.building.steps import changes_of, family, round_down, steps_of
from mpverify.plans.runs import Confirmation, ExpectedEffect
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
SWITCH_FREQUENCY: Final = "SW_FREQ"

_Bounds = dict[str, tuple[float | None, float | None]]
"""The least and the most that each signal may be."""


@frozen
class Rehearsal:
    """What one run shows on the model."""

    spans: Mapping[str, tuple[float, float]]
    """The lowest and the highest level of each signal, by family."""
    confirmations: tuple[Confirmation, ...]
    onset: ExpectedEffect | None = None
    passes_dead: bool = False
    """A dead unit would pass the run, confirmations and all."""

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
    start = dict(change for step in stimulus.setup for change in changes_of(step))
    changes = [*start.items(), *(change for step in stimulus.steps for change in changes_of(step))]
    driven = {name for name, level in changes if level is not None}
    return [name for name in names if name not in driven and "." not in name]


def responses_among(names: Iterable[str], procedure: Procedure, bench: Bench, lab: LabCase) -> list[str]:
    """Such of the signals `names` as are outputs that the test expects something of."""
    node: Node | None = procedure.tested
    match node:
        case When(response=part) | OnlyWhen(effect=part) | Delay(effect=part) | Always(part):
            node = part
    expected = needs(node, Context(bench.strings, bench.settings), bench.string) if node else set()
    own = (name for name in outputs_among(names, lab) if name in expected)
    return [name for name in own if name not in bench.controls or bench.controls[name].role != "fault"]


def rehearse(
    rig: Rig, procedure: Procedure, bench: Bench, lab: LabCase, names: Sequence[str], strings: Sequence[int | None]
) -> Rehearsal:
    """Run `lab` with a pause to look at the signals `names`, at the last moment before its cause that allows one.

    The run is judged on each of `strings`.
    """
    currents = string_currents(rig, bench, bench.strings) if procedure.rule else []
    clocked = [SWITCH_FREQUENCY] if SWITCHING in names else []
    probed = list(dict.fromkeys((*names, *currents, *clocked)))
    stimulus, steps, look = lab.case.stimulus, steps_of(lab.case.stimulus), bench.watch
    recorded: tuple[Step, ...] = ()
    if bench.conditions.cold:  # nothing is there to confirm until it has started
        pause, trace = len(steps), rig.run(stimulus, {}, probed)
        window = (max(trace.end - look, 0), trace.end)
    else:
        pause = _pause(bench, lab)
        recorded, window = (Hold((), look), *steps[pause:]), (0, look - 1)
        trace = rig.run(evolve(stimulus, setup=steps[:pause], steps=recorded), {}, probed)

    outputs = responses_among(names, procedure, bench, lab)
    starts = {name: mean_of(trace.signals[name], *window) for name in _one_of_each(bench, outputs)}
    dead = cache(lambda: _verdict_when_dead(procedure, Trial({}, bench, lab.case), trace, outputs))
    bounds = changing(trace, starts, _endings(recorded, look)[1:]) if lab.cause is not None else {}
    caused = lab.cause is not None and not bench.conditions.cold
    if doubtful := not bounds and (caused or dead() is not Verdict.FAIL):
        bounds = present(bench, trace, starts)
    own = [name for name, (low, _) in bounds.items() if low and trace.signals[name].unit != "logic"]
    if bench.conditions.cold or (doubtful and not bounds):
        last = dict(change for step in steps[:pause] for change in changes_of(step))
        bounds |= {n: (tidy(_SUPPLIED * level, 2), None) for n in bench.spec.power.supplies if (level := last.get(n))}
    looks, seen = {pause - 1: bounds} if pause else {}, [(name, trace.signals[name]) for name in (*names, *clocked)]

    # A dead converter passes its supply on to the output, so no voltage shows that it runs. Lit strings do.
    judged = [name for name in currents if name in names or name in string_currents(rig, bench, strings)]
    is_alive = bool(bounds.get(SWITCHING, (None, None))[0] or (own and not rig.model.has_converter))
    if currents and pause and (judged or not is_alive):
        step, running = pause - 1, trace
        if not (lit := _lit(bench, trace, currents, window)) and not bench.conditions.cold:
            settled = (n for n in range(min(lab.case.powering, step)) if steps[n].duration >= bench.settle)
            if (step := next(settled, step)) < pause - 1:  # the run itself has put them out
                running = rig.run(evolve(stimulus, setup=steps[: step + 1], steps=(Hold((), look),)), {}, currents)
                lit = _lit(bench, running, currents, window)
        known = looks.setdefault(step, {})
        usual = next((bound for name, bound in known.items() if name in lit and bound[0]), None)
        for name in [name for name in judged if name in lit] or list(lit)[:1]:
            known.setdefault(name, usual if usual and lit[name] >= max(lit.values()) else (lit[name], None))
        seen += [(name, each.signals[name]) for name in lit for each in (trace, running)]
        is_alive |= bool(lit)
    onset = _onset(procedure, bench, lab, trace, strings)
    passing = (Verdict.PASS, Verdict.VACUOUS, Verdict.INCONCLUSIVE) if procedure.rule else (Verdict.PASS,)
    passes_dead = not is_alive and not onset and dead() in passing
    return Rehearsal(spans_of(bench, seen), confirmations_of(bench, looks), onset, passes_dead)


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
    steps = steps_of(lab.case.stimulus)
    pause = min([len(lab.case.stimulus.setup) if lab.cause is None else lab.cause, *lab.timed])
    pause = min(pause, lab.case.powering) if bench.conditions.history else pause
    while pause > max(lab.case.powering, 1) and not changes_of(steps[pause - 1]):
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


def _onset(
    procedure: Procedure, bench: Bench, lab: LabCase, trace: Trace, strings: Iterable[int | None]
) -> ExpectedEffect | None:
    """The effect of an `only when` rule, if the run's last step brings it about on the model."""
    rule, steps = procedure.rule, steps_of(lab.case.stimulus)
    if not isinstance(rule, OnlyWhen) or lab.cause is None:
        return None
    context, start = Context(bench.strings, bench.settings), trace.end - steps[-1].duration
    if not all(shows_effect(rule, trace, context, string, start) for string in strings):
        return None
    return ExpectedEffect(len(steps) - 1, describe(rule.effect, None, bench.settings, bench.spec))


def shows_effect(rule: OnlyWhen, trace: Trace, context: Context, string: int | None, start: int) -> bool:
    """Whether the effect of `rule` is there at some time from `start` on."""
    return bool(len(holds(rule.effect, trace, context, string).sure.clipped(2 * start, 2 * trace.end)))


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
