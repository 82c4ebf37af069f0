"""The questions that are put to z3. Each has a context of its own and a budget of steps, so its answer repeats."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Final, TypeAlias

from attrs import evolve, frozen

from mpverify.proving.machine import DELAY, ROUND, Law, System
from mpverify.proving.terms import FALSE, OPERATORS, TRUE, Term, every, variables

Values: TypeAlias = Mapping[Term, Fraction]

EFFORT: Final = 35_000_000
"""z3's `rlimit` for the search for one invariant."""
_PLAIN_EFFORT: Final = 3_000_000
_FIRST_DEPTH: Final = 8
_DEEPEST: Final = 30
_REWRITES: Final = ("slice", "inline_linear", "inline_eager", "subsumption_checker", "tail_simplifier_pve")
_SWITCHED_OFF: Final = (*(f"xform.{each}" for each in _REWRITES), "spacer.ctp", "spacer.weak_abs")
"""z3's rewriting of the clauses would hide the invariant. The two heuristics make these proofs slower."""


@frozen
class Safe:
    """No run is bad. The invariant that shows it needs `facts`."""

    facts: tuple[str, ...]


@frozen
class Path:
    """The states of a bad run, each with the `DELAY` that follows it."""

    states: Sequence[Values]


class _Context:
    """Terms as z3's own, and the effort that is left."""

    def __init__(self, effort: int = _PLAIN_EFFORT) -> None:
        import z3

        self.z3: Any = z3
        self.own = z3.Context()
        self._effort = effort
        self._made: dict[Term, Any] = {}

    @property
    def left(self) -> int:
        (empty := self.solver()).check()
        return max(self._effort - int(empty.statistics().get_key_value("rlimit count")), 1)

    def check(self, solver: Any, *assumptions: Any) -> Any:
        solver.set(rlimit=self.left)
        return solver.check(*assumptions)

    def __call__(self, term: Term) -> Any:
        if term not in self._made:
            self._made[term] = self._make(term)
        return self._made[term]

    def solver(self, *claims: Any) -> Any:
        solver = self.z3.SimpleSolver(ctx=self.own)
        solver.set(rlimit=_PLAIN_EFFORT)
        solver.add(*claims)
        return solver

    def fraction(self, value: Any) -> Fraction:
        return Fraction(self.z3.is_true(value) if self.z3.is_bool(value) else value.as_fraction())

    def _make(self, term: Term) -> Any:
        z3 = self.z3
        if term.value is not None:
            return z3.BoolVal(bool(term.value), self.own) if term.logic else z3.RealVal(term.value, self.own)
        if term.name:
            return (z3.Bool if term.logic else z3.Real)(term.name, self.own)
        functions = {"and": z3.And, "or": z3.Or, "not": z3.Not, "if": z3.If, **OPERATORS}
        return functions[term.operator](*map(self, term.operands))


class Questions:
    """Small questions about single states. One that z3 cannot settle within its effort gets the answer no."""

    def __init__(self) -> None:
        self._made = _Context()
        self._solver = self._made.solver()
        self._impossible: dict[Term, bool] = {}

    def is_impossible(self, claim: Term) -> bool:
        if claim not in self._impossible:
            self._impossible[claim] = self._solver.check(self._made(claim)) == self._made.z3.unsat
        return self._impossible[claim]

    def is_refutable(self, claim: Term, outputs: Sequence[Term], case: Term) -> bool:
        """Whether, wherever `case` holds, some values of `outputs` make `claim` false."""
        solver = self._for_all(outputs, claim, self._made(case))
        return bool(solver.check() == self._made.z3.unsat)

    def clash(
        self, case: Term, demands: Sequence[Term], outputs: Sequence[Term], wanted: Iterable[Term]
    ) -> Values | None:
        """The values of `wanted` in a `case` where some `outputs` meet each of `demands`, but none meet them all."""
        made, both = self._made, every(demands)
        if self.is_impossible(case) or (set(variables([both])) <= set(outputs) and not self.is_impossible(both)):
            return None
        each_alone = (made.z3.Exists([*map(made, outputs)], made(demand)) for demand in demands)
        solver = self._for_all(outputs, ~both, made(case), *each_alone)
        if solver.check() != made.z3.sat:
            return None
        return {term: made.fraction(solver.model().eval(made(term), model_completion=True)) for term in wanted}

    def _for_all(self, bound: Sequence[Term], claim: Term, *others: Any) -> Any:
        made = self._made
        solver = made.z3.Tactic("qsat", made.own).solver()
        solver.set(rlimit=_PLAIN_EFFORT)
        solver.add(made.z3.ForAll([*map(made, bound)], made(claim)), *others)
        return solver


def explore(system: System, effort: int = EFFORT) -> Safe | Path | None:
    """Whether `system` has a bad run. None if `effort` does not settle that, or if the invariant fails its check.

    Short runs are tried first. If none is bad, the laws that rule them out are likely to rule out longer ones too. So
    an invariant is sought with those laws alone. If they allow a bad run, all the laws are tried at that length.
    """
    made, depth = _Context(effort), _FIRST_DEPTH
    runs = _Runs(made, system)
    while depth <= _DEEPEST and isinstance(found := runs.bad_run(depth), System):
        answer = _invariant(made, found)
        if not isinstance(answer, int):
            return answer
        depth = max(answer, depth + 1)
    return found if isinstance(found, Path) else None


class _Runs:
    """The runs of a system, up to some length. Each law has a switch."""

    def __init__(self, made: _Context, system: System) -> None:
        self._made, self._system, self._state = made, system, system.state
        self._switches = {law: made.z3.Bool(f"law {n}", made.own) for n, law in enumerate(system.laws)}
        self._solver = made.solver(self._at(0, self._switched(lambda law: law.start & law.known)))
        self._step = self._switched(lambda law: law.step & law.known.next)
        self._bad = made.z3.And(made(system.bad), self._switched(lambda law: ~law.enabled))
        self._length = 0

    def bad_run(self, depth: int) -> Path | System | None:
        """A bad run of `depth` steps, or else the laws that rule one out. Idle rounds make a shorter run that long."""
        made, solver, z3 = self._made, self._solver, self._made.z3
        solver.add(*(self._at(step, self._step) for step in range(self._length, depth)))
        self._length, ends_badly = depth, z3.Bool(f"bad at {depth}", made.own)
        solver.add(z3.Implies(ends_badly, self._at(depth, self._bad)))
        answer = made.check(solver, ends_badly, *self._switches.values())
        if answer == z3.sat:
            model = solver.model()
            shown = (*self._state, DELAY)
            states = ((model.eval(self._copy(each, n), True) for each in shown) for n in range(depth + 1))
            return Path([dict(zip(shown, map(made.fraction, state), strict=True)) for state in states])
        if answer != z3.unsat:
            return None
        needed = self._in_core()
        for law in sorted(needed, key=lambda each: each.enabled == FALSE):
            others = [self._switches[each] for each in needed if each is not law]
            if law in needed and law.enabled != FALSE and made.check(solver, ends_badly, *others) == z3.unsat:
                needed = self._in_core()
        used = set(System(needed, self._system.bad).state)
        bounds = (law for law in self._switches if law.step == TRUE and used.issuperset(variables([law.known])))
        return System([*dict.fromkeys([*needed, *bounds])], self._system.bad)

    def _in_core(self) -> list[Law]:
        core = {each.get_id() for each in self._solver.unsat_core()}
        return [law for law, switch in self._switches.items() if switch.get_id() in core]

    def _switched(self, part: Callable[[Law], Term]) -> Any:
        z3 = self._made.z3
        return z3.And(*(z3.Implies(switch, self._made(part(law))) for law, switch in self._switches.items()))

    def _copy(self, variable: Term, step: int) -> Any:
        return self._made(variable if variable.fixed else evolve(variable, name=f"{variable.name}@{step}"))

    def _at(self, step: int, formula: Any) -> Any:
        moving = [each for each in self._state if not each.fixed]
        now = [(self._made(each), self._copy(each, step)) for each in (*moving, ROUND, DELAY)]
        return self._made.z3.substitute(
            formula, *now, *((self._made(each.next), self._copy(each, step + 1)) for each in moving)
        )


def _invariant(made: _Context, system: System) -> Safe | int | None:
    """Ask z3's engine for Horn clauses for an invariant. A number is the length of a bad run."""
    z3, laws, state = made.z3, system.laws, system.state
    start, step = every(law.start for law in laws), every(law.step for law in laws)
    known, bad = every(law.known for law in laws), system.bad & every(~law.enabled for law in laws)
    now, then = [*map(made, state)], [made(each.next) for each in state]
    reached = z3.Function("reached", *(each.sort() for each in now), z3.BoolSort(made.own))
    broken = z3.Function("broken", z3.BoolSort(made.own))
    engine = z3.Fixedpoint(ctx=made.own)
    engine.set(engine="spacer", rlimit=made.left, **dict.fromkeys(_SWITCHED_OFF, False))
    engine.register_relation(reached, broken)
    everything = [*map(made, dict.fromkeys([ROUND, DELAY, *state, *(each.next for each in state)]))]
    for body, head in (
        (made(start & known), reached(*now)),
        (z3.And(reached(*now), made(known & step & known.next)), reached(*then)),
        (z3.And(reached(*now), made(known & bad)), broken()),
    ):
        engine.add_rule(z3.ForAll(everything, z3.Implies(body, head)))
    try:
        answer = engine.query(broken())
    except z3.Z3Exception:  # the effort is spent
        return None
    if answer != z3.unsat:
        return _length(z3, engine.get_answer()) if answer == z3.sat else None
    invariant = engine.get_cover_delta(-1, reached)
    holds, holds_next = z3.substitute_vars(invariant, *now), z3.substitute_vars(invariant, *then)
    return _checked(made, system, holds, holds_next)


def _checked(made: _Context, system: System, holds: Any, holds_next: Any) -> Safe | None:
    """Ask plainly whether an invariant is true at the start, is kept by each step, and rules the bad states out."""
    z3, laws = made.z3, system.laws
    facts = [(sentence, fact) for law in laws for sentence, fact in law.facts.items()]
    switches = {sentence: z3.Bool(sentence, made.own) for sentence, _ in facts}
    always = every(law.always for law in laws)
    known = z3.And(made(always), *(z3.Implies(switches[sentence], made(fact)) for sentence, fact in facts))
    known_next = z3.And(made(always.next), *(z3.Implies(switches[words], made(fact.next)) for words, fact in facts))
    lapses = z3.Or(
        z3.And(made(every(law.start for law in laws)), z3.Not(holds)),
        z3.And(holds, made(every(law.step for law in laws)), known_next, z3.Not(holds_next)),
        z3.And(holds, made(system.bad & every(~law.enabled for law in laws))),
    )
    solver, needed = made.solver(known, lapses), list(switches)
    if solver.check(*switches.values()) != z3.unsat:
        return None
    for sentence in switches:
        others = [each for each in needed if each != sentence]
        needed = others if solver.check(*(switches[each] for each in others)) == z3.unsat else needed
    return Safe(tuple(needed))


def _length(z3: Any, derivation: Any) -> int:
    """The steps of the run in z3's derivation of a bad state."""
    uses = 0
    while premises := [each for each in derivation.children() if each.decl().kind() == z3.Z3_OP_PR_HYPER_RESOLVE]:
        derivation, uses = premises[0], uses + 1
    return uses - 2
