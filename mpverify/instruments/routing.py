"""From a run's steps to what each instrument must do, or to the reason why this bench cannot make the run.

The steps are taken in two parts. The first are *commanded*: each is a message or a prompt, and lasts longer than the
plan says. The rest are one *shot*: every source and switch that moves in it plays a sweep from the same instant, so
that no time in it is the computer's. The shot begins as early as the bench allows, which in a rack is before power-up.

On an ordinary bench the shot may begin inside the record, or not at all. Each commanded step of the record then gets a
capture of its own. The oscilloscope triggers on the step's own edge if it can, and it must for the step that the test
is about. Otherwise it looks once the step has been taken, and the report says that the change itself was not seen.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Final

from attrs import evolve, field, frozen

from mpverify.core.steps import Hold, Role, Staircase, Stimulus, holds
from mpverify.core.units import PS_PER_SECOND
from mpverify.instruments.lines import DriveLine, lines_of, temperatures_of
from mpverify.instruments.outputs import OutputChooser
from mpverify.instruments.roles import Oscilloscope, ThermalStream
from mpverify.instruments.sweeps import LEAD
from mpverify.instruments.triggering import EdgeFinder, TriggerEdge
from mpverify.instruments.wiring import TIE, BenchFile, CannotRun, Lack
from mpverify.language.tree import Spec
from mpverify.plans.building.steps import ROOM
from mpverify.plans.runs import LabRun, Pace
from mpverify.stimulus.bisection import Bisection

_MOST_IDLE_CYCLES: Final = 1000
"""A square wave that runs for more cycles than this before the record is left to a generator's own square wave."""


@frozen(kw_only=True)
class Routing:
    """How one bench takes one run's steps. They are counted with each staircase spelled out."""

    steps: tuple[Hold, ...]
    recorded: int
    """The first step of the record."""
    shot: int
    """The first step of the shot; `len(steps)` if there is none. If nothing moves in it, it needs no trigger."""
    temperatures: tuple[float | None, ...]
    """The junction's, before the first step and then during each. None leaves it to heat itself."""
    lines: tuple[DriveLine, ...]
    triggers: Mapping[int, TriggerEdge] = field(factory=dict)
    """What the oscilloscope waits for in a commanded step, or in a shot that no trigger line announces to it."""
    unseen: tuple[str, ...] = ()
    """The pins that change in the record while the oscilloscope is not looking, after power-up."""

    @cached_property
    def instants(self) -> list[int]:
        """When each step begins, and when the last ends."""
        return list(accumulate((step.duration for step in self.steps), initial=0))

    @cached_property
    def edges(self) -> set[int]:
        """The instants at which any source or switch moves in the shot."""
        start = self.instants[self.shot] - LEAD
        return {start + instant for line in self.lines if line.sweep for instant in line.sweep.instants[1:]}

    @property
    def is_heated(self) -> bool:
        return bool(set(self.temperatures) - {None, ROOM})

    def by_hand(self, bench: BenchFile) -> list[str]:
        """What the operator must work. A tie is a change to the board, which any bench may prompt for."""
        worked = [line.name for line in self.lines if line.route.by_hand and line.joint != TIE]
        return worked + ["the heat"] * (self.is_heated and not bench.having(ThermalStream))


def spelled_out(stimulus: Stimulus, step: int) -> int:
    """The number that a plan's step has once the staircases are spelled out: that of its last level."""
    return sum(1 for _ in holds(stimulus.all_steps[: step + 1])) - 1


class Router:
    """Fits the steps of `stimulus`, which is that of `run` or another of its trials, to a bench."""

    def __init__(self, spec: Spec, bench: BenchFile, run: LabRun, stimulus: Stimulus) -> None:
        timeline, feed = stimulus.timeline.spelled_out, run.powering.feed
        self._bench, self._run = bench, run
        self._steps, self._recorded = tuple(holds(stimulus.all_steps)), timeline.recorded
        self._temperatures, self._lines = temperatures_of(spec, timeline), lines_of(spec, bench, run, timeline)
        self._supplies = (*spec.power.supplies, *([feed.name] if feed else ()))
        self._cause = None if run.cause is None else spelled_out(stimulus, run.cause)
        self._is_a_search = isinstance(run.method, Bisection) or any(isinstance(e, Staircase) for e in stimulus.steps)
        """A threshold is looked for. Each level may then be held for longer, and only its end matters."""
        count = len(self._steps)
        soaks = (n + 1 for n in range(count) if self._temperatures[n] != self._temperatures[n + 1])
        self._earliest = max(soaks, default=0)  # no response to a temperature is timed, nor anything before it
        paces = (wait.pace for wait, step in zip(run.waits, stimulus.all_steps, strict=False) for _ in holds([step]))
        self._latest = max(self._earliest, next((n for n, pace in enumerate(paces) if pace is Pace.TIMED), count))

    def shots(self, *, steady: bool) -> list[int]:
        """Each step at which the shot may begin, the best first. If only `steady` levels are read, that is the last."""
        whole = range(self._earliest, max(min(self._recorded, self._latest), self._earliest) + 1)
        within = (n for n in range(whole.stop, self._latest) if self._steps[n].changes and not self._is_a_search)
        shots = list(dict.fromkeys((*whole, *within, self._latest)))
        if steady or (self._is_a_search and self._bench.trigger is None):
            return shots[::-1]
        return sorted(shots, key=self._spells_out_a_square_wave)

    def routing(self, shot: int, *, steady: bool) -> Routing:
        """The routing whose shot begins with that step. Raises `CannotRun`."""
        commanded = [] if steady else [n for n in range(max(self._recorded, self._earliest), shot) if self._moving(n)]
        causes = [step for step in commanded if self._is_a_cause(step)]
        triggering = [line for step in causes for line in self._moving(step)]
        lines = OutputChooser(self._bench, self._steps, shot, triggering, self._supplies).routed(self._lines)
        finder = EdgeFinder(self._bench, self._run, lines)
        triggers, unseen, steps = self._of_the_shot(finder, shot), [], list(self._steps)
        for step in commanded:
            moving = [line for line in lines if line.moves(step, step + 1)]
            edge, missed = self._watched(finder, moving, step, is_a_cause=step in causes)
            unseen += [] if self._is_a_search or self._is_powering(step) else missed
            if edge:
                triggers[step], steps[step] = (
                    edge,
                    evolve(steps[step], duration=steps[step].duration + 2 * edge.instant),
                )
        return Routing(
            steps=tuple(steps),
            recorded=self._recorded,
            shot=shot,
            temperatures=self._temperatures,
            lines=lines,
            triggers=triggers,
            unseen=tuple(dict.fromkeys(unseen)),
        )

    def _moving(self, step: int) -> list[DriveLine]:
        return [line for line in self._lines if line.moves(step, step + 1)]

    def _is_powering(self, step: int) -> bool:
        return self._steps[step].role in (Role.CONNECT, Role.POWER_UP)

    def _is_a_cause(self, step: int) -> bool:
        """Whether the verdict rests on what follows the change in `step` at once. Of a power-up, only the last does."""
        if self._is_a_search:
            return False
        if self._cause is not None:
            return step == self._cause or self._steps[step].role is Role.CAUSE
        return not self._is_powering(step) or not any(line.moves(step + 1) for line in self._lines)

    def _spells_out_a_square_wave(self, shot: int) -> bool:
        """Whether a shot from that step would play many cycles, edge by edge, before anything is recorded."""
        idle = range(shot, self._recorded)
        chopping = ((line.drives[n + 1], self._steps[n]) for line in self._lines for n in idle)
        cycles = sum(drive.frequency * step.duration for drive, step in chopping if drive.chops)
        return cycles > _MOST_IDLE_CYCLES * PS_PER_SECOND

    def _of_the_shot(self, finder: EdgeFinder, shot: int) -> dict[int, TriggerEdge]:
        scope, timed = self._bench.having(Oscilloscope), [line.name for line in finder.lines if line.sweep]
        has_an_input = scope is None or getattr(scope.driver, "has_trigger_input", False)
        if not timed or (self._bench.trigger and has_an_input):
            return {}
        if edge := finder.of_the_shot():
            return {shot: edge}
        raise CannotRun(
            f"the oscilloscope can trigger on no edge of {timed[0]}, nor on a trigger line", Lack.TRIGGER_LINE
        )

    def _watched(
        self, finder: EdgeFinder, moving: Sequence[DriveLine], step: int, *, is_a_cause: bool
    ) -> tuple[TriggerEdge | None, list[str]]:
        """The edge that starts the capture of a commanded step, and the pins whose change comes before that."""
        is_chopped = any(drive.chops for line in finder.lines for drive in line.drives[step : step + 2])
        if is_chopped and not (self._is_powering(step) or isinstance(self._run.method, Bisection)):
            raise CannotRun("a square wave must keep its phase from one step to the next", Lack.TRIGGER_LINE)
        for line, edge in () if self._is_a_search else _edges(finder, moving, step):
            together = [each for each in moving if each is line or (line.output and each.output == line.output)]
            if (len(together) == len(moving)) if is_a_cause else (line.output and not edge.is_slow):
                return edge, [each.pin for each in moving if each not in together]
        if is_a_cause:
            names = " and ".join(line.name for line in moving[:2])
            if moving[1:]:
                raise CannotRun(f"{names} must change at one instant", Lack.TRIGGER_LINE)
            lack = Lack.FAST_SOURCE if moving[0].name in self._supplies else Lack.TRIGGER_LINE
            raise CannotRun(f"the oscilloscope cannot trigger on this change of {names}", lack)
        return None, [line.pin for line in moving]


def _edges(finder: EdgeFinder, moving: Sequence[DriveLine], step: int) -> Iterator[tuple[DriveLine, TriggerEdge]]:
    return ((line, edge) for line in moving if (edge := finder.of_a_step(line, step)))
