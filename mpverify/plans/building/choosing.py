"""Which runs a short plan makes, for the time and the bench that a lab has.

It takes the datasheet's guarantees first, then each stated behaviour once, and then whatever shows most for its
minutes. Within each of those three, the next job is the one that is worth most for its share of the time and of the
calls on a person.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import chain, cycle
from typing import Final

from attrs import define, evolve, field, frozen

from mpverify.language.tree import Limit
from mpverify.plans.budget import Budget
from mpverify.plans.building.agenda import Agenda, Job, Sitting, agree
from mpverify.plans.building.boards import board_changes
from mpverify.plans.building.hookups import beyond_basic
from mpverify.plans.building.rows import RehearsedRun, Row, RowMaker
from mpverify.plans.building.steps import ROOM
from mpverify.plans.matrix import Corner
from mpverify.plans.plan import Gain, Omission, Priority
from mpverify.plans.runs import EquipmentTier, LabRun

PROMPTS_AN_HOUR: Final = 5
_FEWEST_PROMPTS: Final = 10
_HOUR: Final = 3600
_BRIEFEST: Final = 60
"""Hardly any job takes fewer seconds."""
_MOST_GAINS: Final = 5
_NEW_PAIRS: Final = 10
"""A job that takes this many pairs of the model's edges together for the first time is worth one more."""
_VITAL: Final = 4.0
_MOST_NOVELTY: Final = 2.0
_LATER: Final = 0.7
"""What counts now of a worth that a job only makes possible."""


@frozen
class Choice:
    """A short plan's jobs, the tests that it leaves out, and what would add most to it."""

    agenda: Agenda
    omissions: tuple[Omission, ...]
    gains: tuple[Gain, ...]


def choose(makers: Sequence[RowMaker], budget: Budget) -> Choice:
    """The jobs of `makers` that fit `budget`."""
    chooser = _Chooser(makers, budget, Agenda(has_leads=budget.bench is not None))
    chooser.fill(budget.hours)
    taken = {job.maker for job in chooser.agenda.jobs}
    omissions = tuple(
        Omission.of(each.item.id, each.priority, max(job.lacks for job in chooser.first_jobs(each)))
        for each in makers
        if each not in taken
    )
    gains = [*chooser.another_hour(), *_instruments(omissions)]
    gains.sort(key=lambda gain: [-gain.tests.get(rank, 0) for rank in Priority])
    if budget.hours and budget.bench:
        chooser.share_out_strings()
    return Choice(chooser.agenda, omissions, tuple(gains[:_MOST_GAINS]))


def _instruments(omissions: Sequence[Omission]) -> list[Gain]:
    """Each thing that the bench lacks, with the tests that it keeps out."""
    lacks = dict.fromkeys(each.lacks for each in omissions if each.lacks)
    return [Gain(lack, Counter(each.priority for each in omissions if each.lacks == lack)) for lack in lacks]


@define
class _Chooser:
    makers: Sequence[RowMaker]
    budget: Budget
    agenda: Agenda
    _jobs: dict[tuple[Row, int], Job] = field(factory=dict)
    _met: dict[int, int] = field(factory=dict)
    """For each edge of the model, those that some job takes together with it."""
    _owners: dict[object, RowMaker] = field(factory=dict)
    _counts: Counter[RowMaker] = field(factory=Counter)

    def fill(self, hours: float | None) -> None:
        """Take jobs until no more fit in `hours`."""
        limits = (hours * _HOUR, max(PROMPTS_AN_HOUR * hours, _FEWEST_PROMPTS)) if hours else (math.inf, math.inf)
        for rank in (Priority.GUARANTEE, Priority.LIMIT, Priority.BEHAVIOUR):
            firsts = (self.first_jobs(each) for each in self.makers if each.priority is rank)
            self._take_the_best(firsts, *limits)
        self._take_the_best(self._extras(limits[0]), *limits)
        rest = chain(self._further_runs(limits[0]), self._other_rows(limits[0], Priority.BEHAVIOUR, Priority.TYPICAL))
        self._take_the_best(rest, *limits)

    def another_hour(self) -> Iterator[Gain]:
        """What the plan would gain from one, if anything."""
        if self.budget.hours:
            longer = evolve(self, agenda=self.agenda.copy(), met=copy(self._met), counts=copy(self._counts))
            longer.fill(self.budget.hours + 1)
            tests = Counter(each.priority for each in longer._counts - self._counts if not self._counts[each])
            repeats = longer._counts.total() - self._counts.total() - tests.total()
            if tests or repeats:
                yield Gain("one more hour", tests, repeats)

    def share_out_strings(self) -> None:
        """Give each set-up another string in turn. The leads move anyway, so every string is tested at no cost."""
        strings = self.makers[0].procedure.spec.strings(self.makers[0].procedure.nominal)
        by_need = sorted(self.agenda.sittings, key=lambda each: -sum(bool(job.row.bench.string) for job in each.jobs))
        for sitting, string in zip(by_need, cycle(reversed(strings))):
            if string != strings[0] and (jobs := self._on_string(sitting, string)):
                sitting.jobs, sitting.leads = jobs, {}
                for job in jobs:
                    sitting.leads |= job.leads if agree(sitting.leads, job.leads) else {}

    def _on_string(self, sitting: Sitting, string: int) -> list[Job] | None:
        """The jobs of `sitting` on another string; None if they would then take more calls, or repeat a row."""
        rows = {job.row: job.maker.on_string(job.row, string) for job in sitting.jobs if not job.is_further}
        jobs = []
        for job in sitting.jobs:
            further = {each.number: each for each in rows[job.row].runs if job.is_further and each.lab.further}
            if job.is_further and job.runs[0].number not in further:
                return None
            jobs.append(self._job(job.maker, rows[job.row], further.get(job.runs[0].number)))
        others = [job for each in self.agenda.sittings if each is not sitting for job in each.jobs]
        places = [(job.maker, job.row.corner.number, job.row.entry) for job in (*others, *jobs) if not job.is_further]
        is_as_easy = not any(job.lacks for job in jobs) and _effort(jobs) <= _effort(sitting.jobs)
        return jobs if is_as_easy and len(set(places)) == len(places) else None

    def first_jobs(self, maker: RowMaker) -> tuple[Job, ...]:
        """The least that a test needs: one row, or one at each end of a range that it vouches for."""
        corners = maker.assignment.corners
        ends = () if self.budget.first_day else _own_ends(maker)
        wanted = [[each for each in corners if each.settings[name] == end] for name, end in ends]
        return tuple(dict.fromkeys(self._first_job(maker, each) for each in [*filter(None, wanted)] or [[*corners]]))

    def _first_job(self, maker: RowMaker, corners: Iterable[Corner]) -> Job:
        """At the first of `corners` that this bench can take, and that does not merely repeat an earlier test."""
        tried = []
        for job in (self._job(maker, maker.row(corner, maker.entries(corner)[0])) for corner in corners):
            if not job.lacks and (self.budget.first_day or self._is_its_own(job)):
                return job
            tried.append(job)
        return next((job for job in tried if not job.lacks), tried[0])

    def _is_its_own(self, job: Job) -> bool:
        """Whether no earlier test has the same rule and runs, as one about a range may at its nominal corner."""
        what = job.maker.item.test.subject, *(each.run.stimulus for each in job.row.runs)
        return not job.maker.item.test.rule or self._owners.setdefault(what, job.maker) is job.maker

    def _extras(self, seconds: float) -> Iterator[tuple[Job, ...]]:
        """The typical values, the further runs of each test that is taken, and the guarantees' other rows."""
        yield from (self.first_jobs(each) for each in self.makers if each.priority is Priority.TYPICAL)
        yield from self._further_runs(seconds)
        yield from self._other_rows(seconds, Priority.GUARANTEE, Priority.LIMIT)

    def _further_runs(self, seconds: float) -> Iterator[tuple[Job, ...]]:
        for maker in self._extended(seconds):
            first = self.first_jobs(maker)[0].row
            yield from ((self._job(maker, first, each),) for each in first.runs if each.lab.further)

    def _other_rows(self, seconds: float, *ranks: Priority) -> Iterator[tuple[Job, ...]]:
        makers = (each for each in self._extended(seconds) if each.priority in ranks)
        return ((self._job(maker, row),) for maker in makers for row in maker.rows())

    def _extended(self, seconds: float) -> list[RowMaker]:
        """The tests that may have more runs. These take long to work out, so there are none once the time is spent."""
        is_open = not self.budget.first_day and seconds - self.agenda.seconds >= _BRIEFEST
        return [maker for maker in self.makers if is_open and self._counts[maker]]

    def _take_the_best(self, offers: Iterable[tuple[Job, ...]], seconds: float, prompts: float) -> None:
        """Take each of `offers` whole or not at all, within so many `seconds` and `prompts`.

        An offer's rank can only fall as others are taken, unless a new set-up opens. Then all are ranked again.
        """
        taken = set(self.agenda.jobs)
        waiting = [jobs for jobs in offers if not any(job.lacks or job in taken for job in jobs)]
        company: dict[Job, float] = {}

        def ranked(number: int) -> tuple[float, int]:
            job, (more, calls) = waiting[number][0], self.agenda.cost_of_all(waiting[number])
            if self.agenda.seconds + more > seconds or self.agenda.prompts + calls > prompts:
                return math.inf, number
            return (more / seconds + calls / prompts) / (self._worth(job) + company.get(job, 0.0)), number

        def ranking(numbers: Sequence[int]) -> list[tuple[float, int]]:
            company.clear()
            company.update(self._company([waiting[number][0] for number in numbers]) if seconds < math.inf else {})
            return sorted(map(ranked, numbers))

        queue = ranking(range(len(waiting)))
        while queue and queue[0][0] < math.inf:
            rank, number = ranked(heapq.heappop(queue)[1])
            if rank == math.inf or (queue and (rank, number) > queue[0]):
                heapq.heappush(queue, (rank, number))
                continue
            before = len(self.agenda.sittings)
            for job in waiting[number]:
                self._take(job)
            if len(self.agenda.sittings) > before and seconds < math.inf:
                self.agenda = self.agenda.repacked()
                queue = ranking([number for _, number in queue])

    def _company(self, jobs: Iterable[Job]) -> dict[Job, float]:
        """For each first job of a test that needs a new set-up, the worth of the others that could then share it."""
        apart = {
            job: self._worth(job) for job in jobs if not self._counts[job.maker] and not self.agenda.cost(job).sitting
        }
        return {
            job: _LATER * sum(apart[each] for each in apart if each is not job and each.can_join(job.board, job.leads))
            for job in apart
        }

    def _take(self, job: Job) -> None:
        self.agenda.take(job)
        self._counts[job.maker] += 1
        for edges in (each.seen.edges for each in job.runs):
            self._met |= {edge: self._met.get(edge, 0) | edges for edge in _bits(edges)}

    def _worth(self, job: Job) -> float:
        """A job is worth less for each that its test has had. A test's first also opens the way to its further runs."""
        rank, had = job.maker.priority, self._counts[job.maker]
        if had:
            plain = (1.0 if job.is_further else 0.6 if rank.is_binding else 0.2) / math.sqrt(had)
            return plain + self._novelty(job)
        further = (self._job(job.maker, job.row, each) for each in job.row.runs if each.lab.further)
        possible = [each for each in further if not each.lacks and agree(each.leads, job.leads)]
        later = _LATER * (math.sqrt(len(possible)) + max(map(self._novelty, possible), default=0.0))
        is_vital = rank.is_binding and job.maker.item.test.is_settled  # such a reading shows that the unit works at all
        return (0.5 if rank is Priority.TYPICAL else _VITAL if is_vital else 1.0) + self._novelty(job) + later

    def _novelty(self, job: Job) -> float:
        """What a rule's job is worth for taking the model where no other has."""
        edges = [each.seen.edges for each in job.runs if job.maker.item.test.rule]
        pairs = sum((each & ~self._met.get(edge, 0)).bit_count() for each in edges for edge in _bits(each))
        return min(pairs / _NEW_PAIRS, _MOST_NOVELTY)

    def _job(self, maker: RowMaker, row: Row, further: RehearsedRun | None = None) -> Job:
        if (key := (row, further.number if further else 0)) not in self._jobs:
            kept = evolve(row, runs=(further,), sign_of_life=None) if further else row
            kept = kept if further or self.budget.first_day else kept.without_further_runs()
            fits = list(map(self.budget.bench, kept.lab_runs)) if self.budget.bench else None
            job = Job.of(maker, row, kept.runs, fits)
            self._jobs[key] = evolve(job, lacks=job.lacks or _not_basic(row)) if self.budget.first_day else job
        return self._jobs[key]


def _effort(jobs: Iterable[Job]) -> int:
    """The calls on a person that `jobs` take by themselves."""
    agenda = Agenda(has_leads=True)
    for job in jobs:
        agenda.take(job)
    return agenda.prompts


def _own_ends(maker: RowMaker) -> list[tuple[str, float]]:
    """For a row such as an operating range, which a rule tests at the row's own limits: each limit, and its setting."""
    row = maker.item
    if not isinstance(row, Limit) or not row.test.rule:
        return []
    return [
        (name, end)
        for name, setting in maker.procedure.ranges.items()
        for end, limit in ((setting.low, row.min), (setting.high, row.max))
        if end is not None and end == limit and setting.dimension == row.dimension
    ]


def _bits(mask: int) -> Iterator[int]:
    return (bit for bit in range(mask.bit_length()) if mask >> bit & 1)


def _not_basic(row: Row) -> str:
    """What a row needs beyond basic equipment, the default board and the room's temperature."""
    runs: Sequence[LabRun] = [each.run for each in row.runs]
    tiers = {run.tier for run in runs}
    if EquipmentTier.BESPOKE in tiers:
        return "a board that is rewired"
    if tiers != {EquipmentTier.BASIC}:
        needed = beyond_basic(each for run in runs for each in run.equipment)
        return f"a {needed[-1] if needed else 'generator with more channels'}"
    if board_changes(row.bench):
        return "other values on the board"
    return "another temperature" * (row.bench.settings.get(row.bench.spec.power.junction) not in (None, ROOM))
