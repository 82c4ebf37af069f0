"""Reading any capture. The format is told from the content, never from the file's name."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path

from attrs import evolve

from mpverify.captures.capture import Advance, Capture, ReadOptions
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.formats.registry import read_file
from mpverify.captures.timebase import MAX_SECONDS
from mpverify.core.diagnostics import Span, error
from mpverify.core.files import unreadable
from mpverify.core.units import PS_PER_SECOND, format_time


def read_capture(path: Path, options: ReadOptions | None = None, advance: Advance = lambda _: None) -> Capture:
    """The channels of a file in any format that `formats.registry` lists."""
    try:
        capture = read_file(LabFile.opened(path, options or ReadOptions(), advance))
    except OSError as problem:
        raise unreadable(path, problem) from None
    except UnicodeError as problem:
        raise error("unreadable", f"cannot decode the file: {problem}", Span(str(path))) from None
    return evolve(capture, channels=tuple(evolve(each, simulated=capture.simulated) for each in capture.channels))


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
