"""The circuit that a plan is built on: the spec's own, or else the converter that its model simulates."""

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache

from attrs import evolve

from mpverify.checking.rig import Rig
from mpverify.core.files import read_text, shipped
from mpverify.language.circuit import GROUND, Circuit, Element, ElementKind
from mpverify.language.circuit_file import read_circuit
from mpverify.language.syntax.lexer import split_statements
from mpverify.language.tree import Spec
from mpverify.model.tree import Name


def circuit_of(spec: Spec, rig: Rig | None) -> Circuit:
    """The spec's circuit. With none it is the model's converter, which has no pins; with no converter it is empty."""
    return spec.circuit or (_simulated(rig) if rig and rig.model.has_converter else Circuit())


@cache
def plant_circuit() -> Circuit:
    """The converter of every model, under the simulator's own names."""
    path = shipped("spec") / "circuits" / "plant.circuit"
    return read_circuit(split_statements(read_text(path), str(path)))


@lru_cache(maxsize=8)
def _simulated(rig: Rig) -> Circuit:
    spec, model = rig.spec, rig.model
    names = {model.plant_name(signal.names([1])[0]): name for name, signal in reversed([*spec.signals.items()])}
    names |= {each.name: each.expression.name for each in model.tree.drives if isinstance(each.expression, Name)}
    names.setdefault("vin", spec.power.supply)
    if spec.switch and not spec.switch.on_when_high:
        names["switch_node"] = spec.switch.pin
    kept = [each for each in plant_circuit().elements if _is_there(spec, names, each)]
    joined = dict(_missing_wires(kept))
    has_strings = any(signal.strings for signal in spec.signals.values())

    def net(name: str) -> str:
        name = joined.get(name, name)
        return names.get(name, name.upper()) if name.islower() else name if has_strings else name.removesuffix("x")

    def adapted(element: Element) -> Element:
        return evolve(
            element,
            name=names.get(element.name, element.name),
            nets=(net(element.nets[0]), net(element.nets[1])),
            gate=element.gate and net(element.gate),
            value=names.get(element.value, element.value) if isinstance(element.value, str) else element.value,
            carries=tuple(names.get(each, each) for each in element.carries),
            needed_for=names.get(element.needed_for, element.needed_for),
        )

    return Circuit(elements=tuple(map(adapted, kept)))


def _is_there(spec: Spec, names: Mapping[str, str], element: Element) -> bool:
    if element.gate:
        return element.gate in names
    if isinstance(element.value, str) and element.kind not in (ElementKind.LEDS, ElementKind.INDUCTOR):
        return names.get(element.value, element.value) in spec.settings
    return True


def _missing_wires(kept: list[Element]) -> Iterator[tuple[str, str]]:
    """An input switch that is left out is a wire. So is a sense resistor, under a power switch that is there."""
    for element in (each for each in plant_circuit().elements if each not in kept):
        if element.kind is ElementKind.PMOS:
            yield element.nets[1], element.nets[0]
        elif element.kind is ElementKind.RESISTOR and element.fixed:
            yield element.nets[0], GROUND
