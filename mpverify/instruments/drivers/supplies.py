"""Supplies and source-measure units."""

import time
from typing import Any, Final

from mpverify.core.units import picoseconds, seconds
from mpverify.instruments.drivers.scpi import ScpiDriver
from mpverify.instruments.roles import InstrumentFault, OutputLimits, Source, Sweep, TimedSource, confirm

WATCHDOG_SECONDS: Final = 60
_WAITING_FOR_TRIGGER: Final = 16
"""The bit WTG-tran of the Operation status register."""
_TRIPS: Final = {1: "over-voltage", 2: "over-current", 4: "loss of mains", 16: "heat", 2048: "its watchdog"}
"""Bits of the Questionable status register."""


class KeysightN6700(ScpiDriver, TimedSource):
    """An N6700 or N6705 mainframe, with modules that play lists. Pin 3 of its digital port takes the trigger line.

    Neither library covers it. Every command is from Keysight's N6705 Programmer's Reference, in the subsystem that
    its first word names.
    """

    models = r"N670\d[A-C]"
    channels = 4
    span = (0.0, 60.0)
    accuracy = 0.002
    edge = 200e-6
    most_levels = 512

    @classmethod
    def played(cls, sweep: Sweep) -> Sweep:
        return sweep.on_ticks(picoseconds(1e-6))

    def reset(self) -> None:
        super().reset()
        self.write("DIG:PIN3:FUNC TINP", "DIG:PIN3:POL POS")

    def protect(self, channel: int, limits: OutputLimits) -> None:
        where = f"(@{channel})"
        self.write(f"VOLT 0,{where}", f"OUTP:PROT:CLE {where}")  # clearing a trip restores the programmed state
        self.set_and_confirm("VOLT:PROT", limits.high, where)
        self.set_and_confirm("CURR", limits.amperes, where)
        self.write(f"OUTP:PROT:WDOG:DEL {WATCHDOG_SECONDS}")
        self.set_and_confirm("OUTP:PROT:WDOG", limits.watchdog)

    def hold(self, channel: int, volts: float) -> None:
        self.write(f"ABOR:TRAN (@{channel})", f"VOLT:MODE FIX,(@{channel})", f"VOLT {volts:.9g},(@{channel})")

    def output(self, channel: int, on: bool) -> None:
        self.set_and_confirm("OUTP", on, f"(@{channel})")
        if not on:
            self.write(f"ABOR:TRAN (@{channel})")

    def load(self, channel: int, sweep: Sweep) -> None:
        self.hold(channel, sweep.levels[0])
        settings = (
            f"LIST:VOLT {','.join(f'{level:.9g}' for level in sweep.levels)}",
            f"LIST:DWEL {','.join(f'{seconds(dwell):.9g}' for dwell in sweep.dwells.tolist())}",
            "LIST:COUN 1",
            "LIST:STEP AUTO",
            "LIST:TERM:LAST ON",
            "VOLT:MODE LIST",
            "TRIG:TRAN:SOUR PIN3",
        )
        self.write(*(f"{setting},(@{channel})" for setting in settings))

    def arm(self, channel: int) -> None:
        self.write(f"INIT:TRAN (@{channel})")
        for _ in range(100):  # a trigger in the first milliseconds is lost without an error
            if int(self.number(f"STAT:OPER:COND? (@{channel})")) & _WAITING_FOR_TRIGGER:
                return
            time.sleep(0.01)
        raise InstrumentFault(f"output {channel} does not arm: {'; '.join(self.errors()) or 'it gives no reason'}")

    def trouble(self, channel: int) -> str:
        """A trip leaves `OUTP?` at 1, so only the status registers show it."""
        status = int(self.number(f"STAT:QUES:COND? (@{channel})"))
        if causes := [cause for bit, cause in _TRIPS.items() if status & bit]:
            return f"was shut down by {' and '.join(causes)}"
        missed = int(self.number(f"STAT:OPER:COND? (@{channel})")) & _WAITING_FOR_TRIGGER
        return "never saw the trigger" if missed else ""


class KeysightE36312A(ScpiDriver, Source):
    """A plain triple supply, through PyMeasure. `VOLT:PROT` is from the E36300 Series Programming Guide."""

    models = "E3631[23]A"
    channels = 3
    span = (0.0, 25.0)
    accuracy = 0.002

    def __init__(self, address: str, timeout: float, library: str) -> None:
        from pymeasure.instruments import keysight

        super().__init__(address, timeout, library)
        self._outputs: Any = keysight.KeysightE36312A(self.adapter).channels

    def protect(self, channel: int, limits: OutputLimits) -> None:
        self._outputs[channel].voltage_setpoint = 0
        self.set_and_confirm("VOLT:PROT", limits.high, f"(@{channel})")
        amperes = min(limits.amperes, 5 if channel == 1 else 1)
        self._outputs[channel].current_limit = amperes
        confirm("the current limit", amperes, self._outputs[channel].current_limit)

    def hold(self, channel: int, volts: float) -> None:
        self._outputs[channel].voltage_setpoint = volts

    def output(self, channel: int, on: bool) -> None:
        self._outputs[channel].output_enabled = on
        confirm("the output", on, self._outputs[channel].output_enabled)

    def trouble(self, channel: int) -> str:
        return "was shut down by over-voltage" if self.number(f"VOLT:PROT:TRIP? (@{channel})") else ""


class Keithley2450(ScpiDriver, Source):
    """A source-measure unit in its SCPI command set, through PyMeasure.

    `SOUR:VOLT:ILIM:TRIP?` is from the Model 2450 Reference Manual.
    """

    models = "(MODEL )?24[56]0"
    channels = 1
    span = (-200.0, 200.0)
    accuracy = 0.0005
    edge = 1e-3

    def __init__(self, address: str, timeout: float, library: str) -> None:
        from pymeasure.instruments import keithley

        super().__init__(address, timeout, library)
        self._unit: Any = keithley.Keithley2450(self.adapter)

    def protect(self, channel: int, limits: OutputLimits) -> None:
        amperes = min(limits.amperes, 1.0)
        self._unit.source_mode = "voltage"
        self._unit.source_voltage = 0
        self._unit.source_voltage_range = max(-limits.low, limits.high)  # a fixed range refuses any level far above it
        self._unit.compliance_current = amperes
        self._unit.voltage_output_off_state = "HIMP"  # by default "off" holds the pin at 0 V
        confirm("the current limit", amperes, self._unit.compliance_current)
        if not self._unit.voltage_output_off_state.startswith("HIMP"):
            raise InstrumentFault("its output would not float when off")

    def hold(self, channel: int, volts: float) -> None:
        self._unit.source_voltage = volts

    def output(self, channel: int, on: bool) -> None:
        (self._unit.enable_source if on else self._unit.disable_source)()
        confirm("the output", on, self._unit.source_enabled)

    def trouble(self, channel: int) -> str:
        return "is at its current limit" if self.number("SOUR:VOLT:ILIM:TRIP?") else ""
