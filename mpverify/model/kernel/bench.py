"""The bench's generators, one on each control (`layout.SOURCE`), and the pins that a model declares."""

import math
from typing import Final

import numpy as np

from mpverify.core.units import PS_PER_SECOND
from mpverify.model.kernel.jit import Array, Record, compiled, inlined
from mpverify.model.kernel.rest import STRIDE_VOLTS
from mpverify.model.layout import PLANT_SIZE, Knob, register

REREAD: Final = 100_000.0
"""On an edge, a pin that is used as a number need not be read more often than this, in picoseconds."""

_SUPPLY: Final = register("forced_vin")
_JUNCTION: Final = register("forced_tj")
"""Only the automata look at it, so the converter may go on resting while it ramps."""


@compiled
def operate(p: Record, registers: Array, sources: Array, changes: Array, chop: bool) -> None:
    """Make the settings that are due and, if `chop`, the edges; then find when the next of either comes.

    Afterwards `p.ramping` says whether any source ramps, and `p.stirring` whether that keeps the converter from rest.
    """
    done = int(p.changes_done)
    while due(p, changes, done) <= p.now:
        change = changes[done]
        if change.knob == Knob.COMPLIANCE:
            registers[sources[change.source].compliance] = change.setting
            p.disturbed, p.rewired = 1, 0
        else:
            _set(sources[change.source], change.knob, change.setting, p.now, registers)
        done += 1
    p.changes_done, p.ramping, p.stirring, p.next_change = done, 0, 0, due(p, changes, done)
    for source in sources:
        while chop and source.next_edge <= p.now:
            _chop(source)
        p.next_change = min(p.next_change, source.next_edge)
        if source.ramp_end > p.now:
            p.next_change, p.ramping = min(p.next_change, source.ramp_end), 1
            p.stirring += source.bench != _JUNCTION
    apply_levels(p, registers, sources)


@inlined
def due(p: Record, changes: Array, number: int) -> float:
    """The instant of one of `changes`."""
    return p.origin + changes[number].instant if number < len(changes) else math.inf


@inlined
def _set(source: Record, knob: int, setting: float, now: float, registers: Array) -> None:
    if knob == Knob.RISE:
        source.rise = setting
    elif knob == Knob.DUTY:
        source.duty = setting
    elif knob == Knob.FREQUENCY:
        source.frequency, source.chop_start, source.periods, source.low, source.falls_next = setting, now, 0, 0, 0
        source.next_edge = now if setting > 0 else math.inf
    else:
        source.ramp_from = registers[source.node] if math.isnan(source.level) else _level(source, now)
        source.ramp_start = now
        source.ramp_end = now if math.isnan(setting) else now + np.rint(source.rise * PS_PER_SECOND)
        source.level = setting


@inlined
def _chop(source: Record) -> None:
    """Take one edge. As on a real generator, a new duty waits for the next period."""
    source.low = source.falls_next
    source.falls_next = not source.low
    source.periods += source.low
    phase = source.periods + (0.0 if source.low else source.duty)
    source.next_edge = source.chop_start + np.rint(phase * PS_PER_SECOND / source.frequency)


@inlined
def _level(source: Record, now: float) -> float:
    if now >= source.ramp_end:
        return float(source.level)
    return float(source.ramp_from + _slope(source) * (now - source.ramp_start))


@inlined
def _slope(source: Record) -> float:
    return float((source.level - source.ramp_from) / (source.ramp_end - source.ramp_start))


@compiled
def apply_levels(p: Record, registers: Array, sources: Array) -> None:
    for source in sources:
        if _apply(p, registers, source):
            p.disturbed, p.rewired = 1, 0


@compiled
def follow_ramps(p: Record, registers: Array, sources: Array, since: float) -> None:
    """Apply the levels that have moved since that instant. A ramp of VIN, the usual kind, leaves the wiring alone."""
    for source in sources:
        if source.ramp_end <= since or not _apply(p, registers, source):
            continue
        if source.bench == _JUNCTION:
            p.tj = p.forced_tj
        else:
            p.disturbed = 1
            if source.bench != _SUPPLY:
                p.rewired = 0


@inlined
def _apply(p: Record, registers: Array, source: Record) -> bool:
    """Put the source's present level on its pin, and say whether that has changed an input of the plant."""
    level = 0.0 if source.low and not math.isnan(source.level) else _level(source, p.now)
    if source.fault or (source.logic and not math.isnan(level)):
        level = 1.0 if level > 0 else 0.0
    before = registers[source.bench]
    registers[source.bench] = level
    return bool(source.bench < PLANT_SIZE and level != before and not (math.isnan(level) and math.isnan(before)))


@compiled
def ramp_horizon(p: Record, registers: Array, watched: Array, sources: Array) -> float:
    """The picoseconds until a ramp flips a comparator, or has moved too far for a resting plant to ignore."""
    horizon = math.inf
    for source in sources:
        if source.ramp_end <= p.now or source.level == source.ramp_from:
            continue
        slope, level = _slope(source), _level(source, p.now)
        if source.bench != _JUNCTION:
            horizon = min(horizon, max(STRIDE_VOLTS / abs(slope), p.period))
        for watch in watched:
            if watch.node in (source.node, source.follower) and registers[watch.node] == level:
                end = registers[watch.high if slope > 0 else watch.low]
                distance = abs(end - level) + 1e-14 * abs(level)  # past rounding
                soonest = min(REREAD, (source.ramp_end - source.ramp_start) / 10) if watch.read else 0.0
                horizon = min(horizon, max(distance / abs(slope), soonest))
    return float(np.floor(horizon)) + 1


@inlined
def move_pins(registers: Array, pins: Array, seconds: float) -> None:
    """Each declared pin is where the bench holds it, or else on its way to the level that the chip gives it."""
    for pin in pins:
        forced, level, lag = registers[pin.bench], registers[pin.level], registers[pin.lag]
        if not math.isnan(forced):
            registers[pin.node] = forced
        elif lag <= 0:
            registers[pin.node] = level
        else:
            registers[pin.node] += (registers[pin.node] - level) * math.expm1(-seconds / lag)


@compiled
def pin_stride(registers: Array, pins: Array) -> float:
    """The seconds in which no lagging pin moves by more than a millivolt."""
    seconds = math.inf
    for pin in pins:
        gap = abs(registers[pin.level] - registers[pin.node])
        if math.isnan(registers[pin.bench]) and gap > 1e-6:
            seconds = min(seconds, registers[pin.lag] * min(1e-3 / gap, 1.0))
    return seconds
