"""One run of the model, as the user spells it: a named scenario, or the replay of a counterexample."""

from collections.abc import Iterable, Sequence

from attrs import evolve, frozen

from mpverify.checking.findings import run_trial, signals_for
from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import did_you_mean, error
from mpverify.core.results import Result
from mpverify.core.steps import Aspect, Control, Step, Stimulus
from mpverify.core.trace import Trace
from mpverify.core.units import seconds
from mpverify.language.records import Tested, blank_result
from mpverify.language.tree import Conditions, DesignRule, Limit, Requirement
from mpverify.model import Die
from mpverify.stimulus import Bench, Case
from mpverify.stimulus.corners import nominal
from mpverify.stimulus.trials import Trial
from mpverify.stimulus.wording import read_assignments, read_steps, read_value, unit_of_control

SCENARIOS = {
    "start-up": ["for {settle}"],
    "open-string": ["for {watch}", "OPEN{x}=1 for {settle}", "OPEN{x}=0 for {watch}"],
    "short-string": ["for {watch}", "SHORT{x}=1 for {settle}", "SHORT{x}=0 for {watch}"],
    "dimming": ["for {watch}", "{dim}.frequency=1kHz {dim}.duty=30% for {settle}"],
}


@frozen
class Request:
    """The command line's words, unread."""

    scenario: str | None = None
    steps: Sequence[str] = ()
    setup: Sequence[str] = ()
    at: Sequence[str] = ()
    die: Sequence[str] = ()
    string: int | None = None
    signals: Sequence[str] = ()


@frozen
class Simulation:
    """One run of the model: its steps, its trace and its verdict."""

    stimulus: Stimulus
    trace: Trace
    result: Result | None
    """The verdict of this one run on the requirement named, if any."""


def simulate(rig: Rig, request: Request, item: Tested | None) -> Simulation:
    if isinstance(item, DesignRule) or (obstacle := item and rig.obstacle(item)):
        reason = "it is a design rule" if isinstance(item, DesignRule) else obstacle
        raise error("not-simulated", f"{item.id if item else ''} cannot be simulated: {reason}")
    bench = _bench(rig, request, item)
    trial = Trial(_die(rig, request.die), bench, Case("replay", _stimulus(rig, request, bench, item)))
    x = bench.string
    usual = [*rig.spec.power.order, "VOUT", "OVP", "SW_ACTIVE", f"LED{x}", f"I_LED{x}"]
    usual += [] if x else [name for name in rig.spec.signals if name not in rig.model.program.waveforms]
    moved = (control.pin for step in trial.case.stimulus.steps for control in step.controls)
    wanted, result = [name for name in (*usual, *moved) if name in rig.model.signals], None
    if item:
        procedure = rig.procedure(item)
        wanted += sorted(signals_for(procedure, bench))
        finding = run_trial(rig, procedure, trial)
        at = None if finding.at is None else seconds(finding.at)
        blank = blank_result(rig.spec, item, "model")
        result = evolve(blank, verdict=finding.verdict, message=finding.message, at=at, triggers=finding.triggers)
    for name in request.signals:
        if name not in rig.model.signals:
            raise error("unknown-name", f"the model has no signal `{name}`", help=did_you_mean(name, rig.model.signals))
    record = list(dict.fromkeys(request.signals or wanted))
    trace = rig.run(trial.case.stimulus, trial.die, record)
    return Simulation(trial.case.stimulus, evolve(trace, signals={n: trace.signals[n] for n in record}), result)


def _bench(rig: Rig, request: Request, item: Requirement | Limit | None) -> Bench:
    settings = dict(rig.procedure(item).nominal if item else nominal(rig.wired.settings, rig.wired))
    for name, text in _assignments(request.at, {*settings, *rig.model.controls}):
        settings[name] = read_value(name, text, unit_of_control(rig.spec, name))
    strings = rig.wired.strings(settings)
    if request.string is not None and request.string not in strings:
        raise error("no-string", f"there is no string {request.string}: the board has {len(strings)}")
    string = request.string or next(iter(strings), None)
    if item:
        return rig.procedure(item).bench(settings, string)
    return Bench(rig.wired, Conditions(cold=request.scenario == "start-up"), settings, string, rig.settled)


def _stimulus(rig: Rig, request: Request, bench: Bench, item: Requirement | Limit | None) -> Stimulus:
    def read(texts: Iterable[str]) -> list[Step]:
        return [step for text in texts for step in read_steps(rig.spec, text, rig.model.controls)]

    power_up = bench.power_up({})
    setup = read(request.setup) or ([] if bench.conditions.cold else power_up)
    if request.steps:
        return bench.stimulus(setup, read(request.steps))
    if request.scenario is None:
        if item is None:
            raise error("no-steps", "nothing to simulate", help=f"name a scenario ({', '.join(SCENARIOS)}) or a --step")
        return rig.procedure(item).cases(bench)[0].stimulus
    if bench.string is None and "{x}" in "".join(SCENARIOS[request.scenario]):
        faults = [name for name, control in bench.controls.items() if control.role == "fault"]
        help = f'apply a fault with --step "{faults[0]}=1 for 10ms"' if faults else "give the steps with --step"
        raise error("no-string", f"{rig.spec.part} has no numbered strings for `{request.scenario}`", help=help)
    stated = (Control(setting.name) for rule in rig.spec.requirements for setting in rule.conditions.settings)
    dim = next((control.pin for control in stated if control.aspect is Aspect.DUTY), "PWMI")
    fill = {"x": bench.string, "dim": dim, "settle": f"{bench.settle}ps", "watch": f"{bench.watch // 2}ps"}
    steps = read(text.format(**fill) for text in SCENARIOS[request.scenario])
    return bench.stimulus(setup, [*power_up, *steps] if bench.conditions.cold else steps)


def _die(rig: Rig, texts: Sequence[str]) -> Die:
    units = {value.name: value.unit for value in rig.model.values}
    return {name: read_value(name, text, units[name]) or 0.0 for name, text in _assignments(texts, units)}


def _assignments(texts: Sequence[str], known: Iterable[str]) -> list[tuple[str, str]]:
    return read_assignments(" ".join(texts), known)
