"""What one rule came to on one trace."""

from collections.abc import Iterable

from attrs import evolve, frozen

from mpverify.core.results import Quantity, Verdict
from mpverify.core.units import seconds
from mpverify.monitor.stretches import Cells, Stretches


@frozen
class Outcome:
    """The verdict on one rule over one record, with its evidence."""

    verdict: Verdict
    message: str = ""
    at: int | None = None
    """The first instant of failure, in picoseconds."""
    triggers: int = 0
    """How often the rule was exercised: triggers, onsets, or stretches of an `always` rule's scope."""
    cut_off: int = 0
    margin: Quantity | None = None
    """The worst seen; negative is outside."""
    strings: tuple[int, ...] = ()
    """Those that were exercised."""
    marks: tuple[tuple[str, int], ...] = ()
    """The instants that show the failure, or else the first time that the rule was met."""
    chatter: bool = False
    """The verdict would be different without bursts of very short crossings."""
    string: int | None = None
    """The string that the message and the marks are about."""
    nearness: float = 0.0
    """For VACUOUS: up to 1 as the trigger's level nears its threshold, then up to 2 as it lasts long enough."""
    lead: int | None = None
    """For PASS: the least time for which the response had held when it fell due, in picoseconds."""


def combine(outcomes: Iterable[Outcome]) -> Outcome:
    """The verdict over several strings: the worst of FAIL and INCONCLUSIVE, else PASS if any string passed."""
    outcomes = tuple(outcomes)
    if not outcomes:
        return Outcome(Verdict.VACUOUS, "no string is in use")
    order = (Verdict.FAIL, Verdict.INCONCLUSIVE, Verdict.PASS, Verdict.VACUOUS)
    lead = min(outcomes, key=lambda each: (order.index(each.verdict), each.at or 0, not each.triggers, -each.nearness))
    margins = [each.margin for each in outcomes if each.margin and each.verdict is lead.verdict]
    return evolve(
        lead,
        triggers=sum(each.triggers for each in outcomes),
        cut_off=sum(each.cut_off for each in outcomes),
        margin=min(margins, key=lambda margin: margin.value, default=None),
        strings=tuple(sorted({string for each in outcomes for string in each.strings})),
        chatter=any(each.chatter for each in outcomes),
    )


def time_margin(ps: int) -> Quantity:
    return Quantity(seconds(int(ps)), "s")


def least_lead(response: Stretches, due: Cells) -> int | None:
    """The least time for which `response` has held at any of the cells `due`; None if it holds at none."""
    leads = (due >> 1) - (response.following(due)[0] >> 1)
    return int(leads[leads >= 0].min()) if (leads >= 0).any() else None
