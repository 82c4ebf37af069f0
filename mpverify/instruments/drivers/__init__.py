"""The drivers that ship. None has been run on hardware by this project: docs/instruments.md gives their sources.

The libraries that speak for them are imported on connecting, so a bench file can be read without them.
"""

import importlib.util
from typing import Final

from mpverify.core.diagnostics import error

_LIBRARIES: Final = ("pyvisa", "pyvisa_py", "pymeasure", "tm_devices")


def require_libraries() -> None:
    if missing := [name for name in _LIBRARIES if importlib.util.find_spec(name) is None]:
        message = f"running instruments needs the extra mpverify[lab]; not installed: {', '.join(missing)}"
        raise error("no-extra", message, help='in the project\'s folder, run: pip install ".[lab]"')
