"""What the model shows when it runs a plan's steps."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Final

import numpy as np
from attrs import evolve, frozen

from mpverify.checking.batches import judge_together
from mpverify.checking.findings import METER_DIGITS, Finding, context, run_trial
from mpverify.checking.rig import Rig
from mpverify.core.results import Series, Verdict, Waveform
from mpverify.core.steps import Control, Hold, Moment, Step, Stimulus
from mpverify.core.trace import Signal, Trace, Values
from mpverify.core.units import format_quantity, seconds
from mpverify.language.constants import constant
from mpverify.language.figures import names_a_limit
from mpverify.language.readback import describe
from mpverify.language.tree import Conditions, Limit, Not, Requirement, SignalRef
from mpverify.monitor import series, waveform
from mpverify.plans.building.boards import SUPPLY_LIMIT
from mpverify.plans.building.defects import defects_caught
from mpverify.plans.building.steps import ROOM
from mpverify.plans.building.wording import Wording
from mpverify.plans.runs import LabRun
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.bisection import Bisection
from mpverify.stimulus.controls import AMBIENT, Levels, tidy
from mpverify.stimulus.corners import nominal
from mpverify.stimulus.dies import corner_dies
from mpverify.stimulus.fixture import shared_pins
from mpverify.stimulus.lab import LabCase, lab_cases, provocations
from mpverify.stimulus.trials import Trial
from mpverify.stimulus.wording import declaration, unit_of_control

INPUT_CURRENT: Final = "I_L"
"""The inductor carries all but the chip's own few milliamperes."""
_STEADY: Final = 0.02
"""A signal that moves by less than this part of its peak is given as one value."""


@frozen
class Expectation:
    """What the typical die does in one run."""

    finding: Finding
    waveform: Waveform | None
    endings: Mapping[int, str]
    """Where the watched signals stand as a step ends, by its printed number."""
    catches: tuple[str, ...]


def expect(
    rig: Rig,
    procedure: Procedure,
    trial: Trial,
    wording: Wording,
    lab: LabCase,
    run: LabRun,
    numbers: Mapping[int, int],
    caught: Collection[str],
) -> Expectation:
    """What the `trial` of `run` shows. Its steps are printed by `numbers`. Earlier runs have `caught` some defects.

    A bisection is shown by the trial that is just past the threshold. A further run has no picture.
    """
    bench = trial.bench
    finding = run_trial(rig, procedure, trial)
    assert finding.trace
    fails = finding.verdict is Verdict.FAIL
    catches = () if fails else tuple(defects_caught(procedure, trial, lab, finding, caught))
    stimulus, trace = lab.case.stimulus, finding.trace
    if finding.verdict is Verdict.INCONCLUSIVE and not finding.cut_off:  # perhaps only in its lead-in
        finding = judge_together(procedure, [trial], [trace]) or finding
    if isinstance(run.method, Bisection):
        stimulus, trace, finding = _bisected(rig, run.method, finding)
    item = procedure.item
    judged = item if isinstance(item, Limit) and item.test.method else item.test.subject
    assert judged
    lanes = waveform(judged, trace, context(trial), bench.string).series
    printed = [(each, numbers[each.number]) for each in stimulus.timeline.record if each.number in numbers]
    moved = [name for step in stimulus.steps for name in step.controls if _has_a_lane(bench, name, step)]
    outputs = [each for each in lanes if each.name in trace.signals.keys() - moved and not _is_input(bench, each.name)]
    endings = {
        number: _ending(wording, trace, outputs, each.start, each.end)
        for each, number in printed
        if isinstance(each.step, Hold)
    }
    if finding.reading is not None and numbers:
        endings[max(numbers.values())] = finding.message
    picture = None if lab.further else _picture(rig, bench, stimulus, trace, lanes, moved, printed)
    return Expectation(evolve(finding, trace=None), picture, endings, catches)


def _picture(
    rig: Rig,
    bench: Bench,
    stimulus: Stimulus,
    trace: Trace,
    lanes: Sequence[Series],
    moved: Sequence[str],
    printed: Iterable[tuple[Moment, int]],
) -> Waveform | None:
    """The `lanes` of `trace`, under those of the controls that are `moved`, with a mark for each `printed` step.

    Where there is a staircase the picture begins with that, so that the levels can be seen.
    """
    if extra := [str(name) for name in dict.fromkeys(moved) if name not in trace.signals]:
        trace = evolve(trace, signals={**trace.signals, **rig.run(stimulus, {}, extra).signals})
    lanes = [*lanes, *(Series(name, unit_of_control(bench.spec, name), (), ()) for name in extra)]
    start = next((each.start + 1 for each in stimulus.timeline.record if not isinstance(each.step, Hold)), 0)
    firsts = {n: each.start for each, n in reversed([*printed]) if each.step.changes and each.end > start}
    marks = tuple((f"step {n}:", seconds(instant)) for n, instant in sorted(firsts.items()))
    drawn = tuple(
        series(each.name, trace, (start, trace.end), each.unit, each.thresholds) if each.name in trace.signals else each
        for each in sorted(lanes, key=lambda each: each.name not in moved)
    )
    return Waveform(drawn, marks) if drawn else None


def _bisected(rig: Rig, method: Bisection, swept: Finding) -> tuple[Stimulus, Trace, Finding]:
    """The last trial that showed the event, its record, and `swept` with the bisection's own reading."""
    assert swept.trace
    names, bench, trials = list(swept.trace.signals), swept.trial.bench, []

    def sees(stimulus: Stimulus) -> bool:
        trace = rig.run(stimulus, {}, names)
        seen = method.shows(trace, context(swept.trial), bench.string)
        trials.append((len(stimulus.steps) == len(method.approaches[0].stimulus.steps) + 1, seen, stimulus, trace))
        return seen

    reading = method.find(sees)
    *_, stimulus, trace = max(reversed(trials), key=lambda trial: trial[:2])
    if not math.isfinite(reading.high - reading.low):
        return stimulus, trace, evolve(swept, reading=None)
    value = format_quantity(reading.value, unit_of_control(bench.spec, method.control), METER_DIGITS)
    return stimulus, trace, evolve(swept, reading=reading.value, message=f"the search reads {value}")


def cautions(rig: Rig, procedure: Procedure, expectations: Sequence[Expectation]) -> Iterator[str]:
    """What a lab should know before it blames a unit, or trusts a pass."""
    findings = [each.finding for each in expectations]
    verdicts = {finding.verdict for finding in findings}
    if failed := [finding for finding in findings if finding.verdict is Verdict.FAIL]:
        yield f"The model's typical die FAILS these steps: {failed[0].message}."
    elif procedure.item.test.rule and Verdict.PASS not in verdicts:
        yield f"On the model these steps do not exercise the rule: {findings[0].message}."
    elif procedure.item.test.rule and not any(each.catches for each in expectations):
        yield "On the model no defect that was tried fails these steps, so a pass says little."
    elif isinstance(procedure.item, Requirement) and not names_a_limit(procedure.item.rule):
        trials = (evolve(finding.trial, die=die) for die in corner_dies(rig.model)[:2] for finding in findings)
        if any(run_trial(rig, procedure, trial).verdict is Verdict.FAIL for trial in trials):
            yield "The rule quotes typical values: a unit that is within all its datasheet limits can fail it."


def self_heating(rig: Rig, bench: Bench) -> float | None:
    """How far the junction is above the package: its power on the model, through the least resistance that is rated."""
    junction, to_air = bench.spec.power.junction, bench.settings.get("THETA_JA")
    if not to_air or junction not in rig.model.signals or not rig.settled.warm_up:
        return None
    trace = rig.run(bench.stimulus(bench.power_up({junction: None}), [Hold((), rig.settled.warm_up)]), {}, [junction])
    watts = (float(trace.signals[junction].values[-1]) - (bench.settings.get(AMBIENT) or ROOM)) / to_air
    rated = (each.typ for each in bench.spec.ratings if each.kind == "thermal" and each.typ)
    return tidy(watts * min(filter(None, (constant(each, {}) for each in rated)), default=to_air), 2)


def provocation(rig: Rig, procedure: Procedure, bench: Bench) -> Levels:
    """A held input or fault that brings about a trigger which the rule's own controls cannot, if any does."""
    shared = shared_pins(rig.model)
    for levels in provocations(procedure, bench):
        lab = lab_cases(procedure, bench, shared, thorough=False, provocation=levels)[0]
        if run_trial(rig, procedure, Trial({}, bench, lab.case)).triggers:
            return levels
    return {}


class SupplyLimits:
    """The supply's current limit for each run, from what the model draws. It remembers the boards that it has tried."""

    def __init__(self, rig: Rig | None) -> None:
        self._rig = rig if rig and INPUT_CURRENT in rig.model.signals else None
        self._found: dict[object, float] = {}

    def of(self, bench: Bench, lab: LabCase) -> float | None:
        """Twice the most that the board draws, undimmed, at any level of the run's supply, to the next 0.5 A.

        A fault drives the converter harder than that, so such a run has all that the board's supply may give.
        """
        changes = [change for step in lab.case.stimulus.all_steps for change in step.changes]
        supply = bench.spec.power.supply
        supplies = sorted({level for name, level in changes if name == supply and level}, reverse=True)
        most, rig = bench.settings.get(SUPPLY_LIMIT), self._rig
        faulted = any(
            level and name in bench.controls and bench.controls[name].role == "fault" for name, level in changes
        )
        if not rig or not supplies or (most and (faulted or bench.conditions.cold or lab.couplings)):
            return most
        board = bench.stimulus((), ()).board
        if (key := (board, *supplies)) not in self._found:
            settings = {**nominal(rig.wired.settings, rig.wired), **dict(board), supply: supplies[0]}
            usual = Bench(rig.wired, Conditions(), settings, None, rig.settled)
            steps = [Hold(((supply, level),), usual.watch) for level in supplies[:: len(supplies) // 8 + 1]]
            trace = rig.run(usual.stimulus(usual.usual_power_up, steps), {}, [INPUT_CURRENT])
            self._found[key] = max(math.ceil(4 * float(trace.signals[INPUT_CURRENT].values.max())) / 2, 0.5)
        return min(self._found[key], most or math.inf)


def _has_a_lane(bench: Bench, name: Control, step: Step) -> bool:
    """Whether a change is worth a lane: not a source's setting, nor an input that is merely put at its default."""
    usual = bench.conditions.cold and (name, bench.idle(name)) in step.changes and name not in bench.spec.power.order
    return name.is_level and not usual


def _is_input(bench: Bench, name: str) -> bool:
    return not Control(name).is_level or (name in bench.controls and bench.controls[name].idle is not None)


def _ending(wording: Wording, trace: Trace, outputs: Sequence[Series], start: int, end: int) -> str:
    """Where `outputs` stand over the last tenth of a step, or over the last period where an input is chopped."""
    view = (max(start, end - max((end - start) // 10, wording.bench.period)), end - 1)
    states = {each.name: _state(wording.bench, each, _levels(trace.signals[each.name], *view)) for each in outputs}
    grouped = wording.grouped({name: state for name, state in states.items() if state})
    return ", ".join(state.format(name) + where for name, state, where in grouped)


def _levels(signal: Signal, start: int, end: int) -> Values:
    """Those that `signal` takes from `start` to `end`, where it is known."""
    first, stop = signal.times.searchsorted((start, end), "right")
    if signal.held:
        values = signal.values[max(first - 1, 0) : stop]
    else:
        around = slice(max(first - 1, 0), stop + 1)
        opening, closing = np.interp((start, end), signal.times[around], signal.values[around])
        values = np.concatenate([[opening], signal.values[first:stop], [closing]])
    return values[np.isfinite(values)]


def _state(bench: Bench, whole: Series, values: Values) -> str:
    """In words, where a signal stands that has just taken `values`, with `{}` for its name."""
    if not len(values):
        return ""
    low, high = float(values.min()), float(values.max())
    if whole.unit == "logic" and (declared := declaration(bench.spec, whole.name)):
        ref = SignalRef(whole.name, None, span=declared.span)
        words = describe(ref if high else Not(ref, span=ref.span)).replace(whole.name, "{}")
        return words.removeprefix("the converter is ") if low == high else ""
    peak = max(map(abs, filter(None, whole.values)), default=0.0)
    ends = [float(values[-1])] if high - low <= _STEADY * peak else [low, high]
    return "{} " + " to ".join(format_quantity(v if abs(v) > peak / 1000 else 0, whole.unit, 3) for v in ends)
