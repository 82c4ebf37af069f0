"""Oscilloscopes. The trigger line goes to the auxiliary input, which leaves every channel for a probe."""

import math
from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from mpverify.instruments.drivers.scpi import ScpiDriver
from mpverify.instruments.roles import Acquired, InstrumentFault, Oscilloscope

TRIGGER_LEVEL: Final = 1.4
_RUNNING: Final = 8
"""A bit of an InfiniiVision's Operation status register."""


class TektronixMso(ScpiDriver, Oscilloscope):
    """A 4, 5 or 6 Series MSO with an AUX input, through the command tree of tm_devices.

    `CURVe?` and reading back a channel's screen are from the 4/5/6 Series MSO Programmer Manual.
    The library's device manager is passed over: it keeps one list of devices for the process, and writes log files.
    """

    models = r"MSO[456]\d\w*"
    channels = 8
    points = 31_250_000
    _DIVISIONS: Final = 10

    def __init__(self, address: str, timeout: float, library: str) -> None:
        super().__init__(address, timeout, library)
        self._timeout = timeout
        self._shown: set[int] = set()

    def reset(self) -> None:
        from tm_devices import drivers, helpers

        super().reset()
        series = getattr(drivers, helpers.get_model_series(self.identity().split(",")[1]))
        entry = helpers.DeviceConfigEntry(device_type="SCOPE", address="scope", connection_type="TCPIP")
        self._scope: Any = series(entry, False, self.session, round(1000 * self._timeout))
        self._tree = tree = self._scope.commands
        self._shown = {1}
        tree.acquire.state.write("OFF")
        tree.acquire.stopafter.write("SEQUENCE")
        tree.acquire.mode.write("SAMPLE")
        tree.horizontal.mode.write("MANUAL")
        tree.horizontal.delay.mode.write("ON")
        tree.trigger.a.mode.write("NORMAL")
        tree.trigger.a.edge.source.write("AUXILIARY")
        tree.trigger.auxlevel.write(TRIGGER_LEVEL)
        tree.data.encdg.write("SRIBINARY")
        tree.data.width.write(2)

    def errors(self) -> list[str]:
        status, events = self._scope.get_errors()
        return list(events) if status else []

    def prepare(self, screens: Mapping[int, tuple[float, float]], start: float, length: float, interval: float) -> None:
        tree = self._tree
        for channel in self._shown ^ screens.keys():
            tree.display.global_.ch[channel].state.write("ON" if channel in screens else "OFF")
        self._shown = set(screens)
        for channel, (low, high) in screens.items():
            tree.ch[channel].scale.write((high - low) / self._DIVISIONS)
            tree.ch[channel].offset.write((high + low) / 2)
        for slower in (1, 1.3, 1.7, 2.2):  # it picks a rate of its own, which may be too fast for its memory
            tree.horizontal.samplerate.write(1 / interval / slower)
            rate = float(tree.horizontal.samplerate.query())
            tree.horizontal.recordlength.write(max(math.ceil(length * rate), 1000))
            if (count := int(tree.horizontal.recordlength.query())) >= length * rate:
                break
        tree.horizontal.delay.time.write(start + count / rate / 2)
        tree.data.start.write(1)
        tree.data.stop.write(count)  # or else it sends only as much as it last did

    def arm(self) -> None:
        self._tree.acquire.state.write("ON")

    def is_armed(self) -> bool:
        return bool(self._tree.trigger.state.query().upper().startswith("REA"))

    def force(self) -> None:
        self._tree.trigger.write("FORCE")

    def is_done(self) -> bool:
        return not int(self._tree.acquire.state.query())

    def fetch(self, channel: int) -> Acquired:
        tree = self._tree
        tree.data.source.write(f"CH{channel}")
        interval, first, before, step, offset, zero = (
            float(getattr(tree.wfmoutpre, name).query())
            for name in ("xincr", "xzero", "pt_off", "ymult", "yoff", "yzero")
        )
        volts = self.block("CURVe?", "<i2") * np.float32(step) + np.float32(zero - offset * step)
        centre, scale = (self.number(f"CH{channel}:{name}?") for name in ("OFFSet", "SCAle"))
        reach = scale * self._DIVISIONS / 2
        return Acquired(first - before * interval, interval, volts, (centre - reach, centre + reach))


class InfiniiVision(ScpiDriver, Oscilloscope):
    """A Keysight InfiniiVision X-Series. Every command is from the 3000T X-Series Programmer's Guide.

    It picks its own sample rate, the fastest that its memory allows.
    """

    models = r"[DM]SO-?X ?[2346]\d+[ATG]"
    points = 1_000_000
    accuracy = 0.02

    def reset(self) -> None:
        super().reset()
        self.write(":STOP", ":TRIG:SWE NORM", ":TRIG:EDGE:SOUR EXT", f":TRIG:EDGE:LEV {TRIGGER_LEVEL}")
        self.write(":TIM:REF CENT", ":WAV:FORM WORD", ":WAV:BYT LSBF", ":WAV:UNS 1", ":WAV:POIN:MODE RAW")
        self._armed = self._triggered = False

    def prepare(self, screens: Mapping[int, tuple[float, float]], start: float, length: float, interval: float) -> None:
        for channel in range(1, 5):
            self.write(f":CHAN{channel}:DISP {channel in screens:d}")
        for channel, (low, high) in screens.items():
            self.write(f":CHAN{channel}:PROB 1", f":CHAN{channel}:RANG {high - low:.6g}")
            self.write(f":CHAN{channel}:OFFS {(high + low) / 2:.6g}")
        self.write(f":TIM:RANG {length:.9g}", f":TIM:POS {start + length / 2:.9g}")
        self._wanted = max(math.ceil(length / interval), 1000)

    def arm(self) -> None:
        """Both event registers clear when they are read. So they are read first, and what they say later is kept."""
        self.ask(":AER?")
        self.ask(":TER?")
        self._armed = self._triggered = False
        self.write(":SING")

    def is_armed(self) -> bool:
        self._armed = self._armed or bool(self.number(":AER?"))
        return self._armed

    def force(self) -> None:
        self.write(":TRIG:FORC")
        self._triggered = True

    def is_done(self) -> bool:
        self._triggered = self._triggered or bool(self.number(":TER?"))
        return self._triggered and not int(self.number(":OPER:COND?")) & _RUNNING

    def fetch(self, channel: int) -> Acquired:
        self.write(f":WAV:SOUR CHAN{channel}", f":WAV:POIN {self._wanted}")
        interval, origin, first, step, zero, offset = map(float, self.ask(":WAV:PRE?").split(",")[4:10])
        codes = self.block(":WAV:DATA?", "<u2")
        if not codes.any():
            raise InstrumentFault(f"channel {channel} holds no data")
        volts = (codes - np.float32(offset)) * np.float32(step) + np.float32(zero)
        volts[codes == 0] = np.nan  # a hole
        centre, reach = self.number(f":CHAN{channel}:OFFS?"), self.number(f":CHAN{channel}:RANG?") / 2
        return Acquired(origin - first * interval, interval, volts, (centre - reach, centre + reach))
