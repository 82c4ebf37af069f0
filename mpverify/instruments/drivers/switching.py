"""Banks of relays."""

from collections.abc import Collection

from mpverify.instruments.drivers.scpi import ScpiDriver
from mpverify.instruments.roles import InstrumentFault, RelayBank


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
