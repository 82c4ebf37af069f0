"""What the virtual instruments of one bench share: a board, a lock, and the trigger line."""

import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from typing import Protocol

from attrs import define, field

from mpverify.core.steps import Hold
from mpverify.core.trace import Signal
from mpverify.instruments.roles import Sweep
from mpverify.instruments.virtual.board import LOGIC_THRESHOLD, Output
from mpverify.instruments.wiring import BenchFile, Route, Terminal


class WiredBoard(Protocol):
    """Whatever the instruments are wired to. `VirtualBoard` describes each member."""

    bench: BenchFile
    outputs: defaultdict[Terminal, Output]
    closed: set[Terminal]
    junction: float | None
    air: float | None

    @property
    def now(self) -> int: ...
    def settle(self, duration: int = ..., /) -> None: ...
    def throw(self, relays: Collection[Terminal], closed: bool, /) -> None: ...
    def probed(self, routes: Mapping[str, tuple[Route, ...]], terminal: Terminal, /) -> tuple[str, Route] | None: ...
    def play(self, sweeps: Mapping[Terminal, Sweep], /) -> list[Hold]: ...
    def record(self, steps: list[Hold], names: Collection[str], /) -> Mapping[str, Signal]: ...
    def replay(
        self, names: Collection[str], start: int, end: int, interval: float = ..., /
    ) -> Mapping[str, Signal]: ...


class Sweeper(Protocol):
    """A source that may be waiting to play a sweep."""

    def triggered(self, *, by_line: bool) -> list[Terminal]:
        """The outputs that start on the trigger line, or else on a command. Each is set as its sweep will leave it."""

    def update(self) -> None:
        """Put its settings on the board."""


@define
class Backplane:
    board: WiredBoard
    lock: threading.RLock = field(factory=threading.RLock)
    sources: list[Sweeper] = field(factory=list)
    listeners: list[Callable[[int], None]] = field(factory=list)
    """Each is given the instant at which the trigger line rose."""

    def start(self, started: list[Terminal]) -> None:
        """These outputs play their sweeps. If one raises the trigger line, so does everything that waits for that."""
        board, trigger, instant = self.board, self.board.bench.trigger, self.board.now
        line = board.outputs[trigger] if trigger and trigger in started else Output()
        raised = bool(line.on and line.sweep and max(line.sweep.levels) > LOGIC_THRESHOLD)
        if raised:
            started = [*started, *(each for source in self.sources for each in source.triggered(by_line=True))]
        try:
            board.record(board.play({each: sweep for each in started if (sweep := board.outputs[each].sweep)}), ())
            for listener in self.listeners if raised else ():
                listener(instant)
        finally:
            for source in self.sources:
                source.update()
