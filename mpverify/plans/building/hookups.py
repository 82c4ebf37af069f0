"""What drives each control of a run, how long each step lasts, and what that asks of a lab and may do to it."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Final

from mpverify.core.steps import Staircase, Step
from mpverify.core.units import format_quantity, picoseconds, seconds
from mpverify.language.constants import constant
from mpverify.language.tree import OnlyWhen, When
from mpverify.plans.building.steps import ROOM, SOAK, changes_of, family, pin_of_current, round_down, round_up, steps_of
from mpverify.plans.runs import Danger, Equipment, EquipmentTier, Hazard, Hookup, Pace, StepWait
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.fixture import Coupling, natural_level
from mpverify.stimulus.lab import LabCase, times_a_step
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
    for number, step in enumerate(steps_of(lab.case.stimulus)):
        levels = [level for name, level in changes_of(step) if name == bench.spec.power.junction and level is not None]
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
    steps, supplies = steps_of(lab.case.stimulus), bench.spec.power.supplies
    powered = lab.case.powering + len(bench.usual_power_up) * bench.conditions.cold
    levels: dict[str, list[float]] = {}
    changed: dict[str, set[int]] = {}
    for number, step in enumerate(steps):
        for name, level in changes_of(step):
            pin = name.partition(".")[0]
            levels.setdefault(pin, []).extend(() if level is None or pin != name else (level,))
            changed.setdefault(pin, set()).add(number)
    for pin in (pin for pin in levels if levels[pin] and pin in bench.controls):
        edge = _edge(procedure, bench, lab, steps, pin, {number for number in changed[pin] if number >= powered})
        equipment = _equipment(bench, pin, lab.couplings.get(pin), levels[pin], edge)
        equipment = Equipment.SOURCE_METER if pin in sensed and pin not in supplies else equipment
        unit, (rated_low, rated_high) = unit_of_control(bench.spec, pin), _rated(bench, pin)
        own_limit = _current_limit(bench, steps, pin) if unit == "V" else None
        yield Hookup(
            control=pin,
            equipment=equipment,
            coupling=lab.couplings.get(pin),
            unit=unit,
            low=min(levels[pin]),
            high=max(levels[pin]),
            rated_low=rated_low,
            rated_high=rated_high,
            current_limit=supply_limit if pin in supplies else own_limit,
            edge=edge,
            moves=max(changed[pin]) >= powered,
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


def hazards_of(bench: Bench, hookups: Sequence[Hookup], shorts: Collection[str]) -> Iterator[Hazard]:
    """What `hookups` may do to the unit or the operator. `shorts` are the faults that short the output."""
    watts, junction = 0.0, bench.spec.power.junction
    for each in hookups:
        name, natural = family(bench.spec, each.control), natural_level(bench, each.control)
        rated = format_quantity(each.rated_high or 0, each.unit)
        over = each.rated_high is not None and each.high > each.rated_high
        if each.control in shorts and each.high:
            text = f"{name} discharges the output capacitor, then carries the whole current limit. Keep it brief."
            yield Hazard(Danger.SHORT_CIRCUIT, name, text)
        elif each.control == junction and over:
            yield Hazard(
                Danger.OVERSTRESS, name, f"The junction passes its rating of {rated}, which may harm the unit."
            )
        elif each.control == junction and each.high >= _BURNS:
            yield Hazard(Danger.HOT, name, "The package and the board can burn skin.")
        elif each.high == each.rated_high:
            yield Hazard(Danger.AT_RATING, name, f"{name} reaches its rating of {rated}: it must not overshoot.")
        if each.equipment is Equipment.GENERATOR and each.rated_high is not None and 2 * each.high > each.rated_high:
            text = f"A generator set for 50 Ω doubles {name} past its rating of {rated}: set it for a high impedance."
            yield Hazard(Danger.GENERATOR_LOAD, name, text)
        if each.coupling is Coupling.SWITCHED and each.low < natural and not _is_sensed(bench, name):
            rest = format_quantity(natural, each.unit, 2)
            text = (
                f"The source holds {name} under the {rest} that the chip gives it, so it must sink, within its limit."
            )
            yield Hazard(Danger.SINKING, name, text)
        watts += each.high * _load(bench, each.control) if each.coupling else 0.0
    if watts > _WATTS:
        text = f"The forced pins can put over {_WATTS:g} W into the unit. Do not hold them for more than a second."
        yield Hazard(Danger.DISSIPATION, "", text)


def _edge(
    procedure: Procedure, bench: Bench, lab: LabCase, steps: Sequence[Step], pin: str, changed: Collection[int]
) -> float | None:
    """A twentieth of the briefest time that hangs on a change of `pin`, in one of the steps that are `changed`."""
    times = [steps[number].duration for number in lab.timed if _bounds(steps, number, changed)]
    ramped = any(name == f"{pin}.rise" for step in steps for name, _ in changes_of(step)) and pin not in bench.rises
    if pin == bench.spec.power.junction or ramped:
        return None
    frequencies = [level for step in steps for name, level in changes_of(step) if name == f"{pin}.frequency" and level]
    duties = [level for step in steps for name, level in changes_of(step) if name == f"{pin}.duty" and level]
    narrowest = min((min(duty, 1 - duty) for duty in duties if duty < 1), default=0.5)
    times += [picoseconds(narrowest / max(frequencies))] if frequencies else []
    times += [20 * bench.rises[pin]] if pin in bench.rises else []
    recorded = any(number >= len(lab.case.stimulus.setup) for number in changed)
    stepped = times_a_step(procedure)
    if recorded and (stepped or isinstance(procedure.rule, When | OnlyWhen)):
        timing = procedure.timing(bench)
        quoted = timing.counts[-1] + timing.deadline + timing.window or steps[-1].duration
        hidden = bench.controls[pin].role == "fault" and quoted < _RELAY_TIME  # a probe sees any other edge itself
        times += [quoted] if hidden or (pin in bench.spec.power.supplies and stepped and pin not in bench.rises) else []
    briefest = min(times, default=0)
    return round_down(seconds(briefest) / 20) if briefest else None


def _bounds(steps: Sequence[Step], timed: int, changed: Collection[int]) -> bool:
    """Whether one of the `changed` steps begins or ends the step `timed`."""
    ending = next((number for number in range(timed + 1, len(steps)) if changes_of(steps[number])), None)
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


def _rated(bench: Bench, pin: str) -> tuple[float | None, float | None]:
    for rating in bench.spec.ratings:
        if rating.kind == "absolute" and rating.symbol in (pin, family(bench.spec, pin)):
            low, high = (None if end is None else constant(end, bench.settings) for end in (rating.min, rating.max))
            return low, high
    return None, None


def _is_sensed(bench: Bench, pin: str) -> bool:
    """Whether the spec names the pin's current, and so expects it to be held against the chip."""
    return any(pin_of_current(name) == pin for name in bench.spec.signals if name.startswith("I_"))


def _load(bench: Bench, pin: str) -> float:
    """The current that the settled chip draws from a pin, where the spec names that."""
    return abs(bench.solver.rest.get(f"I_{pin}", 0.0)) if declaration(bench.spec, f"I_{pin}") else 0.0


def _current_limit(bench: Bench, steps: Iterable[Step], pin: str) -> float:
    """Twice what the pin draws with the default board's strings, or all that a shared source must take in."""
    changes: Mapping[str, float | None] = {name: level for step in steps for name, level in changes_of(step)}
    return round_up(max(2.5 * _load(bench, pin), changes.get(f"{pin}.shared") or 0.0, INPUT_LIMIT))
