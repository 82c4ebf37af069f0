"""Holds a circuit against its spec: every pin is connected, and every name is one that the spec declares."""

from collections import Counter
from collections.abc import Collection, Iterator

from mpverify.core.diagnostics import Diagnostic, did_you_mean
from mpverify.language.circuit import GROUND, Circuit, Element, ElementKind
from mpverify.language.circuit_file import UNITS
from mpverify.language.tree import Spec


def check_circuit(spec: Spec, circuit: Circuit) -> list[Diagnostic]:
    """The errors of a spec's circuit. `lint` reports them, and `plan` refuses to go on."""
    named = (problem for element in circuit.elements for problem in _misnamed(spec, element))
    return [*_unconnected(spec, circuit), *named]


def _unconnected(spec: Spec, circuit: Circuit) -> Iterator[Diagnostic]:
    families = {name: signal.name for signal in spec.signals.values() for name in signal.names(signal.strings)}
    wired = [each for each in circuit.elements if each.kind not in (ElementKind.FORCE, ElementKind.SPARE)]
    ends = Counter(net for element in wired for net in element.terminals)
    pins = {net for pin in circuit.pins for net in (pin.net, families.get(pin.net, pin.net))}
    sourced = {GROUND, *(name for name, signal in spec.signals.items() if signal.role == "driven")}
    sourced |= spec.settings.keys() & spec.signals.keys()
    for pin in circuit.pins:
        nets = {pin.net, families.get(pin.net, pin.net)}
        if not pin.unused and nets.isdisjoint({*ends, *sourced}):
            help = "connect a part to it, `drive` it in the spec, or add `unused`"
            help = f"{did_you_mean(pin.net, ends)} Or {help}" if did_you_mean(pin.net, ends) else help
            yield Diagnostic("unconnected-pin", f"pin {pin.number}, {pin.name}, is not connected", pin.span, help)
    for element in circuit.elements:
        supplied = element.nets[0] if element.kind is ElementKind.CURRENT else ""  # a source joins its upper end
        for net in element.terminals:
            if ends[net] - (element in wired) < 1 and net not in {*pins, *sourced, supplied}:
                help = did_you_mean(net, {*pins, *ends} - {net})
                yield Diagnostic("unconnected-net", f"nothing else is connected to {net}", element.span, help)


def _misnamed(spec: Spec, element: Element) -> Iterator[Diagnostic]:
    faults = [name for name, signal in spec.signals.items() if signal.role == "fault"]
    currents = [name for name, signal in spec.signals.items() if signal.dimension and signal.dimension.unit == "A"]
    tests = [name for row in spec.limits for name in (row.id, row.symbol, row.id.removeprefix(f"{spec.part}."))]
    served: dict[ElementKind, tuple[str, Collection[str]]] = {
        **dict.fromkeys((ElementKind.BREAK, ElementKind.SHORT, ElementKind.FEED), ("fault", faults)),
        ElementKind.CURRENT: ("current", currents),
        ElementKind.SPARE: ("board value", spec.settings),
        ElementKind.FORCE: ("row", tests),
    }
    value = element.value if isinstance(element.value, str) else ""
    values = (value, element.unless, *element.figures, *element.taps)
    names: list[tuple[str, str, Collection[str]]] = [(name, "board value", spec.settings) for name in values]
    names.append((element.needed_for, "fault or board value", [*faults, *spec.settings]))
    names += [(element.name, *served[element.kind])] if element.kind in served else []
    for name, what, known in names:
        if name and name not in known:
            yield Diagnostic(
                "unknown-name", f"the spec has no {what} `{name}`", element.span, did_you_mean(name, known)
            )
    if (setting := spec.settings.get(value)) and setting.dimension and setting.dimension.unit != UNITS[element.kind]:
        yield Diagnostic("dimension", f"`{value}` is not the value of a {element.kind}", element.span)
