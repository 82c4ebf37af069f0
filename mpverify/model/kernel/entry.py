"""The kernel as a C function."""

from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numba
import numpy as np
from numba import carray

from mpverify.model import layout
from mpverify.model.kernel.jit import Array
from mpverify.model.kernel.loop import Logic, run
from mpverify.model.kernel.recorder import Recorder
from mpverify.model.layout import BUFFER_SAMPLES, PLANT


def compile_kernel(cache_folder: Path | None = None) -> Any:
    """A numba `cfunc`. Raises `OSError` if the folder cannot be written."""
    config: Any = numba.config
    usual = config.CACHE_DIR
    if cache_folder:
        cache_folder.mkdir(exist_ok=True)
        TemporaryFile(dir=cache_folder).close()  # or numba would turn to a folder that outlives this source
        config.CACHE_DIR = str(cache_folder)
    try:
        # Inlined into its C wrapper, it is seen to raise nothing, and the wrapper's calls into Python are dropped.
        signature = "int64(CPointer(voidptr), CPointer(int64))"
        return numba.cfunc(signature, cache=bool(cache_folder), forceinline=True)(_simulate)
    finally:
        config.CACHE_DIR = usual


def _simulate(addresses: Array, sizes: Array) -> int:
    """Given each of `layout.ARRAYS`, in order."""
    once = carray(addresses[0], sizes[0], layout.INSTRUCTION)
    each_round = carray(addresses[1], sizes[1], layout.INSTRUCTION)
    requirements = carray(addresses[2], sizes[2], layout.REQUIREMENT)
    watched = carray(addresses[3], sizes[3], layout.WATCH)
    pins = carray(addresses[4], sizes[4], layout.PIN)
    clocks = carray(addresses[5], sizes[5], layout.CLOCK)
    edges = carray(addresses[6], sizes[6], layout.EDGE)
    actions = carray(addresses[7], sizes[7], layout.ACTION)
    registers = carray(addresses[8], sizes[8], np.float64)
    plant = carray(addresses[8], 1, PLANT)[0]
    progress = carray(addresses[9], sizes[9], np.float64)
    sources = carray(addresses[10], sizes[10], layout.SOURCE)
    changes = carray(addresses[11], sizes[11], layout.CHANGE)
    channels = carray(addresses[12], sizes[12], layout.CHANNEL)
    times = carray(addresses[13], (len(channels), BUFFER_SAMPLES), np.int64)
    values = carray(addresses[14], (len(channels), BUFFER_SAMPLES), np.float64)
    logic = Logic(once, each_round, requirements, watched, pins, clocks, edges, actions, progress)
    return run(plant, registers, logic, sources, changes, Recorder(channels, times, values)).value
