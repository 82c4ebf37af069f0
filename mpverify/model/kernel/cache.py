"""The kernel is compiled once, and kept in the user's cache folder."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Final

from mpverify.core import files, sealed
from mpverify.core.diagnostics import InputError
from mpverify.model import layout
from mpverify.model.kernel import native

_DISABLE_JIT: Final = "NUMBA_DISABLE_JIT"
_NEEDS_NUMBA: Final = b"needs numba"
"""Kept in place of code that cannot stand alone. numba's own cache serves then, which is slower to load."""


def _read_sources() -> list[bytes]:
    return [path.read_bytes() for path in (Path(layout.__file__), *sorted(Path(__file__).parent.glob("*.py")))]


_SOURCES: Final = _read_sources()
"""As they were when this process imported `layout`. An upgrade may change them while it runs."""


@cache
def load_kernel() -> native.Kernel:
    """The kernel: from the cache, or else compiled now and kept there."""
    path = _cache_file()
    trusted = _make_private(path.parent)
    code = sealed.fetch(path) if trusted else None
    if code and code != _NEEDS_NUMBA:
        return native.link(code)

    with _jit_enabled():
        from mpverify.model.kernel.entry import compile_kernel  # with it comes numba

        current = _read_sources() == _SOURCES
        if current and code:
            with suppress(OSError):
                return native.wrap(compile_kernel(path.with_suffix("")))
        function = compile_kernel()
    if current and trusted:
        code = native.emit(function)
        with suppress(TimeoutError):  # a busy machine says nothing of the code
            _keep(path, code if native.stands_alone(code) else _NEEDS_NUMBA)
    return native.wrap(function)


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Hide NUMBA_DISABLE_JIT, which is meant for the user's own code: the kernel cannot run as plain Python."""
    setting = os.environ.pop(_DISABLE_JIT, None)
    try:
        if setting is not None and "numba" in sys.modules:
            sys.modules["numba"].config.reload_config()
        yield
    finally:
        if setting is not None:
            os.environ[_DISABLE_JIT] = setting


def _cache_file() -> Path:
    """A file named for all that the code depends on: its source, the processor, and numba's version and settings."""
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_") and item[0] != _DISABLE_JIT)
    compiler = ascii((native.identity(), version("numba"), settings)).encode()
    with suppress(OSError):
        compiler += Path(".numba_config.yaml").read_bytes()
    digest = hashlib.sha256(b"\0".join([compiler, *_SOURCES])).hexdigest()
    return files.cache_folder() / f"kernel-{digest[:24]}.bin"


def _make_private(folder: Path) -> bool:
    """Make `folder` this user's alone, or warn that it cannot be: code that another user can write is never run."""
    try:
        sealed.make_private(folder)
    except OSError as problem:
        _warn(folder, f"cannot use the folder: {problem.strerror or problem}")
        return False
    return True


def _keep(path: Path, code: bytes) -> None:
    try:
        sealed.keep(path, code)
    except InputError as problem:
        _warn(path, problem.diagnostics[0].message)


def _warn(path: Path, reason: str) -> None:
    print(f"warning: {path}: {reason}; each run will compile the simulator again", file=sys.stderr)
