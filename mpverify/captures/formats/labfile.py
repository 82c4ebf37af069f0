"""What a reader is given, and the two functions that make a module a reader."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final, Protocol

import numpy as np
from attrs import frozen

from mpverify.captures.capture import Advance, Capture, ReadOptions
from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.files import detect_encoding

AS_CSV: Final = "have the instrument save the waveform as CSV"
_HEAD_BYTES: Final = 1 << 16


@frozen
class LabFile:
    """A file to be read, with its first bytes, by which its format is told."""

    path: Path
    options: ReadOptions
    advance: Advance
    head: bytes
    encoding: str
    text: str
    """`head`, decoded, with `\\n` ending each line."""

    @classmethod
    def opened(cls, path: Path, options: ReadOptions, advance: Advance) -> "LabFile":
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        encoding = detect_encoding(head)
        text = head.decode(encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")
        return cls(path, options, advance, head, encoding, text)

    def refusal(self, code: str, message: str, help: str = "") -> InputError:
        return error(code, message, Span(str(self.path)), help)

    def unsupported(self, what: str, help: str = AS_CSV) -> InputError:
        return self.refusal("unknown-format", f"this is {what}, which is not read", help)

    @contextmanager
    def decoding(self, kind: str, *faults: type[BaseException]) -> Iterator[None]:
        """Refuse the file as a damaged `kind` if a field cannot be what it claims, or for any of `faults`."""
        faults = (struct.error, ValueError, OverflowError, *faults)
        try:
            with np.errstate(all="ignore"):
                yield
        except InputError:
            raise
        except faults as problem:
            why = "it ends inside a header" if isinstance(problem, struct.error) else str(problem)[:200]
            raise self.refusal("damaged-file", f"cannot read this {kind}: {why}", "save it again") from None


class CaptureFormat(Protocol):
    """A module that reads one format."""

    def recognises(self, file: LabFile) -> bool: ...

    def read(self, file: LabFile) -> Capture: ...


class Packaging(Protocol):
    """A module that opens a wrapping, and writes what is inside to a scratch folder."""

    def recognises(self, file: LabFile) -> bool: ...

    def unpack(self, file: LabFile, folder: Path) -> Path: ...
