"""Which channel a name means. Instruments, simulators and people each spell the same one differently."""

import re
from typing import Final

import numpy as np

from mpverify.captures.capture import Capture, Channel
from mpverify.core.diagnostics import Span, error

_NUMBERED: Final = re.compile(r"(?:channel|kanal|canal|voie|chan|ch|c)(\d+|(?<=...)[a-h])")
_IN_FILE_NAME: Final = re.compile(r"(?:^C|CH)(\d)(?!\d)", re.IGNORECASE)
_TWIN: Final = r"[ ._(]*(?:(?<=\.)\d+|m(?:in|ax)(?:imum)?|peak(?: detect)?|retest|repeat)?\)?"
"""What follows a channel's name in that of its envelope, or of a second column of the same signal."""


class ChannelNames:
    """Looks up a capture's channels: by their own names first, then by others, then loosely."""

    def __init__(self, capture: Capture) -> None:
        self.capture = capture
        self._exact: dict[str, list[Channel]] = {}
        self._other: dict[str, list[Channel]] = {}
        self._loose: dict[str, list[Channel]] = {}
        for channel in capture.channels:
            own = {channel.name, channel.path} - {""}
            others = {*channel.aliases, *self._after_file(channel)}
            others |= {tail for name in own | set(channel.aliases) for tail in _tails(name)}
            others |= {f"{file}:{name}" for file in self._file_names() for name in own | set(channel.aliases)}
            loose = set(map(_loosely, own | others))
            for table, names in ((self._exact, own), (self._other, others), (self._loose, loose)):
                for name in names:
                    table.setdefault(name, []).append(channel)

    def candidates(self, name: str) -> list[Channel]:
        return self._exact.get(name) or self._other.get(name) or self._loose.get(_loosely(name), [])

    def one_of(self, candidates: list[Channel], name: str) -> Channel:
        """Several channels may answer to a name only if they carry the same samples, as a net and its ports do."""
        first, *others = candidates
        for other in others:
            same_times = np.array_equal(first.signal.times, other.signal.times)
            if not same_times or not np.array_equal(first.signal.values, other.signal.values, equal_nan=True):
                both = " and ".join(f"`{channel.path or channel.name}`" for channel in (first, other))
                help = "choose one with --map, by its full name"
                raise error("ambiguous-channel", f"`{name}` could be {both}", Span(str(self.capture.path)), help)
        return first

    def twins(self, channel: Channel) -> list[Channel]:
        """The channels whose names say that they show the same signal: `CH1 Peak Detect`, `VOUT max`, `VOUT.1`."""
        twin = re.compile(re.escape(_bare(channel)) + _TWIN, re.IGNORECASE)
        others = (each for each in self.capture.channels if _bare(each) != _bare(channel) and not each.simulated)
        return [each for each in others if each.signal.unit == channel.signal.unit and twin.fullmatch(_bare(each))]

    def _file_names(self) -> set[str]:
        path = self.capture.path
        return {str(path), path.name, path.stem}

    def _after_file(self, channel: Channel) -> set[str]:
        """A file's only channel goes by the file's name too, and by the channel number in it, as in C1Trace.txt."""
        if len(self.capture.channels) > 1:
            return set()
        number = _IN_FILE_NAME.search(self.capture.path.stem)
        anonymous = not re.match(r"ch.", _loosely(_bare(channel)))
        return self._file_names() | ({f"CH{number[1]}"} if number and anonymous else set())


def _bare(channel: Channel) -> str:
    """The channel's name without its unit."""
    return channel.aliases[0] if channel.aliases else channel.name


def _tails(name: str) -> list[str]:
    """`top.dut.LED1` is also `dut.LED1` and `LED1`."""
    return [name[mark.end() :] for mark in re.finditer(r"[.:/]", name[:500]) if not name.startswith("I_")]


def _loosely(name: str) -> str:
    name = re.sub(r"[\s_\[\]]", "", name).casefold()
    numbered = _NUMBERED.fullmatch(name)
    return f"ch{numbered[1]}" if numbered else name
