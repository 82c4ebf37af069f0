"""The buffers that the kernel samples into, and the signals made from them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpverify.core.diagnostics import error
from mpverify.core.trace import Signal, Times, Values
from mpverify.model.compiler import Tap
from mpverify.model.layout import BUFFER_SAMPLES, BUFFER_SPARE, CHANNEL, MAX_SAMPLES


def check_size(samples: int) -> None:
    if samples > MAX_SAMPLES:
        message = f"the record has more than the limit of {MAX_SAMPLES:,} samples"
        raise error("too-long", message, help="record fewer signals, or for less time")


class Recording:
    """Serves one run after another."""

    def __init__(self) -> None:
        self._times, self._values = np.empty((0, BUFFER_SAMPLES), np.int64), np.empty((0, BUFFER_SAMPLES))
        self.start([])

    def start(self, probes: Sequence[Tap]) -> dict[str, NDArray[Any]]:
        """Begin a record, and return the arrays for the kernel."""
        if len(probes) > len(self._times):
            shape = len(probes), BUFFER_SAMPLES
            self._times, self._values = np.empty(shape, np.int64), np.empty(shape)
        self._probes, self._size = probes, 0
        self._channels = np.array([(probe.held, 0, probe.register, math.nan) for probe in probes], CHANNEL)
        self._parts: list[tuple[list[Times], list[Values]]] = [([], []) for _ in probes]
        return {"channels": self._channels, "times": self._times, "values": self._values}

    def _flush(self) -> None:
        """Empty the buffers, but for each signal's last sample, which the kernel looks back at."""
        for row, count in enumerate(self._channels["count"].tolist()):
            if count > 1:
                self._take(row, count - 1)
                self._times[row, 0], self._values[row, 0] = self._times[row, count - 1], self._values[row, count - 1]
        self._channels["count"] = 1
        check_size(self._size)

    def make_room(self) -> None:
        """Empty the buffers before a call of the kernel, unless they are still all but empty."""
        if max(self._channels["count"].tolist(), default=0) > BUFFER_SPARE:
            self._flush()

    def finish(self) -> list[Signal]:
        for row, count in enumerate(self._channels["count"].tolist()):
            self._take(row, count)
        parts, self._parts = self._parts, []
        return [
            Signal(_joined(times), _joined(values), probe.held, probe.unit)
            for probe, (times, values) in zip(self._probes, parts, strict=True)
        ]

    def _take(self, row: int, count: int) -> None:
        times, values = self._parts[row]
        times.append(self._times[row, :count].copy())
        values.append(self._values[row, :count].copy())
        self._size += count


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
