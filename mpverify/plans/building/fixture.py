"""The board that a plan's runs need, checked against its parts' ratings."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Final

from attrs import evolve

from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError, error
from mpverify.core.steps import Hold, Stimulus
from mpverify.language.circuit import GROUND, Circuit, Element, ElementKind, Magnitude
from mpverify.language.circuit_checks import check_circuit
from mpverify.language.syntax.vocabulary import SWITCH_SIGNALS
from mpverify.language.tree import Spec
from mpverify.plans.board.circuits import circuit_of
from mpverify.plans.board.needs import BoardNeeds, runs_of
from mpverify.plans.board.parts import PartList
from mpverify.plans.board.safety import PartGuard
from mpverify.plans.board.stress import Stress, net_peaks, rated, simulated_peaks
from mpverify.plans.building.boards import OF_THE_BENCH
from mpverify.plans.fixture import DeviceType, Fixture, FixturePart, PartKind, Position, UnitPin
from mpverify.plans.plan import PlannedTest
from mpverify.plans.runs import Equipment, LabRun, ScopeCapture
from mpverify.stimulus.bisection import Bisection
from mpverify.stimulus.ratings import rated_range

_PASSIVES: Final = {"Ω": DeviceType.RESISTOR, "F": DeviceType.CAPACITOR, "H": DeviceType.INDUCTOR, "A": DeviceType.LOAD}


def fixture_of(spec: Spec, rig: Rig | None, tests: Sequence[PlannedTest]) -> Fixture:
    """Raises an `InputError` if the spec's circuit cannot be built, or if a run would put too much on a part of it."""
    if spec.circuit and (problems := check_circuit(spec, spec.circuit)):
        raise InputError(*problems)
    circuit, needs = circuit_of(spec, rig), BoardNeeds(spec, tests)
    guard = PartGuard(spec, circuit)
    for test, run in runs_of(tests):
        guard.check(test.id, _with_every_trial(run), run.powering)
    pins = [UnitPin(pin.number, pin.name, pin.net) for pin in circuit.pins] or list(_pins_of_signals(spec, circuit))
    listed = PartList(needs, circuit, {needs.family(pin.net) for pin in pins})
    unit = FixturePart(
        device=DeviceType.UNIT, position=Position.SOCKET, values=(spec.part,), purpose="The unit under test"
    )
    parts = [unit, *_with_ratings(needs, rig, listed), *_unplaced_values(needs, rig, circuit)]
    shots = (run.method for run in needs.runs if isinstance(run.method, ScopeCapture))
    triggers = {needs.family(shot.trigger.signal) for shot in shots if shot.trigger}
    timed = (name for name, own in needs.hookups.items() if any(h.equipment is Equipment.FAST_SWITCH for h in own))
    return Fixture(
        pins=tuple(pin.name for pin in pins),
        pinout=tuple(evolve(pin, net=listed.net(pin.net)) for pin in pins),
        package=circuit.package,
        note=circuit.note,
        parts=tuple(_numbered(parts, circuit)),
        timed=tuple(sorted(timed)),
        triggers=tuple(name for name in spec.signals if name in triggers),
    )


def _with_every_trial(run: LabRun) -> Stimulus:
    """A run's steps. For a bisection they go on to each end of its search, and back to where they were."""
    if not isinstance(run.method, Bisection):
        return run.stimulus
    control = run.method.control
    ends = [end for each in run.method.approaches for end in (each.levels[0], each.levels[-1])]
    further = (Hold(((control, level),), 0) for level in (*ends, run.stimulus.timeline.final.get(control)))
    return evolve(run.stimulus, steps=(*run.stimulus.steps, *further))


def _pins_of_signals(spec: Spec, circuit: Circuit) -> Iterator[UnitPin]:
    """With no package, the pins are the signals that are a level. The output is none if a divider senses it."""
    resistors = circuit.of_kind(ElementKind.RESISTOR)
    divided = {each.nets[0] for each in resistors if each.nets[1] in spec.signals}
    for name, signal in spec.signals.items():
        is_a_level = signal.dimension is None or signal.dimension.unit == "V"
        if is_a_level and signal.role != "fault" and name not in (*SWITCH_SIGNALS, *divided):
            yield from (UnitPin("", member, member) for member in signal.names(signal.strings))
    if GROUND not in spec.signals:
        yield UnitPin("", GROUND, GROUND)


def _unplaced_values(needs: BoardNeeds, rig: Rig | None, circuit: Circuit) -> Iterator[FixturePart]:
    """For a spec with no circuit, its other components: those that the model senses, or with no model all of them."""
    spec = needs.spec
    placed = {name for each in circuit.elements for name in (each.value, *each.figures)} | {*OF_THE_BENCH}
    for name, setting in () if spec.circuit else spec.settings.items():
        device = _PASSIVES.get(setting.dimension.unit) if setting.dimension else None
        is_fitted = name in rig.model.components if rig else name not in spec.signals
        if device and is_fitted and name not in placed and needs.uses(name):
            values = needs.worded(name, filter(None, needs.levels(name)))
            purpose = setting.title or device.capitalize()
            yield FixturePart(device=device, position=Position.SETTING, name=name, values=values, purpose=purpose)


def _with_ratings(needs: BoardNeeds, rig: Rig | None, listed: PartList) -> Iterator[FixturePart]:
    """The parts, each with its worst stress: from the model if there is one, and from what the sources apply."""
    parts = [part for part, _ in listed.parts]
    names = {net for part in parts for net in part.nets} | {n for _, each in listed.parts if each for n in each.carries}
    peaks = simulated_peaks(rig, needs.runs, names) if rig and rig.model.has_converter else {}
    known = _highest([(GROUND, 0.0), *peaks.items(), *_applied_levels(needs, listed)])
    unclamped = net_peaks(parts, known)
    zeners = ((part, each.value) for part, each in listed.parts if each and part.device is DeviceType.ZENER)
    clamps = {part: level.value for part, level in zeners if isinstance(level, Magnitude)}
    reached = ((part.nets[1], max(level, unclamped.get(part.nets[1], 0.0))) for part, level in clamps.items())
    volts = net_peaks(parts, _highest([*known.items(), *reached]))
    pins = ((net, rated_range(needs.spec, net, {})[1]) for net in names - volts.keys())  # the chip drives these
    volts = net_peaks(parts, volts | {net: high for net, high in pins if high})
    for part, element in listed.parts:
        stress = _stress(needs, part, element, volts, peaks)
        if element and element.rated and not element.gate and (stress.volts or 0) > element.rated.value:
            message = f"the plan puts up to {stress.volts:.3g} V on {element.name}, which is rated for less"
            raise error("beyond-rating", message, element.span, "choose a part that stands more")
        if (
            part in clamps
            and element
            and element.needed_for
            and (needed := unclamped.get(part.nets[1], 0)) > clamps[part]
        ):
            yield evolve(part, values=(f"over {math.ceil(needed)} V",))  # or it would conduct on this board
        else:
            yield rated(part, stress)


def _highest(levels: Iterable[tuple[str, float]]) -> dict[str, float]:
    return dict(sorted(levels, key=lambda each: each[1]))


def _applied_levels(needs: BoardNeeds, listed: PartList) -> Iterator[tuple[str, float]]:
    """The highest level that each source puts on its nets."""
    for part in (part for part, _ in listed.parts if part.device is DeviceType.TERMINAL):
        hookups = needs.hookups.get(part.name) or needs.hookups.get(needs.spec.power.supply, [])
        highest = max((each.high for each in hookups if each.unit == "V"), default=0.0)
        yield from ((net, highest) for net in (part.net, listed.net(part.name)))


def _stress(
    needs: BoardNeeds,
    part: FixturePart,
    element: Element | None,
    volts: Mapping[str, float],
    peaks: Mapping[str, float],
) -> Stress:
    ends = [volts.get(net) for net in part.nets[:2]]
    highest = None if None in ends else max(filter(None, ends), default=None)
    if element is None or part.kind in (PartKind.JUMPER, PartKind.SOURCE) or part.device is DeviceType.SHUNT:
        return Stress(highest)
    amperes = max((peaks[name] for name in element.carries if name in peaks), default=None)
    if part.device is not DeviceType.RESISTOR:
        return Stress(highest, amperes)
    values = [element.value.value] if isinstance(element.value, Magnitude) else needs.levels(part.name)
    return Stress(highest, amperes, (max if amperes else min)(filter(None, values), default=None))


def _numbered(parts: Iterable[FixturePart], circuit: Circuit) -> Iterator[FixturePart]:
    """Give each part that the circuit does not name the next free reference of its kind."""
    taken = {element.name for element in circuit.elements}
    for part in parts:
        free = (reference for number in count(1) if (reference := f"{part.kind}{number}") not in taken)
        taken.add(reference := part.reference or next(free))
        yield evolve(part, reference=reference)
