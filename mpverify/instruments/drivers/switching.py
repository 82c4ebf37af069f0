"""Relays, and the meter with its multiplexer."""

import math
import statistics
from collections.abc import Collection
from typing import Any, Final

from mpverify.instruments.drivers.scpi import ScpiDriver
from mpverify.instruments.roles import InstrumentFault, RelayBank, Voltmeter

_OVERFLOW: Final = 1e30
_LONGEST_APERTURE: Final = 0.2


class Keysight34980A(ScpiDriver, RelayBank):
    """A switch mainframe: relay 1005 is the fifth of slot 1. Every command is from the 34980A Programmer's Reference.

    Its power relays stay latched without mains, so nothing is assumed of them until they have been opened.
    """

    models = "34980A"

    def switch(self, relays: Collection[int], closed: bool) -> None:
        listed = f"(@{','.join(map(str, sorted(relays)))})"
        self.write(f"ROUT:{'CLOS' if closed else 'OPEN'} {listed}")
        self.ask("*OPC?")
        if {int(state) for state in self.ask(f"ROUT:CLOS? {listed}").split(",")} != {int(closed)}:
            raise InstrumentFault(f"not all of {listed} have {'closed' if closed else 'opened'}")

    def open_all(self) -> None:
        self.write("ROUT:OPEN:ALL ALL")
        self.ask("*OPC?")


class KeithleyDaq6510(ScpiDriver, Voltmeter):
    """A meter with a multiplexer, through PyMeasure. Channel 101 is the first of slot 1, and 0 is the front terminals.

    `SENS:FUNC` and `SENS:VOLT:APER` with a channel list are from the DAQ6510 Reference Manual.
    """

    models = "(MODEL )?DAQ6510"
    accuracy = 0.0005

    def __init__(self, address: str, timeout: float, library: str) -> None:
        from pymeasure.instruments import keithley

        super().__init__(address, timeout, library)
        self._meter: Any = keithley.KeithleyDAQ6510(self.adapter)

    def read(self, channel: int, aperture: float) -> float:
        count, where = math.ceil(aperture / _LONGEST_APERTURE), f",(@{channel})" if channel else ""
        self.write(f':SENS:FUNC "VOLT"{where}', f":SENS:VOLT:APER {aperture / count:.9g}{where}")
        if channel:
            self._meter.close_channel(channel)
        volts = statistics.fmean(self._meter.voltage for _ in range(count))
        if channel:
            self._meter.open_channel(channel)
        if not abs(volts) < _OVERFLOW:
            raise InstrumentFault(f"channel {channel} is over its range")
        return volts
