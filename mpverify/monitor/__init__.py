"""A rule or a measurement on a trace, wherever the trace came from. docs/semantics.md says what the verdicts mean."""

from mpverify.monitor.doubt import Disturbance, first_doubt, other_than
from mpverify.monitor.inputs import Context, needs
from mpverify.monitor.limits import Measurement, Reading, accept, acceptance
from mpverify.monitor.measurements import measure
from mpverify.monitor.outcome import Outcome, combine
from mpverify.monitor.record import possibly, surely
from mpverify.monitor.rules import breaks_clearly, monitor
from mpverify.monitor.waveforms import series, waveform
from mpverify.monitor.windows import mean_between

__all__ = [
    "Context",
    "Disturbance",
    "Measurement",
    "Outcome",
    "Reading",
    "accept",
    "acceptance",
    "breaks_clearly",
    "combine",
    "first_doubt",
    "mean_between",
    "measure",
    "monitor",
    "needs",
    "other_than",
    "possibly",
    "series",
    "surely",
    "waveform",
]
