"""Machine code for this computer, written and linked by llvmlite with no help from numba."""

import ctypes
import math
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any, Final, TypeAlias

import numpy as np

from mpverify.model import layout

Kernel: TypeAlias = Callable[[int, int], int]
"""`entry._simulate`, which takes two addresses."""

TRIAL_SECONDS: Final = 60

_SIGNATURE: Final = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
_ENTRY: Final = "mpverify_simulate"


def wrap(function: Any) -> Kernel:
    """A numba `cfunc`, to be called where it is."""
    return lambda addresses, sizes: int(_SIGNATURE(function.address)(addresses, sizes))


def emit(function: Any) -> bytes:
    """A numba `cfunc` as an object file."""
    module = _llvm().parse_assembly(function.inspect_llvm())
    module.get_function(function.native_name).name = _ENTRY
    for helper in module.functions:
        if helper.name.startswith("NRT_") and not helper.is_declaration:
            helper.linkage = "available_externally"  # numba's reference counting, which it includes even when unused
    return bytes(_machine().emit_object(module))


def link(code: bytes) -> Kernel:
    """A symbol that cannot be found crashes the process, so give this only code that `stands_alone`."""
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    kernel: Kernel = _SIGNATURE(engine.get_function_address(_ENTRY))
    engine.detach()  # it owns the code, which must last as long as the process
    return kernel


def stands_alone(code: bytes) -> bool:
    """Whether another process, which has not loaded numba, can link `code` and run it. May raise `TimeoutError`."""
    command = [sys.executable, "-P", "-c", f"import {__name__} as native; native._rehearse()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        trial = subprocess.run(command, input=code, env=environment, capture_output=True, timeout=TRIAL_SECONDS)
    except subprocess.TimeoutExpired:
        raise TimeoutError from None
    except OSError:
        return False
    return trial.returncode == 0


def _rehearse() -> None:
    """Run the code on standard input, on a model that has nothing but one lagging pin.

    That pin makes it call the C library. The linker binds all outside symbols or none, so one call vouches for all.
    """
    arrays = {name: np.zeros(0, dtype) for name, dtype in layout.ARRAYS.items()}
    arrays["registers"] = np.append(np.zeros(layout.PLANT_SIZE), [0, math.nan, 0, 1])
    arrays["pins"] = np.array([tuple(range(layout.PLANT_SIZE, layout.PLANT_SIZE + 4))], layout.PIN)
    addresses = np.array([array.ctypes.data for array in arrays.values()], np.uintp)
    sizes = np.array([array.size for array in arrays.values()], np.int64)
    status = link(sys.stdin.buffer.read())(addresses.ctypes.data, sizes.ctypes.data)
    sys.exit(status != layout.StopReason.DONE)


def identity() -> str:
    """All that the code depends on, besides its source."""
    return repr((_llvm().llvm_version_info, *_host()))


def _machine() -> Any:
    triple, processor, features = _host()
    return _llvm().Target.from_triple(triple).create_target_machine(processor, features, opt=3, jit=True)


def _host() -> tuple[str, str, str]:
    llvm, features = _llvm(), ""
    with suppress(RuntimeError):  # not every system tells
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


@cache
def _llvm() -> Any:
    binding = import_module("llvmlite.binding")
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding
