"""A spec and a scope, drawn up as a plan: the full one, or a short one that fits a budget."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final

from attrs import evolve

from mpverify.checking.rig import Rig
from mpverify.core.diagnostics import InputError, Span, error
from mpverify.language import load_spec
from mpverify.language.fingerprints import circuit, digest
from mpverify.language.records import assemble, select_weaknesses
from mpverify.language.tree import Conditions, Requirement
from mpverify.plans.board.words import usual_power_down
from mpverify.plans.budget import Budget
from mpverify.plans.building import equipment, schedule
from mpverify.plans.building.agenda import Agenda, Job
from mpverify.plans.building.choosing import Choice, choose
from mpverify.plans.building.drafts import Draft
from mpverify.plans.building.expectation import self_heating
from mpverify.plans.building.experiments import experiment
from mpverify.plans.building.fixture import fixture_of
from mpverify.plans.building.rows import PlannedPart, Row, RowMaker
from mpverify.plans.building.wording import Wording
from mpverify.plans.matrix import assignments
from mpverify.plans.plan import Instruction, Plan, Selection, Stage
from mpverify.plans.sheet.grid import MOST_ROWS
from mpverify.plans.sheet.stamp import Pick, Sampling, Stamp
from mpverify.plans.sheet.tally import decision_rule
from mpverify.stimulus import Bench, Settled
from mpverify.stimulus.corners import nominal
from mpverify.stimulus.trials import Trial

_LEAST_HOURS_TO_EXPERIMENT: Final = 4


def draw_up(source: str | Path, scope: Sampling, budget: Budget | None = None) -> Plan:
    """The plan for a shipped part or a .req file. Without a model it has steps, but no expected waveforms."""
    spec = load_spec(source)
    part = PlannedPart(spec, rig := Rig.of(spec) if spec.model else None)
    weaknesses = select_weaknesses(spec, scope.only)
    is_brief = budget and budget.hours and budget.hours < _LEAST_HOURS_TO_EXPERIMENT and not scope.only
    scope, weaknesses = _without(weaknesses, scope), () if is_brief else weaknesses
    makers = _makers(part, scope, budget)
    wired = rig.wired if rig else spec
    bench = Bench(wired, Conditions(), nominal(wired.settings, wired), None, rig.settled if rig else Settled())
    powering = [Wording(bench).powering(step) for step in bench.power_up({})]

    stages: tuple[Stage, ...]
    choice = budget and _chosen(makers, budget)
    if choice:
        rows = _rows(choice.agenda)
        by_maker = {maker: Draft(maker, own, powering, is_short=True) for maker, own in rows.items()}
        stages = schedule.short_stages(schedule.short_order(choice.agenda), by_maker, scope)
        by_id = {draft.item.id: draft for draft in by_maker.values()}
        drafts = list(dict.fromkeys(by_id[visit.test] for stage in stages for visit in stage.visits))
        scope = evolve(scope, picks=tuple(_picks(makers, rows)))
    else:
        drafts = schedule.full_order(Draft(maker, list(maker.rows()), powering) for maker in makers)
        stages = schedule.full_stages(drafts, scope)

    tests, assumed = tuple(each.test for each in drafts), {name for each in drafts for name in each.item.assuming}
    return Plan(
        stamp=Stamp(spec.part, spec.fingerprint, scope, digest(circuit(spec))),
        title=spec.title,
        source=Path(source).name,
        modelled=rig is not None,
        decision_rule=decision_rule(scope.guard_band),
        power=spec.power,
        components=tuple(equipment.components(spec, rig)),
        pins=tuple(equipment.pins(spec, tests)),
        ratings=tuple(equipment.ratings(spec, tests)),
        instruments=tuple(equipment.instruments(spec, tests)),
        power_up=tuple(line.numbered(number) for number, line in enumerate(powering, 1)),
        power_down=tuple(Instruction(number, action) for number, action in enumerate(usual_power_down(wired), 1)),
        stages=stages,
        tests=tests,
        assumptions=tuple(note for note in assemble(spec, (), "bench").assumptions if note.id in assumed),
        fixture=fixture_of(spec, rig, tests),
        self_heating=self_heating(rig, bench) if rig else None,
        first_day=bool(budget and budget.first_day),
        omissions=choice.omissions if choice else (),
        experiments=tuple(experiment(part, each, powering, budget) for each in weaknesses),
        selection=_selection(makers, budget, choice) if budget and choice else None,
    )


def planned_trials(rig: Rig, only: Sequence[str], budget: Budget) -> dict[str, list[Trial]]:
    """The runs of a short plan as the model takes them, by the id of their test."""
    makers = _makers(PlannedPart(rig.spec, rig), Sampling(only=tuple(only), samples=1), budget)
    rows = _rows(_chosen(makers, budget).agenda)
    return {maker.item.id: [trial for row in own for trial in row.trials()] for maker, own in rows.items()}


def _without(weaknesses: Sequence[Requirement], scope: Sampling) -> Sampling:
    """`scope` with only the ids of tests, since an experiment has no row in the results sheet."""
    only = tuple(name for name in scope.only if all(name != each.id for each in weaknesses))
    if scope.only and not only:
        message = f"{scope.only[0]} is a weakness, and its experiment comes with a plan of at least one test"
        raise error("empty-plan", message, help="name a requirement with --only too")
    return evolve(scope, only=only)


def _makers(part: PlannedPart, scope: Sampling, budget: Budget | None) -> list[RowMaker]:
    asked = assignments(part.spec, evolve(scope, picks=()))
    if not asked:
        raise error("empty-plan", "there is no requirement or limit row to plan a test for", Span(part.spec.files[0]))
    if (count := sum(each.count for each in asked)) >= MOST_ROWS:
        message = f"this plan would ask for {count:,} readings, and a results sheet holds under {MOST_ROWS:,}"
        raise error("too-large", message, help="split it with --only, or take fewer samples")
    few_leads = bool(budget and not budget.first_day)
    return [RowMaker(part, each, few_leads=few_leads) for each in asked]


def _chosen(makers: Sequence[RowMaker], budget: Budget) -> Choice:
    choice = choose(makers, budget)
    if not choice.agenda.sittings:
        raise _nothing_fits(choice, budget)
    return choice


def _nothing_fits(choice: Choice, budget: Budget) -> InputError:
    if budget.hours and any(not each.lacks for each in choice.omissions):
        help = "the board and the first set-up take a quarter of an hour: give more --hours"
        return error("empty-plan", f"no test fits in {budget.hours:g} h", help=help)
    first, option = choice.omissions[0], "--first-day" if budget.first_day else "--bench"
    suited = "a first day" if budget.first_day else "this bench"
    return error(
        "empty-plan", f"no test here suits {suited}. For {first.test}, {first.reason}", help=f"leave out {option}"
    )


def _rows(agenda: Agenda) -> dict[RowMaker, list[Row]]:
    """Each test's rows, in the order of the full plan, with only the runs that are taken."""
    jobs: defaultdict[RowMaker, defaultdict[Row, list[Job]]] = defaultdict(lambda: defaultdict(list))
    for job in sorted(
        agenda.jobs, key=lambda job: (job.row.corner.number, -len(job.row.runs), len(job.row.entry), job.row.entry)
    ):
        jobs[job.maker][job.row].append(job)
    return {
        maker: [
            evolve(row, runs=tuple(r for r in row.runs if any(r in job.runs for job in own)))
            for row, own in rows.items()
        ]
        for maker, rows in jobs.items()
    }


def _picks(makers: Sequence[RowMaker], rows: dict[RowMaker, list[Row]]) -> Iterator[Pick]:
    for maker in makers:
        for row in (own := rows.get(maker, [])):
            first = maker.row(row.corner, maker.entries(row.corner)[0])  # only a first row has further runs
            is_whole = not row.runs[0].run.watched and (row is not own[0] or len(row.runs) == len(first.runs))
            numbers = () if is_whole else tuple(each.number for each in row.runs)
            yield Pick(maker.item.id, row.corner.number, row.entry, numbers)


def _selection(makers: Sequence[RowMaker], budget: Budget, choice: Choice) -> Selection:
    return Selection(
        hours=budget.hours,
        bench=budget.name,
        stated=Counter(maker.priority for maker in makers),
        prompts=choice.agenda.prompts,
        gains=choice.gains,
    )
