"""A lab's own drivers, written to version 1 of the interface."""

from pathlib import Path

from mpverify.instruments.drivers.scpi import ScpiDriver
from mpverify.instruments.roles import OutputLimits, Source, Voltmeter, confirm


class OurMeter(ScpiDriver, Voltmeter):
    channels = 1

    def read(self, channel, aperture):
        return self.number("MEAS:VOLT:DC?")


class OurSupply(Source):
    """It speaks no SCPI. It writes what it is told into a file."""

    channels = 1
    span = (0.0, 30.0)
    edge = 0.01

    def _note(self, line):
        with Path("supply.log").open("a", encoding="utf-8") as log:
            print(line, file=log)

    def identity(self):
        return "Ours,Supply,S1,1"

    def errors(self):
        return []

    def close(self):
        pass

    def protect(self, channel, limits: OutputLimits):
        confirm("the limit", limits.high, limits.high)
        self._note(f"protect {limits.low:g} {limits.high:g} {limits.amperes:g} {limits.watchdog}")

    def hold(self, channel, volts):
        self._note(f"hold {volts:g}")

    def output(self, channel, on):
        self._note("on" if on else "off")
