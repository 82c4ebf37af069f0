"""Which runs to try next, steered by what the earlier ones reached.

A *state* is where the model's automata are as a step ends, together with how far the rule has got. The first walk to
reach each state is kept. Later walks go on from the states that have been seen least, and the walks that found new
states are tried on other dies. Others race the chip: they change a control just as an automaton is about to move.
"""

import random
from bisect import bisect_right
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import accumulate, islice, pairwise
from typing import Final, NamedTuple, TypeVar

from attrs import evolve

from mpverify.checking.findings import Visits, located
from mpverify.checking.rig import Rig
from mpverify.model import Die
from mpverify.stimulus import Bench
from mpverify.stimulus.approaches import approaches, rhythms, stops_on_the_way
from mpverify.stimulus.trials import Trial, Trials, walks
from mpverify.stimulus.tweaks import racing
from mpverify.stimulus.walks import Move, Walk, openings

T = TypeVar("T")

BATCH: Final = 6
"""Runs of one die on one bench."""
_FRESH_STEPS: Final = (1, 2, 2, 3, 3, 4, 5, 6)
_FURTHER_STEPS: Final = (0, 1, 1, 2, 2, 3)
_BEFORE_A_RACE: Final = ((Move.PART,), (Move.PART,), (None, Move.PART), (None, None), (None, None, None))
_LONGEST_PREFIX: Final = 10


class _Prefix(NamedTuple):
    walk: Walk
    die: Die


class Search:
    """Draws the runs of one requirement a batch at a time, with the controls in `extra` moving too."""

    def __init__(self, trials: Trials, rig: Rig, seed: str, extra: tuple[str, ...] = ()) -> None:
        self._trials, self._rig, self._extra = trials, rig, extra
        self._random = random.Random(seed)
        self._seen: Counter[Hashable] = Counter()
        self._kept: dict[Hashable, _Prefix] = {}
        self._telling: dict[Bench, list[Trial]] = {}
        """The runs that found a new state."""
        self._raced: Counter[Hashable] = Counter()
        self._opening = self._open()
        self._prefixes: list[list[Walk]] = []
        """For each run of the last batch, the walk as it stood after each of its moves."""
        self._collapsed: dict[tuple[tuple[float, ...], int | None], Hashable] = {}

    def next_batch(self, *, typical: bool) -> list[Trial]:
        """Runs of one die on one bench; with `typical`, of the typical die."""
        choose, trials = self.choose, self._trials
        die, self._prefixes = {} if typical else trials.draw_die(choose), []
        if opening := next(self._opening, None):
            return opening
        way = choose(("fresh",) * 5 + ("further",) * 4 + ("other die",) * 2 + ("race",) * 2)
        if way == "other die" and self._telling and not typical:
            return [evolve(trial, die=die) for trial in self._worth_repeating()]
        if way == "further" and self._kept:
            states = list(self._kept)
            parent = self._kept[self._random.choices(states, [self._seen[state] ** -2 for state in states])[0]]
            die = parent.die if not typical and choose((True, False)) else die
            palette = trials.palette(parent.walk.palette.freedom.bench, die, self._extra)
            return [self._walked(parent.walk.branch(palette), die, choose(_FURTHER_STEPS)) for _ in range(BATCH)]
        palette = trials.palette(trials.draw_bench(choose), die, self._extra)
        if walks(palette):
            start = Walk(palette)
            if way == "race" and (race := self._race(start, die)):
                return race
            return [self._walked(start.branch(palette), die, choose(_FRESH_STEPS)) for _ in range(BATCH)]
        return [trials.scripted(palette, die, choose) for _ in range(BATCH if palette.freedom.varied else 1)]

    @property
    def wants_visits(self) -> bool:
        """Whether it will learn from the locations that the last batch visits."""
        return bool(self._prefixes)

    def learn(self, batch: Sequence[Trial], visits: Sequence[Visits]) -> None:
        """Take in where the runs of the last batch went."""
        for trial, prefixes, visited in zip(batch, self._prefixes, visits, strict=False):
            known = len(self._kept)
            for walk in (walk for walk in prefixes if len(walk.phases) <= len(visited)):
                state = self._collapse(visited[len(walk.phases) - 1], trial.bench.string), walk.phases[-1]
                self._seen[state] += 1
                kept = self._kept.get(state)
                if len(walk.phases) < (len(kept.walk.phases) if kept else _LONGEST_PREFIX):
                    self._kept[state] = _Prefix(walk, trial.die)
            if len(self._kept) > known:
                self._telling.setdefault(trial.bench, []).append(trial)

    def choose(self, options: Sequence[T], /) -> T:
        """One of `options`, at random."""
        return options[int(self._random.random() * len(options))]

    def _open(self) -> Iterator[list[Trial]]:
        """The first batches, on the typical die: a visit to each landmark, then each of the rarer kinds of step."""
        palette = self._trials.palette(self._trials.first_bench, {}, self._extra)
        if not walks(palette):
            return
        tour = palette.tour(self._extra)
        while stops := list(islice(tour, 2 * BATCH)):
            yield [self._walked(Walk(palette).visit(levels, drift=drift), {}, 0) for levels, drift in stops]
        for move in openings(palette) if not self._extra else ():
            started = [Walk(palette) for _ in range(BATCH)]
            for walk in started:
                walk.step(self.choose, move)
            yield [self._walked(walk, {}, 0) for walk in started]

    def set_pieces(self, most: int) -> Iterator[list[Trial]]:
        """Batches for the typical die and for each corner die, with up to `most` runs of each kind.

        A rule with no script gets its approaches, and on three dies its rhythms. Any other meets the ranges' ends.
        """
        for number, die in enumerate(({}, *self._trials.corner_dies)):
            palette = self._trials.palette(self._trials.first_bench, die)
            if walks(palette):
                ways = [*approaches(palette, self.choose, most), *(rhythms(palette) if number < 3 else ())]
                yield [self._trials.walked(walk, die, self.choose) for walk in ways]
            elif (procedure := self._trials.procedure).rule:
                stops = stops_on_the_way(palette, self.choose, most)
                yield [self._trials.scripted(palette, die, self.choose, via) for via in stops]
                for corner in procedure.corners()[1 : 1 + most]:
                    yield self._trials.at(corner, self.choose(procedure.strings(corner)), die)[:1]

    def _walked(self, walk: Walk, die: Die, steps: int) -> Trial:
        prefixes = [] if steps else [walk.branch(walk.palette)]
        for _ in range(steps):
            walk.step(self.choose)
            prefixes.append(walk.branch(walk.palette))
        trial = self._trials.walked(walk, die, self.choose)
        self._prefixes.append([*prefixes, walk] if walk.phases != prefixes[-1].phases else prefixes)
        return trial

    def _race(self, start: Walk, die: Die) -> list[Trial]:
        """One walk several times over, with a step that ends just as the chip does something by itself.

        When that will be, as when the output reaches OVP, may be no landmark of the die. So the walk is tried first.
        """
        walk, palette = start.branch(start.palette), start.palette
        for move in self.choose(_BEFORE_A_RACE):
            walk.step(self.choose, move)
        trial = self._trials.walked(walk, die, self.choose)
        steps, itinerary = trial.case.stimulus.steps, self._rig.itinerary(trial)
        ends = list(accumulate(step.duration for step in trial.stimulus.steps))
        events: dict[Hashable, tuple[int, int]] = {}
        for (_, before), (instant, after) in pairwise(itinerary):
            place = bisect_right(ends, instant)
            wait = steps[place].duration - ends[place] + instant if 0 < place < len(steps) - 1 else 0
            if wait > palette.timing.blink:
                states = tuple(self._collapse(visit, trial.bench.string) for visit in (before, after))
                events.setdefault(states, (place, wait))
        if not events:
            return []
        rarest = min(events, key=lambda event: self._raced[event] + self._random.random())
        self._raced[rarest] += 1
        return [evolve(trial, case=case) for case in racing(trial.case, *events[rarest], palette)]

    def _worth_repeating(self) -> Sequence[Trial]:
        (telling,) = self._random.choices(list(self._telling.values()), list(map(len, self._telling.values())))
        return self._random.sample(telling, min(len(telling), BATCH))

    def _collapse(self, locations: tuple[float, ...], string: int | None) -> Hashable:
        """Of an automaton that each string has: where that of string x is, and where any of them are."""
        if (locations, string) not in self._collapsed:
            everywhere = located(self._rig.model.tree, locations).values()
            state = ((each[min(string or 1, len(each)) - 1], frozenset(each)) for each in everywhere)
            self._collapsed[locations, string] = tuple(state)
        return self._collapsed[locations, string]
