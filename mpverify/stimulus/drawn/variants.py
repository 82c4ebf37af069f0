"""A walk that has been made, with one of its patterns changed: a little, or to race the chip."""

from collections.abc import Sequence
from typing import Final, assert_never

from attrs import evolve

from mpverify.stimulus.drawn.walks import Walk, Walker, Way
from mpverify.stimulus.patterns import Burst, Pattern, Pulse, Stagger, Step, race
from mpverify.stimulus.timing import MOST_PULSES

_FACTORS: Final = (0.5, 0.7, 0.85, 1.15, 1.4, 2)


def changed_a_little(walker: Walker, walk: Walk) -> Walk:
    """`walk` with another wait, another level, or another way to one of its places. The later places are likelier."""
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
            instead = walker.patterns(before, stage.place, way, pattern.to, pattern.wait)
    return _replaced(walker, walk, stage, instead)


def chattering(walker: Walker, walk: Walk) -> Walk:
    """`walk`, with the controls of one pattern chattering or following one another on their way."""
    stage = walker.choose(walk.stages or [walker.extend(walk)])
    before, to, wait = (stage.before or walk).levels, stage.pattern.to, stage.pattern.wait
    staggered = walker.stagger(before, to, wait)
    chatters = isinstance(staggered, Step) or walker.one_in(2)
    return _replaced(walker, walk, stage, [walker.chatter(to, before, to, wait) if chatters else staggered])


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
            width, gap = (walker.choose((side, _scaled(walker, side))) for side in (pattern.width, pattern.gap))
            length = walker.choose((length, length, _scaled(walker, length)))
            hold = walker.choose((pattern.hold, pattern.hold, _scaled(walker, pattern.hold or 4 * width)))
            count = min(max(round(length / (width + gap)), 1), MOST_PULSES)
            return evolve(pattern, width=width, gap=gap, count=count, hold=hold)
    assert_never(pattern)


def _scaled(walker: Walker, time: int) -> int:
    return min(max(int(time * walker.choose(_FACTORS)), walker.timing.blink), 2 * walker.choices.whole)


def _replaced(walker: Walker, walk: Walk, stage: Walk, instead: Sequence[Pattern]) -> Walk:
    changed = walker.then(stage.before or Walk(), stage.place, *instead)
    for later in walk.stages[stage.length :]:
        changed = walker.then(changed, later.place, later.pattern)
    return changed
