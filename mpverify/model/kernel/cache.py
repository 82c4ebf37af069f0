"""The kernel is compiled once, and kept in the user's cache folder."""

import hashlib
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Final

from mpverify.core import files
from mpverify.core.diagnostics import InputError
from mpverify.model import layout
from mpverify.model.kernel import native

_SEAL_BYTES: Final = hashlib.sha256().digest_size
_NEEDS_NUMBA: Final = b"needs numba"
"""Kept in place of code that cannot stand alone. numba's own cache serves then, which is slower to load."""


def _read_sources() -> list[bytes]:
    return [path.read_bytes() for path in (Path(layout.__file__), *sorted(Path(__file__).parent.glob("*.py")))]


_SOURCES: Final = _read_sources()
"""As they were when this process imported `layout`. An upgrade may change them while it runs."""


@cache
def load_kernel() -> native.Kernel:
    path = _cache_file()
    code = _fetch(path)
    if code and code != _NEEDS_NUMBA:
        return native.link(code)

    from mpverify.model.kernel.entry import compile_kernel  # with it comes numba

    current = _read_sources() == _SOURCES
    if current and code:
        with suppress(OSError):
            return native.wrap(compile_kernel(path.with_suffix("")))
    function = compile_kernel()
    if current:
        code = native.emit(function)
        _keep(path, code if native.stands_alone(code) else _NEEDS_NUMBA)
    return native.wrap(function)


def _cache_file() -> Path:
    import platformdirs

    digest = hashlib.sha256(b"\0".join([native.identity().encode(), *_SOURCES])).hexdigest()
    return platformdirs.user_cache_path("mpverify", appauthor=False) / f"kernel-{digest[:24]}.bin"


def _fetch(path: Path) -> bytes | None:
    """What was kept in `path`, unless it is missing or damaged."""
    with suppress(OSError):
        sealed = path.read_bytes()
        if sealed == _sealed(code := sealed[_SEAL_BYTES:]):
            return code
    return None


def _keep(path: Path, code: bytes) -> None:
    try:
        with files.replacing(path) as scratch:
            scratch.write_bytes(_sealed(code))
    except InputError as problem:
        reason = problem.diagnostics[0].message
        print(f"warning: {path}: {reason}; each run will compile the simulator again", file=sys.stderr)


def _sealed(code: bytes) -> bytes:
    return hashlib.sha256(code).digest() + code
