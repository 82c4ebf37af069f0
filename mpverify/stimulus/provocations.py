"""What the bench tries when a condition does not itself say what to set."""

from collections.abc import Iterator
from itertools import product
from typing import Final

from mpverify.core.units import seconds
from mpverify.language.tree import Expr, LimitRef, Number, SignalRef, Window, walk
from mpverify.stimulus.bench import JUNCTION, Bench
from mpverify.stimulus.controls import Interval, tidy
from mpverify.stimulus.goals import Goal

FASTEST_CHOP: Final = 200e3


def disturbances(bench: Bench) -> Iterator[Goal]:
    """Each fault by itself, on this string and on the next, and each input taken down and up from where it rests."""
    strings = [bench.string or 1, *filter(None, [bench.neighbour])]
    for signal in bench.spec.signals.values():
        for control in filter(None, map(bench.controls.get, signal.names(strings))):
            up, down = Interval(control.rest, low_open=True), Interval(high=control.rest, high_open=True)
            sides = {"fault": [up], "driven": [up, down], "forced": []}[control.role]
            yield from (Goal(((control.name, side),)) for side in sides)


def square_waves(bench: Bench, condition: Expr | None) -> Iterator[Goal]:
    """An input that `condition` sees through a window, chopped: a steady level says nothing of a duty or a mean.

    The frequencies and duties lie on both sides of those that the condition quotes. A pin whose
    chopping the requirement states keeps it.
    """
    nodes = list(walk(condition)) if condition else []
    quoted = [node for node in nodes if isinstance(node, Number | LimitRef)]
    frequencies, duties = (
        [tidy(number.value * side, 4) for number in quoted if number.dimension.unit == unit for side in (0.99, 1.01)]
        for unit in ("Hz", "")
    )
    for window in (node for node in nodes if isinstance(node, Window)):
        usual = tidy(4 / seconds(max(bench.time(window.length), 1)), 3)
        for pin in dict.fromkeys(node.name for node in walk(window.operand) if isinstance(node, SignalRef)):
            control = bench.controls.get(pin)
            if control and control.role == "driven" and pin != JUNCTION and not bench.idle(f"{pin}.frequency"):
                for frequency, duty in product([*frequencies[:4], usual], [*duties[:4], 0.1, 0.9]):
                    if 0 < frequency <= FASTEST_CHOP and 0 < duty < 1:
                        source = {f"{pin}.frequency": frequency, f"{pin}.duty": duty}
                        yield Goal(tuple((name, Interval(value, value)) for name, value in source.items()))
