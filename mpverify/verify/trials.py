"""The runs that one requirement gets: a fixed set at the boundaries, and a Hypothesis strategy around them."""

from collections.abc import Iterator
from functools import cache
from itertools import cycle

from attrs import field, frozen
from hypothesis import strategies as st

from mpverify.model import Die, Model
from mpverify.procedure import Case, Procedure, Settings, Station
from mpverify.procedure.rules import DIAL, Move, rule_test
from mpverify.verify.dies import corner_dies, random_die

MOST_MOVES = 3

# Hypothesis mixes literals from the loaded modules into its draws, but spares integers within ±99.
# Drawing nothing else makes a seed mean the same in every install and every process.
_DIAL = st.integers(0, DIAL)
_MOVES = st.lists(st.builds(Move, _DIAL, _DIAL, _DIAL, _DIAL), min_size=1, max_size=MOST_MOVES)


@frozen
class Trial:
    """One run of the model."""

    die: Die
    station: Station = field(repr=False)
    case: Case


class Trials:
    def __init__(self, procedure: Procedure, model: Model) -> None:
        self._procedure = procedure
        self._model = model
        self._prepared = cache(self._prepare)

    def lab(self) -> Iterator[Trial]:
        """The plan's steps on the typical die: on every string, then at every corner."""
        nominal, *corners = self._procedure.corners()
        for string in self._procedure.strings(nominal):
            yield from (trial for trial in self.at(nominal, string, {}) if trial.case.lab)
        for corner in corners:
            yield from (trial for trial in self.at(corner, self._procedure.strings(corner)[-1], {}) if trial.case.lab)

    def boundary(self) -> Iterator[Trial]:
        """Every case on the typical and the two extreme dies; the main cases on every string, corner and corner die.

        Where the full product would be too many, strings and corners take turns.
        """
        corners, dies = self._procedure.corners(), corner_dies(self._model)
        turn = iter(range(10**9))

        def next_place(corner: Settings, die: Die) -> list[Trial]:
            strings = self._procedure.strings(corner)
            return self.at(corner, strings[next(turn) % len(strings)], die)

        first = next_place(corners[0], {})
        yield from first
        yield from self.lab()
        for die in dies[:2]:
            for corner in corners:
                yield from (trial for trial in next_place(corner, die) if trial.case.lab)
            for index, corner in zip(range(len(first)), cycle(corners)):
                trials = next_place(corner, die)
                yield trials[index % len(trials)]
        for die, corner in zip(dies[2:], cycle(reversed(corners))):
            yield from (trial for trial in next_place(corner, die) if trial.case.lab)

    def at(self, settings: Settings, string: int | None, die: Die) -> list[Trial]:
        station, cases = self._prepared(tuple(settings.items()), string)
        return [Trial(die, station, case) for case in cases]

    def strategy(self) -> st.SearchStrategy[Trial]:
        """The simplest draw is the typical die, at nominal conditions, on the first string."""
        ranges = st.tuples(*[_DIAL] * len(self._procedure.ranges))
        moves = _MOVES if self._procedure.rule else st.just([])
        return st.builds(self._drawn, st.tuples(_DIAL, _DIAL), ranges, _DIAL, _DIAL, moves)

    def _drawn(
        self, die: tuple[int, int], ranges: tuple[int, ...], string: int, scope: int, moves: list[Move]
    ) -> Trial:
        procedure = self._procedure
        fractions = {name: (dial - 1) / (DIAL - 1) for name, dial in zip(procedure.ranges, ranges, strict=True) if dial}
        settings = procedure.corner(fractions)
        strings = procedure.strings(settings)
        station = procedure.station(settings, strings[string % len(strings)])
        rule = procedure.rule
        case = rule_test(station, rule).improvise(scope, moves) if rule else procedure.cases(station)[0]
        return Trial(random_die(self._model, die[0] * (DIAL + 1) + die[1]), station, case)

    def _prepare(
        self, settings: tuple[tuple[str, float | None], ...], string: int | None
    ) -> tuple[Station, list[Case]]:
        station = self._procedure.station(dict(settings), string)
        return station, self._procedure.cases(station)
