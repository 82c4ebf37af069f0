"""One capture packed with zip, gzip, bzip2 or xz, and the limit on what any zip-based format unpacks to."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Final

from mpverify.captures.formats.labfile import LabFile
from mpverify.core.diagnostics import InputError

MOST_UNPACKED_BYTES: Final = 2_000_000_000
MOST_RATIO: Final = 200
FREE_BYTES: Final = 50_000_000
"""Past this size, a file may unpack only to `MOST_RATIO` times its own."""

_FAULTS: Final = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, KeyError)
_STREAMS: Final[dict[bytes, Any]] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_CHUNK_BYTES: Final = 1 << 22


def recognises(file: LabFile) -> bool:
    return _is_zip(file) or any(re.match(magic, file.head) for magic in _STREAMS)


def unpack(file: LabFile, folder: Path) -> Path:
    if not _is_zip(file):
        codec = next(codec for magic, codec in _STREAMS.items() if re.match(magic, file.head))
        with file.decoding("packed file", *_FAULTS), codec.open(file.path) as stream:
            return _copied(file, stream, folder / f"unpacked{Path(file.path.stem).suffix}")
    with opened(file, "zip archive", allowance(file)) as archive:
        names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
        if len(names) != 1:
            listed = f": {', '.join(map(repr, names[:5]))}" if names else ""
            message = f"the archive holds {len(names)} files, and not one{listed}"
            raise file.refusal("several-files", message, "unpack it, and name the files to read")
        with archive.open(names[0]) as stream:
            return _copied(file, stream, folder / f"unpacked{re.sub(r'[^.a-zA-Z0-9]', '', Path(names[0]).suffix[:9])}")


def members(file: LabFile) -> dict[str, int]:
    """The unpacked size of each file in a zip archive; nothing for any other file."""
    if not _is_zip(file):
        return {}
    with file.decoding("zip archive", *_FAULTS), zipfile.ZipFile(file.path) as archive:
        return {member.filename: member.file_size for member in archive.infolist()}


@contextmanager
def opened(file: LabFile, kind: str, most_bytes: int) -> Iterator[zipfile.ZipFile]:
    """A zip-based file of some `kind`. No member gives more bytes than it declares, so the limit holds."""
    with file.decoding(kind, *_FAULTS), zipfile.ZipFile(file.path) as archive:
        if sum(member.file_size for member in archive.infolist()) > most_bytes:
            raise _too_large(file, most_bytes)
        yield archive


def allowance(file: LabFile) -> int:
    return min(MOST_UNPACKED_BYTES, max(FREE_BYTES, MOST_RATIO * file.path.stat().st_size))


def _is_zip(file: LabFile) -> bool:
    return file.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _copied(file: LabFile, stream: IO[bytes], target: Path) -> Path:
    most_bytes = allowance(file)
    with target.open("wb") as copy:
        while chunk := stream.read(_CHUNK_BYTES):
            if copy.tell() + len(chunk) > most_bytes:
                raise _too_large(file, most_bytes)
            copy.write(chunk)
    return target


def _too_large(file: LabFile, most_bytes: int) -> InputError:
    message = f"the file unpacks to more than its limit of {most_bytes:,} bytes"
    return file.refusal("too-large", message, "unpack it yourself, or save a shorter record")
