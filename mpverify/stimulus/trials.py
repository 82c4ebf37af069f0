"""The runs that one requirement gets: a fixed set at its boundaries, and those that are drawn."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count, cycle
from typing import Final

from attrs import field, frozen

from mpverify.core.steps import Stimulus
from mpverify.language.tree import Limit
from mpverify.model import Die, Landmarks, Model
from mpverify.stimulus.bench import Bench
from mpverify.stimulus.cases import Case
from mpverify.stimulus.controls import Interval, Levels, Settings
from mpverify.stimulus.dies import corner_dies, random_die
from mpverify.stimulus.edges import with_edges
from mpverify.stimulus.fixture import shared_pins
from mpverify.stimulus.lab import lab_cases
from mpverify.stimulus.landmarks import Choose, Palette
from mpverify.stimulus.procedure import Procedure
from mpverify.stimulus.scripted import scripted_case
from mpverify.stimulus.walks import Walk

MOST_STEPS: Final = 8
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

    @cached_property
    def stimulus(self) -> Stimulus:
        """What the simulator is given."""
        return with_edges(self.bench, self.case, self.pin_edge) if self.pin_edge else self.case.stimulus


class Trials:
    """Makes the runs of one procedure on one model."""

    def __init__(
        self,
        procedure: Procedure,
        model: Model,
        landmarks: Callable[[Stimulus, Die], Landmarks],
        reach: Callable[[Stimulus, Die], int],
        *,
        patient: bool = True,
        random_dies: range = range(1, 1000),
    ) -> None:
        """Unless `patient`, no record lasts until nothing moves. `random_dies` are the numbers to draw dies from.

        `landmarks` and `reach` ask the simulator what a `Palette` needs to know of a die.
        """
        self.procedure = procedure
        self._model = model
        self._landmarks, self._reach = landmarks, reach
        self.patient = patient
        self._random_dies = random_dies
        self.corner_dies = corner_dies(model) or [{}]
        self._corners = procedure.corners()

    @property
    def first_bench(self) -> Bench:
        """The nominal conditions, on the first string."""
        nominal = self.procedure.nominal
        return self.procedure.bench(nominal, self.procedure.strings(nominal)[0])

    def lab(self) -> Iterator[Trial]:
        """The plan's steps on the typical die: on every string, then at every corner."""
        procedure, (nominal, *corners) = self.procedure, self._corners
        places = [(nominal, string) for string in procedure.strings(nominal)]
        places += [(corner, procedure.strings(corner)[-1]) for corner in corners]
        for number, place in enumerate(places):
            bench = procedure.bench(*place)
            for each in lab_cases(procedure, bench, shared_pins(self._model), thorough=not number):
                yield Trial({}, bench, each.case)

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
        die, bench = self.draw_die(choose), self.draw_bench(choose)
        palette = self.palette(bench, die)
        if not walks(palette):
            return self.scripted(palette, die, choose)
        walk = Walk(palette)
        for _ in range(MOST_STEPS):
            if not choose((False, True, True, True, True)):
                break
            walk.step(choose)
        return self.walked(walk, die, choose)

    def draw_die(self, choose: Choose) -> Die:
        """The typical die, one with every value at the same end, one with its values at mixed ends, or any other."""
        match choose(("typical", "typical", "extreme", "extreme", "corner", "corner", "any")):
            case "extreme":
                return choose(self.corner_dies[:2])
            case "corner":
                return choose(self.corner_dies)
            case "any":
                return random_die(self._model, choose(self._random_dies))
        return {}

    def draw_bench(self, choose: Choose) -> Bench:
        """A point in each range, and a string."""
        procedure = self.procedure
        corner = choose(self._corners) if choose((True, not procedure.ranges)) else self._inner_corner(choose)
        return procedure.bench(corner, choose(procedure.strings(corner)))

    def palette(self, bench: Bench, die: Die, extra: tuple[str, ...] = ()) -> Palette:
        """What there is to choose from on `bench` with `die`, if the controls in `extra` move too."""
        landmarks = self._landmarks(bench.stimulus(bench.usual_power_up, ()), die)
        freedom, timing = self.procedure.freedom(bench, extra), self.procedure.timing(bench)
        palette = Palette(freedom, timing, landmarks, lambda steps: self._reach(steps, die), patient=self.patient)
        palette.may_soak &= not self.procedure.must_be_reached
        return palette

    def walked(self, walk: Walk, die: Die, choose: Choose) -> Trial:
        """The run that finishes `walk`."""
        return Trial(die, walk.palette.freedom.bench, walk.finish(choose), walk.palette.timing.pin_edge)

    def scripted(self, palette: Palette, die: Die, choose: Choose, via: Levels | None = None) -> Trial:
        """A run of a script, of a row's method, or of a rule in which nothing moves. A reading is of a sharp step."""
        item = self.procedure.item
        row = item if isinstance(item, Limit) and self.procedure.method else None
        case = scripted_case(palette, row, choose, via or {})
        return Trial(die, palette.freedom.bench, case, 0 if row else palette.timing.pin_edge)

    def _inner_corner(self, choose: Choose) -> Settings:
        corner = dict(self.procedure.corner({n: choose(range(_POINTS + 1)) / _POINTS for n in self.procedure.ranges}))
        for name, setting in self.procedure.ranges.items():
            span = Interval(setting.low or 0.0, setting.high or 0.0)
            if any(figure in span for figure in self._first_palette.freedom.figures.get(name, ())) and choose(
                (False, True)
            ):
                level = self._first_palette.level(name, span, choose)
                corner[name] = level if level in span else corner[name]
        return corner

    @cached_property
    def _first_palette(self) -> Palette:
        return self.palette(self.first_bench, {})


def walks(palette: Palette) -> bool:
    """Whether its runs are free sequences: something moves, and no script says how."""
    return bool(palette.freedom.movers) and not palette.freedom.scripted
