"""Runs the compiled automata.

`memory` has three rows: the registers, and for each node the two ends of a window. Every instruction that looks at a
node narrows its window to where the result stays the same, and every test of a clock brings the wake-up time forward.
The automata then sleep until a node leaves its window or that time comes.
"""

import math
from typing import Final

import numpy as np

from mpverify.model.kernel.jit import Array, Record, compiled, inlined
from mpverify.model.layout import Op
from mpverify.units import PS_PER_SECOND

RESOLUTION: Final = 1e-3
"""How far, relative to its size or to 1, a node used as a number moves before it is read again."""


@compiled
def execute(p: Record, code: Array, memory: Array) -> float:
    """Run the instructions, and return when the next clock expires."""
    wake = math.inf
    for row in range(len(code)):
        op, first = code[row, 0], np.uint64(code[row, 2])
        a, b = memory[0, first], memory[0, np.uint64(code[row, 3])]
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
            if a != memory[0, np.uint64(code[row, 1])]:
                p.disturbed = 1
        elif op == Op.SELECT:
            result = b if a else memory[0, code[row, 4]]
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
            result, reach = a, RESOLUTION * max(abs(a), 1.0)
            _narrow(memory, first, a - reach, a + reach)
        elif op == Op.ABOVE:
            result = 1.0 if a > b else 0.0
            _narrow(memory, first, b if result else -math.inf, math.inf if result else b)
        elif op == Op.BELOW:
            result = 1.0 if a < b else 0.0
            _narrow(memory, first, -math.inf if result else b, b if result else math.inf)
        else:
            left = np.rint(b * PS_PER_SECOND) + (op == Op.PASSED) - a
            result = 1.0 if left <= 0 else 0.0
            if left > 0 and memory[0, code[row, 4]]:
                wake = min(wake, p.now + left)
        memory[0, np.uint64(code[row, 1])] = result
    return wake


@inlined
def _narrow(memory: Array, node: Array, low: float, high: float) -> None:
    memory[1, node] = max(memory[1, node], low)
    memory[2, node] = min(memory[2, node], high)


@inlined
def open_windows(memory: Array, watched: Array) -> None:
    for row in range(len(watched)):
        memory[1, watched[row]], memory[2, watched[row]] = -math.inf, math.inf


@inlined
def escaped(memory: Array, watched: Array) -> bool:
    outside = False
    for row in range(len(watched)):
        node = np.uint64(watched[row])
        outside |= (memory[0, node] < memory[1, node]) | (memory[0, node] > memory[2, node])
    return outside


@inlined
def count_time(p: Record, registers: Array, clocks: Array) -> None:
    """Bring the clocks up to the present."""
    for row in range(len(clocks)):
        registers[clocks[row, 0]] += (p.now - p.counted) * registers[clocks[row, 1]]
    p.counted = p.now


@compiled
def fire(p: Record, registers: Array, edges: Array, actions: Array, taken: Array) -> bool:
    """Take each automaton's first enabled edge. Guards were worked out beforehand, so none sees another's move."""
    decided, moved = -1, False
    for row in range(len(edges)):
        location, source, target = edges[row, 0], edges[row, 1], edges[row, 2]
        if location == decided or not registers[edges[row, 3]] or (source >= 0 and registers[location] != source):
            continue
        decided = location
        if source >= 0 or registers[location] != target:
            registers[location] = target
            for action in range(edges[row, 4], edges[row, 5]):
                registers[actions[action, 0]] = registers[actions[action, 1]]
            p.culprit = edges[row, 6]
            taken[edges[row, 6]] = moved = True
    return moved
