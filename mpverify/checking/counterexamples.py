"""A failing run, told in bench words and as the command that replays it."""

from collections.abc import Iterator, Sequence
from itertools import takewhile

from mpverify.checking.findings import Finding
from mpverify.checking.rig import Rig
from mpverify.core.results import Counterexample
from mpverify.core.shell import command_line
from mpverify.core.steps import Aspect, Control, Hold, Role, Step, Stimulus
from mpverify.core.units import format_quantity, format_time
from mpverify.language.readback import read_back, unit_of
from mpverify.language.tree import Limit
from mpverify.monitor import acceptance
from mpverify.stimulus import Procedure
from mpverify.stimulus.dies import describe_die
from mpverify.stimulus.trials import Trial
from mpverify.stimulus.wording import describe_steps, repeats, unit_of_control, write_changes, write_steps, write_value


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
    groups = _groups(trial.case.stimulus.all_steps[trial.case.powering :])
    return f"{', '.join(place)}: {' | '.join(describe_steps(rig.spec, *group) for group in groups)}"


def counterexample(rig: Rig, procedure: Procedure, failure: Finding, selection: Sequence[str]) -> Counterexample:
    """A failing run in bench words. `selection` is the part of a command line that picks its requirement."""
    trial, item = failure.trial, procedure.item
    return Counterexample(
        die=describe_die(rig.model, trial.die),
        string=trial.bench.string,
        steps=tuple(_lines(rig, trial.stimulus)),
        expected=_limits(item) if isinstance(item, Limit) and not procedure.rule else read_back(item, rig.spec),
        seen=failure.message,
        replay=command_line(["mpverify", "simulate", *selection, *_options(rig, procedure, trial)]),
    )


def _lines(rig: Rig, stimulus: Stimulus) -> Iterator[str]:
    spec, start = rig.spec, 0
    if board := [(name, value) for name, value in stimulus.board if value != _default(rig, name)]:
        yield f"board: {write_changes(spec, board)}"
    powering = list(takewhile(lambda step: step.role is Role.POWER_UP, stimulus.setup))
    if usual := len(powering) * all(level == _default(rig, name) for step in powering for name, level in step.changes):
        yield "first: power up at the default conditions, and let it settle"
    yield from (f"first: {describe_steps(spec, *group)}" for group in _groups(stimulus.setup[usual:]))
    for times, group in _groups(stimulus.steps):
        yield f"at {format_time(start)}: {describe_steps(spec, times, group)}"
        start += times * sum(step.duration for step in group)
    edges: dict[float, list[str]] = {}
    for name, times_taken in stimulus.timeline.levels.items():
        if Control(name).aspect is Aspect.RISE and times_taken[-1]:
            edges.setdefault(times_taken[-1], []).append(Control(name).pin)
    if edges:
        yield "edges: " + "; ".join(f"{format_quantity(t, 's')} on {', '.join(on)}" for t, on in sorted(edges.items()))


def _options(rig: Rig, procedure: Procedure, trial: Trial) -> Iterator[str]:
    """The options with which `simulate` makes the run again."""
    spec, bench, stimulus = rig.spec, trial.bench, trial.stimulus
    units = {value.name: value.unit for value in rig.model.values}
    if bench.string is not None:
        yield from ("--string", str(bench.string))
    if trial.die:
        yield from ("--die", " ".join(f"{name}={write_value(v, units[name])}" for name, v in trial.die.items()))
    if ranged := [(n, bench.settings[n]) for n in procedure.ranges if bench.settings[n] != procedure.nominal[n]]:
        yield from ("--at", write_changes(spec, ranged))
    usual = list(stimulus.setup) == ([] if bench.conditions.cold else bench.usual_power_up)
    for option, steps in (("--setup", () if usual else stimulus.setup), ("--step", stimulus.steps)):
        yield from (word for group in repeats(list(map(_bare, steps))) for word in (option, write_steps(spec, *group)))


def _groups(steps: Sequence[Step]) -> Iterator[tuple[int, Sequence[Step]]]:
    """The `repeats` of `steps`, without their edges, which are told once for the whole run."""
    return repeats([_bare(step, Aspect.RISE) for step in steps])


def _bare(step: Step, hidden: Aspect | None = None) -> Step:
    """`step` without its purpose, so that it equals any other which does the same."""
    changes = tuple(change for change in step.changes if Control(change[0]).aspect is not hidden)
    return Hold(changes, step.duration) if isinstance(step, Hold) else step


def _default(rig: Rig, name: str) -> float | None:
    setting = rig.spec.settings.get(name)
    return setting.low if setting and setting.low == setting.high else None


def _limits(row: Limit) -> str:
    low, high = (None if end is None else format_quantity(end, unit_of(row)) for end in acceptance(row))
    return f"a reading from {low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"
