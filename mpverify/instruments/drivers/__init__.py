"""The drivers that ship, and finding a lab's own. None of them has been run on hardware by this project.

Each class names the library that speaks for it, and the manual behind each command of our own. The libraries are
imported on connecting, so a bench file can be read without them.
"""

import importlib.util
import inspect
from pathlib import Path
from typing import Final

from mpverify.core.diagnostics import did_you_mean, error
from mpverify.instruments.drivers.generators import Keysight33500
from mpverify.instruments.drivers.oscilloscopes import InfiniiVision, TektronixMso
from mpverify.instruments.drivers.supplies import Keithley2450, KeysightE36312A, KeysightN6700
from mpverify.instruments.drivers.switching import KeithleyDaq6510, Keysight34980A
from mpverify.instruments.drivers.thermal import TemptronicAts
from mpverify.instruments.roles import Driver, Oscilloscope, RelayBank, Source, ThermalStream, Voltmeter

DRIVERS: Final[dict[str, type[Driver]]] = {
    "N6700": KeysightN6700,
    "E36312A": KeysightE36312A,
    "33500": Keysight33500,
    "2450": Keithley2450,
    "MSO": TektronixMso,
    "InfiniiVision": InfiniiVision,
    "34980A": Keysight34980A,
    "DAQ6510": KeithleyDaq6510,
    "ATS": TemptronicAts,
}
_ROLES: Final = (Source, Oscilloscope, RelayBank, Voltmeter, ThermalStream)
_LIBRARIES: Final = ("pyvisa", "pyvisa_py", "pymeasure", "tm_devices")


def require_libraries() -> None:
    if missing := [name for name in _LIBRARIES if importlib.util.find_spec(name) is None]:
        message = f"running instruments needs the extra mpverify[lab]; not installed: {', '.join(missing)}"
        raise error("no-extra", message, help='in the project\'s folder, run: pip install ".[lab]"')


def find_driver(name: str, folder: Path) -> type[Driver]:
    """A shipped driver, or `file.py:Class` in `folder`. Raises `ValueError`."""
    file, _, wanted = name.rpartition(":")
    if not file:
        if found := next((DRIVERS[known] for known in DRIVERS if known.casefold() == name.casefold()), None):
            return found
        hint = did_you_mean(name, DRIVERS) or f"there are {', '.join(DRIVERS)}, or your own as `file.py:Class`"
        raise ValueError(f"there is no driver `{name}`; {hint}")
    source = importlib.util.spec_from_file_location(Path(file).stem, folder / file)
    if source is None or source.loader is None:
        raise ValueError(f"`{file}` is no Python file")
    module = importlib.util.module_from_spec(source)
    try:
        source.loader.exec_module(module)
    except Exception as problem:
        raise ValueError(f"`{file}` cannot be loaded: {type(problem).__name__}: {problem}") from None
    own = getattr(module, wanted, None)
    if not (isinstance(own, type) and issubclass(own, _ROLES)):
        raise ValueError(f"`{file}` has no class `{wanted}` that extends a role of mpverify.instruments.roles")
    if inspect.isabstract(own):
        raise ValueError(f"`{wanted}` lacks {', '.join(sorted(own.__abstractmethods__))}")
    if issubclass(own, Source) and not (hasattr(own, "span") and own.channels):
        raise ValueError(f"`{wanted}` must state its `span` and its `channels`")
    return own
