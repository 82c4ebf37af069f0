"""What the bench tries when a condition does not itself say what to set."""

from collections.abc import Iterator
from itertools import product
from typing import Final

from mpverify.language.tree import Expr, LimitRef, Number, SignalRef, Window, walk
from mpverify.procedure.controls import Interval, tidy
from mpverify.procedure.goals import Way
from mpverify.procedure.station import JUNCTION, Station
from mpverify.units import seconds

FASTEST_CHOP: Final = 200e3


def disturbances(station: Station) -> Iterator[Way]:
    """Each fault by itself, on this string and on the next, and each input taken down and up from where it rests."""
    strings = [station.string or 1, *filter(None, [station.neighbour])]
    for signal in station.spec.signals.values():
        for control in filter(None, map(station.controls.get, signal.names(strings))):
            up, down = Interval(control.rest, low_open=True), Interval(high=control.rest, high_open=True)
            sides = {"fault": [up], "driven": [up, down], "forced": []}[control.role]
            yield from (Way(((control.name, side),)) for side in sides)


def square_waves(station: Station, condition: Expr | None) -> Iterator[Way]:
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
        usual = tidy(4 / seconds(max(station.time(window.length), 1)), 3)
        for pin in dict.fromkeys(node.name for node in walk(window.operand) if isinstance(node, SignalRef)):
            control = station.controls.get(pin)
            if control and control.role == "driven" and pin != JUNCTION and not station.idle(f"{pin}.frequency"):
                for frequency, duty in product([*frequencies[:4], usual], [*duties[:4], 0.1, 0.9]):
                    if 0 < frequency <= FASTEST_CHOP and 0 < duty < 1:
                        source = {f"{pin}.frequency": frequency, f"{pin}.duty": duty}
                        yield Way(tuple((name, Interval(value, value)) for name, value in source.items()))
