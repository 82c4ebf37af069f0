"""What every SCPI instrument has in common: one VISA session, `*IDN?`, `*RST` and an error queue."""

import re
import warnings
from abc import abstractmethod
from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property
from typing import Any, ClassVar, Final

import numpy as np
from numpy.typing import NDArray

from mpverify.instruments.roles import Driver, InstrumentFault, OutputLimits, Source, confirm

LISTENER: Final[ContextVar[Callable[[str, bool, bytes], None] | None]] = ContextVar("listener", default=None)
"""While this is set, a new connection tells it of each message: the address, whether it was sent, and its bytes."""

_MOST_ERRORS: Final = 30
_CHUNK: Final = 1 << 20
_LONGEST_PREFIX: Final = 20
_NO_ERROR: Final = re.compile(r"[+-]?0\b")


class ScpiDriver(Driver):
    """Commands from IEEE 488.2 and SCPI-99, on a session that a PyMeasure driver can share through `adapter`."""

    def __init__(self, address: str, timeout: float, library: str) -> None:
        from pymeasure.adapters import VISAAdapter

        super().__init__(address, timeout, library)
        waits = {"timeout": round(1000 * timeout), "open_timeout": round(1000 * timeout)}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "GPIB library not found")  # a GPIB address gets an error of its own
            self.adapter: Any = VISAAdapter(address, library, read_termination="\n", write_termination="\n", **waits)
        self.session: Any = self.adapter.connection
        if listener := LISTENER.get():
            _tap(self.session, lambda sent, data: listener(address, sent, data))

    @cached_property
    def model(self) -> str:
        return self.identity().split(",")[1].strip().upper()

    def write(self, *commands: str) -> None:
        for command in commands:
            self.session.write(command)

    def ask(self, query: str) -> str:
        return str(self.session.query(query)).strip()

    def number(self, query: str) -> float:
        return float(self.ask(query))

    def set_and_confirm(self, header: str, value: float, where: str = "") -> None:
        """`where` is a channel list, such as `(@1)`."""
        self.write(f"{header} {value:.9g}{where and ','}{where}")
        confirm(header, value, self.number(f"{header}? {where}".strip()))

    def write_block(self, header: str, data: bytes) -> None:
        """`header`, and straight after it a definite-length block."""
        self.session.write_raw(f"{header}#{len(str(len(data)))}{len(data)}".encode() + data + b"\n")

    def block(self, query: str, kind: str) -> NDArray[Any]:
        """An answer in a definite-length block. Its bytes may include the one that otherwise ends an answer."""
        self.write(query)
        starts = any(self.session.read_bytes(1) == b"#" for _ in range(_LONGEST_PREFIX))
        if not starts or not (digits := self.session.read_bytes(1)).isdigit():
            raise InstrumentFault(f"the answer to {query} is no block of data")
        size = int(self.session.read_bytes(int(digits)))
        self.session.read_termination = None
        try:
            return np.frombuffer(self.session.read_bytes(size + 1, _CHUNK)[:size], kind)
        finally:
            self.session.read_termination = "\n"

    def identity(self) -> str:
        return self.ask("*IDN?")

    def reset(self) -> None:
        self.write("*RST", "*CLS")

    def errors(self) -> list[str]:
        found: list[str] = []
        while len(found) < _MOST_ERRORS and not _NO_ERROR.match(answer := self.ask("SYST:ERR?")):
            found.append(answer)
        return found

    def close(self) -> None:
        self.session.close()


class GuardedSource(ScpiDriver, Source):
    """A source whose driver keeps it within its limits, because not every such instrument can do that itself."""

    switch: ClassVar[str]
    """The command that switches an output, with `{channel}` and `{state}`, which is ON or OFF."""

    def __init__(self, address: str, timeout: float, library: str) -> None:
        super().__init__(address, timeout, library)
        self.limits: dict[int, OutputLimits] = {}

    @abstractmethod
    def is_on(self, channel: int) -> bool: ...

    def output(self, channel: int, on: bool) -> None:
        self.write(self.switch.format(channel=channel, state="ON" if on else "OFF"))
        confirm(f"output {channel}", on, self.is_on(channel))

    def trouble(self, channel: int) -> str:
        return "" if self.is_on(channel) else "has been switched off, by its protection or by hand"

    def require_within_limits(self, channel: int, *levels: float) -> None:
        limits = self.limits.get(channel) or self.range_of(channel)
        for volts in (volts for volts in levels if not limits.low <= volts <= limits.high):
            raise InstrumentFault(f"output {channel} may give {limits.low:g} V to {limits.high:g} V, not {volts:g} V")


def _tap(session: Any, note: Callable[[bool, bytes], None]) -> None:
    """Have `note` told of everything that goes through a PyVISA session, whichever library sends it."""

    def noting_answers(read: Callable[..., Any]) -> Callable[..., Any]:
        def noted(*arguments: Any, **options: Any) -> Any:
            answer = read(*arguments, **options)
            note(False, answer.encode() if isinstance(answer, str) else answer)
            return answer

        return noted

    def noting_messages(message: bytes, write: Callable[[bytes], int] = session.write_raw) -> int:
        note(True, message)
        return write(message)

    session.write_raw = noting_messages
    session.read, session.read_bytes = noting_answers(session.read), noting_answers(session.read_bytes)
