"""What a proof knows of the analogue circuit. Each of its signals may do anything, but for the few facts here.

tests/proving/test_plant.py holds each fact against runs of the simulator.
"""

import math
from collections.abc import Callable
from typing import Final

from mpverify.model.kernel.plant import ACTIVE_CYCLES
from mpverify.model.layout import INNER_NODES, NODES, STRING_NODES
from mpverify.proving.inputs import Inputs, PinSource
from mpverify.proving.machine import Machine, OutOfReach
from mpverify.proving.terms import TRUE, ZERO, Term, choice, ends_of, is_fixed, least, most, number

SINK: Final = "A string's current lies between 0 and its sink's setting"
STOPS: Final = f"Switching ends within {ACTIVE_CYCLES} periods after the chip stops the boost"
METERS: Final = "The switch's rate, duty, on-time and current are 0 while it is not switching"
REGULATOR: Final = "VCC is the supply less the regulator's drop, between 0 and the regulator's level"
GATE: Final = "The PMOS gate is no further below VIN than the chip drives it"
SUPPLY: Final = "The VIN pin draws the chip's own current and the gate charge"
SHORT: Final = "A shorted output holds VOUT and its divider at 0 V"

_NETS: Final = {net.field: net for net in (NODES | STRING_NODES | INNER_NODES).values()}
_ROUNDING: Final = 1e-9
"""The oscillator's ticks fall on whole picoseconds."""


class Plant:
    """The circuit's signals, by their fields in the simulator. Those of a string are of the one that stands for all."""

    def __init__(
        self, machine: Machine, drive: Callable[[str], Term], source: Callable[[str], PinSource], inputs: Inputs
    ) -> None:
        """`drive` gives an input of the plant, as the model sets it. `source` gives the bench's source on a field."""
        self._machine, self._drive, self._source, self._inputs = machine, drive, source, inputs
        self.signals: dict[str, Term] = {}
        self.formulas: set[str] = set()
        """The facts that were used as formulas, in place of a signal."""

    def signal(self, field: str) -> Term:
        if field not in self.signals:
            forced, level = self._source(field)
            if field == "vin":
                return choice(forced, level, ZERO)
            if field == "vcc":
                self.formulas.add(REGULATOR)
                dropped = most(self.signal("vin") - self._drive("regulator_drop"), ZERO)
                return choice(forced, level, least(dropped, self._drive("regulator")))
            if _NETS[field].kind == "logic" and _NETS[field].bench and field not in ("open", "short"):
                return forced & (level > ZERO)
            own = self._machine.unruly(field, logic=_NETS[field].kind == "logic")
            self.signals[field] = own if own.logic else choice(forced, level, own)
            self._machine.follow(own, self._describe(field, own))
        return self.signals[field]

    def _describe(self, field: str, own: Term) -> list[Term]:
        """State the facts about a signal, and return what can change it within one instant."""
        facts, drive = self._machine.laws[own].facts, self._drive
        match field:
            case "led_current":
                facts[SINK] = (own >= ZERO) & _at_most(own, drive("sink"))
                return self._sinks_settings()
            case "led":
                return self._sinks_settings()
            case "switching":
                facts[STOPS] = own.implies(self._lately_boosted())
            case "pulse_rate" | "pulse_duty" | "pulse_width" | "switch_current" | "sense_voltage":
                facts[METERS] = self.signal("switching") | own.equals(ZERO)
            case "pmos_gate":
                target = least(most(self.signal("vin"), ZERO), drive("pmos_drive"))
                facts[GATE] = self.signal("vin") - own <= target
                return [target]
            case "pin_current":
                chip = choice(self.signal("vin") > ZERO, drive("supply_current") + drive("extra_current"), ZERO)
                level = chip + self._machine.product(drive("gate_charge"), self.signal("pulse_rate"))
                facts[SUPPLY] = own.equals(level)
                return [level]
            case "vout" | "ovp":
                facts[SHORT] = self.signal("out_short").implies(own.equals(ZERO))
            case "tj" | "open" | "short" | "mean_current":
                pass
            case _:  # it may change in any round
                return [self._machine.variable("anything")]
        return []

    def _sinks_settings(self) -> list[Term]:
        return [each for name in ("sink", "dropout", "feedback_resistance") for each in _changes(self._drive(name))]

    def _lately_boosted(self) -> Term:
        slowest, boost = (
            self._machine.lowest(self._drive("frequency"), self._inputs.settings.values()),
            self._drive("boost"),
        )
        if not 0 < slowest < math.inf:
            raise OutOfReach("the switching frequency has no lower bound")
        time = number(ACTIVE_CYCLES / slowest + _ROUNDING)
        stopped = self._machine.stopwatch("stopped", ~boost, [time], first=time if self._inputs.cold else ZERO)
        return stopped < time


def _at_most(current: Term, setting: Term) -> Term:
    """`current` is no more than the most that `setting` can be, in whichever case of it applies."""
    if setting.operator == "if":
        return choice(setting.operands[0], *(_at_most(current, each) for each in setting.operands[1:]))
    top = max(ends_of(setting)[1], 0)
    return current <= number(top * (1 + _ROUNDING)) if top < math.inf else TRUE


def _changes(term: Term) -> list[Term]:
    """Some simple terms, of which one changes whenever `term` does."""
    if is_fixed(term):
        return []
    return [term] if term.logic or term.name else [part for each in term.operands for part in _changes(each)]
