"""A rule or a measurement on a trace, wherever the trace came from. docs/semantics.md says what the verdicts mean."""

from mpverify.monitor.inputs import Context, needs
from mpverify.monitor.measurements import measure
from mpverify.monitor.outcome import Outcome, combine
from mpverify.monitor.readings import Measurement, Reading, accept, acceptance
from mpverify.monitor.record import holds
from mpverify.monitor.rules import breaks_clearly, monitor
from mpverify.monitor.waveforms import series, waveform

__all__ = [
    "Context",
    "Measurement",
    "Outcome",
    "Reading",
    "accept",
    "acceptance",
    "breaks_clearly",
    "combine",
    "holds",
    "measure",
    "monitor",
    "needs",
    "series",
    "waveform",
]
