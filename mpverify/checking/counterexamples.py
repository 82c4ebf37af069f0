"""A failing run, told in bench words and as the command that replays it."""

from collections.abc import Sequence
from itertools import accumulate

from attrs import evolve

from mpverify.checking.findings import Finding
from mpverify.checking.rig import Rig
from mpverify.core.results import Counterexample
from mpverify.core.shell import command_line
from mpverify.core.steps import Hold, Step, Stimulus, holds
from mpverify.core.units import format_quantity, format_time
from mpverify.language.readback import read_back, unit_of
from mpverify.language.tree import Limit, Spec
from mpverify.monitor import acceptance
from mpverify.stimulus import Procedure
from mpverify.stimulus.dies import describe_die
from mpverify.stimulus.trials import Trial
from mpverify.stimulus.wording import describe_step, unit_of_control, write_changes, write_step, write_value


def describe_conditions_of(procedure: Procedure, trial: Trial) -> str:
    """The die, the ranged settings and the string of one run."""
    settings, string = trial.bench.settings, trial.bench.string
    ranged = (
        f"{name} = {format_quantity(settings[name] or 0, unit_of_control(procedure.spec, name))}"
        for name in procedure.ranges
    )
    return ", ".join([*ranged, *([f"string {string}"] if string is not None else [])])


def describe_trial(rig: Rig, procedure: Procedure, trial: Trial) -> str:
    """The die, the conditions and the steps of one run, on one line."""
    place = filter(None, (describe_die(rig.model, trial.die), describe_conditions_of(procedure, trial)))
    steps = (*trial.case.stimulus.setup[trial.case.powering :], *trial.case.stimulus.steps)
    return f"{', '.join(place)}: {' | '.join(describe_step(rig.spec, step) for step in steps)}"


def counterexample(rig: Rig, procedure: Procedure, failure: Finding, selection: Sequence[str]) -> Counterexample:
    """A failing run in bench words. `selection` is the part of a command line that picks its requirement."""
    spec, trial, item = rig.spec, failure.trial, procedure.item
    stimulus = trial.stimulus
    board = [(name, value) for name, value in stimulus.board if value != _default(rig, name)]
    lines = [f"board: {write_changes(spec, board)}"] if board else []
    settings = [change for step in stimulus.setup if isinstance(step, Hold) for change in step.changes]
    plain = all(level == _default(rig, name) for name, level in settings)
    if stimulus.setup and plain:
        lines.append("first: power up at the default conditions, and let it settle")
    else:
        lines += [f"first: {_describe(spec, step)}" for step in stimulus.setup]
    starts = accumulate((step.duration for step in stimulus.steps), initial=0)
    lines += [f"at {format_time(t)}: {_describe(spec, s)}" for t, s in zip(starts, stimulus.steps, strict=False)]
    if edges := _edges(stimulus):
        lines.append(f"edges: {edges}")

    units = {value.name: value.unit for value in rig.model.values}
    words = ["mpverify", "simulate", *selection]
    if trial.bench.string is not None:
        words += ["--string", str(trial.bench.string)]
    if trial.die:
        words += ["--die", " ".join(f"{name}={write_value(v, units[name])}" for name, v in trial.die.items())]
    ranged = [(name, trial.bench.settings[name]) for name in procedure.ranges]
    ranged = [(name, level) for name, level in ranged if level != procedure.nominal[name]]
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


def _describe(spec: Spec, step: Step) -> str:
    """`step` in words, without its edges, which are told once for the whole run."""
    if isinstance(step, Hold):
        step = evolve(step, changes=tuple(change for change in step.changes if not change[0].endswith(".rise")))
    return describe_step(spec, step)


def _edges(stimulus: Stimulus) -> str:
    """Such as `1 µs on EN, LED1; 10 µs on VIN`."""
    pins: dict[float, dict[str, None]] = {}
    for name, time in (change for step in holds((*stimulus.setup, *stimulus.steps)) for change in step.changes):
        if name.endswith(".rise") and time:
            pins.setdefault(time, {})[name.removesuffix(".rise")] = None
    return "; ".join(f"{format_quantity(time, 's')} on {', '.join(names)}" for time, names in sorted(pins.items()))


def _default(rig: Rig, name: str) -> float | None:
    setting = rig.spec.settings.get(name)
    return setting.low if setting and setting.low == setting.high else None


def _limits(row: Limit) -> str:
    low, high = (None if end is None else format_quantity(end, unit_of(row)) for end in acceptance(row))
    return f"a reading from {low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"
