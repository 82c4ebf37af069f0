"""A short plan as it fills: its set-ups, the rows in each, and the time and the calls on a person that they take.

The dearest change is made least often: the temperature, then the build of the board, then its selectors, then leads.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Final, NamedTuple

from attrs import define, evolve, field, frozen

from mpverify.plans.budget import BenchFit, Leads
from mpverify.plans.building.effort import BY_HAND, seconds_for
from mpverify.plans.building.hookups import beyond_basic
from mpverify.plans.building.rows import RehearsedRun, Row, RowMaker
from mpverify.plans.building.steps import ROOM
from mpverify.plans.runs import ByHand, Danger, Equipment, LabRun

_Values = tuple[tuple[str, float], ...]
_FETCHING: Final = 600
"""The seconds allowed to fetch and wire an instrument beyond the basic ones, where no bench file has it ready."""


class StagePlace(NamedTuple):
    """What all the work of one stage has in common."""

    overstress: bool
    temperature: float | None
    build: _Values

    @classmethod
    def of(cls, row: Row, *, overstress: bool) -> "StagePlace":
        temperature = row.bench.settings.get(row.bench.spec.power.junction)
        return cls(overstress, temperature, tuple(row.build.items()))

    @property
    def order(self) -> tuple[bool, float, _Values]:
        """Room first, then from cold to hot, which leaves the board dry. Overstress goes on from the hottest."""
        temperature = ROOM if self.temperature is None else self.temperature
        if self.overstress:
            return True, -temperature, self.build
        return False, -math.inf if temperature == ROOM else temperature, self.build


class BoardState(NamedTuple):
    """All that is done to the board for one set-up, with the power off."""

    place: StagePlace
    selectors: _Values
    preparations: tuple[str, ...]
    """The names of a second supply and of the ties that are fitted."""


def agree(one: Leads, other: Leads) -> bool:
    """Whether both can be in place at once."""
    return all(one.get(lead, point) == point for lead, point in other.items())


@frozen(eq=False, kw_only=True)
class Job:
    """What a short plan takes or leaves as a whole: a row's plain runs, or one further run of a row."""

    maker: RowMaker
    row: Row
    runs: tuple[RehearsedRun, ...]
    is_further: bool
    lacks: str
    board: BoardState
    leads: Leads
    """Where they must be as it begins."""
    moves: int
    """How often they are moved in its course."""
    prompts: int
    """The other calls on a person in its course. Readings by hand share the one call of their set-up."""
    seconds: float
    equipment: frozenset[Equipment]
    """What must be fetched for it."""

    def can_join(self, board: BoardState, leads: Leads) -> bool:
        """Whether it can be done in a set-up that has these."""
        return self.board == board and agree(leads, self.leads)

    @classmethod
    def of(cls, maker: RowMaker, row: Row, runs: Sequence[RehearsedRun], fits: Sequence[BenchFit] | None) -> "Job":
        """`fits` has one for each of `runs`, and then for the row's sign of life. It is None if no bench is given."""
        is_further = all(each.lab.further for each in runs)
        made = [each.run for each in runs] + ([row.sign_of_life] if row.sign_of_life and not is_further else [])
        leads, moves = _moves(each for fit in fits or () for each in fit.leads)
        moves = max(moves, len(set(map(_prepared, made))) - 1)
        is_by_hand = all(isinstance(run.method, ByHand) for run in made)
        overstress = any(hazard.danger is Danger.OVERSTRESS for run in made for hazard in run.hazards)
        return cls(
            maker=maker,
            row=row,
            runs=tuple(runs),
            is_further=is_further,
            lacks=next((fit.lacks for fit in fits or () if fit.lacks), ""),
            board=BoardState(
                StagePlace.of(row, overstress=overstress), tuple(row.selectors.items()), _prepared(made[0])
            ),
            leads=leads,
            moves=moves,
            prompts=0 if is_by_hand else sum(fit.prompts for fit in fits or ()),
            seconds=sum(seconds_for(BY_HAND, run) for run in made) + BY_HAND.leads * moves,
            equipment=frozenset(() if fits else beyond_basic(each for run in made for each in run.equipment)),
        )


def _prepared(run: LabRun) -> tuple[str, ...]:
    feed, ties = run.powering.feed, run.powering.ties
    return (*([feed.name] if feed else []), *(tie.name for tie in ties))


def _moves(makings: Iterable[Leads]) -> tuple[Leads, int]:
    """The leads that serve the first of `makings` and as many after it as they can, and how often they then move."""
    stretches: list[dict[str, str]] = [{}]
    for leads in makings:
        if agree(stretches[-1], leads):
            stretches[-1] |= leads
        else:
            stretches.append(dict(leads))
    return stretches[0], len(stretches) - 1


@define(eq=False)
class Sitting:
    """One set-up of the board and the leads, and the jobs that are done in it."""

    board: BoardState
    leads: dict[str, str] = field(factory=dict)
    jobs: list[Job] = field(factory=list)
    seconds: float = 0.0

    def prompts_for(self, job: Job) -> int:
        """Leads that a job moves must be moved back, unless it is the last of the set-up. Only one can be that."""
        movers = (each for each in self.jobs if job.moves or each.moves)
        is_followed = any(each.maker is job.maker or (each.moves and job.moves) for each in movers)
        return job.prompts + job.moves + is_followed


class Cost(NamedTuple):
    """What one more job would take."""

    seconds: float
    prompts: int
    sitting: Sitting | None
    """Where it would be done; None if it needs a set-up of its own."""


@define
class Agenda:
    """The jobs that have been taken so far."""

    has_leads: bool
    """A bench file says where the leads are. If not, each test is allowed the time to place its own."""
    sittings: list[Sitting] = field(factory=list)
    seconds: float = 0.0
    prompts: int = 0
    _homes: dict[Row, Sitting] = field(factory=dict)
    _tests: set[RowMaker] = field(factory=set)
    _equipment: set[Equipment] = field(factory=set)

    @property
    def jobs(self) -> list[Job]:
        return [job for sitting in self.sittings for job in sitting.jobs]

    def cost(self, job: Job) -> Cost:
        """A further run is made where its row is, even if that means moving leads there and back."""
        seconds = job.seconds + _FETCHING * len(job.equipment - self._equipment)
        if job.is_further:
            home = self._homes[job.row]
            is_apart = not agree(home.leads, job.leads) or job.board.preparations != home.board.preparations
            return Cost(seconds + 2 * BY_HAND.leads * is_apart, home.prompts_for(job) + 2 * is_apart, home)
        seconds += (BY_HAND.test + BY_HAND.leads * (not self.has_leads)) * (job.maker not in self._tests)
        suitable = [each for each in self.sittings if job.can_join(each.board, each.leads)]
        if suitable:
            best = min(suitable, key=lambda each: (each.prompts_for(job), len(job.leads.keys() - each.leads)))
            return Cost(seconds, best.prompts_for(job), best)
        place, places = job.board.place, {each.board.place for each in self.sittings}
        is_heated = place.temperature not in (None, ROOM, *(each.temperature for each in places))
        is_rebuilt = place not in places and (not places or place.build != () or not is_heated)
        seconds += BY_HAND.setup + BY_HAND.temperature * is_heated + BY_HAND.build * is_rebuilt
        is_first = not places  # then the unit is loaded too
        return Cost(seconds + BY_HAND.unit * is_first, job.prompts + job.moves + 1 + is_first, None)

    def cost_of_all(self, jobs: Sequence[Job]) -> tuple[float, int]:
        """The seconds and the prompts that `jobs` would add."""
        if not jobs[1:]:
            return self.cost(jobs[0])[:2]
        trial = self.copy()
        for job in jobs:
            trial.take(job)
        return trial.seconds - self.seconds, trial.prompts - self.prompts

    def take(self, job: Job) -> None:
        cost = self.cost(job)
        sitting = cost.sitting or Sitting(job.board)
        self.sittings += [] if cost.sitting else [sitting]
        sitting.leads |= job.leads if agree(sitting.leads, job.leads) else {}
        sitting.jobs.append(job)
        sitting.seconds += cost.seconds
        self.seconds += cost.seconds
        self.prompts += cost.prompts
        self._homes[job.row] = sitting
        self._tests.add(job.maker)
        self._equipment |= job.equipment

    def copy(self) -> "Agenda":
        """One that can take more jobs, and leaves this as it is."""
        twins = {each: evolve(each, leads=dict(each.leads), jobs=list(each.jobs)) for each in self.sittings}
        homes = {row: twins[sitting] for row, sitting in self._homes.items()}
        return evolve(self, sittings=[*twins.values()], homes=homes, tests={*self._tests}, equipment={*self._equipment})

    def repacked(self) -> "Agenda":
        """The same jobs, with those that need most leads placed first, if that takes fewer calls on a person."""
        other = Agenda(self.has_leads)
        for job in sorted(self.jobs, key=lambda job: (job.is_further, -len(job.leads))):
            other.take(job)
        return other if other.prompts < self.prompts and other.seconds <= self.seconds else self
