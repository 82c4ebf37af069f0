"""The simulator's main loop: from one instant to the next at which anything happens."""

from typing import NamedTuple

import numpy as np

from mpverify.core.units import PS_PER_SECOND
from mpverify.model.kernel import automata, bench, plant, rest
from mpverify.model.kernel.jit import Array, Record, compiled, inlined
from mpverify.model.kernel.recorder import Recorder, close, sample
from mpverify.model.layout import (
    MAX_EVENTS,
    MAX_FREQUENCY,
    MAX_ROUNDS,
    MIN_FREQUENCY,
    STEPS_A_CALL,
    StopReason,
)


class Logic(NamedTuple):
    """`layout.TABLES`, and how near each edge has come to being taken."""

    once: Array
    each_round: Array
    requirements: Array
    watched: Array
    pins: Array
    clocks: Array
    edges: Array
    actions: Array
    progress: Array


@inlined
def run(p: Record, registers: Array, logic: Logic, sources: Array, changes: Array, recorder: Recorder) -> StopReason:
    """Run to the instant `p.until`. `p` is the start of `registers`, by name."""
    if p.period == 0:  # from cold
        automata.execute(p, registers, logic.once)
        for number in range(len(logic.requirements)):
            if not registers[logic.requirements[number].truth]:
                p.culprit = number
                return StopReason.UNMET_REQUIREMENT
        bench.apply_levels(p, registers, sources)
    p.next_change = min(p.next_change, bench.due(p, changes, int(p.changes_done)))

    for _ in range(STEPS_A_CALL):
        woken = p.now >= p.wake or automata.escaped(registers, logic.watched)
        if woken or p.now >= p.next_change or p.now == p.origin:
            sample(p, registers, recorder)
            status = _settle(p, registers, logic) if woken else StopReason.DONE
            if status == StopReason.DONE and p.now >= p.next_change:
                bench.operate(p, registers, sources, changes, p.now < p.until)
                status = _settle(p, registers, logic)
            if status != StopReason.DONE:
                return status
        if not p.channels:
            p.period = 1.0
        elif p.now >= p.cycle_end and p.rest == rest.MOVING and (p.now < p.until or p.period == 0):
            _tick(p)
        sample(p, registers, recorder)
        if p.now >= p.until:
            close(p, recorder)
            return StopReason.DONE
        event = min(p.until, p.wake, p.next_change)
        if p.ramping:
            event = min(event, p.now + bench.ramp_horizon(p, registers, logic.watched, sources))
        if p.channels:
            _step(p, registers, logic, sources, event)
        else:
            _jump(p, registers, logic.pins, sources, event)
    return StopReason.PAUSED


@compiled
def _settle(p: Record, registers: Array, logic: Logic) -> StopReason:
    """Let the automata and the pins answer each other, in rounds, until nothing more happens at this instant."""
    automata.count_time(p, registers, logic.clocks)
    p.culprit = -1
    p.events += 1
    if p.events > MAX_EVENTS:
        return StopReason.TOO_BUSY
    _refresh(p, registers, logic.pins)
    for _ in range(MAX_ROUNDS):
        automata.open_windows(registers, logic.watched)
        p.wake = automata.execute(p, registers, logic.each_round)
        _refresh(p, registers, logic.pins)
        if automata.escaped(registers, logic.watched):
            continue
        if not automata.fire(p, registers, logic.edges, logic.actions, logic.progress):
            if p.disturbed:
                p.rest = rest.MOVING
            return _check_converter(p) if p.channels else StopReason.DONE
    return StopReason.ZERO_TIME_LOOP


@compiled
def _refresh(p: Record, registers: Array, pins: Array) -> None:
    bench.move_pins(registers, pins, 0.0)
    if p.channels and not p.rewired:
        plant.rewire(p)
        plant.solve(p)


@inlined
def _check_converter(p: Record) -> StopReason:
    """The closed form holds only while a cycle is short beside the circuit's time constants."""
    if not MIN_FREQUENCY <= p.frequency <= MAX_FREQUENCY:
        return StopReason.BAD_FREQUENCY
    half_period = 0.5 / p.frequency
    if half_period**2 > p.L * p.C_OUT or half_period * p.loop_resistance > p.L:
        return StopReason.SMALL_FILTER
    return StopReason.DONE


@inlined
def _tick(p: Record) -> None:
    """The oscillator keeps its phase to a fraction of a picosecond, so that rounding does not pull its frequency."""
    p.cycle_start = p.cycle_begun = p.cycle_start + p.period
    p.period = p.next_period
    p.cycle_end = np.rint(p.cycle_start + p.period)
    rest.mark(p)
    plant.begin_cycle(p)


@compiled
def _jump(p: Record, registers: Array, pins: Array, sources: Array, event: float) -> None:
    """With no converter, move on to `event`, or as far towards it as the lagging pins allow."""
    since, p.now = p.now, min(event, p.now + np.ceil(bench.pin_stride(registers, pins) * PS_PER_SECOND))
    if p.ramping:
        bench.follow_ramps(p, registers, sources, since)
    bench.move_pins(registers, pins, (p.now - since) * (1 / PS_PER_SECOND))


@inlined
def _step(p: Record, registers: Array, logic: Logic, sources: Array, event: float) -> None:
    """Move on to `event`, or as far towards it as the plant can go in one step."""
    pins = logic.pins
    reach = p.cycle_end
    if p.rest != rest.MOVING:
        reach = p.now + np.ceil(max(_stride(p, registers, logic), p.period))
    since, p.now = p.now, min(event, reach)
    seconds = (p.now - since) * (1 / PS_PER_SECOND)
    if p.rest != rest.REGULATING:
        plant.charge(p, seconds)
    plant.drift(p, seconds)
    if p.ramping:
        bench.follow_ramps(p, registers, sources, since)
        plant.take_supply(p)
        if not p.rewired:
            plant.rewire(p)
    bench.move_pins(registers, pins, seconds)
    plant.solve(p)
    if p.rest != rest.MOVING:
        _catch_up(p)
        if p.now == reach or p.stirring or p.rest == rest.COASTING:  # or frequent events would keep it asleep
            p.rest, p.disturbed = rest.MOVING, 1
    elif p.now == reach and not p.disturbed:
        rest.come_to_rest(p)
        if p.rest == rest.MOVING and not p.ramping:
            cycles = rest.predictable_cycles(p)
            if cycles > 1:
                _leap(p, registers, logic, cycles, event)


@inlined
def _stride(p: Record, registers: Array, logic: Logic) -> float:
    return min(rest.stride(p, registers, logic.watched), bench.pin_stride(registers, logic.pins)) * PS_PER_SECOND


@compiled
def _leap(p: Record, registers: Array, logic: Logic, cycles: float, event: float) -> None:
    """Pass over up to `cycles` of a settling plant, unless a comparator would flip on the way."""
    cycles = min(cycles, np.floor(min(event - p.now - 1, _stride(p, registers, logic)) / p.period))
    if cycles < 2 or automata.escaped(registers, logic.watched):
        return
    before = p.vout, p.capacitor, p.current, p.mean_current
    rest.extrapolate(p, cycles)
    plant.solve(p)
    if automata.escaped(registers, logic.watched):
        p.vout, p.capacitor, p.current, p.mean_current = before
    else:
        seconds = cycles / p.frequency
        p.cycle_start += cycles * p.period
        p.now = p.cycle_end = np.rint(p.cycle_start + p.period)
        plant.drift(p, seconds)
        bench.move_pins(registers, logic.pins, seconds)
    plant.solve(p)


@inlined
def _catch_up(p: Record) -> None:
    """Count the cycles that a resting plant has passed over."""
    cycles = max(np.ceil((p.now - 0.5 - p.cycle_start) / p.period) - 1, 0.0)
    p.cycle_start += cycles * p.period
    p.cycle_end = max(np.rint(p.cycle_start + p.period), p.now)
    if not p.switching:
        p.skipped += cycles
