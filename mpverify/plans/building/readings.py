"""What a technician records for a test, and what passes. The words follow what the monitor reads from a trace."""

from collections.abc import Sequence
from typing import Final, assert_never

from attrs import evolve

from mpverify.core.units import format_quantity
from mpverify.language.readback import describe, describe_varied, read_back, unit_of
from mpverify.language.tree import Conditions, Kind, Limit, Requirement, Threshold
from mpverify.monitor import acceptance
from mpverify.plans.building.steps import round_down
from mpverify.plans.matrix import tolerance
from mpverify.plans.plan import AskedReading
from mpverify.plans.runs import LabRun
from mpverify.stimulus import Bench, Procedure
from mpverify.stimulus.bisection import Bisection

ACCURACY_RATIO: Final = 4
"""An uncertainty is at most this part of the tolerance."""
OFF_SCALE: Final = "If the event never comes, or is there from the start, write a bound, such as > 6.1 or < 4.9."
_UNLIMITED: Final = 0.2
"""What stands for the tolerance of a row with no limit, as a part of its typical value."""


def reading_of(procedure: Procedure, bench: Bench, runs: Sequence[LabRun]) -> AskedReading:
    row = procedure.item
    if not isinstance(row, Limit) or row.test.rule:
        is_caused = row.test.kind is Kind.WHEN
        untried = "the cause never came about" if is_caused else "you could not do the steps"
        verdict = "fail if any run fails, and otherwise pass" if runs[1:] else "pass or fail"
        how = " If it fails, write late if it happened too late, or never if it did not happen." * is_caused
        return AskedReading(instruction=f"Write {verdict}.{how} Leave it blank if {untried}.")
    low, high = acceptance(row)
    words = _bisected(runs[0].method) if isinstance(runs[0].method, Bisection) else _instruction(row, bench)
    words += " Of the runs' readings, write the one nearest to a limit, or furthest past it." * bool(runs[1:])
    allowed = tolerance(row) or abs(row.typ or 0) * _UNLIMITED * (low is high is None)
    return AskedReading(
        instruction=f"{words} {OFF_SCALE}" if row.test.kind in (Kind.THRESHOLD, Kind.DELAY) else words,
        brief=words,
        unit=unit_of(row),
        low=low,
        typical=row.typ,
        high=high,
        drive_level=isinstance(row.method, Threshold) and row.method.kind == "level",
        resolution=procedure.resolution(bench),
        uncertainty=round_down(allowed / ACCURACY_RATIO) if allowed > 0 else None,
    )


def criterion(procedure: Procedure, bench: Bench) -> str:
    """What passes a test, in words, with the numbers of the bench's corner."""
    row = procedure.item
    if row.test.rule:
        rule = Requirement(row.id, row.test.rule, span=row.span)
        words, varied = read_back(_at_corner(rule, procedure, bench), bench.spec), row.conditions.varying
        return f"{words} That holds while these move: {', '.join(map(describe_varied, varied))}." if varied else words
    assert isinstance(row, Limit)
    low, typical, high = (
        "" if value is None else format_quantity(value, unit_of(row), 6)
        for value in (acceptance(row)[0], row.typ, acceptance(row)[1])
    )
    if not low and not high:
        return f"No limit: the datasheet gives a typical value only, {typical}. Record the reading for information."
    extent = f"from {low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"
    return f"The reading is {extent}{f' (typical {typical})' if typical else ''}."


def _at_corner(item: Requirement, procedure: Procedure, bench: Bench) -> Requirement:
    levels = ((procedure.settings[name], level) for name, level in bench.settings.items())
    settings = tuple(evolve(each, low=level, high=level) for each, level in levels)
    return evolve(item, conditions=Conditions(settings, varying=procedure.item.conditions.varying))


def _bisected(method: Bisection) -> str:
    if method.approaches[1:]:
        return "Take the middle of each search's last two levels, and write the distance between those middles."
    return "Write the middle of the last two levels."


def _instruction(row: Limit, bench: Bench) -> str:
    match row.test.kind:
        case Kind.THRESHOLD:
            assert isinstance(row.method, Threshold)
            return _stepped(row.method, bench)
        case Kind.DELAY | Kind.STEADY | Kind.TRANSIENT | Kind.ALWAYS | Kind.WHEN | Kind.ONLY_WHEN:
            return read_back(row, bench.spec)
        case Kind.IN_LAB:
            return "Write the value that the steps give, as a magnitude unless its limits have signs."
        case Kind.NO_METHOD:
            return f"Measure {row.title or row.symbol} as the datasheet describes. The spec gives no method."
    assert_never(row.test.kind)


def _stepped(method: Threshold, bench: Bench) -> str:
    seen, name = describe(method.event, None, bench.settings, bench.spec), method.control.name
    return {
        "threshold": f"Write the last level of {name} before the one at which {seen}.",
        "level": f"Write the first level of {name} at which {seen}.",
        "hysteresis": f"Write the distance between two levels of {name}: "
        f"the last before {seen}, and the first on the way back at which that has ended.",
    }[method.kind]
