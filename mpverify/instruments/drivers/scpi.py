"""What every SCPI instrument has in common: one VISA session, `*IDN?`, `*RST` and an error queue."""

import warnings
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from mpverify.instruments.roles import Driver, InstrumentFault, confirm

_MOST_ERRORS: Final = 30
_CHUNK: Final = 1 << 20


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

    def block(self, query: str, kind: str) -> NDArray[Any]:
        """An answer in a definite-length block. Its bytes may include the one that otherwise ends an answer."""
        self.write(query)
        mark = self.session.read_bytes(2)
        if mark[:1] != b"#" or not mark[1:].isdigit():
            raise InstrumentFault(f"the answer to {query} is no block of data")
        size = int(self.session.read_bytes(int(mark[1:])))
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
        while len(found) < _MOST_ERRORS and int((answer := self.ask("SYST:ERR?")).partition(",")[0]):
            found.append(answer)
        return found

    def close(self) -> None:
        self.session.close()
