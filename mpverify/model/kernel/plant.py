"""The analogue circuit: a peak-current boost converter feeding LED strings through current sinks.

At each tick of the oscillator the switch turns on, and the inductor's current climbs until, with the compensating ramp
added, it reaches COMP. It then falls through the diode into the output, to zero if there is time. Both slopes are
straight, so `begin_cycle` has the whole cycle in closed form, and hands its charge to the output as a steady current.
`charge` moves the capacitors on by any part of a cycle, and `solve` works out every pin from them.

While the switch node swings, the switch carries the inductor's current and the diode does not. That charge, which the
output never gets, is the switching loss.

Throughout, `p` is the record `layout.PLANT`.
"""

import math
from typing import Final

from mpverify.core.units import PS_PER_SECOND
from mpverify.model.kernel.jit import Record, compiled, inlined

ACTIVE_CYCLES: Final = 4
"""How many periods after a pulse the converter still counts as switching."""
REGULATED: Final = 1e-3
"""An LED pin this near the reference, as a part of it, reads as on it. The loop settles along an exponential, so a
die whose reference is exactly on a limit would otherwise be outside it for ever, by microvolts."""


@inlined
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@compiled
def rewire(p: Record) -> None:
    """Take in what the bench and the automata have set."""
    take_supply(p)
    if not math.isnan(p.forced_tj):
        p.tj = p.forced_tj
    p.leak = 1 / (p.R_OVP_TOP + p.R_OVP_BOTTOM)
    p.divider = p.R_OVP_BOTTOM * p.leak
    p.ovp_share = p.divider if math.isnan(p.forced_ovp) else 0.0
    p.ceiling = p.sense_gain * p.current_limit + p.slope
    p.next_period, p.per_volt = PS_PER_SECOND / p.frequency, 1 / (p.frequency * p.L)
    p.loop_resistance = p.R_L + p.switch_resistance + p.fet_resistance + p.sense_resistance
    p.min_duty, p.top_duty = max(p.min_on * p.frequency, 0.0), min(p.max_duty, 1.0)
    p.admittance, p.comp_rate = math.sqrt(p.C_OUT / p.L), 1 / p.C_COMP
    p.gate_rate = p.pmos_pull / p.pmos_capacitance
    p.edge_share = (p.switch_edge + p.fet_edge) * p.frequency / 2
    p.rewired, p.looped, p.sharing = 1, 0, 0
    for k in range(int(p.channels)):
        _rewire_string(p, k)
        p.looped += p.in_loop[k]


@inlined
def take_supply(p: Record) -> None:
    p.vin = 0.0 if math.isnan(p.forced_vin) else p.forced_vin
    p.short_current = p.I_SUPPLY if math.isnan(p.supply_limit) else p.supply_limit
    if p.out_short and not (math.isnan(p.supply_limit) or p.no_diode or p.pmos_threshold > 0):
        collapsed = p.V_DIODE + p.R_L * p.supply_limit
        if collapsed < p.vin:
            p.vin, p.current = collapsed, p.supply_limit
    p.chip_current = p.supply_current + p.extra_current if p.vin > 0 else 0.0
    p.vcc = clamp(p.vin - p.regulator_drop, 0.0, p.regulator) if math.isnan(p.forced_vcc) else p.forced_vcc
    p.gate_target = clamp(p.vin, 0.0, p.pmos_drive)
    p.gate = min(p.gate, p.gate_target)


@inlined
def _rewire_string(p: Record, k: int) -> None:
    """With no current drawn, the pin is at `plugged * VOUT + offset`, or at `floor` if that is higher."""
    plugged = offset = floor = resistance = 0.0
    held, shared = not math.isnan(p.forced_led[k]), not math.isnan(p.shared_led[k])
    p.sharing += held and shared
    if held and not shared:
        offset = floor = p.forced_led[k]
    elif k >= p.STRINGS:
        plugged = p.UNUSED_TIED
    elif not p.open[k]:
        leds = max(p.LEDS - p.short[k] * p.SHORTED_LEDS, 0.0)
        plugged, resistance = 1.0, leds * p.R_LED
        offset = min(p.V_MISMATCH * k / max(p.STRINGS - 1, 1.0) - leds * p.V_KNEE, 0.0)
    p.plugged[k], p.offset[k], p.floor[k], p.resistance[k] = plugged, offset, floor, resistance
    p.conductance[k] = 1 / (resistance + _to_ground(p, k)) if p.sink[k] > 0 else 0.0
    p.excluded[k] = 0.0 if p.in_loop[k] else math.inf


@inlined
def _to_ground(p: Record, k: int) -> float:
    """The resistance from an LED pin to ground, while it draws less than its sink is set to."""
    return float(p.feedback_resistance if p.feedback_resistance > 0 else max(p.dropout, 1e-3) / p.sink[k])


@inlined
def solve(p: Record) -> None:
    """Every pin, from the voltages on the capacitors."""
    if p.out_short:
        p.vout = 0.0
    vout = p.vout
    load, stiffness, lowest = vout * p.leak, p.leak, math.inf
    for k in range(int(p.channels)):
        headroom = max(p.plugged[k] * vout + p.offset[k], p.floor[k])
        current = max(headroom, 0.0) * p.conductance[k]
        if current >= p.sink[k]:
            current = max(p.sink[k], 0.0)
        elif current > 0:
            stiffness += p.plugged[k] * p.conductance[k]
        pin = headroom - current * p.resistance[k]
        p.led[k], p.led_current[k] = pin, current
        load += p.plugged[k] * current
        lowest = min(lowest, pin + p.excluded[k])
    p.load, p.stiffness = load, stiffness
    if p.sharing:
        lowest = _share_pins(p)
    if abs(p.reference - lowest) < REGULATED * p.reference:
        _read_as_regulated(p, lowest)
    p.ovp = vout * p.divider
    if not math.isnan(p.forced_ovp):
        pulled_down = p.ovp - p.shared_ovp * p.divider * p.R_OVP_TOP
        p.ovp = pulled_down if pulled_down > p.forced_ovp else p.forced_ovp
    p.pin_current = p.chip_current + p.gate_charge * p.pulse_rate
    p.input_current = p.pin_current + (p.mean_current if p.supply > 0 else 0.0)
    if not math.isnan(p.forced_gate):
        p.gate = p.vin - p.forced_gate
    p.pmos_gate = p.vin - p.gate
    p.pmos_current = p.pmos_pull if p.gate < p.gate_target else 0.0

    if not p.amplifier:
        p.capacitor, p.soft = 0.0, vout + p.reference
    p.error = min(p.reference - (lowest if p.looped else 0.0), p.soft - vout)
    working = p.amplifier and p.boost
    p.amplifier_current = clamp(p.transconductance * p.error, -p.sink_limit, p.source_limit) if working else 0.0
    unclamped = p.capacitor + p.R_COMP * p.amplifier_current
    p.comp = clamp(unclamped, 0.0, p.ceiling)
    p.comp_current = p.amplifier_current if p.comp == unclamped else 0.0
    if not math.isnan(p.forced_comp):
        p.comp, p.capacitor, p.comp_current = p.forced_comp, p.forced_comp, p.amplifier_current


@inlined
def _read_as_regulated(p: Record, lowest: float) -> None:
    for k in range(int(p.channels)):
        if p.led[k] == lowest and math.isnan(p.forced_led[k]):
            p.led[k] = p.reference
            if p.feedback_resistance > 0:
                p.led_current[k] = min(p.reference / p.feedback_resistance, p.sink[k])


@compiled
def _share_pins(p: Record) -> float:
    """Add the sources that are on an LED pin beside its string, and return the lowest pin in the loop.

    Such a source holds the pin unless the string brings more current than the pin and the source together can take.
    """
    lowest = math.inf
    for k in range(int(p.channels)):
        level, absorbed, resistance = p.forced_led[k], p.shared_led[k], p.resistance[k]
        if not (math.isnan(level) or math.isnan(absorbed)):
            headroom = p.plugged[k] * p.vout + p.offset[k]
            p.load -= p.plugged[k] * p.led_current[k]
            current = clamp((headroom - absorbed * resistance) * p.conductance[k], 0.0, max(p.sink[k], 0.0))
            brought = current + absorbed
            pin = headroom - brought * resistance
            if pin <= level:
                pin, current = level, clamp(level / _to_ground(p, k), 0.0, p.sink[k]) if p.sink[k] > 0 else 0.0
                brought = (headroom - level) / resistance if headroom > level else 0.0
                p.stiffness += p.plugged[k] / resistance if brought > 0 else 0.0
            p.led[k], p.led_current[k] = pin, current
            p.load += p.plugged[k] * brought
        lowest = min(lowest, p.led[k] + p.excluded[k])
    return lowest


@inlined
def begin_cycle(p: Record) -> None:
    """Work out the cycle that starts now. Times are in parts of the period, and slopes in amperes a period."""
    p.supply = max(p.vin, 0.0) if p.gate >= p.pmos_threshold else 0.0
    per_volt = p.per_volt
    push = p.supply - p.V_DIODE - p.R_L * p.mean_current - p.vout
    start = peak = p.current
    duty = 0.0
    wanted = p.comp > max(p.skip_level, p.sense_gain * start) and p.error > -p.overshoot
    if p.boost and wanted and start < p.current_limit:
        rise = max(p.supply - p.loop_resistance * p.mean_current, 0.0) * per_volt
        duty = (p.comp - p.sense_gain * start) / (p.sense_gain * rise + p.slope)
        duty = clamp(duty, p.min_duty, p.top_duty)
        if rise > 0 and (start + rise > p.current_limit or p.comp > p.sense_gain * p.current_limit):
            duty = min(duty, _limited_duty(p.current_limit - start, rise, -push * per_volt))
        peak = min(start + rise * duty, p.current_limit)

    conduction = 1 - duty
    end = peak + push * per_volt * conduction
    if p.no_diode or (end <= 0 and peak <= 0):
        conduction = end = 0.0
    elif end <= 0:
        conduction, end = -peak / (push * per_volt), 0.0
    elif duty == 0 and p.vout < p.supply:
        if p.out_short:
            end = min(end, p.short_current)
        elif push > 0:  # inrush, which a real supply damps
            end = min(end, p.load + push * p.admittance / 2)
        peak = end
    falling = (peak + end) / 2 * conduction
    p.diverted = min((start + peak) * p.edge_share, falling) if duty > 0 else 0.0
    p.delivered = falling - p.diverted
    p.mean_current = (start + peak) / 2 * duty + falling
    p.current, p.duty, p.conduction = end, duty, conduction
    _meter(p, peak)


@inlined
def _limited_duty(room: float, rise: float, fall: float) -> float:
    """The longest pulse that the current limit allows, `room` amperes below it.

    A bare limit would make the current swing from cycle to cycle above 50 % duty. This one is ideally compensated: it
    also ends the pulse where the cycle would close on the valley of steady operation at the limit.
    """
    duty = room / rise
    if fall > 0:
        steady = fall / (rise + fall)
        duty = min(duty, steady + (room - rise * steady) / (rise + fall))
    return duty


@inlined
def _meter(p: Record, peak: float) -> None:
    """What instruments on the switch node would read."""
    if p.duty > 0:
        limited = peak > p.current_limit * (1 - 1e-4)  # `_limited_duty` stops a rounding short while VOUT moves
        p.switching, p.switch_current = 1.0, p.current_limit if limited else peak
        p.pulse_rate, p.pulse_duty, p.pulse_width = p.frequency / (p.skipped + 1), p.duty, p.duty / p.frequency
        p.skipped = 0.0
    else:
        p.switch_current = 0.0
        p.skipped += 1
        if p.skipped >= ACTIVE_CYCLES:
            p.switching = p.pulse_rate = p.pulse_duty = p.pulse_width = 0.0
    p.sense_voltage = p.switch_current * p.sense_resistance


@inlined
def charge(p: Record, seconds: float) -> None:
    """Move the converter's two capacitors on."""
    p.vout += (p.delivered - p.load) * seconds / (p.C_OUT + p.stiffness * seconds)
    p.capacitor = clamp(p.capacitor + p.amplifier_current * (seconds * p.comp_rate), 0.0, p.ceiling)


@inlined
def drift(p: Record, seconds: float) -> None:
    """Move on what does not depend on single cycles: soft start, the PMOS gate and the die's temperature."""
    if p.boost:
        p.soft = max(p.soft + p.soft_start * seconds, p.supply + p.reference)
    p.gate = min(p.gate + p.gate_rate * seconds, p.gate_target)
    if math.isnan(p.forced_tj):
        p.tj += heating(p) * seconds / (p.thermal_time + seconds)


@inlined
def heating(p: Record) -> float:
    """How far the die has still to warm up."""
    power = p.vin * p.pin_current + p.mean_current**2 * p.duty * p.switch_resistance
    if p.switch_edge > 0:
        power += p.diverted * (p.vout + p.V_DIODE) * p.switch_edge / (p.switch_edge + p.fet_edge)
    for k in range(0 if p.feedback_resistance > 0 else int(p.channels)):
        power += p.led[k] * p.led_current[k]
    return float(p.TA + p.THETA_JA * power - p.tj)
