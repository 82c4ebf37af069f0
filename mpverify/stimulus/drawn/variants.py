"""A walk that has been made, with one of its patterns changed: a little, or to race the chip."""

from collections.abc import Sequence
from typing import Final, assert_never

from attrs import evolve

from mpverify.stimulus.drawn.walks import Walk, Walker, Way
from mpverify.stimulus.patterns import Burst, Pattern, Pulse, Stagger, Step, race
from mpverify.stimulus.timing import MOST_PULSES

_FACTORS: Final = (0.5, 0.7, 0.85, 0.93, 1.08, 1.18, 1.4, 2)


def changed_a_little(walker: Walker, walk: Walk) -> Walk:
    """`walk` with another wait, another level, or another way to one of its regions. The later regions are likelier."""
    choose, stages = walker.choose, walk.stages
    if not stages:
        return walker.extend(walk)
    stage = choose([*stages, *stages[-3:]])
    pattern, before = stage.pattern, stage.before or Walk()
    changes = ("level", "way", "way") + ("wait", "wait") * (stage is not walk)
    match choose(changes + ("parameter",) * 6 * (not isinstance(pattern, Step))):
        case "parameter":
            instead = [_with_another_parameter(walker, pattern)]
        case "wait":
            waits = (_scaled(walker, pattern.wait), walker.any_wait(), walker.choices.whole, walker.timing.blink)
            instead = [evolve(pattern, wait=choose(waits), drift=choose((0, 0, *walker.choices.drifts[:1])))]
        case "level":
            name = choose([n for n in pattern.to if n in walker.moving.members] or choose(walker.moving.movers).members)
            moved = {**pattern.to, name: walker.level(name)}
            instead = choose(([evolve(pattern, to=moved)], [Step(moved, walker.any_wait()), pattern]))
        case _:
            way = choose((Way.BURST, Way.STAGGER, Way.STAGGER, Way.PULSE))
            instead = walker.patterns(before, stage.region, way, pattern.to, pattern.wait)
    return _replaced(walker, walk, stage, instead)


def each_alone(walker: Walker, walk: Walk) -> list[Walk]:
    """A walk of just one pattern, for each of the last few in `walk`."""
    stages = [stage for stage in walk.stages if stage.levels or isinstance(stage.pattern, Burst)][-4:]
    return [walker.then(Walk(), s.region, evolve(s.pattern, wait=walker.choices.whole, drift=0)) for s in stages]


def reshaped(walker: Walker, walk: Walk) -> Walk:
    """The first pattern of `walk`, with another parameter, or with its controls chattering or coming in turn."""
    stage = walk.stages[0]
    pattern, to = stage.pattern, stage.levels
    if isinstance(pattern, Step | Pulse) or walker.one_in(2):
        on = to or (pattern.on if isinstance(pattern, Burst) else to)
        in_turn = len(to) > 1 and walker.one_in(2)
        other = walker.stagger({}, to, pattern.wait) if in_turn else walker.chatter(on, {}, to, pattern.wait)
        return walker.then(Walk(), stage.region, other)
    return walker.then(Walk(), stage.region, _with_another_parameter(walker, pattern))


def races(walker: Walker, walk: Walk, stage: Walk, event: int) -> list[Walk]:
    """`walk`, with a change just as the chip does something by itself, which it does `event` into the wait of `stage`.

    The next pattern comes at that time; or the controls go back just before it, again and again.
    """
    pattern, blink, before = stage.pattern, walker.timing.blink, (stage.before or stage).levels
    ended, to, wait = race(pattern, event, blink), pattern.to, pattern.wait
    if stage is not walk and not (walker.timing.bursts and walker.one_in(2)):
        return [_replaced(walker, walk, stage, [each]) for each in ended]
    gaps = (walker.bench.settle // 2, walker.bench.settle, walker.any_wait())
    bursts = [walker.repeated(to, before, to, wait, each.wait, walker.choose(gaps)) for each in ended[:4]]
    bursts += [walker.chatter(to, before, to, wait, hold=each.wait) for each in ended[2:4]]
    return [_replaced(walker, walk, stage, [each]) for each in bursts]


def _with_another_parameter(walker: Walker, pattern: Pattern) -> Pattern:
    match pattern:
        case Step():
            return pattern
        case Pulse():
            return evolve(pattern, width=_scaled(walker, pattern.width))
        case Stagger():
            return evolve(pattern, interval=_scaled(walker, pattern.interval))
        case Burst():
            length = pattern.count * (pattern.width + pattern.gap)
            other_width, other_gap = (_scaled(walker, side) for side in (pattern.width, pattern.gap))
            width, gap = walker.choose(((other_width, pattern.gap), (pattern.width, other_gap)))
            length = walker.choose((length, length, length * 3 // 2, _scaled(walker, length)))
            hold = walker.choose((pattern.hold, pattern.hold, _scaled(walker, pattern.hold or 4 * width)))
            count = min(max(round(length / (width + gap)), 1), MOST_PULSES)
            return evolve(pattern, width=width, gap=gap, count=count, hold=hold)
    assert_never(pattern)


def _scaled(walker: Walker, time: int) -> int:
    return min(max(int(time * walker.choose(_FACTORS)), walker.timing.blink), 2 * walker.choices.whole)


def _replaced(walker: Walker, walk: Walk, stage: Walk, instead: Sequence[Pattern]) -> Walk:
    changed = walker.then(stage.before or Walk(), stage.region, *instead)
    for later in walk.stages[stage.length :]:
        changed = walker.then(changed, later.region, later.pattern)
    return changed
