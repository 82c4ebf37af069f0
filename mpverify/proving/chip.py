"""A model's automata and formulas, as laws of a machine. Only what a rule depends on is translated.

One string stands for all. Its number and its own values are unknowns, and `any` and `all` gain a free term.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Final

from mpverify.core.steps import Control
from mpverify.language.newcomers import SHIPPED_PREFIX
from mpverify.model import Model, layout
from mpverify.model.tree import Apply, At, Automaton, Bound, Constant, Edge, Expression, Name, Pin
from mpverify.proving.inputs import Inputs, PinSource
from mpverify.proving.machine import DELAY, Law, Machine, OutOfReach, stops
from mpverify.proving.plant import Plant
from mpverify.proving.terms import (
    FALSE,
    TRUE,
    ZERO,
    Term,
    choice,
    decided,
    every,
    is_fixed,
    least,
    most,
    number,
    some,
    truth,
)

_PICOSECOND: Final = number(1e-12)
_MIRRORED: Final = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_DERIVED: Final = ("V_KNEE", "V_MISMATCH")
"""The simulator works these out from the LEDs' range."""


class Chip:
    """One model on the bench of one rule."""

    def __init__(self, machine: Machine, model: Model, inputs: Inputs, string: int | None) -> None:
        """`string` is the number of the string that stands for all, if the rule names it."""
        self._machine, self._model, self._inputs, tree = machine, model, inputs, model.tree
        self._string = 1 if tree.channels * tree.chips == 1 else string
        self.plant = Plant(machine, self._drive, self._source_on, inputs)
        self.die = {value.name: machine.fixed(value.name, value.low, value.high) for value in tree.values}
        self._comparators: list[tuple[Term, Term]] = []
        self._places = {
            (automaton.name, location): machine.variable(f"{automaton.name} is {location}", logic=True)
            for automaton in tree.automata
            for location in automaton.locations
        }
        self._kept = {
            keep.name: (automaton, machine.variable(keep.name, logic=keep.initial.kind == "logic"))
            for automaton in tree.automata
            for keep in automaton.keeps
        }
        self._wanted: dict[str, bool] = {}
        """The automata that something refers to, and whether each has its laws yet."""
        self._known: dict[str, Term | None] = {}
        self._resting: dict[str, str | None] = {}
        self._meanings = self._names()

    def signal(self, name: str) -> Term:
        """A signal of the record. `LEDx` is that of the string that stands for all."""
        output = next((each for each in self._model.tree.outputs if each.name == name), None)
        if name in self._model.program.waveforms:
            return self._once(name, partial(self._machine.unruly, name))
        if output:
            return self._once(f"output {name}", partial(self._term, output.expression))
        if name not in self._meanings:
            raise OutOfReach(f"it speaks of {name}")
        return self._name(name)

    def finish(self) -> None:
        """Give laws to each automaton that has been referred to, and to those that they refer to."""
        automata = {automaton.name: automaton for automaton in self._model.tree.automata}
        while name := next((name for name, done in self._wanted.items() if not done), None):
            self._wanted[name] = True
            self._automaton(automata[name])

    def off_thresholds(self) -> Term:
        """No pin sits exactly on a threshold of the die."""
        self.finish()
        return every(~pin.equals(threshold) for pin, threshold in self._comparators)

    def _names(self) -> dict[str, Callable[[], Term]]:
        tree, machine = self._model.tree, self._machine
        names: dict[str, Callable[[], Term]] = {}
        for name, (level, kind) in () if tree.channels else layout.USUAL_PINS.items():
            names[name] = partial(self._pin, Pin(name, Constant(level, kind), None))
        names |= {output.name: partial(self.signal, output.name) for output in tree.outputs}
        if tree.channels:
            names |= {
                n: partial(self.plant.signal, net.field) for n, net in (layout.NODES | layout.INNER_NODES).items()
            }
            for name, net in layout.STRING_NODES.items():
                for n in range(1, tree.channels * tree.chips + 1):
                    names[f"{name}{n}"] = partial(machine.unruly, f"{name}{n}", logic=net.kind == "logic")
                names[f"{name}x"] = names[f"{name}{self._string or 'x'}"] = partial(self.plant.signal, net.field)
            names |= {"x": partial(machine.fixed, "x", 1, tree.channels), "CHANNELS": partial(number, tree.channels)}
        names |= {name: partial(self._component, name) for name in self._model.program.components}
        names |= {name: partial(self.die.__getitem__, name) for name in self.die}
        names |= {name: partial(self._keep, name) for name in self._kept}
        names |= {pin.name: partial(self._pin, pin) for pin in tree.pins}
        names |= {let.name: partial(self._term, let.expression) for let in tree.lets}
        return names | {"true": lambda: TRUE, "false": lambda: FALSE}

    def _once(self, key: str, make: Callable[[], Term]) -> Term:
        if key not in self._known:
            self._known[key] = None
            try:
                self._known[key] = make()
            except OutOfReach:
                del self._known[key]
                raise
        if (term := self._known[key]) is None:
            raise OutOfReach(f"the model's {key} depends on itself")
        return term

    def _name(self, name: str) -> Term:
        meaning = self._meanings[name]
        is_the_plants = isinstance(meaning, partial) and meaning.func == self.plant.signal
        return meaning() if is_the_plants else self._once(name, meaning)

    def _component(self, name: str) -> Term:
        tree, settings = self._model.tree, self._inputs.settings
        default = self._model.program.components[name][1].default
        stated = (
            settings.get(SHIPPED_PREFIX + name) or settings.get(name) or (None if default is None else number(default))
        )
        if stated is None or (tree.channels and name in _DERIVED):
            return self._machine.fixed(name, -math.inf, math.inf)
        if tree.channels and name == "STRINGS":
            return least(stated, self._machine.product(number(tree.channels), self._name("CHIPS")))
        return stated

    def _keep(self, name: str) -> Term:
        automaton, kept = self._kept[name]
        self._wanted.setdefault(automaton.name, False)
        return kept

    def _pin(self, pin: Pin) -> Term:
        connected, level = self._inputs.sources.get(pin.name) or (FALSE, ZERO)
        if Control(pin.name).family in self._inputs.moving.bench.spec.signals.keys() - {pin.name}:
            raise OutOfReach(f"the model's {pin.name} belongs to a string")
        left = self._term(pin.level)
        if pin.lag and self._term(pin.lag) != ZERO:
            left = self._machine.free(f"{pin.name} lagging")
        return choice(connected, level > ZERO if left.logic else level, left)

    def _source_on(self, field: str) -> PinSource:
        sources = self._inputs.sources
        on_it = [source for name, source in sources.items() if self._model.plant_name(name) == field]
        is_a_strings = any(net.field == field for net in layout.STRING_NODES.values())
        if len(on_it) > 1 and not is_a_strings:
            raise OutOfReach("two controls drive one pin")
        return on_it[0] if on_it and not is_a_strings else PinSource(FALSE, ZERO)

    def _drive(self, name: str) -> Term:
        drives = {drive.name: drive.expression for drive in self._model.tree.drives}
        if name in drives:
            return self._term(drives[name])
        default = layout.SETTINGS[name].default
        return (
            number(default)
            if default is not None
            else self._once(name, partial(self._machine.fixed, name, 0, math.inf))
        )

    def _term(self, expression: Expression, clocks: Mapping[str, "_Clock"] = {}) -> Term:
        match expression:
            case Constant(value, kind):
                return truth(bool(value)) if kind == "logic" else number(value)
            case Name(name):
                return clocks[name].count if name in clocks else self._name(name)
            case Bound(name, end):
                figure = next(each for each in self._model.tree.values if each.name == name)
                return number({"min": figure.low, "typ": figure.typical, "max": figure.high}[end])
            case At(automaton, location):
                if resting := self._resting_place(automaton):
                    return truth(location == resting)
                self._wanted.setdefault(automaton, False)
                return self._places[automaton, location]
            case Apply(symbol, operands) if symbol in _MIRRORED:
                return self._compare(symbol, operands, clocks)
            case Apply(symbol, operands):
                return self._apply(symbol, [self._term(each, clocks) for each in operands], expression)

    def _apply(self, symbol: str, terms: list[Term], whole: Apply) -> Term:
        if symbol in ("any", "all"):
            rest = self._once(repr(whole), partial(self._machine.variable, "other strings", logic=True))
            alone = self._model.tree.channels * self._model.tree.chips == 1
            return terms[0] if alone else terms[0] | rest if symbol == "any" else terms[0] & rest
        if symbol in ("and", "or"):
            return every(terms) if symbol == "and" else some(terms)
        functions: dict[str, Callable[..., Term]] = {"not": Term.__invert__, "==": Term.equals, "if": choice}
        functions |= {"+": Term.__add__, "-": Term.__sub__, "*": self._machine.product, "/": self._machine.quotient}
        return (functions | {"min": least, "max": most})[symbol](*terms)

    def _compare(self, symbol: str, operands: tuple[Expression, ...], clocks: Mapping[str, "_Clock"]) -> Term:
        left, right = operands
        if isinstance(right, Name) and right.name in clocks:
            symbol, left, right = _MIRRORED[symbol], right, left
        value, limit = self._term(left, clocks), self._term(right, clocks)
        if isinstance(left, Name) and left.name in clocks:  # a clock passes a time one picosecond after it reaches it
            limit += _PICOSECOND if symbol in (">", "<=") else ZERO
            clocks[left.name].marks.append(limit)
            return value >= limit if symbol in (">", ">=") else value < limit
        if limit.value is None and is_fixed(limit):
            self._comparators.append((value, limit))
        return decided(value, symbol, limit)

    def _resting_place(self, name: str) -> str | None:
        """The location of an automaton that the held inputs keep in one place, on every die."""
        automaton = next(each for each in self._model.tree.automata if each.name == name)
        if name not in self._resting:
            self._resting[name] = None
            if self._inputs.cold or automaton.clocks or automaton.keeps or not all(e.sources for e in automaton.edges):
                return None
            try:
                guards = [(edge, self._term(edge.guard) if edge.guard else TRUE) for edge in automaton.edges]
            except OutOfReach:  # a formula leads back to this automaton
                return None
            left = {source.name for edge, guard in guards if guard == TRUE for source in edge.sources}
            places = [location for location in automaton.locations if location not in left]
            if len(places) == 1 and all(guard.value is not None for _, guard in guards):
                self._resting[name] = places[0]
        return self._resting[name]

    def _automaton(self, automaton: Automaton) -> None:
        machine = self._machine
        places = {location: self._places[automaton.name, location] for location in automaton.locations}
        clocks = {each.name: _Clock(machine.clock(each.name)) for each in automaton.clocks}
        first = {place: truth(not number) for number, place in enumerate(places.values())}
        first |= {clock.count: ZERO for clock in clocks.values()}
        first |= {self._kept[keep.name][1]: self._term(keep.initial) for keep in automaton.keeps}
        after, moves, decided = {each: each for each in first}, FALSE, FALSE
        for edge in sorted(automaton.edges, key=lambda each: bool(each.sources)):
            guard = self._term(edge.guard, clocks) if edge.guard else TRUE
            guard &= some(places[source.name] for source in edge.sources) if edge.sources else TRUE
            taken = guard & ~decided & (TRUE if edge.sources else ~places[edge.target.name])
            decided, moves = decided | guard, moves | taken
            for variable, value in self._effects(edge, places, clocks).items():
                after[variable] = choice(taken, value, after[variable])
        waited, stopping = {each: each for each in first}, TRUE
        for declared, clock in zip(automaton.clocks, clocks.values(), strict=True):
            runs = self._term(declared.runs) if declared.runs else TRUE
            waited[clock.count] = choice(runs, clock.count + DELAY, clock.count)
            stopping &= runs.implies(stops(clock.count, clock.marks))
        listed = list(places.values())
        law = Law(
            start=every(each.equals(value) for each, value in first.items() if self._inputs.cold),
            round=every(each.next.equals(value) for each, value in after.items()),
            wait=every(each.next.equals(value) for each, value in waited.items()) & stopping,
            always=some(listed) & every(~(a & b) for n, a in enumerate(listed) for b in listed[:n]),
            enabled=moves,
        )
        law.always &= every(clock.count >= ZERO for clock in clocks.values())
        machine.laws |= dict.fromkeys(first, law)

    def _effects(self, edge: Edge, places: Mapping[str, Term], clocks: Mapping[str, "_Clock"]) -> dict[Term, Term]:
        effects = {place: truth(location == edge.target.name) for location, place in places.items()}
        effects |= {clocks[reset.name].count: ZERO for reset in edge.resets}
        return effects | {self._kept[each.name][1]: self._term(each.expression, clocks) for each in edge.sets}


class _Clock:
    """An automaton's clock, and the times with which its edges compare it."""

    def __init__(self, count: Term) -> None:
        self.count = count
        self.marks: list[Term] = []
