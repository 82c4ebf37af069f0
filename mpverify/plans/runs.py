"""One run of a plan as typed data: all that a program, or a person, needs in order to make it.

A `LabRun` begins unpowered and discharged, with no source on any pin. To make one:

1. See to its `actions`, and to its corner's `selectors`.
2. Give each of its `hookups` an instrument, with the current limit set and never a level past the rating.
3. Take the steps of its `stimulus`, first `setup` and then `steps`. `core.steps` says what a step sets. The fixture's
   connections are steps too: `LED1.shared = 0` with `LED1 = 0` in a first step is a source behind a diode.
4. Wait after each step as `waits` says. As a step that a `Confirmation` names ends, read that signal. If it is out of
   bounds, the run was not in its starting state, and it must not count as a pass. Nor must one that lacks its `onset`.
5. Take the reading as `method` says, from the signals in `probes`. The monitor judges it on each of `strings`.
6. Power down, as `powering.down` says.

Steps are counted from 0, through `stimulus.setup` and on into `stimulus.steps`. They keep their own times in
picoseconds. Every other number here is in base units: seconds, volts, amperes, °C.
"""

from enum import StrEnum
from typing import Literal, TypeAlias

from attrs import field, frozen

from mpverify.core.steps import Stimulus
from mpverify.plans.board.power import Powering
from mpverify.stimulus.bisection import Bisection
from mpverify.stimulus.fixture import Coupling


class Equipment(StrEnum):
    """A kind of instrument or of switch."""

    SUPPLY = "supply"
    """A channel of a plain bench supply. Its edges may be slow."""
    GENERATOR = "generator"
    OSCILLOSCOPE = "oscilloscope"
    METER = "meter"
    SWITCH = "switch"
    """A relay, or a switch worked by hand. It may be late, and may bounce."""
    ROOM = "room"
    """Nothing: the junction is asked to be at room temperature."""
    FAST_SWITCH = "fast switch"
    """A solid-state switch, driven by a pattern that an instrument times."""
    FAST_SUPPLY = "fast supply"
    """A supply that can sink, and that runs a list of timed levels."""
    PULSE_SOURCE = "pulse source"
    """A generator with a buffer, which holds a pin against the circuit for a timed pulse."""
    SOURCE_METER = "source-measure unit"
    CURRENT_AMPLIFIER = "current amplifier"
    THERMAL_STREAM = "thermal stream"


class EquipmentTier(StrEnum):
    """How much a lab must own. Each tier has all that those before it have."""

    BASIC = "basic"
    """A supply, a generator, an oscilloscope and a meter."""
    FAST = "fast"
    """With solid-state switches, a pulse source and a fast supply."""
    FULL = "full"
    """With a source-measure unit, a current amplifier and a thermal stream."""
    BESPOKE = "bespoke"
    """With a person who rewires the board, as the spec's own words say."""

    @property
    def rank(self) -> int:
        return list(EquipmentTier).index(self)


@frozen(kw_only=True)
class Hookup:
    """What drives one control of a run. A source's settings, such as `PWMI.duty`, go with its pin."""

    control: str
    equipment: Equipment
    coupling: Coupling | None = None
    """Of a pin that the circuit sets. An input is simply wired to its source, which None in a step takes off."""
    unit: str = ""
    """Empty for a fault or a logic pin, whose levels are 0 and 1."""
    low: float
    high: float
    """The ends of the levels that the steps set."""
    rated_low: float | None = None
    rated_high: float | None = None
    """The absolute maximum ratings, where the spec has them. Only the junction is ever taken past its own."""
    current_limit: float | None = None
    edge: float | None = None
    """The longest that a change may take; None if the run does not mind."""
    moves: bool = False
    """It changes after the power-up. If not, a steady source or a strap will do."""


class Pace(StrEnum):
    """How a step's length is to be taken."""

    AT_LEAST = "at least"
    """Longer does no harm, so software or a person may time it."""
    TIMED = "timed"
    """An instrument must time it, from the step's own changes to those of the next."""
    SOAK = "soak"
    """Until the package is at its temperature. The model takes that at once, so the step's own length is too short."""


@frozen
class StepWait:
    """What follows one step's changes. For a staircase, it follows each level."""

    pace: Pace
    seconds: float
    """For a soak, an allowance."""


class Sensor(StrEnum):
    """How a signal is known."""

    VOLTAGE = "voltage probe"
    SHUNT = "shunt"
    """On the oscilloscope, across a shunt or by a current probe."""
    SWITCH_PIN = "switch pin"
    """Worked out from a voltage probe on the switch pin, as SW_ACTIVE and SW_FREQ are."""
    DRIVE = "drive"
    """A fault, from the line that drives its switch."""
    SOURCE = "source"
    """The level is the one that its source was set to, which is finer than an oscilloscope can see."""
    THERMOCOUPLE = "thermocouple"
    METER = "meter"
    AMPLIFIER = "current amplifier"
    """Microamperes that move, on the oscilloscope."""


@frozen(kw_only=True)
class ProbePoint:
    """One signal that the verdict needs."""

    signal: str
    pin: str
    """Where it is picked up: the switch pin for SW_FREQ, PWMI for PWMI.duty, and otherwise the signal itself."""
    sensor: Sensor
    unit: str
    low: float | None = None
    high: float | None = None
    """A range that shows all of `pin` in this run, with room to spare; None if no model has run it."""
    levels: tuple[float, ...] = ()
    """Those that the requirement compares it with."""
    filter: float = 0.0
    """The length of a centred moving mean, as `judge --filter` takes it, that removes switching ripple. 0 for none."""
    amplified: float | None = None
    """The range of a second channel, through an amplifier that clamps, for levels that a shunt would lose."""
    metered: bool = False
    """The reading is a small change of a settled level, so a meter is read as each step ends."""


@frozen
class ScopeTrigger:
    """An edge of a control, or of a fault's drive, that one step makes."""

    step: int
    signal: str
    level: float
    rising: bool
    from_unknown: bool = False
    """Nothing says where the pin rests before the edge, so `level` is just short of where the step takes it."""


@frozen(kw_only=True)
class ScopeCapture:
    """The recorded steps, on an oscilloscope. With too few channels, repeat the run on the same trigger."""

    kind: Literal["capture"] = "capture"
    trigger: ScopeTrigger | None
    """The first such edge of the record. None where nothing moves: force a shot once the set-up is over."""
    before: float
    after: float
    """The record, either side of the trigger, with each step at its own length. Nothing earlier may be judged."""
    interval: float
    """The longest time between samples."""
    stepwise: bool = False
    """The run is too slow or too long for one record. Take a shot at each change, or as each soak ends."""
    by_eye: bool = True
    """Cursors can judge it. Otherwise it needs a moving statistic, and so `mpverify judge`."""
    samples_a_cycle: int | None = None
    """Set if the switching frequency is unknown. `interval` is then the shortest that one record has room for."""


@frozen(kw_only=True)
class MeterReading:
    """Steady levels, read one after another while the last step is held."""

    kind: Literal["meter"] = "meter"
    aperture: float
    """The least time to average over. Where an input is chopped, it is a whole number of periods."""


@frozen(kw_only=True)
class ByHand:
    """A reading that the steps only prepare for. A person takes it."""

    kind: Literal["by hand"] = "by hand"
    instructions: str


@frozen(kw_only=True)
class SignOfLife:
    """No reading. A dead unit would pass the row's other runs, and this one's `confirmations` show that it is alive."""

    kind: Literal["sign of life"] = "sign of life"


ReadingMethod: TypeAlias = ScopeCapture | MeterReading | Bisection | ByHand | SignOfLife


@frozen(kw_only=True)
class Confirmation:
    """A part of the starting state, such as a lit string: bounds on a signal's mean, as a step ends."""

    step: int
    """Never one that is timed, so the bench may stop to look."""
    signal: str
    unit: str
    low: float | None = None
    high: float | None = None
    aperture: float
    """The time to average over."""


@frozen
class ExpectedEffect:
    """The effect of an `only when` rule, which a working unit shows at some time in this step."""

    step: int
    effect: str


class Chore(StrEnum):
    """A kind of work that falls to a person, unless the bench has a switch for it."""

    SELECT = "select"
    """Set a selector of the board."""
    CONNECT = "connect"
    """Wire a source to a pin, as its `Hookup.coupling` says."""
    FEED = "feed"
    """Feed the power stage from a supply of its own, so that a shorted output cannot starve the chip."""
    FOLLOW = "follow"
    """Follow the spec's own words. No switch can do this."""


@frozen
class OperatorAction:
    """Something to see to with the power off."""

    chore: Chore
    subject: str
    """The board value or the control."""
    text: str


class Danger(StrEnum):
    """A kind of hazard."""

    GENERATOR_LOAD = "generator load"
    """A generator set for 50 Ω would double its level past the pin's rating."""
    AT_RATING = "at rating"
    SINKING = "sinking"
    """A source holds a pin under the level that the chip gives it."""
    SHORT_CIRCUIT = "short circuit"
    DISSIPATION = "dissipation"
    HOT = "hot"
    OVERSTRESS = "overstress"
    """The junction passes its absolute maximum."""


@frozen
class Hazard:
    danger: Danger
    subject: str
    text: str


@frozen(kw_only=True)
class LabRun:
    """One run, at one corner, for one row of the results sheet. The module's docstring says how to make it."""

    purpose: str
    entry: str
    """The String column of the row that it counts for. The row takes the worst of its runs that were exercised."""
    strings: tuple[int | None, ...]
    """What x stands for when it is judged, each in turn. Just None for a test of no one string."""
    watched: tuple[int, ...] = ()
    """In a short plan, the few strings that stand for all of them in `every string` and the like. Empty for all."""
    stimulus: Stimulus
    """Exactly what the model ran. For a `Bisection` it is one of the trials, and the others differ in the last step."""
    cause: int | None
    """The step that the test is about; None where the circuit is only watched."""
    waits: tuple[StepWait, ...]
    """One for each step."""
    hookups: tuple[Hookup, ...]
    probes: tuple[ProbePoint, ...]
    method: ReadingMethod
    confirmations: tuple[Confirmation, ...]
    actions: tuple[OperatorAction, ...]
    hazards: tuple[Hazard, ...]
    equipment: tuple[Equipment, ...]
    tier: EquipmentTier
    onset: ExpectedEffect | None = None
    switching: float = 0.0
    """The highest frequency of the switch pin on the model, if the run reads that; otherwise 0."""
    confirming_probes: tuple[ProbePoint, ...] = ()
    """For the string currents that only `confirmations` need."""
    powering: Powering = field(factory=Powering)
    """The power stage's own supply and the ties, which must be seen to before the first step; and the power-down."""

    @property
    def is_steady(self) -> bool:
        """Only settled levels are read, so a meter will do."""
        return isinstance(self.method, MeterReading | SignOfLife)
