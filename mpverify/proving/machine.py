"""A state machine whose runs include every run of the simulator.

It takes two kinds of step. In a *round*, each automaton that has an enabled edge takes it, and no time passes. A *wait*
is allowed only when no edge is enabled. It lets `DELAY` pass, which may be no time, and stops at the next instant at
which a clock matters. Then the inputs, and the pins that the circuit sets, take any new values. So an edge of finite
speed is a row of waits, one for each threshold on its way.

The simulator lets its clocks expire before the bench makes a change at the same instant. A wait may therefore leave the
inputs as they are, and set `UNSEEN`. The next wait then takes no time, and the record does not show its state.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Final

from attrs import define, field, frozen

from mpverify.proving.terms import (
    FALSE,
    TRUE,
    ZERO,
    Ends,
    Term,
    choice,
    ends_of,
    every,
    exact,
    number,
    product_ends,
    variables,
    within,
)

ROUND: Final = Term(name="round", logic=True)
DELAY: Final = Term(name="delay")
UNSEEN: Final = Term(name="unseen", logic=True)
_SLICES: Final = 64
_ROUNDING: Final = 1e-10
"""Bounds are worked out in floats, and widened by this part of themselves."""


class OutOfReach(Exception):
    """The machine cannot express a rule or a model. The message says why, in a few words."""


@define(eq=False)
class Law:
    """How one variable behaves, or those of one automaton."""

    start: Term = TRUE
    round: Term = TRUE
    wait: Term = TRUE
    always: Term = TRUE
    enabled: Term = FALSE
    """No wait is allowed while this is true."""
    facts: dict[str, Term] = field(factory=dict)
    """What is taken to be true of every state, under the sentence that says so."""

    @property
    def step(self) -> Term:
        return choice(ROUND, self.round, self.wait & ~self.enabled)

    @property
    def known(self) -> Term:
        return self.always & every(self.facts.values())


@frozen
class System:
    """Some laws, and what the record must never show. With a law left out it has more runs, so a proof still holds."""

    laws: Sequence[Law]
    bad: Term

    @property
    def state(self) -> list[Term]:
        found = variables([self.bad, *(each for law in self.laws for each in (law.start, law.step, law.known))])
        return [*dict.fromkeys(each.now for each in found if each not in (ROUND, DELAY))]


_STEPS: Final = Law(
    start=UNSEEN,
    round=UNSEEN.next.equals(UNSEEN) & DELAY.equals(ZERO),
    wait=(DELAY >= ZERO) & UNSEEN.implies(DELAY.equals(ZERO) & ~UNSEEN.next),
)


class Machine:
    """Variables and their laws."""

    def __init__(self) -> None:
        self.laws: dict[Term, Law] = {}
        self.circuit: set[Term] = set()
        """The variables that neither the chip nor the bench decides."""
        self.sources: set[Term] = set()
        """The variables that the bench sets."""
        self._products: dict[tuple[Term, Term | None], Term] = {}

    def variable(
        self, name: str, *, logic: bool = False, ends: Ends = (-math.inf, math.inf), fixed: bool = False
    ) -> Term:
        """A new variable, which nothing but `ends` binds so far."""
        term = Term(name=f"{name}#{len(self.laws)}", logic=logic, ends=ends, fixed=fixed)
        self.laws[term] = Law(always=within(term, ends))
        return term

    def unruly(self, name: str, *, logic: bool = False) -> Term:
        """A new signal of the circuit, which may change at any step."""
        self.circuit.add(signal := self.variable(name, logic=logic))
        return signal

    def clock(self, name: str) -> Term:
        return self.variable(name, ends=(0, math.inf))

    def fixed(self, name: str, low: float, high: float) -> Term:
        """A figure that each run may have anywhere in a range."""
        return number(low) if low == high else self.variable(name, ends=(low, high), fixed=True)

    def free(self, name: str, *, logic: bool = False, ends: Ends = (-math.inf, math.inf)) -> Term:
        """A signal that may take any new value after each wait."""
        return self.follow(self.variable(name, logic=logic, ends=ends), ())

    def follow(self, signal: Term, causes: Iterable[Term]) -> Term:
        """Let `signal` change after each wait, and in a round that changes one of `causes`."""
        law, same = self.laws[signal], signal.next.equals(signal)
        law.round = every(each.next.equals(each) for each in causes).implies(same)
        law.wait = UNSEEN.next.implies(same)
        return signal

    def remember(self, memory: Term, first: Term, update: Term, *, provided: Term = TRUE) -> None:
        """Let `memory` begin as `first`, and become `update` at each wait that the record shows."""
        law, same = self.laws[memory], memory.next.equals(memory)
        law.start, law.round = memory.equals(first), same
        law.wait = choice(UNSEEN, same, memory.next.equals(update) & provided)

    def stopwatch(self, name: str, running: Term, marks: Iterable[Term] = (), first: Term = ZERO) -> Term:
        """For how long `running` has been true in the record. No wait takes it past one of `marks`."""
        clock = self.clock(name)
        self.remember(clock, first, choice(running, clock + DELAY, ZERO), provided=running.implies(stops(clock, marks)))
        return clock

    def is_the_benchs(self, term: Term) -> bool:
        return all(each.fixed or each in self.sources for each in variables([term]))

    def prompt_stopwatch(self, name: str, running: Term, mark: Term) -> Term:
        """A stopwatch of the bench's inputs, which is cleared by the step that changes them. Invariants are simpler."""
        clock = self.clock(name)
        law = self.laws[clock]
        law.start, law.round = clock.equals(ZERO), clock.next.equals(clock)
        law.wait = clock.next.equals(choice(running & running.next, clock + DELAY, ZERO))
        law.wait &= running.implies(stops(clock, [mark]))
        law.always &= running | clock.equals(ZERO)
        return clock

    def product(self, a: Term, b: Term) -> Term:
        """A product of two unknowns is a new unknown, between each of them times the other's ends."""
        for one, other in ((a, b), (b, a)):
            if one.value is not None:
                return other.scaled(one.value)

        def bounds(result: Term) -> Term:
            return _between(result, a, ends_of(b)) & _between(result, b, ends_of(a))

        return self._unknown((a, b), bounds)

    def quotient(self, a: Term, b: Term) -> Term:
        if b.value:
            return a.scaled(1 / b.value)
        return self.product(a, self._unknown((b, None), lambda _: TRUE))

    def lowest(self, term: Term, ranges: Iterable[Term]) -> float:
        """A lower bound on `term`. A formula that uses one of `ranges` twice has a better one on each slice of it."""

        def on_slice(narrowed: dict[Term, Ends]) -> float:
            for of, result in self._products.items():
                narrowed[result] = _ends_of_product(of, narrowed)
            return ends_of(term, narrowed)[0]

        def sliced(variable: Term) -> float:
            low, high = variable.ends
            cuts = [low + (high - low) * n / _SLICES for n in range(_SLICES + 1)]
            return min(on_slice({variable: _widened(ends)}) for ends in pairwise(cuts))

        used = variables([term, *(each for of in self._products for each in of if each)])
        return max([ends_of(term)[0], *(sliced(each) for each in ranges if each in used)])

    def system(self, bad: Term) -> System:
        """The laws that bear on whether the record can show `bad`. It shows a state from which the machine waits."""
        laws, found = {_STEPS: None}, [bad]
        while new := [law for each in variables(found) if (law := self.laws.get(each.now, _STEPS)) not in laws]:
            laws |= dict.fromkeys(new)
            found = [each for law in new for each in (law.start, law.step, law.known)]
        return System(list(laws), ~UNSEEN & bad)

    def _unknown(self, of: tuple[Term, Term | None], bounds: Callable[[Term], Term]) -> Term:
        if of not in self._products:
            operands = [each for each in of if each is not None]
            fixed = all(each.fixed for each in variables(operands))
            result = self._products[of] = self.variable("product", ends=_ends_of_product(of, {}), fixed=fixed)
            self.laws[result if fixed else self.follow(result, operands)].always &= bounds(result)
        return self._products[of]


def stops(clock: Term, marks: Iterable[Term]) -> Term:
    """The wait does not take a running `clock` past any of `marks`."""
    return every((clock < mark).implies(clock + DELAY <= mark) for mark in marks)


def _ends_of_product(of: tuple[Term, Term | None], narrowed: Mapping[Term, Ends]) -> Ends:
    """A second factor of None stands for the reciprocal of the first."""
    (low, high), other = ends_of(of[0], narrowed), of[1]
    if other:
        return _widened(product_ends((low, high), ends_of(other, narrowed)))
    return _widened((1 / high, 1 / low)) if low > 0 or high < 0 else (-math.inf, math.inf)


def _widened(ends: Ends) -> Ends:
    low, high = ends
    return low - abs(low) * _ROUNDING, high + abs(high) * _ROUNDING


def _between(result: Term, factor: Term, ends: Ends) -> Term:
    if not all(map(math.isfinite, ends)):
        return factor.equals(ZERO).implies(result.equals(ZERO))
    low, high = (factor.scaled(exact(end)) for end in _widened(ends))
    return ((low <= result) & (result <= high)) | ((high <= result) & (result <= low))
