"""A virtual instrument for each that a bench file lists, all on one trigger line and wired to one board."""

from collections.abc import Mapping
from typing import Self

from attrs import evolve

from mpverify.checking.rig import Rig
from mpverify.core.units import picoseconds
from mpverify.instruments.catalogue import virtual_double
from mpverify.instruments.operator import Operator
from mpverify.instruments.virtual.accessories import steady_level
from mpverify.instruments.virtual.backplane import Backplane, WiredBoard
from mpverify.instruments.virtual.board import VirtualBoard
from mpverify.instruments.virtual.plain import plain_stand_in
from mpverify.instruments.virtual.scpi import VirtualInstrument
from mpverify.instruments.wiring import BenchFile, ListedInstrument, Terminal
from mpverify.model import Die, compile_model
from mpverify.model.tree import Formula, Name


class Rack:
    """The virtual instruments, which listen on loopback until it is closed. Its `bench` has their addresses."""

    def __init__(self, board: WiredBoard) -> None:
        self._backplane = Backplane(board)
        self.lock = self._backplane.lock
        self.instruments: dict[str, VirtualInstrument] = {}
        served = {
            name: self._serve(evolve(listed, serial=f"VIRTUAL-{number}", calibrated="", due=""))
            for number, (name, listed) in enumerate(board.bench.instruments.items(), 1)
        }
        self.bench = evolve(board.bench, instruments=served, library="@py")

    def _serve(self, listed: ListedInstrument) -> ListedInstrument:
        if not (double := virtual_double(listed.driver)):
            return evolve(listed, driver=plain_stand_in(self._backplane, listed), address="stand-in")
        self.instruments[listed.name] = instrument = double(self._backplane, listed)
        return evolve(listed, address=instrument.address)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for instrument in self.instruments.values():
            instrument.stop()


class VirtualRack(Rack):
    """A rack that is wired to the model."""

    def __init__(self, rig: Rig, bench: BenchFile) -> None:
        self.board = VirtualBoard(_with_switch_pin(rig), bench)
        super().__init__(self.board)


def _with_switch_pin(rig: Rig) -> Rig:
    """A model need not name its switch pin, since it knows SW_FREQ and the rest. An oscilloscope needs the pin."""
    switch, tree = rig.spec.switch, rig.model.tree
    if switch is None or switch.pin in rig.model.signals or not rig.model.has_converter:
        return rig
    pin = Formula(switch.pin, Name("gate_drive" if switch.on_when_high else "switch_node"))
    return Rig(rig.spec, compile_model(evolve(tree, outputs=(*tree.outputs, pin))), rig.settled)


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
