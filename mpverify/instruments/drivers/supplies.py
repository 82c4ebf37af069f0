"""Supplies and source-measure units."""

import time
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Final

from mpverify.core.units import picoseconds, seconds
from mpverify.instruments.drivers.scpi import GuardedSource, ScpiDriver
from mpverify.instruments.roles import InstrumentFault, OutputLimits, OutputRange, Source, Sweep, TimedSource, confirm

WATCHDOG_SECONDS: Final = 60
_WAITING_FOR_TRIGGER: Final = 16
"""The bit WTG-tran of an N6700's Operation status register."""
_TRIPS: Final = {
    1: "over-voltage",
    2: "over-current",
    4: "loss of mains",
    8 | 32: "its power limit",
    16: "heat",
    64: "negative over-voltage",
    128 | 256: "its current limit",
    512: "its inhibit input",
    2048: "its watchdog",
    4096: "oscillation",
}
"""Bits of an N6700's Questionable status register."""
_LIST_STEPS: Final = 512
_LIST_TICK: Final = picoseconds(1e-6)
_SMU_LIST_TICK: Final = picoseconds(1.024e-6)
_LONGEST_EXACT_DWELL: Final = picoseconds(0.262)
_HIGHEST_TRIP: Final = 1.1
"""An over-voltage trip can be set this far above an output's range."""


class KeysightN6700(ScpiDriver, TimedSource):
    """An N6700 or N6705 mainframe, with modules that play lists. Pin 3 of its digital port takes the trigger line."""

    models = r"N670\d[A-C]"
    channels = 4
    span = (0.0, 60.0)
    floats_when_off = False
    accuracy = 0.002
    edge = 200e-6
    most_levels = _LIST_STEPS - 16  # a long dwell takes two steps
    _watched = False

    @classmethod
    def played(cls, sweep: Sweep) -> Sweep:
        return sweep.on_ticks(_LIST_TICK)

    @cached_property
    def _modules(self) -> dict[int, str]:
        fitted = range(1, int(self.number("SYST:CHAN?")) + 1)
        return {channel: self.ask(f"SYST:CHAN:MOD? (@{channel})").strip('"') for channel in fitted}

    def _is_smu(self, channel: int) -> bool:
        """Whether the module is an N678xA, which has a clock and some commands of its own."""
        if channel not in self._modules:
            raise InstrumentFault(f"it has no module for output {channel}")
        return self._modules[channel].startswith("N678")

    def reset(self) -> None:
        super().reset()
        self.write("DIG:PIN3:FUNC TINP", "DIG:PIN3:POL POS")

    def protect(self, channel: int, limits: OutputLimits) -> None:
        where, is_smu = f"(@{channel})", self._is_smu(channel)
        most = (KeysightN678x if is_smu else self).range_of(channel)
        self.write(f"VOLT 0,{where}", f"OUTP:PROT:CLE {where}")  # clearing a trip restores the programmed state
        trip, limit = ("VOLT:PROT:REM", "CURR:LIM") if is_smu else ("VOLT:PROT", "CURR")
        self.set_and_confirm(trip, min(limits.high, _HIGHEST_TRIP * most.high), where)
        self.set_and_confirm(limit, min(limits.amperes, most.amperes), where)
        self.write(f"OUTP:PROT:WDOG:DEL {WATCHDOG_SECONDS}")
        self._watched = limits.watchdog

    def hold(self, channel: int, volts: float) -> None:
        self.write(f"ABOR:TRAN (@{channel})", f"VOLT:MODE FIX,(@{channel})", f"VOLT {volts:.9g},(@{channel})")

    def output(self, channel: int, on: bool) -> None:
        """The watchdog runs only while an output is on, or it would switch off the next user's."""
        if on:
            self.set_and_confirm("OUTP:PROT:WDOG", self._watched)
            self.set_and_confirm("OUTP", True, f"(@{channel})")
            self.ask("*OPC?")  # the output takes up to 50 ms to come on
        elif channel in self._modules:
            self.set_and_confirm("OUTP", False, f"(@{channel})")
            self.write(f"ABOR:TRAN (@{channel})")
            if "1" not in self.ask(f"OUTP? (@{','.join(map(str, self._modules))})"):
                self.set_and_confirm("OUTP:PROT:WDOG", False)

    def load(self, channel: int, sweep: Sweep) -> None:
        steps = list(_list_steps(sweep, _SMU_LIST_TICK if self._is_smu(channel) else _LIST_TICK))
        self.hold(channel, sweep.levels[0])
        settings = (
            f"LIST:VOLT {','.join(f'{level:.9g}' for level, _ in steps)}",
            f"LIST:DWEL {','.join(f'{seconds(dwell):.12g}' for _, dwell in steps)}",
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
        if causes := [cause for bits, cause in _TRIPS.items() if status & bits]:
            return f"was shut down or held back by {' and '.join(causes)}"
        missed = int(self.number(f"STAT:OPER:COND? (@{channel})")) & _WAITING_FOR_TRIGGER
        return "never saw the trigger" if missed else ""


class KeysightN678x(KeysightN6700):
    """The same mainframe with N678xA modules, which can sink current."""

    span = (0.0, 20.0)
    ranges: ClassVar[Mapping[int, OutputRange]] = dict.fromkeys(range(1, 5), OutputRange(0.0, 20.0, 1.0))

    @classmethod
    def played(cls, sweep: Sweep) -> Sweep:
        return sweep.on_ticks(_SMU_LIST_TICK)


def _list_steps(sweep: Sweep, tick: int) -> Iterator[tuple[float, int]]:
    """Each level with its dwell. A module times a long dwell coarsely, so the odd part gets a step of its own."""
    for level, dwell in zip(sweep.levels, sweep.on_ticks(tick).dwells.tolist(), strict=True):
        odd = dwell % (1000 * tick) if dwell > _LONGEST_EXACT_DWELL else 0
        yield from ((level, part) for part in (dwell - odd, odd) if part)


class KeysightE36312A(ScpiDriver, Source):
    """A plain triple supply, through PyMeasure."""

    models = "E3631[23]A"
    channels = 3
    span = (0.0, 25.0)
    ranges: ClassVar[Mapping[int, OutputRange]] = {
        1: OutputRange(0.0, 6.0, 5.0),
        **dict.fromkeys((2, 3), OutputRange(0.0, 25.0, 1.0)),
    }
    floats_when_off = False
    accuracy = 0.002

    def __init__(self, address: str, timeout: float, library: str) -> None:
        from pymeasure.instruments import keysight

        super().__init__(address, timeout, library)
        self._outputs: Any = keysight.KeysightE36312A(self.adapter).channels

    def protect(self, channel: int, limits: OutputLimits) -> None:
        most = self.range_of(channel)
        self._outputs[channel].voltage_setpoint = 0
        self.set_and_confirm("VOLT:PROT", min(limits.high, _HIGHEST_TRIP * most.high), f"(@{channel})")
        self._outputs[channel].current_limit = amperes = min(limits.amperes, most.amperes)
        confirm("the current limit", amperes, self._outputs[channel].current_limit)

    def hold(self, channel: int, volts: float) -> None:
        self._outputs[channel].voltage_setpoint = volts

    def output(self, channel: int, on: bool) -> None:
        self._outputs[channel].output_enabled = on
        confirm("the output", on, self._outputs[channel].output_enabled)

    def trouble(self, channel: int) -> str:
        return "was shut down by over-voltage" if self.number(f"VOLT:PROT:TRIP? (@{channel})") else ""


class PlainSupply(GuardedSource):
    """A supply that has a level and a current limit for each output, in steps of 10 mV and 10 mA or finer."""

    switch = "OUTP CH{channel},{state}"
    floats_when_off = False
    node: ClassVar[str]
    """What comes before `:VOLT` and `:CURR`, with `{}` for the channel."""

    def protect(self, channel: int, limits: OutputLimits) -> None:
        self.limits[channel] = limits
        self.set_level(channel, "VOLT", 0.0)
        self.set_level(channel, "CURR", min(limits.amperes, self.range_of(channel).amperes))

    def hold(self, channel: int, volts: float) -> None:
        self.require_within_limits(channel, volts)
        self.set_level(channel, "VOLT", volts)

    def set_level(self, channel: int, setting: str, value: float) -> None:
        header = f"{self.node.format(channel)}:{setting}"
        self.write(f"{header} {value:.3f}")
        confirm(header, value, self.number(f"{header}?"), within=0.006)


class RigolDp832(PlainSupply):
    """A DP832 or DP832A. Outputs 2 and 3 share their negative terminal."""

    models = "DP832A?"
    offset = 0.02  # two of its steps
    channels = 3
    span = (0.0, 30.0)
    ranges: ClassVar[Mapping[int, OutputRange]] = {
        **dict.fromkeys((1, 2), OutputRange(0.0, 30.0, 3.0)),
        3: OutputRange(0.0, 5.0, 3.0),
    }
    node = ":SOUR{}"

    def protect(self, channel: int, limits: OutputLimits) -> None:
        super().protect(channel, limits)
        self.set_level(channel, "VOLT:PROT", min(limits.high, _HIGHEST_TRIP * self.range_of(channel).high))
        self.write(f":SOUR{channel}:VOLT:PROT:STAT ON")

    def is_on(self, channel: int) -> bool:
        return self.ask(f":OUTP? CH{channel}") in ("ON", "1")


class SiglentSpd3303(PlainSupply):
    """An SPD3303X or X-E. It has no over-voltage trip and no `*RST`, and its third output cannot be programmed."""

    models = "SPD3303X(-E)?"
    offset = 0.02
    channels = 2
    span = (0.0, 32.0)
    ranges: ClassVar[Mapping[int, OutputRange]] = dict.fromkeys((1, 2), OutputRange(0.0, 32.0, 3.2))
    node = "CH{}"
    _PAUSE: Final = 0.02
    """It loses a message that comes straight after another."""

    def write(self, *commands: str) -> None:
        for command in commands:
            super().write(command)
            time.sleep(self._PAUSE)

    def ask(self, query: str) -> str:
        self.write(query)
        return str(self.session.read()).strip()

    def reset(self) -> None:
        self.write("OUTP:TRACK 0", "TIME CH1,OFF", "TIME CH2,OFF")
        self.errors()  # those of its last user

    def is_on(self, channel: int) -> bool:
        return bool(int(self.ask("SYST:STAT?"), 16) & 8 << channel)


class SourceMeter(ScpiDriver, Source):
    """A Keithley source-measure unit, through PyMeasure. Above 21 V it gives only 105 mA."""

    channels = 1
    span = (-200.0, 200.0)
    ranges: ClassVar[Mapping[int, OutputRange]] = {1: OutputRange(-200.0, 200.0, 1.0)}
    accuracy = 0.0005
    edge = 1e-3
    off_state: ClassVar[str]
    """The header that says what an output does while it is off."""
    at_limit: ClassVar[str]
    """The query that says whether it is at its current limit."""
    _RELAY_SECONDS: Final = 0.015

    @abstractmethod
    def library_driver(self) -> Any: ...

    @cached_property
    def _unit(self) -> Any:
        """Made on first use, since making it may write to an instrument that has not been identified yet."""
        return self.library_driver()

    def reset(self) -> None:
        """`*RST` alone would select the front terminals, and hold them at 0 V."""
        terminals = self.ask(":ROUT:TERM?")
        self.write(f"*RST;{self.off_state} HIMP;:ROUT:TERM {terminals}", "*CLS")

    def protect(self, channel: int, limits: OutputLimits) -> None:
        volts = max(-limits.low, limits.high)
        amperes = min(limits.amperes, 1.0 if volts <= 21 else 0.105)
        self._unit.source_mode = "voltage"
        self._unit.source_voltage = 0
        self._unit.compliance_current = min(amperes, 0.105)  # what every range allows
        self._unit.source_voltage_range = min(volts, self.span[1])  # a fixed range refuses any level far above it
        self._unit.compliance_current = amperes
        confirm("the current limit", amperes, self._unit.compliance_current)
        self.write(f"{self.off_state} HIMP")
        if not self.ask(f"{self.off_state}?").startswith("HIMP"):
            raise InstrumentFault("its output would not float when off")

    def hold(self, channel: int, volts: float) -> None:
        self._unit.source_voltage = volts

    def output(self, channel: int, on: bool) -> None:
        (self._unit.enable_source if on else self._unit.disable_source)()
        confirm("the output", on, self._unit.source_enabled)
        self.ask("*OPC?")
        time.sleep(self._RELAY_SECONDS)

    def trouble(self, channel: int) -> str:
        return "is at its current limit" if self.number(self.at_limit) else ""


class Keithley2450(SourceMeter):
    """A 2450 or 2460 in its SCPI command set."""

    models = "(MODEL )?24[56]0"
    off_state = ":OUTP:VOLT:SMOD"
    at_limit = "SOUR:VOLT:ILIM:TRIP?"

    def library_driver(self) -> Any:
        from pymeasure.instruments import keithley

        return keithley.Keithley2450(self.adapter)


class Keithley2400(SourceMeter):
    models = "(MODEL )?2400(-C)?"
    off_state = ":OUTP:SMOD"
    at_limit = "SENS:CURR:PROT:TRIP?"

    def library_driver(self) -> Any:
        from pymeasure.instruments import keithley

        return keithley.Keithley2400(self.adapter)
