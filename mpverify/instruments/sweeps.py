"""The levels that one source plays by its own clock, for the steps of a shot."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Final

import numpy as np

from mpverify.core.steps import Hold
from mpverify.core.units import PS_PER_SECOND, picoseconds
from mpverify.instruments.lines import Drive, DriveLine
from mpverify.instruments.roles import Sweep
from mpverify.instruments.wiring import CannotRun, Lack

LEAD: Final = picoseconds(100e-6)
"""From the start of a sweep to the shot's first step."""
_TAIL: Final = picoseconds(500e-6)
_RAMP_STEP: Final = picoseconds(5e-6)
_SLIVER: Final = picoseconds(1e-6)
"""An edge of a square wave that is this near to a step's own is taken with it."""
_SLIVERS_A_PULSE: Final = 1000
"""So is one that is within this part of a slow wave's pulse."""


def sweep_of(line: DriveLine, steps: Sequence[Hold], shot: int, edge: int, most: int) -> Sweep:
    """What `line` plays in the shot. A ramp becomes a staircase, and a square wave its edges, from a new period."""
    drives, now, origin = line.drives[shot:], LEAD, 0
    ramps = sum(bool(after.rise) and after.level != before.level for before, after in pairwise(drives))
    levels: dict[int, float] = {0: drives[0].steady or 0.0}
    for number, (before, drive, step) in enumerate(zip(drives, drives[1:], steps[shot:], strict=False)):
        end = now + step.duration + _TAIL * (shot + number == len(steps) - 1)
        level, start = drive.steady or 0.0, before.steady or 0.0
        origin = now if drive.frequency != before.frequency else origin
        if drive == before and not drive.chops:
            now = end
            continue
        if next(reversed(levels)) >= now:  # a ramp is cut short
            levels = {instant: each for instant, each in levels.items() if instant < now}
            start = levels[next(reversed(levels))]
        if drive.chops:
            if (end - now) * drive.frequency > most * PS_PER_SECOND:
                raise CannotRun("its square wave has more edges than the instrument can store", Lack.FAST_SOURCE)
            levels |= _square(drive, origin, now, end)
        elif drive.rise and level != start:
            length = picoseconds(drive.rise)
            count = max(1, min(length // max(edge, _RAMP_STEP), (most - len(drives)) // ramps, 400))
            levels |= {now + length * n // count: start + (level - start) * (n + 1) / count for n in range(count)}
        else:
            levels[now] = level
        now = end
    instants, values = np.array(list(levels)), np.array(list(levels.values()))
    changes = (np.diff(values, prepend=np.inf) != 0) & (instants < now)
    if changes.sum() > most:
        raise CannotRun(f"it has {changes.sum()} levels, and the instrument stores {most}", Lack.FAST_SOURCE)
    return Sweep(tuple(instants[changes].tolist()), tuple(map(line.volts, values[changes].round(9).tolist())), now)


def _square(drive: Drive, origin: int, start: int, end: int) -> Mapping[int, float]:
    period, edges = PS_PER_SECOND / drive.frequency, {}
    sliver = max(_SLIVER, min(drive.duty, 1 - drive.duty) * period / _SLIVERS_A_PULSE)
    for cycle in range(int((start - origin) // period), int((end - origin) // period) + 1):
        for phase, level in ((0.0, drive.level or 0.0), (drive.duty, 0.0)):
            if (instant := origin + round((cycle + phase) * period)) < end - sliver:
                edges[start if instant < start + sliver else instant] = level
    return edges
