"""What a plan says, and in what order."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from attrs import frozen

from mpverify.plans.plan import Plan, PlannedTest
from mpverify.plans.printing.blocks import Block, Facts, Section, Table, table
from mpverify.plans.printing.front import front_matter
from mpverify.plans.printing.procedures import test_section


@frozen
class Outline:
    title: str
    front: Sequence[Section]
    groups: Sequence[tuple[str, Sequence[Section]]]
    """The tests, under the board that they start on."""
    back: Sequence[Section]


def outline(plan: Plan) -> Outline:
    back: dict[str, Iterable[Block]] = {
        "Sign-off": [Facts([(role, "Name, signature and date:") for role in ("Prepared by", "Run by", "Approved by")])],
        "Assumptions": [table(("Name", "What the datasheet leaves open"), ((n.id, n.text) for n in plan.assumptions))],
    }
    groups = [
        (heading, [test_section(plan, test) for test in tests])
        for heading, tests in groupby(plan.tests, key=_group_heading)
    ]
    title = f"{'First-day test' if plan.first_day else 'Test'} plan: {plan.part}"
    return Outline(title, _sections(front_matter(plan).items()), groups, _sections(back.items()))


def _sections(contents: Iterable[tuple[str, Iterable[Block]]]) -> list[Section]:
    """Without the empty ones."""
    kept = ((heading, [b for b in blocks if not isinstance(b, Table) or b.rows]) for heading, blocks in contents)
    return [Section(heading, blocks) for heading, blocks in kept if blocks]


def _group_heading(test: PlannedTest) -> str:
    board = f"the board with {test.board}" if test.board else "the default board"
    return f"{'Last: thermal tests' if test.warning else 'Tests'} on {board}"
