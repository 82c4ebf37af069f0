"""What drives each control of a run, how long each step lasts, and what that asks of a lab and may do to it."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Final

from mpverify.core.steps import Aspect, Control, Staircase, Step, Timeline
from mpverify.core.units import format_quantity, picoseconds, seconds
from mpverify.language.tree import Kind
from mpverify.plans.board.power import Powering
from mpverify.plans.building.steps import ROOM, SOAK, family, pin_of_current, round_down, round_up
from mpverify.plans.runs import Danger, Equipment, EquipmentTier, Hazard, Hookup, Pace, StepWait
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.fixture import Coupling, natural_level
from mpverify.stimulus.lab import LabCase
from mpverify.stimulus.ratings import rated_range
from mpverify.stimulus.wording import declaration, unit_of_control

INPUT_LIMIT: Final = 10e-3
"""The current limit of a source on a pin that carries no load current."""
GENERATOR_VOLTS: Final = 10.0
GENERATOR_CHANNELS: Final = 2
_RELAY_TIME: Final = picoseconds(50e-3)
"""A response that is timed more finely than this would be lost in a relay's delay and bounce."""
_SLOW_EDGE: Final = 5e-3
"""A plain supply or a relay makes an edge of this many seconds."""
_WATTS: Final = 1.0
_BURNS: Final = 60.0
_HIGH_VOLTS: Final = 30.0
_NEAR: Final = 0.8
"""A level of this part of its rating leaves little room for overshoot."""
_SHAPES: Final = (Aspect.RISE, Aspect.FREQUENCY, Aspect.DUTY)
_TIERS: Final = {
    Equipment.FAST_SWITCH: EquipmentTier.FAST,
    Equipment.FAST_SUPPLY: EquipmentTier.FAST,
    Equipment.PULSE_SOURCE: EquipmentTier.FAST,
    Equipment.SOURCE_METER: EquipmentTier.FULL,
    Equipment.CURRENT_AMPLIFIER: EquipmentTier.FULL,
    Equipment.THERMAL_STREAM: EquipmentTier.FULL,
}


def waits_of(bench: Bench, lab: LabCase) -> Iterator[StepWait]:
    """What follows each step of `lab`. One that changes the temperature is a soak."""
    temperature = ROOM
    for number, step in enumerate(lab.case.stimulus.all_steps):
        levels = [level for name, level in step.changes if name == bench.spec.power.junction and level is not None]
        if any(level != temperature for level in levels):
            yield StepWait(Pace.SOAK, SOAK)
        else:
            length = step.dwell if isinstance(step, Staircase) else step.duration
            yield StepWait(Pace.TIMED if number in lab.timed else Pace.AT_LEAST, seconds(length))
        temperature = levels[-1] if levels else temperature


def hookups_of(
    procedure: Procedure, bench: Bench, lab: LabCase, sensed: Collection[str], supply_limit: float | None
) -> Iterator[Hookup]:
    """One for each pin and fault that the steps set. The currents of the pins in `sensed` are read from the source."""
    timeline, supplies = lab.case.stimulus.timeline, bench.spec.power.supplies
    powered = lab.case.powering + len(bench.usual_power_up) * bench.conditions.cold
    for pin in dict.fromkeys(control.pin for step in timeline.steps for control in step.controls):
        if not (levels := timeline.levels.get(pin)) or pin not in bench.controls:
            continue
        moving = {each.number for each in timeline.changing(pin) if each.number >= powered}
        edge = _edge(procedure, bench, lab, timeline, pin, moving)
        equipment = _equipment(bench, pin, lab.couplings.get(pin), levels, edge)
        unit = unit_of_control(bench.spec, pin)
        rated_low, rated_high = rated_range(bench.spec, pin, bench.settings)
        own_limit = _current_limit(bench, timeline, pin) if unit == "V" else None
        yield Hookup(
            control=str(pin),
            equipment=Equipment.SOURCE_METER if pin in sensed and pin not in supplies else equipment,
            coupling=lab.couplings.get(pin),
            unit=unit,
            low=min(levels),
            high=max(levels),
            rated_low=rated_low,
            rated_high=rated_high,
            current_limit=supply_limit if pin in supplies else own_limit,
            edge=edge,
            moves=bool(moving),
        )


def tier_of(equipment: Iterable[Equipment], hookups: Iterable[Hookup]) -> EquipmentTier:
    timed = sum(each.equipment is Equipment.GENERATOR and each.edge is not None for each in hookups)
    tiers = [_TIERS.get(each, EquipmentTier.BASIC) for each in equipment]
    return highest([*tiers, EquipmentTier.FAST if timed > GENERATOR_CHANNELS else EquipmentTier.BASIC])


def beyond_basic(equipment: Iterable[Equipment]) -> list[Equipment]:
    """Such of `equipment` as a basic bench lacks, the dearest last."""
    return sorted(_TIERS.keys() & set(equipment), key=list(Equipment).index)


def highest(tiers: Iterable[EquipmentTier]) -> EquipmentTier:
    return max(tiers, key=lambda tier: tier.rank)


def hazards_of(
    bench: Bench, hookups: Sequence[Hookup], shorts: Collection[str], powering: Powering | None = None
) -> Iterator[Hazard]:
    """What a run's sources may do to the unit or the operator. `shorts` are the faults that short the output."""
    for each in hookups:
        yield from _of_its_level(bench, each, shorts)
        yield from _of_its_source(bench, each)
    if sum(each.high * _load(bench, each.control) for each in hookups if each.coupling) > _WATTS:
        text = f"The forced pins can put over {_WATTS:g} W into the unit. Do not hold them for more than a second."
        yield Hazard(Danger.DISSIPATION, "", text)
    yield from _of_its_powering(bench, powering or Powering())


def _of_its_level(bench: Bench, hookup: Hookup, shorts: Collection[str]) -> Iterator[Hazard]:
    name, heated = family(bench.spec, hookup.control), hookup.control == bench.spec.power.junction
    rated = format_quantity(hookup.rated_high or 0, hookup.unit)
    if hookup.control in shorts and hookup.high:
        text = f"{name} discharges the output capacitor, then carries the whole current limit. Keep it brief."
        yield Hazard(Danger.SHORT_CIRCUIT, name, text)
    elif heated and hookup.rated_high is not None and hookup.high > hookup.rated_high:
        yield Hazard(Danger.OVERSTRESS, name, f"The junction passes its rating of {rated}, which may harm the unit.")
    elif heated and hookup.high >= _BURNS:
        yield Hazard(Danger.HOT, name, "The package and the board can burn skin.")
    elif hookup.high == hookup.rated_high:
        yield Hazard(Danger.AT_RATING, name, f"{name} reaches its rating of {rated}: it must not overshoot.")


def _of_its_source(bench: Bench, hookup: Hookup) -> Iterator[Hazard]:
    name, natural = family(bench.spec, hookup.control), natural_level(bench, hookup.control)
    if (
        hookup.equipment is Equipment.GENERATOR
        and hookup.rated_high is not None
        and 2 * hookup.high > hookup.rated_high
    ):
        text = "A generator set for 50 Ω doubles its level, past the pin's rating: set it for a high impedance."
        yield Hazard(Danger.GENERATOR_LOAD, name, text)
    if hookup.coupling is Coupling.SWITCHED and hookup.low < natural and not _is_sensed(bench, name):
        rest = format_quantity(natural, hookup.unit, 2)
        text = f"The source holds {name} under the {rest} that the chip gives it, so it must sink, within its limit."
        yield Hazard(Danger.SINKING, name, text)


def _of_its_powering(bench: Bench, powering: Powering) -> Iterator[Hazard]:
    if (feed := powering.feed) and feed.gap:
        text = (
            f"If {feed.name} is above {feed.follows}, the input MOSFET turns on into the short. If it is over "
            f"{feed.gap:g} V under, the MOSFET's gate may break down. Move the two supplies only as the steps say."
        )
        yield Hazard(Danger.SHORT_CIRCUIT, feed.name, text)
    for tie in powering.ties:
        text = f"The jumper from {tie.pin} to {tie.supply} destroys the unit if it is left on for a higher supply."
        yield Hazard(Danger.AT_RATING, tie.pin, text)
    for net, level in powering.by_hand:
        rating = rated_range(bench.spec, net, bench.settings)[1]
        if level and level >= min(_HIGH_VOLTS, _NEAR * (rating or math.inf)):
            near = f" Its rating is {format_quantity(rating, 'V')}, so the source must not overshoot." if rating else ""
            text = f"A source puts {format_quantity(level, 'V')} on {net}. Connect it while it is off.{near}"
            yield Hazard(Danger.AT_RATING, net, text)


def _edge(
    procedure: Procedure, bench: Bench, lab: LabCase, timeline: Timeline, pin: Control, changed: Collection[int]
) -> float | None:
    """A twentieth of the briefest time that hangs on a change of `pin`, in one of the steps that are `changed`."""
    steps, test = timeline.steps, procedure.item.test
    rises, frequencies, duties = (timeline.levels.get(pin.with_aspect(each), ()) for each in _SHAPES)
    if pin == bench.spec.power.junction or (rises and pin not in bench.rises):
        return None
    times = [steps[number].duration for number in lab.timed if _bounds(steps, number, changed)]
    narrowest = min((min(duty, 1 - duty) for duty in duties if 0 < duty < 1), default=0.5)
    times += [picoseconds(narrowest / max(frequencies))] if any(frequencies) else []
    times += [20 * bench.rises[pin]] if pin in bench.rises else []
    recorded = any(number >= timeline.recorded for number in changed)
    if recorded and (test.needs_a_sharp_step or test.kind in (Kind.WHEN, Kind.ONLY_WHEN)):
        timing = procedure.timing(bench)
        quoted = timing.counts[-1] + timing.deadline + timing.window or steps[-1].duration
        hidden = bench.controls[pin].role == "fault" and quoted < _RELAY_TIME  # a probe sees any other edge itself
        sharp = pin in bench.spec.power.supplies and test.needs_a_sharp_step and pin not in bench.rises
        times += [quoted] if hidden or sharp else []
    briefest = min(times, default=0)
    return round_down(seconds(briefest) / 20) if briefest else None


def _bounds(steps: Sequence[Step], timed: int, changed: Collection[int]) -> bool:
    """Whether one of the `changed` steps begins or ends the step `timed`."""
    ending = next((number for number in range(timed + 1, len(steps)) if steps[number].changes), None)
    return timed in changed or ending in changed


def _equipment(
    bench: Bench, pin: str, coupling: Coupling | None, levels: Sequence[float], edge: float | None
) -> Equipment:
    timed = edge is not None and edge < _SLOW_EDGE
    if pin == bench.spec.power.junction:
        return Equipment.ROOM if set(levels) == {ROOM} else Equipment.THERMAL_STREAM
    if bench.controls[pin].role == "fault":
        return Equipment.FAST_SWITCH if timed else Equipment.SWITCH
    if pin in bench.spec.power.supplies or (coupling is None and max(levels) > GENERATOR_VOLTS):
        return Equipment.FAST_SUPPLY if timed else Equipment.SUPPLY
    if coupling is None:
        return Equipment.GENERATOR
    if timed:
        return Equipment.PULSE_SOURCE
    return Equipment.SUPPLY if coupling in (Coupling.DIODE, Coupling.INSTEAD) else Equipment.SOURCE_METER


def _is_sensed(bench: Bench, pin: str) -> bool:
    """Whether the spec names the pin's current, and so expects it to be held against the chip."""
    return any(pin_of_current(name) == pin for name in bench.spec.signals if name.startswith("I_"))


def _load(bench: Bench, pin: str) -> float:
    """The current that the settled chip draws from a pin, where the spec names that."""
    return abs(bench.solver.rest.get(f"I_{pin}", 0.0)) if declaration(bench.spec, f"I_{pin}") else 0.0


def _current_limit(bench: Bench, timeline: Timeline, pin: Control) -> float:
    """Twice what the pin draws with the default board's strings, or all that a shared source must take in."""
    shared = timeline.final.get(pin.with_aspect(Aspect.SHARED))
    return round_up(max(2.5 * _load(bench, pin), shared or 0.0, INPUT_LIMIT))
