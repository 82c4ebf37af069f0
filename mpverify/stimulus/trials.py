"""The runs that one requirement gets: a fixed set at its boundaries, and those that are drawn."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count, cycle
from typing import Final

from attrs import field, frozen

from mpverify.core.steps import Stimulus
from mpverify.language.tree import Limit
from mpverify.model import Die, Journal, Landmarks, Model
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.cases import Case
from mpverify.stimulus.controls import Interval, Levels, Settings
from mpverify.stimulus.dies import corner_dies, random_die
from mpverify.stimulus.drawn.choices import Choices
from mpverify.stimulus.drawn.draws import Choose
from mpverify.stimulus.drawn.scripts import script_with, scripted_case
from mpverify.stimulus.drawn.walks import Walk, Walker, must_be_reached
from mpverify.stimulus.edges import with_edges
from mpverify.stimulus.fixture import shared_pins
from mpverify.stimulus.lab import lab_cases
from mpverify.stimulus.procedure import Procedure

MOST_REGIONS: Final = 8
"""Of a walk that a generated test draws."""
_POINTS: Final = 48
"""A range is tried at this many points between its ends, and at its landmarks."""


@frozen
class Trial:
    """One run of the model."""

    die: Die
    bench: Bench = field(repr=False)
    case: Case
    pin_edge: int = 0
    """The picoseconds that a pin takes to change. With any at all, the supply and the junction ramp too."""
    walk: Walk | None = field(default=None, eq=False, repr=False)
    """The patterns that its steps were made from, if they were drawn freely."""

    @cached_property
    def stimulus(self) -> Stimulus:
        """What the simulator is given."""
        return with_edges(self.bench, self.case, self.pin_edge) if self.pin_edge else self.case.stimulus

    def journal(self) -> Journal:
        """A blank journal for the run. With one, the simulator makes it in exactly the same way each time."""
        return Journal(self.case.stops, self.case.powering or None)


class Trials:
    """Makes the runs of one procedure on one model."""

    def __init__(
        self,
        procedure: Procedure,
        model: Model,
        landmarks: Callable[[Stimulus, Die], Landmarks],
        *,
        records_cycles: bool = False,
        random_dies: range = range(1, 1000),
    ) -> None:
        """`landmarks` asks the simulator about a die. `random_dies` are the numbers to draw dies from."""
        self.procedure, self.records_cycles = procedure, records_cycles
        self._model, self._landmarks, self._random_dies = model, landmarks, random_dies
        self.corner_dies = corner_dies(model) or [{}]
        self._corners = procedure.corners()
        self.row = procedure.item if isinstance(procedure.item, Limit) and procedure.method else None
        """The item, if its runs give readings."""
        self._choices: dict[object, Choices] = {}

    @property
    def first_bench(self) -> Bench:
        return self.procedure.first_bench

    def lab(self) -> Iterator[Trial]:
        """The plan's steps on the typical die: on every string, then at every corner."""
        procedure, (nominal, *corners), shared = self.procedure, self._corners, shared_pins(self._model)
        places = [(nominal, string) for string in procedure.strings(nominal)]
        places += [(corner, procedure.strings(corner)[-1]) for corner in corners]
        for number, place in enumerate(places):
            bench = procedure.bench(*place)
            yield from (
                Trial({}, bench, each.case) for each in lab_cases(procedure, bench, shared, thorough=not number)
            )

    def boundary(self) -> Iterator[Trial]:
        """The fixed cases: on the typical die and the two extreme ones at every corner, then on the corner dies.

        Where the full product would be too many, strings and corners take turns.
        """
        corners, dies, turn = self._corners, self.corner_dies, count()

        def next_place(corner: Settings, die: Die) -> list[Trial]:
            strings = self.procedure.strings(corner)
            return self.at(corner, strings[next(turn) % len(strings)], die)

        yield from next_place(corners[0], {})
        yield from self.lab()
        for die in dies[:2]:
            for corner in corners:
                yield from next_place(corner, die)
                for string in self.procedure.outermost_strings(corner):
                    yield self.at(corner, string, die)[0]
        for die, corner in zip(dies[2:], cycle(reversed(corners))):
            yield from (trial for trial in next_place(corner, die) if trial.case.lab)

    def at(self, settings: Settings, string: int | None, die: Die) -> list[Trial]:
        """The fixed cases at one place."""
        bench = self.procedure.bench(settings, string)
        return [Trial(die, bench, case) for case in self.procedure.cases(bench)]

    def draw(self, choose: Choose) -> Trial:
        """Any run of the claim. The plainest is the typical die, at nominal conditions, on the first string."""
        die, walk = self.draw_die(choose), Walk()
        walker = self.walker(self.draw_bench(choose), die, choose)
        if not self.walks(walker):
            return self.scripted(walker, die)
        while walk.length < MOST_REGIONS and choose((False, True, True, True, True)):
            walk = walker.extend(walk)
        return self.walked(walker, die, walk)

    def draw_die(self, choose: Choose) -> Die:
        """The typical die, one with every value at the same end, one with its values at mixed ends, or any other."""
        kinds: list[list[Die]] = [[{}], self.corner_dies[:2], self.corner_dies]
        dies = choose([*kinds, *kinds, []])
        return choose(dies) if dies else random_die(self._model, choose(self._random_dies))

    def draw_bench(self, choose: Choose) -> Bench:
        """A point in each range, and a string."""
        procedure = self.procedure
        corner = choose(self._corners) if choose((True, not procedure.ranges)) else self._inner_corner(choose)
        return procedure.bench(corner, choose(procedure.strings(corner)))

    def walker(self, bench: Bench, die: Die, choose: Choose, extra: tuple[str, ...] = ()) -> Walker:
        """What draws runs on `bench` with `die`, if the controls in `extra` move too."""
        if (key := (bench, extra, *die.items())) not in self._choices:
            landmarks = self._landmarks(bench.stimulus(bench.usual_power_up, ()), die)
            moving = self.procedure.moving(bench, extra)
            self._choices[key] = Choices(moving, landmarks, records_cycles=self.records_cycles)
        return Walker(self._choices[key], choose)

    def walks(self, walker: Walker) -> bool:
        """Whether the runs are free sequences: something moves, no script says how, and a limit depends on it."""
        return bool(walker.moving.movers) and not walker.moving.scripted and not self._only_reached

    def walked(self, walker: Walker, die: Die, walk: Walk) -> Trial:
        """The run that finishes `walk`. A delay is timed from a sharp step. A script takes only the first pattern."""
        if walker.moving.scripted:
            return Trial(die, walker.bench, script_with(walker, walk.stages[0].pattern), walker.timing.pin_edge, walk)
        walk, sharp = walker.finish(walk), self.procedure.test.needs_a_sharp_step
        return Trial(die, walker.bench, walker.case(walk, self.row), 0 if sharp else walker.timing.pin_edge, walk)

    def scripted(self, walker: Walker, die: Die, via: Levels | None = None) -> Trial:
        """A run of a script, of a row's method, or of a rule in which nothing moves. A reading is of a sharp step."""
        has_walks = self.walks(walker) and not self.procedure.test.reads_a_time  # a walk stands still during a delay
        plain = has_walks or self._only_reached or (bool(must_be_reached(self.row)) and walker.one_in(3))
        case = scripted_case(walker, self.row, via or {}, plain=plain)
        return Trial(die, walker.bench, case, 0 if self.row else walker.timing.pin_edge)

    @cached_property
    def _only_reached(self) -> bool:
        """Whether the row's one limit is a peak or a trough that must be reached."""
        return bool(self.row and must_be_reached(self.row) and None in (self.row.min, self.row.max))

    def _inner_corner(self, choose: Choose) -> Settings:
        procedure, walker = self.procedure, self.walker(self.first_bench, {}, choose)
        corner = dict(procedure.corner({name: choose(range(_POINTS + 1)) / _POINTS for name in procedure.ranges}))
        for name, setting in procedure.ranges.items():
            span = Interval(setting.low or 0.0, setting.high or 0.0)
            if any(figure in span for figure in walker.moving.figures.get(name, ())) and walker.one_in(2):
                corner[name] = level if (level := walker.level(name, span)) in span else corner[name]
        return corner
