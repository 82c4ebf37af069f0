"""A simulated trace as a file that `mpverify judge`, a waveform viewer or a spreadsheet can open."""

import csv
from decimal import Decimal
from pathlib import Path
from typing import Final, TextIO

import numpy as np

from mpverify.core.files import replacing
from mpverify.core.trace import Signal, Times, Trace, Values

TRACE_FORMATS: Final = (".csv", ".vcd")


def write_trace(trace: Trace, path: Path) -> None:
    """Write `trace` as VCD or as CSV, by the extension."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        (_write_vcd if path.suffix.lower() == ".vcd" else _write_csv)(trace, file)


def _write_csv(trace: Trace, file: TextIO) -> None:
    """One row for each instant, and a second where any signal has a vertical edge.

    A last column marks every row as simulated. Unlike a comment, it troubles no reader and survives a spreadsheet.
    """
    times = np.unique(np.concatenate([signal.times for signal in trace.signals.values()]))
    before = np.column_stack([_sampled(signal, times, after=False) for signal in trace.signals.values()])
    after = np.column_stack([_sampled(signal, times, after=True) for signal in trace.signals.values()])
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["time", *trace.signals, "simulated"])
    for time, arriving, leaving in zip(times.tolist(), before.tolist(), after.tolist(), strict=True):
        stamp = f"{Decimal(time).scaleb(-12).normalize():f}"
        rows = [leaving] if arriving == leaving else [arriving, leaving]
        writer.writerows([stamp, *(f"{value:.12g}" for value in row), 1] for row in rows)


def _sampled(signal: Signal, times: Times, *, after: bool) -> Values:
    """The signal just before, or just after, each of `times`."""
    later = np.searchsorted(signal.times, times, "right" if after else "left")
    earlier = np.maximum(later - 1, 0)
    if signal.held:
        return signal.values[earlier]
    later = np.minimum(later, len(signal.times) - 1)
    span = signal.times[later] - signal.times[earlier]
    part = (times - signal.times[earlier]) / np.maximum(span, 1)
    return np.where(
        part == 1, signal.values[later], signal.values[earlier] + part * (signal.values[later] - signal.values[earlier])
    )


def _write_vcd(trace: Trace, file: TextIO) -> None:
    from vcd import VCDWriter

    with VCDWriter(file, timescale="1 ps", date="", version="mpverify") as writer:
        changes = []
        for name, signal in trace.signals.items():
            logic = signal.unit == "logic"
            variable = writer.register_var("model", name, "wire" if logic else "real", size=1 if logic else None)
            values = signal.values.astype(int) if logic else signal.values
            changes += [
                (time, variable, value) for time, value in zip(signal.times.tolist(), values.tolist(), strict=True)
            ]
        for time, variable, value in sorted(changes, key=lambda change: change[0]):
            writer.change(variable, time, value)
        writer.flush(trace.end)
