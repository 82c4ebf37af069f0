"""A lab plan as data. Every format is a rendering of this one record, and so is every program that runs it.

A `Plan` has `tests`, each test has `corners`, and each corner has `runs`. A run is a `runs.LabRun`: that module says
how to make one, and has its steps, sources, waits, probes, trigger, filter, ratings and hazards as typed data.

To run a whole plan, go through `Plan.slots()`. A slot is one row of the results sheet: a unit, a test, a corner and a
string, in the order of the work. `Slot.runs` are the runs behind that row, and its verdict is the worst of those
that were exercised. `Slot.variant.settings` are the corner's, as the monitor's `Context` takes them. When
`Slot.stage` changes, that `Stage` names the temperature to soak at and the `build` of the board. Within a stage, only
the corners' `selectors` change the board.

What is in words here (`sequences`, `instruments`, `pins` and so on) is for people, and is made from the same data.
"""

from collections.abc import Iterator, Mapping
from enum import StrEnum

from attrs import Factory, field, frozen

from mpverify.core.results import Note, Waveform
from mpverify.core.steps import Stimulus
from mpverify.language.tree import Power
from mpverify.plans.budget import Leads
from mpverify.plans.fixture import Fixture
from mpverify.plans.runs import Equipment, EquipmentTier, Hazard, LabRun
from mpverify.plans.sheet.stamp import Stamp
from mpverify.stimulus import Settings


class Priority(StrEnum):
    """What a test is to a short plan, which takes them in this order."""

    GUARANTEE = "guarantee"
    """A row with a limit, or a rule, that rests on the datasheet's figures alone."""
    LIMIT = "limit"
    """A row with a limit, whose test rests on an assumption too."""
    BEHAVIOUR = "behaviour"
    TYPICAL = "typical"
    """A row with only a typical value."""

    @property
    def is_binding(self) -> bool:
        return self in (Priority.GUARANTEE, Priority.LIMIT)


@frozen
class Instruction:
    """One numbered step for a technician."""

    number: int
    action: str
    """The whole step, in sentences."""
    purpose: str = ""
    expected: str = ""
    """What the model's typical die shows as the step ends."""
    do: str = field(default=Factory(lambda self: self.action, takes_self=True))
    hold: str = ""
    """These two are `action` again, as the cells of a table."""


@frozen
class PlannedRun:
    """One run of the bench in words. It ends with the plan's `power_down`, unless its last step is another."""

    purpose: str
    steps: tuple[Instruction, ...]
    settings: tuple[str, ...] = ()
    """A sentence for each setting of the oscilloscope, or of the meter that takes its place."""
    waveform: Waveform | None = None
    once: bool = False
    """It is made only at the first corner, on the first string."""
    oscilloscope: str = field(init=False, default=Factory(lambda self: " ".join(self.settings), takes_self=True))

    def settings_unlike(self, other: "PlannedRun | None") -> tuple[str, ...]:
        """Those that must be changed after `other`."""
        if other is None or len(other.settings) != len(self.settings):
            return self.settings
        return tuple(each for each in self.settings if each not in other.settings)


@frozen(kw_only=True)
class Variant:
    """A test at one corner."""

    label: str
    conditions: tuple[str, ...]
    """`label` again, as a person would write each of its settings."""
    calls_it_x: bool
    """The steps call the string under test x, and not by its number."""
    settings: Settings
    strings: tuple[str, ...]
    entries: tuple[str, ...]
    """The String column of its rows in the empty sheet: `strings`, or just `all` where a rule's share one row."""
    differences: tuple[str, ...]
    """From the test as it is printed, which is at its first corner."""
    string: int | None
    stimuli: tuple[Stimulus, ...]
    """Exactly what `check` runs on `string`. Where a bench bisects, this has the staircase through the same levels."""
    selectors: Mapping[str, float]
    """The board's values that differ from the default here, and that a switch selects."""
    runs: tuple[LabRun, ...]
    """Those of every string."""

    def runs_for(self, entry: str) -> tuple[LabRun, ...]:
        """The runs behind the row that has `entry`, one of `strings` or of `entries`, in its String column."""
        return tuple(run for run in self.runs if run.entry == entry or entry not in self.strings)


@frozen(kw_only=True)
class AskedReading:
    """What goes in the results sheet. Numbers are in base units."""

    instruction: str
    brief: str = ""
    """`instruction`, without what a printed plan says once for all its tests."""
    unit: str = ""
    """Empty where the entry is pass or fail."""
    low: float | None = None
    typical: float | None = None
    high: float | None = None
    resolution: float | None = None
    uncertainty: float | None = None
    """The most that the limits leave room for."""
    drive_level: bool = False
    """It is a `level` row: the datasheet gives a level to drive the pin to, and the reading is where it switches."""

    @property
    def size(self) -> float:
        return max((abs(value) for value in (self.low, self.typical, self.high) if value is not None), default=0)


@frozen(kw_only=True)
class PlannedTest:
    """One requirement or row as a lab tests it."""

    id: str
    fingerprint: str
    """A digest of the requirement's meaning."""
    title: str
    source: str
    priority: Priority
    has_method: bool
    """If not, the spec gives only the row's limits, and the lab must know how to measure it."""
    statement: str
    """The rule or the method, as the spec has it."""
    board: str
    """What differs from the default board at the first corner."""
    wiring: tuple[str, ...] = ()
    fixture: tuple[str, ...] = ()
    repeat: str = ""
    warning: str = ""
    """Set only where a step takes the junction past its rating."""
    sequences: tuple[PlannedRun, ...]
    reading: AskedReading
    criterion: str
    latch: str = ""
    sign_of_life: str = ""
    """How to show that the unit is alive, if a dead one would pass."""
    notes: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    corners: tuple[Variant, ...]
    samples: int
    """From each lot."""
    tier: EquipmentTier
    """The highest that any of its runs needs."""
    equipment: tuple[Equipment, ...]
    hazards: tuple[Hazard, ...] = ()
    catches: tuple[str, ...] = ()
    """The kinds of defect that were put into the model's waveforms, and that failed these steps."""


@frozen(kw_only=True)
class Experiment:
    """A run that tells whether real silicon has a weakness of the model. It is no part of the plan's verdicts."""

    test: PlannedTest
    """A unit that fails it has the weakness."""
    seen: str
    """What the model did."""
    rests_on: tuple[str, ...]
    """The assumptions that give the model the weakness."""
    lacks: str
    """What the plan's bench would need for it."""


@frozen
class Visit:
    test: str
    corners: tuple[int, ...]
    """Counted from 1."""
    strings: tuple[str, ...] = ()
    """In a short plan, those of the corner's that are tested now. Empty for all of them."""


@frozen(kw_only=True)
class LabSetup:
    """What a person sees to, with the power off, before one stage of a short plan."""

    leads: Leads
    """All that its runs need, but for a run that moves some of them and then moves them back."""
    selectors: Mapping[str, float]
    board: str
    """`selectors`, in words."""


@frozen(kw_only=True)
class Stage:
    """All that is done at one temperature on one build of the board. In a short plan, also in one set-up."""

    number: int
    temperature: float | None
    board: str
    """`build`, in words."""
    build: Mapping[str, float]
    """The board's values that differ from the default, and that no switch can select."""
    overstress: bool
    supply_limit: float | None
    """The highest that any of its runs needs."""
    visits: tuple[Visit, ...]
    minutes: int
    """By hand."""
    automated_minutes: int
    setup: LabSetup | None = None


@frozen
class Connection:
    """What one pin is wired to."""

    name: str
    default: str
    connection: str


@frozen
class FittedPart:
    """One component of the test board."""

    name: str
    value: str
    title: str


@frozen
class Rated:
    """An absolute maximum rating that the bench must respect."""

    name: str
    kind: str
    extent: str
    used: str
    """How far this plan's steps take it."""


@frozen
class Instrument:
    """One instrument, and what the tests need of it."""

    name: str
    use: str
    range: str = ""
    speed: str = ""
    accuracy: str = ""
    limit: str = ""
    """The current limit to set."""


@frozen
class Omission:
    """A test that a short plan leaves out."""

    test: str
    reason: str
    priority: Priority
    lacks: str
    """What the bench would need for it. Empty if only the time is short."""

    @classmethod
    def of(cls, test: str, priority: Priority, lacks: str) -> "Omission":
        return cls(test, f"it needs {lacks}" if lacks else "there is no time for it", priority, lacks)


@frozen
class Gain:
    """How many tests of each kind one more instrument, or one more hour, would add to a short plan."""

    what: str
    tests: Mapping[Priority, int]
    repeats: int = 0
    """Further runs, corners and strings of the tests that it has already."""


@frozen(kw_only=True)
class Selection:
    """What a short plan was chosen for, and from what."""

    hours: float | None
    bench: str
    stated: Mapping[Priority, int]
    """How many tests of each kind the full plan has."""
    prompts: int
    """How often `mpverify run` calls the operator for one unit, at most. Readings by hand share a call."""
    gains: tuple[Gain, ...]
    """The greatest first."""


@frozen
class Slot:
    """A row of the results sheet."""

    stage: int
    test: PlannedTest
    lot: int
    unit: int
    corner: str
    string: str
    variant: Variant
    setup: LabSetup | None = None

    @property
    def runs(self) -> tuple[LabRun, ...]:
        return self.variant.runs_for(self.string)


@frozen(kw_only=True)
class Plan:
    """A lab's whole test plan for one part."""

    stamp: Stamp
    title: str
    source: str
    """What names the spec on a command line."""
    modelled: bool
    decision_rule: str
    power: Power
    """Which controls are the supplies, the enables and the junction."""
    components: tuple[FittedPart, ...]
    pins: tuple[Connection, ...]
    ratings: tuple[Rated, ...]
    instruments: tuple[Instrument, ...]
    power_up: tuple[Instruction, ...]
    power_down: tuple[Instruction, ...]
    stages: tuple[Stage, ...]
    tests: tuple[PlannedTest, ...]
    assumptions: tuple[Note, ...]
    fixture: Fixture
    self_heating: float | None = None
    """The kelvins by which the model's junction is hotter than its package, on the default board."""
    first_day: bool = False
    omissions: tuple[Omission, ...] = ()
    experiments: tuple[Experiment, ...] = ()
    selection: Selection | None = None
    """None for a full plan."""

    @property
    def part(self) -> str:
        return self.stamp.part

    @property
    def entries(self) -> int:
        each_lot = (test.samples * len(corner.entries) for test in self.tests for corner in test.corners)
        return self.stamp.scope.lots * sum(each_lot)

    @property
    def typed_entries(self) -> int:
        """Those that a person must take and type in, however well the bench is automated."""
        return sum(any(run.tier is EquipmentTier.BESPOKE for run in slot.runs) for slot in self.slots())

    @property
    def minutes(self) -> int:
        return sum(stage.minutes for stage in self.stages)

    @property
    def automated_minutes(self) -> int:
        return sum(stage.automated_minutes for stage in self.stages)

    def slots(self, *, by_hand: bool = False) -> Iterator[Slot]:
        """Every reading, in the order of the work: a unit stays in its socket for all of a stage's tests.

        A program keeps each string's verdict apart. `by_hand`, a rule's strings are one entry.
        """
        tests, scope = {test.id: test for test in self.tests}, self.stamp.scope
        units = [(lot + 1, unit + 1) for lot in range(scope.lots) for unit in range(scope.samples)]
        for stage in self.stages:
            for lot, unit in units:
                for visit in stage.visits:
                    test = tests[visit.test]
                    for corner in (test.corners[number - 1] for number in visit.corners if unit <= test.samples):
                        for x in visit.strings or (corner.entries if by_hand else corner.strings):
                            yield Slot(stage.number, test, lot, unit, corner.label, x, corner, stage.setup)
