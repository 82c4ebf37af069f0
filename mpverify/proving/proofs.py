"""An attempt to prove one rule on one model."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from attrs import frozen

from mpverify.core.steps import Control
from mpverify.core.units import picoseconds
from mpverify.language.tree import Kind, Rule, SignalRef, Spec
from mpverify.model import Die, Model
from mpverify.model.layout import STRING_NODES
from mpverify.proving.chip import Chip
from mpverify.proving.conditions import Translation
from mpverify.proving.inputs import Inputs, PinSource
from mpverify.proving.machine import DELAY, Machine, OutOfReach
from mpverify.proving.solver import EFFORT, Path, Questions, Safe, explore
from mpverify.proving.terms import TRUE, Term, every, variables
from mpverify.proving.watcher import Watcher
from mpverify.stimulus import Procedure


class SuggestedStay(NamedTuple):
    """Where the controls stand, and for how many picoseconds."""

    levels: Mapping[str, float | None]
    wait: int


@frozen
class Suggestion:
    """A run that breaks the rule if the circuit does as it pleases. Only the simulator can say whether it is real."""

    die: Die
    settings: Mapping[str, float]
    stays: Sequence[SuggestedStay]


@frozen
class ProofAttempt:
    """How an attempt ended."""

    proved: bool
    lines: tuple[str, ...]
    """The facts that the proof rests on, or else why there is no proof."""
    suggestion: Suggestion | None = None


def prove(model: Model, procedure: Procedure, extra: Sequence[str] = (), effort: int = EFFORT) -> ProofAttempt:
    """Try to prove that no run breaks the rule of `procedure`, with the controls in `extra` moving too.

    That says nothing of whether its trigger can come. Most rules hold from any state, so that is tried first.
    """
    try:
        for anyhow in (False,) if procedure.item.conditions.cold else (True, False):
            problem = _Problem(model, procedure, tuple(extra), anyhow=anyhow)
            if not isinstance(answer := explore(problem.system, effort), Path):
                break
    except OutOfReach as reason:
        return ProofAttempt(False, (str(reason),))
    except RecursionError:
        return ProofAttempt(False, ("its formulas nest too deeply",))
    if isinstance(answer, Safe):
        return ProofAttempt(True, (*answer.facts, *problem.formulas))
    if answer is None:
        return ProofAttempt(False, ("the solver reached its limit of effort",))
    return ProofAttempt(
        False, ("the solver found a way to break it, which the simulator did not confirm",), problem.suggestion(answer)
    )


class _Problem:
    """The machine of one rule."""

    def __init__(self, model: Model, procedure: Procedure, extra: tuple[str, ...], *, anyhow: bool) -> None:
        rule, machine = procedure.rule, Machine()
        assert rule is not None
        string = _named_string(rule, procedure.spec)
        self._inputs = inputs = Inputs(
            machine, procedure, procedure.moving(procedure.first_bench, extra), anyhow=anyhow
        )
        self._chip = chip = Chip(machine, model, inputs, string)
        term = Translation(machine, lambda signal: chip.signal(signal.name), inputs.settings)
        term.exact = rule.test.kind is Kind.ONLY_WHEN
        watcher = Watcher(machine, inputs, term, free_string=not rule.test.per_string and string is None)
        demand, bad = watcher.demand(rule), watcher.broken(rule)
        if _is_up_to_the_circuit(machine, demand):
            raise OutOfReach("it needs the circuit to respond, which only the search covers")
        inputs.schedule(term, chip.off_thresholds)
        chip.finish()
        self.system, self.formulas = machine.system(bad), chip.plant.formulas

    def suggestion(self, path: Path) -> Suggestion:
        inputs, first, last = self._inputs, path.states[0], path.states[-1]
        sources = {name: source for name, source in inputs.sources.items() if source.level in first}
        signals = self._chip.plant.signals
        for name, net in STRING_NODES.items():
            if net.bench and signals.get(net.field) in first:
                sources[f"{name}x"] = PinSource(TRUE, signals[net.field])
        stays = [
            SuggestedStay(
                {name: float(state[level]) if state.get(on, 1) else None for name, (on, level) in sources.items()},
                0 if state is last else picoseconds(float(state[DELAY])),
            )
            for state in path.states
            if state[inputs.recording] and (state[DELAY] or state is last)
        ]

        def chosen(terms: Mapping[str, Term]) -> dict[str, float]:
            return {name: float(first[each]) for name, each in terms.items() if each in first}

        return Suggestion(chosen(self._chip.die), chosen(inputs.settings), stays)


def _named_string(rule: Rule, spec: Spec) -> int | None:
    """The one string that a rule with no x names by its number."""
    names = (node.name for node in rule.test.nodes if isinstance(node, SignalRef) and node.name not in spec.signals)
    strings = {Control(name).string for name in names}
    return strings.pop() if len(strings) == 1 and not rule.test.per_string else None


def _is_up_to_the_circuit(machine: Machine, demand: Term) -> bool:
    """Whether the circuit could refuse `demand`, whatever the chip does. It is then no use to look for a proof."""
    signals, known = list[Term](), TRUE
    while new := [each for each in variables([demand, known]) if each in machine.circuit and each not in signals]:
        signals += new
        known &= every(fact for each in new for fact in machine.laws[each].facts.values())
    bounds = every(machine.laws[each].always for each in variables([demand, known]) if each.fixed)
    return bool(signals) and Questions().is_refutable(known.implies(demand), signals, bounds)
