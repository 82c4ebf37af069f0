"""A requirement or a limit row, as bench steps with free parameters: a corner of its conditions, and a string."""

from collections.abc import Mapping

from mpverify.language.tree import (
    ByRule,
    Delay,
    Limit,
    Requirement,
    Rule,
    SignalRef,
    Spec,
    Steady,
    Threshold,
    per_string,
    walk,
)
from mpverify.procedure.controls import Settings
from mpverify.procedure.corners import effective_settings, end_patterns, nominal, within
from mpverify.procedure.rows import measuring_case, step_size
from mpverify.procedure.rules import rule_test
from mpverify.procedure.station import Case, Station

__all__ = ["Case", "Procedure", "Settings", "Station"]


class Procedure:
    """How one item is tested. `rest` gives the level of each signal on the settled default board."""

    def __init__(self, spec: Spec, item: Requirement | Limit, rest: Mapping[str, float]) -> None:
        self.spec = spec
        self.item = item
        self._rest = rest
        method = item.method if isinstance(item, Limit) else None
        self.rule: Rule | None = item.rule if isinstance(item, Requirement) else None
        if isinstance(method, ByRule):
            self.rule = method.rule
        self.method = method if isinstance(method, Threshold | Delay | Steady) else None
        """How the row's reading is taken from a trace; None for a rule, and for a row that only a lab can read."""
        self.settings = effective_settings(spec, item, self.rule)
        self.ranges = {name: setting for name, setting in self.settings.items() if setting.low != setting.high}
        self.nominal = nominal(self.settings, spec)

    def corner(self, fractions: Mapping[str, float]) -> Settings:
        """The nominal settings, with some ranges taken to a fraction of the way from their low end to their high."""
        return {**self.nominal, **{name: within(self.ranges[name], part) for name, part in fractions.items()}}

    def corners(self) -> list[Settings]:
        """The nominal settings, then the ends of the ranges in enough combinations to pair each with every other."""
        patterns = end_patterns(len(self.ranges))
        ends = (self.corner(dict(zip(self.ranges, pattern, strict=True))) for pattern in patterns)
        return [self.nominal, *(corner for corner in ends if corner != self.nominal)]

    def strings(self, settings: Settings) -> tuple[int | None, ...]:
        """The strings on which the test is repeated; just None if it concerns no one string."""
        tested = self.rule or self.method
        if tested is None:
            return (None,)
        signals = (self.spec.signals.get(node.name) for node in walk(tested) if isinstance(node, SignalRef))
        acts_on_one = self.rule and any(signal and signal.strings and signal.role != "observed" for signal in signals)
        history = any(per_string(event.condition) for event in self.item.conditions.history)
        return self.spec.strings(settings) if per_string(tested) or acts_on_one or history else (None,)

    def station(self, settings: Settings, string: int | None) -> Station:
        return Station(self.spec, self.item.conditions, settings, string, self._rest)

    def cases(self, station: Station) -> list[Case]:
        """The fixed cases, those of the lab plan first."""
        if self.rule is None:
            assert isinstance(self.item, Limit)
            return [measuring_case(station, self.item)]
        cases = sorted(rule_test(station, self.rule).cases(), key=lambda case: not case.lab)
        distinct: dict[object, Case] = {}
        for case in cases:
            distinct.setdefault(case.stimulus, case)
        return list(distinct.values())

    def resolution(self, station: Station) -> float | None:
        """The step of a threshold's staircase."""
        if isinstance(self.item, Limit) and isinstance(self.method, Threshold):
            return step_size(station, self.item, self.method)
        return None
