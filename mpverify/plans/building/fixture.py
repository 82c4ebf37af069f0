"""The validation board that a plan's runs need: the spec's test circuit, with a part for each hookup and probe."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Final

from attrs import evolve

from mpverify.checking.rig import Rig
from mpverify.core.units import format_quantity
from mpverify.language.tree import SignalDecl, Spec
from mpverify.model.tree import Name
from mpverify.plans.building.equipment import hookups_by_pin, probes_by_pin, runs_of, span_of, value_of
from mpverify.plans.building.steps import family, pin_of_current, round_down, round_up
from mpverify.plans.fixture import Fixture, FixturePart, PartKind, Position
from mpverify.plans.plan import PlannedTest
from mpverify.plans.runs import Equipment, Hookup, ScopeCapture, Sensor
from mpverify.stimulus.corners import nominal
from mpverify.stimulus.fixture import Coupling

STRING_END: Final = "STRING"
"""The net between a string and its shunt, where a source joins it."""
_POWER: Final = "POWER"
_PASSIVES: Final = {"Ω": PartKind.RESISTOR, "F": PartKind.CAPACITOR, "H": PartKind.INDUCTOR, "A": PartKind.LOAD}
_FIGURES: Final = ("R_L", "R_LED", "R_FET", "C_GATE", "LED_IF", "I_SUPPLY")
"""Board values that describe a part, and are none themselves."""
_SHUNT_DROP: Final = 0.05
_WIRED: Final = ("open", "short", "out_short", "no_diode")
"""The plant's faults, each of which has its own place in the converter."""
_INPUT_CAPACITOR: Final = "10 µF"


def fixture_of(spec: Spec, rig: Rig | None, tests: Sequence[PlannedTest]) -> Fixture:
    board = _Board(spec, rig, tests)
    board.add(PartKind.UNIT, Position.SOCKET, "The unit under test, in a socket", values=(spec.part,))
    if rig and rig.model.has_converter:
        board.power_stage()
        board.strings()
    board.settings()
    board.branches()
    board.probes()
    shots = (run.method for _, run in runs_of(tests) if isinstance(run.method, ScopeCapture))
    triggers = {family(spec, shot.trigger.signal) for shot in shots if shot.trigger}
    timed = (name for name, own in board.hookups.items() if any(h.equipment is Equipment.FAST_SWITCH for h in own))
    return Fixture(
        pins=tuple(board.pins()),
        parts=tuple(board.parts),
        timed=tuple(sorted(timed)),
        triggers=tuple(name for name in spec.signals if name in triggers),
    )


class _Board:
    def __init__(self, spec: Spec, rig: Rig | None, tests: Sequence[PlannedTest]) -> None:
        self._spec, self._rig = spec, rig
        self._usual = nominal(spec.settings, spec)
        self._corners = [corner.settings for test in tests for corner in test.corners]
        self._probes = probes_by_pin(spec, tests)
        self._wirings = {frozenset(run.hookups) for _, run in runs_of(tests)}
        self._placed = set(_FIGURES)
        self._counts: Counter[PartKind] = Counter()
        self._strings = max((len(spec.strings(corner)) for corner in self._corners), default=0) or 1
        self.hookups = hookups_by_pin(spec, tests)
        self.parts: list[FixturePart] = []

    def add(
        self,
        kind: PartKind,
        position: Position,
        purpose: str,
        *,
        name: str = "",
        net: str = "",
        values: Iterable[str] = (),
        count: int = 1,
        branch: int = 0,
    ) -> None:
        self._counts[kind] += 1
        self._placed.add(name)
        part = FixturePart(
            reference=f"{kind.value}{self._counts[kind]}",
            kind=kind,
            position=position,
            name=name,
            net=net,
            values=tuple(values),
            count=count,
            branch=branch,
            purpose=purpose,
        )
        self.parts.append(part)

    def pins(self) -> list[str]:
        """The signals that are a level on a pin of the unit. The output is one, unless a divider senses it."""
        signals = (s for s in self._spec.signals.values() if s.role != "fault" and not s.name.startswith("SW_"))
        levels = (s for s in signals if s.dimension is None or s.dimension.unit == "V")
        divided = any(part.position is Position.DIVIDER_TOP for part in self.parts)
        return [span_of(signal) for signal in levels if not (divided and self._plant(signal) == "vout")]

    def power_stage(self) -> None:
        spec, supply = self._spec, self._spec.power.supply
        words = "Input capacitor, ceramic, at the inductor. The model has none; use the datasheet's if it names one"
        self.add(PartKind.CAPACITOR, Position.INPUT_CAPACITOR, words, net=supply, values=[_INPUT_CAPACITOR])
        if self._fault("out_short"):
            words = "Link from the supply to the power stage. It is opened for the runs that short the output"
            self.add(PartKind.SWITCH, Position.FEED, words, net=_POWER)
            words = f"Terminals for a second supply, at the level of {supply}, for the runs that short the output"
            self.add(PartKind.SOURCE, Position.BRANCH, words, net=_POWER, branch=1)
            words = "Joins the second supply to the power stage. It is never closed together with the link"
            self.add(PartKind.SWITCH, Position.BRANCH, words, net=_POWER, branch=1)
        if gate := self._signal("pmos_gate"):
            words = f"Input P-channel MOSFET{self._figure('C_GATE')}"
            self.add(PartKind.TRANSISTOR, Position.INPUT_SWITCH, words, net=gate.name)
        pin = spec.switch.pin if spec.switch else "SW"
        self._component("L", Position.INDUCTOR, f"Inductor{self._figure('R_L')}", pin)
        if spec.switch and spec.switch.on_when_high:
            self.add(PartKind.TRANSISTOR, Position.POWER_SWITCH, f"Power MOSFET{self._figure('R_FET')}", net=pin)
            sense = self._signal("sense_voltage")
            self._component("R_SENSE", Position.CURRENT_SENSE, "Current sense", sense.name if sense else "")
        self._switch("no_diode", Position.RECTIFIER_OPEN)
        output = self._signal("vout")
        words = f"Schottky rectifier{self._figure('V_DIODE')}"
        self.add(PartKind.DIODE, Position.RECTIFIER, words, net=output.name if output else "VOUT")
        self._component("C_OUT", Position.OUTPUT_CAPACITOR, "Output capacitor")
        self._switch("out_short", Position.OUTPUT_SHORT)
        self.add(PartKind.SWITCH, Position.DISCHARGE, "Drains the output between runs, and is open during them")
        self.add(PartKind.RESISTOR, Position.BLEEDER, "Discharges the output", values=["1 kΩ"])
        ovp = self._signal("ovp")
        self._component("R_OVP_TOP", Position.DIVIDER_TOP, "Over-voltage divider", ovp.name if ovp else "OVP")
        self._component("R_OVP_BOTTOM", Position.DIVIDER_BOTTOM, "Over-voltage divider")

    def strings(self) -> None:
        assert self._rig
        count, pin, current = self._strings, self._signal("led"), self._signal("led_current")
        self._switch("open", Position.STRING_OPEN, count)
        forward = self._figure("LED_VF") or self._figure("V_KNEE")
        taps = [name for name in ("STRINGS", "V_MISMATCH", "UNUSED_TIED") if self._values(name)[1:]]
        words = f"LED string{forward}{self._figure('R_LED')}"
        words += "".join(f". Switches select {name} = {' or '.join(self._values(name))}" for name in taps)
        lengths = (f"{each} LEDs" for each in self._values("LEDS"))
        self.add(PartKind.LEDS, Position.STRING, words, net=pin.name if pin else "", values=lengths, count=count)
        self._switch("short", Position.STRING_SHORT, count, (f"{each} LEDs" for each in self._values("SHORTED_LEDS")))
        drives = (each for each in self._rig.model.tree.drives if each.name == "feedback_resistance")
        for resistor in (each.expression.name for each in drives if isinstance(each.expression, Name)):
            self._component(resistor, Position.FEEDBACK, "Feedback resistor, which is also the string's shunt")
            self._placed.add(current.name if current else "")
        if current and current.name in self._probes and current.name not in self._placed:
            self._shunt(current, Position.STRING_SHUNT, count=count)

    def settings(self) -> None:
        """The other components: those that the chip senses, or without a model all that the spec gives."""
        for name, setting in self._spec.settings.items():
            fitted = name in self._rig.model.components if self._rig else name not in self._spec.signals
            if fitted and name not in self._placed and setting.dimension and setting.dimension.unit in _PASSIVES:
                self._component(name, Position.SETTING, setting.title or name)

    def branches(self) -> None:
        for name, signal in self._spec.signals.items():
            own = self.hookups.get(name, [])
            if name == self._spec.power.junction or self._plant(signal) in _WIRED:
                continue
            for coupling in dict.fromkeys(each.coupling for each in own):
                self._branch(signal, [each for each in own if each.coupling is coupling])

    def probes(self) -> None:
        for name, signal in self._spec.signals.items():
            sensors = {each.sensor for each in self._probes.get(name, ())} - {Sensor.DRIVE}
            count, unit = self._strings if signal.strings else 1, signal.dimension.unit if signal.dimension else ""
            heated = any(each.equipment is Equipment.THERMAL_STREAM for each in self.hookups.get(name, ()))
            if Sensor.THERMOCOUPLE in sensors or heated:
                self.add(PartKind.PROBE, Position.PROBED, "Thermocouple on the package", name=name)
            elif sensors and unit != "A":
                self.add(PartKind.PROBE, Position.PROBED, "Probe point, with its own ground", name=name, count=count)
            elif sensors and name not in self._placed:
                words = (
                    "Read by the meter of that pin's source" if self._sourced(name) else "Wire loop for a current probe"
                )
                self.add(PartKind.PROBE, Position.PROBED, words, name=name, count=count)

    def _branch(self, signal: SignalDecl, hookups: Sequence[Hookup]) -> None:
        name, coupling, unit = signal.name, hookups[0].coupling, hookups[0].unit
        branch, count = 1 + max(part.branch for part in self.parts), self._strings if signal.strings else 1
        shunted = self._plant(signal) == "led" and any(part.position is Position.STRING_SHUNT for part in self.parts)
        net = f"{STRING_END}{'x' * bool(signal.strings)}" if shunted else name

        def add(kind: PartKind, purpose: str, values: Iterable[str] = (), times: int = count) -> None:
            self.add(kind, Position.BRANCH, purpose, name=name, net=net, values=values, count=times, branch=branch)

        if signal.role == "fault":
            add(PartKind.SWITCH, self._switch_words(signal))
            return
        levels = sorted({level for each in hookups for level in (each.low, each.high)})
        extent = " to ".join(dict.fromkeys(format_quantity(level, unit) for level in (levels[0], levels[-1])))
        own = set(hookups)
        together = ({(each.low, each.high) for each in own & run} for run in self._wirings)
        kinds = " or ".join(kind for kind in Equipment if any(each.equipment is kind for each in hookups))
        add(PartKind.SOURCE, f"Terminals for the {kinds}", [extent if unit else "logic"], max(map(len, together)))
        if coupling in (Coupling.BESIDE, Coupling.SWITCHED):
            add(PartKind.SWITCH, "Open until a step forces the pin")
        elif coupling is Coupling.INSTEAD:
            add(PartKind.SWITCH, "Closed before power-up, with that string unplugged")
        elif coupling is Coupling.DIODE:
            if signal.strings:
                add(PartKind.SWITCH, "Picks the strings that the source reaches")
            add(PartKind.DIODE, "Low-leakage diode: lets the source lift the pin, and never pull it down")
        elif any(corner.get(name, 0.0) is None for corner in self._corners):
            add(PartKind.SWITCH, "Takes the source off, to leave the pin open")
        current = self._spec.signals.get(f"I_{name}")
        if current and current.name not in self._placed and current.name in self._probes:
            if name in self._spec.power.supplies:
                words = f"Link in the pin's own lead, for the meter, shunt or amplifier that reads {current.name}"
                self.add(PartKind.PROBE, Position.PROBED, words, name=current.name)
            elif any(each.sensor is Sensor.SHUNT for each in self._probes[current.name]):
                self._shunt(current, Position.BRANCH, net=net, count=count, branch=branch)

    def _shunt(self, current: SignalDecl, position: Position, *, count: int, net: str = "", branch: int = 0) -> None:
        most = max(each.high or 0.0 for each in self._probes[current.name])
        value = [format_quantity(round_down(_SHUNT_DROP / most), "Ω")] if most else []
        words = "Shunt, 0.1 %, with a difference amplifier"
        if any(each.amplified for each in self._probes[current.name]):
            words += ", and a link in series for the current amplifier"
        self.add(
            PartKind.RESISTOR, position, words, name=current.name, net=net, values=value, count=count, branch=branch
        )

    def _switch(self, plant_name: str, position: Position, count: int = 1, values: Iterable[str] = ()) -> None:
        if fault := self._fault(plant_name):
            self.add(PartKind.SWITCH, position, self._switch_words(fault), name=fault.name, count=count, values=values)

    def _switch_words(self, fault: SignalDecl) -> str:
        edge = min((each.edge for each in self.hookups[fault.name] if each.edge), default=None)
        if edge is None:
            return "Relay or hand switch, with a spare pole to trigger on"
        return f"MOSFET switch with an isolated drive, and edges under {format_quantity(round_up(edge), 's')}"

    def _component(self, name: str, position: Position, purpose: str, net: str = "") -> None:
        """A board value, unless it is on the chip or is never fitted."""
        setting = self._spec.settings.get(name)
        if setting and setting.dimension and any(corner.get(name) for corner in self._corners):
            kind = _PASSIVES.get(setting.dimension.unit, PartKind.RESISTOR)
            values = ("none" if value.startswith("0 ") else value for value in self._values(name))
            self.add(kind, position, purpose, name=name, net=net, values=values)

    def _values(self, name: str) -> list[str]:
        """Those that a board value takes, the default first."""
        levels = {level for corner in self._corners if (level := corner.get(name)) is not None}
        ordered = sorted(levels, key=lambda level: (level != self._usual.get(name), level))
        return [value_of(evolve(self._spec.settings[name], low=level, high=level)) for level in ordered]

    def _figure(self, name: str) -> str:
        given = any(corner.get(name) for corner in self._corners)
        return f", {name} = {' or '.join(self._values(name))}" if given else ""

    def _sourced(self, current: str) -> bool:
        return pin_of_current(current) in self.hookups

    def _plant(self, signal: SignalDecl) -> str:
        return self._rig.model.plant_name(signal.names([1])[0]) if self._rig else ""

    def _signal(self, plant_name: str) -> SignalDecl | None:
        return next((signal for signal in self._spec.signals.values() if self._plant(signal) == plant_name), None)

    def _fault(self, plant_name: str) -> SignalDecl | None:
        """The fault that the plant calls so, if any run applies it."""
        signal = self._signal(plant_name)
        return signal if signal and signal.name in self.hookups else None
