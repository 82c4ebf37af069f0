"""The ways to a rule's cause that each corner die is given, since drawing a history and a die together takes luck."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from mpverify.stimulus.controls import Depth, Levels
from mpverify.stimulus.corners import heats_itself
from mpverify.stimulus.landmarks import Choose, Palette
from mpverify.stimulus.scripts import first_goal
from mpverify.stimulus.walks import Move, Walk

T = TypeVar("T")


def approaches(palette: Palette, choose: Choose, most: int) -> Iterator[Walk]:
    """The cause, just met: from each far end of its controls, and in up to `most` ways of each rarer kind."""
    freedom = palette.freedom
    cause = first_goal(freedom.bench)(freedom.causes, Depth.JUST)
    for levels in (*palette.far_sides(), *_some(palette.last_to_arrive(cause), most, choose)):
        yield Walk(palette).visit(levels, drift=False).edge_in()
    for end, past in _some(palette.crossings(), most, choose):
        yield Walk(palette).visit(end, drift=True).visit(past, drift=False).edge_in()
    for _ in range(most if len(cause) > 1 else 0):
        walk = Walk(palette)
        walk.step(choose, Move.STAGGER)
        yield walk


def stops_on_the_way(palette: Palette, choose: Choose, most: int) -> list[Levels]:
    """For a script: up to `most` places at which a varied control is at an end, or just past a threshold."""
    varied = palette.freedom.varied
    past = (place for _, place in palette.crossings() if any(mover.members[0] in place for mover in varied))
    return _some([*past, *(end for mover in varied for end in palette.ends(mover))], most, choose)


def rhythms(palette: Palette) -> Iterator[Walk]:
    """Each square wave; and on a die that heats itself, each control flapping too quickly for each timer."""
    for levels in palette.every_square_wave():
        yield Walk(palette).visit(levels, drift=False)
    bench = palette.freedom.bench
    for levels, timer in palette.flaps() if heats_itself(bench.spec, bench.conditions) else ():
        yield Walk(palette).flap(levels, palette.timing.just_short(timer))


def _some(options: Sequence[T], most: int, choose: Choose) -> list[T]:
    left = list(options)
    return [left.pop(choose(range(len(left)))) for _ in range(min(most, len(left)))]
