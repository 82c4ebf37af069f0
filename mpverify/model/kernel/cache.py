"""The kernel's machine code: compiled once, kept in the user's cache folder, and linked into each process."""

import ctypes
import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, Final, TypeAlias

from mpverify import files
from mpverify.diagnostics import InputError
from mpverify.model import layout

Kernel: TypeAlias = Callable[[int, int], int]

_ENTRY: Final = "mpverify_simulate"
_C_LIBRARY: Final = {"expm1", "log1p"}
_SIGNATURE: Final = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
_SEAL_BYTES: Final = hashlib.sha256().digest_size


def _read_sources() -> list[bytes]:
    return [path.read_bytes() for path in (Path(layout.__file__), *sorted(Path(__file__).parent.glob("*.py")))]


_SOURCES: Final = _read_sources()
"""As they were when this process imported `layout`. An upgrade may change them while it runs."""


@cache
def load_kernel() -> Kernel:
    path = _cache_file()
    if code := _fetch(path):
        return _link(code)

    from mpverify.model.kernel.entry import simulate  # importing it compiles it

    if _read_sources() == _SOURCES:
        _keep(path, _emit(simulate))
    kernel: Kernel = _SIGNATURE(simulate.address)
    return kernel


def _cache_file() -> Path:
    """Named for all that the code depends on: its source, its linker and the processor."""
    import platformdirs

    host = repr((_llvm().llvm_version_info, *_host())).encode()
    digest = hashlib.sha256(b"\0".join([host, *_SOURCES])).hexdigest()
    return platformdirs.user_cache_path("mpverify", appauthor=False) / f"kernel-{digest[:24]}.bin"


def _fetch(path: Path) -> bytes | None:
    """The code in `path`, unless it is missing or damaged."""
    with suppress(OSError):
        sealed = path.read_bytes()
        if sealed == _sealed(code := sealed[_SEAL_BYTES:]):
            return code
    return None


def _keep(path: Path, code: bytes | None) -> None:
    reason = "the code from this version of numba cannot be cached"
    if code:
        try:
            with files.replacing(path) as scratch:
                scratch.write_bytes(_sealed(code))
        except InputError as problem:
            reason = problem.diagnostics[0].message
        else:
            return
    print(f"warning: {path}: {reason}; each run will compile the simulator again", file=sys.stderr)


def _sealed(code: bytes) -> bytes:
    return hashlib.sha256(code).digest() + code


def _emit(function: Any) -> bytes | None:
    """A numba `cfunc` as an object file, unless it calls back into numba or Python."""
    module = _llvm().parse_assembly(function.inspect_llvm())
    module.get_function(function.native_name).name = _ENTRY
    foreign = []
    for symbol in (*module.functions, *module.global_variables):
        if symbol.is_declaration:
            foreign.append(symbol.name)
        elif symbol.name.startswith("NRT_"):  # numba's reference counting, which it includes even when unused
            symbol.linkage = "available_externally"
            foreign.append(symbol.name)
    code: bytes = _machine().emit_object(module)
    needed = {name for name in foreign if f"{name}\0".encode() in code}  # by the object file's table of symbols
    return code if needed <= _C_LIBRARY else None


def _link(code: bytes) -> Kernel:
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    kernel: Kernel = _SIGNATURE(engine.get_function_address(_ENTRY))
    engine.detach()  # it owns the code, which must last as long as the process
    return kernel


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
