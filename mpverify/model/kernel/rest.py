"""When cycles need not be worked out one by one: the plant is steady, or idle, or settling along one exponential."""

import math
from typing import Final

import numpy as np

from mpverify.model.kernel import plant
from mpverify.model.kernel.jit import Array, Record, compiled, inlined
from mpverify.model.layout import PLANT_SIZE, register

MOVING: Final = 0
REGULATING: Final = 1
"""Each cycle repeats the last."""
COASTING: Final = 2
"""No current reaches the output, which drains slowly."""

SETTLED_ERROR: Final = 200e-6
SETTLED_SLEW: Final = 0.5
SETTLED_CURRENT: Final = 1e-6

# The most that one step may cover
STRIDE_VOLTS: Final = 5e-3
STRIDE_PART: Final = 2e-3
STRIDE_AMPERES: Final = 5e-3
STRIDE_KELVIN: Final = 0.05
STRIDE_TIME_CONSTANTS: Final = 0.25

_OVP: Final = register("ovp")
_INPUTS: Final = (register("vin"), register("vcc"), register("tj"))
"""The plant's nodes that do not follow the output."""

DECAY_DRIFT: Final = 0.1
"""A rate of decay counts as steady if it would change by less than this part of itself in one time constant."""


@inlined
def mark(p: Record) -> None:
    """Note the state at the start of a cycle."""
    p.vout_before, p.capacitor_before, p.error_before = p.vout, p.capacitor, p.error
    p.current_before, p.mean_before = p.current, p.mean_current
    p.disturbed = 0


@inlined
def come_to_rest(p: Record) -> None:
    """After a whole undisturbed cycle, see whether the plant has stopped moving."""
    still, settled = p.capacitor == p.capacitor_before, abs(p.error) < SETTLED_ERROR
    if not (still or settled) or _gate_moves(p) or (p.boost and _soft_starting(p)):
        return
    if not p.switching and p.mean_current == 0:
        p.rest = COASTING if still else MOVING
    elif p.no_diode and still and _pulsed_twice(p) and abs(p.mean_current - p.mean_before) < SETTLED_CURRENT:
        p.rest = COASTING
    elif (
        (not p.switching or _pulsed_twice(p))
        and abs(p.vout - p.vout_before) * p.frequency < SETTLED_SLEW
        and abs(p.current - p.current_before) < SETTLED_CURRENT
    ):
        p.rest = REGULATING
        if p.switching and settled:
            leverage = 1 + p.resistance[0] / p.feedback_resistance if p.feedback_resistance > 0 else 1.0
            p.vout, p.capacitor = p.vout + p.error * leverage, p.comp  # where the integrator would have taken them
            plant.solve(p)


@compiled
def stride(p: Record, registers: Array, watched: Array) -> float:
    """The seconds that one step may pass over."""
    seconds = (
        _coasting_volts(p, registers, watched) * p.C_OUT / p.load if p.rest == COASTING and p.load > 0 else math.inf
    )
    if math.isnan(p.forced_tj) and abs(plant.heating(p)) > STRIDE_KELVIN / 100:
        seconds = min(seconds, p.thermal_time * min(STRIDE_KELVIN / abs(plant.heating(p)), 0.5))
    return seconds


@inlined
def _coasting_volts(p: Record, registers: Array, watched: Array) -> float:
    """How far the output may drain in one step: further if only its divider loads it, and no comparator is near."""
    if p.load > 1.001 * p.vout * p.leak:
        return STRIDE_VOLTS
    volts = STRIDE_PART * p.vout
    for watch in watched:
        if watch.node < PLANT_SIZE and watch.node not in _INPUTS:
            share = p.divider if watch.node == _OVP else 1.0
            volts = min(volts, (registers[watch.node] - registers[watch.low]) / share)
    return float(max(volts, STRIDE_VOLTS))


@inlined
def predictable_cycles(p: Record) -> float:
    """After a whole undisturbed cycle, how many of those to come `extrapolate` can stand for.

    Once the loop's quick modes have died away, each cycle takes the same part, `p.decay`, off what is left to settle.
    """
    moved = max(abs(p.vout - p.vout_before), abs(p.capacitor - p.capacitor_before))
    if moved > STRIDE_VOLTS / 2 or not _pulsed_twice(p) or _gate_moves(p) or _soft_starting(p):
        return 0.0
    earlier, p.decay = p.decay, 1 - p.error / p.error_before
    if not (p.decay > 0 and abs(p.decay - earlier) < DECAY_DRIFT * p.decay * p.decay):
        return 0.0
    by_current = STRIDE_AMPERES / abs(p.mean_current - p.mean_before)
    return float(np.floor(min(STRIDE_TIME_CONSTANTS / p.decay, STRIDE_VOLTS / moved, by_current)))


@inlined
def extrapolate(p: Record, cycles: float) -> None:
    """Add the geometric series that the last cycle's changes begin."""
    series = -math.expm1(cycles * math.log1p(-p.decay)) * (1 - p.decay) / p.decay
    p.vout += series * (p.vout - p.vout_before)
    p.capacitor = plant.clamp(p.capacitor + series * (p.capacitor - p.capacitor_before), 0.0, p.ceiling)
    p.current = max(p.current + series * (p.current - p.current_before), 0.0)
    p.mean_current += series * (p.mean_current - p.mean_before)


@inlined
def _pulsed_twice(p: Record) -> bool:
    return bool(p.duty > 0 and p.pulse_rate == p.frequency)


@inlined
def _gate_moves(p: Record) -> bool:
    return bool(p.pmos_current > 0 and math.isnan(p.forced_gate))


@inlined
def _soft_starting(p: Record) -> bool:
    """The loop follows the soft-start ramp, and not yet the LED pins. That ramp moves although nothing else may."""
    return bool(p.error >= p.soft - p.vout)
