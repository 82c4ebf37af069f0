"""The compiled part of the simulator, and the cache that spares each process from compiling it."""

import hashlib
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs

from mpverify.model import layout
from mpverify.model.kernel.jit import OPTIONS
from mpverify.model.kernel.loop import simulate


def run_kernel(*arguments: object) -> int:
    """Call `loop.simulate`, compiled."""
    try:
        return int(_kernel()(*arguments))
    except OSError as problem:  # compiled, but not saved
        _warn(problem)
        return int(_kernel()(*arguments))


@cache
def _kernel() -> Any:
    folder = _cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as problem:
        _warn(problem)
        return numba.njit(**OPTIONS)(simulate)
    config: Any = numba.config
    shared, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=True, **OPTIONS)(simulate)
    finally:
        config.CACHE_DIR = shared


def _cache_folder() -> Path:
    """Named for all of the kernel's source, because numba notices changes only in the file of the entry point."""
    sources = [Path(layout.__file__), *sorted(Path(__file__).parent.glob("*.py"))]
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
    return platformdirs.user_cache_path("mpverify", appauthor=False) / f"kernel-{digest[:16]}"


def _warn(problem: OSError) -> None:
    reason = problem.strerror or problem
    print(f"warning: cannot write to {_cache_folder()} ({reason}), so each run compiles the simulator", file=sys.stderr)
