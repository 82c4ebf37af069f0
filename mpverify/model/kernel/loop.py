"""The simulator's main loop: from one instant to the next at which anything happens."""

import math

import numpy as np

from mpverify.model.kernel import automata, bench, plant
from mpverify.model.kernel.jit import Array, Record, compiled, inlined
from mpverify.model.layout import MAX_EVENTS, MAX_FREQUENCY, MAX_ROUNDS, MIN_FREQUENCY, Status
from mpverify.units import PS_PER_SECOND


def simulate(
    plants: Array,
    memory: Array,
    once: Array,
    each_round: Array,
    requirements: Array,
    watched: Array,
    pins: Array,
    clocks: Array,
    edges: Array,
    actions: Array,
    taken: Array,
    sources: Array,
    changes: Array,
    origin: float,
    until: float,
    channels: Array,
    times: Array,
    values: Array,
) -> int:
    """Run to the instant `until`, and return a `Status`. After BUFFER_FULL, the same call carries on.

    `plants[0]` is the start of `memory`, by name. The tables are `compiler.Tables`. Each row of `channels` is
    (register, held, samples so far), and its samples go to the same row of `times` and `values`, counted from `origin`.
    """
    p, registers = plants[0], memory[0]
    logic = each_round, watched, pins, clocks, edges, actions, taken
    automata.execute(p, once, memory)
    for row in range(len(requirements)):
        if not registers[requirements[row]]:
            p.culprit = row
            return Status.UNMET_REQUIREMENT.value
    p.next_change = min(p.next_change, changes[int(p.changes_done), 0] if p.changes_done < len(changes) else math.inf)
    if p.period == 0:
        bench.apply_levels(p, registers, sources)

    while True:
        woken = p.now >= p.wake or automata.escaped(memory, watched)
        if woken or p.now >= p.next_change or p.now == origin:
            _sample(p, registers, channels, times, values, origin)
        status = _settle(p, memory, logic) if woken else Status.DONE
        if status == Status.DONE and p.now >= p.next_change:
            bench.operate(p, registers, sources, changes, p.now < until)
            status = _settle(p, memory, logic)
        if status != Status.DONE:
            return status.value
        if p.now >= p.cycle_end and p.rest == plant.MOVING and (p.now < until or p.period == 0):
            _tick(p)
        fullest = _sample(p, registers, channels, times, values, origin)
        if p.now >= until:
            _close(p, channels, times, values, origin)
            return Status.DONE.value
        _step(p, memory, pins, sources, min(until, p.wake, p.next_change))
        if fullest > times.shape[1] - 16:
            return Status.BUFFER_FULL.value


@compiled
def _settle(p: Record, memory: Array, logic: Array) -> Status:
    """Let the automata and the pins answer each other, in rounds, until nothing more happens at this instant."""
    each_round, watched, pins, clocks, edges, actions, taken = logic
    registers = memory[0]
    automata.count_time(p, registers, clocks)
    p.culprit = -1
    p.events += 1
    if p.events > MAX_EVENTS:
        return Status.TOO_BUSY
    _refresh(p, registers, pins)
    for _ in range(MAX_ROUNDS):
        automata.open_windows(memory, watched)
        p.wake = automata.execute(p, each_round, memory)
        _refresh(p, registers, pins)
        if not automata.escaped(memory, watched) and not automata.fire(p, registers, edges, actions, taken):
            if p.disturbed:
                p.rest = plant.MOVING
            return _check_converter(p)
    return Status.ZERO_TIME_LOOP


@compiled
def _refresh(p: Record, registers: Array, pins: Array) -> None:
    bench.move_pins(registers, pins, 0.0)
    plant.rewire(p)
    plant.solve(p)


@inlined
def _check_converter(p: Record) -> Status:
    """The closed form holds only while a cycle is short beside the circuit's time constants."""
    if not MIN_FREQUENCY <= p.frequency <= MAX_FREQUENCY:
        return Status.BAD_FREQUENCY
    half_period = 0.5 / p.frequency
    if half_period**2 > p.L * p.C_OUT or half_period * plant.loop_resistance(p) > p.L:
        return Status.SMALL_FILTER
    return Status.DONE


@inlined
def _tick(p: Record) -> None:
    """The oscillator keeps its phase to a fraction of a picosecond, so that rounding does not pull its frequency."""
    p.cycle_start = p.cycle_begun = p.cycle_start + p.period
    p.period = PS_PER_SECOND / p.frequency
    p.cycle_end = np.rint(p.cycle_start + p.period)
    p.disturbed = 0
    plant.begin_cycle(p)


@inlined
def _step(p: Record, memory: Array, pins: Array, sources: Array, event: float) -> None:
    """Move on to `event`, or as far towards it as the plant can go in one step."""
    registers = memory[0]
    if p.ramping:
        event = min(event, p.now + bench.ramp_horizon(p, memory, sources))
    reach = p.cycle_end
    if p.rest != plant.MOVING:
        reach = p.now + np.ceil(max(min(plant.stride(p), bench.pin_stride(registers, pins)) * PS_PER_SECOND, p.period))
    then = min(event, reach)
    seconds = (then - p.now) * (1 / PS_PER_SECOND)
    p.now = then
    plant.integrate(p, seconds)
    if p.ramping:
        bench.apply_levels(p, registers, sources)
        plant.rewire(p)
    bench.move_pins(registers, pins, seconds)
    plant.solve(p)
    if p.rest != plant.MOVING:
        _catch_up(p)
        if then == reach or p.ramping:
            p.rest, p.disturbed = plant.MOVING, 1
    elif then == reach and not p.disturbed:
        plant.come_to_rest(p)


@inlined
def _catch_up(p: Record) -> None:
    """Count the cycles that a resting plant has passed over."""
    cycles = max(np.ceil((p.now - 0.5 - p.cycle_start) / p.period) - 1, 0.0)
    p.cycle_start += cycles * p.period
    p.cycle_end = max(np.rint(p.cycle_start + p.period), p.now)
    if not p.switching:
        p.skipped += cycles


@inlined
def _sample(p: Record, registers: Array, channels: Array, times: Array, values: Array, origin: float) -> int:
    """Record each signal that has changed, and return the length of the longest record."""
    now, before, fullest = int(p.now - origin), int(p.sampled - origin), 0
    for row in range(len(channels)):
        value, count = registers[np.uint64(channels[row, 0])], channels[row, 2]
        if count == 0 or value != values[row, np.uint64(count - 1)]:
            if count and not channels[row, 1] and times[row, count - 1] < before:  # the end of a flat stretch
                times[row, count], values[row, count] = before, values[row, count - 1]
                count += 1
            times[row, count], values[row, count] = now, value
            channels[row, 2] = count + 1
            fullest = max(fullest, count)
    p.sampled = p.now
    return fullest


@compiled
def _close(p: Record, channels: Array, times: Array, values: Array, origin: float) -> None:
    """Carry each signal to the end of the record."""
    for row in range(len(channels)):
        count = channels[row, 2]
        if times[row, count - 1] < p.now - origin:
            times[row, count], values[row, count] = int(p.now - origin), values[row, count - 1]
            channels[row, 2] = count + 1
