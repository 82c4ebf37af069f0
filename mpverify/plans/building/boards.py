"""Which of a board's values a switch can select, and which need another build.

A switch can pick a setting resistor, tap a string or add a capacitor. It cannot go in the loop that carries the
switching current, nor change the unit in the socket.
"""

from collections.abc import Mapping
from typing import Final

from attrs import evolve

from mpverify.language.readback import describe_setting
from mpverify.language.tree import Spec
from mpverify.stimulus import Bench
from mpverify.stimulus.controls import AMBIENT
from mpverify.stimulus.corners import nominal

TEST_TIMES: Final = ("T_SETTLE", "T_WATCH")
_POWER_STAGE: Final = ("R_L", "R_SENSE", "R_FET", "R_LED", "C_GATE", "C_OUT")
_TAPS: Final = ("LEDS", "STRINGS", "SHORTED_LEDS", "UNUSED_TIED", "V_MISMATCH")
_NOT_FITTED: Final = (*TEST_TIMES, AMBIENT, "I_SUPPLY")


def board_changes(bench: Bench) -> dict[str, float]:
    """The values in which the bench's board differs from the default one."""
    usual = nominal(bench.spec.settings, bench.spec)
    fitted = bench.stimulus((), ()).board
    return {name: value for name, value in fitted if name not in TEST_TIMES and value != usual.get(name, value)}


def selectors_of(bench: Bench) -> dict[str, float]:
    """Those of the board's changes that a switch can make."""
    return {name: value for name, value in board_changes(bench).items() if _is_selected(bench.spec, name, value)}


def build_of(bench: Bench) -> dict[str, float]:
    """Those of the board's changes that need another build."""
    changes = board_changes(bench).items()
    return {n: value for n, value in changes if n not in _NOT_FITTED and not _is_selected(bench.spec, n, value)}


def describe_values(spec: Spec, values: Mapping[str, float]) -> str:
    return ", ".join(describe_setting(evolve(spec.settings[n], low=value, high=value)) for n, value in values.items())


def _is_selected(spec: Spec, name: str, value: float) -> bool:
    setting = spec.settings[name]
    if name == "C_OUT":
        return value > (setting.high or 0)
    small = setting.dimension is not None and setting.dimension.unit in ("Ω", "F", "A")
    return name in _TAPS or (small and name not in (*_POWER_STAGE, *_NOT_FITTED))
