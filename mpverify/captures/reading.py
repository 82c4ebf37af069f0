"""Reading any capture. The format is told from the content, never from the file's name."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Final

from attrs import evolve

from mpverify.captures.capture import Advance, Capture, ReadOptions
from mpverify.captures.formats.spice import is_raw, read_raw
from mpverify.captures.formats.tables.table import read_table
from mpverify.captures.formats.vcd import is_vcd, read_vcd
from mpverify.captures.timebase import MAX_SECONDS
from mpverify.core.diagnostics import Span, error
from mpverify.core.files import detect_encoding, unreadable
from mpverify.core.units import PS_PER_SECOND, format_time

_HEAD_BYTES: Final = 1 << 16


def read_capture(path: Path, options: ReadOptions | None = None, advance: Advance = lambda _: None) -> Capture:
    """The channels of an instrument's export, a plain table, a SPICE raw file or a VCD."""
    options = options or ReadOptions()
    try:
        with path.open("rb") as file:
            data = file.read(_HEAD_BYTES)
        encoding = detect_encoding(data)
        head = data.decode(encoding, errors="replace")
        if is_raw(head):
            return read_raw(path, encoding, options)
        if is_vcd(head):
            return read_vcd(path, encoding, options, advance)
        if "\0" in head.rstrip("\0"):
            help = "have the instrument save the waveform as CSV; unpack an archive first"
            raise error("unknown-format", "this is a binary file, and not a SPICE raw file", Span(str(path)), help)
        if not head.strip():
            raise error("no-table", "the file is empty", Span(str(path)))
        return read_table(path, encoding, options, advance)
    except OSError as problem:
        raise unreadable(path, problem) from None
    except UnicodeError as problem:
        raise error("unreadable", f"cannot decode the file: {problem}", Span(str(path))) from None


def read_captures(paths: Sequence[Path], options: ReadOptions, progress: Callable[[int, int], None]) -> list[Capture]:
    """Each of `paths`, telling `progress` the bytes read and the bytes in all."""
    total = sum(path.stat().st_size for path in paths if path.is_file())
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        progress(done, total)

    captures = [read_capture(path, options, advance) for path in paths]
    clocked = [capture for capture in captures if capture.origin is not None]
    earliest = min(clocked, key=lambda capture: capture.origin or 0, default=None)
    return [_on_the_clock_of(earliest, capture) if earliest else capture for capture in captures]


def _on_the_clock_of(earliest: Capture, capture: Capture) -> Capture:
    """Files of clock times are each counted from their first row, which would set channels side by side wrongly."""
    if capture.origin is None or earliest.origin is None or capture.origin == earliest.origin:
        return capture
    lead = min(capture.origin - earliest.origin, Decimal(MAX_SECONDS // 2))  # far enough to share no instant
    shift = round(lead * PS_PER_SECOND)
    channels = tuple(
        evolve(each, signal=evolve(each.signal, times=each.signal.times + shift)) for each in capture.channels
    )
    note = f"its times were then moved by {format_time(shift)}, onto the clock of {earliest.path.name}"
    return evolve(capture, channels=channels, warnings=(*capture.warnings, note))
