"""A requirement or a limit row, as bench steps with free parameters: a corner of its conditions, and a string."""

from collections.abc import Mapping
from functools import cached_property
from itertools import product

from mpverify.core.units import picoseconds
from mpverify.language.readback import ends_of
from mpverify.language.tree import (
    Always,
    ByRule,
    Delay,
    Limit,
    Measured,
    Requirement,
    Rule,
    SignalRef,
    Spec,
    Steady,
    Threshold,
    Transient,
    per_string,
    walk,
)
from mpverify.stimulus.bench import Bench, Settled, waiting_time
from mpverify.stimulus.boundary import boundary_cases
from mpverify.stimulus.cases import Case, StepList
from mpverify.stimulus.controls import Settings
from mpverify.stimulus.corners import effective_settings, end_patterns, nominal, within
from mpverify.stimulus.freedom import Freedom, Subject
from mpverify.stimulus.goals import Solved
from mpverify.stimulus.rows import step_size, take_reading
from mpverify.stimulus.scripts import first_goal
from mpverify.stimulus.timing import Timing


class Procedure:
    """How one requirement or row is tested."""

    def __init__(self, spec: Spec, item: Requirement | Limit, settled: Settled | None = None) -> None:
        self.spec = spec
        self.item = item
        self._settled = settled or Settled()
        method = item.method if isinstance(item, Limit) else None
        self.rule: Rule | None = item.rule if isinstance(item, Requirement) else None
        if isinstance(method, ByRule):
            self.rule = method.rule
        self.method = method if isinstance(method, Measured) else None
        """How the row's reading is taken from a trace; None for a rule, and for a row that only a lab can read."""
        self.tested: Subject | None = self.rule or self.method
        self.settings = effective_settings(spec, item, self.rule)
        self.ranges = {name: setting for name, setting in self.settings.items() if setting.low != setting.high}
        self.nominal = nominal(self.settings, spec)
        self.per_string = bool(self.tested and per_string(self.tested))
        """It is judged string by string."""
        self._benches: dict[object, Bench] = {}
        self._freedoms: dict[tuple[Bench, tuple[str, ...]], Freedom] = {}
        self._solved: Solved = {}
        self._timings: dict[Bench, Timing] = {}
        self._cases: dict[Bench, list[Case]] = {}

    def longest_wait(self) -> int:
        """The longest of the times that it speaks of, at any corner."""
        nodes = [*self.item.conditions.history, *(walk(self.tested) if self.tested else ())]
        names = ("duration", "deadline", "hold", "window", "length", "dwell")
        times = filter(None, (getattr(node, name, None) for node, name in product(nodes, names)))
        waits = [waiting_time(time, corner) for time, corner in product(times, self.corners())]
        if isinstance(self.item, Limit) and (isinstance(self.method, Delay) or self._times_a_transient):
            waits += map(picoseconds, ends_of(self.item).values())
        return max(waits, default=0)

    def __getstate__(self) -> dict[str, object]:
        """What is kept by `id` means nothing in another process."""
        self._solved.clear()
        return self.__dict__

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
            self._benches[key] = Bench(self.spec, self.item.conditions, settings, string, self._settled, self._solved)
        return self._benches[key]

    def freedom(self, bench: Bench, extra: tuple[str, ...] = ()) -> Freedom:
        """What moves on `bench`, if the controls named in `extra` do too."""
        assert self.tested is not None, "a row that only a lab can read is never run"
        if (bench, extra) not in self._freedoms:
            self._freedoms[bench, extra] = Freedom(bench, self.tested, extra)
        return self._freedoms[bench, extra]

    def timing(self, bench: Bench) -> Timing:
        assert self.tested is not None
        if bench not in self._timings:
            self._timings[bench] = Timing(bench, self.tested)
        return self._timings[bench]

    def cases(self, bench: Bench) -> list[Case]:
        """The fixed cases, those of the lab plan first."""
        if bench not in self._cases:
            self._cases[bench] = (
                boundary_cases(self.freedom(bench), self.timing(bench)) if self.rule else [self.measuring(bench)]
            )
        return self._cases[bench]

    def measuring(self, bench: Bench, *, wide: bool = False) -> Case:
        """A row's measurement; with `wide`, over a wider range, for a reading that was off its scale."""
        assert isinstance(self.item, Limit)
        steps = StepList(bench)
        take_reading(steps, self.item, self.freedom(bench) if self.tested else None, first_goal(bench), wide=wide)
        return steps.case("measure", lab=not wide)

    def resolution(self, bench: Bench) -> float | None:
        """The step of a threshold's staircase."""
        if isinstance(self.item, Limit) and isinstance(self.method, Threshold):
            return step_size(bench, self.item, self.method)
        return None

    @property
    def must_be_reached(self) -> bool:
        """It is a row whose peak or trough must go so far. A record of only a part of the `while` might miss that."""
        if not (isinstance(self.item, Limit) and isinstance(self.method, Steady)):
            return False
        return {"peak": self.item.min, "trough": self.item.max}.get(self.method.statistic) is not None

    @property
    def _times_a_transient(self) -> bool:
        return isinstance(self.method, Transient) and self.method.is_timed

    @cached_property
    def _varies_string(self) -> bool:
        """`any string shorted` is judged once for all strings, but the bench still has to choose one."""
        named = (node.name for node in walk(self.rule) if isinstance(node, SignalRef)) if self.rule else ()
        acted_on = (signal for name in named if (signal := self.spec.signals.get(name)) and signal.role != "observed")
        history = (per_string(event.condition) for event in self.item.conditions.history)
        return self.per_string or any(signal.strings for signal in acted_on) or any(history)
