"""A requirement or a limit row, as bench steps with free parameters: a corner of its conditions, and a string."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product

from mpverify.core.steps import Stimulus
from mpverify.language.tree import (
    Always,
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
from mpverify.stimulus.attack import Move, RuleTest
from mpverify.stimulus.bench import Bench, Case, waiting_time
from mpverify.stimulus.controls import Settings
from mpverify.stimulus.corners import effective_settings, end_patterns, nominal, within
from mpverify.stimulus.rows import measuring_case, step_size
from mpverify.stimulus.rules import rule_test

__all__ = ["Bench", "Case", "Procedure", "Settings"]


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
        self.per_string = bool(self.tested and per_string(self.tested))
        """It is judged string by string."""
        self._benches: dict[object, Bench] = {}
        self._tests: dict[Bench, RuleTest] = {}
        self._cases: dict[Bench, list[Case]] = {}

    @property
    def tested(self) -> Rule | Threshold | Delay | Steady | None:
        return self.rule or self.method

    def vet(self) -> None:
        """Refuse a wait that is too long, before anything has been run."""
        nodes = [*self.item.conditions.history, *(walk(self.tested) if self.tested else ())]
        for node, name in product(nodes, ("duration", "deadline", "hold", "window", "length", "dwell")):
            waiting_time(getattr(node, name, None), self.nominal)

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
        return self.spec.strings(settings) if self._varies_string else (None,)

    def outermost_strings(self, settings: Settings) -> tuple[int | None, ...]:
        """Those on which a settled level may be at its worst, since it differs a little from string to string."""
        strings = self.strings(settings)
        return (
            strings if isinstance(self.tested, Steady) else (strings[0], strings[-1]) * isinstance(self.tested, Always)
        )

    def bench(self, settings: Settings, string: int | None) -> Bench:
        key = (tuple(settings.items()), string)
        if key not in self._benches:
            self._benches[key] = Bench(self.spec, self.item.conditions, settings, string, self._rest)
        return self._benches[key]

    def cases(self, bench: Bench) -> list[Case]:
        """The fixed cases, those of the lab plan first."""
        if bench not in self._cases:
            if isinstance(self.item, Limit) and self.rule is None:
                cases = [measuring_case(bench, self.item)]
            else:
                cases = sorted(self._test(bench).cases(), key=lambda case: not case.lab)
            distinct: dict[Stimulus, Case] = {}
            for case in cases:
                distinct.setdefault(case.stimulus, case)
            self._cases[bench] = list(distinct.values())
        return self._cases[bench]

    def improvise(self, bench: Bench, scope: int, moves: Sequence[Move]) -> Case:
        """A case that some small numbers dictate. A row is always measured the same way."""
        return self._test(bench).improvise(scope, moves) if self.rule else self.cases(bench)[0]

    def wider(self, bench: Bench) -> Case:
        """A row's measurement again, for a reading that was off its scale."""
        assert isinstance(self.item, Limit)
        return measuring_case(bench, self.item, wide=True)

    def caveat(self, bench: Bench) -> str:
        """What the cases leave untried although the rule covers it, if anything."""
        return self._test(bench).caveat if self.rule else ""

    def resolution(self, bench: Bench) -> float | None:
        """The step of a threshold's staircase."""
        if isinstance(self.item, Limit) and isinstance(self.method, Threshold):
            return step_size(bench, self.item, self.method)
        return None

    def _test(self, bench: Bench) -> RuleTest:
        assert self.rule is not None
        if bench not in self._tests:
            self._tests[bench] = rule_test(bench, self.rule)
        return self._tests[bench]

    @cached_property
    def _varies_string(self) -> bool:
        """`any string shorted` is judged once for all strings, but the bench still has to choose one."""
        named = (node.name for node in walk(self.rule) if isinstance(node, SignalRef)) if self.rule else ()
        acted_on = (signal for name in named if (signal := self.spec.signals.get(name)) and signal.role != "observed")
        history = (per_string(event.condition) for event in self.item.conditions.history)
        return self.per_string or any(signal.strings for signal in acted_on) or any(history)
