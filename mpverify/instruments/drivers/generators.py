"""Waveform generators."""

from typing import Any, Final

import numpy as np

from mpverify.core.units import PS_PER_SECOND
from mpverify.instruments.drivers.scpi import ScpiDriver
from mpverify.instruments.roles import Generator, InstrumentFault, OutputLimits, Sweep, confirm

_MOST_POINTS: Final = 1_000_000
_FEWEST_POINTS: Final = 8
_MOST_AS_TEXT: Final = 4096
_TICKS: Final = tuple(step * 10**power for power in range(11, 3, -1) for step in (5, 2, 1))
"""Sample intervals in picoseconds, from half a second down to 10 ns."""
_MOST_SLACK: Final = 100_000
_LEAST_SWING: Final = 0.01
_OPEN_CIRCUIT: Final = 1e30
"""A load of INF reads back as 9.9E+37."""


class Keysight33500(ScpiDriver, Generator):
    """A two-channel 33500B or 33600A with arbitrary waveforms, through PyMeasure. Ext Trig takes the trigger line.

    `VOLT:LIM`, `BURS:NCYC`, `TRIG2:SOUR`, `FORM:BORD` and the binary form of `DATA:ARB` are from Keysight's
    Trueform Series Operating and Service Guide.
    """

    models = r"33[56]\d\d[AB]"
    channels = 2
    span = (-10.0, 10.0)
    edge = 20e-9
    most_levels = _MOST_POINTS // 10

    def __init__(self, address: str, timeout: float, library: str) -> None:
        from pymeasure.instruments import agilent

        super().__init__(address, timeout, library)
        self._generator: Any = agilent.Agilent33500(self.adapter)
        self._outputs = self._generator.channels
        for output in self._outputs.values():  # PyMeasure's own range is that into 50 Ω
            output.offset_values = list(self.span)

    @classmethod
    def played(cls, sweep: Sweep) -> Sweep:
        return sweep.on_ticks(_tick(sweep))

    def protect(self, channel: int, limits: OutputLimits) -> None:
        """Set for 50 Ω it would put twice each level on a pin, and the load cannot change while its limits are on."""
        output = self._outputs[channel]
        self.write(f"SOUR{channel}:VOLT:LIM:STAT 0")
        output.output_load = "INF"
        if output.output_load < _OPEN_CIRCUIT:
            raise InstrumentFault(f"output {channel} is still set for a load, which would double its levels")
        self._change(channel, 0.0, _LEAST_SWING, "FUNC DC", "VOLT:OFFS 0")
        self.set_and_confirm(f"SOUR{channel}:VOLT:LIM:HIGH", min(limits.high, self.span[1]))
        self.set_and_confirm(f"SOUR{channel}:VOLT:LIM:LOW", max(limits.low, self.span[0]))
        self.set_and_confirm(f"SOUR{channel}:VOLT:LIM:STAT", True)

    def hold(self, channel: int, volts: float) -> None:
        output = self._outputs[channel]
        output.shape, output.offset, output.burst_state = "DC", volts, False

    def chop(self, channel: int, volts: float, frequency: float, duty: float) -> None:
        output = self._outputs[channel]
        output.burst_state = False
        output.frequency, output.square_dutycycle = frequency, 100 * duty
        self._change(channel, 0.0, max(volts, _LEAST_SWING), "FUNC SQU")

    def output(self, channel: int, on: bool) -> None:
        self._outputs[channel].output = on
        confirm(f"output {channel}", on, bool(self._outputs[channel].output))

    def load(self, channel: int, sweep: Sweep) -> None:
        """One burst of an arbitrary waveform. Before and after it, the output rests at the first point."""
        output, tick = self._outputs[channel], _tick(sweep)
        low = min(sweep.levels)
        high = max(*sweep.levels, low + _LEAST_SWING)
        counts = np.diff(np.rint(np.array([*sweep.instants, sweep.end]) / tick)).astype(np.intp)
        points = np.repeat((2 * (np.array(sweep.levels) - low) / (high - low) - 1).round(7), counts)
        self.write(f"TRIG{channel}:SOUR {'BUS' if self.leads else 'EXT'}")
        output.data_volatile_clear()
        if len(points) <= _MOST_AS_TEXT:
            output.data_arb("STEPS", points.tolist(), data_format="float")
        else:
            block = points.astype("<f4").tobytes()
            self.write("FORM:BORD SWAP")
            header = f"SOUR{channel}:DATA:ARB STEPS,#{len(str(len(block)))}{len(block)}"
            self.session.write_raw(header.encode() + block + b"\n")
        output.arb_file, output.arb_filter, output.arb_srate = "STEPS", "OFF", PS_PER_SECOND / tick
        output.burst_mode = "TRIG"
        self._change(channel, low, high, "BURS:NCYC 1", "FUNC ARB", "BURS:STAT 1")

    def arm(self, channel: int) -> None:
        confirm(f"burst {channel}", True, self._outputs[channel].burst_state)

    def fire(self) -> None:
        self._generator.trigger()

    def _change(self, channel: int, low: float, high: float, *settings: str) -> None:
        """A new swing and function in one message, since a live output takes on each state in between."""
        swing = f"VOLT:LOW {min(low, 0):.9g}", f"VOLT:HIGH {high:.9g}", f"VOLT:LOW {low:.9g}"  # never low over high
        self.write(";:".join(f"SOUR{channel}:{setting}" for setting in (*swing, *settings)))


def _tick(sweep: Sweep) -> int:
    """The longest sample interval that puts each edge within 100 ns and a thousandth of any dwell, memory allowing."""
    instants, slack = np.array(sweep.instants), min(int(sweep.dwells.min()) // 1000, _MOST_SLACK)
    fitting = [tick for tick in _TICKS if _FEWEST_POINTS <= sweep.end // tick < _MOST_POINTS]
    exact = (tick for tick in fitting if np.abs((instants + tick // 2) % tick - tick // 2).max() <= slack)
    return int(next((tick for tick in exact if tick <= sweep.dwells.min()), fitting[-1]))
