"""The order of the work, in stages, and how long each takes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from mpverify.language.tree import Kind
from mpverify.plans.building.agenda import Agenda, Job, Sitting, StagePlace
from mpverify.plans.building.boards import describe_values
from mpverify.plans.building.drafts import Draft
from mpverify.plans.building.effort import AUTOMATED, BY_HAND, Allowances, seconds_for
from mpverify.plans.building.rows import Row, RowMaker
from mpverify.plans.building.steps import ROOM
from mpverify.plans.plan import LabSetup, Stage, Visit
from mpverify.plans.runs import ByHand, ScopeCapture
from mpverify.plans.sheet.stamp import Sampling

_Work = Mapping[Draft, Sequence[Row]]


def full_order(drafts: Iterable[Draft]) -> list[Draft]:
    """Tests that share a board and a fixture come together. Those that rewire the board follow those that do not."""

    def order(draft: Draft) -> tuple[object, ...]:
        build = sorted(draft.printed.build.items())
        return bool(draft.test.warning), build, draft.test.board, draft.test.tier.rank, list(draft.faults)

    return sorted(drafts, key=order)


def full_stages(drafts: Sequence[Draft], scope: Sampling) -> tuple[Stage, ...]:
    """One for each temperature and build of the board."""
    places: defaultdict[StagePlace, defaultdict[Draft, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for draft in drafts:
        for row in draft.rows:
            places[StagePlace.of(row, overstress=bool(draft.test.warning))][draft].append(row)
    stages: list[Stage] = []
    for place in sorted(places, key=lambda place: place.order):
        work = places[place]
        visits = (Visit(each.item.id, tuple(dict.fromkeys(map(each.corner_of, rows)))) for each, rows in work.items())
        stages.append(_stage(stages, place, work, scope, tuple(visits)))
    return tuple(stages)


def short_order(agenda: Agenda) -> list[Sitting]:
    """The set-ups in the order of the work: first the one with most guarantees, and then always the nearest."""
    ordered: list[Sitting] = []
    for _, alike in groupby(sorted(agenda.sittings, key=_board_order), _board_order):
        waiting = sorted(alike, key=lambda each: -sum(job.maker.priority.is_binding for job in each.jobs))
        while waiting:
            now = ordered[-1].leads.items() if ordered else None
            ordered.append(min(waiting, key=lambda each: len(each.leads.items() - now)) if now else waiting[0])
            waiting.remove(ordered[-1])
    return ordered


def _board_order(sitting: Sitting) -> tuple[object, ...]:
    """Readings in the spec's own words may take the board apart, so they come after all else at their temperature."""
    board, (*heat, build) = sitting.board, sitting.board.place.order
    is_rewired = all(job.maker.item.test.kind is Kind.IN_LAB for job in sitting.jobs)
    return *heat, is_rewired, build, len(board.preparations), len(board.selectors), board.selectors, board.preparations


def _job_order(job: Job) -> tuple[object, ...]:
    """What takes the board apart or moves leads comes last. Steady readings lead: they show that the unit works."""
    runs = [each.run for each in job.runs]
    hookups = [each for run in runs for each in run.hookups]
    return (
        any(isinstance(run.method, ByHand) for run in runs),
        bool(job.moves),
        sorted({each.control for each in hookups if each.coupling}),
        any(each.moves for each in hookups),
        job.maker.item.test.rule is not None,
        any(isinstance(run.method, ScopeCapture) for run in runs),
        job.maker.item.span.line,
    )


def short_stages(sittings: Sequence[Sitting], drafts: Mapping[RowMaker, Draft], scope: Sampling) -> tuple[Stage, ...]:
    """One for each set-up."""
    stages: list[Stage] = []
    for sitting in sittings:
        work: dict[Draft, list[Row]] = {}
        for job in sorted((job for job in sitting.jobs if not job.is_further), key=_job_order):
            work.setdefault(drafts[job.maker], [])
        for draft, rows in work.items():
            own = {(job.row.corner.number, job.row.entry) for job in sitting.jobs if job.maker is draft.maker}
            rows += [row for row in draft.rows if (row.corner.number, row.entry) in own]
        visits = (Visit(each.item.id, (each.corner_of(row),), (row.entry,)) for each in work for row in work[each])
        spec, selectors = next(iter(work)).procedure.spec, dict(sitting.board.selectors)
        setup = LabSetup(
            leads=dict(sorted(sitting.leads.items())), selectors=selectors, board=describe_values(spec, selectors)
        )
        stages.append(_stage(stages, sitting.board.place, work, scope, tuple(visits), setup, sitting.seconds))
    return tuple(stages)


def _stage(
    earlier: Sequence[Stage],
    place: StagePlace,
    work: _Work,
    scope: Sampling,
    visits: tuple[Visit, ...],
    setup: LabSetup | None = None,
    allowed: float | None = None,
) -> Stage:
    """The stage after those that are `earlier`. A short plan's has a `setup`, and has been `allowed` some seconds."""
    spec = next(iter(work)).procedure.spec
    hookups = (each for rows in work.values() for row in rows for run in row.lab_runs for each in run.hookups)
    by_hand, automated = (_seconds(each, earlier, place, work, scope) for each in (BY_HAND, AUTOMATED))
    if allowed is not None and scope.samples == scope.lots == 1:
        by_hand, automated = allowed, automated + AUTOMATED.setup - AUTOMATED.unit * bool(earlier)
    return Stage(
        number=len(earlier) + 1,
        temperature=place.temperature,
        board=describe_values(spec, dict(place.build)),
        build=dict(place.build),
        overstress=place.overstress,
        supply_limit=max((each.current_limit or 0 for each in hookups if each.control == spec.power.supply), default=0)
        or None,
        visits=visits,
        minutes=round(by_hand / 60) if setup else math.ceil(by_hand / 60),
        automated_minutes=math.ceil(automated / 60),
        setup=setup,
    )


def _seconds(allowed: Allowances, earlier: Sequence[Stage], place: StagePlace, work: _Work, scope: Sampling) -> float:
    time = allowed.temperature * (place.temperature not in (earlier[-1].temperature if earlier else ROOM, None))
    time += allowed.build * (not earlier or earlier[-1].build != dict(place.build))
    time += allowed.unit * scope.lots * max(draft.test.samples for draft in work)
    for draft, rows in work.items():
        each_unit = sum(seconds_for(allowed, run) for row in rows for run in row.lab_runs)
        time += allowed.test + allowed.leads + draft.test.samples * scope.lots * each_unit
    return time
