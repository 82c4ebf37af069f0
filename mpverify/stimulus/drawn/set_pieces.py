"""The walks that every search makes, since to draw the right history and the right die together takes luck."""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, product
from typing import Final, TypeVar

from mpverify.language.tree import Kind, Window
from mpverify.stimulus.controls import Depth, Levels
from mpverify.stimulus.corners import heats_itself
from mpverify.stimulus.drawn.choices import on_subsets
from mpverify.stimulus.drawn.draws import Draw, square_wave
from mpverify.stimulus.drawn.walks import Region, Walk, Walker, Way
from mpverify.stimulus.fixed.rows import clear_of_the_cause
from mpverify.stimulus.fixed.scripts import first_goal
from mpverify.stimulus.patterns import Burst, Step
from mpverify.stimulus.timing import MOST_PULSES

T = TypeVar("T")

_ENDS_FOR_EACH: Final = 3
"""So many more far ends are visited than rarer approaches are made."""


def tour(walker: Walker, only: Collection[str] = ()) -> Iterator[Walk]:
    """A visit to each end of each mover, once briefly and once until nothing moves, and to each of its middles.

    If `only` names several movers, which have each been tried alone, it visits the ends of each pair of them.
    """
    choices, movers = walker.choices, [mover for mover in walker.moving.movers if not only or mover.name in only]
    if len(only) > 1:
        pairs = (ends for pair in combinations(movers, 2) for ends in product(*map(choices.ends, pair)))
        yield from (_visit(walker, {**one, **other}) for one, other in pairs)
        return
    for mover in movers:
        yield from (_visit(walker, end) for end in choices.ends(mover))
        yield from (_visit(walker, end, drift=True) for end in choices.ends(mover) if choices.drifts)
        middles = (place for level in choices.middles(mover.members[0]) for place in on_subsets(mover, level))
        yield from (_visit(walker, place) for place in middles)


def openings(walker: Walker) -> list[tuple[Region, Way]]:
    """The patterns other than a step that suit a test, each as often as there are ways to take it."""
    moving, timing = walker.moving, walker.timing
    bursts = 1 + bool(timing.duration and moving.relays) + bool(timing.look_back)
    bursts += 2 * len(moving.movers) * bool(timing.bursts)
    interruptions = min(len(moving.movers) - 1, 3) if timing.duration else 0
    interruptions *= 3 if moving.test.kind is Kind.ONLY_WHEN else 1  # it takes two at once to keep a count
    return (
        [(Region.AFTERMATH, Way.PULSE)] * bool(moving.test.cause)
        + [(Region.CAUSE, Way.PULSE)] * interruptions
        + [(Region.CAUSE, Way.STAGGER)] * min(max(len(goal.levels) for goal in moving.causes) - 1, 3)
        + [(Region.CAUSE, Way.BURST)] * bursts
    )


def approaches(walker: Walker, most: int) -> Iterator[Walk]:
    """The cause, just met: from the far ends of its controls, and in other ways. `most` limits each kind."""
    moving, choices, controls = walker.moving, walker.choices, walker.bench.controls
    cause = first_goal(walker.bench)(moving.causes, Depth.JUST)
    named = (mover for mover in moving.movers if mover not in moving.varied and not controls[mover.members[0]].logic)
    last_to_arrive = [
        {**cause, name: level}
        for name in cause
        if len(cause) > 1 and name in moving.members and not controls[name].logic
        for levels in [choices.levels(name)]
        for level in sorted({levels[0], levels[-1], *controls[name].usual}.intersection(levels))
    ]
    yield _just_met(walker, Walk())
    far_ends = [end for mover in named for end in choices.ends(mover)]
    for levels in (*_some(walker, far_ends, _ENDS_FOR_EACH * most), *_some(walker, last_to_arrive, most)):
        yield _just_met(walker, _visit(walker, levels))
    for end, past in _some(walker, _crossings(walker), most):
        yield _just_met(walker, _visit(walker, past, after=_visit(walker, end, drift=True)))
    for _ in range(most if len(cause) > 1 else 0):
        yield walker.extend(Walk(), Region.CAUSE, Way.STAGGER, stay=True)
    for timer in choices.timers if moving.test.kind is Kind.DELAY else ():  # a false start, which must not count
        yield walker.then(_visit(walker, clear_of_the_cause(moving)), Region.CAUSE, Step(cause, timer // 2))


def counts(walker: Walker) -> Iterator[Walk]:
    """For a rule that counts: each control going to each end as slowly as still passes the count."""
    blink, ends = walker.timing.blink, (end for mover in walker.moving.movers for end in walker.choices.ends(mover))
    for (count, window), end in product(walker.timing.bursts, ends):
        period = walker.period_to_fit(count, window, end)
        filtered = [walker.timing.just_past(timer) for timer in walker.choices.timers[:1] if timer < period // 2]
        for width in (blink, *filtered, period - blink):  # a pulse may have to outlast a glitch filter
            yield walker.then(Walk(), Region.ANYWHERE, Burst({}, blink, end, {}, width, period - width, count + 1))


def rhythms(walker: Walker) -> Iterator[Walk]:
    """Each square wave. Where something averages, each control also flaps too quickly for each timer.

    A die that heats itself averages, and so does a window of the rule.
    """
    bench, choices, timing = walker.bench, walker.choices, walker.timing
    timed = (pin for pin in dict.fromkeys(choices.choppable) if choices.choppable.count(pin) > 1 or timing.bursts)
    for pin, frequency in product(timed, choices.frequencies):
        yield _visit(walker, square_wave(pin, bench.idle(pin) or choices.levels(pin)[-1], frequency, 0.5))
    ends = (end for mover in walker.moving.movers for end in choices.ends(mover))
    windows = (bench.time(node.length) for node in walker.moving.test.nodes if isinstance(node, Window))
    averaged = choices.whole if heats_itself(bench.spec, bench.conditions) else 2 * max(windows, default=0)
    for end, timer in product(ends, [timer for timer in choices.timers if 10 * timing.blink < timer < averaged / 2]):
        count = min(averaged // timer + 1, MOST_PULSES)
        flapping = Burst({}, timing.blink, end, {}, walker.short_of(timer, end), timing.blink, count)
        yield walker.then(Walk(), Region.ANYWHERE, flapping)


def stops_on_the_way(draw: Draw, most: int) -> list[Levels]:
    """For a script: up to `most` places at which a varied control is at an end, or just past a threshold."""
    varied = draw.moving.varied
    past = (place for _, place in _crossings(draw) if any(mover.members[0] in place for mover in varied))
    return _some(draw, [*past, *(end for mover in varied for end in draw.choices.ends(mover))], most)


def _visit(walker: Walker, levels: Levels, *, after: Walk | None = None, drift: bool = False) -> Walk:
    choices = walker.choices
    step = Step(levels, choices.whole, drift=choices.drifts[-1] if drift and choices.drifts else 0)
    return walker.then(after or Walk(), Region.ANYWHERE, step)


def _just_met(walker: Walker, walk: Walk) -> Walk:
    """`walk`, gone on to where the rule can be broken, with each control stopping just past its figure."""
    moving, whole = walker.moving, walker.choices.whole
    if moving.test.kind is Kind.ONLY_WHEN and moving.aftermaths:  # the effect may yet begin on the way back to idle
        lacking = first_goal(walker.bench)(moving.aftermaths, Depth.JUST)
        return walker.then(walk, Region.AFTERMATH, Step(lacking, walker.timing.whole), Step({}, whole))
    if moving.test.kind is Kind.DELAY:
        return walk
    return walker.then(walk, Region.CAUSE, Step(first_goal(walker.bench)(moving.causes, Depth.JUST), whole))


def _crossings(draw: Draw) -> list[tuple[Levels, Levels]]:
    """Each end of each control that has levels, and a level just past one of the die's thresholds from there."""
    found: list[tuple[Levels, Levels]] = []
    for name in (mover.members[0] for mover in draw.moving.movers if not draw.bench.controls[mover.members[0]].logic):
        levels = draw.choices.levels(name)
        for threshold in (each for each in draw.choices.thresholds.get(name, ()) if levels[0] < each < levels[-1]):
            found.append(({name: levels[0]}, {name: min(x for x in levels if x > threshold)}))
            found.append(({name: levels[-1]}, {name: max(x for x in levels if x < threshold)}))
    return found


def _some(draw: Draw, options: Sequence[T], most: int) -> list[T]:
    left = list(options)
    return [left.pop(draw.choose(range(len(left)))) for _ in range(min(most, len(left)))]
