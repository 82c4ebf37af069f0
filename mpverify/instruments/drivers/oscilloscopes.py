"""Oscilloscopes. A new one is a `ScopeCommands` table and a `read_channel` method on `TableScope`."""

import math
import struct
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Final

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from mpverify.instruments.drivers.scpi import ScpiDriver
from mpverify.instruments.roles import Acquired, ChannelTrigger, InstrumentFault, Oscilloscope, confirm

TRIGGER_LEVEL: Final = 1.4
_OUT_OF_REACH: Final = 1e3
_RUNNING: Final = 8
"""A bit of an InfiniiVision's Operation status register."""
_DIVISIONS_HIGH: Final = 8
_TIME_SCALES: Final = tuple(float(f"{step}e{power}") for power in range(-8, 2) for step in (1, 2, 5))

_Samples = tuple[float, float, NDArray[np.float32]]
"""The first sample's time after the trigger, the sample interval, and the volts."""


class TektronixMso(ScpiDriver, Oscilloscope):
    """A 4, 5 or 6 Series MSO with an AUX input, through the command tree of tm_devices.

    The library's device manager is passed over: it keeps one list of devices for the process, and writes log files.
    """

    models = r"MSO([46][468]B?|5[468]B|58LP)"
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
        series = getattr(drivers, helpers.get_model_series(self.model))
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
        self.trigger_on(None)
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

    def trigger_on(self, edge: ChannelTrigger | None) -> None:
        trigger = self._tree.trigger
        trigger.a.edge.slope.write("FALL" if edge and not edge.rising else "RISE")
        if edge:
            trigger.a.edge.source.write(f"CH{edge.channel}")
            trigger.a.level.ch[edge.channel].write(edge.volts)
        elif self.has_trigger_input:
            trigger.a.edge.source.write("AUXILIARY")
            trigger.auxlevel.write(TRIGGER_LEVEL)
        else:  # a level that no signal reaches, so that it waits to be forced
            self.trigger_on(ChannelTrigger(1, _OUT_OF_REACH))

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


class TektronixMso5(TektronixMso):
    """An MSO54, MSO56 or MSO58, which has no AUX input."""

    models = "MSO5[468]"
    has_trigger_input = False


@frozen(kw_only=True)
class ScopeCommands:
    """What one family of oscilloscopes is told. `{}` stands for a channel's number."""

    setup: tuple[str, ...]
    """Sent after `*RST`."""
    run: tuple[str, ...]
    """Sent before the settings of an acquisition, because many are ignored or clamped while it is stopped."""
    show: str
    scale: str
    """The header of the volts in a division."""
    offset: str
    offset_sign: int
    """1 if the offset is the level at the middle of the screen, and -1 if it is added to the signal."""
    time_scale: str
    divisions_wide: int
    delay: str
    """The header of the time from the trigger to the middle of the screen."""
    depths: Mapping[int, str]
    """The lengths of record with every channel on, each with its command. Empty if it picks its own."""
    channel: str
    """A channel's name as a source."""
    slopes: tuple[str, str]
    """The words for falling and for rising."""
    single: str
    force: str
    trigger: tuple[str, ...] = (":TRIG:EDGE:SOUR {source}", ":TRIG:EDGE:SLOP {slope}", ":TRIG:EDGE:LEV {volts:.6g}")
    state: str = ":TRIG:STAT?"


class TableScope(ScpiDriver, Oscilloscope):
    """An oscilloscope with a screen of eight divisions, which is set by the commands of a table."""

    accuracy = 0.03
    has_trigger_input = False
    tallest_screen = 80.0
    _edge: ChannelTrigger | None = None

    @property
    @abstractmethod
    def commands(self) -> ScopeCommands: ...

    @abstractmethod
    def read_channel(self, channel: int, until: float) -> _Samples:
        """The record, from its beginning to at least `until` seconds after the trigger."""

    def tallest(self, channel: int) -> float:
        """The tallest screen of a channel, with the probe that it has now."""
        return self.tallest_screen

    def reset(self) -> None:
        super().reset()
        self.write(*self.commands.setup)
        self.trigger_on(None)

    def prepare(self, screens: Mapping[int, tuple[float, float]], start: float, length: float, interval: float) -> None:
        commands = self.commands
        self.write(*commands.run)
        for channel in range(1, 5):
            self.write(f"{commands.show.format(channel)} {'ON' if channel in screens or commands.depths else 'OFF'}")
        self._screens = {channel: self._place(channel, *screen) for channel, screen in screens.items()}
        self._cut_off = {channel for channel, (low, high) in screens.items() if high - low > self.tallest(channel)}
        self._until, self._interval, scale = start + length, interval, length / commands.divisions_wide
        if commands.depths:
            scale = next((each for each in _TIME_SCALES if each >= scale), _TIME_SCALES[-1])
            wanted = scale * commands.divisions_wide / interval
            self._depth = min((depth for depth in commands.depths if depth >= wanted), default=max(commands.depths))
            self.write(commands.depths[self._depth])
        self.set_and_confirm(commands.time_scale, scale)
        delay = start + scale * commands.divisions_wide / 2
        self.write(f"{commands.delay} {delay:.9g}")
        confirm("the delay", delay, self.number(f"{commands.delay}?"), within=scale / 20)

    def _place(self, channel: int, low: float, high: float) -> tuple[float, float]:
        """Give the screen that it has taken. A fine scale has little offset, so the scale grows until all is shown."""
        scale, offset = self.commands.scale.format(channel), self.commands.offset.format(channel)
        tallest, sign = self.tallest(channel), self.commands.offset_sign
        height = min(high - low, tallest)
        high, slack = low + height, height / 100
        while True:
            self.write(f"{scale} {height / _DIVISIONS_HIGH:.6g}", f"{offset} {sign * (high + low) / 2:.6g}")
            centre, reach = sign * self.number(f"{offset}?"), self.number(f"{scale}?") * _DIVISIONS_HIGH / 2
            if height >= tallest or (centre - reach <= low + slack and high - slack <= centre + reach):
                return centre - reach, centre + reach
            height = min(1.5 * max(height, 2 * reach), tallest)

    def trigger_on(self, edge: ChannelTrigger | None) -> None:
        """With no edge and no input for the trigger line it will be forced, and then any earlier trigger will do."""
        self._edge = edge
        if edge or self.has_trigger_input:
            source = self.commands.channel.format(edge.channel) if edge else "EXT"
            slope, volts = self.commands.slopes[not edge or edge.rising], edge.volts if edge else TRIGGER_LEVEL
            self.write(*(each.format(source=source, slope=slope, volts=volts) for each in self.commands.trigger))

    def arm(self) -> None:
        self.write(self.commands.single)

    def is_armed(self) -> bool:
        state = self.ask(self.commands.state).upper()
        if self._edge and state == "STOP":
            raise InstrumentFault(f"it was triggered on CH{self._edge.channel} before the test began")
        return state in ("WAIT", "READY", "STOP")

    def force(self) -> None:
        self.write(self.commands.force)

    def is_done(self) -> bool:
        return self.ask(self.commands.state).upper() == "STOP"

    def fetch(self, channel: int) -> Acquired:
        acquired = Acquired(*self.read_channel(channel, self._until), self._screens[channel])
        if not len(acquired.volts):
            raise InstrumentFault(f"channel {channel} holds no data")
        if channel in self._cut_off and np.nanmax(acquired.volts) >= acquired.screen[1]:
            raise InstrumentFault(
                f"CH{channel} cannot show more than {self.tallest(channel):g} V: use a 10:1 probe, "
                f"and write CH{channel}*10 unless the oscilloscope recognises the probe"
            )
        return acquired


class InfiniiVision(TableScope):
    """A Keysight InfiniiVision X-Series. It picks its own sample rate, and recognises most probes."""

    models = r"[DM]SO-?X ?[2346]\d+[ATG]"
    points = 1_000_000
    accuracy = 0.02
    has_trigger_input = True
    tallest_screen = math.inf  # it depends on a probe that the bench file does not mention
    commands = ScopeCommands(
        setup=(
            *(":STOP", ":TRIG:SWE NORM", ":TIM:REF CENT"),
            *(":WAV:FORM WORD", ":WAV:BYT LSBF", ":WAV:UNS 1", ":WAV:POIN:MODE RAW"),
        ),
        run=(),
        show=":CHAN{}:DISP",
        scale=":CHAN{}:SCAL",
        offset=":CHAN{}:OFFS",
        offset_sign=1,
        time_scale=":TIM:SCAL",
        divisions_wide=10,
        delay=":TIM:POS",
        depths={},
        channel="CHAN{}",
        slopes=("NEG", "POS"),
        single=":SING",
        force=":TRIG:FORC",
    )
    _armed = _triggered = False

    def tallest(self, channel: int) -> float:
        return 40 * self.number(f":CHAN{channel}:PROB?")

    def arm(self) -> None:
        """Both event registers clear when they are read. So they are read first, and what they say later is kept."""
        self.ask(":AER?")
        self.ask(":TER?")
        self._armed = self._triggered = False
        super().arm()

    def is_armed(self) -> bool:
        self._armed = self._armed or bool(self.number(":AER?"))
        return self._armed

    def force(self) -> None:
        super().force()
        self._triggered = True

    def is_done(self) -> bool:
        self._triggered = self._triggered or bool(self.number(":TER?"))
        return self._triggered and not int(self.number(":OPER:COND?")) & _RUNNING

    def read_channel(self, channel: int, until: float) -> _Samples:
        self.write(f":WAV:SOUR CHAN{channel}")
        self.write(f":WAV:POIN {max(math.ceil(10 * self.number(':TIM:SCAL?') / self._interval), 1000)}")
        interval, origin, first, step, zero, offset = map(float, self.ask(":WAV:PRE?").split(",")[4:10])
        codes = self.block(":WAV:DATA?", "<u2")
        volts = (codes - np.float32(offset)) * np.float32(step) + np.float32(zero)
        volts[codes == 0] = np.nan  # a hole
        return origin - first * interval, interval, volts if codes.any() else volts[:0]


class RigolDs1000z(TableScope):
    """A four-channel DS1000Z or MSO1000Z. After `*RST` it takes every probe to be 10:1, so it is told otherwise."""

    models = r"(DS|MSO)1\d\d4Z.*"
    points = 1_200_000  # of 3 million, since the time scale goes in steps of up to 2.5
    commands = ScopeCommands(
        setup=(*(f":CHAN{n}:{each}" for n in range(1, 5) for each in ("PROB 1", "VERN ON")), ":TRIG:MODE EDGE"),
        run=(":TRIG:SWE NORM", ":RUN"),
        show=":CHAN{}:DISP",
        scale=":CHAN{}:SCAL",
        offset=":CHAN{}:OFFS",
        offset_sign=-1,
        time_scale=":TIM:MAIN:SCAL",
        divisions_wide=12,
        delay=":TIM:MAIN:OFFS",
        depths={depth: f":ACQ:MDEP {depth}" for depth in (30_000, 300_000, 3_000_000)},
        channel="CHAN{}",
        slopes=("NEG", "POS"),
        single=":SING",
        force=":TFOR",
    )
    sample: ClassVar[tuple[str, str]] = ("BYTE", "u1")
    """A sample's format, as the instrument and as NumPy name it."""
    _PIECE: Final = 250_000

    def read_channel(self, channel: int, until: float) -> _Samples:
        self.write(f":WAV:SOUR CHAN{channel}")
        self.write(":WAV:MODE NORM", ":WAV:MODE RAW", f":WAV:FORM {self.sample[0]}", ":WAV:STAR 1")
        interval, origin, first, step, offset, middle = map(float, self.ask(":WAV:PRE?").split(",")[4:10])
        start, pieces = origin - first * interval, []
        count = min(math.ceil((until - start) / interval) + 1, self._depth)
        for done in range(0, count, self._PIECE):
            self.write(f":WAV:STOP {min(done + self._PIECE, count)}", f":WAV:STAR {done + 1}")
            pieces.append(self.block(":WAV:DATA?", self.sample[1]))
        return start, interval, (np.concatenate(pieces) - np.float32(offset + middle)) * np.float32(step)


class RigolDho(RigolDs1000z):
    """A four-channel DHO800 or DHO900, with samples of 12 bits."""

    models = r"DHO[89]\d4S?"
    points = 2_000_000
    accuracy = 0.02
    commands = evolve(
        RigolDs1000z.commands,
        setup=(*RigolDs1000z.commands.setup, ":TIM:ROLL OFF"),
        divisions_wide=10,
        depths={depth: f":ACQ:MDEP {depth}" for depth in (10_000, 100_000, 1_000_000, 5_000_000)},
    )
    sample = ("WORD", "<u2")


class SiglentSds(TableScope):
    """A four-channel SDS800X HD, SDS1000X HD or SDS2000X HD. It has no error queue, so settings are read back.

    PyMeasure's driver is passed over, because it strips bytes that look like spaces from the end of a record.
    """

    models = r"SDS[812]\d\d?4X ?HD"
    points = 4_000_000
    accuracy = 0.015
    commands = ScopeCommands(
        setup=(":ACQ:MODE YT", ":WAV:WIDT WORD"),
        run=(":TRIG:MODE NORM", ":TRIG:RUN"),
        show=":CHAN{}:SWIT",
        scale=":CHAN{}:SCAL",
        offset=":CHAN{}:OFFS",
        offset_sign=-1,
        time_scale=":TIM:SCAL",
        divisions_wide=10,
        delay=":TIM:DEL",
        depths={10**4: ":ACQ:MDEP 10k", 10**5: ":ACQ:MDEP 100k", 10**6: ":ACQ:MDEP 1M", 10**7: ":ACQ:MDEP 10M"},
        channel="C{}",
        slopes=("FALL", "RIS"),
        single=":TRIG:MODE SING",
        force=":TRIG:MODE FTRIG",
    )

    def errors(self) -> list[str]:
        self.ask("*OPC?")
        return []

    def block(self, query: str, kind: str) -> NDArray[Any]:
        data = super().block(query, kind)
        if not self.ask("*OPC?"):  # some blocks end with a spare line
            self.session.read()
        return data

    def read_channel(self, channel: int, until: float) -> _Samples:
        self.write(f":WAV:SOUR C{channel}", ":WAV:STAR 0")
        preamble = self.block(":WAV:PRE?", "u1").tobytes()
        scale, offset, codes_a_division, interval, delay = struct.unpack_from("<3f8xfd", preamble, 156)
        (probe,) = struct.unpack_from("<f", preamble, 328)
        interval = float(f"{interval:.6g}")  # as a single, it would be out by a sample at the end of a long record
        start, piece, pieces = delay - 5 * self.number(":TIM:SCAL?"), int(self.number(":WAV:MAXP?")), []
        count = min(math.ceil((until - start) / interval) + 1, int(self.number(":ACQ:POIN?")))
        for done in range(0, count, piece):
            self.write(f":WAV:STAR {done}", f":WAV:POIN {min(piece, count - done)}")
            pieces.append(self.block(":WAV:DATA?", "<i2"))
        volts = np.concatenate(pieces) * np.float32(probe * scale / codes_a_division) - np.float32(probe * offset)
        return start, interval, volts


class SiglentSds1000xe(SiglentSds):
    """An SDS1104X-E or SDS1204X-E, which has Siglent's older commands."""

    models = r"SDS1\d\d4X-E"
    points = 2_800_000
    accuracy = 0.03
    commands = ScopeCommands(
        setup=("CHDR OFF", "WFSU SP,0,NP,0,FP,0"),
        run=("TRMD NORM",),
        show="C{}:TRA",
        scale="C{}:VDIV",
        offset="C{}:OFST",
        offset_sign=-1,
        time_scale="TDIV",
        divisions_wide=14,
        delay="TRDL",
        depths={7_000: "MSIZ 7K", 70_000: "MSIZ 70K", 700_000: "MSIZ 700K", 7_000_000: "MSIZ 7M"},
        channel="C{}",
        slopes=("NEG", "POS"),
        single="TRMD SINGLE",
        force="FRTR",
        trigger=("TRSE EDGE,SR,{source},HT,OFF", "{source}:TRSL {slope}", "{source}:TRLV {volts:.6g}"),
        state="SAST?",
    )

    def read_channel(self, channel: int, until: float) -> _Samples:
        scale, offset = self.number(f"C{channel}:VDIV?"), self.number(f"C{channel}:OFST?")
        start, interval = self.number("TRDL?") - 7 * self.number("TDIV?"), 1 / self.number("SARA?")
        return start, interval, self.block(f"C{channel}:WF? DAT2", "i1") * np.float32(scale / 25) - np.float32(offset)
