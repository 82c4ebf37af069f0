"""A test's observations, held against those that its plan asks for. A sheet and a run are tallied alike.

A test passes only once every reading that the plan asks for is in.
"""

from collections.abc import Sequence

from attrs import evolve, frozen

from mpverify.core.results import Result, Verdict
from mpverify.core.units import format_quantity
from mpverify.language.readback import unit_of
from mpverify.language.tree import Limit, Requirement
from mpverify.monitor.observations import BenchFinding, Observation, result_of, worst_of
from mpverify.plans.matrix import Assignment
from mpverify.render.text import counted


@frozen
class Demand:
    """What the plans ask of one test, and how much of that the record lacks."""

    assignments: Sequence[Assignment] = ()
    wanted: int = 0
    missing: int = 0
    shortened: bool = False
    """A short plan has left out some of the test's corners, strings or runs."""


def decision_rule(guard_band: float) -> str:
    if not guard_band:
        return "simple acceptance. A reading passes if it is within its limits, ends included."
    width = "its uncertainty" if guard_band == 1 else f"{guard_band:g} times its uncertainty"
    return f"guard band. A reading nearer to a limit than {width}, or with no uncertainty, is INCONCLUSIVE."


def tallied(blank: Result, item: Requirement | Limit, observations: Sequence[Observation], demand: Demand) -> Result:
    """The result of `item`, with a message that counts its observations and names the worst."""
    result = evolve(result_of(blank, item, observations), missing=demand.missing)
    if not (deciding := [each for each in observations if each.decides]):
        if not demand.missing:
            return evolve(result, message="the plan leaves it out", omitted=True)
        return evolve(result, message=f"no reading: {demand.missing} {_are(demand.missing)} missing")
    remarks = [_findings_in_words(item, result, deciding), *_reach(demand, deciding)]
    narrowed = set.intersection(*(set(each.narrowed) for each in demand.assignments)) if demand.assignments else ()
    return evolve(
        result,
        verdict=Verdict.INCONCLUSIVE if demand.missing and result.verdict is Verdict.PASS else result.verdict,
        message="; ".join(remarks),
        corner=worst_of(deciding).place if result.margin or result.verdict is not Verdict.PASS else "",
        readings=result.readings and evolve(result.readings, missing=demand.missing),
        unconfirmed=(*(f"the ends of {setting}" for setting in sorted(narrowed)), *result.unconfirmed),
    )


def _findings_in_words(item: Requirement | Limit, result: Result, deciding: Sequence[Observation]) -> str:
    worst = worst_of(deciding)
    alike = sum(each.finding.verdict is result.verdict for each in deciding)
    if worst.finding.message and not worst.finding.is_number and result.verdict is not Verdict.PASS:
        return f"{worst.finding.message} ({worst.place}; {alike} of {len(deciding)} observations)"
    if isinstance(item, Limit) and not item.test.rule:
        extent = _extent(item, result, deciding)
        if result.verdict is Verdict.UNTESTED:
            return f"{extent}; a typical value alone is no limit"
        if result.verdict is Verdict.PASS:
            return extent
        count = f"{alike} {'outside' if result.verdict is Verdict.FAIL else 'undecided'}"
        return f"{extent}; {count}: {worst.finding.amount(item, 6)} {worst.described} {_reason(worst.finding)}"
    if result.verdict is Verdict.PASS:
        return f"seen to hold in {counted(alike, 'observation')}"
    return f"{alike} of {len(deciding)} observations failed, the first {worst.described}"


def _extent(row: Limit, result: Result, deciding: Sequence[Observation]) -> str:
    """How many readings there are, and their range."""
    words = counted(len(deciding), "reading")
    if readings := result.readings:
        ends = dict.fromkeys(format_quantity(end, unit_of(row), 5) for end in (readings.lowest, readings.highest))
        words += f", {' to '.join(ends)}"
    bounds = len(deciding) - (readings.count if readings else 0)
    return f"{words} ({bounds} known only as a bound)" if bounds else words


def _reason(finding: BenchFinding) -> str:
    """Why a number does not pass, as the end of a sentence."""
    if finding.verdict is Verdict.FAIL:
        return "is past its limit"
    return finding.objection or ("could be on either side" if finding.value is None else "lies in the guard band")


def _reach(demand: Demand, deciding: Sequence[Observation]) -> list[str]:
    """How the observations fall short of the plan, or the plan differs from the conditions that the spec states."""
    remarks = []
    if demand.missing:
        remarks.append(
            f"{demand.missing} of {max(demand.wanted, demand.missing)} readings {_are(demand.missing)} missing"
        )
    if exceeded := dict.fromkeys(setting for each in demand.assignments for setting in each.exceeded):
        remarks.append(f"the plan goes beyond the stated {', '.join(exceeded)}")
    if demand.shortened:
        places = list(dict.fromkeys(filter(None, (evolve(each, serial="", lot="").place for each in deciding))))
        others = f" and {counted(len(places) - 1, 'other place')}" if places[1:] else ""
        remarks.append(f"the short plan tests it only at {places[0]}{others}" if places else "the plan is a short one")
    return remarks


def _are(count: int) -> str:
    return "is" if count == 1 else "are"
