"""What a plan asks for: each test's corners, strings and units.

It follows from the spec and the scope alone, without the model, so that `judge` can draw up the
same list from a sheet's stamp and see what is missing.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import starmap
from typing import Final

from attrs import evolve, frozen

from mpverify.core.diagnostics import InputError, error
from mpverify.core.units import format_quantity
from mpverify.language.readback import describe_setting
from mpverify.language.records import select
from mpverify.language.tree import DesignRule, Kind, Limit, Requirement, Spec
from mpverify.monitor import acceptance
from mpverify.plans.sheet.stamp import Pick, Sampling
from mpverify.stimulus import Case, Procedure, Settings
from mpverify.stimulus.goals import jointly
from mpverify.stimulus.ratings import excesses
from mpverify.stimulus.wording import unit_of_control, write_changes

ALL: Final = "all"
"""In a sheet's String column: every string, whether one run watches them all or each has its own."""


@frozen
class Corner:
    """One set of test conditions, and the strings that are tested at it."""

    number: int
    """Its place among the test's corners in the full plan, from 1."""
    settings: Settings
    named: tuple[str, ...]
    """The settings that tell it from the others, with the supply and the temperature."""
    label: str
    strings: tuple[str, ...]
    """Each has runs of its own: a string's number, `all`, or nothing."""
    entries: tuple[str, ...]
    """The empty sheet has a row for each. A rule's strings share one, though a row for each of them will do too."""


@frozen
class Assignment:
    """The readings that a plan asks for of one requirement or row."""

    item: Requirement | Limit
    corners: tuple[Corner, ...]
    samples: int
    lots: int
    repeated: bool
    """Each string needs a run of its own."""
    narrowed: tuple[str, ...]
    """Ranges that the item states, and whose ends the plan's own corners leave out."""
    exceeded: tuple[str, ...]
    """Conditions that the item states, and that the plan's own corners go beyond."""
    shortened: bool = False
    """The full plan has more corners, strings or runs of this test."""

    @property
    def count(self) -> int:
        return self.samples * self.lots * sum(len(corner.entries) for corner in self.corners)


def tolerance(row: Limit) -> float:
    """Half the span of a row's limits, or a tenth of a single one; 0 if it has none."""
    ends = [end for end in acceptance(row) if end is not None]
    return (ends[1] - ends[0]) / 2 if len(ends) == 2 else sum(map(abs, ends)) / 10


def assignments(spec: Spec, scope: Sampling) -> list[Assignment]:
    if scope.flaw:
        raise error("bad-scope", scope.flaw)
    for name, levels in _chosen(spec, scope).items():
        _require_rated(spec, name, levels)
    every = (assignment(spec, item, scope) for item in select(spec, scope.only) if not isinstance(item, DesignRule))
    return [each for each in every if each.corners]


def assignment(spec: Spec, item: Requirement | Limit, scope: Sampling) -> Assignment:
    """A reading is taken on every unit, at every corner and on every string.

    A rule tests the design and not the process. So it is tried on one unit of each lot: on every
    string at the first corner, and on the last string at the others, as `check` tries it.
    A short plan asks only for its picks, so a test that it leaves out has no corners.
    """
    procedure = Procedure(spec, item)
    chosen = {name: _applicable(procedure, name, levels) for name, levels in _chosen(spec, scope).items()}
    chosen = {name: levels for name, levels in chosen.items() if levels}
    corners = procedure.corners()
    for name, levels in chosen.items():
        corners = [{**corner, name: level} for level in levels for corner in corners]
    corners = list({tuple(corner.items()): corner for corner in corners}.values())
    corners = [corner for corner in corners if not _rules_itself_out(procedure, corner)] or corners
    named = tuple(
        name
        for name in dict.fromkeys([spec.power.supply, spec.power.junction, *procedure.ranges])
        if name in corners[0]
    )
    repeated = _repeated(procedure, corners[0])

    def corner(number: int, settings: Settings) -> Corner:
        strings = tuple(str(string or "") for string in procedure.strings(settings))
        if item.test.rule and not repeated:
            strings = (ALL if item.test.per_string else "",)
        elif item.test.rule and settings is not corners[0]:
            strings = strings[-1:]
        label = write_changes(spec, ((name, settings[name]) for name in named))
        return Corner(number, settings, named, label, strings, (ALL,) if item.test.rule and strings[1:] else strings)

    spans = [(procedure.settings[name], min(levels), max(levels)) for name, levels in chosen.items()]
    whole = Assignment(
        item,
        tuple(starmap(corner, enumerate(corners, 1))),
        1 if item.test.rule else scope.samples,
        scope.lots,
        repeated,
        tuple(describe_setting(s) for s, low, high in spans if low > (s.low or 0) or high < (s.high or 0)),
        tuple(describe_setting(s) for s, low, high in spans if low < (s.low or 0) or high > (s.high or 0)),
    )
    return _picked(whole, [pick for pick in scope.picks if pick.test == item.id]) if scope.picks else whole


def _picked(whole: Assignment, picks: Sequence[Pick]) -> Assignment:
    strings = {
        each.number: tuple(pick.string for pick in picks if pick.corner == each.number) for each in whole.corners
    }
    corners = tuple(evolve(each, strings=own, entries=own) for each in whole.corners if (own := strings[each.number]))
    shortened = any(pick.runs for pick in picks) or any(each.strings != strings[each.number] for each in whole.corners)
    return evolve(whole, corners=corners, shortened=shortened)


def _plain_cases(procedure: Procedure, settings: Settings, string: int | None) -> list[Case]:
    return [case for case in procedure.cases(procedure.bench(settings, string)) if case.lab]


def _rules_itself_out(procedure: Procedure, corner: Settings) -> bool:
    """Whether the corner holds a control where the rule cannot apply, so that its row could never be filled in."""
    test = procedure.item.test
    if test.rule is None or not procedure.ranges:
        return False
    settings = {name: level for name, level in corner.items() if name in procedure.settings}
    with suppress(InputError):
        bench = procedure.bench(settings, procedure.strings(settings)[0])
        held = procedure.ranges.keys() - procedure.moving(bench).members
        goals = jointly(*map(bench.solver.goals, (test.scope, test.cause if test.kind is Kind.WHEN else None)))
        barred = (any(n in held and bench.controls[n].rest not in span for n, span in goal.levels) for goal in goals)
        return all(barred)
    return False


def _repeated(procedure: Procedure, settings: Settings) -> bool:
    strings = procedure.strings(settings)
    try:
        return _plain_cases(procedure, settings, strings[0]) != _plain_cases(procedure, settings, strings[-1])
    except InputError:  # the bench cannot be told what to do, so the technician's own steps go string by string
        return len(strings) > 1


def _chosen(spec: Spec, scope: Sampling) -> dict[str, Sequence[float]]:
    chosen = ((spec.power.supply, scope.supplies), (spec.power.junction, scope.temperatures))
    return {name: levels for name, levels in chosen if levels}


def _applicable(procedure: Procedure, name: str, levels: Iterable[float]) -> list[float]:
    """The levels at which the item is tested, nearest to nominal first. Its own `at` clause always stands."""
    setting, nominal = procedure.settings[name], procedure.nominal[name]
    if setting.low is None or setting.high is None or nominal is None:
        return []
    own = any(stated.name == name for stated in procedure.item.conditions.settings)
    kept = {level for level in levels if not own or setting.low <= level <= setting.high}
    return sorted(kept, key=lambda level: (abs(level - nominal), level))


def _require_rated(spec: Spec, name: str, levels: Sequence[float]) -> None:
    if name not in spec.settings:
        help = f"give it a default with `conditions {name} = ...`"
        raise error("bad-corner", f"{spec.part} does not set {name}, so a plan cannot vary it", help=help)
    for level in levels:
        for *_, rating, end in excesses(spec, name, level, {}):
            asked, rated = (format_quantity(value, unit_of_control(spec, name)) for value in (level, end))
            raise error("bad-corner", f"{name} = {asked} is past the {rating.kind} rating of {spec.part}, {rated}")
