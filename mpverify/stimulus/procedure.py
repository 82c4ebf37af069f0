"""A requirement or a limit row, as bench steps with free parameters: a corner of its conditions, and a string."""

from collections.abc import Mapping
from functools import cached_property
from itertools import product

from mpverify.core.units import picoseconds
from mpverify.language.readback import ends_of
from mpverify.language.tree import Kind, Limit, Requirement, Spec, Threshold, per_string
from mpverify.stimulus.bench import Bench, Settled, waiting_time, windows_in
from mpverify.stimulus.cases import Case, StepList
from mpverify.stimulus.controls import Settings
from mpverify.stimulus.corners import effective_settings, end_patterns, nominal, within
from mpverify.stimulus.fixed.rows import step_size, take_reading
from mpverify.stimulus.fixed.runs import FixedRuns
from mpverify.stimulus.fixed.scripts import first_goal
from mpverify.stimulus.goals import Solved
from mpverify.stimulus.moving import MovingControls, signal_names
from mpverify.stimulus.timing import Timing


class Procedure:
    """How one requirement or row is tested."""

    def __init__(self, spec: Spec, item: Requirement | Limit, settled: Settled | None = None) -> None:
        self.spec, self.item, self.test = spec, item, item.test
        self.rule, self.method, self.tested = self.test.rule, self.test.method, self.test.subject
        self._settled = settled or Settled()
        self.settings = effective_settings(spec, item)
        self.ranges = {name: setting for name, setting in self.settings.items() if setting.low != setting.high}
        self.nominal = nominal(self.settings, spec)
        self._benches: dict[object, Bench] = {}
        self._moving: dict[tuple[Bench, tuple[str, ...]], MovingControls] = {}
        self._solved: Solved = {}
        self._cases: dict[Bench, list[Case]] = {}

    def __getstate__(self) -> dict[str, object]:
        """What is kept by `id` means nothing in another process."""
        self._solved.clear()
        return self.__dict__

    def longest_wait(self) -> int:
        """The longest of the times that it speaks of, at any corner."""
        test = self.test
        times = [test.duration, test.deadline, test.hold, test.window, test.dwell, test.length]
        times += [event.duration for event in self.item.conditions.history]
        times += [window.length for window in windows_in(test.subject)] if test.subject else []
        waits = [waiting_time(time, corner) for time, corner in product(filter(None, times), self.corners())]
        if isinstance(self.item, Limit) and test.reads_a_time:
            waits += map(picoseconds, ends_of(self.item).values())
        return max(waits, default=0)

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
        if self.test.kind is Kind.ALWAYS:
            return strings[0], strings[-1]
        return strings if self.test.statistic else ()

    def bench(self, settings: Settings, string: int | None) -> Bench:
        key = (tuple(settings.items()), string)
        if key not in self._benches:
            self._benches[key] = Bench(self.spec, self.item.conditions, settings, string, self._settled, self._solved)
        return self._benches[key]

    @property
    def first_bench(self) -> Bench:
        """The nominal conditions, on the first string."""
        return self.bench(self.nominal, self.strings(self.nominal)[0])

    def moving(self, bench: Bench, extra: tuple[str, ...] = ()) -> MovingControls:
        """What moves on `bench`, if the controls named in `extra` do too."""
        if (bench, extra) not in self._moving:
            self._moving[bench, extra] = MovingControls(bench, self.test, extra)
        return self._moving[bench, extra]

    def timing(self, bench: Bench) -> Timing:
        return self.moving(bench).timing

    def cases(self, bench: Bench) -> list[Case]:
        """The fixed cases, with ideal sources. Those that the lab plan has too come first."""
        if bench not in self._cases:
            runs = FixedRuns(self.item, self.moving(bench))
            self._cases[bench] = [*runs.plain(), *runs.finer()]
        return self._cases[bench]

    def measuring_widely(self, bench: Bench) -> Case:
        """A row's measurement over a wider range, for a reading that was off its scale."""
        assert isinstance(self.item, Limit)
        steps = StepList(bench)
        take_reading(steps, self.item, self.moving(bench), first_goal(bench), wide=True)
        return steps.case("measure")

    def resolution(self, bench: Bench) -> float | None:
        """The step of a threshold's staircase."""
        if isinstance(self.item, Limit) and isinstance(self.method, Threshold):
            return step_size(bench, self.item, self.method)
        return None

    @cached_property
    def _varies_string(self) -> bool:
        """`any string shorted` is judged once for all strings, but the bench still has to choose one."""
        named = filter(None, map(self.spec.signals.get, signal_names(self.rule)))
        history = (per_string(event.condition) for event in self.item.conditions.history)
        return self.test.per_string or any(s.strings and s.role != "observed" for s in named) or any(history)
