"""Trying a bench's instruments against one another, with no chip: supply into meter, generator into oscilloscope.

No level is over 2 V, and no current limit is over 10 mA. Only the trigger line has its usual logic level.
"""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Final

import numpy as np
from attrs import define, field, frozen
from numpy.typing import NDArray

from mpverify.captures.probes import VIA, read_probe, read_toml
from mpverify.core.results import Verdict
from mpverify.core.units import NUMBER, format_quantity, picoseconds, seconds
from mpverify.instruments.drivers.scpi import LISTENER
from mpverify.instruments.operator import Operator
from mpverify.instruments.roles import (
    Acquired,
    ChannelTrigger,
    Generator,
    InstrumentFault,
    Oscilloscope,
    OutputLimits,
    Source,
    Sweep,
    TimedSource,
    Voltmeter,
)
from mpverify.instruments.sequencer import TRIGGER_PULSE
from mpverify.instruments.station import Station
from mpverify.instruments.wiring import BenchFile, ListedInstrument, Terminal

HIGH: Final = 2.0
_LIMITS: Final = OutputLimits(-0.2, 1.25 * HIGH, 0.01, watchdog=False)
_STAIRS: Final = Sweep(tuple(picoseconds(ms * 1e-3) for ms in (0, 1, 3, 6)), (0, HIGH, HIGH / 2, 0), picoseconds(8e-3))
_FREQUENCY, _DUTY = 1000.0, 0.25
_INTERVAL: Final = 1e-6
_OFFSET: Final = 0.03
"""The volts that an instrument may be out by at any level, beside its accuracy."""
_TIMING: Final = 10e-6
_APERTURE: Final = 0.02
_POLL: Final = 0.02
_LONGEST_LINE: Final = 200
_ATTENUATIONS: Final = (0.1, 0.5, 1, 2, 5, 10, 20, 50, 100)
_CAUSES: Final = {
    0.1: "the oscilloscope multiplies by 10 for a probe that is not there",
    0.5: "the generator is set for a 50 Ω load that is not there",
    2: "there is a 50 Ω load on the lead",
}


class _Mismatch(Exception):
    """A reading is not what was set."""


@frozen
class BenchCheck:
    """One thing that was tried."""

    verdict: Verdict
    subject: str
    finding: str

    def __str__(self) -> str:
        return f"{self.verdict.name:<9}{self.subject}: {self.finding}"


def scope_name(bench: BenchFile) -> str:
    """What the bench file calls its oscilloscope, if it has one."""
    return scope.name if (scope := bench.having(Oscilloscope)) else ""


def stated_probes(path: Path) -> dict[int, set[float]]:
    """For each channel of the oscilloscope, the attenuations that a bench file's voltages state, as in `CH1*10`."""
    stated: dict[int, set[float]] = {}
    signals = read_toml(path, "bench").get("signals")
    for ways in signals.values() if isinstance(signals, dict) else ():
        for way in ways if isinstance(ways, list) else [ways]:
            match = re.match(r"\s*(?:CH|\w+\.)(\d+)(.*)", str(way).partition(VIA)[0], re.IGNORECASE)
            if match and (probe := read_probe(match[2])) and probe.dimension == NUMBER:
                stated.setdefault(int(match[1]), set()).add(abs(probe.times / probe.over))
    return stated


@define
class BenchTest:
    """One trial of a bench. `checks` and `transcript` hold all that was done, even if it is cut short."""

    bench: BenchFile
    operator: Operator
    probes: Mapping[int, Collection[float]]
    """The attenuations that each channel may have. One that is not listed has none."""
    join: Callable[[Terminal, Collection[Terminal]], None]
    """Has an output put on these inputs, and on no other."""
    report: Callable[[BenchCheck], None] = lambda _check: None
    checks: list[BenchCheck] = field(factory=list)
    transcript: list[str] = field(factory=list)
    _station: Station = field(init=False)
    _attenuations: dict[int, float] = field(factory=dict, init=False)

    def run(self) -> None:
        self._station, listening = Station(self.bench, self.operator, ()), LISTENER.set(self._hear)
        try:
            self._station.open()
            self._try_all()
        except InstrumentFault as problem:
            self._note(Verdict.FAIL, "connecting", str(problem))
        finally:
            for trouble in self._station.make_safe() if self._station.identities else ():
                self._note(Verdict.FAIL, "switching off", f"{trouble}; an output may still be on")
            self._station.close()
            LISTENER.reset(listening)

    def _try_all(self) -> None:
        for name, identity in self._station.identities.items():
            self._note(Verdict.PASS, name, f"it answers {identity}")
        meters, scope = self._all(Voltmeter), self.bench.having(Oscilloscope)
        outputs = [Terminal(each.name, n) for each in self._all(Source) for n in range(1, (each.channels or 1) + 1)]
        outputs = [each for each in outputs if each != self.bench.trigger]
        generated = [each for each in outputs if scope and issubclass(self._listed(each).driver, Generator)]
        for output in (each for each in outputs if each not in generated):
            for meter in meters if output == outputs[0] else meters[:1]:
                self._into_meter(output, meter)
            if not meters:
                self._note(Verdict.UNTESTED, str(output), "there is no meter to read it")
            if scope and self.bench.trigger and issubclass(self._listed(output).driver, TimedSource):
                self._into_scope(output, scope, [1])
        for output in generated:
            assert scope
            used = [n for n in range(1, (scope.channels or 4) + 1) if n <= 4 or n in self.probes]
            self._into_scope(output, scope, used if output == generated[0] else [1])
        if scope and not self._attenuations and not generated:
            self._note(Verdict.UNTESTED, scope.name, "there is no generator to give it a signal")
        for meter in meters if len(generated) == len(outputs) else ():
            if outputs:
                self._into_meter(outputs[0], meter)
            else:
                self._note(Verdict.UNTESTED, meter.name, "there is no source to give it a level")

    def _into_meter(self, output: Terminal, meter: ListedInstrument) -> None:
        assert issubclass(meter.driver, Voltmeter)
        socket, accuracy = Terminal(meter.name, meter.driver.front), self._listed(output).accuracy + meter.accuracy
        self.join(output, [socket])

        def read() -> float:
            with self._station.using(meter.name, Voltmeter) as driver:
                return driver.read(socket.channel, _APERTURE)

        def levels() -> str:
            found = []
            with self._switched_on(output):
                for volts in (HIGH / 2, HIGH):
                    self._hold(output, volts)
                    found.append(_compare(f"{volts:g} V", volts, read(), accuracy * volts + _OFFSET, "V"))
            self.operator.wait(self.bench.discharge)
            if abs(left := read()) > HIGH / 4:
                raise _Mismatch(f"it still gives {format_quantity(left, 'V')} when it is off")
            return f"{', '.join(found)}, and it switches off"

        self._check(f"{output} into {meter.name}", levels)

    def _into_scope(self, output: Terminal, scope: ListedInstrument, channels: Collection[int]) -> None:
        self.join(output, [Terminal(scope.name, channel) for channel in channels])
        for channel in channels:
            self._attenuations.pop(channel, None)
            self._check(f"{output} into CH{channel}", partial(self._attenuation, output, scope, channel))
        if channel := next((each for each in channels if each in self._attenuations), 0):
            if issubclass(self._listed(output).driver, Generator):
                self._check(f"{output}, square wave", partial(self._square_wave, output, scope, channel))
            assert issubclass(scope.driver, Oscilloscope)
            if self.bench.trigger or scope.driver.triggers_on_channels():
                self._check(f"{output}, timed steps", partial(self._timed_steps, output, scope, channel))
            else:
                self._note(Verdict.UNTESTED, f"{output}, timed steps", "the oscilloscope has nothing to trigger on")

    def _attenuation(self, output: Terminal, scope: ListedInstrument, channel: int) -> str:
        """A wide screen finds the attenuation, and then one that fits it checks the gain."""

        def step(screen: tuple[float, float]) -> float:
            means = []
            for volts in (0.0, HIGH):
                self._hold(output, volts)
                means.append(float(np.nanmean(self._acquire(scope, channel, screen, 0, 2e-3).volts)))
            return means[1] - means[0]

        with self._switched_on(output):
            if not (rough := step((-HIGH / 4, 2.5 * HIGH))) > HIGH / 200:
                raise _Mismatch("no signal arrives; check the lead and its ground")
            found = min(_ATTENUATIONS, key=lambda each: abs(math.log(each * rough / HIGH)))
            if found not in (stated := self.probes.get(channel) or {1}):
                cause = (
                    _CAUSES.get(found) or f"write CH{channel}{f'*{found:g}' * (found != 1)} there, or change the probe"
                )
                listed = " or ".join(f"{each:g}:1" for each in sorted(stated))
                raise _Mismatch(f"the attenuation is {found:g}:1, and the bench file says {listed}; {cause}")
            volts = found * step(_screen(found))
        words = _compare(f"a step of {HIGH:g} V", HIGH, volts, self._tolerance(output, scope), "V")
        self._attenuations[channel] = found
        return f"{words} at {found:g}:1"

    def _square_wave(self, output: Terminal, scope: ListedInstrument, channel: int) -> str:
        attenuation = self._attenuations[channel]
        with self._switched_on(output):
            with self._station.using(output.instrument, Generator) as generator:
                generator.chop(output.channel, HIGH, _FREQUENCY, _DUTY)
            acquired = self._acquire(scope, channel, _screen(attenuation), 0, 5 / _FREQUENCY)
        rises, falls = (_edges(acquired, HIGH / 2 / attenuation, rising=rising) for rising in (True, False))
        if len(rises) < 2 or not len(falls := falls[falls > rises[0]]):
            raise _Mismatch("no square wave arrives")
        period = float(np.diff(rises).mean())
        frequency = _compare("1 kHz", _FREQUENCY, 1 / period, 0.005 * _FREQUENCY, "Hz")
        width = _compare("a pulse of 250 µs", _DUTY / _FREQUENCY, falls[0] - rises[0], _TIMING, "s")
        return f"{frequency}, and {width}"

    def _timed_steps(self, output: Terminal, scope: ListedInstrument, channel: int) -> str:
        """A staircase is started as a run would start it, and each of its levels and edges must be in its place."""
        attenuation, line, listed = self._attenuations[channel], self.bench.trigger, self._listed(output)
        assert issubclass(listed.driver, TimedSource)
        stairs = listed.driver.played(_STAIRS)
        origin = 0 if line else stairs.instants[1]
        times = [seconds(instant - origin) for instant in (*stairs.instants, stairs.end)]
        edge = None if line else ChannelTrigger(channel, HIGH / 4 / attenuation)

        def fire() -> None:
            with self._station.using((line or output).instrument, Generator) as leader:
                leader.fire()

        with self._switched_on(output, stairs), self._switched_on(line, TRIGGER_PULSE):
            acquired = self._acquire(scope, channel, _screen(attenuation), times[0], times[-1] - times[0], fire, edge)
        clock, slack = acquired.start + acquired.interval * np.arange(len(acquired.volts)), _TIMING + listed.edge
        late = []
        for number, level in enumerate(stairs.levels[1:], 1):
            before = stairs.levels[number - 1]
            found = _edges(acquired, (before + level) / 2 / attenuation, rising=level > before)
            if len(found) != 1:
                raise _Mismatch(f"the step from {before:g} V to {level:g} V comes {len(found)} times, and not once")
            _compare(f"the step at {format_quantity(times[number], 's')}", times[number], found[0], slack, "s")
            late.append(abs(found[0] - times[number]))
        for level, begin, end in zip(stairs.levels, times, times[1:], strict=False):
            volts = attenuation * float(np.nanmean(acquired.volts[(clock > begin + slack) & (clock < end - slack)]))
            _compare(f"the level of {level:g} V", level, volts, 1.5 * self._tolerance(output, scope), "V")
        return f"three steps are within {format_quantity(max(*late, acquired.interval), 's', 2)} of their times"

    @contextmanager
    def _switched_on(self, output: Terminal | None, sweep: Sweep | None = None) -> Iterator[None]:
        """An output at 0 V, or waiting to play `sweep`. It must not trip, and it is switched off afterwards."""
        if output is None:
            yield
            return
        is_line, using = output == self.bench.trigger, partial(self._station.using, output.instrument)
        try:
            with using(Source) as source:
                most = max(TRIGGER_PULSE.levels) + 0.1
                source.protect(output.channel, OutputLimits(-0.1, most, 0.01, False) if is_line else _LIMITS)
                if isinstance(source, Generator) and not self.bench.trigger:
                    source.leads = True
                if sweep and isinstance(source, TimedSource):
                    source.load(output.channel, sweep)
                source.output(output.channel, True)
                if sweep and isinstance(source, TimedSource):
                    source.arm(output.channel)
            yield
            with using(Source) as source:
                if trouble := source.trouble(output.channel):
                    raise InstrumentFault(f"output {output.channel} {trouble}")
        finally:
            with using(Source) as source:
                source.output(output.channel, False)

    def _hold(self, output: Terminal, volts: float) -> None:
        with self._station.using(output.instrument, Source) as source:
            source.hold(output.channel, volts)
        self.operator.wait(max(2 * self._listed(output).edge, _POLL))

    def _acquire(
        self,
        scope: ListedInstrument,
        channel: int,
        screen: tuple[float, float],
        start: float,
        length: float,
        fire: Callable[[], None] | None = None,
        edge: ChannelTrigger | None = None,
    ) -> Acquired:
        """One record, which is forced unless there is something to `fire`."""

        def wait_until(state: Callable[[], bool], failure: str) -> None:
            for _ in range(math.ceil(self.bench.timeout / _POLL)):
                if state():
                    return
                self.operator.pause(_POLL)
            raise InstrumentFault(failure)

        with self._station.using(scope.name, Oscilloscope) as driver:
            driver.prepare({channel: screen}, start, length, _INTERVAL)
            driver.trigger_on(edge)
            driver.arm()
            wait_until(driver.is_armed, "it does not arm")
        if fire:
            fire()
        with self._station.using(scope.name, Oscilloscope) as driver:
            if not fire:
                driver.force()
            wait_until(driver.is_done, "it did not trigger")
            return driver.fetch(channel)

    def _check(self, subject: str, attempt: Callable[[], str]) -> None:
        """After a fault, every instrument gets a new connection, since the old one may hold half an answer."""
        try:
            self._note(Verdict.PASS, subject, attempt())
        except _Mismatch as problem:
            self._note(Verdict.FAIL, subject, str(problem))
        except InstrumentFault as problem:
            self._note(Verdict.FAIL, subject, str(problem))
            self._station.open()

    def _note(self, verdict: Verdict, subject: str, finding: str) -> None:
        self.checks.append(check := BenchCheck(verdict, subject, finding))
        self.transcript.append(str(check))
        self.report(check)

    def _hear(self, address: str, sent: bool, data: bytes) -> None:
        name = next((each.name for each in self.bench.instruments.values() if each.address == address), address)
        text = data[:_LONGEST_LINE].decode("latin-1").strip()
        words = text if text.isascii() and text.isprintable() else re.split(r"[^ -~]", text)[0]
        more = f" ... ({len(data)} bytes)" * (words != text or len(data) > _LONGEST_LINE)
        self.transcript.append(f"  {name} {'<-' if sent else '->'} {words}{more}")

    def _all(self, role: type) -> list[ListedInstrument]:
        return [each for each in self.bench.instruments.values() if issubclass(each.driver, role)]

    def _listed(self, terminal: Terminal) -> ListedInstrument:
        return self.bench.instruments[terminal.instrument]

    def _tolerance(self, output: Terminal, scope: ListedInstrument) -> float:
        return (self._listed(output).accuracy + scope.accuracy) * HIGH + _OFFSET


def _screen(attenuation: float) -> tuple[float, float]:
    return -HIGH / 4 / attenuation, 1.25 * HIGH / attenuation


def _compare(what: str, wanted: float, found: float, within: float, unit: str) -> str:
    """The reading in words. Raises `_Mismatch` unless it is near enough."""
    words = f"{what} reads {format_quantity(found, unit, 4)}"
    if not abs(found - wanted) <= within:
        raise _Mismatch(f"{words}, and may be out by only {format_quantity(within, unit, 2)}")
    return words


def _edges(acquired: Acquired, level: float, *, rising: bool) -> NDArray[np.float64]:
    """The times at which a record passes `level`. It must go a tenth beyond it each way, so that noise makes none."""
    clear = np.flatnonzero(np.abs(acquired.volts - level) > level / 10)
    past = (acquired.volts[clear] > level) == rising
    places = np.flatnonzero(past[1:] & ~past[:-1])
    return np.asarray(acquired.start + acquired.interval * (clear[places] + clear[places + 1]) / 2, np.float64)
