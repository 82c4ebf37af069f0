"""A board's values, checked and put where the plant reads them."""

import math
from collections.abc import Mapping
from typing import Final

import numpy as np
from numpy.typing import NDArray

from mpverify.core.diagnostics import error
from mpverify.core.units import CURRENT, VOLTAGE, format_quantity
from mpverify.model.compiler import Program
from mpverify.model.layout import ComponentRange, register

LED_FIGURES: Final = {"LED_VF": ComponentRange(VOLTAGE, 0, 100, 0), "LED_IF": ComponentRange(CURRENT, 0, 100, 20e-3)}
"""An LED as its datasheet gives it: a forward voltage, or 0 for none, and the current at which it has that."""
LED_RANGES: Final = ("V_KNEE", "LED_VF")
"""A board may also give the low end of either's range, as `V_KNEE.min`. The last string then has LEDs that low."""


def fit(program: Program, board: Mapping[str, float]) -> NDArray[np.float64]:
    """The registers of the typical die on `board`, unpowered."""
    if program.strings:
        board = _with_knee(board)
    if missing := [name for name, (_, part) in program.components.items() if board.get(name, part.default) is None]:
        names = ", ".join(f"`{name}`" for name in missing)
        raise error("bad-board", f"the model needs {names}, which the board does not give")
    registers = program.registers.copy()
    for name, (place, part) in program.components.items():
        registers[place] = component(name, part, board)
    if program.strings:
        registers[register("channels")] = program.strings
        registers[register("STRINGS")] = min(registers[register("STRINGS")], program.strings)
        registers[register("tj")] = registers[register("TA")]
        registers[register("skipped")] = math.inf
    return registers


def component(name: str, part: ComponentRange, board: Mapping[str, float]) -> float:
    """The board's value for `name`, or its default. Raises `InputError` if that is out of range."""
    value = board.get(name, part.default)
    assert value is not None
    if not (part.low <= value <= part.high and math.isfinite(value)) or (part.whole and value % 1):
        low, high, given = (format_quantity(figure, part.dimension.unit) for figure in (part.low, part.high, value))
        span = f"from {low} to {high}" if math.isfinite(part.high) else f"{low} or more"
        raise error("bad-board", f"`{name}` cannot be {given}: it must be {'a whole number ' * part.whole}{span}")
    return value


def _with_knee(board: Mapping[str, float]) -> Mapping[str, float]:
    """`board`, with V_KNEE and V_MISMATCH following from the LEDs' forward voltage and its range."""
    forward, current = (component(name, part, board) for name, part in LED_FIGURES.items())
    derived, stated = {}, "LED_VF" if forward else "V_KNEE"
    if forward:
        derived["V_KNEE"] = forward - board.get("R_LED", 0) * current
        if derived["V_KNEE"] < 0:
            raise error("bad-board", "`R_LED` alone would drop more than `LED_VF` at the current `LED_IF`")
    if stated in board and (spread := board[stated] - board.get(f"{stated}.min", math.inf)) > 0:
        derived["V_MISMATCH"] = max(board.get("V_MISMATCH", 0), board.get("LEDS", 0) * spread)
    return {**board, **derived}
