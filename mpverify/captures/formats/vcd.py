"""Value change dumps: real variables, wires and buses, each held from one change to the next.

The format is a stream of words, and is read here directly: the strict tokenizers refuse a whole file for one
declaration that the standard does not allow, such as a fractional timescale, which simulators do write.
"""

import math
import re
from array import array
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Final

import numpy as np
from attrs import define, field, frozen

from mpverify.captures.capture import Advance, Capture, Channel, ReadOptions, sampled
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.timebase import MAX_SECONDS, choose_run, too_late
from mpverify.core.diagnostics import InputError, Span, error
from mpverify.core.units import PS_PER_SECOND

SIGNED_TYPES: Final = ("integer", "int", "shortint", "longint", "byte")

_TIMESCALE: Final = re.compile(r"(\d{1,9}(?:\.\d{1,9})?)?([munpf]?s)")
_FEMTOSECONDS: Final = {"s": 10**15, "ms": 10**12, "us": 10**9, "ns": 10**6, "ps": 10**3, "fs": 1}
_BITS: Final = {**dict.fromkeys("0lL", 0.0), **dict.fromkeys("1hH", 1.0), **dict.fromkeys("xXzZuUwW-", math.nan)}
_ANALYSERS: Final = re.compile("sigrok|saleae|dsview|digilent|acquisition", re.IGNORECASE)
_BLOCK_CHARS: Final = 1 << 20


@frozen
class _Variable:
    name: str
    path: str
    code: str
    single_bit: bool
    signed_width: int
    """The bits of a variable in two's complement; 0 for any other."""


@define
class _Changes:
    times: "array[int]" = field(factory=lambda: array("q"))
    values: "array[float]" = field(factory=lambda: array("d"))
    real: bool = False
    signed_width: int = 0

    def extend_over(self, start: int, end: int) -> None:
        """Unknown until the first change; the last one holds to the end."""
        if self.times and self.times[0] > start:
            self.times.insert(0, start)
            self.values.insert(0, math.nan)
        if self.times and self.times[-1] < end:
            self.times.append(end)
            self.values.append(self.values[-1])


def recognises(file: LabFile) -> bool:
    return bool(re.search(r"^\s*\$(date|version|timescale|comment|scope|var)\s", file.text[:2000], re.MULTILINE))


def read(file: LabFile) -> Capture:
    choose_run(file.path, 1, file.options.run)
    return _Dump(file.path, file.encoding, file.options, file.advance).read()


def signed(value: int, width: int) -> int:
    """`value` as a two's complement number of `width` bits. With no width it is unsigned."""
    return value - (1 << width) if width and value >> (width - 1) == 1 else value


@define
class _Dump:
    path: Path
    encoding: str
    options: ReadOptions
    advance: Advance
    line: int = 0
    unfinished: bool = False
    """The line being read is the last, and has no ending."""
    simulated: bool = True
    warnings: list[str] = field(factory=list)

    def read(self) -> Capture:
        words = self._words()
        tick, variables = self._declarations(words)
        changes = {variable.code: _Changes() for variable in variables}
        for variable in (variable for variable in variables if variable.signed_width):
            changes[variable.code].signed_width = variable.signed_width
        stamps, start, end = self._changes(words, tick, changes)
        for record in changes.values():
            record.extend_over(start, end)
        channels = []
        for variable in variables:
            record = changes[variable.code]
            if not record.times:
                continue
            unit = "logic" if variable.single_bit and not record.real else None
            values = np.frombuffer(record.values)
            if record.signed_width and not variable.signed_width:  # the same bits, through an unsigned port
                values = np.where(values < 0, values + 2.0**record.signed_width, values)
            signal = sampled(np.frombuffer(record.times, np.int64), values, unit, held=True)
            channels.append(Channel(variable.name, signal, path=variable.path))
        if not channels:
            raise self._bad("it records no values")
        return Capture(self.path, "VCD", tuple(channels), max(stamps, 1), tuple(self.warnings), self.simulated)

    def _bad(self, why: str, help: str = "") -> InputError:
        return error("bad-vcd", f"cannot read this VCD: {why}", Span(str(self.path), self.line), help)

    def _words(self) -> Iterator[str]:
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            while lines := file.readlines(_BLOCK_CHARS):
                for line in lines:
                    self.line += 1
                    self.unfinished = line[-1] != "\n"
                    yield from line.split()
                self.advance(sum(map(len, lines)))

    def _declarations(self, words: Iterator[str]) -> tuple[Fraction, list[_Variable]]:
        """Picoseconds a tick, and the variables."""
        timescale, scopes, variables = "", [], []
        for word in words:
            if not word.startswith("$"):
                continue
            body = _until_end(words)
            if word == "$timescale":
                timescale = "".join(body)
            elif word in ("$version", "$comment") and _ANALYSERS.search(" ".join(body)):
                self.simulated = False
            elif word == "$scope":
                scopes.append(body[-1] if body else "")
            elif word == "$upscope":
                del scopes[-1:]
            elif word == "$var":
                if len(body) < 4:
                    raise self._bad("a $var needs a type, a size, a code and a name")
                name = re.sub(r" ?\[\d+:\d+\]$", "", " ".join(body[3:])).replace(" [", "[").lstrip("\\")
                single_bit = body[1] == "1" and not body[0].startswith("real")
                is_signed = body[0] in SIGNED_TYPES and re.fullmatch(r"[2-9]|[1-9]\d\d?", body[1], re.ASCII)
                width = int(body[1]) if is_signed else 0
                variables.append(_Variable(name, ".".join([*scopes, name]), body[2], single_bit, width))
            elif word == "$enddefinitions":
                return self._tick(self.options.time_unit or timescale), variables
        raise self._bad("it ends before $enddefinitions")

    def _tick(self, timescale: str) -> Fraction:
        match = _TIMESCALE.fullmatch(timescale.lower())
        if not match or not Fraction(match[1] or 1):
            why = f"`{timescale[:30]}` is no timescale" if timescale else "it has no $timescale"
            raise self._bad(why, "give the length of a tick with --time-unit, such as 1ns")
        return Fraction(match[1] or 1) * _FEMTOSECONDS[match[2]] / 1000

    def _changes(self, words: Iterator[str], tick: Fraction, changes: dict[str, _Changes]) -> tuple[int, int, int]:
        """Fill in `changes`. Returns the number of timestamps, the first and the last."""
        stamps = start = now = 0
        top, bottom = tick.as_integer_ratio()
        for word in words:
            kind = word[0]
            try:
                if kind == "#":
                    ticks = int(word[1:]) if word[1:].isdecimal() else Fraction(float(word[1:]))
                    now = self._later(now if stamps else None, (2 * ticks * top + bottom) // (2 * bottom))
                    if not stamps:  # initial values may come before the first timestamp
                        start = now
                        for record in changes.values():
                            record.times = array("q", [now] * len(record.times))
                    stamps += 1
                    continue
                if kind in _BITS:
                    record, value = changes[word[1:] or next(words, "")], _BITS[kind]
                elif kind in "rR":
                    record, value = changes[next(words, "")], float(word[1:])
                    record.real = True
                elif kind in "bB":
                    record = changes[next(words, "")]
                    value = _bus(word[1:], record.signed_width)
                else:
                    self._other(word, words, changes, now)
                    continue
            except (KeyError, ValueError, OverflowError):
                if not self.unfinished:
                    raise self._bad(f"{word[:40]!r} is neither a time nor a change of a declared variable") from None
                self.warnings.append(f"the file is cut in the middle of line {self.line}, which was left out")
                break
            record.times.append(now)
            record.values.append(value)
        return stamps, start, now

    def _later(self, before: int | None, now: int) -> int:
        if before is not None and now < before:
            if self.unfinished:
                raise ValueError
            raise error("time-backwards", "time runs backwards", Span(str(self.path), self.line))
        if abs(now) > MAX_SECONDS * PS_PER_SECOND:
            raise too_late(self.path, now / PS_PER_SECOND)
        return now

    def _other(self, word: str, words: Iterator[str], changes: dict[str, _Changes], now: int) -> None:
        if word == "$comment":
            _until_end(words)
        elif word == "$dumpoff":  # real variables are not marked unknown, though they are
            _until_end(words)
            for record in changes.values():
                record.times.append(now)
                record.values.append(math.nan)
        elif word[0] in "sS":
            next(words, "")
        elif word[0] != "$":
            raise ValueError


def _until_end(words: Iterator[str]) -> list[str]:
    return list(iter(lambda: next(words, "$end"), "$end"))


def _bus(bits: str, signed_width: int) -> float:
    if len(bits) == 1:
        return _BITS[bits]
    return float(signed(int(bits, 2), signed_width)) if len(bits) <= 1000 and not bits.strip("01") else math.nan
