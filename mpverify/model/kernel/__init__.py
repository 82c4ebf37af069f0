"""The compiled part of the simulator.

numba turns `entry`, and all that it imports, into machine code that needs neither Python nor numba. `cache` keeps that
code, so only the first run on a machine imports those modules. This one is the way in from Python.
"""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from mpverify.model.kernel.cache import load_kernel
from mpverify.model.layout import ARRAYS, StopReason

_PLACES: Final = {name: place for place, name in enumerate(ARRAYS)}


class Call:
    """The arrays that the kernel works on, which it is handed as a list of addresses and a list of sizes."""

    def __init__(self) -> None:
        self._arrays: dict[str, NDArray[Any]] = {}
        self._addresses, self._sizes = np.zeros(len(ARRAYS), np.uintp), np.zeros(len(ARRAYS), np.int64)
        self._lists = self._addresses.ctypes.data, self._sizes.ctypes.data

    def bind(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        """Set some of `layout.ARRAYS`. The others stay as they were."""
        for name, array in arrays.items():
            if self._arrays.get(name) is not array:
                assert array.dtype == ARRAYS[name] and array.flags.c_contiguous
                self._arrays[name] = array
                self._addresses[_PLACES[name]], self._sizes[_PLACES[name]] = array.ctypes.data, array.size

    def run(self) -> StopReason:
        return StopReason(load_kernel()(*self._lists))
