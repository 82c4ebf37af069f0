"""A failing run, made as plain as it can be and told in bench words."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from attrs import evolve

from mpverify.checking.findings import Finding, run_trial
from mpverify.checking.rig import Rig
from mpverify.core.results import Counterexample, Verdict
from mpverify.core.shell import command_line
from mpverify.core.steps import Hold
from mpverify.core.units import format_quantity, format_time
from mpverify.language.readback import read_back
from mpverify.language.tree import Limit
from mpverify.monitor import acceptance
from mpverify.stimulus import Procedure
from mpverify.stimulus.dies import describe_die
from mpverify.stimulus.trials import Trial
from mpverify.stimulus.wording import describe_step, unit_of_control, write_changes, write_step, write_value


def shrink(rig: Rig, procedure: Procedure, failure: Finding) -> Finding:
    """`failure`, without the string, corner, die values and steps that it does not need."""

    def try_instead(trial: Trial) -> bool:
        nonlocal failure
        finding = run_trial(rig, procedure, trial)
        failure = finding if finding.verdict is Verdict.FAIL else failure
        return finding is failure

    any(map(try_instead, _moved(procedure, failure.trial)))
    if not try_instead(evolve(failure.trial, die={})):
        for name in list(failure.trial.die):
            try_instead(evolve(failure.trial, die={n: v for n, v in failure.trial.die.items() if n != name}))
    while procedure.rule and any(try_instead(shorter) for shorter in _shortened(failure.trial)):
        pass
    return failure


def _moved(procedure: Procedure, trial: Trial) -> Iterator[Trial]:
    """The same fixed case on the first string: at nominal conditions, then at its own."""
    cases = procedure.cases(trial.bench)
    for settings in (procedure.nominal, trial.bench.settings) if trial.case in cases else ():
        bench = procedure.bench(settings, procedure.strings(settings)[0])
        yield from (Trial(trial.die, bench, case) for case in procedure.cases(bench)[cases.index(trial.case) :][:1])


def _shortened(trial: Trial) -> Iterator[Trial]:
    stimulus = trial.case.stimulus
    steps = stimulus.steps
    candidates = [steps[:-1]] if len(steps) > 1 else []
    pulses = (n for n, step in enumerate(steps[:-2]) if step.purpose.startswith("apply the cause"))
    candidates += [steps[:n] + steps[n + 2 :] for n in pulses]  # each with its gap
    for kept in candidates:
        yield evolve(trial, case=evolve(trial.case, stimulus=evolve(stimulus, steps=kept)))


def describe_conditions_of(procedure: Procedure, trial: Trial) -> str:
    """The die, the ranged settings and the string of one run."""
    settings, string = trial.bench.settings, trial.bench.string
    ranged = (
        f"{name} = {format_quantity(settings[name] or 0, unit_of_control(procedure.spec, name))}"
        for name in procedure.ranges
    )
    return ", ".join([*ranged, *([f"string {string}"] if string is not None else [])])


def counterexample(rig: Rig, procedure: Procedure, failure: Finding, selection: Sequence[str]) -> Counterexample:
    """A failing run in bench words. `selection` is the part of a command line that picks its requirement."""
    spec, trial, item = rig.spec, failure.trial, procedure.item
    stimulus = trial.case.stimulus
    board = [(name, value) for name, value in stimulus.board if value != _default(rig, name)]
    lines = [f"board: {write_changes(spec, board)}"] if board else []
    settings = [change for step in stimulus.setup if isinstance(step, Hold) for change in step.changes]
    plain = all(level == _default(rig, name) for name, level in settings)
    if stimulus.setup and plain:
        lines.append("first: power up at the default conditions, and let it settle")
    else:
        lines += [f"first: {describe_step(spec, step)}" for step in stimulus.setup]
    starts = accumulate((step.duration for step in stimulus.steps), initial=0)
    lines += [f"at {format_time(t)}: {describe_step(spec, s)}" for t, s in zip(starts, stimulus.steps, strict=False)]

    units = {value.name: value.unit for value in rig.model.values}
    words = ["mpverify", "simulate", *selection]
    if trial.bench.string is not None:
        words += ["--string", str(trial.bench.string)]
    if trial.die:
        words += ["--die", " ".join(f"{name}={write_value(v, units[name])}" for name, v in trial.die.items())]
    ranged = [(name, trial.bench.settings[name]) for name in procedure.ranges]
    words += ["--at", write_changes(spec, ranged)] if ranged else []
    if list(stimulus.setup) != ([] if item.conditions.cold else trial.bench.power_up({})):
        words += [word for step in stimulus.setup for word in ("--setup", write_step(spec, step))]
    words += [word for step in stimulus.steps for word in ("--step", write_step(spec, step))]

    return Counterexample(
        die=describe_die(rig.model, trial.die),
        string=trial.bench.string,
        steps=tuple(lines),
        expected=_limits(item) if isinstance(item, Limit) and not procedure.rule else read_back(item, spec),
        seen=failure.message,
        replay=command_line(words),
    )


def _default(rig: Rig, name: str) -> float | None:
    setting = rig.spec.settings.get(name)
    return setting.low if setting and setting.low == setting.high else None


def _limits(row: Limit) -> str:
    low, high = (None if end is None else format_quantity(end, row.dimension.unit or "%") for end in acceptance(row))
    return f"a reading from {low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"
