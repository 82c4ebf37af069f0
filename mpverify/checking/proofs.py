"""`check --prove`: a rule that has passed the search is then proved, if it can be. docs/proof.md has the method."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from mpverify.checking.properties import Property
from mpverify.checking.rig import untestable
from mpverify.checking.verdicts import conclude
from mpverify.core.diagnostics import InputError
from mpverify.core.results import Result, Verdict
from mpverify.language.tree import Requirement
from mpverify.proving.proofs import Suggestion, prove
from mpverify.stimulus.cases import StepList
from mpverify.stimulus.controls import Interval, Levels, tidy
from mpverify.stimulus.moving import MovingControls
from mpverify.stimulus.trials import Trial


def with_proof(result: Result, tested: Property, selection: Sequence[str] = ()) -> Result:
    """`result`, proved or with the reason why not. It fails instead if the solver's counterexample proves real."""
    if result.verdict is not Verdict.PASS or not isinstance(tested.item, Requirement):
        return result
    if not result.triggers:
        return evolve(result, proof=("no run brought its trigger about",))
    attempt = prove(tested.rig.model, tested.procedure, tested.provoked)
    try:
        tested.breaks(replays(tested, attempt.suggestion) if attempt.suggestion else ())
    except InputError as problem:  # a suggestion that is too long to run takes nothing from the search's verdict
        if not untestable(problem):
            raise
    if tested.failure or tested.outlier:
        return conclude(tested, selection)
    return evolve(result, proved=attempt.proved, proof=attempt.lines)


def replays(tested: Property, suggestion: Suggestion) -> Iterator[Trial]:
    """The fixed runs on the suggested die and board. Then the suggested steps, kept within what a PASS claims."""
    procedure, die = tested.procedure, suggestion.die
    corner = {**procedure.nominal, **{name: tidy(value) for name, value in suggestion.settings.items()}}
    corner |= {n: round(corner[n] or 0) for n in suggestion.settings if _is_a_count(tested, n)}
    string = procedure.strings(corner)[0]
    yield from tested.trials.at(corner, string, die)
    bench = procedure.bench(corner, string)
    moving = procedure.moving(bench, tuple(tested.provoked))
    for held_longer in () if moving.scripted else (0, moving.timing.whole):
        steps = StepList(bench)
        steps.power_up({})
        steps.hold({}, moving.timing.lead_in, "start the record")
        for levels, wait in suggestion.stays:
            steps.hold(_allowed(levels, moving), max(wait, moving.timing.blink, held_longer), "move")
        steps.hold(steps.levels, moving.timing.whole, "watch")
        yield Trial(die, bench, steps.case("search"), moving.timing.pin_edge)


def _is_a_count(tested: Property, name: str) -> bool:
    part = tested.rig.model.program.components.get(name)
    return bool(part and part[1].whole)


def _allowed(levels: Levels, moving: MovingControls) -> Levels:
    """Those of `levels` that the bench may set in this test."""
    allowed: dict[str, float | None] = {}
    for written, level in levels.items():
        name = written if written in moving.members else f"{written[:-1]}{moving.bench.string or 1}"
        if level is None or name not in moving.members:
            continue
        mover, control = moving.members[name], moving.bench.controls[name]
        level = float(level > 0) if control.logic else tidy(level)
        if level in mover.span & Interval(*control.allowed) and not any(level in span for span in mover.barred):
            allowed[name] = level
    return allowed
