"""sigrok and PulseView sessions, .sr: a zip archive of settings, packed logic samples, and floats for analogue ones.

Logic samples are read a chunk at a time and only their changes are kept, since a record may have billions.
"""

import configparser
import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import Final

import numpy as np

from mpverify.captures.capture import Capture, Channel
from mpverify.captures.formats import archives, records
from mpverify.captures.formats.labfile import LabFile
from mpverify.captures.timebase import choose_run, to_picoseconds
from mpverify.core.units import FREQUENCY, NUMBER, parse_quantity

MOST_SAMPLES: Final = 50_000_000
"""Of the changes of the logic channels, and of each analogue channel."""
_CHUNK_SAMPLES: Final = 1 << 20
_METADATA_BYTES: Final = 1 << 16


def recognises(file: LabFile) -> bool:
    return archives.members(file).keys() >= {"version", "metadata"}


def read(file: LabFile) -> Capture:
    with (
        archives.opened(file, "sigrok session", archives.MOST_UNPACKED_BYTES) as archive,
        file.decoding("sigrok session", configparser.Error),
        archive.open("metadata") as metadata,
    ):
        settings = configparser.ConfigParser(interpolation=None, strict=False)
        settings.read_string(metadata.read(_METADATA_BYTES).decode(errors="replace"))
        devices = [settings[name] for name in settings if name.startswith("device")]
        if not devices:
            raise ValueError("it names no device")
        number = choose_run(file.path, len(devices), file.options.run)
        device = devices[number]
        interval = file.options.interval or _interval(file, device)
        channels, count = _logic(file, archive, device, interval)
        for index, name in _numbered(device, "analog").items():
            members = _chunks(archive, f"analog-{number + 1}-{index}")
            if (size := sum(member.file_size for member in members) // 4) > MOST_SAMPLES:
                raise file.refusal("too-large", f"`{name}` has more than the limit of {MOST_SAMPLES:,} samples")
            if size:
                codes = records.codes_at(b"".join(map(archive.read, members)), 0, size, "<f4")
                times = records.even_times(file, 0, interval, len(codes))
                channels.append(records.analogue(name, times, interval, codes, ""))
                count = max(count, len(codes))
        return records.capture_of(file, "sigrok session", channels, count, ())


def _interval(file: LabFile, device: Mapping[str, str]) -> float:
    rate, dimension = parse_quantity(device.get("samplerate", "")) or (0.0, NUMBER)
    if rate <= 0 or dimension not in (FREQUENCY, NUMBER):
        raise file.refusal("no-time-base", "the session states no sample rate", "give --interval, such as 1us")
    return 1 / rate


def _numbered(device: Mapping[str, str], kind: str) -> dict[int, str]:
    """The names of the channels that were on, by their numbers from 1."""
    return {
        int(key.removeprefix(kind)): name for key, name in device.items() if re.fullmatch(rf"{kind}[1-9]\d?\d?", key)
    }


def _chunks(archive: zipfile.ZipFile, stem: str) -> list[zipfile.ZipInfo]:
    """In version 1 the samples are one member. Later they are several, numbered from 1."""
    pattern = re.compile(rf"{re.escape(stem)}(?:-(\d{{1,9}}))?")
    found = {int(match[1] or 1): each for each in archive.infolist() if (match := pattern.fullmatch(each.filename))}
    if found and max(found) != len(found):
        raise ValueError(f"a chunk of `{stem}` is missing")
    return [found[number] for number in sorted(found)]


def _logic(
    file: LabFile, archive: zipfile.ZipFile, device: Mapping[str, str], interval: float
) -> tuple[list[Channel], int]:
    """The logic channels, and the number of their samples."""
    probes, width = _numbered(device, "probe"), int(device.get("unitsize", "1"))
    if not 0 < width <= 128 or max(probes, default=0) > 8 * width:
        raise ValueError(f"its probes do not fit in samples of {width} bytes")
    rows, words, count, kept = [], [], 0, 0
    for block in _blocks(archive, _chunks(archive, device.get("capturefile", "logic-1")), width):
        changes = np.unique(np.append(np.flatnonzero(block[1:] != block[:-1]) // width + 1, (0, len(block) - 1)))
        rows.append(changes + count)
        words.append(block[changes])
        count, kept = count + len(block), kept + len(changes)
        if kept > MOST_SAMPLES:
            raise file.refusal("too-large", f"the logic channels change more than the limit of {MOST_SAMPLES:,} times")
    if not count:
        return [], 0
    times, packed = to_picoseconds(file.path, np.concatenate(rows).astype(np.float64), interval), np.concatenate(words)
    bits = ((name, packed[:, (number - 1) // 8] >> (number - 1) % 8) for number, name in probes.items())
    return [channel for name, bit in bits for channel in records.logic([name], times, interval, bit)], count


def _blocks(archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], width: int) -> Iterator[np.ndarray]:
    """Rows of `width` bytes. A chunk may end inside one."""
    rest = b""
    for member in members:
        with archive.open(member) as stream:
            while chunk := stream.read(_CHUNK_SAMPLES):
                data = rest + chunk
                whole = len(data) // width * width
                rest = data[whole:]
                if whole:
                    yield np.frombuffer(data, np.uint8, whole).reshape(-1, width)
