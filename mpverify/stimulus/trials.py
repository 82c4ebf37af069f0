"""The runs that one requirement gets: a fixed set at the boundaries, and a Hypothesis strategy around them."""

from collections.abc import Iterator
from itertools import count, cycle, islice

from attrs import field, frozen
from hypothesis import strategies as st

from mpverify.model import Die, Model
from mpverify.stimulus import Bench, Case, Procedure, Settings
from mpverify.stimulus.attack import DIAL, EVENLY, Move, pick
from mpverify.stimulus.dies import corner_dies, random_die

MOST_MOVES = 3
INTERIOR_POINTS = 7
"""A prime, so that every stride visits every point."""

_MOVE_DIALS = 4
_LEAST_DIALS = 52
"""Hypothesis mixes literals from the loaded modules into its draws, but none of more than 50 bytes. Drawing one
longer string of bytes makes a seed mean the same in every install, and costs less than a draw for each dial."""


@frozen
class Trial:
    """One run of the model."""

    die: Die
    bench: Bench = field(repr=False)
    case: Case


class Trials:
    def __init__(self, procedure: Procedure, model: Model) -> None:
        self._procedure = procedure
        self._model = model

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
        turn = count()

        def next_place(corner: Settings, die: Die) -> list[Trial]:
            strings = self._procedure.strings(corner)
            return self.at(corner, strings[next(turn) % len(strings)], die)

        first = next_place(corners[0], {})
        yield from first
        yield from self.lab()
        for die in dies[:2]:
            for corner in corners:
                yield from (trial for trial in next_place(corner, die) if trial.case.lab)
                for string in self._procedure.outermost_strings(corner):
                    yield self.at(corner, string, die)[0]
            for index, corner in zip(range(len(first)), cycle(corners)):
                trials = next_place(corner, die)
                yield trials[index % len(trials)]
        for die, corner in zip(dies[2:], cycle(reversed(corners))):
            yield from (trial for trial in next_place(corner, die) if trial.case.lab)
        yield from self._interior()

    def _interior(self) -> Iterator[Trial]:
        """The typical die at even steps through the cause, the scope and every range, each in an order of its own."""
        for step in range(INTERIOR_POINTS):
            places = ((step * (1 + n % (INTERIOR_POINTS - 1)) + n) % INTERIOR_POINTS for n in count())
            fractions = ((place + 0.5) / INTERIOR_POINTS for place in places)
            level, scope = (EVENLY + round((DIAL - EVENLY) * next(fractions)) for _ in range(2))
            ranges = dict(zip(self._procedure.ranges, fractions, strict=False))
            yield self._improvised({}, ranges, 0, scope, [Move(level, 0, 0, 0)])

    def at(self, settings: Settings, string: int | None, die: Die) -> list[Trial]:
        bench = self._procedure.bench(settings, string)
        return [Trial(die, bench, case) for case in self._procedure.cases(bench)]

    def strategy(self) -> st.SearchStrategy[Trial]:
        """The simplest draw is the typical die, at nominal conditions, on the first string."""
        size = _LEAST_DIALS + len(self._procedure.ranges)
        return st.binary(min_size=size, max_size=size).map(self._drawn)

    def _drawn(self, draw: bytes) -> Trial:
        dials = (byte * (DIAL + 1) // 256 for byte in draw)
        die = next(dials) * (DIAL + 1) + next(dials)
        string, scope, pulses = islice(dials, 3)
        fractions = {name: (dial - 1) / (DIAL - 1) for name in self._procedure.ranges if (dial := next(dials))}
        moves = [Move(*islice(dials, _MOVE_DIALS)) for _ in range(1 + pulses * MOST_MOVES // (DIAL + 1))]
        return self._improvised(random_die(self._model, die), fractions, string, scope, moves)

    def _improvised(self, die: Die, fractions: dict[str, float], string: int, scope: int, moves: list[Move]) -> Trial:
        settings = self._procedure.corner(fractions)
        bench = self._procedure.bench(settings, pick(self._procedure.strings(settings), string))
        return Trial(die, bench, self._procedure.improvise(bench, scope, moves))
