"""Which of a board's values a jumper can select, and which need another build.

A jumper can pick a setting resistor, tap a string or add a capacitor. It cannot go in the loop that carries the
switching current, nor change the unit in the socket. The circuit says which part is which.
"""

from collections.abc import Mapping
from typing import Final

from attrs import evolve

from mpverify.language.circuit import ElementKind
from mpverify.language.readback import describe_setting
from mpverify.language.tree import Spec
from mpverify.plans.board.circuits import plant_circuit
from mpverify.stimulus import Bench
from mpverify.stimulus.controls import AMBIENT
from mpverify.stimulus.corners import nominal

TEST_TIMES: Final = ("T_SETTLE", "T_WATCH")
SUPPLY_LIMIT: Final = "I_SUPPLY"
"""The most that the bench supply may give."""
OF_THE_BENCH: Final = (*TEST_TIMES, AMBIENT, SUPPLY_LIMIT)
"""The language's own board values, which describe the bench and are no part of any board."""
_SELECTED_UNITS: Final = ("Ω", "F", "A")


def board_changes(bench: Bench) -> dict[str, float]:
    """The values in which the bench's board differs from the default one."""
    usual = nominal(bench.spec.settings, bench.spec)
    fitted = bench.stimulus((), ()).board
    return {name: value for name, value in fitted if name not in TEST_TIMES and value != usual.get(name, value)}


def selectors_of(bench: Bench) -> dict[str, float]:
    """Those of the board's changes that a jumper can make."""
    return {name: value for name, value in board_changes(bench).items() if is_selected(bench.spec, name, value)}


def build_of(bench: Bench) -> dict[str, float]:
    """Those of the board's changes that need another build."""
    changes = board_changes(bench).items()
    return {n: value for n, value in changes if n not in OF_THE_BENCH and not is_selected(bench.spec, n, value)}


def describe_values(spec: Spec, values: Mapping[str, float]) -> str:
    return ", ".join(describe_setting(evolve(spec.settings[n], low=value, high=value)) for n, value in values.items())


def is_selected(spec: Spec, name: str, value: float) -> bool:
    """Whether a jumper can give the board value `name` this `value`."""
    setting = spec.settings[name]
    for element in (spec.circuit or plant_circuit()).elements:
        if name in element.taps or (element.kind is ElementKind.SPARE and name == element.name):
            return True
        if name == element.value:
            return not element.fixed or (element.kind is ElementKind.CAPACITOR and value > (setting.high or 0))
        if name in element.figures:
            return False
    return name not in OF_THE_BENCH and setting.dimension is not None and setting.dimension.unit in _SELECTED_UNITS
