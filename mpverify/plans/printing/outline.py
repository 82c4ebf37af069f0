"""What a plan says, and in what order."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from attrs import frozen

from mpverify.core.units import format_quantity
from mpverify.plans.building.steps import ROOM, sentence
from mpverify.plans.plan import Plan, PlannedTest, Stage, Visit
from mpverify.plans.printing.blocks import Block, Facts, Paragraph, Section, Table, facts, table
from mpverify.plans.printing.front import front_matter
from mpverify.plans.printing.overview import duration
from mpverify.plans.printing.procedures import (
    by_hand_table,
    experiment_section,
    full_section,
    repeats,
    shared_notes,
    short_section,
)


@frozen
class Group:
    """Tests that share a board; in a short plan, those of one set-up."""

    heading: str
    opening: Sequence[Block]
    tests: Sequence[Section]
    closing: Sequence[Block] = ()


@frozen
class Outline:
    title: str
    front: Sequence[Section]
    groups: Sequence[Group]
    back: Sequence[Section]


def outline(plan: Plan) -> Outline:
    assumed = () if plan.selection else plan.assumptions
    back: dict[str, Iterable[Block]] = {
        "Assumptions": [table(("Name", "What the datasheet leaves open"), ((each.id, each.text) for each in assumed))],
        "Sign-off": [Facts([(role, "Name, signature and date:") for role in ("Prepared by", "Run by", "Approved by")])],
    }
    groups = [*(_setups if plan.selection else _boards)(plan, shared_notes(plan.tests)), *_experiments(plan)]
    title = f"{'First-day test' if plan.first_day else 'Test'} plan: {plan.part}"
    return Outline(title, _sections(front_matter(plan).items()), groups, _sections(back.items()))


def _sections(contents: Iterable[tuple[str, Iterable[Block]]]) -> list[Section]:
    """Without the empty ones."""
    return [Section(heading, kept) for heading, blocks in contents if (kept := _filled(blocks))]


def _filled(blocks: Iterable[Block]) -> list[Block]:
    return [block for block in blocks if not isinstance(block, Table | Facts) or block.rows]


def _boards(plan: Plan, notes: Mapping[str, str]) -> Iterator[Group]:
    def heading(test: PlannedTest) -> str:
        board = f"the board with {test.board}" if test.board else "the default board"
        return f"{'Last: thermal tests' if test.warning else 'Tests'} on {board}"

    for words, alike in groupby(plan.tests, heading):
        tests = list(alike)
        yield Group(words, [], [full_section(test, notes) for test in tests if test.has_method], _by_hand(tests))


def _experiments(plan: Plan) -> Iterator[Group]:
    words = (
        "The datasheet suggests each of these rules, but the model breaks it. An experiment tells whether the real "
        "part does too. It changes no verdict, and its time is not in this plan's. If you see nothing, try other "
        "units. To keep the result, add a row with its id to the results sheet: fail if you saw the weakness."
    )
    possible = [experiment_section(each) for each in plan.experiments if not each.lacks]
    rows = ((each.test.id, each.test.title, sentence(each.lacks)) for each in plan.experiments if each.lacks)
    others = table(("Only in the full plan", "Rule", "This bench lacks"), rows)
    if plan.experiments:
        yield Group("Optional experiments", [Paragraph(words)], possible, _filled([others]))


def _by_hand(tests: Iterable[PlannedTest]) -> list[Block]:
    listed = by_hand_table(test for test in tests if not test.has_method)
    words = "The spec gives no method for these rows. Measure each as the datasheet describes, at its conditions."
    return [Paragraph("Readings by hand", strong=True), Paragraph(words), listed] if listed.rows else []


def _setups(plan: Plan, notes: Mapping[str, str]) -> Iterator[Group]:
    """A test's steps are printed in the set-up of its first row. Other set-ups only list its further rows."""
    tests = {test.id: test for test in plan.tests}
    for before, stage in zip((None, *plan.stages), plan.stages, strict=False):
        visits: dict[str, list[Visit]] = {}
        for visit in stage.visits:
            visits.setdefault(visit.test, []).append(visit)
        own = [tests[id] for id, (first, *_) in visits.items() if _is_first_row(tests[id], first)]
        again = repeats(((tests[each.test], each) for each in stage.visits if tests[each.test] not in own), named=True)
        closing: list[Block] = [again] if again.rows else []
        spent = sum(each.minutes for each in plan.stages[: stage.number])
        yield Group(
            f"Set-up {stage.number}: {duration(stage.minutes)}, and {duration(spent)} so far"
            if before
            else f"Set-up 1: {duration(spent)}",
            _filled(_setup(stage, before)),
            [short_section(test, visits[test.id], notes) for test in own if test.has_method],
            [*_by_hand(own), *closing],
        )


def _is_first_row(test: PlannedTest, visit: Visit) -> bool:
    return (visit.corners[0], visit.strings[0]) == (1, test.corners[0].strings[0])


def _setup(stage: Stage, before: Stage | None) -> Iterator[Block]:
    """Each lead that must be moved from the set-up `before` is marked."""
    assert stage.setup
    known = before.setup.leads if before and before.setup else {}
    values = ", ".join(filter(None, (stage.board, stage.setup.board)))
    leads = (
        f"{'▸ ' * bool(before and known.get(lead) != point)}{lead}: {point}"
        for lead, point in stage.setup.leads.items()
    )
    words = [f"The default values, but for {values}." if values else "The default values."]
    words += (
        [f"Junction at {format_quantity(stage.temperature, '°C')}."] if stage.temperature not in (None, ROOM) else []
    )
    words += [f"Limit the supply to {format_quantity(stage.supply_limit, 'A')}."] if stage.supply_limit else []
    yield facts(("Board", " ".join(words)), ("Leads", "\n".join(leads)))
