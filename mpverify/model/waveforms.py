"""The chopped waveforms of the power stage, drawn from the record of its cycles."""

from collections.abc import Mapping
from typing import Final

import numpy as np

from mpverify.core.trace import Signal
from mpverify.model.recording import check_size

FIELDS: Final = ("cycle_begun", "period", "duty", "conduction", "supply", "vout", "V_DIODE", "vcc")
"""The plant's fields that must be recorded, as held signals."""
_EDGES_A_CYCLE: Final = 3


def draw(waveform: str, fields: Mapping[str, Signal], origin: int, end: int) -> Signal:
    """One of `layout.WAVEFORMS`, from 0 to `end`. A cycle repeats until the next that was worked out."""
    begun = fields["cycle_begun"]
    distinct = np.diff(begun.values, prepend=-np.inf) > 0
    first = begun.values[distinct] - origin
    period, duty, conduction, supply, vout, diode, vcc = (
        fields[name].values[np.searchsorted(fields[name].times, begun.times[distinct], side="right") - 1]
        for name in FIELDS[1:]
    )
    before = np.maximum(0, np.floor(-first / period))
    until = np.ceil((np.append(first[1:], end + 1) - first) / period - 1e-7)
    repeats = np.where(duty > 0, np.maximum(until - before, 0), 1).astype(np.int64)
    check_size(_EDGES_A_CYCLE * int(repeats.sum()))
    cycle = np.repeat(np.arange(len(first)), repeats)
    nth = np.arange(len(cycle)) - np.repeat(np.cumsum(repeats) - repeats, repeats) + (before * (duty > 0))[cycle]

    zero = np.zeros_like(duty)
    phases = np.stack([zero, duty, duty + conduction], axis=1)
    lasts = np.stack([duty > 0, conduction > 0, duty + conduction < 1 - 1e-9], axis=1)[cycle]
    levels = (zero, vout + diode, supply) if waveform == "switch_node" else (vcc, zero, zero)
    instants = first[cycle, None] + (nth[:, None] + phases[cycle]) * period[cycle, None]
    times = np.maximum.accumulate(np.rint(instants[lasts]).astype(np.int64))
    values = np.stack(levels, axis=1)[cycle][lasts]

    inside = slice(max(0, int(np.searchsorted(times, 0, side="right")) - 1), np.searchsorted(times, end, side="right"))
    times, values = np.maximum(times[inside], 0), values[inside]
    changed = np.diff(values, prepend=np.inf) != 0
    return Signal(np.append(times[changed], end), np.append(values[changed], values[-1]), held=True, unit="V")
