"""Meters, all through PyMeasure."""

import math
import statistics
import warnings
from functools import cached_property
from typing import Any, ClassVar, Final

from mpverify.instruments.drivers.scpi import ScpiDriver
from mpverify.instruments.roles import InstrumentFault, Voltmeter

_OVERFLOW: Final = 1e30
_LONGEST_APERTURE: Final = 0.2
_LINE_CYCLES: Final = (1, 10, 100)
_FASTEST_MAINS: Final = 60
_NOISE: Final = 20e-6
"""Two readings of one voltage may differ by this much."""


class KeithleyDaq6510(ScpiDriver, Voltmeter):
    """A meter with a multiplexer. Channel 101 is the first of slot 1, and 0 is the front terminals."""

    models = "(MODEL )?DAQ6510"
    accuracy = 0.0005
    front = 0

    @cached_property
    def _meter(self) -> Any:
        from pymeasure.instruments import keithley

        return keithley.KeithleyDAQ6510(self.adapter)

    def read(self, channel: int, aperture: float) -> float:
        is_switched = channel != self.front
        count, where = math.ceil(aperture / _LONGEST_APERTURE), f",(@{channel})" if is_switched else ""
        self.write(f':SENS:FUNC "VOLT"{where}', f":SENS:VOLT:APER {aperture / count:.9g}{where}")
        if is_switched:
            self._meter.close_channel(channel)
        volts = statistics.fmean(self._meter.voltage for _ in range(count))
        if is_switched:
            self._meter.open_channel(channel)
        return _in_range(channel, volts)


class KeithleyDmm6500(KeithleyDaq6510):
    """The same meter without the multiplexer, in its SCPI command set."""

    models = "(MODEL )?DMM6500"
    channels = 1
    front = 1
    current_offset = 5e-9

    @cached_property
    def _meter(self) -> Any:
        from pymeasure.instruments import keithley

        return keithley.KeithleyDMM6500(self.adapter)

    def reset(self) -> None:
        if (language := self.ask("*LANG?")) != "SCPI":
            raise InstrumentFault(f"its command set is {language}: choose SCPI in its system settings, and restart it")
        super().reset()

    def read_current(self, aperture: float) -> float:
        count = math.ceil(aperture / _LONGEST_APERTURE)
        self.write(':SENS:FUNC "CURR"', f":SENS:CURR:APER {aperture / count:.9g}")
        amperes = statistics.fmean(self._meter.current for _ in range(count))
        self.write(':SENS:FUNC "VOLT"')
        return _in_range(1, amperes)


class Keysight34461A(ScpiDriver, Voltmeter):
    """A Truevolt meter, with the commands that it shares with the 34401A. It averages over whole mains cycles."""

    models = "344(60|61|65|70)A"
    channels = 1
    accuracy = 0.0005
    current_offset: ClassVar[float] = 25e-9

    @cached_property
    def _meter(self) -> Any:
        from pymeasure.instruments import hp

        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # that it may not be SCPI
            return hp.HP34401A(self.adapter)

    def read(self, channel: int, aperture: float) -> float:
        return self._steady("DCV", aperture, _NOISE)

    def read_current(self, aperture: float) -> float:
        amperes = self._steady("DCI", aperture, self.current_offset)
        self._meter.function_ = "DCV"
        return amperes

    def _steady(self, function: str, aperture: float, noise: float) -> float:
        """A chopped signal does not fit the mains cycles. So the meter takes more of them until two readings agree."""
        self._meter.function_ = function
        for cycles in [each for each in _LINE_CYCLES if each >= aperture * _FASTEST_MAINS] or _LINE_CYCLES[-1:]:
            self._meter.nplc = cycles
            count = max(2, math.ceil(aperture * _FASTEST_MAINS / cycles))
            readings = [_in_range(1, self._meter.reading) for _ in range(count)]
            if math.isclose(min(readings), max(readings), rel_tol=self.accuracy, abs_tol=noise):
                break
        return statistics.fmean(readings)


class Keysight34401A(Keysight34461A):
    """A 34401A. It gives 0 as its serial number, and over RS-232 it must be put in remote mode."""

    models = "34401A"
    current_offset = 2e-6

    def reset(self) -> None:
        if self.address.upper().startswith("ASRL"):
            self._meter.remote_control_enabled = True
        super().reset()


def _in_range(channel: int, reading: float) -> float:
    if not abs(reading) < _OVERFLOW:
        raise InstrumentFault(f"channel {channel} is over its range")
    return reading
