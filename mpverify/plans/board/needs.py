"""What a plan's runs ask of the board: its sources, faults, probes and values, by pin or by family."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from attrs import evolve

from mpverify.language.readback import describe_setting
from mpverify.language.tree import Setting, SignalDecl, Spec
from mpverify.plans.plan import PlannedTest
from mpverify.plans.runs import Hookup, LabRun, ProbePoint
from mpverify.stimulus.corners import nominal
from mpverify.stimulus.wording import declaration


class BoardNeeds:
    """Everything that the runs of some tests use."""

    def __init__(self, spec: Spec, tests: Sequence[PlannedTest]) -> None:
        self.spec, self.tests = spec, tests
        self.corners = [corner.settings for test in tests for corner in test.corners]
        self.runs = [run for _, run in runs_of(tests)]
        self.usual = nominal(spec.settings, spec)

    @cached_property
    def hookups(self) -> dict[str, list[Hookup]]:
        """Every different hookup, by its pin or its family."""
        found: defaultdict[str, list[Hookup]] = defaultdict(list)
        for hookup in dict.fromkeys(hookup for run in self.runs for hookup in run.hookups):
            found[self.family(hookup.control)].append(hookup)
        return dict(found)

    @cached_property
    def probes(self) -> dict[str, list[ProbePoint]]:
        """Every different probe, by its pin or its family."""
        found: defaultdict[str, list[ProbePoint]] = defaultdict(list)
        for probe in dict.fromkeys(probe for run in self.runs for probe in (*run.probes, *run.confirming_probes)):
            found[self.family(probe.pin)].append(probe)
        return dict(found)

    @cached_property
    def strings(self) -> list[int]:
        """How many strings are in use at each corner. A part with no numbered pins has one."""
        return [len(self.spec.strings(corner)) or 1 for corner in self.corners]

    def family(self, name: str) -> str:
        return signal.name if (signal := declaration(self.spec, name)) else name

    def levels(self, name: str) -> list[float]:
        """Those that a board value takes, the default first."""
        levels = {level for corner in self.corners if (level := corner.get(name)) is not None}
        return sorted(levels, key=lambda level: (level != self.usual.get(name), level))

    def worded(self, name: str, levels: Iterable[float]) -> tuple[str, ...]:
        return tuple(value_of(evolve(self.spec.settings[name], low=level, high=level)) for level in levels)

    def uses(self, name: str) -> bool:
        """Whether any run applies the fault `name`, or has a board on which the value `name` is not 0."""
        return any(each.high for each in self.hookups.get(name, ())) or any(self.levels(name))


def runs_of(tests: Iterable[PlannedTest]) -> Iterator[tuple[PlannedTest, LabRun]]:
    return ((test, run) for test in tests for corner in test.corners for run in corner.runs)


def value_of(setting: Setting) -> str:
    """A board value without its name: `10 µH`."""
    return describe_setting(setting).removeprefix(setting.name).removeprefix(" =").strip()


def span_of(signal: SignalDecl) -> str:
    """A signal's name, or for a family `LED1 to LED8`."""
    names = signal.names(signal.strings)
    return f"{names[0]} to {names[-1]}" if len(names) > 1 else names[0]
