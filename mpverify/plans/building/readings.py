"""What a technician records for a test, and what passes. The words follow what the monitor reads from a trace."""

from typing import Final

from attrs import evolve

from mpverify.core.units import format_quantity
from mpverify.language.readback import describe, read_back, unit_of
from mpverify.language.tree import Conditions, Delay, InLab, Limit, Requirement, Steady, Threshold, When
from mpverify.monitor import acceptance
from mpverify.plans.building.oscilloscope import round_down
from mpverify.plans.plan import AskedReading
from mpverify.stimulus import Bench, Procedure

ACCURACY_RATIO: Final = 4
"""An uncertainty is at most this part of the tolerance."""
_TOLERANCES: Final = (0.2, 0.1)
"""As a part of the value, for a row with no limit and for a row with one."""


def reading_of(procedure: Procedure, bench: Bench) -> AskedReading:
    row = procedure.item
    if not isinstance(row, Limit) or procedure.rule:
        untried = "the cause never came about" if isinstance(procedure.rule, When) else "you could not do the steps"
        return AskedReading(instruction=f"Write pass or fail. Leave it blank if {untried}.")
    low, high = acceptance(row)
    reading = AskedReading(
        instruction=_instruction(row, bench),
        unit=unit_of(row),
        low=low,
        typical=row.typ,
        high=high,
        resolution=procedure.resolution(bench),
    )
    ends = [end for end in (low, high) if end is not None]
    tolerance = (ends[1] - ends[0]) / 2 if len(ends) == 2 else reading.size * _TOLERANCES[len(ends)]
    return evolve(reading, uncertainty=round_down(tolerance / ACCURACY_RATIO) if tolerance > 0 else None)


def criterion(procedure: Procedure, bench: Bench) -> str:
    """What passes a test, in words, with the numbers of the bench's corner."""
    row = procedure.item
    if procedure.rule:
        rule = Requirement(row.id, procedure.rule, span=row.span)
        return read_back(_at_corner(rule, procedure, bench), bench.spec)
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
    return evolve(item, conditions=Conditions(tuple(evolve(each, low=level, high=level) for each, level in levels)))


def _instruction(row: Limit, bench: Bench) -> str:
    match row.method:
        case Threshold(kind, control, _, event):
            seen = describe(event, None, bench.settings, bench.spec)
            bounds = "If it never is, or already is at the first level, write a bound: > or < and that end's level."
            which = {
                "threshold": f"the last level of {control.name} before the one at which {seen}",
                "level": f"the first level of {control.name} at which {seen}",
                "hysteresis": f"the distance between two levels of {control.name}: "
                f"the last before {seen}, and the first on the way back at which that has ended",
            }
            return f"Write {which[kind]}.{'' if kind == 'hysteresis' else ' ' + bounds}"
        case Delay():
            return f"{read_back(row, bench.spec)} If that never comes, write > and the time that you waited."
        case Steady():
            return read_back(row, bench.spec)
        case InLab():
            return "Write the value that the steps give, as a magnitude unless its limits have signs."
    return f"Measure {row.title or row.symbol} as the datasheet describes. The spec gives no method."
