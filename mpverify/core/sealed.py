"""Files in the user's cache that hold code, or data that is loaded as code is. Only this user's own are trusted."""

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Final

from mpverify.core.files import replacing

_SEAL_BYTES: Final = hashlib.sha256().digest_size


def make_private(folder: Path) -> None:
    """Make `folder` this user's alone, or raise `OSError`."""
    folder.mkdir(parents=True, exist_ok=True)
    if sys.platform != "win32" and folder.stat().st_uid != os.geteuid():
        raise OSError("it belongs to another user")
    if _is_shared(folder.stat()):
        folder.chmod(0o700)


def fetch(path: Path) -> bytes | None:
    """What was kept in `path`, unless it is missing, damaged or open to other users."""
    with suppress(OSError), path.open("rb") as file:
        sealed = file.read()
        if not _is_shared(os.fstat(file.fileno())) and sealed == _sealed(path, content := sealed[_SEAL_BYTES:]):
            return content
    return None


def keep(path: Path, content: bytes) -> None:
    """Write `content` whole, for this user alone, or raise `InputError`."""
    with suppress(OSError):
        path.unlink()  # or the new file would take its permissions
    with replacing(path) as scratch:
        scratch.touch(0o600)
        scratch.write_bytes(_sealed(path, content))


def _is_shared(status: os.stat_result) -> bool:
    """Whether another user can write to a file. On Windows the cache is under the user's own profile."""
    return sys.platform != "win32" and (status.st_uid != os.geteuid() or bool(status.st_mode & 0o022))


def _sealed(path: Path, content: bytes) -> bytes:
    """`content` behind a digest of itself and the file's name, so that no file can stand in for another."""
    return hashlib.sha256(path.name.encode() + content).digest() + content
