"""What a record is judged by: the forms of rule, and the methods by which a limit row is measured."""

from typing import Literal, TypeAlias

from attrs import field, frozen

from mpverify.language.tree.expressions import Compare, Expr, Node, SettingRef, SignalRef, Statistic

# Rules. A duration is an expression of time without signals; one that the text leaves out is filled in.


@frozen
class Always(Node):
    """`always C`; `never C` has `Not(C)` for its condition."""

    condition: Expr
    scope: Expr | None = None


@frozen
class Quickest(Node):
    """A rule's clauses with each bare limit at its other end: the soonest that any chip could trigger and respond."""

    trigger: Expr
    duration: Expr
    response: Expr


@frozen
class When(Node):
    """`when trigger for duration then response within deadline`, with `for hold` or `until`."""

    trigger: Expr
    duration: Expr
    response: Expr
    deadline: Expr
    hold: Expr | None = None
    until: Expr | None = None
    scope: Expr | None = None
    earliest: Expr | None = None
    """The A of `within A..B`: the response must not come sooner after the trigger."""
    quickest: Quickest | None = None
    """What `earliest` is judged by, if bare limits make that differ from the clauses above."""


@frozen
class OnlyWhen(Node):
    """`effect only when cause for duration within window`."""

    effect: Expr
    cause: Expr
    duration: Expr
    window: Expr
    scope: Expr | None = None


Rule: TypeAlias = Always | When | OnlyWhen


# How a limit row is measured


@frozen
class Threshold(Node):
    """The level of `control` at which `event` comes about."""

    kind: Literal["threshold", "level", "hysteresis"]
    """A `level` row's limit is a drive level that must work. `hysteresis` is the way back to the end of `event`."""
    control: SignalRef | SettingRef
    rising: bool
    event: Expr
    dwell: Expr
    sweep: tuple[float, float] | None = None


@frozen
class InputStep(Node):
    """The `when` of a method: what the bench does, all at once, to make an output move."""

    cause: Expr
    levels: tuple[float, float] | None = None
    """Of `X steps from A to B`, whose `cause` is X passing half way."""

    @property
    def control(self) -> SignalRef:
        """The pin that takes the `levels`."""
        assert isinstance(self.cause, Compare) and isinstance(self.cause.left, SignalRef)
        return self.cause.left


@frozen
class Delay(Node):
    """The time from an onset of `cause` to `effect`."""

    cause: Expr
    effect: Expr
    step: InputStep | None = None
    watched: bool = field(default=False, eq=False)
    """The circuit brings `cause` about, and the bench leaves its signals alone."""


StepStatistic: TypeAlias = Literal[
    "rise time", "fall time", "settling time", "overshoot", "undershoot", "deviation", "change"
]


@frozen
class Steady(Node):
    """A statistic, taken while `scope` holds: of every instant for a peak or a trough, and otherwise once settled."""

    statistic: Statistic | StepStatistic
    operand: Expr
    length: Expr | None = None
    scope: Expr | None = None
    power_in: Expr | None = None
    """Of an efficiency: the mean of `operand` is divided by the mean of this."""


@frozen
class Transient(Steady):
    """A statistic of how `operand` answers a step. Without one, the record itself goes from one level to another.

    `length` is the least time that the record must show after the step.
    """

    step: InputStep | None = None
    marks: tuple[float, ...] = ()
    """The two ends of an edge, as parts of its height; or the half-width of the band to settle in."""
    relative: bool = False
    """The marks, or else the reading, are parts of a settled level."""
    per_step: bool = False
    """The reading is divided by the size of the step."""
    signed: bool = False
    """A `change` is negative where the value falls; for each unit of the step, where it goes against the input."""

    @property
    def is_edge(self) -> bool:
        """Whether it is a rise or a fall time."""
        return self.statistic in ("rise time", "fall time")

    @property
    def is_timed(self) -> bool:
        """Whether its reading is a time."""
        return self.is_edge or self.statistic == "settling time"


@frozen
class ByRule(Node):
    """A row that states a working range: it is met if `rule` holds at the row's conditions."""

    rule: Rule


@frozen
class InLab(Node):
    """A reading that only a technician can take."""

    instructions: str


Measured: TypeAlias = Threshold | Delay | Steady
"""The methods that take a reading from a record."""
Method: TypeAlias = Measured | ByRule | InLab
