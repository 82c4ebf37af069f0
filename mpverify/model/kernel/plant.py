"""The analogue circuit: a peak-current boost converter feeding LED strings through current sinks.

At each tick of the oscillator the switch turns on, and the inductor's current climbs until, with the compensating ramp
added, it reaches COMP. It then falls through the diode into the output, to zero if there is time. Both slopes are
straight, so `begin_cycle` has the whole cycle in closed form, and hands its charge to the output as a steady current.
`integrate` moves the capacitors on by any part of a cycle, and `solve` works out every pin from them.

Throughout, `p` is the record `layout.PLANT`.
"""

import math
from typing import Final

from mpverify.model.kernel.jit import Record, compiled, inlined

ACTIVE_CYCLES: Final = 4
"""How many periods after a pulse the converter still counts as switching."""

MOVING: Final = 0
REGULATING: Final = 1
"""Each cycle repeats the last."""
COASTING: Final = 2
"""No current in the inductor, while the output drains slowly."""

SETTLED_ERROR: Final = 50e-6
SETTLED_SLEW: Final = 0.5
SETTLED_CURRENT: Final = 1e-6
STRIDE_VOLTS: Final = 5e-3
STRIDE_KELVIN: Final = 0.05


@inlined
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@compiled
def rewire(p: Record) -> None:
    """Take in what the bench and the automata have set."""
    p.vin = 0.0 if math.isnan(p.forced_vin) else p.forced_vin
    p.vcc = clamp(p.vin - p.regulator_drop, 0.0, p.regulator) if math.isnan(p.forced_vcc) else p.forced_vcc
    if not math.isnan(p.forced_tj):
        p.tj = p.forced_tj
    p.leak = 1 / (p.R_OVP_TOP + p.R_OVP_BOTTOM)
    p.divider = p.R_OVP_BOTTOM * p.leak
    p.ceiling = p.sense_gain * p.current_limit + p.slope
    p.gate = min(p.gate, gate_target(p))
    p.looped = 0
    for k in range(int(p.channels)):
        _rewire_string(p, k)
        p.looped += p.in_loop[k]


@inlined
def _rewire_string(p: Record, k: int) -> None:
    """With no current drawn, the pin is at `plugged * VOUT + offset`, or at `floor` if that is higher."""
    plugged = offset = floor = resistance = 0.0
    if not math.isnan(p.forced_led[k]):
        offset = floor = p.forced_led[k]
    elif k >= p.STRINGS:
        plugged = p.UNUSED_TIED
    elif not p.open[k]:
        leds = max(p.LEDS - p.short[k] * p.SHORTED_LEDS, 0.0)
        plugged, resistance = 1.0, leds * p.R_LED
        offset = min(p.V_MISMATCH * k / max(p.STRINGS - 1, 1.0) - leds * p.V_KNEE, 0.0)
    p.plugged[k], p.offset[k], p.floor[k], p.resistance[k] = plugged, offset, floor, resistance
    p.conductance[k] = 1 / (resistance + max(p.dropout, 1e-3) / p.sink[k]) if p.sink[k] > 0 else 0.0
    p.excluded[k] = 0.0 if p.in_loop[k] else math.inf


@inlined
def gate_target(p: Record) -> float:
    return clamp(p.vin, 0.0, p.pmos_drive)


@inlined
def solve(p: Record) -> None:
    """Every pin, from the voltages on the capacitors."""
    if p.out_short:
        p.vout = 0.0
    vout = p.vout
    load, stiffness, heat, lowest = vout * p.leak, p.leak, 0.0, math.inf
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
        heat += pin * current
        lowest = min(lowest, pin + p.excluded[k])
    p.load, p.stiffness, p.sink_heat = load, stiffness, heat
    p.ovp = vout * p.divider if math.isnan(p.forced_ovp) else p.forced_ovp
    if not math.isnan(p.forced_gate):
        p.gate = p.vin - p.forced_gate
    p.pmos_gate = p.vin - p.gate
    p.pmos_current = p.pmos_pull if p.gate < gate_target(p) else 0.0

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
def begin_cycle(p: Record) -> None:
    """Work out the cycle that starts now. Times are in parts of the period, and slopes in amperes a period."""
    p.vout_before, p.current_before, p.capacitor_before = p.vout, p.current, p.capacitor
    p.supply = max(p.vin, 0.0) if p.gate >= p.pmos_threshold else 0.0
    per_volt = 1 / (p.frequency * p.L)
    push = p.supply - p.V_DIODE - p.R_L * p.mean_current - p.vout
    start = peak = p.current
    duty = 0.0
    wanted = p.comp > max(p.skip_level, p.sense_gain * start) and p.error > -p.overshoot
    if p.boost and wanted and start < p.current_limit:
        rise = max(p.supply - loop_resistance(p) * p.mean_current, 0.0) * per_volt
        duty = (p.comp - p.sense_gain * start) / (p.sense_gain * rise + p.slope)
        duty = clamp(max(duty, p.min_on * p.frequency), 0.0, min(p.max_duty, 1.0))
        if rise > 0 and max(start + rise, p.comp / p.sense_gain) > p.current_limit:
            duty = min(duty, _limited_duty(p.current_limit - start, rise, -push * per_volt))
        peak = min(start + rise * duty, p.current_limit)

    conduction = 1 - duty
    end = peak + push * per_volt * conduction
    if p.no_diode or (end <= 0 and peak <= 0):
        conduction = end = 0.0
    elif end <= 0:
        conduction, end = -peak / (push * per_volt), 0.0
    elif duty == 0 and p.vout < p.supply:
        if push > 0 and not p.out_short:  # inrush, which a real supply damps
            end = min(end, p.load + push * math.sqrt(p.C_OUT / p.L) / 2)
        peak = end
    p.delivered = (peak + end) / 2 * conduction
    p.mean_current = (start + peak) / 2 * duty + p.delivered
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
def loop_resistance(p: Record) -> float:
    """What the inductor's current meets while the switch is on."""
    return float(p.R_L + p.switch_resistance + p.fet_resistance + p.sense_resistance)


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
def integrate(p: Record, seconds: float) -> None:
    if p.rest != REGULATING:
        p.vout += (p.delivered - p.load) * seconds / (p.C_OUT + p.stiffness * seconds)
        p.capacitor = clamp(p.capacitor + p.amplifier_current * (seconds / p.C_COMP), 0.0, p.ceiling)
    if p.boost:
        p.soft = max(p.soft + p.soft_start * seconds, p.supply + p.reference)
    p.gate = min(p.gate + p.pmos_pull * seconds / p.pmos_capacitance, gate_target(p))
    if math.isnan(p.forced_tj):
        p.tj += _heating(p) * seconds / (p.thermal_time + seconds)


@inlined
def _heating(p: Record) -> float:
    """How far the die has still to warm up."""
    power = p.sink_heat + p.vin * p.supply_current + p.mean_current**2 * p.duty * p.switch_resistance
    return float(p.TA + p.THETA_JA * power - p.tj)


@inlined
def come_to_rest(p: Record) -> None:
    """After a whole undisturbed cycle, see whether those to come need not be worked out one by one."""
    still = p.capacitor == p.capacitor_before
    if not (still or abs(p.error) < SETTLED_ERROR) or (p.pmos_current > 0 and math.isnan(p.forced_gate)):
        return
    if not p.switching and p.mean_current == 0:
        p.rest = COASTING if still else MOVING
    elif (
        (not p.switching or (p.duty > 0 and p.pulse_rate == p.frequency))
        and abs(p.vout - p.vout_before) * p.frequency < SETTLED_SLEW
        and abs(p.current - p.current_before) < SETTLED_CURRENT
    ):
        p.rest = REGULATING
        if p.switching and abs(p.error) < SETTLED_ERROR:
            p.vout, p.capacitor = p.vout + p.error, p.comp  # where the integrator would have taken them
            solve(p)


@compiled
def stride(p: Record) -> float:
    """The seconds that a resting plant may pass over in one step."""
    seconds = STRIDE_VOLTS * p.C_OUT / p.load if p.rest == COASTING and p.load > 0 else math.inf
    if math.isnan(p.forced_tj) and abs(_heating(p)) > STRIDE_KELVIN / 100:
        seconds = min(seconds, p.thermal_time * min(STRIDE_KELVIN / abs(_heating(p)), 0.5))
    return seconds
