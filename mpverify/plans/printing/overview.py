"""A plan's first page: how much work it is; and for a short plan, what it leaves out and what would add most."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Final

from mpverify.plans.building.steps import sentence
from mpverify.plans.plan import Gain, Omission, Plan, Priority, Selection
from mpverify.plans.printing.blocks import Block, Caution, Paragraph, facts, table
from mpverify.render.text import counted

_NOUNS: Final = {
    Priority.GUARANTEE: "datasheet guarantee",
    Priority.LIMIT: "other limit",
    Priority.BEHAVIOUR: "stated behaviour",
    Priority.TYPICAL: "typical value",
}


def summary(plan: Plan) -> str:
    """The size of a plan, on one line."""
    units = counted(max(test.samples for test in plan.tests) * plan.stamp.scope.lots, "unit")
    stages = counted(len(plan.stages), "set-up" if plan.selection else "stage")
    return (
        f"{counted(len(plan.tests), 'test')} in {stages} on {units}; {counted(plan.entries, 'reading')}; "
        f"about {duration(plan.minutes)} by hand, or {duration(plan.automated_minutes)} automated"
    )


def coverage(plan: Plan, selection: Selection) -> str:
    """Such as `24 of 28 datasheet guarantees, 60 of 105 stated behaviours`."""
    taken = Counter(test.priority for test in plan.tests)
    stated = ((rank, selection.stated.get(rank)) for rank in Priority)
    return ", ".join(f"{taken[rank]} of {counted(count, _NOUNS[rank])}" for rank, count in stated if count)


def added(gain: Gain) -> str:
    """What one more instrument or hour would add, in words."""
    counts = ((gain.tests.get(rank, 0), noun) for rank, noun in _NOUNS.items())
    return ", ".join(counted(count, noun) for count, noun in (*counts, (gain.repeats, "further run")) if count)


def duration(minutes: int) -> str:
    return f"{minutes} min" if minutes < 90 else f"{minutes / 60:.1f} h" if minutes < 600 else f"{minutes / 60:,.0f} h"


def overview(plan: Plan) -> Iterator[Block]:
    """The blocks of the summary."""
    only, selection = plan.stamp.scope.only, plan.selection
    covered = f"Only {', '.join(only)}" if only else "Every requirement and every limit row of the spec"
    yield facts(
        ("Part", ", ".join(filter(None, (plan.part, plan.title)))),
        ("Made for", _made_for(plan)),
        ("Covers", sentence(coverage(plan, selection) if selection else covered)),
        ("Work", sentence(summary(plan))),
        ("Decision rule", sentence(plan.decision_rule)),
        ("Spec fingerprint", plan.stamp.fingerprint),
    )
    work = "take the set-ups in order" if selection else "go through the stages in “Order of work”"
    modelled = " Typical values and pictures come from a model. They are no evidence about silicon." * plan.modelled
    yield Paragraph(f"Read “Safety”, prepare the board, and {work}. Write each result in the results sheet.{modelled}")
    if hot := [test.id for test in plan.tests if test.warning]:
        yield Caution(
            f"The junction goes past its absolute maximum temperature in {', '.join(hot)}. That work comes last."
        )


def _made_for(plan: Plan) -> str:
    selection = plan.selection
    parts = [
        "a retest of what earlier results left open" * plan.stamp.scope.retest,
        "a first day, with a supply, a generator, an oscilloscope and a meter" * plan.first_day,
        f"{selection.hours:g} h with one unit" if selection and selection.hours else "",
        f"the bench in {selection.bench}" if selection and selection.bench else "",
    ]
    return sentence(words) if (words := ", and ".join(filter(None, parts))) else ""


def omissions(plan: Plan) -> Iterator[Block]:
    """What a short plan leaves out, and what would add most to it."""
    if not plan.selection or not (plan.selection.gains or plan.omissions):
        return
    yield Paragraph(
        "Most tests are made at one corner, on one string. A pass speaks only for what was tested, and the report says "
        "which that was."
    )
    reasons: defaultdict[str, list[Omission]] = defaultdict(list)
    for each in sorted(plan.omissions, key=lambda each: list(Priority).index(each.priority)):
        reasons[sentence(each.reason)].append(each)

    def listed(own: Sequence[Omission]) -> str:
        guarantees = ", ".join(each.test for each in own if each.priority.is_binding)
        others = ", ".join(each.test for each in own if not each.priority.is_binding)
        return "\n".join(filter(None, (guarantees and f"Guarantees: {guarantees}", others)))

    yield table(("Left out because", "Tests"), ((reason, listed(own)) for reason, own in reasons.items()))
    gains = plan.selection.gains
    yield table(("What would add most", "It would add up to"), ((sentence(g.what)[:-1], added(g)) for g in gains))
