"""Declarations to the tables that the kernel runs."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Final, NamedTuple, TypeAlias, TypeVar

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from mpverify.core.diagnostics import Diagnostic, InputError, Span, did_you_mean, error
from mpverify.core.steps import Control
from mpverify.core.units import NUMBER, TIME, VOLTAGE, Dimension
from mpverify.model import layout
from mpverify.model.expressions import Assembler, Binding, Namespace, Translator, TypedValue, location_number
from mpverify.model.layout import ComponentRange, Net, check_limit, register
from mpverify.model.tree import (
    NOWHERE,
    Automaton,
    BoardRequirement,
    Component,
    Constant,
    Edge,
    Formula,
    Kind,
    ModelTree,
    Name,
    Pin,
)

MAX_LOCATIONS: Final = 64
MAX_EDGES: Final = 10_000
MAX_PROBLEMS: Final = 50

Table: TypeAlias = NDArray[np.void]
_T = TypeVar("_T")


class Tap(NamedTuple):
    """Where a recordable signal is."""

    register: int
    unit: str
    held: bool
    field: str = ""
    """Its name in the plant, if it is the plant's."""
    string: int = 0


class _Generator(NamedTuple):
    """The registers and the manner of one control, as in `layout.SOURCE`."""

    node: int
    bench: int
    fault: bool = False
    logic: bool = False
    compliance: int = 0


@frozen(eq=False)
class Program:
    """A model laid out for a number of chips."""

    strings: int
    registers: NDArray[np.float64]
    """The typical die, unpowered."""
    sources: Table
    tables: Mapping[str, Table]
    """Each of `layout.TABLES`."""
    values: Mapping[str, int]
    components: Mapping[str, tuple[int, ComponentRange]]
    controls: Mapping[str, int]
    """Each control's place in `sources`, and that of each `Net.compliance`, as `VIN.limit`."""
    probes: Mapping[str, Tap]
    waveforms: Mapping[str, str]
    """The signals that are one of `layout.WAVEFORMS`."""
    locations: NDArray[np.intp]
    """The register with each automaton's location: one for each string, where each has its own."""


def assemble(tree: ModelTree, chips: int) -> Program:
    return _Compiler(tree, chips).program()


def string_name(name: str, channel: int) -> str:
    """What a die calls a per-string value; channels count from 0."""
    return f"{name}[{channel + 1}]"


def _unit(kind: Kind) -> str:
    return kind.unit if isinstance(kind, Dimension) else "logic" if kind == "logic" else ""


class _Compiler:
    def __init__(self, tree: ModelTree, chips: int) -> None:
        self.tree = tree
        self.strings = tree.channels * chips
        self.assembler = Assembler()
        self.translator = Translator(tree, self.strings, self.assembler)
        self.problems: dict[Diagnostic, None] = {}
        self.values: dict[str, int] = {}
        self.components: dict[str, tuple[int, ComponentRange]] = {}
        self.probes: dict[str, Tap] = {}
        self.waveforms: dict[str, str] = {}
        self.controls: dict[str, _Generator] = {}
        self.nets: dict[str, tuple[Net, int]] = {}
        """The plant's signals, each with its string."""
        self.sensed: set[str] = set()
        """Those of them that the model reads."""
        self.unfinished: set[str] = set()
        self.pins: list[tuple[int, ...]] = []
        self.clocks: list[tuple[int, int]] = []
        self.edges: list[tuple[int, ...]] = []
        self.actions: list[tuple[int, int]] = []
        self.requirements: list[tuple[int]] = []

    def program(self) -> Program:
        tree = self.tree
        self._declare_terms("true", [TypedValue(self.assembler.constant(1), "logic")])
        self._declare_terms("false", [TypedValue(self.assembler.constant(0), "logic")])
        if tree.channels:
            self._declare_plant()
        self._declare_model()
        self._declare_spare_names()
        for let in tree.lets:
            for scope in self._scopes(let.per_string):
                with self._reporting():
                    self.translator.term(Name(let.name, let.span), scope)
        self._each(tree.requirements, self._requirement)
        self._each(tree.pins, self._pin)
        self._each(tree.outputs, self._output)
        self._each(tree.drives, self._drive)
        first = 0
        for automaton in tree.automata:
            for scope in self._scopes(automaton.per_string):
                self._automaton(automaton, scope, first)
            first += len(automaton.edges)
        if tree.channels:
            self._complete_plant()
        if self.problems:
            raise InputError(*self.problems)
        generators = list(dict.fromkeys(self.controls.values()))
        return Program(
            self.strings,
            np.array(self.assembler.registers),
            _sources(generators),
            self._tables(),
            self.values,
            self.components,
            {name: generators.index(generator) for name, generator in self.controls.items()},
            self.probes,
            self.waveforms,
            np.array([place for places in self.translator.locations.values() for place in places], np.intp),
        )

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Note a problem and carry on; one met again for each string, or through each use of a name, counts once."""
        try:
            yield
        except InputError as problem:
            if problem.diagnostics[0].code in ("too-deep", "too-large"):
                raise
            self.problems.update(dict.fromkeys(problem.diagnostics))
            if len(self.problems) >= MAX_PROBLEMS:
                raise InputError(*self.problems) from None

    def _each(self, declarations: Iterable[_T], compile: Callable[[_T], None]) -> None:
        for declaration in declarations:
            with self._reporting():
                compile(declaration)

    def _scopes(self, per_string: bool) -> list[Namespace]:
        return [Namespace(string) for string in (range(self.strings) if per_string else [None])]

    def _declare(self, name: str, symbol: Binding, span: Span = NOWHERE) -> None:
        if self.translator.symbols.setdefault(name, symbol) is not symbol:
            self.problems[Diagnostic("duplicate", f"`{name}` already means something", span)] = None

    def _declare_terms(
        self, name: str, terms: list[TypedValue], per_string: bool = False, span: Span = NOWHERE
    ) -> None:
        self._declare(name, Binding(per_string, terms.__getitem__), span)

    def _declare_plant(self) -> None:
        constant, channels = self.assembler.constant, self.tree.channels
        self._declare_terms("CHANNELS", [TypedValue(constant(channels), NUMBER)])
        self._declare_terms("x", [TypedValue(constant(k % channels + 1), NUMBER) for k in range(self.strings)], True)
        for name, part in layout.PARTS.items():
            self.components[name] = register(name), part
            self._declare_terms(name, [TypedValue(register(name), part.dimension)])
        for name, node in layout.NODES.items():
            self._node(name, node, 0)
            self._declare(name, Binding(False, partial(self._sense, name)))
        for name, node in layout.STRING_NODES.items():
            self._declare_terms(f"{name}x", [self._node(f"{name}{k + 1}", node, k) for k in range(self.strings)], True)
        for node in (layout.NODES | layout.INNER_NODES).values():
            if node.bench and node.kind != "logic":
                self.assembler.registers[register(node.bench)] = math.nan

    def _node(self, name: str, node: Net, string: int) -> TypedValue:
        """Make `name` a signal of the run, and a control if the bench can drive it."""
        place = register(node.field, string)
        self.nets[name] = node, string
        self.probes[name] = Tap(place, _unit(node.kind), node.held, node.field, string)
        if node.bench:
            generator = _Generator(place, register(node.bench, string), fault=node.kind == "logic")
            if node.compliance:
                knob, field = node.compliance
                self.controls[f"{name}.{knob}"] = generator = generator._replace(compliance=register(field, string))
                self.assembler.registers[generator.compliance] = math.nan
            self.controls[name] = generator
        return TypedValue(place, node.kind, "node")

    def _sense(self, name: str, _: int) -> TypedValue:
        node, string = self.nets.get(name) or (layout.INNER_NODES[name], 0)
        self.sensed.add(name)
        return TypedValue(register(node.field, string), node.kind, "node")

    def _declare_spare_names(self) -> None:
        """Names that mean something only where the model has not given them a meaning of its own."""
        spare: Mapping[str, Callable[[int], TypedValue]]
        outputs = {output.name: cache(partial(self._let, output)) for output in self.tree.outputs}
        if self.tree.channels:
            spare = outputs | {name: partial(self._sense, name) for name in (*self.nets, *layout.INNER_NODES)}
        else:
            spare = {name: cache(partial(self._usual_pin, name)) for name in layout.USUAL_PINS} | outputs
        for name, resolve in spare.items():
            self.translator.symbols.setdefault(name, Binding(False, resolve))

    def _declare_model(self) -> None:
        tree, allot = self.tree, self.assembler.allot
        for value in tree.values:
            names = [string_name(value.name, k) for k in range(tree.channels)] if value.per_string else [value.name]
            self.values |= {name: allot(value.typical) for name in names}
            terms = [TypedValue(self.values[names[k % len(names)]], value.dimension) for k in range(self.strings or 1)]
            self._declare_terms(value.name, terms, value.per_string, value.span)
        for component in tree.components:
            if tree.channels and component.default is not None and self._is_bare_part(component):
                place, part = self.components[component.name]
                self.components[component.name] = place, part._replace(default=component.default)
                continue
            place = allot()
            self.components[component.name] = place, ComponentRange(component.dimension, 0, math.inf, component.default)
            self._declare_terms(component.name, [TypedValue(place, component.dimension)], span=component.span)
        for pin in tree.pins:
            if pin.name in self.probes and pin.name not in self.translator.symbols:
                raise error("duplicate", f"there is already a signal `{pin.name}`", pin.span)
            self._declare(pin.name, Binding(False, cache(partial(self._pin_node, pin))), pin.span)
        for let in tree.lets:
            self._declare(let.name, Binding(let.per_string, cache(partial(self._let, let))), let.span)
        for automaton in tree.automata:
            self._declare_automaton(automaton)

    def _is_bare_part(self, component: Component) -> bool:
        """Whether `component` is one of the plant's, which the model has not yet given a default."""
        part = layout.PARTS.get(component.name)
        return bool(part and part.dimension == component.dimension and self.components[component.name][1] is part)

    def _pin_node(self, pin: Pin, _: int) -> TypedValue:
        """A pin has the dimension of its level. One whose level depends on the pin itself is a voltage."""
        if pin.name in self.controls:
            return TypedValue(self.controls[pin.name].node, VOLTAGE, "node")
        generator = self.controls[pin.name] = _Generator(self.assembler.allot(), self.assembler.allot())
        kind = self._level_kind(pin)
        self.controls[pin.name] = generator._replace(logic=kind == "logic")
        self.probes[pin.name] = Tap(generator.node, _unit(kind), kind == "logic")
        return TypedValue(generator.node, kind, "node")

    def _level_kind(self, pin: Pin) -> Kind:
        unfinished, self.unfinished = self.unfinished, set()  # a `let` may depend on itself by way of a pin
        try:
            kind = self.translator.term(pin.level, Namespace()).kind
        finally:
            self.unfinished = unfinished
        return VOLTAGE if kind == "zero" else kind

    def _usual_pin(self, name: str, string: int) -> TypedValue:
        pin = Pin(name, Constant(*layout.USUAL_PINS[name]), None)
        term = self._pin_node(pin, string)
        self._wire(pin, term)
        return term

    def _declare_automaton(self, automaton: Automaton) -> None:
        allot, scopes = partial(self.assembler.allot, varies=True), self._scopes(automaton.per_string)
        self.translator.locations[automaton.name] = [allot() for _ in scopes]
        if not 0 < len(automaton.locations) == len(set(automaton.locations)):
            message = f"`{automaton.name}` must list its `locations`, each once"
            raise error("locations", message, automaton.span)
        check_limit(len(automaton.locations), MAX_LOCATIONS, "locations in one automaton", automaton.span)
        for keep in automaton.keeps:
            kind = NUMBER if keep.initial.kind == "zero" else keep.initial.kind
            terms = [TypedValue(allot(keep.initial.value), kind, "keep") for _ in scopes]
            self._declare_terms(keep.name, terms, automaton.per_string, keep.span)

    def _let(self, let: Formula, string: int) -> TypedValue:
        if let.name in self.unfinished:
            raise error("circular", f"`{let.name}` is defined in terms of itself", let.span)
        self.unfinished.add(let.name)
        try:
            return self.translator.term(let.expression, Namespace(string if let.per_string else None))
        finally:
            self.unfinished.remove(let.name)

    def _requirement(self, requirement: BoardRequirement) -> None:
        truth = self.translator.typed(requirement.condition, Namespace(), "logic")
        if truth in self.assembler.varying:
            raise error("not-constant", "`require` can speak only of components and values", requirement.condition.span)
        self.requirements.append((truth,))

    def _pin(self, pin: Pin) -> None:
        term = self.translator.term(Name(pin.name, pin.span), Namespace())
        if pin.name in self.controls and pin.name not in self.nets:  # otherwise its name was taken, which is reported
            self._wire(pin, term)

    def _wire(self, pin: Pin, term: TypedValue) -> None:
        if pin.lag and term.kind == "logic":
            raise error("dimension", "a logic pin cannot lag", pin.lag.span, "delay it with an automaton's clock")
        lag = self.translator.typed(pin.lag, Namespace(), TIME) if pin.lag else self.assembler.constant(0)
        level = self.translator.typed(pin.level, Namespace(), term.kind)
        self.pins.append((term.register, self.controls[pin.name].bench, level, lag))

    def _output(self, output: Formula) -> None:
        if output.name in self.probes or output.name in self.waveforms:
            raise error("duplicate", f"there is already a signal `{output.name}`", output.span)
        shown = output.expression.name if isinstance(output.expression, Name) else ""
        if self.tree.channels and shown in layout.WAVEFORMS:
            self.waveforms[output.name] = shown
            return
        term = self.translator.term(output.expression, Namespace())
        node, string = self.nets.get(shown) or (layout.INNER_NODES.get(shown), 0)
        if node and term.register == register(node.field, string):
            self._node(output.name, node, string)
        else:
            self.probes[output.name] = Tap(self.translator.read(term, Namespace(), output.span), _unit(term.kind), True)

    def _drive(self, drive: Formula) -> None:
        setting = layout.SETTINGS.get(drive.name)
        if not setting:
            help = did_you_mean(drive.name, layout.SETTINGS)
            raise error("unknown-name", f"the plant has no input `{drive.name}`", drive.span, help)
        if next(other for other in self.tree.drives if other.name == drive.name) is not drive:
            raise error("duplicate", f"`{drive.name}` is driven twice", drive.span)
        for scope in self._scopes(setting.per_string):
            source = self.translator.typed(drive.expression, scope, setting.kind)
            self.assembler.drive(register(drive.name, scope.string or 0), source)

    def _complete_plant(self) -> None:
        """Give each input that nothing drives its default, and drop the signals that then mean nothing."""
        driven = {drive.name for drive in self.tree.drives}
        defaults = layout.WITHOUT_SINKS if "feedback_resistance" in driven else {}
        missing = []
        for name, setting in layout.SETTINGS.items():
            if name in driven:
                continue
            default = defaults.get(name, setting.default)
            if default is None or setting.serves in self.sensed:
                missing.append(f"`{name}`")
                continue
            for string in range(self.strings if setting.per_string else 1):
                self.assembler.registers[register(name, string)] = default
            if setting.serves:
                self._drop(setting.serves)
        if defaults and "OVP" not in self.sensed:
            self._drop("OVP")
        if missing and driven <= layout.SETTINGS.keys():
            span = Span(str(self.tree.files[0]))
            self.problems[Diagnostic("incomplete", f"nothing drives the plant's {', '.join(missing)}", span)] = None

    def _drop(self, signal: str) -> None:
        """Take a signal out of the plant: hold it still, and leave the parts that serve it open."""
        del self.probes[signal]
        self.assembler.registers[self.controls[signal].bench] = 0.0
        self.controls = {name: source for name, source in self.controls.items() if Control(name).pin != signal}
        for name, (place, part) in self.components.items():
            if part.serves == signal:
                self.components[name] = place, part._replace(default=part.high)

    def _automaton(self, automaton: Automaton, scope: Namespace, first: int) -> None:
        clocks: dict[str, TypedValue] = {}
        for clock in automaton.clocks:
            count = self.assembler.allot(varies=True)
            runs = self.assembler.constant(1)
            with self._reporting():
                if clock.name in clocks or clock.name in self.translator.symbols:
                    raise error("duplicate", f"`{clock.name}` already means something", clock.span)
                runs = self.translator.typed(clock.runs, scope, "logic") if clock.runs else runs
            clocks[clock.name] = TypedValue(count, TIME, "clock", runs)
            self.clocks.append((count, runs))
        scope = evolve(scope, clocks=clocks)
        for number, edge in sorted(enumerate(automaton.edges, first), key=lambda item: bool(item[1].sources)):
            with self._reporting():
                self._edge(automaton, edge, scope, number)

    def _edge(self, automaton: Automaton, edge: Edge, scope: Namespace, number: int) -> None:
        translator, string, start = self.translator, scope.string or 0, len(self.actions)
        sources = [location_number(automaton, source) for source in edge.sources] or [layout.ANYWHERE]
        target = location_number(automaton, edge.target)
        guard = translator.typed(edge.guard, scope, "logic") if edge.guard else self.assembler.constant(1)
        for reset in edge.resets:
            _own(automaton, "clock", reset, list(scope.clocks))
            self.actions.append((scope.clocks[reset.name].register, self.assembler.constant(0)))
        for change in edge.sets:
            _own(automaton, "`keep`", change, [keep.name for keep in automaton.keeps])
            kept = translator.term(Name(change.name, change.span), scope)
            source = translator.typed(change.expression, evolve(scope, setting=True), kept.kind)
            self.actions.append((kept.register, source))
        location = translator.locations[automaton.name][string]
        slot = string * sum(len(each.edges) for each in self.tree.automata) + number
        row = location, guard, start, len(self.actions), number, slot, *self.assembler.timers.get(guard, (0, 0))
        self.edges += [(*row, source, target) for source in sources]
        check_limit(len(self.edges), MAX_EDGES, "edges, counting those of each string", edge.span)

    def _tables(self) -> dict[str, Table]:
        rows: dict[str, Sequence[tuple[int, ...]]] = {
            "once": self.assembler.once,
            "each_round": self.assembler.each_round,
            "requirements": self.requirements,
            "watched": [(*watch, *window) for watch, window in self.assembler.windows.items()],
            "pins": self.pins,
            "clocks": self.clocks,
            "edges": self.edges,
            "actions": self.actions,
        }
        return {name: np.array(rows[name], row) for name, row in layout.TABLES.items()}


def _sources(generators: Sequence[_Generator]) -> Table:
    sources = np.zeros(len(generators), layout.SOURCE)
    for place, name in enumerate(_Generator._fields):
        sources[name] = [generator[place] for generator in generators]
    sources["follower"] = np.where(sources["node"] == register("vin"), register("vcc"), sources["node"])
    sources["level"], sources["duty"], sources["next_edge"] = math.nan, 1, math.inf
    return sources


def _own(automaton: Automaton, what: str, used: Name | Formula, known: list[str]) -> None:
    if used.name not in known:
        message = f"`{automaton.name}` has no {what} `{used.name}`"
        raise error("unknown-name", message, used.span, did_you_mean(used.name, known))
