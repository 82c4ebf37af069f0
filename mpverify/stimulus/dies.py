"""Dies: the chips that a model stands for, each a choice of values within its spreads."""

import random

from mpverify.core.units import format_quantity
from mpverify.model import Die, Model
from mpverify.model.tree import Value
from mpverify.stimulus.controls import tidy
from mpverify.stimulus.corners import end_patterns


def corner_dies(model: Model) -> list[Die]:
    """The all-low die, the all-high die, then enough others to pair each end of each value with every other."""
    spread = [value for value in model.values if value.low < value.high]
    return [
        {value.name: value.high if high else value.low for value, high in zip(spread, pattern, strict=True)}
        for pattern in end_patterns(len(spread))
    ]


def random_die(model: Model, number: int) -> Die:
    """Die 0 is typical. In any other, each value has an even chance of sitting at an end, where trouble lives."""
    draw = random.Random(number)
    die = {}
    for value in model.values if number else ():
        inside = min(max(tidy(draw.uniform(value.low, value.high), 4), value.low), value.high)
        die[value.name] = draw.choice((value.low, value.high, inside, inside))
    return die


def describe_die(model: Model, die: Die) -> str:
    unusual = [value for value in model.values if die.get(value.name, value.typical) != value.typical]
    if not unusual:
        return "the typical die"
    for end in ("low", "high") if len(unusual) > 4 else ():
        if all(die[value.name] == getattr(value, end) for value in unusual):
            return f"the all-{end} die"
    if len(unusual) > 6:
        return "a mixed die"
    return "a die with " + ", ".join(_described(value, die[value.name]) for value in unusual)


def _described(value: Value, level: float) -> str:
    assumed = value.high_assumed if level > value.typical else value.low_assumed
    figure, typical = (format_quantity(each, value.unit, 6) for each in (level, value.typical))
    return f"{value.name} = {figure} (typical {typical}{'; that spread is assumed' * assumed})"
