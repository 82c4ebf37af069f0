"""Waveform generators. Each plays a sweep as one burst of an arbitrary waveform, and rests at its first point."""

import re
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Final

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from mpverify.core.units import PS_PER_SECOND
from mpverify.instruments.drivers.scpi import GuardedSource, ScpiDriver
from mpverify.instruments.roles import Generator, InstrumentFault, OutputLimits, Sweep, confirm

_FEWEST_POINTS: Final = 32
_MOST_AS_TEXT: Final = 4096
_TICKS: Final = tuple(step * 10**power for power in range(11, 3, -1) for step in (5, 2, 1))[:-1]
"""Sample intervals in picoseconds, from half a second down to 20 ns."""
_MOST_SLACK: Final = 100_000
_LEAST_SWING: Final = 0.01
_OPEN_CIRCUIT: Final = 1e30
"""A load of INF reads back as 9.9E+37."""
_LOADED: Final = "output {} is still set for a load, which would double its levels"


@frozen(eq=False)
class ArbitraryWaveform:
    """A sweep as a generator stores it."""

    tick: int
    """Picoseconds from one point to the next."""
    points: NDArray[np.float64]
    """From -1 for `low` to 1 for `high`."""
    low: float
    high: float


class ArbitraryGenerator(ScpiDriver, Generator):
    """A two-channel generator that gives ±10 V into a pin, and has room for `memory` points."""

    channels = 2
    span = (-10.0, 10.0)
    edge = 20e-9
    memory: ClassVar[int]

    @classmethod
    def played(cls, sweep: Sweep) -> Sweep:
        return sweep.on_ticks(cls.tick(sweep))

    @classmethod
    def tick(cls, sweep: Sweep) -> int:
        """The longest interval that puts each edge within 100 ns and a thousandth of any dwell, memory allowing."""
        instants, slack = np.array(sweep.instants), min(int(sweep.dwells.min()) // 1000, _MOST_SLACK)
        fitting = [tick for tick in _TICKS if _FEWEST_POINTS <= sweep.end // tick < cls.memory]
        exact = (tick for tick in fitting if np.abs((instants + tick // 2) % tick - tick // 2).max() <= slack)
        return int(next((tick for tick in exact if tick <= sweep.dwells.min()), fitting[-1]))

    @classmethod
    def waveform(cls, sweep: Sweep) -> ArbitraryWaveform:
        tick, low = cls.tick(sweep), min(sweep.levels)
        high = max(*sweep.levels, low + _LEAST_SWING)
        counts = sweep.on_ticks(tick).dwells // tick
        points = np.repeat((2 * (np.array(sweep.levels) - low) / (high - low) - 1).round(7), counts)
        return ArbitraryWaveform(tick, points, low, high)


class Keysight33500(ArbitraryGenerator):
    """A 33500B or 33600A with arbitrary waveforms, through PyMeasure. Ext Trig takes the trigger line."""

    models = r"33[56]\d\d[AB]"
    memory = 1_000_000
    most_levels = memory // 10

    def __init__(self, address: str, timeout: float, library: str) -> None:
        from pymeasure.instruments import agilent

        super().__init__(address, timeout, library)
        self._generator: Any = agilent.Agilent33500(self.adapter)
        self._outputs = self._generator.channels

    def _has(self, channel: int) -> bool:
        """A model with an odd number, such as the 33521B, has one channel."""
        return channel == 1 or not re.fullmatch(r"\d{4}[13579][AB]", self.model)

    def protect(self, channel: int, limits: OutputLimits) -> None:
        """Set for 50 Ω it would put twice each level on a pin, and the load cannot change while its limits are on."""
        if not self._has(channel):
            raise InstrumentFault(f"a {self.model} has one output: write `channels = 1` for it in the bench file")
        output = self._outputs[channel]
        self.write(f"SOUR{channel}:VOLT:LIM:STAT 0")
        output.output_load = "INF"
        if output.output_load < _OPEN_CIRCUIT:
            raise InstrumentFault(_LOADED.format(channel))
        self._change(channel, *_swing(0.0, _LEAST_SWING))
        self.hold(channel, 0.0)
        self.set_and_confirm(f"SOUR{channel}:VOLT:LIM:HIGH", min(limits.high, self.span[1]))
        self.set_and_confirm(f"SOUR{channel}:VOLT:LIM:LOW", max(limits.low, self.span[0]))
        self.set_and_confirm(f"SOUR{channel}:VOLT:LIM:STAT", True)

    def hold(self, channel: int, volts: float) -> None:
        self._change(channel, "BURS:STAT 0", "FUNC DC", f"VOLT:OFFS {volts:.9g}")  # DC cannot be burst

    def chop(self, channel: int, volts: float, frequency: float, duty: float) -> None:
        output = self._outputs[channel]
        output.frequency, output.square_dutycycle = frequency, 100 * duty
        self._change(channel, "BURS:STAT 0", *_swing(0.0, max(volts, _LEAST_SWING)), "FUNC SQU")

    def output(self, channel: int, on: bool) -> None:
        if on or self._has(channel):
            self._outputs[channel].output = on
            confirm(f"output {channel}", on, bool(self._outputs[channel].output))

    def load(self, channel: int, sweep: Sweep) -> None:
        output, waveform = self._outputs[channel], self.waveform(sweep)
        self.write(f"TRIG{channel}:SOUR {'BUS' if self.leads else 'EXT'}")
        output.data_volatile_clear()
        if len(waveform.points) <= _MOST_AS_TEXT:
            output.data_arb("STEPS", waveform.points.tolist(), data_format="float")
        else:
            self.write("FORM:BORD SWAP")
            self.write_block(f"SOUR{channel}:DATA:ARB STEPS,", waveform.points.astype("<f4").tobytes())
        output.arb_srate = PS_PER_SECOND / waveform.tick
        output.arb_file, output.arb_filter, output.burst_mode = "STEPS", "OFF", "TRIG"
        self._change(channel, *_swing(waveform.low, waveform.high), "BURS:NCYC 1", "FUNC ARB", "BURS:STAT 1")

    def arm(self, channel: int) -> None:
        confirm(f"burst {channel}", True, self._outputs[channel].burst_state)

    def fire(self) -> None:
        self._generator.trigger()

    def _change(self, channel: int, *settings: str) -> None:
        """Several settings in one message, since a live output takes on each state in between."""
        self.write(";:".join(f"SOUR{channel}:{setting}" for setting in settings))


def _swing(low: float, high: float) -> tuple[str, ...]:
    """The settings of a 33500's two levels, in an order that never has the low one over the high one."""
    return f"VOLT:LOW {min(low, 0):.9g}", f"VOLT:HIGH {high:.9g}", f"VOLT:LOW {low:.9g}"


@frozen(kw_only=True)
class BurstCommands:
    """How a generator is told to burst. Each command has `{channel}` in it."""

    stop: str
    start: tuple[str, ...]
    """One cycle for each trigger from `{source}`, which is MAN or EXT."""
    fire: str


class PlainGenerator(GuardedSource, ArbitraryGenerator):
    """A generator that triggers one channel at a time, and plays a new waveform freely until its burst is set up."""

    starts_together = False
    loads_while_on = False

    def __init__(self, address: str, timeout: float, library: str) -> None:
        super().__init__(address, timeout, library)
        self._armed: set[int] = set()

    @property
    @abstractmethod
    def burst(self) -> BurstCommands: ...

    @abstractmethod
    def expect_no_load(self, channel: int) -> bool:
        """Set the output for an open circuit, and say whether that reads back."""

    @abstractmethod
    def set_steady(self, channel: int, volts: float) -> None: ...

    @abstractmethod
    def set_square(self, channel: int, volts: float, frequency: float, duty: float) -> None: ...

    @abstractmethod
    def set_waveform(self, channel: int, waveform: ArbitraryWaveform) -> None: ...

    @abstractmethod
    def is_bursting(self, channel: int) -> bool: ...

    def protect(self, channel: int, limits: OutputLimits) -> None:
        self.limits[channel] = limits
        if not self.expect_no_load(channel):
            raise InstrumentFault(_LOADED.format(channel))
        with self._changing_mode(channel):
            self.set_square(channel, _LEAST_SWING, 1000.0, 0.5)  # the levels that a change of shape begins with
            self.set_steady(channel, 0.0)

    def hold(self, channel: int, volts: float) -> None:
        self.require_within_limits(channel, volts)
        with self._changing_mode(channel, only_if_bursting=True):
            self.set_steady(channel, volts)

    def chop(self, channel: int, volts: float, frequency: float, duty: float) -> None:
        self.require_within_limits(channel, volts)
        with self._changing_mode(channel, only_if_bursting=True):
            self.set_square(channel, max(volts, _LEAST_SWING), frequency, duty)

    def load(self, channel: int, sweep: Sweep) -> None:
        self.require_within_limits(channel, *sweep.levels)
        with self._changing_mode(channel):
            self.set_waveform(channel, self.waveform(sweep))
            source = "MAN" if self.leads else "EXT"
            self.write(*(each.format(channel=channel, source=source) for each in self.burst.start))

    def arm(self, channel: int) -> None:
        confirm(f"burst {channel}", True, self.is_bursting(channel))
        self._armed.add(channel)

    def fire(self) -> None:
        armed, self._armed = sorted(self._armed), set()
        self.write(*(self.burst.fire.format(channel=channel) for channel in armed))

    @contextmanager
    def _changing_mode(self, channel: int, *, only_if_bursting: bool = False) -> Iterator[None]:
        """End any burst, with the output off until the new settings are whole."""
        if only_if_bursting and not self.is_bursting(channel):
            yield
            return
        if was_on := self.is_on(channel):
            self.output(channel, False)
        self.write(self.burst.stop.format(channel=channel))
        self._armed.discard(channel)
        yield
        if was_on:
            self.output(channel, True)


class RigolDg1000z(PlainGenerator):
    """A DG1022Z, DG1032Z or DG1062Z, in its sample rate mode. Each channel has a trigger input at the back."""

    models = r"DG10\d2Z"
    memory = 250_000  # it has more, but takes them in slowly
    most_levels = memory // 10
    switch = ":OUTP{channel} {state}"
    burst = BurstCommands(
        stop=":SOUR{channel}:BURS OFF",
        start=(
            ":SOUR{channel}:BURS:MODE TRIG",
            ":SOUR{channel}:BURS:NCYC 1",
            ":SOUR{channel}:BURS:TRIG:SOUR {source}",
            ":SOUR{channel}:BURS:IDLE FPT",
            ":SOUR{channel}:BURS ON",
        ),
        fire=":SOUR{channel}:BURS:TRIG",
    )
    _PACKET: Final = 8192

    def is_on(self, channel: int) -> bool:
        return self.ask(f":OUTP{channel}?") == "ON"

    def is_bursting(self, channel: int) -> bool:
        return self.ask(f":SOUR{channel}:BURS?") == "ON"

    def expect_no_load(self, channel: int) -> bool:
        self.write(f":OUTP{channel}:LOAD INF")
        return self.number(f":OUTP{channel}:LOAD?") > _OPEN_CIRCUIT

    def set_steady(self, channel: int, volts: float) -> None:
        self.write(f":SOUR{channel}:APPL:DC 1,1,{volts:.9g}")

    def set_square(self, channel: int, volts: float, frequency: float, duty: float) -> None:
        self.write(f":SOUR{channel}:APPL:SQU {frequency:.9g},{volts:.9g},{volts / 2:.9g},0")
        self.set_and_confirm(f":SOUR{channel}:FUNC:SQU:DCYC", 100 * duty)

    def set_waveform(self, channel: int, waveform: ArbitraryWaveform) -> None:
        codes = np.rint((waveform.points + 1) / 2 * 16383).astype("<u2")
        packets = np.array_split(codes, -(-len(codes) // self._PACKET))
        self.write(f":SOUR{channel}:FUNC:ARB:MODE SRATE")
        for number, packet in enumerate(packets, 1):
            flag = "END" if number == len(packets) else "CON"
            self.write_block(f":SOUR{channel}:DATA:DAC16 VOLATILE,{flag},", packet.tobytes())
            self.ask("*OPC?")
        swing, centre = waveform.high - waveform.low, (waveform.high + waveform.low) / 2
        self.write(f":SOUR{channel}:APPL:ARB {PS_PER_SECOND / waveform.tick:.9g},{swing:.9g},{centre:.9g}")


class SiglentSdg(PlainGenerator):
    """An SDG1000X or SDG2000X. It reports no errors and clamps what it cannot do, so each setting is read back.

    A waveform fills the whole table of its DDS mode, since that is the mode which both series can burst.
    """

    models = r"SDG[12]\d\d2X"
    memory = 16_384
    most_levels = memory // 10
    switch = "C{channel}:OUTP {state}"
    burst = BurstCommands(
        stop="C{channel}:BTWV STATE,OFF",
        start=(
            "C{channel}:BTWV STATE,ON",  # it ignores the rest until then
            "C{channel}:BTWV GATE_NCYC,NCYC",
            "C{channel}:BTWV TRSR,{source}",
            "C{channel}:BTWV TIME,1",
        ),
        fire="C{channel}:BTWV MTRIG",
    )

    @classmethod
    def tick(cls, sweep: Sweep) -> int:
        return int(min(tick for tick in _TICKS if sweep.end // tick < cls.memory))

    def reset(self) -> None:
        self.write("*RST")

    def errors(self) -> list[str]:
        self.ask("*OPC?")
        return []

    def is_on(self, channel: int) -> bool:
        return "OUTP ON" in self.ask(f"C{channel}:OUTP?")

    def is_bursting(self, channel: int) -> bool:
        return "STATE,ON" in self.ask(f"C{channel}:BTWV?")

    def expect_no_load(self, channel: int) -> bool:
        self.write(f"C{channel}:OUTP LOAD,HZ")
        return "LOAD,HZ" in self.ask(f"C{channel}:OUTP?")

    def set_steady(self, channel: int, volts: float) -> None:
        self._set(channel, "DC", ("OFST", volts))

    def set_square(self, channel: int, volts: float, frequency: float, duty: float) -> None:
        self._set(channel, "SQUARE", ("FRQ", frequency), ("DUTY", 100 * duty), ("LLEV", 0), ("HLEV", volts))

    def set_waveform(self, channel: int, waveform: ArbitraryWaveform) -> None:
        points = np.pad(waveform.points, (0, self.memory - len(waveform.points)), constant_values=waveform.points[0])
        data, name = np.rint(points * 32767).astype("<i2").tobytes(), f"mpverify{channel}"
        self.session.write_raw(f"C{channel}:WVDT WVNM,{name},LENGTH,{len(data)}B,WAVEDATA,".encode() + data + b"\n")
        self.write(f"C{channel}:ARWV NAME,{name}")
        if name not in self.ask(f"C{channel}:ARWV?"):
            raise InstrumentFault(f"output {channel} has not taken its waveform")
        frequency = PS_PER_SECOND / waveform.tick / self.memory
        levels = ("LLEV", min(waveform.low, 0)), ("HLEV", waveform.high), ("LLEV", waveform.low)
        self._set(channel, "ARB", ("FRQ", frequency), *levels)

    def _set(self, channel: int, shape: str, *settings: tuple[str, float]) -> None:
        self.write(f"C{channel}:BSWV WVTP,{shape}", *(f"C{channel}:BSWV {key},{value:.10g}" for key, value in settings))
        found = dict(re.findall(r"(\w+),(-?[\d.]+(?:e[-+]\d+)?)", self.ask(f"C{channel}:BSWV?")))
        for key, value in dict(settings).items():
            confirm(f"{key} of output {channel}", value, float(found.get(key, "nan")), within=1e-3 * (key != "FRQ"))
