"""Runs the compiled automata.

Each node that they look at has a window. Every instruction that looks at a node narrows its window to where the result
stays the same, and every test of a clock brings the wake-up time forward. The automata then sleep until a node leaves
its window or that time comes.
"""

import math
from typing import Final

import numpy as np

from mpverify.core.units import PS_PER_SECOND
from mpverify.model.kernel.jit import Array, Record, compiled, inlined
from mpverify.model.layout import ANYWHERE, Op, register

RESOLUTION: Final = 1e-3
"""How far, relative to its size or to its scale, a node used as a number moves before it is read again."""
_WHILE_HEATED: Final = 20
"""So many times further while the bench ramps the junction. It is read again exactly as the ramp ends."""
_JUNCTION: Final = register("tj")
_ALMOST: Final = 0.999


@compiled
def execute(p: Record, registers: Array, code: Array) -> float:
    """Run the instructions, and return when the next clock expires."""
    wake = math.inf
    for instruction in code:
        op, a, b = instruction.op, registers[instruction.a], registers[instruction.b]
        if op == Op.MIN:
            result = min(a, b)
        elif op == Op.MAX:
            result = max(a, b)
        elif op == Op.EQUAL:
            result = 1.0 if a == b else 0.0
        elif op == Op.NOT:
            result = 1 - a
        elif op == Op.DRIVE:
            result = a
            if a != registers[instruction.result]:
                p.disturbed, p.rewired = 1, 0
        elif op == Op.SELECT:
            result = b if a else registers[instruction.c]
        elif op == Op.COPY:
            result = a
        elif op == Op.ADD:
            result = a + b
        elif op == Op.SUBTRACT:
            result = a - b
        elif op == Op.MULTIPLY:
            result = a * b
        elif op == Op.DIVIDE:
            result = a / b
        elif op == Op.LESS:
            result = 1.0 if a < b else 0.0
        elif op == Op.SECONDS:
            result = a / PS_PER_SECOND
        elif op == Op.READ:
            result, reach = a, RESOLUTION * max(abs(a), b)
            if p.ramping and instruction.a == _JUNCTION:
                reach *= _WHILE_HEATED
            _narrow(registers, instruction.c, a - reach, a + reach)
        elif op == Op.ABOVE:
            result = 1.0 if a > b else 0.0
            _narrow(registers, instruction.c, b if result else -math.inf, math.inf if result else b)
        elif op == Op.BELOW:
            result = 1.0 if a < b else 0.0
            _narrow(registers, instruction.c, -math.inf if result else b, b if result else math.inf)
        else:
            left = np.rint(b * PS_PER_SECOND) + (op == Op.PASSED) - a
            result = 1.0 if left <= 0 else 0.0
            if left > 0 and registers[instruction.c]:
                wake = min(wake, p.now + left)
        registers[instruction.result] = result
    return wake


@inlined
def _narrow(registers: Array, window: int, low: float, high: float) -> None:
    first = np.int64(window)
    registers[first], registers[first + 1] = max(registers[first], low), min(registers[first + 1], high)


@inlined
def open_windows(registers: Array, watched: Array) -> None:
    for watch in watched:
        registers[watch.low], registers[watch.high] = -math.inf, math.inf


@inlined
def escaped(registers: Array, watched: Array) -> bool:
    for watch in watched:
        level = registers[watch.node]
        if level < registers[watch.low] or level > registers[watch.high]:
            return True
    return False


@inlined
def count_time(p: Record, registers: Array, clocks: Array) -> None:
    """Bring the clocks up to the present."""
    for clock in clocks:
        registers[clock.count] += (p.now - p.counted) * registers[clock.runs]
    p.counted = p.now


@compiled
def fire(p: Record, registers: Array, edges: Array, actions: Array, progress: Array) -> bool:
    """Take each automaton's first enabled edge. Guards were worked out beforehand, so none sees another's move.

    An edge's `progress` becomes 1 when it is taken. Until then it is the largest part of its time that it has waited.
    """
    decided, moved = np.uint64(0), False
    for edge in edges:
        if edge.limit and edge.source == registers[edge.location] and registers[edge.limit] > 0:
            waited = registers[edge.clock] / (registers[edge.limit] * PS_PER_SECOND)
            progress[edge.slot] = max(progress[edge.slot], min(waited, _ALMOST))
        if not registers[edge.guard] or edge.location == decided:
            continue
        location = registers[edge.location]
        if edge.source in (float(ANYWHERE), location):
            decided = edge.location
            if edge.source != ANYWHERE or location != edge.target:
                registers[edge.location] = edge.target
                for number in range(edge.first_action, edge.end_action):
                    registers[actions[number].target] = registers[actions[number].source]
                p.culprit = edge.number
                progress[edge.slot], moved = 1.0, True
    return moved
