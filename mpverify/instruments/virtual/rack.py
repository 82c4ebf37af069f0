"""A virtual instrument for each that a bench file lists, all on one trigger line and wired to one board."""

from typing import Self

from attrs import evolve

from mpverify.checking.rig import Rig
from mpverify.instruments.catalogue import virtual_double
from mpverify.instruments.virtual.backplane import Backplane, WiredBoard
from mpverify.instruments.virtual.board import VirtualBoard
from mpverify.instruments.virtual.plain import plain_stand_in
from mpverify.instruments.virtual.scpi import VirtualInstrument
from mpverify.instruments.wiring import BenchFile, ListedInstrument
from mpverify.model import compile_model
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
