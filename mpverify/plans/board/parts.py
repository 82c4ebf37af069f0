"""The parts of a plan's board: the whole circuit, and only the jumpers, switches and test points that it needs."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import count
from typing import Final, assert_never

from attrs import evolve

from mpverify.core.steps import Control
from mpverify.core.units import format_quantity
from mpverify.language.circuit import GROUND, Circuit, Element, ElementKind, Magnitude
from mpverify.language.tree import SignalDecl
from mpverify.plans.board.needs import BoardNeeds
from mpverify.plans.board.words import JOINTS
from mpverify.plans.building.boards import is_selected
from mpverify.plans.building.steps import pin_of_current, round_down, round_up
from mpverify.plans.fixture import DeviceType, FixturePart, Position
from mpverify.plans.runs import Equipment, Hookup, Sensor

HIDDEN: Final = "~"
"""It begins the name of a net that only joins two neighbours, which a drawing need not show."""
_SHUNT_DROP: Final = 0.05
_AT_A_PIN: Final = (ElementKind.RESISTOR, ElementKind.CAPACITOR, ElementKind.LOAD, ElementKind.TIE)
_WIRES: Final = (ElementKind.BREAK, ElementKind.CURRENT, ElementKind.FEED)
_POWER_PATH: Final = (ElementKind.INDUCTOR, ElementKind.DIODE, ElementKind.BREAK, ElementKind.NMOS, ElementKind.LEDS)


class PartList:
    """Makes the parts. Each comes with the element of the circuit that it stands for, if there is one."""

    def __init__(self, needs: BoardNeeds, circuit: Circuit, pins: Collection[str]) -> None:
        """`pins` are the nets that reach the unit."""
        self._needs, self._spec, self._circuit = needs, needs.spec, circuit
        self._nets, self._branches = (f"{HIDDEN}{number}" for number in count(1)), count(1)
        self._at_pins = set(pins) - {net for each in circuit.of_kind(*_POWER_PATH) for net in each.nets}
        self._names = {*pins, *self._spec.signals, GROUND}
        self._merged: dict[str, str] = {}
        self.parts: list[tuple[FixturePart, Element | None]] = []
        for element in circuit.elements:
            own = list(self._of_element(element))
            self.parts += [(part, element) for part in own]
            if not own and element.kind in _WIRES:
                self._merge(*element.nets)
        self.parts += [(part, None) for part in (*self._sources(), *self._test_points())]
        self.parts = [(evolve(part, nets=tuple(map(self.net, part.nets))), each) for part, each in self.parts]

    def net(self, name: str) -> str:
        """What a net is called on this board, where the wires that need no part have made one net of several."""
        while name in self._merged:
            name = self._merged[name]
        return name

    def _merge(self, one: str, other: str) -> None:
        kept, lost = sorted((self.net(other), self.net(one)), key=lambda net: net not in self._names)
        if kept != lost:
            self._merged[lost] = kept

    def _of_element(self, element: Element) -> Iterable[FixturePart]:
        if element.needed_for and not self._needs.uses(element.needed_for):
            return ()
        match element.kind:
            case ElementKind.BREAK | ElementKind.SHORT:
                return self._fault_switch(element.name, element.nets, element)
            case ElementKind.CURRENT:
                return self._current_sense(element.name, element.nets, Position.CIRCUIT)
            case ElementKind.FEED:
                return self._feed(element)
            case ElementKind.TIE:
                return self._tie(element)
            case ElementKind.SPARE:
                return self._spare(element)
            case ElementKind.FORCE:
                return ()
            case ElementKind.LEDS:
                return self._string(element)
            case ElementKind.RESISTOR | ElementKind.CAPACITOR | ElementKind.INDUCTOR | ElementKind.LOAD:
                return self._valued(element) if isinstance(element.value, str) else [self._plain(element)]
            case ElementKind.DIODE | ElementKind.ZENER | ElementKind.PMOS | ElementKind.NMOS | ElementKind.BUTTON:
                return [self._plain(element)]
            case _:
                assert_never(element.kind)

    def _plain(self, element: Element) -> FixturePart:
        """The element as it is stated, with the board values that describe it."""
        figures = (self._choices(name) for name in element.figures if self._needs.uses(name))
        at_a_pin = element.kind in _AT_A_PIN and element.nets[0] in self._at_pins
        value = element.value
        return FixturePart(
            reference=element.name,
            device=DeviceType(element.kind),
            position=Position.SETTING if at_a_pin else Position.CIRCUIT,
            name=value if isinstance(value, str) else "",
            nets=element.terminals,
            values=(format_quantity(value.value, value.unit),) if isinstance(value, Magnitude) else (),
            count=max(self._needs.strings) if any(map(self._is_per_string, element.nets)) else 1,
            purpose=". ".join(filter(None, [element.purpose or element.kind.capitalize(), ", ".join(figures)])),
            rating=f"gate ±{element.rated.value:g} V" if element.gate and element.rated else "",
        )

    def _valued(self, element: Element) -> Iterator[FixturePart]:
        """A part for each value that it takes. If they are several, or it is not always there, each has a jumper."""
        needs, part = self._needs, self._plain(element)
        levels, others = needs.levels(part.name), needs.levels(element.unless)
        fitted = [level for level in levels if level]
        if not fitted or (others and all(others)):
            return
        if element.fixed:  # the default is soldered in, and a jumper can only add to it
            usual = needs.usual.get(part.name)
            selected = [level for level in fitted if level != usual and is_selected(self._spec, part.name, level)]
            built = [level for level in fitted if level not in selected] or [usual or fitted[0]]
            rebuilt = ". Each other value takes another build" * (len(built) > 1)
            yield evolve(part, values=needs.worded(part.name, built), purpose=part.purpose + rebuilt)
            part, fitted = evolve(part, reference="", purpose=f"Added to {element.name} for the larger value"), selected
        elif len(levels) == 1 and not any(others):
            yield evolve(part, values=needs.worded(part.name, fitted))
            return
        if fitted:
            between, times = next(self._nets), part.count * len(fitted)
            on = not element.fixed and levels[0] in fitted and not needs.usual.get(element.unless)
            words = f"One for each value of {part.name}. Fit only one" if fitted[1:] else f"Connects {part.name}"
            yield FixturePart(
                device=DeviceType.LINK if on else DeviceType.JUMPER,
                position=part.position,
                name=part.name,
                nets=(element.nets[0], between),
                count=times,
                purpose=words + (f", and only when {element.unless} is 0" if element.unless else ""),
            )
            yield evolve(part, nets=(between, element.nets[1]), values=needs.worded(part.name, fitted), count=times)

    def _string(self, element: Element) -> Iterator[FixturePart]:
        needs, part = self._needs, self._plain(element)
        lengths = needs.levels(part.name)
        varied = [self._choices(name) for name in element.taps if needs.levels(name)[1:]]
        plugged = f". Put each on a plug, for {' and '.join(varied)}" if varied else ""
        values = (f"{max(lengths):g} LEDs",) if lengths else part.values
        yield evolve(part, values=values, count=max(needs.strings), purpose=part.purpose + plugged)
        if shorter := sorted(lengths)[-2::-1]:
            yield FixturePart(
                device=DeviceType.LINK if lengths[0] in shorter else DeviceType.JUMPER,
                position=Position.CIRCUIT,
                name=part.name,
                nets=element.nets,
                values=tuple(f"{length:g}" for length in shorter),
                count=max(needs.strings) * len(shorter),
                purpose=f"Bridges the last LEDs of a string, and leaves this many. The default is {lengths[0]:g}",
            )

    def _fault_switch(self, name: str, nets: tuple[str, ...], element: Element | None) -> Iterator[FixturePart]:
        if not (hookups := [each for each in self._needs.hookups.get(name, ()) if each.high]):
            return
        opens = element is not None and element.kind is ElementKind.BREAK
        taps = element.taps if element else ()
        action = f"{'Open' if opens else 'Close'} it for {self._members(each.control for each in hookups)}"
        across = "".join(f". It bridges only some LEDs: {self._choices(tap)}" for tap in taps)
        yield FixturePart(
            device=DeviceType.CLOSED_SWITCH if opens else DeviceType.OPEN_SWITCH,
            position=Position.CIRCUIT if element else Position.SETTING,
            name=name,
            nets=nets,
            values=tuple(f"{level:g} LEDs" for tap in taps for level in self._needs.levels(tap)),
            count=len({each.control for each in hookups}),
            purpose=f"{_switch(hookups)}. {action + across if element else self._spec.signals[name].how or action}",
        )

    def _current_sense(self, name: str, nets: tuple[str, ...], position: Position) -> Iterator[FixturePart]:
        """A shunt where the oscilloscope reads the current, and a link where a meter or an amplifier does."""
        probes = self._needs.probes.get(name, [])
        shunted = [each for each in probes if each.sensor is Sensor.SHUNT]
        linked = [each for each in probes if each.sensor is not Sensor.SHUNT or each.amplified]
        linked *= position is not Position.BRANCH  # there the meter goes in the source's own lead
        between = next(self._nets) if shunted and linked else nets[1] if shunted else nets[0]
        if shunted:
            most = max(each.high or 0.0 for each in shunted)
            yield FixturePart(
                device=DeviceType.SHUNT,
                position=position,
                name=name,
                nets=(nets[0], between),
                values=(format_quantity(round_down(_SHUNT_DROP / most), "Ω"),) if most else (),
                count=len({each.pin for each in shunted}),
                purpose=f"Shunt for {self._members(each.pin for each in shunted)}, 0.1 %. Neither end is at ground: "
                "use a differential probe, or a current probe in its place",
            )
        if linked:
            yield FixturePart(
                device=DeviceType.LINK,
                position=position,
                name=name,
                nets=(between, nets[1]),
                count=len({each.pin for each in linked}),
                purpose=f"Put the meter in its place to read {self._members(each.pin for each in linked)}",
            )

    def _feed(self, element: Element) -> Iterator[FixturePart]:
        net = element.nets[1]
        if any(run.powering.feed and run.powering.feed.name == net for run in self._needs.runs):
            words = f"Link to {net}. It must be off whenever the second supply is connected"
            yield FixturePart(device=DeviceType.LINK, position=Position.CIRCUIT, nets=element.nets, purpose=words)
            words = "Terminals for the second supply"
            yield FixturePart(
                device=DeviceType.TERMINAL, position=Position.BRANCH, name=net, nets=(net,), purpose=words
            )

    def _tie(self, element: Element) -> Iterator[FixturePart]:
        ties = (tie for run in self._needs.runs for tie in run.powering.ties if tie.pin == element.nets[0])
        if tie := next(ties, None):
            yield FixturePart(
                reference=element.name,
                device=DeviceType.JUMPER,
                position=Position.SETTING,
                nets=element.nets,
                purpose=f"Ties {tie.pin} to {tie.supply}. Fit it only where a test says so, which is when {tie.supply} "
                f"stays under {tie.below:g} V. A run that also goes higher must do without it",
            )

    def _spare(self, element: Element) -> Iterator[FixturePart]:
        pins = len(signal.strings) if (signal := self._spec.signals.get(element.nets[0])) else 0
        if (fewest := min(self._needs.strings)) < pins and self._needs.uses(element.name):
            yield FixturePart(
                device=DeviceType.LINK if len(self._spec.strings(self._needs.usual)) < pins else DeviceType.JUMPER,
                position=Position.CIRCUIT,
                name=element.name,
                nets=element.nets,
                count=pins - fewest,
                purpose=f"From string {fewest + 1} on. Fit it where a string is not in use, unless {element.name} is 0",
            )

    def _sources(self) -> Iterator[FixturePart]:
        placed = {each.name for each in self._circuit.of_kind(ElementKind.BREAK, ElementKind.SHORT)}
        for name, signal in self._spec.signals.items():
            hookups = self._needs.hookups.get(name, [])
            if signal.role == "fault":
                yield from () if name in placed else self._fault_switch(name, (), None)
            elif name != self._spec.power.junction:
                for coupling in dict.fromkeys(each.coupling for each in hookups):
                    branch = next(self._branches)
                    chain = self._chain(signal, [each for each in hookups if each.coupling is coupling])
                    yield from (evolve(part, branch=branch) for part in chain)

    def _chain(self, signal: SignalDecl, hookups: Sequence[Hookup]) -> Iterator[FixturePart]:
        """The parts from a pin back to its source's terminals."""
        name, coupling, times = signal.name, hookups[0].coupling, len({each.control for each in hookups})
        net, members = self._above_currents(name), self._members(each.control for each in hookups)

        def joined(device: DeviceType, purpose: str) -> FixturePart:
            nonlocal net
            nets = (next(self._nets), net)
            net = nets[0]
            return FixturePart(
                device=device, position=Position.BRANCH, name=name, nets=nets, count=times, purpose=purpose
            )

        for current in (each for each in self._unplaced_currents() if pin_of_current(each) == name):
            sensing = list(self._current_sense(current, (outer := next(self._nets), net), Position.BRANCH))
            yield from sensing
            net = outer if sensing else net
        if coupling and not JOINTS[coupling].jumper:
            yield joined(DeviceType.OPEN_SWITCH, f"{_switch(hookups)}. Open until a step forces {members}")
        elif coupling:
            yield joined(DeviceType.JUMPER, JOINTS[coupling].jumper.format(pin=members))
        if coupling and JOINTS[coupling].diode:
            yield joined(DeviceType.DIODE, "Low leakage. It lets the source lift the pin, and never pull it down")
        ends = (min(each.low for each in hookups), max(each.high for each in hookups))
        extent = " to ".join(dict.fromkeys(format_quantity(end, hookups[0].unit) for end in ends))
        kinds = " or ".join(kind for kind in Equipment if any(each.equipment is kind for each in hookups))
        own = set(hookups)
        together = ({(each.low, each.high) for each in own.intersection(run.hookups)} for run in self._needs.runs)
        yield FixturePart(
            device=DeviceType.TERMINAL,
            position=Position.BRANCH,
            name=name,
            nets=(net,),
            values=(extent if hookups[0].unit else "logic",),
            count=max(map(len, together)) if signal.strings else 1,
            purpose=f"Terminals for the {kinds}",
        )

    def _above_currents(self, net: str) -> str:
        """Where a source joins a pin, so that its current is among what is read."""
        above = {each.nets[1]: each.nets[0] for each in self._circuit.of_kind(ElementKind.CURRENT)}
        while net in above:
            net = above.pop(net)
        return net

    def _unplaced_currents(self) -> list[str]:
        """The currents that are read, and for which the circuit has no place."""
        placed = {each.name for each in self._circuit.of_kind(ElementKind.CURRENT)}
        return [name for name, own in self._needs.probes.items() if own[0].unit == "A" and name not in placed]

    def _test_points(self) -> Iterator[FixturePart]:
        currents = self._unplaced_currents()
        by_hand = {net for run in self._needs.runs for net, _ in run.powering.by_hand}
        for name, signal in self._spec.signals.items():
            probes = [each for each in self._needs.probes.get(name, ()) if each.sensor is not Sensor.DRIVE]
            heated = any(each.equipment is Equipment.THERMAL_STREAM for each in self._needs.hookups.get(name, ()))
            point = FixturePart(device=DeviceType.TEST_POINT, position=Position.PROBED, name=name, purpose="")
            if heated or any(each.sensor is Sensor.THERMOCOUPLE for each in probes):
                yield evolve(point, purpose="Thermocouple on the package")
            elif name in currents and pin_of_current(name) not in self._needs.hookups:
                carriers = (each.name for each in self._circuit.elements if name in each.carries)
                lead = f" in a lead of {carrier}" if (carrier := next(carriers, "")) else ""
                yield evolve(point, purpose=f"Wire loop{lead}, for a current probe")
            elif name in by_hand or (probes and (signal.dimension is None or signal.dimension.unit != "A")):
                pins = {each.pin for each in probes} or {name}
                point = evolve(point, nets=(name,), values=(self._members(pins),), count=len(pins))
                yield evolve(point, purpose="Test point, with a ground pin beside it")

    def _is_per_string(self, net: str) -> bool:
        return net.endswith("x") and any(signal.strings for signal in self._spec.signals.values())

    def _choices(self, name: str) -> str:
        return f"{name} = {' or '.join(self._needs.worded(name, self._needs.levels(name)))}"

    @staticmethod
    def _members(names: Iterable[str]) -> str:
        """Such as `OPEN1, OPEN2` or `OPEN1 to OPEN8`."""
        ordered = sorted(set(names), key=lambda name: Control(name).string or 0)
        first, last = (Control(name).string or 0 for name in (ordered[0], ordered[-1]))
        return f"{ordered[0]} to {ordered[-1]}" if len(ordered) == last - first + 1 > 2 else ", ".join(ordered)


def _switch(hookups: Iterable[Hookup]) -> str:
    """The kind of switch that is quick enough for `hookups`."""
    timed = (Equipment.FAST_SWITCH, Equipment.PULSE_SOURCE)
    edge = min((each.edge for each in hookups if each.edge and each.equipment in timed), default=None)
    if edge is None:
        return "Toggle switch"
    return f"MOSFET switch with an isolated drive, and edges under {format_quantity(round_up(edge), 's')}"
