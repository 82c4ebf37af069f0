"""What the model shows when it runs a plan's steps."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Final

from attrs import evolve, frozen

from mpverify.checking.findings import Finding, context, run_trial, subject
from mpverify.checking.rig import Rig
from mpverify.core.results import Series, Verdict, Waveform
from mpverify.core.steps import Hold, Step
from mpverify.core.trace import Trace
from mpverify.core.units import format_quantity, seconds
from mpverify.language.readback import describe
from mpverify.language.tree import Limit, LimitRef, Not, Requirement, SignalRef, walk
from mpverify.monitor import series, waveform
from mpverify.plans.building.steps import Wording, changes_of
from mpverify.stimulus import Bench, Case, Procedure
from mpverify.stimulus.controls import ENABLE, SUPPLY
from mpverify.stimulus.dies import corner_dies
from mpverify.stimulus.trials import Trial
from mpverify.stimulus.wording import declaration, unit_of_control

INPUT_CURRENT: Final = "I_L"
"""The inductor carries all but the chip's own few milliamperes."""
SUPPLY_LIMIT: Final = "I_SUPPLY"
"""A board value: the most that the bench supply may give."""
_STEADY: Final = 0.02
"""A signal that moves by less than this part of its peak is given as one value."""


@frozen
class Expectation:
    """What the typical die does in one test's steps."""

    finding: Finding
    waveform: Waveform
    endings: tuple[str, ...]
    """For each recorded step, where the watched signals stand as it ends."""


def expect(rig: Rig, procedure: Procedure, wording: Wording, case: Case, first_number: int) -> Expectation:
    """The typical die under `case`, whose first recorded step has the number `first_number`.

    The picture has the inputs on top. Where there is a staircase it begins with that, so that the levels can be seen.
    """
    bench, steps = wording.bench, case.stimulus.steps
    trial = Trial({}, bench, case)
    finding = run_trial(rig, procedure, trial)
    assert finding.trace
    judged = procedure.item if isinstance(procedure.item, Limit) and procedure.method else subject(procedure)
    shown = waveform(judged, finding.trace, context(trial), bench.string).series
    moved = dict.fromkeys(name for step in steps for name, _ in changes_of(step) if _shows(bench, name, step))
    extra = [name for name in moved if name not in finding.trace.signals]
    signals = {**finding.trace.signals, **(rig.run(case.stimulus, {}, extra).signals if extra else {})}
    trace = evolve(finding.trace, signals=signals)
    shown += tuple(Series(name, unit_of_control(bench.spec, name), (), ()) for name in extra)

    instants = list(accumulate((step.duration for step in steps), initial=0))
    start = next((instants[n] + 1 for n, step in enumerate(steps) if not isinstance(step, Hold)), 0)
    marks = tuple(
        (f"step {first_number + n}:", seconds(instants[n]))
        for n, step in enumerate(steps)
        if changes_of(step) and instants[n + 1] > start
    )
    drawn = tuple(
        series(each.name, trace, (start, trace.end), each.unit, each.thresholds) if each.name in signals else each
        for each in sorted(shown, key=lambda each: each.name not in moved)
    )
    outputs = [each for each in shown if each.name in signals.keys() - moved and not _is_input(bench, each.name)]
    endings = (
        _ending(wording, trace, outputs, *span) if isinstance(step, Hold) else ""
        for step, span in zip(steps, pairwise(instants), strict=True)
    )
    return Expectation(evolve(finding, trace=None), Waveform(drawn, marks), tuple(endings))


def cautions(rig: Rig, procedure: Procedure, findings: Sequence[Finding]) -> Iterator[str]:
    """What a lab should know before it blames a unit, or trusts a pass."""
    verdicts = {finding.verdict for finding in findings}
    if failed := [finding for finding in findings if finding.verdict is Verdict.FAIL]:
        yield f"The model's typical die FAILS these steps: {failed[0].message}."
    elif procedure.rule and Verdict.PASS not in verdicts:
        yield f"On the model these steps do not exercise the rule: {findings[0].message}."
    elif isinstance(procedure.item, Requirement) and not any(
        isinstance(n, LimitRef) for n in walk(procedure.item.rule)
    ):
        trials = (evolve(finding.trial, die=die) for die in corner_dies(rig.model)[:2] for finding in findings)
        if any(run_trial(rig, procedure, trial).verdict is Verdict.FAIL for trial in trials):
            yield "The rule quotes typical values: a unit that is within all its datasheet limits can fail it."


def supply_limit(rig: Rig, bench: Bench, supplies: Collection[float]) -> float | None:
    """Twice the most that the running board draws as its supply goes down through `supplies`, to the next 0.5 A."""
    if INPUT_CURRENT not in rig.model.signals:
        return None
    lower = sorted((level for level in supplies if level < (bench.settings.get(SUPPLY) or 0)), reverse=True)
    steps = [Hold((), bench.watch), *(Hold(((SUPPLY, level),), bench.watch) for level in lower)]
    trace = rig.run(bench.stimulus(bench.power_up({}), steps), {}, [INPUT_CURRENT])
    limit = max(math.ceil(4 * float(trace.signals[INPUT_CURRENT].values.max())) / 2, 0.5)
    return min(limit, bench.settings.get(SUPPLY_LIMIT) or limit)


def _shows(bench: Bench, name: str, step: Step) -> bool:
    """Whether a change is worth a lane: not a source's setting, nor an input that is merely put at its default."""
    usual = bench.conditions.cold and (name, bench.idle(name)) in changes_of(step) and name not in (SUPPLY, ENABLE)
    return "." not in name and not usual


def _is_input(bench: Bench, name: str) -> bool:
    return "." in name or (name in bench.controls and bench.controls[name].idle is not None)


def _ending(wording: Wording, trace: Trace, outputs: Sequence[Series], start: int, end: int) -> str:
    """Over the last tenth of a step, or the last period where an input is chopped."""
    view = (max(start, end - max((end - start) // 10, wording.bench.period)), end - 1)
    states = {each.name: _state(wording.bench, each, series(each.name, trace, view)) for each in outputs}
    grouped = wording.grouped({name: state for name, state in states.items() if state})
    return ", ".join(state.format(name) + where for name, state, where in grouped)


def _state(bench: Bench, whole: Series, last: Series) -> str:
    """With `{}` for the signal's name."""
    values = [value for value in last.values if value is not None]
    if not values:
        return ""
    low, high = min(values), max(values)
    if whole.unit == "logic" and (declared := declaration(bench.spec, whole.name)):
        ref = SignalRef(whole.name, None, span=declared.span)
        return describe(ref if high else Not(ref, span=ref.span)).replace(whole.name, "{}") if low == high else ""
    peak = max(abs(value or 0) for value in whole.values)
    ends = [values[-1]] if high - low <= _STEADY * peak else [low, high]
    return "{} " + " to ".join(format_quantity(v if abs(v) > peak / 1000 else 0, whole.unit, 3) for v in ends)
