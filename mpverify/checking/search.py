"""Which runs to try next, steered by what the earlier ones reached.

A *state* is where the model's automata are as a pattern ends, together with how far the rule has got. The first walk to
reach each state is kept. Later walks go on from the states that have been seen least, and the walks that found new
states are tried on other dies. Others race the chip: they change a control just as an automaton is about to move.
"""

import random
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import Final, NamedTuple, TypeVar

from attrs import evolve

from mpverify.checking.findings import located
from mpverify.checking.rig import Rig
from mpverify.model import Die, Journal, Locations
from mpverify.stimulus import Bench
from mpverify.stimulus.drawn.set_pieces import approaches, counts, openings, rhythms, stops_on_the_way, tour
from mpverify.stimulus.drawn.variants import changed_a_little, races
from mpverify.stimulus.drawn.walks import Region, Walk, Walker, Way
from mpverify.stimulus.patterns import Step
from mpverify.stimulus.trials import Trial, Trials

T = TypeVar("T")

BATCH: Final = 6
"""Runs of one die on one bench."""
_FRESH_REGIONS: Final = (1, 2, 2, 3, 3, 4, 5, 6)
_FURTHER_REGIONS: Final = (0, 1, 1, 2, 2, 3)
_LONGEST_KEPT: Final = 9
"""The patterns of a walk that later ones may go on from."""


class _Kept(NamedTuple):
    walk: Walk
    trial: Trial


class Search:
    """Draws the runs of one requirement a batch at a time, with the controls in `extra` moving too."""

    def __init__(self, trials: Trials, rig: Rig, seed: str, extra: tuple[str, ...] = ()) -> None:
        self._trials, self._rig, self._extra = trials, rig, extra
        self._random = random.Random(seed)
        self._seen: Counter[Hashable] = Counter()
        self._kept: dict[Hashable, _Kept] = {}
        self._telling: dict[Bench, list[Trial]] = {}
        """The runs that found a new state."""
        self._raced: Counter[Hashable] = Counter()
        self._collapsed: dict[tuple[Locations, int | None], Hashable] = {}

    def choose(self, options: Sequence[T], /) -> T:
        """One of `options`, at random."""
        return options[int(self._random.random() * len(options))]

    def opening(self) -> Iterator[list[Trial]]:
        """The first batches, on the typical die: a visit to each landmark, then each pattern that suits the test."""
        walker = self._walker(self._trials.first_bench, {})
        if not self._trials.walks(walker):
            return
        visits = tour(walker, self._extra)
        while batch := self._walked(walker, {}, islice(visits, 2 * BATCH)):
            yield batch
        for region, way in openings(walker) if not self._extra else ():
            yield self._walked(walker, {}, (walker.extend(Walk(), region, way) for _ in range(BATCH)))

    def next_batch(self, *, typical: bool) -> list[Trial]:
        """Runs of one die on one bench; with `typical`, of the typical die."""
        choose, trials = self.choose, self._trials
        die = {} if typical else trials.draw_die(choose)
        way = choose(("fresh",) * 5 + ("further",) * 4 + ("other die",) * 2 + ("race",) * 2)
        if way == "other die" and self._telling and not typical:
            (telling,) = self._random.choices(list(self._telling.values()), list(map(len, self._telling.values())))
            return [evolve(trial, die=die) for trial in self._random.sample(telling, min(len(telling), BATCH))]
        if way == "further" and self._kept:
            (rarest,) = self._random.choices(list(self._kept), [self._seen[state] ** -2 for state in self._kept])
            start, parent = self._kept[rarest]
            die = parent.die if not typical and choose((True, False)) else die
            return self._onwards(self._walker(parent.bench, die), die, start, _FURTHER_REGIONS)
        walker = self._walker(trials.draw_bench(choose), die)
        if not trials.walks(walker) or (trials.row and walker.one_in(3)):
            return [trials.scripted(walker, die) for _ in range(BATCH if walker.moving.varied else 1)]
        return (way == "race" and self._race(walker, die)) or self._onwards(walker, die, Walk(), _FRESH_REGIONS)

    def learn(self, trial: Trial, journal: Journal) -> bool:
        """Take in where a run went, and say whether it found a new state."""
        if trial.walk is None or not trial.case.stops:  # a script's state is the set of edges that it took
            self._seen[journal.taken] += 1
            return self._seen[journal.taken] == 1
        known = len(self._kept)
        for stage, visit in zip(trial.walk.stages, journal.visits, strict=False):
            state = self._collapse(visit, trial.bench.string), *stage.phase[:3], bool(stage.phase.drifts)
            self._seen[state] += 1
            if stage.length < (kept.walk.length if (kept := self._kept.get(state)) else _LONGEST_KEPT):
                self._kept[state] = _Kept(stage, trial)
        if is_new := len(self._kept) > known:
            self._telling.setdefault(trial.bench, []).append(trial)
        return is_new

    def set_pieces(self, most: int) -> Iterator[list[Trial]]:
        """Batches for the typical die and for each corner die, with up to `most` runs of each kind.

        A test with no script gets its approaches and counts, and on three dies its rhythms. A rule with a script meets
        the ends of its ranges.
        """
        trials, procedure = self._trials, self._trials.procedure
        for number, die in enumerate(({}, *trials.corner_dies)):
            walker = self._walker(trials.first_bench, die)
            if trials.walks(walker):
                yield self._walked(walker, die, chain(approaches(walker, most), counts(walker)))
                yield self._walked(walker, die, rhythms(walker) if number < 3 else ())
            elif procedure.rule:
                ends = (end for mover in walker.moving.varied for end in walker.choices.ends(mover) if not number)
                yield self._walked(walker, die, (walker.then(Walk(), None, Step(end, 0)) for end in ends))
                yield [trials.scripted(walker, die, via) for via in stops_on_the_way(walker, most)]
                for corner in procedure.corners()[1 : 1 + most]:
                    yield trials.at(corner, self.choose(procedure.strings(corner)), die)[:1]

    def typical_variants(self, trial: Trial, count: int) -> Iterator[Trial]:
        """So many runs of the typical die, each with the walk of `trial` changed once or twice."""
        walker = self._walker(trial.bench, {})
        for number in range(count if trial.case.stops else 0):
            walk = changed_a_little(walker, trial.walk or Walk())
            yield self._trials.walked(walker, {}, changed_a_little(walker, walk) if number % 2 else walk)

    def _walker(self, bench: Bench, die: Die) -> Walker:
        return self._trials.walker(bench, die, self.choose, self._extra)

    def _walked(self, walker: Walker, die: Die, walks: Iterable[Walk]) -> list[Trial]:
        return [self._trials.walked(walker, die, walk) for walk in walks]

    def _onwards(self, walker: Walker, die: Die, start: Walk, regions: Sequence[int]) -> list[Trial]:
        walks = [start] * BATCH
        for number in range(BATCH):
            for _ in range(self.choose(regions)):
                walks[number] = walker.extend(walks[number])
        return self._walked(walker, die, walks)

    def _race(self, walker: Walker, die: Die) -> list[Trial]:
        """One walk several times over, with a change just as the chip does something by itself.

        When that will be, as when the output reaches OVP, may be no landmark of the die. So the walk is tried first.
        """
        walk = Walk()
        for _ in range(self.choose((0, 0, 1, 2))):
            walk = walker.extend(walk)
        cause = walker.meet(walk.levels, walker.moving.causes, anew=False)
        if part := walker.stagger(walk.levels, cause, 0).way(walk.levels):
            walk = walker.then(walk, Region.ANYWHERE, Step(part[-1].levels, walker.choices.whole))
            walk = walker.then(walk, Region.CAUSE, Step(cause, walker.choices.whole))
        else:
            walk = walker.finish(walker.extend(walk, way=Way.STEP, stay=True))
        events = dict(self._events(walker, die, walk))
        if not events:
            return []
        rarest = min(events, key=lambda event: self._raced[event] + self._random.random())
        self._raced[rarest] += 1
        return self._walked(walker, die, races(walker, walk, *events[rarest]))

    def _events(self, walker: Walker, die: Die, walk: Walk) -> Iterator[tuple[Hashable, tuple[Walk, int]]]:
        """Each move that the automata make during a wait of `walk`, with its stage and its time into that wait."""
        trial = Trial(die, walker.bench, walker.case(walk, None), walker.timing.pin_edge)
        timeline = trial.stimulus.timeline
        waits = [(stage, timeline[stop]) for stage, stop in zip(walk.stages, trial.case.stops, strict=True)]
        for (_, before), (instant, after) in reversed(list(pairwise(self._rig.itinerary(trial)))):
            for stage, moment in waits:
                time = instant - moment.end + stage.pattern.wait
                if walker.timing.blink < time < stage.pattern.wait and not stage.pattern.drift:
                    yield tuple(self._collapse(each, trial.bench.string) for each in (before, after)), (stage, time)

    def _collapse(self, locations: Locations, string: int | None) -> Hashable:
        """Of an automaton that each string has: where that of string x is, and where any of them are."""
        if (key := (locations, string)) not in self._collapsed:
            everywhere = located(self._rig.model.tree, locations).values()
            self._collapsed[key] = tuple(
                (each[min(string or 1, len(each)) - 1], frozenset(each)) for each in everywhere
            )
        return self._collapsed[key]
