"""The connected bench. Everything that is said to an instrument goes through here, and so does making it safe."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import groupby
from re import IGNORECASE, fullmatch
from typing import Final, TypeVar, cast

from attrs import define, field

from mpverify.core.interrupts import uninterrupted
from mpverify.core.results import InstrumentUsed
from mpverify.instruments.leads import Alteration
from mpverify.instruments.lines import Drive
from mpverify.instruments.operator import Operator
from mpverify.instruments.roles import Driver, Generator, InstrumentFault, RelayBank, Source, ThermalStream
from mpverify.instruments.wiring import HAND, BenchFile, Terminal
from mpverify.plans.board.power import Feed

_D = TypeVar("_D", bound=Driver)

VIRTUAL_FIRMWARE: Final = "mpverify-virtual"
"""It ends a virtual instrument's answer to `*IDN?`, so that no report takes it for a real one."""
SOAK_POLLS: Final = 1800
"""A second apart."""
_HOTTER_AIR: Final = 15.0
_HOTTEST_AIR: Final = 225.0


@define
class TwoSupplies:
    """The chip's supply and the power stage's own, while they are on. They must go down together."""

    feed: Feed
    outputs: Mapping[str, Terminal | None]
    """By the name of each. None for one that a person sets."""
    levels: Mapping[str, float] = field(factory=dict)

    @property
    def instruments(self) -> set[str]:
        return {terminal.instrument for terminal in self.outputs.values() if terminal}


class Station:
    """A bench's instruments, connected. It knows what it has switched on, but trusts none of that after a fault."""

    def __init__(self, bench: BenchFile, operator: Operator, supplies: Collection[str]) -> None:
        """`supplies` are the pins that power the part, whose sources are the last to go off."""
        self.bench, self.operator = bench, operator
        self.identities: dict[str, str] = {}
        self.two_supplies: TwoSupplies | None = None
        self.on_prompt: Callable[[str], None] = lambda _words: None
        """It is told of each call on the operator."""
        self._last = {route.terminal for pin in supplies for route in bench.sources.get(pin, ())}
        self._drivers: dict[str, Driver] = {}
        self._on: list[Terminal] = []
        self._closed: set[Terminal] = set()
        self._worked: dict[str, Alteration] = {}
        """The switches that the operator has closed in the course of a run."""
        self._set_by_hand: list[str] = []
        self._aim: tuple[float, bool] | None = None
        self._temperature = 0.0
        self._suspect = ""

    @property
    def is_virtual(self) -> bool:
        return any(identity.endswith(VIRTUAL_FIRMWARE) for identity in self.identities.values())

    @property
    def instruments(self) -> list[InstrumentUsed]:
        listed = ((self.bench.instruments[name], identity) for name, identity in self.identities.items())
        return [
            InstrumentUsed(name=each.name, model=identity, serial=each.serial, calibrated=each.calibrated, due=each.due)
            for each, identity in listed
        ]

    def open(self) -> None:
        """Connect, check who answers, and make the bench safe, since its last user may have been cut off."""
        if troubles := self.make_safe():
            raise InstrumentFault("; ".join(troubles))
        for name, driver in self._drivers.items():
            with self.using(name, Driver):
                driver.reset()
                if isinstance(driver, Generator):
                    driver.leads = self.bench.trigger is None or self.bench.trigger.instrument == name

    def close(self) -> None:
        for name in list(self._drivers):
            with suppress(Exception):
                self._drivers.pop(name).close()

    @contextmanager
    def using(self, name: str, role: Callable[..., _D], *, check: bool = True) -> Iterator[_D]:
        """A driver, whose error queue is read afterwards. What goes wrong is an `InstrumentFault` that names it."""
        try:
            yield cast(_D, self._drivers[name])
            if check and (errors := self._drivers[name].errors()):
                raise InstrumentFault(f"it reports {'; '.join(errors)}")
        except Exception as problem:
            self._suspect = name
            raise InstrumentFault(_described(name, problem)) from problem

    def make_safe(self) -> list[str]:
        """Every output off, every relay open and the heat off, each tried whatever became of the others.

        Each instrument gets a new connection, since an old one may be dead or hold half an answer. Gives what failed.
        """
        self.close()
        troubles: list[str] = []
        with uninterrupted():
            pair, order = self.two_supplies, sorted(self.bench.instruments, key=self._urgency)
            for number, name in enumerate(order, 1):
                troubles += self._made_safe(name)
                if pair and pair.instruments.isdisjoint(order[number:]):
                    troubles += self._lowered(pair)
                    pair = None
        left = [f"Switch off the source on {name}." for name in reversed(self._set_by_hand)]
        left += [each.undo for each in self._worked.values()]
        left += ["Take the heat or the cold off."] * bool(self._aim and not self.bench.having(ThermalStream))
        self._on, self._closed, self._aim = [], set(), None
        if left:
            self.operator.tell(f"Make the bench safe. {' '.join(left)}")
        return list(dict.fromkeys(troubles))

    def switch_on(self, terminal: Terminal, source: Source) -> None:
        if terminal not in self._on:
            self._on.append(terminal)
            source.output(terminal.channel, True)

    def switch_off(self, terminal: Terminal, source: Source) -> None:
        source.output(terminal.channel, False)
        self._on = [each for each in self._on if each != terminal]

    def power_down(self) -> None:
        """Switch off all that is still on, with the supply last, and give the board time to drain."""
        for name, terminals in groupby(sorted(self._on, key=lambda each: (each in self._last, each)), lambda t: t[0]):
            with self.using(name, Source) as source:
                for terminal in terminals:
                    self.switch_off(terminal, source)
        for control in self._set_by_hand[::-1]:
            self.by_hand(control, Drive(), f"Switch off the source on {control}.")
        self.two_supplies = None
        self.operator.pause(self.bench.discharge)

    def called(self, words: str) -> Operator:
        """The operator, who is about to be prompted with `words`."""
        self.on_prompt(words)
        return self.operator

    def by_hand(self, control: str, drive: Drive, words: str) -> None:
        """Have the operator set a source."""
        self._set_by_hand += [control] * (control not in self._set_by_hand)
        self.called(words).set(control, drive, words)
        if drive.level is None:
            self._set_by_hand.remove(control)

    def wire(self, relays: Collection[Terminal], worked: Mapping[str, Alteration]) -> None:
        """Have just these relays closed, and these switches that a person works. Each break comes before any make."""
        for name in sorted(self._worked.keys() - worked.keys()):
            self.called(self._worked[name].undo).connect(name, HAND, False, self._worked[name].undo)
            del self._worked[name]
        self._throw(self._closed - set(relays), closed=False)
        self._throw(set(relays) - self._closed, closed=True)
        for name in sorted(worked.keys() - self._worked.keys()):
            self._worked[name] = worked[name]
            self.called(worked[name].do).connect(name, HAND, True, worked[name].do)

    def soak(self, control: str, celsius: float, *, at_unit: bool, room: bool) -> float:
        """Wait for a temperature, and give what it is. With no stream, a `room` temperature is taken as it comes."""
        stream = self.bench.having(ThermalStream)
        if self._aim == (celsius, at_unit) or (stream is None and room and self._aim is None):
            return self._temperature if self._aim else celsius
        self._aim = None
        if stream is None:
            place = "the unit" if at_unit else "the air around the board"
            words = f"Bring {place} to {celsius:g} °C, and wait until it has settled."
            self.called(words).set(control, Drive(celsius), words)
            self._temperature = celsius
        else:
            with self.using(stream.name, ThermalStream) as thermal:
                thermal.aim(celsius, min(max(celsius, 25) + _HOTTER_AIR, _HOTTEST_AIR), at_unit=at_unit)
            for _ in range(SOAK_POLLS):
                with self.using(stream.name, ThermalStream, check=False) as thermal:
                    if thermal.has_settled():
                        break
                self.operator.pause(1.0)
                self.check_outputs()  # which also tells each watchdog that all is well
            else:
                raise InstrumentFault(f"{stream.name}: it has not got to {celsius:g} °C in {SOAK_POLLS // 60} minutes")
            with self.using(stream.name, ThermalStream) as thermal:
                self._temperature = thermal.temperature()
        self._aim = celsius, at_unit
        return self._temperature

    def watch_temperature(self) -> None:
        """If the stream has drifted from its aim since the last run, the next one waits for it again."""
        if self._aim and (stream := self.bench.having(ThermalStream)):
            with self.using(stream.name, ThermalStream, check=False) as thermal:
                self._aim = self._aim if thermal.has_settled() else None

    def check_outputs(self) -> None:
        """Raise if any output that is on has tripped, or has missed its trigger."""
        for name, terminals in groupby(sorted(self._on), lambda terminal: terminal.instrument):
            with self.using(name, Source) as source:
                for terminal in terminals:
                    if trouble := source.trouble(terminal.channel):
                        raise InstrumentFault(f"output {terminal.channel} {trouble}")

    def _throw(self, relays: Iterable[Terminal], *, closed: bool) -> None:
        for name, terminals in groupby(sorted(relays), lambda terminal: terminal.instrument):
            moved = set(terminals)
            with self.using(name, RelayBank) as bank:
                bank.switch([terminal.channel for terminal in moved], closed)
            self._closed = self._closed | moved if closed else self._closed - moved

    def _connect(self, name: str) -> Driver:
        listed = self.bench.instruments[name]
        driver = listed.driver(listed.address, self.bench.timeout, self.bench.library)
        try:
            identity = driver.identity()
            _, model, serial, *_ = (*(part.strip() for part in identity.split(",")), "", "")
            if not fullmatch(driver.models, model, IGNORECASE) or serial.casefold() != listed.serial.casefold():
                wanted = f"{listed.driver.__name__} with the serial number {listed.serial}"
                raise InstrumentFault(
                    f"{listed.address} answers `{identity[:100]}`, and is no {wanted}; it was left alone"
                )
        except BaseException:
            with suppress(Exception):
                driver.close()
            raise
        self.identities[name], self._drivers[name] = identity, driver
        return driver

    def _urgency(self, name: str) -> tuple[bool, int, bool]:
        """Sources, then relays, which should break no current. One that has just failed could keep the rest waiting."""
        driver = self.bench.instruments[name].driver
        rank = next((n for n, role in enumerate((Source, ThermalStream, RelayBank)) if issubclass(driver, role)), 3)
        return name == self._suspect, rank, any(terminal and terminal.instrument == name for terminal in self._last)

    def _made_safe(self, name: str) -> Iterator[str]:
        """Switch one instrument off, but for the outputs of `two_supplies`. Gives what failed."""
        try:
            driver = self._connect(name)
        except Exception as problem:
            yield _described(name, problem)
            return
        count = (self.bench.instruments[name].channels or 1) if isinstance(driver, Source) else 1
        kept = self.two_supplies.outputs.values() if self.two_supplies else ()
        terminals = (Terminal(name, channel) for channel in range(1, count + 1))
        for terminal in sorted((each for each in terminals if each not in kept), key=self._last.__contains__):
            try:
                _switch_off(driver, terminal.channel)
            except Exception as problem:
                yield _described(name, problem)

    def _lowered(self, pair: TwoSupplies) -> Iterator[str]:
        """Take both supplies down in their stages. While the power stage's may be on, the chip's stays on too."""
        feed, outputs = pair.feed, pair.outputs
        with suppress(Exception):  # without the stages, they must still go off
            for name, level in feed.moves(pair.levels.get(feed.follows), 0.0)[:-2] if all(outputs.values()) else ():
                terminal = outputs[name] or HAND
                cast(Source, self._drivers[terminal.instrument]).hold(terminal.channel, min(level, pair.levels[name]))
                self.operator.wait(self.bench.instruments[terminal.instrument].edge)
        still_on = f"{feed.name} may still be on, so {feed.follows} is left on: switch off {feed.name} first"
        if not outputs[feed.name] and pair.levels.get(feed.name):
            yield still_on
            return
        for name, terminal in ((name, end) for name in (feed.name, feed.follows) if (end := outputs[name])):
            try:
                _switch_off(self._drivers[terminal.instrument], terminal.channel)
                self.operator.wait(self.bench.instruments[terminal.instrument].edge)
            except Exception as problem:
                yield still_on if name == feed.name else _described(terminal.instrument, problem)
                return
        self.two_supplies = None


def _switch_off(driver: Driver, channel: int) -> None:
    if isinstance(driver, Source):
        driver.output(channel, False)
    elif isinstance(driver, RelayBank):
        driver.open_all()
    elif isinstance(driver, ThermalStream):
        driver.stop()


def _described(name: str, problem: Exception) -> str:
    if "VI_ERROR_TMO" in str(problem):
        return f"{name}: it did not answer in time"
    return (
        f"{name}: {problem}" if isinstance(problem, InstrumentFault) else f"{name}: {type(problem).__name__}: {problem}"
    )
