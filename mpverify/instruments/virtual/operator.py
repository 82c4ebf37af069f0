"""The person at a virtual bench."""

from collections.abc import Collection, Mapping

from mpverify.core.steps import Aspect, Control
from mpverify.core.units import picoseconds
from mpverify.instruments.lines import Drive
from mpverify.instruments.operator import Operator
from mpverify.instruments.virtual.accessories import steady_level
from mpverify.instruments.virtual.rack import VirtualRack
from mpverify.instruments.wiring import Terminal
from mpverify.model import Die


class VirtualOperator(Operator):
    """Does to the virtual board what a prompt asks, and takes no time over it. Each unit is one of `dies`, in turn."""

    def __init__(self, rack: VirtualRack, dies: Mapping[tuple[int, int], Die]) -> None:
        self._lock, self._board, self._dies = rack.lock, rack.board, dies

    def set_up(self, board: Mapping[str, float], leads: Collection[tuple[str, Terminal]], words: str) -> None:
        with self._lock:
            self._board.fitted, self._board.leads = dict(board), set(leads)

    def load(self, lot: int, unit: int, serial: str) -> str:
        self._board.die = self._dies[lot, unit]
        return f"U{unit}"

    def set(self, control: str, drive: Drive, words: str) -> None:
        pin = Control(control)
        wave = {Aspect.FREQUENCY: drive.frequency, Aspect.DUTY: drive.duty} if drive.chops else {}
        levels = {str(pin.with_aspect(aspect)): level for aspect, level in {Aspect.LEVEL: drive.steady, **wave}.items()}
        with self._lock:
            others = {name: level for name, level in self._board.by_hand.items() if Control(name).pin != pin}
            self._board.by_hand = others if drive.level is None else others | levels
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

    def interrupt(self) -> None:
        self._board.abandoned = True

    def wait(self, seconds: float) -> None:
        with self._lock:
            self._board.settle(picoseconds(seconds))

    def pause(self, seconds: float) -> None:
        pass
