"""A virtual instrument for each that a bench file lists, all on one trigger line and wired to one board."""

import threading
from collections.abc import Mapping
from typing import Final, Self

from attrs import evolve

from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import Span, error
from mpverify.core.units import picoseconds
from mpverify.instruments.drivers import DRIVERS
from mpverify.instruments.operator import Operator
from mpverify.instruments.virtual.accessories import VirtualMeter, VirtualRelays, VirtualStream, steady_level
from mpverify.instruments.virtual.board import LOGIC_THRESHOLD, VirtualBoard
from mpverify.instruments.virtual.oscilloscopes import VirtualInfiniiVision, VirtualMso, VirtualScope
from mpverify.instruments.virtual.scpi import VirtualInstrument
from mpverify.instruments.virtual.sources import (
    VirtualGenerator,
    VirtualListSupply,
    VirtualSource,
    VirtualSourceMeter,
    VirtualSupply,
)
from mpverify.instruments.wiring import BenchFile, ListedInstrument, Terminal
from mpverify.model import Die, compile_model
from mpverify.model.tree import Formula, Name

STAND_INS: Final[dict[str, type[VirtualInstrument]]] = {
    "N6700": VirtualListSupply,
    "E36312A": VirtualSupply,
    "33500": VirtualGenerator,
    "2450": VirtualSourceMeter,
    "MSO": VirtualMso,
    "InfiniiVision": VirtualInfiniiVision,
    "34980A": VirtualRelays,
    "DAQ6510": VirtualMeter,
    "ATS": VirtualStream,
}


class VirtualRack:
    """The virtual instruments, which listen on loopback until it is closed. Its `bench` has their addresses."""

    def __init__(self, rig: Rig, bench: BenchFile) -> None:
        kinds = {name: _stand_in(bench, listed) for name, listed in bench.instruments.items()}
        self.lock = threading.RLock()
        self.board = VirtualBoard(_with_switch_pin(rig), bench)
        self.instruments = {
            name: kinds[name](self, evolve(listed, serial=f"VIRTUAL-{number}", calibrated="", due=""))
            for number, (name, listed) in enumerate(bench.instruments.items(), 1)
        }
        served = {name: evolve(each.listed, address=each.address) for name, each in self.instruments.items()}
        self.bench = evolve(bench, instruments=served, library="@py")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for instrument in self.instruments.values():
            instrument.stop()

    def trigger(self, leader: VirtualSource) -> None:
        """`leader` has been told to start. If it raises the trigger line, so does everything that waits for that."""
        outputs, sources = self.board.outputs, [e for e in self.instruments.values() if isinstance(e, VirtualSource)]
        started = [leader.terminal(channel) for channel in leader.triggered(by_bus=True)]
        line = outputs[self.bench.trigger] if self.bench.trigger in started and self.bench.trigger else None
        raised = bool(line and line.on and line.sweep and max(line.sweep.levels) > LOGIC_THRESHOLD)
        for source in sources if raised else ():
            started += [source.terminal(channel) for channel in source.triggered(by_bus=False)]
        steps = self.board.play({terminal: sweep for terminal in started if (sweep := outputs[terminal].sweep)})
        scope = next((each for each in self.instruments.values() if isinstance(each, VirtualScope)), None)
        try:
            if raised and scope and scope.hears_trigger():
                scope.acquire(steps)
            else:
                self.board.record(steps, ())
        finally:
            for source in sources:
                source.update()


def _with_switch_pin(rig: Rig) -> Rig:
    """A model need not name its switch pin, since it knows SW_FREQ and the rest. An oscilloscope needs the pin."""
    switch, tree = rig.spec.switch, rig.model.tree
    if switch is None or switch.pin in rig.model.signals or not rig.model.has_converter:
        return rig
    pin = Formula(switch.pin, Name("gate_drive" if switch.on_when_high else "switch_node"))
    return Rig(rig.spec, compile_model(evolve(tree, outputs=(*tree.outputs, pin))), rig.settled)


def _stand_in(bench: BenchFile, listed: ListedInstrument) -> type[VirtualInstrument]:
    for name, driver in DRIVERS.items():
        if issubclass(listed.driver, driver):
            return STAND_INS[name]
    message = f"there is no virtual instrument for the driver of `{listed.name}`"
    raise error("no-virtual", message, Span(str(bench.path)), f"there are those for {', '.join(DRIVERS)}")


class VirtualOperator(Operator):
    """Does to the virtual board what a prompt asks, and takes no time over it. Each unit is one of `dies`, in turn."""

    def __init__(self, rack: VirtualRack, dies: Mapping[tuple[int, int], Die]) -> None:
        self._lock, self._board, self._dies = rack.lock, rack.board, dies

    def fit(self, board: Mapping[str, float], words: str) -> None:
        self._board.fitted = dict(board)

    def load(self, lot: int, unit: int, serial: str) -> str:
        self._board.die = self._dies[lot, unit]
        return f"U{unit}"

    def set(self, control: str, level: float | None, words: str) -> None:
        with self._lock:
            self._board.by_hand[control] = level
            if level is None:
                del self._board.by_hand[control]
            self._board.settle()

    def connect(self, signal: str, terminal: Terminal, joined: bool, words: str) -> None:
        with self._lock:
            (self._board.leads.add if joined else self._board.leads.discard)((signal, terminal))
            self._board.settle()

    def read(self, signal: str, unit: str, aperture: float, words: str) -> float:
        with self._lock:
            return steady_level(self._board, signal, aperture)

    def perform(self, words: str, unit: str) -> None:
        return None

    def tell(self, words: str) -> None:
        pass

    def wait(self, seconds: float) -> None:
        with self._lock:
            self._board.settle(picoseconds(seconds))

    def pause(self, seconds: float) -> None:
        pass
